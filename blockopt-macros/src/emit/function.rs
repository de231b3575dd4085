//! The items of a marked function, method or associated function.

use super::{direct, objective, quiet};
use crate::parse::{Block, Engine, Function, Owner};
use crate::syntax::{mentions, Shape};
use crate::tape::{self, hiding, Recording, Siblings, Types};
use proc_macro2::TokenStream;
use quote::{format_ident, quote, ToTokens};
use std::borrow::Cow;
use syn::ext::IdentExt;
use syn::Ident;

pub fn items(function: &Function, types: &Types) -> TokenStream {
    let types = types.inside(function);
    match function.owner {
        Owner::Free => free(function, &types),
        Owner::Method | Owner::Associated => {
            members(function, &types, &super::receiver::of_method(function))
        }
    }
}

/// A type with the function's name, which holds everything else.
fn free(function: &Function, types: &Types) -> TokenStream {
    let Function { visibility, options, .. } = function;
    let (name, runtime, quiet) = (function.name(), options.runtime(), quiet());
    let holder = super::generated(options.name.as_ref().unwrap_or(name).to_token_stream());
    let names = [format_ident!("objective", span = name.span()), format_ident!("__tape")];
    let Copies { errors, objective, tape, sweeps } =
        copies(function, types, &Shape::DATA, names, &quote!(#name));
    // Callers pass their numbers to a generic function itself.
    let has_dyn = mentions(function.signature.inputs.to_token_stream(), &mut |name| name == "dyn");
    let kind = match (function.is_generic, function.has_open_types() || has_dyn) {
        (true, _) => quote!(Unmarked),
        (_, true) => quote!(Marked),
        _ => quote!(Concrete),
    };
    let doc = match function.objective_form().is_ok() || function.outputs_form().is_ok() {
        true => {
            let doc = format!("The derivatives of [`{name}()`].", name = name.unraw());
            quote!(#[doc = #doc])
        }
        false => quote!(#[doc(hidden)]),
    };
    quote! {
        #errors
        #doc
        #quiet
        #visibility enum #holder {}

        #quiet
        impl #holder {
            #objective
            #[doc(hidden)]
            #visibility const __KIND: #runtime::#kind = #runtime::#kind;
            #tape
            #sweeps
        }
    }
}

/// The siblings of a function in an `impl` block. `receiver` is the shape of its `self`.
pub fn members(function: &Function, types: &Types, receiver: &Shape) -> TokenStream {
    let Function { visibility, options, .. } = function;
    let (name, runtime, quiet) = (function.name(), options.runtime(), quiet());
    let Siblings { tape: tape_name, kind, kind_of, .. } = Siblings::of(name);
    let by_path = if function.owner == Owner::Method { quote!(Method) } else { quote!(Marked) };
    let by_reference = super::forwarding::by_reference(function, types);
    let default_name = format_ident!("{}_objective", name.unraw(), span = name.span());
    let plain = match &function.trait_path {
        Some(path) => quote!(<Self as #path>::#name),
        None => quote!(Self::#name),
    };
    let constructor = options.name.as_ref().unwrap_or(&default_name);
    let Copies { errors, objective, tape, sweeps } =
        copies(function, types, receiver, [constructor.clone(), tape_name], &plain);
    let copies = quote!(#errors #quiet #tape #by_reference #sweeps);
    let title = name.unraw().to_string();
    let [(by_path, path_value), (by_method, method_value)] =
        [by_path, quote!(Marked)].map(|kind| match options.context.block {
            Block::Trait => (
                quote!(#runtime::Provided<#runtime::#kind>),
                quote!(#runtime::Provided::new::<Self>(#title)),
            ),
            _ => (quote!(#runtime::#kind), quote!(#runtime::#kind)),
        });
    // The bound lets a trait have objects.
    let sized = function.is_in_trait().then(|| quote!(where Self: ::core::marker::Sized));
    match options.context.block {
        // The trait has the rest.
        Block::TraitImpl => copies,
        _ => quote! {
            #objective
            #[doc(hidden)]
            #[inline(always)]
            #quiet
            #visibility fn #kind() -> #by_path #sized { #path_value }
            #[doc(hidden)]
            #[inline(always)]
            #quiet
            #visibility fn #kind_of(&self) -> #by_method { #method_value }
            #copies
        },
    }
}

/// What a function has, wherever it stands.
struct Copies {
    errors: TokenStream,
    objective: TokenStream,
    tape: TokenStream,
    sweeps: TokenStream,
}

/// `plain` is the path of the function itself.
fn copies(
    function: &Function,
    types: &Types,
    receiver: &Shape,
    [constructor, tape]: [Ident; 2],
    plain: &TokenStream,
) -> Copies {
    let (runtime, mut function) = (function.options.runtime(), Cow::Borrowed(function));
    let recorded = match &function.options.rule {
        Some(rule) => super::rule::record(&function, types, rule),
        None => tape::record(&function, types, receiver),
    };
    let mut errors = TokenStream::new();
    // After an error the copy is a stub and there are no sweeps, so that nothing further is reported.
    let recorded = recorded.unwrap_or_else(|error| {
        errors = error.into_compile_error();
        function.to_mut().options.engine = Engine::Tape;
        Recording {
            signature: types.signature(&function),
            body: quote!(#runtime::absent()),
            unchecked: Vec::new(),
        }
    });
    let direct = direct::expand(&function);
    let (objective, misuse) =
        objective::items(&function, &constructor, [plain, &quote!(Self::#tape)], &direct);
    let errors = direct.errors_unless(if errors.is_empty() { misuse } else { errors });
    Copies {
        errors,
        objective,
        tape: recording(&function, recorded, tape, &direct),
        sweeps: direct.items,
    }
}

/// The item of the recording copy.
fn recording(
    function: &Function,
    recorded: Recording,
    name: Ident,
    direct: &direct::Direct,
) -> TokenStream {
    let (runtime, Recording { mut signature, body, unchecked }) =
        (function.options.runtime(), recorded);
    signature.ident = name;
    if function.is_in_trait()
        && function
            .signature
            .receiver()
            .is_some_and(|it| it.reference.is_none() && it.colon_token.is_none())
    {
        signature
            .generics
            .make_where_clause()
            .predicates
            .push(syn::parse_quote!(for<'__any> Self: ::core::marker::Sized));
    }
    let trial = super::traits::trial(function, &mut signature);
    let visibility = &function.visibility;
    let kept = function.attributes.iter().filter(|attribute| {
        ["allow", "inline", "track_caller"].iter().any(|name| attribute.path().is_ident(name))
    });
    let title = function.name().unraw().to_string();
    let check =
        function.is_hidden.iter().map(|test| quote!(#runtime::refuse_if_hidden(#test, #title);));
    let sibling = hiding::sibling(function, &[unchecked, direct.callees.clone()].concat());
    quote!(#[doc(hidden)] #(#kept)* #visibility #signature { #(#check)* #trial #body } #sibling)
}
