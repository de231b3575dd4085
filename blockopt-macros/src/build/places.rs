//! Fields, indices and references, which name a part of a value without reading it.

use super::operands::{field, Access, Operand, Source};
use super::scope::{Binding, Meaning};
use super::types::Ty;
use super::{refuse, Builder, Built};
use crate::ir::{Code, Index, Step, Term};
use crate::syntax::expressions::{as_name, bare, is_place};
use quote::{quote, ToTokens};
use syn::{BinOp, Expr, ExprIndex, Lit, Member};

pub fn literal(expr: &Expr) -> Option<usize> {
    match bare(expr) {
        Expr::Lit(syn::ExprLit { lit: Lit::Int(number), .. }) => {
            number.base10_parse::<u32>().ok().map(|it| it as usize)
        }
        _ => None,
    }
}

/// Whether evaluating the expression twice costs little and changes nothing.
fn is_cheap(expr: &Expr) -> bool {
    match bare(expr) {
        Expr::Lit(_) | Expr::Path(_) => true,
        Expr::Binary(binary) => {
            matches!(binary.op, BinOp::Mul(_)) && is_cheap(&binary.left) && is_cheap(&binary.right)
        }
        _ => false,
    }
}

impl<'a> Builder<'a, '_> {
    /// Builds an expression that is borrowed or projected from. A value is put in a temporary.
    pub(super) fn place(&mut self, expr: &'a Expr) -> Built<Operand> {
        let operand = self.expression(expr, &Ty::Unknown)?;
        if is_place(expr) {
            Ok(operand)
        } else {
            self.settle(operand)
        }
    }

    pub(super) fn member(&mut self, access: &'a syn::ExprField) -> Built<Operand> {
        let Operand { code, ty, source } = self.place(&access.base)?;
        let member = &access.member;
        let ty = match member {
            Member::Unnamed(at) => ty.part(at.index as usize),
            Member::Named(_) => Ty::Unknown,
        };
        let source = match source {
            Source::Tuple(_) => source.step(field("", member.to_token_stream())),
            _ => source.step(field("", member.to_token_stream())).with(Access::Direct),
        };
        Ok(Operand { code: quote!((#code).#member), ty, source })
    }

    pub(super) fn element(&mut self, access: &'a ExprIndex) -> Built<Operand> {
        let Operand { code, ty, source } = self.place(&access.expr)?;
        let (at, ty, source) = match bare(&access.index) {
            Expr::Range(range) => {
                let (start, offset) = match &range.start {
                    Some(start) => self.index(start).map(|(code, index)| (Some(code), index))?,
                    None => (None, Index::default()),
                };
                let end = range.end.as_ref().map(|end| self.index(end)).transpose()?.map(|it| it.0);
                let limits = &range.limits;
                (quote!(#start #limits #end), ty.slice(), source.slice(&offset))
            }
            Expr::Tuple(tuple) if tuple.elems.len() == 2 => {
                let ((row, i), (column, j)) =
                    (self.index(&tuple.elems[0])?, self.index(&tuple.elems[1])?);
                (quote!((#row, #column)), Ty::Unknown, source.step(Step::Element(vec![i, j])))
            }
            _ => {
                let ty = self.element_at(&ty, &access.index);
                if self.guess(&access.index) == Ty::Discrete.iterator()
                    && !source.roots().is_empty()
                {
                    return refuse(self.span, "a range of indices that is kept in a variable");
                }
                let (at, index) = self.index(&access.index)?;
                (at, ty, source.step(Step::Element(vec![index])))
            }
        };
        Ok(Operand { code: quote!((#code)[#at]), ty, source: source.with(Access::Direct) })
    }

    /// Evaluates an index, and returns its code and its affine form.
    pub(super) fn index(&mut self, expr: &'a Expr) -> Built<(Code, Index)> {
        if let Some(constant) = literal(expr) {
            return Ok((expr.to_token_stream(), Index::constant(constant)));
        }
        let code = self.discrete(expr)?;
        let code = self.store(code);
        let index = match self.is_affine(expr) {
            true => self.affine(expr),
            false if self.is_fixed(expr) => self.affine(expr),
            false => self.index_term(&code, false),
        };
        Ok((code, index))
    }

    /// The affine form of a sum of integers, one of which counts a loop.
    pub(super) fn moving_index(&mut self, expr: &Expr) -> Option<Index> {
        let counts = self.uses(expr).names.iter().any(|(name, _)| {
            matches!(
                self.lookup(name),
                Some(Binding { meaning: Meaning::Data { index: Some(_), .. }, .. })
            )
        });
        (counts && self.guess(expr) == Ty::Discrete && self.is_affine(expr))
            .then(|| self.affine(expr))
    }

    fn is_affine(&self, expr: &Expr) -> bool {
        match bare(expr) {
            Expr::Binary(sum) if matches!(sum.op, BinOp::Add(_)) => {
                [&sum.left, &sum.right].iter().all(|it| self.is_affine(it) || self.is_integer(it))
            }
            Expr::Binary(sum) if matches!(sum.op, BinOp::Sub(_)) => {
                literal(&sum.right).is_some() && self.is_affine(&sum.left)
            }
            _ => self.known_index(expr).is_some(),
        }
    }

    /// A type of the user's may give `+` any meaning, and is found out when the term is read.
    fn is_integer(&self, expr: &Expr) -> bool {
        is_cheap(expr)
            && (!matches!(bare(expr), Expr::Binary(_)) || self.guess(expr) == Ty::Discrete)
    }

    /// Whether the innermost loop changes no name in an expression.
    fn is_invariant(&self, expr: &Expr) -> bool {
        self.uses(expr).names.iter().all(|(name, _)| {
            let found = self.bindings.iter().rposition(|binding| binding.name == *name);
            found.is_none_or(|at| at < self.outside_loop && !self.bindings[at].can_change())
        })
    }

    /// Whether an index is a sum of products of integers that the innermost loop does not change.
    fn is_fixed(&self, expr: &Expr) -> bool {
        match bare(expr) {
            Expr::Binary(sum) if matches!(sum.op, BinOp::Add(_)) => {
                self.is_fixed(&sum.left) && self.is_fixed(&sum.right)
            }
            _ => is_cheap(expr) && self.guess(expr) == Ty::Discrete && self.is_invariant(expr),
        }
    }

    fn known_index(&self, expr: &Expr) -> Option<Index> {
        match &self.lookup(&as_name(expr)?.to_string())?.meaning {
            Meaning::Data { index, .. } => index.clone(),
            _ => None,
        }
    }

    fn affine(&mut self, expr: &Expr) -> Index {
        if let Some(index) = literal(expr).map(Index::constant).or_else(|| self.known_index(expr)) {
            return index;
        }
        match bare(expr) {
            Expr::Binary(sum) if matches!(sum.op, BinOp::Add(_)) => {
                self.affine(&sum.left).plus(&self.affine(&sum.right))
            }
            Expr::Binary(sum) if matches!(sum.op, BinOp::Sub(_)) => {
                let mut index = self.affine(&sum.left);
                index.constant -= self.affine(&sum.right).constant;
                index
            }
            _ => self.index_term(&expr.to_token_stream(), self.is_invariant(expr)),
        }
    }

    pub(super) fn index_term(&mut self, code: &Code, is_invariant: bool) -> Index {
        let temporary = self.temporary();
        self.push(crate::ir::Operation::Index {
            temporary: temporary.clone(),
            code: code.clone(),
            is_invariant,
        });
        Index::of(Term::Variable(temporary))
    }

    /// Builds an expression whose value has no derivative.
    pub(super) fn discrete(&mut self, expr: &'a Expr) -> Built<Code> {
        match self.is_inert(expr) {
            true => Ok(expr.to_token_stream()),
            false => Ok(self.expression(expr, &Ty::Unknown)?.code),
        }
    }

    pub(super) fn reference(&mut self, reference: &'a syn::ExprReference) -> Built<Operand> {
        let Operand { code, ty, source } = self.place(&reference.expr)?;
        let (code, source) = match reference.mutability {
            None => (quote!(&(#code)), self.share(source)),
            Some(_) => (quote!(&mut (#code)), self.lend(Operand { code, ty: ty.clone(), source })?),
        };
        Ok(Operand { code, ty, source })
    }

    /// A `&mut` to an operand. A temporary becomes a variable.
    pub(super) fn lend(&mut self, operand: Operand) -> Built<Source> {
        match operand.source {
            Source::Value(_) | Source::Tuple(_) if !operand.is_data() => {
                let code = operand.code.clone();
                Ok(self.variable_from(operand, code)?.with(Access::Lent))
            }
            source => Ok(source.with(Access::Lent)),
        }
    }

    pub(super) fn dereference(&mut self, inner: &'a Expr) -> Built<Operand> {
        let Operand { code, ty, source } = self.place(inner)?;
        let source = match source {
            Source::Value(_) if ty == Ty::Scalar => source,
            source => source.with(Access::Direct),
        };
        Ok(Operand { code: quote!((*(#code))), ty, source })
    }
}
