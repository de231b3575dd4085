//! Logistic regression on 1,000,000 rows of 100 features, on threads or on MPI ranks.
//!
//! ```sh
//! cargo run --release --example sharded
//! cargo build --release --example sharded --features mpi
//! mpirun -n 4 target/release/examples/sharded
//! ```
//!
//! An argument sets the number of shards, each of 10,000 rows and 8 MB.

mod model;

use blockopt::Solver;
use model::{FEATURES, Shard, objective};
use rayon::prelude::*;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let shards = match std::env::args().nth(1) {
        Some(count) => count.parse().map_err(|_| format!("{count:?} is no number of shards"))?,
        None => 100,
    };
    // The whole Hessian then takes one pass over the data.
    let solver = Solver::new().lanes(FEATURES).gradient_tolerance(1e-10).record(true);
    Ok(fit(&solver, shards)?)
}

#[cfg(not(feature = "mpi"))]
fn fit(solver: &Solver, shards: usize) -> Result<(), blockopt::Error> {
    let data: Vec<Shard> = (0..shards).into_par_iter().map(Shard::generate).collect();
    let solution = solver.minimize(&objective(&data, shards), &[0.0; FEATURES])?;
    println!("{}\nminimizer {:?}", solution.summary(), solution.x);
    Ok(())
}

#[cfg(feature = "mpi")]
fn fit(solver: &Solver, shards: usize) -> Result<(), blockopt::Error> {
    use blockopt::mpi::{self, Threading, traits::Communicator};

    let (universe, _) = mpi::initialize_with_threading(Threading::Funneled).expect("MPI starts");
    let world = universe.world();
    let (rank, ranks) = (world.rank() as usize, world.size() as usize);
    let own = (rank..shards).into_par_iter().step_by(ranks);
    let data: Vec<Shard> = own.map(Shard::generate).collect();
    let sum = blockopt::MpiSum::new(&world, objective(&data, shards));
    let solution = sum.minimize(solver, &[0.0; FEATURES])?;
    if rank == 0 {
        println!("{}\n{:?}\nminimizer {:?}", solution.summary(), sum.traffic(), solution.x);
    }
    Ok(())
}
