//! Points that derivatives alone would misjudge.

use std::time::Duration;

use blockopt::{Sampling, Solver, Stop, differentiable, minimize};

use crate::support::{Random, distance, rosenbrock};

#[differentiable]
fn shape(x: &[f64], which: u8) -> f64 {
    let (a, b) = (x[0], x[1]);
    match which {
        0 => (a * b - 2.0).powi(2),
        1 => (a + b - 2.0).powi(2),
        2 => (a - 1.0).powi(2),
        3 => (a * a + b * b - 1.0).powi(2),
        4 => a.powi(4) + b.powi(6),
        5 => 7.0 + (a - b).powi(4) + (a + b - 1.0).powi(2),
        6 => a.powi(3) - 3.0 * a * b * b + (a * a + b * b).powi(2),
        7 => a * a - b.powi(4) + b.powi(6),
        8 => a * a + b.powi(5) + b.powi(6),
        9 => (a - 1.0).powi(2) + (-b).exp(),
        10 => 1.0 + (a - b).powi(2) + (-a - b).exp(),
        11 => (a - b).powi(2) + 1.0 / (1.0 + b * b),
        12 => (a - b).powi(2) - a - b,
        _ => 3.0 + 0.0 * a,
    }
}

fn solvers() -> [Solver; 2] {
    [Solver::new(), Solver::new().gradient_tolerance(1e-7)]
}

#[test]
fn singular_minima_converge() {
    let mut random = Random::new(7);
    for (which, minimum) in [(0, 0.0), (1, 0.0), (2, 0.0), (3, 0.0), (4, 0.0), (5, 7.0)] {
        for start in (0..10).map(|_| random.vector(2, -3.0, 3.0)).chain([vec![0.0; 2]]) {
            for solver in solvers() {
                let s = solver.minimize(&shape::objective(which), &start).unwrap();
                assert!(s.converged() && s.value - minimum < 1e-8, "{which} from {start:?}: {s}");
                assert!(s.iterations < 300, "{which} from {start:?}: {s}");
            }
        }
    }
}

#[test]
fn saddles_of_higher_order_are_left() {
    for which in 6..=8 {
        for start in [[0.0, 0.0], [0.7, 0.0], [0.0, 0.3]] {
            let s = minimize(&shape::objective(which), &start).unwrap();
            assert!(s.converged() && s.value < -0.05, "{which} from {start:?}: {s}");
        }
    }
}

#[test]
fn run_aways_and_plateaus_do_not_converge() {
    let mut random = Random::new(8);
    for which in 9..=13 {
        for start in (0..10).map(|_| random.vector(2, 0.1, 3.0)) {
            for solver in solvers() {
                let s = solver.minimize(&shape::objective(which), &start).unwrap();
                let expected = if which == 12 { Stop::Unbounded } else { Stop::Plateau };
                assert_eq!(s.stop, expected, "{which} from {start:?}: {s}");
            }
        }
    }
}

#[differentiable]
fn saturation(x: &[f64]) -> f64 {
    let mut total = 0.0;
    for t in [1.0f64, 2.0, 3.0, 5.0, 8.0] {
        total += (x[0] * (1.0 - (-x[1] * t).exp()) - 200.0 * (1.0 - (-0.5 * t).exp())).powi(2);
    }
    total
}

#[test]
fn a_dip_at_the_edge_of_a_plateau_is_found() {
    for rate in [80.0, 900.0] {
        let s = minimize(&saturation::objective(), &[100.0, rate]).unwrap();
        assert!(s.converged() && distance(&s.x, &[200.0, 0.5]) < 1e-7, "{s}");
    }
}

/// The origin is a saddle, which only the last variable leads away from.
#[differentiable]
fn hidden_saddle(x: &[f64]) -> f64 {
    let n = x.len();
    let mut total = (x[n - 1] * x[n - 1] - 1.0).powi(2);
    let mut sum = 0.0;
    for i in 0..n - 1 {
        total += (1.0 + (i % 10) as f64) * x[i] * x[i];
        sum += x[i];
    }
    total + sum * sum / n as f64
}

#[test]
fn a_sketch_and_a_glance_see_a_saddle() {
    let mut start = vec![1.0; 300];
    start[299] = 0.0;
    for solver in [Solver::new().sampling(Sampling::Sketch), Solver::new().gradient_tolerance(1e-6)]
    {
        let s = solver.minimize(&hidden_saddle::objective(), &start).unwrap();
        assert!(s.converged() && s.value < 1e-10, "{s}");
    }
}

#[differentiable]
fn tilted(x: &[f64]) -> f64 {
    x.iter().map(|x| x.exp() - 3.3 * x + (x * 0.7).sin()).sum()
}

#[test]
fn each_stop_says_why() {
    let message =
        |solver: Solver| solver.minimize(&rosenbrock::objective(), &[-1.2, 1.0]).unwrap().message();
    assert!(message(Solver::new()).contains("a minimum to within rounding"));
    assert!(message(Solver::new().max_time(Duration::ZERO)).contains("reached the time limit"));
    assert!(
        message(Solver::new().max_iterations(0)).starts_with("not converged after 0 iterations")
    );
    let flat = minimize(&shape::objective(13), &[1.0, 1.0]).unwrap().message();
    assert!(flat.contains("levels off") && flat.contains("Start nearer"), "{flat}");
}

#[test]
fn a_tolerance_below_rounding_stalls_promptly() {
    let start = Random::new(9).vector(12, 0.0, 2.0);
    let s =
        Solver::new().gradient_tolerance(1e-300).minimize(&tilted::objective(), &start).unwrap();
    assert_eq!(s.converged(), s.gradient_norm() == 0.0, "{s}");
    assert!(s.gradient_norm() < 1e-13 && s.iterations < 200, "{s}");
}

#[test]
fn a_start_from_very_far_does_not_blur_the_end() {
    #[differentiable]
    fn cones(x: &[f64]) -> f64 {
        let pull: f64 = x.iter().zip(0..).map(|(v, i)| (v - f64::from(i)).hypot(1.0)).sum();
        pull + (x[0] - x[1] + 1.0).powi(2)
    }
    for n in [2, 10, 40] {
        let mut start = vec![0.5; n];
        start[1] = -1e18;
        let solution = minimize(&cones::objective(), &start).unwrap();
        assert!(solution.converged() && solution.gradient_norm() < 1e-6, "{solution}");
    }
}

#[test]
fn a_steep_wall_that_was_left_behind_does_not_hide_a_slope() {
    #[differentiable]
    fn ring_and_wall(x: &[f64], offset: f64) -> f64 {
        offset + (x[0] * x[0] + x[1] * x[1] - 1.0).powi(2) + (x[2] + x[3]).cosh()
    }
    for start in [[24.56, 11.42, 38.42, 31.13], [-202.7, -170.7, -294.3, 855.4]] {
        for offset in [0.0, -1.0, 1e3] {
            let s = minimize(&ring_and_wall::objective(offset), &start).unwrap();
            assert!(s.converged() && s.value - offset < 1.0 + 1e-9, "from {start:?}: {s}");
        }
    }
}

#[test]
fn the_floor_of_a_narrow_curved_valley_is_no_minimum() {
    #[differentiable]
    fn beale(x: &[f64]) -> f64 {
        let term = |target: f64, power: i32| (target - x[0] * (1.0 - x[1].powi(power))).powi(2);
        term(1.5, 1) + term(2.25, 2) + term(2.625, 3)
    }
    // Two of Beale's valleys fall for ever.
    for start in [[1e3, 1e3], [135.0, 868.0], [-4.9, 14.3], [1.0, 0.0]] {
        let s = minimize(&beale::objective(), &start).unwrap();
        assert_eq!(s.converged(), s.value < 1e-12, "from {start:?}: {s}");
    }
    for scale in [1e9, 1e11] {
        let s = minimize(&rosenbrock::objective(), &[-1.2 * scale, scale]).unwrap();
        assert_eq!(s.converged(), s.value < 1e-12, "{s}");
    }
}

#[test]
fn a_descent_of_many_orders_of_magnitude_is_no_run_to_zero() {
    #[differentiable]
    fn penalty(x: &[f64]) -> f64 {
        let squares: f64 = x.iter().map(|x| x * x).sum();
        x.iter().map(|x| 1e-5 * (x - 1.0).powi(2)).sum::<f64>() + (squares - 0.25).powi(2)
    }
    for scale in [1e13, 1e17, 1e25] {
        let start = [1.0, 2.0, 3.0, 4.0].map(|x| x * scale);
        let s = minimize(&penalty::objective(), &start).unwrap();
        assert!(s.converged() && (s.value - 2.24998e-5).abs() < 1e-9, "from {scale}: {s}");
    }
}

#[test]
fn a_ray_of_minima_is_no_plateau() {
    #[differentiable]
    fn rayleigh(x: &[f64], couplings: &[f64]) -> f64 {
        let form: f64 = x.windows(2).zip(couplings).map(|(p, c)| c * p[0] * p[1]).sum();
        form / x.iter().map(|x| x * x).sum::<f64>()
    }
    let mut random = Random::new(10);
    for _ in 0..60 {
        let (couplings, start) = (random.vector(23, -2.0, 2.0), random.vector(24, -2.0, 2.0));
        let s = minimize(&rayleigh::objective(&couplings), &start).unwrap();
        assert_eq!(s.stop, Stop::Minimum, "{s}");
    }
}

#[test]
fn an_unused_variable_does_not_prolong_a_run_that_is_stuck() {
    #[differentiable]
    fn spare_last(x: &[f64]) -> f64 {
        x[..x.len() - 1].windows(2).map(|p| (p[0] + 0.7 * p[1] - 0.1).cosh()).sum()
    }
    let solver = Solver::new().gradient_tolerance(1e-300);
    let mut random = Random::new(11);
    for _ in 0..30 {
        let s = solver.minimize(&spare_last::objective(), &random.vector(12, -1.0, 1.0)).unwrap();
        assert!(s.value < 10.0 + 1e-13 && s.iterations < 200, "{s}");
    }
}

/// A level and a peak, fitted to data with a peak at `place`. x[2] is never read.
#[differentiable]
fn peak(x: &[f64], height: f64, place: f64) -> f64 {
    let bump = |t: f64| (-t * t).exp();
    let miss = |t: f64| x[0] + bump(place + t - x[1]) - 2.0 - height * bump(t);
    (-20..=20).map(|i| miss(0.1 * f64::from(i)).powi(2)).sum()
}

#[test]
fn a_variable_that_is_never_read_converges_and_one_that_has_vanished_is_named() {
    for solver in solvers() {
        let s = solver.clone().minimize(&peak::objective(1.0, 1.5), &[1.0; 3]).unwrap();
        assert!(s.converged() && s.value < 1e-12, "{s}");
        let solver = solver.names(["level", "centre", "spare"]);
        let s = solver.minimize(&peak::objective(0.1, 650.0), &[1.0; 3]).unwrap();
        assert!(s.stop == Stop::Plateau && s.message().contains("effect of centre has"), "{s}");
    }
}

#[test]
fn a_variable_along_a_line_of_minima_has_not_vanished() {
    #[differentiable]
    fn along_an_axis(x: &[f64], ratio: bool) -> f64 {
        let (a, b) = (x[0] * x[0], x[1] * x[1]);
        if ratio { (3.0 * a + b) / (a + b) } else { a * b }
    }
    for ratio in [false, true] {
        for start in [[0.0, 2.0], [0.3, 2.0], [-1.0, 4.0]] {
            let s = minimize(&along_an_axis::objective(ratio), &start).unwrap();
            assert!(s.converged() && s.value - f64::from(ratio) < 1e-12, "from {start:?}: {s}");
        }
    }
}

#[test]
fn a_ridge_without_end_is_given_up_soon() {
    #[differentiable]
    fn decay(x: &[f64], rate: f64) -> f64 {
        let miss = |t: f64| x[0] * (-x[1] * t).exp() + x[2] - 80.0 * (-rate * t).exp() - 20.0;
        (0..40).map(|i| miss(0.1 * f64::from(i) / rate).powi(2)).sum()
    }
    let mut random = Random::new(12);
    for _ in 0..40 {
        let rate = random.between(0.01, 2.0);
        let start = [-random.between(50.0, 500.0), -0.1 * rate, random.between(100.0, 600.0)];
        let s = minimize(&decay::objective(rate), &start).unwrap();
        let calls = s.evaluations.value + s.evaluations.gradient + s.evaluations.gad;
        assert!(s.converged() == (s.value < 1e-12) && calls < 1_500, "from {start:?}: {s}");
    }
}

/// Hardening springs, of which every `period`-th node carries a load.
#[differentiable]
fn loaded_chain(x: &[f64], period: usize) -> f64 {
    let mut energy = x[0] * x[0];
    for i in 1..x.len() {
        let strain = x[i] - x[i - 1];
        energy += strain * strain + strain.powi(4);
        if i % period == 0 {
            energy -= 0.1 * x[i];
        }
    }
    energy
}

#[test]
fn an_energy_of_zero_at_a_start_of_zeros_does_not_shorten_the_first_steps() {
    for period in [1, 7] {
        let chain = loaded_chain::objective(period);
        let minimum = Solver::new().minimize(&chain, &[0.0; 30]).unwrap();
        let early = Solver::new().max_iterations(5).minimize(&chain, &[0.0; 30]).unwrap();
        assert!(minimum.converged(), "{minimum}");
        assert!(early.value < 0.5 * minimum.value, "{early}\n{minimum}");
    }
}
