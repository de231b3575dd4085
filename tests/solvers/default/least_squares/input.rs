//! Input that is at fault, and numbers that are.

use blockopt::{Error, Loss, Solver, least_squares};

use super::{ByHand, decay, decay_points};
use crate::support::{Random, rosenbrock};

#[test]
fn each_fault_is_an_error_that_names_it() {
    let mut points = decay_points(1.0);
    let refusal = |solver: Solver, points: &[(f64, f64)]| {
        solver.least_squares(&decay::vector(points), &[1.0; 3]).unwrap_err().to_string()
    };
    assert!(
        refusal(Solver::new().loss(Loss::Cauchy(0.0)), &points)
            .starts_with("`loss` must be of a positive")
    );
    assert!(
        refusal(Solver::new().bound("x[1]", 2.0, 1.0), &points)
            .starts_with("`bound` leaves no value for \"x[1]\"")
    );
    assert!(refusal(Solver::paper(), &points).contains("`Solver::new()`"));
    assert_eq!(refusal(Solver::new(), &[]), "the function has no residuals");
    points[17].1 = f64::NAN;
    assert!(refusal(Solver::new(), &points).starts_with("output 17 is NaN at the start"));
    let error = Solver::new().loss(Loss::Huber(1.0)).minimize(&rosenbrock::objective(), &[0.0; 2]);
    assert!(matches!(error, Err(Error::InvalidOption { option: "loss", .. })));

    let growing = ByHand(|x: &[f64]| vec![(x[0] - 5.0, vec![1.0]); if x[0] > 3.0 { 3 } else { 2 }]);
    assert!(matches!(
        least_squares(&growing, &[1.0]),
        Err(Error::OutputCountChanged { expected: 2, found: 3, .. })
    ));
    let error = least_squares(&growing, &[1.0, 1.0]).unwrap_err();
    assert_eq!(error.to_string(), "the Jacobian is 2 × 1, but there are 2 outputs and 2 variables");
    let steep = ByHand(|x: &[f64]| vec![(x[0], vec![1.0]), (1.0, vec![f64::INFINITY])]);
    assert!(matches!(
        least_squares(&steep, &[1.0]),
        Err(Error::NonFiniteOutput { index: 1, variable: Some(0), .. })
    ));
}

#[test]
fn a_wrong_jacobian_is_found_out() {
    let wrong = ByHand(|x: &[f64]| vec![(x[0] - 5.0, vec![-1.0]), (x[0] * x[0], vec![0.3])]);
    let solution = least_squares(&wrong, &[1.0]).unwrap();
    assert!(
        !solution.converged() && solution.message().contains("derivatives disagree"),
        "{solution}"
    );
}

#[test]
fn no_numbers_cause_a_panic() {
    const WILD: [f64; 10] =
        [0.0, 1.0, -3.0, 1e-310, 1e-170, 1e150, -1e200, f64::MAX, f64::INFINITY, f64::NAN];
    let random = std::cell::RefCell::new(Random::new(5));
    let draw = |tame: f64| {
        let mut random = random.borrow_mut();
        if random.between(0.0, 1.0) < 0.04 { random.pick(&WILD) } else { tame }
    };
    let mut solved = 0;
    for case in 0..400 {
        let (n, m) = (1 + case % 4, 1 + case % 5);
        let size = draw(1.0);
        let function = ByHand(|x: &[f64]| {
            assert!(x.iter().all(|x| x.is_finite()));
            let row = |i: usize| {
                (0..n).map(|j| draw(if j == i % n { size * x[j].cos() } else { 0.0 })).collect()
            };
            (0..m).map(|i| (draw(size * (x[i % n].sin() - 0.1 * i as f64)), row(i))).collect()
        });
        let solver = Solver::new().max_iterations(60);
        let solver = match case % 3 {
            0 => solver.loss(Loss::Cauchy(draw(1.0))),
            1 => solver.bounds(&vec![draw(-1.0); n], &vec![draw(0.2); n]),
            _ => solver,
        };
        if let Ok(fit) = solver.fit(&function, &Vec::from_iter((0..n).map(|_| draw(0.5)))) {
            assert!(fit.solution.value.is_finite() && !fit.to_string().is_empty());
            let _ = fit.interval("x[0]", 0.9);
            solved += 1;
        }
    }
    assert!(solved > 150, "{solved}");
}
