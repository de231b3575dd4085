//! Rewrites of a body, before either engine sees it, into plainer code that means the same.

mod cells;
mod modules;
mod pow;
mod rayon;

pub use pow::has_open_power;
pub use rayon::was_parallel;

use syn::{Block, Signature};

pub fn body(signature: &Signature, mut body: Block) -> Block {
    modules::name_in_full(signature, &mut body);
    rayon::make_serial(signature, &mut body);
    cells::borrow_through_guards(&mut body);
    body
}
