//! A self-contained HTML page of one run or several.

mod axis;
mod plot;

use std::path::Path;
use std::{fmt, fs, io};

use super::Solution;
use axis::Scale;
use plot::COLOURS;
pub(super) use plot::Plot;

const STYLE: &str = "body{font:15px/1.4 system-ui,sans-serif;color:#222;background:#fff;\
    max-width:1200px;margin:1.5em auto;padding:0 1em}\
    main{display:grid;grid-template-columns:repeat(auto-fit,minmax(min(340px,100%),1fr));gap:1em 2em;\
    margin-bottom:1.5em}h2{font-size:1.1em;border-left:1.4em solid;padding-left:.5em;\
    overflow-wrap:anywhere}pre{white-space:pre-wrap;overflow-wrap:anywhere;font-size:13px}\
    figure{margin:0}figcaption{font-weight:600}svg{width:100%;font-size:12px}\
    td,th{padding:0 1.5em 0 0;text-align:right;overflow-wrap:anywhere}tr>:first-child{text-align:left}";

/// Writes one HTML page that shows these named runs side by side: their summaries, and plots of f,
/// ‖∇f‖, the radius, the step and ρ. The page has no script and loads nothing.
///
/// Only a run made with [`Solver::record`](crate::Solver::record) has a history to plot.
///
/// # Errors
/// If the file cannot be written.
pub fn write_report(path: impl AsRef<Path>, runs: &[(&str, &Solution)]) -> io::Result<()> {
    fs::write(path, Page { runs, more: "" }.to_string())
}

pub(super) struct Page<'a> {
    pub runs: &'a [(&'a str, &'a Solution)],
    /// HTML that follows the summaries.
    pub more: &'a str,
}

impl fmt::Display for Page<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "<!DOCTYPE html>\n<html lang=\"en\"><meta charset=\"utf-8\">")?;
        writeln!(f, "<meta name=\"viewport\" content=\"width=device-width\">")?;
        writeln!(f, "<title>blockopt report</title><style>{STYLE}</style>")?;
        writeln!(f, "<h1>blockopt report</h1><main>")?;
        for ((name, solution), colour) in self.runs.iter().zip(COLOURS.iter().cycle()) {
            writeln!(f, "<section><h2 style=\"border-color:{colour}\">{}</h2>", escape(name))?;
            writeln!(f, "<pre>{}</pre>", escape(&solution.summary()))?;
            if solution.history.is_none() {
                writeln!(f, "<p>No history to plot: solve with <code>record(true)</code>.</p>")?;
            }
            writeln!(f, "</section>")?;
        }
        writeln!(f, "</main>{}<main>", self.more)?;
        let plots: [(&str, Scale, plot::Height); 6] = [
            ("Objective f", Scale::Automatic, |_, step| Some(step.value)),
            ("f above its final value", Scale::Log, |run, step| Some(step.value - run.value)),
            ("Gradient norm", Scale::Log, |_, step| Some(step.gradient_norm)),
            ("Trust radius", Scale::Log, |_, step| step.radius),
            ("Step length", Scale::Log, |_, step| Some(step.step_length)),
            ("ρ, actual over predicted decrease", Scale::Ratio, |_, step| Some(step.ratio)),
        ];
        for (title, scale, height) in plots {
            let plot = Plot::of(self.runs.iter().map(|run| run.1), scale, height);
            writeln!(f, "<figure><figcaption>{title}</figcaption>{plot}</figure>")?;
        }
        writeln!(f, "</main><p>× marks a value that is not finite. A value beyond its axis, such")?;
        writeln!(f, "as 0 on a logarithmic one, is drawn on the edge.</p></html>")
    }
}

pub(super) fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
