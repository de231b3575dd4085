//! Whole programs, each with one pitfall.

#![allow(clippy::needless_range_loop)]

/// Declares modules, and a test of each. One with a message must be refused with it.
macro_rules! cases {
    ($($name:ident $(=> $message:literal)?,)*) => {$(
        mod $name;

        #[test]
        $(#[should_panic(expected = $message)])?
        fn $name() {
            $name::check();
        }
    )*};
}

cases! {
    binary_search_hits_knot,
    braces_in_impl_header,
    field_removed_by_cfg,
    forbid_missing_docs,
    function_field_on_data,
    generic_function_hides_glob,
    generic_to_f64,
    hand_written_clone,
    hand_written_eq,
    infinite_bin_edges,
    kernel_on_its_diagonal,
    laplace_inner_hessian,
    log_of_long_product,
    logistic_with_far_row,
    marked_default_method,
    nested_comment_before_function,
    rayon_over_rows,
    ring_index,
    squared_hypot_at_origin,
    table_at_upper_bound,
    trait_object_field_on_data,
    warm_start_in_cell,
}

#[cfg(feature = "nalgebra")]
cases! {
    complex64_alias,
    complex_power_of_zero,
    determinant_of_singular,
    eigenvalues_nearly_repeated,
    eigenvalues_of_diagonal,
    generic_zero_axis_angle,
    matrix_exponential,
    rotation_between_vectors,
    rotation_log_at_identity,
    similarity_from_zero_axis_angle,
    sinc_at_zero,
    slerp_of_equal_rotations,
    svd_of_identity,
    svd_solve_orthogonal_columns,
}

cases! {
    curve_function_field => "trait object cannot be followed",
    link_function_field => "trait object cannot be followed",
    err_payload_in_penalty => "was put into an `Err`",
    own_erf_beside_glob => "Add `#[differentiable]`",
    unmarked_override_of_default => "overrides or hides the marked method `of`",
}
