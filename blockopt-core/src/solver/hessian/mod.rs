//! The samples that hold the whole Hessian, and the choice between them and the sketch.

mod choice;
mod colouring;
mod dense;
mod products;
mod residues;
mod sparse;
mod units;

pub(crate) use choice::Sampler;
pub use choice::Sampling;
pub(crate) use products::{Block, Site};
pub(crate) use units::Units;

use crate::linalg::{Effort, Shift};

/// The source of random directions.
pub(crate) type Generator = rand_xoshiro::Xoshiro256PlusPlus;

/// The entries of a [`Hessian`].
pub(crate) enum Stored<'a> {
    Dense(&'a mut crate::linalg::Matrix),
    Sparse(&'a mut crate::linalg::SparseSymmetric),
}

/// A Hessian that is sampled in full, and its Cholesky factor.
pub(crate) trait Hessian {
    /// The number of products in one sample.
    fn directions(&self) -> usize;

    fn effort(&self) -> Effort;

    fn stored(&mut self) -> Stored<'_>;

    /// Returns false if the Hessian has entries that this form has no place for.
    fn sample(&mut self, site: &mut Site<'_, '_>) -> bool;

    fn diagonal(&self, out: &mut [f64]);

    /// out = |H| v, entry by entry.
    fn magnitudes(&self, v: &[f64], out: &mut [f64]);

    fn multiply(&self, v: &[f64], out: &mut [f64]);

    /// Returns false if the shifted Hessian is not positive definite.
    fn factor(&mut self, shift: Shift<'_>) -> bool;

    /// Solves with the last factor, in place.
    fn solve(&mut self, v: &mut [f64]);
}
