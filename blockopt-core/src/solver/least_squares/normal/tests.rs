//! Every form of the normal equations, against their definition.

use rand::{RngExt, SeedableRng};

use super::{Dense, Linear, Normal, Schur, Sparse};
use crate::Jacobian;
use crate::linalg::{Shift, largest_magnitude, mask};
use crate::solver::hessian::Generator;

/// Six kept blocks of unlike sizes among many small ones, a prior, and a variable that nothing reads.
fn arrow(random: &mut Generator, with_long_row: bool) -> Jacobian {
    const SIZES: [usize; 6] = [9, 1, 4, 6, 2, 5];
    let (mut jacobian, n) = (Jacobian::new(), 27 + 5 * 120 + 1);
    jacobian.clear(n);
    let mut push = |columns: Vec<usize>| {
        jacobian.push_row(columns.into_iter().map(|j| (j, random.random_range(-1.0..1.0))))
    };
    for point in 0..120 {
        for camera in [point % 6, (point + 1) % 6, (point + 3) % 6] {
            let first: usize = SIZES[..camera].iter().sum();
            for _ in 0..1 + (point + camera) % 6 {
                push(
                    (first..first + SIZES[camera]).chain(27 + 5 * point..32 + 5 * point).collect(),
                );
            }
        }
    }
    push((0..10).collect());
    if with_long_row {
        push((0..n).collect());
    }
    jacobian
}

fn check(normal: &mut dyn Normal, jacobian: &Jacobian, sigma: f64, random: &mut Generator) {
    let (m, n) = (jacobian.rows(), jacobian.columns());
    let mut draw = |count: usize| Vec::from_iter((0..count).map(|_| random.random_range(0.5..2.0)));
    let (residuals, scale, mut diagonal) = (draw(m), draw(n), vec![0.0; n]);
    normal.assemble(jacobian);
    normal.diagonal(&mut diagonal);
    (0..m).flat_map(|i| jacobian.row(i)).for_each(|(j, entry)| diagonal[j] -= entry * entry);
    assert!(largest_magnitude(&diagonal) < 1e-10);
    for pinned in [Vec::new(), Vec::from_iter((0..n).map(|j| j % 7 == 3))] {
        assert!(normal.factor(
            Linear { jacobian, residuals: &residuals },
            Shift { sigma, scale: &scale, pinned: &pinned }
        ));
        let (mut gradient, mut left, mut product) = (vec![0.0; n], vec![0.0; n], vec![0.0; m]);
        jacobian.transpose_times(&residuals, &mut gradient);
        mask(&mut gradient, &pinned);
        let (mut step, mut same) = (gradient.clone(), gradient.clone());
        normal.solve_gradient(&mut step);
        normal.solve(&mut same);
        jacobian.times(&step, &mut product);
        jacobian.transpose_times(&product, &mut left);
        mask(&mut left, &pinned);
        for j in 0..n {
            let miss = left[j] + sigma * scale[j] * scale[j] * step[j] - gradient[j];
            assert!(miss.abs() < 1e-8 && (step[j] - same[j]).abs() < 1e-8, "{j}: {miss}");
        }
    }
}

#[test]
fn all_forms_solve_the_shifted_equations() {
    let random = &mut Generator::seed_from_u64(1);
    let jacobian = arrow(random, false);
    check(&mut Schur::plan(&jacobian).unwrap(), &jacobian, 0.01, random);
    check(&mut Sparse::plan(&jacobian).unwrap(), &jacobian, 0.01, random);
    let jacobian = arrow(random, true);
    check(&mut Sparse::plan(&jacobian).unwrap(), &jacobian, 0.01, random);
    for (m, n, sigma) in [(30, 8, 0.0), (5, 12, 0.1)] {
        let mut jacobian = Jacobian::new();
        jacobian.dense(m, n).iter_mut().for_each(|entry| *entry = random.random_range(-1.0..1.0));
        check(&mut Dense::plan(m, n).unwrap(), &jacobian, sigma, random);
    }
}
