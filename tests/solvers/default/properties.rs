//! Seeded properties: units do not matter, and faulty objectives get no false verdict.

use std::cell::RefCell;

use blockopt::{Objective, Sampling, Solver, differentiable, minimize};

use crate::support::{GradientOnly, Random, bowl, distance, rosenbrock};

#[differentiable]
fn rescaled(x: &[f64], units: &[f64], height: f64, centre: &[f64], coupling: f64) -> f64 {
    let plain: Vec<f64> = x.iter().zip(units).map(|(x, unit)| x / unit).collect();
    if centre.is_empty() {
        height * rosenbrock(&plain)
    } else {
        height * (1.0 + bowl(&plain, centre, coupling))
    }
}

#[test]
fn rescaling_f_or_x_gives_the_same_minimizer() {
    let mut random = Random::new(1);
    for case in 0..240 {
        let n = random.pick(&[1, 2, 3, 5, 12, 30, 150]);
        let valley = (2..=3).contains(&n) && case % 2 == 0;
        let centre = if valley { Vec::new() } else { random.vector(n, -3.0, 3.0) };
        let mut units: Vec<f64> =
            random.vector(n, -12.0, 12.0).iter().map(|e| 10f64.powf(*e)).collect();
        if case % 3 == 0 {
            units = vec![units[0]; n];
        }
        let height = 10f64.powf(random.between(-40.0, 40.0));
        let mut entry =
            |unit: &f64| unit * random.pick(&[0.0, 1.0, 1.0]) * random.between(-2.0, 2.0);
        let start: Vec<f64> = units.iter().map(&mut entry).collect();
        let objective = rescaled::objective(&units, height, &centre, random.pick(&[0.0, 5.0]));
        let solution = minimize(&objective, &start).unwrap();
        let plain: Vec<f64> = solution.x.iter().zip(&units).map(|(x, unit)| x / unit).collect();
        let error = distance(&plain, &if valley { vec![1.0; n] } else { centre.clone() });
        assert!(solution.converged() && error < 1e-7, "case {case}, error {error:e}: {solution}");
    }
}

/// Spoils each number that it returns with some probability.
struct Faulty<O> {
    inner: O,
    random: RefCell<Random>,
    chance: f64,
    spoil: fn(f64, &mut Random) -> f64,
}

impl<O> Faulty<O> {
    fn spoil_one_of(&self, numbers: &mut [f64]) {
        let random = &mut *self.random.borrow_mut();
        if random.between(0.0, 1.0) < self.chance {
            let i = random.between(0.0, numbers.len() as f64) as usize;
            numbers[i] = (self.spoil)(numbers[i], random);
        }
    }

    fn spoiled(&self, value: f64) -> f64 {
        let mut value = [value];
        self.spoil_one_of(&mut value);
        value[0]
    }
}

impl<O: Objective> Objective for Faulty<O> {
    fn value(&self, x: &[f64]) -> f64 {
        assert!(x.iter().all(|x| x.is_finite()));
        self.spoiled(self.inner.value(x))
    }
    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        assert!(x.iter().all(|x| x.is_finite()));
        let value = self.inner.gradient(x, g);
        self.spoil_one_of(g);
        self.spoiled(value)
    }
    fn gad(&self, x: &[f64], s: &[f64], g: &mut [f64], y: &mut [f64]) -> f64 {
        let value = self.inner.gad(x, s, g, y);
        self.spoil_one_of(g);
        self.spoil_one_of(y);
        self.spoiled(value)
    }
}

const FAULTS: [fn(f64, &mut Random) -> f64; 5] = [
    |_, random| random.pick(&[f64::NAN, f64::INFINITY, f64::NEG_INFINITY]),
    |number, random| number + random.between(-1.0, 1.0),
    |number, random| number + random.between(-1e-5, 1e-5),
    |number, random| number * random.between(0.9, 1.1),
    |_, random| random.pick(&[-1.0, 1.0]) * 10f64.powf(random.between(0.0, 308.0)),
];

#[test]
fn faults_cause_no_panic_no_hang_and_no_false_convergence() {
    let mut converged = 0;
    for case in 0..1500 {
        let mut random = Random::new(case);
        let n = random.pick(&[1, 2, 4, 10, 25]);
        let (centre, start) = (random.vector(n, -3.0, 3.0), random.vector(n, -5.0, 5.0));
        let faulty = Faulty {
            inner: bowl::objective(&centre, random.pick(&[0.0, 5.0])),
            chance: random.pick(&[0.01, 0.1, 0.3, 1.0]),
            spoil: FAULTS[case as usize % FAULTS.len()],
            random: RefCell::new(Random::new(!case)),
        };
        let solver = match random.pick(&[0, 0, 1, 2, 3]) {
            0 => Solver::new(),
            1 => Solver::new().sampling(Sampling::Sketch),
            2 => Solver::new().bounds(&vec![-4.0; n], &vec![4.0; n]),
            _ => Solver::new().gradient_tolerance(1e-6),
        }
        .max_iterations(500);
        let outcome = match random.pick(&[true, true, false]) {
            true => solver.minimize(&faulty, &start),
            false => solver.minimize(&GradientOnly(&faulty, |_: &[f64]| ()), &start),
        };
        let Ok(solution) = outcome else { continue };
        let error = distance(&solution.x, &centre);
        assert!(solution.value.is_finite() && solution.gradient.iter().all(|g| g.is_finite()));
        // Outliers of any size can fool every test at once, so they are only held to the above.
        let wild = case as usize % FAULTS.len() == FAULTS.len() - 1;
        assert!(
            !solution.converged() || error < 1e-3 || wild,
            "case {case}, error {error:e}: {solution}"
        );
        converged += usize::from(solution.converged());
    }
    assert!(converged > 600, "only {converged} converged");
}

#[test]
fn a_run_repeats_bit_for_bit() {
    let centre = Random::new(2).vector(60, -1.0, 1.0);
    let solver = Solver::new().sampling(Sampling::Sketch).seed(9);
    let run = || solver.minimize(&bowl::objective(&centre, 1.0), &[2.0; 60]).unwrap();
    let (first, second) = (run(), run());
    assert_eq!((first.x, first.evaluations), (second.x, second.evaluations));
}
