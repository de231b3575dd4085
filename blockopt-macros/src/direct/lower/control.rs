//! Blocks and branches. They stay as the user wrote them; see [`Frame`] for their reverse.
//!
//! [`Frame`]: crate::direct::program::Frame

use super::jumps::Exit;
use super::marks::Key;
use super::scope::{bare, Origin};
use super::value::{Data, Value};
use super::{macros, refuse, Lower, Lowerer};
use proc_macro2::TokenStream;
use quote::quote;
use syn::spanned::Spanned;
use syn::{BinOp, Block, Expr, ExprBinary, ExprBlock, ExprIf, ExprMacro, ExprMatch, Pat, Stmt};

/// A condition that is data, and the patterns that it binds.
pub struct Condition<'a> {
    pub tokens: TokenStream,
    pub patterns: Vec<&'a Pat>,
}

/// Takes the value of an arm.
pub type Sink<'s, 'a, 'm> = dyn FnMut(&mut Lowerer<'a, 'm>, Value<'a>) -> Lower<()> + 's;

enum Ending<'a> {
    /// The last expression, not yet lowered.
    Tail(&'a Expr),
    Value(Value<'a>),
}

impl<'a, 'm> Lowerer<'a, 'm> {
    /// Lowers the statements of `block` into the open block, and returns how it ends.
    fn statements(&mut self, block: &'a Block) -> Lower<Ending<'a>> {
        for (at, statement) in block.stmts.iter().enumerate() {
            if std::ptr::eq(block, &self.function.body) {
                self.saturates = super::guards::saturates(self.function, &block.stmts[at..]);
            }
            let is_last = at + 1 == block.stmts.len();
            let (value, is_tail) = match statement {
                Stmt::Local(local) => {
                    (self.retried(|this| this.local(local)).map(|()| Value::unit())?, false)
                }
                Stmt::Item(_) => continue,
                Stmt::Expr(tail, None) if is_last => return Ok(Ending::Tail(tail)),
                Stmt::Expr(expr, _) => (self.retried(|this| this.lower(expr))?, false),
                Stmt::Macro(call) => (self.macro_statement(&call.mac)?, call.semi_token.is_none()),
            };
            if (is_last && is_tail) || matches!(value, Value::Never) {
                return Ok(Ending::Value(value));
            }
            self.discard_value(value)?;
        }
        Ok(Ending::Value(Value::unit()))
    }

    /// Lowers `block` into the open block, and returns its value.
    pub(super) fn body(&mut self, block: &'a Block) -> Lower<Value<'a>> {
        match self.opened(block)? {
            Ending::Tail(tail) => self.lower(tail),
            Ending::Value(value) => Ok(value),
        }
    }

    /// Like `body`, with the value handed to `sink`.
    pub(super) fn body_into(&mut self, block: &'a Block, sink: &mut Sink<'_, 'a, 'm>) -> Lower<()> {
        match self.opened(block)? {
            Ending::Tail(tail) => self.lower_into(tail, sink),
            Ending::Value(value) => sink(self, value),
        }
    }

    /// Hands the value of `expr` to `sink` in each arm, so that nested branches share one join.
    fn lower_into(&mut self, expr: &'a Expr, sink: &mut Sink<'_, 'a, 'm>) -> Lower<()> {
        let code = match bare(expr) {
            Expr::If(choice) if self.copied(expr)?.is_none() => self.if_arms(choice, sink)?,
            Expr::Match(choice) if self.copied(expr)?.is_none() => self.match_arms(choice, sink)?,
            Expr::Block(ExprBlock { label: None, block, .. }) if self.copied(expr)?.is_none() => {
                let (code, ()) = self.block_of(|this| this.body_into(block, sink))?;
                quote!({ #code })
            }
            _ => return self.lower(expr).and_then(|value| sink(self, value)),
        };
        self.emit(code);
        Ok(())
    }

    /// Like `statements`, with the block's items, which are visible before they are defined.
    fn opened(&mut self, block: &'a Block) -> Lower<Ending<'a>> {
        for statement in &block.stmts {
            match statement {
                Stmt::Item(item @ (syn::Item::Const(_) | syn::Item::Use(_) | syn::Item::Fn(_))) => {
                    self.emit(quote!(#item));
                }
                Stmt::Item(item) => return refuse(item, "this item inside the function"),
                _ => {}
            }
        }
        self.statements(block)
    }

    fn macro_statement(&mut self, call: &'a syn::Macro) -> Lower<Value<'a>> {
        match self.copied(&Expr::Macro(ExprMacro { attrs: Vec::new(), mac: call.clone() }))? {
            Some(tokens) if !macros::diverges(call) => Ok(Value::data(tokens)),
            _ => self.macro_call(call),
        }
    }

    pub(super) fn discard(&mut self, expr: &'a Expr) -> Lower<()> {
        let value = self.lower(expr)?;
        self.discard_value(value)
    }

    pub(super) fn discard_value(&mut self, value: Value<'a>) -> Lower<()> {
        if let Value::Data(data) = value {
            if data.tokens.to_string() != "()" {
                self.emit(quote!(let _ = #data;));
            }
        }
        Ok(())
    }

    pub(super) fn block_expression(&mut self, block: &'a ExprBlock) -> Lower<Value<'a>> {
        match &block.label {
            None => self.scoped(|this| this.body(&block.block)),
            Some(label) => {
                let join = self.join(Key::of(block), label.span());
                self.target(Exit::Block(&label.name), join, |this, sink| {
                    this.body_into(&block.block, sink)
                })
            }
        }
    }

    /// Lowers `body` in a scope of its own, which its value outlives.
    pub(super) fn scoped(
        &mut self,
        body: impl FnOnce(&mut Self) -> Lower<Value<'a>>,
    ) -> Lower<Value<'a>> {
        let mut declaration = TokenStream::new();
        let (code, value) = self.block_of(|this| {
            let value = body(this)?;
            this.hoisted(value, &mut declaration)
        })?;
        self.emit(quote!(#declaration { #code }));
        Ok(value)
    }

    fn hoisted(&mut self, value: Value<'a>, declaration: &mut TokenStream) -> Lower<Value<'a>> {
        Ok(match value {
            Value::Data(data) if data.tokens.to_string() != "()" => {
                let name = self.program.name();
                declaration.extend(quote!(let #name;));
                self.emit(quote!(#name = #data;));
                Value::Data(Data { tokens: quote!(#name), ..data })
            }
            Value::Tuple(parts) => {
                let parts = parts.into_iter().map(|part| self.hoisted(part, declaration));
                Value::Tuple(parts.collect::<Lower<_>>()?)
            }
            Value::Closure(closure, _) => {
                return refuse(closure, "a closure that leaves its block")
            }
            value => value,
        })
    }

    pub(super) fn condition(&mut self, condition: &'a Expr) -> Lower<Condition<'a>> {
        fn patterns_of<'a>(expr: &'a Expr, patterns: &mut Vec<&'a Pat>) {
            match expr {
                Expr::Let(test) => patterns.push(&test.pat),
                Expr::Binary(chain) if matches!(chain.op, BinOp::And(_)) => {
                    patterns_of(&chain.left, patterns);
                    patterns_of(&chain.right, patterns);
                }
                _ => {}
            }
        }
        let mut patterns = Vec::new();
        patterns_of(condition, &mut patterns);
        let tokens = match (bare(condition), self.copied(condition)?) {
            (_, Some(tokens)) if !patterns.is_empty() => tokens,
            (Expr::Let(test), _) => {
                let (pattern, data) = (&test.pat, self.data(&test.expr)?);
                quote!(let #pattern = #data)
            }
            _ => {
                let data = self.data(condition)?;
                quote!(#data)
            }
        };
        Ok(Condition { tokens, patterns })
    }

    pub(super) fn declare_all(&mut self, patterns: &[&'a Pat]) -> Lower<()> {
        patterns.iter().try_for_each(|pattern| self.declare_data(pattern, Origin::Unknown))
    }

    /// An `if` or a `match`.
    pub(super) fn choice(&mut self, choice: &'a Expr) -> Lower<Value<'a>> {
        if let Expr::If(ExprIf { else_branch: None, .. }) = choice {
            return self.lower_into(choice, &mut Self::discard_value).map(|()| Value::unit());
        }
        let mut join = self.join(Key::of(choice), choice.span());
        let (code, ()) = self.block_of(|this| {
            this.lower_into(choice, &mut |this, value| this.arrive(&mut join, value))
        })?;
        Ok(self.joined(join, quote!({ #code })))
    }

    fn if_arms(&mut self, choice: &'a ExprIf, sink: &mut Sink<'_, 'a, 'm>) -> Lower<TokenStream> {
        let may_flip = self.may_flip || crate::analyse::ties::only_selects(choice);
        let outer = std::mem::replace(&mut self.may_flip, may_flip);
        let condition = self.condition(&choice.cond);
        self.may_flip = outer;
        let Condition { tokens: condition, patterns } = condition?;
        let then = self.branch(|this| {
            this.declare_all(&patterns)?;
            this.body_into(&choice.then_branch, sink)
        })?;
        let otherwise = self.branch(|this| match &choice.else_branch {
            Some((_, otherwise)) => this.lower_into(otherwise, sink),
            None => sink(this, Value::unit()),
        })?;
        let keyword = choice.if_token;
        Ok(quote!(#keyword #condition { #then } else { #otherwise }))
    }

    fn match_arms(
        &mut self,
        choice: &'a ExprMatch,
        sink: &mut Sink<'_, 'a, 'm>,
    ) -> Lower<TokenStream> {
        let subject = self.data(&choice.expr)?;
        let mut arms = TokenStream::new();
        for arm in &choice.arms {
            let mut guard = None;
            let body = self.branch(|this| {
                this.declare_data(&arm.pat, Origin::Unknown)?;
                if let Some((keyword, test)) = &arm.guard {
                    let Some(test) = this.copied(test)? else {
                        return refuse(test, "a guard that depends on x");
                    };
                    guard = Some(quote!(#keyword #test));
                }
                this.lower_into(&arm.body, sink)
            })?;
            let pattern = &arm.pat;
            arms.extend(quote!(#pattern #guard => { #body }));
        }
        Ok(quote!(match #subject { #arms }))
    }

    /// `&&` and `||`.
    pub(super) fn short_circuit(&mut self, binary: &'a ExprBinary) -> Lower<Value<'a>> {
        let (left, name) = (self.data(&binary.left)?, self.program.name());
        self.emit(quote!(let mut #name: ::core::primitive::bool = #left;));
        let right = self.branch(|this| {
            let right = this.data(&binary.right)?;
            this.emit(quote!(#name = #right;));
            Ok(())
        })?;
        let undecided = matches!(binary.op, BinOp::And(_));
        self.emit(quote!(if #name == #undecided { #right }));
        Ok(Value::data(name))
    }
}
