//! Prepares a body: turns the macros that build values into calls and `from_fn` into loops,
//! and refuses what could hide a jump.

use super::{refuse, Built, Obstacle};
use crate::parse::Function;
use crate::syntax::library::{macro_named, Macro};
use proc_macro2::TokenStream;
use quote::quote;
use syn::parse::{ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{parse_quote_spanned, Attribute, Block, Expr, Stmt, Token};

/// `vec![..]` becomes `into_vec([..])`, and `vec![e; n]` becomes `repeated(e, n)`.
pub const INTO_VEC: &str = "__into_vec";
pub const REPEATED: &str = "__repeated";

pub fn expand(function: &Function) -> Built<Block> {
    let (mut block, mut expander) = (function.body.clone(), Expander(Ok(()), function));
    expander.visit_block_mut(&mut block);
    expander.0.map(|()| block)
}

pub fn name_of(call: &syn::Macro) -> String {
    call.path.segments.last().map(|last| last.ident.to_string()).unwrap_or_default()
}

/// Whether the macro only looks at its arguments.
pub fn only_reads(call: &syn::Macro) -> bool {
    let name = name_of(call);
    matches!(macro_named(&name), Macro::Reads | Macro::Diverges) || name == "matches"
}

struct Expander<'f>(Result<(), Obstacle>, &'f Function);

impl Expander<'_> {
    fn refuse(&mut self, at: &impl Spanned, what: &str) {
        if self.0.is_ok() {
            self.0 = refuse(at.span(), what);
        }
    }
}

/// The entries of `vector![a, b]` or `matrix![a, b; c, d]`, row by row.
pub fn rows(call: &syn::Macro) -> Option<Vec<Vec<Expr>>> {
    let row = |input: ParseStream| {
        Ok(Vec::from_iter(Punctuated::<Expr, Token![,]>::parse_separated_nonempty(input)?))
    };
    let rows = |input: ParseStream| {
        let rows = Punctuated::<_, Token![;]>::parse_separated_nonempty_with(input, row)?;
        Ok(Vec::from_iter(rows))
    };
    let mut tokens = Vec::from_iter(call.tokens.clone());
    tokens.pop_if(|last| [",", ";"].contains(&last.to_string().as_str()));
    rows.parse2(tokens.into_iter().collect()).ok()
}

fn rewritten(call: &syn::Macro) -> Option<Expr> {
    let (span, path, rows) = (call.path.span(), &call.path, rows(call)?);
    let entries: Vec<&Expr> = rows.iter().flatten().collect();
    let (height, width) = (rows.len(), rows[0].len());
    Some(match name_of(call).as_str() {
        "vec" if height == 2 => parse_quote_spanned!(span=> __d::__repeated(#(#entries),*)),
        "vec" => parse_quote_spanned!(span=> __d::__into_vec([#(#entries),*])),
        "dbg" if entries.len() == 1 => {
            let (value, text) = (entries[0], call.tokens.to_string());
            parse_quote_spanned!(span=> match #value {
                __shown => {
                    ::std::eprintln!("[{}:{}:{}] {} = {:#?}", file!(), line!(), column!(), #text, &__shown);
                    __shown
                }
            })
        }
        "vector" | "point" | "matrix" => {
            let is_column = name_of(call) != "matrix";
            let (height, width) = if is_column { (width, 1) } else { (height, width) };
            let names: Vec<_> =
                (0..entries.len()).map(|at| quote::format_ident!("__entry{at}")).collect();
            let rows = names.chunks(if is_column { height } else { width });
            let rows = rows.map(|row| quote!(#(#row),*));
            parse_quote_spanned!(span=> {
                let (#(#names,)*) = (#(#entries,)*);
                #path![#(#rows);*]
            })
        }
        _ => return None,
    })
}

/// nalgebra's `from_fn` for a matrix of a fixed size, as loops.
fn filled(function: &Function, expr: &Expr) -> Option<Expr> {
    let Expr::Call(syn::ExprCall { func, args, .. }) = expr else { return None };
    let (Expr::Path(callee), [Expr::Closure(entry)]) = (&**func, &Vec::from_iter(args)[..]) else {
        return None;
    };
    let mut owner = callee.path.clone();
    let is_named = owner.segments.pop()?.value().ident == "from_fn" && !owner.segments.is_empty();
    let (inputs, body, span) = (Vec::from_iter(&entry.inputs), &entry.body, callee.span());
    let [row, column] = inputs[..] else { return None };
    // The blank matrix that this starts from is.
    let is_uniform = matches!([row, column], [syn::Pat::Wild(_), syn::Pat::Wild(_)]);
    let is_plain = matches!(entry.output, syn::ReturnType::Default) && !has_jump(quote!(#body));
    (is_named && is_plain && !is_uniform && function.is_of_nalgebra(&owner)).then(|| {
        parse_quote_spanned!(span=> {
            let __blank = #callee(|_, _| ::core::default::Default::default());
            let (__rows, __columns) = __blank.shape();
            let mut __matrix = __blank;
            for __column in 0..__columns {
                for __row in 0..__rows {
                    let #row = __row;
                    let #column = __column;
                    __matrix[(__row, __column)] = #body;
                }
            }
            __matrix
        })
    })
}

impl VisitMut for Expander<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if let Expr::Macro(call) = expr {
            let is_done = call.mac.tokens.to_string().starts_with("__entry");
            if let Some(plain) = rewritten(&call.mac).filter(|_| !is_done) {
                *expr = plain;
            }
        }
        if let Some(loops) = filled(self.1, expr) {
            *expr = loops;
        }
        visit_mut::visit_expr_mut(self, expr);
    }

    fn visit_stmt_mut(&mut self, statement: &mut Stmt) {
        if let Stmt::Macro(call) = statement {
            let (attrs, mac) = (call.attrs.clone(), call.mac.clone());
            *statement = Stmt::Expr(Expr::Macro(syn::ExprMacro { attrs, mac }), call.semi_token);
        }
        match statement {
            Stmt::Item(syn::Item::Macro(item)) => {
                self.refuse(item, "a macro that is defined in a function")
            }
            Stmt::Item(_) => {}
            _ => visit_mut::visit_stmt_mut(self, statement),
        }
    }

    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        const INERT: &str =
            "matches dbg cfg line column file stringify concat env module_path addr_of";
        let name = name_of(call);
        let is_known =
            macro_named(&name) != Macro::Unknown || INERT.split(' ').any(|it| it == name);
        let jumps = ["ensure", "bail"].contains(&name.as_str()) || has_jump(call.tokens.clone());
        if jumps || !is_known {
            self.refuse(&call.path, &format!("the macro `{name}!`"));
        }
    }

    fn visit_attribute_mut(&mut self, attribute: &mut Attribute) {
        if attribute.path().is_ident("cfg") {
            self.refuse(attribute, "`#[cfg]` inside a function");
        }
    }
}

fn has_jump(tokens: TokenStream) -> bool {
    tokens.into_iter().any(|token| match token {
        proc_macro2::TokenTree::Group(group) => has_jump(group.stream()),
        token => {
            ["return", "break", "continue", "?"].contains(&quote!(#token).to_string().as_str())
        }
    })
}
