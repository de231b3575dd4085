//! Which of nalgebra's types and methods have rules.

use super::{Answer, Call, factorizations, recognised};
use crate::ad::Var;
use crate::ad::matrices::exponential::exponential;
use crate::ad::matrices::formula::{finite_values, multiply, owned, view};
use crate::ad::matrices::product::product;
use crate::ad::matrices::solve::Factored;
use crate::ad::matrices::{cholesky, spectral};
use crate::ad::tape::blocks::{Shape, block_work};
use faer::{MatMut, MatRef};
use nalgebra::{
    ArrayStorage, Cholesky, DMatrix, DVector, Dyn, LU, Matrix, QR, RowDVector, SMatrix,
};
use nalgebra::{SVD, SymmetricEigen, U1, ViewStorage, ViewStorageMut};
use std::any::{Any, TypeId};

#[derive(Clone, Copy)]
pub(super) enum Argument<'a> {
    Absent,
    Flag(bool),
    Number(Var),
    Matrix(MatRef<'a, Var>),
    /// A square matrix of fixed size, and how to make another.
    Fixed(MatRef<'a, Var>, fn(&[Var]) -> Box<dyn Any>),
    Cholesky(&'a Cholesky<Var, Dyn>),
    Lu(&'a LU<Var, Dyn, Dyn>),
    Qr(&'a QR<Var, Dyn, Dyn>),
    Eigen(&'a SymmetricEigen<Var, Dyn>),
    Svd(&'a SVD<Var, Dyn, Dyn>),
}

type View<R, C, P, Q> = Matrix<Var, R, C, ViewStorage<'static, Var, R, C, P, Q>>;
type ViewMut<R, C, P, Q> = Matrix<Var, R, C, ViewStorageMut<'static, Var, R, C, P, Q>>;

impl<'a> Argument<'a> {
    #[inline]
    pub fn of<T: ?Sized>(value: &'a T) -> Option<Self> {
        macro_rules! try_each {
            ($($($type:ty),+ => $make:expr;)*) => {$($(
                // SAFETY: the result has the lifetime of `value`.
                if let Some(found) = unsafe { recognised::<T, $type>(value) } {
                    return Some($make(found));
                }
            )+)*};
        }
        try_each! {
            () => |_| Self::Absent;
            bool => |&flag| Self::Flag(flag);
            Var => |&number| Self::Number(number);
            DMatrix<Var>, DVector<Var>, RowDVector<Var>,
            View<Dyn, Dyn, U1, Dyn>, View<Dyn, Dyn, Dyn, Dyn>, View<Dyn, U1, U1, Dyn>,
            View<U1, Dyn, U1, Dyn>, View<U1, Dyn, U1, U1>,
            ViewMut<Dyn, Dyn, U1, Dyn>, ViewMut<Dyn, U1, U1, Dyn> => |it| Self::Matrix(view(it));
            SMatrix<Var, 2, 2>, SMatrix<Var, 3, 3>, SMatrix<Var, 4, 4>, SMatrix<Var, 5, 5>,
            SMatrix<Var, 6, 6>, SMatrix<Var, 7, 7>, SMatrix<Var, 8, 8> => Self::fixed;
            Cholesky<Var, Dyn> => Self::Cholesky;
            LU<Var, Dyn, Dyn> => Self::Lu;
            QR<Var, Dyn, Dyn> => Self::Qr;
            SymmetricEigen<Var, Dyn> => Self::Eigen;
            SVD<Var, Dyn, Dyn> => Self::Svd;
        }
        None
    }

    fn fixed<const N: usize>(matrix: &'a SMatrix<Var, N, N>) -> Self {
        Self::Fixed(view(matrix), |entries| {
            let columns = std::array::from_fn(|j| entries.as_chunks::<N>().0[j]);
            Box::new(SMatrix::<Var, N, N>::from_array_storage(ArrayStorage(columns)))
        })
    }
}

fn boxed(result: impl Any) -> Answer {
    Some(Box::new(result))
}

impl Call {
    /// The matrix as whichever of the owned types is wanted: bare, in `Some` or in `Ok`.
    pub(super) fn matrix(self, matrix: DMatrix<Var>) -> Answer {
        fn wrapped<M: Any>(wanted: TypeId, make: impl FnOnce() -> M) -> Answer {
            match wanted {
                _ if wanted == TypeId::of::<M>() => boxed(make()),
                _ if wanted == TypeId::of::<Option<M>>() => boxed(Some(make())),
                _ if wanted == TypeId::of::<Result<M, &str>>() => boxed(Ok::<_, &str>(make())),
                _ => None,
            }
        }
        let ((rows, cols), entries) = (matrix.shape(), &mut Vec::from(matrix.data));
        let mut take = || std::mem::take(entries);
        wrapped(self.result, || DMatrix::from_vec(rows, cols, take()))
            .or_else(|| wrapped(self.result, || DVector::from_vec(take())))
            .or_else(|| wrapped(self.result, || RowDVector::from_vec(take())))
    }

    fn product(self, a: MatRef<'_, Var>, b: MatRef<'_, Var>) -> Answer {
        self.matrix(DMatrix::from_vec(a.nrows(), b.ncols(), product(a, b)?))
    }
}

/// Whether a system of this size is large enough for a block, with so many right-hand sides.
pub(super) fn is_large_system(a: MatRef<'_, Var>, (rows, cols): (usize, usize)) -> Option<()> {
    (a.nrows() == rows && a.ncols() == rows).then_some(())?;
    block_work([rows, rows, cols]).map(drop)
}

/// `None` leaves the call to nalgebra, which also reports shapes that do not fit.
pub(super) fn apply(call: Call, arguments: [Argument<'_>; 3]) -> Answer {
    use Argument::*;
    if let [Fixed(a, make), ..] = arguments {
        (call.method == "exp").then(|| call.begin())?;
        return Some(make(exponential(a)?.as_slice()));
    }
    call.begin();
    match (call.method, arguments) {
        ("*", [Matrix(a), Matrix(b), _]) => call.product(a, b),
        ("tr_mul" | "ad_mul", [Matrix(a), Matrix(b), _]) => call.product(a.transpose(), b),
        ("dot", [Matrix(a), Matrix(b), _]) if a.ncols() == 1 && b.ncols() == 1 => {
            boxed(product(a.transpose(), b)?[0])
        }
        ("exp", [Matrix(a), ..]) => boxed(exponential(a)?),
        (name, [Matrix(a), Matrix(b), _])
            if name.contains("_triangular") && !name.ends_with("_mut") =>
        {
            call.matrix(substitute(name, a, b)?)
        }
        ("cholesky", [Matrix(a), ..]) => {
            is_large_system(a, a.shape())?;
            boxed(cholesky::cholesky(a).map(nalgebra::Cholesky::pack_dirty))
        }
        ("solve", [Cholesky(l), Matrix(b), _]) => {
            is_large_system(view(l.l_dirty()), b.shape())?;
            call.matrix(cholesky::solve(l.l_dirty(), b))
        }
        ("inverse", [Cholesky(l), ..]) => {
            is_large_system(view(l.l_dirty()), l.l_dirty().shape())?;
            boxed(cholesky::inverse(l.l_dirty()))
        }
        ("lu", [Matrix(a), ..]) => boxed(factorizations::lu(a)?),
        ("qr", [Matrix(a), ..]) => boxed(factorizations::qr(a)?),
        (_, [Lu(lu), b, _]) => factorizations::of_lu(call, lu, b),
        (_, [Qr(qr), b, _]) => factorizations::of_qr(call, qr, b),
        ("try_inverse" | "determinant", [Matrix(a), ..]) => factorizations::of_matrix(call, a),
        ("symmetric_eigen", [Matrix(a), ..]) => boxed(eigen(a)?),
        ("symmetric_eigenvalues", [Matrix(a), ..]) => boxed(eigen(a)?.eigenvalues),
        ("recompose", [Eigen(it), ..]) => {
            let vectors = view(&it.eigenvectors);
            boxed(recomposed(vectors, it.eigenvalues.as_slice(), vectors.transpose())?)
        }
        ("svd" | "svd_unordered", [Matrix(a), Flag(has_u), Flag(has_v)]) => {
            let SVD { u, v_t, singular_values } = svd(a, call.method == "svd")?;
            boxed(SVD { u: u.filter(|_| has_u), v_t: v_t.filter(|_| has_v), singular_values })
        }
        ("singular_values", [Matrix(a), ..]) => boxed(svd(a, true)?.singular_values),
        ("pseudo_inverse", [Matrix(a), Number(least), _]) => {
            call.matrix(pseudo_inverse(&svd(a, false)?, least)?)
        }
        ("pseudo_inverse", [Svd(it), Number(least), _]) => call.matrix(pseudo_inverse(it, least)?),
        ("solve", [Svd(it), Matrix(b), Number(least)]) => {
            let (u, v_t) = (view(it.u.as_ref()?), view(it.v_t.as_ref()?));
            let rotated = (u.nrows() == b.nrows()).then(|| multiply(u.transpose(), b))?;
            call.matrix(recomposed(v_t.transpose(), &reciprocals(it, least)?, view(&rotated))?)
        }
        ("recompose", [Svd(it), ..]) => {
            let (u, v_t) = (view(it.u.as_ref()?), view(it.v_t.as_ref()?));
            call.matrix(recomposed(u, it.singular_values.as_slice(), v_t)?)
        }
        _ => None,
    }
}

/// The entries of `value`, if it is a mutable borrow of an owned matrix.
#[inline]
pub(super) fn borrowed_entries<T>(value: &mut T) -> Option<MatMut<'_, Var>> {
    let (id, address) = (typeid::of::<T>(), std::ptr::from_mut(value));
    // SAFETY: it is that type, and the result borrows `value`.
    let (shape, entries) = if id == TypeId::of::<&mut DMatrix<Var>>() {
        let matrix: &mut DMatrix<Var> = unsafe { *address.cast::<&mut _>() };
        (matrix.shape(), matrix.as_mut_slice())
    } else if id == TypeId::of::<&mut DVector<Var>>() {
        let vector: &mut DVector<Var> = unsafe { *address.cast::<&mut _>() };
        (vector.shape(), vector.as_mut_slice())
    } else {
        return None;
    };
    Some(MatMut::from_column_major_slice_mut(entries, shape.0, shape.1))
}

/// A solve that overwrites `b`. One that fails is left to nalgebra.
pub(super) fn apply_in_place(call: Call, a: Argument<'_>, mut b: MatMut<'_, Var>) -> Answer {
    let success = if call.result == TypeId::of::<bool>() { boxed(true) } else { boxed(()) };
    let success = success.filter(|it| (**it).type_id() == call.result)?;
    let method = call.method.trim_end_matches("_mut");
    let solve = Call { method, result: TypeId::of::<DMatrix<Var>>(), ..call };
    let solution = apply(solve, [a, Argument::Matrix(b.as_ref()), Argument::Absent])?;
    let solution = solution.downcast::<DMatrix<Var>>().ok()?;
    for (j, column) in solution.column_iter().enumerate() {
        column.iter().enumerate().for_each(|(i, entry)| b[(i, j)] = *entry);
    }
    Some(success)
}

/// The solves with a triangle, whose names say which, and whether it is transposed.
fn substitute(name: &str, a: MatRef<'_, Var>, b: MatRef<'_, Var>) -> Option<DMatrix<Var>> {
    is_large_system(a, b.shape())?;
    (0..a.nrows()).all(|i| a[(i, i)].primal() != 0.0).then_some(())?;
    let shape = if name.contains("lower") { Shape::Lower } else { Shape::Upper };
    let (a, shape) =
        if name.starts_with("solve") { (a, shape) } else { (a.transpose(), shape.transposed()) };
    Some(Factored::triangle(a, shape).solve(b))
}

// The order of the values and the signs of the vectors are nalgebra's, so it decomposes the values.

fn eigen(a: MatRef<'_, Var>) -> Option<SymmetricEigen<Var, Dyn>> {
    let plain = finite_values(a).filter(|it| it.is_square())?.symmetric_eigen();
    let (values, eigenvectors) =
        spectral::eigen(&owned(a), plain.eigenvalues.as_slice(), &plain.eigenvectors);
    Some(SymmetricEigen { eigenvalues: values.into(), eigenvectors })
}

fn svd(a: MatRef<'_, Var>, is_ordered: bool) -> Option<SVD<Var, Dyn, Dyn>> {
    let mut plain = finite_values(a)?.svd_unordered(true, true);
    if is_ordered {
        plain.sort_by_singular_values();
    }
    let vectors = [&plain.u?, &plain.v_t?.transpose()];
    let (values, [u, v]) = spectral::singular(&owned(a), plain.singular_values.as_slice(), vectors);
    Some(SVD { u: Some(u), v_t: Some(v.transpose()), singular_values: values.into() })
}

/// a diag(weights) b.
fn recomposed(a: MatRef<'_, Var>, weights: &[Var], b: MatRef<'_, Var>) -> Option<DMatrix<Var>> {
    (a.ncols() == weights.len() && b.nrows() == weights.len()).then_some(())?;
    let scaled = DMatrix::from_fn(b.nrows(), b.ncols(), |i, j| b[(i, j)] * weights[i]);
    Some(multiply(a, view(&scaled)))
}

/// The reciprocals of the singular values above `least`, and 0 for the others.
fn reciprocals(svd: &SVD<Var, Dyn, Dyn>, least: Var) -> Option<Vec<Var>> {
    let least = Some(least.primal()).filter(|least| *least >= 0.0)?;
    let reciprocal =
        |value: &Var| if value.primal() > least { value.recip() } else { Var::default() };
    Some(svd.singular_values.iter().map(reciprocal).collect())
}

fn pseudo_inverse(svd: &SVD<Var, Dyn, Dyn>, least: Var) -> Option<DMatrix<Var>> {
    let (u, v_t) = (view(svd.u.as_ref()?), view(svd.v_t.as_ref()?));
    recomposed(v_t.transpose(), &reciprocals(svd, least)?, u.transpose())
}
