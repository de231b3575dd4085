//! A kernel as a type, whose method computes each row's derivatives on packs.

use super::names;
use super::writer::activity_type;
use crate::analysis::Activity;
use crate::ir::kernel::{Kernel, Operand, Output, Position};
use crate::partials::{Graph, Node};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use std::collections::{BTreeMap, BTreeSet};

/// Holds if both activities of any one pair do.
type Condition = BTreeSet<[Activity; 2]>;

const ALWAYS: [Activity; 2] = [Activity::ALWAYS; 2];

/// Where the kernel leaves a number.
#[derive(Clone, Copy, PartialEq)]
pub enum Slot {
    Literal(f64),
    Result(usize),
    Column(usize),
}

/// A derivative of an output by one operand, or by two.
pub struct Entry {
    pub output: usize,
    pub by: [usize; 2],
    pub slot: Slot,
    pub when: [Activity; 2],
}

/// A node that the kernel stores.
struct Stored {
    slot: Slot,
    when: Condition,
    is_first: bool,
}

/// What a kernel computes, and where it leaves that.
pub struct Layout<'k> {
    pub kernel: &'k Kernel,
    id: usize,
    /// That of each operand.
    pub activities: Vec<Activity>,
    pub first: Vec<Entry>,
    pub second: Vec<Entry>,
    /// The terms of a sum in their order, or else their total.
    pub values: Vec<Slot>,
    /// The column for the adjoint of the first output of a map. The others follow.
    pub seeds: usize,
    graph: Graph,
    /// By the node, and by whether it is summed over the rows.
    stored: BTreeMap<(usize, bool), Stored>,
    results: usize,
}

/// The code of a constant that says whether both activities hold.
pub fn both(activities: [Activity; 2]) -> TokenStream {
    let each = BTreeSet::from(activities)
        .into_iter()
        .filter(|it| *it != Activity::ALWAYS)
        .map(activity_type);
    quote!(true #(&& <#each as __d::Activity>::ON)*)
}

fn any(condition: &Condition) -> TokenStream {
    let each = condition.iter().map(|it| both(*it));
    if condition.contains(&ALWAYS) {
        quote!(true)
    } else {
        quote!(false #(|| #each)*)
    }
}

fn bits(conditions: BTreeMap<usize, Condition>) -> TokenStream {
    let each = conditions.iter().map(|(at, condition)| {
        let holds = any(condition);
        quote!((((#holds) as ::core::primitive::u64) << #at))
    });
    quote!(0 #(| #each)*)
}

impl<'k> Layout<'k> {
    pub fn new(id: usize, kernel: &'k Kernel, activities: &[Activity]) -> Self {
        let of_operands = kernel.operands.iter().map(|operand| match operand {
            Operand::Uniform(value) | Operand::Computed(value) => activities[value.0],
            Operand::Element { of, .. } => activities[of.place.root.0],
        });
        let (activities, graph) = (of_operands.collect(), Graph::of(kernel));
        let (first, second, values, stored) = Default::default();
        let mut layout = Self {
            kernel,
            id,
            activities,
            first,
            second,
            values,
            seeds: 0,
            graph,
            stored,
            results: 0,
        };
        for (output, own) in kernel.outputs.iter().enumerate() {
            let (terms, weight) = match own {
                Output::Sum { terms, seed, .. } => (&terms[..], *seed),
                Output::Elements { formula, .. } | Output::Pushed { formula, .. } => {
                    (std::slice::from_ref(formula), 1.0)
                }
            };
            let partials = layout.graph.partials(kernel, terms, weight);
            for (by, node) in partials.first {
                let entry = layout.entry(output, [by; 2], node, true);
                layout.first.push(entry);
            }
            for (by, node) in partials.second {
                let entry = layout.entry(output, by, node, false);
                layout.second.push(entry);
            }
            if let Output::Sum { total: Some(_), .. } = own {
                let mut nodes = Vec::from_iter(terms.iter().map(|&it| layout.graph.value(it)));
                if kernel.rounds {
                    nodes = Vec::from_iter(nodes.into_iter().reduce(|a, b| layout.graph.sum(a, b)));
                }
                layout.values = nodes
                    .into_iter()
                    .map(|it| layout.store(it, kernel.rounds, ALWAYS, true))
                    .collect();
            }
        }
        layout
    }

    pub fn is_sum(&self) -> bool {
        matches!(self.kernel.outputs[..], [Output::Sum { .. }])
    }

    pub fn is_uniform(&self, operand: usize) -> bool {
        matches!(self.kernel.operands[operand], Operand::Uniform(_))
    }

    /// Whether the kernel sums an entry over the rows.
    pub fn is_summed(&self, by: [usize; 2]) -> bool {
        self.is_sum() && by.iter().all(|&it| self.is_uniform(it))
    }

    fn entry(&mut self, output: usize, by: [usize; 2], node: usize, is_first: bool) -> Entry {
        let when = by.map(|it| self.activities[it]);
        Entry { output, by, slot: self.store(node, self.is_summed(by), when, is_first), when }
    }

    fn store(&mut self, node: usize, is_summed: bool, when: [Activity; 2], is_first: bool) -> Slot {
        if let Some(literal) = self.graph.literal(node).filter(|_| !is_summed) {
            return Slot::Literal(literal);
        }
        let stored = self.stored.entry((node, is_summed)).or_insert_with(|| {
            let next = |count: &mut usize| std::mem::replace(count, *count + 1);
            let slot = match is_summed || !self.graph.varies[node] {
                true => Slot::Result(next(&mut self.results)),
                false => Slot::Column(next(&mut self.seeds)),
            };
            Stored { slot, when: Condition::new(), is_first: false }
        });
        stored.when.insert(when);
        stored.is_first |= is_first;
        stored.slot
    }

    /// When each node is needed.
    fn needs(&self) -> Vec<Condition> {
        let mut needs = vec![Condition::new(); self.graph.nodes.len()];
        self.stored.iter().for_each(|((node, _), stored)| needs[*node].extend(&stored.when));
        for (at, node) in self.graph.nodes.iter().enumerate().rev() {
            let own = needs[at].clone();
            node.operands().iter().for_each(|&operand| needs[operand].extend(&own));
        }
        needs
    }

    fn parameters(&self) -> Vec<Ident> {
        let generic = self.activities.iter().filter(|it| **it != Activity::ALWAYS);
        let positions = BTreeSet::from_iter(generic.flat_map(|it| it.arguments()));
        positions.into_iter().map(names::argument_activity).collect()
    }

    /// The kernel's type.
    pub fn ty(&self) -> TokenStream {
        let (name, parameters) = (names::kernel(self.id), self.parameters());
        quote!(#name<#(#parameters),*>)
    }

    /// The items that define it.
    pub fn items(&self) -> TokenStream {
        let (needs, name) = (self.needs(), |node: &usize| format_ident!("__node{node}"));
        let (mut inputs, mut kept) = (BTreeMap::new(), BTreeMap::<usize, Condition>::new());
        // What comes before the loop over the packs, what is in it, and what follows.
        let [mut before, mut each, mut after]: [TokenStream; 3] = Default::default();
        for (at, node) in self.graph.nodes.iter().enumerate().filter(|it| !needs[it.0].is_empty()) {
            let (own, operands) = (name(&at), Vec::from_iter(node.operands().iter().map(name)));
            let code = match node {
                Node::Constant(bits) => {
                    let number = f64::from_bits(*bits);
                    quote!(__P::splat(#number))
                }
                Node::Uniform(at) => quote!(__P::splat(__uniforms[#at])),
                Node::Column(column) => {
                    inputs.insert(*column, needs[at].clone());
                    quote!(__chunk.load::<Self, __P>(#column, __row))
                }
                Node::Arithmetic(method, _) => {
                    let method = format_ident!("{method}");
                    quote!(__P::#method(#(#operands),*))
                }
                Node::Select(_) => {
                    let (ran, ways) = (&operands[0], &operands[1..]);
                    quote!(__P::select(__P::less(__P::splat(0.5), #ran), #(#ways),*))
                }
                Node::Rule(rule, _) => {
                    let rule = format_ident!("{rule}");
                    quote!(__d::rows::packed::#rule::<__P>(#(#operands),*))
                }
                Node::Part(_, part) => quote!(#(#operands)*[#part]),
            };
            if self.graph.varies[at] { &mut each } else { &mut before }
                .extend(quote!(let #own = #code;));
        }
        for (&(node, is_summed), Stored { slot, when, is_first }) in &self.stored {
            let (own, holds, sum) = (name(&node), any(when), format_ident!("__sum{node}"));
            let holds = if *is_first { holds } else { quote!(__SECOND && (#holds)) };
            match slot {
                Slot::Result(at) if is_summed => {
                    before.extend(quote!(let mut #sum = __P::splat(-0.0);));
                    each.extend(quote!(#sum = __P::select(__exist, __P::add(#sum, #own), #sum);));
                    after.extend(quote!(if #holds { __chunk.add_result(#at, #sum) }));
                }
                Slot::Result(at) => after.extend(quote!(__chunk.set_result(#at, #own);)),
                Slot::Column(at) => {
                    each.extend(quote!(if #holds { __chunk.store(#at, __row, #own) }))
                }
                Slot::Literal(_) => {}
            }
        }
        for (at, operand) in self.kernel.operands.iter().enumerate() {
            if let Operand::Element { at: Position::Column(column), .. } = operand {
                inputs.insert(*column, [[self.activities[at]; 2]].into());
            }
        }
        for entry in self.second.iter().filter(|_| !self.is_sum()) {
            let varying = entry.by.into_iter().filter(|&it| !self.is_uniform(it));
            varying.for_each(|operand| _ = kept.entry(operand).or_default().insert(entry.when));
        }
        let (name, parameters, ty) = (names::kernel(self.id), self.parameters(), self.ty());
        let (inputs, kept, results) = (bits(inputs), bits(kept), self.results);
        let columns = self.seeds + if self.is_sum() { 0 } else { self.kernel.outputs.len() };
        quote! {
            struct #name<#(#parameters),*>(#(#parameters),*);

            impl<#(#parameters: __d::Activity),*> __d::rows::Kernel for #ty {
                const INPUTS: ::core::primitive::u64 = #inputs;
                const OUTPUTS: [__d::usize; 2] = [#columns, #results];
                const KEPT: ::core::primitive::u64 = #kept;

                #[cfg_attr(not(debug_assertions), inline(always))]
                fn run<__P: __d::rows::Pack, const __SECOND: ::core::primitive::bool>(
                    __chunk: __d::rows::Chunk,
                    __uniforms: &[__d::f64],
                ) {
                    #before
                    let mut __row = 0_usize;
                    while __row < __chunk.count {
                        let __exist = __chunk.exist::<__P>(__row);
                        #each
                        __row += __P::WIDTH;
                    }
                    #after
                }
            }
        }
    }
}
