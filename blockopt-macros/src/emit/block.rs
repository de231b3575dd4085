//! A marked `impl` block: every function in it is marked, and `self` may depend on x.

use super::forwarding::Forwarding;
use super::twin::name_of_twin;
use super::{extension, function, is_mark, quiet, receiver, traits};
use crate::parse::owners::own_type;
use crate::parse::source::Mark;
use crate::parse::traits::{extended, is_among, DERIVED, OPERATORS};
use crate::parse::{Aliases, Function, Options, Owner};
use crate::syntax::{library, types, Shape};
use crate::tape::{self, Recording, Siblings, Types};
use proc_macro2::TokenStream;
use quote::quote;
use syn::visit_mut::{self, VisitMut};
use syn::{Error, ImplItem, ImplItemFn, ItemFn, ItemImpl};
use syn::{Meta, Path, PathArguments, Type};

/// The block without the attributes on its functions, which only carry options here.
pub fn without_inner_marks(block: &ItemImpl) -> ItemImpl {
    let mut plain = block.clone();
    for item in &mut plain.items {
        if let ImplItem::Fn(function) = item {
            function.attrs.retain(|attribute| !is_mark(attribute));
        }
    }
    plain
}

/// What stands beside the block. `plain` takes its place, and gets any members of its trait.
pub fn items(
    options: &Options,
    written: &ItemImpl,
    plain: &mut ItemImpl,
) -> syn::Result<TokenStream> {
    let place = options.context.place.as_ref();
    if let Some(ty) = extended(place, written) {
        traits::add_members(options, written, plain, true)?;
        return extension::items(options, written, ty);
    }
    let mut block = written.clone();
    if let Some(place) = place {
        let mut aliases = Aliases::new(place, &written.generics, None);
        aliases.visit_type_mut(&mut block.self_ty);
        block.trait_.iter_mut().for_each(|(_, path, _)| aliases.visit_path_mut(path));
    }
    let block = &block;
    let types = Types::new(options.runtime(), &block.generics, Some((*block.self_ty).clone()));
    let path = block.trait_.as_ref().map(|(_, path, _)| path);
    let is_in = |names: &str| path.is_some_and(|path| is_among(path, names));
    let has_arguments =
        path.and_then(|it| it.segments.last()).is_some_and(|it| !it.arguments.is_none());
    let may_drop =
        types::last_name(&block.self_ty).is_some_and(|it| options.context.with_drop.contains(&it));
    match path {
        _ if is_in("Clone") => by_hand(options, block, &types, "clone"),
        _ if is_in("PartialEq") && !has_arguments => by_hand(options, block, &types, "eq"),
        _ if is_in("Drop") && may_drop => by_hand(options, block, &types, "drop"),
        _ if is_in(DERIVED) => Ok(TokenStream::new()),
        Some(path) if is_in(OPERATORS) => operator(options, block, path, &types),
        _ => of_type(options, block, plain, &types),
    }
}

/// An inherent block, or one of a trait of the user's or of another crate.
fn of_type(
    options: &Options,
    block: &ItemImpl,
    plain: &mut ItemImpl,
    types: &Types,
) -> syn::Result<TokenStream> {
    let ty = &*block.self_ty;
    let is_parameter = block
        .generics
        .type_params()
        .any(|it| types::last_name(ty).is_some_and(|name| it.ident == name));
    let is_named = matches!(types::ungrouped(ty), Type::Path(_)) && !is_parameter;
    let is_unmarked = own_type(options, ty).is_some_and(|it| it.mark == Mark::Absent);
    let own = twin_type(ty).filter(|_| is_named);
    let twin = own.as_ref().filter(|_| !is_unmarked);
    let has_members = traits::add_members(options, block, plain, twin.is_some())?;
    match own {
        Some(_) => {
            let mut items = methods(options, block, types, twin)?;
            items.extend(twin.filter(|_| has_members).and_then(|twin| traits::for_twin(options, block, twin)));
            Ok(items)
        }
        None if has_members => Ok(TokenStream::new()),
        None => Err(Error::new_spanned(
            ty,
            "this `impl` block can be marked only if its trait is; add `#[differentiable]` to the trait",
        )),
    }
}

pub fn parse(options: &Options, block: &ItemImpl, method: &ImplItemFn) -> syn::Result<Function> {
    let mut options = Options { associated: true, ..options.clone() };
    options.context.block = crate::parse::Block::Impl;
    for attribute in method.attrs.iter().filter(|attribute| is_mark(attribute)) {
        if let Meta::List(list) = &attribute.meta {
            options = options.extend(list.tokens.clone())?;
        }
    }
    let ImplItemFn { attrs, vis, sig, block: body, .. } = method.clone();
    let vis = if block.trait_.is_some() { syn::parse_quote!(pub) } else { vis };
    let mut item = ItemFn { attrs, vis, sig, block: body.into() };
    SpellSelf(block).visit_item_fn_mut(&mut item);
    let mut function = Function::new(options, item)?;
    function.is_in_marked_block = true;
    function.trait_path = block.trait_.as_ref().map(|(_, path, _)| path.clone());
    Ok(function)
}

pub fn functions(block: &ItemImpl) -> impl Iterator<Item = &ImplItemFn> {
    block.items.iter().filter_map(|item| match item {
        ImplItem::Fn(function) => Some(function),
        _ => None,
    })
}

/// The recording copies stand on the type itself. The twin's methods pass their calls on to them.
/// Without a twin, `self` is data.
fn methods(
    options: &Options,
    block: &ItemImpl,
    types: &Types,
    twin: Option<&Type>,
) -> syn::Result<TokenStream> {
    let (mut siblings, mut forwarded) = (Vec::new(), Vec::new());
    for method in functions(block) {
        let mut function = parse(options, block, method)?;
        function.is_hidden = is_hidden(&function, block);
        let types = types.inside(&function);
        let own =
            twin.map_or(Shape::DATA, |_| receiver::in_marked_block(&mut function, &block.self_ty));
        let members = function::members(&function, &types, &own);
        let mut forwarder = TokenStream::new();
        if function.owner == Owner::Method {
            forwarder = forward(&function, &types, &block.self_ty);
        }
        // The compiler has not yet applied any `cfg` inside the block.
        let conditions: Vec<_> =
            method.attrs.iter().filter(|it| it.path().is_ident("cfg")).collect();
        siblings.push((conditions.clone(), members));
        forwarded.push((conditions, forwarder));
    }
    let (parameters, _, bounds) = block.generics.split_for_impl();
    let quiet = quiet();
    let blocks =
        [(&*block.self_ty, siblings)].into_iter().chain(twin.map(|twin| (twin, forwarded)));
    let blocks = blocks.map(|(ty, groups)| {
        let groups = groups.into_iter().filter(|(_, items)| !items.is_empty());
        let groups = groups.map(|(conditions, items)| {
            quote!(#(#conditions)* #quiet impl #parameters #ty #bounds { #items })
        });
        quote!(#(#groups)*)
    });
    Ok(quote!(#(#blocks)*))
}

/// A test of whether a call by name finds another method than this one of a trait.
pub fn is_hidden(function: &Function, block: &ItemImpl) -> Option<TokenStream> {
    let (_, path, _) = block.trait_.as_ref()?;
    let (runtime, name, mut bare) = (function.options.runtime(), function.name(), path.clone());
    bare.segments.last_mut()?.arguments = PathArguments::None;
    let is_generic =
        function.has_open_types() || function.signature.generics.const_params().next().is_some();
    (!is_generic).then(|| {
        quote!({ use #bare as _; !#runtime::Identity::of(&Self::#name).is(&<Self as #path>::#name) })
    })
}

/// Gives the twin its own `clone`, `eq` or `drop`.
fn by_hand(
    options: &Options,
    block: &ItemImpl,
    types: &Types,
    name: &str,
) -> syn::Result<TokenStream> {
    let method = functions(block).find(|method| method.sig.ident == name);
    let (Some(method), Some(twin)) = (method, twin_type(&block.self_ty)) else {
        return Ok(TokenStream::new());
    };
    let function = Function { is_alone: true, ..parse(options, block, method)? };
    let Recording { mut signature, body, .. } =
        tape::record(&function, &types.inside(&function), &receiver::ACTIVE)?;
    let ((parameters, _, bounds), quiet) = (block.generics.split_for_impl(), quiet());
    let flag = quote::format_ident!("__MARKS_{}", name.to_uppercase());
    let flag = quote!(#[doc(hidden)] pub const #flag: ::core::primitive::bool = true;);
    if name == "drop" {
        return Ok(quote! {
            #quiet impl #parameters #twin #bounds { #flag }
            #quiet impl #parameters ::core::ops::Drop for #twin #bounds { #signature { #body } }
        });
    }
    signature.ident = quote::format_ident!("__{name}");
    Ok(
        quote!(#quiet impl #parameters #twin #bounds { #flag #[doc(hidden)] pub #signature { #body } }),
    )
}

fn forward(function: &Function, types: &Types, original: &Type) -> TokenStream {
    let (runtime, visibility) = (function.options.runtime(), &function.visibility);
    let Siblings { tape, kind_of, .. } = Siblings::of(function.name());
    let Forwarding { signature, own, arguments, generics } = Forwarding::new(function, types);
    let body =
        quote!({ <#original>::#tape::<#generics>(#runtime::Value(#own).disguise(), #arguments) });
    // A call with a closure names the recording copy, whichever type its receiver has.
    let copy = syn::Signature { ident: tape.clone(), ..signature.clone() };
    quote! {
        #[inline]
        #visibility #signature #body
        #[inline]
        #visibility #copy #body
        #visibility fn #kind_of(&self) -> #runtime::Twin { #runtime::Twin }
    }
}

/// The same trait, implemented for the lifted types.
fn operator(
    options: &Options,
    block: &ItemImpl,
    path: &Path,
    types: &Types,
) -> syn::Result<TokenStream> {
    let mut path = path.clone();
    // The orphan rule wants to see a twin by name: in `Self`, or in `impl Mul<Vec3> for f64`.
    let own_twin = twin_type(&block.self_ty);
    if let Some(PathArguments::AngleBracketed(list)) =
        path.segments.last_mut().map(|it| &mut it.arguments)
    {
        for argument in &mut list.args {
            if let syn::GenericArgument::Type(ty) = argument {
                SpellSelf(block).visit_type_mut(ty);
                let by_name = twin_type(ty).filter(|_| own_twin.is_none());
                // Beside `impl<T> From<T> for T`, the compiler must see that this is another type.
                let is_library = types::last_name(types::referent(ty))
                    .is_some_and(|it| library::is_generic_type(&it))
                    && types::arguments(types::referent(ty)).any(types::is_float);
                *ty = by_name.unwrap_or_else(|| {
                    if is_library {
                        types.of_local(ty)
                    } else {
                        types.of_argument(ty)
                    }
                });
            }
        }
    }
    let own = own_twin.unwrap_or_else(|| types.of_argument(&block.self_ty));
    let (mut items, mut sweeps) = (Vec::new(), TokenStream::new());
    for item in &block.items {
        items.push(match item {
            ImplItem::Fn(method) => {
                let function = Function { is_alone: true, ..parse(options, block, method)? };
                let Recording { mut signature, body, .. } =
                    tape::record(&function, &types.inside(&function), &receiver::ACTIVE)?;
                if signature.ident == "fmt" {
                    signature = method.sig.clone();
                }
                let conditions = method.attrs.iter().filter(|it| it.path().is_ident("cfg"));
                let direct = super::direct::operator(&function, block);
                sweeps.extend(direct.filter(|_| conditions.clone().next().is_none()));
                quote!(#(#conditions)* #[inline] #signature { #body })
            }
            ImplItem::Type(associated) => {
                let mut associated = associated.clone();
                SpellSelf(block).visit_type_mut(&mut associated.ty);
                associated.ty = types.of_local(&associated.ty);
                quote!(#associated)
            }
            other => quote!(#other),
        });
    }
    let ((parameters, _, bounds), quiet) = (block.generics.split_for_impl(), quiet());
    Ok(quote!(#quiet impl #parameters #path for #own #bounds { #(#items)* } #sweeps))
}

/// The twin of a type of the user's, or of a reference to one.
fn twin_type(ty: &Type) -> Option<Type> {
    let mut ty = types::ungrouped(ty).clone();
    let is_own = !types::is_transparent(&ty) && types::Container::of(&ty).is_none();
    match &mut ty {
        Type::Reference(reference) => *reference.elem = twin_type(&reference.elem)?,
        Type::Path(path) if is_own => {
            let last = path.path.segments.last_mut()?;
            last.ident = name_of_twin(&last.ident);
        }
        _ => return None,
    }
    Some(ty)
}

/// Spells out `Self` and `Self::Output`, which would mean other types in the twin's block.
struct SpellSelf<'a>(&'a ItemImpl);

impl SpellSelf<'_> {
    fn associated_type(&self, path: &Path) -> Option<Type> {
        let [first, name] = Vec::from_iter(&path.segments)[..] else { return None };
        self.0.items.iter().find_map(|item| match item {
            ImplItem::Type(it) if first.ident == "Self" && it.ident == name.ident => {
                Some(it.ty.clone())
            }
            _ => None,
        })
    }
}

impl VisitMut for SpellSelf<'_> {
    fn visit_type_mut(&mut self, ty: &mut Type) {
        if let Type::Path(path) = ty {
            if path.path.is_ident("Self") {
                *ty = (*self.0.self_ty).clone();
            } else if let Some(associated) = self.associated_type(&path.path) {
                *ty = associated;
                return self.visit_type_mut(ty);
            }
        }
        visit_mut::visit_type_mut(self, ty);
    }

    fn visit_path_mut(&mut self, path: &mut Path) {
        visit_mut::visit_path_mut(self, path);
        if path.segments.first().is_none_or(|first| first.ident != "Self") {
            return;
        }
        let head =
            Path { leading_colon: None, segments: path.segments.iter().take(2).cloned().collect() };
        let (mut meant, skipped) = match self.associated_type(&head) {
            Some(associated) => (associated, 2),
            None => ((*self.0.self_ty).clone(), 1),
        };
        self.visit_type_mut(&mut meant);
        if let Type::Path(meant) = types::ungrouped(&meant) {
            let mut spelled = meant.path.clone();
            for segment in &mut spelled.segments {
                if let PathArguments::AngleBracketed(list) = &mut segment.arguments {
                    list.colon2_token.get_or_insert_default();
                }
            }
            spelled.segments.extend(path.segments.iter().skip(skipped).cloned());
            *path = spelled;
        }
    }

    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        if let Type::Path(own) = types::ungrouped(&self.0.self_ty) {
            let mut own = own.path.clone();
            own.segments.iter_mut().for_each(|segment| segment.arguments = PathArguments::None);
            call.tokens = crate::syntax::substitute(call.tokens.clone(), "Self", &|_| quote!(#own));
        }
    }

    fn visit_receiver_mut(&mut self, _: &mut syn::Receiver) {}

    /// An item inside a body has a `Self` of its own.
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
}
