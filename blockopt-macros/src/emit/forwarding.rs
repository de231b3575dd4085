//! Methods that pass their arguments on to a recording copy.

use super::quiet;
use crate::parse::Function;
use crate::syntax::{types, Level};
use crate::tape::{Siblings, Types};
use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::{parse_quote, FnArg, GenericParam, Ident, Pat, Signature};

/// The signature of a recording copy with plain names for its parameters, and those names.
pub struct Forwarding {
    pub signature: Signature,
    pub own: Option<syn::token::SelfValue>,
    pub arguments: TokenStream,
    pub generics: TokenStream,
}

impl Forwarding {
    pub fn new(function: &Function, types: &Types) -> Self {
        let mut signature = types.signature(function);
        let mut arguments = TokenStream::new();
        for (index, input) in signature.inputs.iter_mut().enumerate() {
            if let FnArg::Typed(typed) = input {
                let name = Ident::new(&format!("argument{index}"), Span::mixed_site());
                *typed.pat = Pat::Verbatim(quote!(#name));
                arguments.extend(quote!(#name,));
            }
        }
        let names = signature.generics.params.iter().filter_map(|param| match param {
            GenericParam::Type(param) => Some(&param.ident),
            GenericParam::Const(param) => Some(&param.ident),
            GenericParam::Lifetime(_) => None,
        });
        let generics = quote!(#(#names),*);
        let own = signature.receiver().map(|own| own.self_token);
        Self { signature, own, arguments, generics }
    }
}

/// What a method call reaches. The caller cannot tell how the method takes `self`, so it lends it.
pub fn by_reference(function: &Function, types: &Types) -> Option<TokenStream> {
    let receiver = function.signature.receiver()?;
    let Forwarding { mut signature, own, arguments, generics } = Forwarding::new(function, types);
    let Siblings { tape, by_reference, .. } = Siblings::of(function.name());
    let (runtime, quiet, visibility) = (function.options.runtime(), quiet(), &function.visibility);
    signature.ident = by_reference;
    let call = |own: TokenStream| quote!(Self::#tape::<#generics>(#own, #arguments));
    let bounds = &mut signature.generics.make_where_clause().predicates;
    let is_lent = matches!(&*receiver.ty, syn::Type::Reference(_));
    let body = if receiver.colon_token.is_some() || types::is_mutable(&receiver.ty) {
        bounds.push(parse_quote!(for<'__any> Self: #runtime::ChangedByX));
        if function.is_in_trait() {
            bounds.push(parse_quote!(for<'__any> Self: ::core::marker::Sized));
        }
        call(quote!(#runtime::any()))
    } else if is_lent {
        call(quote!(#own))
    } else {
        bounds.push(parse_quote!(for<'__any> Self: ::core::clone::Clone));
        call(quote!(::core::clone::Clone::clone(#own)))
    };
    let lifetime = receiver.lifetime();
    signature.inputs[0] = parse_quote!(&#lifetime #own);
    Some(quote!(#[doc(hidden)] #[inline(always)] #quiet #visibility #signature { #body }))
}

/// A method of a trait for the twin, which passes its calls on to `original`, and its recording
/// copy if it has an `announcement`.
pub fn for_twin(
    function: &Function,
    types: &Types,
    original: &TokenStream,
    announcement: Option<syn::Stmt>,
) -> TokenStream {
    let (runtime, name) = (function.options.runtime(), function.name());
    let Forwarding { mut signature, own, arguments, generics } = Forwarding::new(function, types);
    let mut plain = function.signature.clone();
    for (written, renamed) in plain.inputs.iter_mut().zip(&signature.inputs) {
        if let (FnArg::Typed(written), FnArg::Typed(renamed)) = (written, renamed) {
            written.pat = renamed.pat.clone();
        }
    }
    let [lowered, disguised] = [quote!(lower), quote!(disguise)]
        .map(|how| own.map(|own| quote!(#runtime::Value(#own).#how(),)));
    let takes_floats =
        function.params.iter().any(|it| types::shape_of(&it.ty, Level::Maybe).has_floats());
    let call = match own {
        // The twin's own method comes first, and a size or a name is data whatever `self` holds.
        Some(own) if !takes_floats => {
            quote!(#runtime::Value(Self::#name::<#generics>(#own, #arguments)).lower())
        }
        _ => quote!(#original::#name::<#generics>(#lowered #arguments)),
    };
    let mut members =
        quote!(#[inline] #plain { use #runtime::Unchanged as _; #announcement #call });
    if announcement.is_some() {
        let tape = Siblings::of(name).tape;
        signature.ident = tape.clone();
        members.extend(
            quote!(#[inline] #signature { #original::#tape::<#generics>(#disguised #arguments) }),
        );
    }
    members
}
