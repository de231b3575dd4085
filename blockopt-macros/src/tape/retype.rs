//! Spells the type that a value has once it is lifted.

use crate::parse::Function;
use crate::syntax::types::{self, Container};
use crate::syntax::{mentions, Level, Shape};
use proc_macro2::{Group, Literal, TokenStream, TokenTree};
use quote::{quote, ToTokens};
use syn::visit_mut::{self, VisitMut};
use syn::{FnArg, GenericArgument, Generics, Ident, PathArguments, ReturnType, Signature, Type};

/// The generic parameters in scope, which a constant expression cannot name.
#[derive(Clone)]
pub struct Types {
    runtime: TokenStream,
    type_names: Vec<Ident>,
    constant_names: Vec<Ident>,
    /// What `Self` stands for, where the attribute is on the `impl` block.
    own_type: Option<Type>,
    /// Whether closures and iterators that come as arguments work on `Var`. An objective's are data.
    lifts_bounds: bool,
}

impl Types {
    pub fn new(runtime: TokenStream, generics: &Generics, own_type: Option<Type>) -> Self {
        let (type_names, constant_names) = (Vec::new(), Vec::new());
        Self { runtime, type_names, constant_names, own_type, lifts_bounds: true }.with(generics)
    }

    /// The scope inside `function`.
    pub fn inside(&self, function: &Function) -> Self {
        let lifts_bounds = !function.is_objective;
        Self { lifts_bounds, ..self.clone() }.with(&function.signature.generics)
    }

    fn with(mut self, generics: &Generics) -> Self {
        self.type_names.extend(generics.type_params().map(|param| param.ident.clone()));
        self.constant_names.extend(generics.const_params().map(|param| param.ident.clone()));
        self
    }

    pub fn signature(&self, function: &Function) -> Signature {
        let mut signature = function.signature.clone();
        (signature.constness, signature.abi) = (None, None);
        for input in &mut signature.inputs {
            if let FnArg::Typed(typed) = input {
                *typed.ty = self.of_argument(&typed.ty);
            }
        }
        if let ReturnType::Type(_, ty) = &mut signature.output {
            **ty = self.of_local(ty);
        }
        if self.lifts_bounds {
            Floats(self).visit_generics_mut(&mut signature.generics);
        }
        signature
    }

    pub fn parameter_shape(&self, ty: &Type, level: Level) -> Shape {
        match self.is_abstract(types::referent(ty)) {
            true if self.lifts_bounds => Shape::unsure(Level::Maybe),
            true => Shape::DATA,
            false => types::shape_of(ty, level),
        }
    }

    /// The type of `lift(value)`, for a value of type `ty`.
    pub fn of_argument(&self, ty: &Type) -> Type {
        self.retype(ty, true)
    }

    /// The type of a value that is built from lifted parts.
    pub fn of_local(&self, ty: &Type) -> Type {
        self.retype(ty, false)
    }

    /// The type of a field in the twin. No spelling is trusted: a `Cell` may be the user's own.
    pub fn of_field(&self, ty: &Type) -> Type {
        let runtime = &self.runtime;
        let has =
            |test: &dyn Fn(&Ident) -> bool| mentions(ty.to_token_stream(), &mut |it| test(it));
        match types::ungrouped(ty) {
            _ if has(&|name| name == "fn" || name == "dyn") => ty.clone(),
            Type::Reference(reference) => {
                let elem = self.of_field(&reference.elem).into();
                syn::TypeReference { elem, ..reference.clone() }.into()
            }
            Type::Slice(slice) => {
                syn::TypeSlice { elem: self.of_field(&slice.elem).into(), ..slice.clone() }.into()
            }
            Type::Array(array) => {
                syn::TypeArray { elem: self.of_field(&array.elem).into(), ..array.clone() }.into()
            }
            // The twin's `Self` is itself, which would be right only in a container that is retyped.
            _ if has(&|name| name == "Self") && self.own_type.is_some() => {
                let own = self.own_type.to_token_stream();
                let spelled =
                    crate::syntax::substitute(ty.to_token_stream(), "Self", &|_| own.clone());
                syn::parse2(spelled).map_or_else(|_| ty.clone(), |ty| self.of_field(&ty))
            }
            // A constant cannot ask about a generic type, so the compiler has to prove the answer.
            _ if has(&|name| self.type_names.contains(name)) => {
                match types::is_transparent(ty) && has(&|name| name == "f64") {
                    true => Type::Verbatim(quote!(<#ty as #runtime::Retype>::Lifted)),
                    false => ty.clone(),
                }
            }
            _ if types::is_discrete(ty) => ty.clone(),
            _ => self.ask_compiler(ty),
        }
    }

    /// The lifted form of the type `alias`, in a path.
    pub fn of_alias(&self, alias: &syn::Path) -> Type {
        self.ask_compiler(&syn::TypePath { qself: None, path: alias.clone() }.into())
    }

    /// Retypes the explicit arguments in `Vec::<f64>::new` or `sum::<f64>`.
    pub fn arguments(&self, list: &mut syn::AngleBracketedGenericArguments) {
        for argument in &mut list.args {
            if let GenericArgument::Type(ty) = argument {
                // A lone name may be a constant, as in `SVector<f64, N>`.
                let is_name = matches!(ty, Type::Path(it) if it.path.get_ident().is_some());
                if types::is_float(ty) || !is_name {
                    *ty = self.of_local(ty);
                }
            }
        }
    }

    fn retype(&self, ty: &Type, whole: bool) -> Type {
        let runtime = &self.runtime;
        let mut ty = types::ungrouped(ty).clone();
        if types::is_float(&ty) {
            return Type::Verbatim(quote!(#runtime::Var));
        }
        if self.is_abstract(&ty) {
            if self.lifts_bounds || !whole {
                Floats(self).visit_type_mut(&mut ty);
            }
            return match ty {
                Type::TraitObject(_) => Type::Verbatim(quote!((#ty))),
                other => other,
            };
        }
        // As in ndarray's `ArrayBase<impl Data<Elem = f64>, Ix1>`.
        if types::arguments(&ty).any(|it| matches!(it, Type::ImplTrait(_))) && self.lifts_bounds {
            visit_mut::visit_type_mut(&mut Floats(self), &mut ty);
            return ty;
        }
        let held = Container::of(&ty).map(|(kind, _)| kind.held_argument());
        let held = held.or(types::success_type(&ty).map(|_| 0));
        let by_parts = !whole || types::is_transparent(&ty);
        let is_discrete = types::is_discrete(&ty);
        let has_arguments = types::arguments(&ty).next().is_some();
        match &mut ty {
            Type::Reference(reference) => *reference.elem = self.retype(&reference.elem, whole),
            Type::Slice(slice) => *slice.elem = self.retype(&slice.elem, whole),
            Type::Array(array) => *array.elem = self.retype(&array.elem, whole),
            Type::Tuple(tuple) if by_parts => {
                tuple.elems.iter_mut().for_each(|part| *part = self.retype(part, whole));
            }
            Type::Path(path) if held.is_some() || (has_arguments && !whole) => {
                let last = path.path.segments.last_mut().map(|last| &mut last.arguments);
                if let Some(PathArguments::AngleBracketed(list)) = last {
                    match held.and_then(|index| list.args.iter_mut().nth(index)) {
                        Some(GenericArgument::Type(held)) => *held = self.retype(held, whole),
                        _ => self.arguments(list),
                    }
                }
            }
            Type::Tuple(_) | Type::Path(_) if !is_discrete => return self.ask_compiler(&ty),
            _ => {}
        }
        ty
    }

    /// A type that stands for many: a generic parameter, `impl Trait`, `dyn Trait` or `fn`.
    fn is_abstract(&self, ty: &Type) -> bool {
        match ty {
            Type::ImplTrait(_) | Type::TraitObject(_) | Type::BareFn(_) => true,
            Type::Path(path) => {
                path.path.segments.first().is_some_and(|it| self.type_names.contains(&it.ident))
            }
            _ => false,
        }
    }

    /// A name may be an alias, a marked struct or neither, which only the compiler can tell.
    fn ask_compiler(&self, ty: &Type) -> Type {
        let runtime = &self.runtime;
        let probe = self.without_generics(ty.to_token_stream());
        let mut is_generic = |name: &Ident| {
            name == "Self" || name == "impl" || name == "_" || self.type_names.contains(name)
        };
        if mentions(probe.clone(), &mut is_generic) {
            return ty.clone();
        }
        Type::Verbatim(quote! {
            <#ty as #runtime::Select<{
                use #runtime::NotRetyped as _;
                <#runtime::Probe<#probe>>::RETYPED
            }>>::Type
        })
    }

    /// The type with fixed lifetimes and sizes, on which the answer does not depend.
    fn without_generics(&self, tokens: TokenStream) -> TokenStream {
        let mut is_lifetime = false;
        let replace = |token: TokenTree| {
            let is_quote = matches!(&token, TokenTree::Punct(punct) if punct.as_char() == '\'');
            match (std::mem::replace(&mut is_lifetime, is_quote), token, &self.own_type) {
                (true, ..) => quote!(static),
                (_, TokenTree::Ident(name), Some(own)) if name == "Self" => {
                    self.without_generics(own.to_token_stream())
                }
                (_, TokenTree::Ident(name), _) if self.constant_names.contains(&name) => {
                    Literal::u8_unsuffixed(1).into_token_stream()
                }
                (_, TokenTree::Group(group), _) => {
                    let inner = self.without_generics(group.stream());
                    Group::new(group.delimiter(), inner).into_token_stream()
                }
                (_, other, _) => other.into_token_stream(),
            }
        };
        tokens.into_iter().flat_map(replace).collect()
    }
}

/// Replaces every `f64` in a bound.
struct Floats<'a>(&'a Types);

impl VisitMut for Floats<'_> {
    fn visit_type_mut(&mut self, ty: &mut Type) {
        if self.0.is_abstract(ty) {
            visit_mut::visit_type_mut(self, ty);
        } else {
            *ty = self.0.of_local(ty);
        }
    }
}
