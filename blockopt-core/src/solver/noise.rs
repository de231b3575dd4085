//! The rounding noise of f: a bound from its curvature, and a measurement from its values.

use super::checkpoint::Transfer;
use super::evaluator::Point;
use super::hessian::Units;
use super::model::Model;
use super::step::rounding_noise;
use super::workspace::{Iterate, Workspace};

/// Rounding has moved x by about this share of the largest values that it has had.
const PATH_ERROR: f64 = 1e-14;
/// A step below this share of x leaves x as accurate as anyone can ask.
pub(crate) const STEP_TOLERANCE: f64 = 1e-10;
/// A change that is a smaller share of f than this may be noise, and is worth a measurement.
const PLAUSIBLE: f64 = 1e-6;
/// The values in one difference table.
const POINTS: usize = 8;
/// The spacings of the tables, as shares of x. Cancellation shows only once it is this coarse.
const SPACINGS: [f64; 6] = [1e-14, 1e-11, 1e-8, 1e-6, 1e-4, 1e-3];
/// Two values differ by noise alone at up to this many standard deviations.
const DEVIATIONS: f64 = 8.0;

/// What is known of the errors of f near the current point.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Noise {
    /// A bound: f may be a difference of terms as large as its curvature times x².
    pub cancellation: f64,
    /// The change in f from moving x by the rounding errors of its path.
    pub resolution: f64,
    /// The noise that values have shown, and f where they did.
    measured: Option<(f64, f64)>,
}

impl Noise {
    /// Bounds the noise by a new sample, after f has fallen by `fall` from the start.
    pub fn note_sample(&mut self, model: &Model, point: &Point, units: &Units, fall: f64) {
        self.cancellation = 8.0 * f64::EPSILON * model.terms(&point.x);
        self.resolution = (PATH_ERROR.powi(2) * model.terms(&units.extents))
            .min(STEP_TOLERANCE.powi(2) * fall.abs());
        // A measurement holds only near the value that it was made at.
        self.measured.take_if(|(noise, value)| *value - point.value > *noise);
    }

    pub fn measured(&self) -> f64 {
        self.measured.map_or(0.0, |(noise, _)| noise)
    }

    /// Changes in f below this may be rounding alone. It errs on the high side.
    pub fn bound(&self, value: f64, start_value: f64) -> f64 {
        let of_path = (1e4 * self.resolution).min(PLAUSIBLE * (value.abs() + start_value.abs()));
        rounding_noise(value) + of_path + 16.0 * f64::EPSILON * self.cancellation + self.measured()
    }

    /// The noise that f would have as a sum of squares, whose residuals cancel.
    pub fn of_squares(&self, value: f64) -> f64 {
        (f64::EPSILON * self.cancellation * value.abs()).sqrt()
    }

    /// Whether noise that has not been measured yet could hide this decrease.
    pub fn could_hide(&self, decrease: f64, value: f64) -> bool {
        self.measured.is_none() && decrease <= self.plausible(value)
    }

    /// As much of the measured noise as rounding can explain. A cliff in f can pass for more.
    pub fn of_rounding(&self, value: f64) -> f64 {
        self.measured().min(self.plausible(value))
    }

    fn plausible(&self, value: f64) -> f64 {
        PLAUSIBLE * value.abs() + self.cancellation
    }

    /// Measures the noise at ever coarser spacings, until it is enough to hide `decrease`.
    pub fn measure(&mut self, work: &mut Workspace<'_>, at: &Iterate, terms: f64, decrease: f64) {
        let point = &at.point;
        for (i, step) in work.step.iter_mut().enumerate() {
            // Irrational shares keep the points from rounding alike.
            let share = (1.0 + (0.618_033_988_749_895 * (i + 1) as f64).fract()) * point.x[i];
            let inward = [share, -share].into_iter().find(|share| {
                let reach = POINTS as f64 * SPACINGS[SPACINGS.len() - 1] * share;
                work.bounds.allowed(i, point.x[i], reach) == reach
            });
            *step = inward.filter(|_| !at.is_held(i)).unwrap_or(0.0);
        }
        let mut noise = 0.0;
        for spacing in SPACINGS {
            // The point itself is left out, as it may be a kink or have been low by accident.
            let mut table =
                || std::array::from_fn(|k| work.change(point, (k + 1) as f64 * spacing));
            let changes: [f64; POINTS] = table();
            // Far up the side of a steep valley, f has errors that it lacks on the floor.
            let of_climb =
                if spacing == SPACINGS[0] { 0.0 } else { 1e3 * f64::EPSILON * spacing * terms };
            // Rounding repeats, and faults do not.
            let found = deviation(changes).filter(|&d| d > of_climb).filter(|&d| {
                d <= rounding_noise(point.value)
                    || table()
                        .iter()
                        .zip(changes)
                        .all(|(again, first)| (again - first).abs() < d / DEVIATIONS)
            });
            noise = f64::max(noise, DEVIATIONS * found.unwrap_or(0.0));
            if noise + rounding_noise(point.value) >= decrease {
                break;
            }
        }
        self.measured = Some((noise, point.value));
    }

    pub fn transfer(&mut self, transfer: &mut Transfer<'_>) {
        transfer.number("cancellation", &mut self.cancellation);
        transfer.number("resolution", &mut self.resolution);
    }
}

/// The standard deviation of the noise in values at equal spacing, or `None` if they are smooth.
///
/// Differences of order k remove the smooth part, and multiply the variance of the noise by
/// (2k)! / k!². They are noise once they change sign and the next two orders agree with them. This
/// is ECnoise: Moré and Wild, "Estimating computational noise", SIAM J. Sci. Comput. 33 (2011).
fn deviation(mut table: [f64; POINTS]) -> Option<f64> {
    let mut gain = 1.0;
    let orders: [(f64, bool); POINTS - 2] = std::array::from_fn(|order| {
        let (k, len) = (order as f64 + 1.0, POINTS - 1 - order);
        (0..len).for_each(|i| table[i] = table[i + 1] - table[i]);
        gain *= (4.0 * k - 2.0) / k;
        let differences = &table[..len];
        let alternates = differences.windows(2).any(|d| d[0].signum() != d[1].signum());
        (crate::linalg::norm(differences) / (gain * len as f64).sqrt(), alternates)
    });
    // First differences change sign at any minimum.
    orders[1..].windows(3).find_map(|three| {
        let levels = three.iter().map(|(level, _)| *level);
        let (low, high) = (levels.clone().fold(f64::MAX, f64::min), levels.fold(0.0, f64::max));
        (three[0].1 && three[0].0.is_finite() && high <= 4.0 * low).then_some(three[0].0)
    })
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::deviation;
    use crate::solver::hessian::Generator;

    #[test]
    fn noise_is_found_under_a_smooth_trend() {
        let mut random = Generator::seed_from_u64(1);
        let near = (0..200).filter(|_| {
            let value = |k: usize| (0.01 * k as f64).exp() + 1e-6 * random.random_range(-1.7..1.7);
            deviation(std::array::from_fn(value)).is_some_and(|d| (2e-7..4e-6).contains(&d))
        });
        assert!(near.count() > 180);
    }

    #[test]
    fn smooth_or_undefined_values_have_none() {
        assert_eq!(deviation(std::array::from_fn(|k| (0.1 * k as f64).exp())), None);
        assert_eq!(deviation(std::array::from_fn(|k| (0.1 * k as f64 - 0.3).cosh())), None);
        assert_eq!(deviation([1.0, 3.0, 0.0, f64::NAN, 2.0, 0.0, 3.0, 1.0]), None);
    }
}
