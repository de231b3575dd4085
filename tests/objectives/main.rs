//! What a generated objective promises besides right derivatives.

mod allocation;
#[path = "../common/counting.rs"]
mod counting;
mod helpers;
mod items;
mod robustness;
mod structure;
