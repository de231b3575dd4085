//! Loops, and the choice of how to reverse each.
//!
//! A loop at the top of an objective is first taken to be a plain sum. If its body turns out to do
//! more, it is marked, and goes on the stack.

use super::control::Condition;
use super::jumps::Exit;
use super::lines::Line;
use super::marks::Key;
use super::scope::State;
use super::value::{Scalar, Value};
use super::{Lower, Lowerer};
use crate::direct::program::{Header, Loop, Step, Var};
use quote::quote;
use std::collections::BTreeSet;
use syn::spanned::Spanned;
use syn::{Block, ExprForLoop, ExprLoop, ExprWhile, Label, Lifetime};

#[derive(Default)]
pub struct Loops {
    /// For each enclosing loop, the label of the block that is one iteration.
    pub iterations: Vec<Lifetime>,
    /// For each enclosing loop, how far it looks like an inner product.
    pub lines: Vec<Line>,
    /// How many of those loops, from the outside, are taken to be sums.
    summed: usize,
    /// The loop that adds straight to g and y.
    pub in_place: Option<Key>,
    /// Views that may share their memory with a shape that changes.
    pub unsteady: BTreeSet<Var>,
    /// How many unrolled loops enclose this point.
    pub unrolled: usize,
}

/// How far into loops a pass is.
#[derive(Clone, Copy)]
pub struct Position {
    depth: usize,
    summed: usize,
    in_place: Option<Key>,
    unrolled: usize,
}

impl Loops {
    /// Whether the outermost enclosing loop is taken to be a sum.
    pub fn is_summing(&self) -> bool {
        self.summed > 0
    }

    pub fn position(&self) -> Position {
        let Self { summed, in_place, unrolled, .. } = *self;
        Position { depth: self.iterations.len(), summed, in_place, unrolled }
    }

    pub fn go_back(&mut self, Position { depth, summed, in_place, unrolled }: Position) {
        self.iterations.truncate(depth);
        self.lines.truncate(depth);
        (self.summed, self.in_place, self.unrolled) = (summed, in_place, unrolled);
    }
}

impl<'a> Lowerer<'a, '_> {
    pub(super) fn for_loop(&mut self, each: &'a ExprForLoop) -> Lower<Value<'a>> {
        let chain = self.chain(&each.expr)?;
        let origin = self.entry_origin(&each.expr);
        self.plain_target(Exit::Break(name(&each.label)), &each.body, |this| {
            this.each(Key::of(each), &chain, &each.body, |this, item| {
                this.bind(vec![(&each.pat, item)], origin)?;
                this.iteration(&each.label, &each.body)
            })
        })?;
        Ok(Value::unit())
    }

    pub(super) fn while_loop(&mut self, repeat: &'a ExprWhile) -> Lower<Value<'a>> {
        self.plain_target(Exit::Break(name(&repeat.label)), &quote!(break), |this| {
            this.repeat(Key::of(repeat), None, Vec::new(), |this| {
                let Condition { tokens: condition, patterns } = this.condition(&repeat.cond)?;
                let end = this.branch(Self::break_out)?;
                let body = this.branch(|this| {
                    this.declare_all(&patterns)?;
                    this.iteration(&repeat.label, &repeat.body)
                })?;
                let keyword = syn::Token![if](repeat.while_token.span);
                this.emit(quote!(#keyword #condition { #body } else { #end }));
                Ok(())
            })
        })?;
        Ok(Value::unit())
    }

    pub(super) fn endless_loop(&mut self, repeat: &'a ExprLoop) -> Lower<Value<'a>> {
        let join = self.join(Key::of(&repeat.body), repeat.loop_token.span());
        self.target(Exit::Break(name(&repeat.label)), join, |this, _| {
            let body = |this: &mut Self| this.iteration(&repeat.label, &repeat.body);
            this.repeat(Key::of(repeat), None, Vec::new(), body)
        })
    }

    fn iteration(&mut self, label: &'a Option<Label>, body: &'a Block) -> Lower<()> {
        self.plain_target(Exit::Continue(name(label)), body, |this| {
            let value = this.body(body)?;
            this.discard_value(value)
        })
    }

    /// Whether the innermost loop saves its iterations.
    pub(super) fn is_stacking(&self) -> bool {
        self.loops.summed < self.program.depth()
    }

    /// Emits a loop. `counters` are the variables of its header that count up by 1.
    pub(super) fn repeat(
        &mut self,
        key: Key,
        header: Header,
        counters: Vec<String>,
        body: impl FnOnce(&mut Self) -> Lower<()>,
    ) -> Lower<()> {
        self.put_jets_on_lanes()?;
        let depth = self.program.depth();
        let summed = self.is_objective && self.loops.summed == depth && !self.mark(key).stacked;
        let iteration = self.program.label();
        self.loops.iterations.push(iteration.clone());
        self.loops.summed += usize::from(summed);
        let expected = !summed && self.mark(key).line && !self.mark(key).crooked;
        self.loops.lines.push(Line::new(expected, counters));
        self.program.enter_loop();
        let code = self.region_of(|this| {
            this.emit(if header.is_none() { quote!(__sweep.as_written()?;) } else { quote!() });
            body(this)
        })?;
        let frame = self.program.leave_loop();
        self.loops.summed -= usize::from(summed);
        self.loops.iterations.pop();
        let line = self.loops.lines.pop().unwrap_or_default();

        let exits: Vec<usize> = frame.exits.iter().copied().collect();
        let flags: Vec<_> = exits.iter().map(|&index| self.targets[index].flag.clone()).collect();
        let footer = quote!(#(if #flags { break; })*);
        let finished = Loop { header, body: quote!(#iteration: { #code }), footer, frame };
        if summed {
            self.sum_or_restart(key, finished)?;
        } else if let Some(finished) = self.inner_product(key, line, finished)? {
            self.program.stacked_loop(finished);
        }
        self.program.close_run();
        for (index, flag) in exits.into_iter().zip(flags) {
            let jump = self.branch(|this| {
                this.leave_for(index);
                Ok(())
            })?;
            self.emit(quote!(if #flag { #jump }));
        }
        Ok(())
    }

    /// Otherwise every iteration would do it again.
    fn put_jets_on_lanes(&mut self) -> Lower<()> {
        for id in self.scope.visible.clone() {
            if let State::Value(Value::Scalar(scalar @ Scalar { jet: Some(_), .. })) =
                self.scope.bindings[id].state
            {
                self.dual(scalar)?;
            }
        }
        Ok(())
    }

    fn sum_or_restart(&mut self, key: Key, finished: Loop) -> Lower<()> {
        let touched = finished.frame.outward();
        let Some(sum) = self.only_sum(&touched) else {
            return self.ensure(key, |mark| mark.stacked = true);
        };
        if self.program.depth() > 0 {
            self.program.inner_summed_loop(finished);
            return Ok(());
        }
        let mut in_place = touched.adjoints;
        in_place.retain(|var| self.roots.contains(var) && !self.mark(key).forked);
        self.program.summed_loop(finished, sum, &in_place);
        if !in_place.is_empty() {
            self.loops.in_place = Some(key);
        }
        Ok(())
    }

    /// The variable that a loop adds to, if it does nothing else that depends on x.
    fn only_sum(&self, touched: &Step) -> Option<Var> {
        let &[sum] = touched.sums.as_slice() else { return None };
        // An enclosing iteration gets these adjoints early, so they must not be overwritten.
        let is_steady = |var: &Var| var.is_outermost() || self.is_steady(*var);
        let only_adds = touched.writes.is_empty() && !touched.adjoints.contains(&sum);
        (only_adds && sum.is_outermost() && touched.adjoints.iter().all(is_steady)).then_some(sum)
    }
}

fn name(label: &Option<Label>) -> Option<&Lifetime> {
    label.as_ref().map(|label| &label.name)
}
