//! Arithmetic, sums and comparisons on [`Var`].

use super::node::{Kind, Node};
use super::recorder::push;
use super::{Var, extremes, ties};
use crate::ad::range::is_moderate;
use crate::ad::rules;
use std::cmp::Ordering;
use std::iter::{Product, Sum};
use std::ops::*;

impl Var {
    /// `value`, which is `self + sign * other`.
    #[inline(always)]
    #[track_caller]
    fn signed_sum(self, other: Self, sign: f64) -> Self {
        let ((first, a), (second, b)) = (self.read(), other.read());
        let (value, name) = (a + sign * b, if sign > 0.0 { "+" } else { "-" });
        match (first, second) {
            (None, None) => Self::constant(value),
            (Some(i), None) => Self::scaled(name, i, value, 1.0),
            (None, Some(j)) => Self::scaled(name, j, value, sign),
            // The distance of a point from itself starts so.
            (Some(i), Some(j)) if sign < 0.0 && i == j && value == 0.0 => Self::constant(value),
            (Some(i), Some(j)) => push(name, Node::new(Kind::Sum, value, [1.0, sign], [i, j])),
        }
    }

    #[inline(always)]
    #[track_caller]
    fn product_with(self, other: Self) -> Self {
        let ((first, a), (second, b)) = (self.read(), other.read());
        match (first, second) {
            (None, None) => Self::constant(a * b),
            (Some(i), None) => Self::scaled("*", i, a * b, b),
            (None, Some(j)) => Self::scaled("*", j, a * b, a),
            (Some(i), Some(j)) => push("*", Node::new(Kind::Product, a * b, [b, a], [i, j])),
        }
    }

    #[inline(always)]
    #[track_caller]
    fn quotient(self, other: Self) -> Self {
        let ((first, a), (second, b)) = (self.read(), other.read());
        let rule = rules::div(a, b);
        if let Some(index) = second.filter(|_| !(is_moderate(b) && is_moderate(rule.value)))
            && let Some(result) = extremes::quotient(self, (index, b), rule.value)
        {
            return result;
        }
        match (first, second) {
            (None, None) => Self::constant(rule.value),
            (Some(i), None) => Self::scaled("/", i, rule.value, rule.slopes[0]),
            (None, Some(_)) if a == 0.0 && rule.value == 0.0 => Self::constant(rule.value),
            (None, Some(j)) if a.is_infinite() && b != 0.0 => Self::scaled("/", j, rule.value, 1.0),
            (None, Some(j)) => Self::curved("/", j, rule.in_second()),
            (Some(i), Some(j)) => {
                push("/", Node::new(Kind::Quotient, rule.value, rule.slopes, [i, j]))
            }
        }
    }
}

/// Implements an operator for every mix of `Var` and `f64`, by value and by reference.
macro_rules! operator {
    ($name:ident $method:ident, $assign:ident $assign_method:ident, |$a:ident, $b:ident| $body:expr) => {
        operator!(@pairs $name $method |$a, $b| $body;
            (Var, Var) (Var, &Var) (&Var, Var) (&Var, &Var)
            (Var, f64) (Var, &f64) (&Var, f64) (&Var, &f64)
            (f64, Var) (f64, &Var) (&f64, Var) (&f64, &Var));
        operator!(@assign $assign $assign_method $method; Var, &Var, f64, &f64);
    };
    (@pairs $name:ident $method:ident |$a:ident, $b:ident| $body:expr; $(($left:ty, $right:ty))*) => {$(
        impl $name<$right> for $left {
            type Output = Var;
            #[inline(always)]
            #[track_caller]
            fn $method(self, other: $right) -> Var {
                let ($a, $b) = (self.operand(), other.operand());
                $body
            }
        }
    )*};
    (@assign $assign:ident $assign_method:ident $method:ident; $($right:ty),*) => {$(
        impl $assign<$right> for Var {
            #[inline(always)]
            #[track_caller]
            fn $assign_method(&mut self, other: $right) {
                *self = (*self).$method(other);
            }
        }
    )*};
}

trait Operand {
    fn operand(&self) -> Var;
}

impl Operand for Var {
    #[inline(always)]
    fn operand(&self) -> Var {
        *self
    }
}

impl Operand for f64 {
    #[inline(always)]
    fn operand(&self) -> Var {
        Var::constant(*self)
    }
}

operator!(Add add, AddAssign add_assign, |a, b| a.signed_sum(b, 1.0));
operator!(Sub sub, SubAssign sub_assign, |a, b| a.signed_sum(b, -1.0));
operator!(Mul mul, MulAssign mul_assign, |a, b| a.product_with(b));
operator!(Div div, DivAssign div_assign, |a, b| a.quotient(b));
operator!(Rem rem, RemAssign rem_assign, |a, b| a.binary("%", b, f64::rem, rules::rem));

impl Neg for Var {
    type Output = Var;
    #[inline(always)]
    #[track_caller]
    fn neg(self) -> Var {
        match self.read() {
            (None, a) => Self::constant(-a),
            (Some(index), a) => Self::scaled("-", index, -a, -1.0),
        }
    }
}

impl Neg for &Var {
    type Output = Var;
    #[inline(always)]
    #[track_caller]
    fn neg(self) -> Var {
        -*self
    }
}

macro_rules! totals {
    ($($item:ty),*) => {$(
        impl<'a> Sum<$item> for Var {
            #[inline(always)]
            #[track_caller]
            fn sum<I: Iterator<Item = $item>>(items: I) -> Self {
                let mut total = Self::constant(-0.0);
                for item in items {
                    total += item;
                }
                total
            }
        }

        impl<'a> Product<$item> for Var {
            #[inline(always)]
            #[track_caller]
            fn product<I: Iterator<Item = $item>>(items: I) -> Self {
                let mut total = Self::constant(1.0);
                for item in items {
                    total *= item;
                }
                total
            }
        }
    )*};
}

#[allow(clippy::extra_unused_lifetimes)]
const _: () = {
    totals!(Var, &'a Var, f64, &'a f64);
};

impl PartialEq for Var {
    #[inline(always)]
    #[track_caller]
    fn eq(&self, other: &Self) -> bool {
        ties::compare(*self, *other, Ordering::is_eq)
    }
}

impl PartialEq<f64> for Var {
    #[inline(always)]
    #[track_caller]
    fn eq(&self, other: &f64) -> bool {
        *self == Self::constant(*other)
    }
}

macro_rules! comparisons {
    ($($other:ty),*) => {$(
        impl PartialOrd<$other> for Var {
            #[inline(always)]
            fn partial_cmp(&self, other: &$other) -> Option<Ordering> {
                ties::note_search(*self, other.operand());
self.primal().partial_cmp(&other.operand().primal())
            }
            #[inline(always)]
#[track_caller]
            fn lt(&self, other: &$other) -> bool {
                ties::compare(*self, other.operand(), Ordering::is_lt)
            }
            #[inline(always)]
#[track_caller]
            fn le(&self, other: &$other) -> bool {
                ties::compare(*self, other.operand(), Ordering::is_le)
            }
            #[inline(always)]
#[track_caller]
            fn gt(&self, other: &$other) -> bool {
                ties::compare(*self, other.operand(), Ordering::is_gt)
            }
            #[inline(always)]
#[track_caller]
            fn ge(&self, other: &$other) -> bool {
                ties::compare(*self, other.operand(), Ordering::is_ge)
            }
        }
    )*};
}

comparisons!(Var, f64);
