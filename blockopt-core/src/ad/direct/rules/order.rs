//! The rules for methods that put the elements of a slice or an array in another order.

use super::{Operand, Rule, named, rules};
use crate::ad::direct::{Adjoint, Buffer, Empty, Form, Sequence, Slot, Sweep};
use std::slice::from_raw_parts_mut;

/// Reverses the adjoints from `start` to `end`.
///
/// # Safety
/// They exist.
#[cfg_attr(not(debug_assertions), inline(always))]
unsafe fn reverse<E: Form>(adjoints: E::Slot, start: usize, end: usize) {
    for step in 0..(end - start) / 2 {
        let (low, high) = (adjoints.offset(start + step), adjoints.offset(end - 1 - step));
        unsafe {
            let lower = low.get();
            low.set(high.get());
            high.set(lower);
        }
    }
}

/// The tangents of a sequence, of which data has none.
#[cfg_attr(not(debug_assertions), inline(always))]
fn tangents<E: Form>(buffer: &mut Buffer<E>) -> &mut [E::Tangent] {
    // SAFETY: the buffer is that long, and the plain code has borrowed it mutably.
    if buffer.is_data() {
        &mut []
    } else {
        unsafe { from_raw_parts_mut(buffer.tangents, buffer.length) }
    }
}

/// Each row gives how many places the elements go to the left, from their `count` and `places`.
macro_rules! rotations {
    (|$count:ident, $places:ident| $($name:literal => $left:expr;)*) => {rules! {$(
        [E: Form] named!($name), (a _: Sequence<E>, n _: Empty<E::Lanes>) -> _ _: Empty<E::Lanes>, CHANGES {
            _ keeps kept: (E::Slot, usize, usize) =>
            {
                let ($count, $places) = (a.tangent.length, (n.values as usize).min(a.tangent.length));
                tangents(&mut a.tangent).rotate_left($left);
                (a.tangent.adjoints, $count - $left, $count)
            };
            for (start, end) in [(0, kept.1), (kept.1, kept.2), (0, kept.2)] {
                // SAFETY: the buffer was that long.
                unsafe { reverse::<E>(kept.0, start, end) }
            }
        }
        [E: Form, const N: usize] named!($name), (a da: [E; N], n _: Empty<E::Lanes>) -> _ _: Empty<E::Lanes>, CHANGES {
            _ keeps left: usize =>
            {
                let ($count, $places) = (N, (n.values as usize).min(N));
                a.tangent.rotate_left($left);
                $left
            };
            da.sum.rotate_right(left)
        }
    )*}};
}

rotations! { |count, places|
    "rotate_left" => places;
    "rotate_right" => count - places;
}

rules! {
    [E: Form] named!("reverse"), (a _: Sequence<E>) -> _ _: Empty<E::Lanes>, CHANGES {
        _ keeps kept: (E::Slot, usize) =>
        {
            tangents(&mut a.tangent).reverse();
            (a.tangent.adjoints, a.tangent.length)
        };
        // SAFETY: the buffer was that long.
        unsafe { reverse::<E>(kept.0, 0, kept.1) }
    }
    [E: Form, const N: usize] named!("reverse"), (a da: [E; N]) -> _ _: Empty<E::Lanes>, CHANGES { _ =>
        a.tangent.reverse();
        da.sum.reverse()
    }
}
