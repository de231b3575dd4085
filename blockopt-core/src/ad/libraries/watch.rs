//! Method calls whose results are given better derivatives than the library's own steps have.
//!
//! The macro knows only the method's name. It shows the operands to a [`Watch`], and then the
//! result. For any types but the library's, both steps do nothing.

#![allow(missing_docs)]

use crate::ad::Value;
#[cfg(feature = "nalgebra")]
pub(super) use with_nalgebra::{Mend, Operand};

pub struct Watch {
    #[cfg(feature = "nalgebra")]
    call: with_nalgebra::Call,
}

impl Watch {
    /// Comes before a call of `method`.
    #[cfg_attr(not(feature = "nalgebra"), expect(unused_variables))]
    pub fn new(method: &'static str) -> Self {
        Self {
            #[cfg(feature = "nalgebra")]
            call: with_nalgebra::Call::new(method),
        }
    }
}

/// The fallbacks of `Value::shown_to` and `Value::mended`.
pub trait Unwatched<T> {
    fn shown_to(self, watch: &Watch, index: usize) -> T;
    fn mended(self, watch: &Watch) -> T;
}

impl<T> Unwatched<T> for Value<T> {
    fn shown_to(self, _: &Watch, _: usize) -> T {
        self.0
    }

    fn mended(self, _: &Watch) -> T {
        self.0
    }
}

#[cfg(feature = "nalgebra")]
mod with_nalgebra {
    use super::Watch;
    use crate::ad::convert::lifted;
    use crate::ad::tape::Before;
    use crate::ad::{Scalar, Value, Var};
    use nalgebra::{DMatrix, Dim, Isometry, Matrix, Rotation3, Storage, Unit, UnitQuaternion};
    use std::cell::{Cell, RefCell};

    #[derive(Clone, Default)]
    pub enum Operand {
        #[default]
        Other,
        Number(Var),
        Matrix(DMatrix<Var>),
        Quaternion(UnitQuaternion<Var>),
        Rotation(Rotation3<Var>),
    }

    pub(super) struct Call {
        method: &'static str,
        operands: RefCell<[Operand; 3]>,
        /// The last operand has been computed, and the call comes next.
        before: Cell<Before>,
    }

    impl Call {
        pub fn new(method: &'static str) -> Self {
            Self { method, operands: RefCell::default(), before: Cell::new(Before::now()) }
        }
    }

    impl Watch {
        /// The result has been given other derivatives.
        pub(in crate::ad::libraries) fn forget_call(&self) {
            self.call.before.get().forget_until(Before::now());
        }
    }

    pub trait Shown {
        fn operand(&self) -> Operand;
    }

    /// A result that can be given the derivatives of a better formula.
    pub trait Mend {
        /// `None` leaves it as it is. `is_suspect` says that the call came near a short cut.
        fn mend(&mut self, method: &str, operands: &[Operand; 3], is_suspect: bool) -> Option<()>;
    }

    impl<T: Mend> Mend for Option<T> {
        fn mend(&mut self, method: &str, operands: &[Operand; 3], is_suspect: bool) -> Option<()> {
            self.as_mut()?.mend(method, operands, is_suspect)
        }
    }

    impl<T: Shown> Value<T> {
        pub fn shown_to(self, watch: &Watch, index: usize) -> T {
            watch.call.operands.borrow_mut()[index] = self.0.operand();
            watch.call.before.set(Before::now());
            self.0
        }
    }

    impl<T: Mend> Value<T> {
        pub fn mended(mut self, watch: &Watch) -> T {
            let Call { method, operands, before } = &watch.call;
            let (method, before) = (method.trim_start_matches("try_"), before.get());
            let after = Before::now();
            if self.0.mend(method, &operands.borrow(), before.is_suspect()).is_some() {
                before.forget_until(after);
            }
            self.0
        }
    }

    impl<T: Shown> Shown for &T {
        fn operand(&self) -> Operand {
            T::operand(self)
        }
    }

    impl Shown for f64 {
        fn operand(&self) -> Operand {
            Operand::Number(Var::constant(*self))
        }
    }

    impl Shown for Var {
        fn operand(&self) -> Operand {
            Operand::Number(*self)
        }
    }

    impl<T: Scalar, R: Dim, C: Dim, S: Storage<T, R, C>> Shown for Matrix<T, R, C, S> {
        fn operand(&self) -> Operand {
            Operand::Matrix(DMatrix::from_fn(self.nrows(), self.ncols(), |i, j| {
                lifted(self[(i, j)])
            }))
        }
    }

    impl<T: Scalar, R: Dim, C: Dim, S: Storage<T, R, C>> Shown for Unit<Matrix<T, R, C, S>> {
        fn operand(&self) -> Operand {
            self.as_ref().operand()
        }
    }

    impl<T: Scalar> Shown for UnitQuaternion<T> {
        fn operand(&self) -> Operand {
            Operand::Quaternion(UnitQuaternion::new_unchecked(self.coords.map(lifted).into()))
        }
    }

    impl<T: Scalar> Shown for Rotation3<T> {
        fn operand(&self) -> Operand {
            Operand::Rotation(Rotation3::from_matrix_unchecked(self.matrix().map(lifted)))
        }
    }

    impl<T, R: Shown> Shown for Isometry<T, R, 3> {
        fn operand(&self) -> Operand {
            self.rotation.operand()
        }
    }
}
