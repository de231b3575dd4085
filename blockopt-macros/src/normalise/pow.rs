//! The trait `num_traits::Pow`.

use crate::syntax::imports::Imports;
use crate::syntax::mentions;
use quote::ToTokens;
use syn::visit::Visit;
use syn::{Block, Expr};

/// Whether the body may say `a.pow(2)` with the trait `Pow`. The type of that is open until the
/// compiler settles the literal's, which is too late for the direct engine.
pub fn has_open_power(body: &Block) -> bool {
    struct Powers(bool);
    impl Visit<'_> for Powers {
        fn visit_expr(&mut self, expr: &Expr) {
            let exponent = match expr {
                Expr::MethodCall(call) if call.method == "pow" => call.args.last(),
                Expr::Call(call)
                    if mentions(call.func.to_token_stream(), &mut |it| it == "Pow") =>
                {
                    call.args.last()
                }
                _ => None,
            };
            self.0 |= exponent.is_some_and(|it| matches!(it, Expr::Lit(_) | Expr::Unary(_)));
            syn::visit::visit_expr(self, expr);
        }
    }
    let mut powers = Powers(false);
    powers.visit_block(body);
    let is_of_num =
        |path: &Vec<String>| path.first().is_some_and(|it| it == "num_traits" || it == "num");
    powers.0 && Imports::around(body, |_| true).meanings("Pow").iter().any(is_of_num)
}
