use blockopt::{Error, Held, Objective, Sampling, Solver, Sparsity, differentiable, minimize};

use crate::support::{GradientOnly, both_methods};

const T: [f64; 4] = [10.0, 11.0, 12.0, 13.0];
/// 3 + t/2, and scatter of ±1/4 that is orthogonal to 1 and t.
const Y: [f64; 4] = [8.25, 8.25, 8.75, 9.75];

#[differentiable]
fn squares(x: &[f64]) -> f64 {
    (0..4).map(|i| (x[0] + x[1] * T[i] - Y[i]).powi(2)).sum()
}

fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found / expected - 1.0).abs() < tolerance, "{found}, expected {expected}");
}

fn gradient_only(objective: impl Objective) -> impl Objective {
    GradientOnly(objective, |_: &[f64]| ())
}

#[test]
fn a_sum_of_squares_gives_the_textbook_errors_of_a_straight_line() {
    let objectives: [&dyn Objective; 2] =
        [&squares::objective(), &gradient_only(squares::objective())];
    for (solver, objective) in both_methods().into_iter().zip(objectives) {
        let fit = solver.names(["offset", "slope"]).minimize(objective, &[0.0; 2]).unwrap();
        let errors = fit.uncertainty(objective).unwrap().for_sum_of_squares(4).unwrap();
        let (noise, spread) = (0.25 / 2.0, 5.0);
        assert_close(errors.covariance(0, 0), noise * (0.25 + 11.5 * 11.5 / spread), 1e-4);
        assert_close(errors.covariance(1, 0), -noise * 11.5 / spread, 1e-4);
        assert_close(errors.covariance(0, 1), -noise * 11.5 / spread, 1e-4);
        assert_close(errors.correlation(0, 1), -11.5 / 133.5f64.sqrt(), 1e-6);
        let table = errors.to_string();
        let last: Vec<_> = table.lines().last().unwrap().split_whitespace().collect();
        assert_eq!(last, ["slope", "0.500000", "0.15811", "-0.995", "1.000"]);
        assert!(errors.for_sum_of_squares(2).is_err());
    }
}

#[differentiable]
fn coupled(x: &[f64]) -> f64 {
    0.5 * (x[0] + x[1] + x[2] + x[3] - 9.0).powi(2) + 1.5 * x[1] * x[1] + x[2] * x[2] + x[3] * x[3]
}

#[test]
fn fixed_variables_and_those_on_a_bound_are_left_out_and_flagged() {
    let solver = Solver::new().bounds(&[1.0, -9.0, 5.0, -9.0], &[1.0, 9.0, 9.0, -1.0]);
    let fit = solver.minimize(&coupled::objective(), &[1.0, 0.0, 6.0, -2.0]).unwrap();
    let errors = fit.uncertainty(&coupled::objective()).unwrap();
    let held = [Some(Held::Fixed), None, Some(Held::AtLowerBound), Some(Held::AtUpperBound)];
    assert_eq!([0, 1, 2, 3].map(|i| errors.held(i)), held);
    assert_eq!(format!("{:.9?}", errors.standard_errors()), "[0.000000000, 0.500000000, NaN, NaN]");
    assert!(["fixed", "lower bound", "upper bound"].iter().all(|f| errors.to_string().contains(f)));
}

#[differentiable]
fn flawed(x: &[f64], kind: usize) -> f64 {
    let sound = (x[1] - 2.0).powi(2);
    if kind == 0 {
        sound + (x[0] + 1e6 * x[2] - 1.0).powi(2)
    } else if kind == 1 {
        sound + (x[0] * x[2] - 3.0).powi(2) + (2.0 * x[0] * x[2] - 5.0).powi(2)
    } else if kind == 2 {
        sound + x[0] * x[0]
    } else if kind == 3 {
        sound + x[0] * x[0] + (x[2] - 0.3).powi(4)
    } else {
        sound + x[0] * x[0] + x[2] * x[2] + 3.0 * x[0] * x[2]
    }
}

#[test]
fn a_singular_or_indefinite_hessian_names_the_parameters() {
    let culprits: [&[usize]; 5] = [&[0, 2], &[0, 2], &[2], &[2], &[0, 2]];
    for (kind, expected) in culprits.into_iter().enumerate() {
        for solver in both_methods() {
            let solver =
                solver.names(["a", "b", "c"]).max_iterations(if kind == 4 { 0 } else { 500 });
            let fit = solver.minimize(&flawed::objective(kind), &[0.5, 1.0, 1.5]).unwrap();
            let error = fit.standard_errors(&flawed::objective(kind)).unwrap_err();
            let named = if expected.len() == 2 { " a, c" } else { " c" };
            assert!(error.to_string().ends_with(named), "kind {kind}: {error}");
            assert!(
                matches!(error, Error::Undetermined { variables, .. } if variables == expected)
            );
        }
    }
}

#[differentiable]
fn cusp(x: &[f64]) -> f64 {
    x[0] * x[0] + (x[1] * x[1]).powf(0.75)
}

#[test]
fn an_infinite_curvature_or_another_length_is_an_error() {
    let mut fit = minimize(&squares::objective(), &[0.0; 2]).unwrap();
    fit.x = vec![0.0; 2];
    assert!(fit.standard_errors(&cusp::objective()).is_err());
    fit.x.clear();
    assert!(fit.standard_errors(&squares::objective()).is_err());
}

/// Unit springs from x[0] to the ground, and between variables these distances apart.
struct Springs(&'static [usize]);

impl Springs {
    fn links(&self, n: usize) -> impl Iterator<Item = (usize, usize)> {
        self.0.iter().flat_map(move |&gap| (gap..n).map(move |i| (i - gap, i)))
    }

    fn multiply(&self, s: &[f64], y: &mut [f64], width: usize) {
        y.fill(0.0);
        y[..width].copy_from_slice(&s[..width]);
        for (i, j) in self.links(s.len() / width) {
            for (a, b) in (i * width..).zip(j * width..).take(width) {
                y[a] += s[a] - s[b];
                y[b] -= s[a] - s[b];
            }
        }
    }
}

impl Objective for Springs {
    fn value(&self, x: &[f64]) -> f64 {
        self.gradient(x, &mut x.to_vec())
    }
    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        self.multiply(x, g, 1);
        0.5 * x.iter().zip(g).map(|(x, g)| x * *g).sum::<f64>()
    }
    fn gad(&self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) -> f64 {
        self.multiply(s, y, s.len() / x.len());
        self.gradient(x, g)
    }
    fn sparsity(&self, x: &[f64], pattern: &mut Sparsity) -> bool {
        self.links(x.len()).for_each(|(i, j)| pattern.add(i, j));
        true
    }
}

#[test]
fn a_random_walk_of_200_000_steps_needs_no_dense_inverse() {
    let (walk, n) = (Springs(&[1]), 200_000);
    let fit = Solver::new().sampling(Sampling::Sparse).minimize(&walk, &vec![0.0; n]).unwrap();
    let errors = fit.uncertainty(&walk).unwrap();
    for (i, error) in errors.standard_errors().into_iter().enumerate() {
        assert_close(error * error, (i + 1) as f64, 1e-5);
    }
    assert_close(errors.covariance(n - 1, 41), 42.0, 1e-5);
}

#[test]
fn sparse_variances_with_fill_agree_with_dense_ones() {
    let (grid, n) = (Springs(&[1, 13, 50]), 150);
    let (mut lower, mut upper) = (vec![-1.0; n], vec![1.0; n]);
    (lower[70], upper[70]) = (0.0, 0.0);
    let fit = Solver::new().bounds(&lower, &upper).minimize(&grid, &vec![0.0; n]).unwrap();
    let sparse = fit.standard_errors(&grid).unwrap();
    let dense = fit.standard_errors(&gradient_only(grid)).unwrap();
    (0..n).filter(|&i| i != 70).for_each(|i| assert_close(sparse[i], dense[i], 1e-6));
}

#[differentiable]
fn polynomial(x: &[f64], points: &[[f64; 2]]) -> f64 {
    let model = |t: f64| x.iter().rev().fold(0.0, |sum, coefficient| sum * t + coefficient);
    points.iter().map(|p| (model(p[0]) - p[1]).powi(2)).sum()
}

#[test]
fn the_error_of_the_highest_coefficient_ignores_the_origin_of_time() {
    for (terms, origin, spacing) in
        [(2, 1.7e9, 60.0), (2, 1.7e9, 1.0), (2, 1.7e12, 1e4), (3, 2e4, 0.5)]
    {
        let error = |origin: f64| {
            let point = |i: i32| {
                [
                    origin + spacing * f64::from(i),
                    0.06 * f64::from(i) + 0.1 * f64::from(i * i).sin(),
                ]
            };
            let points: Vec<[f64; 2]> = (0..50).map(point).collect();
            let objective = polynomial::objective(&points);
            let fit = minimize(&objective, &vec![0.0; terms]).unwrap();
            assert!(fit.converged(), "{origin}, {spacing}: {fit}");
            let errors = fit.uncertainty(&objective).unwrap().for_sum_of_squares(50).unwrap();
            errors.standard_errors()[terms - 1]
        };
        assert_close(error(origin), error(0.0), 1e-4);
    }
}

#[differentiable]
fn lasso(x: &[f64], weight: f64) -> f64 {
    0.5 * (x[0] - 2.0).powi(2) + 0.5 * (x[1] - 0.3).powi(2) + weight * x[1].abs()
}

#[test]
fn a_kink_has_no_errors_but_a_point_clear_of_it_has() {
    for start in [[0.0, 0.0], [1.0, 1.0], [2.0, -3.0]] {
        let fit = minimize(&lasso::objective(1.0), &start).unwrap();
        let error = fit.standard_errors(&lasso::objective(1.0)).unwrap_err().to_string();
        assert!(error.contains("kink") && error.ends_with("in x[1]"), "{error}: {fit}");
        let fit = minimize(&lasso::objective(0.1), &start).unwrap();
        assert_close(fit.standard_errors(&lasso::objective(0.1)).unwrap()[1], 1.0, 1e-9);
    }
}

#[test]
fn a_run_cut_short_has_errors_only_if_it_has_reached_the_minimum() {
    let errors = |start: [f64; 2]| {
        let fit = Solver::new().max_iterations(0).minimize(&squares::objective(), &start).unwrap();
        assert!(!fit.converged());
        fit.standard_errors(&squares::objective())
    };
    assert!(errors([3.0, 0.6]).unwrap_err().to_string().contains("did not converge"));
    assert_close(errors([3.000001, 0.5]).unwrap()[1], 0.1f64.sqrt(), 1e-9);
}
