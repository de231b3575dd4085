//! What `.ci/wasm` runs: the README's example, and then whatever else might ask for a clock, a
//! thread or a file.

use blockopt::{Solver, Sum};
use std::time::Duration;

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    fn show(start: *const u8, length: usize);
}

/// The standard one prints nothing here.
macro_rules! println {
    ($($format:tt)*) => {{
        let text = format!($($format)*);
        // SAFETY: the host only reads these bytes.
        unsafe { show(text.as_ptr(), text.len()) }
    }};
}

include!("readme.rs");

mod chain {
    #[blockopt::differentiable(tape)]
    pub fn on_tape(x: &[f64]) -> f64 {
        let links: f64 = x.windows(2).map(|p| (p[1] - p[0]).cosh()).sum();
        links + x.iter().map(|v| (v - 1.0).powi(2) + v.abs().max(2.0)).sum::<f64>()
    }
}

#[unsafe(no_mangle)]
extern "C" fn run() {
    std::panic::set_hook(Box::new(|panic| println!("{panic}")));
    main().unwrap();

    let (valley, start) = (rosenbrock::objective(100.0), [-1.2, 1.0]);
    let solver = Solver::new().max_time(Duration::from_secs(60));
    assert!(solver.minimize(&chain::on_tape::objective(), &[0.0; 300]).unwrap().converged());
    assert!(Solver::paper().minimize(&valley, &start).unwrap().converged());
    assert!(solver.clone().record(true).minimize(&valley, &start).unwrap().converged());
    let parts = Sum::new(vec![rosenbrock::objective(1.0), rosenbrock::objective(9.0)]);
    let solution = solver.minimize(&parts, &start).unwrap();
    assert!(solution.converged() && solution.uncertainty(&parts).is_ok());
    assert!(solver.minimize_from_each(&valley, &[start, [2.0, 2.0]]).is_ok());
    assert!(solver.checkpoint("run", Duration::ZERO).minimize(&valley, &start).is_err());
}
