//! The forward sweep: the plain code, with the tangents beside it.

use super::names;
use super::writer::{activity_type, only_typed, when, Writer};
use crate::analysis::Activity;
use crate::ir::{
    Index, Instruction, Loop, Operation, Place, Recycling, Region, Step, Strategy, Type, Value,
};
use proc_macro2::{Span, TokenStream};
use quote::{quote, ToTokens};
use syn::Lifetime;

/// What a jump passes on its way out.
pub enum Enclosing {
    Scope(Lifetime),
    /// An iteration, with the code that ends it.
    Iteration(TokenStream),
}

/// The indices of a step, as the run time takes them.
pub fn indices(step: &Step) -> TokenStream {
    let at = match step {
        Step::Element(at) => &at[..],
        Step::Field { .. } => &[],
    };
    let [row, column] = [0, 1].map(|k| at.get(k).map_or(quote!(0), Index::code));
    quote!([#row, #column])
}

impl<'b> Writer<'b> {
    /// The statements of a region, and its result.
    pub fn region(&self, region: &'b Region, around: &mut Vec<Enclosing>) -> TokenStream {
        self.region_then(region, around, region.result.clone())
    }

    pub fn region_then(
        &self,
        region: &'b Region,
        around: &mut Vec<Enclosing>,
        last: TokenStream,
    ) -> TokenStream {
        let (mut held, mut code) = (Vec::new(), TokenStream::new());
        for instruction in &region.instructions {
            match &instruction.operation {
                Operation::Hold { name, code: value } => {
                    held.push((std::mem::take(&mut code), name, value))
                }
                _ => code.extend(self.forward(instruction, around)),
            }
        }
        code.extend(last);
        held.into_iter().rev().fold(
            code,
            |rest, (before, name, value)| quote!(#before match (#value) { #name => { #rest } }),
        )
    }

    fn forward(&self, instruction: &'b Instruction, around: &mut Vec<Enclosing>) -> TokenStream {
        let id = instruction.id;
        let flag = self.flagged.contains(&id).then(|| names::flag(id)).into_iter();
        let gathered = self.kernel.map(|kernel| self.gather(kernel, id));
        let code = match &instruction.operation {
            _ if self.kernel.is_some_and(|it| it.members.contains(&id)) => self.member(instruction),
            Operation::Plain(code) => code.clone(),
            Operation::Hold { .. } => unreachable!("the region writes it"),
            Operation::Index { temporary, code, .. } => quote!(#temporary = __d::index(&(#code));),
            Operation::Gather { coefficient, element, at } => {
                let at = at.code();
                quote!(__terms.gather(__slots, #coefficient, #element, #at);)
            }
            Operation::Observe { value, code, owns } => self.observe(*value, code, *owns),
            Operation::Parameter { to: None, .. } => TokenStream::new(),
            Operation::Parameter { to: Some(to), position, .. } => {
                let (tangent, at) = (names::tangent(*to), syn::Index::from(*position));
                quote!(#tangent = __d::convert(__sweep, __inputs.#at.tangent);)
            }
            Operation::Read { to, from, slice } => {
                let (tangent, form, place) =
                    (names::tangent(*to), self.form(*to), self.place(id, from, false));
                let narrow = slice.as_ref().map(|slice| {
                    let (start, code) = (slice.start.code(), &slice.code);
                    quote!(__d::narrow(__sweep, &mut #tangent, #start, #form.length(&(#code)));)
                });
                let read = match self.is_copy(from, *to) {
                    true => names::tangent(from.root).into_token_stream(),
                    false => quote!(#place.load(__sweep)),
                };
                when(self.activities[to.0], quote!(#tangent = #read; #narrow))
            }
            Operation::Write { to, from } => {
                let (place, activity, value) =
                    (self.place(id, to, true), self.activity(*from), names::tangent(*from));
                let root = names::tangent(to.root);
                let write = match self.is_copy(to, *from) {
                    true => quote!(#root = #value;),
                    false => quote!(#place.store::<#activity, _>(__sweep, #value);),
                };
                when(self.activities[to.root.0], write)
            }
            Operation::Accumulate { sum, term, is_negated } => {
                let (total, tangent) = (names::tangent(*sum), names::tangent(*term));
                let add = if *is_negated { quote!(subtract_term) } else { quote!(add_term) };
                when(self.activities[term.0], quote!(__d::#add(__sweep, &mut #total, #tangent);))
            }
            Operation::Fork { to, from, .. } => {
                let [(forked, copy), (tangent, numbers)] =
                    [to, from].map(|&it| (names::tangent(it), names::numbers(it)));
                let numbers = self.operands.contains(to).then(|| quote!(#copy = #numbers;));
                let fork =
                    when(self.activities[to.0], quote!(#forked = __d::fork(__sweep, #tangent);));
                quote!(#fork #numbers)
            }
            Operation::Apply(apply) => self.apply(id, apply),
            Operation::Chain { to, source, links } => {
                when(self.activities[to.0], self.chain(id, *source, links))
            }
            Operation::BeginTable { table, .. } | Operation::Entry { table, .. }
                if !self.reversed.contains(table) =>
            {
                TokenStream::new()
            }
            Operation::BeginTable { table, rows } => {
                let kept = names::kept(*table);
                quote!(#kept.begin(__sweep, #rows);)
            }
            Operation::Entry { table, row, code } => {
                let kept = names::kept(*table);
                quote!(#kept.enter(#row, &(#code));)
            }
            Operation::Table(table) if self.reversed.contains(&id) => self.table(id, table),
            Operation::Table(_) => TokenStream::new(),
            Operation::Speculate { indices, reads } => {
                let reads = self.region(reads, around);
                quote!({ #indices #reads })
            }
            Operation::Invoke { to, temporary, callee, arguments, code } => {
                let (closure, list) = (names::tangent(*callee), self.tangents(arguments));
                let (tangent, kept) = (names::tangent(*to), names::kept(id));
                quote! {
                    __d::Callable::enter(#closure, __sweep, #list);
                    #temporary = #code;
                    (#tangent, #kept) = __d::Callable::leave(#closure, __sweep);
                }
            }
            Operation::Compare { temporary, inputs, left, operator, right, arms } => {
                match self.any_of(inputs) {
                    Activity::NEVER => quote!(#temporary = (#left) #operator (#right);),
                    activity => {
                        let (activity, site) = (activity_type(activity), self.fingerprint(id));
                        let outcome = match arms {
                            Some([then, otherwise]) => {
                                quote!(__holds != __sweep.flips(#site, [#then, #otherwise]))
                            }
                            None => quote!({ __sweep.note_tie(#site); __holds }),
                        };
                        quote!(#temporary = match (&(#left), &(#right)) {
                        (__left, __right) => {
                            let __holds = *__left #operator *__right;
                            if __d::are_tied::<#activity, _, _>(__left, __right) { #outcome } else { __holds }
                        }
                    };)
                    }
                }
            }
            Operation::Unfollowed(unfollowed) if unfollowed.is_rare => {
                let are_data = self.are_data(&unfollowed.inputs);
                quote!(if !(#are_data) { __sweep.decline(); })
            }
            Operation::Unfollowed(_) => TokenStream::new(),
            Operation::Let { pattern, value, otherwise } => {
                let code = self.region(value, around);
                let value = if value.instructions.is_empty() {
                    quote!((#code))
                } else {
                    quote!(({ #code }))
                };
                let otherwise = otherwise.iter().map(|region| self.region(region, around));
                quote!(let #pattern = #value #(else { #otherwise })*;)
            }
            Operation::If { temporary, condition, then, otherwise } => {
                let [then, otherwise] = [then, otherwise].map(|region| self.region(region, around));
                // A chain of `let` takes its edition from the keyword.
                let first = condition.clone().into_iter().next();
                let keyword = syn::Token![if](first.map_or_else(Span::call_site, |it| it.span()));
                quote!(#temporary = #keyword #condition { #then } else { #otherwise };)
            }
            Operation::Match { temporary, scrutinee, arms } => {
                let arms = Vec::from_iter(arms.iter().map(|arm| {
                    let guard =
                        arm.guard.as_ref().map(|guard| self.region(guard, around)).into_iter();
                    let (pattern, body) = (&arm.pattern, self.region(&arm.body, around));
                    quote!(#pattern #(if { #guard })* => { #body })
                }));
                quote!(#temporary = match (#scrutinee) { #(#arms)* };)
            }
            Operation::Scope { temporary, label, body } => {
                let depth = around.len();
                around.extend(label.clone().map(Enclosing::Scope));
                let (body, label, temporary) =
                    (self.region(body, around), label.iter(), temporary.iter());
                around.truncate(depth);
                quote!(#(#temporary =)* #(#label:)* { #body };)
            }
            Operation::Exit { label, code } => {
                let passed = around
                    .iter()
                    .rev()
                    .take_while(|it| !matches!(it, Enclosing::Scope(own) if own == label));
                let ends = passed.filter_map(|it| {
                    if let Enclosing::Iteration(end) = it {
                        Some(end)
                    } else {
                        None
                    }
                });
                quote!(#(#ends)* break #label (#code);)
            }
            Operation::Loop(repeated) => self.repeat(id, repeated, around),
        };
        quote!(#(#flag = true;)* #gathered #code)
    }

    /// Whether a place is a whole value with the form of `other`.
    pub fn is_copy(&self, place: &Place, other: Value) -> bool {
        place.steps.is_empty() && self.form(place.root) == self.form(other)
    }

    pub fn any_of(&self, values: &[Value]) -> Activity {
        values.iter().fold(Activity::NEVER, |all, value| all | self.activities[value.0])
    }

    /// Code for whether nothing in these values depends on x.
    pub fn are_data(&self, values: &[Value]) -> TokenStream {
        let active = values.iter().filter(|value| self.activities[value.0] != Activity::NEVER);
        let each = active.map(|&value| {
            let (form, activity) = (self.form(value), self.activity(value));
            quote!(&& #form.is_data::<#activity>())
        });
        quote!(true #(#each)*)
    }

    /// The tangents of some values, as a list.
    pub fn tangents(&self, values: &[Value]) -> TokenStream {
        let each = values.iter().rev().map(|&value| names::tangent(value));
        each.fold(quote!(__d::nil(__sweep).still()), |rest, first| quote!(__d::cons(#first, #rest)))
    }

    pub fn observe(&self, value: Value, code: &TokenStream, owns: bool) -> TokenStream {
        let (form, tangent, numbers) =
            (self.form(value), names::tangent(value), names::numbers(value));
        let mut observed = TokenStream::new();
        if self.body.values[value.0].ty == Type::Inferred {
            let site = names::plain_type(value);
            observed.extend(only_typed(quote!(#site.holds(&(#code));)));
        }
        if self.operands.contains(&value) {
            observed.extend(quote!(#numbers = #form.values(__sweep, &(#code));));
        }
        if let Some(at) = self.kernel.and_then(|kernel| kernel.shown.get(&value)) {
            observed.extend(quote!(__uniforms[#at] = #numbers.number();));
        }
        if owns && self.body.ty(value) == Type::Inferred {
            observed.extend(quote!(#form.fill(__sweep, &(#code), &mut #tangent);));
        }
        observed
    }

    fn place(&self, id: usize, place: &Place, is_written: bool) -> TokenStream {
        self.steps_to(id, place, is_written, self.speculative.contains(&id))
    }

    /// A place that the instruction `id` steps through, before the loop that it is in.
    pub fn place_ahead(&self, id: usize, place: &Place) -> TokenStream {
        let kept = (0..place.steps.len()).map(|at| names::hop_kept(id, at));
        let found = self.steps_to(id, place, false, true);
        quote!({ #(let mut #kept = __d::Saved::NOTHING;)* #found })
    }

    fn steps_to(
        &self,
        id: usize,
        place: &Place,
        is_written: bool,
        is_speculative: bool,
    ) -> TokenStream {
        let (root, activity) = (names::tangent(place.root), self.activity(place.root));
        let whole = match is_written {
            true => quote!(__d::Place::of(__sweep, &mut #root)),
            false => quote!(__d::Place::shared(__sweep, &#root)),
        };
        place.steps.iter().enumerate().fold(whole, |whole, (at, step)| {
            let (hop, kept, indices) = (names::hop(id, at), names::hop_kept(id, at), indices(step));
            quote!(#hop.forward::<#activity, #is_speculative>(__sweep, #whole, #indices, &mut #kept))
        })
    }

    fn repeat(&self, id: usize, repeated: &'b Loop, around: &mut Vec<Enclosing>) -> TokenStream {
        let (frame, count, mut after) =
            (self.frame(Some(id)), names::count(id), TokenStream::new());
        let (layout, (items, origin)) = (self.layout(id, repeated), self.rows_of(repeated));
        let mut head = match &repeated.head {
            Some((item, _)) if layout.is_some() => quote!(for #item in __items),
            Some((item, _)) => quote!(for #item in #items),
            None => quote!(loop),
        };
        let (mut before, mut start) = (quote!(let mut #count = #origin;), self.declarations(frame));
        let record = self.record(frame).0;
        let end = match &repeated.strategy {
            Strategy::Fused(sums) => {
                let inner = frame.outer.iter().filter(|&it| sums.iter().all(|sum| sum.0 != *it));
                before.extend(self.vary(inner));
                start.extend(self.adjoints(&frame.values));
                start.extend(sums.iter().map(|(sum, seed)| {
                    let adjoint = names::adjoint(*sum);
                    quote!(let mut #adjoint = __d::Adjoint::constant(__sweep, #seed);)
                }));
                let (reverse, mark) = (self.reverse(frame, &[id]), names::mark(id));
                start.extend(quote!(let #mark = __sweep.mark();));
                after.extend(
                    repeated
                        .sets
                        .map(|(_, start)| quote!(__independents.clear_except(#start, #count);)),
                );
                for &(upper, lower) in
                    repeated.carries.iter().filter(|it| self.activities[it.0 .0] != Activity::NEVER)
                {
                    let (carry, adjoint) = (names::carry(upper), names::adjoint(lower));
                    before.extend(quote!(let mut #carry = (__scalar.zero(), __d::Saved::NOTHING); #carry.0.vary();));
                    start.extend(quote!(#adjoint = #carry.0;));
                    repeated.body.walk(&mut |read| match &read.operation {
                        Operation::Read { to, from, .. } if *to == upper => {
                            let (kept, target) = (names::hop_kept(read.id, 0), self.target(read.id, from, &[]));
                            after.extend(quote!(if __sweep.reverses() && #count > 0 { let #kept = #carry.1; #target.add(__sweep, #carry.0); }));
                        }
                        _ => {}
                    });
                }
                quote!(if __sweep.reverses() { #reverse } __sweep.release(#mark);)
            }
            Strategy::Product { whole, sum, total } => {
                let (item, items) = repeated.head.as_ref().expect("the loop is bounded");
                let (activity, tangent, running) =
                    (self.activity(*whole), names::tangent(*whole), names::tangent(*sum));
                let (stretch, kept) = (names::numbers(*sum), names::kept(id));
                before.extend(quote! {
                    let (__items, #stretch) = (#items, __d::number(&#total));
                    let __whole = __d::Stretch::of::<#activity, _>(__sweep, #tangent);
                    let (mut __terms, __room) = __d::Terms::reserve(__sweep, &__items);
                });
                head = quote!(for (#item, __slots) in ::core::iter::Iterator::zip(__items, __room));
                let saved = self
                    .reversed
                    .contains(&id)
                    .then(|| quote!(#kept = __d::Saved::new(__product);));
                after = quote! {
                    let __product;
                    (#total, __product) = __terms.multiply::<#activity, _>(__sweep, __whole, #stretch, &mut #running);
                    #saved
                };
                TokenStream::new()
            }
            _ if !self.reversed.contains(&id) => TokenStream::new(),
            Strategy::Stacked => {
                before = TokenStream::new();
                let (site, recycler, window) =
                    (names::stacked(id), names::recycler(id), names::window(id));
                if repeated.has_windows {
                    let mut written = std::collections::BTreeSet::new();
                    repeated.body.walk(&mut |inner| written.extend(inner.outputs()));
                    let forms = written.intersection(&frame.outer).map(|&value| self.form(value));
                    let roots = repeated
                        .recycling
                        .iter()
                        .flat_map(|it| &it.roots)
                        .map(|&value| self.form(value));
                    before.extend(quote!(#window = __d::Window::new(__sweep, false #(|| #forms.has_buffers())* #(|| #roots.has_buffers())*);));
                    start.extend(quote!(#window.advance(__sweep, #count);));
                }
                match &repeated.recycling {
                    Some(Recycling { made, roots }) => {
                        let forms = made.iter().map(|&value| self.form(value));
                        before.extend(quote!(let #recycler = __d::Recycler::new(__sweep, #(#forms.has_buffers())||*);));
                        start.extend(quote!(#recycler.enter();));
                        let roots = roots.iter().map(|&root| names::tangent(root));
                        quote!(#(#recycler.keep(#roots);)* __sweep.push(#site, (#recycler.leave(), #record));)
                    }
                    None => quote!(__sweep.push(#site, #record);),
                }
            }
            Strategy::Unrolled => {
                let (site, trips, records) =
                    (names::trips(id), &repeated.trips, names::unrolled(id));
                before.extend(only_typed(quote!(#site.is(#trips);)));
                quote!(#records[#count] = __d::Saved::new(#record);)
            }
        };
        let end = quote!({ #end #count += 1; });
        around.push(Enclosing::Iteration(end.clone()));
        let body = self.region(&repeated.body, around);
        around.pop();
        let one_by_one = quote!(#before #head { #start { #body }; #end }; #after);
        let share = match layout {
            Some(layout) => self.on_rows(id, repeated, &layout, one_by_one),
            None => one_by_one,
        };
        self.on_threads(id, repeated, share)
    }
}
