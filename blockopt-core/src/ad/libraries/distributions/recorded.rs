//! A distribution whose parameters may depend on x, in the memory of a plain one.

use crate::ad::Var;
use crate::ad::convert::{Inspection, Lift, Retype, Scalar, lower};
use std::fmt;
use std::ops::Deref;

/// The arguments of a distribution's `new`, and then zeros.
pub type Parameters = [Var; 3];

/// A distribution of statrs.
///
/// # Safety
/// Its fields are `f64` and `u64` alone, and no fewer than its parameters.
pub unsafe trait Family: Retype + Copy {
    /// Which parameters are the ends of the support, if any are.
    const ENDS: [Option<usize>; 2];

    fn parameters(&self) -> [f64; 3];

    /// The distribution with parameters that `new` has accepted before.
    fn rebuild(parameters: [f64; 3]) -> Self;
}

/// The lifted form of the distribution `D`.
///
/// Data is lifted by a cast, and is then a `D` as statrs made it. Its fields are private, so
/// parameters that depend on x are stored over them, in the order of `new`. No valid `D` has the
/// bits of such a number, which tells the two apart.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Recorded<D>(D);

impl<D: Family> Recorded<D> {
    /// A later statrs may change its fields. Any with a gap or a niche fails here.
    const WORDS: usize = {
        assert!(align_of::<D>() == align_of::<Var>() && size_of::<D>() <= size_of::<Parameters>());
        assert!(size_of::<Option<D>>() > size_of::<D>());
        size_of::<D>() / size_of::<Var>()
    };

    /// `plain`, with the derivatives of the parameters that it was made from.
    pub(super) fn with_parameters(mut plain: D, parameters: &[Var]) -> Self {
        if !parameters.iter().all(|parameter| parameter.is_constant()) {
            let start = std::ptr::from_mut(&mut plain).cast::<Var>();
            // SAFETY: `D` is that many numbers, and any bits make one.
            let words = unsafe { std::slice::from_raw_parts_mut(start, Self::WORDS) };
            words.fill(Var::default());
            words[..parameters.len()].copy_from_slice(parameters);
        }
        Self(plain)
    }

    fn words(&self) -> &[Var] {
        // SAFETY: as above.
        unsafe { std::slice::from_raw_parts(std::ptr::from_ref(self).cast(), Self::WORDS) }
    }

    pub(super) fn parameters(&self) -> Parameters {
        match self.is_constant() {
            true => self.0.parameters().map(Var::constant),
            false => std::array::from_fn(|at| self.words().get(at).copied().unwrap_or_default()),
        }
    }

    /// The distribution without its derivatives.
    pub(super) fn values(&self) -> D {
        if self.is_constant() { self.0 } else { D::rebuild(self.parameters().map(Var::primal)) }
    }
}

// SAFETY: it is a transparent wrapper, and is cast to `D` for use only if it is constant.
unsafe impl<D: Family> Retype for Recorded<D> {
    type Lifted = Self;
    type Plain = D;
    type With<S: Scalar> = D;
    const HOLDS_PLAIN: bool = false;
    const HOLDS_VAR: bool = true;

    fn all_pass(&self, test: &mut Inspection) -> bool {
        self.words().iter().all(|word| word.all_pass(test))
    }

    fn each_owned(&mut self, visit: &mut impl FnMut(&mut Var)) {
        if !self.is_constant() {
            let (mut plain, mut parameters) = (self.0, self.parameters());
            parameters.iter_mut().for_each(visit);
            if parameters.iter().all(|parameter| parameter.is_constant()) {
                plain = D::rebuild(parameters.map(Var::primal));
            }
            *self = Self::with_parameters(plain, &parameters[..Self::WORDS]);
        }
    }
}

// SAFETY: it is the lifted form.
unsafe impl<D: Family> Lift for Recorded<D> {
    type Revealed = Self;
}

/// Methods without a formula here work on data, and are refused on anything else.
impl<D: Family> Deref for Recorded<D> {
    type Target = D;

    #[track_caller]
    fn deref(&self) -> &D {
        lower(self)
    }
}

impl<D: Family + PartialEq> PartialEq for Recorded<D> {
    fn eq(&self, other: &Self) -> bool {
        self.values() == other.values()
    }
}

impl<D: Family + fmt::Debug> fmt::Debug for Recorded<D> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.values().fmt(formatter)
    }
}

impl<D: Family + fmt::Display> fmt::Display for Recorded<D> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.values().fmt(formatter)
    }
}
