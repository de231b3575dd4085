use crate::counting::measure;
use crate::objectives::{Rosenbrock, variants};

#[test]
fn later_iterations_allocate_nothing() {
    for solver in variants().step_by(5) {
        let allocations = |limit| {
            let solver = solver.clone().max_iterations(limit);
            let (solution, usage) = measure(|| solver.minimize(&Rosenbrock, &[-1.0; 30]));
            assert_eq!(solution.unwrap().iterations, limit);
            usage.allocations
        };
        allocations(20); // faer sets up its thread-local memory.
        assert_eq!(allocations(20), allocations(40), "{solver:?}");
    }
}
