//! A fit as a table.

use std::fmt;

use super::inference::Inference;
use crate::linalg::norm;
use crate::solver::Held;
use crate::solver::report::Number;

/// Only so many parameters are shown, unless the table is printed with `{:#}`.
const ROWS: usize = 50;
/// A correlation is shown from this size on, and only so many of the strongest.
const STRONG: f64 = 0.7;
const PAIRS: usize = 12;

/// The cells and the remarks of the table, as text.
pub(super) struct Table {
    /// The name, the estimate and the standard error of each parameter.
    pub rows: Vec<[String; 3]>,
    pub remarks: Vec<String>,
}

pub(super) const HEADINGS: [&str; 3] = ["parameter", "estimate", "std. error"];

impl Inference<'_> {
    pub fn table(&self, most_rows: usize) -> Table {
        let (solution, uncertainty) = (&self.solution, self.uncertainty());
        let (variables, shown) = (&solution.variables, solution.x.len().min(most_rows));
        let row = |i: usize| {
            let error = match (variables.held(i, solution.x[i]), &uncertainty) {
                (Some(Held::Fixed), _) => "fixed".to_owned(),
                (Some(Held::AtLowerBound), _) => "lower bound".to_owned(),
                (Some(Held::AtUpperBound), _) => "upper bound".to_owned(),
                (None, Ok(uncertainty)) => {
                    Number(uncertainty.covariance(i, i).sqrt(), 5).to_string()
                }
                (None, Err(_)) => "-".to_owned(),
            };
            [variables.name(i), Number(solution.x[i], 6).to_string(), error]
        };
        let hidden = solution.x.len() - shown;
        let mut remarks = Vec::from_iter((hidden > 0).then(|| format!("and {hidden} more")));
        match &uncertainty {
            Err(error) => remarks.push(error.to_string()),
            Ok(uncertainty) => {
                let pairs = (0..shown.min(4 * ROWS))
                    .flat_map(|j| (0..j).map(move |i| (uncertainty.correlation(j, i), i, j)));
                let mut strong = Vec::from_iter(pairs.filter(|pair| pair.0.abs() >= STRONG));
                strong.sort_by(|a, b| b.0.abs().total_cmp(&a.0.abs()));
                remarks.extend(strong.iter().take(PAIRS).map(|&(correlation, i, j)| {
                    format!(
                        "correlation {correlation:.3} of {} and {}",
                        variables.name(i),
                        variables.name(j)
                    )
                }));
                remarks.extend(
                    (strong.len() > PAIRS)
                        .then(|| format!("and {} more above {STRONG}", strong.len() - PAIRS)),
                );
            }
        }
        remarks.push(match self.scatter() {
            None => format!("negative log-likelihood {}", Number(solution.value, 10)),
            Some(scatter) => {
                let (count, freedom, length) = (scatter.residuals.len(), scatter.freedom, norm(&scatter.residuals));
                let root_mean = |count: f64| Number(length / count.sqrt(), 5);
                let deviation = (freedom > 0).then(|| format!(", standard deviation {}", root_mean(freedom as f64)));
                let (rms, deviation) = (root_mean(count as f64), deviation.unwrap_or_default());
                format!("{count} residuals: root mean square {rms}, {freedom} degrees of freedom{deviation}")
            }
        });
        Table { rows: (0..shown).map(row).collect(), remarks }
    }

    pub fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Table { rows, remarks } = self.table(if f.alternate() { usize::MAX } else { ROWS });
        let rows = || {
            [HEADINGS].into_iter().chain(rows.iter().map(|row| row.each_ref().map(String::as_str)))
        };
        let width = rows().map(|row| row[0].chars().count()).fold(0, usize::max).min(200);
        f.write_str(&self.solution.message())?;
        for [name, estimate, error] in rows() {
            write!(f, "\n{name:width$} {estimate:>13} {error:>12}")?;
        }
        remarks.iter().try_for_each(|remark| write!(f, "\n{remark}"))
    }
}
