//! Convergence against the number of gHS calls, as SVG.

use std::error::Error;

use blockopt_problems::experiments::{Run, Variant};
use plotters::coord::Shift;
use plotters::prelude::*;

/// From the palette of Okabe and Ito, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 5] = [
    RGBColor(0, 114, 178),
    RGBColor(230, 159, 0),
    RGBColor(0, 158, 115),
    RGBColor(213, 94, 0),
    RGBColor(204, 121, 167),
];
const FONT: &str = "sans-serif";

struct Panel {
    label: &'static str,
    /// The entry of a history's items that it shows.
    entry: usize,
    /// Lower values are drawn at this level.
    floor: f64,
}

const PANELS: [Panel; 2] = [
    Panel { label: "objective f", entry: 0, floor: 1e-12 },
    Panel { label: "gradient norm", entry: 1, floor: 1e-6 },
];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// Draws f and ‖g‖ side by side, above one legend.
pub fn draw(title: &str, curves: &[(Variant, &Run)]) -> Result<String, Box<dyn Error>> {
    let mut svg = String::new();
    {
        let page = SVGBackend::with_string(&mut svg, (1100, 500)).into_drawing_area();
        page.fill(&WHITE)?;
        let (plots, legend) =
            page.margin(12, 0, 0, 0).titled(title, (FONT, 24))?.split_vertically(415);
        for (area, panel) in plots.split_evenly((1, 2)).iter().zip(&PANELS) {
            draw_panel(area, panel, curves)?;
        }
        draw_legend(&legend, curves)?;
        page.present()?;
    }
    Ok(svg)
}

fn draw_panel(
    area: &Area,
    panel: &Panel,
    curves: &[(Variant, &Run)],
) -> Result<(), Box<dyn Error>> {
    let height = |item: &[f64; 2]| item[panel.entry].max(panel.floor);
    let histories = || curves.iter().map(|(_, run)| &run.history);
    let longest = histories().map(Vec::len).max().unwrap_or(0);
    let highest = histories().flatten().map(height).filter(|h| h.is_finite()).fold(1.0, f64::max);
    let mut chart = ChartBuilder::on(area)
        .margin(16)
        .x_label_area_size(45)
        .y_label_area_size(65)
        .build_cartesian_2d(
        0..longest + longest / 30 + 1,
        (panel.floor..2.0 * highest).log_scale(),
    )?;
    chart
        .configure_mesh()
        .max_light_lines(1)
        .light_line_style(TRANSPARENT)
        .bold_line_style(BLACK.mix(0.1))
        .x_labels(8)
        .x_desc("gHS calls")
        .y_desc(panel.label)
        .y_label_formatter(&|y| format!("{y:.0e}"))
        .label_style((FONT, 16))
        .draw()?;
    for (history, colour) in histories().zip(COLOURS.iter().cycle()) {
        let points = (1..).zip(history.iter().map(height));
        chart.draw_series(LineSeries::new(points, colour.stroke_width(2)))?;
    }
    Ok(())
}

fn draw_legend(area: &Area, curves: &[(Variant, &Run)]) -> Result<(), Box<dyn Error>> {
    let cells = area.margin(0, 0, 30, 0).split_evenly((1, curves.len()));
    for ((cell, (variant, _)), colour) in cells.iter().zip(curves).zip(COLOURS.iter().cycle()) {
        cell.draw(&PathElement::new([(0, 16), (24, 16)], colour.stroke_width(3)))?;
        cell.draw(&Text::new(variant.to_string(), (30, 10), (FONT, 16)))?;
    }
    Ok(())
}
