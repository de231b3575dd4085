//! How a call finds the direct sweeps of a marked function, and compiles if there are none.

use crate::parse::{Function, Owner};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote, ToTokens};
use syn::Path;

/// The run time takes tuples of arguments up to this long.
pub const MOST_ARGUMENTS: usize = 16;

/// A call of what is taken to be a marked function.
pub struct Call {
    pub callee: Callee,
    /// A bit for each argument that may depend on x.
    pub active: u32,
    pub span: Span,
}

#[derive(Clone)]
pub enum Callee {
    Function(Path),
    /// `Self::name(..)`.
    Associated(Ident),
    /// A method, and the type of its receiver.
    Method(Ident, TokenStream),
}

impl Callee {
    /// `function`, as its callers see it.
    pub fn of(function: &Function) -> Self {
        let name = function.name().clone();
        match function.owner {
            Owner::Free => Self::Function(name.into()),
            Owner::Associated => Self::Associated(name),
            Owner::Method => Self::Method(name, quote!(Self)),
        }
    }

    /// The name of a generated item. Methods share their type's namespace.
    pub fn item(&self, what: &str) -> Ident {
        match self {
            Self::Function(_) => format_ident!("__{what}"),
            Self::Associated(name) => {
                format_ident!("__{name}_associated_{what}", span = Span::call_site())
            }
            Self::Method(name, _) => format_ident!("__{name}_{what}", span = Span::call_site()),
        }
    }

    pub fn forward(&self) -> Ident {
        self.item("forward")
    }

    pub fn obstacle(&self) -> Ident {
        self.item("obstacle")
    }

    /// The type that holds the generated items, as [`in_scope`](Self::in_scope) code names it.
    pub fn owner(&self) -> TokenStream {
        match self {
            Self::Function(_) => quote!(__callee),
            Self::Associated(_) => quote!(Self),
            Self::Method(_, ty) => quote!(<#ty>),
        }
    }

    /// The name as the user wrote it.
    pub fn name(&self) -> String {
        match self {
            Self::Function(path) => path.to_token_stream().to_string().replace(' ', ""),
            Self::Associated(name) | Self::Method(name, _) => name.to_string(),
        }
    }

    /// Wraps `code` in a block where the callee's items, or stand-ins for them, can be named.
    pub fn in_scope(&self, caller: &Function, code: TokenStream) -> TokenStream {
        let (forward, obstacle) = (self.forward(), self.obstacle());
        match self {
            // A function that is not marked has no type of its name, so `()` shows through.
            Self::Function(path) => {
                let import = caller.import(path, "__callee");
                quote!({ type __callee = (); { #import #code } })
            }
            Self::Associated(_) => {
                quote!({ __d::stand_in!(trait __StandIn: #forward(), #obstacle;); #code })
            }
            Self::Method(..) => {
                quote!({ __d::stand_in!(trait __StandIn: #forward(&self,), #obstacle;); #code })
            }
        }
    }
}
