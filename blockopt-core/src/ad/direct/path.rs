//! Reads and writes of a part of a value, one field or index at a time.

use super::{Activity, Adjoint, Empty, Form, Saved, Sequence, Slot, Sweep, Tangent, Typed};
use super::{convert, convert_back, converts, forms};
use std::marker::PhantomData;

/// A form with a part of the form `X`, by the [`key`](super::key)s of its variant and its name.
/// The variant is 0 for a field after a dot.
pub trait Field<const VARIANT: u64, const NAME: u64, X: Form>: Form {
    /// The part of a tangent.
    fn tangent(whole: &mut Self::Tangent) -> &mut X::Tangent;
    /// The part of an adjoint.
    fn adjoint(&mut self) -> &mut X;
}

/// One step from the form `P` to its part `X`. A null pointer stands for data.
pub trait Step<P: Form, X: Form> {
    /// False for [`NoStep`].
    const EXISTS: bool = true;
    /// What the reverse needs.
    type Kept: Copy + 'static;

    /// Finds the part's tangent. A read that `IS_SPECULATIVE` may miss.
    ///
    /// # Safety
    /// `whole` is valid or null.
    unsafe fn forward<const IS_SPECULATIVE: bool>(
        sweep: Sweep<P::Lanes>,
        whole: *mut P::Tangent,
        at: [usize; 2],
    ) -> (*mut X::Tangent, Self::Kept);

    /// Finds its adjoint. `at` is the index, if the reverse sweep has it anyway.
    ///
    /// # Safety
    /// `whole` is valid or null.
    unsafe fn reverse(whole: P::Slot, kept: Self::Kept, at: Option<[usize; 2]>) -> X::Slot;
}

/// Whether it is made of integers. One that a loop never uses may be below 0.
#[cfg_attr(not(debug_assertions), inline(always))]
fn is_index(at: usize) -> bool {
    at.cast_signed() < (super::NO_INDEX / 2).cast_signed()
}

/// The step to a [`Field`].
pub struct Member<const VARIANT: u64, const NAME: u64>;
/// The step by `N` indices.
pub struct Element<const N: usize>;
/// The step into a type that has no such part, or no form.
pub struct NoStep;

impl<const V: u64, const N: u64, P: Field<V, N, X>, X: Form> Step<P, X> for Member<V, N> {
    type Kept = ();

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn forward<const IS_SPECULATIVE: bool>(
        _: Sweep<P::Lanes>,
        whole: *mut P::Tangent,
        _: [usize; 2],
    ) -> (*mut X::Tangent, ()) {
        (if whole.is_null() { whole.cast() } else { P::tangent(unsafe { &mut *whole }) }, ())
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn reverse(whole: P::Slot, (): (), _: Option<[usize; 2]>) -> X::Slot {
        if whole.is_null() { Slot::NULL } else { Slot::of(unsafe { (*whole.whole()).adjoint() }) }
    }
}

/// A form whose elements lie in the value itself.
pub trait Inline<const N: usize>: Form {
    /// The form of each.
    type Element: Form;

    /// All the tangents.
    fn tangents(whole: &mut Self::Tangent) -> &mut [<Self::Element as Form>::Tangent];
    /// All the adjoints.
    fn adjoints(&mut self) -> &mut [Self::Element];
    /// Where in those the element with these indices is.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn position(at: [usize; 2]) -> usize {
        at[0]
    }
}

impl<E: Form, const N: usize> Inline<1> for [E; N] {
    type Element = E;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn tangents(whole: &mut Self::Tangent) -> &mut [E::Tangent] {
        whole
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn adjoints(&mut self) -> &mut [E] {
        self
    }
}

/// The step to an element of an [`Inline`] form.
pub struct Entry<const N: usize>;

impl<const N: usize, P: Inline<N, Element = X>, X: Form> Step<P, X> for Entry<N> {
    type Kept = usize;

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn forward<const IS_SPECULATIVE: bool>(
        sweep: Sweep<P::Lanes>,
        whole: *mut P::Tangent,
        at: [usize; 2],
    ) -> (*mut X::Tangent, usize) {
        let position = P::position(at);
        if !whole.is_null() {
            match P::tangents(unsafe { &mut *whole }).get_mut(position) {
                Some(element) => return (element, position),
                None if IS_SPECULATIVE && is_index(at[0]) => {}
                None => sweep.escape(),
            }
        }
        (std::ptr::null_mut(), position)
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn reverse(whole: P::Slot, kept: usize, at: Option<[usize; 2]>) -> X::Slot {
        if whole.is_null() {
            return Slot::NULL;
        }
        let position = if let Some(at) = at { P::position(at) } else { kept };
        match unsafe { (*whole.whole()).adjoints() }.get_mut(position) {
            Some(element) => Slot::of(element),
            None => Slot::NULL,
        }
    }
}

impl<E: Form> Step<Sequence<E>, E> for Element<1> {
    type Kept = E::Slot;

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn forward<const IS_SPECULATIVE: bool>(
        sweep: Sweep<E::Lanes>,
        whole: *mut forms::Buffer<E>,
        [at, _]: [usize; 2],
    ) -> (*mut E::Tangent, E::Slot) {
        if let Some(buffer) = unsafe { whole.as_ref() } {
            if at < buffer.length {
                let (tangent, slot) =
                    (buffer.tangents.wrapping_add(at), buffer.adjoints.offset(at));
                // SAFETY: data has the length 0. This spares the checks that follow.
                unsafe { std::hint::assert_unchecked(!tangent.is_null() && !slot.is_null()) };
                return (tangent, slot);
            }
            if !(buffer.is_data() || IS_SPECULATIVE && is_index(at)) {
                sweep.escape();
            }
        }
        (std::ptr::null_mut(), Slot::NULL)
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn reverse(_: *mut Sequence<E>, kept: E::Slot, _: Option<[usize; 2]>) -> E::Slot {
        kept
    }
}

impl<P: Form, X: Form> Step<P, X> for NoStep {
    const EXISTS: bool = false;
    type Kept = ();

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn forward<const IS_SPECULATIVE: bool>(
        _: Sweep<P::Lanes>,
        _: *mut P::Tangent,
        _: [usize; 2],
    ) -> (*mut X::Tangent, ()) {
        (std::ptr::null_mut(), ())
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn reverse(_: P::Slot, (): (), _: Option<[usize; 2]>) -> X::Slot {
        Slot::NULL
    }
}

/// The site of a step `S` from `P` to `X`.
pub struct Hop<S, P, X>(PhantomData<fn() -> (S, P, X)>);

impl<S, P, X> Clone for Hop<S, P, X> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S, P, X> Copy for Hop<S, P, X> {}

/// Points to a tangent.
pub struct Place<X: Form>(*mut X::Tangent);

/// Points to an adjoint.
pub struct Target<X: Form>(X::Slot);

impl<S, P, X> Hop<S, P, X> {
    /// A site that is still open.
    pub const NEW: Self = Self(PhantomData);

    /// Gives both sites one type.
    pub fn is(self, _other: Self) {}
}

impl<S: Step<P, X>, P: Form, X: Form> Hop<S, P, X> {
    /// Room for what the step keeps.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn unsaved<A: Activity>(self) -> Saved<A::Only<S::Kept>> {
        Saved::NOTHING
    }

    /// Takes the step in the forward sweep.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn forward<A: Activity, const IS_SPECULATIVE: bool>(
        self,
        sweep: Sweep<P::Lanes>,
        whole: Place<P>,
        at: [usize; 2],
        saved: &mut Saved<A::Only<S::Kept>>,
    ) -> Place<X> {
        // SAFETY: a place is used within the instruction that made it.
        let (part, kept) = unsafe { S::forward::<IS_SPECULATIVE>(sweep, whole.0, at) };
        *saved = Saved::new(A::store(kept));
        Place(part)
    }

    /// Takes it in the reverse sweep.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn reverse<A: Activity>(
        self,
        sweep: Sweep<P::Lanes>,
        whole: Target<P>,
        at: Option<[usize; 2]>,
        saved: Saved<A::Only<S::Kept>>,
    ) -> Target<X> {
        match A::load(sweep.restore(saved)) {
            // SAFETY: as above.
            Some(kept) => Target(unsafe { S::reverse(whole.0, kept, at) }),
            None => Target(Slot::NULL),
        }
    }

    /// Whether the step can be taken in a value with the activity `A`.
    pub fn is_followed<A: Activity>(self) -> bool {
        S::EXISTS || !A::ON || P::IS_EMPTY
    }

    /// The site of the part.
    pub fn part(self) -> Typed<(), X> {
        Typed::NEW
    }
}

impl<K, P: Form> Typed<K, P> {
    /// Asks for the step `S`, which `step` then looks up.
    pub fn lookup<S, X>(self) -> &'static &'static Hop<S, P, X> {
        super::absent()
    }

    /// Whether this value can be converted to one of the site `to`.
    pub fn reads_as<J, Y: Form<Lanes = P::Lanes>>(self, _to: Typed<J, Y>) -> bool {
        converts::<P, Y>()
    }

    /// Whether a slice of the site `to` can be cut from it. An array's would be a copy.
    pub fn is_cut_to<J, Y: Form<Lanes = P::Lanes>>(self, _to: Typed<J, Y>, is_lent: bool) -> bool {
        Y::HAS_BUFFERS && size_of::<Y>() == 0 && (!is_lent || forms::is_same::<P, Y>())
    }
}

/// The first choice of [`Typed::lookup`]: the step that was asked for.
pub trait AskedStep<S, P, X> {
    /// That step.
    fn step(self) -> Hop<S, P, X>;
}

impl<S: Step<P, X>, P: Form, X: Form> AskedStep<S, P, X> for &&Hop<S, P, X> {
    fn step(self) -> Hop<S, P, X> {
        Hop::NEW
    }
}

/// The second choice: an index into a form that holds its elements itself.
pub trait InlineStep<const N: usize, P, X> {
    /// That step.
    fn step(self) -> Hop<Entry<N>, P, X>;
}

impl<const N: usize, P: Inline<N, Element = X>, X> InlineStep<N, P, X> for &Hop<Element<N>, P, X> {
    fn step(self) -> Hop<Entry<N>, P, X> {
        Hop::NEW
    }
}

/// The last choice.
pub trait AnyStep<P, X> {
    /// No step.
    fn step(self) -> Hop<NoStep, P, X>;
}

impl<S, P: Form> AnyStep<P, Empty<P::Lanes>> for Hop<S, P, Empty<P::Lanes>> {
    fn step(self) -> Hop<NoStep, P, Empty<P::Lanes>> {
        Hop::NEW
    }
}

impl<X: Form> Place<X> {
    /// The whole of a variable.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn of(_: Sweep<X::Lanes>, tangent: &mut Tangent<X>) -> Self {
        Self(&raw mut tangent.0)
    }

    /// The whole of a value that is only read.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn shared(_: Sweep<X::Lanes>, tangent: &Tangent<X>) -> Self {
        Self((&raw const tangent.0).cast_mut())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn get(self) -> Tangent<X> {
        // SAFETY: a place is used within the instruction that made it.
        Tangent(if self.0.is_null() { X::still() } else { unsafe { *self.0 } })
    }

    /// Reads the tangent.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn load<Y: Form<Lanes = X::Lanes>>(self, sweep: Sweep<X::Lanes>) -> Tangent<Y> {
        convert(sweep, self.get())
    }

    /// Overwrites it with that of a value with the activity `A`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn store<A: Activity, Y>(self, sweep: Sweep<X::Lanes>, from: Tangent<Y>)
    where
        Y: Form<Lanes = X::Lanes>,
    {
        let tangent: Tangent<X> = convert(sweep, from);
        if !self.0.is_null() {
            // SAFETY: as in `get`.
            unsafe { *self.0 = tangent.0 };
        } else if A::ON && !Y::IS_EMPTY {
            sweep.decline();
        }
    }
}

impl<X: Form> Target<X> {
    /// The whole of a variable.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn of(_: Sweep<X::Lanes>, adjoint: &mut Adjoint<X>) -> Self {
        adjoint.is_constant = false;
        Self(Slot::of(&mut adjoint.sum))
    }

    /// Reverses [`Place::load`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn add<Y: Form<Lanes = X::Lanes>>(self, sweep: Sweep<X::Lanes>, seed: Adjoint<Y>) {
        let seed: Adjoint<X> = convert_back(sweep, seed);
        if !self.0.is_null() {
            // SAFETY: a target is used within the instruction that made it.
            unsafe { self.0.accumulate(&seed.sum) };
        }
    }

    /// The same, for an adjoint that has not been cleared.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn set<Y: Form<Lanes = X::Lanes>>(self, sweep: Sweep<X::Lanes>, seed: Adjoint<Y>) {
        let seed: Adjoint<X> = convert_back(sweep, seed);
        if !self.0.is_null() {
            // SAFETY: as in `add`.
            unsafe { self.0.set(seed.sum) };
        }
    }

    /// Reverses [`Place::store`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn take<Y: Form<Lanes = X::Lanes>>(self, sweep: Sweep<X::Lanes>, sum: &mut Adjoint<Y>) {
        let mut seed = Adjoint { sum: X::zero(), is_constant: false };
        if !self.0.is_null() {
            // SAFETY: as in `add`.
            unsafe {
                seed.sum = self.0.get();
                self.0.set(X::zero());
            }
        }
        sum.add(&convert_back(sweep, seed));
    }
}

/// Narrows a sequence to the `length` elements from `start` on.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn narrow<X: Form>(
    sweep: Sweep<X::Lanes>,
    whole: &mut Tangent<X>,
    start: usize,
    length: usize,
) {
    struct Narrower<L>(Sweep<L>, usize, usize);

    impl<L: super::Lanes> forms::Visitor<L> for Narrower<L> {
        #[cfg_attr(not(debug_assertions), inline(always))]
        fn visit<E: Form<Lanes = L>>(
            &mut self,
            from: &forms::Buffer<E>,
            to: &mut forms::Buffer<E>,
        ) {
            *to = from.part(self.0, self.1, self.2);
        }
    }

    X::buffers(&{ whole.0 }, &mut whole.0, &mut Narrower(sweep, start, length));
}
