//! The twin of a marked struct or enum: the same fields, with `Var` for `f64`.

use super::quiet;
use crate::parse::Options;
use crate::tape::Types;
use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote};
use syn::{parse_quote, Data, DeriveInput, Error, Fields, Generics, Ident, Member, Type};

pub fn name_of_twin(name: &Ident) -> Ident {
    format_ident!("__Differentiable{}", name, span = name.span())
}

/// A struct's fields, or one variant's.
struct Case {
    /// `::Variant`, or nothing.
    suffix: TokenStream,
    title: String,
    members: Vec<Member>,
}

impl Case {
    fn new(suffix: TokenStream, name: &Ident, fields: &Fields) -> Self {
        Self { suffix, title: name.to_string(), members: fields.members().collect() }
    }

    /// A pattern that binds every field, and the names that it binds.
    fn pattern(&self, prefix: &str) -> (TokenStream, Vec<Ident>) {
        let Self { suffix, members, .. } = self;
        let name = |index| Ident::new(&format!("{prefix}{index}"), Span::mixed_site());
        let names: Vec<_> = (0..members.len()).map(name).collect();
        (quote!(Self #suffix { #(#members: #names),* }), names)
    }
}

pub fn items(options: &Options, original: &DeriveInput) -> syn::Result<TokenStream> {
    let (runtime, quiet) = (options.runtime(), quiet());
    let (name, generics) = (&original.ident, &original.generics);
    let (parameters, arguments, bounds) = generics.split_for_impl();
    let types = Types::new(runtime.clone(), generics, Some(parse_quote!(#name #arguments)));
    let mut twin = original.clone();
    twin.ident = name_of_twin(name);
    twin.attrs.retain(|attribute| attribute.path().is_ident("repr"));
    let mut field_types = Vec::new();
    let mut retype = |fields: &mut Fields| {
        for field in fields {
            field.attrs.retain(|attribute| attribute.path().is_ident("cfg"));
            field.ty = types.of_argument(&field.ty);
            field_types.push(field.ty.clone());
        }
    };
    let mut cases = Vec::new();
    let mut offsets = Vec::new();
    match &mut twin.data {
        Data::Struct(data) => {
            retype(&mut data.fields);
            cases.push(Case::new(quote!(), name, &data.fields));
            offsets.extend(data.fields.members());
        }
        Data::Enum(data) => {
            for variant in &mut data.variants {
                variant.attrs.retain(|attribute| attribute.path().is_ident("cfg"));
                retype(&mut variant.fields);
                let title = &variant.ident;
                cases.push(Case::new(quote!(::#title), title, &variant.fields));
            }
        }
        Data::Union(data) => {
            return Err(Error::new(data.union_token.span, "a union cannot be differentiated"));
        }
    }
    let twin_name = &twin.ident;
    let (plain, lifted) = (quote!(#name #arguments), quote!(#twin_name #arguments));
    let constant_arms = cases.iter().map(|case| {
        let (pattern, names) = case.pattern("field");
        quote!(#pattern => true #(&& #runtime::Value(#names).is_data())*,)
    });
    let forms = quote! {
        type Lifted = #lifted;
        type Plain = #plain;
        type With<__S: #runtime::Scalar> = #plain;
    };
    let standard = standard_traits(&runtime, generics, &plain, &lifted, &field_types, &cases);
    let visibility = &original.vis;
    Ok(quote! {
        #[doc(hidden)]
        #quiet
        #twin

        #quiet
        const _: () = {
            use #runtime::Unchanged as _;

            unsafe impl #parameters #runtime::Retype for #plain #bounds {
                #forms
                const HOLDS_PLAIN: bool = true;
                const HOLDS_VAR: bool = false;
                fn is_constant(&self) -> bool { true }
            }
            unsafe impl #parameters #runtime::Retype for #lifted #bounds {
                #forms
                const HOLDS_PLAIN: bool = false;
                // Every cast reads this constant, and so checks the layout when it is compiled.
                const HOLDS_VAR: bool = {
                    #(::core::assert!(
                        ::core::mem::offset_of!(#plain, #offsets) == ::core::mem::offset_of!(#lifted, #offsets)
                    );)*
                    true
                };
                fn is_constant(&self) -> bool { match self { #(#constant_arms)* } }
            }
            impl #parameters #runtime::Lift for #plain #bounds { type Revealed = #lifted; }
            impl #parameters #runtime::Lift for #lifted #bounds { type Revealed = #lifted; }

            impl #parameters #plain #bounds {
                #[doc(hidden)]
                #visibility const __from_kind: #runtime::Marked = #runtime::Marked;
                #[doc(hidden)]
                #visibility fn __from_tape<__A>(value: __A) -> #lifted
                where
                    #lifted: ::core::convert::From<__A>,
                {
                    ::core::convert::From::from(value)
                }
            }
            #standard
        };
    })
}

/// The derivable traits. A `derive` above the attribute is hidden from it, so the twin gets each
/// one on the condition that the original has it.
fn standard_traits(
    runtime: &TokenStream,
    generics: &Generics,
    plain: &TokenStream,
    lifted: &TokenStream,
    field_types: &[Type],
    cases: &[Case],
) -> TokenStream {
    let header = |path: TokenStream, on_fields: bool| {
        let mut generics = generics.clone();
        let predicates = &mut generics.make_where_clause().predicates;
        predicates.push(parse_quote!(for<'__any> #plain: #path));
        // A type that holds itself would make the condition circular.
        let holds_itself = |ty: &&Type| {
            let own = plain.clone().into_iter().next().map(|name| name.to_string());
            crate::parse::mentions(quote!(#ty), &mut |it| {
                it == "Self" || Some(it.to_string()) == own
            })
        };
        let is_copy = path.to_string().ends_with("Copy");
        for ty in field_types.iter().filter(|ty| on_fields && (is_copy || !holds_itself(ty))) {
            predicates.push(parse_quote!(for<'__any> #ty: #path));
        }
        let (parameters, _, bounds) = generics.split_for_impl();
        quote!(impl #parameters #path for #lifted #bounds)
    };
    let clone = header(quote!(::core::clone::Clone), false);
    let copy = header(quote!(::core::marker::Copy), true);
    let default = header(quote!(::core::default::Default), false);
    let debug = header(quote!(::core::fmt::Debug), true);
    let equal = header(quote!(::core::cmp::PartialEq), true);
    let debug_arms = cases.iter().map(|case| {
        let ((pattern, names), title) = (case.pattern("field"), &case.title);
        let labels = case.members.iter().map(|member| quote!(#member).to_string());
        quote!(#pattern => formatter.debug_struct(#title)#(.field(#labels, #names))*.finish(),)
    });
    let equal_arms = cases.iter().map(|case| {
        let ((left, a), (right, b)) = (case.pattern("left"), case.pattern("right"));
        quote!((#left, #right) => true #(&& #a == #b)*,)
    });
    quote! {
        #clone {
            #[inline]
            fn clone(&self) -> Self {
                #runtime::Value(<#plain as ::core::clone::Clone>::clone(#runtime::Value(self).disguise())).lift()
            }
        }
        #copy {}
        #default {
            fn default() -> Self {
                #runtime::Value(<#plain as ::core::default::Default>::default()).lift()
            }
        }
        #debug {
            fn fmt(&self, formatter: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                match self { #(#debug_arms)* }
            }
        }
        #equal {
            fn eq(&self, other: &Self) -> bool {
                match (self, other) { #(#equal_arms)* _ => false }
            }
        }
    }
}
