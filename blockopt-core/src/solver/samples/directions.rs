//! The six rules for the directions of the next sample.

use faer::MatRef;
use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};

use super::Sample;
use crate::linalg::Basis;
use crate::solver::checkpoint::Transfer;
use crate::solver::hessian::Generator;

/// A direction with less than this share outside the others is replaced by a random one.
const INDEPENDENT: f64 = 1e-10;

/// How the directions S of the next Hessian sample are picked: the paper's rules a to f.
///
/// M is standard normal, Y = ∇²f S is the last sample, p is the last step, and orth is thin QR.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Directions {
    /// Rule a: orth(M).
    Random,
    /// Rule b: orth(M − S SᵀM), random but orthogonal to the last directions.
    Fresh,
    /// Rule c: orth(Y − S SᵀY), the next block of a Krylov sequence.
    Krylov,
    /// Rule d: rule a, with p as the last direction.
    RandomWithStep,
    /// Rule e: rule b, with p as the last direction.
    FreshWithStep,
    /// Rule f: rule c, with p as the last direction.
    KrylovWithStep,
}

pub(crate) struct DirectionPicker {
    rng: Generator,
    current: Basis,
    previous: Basis,
    random: Vec<f64>,
    width: usize,
}

impl DirectionPicker {
    /// Starts from `width` ≤ `n` random directions.
    pub fn new(n: usize, width: usize, seed: u64) -> Self {
        let mut picker = Self {
            rng: Generator::seed_from_u64(seed),
            current: Basis::default(),
            previous: Basis::default(),
            random: vec![0.0; n],
            width,
        };
        picker.previous.clear(n, width);
        picker.current.clear(n, width);
        picker.fill_at_random(width);
        picker
    }

    /// The orthonormal directions S.
    pub fn current(&self) -> MatRef<'_, f64> {
        self.current.view()
    }

    /// Moves on from the directions along which `sample` was taken.
    pub fn advance(&mut self, rule: Directions, sample: &Sample, step: &[f64]) {
        use Directions::*;
        std::mem::swap(&mut self.current, &mut self.previous);
        self.current.clear(step.len(), self.width);
        let with_step = matches!(rule, RandomWithStep | FreshWithStep | KrylovWithStep);
        let count = self.width - usize::from(with_step);
        for j in 0..count {
            let candidate = match rule {
                Random | RandomWithStep => break,
                Fresh | FreshWithStep => {
                    self.draw();
                    &self.random
                }
                Krylov | KrylovWithStep => sample.v.col(j),
            };
            if let Some(fresh) = self.previous.complement(candidate, INDEPENDENT) {
                self.current.push(fresh, INDEPENDENT);
            }
        }
        self.fill_at_random(count);
        if with_step {
            self.current.push(step, INDEPENDENT);
            self.fill_at_random(self.width);
        }
    }

    pub fn transfer(&mut self, transfer: &mut Transfer<'_>) {
        transfer.numbers("paper.sample", self.current.entries_mut());
        transfer.generator(&mut self.rng);
    }

    fn fill_at_random(&mut self, count: usize) {
        while self.current.len() < count {
            self.draw();
            self.current.push(&self.random, INDEPENDENT);
        }
    }

    fn draw(&mut self) {
        self.random.fill_with(|| StandardNormal.sample(&mut self.rng));
    }
}

#[cfg(test)]
mod tests {
    use super::Directions::*;
    use super::*;
    use crate::linalg::column;
    use crate::solver::testing::Normals;
    use faer::Mat;

    /// The size of the part of `a` outside the span of the orthonormal `basis`.
    fn outside(a: MatRef<'_, f64>, basis: MatRef<'_, f64>) -> f64 {
        (a - basis * (basis.transpose() * a)).norm_max()
    }

    #[test]
    fn each_rule_spans_what_it_should() {
        let (n, width) = (20, 5);
        let mut normals = Normals::new(1);
        for rule in [Random, Fresh, Krylov, RandomWithStep, FreshWithStep, KrylovWithStep] {
            let mut picker = DirectionPicker::new(n, width, 0);
            let old = picker.current().to_owned();
            let mut sample = Sample::new(n, 3);
            sample.v.assign(normals.matrix(n, width + 1).as_ref());
            let step = normals.vector(n);
            picker.advance(rule, &sample, &step);

            let new = picker.current();
            assert!((new.transpose() * new - Mat::<f64>::identity(5, 5)).norm_max() < 1e-14);
            let with_step = matches!(rule, RandomWithStep | FreshWithStep | KrylovWithStep);
            assert_eq!(outside(column(&step), new) < 1e-13, with_step, "{rule:?}");
            let count = width - usize::from(with_step);
            let fresh = (old.transpose() * new.subcols(0, count)).norm_max() < 1e-13;
            assert_eq!(fresh, !matches!(rule, Random | RandomWithStep), "{rule:?}");
            let y = sample.y().subcols(0, count);
            let krylov = outside((y - &old * (old.transpose() * y)).as_ref(), new) < 1e-13;
            assert_eq!(krylov, matches!(rule, Krylov | KrylovWithStep), "{rule:?}");
        }
    }

    #[test]
    fn a_rank_deficient_block_is_filled_up() {
        for rule in [Fresh, Krylov, RandomWithStep, KrylovWithStep] {
            let mut picker = DirectionPicker::new(4, 3, 0);
            picker.advance(rule, &Sample::new(4, 2), &[0.0; 4]);
            let new = picker.current();
            assert!((new.transpose() * new - Mat::<f64>::identity(3, 3)).norm_max() < 1e-14);
        }
    }
}
