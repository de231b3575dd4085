//! Writes the items that stand beside the marked one.

mod block;
mod forwarding;
mod function;
mod generic;
mod limits;
mod objective;
mod rule;
mod twin;

use crate::parse::{Function, Options};
use crate::tape::Types;
use proc_macro2::TokenStream;
use quote::quote;
use syn::{Error, Generics, Item};

/// The item as it was written, and after it either what is generated or the errors.
pub fn expand(options: TokenStream, item: TokenStream) -> TokenStream {
    let mut item = item;
    let generated = generate(options, &mut item).unwrap_or_else(Error::into_compile_error);
    quote!(#item #generated)
}

fn generate(options: TokenStream, written: &mut TokenStream) -> syn::Result<TokenStream> {
    limits::check(written)?;
    let parsed = Options::implied().extend(options);
    // The compiler reports an item that does not parse.
    let Ok(item) = syn::parse2::<Item>(written.clone()) else { return Ok(TokenStream::new()) };
    let options = parsed.clone().unwrap_or_else(|_| Options::implied());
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
    Ok(quote!(#errors #generated))
}

/// Generated code repeats the user's, whose lints are reported once already.
fn quiet() -> TokenStream {
    quote! {
        #[allow(
            warnings, unused, nonstandard_style, deprecated, missing_docs, unreachable_pub,
            unused_qualifications, private_interfaces, private_bounds, trivial_casts,
            trivial_numeric_casts, missing_debug_implementations, missing_copy_implementations,
            clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction
        )]
    }
}
