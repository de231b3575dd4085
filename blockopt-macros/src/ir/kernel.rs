//! The arithmetic of a loop's body without its control flow, which can take several rows at once.

use super::{Code, Index, Place, Value};
use crate::syntax::library::lists;
use std::collections::{BTreeMap, BTreeSet};

/// A second way to run a loop. The run time takes it if the types and the lengths allow.
#[derive(Default)]
pub struct Kernel {
    /// The instructions that it stands for. The others run row by row, before it.
    pub members: BTreeSet<usize>,
    /// Each refers only to those before it.
    pub formulas: Vec<Formula>,
    pub operands: Vec<Operand>,
    pub columns: Vec<Column>,
    /// The values that are the same in every row, each with whether it has its number before the loop.
    pub uniforms: Vec<(Value, bool)>,
    /// The uniform that a value shows when it is observed in the loop.
    pub shown: BTreeMap<Value, usize>,
    pub outputs: Vec<Output>,
    /// The values that must turn out to be single numbers.
    pub numbers: BTreeSet<Value>,
    /// The values that must turn out to be data.
    pub data: BTreeSet<Value>,
    /// Declares the terms of indices that the loop does not change.
    pub indices: Code,
    /// Whether its values may differ from those of the plain code by rounding.
    pub rounds: bool,
}

/// A number in each row. It names other formulas, and columns, by their positions.
#[derive(Clone, PartialEq)]
pub enum Formula {
    Constant(f64),
    Uniform(usize),
    Column(usize),
    /// The operand at this position, whose number a formula gives.
    Operand {
        operand: usize,
        number: usize,
    },
    /// `then` in the rows that ran the block of the column `ran`.
    Select {
        ran: usize,
        then: usize,
        otherwise: usize,
    },
    Apply(String, Vec<usize>),
}

/// A number that may depend on x, and that the kernel does not compute.
pub enum Operand {
    /// It is the same in every row.
    Uniform(Value),
    /// The rest of the loop's body computes it.
    Computed(Value),
    /// It is read after so many outputs have been written.
    Element { of: Sequence, at: Position, after: usize },
}

/// A sequence that is the same one in every row, with an instruction that steps into it.
#[derive(Clone)]
pub struct Sequence {
    pub place: Place,
    pub instruction: usize,
}

pub enum Position {
    /// This index in the first row, and 1 more in each.
    From(Index),
    Column(usize),
}

/// What the plain loop gathers in each row.
pub enum Column {
    /// The number of a value, or 0 where it is not observed.
    Number(Value),
    /// The first number of a variable, unless one of these columns says that it was overwritten.
    Unwritten(Value, Vec<usize>),
    /// Whether the instruction with this id ran.
    Ran(usize),
    /// The index that a read used, if it ran.
    Index(usize, Index),
    /// The receiver of a method on data, which the instruction with this id calls.
    Receiver(usize, Code),
}

pub enum Output {
    /// Terms are added to a sum with a known adjoint. The kernel gives the plain `total` too, if there is one.
    Sum { sum: Value, seed: f64, terms: Vec<usize>, total: Option<Code> },
    /// Consecutive elements are overwritten.
    Elements { of: Sequence, start: Index, formula: usize },
    /// An element is pushed.
    Pushed { vector: Value, formula: usize },
}

impl Kernel {
    /// How many of its operations have a name that is `wanted`.
    pub fn count(&self, wanted: impl Fn(&str) -> bool) -> usize {
        self.formulas
            .iter()
            .filter(|it| matches!(it, Formula::Apply(name, _) if wanted(name)))
            .count()
    }

    /// The price of one row, as the run time's rules count it.
    pub fn price(&self) -> usize {
        let is_polynomial = |name: &str| lists("add sub neg mul square", name);
        let is_quick =
            |name: &str| is_polynomial(name) || lists("div sqrt recip abs max min", name);
        self.count(|_| true)
            + 3 * self.count(|it| !is_polynomial(it))
            + 16 * self.count(|it| !is_quick(it))
    }

    /// The values whose plain numbers it reads.
    pub fn observed(&self) -> impl Iterator<Item = Value> + '_ {
        let gathered = self.columns.iter().filter_map(|column| match column {
            Column::Number(value) | Column::Unwritten(value, _) => Some(*value),
            _ => None,
        });
        let known = self.uniforms.iter().filter(|it| it.1).map(|it| it.0);
        gathered.chain(known).chain(self.shown.keys().copied())
    }
}
