//! The likelihood of a mixture of 10 Gaussians in 8 dimensions, with full covariances.
use super::normals;
use blockopt::differentiable;

const DIMENSIONS: usize = 8;
const EACH: usize = 1 + 2 * DIMENSIONS + DIMENSIONS * (DIMENSIONS - 1) / 2;

#[differentiable]
struct Component<'a> {
    weight: f64,
    mean: &'a [f64],
    diagonal: Vec<f64>,
    lower: &'a [f64],
}

#[differentiable]
impl Component<'_> {
    fn log_density(&self, point: &[f64]) -> f64 {
        let centred: Vec<f64> = point.iter().zip(self.mean).map(|(p, m)| p - m).collect();
        let (mut squares, mut at) = (0.0, 0);
        for i in 0..centred.len() {
            let mut entry = self.diagonal[i] * centred[i];
            for (l, c) in self.lower[at..at + i].iter().zip(&centred) {
                entry += l * c;
            }
            at += i;
            squares += entry * entry;
        }
        self.weight - 0.5 * squares
    }
}

#[differentiable]
fn log_sum_exp(terms: &[f64]) -> f64 {
    let top = terms.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    top + terms.iter().map(|term| (term - top).exp()).sum::<f64>().ln()
}

#[differentiable]
fn nll(x: &[f64], points: &[Vec<f64>]) -> f64 {
    let d = points[0].len();
    let components: Vec<Component> = x
        .chunks(EACH)
        .map(|p| Component {
            weight: p[0] + p[1 + d..1 + 2 * d].iter().sum::<f64>(),
            mean: &p[1..1 + d],
            diagonal: p[1 + d..1 + 2 * d].iter().map(|q| q.exp()).collect(),
            lower: &p[1 + 2 * d..],
        })
        .collect();
    let weights: Vec<f64> = x.iter().step_by(EACH).copied().collect();
    let mut total = points.len() as f64 * log_sum_exp(&weights);
    for point in points {
        let terms: Vec<f64> = components.iter().map(|it| it.log_density(point)).collect();
        total -= log_sum_exp(&terms);
    }
    total
}

pub fn run(measure: super::Measure) {
    let points: Vec<Vec<f64>> = (0..500).map(|seed| normals(seed, DIMENSIONS, 1.0)).collect();
    measure(&nll::objective(&points), &|x| nll(x, &points), &normals(900, 10 * EACH, 0.3));
}
