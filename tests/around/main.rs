//! What surrounds a solve: uncertainty, watching, reports, checkpoints and many starts.

mod checkpoint;
mod damage;
mod page;
mod starts;
mod uncertainty;
mod watch;

use std::path::{Path, PathBuf};

use blockopt::{Solver, differentiable};

#[differentiable]
fn rosenbrock(x: &[f64]) -> f64 {
    x.windows(2).map(|p| 100.0 * (p[1] - p[0] * p[0]).powi(2) + (p[0] - 1.0).powi(2)).sum()
}

fn both_methods() -> [Solver; 2] {
    [Solver::new(), Solver::paper()]
}

/// A path in Cargo's folder for tests, with no file at it.
fn vacant(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let _ = std::fs::remove_file(&path);
    path
}
