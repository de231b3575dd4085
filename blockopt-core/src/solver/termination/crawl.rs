//! Notices a run whose steps still help, but ever less and by next to nothing.

use crate::solver::checkpoint::Transfer;
use crate::solver::noise::Noise;

/// Progress is judged over so many samples, or over a doubling of x if that comes first.
const WINDOW: usize = 20;
/// It is slow below this share of f, and a drift below the square of it.
const SLOW: f64 = 1e-2;

#[derive(Clone, Copy, Debug)]
pub(super) struct Crawl {
    /// Whether the window that the last sample closed was slow.
    pub is_slow: bool,
    /// Whether it gained next to nothing, while x went where it had never been.
    pub is_drifting: bool,
    samples: usize,
    opening: Opening,
}

/// How things stood when a window opened.
#[derive(Clone, Copy, Debug)]
struct Opening {
    value: f64,
    /// The fall of f over the window before.
    fall: f64,
    cancellation: f64,
    /// The logarithm of the product of the sizes.
    spread: f64,
}

impl Crawl {
    pub const FIRST: Self = Self {
        is_slow: false,
        is_drifting: false,
        samples: 0,
        opening: Opening { value: f64::MAX, fall: 0.0, cancellation: 0.0, spread: 0.0 },
    };

    pub fn note_sample(&mut self, value: f64, start_value: f64, noise: &Noise, sizes: &[f64]) {
        (self.samples, self.is_slow) = (self.samples + 1, false);
        let (slow, slight) = if self.samples >= WINDOW {
            let slow = SLOW * value.abs().min(start_value - value);
            (slow, SLOW * slow)
        } else if noise.cancellation > 4.0 * self.opening.cancellation {
            // A few more doublings, and rounding will make the ridge look like a minimum.
            let slight = noise.of_squares(value) / (SLOW * SLOW);
            (slight, slight)
        } else {
            return;
        };
        let (fall, spread) = (self.opening.value - value, sizes.iter().map(|size| size.ln()).sum());
        *self = Self {
            is_slow: fall <= self.opening.fall.min(slow),
            is_drifting: fall <= slight && spread > self.opening.spread + SLOW.sqrt(),
            samples: 0,
            opening: Opening { value, fall, cancellation: noise.cancellation, spread },
        };
    }

    pub fn transfer(&mut self, transfer: &mut Transfer<'_>) {
        transfer.count("window samples", &mut self.samples);
        transfer.number("window value", &mut self.opening.value);
        transfer.number("window fall", &mut self.opening.fall);
        transfer.number("window bound", &mut self.opening.cancellation);
        transfer.number("window spread", &mut self.opening.spread);
    }
}

#[cfg(test)]
mod tests {
    use super::{Crawl, Noise};

    /// The first sample that shows a drift, along a path that gives f and the size of x.
    fn first_drift(path: fn(f64) -> (f64, f64)) -> Option<u32> {
        let mut crawl = Crawl::FIRST;
        (1..2_000).find(|&k| {
            let (value, size) = path(k.into());
            crawl.note_sample(value, 10.0, &Noise::default(), &[size]);
            crawl.is_slow && crawl.is_drifting
        })
    }

    #[test]
    fn a_drift_needs_both_dwindling_gains_and_new_ground() {
        assert_eq!(first_drift(|k| (1.0 + 1e-3 / k, k)), Some(40));
        assert_eq!(first_drift(|k| (1.0 + 1e-3 / k, 1.0)), None);
        assert_eq!(first_drift(|k| (9.0 - 1e-3 * k, k)), None);
    }
}
