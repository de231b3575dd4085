//! What an expression turns out to be.

use super::marks::Key;
use crate::direct::program::{Flag, Var};
use proc_macro2::TokenStream;
use quote::{quote, ToTokens};
use syn::{Expr, ExprClosure};

#[derive(Clone)]
pub enum Value<'a> {
    /// It does not depend on x.
    Data(Data<'a>),
    Scalar(Scalar),
    /// Several numbers, or the result of a call, which may be just one.
    Shape(Shape),
    /// At least one part depends on x.
    Tuple(Vec<Value<'a>>),
    /// An item of `iter_mut`.
    Entry(Shape, Index),
    /// A closure to inline, and the bindings that it can see.
    Closure(&'a ExprClosure, Vec<usize>),
    /// Control does not get here.
    Never,
}

/// An expression of unknown type that has not been evaluated yet. Emit it exactly once.
#[derive(Clone)]
pub struct Data<'a> {
    pub tokens: TokenStream,
    /// How the user wrote it.
    pub source: Option<&'a Expr>,
    /// Its value, if it is a known index.
    pub constant: Option<usize>,
}

/// An `f64` that depends on x: `source`, or a function of it alone.
#[derive(Clone, Copy)]
pub struct Scalar {
    pub source: Var,
    pub flag: Flag,
    pub jet: Option<Jet>,
}

/// A function of one number that has not touched the lanes yet.
#[derive(Clone, Copy)]
pub struct Jet {
    pub var: Var,
    pub form: Form,
    /// The factor, if it is just the source times one number.
    pub multiple: Option<Var>,
    /// Whether it bends a multiple of the source, which hides the source's size from its guards.
    pub bends_multiple: bool,
}

/// The simpler the form, the less the reverse sweep needs.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Form {
    Shifted,
    Linear,
    Curved,
}

#[derive(Clone, Copy)]
pub struct Shape {
    pub var: Var,
    pub flag: Flag,
    pub access: Access,
    /// The variable to mark if this is written to.
    pub owner: Option<Key>,
    /// Whether nothing else refers to these numbers.
    pub fresh: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Owned,
    Shared,
    Mutable,
}

#[derive(Clone)]
pub enum Index {
    Known(usize),
    /// A `usize` that is cheap to evaluate again.
    Computed(TokenStream),
}

impl<'a> Value<'a> {
    pub fn data(tokens: impl ToTokens) -> Self {
        Self::Data(Data { tokens: tokens.into_token_stream(), source: None, constant: None })
    }

    pub fn unit() -> Self {
        Self::data(quote!(()))
    }

    /// The value once a variable holds it, and it can be used more than once.
    pub fn named(self) -> Self {
        match self {
            Self::Shape(shape) => Self::Shape(Shape { fresh: false, ..shape }),
            Self::Tuple(parts) => Self::Tuple(parts.into_iter().map(Self::named).collect()),
            value => value,
        }
    }

    pub fn is_data(&self) -> bool {
        matches!(self, Self::Data(_))
    }

    /// A tuple of values whose data is already evaluated.
    pub fn tuple(parts: Vec<Self>) -> Self {
        match all_data(&parts) {
            Some(parts) => Self::data(quote!((#(#parts,)*))),
            None => Self::Tuple(parts),
        }
    }
}

/// The values as data, if they all are.
pub fn all_data<'v, 'a>(values: &'v [Value<'a>]) -> Option<Vec<&'v Data<'a>>> {
    let data = |value: &'v Value<'a>| match value {
        Value::Data(data) => Some(data),
        _ => None,
    };
    values.iter().map(data).collect()
}

impl ToTokens for Data<'_> {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let inner = &self.tokens;
        tokens.extend(quote!((#inner)));
    }
}

impl Scalar {
    pub fn plain(source: Var, flag: Flag) -> Self {
        Self { source, flag, jet: None }
    }

    /// Its value, as an `f64`.
    pub fn value(self) -> TokenStream {
        let var = self.jet.map_or(self.source, |jet| jet.var);
        quote!(#var.value)
    }

    /// Itself, as a function of its source.
    pub fn as_jet(self) -> TokenStream {
        let source = self.source;
        self.jet.map_or(quote!(__d::Jet::source(#source.value)), |jet| jet.var.to_token_stream())
    }

    pub fn form(self) -> Form {
        self.jet.map_or(Form::Shifted, |jet| jet.form)
    }
}

impl Shape {
    pub fn fresh(var: Var, flag: Flag) -> Self {
        Self { var, flag, access: Access::Owned, owner: None, fresh: true }
    }

    /// A shape that others may refer to.
    pub fn alias(var: Var, flag: Flag, access: Access) -> Self {
        Self { var, flag, access, owner: None, fresh: false }
    }

    pub fn count(self) -> TokenStream {
        let var = self.var;
        quote!(__d::Shape::count(&#var))
    }
}

impl ToTokens for Index {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        match self {
            Self::Known(index) => tokens.extend(quote!(__d::At::<#index>)),
            Self::Computed(index) => index.to_tokens(tokens),
        }
    }
}
