//! The items of a marked function, method or associated function.

use super::{objective, quiet};
use crate::analyse::Shape;
use crate::direct;
use crate::parse::{Function, Owner};
use crate::tape::{self, Recording, Siblings, Types};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::ext::IdentExt;
use syn::Ident;

pub fn items(function: &Function, types: &Types) -> TokenStream {
    let types = types.inside(function);
    match function.owner {
        Owner::Free => free(function, &types),
        Owner::Method | Owner::Associated => members(function, &types, &Shape::DATA),
    }
}

/// A type with the function's name, which holds everything else.
fn free(function: &Function, types: &Types) -> TokenStream {
    let Function { visibility, options, .. } = function;
    let (name, runtime, quiet) = (function.name(), options.runtime(), quiet());
    let holder = options.name.as_ref().unwrap_or(name);
    let (tape, errors) = recording(function, types, &Shape::DATA, format_ident!("__tape"));
    let direct = direct::expand(function);
    let objective = objective::constructor(
        function,
        &format_ident!("objective", span = name.span()),
        &quote!(#name),
        &quote!(Self::__tape),
        &direct,
    );
    let (sweeps, errors) = (&direct.items, direct.errors_unless(errors));
    // Callers pass their numbers to a generic function itself.
    let kind = if function.is_generic { quote!(Unmarked) } else { quote!(Marked) };
    let doc = match objective {
        Some(_) => {
            let doc = format!("The derivatives of [`{name}()`].", name = name.unraw());
            quote!(#[doc = #doc])
        }
        None => quote!(#[doc(hidden)]),
    };
    quote! {
        #errors
        #doc
        #quiet
        #visibility enum #holder {}

        #quiet
        impl #holder {
            #objective
            #[doc(hidden)]
            #visibility const __KIND: #runtime::#kind = #runtime::#kind;
            #tape
            #sweeps
        }
    }
}

/// The siblings of a function in an `impl` block. `receiver` is the shape of its `self`.
pub fn members(function: &Function, types: &Types, receiver: &Shape) -> TokenStream {
    let Function { visibility, options, .. } = function;
    let (name, runtime, quiet) = (function.name(), options.runtime(), quiet());
    let Siblings { tape: tape_name, kind, kind_of, .. } = Siblings::of(name);
    let by_path = if function.owner == Owner::Method { quote!(Method) } else { quote!(Marked) };
    let by_reference = super::forwarding::by_reference(function, types);
    let default_name = format_ident!("{}_objective", name.unraw(), span = name.span());
    let direct = direct::expand(function);
    let objective = objective::constructor(
        function,
        options.name.as_ref().unwrap_or(&default_name),
        &quote!(Self::#name),
        &quote!(Self::#tape_name),
        &direct,
    );
    let objective = objective.map(|objective| quote!(#quiet #objective));
    let (tape, errors) = recording(function, types, receiver, tape_name);
    let (sweeps, errors) = (&direct.items, direct.errors_unless(errors));
    quote! {
        #errors
        #objective
        #[doc(hidden)]
        #quiet
        #visibility const #kind: #runtime::#by_path = #runtime::#by_path;
        #[doc(hidden)]
        #quiet
        #visibility fn #kind_of(&self) -> #runtime::Marked { #runtime::Marked }
        #quiet
        #tape
        #by_reference
        #sweeps
    }
}

/// The recording copy. After an error it is a stub, so that callers report nothing further.
fn recording(
    function: &Function,
    types: &Types,
    receiver: &Shape,
    name: Ident,
) -> (TokenStream, TokenStream) {
    let runtime = function.options.runtime();
    let recorded = match &function.options.rule {
        Some(rule) => super::rule::record(function, types, rule),
        None => tape::record(function, types, receiver),
    };
    let (Recording { mut signature, body }, errors) = match recorded {
        Ok(recording) => (recording, TokenStream::new()),
        Err(errors) => {
            let (signature, body) = (types.signature(function), quote!(#runtime::absent()));
            (Recording { signature, body }, errors.into_compile_error())
        }
    };
    signature.ident = name;
    let visibility = &function.visibility;
    let kept = function.attributes.iter().filter(|attribute| {
        ["allow", "inline", "track_caller"].iter().any(|name| attribute.path().is_ident(name))
    });
    (quote!(#[doc(hidden)] #(#kept)* #visibility #signature { #body }), errors)
}
