//! Finds the adjoints whose lanes are zero.
//!
//! The result's adjoint is a constant, and so is that of anything the result is linear in: the
//! terms of a sum, above all. The compiler may not drop a product with zero, so we tell it.

use super::{Flag, Step, Var};
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Default)]
pub struct Flatness {
    /// For each variable, those that are linear in it.
    flows: BTreeMap<Var, Vec<Var>>,
    /// When something else than a linear step uses a variable.
    curved: BTreeMap<Var, Flag>,
    asked: BTreeSet<Var>,
}

impl Flatness {
    pub fn note(&mut self, step: &Step) {
        for &input in step.adjoints.iter().filter(|&&var| Some(var) != step.output) {
            match step.output.filter(|_| step.is_linear) {
                Some(output) => self.flows.entry(input).or_default().push(output),
                None => self.bend(input, Flag::ON),
            }
        }
        step.bends.iter().for_each(|&(input, when)| self.bend(input, when));
    }

    fn bend(&mut self, var: Var, when: Flag) {
        self.curved.insert(var, self.when_curved(var).or(when));
    }

    fn when_curved(&self, var: Var) -> Flag {
        self.curved.get(&var).copied().unwrap_or(Flag::OFF)
    }

    /// A `bool`, known at compile time, for whether the adjoint of `var` has no lanes.
    pub fn ask(&mut self, var: Var) -> Ident {
        self.asked.insert(var);
        name(var)
    }

    /// Defines what was asked, given whether the result's adjoint has no lanes.
    pub fn answers(mut self, result: &TokenStream) -> TokenStream {
        // Uses mostly come after definitions, so going backward settles it in a round or two.
        let (flows, mut known) = (std::mem::take(&mut self.flows), None);
        while known.replace(self.curved.clone()).as_ref() != Some(&self.curved) {
            for (&input, outputs) in flows.iter().rev() {
                outputs.iter().for_each(|&output| self.bend(input, self.when_curved(output)));
            }
        }
        let answer = |&var: &Var| {
            let name = name(var);
            match self.when_curved(var) {
                Flag::ON => quote!(let #name = false;),
                Flag::OFF => quote!(let #name = #result;),
                curved => quote!(let #name = !<#curved as __d::Flag>::ON && #result;),
            }
        };
        self.asked.iter().map(answer).collect()
    }
}

fn name(var: Var) -> Ident {
    Ident::new(&format!("__f{}", var.id), Span::mixed_site())
}
