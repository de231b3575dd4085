//! Closures: inlined where the function calls them, and given sweeps where a marked callee does.

use super::operands::{Operand, Source};
use super::patterns::annotation;
use super::scan::Use;
use super::scope::{Defined, Key, Meaning};
use super::types::Ty;
use super::{refuse, Builder, Built};
use crate::ir::{Argument, Closure, Index, Type};
use crate::syntax::expressions::{as_name, bare};
use quote::{quote, ToTokens};
use syn::{Expr, ExprClosure, ReturnType};

/// What an iterator's adaptor is given.
#[derive(Clone, Copy)]
pub enum Function<'a> {
    Closure(Defined<'a>),
    /// A function by its name, or a closure that is data.
    Named(&'a syn::ExprPath),
}

fn result_of(closure: &ExprClosure, expected: &Ty) -> (Option<proc_macro2::TokenStream>, Ty) {
    match &closure.output {
        ReturnType::Type(_, ty) => (Some(ty.to_token_stream()), Ty::of(ty).or(expected)),
        ReturnType::Default => (None, expected.clone()),
    }
}

impl<'a> Builder<'a, '_> {
    /// The closure that an expression is, names, or refers to.
    pub(super) fn closure_of(&self, expr: &'a Expr) -> Option<Defined<'a>> {
        match bare(expr) {
            Expr::Closure(syntax) => Some(Defined { syntax, visible: self.bindings.len() }),
            Expr::Reference(reference) => self.closure_of(&reference.expr),
            _ => match self.lookup(&as_name(expr)?.to_string())?.meaning {
                Meaning::Closure { closure, .. } => Some(closure),
                _ => None,
            },
        }
    }

    /// The same, for a closure that is about to be inlined.
    pub(super) fn take_closure(&mut self, expr: &'a Expr) -> Option<Defined<'a>> {
        let closure = self.closure_of(expr)?;
        crate::syntax::expressions::root(expr)
            .into_iter()
            .for_each(|name| self.activate(&name.to_string()));
        Some(closure)
    }

    pub(super) fn function(&mut self, expr: &'a Expr) -> Built<Function<'a>> {
        match (self.take_closure(expr), bare(expr)) {
            (Some(closure), _) => Ok(Function::Closure(closure)),
            (None, Expr::Path(path)) => Ok(Function::Named(path)),
            (None, Expr::Reference(reference)) => self.function(&reference.expr),
            _ => refuse(self.span, "a function that is computed"),
        }
    }

    /// Refuses a closure whose code would mean something else here than where it was written.
    fn check_movable(&self, Defined { syntax, visible }: Defined<'a>) -> Built<()> {
        let later = self.bindings.get(visible..).unwrap_or_default();
        for (name, _) in self.captures(syntax).names {
            if later.iter().any(|binding| binding.name == name) {
                return refuse(
                    self.span,
                    &format!("a closure that is called where its `{name}` is shadowed"),
                );
            }
            if syntax.capture.is_some() && self.lookup(&name).is_some_and(|it| it.is_mutable) {
                return refuse(self.span, "a `move` closure that copies a mutable variable");
            }
        }
        Ok(())
    }

    /// Calls a function on operands that have been evaluated.
    pub(super) fn call_function(
        &mut self,
        function: Function<'a>,
        inputs: Inputs,
        expected: &Ty,
    ) -> Built<Operand> {
        match function {
            Function::Closure(closure) => self.scoped(|this| {
                this.enter(closure, inputs)?;
                this.closure_body(closure.syntax, expected)
            }),
            Function::Named(path) => self.call_path(path, inputs.operands, &[]),
        }
    }

    /// Binds the parameters of a closure in the current region.
    pub(super) fn enter(&mut self, closure: Defined<'a>, inputs: Inputs) -> Built<()> {
        self.check_movable(closure)?;
        let Inputs { operands, lenders, index } = inputs;
        if operands.len() != closure.syntax.inputs.len() {
            return refuse(self.span, "a closure with this number of parameters");
        }
        for (pattern, operand) in closure.syntax.inputs.iter().zip(operands) {
            self.define(pattern, operand, &lenders)?;
        }
        closure
            .syntax
            .inputs
            .last()
            .into_iter()
            .for_each(|last| self.note_index(last, index.clone()));
        Ok(())
    }

    fn closure_body(&mut self, closure: &'a ExprClosure, expected: &Ty) -> Built<Operand> {
        let (written, ty) = result_of(closure, expected);
        let body = |this: &mut Self| this.expression(&closure.body, &ty);
        match self.uses(&closure.body).jumps || written.is_some() {
            true => self.returning(written, &ty, body),
            false => body(self),
        }
    }

    /// A closure as the argument of a marked function. `written` is the argument as it stands.
    pub(super) fn closure_argument(
        &mut self,
        closure: Defined<'a>,
        written: &Expr,
    ) -> Built<Argument> {
        self.check_movable(closure)?;
        let (syntax, captures) = (closure.syntax, self.captures(closure.syntax));
        let changes = |(name, how): &(String, Use)| {
            *how == Use::Change && self.lookup(name).is_some_and(|it| it.can_change())
        };
        if captures.names.iter().any(changes) {
            return refuse(self.span, "a closure that changes what it captures, as an argument");
        }
        let names = Vec::from_iter(syntax.inputs.iter().map(|_| self.fresh_name()));
        let (id, mut parameters, mut result) = (self.fresh_id(), Vec::new(), None);
        let outer = std::mem::take(&mut self.targets);
        let body = self.frame(|this| {
            let mut operands = Vec::new();
            for (pattern, name) in syntax.inputs.iter().zip(&names) {
                let (code, ty) = (quote!(#name), annotation(pattern));
                let value = this.new_value(ty.in_ir());
                this.observe(value, code.clone(), true);
                this.from_x.insert(value);
                parameters.push(value);
                operands.push(Operand { code, ty, source: Source::Value(value) });
            }
            this.enter(closure, Inputs::of(operands))?;
            let returned = this.closure_body(syntax, &Ty::Unknown)?;
            let returned = this.settle(returned)?;
            result = Some(this.value(returned.clone())?);
            Ok(returned.code)
        });
        self.targets = outer;
        let (body, Some(result)) = (body?, result) else {
            return refuse(self.span, "this closure");
        };
        let types = syntax.inputs.iter().map(|pattern| match pattern {
            syn::Pat::Type(syn::PatType { ty, .. }) => quote!(: #ty),
            _ => quote!(),
        });
        // One that captures nothing may be asked to be `'static`.
        let is_closed = captures.names.iter().all(|(name, _)| self.lookup(name).is_none());
        let capture = (is_closed || syntax.capture.is_some()).then(|| quote!(move));
        let code = match bare(written) {
            Expr::Reference(syn::ExprReference { mutability, .. }) => quote!(& #mutability),
            _ => quote!(),
        };
        let head = quote!(#capture |#(#names #types),*|);
        let names = names.iter().map(ToTokens::to_token_stream).collect();
        let closure = Closure { id, head, names, parameters, body, result };
        Ok(Argument {
            value: self.new_value(Type::Closure),
            code,
            after: None,
            closure: Some(closure),
        })
    }
}

/// The arguments of a call that is inlined.
pub struct Inputs {
    pub operands: Vec<Operand>,
    /// The variables that data among them may borrow mutably.
    pub lenders: Vec<Key>,
    /// What is known of the last, if it is a loop's index or begins with one.
    pub index: Option<Index>,
}

impl Inputs {
    pub fn of(operands: Vec<Operand>) -> Self {
        Self { operands, lenders: Vec::new(), index: None }
    }
}
