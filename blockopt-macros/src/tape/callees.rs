//! What the source says of a call's receiver, or of the owner in its path.

use super::Walker;
use crate::parse::owners;
use crate::parse::traits::marks;
use crate::syntax::callables::bounds;
use crate::syntax::expressions::{as_name, bare};
use crate::syntax::library;
use syn::{Expr, ExprMethodCall, ExprPath, Path, TypeParamBound};

impl Walker<'_> {
    /// The path without its last name, unless the function itself may declare its first.
    fn owner(&self, path: &ExprPath) -> Option<Path> {
        let (function, mut owner) = (self.function, path.path.clone());
        owner.segments.pop();
        owner.segments.pop_punct();
        let first = &owner.segments.first()?.ident;
        let is_parameter = function.signature.generics.type_params().any(|it| it.ident == *first);
        (path.qself.is_none() && !is_parameter && !function.declares(&owner)).then_some(owner)
    }

    fn own_type(&self, path: &ExprPath) -> Option<owners::OwnType> {
        let owner = syn::TypePath { qself: None, path: self.owner(path)? };
        owners::own_type(&self.function.options, &owner.into())
    }

    /// Whether the owner in `path` may be a type of the user's, though it has a library's name.
    pub(super) fn is_of_own_type(&self, path: &ExprPath) -> bool {
        self.function.options.context.place.is_none() || self.own_type(path).is_some()
    }

    /// Whether `path` is `Trait::function`, whose siblings would have no type to be found on.
    pub(super) fn is_of_trait(&self, path: &ExprPath) -> bool {
        let place = self.function.options.context.place.as_ref();
        place
            .zip(self.owner(path))
            .is_some_and(|(place, owner)| place.members_of_trait(&owner).is_some())
    }

    /// Whether `path` is `Type::function`, and a trait of that type marks the function. A fallback
    /// would be a second trait with the same siblings.
    pub(super) fn is_marked_in_trait(&self, path: &ExprPath) -> bool {
        let options = &self.function.options;
        let Some(own) = self.own_type(path) else { return false };
        let Some(last) = path.path.segments.last() else { return false };
        own.blocks(options)
            .iter()
            .any(|(place, block)| marks(place, block, &last.ident) == Some(true))
    }

    /// Whether `receiver` is a parameter whose type is any that has a trait of this crate.
    pub(super) fn is_bound_by_own_trait(&self, receiver: &Expr) -> bool {
        let function = self.function;
        let param =
            function.params.iter().find(|it| it.name().is_some() && it.name() == as_name(receiver));
        let (Some(param), Some(place)) = (param, &function.options.context.place) else {
            return false;
        };
        bounds(&param.ty, &function.signature.generics).into_iter().any(|bound| {
            matches!(bound, TypeParamBound::Trait(it) if place.members_of_trait(&it.path).is_some())
        })
    }

    /// Whether the call hands out mutable access to its receiver. nalgebra's `apply` changes a
    /// matrix by a function, but many a method of the user's has that name.
    pub(super) fn lends(&self, call: &ExprMethodCall) -> bool {
        let name = call.method.to_string();
        let takes_function = call.args.last().is_some_and(|last| match bare(last) {
            Expr::Closure(_) => true,
            Expr::Path(_) => self.scope.of(last).is_none_or(|it| !it.initial.has_floats()),
            _ => false,
        });
        let is_library = || takes_function && self.is_changeable(&call.receiver);
        library::lends_mutably(&name) && (name != "apply" || is_library())
    }
}
