//! A sum over the ranks of an MPI job.
//!
//! Rank 0 alone runs the solver. For each evaluation it sends a request down, and the sum of the
//! answers comes back up. Ranks that each ran the solver would part ways as soon as their clocks,
//! their observers or their rounding differed, and would wait for each other for ever.

mod exchange;
mod leader;
mod residuals;

use std::cell::{Cell, RefCell};
use std::hash::{DefaultHasher, Hasher};
use std::{fmt, thread};

use mpi::environment::is_finalized;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Error, Objective, Solution, Solver, VectorFunction};
use exchange::Exchange;
use leader::Leader;
use residuals::Gathered;

/// The sum of one shard on each rank of an MPI communicator.
///
/// Every rank makes the same calls in the same order, and gets the same results. A panic on one
/// rank aborts the job, so that the others are not left waiting.
///
/// MPI chooses the order in which the shards are added, so the last bits of the sum can change with
/// the number of ranks, their placement and the MPI library.
#[non_exhaustive]
pub struct MpiSum<O> {
    /// It is taken only on drop.
    ranks: Option<SimpleCommunicator>,
    size: i32,
    shard: O,
    traffic: Cell<Traffic>,
}

/// What the evaluations of an [`MpiSum`] have sent so far. It is the same on every rank.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// Round trips from rank 0 to all ranks and back.
    pub rounds: u64,
    /// The sizes of the requests and of one rank's answers, added up.
    pub bytes: u64,
}

impl<O> MpiSum<O> {
    /// Joins this rank's `shard` to the sum. It is an [`Objective`], or for least squares a
    /// [`VectorFunction`]. A rank with no data gives a shard that is 0, or has no outputs.
    pub fn new(communicator: &impl Communicator, shard: O) -> Self {
        Self {
            ranks: Some(communicator.duplicate()),
            size: communicator.size(),
            shard,
            traffic: Cell::default(),
        }
    }

    /// The rounds and bytes of all evaluations so far.
    pub fn traffic(&self) -> Traffic {
        self.traffic.get()
    }

    /// Runs this rank's side of a job from `x`, once all agree on that.
    fn on_ranks<R>(
        &self,
        x: &[f64],
        dimension: Option<usize>,
        side: impl FnOnce(&SimpleCommunicator) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let ranks =
            self.ranks.as_ref().filter(|_| !is_finalized()).ok_or_else(|| Error::Ranks {
                reason: "MPI has ended: keep its `Universe` for as long as the sum is used"
                    .to_owned(),
            })?;
        let _guard = AbortOnPanic(ranks);
        Self::check_agreement(ranks, x, dimension)?;
        side(ranks)
    }

    fn check_agreement(
        ranks: &SimpleCommunicator,
        x: &[f64],
        dimension: Option<usize>,
    ) -> Result<(), Error> {
        let mut hasher = DefaultHasher::new();
        x.iter().for_each(|x| hasher.write_u64((x + 0.0).to_bits()));
        let own = [x.len() as u64, dimension.unwrap_or(x.len()) as u64, hasher.finish()];
        let mut all = vec![0u64; own.len() * ranks.size() as usize];
        ranks.all_gather_into(&own[..], &mut all[..]);
        let (n, first_hash) = (all[0], all[2]);
        for (rank, &[length, dimension, hash]) in all.as_chunks().0.iter().enumerate() {
            let reason = if length != n {
                format!("the start has length {n} on rank 0, but {length} on rank {rank}")
            } else if dimension != n {
                format!("the start has length {n}, but rank {rank}'s shard takes {dimension}")
            } else if hash != first_hash {
                format!("the start on rank {rank} differs from that on rank 0")
            } else {
                continue;
            };
            return Err(Error::Ranks { reason });
        }
        Ok(())
    }
}

impl<O: Objective> MpiSum<O> {
    /// Minimizes the sum under the options of rank 0's `solver`.
    ///
    /// # Errors
    /// As for [`lead`](Self::lead) and [`Solver::minimize`].
    pub fn minimize(&self, solver: &Solver, start: &[f64]) -> Result<Solution, Error> {
        self.lead(start, |sum| solver.minimize(sum, start))
    }

    /// Runs `job` on rank 0, with the whole sum as its objective, while the other ranks serve its
    /// evaluations. Every rank gets its result. `x` is the point that the job starts from.
    ///
    /// # Errors
    /// On every rank, if they disagree on `x` or on the number of variables, if `job` fails, or
    /// if MPI has been finalized.
    pub fn lead<R: Serialize + DeserializeOwned>(
        &self,
        x: &[f64],
        job: impl FnOnce(&dyn Objective) -> Result<R, Error>,
    ) -> Result<R, Error> {
        self.on_ranks(x, self.shard.dimension(), |ranks| {
            let mut exchange = Exchange::new(ranks, &self.shard, &self.traffic, x.len());
            if ranks.rank() != 0 {
                return received(&exchange.serve());
            }
            let leader = Leader(RefCell::new(exchange));
            let result = job(&leader);
            leader.0.into_inner().finish(sent(&result));
            result
        })
    }
}

impl<F: VectorFunction> MpiSum<F> {
    /// [`Solver::least_squares`] on the residuals of all the ranks, under the options of rank 0's
    /// `solver`. Rank 0 holds their whole Jacobian.
    ///
    /// # Errors
    /// As for [`lead_residuals`](Self::lead_residuals) and [`Solver::least_squares`].
    pub fn least_squares(&self, solver: &Solver, start: &[f64]) -> Result<Solution, Error> {
        self.lead_residuals(start, |residuals| solver.least_squares(residuals, start))
    }

    /// As [`lead`](Self::lead), with the outputs of all the ranks in their order.
    ///
    /// # Errors
    /// As for [`lead`](Self::lead).
    pub fn lead_residuals<R: Serialize + DeserializeOwned>(
        &self,
        x: &[f64],
        job: impl FnOnce(&dyn VectorFunction) -> Result<R, Error>,
    ) -> Result<R, Error> {
        self.on_ranks(x, self.shard.dimension(), |ranks| {
            let whole = Gathered::new(ranks, &self.shard, &self.traffic);
            if ranks.rank() != 0 {
                return received(&whole.serve());
            }
            let result = job(&whole);
            whole.finish(sent(&result));
            result
        })
    }
}

/// The result of a job, as rank 0 sends it to the others.
fn sent<R: Serialize>(result: &Result<R, Error>) -> Vec<u8> {
    postcard::to_allocvec(&result.as_ref().map_err(Error::to_string))
        .expect("the job's result can be serialised")
}

fn received<R: DeserializeOwned>(bytes: &[u8]) -> Result<R, Error> {
    let result: Result<R, String> = postcard::from_bytes(bytes)
        .expect("the ranks run one program, and so read what rank 0 writes");
    result.map_err(|message| Error::Ranks { reason: format!("rank 0: {message}") })
}

/// Unwinding into `MPI_Finalize` would wait for ranks that are waiting for this one.
struct AbortOnPanic<'a>(&'a SimpleCommunicator);

impl Drop for AbortOnPanic<'_> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.abort(101);
        }
    }
}

impl<O> Drop for MpiSum<O> {
    fn drop(&mut self) {
        match self.ranks.take() {
            // After MPI_Finalize no call is allowed, not even to free a communicator.
            Some(ranks) if !is_finalized() => drop(AbortOnPanic(&ranks)),
            ranks => std::mem::forget(ranks),
        }
    }
}

impl<O> fmt::Debug for MpiSum<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MpiSum").field("ranks", &self.size).finish_non_exhaustive()
    }
}
