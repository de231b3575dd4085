//! A fit as a table.

use std::fmt;

use super::{Held, Uncertainty};
use crate::solver::report::Number;

/// Correlations are shown for at most so many variables,
const CORRELATED: usize = 8;
/// and only so many rows, unless the table is printed with `{:#}`.
const ROWS: usize = 50;

impl fmt::Display for Uncertainty {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let n = self.x.len();
        let rows = if f.alternate() { n } else { n.min(ROWS) };
        let names: Vec<String> = (0..rows).map(|i| self.variables.name(i)).collect();
        let width = names.iter().map(|name| name.chars().count()).fold(8, usize::max).min(200);
        let correlated = (2..=CORRELATED).contains(&n);
        let heading = if correlated { "  correlations" } else { "" };
        write!(f, "{:width$} {:>13} {:>12}{heading}", "variable", "estimate", "std. error")?;
        for (i, name) in names.iter().enumerate() {
            let error = match self.held(i) {
                None => Number(self.covariance(i, i).sqrt(), 5).to_string(),
                Some(Held::Fixed) => "fixed".to_owned(),
                Some(Held::AtLowerBound) => "lower bound".to_owned(),
                Some(Held::AtUpperBound) => "upper bound".to_owned(),
            };
            write!(f, "\n{name:width$} {:>13} {error:>12}", Number(self.x[i], 6).to_string())?;
            for j in (0..=i).filter(|_| correlated && self.held(i).is_none()) {
                match self.held(j) {
                    None => write!(f, " {:7.3}", self.correlation(i, j))?,
                    Some(_) => write!(f, " {:>7}", "-")?,
                }
            }
        }
        if rows < n { write!(f, "\nand {} more", n - rows) } else { Ok(()) }
    }
}
