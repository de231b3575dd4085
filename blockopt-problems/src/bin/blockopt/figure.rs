//! The command's figures, as SVG.

use std::error::Error;

use blockopt_problems::experiments::{Run, Variant};
use plotters::coord::Shift;
use plotters::coord::ranged1d::ValueFormatter;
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

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn<T = ()> = Result<T, Box<dyn Error>>;

/// Draws f and ‖g‖ side by side, against the number of gHS calls.
pub fn convergence(title: &str, curves: &[(Variant, &Run)]) -> Drawn<String> {
    let names: Vec<String> = curves.iter().map(|(variant, _)| variant.to_string()).collect();
    page(title, 1100, &names, |plots| {
        let panels = [("objective f", 1e-12), ("gradient norm", 1e-6)];
        for (entry, area) in plots.split_evenly((1, 2)).iter().enumerate() {
            let (label, floor) = panels[entry];
            let points = |run: &Run| {
                let heights = run.history.iter().map(|item| item[entry].max(floor));
                (1..).map(f64::from).zip(heights).filter(|(_, y)| y.is_finite()).collect()
            };
            let lines: Vec<Vec<_>> = curves.iter().map(|(_, run)| points(run)).collect();
            let [longest, highest] = extent(&lines);
            let x = Axis("gHS calls", 0.0..1.03 * longest, |x| format!("{x:.0}"));
            let heights = LogCoord::from((floor..2.0 * highest).log_scale());
            chart(area, x.ranged(), Axis(label, heights, |y| format!("{y:.0e}")), lines)?;
        }
        Ok(())
    })
}

/// Draws, for each method's ascending cost ratios, the share of the problems within each ratio.
pub fn profiles(names: &[&str], ratios: &[Vec<f64>], problems: usize) -> Drawn<String> {
    let widest = 1.2 * ratios.iter().flatten().copied().fold(2.0, f64::max);
    let stairs = |ratios: &Vec<f64>| {
        let share = |count: usize| count as f64 / problems as f64;
        let step = |(k, &ratio): (usize, &f64)| [(ratio, share(k)), (ratio, share(k + 1))];
        let steps = ratios.iter().enumerate().flat_map(step);
        steps.chain([(widest, share(ratios.len()))]).collect()
    };
    page("Performance profiles on CUTEst problems", 800, names, |area| {
        let ratio = LogCoord::from((1.0..widest).log_scale().base(2.0));
        let x = Axis("cost, as a multiple of the cheapest method's", ratio, |x| format!("{x:.0}"));
        let y = Axis("share of the problems", 0.0..1.0, |y| format!("{y:.1}"));
        chart(area, x, y.ranged(), ratios.iter().map(stairs).collect())
    })
}

fn extent(lines: &[Vec<(f64, f64)>]) -> [f64; 2] {
    lines.iter().flatten().fold([1.0; 2], |[right, top], &(x, y)| [x.max(right), y.max(top)])
}

/// A title, whatever `plot` draws, and a legend.
fn page(
    title: &str,
    width: u32,
    names: &[impl AsRef<str>],
    plot: impl FnOnce(&Area) -> Drawn,
) -> Drawn<String> {
    let mut svg = String::new();
    {
        let page = SVGBackend::with_string(&mut svg, (width, 500)).into_drawing_area();
        page.fill(&WHITE)?;
        let (plots, legend) =
            page.margin(12, 0, 0, 0).titled(title, (FONT, 24))?.split_vertically(415);
        plot(&plots)?;
        let cells = legend.margin(0, 0, 30, 0).split_evenly((1, names.len()));
        for ((cell, name), colour) in cells.iter().zip(names).zip(COLOURS.iter().cycle()) {
            cell.draw(&PathElement::new([(0, 16), (24, 16)], colour.stroke_width(3)))?;
            cell.draw(&Text::new(name.as_ref(), (30, 10), (FONT, 16)))?;
        }
        page.present()?;
    }
    Ok(svg)
}

/// A caption, a range and the format of the ticks.
struct Axis<R>(&'static str, R, fn(&f64) -> String);

impl Axis<std::ops::Range<f64>> {
    fn ranged(self) -> Axis<plotters::coord::types::RangedCoordf64> {
        Axis(self.0, self.1.into(), self.2)
    }
}

fn chart<X, Y>(area: &Area, x: Axis<X>, y: Axis<Y>, lines: Vec<Vec<(f64, f64)>>) -> Drawn
where
    X: Ranged<ValueType = f64> + ValueFormatter<f64>,
    Y: Ranged<ValueType = f64> + ValueFormatter<f64>,
{
    let mut chart = ChartBuilder::on(area)
        .margin(16)
        .x_label_area_size(45)
        .y_label_area_size(65)
        .build_cartesian_2d(x.1, y.1)?;
    chart
        .configure_mesh()
        .light_line_style(TRANSPARENT)
        .max_light_lines(1)
        .bold_line_style(BLACK.mix(0.1))
        .x_labels(8)
        .x_desc(x.0)
        .y_desc(y.0)
        .x_label_formatter(&x.2)
        .y_label_formatter(&y.2)
        .label_style((FONT, 16))
        .draw()?;
    for (line, colour) in lines.into_iter().zip(COLOURS.iter().cycle()) {
        chart.draw_series(LineSeries::new(line, colour.stroke_width(2)))?;
    }
    Ok(())
}
