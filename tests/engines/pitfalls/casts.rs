//! Marked types that are more than plain data.

#![allow(clippy::type_complexity)]

use crate::{check_refused, support::check};
use blockopt::{Objective, differentiable};
use std::cell::{Cell, RefCell};
use std::rc::Rc;

const X: [f64; 2] = [0.7, 1.3];

mod own {
    /// It has the name of a container, and holds code.
    pub struct Box<T>(pub fn(T) -> T);
}

#[differentiable]
enum Transform<'a> {
    Shift(f64),
    Pointer(f64, fn(f64) -> f64),
    Paired((f64, Option<fn(f64) -> f64>)),
    Object(&'a dyn Fn(f64) -> f64),
    Listed(Vec<Rc<dyn Fn(f64) -> f64>>),
    Disguised(own::Box<f64>),
}

#[differentiable]
impl Transform<'_> {
    fn scaled(&self, factor: f64, t: f64) -> f64 {
        let value = match self {
            Self::Shift(by) => t + by,
            Self::Pointer(by, function) => by + function(t),
            Self::Paired((by, function)) => by * (function.unwrap())(t),
            Self::Object(function) => function(t),
            Self::Listed(functions) => functions[0](t),
            Self::Disguised(function) => (function.0)(t),
        };
        factor * value
    }
}

#[test]
fn code_in_a_marked_type_takes_data_and_refuses_x() {
    #[differentiable]
    fn f(x: &[f64], transform: &Transform, from_x: bool) -> f64 {
        transform.scaled(x[0] * x[1], if from_x { x[0] } else { 2.0 })
    }
    check(&f::objective(&Transform::Shift(0.5), true), &X);
    for transform in [
        Transform::Pointer(0.5, f64::ln),
        Transform::Paired((0.5, Some(f64::ln))),
        Transform::Object(&|t| t * t),
        Transform::Listed(vec![Rc::new(f64::sqrt)]),
        Transform::Disguised(own::Box(f64::exp)),
    ] {
        check(&f::objective(&transform, false), &X);
        check_refused(&f::objective(&transform, true), &X, "cannot be followed");
    }
}

#[test]
fn cells_in_the_data_are_left_with_plain_numbers() {
    #[differentiable]
    struct Scratch {
        last: Cell<Option<f64>>,
        squares: RefCell<Vec<f64>>,
    }
    #[differentiable]
    struct Model {
        scratch: Scratch,
    }
    #[differentiable]
    fn f(x: &[f64], model: &Model) -> f64 {
        model.scratch.last.set(Some(x[0] * x[1]));
        *model.scratch.squares.borrow_mut() = vec![x[0] * x[0]];
        assert!(x[0] > 0.0, "it must be positive, and is {}", x[0]);
        model.scratch.last.get().unwrap() * model.scratch.squares.borrow()[0]
    }
    let scratch = Scratch { last: Cell::new(None), squares: RefCell::default() };
    let model = Model { scratch };
    check(&f::objective(&model), &X);
    f::objective(&model).gradient(&[2.0, 3.0], &mut [0.0; 2]);
    assert_eq!((model.scratch.last.get(), model.scratch.squares.borrow()[0]), (Some(6.0), 4.0));
    check_refused(&f::objective(&model), &[-1.0, 3.0], "positive");
    assert_eq!(model.scratch.last.get(), Some(-3.0));
}

/// A type whose `clone` halves it, whose `eq` has a tolerance, and which adds itself to a total
/// when it is dropped. The attributes go on those three blocks.
macro_rules! by_hand {
    ($module:ident $(, #[$mark:meta])?) => {
        mod $module {
            use super::*;

            #[differentiable]
            struct Cargo(f64);

            $(#[$mark])?
            impl Clone for Cargo {
                fn clone(&self) -> Self {
                    Cargo(0.5 * self.0)
                }
            }

            $(#[$mark])?
            impl PartialEq for Cargo {
                fn eq(&self, other: &Self) -> bool {
                    (self.0 - other.0).abs() < 1.0
                }
            }

            #[differentiable]
            struct Term<'a>(f64, &'a Cell<f64>);

            $(#[$mark])?
            impl Drop for Term<'_> {
                fn drop(&mut self) {
                    self.1.set(self.1.get() + self.0);
                }
            }

            #[differentiable]
            pub fn cloned(x: &[f64]) -> f64 {
                Cargo(x[0] * x[1]).clone().0
            }

            #[differentiable]
            pub fn compared(x: &[f64]) -> f64 {
                if Cargo(x[0]) == Cargo(x[1]) { x[0] * x[1] } else { x[0] }
            }

            #[differentiable]
            pub fn dropped(x: &[f64]) -> f64 {
                let total = Cell::new(x[0]);
                drop(Term(x[0] * x[1], &total));
                total.get()
            }
        }
    };
}

by_hand!(marked, #[differentiable]);
by_hand!(unmarked);

#[test]
fn clone_eq_and_drop_are_followed_if_they_are_marked() {
    check(&marked::cloned::objective(), &X);
    check(&marked::compared::objective(), &X);
    check(&marked::dropped::objective(), &X);
}

#[test]
fn otherwise_only_those_that_compute_are_refused() {
    check(&unmarked::compared::objective(), &X);
    check_refused(&unmarked::cloned::objective(), &X, "`impl Clone`");
    check_refused(&unmarked::dropped::objective(), &X, "`impl Drop`");
}

#[test]
fn derives_may_stand_above_and_cfg_may_remove_any_part() {
    #[derive(Clone, PartialEq)]
    #[differentiable]
    struct Tree(#[cfg(any())] Missing, f64, Vec<Tree>);
    #[differentiable]
    #[derive(Clone, Debug)]
    enum Part {
        #[cfg(any())]
        Absent(Missing),
        Leaf {
            #[cfg(test)]
            weight: f64,
            #[cfg(any())]
            name: Missing,
        },
    }
    #[differentiable]
    fn f(x: &[f64]) -> f64 {
        let tree = Tree(x[0], vec![Tree(x[1], Vec::new())]);
        #[cfg(any())]
        let mut absent = 0.0;
        #[cfg(any())]
        {
            absent += x[0];
        }
        let copy = tree.clone();
        let Part::Leaf { weight } = Part::Leaf { weight: copy.0 }.clone();
        if copy == tree { weight * copy.1[0].0 } else { 0.0 }
    }
    check(&f::objective(), &X);
}
