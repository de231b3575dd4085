//! `Clone` and `PartialEq` for the twin of a marked type, where they may be written by hand.
//!
//! Such code is not differentiated unless its block is marked, so it is run on the values alone.

#![allow(missing_docs)]

use super::retype::{Inspection, Lift, Retype, cast};
use super::{Value, absent};
use crate::ad::Var;
use std::any::type_name;

/// The twin of a type `P`.
pub trait TwinOf<P>: Lift<Plain = P, Lifted = Self> {
    /// A clone of each field, if all have one.
    fn field_by_field(&self) -> Option<Self>;
}

/// Stands in for the marked `impl` blocks that a twin does not have.
pub trait NoMarkedBlock: Sized {
    const __MARKS_CLONE: bool = false;
    const __MARKS_EQ: bool = false;
    const __MARKS_DROP: bool = false;

    fn __clone(&self) -> Self {
        absent()
    }

    fn __eq(&self, _: &Self) -> bool {
        absent()
    }
}

impl<T> NoMarkedBlock for T {}

impl<T: Clone> Value<&T> {
    pub fn try_clone(self) -> Option<T> {
        Some(self.0.clone())
    }
}

/// The fallback of `Value::try_clone`.
pub trait NoClone<T>: Sized {
    fn try_clone(self) -> Option<T> {
        None
    }
}

impl<T> NoClone<T> for Value<&T> {}

fn numbers(value: &impl Retype) -> Vec<Var> {
    let mut list = Inspection::List(Vec::new());
    value.all_pass(&mut list);
    if let Inspection::List(numbers) = list { numbers } else { Vec::new() }
}

fn as_plain<P: Retype, T: TwinOf<P>>(twin: &T) -> &P {
    cast(twin)
}

/// A copy that holds the values, and no derivatives.
fn detached<P, T: TwinOf<P>>(twin: &T) -> Option<T> {
    let mut copy = twin.field_by_field()?;
    copy.each_owned(&mut Var::detach);
    copy.is_constant().then_some(copy)
}

/// The type's own `clone`, which must leave the numbers as they are.
#[track_caller]
pub fn clone_twin<P: Retype + Clone, T: TwinOf<P>>(twin: &T, is_derived: bool) -> T {
    let clone = |twin: &T| -> T { cast(as_plain(twin).clone()) };
    if is_derived || twin.is_constant() {
        return clone(twin);
    }
    let own = numbers(twin);
    let agree = |a: &[Var], b: &[Var]| a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.is(*b));
    let values = detached(twin);
    let mut copy = clone(values.as_ref().unwrap_or(twin));
    if values.is_some_and(|values| agree(&numbers(&values), &numbers(&copy))) {
        // The derivatives go back in, unless a part that is shared puts the two walks out of step.
        let mut rest = own.iter();
        copy.each_owned(&mut |number| *number = rest.next().copied().unwrap_or(*number));
    }
    if !agree(&own, &numbers(&copy)) {
        refuse::<P>("Clone");
    }
    copy
}

/// The type's own `eq`, unless the values cannot be copied.
pub fn twins_are_equal<P: Retype + PartialEq, T: TwinOf<P>>(a: &T, b: &T) -> Option<bool> {
    let values = |twin: &T| if twin.is_constant() { Some(None) } else { detached(twin).map(Some) };
    let (left, right) = (values(a)?, values(b)?);
    Some(as_plain(left.as_ref().unwrap_or(a)) == as_plain(right.as_ref().unwrap_or(b)))
}

/// Stops at an implementation of the trait `name` that cannot be run on values alone.
#[cold]
#[track_caller]
pub fn refuse<P>(name: &str) -> ! {
    panic!(
        "`{}` holds values that depend on x, and its `{name}` is written by hand and not \
         differentiated. Add `#[differentiable]` to that `impl {name}`, or derive the trait",
        type_name::<P>()
    )
}
