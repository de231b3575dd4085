//! Iterator chains, as loops.
//!
//! A chain splits in two. Its *skeleton* is a real iterator over data, with indices in place of
//! whatever depends on x. Its *item* says how to make the user's item from the skeleton's.

use super::arithmetic::Operation;
use super::cells::Cell;
use super::jumps::token_count;
use super::marks::{Key, Kind};
use super::scope::{bare, Origin, Scope};
use super::value::{Access, Data, Index, Shape, Value};
use super::{refuse, Lower, Lowerer};
use proc_macro2::{Ident, TokenStream};
use quote::{quote, ToTokens};
use syn::{BinOp, Expr, ExprMethodCall, Pat, RangeLimits};

/// A range this short is unrolled, so that arrays indexed by it stay in registers.
const MOST_UNROLLED: usize = 4;
const LARGEST_UNROLLED_BODY: usize = 80;

const MAKES_AN_ITERATOR: &str = "iter iter_mut into_iter zip enumerate rev skip take step_by \
    chain copied cloned windows chunks chunks_exact filter filter_map flat_map take_while \
    skip_while keys values chars bytes lines cycle by_ref";

pub struct Chain<'a> {
    skeleton: TokenStream,
    pattern: TokenStream,
    item: Item<'a>,
    /// What the item then goes through. A filter comes only here, after the last adaptor that counts.
    stages: Vec<Stage<'a>>,
    /// The variables of the pattern that count up by 1.
    counters: Vec<String>,
    /// The values of a skeleton that is a short literal range.
    unrolled: Option<Vec<Data<'a>>>,
}

enum Item<'a> {
    Data(Ident),
    Entry(Shape, Ident),
    EntryMut(Shape, Ident),
    /// The part of a view between a pair of indices.
    Slice(Shape, TokenStream),
    Pair(Box<Item<'a>>, Box<Item<'a>>),
    Staged(Box<Item<'a>>, Vec<Stage<'a>>),
}

#[derive(Clone, Copy)]
enum Stage<'a> {
    Map(&'a Expr),
    Filter(&'a Expr),
    Copied,
}

impl Chain<'_> {
    fn counting(self) -> Self {
        Self { counters: vec![self.pattern.to_string()], ..self }
    }
}

/// Whether `expr`, which is data, is surely an iterator. Arrays and matrices have a `map` too.
pub fn looks_like_iterator(expr: &Expr, scope: &Scope) -> bool {
    match bare(expr) {
        Expr::Range(_) => true,
        Expr::MethodCall(call) if call.method == "map" => {
            looks_like_iterator(&call.receiver, scope)
        }
        Expr::MethodCall(call) => {
            MAKES_AN_ITERATOR.split_whitespace().any(|name| call.method == name)
        }
        expr => scope.origin(expr) == Some(Origin::Iterator),
    }
}

impl<'a> Lowerer<'a, '_> {
    /// Lowers what `for` would iterate over.
    pub(super) fn chain(&mut self, expr: &'a Expr) -> Lower<Chain<'a>> {
        let expr = bare(expr);
        if let (Expr::MethodCall(call), None) = (expr, self.copied(expr)?) {
            if let Some(chain) = self.adapted(call)? {
                return Ok(chain);
            }
        }
        match self.lower(expr)? {
            Value::Data(data) => Ok(self.over_data(&data)),
            Value::Shape(shape) if shape.access == Access::Mutable => Ok(self.over(shape, true)),
            Value::Shape(shape) => self.snapshot(shape).map(|shape| self.over(shape, false)),
            _ => refuse(expr, "a loop over this"),
        }
    }

    /// Like `chain`, for the receiver of an iterator's method.
    fn iterator(&mut self, expr: &'a Expr) -> Lower<Chain<'a>> {
        match looks_like_iterator(expr, &self.scope) {
            true => self.chain(expr),
            false => refuse(expr, "this, since it may not be an iterator"),
        }
    }

    fn source(&mut self, skeleton: TokenStream, item: impl FnOnce(Ident) -> Item<'a>) -> Chain<'a> {
        let name = self.program.name();
        Chain {
            skeleton,
            pattern: quote!(#name),
            item: item(name),
            stages: Vec::new(),
            counters: Vec::new(),
            unrolled: None,
        }
    }

    fn over_data(&mut self, data: &Data) -> Chain<'a> {
        let unrolled = data.source.and_then(|source| self.short_range(source));
        let skeleton = match data.source {
            Some(Expr::Range(range)) if matches!(range.limits, RangeLimits::Closed(_)) => {
                quote!(__d::half_open(#data)?)
            }
            _ => data.to_token_stream(),
        };
        let chain = Chain { unrolled, ..self.source(skeleton, Item::Data) };
        if matches!(data.source, Some(Expr::Range(_))) {
            chain.counting()
        } else {
            chain
        }
    }

    fn short_range(&self, expr: &Expr) -> Option<Vec<Data<'a>>> {
        let Expr::Range(range) = expr else { return None };
        let (first, last) = (range.start.as_ref()?, range.end.as_ref()?);
        let closed = matches!(range.limits, RangeLimits::Closed(_));
        let (start, end) =
            (self.constant(first)?, self.constant(last)?.checked_add(closed.into())?);
        // Each value takes the type that the range would have.
        let value = |index| {
            let literal = proc_macro2::Literal::usize_unsuffixed(index);
            Data {
                tokens: quote!([#first, #last, #literal][2]),
                source: None,
                constant: Some(index),
            }
        };
        (start < end && end - start <= MOST_UNROLLED).then(|| (start..end).map(value).collect())
    }

    fn over(&mut self, shape: Shape, mutable: bool) -> Chain<'a> {
        let (count, item) = (shape.count(), if mutable { Item::EntryMut } else { Item::Entry });
        self.source(quote!((0..#count)), |index| item(shape, index)).counting()
    }

    fn adapted(&mut self, call: &'a ExprMethodCall) -> Lower<Option<Chain<'a>>> {
        let name = call.method.to_string();
        let stage = match (name.as_str(), call.args.first()) {
            ("iter" | "iter_mut" | "into_iter" | "windows" | "chunks" | "chunks_exact", _) => {
                return self.started(call).map(Some);
            }
            ("zip" | "enumerate" | "rev" | "skip" | "take" | "step_by", _) => {
                return self.rearranged(call).map(Some);
            }
            ("map", Some(function)) => Stage::Map(function),
            ("filter", Some(function)) => Stage::Filter(function),
            ("copied" | "cloned", None) => Stage::Copied,
            _ => return Ok(None),
        };
        let mut chain = self.iterator(&call.receiver)?;
        chain.stages.push(stage);
        Ok(Some(chain))
    }

    fn started(&mut self, call: &'a ExprMethodCall) -> Lower<Chain<'a>> {
        let name = &call.method;
        let exprs: Vec<&Expr> = [&*call.receiver].into_iter().chain(&call.args).collect();
        match (name.to_string().as_str(), self.operands(&exprs)?.as_slice()) {
            (_, [Value::Data(data), Value::Data(size)]) => {
                Ok(self.source(quote!(#data.#name(#size)), Item::Data))
            }
            (_, [Value::Data(data)]) => Ok(self.source(quote!(#data.#name()), Item::Data)),
            ("iter", &[Value::Shape(shape)]) => {
                self.shared(shape).map(|shape| self.over(shape, false))
            }
            ("iter_mut" | "into_iter", &[Value::Shape(shape)])
                if name == "iter_mut" || shape.access == Access::Mutable =>
            {
                self.ensure_writable(shape, name).map(|()| self.over(shape, true))
            }
            ("into_iter", &[Value::Shape(shape)]) => {
                self.snapshot(shape).map(|shape| self.over(shape, false))
            }
            (kind, [Value::Shape(shape), Value::Data(size)]) => {
                let (view, size) = (self.as_view(*shape)?, self.computed_index(size));
                let (count, exact) = (view.count(), kind == "chunks_exact");
                let skeleton = match kind {
                    "windows" => quote!(__d::windows(#count, #size)?),
                    _ => quote!(__d::chunks(#count, #size, #exact)?),
                };
                let bounds = |at: Ident| match kind {
                    "windows" => quote!((#at, #at + #size)),
                    "chunks_exact" => quote!((#at * #size, #at * #size + #size)),
                    _ => quote!((#at * #size, #count.min(#at * #size + #size))),
                };
                Ok(self.source(skeleton, |at| Item::Slice(view, bounds(at))))
            }
            _ => refuse(name, "an iterator over this"),
        }
    }

    /// An adaptor that the skeleton can apply by itself.
    fn rearranged(&mut self, call: &'a ExprMethodCall) -> Lower<Chain<'a>> {
        let name = &call.method;
        let receiver = self.iterator(&call.receiver)?;
        let keeps_order = name != "rev" && name != "step_by";
        let mut counters = if keeps_order { receiver.counters.clone() } else { Vec::new() };
        let (skeleton, pattern, item) = self.unfiltered(receiver, name)?;
        let pair = |a, b| Item::Pair(Box::new(a), Box::new(b));
        let (skeleton, pattern, item) = match (name.to_string().as_str(), call.args.first()) {
            ("zip", Some(other)) => {
                let other = self.chain(other)?;
                counters.extend(other.counters.clone());
                let (other, second, its) = self.unfiltered(other, name)?;
                (quote!(#skeleton.zip(#other)), quote!((#pattern, #second)), pair(item, its))
            }
            ("enumerate", None) => {
                let at = self.program.name();
                counters.push(at.to_string());
                (quote!(#skeleton.enumerate()), quote!((#at, #pattern)), pair(Item::Data(at), item))
            }
            (_, argument) => {
                let argument = argument.map(|argument| self.data(argument)).transpose()?;
                (quote!(#skeleton.#name(#argument)), pattern, item)
            }
        };
        Ok(Chain { skeleton, pattern, item, stages: Vec::new(), counters, unrolled: None })
    }

    /// The skeleton would count, or skip, items that a stage must see first.
    fn unfiltered(
        &self,
        chain: Chain<'a>,
        at: &Ident,
    ) -> Lower<(TokenStream, TokenStream, Item<'a>)> {
        for stage in &chain.stages {
            match stage {
                Stage::Filter(_) => return refuse(at, "this adaptor after a filter on x"),
                Stage::Map(function) if self.may_have_effects(function)? => {
                    return refuse(at, "this adaptor after a `map` that changes a variable");
                }
                _ => {}
            }
        }
        Ok((chain.skeleton, chain.pattern, Item::Staged(Box::new(chain.item), chain.stages)))
    }

    fn may_have_effects(&self, function: &Expr) -> Lower<bool> {
        let scanned = self.scan(function)?;
        let mut used = scanned.uses.iter().map(|&id| &self.scope.bindings[id]);
        // A call may change a variable too, and data can do so behind any reference.
        Ok(used.any(|used| {
            used.pattern.mutability.is_some() && (scanned.assigns || used.shape().is_none())
        }))
    }

    /// Lowers `body` on every item. `code` is the user's part of that, to judge its size.
    pub(super) fn each(
        &mut self,
        key: Key,
        chain: &Chain<'a>,
        code: &impl ToTokens,
        mut body: impl FnMut(&mut Self, Value<'a>) -> Lower<()>,
    ) -> Lower<()> {
        let (skeleton, pattern) = (&chain.skeleton, &chain.pattern);
        let is_small =
            token_count(code.to_token_stream()) << self.loops.unrolled <= LARGEST_UNROLLED_BODY;
        let (Some(values), true) = (&chain.unrolled, is_small) else {
            return self.repeat(
                key,
                Some((pattern.clone(), skeleton.clone())),
                chain.counters.clone(),
                |this| {
                    let item = this.item(&chain.item)?;
                    this.staged(item, &chain.stages, &mut body)
                },
            );
        };
        self.loops.unrolled += 1;
        for data in values.iter().cloned() {
            self.scoped(|this| {
                this.staged(Value::Data(data), &chain.stages, &mut body).map(|()| Value::unit())
            })?;
        }
        self.loops.unrolled -= 1;
        Ok(())
    }

    fn item(&mut self, item: &Item<'a>) -> Lower<Value<'a>> {
        Ok(match item {
            Item::Data(name) => Value::data(name),
            Item::Entry(shape, at) => {
                Value::Scalar(self.read(*shape, Index::Computed(quote!(#at)))?)
            }
            Item::EntryMut(shape, at) => Value::Entry(*shape, Index::Computed(quote!(#at))),
            Item::Slice(view, bounds) => Value::Shape(self.slice(*view, bounds.clone())),
            Item::Pair(a, b) => Value::tuple(vec![self.item(a)?, self.item(b)?]),
            Item::Staged(item, stages) => {
                let item = self.item(item)?;
                stages.iter().try_fold(item, |item, stage| self.mapped(item, *stage))?
            }
        })
    }

    fn mapped(&mut self, item: Value<'a>, stage: Stage<'a>) -> Lower<Value<'a>> {
        let item = match (stage, item) {
            (Stage::Map(function), item) => self.apply(function, vec![item])?,
            (_, Value::Data(data)) => Value::data(quote!(::core::clone::Clone::clone(#data))),
            (_, item) => super::expr::dereferenced(item),
        };
        Ok(if let Value::Data(data) = item { self.evaluated(data) } else { item })
    }

    fn staged(
        &mut self,
        item: Value<'a>,
        stages: &[Stage<'a>],
        body: &mut dyn FnMut(&mut Self, Value<'a>) -> Lower<()>,
    ) -> Lower<()> {
        match stages {
            [] => body(self, item),
            [Stage::Filter(function), rest @ ..] => {
                let item = if let Value::Data(data) = item { self.evaluated(data) } else { item };
                let borrowed = self.borrowed(item.clone())?;
                let Value::Data(keep) = self.apply(function, vec![borrowed])? else {
                    return refuse(function, "this filter");
                };
                let kept = self.branch(|this| this.staged(item, rest, body))?;
                self.emit(quote!(if #keep { #kept }));
                Ok(())
            }
            [stage, rest @ ..] => {
                let item = self.mapped(item, *stage)?;
                self.staged(item, rest, body)
            }
        }
    }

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
