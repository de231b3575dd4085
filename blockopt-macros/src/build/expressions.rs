//! Chooses how to build each kind of expression, and builds operators and literals of compound types.

use super::operands::{field, Access, Call, Operand, Source};
use super::scan::combined;
use super::scope::Meaning;
use super::types::Ty;
use super::{assign, macros, refuse, Builder, Built};
use crate::ir::{Callee, Code, Index, Operation, Step, Unfollowed, Value};
use crate::syntax::expressions::{as_name, bare, start};
use quote::{quote, ToTokens};
use syn::{BinOp, Expr, ExprBinary, UnOp};

impl<'a> Builder<'a, '_> {
    /// Builds an expression whose type is `expected`, if that is known.
    pub(super) fn expression(&mut self, expr: &'a Expr, expected: &Ty) -> Built<Operand> {
        if self.is_passive(expr) {
            return Ok(Operand::data(expr.to_token_stream(), self.guess(expr).or(expected)));
        }
        let outer = std::mem::replace(&mut self.span, start(bare(expr)));
        let built = self.attempt(|this| this.active_expression(bare(expr), expected));
        let operand = built.or_else(|obstacle| {
            self.span = obstacle.span;
            let uses = self.uses(expr);
            let active = self.active_in(&uses);
            if uses.jumps || active.iter().any(|(binding, _)| binding.is_replaced()) {
                return Err(obstacle);
            }
            let is_certain = active.iter().any(|(binding, _)| binding.ty.has_numbers());
            let inputs = active.iter().flat_map(|(binding, _)| binding.roots()).collect();
            let changed = active.iter().filter(|it| it.1).flat_map(|it| it.0.roots()).collect();
            self.guard(inputs, changed, &obstacle.what, is_certain);
            Ok(Operand::data(expr.to_token_stream(), self.guess(expr).or(expected)))
        });
        self.span = outer;
        operand.map(|it| if it.ty.is_discrete() { Operand::data(it.code, it.ty) } else { it })
    }

    /// Leaves no trace if `body` fails.
    pub(super) fn attempt<T>(&mut self, body: impl FnOnce(&mut Self) -> Built<T>) -> Built<T> {
        let lengths = (
            self.instructions.len(),
            self.temporaries.len(),
            self.bindings.len(),
            self.targets.len(),
        );
        body(self).inspect_err(|_| {
            self.instructions.truncate(lengths.0);
            self.temporaries.truncate(lengths.1);
            self.bindings.truncate(lengths.2);
            self.targets.truncate(lengths.3);
        })
    }

    /// Says that the code that comes next is right only if `inputs` are data.
    pub(super) fn guard(
        &mut self,
        inputs: Vec<Value>,
        changed: Vec<Value>,
        what: &str,
        is_certain: bool,
    ) {
        if !inputs.is_empty() {
            let (what, is_rare) = (what.to_owned(), self.is_failing);
            self.push(Operation::Unfollowed(Unfollowed {
                inputs,
                changed,
                what,
                is_certain,
                is_rare,
            }));
        }
    }

    fn active_expression(&mut self, expr: &'a Expr, expected: &Ty) -> Built<Operand> {
        let is_comparison = matches!(expr, Expr::Binary(_) | Expr::Unary(_));
        if !is_comparison && self.guess(expr).is_discrete() && self.is_inert(expr) && !may_tie(expr)
        {
            return Ok(Operand::data(expr.to_token_stream(), self.guess(expr)));
        }
        match expr {
            Expr::Path(_) => self.name(expr),
            Expr::Field(access) => self.member(access),
            Expr::Index(access) => self.element(access),
            Expr::Reference(reference) => self.reference(reference),
            Expr::Unary(unary) => self.unary(unary),
            Expr::Binary(binary) => self.binary(binary),
            Expr::Assign(assignment) => self.assignment(&assignment.left, &assignment.right),
            Expr::Cast(cast) => self.cast(cast),
            Expr::Tuple(tuple) => self.tuple(tuple, expected),
            Expr::Array(array) => self.array(array, expected),
            Expr::Repeat(repeat) => {
                let element = self.evaluated(&repeat.expr, &expected.element())?;
                let (code, length, ty) =
                    (element.code.clone(), &repeat.len, Ty::Array(element.ty.clone().into()));
                let argument = self.argument(element, false)?;
                Ok(self.builtin("[;]", quote!([#code; #length]), vec![argument], ty))
            }
            Expr::Struct(literal) => self.record(literal),
            Expr::Call(call) => self.call(call, expected),
            Expr::MethodCall(call) => self.method_call(call, expected, false),
            Expr::Macro(call) => self.matrix(&call.mac),
            Expr::Range(range) => {
                let mut bounds = [None, None];
                for (bound, written) in bounds.iter_mut().zip([&range.start, &range.end]) {
                    let Some(written) = written else { continue };
                    let operand = self.evaluated(written, &Ty::Unknown)?;
                    let inputs =
                        (!operand.is_data()).then(|| self.value(operand.clone())).transpose()?;
                    self.guard(Vec::from_iter(inputs), Vec::new(), "a range of numbers", false);
                    *bound = Some(operand.code);
                }
                let ([first, last], limits) = (bounds, &range.limits);
                Ok(Operand::data(quote!((#first #limits #last)), Ty::Discrete.iterator()))
            }
            Expr::Closure(_) => refuse(self.span, "a closure that is used as a value"),
            _ => self.control(expr, expected),
        }
    }

    /// Builds an expression and evaluates it.
    pub(super) fn evaluated(&mut self, expr: &'a Expr, expected: &Ty) -> Built<Operand> {
        let operand = self.expression(expr, expected)?;
        self.settle(operand)
    }

    fn name(&mut self, expr: &Expr) -> Built<Operand> {
        let binding = as_name(expr).and_then(|name| self.lookup(&name.to_string()));
        match binding.map(|it| (&it.meaning, &it.ty)) {
            Some((Meaning::Active(source), ty)) => {
                Ok(Operand { code: expr.to_token_stream(), ty: ty.clone(), source: source.clone() })
            }
            Some((Meaning::Iterator(_), _)) => refuse(self.span, "this use of an iterator"),
            _ => refuse(self.span, "a closure that is used as a value"),
        }
    }

    fn unary(&mut self, unary: &'a syn::ExprUnary) -> Built<Operand> {
        if let UnOp::Deref(_) = unary.op {
            return self.dereference(&unary.expr);
        }
        let (operand, op) = (self.evaluated(&unary.expr, &Ty::Unknown)?, &unary.op);
        let (code, ty) = (operand.code.clone(), operand.ty.clone());
        match op {
            _ if operand.is_data() => Ok(Operand::data(quote!((#op #code)), ty)),
            UnOp::Neg(_) => self.operator("neg", quote!(#op), quote!(-#code), vec![operand], ty),
            _ => {
                let inputs = vec![self.value(operand)?];
                self.guard(inputs, Vec::new(), "`!` on this type", false);
                Ok(Operand::data(quote!((!#code)), Ty::Unknown))
            }
        }
    }

    fn binary(&mut self, binary: &'a ExprBinary) -> Built<Operand> {
        let op = &binary.op;
        self.span = syn::spanned::Spanned::span(op);
        let name = match op {
            BinOp::Add(_) => "add",
            BinOp::Sub(_) => "sub",
            BinOp::Mul(_) => "mul",
            BinOp::Div(_) => "div",
            BinOp::Rem(_) => "rem",
            BinOp::And(_) | BinOp::Or(_) => return self.short_circuit(binary),
            BinOp::Eq(_)
            | BinOp::Ne(_)
            | BinOp::Lt(_)
            | BinOp::Le(_)
            | BinOp::Gt(_)
            | BinOp::Ge(_) => {
                return self.comparison(binary, None);
            }
            _ => match assign::operator_of(op) {
                Some(name) => return self.update(binary, name),
                None => "bits",
            },
        };
        let left = self.evaluated(&binary.left, &Ty::Unknown)?;
        let right = self.evaluated(&binary.right, &Ty::Unknown)?;
        let (ty, (a, b)) = (combined(op, left.ty.clone(), &right.ty), (&left.code, &right.code));
        let plain = quote!(#a #op #b);
        if left.is_data() && right.is_data() {
            return Ok(Operand::data(quote!((#plain)), ty));
        }
        self.operator(name, quote!(#op), plain, vec![left, right], ty)
    }

    fn operator(
        &mut self,
        name: &str,
        op: Code,
        plain: Code,
        operands: Vec<Operand>,
        ty: Ty,
    ) -> Built<Operand> {
        let ty = if ty == Ty::Scalar { ty } else { Ty::Unknown };
        let callee = (ty != Ty::Scalar).then_some(Callee::Operator);
        let arguments =
            operands.into_iter().map(|it| self.argument(it, false)).collect::<Built<_>>()?;
        let what = format!("`{op}` on these types");
        Ok(self.apply(
            Call { name, what, plain: Some(plain), callee, is_fixed: false },
            arguments,
            ty,
        ))
    }

    pub(super) fn comparison(
        &mut self,
        binary: &'a ExprBinary,
        arms: Option<[Code; 2]>,
    ) -> Built<Operand> {
        let (mut inputs, mut sides) = (Vec::new(), Vec::new());
        let is_inert = self.is_inert(&binary.left) && self.is_inert(&binary.right);
        for side in [&*binary.left, &*binary.right] {
            if is_inert {
                let uses = self.uses(side);
                let roots =
                    self.active_in(&uses).into_iter().flat_map(|(binding, _)| binding.roots());
                inputs.extend(roots.filter(|_| !self.guess(side).is_discrete()));
                sides.push(side.to_token_stream());
            } else {
                let operand = self.place(side)?;
                inputs.extend(operand.source.roots());
                sides.push(operand.code);
            }
        }
        let (right, left) = (sides.remove(1), sides.remove(0));
        let (temporary, operator) = (self.temporary(), binary.op.to_token_stream());
        let code = quote!(#temporary);
        self.push(Operation::Compare { temporary, inputs, left, operator, right, arms });
        Ok(Operand::data(code, Ty::Discrete))
    }

    fn cast(&mut self, cast: &'a syn::ExprCast) -> Built<Operand> {
        let (operand, to) = (self.evaluated(&cast.expr, &Ty::Unknown)?, &cast.ty);
        let (code, ty) = (operand.code.clone(), Ty::of(to));
        if operand.is_data() || ty.is_discrete() {
            return Ok(Operand::data(quote!((#code as #to)), ty));
        }
        let argument = self.argument(operand, false)?;
        Ok(self.builtin("as", quote!(#code as #to), vec![argument], ty))
    }

    fn tuple(&mut self, tuple: &'a syn::ExprTuple, expected: &Ty) -> Built<Operand> {
        let parts = tuple
            .elems
            .iter()
            .enumerate()
            .map(|(at, part)| self.evaluated(part, &expected.part(at)));
        let parts = parts.collect::<Built<Vec<_>>>()?;
        Ok(self.tuple_of(parts))
    }

    pub(super) fn tuple_of(&mut self, parts: Vec<Operand>) -> Operand {
        let codes = parts.iter().map(|part| &part.code);
        let code = self.store(quote!((#(#codes,)*)));
        let (types, sources) = parts.into_iter().map(|part| (part.ty, part.source)).unzip();
        Operand { code, ty: Ty::Tuple(types), source: Source::Tuple(sources) }
    }

    /// Builds a literal from its `parts`. `assemble` writes it, given their code.
    pub(super) fn literal(
        &mut self,
        parts: Vec<(Step, &'a Expr)>,
        expected: &Ty,
        assemble: impl FnOnce(Vec<Code>) -> Code,
    ) -> Built<(Operand, Ty)> {
        let (mut codes, mut active, mut ty) = (Vec::new(), Vec::new(), Ty::Unknown);
        let last = parts.iter().rposition(|(_, part)| !self.is_passive(part)).unwrap_or(0);
        for (at, (step, part)) in parts.into_iter().enumerate() {
            let mut operand = self.expression(part, expected)?;
            // Data stays where it is if it can, and so keeps the type that its place expects.
            if !operand.is_data() || (at < last && !self.can_wait(part)) {
                operand = self.settle(operand)?;
            }
            codes.push(operand.code.clone());
            ty = ty.or(&operand.ty);
            if !operand.is_data() {
                active.push((step, self.value(operand)?));
            }
        }
        if active.is_empty() {
            return Ok((Operand::data(assemble(codes), Ty::Unknown), ty));
        }
        let code = self.store(assemble(codes));
        let source = Source::Value(self.compose(&code, active));
        Ok((Operand { code, ty: Ty::Unknown, source }, ty))
    }

    /// Whether evaluating an expression later gives the same.
    fn can_wait(&self, expr: &Expr) -> bool {
        match bare(expr) {
            Expr::Lit(_) | Expr::Closure(_) => true,
            Expr::Reference(reference) => self.is_passive(expr) && self.can_wait(&reference.expr),
            Expr::Path(_) => !as_name(expr)
                .and_then(|it| self.lookup(&it.to_string()))
                .is_some_and(|it| it.is_mutable),
            _ => false,
        }
    }

    fn array(&mut self, array: &'a syn::ExprArray, expected: &Ty) -> Built<Operand> {
        let parts = array
            .elems
            .iter()
            .enumerate()
            .map(|(at, it)| (Step::Element(vec![Index::constant(at)]), it));
        let (operand, ty) =
            self.literal(parts.collect(), &expected.element(), |codes| quote!([#(#codes),*]))?;
        Ok(Operand { ty: Ty::Array(ty.into()), ..operand })
    }

    fn record(&mut self, literal: &'a syn::ExprStruct) -> Built<Operand> {
        let (path, None) = (&literal.path, &literal.qself) else {
            return refuse(self.span, "a qualified path");
        };
        literal.fields.iter().try_for_each(|it| super::coercions::check(&it.expr))?;
        let variant = path.segments.last().map(|last| last.ident.to_string()).unwrap_or_default();
        let members = Vec::from_iter(literal.fields.iter().map(|it| &it.member));
        let step = |member: &syn::Member| field(&variant, member.to_token_stream());
        let Some(rest) = literal.rest.as_deref().filter(|rest| !self.is_passive(rest)) else {
            let parts = literal.fields.iter().map(|it| (step(&it.member), &it.expr)).collect();
            let rest = literal.rest.as_ref().map(|rest| quote!(..#rest));
            let assemble = |codes: Vec<Code>| quote!((#path { #(#members: #codes,)* #rest }));
            return Ok(self.literal(parts, &Ty::Unknown, assemble)?.0);
        };
        let (mut codes, mut parts) = (Vec::new(), Vec::new());
        for part in &literal.fields {
            let operand = self.evaluated(&part.expr, &Ty::Unknown)?;
            codes.push(operand.code.clone());
            parts.push((step(&part.member), self.value(operand)?));
        }
        let rest = self.place(rest)?;
        let (base, from) = (rest.code.clone(), self.argument(rest, false)?.value);
        let code = self.store(quote!(#path { #(#members: #codes,)* ..#base }));
        let whole = self.new_variable(&Ty::Unknown);
        self.push(Operation::Write { to: crate::ir::Place::whole(whole), from });
        for (step, from) in parts {
            self.push(Operation::Write { to: crate::ir::Place::whole(whole).then(step), from });
        }
        self.observe(whole, code.clone(), true);
        let source = Source::place(crate::ir::Place::whole(whole), Access::Direct);
        self.settle(Operand { code, ty: Ty::Unknown, source })
    }

    /// `vector![..]` and its like, whose entries are names by now.
    fn matrix(&mut self, call: &syn::Macro) -> Built<Operand> {
        let name = macros::name_of(call);
        let rows = macros::rows(call).filter(|_| call.tokens.to_string().starts_with("__entry"));
        let Some(rows) = rows else { return refuse(self.span, &format!("the macro `{name}!`")) };
        let mut parts = Vec::new();
        for (i, row) in rows.iter().enumerate() {
            for (j, entry) in row.iter().enumerate() {
                let at = if name == "matrix" { vec![i, j] } else { vec![j] };
                if !self.is_passive(entry) {
                    let entry = self.name(entry)?;
                    parts.push((
                        Step::Element(at.into_iter().map(Index::constant).collect()),
                        self.value(entry)?,
                    ));
                }
            }
        }
        let code = self.store(call.to_token_stream());
        let source = Source::Value(self.compose(&code, parts));
        Ok(Operand { code, ty: Ty::Unknown, source })
    }
}

/// Whether the expression may compare numbers, which can tie.
fn may_tie(expr: &Expr) -> bool {
    matches!(expr, Expr::MethodCall(call) if call.method == "any" || call.method == "all")
}
