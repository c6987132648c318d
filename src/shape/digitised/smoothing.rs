//! Taking noise and pixel steps out of an outline.
//!
//! The outline goes on past each tip as its own mirror image, and is averaged along its length with
//! a kernel that keeps cubics. At each place the kernel is the widest that moves the outline by less
//! than its noise, so that corners stay sharp.

use crate::shape::revolution::meridian::MeridianPoint;

/// How far the smooth curve may lie to one side of the points, in units of their noise: over the
/// kernel's width, and over a third of it, where more of the noise itself is left.
const BIASES: [(f64, f64); 2] = [(1.0, 0.3), (1.0 / 3.0, 1.2)];
/// The widest kernel, over the body's half thickness.
const WIDEST: f64 = 0.4;
/// The factor on a Gaussian that makes it keep cubics.
const CUBIC: fn(f64) -> f64 = |square| 1.5 - square / 2.0;

/// The standard deviation of the points across the outline.
fn noise(places: &[MeridianPoint]) -> f64 {
    let aside = |three: &[MeridianPoint]| {
        let chord = (three[2] - three[0]).try_normalize(0.0).unwrap_or_default();
        chord.perp(&(three[1] - three[0]))
    };
    let offsets: Vec<f64> = places.windows(3).map(aside).collect();
    // Curvature drops out of these differences, whose variance is five times the points'.
    let mut changes: Vec<f64> = offsets.windows(2).map(|two| (two[1] - two[0]).abs()).collect();
    changes.sort_by(f64::total_cmp);
    // The upper quartile of a normal deviate's size is 1.15, and corners do not reach it.
    let scatter =
        changes.get(3 * changes.len() / 4).map_or(0.0, |change| change / 1.15 / 5_f64.sqrt());
    // Long pixel steps hide from that.
    let steps =
        || places.windows(2).map(|two| (two[1].x - two[0].x).abs()).filter(|&step| step > 1e-9);
    let pixel = steps().reduce(f64::min).unwrap_or(0.0);
    let off_lattice =
        steps().filter(|step| (step / pixel - (step / pixel).round()).abs() > 0.01).count();
    let is_stepped = off_lattice <= 2 && steps().count() > 10;
    scatter.max(if is_stepped { pixel / 12_f64.sqrt() } else { 0.0 })
}

/// The noise, if the outline keeps turning one way and back again as no drawn curve does.
pub fn roughness(places: &[MeridianPoint]) -> Option<f64> {
    let turn = |three: &[MeridianPoint]| {
        let (before, after) = (three[1] - three[0], three[2] - three[1]);
        before.perp(&after).atan2(before.dot(&after))
    };
    let turns: Vec<f64> = places.windows(3).map(turn).filter(|turn| turn.abs() > 0.05).collect();
    let reversals = turns.windows(2).filter(|two| two[0] * two[1] < 0.0).count();
    (reversals >= 12 && 3 * reversals >= turns.len()).then(|| noise(places))
}

/// An outline from tip to tip, in units of its radius, without the given `noise`.
pub fn smoothed(places: &[MeridianPoint], noise: f64) -> Vec<MeridianPoint> {
    let (even, step) = evenly_spaced(places, (2 * places.len()).clamp(1000, 6000));
    let last = even.len() - 1;
    let heights = || places.iter().map(|place| place.y);
    let half_length =
        (heights().fold(f64::MIN, f64::max) - heights().fold(f64::MAX, f64::min)) / 2.0;
    let widest = (WIDEST * half_length.min(1.0) / step).min(last as f64 / 8.0);
    let mut width = (1.5 * last as f64 / places.len() as f64)
        .min(3.0 * noise / step)
        .clamp(1.0, widest.max(1.0));
    let (mut blended, mut widths) = (averaged(&even, width, CUBIC), vec![width; last + 1]);
    while 1.4 * width <= widest {
        width *= 1.4;
        let smooth = averaged(&even, width, CUBIC);
        for (k, trust) in trust(&even, &smooth, width, noise).into_iter().enumerate() {
            blended[k] = blended[k].lerp(&smooth[k], trust);
            widths[k] += (width - widths[k]) * trust;
        }
    }
    let mut progress = vec![0.0];
    widths[1..].iter().for_each(|width| progress.push(progress[progress.len() - 1] + 1.5 / width));
    let count = (progress[last] as usize).clamp(60, last);
    let at = |k: usize| {
        let wanted = progress[last] * k as f64 / count as f64;
        let end = progress.partition_point(|&made| made <= wanted).clamp(1, last);
        blended[end - 1]
            .lerp(&blended[end], (wanted - progress[end - 1]) / (progress[end] - progress[end - 1]))
    };
    let mut kept: Vec<MeridianPoint> = (0..=count).map(at).collect();
    (kept[0].x, kept[count].x) = (0.0, 0.0);
    kept
}

/// At each point, 1 if the `smooth` curve keeps to the `raw` one all around it, falling to 0 if not.
fn trust(raw: &[MeridianPoint], smooth: &[MeridianPoint], width: f64, noise: f64) -> Vec<f64> {
    let last = raw.len() - 1;
    let misses: Vec<MeridianPoint> =
        raw.iter().zip(smooth).map(|(raw, smooth)| raw - smooth).collect();
    let biases =
        BIASES.map(|(share, allowed)| (averaged(&misses, share * width, |_| 1.0), allowed * noise));
    let excess = |k: usize| {
        let tangent = (smooth[(k + 1).min(last)] - smooth[k.saturating_sub(1)])
            .try_normalize(0.0)
            .unwrap_or_default();
        biases
            .iter()
            .map(|(bias, allowed)| tangent.perp(&bias[k]).abs() / allowed)
            .fold(0.0, f64::max)
    };
    let excesses: Vec<f64> = (0..=last).map(excess).collect();
    let around =
        |k: usize| &excesses[k.saturating_sub(width as usize)..=(k + width as usize).min(last)];
    let trusted = |k: usize| {
        MeridianPoint::y() * (2.0 - around(k).iter().copied().fold(0.0, f64::max)).clamp(0.0, 1.0)
    };
    // Fading in and out, so that the blend has no kinks.
    let faded = averaged(&(0..=last).map(trusted).collect::<Vec<_>>(), width / 3.0, |_| 1.0);
    faded.iter().map(|trust| trust.y).collect()
}

/// The polyline cut into `count` equal steps, and their length.
fn evenly_spaced(places: &[MeridianPoint], count: usize) -> (Vec<MeridianPoint>, f64) {
    let mut arcs = vec![0.0];
    for two in places.windows(2) {
        arcs.push(arcs[arcs.len() - 1] + (two[1] - two[0]).norm());
    }
    let step = arcs[arcs.len() - 1] / count as f64;
    let at = |index: usize| {
        let arc = step * index as f64;
        let end = arcs.partition_point(|&known| known <= arc).clamp(1, arcs.len() - 1);
        let fraction = (arc - arcs[end - 1]) / (arcs[end] - arcs[end - 1]).max(f64::MIN_POSITIVE);
        places[end - 1].lerp(&places[end], fraction.min(1.0))
    };
    ((0..=count).map(at).collect(), step)
}

/// With a Gaussian of `width` points, times a `factor` of the squared distance in widths.
fn averaged(places: &[MeridianPoint], width: f64, factor: fn(f64) -> f64) -> Vec<MeridianPoint> {
    let (last, half_span) = (places.len() as i64 - 1, (5.0 * width) as i64);
    let squares = (-half_span..=half_span).map(|offset| (offset as f64 / width).powi(2));
    let weights: Vec<f64> = squares.map(|square| factor(square) * (-square / 2.0).exp()).collect();
    let total: f64 = weights.iter().sum();
    let at = |index: i64| {
        let inside = last - (last - index.abs()).abs();
        let place = places[inside as usize];
        MeridianPoint::new(if inside == index { place.x } else { -place.x }, place.y)
    };
    let mean = |centre: i64| {
        (centre - half_span..)
            .zip(&weights)
            .map(|(index, weight)| at(index) * *weight)
            .sum::<MeridianPoint>()
            / total
    };
    (0..=last).map(mean).collect()
}
