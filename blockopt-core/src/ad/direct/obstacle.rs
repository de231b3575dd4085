//! Finds what keeps an objective off the direct engine, in it or in any helper that it calls.

/// What the direct engine cannot follow, in words. `None` if it follows everything.
pub type Obstacle = Option<&'static str>;

/// Calls nested deeper than this are taken to be recursion.
const DEEPEST_CALL: u32 = 32;

/// A caller's question to a helper.
#[derive(Clone, Copy)]
pub struct Query {
    depth: u32,
    /// A bit for each argument that may depend on x.
    active: u32,
    /// The answer if the helper has no direct sweeps that could say more.
    otherwise: &'static str,
}

impl Query {
    /// The question to an objective.
    pub const ROOT: Self = Self { depth: 0, active: 0, otherwise: "" };

    /// Passes the question on to `helper`.
    #[inline]
    pub fn ask(
        self,
        helper: impl FnOnce(Self) -> Obstacle,
        active: u32,
        otherwise: &'static str,
    ) -> Obstacle {
        if self.depth == DEEPEST_CALL {
            return Some("its helpers are recursive");
        }
        helper(Self { depth: self.depth + 1, active, otherwise })
    }

    /// Whether one of these arguments may depend on x.
    #[inline]
    pub fn passes(self, arguments: u32) -> bool {
        self.active & arguments != 0
    }

    /// The answer for a function without direct sweeps.
    #[inline]
    pub fn unanswered(self) -> Obstacle {
        Some(self.otherwise)
    }
}

/// Defines a trait that stands in for a helper's direct sweeps. The helper's own, being inherent,
/// win where they exist.
#[doc(hidden)]
#[macro_export]
macro_rules! __stand_in {
    ($($visibility:vis trait $name:ident: $forward:ident($($this:tt)*), $obstacle:ident;)*) => {$(
        /// Stands in for a helper that has no direct sweeps.
        $visibility trait $name {
            /// Declines.
            fn $forward<L: $crate::ad::Lanes, A: $crate::ad::direct::Unfollowed<L>>(
                $($this)* _: &mut $crate::ad::direct::Sweep,
                _: A,
            ) -> $crate::ad::direct::Declined<L, A::Adjoints> {
                ::core::option::Option::None
            }

            /// Says so.
            fn $obstacle(query: $crate::ad::direct::Query) -> $crate::ad::direct::Obstacle {
                query.unanswered()
            }
        }

        impl<T: ?::core::marker::Sized> $name for T {}
    )*};
}
pub use __stand_in as stand_in;

stand_in! { pub trait AnyCallee: __forward(), __obstacle; }
