//! What the two sweeps and the sites of one body are written from.

use super::names;
use crate::analysis::Activity;
use crate::build::Role;
use crate::ir::kernel::Kernel;
use crate::ir::{Apply, Body, Callee, Instruction, Loop, Operation, Strategy, Type, Value};
use crate::parse::Function;
use crate::reverse::{Frame, Sweeps};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use std::collections::BTreeSet;

#[derive(Clone)]
pub struct Writer<'b> {
    pub function: &'b Function,
    /// The type of the lanes.
    pub lanes: TokenStream,
    pub body: &'b Body,
    pub activities: &'b [Activity],
    pub sweeps: &'b Sweeps<'b>,
    /// The values whose plain numbers are read.
    pub operands: BTreeSet<Value>,
    /// The values whose forms are known before the body is typed.
    pub parameters: BTreeSet<Value>,
    /// The reads whose indices may be out of range.
    pub speculative: BTreeSet<usize>,
    /// The instructions that set a flag.
    pub flagged: BTreeSet<usize>,
    /// The instructions that have a reverse.
    pub reversed: BTreeSet<usize>,
    /// The reads whose adjoints are carried to the next iteration.
    pub carried: BTreeSet<Value>,
    /// See [`Loop::sets`](crate::ir::Loop::sets).
    pub setter: Option<Value>,
    /// The kernel that stands for some instructions of the loop that is being written.
    pub kernel: Option<&'b Kernel>,
}

pub fn activity_type(activity: Activity) -> TokenStream {
    if activity == Activity::ALWAYS {
        return quote!(__d::Active);
    }
    let each = activity.arguments().map(names::argument_activity).map(|it| quote!(#it));
    each.reduce(|all, next| quote!(<#all as __d::Activity>::Or<#next>))
        .unwrap_or(quote!(__d::Passive))
}

/// Runs `code` only where `activity` holds.
pub fn when(activity: Activity, code: TokenStream) -> TokenStream {
    match activity {
        Activity::ALWAYS => code,
        Activity::NEVER => TokenStream::new(),
        _ => {
            let activity = activity_type(activity);
            quote!(if <#activity as __d::Activity>::ON { #code })
        }
    }
}

/// Code that is typed, but neither run nor borrow-checked.
pub fn only_typed(code: TokenStream) -> TokenStream {
    if code.is_empty() {
        code
    } else {
        quote!(if false && __d::never() { #code })
    }
}

/// How many ways there are to reach a marked callee. A method may take `&self` or `&mut self`.
pub fn ways(apply: &Apply) -> std::ops::Range<usize> {
    match apply.callee {
        None => 0..0,
        Some(Callee::Method) if apply.arguments[0].after.is_some() => 0..2,
        Some(_) => 0..1,
    }
}

impl<'b> Writer<'b> {
    pub fn new(
        function: &'b Function,
        role: Role,
        body: &'b Body,
        activities: &'b [Activity],
        sweeps: &'b Sweeps<'b>,
    ) -> Self {
        let blocks = || sweeps.frames.values().flat_map(|frame| &frame.blocks);
        let flagged = blocks()
            .filter(|block| block.is_conditional)
            .map(|block| block.instructions[0].id)
            .collect();
        let reversed = blocks().flat_map(|block| &block.instructions).map(|it| it.id).collect();
        let (mut operands, mut forks, mut carried) = (BTreeSet::new(), Vec::new(), BTreeSet::new());
        let (mut parameters, mut speculative, mut setter) =
            (BTreeSet::new(), BTreeSet::new(), None);
        body.region.walk(&mut |instruction| match &instruction.operation {
            Operation::Apply(_) => operands.extend(instruction.inputs()),
            Operation::Table(table) => operands.extend(table.inputs.iter().map(|it| it.1)),
            Operation::Parameter { to, .. } => parameters.extend(*to),
            Operation::Speculate { reads, .. } => {
                speculative.extend(reads.instructions.iter().map(|it| it.id))
            }
            Operation::Loop(repeated) => {
                carried.extend(repeated.carries.iter().map(|carry| carry.0));
                operands.extend(repeated.kernel.iter().flat_map(|it| it.observed()));
                setter = setter.or(repeated.sets.map(|it| it.0));
            }
            Operation::Chain { links, .. } => {
                operands.extend(links.iter().flat_map(|it| it.operands.iter().chain([&it.to])))
            }
            Operation::Fork { to, from, .. } => forks.push((*to, *from)),
            _ => {}
        });
        for (to, from) in forks {
            operands.extend(operands.contains(&to).then_some(from));
        }
        let lanes = match role {
            Role::Objective => quote!(__L),
            Role::Helper => quote!(<__Y as __d::Form>::Lanes),
        };
        Self {
            function,
            lanes,
            parameters,
            speculative,
            body,
            activities,
            sweeps,
            operands,
            flagged,
            reversed,
            carried,
            setter,
            kernel: None,
        }
    }

    pub fn frame(&self, id: Option<usize>) -> &'b Frame<'b> {
        &self.sweeps.frames[&id]
    }

    pub fn activity(&self, value: Value) -> TokenStream {
        activity_type(self.activities[value.0])
    }

    /// Whether a value has the form of a parameter.
    pub fn is_settled(&self, value: Value) -> bool {
        match self.body.values[value.0].ty {
            Type::Like(other) => self.is_settled(other),
            ty => ty == Type::Inferred && self.parameters.contains(&value),
        }
    }

    /// The site of a value's form.
    pub fn form(&self, value: Value) -> Ident {
        match self.body.values[value.0].ty {
            Type::Like(other) => self.form(other),
            Type::Scalar => Ident::new("__scalar", proc_macro2::Span::call_site()),
            Type::Exponent => Ident::new("__exponent", proc_macro2::Span::call_site()),
            _ => names::form(value),
        }
    }

    /// The variables in which an instruction leaves something for its reverse, with their first values.
    pub fn saved(&self, instruction: &Instruction) -> Vec<(Ident, TokenStream)> {
        let (id, nothing) = (instruction.id, quote!(__d::Saved::NOTHING));
        let names = match &instruction.operation {
            // The compiler goes over every open type again and again, so what can be typed here is.
            Operation::Read { from: place, .. } if self.is_settled(place.root) => {
                let activity = self.activity(place.root);
                let typed = |step: usize| {
                    let hop = names::hop(id, step);
                    (names::hop_kept(id, step), quote!(#hop.unsaved::<#activity>()))
                };
                return (0..place.steps.len()).map(typed).collect();
            }
            Operation::Apply(apply) if self.body.has_scalar_rule(apply) => {
                let (rule, activity) = (names::rule(id), self.activity(apply.to));
                return vec![(names::kept(id), quote!(#rule.unsaved::<#activity>()))];
            }
            Operation::Table(_) => {
                return vec![(names::kept(id), quote!(__d::Table::new(__sweep)))]
            }
            Operation::Read { from: place, .. } | Operation::Write { to: place, .. } => {
                (0..place.steps.len()).map(|step| names::hop_kept(id, step)).collect()
            }
            Operation::Apply(apply) => {
                ways(apply).map(|way| names::pullback(id, way)).chain([names::kept(id)]).collect()
            }
            Operation::Invoke { .. } | Operation::Chain { .. } => vec![names::kept(id)],
            Operation::Loop(Loop { strategy: Strategy::Product { .. }, .. }) => {
                vec![names::kept(id)]
            }
            Operation::Loop(Loop { strategy: Strategy::Unrolled, .. }) => {
                let trips = names::trips(id);
                return vec![(names::unrolled(id), quote!(#trips.records()))];
            }
            Operation::Loop(repeated) => {
                let flag = repeated.kernel.as_ref().map(|_| (names::is_packed(id), quote!(false)));
                let window =
                    repeated.has_windows.then(|| (names::window(id), quote!(__d::Window::NONE)));
                return flag
                    .into_iter()
                    .chain(window)
                    .chain([(names::count(id), quote!(0_usize))])
                    .collect();
            }
            _ => Vec::new(),
        };
        names.into_iter().map(|name| (name, nothing.clone())).collect()
    }

    fn saved_in(&self, frame: &Frame) -> Vec<(Ident, TokenStream)> {
        let each = frame.blocks.iter().flat_map(|block| {
            let flag = block
                .is_conditional
                .then(|| (names::flag(block.instructions[0].id), quote!(false)));
            flag.into_iter().chain(block.instructions.iter().flat_map(|it| self.saved(it)))
        });
        each.collect()
    }

    /// Declares the tangents of a frame, and what it saves.
    pub fn declarations(&self, frame: &Frame) -> TokenStream {
        let values = frame.values.iter().map(|&value| {
            let (form, tangent, numbers) =
                (self.form(value), names::tangent(value), names::numbers(value));
            let numbers =
                self.operands.contains(&value).then(|| quote!(let mut #numbers = #form.unread();));
            quote!(let mut #tangent = #form.still(); #numbers)
        });
        let saved =
            self.saved_in(frame).into_iter().map(|(name, first)| quote!(let mut #name = #first;));
        quote!(#(#values)* #(#saved)*)
    }

    pub fn adjoints<'v>(&self, values: impl IntoIterator<Item = &'v Value>) -> TokenStream {
        let active = values.into_iter().filter(|value| self.activities[value.0] != Activity::NEVER);
        let each = active.map(|&value| {
            let (form, adjoint) = (self.form(value), names::adjoint(value));
            quote!(let mut #adjoint = #form.zero();)
        });
        each.collect()
    }

    /// The record of a frame, and the statements that take `__record` apart again.
    pub fn record(&self, frame: &Frame) -> (TokenStream, TokenStream) {
        let saved = Vec::from_iter(self.saved_in(frame).into_iter().map(|(name, _)| name));
        let (mut kept, mut names, mut restored) = (Vec::new(), Vec::new(), TokenStream::new());
        for (&value, &when) in &frame.recorded {
            let (numbers, tangent, name) =
                (names::numbers(value), names::tangent(value), names::recorded(value));
            let literal =
                self.body.values[value.0].literal.and_then(|it| match self.body.ty(value) {
                    Type::Scalar => Some(quote!(#it)),
                    Type::Exponent => Some(quote!((#it as i32))),
                    _ => None,
                });
            if let Some(literal) = literal {
                let form = self.form(value);
                restored.extend(quote!(let (#numbers, #tangent) = (#form.values(__sweep, &#literal), #form.still());));
                continue;
            }
            let (needed, moves) = (activity_type(when), self.activity(value));
            kept.push(quote!(__d::Kept::<#needed, #moves, _>::new(#numbers, #tangent)));
            restored.extend(quote!(let (#numbers, #tangent) = #name.get();));
            names.push(name);
        }
        (
            quote!((#(#saved,)* #(#kept,)*)),
            quote!(let (#(mut #saved,)* #(#names,)*) = __record; #restored),
        )
    }
}
