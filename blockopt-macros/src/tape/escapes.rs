//! Finds a value from x that reaches an unmarked function by way of marked helpers.
//!
//! A helper is compiled once for all its callers, so its types cannot refuse that. Its source can
//! be walked again, though, with the parameters that this caller fills from x. Whatever is not
//! certain is left to the check that runs with the call.

use super::arguments::Arguments;
use super::{Types, Walker};
use crate::parse::source::{Declaration, Entry, Found, Mark, Namespace, Place};
use crate::parse::{Block, Context, Function, Options};
use crate::syntax::{types, Level, Shape};
use proc_macro2::Span;
use syn::visit_mut::{self, VisitMut};
use syn::{parse_quote, Error, Expr, Ident, ItemFn, Path};

/// Helpers may call each other in many ways.
const MOST_WALKS: usize = 64;

#[derive(Clone)]
pub enum Target {
    Function(Path),
    /// A method of a type of the user's.
    Method(Ident),
}

/// A call, with the positions of the arguments that surely depend on x.
pub struct Handed {
    target: Target,
    positions: Vec<usize>,
    span: Span,
}

impl Walker<'_> {
    /// Notes a call, and adds what the source says of its callee to the `arguments`.
    pub(super) fn look_up(&mut self, target: Target, arguments: &mut Arguments, span: Span) {
        let shapes = &arguments.shapes;
        let is_sure = |&at: &usize| shapes[at].level() == Level::Sure && !shapes[at].has_plain();
        let positions = Vec::from_iter((0..shapes.len()).filter(is_sure));
        if self.rewriting && arguments.passes_functions_on() {
            let callee = declaration(self.function, &target)
                .and_then(|(place, entry)| parse(&place, &entry));
            arguments.callee_is_objective = callee.map(|callee| callee.is_objective);
        }
        if positions.is_empty() || self.describing {
            return;
        }
        if let (true, Target::Function(path)) = (self.rewriting, &target) {
            arguments.is_foreign = matches!(self.function.resolve(path), Some(Found::Foreign(_)));
        }
        self.handed.push(Handed { target, positions, span });
    }
}

pub fn refuse(function: &Function) -> syn::Result<()> {
    if !function.is_objective || function.options.context.place.is_none() {
        return Ok(());
    }
    let mut seen = Vec::new();
    for call in calls(function, None) {
        if let Some(names) = follow(function, &call, &mut seen).filter(|names| names.len() > 1) {
            let (last, helpers) =
                (&names[names.len() - 1], names[..names.len() - 1].join("` and `"));
            let message = format!(
                "a value that depends on x goes through `{helpers}` to `{last}`, which is not \
                 marked; add `#[differentiable]` to `{last}`"
            );
            return Err(Error::new(call.span, message));
        }
    }
    Ok(())
}

/// The names of the functions from this call to an unmarked one that takes such a value as `f64`.
fn follow(
    caller: &Function,
    call: &Handed,
    seen: &mut Vec<(Place, String, Vec<usize>)>,
) -> Option<Vec<String>> {
    let (place, entry) = declaration(caller, &call.target)?;
    let callee = parse(&place, &entry)?;
    let is_marked = entry.mark == Mark::Present || callee.is_in_marked_block;
    let holds_numbers = |at: &usize| {
        let ty = callee.params.get(*at).map(|param| &param.ty);
        ty.is_some_and(|ty| {
            types::is_transparent(ty) && types::shape_of(ty, Level::Sure).has_floats()
        })
    };
    let positions = Vec::from_iter(call.positions.iter().copied().filter(holds_numbers));
    let visit = (place, entry.name.clone(), positions.clone());
    if !is_marked {
        let is_plain = entry.mark == Mark::Absent && visit.0.mark() != Some(Mark::Unknown);
        return (is_plain && !positions.is_empty()).then(|| vec![entry.name]);
    }
    if positions.is_empty()
        || callee.options.rule.is_some()
        || seen.contains(&visit)
        || seen.len() > MOST_WALKS
    {
        return None;
    }
    seen.push(visit);
    let rest =
        calls(&callee, Some(positions)).iter().find_map(|call| follow(&callee, call, seen))?;
    // The helper has its own error for a value that it knows to depend on x.
    let is_reported = calls(&callee, None).iter().any(|call| {
        declaration(&callee, &call.target)
            .is_some_and(|(_, it)| rest.len() == 1 && it.name == rest[0])
    });
    (!is_reported).then(|| [vec![entry.name], rest].concat())
}

/// A function of the source, as its own mark would read it.
fn parse(place: &Place, entry: &Entry) -> Option<Function> {
    let Declaration::Function(text) = &entry.declaration else { return None };
    let item: ItemFn = syn::parse_str(text).ok()?;
    let block = if place.mark().is_some() { Block::Impl } else { Block::Other };
    let context = Context { block, place: Some(place.clone()), ..Context::default() };
    let mut options = Options { context, ..Options::default() };
    let marks = item.attrs.iter().filter(|it| crate::syntax::is_mark(it));
    for list in marks.filter_map(|it| it.meta.require_list().ok()) {
        options = options.extend(list.tokens.clone()).ok()?;
    }
    let is_in_marked_block = place.mark() == Some(Mark::Present);
    Some(Function { is_in_marked_block, ..Function::new(options, item).ok()? })
}

fn declaration(caller: &Function, target: &Target) -> Option<(Place, Entry)> {
    let place = caller.options.context.place.as_ref()?;
    match target {
        Target::Function(path) if caller.declares(path) => None,
        Target::Function(path) => place.item(path, Namespace::Values),
        Target::Method(name) => {
            let [only] =
                <[_; 1]>::try_from(Vec::from_iter(place.functions_named(&name.to_string())))
                    .ok()?;
            // Only `self` has a type that is known.
            let own = |place: &Place| place.block().map(|block| types::last_name(&block.self_ty));
            (own(place).is_some() && own(place) == own(&only.0)).then_some(only)
        }
    }
}

/// The calls that the function always may make, if the parameters in `sure` depend on x.
fn calls(function: &Function, sure: Option<Vec<usize>>) -> Vec<Handed> {
    let mut function = function.clone();
    Unconditional.visit_block_mut(&mut function.body);
    let types = Types::new(function.options.runtime(), &Default::default(), None).inside(&function);
    let mut walker = Walker { sure, ..Walker::new(&function, &types) };
    walker.learn(&mut types.signature(&function), &mut function.body.clone(), &Shape::DATA);
    walker.handed
}

/// Replaces each choice by data, since the data may never take the branch that has x.
struct Unconditional;

impl VisitMut for Unconditional {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        match expr {
            Expr::If(_) | Expr::Match(_) => *expr = parse_quote!(__CHOICE),
            other => visit_mut::visit_expr_mut(self, other),
        }
    }
}
