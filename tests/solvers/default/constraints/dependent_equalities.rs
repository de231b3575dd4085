//! The nearest table with given row and column sums. One sum follows from the others, and the rows
//! are then given twice. The multipliers are not unique, but must still balance the gradient.
use blockopt::{Constraints, Solver, differentiable};

const SEEN: [f64; 12] = [3.0, 1.0, 4.0, 1.5, 5.0, 9.0, 2.0, 6.0, 5.5, 3.5, 8.0, 7.0];

#[differentiable]
fn change(x: &[f64], seen: &[f64]) -> f64 {
    x.iter().zip(seen).map(|(x, s)| 0.5 * (x - s).powi(2)).sum()
}

#[differentiable]
fn row_sums(x: &[f64]) -> Vec<f64> {
    (0..3).map(|i| x[4 * i] + x[4 * i + 1] + x[4 * i + 2] + x[4 * i + 3]).collect()
}

#[differentiable]
fn column_sums(x: &[f64]) -> Vec<f64> {
    (0..4).map(|j| x[j] + x[4 + j] + x[8 + j]).collect()
}

#[test]
fn check() {
    let (rows, columns) = (row_sums(&SEEN), column_sums(&SEEN));
    let missing = 60.0 - SEEN.iter().sum::<f64>();
    for twice in [false, true] {
        let mut sums =
            Constraints::new().equal(row_sums::vector(), 20.0).equal(column_sums::vector(), 15.0);
        if twice {
            sums = sums.equal(row_sums::vector(), 20.0);
        }
        let s = Solver::new().minimize_subject_to(&change::objective(&SEEN), &sums, &SEEN).unwrap();
        assert!(s.converged() && s.violation < 1e-7, "twice = {twice}: {:?}", s.stop);
        assert_eq!(s.multipliers.len(), if twice { 10 } else { 7 });
        for (at, (i, j)) in (0..12).map(|at| (at, (at / 4, at % 4))) {
            let shift = (20.0 - rows[i]) / 4.0 + (15.0 - columns[j]) / 3.0 - missing / 12.0;
            assert!((s.x[at] - SEEN[at] - shift).abs() < 1e-6, "x = {:?}", s.x);
            let again = if twice { s.multipliers[7 + i] } else { 0.0 };
            let pull = s.multipliers[i] + s.multipliers[3 + j] + again;
            assert!((pull - shift).abs() < 1e-5, "multipliers = {:?}", s.multipliers);
        }
    }
}
