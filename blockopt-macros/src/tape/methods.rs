//! Calls of the library methods that are known by name.

use super::patterns::Source;
use super::{matrices, Walker};
use crate::parse::owners;
use crate::syntax::expressions::{bare, is_open};
use crate::syntax::library::{self, Method, Yields};
use crate::syntax::{mentions, types, Level, Shape};
use quote::quote;
use syn::{Expr, ExprMethodCall, GenericArgument};

impl Walker<'_> {
    pub(super) fn method_call(&mut self, expr: &mut Expr, is_statement: bool) -> Shape {
        let Expr::MethodCall(call) = expr else { return Shape::Hole };
        let name = call.method.to_string();
        let candidate = matrices::candidate(call);
        let before = self.borrowed.len();
        if self.lends(call) {
            self.lend(&call.receiver);
        }
        let lends = self.lends(call) || self.yields_borrow(&call.receiver);
        let known = library::method(&name).filter(|kind| self.is_library_call(*kind, call));
        let receiver = self.expr(&mut call.receiver);
        let source = Source::borrowing(if lends { self.borrowed_since(before) } else { vec![] });
        let Some(kind) = known else {
            return self.unknown_method(expr, &receiver, &source, is_statement, candidate);
        };
        let shape = self.library_method(kind, call, &receiver, &source);
        if receiver.is_active() && (name == "unwrap" || name == "expect") {
            self.guard_unwrap(&mut call.receiver);
        }
        self.has_lookups |= name.ends_with("_cmp") && !self.may_flip;
        let Some(turbofish) = &mut call.turbofish else {
            self.offer_method(expr, candidate.filter(|_| receiver.is_active()));
            return shape;
        };
        let (Method::Collect | Method::Total, Some(GenericArgument::Type(ty))) =
            (kind, turbofish.args.first_mut())
        else {
            return shape;
        };
        let declared = types::shape_of(ty, shape.level().min(Level::Maybe));
        if self.rewriting && shape.is_active() {
            *ty = self.types.of_local(ty);
        }
        match kind {
            Method::Total => declared.join(&shape.settled()),
            _ if types::Container::of(ty).is_some_and(|it| it.0 == types::Container::Map) => {
                shape.flat()
            }
            _ => shape.join(&declared),
        }
    }

    /// A method of the user's may have the name of a library method.
    fn is_library_call(&self, kind: Method, call: &ExprMethodCall) -> bool {
        let count = call.args.len();
        let fits = match kind {
            Method::Enumerate | Method::Flatten | Method::Unzip => count == 0,
            Method::Collect | Method::Total => count == 0,
            Method::Zip | Method::Chain | Method::ElementOr | Method::StoreAll => count == 1,
            Method::Fold | Method::Scan | Method::MapOr => count == 2,
            Method::Apply(..) => call.args.last().is_some_and(|last| {
                matches!(bare(last), Expr::Closure(_) | Expr::Path(_) | Expr::Reference(_))
            }),
            _ => true,
        };
        let has_own_type = self.scope.of(&call.receiver).is_some_and(|it| it.has_own_type);
        let takes_closure = call.args.iter().any(|it| matches!(bare(it), Expr::Closure(_)));
        let is_own_measure =
            kind == Method::Query && owners::returns_number(&self.function.options, &call.method);
        fits && !is_own_measure && (!has_own_type || takes_closure || count == 0)
    }

    fn library_method(
        &mut self,
        kind: Method,
        call: &mut ExprMethodCall,
        receiver: &Shape,
        source: &Source,
    ) -> Shape {
        let element = receiver.element();
        match kind {
            Method::Apply(arity, yields) => {
                return self.higher_order(call, receiver, source, arity, yields)
            }
            Method::Fold | Method::Scan | Method::MapOr => {
                return self.carry(kind, call, &element, source)
            }
            Method::Failure => {
                call.args.iter_mut().for_each(|argument| self.report(argument));
                // A value that is reported costs a second record, so only a failure reports one.
                let reports = |it: &Expr| mentions(quote!(#it), &mut |name| name == "reported");
                let jumps = |it: &Expr| {
                    quote!(#it).to_string().contains('?')
                        || mentions(quote!(#it), &mut |name| {
                            name == "return" || name == "break" || name == "continue"
                        })
                };
                if let (true, Some(failure)) = (call.method == "ok_or", call.args.first_mut()) {
                    if reports(failure) && !jumps(failure) {
                        *failure = Expr::Verbatim(quote!(|| #failure));
                        call.method = syn::Ident::new("ok_or_else", call.method.span());
                    }
                }
                return receiver.clone();
            }
            _ => {}
        }
        let shapes: Vec<_> = call.args.iter_mut().map(|argument| self.expr(argument)).collect();
        let last = shapes.last().unwrap_or(&Shape::Hole);
        match kind {
            Method::Query | Method::Combine => {
                let level = receiver.level().max(Shape::highest(&shapes));
                let common = shapes.iter().fold(receiver.clone(), |all, next| all.join(next));
                if common.is_active() && shapes.iter().any(Shape::has_floats) {
                    self.lift_in_place(&mut call.receiver, receiver);
                    call.args.iter_mut().zip(&shapes).for_each(|(it, shape)| self.raise(it, shape));
                }
                match kind {
                    Method::Query => Shape::Discrete,
                    _ if shapes.is_empty() => receiver.flat(),
                    _ if common == Shape::Discrete => common,
                    _ => Shape::at(level),
                }
            }
            Method::View => receiver.clone(),
            Method::Element => element,
            Method::Chunks => Shape::sequence(receiver.clone()),
            Method::Split => Shape::tuple([receiver.clone(), receiver.clone()]),
            Method::SplitEnd => Shape::sequence(Shape::tuple([element, receiver.clone()])),
            Method::Enumerate => Shape::sequence(Shape::tuple([Shape::Discrete, element])),
            Method::Zip => Shape::sequence(Shape::tuple([element, last.element()])),
            Method::Flatten => Shape::sequence(element.element()),
            Method::Total => element.flat(),
            Method::Collect | Method::Unzip => {
                if element.is_active() && element.has_plain() {
                    self.convert_items(&mut call.receiver, "lift", quote!());
                }
                let element = element.settled();
                match kind {
                    Method::Collect => Shape::sequence(element),
                    _ => Shape::tuple([0, 1].map(|at| Shape::sequence(element.part(at)))),
                }
            }
            Method::ElementOr => {
                let common = element.join(last).settled();
                self.raise_to(&mut call.receiver, receiver, &common);
                self.raise_to(&mut call.args[0], last, &common);
                common
            }
            Method::Chain => {
                let common = element.join(&last.element()).settled();
                for (side, shape) in [(&mut *call.receiver, receiver), (&mut call.args[0], last)] {
                    if common.is_active() && shape.has_plain() {
                        self.convert_items(side, "lift", quote!());
                    }
                }
                Shape::sequence(common)
            }
            _ => self.storing(kind, call, receiver, last),
        }
    }

    fn storing(
        &mut self,
        kind: Method,
        call: &mut ExprMethodCall,
        receiver: &Shape,
        value: &Shape,
    ) -> Shape {
        let stored = match kind {
            Method::StoreAll => Shape::sequence(value.element()),
            // The keys of a map would pass for the first part of a tuple.
            _ if call.method == "insert" || call.method == "set" => value.flat(),
            _ => Shape::sequence(value.clone()),
        };
        self.write(&call.receiver, &stored);
        let Some(argument) = call.args.last_mut() else { return receiver.clone() };
        if call.method == "append" || call.method == "swap_with_slice" {
            self.write(argument, receiver);
        } else if call.method != "extend" {
            let place = if kind == Method::Store { receiver.element() } else { receiver.clone() };
            self.store(argument, value, &place);
        } else if receiver.is_active() && value.has_plain() && !is_open(argument) {
            self.convert_items(argument, "lift", quote!());
        }
        receiver.join(&stored)
    }

    fn higher_order(
        &mut self,
        call: &mut ExprMethodCall,
        receiver: &Shape,
        source: &Source,
        arity: usize,
        yields: Yields,
    ) -> Shape {
        let result = self.new_slot();
        let mut element = receiver.element();
        if matches!(yields, Yields::Element | Yields::Merged) {
            element = self.widen(result, &element);
        }
        let mut arguments = call.args.iter_mut();
        let Some(function) = arguments.next_back() else { return Shape::Hole };
        arguments.for_each(|argument| drop(self.expr(argument)));
        let returned = self.apply(function, &vec![element; arity], source, result);
        match yields {
            Yields::Nothing => Shape::Discrete,
            Yields::Receiver if call.method == "partition" => receiver.flat(),
            Yields::Receiver => receiver.clone(),
            Yields::Results => Shape::sequence(returned),
            Yields::Contents => {
                Shape::sequence(returned.element()).join(&Shape::sequence(Shape::Hole))
            }
            Yields::Element => {
                self.raise_to(&mut call.receiver, receiver, &returned);
                returned
            }
            Yields::Merged => {
                if call.method != "reduce" {
                    self.write(&call.receiver, &Shape::sequence(returned.clone()));
                } else if returned.is_active() && receiver.has_plain() {
                    self.convert_items(&mut call.receiver, "lift", quote!());
                }
                Shape::sequence(returned)
            }
        }
    }

    /// `fold`, `scan` and `map_or`: the first argument has the type of the function's state or result.
    fn carry(
        &mut self,
        kind: Method,
        call: &mut ExprMethodCall,
        element: &Shape,
        source: &Source,
    ) -> Shape {
        let (state, result) = (self.new_slot(), self.new_slot());
        let carried = if call.method == "map_or_else" {
            self.apply(&mut call.args[0], &[], source, state)
        } else {
            self.flow(&mut call.args[0], state)
        };
        let function = &mut call.args[1];
        let arguments = [carried.filled(), element.clone()];
        match kind {
            Method::MapOr => self.apply(function, &arguments[1..], source, state),
            Method::Fold if call.method != "try_fold" => {
                // An accumulator that is changed in place is known only by what is returned.
                self.apply(function, &arguments, source, state)
            }
            Method::Fold => {
                self.widen(result, &Shape::sequence(carried));
                let returned = self.apply(function, &arguments, source, result);
                self.widen(state, &returned.element());
                returned
            }
            _ => {
                let mut source = source.clone();
                source.borrows.push(state);
                Shape::sequence(self.apply(function, &arguments, &source, result).element())
            }
        }
    }
}
