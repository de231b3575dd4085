use blockopt::Objective;
use blockopt_problems::catalogue;
use blockopt_problems::cutest::{Probe, reference};

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn assert_matches(name: &str, objective: &dyn Objective, x: &[f64], expected: &Probe) {
    let wave = |entry: fn(f64) -> f64| (1..=x.len()).map(|i| entry(i as f64)).collect::<Vec<_>>();
    let (v, u) = (wave(f64::cos), wave(|i| (2.0 * i).sin()));
    let [mut g, mut g_of_gad, mut hu] = [(); 3].map(|()| vec![f64::NAN; x.len()]);
    let values = [
        objective.value(x),
        objective.gradient(x, &mut g),
        objective.gad(x, &u, &mut g_of_gad, &mut hu),
    ];
    let check = |what, found: f64, expected: f64| {
        let close = (found - expected).abs() <= 1e-9 * expected.abs();
        assert!(close, "{name}: {what} is {found:e}, expected {expected:e}");
    };
    for value in values {
        check("f", value, expected.f);
    }
    for g in [g, g_of_gad] {
        check("g·v", dot(&g, &v), expected.g_v);
        check("‖g‖", dot(&g, &g).sqrt(), expected.g_norm);
    }
    check("v·Hu", dot(&v, &hu), expected.v_hu);
    check("‖Hu‖", dot(&hu, &hu).sqrt(), expected.hu_norm);
}

#[test]
fn all_59_match_their_reference_values_and_derivatives() {
    let mut checked = 0;
    for problem in catalogue::all() {
        let Some(reference) = reference(problem.name) else { continue };
        let instance = problem.instance();
        let shifted: Vec<f64> =
            (1..).zip(&instance.start).map(|(i, x)| x + 0.1 * f64::from(i).sin()).collect();
        assert_matches(problem.name, &instance.objective(), &instance.start, &reference.start);
        assert_matches(problem.name, &instance.objective(), &shifted, &reference.shifted);
        checked += 1;
    }
    assert_eq!(checked, 59);
}

#[test]
fn every_small_size_is_refused_or_works() {
    for problem in catalogue::all().filter(|problem| reference(problem.name).is_some()) {
        for instance in (0..=30).filter_map(|n| problem.instance_of_size(n).ok()) {
            let mut g = vec![f64::NAN; instance.start.len()];
            let value = instance.objective().gradient(&instance.start, &mut g);
            let finite = value.is_finite() && g.iter().all(|g| g.is_finite());
            assert!(finite, "{} at n = {}", problem.name, g.len());
        }
    }
}
