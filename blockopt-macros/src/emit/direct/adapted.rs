//! The sweeps of an objective that is not a marked function as it was written.

use super::{compile, helper, objective_item, sites, Compiled, Direct};
use crate::analysis::Activity;
use crate::build::{Obstacle, Role};
use crate::parse::{Engine, Function};
use proc_macro2::TokenStream;
use syn::ext::IdentExt;
use syn::Error;

impl Direct {
    /// The sweeps of `flat` as an objective, and nothing for callers.
    pub fn of_objective(flat: &Function) -> Self {
        let compiled = compile(flat, Role::Objective).and_then(|compiled: Compiled| {
            compiled.certain_obstacle(|it| it == Activity::ALWAYS).map_or(Ok(compiled), Err)
        });
        match compiled {
            Ok(compiled) => {
                let name = helper::item(flat, "sweeps");
                let items = objective_item(flat, &name, &compiled);
                Self { items, sweeps: Ok(name), callees: Vec::new(), error: None }
            }
            Err(obstacle) => Self::declined(flat, &obstacle),
        }
    }

    /// An objective that stays on the tape.
    pub fn declined(function: &Function, Obstacle { span, what }: &Obstacle) -> Self {
        let (name, message) =
            (function.name().unraw(), format!("the direct engine does not follow {what}"));
        let error = matches!(function.options.engine, Engine::Direct).then(|| {
            Error::new(*span, format!("{message}; remove `direct` to use the tape engine"))
        });
        let reason = format!("in `{name}`, line {}: {message}", sites::line(*span));
        Self { items: TokenStream::new(), sweeps: Err(reason), callees: Vec::new(), error }
    }

    /// The block of the function that runs the sweeps, for a closure to hold.
    pub fn block(&self) -> Option<TokenStream> {
        self.items.clone().into_iter().last().map(Into::into)
    }
}
