//! Offers products and methods of matrices to the run time, which may have a rule for the whole.
//!
//! `a.name(b)` becomes `match by_rule("name", &a, &b, &()) { Some(it) => it, None => a.name(b) }`. The
//! call as written stays, and alone decides the types.

use super::arguments::path_of;
use super::convert::{local, replace};
use super::Walker;
use crate::syntax::expressions::{bare, is_place, start};
use crate::syntax::library;
use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::visit::{self, Visit};
use syn::{Expr, ExprBinary, ExprMethodCall, Ident};

/// A call that may have a rule.
#[derive(Clone)]
pub struct Offer {
    name: String,
    /// A place that may be named twice. A constructor has none.
    receiver: Option<TokenStream>,
    /// The receiver's value, if it is no place and must be bound first.
    value: Option<TokenStream>,
}

/// Whether a method may have a rule, and if so whether its receiver is a place. It must see the call
/// before that is rewritten.
pub fn candidate(call: &ExprMethodCall) -> Option<bool> {
    let is_place = is_place(&call.receiver);
    (library::has_matrix_rule(&call.method.to_string(), call.args.len())
        && call.turbofish.is_none()
        && call.args.iter().all(has_own_type)
        && !(is_place && has_effects(&call.receiver)))
    .then_some(is_place)
}

/// Whether an argument means the same when it is evaluated ahead of the call.
fn has_own_type(argument: &Expr) -> bool {
    match bare(argument) {
        Expr::Reference(lent) => !matches!(bare(&lent.expr), Expr::Closure(_)),
        Expr::Lit(_) | Expr::MethodCall(_) | Expr::Binary(_) => true,
        other => is_place(other),
    }
}

fn has_effects(place: &Expr) -> bool {
    struct Search(bool);
    impl Visit<'_> for Search {
        fn visit_expr(&mut self, expr: &Expr) {
            use Expr::*;
            self.0 |= !matches!(
                expr,
                Path(_)
                    | Lit(_)
                    | Field(_)
                    | Index(_)
                    | Unary(_)
                    | Binary(_)
                    | Paren(_)
                    | Group(_)
                    | Tuple(_)
                    | Array(_)
                    | Cast(_)
            );
            visit::visit_expr(self, expr);
        }
    }
    let mut search = Search(false);
    search.visit_expr(place);
    search.0
}

impl Offer {
    /// For a method of `receiver`, which is replaced by a variable unless it is a place.
    pub fn method(name: &Ident, receiver: &mut Expr, is_place: bool) -> Self {
        let value = (!is_place).then(|| std::mem::replace(receiver, path_of(&local("matrix"))));
        let value = value.as_ref().map(bare).map(|value| quote!(#value));
        Self { name: name.to_string(), receiver: Some(quote!(#receiver)), value }
    }

    /// For `Cholesky::new(matrix)` and its like.
    pub fn constructor(owner: &str, function: &str) -> Option<Self> {
        let name = library::decomposing_method(owner).filter(|_| function == "new")?;
        Some(Self { name: name.to_owned(), receiver: None, value: None })
    }
}

impl Walker<'_> {
    /// Offers the call that `written` makes from its arguments.
    pub(super) fn offered(
        &self,
        offer: Option<&Offer>,
        mut arguments: Vec<Expr>,
        span: Span,
        written: impl FnOnce(Vec<Expr>) -> TokenStream,
    ) -> TokenStream {
        let Some(Offer { name, receiver, value }) = offer.filter(|_| arguments.len() <= 3) else {
            return written(arguments);
        };
        let (matrix, result, runtime) = (local("matrix"), local("result"), self.runtime_at(span));
        let mut values: Vec<_> = value.iter().cloned().collect();
        let mut names: Vec<_> = value.iter().map(|_| quote!(mut #matrix)).collect();
        let mut is_bound = false;
        for (index, argument) in arguments.iter_mut().enumerate() {
            // Binding a variable would move a `&mut` that the call only borrows again.
            is_bound = !is_place(argument) || has_effects(argument);
            if is_bound {
                let name = local(&format!("operand{index}"));
                let value = std::mem::replace(argument, path_of(&name));
                values.push(quote!(#value));
                names.push(quote!(mut #name));
            }
        }
        let operands = receiver.iter().cloned().chain(arguments.iter().map(|it| quote!(#it)));
        let operands: Vec<_> = operands.chain(std::iter::repeat(quote!(()))).take(3).collect();
        let answer = match name.as_str() {
            "exp" => quote_spanned!(span=> #runtime::exp_by_rule(&#receiver)),
            _ if name.ends_with("_mut") && is_bound => {
                let (a, b) = (&operands[0], &operands[1]);
                quote_spanned!(span=> #runtime::by_rule_in_place(#name, &#a, &mut #b))
            }
            _ => quote_spanned!(span=> #runtime::by_rule(#name, #(&#operands),*)),
        };
        let written = written(arguments);
        let tokens = quote! {
            match (#(#values,)*) {
                (#(#names,)*) => match #answer {
                    ::core::option::Option::None => #written,
                    ::core::option::Option::Some(#result) => #result,
                }
            }
        };
        self.enclosed(&tokens, span)
    }

    /// Offers a call whose operands need no more conversion.
    pub(super) fn offer_method(&self, expr: &mut Expr, is_place: Option<bool>) {
        let (Expr::MethodCall(call), Some(is_place), true) = (&mut *expr, is_place, self.rewriting)
        else {
            return;
        };
        let offer = Offer::method(&call.method, &mut call.receiver, is_place);
        let (mut call, span) = (call.clone(), call.method.span());
        let tokens =
            self.offered(Some(&offer), call.args.iter().cloned().collect(), span, |arguments| {
                call.args = arguments.into_iter().collect();
                let watch = self.watch(&mut call, false);
                let mut written = Expr::MethodCall(call);
                self.mend(&mut written, watch);
                quote!(#written)
            });
        replace(expr, tokens);
    }

    /// Offers `left * right`.
    pub(super) fn offer_product(&self, expr: &mut Expr) {
        let Expr::Binary(ExprBinary { left, op, right, .. }) = &*expr else { return };
        let (span, result) = (start(left), local("result"));
        let (a, b) = (Ident::new("__left", span), Ident::new("__right", start(right)));
        let (left, right, runtime) = (bare(left), bare(right), self.runtime_at(span));
        let answer = quote_spanned!(span=> #runtime::product_by_rule(&#a, &#b));
        let tokens = quote! {
            match (#left, #right) {
                (#a, #b) => match #answer {
                    ::core::option::Option::None => #a #op #b,
                    ::core::option::Option::Some(#result) => #result,
                }
            }
        };
        replace(expr, self.enclosed(&tokens, span));
    }

    /// Offers `variable *= right`. An update of any other place has been rewritten, and is left alone.
    pub(super) fn offer_update(&self, expr: &mut Expr) {
        let Expr::Binary(ExprBinary { left, op, right, .. }) = &*expr else { return };
        let (span, result, b) = (start(left), local("result"), Ident::new("__right", start(right)));
        let (right, runtime) = (bare(right), self.runtime_at(span));
        let answer = quote_spanned!(span=> #runtime::product_by_rule(&#left, &#b));
        let tokens = quote! {
            match (#right,) {
                (#b,) => match #answer {
                    ::core::option::Option::None => #left #op #b,
                    ::core::option::Option::Some(#result) => #left = #result,
                }
            }
        };
        replace(expr, tokens);
    }
}

/// Whether a product may be one of matrices. It must see the factors before they are rewritten.
pub fn may_be_product(left: &Expr, right: &Expr) -> bool {
    let is_number = |factor: &Expr| match bare(factor) {
        Expr::Unary(negated) => matches!(bare(&negated.expr), Expr::Lit(_)),
        other => matches!(other, Expr::Lit(_) | Expr::Cast(_)),
    };
    cfg!(feature = "matrices") && !is_number(left) && !is_number(right)
}
