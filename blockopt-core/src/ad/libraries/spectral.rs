//! Gives nalgebra's eigenvalues and singular values the derivatives of their equations.
//!
//! nalgebra iterates until the values have converged, which the derivatives may not have: on a
//! diagonal matrix it takes no step at all. This is for the calls that [`whole`](super::whole) does
//! not take, such as those on matrices of fixed size.

use super::rotation::adopt;
use super::watch::{Mend, Operand};
use crate::ad::Var;
use crate::ad::matrices::formula::{finite_values, values, view};
use crate::ad::matrices::spectral::{eigen, singular};
use nalgebra::allocator::Allocator;
use nalgebra::{DMatrix, DefaultAllocator, Dim, DimMin, DimMinimum, Matrix, SVD};
use nalgebra::{StorageMut, SymmetricEigen};

/// The image of a vector gives its partner only if its singular value is this part of the largest.
const LEAST_VALUE: f64 = 1e-8;

/// The values of a matrix that moves with x.
fn moving_values(matrix: &DMatrix<Var>) -> Option<DMatrix<f64>> {
    finite_values(view(matrix)).filter(|_| !matrix.iter().all(|it| it.is_constant()))
}

/// The decomposition, from the vectors that are `known`.
fn svd(
    a: &DMatrix<Var>,
    known: [Option<DMatrix<f64>>; 2],
) -> Option<(Vec<Var>, [DMatrix<Var>; 2])> {
    let plain = moving_values(a)?;
    let unit = |mut images: DMatrix<f64>| {
        let least = LEAST_VALUE * images.norm();
        images.column_iter_mut().all(|mut column| column.normalize_mut() > least).then_some(images)
    };
    let [u, v] = match known {
        [Some(u), Some(v)] => [u, v],
        [Some(u), None] => [u.clone(), unit(plain.tr_mul(&u))?],
        [None, Some(v)] => [unit(&plain * &v)?, v],
        [None, None] => {
            let svd = plain.clone().svd(true, true);
            [svd.u?, svd.v_t?.transpose()]
        }
    };
    let sigma = u.tr_mul(&(plain * &v)).diagonal();
    Some(singular(a, sigma.as_slice(), [&u, &v]))
}

/// Mends the result of a method that gives the values alone.
pub(super) fn mend_values<R: Dim, C: Dim>(
    method: &str,
    matrix: &DMatrix<Var>,
    own: &mut Matrix<Var, R, C, impl StorageMut<Var, R, C>>,
) -> Option<()> {
    match method {
        "singular_values" => adopt(own, &svd(matrix, [None, None])?.0),
        "symmetric_eigenvalues" => {
            let plain = moving_values(matrix)?.symmetric_eigen();
            adopt(own, &eigen(matrix, plain.eigenvalues.as_slice(), &plain.eigenvectors).0)
        }
        _ => None,
    }
}

impl<D: Dim> Mend for SymmetricEigen<Var, D>
where
    DefaultAllocator: Allocator<D, D> + Allocator<D>,
{
    fn mend(&mut self, _: &str, operands: &[Operand; 3], _: bool) -> Option<()> {
        let Operand::Matrix(matrix) = &operands[0] else { return None };
        moving_values(matrix)?;
        let known = [view(&self.eigenvalues), view(&self.eigenvectors)].map(values);
        let (numbers, vectors) = eigen(matrix, known[0].as_slice(), &known[1]);
        let own = self.eigenvalues.iter_mut().chain(&mut self.eigenvectors);
        adopt(own, &[&numbers, vectors.as_slice()].concat())
    }
}

impl<R: DimMin<C>, C: Dim> Mend for SVD<Var, R, C>
where
    DefaultAllocator: Allocator<DimMinimum<R, C>, C>
        + Allocator<R, DimMinimum<R, C>>
        + Allocator<DimMinimum<R, C>>,
{
    fn mend(&mut self, _: &str, operands: &[Operand; 3], is_suspect: bool) -> Option<()> {
        let Operand::Matrix(matrix) = &operands[0] else { return None };
        let known = [self.u.as_ref().map(view), self.v_t.as_ref().map(|it| view(it).transpose())];
        (is_suspect || known.iter().any(Option::is_some)).then_some(())?;
        let (mut better, [u, v]) = svd(matrix, known.map(|it| it.map(values)))?;
        better.extend(u.iter().filter(|_| self.u.is_some()));
        better.extend(v.transpose().iter().filter(|_| self.v_t.is_some()));
        let vectors = self.u.iter_mut().flatten().chain(self.v_t.iter_mut().flatten());
        adopt(self.singular_values.iter_mut().chain(vectors), &better)
    }
}
