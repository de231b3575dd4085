//! Real processes, killed and interrupted.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Stdio};
use std::time::Duration;

use blockopt_problems::workloads::SplitMix64;
use serde_json::Value;

use crate::command::{blockopt, command};

/// Starts afresh, and returns once the table has shown so many lines.
fn run_until(arguments: &str, file: &str, lines: usize) -> Child {
    let _ = std::fs::remove_file(Path::new(env!("CARGO_TARGET_TMPDIR")).join(file));
    let mut command = command(&format!("{arguments} --table --checkpoint {file}"));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let table = BufReader::new(child.stderr.take().unwrap());
    assert_eq!(table.lines().take(lines).count(), lines);
    child
}

fn solved(arguments: &str) -> (f64, f64) {
    let (code, out, error) = blockopt(&format!("{arguments} --json"));
    assert_eq!(code, 0, "{out}{error}");
    let printed: Value = serde_json::from_str(&out).unwrap();
    let calls = printed["evaluations"].as_object().unwrap().values().filter_map(Value::as_f64);
    (printed["value"].as_f64().unwrap(), calls.sum())
}

#[test]
fn a_solve_killed_at_50_random_moments_resumes_to_the_same_minimum() {
    let mut random = SplitMix64(1);
    for solve in ["solve rosenbrock --size 40", "solve rosenbrock --size 30 --method paper"] {
        let (minimum, calls) = solved(solve);
        for _ in 0..25 {
            let lines = 2 + (50.0 * random.uniform()) as usize;
            let mut child = run_until(&format!("{solve} --checkpoint-every 0"), "killed", lines);
            std::thread::sleep(Duration::from_millis(2).mul_f64(random.uniform()));
            child.kill().unwrap();
            child.wait().unwrap();
            let (value, resumed_calls) = solved(&format!("{solve} --checkpoint killed"));
            assert!((value - minimum).abs() < 1e-9, "{solve}: {value}, not {minimum}");
            assert!(resumed_calls <= 1.1 * calls, "{solve}: {resumed_calls} calls, not {calls}");
        }
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_saves_and_prints_the_best_point() {
    let solve = "solve rosenbrock --size 20000";
    let child = run_until(solve, "interrupted", 4);
    let signal = std::process::Command::new("sh")
        .args(["-c", &format!("kill -INT {}", child.id())])
        .status();
    assert!(signal.unwrap().success());
    let output = child.wait_with_output().unwrap();
    let out = String::from_utf8(output.stdout).unwrap();
    assert!(output.status.code() == Some(1) && out.contains("interrupted"), "{out}");
    let (_, resumed, _) = blockopt(&format!("{solve} --checkpoint interrupted --max-iterations 0"));
    let iterations = |text: &str| text.split(" iterations").next().map(str::to_owned);
    assert_eq!(iterations(&resumed), iterations(&out));
}
