//! Iterator chains, which become loops.
//!
//! The adaptors that only choose and pair items stay the user's own, on the plain values. Those that
//! take a function are applied in the loop's body.

use super::closures::{Function, Inputs};
use super::control::Join;
use super::operands::{Access, Operand, Source};
use super::places::literal;
use super::scope::{Key, Meaning};
use super::types::Ty;
use super::{refuse, Builder, Built};
use crate::ir::{Arm, Code, Index, Step};
use crate::syntax::expressions::{as_name, bare};
use crate::syntax::library::{self, Iterates};
use proc_macro2::Ident;
use quote::{quote, ToTokens};
use syn::{Expr, ExprMethodCall};

/// A loop over a literal range up to this long may be unrolled.
const MOST_UNROLLED: usize = 8;

#[derive(Clone)]
pub struct Items<'a> {
    /// The plain iterator, whose items carry their positions in the active sequences.
    positioned: Code,
    /// The same without positions, while each is the number of the iteration.
    counted: Option<Code>,
    item: Item<'a>,
    /// The stages that may drop or multiply items, and all that follow them.
    stages: Vec<Stage<'a>>,
    trips: Option<usize>,
    lenders: Vec<Key>,
}

#[derive(Clone)]
enum Item<'a> {
    Data(Ty),
    /// The numbers from a start on.
    Range {
        start: Index,
        is_bounded: bool,
    },
    /// The numbers of `enumerate`.
    Count,
    Element {
        whole: Source,
        ty: Ty,
    },
    /// The slice that starts at its position times a stride.
    Chunk {
        whole: Source,
        stride: Option<Code>,
        ty: Ty,
    },
    Once(Source, Ty),
    Pair(Box<Item<'a>>, Box<Item<'a>>),
    Either(Box<Item<'a>>, Box<Item<'a>>),
    Mapped(Box<Item<'a>>, Mapping<'a>),
}

#[derive(Clone)]
enum Mapping<'a> {
    Function(Function<'a>),
    Copied,
    Cloned,
}

#[derive(Clone)]
enum Stage<'a> {
    Map(Mapping<'a>),
    Filter(Function<'a>),
    FlatMap(Function<'a>),
    Flatten,
}

/// Takes an item, and what is known of it as an index.
pub type Sink<'s, 'a, 'f> =
    dyn FnMut(&mut Builder<'a, 'f>, Operand, Option<Index>) -> Built<()> + 's;

impl Item<'_> {
    fn is_bounded(&self) -> bool {
        match self {
            Self::Range { is_bounded, .. } => *is_bounded,
            Self::Element { .. } | Self::Chunk { .. } => true,
            Self::Pair(first, second) => first.is_bounded() || second.is_bounded(),
            Self::Mapped(inner, _) => inner.is_bounded(),
            _ => false,
        }
    }
}

impl<'a> Items<'a> {
    fn new(positioned: Code, counted: Code, item: Item<'a>) -> Self {
        Self {
            positioned,
            counted: Some(counted),
            item,
            stages: Vec::new(),
            trips: None,
            lenders: Vec::new(),
        }
    }

    fn of_data(code: Code, item: Item<'a>) -> Self {
        let code = quote!(::core::iter::IntoIterator::into_iter(#code));
        Self::new(code.clone(), code, item)
    }

    fn over(code: Code, item: Item<'a>) -> Self {
        Self::new(
            quote!(__d::positions(#code)),
            quote!(::core::iter::IntoIterator::into_iter(#code)),
            item,
        )
    }

    fn adapted(mut self, adaptor: Code, keeps_order: bool) -> Self {
        let (positioned, counted) =
            (&self.positioned, self.counted.as_ref().filter(|_| keeps_order));
        (self.positioned, self.counted) =
            (quote!(#positioned #adaptor), counted.map(|it| quote!(#it #adaptor)));
        Self { trips: None, ..self }
    }

    /// The items as they are once a variable holds the plain iterator, and that iterator.
    pub fn kept_in(self, name: &Ident) -> (Self, Code) {
        (
            Self { positioned: quote!(#name), counted: None, trips: None, ..self.clone() },
            self.positioned,
        )
    }

    pub fn lenders(&self) -> Vec<Key> {
        self.lenders.clone()
    }
}

impl<'a, 'f> Builder<'a, 'f> {
    /// Builds an expression that is iterated over.
    pub(super) fn items(&mut self, expr: &'a Expr) -> Built<Items<'a>> {
        let is_iterator = matches!(self.guess(expr), Ty::Iterator(_));
        match bare(expr) {
            Expr::Range(range) if range.start.is_some() && self.is_inert(expr) => {
                return self.range(range)
            }
            _ if self.is_passive(expr) && !self.is_enumerated(expr) => {
                let items =
                    Items::of_data(expr.to_token_stream(), Item::Data(self.guess(expr).element()));
                return Ok(Items { lenders: self.lenders(expr), ..items });
            }
            Expr::MethodCall(call) if is_iterator => {
                return match self.guess(&call.receiver) {
                    Ty::Iterator(_) => self.adaptor(call),
                    _ if call.method == "chain" || call.method == "flat_map" => self.adaptor(call),
                    _ => self.source(call),
                }
            }
            Expr::Call(call)
                if is_iterator && call.func.to_token_stream().to_string().ends_with("once") =>
            {
                let (only, function) = (self.evaluated(&call.args[0], &Ty::Unknown)?, &call.func);
                let code = &only.code;
                return Ok(Items::of_data(
                    quote!(#function(#code)),
                    Item::Once(only.source, only.ty),
                ));
            }
            _ => {}
        }
        if let Some(Meaning::Iterator(items)) =
            as_name(expr).and_then(|it| self.lookup(&it.to_string())).map(|it| &it.meaning)
        {
            return Ok(items.clone());
        }
        let whole = self.expression(expr, &Ty::Unknown)?;
        self.elements(whole)
    }

    /// Whether `expr` is a chain of adaptors from data, provided that it is an iterator.
    pub(super) fn adapts_data(&self, expr: &'a Expr) -> bool {
        let Expr::MethodCall(call) = bare(expr) else { return false };
        let is_serial = || {
            let mut is_parallel = |name: &Ident| name.to_string().contains("par_");
            !crate::syntax::mentions(call.receiver.to_token_stream(), &mut is_parallel)
        };
        matches!(library::iterates(&call.method.to_string()), Iterates::OnIterators)
            && (self.is_passive(&call.receiver) && is_serial() || self.adapts_data(&call.receiver))
    }

    /// The items of an expression that is known to be an iterator.
    pub(super) fn iterator(&mut self, expr: &'a Expr) -> Built<Items<'a>> {
        match bare(expr) {
            Expr::MethodCall(call) if self.adapts_data(expr) && !self.is_passive(expr) => {
                self.adaptor(call)
            }
            _ => self.items(expr),
        }
    }

    fn is_enumerated(&self, expr: &Expr) -> bool {
        matches!(bare(expr), Expr::MethodCall(call) if call.method == "enumerate"
            && matches!(self.guess(&call.receiver), Ty::Iterator(_)))
    }

    /// The items of a value that is not an iterator of this function's making.
    pub(super) fn elements(&mut self, whole: Operand) -> Built<Items<'a>> {
        let ty = whole.ty.element();
        if whole.is_data() {
            return Ok(Items::of_data(whole.code, Item::Data(ty)));
        }
        let source = match whole.source {
            Source::Place { access: Access::Direct, .. } | Source::Tuple(_) => {
                Source::Value(self.value(whole.clone())?)
            }
            source => source,
        };
        Ok(Items::over(whole.code, Item::Element { whole: source, ty }))
    }

    fn range(&mut self, range: &'a syn::ExprRange) -> Built<Items<'a>> {
        let Some(start) = &range.start else { return refuse(self.span, "a range without a start") };
        let ((first, index), limits, end) = (self.index(start)?, &range.limits, &range.end);
        let is_half_open = matches!(limits, syn::RangeLimits::HalfOpen(_));
        let trips = literal(start)
            .zip(end.as_deref().and_then(literal))
            .and_then(|(a, b)| b.checked_sub(a));
        let trips = trips.filter(|&trips| is_half_open && trips <= MOST_UNROLLED);
        Ok(Items {
            trips,
            ..Items::of_data(
                quote!(#first #limits #end),
                Item::Range { start: index, is_bounded: end.is_some() },
            )
        })
    }

    fn adaptor(&mut self, call: &'a ExprMethodCall) -> Built<Items<'a>> {
        let (method, name, arguments) =
            (&call.method, call.method.to_string(), Vec::from_iter(&call.args));
        let mut items = self.iterator(&call.receiver)?;
        self.span = method.span();
        let stage = match (name.as_str(), &arguments[..]) {
            ("into_iter", []) => return Ok(items),
            ("map", &[function]) => Some(Stage::Map(Mapping::Function(self.function(function)?))),
            ("copied", []) => Some(Stage::Map(Mapping::Copied)),
            ("cloned", []) => Some(Stage::Map(Mapping::Cloned)),
            ("filter", &[function]) => Some(Stage::Filter(self.function(function)?)),
            ("flat_map", &[function]) => Some(Stage::FlatMap(self.function(function)?)),
            ("flatten", []) => Some(Stage::Flatten),
            _ => None,
        };
        match stage {
            Some(Stage::Map(mapping)) if items.stages.is_empty() => {
                items.item = Item::Mapped(items.item.into(), mapping)
            }
            Some(stage) => items.stages.push(stage),
            None if items.stages.is_empty() => return self.rearranged(items, call),
            None => return refuse(self.span, &format!("`{name}` after `filter` or `flat_map`")),
        }
        Ok(items)
    }

    /// An adaptor that only chooses or pairs items.
    fn rearranged(&mut self, mut items: Items<'a>, call: &'a ExprMethodCall) -> Built<Items<'a>> {
        let (method, name) = (&call.method, call.method.to_string());
        match (name.as_str(), &Vec::from_iter(&call.args)[..]) {
            ("enumerate", []) => {
                items.item = Item::Pair(Item::Count.into(), items.item.into());
                Ok(items.adapted(quote!(.#method()), true))
            }
            ("cycle", []) if !self.has_effects(&items.item) => {
                Ok(items.adapted(quote!(.#method()), false))
            }
            ("rev" | "clone", []) => Ok(items.adapted(quote!(.#method()), name == "clone")),
            ("skip" | "step_by", _) if self.has_effects(&items.item) => {
                refuse(self.span, &format!("`{name}` after a closure that changes variables"))
            }
            ("take" | "skip" | "step_by", &[count]) => {
                let count = self.discrete(count)?;
                Ok(items.adapted(quote!(.#method(#count)), name == "take"))
            }
            ("zip" | "chain", &[other]) => {
                let other = self.items(other)?;
                if !other.stages.is_empty() {
                    return refuse(
                        method.span(),
                        &format!("`{name}` after `filter` or `flat_map`"),
                    );
                }
                let (first, second) = (&items.positioned, &other.positioned);
                let (left, right) = (items.item.into(), other.item.into());
                let counted = items.counted.zip(other.counted).map(|(a, b)| quote!(#a.zip(#b)));
                let (positioned, counted, item) = match name.as_str() {
                    "zip" => (quote!(#first.zip(#second)), counted, Item::Pair(left, right)),
                    _ => (quote!(__d::chain(#first, #second)), None, Item::Either(left, right)),
                };
                let lenders = [items.lenders, other.lenders].concat();
                Ok(Items { positioned, counted, item, stages: Vec::new(), trips: None, lenders })
            }
            _ => refuse(self.span, &format!("`{name}` on an iterator")),
        }
    }

    fn has_effects(&self, item: &Item<'a>) -> bool {
        match item {
            Item::Pair(first, second) | Item::Either(first, second) => {
                self.has_effects(first) || self.has_effects(second)
            }
            Item::Mapped(inner, Mapping::Function(Function::Closure(closure))) => {
                let changes = |(name, how): &(String, _)| {
                    *how == super::scan::Use::Change
                        && self.lookup(name).is_some_and(|it| it.can_change())
                };
                self.captures(closure.syntax).names.iter().any(changes) || self.has_effects(inner)
            }
            Item::Mapped(inner, _) => self.has_effects(inner),
            _ => false,
        }
    }

    /// `iter`, `windows` and their like.
    fn source(&mut self, call: &'a ExprMethodCall) -> Built<Items<'a>> {
        let (whole, method, name) =
            (self.place(&call.receiver)?, &call.method, call.method.to_string());
        self.span = method.span();
        let (target, ty) = (whole.code.clone(), whole.ty.clone());
        if name == "into_iter" {
            let whole = if whole.is_data() { whole } else { self.keep_or_share(whole)? };
            return self.elements(Operand { code: quote!((#target).#method()), ..whole });
        }
        let whole = match name.ends_with("_mut") {
            true => self.lend(whole)?,
            false => self.share(whole.source).with(Access::Shared),
        };
        let Some(size) = call.args.first() else {
            return Ok(Items::over(
                quote!((#target).#method()),
                Item::Element { whole, ty: ty.element() },
            ));
        };
        if name == "rchunks" {
            return refuse(self.span, "`rchunks`");
        }
        let size = self.discrete(size)?;
        let size = self.store(size);
        let stride = (name != "windows").then(|| size.clone());
        Ok(Items::over(
            quote!((#target).#method(#size)),
            Item::Chunk { whole, stride, ty: ty.slice() },
        ))
    }

    fn keep_or_share(&mut self, whole: Operand) -> Built<Operand> {
        let source = match whole.source {
            Source::Place { access: Access::Direct, .. } => self.share(whole.source.clone()),
            _ => whole.source.clone(),
        };
        Ok(Operand { source, ..whole })
    }

    /// Stores the plain iterator, and returns code for the least number of its items.
    pub(super) fn start(&mut self, items: &mut Items<'a>) -> Code {
        let stored = self.store(items.counted.clone().unwrap_or_else(|| items.positioned.clone()));
        items.counted = items.counted.as_ref().map(|_| stored.clone());
        items.positioned = stored.clone();
        if items.stages.is_empty() {
            quote!(#stored.size_hint().0)
        } else {
            quote!(0)
        }
    }

    /// Builds the loop.
    pub(super) fn each(&mut self, items: Items<'a>, sink: &mut Sink<'_, 'a, 'f>) -> Built<()> {
        let (raw, is_counted) = (self.fresh_name(), items.counted.is_some());
        let plain = items.counted.as_ref().unwrap_or(&items.positioned);
        let trips = items.trips.map(|trips| quote!(__d::Site::<[(); #trips]>::NEW));
        self.repeat(
            Some((raw.clone(), plain.clone())),
            items.item.is_bounded(),
            trips,
            |this, counter| {
                let (item, index) = this.item(
                    &items.item,
                    quote!(#raw),
                    is_counted.then_some(&counter),
                    &items.lenders,
                )?;
                this.through(&items.stages, item, index, &items.lenders, sink)
            },
        )
    }

    /// The item that the user's code sees, from that of the plain iterator.
    fn item(
        &mut self,
        item: &Item<'a>,
        raw: Code,
        counter: Option<&Index>,
        lenders: &[Key],
    ) -> Built<(Operand, Option<Index>)> {
        let operand = match item {
            Item::Data(ty) => Operand::data(raw, ty.clone()),
            Item::Count => return Ok((Operand::data(raw, Ty::Discrete), counter.cloned())),
            Item::Range { start, .. } => {
                return Ok((
                    Operand::data(raw, Ty::Discrete),
                    counter.map(|it| it.clone().plus(start)),
                ))
            }
            Item::Once(source, ty) => Operand { code: raw, ty: ty.clone(), source: source.clone() },
            Item::Element { whole, ty } => {
                let (at, code) = self.position(raw, counter);
                let source = whole.clone().step(Step::Element(vec![at]));
                self.settle(Operand { code, ty: ty.clone(), source })?
            }
            Item::Chunk { whole, stride, ty } => {
                let (mut at, code) = self.position(raw, counter);
                if let Some(stride) = stride {
                    let position = at.code();
                    at = self.index_term(&quote!((#position) * __d::index(&#stride)), false);
                }
                Operand { code, ty: ty.clone(), source: whole.clone().slice(&at) }
            }
            Item::Pair(first, second) => {
                let (a, b) = (self.fresh_name(), self.fresh_name());
                self.plain(quote!(let (#a, #b) = #raw;));
                let (first, index) = self.item(first, quote!(#a), counter, lenders)?;
                let first = self.settle(first)?;
                let second = self.item(second, quote!(#b), counter, lenders)?.0;
                let second = self.settle(second)?;
                let index = index.filter(|_| first.ty == Ty::Discrete);
                return Ok((self.tuple_of(vec![first, second]), index));
            }
            Item::Either(first, second) => {
                let (mut join, mut arms) = (Join::new(self), Vec::new());
                for (variant, item) in [(quote!(First), first), (quote!(Second), second)] {
                    let name = self.fresh_name();
                    let body = self.way(&mut join, |this| {
                        Ok(this.item(item, quote!(#name), None, lenders)?.0)
                    })?;
                    arms.push(Arm {
                        pattern: quote!(__d::Either::#variant(#name)),
                        guard: None,
                        body,
                    });
                }
                self.matched(raw, arms, join)?
            }
            Item::Mapped(inner, mapping) => {
                let (inner, index) = self.item(inner, raw, counter, lenders)?;
                self.mapped(mapping, inner, index, lenders)?
            }
        };
        Ok((operand, None))
    }

    fn position(&mut self, raw: Code, counter: Option<&Index>) -> (Index, Code) {
        if let Some(counter) = counter {
            return (counter.clone(), raw);
        }
        let (at, item) = (self.fresh_name(), self.fresh_name());
        self.plain(quote!(let (#at, #item) = #raw;));
        (self.index_term(&quote!(#at), false), quote!(#item))
    }

    fn mapped(
        &mut self,
        mapping: &Mapping<'a>,
        item: Operand,
        index: Option<Index>,
        lenders: &[Key],
    ) -> Built<Operand> {
        let item = self.settle(item)?;
        let code = item.code.clone();
        match mapping {
            Mapping::Function(function) => {
                let inputs = Inputs { operands: vec![item], lenders: lenders.to_vec(), index };
                let result = self.call_function(*function, inputs, &Ty::Unknown)?;
                self.settle(result)
            }
            Mapping::Cloned if item.ty != Ty::Scalar && !item.is_data() => {
                let (ty, argument) = (item.ty.clone(), self.argument(item, false)?);
                Ok(self.builtin(
                    "clone",
                    quote!(::core::clone::Clone::clone(#code)),
                    vec![argument],
                    ty,
                ))
            }
            Mapping::Cloned => {
                self.settle(Operand { code: quote!(::core::clone::Clone::clone(#code)), ..item })
            }
            Mapping::Copied => self.settle(Operand {
                code: quote!(*#code),
                source: item.source.with(Access::Direct),
                ..item
            }),
        }
    }

    fn through(
        &mut self,
        stages: &[Stage<'a>],
        item: Operand,
        index: Option<Index>,
        lenders: &[Key],
        sink: &mut Sink<'_, 'a, 'f>,
    ) -> Built<()> {
        let Some((stage, rest)) = stages.split_first() else { return sink(self, item, index) };
        let item = self.settle(item)?;
        let mut rest = |this: &mut Self, item: Operand, index: Option<Index>| {
            this.through(rest, item, index, lenders, sink)
        };
        match stage {
            Stage::Map(mapping) => {
                let item = self.mapped(mapping, item, index, lenders)?;
                rest(self, item, None)
            }
            Stage::Filter(function) => {
                let code = &item.code;
                let source = self.share(item.source.clone());
                let seen =
                    self.settle(Operand { code: quote!(&#code), ty: item.ty.clone(), source })?;
                let keeps = self.call_function(*function, Inputs::of(vec![seen]), &Ty::Discrete)?;
                let then = |this: &mut Self| rest(this, item, index).map(|()| Operand::unit());
                self.branch_on(keeps.code, then, |_| Ok(Operand::unit())).map(drop)
            }
            Stage::FlatMap(Function::Closure(closure))
                if !self.uses(&closure.syntax.body).jumps =>
            {
                let body = |this: &mut Self| {
                    this.enter(
                        *closure,
                        Inputs { operands: vec![item], lenders: lenders.to_vec(), index },
                    )?;
                    let inner = this.last_items(&closure.syntax.body)?;
                    this.each(inner, &mut rest).map(|()| Operand::unit())
                };
                self.scoped(body).map(drop)
            }
            Stage::FlatMap(function) => {
                let whole = self.call_function(*function, Inputs::of(vec![item]), &Ty::Unknown)?;
                let inner = self.elements(whole)?;
                self.each(inner, &mut rest)
            }
            Stage::Flatten => {
                let inner = self.elements(item)?;
                self.each(inner, &mut rest)
            }
        }
    }

    /// The items of a closure's body, after any statements in it.
    fn last_items(&mut self, body: &'a Expr) -> Built<Items<'a>> {
        let Expr::Block(syn::ExprBlock { label: None, block, .. }) = bare(body) else {
            return self.items(body);
        };
        let Some((syn::Stmt::Expr(last, None), before)) = block.stmts.split_last() else {
            return self.items(body);
        };
        self.statements(before)?;
        self.last_items(last)
    }
}
