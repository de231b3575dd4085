//! The sites of a body: declared before it, filled by method lookup after it, when the compiler knows
//! every type, and described for `engine()`.

use super::names::{self, key};
use super::writer::{only_typed, ways, Writer};
use crate::analysis::Activity;
use crate::ir::{
    Apply, Callee, Instruction, Loop, Operation, Place, Step, Strategy, Table, Type, Value,
};
use proc_macro2::{Span, TokenStream};
use quote::{quote, ToTokens};
use std::collections::{BTreeMap, BTreeSet};

/// The operations that clone an operand.
const CLONING: &str = "clone cloned to_owned to_vec vec! fill";

#[derive(Default)]
pub struct Sites {
    pub declarations: TokenStream,
    lookups: TokenStream,
    requirements: TokenStream,
    /// Those requirements that the compiler can settle.
    checks: Vec<TokenStream>,
}

pub fn line(span: Span) -> u32 {
    u32::try_from(span.unwrap().line()).unwrap_or(0)
}

impl Sites {
    pub fn lookups(&self) -> TokenStream {
        only_typed(self.lookups.clone())
    }

    /// The statements that add the function to `__report`.
    pub fn description(&self) -> &TokenStream {
        &self.requirements
    }

    /// The site of all the checks, as a balanced tree of pairs.
    pub fn checks(&self) -> TokenStream {
        fn tree(checks: &[TokenStream]) -> TokenStream {
            match checks {
                [] => quote!(__d::Settled::<true>),
                [only] => only.clone(),
                _ => {
                    let (first, second) = checks.split_at(checks.len() / 2);
                    let [first, second] = [first, second].map(tree);
                    quote!((#first, #second))
                }
            }
        }
        let all = tree(&self.checks);
        let typed = only_typed(quote!(__checks.holds(&#all);));
        quote!({ let __checks = __d::Site::NEW; #typed __checks })
    }

    fn declare(&mut self, name: impl ToTokens, first: TokenStream) {
        self.declarations.extend(quote!(let #name = #first;));
    }

    /// Adds a lookup. One that `is_settled` needs no type from the body, and comes at once.
    fn look_up(&mut self, is_settled: bool, lookup: TokenStream) {
        match is_settled {
            true => self.declarations.extend(only_typed(lookup)),
            false => self.lookups.extend(lookup),
        }
    }

    fn require(&mut self, holds: TokenStream, span: Span, what: &str) {
        let line = line(span);
        self.requirements
            .extend(quote!(let __holds = #holds; __report.require(__holds, #line, #what);));
    }
}

impl Writer<'_> {
    pub fn sites(&self) -> Sites {
        let mut sites = Sites::default();
        sites.declare(quote!(__scalar), quote!(__d::Scalar::new(__sweep)));
        sites.declare(quote!(__exponent), quote!(__d::Exponent::new(__sweep)));
        sites.declare(quote!(__nil), quote!(__d::nil(__sweep)));
        let values =
            BTreeSet::from_iter(self.sweeps.frames.values().flat_map(|frame| &frame.values));
        let (mut fit, mut arguments) = (Vec::new(), BTreeMap::new());
        self.body.region.walk(&mut |instruction| match &instruction.operation {
            Operation::Observe { value, code, .. } if self.parameters.contains(value) => {
                arguments.entry(*value).or_insert(code);
            }
            _ => {}
        });
        for &value in values {
            let (form, plain) = (names::form(value), names::plain_type(value));
            match self.body.values[value.0].ty {
                Type::Inferred => {
                    sites.declare(&plain, quote!(__d::Site::NEW));
                    sites.declare(&form, quote!(__d::Typed::new(__sweep)));
                    let holds = arguments.get(&value).map(|code| quote!(#plain.holds(&(#code));));
                    sites.look_up(
                        self.is_settled(value),
                        quote!(#holds #form.is(#plain.typed(__sweep));),
                    );
                    fit.push(form);
                }
                Type::Callable(position) => {
                    let own = names::argument_form(position);
                    sites.declare(&form, quote!(__d::Typed::<__d::Unknown, #own>::new(__sweep)));
                }
                Type::Closure => {
                    sites.declare(&form, quote!(__d::Typed::<__d::Unknown, _>::new(__sweep)))
                }
                Type::Scalar | Type::Exponent | Type::Like(_) => {}
            }
        }
        self.body.region.walk(&mut |instruction| {
            self.sites_of(instruction, &mut sites);
            let Operation::Loop(repeated) = &instruction.operation else { return };
            if self.shared_sum(repeated).is_some() {
                sites.requirements.extend(quote!(__report.rounds = true;));
            }
            let Some(layout) = self.layout(instruction.id, repeated) else { return };
            sites.declarations.extend(layout.items());
            if !layout.is_sum() {
                sites.declare(names::packed(instruction.id), quote!(__d::Site::NEW));
            }
            sites
                .requirements
                .extend(layout.kernel.rounds.then(|| quote!(__report.rounds = true;)));
        });
        for crate::ir::Inlined { path, fingerprint, .. } in &self.body.inlined {
            let import = self.function.import(path, "__Callee");
            let holds = quote!({
                use __d::NoText as _;
                type __Callee = ();
                { #import __Callee::__TEXT == #fingerprint }
            });
            let what = format!("`{}`, which is not as its file has it", path.to_token_stream());
            sites.require(holds, self.function.name().span(), &what);
        }
        sites.require(
            quote!(true #(&& #fit.fits())*),
            self.function.name().span(),
            "an array of more than 512 numbers",
        );
        sites
    }

    fn sites_of(&self, instruction: &Instruction, sites: &mut Sites) {
        let (id, span) = (instruction.id, instruction.span);
        match &instruction.operation {
            Operation::Unfollowed(unfollowed)
                if !unfollowed.is_rare && !unfollowed.inputs.is_empty() =>
            {
                sites.require(self.are_data(&unfollowed.inputs), span, &unfollowed.what);
                sites.checks.extend(
                    unfollowed
                        .inputs
                        .iter()
                        .filter(|it| self.activities[it.0] != Activity::NEVER)
                        .map(|&input| {
                            let (form, activity) = (self.form(input), self.activity(input));
                            quote!(#form.data::<#activity>())
                        }),
                );
            }
            Operation::Parameter { to, position, is_lent } => {
                let at = syn::Index::from(*position);
                let (given, activity) = (quote!(__given.#at.0), quote!(__given.#at.1));
                match to.map(|to| self.form(to)) {
                    None => sites.require(
                        quote!(!#activity),
                        span,
                        "`self` that depends on x, in a block that is not marked",
                    ),
                    Some(form) => {
                        let what = "a value that depends on x in a parameter of this type";
                        sites.require(quote!(!#activity || #given.reads_as(#form)), span, what);
                        if *is_lent {
                            let holds = quote!(#activity || #form.is_data::<__d::Active>());
                            sites.require(holds, span, "data in a mutable parameter");
                        }
                    }
                }
            }
            _ if !self.reversed.contains(&id) => {}
            Operation::Read { to, from, slice } => {
                let (part, form) = (self.steps(id, from, span, sites), self.form(*to));
                let (is_data, activity) = (self.are_data(&[from.root]), self.activity(from.root));
                if let Some(slice) = slice {
                    let (is_lent, what) =
                        (slice.is_lent, "a mutable slice of an array, or a range in another type");
                    sites.require(
                        quote!(#part.is_data::<#activity>() || #part.is_cut_to(#form, #is_lent)),
                        span,
                        what,
                    );
                }
                if !self.is_copy(from, *to) {
                    sites.require(
                        quote!(#is_data || #part.reads_as(#form)),
                        span,
                        "a read through this type",
                    );
                }
            }
            Operation::Write { to, from } if !self.is_copy(to, *from) => {
                let (part, form, is_data) =
                    (self.steps(id, to, span, sites), self.form(*from), self.are_data(&[*from]));
                let what = "a value that depends on x in a type that is not marked, or that it has no rules for";
                sites.require(quote!(#is_data || #form.reads_as(#part)), span, what);
            }
            Operation::Apply(apply) => self.sites_of_call(id, apply, span, sites),
            Operation::Invoke { to, callee, arguments, .. } => {
                let (callee, result, are_data) =
                    (self.form(*callee), self.form(*to), self.are_data(arguments));
                let forms = arguments.iter().rev().map(|&argument| self.form(argument));
                let list = forms.fold(
                    quote!(__nil.still()),
                    |rest, first| quote!(__d::cons(#first.still(), #rest)),
                );
                let holds = quote!(#callee.follows((#list, #result.still()), #are_data));
                sites.require(
                    holds,
                    span,
                    "a function that is passed by name, or a closure on this type",
                );
            }
            Operation::Table(Table { whole: Some(whole), .. })
            | Operation::Loop(Loop { strategy: Strategy::Product { whole, .. }, .. }) => {
                let (form, is_data) = (self.form(*whole), self.are_data(&[*whole]));
                sites.require(
                    quote!(#is_data || #form.reads_as(__scalar.sequence())),
                    span,
                    "indexing this type",
                );
            }
            Operation::Loop(repeated) => match repeated.strategy {
                Strategy::Unrolled => sites.declare(names::trips(id), quote!(__d::trips())),
                _ => sites.declare(names::stacked(id), quote!(__d::Site::NEW)),
            },
            _ => {}
        }
    }

    /// Looks up the steps to a place, and returns the site of its form.
    fn steps(&self, id: usize, place: &Place, span: Span, sites: &mut Sites) -> TokenStream {
        let activity = self.activity(place.root);
        place.steps.iter().enumerate().fold(
            self.form(place.root).into_token_stream(),
            |whole, (at, step)| {
                let (asked, what) = match step {
                    Step::Field { variant, name } => {
                        let (variant, key) = (key(variant), key(name));
                        (
                            quote!(__d::Member<#variant, #key>),
                            format!("the field `{name}` of this type"),
                        )
                    }
                    Step::Element(indices) => {
                        let count = indices.len();
                        (
                            quote!(__d::Element<#count>),
                            "indexing or iterating over this type".to_owned(),
                        )
                    }
                };
                let hop = names::hop(id, at);
                sites.declare(&hop, quote!(__d::Hop::NEW));
                sites.look_up(
                    self.is_settled(place.root),
                    quote!(#hop.is(#whole.lookup::<#asked, _>().step());),
                );
                sites.require(quote!(#hop.is_followed::<#activity>()), span, &what);
                quote!(#hop.part())
            },
        )
    }

    fn sites_of_call(&self, id: usize, apply: &Apply, span: Span, sites: &mut Sites) {
        let (rule, owner, types, name) =
            (names::rule(id), names::owner(id), names::operand_types(id), key(&apply.name));
        let values: Vec<Value> = apply.arguments.iter().map(|it| it.value).collect();
        if self.body.has_scalar_rule(apply) {
            let (lanes, activities) = (&self.lanes, values.iter().map(|&it| self.activity(it)));
            let forms = values.iter().map(|&it| {
                if self.body.is_scalar(it) {
                    quote!(Dual)
                } else {
                    quote!(Empty)
                }
            });
            let inputs = quote!((#(__d::Passed<#activities, __d::#forms<#lanes>>,)*));
            return sites.declare(
                &rule,
                quote!(__d::Applied::<__d::Named<#name>, #inputs, __d::Dual<#lanes>>::NEW),
            );
        }
        sites.declare(&rule, quote!(__d::Applied::NEW));
        let mut asked = quote!(__d::Site::<__d::Named<#name>>::NEW);
        match &apply.callee {
            Some(Callee::Operator) => {
                sites.declare(quote!((#owner, #types)), quote!((__d::Site::NEW, __d::Site::NEW)));
                sites
                    .lookups
                    .extend(quote!(#owner.is(__d::OperatorOn::<#name, _>(#types).dispatch());));
            }
            Some(Callee::Associated(_)) if apply.plain.is_some() => {
                sites.declare(quote!((#owner, #types)), quote!((__d::Site::NEW, __d::Site::NEW)));
                let result = names::plain_type(apply.to);
                asked =
                    quote!((&&&&__d::Returns::<#name, _, _, _>(#owner, #result, #types)).asked());
            }
            Some(Callee::Associated(_)) => {
                sites.declare(&owner, quote!(__d::Site::NEW));
                asked = quote!(__d::Site::<__d::NoRule>::NEW);
            }
            Some(Callee::Function(path)) => {
                asked = quote!(__d::Site::<__d::NoRule>::NEW);
                if let Some(is_hidden) = crate::tape::hiding::test(self.function, path) {
                    let what = format!("this call, as `{}` hides a marked function", apply.name);
                    sites.require(quote!(!#is_hidden), span, &what);
                }
            }
            _ => {}
        }
        sites.lookups.extend(quote!(#rule.is(#rule.lookup(#asked).rule());));
        let callees = Vec::from_iter(ways(apply).map(|way| names::callee(id, way)));
        callees.iter().for_each(|callee| sites.declare(callee, quote!(__d::Callee::NEW)));
        let (form, are_data) = (self.form(apply.to), self.are_data(&values));
        let (is_fixed, is_lent) = (apply.is_fixed, apply.arguments[0].after.is_some());
        let activity = self.activity(apply.to);
        let holds = quote!(#(#callees.describe::<#activity>(__report) ||)* #rule.is_followed::<#is_fixed, _>(#form, #is_lent));
        let ruled = quote!(#rule.ruled::<#is_fixed, _>(#form));
        sites.checks.push(callees.iter().fold(ruled, |other, callee| quote!(#callee.or(#other))));
        sites.require(holds, span, &apply.what);
        if CLONING.split(' ').any(|it| it == apply.name) {
            let forms = values.iter().map(|&value| self.form(value));
            sites.require(
                quote!(#are_data || #(!#forms.has_own_clone())&&*),
                span,
                "a `Clone` that is written by hand",
            );
        }
    }
}
