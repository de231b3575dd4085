//! Hand-tuned value-and-gradient code for the workloads: the fixed baseline of every speed ratio.
//!
//! Each function returns f(x) and overwrites g.

use crate::workloads::{advance, lotka_volterra, sigmoid};

#[inline(never)]
pub fn rosenbrock(x: &[f64], g: &mut [f64]) -> f64 {
    let n = x.len();
    let g = &mut g[..n];
    let (mut f, mut carry) = (0.0, 0.0);
    for (w, g) in x.windows(2).zip(g.iter_mut()) {
        let t = w[1] - w[0] * w[0];
        let u = 1.0 - w[0];
        f += 100.0 * t * t + u * u;
        *g = carry - 400.0 * t * w[0] - 2.0 * u;
        carry = 200.0 * t
    }
    g[n - 1] = carry;
    f
}

#[inline(never)]
pub fn logistic(x: &[f64], a: &[f64], y: &[f64], g: &mut [f64]) -> f64 {
    g.fill(0.0);
    let mut f = 0.0;
    let (xc, xr) = x.as_chunks::<4>();
    for (row, &l) in a.chunks_exact(x.len()).zip(y) {
        let (rc, rr) = row.as_chunks::<4>();
        let mut acc = [0.0; 4];
        for (r, x) in rc.iter().zip(xc) {
            for k in 0..4 {
                acc[k] += r[k] * x[k]
            }
        }
        let z = -l * (acc.iter().sum::<f64>() + rr.iter().zip(xr).map(|(a, b)| a * b).sum::<f64>());
        let e = (-z.abs()).exp();
        f += z.max(0.0) + e.ln_1p();
        let c = -l * (if z > 0.0 { 1.0 } else { e }) / (1.0 + e);
        for (g, a) in g.iter_mut().zip(row) {
            *g += c * a
        }
    }
    let m = y.len() as f64;
    let mut r = 0.0;
    for (g, x) in g.iter_mut().zip(x) {
        *g = *g / m + 2e-3 * x;
        r += x * x
    }
    f / m + 1e-3 * r
}

#[inline(never)]
pub fn lennard_jones(x: &[f64], g: &mut [f64]) -> f64 {
    g.fill(0.0);
    let x = x.as_chunks::<3>().0;
    let g = &mut g.as_chunks_mut::<3>().0[..x.len()];
    let mut f = 0.0;
    for i in 0..x.len() {
        let p = x[i];
        let mut gi = [0.0; 3];
        for (q, gj) in x[i + 1..].iter().zip(&mut g[i + 1..]) {
            let d = [p[0] - q[0], p[1] - q[1], p[2] - q[2]];
            let r = 1.0 / (d[0] * d[0] + d[1] * d[1] + d[2] * d[2]);
            let s = r * r * r;
            f += s * (s - 1.0);
            let c = s * r * (24.0 - 48.0 * s);
            for k in 0..3 {
                gi[k] += c * d[k];
                gj[k] -= c * d[k]
            }
        }
        for k in 0..3 {
            g[i][k] += gi[k]
        }
    }
    4.0 * f
}

#[inline(never)]
pub fn garch(x: &[f64], rs: &[f64], g: &mut [f64]) -> f64 {
    let (om, p, q) = (x[1].exp(), sigmoid(x[2]), sigmoid(x[3]));
    let al = p * q;
    let be = p - al;
    let mut v = om / (1.0 - p);
    let mut dv = [0.0, 1.0 / (1.0 - p), v / (1.0 - p), v / (1.0 - p)];
    let mut d = [0.0; 4];
    let (mut t, mut dm) = (0.0, 0.0);
    for &r in rs {
        let e = r - x[0];
        let s = e * e;
        let iv = 1.0 / v;
        t += v.ln() + s * iv;
        let c = iv * (1.0 - s * iv);
        dm += e * iv;
        let src = [-2.0 * al * e, 1.0, s, v];
        for k in 0..4 {
            d[k] += c * dv[k];
            dv[k] = src[k] + be * dv[k]
        }
        v = om + al * s + be * v
    }
    let c = 0.5 / rs.len() as f64;
    g[0] = c * (d[0] - 2.0 * dm);
    g[1] = c * d[1] * om;
    g[2] = c * (d[2] * q + d[3] * (1.0 - q)) * p * (1.0 - p);
    g[3] = c * (d[2] - d[3]) * p * q * (1.0 - q);
    c * t
}

#[inline(never)]
pub fn surface(x: &[f64], bd: &[f64], m: usize, g: &mut [f64]) -> f64 {
    let sd = m + 2;
    let h = 1.0 / (m + 1) as f64;
    let mut buf = vec![0.0; 9 * sd];
    let mut it = buf.chunks_exact_mut(sd);
    let mut nx = || it.next().unwrap();
    let (mut lo, mut hi, mut glo, mut ghi, p1, q1, p2, q2, ar) =
        (nx(), nx(), nx(), nx(), nx(), nx(), nx(), nx(), nx());
    lo.copy_from_slice(&bd[..sd]);
    for i in 0..=m {
        if i == m {
            hi.copy_from_slice(&bd[sd..2 * sd])
        } else {
            hi[0] = bd[2 * sd + i + 1];
            hi[m + 1] = bd[3 * sd + i + 1];
            hi[1..=m].copy_from_slice(&x[i * m..][..m])
        }
        cells(lo, hi, h * h, p1, q1, p2, q2, ar);
        for j in 1..m + 1 {
            glo[j] += p1[j - 1] + p2[j - 1] - p1[j] - q1[j];
            ghi[j] = q1[j] + q2[j] - p2[j - 1] - q2[j - 1]
        }
        if i > 0 {
            for (g, v) in g[(i - 1) * m..][..m].iter_mut().zip(&glo[1..]) {
                *g = 0.5 * h * v
            }
        }
        std::mem::swap(&mut lo, &mut hi);
        std::mem::swap(&mut glo, &mut ghi)
    }
    0.5 * h * ar.iter().sum::<f64>()
}

#[inline(never)]
#[allow(clippy::too_many_arguments, reason = "separate slices are known not to overlap")]
fn cells(
    lo: &[f64],
    hi: &[f64],
    hh: f64,
    p1: &mut [f64],
    q1: &mut [f64],
    p2: &mut [f64],
    q2: &mut [f64],
    ar: &mut [f64],
) {
    let n = lo.len() - 1;
    let (a, b, c, d) = (&lo[..n], &lo[1..n + 1], &hi[..n], &hi[1..n + 1]);
    let (p1, q1, p2, q2, ar) =
        (&mut p1[..n], &mut q1[..n], &mut p2[..n], &mut q2[..n], &mut ar[..n]);
    for j in 0..n {
        let (p, q, r, s) = (b[j] - a[j], c[j] - a[j], b[j] - d[j], c[j] - d[j]);
        let u = (hh + p * p + q * q).sqrt();
        let v = (hh + r * r + s * s).sqrt();
        ar[j] += u + v;
        let w = 1.0 / (u * v);
        let (iu, iv) = (w * v, w * u);
        p1[j] = p * iu;
        q1[j] = q * iu;
        p2[j] = r * iv;
        q2[j] = s * iv
    }
}

#[inline(never)]
pub fn predator_prey(x: &[f64], o: &[[f64; 2]], dt: f64, g: &mut [f64]) -> f64 {
    let k = [x[0].exp(), x[1].exp(), x[2].exp(), x[3].exp()];
    let u0 = [x[4].exp(), x[5].exp()];
    let mut u = u0;
    let mut st = Vec::with_capacity(o.len());
    let mut f = 0.0;
    for y in o {
        let a = lotka_volterra(u, &k);
        let ub = advance(u, a, 0.5 * dt);
        let b = lotka_volterra(ub, &k);
        let uc = advance(u, b, 0.5 * dt);
        let c = lotka_volterra(uc, &k);
        let ud = advance(u, c, dt);
        let d = lotka_volterra(ud, &k);
        let ua = u;
        for i in 0..2 {
            u[i] += dt / 6.0 * (a[i] + 2.0 * (b[i] + c[i]) + d[i])
        }
        let r = [u[0] - y[0], u[1] - y[1]];
        f += r[0] * r[0] + r[1] * r[1];
        st.push([ua, ub, uc, ud, r])
    }
    let mut kb = [0.0; 4];
    let mut l = [0.0; 2];
    let mut vjp = |u: [f64; 2], b: [f64; 2]| {
        let (p, q) = (b[0] * u[0], b[1] * u[1]);
        kb[0] += p;
        kb[1] -= p * u[1];
        kb[2] -= q;
        kb[3] += q * u[0];
        [
            b[0] * (k[0] - k[1] * u[1]) + b[1] * (u[1] * k[3]),
            b[1] * (k[3] * u[0] - k[2]) - b[0] * (u[0] * k[1]),
        ]
    };
    for s in st.iter().rev() {
        l = [l[0] + s[4][0], l[1] + s[4][1]];
        let l6 = [l[0] * (dt / 6.0), l[1] * (dt / 6.0)];
        let l3 = [2.0 * l6[0], 2.0 * l6[1]];
        let d = vjp(s[3], l6);
        let c = vjp(s[2], advance(l3, d, dt));
        let b = vjp(s[1], advance(l3, c, 0.5 * dt));
        let a = vjp(s[0], advance(l6, b, 0.5 * dt));
        for i in 0..2 {
            l[i] = l[i] + d[i] + c[i] + b[i] + a[i]
        }
    }
    let c = 2.0 / o.len() as f64;
    for i in 0..4 {
        g[i] = c * kb[i] * k[i]
    }
    g[4] = c * l[0] * u0[0];
    g[5] = c * l[1] * u0[1];
    f / o.len() as f64
}
