//! What the source says of traits: which methods they mark, and which numbers they extend.

use super::source::{names_of, Declaration, Found, Mark, Namespace, Place};
use super::{may_have_marks, Aliases, Function};
use crate::syntax::{library, mentions, types, Level};
use proc_macro2::TokenStream;
use quote::{format_ident, quote, ToTokens};
use syn::visit_mut::VisitMut;
use syn::{FnArg, Ident, ItemImpl, Path, Signature, TraitItemFn, Type};

/// The twin has these whenever the original does, or has no use for them.
pub const DERIVED: &str = "Copy Debug Default PartialEq Eq Drop";
/// These traits fit any number type, so the twin implements them too.
pub const OPERATORS: &str =
    "Add Sub Mul Div Rem Neg AddAssign SubAssign MulAssign DivAssign RemAssign \
    Index IndexMut From Sum Product Display PartialOrd Deref DerefMut AsRef AsMut";

/// Whether the trait `path` is one of `names`.
pub fn is_among(path: &Path, names: &str) -> bool {
    path.segments
        .last()
        .is_some_and(|last| names.split_ascii_whitespace().any(|name| last.ident == name))
}

/// Whether the mark on a trait is one on this method: it takes numbers, in types of its own.
pub fn is_implied(signature: &Signature) -> bool {
    let inputs = signature.inputs.iter().filter_map(|input| match input {
        FnArg::Typed(typed) => Some(&*typed.ty),
        FnArg::Receiver(_) => None,
    });
    let (inputs, output) = (Vec::from_iter(inputs), &signature.output);
    inputs.iter().any(|ty| types::shape_of(ty, Level::Maybe).has_floats())
        && signature.asyncness.is_none()
        && !mentions(quote!(#(#inputs)* #output), &mut |name| name == "Self")
        && !mentions(quote!(#output), &mut |name| name == "impl")
}

/// Whether the trait of `block` marks the method `name`, if the source says.
pub fn marks(place: &Place, block: &ItemImpl, name: &Ident) -> Option<bool> {
    let (_, path, _) = block.trait_.as_ref()?;
    if let Found::Foreign(names) = place.resolve(&names_of(path), Namespace::Types)? {
        let library = names.iter().find(|name| !name.is_empty())?;
        let is_standard = ["std", "core", "alloc"].contains(&library.as_str());
        return (is_standard || may_have_marks(library) == Some(false)).then_some(false);
    }
    let (members, mark) = place.members_of_trait(path)?;
    let method = members.function(&name.to_string())?;
    let Declaration::Function(text) = &method.declaration else { return None };
    match (method.mark, mark) {
        (Mark::Present, _) => Some(true),
        (_, Mark::Present) => Some(is_implied(&syn::parse_str::<TraitItemFn>(text).ok()?.sig)),
        (Mark::Absent, Mark::Absent) => Some(false),
        _ => None,
    }
}

/// Whether a twin implements this trait itself.
fn is_standard(path: &Path) -> bool {
    ["Clone", DERIVED, OPERATORS].iter().any(|names| is_among(path, names))
}

/// The type that the block extends, with its aliases spelled out, if it is such a block.
pub fn extended(place: Option<&Place>, block: &ItemImpl) -> Option<Type> {
    block.trait_.as_ref().filter(|(_, path, _)| !is_standard(path))?;
    let mut ty = (*block.self_ty).clone();
    place
        .into_iter()
        .for_each(|place| Aliases::new(place, &block.generics, None).visit_type_mut(&mut ty));
    let inner = types::referent(&ty);
    let is_library = types::last_name(inner).is_some_and(|name| library::is_generic_type(&name))
        && types::arguments(inner).any(types::is_float);
    (is_library || types::is_transparent(&ty) && types::shape_of(&ty, Level::Maybe).has_floats())
        .then_some(ty)
}

/// The name of the hidden trait for such a block, which a caller in another module works out too.
pub fn hidden_name(block: &ItemImpl) -> Ident {
    let (path, ty) = (block.trait_.as_ref().map(|(_, path, _)| path), &block.self_ty);
    let spelling = quote!(#path #ty).to_string().replace(char::is_whitespace, "");
    let code = |c: char| {
        if c.is_ascii_alphanumeric() {
            c.to_string()
        } else {
            format!("_{:x}", u32::from(c))
        }
    };
    format_ident!("__{}", spelling.chars().map(code).collect::<String>())
}

/// Imports the hidden traits that stand beside the traits which the function's scope imports.
pub fn imports(function: &Function) -> TokenStream {
    let Some(here) = &function.options.context.place else { return TokenStream::new() };
    let mut imports = TokenStream::new();
    for scope in here.visible() {
        for entry in scope.entries() {
            let Declaration::Import(path) = &entry.declaration else { continue };
            let is_type = path.last().is_some_and(|name| name.starts_with(char::is_uppercase));
            let Some(Found::Own(home, found)) =
                is_type.then(|| scope.resolve(path, Namespace::Types)).flatten()
            else {
                continue;
            };
            let Declaration::Trait(_) = found.declaration else { continue };
            let Some(route) = here.route(&home).filter(|route| !route.is_empty()) else { continue };
            let route = Vec::from_iter(
                route.iter().filter_map(|name| syn::parse_str::<syn::Path>(name).ok()),
            );
            let blocks =
                home.marked_blocks().filter(|block| extended(Some(&home), block).is_some());
            imports.extend(
                blocks
                    .map(|block| hidden_name(&block))
                    .map(|name| quote!(use #(#route::)* #name as _;)),
            );
        }
    }
    imports.into_token_stream()
}
