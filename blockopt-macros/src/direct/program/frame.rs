//! A frame: the body of the function, or one iteration of a loop.
//!
//! The forward sweep keeps the user's own branches. Between them lie *runs* of straight code.
//! Each run ends by saving what its reverse needs, in an `Option` if it may be skipped. So the
//! reverse of a frame is a flat list of runs, last first, and no control flow is ever inverted.

use super::stencil::Stencil;
use super::{Flag, Need, Role, Step, Var};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Default)]
pub struct Frame {
    pub(super) depth: usize,
    pub(super) declarations: TokenStream,
    /// The steps of the run that is being written.
    pub(super) open: Vec<Step>,
    /// The variables that hold the finished runs' saved values.
    pub(super) saved: Vec<Ident>,
    /// The reverse of each finished run.
    reverses: Vec<TokenStream>,
    /// What all finished runs touch.
    pub(super) touched: Step,
    /// Forward code that has been moved out, to just before the loop.
    pub(super) hoisted: TokenStream,
    /// The reads that the loop reverses together.
    pub stencil: Stencil,
    steps: usize,
    /// How many of the steps use the adjoints of a shape.
    pub(super) shape_steps: usize,
    /// How many branches enclose the code that is being written.
    pub branches: usize,
    /// The jump targets that code before this point may have left for.
    pub exits: BTreeSet<usize>,
}

impl Frame {
    pub(super) fn at_depth(depth: usize) -> Self {
        Self { depth, ..Self::default() }
    }

    /// Whether the code that is being written runs whenever the frame does.
    pub fn is_certain(&self) -> bool {
        self.branches == 0 && self.exits.is_empty()
    }

    /// Whether the finished frame is just so many steps, and never leaves its loop.
    pub fn is_straight(&self, steps: usize) -> bool {
        self.steps == steps && self.exits.is_empty()
    }

    pub fn declarations(&self) -> &TokenStream {
        &self.declarations
    }

    /// Ends the open run, and returns the statement that saves it in `record`.
    pub(super) fn close_run(&mut self, record: Ident) -> TokenStream {
        let steps = std::mem::take(&mut self.open);
        self.steps += steps.len();
        self.shape_steps += steps.iter().filter(|step| step.uses_shape()).count();
        steps.iter().for_each(|step| self.touched.include(step));
        let code = steps.iter().rev().map(|step| &step.reverse);
        let code = quote!(#(#code)*);
        if code.is_empty() {
            return code;
        }
        let needs = self.own_needs(&steps);
        let optional = !self.is_certain();
        if needs.is_empty() && !optional {
            self.reverses.push(code);
            return TokenStream::new();
        }
        let vars: Vec<Var> = needs.iter().map(|need| need.var).collect();
        let (values, unpacked): (Vec<_>, Vec<_>) = needs.iter().map(pack).unzip();
        let (pattern, values) = (quote!((#(#vars,)*)), quote!((#(#values,)*)));
        self.saved.push(record.clone());
        if optional {
            self.declarations.extend(quote!(let mut #record = __d::None;));
            self.reverses
                .push(quote!(if let __d::Some(#pattern) = #record { #(#unpacked)* #code }));
            quote!(#record = __d::Some(#values);)
        } else {
            self.declarations.extend(quote!(let #record;));
            self.reverses.push(quote!({ let #pattern = #record; #(#unpacked)* #code }));
            quote!(#record = #values;)
        }
    }

    /// Values from enclosing frames are the same in every iteration, so those frames save them.
    fn own_needs(&self, steps: &[Step]) -> Vec<Need> {
        let mut needs = BTreeMap::<Var, Need>::new();
        let own = steps.iter().flat_map(|step| &step.needs).filter(|n| n.var.depth == self.depth);
        for need in own {
            let merged = needs.entry(need.var).or_insert(*need);
            merged.when = merged.when.or(need.when);
            merged.varies = merged.varies.or(need.varies);
        }
        needs.into_values().collect()
    }

    /// Declares, as zero, the adjoints of the frame's own variables and of `also`.
    pub(super) fn adjoints(&self, also: &[Var]) -> TokenStream {
        let touched = self.touched.adjoints.iter().chain(&self.touched.sums);
        let own = touched.filter(|var| var.depth == self.depth).chain(also);
        own.copied().collect::<BTreeSet<_>>().into_iter().map(zero_adjoint).collect()
    }

    pub(super) fn reverse(&self) -> TokenStream {
        self.reverses.iter().rev().cloned().collect()
    }

    /// What the frame touches outside itself.
    pub fn outward(&self) -> Step {
        let mut step = self.touched.clone();
        step.keep_outside(self.depth);
        step
    }
}

/// How to save a value, and the statement that unpacks it again.
fn pack(&Need { var, when, varies }: &Need) -> (TokenStream, TokenStream) {
    if when == Flag::ON && varies == Flag::ON {
        return (quote!(#var), TokenStream::new());
    }
    (quote!(__d::Kept::<#when, #varies, __L>::new(#var)), quote!(let #var = #var.get();))
}

pub(super) fn zero_adjoint(var: Var) -> TokenStream {
    let adjoint = var.adjoint();
    match var.role {
        Role::Shape => quote!(let mut #adjoint = <_ as __d::Adjoint>::ZERO;),
        _ => quote!(let mut #adjoint = __d::Dual::<__L>::ZERO;),
    }
}
