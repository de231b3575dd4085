//! Whole programs, as they were written for other optimizers.

macro_rules! cases {
    ($($name:ident)*) => {$(
        mod $name;

        #[test]
        fn $name() {
            $name::check();
        }
    )*};
}

cases!(parallel_sum);
#[cfg(feature = "nalgebra")]
cases!(complex element_type);
#[cfg(feature = "ndarray")]
cases!(fallible_constructor);
#[cfg(feature = "statrs")]
cases!(distributions special_functions);
