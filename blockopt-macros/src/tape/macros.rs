//! Macro calls. Their arguments are followed where they parse as expressions.

use super::variables::{Origin, Variable};
use super::Walker;
use crate::syntax::library::{self, Macro};
use crate::syntax::{mentions, Level, Shape};
use proc_macro2::TokenStream;
use quote::quote;
use syn::parse::{ParseStream, Parser};
use syn::{Expr, Item, Token};

/// A macro's arguments, and the comma or semicolon after each.
#[derive(Default)]
struct Arguments {
    values: Vec<Expr>,
    separators: Vec<TokenStream>,
}

impl Arguments {
    fn parse(input: ParseStream) -> syn::Result<Self> {
        let mut arguments = Self::default();
        while !input.is_empty() {
            arguments.values.push(input.parse()?);
            arguments.separators.push(match input.parse::<Option<Token![;]>>()? {
                Some(semicolon) => quote!(#semicolon),
                None if input.is_empty() => quote!(),
                None => input.parse::<Token![,]>().map(|comma| quote!(#comma))?,
            });
        }
        Ok(arguments)
    }
}

/// `matches!(value, pattern)` as the `match` that it stands for.
pub fn as_match(call: &syn::Macro) -> Option<Expr> {
    let parser = |input: ParseStream| {
        let value: Expr = input.parse()?;
        input.parse::<Token![,]>()?;
        let pattern = syn::Pat::parse_multi_with_leading_vert(input)?;
        let guard = input.parse::<Option<Token![if]>>()?.map(|_| input.parse::<Expr>());
        let guard = guard.transpose()?.map(|guard| quote!(if #guard));
        input.parse::<Option<Token![,]>>()?;
        syn::parse2(quote!((match (#value) { #pattern #guard => true, _ => false })))
    };
    call.path.is_ident("matches").then(|| parser.parse2(call.tokens.clone()).ok())?
}

impl Walker<'_> {
    /// A macro that is defined in the body can read variables that its calls do not name.
    pub(super) fn item(&mut self, item: &Item) {
        if let Item::Macro(syn::ItemMacro { ident: Some(name), mac, .. }) = item {
            let variable = Variable {
                initial: Shape::unsure(self.level_of_tokens(&mac.tokens)),
                writes: self.new_slot(),
                borrows: Vec::new(),
                is_mutable: false,
                may_lend: false,
                has_own_type: false,
                origin: Origin::Other,
            };
            self.scope.declare(format!("{name}!"), variable);
        }
    }

    pub(super) fn macro_call(&mut self, call: &mut syn::Macro) -> Shape {
        let name = call.path.segments.last().map(|it| it.ident.to_string()).unwrap_or_default();
        let defined_here = self.scope.named(&format!("{name}!")).map(|it| it.initial.level());
        let kind =
            if defined_here.is_some() { Macro::Unknown } else { library::macro_named(&name) };
        let level = self.level_of_tokens(&call.tokens).max(defined_here.unwrap_or(Level::Data));
        let parsed = Arguments::parse.parse2(call.tokens.clone());
        let mut shape = match kind {
            Macro::Reads => Shape::Discrete,
            Macro::Diverges => Shape::Hole,
            Macro::Collects | Macro::Unknown => Shape::unsure(level),
        };
        let Ok(Arguments { mut values, separators }) = parsed else { return shape };
        let is_repeat = name == "vec" && separators.first().is_some_and(|it| it.to_string() == ";");
        match (kind, values.as_mut_slice()) {
            (Macro::Collects, [element, length]) if is_repeat => {
                shape = Shape::sequence(self.expr(element));
                self.expr(length);
            }
            (Macro::Collects, elements) => {
                let element = self.alike(elements.iter_mut().collect());
                shape = if name == "vec" { Shape::sequence(element) } else { element.flat() };
            }
            (Macro::Reads, [left, right, rest @ ..]) if name.contains("assert_") => {
                let (a, b) = (self.expr(left), self.expr(right));
                self.compare((left, &a), (right, &b));
                rest.iter_mut().for_each(|value| self.shown(value));
            }
            (Macro::Reads, [condition, rest @ ..]) if name.ends_with("assert") => {
                self.describe(condition);
                if self.rewriting && level > Level::Data {
                    self.guard_assertion(condition);
                }
                rest.iter_mut().for_each(|value| self.shown(value));
            }
            (Macro::Unknown, values) => {
                values.iter_mut().for_each(|value| drop(self.expr(value)));
                // An unknown macro may care how its arguments are spelled.
                if level == Level::Data {
                    return shape;
                }
            }
            (_, values) => values.iter_mut().for_each(|value| self.shown(value)),
        }
        if self.rewriting {
            call.tokens = quote!(#(#values #separators)*);
        }
        if kind == Macro::Diverges {
            self.guard_panic(call);
        }
        shape
    }

    /// Walks an argument that is printed or checked, possibly as `name = value`.
    fn shown(&mut self, argument: &mut Expr) {
        match argument {
            Expr::Assign(named) => self.describe(&mut named.right),
            other => self.describe(other),
        };
    }

    /// Walks an expression that is only shown to people.
    pub(super) fn describe(&mut self, expr: &mut Expr) -> Shape {
        let outer = std::mem::replace(&mut self.describing, true);
        let shape = self.expr(expr);
        self.describing = outer;
        shape
    }

    /// Walks what an `Err` holds.
    pub(super) fn report(&mut self, expr: &mut Expr) {
        let outer = std::mem::replace(&mut self.in_failure, true);
        self.describe(expr);
        self.in_failure = outer;
    }

    /// The conversion that drops the derivatives of what is being described.
    pub(super) fn to_values(&self) -> &'static str {
        if self.in_failure {
            "reported"
        } else {
            "primal"
        }
    }

    fn level_of_tokens(&self, tokens: &TokenStream) -> Level {
        let mut level = Level::Data;
        mentions(tokens.clone(), &mut |name| {
            let named =
                self.scope.get(name).map(|variable| self.result_level(&self.shape_of(variable)));
            level = level.max(named.unwrap_or(Level::Data));
            false
        });
        level
    }

    /// The level of a value, or of what it returns if it is a closure.
    pub(super) fn result_level(&self, shape: &Shape) -> Level {
        match shape {
            Shape::Closure { slots, .. } => self.slots[*slots].level(),
            other => other.level(),
        }
    }
}
