//! Places any finite numbers on an axis, and labels it.

/// An axis has at most about this many intervals between its ticks.
const INTERVALS: f64 = 6.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scale {
    Linear,
    Log,
    /// Logarithmic for values that are never negative and span more than two decades.
    Automatic,
    /// From −0.5 to 2, which is where ρ matters.
    Ratio,
}

pub(super) struct Axis {
    log: bool,
    /// The ends, as multiples of the step between ticks.
    first: f64,
    last: f64,
    step: f64,
}

impl Axis {
    /// `least_step` keeps ticks on whole numbers where there are no others.
    pub fn around(values: impl Iterator<Item = f64>, scale: Scale, least_step: f64) -> Self {
        let (mut low, mut positive, mut high) = (f64::MAX, f64::MAX, f64::MIN);
        for value in values.filter(|value| value.is_finite()) {
            (low, high) = (low.min(value), high.max(value));
            positive = if value > 0.0 { positive.min(value) } else { positive };
        }
        let wide = low >= 0.0 && high / positive > 100.0;
        match scale {
            Scale::Ratio => Self::between(false, -0.5, 2.0, 0.5),
            _ if low > high || (low, high) == (0.0, 0.0) => Self::between(false, 0.0, 1.0, 1.0),
            _ if high > 0.0 && (scale == Scale::Log || (scale == Scale::Automatic && wide)) => {
                // Leaves room for zeros below the smallest positive value.
                let room = if low > 0.0 { 0.0 } else { 1.0 };
                Self::between(true, positive.log10() - room, high.log10(), 1.0)
            }
            _ => Self::between(false, low, high, least_step),
        }
    }

    fn between(log: bool, low: f64, high: f64, least_step: f64) -> Self {
        let size = low.abs().max(high.abs());
        let rough = if low == high { 0.1 * size } else { high / INTERVALS - low / INTERVALS };
        // Finer ticks than this would need labels too long for the margin.
        let rough = rough.max(least_step).max(1e-5 * size).max(1e-300);
        let decade = 10f64.powf(rough.log10().floor());
        let steps = [1.0, 2.0, 5.0].map(|multiple| multiple * decade);
        let step = steps.into_iter().find(|&step| step >= rough).unwrap_or(10.0 * decade);
        let first = (low / step).floor();
        Self { log, first, last: (high / step).ceil().max(first + 1.0), step }
    }

    /// From 0 at the low end to 1 at the high one.
    pub fn position(&self, value: f64) -> f64 {
        let value = if self.log { value.max(0.0).log10() } else { value };
        ((value / self.step - self.first) / (self.last - self.first)).clamp(0.0, 1.0)
    }

    /// The position and the label of each tick.
    pub fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let intervals = self.last - self.first;
        (0..=intervals as u32).map(f64::from).map(move |k| {
            let value = ((self.first + k) * self.step).clamp(f64::MIN, f64::MAX) + 0.0;
            let rounded: f64 = format!("{value:.6e}").parse().unwrap_or(value);
            let label = match rounded.abs() {
                _ if self.log => format!("1e{rounded}"),
                0.0 | 1e-3..1e5 => format!("{rounded}"),
                _ => format!("{rounded:e}"),
            };
            (k / intervals, label)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::{Axis, Scale};

    #[test]
    fn any_numbers_get_a_few_distinct_ticks_and_positions_on_the_axis() {
        let numbers = [f64::MIN, -1.0, 0.0, 5e-324, 1e-9, 1.0, 1.0 + f64::EPSILON, 1e9, f64::MAX];
        for scale in [Scale::Linear, Scale::Log, Scale::Automatic, Scale::Ratio] {
            for pair in numbers.iter().flat_map(|&a| numbers.map(|b| [a, b, f64::NAN])) {
                let axis = Axis::around(pair.into_iter(), scale, 0.0);
                let labels: Vec<_> = axis.ticks().map(|tick| tick.1).collect();
                assert!((2..=9).contains(&labels.len()), "{pair:?}: {labels:?}");
                assert!(labels.windows(2).all(|l| l[0] != l[1]), "{pair:?}: {labels:?}");
                assert!(pair[..2].iter().all(|&v| (0.0..=1.0).contains(&axis.position(v))));
            }
        }
    }

    #[test]
    fn a_logarithmic_axis_is_labelled_in_decades() {
        let axis = Axis::around([0.02, 700.0].into_iter(), Scale::Automatic, 0.0);
        let labels: Vec<_> = axis.ticks().map(|tick| tick.1).collect();
        assert_eq!(labels, ["1e-2", "1e-1", "1e0", "1e1", "1e2", "1e3"]);
        assert!((axis.position(10.0) - 0.6).abs() < 1e-12);
    }
}
