//! The recording copy of a function whose derivatives the user gives.

use crate::parse::Function;
use crate::syntax::types;
use crate::tape::{Recording, Types};
use proc_macro2::Span;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Error, FnArg, Ident, Pat, Path, ReturnType};

pub fn record(function: &Function, types: &Types, rule: &Path) -> syn::Result<Recording> {
    let runtime = function.options.runtime();
    let returns_float =
        matches!(&function.signature.output, ReturnType::Type(_, ty) if types::is_float(ty));
    if !returns_float || !function.params.iter().any(|param| types::is_float(&param.ty)) {
        let message = "a rule is for a function that takes one or more `f64` and returns `f64`";
        return Err(Error::new(rule.span(), message));
    }
    let mut signature = types.signature(function);
    let (mut numbers, mut arguments) = (Vec::new(), Vec::new());
    arguments.extend(function.signature.receiver().map(|own| own.self_token).map(|it| quote!(#it)));
    let inputs = signature.inputs.iter_mut().filter_map(|input| match input {
        FnArg::Typed(typed) => Some(typed),
        FnArg::Receiver(_) => None,
    });
    for (index, (input, param)) in inputs.zip(&function.params).enumerate() {
        let name = Ident::new(&format!("argument{index}"), Span::mixed_site());
        *input.pat = Pat::Verbatim(quote!(#name));
        if types::is_float(&param.ty) {
            arguments.push(quote!(#name));
            numbers.push(name);
        } else {
            arguments.push(quote!(#runtime::Value(#name).lower()));
        }
    }
    let title = function.name().to_string();
    let call = quote_spanned! {rule.span()=>
        #runtime::apply_rule(#title, [#(#numbers),*], |[#(#numbers),*]| #rule(#(#arguments),*))
    };
    let body = quote!(use #runtime::Unchanged as _; #call);
    Ok(Recording { signature, body, unchecked: Vec::new() })
}
