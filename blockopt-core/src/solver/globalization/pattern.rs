//! The pattern move of Hooke and Jeeves (J. ACM 8, 1961), for a long curved valley.
//!
//! Just off the floor of such a valley the Hessian shows curvature along it that the floor lacks,
//! so Newton steps stay short for ever. The path itself shows the way: if it has run straight from
//! sample to sample, go on further still, and let the corrector find the floor.

use crate::linalg::combine;
use crate::solver::checkpoint::Transfer;
use crate::solver::evaluator::Point;

/// Two chords are in line if the cosine of their angle is above this.
const ALIGNED: f64 = 0.95;
/// The move is this many times the last chord.
const STRETCH: f64 = 3.0;

pub(crate) struct Pattern {
    /// The last sampled point and f there.
    x: Vec<f64>,
    value: f64,
    /// The chord from the one before, and the fall of f along it.
    chord: Vec<f64>,
    fall: f64,
    /// Whether that chord went on as the one before it did.
    is_straight: bool,
}

impl Pattern {
    pub fn new(n: usize) -> Self {
        Self {
            x: vec![0.0; n],
            value: f64::NAN,
            chord: vec![0.0; n],
            fall: f64::NAN,
            is_straight: false,
        }
    }

    pub fn note_sample(&mut self, point: &Point, scale: &[f64]) {
        let [mut both, mut old, mut new] = [0.0; 3];
        for (((chord, last), x), d) in
            self.chord.iter_mut().zip(&mut self.x).zip(&point.x).zip(scale)
        {
            let (before, now) = (d * *chord, d * (x - *last));
            (both, old, new) = (both + before * now, old + before * before, new + now * now);
            (*chord, *last) = (x - *last, *x);
        }
        let fall = self.value - point.value;
        self.is_straight = both > ALIGNED * old.sqrt() * new.sqrt() && fall > self.fall / STRETCH;
        (self.value, self.fall) = (point.value, fall);
    }

    /// Writes the move, if one is worth trying, and returns the decrease that it should bring.
    pub fn propose(&mut self, step: &mut [f64]) -> Option<f64> {
        self.is_straight.then(|| {
            combine(step, &self.chord, &self.chord, |_, chord, _| STRETCH * chord);
            STRETCH * self.fall
        })
    }

    /// Proposes nothing more until the next sample.
    pub fn dismiss(&mut self) {
        self.is_straight = false;
    }

    pub fn transfer(&mut self, transfer: &mut Transfer<'_>) {
        if self.fall.is_finite() || transfer.is_load() {
            transfer.numbers("pattern x", &mut self.x);
            transfer.numbers("pattern chord", &mut self.chord);
            transfer.number("pattern value", &mut self.value);
            transfer.number("pattern fall", &mut self.fall);
            transfer.flag("pattern straight", &mut self.is_straight);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Pattern, Point};

    fn move_after(path: [[f64; 3]; 4]) -> Option<(f64, [f64; 2])> {
        let (mut pattern, mut step) = (Pattern::new(2), [0.0; 2]);
        for [x, y, value] in path {
            pattern.note_sample(&Point { value, ..Point::at(&[x, y]) }, &[1.0; 2]);
        }
        pattern.propose(&mut step).map(|decrease| (decrease, step))
    }

    #[test]
    fn only_a_straight_and_steady_descent_is_extrapolated() {
        let after = |last| move_after([[0.0, 0.0, 9.0], [1.0, 1.0, 8.0], [2.0, 2.0, 7.0], last]);
        assert_eq!(after([3.0, 3.0, 6.0]), Some((3.0, [3.0, 3.0])));
        assert_eq!(after([3.0, 2.0, 6.0]), None);
        assert_eq!(after([3.0, 3.0, 6.9]), None);
    }
}
