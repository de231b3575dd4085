//! The cost of derivatives through large matrices.
//!
//! With no argument: `gradient` and `gad` in calls of the plain function, and in microseconds. With a
//! number: the time and the peak memory of solving kriging at so many sites.

use blockopt_bench::matrices::{MATRICES, kriging};
use blockopt_bench::timing::{Block, fastest};
use std::hint::black_box;
use std::num::ParseIntError;
use std::time::{Duration, Instant};

const BUDGET: Duration = Duration::from_secs(3);

fn main() -> Result<(), ParseIntError> {
    match std::env::args().nth(1) {
        None => table(),
        Some(sites) => solve(sites.parse()?),
    }
    Ok(())
}

fn table() {
    let columns = ["gradient", "gad, 8", "plain, µs", "gradient, µs", "gad, µs"];
    println!("{:<15}{}", "", columns.map(|column| format!("{column:>14}")).concat());
    for (name, run) in MATRICES {
        run(&mut |objective, plain, x| {
            let (mut g, mut other_g) = (x.to_vec(), x.to_vec());
            let (mut s, mut y) = (Block::new(8 * x.len()), Block::new(8 * x.len()));
            let times = fastest(
                BUDGET,
                [
                    &mut || _ = black_box(plain(black_box(x))),
                    &mut || _ = black_box(objective.gradient(x, &mut g)),
                    &mut || _ = black_box(objective.gad(x, s.numbers(), &mut other_g, y.numbers())),
                ],
            );
            let ratios = [1, 2].map(|k| format!("{:>14.1}", times[k] / times[0])).concat();
            println!(
                "{name:<15}{ratios}{}",
                times.map(|it| format!("{:>14.0}", 1e6 * it)).concat()
            );
        });
    }
}

fn solve(sites: usize) {
    kriging::at_sites(sites, &mut |objective, _, x| {
        let start = Instant::now();
        match blockopt::minimize(objective, x) {
            Ok(solution) => println!("{solution}\n{:.1?}", start.elapsed()),
            Err(error) => println!("{error}"),
        }
    });
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    println!("peak memory: {}", peak.map_or("known only on Linux", str::trim));
}
