//! Operations on arrays, slices and vectors.

use super::inference::{is_result_of, is_untyped};
use super::marks::Key;
use super::scope::bare;
use super::value::{all_data, Access, Data, Index, Scalar, Shape, Value};
use super::{macros, refuse, Lower, Lowerer};
use crate::direct::program::{Flag, Role, Step, Var};
use crate::direct::types::{self, fixed_shape};
use proc_macro2::TokenStream;
use quote::{quote, ToTokens};
use syn::spanned::Spanned;
use syn::{Expr, ExprRepeat, Macro};

impl<'a> Lowerer<'a, '_> {
    /// Element `at` of a tuple.
    pub(super) fn part(
        &mut self,
        value: Value<'a>,
        at: usize,
        whole: impl Spanned,
    ) -> Lower<Value<'a>> {
        match value {
            Value::Tuple(mut parts) if at < parts.len() => Ok(parts.swap_remove(at)),
            Value::Shape(shape) => self.read(shape, Index::Known(at)).map(Value::Scalar),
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
        self.repeat(Key::of(call), Some((quote!(#name), quote!(0..#count))), Vec::new(), |this| {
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
            let var = self.converted(quote!(share), shape, None)?;
            self.inherit(shape.var, var);
            Ok(Shape::alias(var, shape.flag, shape.access))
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
        if !self.is_steady(whole) {
            self.loops.unsteady.insert(part);
        }
    }

    /// `value` as a shape, even if it is data.
    pub(super) fn shape(&mut self, value: Value<'a>, at: impl Spanned + Copy) -> Lower<Shape> {
        match value {
            Value::Shape(shape) => Ok(shape),
            Value::Tuple(parts) => self.pack(parts, at),
            Value::Data(data) if data.source.is_some_and(is_untyped) => {
                refuse(data.source, "a value whose type is left open")
            }
            Value::Data(data) => self.lifted_shape(data),
            value => self.pack(vec![value], at),
        }
    }

    fn lifted_shape(&mut self, data: Data<'a>) -> Lower<Shape> {
        let code = if is_result_of(data.source, &["collect"]) {
            quote!({ let __all: ::std::vec::Vec<__d::f64> = #data; __all })
        } else if is_result_of(data.source, &["sum", "product"]) {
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
