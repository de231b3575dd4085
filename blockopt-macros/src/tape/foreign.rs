//! Calls that may be of a function of libm or statrs, for which the run time has a stand-in.

use super::calls::owner_and_name;
use super::Walker;
use crate::syntax::expressions::{bare, bare_mut, is_capitalised};
use crate::syntax::foreign;
use crate::syntax::imports::Imports;
use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned, ToTokens};
use syn::{Expr, ExprCall, ExprPath, Ident};

impl Walker<'_> {
    /// An expression for the function `path`, or for its stand-in if the compiler finds it to have
    /// one. A stand-in is called as generic code is, since it takes the recording type.
    pub(super) fn or_stand_in(&self, path: &ExprPath) -> Option<Expr> {
        let span = path.path.segments.last().filter(|_| self.rewriting)?.ident.span();
        let (runtime, choices) = (self.runtime_at(span), self.choices(path));
        choices.first()?;
        let callee = choices.iter().fold(
            quote!(#path),
            |callee, (choose, known)| quote!(#runtime::foreign::#choose!(#callee, #known)),
        );
        let block = quote!({ use #runtime::foreign::OtherCallee as _; #callee });
        Some(Expr::Verbatim(quote_spanned!(span=> ::core::convert::identity(#block))))
    }

    /// The same for a function that is passed by name.
    pub(super) fn passed_function(&self, function: &Expr) -> Expr {
        let Expr::Path(path) = bare(function) else { return function.clone() };
        self.or_stand_in(path).unwrap_or_else(|| function.clone())
    }

    /// Each function that `path` may be, after the run time's macro that tries it.
    fn choices(&self, path: &ExprPath) -> Vec<(TokenStream, TokenStream)> {
        let (owner, name) = owner_and_name(path);
        let named = |name: &str| Ident::new(name, Span::call_site());
        let mut choices = Vec::new();
        if name == "new" && !owner.is_empty() {
            let family = self.declared_name(owner);
            if foreign::is_distribution(&family) {
                let family = named(&family);
                choices.push((quote!(or_statrs), quote!(#family::new)));
            }
        } else if !path.path.segments.iter().any(|segment| is_capitalised(&segment.ident)) {
            let name = self.declared_name(name);
            if foreign::is_of_libm(&name) {
                choices.push((quote!(or_libm), named(&name).into_token_stream()));
            }
            if foreign::is_of_statrs(&name) {
                choices.push((quote!(or_statrs), named(&name).into_token_stream()));
            }
        }
        choices
    }

    /// Writes out the type of each `sum()` that is an argument of libm or statrs. The call is written
    /// in two forms, and the one for a marked callee would leave it open.
    pub(super) fn type_totals(&self, call: &mut ExprCall, path: &ExprPath) {
        let (owner, name) = owner_and_name(path);
        let takes_whole = foreign::takes_whole_number(&owner) || foreign::takes_whole_number(&name);
        for argument in &mut call.args {
            let Expr::MethodCall(total) = bare_mut(argument) else { continue };
            let is_open =
                total.turbofish.is_none() && (total.method == "sum" || total.method == "product");
            if is_open && !takes_whole && self.has_stand_in(path) {
                total.turbofish = Some(syn::parse_quote!(::<f64>));
            }
        }
    }

    fn has_stand_in(&self, path: &ExprPath) -> bool {
        !self.choices(path).is_empty()
            && (self.is_from(path, "libm") || self.is_from(path, "statrs"))
    }

    /// Whether the source says that the path may start in this crate.
    fn is_from(&self, path: &ExprPath, library: &str) -> bool {
        let first = path.path.segments[0].ident.to_string();
        let starts = |path: &Vec<String>| path.first().is_some_and(|first| first == library);
        first == library || self.imports().meanings(&first).iter().any(starts)
    }

    /// The name that a function or a type had before `use .. as name`.
    fn declared_name(&self, name: String) -> String {
        self.imports().meanings(&name).into_iter().find_map(|mut path| path.pop()).unwrap_or(name)
    }

    fn imports(&self) -> &Imports {
        let matters = |text: &str| text.contains("libm") || text.contains("statrs");
        self.imports.get_or_init(|| Imports::around(&self.function.body, matters))
    }
}
