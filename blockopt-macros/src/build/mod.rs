//! Turns a function's body into IR.
//!
//! Code that mentions nothing active is copied whole. The rest is taken apart into operations on
//! temporaries. What cannot be taken apart is copied too, behind a check that its inputs are data.

mod assign;
mod calls;
mod closures;
mod coercions;
mod consumers;
mod control;
mod expressions;
mod inlining;
mod iterators;
mod macros;
mod operands;
mod options;
mod patterns;
mod places;
mod scan;
mod scope;
mod temporaries;
mod types;

pub use inlining::fingerprint;
pub use types::is_callable;

use crate::ir::{
    Body, Code, Inlined, Instruction, Operation, Place, Region, Step, Type, Value, ValueData,
};
use crate::parse::Function;
use control::Target;
use operands::{Access, Operand, Source};
use proc_macro2::{Ident, Span};
use quote::{format_ident, quote, ToTokens};
use scope::{Binding, Key};
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use syn::spanned::Spanned;
use syn::{Block, Pat, ReturnType};
use types::Ty;

/// Closures are inlined at each call, so a few lines can grow without bound.
const MOST_INSTRUCTIONS: usize = 200_000;
/// The run time takes tuples of arguments up to this long.
pub const MOST_ARGUMENTS: usize = 16;

/// Something that the direct engine does not follow.
#[derive(Clone)]
pub struct Obstacle {
    pub span: Span,
    /// Reads on from "the direct engine does not follow".
    pub what: String,
}

type Built<T> = Result<T, Obstacle>;

pub fn refuse<T>(at: Span, what: &str) -> Built<T> {
    Err(Obstacle { span: at, what: what.to_owned() })
}

/// Which parameters may depend on x.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Only x.
    Objective,
    /// Any. The position of `self` is 0.
    Helper,
}

/// The name of a parameter in the generated function.
pub fn argument(index: usize) -> Ident {
    format_ident!("__argument{index}")
}

/// Helpers with loops of their own are built in only if it `inlines_loops`.
pub fn build(function: &Function, role: Role, inlines_loops: bool) -> Built<Body> {
    let block = macros::expand(function)?;
    coercions::check_result(&block, &function.signature.output)?;
    let helpers = inlining::find(function, &block);
    let this: Pat = Pat::Verbatim(quote!(self));
    // A variable is active if anything active is ever written to it. Each walk finds more of them.
    let (mut active, results) = (BTreeSet::new(), RefCell::default());
    loop {
        let known = active.len();
        let mut builder = Builder {
            function,
            role,
            active: &mut active,
            results: &results,
            helpers: &helpers,
            inlines_loops,
            inlining: Vec::new(),
            inlined: Vec::new(),
            values: Vec::new(),
            from_x: BTreeSet::new(),
            slice_of_x: None,
            instructions: Vec::new(),
            temporaries: Vec::new(),
            bindings: Vec::new(),
            targets: Vec::new(),
            next_id: 0,
            span: function.name().span(),
            is_failing: false,
            outside_loop: 0,
        };
        let body = builder.body(&block, &this);
        if active.len() == known {
            return body;
        }
    }
}

struct Builder<'a, 'f> {
    function: &'a Function,
    role: Role,
    /// The variables that start as data and are active all the same.
    active: &'f mut BTreeSet<Key>,
    /// What the functions with these paths return.
    results: &'f RefCell<BTreeMap<Vec<String>, Ty>>,
    helpers: &'a inlining::Helpers,
    inlines_loops: bool,
    /// The names of those that are being built in.
    inlining: Vec<String>,
    /// See [`Body::inlined`].
    inlined: Vec<Inlined>,
    values: Vec<ValueData>,
    /// The values that follow from the parameter x.
    from_x: BTreeSet<Value>,
    slice_of_x: Option<Value>,
    /// Those of the region that is being built.
    instructions: Vec<Instruction>,
    /// Those of the function, the closure or the loop body that is being built.
    temporaries: Vec<Ident>,
    bindings: Vec<Binding<'a>>,
    targets: Vec<Target>,
    next_id: usize,
    span: Span,
    /// Inside the argument of an `Err`.
    is_failing: bool,
    /// How many of the bindings are from outside the innermost loop.
    outside_loop: usize,
}

impl<'a> Builder<'a, '_> {
    fn body(&mut self, block: &'a Block, this: &'a Pat) -> Built<Body> {
        let (function, mut result) = (self.function, Value(0));
        let region = self.frame(|builder| {
            builder.parameters(this)?;
            let (ty, written) = match &function.signature.output {
                ReturnType::Type(_, ty) => (Ty::of_result(ty), ty.to_token_stream()),
                ReturnType::Default => (Ty::Discrete, quote!(())),
            };
            let is_fallible = ty != Ty::Scalar && builder.role == Role::Objective;
            let returned =
                builder.returning(Some(written), &ty, |builder| builder.block(block, &ty))?;
            let value = builder.value(returned.clone())?;
            result = value;
            if is_fallible {
                let is_option = types::is_option(&function.signature.output);
                let (variant, name) =
                    (if is_option { "Some" } else { "Ok" }.to_owned(), "0".to_owned());
                result = builder.new_value(Type::Scalar);
                let from = Place::whole(value).then(Step::Field { variant, name });
                builder.push(Operation::Read { to: result, from, slice: None });
            }
            Ok(returned.code)
        })?;
        let (values, slice_of_x) = (std::mem::take(&mut self.values), self.slice_of_x);
        let inlined = std::mem::take(&mut self.inlined);
        Ok(Body { values, region, result, slice_of_x, inlined, next_id: self.next_id })
    }

    fn parameters(&mut self, this: &'a Pat) -> Built<()> {
        let function = self.function;
        let receiver = function.signature.receiver();
        if let Some(receiver) = receiver {
            let is_lent = crate::syntax::types::is_mutable(&receiver.ty);
            let code = receiver.self_token.to_token_stream();
            let operand = match self.role == Role::Helper && function.is_in_marked_block {
                true => self.parameter(0, code, Ty::Unknown, is_lent),
                false => self.data_parameter(0, code, Ty::Unknown),
            };
            self.bind_self(this, operand, receiver.mutability.is_some())?;
        }
        for (index, parameter) in function.params.iter().enumerate() {
            self.span = parameter.ty.span();
            let (name, position) = (argument(index), index + usize::from(receiver.is_some()));
            let (code, ty) =
                (quote!(#name), Ty::of_parameter(&parameter.ty, &function.signature.generics));
            let operand = match self.role {
                Role::Objective if index == function.wrt && types::is_read_as_slice(function) => {
                    let slice =
                        self.parameter(0, quote!((&[0.0_f64][..])), Ty::Scalar.sequence(), false);
                    Operand { code, ..slice }
                }
                Role::Objective if index == function.wrt => {
                    self.independents(code, ty, &parameter.ty)?
                }
                Role::Objective => Operand::data(code, ty),
                Role::Helper if ty.is_discrete() => Operand::data(code, ty),
                Role::Helper if is_callable(&parameter.ty, &function.signature.generics) => {
                    let value = self.new_value(Type::Callable(position));
                    self.push(Operation::Parameter { to: Some(value), position, is_lent: false });
                    Operand { code, ty, source: Source::Value(value) }
                }
                Role::Helper => self.parameter(
                    position,
                    code,
                    ty,
                    crate::syntax::types::is_mutable(&parameter.ty),
                ),
            };
            if index == function.wrt {
                self.from_x.extend(operand.source.roots());
                let is_slice = self.role == Role::Objective
                    && matches!(operand.ty, Ty::Sequence(_))
                    && !types::is_owned_vector(&parameter.ty);
                self.slice_of_x = operand.source.roots().pop().filter(|_| is_slice);
            }
            let (pattern, code) = (&parameter.pattern, &operand.code);
            self.plain(quote!(let #pattern = #code;));
            self.bind(pattern, operand.source, &operand.ty, &[])?;
        }
        Ok(())
    }

    fn parameter(&mut self, position: usize, code: Code, ty: Ty, is_lent: bool) -> Operand {
        let value = self.new_value(ty.in_ir());
        self.values[value.0].is_variable = is_lent;
        self.push(Operation::Parameter { to: Some(value), position, is_lent });
        self.observe(value, if is_lent { quote!(*#code) } else { code.clone() }, true);
        let source = match is_lent {
            true => Source::place(Place::whole(value), Access::Lent),
            false => Source::Value(value),
        };
        Operand { code, ty, source }
    }

    fn data_parameter(&mut self, position: usize, code: Code, ty: Ty) -> Operand {
        if self.role == Role::Helper {
            self.push(Operation::Parameter { to: None, position, is_lent: false });
        }
        Operand::data(code, ty)
    }

    /// x. A vector that the function owns is copied, since the caller's block must not change.
    fn independents(&mut self, code: Code, ty: Ty, written: &syn::Type) -> Built<Operand> {
        let root = self.parameter(0, code.clone(), ty.clone(), false);
        if !types::is_owned_vector(written) {
            return Ok(root);
        }
        let argument = self.argument(root, false)?;
        Ok(self.builtin("clone", quote!(#code), vec![argument], ty))
    }

    fn fresh_id(&mut self) -> usize {
        self.next_id += 1;
        self.next_id - 1
    }

    fn push(&mut self, operation: Operation) {
        let id = self.fresh_id();
        self.push_with(id, operation);
    }

    fn push_with(&mut self, id: usize, operation: Operation) {
        let instruction = Instruction { id, span: self.span, operation };
        if instruction.inputs().iter().any(|input| self.from_x.contains(input)) {
            self.from_x.extend(instruction.outputs());
        }
        self.instructions.push(instruction);
    }

    fn plain(&mut self, code: Code) {
        self.push(Operation::Plain(code));
    }

    fn new_value(&mut self, ty: Type) -> Value {
        self.values.push(ValueData { ty, is_variable: false, literal: None });
        Value(self.values.len() - 1)
    }

    fn new_variable(&mut self, ty: &Ty) -> Value {
        let variable = self.new_value(ty.in_ir());
        self.values[variable.0].is_variable = true;
        variable
    }

    fn observe(&mut self, value: Value, code: Code, owns: bool) {
        self.push(Operation::Observe { value, code, owns });
    }

    /// A name that the user's code cannot mean.
    fn fresh_name(&mut self) -> Ident {
        format_ident!("__t{}", self.fresh_id())
    }

    /// A variable of the frame, which is declared when that is built.
    fn temporary(&mut self) -> Ident {
        let name = self.fresh_name();
        self.temporaries.push(name.clone());
        name
    }

    /// Builds a region, whose bindings end with it.
    fn region_with<T>(&mut self, body: impl FnOnce(&mut Self) -> Built<T>) -> Built<(Region, T)> {
        let (outer, visible) = (std::mem::take(&mut self.instructions), self.bindings.len());
        let result = body(self);
        self.bindings.truncate(visible);
        let instructions = std::mem::replace(&mut self.instructions, outer);
        if self.next_id > MOST_INSTRUCTIONS {
            return refuse(self.span, "closures that call each other so often");
        }
        Ok((Region { instructions, result: Code::new() }, result?))
    }

    fn region(&mut self, body: impl FnOnce(&mut Self) -> Built<Code>) -> Built<Region> {
        let (region, result) = self.region_with(body)?;
        Ok(Region { result, ..region })
    }

    /// Builds a region that declares its own temporaries.
    fn frame(&mut self, body: impl FnOnce(&mut Self) -> Built<Code>) -> Built<Region> {
        let outer = std::mem::take(&mut self.temporaries);
        let region = self.region(body);
        let (names, mut region) = (std::mem::replace(&mut self.temporaries, outer), region?);
        temporaries::declare(&mut region, names, &mut self.next_id);
        Ok(region)
    }
}
