//! The forms of an `objective!` stand in one closure, so that they share its captures.

#![allow(missing_docs)]

use super::absent;
use crate::ad::direct::{Independents, Report, Sweep};
use crate::ad::lanes::{Narrow, Portable, Wide};
use crate::ad::{NoLanes, Var};

/// The form to call, with its arguments.
pub enum Form<'a> {
    Value(&'a [f64], bool),
    Record(&'a [Var]),
    Describe(&'a [f64], &'a mut Report),
    NoLanes(&'a [f64], Sweep<NoLanes>, Independents<NoLanes>),
    Portable(&'a [f64], Sweep<Portable>, Independents<Portable>),
    Narrow(&'a [f64], Sweep<Narrow>, Independents<Narrow>),
    Wide(&'a [f64], Sweep<Wide>, Independents<Wide>),
}

/// What that form returns.
pub enum Reply {
    Value(Result<f64, String>),
    Record(Option<Var>),
    Swept(Option<f64>),
}

/// Gives the closure its signature.
pub fn forms<F: Fn(Form<'_>) -> Reply>(closure: F) -> F {
    closure
}

impl Reply {
    #[inline(always)]
    pub fn value(self) -> Result<f64, String> {
        if let Self::Value(value) = self { value } else { absent() }
    }

    #[inline(always)]
    pub fn record(self) -> Option<Var> {
        if let Self::Record(result) = self { result } else { absent() }
    }

    #[inline(always)]
    pub fn swept(self) -> Option<f64> {
        if let Self::Swept(value) = self { value } else { absent() }
    }
}

/// A method call borrows what a reference points to, where `&` would borrow the reference.
pub trait Captured {
    #[inline(always)]
    fn __captured(&self) -> &Self {
        self
    }
}

impl<T: ?Sized> Captured for T {}
