//! The form of a marked struct or enum: a list of the forms of its fields, over all its variants.

use super::names::key;
use crate::emit::quiet;
use crate::parse::Options;
use crate::syntax::mentions;
use crate::syntax::types::{referent, ungrouped};
use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote, ToTokens};
use syn::visit_mut::{self, VisitMut};
use syn::{Data, DeriveInput, Fields, Generics, Ident, Member, Type};

/// Replaces lifetimes by `'static`, and `Self` by the type. For a constant expression it also
/// replaces the constant parameters.
struct Erase<'i> {
    item: &'i DeriveInput,
    erases_constants: bool,
}

impl VisitMut for Erase<'_> {
    fn visit_lifetime_mut(&mut self, lifetime: &mut syn::Lifetime) {
        lifetime.ident = format_ident!("static");
    }

    fn visit_type_mut(&mut self, ty: &mut Type) {
        if ty.to_token_stream().to_string() == "Self" {
            let (name, arguments) = (&self.item.ident, self.item.generics.split_for_impl().1);
            *ty = syn::parse_quote!(#name #arguments);
        }
        visit_mut::visit_type_mut(self, ty);
    }
}

impl Erase<'_> {
    fn of(&mut self, ty: &Type) -> TokenStream {
        let mut ty = ty.clone();
        self.visit_type_mut(&mut ty);
        let constants = self.item.generics.const_params().filter(|_| self.erases_constants);
        constants.fold(ty.into_token_stream(), |ty, constant| {
            let one = if constant.ty.to_token_stream().to_string() == "bool" {
                quote!(true)
            } else {
                quote!(1)
            };
            crate::syntax::substitute(ty, &constant.ident.to_string(), &|_| one.clone())
        })
    }
}

/// Whether a field can be given a form. One that refers to its own type would make that endless.
fn is_followed(ty: &Type, item: &DeriveInput) -> bool {
    let is_open = |name: &Ident| {
        ["dyn", "fn", "for"].contains(&name.to_string().as_str())
            || item.generics.type_params().any(|it| it.ident == *name)
    };
    let text = ty.to_token_stream().to_string();
    let is_direct = matches!((ungrouped(ty), &item.data), (Type::Reference(_), Data::Struct(_)));
    let is_finite = !text.contains('&')
        || matches!(referent(ty), Type::Slice(_))
        || (is_direct && text.matches('&').count() == 1);
    let is_own = |name: &Ident| *name == item.ident || name == "Self";
    is_finite
        && !mentions(ty.to_token_stream(), &mut |name| is_open(name) || (is_direct && is_own(name)))
}

/// `derives_clone` says that cloning the type clones each field.
pub fn items(options: &Options, item: &DeriveInput, derives_clone: bool) -> TokenStream {
    let (runtime, name, quiet) = (options.runtime(), &item.ident, quiet());
    let cases: Vec<(TokenStream, &Ident, &Fields)> = match &item.data {
        Data::Struct(data) => vec![(quote!(), name, &data.fields)],
        Data::Enum(data) => data
            .variants
            .iter()
            .map(|it| (it.ident.to_token_stream(), &it.ident, &it.fields))
            .collect(),
        Data::Union(_) => Vec::new(),
    };
    let is_packed =
        item.attrs.iter().any(|it| mentions(it.to_token_stream(), &mut |word| word == "packed"));
    if is_packed {
        return TokenStream::new();
    }
    let constants = item.generics.const_params().map(|it| (&it.ident, &it.ty));
    let (declared, used): (Vec<_>, Vec<_>) =
        constants.map(|(name, ty)| (quote!(const #name: #ty), name)).unzip();
    let (generics, arguments) = (quote!(__L: __d::Lanes #(, #declared)*), quote!(__L #(, #used)*));

    let (mut forms, mut accessors, mut arms) = (Vec::new(), TokenStream::new(), TokenStream::new());
    let (mut crossings, mut foreign, mut cells) = (TokenStream::new(), Vec::new(), Vec::new());
    for (suffix, title, fields) in cases {
        let [mut bindings, mut fills, mut crosses]: [TokenStream; 3] = Default::default();
        for (field, member) in fields.iter().zip(fields.members()) {
            let [ty, probed] = [false, true]
                .map(|erases_constants| Erase { item, erases_constants }.of(&field.ty));
            let rest = std::iter::repeat_n(quote!(.1), forms.len());
            let path = quote!(.0 #(#rest)* .0);
            let form = if is_followed(&field.ty, item) {
                let part = quote!(__d::FieldForm<__L, { <__d::IsNumeric<#probed>>::HOLDS }>);
                let binding = format_ident!("__field{}", forms.len());
                bindings.extend(quote!(#member: #binding,));
                fills.extend(
                    quote!(<_ as #part>::fill_field(#binding, &mut (*__tangent)#path, __sweep);),
                );
                crosses.extend(quote! {
                    <_ as #part>::cross_field(#binding, &mut (*__tangent)#path, &mut (*__adjoint)#path, __crossing);
                });
                foreign.push(quote!(!<__d::IsNumeric<#probed>>::HOLDS));
                cells.push(quote!(<#runtime::Probe<#probed>>::HOLDS_CELLS));
                quote!(<#ty as #part>::Form)
            } else {
                foreign.push(quote!(true));
                let has_cell = mentions(ty, &mut |name| name.to_string().ends_with("Cell"));
                cells.push(quote!(#has_cell));
                quote!(__d::Empty<__L>)
            };
            let is_struct = suffix.is_empty();
            let variants: Vec<(TokenStream, TokenStream)> = match &member {
                // Only a struct's own name can call it, but any alias can name its fields.
                Member::Named(_) if is_struct => {
                    vec![(quote!(, const __V: ::core::primitive::u64), quote!(__V))]
                }
                _ => {
                    let dot = is_struct.then(|| Literal::u64_unsuffixed(0));
                    dot.into_iter()
                        .chain([key(&title.to_string())])
                        .map(|it| (quote!(), quote!(#it)))
                        .collect()
                }
            };
            let own = key(member.to_token_stream().to_string().trim_start_matches("r#"));
            accessors.extend(variants.into_iter().map(|(more, variant)| quote! {
                impl<#generics #more> __d::Field<#variant, #own, #form> for __Form<#arguments> {
                    #[cfg_attr(not(debug_assertions), inline(always))]
                    fn tangent(whole: &mut __Tangent<#arguments>) -> &mut <#form as __d::Form>::Tangent { &mut (*whole)#path }
                    #[cfg_attr(not(debug_assertions), inline(always))]
                    fn adjoint(&mut self) -> &mut #form { &mut (*self)#path }
                }
            }));
            forms.push(form);
        }
        let variant = (!suffix.is_empty()).then(|| quote!(::#suffix));
        arms.extend(quote!(Self #variant { #bindings .. } => { #fills }));
        crossings.extend(quote!(Self #variant { #bindings .. } => { #crosses }));
    }
    let parts =
        forms.iter().rev().fold(quote!(__d::Empty<__L>), |rest, first| quote!((#first, #rest)));
    let mut own: Generics = item.generics.clone();
    own.params.push(syn::parse_quote!(__L: __d::Lanes));
    let ((parameters, _, bounds), plain) = (own.split_for_impl(), item.generics.split_for_impl().1);
    quote! {
        #quiet
        const _: () = {
            use #runtime::direct as __d;
            use __d::NotNumeric as _;
            use #runtime::NotRetyped as _;

            #[derive(::core::clone::Clone, ::core::marker::Copy)]
            pub struct __Form<#generics>(#parts);
            #[derive(::core::clone::Clone, ::core::marker::Copy)]
            pub struct __Tangent<#generics>(<#parts as __d::Form>::Tangent);

            __d::wrapped_form!([#generics] __Form<#arguments>, __L, #parts, __Tangent<#arguments>, __Tangent, false, __d::Contents {
                own_clone: !#derives_clone,
                foreign: false #(|| #foreign)*,
                cells: false #(|| #cells)*,
            });
            #accessors

            impl #parameters __d::Numeric<__L> for #name #plain #bounds {
                type Form = __Form<#arguments>;

                #[inline]
                fn fill(&self, __tangent: &mut __Tangent<#arguments>, __sweep: __d::Sweep<__L>) {
                    match self { #arms _ => {} }
                }

                fn cross(
                    &mut self,
                    __tangent: &mut __Tangent<#arguments>,
                    __adjoint: *mut Self::Form,
                    __crossing: &mut __d::Crossing<__L>,
                ) {
                    let __adjoint = __crossing.parts::<Self::Form>(__adjoint);
                    match self { #crossings _ => {} }
                }
            }
        };
    }
}
