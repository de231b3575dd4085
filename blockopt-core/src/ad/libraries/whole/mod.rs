//! Hands calls on whole matrices to their [rules](crate::ad::matrices).
//!
//! The macro knows only a name. It offers the operands here, and makes the call as written if the
//! answer is `None`. The types are told apart by their `TypeId`, and not by a trait: a bound would
//! take part in inference, and could break code that has no matrix in it. The tests fold away when
//! the code is optimised.

#[cfg(feature = "nalgebra")]
mod factorizations;
#[cfg(feature = "nalgebra")]
mod nalgebra;
#[cfg(feature = "ndarray")]
mod ndarray;

use crate::ad::tape::blocks::note_call;
use std::any::{Any, TypeId};
use std::panic::Location;

/// The result of a rule, in one of the library's types.
type Answer = Option<Box<dyn Any>>;

/// `a * b`, if it has a rule.
#[inline(always)]
#[track_caller]
pub fn product_by_rule<A, B, R>(a: &A, b: &B) -> Option<R> {
    // The product of matrices of dynamic size owns memory, and that of numbers does not.
    if const { std::mem::needs_drop::<R>() } { by_rule("*", a, b, &()) } else { None }
}

/// `a.exp()`, if it has a rule.
#[inline(always)]
#[track_caller]
pub fn exp_by_rule<A: ?Sized, R>(a: &A) -> Option<R> {
    if const { size_of::<R>() > size_of::<f64>() } { by_rule("exp", a, &(), &()) } else { None }
}

/// `a.method(b, c)`, if it has a rule. A missing argument is `()`.
#[inline]
#[track_caller]
#[cfg_attr(not(feature = "nalgebra"), expect(unused_variables))]
pub fn by_rule<A: ?Sized, B: ?Sized, C: ?Sized, R>(
    method: &'static str,
    a: &A,
    b: &B,
    c: &C,
) -> Option<R> {
    let call = Call { method, result: typeid::of::<R>(), place: Location::caller() };
    #[cfg(feature = "ndarray")]
    if let Some(a) = ndarray::Argument::of(a) {
        return unboxed(ndarray::apply(call, a, ndarray::Argument::of(b)?));
    }
    #[cfg(feature = "nalgebra")]
    if let Some(a) = nalgebra::Argument::of(a) {
        return unboxed(nalgebra::apply(
            call,
            [a, nalgebra::Argument::of(b)?, nalgebra::Argument::of(c)?],
        ));
    }
    None
}

/// `a.method(b)`, for a method that overwrites `b` with its solution, if it has a rule.
#[inline]
#[track_caller]
#[cfg_attr(not(feature = "nalgebra"), expect(unused_variables))]
pub fn by_rule_in_place<A: ?Sized, B, R>(method: &'static str, a: &A, b: &mut B) -> Option<R> {
    #[cfg(feature = "nalgebra")]
    if let Some(a) = nalgebra::Argument::of(a) {
        let call = Call { method, result: typeid::of::<R>(), place: Location::caller() };
        return unboxed(nalgebra::apply_in_place(call, a, nalgebra::borrowed_entries(b)?));
    }
    None
}

#[derive(Clone, Copy)]
struct Call {
    method: &'static str,
    /// The type that the call as written returns.
    #[cfg_attr(not(feature = "nalgebra"), expect(dead_code))]
    result: TypeId,
    place: &'static Location<'static>,
}

impl Call {
    fn begin(self) {
        note_call((self.method, self.place));
    }
}

/// A method of the user's own may have a library's name, and another result.
fn unboxed<R>(answer: Answer) -> Option<R> {
    let answer = answer.filter(|answer| (**answer).type_id() == typeid::of::<R>())?;
    // SAFETY: it is that type, and no rule returns one with a lifetime.
    Some(*unsafe { Box::from_raw(Box::into_raw(answer).cast::<R>()) })
}

/// `value` as a `U`, if it is one or a borrow of one.
///
/// # Safety
/// Any `'static` in `U` stands for a shorter lifetime, so nothing from it may outlive `value`.
#[inline]
unsafe fn recognised<T: ?Sized, U: 'static>(value: &T) -> Option<&U> {
    if typeid::of::<T>() == TypeId::of::<U>() {
        // SAFETY: it is that type.
        return Some(unsafe { &*std::ptr::from_ref(value).cast() });
    }
    // SAFETY: the caller's promise is the same.
    unsafe { borrowed(value) }
}

/// Like [`recognised`], for borrows alone.
#[inline]
unsafe fn borrowed<T: ?Sized, U: ?Sized + 'static>(value: &T) -> Option<&U> {
    let (id, address) = (typeid::of::<T>(), std::ptr::from_ref(value));
    // SAFETY: it is that type, and a `&mut` may be read as a `&`.
    if id == TypeId::of::<&U>() || id == TypeId::of::<&mut U>() {
        Some(unsafe { *address.cast::<&U>() })
    } else if id == TypeId::of::<&&U>() {
        Some(unsafe { **address.cast::<&&U>() })
    } else {
        None
    }
}
