//! The state of the generator, and whole functions.

/// Every vector has at least this many entries, and every array exactly 3.
pub const LENGTH: usize = 5;

#[derive(Clone, Copy, PartialEq)]
pub enum Type {
    Number,
    Vector,
    Array,
    Pair,
    /// The marked struct `Body`.
    Record,
    /// nalgebra's `Vector3`.
    Spatial,
    Index,
    /// `Fn(f64) -> f64`.
    Closure,
}

#[derive(Clone)]
pub struct Variable {
    /// An expression for it.
    pub name: String,
    pub ty: Type,
    /// Whether it may be written to here.
    pub writable: bool,
    /// Whether it is never written to, so that a closure may hold on to it.
    pub constant: bool,
}

/// What code at some point can see and do.
#[derive(Clone, Default)]
pub struct Scope {
    pub variables: Vec<Variable>,
    /// The labels of the loops that it may leave.
    pub loops: Vec<String>,
    /// What `return` takes, if it is allowed.
    pub returns: Option<Type>,
}

pub struct Helper {
    pub name: String,
    pub parameters: Vec<Type>,
    pub result: Type,
}

pub struct Writer {
    state: u64,
    names: usize,
    has_matrices: bool,
    pub helpers: Vec<Helper>,
}

impl Scope {
    pub fn add(&mut self, name: &str, ty: Type, writable: bool) {
        self.variables.push(Variable { name: name.into(), ty, writable, constant: !writable });
    }

    pub fn with(&self, name: &str, ty: Type) -> Self {
        let mut scope = self.clone();
        scope.add(name, ty, false);
        scope
    }

    /// For code inside an expression, which neither writes nor jumps.
    pub fn read_only(&self) -> Self {
        let frozen = |variable: &Variable| Variable { writable: false, ..variable.clone() };
        Self { variables: self.variables.iter().map(frozen).collect(), ..Self::default() }
    }

    /// For code during which `name` is borrowed.
    pub fn borrowing(&self, name: &str, mutably: bool) -> Self {
        let mut scope = self.clone();
        scope.variables.retain(|variable| !mutably || variable.name != name);
        scope.variables.iter_mut().for_each(|variable| variable.writable &= variable.name != name);
        scope
    }
}

impl Writer {
    pub fn new(seed: u64, has_matrices: bool) -> Self {
        Self { state: seed, names: 0, has_matrices, helpers: Vec::new() }
    }

    /// One of the types, with an array for a matrix if there are none.
    pub fn pick_type(&mut self, choices: &[Type]) -> Type {
        Some(self.pick(choices))
            .filter(|&ty| self.has_matrices || ty != Type::Spatial)
            .unwrap_or(Type::Array)
    }

    /// A number below `count`, by splitmix64.
    pub fn below(&mut self, count: usize) -> usize {
        self.state = self.state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.state ^ (self.state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((z ^ (z >> 31)) % count as u64) as usize
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    pub fn fresh(&mut self) -> String {
        self.names += 1;
        format!("v{}", self.names)
    }

    pub fn variable(&mut self, scope: &Scope, ty: Type, writable: bool) -> Option<String> {
        let fits = |variable: &&Variable| variable.ty == ty && (variable.writable || !writable);
        let names: Vec<_> = scope.variables.iter().filter(fits).map(|it| it.name.clone()).collect();
        (!names.is_empty()).then(|| self.pick(&names))
    }

    /// Up to two helpers, and `f(x, data, scale)`.
    pub fn module(&mut self) -> String {
        let mut code = String::from("use blockopt::differentiable;\n");
        for _ in 0..self.below(3) {
            let helper = self.helper();
            code += &self.maybe_hidden(helper);
        }
        let mut scope = Scope::default();
        // Twice, so that most reads are of x.
        for name in ["x", "x", "data"] {
            scope.add(name, Type::Vector, false);
        }
        scope.add("scale", Type::Number, false);
        let body = self.body(scope, Type::Number, 3);
        code += &format!(
            "#[differentiable]\npub fn f(x: &[f64], data: &[f64], scale: f64) -> f64 {body}"
        );
        let items = crate::items::used_by(&code);
        code + &items
    }

    /// Now and then puts the newest helper in a module, and has its name stand for a generic
    /// function, which leaves the helper's type visible.
    fn maybe_hidden(&mut self, code: String) -> String {
        let is_hidden = self.below(2) == 0;
        let Some(Helper { name, parameters, result }) = self.helpers.last_mut() else {
            return code;
        };
        let takes_numbers = parameters.iter().all(|ty| matches!(ty, Type::Number | Type::Vector));
        if !is_hidden || *result != Type::Number || !takes_numbers {
            return code;
        }
        let list: String = (parameters.iter().enumerate())
            .map(|(at, ty)| format!("p{at}: {}, ", if *ty == Type::Vector { "&[T]" } else { "T" }))
            .collect();
        let (code, last) = (code.replacen("fn ", "pub fn ", 1), parameters.len() - 1);
        let code = format!(
            "mod of_{name} {{ use super::*; {code} }}\nmod over_{name} {{ pub use super::of_{name}::*;\n\
             pub fn {name}<T: num_traits::Float>({list}) -> T {{ (p{last}[0] * p{last}[3]).sin() }} }}\n"
        );
        *name = format!("over_{name}::{name}");
        code
    }

    fn helper(&mut self) -> String {
        use Type::*;
        let mut parameters = vec![Vector];
        for _ in 0..self.below(3) {
            parameters.insert(
                0,
                self.pick_type(&[Number, Number, Vector, Array, Pair, Index, Record, Spatial]),
            );
        }
        let (name, result) = (
            self.fresh(),
            self.pick_type(&[Number, Number, Number, Vector, Array, Pair, Record, Spatial]),
        );
        let (mut scope, mut list) = (Scope::default(), String::new());
        for &ty in &parameters {
            let (parameter, writable) =
                (self.fresh(), ty != Vector && ty != Index && self.below(3) == 0);
            let spelled = if ty == Vector { "&[f64]" } else { spelling(ty) };
            list += &format!("{}{parameter}: {spelled}, ", if writable { "mut " } else { "" });
            scope.add(&parameter, ty, writable);
        }
        let body = self.body(scope, result, 1);
        let engine = if self.below(6) == 0 { "(tape)" } else { "" };
        let code = format!(
            "#[differentiable{engine}]\nfn {name}({list}) -> {} {body}\n",
            spelling(result)
        );
        self.helpers.push(Helper { name, parameters, result });
        code
    }

    /// A body whose result uses the variables that its statements may have changed.
    fn body(&mut self, mut scope: Scope, result: Type, statements: usize) -> String {
        scope.returns = Some(result);
        let total = self.fresh();
        scope.add(&total, Type::Number, true);
        let mut code = format!("{{\nlet mut {total} = 0.25_f64;\n");
        for _ in 0..statements + self.below(2) {
            code += &self.statement(&mut scope, 2);
        }
        let mut sum = total;
        for Variable { name, ty, .. } in scope.variables.iter().filter(|it| it.writable).skip(1) {
            sum += &match ty {
                Type::Number => format!(" + {name}"),
                Type::Pair => format!(" + {name}.0 * {name}.1"),
                Type::Record => format!(" + {name}.energy({name}.at[0])"),
                _ => format!(" + {name}[0] * {name}[1] - {name}[2]"),
            };
        }
        let other = self.number(&scope, 1);
        code + &match result {
            Type::Number => format!("({sum}) * (1.5 + {other}.sin())\n}}"),
            Type::Pair => format!("({other}, {sum})\n}}"),
            Type::Array => format!("[{sum}, 0.5, {other}]\n}}"),
            Type::Record => format!("Body {{ mass: {sum}, at: [{other}, 0.5, {other}] }}\n}}"),
            Type::Spatial => format!("nalgebra::Vector3::new({sum}, 0.5, {other})\n}}"),
            _ => format!("let mut all = {}; all[1] += {sum}; all\n}}", self.vector(&scope, 1)),
        }
    }
}

pub fn spelling(ty: Type) -> &'static str {
    match ty {
        Type::Number => "f64",
        Type::Vector => "Vec<f64>",
        Type::Array => "[f64; 3]",
        Type::Pair => "(f64, f64)",
        Type::Record => "Body",
        Type::Spatial => "nalgebra::Vector3<f64>",
        Type::Index | Type::Closure => "usize",
    }
}
