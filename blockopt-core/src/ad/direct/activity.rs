//! Whether a value depends on x, as a type.
//!
//! A helper cannot tell which of its arguments will be data, so it is generic over the activity of
//! each. The work and the storage for a passive one vanish at compile time.

/// [`Active`] or [`Passive`].
pub trait Activity: Copy + 'static {
    /// Whether this is [`Active`].
    const ON: bool;
    /// The activity of a value computed from both.
    type Or<A: Activity>: Activity;
    /// `T` if active, else nothing.
    type Only<T: Copy + 'static>: Copy + 'static;

    /// Stores `value` if active.
    fn store<T: Copy + 'static>(value: T) -> Self::Only<T>;
    /// The stored value if active.
    fn load<T: Copy + 'static>(stored: Self::Only<T>) -> Option<T>;
}

/// The value depends on x.
#[derive(Clone, Copy)]
pub struct Active;

/// The value is data.
#[derive(Clone, Copy)]
pub struct Passive;

impl Activity for Active {
    const ON: bool = true;
    type Or<A: Activity> = Active;
    type Only<T: Copy + 'static> = T;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn store<T: Copy + 'static>(value: T) -> T {
        value
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn load<T: Copy + 'static>(stored: T) -> Option<T> {
        Some(stored)
    }
}

impl Activity for Passive {
    const ON: bool = false;
    type Or<A: Activity> = A;
    type Only<T: Copy + 'static> = ();

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn store<T: Copy + 'static>(_: T) {}
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn load<T: Copy + 'static>((): ()) -> Option<T> {
        None
    }
}
