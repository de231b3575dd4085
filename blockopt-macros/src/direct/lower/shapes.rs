//! Operations on arrays, slices and vectors.

use super::arithmetic::takes_its_type_from;
use super::marks::Key;
use super::scope::bare;
use super::value::{all_data, Access, Data, Index, Scalar, Shape, Value};
use super::{macros, refuse, Lower, Lowerer, Memo};
use crate::direct::program::{Flag, Role, Step, Var};
use crate::direct::types::{self, fixed_shape};
use proc_macro2::TokenStream;
use quote::{quote, ToTokens};
use syn::spanned::Spanned;
use syn::{Expr, ExprIndex, ExprRepeat, Macro};

impl<'a> Lowerer<'a, '_> {
    pub(super) fn indexed(&mut self, indexed: &'a ExprIndex) -> Lower<Value<'a>> {
        let values = self.operands(&[&indexed.expr, &indexed.index])?;
        match (&values[0], &values[1]) {
            (Value::Data(base), Value::Data(index)) => Ok(Value::data(quote!(#base[#index]))),
            (&Value::Shape(shape), Value::Data(range)) if is_range(&indexed.index) => {
                let (view, count) = (self.as_view(shape)?, shape.count());
                Ok(Value::Shape(self.slice(view, quote!(__d::bounds(#range, #count)))))
            }
            (&Value::Shape(shape), Value::Data(index)) => {
                let (index, text) = (self.index(index), self.lasting_text(&indexed.index));
                self.read(shape, index, text).map(Value::Scalar)
            }
            (Value::Scalar(_), _) => refuse(indexed, "nested containers that depend on x"),
            _ => refuse(indexed, "this index"),
        }
    }

    pub(super) fn index(&mut self, index: &Data) -> Index {
        let computed = self.computed_index(index);
        index.constant.map_or(Index::Computed(computed), Index::Known)
    }

    pub(super) fn computed_index(&mut self, index: &Data) -> TokenStream {
        let name = self.program.name();
        self.emit(quote!(let #name = __d::Probe(&#index).index()?;));
        name.into_token_stream()
    }

    /// A text that is equal for two indices only if their values are.
    fn lasting_text(&self, index: &Expr) -> Option<String> {
        match bare(index) {
            Expr::Lit(literal) => Some(literal.to_token_stream().to_string()),
            Expr::Binary(binary) => {
                let (a, b) = (self.lasting_text(&binary.left)?, self.lasting_text(&binary.right)?);
                Some(format!("({a}{}{b})", binary.op.to_token_stream()))
            }
            name => {
                let id = self.scope.find(name)?;
                let binding = &self.scope.bindings[id];
                (binding.is_data() && binding.pattern.mutability.is_none())
                    .then(|| format!("#{id}"))
            }
        }
    }

    pub(super) fn read(
        &mut self,
        shape: Shape,
        index: Index,
        text: Option<String>,
    ) -> Lower<Scalar> {
        let text = if let Index::Known(index) = index { Some(index.to_string()) } else { text };
        let (var, flag) = (shape.var, shape.flag);
        self.read_by(shape, text, quote!(__d::read::<#flag, _, _>(&#var, #index)))
    }

    /// The number that a call returned.
    pub(super) fn only_entry(&mut self, shape: Shape) -> Lower<Scalar> {
        let (var, flag) = (shape.var, shape.flag);
        self.read_by(shape, Some("only".into()), quote!(__d::only::<#flag, _>(&#var)))
    }

    fn read_by(&mut self, shape: Shape, text: Option<String>, read: TokenStream) -> Lower<Scalar> {
        let memo = text.map(|text| Memo::Entry(shape.var, text));
        if let Some(known) = memo.as_ref().and_then(|memo| self.recall(memo)) {
            return Ok(known);
        }
        let (out, place) = (self.program.var(Role::Scalar), self.program.var(Role::Record));
        let (flag, all, seed) = (shape.flag, shape.var.adjoint(), out.adjoint());
        self.emit(quote!((#out, #place) = #read?;));
        let reverse = quote!(#place.add::<#flag>(&mut #all, #seed););
        self.record(Step::new(reverse, &[shape.var, out]).needing(place))?;
        self.memos.extend(memo.map(|memo| (memo, Scalar::plain(out, flag))));
        Ok(Scalar::plain(out, flag))
    }

    /// Element `at` of a tuple.
    pub(super) fn part(
        &mut self,
        value: Value<'a>,
        at: usize,
        whole: impl Spanned,
    ) -> Lower<Value<'a>> {
        match value {
            Value::Tuple(mut parts) if at < parts.len() => Ok(parts.swap_remove(at)),
            Value::Shape(shape) => self.read(shape, Index::Known(at), None).map(Value::Scalar),
            _ => refuse(whole, "a part of this value"),
        }
    }

    pub(super) fn ensure_writable(&mut self, shape: Shape, at: impl Spanned) -> Lower<()> {
        if let (false, Some(owner)) = (self.mutated.contains(&shape.var), shape.owner) {
            self.ensure(owner, |mark| mark.mutated = true)?;
        }
        match self.mutated.contains(&shape.var) {
            true => Ok(()),
            false => refuse(at, "a write to a part of a slice, or through a pattern"),
        }
    }

    pub(super) fn write(
        &mut self,
        to: Shape,
        index: Index,
        value: Scalar,
        at: impl Spanned,
    ) -> Lower<()> {
        self.ensure_writable(to, at)?;
        let (var, dual) = (to.var, self.dual(value)?);
        let place =
            self.program.define(Role::Record, quote!(__d::write(&mut #var, #index, #dual)?));
        let (sum, all) = (dual.adjoint(), var.adjoint());
        let reverse = quote!(#sum += #place.take(&mut #all););
        self.forget(|_, read| read == var);
        self.record(Step::new(reverse, &[var, dual]).needing(place).writing(var))
    }

    /// Writes `entry(index)` to every entry.
    pub(super) fn overwrite(
        &mut self,
        to: Shape,
        call: &syn::ExprMethodCall,
        entry: impl FnOnce(&mut Self, Index) -> Lower<Scalar>,
    ) -> Lower<()> {
        let (name, count) = (self.program.name(), to.count());
        self.repeat(Key::of(call), quote!(for #name in 0..#count), |this| {
            let value = entry(this, Index::Computed(quote!(#name)))?;
            this.write(to, Index::Computed(quote!(#name)), value, call)
        })
    }

    pub(super) fn push(
        &mut self,
        to: Shape,
        value: Value<'a>,
        at: impl Spanned + Copy,
    ) -> Lower<()> {
        self.ensure_writable(to, at)?;
        let scalar = self.scalar(value, at)?;
        let (var, dual) = (to.var, self.dual(scalar)?);
        let pushed = quote!(__d::View::push(__sweep, &mut #var, #dual)?);
        let (pushed, sum) = (self.program.define(Role::Record, pushed), dual.adjoint());
        let step = Step::new(quote!(#sum += #pushed.take(__sweep);), &[dual]);
        self.record(step.needing(pushed).writing(var).allocating())
    }

    /// Assigns `from` to `to` by the run time's `copy`, `share` or `promote`. Without a `ty`, `to`
    /// takes the type of `from`.
    pub(super) fn convert(
        &mut self,
        how: TokenStream,
        from: Shape,
        to: Var,
        ty: Option<TokenStream>,
    ) -> Lower<()> {
        let (var, flag, link) = (from.var, from.flag, self.program.var(Role::Record));
        let converted = match ty {
            Some(ty) => quote!(__d::#how::<#flag, _, #ty>(__sweep, &#var)),
            None => quote!(__d::alike(__d::#how::<#flag, _, _>(__sweep, &#var))),
        };
        self.emit(quote!((#to, #link) = #converted?;));
        let (seed, all) = (to.adjoint(), var.adjoint());
        let reverse = quote! {
            let __seed = ::core::mem::replace(&mut #seed, __d::Adjoint::ZERO);
            #link.pull::<#flag>(__seed, &mut #all);
        };
        self.record(Step::new(reverse, &[var, to]).needing(link).writing(to).allocating())
    }

    fn converted(&mut self, how: TokenStream, from: Shape, ty: Option<TokenStream>) -> Lower<Var> {
        let to = self.program.var(Role::Shape);
        self.convert(how, from, to, ty).map(|()| to)
    }

    pub(super) fn duplicate(&mut self, shape: Shape) -> Lower<Shape> {
        Ok(Shape::fresh(self.converted(quote!(copy), shape, None)?, shape.flag))
    }

    pub(super) fn vector_of(&mut self, shape: Shape) -> Lower<Shape> {
        Ok(Shape::fresh(self.converted(quote!(copy), shape, Some(types::view()))?, shape.flag))
    }

    /// `shape` by value: later changes to its variable do not reach the result.
    pub(super) fn snapshot(&mut self, shape: Shape) -> Lower<Shape> {
        if shape.access == Access::Owned && self.mutated.contains(&shape.var) && !shape.fresh {
            self.duplicate(shape)
        } else if self.cells.contains(&shape.var) && !self.mutated.contains(&shape.var) {
            Ok(Shape::alias(self.converted(quote!(share), shape, None)?, shape.flag, shape.access))
        } else {
            Ok(shape)
        }
    }

    /// `&shape`.
    pub(super) fn shared(&mut self, shape: Shape) -> Lower<Shape> {
        self.snapshot(Shape::alias(shape.var, shape.flag, Access::Shared))
    }

    /// `shape` in memory, to be read.
    pub(super) fn as_view(&mut self, shape: Shape) -> Lower<Shape> {
        if self.roots.contains(&shape.var) {
            return Ok(shape);
        }
        let var = self.converted(quote!(share), shape, Some(types::view()))?;
        self.inherit(shape.var, var);
        Ok(Shape::alias(var, shape.flag, Access::Shared))
    }

    /// The part of `view` between the pair of indices in `bounds`. It shares its adjoints, so
    /// there is nothing to reverse.
    pub(super) fn slice(&mut self, view: Shape, bounds: TokenStream) -> Shape {
        let whole = view.var;
        let var = self.program.define(Role::Shape, quote!(#whole.slice(#bounds)?));
        self.inherit(whole, var);
        // A summed loop must still fork the whole.
        self.program.record(Step::new(whole.in_memory(), &[whole]));
        Shape::alias(var, view.flag, Access::Shared)
    }

    fn inherit(&mut self, whole: Var, part: Var) {
        if self.roots.contains(&whole) {
            self.roots.insert(part);
        }
        if self.changes(whole) || self.loops.unsteady.contains(&whole) {
            self.loops.unsteady.insert(part);
        }
    }

    /// `value` as a shape, even if it is data.
    pub(super) fn shape(&mut self, value: Value<'a>, at: impl Spanned + Copy) -> Lower<Shape> {
        match value {
            Value::Shape(shape) => Ok(shape),
            Value::Tuple(parts) => self.pack(parts, at),
            Value::Data(data) => self.lifted_shape(data),
            value => self.pack(vec![value], at),
        }
    }

    fn lifted_shape(&mut self, data: Data<'a>) -> Lower<Shape> {
        let code = if takes_its_type_from(&data, &["collect"]) {
            quote!({ let __all: ::std::vec::Vec<__d::f64> = #data; __all })
        } else if takes_its_type_from(&data, &["sum", "product"]) {
            quote!({ let __one: __d::f64 = #data; __one })
        } else {
            data.into_token_stream()
        };
        let var =
            self.program.define(Role::Shape, quote!(__d::Probe(&#code).shape::<__L>(__sweep)?));
        self.record(Step::default().allocating())?;
        Ok(Shape::fresh(var, Flag::OFF))
    }

    /// Builds a vector of data in the arena, where the user's code would allocate one.
    pub(super) fn built_in_place(&mut self, expr: &'a Expr) -> Lower<Option<Value<'a>>> {
        let call = match bare(expr) {
            Expr::Macro(call) if macros::name(&call.mac) == "vec" => {
                return self.vector(&call.mac).map(Some);
            }
            Expr::Call(call) => call,
            _ => return Ok(None),
        };
        let path = call.func.to_token_stream().to_string();
        let capacity = match (path.starts_with("Vec"), call.args.first()) {
            (true, None) if path.ends_with("new") => quote!(0),
            (true, Some(size)) if path.ends_with("with_capacity") => self.data(size)?.tokens,
            _ if path.contains("::") => return refuse(&call.func, "writing x into this container"),
            _ => return Ok(None),
        };
        self.empty_vector(capacity).map(|shape| Some(Value::Shape(shape)))
    }

    pub(super) fn empty_vector(&mut self, capacity: TokenStream) -> Lower<Shape> {
        let empty = quote!(__d::View::<__L>::with_capacity(__sweep, #capacity)?);
        let var = self.program.define(Role::Shape, empty);
        self.record(Step::default().allocating())?;
        Ok(Shape::fresh(var, Flag::ON))
    }

    pub(super) fn array(&mut self, exprs: &[&'a Expr], whole: &Expr) -> Lower<Value<'a>> {
        let values = self.operands(exprs)?;
        if let Some(data) = all_data(&values) {
            return Ok(Value::data(quote!([#(#data),*])));
        }
        self.pack(values, whole).map(Value::Shape)
    }

    fn pack(&mut self, values: Vec<Value<'a>>, at: impl Spanned + Copy) -> Lower<Shape> {
        let (mut duals, mut flag) = (Vec::new(), Flag::OFF);
        for value in values {
            let scalar = self.scalar(value, at)?;
            flag = flag.or(scalar.flag);
            duals.push(self.dual(scalar)?);
        }
        let (count, indices) = (duals.len(), 0..duals.len());
        let var = self.program.declare(Role::Shape, quote!(: [__d::Dual<__L>; #count]));
        self.emit(quote!(#var = [#(#duals),*];));
        let (sums, all) = (duals.iter().map(|dual| dual.adjoint()), var.adjoint());
        let reverse =
            quote!(let __seed: [__d::Dual<__L>; #count] = #all; #(#sums += __seed[#indices];)*);
        duals.push(var);
        self.record(Step::new(reverse, &duals))?;
        Ok(Shape::fresh(var, flag))
    }

    pub(super) fn repeated_array(&mut self, repeat: &'a ExprRepeat) -> Lower<Value<'a>> {
        let (value, count) = (self.lower(&repeat.expr)?, &repeat.len);
        if let Value::Data(data) = value {
            return Ok(Value::data(quote!([#data; #count])));
        }
        self.repeated(value, quote!(#count), fixed_shape(count, self.function), &repeat.expr)
    }

    fn repeated(
        &mut self,
        value: Value<'a>,
        count: TokenStream,
        ty: TokenStream,
        at: &Expr,
    ) -> Lower<Value<'a>> {
        if matches!(bare(at), Expr::Macro(_) | Expr::Array(_) | Expr::Repeat(_) | Expr::Tuple(_)) {
            return refuse(at, "nested containers that depend on x");
        }
        let scalar = self.scalar(value, at)?;
        let dual = self.dual(scalar)?;
        let (var, entries) = (self.program.var(Role::Shape), self.program.var(Role::Record));
        self.emit(quote!((#var, #entries) = __d::repeat::<#ty>(__sweep, #dual, #count)?;));
        let (sum, all) = (dual.adjoint(), var.adjoint());
        let step = Step::new(quote!(#sum += #entries.total(#all);), &[dual, var]);
        self.record(step.needing(entries).allocating())?;
        Ok(Value::Shape(Shape::fresh(var, scalar.flag)))
    }

    /// `vec![..]`.
    pub(super) fn vector(&mut self, call: &'a Macro) -> Lower<Value<'a>> {
        let Some(arguments) = self.macros.get(call) else { return refuse(call, "this macro") };
        let exprs: Vec<&Expr> = arguments.list.iter().collect();
        let mut values = self.operands(&exprs)?;
        if let (true, Some(Value::Data(count))) = (arguments.repeats, values.get(1)) {
            let count = count.to_token_stream();
            return self.repeated(values.swap_remove(0), count, types::view(), exprs[0]);
        }
        let array = self.pack(values, call)?;
        self.vector_of(array).map(Value::Shape)
    }
}

fn is_range(index: &Expr) -> bool {
    matches!(bare(index), Expr::Range(_))
}
