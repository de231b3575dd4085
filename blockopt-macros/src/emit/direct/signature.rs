//! The signatures of a function's generated sweeps.

use super::names;
use crate::build::{argument, is_callable};
use crate::parse::Function;
use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{parse_quote, FnArg, GenericParam, Generics, Pat, ReturnType, Type};

/// The function's own signature, with plain names for its parameters and its `impl Trait`s.
pub struct Signature {
    pub generics: Generics,
    /// With a comma after each.
    pub parameters: TokenStream,
    /// Their names, `self` included.
    pub arguments: Vec<TokenStream>,
    pub output: TokenStream,
}

struct Namer<'g>(&'g mut Generics);

impl VisitMut for Namer<'_> {
    fn visit_type_mut(&mut self, ty: &mut Type) {
        visit_mut::visit_type_mut(self, ty);
        if let Type::ImplTrait(syn::TypeImplTrait { bounds, .. }) = ty {
            let name = format_ident!("__Impl{}", self.0.params.len());
            self.0.params.push(parse_quote!(#name: #bounds));
            *ty = parse_quote!(#name);
        }
    }
}

impl Signature {
    pub fn of(function: &Function, names_impls: bool) -> Self {
        let mut signature = function.signature.clone();
        let (mut arguments, mut parameters) = (Vec::new(), TokenStream::new());
        for mut input in std::mem::take(&mut signature.inputs) {
            match &mut input {
                FnArg::Receiver(receiver) => {
                    let token = receiver.self_token;
                    arguments.push(quote!(#token));
                }
                FnArg::Typed(typed) => {
                    let name = argument(
                        arguments.len() - usize::from(function.signature.receiver().is_some()),
                    );
                    (*typed.pat, typed.attrs) = (Pat::Verbatim(quote!(#name)), Vec::new());
                    arguments.push(quote!(#name));
                    // A closure with sweeps captures them, and so is no function pointer.
                    if let (Type::BareFn(pointer), true) = (&*typed.ty, names_impls) {
                        let (inputs, output) =
                            (pointer.inputs.iter().map(|it| &it.ty), &pointer.output);
                        let lifetimes = &pointer.lifetimes;
                        *typed.ty = parse_quote!(impl ::core::marker::Copy + #lifetimes ::core::ops::Fn(#(#inputs),*) #output);
                    }
                    if names_impls {
                        Namer(&mut signature.generics).visit_type_mut(&mut typed.ty);
                    }
                }
            }
            parameters.extend(quote!(#input,));
        }
        let output = match signature.output {
            ReturnType::Type(_, ty) => quote!(#ty),
            ReturnType::Default => quote!(()),
        };
        Self { generics: signature.generics, parameters, arguments, output }
    }

    /// Adds an activity and a form for each argument, and returns the type of their tuple.
    pub fn add_inputs(
        &mut self,
        function: &Function,
        direct: &TokenStream,
        count: usize,
    ) -> TokenStream {
        let skipped = usize::from(function.signature.receiver().is_some());
        let passed = Vec::from_iter((0..count).map(|position| {
            let (activity, form) =
                (names::argument_activity(position), names::argument_form(position));
            let parameter = position.checked_sub(skipped).and_then(|at| function.params.get(at));
            let bound = match parameter
                .is_some_and(|it| is_callable(&it.ty, &function.signature.generics))
            {
                true => quote!(Callable),
                false => quote!(Form),
            };
            self.generics.params.push(parse_quote!(#activity: #direct::Activity));
            self.generics
                .params
                .push(parse_quote!(#form: #direct::#bound<Lanes = <__Y as #direct::Form>::Lanes>));
            quote!(#direct::Passed<#activity, #form>)
        }));
        self.generics.params.push(parse_quote!(__Y: #direct::Form));
        quote!((#(#passed,)*))
    }

    pub fn turbofish(&self) -> TokenStream {
        let names = self.generics.params.iter().filter_map(|param| match param {
            GenericParam::Type(param) => Some(&param.ident),
            GenericParam::Const(param) => Some(&param.ident),
            GenericParam::Lifetime(_) => None,
        });
        quote!(::<#(#names),*>)
    }
}

/// Names the lifetimes that `ty` leaves out, as new parameters of `generics`.
pub fn name_lifetimes(ty: &mut Type, generics: &mut Generics) {
    struct Lifetimes<'g>(&'g mut Generics);

    impl VisitMut for Lifetimes<'_> {
        fn visit_type_reference_mut(&mut self, reference: &mut syn::TypeReference) {
            reference.lifetime.get_or_insert_with(|| parse_quote!('_));
            visit_mut::visit_type_reference_mut(self, reference);
        }

        fn visit_lifetime_mut(&mut self, lifetime: &mut syn::Lifetime) {
            if lifetime.ident == "_" {
                lifetime.ident = format_ident!("__elided{}", self.0.params.len());
                self.0.params.insert(0, parse_quote!(#lifetime));
            }
        }
    }

    Lifetimes(generics).visit_type_mut(ty);
}
