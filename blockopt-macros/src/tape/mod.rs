//! The tape engine's half of the macro: a copy of the body in which `f64` has become `Var`
//! wherever a value may depend on x.
//!
//! One walk over the body finds the [`Shape`] of every expression. It is repeated until nothing
//! new is learnt, and then once more to rewrite. The only conversion that it inserts freely is
//! `lift`, which the compiler resolves by type: it turns `f64` into `Var` at no cost, also inside
//! references and containers, and leaves every other type alone. Where the walk misses a
//! dependence, the result is a type error and never a wrong derivative.

mod arguments;
mod callees;
mod calls;
mod closures;
mod control;
mod convert;
mod dispatch;
mod escapes;
mod expressions;
mod foreign;
pub mod hiding;
mod macros;
mod matrices;
mod methods;
mod patterns;
mod retype;
mod trials;
mod variables;
mod watch;

pub use escapes::refuse as refuse_escapes;
pub use retype::Types;

use crate::parse::{owners, Function};
use crate::syntax::{substitute, ties, types, Level, Shape};
use proc_macro2::TokenStream;
use quote::{quote, ToTokens};
use syn::{Block, FnArg, ReturnType, Signature};
use variables::Scope;

/// The names of the items that stand beside a marked method or associated function.
pub use dispatch::Siblings;

/// Shapes only grow, so this many walks are never needed; it guards against a fault in that.
const MOST_WALKS: usize = 10_000;

/// The recording copy of a function.
pub struct Recording {
    pub signature: Signature,
    pub body: TokenStream,
    /// The callees that it needs [`hiding::sibling`](crate::tape::hiding::sibling) for.
    pub unchecked: Vec<syn::Path>,
}

struct Walker<'a> {
    function: &'a Function,
    types: &'a Types,
    runtime: TokenStream,
    /// True in the last walk, which changes the tree.
    rewriting: bool,
    /// What earlier walks learnt about places that several values flow into, in the order of the
    /// walk. That order must never depend on a shape.
    slots: Vec<Shape>,
    next_slot: usize,
    learnt: bool,
    scope: Scope,
    /// The slots of the variables that the expressions walked so far borrow mutably.
    borrowed: Vec<usize>,
    exits: control::Exits,
    /// How many calls have been written out in both of their forms.
    doubled_calls: usize,
    /// Inside the description of a failure, where values are shown and not differentiated.
    describing: bool,
    /// The call that is walked next initialises a variable whose type is written out.
    is_annotated: bool,
    /// Inside a closure that a marked function calls, with values that may depend on x.
    in_given_closure: bool,
    /// Inside an `Err`, whose values other code may read.
    in_failure: bool,
    /// A comparison here cannot choose an index.
    may_flip: bool,
    /// Somewhere in the function one can, or it may be given such an index, so a trial may run off a table.
    has_lookups: bool,
    unchecked: Vec<syn::Path>,
    /// The parameters that one caller fills from x, where the walk is on its behalf.
    sure: Option<Vec<usize>>,
    /// The parameters of marked types that have to be data.
    plain_parameters: Vec<usize>,
    /// The calls in the last walk that were given x.
    handed: Vec<escapes::Handed>,
    errors: Vec<syn::Error>,
    imports: std::cell::OnceCell<crate::syntax::imports::Imports>,
}

/// Retypes `function`. `receiver` is the shape of its `self`.
pub fn record(function: &Function, types: &Types, receiver: &Shape) -> syn::Result<Recording> {
    let mut walker = Walker::new(function, types);
    let mut signature = types.signature(function);
    let mut body = function.body.clone();
    let mut revealed = None;
    if let Some(own) = function.signature.receiver().filter(|_| receiver.is_active()) {
        // `self` keeps the type of its `impl` block, so the body works on a lifted variable.
        let this =
            |own: &syn::Ident| syn::Ident::new(variables::THIS, own.span()).into_token_stream();
        body = syn::parse2(substitute(body.into_token_stream(), "self", &this))?;
        let (runtime, token) = (&walker.runtime, own.self_token);
        let this = syn::Ident::new(variables::THIS, token.span);
        revealed = Some(quote!(let mut #this = #runtime::Value(#token).reveal();));
    }
    walker.learn(&mut signature, &mut body, receiver);
    walker.rewriting = true;
    let prologue = walker.function_body(&mut signature, &mut body, receiver);
    if let Some(error) = walker.errors.into_iter().reduce(|mut all, next| {
        all.combine(next);
        all
    }) {
        return Err(error);
    }
    let runtime = walker.runtime;
    let statements = body.stmts;
    let guard = function.signature.unsafety.map(|_| quote!(#runtime::as_written();));
    let (extensions, checks) = (crate::parse::traits::imports(function), &function.checks);
    let body = quote!(use #runtime::{AnyLookup as _, Unchanged as _}; #extensions #checks #guard #revealed #prologue #(#statements)*);
    Ok(Recording { signature, body, unchecked: walker.unchecked })
}

impl<'a> Walker<'a> {
    fn new(function: &'a Function, types: &'a Types) -> Self {
        let needs_plain = |&index: &usize| {
            let param = &function.params[index];
            param.name().is_some_and(|name| owners::needs_plain(function, name, &param.ty))
        };
        Self {
            function,
            types,
            runtime: function.options.runtime(),
            rewriting: false,
            slots: Vec::new(),
            next_slot: 0,
            learnt: true,
            scope: Scope::default(),
            borrowed: Vec::new(),
            exits: control::Exits::default(),
            doubled_calls: 0,
            describing: false,
            in_given_closure: false,
            is_annotated: false,
            in_failure: false,
            may_flip: ties::has_only_kinks(&function.signature, &function.body),
            has_lookups: function.params.iter().any(|param| types::is_discrete(&param.ty)),
            unchecked: Vec::new(),
            sure: None,
            plain_parameters: (0..function.params.len()).filter(needs_plain).collect(),
            handed: Vec::new(),
            errors: Vec::new(),
            imports: Default::default(),
        }
    }

    /// Walks the function until nothing new is learnt.
    fn learn(&mut self, signature: &mut Signature, body: &mut Block, receiver: &Shape) {
        for _ in 0..MOST_WALKS {
            if !std::mem::take(&mut self.learnt) {
                break;
            }
            self.function_body(signature, body, receiver);
        }
    }

    /// Walks the function once, and returns the statements that must precede its body.
    fn function_body(
        &mut self,
        signature: &mut Signature,
        body: &mut Block,
        receiver: &Shape,
    ) -> TokenStream {
        self.next_slot = 0;
        self.scope = Scope::default();
        self.borrowed.clear();
        self.handed.clear();
        self.declare_receiver(receiver);
        let function = self.function;
        let patterns = signature.inputs.iter_mut().filter_map(|input| match input {
            FnArg::Typed(typed) => Some(&mut *typed.pat),
            FnArg::Receiver(_) => None,
        });
        let mut prologue = TokenStream::new();
        for (index, (pattern, param)) in patterns.zip(&function.params).enumerate() {
            let mut shape = self.types.parameter_shape(&param.ty, self.parameter_level(index));
            if let Some(name) = param.name().filter(|_| self.plain_parameters.contains(&index)) {
                let runtime = self.runtime_at(name.span());
                prologue.extend(quote::quote_spanned!(name.span()=> let #pattern = #runtime::Value(#name).lower();));
                shape = Shape::DATA;
            }
            prologue.extend(self.bind_parameter(pattern, &param.ty, &shape));
        }
        let result = match &function.signature.output {
            ReturnType::Type(_, ty) => types::shape_of(ty, Level::Maybe),
            ReturnType::Default => Shape::Discrete,
        };
        self.function_result(body, &result);
        prologue
    }

    /// The parameter that is differentiated is sure to depend on x, unless another might as well
    /// be meant: in `model(t: f64, p: &[f64])` it is usually the first that is data.
    fn parameter_level(&self, index: usize) -> Level {
        let function = self.function;
        let holds_floats = |(at, param): (usize, &crate::parse::Param)| {
            at != index && types::shape_of(&param.ty, Level::Maybe).has_floats()
        };
        let param = &function.params[index];
        let is_clear = !function.options.wrt.is_empty()
            || (function.is_objective && !function.is_in_marked_block)
            || (!function.is_in_marked_block
                && types::is_transparent(&param.ty)
                && !param.has_alias
                && !function.params.iter().enumerate().any(holds_floats));
        let is_sure = function.variables.contains(&index) && is_clear;
        if self.sure.as_ref().map_or(is_sure, |sure| sure.contains(&index)) {
            Level::Sure
        } else {
            Level::Maybe
        }
    }

    fn new_slot(&mut self) -> usize {
        if self.next_slot == self.slots.len() {
            self.slots.push(Shape::Hole);
        }
        self.next_slot += 1;
        self.next_slot - 1
    }

    /// Notes that a value of this shape flows into `slot`, and returns all that is known of it.
    fn widen(&mut self, slot: usize, shape: &Shape) -> Shape {
        let wider = self.slots[slot].join(shape).settled();
        if wider != self.slots[slot] {
            self.slots[slot] = wider.clone();
            self.learnt = true;
        }
        wider
    }

    fn refuse(&mut self, tokens: &impl quote::ToTokens, message: &str) {
        if self.rewriting {
            self.errors.push(syn::Error::new_spanned(tokens, message));
        }
    }
}
