//! What a solution remembers of its variables: their names and their bounds.

use super::bounds::Bounds;
use super::{Error, Solver};

/// Each vector is empty if the solver was not given it.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Variables {
    names: Vec<String>,
    #[cfg_attr(feature = "serde", serde(with = "crate::portable"))]
    lower: Vec<f64>,
    #[cfg_attr(feature = "serde", serde(with = "crate::portable"))]
    upper: Vec<f64>,
}

/// Why a variable has no standard error of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Held {
    /// Its two bounds are equal.
    Fixed,
    /// It ended on its lower bound.
    AtLowerBound,
    /// It ended on its upper bound.
    AtUpperBound,
}

impl Solver {
    /// Names the variables, one name each, for summaries, tables and error messages.
    pub fn names(mut self, names: impl IntoIterator<Item: AsRef<str>>) -> Self {
        self.extras.names = Some(names.into_iter().map(|name| name.as_ref().to_owned()).collect());
        self
    }
}

impl Variables {
    pub fn of(solver: &Solver, n: usize) -> Result<Self, Error> {
        let names = solver.extras.names.clone();
        if let Some(found) = names.as_ref().map(Vec::len).filter(|&found| found != n) {
            let reason = format!("must give one name for each of {n} variables, but gives {found}");
            return Err(Error::InvalidOption { option: "names", reason });
        }
        let (lower, upper) = solver.bounds.clone().unwrap_or_default();
        Ok(Self { names: names.unwrap_or_default(), lower, upper })
    }

    /// Whether these can be the variables of a point of length `n`, which a caller can change.
    pub fn fit(&self, n: usize) -> bool {
        self.lower.len() == self.upper.len() && [0, n].contains(&self.lower.len())
    }

    /// The name given, with anything that would break a line or drive a terminal escaped.
    pub fn given_name(&self, i: usize) -> Option<String> {
        let show =
            |c: char| if c.is_control() { c.escape_default().collect() } else { c.to_string() };
        Some(self.names.get(i)?.chars().map(show).collect())
    }

    pub fn name(&self, i: usize) -> String {
        self.given_name(i).unwrap_or_else(|| format!("x[{i}]"))
    }

    /// Those of `n` variables that `name` stands for: its own, or all the parts of an array or a struct.
    pub fn find(&self, name: &str, n: usize) -> Result<Vec<usize>, Error> {
        let own = |i: usize| self.names.get(i).cloned().unwrap_or_else(|| format!("x[{i}]"));
        let mut found = Vec::from_iter((0..n).filter(|&i| own(i) == name));
        if found.is_empty() {
            let is_part = |i: &usize| {
                own(*i).strip_prefix(name).is_some_and(|rest| rest.starts_with(['[', '.']))
            };
            found.extend((0..n).filter(is_part));
        }
        if found.is_empty() {
            return Err(Error::UnknownName {
                name: name.to_owned(),
                known: (0..n).map(own).collect(),
            });
        }
        Ok(found)
    }

    /// The names of some variables, for a message.
    pub fn list(&self, indices: &[usize]) -> String {
        const NAMED: usize = 12;
        let mut names: Vec<String> = indices.iter().take(NAMED).map(|&i| self.name(i)).collect();
        names
            .extend((indices.len() > NAMED).then(|| format!("and {} more", indices.len() - NAMED)));
        names.join(", ")
    }

    pub fn bounds(&self) -> Bounds<'_> {
        Bounds::new(&self.lower, &self.upper)
    }

    pub fn held(&self, i: usize, x: f64) -> Option<Held> {
        match (x <= *self.lower.get(i)?, x >= *self.upper.get(i)?) {
            (true, true) => Some(Held::Fixed),
            (true, false) => Some(Held::AtLowerBound),
            (false, true) => Some(Held::AtUpperBound),
            (false, false) => None,
        }
    }
}
