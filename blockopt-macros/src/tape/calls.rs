//! Calls by path, and struct literals.

use super::convert::{local, replace};
use super::patterns::Source;
use super::Walker;
use crate::syntax::expressions::{bare, bare_mut, is_capitalised, is_open};
use crate::syntax::types::{self, Container};
use crate::syntax::{library, Level, Shape};
use proc_macro2::Span;
use quote::{quote, quote_spanned};
use syn::{Expr, ExprCall, ExprPath, PathArguments};

/// Whether the callee is `Some` or `Ok`.
pub fn is_success(callee: &Expr) -> bool {
    let Expr::Path(path) = bare(callee) else { return false };
    path.path.segments.last().is_some_and(|last| last.ident == "Some" || last.ident == "Ok")
}

/// The last two names of a path: `("Vec", "new")`.
pub fn owner_and_name(path: &ExprPath) -> (String, String) {
    let mut names = path.path.segments.iter().rev().map(|segment| segment.ident.to_string());
    let name = names.next().unwrap_or_default();
    let qualified = path.qself.as_ref().and_then(|own| types::last_name(&own.ty));
    (names.next().or(qualified).unwrap_or_default(), name)
}

impl Walker<'_> {
    pub(super) fn call(&mut self, expr: &mut Expr) -> Shape {
        let Expr::Call(call) = expr else { return Shape::Hole };
        let is_annotated = std::mem::take(&mut self.is_annotated);
        let path = match bare(&call.func) {
            Expr::Path(path) if self.scope.of(&call.func).is_none() => path.clone(),
            _ => {
                return match self.expr(&mut call.func) {
                    Shape::Closure { slots, arity } if arity == call.args.len() => {
                        self.call_closure(slots, call.args.iter_mut().collect())
                    }
                    callee => self.call_value(expr, callee.level()),
                };
            }
        };
        if let Some(shape) = self.library_call(call, &path) {
            return shape;
        }
        let (owner, name) = owner_and_name(&path);
        let names = path.path.segments.iter().map(|segment| &segment.ident);
        if owner == "f64" {
            self.float_function(call, &name)
        } else if names.clone().any(|name| self.function.options.passes_through(name))
            || library::is_generic_trait(&owner)
            || (name == "try_from"
                && path.qself.as_ref().is_some_and(|it| types::is_transparent(&it.ty)))
            || Container::named(&owner).is_some()
            || types::is_discrete_name(&owner)
            || names.clone().next().is_some_and(|first| first == "std" || first == "core")
        {
            self.generic_call(call)
        } else if let Some(last) = names.last().filter(|last| is_capitalised(last)) {
            let fields: Vec<_> = call.args.iter_mut().collect();
            let level = self.fields(fields);
            self.seal(expr, level, last.span())
        } else {
            self.type_totals(call, &path);
            let written = self.or_stand_in(&path).map(|it| std::mem::replace(&mut *call.func, it));
            let shape = self.unknown_function(expr, &path, is_annotated);
            // A call on data has stayed a call, and is for the function itself.
            if let (Some(written), Expr::Call(call)) = (written, expr) {
                *call.func = written;
            }
            shape
        }
    }

    /// The functions of the standard library that move values about.
    fn library_call(&mut self, call: &mut ExprCall, path: &ExprPath) -> Option<Shape> {
        let (owner, name) = owner_and_name(path);
        let container = Container::named(&owner);
        let is_typed = path.path.segments.iter().any(|segment| !segment.arguments.is_none());
        let mut arguments: Vec<_> = call.args.iter_mut().collect();
        let no_source = Source::default();
        let shape = match (owner.as_str(), name.as_str(), arguments.as_mut_slice()) {
            (_, "Some" | "Ok", [inner]) | ("iter" | "", "once" | "repeat", [inner]) => {
                Shape::sequence(self.expr(inner))
            }
            (_, "Err", [failure]) => {
                self.report(failure);
                Shape::sequence(Shape::Hole)
            }
            ("process", "exit" | "abort", inner)
            | (_, "resume_unwind" | "panic_any" | "unreachable_unchecked", inner) => {
                inner.iter_mut().for_each(|inner| drop(self.describe(inner)));
                Shape::Hole
            }
            ("Default", "default", []) => Shape::Hole,
            (_, "new" | "from", [inner]) if container == Some(Container::Pointer) => {
                self.expr(inner)
            }
            (_, "from" | "from_iter", [inner]) if container == Some(Container::Sequence) => {
                self.expr(inner)
            }
            (_, "new" | "with_capacity" | "default", sizes) if container.is_some() => {
                sizes.iter_mut().for_each(|size| drop(self.expr(size)));
                let element = if is_typed { Shape::DATA } else { Shape::Hole };
                match container {
                    Some(Container::Sequence) => Shape::sequence(element),
                    _ => element,
                }
            }
            ("", "drop", [inner]) | ("hint" | "", "black_box", [inner]) => self.expr(inner),
            ("mem", "take", [inner]) => self.expr(inner),
            ("mem", "swap" | "replace", [a, b]) | ("", "swap", [a, b @ Expr::Reference(_)]) => {
                let (first, second) = (self.expr(a), self.expr(b));
                self.write(a, &second);
                if name == "swap" {
                    self.write(b, &first);
                } else {
                    self.store(b, &second, &first);
                }
                first
            }
            ("iter" | "", "zip", [a, b]) => {
                Shape::sequence(Shape::tuple([self.expr(a).element(), self.expr(b).element()]))
            }
            ("iter", "repeat_n", [inner, count]) => {
                self.expr(count);
                Shape::sequence(self.expr(inner))
            }
            ("iter", "successors", [first, next]) => {
                let slot = self.new_slot();
                let state = self.flow(first, slot).element();
                self.apply(next, &[state], &no_source, slot)
            }
            ("iter", "from_fn" | "repeat_with", [function]) => {
                let slot = self.new_slot();
                let item = self.apply(function, &[], &no_source, slot);
                Shape::sequence(if name == "from_fn" { item.element() } else { item })
            }
            ("array" | "", "from_fn", [function]) => {
                let slot = self.new_slot();
                Shape::sequence(self.apply(function, &[Shape::Discrete], &no_source, slot))
            }
            (_, "from_fn" | "from_shape_fn", [sizes @ .., function @ Expr::Closure(_)])
                if library::is_generic_type(&owner) =>
            {
                sizes.iter_mut().for_each(|size| drop(self.expr(size)));
                let slot = self.new_slot();
                self.apply(function, &[Shape::Discrete, Shape::Discrete], &no_source, slot).flat()
            }
            _ => return None,
        };
        if shape.is_active() {
            self.retype_path(&mut call.func);
        }
        Some(shape)
    }

    /// Retypes `Vector3::<f64>::new` and `<[f64; 3]>::try_from`.
    pub(super) fn retype_path(&self, callee: &mut Expr) {
        let (true, Expr::Path(path)) = (self.rewriting, bare_mut(callee)) else { return };
        if let Some(own) = &mut path.qself {
            *own.ty = self.types.of_local(&own.ty);
        }
        for segment in &mut path.path.segments {
            if let PathArguments::AngleBracketed(list) = &mut segment.arguments {
                self.types.arguments(list);
            }
        }
    }

    /// `f64::exp(a)` and its like.
    fn float_function(&mut self, call: &mut ExprCall, name: &str) -> Shape {
        let shapes: Vec<_> = call.args.iter_mut().map(|argument| self.expr(argument)).collect();
        let level = Shape::highest(&shapes);
        if level > Level::Data && self.rewriting {
            call.args.iter_mut().zip(&shapes).for_each(|(it, shape)| self.raise(it, shape));
            let span = crate::syntax::expressions::start(&call.func);
            let (runtime, name) = (self.runtime_at(span), syn::Ident::new(name, span));
            replace(&mut call.func, quote_spanned!(span=> #runtime::Var::#name));
        }
        match library::method(name) {
            Some(library::Method::Query) => Shape::Discrete,
            _ => Shape::at(level),
        }
    }

    /// A call of code that works on any number type.
    fn generic_call(&mut self, call: &mut ExprCall) -> Shape {
        let arguments = self.arguments(call.args.iter_mut(), Level::Data, false);
        if arguments.level > Level::Data {
            call.args
                .iter_mut()
                .zip(&arguments.shapes)
                .for_each(|(it, shape)| self.raise(it, shape));
            self.retype_path(&mut call.func);
        }
        Shape::unsure(arguments.level)
    }

    pub(super) fn struct_literal(&mut self, expr: &mut Expr) -> Shape {
        let Expr::Struct(literal) = expr else { return Shape::Hole };
        let Some(name) = literal.path.segments.last().map(|last| last.ident.clone()) else {
            return Shape::DATA;
        };
        for field in &mut literal.fields {
            field.colon_token.get_or_insert_default();
        }
        let fields = literal.fields.iter_mut().map(|field| &mut field.expr);
        let mut fields: Vec<_> = fields.chain(literal.rest.as_deref_mut()).collect();
        if self.function.options.passes_through(&name) {
            let shapes: Vec<_> = fields.iter_mut().map(|field| self.expr(field)).collect();
            let whole = Shape::at(Shape::highest(&shapes));
            fields
                .into_iter()
                .zip(&shapes)
                .for_each(|(it, shape)| self.raise_to(it, shape, &whole));
            return whole;
        }
        let level = self.fields(fields);
        self.seal(expr, level, name.span())
    }

    /// Walks the fields of a struct or a variant, and gives them the types that it declares.
    fn fields(&mut self, fields: Vec<&mut Expr>) -> Level {
        let seal = local("seal");
        let mut level = Level::Data;
        for field in fields {
            let shape = self.expr(field);
            if !shape.is_active() {
                continue;
            }
            // A field that may be an integer must not make an unmarked struct an error.
            level = level.max(if shape.has_plain() { Level::Maybe } else { shape.level() });
            let (method, arguments) = match self.describing {
                true => (self.to_values(), quote!()),
                false => ("hide", quote!(#seal)),
            };
            let is_open = is_open(field);
            match bare_mut(field) {
                Expr::MethodCall(call) if is_open && call.method == "collect" => {
                    self.convert_items(&mut call.receiver, method, arguments);
                }
                Expr::MethodCall(call) if is_open && call.args.is_empty() && self.rewriting => {
                    let runtime = &self.runtime;
                    replace(field, quote!(::core::convert::identity::<#runtime::Var>(#field)));
                    self.convert(field, method, arguments);
                }
                _ => self.convert(field, method, arguments),
            }
            if self.describing && !is_open {
                self.convert(field, "lower", quote!());
            }
        }
        if self.describing {
            Level::Data
        } else {
            level
        }
    }

    /// Turns a marked struct into its twin, and checks that any other holds only data.
    fn seal(&self, expr: &mut Expr, level: Level, span: Span) -> Shape {
        if self.rewriting && level > Level::Data {
            let (runtime, seal) = (self.runtime_at(span), local("seal"));
            let method = if level == Level::Sure { "seal_active" } else { "seal" };
            let method = syn::Ident::new(method, span);
            let tokens = quote_spanned! {span=>
                match &#runtime::Seal::default() { #seal => #runtime::Value(#expr).#method(#seal) }
            };
            replace(expr, self.enclosed(&tokens, span));
        }
        Shape::unsure(level)
    }
}
