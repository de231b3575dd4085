//! Small problems: accuracy, large residuals, bounds, losses, and each way to stop.

use std::ops::ControlFlow;
use std::time::Duration;

use blockopt::{
    Loss, Solver, StepKind, Stop, Sum, differentiable, least_squares, minimize, objective,
};

use super::{ByHand, TRUTH, decay, decay_points};
use crate::support::{distance, vacant};

#[differentiable(tape)]
fn classic(x: &[f64], name: &str) -> Vec<f64> {
    match name {
        "rosenbrock" => vec![10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0]],
        "powell" => vec![
            x[0] + 10.0 * x[1],
            x[2] - x[3],
            (x[1] - 2.0 * x[2]).powi(2),
            (x[0] - x[3]).powi(2),
        ],
        "freudenstein" => vec![
            x[0] + ((5.0 - x[1]) * x[1] - 2.0) * x[1] - 13.0,
            x[0] + ((x[1] + 1.0) * x[1] - 14.0) * x[1] - 29.0,
        ],
        "brown-dennis" => (1..=20)
            .map(|i| f64::from(i) / 5.0)
            .map(|t| {
                (x[0] + t * x[1] - t.exp()).powi(2) + (x[2] + x[3] * t.sin() - t.cos()).powi(2)
            })
            .collect(),
        "product" => vec![x[0] * x[1] - 2.0, x[0] * x[1] - 4.0],
        "sphere" => vec![x.iter().map(|v| v * v).sum::<f64>() - 1.0],
        "maximum" => vec![x[0] * x[0] - 1.0, 0.1 * x[0], x[1] - 3.0],
        "logarithm" => vec![x[0].ln() + 5.0, (x[1] - 3.0).sqrt() - 0.1],
        "fading" => vec![(-x[0]).exp() + 1.0, x[1] - 1.0],
        _ => vec![x[0].abs() + 1.0, x[1] - 1.0],
    }
}

/// The costs are half of those in Moré, Garbow and Hillstrom, ACM TOMS 7 (1981).
#[test]
fn zero_large_singular_and_too_few_residuals_all_converge() {
    let cases: [(&str, &[f64], f64); 10] = [
        ("rosenbrock", &[-1.2, 1.0], 0.0),
        ("powell", &[3.0, -1.0, 0.0, 1.0], 0.0),
        ("freudenstein", &[15.0, -2.0], 48.984_253_679 / 2.0),
        ("brown-dennis", &[25.0, 5.0, -5.0, -1.0], 85_822.201_626 / 2.0),
        ("product", &[1.0, 7.0], 1.0),
        ("product", &[0.0, 0.0], 1.0),
        ("sphere", &[1.0, 2.0, 3.0, 4.0], 0.0),
        ("sphere", &[0.0; 30], 0.0),
        ("maximum", &[0.0, 3.0], 0.004_987_5),
        ("logarithm", &[40.0, 30.0], 0.0),
    ];
    for (name, start, cost) in cases {
        let solution = least_squares(&classic::vector(name), start).unwrap();
        assert!(
            solution.converged() && (solution.value - cost).abs() <= 1e-9 * cost + 1e-25,
            "{name}: {solution}"
        );
        assert!(solution.iterations <= 70, "{name}: {solution}");
    }
}

#[test]
fn large_residuals_bring_newton_steps() {
    let solution = Solver::new()
        .record(true)
        .least_squares(&classic::vector("brown-dennis"), &[25.0, 5.0, -5.0, -1.0])
        .unwrap();
    let steps = solution.history.unwrap().iterations;
    assert!(steps[0].kind == StepKind::GaussNewton && steps.len() < 30, "{}", steps.len());
    assert!(steps.iter().filter(|step| step.kind == StepKind::Sampled).count() > 2);
}

#[test]
fn a_plateau_and_a_kink_are_no_minima() {
    let stop = |name| least_squares(&classic::vector(name), &[0.7, 0.0]).unwrap().stop;
    assert_eq!([stop("fading"), stop("kink")], [Stop::Plateau, Stop::Stalled]);
}

#[test]
fn an_ill_conditioned_fit_keeps_its_digits() {
    // The condition of these powers is 1e8, so the normal equations would leave no digit.
    let powers = |i: u32| (0..12).map(|k| (f64::from(i) / 64.0).powi(k)).collect::<Vec<f64>>();
    let polynomial = ByHand(|x: &[f64]| {
        let row = |t: Vec<f64>| {
            (t.iter().zip(x).map(|(t, x)| t * x).sum::<f64>() - t.iter().sum::<f64>(), t)
        };
        (0..=64).map(powers).map(row).collect()
    });
    for start in [0.0, 5.0] {
        let solution = least_squares(&polynomial, &[start; 12]).unwrap();
        assert!(solution.converged() && distance(&solution.x, &[1.0; 12]) < 1e-6, "{solution:#}");
    }
}

#[test]
fn the_units_do_not_matter() {
    let points = decay_points(1.0);
    let plain = least_squares(&decay::vector(&points), &[30.0, 1.0, 1.0]).unwrap();
    for (height, time) in [(1e-12, 1.0), (1e9, 1e-7), (1e-40, 1e30)] {
        let scaled = Vec::from_iter(points.iter().map(|&(t, y)| (t * time, y * height)));
        let solution =
            least_squares(&decay::vector(&scaled), &[30.0 * height, 1.0 / time, height]).unwrap();
        let x = [solution.x[0] / height, solution.x[1] * time, solution.x[2] / height];
        assert!(
            solution.converged()
                && distance(&x, &plain.x) < 1e-8
                && solution.iterations <= plain.iterations + 1
        );
    }
}

#[test]
fn bounds_are_never_left_even_without_second_derivatives() {
    let (points, lower, upper) = (decay_points(1.0), [0.0, 0.5, 6.5], [45.0, 9.0, 6.5]);
    let by_hand = ByHand(|x: &[f64]| {
        assert!((0..3).all(|i| lower[i] <= x[i] && x[i] <= upper[i]), "{x:?}");
        let row = |&(t, y): &(f64, f64)| {
            let fall = (-x[1] * t).exp();
            (x[0] * fall + x[2] - y, vec![fall, -t * x[0] * fall, 1.0])
        };
        points.iter().map(row).collect()
    });
    let solver = Solver::new().bounds(&lower, &upper);
    for start in [[1.0, 1.0, 1.0], [0.0, 9.0, 6.5], [99.0, -1.0, 0.0]] {
        let solution = solver.least_squares(&by_hand, &start).unwrap();
        assert!(solution.converged() && solution.x == [45.0, 0.5, 6.5], "{solution}");
        let solution = solver
            .clone()
            .bound("x[1]", 0.0, 9.0)
            .bound("x[1]", 0.5, 9.0)
            .least_squares(&decay::vector(&points), &start);
        assert_eq!(solution.unwrap().x, [45.0, 0.5, 6.5]);
    }
}

#[test]
fn each_loss_is_minimized_and_resists_outliers() {
    let mut points = decay_points(0.5);
    [3, 11, 30].into_iter().for_each(|i| points[i].1 += 40.0);
    for (kind, loss) in
        [Loss::Huber(0.3), Loss::Cauchy(0.3), Loss::SoftL1(0.3)].into_iter().enumerate()
    {
        let total = objective!(|x: &[f64]| {
            let mut total = 0.0;
            for r in decay(x, &points) {
                let z = (r / 0.3).powi(2);
                let huber = if z <= 1.0 { z } else { 2.0 * z.sqrt() - 1.0 };
                total += 0.045
                    * if kind == 0 {
                        huber
                    } else if kind == 1 {
                        z.ln_1p()
                    } else {
                        2.0 * ((1.0 + z).sqrt() - 1.0)
                    };
            }
            total
        });
        let solution = Solver::new()
            .loss(loss)
            .least_squares(&decay::vector(&points), &[45.0, 0.5, 4.0])
            .unwrap();
        let check = minimize(&total, &solution.x).unwrap();
        assert!(solution.converged() && solution.iterations < 40, "{loss:?}: {solution}");
        assert!(
            (solution.value / check.value - 1.0).abs() < 1e-12
                && distance(&solution.x, &check.x) < 1e-7
        );
        assert!(distance(&solution.x, &TRUTH) < 0.5, "{loss:?}: {solution}");
    }
}

#[test]
fn limits_observers_checkpoints_and_many_starts_work_as_for_minimize() {
    let (function, start, path) =
        (classic::vector("rosenbrock"), [-1.2, 1.0], vacant("squares.checkpoint"));
    let stop = |solver: Solver| solver.least_squares(&function, &start).unwrap().stop;
    assert_eq!(stop(Solver::new().max_iterations(1)), Stop::MaxIterations);
    assert_eq!(stop(Solver::new().max_time(Duration::ZERO)), Stop::MaxTime);
    assert_eq!(stop(Solver::new().gradient_tolerance(1e-6)), Stop::GradientTolerance);

    let (solver, mut seen) = (Solver::new().checkpoint(&path, Duration::ZERO), Vec::new());
    let cut = solver.least_squares_observed(&function, &start, |x, iteration| {
        seen = x.to_vec();
        if iteration.number == 2 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    assert_eq!(cut.map(|cut| (cut.stop, cut.iterations, cut.x)), Ok((Stop::Interrupted, 2, seen)));
    let resumed = solver.record(true).least_squares(&function, &[9.0, 9.0]).unwrap();
    assert!(resumed.converged() && distance(&resumed.x, &[1.0; 2]) < 1e-12);
    assert_eq!(resumed.history.unwrap().iterations[0].number, 3);

    let starts = [[2.0, 0.0], [-2.0, 0.0], [0.3, 9.0], [1e200, 0.0]];
    let minima =
        Solver::new().least_squares_from_each(&classic::vector("maximum"), &starts).unwrap();
    assert_eq!((minima.distinct.len(), minima.unusable.len()), (2, 1));
}

#[test]
fn shards_add_up_to_the_whole() {
    let (points, start) = (decay_points(1.0), [30.0, 1.0, 1.0]);
    let shards = Sum::new([0..7, 7..7, 7..40].map(|part| decay::vector(&points[part])).into());
    for solver in [Solver::new(), Solver::new().loss(Loss::SoftL1(0.2))] {
        let (whole, parts) = (
            solver.least_squares(&decay::vector(&points), &start),
            solver.least_squares(&shards, &start),
        );
        let (whole, parts) = (whole.unwrap(), parts.unwrap());
        assert!(
            parts.converged()
                && distance(&parts.x, &whole.x) < 1e-10
                && parts.evaluations == whole.evaluations
        );
    }
}
