//! The standard macros, whose arguments are expressions.

use super::marks::Key;
use proc_macro2::{Ident, TokenStream};
use quote::{quote, ToTokens};
use std::collections::HashMap;
use syn::parse::ParseStream;
use syn::punctuated::Punctuated;
use syn::visit::Visit;
use syn::{Block, Expr, ExprLit, Lit, Macro, Token};

const DIVERGING: [&str; 4] = ["panic", "unreachable", "todo", "unimplemented"];
const ASSERTING: [&str; 6] =
    ["assert", "assert_eq", "assert_ne", "debug_assert", "debug_assert_eq", "debug_assert_ne"];
const OTHER: [&str; 9] =
    ["vec", "matches", "format", "print", "println", "eprint", "eprintln", "dbg", "cfg"];

pub struct Arguments {
    pub list: Vec<Expr>,
    /// Whether they are `value; count`.
    pub repeats: bool,
}

/// The arguments of every macro call in a body. They are parsed once, so that their variables
/// keep their addresses, and with those their marks.
#[derive(Default)]
pub struct ParsedMacros(HashMap<Key, Arguments>);

impl ParsedMacros {
    pub fn of(body: &Block) -> Self {
        let mut parsed = Self::default();
        parsed.visit_block(body);
        parsed
    }

    pub fn get(&self, call: &Macro) -> Option<&Arguments> {
        self.0.get(&Key::of(call))
    }
}

impl Visit<'_> for ParsedMacros {
    fn visit_macro(&mut self, call: &Macro) {
        if let Some(arguments) = arguments(call) {
            arguments.list.iter().for_each(|argument| self.visit_expr(argument));
            self.0.insert(Key::of(call), arguments);
        }
    }
}

pub fn name(call: &Macro) -> String {
    call.path.segments.last().map(|segment| segment.ident.to_string()).unwrap_or_default()
}

pub fn diverges(call: &Macro) -> bool {
    DIVERGING.contains(&name(call).as_str())
}

pub fn is_known(call: &Macro) -> bool {
    DIVERGING.iter().chain(&ASSERTING).chain(&OTHER).any(|known| *known == name(call))
}

pub fn arguments(call: &Macro) -> Option<Arguments> {
    let repeated = |input: ParseStream| {
        let (value, _, count): (Expr, Token![;], Expr) =
            (input.parse()?, input.parse()?, input.parse()?);
        Ok(Arguments { list: vec![value, count], repeats: true })
    };
    call.parse_body_with(repeated).ok().or_else(|| {
        let list = call.parse_body_with(Punctuated::<Expr, Token![,]>::parse_terminated).ok()?;
        Some(Arguments { list: list.into_iter().collect(), repeats: false })
    })
}

/// The variables that `argument` would capture if it were a format string.
pub fn mentioned_in_format(argument: &Expr) -> Vec<Ident> {
    let Expr::Lit(ExprLit { lit: Lit::Str(text), .. }) = super::scope::bare(argument) else {
        return Vec::new();
    };
    let value = text.value();
    let names = value.split('{').skip(1).filter_map(|rest| rest.split(['}', ':']).next());
    let mut names: Vec<Ident> = names.filter_map(|name| syn::parse_str(name).ok()).collect();
    names.iter_mut().for_each(|name| name.set_span(text.span()));
    names
}

impl ToTokens for Arguments {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let list = &self.list;
        tokens.extend(if self.repeats { quote!(#(#list);*) } else { quote!(#(#list),*) });
    }
}
