//! Whole programs, each with one pitfall.

#![allow(clippy::needless_range_loop)]

mod braces_in_impl_header;
#[cfg(feature = "nalgebra")]
mod complex64_alias;
mod curve_function_field;
mod err_payload_in_penalty;
mod field_removed_by_cfg;
mod forbid_missing_docs;
mod function_field_on_data;
mod generic_function_hides_glob;
mod generic_to_f64;
mod hand_written_clone;
mod hand_written_eq;
mod helper_calls_unmarked;
mod laplace_inner_hessian;
mod link_function_field;
mod marked_default_method;
#[cfg(feature = "nalgebra")]
mod matrix_exponential;
mod nested_comment_before_function;
mod own_erf_beside_glob;
mod rayon_over_rows;
mod ring_index;
#[cfg(feature = "nalgebra")]
mod rotation_between_vectors;
#[cfg(feature = "nalgebra")]
mod similarity_from_zero_axis_angle;
mod trait_object_field_on_data;
mod unmarked_override_of_default;
mod warm_start_in_cell;

/// Declares a test of each module. One with a message must be refused with it.
macro_rules! cases {
    ($($name:ident $(=> $message:literal)?,)*) => {$(
        #[test]
        $(#[should_panic(expected = $message)])?
        fn $name() {
            $name::check();
        }
    )*};
}

cases! {
    braces_in_impl_header,
    field_removed_by_cfg,
    forbid_missing_docs,
    function_field_on_data,
    generic_function_hides_glob,
    generic_to_f64,
    hand_written_clone,
    hand_written_eq,
    laplace_inner_hessian,
    marked_default_method,
    nested_comment_before_function,
    ring_index,
    trait_object_field_on_data,
    warm_start_in_cell,
}

#[cfg(feature = "nalgebra")]
cases! {
    complex64_alias,
    matrix_exponential,
    rotation_between_vectors,
    similarity_from_zero_axis_angle,
}

cases! {
    curve_function_field => "trait object cannot be followed",
    link_function_field => "trait object cannot be followed",
    err_payload_in_penalty => "was put into an `Err`",
    helper_calls_unmarked => "Add `#[differentiable]`",
    own_erf_beside_glob => "Add `#[differentiable]`",
    rayon_over_rows => "add objectives with `Sum`",
    unmarked_override_of_default => "overrides or hides the marked method `of`",
}
