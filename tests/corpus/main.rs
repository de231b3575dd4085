//! Forty objectives as people write them, each checked against differences or exact derivatives.

// The cases exist to test these idioms.
#![allow(clippy::needless_range_loop, clippy::op_ref, clippy::eq_op, clippy::useless_vec)]
#![allow(clippy::ptr_arg, clippy::manual_clamp)]

#[rustfmt::skip]
mod support;

macro_rules! cases {
    ($($name:ident: $path:literal,)*) => {$(
        #[path = $path]
        mod $name;
    )*

    mod as_the_macro_chooses {$(
        #[test]
        fn $name() {
            crate::$name::check();
        }
    )*}};
}

cases! {
    logistic_regression: "cases/01_logistic_regression.rs",
    garch_likelihood: "cases/02_garch_likelihood.rs",
    lennard_jones: "cases/03_lennard_jones.rs",
    chained_rosenbrock: "cases/04_chained_rosenbrock.rs",
    softmax_classifier: "cases/05_softmax_classifier.rs",
    gaussian_process: "cases/06_gaussian_process.rs",
    radial_velocity: "cases/07_radial_velocity.rs",
    planar_arm: "cases/08_planar_arm.rs",
    yield_curve: "cases/09_yield_curve.rs",
    epidemic_midpoint: "cases/10_epidemic_midpoint.rs",
    pose_graph: "cases/11_pose_graph.rs",
    weibull_survival: "cases/12_weibull_survival.rs",
    battery_lookup: "cases/13_battery_lookup.rs",
    expected_shortfall: "cases/14_expected_shortfall.rs",
    rational_bezier: "cases/15_rational_bezier.rs",
    growth_curves: "cases/16_growth_curves.rs",
    hanging_chain: "cases/17_hanging_chain.rs",
    team_ratings: "cases/18_team_ratings.rs",
    arrhenius_rates: "cases/19_arrhenius_rates.rs",
    small_network: "cases/20_small_network.rs",
    dilution_assay: "cases/21_dilution_assay.rs",
    pade_fit: "cases/22_pade_fit.rs",
    camera_reprojection: "cases/23_camera_reprojection.rs",
    sharpe_ratio: "cases/24_sharpe_ratio.rs",
    system_reliability: "cases/25_system_reliability.rs",
    option_smile: "cases/26_option_smile.rs",
    hidden_markov: "cases/27_hidden_markov.rs",
    vehicle_control: "cases/28_vehicle_control.rs",
    partly_fixed_peaks: "cases/29_partly_fixed_peaks.rs",
    divisor_changes_in_loop: "cases/30_divisor_changes_in_loop.rs",
    self_assignment: "cases/31_self_assignment.rs",
    swapped_variables: "cases/32_swapped_variables.rs",
    softplus_at_zero: "cases/33_softplus_at_zero.rs",
    losing_side_of_max: "cases/34_losing_side_of_max.rs",
    power_of_zero: "cases/35_power_of_zero.rs",
    zero_adjoint: "cases/36_zero_adjoint.rs",
    return_before_loop: "cases/37_return_before_loop.rs",
    unused_parameter: "cases/38_unused_parameter.rs",
    repeated_index: "cases/39_repeated_index.rs",
    overwritten_element: "cases/40_overwritten_element.rs",
}
