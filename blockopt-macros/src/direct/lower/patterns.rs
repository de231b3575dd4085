//! `let`, and binding values to patterns.

use super::cells::Cell;
use super::expr::dereferenced;
use super::inference::{is_buffer, is_empty_container, is_untyped};
use super::iterators::looks_like_iterator;
use super::marks::{Key, Kind, Mark};
use super::scope::{bare, bound_names, Binding, Origin, State};
use super::value::{Access, Data, Index, Shape, Value};
use super::{refuse, Lower, Lowerer};
use crate::direct::program::Flag;
use proc_macro2::TokenStream;
use quote::quote;
use syn::spanned::Spanned;
use syn::{Expr, Local, Pat, PatIdent, PatSlice};

/// The parts of a pattern that are data, and those that are not.
#[derive(Default)]
struct Matched<'a> {
    data: Vec<(&'a Pat, Data<'a>)>,
    active: Vec<(&'a PatIdent, Value<'a>)>,
}

impl<'a> Lowerer<'a, '_> {
    pub(super) fn local(&mut self, local: &'a Local) -> Lower<()> {
        let Some(init) = &local.init else { return self.uninitialized(local) };
        if let (Pat::Tuple(names), Expr::Tuple(values), None) =
            (&local.pat, bare(&init.expr), &init.diverge)
        {
            if names.elems.len() == values.elems.len() && !names.elems.iter().any(is_rest) {
                let parts = self.tuple_parts(&values.elems.iter().collect::<Vec<_>>())?;
                return self.bind(names.elems.iter().zip(parts).collect(), Origin::Unknown);
            }
        }
        let mark = single_name(&local.pat).map(|name| self.mark(Key::of(name))).unwrap_or_default();
        let special = match bare(&init.expr) {
            Expr::Closure(closure) if mark.inlined => {
                Some(Value::Closure(closure, self.scope.visible.clone()))
            }
            expr if mark.kind != Kind::Data
                && is_untyped(expr)
                && !matches!(local.pat, Pat::Type(_)) =>
            {
                return refuse(expr, "a value whose type is left open");
            }
            expr if mark.kind == Kind::Shape && self.copied(expr)?.is_some() => {
                self.built_in_place(expr)?
            }
            _ => None,
        };
        let value = special.map_or_else(|| self.lower(&init.expr), Ok)?;
        if let Value::Closure(closure, _) = &value {
            let uses = self.scan(&init.expr)?.uses;
            let changes = |&id: &usize| self.scope.bindings[id].pattern.mutability.is_some();
            if closure.capture.is_some() && uses.iter().any(changes) {
                return refuse(closure.capture, "a `move` closure that copies a mutable variable");
            }
        }
        match (value, &init.diverge) {
            (Value::Data(data), Some((_, otherwise))) => {
                let otherwise = self.branch(|this| this.discard(otherwise))?;
                let pattern = &local.pat;
                self.emit(quote!(let #pattern = #data else { #otherwise return __d::None; };));
                self.declare_data(pattern, Origin::Unknown)
            }
            // A slice of the wrong length declines, so the tape takes the `else`.
            (value, _) => self.bind(vec![(&local.pat, value)], Origin::Unknown),
        }
    }

    fn uninitialized(&mut self, local: &'a Local) -> Lower<()> {
        let names = bound_names(&local.pat);
        if names.iter().all(|name| self.mark(Key::of(*name)).kind == Kind::Data) {
            self.emit(quote!(#local));
            return self.declare_data(&local.pat, Origin::Unknown);
        }
        let Some(name) = single_name(&local.pat) else {
            return refuse(&local.pat, "several variables that are declared without values");
        };
        let cell = self.marked_cell(name, &self.mark(Key::of(name)));
        self.declare(name, State::Cell(cell));
        Ok(())
    }

    /// Binds all at once, so that no pattern hides a name from another's value.
    pub(super) fn bind(&mut self, pairs: Vec<(&'a Pat, Value<'a>)>, origin: Origin) -> Lower<()> {
        let mut matched = Matched::default();
        for (pattern, value) in pairs {
            self.take_apart(pattern, value, &mut matched)?;
        }
        let data = &mut matched.data;
        if data.len() > 1 {
            for (_, value) in data.iter_mut() {
                if let Value::Data(evaluated) = self.evaluated(value.clone()) {
                    *value = evaluated;
                }
            }
        }
        for (pattern, data) in matched.data {
            self.emit(quote!(let #pattern = #data;));
            let origin = match (single_name(pattern), data.source) {
                (Some(name), _) if name.mutability.is_none() && data.constant.is_some() => {
                    data.constant.map_or(origin, Origin::Index)
                }
                (Some(_), _) if self.is_counter(&data.tokens) => Origin::Counter,
                (Some(_), Some(source)) if is_buffer(source) => Origin::Buffer,
                (Some(_), Some(source))
                    if is_empty_container(source) && matches!(pattern, Pat::Ident(_)) =>
                {
                    Origin::Open
                }
                (Some(_), Some(Expr::Closure(_))) => Origin::Closure,
                (Some(_), Some(source)) if looks_like_iterator(source, &self.scope) => {
                    Origin::Iterator
                }
                _ => origin,
            };
            self.declare_data(pattern, origin)?;
        }
        matched.active.into_iter().try_for_each(|(name, value)| self.bind_name(name, value))
    }

    fn take_apart(
        &mut self,
        pattern: &'a Pat,
        value: Value<'a>,
        to: &mut Matched<'a>,
    ) -> Lower<()> {
        match (pattern, value) {
            (_, Value::Data(data)) => to.data.push((pattern, data)),
            (_, Value::Never) => return refuse(pattern, "a value that is never made"),
            (Pat::Wild(_), _) => {}
            (Pat::Ident(name), value) if name.subpat.is_none() && name.by_ref.is_none() => {
                to.active.push((name, value));
            }
            (Pat::Type(typed), value) => self.take_apart(&typed.pat, value, to)?,
            (Pat::Paren(inner), value) => self.take_apart(&inner.pat, value, to)?,
            (Pat::Reference(inner), Value::Entry(shape, index)) => {
                let entry = self.read(shape, index)?;
                self.take_apart(&inner.pat, Value::Scalar(entry), to)?;
            }
            (Pat::Reference(inner), value) => {
                self.take_apart(&inner.pat, dereferenced(value), to)?
            }
            (_, Value::Shape(shape)) if shape.access == Access::Mutable => {
                return refuse(pattern, "a pattern on a mutable borrow");
            }
            (Pat::Tuple(tuple), value) if !tuple.elems.iter().any(is_rest) => {
                let parts = self.parts(value, tuple.elems.len(), tuple.span())?;
                for (pattern, part) in tuple.elems.iter().zip(parts) {
                    self.take_apart(pattern, part, to)?;
                }
            }
            (Pat::Slice(slice), Value::Shape(shape)) => self.take_slice_apart(slice, shape, to)?,
            _ => return refuse(pattern, "this pattern on a value that depends on x"),
        }
        Ok(())
    }

    fn take_slice_apart(
        &mut self,
        slice: &'a PatSlice,
        shape: Shape,
        to: &mut Matched<'a>,
    ) -> Lower<()> {
        let (count, rest) = (shape.count(), slice.elems.iter().position(is_rest));
        let fixed = slice.elems.len() - usize::from(rest.is_some());
        let test = if rest.is_some() { quote!(>=) } else { quote!(==) };
        self.emit(quote!(__d::require(#count #test #fixed)?;));
        for (at, pattern) in slice.elems.iter().enumerate() {
            let after = slice.elems.len() - at - 1;
            let index = match (rest, pattern) {
                (Some(rest), Pat::Ident(name)) if rest == at => {
                    let view = self.as_view(shape)?;
                    let part = self.slice(view, quote!((#at, #count - #after)));
                    // It may be an array by value, which must not see later writes.
                    let part = if self.changes(shape.var) { self.duplicate(part)? } else { part };
                    to.active.push((name, Value::Shape(Shape { access: Access::Owned, ..part })));
                    continue;
                }
                (_, Pat::Rest(_) | Pat::Wild(_)) => continue,
                (Some(rest), _) if at > rest => Index::Computed(quote!(#count - #after - 1)),
                _ => Index::Known(at),
            };
            let entry = self.read(shape, index)?;
            self.take_apart(pattern, Value::Scalar(entry), to)?;
        }
        Ok(())
    }

    /// Declares the variables of a pattern that has been emitted. A marked one is then lifted.
    pub(super) fn declare_data(&mut self, pattern: &'a Pat, origin: Origin) -> Lower<()> {
        for name in bound_names(pattern) {
            match self.mark(Key::of(name)).kind {
                Kind::Data => self.declare(name, State::Data(origin)),
                _ => self.bind_name(name, Value::data(&name.ident))?,
            }
        }
        Ok(())
    }

    fn declare(&mut self, pattern: &'a PatIdent, state: State<'a>) {
        let (region, depth, mark) =
            (self.region, self.program.depth(), self.mark(Key::of(pattern)));
        self.scope.declare(Binding { pattern, state, region, depth, mark });
    }

    fn bind_name(&mut self, name: &'a PatIdent, value: Value<'a>) -> Lower<()> {
        let key = Key::of(name);
        let state = if self.mark(key).reassigned {
            self.widen(name, &value)?;
            let cell = self.marked_cell(name, &self.mark(Key::of(name)));
            self.store(&cell, value, name.span())?;
            State::Cell(cell)
        } else {
            State::Value(self.owned_by(name, value)?)
        };
        self.declare(name, state);
        Ok(())
    }

    /// Makes sure that the variable `name` can hold `value`.
    pub(super) fn widen(&mut self, name: &PatIdent, value: &Value) -> Lower<()> {
        if matches!(value, Value::Tuple(_)) && Kind::of(value).holds_data() {
            return refuse(name, "a changing tuple of which only a part depends on x");
        }
        if matches!(value, Value::Entry(..) | Value::Closure(..)) {
            return refuse(name, "a changing closure or mutable borrow");
        }
        self.ensure(Key::of(name), |mark| mark.kind = mark.kind.or(&Kind::of(value)))
    }

    pub(super) fn marked_cell(&mut self, name: &PatIdent, mark: &Mark) -> Cell {
        let key = Key::of(name);
        match self.cell(&mark.kind, &mut TokenStream::new()) {
            Cell::Shape(shape) => {
                self.mutated.extend(mark.mutated.then_some(shape.var));
                Cell::Shape(Shape { owner: Some(key), ..shape })
            }
            cell => cell,
        }
    }

    /// `value` as the content of the variable `name`.
    pub(super) fn owned_by(&mut self, name: &PatIdent, value: Value<'a>) -> Lower<Value<'a>> {
        let (key, mark) = (Key::of(name), self.mark(Key::of(name)));
        let shape = match (value, &mark.kind) {
            (Value::Shape(shape), _) if shape.access != Access::Owned => {
                return self.snapshot(shape).map(Value::Shape);
            }
            (Value::Shape(shape), _) => shape,
            (value @ Value::Data(_), Kind::Scalar) => {
                return self.scalar(value, name).map(Value::Scalar);
            }
            (value @ Value::Data(_), _) => self.shape(value, name)?,
            (value, _) => return Ok(value.named()),
        };
        let shape = match mark.mutated {
            true if shape.fresh => Shape { flag: Flag::ON, ..shape },
            true => Shape { flag: Flag::ON, ..self.duplicate(shape)? },
            false => self.snapshot(shape)?,
        };
        self.mutated.extend(mark.mutated.then_some(shape.var));
        Ok(Value::Shape(Shape { owner: Some(key), fresh: false, ..shape }))
    }
}

fn single_name(pattern: &Pat) -> Option<&PatIdent> {
    match pattern {
        Pat::Ident(name) => Some(name),
        Pat::Type(typed) => single_name(&typed.pat),
        _ => None,
    }
}

fn is_rest(pattern: &Pat) -> bool {
    match pattern {
        Pat::Ident(name) => name.subpat.as_ref().is_some_and(|(_, inner)| is_rest(inner)),
        pattern => matches!(pattern, Pat::Rest(_)),
    }
}
