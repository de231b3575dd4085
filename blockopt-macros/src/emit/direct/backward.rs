//! The reverse sweep.

use super::forward::indices;
use super::names;
use super::writer::{when, Writer};
use crate::analysis::Activity;
use crate::ir::{Instruction, Loop, Operation, Place, Step, Strategy, Term, Value};
use crate::reverse::Frame;
use proc_macro2::TokenStream;
use quote::quote;

impl<'b> Writer<'b> {
    /// The reverse of a frame, in which the loops of `counters` have their counts.
    pub fn reverse(&self, frame: &Frame<'b>, counters: &[usize]) -> TokenStream {
        let blocks = frame.blocks.iter().rev().map(|block| {
            let code = block
                .instructions
                .iter()
                .rev()
                .map(|instruction| self.backward(instruction, counters));
            let flag = names::flag(block.instructions[0].id);
            if block.is_conditional {
                quote!(if #flag { #(#code)* })
            } else {
                quote!(#(#code)*)
            }
        });
        blocks.collect()
    }

    /// Forgets which of these adjoints are constant, ahead of a loop that adds to them.
    pub fn vary<'v>(&self, values: impl Iterator<Item = &'v Value>) -> TokenStream {
        let active = values.filter(|value| self.activities[value.0] != Activity::NEVER);
        let adjoints = active.map(|&value| names::adjoint(value));
        quote!(#(#adjoints.vary();)*)
    }

    /// The adjoint of a value, or one that is thrown away if it is data.
    pub fn sum(&self, value: Value) -> TokenStream {
        let (form, adjoint) = (self.form(value), names::adjoint(value));
        if self.activities[value.0] == Activity::NEVER {
            quote!(#form.zero())
        } else {
            quote!(#adjoint)
        }
    }

    /// Takes a list of adjoints apart, and adds each to that of its value.
    pub fn distribute<'v>(
        &self,
        list: TokenStream,
        values: impl IntoIterator<Item = &'v Value>,
    ) -> TokenStream {
        let sums = values.into_iter().map(|&value| self.sum(value));
        quote!({
            let __rest = #list;
            #(let (__first, __rest) = __d::uncons_sums(__rest); #sums.add(&__first);)*
            __d::nil(__sweep).zero().add(&__rest);
        })
    }

    fn backward(&self, instruction: &'b Instruction, counters: &[usize]) -> TokenStream {
        let id = instruction.id;
        match &instruction.operation {
            Operation::Parameter { to: Some(to), position, .. } => {
                let (adjoint, at) = (names::adjoint(*to), syn::Index::from(*position));
                quote!(__sums.#at.add(&__d::convert_back(__sweep, #adjoint));)
            }
            Operation::Read { to, from, .. } => {
                let (seed, root, target) =
                    (names::adjoint(*to), self.sum(from.root), self.target(id, from, counters));
                let (carry, kept) = (names::carry(*to), names::hop_kept(id, 0));
                let add = match self.is_copy(from, *to) {
                    _ if self.carried.contains(to) => quote!(#carry = (#seed, #kept);),
                    _ if self.setter == Some(*to) => quote!(#target.set(__sweep, #seed);),
                    true => quote!(#root.add(&#seed);),
                    false if from.steps.is_empty() => {
                        quote!(#root.add(&__d::convert_back(__sweep, #seed));)
                    }
                    false => quote!(#target.add(__sweep, #seed);),
                };
                when(self.activities[to.0], add)
            }
            Operation::Write { to, from } => {
                let (sum, root, target) =
                    (self.sum(*from), names::adjoint(to.root), self.target(id, to, counters));
                let take = match self.is_copy(to, *from) {
                    true => quote!(#sum.add(&#root.take());),
                    false if to.steps.is_empty() => {
                        quote!(#sum.add(&__d::convert_back(__sweep, #root.take()));)
                    }
                    false => quote!(#target.take(__sweep, &mut #sum);),
                };
                when(self.activities[to.root.0], take)
            }
            Operation::Accumulate { sum, term, is_negated } => {
                let (seed, adjoint) = (names::adjoint(*sum), names::adjoint(*term));
                let add = if *is_negated { quote!(subtract) } else { quote!(add) };
                when(self.activities[term.0], quote!(#adjoint.#add(&#seed);))
            }
            Operation::Fork { to, from, sum } => {
                let (seed, forked, original) =
                    (self.sum(*sum), names::adjoint(*to), names::adjoint(*from));
                when(
                    self.activities[to.0],
                    quote!(__d::join(__sweep, &#seed, &#forked, &mut #original);),
                )
            }
            Operation::Apply(apply) => self.apply_back(id, apply),
            Operation::Table(table) => self.table_back(id, table),
            Operation::Chain { to, source, .. } => {
                let (kept, tangent) = (names::kept(id), names::tangent(*source));
                let (seed, sum) = (names::adjoint(*to), names::adjoint(*source));
                when(
                    self.activities[to.0],
                    quote!(__d::Preaccumulated::pull(__sweep.restore(#kept), #tangent, &#seed, &mut #sum);),
                )
            }
            Operation::Invoke { to, callee, arguments, .. } => {
                let (closure, kept, seed) =
                    (names::adjoint(*callee), names::kept(id), self.sum(*to));
                self.distribute(
                    quote!(__d::Callable::pull(&mut #closure, __sweep, #kept, #seed)),
                    arguments,
                )
            }
            Operation::Loop(Loop { strategy: Strategy::Product { whole, sum, .. }, .. }) => {
                let (kept, seed, adjoint) =
                    (names::kept(id), names::adjoint(*sum), names::adjoint(*whole));
                when(
                    self.activities[whole.0],
                    quote!(__d::Product::pull(__sweep.restore(#kept), __sweep, &#seed, &mut #adjoint);),
                )
            }
            Operation::Loop(repeated) => {
                let (frame, count) = (self.frame(Some(id)), names::count(id));
                let (trips, record) = match repeated.strategy {
                    Strategy::Unrolled => {
                        let (trips, records) = (names::trips(id), names::unrolled(id));
                        (quote!(#trips.count()), quote!(__sweep.restore(#records[#count])))
                    }
                    _ => {
                        let site = names::stacked(id);
                        let record = match repeated.recycling {
                            Some(_) => quote!({
                                let (__freed, __record) = __sweep.pop(#site);
                                __d::Freed::revive(__freed, __sweep);
                                __record
                            }),
                            None => quote!(__sweep.pop(#site)),
                        };
                        (quote!(#count), record)
                    }
                };
                let mut changed = std::collections::BTreeSet::new();
                repeated.body.walk(&mut |inner| changed.extend(inner.inputs()));
                let vary = self.vary(frame.outer.intersection(&changed));
                let (restored, adjoints) = (self.record(frame).1, self.adjoints(&frame.values));
                let reverse = self.reverse(frame, &[counters, &[id]].concat());
                let packed = self.layout(id, repeated).map(|layout| {
                    let (flag, reverse) =
                        (names::is_packed(id), self.on_rows_back(id, repeated, &layout));
                    quote!(if #flag { #reverse } else)
                });
                let [resume, pause] = match repeated.has_windows {
                    true => self.window(id, repeated, &vary),
                    false => Default::default(),
                };
                quote!(#vary #packed {
                    let (mut __earliest, mut #count) = (0_usize, #trips);
                    #resume
                    while #count > __earliest {
                        #count -= 1;
                        let __record = #record;
                        #restored #adjoints #reverse
                    }
                    #pause
                })
            }
            _ => TokenStream::new(),
        }
    }

    /// What comes before and after the reverse of a loop that may be cut into windows.
    fn window(&self, id: usize, repeated: &Loop, vary: &TokenStream) -> [TokenStream; 2] {
        // The reverse of an accumulation leaves its sum's adjoint as it is.
        let mut changed = std::collections::BTreeSet::new();
        repeated.body.walk(&mut |inner| match &inner.operation {
            Operation::Accumulate { term, .. } => _ = changed.insert(*term),
            _ => changed.extend(inner.inputs().into_iter().chain(inner.outputs())),
        });
        changed.retain(|it| {
            self.frame(Some(id)).outer.contains(it) && self.activities[it.0] != Activity::NEVER
        });
        let (window, count) = (names::window(id), names::count(id));
        let adjoints = changed.iter().map(|&value| names::adjoint(value));
        let adjoints = quote!((#(#adjoints,)*));
        [
            quote!(if #window.is_cut(__sweep) { (__earliest, #count, #adjoints) = #window.resume(__sweep, #count, #adjoints); #vary }),
            quote!(if #window.is_cut(__sweep) { #window.pause(__sweep, #adjoints); }),
        ]
    }

    pub fn target(&self, id: usize, place: &Place, counters: &[usize]) -> TokenStream {
        let (root, activity) = (names::adjoint(place.root), self.activity(place.root));
        let whole = quote!(__d::Target::of(__sweep, &mut #root));
        place.steps.iter().enumerate().fold(whole, |whole, (at, step)| {
            let is_at_hand =
                |term: &Term| matches!(term, Term::Counter(id) if counters.contains(id));
            let known = match step {
                Step::Element(at) if at.iter().flat_map(|index| &index.terms).all(is_at_hand) => {
                    let indices = indices(step);
                    quote!(__d::Some(#indices))
                }
                _ => quote!(__d::None),
            };
            let (hop, kept) = (names::hop(id, at), names::hop_kept(id, at));
            quote!(#hop.reverse::<#activity>(__sweep, #whole, #known, #kept))
        })
    }
}
