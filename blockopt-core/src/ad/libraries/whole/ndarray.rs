//! ndarray's `dot`.

use super::{Answer, Call, borrowed, recognised};
use crate::ad::Var;
use crate::ad::matrices::product::product;
use faer::MatRef;
use ndarray::{ArcArray, Array, Array1, Array2, ArrayRef, ArrayView, ArrayViewMut, CowArray};
use ndarray::{Dimension, Ix1, Ix2, ShapeBuilder};

/// An array with one or two axes. A vector is a column.
pub(super) struct Argument<'a> {
    entries: MatRef<'a, Var>,
    is_vector: bool,
}

impl<'a> Argument<'a> {
    #[inline]
    pub fn of<T: ?Sized>(value: &'a T) -> Option<Self> {
        array::<T, Ix2>(value).map(Self::new).or_else(|| array::<T, Ix1>(value).map(Self::new))
    }

    fn new<D: Dimension>(array: &'a ArrayRef<Var, D>) -> Self {
        let (shape, strides, is_vector) = (array.shape(), array.strides(), array.ndim() == 1);
        let (cols, across) = if is_vector { (1, 0) } else { (shape[1], strides[1]) };
        // SAFETY: both libraries mean the same by a pointer, a shape and strides, and the borrow lasts.
        let entries =
            unsafe { MatRef::from_raw_parts(array.as_ptr(), shape[0], cols, strides[0], across) };
        Self { entries, is_vector }
    }
}

#[inline]
fn array<T: ?Sized, D: Dimension + 'static>(value: &T) -> Option<&ArrayRef<Var, D>> {
    macro_rules! try_each {
        ($($array:ty),*) => {$(
            // SAFETY: the result has the lifetime of `value`.
            if let Some(array) = unsafe { recognised::<T, $array>(value) } {
                return Some(array);
            }
        )*};
    }
    try_each!(Array<Var, D>, ArrayView<Var, D>, ArrayViewMut<Var, D>, CowArray<Var, D>, ArcArray<Var, D>);
    // SAFETY: it has no lifetime.
    unsafe { borrowed(value) }
}

pub(super) fn apply(call: Call, a: Argument<'_>, b: Argument<'_>) -> Answer {
    (call.method == "dot").then(|| call.begin())?;
    let left = if a.is_vector { a.entries.transpose() } else { a.entries };
    let (entries, rows, cols) = (product(left, b.entries)?, left.nrows(), b.entries.ncols());
    Some(match (a.is_vector, b.is_vector) {
        (true, true) => Box::new(entries[0]),
        (true, false) | (false, true) => Box::new(Array1::from_vec(entries)),
        // The layout is ndarray's own, which `as_slice` and `into_shape_with_order` show.
        _ if a.entries.row_stride() == 1 && b.entries.row_stride() == 1 => {
            Box::new(Array2::from_shape_vec((rows, cols).f(), entries).ok()?)
        }
        _ => Box::new(Array2::from_shape_fn((rows, cols), |(i, j)| entries[j * rows + i])),
    })
}
