//! Whether a signature makes a function with many outputs, or a model of a struct.

use super::owners::own_type;
use super::source::{Mark, Namespace, Use};
use super::{Function, Owner, PointForm, Unusable};
use crate::syntax::types::{self, is_float, last_name, ungrouped};
use syn::ext::IdentExt;
use syn::{ReturnType, Type};

/// How such a function takes x.
pub enum Variables<'a> {
    Flat(PointForm<'a>),
    /// As a marked struct, whose type is given without the `&`.
    Struct(&'a Type),
}

impl Function {
    /// The type that it returns where it succeeds.
    pub fn result(&self) -> Option<&Type> {
        let ReturnType::Type(_, ty) = &self.signature.output else { return None };
        Some(ungrouped(types::success_type(ty).unwrap_or(ty)))
    }

    /// The name of a method's `vector`, if no function of the user's has it.
    pub fn vector_method(&self) -> Option<String> {
        let (name, place) =
            (format!("{}_vector", self.name().unraw()), &self.options.context.place);
        (!place.as_ref().is_some_and(|place| place.may_have_function(&name))).then_some(name)
    }

    /// The mentions of its `vector` in its own file.
    pub fn vector_uses(&self) -> impl Iterator<Item = &Use> {
        self.mentions().filter(|it| {
            it.is_vector && (self.owner == Owner::Free || self.vector_method().is_some())
        })
    }

    /// Whether the user wants derivatives of it, and so is better served by an error than by silence.
    fn is_asked_for(&self) -> bool {
        self.options.lists_variables || self.uses().chain(self.vector_uses()).next().is_some()
    }

    /// Whether a type is one of the standard library's, or of a library that the run time knows.
    fn is_known(&self, ty: &Type) -> bool {
        let Type::Path(named) = ungrouped(ty) else { return true };
        let path = || self.foreign(&named.path, Namespace::Types).unwrap_or_default();
        let is_library = || path().iter().any(|name| name == "nalgebra" || name == "ndarray");
        last_name(ty).is_some_and(|name| name == "Vec" || name == "f64")
            || cfg!(feature = "matrices") && is_library()
            || self.is_asked_for()
    }

    /// What the types alone say. Any helper of such types gets a `vector`, which must then compile.
    pub(super) fn variables_form(&self) -> Result<Variables<'_>, Unusable> {
        let param = self.params.get(self.wrt).ok_or("TakesX")?;
        let returns_numbers = self.result().is_some_and(|ty| match ty {
            Type::Array(array) => is_float(&array.elem),
            _ if is_float(ty) => true,
            _ => {
                last_name(ty).is_some_and(|name| types::is_vector(&name) && name != "ArrayView1")
                    && types::arguments(ty).next().is_some_and(is_float)
                    && self.is_known(ty)
            }
        });
        let is_wrapper_known = match &self.signature.output {
            ReturnType::Type(_, ty) if types::success_type(ty).is_some() => {
                last_name(ty).is_some_and(|name| name == "Result" || name == "Option")
            }
            _ => true,
        };
        if !returns_numbers || !is_wrapper_known && !self.is_asked_for() {
            return Err("ReturnsNumbers");
        }
        let ty = types::referent(&param.ty);
        match self.x_form() {
            Ok(PointForm::Whole { .. }) if !self.is_known(ty) => Err("TakesNumbersAsX"),
            Ok(form) => Ok(Variables::Flat(form)),
            Err("TakesNumbersAsX" | "HasNumbersInWrt") if self.takes_struct(&param.ty) => {
                Ok(Variables::Struct(ty))
            }
            Err(reason) => Err(reason),
        }
    }

    fn takes_struct(&self, ty: &Type) -> bool {
        let is_named = matches!(types::referent(ty), Type::Path(_))
            && !types::is_transparent(ty)
            && !types::is_mutable(ty)
            && !matches!(ungrouped(ty), Type::Reference(it) if matches!(ungrouped(&it.elem), Type::Reference(_)));
        is_named
            && self.variables.len() == 1
            && match own_type(&self.options, ty) {
                // A lifetime that the signature leaves out could not be named in the model's type.
                Some(own) if own.mark == Mark::Present => !own.is_generic || self.is_asked_for(),
                Some(own) => own.mark == Mark::Unknown && self.is_asked_for(),
                None => {
                    self.is_asked_for() && types::arguments(types::referent(ty)).next().is_none()
                }
            }
    }

    /// How its `vector`, or its model of a struct, takes x.
    pub fn outputs_form(&self) -> Result<Variables<'_>, Unusable> {
        let variables = self.variables_form()?;
        let form = if let Variables::Flat(form) = &variables { Some(form) } else { None };
        if self.is_objective || self.is_simple(form) {
            Ok(variables)
        } else {
            Err("IsNoHelper")
        }
    }
}
