//! Large problems, on each kind of sparse factor.

use blockopt::{Loss, Solver, differentiable, least_squares};

use crate::support::{Random, distance};

/// Each observation is of one of six scaled and shifted views of a point in the plane. Nothing fixes
/// the scale or the origin, so three directions are flat.
#[differentiable]
fn views(x: &[f64], seen: &[(usize, usize, [f64; 2])]) -> Vec<f64> {
    let mut r = Vec::new();
    for &(view, point, at) in seen {
        let (view, point) = (&x[3 * view..], &x[18 + 2 * point..]);
        r.push(view[0] * point[0] + view[1] - at[0]);
        r.push(view[0] * point[1] + view[2] - at[1]);
    }
    r
}

#[test]
fn block_elimination_copes_with_flat_directions_bounds_and_a_saddle() {
    let (mut random, points) = (Random::new(1), 300);
    let truth = [random.vector(18, 0.5, 2.0), random.vector(2 * points, -1.0, 1.0)].concat();
    let mut seen = Vec::from_iter((0..4 * points).map(|k| ((k / 4 + k % 4) % 6, k / 4, [0.0; 2])));
    for (own, exact) in seen.clone().iter().enumerate().map(|(k, &one)| (k, views(&truth, &[one])))
    {
        seen[own].2 = [0, 1].map(|k| exact[k] + random.between(-0.01, 0.01));
    }
    let (function, n) = (views::vector(&seen), truth.len());
    let best = least_squares(&function, &truth).unwrap();
    assert!(best.converged() && best.value < 0.04 && best.evaluations.gradient < 8, "{best}");
    // At zeros only the shifts have a slope, and their best values are a saddle.
    for start in [truth.iter().map(|x| x + random.between(-0.3, 0.3)).collect(), vec![0.0; n]] {
        let solution = least_squares(&function, &start).unwrap();
        assert!(
            solution.converged() && (solution.value / best.value - 1.0).abs() < 1e-12,
            "{solution}"
        );
        assert!(solution.evaluations.gad < 100, "{solution}");
    }
    let (mut lower, upper) = (vec![-0.8; n], [vec![9.0; 18], vec![0.8; n - 18]].concat());
    lower[..18].copy_from_slice(&[&truth[..3], &[-9.0; 15]].concat());
    let upper = [&truth[..3], &upper[3..]].concat();
    let solution = Solver::new()
        .bounds(&lower, &upper)
        .loss(Loss::Huber(0.02))
        .least_squares(&function, &truth)
        .unwrap();
    assert!(solution.converged() && solution.gradient_norm() < 1e-7, "{solution}");
    assert!(solution.x.iter().filter(|x| x.abs() == 0.8).count() > 20);
}

/// Broyden's tridiagonal function, with one residual that reads every variable.
#[differentiable]
fn band(x: &[f64], mean: Option<f64>) -> Vec<f64> {
    let at = |i: usize| if i < x.len() { x[i] } else { 0.0 };
    let mut r: Vec<f64> = (0..x.len())
        .map(|i| (3.0 - 2.0 * x[i]) * x[i] - at(i.wrapping_sub(1)) - 2.0 * at(i + 1) + 1.0)
        .collect();
    if let Some(mean) = mean {
        r.push(x.iter().sum::<f64>() - mean * x.len() as f64);
    }
    r
}

#[test]
fn a_band_is_solved_with_and_without_a_full_row() {
    let start = vec![-1.0; 20_000];
    let root = least_squares(&band::vector(None), &start).unwrap();
    assert!(root.converged() && root.value < 1e-24 && root.iterations < 9, "{root}");
    let solution = least_squares(&band::vector(Some(-0.7)), &start).unwrap();
    assert!(
        solution.converged() && solution.iterations < 12 && solution.gradient_norm() < 1e-5,
        "{solution}"
    );
    assert!(distance(&solution.x[100..200], &[-0.7; 100]) < 1e-3);
}
