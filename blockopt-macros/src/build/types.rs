//! What the syntax says about a value's type.
//!
//! A wrong guess of `Scalar` only sends calls to the tape. `Discrete` drops a derivative, so it
//! comes only from a written type or from an operation that cannot give anything else.

use crate::ir::Type;
use crate::parse::Function;
use crate::syntax::expressions::as_name;
use crate::syntax::mentions;
use crate::syntax::types::{
    arguments, is_discrete, is_float, last_name, referent, success_type, ungrouped,
};
use quote::ToTokens;
use syn::visit::Visit;
use syn::{Expr, Generics, PathArguments, ReturnType, TypeParamBound, WherePredicate};

/// A type, seen through any references.
#[derive(Clone, Debug, PartialEq)]
pub enum Ty {
    Unknown,
    /// An `f64`.
    Scalar,
    /// It holds no `f64`.
    Discrete,
    /// A slice or a `Vec`.
    Sequence(Box<Ty>),
    Array(Box<Ty>),
    Iterator(Box<Ty>),
    Tuple(Vec<Ty>),
    /// A function with this result.
    Function(Box<Ty>),
    /// What a function returns as the `Result` or `Option` of a number. No value takes it on.
    Fallible,
}

impl Ty {
    pub fn of(ty: &syn::Type) -> Self {
        match referent(ty) {
            syn::Type::Slice(slice) => Self::of(&slice.elem).sequence(),
            syn::Type::Array(array) => Self::Array(Self::of(&array.elem).into()),
            syn::Type::Tuple(tuple) => Self::Tuple(tuple.elems.iter().map(Self::of).collect()),
            ty if is_float(ty) => Self::Scalar,
            ty if is_discrete(ty) => Self::Discrete,
            ty if last_name(ty).is_some_and(|name| name == "Vec") => {
                arguments(ty).next().map_or(Self::Unknown, Self::of).sequence()
            }
            _ => Self::Unknown,
        }
    }

    pub fn of_result(ty: &syn::Type) -> Self {
        match success_type(ty) {
            Some(success) if is_float(success) => Self::Fallible,
            _ => Self::of(ty),
        }
    }

    pub fn of_parameter(ty: &syn::Type, generics: &Generics) -> Self {
        match call_result(ty, generics) {
            Some(ReturnType::Type(_, result)) => Self::Function(Self::of(result).into()),
            _ => Self::of(ty),
        }
    }

    pub fn sequence(self) -> Self {
        Self::Sequence(self.into())
    }

    pub fn iterator(self) -> Self {
        Self::Iterator(self.into())
    }

    /// What indexing or iterating gives.
    pub fn element(&self) -> Self {
        match self {
            Self::Sequence(element) | Self::Array(element) | Self::Iterator(element) => {
                (**element).clone()
            }
            _ => Self::Unknown,
        }
    }

    /// What a range of indices gives.
    pub fn slice(&self) -> Self {
        if self.is_indexed() {
            self.element().sequence()
        } else {
            Self::Unknown
        }
    }

    pub fn part(&self, position: usize) -> Self {
        match self {
            Self::Tuple(parts) => parts.get(position).cloned().unwrap_or(Self::Unknown),
            _ => Self::Unknown,
        }
    }

    pub fn is_indexed(&self) -> bool {
        matches!(self, Self::Sequence(_) | Self::Array(_))
    }

    pub fn is_discrete(&self) -> bool {
        match self {
            Self::Discrete => true,
            Self::Sequence(element) | Self::Array(element) => element.is_discrete(),
            Self::Tuple(parts) => parts.iter().all(Self::is_discrete),
            _ => false,
        }
    }

    pub fn has_numbers(&self) -> bool {
        match self {
            Self::Scalar => true,
            Self::Sequence(element) | Self::Array(element) => element.has_numbers(),
            Self::Tuple(parts) => parts.iter().any(Self::has_numbers),
            _ => false,
        }
    }

    /// This, with what is unknown taken from `other`.
    pub fn or(self, other: &Self) -> Self {
        match self {
            Self::Unknown if *other == Self::Fallible => Self::Unknown,
            Self::Unknown => other.clone(),
            Self::Sequence(element) => element.or(&other.element()).sequence(),
            Self::Array(element) => Self::Array(element.or(&other.element()).into()),
            known => known,
        }
    }

    pub fn in_ir(&self) -> Type {
        if *self == Self::Scalar {
            Type::Scalar
        } else {
            Type::Inferred
        }
    }
}

/// The result of the `Fn` that a parameter is bound by.
fn call_result<'a>(ty: &'a syn::Type, generics: &'a Generics) -> Option<&'a ReturnType> {
    let bounds: Vec<&TypeParamBound> = match referent(ty) {
        syn::Type::ImplTrait(it) => it.bounds.iter().collect(),
        syn::Type::TraitObject(it) => it.bounds.iter().collect(),
        syn::Type::BareFn(it) => return Some(&it.output),
        ty => {
            let name = last_name(ty)?;
            let own =
                generics.type_params().filter(|it| it.ident == name).flat_map(|it| &it.bounds);
            let clauses = generics.where_clause.iter().flat_map(|clause| &clause.predicates);
            let stated = clauses.filter_map(|predicate| match predicate {
                WherePredicate::Type(it) if last_name(&it.bounded_ty).as_ref() == Some(&name) => {
                    Some(&it.bounds)
                }
                _ => None,
            });
            own.chain(stated.flatten()).collect()
        }
    };
    bounds.into_iter().find_map(|bound| match bound {
        TypeParamBound::Trait(bound) => match &bound.path.segments.last()?.arguments {
            PathArguments::Parenthesized(call) => Some(&call.output),
            _ => None,
        },
        _ => None,
    })
}

/// Whether a parameter of this type is a function.
pub fn is_callable(ty: &syn::Type, generics: &Generics) -> bool {
    call_result(ty, generics).is_some()
}

pub fn is_option(output: &ReturnType) -> bool {
    matches!(output, ReturnType::Type(_, ty) if last_name(ty).is_some_and(|name| name == "Option"))
}

pub fn is_owned_vector(ty: &syn::Type) -> bool {
    last_name(ungrouped(ty)).is_some_and(|name| name == "Vec")
}

/// Whether x is a library's vector that the body only indexes, measures or goes through.
pub fn is_read_as_slice(function: &Function) -> bool {
    struct Reads<'a>(&'a syn::Ident, usize);
    impl Visit<'_> for Reads<'_> {
        fn visit_expr(&mut self, expr: &Expr) {
            let whole = match expr {
                Expr::Index(it) => Some(&it.expr),
                Expr::MethodCall(it) if it.method == "len" || it.method == "iter" => {
                    Some(&it.receiver)
                }
                _ => None,
            };
            self.1 += usize::from(whole.and_then(|it| as_name(it)) == Some(self.0));
            syn::visit::visit_expr(self, expr);
        }
    }
    let x = &function.params[function.wrt];
    let syn::Pat::Ident(name @ syn::PatIdent { mutability: None, .. }) = &x.pattern else {
        return false;
    };
    let (mut reads, mut all) = (Reads(&name.ident, 0), 0);
    reads.visit_block(&function.body);
    mentions(function.body.to_token_stream(), &mut |it| {
        all += usize::from(*it == name.ident);
        false
    });
    Ty::of(&x.ty) == Ty::Unknown && reads.1 == all
}
