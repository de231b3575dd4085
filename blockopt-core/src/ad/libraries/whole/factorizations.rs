//! Makes nalgebra's `LU` and `QR` from their rules, and answers their methods.
//!
//! What they store has its right derivatives, so a method without a rule works as it does elsewhere.

use super::nalgebra::{Argument, is_large_system};
use super::{Answer, Call};
use crate::ad::Var;
use crate::ad::matrices::determinant::determinant;
use crate::ad::matrices::formula::{entries, finite_values, owned, values, view};
use crate::ad::matrices::solve::{Factored, Method};
use crate::ad::matrices::{lu, qr};
use crate::ad::tape::blocks::{block_work, recall, remember};
use faer::MatRef;
use nalgebra::{DMatrix, DVector, Dyn, LU, PermutationSequence, QR};

/// Replaces the field of `whole` that `field` borrows. nalgebra has no constructor from parts.
fn set_field<W, F>(whole: &mut W, field: fn(&W) -> &F, value: F) {
    let offset =
        std::ptr::from_ref(field(whole)).addr().wrapping_sub(std::ptr::from_ref(whole).addr());
    assert!(offset <= size_of::<W>() - size_of::<F>(), "nalgebra keeps its factors in fields");
    // SAFETY: an `F` lies there, inside what is borrowed exclusively.
    unsafe { *std::ptr::from_mut(whole).byte_add(offset).cast::<F>() = value };
}

fn is_large(a: MatRef<'_, Var>) -> Option<()> {
    block_work([a.nrows(), a.ncols(), a.nrows().min(a.ncols())]).map(drop)
}

pub(super) fn lu(a: MatRef<'_, Var>) -> Option<LU<Var, Dyn, Dyn>> {
    is_large(a)?;
    let (plain, rows) = lu::pivoted(a);
    let packed = if rows.is_square() {
        let factored = lu::factored(view(&rows), view(plain.lu_internal()));
        let factors = lu::square_factors(&factored);
        let packed = entries(&factors);
        remember(packed[0], Factored { factors, ..factored });
        packed
    } else {
        lu::factors(&rows, plain.lu_internal())
    };
    let mut whole = LU::new(DMatrix::zeros(0, 0));
    set_field(&mut whole, LU::lu_internal, packed);
    set_field(&mut whole, LU::p, plain.p().clone());
    Some(whole)
}

pub(super) fn of_lu(call: Call, lu: &LU<Var, Dyn, Dyn>, argument: Argument<'_>) -> Answer {
    let packed = view(lu.lu_internal());
    let shape = if let Argument::Matrix(b) = argument { b.shape() } else { packed.shape() };
    is_large_system(packed, shape)?;
    let factored = match recall::<Factored>(packed[(0, 0)]) {
        // Another factorization may begin with the same entry.
        Some(it) if it.method == Method::Lu && it.factors.has_entries(packed) => {
            Factored::clone(&it)
        }
        _ if lu.lu_internal().iter().all(|it| it.is_constant()) => {
            lu::factored(packed, view(&values(packed)))
        }
        _ => return None,
    };
    of_factors(call, &factored, lu.p(), argument)
}

/// The inverse or the determinant of a matrix.
pub(super) fn of_matrix(call: Call, a: MatRef<'_, Var>) -> Answer {
    is_large_system(a, a.shape())?;
    let (plain, rows) = lu::pivoted(a);
    of_factors(
        call,
        &lu::factored(view(&rows), view(plain.lu_internal())),
        plain.p(),
        Argument::Absent,
    )
}

fn of_factors(
    call: Call,
    a: &Factored,
    p: &PermutationSequence<Dyn>,
    argument: Argument<'_>,
) -> Answer {
    let mut pivots = (0..a.size()).map(|i| a.factors.values().plane(0)[(i, i)]);
    match (call.method, argument) {
        ("determinant", _) => {
            let sign: f64 = p.determinant();
            Some(Box::new(determinant(a, sign, pivots.product::<f64>() * sign)))
        }
        ("solve" | "try_inverse", _) if pivots.any(|pivot| pivot == 0.0) => {
            let failures: [Box<dyn std::any::Any>; 2] =
                [Box::new(None::<DMatrix<Var>>), Box::new(None::<DVector<Var>>)];
            failures.into_iter().find(|failure| (**failure).type_id() == call.result)
        }
        ("solve", Argument::Matrix(b)) => {
            let mut rows = owned(b);
            p.permute_rows(&mut rows);
            call.matrix(a.solve(view(&rows)))
        }
        ("try_inverse", _) => {
            let mut inverse = a.inverse();
            p.inv_permute_columns(&mut inverse);
            call.matrix(inverse)
        }
        _ => None,
    }
}

pub(super) fn qr(a: MatRef<'_, Var>) -> Option<QR<Var, Dyn, Dyn>> {
    is_large(a)?;
    let plain = finite_values(a)?.qr();
    let factors = qr::factors(a, &plain)?;
    let (packed, diagonal) = factors.reflections(plain.qr_internal());
    remember(packed[0], factors);
    let mut whole = QR::new(DMatrix::zeros(0, 0));
    set_field(&mut whole, QR::qr_internal, packed);
    set_field(&mut whole, diagonal_of, diagonal);
    Some(whole)
}

/// The other field of a `QR`, which nalgebra does not lend.
fn diagonal_of(qr: &QR<Var, Dyn, Dyn>) -> &DVector<Var> {
    const SIZES: [usize; 2] = [size_of::<DMatrix<Var>>(), size_of::<DVector<Var>>()];
    const { assert!(size_of::<QR<Var, Dyn, Dyn>>() == SIZES[0] + SIZES[1]) };
    let start = std::ptr::from_ref(qr);
    let is_second = std::ptr::addr_eq(qr.qr_internal(), start);
    // SAFETY: the two fields fill the struct, so this one lies where the matrix does not.
    unsafe { &*start.byte_add(if is_second { SIZES[0] } else { 0 }).cast() }
}

pub(super) fn of_qr(call: Call, qr: &QR<Var, Dyn, Dyn>, argument: Argument<'_>) -> Answer {
    let (packed, key) = (view(qr.qr_internal()), *qr.qr_internal().as_slice().first()?);
    let factors = recall::<qr::Factors>(key)?;
    match (call.method, argument) {
        ("q", _) => call.matrix(factors.q.clone()),
        ("unpack", _) => Some(Box::new((factors.q.clone(), factors.r.clone()))),
        ("solve", Argument::Matrix(b)) => {
            is_large_system(packed, b.shape())?;
            call.matrix(factors.solve(b))
        }
        ("try_inverse", _) => {
            is_large_system(packed, packed.shape())?;
            call.matrix(factors.solve(view(&DMatrix::identity(packed.nrows(), packed.nrows()))))
        }
        _ => None,
    }
}
