//! Iterator chains, as loops.
//!
//! A chain splits in two. Its *skeleton* is a real iterator over data, with indices in place of
//! whatever depends on x. Its *item* says how to make the user's item from the skeleton's.

use super::jumps::token_count;
use super::marks::Key;
use super::scope::{bare, Origin, Scope};
use super::value::{Access, Data, Index, Shape, Value};
use super::{refuse, Lower, Lowerer};
use proc_macro2::{Ident, TokenStream};
use quote::{quote, ToTokens};
use syn::{Expr, ExprMethodCall, RangeLimits};

/// A range this short is unrolled, so that arrays indexed by it stay in registers.
const MOST_UNROLLED: usize = 4;
const LARGEST_UNROLLED_BODY: usize = 80;

const MAKES_AN_ITERATOR: &str = "iter iter_mut into_iter zip enumerate rev skip take step_by \
    chain copied cloned windows chunks chunks_exact filter filter_map flat_map take_while \
    skip_while keys values chars bytes lines cycle by_ref";

pub struct Chain<'a> {
    pub skeleton: TokenStream,
    pattern: TokenStream,
    item: Item<'a>,
    /// What the item then goes through. A filter comes only here, after the last adaptor that counts.
    stages: Vec<Stage<'a>>,
    /// The variables of the pattern that count up by 1.
    counters: Vec<String>,
    /// The values of a skeleton that is a short literal range.
    pub unrolled: Option<Vec<Data<'a>>>,
}

enum Item<'a> {
    Data(Ident),
    Entry(Shape, Ident),
    EntryMut(Shape, Ident),
    /// The part of a view between a pair of indices.
    Slice(Shape, TokenStream),
    /// The part of a view from an index on, of this size.
    Window(Shape, Ident, TokenStream),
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
                if kind == "windows" {
                    let skeleton = quote!(__d::windows(#count, #size)?);
                    return Ok(self.source(skeleton, |at| Item::Window(view, at, size)).counting());
                }
                let skeleton = quote!(__d::chunks(#count, #size, #exact)?);
                let bounds = |at: Ident| match exact {
                    true => quote!((#at * #size, #at * #size + #size)),
                    false => quote!((#at * #size, #count.min(#at * #size + #size))),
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
            Item::Window(view, at, size) => {
                let window = self.slice(*view, quote!((#at, #at + #size)));
                if self.is_counter(&quote!(#at)) {
                    self.program.frame().stencil.windows.insert(window.var, view.var);
                }
                Value::Shape(window)
            }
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
}
