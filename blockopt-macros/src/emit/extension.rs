//! A marked `impl` of a trait for `f64`, or for a container of them.
//!
//! The lifted type gets methods of the same names, from a hidden trait beside the block.

use super::{block, quiet, receiver};
use crate::analyse::{library, types, Level};
use crate::parse::source::{Declaration, Found, Namespace, Place};
use crate::parse::{Aliases, Function, Options};
use crate::tape::{self, Recording, Types};
use proc_macro2::TokenStream;
use quote::{format_ident, quote, ToTokens};
use syn::visit_mut::VisitMut;
use syn::{FnArg, Ident, ItemImpl, Pat, Type};

/// The type that the block extends, with its aliases spelled out, if it is such a block.
pub fn extended(place: Option<&Place>, block: &ItemImpl) -> Option<Type> {
    block.trait_.as_ref().filter(|(_, path, _)| !block::is_standard(path))?;
    let mut ty = (*block.self_ty).clone();
    place
        .into_iter()
        .for_each(|place| Aliases::new(place, &block.generics, None).visit_type_mut(&mut ty));
    let inner = types::referent(&ty);
    let is_library = types::last_name(inner).is_some_and(|name| library::is_generic_type(&name))
        && types::arguments(inner).any(types::is_float);
    (is_library || types::is_transparent(&ty) && types::shape_of(&ty, Level::Maybe).has_floats())
        .then_some(ty)
}

/// The name of the hidden trait, which a caller in another module works out too.
fn name(block: &ItemImpl) -> Ident {
    let (path, ty) = (block.trait_.as_ref().map(|(_, path, _)| path), &block.self_ty);
    let spelling = quote!(#path #ty).to_string().replace(char::is_whitespace, "");
    let code = |c: char| {
        if c.is_ascii_alphanumeric() {
            c.to_string()
        } else {
            format!("_{:x}", u32::from(c))
        }
    };
    format_ident!("__{}", spelling.chars().map(code).collect::<String>())
}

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
    let (name, lifted, quiet) = (name(written), types.of_local(&block.self_ty), quiet());
    Ok(quote! {
        #[doc(hidden)]
        #quiet
        pub trait #name #parameters #bounds { #(#declared)* }
        #quiet
        impl #parameters #name #arguments for #lifted #bounds { #(#defined)* }
    })
}

/// Imports the hidden traits that stand beside the traits which the function's scope imports.
pub fn imports(function: &Function) -> TokenStream {
    let Some(here) = &function.options.context.place else { return TokenStream::new() };
    let mut imports = TokenStream::new();
    for scope in here.visible() {
        for entry in scope.entries() {
            let Declaration::Import(path) = &entry.declaration else { continue };
            let is_type = path.last().is_some_and(|name| name.starts_with(char::is_uppercase));
            let Some(Found::Own(home, found)) =
                is_type.then(|| scope.resolve(path, Namespace::Types)).flatten()
            else {
                continue;
            };
            let Declaration::Trait(_) = found.declaration else { continue };
            let Some(route) = here.route(&home).filter(|route| !route.is_empty()) else { continue };
            let route = Vec::from_iter(
                route.iter().filter_map(|name| syn::parse_str::<syn::Path>(name).ok()),
            );
            let blocks =
                home.marked_blocks().filter(|block| extended(Some(&home), block).is_some());
            imports.extend(
                blocks.map(|block| name(&block)).map(|name| quote!(use #(#route::)* #name as _;)),
            );
        }
    }
    imports.into_token_stream()
}
