//! Valleys whose floor is level to rounding. Some are minima, and some only look it.

use blockopt::{Solver, Stop, differentiable, minimize};

use crate::support::Random;

/// The first three have one minimum, far from the starts. The others have a valley of them, or a
/// quartic one. All are zero there.
#[differentiable]
fn valley(x: &[f64], which: u8, unit: f64) -> f64 {
    let (a, b) = (x[0], x[1]);
    unit * match which {
        0 => 100.0 * (b - a * a).powi(2) + (1.0 - a).powi(2),
        1 => 100.0 * (b - a * a * a).powi(2) + (1.0 - a).powi(2),
        2 => (b - 3.0 * a * a).powi(2) + (a - 5.0).hypot(1.0) - 1.0,
        3 => (a * b - 2.0).powi(2),
        4 => (a * a + b * b - 1.3).powi(2),
        5 => (a.exp() * b - 3.3).powi(2),
        _ => (b - a * a).powi(2) + (a - 1.3).powi(4),
    }
}

const UNITS: [f64; 4] = [1e-40, 1e-12, 1.0, 1e45];

#[test]
fn a_far_valley_is_no_minimum_in_any_units() {
    let mut random = Random::new(13);
    for (which, unit) in (0..3).flat_map(|which| UNITS.map(|unit| (which, unit))) {
        for _ in 0..8 {
            let start = [(); 2].map(|()| 10f64.powf(random.between(2.0, 11.0)));
            let s = minimize(&valley::objective(which, unit), &start).unwrap();
            assert!(!s.converged() || s.value < 1e-9 * unit, "{which} from {start:?}: {s}");
        }
    }
}

#[test]
fn a_singular_minimum_converges_in_any_units() {
    let mut random = Random::new(14);
    for (which, unit) in (3..7).flat_map(|which| UNITS.map(|unit| (which, unit))) {
        for start in (0..8).map(|_| random.vector(2, 0.1, 10.0)) {
            let s = minimize(&valley::objective(which, unit), &start).unwrap();
            assert!(s.converged() && s.value < 1e-20 * unit, "{which} from {start:?}: {s}");
        }
    }
}

#[test]
fn a_ray_of_minima_converges_where_f_cancels_to_zero() {
    #[differentiable]
    fn cosine_distance(x: &[f64], to: &[f64]) -> f64 {
        let inner: f64 = x.iter().zip(to).map(|(x, to)| x * to).sum();
        let square: f64 = x.iter().map(|x| x * x).sum();
        1.0 - inner / (square * to.iter().map(|to| to * to).sum::<f64>()).sqrt()
    }
    let mut random = Random::new(15);
    for n in (3..9).cycle().take(60) {
        let to = random.vector(n, 0.1, 10.0);
        let s = minimize(&cosine_distance::objective(&to), &vec![1.0; n]).unwrap();
        assert!(s.stop == Stop::Minimum && s.value < 1e-14, "towards {to:?}: {s}");
    }
}

#[test]
fn a_peak_that_fits_only_the_first_observation_is_no_minimum() {
    fn observed(t: f64, centre: f64) -> f64 {
        90.0 * (-(4.0 * (t / centre - 1.0)).powi(2)).exp()
    }
    #[differentiable]
    fn peak(x: &[f64], points: &[[f64; 2]]) -> f64 {
        points.iter().map(|p| (x[0] * (-((p[0] - x[1]) / x[2]).powi(2)).exp() - p[1]).powi(2)).sum()
    }
    for centre in [31.0, 36.0, 42.0, 45.0] {
        let times = (1..=40).map(|i| 0.05 * centre * f64::from(i));
        let points: Vec<[f64; 2]> = times.map(|t| [t, observed(t, centre)]).collect();
        for solver in [Solver::new(), Solver::new().gradient_tolerance(1e-6)] {
            let s = solver.minimize(&peak::objective(&points), &[1.0; 3]).unwrap();
            let unexplained = s.value / points.iter().map(|p| p[1] * p[1]).sum::<f64>();
            assert!(!s.converged() || unexplained < 0.9, "centre {centre}: {s}");
        }
    }
}

#[test]
fn a_tolerance_does_not_accept_a_run_away_beside_variables_that_have_settled() {
    #[differentiable]
    fn fading(x: &[f64], coupled: bool) -> f64 {
        let (a, b, c) = (x[0], x[1], x[2]);
        if coupled {
            (a * c - 1.0).powi(2) + (a - 2.0).powi(2) + (1.0 + (-b * a).exp()).ln()
        } else {
            (a - 1.0).powi(2) + (a - c).cosh() + (-b).exp()
        }
    }
    let mut random = Random::new(16);
    for tolerance in [1e-3, 1e-5, 1e-7].into_iter().cycle().take(30) {
        for coupled in [false, true] {
            let (solver, start) =
                (Solver::new().gradient_tolerance(tolerance), random.vector(3, 0.1, 3.0));
            let s = solver.minimize(&fading::objective(coupled), &start).unwrap();
            assert_eq!(s.stop, Stop::Plateau, "from {start:?}: {s}");
        }
    }
}
