//! Writes the items that stand beside the marked one.

mod block;
pub mod closure;
mod data;
mod direct;
mod extension;
mod forwarding;
mod function;
mod generic;
mod limits;
mod objective;
mod outputs;
mod parameters;
mod point;
mod receiver;
mod rule;
mod traits;
pub mod twin;
mod unusable;

use crate::parse::lints::{self, generated, quiet};
use crate::parse::{Block, Function, Options};
use crate::syntax::is_mark;
use crate::tape::Types;
use proc_macro2::TokenStream;
use quote::{quote, ToTokens};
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
    if let Some(method) = traits::of_foreign_method(&options, written) {
        *written = method?;
        return parsed.map(|_| TokenStream::new());
    }
    let item = match options.context.block {
        Block::Trait | Block::TraitImpl => in_trait(&options, written),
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
                let options =
                    Options { wrt: Vec::new(), lists_variables: false, gradient: None, ..options };
                let function = Function { has_failed: true, ..Function::new(options, item)? };
                errors = Some(error.into_compile_error());
                syn::Result::Ok(function)
            })?;
            function::items(&generic::in_f64(&function).unwrap_or(function), &types)
        }
        Item::Struct(item) => twin::items(&options, &item.into())?,
        Item::Enum(item) => twin::items(&options, &item.into())?,
        Item::Impl(item) => {
            let mut plain = block::without_inner_marks(&item);
            let generated = block::items(&options, &item, &mut plain);
            if plain.to_token_stream().to_string() != item.to_token_stream().to_string() {
                *written = plain.into_token_stream();
            }
            generated?
        }
        Item::Trait(item) => {
            *written = traits::of_trait(&options, item)?;
            TokenStream::new()
        }
        Item::Union(item) => twin::items(&options, &item.into())?,
        other => {
            let message =
                "`#[differentiable]` goes on a function, a struct, an enum, a trait or an `impl` block";
            return Err(Error::new_spanned(other, message));
        }
    };
    let generated = lints::with_own_muts(generated);
    Ok(quote!(#errors #generated))
}

/// An item in a trait or in an `impl` of one.
fn in_trait(options: &Options, written: &mut TokenStream) -> Option<Item> {
    let Ok(mut method) = syn::parse2::<syn::TraitItemFn>(written.clone()) else {
        return syn::parse2(written.clone()).ok();
    };
    let function = traits::announce(options, &mut method);
    *written = method.into_token_stream();
    Some(function.into())
}
