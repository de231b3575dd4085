//! Blocks, branches, loops and jumps. They stay what they are in the plain code.

use super::operands::{Access, Operand, Source};
use super::scope::Meaning;
use super::types::Ty;
use super::{refuse, Builder, Built};
use crate::ir::{Arm, Code, Index, Loop, Operation, Place, Region, Strategy, Term, Value};
use crate::syntax::expressions::{bare, is_place};
use proc_macro2::{Ident, Span};
use quote::{quote, ToTokens};
use syn::{BinOp, Block, Expr, Label, Lifetime, Stmt};

/// Where a jump can go.
pub struct Target {
    kind: Kind,
    label: Lifetime,
    /// The variable for the tangents of the values that arrive.
    variable: Value,
    ty: Ty,
    is_active: bool,
}

#[derive(PartialEq)]
enum Kind {
    Return,
    Break(Option<Lifetime>),
    Continue(Option<Lifetime>),
    Block(Lifetime),
    /// Only generated code goes there.
    Inner,
}

fn name_of(label: &Option<Label>) -> Option<Lifetime> {
    label.as_ref().map(|label| label.name.clone())
}

/// Whether a condition binds names.
fn has_let(condition: &Expr) -> bool {
    match condition {
        Expr::Binary(binary) => has_let(&binary.left) || has_let(&binary.right),
        other => matches!(other, Expr::Let(_)),
    }
}

/// The patterns of a chain of `let`.
fn patterns_of(condition: &Expr) -> Vec<&syn::Pat> {
    match condition {
        Expr::Binary(both) => [patterns_of(&both.left), patterns_of(&both.right)].concat(),
        Expr::Let(binding) => vec![&binding.pat],
        _ => Vec::new(),
    }
}

impl<'a> Builder<'a, '_> {
    pub(super) fn control(&mut self, expr: &'a Expr, expected: &Ty) -> Built<Operand> {
        match expr {
            Expr::Block(block) => match name_of(&block.label) {
                Some(label) => self.labelled(Kind::Block(label), expected, |this| this.block(&block.block, expected)),
                None => self.scoped(|this| this.block(&block.block, expected)),
            },
            Expr::If(branch) => {
                let otherwise = |this: &mut Self| match &branch.else_branch {
                    Some((_, otherwise)) => this.expression(otherwise, expected),
                    None => Ok(Operand::unit()),
                };
                let then = |this: &mut Self| this.block(&branch.then_branch, expected);
                match (bare(&branch.cond), self.selection(branch)) {
                    (Expr::Binary(test), arms @ Some(_)) if super::scan::is_comparison(&test.op) => {
                        let condition = self.scoped(|this| this.comparison(test, arms))?.code;
                        self.branch_on(condition, then, otherwise)
                    }
                    _ => self.branch(&branch.cond, then, otherwise),
                }
            }
            Expr::Match(choice) => self.choice(choice, expected),
            Expr::Loop(repeated) => self.labelled(Kind::Break(name_of(&repeated.label)), expected, |this| {
                this.repeat(None, false, None, |this, _| this.iteration(&repeated.label, |this| this.block(&repeated.body, &Ty::Unknown)))?;
                Ok(Operand::never())
            }),
            Expr::While(repeated) => self.labelled(Kind::Break(name_of(&repeated.label)), &Ty::Discrete, |this| {
                let end = this.targets.len() - 1;
                this.repeat(None, false, None, |this, _| {
                    this.iteration(&repeated.label, |this| {
                        let leave = |this: &mut Self| this.exit(end, Operand::unit());
                        this.branch(&repeated.cond, |this| this.block(&repeated.body, &Ty::Unknown), leave)
                    })
                })?;
                Ok(Operand::never())
            }),
            Expr::ForLoop(repeated) => self.labelled(Kind::Break(name_of(&repeated.label)), &Ty::Discrete, |this| {
                let lenders = this.lenders(&repeated.expr);
                let items = this.items(&repeated.expr)?;
                this.each(items, &mut |this, item, index| {
                    this.iteration(&repeated.label, |this| {
                        this.define(&repeated.pat, item, &lenders)?;
                        this.note_index(&repeated.pat, index);
                        this.block(&repeated.body, &Ty::Unknown)
                    })
                })?;
                Ok(Operand::unit())
            }),
            Expr::Return(jump) => self.jump(|kind| *kind == Kind::Return, jump.expr.as_deref()),
            Expr::Break(jump) => {
                let is_meant = |kind: &Kind| match kind {
                    Kind::Break(label) => jump.label.is_none() || *label == jump.label,
                    Kind::Block(label) => Some(label) == jump.label.as_ref(),
                    _ => false,
                };
                self.jump(is_meant, jump.expr.as_deref())
            }
            Expr::Continue(jump) => self.jump(
                |kind| matches!(kind, Kind::Continue(label) if jump.label.is_none() || *label == jump.label),
                None,
            ),
            Expr::Try(attempt) => self.question_mark(&attempt.expr),
            Expr::Unsafe(_) => refuse(self.span, "an `unsafe` block"),
            _ => refuse(self.span, "an expression of this kind"),
        }
    }

    /// The arms of an `if` that only chooses between two formulas in numbers that are at hand.
    fn selection(&self, branch: &syn::ExprIf) -> Option<[Code; 2]> {
        let (Expr::Binary(test), Expr::Block(otherwise)) =
            (bare(&branch.cond), &*branch.else_branch.as_ref()?.1)
        else {
            return None;
        };
        let [then, otherwise] =
            [&branch.then_branch, &otherwise.block].map(|block| match &block.stmts[..] {
                [Stmt::Expr(only, None)] if self.is_formula(only, [&test.left, &test.right]) => {
                    Some(quote!(__d::number(&(#only))))
                }
                _ => None,
            });
        Some([then?, otherwise?])
    }

    /// Lets indices use what is known about a loop's variable.
    pub(super) fn note_index(&mut self, pattern: &syn::Pat, known: Option<Index>) {
        let name = match pattern {
            syn::Pat::Tuple(tuple) => tuple.elems.first(),
            other => Some(other),
        };
        let Some(syn::Pat::Ident(name)) = name else { return };
        let binding =
            self.bindings.iter_mut().rev().find(|it| name.ident == it.name && !it.is_mutable);
        if let Some(Meaning::Data { index, .. }) =
            binding.filter(|it| it.key == super::scope::key_of(name)).map(|it| &mut it.meaning)
        {
            *index = known;
        }
    }

    /// Builds statements into the current region, and returns the value of the last.
    pub(super) fn block(&mut self, block: &'a Block, expected: &Ty) -> Built<Operand> {
        if let Some((Stmt::Expr(last, None), before)) = block.stmts.split_last() {
            self.statements(before)?;
            return self.expression(last, expected);
        }
        self.statements(&block.stmts)?;
        // Without a last expression the block has any type if it never ends, and so must this.
        Ok(Operand::data(Code::new(), Ty::Unknown))
    }

    pub(super) fn statements(&mut self, statements: &'a [Stmt]) -> Built<()> {
        for statement in statements {
            match statement {
                Stmt::Local(local) => self.local(local)?,
                Stmt::Expr(expr, _) => self.statement(expr)?,
                other => self.plain(other.to_token_stream()),
            }
        }
        Ok(())
    }

    fn statement(&mut self, expr: &'a Expr) -> Built<()> {
        let mut region = self.region(|this| {
            let method = match bare(expr) {
                Expr::MethodCall(call) if !this.is_passive(expr) => {
                    this.span = call.method.span();
                    this.attempt(|this| this.method_call(call, &Ty::Unknown, true)).ok()
                }
                _ => None,
            };
            let operand = method.map_or_else(|| this.expression(expr, &Ty::Unknown), Ok)?;
            this.discard(operand);
            Ok(Code::new())
        })?;
        if region.instructions.iter().any(|it| matches!(it.operation, Operation::Hold { .. })) {
            self.push(Operation::Scope { temporary: None, label: None, body: region });
        } else {
            self.instructions.append(&mut region.instructions);
        }
        Ok(())
    }

    pub(super) fn discard(&mut self, Operand { code, .. }: Operand) {
        if !code.is_empty() && code.to_string() != "()" {
            self.plain(quote!(#code;));
        }
    }

    /// Builds `body` in a block of its own, whose value is stored in a temporary.
    pub(super) fn scoped(
        &mut self,
        body: impl FnOnce(&mut Self) -> Built<Operand>,
    ) -> Built<Operand> {
        let (region, operand) = self.region_with(|this| {
            let operand = body(this)?;
            this.leaving(operand)
        })?;
        let temporary = self.temporary();
        let (code, body) = (quote!(#temporary), Region { result: operand.code, ..region });
        self.push(Operation::Scope { temporary: Some(temporary), label: None, body });
        Ok(Operand { code, ..operand })
    }

    /// Reads what an operand needs from the scope that is about to end.
    fn leaving(&mut self, operand: Operand) -> Built<Operand> {
        match operand.source {
            Source::Place { access: Access::Direct, .. } => self.settle(operand),
            _ => Ok(operand),
        }
    }

    fn new_label(&mut self) -> Lifetime {
        Lifetime::new(&format!("'__l{}", self.fresh_id()), Span::call_site())
    }

    /// Builds a block that jumps can leave.
    fn labelled(
        &mut self,
        kind: Kind,
        ty: &Ty,
        body: impl FnOnce(&mut Self) -> Built<Operand>,
    ) -> Built<Operand> {
        let temporary = self.temporary();
        self.labelled_into(temporary, kind, ty, body)
    }

    fn labelled_into(
        &mut self,
        temporary: Ident,
        kind: Kind,
        ty: &Ty,
        body: impl FnOnce(&mut Self) -> Built<Operand>,
    ) -> Built<Operand> {
        let (label, variable, own) = (self.new_label(), self.new_variable(ty), self.targets.len());
        self.targets.push(Target {
            kind,
            label: label.clone(),
            variable,
            ty: ty.clone(),
            is_active: false,
        });
        let body = self.region(|this| {
            let operand = body(this)?;
            this.arrive(own, operand)
        });
        let (target, body) = (self.targets.swap_remove(own), body?);
        self.targets.truncate(own);
        let code = quote!(#temporary);
        self.push(Operation::Scope { temporary: Some(temporary), label: Some(label), body });
        self.joined(code, target.ty, target.is_active.then_some(variable))
    }

    /// The value of a construct whose ways have all written `variable`.
    fn joined(&mut self, code: Code, ty: Ty, variable: Option<Value>) -> Built<Operand> {
        let Some(variable) = variable else { return Ok(Operand::data(code, ty)) };
        self.values[variable.0].ty = ty.in_ir();
        self.observe(variable, code.clone(), true);
        self.settle(Operand {
            code,
            ty,
            source: Source::place(Place::whole(variable), Access::Direct),
        })
    }

    /// Hands an operand's tangent to a target, and returns the operand's code.
    fn arrive(&mut self, target: usize, operand: Operand) -> Built<Code> {
        self.targets[target].ty = self.targets[target].ty.clone().or(&operand.ty);
        let variable = self.targets[target].variable;
        let is_active = !operand.is_data();
        self.targets[target].is_active |= is_active;
        self.deliver(variable, operand)
    }

    fn deliver(&mut self, variable: Value, operand: Operand) -> Built<Code> {
        let code = operand.code.clone();
        if !operand.is_data() {
            let from = self.value(operand)?;
            self.push(Operation::Write { to: Place::whole(variable), from });
        }
        Ok(code)
    }

    /// Builds the body of a function or a closure, whose result may have a `written` type.
    pub(super) fn returning(
        &mut self,
        written: Option<Code>,
        ty: &Ty,
        body: impl FnOnce(&mut Self) -> Built<Operand>,
    ) -> Built<Operand> {
        let temporary = self.temporary();
        if let Some(written) = written {
            self.plain(quote!(if false { #temporary = __d::absent::<#written>(); __d::never() }));
        }
        self.labelled_into(temporary, Kind::Return, ty, body)
    }

    /// Builds a block that the code of `body` may leave by `exit`.
    pub(super) fn inner_block(
        &mut self,
        ty: &Ty,
        body: impl FnOnce(&mut Self, usize) -> Built<Operand>,
    ) -> Built<Operand> {
        let target = self.targets.len();
        self.labelled(Kind::Inner, ty, |this| body(this, target))
    }

    fn iteration(
        &mut self,
        label: &Option<Label>,
        body: impl FnOnce(&mut Self) -> Built<Operand>,
    ) -> Built<()> {
        self.labelled(Kind::Continue(name_of(label)), &Ty::Discrete, body).map(drop)
    }

    fn jump(
        &mut self,
        is_meant: impl Fn(&Kind) -> bool,
        value: Option<&'a Expr>,
    ) -> Built<Operand> {
        let Some(target) = self.targets.iter().rposition(|target| is_meant(&target.kind)) else {
            return refuse(self.span, "this jump");
        };
        if let (Some(value), syn::ReturnType::Type(_, ty)) =
            (value, &self.function.signature.output)
        {
            if !self.is_passive(value) {
                super::coercions::check_typed(value, ty)?;
            }
        }
        let operand = match value {
            Some(value) => self.expression(value, &self.targets[target].ty.clone())?,
            None => Operand::unit(),
        };
        self.exit(target, operand)
    }

    pub(super) fn exit(&mut self, target: usize, operand: Operand) -> Built<Operand> {
        let code = self.arrive(target, operand)?;
        self.push(Operation::Exit { label: self.targets[target].label.clone(), code });
        Ok(Operand::never())
    }

    fn question_mark(&mut self, inner: &'a Expr) -> Built<Operand> {
        let attempt = self.evaluated(inner, &Ty::Unknown)?;
        let argument =
            (!attempt.is_data()).then(|| self.argument(attempt.clone(), false)).transpose()?;
        let Some(target) = self.targets.iter().rposition(|target| target.kind == Kind::Return)
        else {
            return refuse(self.span, "this `?`");
        };
        let failure = Operand::data(quote!(__d::Fail::fail(__failure)), Ty::Unknown);
        let failed = self.region(|this| Ok(this.exit(target, failure)?.code))?;
        let succeeded = Region { instructions: Vec::new(), result: quote!(__success) };
        let arms = [(quote!(__d::Ok(__success)), succeeded), (quote!(__d::Err(__failure)), failed)];
        let arms = arms.map(|(pattern, body)| Arm { pattern, guard: None, body }).into();
        let (temporary, code) = (self.temporary(), &attempt.code);
        let success = quote!(#temporary);
        self.push(Operation::Match {
            temporary,
            scrutinee: quote!(__d::Attempt::branch(#code)),
            arms,
        });
        Ok(match argument {
            Some(argument) => self.builtin("?", success, vec![argument], Ty::Unknown),
            None => Operand::data(success, Ty::Unknown),
        })
    }

    pub(super) fn short_circuit(&mut self, binary: &'a syn::ExprBinary) -> Built<Operand> {
        let right = |this: &mut Self| {
            this.expression(&binary.right, &Ty::Discrete)
                .map(|it| Operand::data(it.code, Ty::Discrete))
        };
        let known =
            |value: bool| move |_: &mut Self| Ok(Operand::data(quote!(#value), Ty::Discrete));
        match binary.op {
            BinOp::And(_) => self.branch(&binary.left, right, known(false)),
            _ => self.branch(&binary.left, known(true), right),
        }
    }

    fn branch(
        &mut self,
        condition: &'a Expr,
        then: impl FnOnce(&mut Self) -> Built<Operand>,
        otherwise: impl FnOnce(&mut Self) -> Built<Operand>,
    ) -> Built<Operand> {
        let (mut bound, mut chained) = (Vec::new(), Vec::new());
        let code = match condition {
            Expr::Let(binding) => {
                let (scrutinee, pattern) = (self.scrutinee(&binding.expr)?, &binding.pat);
                let code = scrutinee.code.clone();
                bound.push((&**pattern, scrutinee, self.lenders(&binding.expr)));
                quote!(let #pattern = (#code))
            }
            _ if self.is_passive(condition) => {
                chained = patterns_of(condition);
                condition.to_token_stream()
            }
            _ if has_let(condition) => return refuse(self.span, "a chain of `let` in a condition"),
            _ => self.scoped(|this| this.expression(condition, &Ty::Discrete))?.code,
        };
        let then = |this: &mut Self| {
            for (pattern, scrutinee, lenders) in bound {
                this.bind(pattern, scrutinee.source, &scrutinee.ty, &lenders)?;
            }
            for pattern in chained {
                this.bind(pattern, Source::Data, &Ty::Unknown, &[])?;
            }
            then(this)
        };
        self.branch_on(code, then, otherwise)
    }

    pub(super) fn branch_on(
        &mut self,
        condition: Code,
        then: impl FnOnce(&mut Self) -> Built<Operand>,
        otherwise: impl FnOnce(&mut Self) -> Built<Operand>,
    ) -> Built<Operand> {
        let mut join = Join::new(self);
        let (then, otherwise) = (self.way(&mut join, then)?, self.way(&mut join, otherwise)?);
        let temporary = self.temporary();
        let code = quote!(#temporary);
        self.push(Operation::If { temporary, condition, then, otherwise });
        self.joined(code, join.ty, join.is_active.then_some(join.variable))
    }

    fn scrutinee(&mut self, expr: &'a Expr) -> Built<Operand> {
        let operand = self.expression(expr, &Ty::Unknown)?;
        if is_place(expr) || operand.is_data() {
            Ok(operand)
        } else {
            self.settle(operand)
        }
    }

    fn choice(&mut self, choice: &'a syn::ExprMatch, expected: &Ty) -> Built<Operand> {
        let (scrutinee, lenders) = (self.scrutinee(&choice.expr)?, self.lenders(&choice.expr));
        let (mut join, mut arms) = (Join::new(self), Vec::new());
        for arm in &choice.arms {
            let bind = |this: &mut Self| {
                this.bind(&arm.pat, scrutinee.source.clone(), &scrutinee.ty, &lenders)
            };
            let guard = arm.guard.as_ref().map(|(_, guard)| {
                self.region(|this| {
                    bind(this)?;
                    Ok(this.expression(guard, &Ty::Discrete)?.code)
                })
            });
            let guard = guard.transpose()?;
            let body = self.way(&mut join, |this| {
                bind(this)?;
                this.expression(&arm.body, expected)
            })?;
            arms.push(Arm { pattern: arm.pat.to_token_stream(), guard, body });
        }
        self.matched(scrutinee.code, arms, join)
    }

    pub(super) fn matched(
        &mut self,
        scrutinee: Code,
        arms: Vec<Arm>,
        join: Join,
    ) -> Built<Operand> {
        let temporary = self.temporary();
        let code = quote!(#temporary);
        self.push(Operation::Match { temporary, scrutinee, arms });
        self.joined(code, join.ty, join.is_active.then_some(join.variable))
    }

    /// Builds one of the ways into a join.
    pub(super) fn way(
        &mut self,
        join: &mut Join,
        body: impl FnOnce(&mut Self) -> Built<Operand>,
    ) -> Built<Region> {
        self.region(|this| {
            let operand = body(this)?;
            join.ty = join.ty.clone().or(&operand.ty);
            join.is_active |= !operand.is_data();
            this.deliver(join.variable, operand)
        })
    }

    /// Builds a loop. `body` gets the index that counts its iterations.
    pub(super) fn repeat(
        &mut self,
        head: Option<(Ident, Code)>,
        is_bounded: bool,
        trips: Option<Code>,
        body: impl FnOnce(&mut Self, Index) -> Built<()>,
    ) -> Built<()> {
        let id = self.fresh_id();
        let outer = std::mem::replace(&mut self.outside_loop, self.bindings.len());
        let body =
            self.frame(|this| body(this, Index::of(Term::Counter(id))).map(|()| Code::new()));
        self.outside_loop = outer;
        let (body, strategy, carries) = (body?, Strategy::Stacked, Vec::new());
        self.push_with(
            id,
            Operation::Loop(Loop {
                head,
                is_bounded,
                trips,
                body,
                strategy,
                carries,
                sets: None,
                kernel: None,
                recycling: None,
                has_windows: false,
                parallel: None,
            }),
        );
        Ok(())
    }
}

/// Where the ways of a branch meet.
pub struct Join {
    variable: Value,
    ty: Ty,
    is_active: bool,
}

impl Join {
    pub fn new(builder: &mut Builder) -> Self {
        Self { variable: builder.new_variable(&Ty::Unknown), ty: Ty::Unknown, is_active: false }
    }
}
