//! Branches, loops, patterns and assignments.

use blockopt::differentiable;

#[differentiable]
fn loops(x: &[f64]) -> f64 {
    let mut step = 1.0;
    let root = loop {
        let next = 0.5 * (step + x[2] / step);
        if f64::abs(next - step) < 1e-14 {
            break next;
        }
        step = next;
    };
    let mut total = 0.0;
    'rows: for i in 0..4 {
        for j in 0..4 {
            if j > i {
                continue 'rows;
            }
            if total > 50.0 {
                break 'rows;
            }
            total += x[i] * x[j];
        }
    }
    let capped = 'cap: {
        if total > 100.0 {
            break 'cap 100.0;
        }
        total
    };
    let mut stack = vec![x[0], 2.0];
    while let Some(top) = stack.pop() {
        total *= top;
    }
    root * capped + total
}

#[differentiable]
fn late_values(x: &[f64], flag: bool) -> f64 {
    let a;
    let b: f64;
    if flag {
        a = 1.0;
        b = x[0];
    } else {
        a = x[1];
        b = 2.0;
    }
    let (mut c, mut count) = (0.0, 0);
    let mut best: Option<(usize, f64)> = None;
    for (i, &v) in x.iter().enumerate() {
        best = match best {
            Some((_, top)) if top >= v => best,
            _ => Some((i, v)),
        };
        c += v * v;
        count += 1;
    }
    let (at, top) = best.unwrap();
    let (p, q) = if x[0] > 0.0 { (x[0], 1.0) } else { (0.0, x[1]) };
    let (mut s, mut t);
    (s, t) = x[3].sin_cos();
    [s, t] = [t * s, 0.5];
    a * b + c / count as f64 + top * at as f64 + p * q + s * t
}

#[differentiable]
fn matching(x: &[f64], kinds: &[u8]) -> f64 {
    let mut total = 0.0;
    for (kind, v) in kinds.iter().zip(x) {
        total += match kind {
            0 => 1.0,
            1 | 2 => v.powi(*kind as i32),
            _ if *v > 1.0 => v.ln(),
            _ => unreachable!("kind {kind} with {v}"),
        };
        total += match v.partial_cmp(&0.5) {
            Some(std::cmp::Ordering::Less) => v * v,
            _ => 0.0,
        };
        if matches!(*v, t if t < 0.0) || !(0.0..=1.0).contains(v) {
            total += v.powi(4);
        }
    }
    match (x[0] > 0.0, x.first(), x) {
        (true, Some(first), [.., last]) => total * first * last,
        _ => total,
    }
}

#[differentiable]
fn casts(x: &[f64], table: &[f32], counts: &[u32]) -> f64 {
    let cell = (x[2] * 2.0) as usize;
    let whole = x[2].floor() as i64;
    let same = x[0] as f64;
    let wide: f64 = counts[0].into();
    let parsed: f64 = "2.5".parse().unwrap();
    same * table[cell] as f64
        + f64::from(table[0]) * x[1] * x[1]
        + (x[2] - whole as f64).powi(2)
        + wide * parsed * (x[3] % 0.2) * (counts.iter().sum::<u32>() as f64)
}

macro_rules! square {
    ($value:expr) => {
        $value * $value
    };
}

#[differentiable]
fn macros(x: &[f64]) -> f64 {
    const SCALE: f64 = 2.0;
    fn offset(i: usize) -> f64 {
        0.1 * i as f64
    }
    let shift = x[3];
    macro_rules! shifted {
        ($i:expr) => {
            x[$i] - shift
        };
    }
    assert!(x[0] <= 5.0 && x.len() == 4, "bad x: {x:?}, {first:.2}", first = x[0]);
    assert_ne!(x[0], 0.0);
    let text = format!("{:8.3} {}", x[0], offset(2));
    let mut total = 0.0;
    total += square!(x[0] + offset(1)) + SCALE * square!(shifted!(1));
    total * (text.len() as f64).sqrt()
}

#[differentiable]
fn borrows(x: &[f64]) -> f64 {
    let (mut low, mut high) = (0.0, 1.0);
    for &v in x {
        let side = if v < 0.5 { &mut low } else { &mut high };
        *side += v * v;
    }
    let mut grid = [[0.0; 2]; 2];
    let row = &mut grid[1];
    row[0] = x[0];
    let [first, _] = &mut grid;
    first[1] = x[1] * x[2];
    let old = std::mem::replace(&mut low, 2.0);
    low * high * old + grid[0][1] * grid[1][0] + std::mem::take(&mut high)
}

#[differentiable]
fn shadowing(x: &[f64], t: f64) -> f64 {
    let t = t.sqrt();
    let x: Vec<f64> = x.iter().map(|x| x * t).collect();
    let r#type = {
        let t = x[0] * t;
        t * t
    };
    let x = x[1] + r#type;
    x * x
}

checks! {
    of_loops: loops::objective();
    late_values_one_way: late_values::objective(true);
    late_values_the_other_way: late_values::objective(false);
    of_matching: matching::objective(&[0, 2, 7, 1]);
    of_casts: casts::objective(&[1.0, 2.0, 3.0], &[2, 3]);
    of_macros: macros::objective();
    of_borrows: borrows::objective();
    of_shadowing: shadowing::objective(2.0);
}
