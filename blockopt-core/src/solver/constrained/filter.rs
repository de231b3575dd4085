//! The filter of Fletcher and Leyffer (Math. Program. 91, 2002), which judges trial points by two
//! measures at once, with the tests of Wächter and Biegler (Math. Program. 106, 2006).

use crate::solver::checkpoint::Transfer;

/// The margins by which a trial must improve on θ or on φ, as shares of θ.
const INFEASIBILITY_MARGIN: f64 = 1e-5;
const OBJECTIVE_MARGIN: f64 = 1e-8;
const ARMIJO: f64 = 1e-8;
/// The exponents of the switching condition.
const OBJECTIVE_POWER: f64 = 2.3;
const INFEASIBILITY_POWER: f64 = 1.1;
/// The first ceiling and the floor, as multiples of the first θ or of 1.
const CEILING: f64 = 10.0;
const FLOOR: f64 = 1e-4;

/// Both in scaled units.
#[derive(Clone, Copy)]
pub(super) struct Measures {
    /// θ.
    pub infeasibility: f64,
    /// φ, which is f with the barrier term.
    pub objective: f64,
}

/// The point that a search starts from.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub measures: Measures,
    /// The slope of φ along the step.
    pub slope: f64,
    /// The rounding of φ.
    pub noise: f64,
}

#[derive(Default)]
pub(super) struct Filter {
    /// A trial must be below each entry in θ or in φ.
    entries: Vec<[f64; 2]>,
    /// No trial may be more infeasible than this.
    pub ceiling: f64,
    /// Below this θ, a step that promises enough must lower φ.
    floor: f64,
}

impl Filter {
    pub fn new(infeasibility: f64) -> Self {
        let unit = infeasibility.max(1.0);
        Self { entries: Vec::new(), ceiling: CEILING * unit, floor: FLOOR * unit }
    }

    pub fn clear(&mut self) {
        self.entries.clear();
    }

    fn margins(Measures { infeasibility, objective }: Measures) -> [f64; 2] {
        [(1.0 - INFEASIBILITY_MARGIN) * infeasibility, objective - OBJECTIVE_MARGIN * infeasibility]
    }

    /// Bars the points that are no better than these measures.
    pub fn add(&mut self, measures: Measures) {
        let new = Self::margins(measures);
        self.entries.retain(|old| old[0] < new[0] || old[1] < new[1]);
        self.entries.push(new);
    }

    pub fn admits(&self, trial: Measures, noise: f64) -> bool {
        let passes = |entry: &[f64; 2]| {
            trial.infeasibility < entry[0] || trial.objective <= entry[1] + noise
        };
        trial.infeasibility <= self.ceiling && self.entries.iter().all(passes)
    }

    /// The length of step beyond which the promised fall of φ outweighs θ.
    fn switch(origin: Origin) -> f64 {
        match origin.slope < 0.0 {
            true => {
                origin.measures.infeasibility.powf(INFEASIBILITY_POWER)
                    / (-origin.slope).powf(OBJECTIVE_POWER).max(f64::MIN_POSITIVE)
            }
            false => f64::INFINITY,
        }
    }

    fn is_descent(origin: Origin, length: f64, trial: Measures) -> bool {
        let sufficient = origin.measures.objective + ARMIJO * length * origin.slope;
        trial.objective <= sufficient + origin.noise
    }

    /// Whether a trial at `length` improves enough on its origin, whatever the entries say.
    pub fn improves(&self, origin: Origin, length: f64, trial: Measures) -> bool {
        if origin.measures.infeasibility <= self.floor && length > Self::switch(origin) {
            return Self::is_descent(origin, length, trial);
        }
        let margins = Self::margins(origin.measures);
        trial.infeasibility < margins[0] || trial.objective <= margins[1] + origin.noise
    }

    /// Notes an accepted step. One that did not serve φ leaves an entry behind.
    pub fn note_step(&mut self, origin: Origin, length: f64, trial: Measures) {
        let serves = length > Self::switch(origin) && Self::is_descent(origin, length, trial);
        if !serves && origin.measures.infeasibility > 0.0 {
            self.add(origin.measures);
        }
    }

    /// The length below which the linear models promise too little.
    pub fn shortest(&self, origin: Origin) -> f64 {
        let infeasibility = origin.measures.infeasibility;
        let mut length = INFEASIBILITY_MARGIN;
        if origin.slope < 0.0 {
            length = length.min(OBJECTIVE_MARGIN * infeasibility / -origin.slope);
        }
        if infeasibility <= self.floor {
            length = length.min(Self::switch(origin));
        }
        0.05 * length
    }

    pub fn transfer(&mut self, transfer: &mut Transfer<'_>) {
        if let Some(saved) = transfer.saved("ip.filter") {
            self.entries = vec![[0.0, f64::MAX]; saved.len() / 2];
        }
        transfer.numbers("ip.filter", self.entries.as_flattened_mut());
        transfer.positive("ip.ceiling", &mut self.ceiling);
        transfer.positive("ip.floor", &mut self.floor);
    }
}
