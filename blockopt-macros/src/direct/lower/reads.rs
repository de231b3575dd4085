//! Reading an entry of a shape: once where it is read twice, and before a loop where possible.

use super::scope::{bare, Origin, State};
use super::value::{Data, Index, Scalar, Shape, Value};
use super::{refuse, Lower, Lowerer, Memo};
use crate::direct::program::{Flag, Role, Step, Tap, TapRead, Var};
use proc_macro2::TokenStream;
use quote::{quote, ToTokens};
use syn::{BinOp, Expr, ExprIndex};

/// An index that is a sum or product of variables which do not change.
struct Lasting {
    /// Its part that varies. Equal for two indices only if their values are.
    base: String,
    /// The constant that is added to that.
    offset: i128,
    /// How many loops enclose the innermost of the variables.
    depth: usize,
    /// Evaluates it without a panic, for a place where the user's code would not.
    early: TokenStream,
    /// Whether it grows by 1 with each iteration of the innermost loop.
    ascends: bool,
}

/// How the reverse sweep gets a value back without saving it.
pub struct Reread {
    code: TokenStream,
    needs: Vec<Var>,
}

impl<'a> Lowerer<'a, '_> {
    pub(super) fn indexed(&mut self, indexed: &'a ExprIndex) -> Lower<Value<'a>> {
        let values = self.operands(&[&indexed.expr, &indexed.index])?;
        let is_range = matches!(bare(&indexed.index), Expr::Range(_));
        match (&values[0], &values[1]) {
            (Value::Data(base), Value::Data(index)) => Ok(Value::data(quote!(#base[#index]))),
            (&Value::Shape(shape), Value::Data(range)) if is_range => {
                let (view, count) = (self.as_view(shape)?, shape.count());
                Ok(Value::Shape(self.slice(view, quote!(__d::bounds(#range, #count)))))
            }
            (&Value::Shape(shape), Value::Data(index)) => {
                let (index, lasting) = (self.index(index), self.lasting(&indexed.index));
                // What is known of a sum holds for `usize`. Another type's `+` may do anything.
                if let (Some(Lasting { early, .. }), Expr::Binary(_)) =
                    (&lasting, bare(&indexed.index))
                {
                    self.emit(quote!(let _ = #early;));
                }
                self.read_at(shape, index, lasting).map(Value::Scalar)
            }
            (Value::Scalar(_), _) => refuse(indexed, "nested containers that depend on x"),
            _ => refuse(indexed, "this index"),
        }
    }

    pub(super) fn index(&mut self, index: &Data) -> Index {
        let computed = self.computed_index(index);
        index.constant.map_or(Index::Computed(computed), Index::Known)
    }

    pub(super) fn computed_index(&mut self, index: &Data) -> TokenStream {
        let name = self.program.name();
        self.emit(quote!(let #name = __d::Probe(&#index).index()?;));
        name.into_token_stream()
    }

    fn lasting(&self, index: &Expr) -> Option<Lasting> {
        if let Some(known) = self.constant(index) {
            return Some(Lasting::constant(known, quote!(#known)));
        }
        let Expr::Binary(binary) = bare(index) else {
            let id = self.scope.find(index)?;
            let binding = &self.scope.bindings[id];
            let (State::Data(origin), None) = (&binding.state, binding.pattern.mutability) else {
                return None;
            };
            return Some(Lasting {
                base: format!("#{id}"),
                offset: 0,
                depth: binding.depth,
                early: quote!(__d::Probe(&#index).index()?),
                ascends: *origin == Origin::Counter && binding.depth == self.program.depth(),
            });
        };
        let (a, b) = (self.lasting(&binary.left)?, self.lasting(&binary.right)?);
        let shifts = |moving: &Lasting, by: &Lasting| moving.ascends && by.depth < moving.depth;
        let joined = |sign| match b.base.as_str() {
            "" => a.base.clone(),
            term => format!("{}{sign}({term})", a.base),
        };
        let (method, base, offset, ascends) = match binary.op {
            BinOp::Add(_) => (
                quote!(wrapping_add),
                joined('+'),
                a.offset + b.offset,
                shifts(&a, &b) || shifts(&b, &a),
            ),
            BinOp::Sub(_) => {
                (quote!(wrapping_sub), joined('-'), a.offset - b.offset, shifts(&a, &b))
            }
            BinOp::Mul(_) => {
                (quote!(wrapping_mul), format!("({})*({})", a.text(), b.text()), 0, false)
            }
            _ => return None,
        };
        let (first, second) = (a.early, b.early);
        Some(Lasting {
            base,
            offset,
            depth: a.depth.max(b.depth),
            early: quote!(#first.#method(#second)),
            ascends,
        })
    }

    /// `index`, if it is a counter of the innermost loop.
    fn counter(&self, index: &TokenStream) -> Option<Lasting> {
        let (base, depth, early) = (index.to_string(), self.program.depth(), index.clone());
        self.is_counter(index).then_some(Lasting { base, offset: 0, depth, early, ascends: true })
    }

    pub(super) fn read(&mut self, shape: Shape, index: Index) -> Lower<Scalar> {
        self.read_at(shape, index, None)
    }

    fn read_at(&mut self, shape: Shape, index: Index, lasting: Option<Lasting>) -> Lower<Scalar> {
        let (var, flag) = (shape.var, shape.flag);
        let read = |index: &TokenStream| quote!(__d::read::<#flag, _, _>(&#var, #index));
        let (lasting, index) = match &index {
            Index::Known(known) => {
                (Some(Lasting::constant(*known, quote!(#index))), quote!(#index))
            }
            Index::Computed(index) => (lasting.or_else(|| self.counter(index)), index.clone()),
        };
        let ascends = lasting.as_ref().is_some_and(|it| it.ascends);
        let tap = lasting.as_ref().and_then(|lasting| self.tap(shape, lasting));
        self.once(shape, lasting, read, |this| {
            let out = match tap {
                Some(tap) => this.read_tap(shape, read(&index), tap)?,
                None => this.read_here(shape, read(&index), Some(&index))?,
            };
            if ascends && this.is_invariant(shape) {
                this.note_ascending_read(out, shape, &index);
            }
            Ok(out)
        })
    }

    /// The number that a call returned.
    pub(super) fn only_entry(&mut self, shape: Shape) -> Lower<Scalar> {
        let (var, flag) = (shape.var, shape.flag);
        let read = |_: &TokenStream| quote!(__d::only::<#flag, _>(&#var));
        let lasting = Lasting { base: "only".into(), ..Lasting::constant(0, TokenStream::new()) };
        self.once(shape, Some(lasting), read, |this| this.read_here(shape, read(&quote!()), None))
    }

    /// Reads an entry `here`, unless it has been read or can be read before the loop.
    fn once(
        &mut self,
        shape: Shape,
        lasting: Option<Lasting>,
        read: impl Fn(&TokenStream) -> TokenStream,
        here: impl FnOnce(&mut Self) -> Lower<Var>,
    ) -> Lower<Scalar> {
        let Some(lasting) = lasting else {
            return here(self).map(|out| Scalar::plain(out, shape.flag));
        };
        let memo = Memo::Entry(shape.var, lasting.text());
        if let Some(known) = self.recall(&memo) {
            return Ok(known);
        }
        let out = match lasting.depth < self.program.depth() && self.is_invariant(shape) {
            true => self.read_early(shape, read(&lasting.early))?,
            false => here(self)?,
        };
        self.memos.push((memo, Scalar::plain(out, shape.flag)));
        Ok(Scalar::plain(out, shape.flag))
    }

    /// Whether `shape` is the same throughout the innermost loop, and afterwards.
    fn is_invariant(&self, shape: Shape) -> bool {
        self.program.is_outside_loop(shape.var) && self.is_steady(shape.var)
    }

    fn read_here(
        &mut self,
        shape: Shape,
        read: TokenStream,
        index: Option<&TokenStream>,
    ) -> Lower<Var> {
        let (out, place) = (self.program.var(Role::Scalar), self.program.var(Role::Record));
        let (var, flag, all, seed) = (shape.var, shape.flag, shape.var.adjoint(), out.adjoint());
        self.emit(quote!((#out, #place) = #read?;));
        // An index takes a tenth of the room. Data may be gone by then, so the flag must be on.
        if let (Some(index), true) =
            (index, flag == Flag::ON && self.is_invariant(shape) && self.is_stacking())
        {
            let index = self.program.define(Role::Record, index.clone());
            let code = quote!(let (#out, #place) = __d::reread(&#var, #index););
            for saved in [out, place] {
                self.recompute(saved, code.clone(), vec![var, index]);
            }
        }
        let reverse = quote!(#place.add::<#flag>(&mut #all, #seed););
        self.record(Step::new(reverse, &[var, out]).making(out).linear().needing(place))?;
        Ok(out)
    }

    /// Where a read is in the stencil of the innermost loop, if it can join that.
    fn tap(&mut self, shape: Shape, index: &Lasting) -> Option<Tap> {
        let (whole, base) = match self.program.frame().stencil.windows.get(&shape.var).copied() {
            Some(whole) if index.base.is_empty() => {
                (whole, format!("window {}", shape.var.adjoint()))
            }
            _ if index.ascends && self.is_invariant(shape) => (shape.var, index.base.clone()),
            _ => return None,
        };
        let (tap, is_stacking) =
            (Tap { whole, index: base, offset: index.offset }, self.is_stacking());
        let frame = self.program.frame();
        (!is_stacking && frame.is_certain() && !frame.stencil.reads.contains_key(&tap))
            .then_some(tap)
    }

    /// A read that is reversed by its loop.
    fn read_tap(&mut self, shape: Shape, read: TokenStream, tap: Tap) -> Lower<Var> {
        let (entry, place) = (self.program.var(Role::Scalar), self.program.var(Role::Record));
        self.emit(quote!((#entry, #place) = #read?;));
        let step = Step::new(TokenStream::new(), &[tap.whole, entry]);
        self.program.frame().stencil.reads.insert(tap, TapRead { entry, place, flag: shape.flag });
        self.record(step.making(entry).linear())?;
        Ok(entry)
    }

    /// The loop may never get to this read, so an index out of range counts only if it does.
    fn read_early(&mut self, shape: Shape, read: TokenStream) -> Lower<Var> {
        let inner = self.program.step_outside();
        let (out, place) = (self.program.var(Role::Scalar), self.program.var(Role::Record));
        let (flag, all, seed) = (shape.flag, shape.var.adjoint(), out.adjoint());
        self.emit(quote!((#out, #place) = __d::speculated(#read);));
        let reverse =
            quote!(if let __d::Some(__place) = #place { __place.add::<#flag>(&mut #all, #seed); });
        self.record(Step::new(reverse, &[shape.var, out]).needing(place))?;
        self.program.step_back(inner);
        self.emit(quote!(#place?;));
        Ok(out)
    }

    /// Has the reverse sweep get `var` by running `code` on `needs`, and not from the stack.
    pub(super) fn recompute(&mut self, var: Var, code: TokenStream, needs: Vec<Var>) {
        self.rereads.insert(var, Reread { code, needs });
    }

    /// Makes `step` read again what it would otherwise have this frame save.
    pub(super) fn with_rereads(&self, mut step: Step) -> Step {
        for need in std::mem::take(&mut step.needs) {
            match self.rereads.get(&need.var).filter(|_| !self.program.is_outside_loop(need.var)) {
                None => step.needs.push(need),
                Some(Reread { code, needs }) => {
                    step.reverse = code.clone().into_iter().chain(step.reverse).collect();
                    step = needs.iter().copied().fold(step, Step::needing);
                }
            }
        }
        step
    }
}

impl Lasting {
    fn constant(value: usize, early: TokenStream) -> Self {
        Self { base: String::new(), offset: value as i128, depth: 0, early, ascends: false }
    }

    fn text(&self) -> String {
        format!("{}{:+}", self.base, self.offset)
    }
}
