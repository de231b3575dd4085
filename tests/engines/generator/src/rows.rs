//! Random sums and maps over long vectors, which may go on lanes, and near misses that must not.

use crate::writer::Writer;

/// What a loop's body can read: numbers from x, and data.
#[derive(Clone)]
struct Row {
    active: Vec<String>,
    data: Vec<String>,
}

impl Row {
    fn new(active: &[&str], data: &[&str]) -> Self {
        let own = |names: &[&str], all: &[&str]| {
            names.iter().chain(all).map(|it| it.to_string()).collect()
        };
        Self {
            active: own(active, &["x[1]", "p", "q"]),
            data: own(data, &["scale", "0.7_f64", "(0.5 * scale)"]),
        }
    }

    /// That of a loop over `i` in `1..n - 1`.
    fn indexed() -> Self {
        let active = [
            "u[i]",
            "u[i - 1]",
            "u[i + 1]",
            "v[i]",
            "v[i]",
            "v[(3 * i) % n]",
            "x[i % 5]",
            "grid[1][i]",
        ];
        Self::new(&active, &["d[i]", "rows[i].t", "rows[i].t.ln()", "(i as f64 / 99.0)"])
    }
}

impl Writer {
    /// An expression whose size stays near 1.
    fn formula(&mut self, row: &Row, depth: usize) -> String {
        if depth == 0 {
            return self.pick(&row.active);
        }
        let (a, b, data) =
            (self.formula(row, depth - 1), self.formula(row, depth / 2), self.pick(&row.data));
        match self.below(20) {
            0 | 1 => format!("({a} * {data} - {b})"),
            2 | 3 => format!("({a} * {b})"),
            4 => format!("({data} - {a} + 0.3 * {b})"),
            5 => format!("({a} / (2.0 + {b}.powi(2)))"),
            6 => format!(
                "(1.0 + {a} * {a}).{}()",
                self.pick(&["sqrt", "ln", "recip", "ln_1p", "cbrt"])
            ),
            7 | 8 => format!("({a} - {data}).{}()", self.pick(&["sin", "cos", "tanh", "atan"])),
            9 => format!("(-{a}.powi(2)).exp()"),
            10 => format!("(1.5 + {a}.sin()).powi({})", self.pick(&["3", "-2", "0", "5"])),
            11 => format!("(1.5 + {a}.cos()).powf({b}.sin())"),
            12 => format!("({a} + 0.123).{}({b})", self.pick(&["max", "min"])),
            13 => format!("({a} - 0.0123).abs()"),
            14 => format!("{a}.mul_add({data}, {b})"),
            15 => {
                format!("(if {data} > 0.4 {{ {a} }} else {{ {} }})", self.pick(&[b, data.clone()]))
            }
            16 => {
                format!("({{ let z: f64 = {a}; if z > 0.1 {{ z.ln() * z }} else {{ z * {b} }} }})")
            }
            17 => format!(
                "({{ let mut z: f64 = {data}; if {a} > 0.21 {{ z *= {b}; }} z -= {a}; z }})"
            ),
            18 => format!("x.iter().zip(data).map(|(w, c)| w * c).sum::<f64>().mul_add(0.2, {a})"),
            _ => format!("(-{a})"),
        }
    }

    fn term(&mut self, row: &Row) -> String {
        let depth = 1 + self.below(2);
        self.formula(row, depth)
    }

    fn map(&mut self) -> String {
        let (indexed, target) = (Row::indexed(), self.pick(&["u", "v", "w", "w", "w"]));
        let [a, b] = [(); 2].map(|()| self.term(&indexed));
        let paired = self.term(&Row::new(&["(*a)", "(*b)"], &[]));
        match self.below(11) {
            0 | 1 => format!(
                "for i in 1..n - 1 {{ {target}[i] {} {a}; }}",
                self.pick(&["=", "+=", "*="])
            ),
            2 => format!("for i in 1..n - 1 {{ w[i] -= {a}; v[i] = w[i] * 0.5 + {b}; }}"),
            3 => format!("for (a, b) in {target}.iter_mut().zip(&grid[0]) {{ *a += {paired}; }}"),
            4 => format!("{target} = u.iter().zip(&w).map(|(a, b)| {paired}).collect();"),
            5 => format!(
                "{{ let mut new = vec![0.2]; for i in 1..n - 1 {{ new.push({a}); }} new.push(p); {target} = new; }}"
            ),
            6 => format!(
                "{{ let (low, high) = {target}.split_at_mut(n / 2); for (a, b) in high.iter_mut().zip(low.iter()) {{ *a = {paired}; }} }}"
            ),
            7 => format!(
                "for i in 1..n - 1 {{ let at = i + shift; w[at] = 0.5 * w[i].sin() + {a}; }}"
            ),
            8 => format!(
                "for i in 0..n {{ w[i] = if i > 0 {{ u[i - 1] * p }} else {{ 0.0 }} - u[i] * v[i]; }} std::mem::swap(&mut {}, &mut w);",
                self.pick(&["u", "v"])
            ),
            9 => format!("for i in 1..n - 1 {{ grid[shift][i] = {a}; }}"),
            _ => format!(
                "for _ in 0..shift + 1 {{ for i in 1..n - 1 {{ w[i] = {a}; }} for (a, b) in u.iter_mut().zip(&w) {{ *a -= 0.1 * b; }} q = (q * p).sin(); }}"
            ),
        }
    }

    fn sum(&mut self) -> String {
        let [a, b] = [(); 2].map(|()| self.term(&Row::indexed()));
        let paired = self.term(&Row::new(&["(*a)"], &["row.t", "row.t.sin()"]));
        match self.below(5) {
            0 => format!("for i in 1..n - 1 {{ total += {a}.cos(); }}"),
            1 => format!(
                "for i in 1..n - 1 {{ total -= {a} / (2.0 + p.sin()); if d[i] > 0.0 {{ total += {b}; }} }}"
            ),
            2 => format!(
                "for i in 1..n - 1 {{ if u[i] < 0.1 {{ continue; }} total += u[i].sqrt() * {a}; }}"
            ),
            3 => format!(
                "total += w.iter().zip(&rows).map(|(a, row)| {paired}.tanh()).sum::<f64>();"
            ),
            _ => format!("total += (1..n - 1).map(|i| ({a}.sin() - 1.0).exp()).sum::<f64>().ln();"),
        }
    }

    /// A module with the function `f`, whose loops are in a helper for every other seed.
    pub fn rows(&mut self) -> String {
        let (n, shift) = (self.pick(&[9, 40, 256, 301]), self.below(2));
        let loops = [self.map(), self.map(), self.sum()].join("\n");
        let body = format!(
            "let (n, shift): (usize, usize) = std::hint::black_box(({n}, {shift}));
            let d: Vec<f64> = (0..n).map(|i| (1.3 * i as f64 + 0.8).sin()).collect();
            let rows: Vec<Row> = d.iter().map(|d| Row {{ t: 1.5 + d }}).collect();
            let (p, mut q, mut total) = (x[0] * x[2], x[3].sin(), 0.0);
            let mut u: Vec<f64> = (0..n).map(|i| x[i % 5] * d[i]).collect();
            let mut v: Vec<f64> = u.iter().rev().map(|u| u + 0.3).collect();
            let (mut w, mut grid) = (vec![x[4]; n], vec![v.clone(), u.clone()]);
            {loops}
            for i in 0..n {{ total += d[i] * (u[i] - v[i] + w[i] + grid[0][i] - grid[1][i]); }}
            total / {n}.0"
        );
        let head = |name: &str| {
            format!("#[differentiable] pub fn {name}(x: &[f64], data: &[f64], scale: f64) -> f64")
        };
        let functions = match self.below(2) {
            0 => format!("{} {{ {body} }}", head("f")),
            _ => format!(
                "{} {{ {body} }} {} {{ g(x, data, {}).sin() }}",
                head("g"),
                head("f"),
                self.pick(&["scale", "x[2]"])
            ),
        };
        format!("use blockopt::differentiable; struct Row {{ t: f64 }} {functions}")
    }
}
