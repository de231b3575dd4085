//! Operators, places and literals.

use super::convert::{local, replace};
use super::{matrices, Walker};
use crate::syntax::expressions::{as_name, bare, bare_mut, start};
use crate::syntax::{types, Level, Shape};
use quote::{quote, quote_spanned};
use syn::{BinOp, Expr, ExprAssign, ExprBinary, ExprCast, Lit, Member, UnOp};

impl Walker<'_> {
    /// Walks an expression whose value is not used.
    pub(super) fn statement(&mut self, expr: &mut Expr) {
        if matches!(expr, Expr::MethodCall(_)) {
            self.method_call(expr, true);
        } else {
            self.expr(expr);
        }
    }

    pub(super) fn expr(&mut self, expr: &mut Expr) -> Shape {
        match expr {
            Expr::Lit(literal) => match &literal.lit {
                Lit::Float(float) if float.suffix() != "f32" => Shape::DATA,
                Lit::Int(int) if int.suffix() == "f64" => Shape::DATA,
                _ => Shape::Discrete,
            },
            Expr::Path(path) => match path.path.get_ident() {
                Some(name) if name == "None" => Shape::sequence(Shape::Hole),
                name => {
                    let shape = name.and_then(|name| self.read(name)).unwrap_or(Shape::DATA);
                    if self
                        .scope
                        .of(expr)
                        .is_some_and(|it| self.exits.disguised.contains(&it.writes))
                    {
                        self.convert_in_place(expr, "reveal");
                    }
                    shape
                }
            },
            Expr::Group(group) => {
                // The compiler would not respect an invisible group that a macro hands back.
                let inner = std::mem::replace(&mut *group.expr, Expr::PLACEHOLDER);
                let paren_token = syn::token::Paren(group.group_token.span);
                *expr = match inner {
                    Expr::Path(_) | Expr::Lit(_) | Expr::Closure(_) | Expr::Block(_) => inner,
                    _ => {
                        syn::ExprParen { attrs: Vec::new(), paren_token, expr: inner.into() }.into()
                    }
                };
                self.expr(expr)
            }
            Expr::Paren(inner) => self.expr(&mut inner.expr),
            Expr::Unary(unary) => match (self.expr(&mut unary.expr), unary.op) {
                (_, UnOp::Not(_)) => Shape::Discrete,
                (shape, _) => shape,
            },
            Expr::Reference(reference) => {
                if reference.mutability.is_some() {
                    self.lend(&reference.expr);
                }
                self.expr(&mut reference.expr)
            }
            Expr::Field(field) => match (self.expr(&mut field.base), &field.member) {
                (tuple @ Shape::Tuple(_), Member::Unnamed(at)) => tuple.part(at.index as usize),
                (whole, _) => Shape::unsure(whole.level()),
            },
            Expr::Index(index) => {
                let whole = self.expr(&mut index.expr);
                let shape = match self.expr(&mut index.index) {
                    Shape::Sequence(_) if !matches!(bare(&index.index), Expr::Array(_)) => whole,
                    _ => whole.element(),
                };
                self.guard_index(index);
                shape
            }
            Expr::Range(range) => {
                let ends = range.start.iter_mut().chain(&mut range.end).map(|end| &mut **end);
                Shape::sequence(self.alike(ends.collect()))
            }
            Expr::Tuple(tuple) => {
                Shape::tuple(tuple.elems.iter_mut().map(|part| self.expr(part)).collect::<Vec<_>>())
            }
            Expr::Array(array) => Shape::sequence(self.alike(array.elems.iter_mut().collect())),
            Expr::Repeat(repeat) => Shape::sequence(self.expr(&mut repeat.expr)),
            Expr::Try(attempt) => self.expr(&mut attempt.expr).element(),
            Expr::Binary(_) => self.binary(expr),
            Expr::Assign(assign) => self.assign(assign),
            Expr::Cast(_) => self.cast(expr),
            Expr::Call(_) => self.call(expr),
            Expr::MethodCall(_) => self.method_call(expr, false),
            Expr::Struct(_) => self.struct_literal(expr),
            Expr::Closure(closure) => self.local_closure(closure),
            Expr::Macro(call) => match super::macros::as_match(&call.mac) {
                Some(cases) => {
                    *expr = cases;
                    self.expr(expr)
                }
                None => self.macro_call(&mut call.mac),
            },
            Expr::If(_) | Expr::Match(_) => {
                let slot = self.new_slot();
                self.flow(expr, slot)
            }
            Expr::Let(condition) => self.condition_let(condition),
            Expr::Block(inner) if inner.label.is_none() => self.block(&mut inner.block),
            Expr::Block(inner) => self.labelled(inner.label.as_ref(), &mut inner.block),
            Expr::Unsafe(inner) => {
                let shape = self.block(&mut inner.block);
                self.guard_unsafe(&mut inner.block);
                shape
            }
            Expr::Loop(repeat) => self.endless_loop(repeat.label.as_ref(), &mut repeat.body),
            Expr::While(repeat) => self.while_loop(repeat),
            Expr::ForLoop(repeat) => self.for_loop(repeat),
            Expr::Break(exit) => self.break_out(exit),
            Expr::Return(exit) => self.return_early(exit),
            Expr::Continue(_) | Expr::Infer(_) => Shape::Hole,
            _ => Shape::DATA,
        }
    }

    /// Walks expressions that must have one type, and returns their common shape.
    pub(super) fn alike(&mut self, mut exprs: Vec<&mut Expr>) -> Shape {
        let shapes: Vec<_> = exprs.iter_mut().map(|expr| self.expr(expr)).collect();
        let common = shapes.iter().fold(Shape::Hole, |common, next| common.join(next)).settled();
        for (expr, shape) in exprs.into_iter().zip(&shapes) {
            self.raise_to(expr, shape, &common);
        }
        common
    }

    fn binary(&mut self, expr: &mut Expr) -> Shape {
        let Expr::Binary(ExprBinary { left, op, right, .. }) = expr else { return Shape::Hole };
        let is_product = matches!(op, BinOp::Mul(_) | BinOp::MulAssign(_))
            && matrices::may_be_product(left, right);
        let (a, b) = (self.expr(left), self.expr(right));
        let level = a.level().max(b.level());
        match op {
            BinOp::Add(_) | BinOp::Sub(_) | BinOp::Mul(_) | BinOp::Div(_) | BinOp::Rem(_) => {
                if level > Level::Data {
                    self.raise(left, &a);
                    self.raise(right, &b);
                }
                if matches!(op, BinOp::Sub(_)) {
                    self.guard_subtraction(left, right);
                } else if is_product
                    && self.rewriting
                    && level > Level::Data
                    && a.has_floats()
                    && b.has_floats()
                {
                    self.offer_product(expr);
                }
                match (&a, &b) {
                    (Shape::Discrete, Shape::Discrete) => Shape::Discrete,
                    _ => Shape::at(level),
                }
            }
            BinOp::Eq(_)
            | BinOp::Ne(_)
            | BinOp::Lt(_)
            | BinOp::Le(_)
            | BinOp::Gt(_)
            | BinOp::Ge(_) => {
                self.compare((left, &a), (right, &b));
                let is_equality = matches!(op, BinOp::Eq(_) | BinOp::Ne(_));
                if a.join(&b).is_active() {
                    self.guard_comparison(expr, is_equality);
                }
                Shape::Discrete
            }
            BinOp::AddAssign(_)
            | BinOp::SubAssign(_)
            | BinOp::MulAssign(_)
            | BinOp::DivAssign(_)
            | BinOp::RemAssign(_) => {
                if b.is_active() {
                    self.write(left, &Shape::at(b.level()));
                }
                if level > Level::Data && a.has_floats() && self.rewriting {
                    self.update(expr, &a, &b);
                    if is_product && b.has_floats() {
                        self.offer_update(expr);
                    }
                }
                Shape::Discrete
            }
            _ => Shape::Discrete,
        }
    }

    /// Rewrites `place += operand` and its like.
    fn update(&self, expr: &mut Expr, place_shape: &Shape, shape: &Shape) {
        let Expr::Binary(ExprBinary { left, op, right, .. }) = expr else { return };
        self.raise(right, shape);
        let (span, place, operand) = (start(left), local("place"), local("operand"));
        let runtime = self.runtime_at(span);
        // Only for plain numbers does Rust evaluate the right side first, as `v[i] += v[j]` needs.
        let tokens = if place_shape.has_plain() && shape.has_floats() && shape.level() < Level::Sure
        {
            quote_spanned! {span=>
                match (#right, &mut #left) {
                    (#operand, #place) => {
                        let #operand = #runtime::Value(&*#place).accept(#operand);
                        *#place #op #operand;
                    }
                }
            }
        } else if as_name(left).is_none() {
            quote_spanned!(span=> match #right { #operand => #left #op #operand })
        } else {
            return;
        };
        replace(expr, tokens);
    }

    /// Brings two values that are compared to one type.
    pub(super) fn compare(&self, left: (&mut Expr, &Shape), right: (&mut Expr, &Shape)) {
        if left.1.join(right.1).is_active() {
            self.lift_in_place(left.0, left.1);
            self.lift_in_place(right.0, right.1);
        }
    }

    fn assign(&mut self, assign: &mut ExprAssign) -> Shape {
        let shape = self.expr(&mut assign.right);
        let whole = matches!(bare(&assign.left), Expr::Tuple(_) | Expr::Array(_))
            && !matches!(bare(&assign.right), Expr::Tuple(_));
        self.assign_parts(&mut assign.left, Some(&mut assign.right), &shape, whole);
        Shape::Discrete
    }

    /// Assigns to a place or to a tuple or array of places, and returns its shape. If `whole`, the
    /// value cannot be converted in parts, so one active place makes all of them active.
    fn assign_parts(
        &mut self,
        target: &mut Expr,
        mut value: Option<&mut Expr>,
        shape: &Shape,
        whole: bool,
    ) -> Shape {
        let (parts, is_tuple) = match bare_mut(target) {
            Expr::Tuple(tuple) => (&mut tuple.elems, true),
            Expr::Array(array) => (&mut array.elems, false),
            place => {
                self.write(place, shape);
                let place = self.expr(place);
                if let Some(value) = value {
                    self.store(value, shape, &place);
                }
                return place;
            }
        };
        let mut places = Vec::new();
        for (index, part) in parts.iter_mut().enumerate() {
            let inner = match value.as_deref_mut().map(bare_mut) {
                Some(Expr::Tuple(tuple)) if !whole => tuple.elems.iter_mut().nth(index),
                _ => None,
            };
            let part_shape = if is_tuple { shape.part(index) } else { shape.element() };
            let is_whole = !matches!(inner.as_deref().map(bare), Some(Expr::Tuple(_)));
            places.push(self.assign_parts(part, inner, &part_shape, is_whole));
        }
        let common = Shape::at(Shape::highest(&places));
        if whole && common.is_active() {
            parts.iter().for_each(|part| self.write(part, &Shape::at(Level::Maybe)));
            value.into_iter().for_each(|value| self.raise(value, shape));
        }
        common
    }

    fn cast(&mut self, expr: &mut Expr) -> Shape {
        let Expr::Cast(ExprCast { expr: operand, ty, .. }) = expr else { return Shape::Hole };
        let shape = self.expr(operand);
        let is_single = types::last_name(ty).is_some_and(|name| name == "f32");
        if !types::is_discrete(ty) {
            if !shape.is_active() {
                return Shape::DATA;
            }
            if self.rewriting && matches!(types::ungrouped(ty), syn::Type::Path(_)) {
                let runtime = self.runtime_at(start(operand));
                let tokens = quote!(#runtime::AsFloat::as_float(#operand));
                replace(expr, tokens);
            } else if self.rewriting {
                self.raise(operand, &shape);
                **ty = self.types.of_local(ty);
            }
            return shape.lifted();
        }
        self.has_lookups |= shape.is_active();
        match shape.level() {
            Level::Data => {}
            Level::Sure if is_single && !self.describing && !shape.has_plain() => self.refuse(
                expr,
                "this value depends on x, and `as f32` would drop its derivative; keep it in `f64`",
            ),
            _ if is_single && !self.describing => self.convert(operand, "lower", quote!()),
            _ if is_single => self.convert(operand, self.to_values(), quote!()),
            _ => self.convert(operand, "primal", quote!()),
        }
        Shape::Discrete
    }
}
