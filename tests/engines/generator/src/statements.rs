//! Random statements.

use crate::writer::{LENGTH, Scope, Type, Writer};

impl Writer {
    pub fn statement(&mut self, scope: &mut Scope, depth: usize) -> String {
        let is_outermost = depth == 2;
        let code = match (self.below(if depth == 0 { 9 } else { 16 }), is_outermost) {
            (0 | 1, _) | (2..=4, true) => Some(self.declaration(scope)),
            (5, _) => self.rearrangement(scope),
            (6, _) => self.whole_assignment(scope),
            (7, _) => self.jump(scope),
            (9 | 10, _) => {
                let [a, b] = [(); 2].map(|()| self.block(scope.clone(), depth - 1));
                let otherwise = self.pick(&[String::new(), format!("else {b}")]);
                Some(format!("if {} {a} {otherwise}", self.condition(scope)))
            }
            (11, _) => self.borrow(scope, depth - 1),
            (12.., _) => Some(self.repetition(scope, depth - 1)),
            _ => None,
        };
        code.or_else(|| self.update(scope)).unwrap_or_default() + "\n"
    }

    fn block(&mut self, mut scope: Scope, depth: usize) -> String {
        let first = (self.below(3) > 0).then(|| self.statement(&mut scope, depth));
        format!("{{\n{}{}}}", first.unwrap_or_default(), self.statement(&mut scope, depth))
    }

    fn declaration(&mut self, scope: &mut Scope) -> String {
        use Type::*;
        let (name, ty) = (
            self.fresh(),
            self.pick_type(&[
                Number, Number, Vector, Vector, Array, Pair, Closure, Record, Spatial,
            ]),
        );
        if ty == Closure {
            let mut lasting = scope.with("t", Number);
            lasting.variables.retain(|variable| variable.constant);
            let body = self.number(&lasting, 1);
            scope.add(&name, ty, false);
            return format!("let {name} = |t: f64| t.sin() * {body};");
        }
        let depth = self.below(3);
        let (value, writable) = (self.value(scope, ty, depth), self.below(4) > 0);
        // Now and then it hides a variable of its type that has a plain name.
        let hidden =
            self.variable(scope, ty, true).filter(|it| it.starts_with('v') && self.below(4) == 0);
        let name = hidden.filter(|_| writable).unwrap_or(name);
        scope.add(&name, ty, writable);
        format!("let {}{name} = {value};", if writable { "mut " } else { "" })
    }

    fn update(&mut self, scope: &Scope) -> Option<String> {
        let (place, value) = (self.place(scope, true)?, self.number(scope, 2));
        Some(match self.below(8) {
            0 => format!("{place} = {value}.sin();"),
            1 => format!("{place} *= {value}.cos();"),
            2 => format!("{place} /= 2.0 + {value}.sin();"),
            3 => format!("{place} = {place} - {value}.atan();"),
            _ => format!("{place} += {value}.tanh();"),
        })
    }

    fn whole_assignment(&mut self, scope: &Scope) -> Option<String> {
        let ty = self.pick(&[
            Type::Vector,
            Type::Array,
            Type::Pair,
            Type::Number,
            Type::Record,
            Type::Spatial,
        ]);
        let name = self.variable(scope, ty, true)?;
        let depth = usize::from(ty != Type::Number);
        Some(format!("{name} = {};", self.value(scope, ty, depth)))
    }

    fn rearrangement(&mut self, scope: &Scope) -> Option<String> {
        let (a, b) = (self.place(scope, true)?, self.place(scope, true)?);
        let vectors =
            self.variable(scope, Type::Vector, true).zip(self.variable(scope, Type::Vector, true));
        let (i, j, value) = (self.index(scope, LENGTH), self.below(LENGTH), self.number(scope, 0));
        if let Some(body) = self.variable(scope, Type::Record, true).filter(|_| self.below(2) == 0)
        {
            return Some(format!("{{ let step = {value}; {body}.nudge(step); }}"));
        }
        Some(match (vectors, self.below(6)) {
            (Some((v, _)), 5) => format!(
                "{{ let step = {value}; let tail = &mut {v}[2..]; tail[1] *= step.sin(); }}"
            ),
            (Some((u, v)), _) if u != v => format!("std::mem::swap(&mut {u}, &mut {v});"),
            (Some((v, _)), 0 | 1) => format!("{v}.swap({i}, {j});"),
            (Some((v, _)), 2) => format!("{{ let last = {value}; {v}.push(last); }}"),
            (Some((v, _)), 3) => format!("{{ let all = {value}; {v}.fill(all); }}"),
            _ => format!("({a}, {b}) = ({b}, {a}.sin());"),
        })
    }

    fn jump(&mut self, scope: &Scope) -> Option<String> {
        let jump = match self.below(4) {
            _ if !scope.loops.is_empty() && self.below(3) > 0 => {
                format!("{} {}", self.pick(&["break", "continue"]), self.pick(&scope.loops))
            }
            0 if scope.returns == Some(Type::Number) => "return 7.0".into(),
            _ => format!("return {}", self.value(scope, scope.returns?, 1)),
        };
        Some(format!(
            "if {} && {} > 0.3 {{ {jump}; }}",
            self.condition(scope),
            self.number(scope, 0)
        ))
    }

    /// A block in which a vector goes by another name.
    fn borrow(&mut self, scope: &Scope, depth: usize) -> Option<String> {
        let (name, alias) = (self.slice(scope), self.fresh());
        let Some(owner) = self.variable(scope, Type::Vector, true) else {
            let body = self.block(scope.borrowing(&name, false).with(&alias, Type::Vector), depth);
            return Some(format!("{{ let {alias} = &{name}[..{LENGTH}]; {body} }}"));
        };
        let mut inner = scope.borrowing(&owner, true);
        if self.below(2) == 0 {
            let value = self.number(&inner.with(&alias, Type::Vector), 1);
            return Some(format!("{{ let {alias} = &mut {owner}; {alias}[2] = {value}.sin(); }}"));
        }
        inner.add(&format!("(*{alias})"), Type::Number, true);
        let value = self.number(&inner, 1);
        Some(format!("for {alias} in {owner}.iter_mut() {{ *{alias} -= {value}.sin(); }}"))
    }

    fn repetition(&mut self, scope: &Scope, depth: usize) -> String {
        let (label, count) = (format!("'{}", self.fresh()), self.fresh());
        let mut inner = scope.clone();
        inner.loops.push(label.clone());
        if self.below(4) == 0 {
            let body = self.block(inner, depth);
            let head = match self.below(2) {
                0 => format!("while {count} < 3 && ({}) {{", self.condition(scope)),
                _ => format!("loop {{ if {count} == 2 {{ break; }}"),
            };
            return format!("let mut {count} = 0; {label}: {head} {count} += 1; {body} }}");
        }
        let (slice, other) = (self.slice(scope), self.slice(scope));
        let inner = inner.borrowing(&slice, false).borrowing(&other, false);
        let (iterator, pattern, inner) = self.iterator(&inner, &slice, &other);
        format!("{label}: for {pattern} in {iterator} {}", self.block(inner, depth))
    }
}
