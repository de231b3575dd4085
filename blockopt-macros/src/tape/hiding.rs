//! A sibling that tells whether a function's callees are the marked ones of their names.
//!
//! Derivatives are found through the type that a marked function declares under its own name. An
//! unmarked function can hide the function and leave the type. Naming a generic callee takes
//! inference, so the sibling holds a copy of the body, which never runs.

use crate::parse::Function;
use crate::syntax::expressions::is_capitalised;
use crate::syntax::{mentions, substitute};
use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote, ToTokens};
use syn::ext::IdentExt;
use syn::visit::Visit;
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, GenericParam, Ident, Path};

fn name(function: &Function) -> Ident {
    format_ident!("__{}_calls_hidden", function.name().unraw(), span = Span::call_site())
}

/// Whether the body can be copied, and its callee `path` be named outside it.
fn can_check(function: &Function, path: &Path) -> bool {
    #[derive(Default)]
    struct Local(TokenStream);
    impl Visit<'_> for Local {
        fn visit_item(&mut self, item: &syn::Item) {
            match item {
                syn::Item::Fn(inner) => inner.sig.ident.to_tokens(&mut self.0),
                syn::Item::Use(_) | syn::Item::Mod(_) => item.to_tokens(&mut self.0),
                _ => {}
            }
        }
        fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
            binding.ident.to_tokens(&mut self.0);
        }
    }
    let mut local = Local::default();
    local.visit_block(&function.body);
    function.params.iter().for_each(|param| local.visit_pat(&param.pattern));
    let has_glob = local.0.to_string().replace(' ', "").replace("consts::*", "").contains('*');
    let signature = &function.signature;
    !(function.is_alone
        || function.is_in_trait()
        || function.options.rule.is_some()
        || signature.unsafety.is_some()
        || has_glob
        || path.segments.iter().any(|it| is_capitalised(&it.ident) || !it.arguments.is_none())
        || mentions(local.0, &mut |name| *name == path.segments[0].ident)
        || mentions(signature.to_token_stream(), &mut |name| name == "impl"))
}

fn spelling(path: &Path) -> String {
    path.to_token_stream().to_string().replace(' ', "")
}

/// An expression for whether `path` is hidden, in code that has the function's generics.
pub fn test(function: &Function, path: &Path) -> Option<TokenStream> {
    let generics = function.signature.generics.params.iter().filter_map(|param| match param {
        GenericParam::Type(param) => Some(&param.ident),
        GenericParam::Const(param) => Some(&param.ident),
        GenericParam::Lifetime(_) => None,
    });
    let (name, callee) = (name(function), spelling(path));
    can_check(function, path).then(|| quote!(Self::#name::<#(#generics),*>(#callee)))
}

/// The sibling, for these callees.
pub fn sibling(function: &Function, callees: &[Path]) -> Option<TokenStream> {
    let callees: Vec<_> = callees.iter().filter(|path| can_check(function, path)).collect();
    callees.first()?;
    let (runtime, signature) = (function.options.runtime(), &function.signature);
    let mut calls = Calls { runtime: runtime.to_token_stream(), callees, found: Vec::new() };
    let mut body = function.body.clone();
    calls.visit_block_mut(&mut body);
    let (mut patterns, mut types): (Vec<_>, Vec<_>) =
        function.params.iter().map(|it| (it.pattern.to_token_stream(), &it.ty)).unzip();
    let this = |own: &Ident| Ident::new("__this", own.span()).into_token_stream();
    if let Some(own) = signature.receiver() {
        let this = Ident::new("__this", own.self_token.span);
        let mutability = own.mutability.filter(|_| own.reference.is_none());
        patterns.push(quote!(#mutability #this));
        types.push(&own.ty);
    }
    let body = substitute(body.into_token_stream(), "self", &this);
    let (slots, paths): (Vec<_>, Vec<_>) = calls.found.into_iter().unzip();
    let spellings = paths.iter().map(spelling);
    let imports = paths.iter().map(|path| function.import(path, "__Callee"));
    let (name, quiet, output) = (name(function), crate::parse::lints::quiet(), &signature.output);
    let (parameters, _, bounds) = signature.generics.split_for_impl();
    Some(quote! {
        #[inline]
        #quiet
        fn #name #parameters(__callee: &::core::primitive::str) -> ::core::primitive::bool #bounds {
            #(let #slots = #runtime::Identity::UNKNOWN;)*
            // The borrow checker passes over what follows a value that cannot exist.
            let _ = || #output {
                let (#(#patterns,)* _): (#(#types,)* ::core::convert::Infallible,) = #runtime::any();
                #body
            };
            type __Callee = #runtime::Absent<0>;
            false #(|| __callee == #spellings && {
                #imports
                #runtime::is_marked(__Callee::__KIND) && !#slots.is_of::<__Callee>()
            })*
        }
    })
}

/// Ties each mention of a callee to a variable of its own.
struct Calls<'a> {
    runtime: TokenStream,
    callees: Vec<&'a Path>,
    found: Vec<(Ident, Path)>,
}

/// Whether `cfg` may remove the code, which would leave a variable without a type.
fn is_conditional(code: &impl ToTokens) -> bool {
    let mut tokens = code.to_token_stream().into_iter();
    tokens.next().is_some_and(|first| first.to_string() == "#")
}

impl VisitMut for Calls<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let Expr::Path(syn::ExprPath { qself: None, path, .. }) = expr else {
            return visit_mut::visit_expr_mut(self, expr);
        };
        if self.callees.iter().any(|callee| spelling(callee) == spelling(path)) {
            let slot = Ident::new(&format!("callee{}", self.found.len()), Span::mixed_site());
            self.found.push((slot.clone(), path.clone()));
            *expr = Expr::Verbatim(quote!(#slot.tie(#path)));
        }
    }

    /// A closure is borrow-checked on its own, so it too begins with a value that cannot exist.
    fn visit_expr_closure_mut(&mut self, closure: &mut syn::ExprClosure) {
        self.visit_expr_mut(&mut closure.body);
        let (runtime, body) = (&self.runtime, &closure.body);
        let unreachable = quote!({ #runtime::any::<::core::convert::Infallible>(); #body });
        *closure.body = Expr::Verbatim(unreachable);
    }

    fn visit_stmt_mut(&mut self, statement: &mut syn::Stmt) {
        if !matches!(statement, syn::Stmt::Item(_)) && !is_conditional(statement) {
            visit_mut::visit_stmt_mut(self, statement);
        }
    }

    fn visit_arm_mut(&mut self, arm: &mut syn::Arm) {
        if arm.attrs.is_empty() {
            visit_mut::visit_arm_mut(self, arm);
        }
    }

    fn visit_field_value_mut(&mut self, field: &mut syn::FieldValue) {
        if field.attrs.is_empty() && field.colon_token.is_some() {
            visit_mut::visit_field_value_mut(self, field);
        }
    }

    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        let tokens = &call.tokens;
        let Some(Ok(mut list)) = call.path.is_ident("vec").then(|| syn::parse2(quote!([#tokens])))
        else {
            return;
        };
        self.visit_expr_mut(&mut list);
        call.tokens = match list {
            Expr::Repeat(syn::ExprRepeat { expr, len, .. }) => quote!(#expr; #len),
            Expr::Array(array) => array.elems.into_token_stream(),
            _ => return,
        };
    }
}
