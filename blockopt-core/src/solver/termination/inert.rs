//! Variables that have no effect on f at a point. One that f never reads is harmless. One whose
//! effect has vanished, as the width of a peak that lies off the data has, makes the point a plateau.

use super::Lower;
use super::check::{FIRST_PROBE, WEAK};
use super::line::{BISECTIONS, Line, STRIDE};
use crate::Sparsity;
use crate::linalg::largest_ratio;

/// So many variables are scanned one by one, and then all together.
const SCANNED_ALONE: usize = 8;
/// A scan multiplies and divides by [`STRIDE`] so many times, which spans 24 orders of magnitude.
const RUNGS: i32 = 20;
/// A narrow peak shows only close to its place, so four orders of magnitude are searched finely,
/// in a problem of up to so many variables.
const FINE_STRIDE: f64 = 1.04;
const FINE_RUNGS: i32 = 235;
const FINE_LIMIT: usize = 100;
/// The other variables are moved by this share of their size, to see if that gives one an effect.
const NUDGE: f64 = 1e-2;

/// The variables whose effect has vanished, unless a scan of them finds f lower.
pub(super) fn find_vanished(line: &mut Line<'_, '_>, tolerance: f64) -> Result<Vec<usize>, Lower> {
    let mut inert = find_inert(line, tolerance);
    if inert.is_empty() {
        return Ok(inert);
    }
    let mut vanished = find_read(line, &inert);
    let mut enclosed = Vec::new();
    for &i in vanished.iter().take(SCANNED_ALONE) {
        enclosed.extend(is_enclosed(line, &[i])?.then_some(i));
    }
    // Where every one that was tried is enclosed, the others are tried together.
    if vanished.len() > SCANNED_ALONE && enclosed.len() == SCANNED_ALONE {
        let rest = &vanished[SCANNED_ALONE..];
        enclosed.extend(if is_enclosed(line, rest)? { rest } else { &[] });
    }
    for list in [&mut vanished, &mut inert] {
        list.retain(|i| enclosed.binary_search(i).is_err());
    }
    if !vanished.is_empty() {
        scan(line, &vanished, &inert)?;
    }
    Ok(vanished)
}

/// Scans the variables that the workspace's step moves, if they are few. Their effect may have
/// vanished in part, as that of a peak's width has when one observation is left on the peak.
pub(super) fn scan_weakest(line: &mut Line<'_, '_>) -> Result<(), Lower> {
    let (step, sizes) = (&line.work.step, &line.units.sizes);
    let least = NUDGE * largest_ratio(step, sizes);
    let moved: Vec<usize> =
        (0..step.len()).filter(|&i| step[i].abs() >= least * sizes[i]).collect();
    if moved.len() > SCANNED_ALONE { Ok(()) } else { scan(line, &moved, &moved) }
}

/// The variables that have neither slope nor curvature, here or when the others move a little. That
/// leaves out one that lies along a line of minima, as b does for a² b² at a = 0.
fn find_inert(line: &mut Line<'_, '_>, tolerance: f64) -> Vec<usize> {
    let (point, sizes) = (&line.at.point, &line.units.sizes);
    let is_inert = |i: usize| {
        let (slope, curvature) = (point.gradient[i].abs(), line.diagonal[i] * sizes[i]);
        // A tolerance on the gradient ends a run before a fading effect is down to the noise.
        let tolerated = (tolerance * sizes[i]).min(f64::EPSILON.sqrt() * point.value.abs());
        // However slight its effect, a short Newton step pins a variable down.
        curvature.abs().max(slope) * sizes[i] <= line.noise + tolerated
            && slope >= WEAK * curvature
            && !line.at.is_held(i)
    };
    let mut inert: Vec<usize> = (0..sizes.len()).filter(|&i| is_inert(i)).collect();
    if inert.is_empty() {
        return inert;
    }
    for (i, step) in line.work.step.iter_mut().enumerate() {
        let nudge = NUDGE * sizes[i] * (2.0 + (i as f64).sin());
        let inward = if line.work.bounds.blocks(i, point.x[i], nudge) { -nudge } else { nudge };
        *step = if is_inert(i) { 0.0 } else { inward };
    }
    line.work.place(point, 1.0);
    if line.work.gradient() {
        let trial = &line.work.trial;
        let slight = line.noise + WEAK * (trial.value - point.value).abs();
        inert.retain(|&i| trial.gradient[i].abs() * sizes[i] <= slight);
    }
    inert
}

/// Whether f rises alike on both sides, as it does at the minimum of x⁴.
fn is_enclosed(line: &mut Line<'_, '_>, group: &[usize]) -> Result<bool, Lower> {
    line.work.step.fill(0.0);
    group.iter().for_each(|&i| line.work.step[i] = line.units.sizes[i]);
    let mut length = FIRST_PROBE;
    while length < 1.0 {
        let mut rises = [0.0; 2];
        for (rise, length) in rises.iter_mut().zip([length, -length]) {
            line.probe(length)?;
            let blocked = line.work.trial.x == line.at.point.x;
            *rise = if blocked { f64::MAX } else { line.work.trial.value - line.at.point.value };
        }
        let (low, high) = (rises[0].min(rises[1]), rises[0].max(rises[1]));
        if !rises.iter().all(|rise| rise.is_finite()) {
            return Ok(false);
        } else if low > line.noise {
            return Ok(high == f64::MAX || low > WEAK.sqrt() * high);
        }
        length *= STRIDE;
    }
    Ok(false)
}

/// Those of the `inert` variables that have a slope, however slight, at some other magnitude.
fn find_read(line: &mut Line<'_, '_>, inert: &[usize]) -> Vec<usize> {
    // Neighbours take unlike powers, since only their ratio may matter.
    let wide = (-RUNGS / 2..=RUNGS / 2).flat_map(|rung| {
        let factor = STRIDE.powi(rung);
        [[factor, factor * factor], [factor * factor, factor]]
    });
    let negative = (0..RUNGS / 2).map(|rung| [-STRIDE.powi(rung); 2]);
    let fine = (1..if may_interact(line, inert) { FINE_RUNGS } else { 1 })
        .map(|rung| [FINE_STRIDE.powi(rung); 2]);
    let mut is_read = vec![false; inert.len()];
    let mut has_changed = false;
    for factors in wide.chain(negative).chain(fine) {
        place(line, inert, factors);
        line.work.gradient();
        let trial = &line.work.trial;
        has_changed |= (trial.value - line.at.point.value).abs() > line.noise;
        for (is_read, &i) in is_read.iter_mut().zip(inert) {
            *is_read |= trial.gradient[i].abs() > 0.0 || line.at.point.gradient[i] != 0.0;
        }
        if !is_read.contains(&false) {
            break;
        }
    }
    // A step function is read, though it has no slope anywhere.
    let all = has_changed && !is_read.contains(&true);
    inert.iter().zip(is_read).filter(|(_, is_read)| all || *is_read).map(|(&i, _)| i).collect()
}

/// Whether a small problem's Hessian has room for the `inert` variables, as far as is known.
fn may_interact(line: &Line<'_, '_>, inert: &[usize]) -> bool {
    let x = &line.at.point.x;
    x.len() <= FINE_LIMIT && {
        let mut pattern = Sparsity::new(x.len(), x.len() * x.len());
        let is_known = line.work.evaluator.objective().sparsity(x, &mut pattern);
        let mut entries = pattern.entries().filter(|_| is_known);
        entries
            .as_mut()
            .is_none_or(|all| all.any(|(i, j)| inert.contains(&i) || inert.contains(&j)))
    }
}

/// Puts the trial where the variables of `group` are multiplied by the `factors` in turn.
fn place(line: &mut Line<'_, '_>, group: &[usize], factors: [f64; 2]) {
    let x = &mut line.work.trial.x;
    x.copy_from_slice(&line.at.point.x);
    for (&i, factor) in group.iter().zip(factors.into_iter().cycle()) {
        x[i] = factor * if x[i] == 0.0 { line.units.sizes[i] } else { x[i] };
    }
    line.work.bounds.project(x);
}

/// Multiplies variables by factors over many orders of magnitude, some each `alone` and some
/// `together`, and goes to the lowest point. Signs are kept, so that no pole is crossed.
fn scan(line: &mut Line<'_, '_>, alone: &[usize], together: &[usize]) -> Result<(), Lower> {
    let (mut needed, mut found) = (line.noise, None);
    let groups =
        alone.chunks(1).take(SCANNED_ALONE).chain((together.len() > 1).then_some(together));
    for (group, direction) in groups.flat_map(|group| [(group, 1.0), (group, -1.0)]) {
        let mut is_flat = |rung: f64| {
            let factors = [STRIDE.powf(direction * rung); 2];
            place(line, group, factors);
            let value = line.work.value();
            let fall = line.at.point.value - value;
            if fall > needed && value.is_finite() {
                // A point further out must be much lower, or the scan would end on the next plateau.
                (needed, found) = (1.25 * fall, Some((group, factors, value)));
            }
            (value - line.at.point.value).abs() <= line.noise
        };
        let changes = (1..=RUNGS).filter(|&rung| !is_flat(rung.into())).min();
        // A dip may hide between the plateau and the first rise.
        let Some(mut edge) = changes.filter(|&rung| rung > 1).map(f64::from) else { continue };
        let mut flat = edge - 1.0;
        for _ in 0..BISECTIONS / 2 {
            let middle = 0.5 * (flat + edge);
            *(if is_flat(middle) { &mut flat } else { &mut edge }) = middle;
        }
    }
    let Some((group, factors, value)) = found else { return Ok(()) };
    place(line, group, factors);
    line.work.trial.value = value;
    line.work.aim_at_trial(&line.at.point);
    Err(Lower(1.0))
}
