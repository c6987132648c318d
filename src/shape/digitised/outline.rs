//! A digitised outline while it is being turned into a profile, and the measurements of it that
//! several steps share.
//!
//! The coordinate `x` runs across the presumed axis of revolution and `y` along it, so the axis is the
//! line x = 0. The outline's *height* is its extent in `x`.
//!
//! The thresholds trade accepting imprecise outlines against misreading a body that really has that
//! form. `cargo test --release outlines` has cases on both sides.

use crate::shape::revolution::meridian::MeridianPoint;

/// A point is on the axis if it is within this fraction of the height from it.
pub const ON_AXIS: f64 = 1e-6;
/// Two ends are level with each other if their `x` differ by at most this fraction of the height.
pub const LEVEL: f64 = 0.08;
/// An end is blunt if the outline leaves it with `|dy/dx|` no greater than this.
const MAX_BLUNT_GRADIENT: f64 = 0.6;

/// A point of the outline.
#[derive(Clone, Copy)]
pub struct Point {
    pub position: MeridianPoint,
    /// The index of the input point that this one comes from, which messages name.
    pub row: usize,
}

/// An outline's points in order, and a sentence for each assumption that was made to get them.
pub struct Outline {
    pub points: Vec<Point>,
    pub assumptions: Vec<String>,
}

/// Returns the least and the greatest value of `x` (`coordinate` 0) or of `y` (`coordinate` 1).
pub fn range(points: &[Point], coordinate: usize) -> [f64; 2] {
    let values = || points.iter().map(|point| point.position[coordinate]);
    [values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max)]
}

/// Returns the width of the [`range`] of a coordinate.
pub fn extent(points: &[Point], coordinate: usize) -> f64 {
    let [low, high] = range(points, coordinate);
    high - low
}

/// Returns the positions of the first and the last point.
pub fn ends(points: &[Point]) -> [MeridianPoint; 2] {
    [points[0].position, points[points.len() - 1].position]
}

/// Tells whether both ends lie apart on a line parallel to the axis, with the rest of the outline to
/// one side of that line. One side of a body, drawn from tip to tip, has this form.
pub fn stands_on_its_ends(points: &[Point]) -> bool {
    let ([low, high], [first, last]) = (range(points, 0), ends(points));
    let both_at =
        |x: f64| [first, last].iter().all(|end| (end.x - x).abs() <= LEVEL * (high - low));
    (both_at(low) || both_at(high)) && (first.y - last.y).abs() > ON_AXIS * (high - low)
}

/// The form of the outline next to one end, as the absolute offsets from that end of two points.
#[derive(Clone, Copy)]
pub struct Shoulder {
    /// The offset of the first point that is 15% of the height from the end in `x`.
    pub near: MeridianPoint,
    /// The offset of the next point that is 30% of the height from the end in `x`.
    pub far: MeridianPoint,
}

impl Shoulder {
    /// Tells whether the outline leaves the end nearly at right angles to the axis.
    pub fn is_blunt(self) -> bool {
        self.near.y <= MAX_BLUNT_GRADIENT * self.near.x
    }

    /// Tells whether the end is round, not pointed. Near a round tip `y` grows as `x²` however slender
    /// the body is, so the chord to the near point is flatter than the chord to the far one.
    pub fn is_round(self) -> bool {
        let Self { near, far } = self;
        self.is_blunt() || far.x > near.x && near.y / near.x <= 0.9 * far.y / far.x
    }
}

/// Returns the shoulders at the first and the last point.
pub fn shoulders(points: &[Point]) -> [Shoulder; 2] {
    let (height, [first, last]) = (extent(points, 0), ends(points));
    let shoulder = |end: MeridianPoint, inward: &mut dyn Iterator<Item = &Point>| {
        let mut offsets = inward.map(|point| (point.position - end).abs());
        let mut next_past = |x: f64| offsets.find(|at| at.x >= x).unwrap_or(MeridianPoint::y());
        Shoulder { near: next_past(0.15 * height), far: next_past(0.3 * height) }
    };
    [shoulder(first, &mut points.iter()), shoulder(last, &mut points.iter().rev())]
}
