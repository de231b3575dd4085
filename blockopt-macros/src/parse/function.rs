//! A marked function, and what its signature says.

use super::source::{names_of, Found, Namespace};
use super::{Aliases, Options};
use crate::syntax::mentions;
use crate::syntax::types::{self, is_float};
use quote::ToTokens;
use syn::visit_mut::VisitMut;
use syn::{Attribute, Block, Error, FnArg, Ident, ItemFn, Pat, ReturnType};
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
    /// Its type was written with an alias.
    pub has_alias: bool,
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
    /// The indices of all that make up x, in its order. The first is `wrt`.
    pub variables: Vec<usize>,
    /// It is meant as an objective, so x is sure to be x, and its closures are data. A function
    /// that may as well be a helper is recorded as one, and may still have an objective.
    pub is_objective: bool,
    /// The index in `params` of the gradient, in a function that writes its own.
    pub gradient: Option<usize>,
    /// It is marked through its `impl` block, so nothing says that it is given x.
    pub is_in_marked_block: bool,
    /// It stands for a function that is generic over its number type, and only calls that.
    pub is_generic: bool,
    /// It is copied into a trait's `impl` block for the twin, where nothing can stand beside it.
    pub is_alone: bool,
    /// It is the closure of an `objective!`, so a name that it does not bind may be a variable.
    pub has_captures: bool,
    /// In a marked `impl` of a trait, a test of whether an inherent method hides it.
    pub is_hidden: Option<proc_macro2::TokenStream>,
    /// Its options were wrong, and have been reported.
    pub has_failed: bool,
    /// The trait of that `impl`.
    pub trait_path: Option<syn::Path>,
    /// Statements that its recording copy begins with.
    pub checks: proc_macro2::TokenStream,
}

impl Function {
    pub fn new(options: Options, written: ItemFn) -> syn::Result<Self> {
        let mut item = written.clone();
        if let Some(place) = &options.context.place {
            Aliases::new(place, &written.sig.generics, None).visit_signature_mut(&mut item.sig);
            Aliases::new(place, &written.sig.generics, Some(&written.block))
                .visit_block_mut(&mut item.block);
        }
        let as_written = Self::spelled(options.clone(), written);
        let mut function = Self::spelled(options, item)?;
        let written = as_written.as_ref().map_or(&[][..], |it| &it.params);
        for (param, written) in function.params.iter_mut().zip(written) {
            param.has_alias =
                param.ty.to_token_stream().to_string() != written.ty.to_token_stream().to_string();
        }
        let is_asked_for = function.options.lists_variables
            || function.gradient.is_some()
            || function.uses().next().is_some();
        function.is_objective = as_written.is_ok_and(|it| it.has_plain_form())
            || is_asked_for && function.form().is_ok();
        // The list in `wrt` is also how a function in another file gets its `vector`.
        let is_used = function.uses().chain(function.vector_uses()).next().is_some();
        let is_listed = function.options.lists_variables && !function.is_simple(None);
        function.is_objective |= (is_used || is_listed) && function.variables_form().is_ok();
        Ok(function)
    }

    /// Takes each type as it is spelled.
    fn spelled(options: Options, item: ItemFn) -> syn::Result<Self> {
        let ItemFn { attrs: attributes, vis: visibility, sig: signature, block } = item;
        if let Some(token) = signature.asyncness {
            return Err(Error::new(token.span, "an `async fn` cannot be differentiated"));
        }
        let params: Vec<_> = signature.inputs.iter().filter_map(Param::new).collect();
        let variables = variables(&options.wrt, &params, &signature)?;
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
        let body = crate::normalise::body(&signature, *block);
        let function = Self {
            options,
            attributes,
            visibility,
            signature,
            body,
            owner,
            params,
            wrt: variables[0],
            variables,
            is_objective: false,
            gradient,
            is_in_marked_block: false,
            is_generic: false,
            is_alone: false,
            has_captures: false,
            is_hidden: None,
            has_failed: false,
            trait_path: None,
            checks: Default::default(),
        };
        let returns_float =
            matches!(&function.signature.output, ReturnType::Type(_, ty) if is_float(ty));
        match function.options.gradient {
            Some(span) if gradient.is_none() || !returns_float || !function.has_plain_form() => {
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
        // In a module that a macro declares, a bare name that hides a glob's cannot be imported.
        let is_of_module = path.get_ident().is_some_and(|name| {
            self.options.context.beside_glob.contains(&name.to_string()) && !self.declares(path)
        });
        let (module, alias) =
            (is_of_module.then(|| quote::quote!(self::)), quote::format_ident!("{alias}"));
        super::lints::generated(quote::quote!(use #module #path as #alias;))
    }

    /// Whether a caller chooses the type of a parameter.
    pub fn has_open_types(&self) -> bool {
        let signature = &self.signature;
        signature.generics.type_params().next().is_some()
            || mentions(signature.inputs.to_token_stream(), &mut |name| name == "impl")
    }

    /// Whether the body may declare or import the first name of `path`.
    pub fn declares(&self, path: &syn::Path) -> bool {
        let items = self.items();
        items.to_string().contains(":: *")
            || mentions(items, &mut |name| *name == path.segments[0].ident)
    }

    /// What the source says of the function `path`, as the body names it.
    pub fn resolve(&self, path: &syn::Path) -> Option<Found> {
        let place = self.options.context.place.as_ref().filter(|_| !self.declares(path))?;
        place.resolve(&names_of(path), Namespace::Values)
    }

    /// The path of an item in another crate. A name that nothing declares is taken to come from a
    /// glob, if only one of those is not of the standard library.
    pub fn foreign(&self, path: &syn::Path, namespace: Namespace) -> Option<Vec<String>> {
        let place = self.options.context.place.as_ref().filter(|_| !self.declares(path))?;
        match (place.resolve(&names_of(path), namespace), &names_of(path)[..]) {
            (Some(Found::Foreign(names)), _) => Some(names),
            (None, name @ [_]) => {
                let mut globs = place.foreign_globs();
                globs.retain(|glob| !glob.iter().any(|it| it == "std" || it == "core"));
                Some([&globs.pop().filter(|_| globs.is_empty())?, name].concat())
            }
            _ => None,
        }
    }

    /// In `Owner::name`, the name that `Owner` has in the other crate that it is imported from.
    pub fn imported_name(&self, path: &syn::Path) -> Option<String> {
        let place = self.options.context.place.as_ref().filter(|_| !self.declares(path))?;
        let names = names_of(path);
        let [owner, _] = &names[..] else { return None };
        owner.starts_with(char::is_uppercase).then_some(())?;
        match place.resolve(&names[..1], Namespace::Types)? {
            Found::Foreign(mut names) => names.pop(),
            Found::Own(..) => None,
        }
    }

    /// The items inside the body.
    fn items(&self) -> proc_macro2::TokenStream {
        struct Items(proc_macro2::TokenStream);
        impl syn::visit::Visit<'_> for Items {
            fn visit_item(&mut self, item: &syn::Item) {
                item.to_tokens(&mut self.0);
            }
        }
        let mut items = Items(Default::default());
        syn::visit::visit_block(&mut items, &self.body);
        items.0
    }
}

/// The positions of the parameters that make up x.
fn variables(names: &[Ident], params: &[Param], signature: &Signature) -> syn::Result<Vec<usize>> {
    let function = &signature.ident;
    let may_be_number = |param: &Param| {
        let name = types::last_name(types::referent(&param.ty));
        param.is_scalar()
            || signature
                .generics
                .type_params()
                .any(|it| name.as_ref().is_some_and(|name| it.ident == name))
    };
    let mut found = Vec::new();
    for name in names {
        let problem = match params.iter().position(|param| param.name() == Some(name)) {
            None => format!("`{function}` has no parameter named `{name}`"),
            Some(index) if found.contains(&index) => format!("`wrt` names `{name}` twice"),
            Some(index) if names.len() > 1 && !may_be_number(&params[index]) => format!(
                "`{name}` is not an `f64`; `wrt` names either several `f64` parameters, or one \
                 parameter that holds all of x"
            ),
            Some(index) => {
                found.push(index);
                continue;
            }
        };
        return Err(Error::new(name.span(), problem));
    }
    Ok(if found.is_empty() { vec![0] } else { found })
}

impl Param {
    fn new(input: &FnArg) -> Option<Self> {
        let FnArg::Typed(typed) = input else { return None };
        Some(Self { pattern: (*typed.pat).clone(), ty: (*typed.ty).clone(), has_alias: false })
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
