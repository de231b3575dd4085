//! What a call is of: a closure, which is inlined, a method of `f64`, or a marked function.

use super::jumps::{mentions, Exit};
use super::marks::Key;
use super::methods::is_float_method;
use super::scope::{bare, variable, Origin, State};
use super::value::{all_data, Data, Value};
use super::{refuse, Lower, Lowerer};
use crate::direct::callee::Callee;
use crate::direct::types;
use proc_macro2::{Ident, TokenStream};
use quote::{quote, ToTokens};
use syn::spanned::Spanned;
use syn::{Expr, ExprCall, ExprClosure, ExprMethodCall, ReturnType, Type};

impl<'a> Lowerer<'a, '_> {
    pub(super) fn call(&mut self, call: &'a ExprCall) -> Lower<Value<'a>> {
        let exprs: Vec<&Expr> = call.args.iter().collect();
        match (variable(&call.func).filter(|_| types::can_fail(self.function)), &exprs[..]) {
            (Some(name), _) if name == "Err" => return Ok(self.declined()),
            (Some(name), [inner]) if name == "Ok" || name == "Some" => {
                return Ok(match self.lower(inner)? {
                    Value::Data(data) => Value::data(quote!(#name(#data))),
                    value => Value::Scalar(self.scalar(value, inner)?),
                });
            }
            _ => {}
        }
        if let (true, [Expr::Reference(a), Expr::Reference(b)]) = (is_swap(&call.func), &exprs[..])
        {
            let swapped = self.tuple(&[&b.expr, &a.expr])?;
            let mut parts = self.parts(swapped, 2, call.span())?.into_iter();
            [&a.expr, &b.expr]
                .into_iter()
                .zip(&mut parts)
                .try_for_each(|(to, v)| self.assign(to, v))?;
            return Ok(Value::unit());
        }
        let arguments = self.operands(&exprs)?;
        self.apply(&call.func, arguments)
    }

    pub(super) fn apply(
        &mut self,
        function: &'a Expr,
        arguments: Vec<Value<'a>>,
    ) -> Lower<Value<'a>> {
        self.apply_with(function, arguments, Origin::Unknown)
    }

    /// Calls `function`. A closure's parameters that are data get `origin`.
    pub(super) fn apply_with(
        &mut self,
        function: &'a Expr,
        arguments: Vec<Value<'a>>,
        origin: Origin,
    ) -> Lower<Value<'a>> {
        let function = bare(function);
        if let Expr::Closure(closure) = function {
            return self.inline(closure, arguments, origin);
        }
        let binding = self.scope.find(function).map(|id| &self.scope.bindings[id]);
        match (binding.map(|binding| (binding.key(), binding.state.clone())), all_data(&arguments))
        {
            (Some((_, State::Value(Value::Closure(closure, visible)))), _) => {
                self.inline_from(closure, visible, arguments)
            }
            (_, Some(data)) => {
                let function = self.data(function)?;
                Ok(Value::data(quote!(#function(#(#data),*))))
            }
            (Some((key, State::Data(Origin::Closure))), _) => {
                self.ensure(key, |mark| mark.inlined = true)?;
                refuse(function, "a call of this closure")
            }
            (None, _) => self.call_by_path(function, arguments),
            _ => refuse(function, "a call through a variable"),
        }
    }

    /// Inlines a closure that was defined where `visible` was in scope.
    fn inline_from(
        &mut self,
        closure: &'a ExprClosure,
        visible: Vec<usize>,
        arguments: Vec<Value<'a>>,
    ) -> Lower<Value<'a>> {
        // Its data is copied by name, so no later variable may have taken one of those names.
        let later = self.scope.visible.iter().chain(&self.scope.suspended);
        let later = later.filter(|id| !visible.contains(id));
        let mut later = later.map(|&id| &self.scope.bindings[id].pattern.ident);
        let own: Vec<_> = closure.inputs.iter().flat_map(super::scope::bound_names).collect();
        let is_captured = |name: &&Ident| {
            let outer = visible.iter().any(|&id| self.scope.bindings[id].pattern.ident == **name);
            let body = closure.body.to_token_stream();
            let is_free = outer || is_called(body.clone(), name);
            is_free
                && !own.iter().any(|own| own.ident == **name)
                && mentions(body, &name.to_string())
        };
        if let Some(name) = later.find(is_captured) {
            return refuse(name, "a variable that hides one which a closure uses");
        }
        let caller = std::mem::replace(&mut self.scope.visible, visible);
        let suspended = self.scope.suspended.len();
        self.scope.suspended.extend(&caller);
        let value = self.inline(closure, arguments, Origin::Unknown)?;
        self.scope.suspended.truncate(suspended);
        self.scope.visible = caller;
        Ok(value)
    }

    fn inline(
        &mut self,
        closure: &'a ExprClosure,
        arguments: Vec<Value<'a>>,
        origin: Origin,
    ) -> Lower<Value<'a>> {
        let body = |this: &mut Self| {
            this.bind(closure.inputs.iter().zip(arguments).collect(), origin)?;
            Ok(match (this.lower(&closure.body)?, &closure.output) {
                (Value::Data(data), ReturnType::Type(_, ty)) => {
                    Value::data(quote!({ let __result: #ty = #data; __result }))
                }
                (value, _) => value,
            })
        };
        if !mentions(closure.body.to_token_stream(), "return") {
            return self.scoped(body);
        }
        let join = self.join(Key::of(&closure.body), closure.or1_token.span);
        self.target(Exit::Closure, join, |this, sink| {
            body(this).and_then(|value| sink(this, value))
        })
    }

    fn call_by_path(&mut self, function: &'a Expr, arguments: Vec<Value<'a>>) -> Lower<Value<'a>> {
        let Expr::Path(syn::ExprPath { qself: None, path, .. }) = function else {
            return refuse(function, "this call");
        };
        let names: Vec<&Ident> = path.segments.iter().map(|segment| &segment.ident).collect();
        let is_plain = path.segments.iter().all(|segment| segment.arguments.is_none());
        let is_lowercase = |name: &&Ident| !name.to_string().starts_with(char::is_uppercase);
        let callee = match names[..] {
            [.., float, name] if float == "f64" && is_float_method(name) => {
                return self.float_method(name, arguments);
            }
            [own, name] if own == "Self" && is_plain && is_lowercase(&name) => {
                Callee::Associated(name.clone())
            }
            [first, ..] if ["std", "core", "f64"].iter().any(|library| first == library) => {
                return refuse(path, "this library function");
            }
            _ if is_plain && names.iter().all(is_lowercase) && !self.is_out_of_reach(path) => {
                Callee::Function(path.clone())
            }
            _ => return refuse(path, "a value that depends on x in this call"),
        };
        let (owner, forward) = (callee.owner(), callee.forward());
        self.marked_call(callee, quote!(#owner::#forward), arguments, path.span())
    }

    /// Whether `path` is generic code, or is known only inside the body.
    fn is_out_of_reach(&self, path: &syn::Path) -> bool {
        struct Items(TokenStream);
        impl syn::visit::Visit<'_> for Items {
            fn visit_item(&mut self, item: &syn::Item) {
                item.to_tokens(&mut self.0);
            }
        }
        let mut items = Items(TokenStream::new());
        syn::visit::visit_block(&mut items, &self.function.body);
        let mut names = path.segments.iter().map(|segment| &segment.ident);
        let text = items.0.to_string().replace(' ', "").replace("consts::*", "");
        text.contains("::*")
            || names.any(|name| {
                self.function.options.passes_through(name)
                    || mentions(items.0.clone(), &name.to_string())
            })
    }

    pub(super) fn marked_method(
        &mut self,
        receiver: Data<'a>,
        call: &'a ExprMethodCall,
        arguments: Vec<Value<'a>>,
    ) -> Lower<Value<'a>> {
        let ty = match self.scope.origin(&call.receiver) {
            _ if variable(&call.receiver).is_some_and(|name| name == "self") => Some(quote!(Self)),
            Some(Origin::Parameter(index)) => named_type(&self.function.params[index].ty),
            _ => None,
        };
        let (Some(ty), None) = (ty, &call.turbofish) else {
            return refuse(&call.method, "a method on anything but `self` or a parameter");
        };
        let callee = Callee::Method(call.method.clone(), ty);
        let forward = callee.forward();
        self.marked_call(callee, quote!(#receiver.#forward), arguments, call.method.span())
    }
}

fn is_swap(function: &Expr) -> bool {
    function.to_token_stream().to_string().replace(' ', "").ends_with("mem::swap")
}

/// Whether `code` holds `name(`.
fn is_called(code: TokenStream, name: &Ident) -> bool {
    code.to_string().replace(' ', "").contains(&format!("{name}("))
}

/// The type behind a reference, if it is a path.
fn named_type(ty: &Type) -> Option<TokenStream> {
    match ty {
        Type::Reference(reference) => named_type(&reference.elem),
        Type::Group(group) => named_type(&group.elem),
        Type::Path(path) => Some(quote!(#path)),
        _ => None,
    }
}
