//! Two layers of long short-term memory with diagonal weights, which predict the next of 500 inputs.
use super::normals;
use blockopt::differentiable;

const WIDTH: usize = 14;

#[differentiable]
#[derive(Clone)]
struct State {
    hidden: Vec<f64>,
    cell: Vec<f64>,
}

#[differentiable]
fn sigmoid(z: f64) -> f64 {
    1.0 / (1.0 + (-z).exp())
}

#[differentiable]
impl State {
    fn advance(&mut self, layer: &[f64], input: &[f64]) {
        let n = input.len();
        let (weight, bias) = layer.split_at(4 * n);
        for i in 0..n {
            let forget = sigmoid(input[i] * weight[i] + bias[i]);
            let admit = sigmoid(self.hidden[i] * weight[n + i] + bias[n + i]);
            let emit = sigmoid(input[i] * weight[2 * n + i] + bias[2 * n + i]);
            let change = (self.hidden[i] * weight[3 * n + i] + bias[3 * n + i]).tanh();
            self.cell[i] = self.cell[i] * forget + admit * change;
            self.hidden[i] = emit * self.cell[i].tanh();
        }
    }
}

#[differentiable]
fn loss(x: &[f64], sequence: &[Vec<f64>]) -> f64 {
    let (outer, layers) = x.split_at(3 * WIDTH);
    let mut states = vec![State { hidden: vec![0.1; WIDTH], cell: vec![0.1; WIDTH] }; 2];
    let mut total = 0.0;
    for pair in sequence.windows(2) {
        let mut signal: Vec<f64> = pair[0].iter().zip(outer).map(|(v, w)| v * w).collect();
        for (state, layer) in states.iter_mut().zip(layers.chunks(8 * WIDTH)) {
            state.advance(layer, &signal);
            signal = state.hidden.clone();
        }
        let scores: Vec<f64> =
            (0..WIDTH).map(|i| signal[i] * outer[WIDTH + i] + outer[2 * WIDTH + i]).collect();
        let scale = (scores.iter().map(|score| score.exp()).sum::<f64>() + 2.0).ln();
        total -= pair[1].iter().zip(&scores).map(|(y, score)| y * (score - scale)).sum::<f64>();
    }
    total / sequence.len() as f64
}

pub fn run(measure: super::Measure) {
    let sequence: Vec<Vec<f64>> = (0..500).map(|seed| normals(seed, WIDTH, 1.0)).collect();
    measure(&loss::objective(&sequence), &|x| loss(x, &sequence), &normals(901, 19 * WIDTH, 0.5));
}
