//! Lowers an expression by its kind.

use super::scan::{scan, Scanned};
use super::scope::{bare, Origin, State};
use super::value::{all_data, Access, Data, Value};
use super::{assign, macros, refuse, Halt, Lower, Lowerer};
use proc_macro2::TokenStream;
use quote::{quote, ToTokens};
use syn::{BinOp, Expr, ExprCast, ExprLit, ExprReference, Lit, Macro, Member, UnOp};

/// Past this, compiling the sweeps takes too long, and the tape is the better engine.
const MOST_STEPS: usize = 600;

impl<'a> Lowerer<'a, '_> {
    pub(super) fn lower(&mut self, expr: &'a Expr) -> Lower<Value<'a>> {
        if self.program.steps > MOST_STEPS {
            return refuse(self.function.name(), &format!("more than {MOST_STEPS} operations"));
        }
        let expr = bare(expr);
        // Arithmetic is not scanned first, which would be quadratic in the length of a sum.
        let is_arithmetic = matches!(expr, Expr::Binary(binary)
            if matches!(binary.op, BinOp::Add(_) | BinOp::Sub(_) | BinOp::Mul(_) | BinOp::Div(_)));
        let copied = if is_arithmetic { None } else { self.copied(expr)? };
        let mut value = match (copied, expr) {
            (_, Expr::Macro(call)) if macros::diverges(&call.mac) => self.declined(),
            (Some(tokens), _) => Value::data(tokens),
            (None, _) => self.lower_active(expr)?,
        };
        if let Value::Data(data) = &mut value {
            data.source = Some(expr);
            data.constant = self.constant(expr);
        }
        Ok(value)
    }

    pub(super) fn scan(&self, expr: &Expr) -> Lower<Scanned> {
        let mut scanned = scan(&self.scope, expr);
        scanned.obstacle.take().map_or(Ok(scanned), |obstacle| Err(Halt::Obstacle(obstacle)))
    }

    /// The code of `expr`, if it can be copied as it is.
    pub(super) fn copied(&self, expr: &Expr) -> Lower<Option<TokenStream>> {
        let scanned = self.scan(expr)?;
        Ok((!scanned.active && !scanned.escapes).then_some(scanned.tokens))
    }

    fn lower_active(&mut self, expr: &'a Expr) -> Lower<Value<'a>> {
        match expr {
            Expr::Path(_) => self.variable(expr),
            Expr::Binary(binary) if assign::compound(binary).is_some() => self.update(binary),
            Expr::Binary(binary) => self.binary(binary),
            Expr::Unary(unary) => match (self.lower(&unary.expr)?, unary.op) {
                (Value::Data(data), op) => Ok(Value::data(quote!(#op #data))),
                (value, UnOp::Deref(_)) => Ok(dereferenced(value)),
                (value, UnOp::Neg(_)) => self.negated(value, expr),
                _ => refuse(unary.op, "`!` on this value"),
            },
            Expr::Reference(reference) => self.reference(reference),
            // A helper that fails has declined, so its result is always a success.
            Expr::Try(question) => Ok(match self.lower(&question.expr)? {
                Value::Data(data) => Value::data(quote!(__d::Outcome::success(#data)?)),
                value => value,
            }),
            Expr::Cast(cast) => self.cast(cast),
            Expr::Assign(assignment) => self.assignment(assignment),
            Expr::MethodCall(call) => self.method_call(call),
            Expr::Call(call) => self.call(call),
            Expr::Index(index) => self.indexed(index),
            Expr::Field(field) => match (self.lower(&field.base)?, &field.member) {
                (Value::Data(data), member) => Ok(Value::data(quote!(#data.#member))),
                (value, Member::Unnamed(at)) => self.part(value, at.index as usize, expr),
                (_, member) => refuse(member, "a field of a value that depends on x"),
            },
            Expr::Tuple(tuple) => self.tuple(&tuple.elems.iter().collect::<Vec<_>>()),
            Expr::Array(array) => self.array(&array.elems.iter().collect::<Vec<_>>(), expr),
            Expr::Repeat(repeat) => self.repeated_array(repeat),
            Expr::Range(range) => {
                let ends: Vec<&Expr> = range.start.iter().chain(&range.end).map(|e| &**e).collect();
                let ends = self.data_operands(&ends, expr)?;
                let (start, end) = ends.split_at(usize::from(range.start.is_some()));
                let limits = range.limits;
                Ok(Value::data(quote!(#(#start)* #limits #(#end)*)))
            }
            Expr::Closure(closure) => Ok(Value::Closure(closure, self.scope.visible.clone())),
            Expr::Macro(call) => self.macro_call(&call.mac),
            Expr::Block(block) => self.block_expression(block),
            Expr::If(_) | Expr::Match(_) => self.choice(expr),
            Expr::ForLoop(each) => self.for_loop(each),
            Expr::While(repeat) => self.while_loop(repeat),
            Expr::Loop(repeat) => self.endless_loop(repeat),
            Expr::Break(_) | Expr::Continue(_) | Expr::Return(_) => self.jump(expr),
            Expr::Struct(literal) => refuse(&literal.path, "a struct that holds x"),
            _ => refuse(expr, "this kind of expression"),
        }
    }

    fn variable(&mut self, expr: &'a Expr) -> Lower<Value<'a>> {
        let Some(id) = self.scope.find(expr) else { return refuse(expr, "this name") };
        match self.scope.bindings[id].state.clone() {
            State::Data(_) => Ok(Value::data(expr)),
            State::Value(Value::Entry(shape, index)) => self.read(shape, index).map(Value::Scalar),
            State::Value(value) => Ok(value),
            State::Cell(cell) => self.load(&cell),
        }
    }

    /// A reference to a number is that number: nothing can change it while it is borrowed.
    fn reference(&mut self, reference: &'a ExprReference) -> Lower<Value<'a>> {
        match (self.lower(&reference.expr)?, reference.mutability) {
            (Value::Data(data), mutability) => Ok(Value::data(quote!(&#mutability #data))),
            (Value::Shape(shape), Some(_)) => {
                self.ensure_writable(shape, reference)?;
                Ok(Value::Shape(super::value::Shape { access: Access::Mutable, ..shape }))
            }
            (_, Some(_)) => refuse(reference, "this mutable borrow"),
            (value, None) => self.borrowed(value),
        }
    }

    pub(super) fn borrowed(&mut self, value: Value<'a>) -> Lower<Value<'a>> {
        Ok(match value {
            Value::Data(data) => Value::data(quote!(&#data)),
            Value::Shape(shape) => Value::Shape(self.shared(shape)?),
            Value::Tuple(parts) => Value::Tuple(
                parts.into_iter().map(|part| self.borrowed(part)).collect::<Lower<_>>()?,
            ),
            value => value,
        })
    }

    fn cast(&mut self, cast: &'a ExprCast) -> Lower<Value<'a>> {
        let (value, ty) = (self.lower(&cast.expr)?, &cast.ty);
        if let Value::Data(data) = value {
            return Ok(Value::data(quote!(#data as #ty)));
        }
        let scalar = self.scalar(value, &cast.expr)?;
        let name = ty.to_token_stream().to_string();
        let is_integer = |bits: &str| bits == "size" || bits.parse::<u8>().is_ok();
        if name == "f64" {
            Ok(Value::Scalar(scalar))
        } else if name.strip_prefix(['u', 'i']).is_some_and(is_integer) {
            let value = scalar.value();
            self.emit(quote!(__sweep.as_written()?;));
            Ok(Value::data(quote!(#value as #ty)))
        } else {
            refuse(ty, "a cast to this type")
        }
    }

    pub(super) fn macro_call(&mut self, call: &'a Macro) -> Lower<Value<'a>> {
        let Some(arguments) = self.macros.get(call) else { return refuse(call, "this macro") };
        // A declined call goes to the tape, which fails with the user's own message.
        match (macros::name(call).as_str(), arguments.list.first()) {
            ("vec", _) => self.vector(call),
            (name @ ("assert" | "debug_assert"), Some(condition)) => {
                let check = self.branch(|this| {
                    let condition = this.data(condition)?;
                    this.emit(quote!(__d::require(#condition)?;));
                    Ok(())
                })?;
                let always = name == "assert";
                self.emit(quote!(if #always || ::core::cfg!(debug_assertions) { #check }));
                Ok(Value::unit())
            }
            _ if macros::diverges(call) => Ok(self.declined()),
            _ => refuse(&call.path, "a value that depends on x in this macro"),
        }
    }

    /// Leaves the call to the tape.
    pub(super) fn declined(&mut self) -> Value<'a> {
        // A `return` would have what follows it reported as unreachable.
        self.emit(quote!(__d::never(__d::None?);));
        Value::Never
    }

    /// Lowers what must not depend on x, though it may look at values that do.
    pub(super) fn data(&mut self, expr: &'a Expr) -> Lower<Data<'a>> {
        match self.lower(expr)? {
            Value::Data(data) => Ok(data),
            _ => refuse(expr, "a value that depends on x in this position"),
        }
    }

    fn data_operands(&mut self, exprs: &[&'a Expr], whole: &Expr) -> Lower<Vec<Data<'a>>> {
        match all_data(&self.operands(exprs)?) {
            Some(data) => Ok(data.into_iter().cloned().collect()),
            None => refuse(whole, "a value that depends on x in this position"),
        }
    }

    /// Lowers `exprs` so that they take effect from left to right.
    pub(super) fn operands(&mut self, exprs: &[&'a Expr]) -> Lower<Vec<Value<'a>>> {
        let mut values: Vec<Value<'a>> = Vec::new();
        for (at, expr) in exprs.iter().enumerate() {
            if at > 0 {
                let scanned = self.scan(expr)?;
                if scanned.assigns && scanned.active {
                    return refuse(expr, "an assignment inside an operand");
                }
                if scanned.active || scanned.escapes {
                    values = values.into_iter().map(|value| self.settled(value)).collect();
                }
            }
            values.push(self.lower(expr)?);
        }
        Ok(values)
    }

    /// Evaluates data that may have an effect. A mere place stays, since it may not be `Copy`.
    fn settled(&mut self, value: Value<'a>) -> Value<'a> {
        match value {
            Value::Data(data) if data.source.is_some_and(|source| !is_place(source)) => {
                self.evaluated(data)
            }
            value => value,
        }
    }

    pub(super) fn evaluated(&mut self, data: Data<'a>) -> Value<'a> {
        if data.source.is_some_and(|source| matches!(source, Expr::Lit(_))) {
            return Value::Data(data);
        }
        let name = self.program.name();
        self.emit(quote!(let #name = #data;));
        Value::Data(Data { tokens: quote!(#name), ..data })
    }

    pub(super) fn tuple(&mut self, exprs: &[&'a Expr]) -> Lower<Value<'a>> {
        self.tuple_parts(exprs).map(Value::tuple)
    }

    pub(super) fn tuple_parts(&mut self, exprs: &[&'a Expr]) -> Lower<Vec<Value<'a>>> {
        let mut parts = Vec::new();
        for expr in exprs {
            parts.push(match self.lower(expr)? {
                Value::Data(data) => self.evaluated(data),
                Value::Shape(shape) => Value::Shape(self.snapshot(shape)?),
                value => value,
            });
        }
        Ok(parts)
    }

    /// The value of an index that is known at compile time.
    pub(super) fn constant(&self, expr: &Expr) -> Option<usize> {
        match bare(expr) {
            Expr::Lit(ExprLit { lit: Lit::Int(literal), .. }) => literal.base10_parse().ok(),
            Expr::Binary(binary) => {
                let right = self.constant(&binary.right)?;
                let left = self.constant(&binary.left)?;
                match binary.op {
                    BinOp::Add(_) => left.checked_add(right),
                    BinOp::Sub(_) => left.checked_sub(right),
                    BinOp::Mul(_) => left.checked_mul(right),
                    BinOp::Rem(_) => left.checked_rem(right),
                    _ => None,
                }
            }
            expr => match self.scope.origin(expr)? {
                Origin::Index(index) => Some(index),
                _ => None,
            },
        }
    }
}

pub fn dereferenced(value: Value) -> Value {
    match value {
        Value::Data(data) => Value::data(quote!(*#data)),
        Value::Shape(shape) => Value::Shape(super::value::Shape { access: Access::Owned, ..shape }),
        Value::Tuple(parts) => Value::Tuple(parts.into_iter().map(dereferenced).collect()),
        value => value,
    }
}

/// Whether `expr` only names something, or computes without calls.
pub fn is_place(expr: &Expr) -> bool {
    match bare(expr) {
        Expr::Path(_) | Expr::Lit(_) => true,
        Expr::Field(field) => is_place(&field.base),
        Expr::Index(index) => is_place(&index.expr) && is_place(&index.index),
        Expr::Unary(unary) => is_place(&unary.expr),
        Expr::Reference(reference) => is_place(&reference.expr),
        Expr::Cast(cast) => is_place(&cast.expr),
        Expr::Binary(binary) => is_place(&binary.left) && is_place(&binary.right),
        Expr::Range(range) => range.start.iter().chain(&range.end).all(|end| is_place(end)),
        _ => false,
    }
}
