//! One quantity against another, as inline SVG whose size does not grow with the number of points.

use std::fmt;

use super::axis::{Axis, Scale};
use crate::{Iteration, Solution};

/// From the palette of Okabe and Ito, which colour-blind readers can tell apart.
pub(super) const COLOURS: [&str; 7] =
    ["#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#000000"];

const LEFT: f64 = 66.0;
const TOP: f64 = 12.0;
const WIDTH: f64 = 300.0;
const HEIGHT: f64 = 190.0;
/// A longer history is cut into this many stretches, each drawn by its lowest and highest point.
const STRETCHES: usize = 400;
/// A curve of at most so many points shows each as a dot.
const DOTTED: usize = 60;

/// What is plotted of an iteration, if it has such a thing.
pub(super) type Height = fn(&Solution, &Iteration) -> Option<f64>;

pub(in crate::solver) struct Plot {
    curves: Vec<Vec<[f64; 2]>>,
    across: Axis,
    up: Axis,
    /// What runs across.
    label: &'static str,
    is_joined: bool,
}

impl Plot {
    pub(super) fn of<'a>(
        runs: impl Iterator<Item = &'a Solution>,
        scale: Scale,
        height: Height,
    ) -> Self {
        let (mut curves, mut last) = (Vec::new(), 0);
        for run in runs {
            let steps = run.history.as_ref().map_or(&[][..], |history| &history.iterations);
            let point = |step: &Iteration| Some([step.number as f64, height(run, step)?]);
            curves.push(thin(&steps.iter().filter_map(point).collect::<Vec<_>>()));
            last = steps.iter().map(|step| step.number).fold(last, usize::max);
        }
        let across = Axis::around([0.0, last as f64].into_iter(), Scale::Linear, 1.0);
        let up = Axis::around(curves.iter().flatten().map(|point| point[1]), scale, 0.0);
        Self { curves, across, up, label: "iteration", is_joined: true }
    }

    /// Short curves, on linear axes.
    pub fn lines(curves: Vec<Vec<[f64; 2]>>, label: &'static str) -> Self {
        let [across, up] = [0, 1].map(|k| {
            Axis::around(curves.iter().flatten().map(|point| point[k]), Scale::Linear, 0.0)
        });
        Self { curves, across, up, label, is_joined: true }
    }

    /// Any number of points, in the order of their first coordinates.
    pub fn scatter(points: &[[f64; 2]], label: &'static str) -> Self {
        Self { is_joined: false, ..Self::lines(vec![thin(points)], label) }
    }

    fn draw_curve(
        &self,
        f: &mut fmt::Formatter<'_>,
        curve: &[[f64; 2]],
        colour: &str,
    ) -> fmt::Result {
        let (mut line, mut dots, mut crosses) = (String::new(), String::new(), String::new());
        let mut pen_down = false;
        for &[number, value] in curve {
            let x = LEFT + WIDTH * self.across.position(number);
            let y =
                TOP + HEIGHT * (1.0 - if value.is_nan() { 1.0 } else { self.up.position(value) });
            if value.is_finite() {
                line += &format!("{}{x:.1} {y:.1}", if pen_down { 'L' } else { 'M' });
                if curve.len() <= DOTTED || !pen_down {
                    dots += &format!("M{x:.1} {y:.1}h0");
                }
            } else {
                crosses += &format!("M{x:.1} {y:.1}m-3-3l6 6m0-6l-6 6");
            }
            pen_down = value.is_finite() && self.is_joined;
        }
        write!(f, "<g fill=\"none\" stroke=\"{colour}\" stroke-width=\"1.5\" ")?;
        write!(f, "stroke-linecap=\"round\" stroke-linejoin=\"round\"><path d=\"{line}\"/>")?;
        write!(f, "<path d=\"{dots}\" stroke-width=\"4\"/><path d=\"{crosses}\"/></g>")
    }
}

/// Keeps the ends, and of each stretch its extremes and one value that is not finite.
fn thin(points: &[[f64; 2]]) -> Vec<[f64; 2]> {
    let mut kept = Vec::from_iter(points.first().into_iter().chain(points.last()).copied());
    for stretch in points.chunks(points.len().div_ceil(STRETCHES).max(1)) {
        let finite = || stretch.iter().filter(|point| point[1].is_finite());
        kept.extend(finite().min_by(|a, b| a[1].total_cmp(&b[1])));
        kept.extend(finite().max_by(|a, b| a[1].total_cmp(&b[1])));
        kept.extend(stretch.iter().find(|point| !point[1].is_finite()));
    }
    kept.sort_by(|a, b| a[0].total_cmp(&b[0]));
    kept.dedup_by_key(|point| point[0]);
    kept
}

impl fmt::Display for Plot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (bottom, middle) = (TOP + HEIGHT, LEFT + WIDTH / 2.0);
        let text = |x: f64, y: f64, anchor: &str, words: &str| {
            format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{words}</text>")
        };
        write!(f, "<svg viewBox=\"0 0 {} {}\" role=\"img\">", LEFT + WIDTH + 24.0, bottom + 38.0)?;
        for (position, label) in self.across.ticks() {
            let x = LEFT + WIDTH * position;
            write!(f, "<path d=\"M{x:.1} {TOP}v{HEIGHT}\" stroke=\"#ddd\"/>")?;
            f.write_str(&text(x, bottom + 17.0, "middle", &label))?;
        }
        for (position, label) in self.up.ticks() {
            let y = bottom - HEIGHT * position;
            write!(f, "<path d=\"M{LEFT} {y:.1}h{WIDTH}\" stroke=\"#ddd\"/>")?;
            f.write_str(&text(LEFT - 6.0, y + 4.0, "end", &label))?;
        }
        f.write_str(&text(middle, bottom + 33.0, "middle", self.label))?;
        if self.curves.iter().all(Vec::is_empty) {
            f.write_str(&text(middle, TOP + HEIGHT / 2.0, "middle", "none in these runs"))?;
        }
        for (curve, colour) in self.curves.iter().zip(COLOURS.iter().cycle()) {
            self.draw_curve(f, curve, colour)?;
        }
        f.write_str("</svg>")
    }
}
