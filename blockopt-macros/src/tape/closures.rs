//! Closures: those given straight to a library function, and those kept in a variable.

use super::control::precede;
use super::patterns::Source;
use super::Walker;
use crate::syntax::expressions::{bare, bare_mut, start};
use crate::syntax::{types, Level, Shape};
use quote::quote;
use syn::{Expr, ExprClosure, Ident, Pat, ReturnType, Type};

impl Walker<'_> {
    /// Walks a closure whose calls may be anywhere.
    pub(super) fn local_closure(&mut self, closure: &mut ExprClosure) -> Shape {
        let (slots, arity) = (self.new_slot(), closure.inputs.len());
        let parameters: Vec<_> = (0..arity).map(|_| self.new_slot()).collect();
        let shapes: Vec<_> = parameters.iter().map(|&slot| self.slots[slot].filled()).collect();
        self.closure(closure, &shapes, &Source::default(), slots, Some(slots + 1));
        Shape::Closure { slots, arity }
    }

    /// Walks the arguments of a call of a local closure.
    pub(super) fn call_closure(&mut self, slots: usize, arguments: Vec<&mut Expr>) -> Shape {
        for (index, argument) in arguments.into_iter().enumerate() {
            let before = self.borrowed.len();
            let yields_borrow = self.yields_borrow(argument);
            let parameter = self.flow(argument, slots + 1 + index);
            if yields_borrow {
                self.write_through(&self.borrowed_since(before), &parameter);
            }
        }
        self.slots[slots].clone()
    }

    /// Lets code that the walk cannot see call a local closure with values that depend on x.
    pub(super) fn release_closure(&mut self, slots: usize, arity: usize) {
        for slot in slots..=slots + arity {
            self.widen(slot, &Shape::at(Level::Maybe));
        }
    }

    /// Walks a function argument of a library call. Its results flow into the slot `result`.
    pub(super) fn apply(
        &mut self,
        function: &mut Expr,
        arguments: &[Shape],
        source: &Source,
        result: usize,
    ) -> Shape {
        spell_out(function, arguments.len());
        match bare_mut(function) {
            Expr::Closure(closure) => self.closure(closure, arguments, source, result, None),
            other => {
                let level = self.expr(other).level().max(Shape::highest(arguments));
                self.widen(result, &Shape::unsure(level));
            }
        }
        self.slots[result].clone()
    }

    /// Makes a closure whose result is lifted return the type that its callee asks for.
    pub(super) fn fit_result(&self, function: &mut Expr) {
        if let (true, Expr::Closure(closure)) = (self.rewriting, bare_mut(function)) {
            // The inner closure catches any `return`.
            let (output, body) =
                (std::mem::replace(&mut closure.output, ReturnType::Default), &closure.body);
            *closure.body = Expr::Verbatim(quote!((|| #output #body)()));
            self.convert(&mut closure.body, "fit", quote!());
        }
    }

    fn closure(
        &mut self,
        closure: &mut ExprClosure,
        arguments: &[Shape],
        source: &Source,
        result: usize,
        first_parameter: Option<usize>,
    ) {
        self.scoped(|walker| {
            let mut rebound = quote!();
            let anything = Shape::unsure(Shape::highest(arguments));
            for (index, pattern) in closure.inputs.iter_mut().enumerate() {
                let mut shape = arguments.get(index).unwrap_or(&anything).clone();
                let mut source = source.clone();
                if let Pat::Type(typed) = pattern {
                    source.may_lend |= types::is_mutable(&typed.ty);
                    // What a local closure writes to a parameter reaches its callers' arguments.
                    if let Some(first) = first_parameter.filter(|_| types::is_mutable(&typed.ty)) {
                        source.borrows.push(first + index);
                    }
                    walker.annotate(&mut typed.ty, &mut shape);
                }
                rebound.extend(walker.bind_whole(pattern, &shape, &source));
            }
            walker.exits.returns.push(result);
            let shape = walker.flow(&mut closure.body, result);
            walker.exits.returns.pop();
            precede(&mut closure.body, &rebound);
            if let (true, ReturnType::Type(_, ty)) = (shape.is_active(), &mut closure.output) {
                if walker.rewriting {
                    **ty = walker.types.of_local(ty);
                }
            }
        });
    }

    /// Makes a parameter's written type agree with the values that it receives.
    fn annotate(&self, ty: &mut Type, shape: &mut Shape) {
        let declared = types::shape_of(ty, shape.level().min(Level::Maybe));
        let is_mixed = shape.has_plain();
        *shape = shape.join(&declared);
        if self.rewriting && shape.is_active() {
            *ty = if is_mixed { Type::Verbatim(quote!(_)) } else { self.types.of_local(ty) };
        }
    }
}

/// Turns `f` and `&f` into `|a, ..| f(a, ..)`, so that the call is walked like any other.
fn spell_out(function: &mut Expr, arity: usize) {
    let names: Vec<_> =
        (0..arity).map(|index| Ident::new(&format!("__item{index}"), start(function))).collect();
    *function = match bare(function) {
        Expr::Path(path) => syn::parse_quote!(move |#(#names),*| #path(#(#names),*)),
        Expr::Reference(reference) if matches!(bare(&reference.expr), Expr::Path(_)) => {
            let path = &reference.expr;
            syn::parse_quote!(|#(#names),*| #path(#(#names),*))
        }
        _ => return,
    };
}
