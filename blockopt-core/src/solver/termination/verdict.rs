//! From the evidence of the final check to the reason for the stop.

use crate::solver::report::Reason;

/// What probes saw around a point, short of a lower one. Each outranks those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Terrain {
    /// f is the same wherever they went.
    Level,
    /// f rises, or a bound is in the way, on both sides.
    Basin,
    /// f stays level on one side for as far as the probes go.
    Shelf,
    /// f falls along a curved valley that steps cannot follow.
    Valley,
    /// The curvature is clearly negative, yet no probe found f lower.
    Saddle,
}

/// The state of the first-order condition.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Stationarity {
    /// The gradient is within the tolerance that was set.
    WithinTolerance,
    /// No tolerance is set, and the Newton step promises no more than the noise of f.
    WithinNoise,
    /// The same, but the gradient is above the tolerance that was set.
    AboveTolerance,
    /// The Newton step promises a decrease that no step delivers.
    Unmet,
}

/// All that the final check has learnt of a point.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Evidence {
    pub stationarity: Stationarity,
    pub terrain: Terrain,
    /// The variables that f reads, but whose effect has vanished here.
    pub vanished: Vec<usize>,
    /// What is wrong with f or its derivatives, if values have shown anything to be.
    pub defect: Option<Reason>,
}

/// A defect of f voids the rest of the evidence, and a plateau outranks a small gradient.
pub(crate) fn verdict(evidence: Evidence) -> Reason {
    let Evidence { stationarity, terrain, vanished, defect } = evidence;
    if let Some(defect) = defect {
        return defect;
    }
    match terrain {
        Terrain::Level => Reason::Level,
        _ if !vanished.is_empty() => Reason::Vanished(vanished),
        Terrain::Shelf => Reason::Shelf,
        Terrain::Valley => Reason::Valley,
        Terrain::Saddle => Reason::Saddle,
        Terrain::Basin => match stationarity {
            Stationarity::WithinTolerance => Reason::GradientTolerance,
            Stationarity::WithinNoise => Reason::Minimum,
            Stationarity::AboveTolerance => Reason::TightTolerance,
            Stationarity::Unmet => Reason::IllConditioned,
        },
    }
}

#[cfg(test)]
mod tests {
    use super::{Evidence, Reason, Stationarity::*, Terrain::*, verdict};

    #[test]
    fn only_a_stationary_point_in_a_basin_with_nothing_amiss_converges() {
        for stationarity in [WithinTolerance, WithinNoise, AboveTolerance, Unmet] {
            for terrain in [Level, Basin, Shelf, Valley, Saddle] {
                for (vanished, defect) in [(0, None), (1, None), (0, Some(Reason::Kink))] {
                    let expected = matches!(stationarity, WithinTolerance | WithinNoise)
                        && (terrain, vanished, &defect) == (Basin, 0, &None);
                    let (stationarity, vanished) = (stationarity.clone(), vec![3; vanished]);
                    let reason = verdict(Evidence { stationarity, terrain, vanished, defect });
                    assert_eq!(reason.stop().is_convergence(), expected, "{reason:?}");
                }
            }
        }
    }
}
