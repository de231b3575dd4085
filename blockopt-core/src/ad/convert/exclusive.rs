//! Data that an objective borrows mutably.

#![allow(missing_docs)]

use super::retype::{Retype, lifted_mut};
use super::value::Value;
use crate::ad::Var;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// A `&mut` or an `Option` of one. An objective is called through `&self`, so calls take turns.
pub struct Exclusive<T>(Mutex<T>);

/// One call's turn.
pub struct Turn<'a, T> {
    borrow: MutexGuard<'a, T>,
    restore: fn(&mut T),
}

impl<T> Exclusive<T> {
    pub fn new(borrow: T) -> Self {
        Self(Mutex::new(borrow))
    }

    pub fn turn(&self) -> Turn<'_, T> {
        Turn { borrow: self.0.lock().unwrap_or_else(PoisonError::into_inner), restore: |_| {} }
    }
}

impl<T: ?Sized> Turn<'_, &mut T> {
    pub fn lend(&mut self) -> &mut T {
        &mut self.borrow
    }
}

impl<T: ?Sized> Turn<'_, Option<&mut T>> {
    pub fn lend(&mut self) -> Option<&mut T> {
        self.borrow.as_deref_mut()
    }
}

impl<T> Drop for Turn<'_, T> {
    fn drop(&mut self) {
        (self.restore)(&mut self.borrow);
    }
}

/// A borrow through which a recording copy may have stored `Var`s.
pub trait Restore {
    /// Replaces each by its value.
    fn restore(&mut self);
}

impl<T: Retype> Restore for &mut T {
    fn restore(&mut self) {
        let lifted = lifted_mut::<T>(self);
        lifted.each_owned(&mut Var::detach);
        assert!(
            lifted.is_constant() || std::thread::panicking(),
            "a value that depends on x was left in a shared part of the `&mut {}` of an objective, \
             such as an `Rc`. Keep it in a part that the data owns",
            std::any::type_name::<T>()
        );
    }
}

impl<T: Retype> Restore for &mut [T] {
    fn restore(&mut self) {
        self.iter_mut().for_each(|mut entry| Restore::restore(&mut entry));
    }
}

impl<T: Restore> Restore for Option<T> {
    fn restore(&mut self) {
        self.iter_mut().for_each(T::restore);
    }
}

impl<'a, T: Restore> Value<Turn<'a, T>> {
    /// The turn of a record, which leaves plain numbers behind.
    pub fn restoring(mut self) -> Turn<'a, T> {
        self.0.restore = T::restore;
        self.0
    }
}
