//! Removes noise and pixel steps from a digitised outline, by kernel smoothing with an adaptive width.
//!
//! The outline runs from tip to tip, with `x` as the distance from the axis, and continues past each tip
//! as its own reflection. It is averaged along its length with the kernel `(3 − s²)/2 · exp(−s²/2)`,
//! where `s` is the distance in kernel widths. That kernel leaves cubics unchanged. At each point the
//! width is the largest whose bias stays within the noise, so that corners stay sharp.
//!
//! The constants trade leftover noise against rounded corners. The tests
//! `noise_and_pixel_steps_are_smoothed_on_request` and `corners_survive_smoothing_and_whole_outlines`
//! measure the two.

use super::outline::{ON_AXIS, Outline, Point, ends, range};
use crate::shape::revolution::meridian::{MeridianPoint, reflected};
use crate::shape::revolution::spline::{cumulative_lengths, locate};
use crate::shape::spatial::geometry::unit_or_zero;

/// Each pair is a fraction of the kernel's width over which the residuals are averaged, and the bias
/// allowed in that average, in units of the noise. A shorter average retains more of the noise itself.
const BIAS_LIMITS: [(f64, f64); 2] = [(1.0, 0.3), (1.0 / 3.0, 1.2)];
/// The kernel is no wider than this fraction of the body's radius or half length, whichever is less.
const MAX_WIDTH: f64 = 0.4;
/// Each kernel that is tried is wider than the last by this factor.
const WIDTH_GROWTH: f64 = 1.4;
/// This function of `s²` is the factor on a Gaussian that makes it leave cubics unchanged.
const CUBIC: fn(f64) -> f64 = |square| 1.5 - square / 2.0;

impl Outline {
    /// Smooths away noise with the standard deviation `given`, or with the measured one if that is zero.
    /// An outline whose ends are off the axis is left for the profile's own checks to refuse.
    pub fn smooth(&mut self, given: f64) {
        let [_, radius] = range(&self.points, 0);
        if radius <= 0.0 || ends(&self.points).iter().any(|end| end.x.abs() > ON_AXIS * radius) {
            return;
        }
        let scaled: Vec<_> = self.points.iter().map(|point| point.position / radius).collect();
        let Some(noise) = (given > 0.0).then_some(given / radius).or(detected_noise(&scaled))
        else {
            self.assumptions.push("the outline shows no noise, so it is not smoothed".into());
            return;
        };
        let smooth = smoothed(&scaled, noise.max(ON_AXIS));
        // Each new point takes the row of the input point at the same fraction of the list.
        let row = |k: usize| self.points[k * (scaled.len() - 1) / (smooth.len() - 1)].row;
        let point = |k: usize| Point { position: smooth[k] * radius, row: row(k) };
        self.points = (0..smooth.len()).map(point).collect();
    }
}

/// Estimates the standard deviation of the points perpendicular to the outline.
fn noise_level(points: &[MeridianPoint]) -> f64 {
    let offset_from_chord = |[a, b, c]: &[MeridianPoint; 3]| unit_or_zero(c - a).perp(&(b - a));
    let offsets: Vec<f64> = points.array_windows().map(offset_from_chord).collect();
    // Curvature drops out of these differences, whose variance is five times that of the points.
    let mut changes: Vec<f64> = offsets.array_windows().map(|[a, b]| (b - a).abs()).collect();
    changes.sort_by(f64::total_cmp);
    // A few corners do not affect the upper quartile, which is 1.15 for the size of a normal deviate.
    let scatter = changes.get(3 * changes.len() / 4).unwrap_or(&0.0) / 1.15 / 5_f64.sqrt();
    // Long pixel steps escape that estimate. They show as steps in `x` that are nearly all multiples of
    // the smallest one, and rounding to pixels has the standard deviation `pixel / √12`.
    let steps = points.array_windows().map(|[a, b]| (b.x - a.x).abs()).filter(|&step| step > 1e-9);
    let pixel = steps.clone().reduce(f64::min).unwrap_or(0.0);
    let is_off_lattice = |step: &f64| (step / pixel - (step / pixel).round()).abs() > 0.01;
    let is_pixelated = steps.clone().filter(is_off_lattice).count() <= 2 && steps.count() > 10;
    scatter.max(if is_pixelated { pixel / 12_f64.sqrt() } else { 0.0 })
}

/// Returns the standard deviation of the noise, if the outline zigzags as no drawn curve does: among its
/// bends of over 0.05 radians, at least 12 and at least a third reverse the bend before them.
pub fn detected_noise(points: &[MeridianPoint]) -> Option<f64> {
    let bend = |[a, b, c]: &[MeridianPoint; 3]| (b - a).perp(&(c - b)).atan2((b - a).dot(&(c - b)));
    let bends: Vec<f64> = points.array_windows().map(bend).filter(|x| x.abs() > 0.05).collect();
    let reversals = bends.array_windows().filter(|[a, b]| a * b < 0.0).count();
    (reversals >= 12 && 3 * reversals >= bends.len()).then(|| noise_level(points))
}

/// Returns an outline without the given `noise`. Lengths are in units of the largest radius.
fn smoothed(points: &[MeridianPoint], noise: f64) -> Vec<MeridianPoint> {
    // Kernel widths are measured in steps of this even resampling.
    let last = (2 * points.len()).clamp(1000, 6000);
    let (even, step) = evenly_spaced(points, last);
    let y = || points.iter().map(|point| point.y);
    let half_length = (y().fold(f64::MIN, f64::max) - y().fold(f64::MAX, f64::min)) / 2.0;
    let max_width = (MAX_WIDTH * half_length.min(1.0) / step).min(last as f64 / 8.0);
    // The narrowest kernel spans 1.5 spacings of the input or three times the noise, whichever is less.
    let narrowest = (1.5 * last as f64 / points.len() as f64).min(3.0 * noise / step);
    let mut width = narrowest.clamp(1.0, max_width.max(1.0));
    let (mut blended, mut widths) = (averaged(&even, width, CUBIC), vec![width; last + 1]);
    while WIDTH_GROWTH * width <= max_width {
        width *= WIDTH_GROWTH;
        let smooth = averaged(&even, width, CUBIC);
        for (k, weight) in blend_weights(&even, &smooth, width, noise).into_iter().enumerate() {
            blended[k] = blended[k].lerp(&smooth[k], weight);
            widths[k] += (width - widths[k]) * weight;
        }
    }
    // The result keeps about 1.5 points per local kernel width, so it is densest at corners.
    let mut wanted = vec![0.0];
    (1..=last).for_each(|k| wanted.push(wanted[k - 1] + 1.5 / widths[k]));
    let count = (wanted[last] as usize).clamp(60, last);
    let resampled = (0..=count).map(|index| {
        let (k, fraction) = locate(&wanted, wanted[last] * index as f64 / count as f64);
        blended[k].lerp(&blended[k + 1], fraction)
    });
    let mut result: Vec<_> = resampled.collect();
    (result[0].x, result[count].x) = (0.0, 0.0);
    result
}

/// Returns, at each point, the weight to give the `smooth` curve. The weight is 1 if its bias from the
/// `raw` curve is within [`BIAS_LIMITS`] for a `width` to either side, and falls to 0 at twice the limits.
fn blend_weights(
    raw: &[MeridianPoint],
    smooth: &[MeridianPoint],
    width: f64,
    noise: f64,
) -> Vec<f64> {
    let (last, span) = (raw.len() - 1, width as usize);
    let residuals: Vec<_> = raw.iter().zip(smooth).map(|(raw, smooth)| raw - smooth).collect();
    // Only the bias perpendicular to the curve counts, as a multiple of its limit.
    let mut relative_bias = vec![0.0_f64; last + 1];
    for (fraction, limit) in BIAS_LIMITS {
        for (k, bias) in averaged(&residuals, fraction * width, |_| 1.0).iter().enumerate() {
            let tangent = unit_or_zero(smooth[(k + 1).min(last)] - smooth[k.saturating_sub(1)]);
            relative_bias[k] = relative_bias[k].max(tangent.perp(bias).abs() / (limit * noise));
        }
    }
    let weight = |k: usize| {
        let nearby = &relative_bias[k.saturating_sub(span)..=(k + span).min(last)];
        (2.0 - nearby.iter().copied().fold(0.0, f64::max)).clamp(0.0, 1.0)
    };
    // The weights are averaged too, so that the blend has no kinks. They are passed as `y`, which the
    // reflection at the tips leaves unchanged.
    let weights: Vec<_> = (0..=last).map(|k| MeridianPoint::y() * weight(k)).collect();
    averaged(&weights, width / 3.0, |_| 1.0).iter().map(|weight| weight.y).collect()
}

/// Cuts a polyline into `count` steps of equal length. Returns their ends, and that length.
fn evenly_spaced(points: &[MeridianPoint], count: usize) -> (Vec<MeridianPoint>, f64) {
    let arcs = cumulative_lengths(points);
    let step = arcs[arcs.len() - 1] / count as f64;
    let at = |index: usize| {
        let (k, fraction) = locate(&arcs, step * index as f64);
        points[k].lerp(&points[k + 1], fraction.min(1.0))
    };
    ((0..=count).map(at).collect(), step)
}

/// Convolves the points with the kernel `factor(s²) · exp(−s²/2)`, normalised and cut off at `|s| = 5`,
/// where `s` is the difference in index over `width`.
fn averaged(points: &[MeridianPoint], width: f64, factor: fn(f64) -> f64) -> Vec<MeridianPoint> {
    let (last, half_span) = (points.len() as i64 - 1, (5.0 * width) as i64);
    let squares = (-half_span..=half_span).map(|offset| (offset as f64 / width).powi(2));
    let weights: Vec<f64> = squares.map(|square| factor(square) * (-square / 2.0).exp()).collect();
    let total: f64 = weights.iter().sum();
    let extended = |index: i64| {
        let folded = last - (last - index.abs()).abs();
        if folded == index { points[folded as usize] } else { reflected(&points[folded as usize]) }
    };
    let mean = |centre: i64| {
        let terms = (centre - half_span..).zip(&weights).map(|(k, &weight)| extended(k) * weight);
        terms.sum::<MeridianPoint>() / total
    };
    (0..=last).map(mean).collect()
}
