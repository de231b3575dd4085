//! The twin of a marked struct or enum: the same fields, with `Var` for `f64`.
//!
//! One is cast to the other. That is sound because each field keeps its type, or takes the form
//! that the run time's `Retype` vouches for. Function pointers and trait objects never change.

use super::quiet;
use crate::parse::Options;
use crate::syntax::{mentions, types};
use crate::tape::Types;
use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote, ToTokens};
use syn::{parse_quote, Attribute, Data, DeriveInput, Error, Fields, Ident, Member, Meta, Type};

pub fn name_of_twin(name: &Ident) -> Ident {
    format_ident!("__Differentiable{}", name, span = name.span())
}

struct Field {
    member: Member,
    plain: Type,
    lifted: Type,
}

/// A struct's fields, or one variant's.
struct Case {
    /// `::Variant`, or nothing.
    suffix: TokenStream,
    title: String,
    fields: Vec<Field>,
}

impl Case {
    /// Retypes `fields`, for the twin.
    fn new(suffix: TokenStream, name: &Ident, fields: &mut Fields, types: &Types) -> Self {
        let members: Vec<_> = fields.members().collect();
        let fields = fields.iter_mut().zip(members).map(|(field, member)| {
            field.attrs.clear();
            let lifted = types.of_field(&field.ty);
            Field { member, plain: std::mem::replace(&mut field.ty, lifted.clone()), lifted }
        });
        Self { suffix, title: name.to_string(), fields: fields.collect() }
    }

    /// A pattern that binds every field, and the names that it binds.
    fn pattern(&self, prefix: &str) -> (TokenStream, Vec<Ident>) {
        let (suffix, members) = (&self.suffix, self.fields.iter().map(|field| &field.member));
        let name = |index| Ident::new(&format!("{prefix}{index}"), Span::mixed_site());
        let names: Vec<_> = (0..self.fields.len()).map(name).collect();
        (quote!(Self #suffix { #(#members: #names),* }), names)
    }
}

/// The attributes of every field and variant.
fn inner_attributes(item: &mut DeriveInput) -> Vec<&mut Vec<Attribute>> {
    match &mut item.data {
        Data::Struct(data) => data.fields.iter_mut().map(|field| &mut field.attrs).collect(),
        Data::Enum(data) => (data.variants.iter_mut())
            .flat_map(|it| {
                it.fields.iter_mut().map(|field| &mut field.attrs).chain([&mut it.attrs])
            })
            .collect(),
        Data::Union(_) => Vec::new(),
    }
}

/// The compiler applies `cfg` to fields before a derive sees them, but after an attribute does. So
/// an item that has such fields is handed on to a derive, in a copy that is then discarded.
pub fn items(options: &Options, original: &DeriveInput) -> syn::Result<TokenStream> {
    let mut copy = original.clone();
    let is_condition = |it: &Attribute| mentions(it.to_token_stream(), &mut |name| name == "cfg");
    let mut lists = inner_attributes(&mut copy);
    if !lists.iter().any(|list| list.iter().any(is_condition)) {
        return configured(options, original);
    }
    lists.iter_mut().for_each(|list| list.retain(is_condition));
    copy.attrs.retain(|it| it.path().is_ident("repr"));
    let (library, runtime) = (options.library(), options.runtime());
    let derives = derives(options, original).map(|names| quote!(#[doc = #names]));
    Ok(quote!(#[derive(#runtime::Twinned)] #[#runtime::discard(#library)] #derives #copy))
}

/// The derive that `items` hands an item on to.
pub fn derive(item: TokenStream) -> syn::Result<TokenStream> {
    let item: DeriveInput = syn::parse2(item)?;
    let mut options = Options::default();
    for attribute in &item.attrs {
        match &attribute.meta {
            Meta::List(list) if !list.path.is_ident("repr") => {
                options.krate = Some(list.parse_args()?)
            }
            Meta::NameValue(doc) => {
                let names: syn::LitStr = syn::parse2(doc.value.to_token_stream())?;
                options.context.derives = Some(names.value().split(' ').map(Into::into).collect());
            }
            _ => {}
        }
    }
    configured(&options, &item)
}

/// The names of the derived traits, among other words, unless some may be out of sight.
fn derives(options: &Options, original: &DeriveInput) -> Option<String> {
    Some([options.context.derives.clone()?, visible_derives(original)].concat().join(" "))
}

fn visible_derives(original: &DeriveInput) -> Vec<String> {
    let mut names = Vec::new();
    for attribute in original.attrs.iter().filter(|it| it.path().is_ident("derive")) {
        mentions(attribute.to_token_stream(), &mut |name| {
            names.push(name.to_string());
            false
        });
    }
    names
}

fn configured(options: &Options, original: &DeriveInput) -> syn::Result<TokenStream> {
    let (runtime, quiet) = (options.runtime(), quiet());
    let (name, generics) = (&original.ident, &original.generics);
    let (parameters, arguments, bounds) = generics.split_for_impl();
    let types = Types::new(runtime.clone(), generics, Some(parse_quote!(#name #arguments)));
    let mut twin = original.clone();
    twin.ident = name_of_twin(name);
    twin.attrs.retain(|attribute| attribute.path().is_ident("repr"));
    let (mut cases, mut offsets) = (Vec::new(), Vec::new());
    match &mut twin.data {
        Data::Struct(data) => {
            cases.push(Case::new(quote!(), name, &mut data.fields, &types));
            offsets.extend(data.fields.members());
        }
        Data::Enum(data) => {
            for variant in &mut data.variants {
                variant.attrs.clear();
                let title = &variant.ident;
                cases.push(Case::new(quote!(::#title), title, &mut variant.fields, &types));
            }
        }
        Data::Union(data) => {
            return Err(Error::new(data.union_token.span, "a union cannot be differentiated"));
        }
    }
    let twin_name = &twin.ident;
    let (plain, lifted) = (quote!(#name #arguments), quote!(#twin_name #arguments));
    let each_case = |code: &dyn Fn(&Case, Vec<Ident>) -> TokenStream| {
        let arms = cases.iter().map(|case| {
            let (pattern, names) = case.pattern("field");
            let code = code(case, names);
            quote!(#pattern => { #code })
        });
        quote!(match self { #(#arms)* _ => ::core::unreachable!() })
    };
    let all =
        each_case(&|_, names| quote!(true #(&& #runtime::Value(#names).all_numbers(__test))*));
    let each_owned =
        each_case(&|_, names| quote!(#(#runtime::Value(#names).each_owned(__visit);)*));
    let release = each_case(&|case, names| {
        let fields = case.fields.iter().zip(names).filter(|(it, _)| is_finite(&it.plain, options));
        fields.map(|(_, name)| quote!(#runtime::Value(#name).release_cells();)).collect()
    });
    let field_by_field = each_case(&|case, names| {
        let (suffix, members) = (&case.suffix, case.fields.iter().map(|field| &field.member));
        quote!(::core::option::Option::Some(Self #suffix { #(#members: #runtime::Value(#names).try_clone()?),* }))
    });
    let fields = cases.iter().flat_map(|case| &case.fields);
    let finite: Vec<_> =
        fields.map(|field| &field.plain).filter(|ty| is_finite(ty, options)).collect();
    let forms = quote! {
        type Lifted = #lifted;
        type Plain = #plain;
        type With<__S: #runtime::Scalar> = #plain;
    };
    let standard = standard_traits(options, original, &plain, &lifted, &cases);
    let derived = derives(options, original).unwrap_or_else(|| visible_derives(original).join(" "));
    let form = super::direct::form(options, original, derived.split(' ').any(|it| it == "Clone"));
    let (visibility, walk) = (&original.vis, super::parameters::items(options, original));
    Ok(quote! {
        #form

        #[doc(hidden)]
        #quiet
        #twin

        #quiet
        const _: () = {
            use #runtime::{NoClone as _, NoMarkedBlock as _, NotRetyped as _, Unchanged as _};
            use ::core::primitive::bool as __bool;

            unsafe impl #parameters #runtime::Retype for #plain #bounds {
                #forms
                const HOLDS_PLAIN: __bool = true;
                const HOLDS_VAR: __bool = false;
                const HOLDS_CELLS: __bool = false #(|| <#runtime::Probe<#finite>>::HOLDS_CELLS)*;
                const LOSES_DROP: __bool = (<#runtime::Probe<Self>>::IS_DROP && !<#lifted>::__MARKS_DROP)
                    #(|| <#runtime::Probe<#finite>>::LOSES_DROP)*;
                fn all_pass(&self, _: &mut #runtime::Inspection) -> __bool { true }
                fn release_cells(&self) { #release }
            }
            unsafe impl #parameters #runtime::Retype for #lifted #bounds {
                #forms
                const HOLDS_PLAIN: __bool = false;
                // Every cast reads this constant, and so checks the layout when it is compiled.
                const HOLDS_VAR: __bool = {
                    #(::core::assert!(
                        ::core::mem::offset_of!(#plain, #offsets) == ::core::mem::offset_of!(#lifted, #offsets)
                    );)*
                    true
                };
                fn all_pass(&self, __test: &mut #runtime::Inspection) -> __bool { #all }
                fn each_owned(&mut self, __visit: &mut impl ::core::ops::FnMut(&mut #runtime::Var)) {
                    #each_owned
                }
            }
            unsafe impl #parameters #runtime::Lift for #plain #bounds { type Revealed = #lifted; }
            unsafe impl #parameters #runtime::Lift for #lifted #bounds { type Revealed = #lifted; }
            impl #parameters #runtime::TwinOf<#plain> for #lifted #bounds {
                fn field_by_field(&self) -> ::core::option::Option<Self> { #field_by_field }
            }

            impl #parameters #plain #bounds {
                #[doc(hidden)]
                #visibility fn __from_kind() -> #runtime::Marked { #runtime::Marked }
                #[doc(hidden)]
                #visibility fn __from_tape<__A>(value: __A) -> #lifted
                where
                    #lifted: ::core::convert::From<__A>,
                {
                    ::core::convert::From::from(value)
                }
            }
            #standard
            #walk
        };
    })
}

/// Whether a field cannot lead back to its owner, whose constants would then depend on themselves.
fn is_finite(ty: &Type, options: &Options) -> bool {
    let is_finite = |part: &Type| is_finite(part, options);
    match types::ungrouped(ty) {
        Type::Array(array) => is_finite(&array.elem),
        Type::Tuple(tuple) => tuple.elems.iter().all(is_finite),
        Type::Path(_) if types::arguments(ty).next().is_none() => types::last_name(ty)
            .and_then(|name| options.context.aliases.get(&name))
            .is_none_or(|meant| meant.ends_with("Cell")),
        Type::Path(_)
            if types::last_name(ty).is_some_and(|it| it.ends_with("Cell") || it == "Option") =>
        {
            types::arguments(ty).all(is_finite)
        }
        other => types::is_transparent(other),
    }
}

/// The derivable traits. A `derive` above the attribute is hidden from it, so the twin gets each
/// one on the condition that the original has it.
fn standard_traits(
    options: &Options,
    original: &DeriveInput,
    plain: &TokenStream,
    lifted: &TokenStream,
    cases: &[Case],
) -> TokenStream {
    let runtime = options.runtime();
    let header = |path: TokenStream, on_fields: bool| {
        let mut generics = original.generics.clone();
        let predicates = &mut generics.make_where_clause().predicates;
        predicates.push(parse_quote!(for<'__any> #plain: #path));
        // A type that holds itself would make the condition circular.
        let holds_itself =
            |ty: &&Type| mentions(quote!(#ty), &mut |it| it == "Self" || *it == original.ident);
        let is_copy = path.to_string().ends_with("Copy");
        let fields = cases.iter().flat_map(|case| &case.fields).map(|field| &field.lifted);
        for ty in fields.filter(|ty| on_fields && (is_copy || !holds_itself(ty))) {
            predicates.push(parse_quote!(for<'__any> #ty: #path));
        }
        let (parameters, _, bounds) = generics.split_for_impl();
        quote!(impl #parameters #path for #lifted #bounds)
    };
    let (known, visible) = (derives(options, original), visible_derives(original).join(" "));
    let is_derived =
        |name: &str| known.as_ref().unwrap_or(&visible).split(' ').any(|it| it == name);
    let may_compare_fields = known.is_none() || is_derived("PartialEq");
    let clone = header(quote!(::core::clone::Clone), false);
    // Even a `Copy` whose condition fails would rule out a destructor.
    let copy = header(quote!(::core::marker::Copy), true);
    let copy = (!options.context.with_drop.contains(&original.ident.to_string()))
        .then(|| quote!(#copy {}));
    let default = header(quote!(::core::default::Default), false);
    let debug = header(quote!(::core::fmt::Debug), true);
    let equal = header(quote!(::core::cmp::PartialEq), may_compare_fields);
    let debug_arms = cases.iter().map(|case| {
        let ((pattern, names), title) = (case.pattern("field"), &case.title);
        let labels = case.fields.iter().map(|field| field.member.to_token_stream().to_string());
        quote!(#pattern => formatter.debug_struct(#title)#(.field(#labels, #names))*.finish(),)
    });
    let equal_arms = cases.iter().map(|case| {
        let ((left, a), (right, b)) = (case.pattern("left"), case.pattern("right"));
        quote!((#left, #right) => true #(&& #a == #b)*,)
    });
    let by_fields = match may_compare_fields {
        true => quote!(match (self, other) { #(#equal_arms)* _ => false }),
        false => quote!(#runtime::refuse::<#plain>("PartialEq")),
    };
    let equality = match is_derived("PartialEq") {
        true => by_fields,
        false => quote! {
            if Self::__MARKS_EQ {
                return Self::__eq(self, other);
            }
            #runtime::twins_are_equal(self, other).unwrap_or_else(|| #by_fields)
        },
    };
    let derives_clone = is_derived("Clone");
    quote! {
        #clone {
            #[inline]
            fn clone(&self) -> Self {
                if Self::__MARKS_CLONE { Self::__clone(self) } else { #runtime::clone_twin(self, #derives_clone) }
            }
        }
        #copy
        #default {
            fn default() -> Self {
                #runtime::Value(<#plain as ::core::default::Default>::default()).lift()
            }
        }
        #debug {
            fn fmt(&self, formatter: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                match self { #(#debug_arms)* _ => ::core::unreachable!() }
            }
        }
        #equal {
            fn eq(&self, other: &Self) -> __bool { #equality }
        }
    }
}
