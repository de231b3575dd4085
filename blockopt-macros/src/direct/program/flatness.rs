//! Finds the adjoints whose lanes are zero.
//!
//! The result's adjoint is a constant, and so is that of anything the result is linear in: the
//! terms of a sum, above all. The compiler may not drop a product with zero, so we tell it.

use super::{Step, Var};
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Default)]
pub struct Flatness {
    /// For each variable, those that are linear in it.
    flows: BTreeMap<Var, Vec<Var>>,
    /// Variables that something else than a linear step uses.
    curved: BTreeSet<Var>,
    asked: BTreeSet<Var>,
}

impl Flatness {
    pub fn note(&mut self, step: &Step) {
        for &input in step.adjoints.iter().filter(|&&var| Some(var) != step.output) {
            match step.output.filter(|_| step.is_linear) {
                Some(output) => self.flows.entry(input).or_default().push(output),
                None => drop(self.curved.insert(input)),
            }
        }
    }

    /// A `bool`, known at compile time, for whether the adjoint of `var` has no lanes.
    pub fn ask(&mut self, var: Var) -> Ident {
        self.asked.insert(var);
        name(var)
    }

    /// Defines what was asked, given whether the result's adjoint has no lanes.
    pub fn answers(mut self, result: &TokenStream) -> TokenStream {
        // Uses mostly come after definitions, so going backward settles it in a round or two.
        let mut known = None;
        while known.replace(self.curved.len()) != Some(self.curved.len()) {
            for (input, outputs) in self.flows.iter().rev() {
                if outputs.iter().any(|output| self.curved.contains(output)) {
                    self.curved.insert(*input);
                }
            }
        }
        let answer = |var: &Var| {
            let (name, is_flat) = (name(*var), !self.curved.contains(var));
            quote!(let #name = #is_flat && #result;)
        };
        self.asked.iter().map(answer).collect()
    }
}

fn name(var: Var) -> Ident {
    Ident::new(&format!("__f{}", var.id), Span::mixed_site())
}
