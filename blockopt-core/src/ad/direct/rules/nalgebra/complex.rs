//! The rules for complex numbers. For a holomorphic f, the adjoint of z is that of f times the
//! conjugate of f′.

use super::super::sequence::by_name;
use super::super::{Operand, Rule, named, rules};
use super::formula::{Flat, Real, Tape, collect, constructor, dot, formulas, room, scaled};
use super::{Column, Number, Planar};
use crate::ad::direct::{Adjoint, Dual, Empty, Form, Lanes, Sweep};
use crate::ad::rules as table;
use nalgebra::Complex;

type Plane<L> = Column<Planar, 2, L>;
type Pair<L> = [Number<L>; 2];

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn product<T: Real>([a, b]: [T; 2], [c, d]: [T; 2]) -> [T; 2] {
    [a * c - b * d, a * d + b * c]
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn constant<L: Lanes>(z: Complex<f64>) -> Pair<L> {
    [Number::constant(z.re), Number::constant(z.im)]
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn plain<L: Lanes>(z: &Operand<Plane<L>>) -> Complex<f64> {
    Complex::new(z.values[0][0], z.values[0][1])
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn real<L: Lanes>(a: &Operand<Dual<L>>) -> Pair<L> {
    [a.get(), Number::zero()]
}

/// A function of `z`, from its value and its slope.
#[cfg_attr(not(debug_assertions), inline(always))]
fn chain<L: Lanes>(z: Pair<L>, value: Complex<f64>, slope: Complex<f64>) -> Pair<L> {
    let [re, im] = product(z, constant(slope));
    [re.with_value(value.re), im.with_value(value.im)]
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn reciprocal<L: Lanes>(z: &Operand<Plane<L>>) -> Pair<L> {
    let r = plain(z).inv();
    chain(Flat::numbers(z), r, -r * r)
}

/// The share of an operand by which the derivative is `slope`.
#[cfg_attr(not(debug_assertions), inline(always))]
fn share<L: Lanes>(seed: &Adjoint<Plane<L>>, [re, im]: Pair<L>) -> Pair<L> {
    product([seed.at(0, 0), seed.at(1, 0)], [re, -im])
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn add<L: Lanes>(sum: &mut Adjoint<Plane<L>>, [re, im]: Pair<L>) {
    sum.add_at(0, 0, re);
    sum.add_at(1, 0, im);
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn negated<L: Lanes>([re, im]: Pair<L>) -> Pair<L> {
    [-re, -im]
}

by_name! {
    "mul" => {
        [L: Lanes] (a da: Plane<L>, b db: Plane<L>) -> y dy: Plane<L> { _ =>
            Flat::set(y, product(Flat::numbers(a), Flat::numbers(b)));
            {
                add(da, share(dy, Flat::numbers(b)));
                add(db, share(dy, Flat::numbers(a)));
            }
        }
    }
    "div" => {
        [L: Lanes] (a da: Plane<L>, b db: Plane<L>) -> y dy: Plane<L> { sweep =>
            {
                sweep.note_singular();
                Flat::set(y, product(Flat::numbers(a), reciprocal(b)))
            };
            {
                let r = reciprocal(b);
                add(da, share(dy, r));
                add(db, share(dy, negated(product(product(Flat::numbers(a), r), r))));
            }
        }
    }
    "div" => {
        [L: Lanes] (a da: Dual<L>, b db: Plane<L>) -> y dy: Plane<L> { sweep =>
            {
                sweep.note_singular();
                Flat::set(y, product(real(a), reciprocal(b)))
            };
            {
                let r = reciprocal(b);
                da.pull(share(dy, r)[0], Number::constant(1.0));
                add(db, share(dy, negated(product(product(real(a), r), r))));
            }
        }
    }
    "conj" => {
        [L: Lanes] (a da: Plane<L>) -> y dy: Plane<L> { _ =>
            Flat::set(y, [a.at(0, 0), -a.at(1, 0)]);
            add(da, [dy.at(0, 0), -dy.at(1, 0)])
        }
    }
}

/// Sums and differences with a real number, with the signs of that and of the complex one.
macro_rules! shifts {
    ($($name:literal ($($operands:tt)*) $a:ident $da:ident $first:literal, $z:ident $dz:ident $second:literal;)*) => {rules! {$(
        [L: Lanes] named!($name), ($($operands)*) -> y dy: Plane<L> { _ =>
            Flat::set(y, [$a.get() * $first + $z.at(0, 0) * $second, $z.at(1, 0) * $second]);
            {
                $da.pull(dy.at(0, 0), Number::constant($first));
                add($dz, [dy.at(0, 0) * $second, dy.at(1, 0) * $second]);
            }
        }
    )*}};
}

shifts! {
    "add" (a da: Dual<L>, z dz: Plane<L>) a da 1.0, z dz 1.0;
    "add" (z dz: Plane<L>, a da: Dual<L>) a da 1.0, z dz 1.0;
    "sub" (a da: Dual<L>, z dz: Plane<L>) a da 1.0, z dz -1.0;
    "sub" (z dz: Plane<L>, a da: Dual<L>) a da -1.0, z dz 1.0;
}

/// Each row gives the first and the second derivative, from the argument and the value.
macro_rules! holomorphic {
    (|$z:ident, $v:ident| $($name:ident $(($extra:ident))? => $slope:expr, $curvature:expr;)*) => {rules! {$(
        [L: Lanes] named!(stringify!($name)), (a da: Plane<L> $(, $extra _: Empty<L>)?) -> y dy: Plane<L> {
            sweep keeps kept: [Complex<f64>; 2] =>
            {
                sweep.note_singular();
                let ($z, $v) = (plain(a), plain(y));
                $(let $extra = $extra.values as i32;)?
                let kept = [$slope, $curvature];
                Flat::set(y, chain(Flat::numbers(a), $v, kept[0]));
                kept
            };
            add(da, share(dy, chain(Flat::numbers(a), kept[0], kept[1])))
        }
    )*}};
}

holomorphic! { |z, v|
    exp => v, v;
    ln => z.inv(), -(z * z).inv();
    sqrt => 0.5 / v, -0.25 / (v * z);
    inv => -v * v, 2.0 * v * v * v;
    sin => z.cos(), -v;
    cos => -z.sin(), -v;
    tan => 1.0 + v * v, 2.0 * v * (1.0 + v * v);
    sinh => z.cosh(), v;
    cosh => z.sinh(), v;
    tanh => z.cosh().powi(-2), -2.0 * v * z.cosh().powi(-2);
    powi(n) => f64::from(n) * z.powi(n - 1), f64::from(n) * f64::from(n - 1) * z.powi(n - 2);
}

/// exp(`exponent` ln `z`).
#[cfg_attr(not(debug_assertions), inline(always))]
fn power<T: Real>(z: [T; 2], exponent: [T; 2]) -> [T; 2] {
    let logarithm = [dot(z, z).map(table::ln) * 0.5, super::geometry::angle(z)];
    let [size, angle] = product(logarithm, exponent);
    scaled([angle.map(table::cos), angle.map(table::sin)], size.map(table::exp))
}

formulas! {
    named!("powf"), (z: Plane<L>, a: Dual<L>) -> Plane<L> => power(z, [a[0], Real::constant(0.0)]);
    named!("powc"), (z: Plane<L>, w: Plane<L>) -> Plane<L> => power(z, w);
    named!("arg"), (z: Plane<L>) -> Dual<L> => [super::geometry::angle(z)];
    constructor!("from"), (a: Dual<L>) -> Plane<L> => [a[0], a[0] * 0.0];
    constructor!("cis"), (a: Dual<L>) -> Plane<L> => [a[0].map(table::cos), a[0].map(table::sin)];
    constructor!("from_polar"), (r: Dual<L>, a: Dual<L>) -> Plane<L> =>
        [r[0] * a[0].map(table::cos), r[0] * a[0].map(table::sin)];
}
