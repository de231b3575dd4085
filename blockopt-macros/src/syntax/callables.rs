//! Parameters that are functions.

use super::types::{self, ungrouped};
use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::{Generics, Ident, PathArguments, ReturnType, Type, TypeParamBound, WherePredicate};

/// What the type of such a parameter says of its calls.
#[derive(Clone)]
pub struct Callable {
    pub inputs: Vec<Type>,
    pub output: ReturnType,
    /// `&`, `&mut` or nothing.
    pub borrow: TokenStream,
}

/// The bounds of a parameter's type, if that is left to its caller.
pub fn bounds<'a>(ty: &'a Type, generics: &'a Generics) -> Vec<&'a TypeParamBound> {
    match types::referent(ty) {
        Type::ImplTrait(it) => it.bounds.iter().collect(),
        Type::TraitObject(it) => it.bounds.iter().collect(),
        other => {
            let name = types::last_name(other);
            let own = generics
                .type_params()
                .filter(|it| name.as_ref().is_some_and(|name| it.ident == name));
            let clauses = generics.where_clause.iter().flat_map(|clause| &clause.predicates);
            let stated = clauses.filter_map(|predicate| match predicate {
                WherePredicate::Type(it)
                    if name.is_some() && types::last_name(&it.bounded_ty) == name =>
                {
                    Some(&it.bounds)
                }
                _ => None,
            });
            own.map(|it| &it.bounds).chain(stated).flatten().collect()
        }
    }
}

impl Callable {
    pub fn of(ty: &Type, generics: &Generics) -> Option<Self> {
        let borrow = match ungrouped(ty) {
            Type::Reference(syn::TypeReference { mutability, .. }) => quote!(&#mutability),
            _ => quote!(),
        };
        if let Type::BareFn(pointer) = ungrouped(ty) {
            let inputs = pointer.inputs.iter().map(|input| input.ty.clone()).collect();
            return Some(Self { inputs, output: pointer.output.clone(), borrow });
        }
        bounds(ty, generics).into_iter().find_map(|bound| {
            let TypeParamBound::Trait(bound @ syn::TraitBound { lifetimes: None, .. }) = bound
            else {
                return None;
            };
            let PathArguments::Parenthesized(call) = &bound.path.segments.last()?.arguments else {
                return None;
            };
            let inputs = call.inputs.iter().cloned().collect();
            Some(Self { inputs, output: call.output.clone(), borrow: borrow.clone() })
        })
    }

    /// A closure on `inputs` that calls `function`, with the methods of `Value` that convert its
    /// arguments and its result.
    pub fn adapter(
        &self,
        function: &TokenStream,
        inputs: &[Type],
        [before, after]: [TokenStream; 2],
        runtime: &TokenStream,
    ) -> TokenStream {
        let name = |name: String| Ident::new(&name, Span::mixed_site());
        let (names, inner) = (
            Vec::from_iter((0..inputs.len()).map(|at| name(format!("input{at}")))),
            name("inner".into()),
        );
        let borrow = &self.borrow;
        let function =
            if borrow.is_empty() { quote!(#function) } else { quote!(#borrow *#function) };
        quote!(#borrow match #function {
            mut #inner => move |#(#names: #inputs),*| #runtime::Value(#inner(#(#runtime::Value(#names).#before()),*)).#after(),
        })
    }

    /// A closure of the type as written, for a call that must not reach it.
    pub fn stand_in(&self, runtime: &TokenStream) -> TokenStream {
        let Self { inputs, output, borrow } = self;
        quote!(#borrow |#(_: #inputs),*| #output { #runtime::refuse_if_hidden(true, "function"); #runtime::absent() })
    }
}
