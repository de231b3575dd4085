//! Seeded random input for the unit tests.

use faer::Mat;
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand_distr::{Distribution, StandardNormal};

use crate::linalg::Basis;

pub(crate) struct Normals(Xoshiro256PlusPlus);

impl Normals {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub fn vector(&mut self, n: usize) -> Vec<f64> {
        StandardNormal.sample_iter(&mut self.0).take(n).collect()
    }

    pub fn matrix(&mut self, rows: usize, cols: usize) -> Mat<f64> {
        Mat::from_fn(rows, cols, |_, _| StandardNormal.sample(&mut self.0))
    }

    /// A symmetric matrix with these eigenvalues, and its random eigenvectors.
    pub fn symmetric(&mut self, values: &[f64]) -> (Mat<f64>, Mat<f64>) {
        let n = values.len();
        let mut basis = Basis::default();
        basis.clear(n, n);
        while !basis.is_full() {
            basis.push(&self.vector(n), 1e-3);
        }
        let q = basis.view();
        let entry = |i, j| (0..n).map(|k| values[k] * (q[(i, k)] * q[(j, k)])).sum();
        (Mat::from_fn(n, n, entry), q.to_owned())
    }
}
