//! Patterns, and the variables that they bind.

use super::convert::local;
use super::variables::{Origin, Variable};
use super::Walker;
use crate::syntax::expressions::{as_name, bare, is_capitalised};
use crate::syntax::{library, types, Level, Shape};
use proc_macro2::{TokenStream, TokenTree};
use quote::{quote, quote_spanned};
use syn::visit::Visit;
use syn::{Expr, Local, Pat, PatIdent, Type};

/// Where the value that a pattern takes apart comes from.
#[derive(Clone, Default)]
pub struct Source {
    /// The slots of the variables that it may borrow mutably.
    pub borrows: Vec<usize>,
    /// It was cast from a marked struct's twin to the struct itself, to fit the pattern.
    pub disguised: bool,
    pub may_lend: bool,
    pub has_own_type: bool,
    pub origin: Origin,
}

impl Source {
    pub fn borrowing(borrows: Vec<usize>) -> Self {
        Self { may_lend: !borrows.is_empty(), borrows, ..Self::default() }
    }
}

impl Walker<'_> {
    /// Declares the variables of `pattern`. Returns statements that bind some of them again,
    /// lifted: those that start as data and are later written from x.
    pub(super) fn bind(&mut self, pattern: &Pat, shape: &Shape, source: &Source) -> TokenStream {
        let mut each = |parts: &mut dyn Iterator<Item = &Pat>, shape: Shape| -> TokenStream {
            parts.flat_map(|part| self.bind(part, &shape, source)).collect()
        };
        let field = Shape::unsure(shape.level());
        match pattern {
            Pat::Ident(binding) => self.bind_name(binding, shape, source),
            Pat::Paren(inner) => self.bind(&inner.pat, shape, source),
            Pat::Reference(inner) => self.bind(&inner.pat, shape, source),
            Pat::Type(typed) => self.bind(&typed.pat, shape, source),
            Pat::Or(cases) => each(&mut cases.cases.iter().take(1), shape.clone()),
            Pat::Struct(fields) => each(&mut fields.fields.iter().map(|it| &*it.pat), field),
            Pat::TupleStruct(variant) => {
                let inner = match variant.path.segments.last() {
                    Some(last) if last.ident == "Some" || last.ident == "Ok" => shape.element(),
                    _ => field,
                };
                each(&mut variant.elems.iter(), inner)
            }
            Pat::Tuple(tuple) if tuple.elems.iter().any(is_rest) => {
                each(&mut tuple.elems.iter(), shape.flat())
            }
            Pat::Tuple(tuple) => (tuple.elems.iter().enumerate())
                .flat_map(|(index, part)| self.bind(part, &shape.part(index), source))
                .collect(),
            Pat::Slice(slice) => (slice.elems.iter())
                .flat_map(|part| {
                    let shape = if is_rest(part) { shape.clone() } else { shape.element() };
                    self.bind(part, &shape, source)
                })
                .collect(),
            Pat::Lit(_) | Pat::Range(_) if source.disguised && shape.level() == Level::Sure => {
                if quote!(#pattern).into_iter().any(is_float_literal) {
                    self.refuse(
                        pattern,
                        "this number may depend on x; compare it in a guard, with `if`",
                    );
                }
                TokenStream::new()
            }
            _ => TokenStream::new(),
        }
    }

    fn bind_name(&mut self, binding: &PatIdent, shape: &Shape, source: &Source) -> TokenStream {
        let PatIdent { ident, mutability, subpat, by_ref, .. } = binding;
        let variable = Variable {
            initial: shape.clone(),
            writes: self.new_slot(),
            borrows: if shape.has_floats() { source.borrows.clone() } else { Vec::new() },
            is_mutable: mutability.is_some() || source.may_lend,
            may_lend: source.may_lend && shape.has_floats(),
            has_own_type: source.has_own_type,
            origin: source.origin,
        };
        let is_raised = self.shape_of(&variable).is_active()
            && self.slots[variable.writes] != Shape::Hole
            && variable.borrows.is_empty()
            && shape.has_plain();
        self.scope.declare(ident.to_string(), variable);
        let is_constant = is_capitalised(ident) && mutability.is_none();
        let mut statements = TokenStream::new();
        if self.rewriting && !is_constant && (is_raised || source.disguised) {
            let runtime = self.runtime_at(ident.span());
            let mutability = mutability.filter(|_| by_ref.is_none());
            let method = if source.disguised { quote!(reveal) } else { quote!(lift) };
            statements = quote_spanned! {ident.span()=>
                let #mutability #ident = #runtime::Value(#ident).#method();
            };
        }
        if let Some((_, inner)) = subpat {
            statements.extend(self.bind(inner, shape, source));
        }
        statements
    }

    /// Binds a pattern that cannot fail. One that names a struct is moved into a `let`, where the
    /// value can be disguised first.
    pub(super) fn bind_whole(
        &mut self,
        pattern: &mut Pat,
        shape: &Shape,
        source: &Source,
    ) -> TokenStream {
        let pattern = match pattern {
            Pat::Type(typed) => &mut *typed.pat,
            other => other,
        };
        if !(self.rewriting && shape.is_active() && names_struct(pattern)) {
            return self.bind(pattern, shape, source);
        }
        let whole = local(&format!("whole{}", self.next_slot));
        let rebound = self.bind(pattern, shape, &Source { disguised: true, ..source.clone() });
        let pattern = std::mem::replace(pattern, Pat::Verbatim(quote!(#whole)));
        let runtime = &self.runtime;
        quote!(let #pattern = #runtime::Value(#whole).disguise(); #rebound)
    }

    pub(super) fn bind_parameter(
        &mut self,
        pattern: &mut Pat,
        ty: &Type,
        shape: &Shape,
    ) -> TokenStream {
        let may_lend = types::is_mutable(ty);
        let source = Source { may_lend, has_own_type: is_own_type(ty), ..Source::default() };
        self.bind_whole(pattern, shape, &source)
    }

    /// Walks a `let`, and returns the statements that must follow it.
    pub(super) fn local(&mut self, local: &mut Local) -> TokenStream {
        let before = self.borrowed.len();
        let (mut shape, mut origin, mut yields_borrow) = (Shape::Hole, Origin::Other, false);
        if let Some(init) = &mut local.init {
            origin = match bare(&init.expr) {
                _ if !matches!(local.pat, Pat::Ident(_)) => Origin::Other,
                Expr::MethodCall(it) if it.method == "collect" && it.turbofish.is_none() => {
                    Origin::Collected
                }
                other if self.is_iterator(other) => Origin::Iterator,
                _ => Origin::Other,
            };
            yields_borrow = self.yields_borrow(&init.expr);
            self.is_annotated = matches!((&local.pat, &*init.expr), (Pat::Type(_), Expr::Call(_)));
            shape = self.expr(&mut init.expr);
            if let Some((_, otherwise)) = &mut init.diverge {
                self.expr(otherwise);
            }
        }
        let mut source = Source { origin, ..Source::default() };
        if yields_borrow {
            source = Source::borrowing(self.borrowed_since(before));
        }
        // Lifted as a whole, `(0, 0.0)` would have its integer's type settled too early.
        if let (Pat::Ident(_), Some(init)) = (&local.pat, &mut local.init) {
            let is_written = self.slots.get(self.next_slot).is_some_and(Shape::is_active);
            if is_written && matches!(bare(&init.expr), Expr::Tuple(_)) && !yields_borrow {
                self.raise(&mut init.expr, &shape);
                shape = shape.lifted();
            }
        }
        if let Pat::Type(typed) = &mut local.pat {
            source.has_own_type = is_own_type(&typed.ty);
            let first_variable = self.next_slot;
            let written = self.slots.get(first_variable).is_some_and(Shape::is_active);
            let is_active = shape.is_active() || (local.init.is_none() && written);
            let declared = types::shape_of(&typed.ty, shape.level().min(Level::Maybe));
            if let (true, Some(init)) = (is_active, &mut local.init) {
                self.raise(&mut init.expr, &shape);
                shape = shape.lifted();
            }
            if local.init.is_some() {
                shape = shape.join(&declared);
            }
            if is_active && self.rewriting {
                *typed.ty = self.types.of_local(&typed.ty);
            }
        }
        if let (true, Some(init)) = (shape.is_active() && names_struct(&local.pat), &mut local.init)
        {
            source.disguised = true;
            if as_name(&init.expr).is_some() {
                self.convert(&mut init.expr, "disguise", quote!());
            } else {
                self.convert_in_place(&mut init.expr, "disguise");
            }
        }
        self.bind(&local.pat, &shape, &source)
    }

    /// Whether the value of `expr` may keep a mutable borrow that was made inside it.
    pub(super) fn yields_borrow(&self, expr: &Expr) -> bool {
        match bare(expr) {
            Expr::Reference(reference) => reference.mutability.is_some(),
            Expr::MethodCall(call) => {
                self.lends(call)
                    || (call.method != "clone" && self.yields_borrow(&call.receiver))
                    || (call.method == "zip" && call.args.iter().any(|it| self.yields_borrow(it)))
            }
            Expr::Tuple(tuple) => tuple.elems.iter().any(|part| self.yields_borrow(part)),
            Expr::Call(call) if super::calls::is_success(&call.func) => {
                call.args.iter().any(|inner| self.yields_borrow(inner))
            }
            Expr::Try(attempt) => self.yields_borrow(&attempt.expr),
            Expr::Path(_) => self.scope.of(expr).is_some_and(|it| !it.borrows.is_empty()),
            Expr::If(_) | Expr::Match(_) => true,
            _ => false,
        }
    }
}

fn is_float_literal(token: TokenTree) -> bool {
    matches!(token, TokenTree::Literal(it) if matches!(syn::Lit::new(it.clone()), syn::Lit::Float(_)))
}

fn is_rest(pattern: &Pat) -> bool {
    match pattern {
        Pat::Ident(binding) => binding.subpat.as_ref().is_some_and(|(_, inner)| is_rest(inner)),
        other => matches!(other, Pat::Rest(_)),
    }
}

fn is_own_type(ty: &Type) -> bool {
    let ty = types::referent(ty);
    types::last_name(ty).is_some_and(|name| {
        !(types::is_transparent(ty)
            || types::Container::named(&name).is_some()
            || library::is_generic_type(&name))
    })
}

/// Whether the pattern takes apart a struct or an enum of the user's.
pub fn names_struct(pattern: &Pat) -> bool {
    struct Search(bool);
    impl Visit<'_> for Search {
        fn visit_pat_struct(&mut self, _: &syn::PatStruct) {
            self.0 = true;
        }
        fn visit_pat_tuple_struct(&mut self, variant: &syn::PatTupleStruct) {
            let standard = ["Some", "Ok", "Err"].iter().any(|name| variant.path.is_ident(name));
            self.0 |= !standard;
            variant.elems.iter().for_each(|part| self.visit_pat(part));
        }
    }
    let mut search = Search(false);
    search.visit_pat(pattern);
    search.0
}
