//! The serialised form of an [`Iteration`], which must go on reading what earlier releases wrote.
//!
//! They stored no violation. Formats for people get it as one more field. A compact format cannot
//! tell that a field is missing, so there it travels with the kinds of step that have one.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Iteration, StepKind};
use crate::Evaluations;
use crate::portable::{Number, Portable};

#[derive(Serialize, Deserialize)]
#[serde(rename = "Iteration")]
struct Stored<K, V> {
    number: usize,
    kind: K,
    #[serde(with = "crate::portable")]
    value: f64,
    #[serde(with = "crate::portable")]
    gradient_norm: f64,
    #[serde(with = "crate::portable")]
    radius: Option<f64>,
    #[serde(with = "crate::portable")]
    step_length: f64,
    #[serde(with = "crate::portable")]
    ratio: f64,
    evaluations: Evaluations,
    #[serde(default)]
    violation: V,
}

/// Its first variants are those that [`StepKind`] was released with.
#[derive(Serialize, Deserialize)]
#[serde(rename = "StepKind")]
enum CompactKind {
    Secant,
    Sampled,
    Probe,
    WithViolation(StepKind, f64),
}

/// Moves the fields that an iteration and its stored form share.
macro_rules! convert {
    ($from:ident as $to:ident { kind: $kind:expr, violation: $violation:expr }) => {
        $to {
            kind: $kind,
            violation: $violation,
            number: $from.number,
            value: $from.value,
            gradient_norm: $from.gradient_norm,
            radius: $from.radius,
            step_length: $from.step_length,
            ratio: $from.ratio,
            evaluations: $from.evaluations,
        }
    };
}

impl Serialize for Iteration {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        if to.is_human_readable() {
            let violation = Some(self.violation.to_twin());
            return convert!(self as Stored { kind: self.kind, violation: violation })
                .serialize(to);
        }
        let kind = match (self.kind, self.violation == 0.0) {
            (StepKind::Secant, true) => CompactKind::Secant,
            (StepKind::Sampled, true) => CompactKind::Sampled,
            (StepKind::Probe, true) => CompactKind::Probe,
            (kind, _) => CompactKind::WithViolation(kind, self.violation),
        };
        convert!(self as Stored { kind: kind, violation: () }).serialize(to)
    }
}

impl<'de> Deserialize<'de> for Iteration {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        if from.is_human_readable() {
            let stored = Stored::<StepKind, Option<Number>>::deserialize(from)?;
            let violation = stored.violation.map_or(0.0, f64::from_twin);
            return Ok(convert!(stored as Self { kind: stored.kind, violation: violation }));
        }
        let stored = Stored::<CompactKind, ()>::deserialize(from)?;
        let (kind, violation) = match stored.kind {
            CompactKind::Secant => (StepKind::Secant, 0.0),
            CompactKind::Sampled => (StepKind::Sampled, 0.0),
            CompactKind::Probe => (StepKind::Probe, 0.0),
            CompactKind::WithViolation(kind, violation) => (kind, violation),
        };
        Ok(convert!(stored as Self { kind: kind, violation: violation }))
    }
}

#[cfg(all(test, feature = "mpi"))]
mod tests {
    use super::{Iteration, StepKind};

    #[test]
    fn compact_bytes_of_the_first_release_are_read_and_violations_survive() {
        let old = (3usize, StepKind::Probe, 2.0, 0.5, Some(4.0), 0.25, 1.0, [1usize; 3]);
        let bytes = postcard::to_allocvec(&[old; 2]).unwrap();
        let [_, mut step]: [Iteration; 2] = postcard::from_bytes(&bytes).unwrap();
        assert_eq!((step.kind, step.radius, step.violation), (StepKind::Probe, Some(4.0), 0.0));
        (step.kind, step.violation) = (StepKind::Restore, 0.75);
        assert_eq!(postcard::from_bytes(&postcard::to_allocvec(&step).unwrap()), Ok(step));
    }
}
