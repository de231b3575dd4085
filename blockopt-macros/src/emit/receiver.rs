//! Whether the `self` of a marked method may depend on x.

use crate::parse::owners::{calls_unmarked_block, needs_plain, own_type};
use crate::parse::source::Mark;
use crate::parse::Function;
use crate::syntax::{Level, Shape};
use quote::quote;
use syn::Type;

pub const ACTIVE: Shape = Shape::unsure(Level::Maybe);

/// For a method with a mark of its own. Only an objective's `&mut self` is more than data: a marked
/// type may serve it as scratch space.
pub fn of_method(function: &Function) -> Shape {
    let Some(own) = function.signature.receiver().filter(|_| function.changes_self()) else {
        return Shape::DATA;
    };
    let is_marked = own_type(&function.options, &own.ty).is_some_and(|it| it.mark == Mark::Present);
    let is_scratch = is_marked
        && function.is_objective
        && !calls_unmarked_block(function, &own.self_token.into(), &own.ty);
    if is_scratch {
        ACTIVE
    } else {
        Shape::DATA
    }
}

/// For a method in a marked block of the marked type `ty`. Where `self` has to be data, the
/// function is given a check of that.
pub fn in_marked_block(function: &mut Function, ty: &Type) -> Shape {
    let Some(own) = function.signature.receiver() else { return ACTIVE };
    let (token, mutability, runtime) = (own.self_token, own.mutability, function.options.runtime());
    if own.reference.is_none()
        || !needs_plain(function, &token.into(), &syn::parse_quote!(&#mutability #ty))
    {
        return ACTIVE;
    }
    function
        .checks
        .extend(quote!(let _ = #runtime::Value(#runtime::Value(#token).reveal()).lower();));
    Shape::DATA
}
