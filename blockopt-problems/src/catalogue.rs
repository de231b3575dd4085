//! Problems by name, each at any size that it allows.

use std::fmt;
use std::sync::LazyLock;

use blockopt::{Constraints, Objective, Solver};

use crate::{cutest, workloads};

static PROBLEMS: LazyLock<Vec<Problem>> =
    LazyLock::new(|| workloads::PROBLEMS.iter().cloned().chain(cutest::problems()).collect());

/// No problem is built with more variables than this, so that a slip cannot exhaust the memory.
pub const LARGEST_SIZE: usize = 10_000_000;

/// Every problem that has at most bounds, family by family.
pub fn all() -> impl Iterator<Item = &'static Problem> {
    PROBLEMS.iter()
}

/// Every problem that has general [`constraints`](Instance::constraints).
pub fn constrained() -> impl Iterator<Item = &'static Problem> {
    crate::constrained::problems()
}

/// The problem of this name, in upper or lower case.
pub fn find(name: &str) -> Option<&'static Problem> {
    all().chain(constrained()).find(|problem| problem.name.eq_ignore_ascii_case(name))
}

/// A named problem. Its data is made only when an [`Instance`] is asked for.
#[derive(Clone, Debug)]
pub struct Problem {
    /// What the command calls it.
    pub name: &'static str,
    /// What it is, in a few words.
    pub about: &'static str,
    /// The usual number of variables.
    pub size: usize,
    /// The reference minimum at the usual size. Some problems have other local minima too.
    pub minimum: f64,
    pub(crate) sizes: Sizes,
    pub(crate) build: fn(usize) -> Instance,
}

/// The numbers of variables that a problem allows.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Sizes {
    Fixed,
    AtLeast(usize),
    /// A description that completes "n must be", and its test.
    Such(&'static str, fn(usize) -> bool),
}

impl Problem {
    /// The problem at its usual size.
    pub fn instance(&self) -> Instance {
        (self.build)(self.size)
    }

    /// The problem with `n` variables.
    ///
    /// # Errors
    /// If it does not come in that size.
    pub fn instance_of_size(&self, n: usize) -> Result<Instance, SizeError> {
        let refuse = |wanted| Err(SizeError { name: self.name, wanted, found: n });
        let allowed = match self.sizes {
            Sizes::Fixed => n == self.size,
            _ if n > LARGEST_SIZE => return refuse(format!("at most {LARGEST_SIZE}")),
            Sizes::AtLeast(least) => n >= least,
            Sizes::Such(_, allows) => n > 0 && allows(n),
        };
        if allowed { Ok((self.build)(n)) } else { refuse(self.allowed_sizes()) }
    }

    /// The sizes that it comes in, in words.
    pub fn allowed_sizes(&self) -> String {
        match self.sizes {
            Sizes::Fixed => format!("exactly {}", self.size),
            Sizes::AtLeast(least) => format!("at least {least}"),
            Sizes::Such(description, _) => description.to_owned(),
        }
    }
}

/// A problem was asked for in a size that it does not come in.
#[derive(Debug)]
pub struct SizeError {
    name: &'static str,
    wanted: String,
    found: usize,
}

impl fmt::Display for SizeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the size of {} must be {}, but is {}", self.name, self.wanted, self.found)
    }
}

impl std::error::Error for SizeError {}

/// An objective that may borrow its data.
pub type BoxedObjective<'a> = Box<dyn Objective + Sync + 'a>;

/// A problem at one size, with its data.
pub struct Instance {
    /// The standard start.
    pub start: Vec<f64>,
    /// The lower and the upper bounds, if there are any.
    pub bounds: Option<(Vec<f64>, Vec<f64>)>,
    source: Box<dyn Source>,
    add_constraints: AddConstraints,
}

impl Instance {
    pub(crate) fn new<D: 'static>(start: Vec<f64>, data: D, bind: Bind<D>) -> Self {
        Self { start, bounds: None, source: Box::new((data, bind)), add_constraints: |none| none }
    }

    pub(crate) fn within(self, lower: impl Into<Vec<f64>>, upper: impl Into<Vec<f64>>) -> Self {
        Self { bounds: Some((lower.into(), upper.into())), ..self }
    }

    pub(crate) fn subject_to(self, add_constraints: AddConstraints) -> Self {
        Self { add_constraints, ..self }
    }

    /// The constraints other than bounds. Most problems have none.
    pub fn constraints(&self) -> Constraints<'_> {
        (self.add_constraints)(Constraints::new())
    }

    /// `solver` with this problem's bounds.
    pub fn constrain(&self, solver: Solver) -> Solver {
        match &self.bounds {
            Some((lower, upper)) => solver.bounds(lower, upper),
            None => solver,
        }
    }

    /// The function to minimize.
    pub fn objective(&self) -> BoxedObjective<'_> {
        self.source.objective()
    }
}

type AddConstraints = fn(Constraints<'static>) -> Constraints<'static>;
type Bind<D> = for<'a> fn(&'a D) -> BoxedObjective<'a>;

/// Hides the type of the data that an objective borrows.
trait Source {
    fn objective(&self) -> BoxedObjective<'_>;
}

impl<D> Source for (D, Bind<D>) {
    fn objective(&self) -> BoxedObjective<'_> {
        (self.1)(&self.0)
    }
}
