//! `return`, `break` and `continue`.
//!
//! Each jumps to the end of a labelled block. An iteration must be saved or reversed before its
//! loop is left, so a jump out of a loop sets a flag, ends the iteration, and goes on from there.

use super::cells::Join;
use super::control::Sink;
use super::value::Value;
use super::{refuse, Lower, Lowerer};
use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::{quote, ToTokens};
use syn::{Expr, Lifetime, Type};

/// What jumps to a target.
#[derive(Clone, Copy)]
pub enum Exit<'a> {
    /// `return`, with the type that the signature gives.
    Function(&'a Type),
    /// `return` in a function without a result.
    Procedure,
    Closure,
    Block(&'a Lifetime),
    Break(Option<&'a Lifetime>),
    Continue(Option<&'a Lifetime>),
}

pub struct Target<'a> {
    exit: Exit<'a>,
    label: Lifetime,
    /// How many loops enclose it.
    depth: usize,
    /// Set while a jump to it is on its way out of loops.
    pub flag: Ident,
    join: Option<Join>,
}

impl<'a, 'm> Lowerer<'a, 'm> {
    /// Lowers `body` as a block that `exit` jumps to the end of, with a value.
    pub(super) fn target(
        &mut self,
        exit: Exit<'a>,
        join: Join,
        body: impl FnOnce(&mut Self, &mut Sink<'_, 'a, 'm>) -> Lower<()>,
    ) -> Lower<Value<'a>> {
        let index = self.targets.len();
        let (code, join) = self.labelled(exit, Some(join), |this| {
            body(this, &mut |this, value| this.deliver(index, value))
        })?;
        Ok(join.map_or(Value::unit(), |join| self.joined(join, code)))
    }

    /// Like `target`, without a value. A block that nothing in `code` leaves is a plain one.
    pub(super) fn plain_target(
        &mut self,
        exit: Exit<'a>,
        code: &impl ToTokens,
        body: impl FnOnce(&mut Self) -> Lower<()>,
    ) -> Lower<()> {
        let keyword = if let Exit::Continue(_) = exit { "continue" } else { "break" };
        if !mentions(code.to_token_stream(), keyword) {
            return self.scoped(|this| body(this).map(|()| Value::unit())).map(drop);
        }
        self.labelled_statement(exit, body)
    }

    pub(super) fn labelled_statement(
        &mut self,
        exit: Exit<'a>,
        body: impl FnOnce(&mut Self) -> Lower<()>,
    ) -> Lower<()> {
        let (code, _) = self.labelled(exit, None, body)?;
        self.emit(quote!(#code;));
        Ok(())
    }

    fn labelled(
        &mut self,
        exit: Exit<'a>,
        join: Option<Join>,
        body: impl FnOnce(&mut Self) -> Lower<()>,
    ) -> Lower<(TokenStream, Option<Join>)> {
        let (label, flag, index) = (self.program.label(), self.program.name(), self.targets.len());
        let depth = self.program.depth();
        self.targets.push(Target { exit, label: label.clone(), depth, flag: flag.clone(), join });
        let code = self.region_of(body)?;
        self.program.frame().exits.remove(&index);
        let join = self.targets.pop().and_then(|target| target.join);
        Ok((quote!(#label: { let mut #flag = false; #code }), join))
    }

    /// Data that the function returns, with the signature's help for its type.
    fn returned(&mut self, index: usize, value: Value<'a>) -> Value<'a> {
        let (Exit::Function(ty), Value::Data(data)) = (self.targets[index].exit, &value) else {
            return value;
        };
        let name = self.program.name();
        self.emit(quote!(let #name: #ty = #data;));
        if crate::direct::types::can_fail(self.function) {
            self.emit(quote!(let #name = __d::Outcome::success(#name)?;));
        }
        Value::data(name)
    }

    fn deliver(&mut self, index: usize, value: Value<'a>) -> Lower<()> {
        let mut value = self.returned(index, value);
        let Some(mut join) = self.targets[index].join.take() else {
            return self.discard_value(value);
        };
        if let (Exit::Function(_), Value::Shape(shape)) = (self.targets[index].exit, &value) {
            // The caller takes the result for its own, and may go on to change an argument.
            if matches!(join.cell, super::cells::Cell::Shape(_)) && !shape.fresh {
                value = Value::Shape(self.duplicate(*shape)?);
            }
        }
        self.arrive(&mut join, value)?;
        self.targets[index].join = Some(join);
        Ok(())
    }

    pub(super) fn jump(&mut self, jump: &'a Expr) -> Lower<Value<'a>> {
        let same = |own: Option<&Lifetime>, label: &Option<Lifetime>| {
            label.is_none() || own == label.as_ref()
        };
        let catches = |target: &Target| match (target.exit, jump) {
            (Exit::Function(_) | Exit::Procedure | Exit::Closure, Expr::Return(_)) => true,
            (Exit::Block(own), Expr::Break(jump)) => Some(own) == jump.label.as_ref(),
            (Exit::Break(own), Expr::Break(jump)) => same(own, &jump.label),
            (Exit::Continue(own), Expr::Continue(jump)) => same(own, &jump.label),
            _ => false,
        };
        let Some(index) = self.targets.iter().rposition(catches) else {
            return refuse(jump, "this jump");
        };
        let value = match jump {
            Expr::Return(syn::ExprReturn { expr: Some(value), .. })
            | Expr::Break(syn::ExprBreak { expr: Some(value), .. }) => self.lower(value)?,
            _ => Value::unit(),
        };
        match value {
            // A penalty: nothing needs to be reversed.
            Value::Data(_) if index == 0 && self.is_objective => {
                let penalty = self.returned(index, value);
                let data = self.number(penalty, jump)?.value();
                self.emit(quote!(__root.clear_adjoints(); return __d::Some(#data);));
            }
            value => {
                self.deliver(index, value)?;
                self.leave_for(index);
            }
        }
        Ok(Value::Never)
    }

    /// `break` in the innermost loop.
    pub(super) fn break_out(&mut self) -> Lower<()> {
        let innermost =
            self.targets.iter().rposition(|target| matches!(target.exit, Exit::Break(_)));
        innermost.into_iter().for_each(|index| self.leave_for(index));
        Ok(())
    }

    pub(super) fn leave_for(&mut self, index: usize) {
        self.program.close_run();
        self.program.frame().exits.insert(index);
        let Target { label, flag, depth, .. } = &self.targets[index];
        let code = match self.loops.iterations.last() {
            Some(iteration) if *depth < self.program.depth() => {
                quote!(#flag = true; break #iteration;)
            }
            _ => quote!(break #label;),
        };
        self.emit(code);
    }
}

pub fn mentions(code: TokenStream, keyword: &str) -> bool {
    code.into_iter().any(|token| match token {
        TokenTree::Ident(ident) => ident == keyword,
        TokenTree::Group(group) => mentions(group.stream(), keyword),
        _ => false,
    })
}

pub fn token_count(code: TokenStream) -> usize {
    let size =
        |token| if let TokenTree::Group(group) = token { token_count(group.stream()) } else { 1 };
    code.into_iter().map(size).sum()
}
