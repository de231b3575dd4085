//! rayon's iterators.

use blockopt::{Engine, Objective, differentiable};
use rayon::prelude::*;

const POINT: [f64; 6] = [1.0, 0.2, -0.4, 1.1, 0.6, 0.7];
const TIMES: [f64; 6] = [0.5, 1.0, 1.5, 2.5, 3.0, 4.5];

objectives! {
    x = POINT;
    zipped {
        let pairs = x.par_iter().zip(TIMES.par_iter()).zip_eq(&TIMES).with_min_len(2).enumerate();
        pairs.map(|(i, ((v, t), u))| (v * t + u).sin() * i as f64).sum()
    }
    zipped_as_a_tuple { (x, &TIMES, 0..6).into_par_iter().map(|(v, t, i)| (v * t).powi(i)).sum() }
    windows_and_chunks {
        x.par_windows(2).map(|p| (p[1] - p[0] * p[0]).powi(2)).sum::<f64>()
            * x.par_chunks(3).map(|p| p.par_iter().product::<f64>()).sum::<f64>()
    }
    owned { x.to_vec().into_par_iter().filter(|v| *v > 0.0).map(f64::sqrt).sum() }
    reduced {
        let (a, b) = x.par_iter().map(|v| (v.exp(), v * v)).reduce(|| (0.0, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
        a / b
    }
    reduced_by_methods {
        x.par_iter().map(|v| v.exp()).reduce(|| 0.0, |a, b| a.max(b))
            + x.par_iter().map(|v| v.sin()).reduce(|| f64::INFINITY, f64::min)
            + x.par_iter().copied().reduce_with(|a, b| a * b).unwrap()
            + x.par_iter().map(|v| v * v).reduce(f64::default, |a, b| a + b).sqrt()
    }
    folded {
        x.par_iter().fold(|| 0.0, |sum, v| sum + v * v).sum::<f64>()
            * x.par_iter().fold(|| 0.0, |sum, v| sum + v.exp()).reduce(|| 0.0, |a, b| a + b)
            * x.par_iter().fold_with(1.0, |product, v| product * v).product::<f64>()
    }
    folded_into_vectors {
        let bins = (0..6).into_par_iter()
            .fold(|| vec![0.0; 2], |mut bins, i| { bins[i % 2] += x[i] * TIMES[i]; bins })
            .reduce(|| vec![0.0; 2], |a, b| vec![a[0] + b[0], a[1] + b[1]]);
        bins[0] * bins[1]
    }
    collected {
        let squares: Vec<f64> = x.par_iter().map(|v| v * v).collect();
        let (sines, cosines): (Vec<f64>, Vec<f64>) = x.par_iter().map(|v| v.sin_cos()).unzip();
        let mut cubes = Vec::new();
        x.par_iter().map(|v| v.powi(3)).collect_into_vec(&mut cubes);
        cubes.par_extend(x.par_iter().map(|v| v.exp()));
        squares[1] * sines[2] + cosines[3] * cubes[4] * cubes[7]
    }
    changed_in_place {
        let mut y = vec![0.0; 6];
        y.par_iter_mut().zip(x).for_each(|(y, v)| *y = v.exp());
        y.par_chunks_mut(2).for_each(|pair| pair[0] *= pair[1]);
        y.par_sort_by(f64::total_cmp);
        y[0] * y[5]
    }
    over_pairs {
        (0..6).into_par_iter().flat_map(|i| (0..i).into_par_iter().map(move |j| (x[i] - x[j]).powi(4))).sum::<f64>()
            + (0..6).into_par_iter().flat_map_iter(|i| (0..i).map(move |j| x[i] * x[j])).sum::<f64>()
    }
    with_scratch {
        TIMES.par_iter().map_init(|| vec![0.0; 2], |work, t| {
            work[0] = x[0] * t;
            work[1] = x[1] + t;
            work[0].sin() * work[1]
        }).sum()
    }
    with_failures {
        let logarithms = x.par_iter().map(|v| if *v > -1.0 { Some(v.ln_1p()) } else { None });
        logarithms.try_reduce(|| 0.0, |a, b| Some(a + b)).unwrap_or(f64::NAN)
    }
    bridged { x.iter().par_bridge().map(|v| v.exp()).max_by(|a, b| a.total_cmp(b)).unwrap() }
    joined {
        let (a, b) = rayon::join(|| x[0] * x[1], || x[2].exp());
        a * b
    }
    in_a_pool_and_a_macro {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
        let totals = pool.install(|| vec![TIMES.par_iter().map(|t| (x[0] * t).sin()).sum::<f64>(); 2]);
        totals[0] * totals[1]
    }
    data_stays_parallel {
        let largest = TIMES.par_iter().chunks(2).map(|pair| pair[0] * pair[1]).reduce(|| 0.0, f64::max);
        x.par_iter().map(|v| (v / largest).exp()).sum()
    }
}

struct Gauge {
    rows: Vec<(f64, f64)>,
}

impl Gauge {
    #[differentiable]
    fn misfit(&self, x: &[f64]) -> f64 {
        let fit: f64 =
            self.rows.par_iter().map(|(t, y)| (x[0] * (x[1] * t).sin() - y).powi(2)).sum();
        fit + (0..x.len()).into_par_iter().map(|i| x[i] * x[i]).reduce(|| 0.0, |a, b| a + b)
    }

    /// It has no `iter`.
    fn par_iter(&self) -> impl ParallelIterator<Item = f64> {
        self.rows.par_iter().map(|row| row.1.abs())
    }

    #[differentiable]
    fn scaled(&self, x: &[f64]) -> f64 {
        x[0] * x[1] * self.par_iter().reduce(|| 0.0, f64::max)
    }
}

#[test]
fn a_long_sum_runs_on_the_direct_engine() {
    let gauge =
        Gauge { rows: (0..500).map(|i| (0.01 * f64::from(i), f64::from(i).cos())).collect() };
    let objective = gauge.misfit_objective();
    assert!(matches!(objective.engine(), Engine::Direct), "{}", objective.engine());
    let x = [0.7, 1.2];
    assert!(blockopt::check_derivatives(&objective, &x).passed());
    assert!((objective.gradient(&x, &mut [0.0; 2]) / gauge.misfit(&x) - 1.0).abs() < 1e-13);
    crate::check(&gauge.scaled_objective(), &x);
}

#[test]
#[should_panic(expected = "on another thread")]
fn a_chain_that_stays_parallel_is_refused() {
    #[differentiable]
    fn f(x: &[f64]) -> f64 {
        TIMES.par_iter().interleave(&TIMES).map(|t| x[0] * t).collect::<Vec<f64>>()[0]
    }
    f::objective().gradient(&POINT, &mut [0.0; 6]);
}
