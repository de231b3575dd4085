//! The rows of the rule table, with guards for 0, for infinities, and for either end of the range.
//!
//! A derivative that is taken at an infinite operand counts as 0. It still multiplies what came
//! before, so the infinite slope of a pole gives a NaN, and the call goes to the tape. So does a
//! call whose derivatives would underflow here: they are made NaN.

use super::number::Number;
use super::{Operand, Rule, named, rules};
use crate::ad::direct::memory::rarely;
use crate::ad::direct::{Adjoint, Dual, Empty, Form, Lanes, Sweep, key};
use crate::ad::range::{Growth, is_huge, is_moderate};
use crate::ad::rules::{self as table, Taylor1, Taylor2, given};

/// What a function of one number needs guarding against.
#[derive(Clone, Copy)]
enum Care {
    /// Nothing: its derivatives are in range wherever its values are.
    None,
    /// An infinite argument, for which the value is not finite either.
    Overflow,
    /// An infinite argument, for which it may be.
    Infinity,
    /// That, 0, and arguments far from 1.
    Range(Growth),
}

const fn is_in(name: &str, names: &[&str]) -> bool {
    matches!(names, [first, rest @ ..] if key(first) == key(name) || is_in(name, rest))
}

/// See [`Rule::OPERATIONS`].
const fn price(name: &str) -> usize {
    if is_in(name, &["sqrt", "recip", "fract", "to_degrees", "to_radians"]) { 5 } else { 20 }
}

const fn care(name: &'static str) -> Care {
    if is_in(name, &["exp", "exp2", "exp_m1", "sinh", "cosh", "tanh"]) {
        Care::Infinity
    } else if is_in(
        name,
        &["sin", "cos", "tan", "asin", "acos", "atanh", "to_degrees", "to_radians"],
    ) {
        Care::None
    } else {
        Care::Range(Growth::Row(name))
    }
}

/// The slope and the curvature of a function of one number. Far from 1 the second is divided by the
/// first, since no `f64` may hold the curvature itself.
#[derive(Clone, Copy)]
pub struct UnaryPartials<L: Lanes>(f64, L::Extra);

impl<L: Lanes> UnaryPartials<L> {
    /// That of a constant.
    #[cfg(feature = "nalgebra")]
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn flat() -> Self {
        Self(0.0, L::keep(0.0))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn forward(
        sweep: Sweep<L>,
        care: Care,
        a: &Operand<Dual<L>>,
        y: &mut Operand<Dual<L>>,
        rule: Taylor1,
    ) -> Self {
        let [slope, second] = match care {
            Care::Overflow if a.is_guarded && a.values.is_infinite() => [0.0; 2],
            Care::Infinity if a.values.is_infinite() => {
                rarely();
                sweep.need_guards();
                [0.0; 2]
            }
            Care::Range(growth) if is_far(growth, a.values, rule.slope) => {
                rarely();
                let is_flat = a.values == 0.0 && is_corner(growth) && sweep.is_flat(a.site);
                if !is_flat {
                    sweep.need_guards();
                }
                if a.is_guarded && !is_flat { far(growth, a.values, rule) } else { [0.0; 2] }
            }
            _ => [rule.slope, rule.curvature],
        };
        y.tangent = (a.get() * slope).lanes;
        Self(slope, L::keep(second))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn reverse(
        self,
        care: Care,
        a: &Operand<Dual<L>>,
        seed: &Adjoint<Dual<L>>,
        sum: &mut Adjoint<Dual<L>>,
    ) {
        let (slope, second, lanes) = (self.0, L::kept(self.1), &mut sum.sum.lanes);
        *lanes = match care {
            Care::Range(growth)
                if L::PRESENT
                    && a.is_guarded
                    && is_far(growth, a.values, slope)
                    && slope != 0.0 =>
            {
                a.tangent.scale(second).scale_add(seed.sum.value * slope, *lanes)
            }
            _ => a.tangent.scale_add(seed.sum.value * second, *lanes),
        };
        sum.pull(seed.get(), Number::constant(slope));
        sum.is_constant = false;
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn is_far(growth: Growth, a: f64, slope: f64) -> bool {
    !is_moderate(a) || (matches!(growth, Growth::Power(_)) && !is_moderate(slope))
}

/// Whether the function is 0 at 0, and has no second derivative there.
#[cfg_attr(not(debug_assertions), inline(always))]
fn is_corner(growth: Growth) -> bool {
    match growth {
        Growth::Power(degree) => degree > 0.0 && degree < 2.0 && degree != 1.0,
        Growth::Row(name) => key(name) == key("sqrt") || key(name) == key("cbrt"),
        Growth::Other => false,
    }
}

/// The two numbers of a [`UnaryPartials`] that [`is_far`].
#[cfg_attr(not(debug_assertions), inline(always))]
fn far(growth: Growth, a: f64, Taylor1 { value, slope, curvature }: Taylor1) -> [f64; 2] {
    if a.is_infinite() || (a != 0.0 && value.is_infinite() && matches!(growth, Growth::Power(_))) {
        return [0.0; 2];
    }
    match growth.relative(a, value) {
        Some(relative) if (relative.scale / a).is_normal() || relative.scale == 0.0 => {
            [relative.scale / a, if relative.scale == 0.0 { 0.0 } else { relative.bend / a }]
        }
        Some(_) => [f64::NAN; 2],
        None => [slope, if slope == 0.0 { curvature } else { curvature / slope }],
    }
}

/// The slopes and the curvatures of a function of two numbers.
#[derive(Clone, Copy)]
pub struct BinaryPartials<L: Lanes>([f64; 2], [L::Extra; 3]);

type Two<'a, L> = [&'a Operand<Dual<L>>; 2];

impl<L: Lanes> BinaryPartials<L> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn forward(
        sweep: Sweep<L>,
        name: u64,
        [a, b]: Two<L>,
        y: &mut Operand<Dual<L>>,
        rule: Taylor2,
    ) -> Self {
        let (p, q) = (a.values, b.values);
        let is_power = name == const { key("powf") };
        if is_power && !b.varies {
            let UnaryPartials(slope, second) =
                UnaryPartials::forward(sweep, Care::Range(Growth::Power(q)), a, y, rule.in_first());
            return Self([slope, 0.0], [second; 3]);
        }
        let is_corner = (name == const { key("hypot") } && p == 0.0 && q == 0.0)
            || (is_power && a.varies && p == 0.0 && q > 0.0 && q <= 2.0);
        let all = match () {
            _ if is_corner => Some(if sweep.is_flat(a.site) { 0.0 } else { f64::NAN }),
            _ if rule.value.is_infinite() && (p.is_infinite() || q.is_infinite()) => Some(0.0),
            // A curvature overflows beside a tiny argument, which shows.
            _ if is_huge(p) || is_huge(q) => Some(f64::NAN),
            _ => None,
        };
        let ([da, db], [aa, ab, bb]) =
            all.map_or((rule.slopes, rule.curvatures), |it| ([it; 2], [it; 3]));
        y.tangent = (a.get() * da).add_product(b.get(), Number::constant(db)).lanes;
        Self([da, db], [L::keep(aa), L::keep(ab), L::keep(bb)])
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn reverse(
        self,
        name: u64,
        [a, b]: Two<L>,
        seed: &Adjoint<Dual<L>>,
        sums: [&mut Adjoint<Dual<L>>; 2],
    ) {
        let Self([da, db], [aa, ab, bb]) = self;
        if name == const { key("powf") } && !b.varies {
            return UnaryPartials(da, aa).reverse(
                Care::Range(Growth::Power(b.values)),
                a,
                seed,
                sums[0],
            );
        }
        let (a, b, aa, ab, bb) = (a.get(), b.get(), L::kept(aa), L::kept(ab), L::kept(bb));
        sums[0].pull(seed.get(), (a * aa).add_product(b, Number::constant(ab)).with_value(da));
        sums[1].pull(seed.get(), (a * ab).add_product(b, Number::constant(bb)).with_value(db));
    }
}

/// A power of 0 or more is in range wherever its value is.
#[cfg_attr(not(debug_assertions), inline(always))]
fn of_power<L: Lanes>(exponent: &Operand<Empty<L>>) -> Care {
    match exponent.values {
        ..0 => Care::Range(Growth::Power(exponent.values as f64)),
        _ => Care::Overflow,
    }
}

rules! {
    [L: Lanes] named!("powi"), (a da: Dual<L>, n _: Empty<L>) -> y dy: Dual<L> { sweep costs { 2 } keeps kept: UnaryPartials<L> =>
        {
            if n.values < 0 {
                sweep.note_singular();
            }
            UnaryPartials::forward(sweep, of_power(n), a, y, table::powi(a.values, n.values as i32))
        };
        kept.reverse(of_power(n), a, dy, da)
    }
}

macro_rules! table_rules {
    (unary { $($unary:ident: $domain:expr,)* } binary { $($binary:ident: $first:expr, $second:expr;)* }) => {
        rules! {$(
            [L: Lanes] named!(stringify!($unary)), (a da: Dual<L>) -> y dy: Dual<L> {
                sweep costs { price(stringify!($unary)) } keeps kept: UnaryPartials<L> =>
                {
                    sweep.note_singular();
                    let rule = given::$unary(a.values, y.values);
                    UnaryPartials::forward(sweep, const { care(stringify!($unary)) }, a, y, rule)
                };
                kept.reverse(const { care(stringify!($unary)) }, a, dy, da)
            }
        )*}
        binary_rules!($(stringify!($binary) => |a, b, v| given::$binary(a, b, v);)*);
    };
}

macro_rules! binary_rules {
    ($($name:expr => |$a:ident, $b:ident, $v:tt| $rule:expr;)*) => {
        rules! {$(
            [L: Lanes] named!($name), (a da: Dual<L>, b db: Dual<L>) -> y dy: Dual<L> {
                sweep costs { 30 } keeps kept: BinaryPartials<L> =>
                {
                    sweep.note_singular();
                    let ($a, $b, $v) = (a.values, b.values, y.values);
                    BinaryPartials::forward(sweep, const { key($name) }, [a, b], y, $rule)
                };
                kept.reverse(const { key($name) }, [a, b], dy, [da, db])
            }
        )*}
    };
}

/// The special functions that other crates have too.
macro_rules! special_rules {
    ($($name:ident: $care:expr),*) => {
        rules! {$(
            [L: Lanes] named!(stringify!($name)), (a da: Dual<L>) -> y dy: Dual<L> {
                sweep costs { 50 } keeps kept: UnaryPartials<L> =>
                {
                    sweep.note_singular();
                    let (value, slope, curvature) = crate::ad::special::$name(a.values);
                    UnaryPartials::forward(sweep, $care, a, y, Taylor1 { value, slope, curvature })
                };
                kept.reverse($care, a, dy, da)
            }
        )*}
    };
}

special_rules!(ln_gamma: Care::Range(Growth::Other), erf: Care::Infinity, erfc: Care::Infinity);
table::for_each_rule!(table_rules);
binary_rules!("rem" => |a, b, _| table::rem(a, b););
