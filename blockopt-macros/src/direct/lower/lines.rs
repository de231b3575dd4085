//! Inner products of data with a stretch of a shape.
//!
//! Such a loop is most of the work in a regression or a network. It only gathers its coefficients;
//! the run time then takes the product, and later its reverse, with vector instructions.

use super::expr::is_place;
use super::marks::Key;
use super::value::{Data, Scalar, Shape};
use super::{Lower, Lowerer};
use crate::direct::program::{Loop, Role, Step, Var};
use proc_macro2::TokenStream;
use quote::quote;
use syn::{Expr, ExprUnary, UnOp};

/// What the body of a loop has done so far that an inner product would.
#[derive(Default)]
pub struct Line {
    /// Whether an earlier pass found the loop to be one.
    expected: bool,
    /// The variables of the loop's skeleton that count up by 1.
    counters: Vec<String>,
    /// An entry that was read at a counter: its variable, the shape, and the index.
    read: Option<(Var, Shape, Var)>,
    /// The variable that a multiple of the entry was added to, and how many steps all that took.
    sum: Option<(Var, usize)>,
}

impl Line {
    pub fn new(expected: bool, counters: Vec<String>) -> Self {
        Self { expected, counters, ..Self::default() }
    }
}

impl Lowerer<'_, '_> {
    pub(super) fn is_counter(&self, name: &TokenStream) -> bool {
        self.loops.lines.last().is_some_and(|line| line.counters.contains(&name.to_string()))
    }

    pub(super) fn note_ascending_read(&mut self, out: Var, shape: Shape, index: &TokenStream) {
        // The sum may be outside the scope of the index.
        let index = self.program.define(Role::Record, index.clone());
        if let Some(line) = self.loops.lines.last_mut() {
            line.read = Some((out, shape, index));
        }
    }

    /// Tells an inner product where `data` lies, if asking has no effect.
    pub(super) fn note_coefficient(&mut self, data: &Data) {
        let borrowed = match data.source.filter(|source| is_place(source)) {
            Some(Expr::Path(_)) => quote!(#data),
            Some(Expr::Index(_) | Expr::Unary(ExprUnary { op: UnOp::Deref(_), .. })) => {
                quote!(&#data)
            }
            _ => return,
        };
        if self.loops.lines.last().is_some_and(|line| line.expected) {
            self.emit(quote!(__line.read_from(__d::Probe(&#borrowed).address());));
        }
    }

    /// The forward code of `sum += term` in a loop that is known to be an inner product.
    pub(super) fn gathered(
        &mut self,
        sum: Var,
        term: Scalar,
        subtract: bool,
    ) -> Option<TokenStream> {
        let is_certain = self.program.frame().is_certain() && self.program.is_outside_loop(sum);
        let line = self.loops.lines.last_mut()?;
        let (entry, _, index) = line.read.as_ref()?;
        if !is_certain
            || term.source != *entry
            || term.jet.is_some_and(|jet| jet.multiple.is_none())
        {
            return None;
        }
        line.sum = Some((sum, 2 + usize::from(term.jet.is_some())));
        let sign = subtract.then(|| quote!(-));
        let factor = term.jet.and_then(|jet| jet.multiple).map_or(quote!(1.0), |it| quote!(#it));
        line.expected.then(|| quote!(__line.gather(__slot, #sign #factor, #index);))
    }

    /// Emits `finished` if it is an inner product, and otherwise gives it back.
    pub(super) fn inner_product(
        &mut self,
        key: Key,
        line: Line,
        finished: Loop,
    ) -> Lower<Option<Loop>> {
        let is_whole = |&(_, steps): &(Var, usize)| finished.frame.is_straight(steps);
        let (Some((_, shape, _)), Some((sum, _))) = (line.read, line.sum.filter(is_whole)) else {
            // The same code may be inlined twice, and be an inner product only once.
            self.ensure(key, |mark| mark.crooked |= line.expected)?;
            return Ok(Some(finished));
        };
        if self.mark(key).crooked {
            return Ok(Some(finished));
        }
        self.ensure(key, |mark| mark.line = true)?;
        let Loop { header: Some((pattern, skeleton)), body, frame, .. } = finished else {
            unreachable!("only a `for` loop has a counter");
        };
        let (var, flag, declarations) = (shape.var, shape.flag, frame.declarations());
        let product = self.program.var(Role::Record);
        self.emit(quote!({
            let __items = #skeleton;
            let (mut __line, __slots) = __d::Line::reserve(__sweep, &__items)?;
            for (__slot, #pattern) in ::core::iter::zip(__slots, __items) { #declarations #body }
            #product = __line.multiply::<#flag, _>(__sweep, &#var, &mut #sum)?;
        }));
        let (seed, all) = (sum.adjoint(), var.adjoint());
        // A summed loop only adds to the adjoints of what is outside it.
        let can_wait = self.loops.is_summing() && (var.is_outermost() || self.roots.contains(&var));
        let batch = if can_wait { self.program.batch() } else { quote!(__d::None) };
        let reverse = quote!(#product.pull::<#flag>(__sweep, #seed, &mut #all, #batch););
        self.record(Step { sums: vec![sum], ..Step::new(reverse, &[var]) }.needing(product))?;
        Ok(None)
    }
}
