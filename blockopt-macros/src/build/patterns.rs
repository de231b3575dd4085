//! `let`, and the names that a pattern binds.

use super::operands::{field, Access, Operand, Source};
use super::scan::is_simple;
use super::scope::{key_of, Binding, Defined, Key, Meaning};
use super::types::Ty;
use super::{refuse, Builder, Built};
use crate::ir::{Code, Index, Operation, Place, Region, Step};
use crate::syntax::expressions::{bare, is_capitalised};
use quote::{quote, ToTokens};
use syn::visit::Visit;
use syn::{Expr, Local, Pat, PatIdent};

pub(super) fn names(pattern: &Pat) -> Vec<&PatIdent> {
    struct Names<'a>(Vec<&'a PatIdent>);

    impl<'a> Visit<'a> for Names<'a> {
        fn visit_pat_ident(&mut self, binding: &'a PatIdent) {
            self.0.extend(
                (!is_capitalised(&binding.ident) || binding.mutability.is_some())
                    .then_some(binding),
            );
            syn::visit::visit_pat_ident(self, binding);
        }
    }

    let mut found = Names(Vec::new());
    found.visit_pat(pattern);
    found.0
}

pub fn annotation(pattern: &Pat) -> Ty {
    match pattern {
        Pat::Type(typed) => Ty::of(&typed.ty),
        _ => Ty::Unknown,
    }
}

fn last_name(path: &syn::Path) -> String {
    path.segments.last().map(|last| last.ident.to_string()).unwrap_or_default()
}

/// The `rest` of `[.., rest @ ..]`.
fn named_tail(slice: &syn::PatSlice) -> Option<&PatIdent> {
    let Pat::Ident(name) = slice.elems.last()? else { return None };
    matches!(*name.subpat.as_ref()?.1, Pat::Rest(_)).then_some(name)
}

impl<'a> Builder<'a, '_> {
    pub(super) fn local(&mut self, local: &'a Local) -> Built<()> {
        let pattern = &local.pat;
        let Some(init) = &local.init else { return self.declaration(local) };
        if let (Pat::Ident(name), None) = (pattern, &init.diverge) {
            if self.abstract_binding(local, name, &init.expr)? {
                return Ok(());
            }
        }
        let diverge = init.diverge.as_ref().map(|(_, otherwise)| &**otherwise);
        let lenders = self.lenders(&init.expr);
        if self.is_passive(&init.expr) && diverge.is_none_or(|it| self.is_passive(it)) {
            let (ty, index) = (self.guess(&init.expr), self.moving_index(&init.expr));
            self.plain(local.to_token_stream());
            self.bind(pattern, Source::Data, &ty, &lenders)?;
            if let Pat::Ident(_) = pattern {
                self.note_index(pattern, index);
            }
            return Ok(());
        }
        if let Pat::Type(typed) = pattern {
            super::coercions::check_typed(&init.expr, &typed.ty)?;
        }
        let (mut region, operand) =
            self.region_with(|this| this.expression(&init.expr, &annotation(pattern)))?;
        let is_held = |it: &crate::ir::Instruction| matches!(it.operation, Operation::Hold { .. });
        if matches!(
            bare(&init.expr),
            Expr::Reference(_) | Expr::Struct(_) | Expr::Tuple(_) | Expr::Array(_)
        ) {
            extend_temporaries(&mut region);
        }
        let first_held = region.instructions.iter().position(is_held);
        if first_held.is_some()
            && crate::syntax::expressions::is_place(&init.expr)
            && !is_simple(pattern)
        {
            return refuse(self.span, "a pattern on a place with temporaries");
        }
        self.instructions
            .extend(region.instructions.drain(..first_held.unwrap_or(region.instructions.len())));
        let otherwise =
            diverge.map(|it| self.region(|this| Ok(this.expression(it, &Ty::Unknown)?.code)));
        let (value, otherwise) =
            (Region { result: operand.code, ..region }, otherwise.transpose()?);
        self.push(Operation::Let { pattern: pattern.to_token_stream(), value, otherwise });
        self.bind(pattern, operand.source, &operand.ty, &lenders)
    }

    /// `let a;`, whose variables are assigned later.
    fn declaration(&mut self, local: &'a Local) -> Built<()> {
        self.plain(local.to_token_stream());
        for name in names(&local.pat) {
            let ty = if is_simple(&local.pat) { annotation(&local.pat) } else { Ty::Unknown };
            let mut meaning = Meaning::Data { lenders: Vec::new(), index: None };
            if self.active.contains(&key_of(name)) {
                let variable = self.new_variable(&ty);
                self.observe(variable, name.ident.to_token_stream(), false);
                meaning = Meaning::Active(Source::place(Place::whole(variable), Access::Direct));
            }
            let (key, name) = (key_of(name), name.ident.to_string());
            self.bindings.push(Binding { name, key, is_mutable: true, ty, meaning });
        }
        Ok(())
    }

    /// Binds a closure or an active iterator, and returns whether `init` is one.
    fn abstract_binding(
        &mut self,
        local: &'a Local,
        name: &'a PatIdent,
        init: &'a Expr,
    ) -> Built<bool> {
        let (key, ty) = (key_of(name), self.guess(init));
        let meaning = if let Expr::Closure(syntax) = bare(init) {
            let is_inlined = self.active.contains(&key) || !self.is_passive(init);
            if !is_inlined {
                self.plain(local.to_token_stream());
            }
            Meaning::Closure {
                closure: Defined { syntax, visible: self.bindings.len() },
                is_inlined,
            }
        } else if matches!(ty, Ty::Iterator(_)) && !self.is_passive(init) {
            let Some((region, items)) =
                self.attempt(|this| this.region_with(|this| this.items(init))).ok()
            else {
                return Ok(false);
            };
            let (items, skeleton) = items.kept_in(&name.ident);
            let value = Region { result: skeleton, ..region };
            self.push(Operation::Let { pattern: name.to_token_stream(), value, otherwise: None });
            Meaning::Iterator(items)
        } else {
            return Ok(false);
        };
        self.bindings.push(Binding {
            name: name.ident.to_string(),
            key,
            is_mutable: false,
            ty,
            meaning,
        });
        Ok(true)
    }

    /// Binds a parameter of a closure or a loop to an operand.
    pub(super) fn define(
        &mut self,
        pattern: &'a Pat,
        operand: Operand,
        lenders: &[Key],
    ) -> Built<()> {
        let code = &operand.code;
        self.plain(quote!(let #pattern = #code;));
        self.bind(pattern, operand.source, &operand.ty, lenders)
    }

    /// Gives the names of a pattern their meanings, after the plain code has bound them.
    pub(super) fn bind(
        &mut self,
        pattern: &'a Pat,
        source: Source,
        ty: &Ty,
        lenders: &[Key],
    ) -> Built<()> {
        let source = if ty.is_discrete() { Source::Data } else { source };
        let has_rest = |parts: &syn::punctuated::Punctuated<Pat, _>| {
            let is_rest = |it: &Pat| match it {
                Pat::Ident(binding) => binding.subpat.is_some(),
                other => matches!(other, Pat::Rest(_)),
            };
            parts.iter().rev().skip_while(|it| matches!(it, Pat::Rest(_))).any(is_rest)
        };
        match pattern {
            Pat::Ident(name) if name.subpat.is_none() => match names(pattern).is_empty() {
                true => Ok(()),
                false => self.bind_name(name, source, ty, lenders),
            },
            Pat::Type(typed) => {
                // The annotation may coerce.
                let is_read = matches!(source, Source::Value(_)) && *ty != Ty::Scalar;
                let source = if is_read { source.with(Access::Direct) } else { source };
                self.bind(&typed.pat, source, &Ty::of(&typed.ty).or(ty), lenders)
            }
            Pat::Paren(inner) => self.bind(&inner.pat, source, ty, lenders),
            Pat::Reference(inner) => {
                let source = if let Source::Place { .. } = source {
                    source.with(Access::Direct)
                } else {
                    source
                };
                self.bind(&inner.pat, source, ty, &[])
            }
            Pat::Tuple(tuple) if !has_rest(&tuple.elems) => {
                tuple.elems.iter().enumerate().try_for_each(|(at, part)| {
                    self.bind(part, source.clone().step(field("", at)), &ty.part(at), lenders)
                })
            }
            Pat::TupleStruct(tuple) if !has_rest(&tuple.elems) => {
                tuple.elems.iter().enumerate().try_for_each(|(at, part)| {
                    self.bind(
                        part,
                        source.clone().step(field(&last_name(&tuple.path), at)),
                        &Ty::Unknown,
                        lenders,
                    )
                })
            }
            Pat::Struct(record) => record.fields.iter().try_for_each(|part| {
                let step = field(&last_name(&record.path), part.member.to_token_stream());
                self.bind(&part.pat, source.clone().step(step), &Ty::Unknown, lenders)
            }),
            Pat::Slice(slice) if !has_rest(&slice.elems) => {
                slice.elems.iter().enumerate().try_for_each(|(at, part)| {
                    let step = Step::Element(vec![Index::constant(at)]);
                    self.bind(part, source.clone().step(step), &ty.element(), lenders)
                })
            }
            Pat::Slice(slice) if matches!(ty, Ty::Sequence(_)) && named_tail(slice).is_some() => {
                let count = slice.elems.len() - 1;
                for (at, part) in slice.elems.iter().take(count).enumerate() {
                    let step = Step::Element(vec![Index::constant(at)]);
                    self.bind(part, source.clone().step(step), &ty.element(), lenders)?;
                }
                let tail = source.slice(&Index::constant(count));
                named_tail(slice).map_or(Ok(()), |name| self.bind_name(name, tail, ty, lenders))
            }
            _ => {
                let names = names(pattern);
                if !names.is_empty() {
                    let roots = source.roots();
                    let changed = if source.is_lent() { roots.clone() } else { Vec::new() };
                    self.guard(roots, changed, "a pattern of this kind", false);
                }
                names
                    .into_iter()
                    .try_for_each(|name| self.bind_name(name, Source::Data, &Ty::Unknown, lenders))
            }
        }
    }

    pub(super) fn bind_self(
        &mut self,
        key: &'a Pat,
        operand: Operand,
        is_mutable: bool,
    ) -> Built<()> {
        let (name, key, ty) = ("self".to_owned(), key_of(key), Ty::Unknown);
        let meaning = match operand.source {
            Source::Data => Meaning::Data { lenders: Vec::new(), index: None },
            Source::Value(_) if is_mutable => {
                Meaning::Active(self.variable_from(operand.clone(), operand.code)?)
            }
            source => Meaning::Active(source),
        };
        let is_mutable =
            is_mutable && !matches!(&meaning, Meaning::Active(source) if source.is_lent());
        self.bindings.push(Binding { name, key, is_mutable, ty, meaning });
        Ok(())
    }

    fn bind_name(
        &mut self,
        name: &'a PatIdent,
        source: Source,
        ty: &Ty,
        lenders: &[Key],
    ) -> Built<()> {
        let (key, code) = (key_of(name), name.ident.to_token_stream());
        let is_mutable = name.mutability.is_some() && name.by_ref.is_none();
        let source = match (&name.by_ref, &name.mutability) {
            (Some(_), Some(_)) if source.roots().is_empty() => Source::Data,
            (Some(_), Some(_)) if matches!(source, Source::Place { .. }) => {
                source.with(Access::Lent)
            }
            (Some(_), Some(_)) => return refuse(name.ident.span(), "`ref mut` on a temporary"),
            (Some(_), None) => self.share(source),
            _ => source,
        };
        let operand = Operand { code: code.clone(), ty: ty.clone(), source };
        let meaning = match &operand.source {
            _ if operand.is_data() && (ty.is_discrete() || !self.active.contains(&key)) => {
                Meaning::Data { lenders: lenders.to_vec(), index: None }
            }
            _ if operand.is_data() => {
                // Only the compiler can tell a number from a `&mut` to one, which has no form.
                let ty = if is_mutable && lenders.is_empty() { ty } else { &Ty::Unknown };
                let variable = self.new_variable(ty);
                self.observe(variable, code, true);
                Meaning::Active(Source::place(Place::whole(variable), Access::Direct))
            }
            _ if is_mutable => Meaning::Active(self.variable_from(operand, code)?),
            Source::Place { access: Access::Direct, .. } => {
                Meaning::Active(Source::Value(self.value(operand)?))
            }
            Source::Place { access: Access::Shared, .. } if *ty == Ty::Scalar => {
                Meaning::Active(Source::Value(self.value(operand)?))
            }
            _ => Meaning::Active(operand.source),
        };
        self.bindings.push(Binding {
            name: name.ident.to_string(),
            key,
            is_mutable,
            ty: ty.clone(),
            meaning,
        });
        Ok(())
    }

    /// A variable that starts as `operand`, and whose plain side is `code`.
    pub(super) fn variable_from(&mut self, operand: Operand, code: Code) -> Built<Source> {
        let variable = self.new_variable(&operand.ty);
        if !operand.is_data() {
            let from = self.value(operand)?;
            self.push(Operation::Write { to: Place::whole(variable), from });
        }
        self.observe(variable, code, true);
        Ok(Source::place(Place::whole(variable), Access::Direct))
    }
}

/// A `let` keeps the temporaries that its value borrows directly. Here they get names that last.
fn extend_temporaries(region: &mut Region) {
    for instruction in &mut region.instructions {
        let Operation::Hold { name, code } = &instruction.operation else { continue };
        if let Ok(Expr::Reference(_)) = syn::parse2::<Expr>(code.clone()) {
            instruction.operation = Operation::Plain(quote!(let #name = #code;));
        }
    }
}
