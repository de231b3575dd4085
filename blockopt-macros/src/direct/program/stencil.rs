//! Reads of neighbouring entries, such as `x[i]` and `x[i + 1]`, in a loop that is reversed at once.
//!
//! Successive iterations add to the same adjoints. Each sum is therefore carried in registers until
//! its last term, and goes to memory once. If nothing has come before, it need not even be added
//! there, which saves clearing g and y.

use super::{Flag, Program, Var};
use proc_macro2::TokenStream;
use quote::quote;
use std::collections::BTreeMap;

/// Where a read is, relative to an index that grows by 1 with each iteration.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Tap {
    pub whole: Var,
    /// Equal for two taps only if that index is.
    pub index: String,
    pub offset: i128,
}

/// A read that every iteration makes.
#[derive(Clone, Copy)]
pub struct TapRead {
    pub entry: Var,
    pub place: Var,
    pub flag: Flag,
}

#[derive(Default)]
pub struct Stencil {
    pub reads: BTreeMap<Tap, TapRead>,
    /// Windows that move by one entry with each iteration, and the views that they are part of.
    pub windows: BTreeMap<Var, Var>,
}

/// The reverse of a stencil's reads, by where its code goes.
#[derive(Default)]
pub(super) struct Carries {
    pub before_loop: TokenStream,
    pub after_iteration: TokenStream,
    pub after_loop: TokenStream,
}

impl Tap {
    fn next(&self) -> Self {
        Self { offset: self.offset + 1, ..self.clone() }
    }
}

impl Stencil {
    /// The shape in which the reads lie side by side, if `shape_steps` counts nothing else.
    pub(super) fn only_stretch(&self, shape_steps: usize) -> Option<Var> {
        let mut ends = self.reads.keys().filter(|tap| !self.reads.contains_key(&tap.next()));
        let whole = ends.next()?.whole;
        (ends.next().is_none() && shape_steps == self.reads.len() + self.windows.len())
            .then_some(whole)
    }
}

impl Program {
    /// A stencil that `fills` is one stretch of x, whose adjoints have not been cleared.
    pub(super) fn carries(&mut self, stencil: &Stencil, fills: bool) -> Carries {
        let mut code = Carries::default();
        let mut from_above = None;
        // Going up, each read takes what the next one left in the iteration before.
        for (tap, &TapRead { entry, place, flag }) in &stencil.reads {
            let (all, seed) = (tap.whole.adjoint(), entry.adjoint());
            let next = stencil.reads.contains_key(&tap.next()).then(|| self.name());
            let own = std::mem::replace(&mut from_above, next);
            let sum = from_above.as_ref().map_or(quote!(#seed), |carry| quote!(#seed + #carry));
            if let Some(carry) = own {
                let last = self.name();
                code.before_loop.extend(quote! {
                    let (mut #carry, mut #last) = (__d::Dual::<__L>::ZERO, __d::None);
                });
                code.after_iteration.extend(quote!((#carry, #last) = (#sum, __d::Some(#place));));
                code.after_loop.extend(quote! {
                    if let __d::Some(__place) = #last { __place.add::<#flag>(&mut #all, #carry); }
                });
            } else if fills {
                code.before_loop.extend(quote!(let mut __filled = __d::Filled::<__L>::NOTHING;));
                code.after_iteration.extend(quote!(__filled.set_next(#place, #sum);));
                code.after_loop.extend(tap.whole.in_memory());
                code.after_loop.extend(quote!(__filled.clear_rest(&__root)?;));
            } else {
                code.after_iteration.extend(quote!(#place.add::<#flag>(&mut #all, #sum);));
            }
        }
        code
    }
}
