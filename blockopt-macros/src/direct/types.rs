//! Which types in a signature the direct engine can hold, and in what shape.

use crate::analyse::types::{arguments, is_float, last_name, ungrouped};
use crate::parse::{Function, Owner};
use proc_macro2::TokenStream;
use quote::quote;
use syn::{Expr, Type};

/// The run time reads tuples of data up to this long.
const LONGEST_TUPLE: usize = 6;

/// A type that is one or more `f64`.
pub struct Numbers {
    pub shape: TokenStream,
    pub is_scalar: bool,
    pub is_borrowed: bool,
}

impl Numbers {
    pub fn of(ty: &Type, function: &Function) -> Option<Self> {
        let shape = match ungrouped(ty) {
            Type::Reference(reference) if reference.mutability.is_none() => {
                return Some(Self { is_borrowed: true, ..Self::of(&reference.elem, function)? });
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
        Some(Self { shape, is_scalar: is_float(ty), is_borrowed: false })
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
