// The cases exist to test these idioms.
#![allow(clippy::needless_range_loop, clippy::op_ref, clippy::eq_op, clippy::useless_vec)]
#![allow(clippy::ptr_arg, clippy::manual_clamp)]

macro_rules! cases {
    ($($name:ident: $path:literal,)*) => {$(
        #[path = $path]
        mod $name;
    )*

    /// The path of each case, and its check.
    #[allow(dead_code)]
    pub const ALL: &[(&str, fn())] = &[$(($path, $name::check)),*];

    mod passes {$(
        #[test]
        fn $name() {
            super::$name::check();
        }
    )*}};
}

cases! {
    logistic_regression: "01_logistic_regression.rs",
    garch_likelihood: "02_garch_likelihood.rs",
    lennard_jones: "03_lennard_jones.rs",
    chained_rosenbrock: "04_chained_rosenbrock.rs",
    softmax_classifier: "05_softmax_classifier.rs",
    gaussian_process: "06_gaussian_process.rs",
    radial_velocity: "07_radial_velocity.rs",
    planar_arm: "08_planar_arm.rs",
    yield_curve: "09_yield_curve.rs",
    epidemic_midpoint: "10_epidemic_midpoint.rs",
    pose_graph: "11_pose_graph.rs",
    weibull_survival: "12_weibull_survival.rs",
    battery_lookup: "13_battery_lookup.rs",
    expected_shortfall: "14_expected_shortfall.rs",
    rational_bezier: "15_rational_bezier.rs",
    growth_curves: "16_growth_curves.rs",
    hanging_chain: "17_hanging_chain.rs",
    team_ratings: "18_team_ratings.rs",
    arrhenius_rates: "19_arrhenius_rates.rs",
    small_network: "20_small_network.rs",
    dilution_assay: "21_dilution_assay.rs",
    pade_fit: "22_pade_fit.rs",
    camera_reprojection: "23_camera_reprojection.rs",
    sharpe_ratio: "24_sharpe_ratio.rs",
    system_reliability: "25_system_reliability.rs",
    option_smile: "26_option_smile.rs",
    hidden_markov: "27_hidden_markov.rs",
    vehicle_control: "28_vehicle_control.rs",
    partly_fixed_peaks: "29_partly_fixed_peaks.rs",
    divisor_changes_in_loop: "30_divisor_changes_in_loop.rs",
    self_assignment: "31_self_assignment.rs",
    swapped_variables: "32_swapped_variables.rs",
    softplus_at_zero: "33_softplus_at_zero.rs",
    losing_side_of_max: "34_losing_side_of_max.rs",
    power_of_zero: "35_power_of_zero.rs",
    zero_adjoint: "36_zero_adjoint.rs",
    return_before_loop: "37_return_before_loop.rs",
    unused_parameter: "38_unused_parameter.rs",
    repeated_index: "39_repeated_index.rs",
    overwritten_element: "40_overwritten_element.rs",
}
