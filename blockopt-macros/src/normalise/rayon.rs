//! Turns rayon's parallel iterators into serial ones, since each thread has its own tape.
//!
//! A chain is rewritten from its source to its consumer, or not at all. One that is left still
//! compiles, and is refused if it takes a value that depends on x to another thread. Rayon may run
//! any chain as one piece on one thread, so the serial result is one that it could have given.

use crate::syntax::expressions::{as_name, bare, bare_mut, is_pure};
use crate::syntax::library::{is_generic_type, lists, macro_named, Macro};
use crate::syntax::{mentions, types};
use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote, ToTokens};
use syn::visit::Visit;
use syn::visit_mut::{self, VisitMut};
use syn::{parse_quote, Block, Expr, ExprMethodCall, FnArg, Ident, Pat, Signature, Stmt, Type};

/// Without `par_`, each of these is a source of the same items.
const SOURCES: &str = "par_iter par_iter_mut into_par_iter par_chunks par_chunks_mut \
    par_chunks_exact par_chunks_exact_mut par_rchunks par_windows par_drain par_column_iter \
    par_column_iter_mut";

/// Without `par_`, each of these does the same to a slice or an array of ndarray.
const WHOLE: &str = "par_sort par_sort_by par_sort_by_key par_sort_unstable par_sort_unstable_by \
    par_sort_unstable_by_key par_map_inplace par_mapv_inplace par_for_each par_map_collect";

const ADAPTORS: &str =
    "map filter filter_map flatten enumerate cloned copied skip take rev step_by inspect";

/// These only say how to split the work.
const HINTS: &str = "with_min_len with_max_len panic_fuse by_exponential_blocks by_uniform_blocks";

const CONSUMERS: &str = "sum product count collect unzip partition for_each try_for_each any all \
    min max min_by max_by min_by_key max_by_key";

pub fn make_serial(signature: &Signature, body: &mut Block) {
    if !mentions(body.to_token_stream(), &mut |name| is_parallel(name) || name == "rayon") {
        return;
    }
    let mut serial = Serial::default();
    serial.visit_signature(signature);
    serial.visit_block(body);
    serial.doubtful.extend(signature.inputs.iter().filter_map(|input| match input {
        FnArg::Receiver(_) => Some("self".to_owned()),
        FnArg::Typed(typed) => {
            (!is_standard(&typed.ty)).then(|| typed.pat.to_token_stream().to_string())
        }
    }));
    serial.visit_block_mut(body);
}

/// Whether the source of a chain gives the same items each time that it is evaluated.
fn can_be_cut(chain: &Expr) -> bool {
    let is_length = |expr: &Expr| matches!(bare(expr), Expr::MethodCall(it) if it.method == "len" && is_pure(&it.receiver));
    let is_bound = |expr: &Expr| match bare(expr) {
        Expr::Binary(it) if is_length(&it.left) => is_pure(&it.right),
        other => is_pure(other) || is_length(other),
    };
    match bare(chain) {
        Expr::Range(range) => range.start.iter().chain(&range.end).all(|it| is_bound(it)),
        Expr::Reference(reference) => reference.mutability.is_none() && is_pure(&reference.expr),
        Expr::MethodCall(call) => match call.method.to_string().as_str() {
            "par_iter" | "par_chunks" | "par_chunks_exact" | "par_windows" => {
                is_pure(&call.receiver) && call.args.iter().all(is_bound)
            }
            "zip" | "zip_eq" => can_be_cut(&call.receiver) && call.args.iter().all(can_be_cut),
            name => {
                (lists("into_par_iter map filter enumerate cloned copied", name)
                    || lists(HINTS, name))
                    && can_be_cut(&call.receiver)
            }
        },
        _ => false,
    }
}

/// Wraps a serial chain in brackets that mean nothing, and that no source holds.
fn marked(items: Expr) -> Expr {
    let paren = |expr: Expr| {
        Expr::Paren(syn::ExprParen {
            attrs: Vec::new(),
            paren_token: Default::default(),
            expr: expr.into(),
        })
    };
    let group = syn::ExprGroup {
        attrs: Vec::new(),
        group_token: Default::default(),
        expr: paren(paren(items)).into(),
    };
    paren(group.into())
}

/// Whether these are the items of a sum that may be cut into shares for threads.
pub fn was_parallel(items: &Expr) -> bool {
    let Expr::Paren(outer) = items else { return false };
    let Expr::Group(group) = &*outer.expr else { return false };
    matches!(&*group.expr, Expr::Paren(inner) if matches!(*inner.expr, Expr::Paren(_)))
}

fn is_parallel(method: &Ident) -> bool {
    let name = method.to_string();
    name.starts_with("par_") || name == "into_par_iter"
}

fn has_parallel(expr: &Expr) -> bool {
    mentions(expr.to_token_stream(), &mut |name| is_parallel(name))
}

/// What `pool.install(|| ..)` returns.
fn work_for_pool(expr: &Expr) -> Option<Expr> {
    let Expr::MethodCall(call) = expr else { return None };
    call.args.first().filter(|_| call.method == "install" && call.args.len() == 1).map(result_of)
}

/// Whether a type is known to have a serial iterator for each parallel one.
fn is_standard(ty: &Type) -> bool {
    match types::referent(ty) {
        Type::Slice(_) | Type::Array(_) => true,
        other => types::last_name(other).is_some_and(|name| {
            types::Container::named(&name).is_some() || is_generic_type(&name) || name == "Range"
        }),
    }
}

#[derive(Default)]
struct Serial {
    variables: Vec<String>,
    /// Parameters whose types may be the user's, with parallel iterators and no others.
    doubtful: Vec<String>,
    /// The variables that hold a rewritten chain.
    chains: Vec<Ident>,
}

impl Visit<'_> for Serial {
    fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
        self.variables.push(binding.ident.to_string());
    }

    fn visit_receiver(&mut self, _: &syn::Receiver) {
        self.variables.push("self".to_owned());
    }

    fn visit_expr_closure(&mut self, closure: &syn::ExprClosure) {
        self.visit_expr(&closure.body);
    }
}

/// Stands for a variable that holds a chain, where its use has been rewritten too.
fn followed(name: &Ident) -> Ident {
    format_ident!("__serial_{}", name, span = name.span())
}

impl VisitMut for Serial {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        match bare(expr) {
            Expr::MethodCall(call) if !self.is_own_matter(call) => {
                if let Some(serial) = self.consumer(call) {
                    *expr = serial;
                }
            }
            Expr::Call(call) if call.func.to_token_stream().to_string() == "rayon :: join" => {
                let results = call.args.iter().map(result_of);
                *expr = parse_quote!((#(#results),*));
            }
            _ => {}
        }
        let pooled = work_for_pool(expr).filter(has_parallel);
        visit_mut::visit_expr_mut(self, expr);
        // Once nothing in it is parallel, the work must not move to a pool's thread either.
        if let Some(work) = pooled.and_then(|_| work_for_pool(expr)).filter(|it| !has_parallel(it))
        {
            *expr = parse_quote!((#work));
        }
    }

    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        let name = call.path.segments.last().map(|last| last.ident.to_string());
        if name.is_some_and(|name| macro_named(&name) == Macro::Collects) {
            let tokens = &call.tokens;
            let Ok(mut list) = syn::parse2(quote!([#tokens])) else { return };
            self.visit_expr_mut(&mut list);
            call.tokens = match list {
                Expr::Repeat(syn::ExprRepeat { expr, len, .. }) => quote!(#expr; #len),
                Expr::Array(array) => array.elems.into_token_stream(),
                _ => return,
            };
        }
    }

    fn visit_block_mut(&mut self, block: &mut Block) {
        for at in 0..block.stmts.len() {
            if let Some(rest) = self.with_serial_variable(&block.stmts[at..]) {
                block.stmts.splice(at.., rest);
                return;
            }
            self.visit_stmt_mut(&mut block.stmts[at]);
        }
    }
}

impl Serial {
    /// Rewrites statements that start with `let name = chain`, if every use of it can be.
    fn with_serial_variable(&mut self, statements: &[Stmt]) -> Option<Vec<Stmt>> {
        let Stmt::Local(local) = &statements[0] else { return None };
        let Pat::Ident(binding) = &local.pat else { return None };
        let (mut chain, name) = (self.chain(&local.init.as_ref()?.expr)?, &binding.ident);
        self.visit_expr_mut(&mut chain);
        let mut rest = Block { brace_token: Default::default(), stmts: statements[1..].to_vec() };
        self.chains.push(name.clone());
        self.visit_block_mut(&mut rest);
        self.chains.pop();
        if mentions(rest.to_token_stream(), &mut |it| it == name) {
            return None;
        }
        let (attributes, variable) = (&local.attrs, followed(name));
        rest.stmts.insert(0, parse_quote!(#(#attributes)* let mut #variable = #chain;));
        Some(rest.stmts)
    }

    /// Whether a chain starts from a doubtful parameter and reads no other variable.
    fn is_own_matter(&self, call: &ExprMethodCall) -> bool {
        let mut source = call;
        while let Expr::MethodCall(inner) = bare(&source.receiver) {
            source = inner;
        }
        let Some(root) = as_name(&source.receiver).filter(|_| is_parallel(&source.method)) else {
            return false;
        };
        let mut is_other =
            |name: &Ident| name != root && self.variables.contains(&name.to_string());
        self.doubtful.contains(&root.to_string())
            && !mentions(call.to_token_stream(), &mut is_other)
    }

    /// The serial form of a call that ends a chain, or that does all its work itself.
    fn consumer(&self, call: &ExprMethodCall) -> Option<Expr> {
        let (name, arguments) = (call.method.to_string(), Vec::from_iter(&call.args));
        if lists(WHOLE, &name) {
            return Some(without_par(call).into());
        } else if let ("par_extend", [items]) = (name.as_str(), &arguments[..]) {
            let args = [self.operand(items)?].into_iter().collect();
            return Some(ExprMethodCall { args, ..without_par(call) }.into());
        }
        let items = self.chain(&call.receiver)?;
        let then = |name: &str, arguments: TokenStream| method(&items, name, call, arguments);
        let [first, second] = ["__first", "__second"].map(|it| Ident::new(it, Span::call_site()));
        Some(match (name.as_str(), &arguments[..]) {
            ("sum", []) if can_be_cut(&call.receiver) => on(marked(items), call),
            _ if lists(CONSUMERS, &name) => on(items, call),
            ("reduce_with", [combine]) => then("reduce", quote!(#combine)),
            ("reduce", [identity, combine]) if can_fold(identity, combine) => {
                let identity = result_of(identity);
                then("fold", quote!(#identity, #combine))
            }
            ("reduce", [identity, combine]) => {
                method(&then("reduce", quote!(#combine)), "unwrap_or_else", call, quote!(#identity))
            }
            ("try_reduce", [identity, combine]) => {
                let (identity, step) =
                    (result_of(identity), applied(combine, [quote!(#first), quote!(#second?)]));
                then("try_fold", quote!(#identity, |#first, #second| #step))
            }
            (
                "for_each_with" | "for_each_init" | "try_for_each_with" | "try_for_each_init",
                [state, work],
            ) => then(name.rsplit_once('_')?.0, with_state(&name, state, work)),
            ("find_any" | "find_first" | "find_map_any" | "find_map_first", [test])
            | ("position_any" | "position_first", [test]) => {
                then(name.rsplit_once('_')?.0, quote!(#test))
            }
            ("collect_into_vec", [target]) => {
                let collected = quote!(#items.collect::<Vec<_>>());
                match bare(target) {
                    Expr::Reference(syn::ExprReference { expr, .. }) => {
                        parse_quote!(#expr = #collected)
                    }
                    other => parse_quote!(*#other = #collected),
                }
            }
            _ => return None,
        })
    }

    /// The serial form of a parallel iterator.
    fn chain(&self, expr: &Expr) -> Option<Expr> {
        if let Some(name) = as_name(expr).filter(|name| self.chains.contains(name)) {
            let variable = followed(name);
            return Some(parse_quote!(#variable));
        }
        let Expr::MethodCall(call) = bare(expr) else { return None };
        let (name, arguments) = (call.method.to_string(), Vec::from_iter(&call.args));
        if lists(SOURCES, &name) || name == "par_bridge" {
            return self.source(call);
        }
        let items = self.chain(&call.receiver)?;
        let then = |name: &str, arguments: TokenStream| method(&items, name, call, arguments);
        let once = |total: Expr| parse_quote!(std::iter::once(#total));
        Some(match (name.as_str(), &arguments[..]) {
            _ if lists(ADAPTORS, &name) => on(items, call),
            _ if lists(HINTS, &name) => items,
            ("zip" | "zip_eq" | "chain", [other]) => {
                then(name.trim_end_matches("_eq"), self.operand(other)?.into_token_stream())
            }
            ("flat_map_iter" | "flatten_iter", _) => {
                then(name.trim_end_matches("_iter"), call.args.to_token_stream())
            }
            ("flat_map", [function]) => {
                let mut function = (*function).clone();
                if let Expr::Closure(closure) = bare_mut(&mut function) {
                    let inner = last_expression(&mut closure.body);
                    *inner = self.operand(inner)?;
                }
                then("flat_map", quote!(#function))
            }
            ("map_with" | "map_init", [state, work]) => then("map", with_state(&name, state, work)),
            ("fold" | "try_fold", [identity, step]) => {
                let identity = result_of(identity);
                once(then(&name, quote!(#identity, #step)))
            }
            ("fold_with" | "try_fold_with", _) => {
                once(then(name.trim_end_matches("_with"), call.args.to_token_stream()))
            }
            _ => return None,
        })
    }

    fn source(&self, call: &ExprMethodCall) -> Option<Expr> {
        match bare(&call.receiver) {
            _ if call.method == "par_bridge" => Some((*call.receiver).clone()),
            Expr::Range(_) if call.method == "into_par_iter" => Some((*call.receiver).clone()),
            Expr::Tuple(tuple) if call.method == "into_par_iter" => self.zipped(tuple, call),
            Expr::Tuple(_) => None,
            // ndarray's `Zip` is no serial iterator.
            other if mentions(other.to_token_stream(), &mut |name| name == "Zip") => None,
            other => self.chain(other).or_else(|| Some(without_par(call).into())),
        }
    }

    /// `(a, b, c).into_par_iter()`.
    fn zipped(&self, tuple: &syn::ExprTuple, call: &ExprMethodCall) -> Option<Expr> {
        let mut parts = tuple.elems.iter().map(|part| self.operand(part));
        let first = parts.next()??;
        let names = Vec::from_iter((0..tuple.elems.len()).map(|at| format_ident!("__part{at}")));
        let (mut items, mut pattern) =
            (parse_quote!((#first).into_iter()), names[0].to_token_stream());
        for (part, name) in parts.zip(&names[1..]) {
            (items, pattern) =
                (method(&items, "zip", call, part?.into_token_stream()), quote!((#pattern, #name)));
        }
        Some(method(&items, "map", call, quote!(|#pattern| (#(#names,)*))))
    }

    /// The serial form of anything that rayon can iterate over.
    fn operand(&self, expr: &Expr) -> Option<Expr> {
        let mut is_chain = |name: &Ident| is_parallel(name) || self.chains.contains(name);
        let is_collection = !mentions(expr.to_token_stream(), &mut is_chain);
        self.chain(expr).or_else(|| is_collection.then(|| expr.clone()))
    }
}

fn without_par(call: &ExprMethodCall) -> ExprMethodCall {
    let method = Ident::new(&call.method.to_string().replace("par_", ""), call.method.span());
    ExprMethodCall { method, ..call.clone() }
}

/// The same call on another receiver.
fn on(receiver: Expr, call: &ExprMethodCall) -> Expr {
    ExprMethodCall { receiver: receiver.into(), ..call.clone() }.into()
}

/// A call of the method `name`, in the place of `written`.
fn method(receiver: &Expr, name: &str, written: &ExprMethodCall, arguments: TokenStream) -> Expr {
    let name = Ident::new(name, written.method.span());
    parse_quote!(#receiver.#name(#arguments))
}

fn last_expression(expr: &mut Expr) -> &mut Expr {
    if !matches!(expr, Expr::Block(it) if matches!(it.block.stmts.last(), Some(Stmt::Expr(_, None))))
    {
        return expr;
    }
    let Expr::Block(inner) = expr else { unreachable!("it was just matched") };
    match inner.block.stmts.last_mut() {
        Some(Stmt::Expr(last, None)) => last_expression(last),
        _ => unreachable!("it was just matched"),
    }
}

/// `function(arguments)`. A closure's body stands in its place where it can, so that its parameters
/// have known types and the engines see no call.
fn applied<const N: usize>(function: &Expr, arguments: [TokenStream; N]) -> Expr {
    match bare(function) {
        Expr::Closure(closure) if N > 0 || is_plain(closure) => {
            let (patterns, body) = (closure.inputs.iter(), &closure.body);
            match N {
                0 => (**body).clone(),
                _ => parse_quote!({ #(let #patterns = #arguments;)* #body }),
            }
        }
        Expr::Path(path) => parse_quote!(#path(#(#arguments),*)),
        other => parse_quote!((#other)(#(#arguments),*)),
    }
}

/// What a function without parameters returns.
fn result_of(function: &Expr) -> Expr {
    applied(function, [])
}

/// Whether a closure's body means the same outside it.
fn is_plain(closure: &syn::ExprClosure) -> bool {
    let body = closure.body.to_token_stream();
    matches!(closure.output, syn::ReturnType::Default)
        && !body.to_string().contains('?')
        && !mentions(body, &mut |name| name == "return")
}

/// Whether `reduce` can be a `fold`, which the direct engine follows. There the accumulator's type
/// comes from the identity, and a literal's is too open to call a method on.
fn can_fold(identity: &Expr, combine: &Expr) -> bool {
    #[derive(Default)]
    struct Calls(bool);
    impl Visit<'_> for Calls {
        fn visit_expr_method_call(&mut self, _: &ExprMethodCall) {
            self.0 = true;
        }
    }
    fn is_number(expr: &Expr) -> bool {
        match bare(expr) {
            Expr::Tuple(tuple) => tuple.elems.iter().all(is_number),
            Expr::Unary(unary) => is_number(&unary.expr),
            other => matches!(other, Expr::Lit(_) | Expr::Path(_)),
        }
    }
    let mut calls = Calls::default();
    calls.visit_expr(combine);
    is_number(&result_of(identity)) && !calls.0
}

/// The closure for `map_init(state, work)` and its like. Each item gets a state of its own, as it
/// would if rayon split the work that far.
fn with_state(name: &str, state: &Expr, work: &Expr) -> TokenStream {
    let state =
        if name.ends_with("_init") { result_of(state) } else { parse_quote!((#state).clone()) };
    let work = applied(work, [quote!(&mut __state), quote!(__item)]);
    quote!(|__item| { let mut __state = #state; #work })
}
