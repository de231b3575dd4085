//! A whole body: as an objective, which runs both sweeps, or as a helper, which returns the second.

use super::cells::{Cell, Join};
use super::jumps::{token_count, Exit};
use super::macros::ParsedMacros;
use super::marks::{Kind, Marks};
use super::scope::Origin;
use super::value::{Access, Shape, Value};
use super::{refuse, Halt, Lower, Lowerer};
use crate::analyse::ties;
use crate::direct::callee::Call;
use crate::direct::program::{passed_type, Flag, Program, Role, Sweeps, Var};
use crate::direct::types::{self, Numbers};
use crate::direct::Obstacle;
use crate::parse::Function;
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote, ToTokens};
use syn::spanned::Spanned;
use syn::visit::Visit;
use syn::{Attribute, ReturnType, Type};

/// Every restart reads the body again, so a long one is not tried.
const MOST_TOKENS: usize = 8_000;

pub struct Lowered {
    pub body: TokenStream,
    pub calls: Vec<Call>,
}

/// The generated function's name for a parameter.
pub fn argument(index: usize) -> Ident {
    format_ident!("__a{index}")
}

/// A body that takes x as `__root`, and the other parameters by [`argument`].
pub fn objective(function: &Function) -> Result<Lowered, Obstacle> {
    lowered(function, true, |this| {
        if let Some(rule) = &function.options.rule {
            return refuse(rule, "a rule for the objective itself");
        }
        for (index, parameter) in this.function.params.iter().enumerate() {
            let value = match index == function.wrt {
                true => this.root(&parameter.ty)?,
                false => Value::data(argument(index)),
            };
            this.bind(vec![(&parameter.pattern, value)], Origin::Parameter(index))?;
        }
        let result = this.result()?;
        let seed = result.adjoint();
        let clear = (!this.program.fills_root).then(|| quote!(__root.clear_adjoints();));
        let Sweeps { forward, flatness, adjoints, reverse } = this.finish(&[result], quote!(true));
        Ok(quote! {
            #clear
            #flatness
            #forward
            #adjoints
            #seed = __d::Dual::ONE;
            #reverse
            __d::Some(#result.value)
        })
    })
}

/// A body that takes every parameter by [`argument`]. Those in `active` may depend on x.
pub fn helper(function: &Function, active: u32) -> Result<Lowered, Obstacle> {
    lowered(function, false, |this| {
        let (mut ends, mut shares, mut ruled) = (Vec::new(), Vec::new(), Vec::new());
        for (index, parameter) in this.function.params.iter().enumerate() {
            let (argument, passed) = (argument(index), passed_type(index));
            let numbers = Numbers::of(&parameter.ty, function).filter(|_| active >> index & 1 == 1);
            let mut share = quote!(let mut __share: <#passed::Shape as __d::Shape>::Adjoint = __d::Adjoint::ZERO;);
            let value = match numbers {
                None => Value::data(quote!(#argument.data()?)),
                Some(numbers) => {
                    let (var, link) =
                        (this.program.var(Role::Shape), this.program.var(Role::Record));
                    let (shape, flag, seed) =
                        (&numbers.shape, Flag::of_parameter(index), var.adjoint());
                    let how = if numbers.is_lent {
                        quote!(lent::<__L>)
                    } else {
                        quote!(receive::<#shape>)
                    };
                    this.emit(quote!((#var, #link) = #argument.#how(__sweep)?;));
                    share.extend(quote!(#link.pull::<#flag>(#seed, &mut __share);));
                    ends.push(var);
                    this.parameter(var, flag, &numbers)?
                }
            };
            shares.push(quote!({ #share __share }));
            match function.options.rule {
                Some(_) => ruled.push(value),
                None => this.bind(vec![(&parameter.pattern, value)], Origin::Parameter(index))?,
            }
        }
        let result = match &function.options.rule {
            Some(rule) => {
                let value = this.expansion(rule, ruled)?;
                let scalar = this.scalar(value, rule)?;
                this.dual(scalar)?
            }
            None => this.result()?,
        };
        let (returned, seeded) = match result.role {
            Role::Scalar => (quote!([#result]), quote!(__seed[0])),
            _ => (quote!(#result), quote!(__seed)),
        };
        ends.push(result);
        let Sweeps { forward, flatness, adjoints, reverse } = this.finish(&ends, quote!(__flat));
        let seed = result.adjoint();
        let shape = types::result(function).map(|numbers| numbers.shape);
        Ok(quote! {
            #forward
            __d::Some((
                #returned,
                #[cfg_attr(not(debug_assertions), inline(always))]
                move |__sweep: &mut __d::Sweep, __seed: <#shape as __d::Shape>::Adjoint, __flat| {
                    #flatness
                    #adjoints
                    #seed = #seeded;
                    #reverse
                    (#(#shares,)*)
                },
            ))
        })
    })
}

fn lowered(
    function: &Function,
    is_objective: bool,
    pass: impl Fn(&mut Lowerer) -> Lower<TokenStream>,
) -> Result<Lowered, Obstacle> {
    if token_count(function.body.to_token_stream()) > MOST_TOKENS {
        let what = format!("a body of more than {MOST_TOKENS} tokens");
        return Err(Obstacle::new(function.name().span(), &what));
    }
    let mut conditional = Conditional(None);
    conditional.visit_block(&function.body);
    conditional.0.map_or(Ok(()), Err)?;
    let (macros, mut marks) = (ParsedMacros::of(&function.body), Marks::new());
    loop {
        let mut lowerer = Lowerer {
            function,
            macros: &macros,
            marks: &mut marks,
            is_objective,
            is_spoiled: false,
            may_flip: ties::has_only_kinks(&function.signature, &function.body),
            saturates: false,
            program: Program::new(),
            scope: Default::default(),
            region: 0,
            regions: 0,
            targets: Vec::new(),
            loops: Default::default(),
            memos: Vec::new(),
            cells: Default::default(),
            mutated: Default::default(),
            typed: Default::default(),
            roots: Default::default(),
            literals: Default::default(),
            rereads: Default::default(),
            calls: Vec::new(),
        };
        match pass(&mut lowerer) {
            _ if lowerer.is_spoiled => {}
            Ok(body) => return Ok(Lowered { body, calls: lowerer.calls }),
            Err(Halt::Obstacle(obstacle)) => return Err(obstacle),
            Err(Halt::Restart) => {}
        }
    }
}

/// Finds a `#[cfg]`, which an attribute macro sees before it takes effect.
struct Conditional(Option<Obstacle>);

impl Visit<'_> for Conditional {
    fn visit_attribute(&mut self, attribute: &Attribute) {
        if attribute.path().is_ident("cfg") {
            self.0 = Some(Obstacle::new(attribute.span(), "`#[cfg]` inside a function"));
        }
    }
}

impl<'a> Lowerer<'a, '_> {
    fn root(&mut self, ty: &Type) -> Lower<Value<'a>> {
        let Some(numbers) = Numbers::of(ty, self.function) else {
            return refuse(ty, "x of this type");
        };
        let root = self.program.define(Role::Shape, quote!(__root));
        if numbers.shape.to_string() == types::view().to_string() {
            self.roots.insert(root);
            return self.parameter(root, Flag::ON, &numbers);
        }
        let (whole, var) =
            (Shape::alias(root, Flag::ON, Access::Shared), self.program.var(Role::Shape));
        self.convert(quote!(share), whole, var, Some(numbers.shape.clone()))?;
        self.parameter(var, Flag::ON, &numbers)
    }

    fn parameter(&mut self, var: Var, flag: Flag, numbers: &Numbers) -> Lower<Value<'a>> {
        if numbers.is_lent {
            self.mutated.insert(var);
            return Ok(Value::Shape(Shape::alias(var, Flag::ON, Access::Mutable)));
        }
        let access = if numbers.is_borrowed { Access::Shared } else { Access::Owned };
        let shape = Shape::alias(var, flag, access);
        Ok(if numbers.is_scalar {
            Value::Scalar(self.only_entry(shape)?)
        } else {
            Value::Shape(shape)
        })
    }

    /// Lowers the body, and returns the variable that holds its result.
    fn result(&mut self) -> Lower<Var> {
        let function = self.function;
        // The parameters belong with the body, so that it can assign to them without a cell.
        self.scope.bindings.iter_mut().for_each(|binding| binding.region = self.regions + 1);
        let ReturnType::Type(_, ty) = &function.signature.output else {
            self.labelled_statement(Exit::Procedure, |this| {
                this.body_into(&function.body, &mut Self::discard_value)
            })?;
            return Ok(self.program.define(Role::Shape, quote!([])));
        };
        let cell = match types::result(function) {
            Some(numbers) if numbers.is_scalar => self.cell(&Kind::Scalar, &mut TokenStream::new()),
            Some(numbers) => self.shape_cell(Some(&numbers.shape)),
            None => return refuse(ty, "a result of this type"),
        };
        let (Cell::Scalar(var) | Cell::Shape(Shape { var, .. })) = cell else {
            unreachable!("one of the two was just made");
        };
        self.target(Exit::Function(ty), Join::fixed(cell, ty.span()), |this, sink| {
            this.body_into(&function.body, sink)
        })?;
        Ok(var)
    }

    fn finish(&mut self, ends: &[Var], is_flat: TokenStream) -> Sweeps {
        std::mem::replace(&mut self.program, Program::new()).finish(ends, &is_flat)
    }
}
