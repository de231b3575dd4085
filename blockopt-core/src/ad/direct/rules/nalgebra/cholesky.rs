//! The rules for the Cholesky factor of a small matrix, and for what is solved with it.

use super::super::{Operand, Rule, named};
use super::formula::{Flat, Real, Tape, collect, formulas, room};
use super::{Factor, Matrix, each};
use crate::ad::direct::{Adjoint, Block, Dual, Form, Lanes, Maybe, Sweep};
use crate::ad::rules as table;

type Lower<const N: usize, L> = Block<Factor, N, N, L>;

/// Like nalgebra, this reads only the lower triangle.
#[cfg_attr(not(debug_assertions), inline(always))]
fn factor<T: Real, const ENTRIES: usize>(a: [T; ENTRIES]) -> [T; ENTRIES] {
    let (n, mut l) = (ENTRIES.isqrt(), [T::constant(0.0); ENTRIES]);
    for j in 0..n {
        for i in j..n {
            l[j * n + i] = a[j * n + i];
            each!(k < j => l[j * n + i] = l[j * n + i] - l[k * n + i] * l[k * n + j]);
        }
        l[j * n + j] = l[j * n + j].map(table::sqrt);
        let scale = l[j * n + j].map(table::recip);
        each!(i < n - j - 1 => l[j * n + j + 1 + i] = l[j * n + j + 1 + i] * scale);
    }
    l
}

/// L⁻¹ B, or (L Lᵀ)⁻¹ B if it `is_whole`.
#[cfg_attr(not(debug_assertions), inline(always))]
fn solved<T: Real, const ENTRIES: usize, const SIDES: usize>(
    l: [T; ENTRIES],
    mut b: [T; SIDES],
    is_whole: bool,
) -> [T; SIDES] {
    let (n, mut scales) = (ENTRIES.isqrt(), l);
    each!(i < n => scales[i] = l[i * n + i].map(table::recip));
    for column in b.chunks_exact_mut(n) {
        for i in 0..n {
            each!(k < i => column[i] = column[i] - l[k * n + i] * column[k]);
            column[i] = column[i] * scales[i];
        }
        for i in (0..n).rev().filter(|_| is_whole) {
            each!(k < n - i - 1 => column[i] = column[i] - l[i * n + i + 1 + k] * column[i + 1 + k]);
            column[i] = column[i] * scales[i];
        }
    }
    b
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn inverse<T: Real, const ENTRIES: usize>(l: [T; ENTRIES]) -> [T; ENTRIES] {
    let (n, mut identity) = (ENTRIES.isqrt(), [T::constant(0.0); ENTRIES]);
    each!(i < n => identity[i * n + i] = T::constant(1.0));
    solved(l, identity, true)
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn determinant<T: Real, const ENTRIES: usize>(l: [T; ENTRIES]) -> T {
    let (n, mut product) = (ENTRIES.isqrt(), T::constant(1.0));
    each!(i < n => product = product * l[i * n + i]);
    product * product
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn ln_determinant<T: Real, const ENTRIES: usize>(l: [T; ENTRIES]) -> T {
    let (n, mut sum) = (ENTRIES.isqrt(), T::constant(0.0));
    each!(i < n => sum = sum + l[i * n + i].map(table::ln));
    sum * 2.0
}

macro_rules! of_sizes {
    ($($n:literal)*) => {formulas! {$(
        named!("cholesky"), (a: Matrix<$n, $n, L>) -> Maybe<Lower<$n, L>> => factor(a);
        named!("l") | named!("unpack"), (l: Lower<$n, L>) -> Matrix<$n, $n, L> => l;
        named!("solve"), (l: Lower<$n, L>, b: Matrix<$n, 1, L>) -> Matrix<$n, 1, L> => solved(l, b, true);
        named!("solve"), (l: Lower<$n, L>, b: Matrix<$n, $n, L>) -> Matrix<$n, $n, L> => solved(l, b, true);
        named!("inverse"), (l: Lower<$n, L>) -> Matrix<$n, $n, L> => inverse(l);
        named!("determinant"), (l: Lower<$n, L>) -> Dual<L> => [determinant(l)];
        named!("ln_determinant"), (l: Lower<$n, L>) -> Dual<L> => [ln_determinant(l)];
        named!("solve_lower_triangular"), (l: Matrix<$n, $n, L>, b: Matrix<$n, 1, L>)
            -> Maybe<Matrix<$n, 1, L>> => solved(l, b, false);
    )*}};
}

of_sizes!(2 3 4);
