//! Reduces a digitised outline that goes all the way round a body to one side of it, from tip to tip.
//!
//! The coordinate `x` runs across the presumed axis x = 0, and `y` along it. The true axis must be a
//! mirror line of the outline. The candidates are the coordinate directions and the principal axes of
//! the enclosed area, and among those about which the outline is most symmetric, the longest is taken.
//! The thresholds are empirical, and `cargo test --release outlines` has cases on both sides of them.

use nalgebra::Matrix2;

use super::axis::Axis;
use super::outline::{
    LEVEL, ON_AXIS, Outline, Point, ends, extent, range, shoulders, stands_on_its_ends,
};
use super::settings::Tracing;
use super::tips::close_tip;
use crate::error::{Result, require};
use crate::number::rounded;
use crate::shape::revolution::meridian::{MeridianPoint, reflected};

/// One mirror line counts as longer than another only if it is longer by more than this factor.
const LONGER: f64 = 1.02;

impl Outline {
    /// Tells whether the outline goes all the way round the body. It does if its ends meet or nearly
    /// meet, or if `axis_is_known` and the outline extends well to both sides of x = 0.
    pub fn goes_all_round(&self, axis_is_known: bool) -> bool {
        let points = &self.points[..];
        let ([first, last], [low, high]) = (ends(points), range(points, 0));
        let chord = |from: usize, to: usize| points[to].position - points[from].position;
        let longest_chord = (1..points.len()).map(|k| chord(k - 1, k).norm()).fold(0.0, f64::max);
        let (gap, size) = ((first - last).norm(), extent(points, 1).max(high - low));
        // One side of a flat body has ends that are close together too, so two such forms are excluded.
        let is_bowl =
            stands_on_its_ends(points) && shoulders(points).iter().all(|end| end.is_blunt());
        let is_half = [first, last].iter().all(|end| end.x.abs() <= ON_AXIS * size)
            && low.abs().min(high.abs()) <= ON_AXIS * size;
        let is_closed = gap <= ON_AXIS * size
            || !is_bowl && !is_half && gap <= (3.0 * longest_chord).min(0.4 * size);
        // A wider gap is a missing stretch if the outline runs along it, to within 60°, at both ends.
        let cosine = |from, to| chord(from, to).normalize().dot(&(first - last)) / gap;
        let (end, stride) = (points.len() - 1, points.len().div_ceil(30));
        let runs_along_gap = cosine(end - stride, end).min(cosine(0, stride)) > 0.5;
        let nearly_closes = !is_half && gap < 0.5 * size && runs_along_gap;
        let straddles_axis = axis_is_known && high.min(-low) > 0.5 * high.max(-low);
        points.len() >= 4 && (is_closed || nearly_closes || straddles_axis)
    }

    /// Replaces a closed outline by one side of it, with its axis moved to x = 0. `has_radius` says
    /// that the input called `x` a radius.
    pub fn take_one_side(&mut self, tracing: &Tracing, has_radius: bool) -> Result<()> {
        let points = &self.points[..];
        let [low, high] = range(points, 0);
        // The outline may be one side already, closed by a line along the axis.
        let mut on_axis = points.to_vec();
        on_axis.retain(|point| point.position.x.abs() <= ON_AXIS * high);
        let rests_on_axis = low.abs() <= ON_AXIS * high && extent(&on_axis, 1) > ON_AXIS * high;
        if rests_on_axis && (has_radius || on_axis.len() <= 3) {
            self.points = positive_side(points);
            return Ok(());
        }
        require!(
            !has_radius || low * high <= 0.0,
            "the outline is a loop that never meets the axis. For a ring with a round section, use \
             the shape `torus` with ‹ring_radius› {0} and ‹radius› {1}, and for any other ring, \
             `mesh`. If it is a body's whole outline, give ‹axis_at› {0}",
            rounded((low + high) / 2.0, 6),
            rounded((high - low) / 2.0, 6)
        );

        let axes = candidate_axes(points, tracing, has_radius);
        let views: Vec<_> = axes.iter().map(|axis| axis.transform(points)).collect();
        let asymmetries: Vec<_> = views.iter().map(|view| asymmetry(view)).collect();
        let least = asymmetries.iter().copied().fold(f64::INFINITY, f64::min);
        let radius = (high - low).min(extent(points, 1)) / 2.0;
        require!(
            least <= 2.0 * LEVEL * radius,
            "the outline is closed, but its two sides differ by {:.0}% of the radius, so it is no \
             body of revolution; give one side of it, from tip to tip",
            100.0 * (least / radius).min(1.0)
        );
        // Every candidate that is about as symmetric as the best one is a mirror line.
        let is_mirror = |&k: &usize| asymmetries[k] <= 2.0 * least + 0.005 * radius;
        let mirrors: Vec<_> = (0..axes.len()).filter(is_mirror).collect();
        let is_longer = |a: usize, b: usize| extent(&views[a], 1) > LONGER * extent(&views[b], 1);
        let best =
            mirrors.iter().fold(mirrors[0], |best, &k| if is_longer(k, best) { k } else { best });
        // With a shorter mirror line too, the body could be long or flat. It is taken to be long only
        // if that axis is nearer to `y` than to `x`, and the body has no waist.
        let has_rival = mirrors.iter().any(|&k| is_longer(best, k));
        let (axis, view) = (axes[best], &views[best]);
        require!(
            !has_rival || is_nearer_to_y(&axis.direction) && !has_waist(view),
            "the outline goes all the way round and has two mirror lines, so the body could be long \
             or flat; give ‹axis› x or ‹axis› y, whichever is nearer to its axis"
        );
        self.assumptions.push(format!(
            "the outline goes all the way round, so one side is used, about the axis {axis}; the other \
             side differs by {:.1}% of the radius{}",
            100.0 * asymmetries[best] / radius,
            if has_rival { ". For a flat body about the short axis, give ‹axis›" } else { "" }
        ));
        self.points.clone_from(view);
        // The side that does not contain the gap between the outline's ends is the one to keep.
        if ends(view).iter().all(|end| end.x > ON_AXIS * radius) {
            self.reflect();
        }
        self.points = positive_side(&self.points);
        Ok(())
    }

    /// Reflects the outline in the axis x = 0.
    pub fn reflect(&mut self) {
        self.points.iter_mut().for_each(|point| point.position.x *= -1.0);
    }
}

fn is_nearer_to_y(direction: &MeridianPoint) -> bool {
    direction.y.abs() >= direction.x.abs()
}

/// Lists the lines that could be a closed outline's axis, as far as the user's settings leave it open.
fn candidate_axes(points: &[Point], tracing: &Tracing, has_radius: bool) -> Vec<Axis> {
    let (origin, covariance) = area_moments(points);
    let is_centred = tracing.axis_at.is_some() || origin.x.abs() <= 0.01 * extent(points, 0);
    let mut axes = vec![Axis::at(if is_centred { 0.0 } else { origin.x })];
    if !has_radius && tracing.axis_at.is_none() {
        let principal = covariance.symmetric_eigen().eigenvectors;
        let directions =
            [MeridianPoint::x(), principal.column(0).into(), principal.column(1).into()];
        let is_allowed =
            |direction: &_| tracing.axis_along_second.is_none() || is_nearer_to_y(direction);
        let allowed = directions.into_iter().filter(is_allowed);
        axes.extend(allowed.map(|direction| Axis { origin, direction }));
    }
    axes
}

/// Tells whether a closed outline is narrower in the middle tenth of its length than 90% of its greatest
/// width. Such a waist could equally be the two dimples of a flat body, like a red blood cell.
fn has_waist(points: &[Point]) -> bool {
    let [bottom, top] = range(points, 1);
    let positions = points.iter().map(|point| point.position);
    let middle = positions.filter(|at| (2.0 * at.y - bottom - top).abs() < 0.1 * (top - bottom));
    middle.map(|at| at.x.abs()).reduce(f64::max).is_some_and(|x| x < 0.45 * extent(points, 0))
}

/// Returns the centroid and the covariance matrix of the area inside a closed polygon. The moments are
/// summed over a fan of triangles from the first point, each with twice its area as its weight.
fn area_moments(points: &[Point]) -> (MeridianPoint, Matrix2<f64>) {
    let origin = points[0].position;
    let (mut total, mut first, mut second) = (0.0, MeridianPoint::zeros(), Matrix2::zeros());
    let outer = |vector: MeridianPoint| vector * vector.transpose();
    for [start, end] in points.array_windows() {
        let (a, b) = (start.position - origin, end.position - origin);
        total += a.perp(&b);
        first += (a + b) * (a.perp(&b) / 3.0);
        second += (outer(a) + outer(b) + outer(a + b)) * (a.perp(&b) / 12.0);
    }
    if total == 0.0 {
        return (origin, Matrix2::identity());
    }
    (origin + first / total, second / total - outer(first / total))
}

/// Returns the longest run of a closed outline's points with x > 0, with a tip on the axis at each end.
fn positive_side(points: &[Point]) -> Vec<Point> {
    let (tolerance, [first, last]) = (ON_AXIS * extent(points, 0), ends(points));
    let is_positive = |point: &Point| point.position.x > tolerance;
    // Going round twice keeps a run whole even if the list of points starts in the middle of it.
    let twice = [points, &points[usize::from(first == last)..]].concat();
    let (mut best, mut start) = (0..0, 0);
    for run in twice.chunk_by(|a, b| is_positive(a) == is_positive(b)) {
        let end = start + run.len();
        if is_positive(&run[0]) && run.len() > best.len() && start > 0 && end < twice.len() {
            best = start..end;
        }
        start = end;
    }
    let mut side = twice[best.clone()].to_vec();
    // The point just past each end of the run is the tip if it is on the axis.
    for beyond in [twice[best.start.saturating_sub(1)], twice[best.end]] {
        if beyond.position.x >= -tolerance || side.len() < 2 {
            side.insert(
                0,
                Point { position: MeridianPoint::new(0.0, beyond.position.y), ..beyond },
            );
        } else {
            let is_round = shoulders(&side)[0].is_round();
            close_tip(&mut side, is_round);
        }
        side.reverse();
    }
    side
}

/// Returns the greatest distance from a closed outline to the reflection in x = 0 of one of its points.
/// At most 400 points are tried, since each is compared with every segment.
fn asymmetry(points: &[Point]) -> f64 {
    let distance_of_reflection = |point: &Point| {
        let reflection = reflected(&point.position);
        let segments = points.iter().zip(points.iter().cycle().skip(1));
        let distances = segments.map(|(start, end)| {
            let (offset, chord) = (reflection - start.position, end.position - start.position);
            let fraction = offset.dot(&chord) / chord.norm_squared().max(f64::MIN_POSITIVE);
            (offset - chord * fraction.clamp(0.0, 1.0)).norm()
        });
        distances.fold(f64::INFINITY, f64::min)
    };
    let sampled = points.iter().step_by(points.len().div_ceil(400));
    sampled.map(distance_of_reflection).fold(0.0, f64::max)
}
