//! The `mpi` crate, with an [`initialize`] that allows for the threads of a [`Sum`](crate::Sum).

pub use ::mpi::*;

/// Starts MPI, or returns `None` if it has been started before. It ends when the result is dropped.
///
/// The thread level is `MPI_THREAD_FUNNELED`: the process may have other threads, such as those of a
/// [`Sum`](crate::Sum), but only this one may call MPI. The crate's own function asks for
/// `MPI_THREAD_SINGLE`, which allows no others. For another level, or to learn which was granted,
/// call [`initialize_with_threading`].
pub fn initialize() -> Option<environment::Universe> {
    initialize_with_threading(Threading::Funneled).map(|(universe, _)| universe)
}
