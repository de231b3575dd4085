//! Substitution with dense columns of a factor, for one right-hand side.
//!
//! Each column waits for the one before. Four at a time share that wait, and their pass over v.

use fearless_simd::f64x4;
use fearless_simd::prelude::*;

const GROUP: usize = 4;

/// The first columns of a lower triangle, one after the other, and each as long as v.
#[derive(Clone, Copy)]
pub(super) struct Panel<'a> {
    pub entries: &'a [f64],
    pub columns: usize,
}

impl<'a> Panel<'a> {
    /// Solves for the first entries of `v`, and takes their share out of the rest.
    #[inline(always)]
    pub fn forward<S: Simd>(self, simd: S, v: &mut [f64]) {
        let grouped = self.columns - self.columns % GROUP;
        for first in (0..grouped).step_by(GROUP) {
            self.eliminate::<S, GROUP>(simd, first, v);
        }
        for first in grouped..self.columns {
            self.eliminate::<S, 1>(simd, first, v);
        }
    }

    /// Solves with the transpose for the first entries of `v`, given the rest.
    #[inline(always)]
    pub fn backward<S: Simd>(self, simd: S, v: &mut [f64]) {
        let grouped = self.columns - self.columns % GROUP;
        for first in (grouped..self.columns).rev() {
            self.substitute::<S, 1>(simd, first, v);
        }
        for group in (0..grouped / GROUP).rev() {
            self.substitute::<S, GROUP>(simd, GROUP * group, v);
        }
    }

    /// `N` columns from row and column `first` on: their square, and what lies below it.
    #[inline(always)]
    fn group<const N: usize>(self, first: usize, rows: usize) -> [[&'a [f64]; N]; 2] {
        let (mut square, mut below) = ([&[][..]; N], [&[][..]; N]);
        for k in 0..N {
            (square[k], below[k]) = self.entries[(first + k) * rows..][first..rows].split_at(N);
        }
        [square, below]
    }

    #[inline(always)]
    fn eliminate<S: Simd, const N: usize>(self, simd: S, first: usize, v: &mut [f64]) {
        let [square, below] = self.group::<N>(first, v.len());
        let (own, rest) = v[first..].split_at_mut(N);
        let mut solved = [0.0; N];
        for k in 0..N {
            let left = (0..k).fold(own[k], |left, j| left - solved[j] * square[j][k]);
            // The division need not wait for v.
            solved[k] = left * (1.0 / square[k][k]);
        }
        own.copy_from_slice(&solved);
        let (fours, odd) = rest.as_chunks_mut::<4>();
        for (i, four) in fours.iter_mut().enumerate() {
            let mut left = f64x4::from_slice(simd, four);
            for k in 0..N {
                left -= f64x4::from_slice(simd, &below[k].as_chunks::<4>().0[i]) * solved[k];
            }
            left.store_slice(four);
        }
        for (v, i) in odd.iter_mut().zip(4 * fours.len()..) {
            *v = (0..N).fold(*v, |left, k| left - below[k][i] * solved[k]);
        }
    }

    #[inline(always)]
    fn substitute<S: Simd, const N: usize>(self, simd: S, first: usize, v: &mut [f64]) {
        let [square, below] = self.group::<N>(first, v.len());
        let (own, rest) = v[first..].split_at_mut(N);
        let (fours, odd) = rest.as_chunks::<4>();
        let mut sums = [f64x4::splat(simd, 0.0); N];
        // The nearest entries were solved last, so they come last.
        for (i, four) in fours.iter().enumerate().rev() {
            let known = f64x4::from_slice(simd, four);
            for k in 0..N {
                sums[k] += f64x4::from_slice(simd, &below[k].as_chunks::<4>().0[i]) * known;
            }
        }
        let mut solved = [0.0; N];
        for k in (0..N).rev() {
            let last = odd.iter().zip(&below[k][4 * fours.len()..]);
            let left = last.fold(own[k], |left, (v, l)| left - v * l) - sums[k].reduce_sum();
            let left = (k + 1..N).rev().fold(left, |left, j| left - solved[j] * square[k][j]);
            solved[k] = left * (1.0 / square[k][k]);
        }
        own.copy_from_slice(&solved);
    }
}
