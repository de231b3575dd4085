//! The parts that a fit adds to the HTML page.

use super::inference::Inference;
use super::profile::{End, Profile};
use super::table::{HEADINGS, Table};
use crate::solver::page::{Page, Plot, escape};
use crate::solver::report::Number;
use crate::solver::{Error, Held, Solution};

const MOST_ROWS: usize = 500;
const MOST_PROFILES: usize = 12;
const LEVEL: f64 = 0.95;
/// The fits on each side of a profile's plot.
const POINTS: u32 = 8;

pub(super) fn page(fit: &Inference<'_>, solution: &Solution) -> String {
    let Table { rows, remarks } = fit.table(MOST_ROWS);
    let line = |tag: &str, cells: [&str; 3]| {
        format!(
            "<tr>{}</tr>\n",
            cells.map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))).concat()
        )
    };
    let mut html = format!("<table>{}", line("th", HEADINGS));
    html.extend(rows.iter().map(|row| line("td", row.each_ref().map(String::as_str))));
    html += &format!("</table><pre>{}</pre>\n<main>", escape(&remarks.join("\n")));
    if let Some(scatter) = fit.scatter() {
        let points =
            (0_u32..).zip(scatter.residuals).map(|(index, residual)| [index.into(), residual]);
        let plot = Plot::scatter(&Vec::from_iter(points), "index");
        html += &format!("<figure><figcaption>Residuals</figcaption>{plot}</figure>\n");
    }
    let (variables, x) = (&fit.solution.variables, &fit.solution.x);
    for index in
        (0..x.len()).filter(|&i| variables.held(i, x[i]) != Some(Held::Fixed)).take(MOST_PROFILES)
    {
        let name = escape(&variables.name(index));
        let body = profile(fit, index)
            .unwrap_or_else(|error| format!("<p>{}</p>", escape(&error.to_string())));
        html += &format!("<figure><figcaption>Profile of {name}</figcaption>{body}</figure>\n");
    }
    html += "</main><p>A profile shows twice the rise of the negative log-likelihood as the other \
             parameters are fitted again. Its interval ends at the second line.</p>\n";
    Page { runs: &[("fit", solution)], more: &html }.to_string()
}

fn profile(fit: &Inference<'_>, index: usize) -> Result<String, Error> {
    let (mut profile, estimate) = (Profile::new(fit, index, LEVEL)?, fit.solution.x[index]);
    let (first, trend) = profile.first_step();
    let (mut points, mut ends) = (vec![[estimate, 0.0]], Vec::new());
    for side in [-1.0, 1.0] {
        let (last, text) = match profile.end(side)? {
            End::Closed(at) => (at, Number(at, 6).to_string()),
            End::Bound(at) => (at, format!("the bound {}", Number(at, 6))),
            End::Undefined(at) => (at, format!("the model's edge at {}", Number(at, 6))),
            End::Never(at) => {
                (estimate + side * (at - estimate).abs().min(4.0 * first), "no end".to_owned())
            }
        };
        let mut near = profile.origin();
        for k in (1..=POINTS).filter(|_| last != estimate) {
            let value = if k == POINTS {
                last
            } else {
                estimate + (last - estimate) * f64::from(k) / f64::from(POINTS)
            };
            let Some(stage) = profile.fit_at(value, &near, &trend)? else { break };
            points.push([value, stage.tau.powi(2)]);
            near = stage;
        }
        ends.push(text);
    }
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let level =
        [points[0][0], points[points.len() - 1][0]].map(|at| [at, profile.quantile.powi(2)]);
    let plot = Plot::lines(vec![points, level.to_vec()], "value");
    Ok(format!("{plot}<p>{:.0}%: from {}</p>", 100.0 * LEVEL, ends.join(" to ")))
}
