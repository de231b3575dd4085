//! What a constructor such as `objective` holds, and how each call gets it back.

use super::point::Point;
use crate::parse::Function;
use crate::syntax::mentions;
use crate::syntax::types::{self, ungrouped};
use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote, ToTokens};
use syn::{parse_quote, GenericParam, Generics, Ident, Index, Type};

/// The names that closures give to the data and to x.
pub fn names() -> [Ident; 2] {
    ["data", "x"].map(|name| Ident::new(name, Span::mixed_site()))
}

pub struct Data {
    /// The constructor's generics, its parameters, and their names.
    pub generics: Generics,
    pub inputs: Vec<TokenStream>,
    pub names: Vec<TokenStream>,
    /// The tuple that it makes of them.
    pub held: TokenStream,
    /// Each as an argument again, with its position among the function's own.
    pub arguments: Vec<(usize, TokenStream)>,
    pub type_arguments: TokenStream,
    /// Calls of the function and of its recording copy, and the statements that precede the latter.
    pub plain_call: TokenStream,
    pub tape_call: TokenStream,
    pub guards: TokenStream,
}

/// An argument that comes from the data, for the function and for its recording copy.
#[derive(Clone)]
struct Argument {
    plain: TokenStream,
    tape: TokenStream,
}

impl Data {
    /// `plain` and `tape` are the paths of the function and of its recording copy.
    pub fn new(function: &Function, point: &Point, [plain, tape]: [&TokenStream; 2]) -> Self {
        let (signature, runtime) = (&function.signature, function.options.runtime());
        let ([data, x], mut generics) = (names(), signature.generics.clone());
        let (mut inputs, mut held, mut names) = (Vec::new(), Vec::new(), Vec::new());
        let mut hold = |value: TokenStream, ty: &Type, is_lent: bool, generics: &mut Generics| {
            let index = Index::from(held.len());
            names.push(value.clone());
            if is_lent {
                held.push(quote!(#runtime::Exclusive::new(#value)));
                let tape = quote!(#runtime::Value(#data.#index.turn()).restoring().lend());
                return Argument { plain: quote!(#data.#index.turn().lend()), tape };
            }
            held.push(value);
            let plain = if is_closure(ty, &signature.generics) {
                quote!(&#data.#index)
            } else {
                if needs_clone_bound(ty) {
                    let bound = parse_quote!(for<'__any> #ty: ::core::clone::Clone);
                    generics.make_where_clause().predicates.push(bound);
                }
                quote!(::core::clone::Clone::clone(&#data.#index))
            };
            Argument { tape: plain.clone(), plain }
        };
        let (mut all, mut arguments) = (Vec::new(), Vec::new());
        if let Some(own) = signature.receiver() {
            let mut own = own.clone();
            own.mutability = own.mutability.filter(|_| own.reference.is_some());
            let token = own.self_token;
            let argument = hold(quote!(#token), &own.ty, function.changes_self(), &mut generics);
            arguments.push((0, argument.plain.clone()));
            all.push(argument);
            inputs.push(quote!(#own));
        }
        for (index, param) in function.params.iter().enumerate() {
            if let Some(at) = function.variables.iter().position(|&it| it == index) {
                let plain = point.arguments[at].clone();
                all.push(Argument { tape: point.recorded.clone().unwrap_or(plain.clone()), plain });
                continue;
            }
            if Some(index) == function.gradient {
                all.push(Argument { plain: quote!(__gradient), tape: quote!(__gradient) });
                continue;
            }
            let (ty, unnamed) = (&param.ty, format_ident!("data{index}"));
            let name = param.name().unwrap_or(&unnamed);
            inputs.push(quote!(#name: #ty));
            let Argument { plain, tape } = hold(quote!(#name), ty, param.is_lent(), &mut generics);
            let tape = match (param.is_lent(), types::is_mutable(ty)) {
                (false, _) => quote!(#runtime::Value(#tape).lift()),
                (true, true) => quote!(#runtime::Value(#tape).reveal()),
                (true, false) => quote!(#tape.map(|borrow| #runtime::Value(borrow).reveal())),
            };
            arguments.push((all.len(), plain.clone()));
            all.push(Argument { plain, tape });
        }

        let (plain_arguments, tape_arguments) =
            (all.iter().map(|it| &it.plain), all.iter().map(|it| &it.tape));
        let type_arguments = type_arguments(function);
        let plain_call = quote!(#plain::<#type_arguments>(#(#plain_arguments),*));
        let tape_call = quote!(#tape::<#type_arguments>(#(#tape_arguments),*));
        let mut guards: TokenStream = (0..held.len())
            .map(Index::from)
            .map(|index| quote!(let __lent = #runtime::Value(&#data.#index).lent();))
            .collect();
        if function.is_in_trait() {
            let kind = crate::tape::Siblings::of(function.name()).kind;
            generics.make_where_clause().predicates.push(parse_quote!(Self: ::core::marker::Sized));
            let gradient =
                function.gradient.map(|_| quote!(let __gradient = &mut #x.to_vec()[..];));
            guards.extend(quote! {
                if !#runtime::is_marked(Self::#kind()) {
                    let #x = &#runtime::values_of(#x)[..];
                    #gradient
                    let _ = #plain_call;
                    Self::#kind().overridden();
                }
            });
        }
        let held = quote!((#(#held,)*));
        Self {
            generics,
            inputs,
            names,
            held,
            arguments,
            type_arguments,
            plain_call,
            tape_call,
            guards,
        }
    }

    /// The head of a constructor with these parameters, which returns `output`.
    pub fn header(
        &self,
        function: &Function,
        name: &Ident,
        doc: &str,
        output: TokenStream,
    ) -> TokenStream {
        let (visibility, inputs, quiet) = (&function.visibility, &self.inputs, super::quiet());
        let (parameters, _, bounds) = self.generics.split_for_impl();
        quote!(#[doc = #doc] #quiet #visibility fn #name #parameters(#(#inputs),*) -> #output #bounds)
    }

    /// A call of another constructor that has the same parameters.
    pub fn forwarded(&self, name: &Ident) -> TokenStream {
        let (names, generics) = (&self.names, generic_names(&self.generics));
        quote!(Self::#name::<#(#generics),*>(#(#names),*))
    }
}

/// The names of the type and the constant parameters.
pub fn generic_names(generics: &Generics) -> impl Iterator<Item = &Ident> {
    generics.params.iter().filter_map(|param| match param {
        GenericParam::Type(param) => Some(&param.ident),
        GenericParam::Const(param) => Some(&param.ident),
        GenericParam::Lifetime(_) => None,
    })
}

/// The function's own generic arguments. A closure is passed by reference, so its type is left open.
fn type_arguments(function: &Function) -> TokenStream {
    let generics = &function.signature.generics;
    if function.is_generic {
        return TokenStream::new();
    }
    let is_lent = |name: &Ident| {
        function.params.iter().any(|param| {
            types::last_name(&param.ty).is_some_and(|it| *name == it)
                && is_closure(&param.ty, generics)
        })
    };
    let names = generics.params.iter().filter_map(|param| match param {
        GenericParam::Type(param) if is_lent(&param.ident) => Some(quote!(_)),
        GenericParam::Type(param) => Some(param.ident.to_token_stream()),
        GenericParam::Const(param) => Some(param.ident.to_token_stream()),
        GenericParam::Lifetime(_) => None,
    });
    quote!(#(#names,)*)
}

/// Whether the type is bounded by `Fn`, which a reference to it also satisfies.
fn is_closure(ty: &Type, generics: &Generics) -> bool {
    let says_fn = |tokens: TokenStream| mentions(tokens, &mut |name| name == "Fn");
    if let Type::ImplTrait(bounds) = ungrouped(ty) {
        return says_fn(bounds.to_token_stream());
    }
    let Some(name) = types::last_name(ty) else { return false };
    let in_where = generics.where_clause.iter().flat_map(|clause| &clause.predicates).any(|it| {
        matches!(it, syn::WherePredicate::Type(bound)
            if types::last_name(&bound.bounded_ty).as_ref() == Some(&name)
                && says_fn(bound.bounds.to_token_stream()))
    });
    in_where || generics.type_params().any(|it| it.ident == name && says_fn(it.to_token_stream()))
}

/// Data that is taken by value is cloned for each call. The bound keeps a function whose data
/// cannot be cloned usable as a helper, but it can only be written for a type without lifetimes.
fn needs_clone_bound(ty: &Type) -> bool {
    let spelling = ty.to_token_stream().to_string();
    !types::is_transparent(ty)
        && !["&", "'_", "View", "impl "].iter().any(|part| spelling.contains(part))
}
