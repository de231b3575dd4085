//! The call of a marked function: passing its arguments, and keeping its pullback.

use super::inference::needs_a_signature;
use super::scope::{bare, Origin};
use super::value::{Access, Data, Shape, Value};
use super::{refuse, Lower, Lowerer};
use crate::direct::callee::{Call, Callee, MOST_ARGUMENTS};
use crate::direct::program::{Flag, Role, Step, Var};
use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::{Expr, ExprReference};

impl<'a> Lowerer<'a, '_> {
    /// `forward` is the path of the callee's forward sweep, with its receiver.
    pub(super) fn marked_call(
        &mut self,
        callee: Callee,
        forward: TokenStream,
        arguments: Vec<Value<'a>>,
        span: Span,
    ) -> Lower<Value<'a>> {
        if arguments.len() > MOST_ARGUMENTS {
            return refuse(span, &format!("a call with more than {MOST_ARGUMENTS} arguments"));
        }
        let result = self.program.var(Role::Shape);
        let mut step = Step::new(TokenStream::new(), &[result]).making(result).allocating();
        let (mut passed, mut lent, mut flag, mut active) = (Vec::new(), Vec::new(), Flag::OFF, 0);
        for (at, argument) in arguments.into_iter().enumerate() {
            if let Value::Data(data) = argument {
                passed.push(self.given(&data)?);
                continue;
            }
            let mut shape = self.shape(argument, span)?;
            // The callee writes through a view. An array is copied there, and back afterwards.
            if shape.access == Access::Mutable {
                let view = self.as_view(shape)?;
                lent.push((shape.var, view));
                step = step.writing(shape.var);
                shape = view;
            }
            let (var, own, sum, index) =
                (shape.var, shape.flag, shape.var.adjoint(), syn::Index::from(at));
            passed.push(quote!(__d::active::<#own, _, _>(#var)));
            step.reverse.extend(quote!(__d::Adjoint::merge(&mut #sum, __shares.#index);));
            step.adjoints.push(var);
            (flag, active) = (flag.or(own), active | 1 << at);
        }
        let (pullback, pulled) =
            self.invoke(&callee, quote!(#forward(__sweep, (#(#passed,)*))?), result);
        step.reverse = quote!(let __shares = #pulled;).into_iter().chain(step.reverse).collect();
        self.record(step.needing(pullback))?;
        self.calls.push(Call { callee, active, span });
        for (owner, view) in lent {
            self.forget(|_, read| read == owner);
            self.convert(quote!(share), view, owner, Some(quote!(_)))?;
        }
        Ok(Value::Shape(Shape::fresh(result, flag)))
    }

    fn given(&mut self, data: &Data) -> Lower<TokenStream> {
        match data.source {
            Some(source) if needs_a_signature(source) => {
                refuse(source, "an argument whose type only the callee knows")
            }
            Some(Expr::Reference(ExprReference { mutability: Some(_), expr, .. }))
                if self.scope.origin(expr) == Some(Origin::Open) =>
            {
                refuse(expr, "an argument whose type only the callee knows")
            }
            // A buffer beside arguments that depend on x is there to take the results.
            Some(Expr::Reference(ExprReference { mutability: Some(_), expr, .. }))
                if self.scope.origin(bare(expr)) == Some(Origin::Buffer) =>
            {
                self.activate_shape(expr)
            }
            _ => Ok(quote!(__d::data(#data))),
        }
    }

    /// Emits the call. Returns the variable that holds its pullback, and the code that runs that.
    fn invoke(&mut self, callee: &Callee, call: TokenStream, result: Var) -> (Var, TokenStream) {
        let pullback = self.program.var(Role::Record);
        let (seed, flat) = (result.adjoint(), self.program.is_flat(result));
        if self.is_objective || (self.program.frame().is_certain() && self.program.depth() == 0) {
            self.emit(callee.in_scope(self.function, quote!((#result, #pullback) = #call;)));
            return (pullback, quote!(#pullback(__sweep, #seed, #flat)));
        }
        self.emit(callee.in_scope(
            self.function,
            quote! {
                let __called = #call;
                #result = __called.0;
                #pullback = __d::Erased::new::<__L, _>(__sweep, __called.1)?;
            },
        ));
        (pullback, quote!(#pullback.pull(__sweep, #seed, #flat)))
    }
}
