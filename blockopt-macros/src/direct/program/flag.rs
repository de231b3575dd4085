//! When a value depends on x.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote, ToTokens};

/// The parameters of a helper that a value depends on, or "always". As tokens it is the type
/// that says whether, in the call at hand, one of them depends on x.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Flag(u32);

impl Flag {
    pub const ON: Self = Self(u32::MAX);
    pub const OFF: Self = Self(0);

    pub fn of_parameter(index: usize) -> Self {
        Self(1 << index)
    }

    pub fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// The type parameter that says how a helper's argument was passed.
pub fn passed_type(index: usize) -> Ident {
    format_ident!("__P{index}")
}

impl ToTokens for Flag {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        if *self == Self::ON {
            return tokens.extend(quote!(__d::On));
        }
        let parameters = (0..32).filter(|index| self.0 >> index & 1 == 1).map(passed_type);
        let flags = parameters.map(|passed| quote!(#passed::Flag));
        let joined = flags.reduce(|rest, flag| quote!(<#flag as __d::Flag>::Or<#rest>));
        tokens.extend(joined.unwrap_or_else(|| quote!(__d::Off)));
    }
}
