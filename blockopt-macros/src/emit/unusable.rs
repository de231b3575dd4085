//! What the user is told when an objective cannot be had, or is asked for in the wrong way.

use crate::parse::source::Use;
use crate::parse::{Function, Owner, Unusable};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::ext::IdentExt;
use syn::{Error, Ident};

/// A constructor whose call is an error that gives the `reason`.
pub fn constructor(function: &Function, name: &Ident, reason: Unusable) -> TokenStream {
    stub(function, name, reason, function.uses(), quote!(Unusable))
}

/// The same for a `vector`.
pub fn vector(function: &Function, name: &Ident, reason: Unusable) -> TokenStream {
    stub(function, name, reason, function.vector_uses(), quote!(UnusableVector))
}

fn stub<'a>(
    function: &Function,
    name: &Ident,
    reason: Unusable,
    mut uses: impl Iterator<Item = &'a Use>,
    output: TokenStream,
) -> TokenStream {
    let (runtime, visibility) = (function.options.runtime(), &function.visibility);
    // Other arguments than the caller's would put an error about their number first.
    let given = uses.find_map(|it| Some(it.arguments.as_ref()?.len()));
    let data = function.params.iter().enumerate().filter(|(index, param)| match reason {
        "NamesItsScalars" => !param.is_scalar(),
        _ => *index != function.wrt,
    });
    let inputs = vec![quote!(_: impl ::core::marker::Sized); given.unwrap_or(data.count())];
    let own = (function.owner == Owner::Method).then(|| quote!(&self,));
    let sized = function.is_in_trait().then(|| quote!(Self: ::core::marker::Sized));
    // One mistake gets one error.
    let (reason, quiet) = (format_ident!("{reason}"), super::quiet());
    let bound =
        (!function.has_failed).then(|| quote!(for<'__any> (): #runtime::unusable::#reason,));
    quote! {
        #[doc(hidden)]
        #quiet
        #visibility fn #name(#own #(#inputs),*) -> #runtime::unusable::#output
        where
            #bound #sized
        {
            #runtime::absent()
        }
    }
}

/// An error if the file calls the objective as though x were the scalars, and not the first
/// parameter. The compiler would only count the arguments.
pub fn misfit(function: &Function) -> Option<Error> {
    function.objective_form().ok()?;
    let (first, data) =
        function.params.split_first().filter(|_| function.options.wrt.is_empty())?;
    let (name, place) =
        (function.name().unraw().to_string(), function.options.context.place.as_ref()?);
    if place.functions_named(&name).count() != 1
        || function.gradient.is_some()
        || function.has_failed
    {
        return None;
    }
    let x = first.name()?.to_string();
    let is_number = crate::syntax::types::is_float(&data.first()?.ty);
    let does_not_fit = |given: &Vec<String>| {
        let starts_with_slice =
            given.first().is_some_and(|it| it.starts_with('&') || *it == x && x.len() > 2);
        given.len() < data.len() || given.len() == data.len() && is_number && starts_with_slice
    };
    let scalars = Vec::from_iter(
        data.iter().filter(|it| it.is_scalar()).filter_map(|it| Some(it.name()?.to_string())),
    );
    let mut calls = function.uses().filter_map(|it| it.arguments.as_ref());
    (!scalars.is_empty() && calls.all(does_not_fit) && function.uses().any(|it| it.arguments.is_some())).then(|| {
        let message = format!(
            "the objective of `{name}` is given arguments that do not fit: x is the first parameter, \
             `{x}`, and the objective takes all the others. If `{x}` is data, write \
             `#[differentiable(wrt = ({}))]`, which makes x of those parameters",
            scalars.join(", ")
        );
        Error::new(first.name().map_or(function.name().span(), Ident::span), message)
    })
}
