//! The arguments of a call, in the form that each kind of callee takes.

use super::calls::is_success;
use super::convert::{local, replace};
use super::matrices::Offer;
use super::patterns::Source;
use super::Walker;
use crate::syntax::callables::Callable;
use crate::syntax::expressions::{bare, bare_mut, is_capitalised, is_open, start};
use crate::syntax::{mentions, Level, Shape};
use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned, ToTokens};
use syn::{Expr, ExprPath, Ident};

/// What an argument's syntax says, which its rewritten form no longer does.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    Iterator,
    /// A call, which may return an iterator.
    Call,
    /// `&mut` of a value that is made for the call.
    Scratch,
    Other,
}

pub struct Arguments {
    pub shapes: Vec<Shape>,
    forms: Vec<Form>,
    /// For each, its type if it is a function that this one was given.
    callables: Vec<Option<Callable>>,
    /// Whether the callee takes its closures as data, where the source says.
    pub callee_is_objective: Option<bool>,
    /// The callee is another crate's.
    pub is_foreign: bool,
    /// The highest level among them and the callee.
    pub level: Level,
    /// One of them is a closure, which has no plain form, so the call cannot be doubled.
    pub only_recording: bool,
    /// One of them is a closure and all are taken for data, so the callee itself is called.
    pub only_plain: bool,
    /// They are evaluated ahead of the call: one holds a doubled call, which must not be written
    /// twice, or one is a `&mut`, which the others may read before it is borrowed again.
    pub are_bound: bool,
    /// The callee itself may have a rule for whole matrices.
    pub offer: Option<Offer>,
}

impl Arguments {
    pub fn passes_functions_on(&self) -> bool {
        self.callables.iter().any(Option::is_some)
    }
}

impl Walker<'_> {
    /// Walks the arguments of a call whose callee or receiver is at `level`. `is_users` says
    /// that the callee is no library function.
    pub(super) fn arguments<'e>(
        &mut self,
        arguments: impl Iterator<Item = &'e mut Expr>,
        level: Level,
        is_users: bool,
    ) -> Arguments {
        let (call, doubled) = (self.new_slot(), self.doubled_calls);
        let known = self.slots[call].level();
        // In an objective, what only may depend on x is its data.
        let is_data = self.function.is_objective && !self.in_given_closure;
        let (only_plain, mut has_closure) = (is_users && is_data && known < Level::Sure, false);
        let (shapes, forms) = (Vec::new(), Vec::new());
        let mut found = Arguments {
            shapes,
            forms,
            callables: Vec::new(),
            callee_is_objective: None,
            is_foreign: false,
            level,
            only_recording: false,
            only_plain,
            are_bound: false,
            offer: None,
        };
        let mut borrows = Vec::new();
        for argument in arguments {
            let (before, yields_borrow) = (self.borrowed.len(), self.yields_borrow(argument));
            found.are_bound |= self.scope.of(argument).is_some_and(|variable| variable.may_lend);
            found.callables.push(self.callable(argument));
            found.forms.push(match bare(argument) {
                Expr::Reference(it) if it.mutability.is_some() && is_temporary(&it.expr) => {
                    Form::Scratch
                }
                Expr::Call(_) => Form::Call,
                other if self.is_iterator(other) => Form::Iterator,
                _ => Form::Other,
            });
            let argument = match argument {
                Expr::Reference(it) if matches!(bare(&it.expr), Expr::Closure(_)) => &mut *it.expr,
                other => other,
            };
            let mut shape = if let (Expr::Closure(closure), true) =
                (bare(argument), found.only_plain)
            {
                let (result, given) = (self.new_slot(), vec![Shape::DATA; closure.inputs.len()]);
                let returned = self.apply(argument, &given, &Source::default(), result);
                found.level = found.level.max(returned.level());
                if returned.is_active() {
                    self.fit_result(argument);
                }
                has_closure = true;
                Shape::Discrete
            } else if let Expr::Closure(closure) = bare(argument) {
                let (result, given) = (self.new_slot(), Shape::at(known.min(Level::Maybe)));
                self.widen(result, &given);
                let given = vec![given; closure.inputs.len()];
                let outer = std::mem::replace(&mut self.in_given_closure, known > Level::Data);
                let returned = self.apply(argument, &given, &Source::default(), result);
                self.in_given_closure = outer;
                found.level = found.level.max(returned.level());
                found.only_recording = true;
                Shape::Discrete
            } else {
                self.expr(argument)
            };
            found.level = found.level.max(self.result_level(&shape));
            if let Shape::Closure { slots, arity } = shape {
                if known > Level::Data {
                    self.release_closure(slots, arity);
                }
                (found.only_recording, shape) = (true, Shape::Discrete);
            }
            if yields_borrow {
                borrows.extend(self.borrowed_since(before));
            }
            found.shapes.push(shape);
        }
        found.only_plain &= has_closure;
        found.are_bound |= self.doubled_calls > doubled;
        let written = self.widen(call, &Shape::at(found.level));
        self.write_through(&borrows, &written);
        found
    }

    /// The arguments for a recording copy.
    pub(super) fn lifted_values(&self, values: &[Expr], arguments: &Arguments) -> Vec<Expr> {
        let mut values = values.to_vec();
        for (index, (value, shape)) in values.iter_mut().zip(&arguments.shapes).enumerate() {
            if let Some(function) = self.recording_function(value) {
                replace(value, function);
            } else if let Some(callable) = &arguments.callables[index] {
                if arguments.callee_is_objective == Some(!self.function.is_objective) {
                    replace(value, self.adapted(callable, value));
                }
            } else if arguments.forms[index] == Form::Scratch && shape.has_plain() {
                self.convert(value, "reveal", quote!());
            } else if arguments.forms[index] == Form::Iterator && shape.has_plain() {
                self.convert_items(value, "lift", quote!());
            } else {
                self.raise(value, shape);
            }
        }
        values
    }

    /// An objective's closure for a helper, or the other way round.
    fn adapted(&self, callable: &Callable, value: &Expr) -> TokenStream {
        let (lift, lower, runtime) = (quote!(lift), quote!(lower), &self.runtime);
        if self.function.is_objective {
            let inputs = Vec::from_iter(callable.inputs.iter().map(|ty| self.types.of_local(ty)));
            callable.adapter(&quote!(#value), &inputs, [lower, lift], runtime)
        } else {
            callable.adapter(&quote!(#value), &callable.inputs, [lift, lower], runtime)
        }
    }

    pub(super) fn lifted(&self, values: &[Expr], arguments: &Arguments) -> TokenStream {
        let values = self.lifted_values(values, arguments);
        quote!(#(#values),*)
    }

    /// For a function that is passed by name, its recording copy if it has one.
    fn recording_function(&self, value: &Expr) -> Option<TokenStream> {
        let Expr::Path(ExprPath { qself: None, path, .. }) = bare(value) else { return None };
        let (runtime, name) = (&self.runtime, &path.segments.last()?.ident);
        let is_plain = |segment: &syn::PathSegment| {
            segment.arguments.is_none() && !is_capitalised(&segment.ident)
        };
        let may_be_captured = self.function.has_captures && path.get_ident().is_some();
        if self.scope.of(value).is_some()
            || may_be_captured && self.function.resolve(path).is_none()
            || is_generated(name)
            || !path.segments.iter().all(is_plain)
        {
            None
        } else if path.segments[0].ident == "f64" {
            Some(quote!(#runtime::Var::#name))
        } else {
            let import = self.function.import(path, "__Function");
            let path = self.passed_function(value);
            Some(quote!(({
                type __Function = #runtime::Named;
                { #import __Function::__KIND.choose::<__Function, _, _>(__Function::__tape, #path) }
            })))
        }
    }

    /// The call of the callee itself. It reads the variable `kind`.
    pub(super) fn plain_call(
        &self,
        values: &[Expr],
        arguments: &Arguments,
        callee: &TokenStream,
        span: Span,
    ) -> TokenStream {
        let kind = local("kind");
        let (mut values, mut checks) = (values.to_vec(), Vec::new());
        for (index, (value, shape)) in values.iter_mut().zip(&arguments.shapes).enumerate() {
            let (request, at) = (local(&format!("request{index}")), start(value));
            let lifted =
                arguments.callables[index].as_ref().filter(|_| !self.function.is_objective);
            if let Some(callable) = lifted {
                let (runtime, stand_in) = (&self.runtime, callable.stand_in(&self.runtime));
                let given = if callable.borrow.is_empty() {
                    quote!(#value)
                } else {
                    let borrow = &callable.borrow;
                    quote!(#borrow *#value)
                };
                replace(value, quote!(#runtime::Callable::callable(#kind, #given, #stand_in)));
            } else if self.pass(value, shape, arguments.forms[index], &request) {
                checks.push((request, shape.level() == Level::Sure && !self.describing, at));
            }
        }
        let written = |values: Vec<Expr>| quote_spanned!(span=> #callee(#(#values),*));
        let mut tokens = self.offered(arguments.offer.as_ref(), values, span, written);
        let runtime = self.runtime_at(span);
        for (request, is_sure, at) in &checks {
            tokens = quote_spanned!(span=> #runtime::Answer(#tokens, #request).settle());
            if *is_sure {
                // The error goes to this argument, so it starts and ends with the user's span.
                let kind = quote_spanned!(*at=> ::core::clone::Clone::clone(&#kind));
                let check =
                    Ident::new(if arguments.is_foreign { "check_foreign" } else { "check" }, *at);
                tokens = quote_spanned!(*at=> #runtime::Answer(#tokens, #request).#check(#kind));
            }
        }
        let requests = checks.iter().map(|(request, ..)| request);
        let fresh = checks.iter().map(|_| quote!(#runtime::Request::new()));
        quote!(match (#(#fresh,)*) { (#(#requests,)*) => #tokens })
    }

    /// Converts one argument of the callee itself. Returns whether that uses `request`.
    fn pass(&self, value: &mut Expr, shape: &Shape, form: Form, request: &Ident) -> bool {
        let kind = local("kind");
        let by_request = quote!(#kind, #request);
        let (is_open, is_typed) = (is_open(value), shape.has_floats() && !shape.has_hole());
        match bare_mut(value) {
            _ if !is_typed => return false,
            // Only there can `&Vec` still become a slice.
            Expr::Call(call)
                if is_success(&call.func)
                    && matches!(call.args.first(), Some(Expr::Reference(_))) =>
            {
                return self.pass(&mut call.args[0], &shape.element(), Form::Other, request);
            }
            Expr::Reference(lent)
                if self.scope.of(&lent.expr).is_some_and(|it| {
                    lent.mutability.is_some() && self.is_filled_by_callee(it)
                }) =>
            {
                replace(value, quote!(#kind.lend(#value)));
                return false;
            }
            Expr::MethodCall(open) if is_open && open.method == "collect" => {
                self.convert_items(&mut open.receiver, "pass", by_request);
            }
            Expr::MethodCall(open)
                if is_open
                    && shape.is_active()
                    && (open.method == "sum" || open.method == "product") =>
            {
                let runtime = &self.runtime;
                replace(value, quote!(::core::convert::identity::<#runtime::Var>(#value)));
                self.convert(value, "pass", by_request);
            }
            _ if is_open => return false,
            _ if form == Form::Iterator => self.convert_items(value, "pass", by_request),
            _ => {
                if self.describing {
                    self.convert(value, self.to_values(), quote!());
                }
                if form == Form::Call {
                    self.convert(value, "items", quote!(#kind));
                }
                self.convert(value, "pass", by_request);
            }
        }
        true
    }
}

pub fn path_of(name: &Ident) -> Expr {
    Expr::Path(ExprPath { attrs: Vec::new(), qself: None, path: name.clone().into() })
}

/// Whether `expr` makes a new value, which nothing reads after the call that borrows it.
fn is_temporary(expr: &Expr) -> bool {
    match bare(expr) {
        Expr::Index(part) => {
            matches!(bare(&part.index), Expr::Range(_)) && is_temporary(&part.expr)
        }
        Expr::Call(call) => !mentions(call.args.to_token_stream(), &mut |name| name == "mut"),
        Expr::MethodCall(call) => {
            ["clone", "to_vec", "to_owned"].iter().any(|name| call.method == name)
        }
        other => matches!(
            other,
            Expr::Array(_)
                | Expr::Repeat(_)
                | Expr::Macro(_)
                | Expr::Lit(_)
                | Expr::Struct(_)
                | Expr::Tuple(_)
        ),
    }
}

fn is_generated(name: &Ident) -> bool {
    name.to_string().starts_with("__")
}

/// Replaces arguments by variables, if they are evaluated ahead of the call.
pub fn bind_once(values: &mut [Expr], are_bound: bool) -> Vec<(TokenStream, Expr)> {
    let is_simple = |value: &Expr| matches!(value, Expr::Path(_) | Expr::Lit(_)) || is_open(value);
    (values.iter_mut().enumerate())
        .filter(|(_, value)| are_bound && !is_simple(value))
        .map(|(index, value)| {
            let name = Ident::new(&format!("__argument{index}"), start(value));
            (quote!(#name), std::mem::replace(value, path_of(&name)))
        })
        .collect()
}
