//! Variables that are assigned in more than one place: by a loop, or by the arms of a branch.

use super::marks::{Key, Kind};
use super::value::{Access, Scalar, Shape, Value};
use super::{refuse, Lower, Lowerer, Memo};
use crate::direct::program::{Flag, Role, Step, Var};
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

#[derive(Clone)]
pub enum Cell {
    /// An `Option`, since the compiler cannot follow our jumps to see that it is assigned.
    Data(Ident),
    Scalar(Var),
    Shape(Shape),
    Tuple(Vec<Cell>),
}

/// Where the arms of a branch leave their result.
#[derive(Clone)]
pub struct Join {
    /// The key of the mark that holds the result's kind, unless the signature fixes that.
    key: Option<Key>,
    pub cell: Cell,
    span: Span,
    /// Whether any arm has got that far.
    reached: bool,
    /// Declares the parts that are data.
    declaration: TokenStream,
}

impl Join {
    pub fn fixed(cell: Cell, span: Span) -> Self {
        Self { key: None, cell, span, reached: false, declaration: TokenStream::new() }
    }
}

impl<'a> Lowerer<'a, '_> {
    pub(super) fn cell(&mut self, kind: &Kind, declaration: &mut TokenStream) -> Cell {
        match kind {
            Kind::Data => {
                let name = self.program.name();
                declaration.extend(quote!(let mut #name = __d::None;));
                Cell::Data(name)
            }
            Kind::Scalar => {
                let var = self.program.declare(Role::Scalar, quote!(= __d::Dual::<__L>::ZERO));
                self.cells.insert(var);
                Cell::Scalar(var)
            }
            Kind::Shape => self.shape_cell(None),
            Kind::Tuple(parts) => {
                Cell::Tuple(parts.iter().map(|part| self.cell(part, declaration)).collect())
            }
        }
    }

    pub(super) fn shape_cell(&mut self, ty: Option<&TokenStream>) -> Cell {
        let known = ty.cloned().unwrap_or(quote!(_));
        let var =
            self.program.declare(Role::Shape, quote!(= <#known as __d::Shape>::unset(__sweep)));
        self.cells.insert(var);
        self.typed.extend(ty.map(|_| var));
        Cell::Shape(Shape::alias(var, Flag::ON, Access::Owned))
    }

    pub(super) fn store(&mut self, cell: &Cell, value: Value<'a>, at: Span) -> Lower<()> {
        match (cell, value) {
            (_, Value::Never) => Ok(()),
            (Cell::Data(name), Value::Data(data)) => {
                self.emit(quote!(#name = __d::Some(#data);));
                Ok(())
            }
            (&Cell::Scalar(var), value) => {
                let scalar = self.scalar(value, at)?;
                let dual = self.dual(scalar)?;
                self.emit(quote!(#var = #dual;));
                let (sum, seed) = (dual.adjoint(), var.adjoint());
                let reverse = quote!(#sum += #seed; #seed = __d::Dual::ZERO;);
                self.forget(|_, read| read == var);
                self.memos.push((Memo::Cell(var), Scalar::plain(dual, scalar.flag)));
                self.record(Step::new(reverse, &[var, dual]).making(var).linear().writing(var))
            }
            (Cell::Shape(to), value) => {
                let from = self.shape(value, at)?;
                if from.access == Access::Mutable {
                    return refuse(at, "a mutable borrow that is chosen at run time");
                }
                let shared = self.mutated.contains(&from.var) || self.mutated.contains(&to.var);
                let how = if shared && !from.fresh { quote!(copy) } else { quote!(promote) };
                let ty = (!self.typed.insert(to.var)).then(|| quote!(_));
                self.forget(|_, read| read == to.var);
                self.convert(how, from, to.var, ty)
            }
            (Cell::Tuple(cells), value) => {
                let parts = self.parts(value, cells.len(), at)?;
                cells.iter().zip(parts).try_for_each(|(cell, part)| self.store(cell, part, at))
            }
            (Cell::Data(_), _) => refuse(at, "a closure that is chosen at run time"),
        }
    }

    /// The `count` elements of a tuple or an array, evaluated.
    pub(super) fn parts(
        &mut self,
        value: Value<'a>,
        count: usize,
        at: Span,
    ) -> Lower<Vec<Value<'a>>> {
        if let Value::Data(data) = value {
            let names: Vec<Ident> = (0..count).map(|_| self.program.name()).collect();
            self.emit(quote!(let (#(#names,)*) = #data;));
            return Ok(names.into_iter().map(Value::data).collect());
        }
        (0..count).map(|index| self.part(value.clone(), index, at)).collect()
    }

    /// `cell += term`, or `-=`. A loop that changes nothing else needs no stack.
    pub(super) fn accumulate(&mut self, cell: Var, term: Scalar, subtract: bool) -> Lower<()> {
        let dual = self.dual(term)?;
        let (sum, seed) = (dual.adjoint(), cell.adjoint());
        let op = if subtract { quote!(-=) } else { quote!(+=) };
        let added = quote!(#cell #op #dual; __d::set_apart(&mut #cell.value););
        let forward = self.gathered(cell, term, subtract).unwrap_or(added);
        self.emit(forward);
        self.forget(|_, read| read == cell);
        // Inside a summed loop the seed is 1, whatever becomes of the sum.
        let is_seeded = self.program.depth() > 0 && !self.is_stacking() && cell.is_outermost();
        let step = Step { sums: vec![cell], ..Step::new(quote!(#sum #op #seed;), &[dual]) };
        self.record(step.making(if is_seeded { dual } else { cell }).linear())
    }

    /// What `cell` holds now.
    pub(super) fn load(&mut self, cell: &Cell) -> Lower<Value<'a>> {
        Ok(match *cell {
            Cell::Scalar(var) => Value::Scalar(match self.recall(&Memo::Cell(var)) {
                Some(known) => known,
                None => {
                    let copy = self.program.define(Role::Scalar, quote!(#var));
                    let (sum, seed) = (var.adjoint(), copy.adjoint());
                    let step = Step::new(quote!(#sum += #seed;), &[var, copy]);
                    self.record(step.making(copy).linear())?;
                    self.memos.push((Memo::Cell(var), Scalar::plain(copy, Flag::ON)));
                    Scalar::plain(copy, Flag::ON)
                }
            }),
            Cell::Shape(shape) => Value::Shape(shape),
            Cell::Tuple(ref cells) => {
                let part = |cell| match self.load(cell)? {
                    Value::Shape(shape) => self.snapshot(shape).map(Value::Shape),
                    part => Ok(part),
                };
                Value::Tuple(cells.iter().map(part).collect::<Lower<_>>()?)
            }
            Cell::Data(_) => unreachable!("only a join holds data, and that is taken, not loaded"),
        })
    }

    /// What `cell` holds, once nothing will assign to it again.
    pub(super) fn take(&mut self, cell: &Cell) -> Value<'a> {
        match cell {
            Cell::Data(name) => {
                let taken = self.program.name();
                self.emit(quote!(let #taken = #name?;));
                Value::data(taken)
            }
            &Cell::Scalar(var) => {
                self.cells.remove(&var);
                Value::Scalar(Scalar::plain(var, Flag::ON))
            }
            &Cell::Shape(shape) => {
                self.cells.remove(&shape.var);
                self.loops.unsteady.insert(shape.var);
                Value::Shape(shape)
            }
            Cell::Tuple(cells) => Value::tuple(cells.iter().map(|cell| self.take(cell)).collect()),
        }
    }

    pub(super) fn join(&mut self, key: Key, span: Span) -> Join {
        let mut declaration = TokenStream::new();
        let cell = self.cell(&self.mark(key).kind, &mut declaration);
        Join { key: Some(key), cell, span, reached: false, declaration }
    }

    /// Ends an arm with `value`.
    pub(super) fn arrive(&mut self, join: &mut Join, value: Value<'a>) -> Lower<()> {
        if let Some(key) = join.key {
            self.ensure(key, |mark| mark.kind = mark.kind.or(&Kind::of(&value)))?;
        }
        join.reached |= !matches!(value, Value::Never);
        let Cell::Scalar(var) = join.cell else { return self.store(&join.cell, value, join.span) };
        if matches!(value, Value::Never) {
            return Ok(());
        }
        // A join is assigned once, so its adjoint need not be cleared, and data has no reverse.
        let scalar = self.scalar(value, join.span)?;
        let dual = self.dual(scalar)?;
        self.emit(quote!(#var = #dual;));
        let (flag, sum, seed) = (scalar.flag, dual.adjoint(), var.adjoint());
        let reverse = if flag == Flag::OFF { quote!() } else { quote!(#sum += #seed;) };
        self.record(Step::new(reverse, &[var, dual]).making(var).linear().writing(var))
    }

    /// Emits the `code` of all arms, and returns their result.
    pub(super) fn joined(&mut self, join: Join, code: TokenStream) -> Value<'a> {
        if !join.reached {
            self.emit(quote!(#code; return __d::None;));
            return Value::Never;
        }
        let declaration = &join.declaration;
        self.emit(quote!(#declaration #code;));
        self.take(&join.cell)
    }
}
