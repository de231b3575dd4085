//! The `#[differentiable]` attribute. Use it through the `blockopt` crate.
//!
//! `syntax` holds what is known about code without its types, `parse` reads the marked item,
//! and `tape` retypes a body to the recording scalar. For the direct engine, `build` turns a body
//! into `ir`, `passes` rewrite that with facts from `analysis`, `reverse` arranges its reverse
//! sweep, and `partials` differentiates its kernels. `emit` writes all of it as Rust.

mod analysis;
mod build;
mod emit;
mod ir;
mod normalise;
mod parse;
mod partials;
mod passes;
mod reverse;
mod syntax;
mod tape;

use proc_macro::TokenStream;

/// Differentiates a function written in plain `f64`.
///
/// The item stays as written. On `fn f(x: &[f64], data..) -> f64` the attribute adds
/// `f::objective(data..)`; on a method `cost` it adds `cost_objective(data..)`. A function that
/// returns many numbers, or one, gets `f::vector(data..)` in the same way. Mark every function
/// that receives values that depend on x, and every struct that holds them, with its `impl` blocks.
/// Mark a trait whose methods receive them, and each `impl` of it.
///
/// | Option | Meaning |
/// | --- | --- |
/// | `wrt = name` | Differentiate by this parameter instead of the first. |
/// | `wrt = (a, b)` | Make x of these `f64` parameters, in this order. |
/// | `tape` | Always use the tape engine. |
/// | `direct` | Fail to compile instead of falling back on the tape engine. |
/// | `name = other` | Add `other::objective`, where a module or type already has the function's name. |
/// | `generic(path, ..)` | Call these generic functions unchanged, with values that depend on x. |
/// | `rule = path` | Take the derivatives from this function, and do not look at the body. |
/// | `gradient` | The function writes its own gradient to its `&mut [f64]` parameter. |
/// | `associated` | The function has no `self`, and a macro puts it in an `impl` block. |
/// | `crate = path` | The `blockopt` crate goes by another name here. |
#[proc_macro_attribute]
pub fn differentiable(options: TokenStream, item: TokenStream) -> TokenStream {
    emit::expand(options.into(), item.into()).into()
}

/// `#[differentiable(tape)]` under another name, so that tests can run one source on both engines.
#[doc(hidden)]
#[proc_macro_attribute]
pub fn differentiable_on_tape(options: TokenStream, item: TokenStream) -> TokenStream {
    let options = proc_macro2::TokenStream::from(options);
    emit::expand(quote::quote!(tape, #options), item.into()).into()
}

/// What `objective!` expands to. It takes the path of the library, and then the closure.
#[doc(hidden)]
#[proc_macro]
pub fn closure_objective(input: TokenStream) -> TokenStream {
    emit::closure::expand(input.into()).unwrap_or_else(syn::Error::into_compile_error).into()
}

/// Writes the twin of a marked type, once `cfg` has been applied to its fields.
#[doc(hidden)]
#[proc_macro_derive(Twinned)]
pub fn twinned(item: TokenStream) -> TokenStream {
    emit::twin::derive(item.into()).unwrap_or_else(syn::Error::into_compile_error).into()
}

/// Removes the copy of a type that [`Twinned`] was derived on.
#[doc(hidden)]
#[proc_macro_attribute]
pub fn discard(_: TokenStream, _: TokenStream) -> TokenStream {
    TokenStream::new()
}
