//! The items of a marked function, method or associated function.

use super::{direct, hiding, objective, quiet};
use crate::analyse::Shape;
use crate::parse::{mentions, Block, Function, Owner};
use crate::tape::{self, Recording, Siblings, Types};
use proc_macro2::TokenStream;
use quote::{format_ident, quote, ToTokens};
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
    let holder = super::generated(options.name.as_ref().unwrap_or(name).to_token_stream());
    let direct = direct::expand(function);
    let (tape, errors) = recording(function, types, &Shape::DATA, format_ident!("__tape"), &direct);
    let objective = objective::constructor(
        function,
        &format_ident!("objective", span = name.span()),
        &quote!(#name),
        &quote!(Self::__tape),
        &direct,
    );
    let (sweeps, errors) = (&direct.items, direct.errors_unless(errors));
    // Callers pass their numbers to a generic function itself.
    let has_dyn = mentions(function.signature.inputs.to_token_stream(), &mut |name| name == "dyn");
    let kind = match (function.is_generic, function.has_open_types() || has_dyn) {
        (true, _) => quote!(Unmarked),
        (_, true) => quote!(Marked),
        _ => quote!(Concrete),
    };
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
    let (tape, errors) = recording(function, types, receiver, tape_name, &direct);
    let (sweeps, errors) = (&direct.items, direct.errors_unless(errors));
    let copies = quote!(#errors #quiet #tape #by_reference #sweeps);
    let title = name.unraw().to_string();
    let [(by_path, path_value), (by_method, method_value)] =
        [by_path, quote!(Marked)].map(|kind| match options.context.block {
            Block::Trait => (
                quote!(#runtime::Provided<#runtime::#kind>),
                quote!(#runtime::Provided::new::<Self>(#title)),
            ),
            _ => (quote!(#runtime::#kind), quote!(#runtime::#kind)),
        });
    // The bound lets a trait have objects.
    let sized = function.is_in_trait().then(|| quote!(where Self: ::core::marker::Sized));
    match options.context.block {
        // The trait has the rest.
        Block::TraitImpl => copies,
        _ => quote! {
            #objective
            #[doc(hidden)]
            #[inline(always)]
            #quiet
            #visibility fn #kind() -> #by_path #sized { #path_value }
            #[doc(hidden)]
            #[inline(always)]
            #quiet
            #visibility fn #kind_of(&self) -> #by_method { #method_value }
            #copies
        },
    }
}

/// The recording copy. After an error it is a stub, so that callers report nothing further.
fn recording(
    function: &Function,
    types: &Types,
    receiver: &Shape,
    name: Ident,
    direct: &direct::Direct,
) -> (TokenStream, TokenStream) {
    let runtime = function.options.runtime();
    let recorded = match &function.options.rule {
        Some(rule) => super::rule::record(function, types, rule),
        None => tape::record(function, types, receiver),
    };
    let (Recording { mut signature, body, unchecked }, errors) = match recorded {
        Ok(recording) => (recording, TokenStream::new()),
        Err(errors) => {
            let (signature, body) = (types.signature(function), quote!(#runtime::absent()));
            (Recording { signature, body, unchecked: Vec::new() }, errors.into_compile_error())
        }
    };
    signature.ident = name;
    let visibility = &function.visibility;
    let kept = function.attributes.iter().filter(|attribute| {
        ["allow", "inline", "track_caller"].iter().any(|name| attribute.path().is_ident(name))
    });
    let title = function.name().unraw().to_string();
    let check =
        function.is_hidden.iter().map(|test| quote!(#runtime::refuse_if_hidden(#test, #title);));
    let sibling = hiding::sibling(function, &[unchecked, direct.callees.clone()].concat());
    (quote!(#[doc(hidden)] #(#kept)* #visibility #signature { #(#check)* #body } #sibling), errors)
}
