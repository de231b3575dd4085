//! The three calls of an objective in one shape, so that a sum handles them alike.

use crate::linalg::Matrix;
use crate::{Objective, differences};

/// What is asked at a point. The answer is one flat vector that can be added to others: y, g, f,
/// and the number of parts that could give no exact products.
#[derive(Clone, Copy)]
pub(super) enum Call<'a> {
    Value,
    Gradient,
    /// `exact` carries the caller's ban on differences to another thread or rank.
    Gad {
        s: &'a [f64],
        exact: bool,
    },
}

impl Call<'_> {
    /// Tells the kinds apart: 0, 1 or 2.
    pub fn order(self) -> usize {
        match self {
            Self::Value => 0,
            Self::Gradient => 1,
            Self::Gad { .. } => 2,
        }
    }

    pub fn answer_len(self, x: &[f64]) -> usize {
        match self {
            Self::Value => 2,
            Self::Gradient => x.len() + 2,
            Self::Gad { s, .. } => s.len() + x.len() + 2,
        }
    }

    pub fn answer(self, objective: &impl Objective, x: &[f64], answer: &mut [f64]) {
        let (vectors, last) = answer.split_last_chunk_mut().expect("every answer holds f");
        let (value, complete) = match self {
            Self::Value => (objective.value(x), true),
            Self::Gradient => (objective.gradient(x, vectors), true),
            Self::Gad { s, exact } => {
                let (y, g) = vectors.split_at_mut(s.len());
                differences::watched(exact.then_some(s), || objective.gad(x, s, g, y))
            }
        };
        *last = [value, f64::from(!complete)];
    }
}

/// Copies out an answer and returns its f. An output that the call did not ask for is empty.
pub(super) fn unpack(answer: &[f64], g: &mut [f64], y: &mut [f64]) -> f64 {
    let (vectors, &[value, missed]) = answer.split_last_chunk().expect("every answer holds f");
    y.copy_from_slice(&vectors[..y.len()]);
    g.copy_from_slice(&vectors[y.len()..]);
    if missed > 0.0 {
        differences::note_inexact();
    }
    value
}

/// The buffers are matrices for their alignment, which `gad` runs faster on.
pub(super) fn sized(buffer: &mut Matrix, len: usize) -> &mut [f64] {
    if buffer.rows() != len {
        buffer.reshape(len, 1);
    }
    buffer.entries_mut()
}

pub(super) fn add_to(total: &mut [f64], term: &[f64]) {
    total.iter_mut().zip(term).for_each(|(total, term)| *total += term);
}
