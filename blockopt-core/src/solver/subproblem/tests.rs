use faer::Mat;

use super::eigenvalue::EigenvalueMethod;
use super::{QuadraticModel, Subproblem};
use crate::linalg::{Matrix, column, dot, largest_magnitude, norm};
use crate::solver::testing::Normals;

const METHODS: [Subproblem; 2] = [Subproblem::Secular, Subproblem::Eigenvalue];

/// P and b, from the eigenvalues of P and the parts of b along its eigenvectors.
fn problem(normals: &mut Normals, values: &[f64], slope: &[f64]) -> (Mat<f64>, Vec<f64>) {
    let (p, vectors) = normals.symmetric(values);
    (p, (vectors * column(slope)).col_as_slice(0).to_vec())
}

/// Checks both methods against the conditions for a global minimum, and against each other.
fn check(normals: &mut Normals, values: &[f64], slope: &[f64], radius: f64) {
    let (p, b) = problem(normals, values, slope);
    let scale = largest_magnitude(values).max(norm(&b) / radius);
    let lowest = values.iter().copied().fold(f64::INFINITY, f64::min);
    let decreases = METHODS.map(|method| {
        let case = format!("{method:?}: {values:?}, {slope:?}, radius {radius}");
        let mut model = QuadraticModel::new(method);
        model.set(p.as_ref(), &b);
        let prediction = model.minimize(radius).expect(&case);
        let unit: Vec<f64> = model.minimizer().iter().map(|z| z / radius).collect();
        let p_z = &p * column(&unit);
        let gradient: Vec<f64> = (0..b.len()).map(|i| p_z[(i, 0)] + b[i] / radius).collect();
        let multiplier = if prediction.on_boundary { -dot(&gradient, &unit) } else { 0.0 };
        let residual: Vec<f64> =
            gradient.iter().zip(&unit).map(|(g, z)| g + multiplier * z).collect();
        assert!(norm(&residual) <= 1e-9 * scale, "not stationary: {case}");
        assert!(multiplier + lowest.min(0.0) >= -1e-9 * scale, "not global: {case}");
        assert!(norm(&unit) <= 1.0 + 1e-12, "outside: {case}");
        assert!(!prediction.on_boundary || norm(&unit) >= 1.0 - 1e-12, "inside: {case}");
        prediction.decrease / radius / radius
    });
    assert!((decreases[0] - decreases[1]).abs() <= 1e-12 * scale, "{decreases:?}");
}

#[test]
fn random_problems_are_solved_exactly() {
    let mut normals = Normals::new(6);
    for n in [1, 2, 3, 9, 17] {
        for radius in [1e-6, 0.1, 1.0, 10.0, 1e4] {
            for _ in 0..4 {
                let (values, slope) = (normals.vector(n), normals.vector(n));
                check(&mut normals, &values, &slope, radius);
                let spread: Vec<f64> = values.iter().map(|v| (4.0 * v).exp()).collect();
                check(&mut normals, &spread, &slope, radius);
            }
        }
    }
}

#[test]
fn hard_and_nearly_hard_cases_are_solved_exactly() {
    let mut normals = Normals::new(7);
    for leak in [0.0, 1e-200, 1e-16, 1e-12, 1e-8, 1e-5, 1e-3, 1e-2] {
        // The other entries of the step reach the boundary at a radius of 0.5.
        for radius in [0.1, 0.5, 0.500001, 1.0, 100.0] {
            check(&mut normals, &[-2.0, 1.0, 3.0], &[leak, 0.9, 2.0], radius);
            check(&mut normals, &[-2.0, -2.0, 1.0, 3.0], &[leak, 0.0, 0.9, 2.0], radius);
            check(&mut normals, &[0.0, 3.0, 5.0], &[leak, 0.9, 2.0], radius);
        }
    }
    check(&mut normals, &[-1.0, 2.0], &[0.0, 0.0], 3.0);
    check(&mut normals, &[1.0, 2.0], &[0.0, 0.0], 3.0);
    check(&mut normals, &[0.0, 0.0], &[1.0, 2.0], 3.0);
}

#[test]
fn extreme_scales_are_solved_exactly() {
    let mut normals = Normals::new(8);
    for scale in [1e-200, 1e200] {
        check(&mut normals, &[-scale, 2.0 * scale], &[scale, scale], 1.0);
    }
    check(&mut normals, &[-1.0, 2.0], &[1.0, 1.0], 1e-100);
    check(&mut normals, &[-1.0, 2.0], &[1.0, 1.0], 1e100);
}

#[test]
fn the_eigenvalue_method_hands_over_only_the_hard_case() {
    let mut normals = Normals::new(9);
    for (leak, expected) in [(1.0, Some(true)), (0.1, Some(true)), (0.0, None)] {
        let (dense, b) = problem(&mut normals, &[-2.0, 1.0, 3.0], &[leak, 0.9, 2.0]);
        let mut p = Matrix::default();
        p.assign(dense.as_ref());
        assert_eq!(EigenvalueMethod::default().solve(&p, &b, 1.0, &mut [0.0; 3]), expected);
    }
}

#[test]
fn a_model_that_is_not_finite_has_no_minimizer() {
    for method in METHODS {
        let mut model = QuadraticModel::new(method);
        model.set(column(&[f64::NAN]), &[1.0]);
        assert!(model.minimize(1.0).is_none());
        model.set(column(&[1.0]), &[f64::INFINITY]);
        assert!(model.minimize(1.0).is_none());
    }
}
