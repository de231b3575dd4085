//! Questions about an expression that are answered without building it.

use super::macros::{only_reads, INTO_VEC, REPEATED};
use super::scope::{Binding, Key, Meaning};
use super::types::Ty;
use super::Builder;
use crate::parse::source::{names_of, Declaration, Found};
use crate::syntax::expressions::{as_name, bare, root};
use crate::syntax::library::{self, Iterates, Method};
use quote::quote;
use syn::visit::{self, Visit};
use syn::{BinOp, Block, Expr, Lit, Member, Pat, ReturnType, UnOp};

/// How an expression uses a name from outside it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Use {
    /// Prints it, or takes its length.
    Glance,
    Read,
    /// It may change what the name stands for.
    Change,
}

#[derive(Default)]
pub struct Uses {
    pub names: Vec<(String, Use)>,
    /// A `return`, `?`, `break` or `continue` leaves the expression.
    pub jumps: bool,
    /// It takes a `&mut`, or calls a method that gives one.
    pub borrows_mutably: bool,
}

struct Scanner<'s, 'a, 'f> {
    builder: &'s Builder<'a, 'f>,
    uses: Uses,
    own: Vec<String>,
    /// The labels of the loops and blocks inside. A loop also answers to `None`.
    labels: Vec<Option<String>>,
    closures: usize,
}

impl Scanner<'_, '_, '_> {
    fn note(&mut self, name: &syn::Ident, how: Use) {
        let name = name.to_string();
        if !self.own.contains(&name) {
            self.uses.names.push((name, how));
        }
    }

    fn change(&mut self, place: &Expr) {
        match bare(place) {
            Expr::Tuple(tuple) => tuple.elems.iter().for_each(|part| self.change(part)),
            Expr::Array(array) => array.elems.iter().for_each(|part| self.change(part)),
            place => root(place).into_iter().for_each(|name| self.note(name, Use::Change)),
        }
    }

    fn scoped(&mut self, body: impl FnOnce(&mut Self)) {
        let (own, labels) = (self.own.len(), self.labels.len());
        body(self);
        self.own.truncate(own);
        self.labels.truncate(labels);
    }

    fn repeat(&mut self, label: &Option<syn::Label>) {
        self.labels.extend([None, label.as_ref().map(|label| label.name.to_string())]);
    }

    fn jump(&mut self, label: &Option<syn::Lifetime>) {
        self.uses.jumps |= !self.labels.contains(&label.as_ref().map(ToString::to_string));
    }

    fn method(&mut self, call: &syn::ExprMethodCall) {
        let name = call.method.to_string();
        let is_length = matches!(name.as_str(), "len" | "is_empty");
        match as_name(&call.receiver).filter(|name| !self.own.contains(&name.to_string())) {
            Some(name) if is_length && self.builder.guess(&call.receiver).is_indexed() => {
                return self.note(name, Use::Glance);
            }
            _ => visit::visit_expr_method_call(self, call),
        }
        self.uses.borrows_mutably |= library::lends_mutably(&name);
        if crate::syntax::expressions::is_place(&call.receiver) && !library::only_reads(&name) {
            self.change(&call.receiver);
        }
    }
}

impl Visit<'_> for Scanner<'_, '_, '_> {
    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Path(_) => {
                // A `&mut` that is mentioned whole may be handed on.
                let Some(name) = as_name(expr) else { return };
                let binding = self.builder.lookup(&name.to_string());
                let is_lent = binding.is_some_and(|it| it.can_change() && !it.is_mutable);
                return self.note(name, if is_lent { Use::Change } else { Use::Read });
            }
            Expr::Field(syn::ExprField { base, .. })
            | Expr::Index(syn::ExprIndex { expr: base, .. })
            | Expr::Unary(syn::ExprUnary { op: UnOp::Deref(_), expr: base, .. }) => {
                as_name(base)
                    .map(|name| self.note(name, Use::Read))
                    .unwrap_or_else(|| self.visit_expr(base));
                if let Expr::Index(index) = expr {
                    self.visit_expr(&index.index);
                }
                return;
            }
            Expr::MethodCall(call) => return self.method(call),
            Expr::Assign(assign) => self.change(&assign.left),
            Expr::Binary(binary) if super::assign::operator_of(&binary.op).is_some() => {
                self.change(&binary.left)
            }
            Expr::Reference(reference) if reference.mutability.is_some() => {
                self.uses.borrows_mutably = true;
                self.change(&reference.expr);
            }
            Expr::RawAddr(address) => self.change(&address.expr),
            Expr::Return(_) | Expr::Try(_) => self.uses.jumps |= self.closures == 0,
            Expr::Break(jump) => self.jump(&jump.label),
            Expr::Continue(jump) => self.jump(&jump.label),
            Expr::Let(binding) => {
                self.visit_expr(&binding.expr);
                return self.visit_pat(&binding.pat);
            }
            Expr::If(branch) => {
                self.scoped(|this| {
                    this.visit_expr(&branch.cond);
                    this.visit_block(&branch.then_branch);
                });
                return branch
                    .else_branch
                    .iter()
                    .for_each(|(_, otherwise)| self.visit_expr(otherwise));
            }
            Expr::ForLoop(repeated) => {
                self.visit_expr(&repeated.expr);
                return self.scoped(|this| {
                    this.repeat(&repeated.label);
                    this.visit_pat(&repeated.pat);
                    this.visit_block(&repeated.body);
                });
            }
            Expr::While(syn::ExprWhile { label, .. }) | Expr::Loop(syn::ExprLoop { label, .. }) => {
                return self.scoped(|this| {
                    this.repeat(label);
                    visit::visit_expr(this, expr);
                });
            }
            Expr::Block(block) => {
                return self.scoped(|this| {
                    this.labels
                        .extend(block.label.as_ref().map(|label| Some(label.name.to_string())));
                    this.visit_block(&block.block);
                });
            }
            Expr::Closure(closure) => return self.visit_expr_closure(closure),
            _ => {}
        }
        visit::visit_expr(self, expr);
    }

    fn visit_expr_closure(&mut self, closure: &syn::ExprClosure) {
        self.closures += 1;
        self.scoped(|this| visit::visit_expr_closure(this, closure));
        self.closures -= 1;
    }

    fn visit_block(&mut self, block: &Block) {
        self.scoped(|this| visit::visit_block(this, block));
    }

    fn visit_arm(&mut self, arm: &syn::Arm) {
        self.scoped(|this| visit::visit_arm(this, arm));
    }

    fn visit_local(&mut self, local: &syn::Local) {
        local.init.iter().for_each(|init| self.visit_local_init(init));
        self.visit_pat(&local.pat);
    }

    fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
        self.own.push(binding.ident.to_string());
        if binding.by_ref.is_some() && binding.mutability.is_some() {
            // Which of the names it borrows from is not worth finding out.
            self.uses.borrows_mutably = true;
            self.uses.names.iter_mut().for_each(|(_, how)| *how = Use::Change);
        }
        visit::visit_pat_ident(self, binding);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        let mut words = Vec::new();
        crate::syntax::mentions(call.tokens.clone(), &mut |name| {
            words.push(name.clone());
            false
        });
        let changes = |word: &syn::Ident| word == "mut" || library::changes(&word.to_string());
        let how = match only_reads(call) {
            _ if words.iter().any(changes) => Use::Change,
            true => Use::Glance,
            false => Use::Read,
        };
        words.iter().for_each(|name| self.note(name, how));
    }

    fn visit_item(&mut self, _: &syn::Item) {}
}

impl<'a> Builder<'a, '_> {
    fn scan(&self, visit: impl FnOnce(&mut Scanner)) -> Uses {
        let (uses, own, labels) = Default::default();
        let mut scanner = Scanner { builder: self, uses, own, labels, closures: 0 };
        visit(&mut scanner);
        scanner.uses
    }

    pub(super) fn uses(&self, expr: &Expr) -> Uses {
        self.scan(|scanner| scanner.visit_expr(expr))
    }

    pub(super) fn uses_of_block(&self, block: &Block) -> Uses {
        self.scan(|scanner| scanner.visit_block(block))
    }

    pub(super) fn captures(&self, closure: &syn::ExprClosure) -> Uses {
        self.scan(|scanner| scanner.visit_expr_closure(closure))
    }

    /// The active bindings among `uses`, and whether each may be changed.
    pub(super) fn active_in(&self, uses: &Uses) -> Vec<(&Binding<'a>, bool)> {
        let found = uses.names.iter().filter_map(|(name, how)| {
            let binding = self.lookup(name).filter(|it| it.is_active())?;
            let changes = *how == Use::Change && binding.can_change();
            (*how > Use::Glance || binding.is_replaced()).then_some((binding, changes))
        });
        found.collect()
    }

    /// Whether the expression can be copied whole.
    pub(super) fn is_passive(&self, expr: &Expr) -> bool {
        let uses = self.uses(expr);
        !uses.jumps && self.active_in(&uses).is_empty()
    }

    /// Whether it can be copied whole where its own value has no derivative.
    pub(super) fn is_inert(&self, expr: &Expr) -> bool {
        let uses = self.uses(expr);
        !uses.jumps
            && self.active_in(&uses).iter().all(|(it, changes)| !changes && !it.is_replaced())
    }

    /// The variables that the value of a passive expression may borrow mutably.
    pub(super) fn lenders(&self, expr: &Expr) -> Vec<Key> {
        let (uses, mut keys) = (self.uses(expr), Vec::new());
        for (name, _) in uses.names.iter().filter(|(_, how)| *how == Use::Change) {
            if let Some(Binding {
                key, is_mutable, meaning: Meaning::Data { lenders, .. }, ..
            }) = self.lookup(name)
            {
                keys.extend(lenders);
                keys.extend(
                    (!lenders.is_empty() || (*is_mutable && uses.borrows_mutably)).then_some(key),
                );
            }
        }
        keys
    }

    /// The type of an expression, as far as its syntax tells.
    pub(super) fn guess(&self, expr: &Expr) -> Ty {
        match bare(expr) {
            Expr::Lit(literal) => match &literal.lit {
                Lit::Float(number) if number.suffix() != "f32" => Ty::Scalar,
                Lit::Int(number) if number.suffix() == "f64" => Ty::Scalar,
                _ => Ty::Discrete,
            },
            Expr::Path(path) => match as_name(expr).and_then(|name| self.lookup(&name.to_string()))
            {
                Some(binding) => binding.ty.clone(),
                None if path.path.segments.iter().any(|it| it.ident == "f64")
                    && is_constant(&path.path) =>
                {
                    Ty::Scalar
                }
                None => Ty::Unknown,
            },
            Expr::Reference(syn::ExprReference { expr, .. })
            | Expr::Unary(syn::ExprUnary { expr, .. }) => self.guess(expr),
            Expr::Cast(cast) => Ty::of(&cast.ty),
            Expr::Binary(binary) => {
                combined(&binary.op, self.guess(&binary.left), &self.guess(&binary.right))
            }
            Expr::Index(index) => match bare(&index.index) {
                Expr::Range(_) => self.guess(&index.expr).slice(),
                _ => self.element_at(&self.guess(&index.expr), &index.index),
            },
            Expr::Field(syn::ExprField { base, member: Member::Unnamed(at), .. }) => {
                self.guess(base).part(at.index as usize)
            }
            Expr::Tuple(tuple) => {
                Ty::Tuple(tuple.elems.iter().map(|part| self.guess(part)).collect())
            }
            Expr::Array(array) => Ty::Array(
                array.elems.iter().fold(Ty::Unknown, |ty, it| ty.or(&self.guess(it))).into(),
            ),
            Expr::Repeat(repeat) => Ty::Array(self.guess(&repeat.expr).into()),
            Expr::Range(_) => Ty::Discrete.iterator(),
            Expr::MethodCall(call) => {
                method_result(call, self.guess(&call.receiver), |at| self.guess(&call.args[at]))
            }
            Expr::Call(call) => self.call_result(call),
            _ => Ty::Unknown,
        }
    }

    /// Whether an expression is arithmetic on numbers by name, which cannot panic.
    pub(super) fn is_formula(&self, expr: &Expr, compared: [&Expr; 2]) -> bool {
        self.guess(expr) == Ty::Scalar
            && match bare(expr) {
                Expr::Lit(_) | Expr::Path(_) => true,
                Expr::Unary(unary) => self.is_formula(&unary.expr, compared),
                // The comparison has read it already.
                Expr::Index(index) if super::places::literal(&index.index).is_some() => {
                    compared.iter().any(|it| quote!(#it).to_string() == quote!(#index).to_string())
                }
                Expr::Binary(binary) => {
                    super::assign::operator_of(&binary.op).is_none()
                        && self.is_formula(&binary.left, compared)
                        && self.is_formula(&binary.right, compared)
                }
                Expr::MethodCall(call) => {
                    let is_plain = |it: &Expr| {
                        matches!(bare(it), Expr::Lit(_)) || self.is_formula(it, compared)
                    };
                    call.method != "clamp"
                        && self.is_formula(&call.receiver, compared)
                        && call.args.iter().all(is_plain)
                }
                _ => false,
            }
    }

    /// An index that is a variable may hold a range.
    pub(super) fn element_at(&self, whole: &Ty, index: &Expr) -> Ty {
        match self.guess(index) {
            Ty::Iterator(_) => whole.slice(),
            Ty::Unknown if !matches!(whole.element(), Ty::Scalar | Ty::Discrete) => Ty::Unknown,
            _ => whole.element(),
        }
    }

    fn call_result(&self, call: &syn::ExprCall) -> Ty {
        let Expr::Path(path) = bare(&call.func) else { return Ty::Unknown };
        let names = Vec::from_iter(path.path.segments.iter().map(|it| it.ident.to_string()));
        let first = || call.args.first().map_or(Ty::Unknown, |it| self.guess(it));
        match Vec::from_iter(names.iter().map(String::as_str))[..] {
            [.., INTO_VEC] => first().slice(),
            [.., REPEATED] => first().sequence(),
            [.., "Vec", "new" | "with_capacity"] => Ty::Unknown.sequence(),
            [.., "array", "from_fn"] => Ty::Array(Ty::Unknown.into()),
            [.., "iter", "once" | "repeat"] => first().iterator(),
            ["f64", "from"] => Ty::Scalar,
            [name] => match self.lookup(name).map(|it| &it.ty) {
                Some(Ty::Function(result)) => (**result).clone(),
                Some(_) => Ty::Unknown,
                None => self.declared_result(&path.path),
            },
            _ => self.declared_result(&path.path),
        }
    }

    /// The result of a function of this crate, if its source says that it is made of numbers.
    pub(super) fn declared_result(&self, path: &syn::Path) -> Ty {
        let find = || {
            if self.foreign_rule(path).is_some() {
                return Some(Ty::Scalar);
            }
            let Found::Own(_, entry) = self.function.resolve(path)? else { return None };
            let Declaration::Function(text) = &entry.declaration else { return None };
            let ReturnType::Type(_, ty) = syn::parse_str::<syn::ItemFn>(text).ok()?.sig.output
            else {
                return None;
            };
            let is_owned = !matches!(*ty, syn::Type::Reference(_));
            Some(Ty::of(&ty)).filter(|ty| is_owned && [ty, &ty.element()].contains(&&Ty::Scalar))
        };
        let mut known = self.results.borrow_mut();
        known.entry(names_of(path)).or_insert_with(|| find().unwrap_or(Ty::Unknown)).clone()
    }
}

fn is_constant(path: &syn::Path) -> bool {
    path.segments.last().is_some_and(|last| crate::syntax::expressions::is_capitalised(&last.ident))
}

pub fn is_comparison(op: &BinOp) -> bool {
    matches!(
        op,
        BinOp::Eq(_) | BinOp::Ne(_) | BinOp::Lt(_) | BinOp::Le(_) | BinOp::Gt(_) | BinOp::Ge(_)
    )
}

/// The type of `left op right`.
pub fn combined(op: &BinOp, left: Ty, right: &Ty) -> Ty {
    match op {
        _ if is_comparison(op) => Ty::Discrete,
        BinOp::And(_) | BinOp::Or(_) => Ty::Discrete,
        _ if left == *right && matches!(left, Ty::Scalar | Ty::Discrete) => left,
        _ => Ty::Unknown,
    }
}

/// The type that a method gives, from those of its receiver and its arguments.
pub fn method_result(
    call: &syn::ExprMethodCall,
    receiver: Ty,
    argument: impl Fn(usize) -> Ty,
) -> Ty {
    let name = call.method.to_string();
    let asked = call.turbofish.as_ref().and_then(|list| match list.args.first() {
        Some(syn::GenericArgument::Type(ty)) => Some(Ty::of(ty)),
        _ => None,
    });
    let is_iterator = matches!(receiver, Ty::Iterator(_));
    match (name.as_str(), &receiver) {
        ("sum" | "product" | "collect", _) if asked.is_some() => asked.unwrap_or(Ty::Unknown),
        ("len" | "is_empty", _) if receiver.is_indexed() => Ty::Discrete,
        ("count" | "any" | "all" | "position", Ty::Iterator(_)) => Ty::Discrete,
        ("sin_cos", Ty::Scalar) => Ty::Tuple(vec![Ty::Scalar; 2]),
        (_, Ty::Scalar) if library::method(&name) == Some(Method::Query) && name != "to_bits" => {
            Ty::Discrete
        }
        (_, Ty::Scalar) if library::is_arithmetic(&name) => Ty::Scalar,
        ("min" | "max" | "pow" | "saturating_sub" | "clamp", Ty::Discrete) => Ty::Discrete,
        ("clone", _) => receiver,
        ("to_vec" | "as_slice" | "as_mut_slice", _) => receiver.slice(),
        ("split_at" | "split_at_mut", _) if receiver.is_indexed() => {
            Ty::Tuple(vec![receiver.slice(); 2])
        }
        ("iter" | "iter_mut" | "into_iter", _) => receiver.element().iterator(),
        _ if library::method(&name) == Some(Method::Chunks) => receiver.slice().iterator(),
        ("enumerate", Ty::Iterator(item)) => {
            Ty::Tuple(vec![Ty::Discrete, (**item).clone()]).iterator()
        }
        ("zip", Ty::Iterator(item)) if call.args.len() == 1 => {
            Ty::Tuple(vec![(**item).clone(), argument(0).element()]).iterator()
        }
        (
            "copied" | "cloned" | "rev" | "cycle" | "skip" | "take" | "step_by" | "filter"
            | "chain",
            Ty::Iterator(_),
        ) => receiver,
        _ => match library::iterates(&name) {
            Iterates::Never => Ty::Unknown,
            _ if is_iterator => Ty::Unknown.iterator(),
            _ => Ty::Unknown,
        },
    }
}

/// Whether a pattern is one name, perhaps with a type.
pub fn is_simple(pattern: &Pat) -> bool {
    match pattern {
        Pat::Type(typed) => is_simple(&typed.pat),
        Pat::Ident(binding) => binding.by_ref.is_none() && binding.subpat.is_none(),
        _ => false,
    }
}

/// Whether the value of an expression may borrow from a temporary of it.
pub fn may_borrow_temporary(expr: &Expr) -> bool {
    struct Finder(bool);

    impl Visit<'_> for Finder {
        fn visit_expr(&mut self, expr: &Expr) {
            let borrowed = match expr {
                Expr::MethodCall(call) if !library::is_arithmetic(&call.method.to_string()) => {
                    Some(&call.receiver)
                }
                Expr::Reference(reference) => match bare(&reference.expr) {
                    Expr::Unary(pointer) => Some(&pointer.expr),
                    _ => Some(&reference.expr),
                },
                Expr::Index(syn::ExprIndex { expr: base, .. })
                | Expr::Field(syn::ExprField { base, .. }) => Some(base),
                Expr::Closure(_) => return,
                _ => None,
            };
            self.0 |= borrowed.is_some_and(|it| !crate::syntax::expressions::is_place(it));
            visit::visit_expr(self, expr);
        }
    }

    let mut finder = Finder(false);
    finder.visit_expr(expr);
    finder.0
}
