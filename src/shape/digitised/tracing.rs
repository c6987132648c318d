//! From an outline as it was digitised to a profile: find the axis, take one side, close the tips.
//!
//! Whatever is assumed is said in a warning, with the setting that overrides it. Where two bodies
//! are about as likely, it refuses and names both.

use nalgebra::Matrix2;

use crate::error::{Result, between, invalid, require};
use crate::monitor::warn_of_assumption;
use crate::number::rounded;
use crate::shape::Shape;
use crate::shape::digitised::smoothing::{roughness, smoothed};
use crate::shape::revolution::meridian::MeridianPoint;
use crate::shape::revolution::profile::MOST_PIECES;

/// Fractions of the outline's height above its axis. Up to the first, a point is on the axis. Up to
/// the second, two ends are level, and two sides are mirror images.
const ON_AXIS: f64 = 1e-6;
const ALIKE: f64 = 0.08;
/// How far any tip may stop short of the axis, and how far a round one may.
const NEAR_MISS: f64 = 0.1;
const ROUND_MISS: f64 = 0.35;
/// The greatest slope, along the axis over across it, at which an outline meets a line squarely.
const SQUARE: f64 = 0.6;

/// How to read a digitised outline. The default works it out, and warns of what it assumes.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Tracing {
    /// Whether the axis runs along the second coordinate, or along the first.
    pub axis_along_second: Option<bool>,
    /// The other coordinate's value on the axis.
    pub axis_at: Option<f64>,
    /// Smooth away noise with this standard deviation; with zero, it is measured from the points.
    pub smooth: Option<f64>,
}

/// A point, with `x` across the axis and `y` along it, and its index in the input.
type Traced = (MeridianPoint, usize);

/// A profile's points, and what was assumed to get them.
struct Tidied {
    pub points: Vec<Traced>,
    pub assumptions: Vec<String>,
}

/// A line, as a point on it and its direction.
#[derive(Clone, Copy)]
struct Axis(MeridianPoint, MeridianPoint);

impl Axis {
    fn at(across: f64) -> Self {
        Self(MeridianPoint::x() * across, MeridianPoint::y())
    }

    fn apply(self, points: &[Traced]) -> Vec<Traced> {
        let Self(origin, along) = self;
        let place = |point: MeridianPoint| {
            MeridianPoint::new((point - origin).perp(&along), point.dot(&along))
        };
        points.iter().map(|&(point, index)| (place(point), index)).collect()
    }
}

impl std::fmt::Display for Axis {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Self(origin, along) = *self;
        let [second, first] = [origin.x, origin.y].map(|value| rounded(value, 6));
        match <[f64; 2]>::from(along) {
            [0.0, _] => write!(out, "where the second coordinate is {second}"),
            [_, 0.0] => write!(out, "where the first coordinate is {first}"),
            [x, y] => write!(
                out,
                "through ({first}, {second}) at {}°",
                rounded((x / y).atan().to_degrees(), 3)
            ),
        }
    }
}

fn range(points: &[Traced], coordinate: usize) -> [f64; 2] {
    let values = || points.iter().map(|point| point.0[coordinate]);
    [values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max)]
}

fn extent(points: &[Traced], coordinate: usize) -> f64 {
    let [low, high] = range(points, coordinate);
    high - low
}

fn ends(points: &[Traced]) -> [MeridianPoint; 2] {
    [points[0].0, points[points.len() - 1].0]
}

/// For each end, the first points that are 15% and 30% of the height away from it across the axis.
fn shoulders(points: &[Traced]) -> [[MeridianPoint; 2]; 2] {
    let height = extent(points, 0);
    let from = |end: MeridianPoint, inward: &mut dyn Iterator<Item = &Traced>| {
        let mut offsets = inward.map(|point| (point.0 - end).abs());
        [0.15, 0.3].map(|share| {
            offsets.find(|offset| offset.x >= share * height).unwrap_or(MeridianPoint::y())
        })
    };
    let [first, last] = ends(points);
    [from(first, &mut points.iter()), from(last, &mut points.iter().rev())]
}

/// A round tip is flat at first, however slender the body: its depth grows as the square.
fn is_round([near, far]: [MeridianPoint; 2]) -> bool {
    near.y <= SQUARE * near.x || far.x > near.x && near.y / near.x <= 0.9 * far.y / far.x
}

/// Whether both ends lie on a line along the axis, with the rest to one side of it.
fn stands_on_its_ends(points: &[Traced]) -> bool {
    let ([low, high], [first, last]) = (range(points, 0), ends(points));
    let on =
        |level: f64| [first, last].iter().all(|end| (end.x - level).abs() <= ALIKE * (high - low));
    (on(low) || on(high)) && (first.y - last.y).abs() > ON_AXIS * (high - low)
}

impl Shape {
    /// A profile from a digitised outline, with a warning of each thing that is assumed.
    pub(crate) fn traced(
        points: &[[f64; 2]],
        has_radius: bool,
        tracing: &Tracing,
        file: &str,
        label: &dyn Fn(usize) -> String,
    ) -> Result<Self> {
        let tidied = tracing.tidy(points, has_radius, label)?;
        let (places, rows): (Vec<MeridianPoint>, Vec<usize>) = tidied.points.into_iter().unzip();
        let points: Vec<[f64; 2]> = places.iter().map(|place| [place.y, place.x]).collect();
        let shape = Self::labelled_profile(&points, &|index| label(rows[index]));
        let mut assumptions = tidied.assumptions;
        if let Some(noise) = roughness(&places).filter(|_| tracing.smooth.is_none()) {
            let rough = format!(
                "the outline is rough, with noise or pixel steps of about {}; add ‹smooth›",
                rounded(noise, 2)
            );
            let is_solvable = |shape: &Self| {
                shape.revolved().is_some_and(|body| body.meridian.pieces() <= MOST_PIECES)
            };
            require!(shape.as_ref().is_ok_and(is_solvable), "{rough}");
            assumptions.push(format!("{rough}, unless the body itself is so"));
        }
        assumptions.iter().for_each(|assumed| warn_of_assumption(format!("{file}: {assumed}")));
        shape
    }
}

impl Tracing {
    /// `has_radius` says that the second coordinate was called a radius, not just a coordinate.
    fn tidy(
        &self,
        points: &[[f64; 2]],
        has_radius: bool,
        label: &dyn Fn(usize) -> String,
    ) -> Result<Tidied> {
        self.axis_at.map(|across| between("‹axis_at›", across, -1e30, 1e30)).transpose()?;
        self.smooth.map(|noise| between("‹smooth›", noise, 0.0, 1e30)).transpose()?;
        let swapped = usize::from(self.axis_along_second == Some(true));
        let place = |point: &[f64; 2]| MeridianPoint::new(point[1 - swapped], point[swapped]);
        let points: Vec<Traced> = points.iter().map(place).zip(0..).collect();
        let mut tidied = Tidied { points, assumptions: Vec::new() };
        let is_sane = tidied.points.iter().all(|point| point.0.iter().all(|x| x.abs() <= 1e30));
        if tidied.points.len() < 2 || !is_sane || extent(&tidied.points, 1) == 0.0 {
            return Ok(tidied);
        }
        let may_turn = !has_radius && self.axis_along_second.is_none() && self.axis_at.is_none();
        if let Some(across) = self.axis_at {
            tidied.points = Axis::at(across).apply(&tidied.points);
        }
        if tidied.is_whole(has_radius || self.axis_at.is_some()) {
            tidied.take_one_side(self, has_radius)?;
        } else if self.axis_at.is_none() {
            tidied.find_axis(may_turn, has_radius, label)?;
        }
        let [low, high] = range(&tidied.points, 0);
        if -low > high && (!has_radius || self.axis_at.is_some() || !tidied.assumptions.is_empty())
        {
            tidied.points.iter_mut().for_each(|point| point.0.x *= -1.0);
        }
        tidied.close_tips(label);
        if let Some(given) = self.smooth {
            tidied.smooth(given);
        }
        Ok(tidied)
    }
}

impl Tidied {
    /// Whether it goes all the way round.
    fn is_whole(&self, axis_is_known: bool) -> bool {
        let points = &self.points[..];
        let ([first, last], [low, high]) = (ends(points), range(points, 0));
        let chords = points.windows(2).map(|two| (two[1].0 - two[0].0).norm());
        let (gap, size) = ((first - last).norm(), extent(points, 1).max(high - low));
        let is_bowl = stands_on_its_ends(points)
            && shoulders(points).iter().all(|[near, _]| near.y <= SQUARE * near.x);
        let is_half = [first, last].iter().all(|end| end.x.abs() <= ON_AXIS * size)
            && low.abs().min(high.abs()) <= ON_AXIS * size;
        let is_closed = gap <= ON_AXIS * size
            || !is_bowl && !is_half && gap <= (3.0 * chords.fold(0.0, f64::max)).min(0.4 * size);
        let heading = |from: usize, to: usize| {
            (points[to].0 - points[from].0).normalize().dot(&(first - last)) / gap
        };
        let (end, stride) = (points.len() - 1, points.len().div_ceil(30));
        let nearly_closes = !is_half
            && gap < 0.5 * size
            && heading(end - stride, end).min(heading(0, stride)) > 0.5;
        points.len() >= 4
            && (is_closed
                || nearly_closes
                || axis_is_known && high.min(-low) > 0.5 * high.max(-low))
    }

    fn take_one_side(&mut self, tracing: &Tracing, has_radius: bool) -> Result<()> {
        let points = &self.points[..];
        let ([low, high], (centre, spread)) = (range(points, 0), area_moments(points));
        let on_axis: Vec<Traced> =
            points.iter().filter(|point| point.0.x.abs() <= ON_AXIS * high).copied().collect();
        if low.abs() <= ON_AXIS * high
            && extent(&on_axis, 1) > ON_AXIS * high
            && (has_radius || on_axis.len() <= 3)
        {
            self.points = upper_side(points);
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
        let is_centred = tracing.axis_at.is_some() || centre.x.abs() <= 0.01 * (high - low);
        let mut axes = vec![Axis::at(if is_centred { 0.0 } else { centre.x })];
        if !has_radius && tracing.axis_at.is_none() {
            let principal = spread.symmetric_eigen().eigenvectors;
            let turned =
                [MeridianPoint::x(), principal.column(0).into(), principal.column(1).into()];
            let is_allowed = |along: &MeridianPoint| {
                tracing.axis_along_second.is_none() || along.y.abs() >= along.x.abs()
            };
            axes.extend(turned.into_iter().filter(is_allowed).map(|along| Axis(centre, along)));
        }
        let fits: Vec<_> = axes
            .iter()
            .map(|axis| axis.apply(points))
            .map(|seen| (asymmetry(&seen), extent(&seen, 1)))
            .collect();
        let least = fits.iter().map(|fit| fit.0).fold(f64::INFINITY, f64::min);
        let radius = (high - low).min(extent(points, 1)) / 2.0;
        require!(
            least <= 2.0 * ALIKE * radius,
            "the outline is closed, but its two sides differ by {:.0}% of the radius, so it is no \
             body of revolution; give one side of it, from tip to tip",
            100.0 * (least / radius).min(1.0)
        );
        let mirrors: Vec<usize> =
            (0..axes.len()).filter(|&k| fits[k].0 <= 2.0 * least + 0.005 * radius).collect();
        let longest = mirrors
            .iter()
            .fold(mirrors[0], |best, &k| if fits[k].1 > 1.02 * fits[best].1 { k } else { best });
        let has_rival = mirrors.iter().any(|&k| fits[longest].1 > 1.02 * fits[k].1);
        let (axis, mut seen) = (axes[longest], axes[longest].apply(points));
        // A waist could as well be a red cell's dimples.
        let [bottom, top] = range(&seen, 1);
        let middle = seen
            .iter()
            .filter(|point| (2.0 * point.0.y - bottom - top).abs() < 0.1 * (top - bottom));
        let has_waist = middle
            .map(|point| point.0.x.abs())
            .reduce(f64::max)
            .is_some_and(|waist| waist < 0.45 * extent(&seen, 0));
        require!(
            !has_rival || axis.1.y.abs() >= axis.1.x.abs() && !has_waist,
            "the outline goes all the way round and has two mirror lines, so the body could be long \
             or flat; give ‹axis› x or ‹axis› y, whichever is nearer to its axis"
        );
        self.assumptions.push(format!(
            "the outline goes all the way round, so one side is used, about the axis {}; the other \
             side differs by {:.1}% of the radius{}",
            axes[longest],
            100.0 * fits[longest].0 / radius,
            if has_rival { ". For a flat body about the short axis, give ‹axis›" } else { "" }
        ));
        // The side without the gap between its ends.
        if ends(&seen).iter().all(|end| end.x > ON_AXIS * radius) {
            seen.iter_mut().for_each(|point| point.0.x *= -1.0);
        }
        self.points = upper_side(&seen);
        Ok(())
    }

    /// For one side of an outline, whose ends should be on the axis.
    fn find_axis(
        &mut self,
        may_turn: bool,
        has_radius: bool,
        label: &dyn Fn(usize) -> String,
    ) -> Result<()> {
        let points = &self.points[..];
        let ([first, last], [low, high]) = (ends(points), range(points, 0));
        let (level, farthest) = ((first.x + last.x) / 2.0, high.max(-low));
        let is_standing = stands_on_its_ends(points);
        let misses = first.x.abs().max(last.x.abs()) / farthest;
        let are_tips = |points: &[Traced]| overshoot(points) <= 2.0 * ALIKE * extent(points, 0);
        let is_offset = level.abs() > (2.0 * overshoot(points).abs()).max(0.02 * (high - low));
        let is_flat = |[near, _]: &[MeridianPoint; 2]| near.y <= 0.05 * near.x;
        let is_far_and_flat = !has_radius
            && level.abs() > 2.0 * (high - low)
            && shoulders(points).iter().all(is_flat);
        let upright = Axis((first + last) / 2.0, MeridianPoint::x());
        let tilted = Axis(first, (last - first).try_normalize(0.0).unwrap_or(MeridianPoint::y()));
        let stands_on = |axis: &Axis| {
            let seen = axis.apply(points);
            may_turn
                && stands_on_its_ends(&seen)
                && (are_tips(&seen) || first.y == 0.0 && last.y == 0.0)
        };
        let axis = if misses <= ON_AXIS || is_standing && misses <= ROUND_MISS && !is_offset {
            return Ok(());
        } else if is_standing && (are_tips(points) || is_far_and_flat) {
            Axis::at(level)
        } else if let Some(axis) =
            [upright, tilted].into_iter().find(|axis| misses > NEAR_MISS && stands_on(axis))
        {
            axis
        } else if (first.x - last.x).abs() <= ALIKE * farthest && misses > NEAR_MISS {
            return Err(invalid!(
                "{}: both ends stop at {1}, away from the axis. If the body has flat ends, add a \
                 point of radius 0 at each. If these are its tips, give ‹axis_at› {1}",
                label(points[0].1),
                rounded(level, 6)
            ));
        } else {
            return Ok(());
        };
        self.assumptions.push(format!(
            "the axis is taken through both ends of the outline, {axis}; if the body has flat ends \
             there instead, add a point of radius 0 at each"
        ));
        self.points = axis.apply(points);
        Ok(())
    }

    fn close_tips(&mut self, label: &dyn Fn(usize) -> String) {
        let high = range(&self.points, 0)[1];
        for _ in 0..if high > 0.0 { 2 } else { 0 } {
            let is_round = is_round(shoulders(&self.points)[0]);
            let points = &mut self.points;
            let (end, index) = points[0];
            // An outline can run along the axis, or jitter across it, before it leaves.
            let near =
                points.iter().take_while(|point| point.0.x <= NEAR_MISS / 2.0 * high).count();
            let start = points[..near].iter().rposition(|point| point.0.x <= ON_AXIS * high);
            let start = start
                .filter(|&start| points[start].0 != end && start + 1 < points.len())
                .unwrap_or(0);
            let miss = points[start].0.x.abs() / high;
            if (start > 0 || miss > ON_AXIS)
                && miss <= if is_round { ROUND_MISS } else { NEAR_MISS }
            {
                points.drain(..start);
                close_tip(points, is_round);
                self.assumptions.push(format!(
                    "{}: the outline ends at a radius of {}; the tip is taken to be on the axis at z = {}",
                    label(index),
                    rounded(end.x, 3),
                    rounded(points[0].0.y, 6)
                ));
            }
            points.reverse();
        }
    }

    fn smooth(&mut self, given: f64) {
        let radius = range(&self.points, 0)[1];
        if radius <= 0.0 || ends(&self.points).iter().any(|end| end.x.abs() > ON_AXIS * radius) {
            return;
        }
        let places: Vec<MeridianPoint> = self.points.iter().map(|point| point.0 / radius).collect();
        let Some(noise) = (given > 0.0).then_some(given / radius).or(roughness(&places)) else {
            return self
                .assumptions
                .push("the outline shows no noise, so it is not smoothed".into());
        };
        let smooth = smoothed(&places, noise.max(ON_AXIS));
        let nearest = |k: usize| self.points[k * (self.points.len() - 1) / (smooth.len() - 1)].1;
        self.points =
            smooth.iter().enumerate().map(|(k, place)| (place * radius, nearest(k))).collect();
    }
}

/// How far across the axis, on average, the outline would go on past its ends to reach its apexes.
fn overshoot(points: &[Traced]) -> f64 {
    // The depth from an end is `a u² + b u`, whose apex lies `b / 2a` beyond that end.
    let beyond = |[near, far]: [MeridianPoint; 2]| match (far.y / far.x - near.y / near.x)
        / (far.x - near.x)
    {
        // A flat face could go on for any distance.
        _ if near.y <= 0.005 * near.x => f64::INFINITY,
        bend if bend > 0.0 => (near.y / near.x / bend - near.x) / 2.0,
        _ => f64::INFINITY,
    };
    shoulders(points).map(beyond).iter().sum::<f64>() / 2.0
}

/// Moves the first point onto the axis if it is nearly there, and else carries the outline on to it.
fn close_tip(points: &mut Vec<Traced>, is_round: bool) {
    let ((end, index), next) = (points[0], points[1].0);
    if end.x <= 0.3 * next.x {
        points[0].0.x = 0.0;
        return;
    }
    let power = if is_round { 2 } else { 1 };
    let widening = next.x.powi(power) - end.x.powi(power);
    let onward = if widening > 0.0 { (end.y - next.y) * end.x.powi(power) / widening } else { 0.0 };
    // With noise, two close points can point anywhere.
    let most = end.x.max(2.0 * (end.y - next.y).abs());
    points.insert(0, (MeridianPoint::new(0.0, end.y + onward.clamp(-most, most)), index));
}

/// A closed polygon's centroid, and its area's second moments about that, to within a factor.
fn area_moments(points: &[Traced]) -> (MeridianPoint, Matrix2<f64>) {
    let origin = points[0].0;
    let (mut area, mut first, mut second) = (0.0, MeridianPoint::zeros(), Matrix2::zeros());
    for two in points.windows(2) {
        let [a, b] = [two[0].0 - origin, two[1].0 - origin];
        area += a.perp(&b);
        first += (a + b) * (a.perp(&b) / 3.0);
        second += (a * a.transpose() + b * b.transpose() + (a + b) * (a + b).transpose())
            * (a.perp(&b) / 12.0);
    }
    if area == 0.0 {
        return (origin, Matrix2::identity());
    }
    let centre = first / area;
    (origin + centre, second / area - centre * centre.transpose())
}

/// The longest run of a closed outline above the axis, with a tip added at each end.
fn upper_side(points: &[Traced]) -> Vec<Traced> {
    let least = ON_AXIS * extent(points, 0);
    let twice =
        [points, &points[usize::from(points[0].0 == points[points.len() - 1].0)..]].concat();
    let runs = twice.chunk_by(|a, b| (a.0.x > least) == (b.0.x > least));
    let (mut best, mut offset) = (0..0, 0);
    for length in runs.map(<[Traced]>::len) {
        if twice[offset].0.x > least
            && length > best.len()
            && offset > 0
            && offset + length < twice.len()
        {
            best = offset..offset + length;
        }
        offset += length;
    }
    let mut side = twice[best.clone()].to_vec();
    for beyond in [best.start.saturating_sub(1), best.end].map(|k| twice[k]) {
        if beyond.0.x >= -least || side.len() < 2 {
            side.insert(0, (MeridianPoint::new(0.0, beyond.0.y), beyond.1));
        } else {
            let is_round = is_round(shoulders(&side)[0]);
            close_tip(&mut side, is_round);
        }
        side.reverse();
    }
    side
}

/// How far the mirror image of a closed outline strays from it.
fn asymmetry(points: &[Traced]) -> f64 {
    let stray = |point: &Traced| {
        let image = MeridianPoint::new(-point.0.x, point.0.y);
        let sides = points.iter().zip(points.iter().cycle().skip(1));
        let distance = |(a, b): (&Traced, &Traced)| {
            let (offset, chord) = (image - a.0, b.0 - a.0);
            let along = offset.dot(&chord) / chord.norm_squared().max(f64::MIN_POSITIVE);
            (offset - chord * along.clamp(0.0, 1.0)).norm()
        };
        sides.map(distance).fold(f64::INFINITY, f64::min)
    };
    let sampled = points.iter().step_by(points.len().div_ceil(400));
    sampled.map(stray).fold(0.0, f64::max)
}
