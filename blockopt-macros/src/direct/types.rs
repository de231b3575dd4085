//! Which types in a signature the direct engine can hold, and in what shape.

use crate::analyse::types::{arguments, is_float, last_name, success_type, ungrouped};
use crate::parse::{mentions, Function, Owner};
use proc_macro2::TokenStream;
use quote::{quote, ToTokens};
use syn::{Expr, ReturnType, Type};

/// The run time reads tuples of data up to this long.
const LONGEST_TUPLE: usize = 6;

/// A type that is one or more `f64`.
pub struct Numbers {
    pub shape: TokenStream,
    pub is_scalar: bool,
    pub is_borrowed: bool,
    /// Whether it is `&mut`. The caller must then pass numbers that depend on x.
    pub is_lent: bool,
}

impl Numbers {
    pub fn of(ty: &Type, function: &Function) -> Option<Self> {
        let shape = match ungrouped(ty) {
            Type::Reference(reference) if reference.mutability.is_none() => {
                return Some(Self { is_borrowed: true, ..Self::of(&reference.elem, function)? });
            }
            // Not a `&mut Vec`, which could grow out of its caller's sight.
            Type::Reference(reference) => {
                let is_fixed =
                    matches!(ungrouped(&reference.elem), Type::Slice(_) | Type::Array(_));
                Self::of(&reference.elem, function).filter(|_| is_fixed)?;
                return Some(Self {
                    shape: view(),
                    is_scalar: false,
                    is_borrowed: true,
                    is_lent: true,
                });
            }
            Type::Slice(slice) if is_float(&slice.elem) => view(),
            Type::Array(array) if is_float(&array.elem) => fixed_shape(&array.len, function),
            Type::Tuple(tuple) if (2..=LONGEST_TUPLE).contains(&tuple.elems.len()) => {
                let count = tuple.elems.len();
                tuple.elems.iter().all(is_float).then(|| quote!([__d::Dual<__L>; #count]))?
            }
            _ if is_float(ty) => quote!([__d::Dual<__L>; 1]),
            _ if last_name(ty)? == "Vec" && is_float(arguments(ty).next()?) => view(),
            _ => return None,
        };
        Some(Self { shape, is_scalar: is_float(ty), is_borrowed: false, is_lent: false })
    }
}

pub fn view() -> TokenStream {
    quote!(__d::View<__L>)
}

/// The shape of `[f64; length]`. A generic length cannot be compared with a limit.
pub fn fixed_shape(length: &Expr, function: &Function) -> TokenStream {
    let may_be_generic =
        function.owner != Owner::Free || !function.signature.generics.params.is_empty();
    if may_be_generic && !matches!(crate::analyse::syntax::bare(length), Expr::Lit(_)) {
        return view();
    }
    quote!(<__d::Short<{ (#length) <= __d::LONGEST_ARRAY }> as __d::Fixed>::Shape<__L, { #length }>)
}

/// Whether the function returns an `f64` in a `Result` or an `Option`.
pub fn can_fail(function: &Function) -> bool {
    let ReturnType::Type(_, ty) = &function.signature.output else { return false };
    let is_opaque = mentions(ty.to_token_stream(), &mut |ident| ident == "impl");
    success_type(ty).is_some_and(is_float) && !is_opaque
}

/// What the function returns, or returns on success.
pub fn result(function: &Function) -> Option<Numbers> {
    let ReturnType::Type(_, ty) = &function.signature.output else {
        let shape = quote!([__d::Dual<__L>; 0]);
        return Some(Numbers { shape, is_scalar: false, is_borrowed: false, is_lent: false });
    };
    let ty = success_type(ty).filter(|_| can_fail(function)).unwrap_or(ty);
    Numbers::of(ty, function).filter(|numbers| !numbers.is_borrowed)
}
