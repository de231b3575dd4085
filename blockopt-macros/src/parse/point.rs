//! Whether a signature makes an objective, and how that takes x.

use super::source::Namespace;
use super::{Function, Owner, Param};
use crate::syntax::mentions;
use crate::syntax::types::{self, is_float, last_name, ungrouped};
use quote::ToTokens;
use syn::ext::IdentExt;
use syn::{Expr, Type};

/// How an objective takes x.
pub enum PointForm<'a> {
    /// One parameter. Each entry is a number, or nested arrays with the lengths in `row`.
    Whole { outer: Outer<'a>, row: Vec<&'a Expr>, borrowed: bool },
    /// A slice or a `Vec` of nalgebra's points or vectors, each of the type `entry`.
    Vectors { entry: &'a syn::Path, length: usize, is_slice: bool, borrowed: bool },
    /// The `f64` parameters that `wrt` names.
    Scalars,
}

pub enum Outer<'a> {
    Slice,
    /// With its length.
    Array(&'a Expr),
    /// A `Vec`, or a vector of nalgebra or ndarray.
    Vector,
}

/// Why a function has no objective: the name of a trait of the run time, which has the message.
pub type Unusable = &'static str;

impl Function {
    /// What the types alone say.
    pub(super) fn form(&self) -> Result<PointForm<'_>, Unusable> {
        self.params.get(self.wrt).ok_or("TakesX")?;
        let returns_float = self.result().is_some_and(is_float);
        if returns_float {
            self.x_form()
        } else {
            Err("ReturnsNumber")
        }
    }

    /// What the parameters alone say.
    pub(super) fn x_form(&self) -> Result<PointForm<'_>, Unusable> {
        let param = self.params.get(self.wrt).ok_or("TakesX")?;
        match (self.signature.unsafety, &self.options.wrt[..]) {
            (Some(_), _) => Err("IsSafe"),
            (_, []) if param.is_scalar() => Err("NamesItsScalars"),
            (_, []) => whole(&param.ty).ok_or("TakesNumbersAsX"),
            _ if self.variables.iter().all(|&at| self.params[at].is_scalar()) => {
                Ok(PointForm::Scalars)
            }
            _ => whole(&param.ty).ok_or("HasNumbersInWrt"),
        }
    }

    /// Whether x is one flat vector.
    fn is_flat(&self) -> bool {
        matches!(self.form(), Ok(PointForm::Whole { row, .. }) if row.is_empty())
    }

    /// Whether the signature is that of an objective, and not as likely that of a helper.
    pub(super) fn has_plain_form(&self) -> bool {
        let lent = self.params.iter().filter(|param| types::is_mutable(&param.ty)).count();
        self.is_flat() && !self.changes_self() && lent == usize::from(self.gradient.is_some())
    }

    pub fn changes_self(&self) -> bool {
        self.signature.receiver().is_some_and(|it| types::is_mutable(&it.ty))
    }

    /// The mentions of its objective in its own file.
    pub fn uses(&self) -> impl Iterator<Item = &super::source::Use> {
        self.mentions().filter(|it| !it.is_vector)
    }

    /// Those of its objective and of its `vector`.
    pub(super) fn mentions(&self) -> impl Iterator<Item = &super::source::Use> {
        let name = self.options.name.as_ref().unwrap_or(self.name()).unraw().to_string();
        let uses = self.options.context.place.iter().flat_map(|place| place.uses());
        uses.filter(move |it| it.name == name && it.is_member == (self.owner != Owner::Free))
    }

    /// How its objective takes x.
    pub fn objective_form(&self) -> Result<PointForm<'_>, Unusable> {
        let form = self.form()?;
        if self.is_objective || self.is_simple(Some(&form)) {
            Ok(form)
        } else {
            Err("IsNoHelper")
        }
    }

    /// Whether a helper's recording copy serves, since it takes all data as an objective's does.
    pub(super) fn is_simple(&self, form: Option<&PointForm>) -> bool {
        let is_plain_data = |(index, param): (usize, &Param)| {
            let is_borrowed = matches!(ungrouped(&param.ty), Type::Reference(_));
            let spelling = param.ty.to_token_stream();
            self.variables.contains(&index)
                || (is_borrowed || types::is_transparent(&param.ty))
                    && !(param.is_lent() && spelling.to_string().contains('\''))
                    && !mentions(spelling, &mut |it| it == "dyn" || it == "fn")
        };
        // Other crates have a `Vector3` too.
        !matches!(form, Some(PointForm::Vectors { entry, .. }) if !self.is_of_nalgebra(entry))
            && !self.has_open_types()
            && self.signature.receiver().is_none_or(|it| it.reference.is_some())
            && self.params.iter().enumerate().all(is_plain_data)
    }

    /// The type and the length of x, if that is one of nalgebra's `Vector2` to `Vector6`.
    pub fn small_x(&self) -> Option<(&syn::Path, usize)> {
        small_vector(types::referent(&self.params.get(self.wrt)?.ty))
            .filter(|it| self.is_of_nalgebra(it.0))
    }

    /// Whether the source says that the type `path` is one of nalgebra's.
    pub fn is_of_nalgebra(&self, path: &syn::Path) -> bool {
        let names = self.foreign(path, Namespace::Types).unwrap_or_default();
        names.iter().any(|name| name == "nalgebra")
    }

    /// How x is taken, if the function itself can be swept from x as an objective.
    pub fn point_form(&self) -> Option<PointForm<'_>> {
        let is_read_only = self.gradient.is_some() || !crate::parse::borrows::may_change_data(self);
        let is_swept = self.is_objective && self.is_flat() && self.small_x().is_none();
        self.form().ok().filter(|_| is_swept && is_read_only)
    }
}

fn whole(ty: &Type) -> Option<PointForm<'_>> {
    let (point, borrowed) = match ungrouped(ty) {
        Type::Reference(reference) if reference.mutability.is_some() => return None,
        Type::Reference(reference) => (ungrouped(&reference.elem), true),
        other => (other, false),
    };
    let (outer, mut entry) = match point {
        Type::Slice(slice) => (Outer::Slice, &*slice.elem),
        Type::Array(array) => (Outer::Array(&array.len), &*array.elem),
        _ if types::is_vector(&last_name(point)?) => {
            (Outer::Vector, types::arguments(point).next()?)
        }
        _ => return None,
    };
    let may_nest = last_name(point).is_none_or(|name| name == "Vec");
    if let (Some((entry, length)), true) = (small_vector(entry), may_nest) {
        let is_slice = matches!(outer, Outer::Slice);
        let form = PointForm::Vectors { entry, length, is_slice, borrowed };
        return (!matches!(outer, Outer::Array(_))).then_some(form);
    }
    let mut row = Vec::new();
    while let Type::Array(array) = ungrouped(entry) {
        row.push(&array.len);
        entry = &array.elem;
    }
    (is_float(entry) && (may_nest || row.is_empty())).then_some(PointForm::Whole {
        outer,
        row,
        borrowed,
    })
}

/// The path and the length of a `Vector3<f64>` or a `Point3<f64>`.
fn small_vector(ty: &Type) -> Option<(&syn::Path, usize)> {
    let (Type::Path(path), name) = (ungrouped(ty), last_name(ty)?) else { return None };
    let length = name.strip_prefix("Vector").or(name.strip_prefix("Point"))?.parse().ok()?;
    types::arguments(ty).any(is_float).then_some((&path.path, length))
}

impl Param {
    /// Whether it is an `f64` or a `&f64`.
    pub fn is_scalar(&self) -> bool {
        match ungrouped(&self.ty) {
            Type::Reference(it) => it.mutability.is_none() && is_float(&it.elem),
            other => is_float(other),
        }
    }

    /// Whether it is a `&mut`, or an `Option` of one.
    pub fn is_lent(&self) -> bool {
        let is_option = last_name(&self.ty).is_some_and(|name| name == "Option");
        types::is_mutable(&self.ty)
            || is_option && types::arguments(&self.ty).any(types::is_mutable)
    }
}
