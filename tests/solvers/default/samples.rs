//! The three samples, and the choice between them.

use blockopt::{Objective, Sampling, Solver, Sparsity, differentiable, minimize};

use crate::support::{GradientOnly, Opaque, Random, bowl, distance};

#[test]
fn every_sample_at_every_width_finds_the_minimum() {
    let centre = Random::new(3).vector(40, -2.0, 2.0);
    for sampling in [Sampling::Dense, Sampling::Sparse, Sampling::Sketch] {
        for lanes in [1, 3, 8, 256] {
            let solver = Solver::new().sampling(sampling).lanes(lanes);
            let solution = solver.minimize(&bowl::objective(&centre, 0.0), &[0.0; 40]).unwrap();
            let near = distance(&solution.x, &centre) < 1e-8;
            assert!(solution.converged() && near, "{sampling:?}, {lanes}: {solution}");
        }
    }
}

/// Stiff springs between variables `reach` apart, and between each and a hub. The minimum is 1s.
#[differentiable]
fn web(x: &[f64], reach: usize, hub: usize) -> f64 {
    let mut total = (x[0] - 1.0).powi(2);
    for i in 1..x.len() {
        total += 1e4 * (x[i] - x[i - 1]).powi(2);
        if i >= reach {
            total += (x[i] - x[i - reach]).powi(2);
        }
        if hub < x.len() {
            total += 1e-3 * (x[i] - x[hub]).powi(2);
        }
    }
    total
}

#[test]
fn bands_grids_and_arrows_take_a_few_blocks() {
    let start = Random::new(4).vector(900, -1.0, 1.0);
    for (reach, hub) in [(2, usize::MAX), (30, usize::MAX), (2, 0), (2, 899), (30, 450)] {
        let solution = minimize(&web::objective(reach, hub), &start).unwrap();
        assert!(solution.converged() && distance(&solution.x, &[1.0; 900]) < 1e-8);
        let calls = solution.evaluations;
        assert!(calls.gad <= 12 && calls.gradient <= 40, "{reach}, {hub}: {solution}");
    }
}

#[test]
fn a_band_is_found_without_a_pattern_and_every_call_is_counted() {
    let start = Random::new(5).vector(3_000, -1.0, 1.0);
    for reach in [3, 12] {
        let opaque = Opaque::new(web::objective(reach, usize::MAX), |_: &[f64]| ());
        let solution = minimize(&opaque, &start).unwrap();
        assert!(solution.converged() && distance(&solution.x, &[1.0; 3_000]) < 1e-8);
        assert!(solution.evaluations.gad <= 30, "{solution}");
        assert_eq!(solution.evaluations, opaque.calls.get());
    }
}

#[test]
fn grids_and_arrows_are_found_from_products_alone() {
    let start = Random::new(10).vector(2_500, -1.0, 1.0);
    for (reach, hub) in [(50, usize::MAX), (2, 7)] {
        let solution =
            minimize(&Opaque::new(web::objective(reach, hub), |_: &[f64]| ()), &start).unwrap();
        assert!(solution.converged() && distance(&solution.x, &[1.0; 2_500]) < 1e-8);
        let calls = solution.evaluations;
        assert!(calls.gad <= 40 && calls.gradient <= 150, "{reach}, {hub}: {solution}");
    }
}

#[test]
fn a_gradient_alone_will_do_and_is_priced_as_such() {
    let centre = Random::new(6).vector(100, -2.0, 2.0);
    let objective = GradientOnly(bowl::objective(&centre, 5.0), |_: &[f64]| ());
    let solution = minimize(&objective, &[0.0; 100]).unwrap();
    assert!(solution.converged() && distance(&solution.x, &centre) < 1e-8);
    // One call shows that there is no `gad`, and one dense sample takes 100 gradients.
    assert!(solution.evaluations.gad == 1 && solution.evaluations.gradient < 350, "{solution}");
}

/// Once x[0] is positive, a stiff term ties each variable to its mirror image.
#[differentiable]
fn latch(x: &[f64]) -> f64 {
    let mut total = 0.0;
    for i in 0..x.len() {
        total += (x[i] - 1.0 - (i as f64).sin()).powi(2);
        if x[0] > 0.0 && i > 0 {
            total += 10.0 * x[0].powi(3) * (x[i] - x[x.len() - i]).powi(2);
        }
    }
    total
}

/// Claims a diagonal Hessian, whatever the truth.
struct Misstated<O>(O);

impl<O: Objective> Objective for Misstated<O> {
    fn value(&self, x: &[f64]) -> f64 {
        self.0.value(x)
    }
    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        self.0.gradient(x, g)
    }
    fn gad(&self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) -> f64 {
        self.0.gad(x, s, g, y)
    }
    fn sparsity(&self, _: &[f64], _: &mut Sparsity) -> bool {
        true
    }
}

#[test]
fn a_pattern_that_changes_or_is_wrong_is_replaced() {
    let dense = Solver::new().sampling(Sampling::Dense);
    let minimum = dense.minimize(&latch::objective(), &[-1.0; 200]).unwrap().x;
    let solution = minimize(&latch::objective(), &[-1.0; 200]).unwrap();
    assert!(solution.converged() && distance(&solution.x, &minimum) < 1e-7, "{solution}");
    assert!(solution.evaluations.gad < 25, "one dense sample would take 25: {solution}");

    let solution = minimize(&Misstated(web::objective(7, 0)), &[0.5; 200]).unwrap();
    assert!(solution.converged() && distance(&solution.x, &[1.0; 200]) < 1e-8, "{solution}");
}

#[test]
fn a_sample_that_cannot_be_taken_is_refused() {
    let opaque = Opaque::new(web::objective(2, 0), |_: &[f64]| ());
    let refusal = |sampling, n| {
        Solver::new().sampling(sampling).minimize(&opaque, &vec![0.0; n]).unwrap_err().to_string()
    };
    assert!(refusal(Sampling::Sparse, 50).ends_with("the objective gives no sparse pattern"));
    assert!(refusal(Sampling::Dense, 1 << 21).starts_with("a dense 2097152 × 2097152 matrix"));
}
