use blockopt::{Solution, Solver, minimize, write_report};

use crate::support::{rosenbrock, vacant};

fn page(file: &str, runs: &[(&str, &Solution)]) -> String {
    let path = vacant(file);
    write_report(&path, runs).unwrap();
    std::fs::read_to_string(path).unwrap()
}

/// `.ci/page` opens this file in a browser.
#[test]
fn names_stay_text_and_every_run_is_drawn() {
    let hostile = "</pre><script>document.title='run'</script><img src=x>&lt;";
    let [default, paper] = crate::support::both_methods().map(|solver| {
        let solver = solver.record(true).names([hostile; 30]);
        solver.minimize(&rosenbrock::objective(), &[0.0; 30]).unwrap()
    });
    let html = page("two-runs.html", &[("default", &default), (hostile, &paper)]);
    assert!(!html.contains("<script") && !html.contains("<img") && !html.contains("http"));
    assert!(html.contains("&lt;img src=x&gt;&amp;lt;"));
    assert_eq!((html.matches("<svg").count(), html.matches("<path d=\"\"/><path").count()), (6, 0));
}

#[test]
fn a_million_iterations_with_zeros_and_non_finite_values_make_a_small_page() {
    let mut run = Solver::new().record(true).minimize(&rosenbrock::objective(), &[0.0; 2]).unwrap();
    let iterations = &mut run.history.as_mut().unwrap().iterations;
    let odd = [0.0, f64::NAN, f64::INFINITY, f64::NEG_INFINITY, f64::MAX, f64::MIN, 5e-324];
    let mut step = iterations[0];
    *iterations = Vec::from_iter((1..=1_000_000).map(|number| {
        let value = if number % 70_001 == 0 { odd[number % 7] } else { 1.0 / number as f64 };
        (step.number, step.value, step.gradient_norm, step.ratio) = (number, value, value, value);
        (step.radius, step.step_length) = (Some(f64::NAN), 0.0);
        step
    }));
    let html = page("million.html", &[("long", &run)]);
    assert!(html.len() < 200_000 && !html.contains("NaN") && !html.contains("inf"));
    assert!(html.contains(">1e6<") && html.contains("m-3-3l6 6"));
}

#[test]
fn a_run_without_a_history_says_so_and_a_bad_path_is_an_error() {
    let run = minimize(&rosenbrock::objective(), &[0.0; 2]).unwrap();
    assert!(page("bare.html", &[("bare", &run)]).contains("No history"));
    assert!(page("empty.html", &[]).contains("none in these runs"));
    assert!(write_report(vacant("no/such/folder.html"), &[]).is_err());
}
