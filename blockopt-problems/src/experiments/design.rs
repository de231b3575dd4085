//! What each experiment compares, and what the paper found.

use std::fmt;

use blockopt::Directions::{
    self, Fresh, FreshWithStep, Krylov, KrylovWithStep, Random, RandomWithStep,
};
use blockopt::{Solver, Update};

/// The number of variables in the paper's experiments.
pub const PAPER_SIZE: usize = 100;

/// One setting of the paper's method.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Variant {
    /// The block update.
    pub update: Update,
    /// The direction rule.
    pub rule: Directions,
    /// The paper's pflag.
    pub secant_update: bool,
    /// The paper's w.
    pub lanes: usize,
}

const fn sr1(rule: Directions, secant_update: bool, lanes: usize) -> Variant {
    Variant { update: Update::Sr1, rule, secant_update, lanes }
}

const fn psb(lanes: usize) -> Variant {
    Variant { update: Update::Psb, ..sr1(RandomWithStep, true, lanes) }
}

impl Variant {
    /// The solver with these settings, and room for the slowest of them to finish.
    pub fn solver(self) -> Solver {
        Solver::paper()
            .update(self.update)
            .directions(self.rule)
            .secant_update(self.secant_update)
            .lanes(self.lanes)
            .max_iterations(50_000)
    }
}

impl fmt::Display for Variant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rules = [Random, Fresh, Krylov, RandomWithStep, FreshWithStep, KrylovWithStep];
        let letter = ('a'..).zip(rules).find(|(_, rule)| *rule == self.rule).map_or('?', |r| r.0);
        let update = format!("{:?}", self.update).to_uppercase();
        let pflag = if self.secant_update { ", pflag" } else { "" };
        f.pad(&format!("{update}, rule {letter}, w = {}{pflag}", self.lanes))
    }
}

/// Every variant, with the median gHS count of an independent NumPy implementation at
/// [`PAPER_SIZE`] where there is one.
pub fn table() -> [(Variant, Option<usize>); 15] {
    [
        (sr1(RandomWithStep, true, 1), Some(363)),
        (sr1(RandomWithStep, true, 2), Some(288)),
        (sr1(RandomWithStep, true, 4), Some(232)),
        (sr1(RandomWithStep, true, 6), Some(200)),
        (sr1(RandomWithStep, true, 8), Some(184)),
        (sr1(Random, true, 4), Some(340)),
        (sr1(Random, false, 4), Some(578)),
        (sr1(Fresh, false, 4), Some(572)),
        (sr1(Krylov, false, 4), Some(378)),
        (sr1(RandomWithStep, false, 4), Some(242)),
        (sr1(FreshWithStep, false, 4), Some(236)),
        (sr1(KrylovWithStep, false, 4), Some(268)),
        (psb(1), None),
        (psb(4), None),
        (psb(6), None),
    ]
}

/// One of the paper's figures.
pub struct Experiment {
    /// What it compares.
    pub title: &'static str,
    /// Its curves, all of them rows of the [`table`].
    pub variants: &'static [Variant],
    /// What the paper concludes from it.
    pub finding: &'static str,
    /// Whether the finding holds, given the gHS count of each variant.
    pub holds: fn(&dyn Fn(Variant) -> f64) -> bool,
}

/// The experiments, in the order of the paper's figures.
pub const EXPERIMENTS: [Experiment; 4] = [
    Experiment {
        title: "PSB with more lanes",
        variants: &[psb(1), psb(4), psb(6)],
        finding: "PSB is very slow, and no better as w grows",
        holds: |calls| {
            let slow = |w| calls(psb(w)) > 10.0 * calls(sr1(RandomWithStep, true, w));
            [1, 4, 6].into_iter().all(|w| slow(w) && calls(psb(w)) > 0.8 * calls(psb(1)))
        },
    },
    Experiment {
        title: "SR1 with more lanes",
        variants: &[
            sr1(RandomWithStep, true, 1),
            sr1(RandomWithStep, true, 2),
            sr1(RandomWithStep, true, 4),
            sr1(RandomWithStep, true, 6),
            sr1(RandomWithStep, true, 8),
        ],
        finding: "SR1 gets better as w grows, with diminishing returns",
        holds: |calls| {
            let at = |w| calls(sr1(RandomWithStep, true, w));
            let gain_per_lane = |from, to| (at(from) - at(to)) / (to - from) as f64;
            [1, 2, 4, 6, 8].map(at).is_sorted_by(|a, b| a > b)
                && gain_per_lane(1, 2) > gain_per_lane(2, 4)
                && gain_per_lane(2, 4) > gain_per_lane(4, 8)
        },
    },
    Experiment {
        title: "The preliminary secant update (pflag)",
        variants: &[
            sr1(Random, false, 4),
            sr1(Random, true, 4),
            sr1(RandomWithStep, false, 4),
            sr1(RandomWithStep, true, 4),
        ],
        finding: "pflag helps rule a; rule d needs none",
        holds: |calls| {
            let ratio = |rule| calls(sr1(rule, true, 4)) / calls(sr1(rule, false, 4));
            ratio(Random) < 0.8 && ratio(RandomWithStep) > 0.9
        },
    },
    Experiment {
        title: "Direction rules that include the step",
        variants: &[
            sr1(RandomWithStep, false, 4),
            sr1(FreshWithStep, false, 4),
            sr1(KrylovWithStep, false, 4),
        ],
        finding: "rule e is no real gain on d, and f is worse",
        holds: |calls| {
            let ratio = |rule| calls(sr1(rule, false, 4)) / calls(sr1(RandomWithStep, false, 4));
            ratio(FreshWithStep) > 0.9 && ratio(KrylovWithStep) > 1.0
        },
    },
];
