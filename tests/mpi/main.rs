//! `MpiSum` on a real MPI, on this machine alone. The program starts itself under `mpirun`.

use std::ops::ControlFlow::{Break, Continue};
use std::path::Path;
use std::process::{Command, Output};
use std::time::Duration;
use std::{env, fs};

use blockopt::mpi::topology::SimpleCommunicator;
use blockopt::mpi::traits::{Communicator, CommunicatorCollectives};
use blockopt::{
    Iteration, MpiSum, Objective, Solution, Solver, Sparsity, Stop, Sum, differentiable,
};

const N: usize = 30;
const START: [f64; N] = [0.0; N];
const CHECKPOINT: &str = concat!(env!("CARGO_TARGET_TMPDIR"), "/ranks.checkpoint");

/// The terms of chained Rosenbrock from `first` on, in strides.
#[differentiable]
fn links(x: &[f64], first: usize, stride: usize) -> f64 {
    let mut total = 0.0;
    for i in (first..x.len() - 1).step_by(stride) {
        total += 100.0 * (x[i + 1] - x[i] * x[i]).powi(2) + (x[i] - 1.0).powi(2);
    }
    total
}

/// Passes every gradient through a hook, and has no `gad` of its own.
struct Hooked<O, F>(O, F);

impl<O: Objective, F: Fn(&[f64], f64) -> f64> Objective for Hooked<O, F> {
    fn value(&self, x: &[f64]) -> f64 {
        self.1(x, self.0.value(x))
    }
    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        self.1(x, self.0.gradient(x, g))
    }
}

struct Rank {
    world: SimpleCommunicator,
    number: usize,
    count: usize,
}

impl Rank {
    fn shard(&self) -> impl Objective + Sync {
        links::objective(self.number, self.count)
    }

    fn is_last(&self) -> bool {
        self.number + 1 == self.count
    }

    /// Solves, and checks that every rank has the same result.
    fn solve(&self, solver: &Solver, shard: impl Objective) -> Solution {
        let solution = MpiSum::new(&self.world, shard).minimize(solver, &START).unwrap();
        let own =
            [&solution.x[..], &[solution.iterations as f64, solution.stop as u8 as f64]].concat();
        let mut all = vec![0.0; own.len() * self.count];
        self.world.all_gather_into(&own[..], &mut all[..]);
        assert!(all.chunks(own.len()).all(|other| other == own));
        solution
    }
}

fn assert_solved(solution: &Solution) {
    assert!(
        solution.converged() && solution.x.iter().all(|x| (x - 1.0).abs() < 1e-5),
        "{solution}"
    );
}

fn both_methods_take_one_round_for_each_evaluation(rank: &Rank) {
    for solver in [Solver::new(), Solver::paper()] {
        let sum = MpiSum::new(&rank.world, rank.shard());
        let solution = sum.minimize(&solver, &START).unwrap();
        assert_solved(&solution);
        let calls = solution.evaluations;
        let other_rounds =
            sum.traffic().rounds as usize - (calls.value + calls.gradient + calls.gad);
        assert!(other_rounds <= 2, "only the cost and the pattern take more");
        let errors = sum.lead(&solution.x, |sum| solution.standard_errors(sum)).unwrap();
        let alone = solution.standard_errors(&links::objective(0, 1)).unwrap();
        assert!(errors.iter().zip(alone).all(|(a, b)| (a / b - 1.0).abs() < 1e-9));
    }
}

/// Zero, with a pattern of one entry or with none known.
struct Entry(Option<usize>);

impl Objective for Entry {
    fn value(&self, _: &[f64]) -> f64 {
        0.0
    }
    fn gradient(&self, _: &[f64], g: &mut [f64]) -> f64 {
        g.fill(0.0);
        0.0
    }
    fn sparsity(&self, _: &[f64], pattern: &mut Sparsity) -> bool {
        self.0.map(|column| pattern.add(9, column)).is_some()
    }
}

fn patterns_combine(rank: &Rank) {
    let gather = |entry| {
        let job = |sum: &dyn Objective| {
            let mut pattern = Sparsity::new(N, 100);
            let known = sum.sparsity(&START, &mut pattern);
            Ok(known.then(|| pattern.entries().unwrap().collect::<Vec<_>>()))
        };
        MpiSum::new(&rank.world, Entry(entry)).lead(&START, job).unwrap()
    };
    assert_eq!(gather(Some(rank.number)), Some((0..rank.count).map(|k| (9, k)).collect()));
    assert_eq!(gather(Some(0).filter(|_| !rank.is_last())), None);
}

fn ranks_with_no_data_work(rank: &Rank) {
    let parts = Vec::from_iter(rank.is_last().then(|| links::objective(0, 1)));
    assert_solved(&rank.solve(&Solver::new(), Sum::new(parts)));
}

fn rank_0_decides_on_limits_and_observers(rank: &Rank) {
    let impatient =
        |on: bool| Solver::new().max_time(Duration::from_secs(if on { 0 } else { 999 }));
    assert_solved(&rank.solve(&impatient(rank.number > 0).seed(rank.number as u64), rank.shard()));
    assert_eq!(rank.solve(&impatient(rank.number == 0), rank.shard()).stop, Stop::MaxTime);
    let stop = |_: &[f64], i: &Iteration| {
        if i.number < 4 + rank.number { Continue(()) } else { Break(()) }
    };
    let sum = MpiSum::new(&rank.world, rank.shard());
    let solution =
        sum.lead(&START, |sum| Solver::new().minimize_observed(sum, &START, stop)).unwrap();
    assert_eq!((solution.stop, solution.iterations), (Stop::Interrupted, 4));
}

fn other_rounding_and_a_nan_in_one_shard_part_no_ranks(rank: &Rank) {
    let rounded = |_: &[f64], f: f64| if rank.number % 2 == 1 { f.next_up() } else { f };
    assert_solved(&rank.solve(&Solver::new(), Hooked(rank.shard(), rounded)));
    let calls = std::cell::Cell::new(0);
    let flaky = |_: &[f64], f: f64| {
        if rank.is_last() && calls.replace(calls.get() + 1) % 50 == 49 { f64::NAN } else { f }
    };
    assert!(rank.solve(&Solver::new(), Hooked(rank.shard(), flaky)).value < 1e-6);
    let broken = Hooked(rank.shard(), |_: &[f64], f| if rank.is_last() { f64::NAN } else { f });
    let error = MpiSum::new(&rank.world, broken).minimize(&Solver::new(), &START).unwrap_err();
    assert!(error.to_string().contains("NaN at the start"), "{error}");
}

#[differentiable]
fn logarithm(x: &[f64], shift: f64) -> f64 {
    (x[0] + shift).ln()
}

fn a_nan_at_the_start_is_traced_to_its_rank(rank: &Rank) {
    let shard = logarithm::objective(if rank.is_last() { -1.0 } else { 1.0 });
    let error = MpiSum::new(&rank.world, shard).minimize(&Solver::new().record(true), &START);
    let (message, place) =
        (error.unwrap_err().to_string(), format!("(on rank {})", rank.count - 1));
    assert!(message.contains(file!()) && message.contains(&place), "{message}");
}

fn a_shard_with_only_a_gradient_stays_inside_the_bounds(rank: &Rank) {
    let inside = |x: &[f64], f: f64| {
        assert!(x.iter().all(|x| (0.0..=0.5).contains(x)));
        f
    };
    let shard: Box<dyn Objective> = if rank.is_last() {
        Box::new(Hooked(rank.shard(), inside))
    } else {
        Box::new(rank.shard())
    };
    assert!(rank.solve(&Solver::new().bounds(&START, &[0.5; N]), shard).converged());
}

fn disagreement_is_an_error_on_every_rank(rank: &Rank) {
    let sum = MpiSum::new(&rank.world, rank.shard());
    for (odd, cause) in
        [(&[0.0; 5][..], "but 5 on rank"), (&[], "but 0 on"), (&[0.1; N], "differs")]
    {
        let result = sum.minimize(&Solver::new(), if rank.is_last() { odd } else { &START });
        assert!(rank.count == 1 || result.unwrap_err().to_string().contains(cause));
    }
    assert_solved(&sum.minimize(&Solver::new(), &START).unwrap());
}

fn long_messages_arrive_whole(rank: &Rank) {
    let x: Vec<f64> = (0..1_100_000).map(|i| f64::from(i).sin()).collect();
    let product = |objective: &dyn Objective| Ok(blockopt::hessian_product(objective, &x, &x));
    let whole = MpiSum::new(&rank.world, rank.shard()).lead(&x, product).unwrap();
    let alone = product(&links::objective(0, 1)).unwrap();
    assert!(whole.len() == x.len() && whole.iter().zip(alone).all(|(a, b)| (a - b).abs() < 1e-9));
}

fn shards_may_have_threads(_: &Rank) {
    assert!(blockopt::mpi::environment::threading_support() >= blockopt::mpi::Threading::Funneled);
}

/// The residuals whose squares are the terms of [`links`].
#[differentiable(tape)]
fn link_residuals(x: &[f64], first: usize, stride: usize) -> Vec<f64> {
    let mut residuals = Vec::new();
    for i in (first..x.len() - 1).step_by(stride) {
        residuals.extend([10.0 * (x[i + 1] - x[i] * x[i]), x[i] - 1.0, 0.1 * x[i].sin()]);
    }
    residuals
}

fn shards_of_residuals_add_up(rank: &Rank) {
    // The Jacobian of the longer start is sparse. With several ranks, the last has no residuals.
    let (first, stride) = match rank.count {
        2.. if rank.is_last() => (usize::MAX, 1),
        count => (rank.number, count.max(2) - 1),
    };
    let sum = MpiSum::new(&rank.world, link_residuals::vector(first, stride));
    for start in [&[0.5; 5][..], &[0.5; 200]] {
        let solution = sum.least_squares(&Solver::new(), start).unwrap();
        let alone = blockopt::least_squares(&link_residuals::vector(0, 1), start).unwrap();
        assert!(solution.converged() && solution.evaluations.gad > 0, "{solution}");
        assert!(solution.x.iter().zip(&alone.x).all(|(a, b)| (a - b).abs() < 1e-7));
    }
}

const CASES: [fn(&Rank); 11] = [
    shards_of_residuals_add_up,
    long_messages_arrive_whole,
    shards_may_have_threads,
    a_nan_at_the_start_is_traced_to_its_rank,
    patterns_combine,
    both_methods_take_one_round_for_each_evaluation,
    ranks_with_no_data_work,
    rank_0_decides_on_limits_and_observers,
    other_rounding_and_a_nan_in_one_shard_part_no_ranks,
    a_shard_with_only_a_gradient_stays_inside_the_bounds,
    disagreement_is_an_error_on_every_rank,
];

fn play(role: &str) {
    let universe = blockopt::mpi::initialize().unwrap();
    let world = universe.world();
    let rank = Rank { number: world.rank() as usize, count: world.size() as usize, world };
    let solver = Solver::new().checkpoint(CHECKPOINT, Duration::ZERO).record(true);
    let fatal = |x: &[f64], f: f64| match role {
        "panic" if rank.is_last() && x[N / 2] > 0.9 => panic!("this rank gives up"),
        "die" if rank.is_last() && x[N / 2] > 0.9 => std::process::abort(),
        _ => f,
    };
    if role == "cases" {
        CASES.iter().for_each(|case| case(&rank));
        let late = MpiSum::new(&rank.world, rank.shard());
        drop(universe);
        let error = late.minimize(&Solver::new(), &START).unwrap_err();
        assert!(error.to_string().contains("MPI has ended"), "{error} from {late:?}");
    } else {
        let solution = rank.solve(&solver, Hooked(rank.shard(), fatal));
        assert_solved(&solution);
        assert!(solution.history.unwrap().iterations[0].number > 5, "the run has resumed");
    }
}

fn launch(ranks: usize, role: &str) -> Output {
    let root = Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout == b"0\n");
    let local = "--oversubscribe --mca btl self,vader --mca pml ob1 --mca oob_tcp_if_include lo";
    let mut mpirun = Command::new("mpirun");
    mpirun.args(local.split(' ')).args(root.then_some("--allow-run-as-root"));
    mpirun.args(["--timeout", "120", "-n", &ranks.to_string()]).arg(env::current_exe().unwrap());
    let output = mpirun.args(["--role", role]).output().expect("mpirun is installed");
    assert!(
        !String::from_utf8_lossy(&output.stderr).contains("time limit"),
        "a rank was left waiting"
    );
    output
}

fn main() {
    if let Some(role) = env::args().skip_while(|argument| argument != "--role").nth(1) {
        return play(&role);
    }
    let succeed = |ranks, role| {
        let output = launch(ranks, role);
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        println!("{role} on {ranks} ranks ... ok");
    };
    [1, 2, 3].into_iter().for_each(|ranks| succeed(ranks, "cases"));
    for (death, survivors) in [("die", 2), ("panic", 4)] {
        let _ = fs::remove_file(CHECKPOINT);
        assert!(!launch(3, death).status.success() && Path::new(CHECKPOINT).exists());
        succeed(survivors, "resume");
    }
}
