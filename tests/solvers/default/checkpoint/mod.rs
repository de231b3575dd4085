mod damage;

use std::collections::BTreeMap;
use std::ops::ControlFlow::{Break, Continue};
use std::path::Path;
use std::time::Duration;

use blockopt::{Sampling, Solution, Solver, Stop, differentiable};

use crate::support::{rosenbrock, vacant};

pub const RARELY: Duration = Duration::from_secs(3_600);

/// A solver for each kind of curvature that a checkpoint holds, for `n` variables.
pub fn kinds(n: usize) -> [(&'static str, Solver); 5] {
    [
        ("dense", Solver::new().sampling(Sampling::Dense)),
        ("sparse", Solver::new()),
        ("sketch", Solver::new().sampling(Sampling::Sketch)),
        ("bounded", Solver::new().bounds(&vec![-2.0; n], &[vec![2.0; n - 1], vec![0.5]].concat())),
        ("paper", Solver::paper()),
    ]
}

pub fn interrupt(solver: &Solver, n: usize, after: usize) -> Solution {
    let stop = |_: &[f64], i: &blockopt::Iteration| {
        if i.number < after { Continue(()) } else { Break(()) }
    };
    solver.minimize_observed(&rosenbrock::objective(), &vec![0.0; n], stop).unwrap()
}

fn cost(solution: &Solution) -> f64 {
    let calls = solution.evaluations;
    0.4 * calls.value as f64 + calls.gradient as f64 + 3.0 * calls.gad as f64
}

#[test]
fn one_interruption_costs_at_most_a_tenth_more_evaluations() {
    const N: usize = 40;
    for (name, solver) in kinds(N) {
        let whole = solver.minimize(&rosenbrock::objective(), &[0.0; N]).unwrap();
        for after in (1..whole.iterations).step_by(whole.iterations / 12) {
            let solver = solver.clone().checkpoint(vacant(&format!("{name}.checkpoint")), RARELY);
            assert_eq!(interrupt(&solver, N, after).stop, Stop::Interrupted);
            let resumed =
                solver.record(true).minimize(&rosenbrock::objective(), &[9.0; N]).unwrap();
            assert_eq!(resumed.history.as_ref().unwrap().iterations[0].number, after + 1);
            assert!(resumed.converged() && (resumed.value - whole.value).abs() < 1e-9, "{resumed}");
            let ratio = cost(&resumed) / cost(&whole);
            assert!((0.9..=1.1).contains(&ratio), "{name}, after {after}: {ratio}");
        }
    }
}

#[test]
fn saving_changes_nothing_and_a_finished_run_resumes_as_finished() {
    for (name, solver) in kinds(20) {
        let plain = solver.minimize(&rosenbrock::objective(), &[0.0; 20]).unwrap();
        let solver = solver.checkpoint(vacant(&format!("{name}.finished")), Duration::ZERO);
        assert_eq!(solver.minimize(&rosenbrock::objective(), &[0.0; 20]).unwrap(), plain);
        let again = solver.minimize(&rosenbrock::objective(), &[0.0; 20]).unwrap();
        assert!(again.converged() && again.iterations <= plain.iterations + 2, "{name}: {again}");
    }
}

fn kept(name: &str) -> String {
    let root = env!("CARGO_MANIFEST_DIR");
    format!("{root}/tests/solvers/default/checkpoint/version-1-{name}.checkpoint")
}

#[test]
fn any_method_resumes_the_version_1_files() {
    for file in ["default", "paper", "first-release"] {
        for (name, solver) in kinds(20) {
            let path = vacant("version-1.checkpoint");
            std::fs::copy(kept(file), &path).unwrap();
            let solver = solver.checkpoint(path, RARELY).record(true);
            let resumed = solver.minimize(&rosenbrock::objective(), &[0.0; 20]).unwrap();
            assert_eq!(resumed.history.as_ref().unwrap().iterations[0].number, 21);
            assert!(resumed.converged(), "{file} by {name}: {resumed}");
        }
    }
}

/// The sections of a file by name, as docs/checkpoints.md specifies them.
fn sections(path: impl AsRef<Path>) -> BTreeMap<String, Vec<u8>> {
    let (bytes, mut sections) = (std::fs::read(path).unwrap(), BTreeMap::new());
    let mut rest = &bytes[24..bytes.len() - 8];
    while let Some((head, tail)) = rest.split_first_chunk::<24>() {
        let count = u64::from_le_bytes(*head.last_chunk().unwrap()) as usize;
        let name = String::from_utf8_lossy(&head[..16]).replace('\0', "");
        sections.insert(name, tail[..8 * count].to_vec());
        rest = &tail[8 * count..];
    }
    sections
}

#[test]
fn every_section_that_the_first_release_saved_is_taken_up() {
    let (kept, path) = (kept("first-release"), vacant("first-release.checkpoint"));
    std::fs::copy(&kept, &path).unwrap();
    // The file is at the limit already, so the run only saves what it has loaded.
    let solver = Solver::new().checkpoint(&path, RARELY).max_iterations(20);
    solver.minimize(&rosenbrock::objective(), &[0.0; 20]).unwrap();
    let (before, after) = (sections(kept), sections(path));
    let differs = |name: &&String| before.get(*name) != after.get(*name);
    // Resuming takes one gradient.
    assert_eq!(Vec::from_iter(before.keys().filter(differs)), ["counts"]);
}

#[differentiable]
fn bowl(x: &[f64]) -> f64 {
    x.iter().map(|x| (x - 5.0) * (x - 5.0)).sum()
}

#[test]
fn a_file_that_cannot_be_resumed_is_named_and_left_alone() {
    let path = vacant("refused.checkpoint");
    let solver = Solver::new().checkpoint(&path, RARELY);
    interrupt(&solver, 4, 5);
    let good = std::fs::read(&path).unwrap();
    let with = |at: usize, byte: u8| [&good[..at], &[byte], &good[at + 1..]].concat();
    for (bytes, n, cause) in [
        (good[..good.len() - 1].to_vec(), 4, "is cut short"),
        (Vec::new(), 4, "is cut short"),
        (with(60, !good[60]), 4, "has been altered"),
        ([&good[..], b"\n"].concat(), 4, "has been altered"),
        (with(8, 2), 4, "version 2, from a newer blockopt"),
        (b"my only copy of the data".to_vec(), 4, "is not a blockopt checkpoint"),
        (good.clone(), 5, "with 4 variables, not 5"),
        (good.clone(), 4, "another objective"),
    ] {
        std::fs::write(&path, &bytes).unwrap();
        let error = solver.minimize(&bowl::objective(), &vec![0.0; n]).unwrap_err().to_string();
        assert!(error.contains(cause) && error.contains("refused.checkpoint"), "{error}");
        assert_eq!(std::fs::read(&path).unwrap(), bytes);
    }
}

#[test]
fn a_failed_write_is_reported_and_loses_neither_the_solve_nor_the_last_file() {
    let solve = |path: &Path| {
        let solver = Solver::new().checkpoint(path, Duration::ZERO);
        let solution = solver.minimize(&rosenbrock::objective(), &[0.0; 4]).unwrap();
        assert!(solution.converged() && solution.checkpoint_error.is_some());
        assert!(solution.to_string().contains("cannot write the checkpoint"), "{solution}");
    };
    solve(&vacant("no/such/folder"));
    let (path, blocker) = (vacant("blocked"), vacant("blocked.partial"));
    let _ = std::fs::remove_dir(&blocker);
    interrupt(&Solver::new().checkpoint(&path, RARELY), 4, 2);
    let before = std::fs::read(&path).unwrap();
    std::fs::create_dir(blocker).unwrap();
    solve(&path);
    assert_eq!(std::fs::read(&path).unwrap(), before);
}

#[cfg(unix)]
#[test]
fn saving_keeps_the_mode_of_the_file_and_the_links_to_it() {
    use std::fs::{self, Permissions};
    use std::os::unix::fs::{PermissionsExt, symlink};

    let [outer, inner, file] = ["outer.link", "inner.link", "private.checkpoint"].map(vacant);
    symlink(&inner, &outer).unwrap();
    symlink("private.checkpoint", &inner).unwrap();
    let solver = Solver::new().checkpoint(&outer, RARELY);
    assert_eq!(interrupt(&solver, 4, 2).checkpoint_error, None);
    for (mode, after) in [(0o600, 4), (0o664, 6)] {
        fs::set_permissions(&file, Permissions::from_mode(mode)).unwrap();
        let before = fs::read(&file).unwrap();
        assert_eq!(interrupt(&solver, 4, after).checkpoint_error, None);
        assert_ne!(fs::read(&file).unwrap(), before);
        assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o777, mode);
        assert!(outer.is_symlink() && inner.is_symlink());
    }
}
