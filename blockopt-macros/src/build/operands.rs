//! A value of the user's code as the builder holds it, and its way into an instruction.

use super::types::Ty;
use super::{refuse, Builder, Built};
use crate::ir::{Apply, Argument, Callee, Code, Index, Operation, Place, Slice, Step, Type, Value};
use quote::quote;

#[derive(Clone)]
pub struct Operand {
    /// For data, any expression, which has not been evaluated. Otherwise one without effects.
    pub code: Code,
    pub ty: Ty,
    pub source: Source,
}

/// Where the tangent of an operand is.
#[derive(Clone)]
pub enum Source {
    Data,
    Value(Value),
    /// It has not been read yet. With a `start`, it is a slice of what is there.
    Place {
        place: Place,
        start: Option<Index>,
        access: Access,
    },
    /// A tuple whose parts have not been put together.
    Tuple(Vec<Source>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    /// The place itself, which may change before the operand is used.
    Direct,
    /// A `&` to it.
    Shared,
    /// A `&mut` to it.
    Lent,
}

impl Operand {
    pub fn data(code: Code, ty: Ty) -> Self {
        Self { code, ty, source: Source::Data }
    }

    pub fn unit() -> Self {
        Self::data(quote!(()), Ty::Discrete)
    }

    /// What a jump leaves.
    pub fn never() -> Self {
        Self::data(quote!(__d::never()), Ty::Unknown)
    }

    pub fn is_data(&self) -> bool {
        self.source.roots().is_empty()
    }
}

impl Source {
    pub fn place(place: Place, access: Access) -> Self {
        Self::Place { place, start: None, access }
    }

    pub fn roots(&self) -> Vec<Value> {
        match self {
            Self::Data => Vec::new(),
            Self::Value(value) => vec![*value],
            Self::Place { place, .. } => vec![place.root],
            Self::Tuple(parts) => parts.iter().flat_map(Self::roots).collect(),
        }
    }

    /// The same place with another access. A value is a place of its own.
    pub fn with(self, access: Access) -> Self {
        match self {
            Self::Value(value) => Self::place(Place::whole(value), access),
            Self::Place { place, start, .. } => Self::Place { place, start, access },
            other => other,
        }
    }

    /// The part that `step` leads to, with the same access.
    pub fn step(self, step: Step) -> Self {
        match (self, step) {
            (Self::Value(value), step) => {
                Self::place(Place::whole(value).then(step), Access::Direct)
            }
            (Self::Place { place, start: Some(start), access }, Step::Element(at)) => {
                let at = at.into_iter().map(|index| index.plus(&start)).collect();
                Self::place(place.then(Step::Element(at)), access)
            }
            (Self::Place { place, access, .. }, step) => Self::place(place.then(step), access),
            (Self::Tuple(parts), Step::Field { name, .. }) => name
                .parse()
                .ok()
                .and_then(|at: usize| parts.into_iter().nth(at))
                .unwrap_or(Self::Data),
            _ => Self::Data,
        }
    }

    /// The elements from `offset` on.
    pub fn slice(self, offset: &Index) -> Self {
        match self {
            Self::Value(value) => Self::place(Place::whole(value), Access::Direct).slice(offset),
            Self::Place { place, start, access } => {
                Self::Place { place, start: Some(start.unwrap_or_default().plus(offset)), access }
            }
            _ => Self::Data,
        }
    }
}

pub fn field(variant: &str, name: impl ToString) -> Step {
    Step::Field {
        variant: variant.to_owned(),
        name: name.to_string().trim_start_matches("r#").to_owned(),
    }
}

/// Whether the code is one name or one literal.
fn is_atom(code: &Code) -> bool {
    let mut tokens = code.clone().into_iter();
    !matches!(tokens.next(), Some(proc_macro2::TokenTree::Group(_))) && tokens.next().is_none()
}

impl Builder<'_, '_> {
    /// Evaluates `code` into a temporary, and returns its name.
    pub(super) fn store(&mut self, code: Code) -> Code {
        let temporary = self.temporary();
        let code = match syn::parse2(code.clone()) {
            Ok(expr) if !super::scan::may_borrow_temporary(&expr) => code,
            _ => {
                let name = self.fresh_name();
                self.push(Operation::Hold { name: name.clone(), code });
                quote!(#name)
            }
        };
        self.plain(quote!(#temporary = #code;));
        quote!(#temporary)
    }

    /// Evaluates an operand by value, so that what follows cannot change it.
    pub(super) fn settle(&mut self, operand: Operand) -> Built<Operand> {
        let Operand { code, ty, source } = operand;
        let is_own = is_atom(&code) && code.to_string().starts_with("__t");
        let is_literal = ty == Ty::Scalar && syn::parse2::<syn::Lit>(code.clone()).is_ok();
        let code = if is_own || is_literal { code } else { self.store(code) };
        let source = match source {
            Source::Place { access: Access::Direct, .. } => {
                Source::Value(self.value(Operand { code: code.clone(), ty: ty.clone(), source })?)
            }
            source => source,
        };
        Ok(Operand { code, ty, source })
    }

    /// The operand's tangent as it is now. Its code must be one that can be evaluated again.
    pub(super) fn value(&mut self, operand: Operand) -> Built<Value> {
        let Operand { code, ty, source } = operand;
        match source {
            Source::Value(value) => Ok(value),
            Source::Place { access: Access::Lent, .. } => {
                refuse(self.span, "a `&mut` that is stored")
            }
            Source::Place { place, start, .. } => Ok(self.read(place, start, &code, &ty, false)),
            Source::Data => {
                let value = self.new_value(ty.in_ir());
                self.values[value.0].literal =
                    code.to_string().parse().ok().filter(|it: &f64| it.is_finite());
                self.observe(value, code, true);
                Ok(value)
            }
            Source::Tuple(parts) => {
                let mut values = Vec::new();
                for (at, source) in
                    parts.into_iter().enumerate().filter(|(_, it)| !it.roots().is_empty())
                {
                    let member = syn::Index::from(at);
                    let part = Operand { code: quote!((#code).#member), ty: ty.part(at), source };
                    values.push((field("", at), self.value(part)?));
                }
                Ok(self.compose(&code, values))
            }
        }
    }

    pub(super) fn read(
        &mut self,
        place: Place,
        start: Option<Index>,
        code: &Code,
        ty: &Ty,
        is_lent: bool,
    ) -> Value {
        let to = self.new_value(ty.in_ir());
        let slice = start.map(|start| Slice { start, code: code.clone(), is_lent });
        self.push(Operation::Read { to, from: place, slice });
        self.observe(to, code.clone(), false);
        to
    }

    /// The tangent of `code`, which has been built from these parts and from data.
    pub(super) fn compose(&mut self, code: &Code, parts: Vec<(Step, Value)>) -> Value {
        let whole = self.new_value(Type::Inferred);
        for (step, from) in parts {
            self.push(Operation::Write { to: Place::whole(whole).then(step), from });
        }
        self.observe(whole, code.clone(), true);
        whole
    }

    /// A `&` to an operand. A variable is copied first, since one that holds a reference may be
    /// assigned while what it pointed to is still borrowed.
    pub(super) fn share(&mut self, source: Source) -> Source {
        match source {
            Source::Place { mut place, start, .. } => {
                if self.values[place.root.0].is_variable {
                    let to = self.new_value(Type::Like(place.root));
                    self.push(Operation::Read { to, from: Place::whole(place.root), slice: None });
                    place.root = to;
                }
                Source::Place { place, start, access: Access::Shared }
            }
            source => source,
        }
    }

    /// An operand as an argument. One that is `is_changed` must be written back with `give_back`.
    pub(super) fn argument(&mut self, operand: Operand, is_changed: bool) -> Built<Argument> {
        let code = operand.code.clone();
        let (value, after) = match operand.source {
            Source::Place { place, start, access } if is_changed || access == Access::Lent => {
                let seen = if access == Access::Lent { quote!(*#code) } else { code.clone() };
                let value = self.read(place, start, &seen, &operand.ty, is_changed);
                (value, is_changed.then(|| self.new_value(Type::Like(value))))
            }
            _ => (self.value(operand)?, None),
        };
        Ok(Argument { value, code, after, closure: None })
    }

    /// Writes what a callee left in an argument. A slice has been written to where it lies.
    pub(super) fn give_back(&mut self, source: Source, after: Option<Value>) {
        match (source, after) {
            (Source::Place { place, start: None, .. }, Some(from)) => {
                self.push(Operation::Write { to: place, from })
            }
            (Source::Place { place, .. }, Some(_)) => self.note_change(place.root),
            _ => {}
        }
    }

    /// Says that the sequences of `root` may have been written to.
    fn note_change(&mut self, root: Value) {
        let (inputs, changed, what) = (Vec::new(), vec![root], String::new());
        let (is_certain, is_rare) = (false, false);
        self.push(Operation::Unfollowed(crate::ir::Unfollowed {
            inputs,
            changed,
            what,
            is_certain,
            is_rare,
        }));
    }

    /// An operation that is never marked.
    pub(super) fn builtin(
        &mut self,
        name: &str,
        plain: Code,
        arguments: Vec<Argument>,
        ty: Ty,
    ) -> Operand {
        let what = format!("`{name}` on this type");
        self.apply(
            Call { name, what, plain: Some(plain), callee: None, is_fixed: false },
            arguments,
            ty,
        )
    }

    pub(super) fn apply(&mut self, call: Call, arguments: Vec<Argument>, ty: Ty) -> Operand {
        let Call { name, what, plain, callee, is_fixed } = call;
        let (to, temporary) = (self.new_value(ty.in_ir()), self.temporary());
        let code = quote!(#temporary);
        let name = name.to_owned();
        self.push(Operation::Apply(Apply {
            to,
            temporary,
            plain,
            name,
            callee,
            arguments,
            is_fixed,
            what,
        }));
        let source = if ty.is_discrete() { Source::Data } else { Source::Value(to) };
        Operand { code, ty, source }
    }
}

/// See [`Apply`].
pub struct Call<'n> {
    pub name: &'n str,
    pub what: String,
    pub plain: Option<Code>,
    pub callee: Option<Callee>,
    pub is_fixed: bool,
}
