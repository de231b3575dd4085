//! The rules for vectors, points and matrices of any fixed size.
//!
//! Those for the inverse and the determinant are from Giles, "Collected matrix derivative results
//! for forward and reverse mode algorithmic differentiation" (2008), section 2.2.

use super::super::sequence::{add_to, by_name};
use super::super::table::UnaryPartials;
use super::super::{Operand, Rule, named, rules};
use super::formula::{Flat, Real, Tape, collect, constructor, cross, dot, formulas, room};
use super::{Column, Dense, Kind, Matrix, Number, Position, Shift, each};
use crate::ad::direct::{
    Adjoint, Block, Dual, Empty, Form, Lanes, Maybe, Sequence, Slot, Split, Sweep,
};
use crate::ad::rules as table;

by_name! {
    "add" => {
        [A: Kind, B: Kind, Y: Kind, const R: usize, const C: usize, L: Lanes]
        (a da: Block<A, R, C, L>, b db: Block<B, R, C, L>) -> y dy: Block<Y, R, C, L> { _ =>
            each!(i < R, j < C => y.set(i, j, a.at(i, j) + b.at(i, j)));
            each!(i < R, j < C => {
                da.add_at(i, j, dy.at(i, j));
                db.add_at(i, j, dy.at(i, j));
            })
        }
    }
    "sub" => {
        [A: Kind, B: Kind, Y: Kind, const R: usize, const C: usize, L: Lanes]
        (a da: Block<A, R, C, L>, b db: Block<B, R, C, L>) -> y dy: Block<Y, R, C, L> { _ =>
            each!(i < R, j < C => y.set(i, j, a.at(i, j) - b.at(i, j)));
            each!(i < R, j < C => {
                da.add_at(i, j, dy.at(i, j));
                db.add_at(i, j, -dy.at(i, j));
            })
        }
    }
    "neg" => {
        [K: Kind, const R: usize, const C: usize, L: Lanes]
        (a da: Block<K, R, C, L>, _ _: Empty<L>) -> y dy: Block<K, R, C, L> { _ =>
            each!(i < R, j < C => y.set(i, j, -a.at(i, j)));
            each!(i < R, j < C => da.add_at(i, j, -dy.at(i, j)))
        }
    }
    "mul" | "scale" => {
        [K: Kind, const R: usize, const C: usize, L: Lanes]
        (a da: Block<K, R, C, L>, b db: Dual<L>) -> y dy: Block<K, R, C, L> { _ =>
            each!(i < R, j < C => y.set(i, j, a.at(i, j) * b.get()));
            each!(i < R, j < C => {
                da.pull_at(i, j, dy.at(i, j), b.get());
                db.pull(dy.at(i, j), a.at(i, j));
            })
        }
    }
    "mul" => {
        [K: Kind, const R: usize, const C: usize, L: Lanes]
        (b db: Dual<L>, a da: Block<K, R, C, L>) -> y dy: Block<K, R, C, L> { _ =>
            each!(i < R, j < C => y.set(i, j, a.at(i, j) * b.get()));
            each!(i < R, j < C => {
                da.pull_at(i, j, dy.at(i, j), b.get());
                db.pull(dy.at(i, j), a.at(i, j));
            })
        }
    }
    "div" | "unscale" => {
        [K: Kind, const R: usize, const C: usize, L: Lanes]
        (a da: Block<K, R, C, L>, b db: Dual<L>) -> y dy: Block<K, R, C, L> { sweep keeps r: f64 =>
            {
                let r = 1.0 / b.values;
                sweep.note_singular();
                each!(i < R, j < C => y.set(i, j, a.at(i, j).over(b.get(), r)));
                r
            };
            each!(i < R, j < C => {
                let share = dy.at(i, j).over(b.get(), r);
                da.add_at(i, j, share);
                db.pull(-share, a.at(i, j).over(b.get(), r));
            })
        }
    }
    "mul" | "transform_vector" | "transform_point" => {
        [K: Kind, const R: usize, const N: usize, const C: usize, L: Lanes]
        (a da: Matrix<R, N, L>, b db: Block<K, N, C, L>) -> y dy: Block<K, R, C, L> { _ costs { R * N * C } =>
            each!(i < R, j < C => {
                let mut sum = Number::zero();
                each!(k < N => sum = sum.add_product(a.at(i, k), b.at(k, j)));
                y.set(i, j, sum);
            });
            {
                if a.varies {
                    each!(i < R, k < N => each!(j < C => da.pull_at(i, k, dy.at(i, j), b.at(k, j))));
                }
                if b.varies {
                    each!(k < N, j < C => each!(i < R => db.pull_at(k, j, dy.at(i, j), a.at(i, k))));
                }
            }
        }
    }
    "tr_mul" | "inverse_transform_vector" | "inverse_transform_point" => {
        [K: Kind, const R: usize, const N: usize, const C: usize, L: Lanes]
        (a da: Matrix<N, R, L>, b db: Block<K, N, C, L>) -> y dy: Block<K, R, C, L> { _ costs { R * N * C } =>
            each!(i < R, j < C => {
                let mut sum = Number::zero();
                each!(k < N => sum = sum.add_product(a.at(k, i), b.at(k, j)));
                y.set(i, j, sum);
            });
            each!(i < R, j < C => each!(k < N => {
                da.pull_at(k, i, dy.at(i, j), b.at(k, j));
                db.pull_at(k, j, dy.at(i, j), a.at(k, i));
            }))
        }
    }
    "component_mul" => {
        [const R: usize, const C: usize, L: Lanes]
        (a da: Matrix<R, C, L>, b db: Matrix<R, C, L>) -> y dy: Matrix<R, C, L> { _ =>
            each!(i < R, j < C => y.set(i, j, a.at(i, j) * b.at(i, j)));
            each!(i < R, j < C => {
                da.pull_at(i, j, dy.at(i, j), b.at(i, j));
                db.pull_at(i, j, dy.at(i, j), a.at(i, j));
            })
        }
    }
    "component_div" => {
        [const R: usize, const C: usize, L: Lanes]
        (a da: Matrix<R, C, L>, b db: Matrix<R, C, L>) -> y dy: Matrix<R, C, L> { sweep =>
            {
                sweep.note_singular();
                each!(i < R, j < C => y.set(i, j, a.at(i, j).over(b.at(i, j), 1.0 / b.values[j][i])));
            };
            each!(i < R, j < C => {
                let r = 1.0 / b.values[j][i];
                let share = dy.at(i, j).over(b.at(i, j), r);
                da.add_at(i, j, share);
                db.pull_at(i, j, -share, a.at(i, j).over(b.at(i, j), r));
            })
        }
    }
    "dot" => {
        [K: Kind, const R: usize, const C: usize, L: Lanes]
        (a da: Block<K, R, C, L>, b db: Block<K, R, C, L>) -> y dy: Dual<L> { _ =>
            {
                let mut sum = Number::zero();
                each!(i < R, j < C => sum = sum.add_product(a.at(i, j), b.at(i, j)));
                y.tangent = sum.lanes;
            };
            each!(i < R, j < C => {
                da.pull_at(i, j, dy.get(), b.at(i, j));
                db.pull_at(i, j, dy.get(), a.at(i, j));
            })
        }
    }
    "cross" => {
        [L: Lanes] (a da: Matrix<3, 1, L>, b db: Matrix<3, 1, L>) -> y dy: Matrix<3, 1, L> { _ =>
            Flat::set(y, cross(Flat::numbers(a), Flat::numbers(b)));
            {
                let seed = [dy.at(0, 0), dy.at(1, 0), dy.at(2, 0)];
                let (first, second) = (cross(Flat::numbers(b), seed), cross(seed, Flat::numbers(a)));
                each!(i < 3 => {
                    da.add_at(i, 0, first[i]);
                    db.add_at(i, 0, second[i]);
                })
            }
        }
    }
    "norm_squared" | "magnitude_squared" | "norm_sqr" => {
        [K: Kind, const R: usize, const C: usize, L: Lanes] (a da: Block<K, R, C, L>) -> y dy: Dual<L> { _ =>
            y.tangent = half_square(a).scale(2.0);
            each!(i < R, j < C => da.pull_at(i, j, dy.get() * 2.0, a.at(i, j)))
        }
    }
    "norm" | "magnitude" => {
        [K: Kind, const R: usize, const C: usize, L: Lanes] (a da: Block<K, R, C, L>) -> y dy: Dual<L> {
            sweep costs { 2 * R * C + 5 } keeps kept: (f64, f64) =>
            {
                let r = inverse_norm(sweep, y.values, a.site);
                y.tangent = half_square(a).scale(r);
                (y.values, r)
            };
            {
                let norm = Number { value: kept.0, lanes: half_square(a).scale(kept.1), varies: true };
                let share = dy.get().over(norm, kept.1);
                each!(i < R, j < C => da.pull_at(i, j, share, a.at(i, j)))
            }
        }
    }
    "metric_distance" | "distance" => {
        [K: Kind, const R: usize, const C: usize, L: Lanes]
        (a da: Block<K, R, C, L>, b db: Block<K, R, C, L>) -> y dy: Dual<L> {
            sweep costs { 3 * R * C + 5 } keeps kept: (f64, f64) =>
            <named!("norm")>::forward(sweep, &mut (difference(a, b),), y);
            of_difference::<named!("norm"), K, R, C, L>(sweep, kept, [a, b], dy, [da, db])
        }
    }
    "distance_squared" => {
        [K: Kind, const R: usize, const C: usize, L: Lanes]
        (a da: Block<K, R, C, L>, b db: Block<K, R, C, L>) -> y dy: Dual<L> { sweep =>
            <named!("norm_squared")>::forward(sweep, &mut (difference(a, b),), y);
            of_difference::<named!("norm_squared"), K, R, C, L>(sweep, (), [a, b], dy, [da, db])
        }
    }
    "add_scalar" => {
        [const R: usize, const C: usize, L: Lanes]
        (a da: Matrix<R, C, L>, b db: Dual<L>) -> y dy: Matrix<R, C, L> { _ =>
            each!(i < R, j < C => y.set(i, j, a.at(i, j) + b.get()));
            each!(i < R, j < C => {
                da.add_at(i, j, dy.at(i, j));
                db.pull(dy.at(i, j), Number::constant(1.0));
            })
        }
    }
    "to_scalar" | "into_scalar" | "as_scalar" => {
        [L: Lanes] (a da: Matrix<1, 1, L>) -> y dy: Dual<L> { _ => y.tangent = a.tangent[0][0]; da.add_at(0, 0, dy.get()) }
    }
    "normalize" => {
        [K: Kind, const R: usize, const C: usize, L: Lanes]
        (a da: Block<K, R, C, L>) -> y dy: Block<K, R, C, L> { sweep =>
            normalize(sweep, a, y);
            normalize_back(a, dy, da)
        }
    }
    "lerp" => {
        [K: Kind, const R: usize, const C: usize, L: Lanes]
        (a da: Block<K, R, C, L>, b db: Block<K, R, C, L>, t dt: Dual<L>) -> y dy: Block<K, R, C, L> { _ =>
            each!(i < R, j < C => y.set(i, j, a.at(i, j).add_product(b.at(i, j) - a.at(i, j), t.get())));
            each!(i < R, j < C => {
                da.pull_at(i, j, dy.at(i, j), Number::constant(1.0) - t.get());
                db.pull_at(i, j, dy.at(i, j), t.get());
                dt.pull(dy.at(i, j), b.at(i, j) - a.at(i, j));
            })
        }
    }
    "sum" => {
        [const R: usize, const C: usize, L: Lanes] (a da: Matrix<R, C, L>) -> y dy: Dual<L> { _ =>
            each!(i < R, j < C => y.tangent = y.tangent.add(a.tangent[j][i]));
            each!(i < R, j < C => da.add_at(i, j, dy.get()))
        }
    }
    "trace" => {
        [const N: usize, L: Lanes] (a da: Matrix<N, N, L>) -> y dy: Dual<L> { _ =>
            each!(i < N => y.tangent = y.tangent.add(a.tangent[i][i]));
            each!(i < N => da.add_at(i, i, dy.get()))
        }
    }
    "sum" => {
        [K: Kind, const R: usize, const C: usize, L: Lanes]
        (a _: Sequence<Block<K, R, C, L>>) -> y dy: Block<K, R, C, L> { _ keeps kept: (*mut Block<K, R, C, L>, usize) =>
            {
                each!(k < a.tangent.length => each!(i < R, j < C => {
                    y.tangent[j][i] = y.tangent[j][i].add(a.tangent.get(k)[j][i]);
                }));
                (a.tangent.adjoints, a.tangent.length)
            };
            each!(k < kept.1 => add_to(Slot::offset(kept.0, k), &dy.sum))
        }
    }
    "try_inverse" => {
        [const N: usize, L: Lanes] (a da: Matrix<N, N, L>) -> y dy: Maybe<Matrix<N, N, L>> {
            sweep costs { 2 * N * N * N } keeps inverse: Operand<Matrix<N, N, L>> =>
            {
                let inverse = inverse(sweep, a);
                y.tangent.0 = inverse.tangent;
                inverse
            };
            {
                let seed = Adjoint { sum: dy.sum.0, is_constant: dy.is_constant };
                let mut left = Adjoint::<Matrix<N, N, L>>::zero();
                each!(i < N, j < N => each!(k < N => left.pull_at(i, j, seed.at(k, j), inverse.at(k, i))));
                each!(i < N, j < N => each!(k < N => da.pull_at(i, j, -left.at(i, k), inverse.at(j, k))));
            }
        }
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn difference<K: Kind, const R: usize, const C: usize, L: Lanes>(
    a: &Operand<Block<K, R, C, L>>,
    b: &Operand<Block<K, R, C, L>>,
) -> Operand<Block<K, R, C, L>> {
    let mut difference = Operand { varies: true, ..*a };
    each!(i < R, j < C => {
        difference.values[j][i] -= b.values[j][i];
        difference.set(i, j, a.at(i, j) - b.at(i, j));
    });
    difference
}

/// The reverse of the rule `F` for the [`difference`] of two operands.
#[cfg_attr(not(debug_assertions), inline(always))]
fn of_difference<F, K: Kind, const R: usize, const C: usize, L: Lanes>(
    sweep: Sweep<L>,
    kept: F::Kept,
    [a, b]: [&Operand<Block<K, R, C, L>>; 2],
    seed: &Adjoint<Dual<L>>,
    [da, db]: [&mut Adjoint<Block<K, R, C, L>>; 2],
) where
    F: Rule<(Operand<Block<K, R, C, L>>,), Dual<L>>,
{
    let mut share = (Adjoint::zero(),);
    F::reverse(sweep, kept, &(difference(a, b),), seed, &mut share);
    each!(i < R, j < C => {
        da.add_at(i, j, share.0.at(i, j));
        db.add_at(i, j, -share.0.at(i, j));
    });
}

/// The angle between two vectors.
#[cfg_attr(not(debug_assertions), inline(always))]
fn between<T: Real, const N: usize>(a: [T; N], b: [T; N]) -> T {
    let cosine = dot(a, b) * (dot(a, a) * dot(b, b)).map(table::sqrt).map(table::recip);
    // Nearly parallel ones lose their digits here, and are left to the tape.
    cosine.map(table::acos) * if cosine.value().abs() > 1.0 - 1e-6 { f64::NAN } else { 1.0 }
}

/// Defines `map` with each row of the rule table. The macro names the rule after both.
macro_rules! maps {
    (unary { $($name:ident: $domain:expr,)* } $($rest:tt)*) => {rules! {$(
        [const R: usize, const C: usize, L: Lanes] named!(concat!("map ", stringify!($name))),
        (a da: Matrix<R, C, L>) -> y dy: Matrix<R, C, L> {
            sweep costs { 20 * R * C } keeps kept: [[UnaryPartials<L>; R]; C] =>
            {
                let mut kept = [[UnaryPartials::flat(); R]; C];
                each!(i < R, j < C => {
                    let mut entry = y.entry(i, j);
                    kept[j][i] = <named!(stringify!($name))>::forward(sweep, &mut (a.entry(i, j),), &mut entry);
                    y.tangent[j][i] = entry.tangent;
                });
                kept
            };
            each!(i < R, j < C => {
                let (seed, mut share) = (Adjoint { sum: dy.sum.0[j][i], is_constant: dy.is_constant }, (Adjoint::zero(),));
                <named!(stringify!($name))>::reverse(sweep, kept[j][i], &(a.entry(i, j),), &seed, &mut share);
                da.add_at(i, j, share.0.get());
            })
        }
    )*}};
}

table::for_each_rule!(maps);

/// The lanes of half the squared norm.
#[cfg_attr(not(debug_assertions), inline(always))]
fn half_square<K: Kind, const R: usize, const C: usize, L: Lanes>(
    a: &Operand<Block<K, R, C, L>>,
) -> L {
    let mut lanes = L::zero();
    each!(i < R, j < C => lanes = a.tangent[j][i].scale_add(a.values[j][i], lanes));
    lanes
}

/// 1 / `norm`, or 0 for a norm that is 0 at every x.
#[cfg_attr(not(debug_assertions), inline(always))]
fn inverse_norm<L: Lanes>(sweep: Sweep<L>, norm: f64, site: u64) -> f64 {
    sweep.note_singular();
    if norm == 0.0 && sweep.is_flat(site) { 0.0 } else { 1.0 / norm }
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn norm<K: Kind, const R: usize, const C: usize, L: Lanes>(
    a: &Operand<Block<K, R, C, L>>,
) -> (Number<L>, f64) {
    let mut squared = 0.0;
    each!(i < R, j < C => squared += a.values[j][i] * a.values[j][i]);
    let r = 1.0 / f64::sqrt(squared);
    (Number { value: squared * r, lanes: half_square(a).scale(r), varies: true }, r)
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn normalize<A: Kind, Y: Kind, const R: usize, const C: usize, L: Lanes>(
    sweep: Sweep<L>,
    a: &Operand<Block<A, R, C, L>>,
    y: &mut Operand<Block<Y, R, C, L>>,
) {
    sweep.note_singular();
    let (norm, r) = norm(a);
    each!(i < R, j < C => y.set(i, j, a.at(i, j).over(norm, r)));
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn normalize_back<A: Kind, Y: Kind, const R: usize, const C: usize, L: Lanes>(
    a: &Operand<Block<A, R, C, L>>,
    dy: &Adjoint<Block<Y, R, C, L>>,
    da: &mut Adjoint<Block<A, R, C, L>>,
) {
    let ((norm, r), mut along) = (norm(a), Number::zero());
    each!(i < R, j < C => along = along.add_product(dy.at(i, j), a.at(i, j).over(norm, r)));
    each!(i < R, j < C => {
        da.add_at(i, j, dy.at(i, j).add_product(-along, a.at(i, j).over(norm, r)).over(norm, r));
    });
}

/// A⁻¹, whose tangent is −A⁻¹ Ȧ A⁻¹. A singular matrix leaves the call to the tape.
#[cfg_attr(not(debug_assertions), inline(always))]
fn inverse<const N: usize, L: Lanes>(
    sweep: Sweep<L>,
    a: &Operand<Matrix<N, N, L>>,
) -> Operand<Matrix<N, N, L>> {
    sweep.note_singular();
    let plain = nalgebra::SMatrix::<f64, N, N>::from(a.values).try_inverse();
    let mut inverse = Operand {
        values: plain.map_or([[f64::NAN; N]; N], Into::into),
        tangent: Matrix::<N, N, L>::still(),
        ..*a
    };
    let mut left = Matrix::<N, N, L>::still();
    each!(i < N, j < N => each!(k < N => left[j][i] = a.tangent[j][k].scale_add(inverse.values[k][i], left[j][i])));
    each!(i < N, j < N => each!(k < N => {
        inverse.tangent[j][i] = left[k][i].scale_add(-inverse.values[j][k], inverse.tangent[j][i]);
    }));
    inverse
}

/// Defines rules that only move entries. Each gives, for an entry of the result, that of the operand.
macro_rules! moves {
    ($($($op:ty)|+, $generics:tt $form:ty, $offsets:tt -> $out:ty, $rows:tt $columns:tt => $source:tt;)*) => {$($(
        moves!(@one $op, $generics $form, $offsets, $out, $rows $columns $source);
    )+)*};
    (@one $op:ty, [$($generics:tt)*] $form:ty, ($($offset:ident)*), $out:ty, $rows:tt $columns:tt (|$i:ident, $j:ident| $source:expr)) => {
        rules! {
            [L: Lanes, $($generics)*] $op, (a da: $form $(, $offset _: Empty<L>)*) -> y dy: $out {
                _ keeps kept: [usize; <[&str]>::len(&[$(stringify!($offset)),*])] =>
                {
                    $(let $offset = $offset.values as usize;)*
                    each!($i < $rows, $j < $columns => if let Some((p, q)) = $source {
                        y.set($i, $j, a.at(p, q));
                    });
                    [$($offset),*]
                };
                {
                    let [$($offset),*] = kept;
                    each!($i < $rows, $j < $columns => if let Some((p, q)) = $source {
                        da.add_at(p, q, dy.at($i, $j));
                    })
                }
            }
        }
    };
}

moves! {
    named!("transpose") | named!("inverse"), [const R: usize, const C: usize] Matrix<C, R, L>, ()
        -> Matrix<R, C, L>, R C => (|i, j| Some((j, i)));
    named!("column"), [const R: usize, const C: usize] Matrix<R, C, L>, (q)
        -> Matrix<R, 1, L>, R 1 => (|i, j| Some((i, q)));
    named!("row"), [const R: usize, const C: usize] Matrix<R, C, L>, (p)
        -> Matrix<1, C, L>, 1 C => (|i, j| Some((p, j)));
    named!("fixed_rows"), [const R: usize, const C: usize, const N: usize] Matrix<R, C, L>, (p)
        -> Matrix<N, C, L>, N C => (|i, j| Some((p + i, j)));
    named!("fixed_columns"), [const R: usize, const C: usize, const N: usize] Matrix<R, C, L>, (q)
        -> Matrix<R, N, L>, R N => (|i, j| Some((i, q + j)));
    named!("fixed_view"), [const R: usize, const C: usize, const M: usize, const N: usize] Matrix<R, C, L>, (p q)
        -> Matrix<M, N, L>, M N => (|i, j| Some((p + i, q + j)));
    named!("diagonal"), [const N: usize] Matrix<N, N, L>, () -> Matrix<N, 1, L>, N 1 => (|i, j| Some((i, i)));
    constructor!("from_diagonal"), [const N: usize] Matrix<N, 1, L>, ()
        -> Matrix<N, N, L>, N N => (|i, j| (i == j).then_some((i, 0)));
    named!("xy") | named!("xyz"), [K: Kind, const R: usize, const N: usize] Column<K, R, L>, ()
        -> Column<K, N, L>, N 1 => (|i, j| Some((i, 0)));
    named!("to_homogeneous"), [const R: usize, const C: usize, const M: usize, const N: usize] Matrix<R, C, L>, ()
        -> Matrix<M, N, L>, R C => (|i, j| Some((i, j)));
    named!("to_homogeneous"), [const R: usize, const N: usize] Column<Position, R, L>, ()
        -> Matrix<N, 1, L>, R 1 => (|i, j| Some((i, 0)));
    named!("into") | constructor!("from") | constructor!("new_unchecked") | constructor!("from_matrix_unchecked"),
        [A: Kind, Y: Kind, const R: usize, const C: usize] Block<A, R, C, L>, ()
        -> Block<Y, R, C, L>, R C => (|i, j| Some((i, j)));
}

/// A kind whose constructor `new` lists its entries, row by row.
pub trait Listed: Kind {}
impl Listed for Dense {}
impl Listed for Position {}
impl Listed for Shift {}
impl Listed for super::Planar {}

macro_rules! listed {
    ($($rows:literal $columns:literal: $($entry:ident $sum:ident),*;)*) => {rules! {$(
        [K: Listed, L: Lanes] constructor!("new"), ($($entry $sum: Dual<L>),*) -> y dy: Block<K, $rows, $columns, L> { _ =>
            {
                let entries = [$($entry.get()),*];
                each!(i < $rows, j < $columns => y.set(i, j, entries[i * $columns + j]))
            };
            {
                let sums = [$($sum),*];
                each!(i < $rows, j < $columns => {
                    sums[i * $columns + j].add(&Adjoint { sum: dy.sum.0[j][i], is_constant: dy.is_constant })
                })
            }
        }
    )*}};
}

macro_rules! listed_in_shapes {
    ($($($rows:literal x $columns:literal),*: $entries:tt)*) => {$($(listed_in_shapes!(@one $rows $columns $entries);)*)*};
    (@one $rows:literal $columns:literal [$($entries:tt)*]) => { listed!($rows $columns: $($entries)*;); };
}

listed_in_shapes! {
    1 x 1: [a da]
    2 x 1, 1 x 2: [a da, b db]
    3 x 1, 1 x 3: [a da, b db, c dc]
    4 x 1, 1 x 4, 2 x 2: [a da, b db, c dc, d dd]
    5 x 1: [a da, b db, c dc, d dd, e de]
    6 x 1, 2 x 3, 3 x 2: [a da, b db, c dc, d dd, e de, f df]
    2 x 4, 4 x 2: [a da, b db, c dc, d dd, e de, f df, g dg, h dh]
    3 x 3: [a da, b db, c dc, d dd, e de, f df, g dg, h dh, k dk]
    3 x 4, 4 x 3: [a da, b db, c dc, d dd, e de, f df, g dg, h dh, k dk, l dl, m dm, n dn]
    4 x 4: [a da, b db, c dc, d dd, e de, f df, g dg, h dh, k dk, l dl, m dm, n dn, o d0, p dp, q dq, r dr]
}

/// Defines the constructors that take the entries from a slice, in the order of `$position`.
macro_rules! from_slices {
    ($($name:literal |$i:ident, $j:ident| $position:expr;)*) => {rules! {$(
        [K: Listed, const R: usize, const C: usize, L: Lanes] constructor!($name),
        (a _: Sequence<Dual<L>>) -> y dy: Block<K, R, C, L> { _ keeps first: Split<L> =>
            {
                each!($i < R, $j < C => y.tangent[$j][$i] = a.tangent.get($position));
                if a.tangent.length >= R * C { a.tangent.adjoints } else { Slot::NULL }
            };
            if !first.is_null() {
                each!($i < R, $j < C => add_to(first.offset($position), &dy.sum.0[$j][$i]))
            }
        }
    )*}};
}

from_slices! {
    "from_column_slice" |i, j| j * R + i;
    "from_slice" |i, j| j * R + i;
    "from_row_slice" |i, j| i * C + j;
}

macro_rules! from_arrays {
    ($($op:ty),*) => {rules! {$(
        [K: Listed, const N: usize, L: Lanes] $op, (a da: [Dual<L>; N]) -> y dy: Column<K, N, L> { _ =>
            y.tangent = [a.tangent];
            da.add(&Adjoint { sum: dy.sum.0[0], is_constant: dy.is_constant })
        }
    )*}};
}

from_arrays!(
    constructor!("from"),
    named!("into"),
    constructor!("from_column_slice"),
    constructor!("from_row_slice")
);

rules! {
    [A: Kind, Y: Kind, const N: usize, L: Lanes] constructor!("new_normalize"),
    (a da: Column<A, N, L>) -> y dy: Column<Y, N, L> { sweep keeps kept: Operand<Column<A, N, L>> =>
        {
            normalize(sweep, a, y);
            *a
        };
        normalize_back(&kept, dy, da)
    }
    [const R: usize, const C: usize, L: Lanes] constructor!("from_columns"),
    (a da: [Matrix<R, 1, L>; C]) -> y dy: Matrix<R, C, L> { _ =>
        each!(j < C => y.tangent[j] = a.tangent[j][0]);
        {
            da.vary();
            each!(i < R, j < C => da.sum[j].0[0][i] += dy.sum.0[j][i])
        }
    }
    [const R: usize, const C: usize, L: Lanes] constructor!("from_diagonal_element"), (a da: Dual<L>) -> y dy: Matrix<R, C, L> { _ =>
        each!(i < R.min(C) => y.tangent[i][i] = a.tangent);
        each!(i < R.min(C) => da.pull(dy.at(i, i), Number::constant(1.0)))
    }
    [const R: usize, const C: usize, L: Lanes] constructor!("repeat"), (a da: Dual<L>) -> y dy: Matrix<R, C, L> { _ =>
        y.tangent = [[a.tangent; R]; C];
        each!(i < R, j < C => da.pull(dy.at(i, j), Number::constant(1.0)))
    }
}

formulas! {
    named!("determinant"), (m: Matrix<2, 2, L>) -> Dual<L> => [m[0] * m[3] - m[1] * m[2]];
    named!("determinant"), (m: Matrix<3, 3, L>) -> Dual<L> =>
        [dot([m[0], m[1], m[2]], cross([m[3], m[4], m[5]], [m[6], m[7], m[8]]))];
    named!("angle"), (a: Matrix<2, 1, L>, b: Matrix<2, 1, L>) -> Dual<L> => [between(a, b)];
    named!("angle"), (a: Matrix<3, 1, L>, b: Matrix<3, 1, L>) -> Dual<L> => [between(a, b)];
    named!("perp"), (a: Matrix<2, 1, L>, b: Matrix<2, 1, L>) -> Dual<L> => [a[0] * b[1] - a[1] * b[0]];
}
