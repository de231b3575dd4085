//! Puts every rule for nalgebra's matrices through the same checks.

use super::{noise, recorded};
use blockopt::{Objective, Sparsity, differentiable, hessian};
use nalgebra::{
    Cholesky, DMatrix, DVector, LU, Matrix2, Matrix3, Matrix3x2, Matrix4, SymmetricEigen,
};

/// The matrix `a` of a case, which is n × n unless its name says otherwise.
#[derive(Clone, Copy, Debug)]
enum Input {
    /// Needs pivoting, and has singular values that lie apart.
    General,
    Tall,
    Wide,
    /// Its lower triangle is that of a positive definite matrix.
    Definite,
    Diagonal,
    Identity,
    /// Diagonal, with pairs of entries that differ by 1e-7.
    NearlyRepeated,
    /// So many of its columns repeat others.
    Deficient(usize),
    Nilpotent,
}

use Input::*;

impl Input {
    fn matrix(self, n: usize) -> DMatrix<f64> {
        let size = n as f64;
        let graded = |i: usize, j: usize| if i == j { 0.6 + 1.5 * i as f64 / size } else { 0.0 };
        let full = |i: usize, j: usize| graded(i, j) + 0.3 * noise(1, i, j) / size;
        let (rows, cols) = match self {
            Tall => (n + n / 2, n),
            Wide => (n, n + n / 2),
            _ => (n, n),
        };
        DMatrix::from_fn(rows, cols, |i, j| match self {
            General | Tall | Wide => full((i + 3) % rows, j) * if j % 3 == 0 { -1.0 } else { 1.0 },
            Definite => full(i, j),
            Diagonal => graded(i, j),
            Identity => f64::from(u8::from(i == j)),
            NearlyRepeated if i == j => graded(i / 2, i / 2) + 1e-7 * (i % 2) as f64,
            Deficient(count) => full(i, if j < count { j + count } else { j }),
            Nilpotent if i == j + 1 => 3.0,
            _ => 0.0,
        })
    }
}

/// Each row gives a name, the inputs for `a`, and a matrix made from it. `b` has as many rows as `a` has
/// columns.
macro_rules! rules {
    (|$a:ident, $b:ident| $($name:ident $inputs:tt $body:expr;)*) => {
        #[derive(Clone, Copy)]
        #[allow(non_camel_case_types)]
        enum Rule { $($name),* }

        #[differentiable(tape)]
        fn apply(rule: Rule, $a: DMatrix<f64>, $b: DMatrix<f64>) -> DMatrix<f64> {
            match rule { $(Rule::$name => $body),* }
        }

        $(#[test]
        fn $name() {
            $inputs.into_iter().for_each(|input| check(Rule::$name, input));
        })*
    };
}

#[differentiable(tape)]
fn column(entries: &[f64]) -> DMatrix<f64> {
    DMatrix::from_column_slice(entries.len(), 1, entries)
}

/// v diag(weights) vᵀ, which does not depend on the order of the vectors or on their signs.
#[differentiable(tape)]
fn spanned(v: &DMatrix<f64>, weights: &[f64]) -> DMatrix<f64> {
    DMatrix::from_fn(v.nrows(), v.ncols(), |i, j| v[(i, j)] * weights[j]) * v.transpose()
}

rules! { |a, b|
    product [General, Tall, Wide] &a * &b;
    product_of_views [General] a.columns(1, a.ncols() - 1) * b.rows(0, b.nrows() - 1);
    product_with_itself [Tall] a.tr_mul(&a) * b;
    product_with_vectors [General] {
        let (v, w) = (DVector::from_column_slice(a.as_slice()), a.clone().resize(a.len(), 8, 0.5));
        column(&[v.dot(&v), (v.transpose() * &w).sum(), (&w * b.column(0).rows(0, 8)).norm()])
    };
    product_in_place [General] {
        let mut power = &a * 2.0;
        power *= &a;
        power
    };
    reductions [Tall] column(&[a.sum(), a.norm(), (a.transpose() * &a).trace(), b.map(f64::sin).mean()]);

    cholesky [Definite, Identity] a.cholesky().unwrap().unpack_dirty();
    cholesky_solve [Definite] Cholesky::new(a).unwrap().solve(&b);
    cholesky_inverse [Definite] a.cholesky().unwrap().inverse();
    cholesky_determinant [Definite] column(&[a.cholesky().unwrap().ln_determinant()]);
    cholesky_updated [Definite] {
        let mut factor = a.cholesky().unwrap();
        factor.rank_one_update(&b.column(0), 0.1);
        factor.inverse() * factor.solve(&b)
    };
    lower_triangle [Definite] a.solve_lower_triangular(&b).unwrap() + a.tr_solve_lower_triangular_unchecked(&b);
    upper_triangle [Definite] a.solve_upper_triangular(&b).unwrap() + a.ad_solve_upper_triangular(&b).unwrap();

    solves_in_place [Definite] {
        let mut x = &b * 2.0;
        assert!(a.solve_upper_triangular_mut(&mut x) && a.clone().lu().solve_mut(&mut x));
        a.cholesky().unwrap().solve_mut(&mut x);
        x
    };

    lu [General, Tall, Wide, Identity] a.lu().lu_internal().clone();
    lu_solve [General] LU::new(a).solve(&b).unwrap();
    lu_inverse [General] a.lu().try_inverse().unwrap();
    lu_determinant [General, Deficient(1)] column(&[a.lu().determinant()]);
    inverse [General, Identity] a.try_inverse().unwrap();
    determinant [General, Identity, Deficient(1), Deficient(2)] column(&[a.determinant()]);

    q [General, Tall, Wide, Identity] a.qr().q();
    r [General, Tall, Wide] a.qr().unpack().1;
    reflections [General, Tall, Wide] {
        let (mut rotated, factors) = (a.columns(0, 2).map(f64::cos), a.qr());
        factors.q_tr_mul(&mut rotated);
        column(&[rotated.as_slice(), factors.r().as_slice()].concat())
    };
    qr_solve [General] a.qr().solve(&b).unwrap();
    qr_inverse [General] a.qr().try_inverse().unwrap();

    eigenvalues [Definite, Diagonal, Identity, NearlyRepeated] column(&[a.symmetric_eigenvalues().map(f64::ln).sum()]);
    eigenvector [Definite, Diagonal] {
        let eigen = SymmetricEigen::new(a);
        spanned(&eigen.eigenvectors.columns(eigen.eigenvalues.imax(), 1).into_owned(), &[1.0])
    };
    matrix_root [Definite, Diagonal, Identity, NearlyRepeated] {
        let mut eigen = a.symmetric_eigen();
        eigen.eigenvalues = eigen.eigenvalues.map(f64::sqrt);
        eigen.recompose()
    };
    eigenvalues_that_stay_repeated [General] {
        let thin = a.columns(0, 3);
        let eigen = (thin * thin.transpose() + DMatrix::identity(a.nrows(), a.nrows())).symmetric_eigen();
        spanned(&eigen.eigenvectors, eigen.eigenvalues.map(f64::ln).as_slice())
    };
    singular_values [General, Tall, Wide, Diagonal] column(a.singular_values().as_slice());
    singular_vectors [General, Tall, Wide, Diagonal] {
        let svd = a.svd(true, true);
        let weights = svd.singular_values.map(f64::exp);
        let sides = [svd.u.unwrap(), svd.v_t.unwrap().transpose()];
        column(&[spanned(&sides[0], weights.as_slice()).as_slice(), spanned(&sides[1], weights.as_slice()).as_slice()].concat())
    };
    polar_factor [Tall, Identity, NearlyRepeated] {
        let mut svd = a.svd_unordered(true, true);
        svd.singular_values.fill(1.0);
        svd.recompose().unwrap()
    };
    least_squares [General, Wide, Diagonal] a.transpose().svd(true, true).solve(&b, 1e-9).unwrap();
    pseudo_inverse [Tall, Wide] a.transpose().pseudo_inverse(1e-9).unwrap();
    rank_that_stays_low [Tall] (a.columns(0, 3) * b.rows(0, 3)).pseudo_inverse(1e-9).unwrap();
    exponential [General, Nilpotent, Identity] a.exp();

    fixed_eigen [Definite, Diagonal, Identity] {
        let mut eigen = Matrix3::from_fn(|i, j| a[(i, j)]).symmetric_eigen();
        eigen.eigenvalues = eigen.eigenvalues.map(f64::ln);
        column(eigen.recompose().as_slice())
    };
    fixed_svd [Definite, Diagonal, Identity] {
        let tall = Matrix3x2::from_fn(|i, j| a[(i, j)]).svd(true, true).pseudo_inverse(1e-9).unwrap();
        let square = Matrix2::from_fn(|i, j| a[(i, j)]).svd(true, true).pseudo_inverse(1e-9).unwrap();
        column((square * tall).as_slice())
    };
    fixed_exponential [Definite, Nilpotent] column(Matrix4::from_fn(|i, j| a[(i, j)]).exp().as_slice());
}

const VARIABLES: usize = 9;

/// The two operands at x = 0, and how they move.
struct Case {
    rule: Rule,
    operands: [DMatrix<f64>; 2],
    /// The change of each entry of each operand with each variable.
    slopes: [DMatrix<f64>; 2],
    /// The weight of a term that sets the scale of the tolerances. A limit has fewer digits, and the
    /// gradient of a determinant may be 0.
    slack: f64,
}

impl Case {
    fn new(rule: Rule, input: Input, n: usize, moves: [f64; 2]) -> Self {
        let a = input.matrix(n);
        let b = DMatrix::from_fn(a.ncols(), n - 2, |i, j| noise(2, i, j));
        let slack =
            if matches!(input, Identity | NearlyRepeated | Deficient(2)) { 0.3 } else { 0.0 };
        let operands = [a, b];
        let slopes = [0, 1].map(|side| {
            let scale = 1.5 * moves[side] / operands[side].nrows() as f64;
            DMatrix::from_fn(VARIABLES, operands[side].len(), |k, at| {
                scale * noise(3 + side, k, at)
            })
        });
        Self { rule, operands, slopes, slack }
    }
}

/// A smooth number that depends on every entry of the result.
#[differentiable(tape)]
fn smooth(x: &[f64], case: &Case) -> f64 {
    let operand = |side: usize| {
        let (start, slopes) = (&case.operands[side], case.slopes[side].as_slice());
        let entries =
            start.as_slice().iter().zip(slopes.chunks(VARIABLES)).map(|(start, slopes)| {
                start + x.iter().zip(slopes).map(|(v, slope)| v * slope).sum::<f64>()
            });
        DMatrix::from_iterator(start.nrows(), start.ncols(), entries)
    };
    let result = apply(case.rule, operand(0), operand(1));
    let terms = result.iter().enumerate().map(|(at, v)| noise(0, at, 0) * (v + (0.1 * v).cos()));
    terms.sum::<f64>() + 1.0 + case.slack * x.iter().map(|v| v.exp()).sum::<f64>()
}

/// The operands are reached through a norm at 0, so the cone is mended through the rule.
#[differentiable(tape)]
fn behind_a_cone(x: &[f64], case: &Case) -> f64 {
    smooth(&[x[0].hypot(x[1]).cos() - 1.0, x[2]], case)
}

/// Ties that the first derivative of the rule settles, and the second.
#[differentiable(tape)]
fn tied(x: &[f64], case: &Case, by_curvature: bool) -> f64 {
    // The cube is at rest, and takes the same route as the others to the same bits.
    let [ahead, here, behind] = [x[0], x[0].powi(3), -x[0]].map(|t| smooth(&[t + 0.1], case));
    if by_curvature { (ahead - here).max(here - behind) } else { (ahead - here).abs() }
}

fn check(rule: Rule, input: Input) {
    println!("{input:?}");
    // More variables than lanes, and then fewer, with data on either side.
    let case = Case::new(rule, input, 10, [1.0; 2]);
    crate::check(&smooth::objective(&case), &[0.0; VARIABLES]);
    for moves in [[1.0, 0.0], [0.0, 1.0]] {
        crate::check(&smooth::objective(&Case::new(rule, input, 10, moves)), &[0.0; 2]);
    }
    crate::check(&behind_a_cone::objective(&case), &[0.0; 3]);

    let mut pattern = Sparsity::new(2, 10);
    if smooth::objective(&case).sparsity(&[0.0; 2], &mut pattern) {
        assert!(pattern.entries().is_none_or(|entries| entries.eq([(1, 0)])));
    }

    let derivatives = |objective: &dyn Objective, x: f64| {
        let mut g = [0.0];
        objective.gradient(&[x], &mut g);
        [g[0], hessian(objective, &[x])[0]]
    };
    for (order, expected) in derivatives(&smooth::objective(&case), 0.1).into_iter().enumerate() {
        let found = derivatives(&tied::objective(&case, order == 1), 0.0)[order];
        assert!((found - expected.abs()).abs() <= 1e-6 * expected.abs(), "{found}, {expected}");
    }

    let [small, large] = [16, 32]
        .map(|n| recorded(&smooth::objective(&Case::new(rule, input, n, [1.0; 2])), &[0.0]));
    assert!(large < 4.6 * small, "twice the size records {} times as much", large / small);
}
