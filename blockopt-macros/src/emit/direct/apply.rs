//! Operators and calls, in both sweeps: by the callee's own sweeps if it is marked, else by a rule.

use super::names;
use super::writer::{only_typed, ways, when, Writer};
use crate::analysis::Activity;
use crate::ir::{Apply, Argument, Callee, Closure, Value};
use crate::reverse::reads;
use crate::tape::hiding;
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use std::hash::{DefaultHasher, Hash, Hasher};

/// The generated items of a function in an `impl` block.
pub fn sibling(name: &str, what: &str) -> Ident {
    format_ident!("__{}_{what}", name.trim_start_matches("r#"))
}

/// Whether a unary operator's arguments are padded, to fit the trait of all operators.
fn is_padded(apply: &Apply) -> bool {
    matches!(apply.callee, Some(Callee::Operator)) && apply.arguments.len() == 1
}

/// A stand-in leaves the types of a closure and of a result open. The call is then a mistake, which
/// the recording copy reports, and no error about those types should come first.
fn or_number(values: &[TokenStream]) -> TokenStream {
    only_typed(quote!(#(__d::Site::of(&#values).or_number();)*))
}

impl<'b> Writer<'b> {
    pub fn passed(&self, value: Value, is_read: bool) -> TokenStream {
        let (activity, form) = (self.activity(value), self.form(value));
        let (numbers, tangent) = (names::numbers(value), names::tangent(value));
        match is_read {
            true => quote!(__d::Passed::<#activity, _>::new(#numbers, #tangent)),
            false => quote!(__d::Passed::<#activity, _>::new(#form.unread(), #form.still())),
        }
    }

    /// A number that tells this instruction from others, also in other functions.
    pub fn fingerprint(&self, id: usize) -> u64 {
        let mut hasher = DefaultHasher::new();
        (self.function.name(), super::sites::line(self.function.name().span()), id)
            .hash(&mut hasher);
        hasher.finish()
    }

    pub fn apply(&self, id: usize, apply: &'b Apply) -> TokenStream {
        let Apply { to, temporary, plain, arguments, .. } = apply;
        let (form, tangent, activity) = (self.form(*to), names::tangent(*to), self.activity(*to));
        let observed = self.observe(*to, &quote!(#temporary), false);
        let fill = (!self.body.is_scalar(*to))
            .then(|| quote!(#form.fill(__sweep, &#temporary, &mut #tangent);));
        if !self.reversed.contains(&id) {
            return quote!(#temporary = #plain; #observed #fill);
        }
        let mailboxes = arguments.iter().filter_map(|argument| {
            let (mailbox, tangent) =
                (names::mailbox(argument.closure.as_ref()?.id), names::tangent(argument.value));
            Some(quote! {
                let mut #mailbox = __d::Mailbox::new(__sweep);
                #tangent = __d::Tangent::of(__sweep, &mut #mailbox);
            })
        });
        let passed = arguments.iter().map(|argument| self.passed(argument.value, true));
        let padding = is_padded(apply).then(|| quote!(__d::no_operand(__sweep),));
        let marked = Vec::from_iter(ways(apply).map(|way| {
            let site = names::callee(id, way);
            quote!(#site.runs::<#activity>())
        }));
        let calls = Vec::from_iter(ways(apply).map(|way| self.marked_call(id, apply, way)));
        let (before, call) = match (plain, &apply.callee) {
            (Some(plain), None) => (quote!(), plain.clone()),
            (None, _) => {
                let (call, settled) = (&calls[0], or_number(&[quote!(__plain)]));
                (quote!(), quote!({ let __plain = #call; #settled __plain }))
            }
            (Some(plain), Some(callee)) => {
                let (before, plain) = self.identified(id, apply, callee, plain);
                let (last, others) = (&calls[calls.len() - 1], &calls[..calls.len() - 1]);
                (
                    before,
                    quote!(if #(!#marked)&&* { #plain } #(else if #marked { #others })* else { #last }),
                )
            }
        };
        let (rule, kept, site) = (names::rule(id), names::kept(id), self.fingerprint(id));
        let afters = arguments.iter().enumerate().filter_map(|(at, argument)| {
            let (after, at) = (names::tangent(argument.after?), syn::Index::from(at));
            Some(quote!(#after = __operands.#at.tangent;))
        });
        quote!({
            #(#mailboxes)*
            let mut __operands = (#(#passed,)* #padding);
            #before
            #temporary = #call;
            #observed
            if true #(&& !#marked)* {
                let __result = #form.values(__sweep, &#temporary);
                #rule.forward::<#activity>(__sweep, #site, __result, (&mut #tangent, &mut __operands, &mut #kept));
            }
            #fill
            #(#afters)*
        })
    }

    /// What the sites need to know of the operands or of the callee, and the plain call that tells.
    fn identified(
        &self,
        id: usize,
        apply: &Apply,
        callee: &Callee,
        plain: &TokenStream,
    ) -> (TokenStream, TokenStream) {
        let (types, codes) =
            (names::operand_types(id), Vec::from_iter(apply.arguments.iter().map(|it| &it.code)));
        let padding = is_padded(apply).then(|| quote!(()));
        match (callee, codes[0]) {
            (Callee::Operator, _) => {
                (only_typed(quote!(#types.holds(&(#(#codes,)* #padding));)), plain.clone())
            }
            (Callee::Associated(_), first) => {
                (only_typed(quote!(#types.holds(&(#first));)), plain.clone())
            }
            (Callee::Function(path), _) if hiding::test(self.function, path).is_none() => (
                quote!(let __identity = __d::Identity::UNKNOWN;),
                quote!(__identity.tie(#path)(#(#codes),*)),
            ),
            _ => (quote!(), plain.clone()),
        }
    }

    fn marked_call(&self, id: usize, apply: &'b Apply, way: usize) -> TokenStream {
        let codes = Vec::from_iter(apply.arguments.iter().map(|argument| self.argument(argument)));
        let (owner, runtime) = (names::owner(id), self.function.options.runtime());
        let call = quote!(__d::Call::new(__sweep, __d::Site::NEW, __operands));
        let types = |count: usize| (0..count).map(|at| format_ident!("__T{at}"));
        let invocation = match &apply.callee {
            Some(Callee::Operator) => {
                let padding = is_padded(apply).then(|| quote!((),));
                quote!(__d::Dispatch::forward(#owner, #(#codes,)* #padding #call))
            }
            Some(Callee::Function(path)) => {
                let (import, stand_in) =
                    (self.function.import(path, "__Callee"), format_ident!("Takes{}", codes.len()));
                // Where no description can tell that another function hides the marked one, the call does.
                let is_unchecked =
                    apply.plain.is_some() && hiding::test(self.function, path).is_none();
                let check = is_unchecked.then(|| {
                    quote!(if !__identity.is_of::<__Callee>() {
                        __sweep.decline();
                    })
                });
                // `use` brings in the type of a marked function, and otherwise only the function.
                quote!({
                    use __d::#stand_in as _;
                    type __Callee = ();
                    { #import #check __Callee::__forward(#(#codes,)* #call) }
                })
            }
            Some(Callee::Associated(ty)) => {
                let (forward, types) = (sibling(&apply.name, "forward"), types(codes.len()));
                quote!({
                    __d::stand_in!(__StandIn: #forward(#(#types)*));
                    #ty::#forward(#(#codes,)* __d::Call::new(__sweep, #owner, __operands))
                })
            }
            _ => {
                let (receiver, rest, types) = (&codes[0], &codes[1..], types(codes.len() - 1));
                let peeled = quote!(#runtime::Value(#runtime::Value(&(#receiver)).peel()).peel());
                let [by_reference, forward, mode] =
                    ["lent", "forward", "receiver"].map(|it| sibling(&apply.name, it));
                match way {
                    0 => quote!({
                        __d::stand_in!(__StandIn: #by_reference(#(#types)*) &self,);
                        #peeled.#by_reference(#(#rest,)* #call)
                    }),
                    _ => quote!({
                        __d::stand_in!(__StandIn: #forward(#(#types)*) &mut self,);
                        trait __Receiver { fn #mode(&self) -> __d::Leaves { __d::Leaves } }
                        impl<__T: ?::core::marker::Sized> __Receiver for __T {}
                        #peeled.#mode().proceed();
                        (#receiver).#forward(#(#rest,)* #call)
                    }),
                }
            }
        };
        let (site, tangent, saved) =
            (names::callee(id, way), names::tangent(apply.to), names::pullback(id, way));
        let tied = only_typed(quote!(#site.returns(&__returned);));
        quote!({
            let __returned = #invocation;
            #tied
            #site.receive(__returned, (&mut #tangent, &mut __operands, &mut #saved))
        })
    }

    fn argument(&self, argument: &'b Argument) -> TokenStream {
        let Argument { code, value, closure: Some(closure), .. } = argument else {
            return argument.code.clone();
        };
        let (head, body) = (&closure.head, self.closure(closure, &names::tangent(*value)));
        let settled = or_number(&closure.names);
        let body = quote!(#settled #body);
        // An attribute cannot follow a `&`.
        if code.is_empty() {
            quote!(__d::inlined!(#head { #body }))
        } else {
            quote!(#code #head { #body })
        }
    }

    fn closure(&self, closure: &'b Closure, mailbox: &Ident) -> TokenStream {
        let (frame, result) = (self.frame(Some(closure.id)), &closure.body.result);
        let (declarations, (record, restored)) = (self.declarations(frame), self.record(frame));
        let parameters = closure.parameters.iter().map(|&parameter| names::tangent(parameter));
        let (adjoints, reverse) =
            (self.adjoints(frame.values.iter().chain(&frame.outer)), self.reverse(frame, &[]));
        let list = |values: Vec<Value>| {
            let sums = values.into_iter().rev().map(|value| self.sum(value));
            sums.fold(
                quote!(__d::nil(__sweep).zero()),
                |rest, first| quote!(__d::cons_sums(#first, #rest)),
            )
        };
        let (own, captured) =
            (list(closure.parameters.clone()), list(frame.outer.iter().copied().collect()));
        let (tangent, seed) = (names::tangent(closure.result), self.sum(closure.result));
        let end = quote! {
            let __record = #record;
            #mailbox.close(__sweep, #tangent, __d::inlined!(move |__sweep, __seed| {
                #restored #adjoints
                #seed.add(&__seed);
                #reverse
                (#own, #captured)
            }));
            #result
        };
        let body = self.region_then(&closure.body, &mut Vec::new(), end);
        quote! {
            let (__sweep, __rest) = #mailbox.open(__sweep);
            #declarations
            #(let (__first, __rest) = __d::uncons(__rest); #parameters = __first;)*
            #body
        }
    }

    pub fn apply_back(&self, id: usize, apply: &Apply) -> TokenStream {
        let (arguments, activity, seed) =
            (&apply.arguments, self.activity(apply.to), names::adjoint(apply.to));
        let (mut sums, mut results) = (Vec::new(), TokenStream::new());
        for (at, argument) in arguments.iter().enumerate() {
            let (own, form, member) =
                (self.sum(argument.value), self.form(argument.value), syn::Index::from(at));
            let is_repeated =
                arguments.iter().filter(|other| other.value == argument.value).count() > 1;
            let is_active = self.activities[argument.value.0] != Activity::NEVER;
            // Adding to the adjoint itself lets the products be fused into the sums.
            let (sum, result) = match (argument.after, &argument.closure) {
                (Some(after), _) => (self.sum(after), quote!(#own.add(&__shares.#member);)),
                (_, Some(closure)) => {
                    let captured = quote!(__d::Tangent::captured(__shares.#member));
                    (
                        quote!(#form.zero()),
                        self.distribute(captured, &self.frame(Some(closure.id)).outer),
                    )
                }
                _ if is_repeated
                    || !is_active
                    || arguments.iter().any(|it| it.closure.is_some()) =>
                {
                    (
                        quote!(#form.zero()),
                        if is_active { quote!(#own.add(&__shares.#member);) } else { quote!() },
                    )
                }
                _ => (own.clone(), quote!(#own = __shares.#member;)),
            };
            sums.push(sum);
            results.extend(result);
        }
        let is_read = reads(apply, self.activities).into_iter().map(|when| when != Activity::NEVER);
        let mut passed = Vec::from_iter(
            arguments.iter().zip(is_read).map(|(it, is_read)| self.passed(it.value, is_read)),
        );
        if is_padded(apply) {
            sums.push(quote!(__d::nil(__sweep).zero()));
            passed.push(quote!(__d::no_operand(__sweep)));
        }
        let marked = ways(apply).map(|way| {
            let (site, saved) = (names::callee(id, way), names::pullback(id, way));
            quote!(if #site.runs::<#activity>() { #site.pull(__sweep, #saved, #seed, &mut __shares) } else)
        });
        let (rule, kept) = (names::rule(id), names::kept(id));
        let code = quote!({
            let mut __shares = (#(#sums,)*);
            #(#marked)* { #rule.reverse::<#activity>(__sweep, ((#(#passed,)*), #kept), &#seed, &mut __shares) }
            #results
        });
        when(self.activities[apply.to.0], code)
    }
}
