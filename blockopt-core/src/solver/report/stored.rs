//! The serialised form of a [`Solution`], which must go on reading what earlier releases wrote.
//!
//! They stored no [`Reason`]. Formats for people get it as one more field. A compact format cannot
//! tell that a field is missing, so there it takes the place of the [`Stop`], whose variants are
//! its first.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Evaluations, Reason, Solution, Stop};
use crate::solver::History;
use crate::solver::stopping::Limits;
use crate::solver::variables::Variables;

#[derive(Serialize, Deserialize)]
#[serde(rename = "Solution")]
struct Stored<S, R> {
    #[serde(with = "crate::portable")]
    x: Vec<f64>,
    #[serde(with = "crate::portable")]
    value: f64,
    #[serde(with = "crate::portable")]
    gradient: Vec<f64>,
    iterations: usize,
    evaluations: Evaluations,
    stop: S,
    history: Option<History>,
    checkpoint_error: Option<String>,
    variables: Variables,
    limits: Limits,
    #[serde(with = "crate::portable")]
    gradient_norm: f64,
    #[serde(default)]
    reason: R,
}

/// Moves the fields that a solution and its stored form share.
macro_rules! convert {
    ($from:ident as $to:ident { stop: $stop:expr, reason: $reason:expr }) => {
        $to {
            stop: $stop,
            reason: $reason,
            x: $from.x,
            value: $from.value,
            gradient: $from.gradient,
            iterations: $from.iterations,
            evaluations: $from.evaluations,
            history: $from.history,
            checkpoint_error: $from.checkpoint_error,
            variables: $from.variables,
            limits: $from.limits,
            gradient_norm: $from.gradient_norm,
        }
    };
}

impl Serialize for Solution {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let (solution, reason) = (self.clone(), self.reason());
        if to.is_human_readable() {
            convert!(solution as Stored { stop: self.stop, reason: Some(reason) }).serialize(to)
        } else {
            convert!(solution as Stored { stop: reason, reason: () }).serialize(to)
        }
    }
}

impl<'de> Deserialize<'de> for Solution {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Ok(if from.is_human_readable() {
            let stored = Stored::<Stop, Option<Reason>>::deserialize(from)?;
            convert!(stored as Self { stop: stored.stop, reason: stored.reason.unwrap_or(stored.stop.into()) })
        } else {
            let stored = Stored::<Reason, ()>::deserialize(from)?;
            convert!(stored as Self { stop: stored.stop.stop(), reason: stored.stop })
        })
    }
}

#[cfg(all(test, feature = "mpi"))]
mod tests {
    use super::{Reason, Solution, Stop};

    #[test]
    fn compact_bytes_of_the_first_release_are_read_and_reasons_survive() {
        let none = None::<()>;
        let (variables, limits) = (([(); 0].as_slice(), 0u8, 0u8), (none, 9usize, none));
        let point = (vec![1.5], 2.0, vec![0.5]);
        let old = (point, 7usize, [1usize; 3], Stop::Stalled, none, none, variables, limits, 0.5);
        let bytes = postcard::to_allocvec(&[&old, &old]).unwrap();
        let [_, mut solution]: [Solution; 2] = postcard::from_bytes(&bytes).unwrap();
        assert_eq!((solution.stop, solution.gradient_norm()), (Stop::Stalled, 0.5));
        solution.reason = Reason::Kink;
        let bytes = postcard::to_allocvec(&solution).unwrap();
        assert_eq!(postcard::from_bytes(&bytes), Ok(solution));
    }
}
