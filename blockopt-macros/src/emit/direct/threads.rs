//! A fused sum whose rows are cut into shares for rayon's threads.

use super::names;
use super::writer::{when, Writer};
use crate::analysis::Activity;
use crate::ir::{Instruction, Loop, Operation, Strategy, Type, Value};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use std::collections::BTreeSet;

impl Writer<'_> {
    /// The sum of a loop that goes on threads, and its plain side.
    pub fn shared_sum<'l>(&self, repeated: &'l Loop) -> Option<(Value, &'l TokenStream)> {
        let Strategy::Fused(sums) = &repeated.strategy else { return None };
        let (sum, total) = repeated.parallel.as_ref()?;
        // A closure that is passed in has one mailbox for all its calls.
        let invokes = repeated.body.any(|it| match &it.operation {
            Operation::Apply(apply) => apply
                .arguments
                .iter()
                .any(|it| matches!(self.body.ty(it.value), Type::Callable(_) | Type::Closure)),
            other => matches!(other, Operation::Invoke { .. }),
        });
        (!invokes && matches!(sums[..], [(own, _)] if own == *sum)).then_some((*sum, total))
    }

    /// The items of a loop, and the number of its first row.
    pub fn rows_of(&self, repeated: &Loop) -> (TokenStream, TokenStream) {
        match self.shared_sum(repeated) {
            Some(_) => (quote!(__share), quote!(__origin)),
            None => (repeated.head.iter().flat_map(|it| it.1.clone()).collect(), quote!(0_usize)),
        }
    }

    /// Runs `share`, a loop over `__share` from the row `__origin` on, for each share.
    pub fn on_threads(&self, id: usize, repeated: &Loop, share: TokenStream) -> TokenStream {
        let (Some((sum, total)), Some((_, items))) = (self.shared_sum(repeated), &repeated.head)
        else {
            return share;
        };
        let (mut outer, mut inner) =
            (BTreeSet::new(), BTreeSet::from_iter(&self.frame(Some(id)).values));
        repeated.body.walk(&mut |instruction| {
            outer.extend(instruction.inputs());
            match &instruction.operation {
                Operation::Observe { value, .. } => _ = outer.insert(*value),
                Operation::Chain { links, .. } => {
                    outer.extend(links.iter().flat_map(|it| &it.operands))
                }
                Operation::Loop(_) => inner.extend(&self.frame(Some(instruction.id)).values),
                _ => {}
            }
        });
        outer.retain(|it| !inner.contains(it) && *it != sum);
        let numbers = Vec::from_iter(
            outer.iter().filter(|it| self.operands.contains(it)).map(|&it| names::numbers(it)),
        );
        let varying =
            Vec::from_iter(outer.into_iter().filter(|it| self.activities[it.0] != Activity::NEVER));
        let [tangents, adjoints] = [names::tangent, names::adjoint]
            .map(|name| Vec::from_iter(varying.iter().map(|&it| name(it))));
        let forked = Vec::from_iter(varying.iter().map(|it| format_ident!("__forked{}", it.0)));
        let forks = varying.iter().zip(&tangents).map(|(value, tangent)| {
            let fork = when(self.activities[value.0], quote!(__own = __cut.fork(__sweep, __own);));
            quote!({ let mut __own = #tangent; #fork __own })
        });
        let joins =
            varying.iter().zip(&adjoints).zip(&forked).rev().map(|((value, adjoint), forked)| {
                when(
                    self.activities[value.0],
                    quote!(__cut.join(__sweep, &#forked, &mut #adjoint);),
                )
            });
        let is_heavy = repeated.body.any(Instruction::is_heavy);
        let (running, zeros) = (names::tangent(sum), self.adjoints(&varying));
        quote!({
            let __cut = __d::Shares::new(__sweep, __d::rows::bounds(&(#items)), #is_heavy, 0 #(+ #tangents.elements())*);
            let (__unforked, mut __shares) = (__sweep.mark(), __d::Vec::new());
            for __share in 0..__cut.count {
                __shares.push((__cut.cut(__share, #items), (#(#forks,)* #(#numbers,)*)));
            }
            let __ended = __d::on_threads(__sweep, __shares, __d::inlined!(|__sweep, (__origin, __share), (#(mut #tangents,)* #(mut #numbers,)*)| {
                let (mut #total, mut #running) = (-0.0_f64, __scalar.still());
                #zeros
                #share
                (#total, #running, #(#adjoints,)*)
            }));
            for (__part, __rate, #(#forked,)*) in ::core::iter::Iterator::rev(::core::iter::IntoIterator::into_iter(__ended)) {
                #total += __part;
                #running.add_lanes(__rate.lanes());
                #(#joins)*
            }
            __sweep.release(__unforked);
        };)
    }
}
