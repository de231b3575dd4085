//! exp A, with nalgebra's own values.
//!
//! nalgebra picks its approximant by the norms of powers of A. Those may vanish where the derivatives
//! of the powers do not, as for a chain of decays. So the derivatives are those of a Taylor polynomial
//! with scaling and squaring, scaled by the norm of A itself. A. H. Al-Mohy and N. J. Higham, "Computing
//! the Fréchet derivative of the matrix exponential, with an application to condition number
//! estimation" (2009).

use super::formula::{finite_values, owned, times, with_values};
use crate::ad::Var;
use faer::MatRef;
use nalgebra::DMatrix;

/// The second derivative of the first term that is left out is then below 0.25¹¹ / 11! = 6e-15.
const LARGEST_NORM: f64 = 0.25;
const DEGREE: u32 = 12;

/// `None` unless A is square and finite.
pub fn exponential(a: MatRef<'_, Var>) -> Option<DMatrix<Var>> {
    let plain = finite_values(a).filter(|it| it.is_square())?;
    let norm = plain.column_iter().map(|column| column.lp_norm(1)).fold(0.0, f64::max);
    let squarings = (norm / LARGEST_NORM).log2().ceil().clamp(0.0, 1023.0) as i32;
    let scaled = owned(a).map(|entry| entry * 0.5_f64.powi(squarings));
    let coefficient = |k: u32| 1.0 / (1..=k).map(f64::from).product::<f64>();
    // Horner's rule in the cube, after Paterson and Stockmeyer, takes five products.
    let square = times(&scaled, &scaled);
    let cube = times(&square, &scaled);
    let mut sum = cube.map(|entry| entry * coefficient(DEGREE));
    for k in (0..DEGREE).step_by(3).rev() {
        let [first, second] = [k + 1, k + 2].map(coefficient);
        sum.zip_zip_apply(&scaled, &square, |sum, a, b| *sum += a * first + b * second);
        (0..sum.nrows()).for_each(|i| sum[(i, i)] += coefficient(k));
        if k > 0 {
            sum = times(&cube, &sum);
        }
    }
    let power = (0..squarings).fold(sum, |power, _| times(&power, &power));
    Some(with_values(&power, &plain.exp()))
}
