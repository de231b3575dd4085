//! The two engines and differences agree on random functions.
//!
//! `BLOCKOPT_SEEDS=100..350 cargo test --workspace --test random -- --nocapture` tries other seeds.

// Random code is not tidy.
#![allow(unused, unused_parens, clippy::all)]

use blockopt::__private::direct::rows::with_fewest;
use blockopt::__private::dispatch::LanePath;
use blockopt::__private::stays_direct;
use blockopt::{Engine, Objective};

const DATA: [f64; 5] = [0.83, -0.41, 1.27, 0.19, -0.95];
const SCALE: f64 = 0.73;
const POINTS: [[f64; 5]; 2] = [[0.31, -0.77, 1.13, 0.59, -0.23], [0.97, 0.43, -0.61, -1.21, 0.71]];
const N: usize = 5;

struct Case {
    seed: u64,
    source: &'static str,
    /// The engine that the macro chose, that objective, and the one on the tape.
    objectives: fn() -> (Engine, Box<dyn Objective>, Box<dyn Objective>),
}

#[cfg(feature = "nalgebra")]
blockopt_generator::random_cases!(nalgebra);
#[cfg(not(feature = "nalgebra"))]
blockopt_generator::random_cases!();

/// The value, the gradient, and then the Hessian.
fn derivatives(objective: &dyn Objective, x: &[f64]) -> Vec<f64> {
    let identity: Vec<f64> = (0..N * N).map(|at| f64::from(at % (N + 1) == 0)).collect();
    let (mut g, mut same_g, mut hessian) = ([f64::NAN; N], [f64::NAN; N], [f64::NAN; N * N]);
    let value = objective.gradient(x, &mut g);
    let same_value = objective.gad(x, &identity, &mut same_g, &mut hessian);
    let both = [&[same_value][..], &same_g, &hessian].concat();
    if close(&[&[value][..], &g].concat(), &both[..=N], 1e-10) { both } else { vec![f64::NAN] }
}

/// The same by central differences of the function as written, and of the gradient.
fn differences(objective: &dyn Objective, x: &[f64], step: f64) -> Vec<f64> {
    let (mut g, mut hessian) = (Vec::new(), Vec::new());
    for i in 0..N {
        let [(f_up, g_up), (f_down, g_down)] = [step, -step].map(|step| {
            let (mut moved, mut g) = (x.to_vec(), [0.0; N]);
            moved[i] += step;
            objective.gradient(&moved, &mut g);
            (objective.value(&moved), g)
        });
        g.push((f_up - f_down) / (2.0 * step));
        hessian.extend((0..N).map(|k| (g_up[k] - g_down[k]) / (2.0 * step)));
    }
    [vec![objective.value(x)], g, hessian].concat()
}

fn close(a: &[f64], b: &[f64], tolerance: f64) -> bool {
    let scale = b.iter().fold(1.0_f64, |largest, entry| largest.max(entry.abs()));
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() <= tolerance * scale)
}

#[test]
fn engines_and_differences_agree() {
    let (mut direct, mut smooth, mut failures) = (0, 0, Vec::new());
    for Case { seed, source, objectives } in CASES {
        let (engine, chosen, taped) = objectives();
        let is_direct = stays_direct(|| drop(derivatives(&*chosen, &POINTS[0])));
        if !is_direct {
            println!("seed {seed} used the tape, on {engine}");
        }
        direct += usize::from(is_direct);
        for x in &POINTS {
            let expected = derivatives(&*taped, x);
            let mut wrong: Vec<&str> = LanePath::available()
                .filter(|path| {
                    // With no rows on lanes, and with those of every loop that has a kernel.
                    let found =
                        |fewest| with_fewest(fewest, || path.force(|| derivatives(&*chosen, x)));
                    !(close(&found(0), &expected, 1e-9) && close(&found(1), &expected, 1e-9))
                })
                .map(LanePath::name)
                .collect();
            // Two steps disagree only beside a kink or a jump, where differences say nothing.
            let [coarse, fine] = [3e-5, 1e-5].map(|step| differences(&*taped, x, step));
            if close(&coarse, &fine, 1e-6) {
                smooth += 1;
                wrong.extend((!close(&expected, &fine, 1e-6)).then_some("differences"));
            }
            if !wrong.is_empty() {
                failures
                    .push(format!("seed {seed} on {engine}: {wrong:?} differ at {x:?}\n{source}"));
            }
        }
    }
    let (count, points) = (CASES.len(), CASES.len() * POINTS.len());
    println!("{count} functions, {direct} direct; {smooth} of {points} points smooth");
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
    assert!(10 * direct >= 7 * count && 10 * smooth >= 9 * points);
}
