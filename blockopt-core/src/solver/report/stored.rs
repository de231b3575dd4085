//! The serialised form of a [`Solution`], which must go on reading what earlier releases wrote.
//!
//! They stored no [`Reason`]. Formats for people get it as one more field. A compact format cannot
//! tell that a field is missing, so there it takes the place of the [`Stop`], whose variants are
//! its first. The violation and the multipliers travel the same way, inside the reason.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Evaluations, Reason, Solution, Stop};
use crate::portable::{Number, Portable};
use crate::solver::History;
use crate::solver::stopping::Limits;
use crate::solver::variables::Variables;

#[derive(Serialize, Deserialize)]
#[serde(rename = "Solution")]
struct Stored<S, R, V, M> {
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
    #[serde(default)]
    violation: V,
    #[serde(default)]
    multipliers: M,
}

/// Moves the fields that a solution and its stored form share.
macro_rules! convert {
    ($from:ident as $to:ident { $($field:ident: $value:expr),* }) => {
        $to {
            $($field: $value,)*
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
        let (solution, mut reason) = (self.clone(), self.reason());
        if to.is_human_readable() {
            let stored = convert!(solution as Stored {
                stop: self.stop,
                reason: Some(reason),
                violation: Some(self.violation.to_twin()),
                multipliers: self.multipliers.to_twin()
            });
            return stored.serialize(to);
        }
        if let Reason::Constrained(end) = &mut reason {
            end.carried = [&[self.violation], &self.multipliers[..]].concat();
        }
        convert!(solution as Stored { stop: reason, reason: (), violation: (), multipliers: () })
            .serialize(to)
    }
}

impl<'de> Deserialize<'de> for Solution {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        if from.is_human_readable() {
            let stored =
                Stored::<Stop, Option<Reason>, Option<Number>, Vec<Number>>::deserialize(from)?;
            return Ok(convert!(stored as Self {
                stop: stored.stop,
                reason: stored.reason.unwrap_or(stored.stop.into()),
                violation: stored.violation.map_or(0.0, f64::from_twin),
                multipliers: Vec::from_twin(stored.multipliers)
            }));
        }
        let mut stored = Stored::<Reason, (), (), ()>::deserialize(from)?;
        let mut carried = match &mut stored.stop {
            Reason::Constrained(end) => std::mem::take(&mut end.carried).into_iter(),
            _ => Default::default(),
        };
        Ok(convert!(stored as Self {
            stop: stored.stop.stop(),
            reason: stored.stop,
            violation: carried.next().unwrap_or(0.0),
            multipliers: carried.collect()
        }))
    }
}

#[cfg(all(test, feature = "mpi"))]
mod tests {
    use super::{Reason, Solution, Stop};
    use crate::solver::report::Constrained;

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
        assert_eq!(postcard::from_bytes(&bytes), Ok(solution.clone()));
        let end = Constrained::new(Stop::Stalled, None, Some("constraint 0".to_owned()));
        solution.reason = Reason::Constrained(Box::new(end));
        (solution.violation, solution.multipliers) = (0.25, vec![1.0, -2.0]);
        let bytes = postcard::to_allocvec(&solution).unwrap();
        assert_eq!(postcard::from_bytes(&bytes), Ok(solution));
    }
}
