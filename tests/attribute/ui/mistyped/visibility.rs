mod inner {
    use blockopt::differentiable;

    #[differentiable]
    fn private(x: &[f64]) -> f64 {
        x[0]
    }

    #[differentiable]
    pub(crate) fn helper(z: f64) -> f64 {
        private(&[z])
    }

    #[differentiable]
    pub(crate) fn counted(x: &[f64], calls: &std::cell::Cell<u32>) -> f64 {
        x[0] * f64::from(calls.get())
    }

    pub struct Model;

    impl Model {
        #[differentiable]
        fn cost(&self, x: &[f64]) -> f64 {
            x[0]
        }
    }
}

pub fn a_private_function_has_a_private_type() {
    let _: inner::private; //~ private
}

pub fn a_private_method_has_a_private_sibling() {
    inner::Model.cost_objective(); //~ private
}

pub fn a_helper_has_no_objective() {
    inner::helper::objective(); //~ objective
}

pub fn an_objective_is_only_as_shareable_as_its_data(calls: &std::cell::Cell<u32>) {
    let _: &dyn Sync = &inner::counted::objective(calls); //~ between threads
}
