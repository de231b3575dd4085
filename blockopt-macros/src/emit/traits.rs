//! Marks in traits and in their `impl` blocks.
//!
//! A trait that marks a method has members for its derivatives, which an `impl` overrides with it.
//! Any other trait has no room for them, so they go into an inherent block.

use super::{block, function, quiet, receiver};
use crate::parse::source::Declaration;
use crate::parse::traits::{is_implied, marks};
use crate::parse::{Block, Function, Options};
use crate::syntax::callables::{bounds, Callable};
use crate::syntax::{mentions, types, Shape};
use crate::tape::Types;
use proc_macro2::{Span, TokenStream};
use quote::{quote, ToTokens};
use syn::ext::IdentExt;
use syn::{
    parse_quote, FnArg, GenericParam, Ident, ImplItem, ImplItemFn, ItemFn, ItemImpl, ItemTrait,
};
use syn::{Pat, Signature, Stmt, TraitItem, TraitItemFn, Type};

/// Bounds that a twin meets whenever its type does.
const INHERITED: &str =
    "Clone Copy Debug Default PartialEq Send Sync Sized static std core fmt marker";

/// The first statement of a marked method: only that tells it from an override.
fn announcement(options: &Options, signature: &Signature) -> Stmt {
    let (runtime, title) = (options.runtime(), signature.ident.unraw().to_string());
    parse_quote!(#runtime::enter_provided::<Self>(#title);)
}

/// Makes the method announce itself, and returns it as a function.
pub fn announce(options: &Options, method: &mut TraitItemFn) -> ItemFn {
    let names = method.sig.inputs.iter().filter_map(|input| match input {
        FnArg::Typed(typed) if matches!(*typed.pat, Pat::Ident(_)) => Some(&typed.pat),
        _ => None,
    });
    // No call is confirmed to reach a method without a body, so its copy never runs.
    let absent = || parse_quote!({ #(let _ = &#names;)* ::core::unreachable!() });
    let block = method.default.clone().unwrap_or_else(absent);
    if let Some(body) = &mut method.default {
        body.stmts.insert(0, announcement(options, &method.sig));
    }
    let (attrs, vis, sig) = (method.attrs.clone(), syn::Visibility::Inherited, method.sig.clone());
    ItemFn { attrs, vis, sig, block: block.into() }
}

/// A marked trait, with the members for each of its methods.
pub fn of_trait(options: &Options, mut item: ItemTrait) -> syn::Result<TokenStream> {
    let mut options = options.clone();
    options.context.block = Block::Trait;
    let (types, mut members) = (Types::new(options.runtime(), &item.generics, None), Vec::new());
    for member in &mut item.items {
        // A method's own mark is expanded after this one.
        let TraitItem::Fn(method) = member else { continue };
        if is_implied(&method.sig) && !method.attrs.iter().any(super::is_mark) {
            let function = Function::new(options.clone(), announce(&options, method))?;
            let function = Function { is_in_marked_block: true, ..function };
            members.push(TraitItem::Verbatim(conditional(
                &method.attrs,
                function::items(&function, &types),
            )?));
        }
    }
    item.items.extend(members);
    Ok(item.into_token_stream())
}

/// Puts the `cfg`s of a method on each of its members.
fn conditional(attributes: &[syn::Attribute], members: TokenStream) -> syn::Result<TokenStream> {
    let conditions = Vec::from_iter(attributes.iter().filter(|it| it.path().is_ident("cfg")));
    let members = super::lints::with_own_muts(members);
    if conditions.is_empty() {
        return Ok(members);
    }
    let members = syn::parse2::<ItemImpl>(quote!(impl T { #members }))?.items;
    Ok(members.iter().flat_map(|member| quote!(#(#conditions)* #member)).collect())
}

/// A marked method in an `impl` of a trait that does not mark it. Only members of the trait may
/// stand beside it, so the inherent block goes inside its body.
pub fn of_foreign_method(
    options: &Options,
    written: &TokenStream,
) -> Option<syn::Result<TokenStream>> {
    let place =
        options.context.place.as_ref().filter(|_| options.context.block == Block::TraitImpl)?;
    let (block, mut method) = (place.block()?, syn::parse2::<ImplItemFn>(written.clone()).ok()?);
    // A trait that marks a method would have no use for its numbers in associated types.
    let has_associated = || method.sig.to_token_stream().to_string().contains("Self ::");
    if marks(place, &block, &method.sig.ident).unwrap_or_else(|| !has_associated()) {
        return None;
    }
    Some(block::parse(options, &block, &method).map(|mut function| {
        function.is_in_marked_block = false;
        function.is_hidden = block::is_hidden(&function, &block);
        let (ty, (parameters, _, bounds)) = (&block.self_ty, block.generics.split_for_impl());
        let types =
            Types::new(options.runtime(), &block.generics, Some((**ty).clone())).inside(&function);
        let members = function::members(&function, &types, &receiver::of_method(&function));
        let (quiet, members) = (quiet(), super::lints::with_own_muts(members));
        let inherent = quote!(#quiet impl #parameters #ty #bounds { #members });
        method.block.stmts.insert(0, Stmt::Item(syn::Item::Verbatim(inherent)));
        method.into_token_stream()
    }))
}

/// Adds the members that its trait has to a marked block. Returns whether it has any.
pub fn add_members(
    options: &Options,
    block: &ItemImpl,
    plain: &mut ItemImpl,
    has_twin: bool,
) -> syn::Result<bool> {
    let Some(place) = &options.context.place else { return Ok(false) };
    let types = Types::new(options.runtime(), &block.generics, Some((*block.self_ty).clone()));
    let mut members = Vec::new();
    let written = plain.items.iter_mut().filter_map(|item| match item {
        ImplItem::Fn(method) => Some(method),
        _ => None,
    });
    for (method, written) in block::functions(block).zip(written) {
        if marks(place, block, &method.sig.ident) == Some(true) {
            let mut function = block::parse(options, block, method)?;
            (function.options.context.block, function.visibility) =
                (Block::TraitImpl, syn::Visibility::Inherited);
            function.options.engine = crate::parse::Engine::Tape;
            let own = if has_twin {
                receiver::in_marked_block(&mut function, &block.self_ty)
            } else {
                Shape::DATA
            };
            let items = function::members(&function, &types.inside(&function), &own);
            members.push(ImplItem::Verbatim(conditional(&method.attrs, items)?));
            written.block.stmts.insert(0, announcement(options, &method.sig));
        }
    }
    let has_members = !members.is_empty();
    plain.items.extend(members);
    Ok(has_members)
}

/// The trait of a marked block for the `twin` too, so that generic code takes that. Its methods as
/// written work on data, and their recording copies on anything.
pub fn for_twin(options: &Options, block: &ItemImpl, twin: &Type) -> Option<TokenStream> {
    let (place, (_, path, _)) = (options.context.place.as_ref()?, block.trait_.as_ref()?);
    let (declared, _) = place.members_of_trait(path)?;
    let header: ItemTrait = declared.trait_header()?;
    let (supertraits, clause) = (&header.supertraits, &header.generics.where_clause);
    let is_other = &mut |name: &Ident| !INHERITED.split(' ').any(|it| name == it);
    if mentions(quote!(#supertraits #clause), is_other) || block.unsafety.is_some() {
        return None;
    }
    let (runtime, original) = (options.runtime(), &block.self_ty);
    let types = Types::new(runtime.clone(), &block.generics, Some((**original).clone()));
    let mut items = Vec::new();
    for item in &block.items {
        let ImplItem::Fn(method) = item else {
            (!mentions(item.to_token_stream(), &mut |name| name == "Self")).then_some(())?;
            items.push(item.to_token_stream());
            continue;
        };
        let Declaration::Function(text) =
            &declared.function(&method.sig.ident.to_string())?.declaration
        else {
            return None;
        };
        let Signature { inputs, output, asyncness, unsafety, .. } =
            syn::parse_str::<TraitItemFn>(text).ok()?.sig;
        let is_typed = inputs
            .iter()
            .filter(|it| !matches!(it, FnArg::Receiver(own) if own.colon_token.is_none()));
        let names_self = mentions(quote!(#(#is_typed)* #output), &mut |name| {
            name == "Self" || name == "impl" && mentions(quote!(#output), &mut |it| it == "impl")
        });
        (!names_self && asyncness.is_none() && unsafety.is_none()).then_some(())?;
        let mut function = block::parse(options, block, method).ok()?;
        (function.options.context.block, function.visibility) =
            (Block::TraitImpl, syn::Visibility::Inherited);
        let is_marked = marks(place, block, &method.sig.ident) == Some(true);
        let members = super::forwarding::for_twin(
            &function,
            &types.inside(&function),
            &quote!(<#original as #path>),
            is_marked.then(|| announcement(options, &method.sig)),
        );
        items.push(conditional(&method.attrs, members).ok()?);
    }
    let ((parameters, _, bounds), quiet) = (block.generics.split_for_impl(), quiet());
    Some(quote!(#quiet impl #parameters #path for #twin #bounds { #(#items)* }))
}

/// The start of the recording copy of a trait's method that takes a closure. Such a call has no
/// plain form, so the copy itself makes the one that shows whether the method is overridden.
pub fn trial(function: &Function, signature: &mut Signature) -> Option<TokenStream> {
    let (runtime, generics) = (function.options.runtime(), &function.signature.generics);
    let callables = Vec::from_iter(function.params.iter().map(|it| Callable::of(&it.ty, generics)));
    if function.options.context.block != Block::Trait || callables.iter().all(Option::is_none) {
        return None;
    }
    let says = |ty: &Type, word: &str| {
        let bounds = bounds(ty, generics);
        mentions(quote!(#(#bounds)*), &mut |name| name.to_string().ends_with(word))
    };
    let (mut arguments, mut open) = (Vec::new(), Vec::new());
    arguments.extend(function.signature.receiver().map(|own| own.self_token.into_token_stream()));
    let names = Vec::from_iter(
        (0..callables.len()).map(|at| Ident::new(&format!("given{at}"), Span::mixed_site())),
    );
    for ((param, callable), name) in function.params.iter().zip(&callables).zip(&names) {
        let is_lifted = !function.is_objective && (callable.is_some() || says(&param.ty, "f64"));
        open.extend(types::last_name(types::referent(&param.ty)).filter(|_| is_lifted));
        arguments.push(match callable {
            Some(_) if !is_lifted => quote!(#name),
            Some(callable) if matches!(param.ty, Type::BareFn(_)) => callable.stand_in(&runtime),
            Some(it) => it.adapter(&quote!(#name), &it.inputs, [quote!(reveal), quote!(detached)], &runtime),
            None if is_lifted && says(&param.ty, "Iterator") => {
                quote!(::core::iter::IntoIterator::into_iter(#name).map(|item| #runtime::Value(item).detached()))
            }
            // It has no plain form at all.
            None if is_lifted || mentions(param.ty.to_token_stream(), &mut |it| it == "Fn") => return None,
            None => quote!(#runtime::Value(#name).detached()),
        });
    }
    let chosen = generics.params.iter().filter_map(|param| match param {
        GenericParam::Type(it) if open.contains(&it.ident.to_string()) => Some(quote!(_)),
        GenericParam::Type(it) => Some(it.ident.to_token_stream()),
        GenericParam::Const(it) => Some(it.ident.to_token_stream()),
        GenericParam::Lifetime(_) => None,
    });
    let inputs = signature.inputs.iter_mut().filter_map(|input| match input {
        FnArg::Typed(typed) => Some(&mut *typed.pat),
        FnArg::Receiver(_) => None,
    });
    let patterns = inputs
        .zip(&names)
        .map(|(pattern, name)| std::mem::replace(pattern, Pat::Verbatim(quote!(#name))));
    let (name, title) = (function.name(), function.name().unraw().to_string());
    Some(quote! {
        {
            use #runtime::Unchanged as _;
            let kind = #runtime::Provided::<#runtime::Marked>::new::<Self>(#title);
            if !#runtime::is_marked(kind) {
                let returned = #runtime::Value(Self::#name::<#(#chosen),*>(#(#arguments),*)).returned();
                return #runtime::Finish::finish(returned, kind);
            }
        }
        #(let #patterns = #names;)*
    })
}
