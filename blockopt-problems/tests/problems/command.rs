use std::path::Path;
use std::process::Command;

use blockopt::{Directions, Solver, Subproblem, Update};
use blockopt_problems::catalogue;
use serde_json::{Value, json};

/// Files go to Cargo's folder for tests.
pub fn command(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_blockopt"));
    command.args(arguments.split_whitespace()).current_dir(env!("CARGO_TARGET_TMPDIR"));
    command
}

/// The exit code, the output and the error output.
pub fn blockopt(arguments: &str) -> (i32, String, String) {
    let output = command(arguments).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

#[test]
fn list_names_every_problem() {
    let (code, out, _) = blockopt("list");
    let names = out.lines().skip(1).map(|line| line.split(' ').next().unwrap());
    assert!(code == 0 && names.eq(catalogue::all().map(|problem| problem.name)), "{out}");
}

#[test]
fn the_exit_code_tells_whether_a_solve_converged() {
    let (code, out, _) = blockopt("solve rosenbrock --size 2");
    assert!(code == 0 && out.starts_with("rosenbrock, n = 2\nconverged after"), "{out}");
    for limit in ["--max-iterations 3", "--max-time 0"] {
        let (code, out, _) = blockopt(&format!("solve rosenbrock {limit}"));
        assert!(code == 1 && out.contains("not converged"), "{out}");
    }
}

#[test]
fn flags_give_the_same_run_as_the_library() {
    let (code, out, _) = blockopt(
        "solve rosenbrock --size 12 --method paper --update bfgs --rule e --secant-update \
         --subproblem eigenvalue --lanes 3 --seed 9 --tolerance 1e-8 --json",
    );
    let instance = catalogue::find("rosenbrock").unwrap().instance_of_size(12).unwrap();
    let solution = Solver::paper()
        .update(Update::Bfgs)
        .directions(Directions::FreshWithStep)
        .secant_update(true)
        .subproblem(Subproblem::Eigenvalue)
        .lanes(3)
        .seed(9)
        .gradient_tolerance(1e-8)
        .minimize(&instance.objective(), &instance.start)
        .unwrap();
    let printed: Value = serde_json::from_str(&out).unwrap();
    assert_eq!((code, &printed["converged"]), (0, &json!(true)));
    assert_eq!(printed["x"], json!(solution.x));
    assert_eq!(printed["iterations"], solution.iterations);
    assert_eq!(printed["evaluations"]["gad"], solution.evaluations.gad);
}

#[test]
fn bad_usage_is_named() {
    for (arguments, cause) in [
        ("solve nothing", "no such problem"),
        ("solve rosenbrock --size 1", "must be at least 2, but is 1"),
        ("solve rosenbrock --size 99999999999", "must be at most"),
        ("solve rosenbrock --size 5000000 --method paper", "does not fit"),
        ("solve surface --size 10", "must be a positive square"),
        ("solve garch --size 5", "must be exactly 4"),
        ("solve rosenbrock --lanes 0", "`lanes` must be from 1 to 256"),
        ("solve rosenbrock --tolerance -1e-3", "`gradient_tolerance` must be"),
        ("solve rosenbrock --max-time -1", "negative"),
        ("solve rosenbrock --rule g", "--rule"),
        ("paper --runs 0", "--runs"),
    ] {
        let (code, out, error) = blockopt(arguments);
        assert!(code == 2 && out.is_empty() && error.contains(cause), "{arguments}: {error}");
    }
}

#[test]
fn paper_prints_the_table_and_draws_the_figures() {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("drawn");
    let _ = std::fs::remove_dir_all(&folder);
    let (code, out, error) = blockopt("paper --size 10 --runs 1 --out drawn");
    assert_eq!((code, &*error), (0, ""), "{out}");
    assert_eq!(out.lines().filter(|line| line.contains(", w = ")).count(), 15);
    for (number, curves) in [(1, 3), (2, 5), (3, 4), (4, 3)] {
        let svg = std::fs::read_to_string(folder.join(format!("figure{number}.svg"))).unwrap();
        assert!(svg.starts_with("<svg") && svg.trim_end().ends_with("</svg>"));
        assert_eq!(svg.matches(", w = ").count(), curves);
    }
}

#[test]
fn an_unusable_folder_is_reported_before_the_work() {
    std::fs::write(Path::new(env!("CARGO_TARGET_TMPDIR")).join("taken"), "").unwrap();
    let (code, out, error) = blockopt("paper --out taken");
    assert!(code == 3 && out.is_empty() && error.contains("cannot write taken"), "{error}");
}

#[test]
fn suite_scores_each_method_and_draws_the_profiles() {
    let (code, out, error) = blockopt("suite rosenbr BEALE HS4 --out suite.svg");
    assert_eq!((code, &*error), (0, ""), "{out}");
    assert!(out.contains("default: 3 of 3 at a local minimum; cost"), "{out}");
    let svg = std::fs::read_to_string(Path::new(env!("CARGO_TARGET_TMPDIR")).join("suite.svg"));
    assert!(
        ["default", "paper", "L-BFGS-B"].iter().all(|name| svg.as_ref().unwrap().contains(name))
    );
    assert_eq!(blockopt("suite garch").0, 2);
}

#[test]
fn problems_with_constraints_are_listed_solved_and_scored() {
    assert_eq!(blockopt("list --constrained").1.lines().count(), 31);
    let (code, out, table) = blockopt("solve hs71 --table --json");
    let printed: Value = serde_json::from_str(&out).unwrap();
    assert!(code == 0 && table.contains("violation") && !table.contains("radius"), "{table}");
    assert!((printed["multipliers"][1].as_f64().unwrap() - 0.55229366).abs() < 1e-7, "{out}");
    assert_eq!(blockopt("solve HS71 --method paper").0, 2);
    let (code, out, _) = blockopt("suite HS6 HS71");
    assert!(code == 0 && out.contains("constrained: 2 of 2 at the minimum"), "{out}");
}

#[test]
fn solve_prints_a_table_and_writes_a_report_only_when_asked() {
    assert_eq!(blockopt("solve ROSENBR").2, "", "no progress line off a terminal");
    let (code, out, table) = blockopt("solve ROSENBR --table --json --report report.html");
    let rows = table.lines().filter(|line| !line.contains("radius")).count();
    let printed: Value = serde_json::from_str(&out).unwrap();
    assert!(code == 0 && printed["iterations"] == rows, "{table}");
    let page = std::fs::read_to_string(Path::new(env!("CARGO_TARGET_TMPDIR")).join("report.html"));
    assert!(page.unwrap().contains("ROSENBR, n = 2"));
    let (code, out, _) = blockopt("solve ROSENBR --report no/such/folder.html");
    assert!(code == 3 && out.is_empty());
}
