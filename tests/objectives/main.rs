//! What a generated objective promises besides right derivatives.

mod allocation;
mod helpers;
mod items;
mod robustness;
mod structure;
