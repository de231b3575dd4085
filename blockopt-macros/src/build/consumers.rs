//! The ends of iterator chains, and the loops that fill arrays and vectors.

use super::closures::Inputs;
use super::iterators::Items;
use super::operands::{Access, Operand, Source};
use super::types::Ty;
use super::{refuse, Builder, Built};
use crate::ir::{Code, Index, Operation, Place, Step};
use crate::normalise::was_parallel;
use crate::syntax::expressions::root;
use quote::quote;
use syn::{Expr, ExprMethodCall, GenericArgument};

impl<'a> Builder<'a, '_> {
    pub(super) fn consume(&mut self, call: &'a ExprMethodCall, expected: &Ty) -> Built<Operand> {
        let (name, arguments) = (call.method.to_string(), Vec::from_iter(&call.args));
        let asked = call.turbofish.as_ref().and_then(|list| match list.args.first() {
            Some(GenericArgument::Type(ty)) => Some(ty),
            _ => None,
        });
        let ty = asked.map_or(Ty::Unknown, Ty::of).or(expected);
        if !["sum", "product", "fold", "collect", "for_each", "any", "all", "count"]
            .contains(&name.as_str())
        {
            return refuse(self.span, &format!("`{name}` on an iterator"));
        }
        let items = self.iterator(&call.receiver)?;
        self.span = call.method.span();
        match (name.as_str(), &arguments[..]) {
            ("sum", []) if ty == Ty::Scalar => {
                let is_parallel = was_parallel(&call.receiver) && self.imports_rayon();
                self.total(items, "add", [quote!(-0.0_f64), quote!(+)], is_parallel)
            }
            ("product", []) if ty == Ty::Scalar => {
                self.total(items, "mul", [quote!(1.0_f64), quote!(*)], false)
            }
            ("sum" | "product" | "collect" | "count", []) => {
                let vector = self.vector_of(items)?;
                let (code, method, turbofish) =
                    (vector.code.clone(), &call.method, &call.turbofish);
                let ty = match name.as_str() {
                    "count" => Ty::Discrete,
                    "collect" if ty.is_indexed() => ty.or(&vector.ty),
                    _ => ty,
                };
                let plain =
                    quote!(::core::iter::IntoIterator::into_iter(#code).#method #turbofish());
                if ty.is_discrete() {
                    return Ok(Operand::data(plain, ty));
                }
                let argument = self.argument(vector, false)?;
                Ok(self.builtin(&name, plain, vec![argument], ty))
            }
            ("fold", &[start, function]) => self.fold(items, start, function, expected),
            ("for_each", &[function]) => {
                let (function, lenders) = (self.function(function)?, items.lenders());
                self.each(items, &mut |this, item, index| {
                    let inputs = Inputs {
                        operands: vec![this.settle(item)?],
                        lenders: lenders.clone(),
                        index,
                    };
                    let result = this.call_function(function, inputs, &Ty::Unknown)?;
                    this.discard(result);
                    Ok(())
                })?;
                Ok(Operand::unit())
            }
            ("any" | "all", &[function]) => {
                let (function, decisive) = (self.function(function)?, name == "any");
                let answer = |value: bool| Operand::data(quote!(#value), Ty::Discrete);
                self.inner_block(&Ty::Discrete, |this, end| {
                    this.each(items, &mut |this, item, _| {
                        let inputs = Inputs::of(vec![this.settle(item)?]);
                        let holds = this.call_function(function, inputs, &Ty::Discrete)?.code;
                        let leave = |this: &mut Self| this.exit(end, answer(decisive));
                        this.branch_on(quote!(#holds == #decisive), leave, |_| Ok(Operand::unit()))
                            .map(drop)
                    })?;
                    Ok(answer(!decisive))
                })
            }
            _ => refuse(self.span, &format!("`{name}` on an iterator")),
        }
    }

    /// Only rayon's own methods have made sure that their closures can be shared between threads.
    fn imports_rayon(&self) -> bool {
        let globs = self.function.options.context.place.iter().flat_map(|it| it.foreign_globs());
        globs.flatten().any(|name| name == "rayon")
    }

    /// A variable of the generated code that starts as `start`.
    fn accumulator(&mut self, start: Operand) -> Built<Operand> {
        let start = self.settle(start)?;
        let (temporary, code) = (self.temporary(), &start.code);
        let value = (!start.is_data()).then(|| self.value(start.clone())).transpose()?;
        self.plain(quote!(#temporary = #code;));
        let (code, ty) = (quote!(#temporary), start.ty);
        let start = Operand {
            code: code.clone(),
            ty: ty.clone(),
            source: value.map_or(Source::Data, Source::Value),
        };
        Ok(Operand { source: self.variable_from(start, code.clone())?, code, ty })
    }

    fn overwrite(&mut self, variable: &Operand, value: Operand) -> Built<()> {
        let value = self.settle(Operand { ty: value.ty.clone().or(&variable.ty), ..value })?;
        let (place, code) = (&variable.code, value.code.clone());
        let from = self.value(value)?;
        self.plain(quote!(#place = #code;));
        self.push(Operation::Write { to: Place::whole(variable.source.roots()[0]), from });
        Ok(())
    }

    fn total(
        &mut self,
        items: Items<'a>,
        name: &str,
        [start, op]: [Code; 2],
        is_parallel: bool,
    ) -> Built<Operand> {
        let total = self.accumulator(Operand::data(start, Ty::Scalar))?;
        self.each(items, &mut |this, item, _| {
            let mut item = this.settle(item)?;
            if item.ty != Ty::Scalar {
                item = Operand { ty: Ty::Scalar, source: item.source.with(Access::Direct), ..item };
            }
            let (so_far, term) = (&total.code, item.code.clone());
            let arguments = vec![this.argument(total.clone(), false)?, this.argument(item, false)?];
            let next =
                this.builtin(name, quote!(#so_far #op __d::term(#term)), arguments, Ty::Scalar);
            this.overwrite(&total, next)
        })?;
        if let Some(Operation::Loop(repeated)) =
            self.instructions.last_mut().map(|it| &mut it.operation)
        {
            repeated.parallel = is_parallel.then(|| (total.source.roots()[0], total.code.clone()));
        }
        self.settle(total)
    }

    fn fold(
        &mut self,
        items: Items<'a>,
        start: &'a Expr,
        function: &'a Expr,
        expected: &Ty,
    ) -> Built<Operand> {
        let start = self.expression(start, expected)?;
        let (state, function, lenders) =
            (self.accumulator(start)?, self.function(function)?, items.lenders());
        self.each(items, &mut |this, item, index| {
            let operands = vec![this.settle(state.clone())?, this.settle(item)?];
            let next = this.call_function(
                function,
                Inputs { operands, lenders: lenders.clone(), index },
                &state.ty,
            )?;
            this.overwrite(&state, next)
        })?;
        self.settle(state)
    }

    fn vector_of(&mut self, mut items: Items<'a>) -> Built<Operand> {
        let least = self.start(&mut items);
        let empty = Operand::data(quote!(__d::Vec::with_capacity(#least)), Ty::Unknown.sequence());
        let vector = self.accumulator(empty)?;
        let ty = self.push_all(&vector, items, false)?.sequence();
        self.settle(Operand { ty, ..vector })
    }

    /// Pushes the items, and returns their type.
    fn push_all(&mut self, vector: &Operand, items: Items<'a>, extends: bool) -> Built<Ty> {
        let mut ty = Ty::Unknown;
        self.each(items, &mut |this, item, _| {
            let item = this.settle(item)?;
            let (target, code) = (&vector.code, item.code.clone());
            ty = item.ty.clone();
            // `extend` also takes references to the elements.
            let plain = if extends {
                quote!((#target).extend([#code]))
            } else {
                quote!(#target.push(#code))
            };
            let arguments = vec![this.argument(vector.clone(), true)?, this.argument(item, false)?];
            let after = arguments[0].after;
            this.builtin("push", plain, arguments, Ty::Discrete);
            this.give_back(vector.source.clone(), after);
            Ok(())
        })?;
        Ok(ty)
    }

    pub(super) fn extend(&mut self, call: &'a ExprMethodCall, more: &'a Expr) -> Built<Operand> {
        let vector = self.place(&call.receiver)?;
        if vector.is_data() {
            root(&call.receiver).into_iter().for_each(|name| self.activate(&name.to_string()));
            return refuse(self.span, "a write to something that it cannot trace to a variable");
        }
        if call.method != "extend"
            && vector.ty.element().or(&self.guess(more).element()) != Ty::Scalar
        {
            return refuse(self.span, "`extend_from_slice` with anything but numbers");
        }
        let items = self.items(more)?;
        self.push_all(&vector, items, true).map(|_| Operand::unit())
    }

    /// `std::array::from_fn`.
    pub(super) fn array_from(
        &mut self,
        path: &syn::ExprPath,
        function: &'a Expr,
        expected: &Ty,
    ) -> Built<Operand> {
        let (function, array) = (self.function(function)?, self.temporary());
        self.plain(quote!(if false { #array = #path(|_| __d::absent()); __d::never() }));
        self.fill(array, |this, position, index| {
            let inputs = Inputs {
                index: Some(index),
                ..Inputs::of(vec![Operand::data(position, Ty::Discrete)])
            };
            this.call_function(function, inputs, &expected.element())
        })
    }

    pub(super) fn array_map(
        &mut self,
        call: &'a ExprMethodCall,
        function: &'a Expr,
    ) -> Built<Operand> {
        let whole = self.place(&call.receiver)?;
        let (target, ty) = (whole.code.clone(), whole.ty.element());
        let source = self.share(whole.source).with(Access::Direct);
        let (function, array, rest) =
            (self.function(function)?, self.temporary(), self.temporary());
        self.plain(quote! {
            if false { #array = (#target).map(|_| __d::absent()); __d::never() }
            #rest = ::core::iter::IntoIterator::into_iter((#target).map(|element| element));
        });
        self.fill(array, |this, _, index| {
            let (code, source) =
                (quote!(#rest.next().unwrap()), source.step(Step::Element(vec![index])));
            let temporary = this.temporary();
            this.plain(quote!(#temporary = #code;));
            let element = this.settle(Operand { code: quote!(#temporary), ty, source })?;
            this.call_function(function, Inputs::of(vec![element]), &Ty::Unknown)
        })
    }

    /// Builds the loop that makes `array`, whose type code before it has given.
    fn fill(
        &mut self,
        array: proc_macro2::Ident,
        element: impl FnOnce(&mut Self, Code, Index) -> Built<Operand>,
    ) -> Built<Operand> {
        let (filling, position, trips) = (self.temporary(), self.fresh_name(), self.temporary());
        self.plain(quote! {
            #filling = __d::Filling::NEW;
            if false { #array = __d::Filling::finish(#filling); __d::never() }
            #trips = __d::Filling::site(&#filling);
        });
        let (whole, mut ty) = (self.new_value(crate::ir::Type::Inferred), Ty::Unknown);
        self.repeat(
            Some((position.clone(), quote!(0..#trips.count()))),
            true,
            Some(quote!(#trips)),
            |this, index| {
                let element = element(this, quote!(#position), index.clone())?;
                let element = this.settle(element)?;
                let code = element.code.clone();
                ty = element.ty.clone();
                if !element.is_data() {
                    let from = this.value(element)?;
                    this.push(Operation::Write {
                        to: Place::whole(whole).then(Step::Element(vec![index])),
                        from,
                    });
                }
                this.plain(quote!(__d::Filling::push(&mut #filling, #code);));
                Ok(())
            },
        )?;
        self.plain(quote!(#array = __d::Filling::finish(#filling);));
        self.observe(whole, quote!(#array), true);
        Ok(Operand { code: quote!(#array), ty: Ty::Array(ty.into()), source: Source::Value(whole) })
    }
}
