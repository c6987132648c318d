//! Taking noise and pixel steps out of an outline.
//!
//! The outline goes on past each tip as its own mirror image, and is averaged along its length with
//! a kernel that keeps cubics. The kernel is the widest that moves no stretch by more than its noise.

use super::meridian::Place;

/// How far the smooth curve may lie to one side of the points, in units of their noise: as a root
/// mean square, and at the worst place, which is a corner if there is one.
const MEAN_BIAS: f64 = 0.3;
const WORST_BIAS: f64 = 2.0;
/// The widest kernel, over the body's half thickness.
const WIDEST: f64 = 0.4;

/// The standard deviation of the points across the outline.
pub fn noise(places: &[Place]) -> f64 {
    let aside = |three: &[Place]| {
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
pub fn roughness(places: &[Place]) -> Option<f64> {
    let turn = |three: &[Place]| {
        let (before, after) = (three[1] - three[0], three[2] - three[1]);
        before.perp(&after).atan2(before.dot(&after))
    };
    let turns: Vec<f64> = places.windows(3).map(turn).filter(|turn| turn.abs() > 0.05).collect();
    let reversals = turns.windows(2).filter(|two| two[0] * two[1] < 0.0).count();
    (reversals >= 12 && 3 * reversals >= turns.len()).then(|| noise(places))
}

/// An outline from tip to tip, in units of its radius, without the given `noise`.
pub fn smoothed(places: &[Place], noise: f64) -> Vec<Place> {
    let (even, step) = evenly_spaced(places, (2 * places.len()).clamp(1000, 6000));
    let last = even.len() - 1;
    let heights = || places.iter().map(|place| place.y);
    let half_length =
        (heights().fold(f64::MIN, f64::max) - heights().fold(f64::MAX, f64::min)) / 2.0;
    let narrowest = (2.0 * last as f64 / places.len() as f64).clamp(2.0, last as f64 / 40.0);
    let mut width = (WIDEST * half_length.min(1.0) / step).clamp(narrowest, last as f64 / 8.0);
    loop {
        let smooth = averaged(&even, width, |square| 1.5 - square / 2.0);
        let misses: Vec<Place> =
            even.iter().zip(&smooth).map(|(raw, smooth)| raw - smooth).collect();
        let across = |(k, miss): (usize, &Place)| {
            let tangent = smooth[(k + 1).min(last)] - smooth[k.saturating_sub(1)];
            tangent.try_normalize(0.0).unwrap_or_default().perp(miss) / noise
        };
        let biases = averaged(&misses, width, |_| 1.0);
        let biases =
            nalgebra::DVector::from_iterator(last + 1, biases.iter().enumerate().map(across));
        let is_faithful =
            biases.amax() <= WORST_BIAS && biases.norm() <= MEAN_BIAS * (last as f64).sqrt();
        if is_faithful || width <= narrowest {
            let count = ((2.0 * last as f64 / width) as usize).clamp(60, last);
            let mut kept: Vec<Place> = (0..=count).map(|k| smooth[k * last / count]).collect();
            (kept[0].x, kept[count].x) = (0.0, 0.0);
            return kept;
        }
        width = (width / 1.3).max(narrowest);
    }
}

/// The polyline cut into `count` equal steps, and their length.
fn evenly_spaced(places: &[Place], count: usize) -> (Vec<Place>, f64) {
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
fn averaged(places: &[Place], width: f64, factor: fn(f64) -> f64) -> Vec<Place> {
    let (last, reach) = (places.len() as i64 - 1, (5.0 * width) as i64);
    let squares = (-reach..=reach).map(|offset| (offset as f64 / width).powi(2));
    let weights: Vec<f64> = squares.map(|square| factor(square) * (-square / 2.0).exp()).collect();
    let total: f64 = weights.iter().sum();
    let at = |index: i64| {
        let inside = last - (last - index.abs()).abs();
        let place = places[inside as usize];
        Place::new(if inside == index { place.x } else { -place.x }, place.y)
    };
    let mean = |centre: i64| {
        (centre - reach..).zip(&weights).map(|(index, weight)| at(index) * *weight).sum::<Place>()
            / total
    };
    (0..=last).map(mean).collect()
}
