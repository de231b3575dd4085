//! Whether a value depends on x, as a type.
//!
//! A helper cannot tell which of its arguments will be data, so it is generic over a flag for
//! each. The work and the storage for an argument that is `Off` vanish at compile time.

use crate::ad::{Dual, Lanes};

/// [`On`] or [`Off`].
pub trait Flag: Copy {
    /// Whether this is [`On`].
    const ON: bool;
    /// The flag of a value computed from both.
    type Or<F: Flag>: Flag;
    /// `T` if on, else nothing.
    type Slot<T: Copy>: Copy;

    /// Stores `value` if on.
    fn store<T: Copy>(value: T) -> Self::Slot<T>;
    /// The stored value if on, else `absent`.
    fn load<T: Copy>(slot: Self::Slot<T>, absent: T) -> T;
}

/// The value depends on x.
#[derive(Clone, Copy)]
pub struct On;

/// The value is data.
#[derive(Clone, Copy)]
pub struct Off;

impl Flag for On {
    const ON: bool = true;
    type Or<F: Flag> = On;
    type Slot<T: Copy> = T;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn store<T: Copy>(value: T) -> T {
        value
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn load<T: Copy>(slot: T, _: T) -> T {
        slot
    }
}

impl Flag for Off {
    const ON: bool = false;
    type Or<F: Flag> = F;
    type Slot<T: Copy> = ();

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn store<T: Copy>(_: T) {}
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn load<T: Copy>((): (), absent: T) -> T {
        absent
    }
}

/// A number saved for the reverse sweep: nothing unless `Needed`, and no lanes unless `Varies`.
#[derive(Clone, Copy)]
pub struct Kept<Needed: Flag, Varies: Flag, L: Lanes>(Needed::Slot<(f64, Varies::Slot<L>)>);

impl<Needed: Flag, Varies: Flag, L: Lanes> Kept<Needed, Varies, L> {
    /// Saves `number`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(number: Dual<L>) -> Self {
        Self(Needed::store((number.value, Varies::store(number.lanes))))
    }

    /// The saved number, with zeros for what was left out.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn get(self) -> Dual<L> {
        let (value, lanes) = Needed::load(self.0, (0.0, Varies::store(L::ZERO)));
        Dual { value, lanes: Varies::load(lanes, L::ZERO) }
    }
}
