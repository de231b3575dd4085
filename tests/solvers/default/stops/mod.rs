//! Runs that once ended with the wrong stop, in the wrong place, or far too late.

macro_rules! cases {
    ($($name:ident,)*) => {
        $(mod $name;)*

        mod case {$(
            #[test]
            fn $name() {
                super::$name::check();
            }
        )*}
    };
}

cases! {
    dead_term,
    errors_far_origin,
    errors_off_minimum,
    far_false_minimum,
    far_valley_slow,
    kink_advice,
    leap_over_pole,
    negative_shape,
    peak_off_the_data,
    ray_of_minima,
    rounding_noise,
    straight_line_ridge,
    tiny_start_slow,
    tiny_start_stuck,
    twisted_pose_graph,
}
