//! Real numbers beside complex ones.

use blockopt::differentiable;
use num_complex::{Complex, Complex64};

const LOAD: Complex64 = Complex64::new(0.4, -1.3);

#[differentiable]
fn parallel(r: f64, z: Complex64) -> Complex64 {
    1.0 / (1.0 / r + 1.0 / z)
}

objectives! {
    x = [0.5, 2.0, 0.6];
    real_from_x_on_the_left {
        let z = Complex::new(x[1], x[2]);
        ((x[0] + z) * (x[0] - z) + x[0] * z + x[0] / z).norm()
    }
    literal_on_the_left {
        let z = Complex64::new(x[1], x[2]);
        (1.0 / (1.0 + z) + (2.0 - z) * x[0] + 3.0 * z).arg()
    }
    data_on_the_right { ((x[0] + LOAD) / (x[1] - LOAD) + x[2] / LOAD).norm_sqr() }
    borrowed_on_both_sides {
        let poles = [LOAD, Complex::new(x[0], x[1])];
        let total: Complex64 = x.iter().zip(&poles).map(|(v, z)| v / z + v * *z + (*v - z)).sum();
        total.norm()
    }
    remainder { (5.0 * x[1] % Complex::new(x[0], 2.0 + x[2])).norm() }
    imaginary_unit {
        let s = Complex64::i() * 3.0;
        (x[0] + x[1] / (1.0 + (s * x[2]).powf(x[0])) + (x[2] * Complex64::I).exp()).im
    }
    polar_and_from {
        (Complex64::from_polar(x[0], x[1]) + Complex64::from(x[2]) + Complex::cis(x[0])).ln().re
    }
    accumulated {
        let mut z = Complex64::new(0.0, 0.0);
        for v in x {
            z += v / (1.0 + LOAD * v);
            z *= *v;
        }
        z.norm()
    }
    in_a_helper { (parallel(x[0], LOAD) + parallel(2.0, Complex::new(x[1], x[2]))).norm() }
}
