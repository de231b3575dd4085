//! Models of the inverse Hessian, and the block updates that teach them.

mod dense;
#[cfg(test)]
mod tests;
mod update;

pub(crate) use dense::DenseInverse;
pub(crate) use update::BlockUpdate;
pub use update::Update;
