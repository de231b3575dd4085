//! The derivatives of operations on whole matrices.
//!
//! Each differentiates the equation that its result satisfies, and never the loops that compute it.
//! Some are rules of [blocks](super::tape::blocks). The others are formulas in those and in single
//! entries, which are exact to second order about the library's own result.
//!
//! A dot marks a tangent and a bar an adjoint. "Giles" is M. B. Giles, "An extended collection of
//! matrix derivative results for forward and reverse mode algorithmic differentiation" (2008).

#[cfg(feature = "nalgebra")]
pub mod cholesky;
#[cfg(feature = "nalgebra")]
pub mod determinant;
#[cfg(feature = "nalgebra")]
pub mod exponential;
#[cfg(feature = "nalgebra")]
pub mod formula;
#[cfg(feature = "nalgebra")]
pub mod inverse;
#[cfg(feature = "nalgebra")]
pub mod lu;
pub mod product;
#[cfg(feature = "nalgebra")]
pub mod qr;
#[cfg(feature = "nalgebra")]
pub mod solve;
#[cfg(feature = "nalgebra")]
pub mod spectral;
