//! Writes the items that stand beside the marked one.

mod block;
mod direct;
mod forwarding;
mod function;
mod generic;
pub mod hiding;
mod limits;
mod lints;
mod objective;
mod rule;
pub mod twin;

pub use lints::{generated, quiet};

use crate::parse::{Block, Function, Options};
use crate::tape::Types;
use proc_macro2::TokenStream;
use quote::{quote, ToTokens};
use syn::ext::IdentExt;
use syn::{Error, Generics, Item};

/// The item as it was written, and after it either what is generated or the errors.
pub fn expand(options: TokenStream, item: TokenStream) -> TokenStream {
    let mut item = item;
    let generated = generate(options, &mut item).unwrap_or_else(Error::into_compile_error);
    quote!(#item #generated)
}

fn generate(options: TokenStream, written: &mut TokenStream) -> syn::Result<TokenStream> {
    limits::check(written)?;
    crate::parse::find_forbidden_lints(written);
    let parsed = Options::implied().extend(options);
    let options = parsed.clone().unwrap_or_else(|_| Options::implied());
    let item = match options.context.block {
        Block::Trait | Block::TraitImpl => of_trait(&options, written),
        _ => syn::parse2(written.clone()).ok(),
    };
    // The compiler reports an item that does not parse.
    let Some(item) = item else { return Ok(TokenStream::new()) };
    let mut errors = parsed.err().map(Error::into_compile_error);
    let generated = match item {
        Item::Fn(item) => {
            let types = Types::new(options.runtime(), &Generics::default(), None);
            // After a wrong option the items are still written, so that their users compile.
            let function = Function::new(options.clone(), item.clone()).or_else(|error| {
                let options = Options { wrt: None, gradient: None, ..options };
                let function = Function::new(options, item)?;
                errors = Some(error.into_compile_error());
                syn::Result::Ok(function)
            })?;
            function::items(&generic::in_f64(&function).unwrap_or(function), &types)
        }
        Item::Struct(item) => twin::items(&options, &item.into())?,
        Item::Enum(item) => twin::items(&options, &item.into())?,
        Item::Impl(item) => {
            if let Some(plain) = block::without_inner_marks(&item) {
                *written = plain;
            }
            block::items(&options, &item)?
        }
        Item::Union(item) => twin::items(&options, &item.into())?,
        other => {
            let message =
                "`#[differentiable]` goes on a function, a struct, an enum or an `impl` block";
            return Err(Error::new_spanned(other, message));
        }
    };
    let generated = lints::with_own_muts(generated);
    Ok(quote!(#errors #generated))
}

/// A trait's method, whose body is made to announce itself: only that tells it from an override.
fn of_trait(options: &Options, written: &mut TokenStream) -> Option<Item> {
    let Ok(mut method) = syn::parse2::<syn::TraitItemFn>(written.clone()) else {
        return syn::parse2(written.clone()).ok();
    };
    let (runtime, title) = (options.runtime(), method.sig.ident.unraw().to_string());
    let names = method.sig.inputs.iter().filter_map(|input| match input {
        syn::FnArg::Typed(typed) if matches!(*typed.pat, syn::Pat::Ident(_)) => Some(&typed.pat),
        _ => None,
    });
    // No call is confirmed to reach a method without a body, so its copy never runs.
    let absent = || syn::parse_quote!({ #(let _ = &#names;)* ::core::unreachable!() });
    let block = method.default.clone().unwrap_or_else(absent);
    if let Some(body) = &mut method.default {
        body.stmts.insert(0, syn::parse_quote!(#runtime::enter_provided::<Self>(#title);));
        *written = method.to_token_stream();
    }
    let (attrs, vis, sig) = (method.attrs, syn::Visibility::Inherited, method.sig);
    Some(syn::ItemFn { attrs, vis, sig, block: block.into() }.into())
}
