//! The sweeps of a loop that takes its rows through its kernel.

use super::kernel::{both, Entry, Layout, Slot};
use super::names;
use super::writer::{activity_type, when, Writer};
use crate::analysis::Activity;
use crate::ir::kernel::{Column, Kernel, Operand, Output, Position, Sequence};
use crate::ir::{Index, Instruction, Loop, Operation, Value};
use crate::reverse::Frame;
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

fn gathered(column: usize) -> Ident {
    format_ident!("__gathered{column}")
}

/// The tangent of an operand, in the row at hand if it differs between them.
fn rate(operand: usize) -> Ident {
    format_ident!("__rate{operand}")
}

/// What the row at hand adds to the lanes of an operand's adjoint, or all rows for a uniform one.
fn share(operand: usize) -> Ident {
    format_ident!("__share{operand}")
}

fn read(operand: usize) -> Ident {
    format_ident!("__read{operand}")
}

fn written(output: usize) -> Ident {
    format_ident!("__written{output}")
}

fn moved(output: usize) -> Ident {
    format_ident!("__moved{output}")
}

impl Slot {
    /// Its number in the row at hand.
    fn code(self) -> TokenStream {
        match self {
            Self::Literal(number) => quote!((#number)),
            Self::Result(at) => quote!(__chunk.result(#at)),
            Self::Column(at) => quote!(__chunk.get(#at, __row)),
        }
    }

    /// Its numbers in all rows, times `factor`.
    fn weights(self, factor: f64) -> TokenStream {
        let number = self.code();
        match self {
            Self::Column(at) => quote!(__d::rows::Weights::of(#factor).times(__chunk, #at)),
            _ => quote!(__d::rows::Weights::of(#factor * #number)),
        }
    }
}

impl Entry {
    /// `sum += lanes * factor * self`, if its operands depend on x.
    fn add_to(&self, sum: &Ident, lanes: &TokenStream, factor: &TokenStream) -> TokenStream {
        let (holds, number) = (both(self.when), self.slot.code());
        quote!(if #holds { #sum = __d::Lanes::scale_add(#lanes, #factor #number, #sum); })
    }

    /// Adds this second derivative's part of the Hessian's product to the shares.
    fn bend(&self, factor: &TokenStream) -> TokenStream {
        let [i, j] = self.by;
        let sides = [(i, j), (j, i)].into_iter().take(if i == j { 1 } else { 2 });
        let each = sides.map(|(to, from)| {
            let rate = rate(from);
            self.add_to(&share(to), &quote!(#rate), factor)
        });
        each.collect()
    }
}

/// Writes the sweeps of one loop.
struct Rows<'w, 'b> {
    /// It writes the plain loop, and the sweeps of what the kernel does not take.
    writer: Writer<'b>,
    id: usize,
    repeated: &'b Loop,
    layout: &'w Layout<'b>,
}

impl<'b> Writer<'b> {
    /// The layout of a loop's kernel, unless that could never run.
    pub fn layout(&self, id: usize, repeated: &'b Loop) -> Option<Layout<'b>> {
        let kernel = repeated.kernel.as_ref()?;
        let has_data = kernel.data.iter().all(|it| self.activities[it.0] != Activity::ALWAYS);
        let layout = has_data.then(|| Layout::new(id, kernel, self.activities))?;
        (layout.is_sum() || self.reversed.contains(&id)).then_some(layout)
    }

    fn rows<'w>(&self, id: usize, repeated: &'b Loop, layout: &'w Layout<'b>) -> Rows<'w, 'b> {
        let (carried, kernel) = (Default::default(), Some(layout.kernel));
        Rows {
            writer: Writer { carried, setter: None, kernel, ..self.clone() },
            id,
            repeated,
            layout,
        }
    }

    /// A loop over `__items` that runs on its kernel if it can, and `otherwise` row by row.
    pub fn on_rows(
        &self,
        id: usize,
        repeated: &'b Loop,
        layout: &Layout<'b>,
        otherwise: TokenStream,
    ) -> TokenStream {
        let rows = self.rows(id, repeated, layout);
        let (streams, found) = rows.streams();
        let sweep = match &layout.kernel.outputs[..] {
            [Output::Sum { sum, seed, total, .. }] => rows.sum(*sum, *seed, total),
            _ => rows.map(),
        };
        let items = self.rows_of(repeated).0;
        quote!(match (#items) {
            mut __items => {
                let __bounds = __d::rows::bounds(&__items);
                if let __d::Some((#(#streams,)*)) = #found { #sweep } else { #otherwise }
            }
        };)
    }

    /// The reverse of a map that ran on its kernel.
    pub fn on_rows_back(&self, id: usize, repeated: &'b Loop, layout: &Layout<'b>) -> TokenStream {
        self.rows(id, repeated, layout).map_back()
    }

    /// What an instruction does for the kernel's columns, before its own code.
    pub fn gather(&self, kernel: &Kernel, id: usize) -> TokenStream {
        let each = kernel.columns.iter().enumerate().map(|(at, column)| {
            let name = gathered(at);
            match column {
                Column::Ran(own) if *own == id => quote!(#name = true;),
                Column::Index(own, index) if *own == id => {
                    let index = index.code();
                    quote!(#name = #index;)
                }
                Column::Receiver(own, code) if *own == id => quote!(#name = __d::number(&(#code));),
                _ => TokenStream::new(),
            }
        });
        each.collect()
    }

    /// The plain code of an instruction that the kernel stands for.
    pub fn member(&self, instruction: &Instruction) -> TokenStream {
        let Operation::Apply(apply) = &instruction.operation else { return TokenStream::new() };
        let (temporary, plain) = (&apply.temporary, &apply.plain);
        let observed = self.observe(apply.to, &quote!(#temporary), false);
        quote!(#temporary = #plain; #observed)
    }
}

impl<'b> Rows<'_, 'b> {
    fn operands(&self) -> impl Iterator<Item = (usize, &Operand)> {
        self.layout.kernel.operands.iter().enumerate()
    }

    fn uniform_operands(&self) -> impl Iterator<Item = (usize, Value)> + '_ {
        self.operands().filter_map(|(at, it)| {
            if let Operand::Uniform(value) = it {
                Some((at, *value))
            } else {
                None
            }
        })
    }

    /// The operands that differ between rows, each with its position in its stream.
    fn varying_operands(&self) -> impl Iterator<Item = (usize, TokenStream)> + '_ {
        self.operands().filter_map(|(at, operand)| match operand {
            Operand::Uniform(_) => None,
            Operand::Computed(_) => Some((at, quote!(__row))),
            Operand::Element { at: Position::From(_), .. } => {
                Some((at, quote!(__chunk.start + __row)))
            }
            Operand::Element { at: Position::Column(column), .. } => {
                Some((at, quote!(__chunk.index(#column, __row))))
            }
        })
    }

    fn stream(
        &self,
        Sequence { place, instruction }: &Sequence,
        start: Option<&Index>,
    ) -> TokenStream {
        let (activity, found) =
            (self.writer.activity(place.root), self.writer.place_ahead(*instruction, place));
        let whole = quote!(__d::rows::Stream::of::<#activity, _>(#found));
        match start.map(Index::code) {
            Some(start) => quote!(__d::rows::Stream::part(#whole, #start, __bounds.1)),
            None => whole,
        }
    }

    /// The names of the sequences that the loop reads and writes, and the code that finds them if
    /// the kernel can run.
    fn streams(&self) -> (Vec<Ident>, TokenStream) {
        let (writer, kernel) = (&self.writer, self.layout.kernel);
        let (mut streams, mut conditions) = (Vec::new(), Vec::new());
        for (at, operand) in self.operands() {
            if let Operand::Element { of, at: position, .. } = operand {
                let start = if let Position::From(start) = position { Some(start) } else { None };
                streams.push((read(at), self.stream(of, start)));
            }
        }
        for (at, output) in kernel.outputs.iter().enumerate() {
            let (own, found) = match output {
                Output::Sum { .. } => continue,
                Output::Elements { of, start, .. } => (written(at), self.stream(of, Some(start))),
                Output::Pushed { vector, .. } => {
                    let whole =
                        Sequence { place: crate::ir::Place::whole(*vector), instruction: self.id };
                    (written(at), self.stream(&whole, None))
                }
            };
            conditions.push(quote!(#own.is_writable()));
            conditions
                .extend((0..at).map(written).map(|other| quote!(#other.is_apart(#own, false))));
            conditions.extend(self.operands().filter_map(|(other, operand)| {
                let Operand::Element { at: position, after, .. } = operand else { return None };
                let (other, is_first) =
                    (read(other), matches!(position, Position::From(_)) && *after <= at);
                Some(quote!(#other.is_apart(#own, #is_first)))
            }));
            streams.push((own, found));
        }
        let (names, found): (Vec<_>, Vec<_>) = streams.into_iter().unzip();
        let numbers = kernel
            .numbers
            .iter()
            .filter(|&&it| !writer.body.is_scalar(it))
            .map(|&it| writer.form(it));
        let data = activity_type(writer.any_of(&Vec::from_iter(kernel.data.iter().copied())));
        let packs = if self.layout.is_sum() { quote!(packs_sum) } else { quote!(packs_map) };
        let (count, indices) = (names::count(self.id), &kernel.indices);
        let origin = writer.rows_of(self.repeated).1;
        let found = quote! {
            (if !<#data as __d::Activity>::ON #(&& #numbers.is_number())* && __sweep.#packs(__bounds) {
                let #count = #origin;
                #indices
                match (#(#found,)*) {
                    (#(__d::Some(#names),)*) if true #(&& #conditions)* => __d::Some((#(#names,)*)),
                    _ => __d::None,
                }
            } else {
                __d::None
            })
        };
        (names, found)
    }

    /// Declares the numbers and the tangents that are the same in every row.
    fn uniforms(&self) -> TokenStream {
        let numbers = self.layout.kernel.uniforms.iter().map(|&(value, is_known)| {
            let numbers = names::numbers(value);
            if is_known {
                quote!(#numbers.number())
            } else {
                quote!(0.0)
            }
        });
        let (rates, tangents): (Vec<_>, Vec<_>) =
            self.uniform_operands().map(|(at, value)| (rate(at), names::tangent(value))).unzip();
        let (count, rounds) = (self.layout.kernel.uniforms.len(), self.layout.kernel.rounds);
        quote! {
            let mut __uniforms: [__d::f64; #count] = [#(#numbers),*];
            #(let #rates = #tangents.lanes();)*
            __sweep.note_rows(#rounds);
        }
    }

    /// One iteration of the plain loop, which fills a row of the columns.
    fn iteration(&self, frame: &Frame<'b>) -> TokenStream {
        let (mut declared, mut stored) = (TokenStream::new(), TokenStream::new());
        for (at, column) in self.layout.kernel.columns.iter().enumerate() {
            let name = gathered(at);
            let (first, store) = match column {
                Column::Number(value) => {
                    let numbers = names::numbers(*value);
                    (quote!(()), quote!(gather(#at, __row, #numbers.number())))
                }
                // The compiler then drops the plain code of what was written.
                Column::Unwritten(value, writes) => {
                    let (numbers, writes) =
                        (names::numbers(*value), writes.iter().map(|&it| gathered(it)));
                    (
                        quote!(()),
                        quote!(gather(#at, __row, if false #(|| #writes)* { 0.0 } else { #numbers.number() })),
                    )
                }
                Column::Ran(_) => {
                    (quote!(false), quote!(gather(#at, __row, if #name { 1.0 } else { 0.0 })))
                }
                Column::Index(..) => {
                    (quote!(__d::rows::UNREAD), quote!(gather_index(#at, __row, #name)))
                }
                Column::Receiver(..) => (quote!(0.0_f64), quote!(gather(#at, __row, #name))),
            };
            declared.extend(quote!(let mut #name = #first;));
            stored.extend(quote!(__chunk.#store;));
        }
        let flagged =
            frame.blocks.iter().filter(|it| it.is_conditional).map(|it| it.instructions[0].id);
        let mut writer = self.writer.clone();
        writer.flagged.retain(|id| !self.layout.kernel.members.contains(id));
        writer.flagged.extend(flagged);
        let (declarations, count) = (writer.declarations(frame), names::count(self.id));
        let body = writer.region(&self.repeated.body, &mut Vec::new());
        let origin = writer.rows_of(self.repeated).1;
        quote!(let #count = #origin + __chunk.start + __row; #declarations #declared { #body }; #stored)
    }

    /// A loop over the rows of the chunk, which runs only with lanes.
    fn on_lanes(body: TokenStream) -> TokenStream {
        quote!(if __sweep.has_lanes() {
            let mut __row = 0_usize;
            while __row < __chunk.count { #body __row += 1; }
        })
    }

    fn zeros(names: impl Iterator<Item = Ident>) -> TokenStream {
        quote!(#(let mut #names = __scalar.still().lanes();)*)
    }

    /// Reads the tangents of the row at hand.
    fn rates(&self) -> TokenStream {
        let each = self.varying_operands().map(|(at, position)| {
            let (rate, stream) = (rate(at), read(at));
            quote!(let #rate = #stream.tangent(#position);)
        });
        each.collect()
    }

    /// Adds the shares of the row at hand, which `body` computes, to their adjoints.
    fn with_shares(&self, body: TokenStream) -> TokenStream {
        let zeros = Self::zeros(self.varying_operands().map(|it| share(it.0)));
        let added = self.varying_operands().map(|(at, position)| {
            let (share, stream) = (share(at), read(at));
            when(self.layout.activities[at], quote!(#stream.add_lanes(#position, #share);))
        });
        quote!(#zeros #body #(#added)*)
    }

    /// Adds weights to the values of the adjoints of an operand that differs between rows.
    fn add_values(&self, operand: usize, weights: TokenStream) -> TokenStream {
        let stream = read(operand);
        let call = match &self.layout.kernel.operands[operand] {
            Operand::Element { at: Position::Column(column), .. } => {
                quote!(scatter_values(__chunk, #column, #weights))
            }
            Operand::Element { .. } => quote!(add_values(__chunk, __chunk.start, #weights)),
            _ => quote!(add_values(__chunk, 0, #weights)),
        };
        when(self.layout.activities[operand], quote!(#stream.#call;))
    }

    /// Adds its share, with this value, to the adjoint of a uniform operand.
    fn add_uniform(&self, operand: usize, value: Value, number: TokenStream) -> TokenStream {
        let (adjoint, share) = (names::adjoint(value), share(operand));
        when(
            self.layout.activities[operand],
            quote!(#adjoint.add_number(__d::Dual { value: #number, lanes: #share });),
        )
    }

    /// Both sweeps of a sum, a chunk at a time.
    fn sum(&self, sum: Value, seed: f64, total: &Option<TokenStream>) -> TokenStream {
        let (writer, layout) = (&self.writer, self.layout);
        let (frame, ty) =
            (writer.frame(Some(self.id)).without(&layout.kernel.members), layout.ty());
        let [mut scratch, mut given, mut taken]: [TokenStream; 3] = Default::default();
        for (at, operand) in self.operands() {
            let Operand::Computed(value) = operand else { continue };
            let (stream, activity) = (read(at), writer.activity(*value));
            let (tangent, adjoint) = (names::tangent(*value), names::adjoint(*value));
            scratch.extend(
                quote!(let #stream = __d::rows::Stream::scratch::<#activity>(__sweep, __chunk);),
            );
            given.extend(quote!(#stream.set_tangent(__row, #tangent.lanes());));
            taken.extend(when(
                layout.activities[at],
                quote!(#adjoint.add_number(#stream.take(__row));),
            ));
        }
        let (record, restored) = writer.record(&frame);
        let (adjoints, reverse) = (writer.adjoints(&frame.values), writer.reverse(&frame, &[]));
        let (pushed, popped) = match frame.blocks.is_empty() {
            true => Default::default(),
            false => (
                quote!(__sweep.push(__site, #record);),
                quote!(while __row > 0 {
                    __row -= 1;
                    let __record = __sweep.pop(__site);
                    #restored #adjoints #taken #reverse
                }),
            ),
        };
        let site = (!frame.blocks.is_empty())
            .then(|| quote!(let (__site, __height) = (__d::Site::NEW, __sweep.height());));
        let has_loop = self.repeated.body.any(|it| matches!(it.operation, Operation::Loop(_)));
        let has_room =
            (has_loop && site.is_some()).then(|| quote!(&&__sweep.has_room(__height, __row)));

        // What is summed over the rows is used once, after them.
        let (step, none) = (format_ident!("__step"), TokenStream::new());
        let [mut each, mut once, mut values, mut uniform]: [TokenStream; 4] = Default::default();
        for entry in &layout.first {
            let (operand, rate) = (entry.by[0], rate(entry.by[0]));
            let added = entry.add_to(&step, &quote!(#rate), &none);
            if let Operand::Uniform(value) = layout.kernel.operands[operand] {
                let number = entry.slot.code();
                once.extend(added);
                uniform.extend(self.add_uniform(operand, value, quote!(#seed * #number)));
            } else {
                each.extend(added);
                values.extend(self.add_values(operand, entry.slot.weights(seed)));
            }
        }
        for entry in &layout.second {
            if layout.is_summed(entry.by) { &mut once } else { &mut each }
                .extend(entry.bend(&none));
        }
        let (running, zero, rates) =
            (names::tangent(sum), Self::zeros([step].into_iter()), self.rates());
        let each = self.with_shares(each);
        let on_lanes = self
            .varying_operands()
            .next()
            .map(|_| Self::on_lanes(quote!(#zero #rates #each #running.add_lanes(__step);)));
        let terms = layout.values.iter().map(|slot| slot.code());
        let (first, added, last) = match total {
            None => Default::default(),
            Some(total) if layout.kernel.rounds => (
                quote!(let __total = __d::number(&#total);),
                quote!(),
                quote!(#total = __total #(+ #terms)*;),
            ),
            // The order of the plain loop keeps its bits.
            Some(total) => (
                quote!(let mut __total = __d::number(&#total);),
                quote!(for __row in 0..__chunk.count { #(__total += #terms;)* }),
                quote!(#total = __total;),
            ),
        };
        let clear = self.repeated.sets.map(|_| quote!(__independents.clear_except(0, 0);));
        let (uniforms, shares) =
            (self.uniforms(), Self::zeros(self.uniform_operands().map(|it| share(it.0))));
        let (item, iteration) = (self.repeated.head.iter().map(|it| &it.0), self.iteration(&frame));
        let vary = writer.vary(frame.outer.iter().filter(|it| **it != sum));
        quote! {
            #clear #vary #uniforms #shares #first #site
            __sweep.note_singular();
            let __before = __sweep.mark();
            let mut __chunk = __d::rows::Chunk::of_sum::<#ty, _>(__sweep, __bounds.1);
            #scratch
            let (__between, mut __goes_on) = (__sweep.mark(), true);
            while __goes_on {
                let mut __row = 0_usize;
                while __row < __chunk.most #has_room {
                    let __d::Some(#(#item)*) = ::core::iter::Iterator::next(&mut __items) else {
                        __goes_on = false;
                        break;
                    };
                    #iteration #given #pushed
                    __row += 1;
                }
                __chunk.count = __row;
                __chunk.pad();
                __chunk.evaluate::<#ty, _>(__sweep, &__uniforms, true);
                #added #values #on_lanes #popped
                __sweep.release(__between);
                __chunk.start += __chunk.count;
            }
            #zero #once #running.add_lanes(__step);
            #uniform #last
            __sweep.release(__before);
        }
    }

    /// What the reverse of a map needs besides its columns.
    fn record(&self) -> TokenStream {
        let (outputs, streams) = (&self.layout.kernel.outputs, self.streams().0);
        let moves = (0..outputs.len())
            .filter(|&at| matches!(outputs[at], Output::Pushed { .. }))
            .map(moved);
        let rates = self.uniform_operands().map(|it| rate(it.0));
        quote!((__columns, __uniforms, #(#streams,)* #(#moves,)* #(#rates,)*))
    }

    /// A loop over the chunks of `__all` the rows.
    fn chunks(body: TokenStream) -> TokenStream {
        quote!({
            let mut __start = 0_usize;
            while __start < __all.count {
                let __chunk = __d::rows::Columns::chunk(__all, __start);
                #body
                __start += __chunk.count;
            }
        })
    }

    /// The forward sweep of a map.
    fn map(&self) -> TokenStream {
        let (layout, ty) = (self.layout, self.layout.ty());
        let frame = self.writer.frame(Some(self.id)).without(&layout.kernel.members);
        let (mut appended, mut each, step) =
            (TokenStream::new(), self.rates(), format_ident!("__step"));
        for (at, rate) in self.varying_operands().map(|it| (it.0, rate(it.0))) {
            each.extend(quote!(__kept.set(#at, __chunk.start + __row, #rate);));
        }
        for (at, output) in layout.kernel.outputs.iter().enumerate() {
            let (stream, moved, zero) =
                (written(at), moved(at), Self::zeros([step.clone()].into_iter()));
            if let Output::Pushed { vector, .. } = output {
                let vector = names::tangent(*vector);
                appended.extend(quote!(let (#stream, #moved) = #stream.append(__sweep, &mut #vector, __bounds.0);));
            }
            let terms = layout.first.iter().filter(|it| it.output == at).map(|entry| {
                let rate = rate(entry.by[0]);
                entry.add_to(&step, &quote!(#rate), &quote!())
            });
            each.extend(
                quote!(#zero #(#terms)* #stream.set_tangent(__chunk.start + __row, __step);),
            );
        }
        let on_lanes = Self::on_lanes(each);
        let chunks = Self::chunks(
            quote!(__chunk.evaluate::<#ty, _>(__sweep, &__uniforms, false); #on_lanes),
        );
        let (item, iteration) = (self.repeated.head.iter().map(|it| &it.0), self.iteration(&frame));
        let (uniforms, record, site, flag) =
            (self.uniforms(), self.record(), names::packed(self.id), names::is_packed(self.id));
        let (price, is_singular) =
            (layout.kernel.price(), layout.kernel.price() > layout.kernel.count(|_| true));
        quote! {
            #uniforms #appended
            if #is_singular { __sweep.note_singular(); }
            __sweep.count(#price.wrapping_mul(__bounds.0));
            let __before = __sweep.mark();
            let (__columns, __all, __kept) = __d::rows::Columns::push::<#ty, _>(__sweep, __bounds.0);
            let (__chunk, mut __row) = (__all, 0_usize);
            for (#(#item)*, _) in ::core::iter::Iterator::zip(__items, 0..__bounds.0) {
                #iteration
                __row += 1;
            }
            __all.expect(__sweep, __row);
            if __sweep.has_lanes() #chunks
            __sweep.release(__before);
            __sweep.push(#site, #record);
            #flag = true;
        }
    }

    fn map_back(&self) -> TokenStream {
        let (layout, ty) = (self.layout, self.layout.ty());
        let total = |operand: usize| format_ident!("__value{operand}");
        let [mut seeds, mut each, mut values, mut retracted]: [TokenStream; 4] = Default::default();
        for (at, rate) in self.varying_operands().map(|it| (it.0, rate(it.0))) {
            each.extend(quote!(let #rate = __kept.get(#at, __chunk.start + __row);));
        }
        for (at, output) in layout.kernel.outputs.iter().enumerate() {
            let (stream, column, moved) = (written(at), layout.seeds + at, moved(at));
            seeds.extend(quote!(#stream.take_values(__chunk, #column);));
            each.extend(quote! {
                let (__seed, __weight) = (#stream.take_lanes(__chunk.start + __row), __chunk.get(#column, __row));
            });
            for entry in layout.first.iter().filter(|it| it.output == at) {
                let (operand, weights) = (entry.by[0], entry.slot.weights(1.0));
                let (weights, total) = (quote!(#weights.times(__chunk, #column)), total(operand));
                each.extend(entry.add_to(&share(operand), &quote!(__seed), &quote!()));
                values.extend(match layout.is_uniform(operand) {
                    true => {
                        when(layout.activities[operand], quote!(#total += #weights.sum(__chunk);))
                    }
                    false => self.add_values(operand, weights),
                });
            }
            each.extend(
                layout
                    .second
                    .iter()
                    .filter(|it| it.output == at)
                    .map(|it| it.bend(&quote!(__weight *))),
            );
            if let Output::Pushed { .. } = output {
                retracted = quote!(__d::rows::Stream::retract(__sweep, #moved); #retracted);
            }
        }
        // Each row's shares are summed apart, so that the rows wait only for one addition.
        let shares = Vec::from_iter(self.uniform_operands().map(|it| share(it.0)));
        let (zeros, each) = (Self::zeros(shares.iter().cloned()), self.with_shares(each));
        let positions = (0..shares.len()).map(syn::Index::from);
        let on_lanes = Self::on_lanes(quote! {
            let __own = { #zeros #each (#(#shares,)*) };
            #(#shares = __d::Lanes::add(#shares, __own.#positions);)*
        });
        let chunks = Self::chunks(
            quote!(__chunk.evaluate::<#ty, _>(__sweep, &__uniforms, true); #seeds #on_lanes #values),
        );
        let totals = self.uniform_operands().map(|it| total(it.0));
        let uniform = self.uniform_operands().map(|(at, value)| {
            let total = total(at);
            self.add_uniform(at, value, quote!(#total))
        });
        let (record, site) = (self.record(), names::packed(self.id));
        quote! {
            let #record = __sweep.pop(#site);
            let __before = __sweep.mark();
            let (__all, __kept) = __d::rows::Columns::pop::<#ty, _>(__columns, __sweep);
            #(let mut #totals = -0.0_f64;)*
            #zeros #chunks #(#uniform)*
            __sweep.release(__before);
            #retracted
        }
    }
}
