//! The cost of `gradient` and `gad`.
//!
//! With no argument: in hand gradients, beside echidna. `paths` repeats that for each instruction
//! set, `widths` varies w, `times` gives microseconds, and `others`, `models`, `tasks`, `sums` and
//! `spellings` time more functions against their plain values. `threads` times a parallel sum, and
//! `long` takes one gradient through 100,000 steps on 10,000 values.

use blockopt::__private::dispatch::LanePath;
use blockopt::Objective;
use blockopt_bench::cases::{Case, cases};
use blockopt_bench::models::{MODELS, Model};
use blockopt_bench::other_shapes::{diffusion, others};
use blockopt_bench::spellings::SPELLINGS;
use blockopt_bench::sums::{SUMS, parallel_wave};
use blockopt_bench::tasks::TASKS;
use blockopt_bench::timing::{Block, fastest, geometric_mean};
use std::hint::black_box;
use std::process::ExitCode;
use std::time::{Duration, Instant};

const BUDGET: Duration = Duration::from_millis(1_500);
const ROSENBROCK_SIZE: usize = 10_000;
const WIDTHS: [usize; 10] = [1, 2, 4, 8, 12, 16, 32, 64, 128, 256];

fn main() -> ExitCode {
    let cases = cases(ROSENBROCK_SIZE);
    match std::env::args().nth(1).as_deref() {
        None => {
            println!("In hand gradients, on {} lanes.", LanePath::current().name());
            let columns = ["value", "gradient", "gad, 8", "echidna grad", "echidna, 8"];
            table(columns, cases.iter().map(|case| (case.name, beside_echidna(case))));
        }
        Some("paths") => LanePath::available().for_each(|path| {
            println!("In hand gradients, on {} lanes.", path.name());
            let rows = cases.iter().map(|case| (case.name, path.force(|| ours(case, 8))));
            table(["value", "gradient", "gad, 8"], rows);
        }),
        Some("widths") => {
            println!("gad in hand gradients, by w.");
            let rows = cases.iter().map(|case| (case.name, WIDTHS.map(|w| ours(case, w)[2])));
            table(WIDTHS, rows);
        }
        Some("times") => {
            println!("In microseconds.");
            let rows = cases.iter().map(|case| (case.name, our_times(case, 8).map(|it| 1e6 * it)));
            table(["by hand", "value", "gradient", "gad, 8"], rows);
        }
        Some("others") => {
            println!("In calls of the plain function.");
            let rows = others().into_iter().map(|(name, objective, plain, x)| {
                let [unit, _, gradient, gad] =
                    times(&*objective, &x, 8, &mut || _ = black_box(plain(black_box(&x))));
                (name, [gradient / unit, gad / unit])
            });
            table(["gradient", "gad, 8"], rows);
        }
        Some(set @ ("models" | "tasks" | "sums" | "spellings")) => {
            println!("In calls of the plain function.");
            let models: &[(&str, Model)] = match set {
                "models" => &MODELS,
                "tasks" => &TASKS,
                "sums" => &SUMS,
                _ => &SPELLINGS,
            };
            let rows = models.iter().map(|&(name, run)| {
                let mut row = [f64::NAN; 2];
                run(&mut |objective, plain, x| {
                    let [unit, _, gradient, gad] =
                        times(objective, x, 8, &mut || _ = black_box(plain(black_box(x))));
                    row = [gradient / unit, gad / unit];
                });
                (name, row)
            });
            table(["gradient", "gad, 8"], rows);
        }
        Some("threads") => threads(),
        Some("long") => long_time_loop(),
        Some(other) => {
            eprintln!(
                "unknown table `{other}`; the tables are `paths`, `widths`, `times`, `others`, `models`, `tasks`, `sums`, `spellings`, `threads` and `long`"
            );
            return ExitCode::from(2);
        }
    }
    ExitCode::SUCCESS
}

fn threads() {
    let samples = Vec::from_iter((0..1_000_000).map(|i| (1e-5 * f64::from(i), f64::from(i).sin())));
    let (objective, x) = (parallel_wave::objective(&samples), [0.3, 0.2, 1.1, 0.4, 0.1]);
    let [one, two] = [1, 2].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("a pool");
        pool.install(|| times(&objective, &x, 8, &mut || {}))
    });
    println!("Two threads, in times the speed of one.");
    table(
        ["gradient", "gad, 8"],
        [("parallel_wave", [one[2] / two[2], one[3] / two[3]])].into_iter(),
    );
}

fn long_time_loop() {
    let x = Vec::from_iter((0..10_000).map(|i| 0.5 + 0.3 * f64::from(i).sin()));
    let objective = diffusion::objective(&x, 100_000);
    let start = Instant::now();
    black_box(diffusion(&x, &x, black_box(100_000)));
    let unit = start.elapsed();
    objective.gradient(&x, &mut x.clone());
    println!(
        "The gradient takes {:.1} plain calls.",
        (start.elapsed() - unit).div_duration_f64(unit)
    );
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    status.lines().filter(|line| line.starts_with("VmHWM")).for_each(|line| println!("{line}"));
}

/// The times of `unit`, `value`, `gradient` and `gad`.
fn times(objective: &dyn Objective, x: &[f64], w: usize, unit: &mut dyn FnMut()) -> [f64; 4] {
    let (mut g, mut other_g) = (vec![0.0; x.len()], vec![0.0; x.len()]);
    let (mut s, mut y) = (Block::new(x.len() * w), Block::new(x.len() * w));
    fastest(
        BUDGET,
        [
            unit,
            &mut || _ = black_box(objective.value(black_box(x))),
            &mut || _ = black_box(objective.gradient(x, &mut g)),
            &mut || _ = black_box(objective.gad(x, s.numbers(), &mut other_g, y.numbers())),
        ],
    )
}

/// `value`, `gradient` and `gad`, in hand gradients.
fn ours(case: &Case, w: usize) -> [f64; 3] {
    let [hand, times @ ..] = our_times(case, w);
    times.map(|time| time / hand)
}

fn our_times(case: &Case, w: usize) -> [f64; 4] {
    let (x, mut g) = (case.typical_point(), case.start.clone());
    case.objective.gradient(&x, &mut g);
    assert_matches_hand(case, &x, &g);
    times(&*case.objective, &x, w, &mut || _ = black_box((case.by_hand)(black_box(&x), &mut g)))
}

/// echidna records once for its 8 products, as it must wherever a branch can change.
fn beside_echidna(case: &Case) -> [f64; 5] {
    let (x, mut g) = (case.typical_point(), case.start.clone());
    assert_matches_hand(case, &x, &echidna::grad(&case.on_reverse, &x));
    let (mut values, mut adjoints) = (Vec::new(), Vec::new());
    let [hand, gradient, products] = fastest(
        BUDGET,
        [
            &mut || _ = black_box((case.by_hand)(black_box(&x), &mut g)),
            &mut || _ = black_box(echidna::grad(&case.on_reverse, &x)),
            &mut || {
                let (tape, _) = echidna::record(&case.on_bytecode, &x);
                for _ in 0..8 {
                    black_box(tape.hvp_with_buf(&x, &case.start, &mut values, &mut adjoints));
                }
            },
        ],
    );
    let [value, our_gradient, gad] = ours(case, 8);
    [value, our_gradient, gad, gradient / hand, products / hand]
}

fn assert_matches_hand(case: &Case, x: &[f64], g: &[f64]) {
    let mut expected = vec![0.0; x.len()];
    (case.by_hand)(x, &mut expected);
    let scale = expected.iter().fold(0.0_f64, |largest, entry| largest.max(entry.abs()));
    let agrees = g.iter().zip(&expected).all(|(a, b)| (a - b).abs() <= 1e-9 * scale);
    assert!(agrees, "a gradient of {} is not the hand gradient", case.name);
}

fn table<const N: usize>(
    columns: [impl std::fmt::Display; N],
    rows: impl Iterator<Item = (&'static str, [f64; N])>,
) {
    let line = |name: &str, cells: [String; N]| {
        println!("{name:<15}{}", cells.map(|cell| format!("{cell:>14}")).concat());
    };
    let figures = |row: [f64; N]| row.map(|ratio| format!("{ratio:.2}"));
    line("", columns.map(|column| column.to_string()));
    let rows: Vec<_> = rows.inspect(|&(name, row)| line(name, figures(row))).collect();
    let mean = |column| geometric_mean(rows.iter().map(|(_, row)| row[column]));
    line("geometric mean", figures(std::array::from_fn(mean)));
}
