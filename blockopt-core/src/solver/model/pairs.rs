//! Limited-memory BFGS pairs over a base matrix.

use crate::linalg::{add_scaled, add_scaled_then_dot, dot};
use crate::solver::checkpoint::Transfer;

/// A step s and the change y of the gradient along it.
#[derive(Clone, Default)]
pub(crate) struct Pair {
    pub step: Vec<f64>,
    pub change: Vec<f64>,
    /// sᵀy.
    pub curvature: f64,
    coefficient: f64,
}

/// The newest pairs, oldest first. The slots after them are free.
#[derive(Clone)]
pub(crate) struct Pairs {
    slots: Vec<Pair>,
    len: usize,
}

impl Pairs {
    /// The memory is reserved now, and touched only as slots come into use.
    pub fn new(n: usize, capacity: usize) -> Self {
        let slot = || Pair { step: vec![0.0; n], change: vec![0.0; n], ..Pair::default() };
        Self { slots: (0..=capacity).map(|_| slot()).collect(), len: 0 }
    }

    pub fn capacity(&self) -> usize {
        self.slots.len() - 1
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    pub fn newest(&self) -> Option<&Pair> {
        self.slots[..self.len].last()
    }

    /// Keeps the step and the change that `fill` writes, if their curvature is positive.
    pub fn push(&mut self, fill: impl FnOnce(&mut [f64], &mut [f64])) {
        let Pair { step, change, curvature, .. } = &mut self.slots[self.len];
        fill(step, change);
        *curvature = dot(step, change);
        if !(curvature.is_normal() && *curvature > 0.0) {
            return;
        }
        if self.len == self.capacity() {
            self.slots.rotate_left(1);
        } else {
            self.len += 1;
        }
    }

    pub fn transfer(&mut self, name: &str, transfer: &mut Transfer<'_>) {
        let n = self.slots[0].step.len();
        if !transfer.is_load() {
            let vectors = self.slots[..self.len].iter().flat_map(|p| [&p.step[..], &p.change[..]]);
            transfer.numbers(name, &mut vectors.collect::<Vec<_>>().concat());
        } else if let Some(saved) = transfer.saved(name).filter(|_| n > 0) {
            for pair in saved.chunks_exact(2 * n) {
                self.push(|step, change| {
                    step.copy_from_slice(&pair[..n]);
                    change.copy_from_slice(&pair[n..]);
                });
            }
        }
    }

    /// Multiplies `v` by the inverse Hessian that the pairs make of the inverse `base`.
    ///
    /// This is the two-loop recursion, with each update fused with the next inner product.
    pub fn apply(&mut self, v: &mut [f64], base: impl FnOnce(&mut [f64])) {
        let pairs = &mut self.slots[..self.len];
        let Some(newest) = pairs.last() else { return base(v) };
        let mut product = dot(&newest.step, v);
        for k in (0..pairs.len()).rev() {
            let alpha = product / pairs[k].curvature;
            pairs[k].coefficient = alpha;
            match k.checked_sub(1).map(|older| &pairs[older].step) {
                Some(next) => product = add_scaled_then_dot(v, -alpha, &pairs[k].change, next),
                None => add_scaled(v, -alpha, &pairs[k].change),
            }
        }
        base(v);
        product = dot(&pairs[0].change, v);
        for (k, pair) in pairs.iter().enumerate() {
            let factor = pair.coefficient - product / pair.curvature;
            match pairs.get(k + 1) {
                Some(next) => product = add_scaled_then_dot(v, factor, &pair.step, &next.change),
                None => add_scaled(v, factor, &pair.step),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Pairs;

    #[test]
    fn the_newest_pair_is_reproduced_and_negative_curvature_is_skipped() {
        let mut pairs = Pairs::new(20, 3);
        for (k, sign) in [(1.0, 1.0), (2.0, 1.0), (3.0, 1.0), (4.0, 1.0), (5.0, -1.0)] {
            pairs.push(|step, change| {
                for i in 0..20 {
                    step[i] = (k * i as f64).cos();
                    change[i] = sign * (1.0 + i as f64) * step[i];
                }
            });
        }
        let mut v = pairs.newest().unwrap().change.clone();
        pairs.apply(&mut v, |v| v.iter_mut().for_each(|v| *v *= 0.3));
        assert!(v.iter().zip(0..).all(|(v, i)| (v - (4.0 * f64::from(i)).cos()).abs() < 1e-12));
    }
}
