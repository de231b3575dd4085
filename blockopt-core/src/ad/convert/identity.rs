//! Checks that a call reaches the marked function whose recording copy was found beside it.
//!
//! The copy is found by the function's name, but another function may hide that name, and a type
//! may override a trait's marked method.

#![allow(missing_docs)]

use super::calls::{Finish, Kind, Other};
use super::retype::{Lift, Retype, Scalar, cast, lifted_mut};
use super::value::Value;
use crate::ad::Var;
use std::any::type_name;
use std::cell::{Cell, RefCell};
use std::marker::PhantomData;
use std::panic::Location;

/// The type of a function, which only inference can name.
pub struct Identity<F>(PhantomData<fn(F)>);

// A `move` closure takes a copy.
impl<F> Clone for Identity<F> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<F> Copy for Identity<F> {}

impl<F> Identity<F> {
    pub const UNKNOWN: Self = Self(PhantomData);

    #[inline(always)]
    pub fn of(_: &F) -> Self {
        Self::UNKNOWN
    }

    /// Settles the type, in code that never runs.
    pub fn tie(&self, function: F) -> F {
        function
    }

    /// Whether it is the function that was declared with the type `Holder`, under one path.
    #[inline(always)]
    pub fn is_of<Holder>(&self) -> bool {
        let arguments = type_name::<F>().strip_prefix(type_name::<Holder>());
        arguments.is_some_and(|rest| rest.is_empty() || rest.starts_with('<'))
    }

    #[inline(always)]
    pub fn is<G>(&self, _: &G) -> bool {
        type_name::<F>() == type_name::<G>()
    }
}

/// A value for code that never runs.
pub fn any<T>() -> T {
    super::absent()
}

/// Stops at a call of `name` if that is not the marked function.
#[inline(always)]
#[track_caller]
pub fn refuse_if_hidden(is_hidden: bool, name: &str) {
    assert!(
        !is_hidden,
        "this `{name}` is not marked, and hides a marked function of the same name. Add \
         `#[differentiable]` to it, or rename it"
    );
}

/// A marked method of a trait, whose recording copy is of kind `K`.
///
/// The first time that a place calls it on a type, the method itself is called. If that reaches a
/// marked body, the place is noted and the record starts again. Otherwise it was overridden.
/// Where a panic would abort, the record first runs to its end, on the values of that call.
#[derive(Clone, Copy)]
pub struct Provided<K> {
    owner: &'static str,
    name: &'static str,
    kind: PhantomData<K>,
}

/// A place in the source, and the addresses of the names of the type and the method that it calls.
/// All calls that one macro writes have the same place.
type Site = (*const Location<'static>, [*const u8; 2]);

#[derive(Clone, Copy)]
struct Trial {
    site: Site,
    method: [&'static str; 2],
    has_dropped_derivatives: bool,
    is_confirmed: bool,
}

/// Unwinds to the start of the record.
pub(crate) struct Restart;

thread_local! {
    static TRIAL: Cell<Option<Trial>> = const { Cell::new(None) };
    /// The trials whose methods have led to this one, by way of a closure.
    static OUTER: RefCell<Vec<Option<Trial>>> = const { RefCell::new(Vec::new()) };
    static IS_SPOILED: Cell<bool> = const { Cell::new(false) };
    static CONFIRMED: RefCell<Vec<Site>> = const { RefCell::new(Vec::new()) };
}

/// The first statement of a marked method of a trait.
#[inline(always)]
pub fn enter_provided<T: ?Sized>(name: &'static str) {
    #[cold]
    fn confirm(method: [&'static str; 2]) {
        if let Some(trial) = TRIAL.get().filter(|it| it.method == method && !it.is_confirmed) {
            CONFIRMED.with_borrow_mut(|sites| sites.push(trial.site));
            if cfg!(panic = "unwind") {
                std::panic::resume_unwind(Box::new(Restart));
            }
            TRIAL.set(Some(Trial { is_confirmed: true, ..trial }));
        }
    }
    if TRIAL.get().is_some() {
        confirm([type_name::<T>(), name]);
    }
}

/// Forgets a trial that a panic has cut short.
pub(crate) fn end_trial() {
    TRIAL.set(None);
    OUTER.with_borrow_mut(Vec::clear);
}

/// Whether the record that has just ended went on from a trial, and so lacks derivatives.
pub(crate) fn must_restart() -> bool {
    IS_SPOILED.take()
}

impl<T: Lift> Value<T> {
    /// For a method that is on trial.
    pub fn detached(self) -> T::Plain {
        without_derivatives(self.0)
    }
}

impl<K> Provided<K> {
    pub fn new<T: ?Sized>(name: &'static str) -> Self {
        Self { owner: type_name::<T>(), name, kind: PhantomData }
    }

    #[inline(always)]
    pub fn result<R>(self, result: R) -> R {
        result
    }

    #[track_caller]
    pub fn overridden(self) -> ! {
        panic!(
            "`{}` overrides or hides the marked method `{}` with one that is not marked, and \
             gives it values that depend on x. Add `#[differentiable]` to that method itself",
            self.owner, self.name
        )
    }

    pub fn lend<T: Retype>(self, container: T) -> T::Plain {
        without_derivatives(container)
    }
}

fn without_derivatives<A: Retype, B: Retype>(mut value: A) -> B {
    if B::HOLDS_PLAIN && !value.is_constant() {
        TRIAL.set(TRIAL.get().map(|trial| Trial { has_dropped_derivatives: true, ..trial }));
        lifted_mut(&mut value).each_owned(&mut Var::detach);
    }
    cast(value)
}

impl<K: Kind> Kind for Provided<K> {
    type Argument<T: Retype, S: Scalar> = T::Plain;
    type Received<T: Retype, S: Scalar> = T;
    type First<T: Retype> = K::First<T>;
    type Items<I: Iterator<Item: Retype>> =
        std::iter::Map<I, fn(I::Item) -> <I::Item as Retype>::Plain>;

    #[track_caller]
    fn is_marked(self) -> bool {
        let site =
            (std::ptr::from_ref(Location::caller()), [self.owner, self.name].map(str::as_ptr));
        if CONFIRMED.with_borrow(|sites| sites.contains(&site)) {
            return true;
        }
        let method = [self.owner, self.name];
        let trial = Trial { site, method, has_dropped_derivatives: false, is_confirmed: false };
        OUTER.with_borrow_mut(|outer| outer.push(TRIAL.replace(Some(trial))));
        false
    }

    fn convert<T: Retype, S: Scalar>(argument: T) -> T::Plain {
        without_derivatives(argument)
    }

    fn items<I: Iterator<Item: Retype>>(items: I) -> Self::Items<I> {
        items.map(without_derivatives)
    }

    #[track_caller]
    fn returned(self) {
        match TRIAL.replace(OUTER.with_borrow_mut(Vec::pop).flatten()) {
            Some(Trial { is_confirmed: true, .. }) => IS_SPOILED.set(true),
            Some(Trial { has_dropped_derivatives: false, .. }) => {}
            _ => self.overridden(),
        }
    }
}

impl<K: Kind, T, R> Finish<Provided<K>, R> for Other<T> {
    #[track_caller]
    fn finish(self, kind: Provided<K>) -> R {
        if type_name::<T>() != type_name::<R>() {
            kind.overridden();
        }
        kind.returned();
        // SAFETY: `R` is `T` with `Var` for some of its `f64`s, and the names show that there are none.
        unsafe { std::mem::transmute_copy(&std::mem::ManuallyDrop::new(self.0)) }
    }
}

/// The values of x.
pub fn values_of(x: &[Var]) -> Vec<f64> {
    x.iter().map(|entry| entry.primal()).collect()
}
