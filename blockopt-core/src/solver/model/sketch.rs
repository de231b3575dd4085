//! The sketch: a diagonal scale from one random block, then a few Krylov blocks.

use rand::RngExt;

use super::{Definiteness, Model, Pairs};
use crate::linalg::{Effort, all_finite, column, column_mut, combine, dot, mask, multiply, norm};
use crate::solver::hessian::{Generator, Site};

/// The number of random directions behind the row norms.
const SCALE_DIRECTIONS: usize = 8;
/// Row norms that differ by less than this say more of their own noise than of the scale.
const SCALE_SPREAD: f64 = 30.0;
/// The Krylov space has this many directions, in blocks of at most [`BLOCK`].
const KRYLOV_DIRECTIONS: usize = 24;
const BLOCK: usize = 8;
/// A Ritz value this many times the median goes into the base.
const OUTLIER: f64 = 10.0;
pub(super) const MAX_OUTLIERS: usize = 8;

pub(super) fn demands(n: usize, lanes: usize) -> (usize, Effort) {
    let (columns, n) = (KRYLOV_DIRECTIONS as f64, n as f64);
    let directions = (SCALE_DIRECTIONS + KRYLOV_DIRECTIONS) * lanes.div_ceil(BLOCK);
    (directions, Effort { factor: 2e5 + 3.0 * n * columns * columns, solve: 2.0 * n })
}

impl Model {
    /// The number of products in a [`search_curvature`](Self::search_curvature).
    pub const SEARCH_DIRECTIONS: usize = KRYLOV_DIRECTIONS;

    /// Looks for negative curvature with a few Krylov blocks, preconditioned by the base.
    pub fn search_curvature(
        &mut self,
        site: &mut Site<'_, '_>,
        held: &[bool],
        random: &mut Generator,
    ) -> bool {
        self.is_whole = false;
        self.restrict(&site.point.gradient, held);
        self.explore(site, &[], random)
    }

    /// Estimates the row norms of the scaled Hessian from random signs, and unscales them.
    pub(super) fn sample_row_norms(&mut self, site: &mut Site<'_, '_>, random: &mut Generator) {
        let width = site.block.lanes.min(SCALE_DIRECTIONS);
        self.diagonal.fill(0.0);
        for _ in 0..SCALE_DIRECTIONS / width {
            // Each entry holds the signs of one row as its bits.
            self.work.fill_with(|| f64::from(random.random::<u8>()));
            site.multiply(width, |site, s| {
                for (i, row) in s.chunks_exact_mut(width).enumerate() {
                    let length = f64::from(site.bounds.width(i) > 0.0) / self.scale[i];
                    for (lane, entry) in row.iter_mut().enumerate() {
                        *entry = if self.work[i] as u8 >> lane & 1 == 0 { length } else { -length };
                    }
                }
            });
            let rows = site.products().chunks_exact(width);
            self.diagonal
                .iter_mut()
                .zip(rows)
                .for_each(|(sum, row)| *sum = norm(&[*sum, norm(row)]));
        }
        let share = 1.0 / (SCALE_DIRECTIONS as f64).sqrt();
        combine(&mut self.diagonal, &self.scale, &self.scale, |norm, d, _| {
            if (norm * d).is_finite() { share * norm * d } else { 0.0 }
        });
        let (low, high) =
            self.diagonal.iter().fold((f64::INFINITY, 0.0f64), |(l, h), d| (l.min(*d), h.max(*d)));
        if high <= SCALE_SPREAD * low {
            self.diagonal.fill(low.sqrt() * high.sqrt());
        }
    }

    /// Builds a block Krylov space from the gradient, `hint` and random directions.
    pub(super) fn explore(
        &mut self,
        site: &mut Site<'_, '_>,
        hint: &[f64],
        random: &mut Generator,
    ) -> bool {
        let block = site.block.lanes.min(BLOCK);
        self.subspace.clear(self.scale.len(), KRYLOV_DIRECTIONS);
        self.scale_gradient_into_work();
        self.push_preconditioned();
        if !hint.is_empty() {
            combine(&mut self.work, hint, &self.scale, |_, step, d| step * d);
            mask(&mut self.work, &self.pinned);
            self.subspace.push(&self.work);
        }
        for _ in self.subspace.basis.len()..block.max(3) {
            self.work.fill_with(|| random.random_range(-1.0..1.0));
            self.push_preconditioned();
        }
        let mut done = 0;
        while done < self.subspace.basis.len() {
            let columns = done..self.subspace.basis.len().min(done + block);
            self.take_products(site, columns.clone());
            done = columns.end;
            for j in columns {
                self.work.copy_from_slice(self.subspace.products.col(j));
                self.push_preconditioned();
            }
        }
        self.project_gradient();
        self.subspace_is_built = true;
        self.solve_in_subspace()
    }

    fn push_preconditioned(&mut self) {
        if self.subspace.basis.is_full() {
            return;
        }
        mask(&mut self.work, &self.pinned);
        if let (true, Some(hessian)) = (self.has_factor(), self.sampler.hessian()) {
            combine(&mut self.work, &self.scale, &self.scale, |v, d, _| v * d);
            hessian.solve(&mut self.work);
            combine(&mut self.work, &self.scale, &self.scale, |v, d, _| v * d);
            mask(&mut self.work, &self.pinned);
        }
        self.subspace.push(&self.work);
    }

    fn take_products(&mut self, site: &mut Site<'_, '_>, columns: std::ops::Range<usize>) {
        let width = columns.len();
        site.multiply(width, |_, s| {
            for (lane, j) in columns.clone().enumerate() {
                let entries = self.subspace.basis.col(j).iter().zip(&self.scale);
                s.chunks_exact_mut(width).zip(entries).for_each(|(row, (q, d))| row[lane] = q / d);
            }
        });
        for (lane, j) in columns.enumerate() {
            let product = self.subspace.products.col_mut(j);
            let rows = site.products().chunks_exact(width).zip(&self.scale);
            for (entry, (row, d)) in product.iter_mut().zip(rows) {
                *entry = Some(row[lane] / d).filter(|y| y.is_finite()).unwrap_or(0.0);
            }
            mask(product, &self.pinned);
        }
    }

    /// Notes the definiteness of the projected Hessian, and takes the Newton step of its absolute value.
    fn solve_in_subspace(&mut self) -> bool {
        self.sigma = 0.0;
        if self.subspace.basis.len() == 0 {
            self.newton.fill(0.0);
            self.definiteness = Definiteness::Positive;
            return true;
        }
        if !self.subspace.decompose() {
            return false;
        }
        let floor = (1e-14 * self.subspace.ritz.spectral_radius()).max(1e-100);
        self.definiteness = match self.subspace.ritz.values[0] {
            lowest if lowest > floor => Definiteness::Positive,
            lowest if lowest >= -floor => Definiteness::Singular,
            _ => Definiteness::Indefinite,
        };
        self.subspace.mix(&mut self.newton, |_, value, vector, slope| {
            -dot(vector, slope) / value.abs().max(floor)
        });
        combine(&mut self.newton, &self.scale, &self.scale, |z, d, _| z / d);
        all_finite(&self.newton)
    }

    /// Updates the diagonal base by the Ritz pairs that stand out above the rest. They are
    /// conjugate, so one BFGS update for each is the block update.
    pub(super) fn keep_outliers(&mut self) -> bool {
        let (subspace, scale) = (&self.subspace, &self.scale);
        let values = &subspace.ritz.values[..subspace.basis.len()];
        let Some(&median) = values.get(values.len() / 2).filter(|median| **median > 0.0) else {
            return true;
        };
        if self.outliers.capacity() == 0 {
            self.outliers = Pairs::new(scale.len(), MAX_OUTLIERS);
        }
        for j in (0..values.len()).filter(|&j| values[j] > OUTLIER * median) {
            self.outliers.push(|step, change| {
                let vector = column(subspace.ritz.vectors.col(j));
                multiply(column_mut(step), subspace.basis.view(), vector);
                multiply(column_mut(change), subspace.products.view(), vector);
                combine(step, scale, scale, |z, d, _| z / d);
                // The base is measured in units of the median, which the diagonal stands for.
                combine(change, scale, scale, |y, d, _| y * d / median);
            });
        }
        true
    }
}
