//! Keeps each variable on the side of zero that it started on, for as long as that costs little.
//!
//! Zero is where scales, rates and shapes have their poles. While an amplitude is still far too
//! small, every other variable is pushed to make up for it, and often through zero. So zero serves
//! as a soft bound, which a step approaches by the fraction-to-the-boundary rule of interior methods.

use crate::linalg::{any_exceeds, largest_ratio};
use crate::solver::checkpoint::Transfer;
use crate::solver::evaluator::Point;
use crate::solver::hessian::Units;
use crate::solver::workspace::Workspace;

/// A cut step takes a variable this share of the way to zero.
const FRACTION: f64 = 0.75;
/// It is taken if it keeps this share of the predicted decrease.
pub(crate) const WORTH_CUTTING: f64 = 0.03;
/// A step is cut only if it moves some variable by this share of the largest that it has been.
const LONG: f64 = 0.1;
/// If it must cross zero, it changes no variable by more than this share of its size.
const CROSSING: f64 = 0.5;
/// So many variables are tested for a pole at zero, at one value each.
const MAX_TESTS: usize = 4;

pub(crate) struct Signs {
    /// 1 or −1 for each variable.
    sides: Vec<f64>,
    /// The variables that have been tested, and whether f is infinite at their zero.
    tested: Vec<(usize, bool)>,
}

impl Signs {
    /// A variable at zero takes the side that it heads for, or else the positive one.
    pub fn new(start: &Point) -> Self {
        let side =
            |(&x, &g): (&f64, &f64)| if x < 0.0 || (x == 0.0 && g > 0.0) { -1.0 } else { 1.0 };
        let sides = start.x.iter().zip(&start.gradient).map(side).collect();
        Self { sides, tested: Vec::with_capacity(MAX_TESTS) }
    }

    /// Whether variable `i` leaves its side on the way between two values.
    pub fn crosses(&self, i: usize, from: f64, to: f64) -> bool {
        from * self.sides[i] >= 0.0 && to * self.sides[i] < 0.0
    }

    /// Returns whether the workspace's step should be cut, and then leaves the cut step in `spare`.
    pub fn cut(&self, work: &mut Workspace<'_>, x: &[f64], units: &Units) -> bool {
        let Workspace { step, spare, bounds, .. } = work;
        let crosses = |i: usize| self.crosses(i, x[i], x[i] + step[i]);
        let cuts = self.tested.iter().any(|&(i, is_pole)| is_pole && crosses(i))
            || (any_exceeds(step, LONG, &units.extents) && (0..x.len()).any(crosses));
        if cuts {
            for (i, cut) in spare.iter_mut().enumerate() {
                *cut = if crosses(i) { -FRACTION * x[i] } else { step[i] };
            }
            bounds.clip(x, spare);
        }
        cuts
    }

    /// The share that may be taken of the workspace's step, if it is not cut though it `should` be.
    pub fn share(
        &mut self,
        work: &mut Workspace<'_>,
        x: &[f64],
        units: &Units,
        should: bool,
    ) -> f64 {
        self.test_for_a_pole(work, x, units);
        let step = &work.step;
        let most = if should { CROSSING / largest_ratio(step, &units.local) } else { 1.0 };
        (self.tested.iter())
            .filter(|&&(i, is_pole)| is_pole && self.crosses(i, x[i], x[i] + step[i]))
            .map(|&(i, _)| -FRACTION * x[i] / step[i])
            .fold(most.min(1.0), f64::min)
    }

    /// Takes f at the zero of the variable that the step takes furthest across it. One that started
    /// there has no pole.
    fn test_for_a_pole(&mut self, work: &mut Workspace<'_>, x: &[f64], units: &Units) {
        if self.tested.len() == MAX_TESTS {
            return;
        }
        let is_new = |&i: &usize| {
            self.crosses(i, x[i], x[i] + work.step[i])
                && units.start[i] != 0.0
                && self.tested.iter().all(|(known, _)| *known != i)
        };
        let overshoot = |i: &usize| (work.step[*i] / x[*i]).abs();
        let furthest =
            (0..x.len()).filter(is_new).max_by(|a, b| overshoot(a).total_cmp(&overshoot(b)));
        if let Some(i) = furthest {
            work.trial.x.copy_from_slice(x);
            work.trial.x[i] = 0f64.copysign(x[i]);
            work.bounds.project(&mut work.trial.x);
            self.tested.push((i, work.value() == f64::INFINITY));
        }
    }

    /// Keeps the `far` end of an extension from `x` on each side that its `near` end is on.
    pub fn hold(&self, far: &mut [f64], near: &[f64], x: &[f64]) {
        for (i, far) in far.iter_mut().enumerate() {
            if self.crosses(i, near[i], *far) {
                *far = (1.0 - FRACTION) * near[i].abs().min(x[i].abs()).copysign(near[i]);
            }
        }
    }

    pub fn transfer(&mut self, transfer: &mut Transfer<'_>) {
        transfer.numbers("sides", &mut self.sides);
        let pair = |&(i, is_pole): &(usize, bool)| [i as f64, is_pole.into()];
        transfer.numbers("poles", &mut self.tested.iter().flat_map(pair).collect::<Vec<_>>());
        let saved =
            transfer.saved("poles").unwrap_or_default().as_chunks().0.iter().take(MAX_TESTS);
        let last = self.sides.len() - 1;
        self.tested.extend(saved.map(|&[i, is_pole]| ((i as usize).min(last), is_pole != 0.0)));
    }
}

#[cfg(test)]
mod tests {
    use super::{Point, Signs, Units, Workspace};
    use crate::Objective;
    use crate::solver::bounds::Bounds;
    use crate::solver::evaluator::Evaluator;

    /// It has a pole at zero in the first variable only.
    struct Barrier;

    impl Objective for Barrier {
        fn value(&self, x: &[f64]) -> f64 {
            x[1] - x[0].abs().ln()
        }
        fn gradient(&self, _: &[f64], _: &mut [f64]) -> f64 {
            unreachable!("signs take only values")
        }
    }

    #[test]
    fn a_long_step_is_cut_and_a_short_one_crosses_unless_it_meets_a_pole() {
        let (x, units) = ([1.0, 1.0], Units::new(&[100.0, 100.0]));
        let mut work = Workspace::new(Evaluator::new(&Barrier, &x), Bounds::default(), &x);
        let mut signs = Signs::new(&Point::at(&x));
        work.step = vec![50.0, -2.0];
        assert!(signs.cut(&mut work, &x, &units) && work.spare == [50.0, -0.75]);
        work.step = vec![0.0, -2.0];
        assert!(!signs.cut(&mut work, &x, &units));
        assert_eq!(signs.share(&mut work, &x, &units, false), 1.0);
        work.step = vec![-3.0, -2.0];
        assert_eq!(signs.share(&mut work, &x, &units, false), 0.25);
        assert!(signs.cut(&mut work, &x, &units));
        assert_eq!(work.evaluator.counts().value, 2);
    }
}
