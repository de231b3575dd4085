//! The call of a helper's recording copy, for a helper that the direct engine does not follow.

use super::names;
use super::signature::Signature;
use crate::parse::Function;
use crate::syntax::{mentions, types};
use proc_macro2::TokenStream;
use quote::{format_ident, quote, ToTokens};
use syn::FnArg;

/// Whether the signature lets the helper's numbers go onto the tape and come back.
pub fn can_be_part(function: &Function) -> bool {
    let signature = &function.signature;
    let (inputs, output) = (signature.inputs.to_token_stream(), signature.output.to_token_stream());
    let changes = |input: &FnArg| match input {
        FnArg::Receiver(own) => types::is_mutable(&own.ty),
        FnArg::Typed(typed) => mentions(typed.ty.to_token_stream(), &mut |name| name == "mut"),
    };
    !(function.is_alone
        || function.options.rule.is_some()
        || function.has_open_types()
        || signature.inputs.iter().any(changes)
        || mentions(inputs, &mut |name| name == "dyn" || name == "fn")
        || output.to_string().contains(['&', '\'']))
}

/// The closure that records a call.
pub fn recording(function: &Function, signature: &Signature) -> TokenStream {
    let (runtime, output) = (function.options.runtime(), &signature.output);
    let direct = quote!(#runtime::direct);
    let typed = |name: &TokenStream| quote!((#direct::Site::of(&#name).typed(__sweep), &mut #name));
    let (mut entries, mut arguments) = (TokenStream::new(), Vec::new());
    for (at, (argument, input)) in
        signature.arguments.iter().zip(&function.signature.inputs).enumerate()
    {
        let (name, at) = (format_ident!("__entered{at}").into_token_stream(), syn::Index::from(at));
        let typed = typed(&name);
        entries.extend(quote! {
            let mut #name = #argument;
            __part.enter(#typed, __part.inputs.#at, |__sums| &mut __sums.#at);
        });
        arguments.push(match input {
            FnArg::Receiver(_) => name,
            FnArg::Typed(_) => quote!(#direct::retyped(__sweep, #runtime::Value(#name).lift())),
        });
    }
    let constants = function.signature.generics.const_params().map(|it| &it.ident);
    let (tape, result) = (super::helper::item(function, "tape"), typed(&quote!(__result)));
    quote!(move |__part| {
        use #runtime::Unchanged as _;
        use #direct::lookup::*;
        let __sweep = __part.sweep;
        #entries
        let __result = #runtime::Value(Self::#tape::<#(#constants),*>(#(#arguments),*)).disguise();
        let mut __result: #output = #direct::retyped(__sweep, __result);
        __part.leave(#result);
        __result
    })
}

/// Code for whether the types let the numbers cross.
pub fn can_cross(function: &Function, signature: &Signature) -> TokenStream {
    let (runtime, output) = (function.options.runtime(), &signature.output);
    let direct = quote!(#runtime::direct);
    let inputs = function.signature.inputs.iter().enumerate().map(|(at, input)| {
        let (activity, form) = (names::argument_activity(at), names::argument_form(at));
        let ty = match input {
            FnArg::Receiver(_) if !function.is_in_marked_block => {
                return quote!(!#direct::given::<#activity, #form>().1 && !#direct::Site::<Self>::NEW.holds_cells());
            }
            FnArg::Receiver(own) => &own.ty,
            FnArg::Typed(typed) => &typed.ty,
        };
        quote!(#direct::can_enter::<#activity, #form>() && !#direct::Site::<#ty>::NEW.holds_cells())
    });
    quote!({
        use #direct::lookup::*;
        #(#inputs &&)* #direct::Site::<#output>::NEW.can_leave()
    })
}
