//! Bounds that are given by the names of their variables.

use std::borrow::Cow;

use super::bounds::{has_room, unbounded};
use super::variables::Variables;
use super::{Error, Solver, validate};

/// The lower and the upper bound of a name. `None` fixes it at the start.
pub(crate) type NamedBound = (String, Option<[f64; 2]>);

impl Solver {
    /// Keeps the variable `name` within `lower` and `upper`, either of which may be infinite.
    ///
    /// The names are those of a struct's fields, such as `slope`, `offsets[1]` and `peak.width`,
    /// those in `wrt`, those of [`names`](Self::names), or else `x[0]` and so on. The name of an
    /// array or a struct stands for all that it holds. A later call replaces an earlier one.
    pub fn bound(mut self, name: impl AsRef<str>, lower: f64, upper: f64) -> Self {
        self.named_bounds.push((name.as_ref().to_owned(), Some([lower, upper])));
        self
    }

    /// Holds the variable `name` at its value in the start. Names are as for [`bound`](Self::bound).
    pub fn fix(mut self, name: impl AsRef<str>) -> Self {
        self.named_bounds.push((name.as_ref().to_owned(), None));
        self
    }

    /// The same solver, with its named bounds among its checked `bounds`. `names` gives the function's own.
    pub(super) fn resolved(
        &self,
        names: impl FnOnce() -> Option<Vec<String>>,
        start: &[f64],
    ) -> Result<Cow<'_, Self>, Error> {
        let n = start.len();
        validate::bounds(self, n)?;
        if self.named_bounds.is_empty() {
            return Ok(Cow::Borrowed(self));
        }
        let mut solver = self.clone();
        solver.extras.names = solver.extras.names.or_else(names);
        let variables = Variables::of(&solver, n)?;
        let (lower, upper) = solver.bounds.get_or_insert_with(|| unbounded(n));
        let mut fixed = Vec::new();
        for (name, limits) in std::mem::take(&mut solver.named_bounds) {
            let indices = variables.find(&name, n)?;
            let Some([low, high]) = limits else {
                fixed.extend(indices);
                continue;
            };
            if !has_room(low, high) {
                let reason = format!(
                    "leaves no value for {name:?}: its lower bound is {low} and its upper bound {high}"
                );
                return Err(Error::InvalidOption { option: "bound", reason });
            }
            indices.into_iter().for_each(|i| (lower[i], upper[i]) = (low, high));
        }
        // A bound on a whole array leaves a fixed entry of it fixed, whichever came first.
        fixed.into_iter().for_each(|i| (lower[i], upper[i]) = (start[i], start[i]));
        Ok(Cow::Owned(solver))
    }
}
