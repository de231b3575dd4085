//! The function that is differentiated must be the one that the call reaches.

use crate::{check_refused, support::check};
use blockopt::{Engine, Objective, differentiable, hessian, minimize};

const X: [f64; 2] = [0.7, 1.3];

mod marked {
    use blockopt::differentiable;

    #[differentiable]
    pub fn link(z: f64) -> f64 {
        z.tanh()
    }

    #[differentiable]
    pub fn bump(z: f64) -> f64 {
        z * z
    }

    #[differentiable]
    pub fn twice(function: impl Fn(f64) -> f64, z: f64) -> f64 {
        function(function(z))
    }
}

mod plain {
    pub use super::marked::*;

    pub fn link(z: f64) -> f64 {
        z.sin()
    }

    pub fn bump<T: num_traits::Float>(z: T) -> T {
        z.cos()
    }

    pub fn twice(function: impl Fn(f64) -> f64, z: f64) -> f64 {
        2.0 * function(z)
    }
}

#[test]
fn a_function_that_hides_a_marked_one_is_not_taken_for_it() {
    use plain::{bump, link};
    #[differentiable]
    fn helper(a: f64, b: f64) -> f64 {
        a * link(b)
    }
    #[differentiable]
    fn through_a_helper(x: &[f64], from_x: bool) -> f64 {
        helper(x[0] * x[1], if from_x { x[1] } else { 0.5 })
    }
    #[differentiable]
    fn generic<const N: usize>(x: &[f64; N]) -> f64 {
        x.iter().copied().map(bump).product::<f64>() + marked::bump(x[0])
    }
    #[differentiable]
    fn with_closure(x: &[f64]) -> f64 {
        plain::twice(|t| t * x[0], x[1])
    }
    #[differentiable]
    fn passed(x: &[f64]) -> f64 {
        marked::twice(link, x[0])
    }
    #[differentiable]
    fn unhidden(x: &[f64]) -> f64 {
        marked::twice(|t| t * x[0], x[1]) * marked::twice(marked::link, x[0])
    }
    check(&through_a_helper::objective(false), &X);
    check_refused(&through_a_helper::objective(true), &X, "Add `#[differentiable]`");
    check(&generic::objective::<2>(), &X);
    assert!(generic::objective::<2>().engine().to_string().contains("`bump` hides a marked"));
    check_refused(&with_closure::objective(), &X, "hides a marked function");
    check_refused(&passed::objective(), &X, "hides a marked function");
    check(&unhidden::objective(), &X);
    assert_eq!(marked_directly::objective().engine(), Engine::Direct);

    #[differentiable]
    fn marked_directly(x: &[f64]) -> f64 {
        marked::link(x[0]) * marked::bump(x[1])
    }
}

trait Loss {
    #[differentiable]
    fn of(&self, r: &[f64], weight: f64) -> f64 {
        weight * r[0] * r[0] * r[1]
    }
}

struct Provided;
impl Loss for Provided {}

struct Marked;
impl Loss for Marked {
    #[differentiable]
    fn of(&self, r: &[f64], weight: f64) -> f64 {
        weight * (r[0] * r[1]).ln_1p()
    }
}

/// It has the value of the provided method at `X`, and calls that on another type.
struct Unmarked;
impl Loss for Unmarked {
    fn of(&self, r: &[f64], weight: f64) -> f64 {
        Provided.of(r, weight) + (r[0] - X[0])
    }
}

struct Hiding;
impl Loss for Hiding {}
impl Hiding {
    fn of(&self, r: &[f64], weight: f64) -> f64 {
        weight * r[0]
    }
}

#[test]
fn a_provided_method_is_used_only_where_it_is_not_overridden() {
    #[differentiable]
    fn by_object(x: &[f64], loss: &dyn Loss) -> f64 {
        loss.of(x, 2.0) + loss.of(&[1.0, 2.0], x[0])
    }
    #[differentiable]
    fn by_path<L: Loss>(x: &[f64], loss: &L) -> f64 {
        L::of(loss, x, 2.0)
    }
    #[differentiable]
    fn hidden(x: &[f64], loss: &Hiding) -> f64 {
        loss.of(x, 2.0)
    }
    check(&by_object::objective(&Provided), &X);
    check(&by_object::objective(&Marked), &X);
    check(&by_path::objective(&Marked), &X);
    check(&Provided.of_objective(2.0), &X);
    check(&Marked.of_objective(2.0), &X);
    let message = "overrides or hides the marked method `of`";
    check_refused(&by_object::objective(&Unmarked), &X, message);
    check_refused(&by_path::objective(&Unmarked), &X, message);
    check_refused(&Unmarked.of_objective(2.0), &X, message);
    check_refused(&hidden::objective(&Hiding), &X, message);
}

#[test]
fn an_override_is_found_when_it_is_given_a_closure() {
    trait Rule {
        #[differentiable]
        fn integrate(&self, f: &dyn Fn(f64) -> f64, end: f64) -> f64 {
            end * f(0.5 * end)
        }
    }
    impl Rule for Provided {}
    impl Rule for Marked {
        #[differentiable]
        fn integrate(&self, f: &dyn Fn(f64) -> f64, end: f64) -> f64 {
            end * f(end)
        }
    }
    impl Rule for Unmarked {
        fn integrate(&self, f: &dyn Fn(f64) -> f64, end: f64) -> f64 {
            end * f(0.0)
        }
    }
    #[differentiable]
    fn f(x: &[f64], rule: &dyn Rule) -> f64 {
        rule.integrate(&|t| (t + x[0]).sin() * x[1], 2.0)
    }
    check(&f::objective(&Provided), &X);
    check(&f::objective(&Marked), &X);
    check_refused(&f::objective(&Unmarked), &X, "overrides or hides the marked method `integrate`");
}

#[test]
fn methods_that_are_called_from_one_place_are_told_apart() {
    #[differentiable]
    trait Pair {
        fn first(&self, z: &[f64]) -> f64 {
            z[0] * z[0]
        }
        fn second(&self, z: &[f64]) -> f64 {
            z[1] * z[1]
        }
    }
    impl Pair for Unmarked {
        fn second(&self, z: &[f64]) -> f64 {
            z[1].exp()
        }
    }
    check(&Unmarked.first_objective(), &X);
    check_refused(
        &Unmarked.second_objective(),
        &X,
        "overrides or hides the marked method `second`",
    );
}

#[test]
fn a_helper_that_may_hand_x_to_unmarked_code_is_checked_when_it_runs() {
    fn square(z: f64) -> f64 {
        z * z
    }
    #[differentiable]
    fn helper(a: f64, b: f64, is_squared: bool) -> f64 {
        if is_squared { a * square(b) } else { a * b }
    }
    #[differentiable]
    fn f(x: &[f64], is_squared: bool) -> f64 {
        helper(x[0], x[1], is_squared)
    }
    check(&f::objective(false), &X);
    check_refused(&f::objective(true), &X, "Add `#[differentiable]`");
}

#[test]
fn a_required_method_may_be_marked_too() {
    trait Link {
        #[differentiable]
        fn mean(&self, z: f64) -> f64;
    }
    impl Link for Marked {
        #[differentiable]
        fn mean(&self, z: f64) -> f64 {
            z.tanh()
        }
    }
    #[differentiable]
    fn f(x: &[f64], links: &[Box<dyn Link>]) -> f64 {
        links.iter().map(|link| link.mean(x[0] * x[1])).sum()
    }
    check(&f::objective(&[Box::new(Marked)]), &X);
}

#[test]
fn an_inherent_method_is_not_taken_for_that_of_a_marked_impl() {
    trait Energy {
        fn energy(&self, stretch: f64) -> f64;
    }
    #[differentiable]
    struct Spring(f64);
    #[differentiable]
    impl Energy for Spring {
        fn energy(&self, stretch: f64) -> f64 {
            self.0 * stretch * stretch
        }
    }
    impl Spring {
        fn energy(&self, stretch: f64) -> f64 {
            self.0 * stretch
        }
    }
    #[differentiable]
    fn f(x: &[f64], spring: &Spring) -> f64 {
        spring.energy(x[0])
    }
    assert_eq!(Energy::energy(&Spring(2.0), 3.0), 18.0);
    check_refused(&f::objective(&Spring(2.0)), &X, "hides a marked function");
}

#[test]
fn a_failure_may_be_looked_at_but_not_computed_with() {
    struct Excess(f64);
    fn charge(excess: &Excess) -> f64 {
        excess.0 * excess.0
    }
    #[differentiable]
    fn bounded(v: f64) -> Result<f64, Excess> {
        (v < 0.5).then_some(v).ok_or(Excess(v - 0.5))
    }
    #[differentiable]
    fn looks(x: &[f64]) -> f64 {
        match bounded(x[0]) {
            Err(excess) if excess.0 > 0.1 => x[0] * x[1],
            _ => x[0],
        }
    }
    #[differentiable]
    fn computes(x: &[f64], offset: f64) -> f64 {
        bounded(x[0]).unwrap_or_else(|excess| charge(&excess)) + x[1] + offset
    }
    check(&looks::objective(), &X);
    check(&computes::objective(0.0), &[0.2, 1.0]);
    for x in [X, [0.5, 1.0]] {
        check_refused(&computes::objective(1e3), &x, "was put into an `Err`");
    }
}

#[test]
fn generic_code_may_not_compute_with_a_converted_value() {
    fn through_f64<T: num_traits::Float>(z: T) -> T {
        z * T::from(z.to_f64().unwrap().sin()).unwrap()
    }
    #[differentiable]
    fn f(x: &[f64]) -> f64 {
        through_f64(x[0])
    }
    check_refused(&f::objective(), &X, "converted to a plain float");
}

#[test]
fn an_index_type_may_add_and_subtract_as_it_likes() {
    #[derive(Clone, Copy)]
    struct Stride(usize);
    impl std::ops::Add<Stride> for usize {
        type Output = usize;
        fn add(self, stride: Stride) -> usize {
            self.saturating_mul(stride.0)
        }
    }
    #[differentiable]
    fn f(x: &[f64], stride: Stride) -> f64 {
        let mut total = 0.0;
        for i in 0..3_usize {
            total += x[i + stride] * x[i + stride + 1].sin();
        }
        total
    }
    check(&f::objective(Stride(2)), &[0.1, 0.9, 1.3, 2.2, -0.4, 0.6]);
}

#[test]
fn a_marked_function_may_take_the_hessian_of_data() {
    struct Quartic;
    impl Objective for Quartic {
        fn value(&self, u: &[f64]) -> f64 {
            u[0].powi(4)
        }
        fn gradient(&self, u: &[f64], g: &mut [f64]) -> f64 {
            g[0] = 4.0 * u[0].powi(3);
            self.value(u)
        }
    }
    fn curvature() -> f64 {
        let (mut g, mut y) = ([0.0], [0.0]);
        Quartic.gad(&[1.0], &[1.0], &mut g, &mut y);
        y[0].midpoint(hessian(&Quartic, &[1.0])[0])
    }
    #[differentiable]
    fn f(x: &[f64]) -> f64 {
        (x[0] - curvature()).powi(2)
    }
    assert!((minimize(&f::objective(), &[0.0]).unwrap().x[0] - 12.0).abs() < 1e-6);
}
