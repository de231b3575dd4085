//! The skeletons of loops over shapes, and the ranges that index them.

use std::convert::Infallible;
use std::ops::{Bound, Range, RangeBounds, RangeInclusive};

/// The start and end of `range` in a slice of `count` entries.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn bounds(range: impl RangeBounds<usize>, count: usize) -> (usize, usize) {
    let start = match range.start_bound() {
        Bound::Included(&start) => start,
        Bound::Excluded(&start) => start.saturating_add(1),
        Bound::Unbounded => 0,
    };
    let end = match range.end_bound() {
        Bound::Included(&end) => end.saturating_add(1),
        Bound::Excluded(&end) => end,
        Bound::Unbounded => count,
    };
    (start, end)
}

/// The starts of the windows of `size` in a slice of `count` entries.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn windows(count: usize, size: usize) -> Option<Range<usize>> {
    Some(0..count.saturating_sub(size.checked_sub(1)?))
}

/// The numbers of the chunks of `size`, with a shorter last one unless `exact`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn chunks(count: usize, size: usize, exact: bool) -> Option<Range<usize>> {
    let whole = count.checked_div(size)?;
    Some(0..if exact { whole } else { count.div_ceil(size) })
}

/// Declines unless `condition` holds.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn require(condition: bool) -> Option<()> {
    if condition { Some(()) } else { None }
}

/// What a range can count with.
pub trait Count: Copy {
    /// The value after this one.
    fn successor(self) -> Option<Self>;
}

macro_rules! count {
    ($($integer:ty),*) => {$(
        impl Count for $integer {
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn successor(self) -> Option<Self> {
                self.checked_add(1)
            }
        }
    )*};
}

count!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize);

impl Count for char {
    fn successor(self) -> Option<Self> {
        (self..=char::MAX).nth(1)
    }
}

/// `a..=b` as `a..b + 1`, of which the compiler makes a much better loop.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn half_open<T: Count>(range: RangeInclusive<T>) -> Option<Range<T>> {
    Some(*range.start()..range.end().successor()?)
}

/// Ends a path for the borrow checker.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn never(proof: Infallible) -> Infallible {
    proof
}
