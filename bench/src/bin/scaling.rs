//! How `gad` on the logistic workload speeds up on two threads, or on the ranks of an MPI job.
//!
//! ```sh
//! cargo run --release --bin scaling
//! cargo build --release --bin scaling --features mpi && mpirun -n 2 target/release/scaling
//! ```

use std::time::Duration;

use blockopt::{Objective, Sum};
use blockopt_bench::timing::{Block, fastest};
use blockopt_bench::workloads::{LOGISTIC_FEATURES as N, LOGISTIC_ROWS, logistic, logistic_data};

const LANES: usize = 8;
const BUDGET: Duration = Duration::from_secs(10);
const X: [f64; N] = [0.01; N];

type Data = (Vec<f64>, Vec<f64>);

/// Shard `number` of `count`.
fn shard((features, labels): &Data, number: usize, count: usize) -> impl Objective + Sync {
    let [from, to] = [number, number + 1].map(|k| k * LOGISTIC_ROWS / count);
    logistic::objective(&features[from * N..to * N], &labels[from..to])
}

fn gad_of<O: Objective + ?Sized>(objective: &O) -> impl FnMut() {
    let (mut s, mut y, mut g) = (Block::new(N * LANES), Block::new(N * LANES), [0.0; N]);
    move || _ = std::hint::black_box(objective.gad(&X, s.numbers(), &mut g, y.numbers()))
}

fn print(what: &str, [one, many]: [f64; 2]) {
    println!(
        "{what}: {:.3} ms against {:.3} ms, {:.2} times as fast",
        1e3 * many,
        1e3 * one,
        one / many
    );
}

fn threads(data: &Data) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    let whole = shard(data, 0, 1);
    for parts in [2, 20, 200] {
        let sum = Sum::new((0..parts).map(|k| shard(data, k, parts)).collect());
        let times = pool.install(|| fastest(BUDGET, [&mut gad_of(&whole), &mut gad_of(&sum)]));
        print(&format!("2 threads, {parts} parts"), times);
    }
    // One row each, so that threads cannot pay.
    let rows = || (0..8).map(|k| shard(data, k, LOGISTIC_ROWS));
    let (sum, parts) = (Sum::new(rows().collect()), rows().collect::<Vec<_>>());
    let mut calls: Vec<_> = parts.iter().map(gad_of).collect();
    let mut in_turn = || calls.iter_mut().for_each(|call| call());
    let [bare, summed] = fastest(BUDGET / 5, [&mut in_turn, &mut gad_of(&sum)]);
    println!(
        "8 parts of one row: {:.1} µs, against {:.1} µs for their bare calls",
        1e6 * summed,
        1e6 * bare
    );
}

/// Returns false if this is no job of several ranks.
#[cfg(feature = "mpi")]
fn ranks(data: &Data) -> bool {
    use blockopt::mpi::{self, traits::Communicator};

    let universe = mpi::initialize().expect("MPI starts");
    let world = universe.world();
    let (rank, count) = (world.rank() as usize, world.size() as usize);
    if count > 1 {
        let sum = blockopt::MpiSum::new(&world, shard(data, rank, count));
        let whole = shard(data, 0, 1);
        let job = |sum: &dyn Objective| {
            print(
                &format!("{count} ranks"),
                fastest(BUDGET, [&mut gad_of(&whole), &mut gad_of(sum)]),
            );
            Ok(())
        };
        sum.lead(&X, job).unwrap();
    }
    count > 1
}

fn main() {
    let data = logistic_data();
    #[cfg(feature = "mpi")]
    if ranks(&data) {
        return;
    }
    threads(&data);
}
