//! A marked objective that is generic over its number type needs no retyping, only a call.

use crate::parse::{Engine, Function};
use crate::syntax::{mentions, substitute, types};
use quote::{quote, ToTokens};
use syn::{parse_quote, FnArg, GenericParam, ItemFn, Pat, Type};

/// For `fn f<T: Float>(x: &[T], ..) -> T`, a function in `f64` that calls it.
pub fn in_f64(function: &Function) -> Option<Function> {
    let mut scalar = match types::referent(&function.params.get(function.wrt)?.ty) {
        Type::Slice(slice) => &*slice.elem,
        Type::Array(array) => &*array.elem,
        other => types::arguments(other).next().unwrap_or(other),
    };
    while let Type::Array(row) = scalar {
        scalar = &row.elem;
    }
    let scalar = types::last_name(scalar)?;
    let mut signature = function.signature.clone();
    let generics = &mut signature.generics;
    generics.type_params().find(|param| param.ident == scalar)?;
    let is_other =
        |param: &GenericParam| !matches!(param, GenericParam::Type(it) if it.ident == scalar);
    generics.params = generics.params.iter().filter(|param| is_other(param)).cloned().collect();
    if let Some(clause) = &mut generics.where_clause {
        let is_other = |predicate: &syn::WherePredicate| {
            !matches!(predicate, syn::WherePredicate::Type(it)
                if mentions(it.bounded_ty.to_token_stream(), &mut |name| *name == scalar))
        };
        clause.predicates = clause.predicates.iter().filter(|it| is_other(it)).cloned().collect();
    }
    let mut arguments = Vec::new();
    for (index, input) in signature.inputs.iter_mut().enumerate() {
        let FnArg::Typed(typed) = input else { return None };
        let name = match &*typed.pat {
            Pat::Ident(binding) => binding.ident.clone(),
            _ => quote::format_ident!("data{index}"),
        };
        *typed.pat = parse_quote!(#name);
        arguments.push(name);
    }
    let signature = substitute(signature.to_token_stream(), &scalar, &|_| quote!(f64));
    let (name, visibility) = (function.name(), &function.visibility);
    let item: ItemFn =
        syn::parse2(quote!(#visibility #signature { #name(#(#arguments),*) })).ok()?;
    let mut options = function.options.clone();
    if matches!(options.engine, Engine::Automatic) {
        options.engine = Engine::Tape;
    }
    let mut plain = Function::new(options, item).ok()?;
    plain.is_generic = true;
    plain.is_objective.then_some(plain)
}
