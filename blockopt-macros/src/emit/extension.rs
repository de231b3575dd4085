//! A marked `impl` of a trait for `f64`, or for a container of them.
//!
//! The lifted type gets methods of the same names, from a hidden trait beside the block.

use super::{block, quiet, receiver};
use crate::parse::traits::hidden_name;
use crate::parse::{Function, Options};
use crate::tape::{self, Recording, Types};
use proc_macro2::TokenStream;
use quote::quote;
use syn::{FnArg, ItemImpl, Pat, Type};

pub fn items(options: &Options, written: &ItemImpl, ty: Type) -> syn::Result<TokenStream> {
    let block = ItemImpl { self_ty: ty.into(), ..written.clone() };
    let types = Types::new(options.runtime(), &block.generics, Some((*block.self_ty).clone()));
    let (mut declared, mut defined) = (Vec::new(), Vec::new());
    for method in block::functions(&block) {
        let function = Function { is_alone: true, ..block::parse(options, &block, method)? };
        let Recording { mut signature, body, .. } =
            tape::record(&function, &types.inside(&function), &receiver::ACTIVE)?;
        let conditions = Vec::from_iter(method.attrs.iter().filter(|it| it.path().is_ident("cfg")));
        defined.push(quote!(#(#conditions)* #[inline] #signature { #body }));
        for input in &mut signature.inputs {
            match input {
                FnArg::Typed(typed) => *typed.pat = Pat::Verbatim(quote!(_)),
                FnArg::Receiver(own) => {
                    own.mutability = own.mutability.filter(|_| own.reference.is_some())
                }
            }
        }
        declared.push(quote!(#(#conditions)* #signature;));
    }
    let (parameters, arguments, bounds) = block.generics.split_for_impl();
    let (name, lifted, quiet) = (hidden_name(written), types.of_local(&block.self_ty), quiet());
    Ok(quote! {
        #[doc(hidden)]
        #quiet
        pub trait #name #parameters #bounds { #(#declared)* }
        #quiet
        impl #parameters #name #arguments for #lifted #bounds { #(#defined)* }
    })
}
