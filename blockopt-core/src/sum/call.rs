//! The three calls of an objective in one shape, so that a sum handles them alike.

use crate::Objective;

/// What is asked at a point. The answer is one flat vector: y, then g, then f.
#[derive(Clone, Copy)]
pub(super) enum Call<'a> {
    Value,
    Gradient,
    /// With the directions s.
    Gad(&'a [f64]),
}

impl Call<'_> {
    /// Tells the kinds apart: 0, 1 or 2.
    pub fn order(self) -> usize {
        match self {
            Self::Value => 0,
            Self::Gradient => 1,
            Self::Gad(_) => 2,
        }
    }

    pub fn answer_len(self, x: &[f64]) -> usize {
        match self {
            Self::Value => 1,
            Self::Gradient => x.len() + 1,
            Self::Gad(s) => s.len() + x.len() + 1,
        }
    }

    pub fn answer(self, objective: &impl Objective, x: &[f64], answer: &mut [f64]) {
        let (value, rest) = answer.split_last_mut().expect("every answer holds f");
        *value = match self {
            Self::Value => objective.value(x),
            Self::Gradient => objective.gradient(x, rest),
            Self::Gad(s) => {
                let (y, g) = rest.split_at_mut(s.len());
                objective.gad(x, s, g, y)
            }
        };
    }
}

/// Copies out an answer and returns its f. An output that the call did not ask for is empty.
pub(super) fn unpack(answer: &[f64], g: &mut [f64], y: &mut [f64]) -> f64 {
    let (products, rest) = answer.split_at(y.len());
    y.copy_from_slice(products);
    g.copy_from_slice(&rest[..rest.len() - 1]);
    rest[g.len()]
}

pub(super) fn add_to(total: &mut [f64], term: &[f64]) {
    total.iter_mut().zip(term).for_each(|(total, term)| *total += term);
}
