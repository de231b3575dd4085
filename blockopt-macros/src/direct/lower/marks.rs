//! Facts that lowering learns too late.
//!
//! `let mut sum = 0.0` looks like data until a later line adds x to it. Lowering then *marks* the
//! variable and starts again. Marks only grow, so this ends.

use super::value::Value;
use std::collections::HashMap;

/// A variable or an expression, by its address in the syntax tree.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Key(usize);

impl Key {
    pub fn of<T>(node: &T) -> Self {
        Self(std::ptr::from_ref(node).addr())
    }
}

pub type Marks = HashMap<Key, Mark>;

#[derive(Clone, Default, PartialEq)]
pub struct Mark {
    /// What the variable, or the result of the branches, has to hold.
    pub kind: Kind,
    /// The variable is assigned under a branch or in a loop.
    pub reassigned: bool,
    /// Entries of the variable are written to.
    pub mutated: bool,
    /// The closure is called on values that depend on x.
    pub inlined: bool,
    /// The loop does more than add to one sum.
    pub stacked: bool,
    /// The loop is an inner product.
    pub line: bool,
    /// The loop has also been seen not to be one.
    pub crooked: bool,
    /// x is read again after the loop.
    pub forked: bool,
}

#[derive(Clone, Default, PartialEq)]
pub enum Kind {
    #[default]
    Data,
    Shape,
    Scalar,
    Tuple(Vec<Kind>),
}

impl Kind {
    pub fn of(value: &Value) -> Self {
        match value {
            Value::Scalar(_) | Value::Entry(..) => Self::Scalar,
            Value::Shape(_) => Self::Shape,
            Value::Tuple(parts) => Self::Tuple(parts.iter().map(Self::of).collect()),
            Value::Data(_) | Value::Closure(..) | Value::Never => Self::Data,
        }
    }

    /// What can hold both. A shape may be the result of a call, so it yields to what is certain.
    pub fn or(&self, other: &Self) -> Self {
        match (self, other) {
            (Self::Data, only) | (only, Self::Data) => only.clone(),
            (Self::Tuple(a), Self::Tuple(b)) => {
                Self::Tuple(a.iter().zip(b).map(|(a, b)| a.or(b)).collect())
            }
            (Self::Tuple(parts), _) | (_, Self::Tuple(parts)) => {
                Self::Tuple(vec![Self::Scalar; parts.len()])
            }
            (Self::Shape, Self::Shape) => Self::Shape,
            _ => Self::Scalar,
        }
    }

    pub fn holds_data(&self) -> bool {
        match self {
            Self::Tuple(parts) => parts.iter().any(Self::holds_data),
            kind => *kind == Self::Data,
        }
    }
}
