//! Variables in scope, and what is written to them.

use super::Walker;
use crate::parse::owners;
use crate::parse::source::Mark;
use crate::syntax::callables::Callable;
use crate::syntax::expressions::{as_name, bare, root};
use crate::syntax::library::{self, Iterates};
use crate::syntax::{Level, Shape};
use std::collections::HashMap;
use syn::{Expr, Ident};

/// What `self` is called in a marked `impl` block, once it is lifted.
pub const THIS: &str = "__this";

#[derive(Clone)]
pub struct Variable {
    /// The shape of the value that it was bound to.
    pub initial: Shape,
    /// The slot of all that is written to it later.
    pub writes: usize,
    /// The slots of the variables that it may be a mutable borrow of.
    pub borrows: Vec<usize>,
    pub is_mutable: bool,
    /// It may be a `&mut`, which a conversion must borrow again instead of moving.
    pub may_lend: bool,
    /// It was declared with a type of the user's, whose methods may have any name.
    pub has_own_type: bool,
    pub origin: Origin,
}

/// What a variable was bound to, where that changes how it is converted.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Origin {
    #[default]
    Other,
    Iterator,
    /// A `collect()` whose type a later use decides.
    Collected,
}

#[derive(Default)]
pub struct Scope {
    visible: HashMap<String, Vec<Variable>>,
    order: Vec<String>,
}

impl Scope {
    pub fn declare(&mut self, name: String, variable: Variable) {
        self.visible.entry(name.clone()).or_default().push(variable);
        self.order.push(name);
    }

    pub fn get(&self, name: &Ident) -> Option<&Variable> {
        self.named(&name.to_string())
    }

    pub fn named(&self, name: &str) -> Option<&Variable> {
        self.visible.get(name)?.last()
    }

    pub fn of(&self, expr: &Expr) -> Option<&Variable> {
        self.get(as_name(expr)?)
    }
}

impl Walker<'_> {
    /// Runs `walk`, and then forgets the variables that it declared.
    pub(super) fn scoped<R>(&mut self, walk: impl FnOnce(&mut Self) -> R) -> R {
        let count = self.scope.order.len();
        let result = walk(self);
        for name in self.scope.order.drain(count..) {
            self.scope.visible.get_mut(&name).and_then(Vec::pop);
        }
        result
    }

    pub(super) fn declare_receiver(&mut self, shape: &Shape) {
        let Some(receiver) = self.function.signature.receiver() else { return };
        let variable = Variable {
            initial: shape.clone(),
            writes: self.new_slot(),
            borrows: Vec::new(),
            is_mutable: receiver.mutability.is_some(),
            may_lend: receiver.mutability.is_some(),
            has_own_type: true,
            origin: Origin::Other,
        };
        self.scope.declare("self".to_owned(), variable.clone());
        self.scope.declare(THIS.to_owned(), variable);
    }

    pub(super) fn shape_of(&self, variable: &Variable) -> Shape {
        let written = &self.slots[variable.writes];
        if *written == Shape::Hole {
            return variable.initial.filled();
        }
        if self.is_filled_by_callee(variable) {
            return variable.initial.join(&Shape::unsure(Level::Maybe));
        }
        let shape = variable.initial.join(written).filled();
        // A borrow keeps the type of what it borrows from.
        if variable.borrows.is_empty() {
            shape.settled()
        } else {
            shape
        }
    }

    /// Whether it starts empty and only calls write to it. If those are unmarked, it stays plain.
    pub(super) fn is_filled_by_callee(&self, variable: &Variable) -> bool {
        matches!(&variable.initial, Shape::Sequence(element) if **element == Shape::Hole)
            && self.slots[variable.writes] == Shape::at(Level::Maybe)
    }

    /// Whether the expression is an iterator, which no cast can look into.
    pub(super) fn is_iterator(&self, expr: &Expr) -> bool {
        match bare(expr) {
            Expr::MethodCall(call) => match library::iterates(&call.method.to_string()) {
                Iterates::Always => true,
                Iterates::OnIterators => {
                    self.is_iterator(&call.receiver)
                        || matches!(bare(&call.receiver), Expr::Range(_))
                }
                Iterates::Never => false,
            },
            other => self.scope.of(other).is_some_and(|it| it.origin == Origin::Iterator),
        }
    }

    pub(super) fn read(&mut self, name: &Ident) -> Option<Shape> {
        let variable = self.scope.get(name)?;
        self.borrowed.extend(&variable.borrows);
        Some(self.shape_of(variable))
    }

    /// Notes that the variable at the root of `place` is borrowed mutably.
    pub(super) fn lend(&mut self, place: &Expr) {
        if let Some(variable) = root(place).and_then(|name| self.scope.get(name)) {
            self.borrowed.push(variable.writes);
        }
    }

    /// The variables that were borrowed mutably since `borrowed` had this length.
    pub(super) fn borrowed_since(&self, length: usize) -> Vec<usize> {
        let mut slots = self.borrowed[length..].to_vec();
        slots.sort_unstable();
        slots.dedup();
        slots
    }

    /// Notes that a value of this shape may be written through any of these borrows.
    pub(super) fn write_through(&mut self, borrows: &[usize], shape: &Shape) {
        if shape.is_active() {
            for &slot in borrows {
                self.widen(slot, &Shape::at(shape.level()));
            }
        }
    }

    /// Notes that a value of this shape is written to `place`.
    pub(super) fn write(&mut self, place: &Expr, shape: &Shape) {
        let somewhere = Shape::at(shape.level());
        match bare(place) {
            Expr::Index(index) if matches!(bare(&index.index), Expr::Range(_)) => {
                self.write(&index.expr, shape);
            }
            Expr::Index(index) => self.write(&index.expr, &Shape::sequence(shape.clone())),
            Expr::Unary(unary) => self.write(&unary.expr, shape),
            Expr::Reference(reference) => self.write(&reference.expr, shape),
            Expr::Field(field) if shape.is_active() => {
                if shape.level() == Level::Sure && !shape.has_plain() {
                    self.refuse_unmarked_owner(&field.base);
                }
                self.write(&field.base, &somewhere);
            }
            Expr::MethodCall(call) if shape.is_active() => self.write(&call.receiver, &somewhere),
            other => {
                if let Some(variable) = self.scope.of(other).cloned() {
                    self.widen(variable.writes, shape);
                    self.write_through(&variable.borrows, shape);
                }
            }
        }
    }

    /// Refuses a value from x in a field of `owner`, if that is a parameter whose type cannot hold it.
    fn refuse_unmarked_owner(&mut self, owner: &Expr) {
        let Some(name) = as_name(owner).filter(|_| self.rewriting) else { return };
        let function = self.function;
        let ty = match function.signature.receiver() {
            Some(own) if name == "self" => Some(&*own.ty),
            _ => function.params.iter().find(|it| it.name() == Some(name)).map(|it| &it.ty),
        };
        let is_unshadowed =
            self.scope.visible.get(&name.to_string()).is_some_and(|all| all.len() == 1);
        let own =
            ty.filter(|_| is_unshadowed).and_then(|ty| owners::own_type(&function.options, ty));
        if let Some(own) = own.filter(|it| it.mark == Mark::Absent && !it.is_generic) {
            let message = format!(
                "a value that depends on x is stored in `{0}`, which is not marked; add \
                 `#[differentiable]` to `{0}` and to its `impl` blocks",
                own.name
            );
            self.refuse(name, &message);
        }
    }

    /// The parameter that `expr` names or borrows, if that is a function.
    pub(super) fn callable(&self, expr: &Expr) -> Option<Callable> {
        let (name, borrow) = match bare(expr) {
            Expr::Reference(syn::ExprReference { mutability, expr, .. }) => {
                (as_name(expr)?, Some(quote::quote!(&#mutability)))
            }
            other => (as_name(other)?, None),
        };
        let is_unshadowed = self.scope.visible.get(&name.to_string())?.len() == 1;
        let param =
            self.function.params.iter().find(|it| it.name() == Some(name) && is_unshadowed)?;
        let callable = Callable::of(&param.ty, &self.function.signature.generics)?;
        Some(Callable { borrow: borrow.unwrap_or(callable.borrow), ..callable })
    }

    /// Whether `expr` is reached from a variable that may be changed.
    pub(super) fn is_changeable(&self, expr: &Expr) -> bool {
        let variable = root(expr).and_then(|name| self.scope.get(name));
        variable.is_some_and(|it| it.is_mutable || !it.borrows.is_empty())
    }
}
