use faer::Mat;

use super::{BlockUpdate, DenseInverse, Update};
use crate::linalg::{Matrix, SymmetricEigen};
use crate::solver::testing::Normals;

const N: usize = 7;
const ALL: [Update; 4] = [Update::Sr1, Update::Psb, Update::Bfgs, Update::Dfp];
const CONVEX: [f64; N] = [0.5, 1.5, 2.0, 3.0, 5.0, 8.0, 13.0];
const SADDLE: [f64; N] = [-9.0, -7.0, -4.0, -3.0, 5.0, 8.0, 13.0];

fn identity() -> Mat<f64> {
    Mat::identity(N, N)
}

/// H after each of the updates in turn, from the identity.
fn updated(kind: Update, blocks: &[(&Mat<f64>, &Mat<f64>)]) -> Mat<f64> {
    let mut h = DenseInverse::zeros(N);
    h.reset(1.0);
    let mut update = BlockUpdate::new(kind, 1e-12);
    for (u, v) in blocks {
        h.update(&mut update, u.as_ref(), v.as_ref());
    }
    let mut full = Matrix::default();
    h.apply(identity().as_ref(), &mut full);
    full.view().to_owned()
}

fn eigen(a: &Mat<f64>) -> SymmetricEigen {
    let mut eigen = SymmetricEigen::default();
    assert!(eigen.compute(a.as_ref()));
    eigen
}

fn inverse(a: Mat<f64>) -> Mat<f64> {
    let eigen = eigen(&a);
    let mut scaled = Matrix::default();
    eigen.divide_columns(&eigen.vectors, &mut scaled);
    scaled.view() * eigen.vectors.view().transpose()
}

#[test]
fn updates_match_their_textbook_formulas() {
    let mut normals = Normals::new(2);
    let (hessian, _) = normals.symmetric(&CONVEX);
    let (first, u) = (normals.matrix(N, 2), normals.matrix(N, 3));
    let (first_v, v) = (&hessian * &first, &hessian * &u);
    for kind in ALL {
        let h = updated(kind, &[(&first, &first_v)]);
        let (r, h_v) = (&u - &h * &v, &h * &v);
        let t = inverse(u.transpose() * &v);
        let expected = match kind {
            Update::Sr1 => &h + &r * inverse(r.transpose() * &v) * r.transpose(),
            Update::Psb => {
                let t1 = inverse(v.transpose() * &v);
                let t2 = &v * &t1 * r.transpose();
                &h + &t2 + t2.transpose() - &t2 * &v * &t1 * v.transpose()
            }
            Update::Bfgs => {
                let side = identity() - &u * &t * v.transpose();
                &u * &t * u.transpose() + &side * &h * side.transpose()
            }
            Update::Dfp => {
                &h - &h_v * inverse(v.transpose() * &h_v) * h_v.transpose()
                    + &u * &t * u.transpose()
            }
        };
        let found = updated(kind, &[(&first, &first_v), (&u, &v)]);
        assert!((&found - expected).norm_max() < 1e-10, "{kind:?}");
        assert!((&found * &v - &u).norm_max() < 1e-10, "{kind:?}");
    }
}

#[test]
fn repeated_and_zero_columns_change_nothing() {
    let mut normals = Normals::new(3);
    let (hessian, _) = normals.symmetric(&CONVEX);
    let u = normals.matrix(N, 2);
    let padded = Mat::from_fn(N, 4, |i, j| if j == 3 { 0.0 } else { u[(i, j % 2)] });
    for kind in ALL {
        let plain = updated(kind, &[(&u, &(&hessian * &u))]);
        let found = updated(kind, &[(&padded, &(&hessian * &padded))]);
        assert!((found - plain).norm_max() < 1e-10, "{kind:?}");
    }
}

#[test]
fn only_sr1_and_psb_learn_negative_curvature() {
    let mut normals = Normals::new(4);
    let (hessian, _) = normals.symmetric(&SADDLE);
    let u = normals.matrix(N, 5);
    let v = &hessian * &u;
    for kind in ALL {
        let h = updated(kind, &[(&u, &v)]);
        assert!((&h - identity()).norm_max() > 0.01, "{kind:?} learnt nothing");
        assert_eq!(eigen(&h).values[0] > 0.0, kind.needs_positive_definite(), "{kind:?}");
    }
}

#[test]
fn a_useless_block_leaves_h_alone() {
    let u = Normals::new(5).matrix(N, 2);
    for kind in ALL {
        for entry in [0.0, f64::NAN, f64::INFINITY] {
            assert_eq!(updated(kind, &[(&u, &Mat::full(N, 2, entry))]), identity(), "{kind:?}");
        }
    }
}
