//! A marked function, and what its signature says.

use super::{mentions, Options};
use crate::analyse::types::{self, is_float, last_name, ungrouped};
use quote::ToTokens;
use syn::{Attribute, Block, Error, Expr, FnArg, Ident, ItemFn, Pat, ReturnType};
use syn::{Signature, Type, Visibility};

/// Where a function is declared.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Owner {
    Free,
    /// In an `impl` block, with `self`.
    Method,
    /// In an `impl` block, without `self`.
    Associated,
}

/// A parameter other than `self`.
#[derive(Clone)]
pub struct Param {
    pub pattern: Pat,
    pub ty: Type,
}

/// How an objective takes x.
pub enum PointForm<'a> {
    /// `&[f64]`.
    Slice,
    /// `[f64; N]`, with its length.
    Array { length: &'a Expr, borrowed: bool },
    /// `Vec<f64>`, or a vector of nalgebra or ndarray.
    Vector { borrowed: bool },
}

#[derive(Clone)]
pub struct Function {
    pub options: Options,
    pub attributes: Vec<Attribute>,
    pub visibility: Visibility,
    pub signature: Signature,
    pub body: Block,
    pub owner: Owner,
    pub params: Vec<Param>,
    /// The index in `params` of the one that is differentiated.
    pub wrt: usize,
    /// The index in `params` of the gradient, in a function that writes its own.
    pub gradient: Option<usize>,
    /// It is marked through its `impl` block, so nothing says that it is given x.
    pub is_in_marked_block: bool,
    /// It stands for a function that is generic over its number type, and only calls that.
    pub is_generic: bool,
    /// It is copied into a trait's `impl` block for the twin, where nothing can stand beside it.
    pub is_alone: bool,
    /// In a marked `impl` of a trait, a test of whether an inherent method hides it.
    pub is_hidden: Option<proc_macro2::TokenStream>,
}

impl Function {
    pub fn new(options: Options, item: ItemFn) -> syn::Result<Self> {
        let ItemFn { attrs: attributes, vis: visibility, sig: signature, block } = item;
        if let Some(token) = signature.asyncness {
            return Err(Error::new(token.span, "an `async fn` cannot be differentiated"));
        }
        let params: Vec<_> = signature.inputs.iter().filter_map(Param::new).collect();
        let wrt = match &options.wrt {
            None => 0,
            Some(name) => params.iter().position(|p| p.name() == Some(name)).ok_or_else(|| {
                let function = &signature.ident;
                Error::new(name.span(), format!("`{function}` has no parameter named `{name}`"))
            })?,
        };
        let owner = if signature.receiver().is_some() {
            Owner::Method
        } else if options.associated
            || names_self(&signature, &block)
            || options.context.block != super::Block::Other
        {
            Owner::Associated
        } else {
            Owner::Free
        };
        let is_gradient = |param: &Param| {
            types::is_mutable(&param.ty)
                && matches!(types::referent(&param.ty), Type::Slice(slice) if is_float(&slice.elem))
        };
        let gradient = options.gradient.and(params.iter().position(is_gradient));
        let function = Self {
            options,
            attributes,
            visibility,
            signature,
            body: *block,
            owner,
            params,
            wrt,
            gradient,
            is_in_marked_block: false,
            is_generic: false,
            is_alone: false,
            is_hidden: None,
        };
        let returns_float =
            matches!(&function.signature.output, ReturnType::Type(_, ty) if is_float(ty));
        match function.options.gradient {
            Some(span)
                if gradient.is_none() || !returns_float || function.point_form().is_none() =>
            {
                Err(Error::new(
                    span,
                    "gradient code has the form `fn(x: &[f64], g: &mut [f64], data..) -> f64`",
                ))
            }
            _ => Ok(function),
        }
    }

    pub fn name(&self) -> &Ident {
        &self.signature.ident
    }

    /// Whether it is marked inside a trait, or inside an `impl` of one.
    pub fn is_in_trait(&self) -> bool {
        matches!(self.options.context.block, super::Block::Trait | super::Block::TraitImpl)
    }

    /// `use path as alias;`, which brings a callee's type along if it is marked.
    pub fn import(&self, path: &syn::Path, alias: &str) -> proc_macro2::TokenStream {
        struct Items(proc_macro2::TokenStream);
        impl syn::visit::Visit<'_> for Items {
            fn visit_item(&mut self, item: &syn::Item) {
                item.to_tokens(&mut self.0);
            }
        }
        // In a module that a macro declares, a bare name that hides a glob's cannot be imported.
        let is_of_module = path.get_ident().is_some_and(|name| {
            self.options.context.beside_glob.contains(&name.to_string()) && {
                let mut items = Items(Default::default());
                syn::visit::visit_block(&mut items, &self.body);
                !items.0.to_string().contains(":: *") && !mentions(items.0, &mut |it| it == name)
            }
        });
        let (module, alias) =
            (is_of_module.then(|| quote::quote!(self::)), quote::format_ident!("{alias}"));
        crate::emit::generated(quote::quote!(use #module #path as #alias;))
    }

    /// Whether a caller chooses the type of a parameter.
    pub fn has_open_types(&self) -> bool {
        let signature = &self.signature;
        signature.generics.type_params().next().is_some()
            || mentions(signature.inputs.to_token_stream(), &mut |name| name == "impl")
    }

    /// How x is taken, if the function can be an objective and is not only a helper.
    pub fn point_form(&self) -> Option<PointForm<'_>> {
        let ReturnType::Type(_, output) = &self.signature.output else { return None };
        let changes_self = self.signature.receiver().is_some_and(|it| types::is_mutable(&it.ty));
        if !is_float(types::success_type(output).unwrap_or(output))
            || self.signature.unsafety.is_some()
            || changes_self
            || self.params.iter().filter(|param| types::is_mutable(&param.ty)).count()
                > usize::from(self.gradient.is_some())
        {
            return None;
        }
        let (point, borrowed) = match ungrouped(&self.params.get(self.wrt)?.ty) {
            Type::Reference(reference) => (ungrouped(&reference.elem), true),
            other => (other, false),
        };
        match point {
            Type::Slice(slice) if is_float(&slice.elem) => Some(PointForm::Slice),
            Type::Array(array) if is_float(&array.elem) => {
                Some(PointForm::Array { length: &array.len, borrowed })
            }
            _ if last_name(point).is_some_and(|name| types::is_vector(&name))
                && types::arguments(point).next().is_some_and(is_float) =>
            {
                Some(PointForm::Vector { borrowed })
            }
            _ => None,
        }
    }
}

impl Param {
    fn new(input: &FnArg) -> Option<Self> {
        let FnArg::Typed(typed) = input else { return None };
        Some(Self { pattern: (*typed.pat).clone(), ty: (*typed.ty).clone() })
    }

    /// The parameter's name, unless it is a pattern.
    pub fn name(&self) -> Option<&Ident> {
        match &self.pattern {
            Pat::Ident(binding) => Some(&binding.ident),
            _ => None,
        }
    }
}

/// Whether the function itself, and not an item inside it, says `Self`.
fn names_self(signature: &Signature, body: &Block) -> bool {
    let statements = body.stmts.iter().filter(|statement| !matches!(statement, syn::Stmt::Item(_)));
    std::iter::once(signature.to_token_stream())
        .chain(statements.map(ToTokens::to_token_stream))
        .any(|tokens| mentions(tokens, &mut |ident| ident == "Self"))
}
