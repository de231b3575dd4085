//! Assignments.

use super::arithmetic::Operation;
use super::cells::Cell;
use super::marks::Kind;
use super::scope::{bare, Origin, State};
use super::value::{Index, Shape, Value};
use super::{refuse, Lower, Lowerer};
use proc_macro2::TokenStream;
use quote::quote;
use syn::spanned::Spanned;
use syn::{BinOp, Expr, ExprAssign, ExprBinary, Member, UnOp};

/// What is assigned to.
enum Place {
    Data(TokenStream),
    /// A binding, whole.
    Variable(usize),
    Cell(Cell),
    Entry(Shape, Index),
}

/// The operator, if it is one like `+=`.
pub fn compound(binary: &ExprBinary) -> Option<BinOp> {
    use BinOp::*;
    let assigns = matches!(
        binary.op,
        AddAssign(_) | SubAssign(_) | MulAssign(_) | DivAssign(_) | RemAssign(_)
    ) || matches!(
        binary.op,
        BitXorAssign(_) | BitAndAssign(_) | BitOrAssign(_) | ShlAssign(_) | ShrAssign(_)
    );
    assigns.then_some(binary.op)
}

impl<'a> Lowerer<'a, '_> {
    pub(super) fn assignment(&mut self, assignment: &'a ExprAssign) -> Lower<Value<'a>> {
        let (target, right) = (&assignment.left, bare(&assignment.right));
        if let (Some(id), Expr::Binary(sum)) = (self.scope.find(target), right) {
            let adds_to_itself = matches!(sum.op, BinOp::Add(_) | BinOp::Sub(_))
                && self.scope.find(&sum.left) == Some(id)
                && matches!(self.scope.bindings[id].state, State::Cell(Cell::Scalar(_)));
            if adds_to_itself && !self.scan(&sum.right)?.assigns {
                return self.update_by(target, sum.op, &sum.right);
            }
        }
        let value = self.lower(right)?;
        self.assign(target, value).map(|()| Value::unit())
    }

    pub(super) fn assign(&mut self, target: &'a Expr, value: Value<'a>) -> Lower<()> {
        let targets = match (bare(target), &value) {
            (Expr::Infer(_), _) => return self.discard_value(value),
            (Expr::Tuple(tuple), _) => &tuple.elems,
            (Expr::Array(array), Value::Shape(_)) => &array.elems,
            _ => {
                let value = self.before_place(target, value)?;
                let place = self.place(target, &value)?;
                return self.put(place, value, target);
            }
        };
        let parts = self.parts(value, targets.len(), target.span())?;
        targets.iter().zip(parts).try_for_each(|(target, part)| self.assign(target, part))
    }

    /// `target += right` and the like.
    pub(super) fn update(&mut self, binary: &'a ExprBinary) -> Lower<Value<'a>> {
        self.update_by(&binary.left, binary.op, &binary.right)
    }

    fn update_by(&mut self, target: &'a Expr, op: BinOp, right: &'a Expr) -> Lower<Value<'a>> {
        let mut value = self.lower(right)?;
        if !value.is_data() {
            value = Value::Scalar(self.scalar(value, right)?);
        }
        let value = self.before_place(target, value)?;
        let place = self.place(target, &value)?;
        if let (Place::Data(target), Value::Data(data)) = (&place, &value) {
            self.emit(quote!(#target #op #data;));
            return Ok(Value::unit());
        }
        let Some(operation) = Operation::of(op) else { return refuse(op, "this operator") };
        let term = self.number(value, right)?;
        let current = match (&place, &operation) {
            (&Place::Cell(Cell::Scalar(sum)), Operation::Add | Operation::Sub) => {
                let term = self.lifted(term);
                self.accumulate(sum, term, matches!(operation, Operation::Sub))?;
                return Ok(Value::unit());
            }
            (Place::Entry(shape, index), _) => Value::Entry(*shape, index.clone()),
            _ => self.lower(target)?,
        };
        let current = self.number(current, target)?;
        let updated = self.combine(&operation, current, term)?.into_value();
        // A variable that a call gave its first value turns out to be a scalar here.
        let place =
            if let Place::Entry(..) = place { place } else { self.place(target, &updated)? };
        self.put(place, updated, target).map(|()| Value::unit())
    }

    /// Rust evaluates the right side of an assignment first.
    fn before_place(&mut self, target: &Expr, value: Value<'a>) -> Lower<Value<'a>> {
        Ok(match value {
            Value::Data(data) if self.scope.find(target).is_none() => self.evaluated(data),
            value => value,
        })
    }

    fn place(&mut self, target: &'a Expr, value: &Value<'a>) -> Lower<Place> {
        if let Some(id) = self.scope.find(target) {
            return self.variable_place(id, value, target);
        }
        let (base, index) = match bare(target) {
            Expr::Unary(unary) if matches!(unary.op, UnOp::Deref(_)) => {
                let state = self.scope.find(&unary.expr).map(|id| &self.scope.bindings[id].state);
                match state {
                    Some(State::Value(Value::Entry(shape, index))) => {
                        return Ok(Place::Entry(*shape, index.clone()));
                    }
                    Some(&State::Data(Origin::EntryOf(owner))) if !value.is_data() => {
                        self.ensure(owner, |mark| mark.kind = mark.kind.or(&Kind::Shape))?;
                    }
                    _ => {}
                }
                return self.data_place(target, value);
            }
            Expr::Index(indexed) => (&*indexed.expr, Err(&*indexed.index)),
            Expr::Field(syn::ExprField { base, member: Member::Unnamed(at), .. }) => {
                (&**base, Ok(at.index as usize))
            }
            _ => return self.data_place(target, value),
        };
        let Some(id) = self.scope.find(base) else { return self.data_place(target, value) };
        let binding = &self.scope.bindings[id];
        match (binding.shape(), binding.state.clone(), index) {
            (Some(shape), _, Ok(at)) => Ok(Place::Entry(shape, Index::Known(at))),
            (Some(shape), _, Err(index)) => {
                let index = self.data(index)?;
                Ok(Place::Entry(shape, self.index(&index)))
            }
            (_, State::Cell(Cell::Tuple(cells)), Ok(at)) if at < cells.len() => {
                Ok(Place::Cell(cells[at].clone()))
            }
            (_, State::Value(Value::Tuple(_)), Ok(_)) => {
                self.ensure(binding.key(), |mark| mark.reassigned = true)?;
                refuse(target, "an assignment to this")
            }
            (_, State::Data(_), _) if !value.is_data() => self.activate_shape(base),
            _ => self.data_place(target, value),
        }
    }

    fn data_place(&mut self, target: &'a Expr, value: &Value) -> Lower<Place> {
        // Data that was only computed from x, such as a rounded value, is not a place.
        let is_data = |id: usize| self.scope.bindings[id].is_data();
        if value.is_data() && self.scope.find(root_of(target)).is_none_or(is_data) {
            if let Value::Data(data) = self.lower(target)? {
                return Ok(Place::Data(quote!(#data)));
            }
        }
        refuse(target, "storing a value that depends on x here")
    }

    fn variable_place(&mut self, id: usize, value: &Value<'a>, target: &Expr) -> Lower<Place> {
        let binding = &self.scope.bindings[id];
        let (name, key, is_local) = (binding.pattern, binding.key(), binding.region == self.region);
        match binding.state.clone() {
            State::Data(_) if value.is_data() => return Ok(Place::Data(quote!(#target))),
            State::Value(_) if is_local && !value.is_data() => return Ok(Place::Variable(id)),
            State::Cell(cell) => {
                self.widen(name, value)?;
                return Ok(Place::Cell(cell));
            }
            State::Value(Value::Scalar(_)) if is_local => {
                self.ensure(key, |mark| mark.kind = Kind::Scalar)?;
                return Ok(Place::Variable(id));
            }
            State::Data(_) => {
                let needs_cell = !is_local || matches!(value, Value::Tuple(_));
                let mark = self.marks.entry(key).or_default();
                mark.reassigned |= needs_cell;
                self.widen(name, value)?;
            }
            State::Value(_) => self.ensure(key, |mark| mark.reassigned = true)?,
        }
        refuse(target, "an assignment to this")
    }

    fn put(&mut self, place: Place, value: Value<'a>, at: &Expr) -> Lower<()> {
        match (place, value) {
            (Place::Data(target), Value::Data(data)) => self.emit(quote!(#target = #data;)),
            (Place::Data(_), _) => return refuse(at, "storing a value that depends on x here"),
            (Place::Variable(id), value) => {
                let value = self.owned_by(self.scope.bindings[id].pattern, value)?;
                self.scope.bindings[id].state = State::Value(value);
            }
            (Place::Cell(cell), value) => self.store(&cell, value, at.span())?,
            (Place::Entry(shape, index), value) => {
                let scalar = self.scalar(value, at)?;
                self.write(shape, index, scalar, at)?;
            }
        }
        Ok(())
    }

    /// Marks the variable `base`, which looked like data, as a container of what depends on x.
    pub(super) fn activate_shape<T>(&mut self, base: &Expr) -> Lower<T> {
        if let Some(binding) = self.scope.find(base).map(|id| &self.scope.bindings[id]) {
            // Without `mut` it is a borrow, and its owner would miss the write.
            if binding.pattern.mutability.is_some() {
                self.ensure(binding.key(), |mark| {
                    mark.kind = mark.kind.or(&Kind::Shape);
                    mark.mutated = true;
                })?;
            }
        }
        refuse(base, "storing a value that depends on x here")
    }
}

/// The variable, or other expression, that a place is a part of.
fn root_of(place: &Expr) -> &Expr {
    match bare(place) {
        Expr::Index(indexed) => root_of(&indexed.expr),
        Expr::Field(field) => root_of(&field.base),
        Expr::Unary(unary) => root_of(&unary.expr),
        root => root,
    }
}
