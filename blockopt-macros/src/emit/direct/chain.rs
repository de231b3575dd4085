//! A chain's slope and curvature: both sweeps of its links, on one lane along its source.

use super::names::{self, key};
use super::writer::Writer;
use crate::ir::{Link, Value};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

impl Writer<'_> {
    pub fn chain(&self, id: usize, source: Value, links: &[Link]) -> TokenStream {
        let varies = |value: Value| value == source || links.iter().any(|link| link.to == value);
        let [rate, share] =
            ["rate", "share"].map(|name| move |value: Value| format_ident!("__{name}{}", value.0));
        let (mut forward, mut reverse) = (TokenStream::new(), Vec::new());
        for link in links {
            let (name, site) = (key(&link.name), self.fingerprint(link.id));
            let [operands, kept] =
                ["link", "saved"].map(|name| format_ident!("__{name}{}", link.id));
            let passed = link.operands.iter().map(|&operand| {
                let (numbers, rate) = (names::numbers(operand), rate(operand));
                if varies(operand) {
                    quote!(#numbers.moving(#rate))
                } else {
                    quote!(#numbers.fixed())
                }
            });
            let (numbers, own, seed) = (names::numbers(link.to), rate(link.to), share(link.to));
            let rule = quote!(__d::Applied::<__d::Named<#name>, _, _>::NEW);
            forward.extend(quote! {
                let (mut #operands, mut #own, mut #kept) = ((#(#passed,)*), __one.still(), __d::Saved::NOTHING);
                let mut #seed = __one.zero();
                #rule.forward::<__d::Active>(__narrow, #site, #numbers.narrowed(), (&mut #own, &mut #operands, &mut #kept));
            });
            let members = Vec::from_iter((0..link.operands.len()).map(syn::Index::from));
            let moving = link.operands.iter().zip(&members).filter(|it| varies(*it.0));
            let (sums, parts): (Vec<_>, Vec<_>) =
                moving.map(|(&operand, member)| (share(operand), member)).unzip();
            reverse.push(quote! {
                let mut __shares = (#(#operands.#members.zero(),)*);
                #rule.reverse::<__d::Active>(__narrow, (#operands, #kept), &#seed, &mut __shares);
                #(#sums.add(&__shares.#parts);)*
            });
        }
        reverse.reverse();
        let (end, kept) = (links[links.len() - 1].to, names::kept(id));
        let (first, last, total, seed) = (rate(source), rate(end), share(source), share(end));
        let (from, to) = (names::tangent(source), names::tangent(end));
        let divisors = links.iter().filter(|link| link.name == "div").map(|link| link.operands[1]);
        let is_ordinary = |value: &Value| {
            let literal = self.body.values[value.0].literal;
            varies(*value) || literal.is_some_and(|it| (1e-20..1e20).contains(&it.abs()))
        };
        // The derivatives of such a polynomial do not shrink as its source grows.
        let is_polynomial = links.iter().all(|link| match link.name.as_str() {
            "mul" => link.operands.iter().all(is_ordinary),
            name => ["add", "sub", "neg", "square"].contains(&name),
        });
        let sized = divisors.filter(|&it| it != source && varies(it));
        let sized = sized.chain((!is_polynomial).then_some(source)).map(names::numbers);
        quote!({
            let (__narrow, __one, #first) = __sweep.along_one();
            let mut #total = __one.zero();
            #forward
            #seed = __d::Adjoint::constant(__narrow, 1.0);
            #(#reverse)*
            #(__sweep.check_size(#sized);)*
            let __partials = __d::Preaccumulated::new(__sweep, #last, #total);
            (#to, #kept) = (__partials.push(#from), __d::Saved::new(__partials));
        })
    }
}
