//! Calls of functions and methods.

use super::closures::{Function, Inputs};
use super::macros::{INTO_VEC, REPEATED};
use super::operands::{field, Access, Call, Operand, Source};
use super::scan::method_result;
use super::scope::Meaning;
use super::types::Ty;
use super::{coercions, refuse, Builder, Built, Role, MOST_ARGUMENTS};
use crate::ir::{Argument, Callee, Code, Index, Operation, Step, Type};
use crate::parse::source::Namespace;
use crate::syntax::expressions::{as_name, bare, is_capitalised, is_place, root};
use crate::syntax::{foreign, library};
use quote::{quote, ToTokens};
use syn::{Expr, ExprCall, ExprMethodCall, ExprPath};

fn names_of(path: &ExprPath) -> Vec<String> {
    path.path.segments.iter().map(|segment| segment.ident.to_string()).collect()
}

/// The method that a function is, if it is written as `f64::exp` or `|v| v.exp()`.
fn table_row(function: &Expr) -> Option<String> {
    let name = match bare(function) {
        Expr::Path(path) => match &names_of(path)[..] {
            [owner, name] if owner == "f64" => name.clone(),
            _ => return None,
        },
        Expr::Closure(closure) if closure.inputs.len() == 1 => {
            let (Expr::MethodCall(call), [parameter]) =
                (bare(&closure.body), &super::patterns::names(&closure.inputs[0])[..])
            else {
                return None;
            };
            let is_alone =
                call.args.is_empty() && as_name(&call.receiver) == Some(&parameter.ident);
            is_alone.then(|| call.method.to_string())?
        }
        _ => return None,
    };
    library::is_arithmetic(&name).then_some(name)
}

impl<'a> Builder<'a, '_> {
    pub(super) fn call(&mut self, call: &'a ExprCall, expected: &Ty) -> Built<Operand> {
        if let Some(closure) = self.take_closure(&call.func) {
            let lenders = call.args.iter().flat_map(|it| self.lenders(it)).collect();
            let mut operands = Vec::new();
            for argument in &call.args {
                let operand = self.expression(argument, &Ty::Unknown)?;
                // A parameter of the closure could hide a name in a later argument.
                let is_lent = operand.source.is_lent() && as_name(argument).is_some();
                let code = &operand.code;
                let code = if is_lent { quote!(&mut *#code) } else { code.clone() };
                operands.push(self.settle(Operand { code, ..operand })?);
            }
            let inputs = Inputs { lenders, ..Inputs::of(operands) };
            return self.call_function(Function::Closure(closure), inputs, expected);
        }
        let Expr::Path(path @ ExprPath { qself: None, .. }) = bare(&call.func) else {
            return refuse(self.span, "a call of a field, or by a qualified path");
        };
        let (names, written) = (names_of(path), Vec::from_iter(&call.args));
        let is_local = names.len() == 1 && self.lookup(&names[0]).is_some();
        match (&Vec::from_iter(names.iter().map(String::as_str))[..], &written[..]) {
            ([.., "mem", "swap"], &[first, second]) => return self.swap(&call.func, first, second),
            ([.., "array", "from_fn"], &[function]) => {
                return self.array_from(path, function, expected)
            }
            (["Err"], &[failure]) => return self.failure(path, failure),
            ([.., last], _) if !is_local && last.starts_with(char::is_uppercase) => {
                let parts =
                    written.into_iter().enumerate().map(|(at, it)| (field(last, at), it)).collect();
                let is_success = *expected == Ty::Fallible && matches!(*last, "Ok" | "Some");
                let ty = if is_success { Ty::Scalar } else { Ty::Unknown };
                return Ok(self.literal(parts, &ty, |codes| quote!(#path(#(#codes),*)))?.0);
            }
            _ => {}
        }
        if written.iter().any(|it| self.closure_of(it).is_some()) {
            return self.call_with_closures(path, &written);
        }
        let operands = self.arguments(&written)?;
        let indices = self.indices_of(&path.path, &written);
        self.call_path(path, operands, &indices)
    }

    /// What goes into an `Err` is not differentiated, so a call that gets there goes to the tape.
    fn failure(&mut self, path: &ExprPath, failure: &'a Expr) -> Built<Operand> {
        let uses = self.uses(failure);
        let active = self.active_in(&uses);
        if !self.is_inert(failure) {
            return refuse(self.span, "a failure that changes variables");
        }
        let inputs = active.iter().flat_map(|(binding, _)| binding.roots()).collect();
        let outer = std::mem::replace(&mut self.is_failing, true);
        self.guard(inputs, Vec::new(), "a number in a failure", false);
        self.is_failing = outer;
        Ok(Operand::data(quote!(#path(#failure)), Ty::Unknown))
    }

    fn arguments(&mut self, written: &[&'a Expr]) -> Built<Vec<Operand>> {
        if written.len() > MOST_ARGUMENTS {
            return refuse(self.span, "a call with so many arguments");
        }
        let mut operands = Vec::new();
        for &argument in written {
            coercions::check(argument)?;
            if self.is_borrowed_function(argument) {
                return refuse(self.span, "a borrowed closure that is passed on");
            }
            let operand = self.expression(argument, &Ty::Unknown)?;
            if operand.is_data() {
                let lenders = self.lenders(argument);
                self.active.extend(lenders);
            }
            operands.push(self.hand_over(argument, operand)?);
        }
        Ok(operands)
    }

    /// Whether it is a reference to a function that this one was given, of a generic type.
    fn is_borrowed_function(&self, argument: &Expr) -> bool {
        let function = self.function;
        let param =
            function.params.iter().find(|it| it.name().is_some() && it.name() == root(argument));
        param.is_some_and(|it| {
            let is_borrowed = matches!(bare(argument), Expr::Reference(_))
                || matches!(it.ty, syn::Type::Reference(_));
            is_borrowed
                && function.has_open_types()
                && super::is_callable(&it.ty, &function.signature.generics)
        })
    }

    /// Evaluates an argument. A name that may be a `&mut` stays, so that the call borrows it again.
    pub(super) fn hand_over(&mut self, written: &Expr, operand: Operand) -> Built<Operand> {
        let binding = as_name(written).and_then(|name| self.lookup(&name.to_string()));
        let is_field = matches!(bare(written), Expr::Field(_)) && operand.ty == Ty::Unknown;
        match binding {
            Some(binding) if !binding.is_mutable || binding.ty == Ty::Unknown => self.fix(operand),
            _ if is_field => self.fix(operand),
            _ => self.settle(operand),
        }
    }

    /// Reads an operand's tangent now, and leaves its code as it is.
    fn fix(&mut self, operand: Operand) -> Built<Operand> {
        match operand.source {
            Source::Place { access: Access::Direct, .. } => {
                Ok(Operand { source: Source::Value(self.value(operand.clone())?), ..operand })
            }
            _ => Ok(operand),
        }
    }

    /// Applies `call` to the operands, and writes back those that are lent.
    fn invoke(&mut self, call: Call, operands: Vec<(Operand, bool)>, ty: Ty) -> Built<Operand> {
        let mut arguments = Vec::new();
        for (operand, is_changed) in &operands {
            arguments.push(self.argument(operand.clone(), *is_changed)?);
        }
        if let ("powi", None, [_, (Operand { source: Source::Data, .. }, _)]) =
            (call.name, &call.callee, &operands[..])
        {
            self.values[arguments[1].value.0].ty = Type::Exponent;
        }
        Ok(self.apply_and_give_back(
            call,
            arguments,
            operands.into_iter().map(|it| it.0.source),
            ty,
        ))
    }

    fn apply_and_give_back(
        &mut self,
        call: Call,
        arguments: Vec<Argument>,
        sources: impl IntoIterator<Item = Source>,
        ty: Ty,
    ) -> Operand {
        let afters = Vec::from_iter(arguments.iter().map(|argument| argument.after));
        let result = self.apply(call, arguments, ty);
        sources.into_iter().zip(afters).for_each(|(source, after)| self.give_back(source, after));
        result
    }

    /// Calls a function by its path, on operands that have been evaluated.
    pub(super) fn call_path(
        &mut self,
        path: &ExprPath,
        operands: Vec<Operand>,
        indices: &[Option<Index>],
    ) -> Built<Operand> {
        if let Some(result) = self.inline(&path.path, &operands, indices) {
            return Ok(result);
        }
        let (names, codes) =
            (names_of(path), Vec::from_iter(operands.iter().map(|it| it.code.clone())));
        let plain = quote!(#path(#(#codes),*));
        let first = operands.first().map_or(Ty::Unknown, |it| it.ty.clone());
        if let Some(binding) = self.lookup(&names[0]).filter(|_| names.len() == 1).cloned() {
            let ty = if let Ty::Function(result) = binding.ty { *result } else { Ty::Unknown };
            return self.call_variable(binding.meaning, plain, operands, ty);
        }
        if operands.iter().all(Operand::is_data) {
            return Ok(Operand::data(plain, self.declared_result(&path.path)));
        }
        let foreign = self.foreign_rule(&path.path);
        let plain = match &foreign {
            Some((library, _)) => quote!(__sweep.expect_crate(#path, #library)(#(#codes),*)),
            None => plain,
        };
        let (name, callee, ty) = match &Vec::from_iter(names.iter().map(String::as_str))[..] {
            _ if foreign.is_some() => (foreign.as_ref().map_or("", |it| &it.1), None, Ty::Scalar),
            [.., INTO_VEC] => ("into", None, first.slice()),
            [.., REPEATED] => ("vec!", None, first.sequence()),
            ["f64", "from"] => ("as", None, Ty::Scalar),
            ["f64", name] => {
                (*name, None, if library::is_arithmetic(name) { Ty::Scalar } else { Ty::Unknown })
            }
            [.., name] => (*name, Some(self.callee(path)?), self.declared_result(&path.path)),
            [] => return refuse(self.span, "this call"),
        };
        let what = format!("`{}`, which is not marked", names.join("::"));
        let operands =
            operands.into_iter().map(|it| (it.source.is_lent(), it)).map(|(lent, it)| (it, lent));
        self.invoke(
            Call { name, what, plain: Some(plain), callee, is_fixed: false },
            operands.collect(),
            ty,
        )
    }

    /// The crate and the rule of a function, if the source says that it is of a known library.
    pub(super) fn foreign_rule(&self, path: &syn::Path) -> Option<(String, String)> {
        let names = self.function.foreign(path, Namespace::Values)?;
        let library = names.iter().find(|name| !name.is_empty())?;
        Some((library.clone(), foreign::rule(library, names.last()?)?.to_owned()))
    }

    fn callee(&self, path: &ExprPath) -> Built<Callee> {
        let segments = Vec::from_iter(&path.path.segments);
        let what = format!("`{}`", names_of(path).join("::"));
        match segments[..] {
            _ if path.qself.is_some() => refuse(self.span, "a call by a qualified path"),
            [.., last] if !last.arguments.is_none() => {
                refuse(self.span, &format!("{what} with explicit generic arguments"))
            }
            [.., owner, _] if library::is_generic_trait(&owner.ident.to_string()) => {
                refuse(self.span, &what)
            }
            [.., owner, _] if crate::syntax::types::is_discrete_name(&owner.ident.to_string()) => {
                refuse(self.span, &what)
            }
            [.., owner, _] if is_capitalised(&owner.ident) => {
                let segments =
                    segments[..segments.len() - 1].iter().map(|&it| it.clone()).collect();
                Ok(Callee::Associated(syn::Path {
                    leading_colon: path.path.leading_colon,
                    segments,
                }))
            }
            _ => Ok(Callee::Function(path.path.clone())),
        }
    }

    /// Calls a variable that is not a closure of this function.
    fn call_variable(
        &mut self,
        meaning: Meaning,
        code: Code,
        operands: Vec<Operand>,
        ty: Ty,
    ) -> Built<Operand> {
        let callee = match meaning {
            Meaning::Active(Source::Value(callee))
                if matches!(self.values[callee.0].ty, Type::Callable(_)) =>
            {
                callee
            }
            Meaning::Data { .. } if operands.iter().all(Operand::is_data) => {
                return Ok(Operand::data(code, ty))
            }
            _ => return refuse(self.span, "a call of a function that is held in a variable"),
        };
        let mut arguments = Vec::new();
        for operand in operands {
            arguments.push(self.value(operand)?);
        }
        let (to, temporary) = (self.new_value(ty.in_ir()), self.temporary());
        let result = quote!(#temporary);
        self.push(Operation::Invoke { to, temporary, callee, arguments, code });
        self.observe(to, result.clone(), true);
        Ok(Operand { code: result, ty, source: Source::Value(to) })
    }

    /// A call with closures among its arguments. Like the tape, this takes its callee to be marked.
    fn call_with_closures(&mut self, path: &ExprPath, written: &[&'a Expr]) -> Built<Operand> {
        let names = names_of(path);
        let what = format!("a closure that is passed to `{}`", names.join("::"));
        let is_foreign = |segment: &syn::PathSegment| {
            let name = segment.ident.to_string();
            library::is_generic_type(&name)
                || ["std", "core", "iter"].contains(&name.as_str())
                || self.function.options.passes_through(&segment.ident)
        };
        let mentioned = written.iter().flat_map(|it| self.inputs_of(it));
        let is_sure = self.function.point_form().is_none() || self.role == Role::Objective || {
            mentioned.into_iter().any(|value| self.from_x.contains(&value))
        };
        if path.path.segments.iter().any(is_foreign)
            || !is_sure
            || written.len() > MOST_ARGUMENTS
            || self.lookup(&names[0]).is_some()
        {
            return refuse(self.span, &what);
        }
        let (callee, mut arguments, mut sources) =
            (Some(self.callee(path)?), Vec::new(), Vec::new());
        for &argument in written {
            if let Some(closure) = self.take_closure(argument) {
                arguments.push(self.closure_argument(closure, argument)?);
                sources.push(Source::Data);
            } else {
                let operand = self.arguments(&[argument])?.remove(0);
                sources.push(operand.source.clone());
                arguments.push(self.argument(operand.clone(), operand.source.is_lent())?);
            }
        }
        let call =
            Call { name: &names[names.len() - 1], what, plain: None, callee, is_fixed: false };
        Ok(self.apply_and_give_back(call, arguments, sources, Ty::Unknown))
    }

    /// The values that an expression mentions, also through closures.
    fn inputs_of(&self, expr: &'a Expr) -> Vec<crate::ir::Value> {
        let uses =
            self.closure_of(expr).map_or_else(|| self.uses(expr), |it| self.captures(it.syntax));
        self.active_in(&uses).iter().flat_map(|(binding, _)| binding.roots()).collect()
    }

    pub(super) fn method_call(
        &mut self,
        call: &'a ExprMethodCall,
        expected: &Ty,
        is_statement: bool,
    ) -> Built<Operand> {
        self.span = call.method.span();
        let (name, receiver_ty) = (call.method.to_string(), self.guess(&call.receiver));
        let written = Vec::from_iter(&call.args);
        match (name.as_str(), &written[..]) {
            _ if matches!(receiver_ty, Ty::Iterator(_)) => return self.consume(call, expected),
            // Only an iterator has these.
            ("collect" | "sum" | "product", [])
                if (name == "collect" || call.turbofish.is_some())
                    && self.adapts_data(&call.receiver) =>
            {
                return self.consume(call, expected)
            }
            ("map", &[function]) if matches!(receiver_ty, Ty::Array(_)) => {
                return self.array_map(call, function)
            }
            ("extend", &[items]) if matches!(receiver_ty, Ty::Sequence(_)) => {
                return self.extend(call, items)
            }
            ("extend_from_slice", &[items]) if receiver_ty.is_indexed() => {
                return self.extend(call, items)
            }
            ("split_at" | "split_at_mut", &[middle]) => return self.split(call, middle),
            ("unwrap" | "expect", _) if self.split_at_end(call).is_some() => {
                return self.end_and_rest(call)
            }
            _ if name.starts_with("sort") && receiver_ty.is_indexed() => {
                return refuse(self.span, "sorting")
            }
            ("map_err" | "ok_or_else", &[failure]) if self.is_passive(failure) => {
                let attempt = self.evaluated(&call.receiver, &Ty::Unknown)?;
                let (code, method) = (&attempt.code, &call.method);
                let plain = quote!((#code).#method(#failure));
                let argument = self.argument(attempt, false)?;
                return Ok(self.builtin(&name, plain, vec![argument], Ty::Unknown));
            }
            ("unwrap_or", &[default]) => return self.or_default(&call.receiver, default, None),
            ("map_or", &[default, function]) => {
                return self.or_default(&call.receiver, default, Some(function))
            }
            ("map", &[function]) if table_row(function).is_some() => {
                let whole = self.place(&call.receiver)?;
                let (target, method) = (whole.code.clone(), &call.method);
                let name = format!("map {}", table_row(function).unwrap_or_default());
                let argument = self.argument(whole, false)?;
                let plain = quote!((#target).#method(#function));
                let (plain, what) = (Some(plain), "the method `map` on this type".to_owned());
                let call = Call { name: &name, what, plain, callee: None, is_fixed: true };
                return Ok(self.apply(call, vec![argument], Ty::Unknown));
            }
            ("to_bits", _) => return refuse(self.span, "`to_bits`"),
            _ if matches!(self.guess(&Expr::MethodCall(call.clone())), Ty::Iterator(_)) => {
                return refuse(self.span, "an iterator that is used as a value");
            }
            _ if written.iter().any(|it| self.closure_of(it).is_some()) => {
                return refuse(self.span, &format!("a closure that is passed to `{name}`"));
            }
            _ => {}
        }
        let receiver = self.place(&call.receiver)?;
        let mut operands = match written[..] {
            // The passes read a literal exponent.
            [exponent @ Expr::Lit(_)] if name == "powi" && receiver.ty == Ty::Scalar => {
                vec![Operand::data(exponent.to_token_stream(), Ty::Discrete)]
            }
            _ => self.arguments(&written)?,
        };
        let (target, method, turbofish) = (&receiver.code, &call.method, &call.turbofish);
        let codes = operands.iter().map(|it| &it.code);
        let plain = quote!((#target).#method #turbofish(#(#codes),*));
        let ty = method_result(call, receiver.ty.clone(), |_| Ty::Unknown);
        if receiver.is_data() && operands.iter().all(Operand::is_data) {
            return Ok(Operand::data(plain, ty));
        }
        let binding = root(&call.receiver).filter(|_| is_place(&call.receiver));
        let binding = binding.and_then(|name| self.lookup(&name.to_string())).cloned();
        let is_arithmetic = receiver.ty == Ty::Scalar && library::is_arithmetic(&name);
        let can_change =
            binding.as_ref().is_none_or(|it| it.can_change()) || receiver.source.is_lent();
        let is_fixed = !can_change || is_arithmetic || library::only_reads(&name);
        let is_indexed = matches!(bare(&call.receiver), Expr::Index(_));
        let is_changed = !is_fixed
            && binding.is_some()
            && (is_statement || !is_indexed || library::changes(&name));
        if is_changed && receiver.is_data() {
            binding.into_iter().for_each(|binding| self.activate(&binding.name));
        }
        if is_arithmetic && name != "powi" {
            operands.iter_mut().filter(|it| it.is_data()).for_each(|it| it.ty = Ty::Scalar);
        }
        let is_library = is_arithmetic || receiver.ty.is_indexed() || turbofish.is_some();
        let callee = (!is_library).then_some(Callee::Method);
        let what = format!("the method `{name}` on this type");
        let lent =
            operands.into_iter().map(|it| (it.source.is_lent(), it)).map(|(lent, it)| (it, lent));
        let mut operands = Vec::from_iter([(receiver, is_changed)].into_iter().chain(lent));
        operands[0].0 = self.borrowed(operands[0].0.clone());
        self.invoke(Call { name: &name, what, plain: Some(plain), callee, is_fixed }, operands, ty)
    }

    /// A receiver that is data is not moved for certain, so its sequences need no memory.
    fn borrowed(&mut self, receiver: Operand) -> Operand {
        if !matches!(receiver.source, Source::Data) {
            return receiver;
        }
        let value = self.new_value(receiver.ty.in_ir());
        self.observe(value, receiver.code.clone(), false);
        Operand { source: Source::Value(value), ..receiver }
    }

    /// The `split_first()` or `split_last()` of a sequence, if that is the receiver of `call`.
    fn split_at_end(&self, call: &'a ExprMethodCall) -> Option<&'a ExprMethodCall> {
        let Expr::MethodCall(inner) = bare(&call.receiver) else { return None };
        let is_split = inner.method == "split_first" || inner.method == "split_last";
        let has_data = call.args.iter().all(|it| self.is_passive(it));
        (is_split && has_data && self.guess(&inner.receiver).is_indexed()).then_some(inner)
    }

    /// Such a split, unwrapped at once.
    fn end_and_rest(&mut self, call: &'a ExprMethodCall) -> Built<Operand> {
        let Some(split) = self.split_at_end(call) else { return refuse(self.span, "this call") };
        let whole = self.place(&split.receiver)?;
        let (target, method, unwrap, message) =
            (&whole.code, &split.method, &call.method, &call.args);
        let code = self.store(quote!((#target).#method().#unwrap(#message)));
        let (end, start) = match method == "split_first" {
            true => (Index::constant(0), Index::constant(1)),
            false => (self.index_term(&quote!(#code.1.len()), false), Index::constant(0)),
        };
        let source = self.share(whole.source).with(Access::Shared);
        let parts = vec![source.clone().step(Step::Element(vec![end])), source.slice(&start)];
        let ty = Ty::Tuple(vec![whole.ty.element(), whole.ty.slice()]);
        Ok(Operand { code, ty, source: Source::Tuple(parts) })
    }

    fn split(&mut self, call: &'a ExprMethodCall, middle: &'a Expr) -> Built<Operand> {
        let (whole, method) = (self.place(&call.receiver)?, &call.method);
        let (at, offset) = self.index(middle)?;
        let (target, ty) = (whole.code.clone(), whole.ty.slice());
        let source = if method == "split_at" {
            self.share(whole.source).with(Access::Shared)
        } else {
            self.lend(whole)?
        };
        let halves = vec![source.clone().slice(&Default::default()), source.slice(&offset)];
        let code = self.store(quote!((#target).#method(#at)).to_token_stream());
        Ok(Operand { code, ty: Ty::Tuple(vec![ty; 2]), source: Source::Tuple(halves) })
    }
}
