//! The names that are visible, and what each stands for.

use super::iterators::Items;
use super::operands::{Access, Source};
use super::types::Ty;
use super::Builder;
use crate::ir::{Index, Value};
use syn::ExprClosure;

/// Identifies a binding from one walk to the next: the address of its pattern.
pub type Key = usize;

pub fn key_of<T>(pattern: &T) -> Key {
    std::ptr::from_ref(pattern).addr()
}

#[derive(Clone)]
pub struct Binding<'a> {
    pub name: String,
    pub key: Key,
    pub is_mutable: bool,
    pub ty: Ty,
    pub meaning: Meaning<'a>,
}

#[derive(Clone)]
pub enum Meaning<'a> {
    /// It does not depend on x. It may borrow the `lenders` mutably, and may be a loop's index.
    Data {
        lenders: Vec<Key>,
        index: Option<Index>,
    },
    Active(Source),
    /// A closure, which is inlined at every call if any of them is active.
    Closure {
        closure: Defined<'a>,
        is_inlined: bool,
    },
    /// An iterator over active items.
    Iterator(Items<'a>),
}

/// A closure, and how many bindings it could see.
#[derive(Clone, Copy)]
pub struct Defined<'a> {
    pub syntax: &'a ExprClosure,
    pub visible: usize,
}

impl Binding<'_> {
    pub fn is_active(&self) -> bool {
        !matches!(self.meaning, Meaning::Data { .. } | Meaning::Closure { is_inlined: false, .. })
    }

    /// Whether the generated code has nothing by this name that works as the user's does.
    pub fn is_replaced(&self) -> bool {
        matches!(self.meaning, Meaning::Closure { is_inlined: true, .. } | Meaning::Iterator(_))
    }

    /// Whether anything can be changed through this name.
    pub fn can_change(&self) -> bool {
        self.is_mutable
            || match &self.meaning {
                Meaning::Data { lenders, .. } => !lenders.is_empty(),
                Meaning::Active(source) => source.is_lent(),
                _ => false,
            }
    }

    pub fn roots(&self) -> Vec<Value> {
        match &self.meaning {
            Meaning::Active(source) => source.roots(),
            _ => Vec::new(),
        }
    }
}

impl Source {
    pub fn is_lent(&self) -> bool {
        match self {
            Self::Place { access, .. } => *access == Access::Lent,
            Self::Tuple(parts) => parts.iter().any(Self::is_lent),
            _ => false,
        }
    }
}

impl<'a> Builder<'a, '_> {
    pub(super) fn lookup(&self, name: &str) -> Option<&Binding<'a>> {
        self.bindings.iter().rev().find(|binding| binding.name == name)
    }

    /// Notes that something active is written through `name`. The next walk knows that from the start.
    pub(super) fn activate(&mut self, name: &str) {
        let Some(binding) = self.lookup(name) else { return };
        let mut keys = vec![binding.key];
        if let Meaning::Data { lenders, .. } = &binding.meaning {
            keys.extend(lenders);
        }
        self.active.extend(keys);
    }
}
