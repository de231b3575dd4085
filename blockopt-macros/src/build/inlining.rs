//! Builds a small helper into the loop that calls it, where the passes see its arithmetic.
//!
//! Its text comes from the crate's source. The helper's own items hold a fingerprint of what was
//! really marked, and the caller's description compares the two.

use super::operands::{Access, Operand};
use super::scope::Meaning;
use super::types::Ty;
use super::{macros, refuse, Builder, Built};
use crate::ir::{Callee, Index, Inlined, Instruction, Operation};
use crate::parse::source::{Declaration, Found};
use crate::parse::Function;
use crate::syntax::library::{is_arithmetic, lists};
use crate::syntax::{mentions, types};
use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::{quote, ToTokens};
use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use syn::visit::Visit;
use syn::{Block, Expr, ItemFn, ReturnType};

/// Each call is checked by the compiler again, so both a helper and the total are limited.
const MOST_TOKENS: usize = 300;
const MOST_CALLS: usize = 16;

/// A helper that may be built in.
pub struct Helper {
    function: Function,
    block: Block,
}

pub type Helpers = BTreeMap<String, Helper>;

fn flatten(code: TokenStream, words: &mut Vec<String>) {
    for token in code {
        match token {
            TokenTree::Group(group) => {
                words.push(format!("{:?}", group.delimiter()));
                flatten(group.stream(), words);
                words.push(String::new());
            }
            other => words.push(other.to_string()),
        }
    }
}

fn words(function: &Function) -> Vec<String> {
    let (signature, body, mut words) = (&function.signature, &function.body, Vec::new());
    flatten(quote!(#signature #body), &mut words);
    words
}

/// Tells a function's text from others.
pub fn fingerprint(function: &Function) -> u64 {
    let mut hasher = DefaultHasher::new();
    words(function).hash(&mut hasher);
    hasher.finish()
}

/// The names that are called, or that are handed to a method.
#[derive(Default)]
struct Called(Vec<Ident>);

impl Visit<'_> for Called {
    fn visit_expr(&mut self, expr: &Expr) {
        let function = match expr {
            Expr::Call(call) => Some(&*call.func),
            Expr::MethodCall(call) if call.method == "map" => call.args.first(),
            _ => None,
        };
        self.0.extend(function.and_then(crate::syntax::expressions::as_name).cloned());
        syn::visit::visit_expr(self, expr);
    }
}

/// The helpers that a body may build in, and those that they may.
pub fn find(caller: &Function, block: &Block) -> Helpers {
    let (mut helpers, mut seen, mut called) = (Helpers::new(), BTreeSet::new(), Called::default());
    called.visit_block(block);
    while let Some(name) = called.0.pop() {
        if let Some(helper) = seen.insert(name.to_string()).then(|| helper(caller, &name)).flatten()
        {
            called.visit_block(&helper.block);
            helpers.insert(name.to_string(), helper);
        }
    }
    helpers
}

/// A marked function that returns a number, if each name in it means the same in the caller.
fn helper(caller: &Function, name: &Ident) -> Option<Helper> {
    let here = caller.options.context.place.as_ref().filter(|_| !caller.has_captures)?;
    let Found::Own(place, entry) = caller.resolve(&name.clone().into())? else { return None };
    let Declaration::Function(text) = &entry.declaration else { return None };
    (here.visible().next()? == place).then_some(())?;
    let item: ItemFn = syn::parse_str(text).ok()?;
    let attributes =
        item.attrs.iter().map(|it| it.meta.to_token_stream().to_string().replace(' ', ""));
    let mut marks = attributes.filter(|it| {
        !["doc", "inline", "allow", "must_use"].iter().any(|inert| it.starts_with(inert))
    });
    let mark = marks.next().filter(|_| marks.next().is_none())?;
    lists("differentiable differentiable(direct)", mark.trim_start_matches("blockopt::"))
        .then_some(())?;

    let mut options = caller.options.clone();
    (options.wrt, options.gradient) = Default::default();
    let function = Function::new(options, item).ok()?;
    let (signature, words) = (&function.signature, words(&function));
    let returns_number =
        matches!(&signature.output, ReturnType::Type(_, ty) if types::is_float(ty));
    let (own, around) =
        (&caller.signature.generics.params, here.block().map(|it| it.generics.params));
    let around = (around, here.trait_header().map(|it| it.generics.params));
    let generics = [own.to_token_stream(), around.0.to_token_stream(), around.1.to_token_stream()];
    let is_hidden = |word: &String| {
        let Ok(name) = syn::parse_str::<Ident>(word) else { return false };
        caller.declares(&name.clone().into())
            || !lists("usize f64", word)
                && generics.iter().any(|it| mentions(it.clone(), &mut |other| *other == name))
    };
    let is_special =
        |word: &String| lists("const dyn fn impl macro_rules static struct unsafe use", word);
    let is_plain = returns_number
        && signature.generics.params.is_empty()
        && words.len() <= MOST_TOKENS
        && !function.params.iter().any(|it| types::is_mutable(&it.ty))
        && !words.windows(2).any(|pair| lists("line column", &pair[0]) && pair[1] == "!")
        && !words[1..].iter().any(is_special)
        && !BTreeSet::from_iter(&words).into_iter().any(is_hidden)
        && !crate::normalise::has_open_power(&function.body);
    let block = macros::expand(&function).ok().filter(|_| is_plain)?;
    Some(Helper { function, block })
}

/// Whether an instruction could be an obstacle. That would take the caller to the tape too.
fn may_obstruct(instruction: &Instruction) -> bool {
    match &instruction.operation {
        Operation::Apply(apply) => match apply.callee {
            Some(Callee::Operator) => !lists("add sub mul div neg", &apply.name),
            Some(Callee::Method) | None => {
                !is_arithmetic(&apply.name) && !lists("add sub mul div neg as", &apply.name)
            }
            Some(_) => true,
        },
        other => matches!(other, Operation::Unfollowed(_) | Operation::Invoke { .. }),
    }
}

impl<'a> Builder<'a, '_> {
    /// The result of a call, if its callee can be built in. `indices` is what is known of each operand.
    pub(super) fn inline(
        &mut self,
        path: &syn::Path,
        operands: &[Operand],
        indices: &[Option<Index>],
    ) -> Option<Operand> {
        let name = path.get_ident()?.to_string();
        let helper = self.helpers.get(&name).filter(|_| self.lookup(&name).is_none())?;
        let is_wanted = self.outside_loop > 0
            && self.inlined.len() < MOST_CALLS
            && !operands.iter().all(Operand::is_data);
        if !is_wanted || self.inlining.contains(&name) {
            return None;
        }
        let (span, count) = (self.span, self.inlined.len());
        self.inlining.push(name);
        let fingerprint = fingerprint(&helper.function);
        self.inlined.push(Inlined { path: path.clone(), fingerprint, has_loop: false });
        let result = self.attempt(|this| {
            let result = this.scoped(|this| this.helper_body(helper, operands, indices))?;
            let (mut is_doubtful, mut has_loop) = (false, false);
            if let Some(instruction) = this.instructions.last() {
                instruction.walk(&mut |inner| {
                    is_doubtful |= may_obstruct(inner);
                    has_loop |= matches!(inner.operation, Operation::Loop(_));
                });
            }
            this.inlined[count].has_loop = has_loop;
            match is_doubtful || has_loop && !this.inlines_loops {
                true => refuse(span, "this helper"),
                false => Ok(result),
            }
        });
        self.inlining.pop();
        self.span = span;
        result.inspect_err(|_| self.inlined.truncate(count)).ok()
    }

    fn helper_body(
        &mut self,
        helper: &'a Helper,
        operands: &[Operand],
        indices: &[Option<Index>],
    ) -> Built<Operand> {
        let (parameters, block) = (&helper.function.params, &helper.block);
        let own =
            Vec::from_iter(parameters.iter().flat_map(|it| super::patterns::names(&it.pattern)));
        let is_captured =
            |name: &String| own.iter().all(|it| it.ident != name) && self.lookup(name).is_some();
        let is_followed = |(parameter, operand): (&crate::parse::Param, &Operand)| {
            operand.is_data() || !operand.source.is_lent() && Ty::of(&parameter.ty).has_numbers()
        };
        if parameters.len() != operands.len()
            || !parameters.iter().zip(operands).all(is_followed)
            || self.uses_of_block(block).names.iter().any(|it| is_captured(&it.0))
        {
            return refuse(self.span, "this helper");
        }
        // A parameter could hide a name in a later argument.
        let passed = Vec::from_iter(parameters.iter().zip(operands).map(|(parameter, operand)| {
            let (name, ty, code) = (self.fresh_name(), &parameter.ty, &operand.code);
            self.plain(quote!(let #name: #ty = #code;));
            name
        }));
        for (at, ((parameter, operand), name)) in
            parameters.iter().zip(operands).zip(passed).enumerate()
        {
            let (ty, mut source) = (Ty::of(&parameter.ty), operand.source.clone());
            if ty == Ty::Scalar && operand.ty != Ty::Scalar {
                source = source.with(Access::Direct);
            }
            self.define(&parameter.pattern, Operand { code: quote!(#name), ty, source }, &[])?;
            if let syn::Pat::Ident(_) = parameter.pattern {
                self.note_index(&parameter.pattern, indices.get(at).cloned().flatten());
            }
        }
        let written = quote!(::core::primitive::f64);
        self.returning(Some(written), &Ty::Scalar, |this| this.block(block, &Ty::Scalar))
    }

    /// The affine form of each argument of a call that may be built in, where it counts a loop.
    pub(super) fn indices_of(
        &mut self,
        path: &syn::Path,
        written: &[&'a Expr],
    ) -> Vec<Option<Index>> {
        let is_helper =
            path.get_ident().is_some_and(|name| self.helpers.contains_key(&name.to_string()));
        let is_steady = |this: &Self, expr: &Expr| {
            this.uses(expr).names.iter().all(|(name, _)| {
                this.lookup(name)
                    .is_none_or(|it| matches!(it.meaning, Meaning::Data { .. }) && !it.can_change())
            })
        };
        let each = written
            .iter()
            .map(|it| (is_helper && is_steady(self, it)).then(|| self.moving_index(it))?);
        each.collect()
    }
}
