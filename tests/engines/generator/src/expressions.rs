//! Random expressions. Each is finite wherever its variables are.

use crate::writer::{LENGTH, Scope, Type, Writer};

const UNARY: [&str; 12] = [
    "@.sin()",
    "f64::cos(@)",
    "@.tanh()",
    "@.atan()",
    "(-@)",
    "@.abs()",
    "@.sin().exp()",
    "@.tanh().powi(3)",
    "(1.0 + @.powi(2)).sqrt()",
    "(2.0 + @.cos()).ln()",
    "@.clamp(-0.7, 0.9)",
    "@.sin_cos().1",
];
/// Smooth expressions that pass through an infinity, an exact zero, a tie or a huge number. `@` is
/// a variable, `#` is any number, and `inf` is infinite data.
const PITFALLS: [&str; 12] = [
    "((inf - @) / (1.5 + #.sin())).tanh()",
    "(-(1.5 + @.cos()) * inf).exp() + #",
    "blockopt::erf((@ - inf) * (2.0 + #.sin()))",
    "(-(@ - @).powi(2).sqrt()).exp() * #",
    "(@.sin() - @.sin()).hypot(@ - @) + #",
    "(0.0 * @).sqrt() + (@ - @).abs() + #",
    "@.max(@) * #.sin()",
    "if @ > @ { 7.0 } else { # }",
    "if @ - @ == 0.0 { # } else { 1.0 / (@ - @) }",
    "(1.0 + (400.0 + @.sin()).exp()).ln() - 400.0 + #",
    "(1e-180 * (2.0 + @.sin()) * (2.0 + #.cos())).ln() + 414.0",
    "1e200 / (1e200 * (2.0 + @.sin()) * (2.0 + #.cos()))",
];
/// Expressions through other types. `@` and `#` are variables, and `$` is a slice.
const COMPOUNDS: [&str; 10] = [
    "twice(|t: f64| t * @, #)",
    "nested(@, 2) * #",
    "Link::Scaled(@).of(#)",
    "(if @ > 0.2 { Link::Table { entries: $.to_vec() } } else { Link::Flat }).of(#)",
    "std::array::from_fn::<f64, 3, _>(|k| $[k] * @).map(|t| (t + #).sin())[1]",
    "$.iter().copied().chain(std::iter::once(@)).map(|t| (t * #).cos()).sum::<f64>()",
    "$.chunks(2).flat_map(|c| c.iter().map(move |t| (t * c[0] + @).sin())).sum::<f64>() * #",
    "let kept = $.iter().skip(1).map(|t| t * @); kept.fold(#, |all, t| all.sin() + t)",
    "let mut grid = vec![vec![@; 2]; 2]; grid[1][0] *= #; grid[1][0].sin() + grid[0][0]",
    "((@ - #) * (@ - #)).cos()",
];
const SPATIAL: [&str; 5] = [
    "(@ + # * $.sin())",
    "@.cross(&#)",
    "(nalgebra::Matrix3::new($, 1.0, 0.0, 0.5, 0.2, $, 0.0, 0.3, 1.0).transpose() * @ - #)",
    "(nalgebra::Rotation3::from_euler_angles($, 0.3, 0.1) * @)",
    "(nalgebra::UnitQuaternion::from_euler_angles(0.4, $, 0.1) * @).component_mul(&#)",
];
const BINARY: [&str; 12] = [
    "(@ + #)",
    "(@ - #)",
    "(@ * #)",
    "(@ * #)",
    "(&@ * &#)",
    "(@ / (1.5 + #.sin()))",
    "@.max(#)",
    "@.min(#)",
    "@.hypot(2.0 + #.cos())",
    "@.atan2(2.0 + #.cos())",
    "(1.5 + @.sin()).powf(#.cos())",
    "@.mul_add(0.5, #)",
];

impl Writer {
    pub fn literal(&mut self) -> String {
        format!("{:.3}_f64", 0.1 + self.below(900) as f64 / 700.0)
    }

    /// An index below `length`.
    pub fn index(&mut self, scope: &Scope, length: usize) -> String {
        match (self.variable(scope, Type::Index, false), self.below(3)) {
            (Some(name), 0) => format!("{name} % {length}"),
            // No index is larger than 4.
            (Some(name), 2) if length == LENGTH => name,
            (Some(name), 1) => format!("({name} + {}) % {length}", self.below(4)),
            _ => self.below(length).to_string(),
        }
    }

    /// A number that has a name, or is an entry of something that has.
    pub fn place(&mut self, scope: &Scope, writable: bool) -> Option<String> {
        let ty = self.pick(&[
            Type::Number,
            Type::Vector,
            Type::Array,
            Type::Pair,
            Type::Record,
            Type::Spatial,
        ]);
        let mut types = [ty, Type::Number, Type::Vector].into_iter();
        let (ty, name) = types.find_map(|ty| Some((ty, self.variable(scope, ty, writable)?)))?;
        Some(match ty {
            Type::Vector => format!("{name}[{}]", self.index(scope, LENGTH)),
            Type::Array => format!("{name}[{}]", self.index(scope, 3)),
            Type::Pair => format!("{name}.{}", self.below(2)),
            Type::Record if self.below(2) == 0 => format!("{name}.mass"),
            Type::Record => format!("{name}.at[{}]", self.index(scope, 3)),
            Type::Spatial if self.below(2) == 0 => format!("{name}.y"),
            Type::Spatial => format!("{name}[{}]", self.index(scope, 3)),
            _ => name,
        })
    }

    pub fn number(&mut self, scope: &Scope, depth: usize) -> String {
        let scope = &scope.read_only();
        let Some(inner) = depth.checked_sub(1) else {
            let (place, slice) = (self.place(scope, false), self.slice(scope));
            return match self.below(8) {
                0 => self.literal(),
                1..=3 => format!("{slice}[{}]", self.index(scope, LENGTH)),
                _ => place.unwrap_or_else(|| self.literal()),
            };
        };
        let (a, b) = (self.number(scope, inner), self.number(scope, 0));
        let (a, b) = if self.below(2) == 0 { (a, b) } else { (b, a) };
        match self.below(19) {
            17 | 18 => {
                let (first, second, slice) = (self.fresh(), self.fresh(), self.slice(scope));
                let body = self
                    .pick(&COMPOUNDS)
                    .replace('@', &first)
                    .replace('#', &second)
                    .replace('$', &slice);
                format!("({{ let {first}: f64 = {a}; let {second}: f64 = {b}; {body} }})")
            }
            16 => {
                let (pitfall, name) = (self.pick(&PITFALLS), self.fresh());
                let body = pitfall.replace('@', &name).replace('#', &b);
                format!("({{ let {name}: f64 = {a}; let inf = f64::INFINITY; {body} }})")
            }
            0..=2 => self.pick(&UNARY).replace('@', &a),
            3 => format!("(if {} {{ {a} }} else {{ {b} }})", self.condition(scope)),
            4 => format!("(match {} {{ 0 => {a}, 1 => 0.5, _ => {b} }})", self.index(scope, 3)),
            5 | 6 => self.reduction(scope, inner),
            7 | 8 => self.call(scope, Type::Number, inner).unwrap_or(a),
            9 => match self.variable(scope, Type::Closure, false) {
                Some(closure) => format!("{closure}({a})"),
                None => format!("({{ let w = {a}; w * w.cos() }})"),
            },
            _ => self.pick(&BINARY).replace('@', &a).replace('#', &b),
        }
    }

    pub fn condition(&mut self, scope: &Scope) -> String {
        let on_data = format!("{} == 1", self.index(scope, 2));
        let on_x = format!("{} > {} - 0.6", self.number(scope, 0), self.literal());
        match self.below(6) {
            0 | 1 => on_data,
            2 => format!("{on_data} || {on_x}"),
            3 => format!("{on_x} && {} < 0.8", self.number(scope, 0)),
            _ => on_x,
        }
    }

    /// The name of a vector or a slice.
    pub fn slice(&mut self, scope: &Scope) -> String {
        self.variable(scope, Type::Vector, false).unwrap_or_else(|| "[0.5_f64; 5]".into())
    }

    /// An iterator that borrows `slice`, a pattern for its items, and the scope of that pattern.
    pub fn iterator(&mut self, scope: &Scope, slice: &str, other: &str) -> (String, String, Scope) {
        let (a, b) = (self.fresh(), self.fresh());
        let (one, by_reference) =
            (scope.with(&a, Type::Number), scope.with(&format!("(*{a})"), Type::Number));
        match self.below(9) {
            0 => (format!("{slice}.iter()"), a, by_reference),
            1 => (format!("{slice}[1..].iter().rev().take(3)"), format!("&{a}"), one),
            2 => (format!("{slice}.iter().copied().filter(|&t| t > 0.05)"), a, one),
            3 => {
                let both = format!("{slice}.iter().zip({other}.iter().skip(1))");
                (both, format!("({a}, &{b})"), by_reference.with(&b, Type::Number))
            }
            4 => {
                let counted = format!("{slice}.iter().enumerate().take(5).step_by(2)");
                (counted, format!("({b}, &{a})"), one.with(&b, Type::Index))
            }
            5 => {
                let ends = scope.with(&format!("{a}[0]"), Type::Number);
                let kind = self.pick(&["windows", "chunks_exact"]);
                (
                    format!("{slice}.{kind}(2)"),
                    a.clone(),
                    ends.with(&format!("{a}[1]"), Type::Number),
                )
            }
            6 => (
                format!("(0..{}_usize)", 1 + self.below(3)),
                a.clone(),
                scope.with(&a, Type::Index),
            ),
            _ => (format!("(1..={slice}.len().min(4))"), a.clone(), scope.with(&a, Type::Index)),
        }
    }

    fn reduction(&mut self, scope: &Scope, depth: usize) -> String {
        let (slice, other) = (self.slice(scope), self.slice(scope));
        let (iterator, pattern, inner) = self.iterator(scope, &slice, &other);
        let (term, start) = (self.number(&inner, depth), self.number(scope, 0));
        let (i, j) = (self.index(scope, 2), self.literal());
        match self.below(9) {
            7 => format!("(0..{slice}.len().min(4)).map(|k| {slice}[k + {i}] * {j}).sum::<f64>()"),
            8 => format!(
                "(1..{other}.len()).fold({start}, |all, k| all + {other}[k - 1] * {slice}[k % 2])"
            ),
            0 => format!("{iterator}.map(|{pattern}| {term}.cos()).product::<f64>()"),
            1 => format!("{iterator}.fold({start}, |all, {pattern}| all + {term})"),
            2 => format!("{iterator}.fold({start}, |all, {pattern}| all.sin() * {term})"),
            3 => format!("{slice}.iter().zip({other}.iter()).map(|(p, q)| p * q).sum::<f64>()"),
            _ => format!("{iterator}.map(|{pattern}| {term}).sum::<f64>()"),
        }
    }

    fn call(&mut self, scope: &Scope, result: Type, depth: usize) -> Option<String> {
        let fitting = self.helpers.iter().filter(|helper| helper.result == result);
        let fitting: Vec<_> = fitting.map(|it| (it.name.clone(), it.parameters.clone())).collect();
        let (name, parameters) = (!fitting.is_empty()).then(|| self.pick(&fitting))?;
        let argument = |ty| match ty {
            Type::Vector => format!("&{}[..]", self.slice(scope)),
            ty => self.value(scope, ty, depth),
        };
        Some(format!(
            "{name}({})",
            parameters.into_iter().map(argument).collect::<Vec<_>>().join(", ")
        ))
    }

    /// A new `Vec`.
    pub fn vector(&mut self, scope: &Scope, depth: usize) -> String {
        let (slice, item) = (self.slice(scope), self.fresh());
        match self.below(5) {
            0 => format!("vec![{}; {LENGTH}]", self.number(scope, 0)),
            1 | 2 => {
                let entry = self.number(&scope.with(&item, Type::Number), depth);
                format!("{slice}.iter().map(|&{item}| {item} * {entry}).collect::<Vec<f64>>()")
            }
            _ => format!("{slice}.to_vec()"),
        }
    }

    pub fn value(&mut self, scope: &Scope, ty: Type, depth: usize) -> String {
        let scope = &scope.read_only();
        let called = (depth > 0 && self.below(3) > 0).then(|| self.call(scope, ty, depth - 1));
        let named = self.variable(scope, ty, false).filter(|_| self.below(2) == 0);
        match (ty, called.flatten(), named) {
            (Type::Number, ..) => self.number(scope, depth),
            (Type::Index | Type::Closure, ..) => self.index(scope, LENGTH),
            (_, Some(call), _) => call,
            (Type::Vector, ..) => self.vector(scope, depth.min(1)),
            (Type::Record | Type::Spatial, ..) if depth > 0 && self.below(2) == 0 => {
                let [a, b] = [(); 2].map(|()| self.value(scope, ty, 0));
                let form = if ty == Type::Record { "(@ - #)" } else { self.pick(&SPATIAL) };
                form.replace('@', &a).replace('#', &b).replace('$', &self.number(scope, 0))
            }
            (_, _, Some(name)) => name,
            (Type::Record, ..) => {
                let (mass, at) = (self.number(scope, depth), self.value(scope, Type::Array, 0));
                format!("(Body {{ mass: {mass}, at: {at} }})")
            }
            (Type::Spatial, ..) => {
                let [a, b, c] = [depth, 0, 0].map(|depth| self.number(scope, depth));
                format!("nalgebra::Vector3::<f64>::new({a}, {b}, {c})")
            }
            (Type::Pair, ..) => {
                format!("({}, {})", self.number(scope, depth), self.number(scope, 0))
            }
            _ if self.below(4) == 0 => format!("[{}; 3]", self.number(scope, 0)),
            _ => {
                let [a, b, c] = [depth, 0, 0].map(|depth| self.number(scope, depth));
                format!("[{a}, {b}, {c}]")
            }
        }
    }
}
