//! Fits with named parameters.

use blockopt::{Engine, Error, Solver, differentiable};

use super::{decay, decay_points};
use crate::support::{Random, distance, vacant};

#[differentiable]
#[derive(Clone, Debug, PartialEq)]
struct Lines {
    slope: f64,
    offsets: Vec<f64>,
}

struct Row {
    group: usize,
    t: f64,
    y: f64,
}

#[differentiable]
fn misses(p: &Lines, rows: &[Row]) -> Vec<f64> {
    rows.iter().map(|row| p.slope * row.t + p.offsets[row.group] - row.y).collect()
}

#[differentiable]
fn prediction(p: &Lines, t: f64) -> f64 {
    p.slope * t + p.offsets[0]
}

/// Two groups at the times −2 to 2, so that the slope is independent of the offsets.
fn rows() -> Vec<Row> {
    let mut random = Random::new(1);
    let row = |k: usize| (k / 5, (k % 5) as f64 - 2.0);
    (0..10)
        .map(row)
        .map(|(group, t)| Row { group, t, y: 1.5 * t + group as f64 + random.between(-0.3, 0.3) })
        .collect()
}

fn start() -> Lines {
    Lines { slope: 0.0, offsets: vec![0.0; 2] }
}

#[test]
fn a_linear_fit_has_the_textbook_errors_and_intervals() {
    let rows = rows();
    let model = misses::vector(&rows);
    let fit = Solver::new().fit(&model, &start()).unwrap();
    let slope = rows.iter().map(|row| row.t * row.y).sum::<f64>() / 20.0;
    assert!(fit.solution.converged() && (fit.parameters.slope - slope).abs() < 1e-14);
    assert_eq!(model.engine(), Engine::Direct);

    let (s, errors) = ((2.0 * fit.solution.value / 7.0).sqrt(), fit.standard_errors().unwrap());
    assert!(
        distance(&[errors.slope, errors.offsets[1]], &[s / 20f64.sqrt(), s / 5f64.sqrt()]) < 1e-14
    );
    // The 97.5% point of Student's t for 7 degrees of freedom.
    let (reach, (low, high)) =
        (2.364_624_251_6 * errors.slope, fit.interval("slope", 0.95).unwrap());
    assert!(distance(&[low, high], &[slope - reach, slope + reach]) < 1e-9);
    let (value, error) = fit.estimate(&prediction::objective(3.0)).unwrap();
    assert_eq!(value, prediction(&fit.parameters, 3.0));
    assert!((error - s * (9.0 / 20.0 + 0.2_f64).sqrt()).abs() < 1e-14);
    let table = fit.to_string();
    assert!(
        table.contains("\noffsets[1] ")
            && table.contains("root mean square")
            && table.contains("7 degrees of freedom"),
        "{table}"
    );
}

#[test]
fn names_bound_and_fix_parameters() {
    let (rows, start) = (rows(), Lines { offsets: vec![0.0, 0.75], ..start() });
    let model = misses::vector(&rows);
    let fit = Solver::new()
        .fix("offsets[1]")
        .bound("offsets", 0.5, 0.6)
        .bound("slope", 0.0, 1.52)
        .fit(&model, &start)
        .unwrap();
    let errors = fit.standard_errors().unwrap();
    assert_eq!((&fit.parameters.offsets[..], errors.offsets[1]), (&[0.5, 0.75][..], 0.0));
    assert!(errors.offsets[0].is_nan() && fit.to_string().contains("lower bound"));
    let Err(error @ Error::OpenInterval { low, high: 1.52, .. }) = fit.interval("slope", 0.95)
    else {
        panic!("{fit}")
    };
    assert!(low < 1.4 && error.to_string().contains("meets its upper bound"), "{error}");

    let unknown = "no variable is named \"slop\". The names are slope, offsets[0], offsets[1]";
    assert_eq!(Solver::new().fix("slop").fit(&model, &start).unwrap_err().to_string(), unknown);
    assert_eq!(fit.interval("slop", 0.9).unwrap_err().to_string(), unknown);
    assert!(fit.interval("offsets", 0.9).is_err() && fit.interval("slope", 95.0).is_err());
}

#[differentiable]
#[derive(Clone, Debug)]
struct Normal {
    mean: [f64; 1],
    spread: Spread,
    label: &'static str,
}

#[differentiable]
#[derive(Clone, Debug)]
struct Spread(f64);

#[differentiable]
fn normal(p: Normal, sample: &[f64]) -> Option<f64> {
    (p.spread.0 > 0.0).then(|| {
        sample.iter().map(|y| p.spread.0.ln() + 0.5 * ((y - p.mean[0]) / p.spread.0).powi(2)).sum()
    })
}

#[test]
fn a_likelihood_is_profiled_to_the_quantile_of_chi_squared() {
    let (sample, start) =
        ([1.0, 2.0, 3.0, 6.0], Normal { mean: [0.0], spread: Spread(1.0), label: "kept" });
    let model = normal::objective(&sample);
    let fit = Solver::new().fit(&model, &start).unwrap();
    let sigma = 3.5_f64.sqrt();
    assert!(distance(&fit.solution.x, &[3.0, sigma]) < 1e-9 && fit.parameters.label == "kept");
    assert!((fit.standard_errors().unwrap().spread.0 - sigma / 8f64.sqrt()).abs() < 1e-8);
    // With the spread fitted again, the rise is 2 ln(1 + d² / σ²).
    let (reach, (low, high)) = (
        sigma * (3.841_458_820_694_f64 / 4.0).exp_m1().sqrt(),
        fit.interval("mean", 0.95).unwrap(),
    );
    assert!(distance(&[low, high], &[3.0 - reach, 3.0 + reach]) < 1e-7);
    let (low, high) = fit.interval("spread.0", 0.999).unwrap();
    let rise = |s: f64| 8.0 * (s / sigma).ln() + 4.0 * ((sigma / s).powi(2) - 1.0);
    assert!(distance(&[rise(low), rise(high)], &[10.827_566_17; 2]) < 1e-6 && low < high);
}

#[differentiable(tape, wrt = (a, b))]
fn awkward(has_wells: bool, a: f64, b: f64) -> f64 {
    b * b
        + if has_wells {
            (a * a - 1.0).powi(2) + 0.2 * a
        } else {
            (a - 1.0).powi(2) / (1.0 + (a - 1.0).powi(2)) + (-a).exp() * 1e-3
        }
}

#[test]
fn an_open_interval_and_a_lower_minimum_are_reported() {
    let (flat, wells) = (awkward::objective(false), awkward::objective(true));
    let error = Solver::new().fit(&flat, &[1.2, 1.0]).unwrap().interval("a", 0.95).unwrap_err();
    assert!(
        matches!(error, Error::OpenInterval { high: f64::INFINITY, low: -9.0..-1.0, .. }),
        "{error}"
    );
    assert!(error.to_string().contains("never closes on the upper side"));
    let fit = Solver::new().fit(&wells, &[1.0, 1.0]).unwrap();
    let Err(Error::LowerMinimum { x, .. }) = fit.interval("a", 0.95) else { panic!("{fit}") };
    assert!(Solver::new().fit(&wells, &x).unwrap().solution.value < fit.solution.value - 0.3);
}

#[test]
fn errors_are_refused_where_the_data_do_not_give_them() {
    let points = decay_points(1.0);
    let (few, at_one_time) =
        (decay::vector(&points[..3]), [(0.0, 1.0), (0.0, 2.0), (0.0, 4.0), (0.0, 3.0)]);
    let fit = Solver::new().fit(&few, &[50.0, 0.4, 5.0]).unwrap();
    assert!(fit.standard_errors().unwrap_err().to_string().contains("no degree of freedom"));
    let collinear = decay::vector(&at_one_time);
    let fit = Solver::new().fix("x[1]").fit(&collinear, &[1.0; 3]).unwrap();
    assert!(
        fit.solution.converged() && fit.to_string().contains("cannot tell apart, x[0], x[2]"),
        "{fit}"
    );
    assert!(matches!(
        fit.interval("x[0]", 0.9),
        Err(Error::OpenInterval { low: f64::NEG_INFINITY, .. })
    ));
}

#[test]
fn the_report_has_the_table_and_the_plots_and_names_stay_text() {
    let (points, path) = (decay_points(1.0), vacant("fit.html"));
    let model = decay::vector(&points);
    let fit = Solver::new()
        .record(true)
        .names(["<script>", "a&b", "floor"])
        .fit(&model, &[30.0, 1.0, 1.0])
        .unwrap();
    assert!(
        fit.to_string().contains("correlation 0.") && fit.to_string().contains("of a&b and floor"),
        "{fit}"
    );
    fit.write_report(&path).unwrap();
    let page = std::fs::read_to_string(path).unwrap();
    assert!(
        !page.contains("<script")
            && page.contains("<td>&lt;script&gt;</td>")
            && page.contains("Profile of a&amp;b")
    );
    assert!(page.contains("<figcaption>Residuals") && page.matches("95%: from ").count() == 3);
}
