//! Memory for matrices, which a thread reuses.
//!
//! The allocator returns large blocks to the system, and touching fresh pages costs more than most
//! of the products that fill them.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};
use std::thread::LocalKey;

const ALIGNMENT: usize = 64;
/// The allocator itself reuses shorter buffers.
const SHORTEST_KEPT: usize = 2048;

type Pool<T> = RefCell<Vec<Vec<T>>>;

/// A type of entry, with its spare buffers in the order of their lengths.
pub(crate) trait Pooled: Copy + Default + 'static {
    fn pool() -> &'static LocalKey<Pool<Self>>;
}

macro_rules! pooled {
    ($($entry:ty),*) => {$(
        impl Pooled for $entry {
            fn pool() -> &'static LocalKey<Pool<Self>> {
                thread_local!(static POOL: Pool<$entry> = const { RefCell::new(Vec::new()) });
                &POOL
            }
        }
    )*};
}

pooled!(f64, u32);

/// Entries that start on a cache line.
pub(crate) struct Buffer<T: Pooled> {
    storage: Vec<T>,
    start: usize,
    length: usize,
}

impl<T: Pooled> Buffer<T> {
    /// The entries are left over from earlier use, for the caller to overwrite.
    pub fn new(length: usize) -> Self {
        let needed = length + ALIGNMENT / size_of::<T>();
        let spare = |pool: &Pool<T>| {
            let mut pool = pool.borrow_mut();
            let at = pool.partition_point(|spare| spare.len() < needed);
            if pool.get(at).is_some_and(|spare| spare.len() <= 2 * needed) {
                return Some(pool.remove(at));
            }
            // Sizes that keep growing must not leave each of their buffers behind.
            if at > 0 && 5 * pool[at - 1].len() > 4 * needed {
                pool.remove(at - 1);
            }
            None
        };
        let spare = (needed >= SHORTEST_KEPT).then(|| T::pool().try_with(spare).ok().flatten());
        let storage = spare.flatten().unwrap_or_else(|| vec![T::default(); needed]);
        let start = storage.as_ptr().addr().wrapping_neg() % ALIGNMENT / size_of::<T>();
        Self { storage, start, length }
    }
}

impl<T: Pooled> Drop for Buffer<T> {
    fn drop(&mut self) {
        if self.storage.len() >= SHORTEST_KEPT {
            let _ = T::pool().try_with(|pool| {
                let mut pool = pool.borrow_mut();
                let at = pool.partition_point(|spare| spare.len() <= self.storage.len());
                pool.insert(at, std::mem::take(&mut self.storage));
            });
        }
    }
}

impl<T: Pooled> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.storage[self.start..][..self.length]
    }
}

impl<T: Pooled> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.storage[self.start..][..self.length]
    }
}
