//! The methods that end an iterator chain.

use super::arithmetic::Operation;
use super::cells::Cell;
use super::iterators::{looks_like_iterator, Chain};
use super::marks::{Key, Kind};
use super::scope::{bare, Origin};
use super::value::{Data, Value};
use super::{refuse, Lower, Lowerer};
use proc_macro2::TokenStream;
use quote::{quote, ToTokens};
use syn::{BinOp, Expr, ExprMethodCall, Pat};

impl<'a> Lowerer<'a, '_> {
    /// The variable of data that a loop over `expr` writes to, if there is just one.
    pub(super) fn entry_origin(&self, expr: &Expr) -> Origin {
        fn borrowed<'e>(expr: &'e Expr, found: &mut Vec<&'e Expr>) {
            match bare(expr) {
                Expr::Reference(reference) if reference.mutability.is_some() => {
                    found.push(&reference.expr)
                }
                Expr::MethodCall(call) if call.method == "iter_mut" => found.push(&call.receiver),
                Expr::MethodCall(call) => {
                    [&*call.receiver]
                        .into_iter()
                        .chain(&call.args)
                        .for_each(|e| borrowed(e, found));
                }
                _ => {}
            }
        }
        let mut found = Vec::new();
        borrowed(expr, &mut found);
        let mut owners = found.into_iter().filter_map(|name| self.scope.find(name));
        let owners = owners.by_ref().map(|id| &self.scope.bindings[id]).filter(|b| b.is_data());
        match owners.collect::<Vec<_>>().as_slice() {
            [only] if only.pattern.mutability.is_some() => Origin::EntryOf(only.key()),
            _ => Origin::Unknown,
        }
    }

    /// `sum`, `product`, `fold`, `collect`, `for_each`, `any` or `all`.
    pub(super) fn consumed_iterator(
        &mut self,
        call: &'a ExprMethodCall,
    ) -> Lower<Option<Value<'a>>> {
        let (name, arguments) = (call.method.to_string(), call.args.iter().collect::<Vec<_>>());
        let consumes = ["sum", "product", "fold", "collect", "for_each", "any", "all"];
        if !consumes.contains(&name.as_str()) || !looks_like_iterator(&call.receiver, &self.scope) {
            return Ok(None);
        }
        let chain = self.chain(&call.receiver)?;
        Ok(Some(match (name.as_str(), arguments.as_slice()) {
            ("sum", []) => self.total(call, &chain, quote!(-0.0), Operation::Add)?,
            ("product", []) => self.total(call, &chain, quote!(1.0), Operation::Mul)?,
            ("fold", [start, function]) => self.fold(call, &chain, start, function)?,
            ("collect", []) => self.collect(call, chain)?,
            ("for_each", [function]) => {
                let origin = self.entry_origin(&call.receiver);
                self.each(Key::of(call), &chain, call, |this, item| {
                    let value = this.apply_with(function, vec![item], origin)?;
                    this.discard_value(value)
                })?;
                Value::unit()
            }
            (kind @ ("any" | "all"), [function]) => {
                self.search(call, &chain, function, kind == "any")?
            }
            _ => return refuse(&call.method, "this method"),
        }))
    }

    fn total(
        &mut self,
        call: &'a ExprMethodCall,
        chain: &Chain<'a>,
        start: TokenStream,
        operation: Operation,
    ) -> Lower<Value<'a>> {
        let (cell, at) = (self.cell(&Kind::Scalar, &mut TokenStream::new()), call.method.span());
        let is_float = call.turbofish.to_token_stream().to_string().contains("f64");
        self.store(&cell, Value::data(start), at)?;
        self.each(Key::of(call), chain, call, |this, item| {
            if item.is_data() && !is_float {
                return refuse(at, "a total of data that is chosen by x");
            }
            let term = this.number(item, at)?;
            if let (Operation::Add, &Cell::Scalar(sum)) = (&operation, &cell) {
                let term = this.lifted(term);
                return this.accumulate(sum, term, false);
            }
            let so_far = this.load(&cell)?;
            let so_far = this.number(so_far, at)?;
            let product = this.combine(&operation, so_far, term)?;
            this.store(&cell, product.into_value(), at)
        })?;
        Ok(self.take(&cell))
    }

    fn fold(
        &mut self,
        call: &'a ExprMethodCall,
        chain: &Chain<'a>,
        start: &'a Expr,
        function: &'a Expr,
    ) -> Lower<Value<'a>> {
        let (key, at, start) = (Key::of(&call.method), call.method.span(), self.lower(start)?);
        let first_guess = match &start {
            Value::Data(Data { source: Some(Expr::Tuple(parts)), .. }) => {
                Kind::Tuple(vec![Kind::Scalar; parts.elems.len()])
            }
            Value::Data(Data { source: Some(Expr::Lit(_)), .. }) => Kind::Scalar,
            Value::Data(_) => Kind::Shape,
            start => Kind::of(start),
        };
        let kind = self.mark(key).kind.or(&first_guess);
        if kind.holds_data() {
            return refuse(at, "a fold of which only a part depends on x");
        }
        let cell = self.cell(&kind, &mut TokenStream::new());
        self.store(&cell, start, at)?;
        self.each(Key::of(call), chain, call, |this, item| {
            if let (&Cell::Scalar(sum), Some((pattern, term))) = (&cell, added_term(function)) {
                let term = this.scoped(|this| {
                    this.bind(vec![(pattern, item)], Origin::Unknown)?;
                    this.lower(term)
                })?;
                let term = this.scalar(term, at)?;
                return this.accumulate(sum, term, false);
            }
            let so_far = this.load(&cell)?;
            let next = this.apply(function, vec![so_far, item])?;
            if Kind::of(&next).holds_data() {
                return refuse(at, "a fold of which only a part depends on x");
            }
            if kind.or(&Kind::of(&next)) != kind {
                this.ensure(key, |mark| mark.kind = kind.or(&Kind::of(&next)))?;
            }
            this.store(&cell, next, at)
        })?;
        Ok(self.take(&cell))
    }

    fn collect(&mut self, call: &'a ExprMethodCall, mut chain: Chain<'a>) -> Lower<Value<'a>> {
        let (items, skeleton) = (self.program.name(), chain.skeleton);
        self.emit(quote!(let #items = #skeleton;));
        (chain.skeleton, chain.unrolled) = (quote!(#items), None);
        let vector = self.empty_vector(quote!(::core::iter::Iterator::size_hint(&#items).0))?;
        self.mutated.insert(vector.var);
        self.each(Key::of(call), &chain, call, |this, item| match item {
            Value::Data(_) => refuse(&call.method, "collecting data that is chosen by x"),
            item => this.push(vector, item, &call.method),
        })?;
        self.mutated.remove(&vector.var);
        Ok(Value::Shape(vector))
    }

    /// `any` looks for a `true`, and `all` for a `false`.
    fn search(
        &mut self,
        call: &'a ExprMethodCall,
        chain: &Chain<'a>,
        function: &'a Expr,
        wanted: bool,
    ) -> Lower<Value<'a>> {
        let result = self.program.name();
        self.emit(quote!(let mut #result = !#wanted;));
        self.plain_target(super::jumps::Exit::Break(None), &quote!(break), |this| {
            this.each(Key::of(call), chain, call, |this, item| {
                let Value::Data(test) = this.apply(function, vec![item])? else {
                    return refuse(function, "this test");
                };
                let stop = this.branch(Self::break_out)?;
                this.emit(quote!(if #test == #wanted { #result = #wanted; #stop }));
                Ok(())
            })
        })?;
        Ok(Value::data(result))
    }
}

/// The item's pattern and the term of `|sum, item| sum + term`.
fn added_term(function: &Expr) -> Option<(&Pat, &Expr)> {
    let Expr::Closure(closure) = bare(function) else { return None };
    let Expr::Binary(sum) = bare(&closure.body) else { return None };
    let [name] = super::scope::bound_names(closure.inputs.first()?)[..] else { return None };
    let is_sum =
        matches!(sum.op, BinOp::Add(_)) && super::scope::variable(&sum.left) == Some(&name.ident);
    let uses = |word: &str| super::jumps::mentions(sum.right.to_token_stream(), word);
    (is_sum && !uses(&name.ident.to_string()) && !uses("return"))
        .then_some((closure.inputs.get(1)?, &*sum.right))
}
