//! Makes a body of revolution from a profile: a user's list of `[z, radius]` points from tip to tip.
//!
//! The points are checked and then split into pieces at corners, which are recognised by the angle
//! between successive chords. Each piece becomes a straight line or a cubic spline. A tip without a
//! corner is rounded by continuing the spline through the points' reflections in the axis.
//!
//! The thresholds for corners trade rounding off a true corner against breaking a smooth curve.
//! `cargo test --release -- profile outlines` has cases of both, and `blobfit reference` prints how
//! many corners a profile was given.

use super::meridian::{Meridian, MeridianPoint, Piece, reflected};
use super::revolved::Revolved;
use super::spline::Spline;
use crate::error::{Result, invalid, positive, require};

/// A profile may have this many points. The check for crossings is quadratic, and then takes a second.
pub const MAX_POINTS: usize = 10_000;
/// The reference solver needs a panel for each piece, and so can handle at most this many pieces.
pub const MAX_PIECES: usize = 170;
/// A bend of more than this many degrees is a corner anywhere but at a tip.
const SHARP_BEND: f64 = 40.0;
/// A smaller bend is a corner if it exceeds this many degrees and stands out from its neighbours.
const SLIGHT_BEND: f64 = 2.0;
/// Up to this many points are reflected in the axis to round a tip. The influence of a spline's end
/// decays geometrically, so more would hardly change the curve.
const REFLECTED_POINTS: usize = 16;

/// A function that names an input point in messages, given its index.
pub type Label<'a> = &'a dyn Fn(usize) -> String;

/// A distinct point of the profile, in units of the largest radius.
#[derive(Clone, Copy)]
struct Node {
    position: MeridianPoint,
    /// The point's index in the input.
    row: usize,
    /// Giving a point twice marks it as a corner.
    is_repeated: bool,
}

/// Returns the body whose outline passes through `[z, radius]` points, and its length along z.
pub fn revolve(points: &[[f64; 2]], label: Label) -> Result<(Revolved, f64)> {
    let count = points.len();
    require!(count >= 3, "a profile needs at least 3 points, and this has {count}");
    require!(count <= MAX_POINTS, "a profile may have {MAX_POINTS} points, not {count}");
    for (row, [z, radius]) in points.iter().enumerate() {
        require!(
            z.is_finite() && radius.is_finite(),
            "{}: z and radius must be finite",
            label(row)
        );
    }
    let max_of = |value: fn(&[f64; 2]) -> f64| points.iter().map(value).fold(f64::MIN, f64::max);
    let (top, bottom) = (max_of(|[z, _]| *z), -max_of(|[z, _]| -z));
    let radius = positive("the profile's largest radius", max_of(|[_, radius]| radius.abs()))?;
    let length = positive("the profile's extent in z", top - bottom)?;
    let middle = (top + bottom) / 2.0;
    require!(
        middle.abs() <= 1e3 * length,
        "the profile lies over 1000 lengths from z = 0; subtract {middle:?} from every z"
    );

    let nodes = distinct_nodes(points, radius, label)?;
    let positions: Vec<_> = nodes.iter().map(|node| node.position).collect();
    if let Some(segments) = self_crossing(&positions) {
        let [first, second] = segments.map(|start| label(nodes[start].row));
        return Err(invalid!(
            "{second}: the outline crosses itself, near {first}; list the points in order \
                 from one tip to the other"
        ));
    }
    let meridian = Meridian::new(pieces(&positions, &breakpoints(&nodes)));
    // A spline can overshoot, so the interpolated curve is checked too.
    let curve: Vec<_> = meridian.polyline().iter().map(|vertex| vertex.position).collect();
    let beyond_axis = curve.iter().position(|point| point.x < -1e-9);
    if let Some(index) = beyond_axis.or_else(|| self_crossing(&curve).map(|[first, _]| first)) {
        let distance = |node: &&Node| (node.position - curve[index]).norm();
        let nearest = nodes.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        return Err(invalid!(
            "{}: the smooth curve through the points crosses itself or the axis near here; \
                 add points, or give a corner's point twice",
            label(nearest.map_or(0, |node| node.row))
        ));
    }
    Ok((Revolved::new(meridian, radius, length / radius, middle / radius), length))
}

/// Returns the distinct points, divided by `scale`, from the lower tip to the upper one. Both tips are
/// put exactly on the axis.
fn distinct_nodes(points: &[[f64; 2]], scale: f64, label: Label) -> Result<Vec<Node>> {
    let mut nodes: Vec<Node> = Vec::new();
    for (row, &[z, radius]) in points.iter().enumerate() {
        let mut position = MeridianPoint::new(radius, z) / scale;
        // Rounding in a formula such as sqrt(1 − z²) can leave a radius of this size at a tip.
        let at_end = row == 0 || row == points.len() - 1;
        if at_end && position.x.abs() < 1e-6 {
            position.x = 0.0;
        }
        require!(position.x >= 0.0, "{}: the radius {radius:?} is negative", label(row));
        require!(
            !at_end || position.x == 0.0,
            "{}: the end is open, with radius {radius:?}. If the body ends flat there, add a point \
             of radius 0; if this is only a part of it, give the outline from tip to tip",
            label(row)
        );
        match nodes.last_mut() {
            Some(last) if (last.position - position).norm() < 1e-12 => last.is_repeated = true,
            _ => nodes.push(Node { position, row, is_repeated: false }),
        }
    }
    require!(nodes.len() >= 3, "a profile needs at least 3 distinct points");
    if let Some(node) = nodes[1..nodes.len() - 1].iter().find(|node| node.position.x == 0.0) {
        return Err(invalid!(
            "{}: only the two tips may have a radius of 0, and here two parts touch. For spheres, \
             use the shape `beads`; for other parts, join them by a neck with a hundredth of the radius",
            label(node.row)
        ));
    }
    if nodes[0].position.y > nodes[nodes.len() - 1].position.y {
        nodes.reverse();
    }
    Ok(nodes)
}

/// Finds two segments of a polyline that touch without being neighbours, or two neighbours that fold
/// back onto each other. Returns the indices of their first points.
fn self_crossing(points: &[MeridianPoint]) -> Option<[usize; 2]> {
    // The sign of this product tells on which side of the line from `a` to `b` the point `c` lies.
    let side = |a: MeridianPoint, b: MeridianPoint, c: MeridianPoint| (b - a).perp(&(c - a));
    (1..points.len() - 1).find_map(|second| {
        let (c, d) = (points[second], points[second + 1]);
        if (points[second - 1] - c).normalize().dot(&(d - c).normalize()) > 1.0 - 1e-14 {
            return Some([second - 1, second]);
        }
        let (low, high) = c.inf_sup(&d);
        let touches = |&first: &usize| {
            let (a, b) = (points[first], points[first + 1]);
            (0..2).all(|k| a[k].min(b[k]) <= high[k] && a[k].max(b[k]) >= low[k])
                && side(a, b, c) * side(a, b, d) <= 0.0
                && side(c, d, a) * side(c, d, b) <= 0.0
        };
        (0..second - 1).find(touches).map(|first| [first, second])
    })
}

/// Tells for each node whether a smooth piece ends there, at a corner or where a straight side begins.
fn breakpoints(nodes: &[Node]) -> Vec<bool> {
    let last = nodes.len() - 1;
    // Past a tip, the outline continues as its own reflection in the axis.
    let neighbours = |k: usize| [k.abs_diff(1), if k == last { k - 1 } else { k + 1 }];
    let chords = |k: usize| {
        let [before, after] = neighbours(k).map(|other| nodes[other].position);
        let before = if k == 0 { reflected(&before) } else { before };
        let after = if k == last { reflected(&after) } else { after };
        [nodes[k].position - before, after - nodes[k].position]
    };
    let bend = |k: usize| chords(k)[0].angle(&chords(k)[1]).to_degrees();
    let curvature = |k: usize| bend(k) / (chords(k)[0].norm() + chords(k)[1].norm());
    let is_sharp = |k: usize| k != 0 && k != last && bend(k) > SHARP_BEND;
    let is_breakpoint = |k: usize| {
        // A slight corner bends far more than its neighbours do, both in angle and per unit length.
        let exceeds = |other| bend(k) > 3.0 * bend(other) && curvature(k) > 2.0 * curvature(other);
        let stands_out = neighbours(k).into_iter().all(|other| is_sharp(other) || exceeds(other));
        // A long chord that leaves a finely drawn arc without its curvature is a straight side.
        let straightens = [(0, 1), (1, 0)].iter().any(|&(long, short)| {
            chords(k)[long].norm() > 3.0 * chords(k)[short].norm()
                && curvature(neighbours(k)[short]) > 3.0 * curvature(k)
        });
        nodes[k].is_repeated || is_sharp(k) || bend(k) > SLIGHT_BEND && stands_out || straightens
    };
    (0..=last).map(is_breakpoint).collect()
}

/// Joins the `points` by one line or spline between each two successive breakpoints or tips.
fn pieces(points: &[MeridianPoint], is_breakpoint: &[bool]) -> Vec<Piece> {
    let last = points.len() - 1;
    let joints: Vec<_> = (0..=last).filter(|&k| k == 0 || k == last || is_breakpoint[k]).collect();
    let piece = |&[start, end]: &[usize; 2]| {
        if end == start + 1 {
            return Piece::Line([points[start], points[end]]);
        }
        let mut run = points[start..=end].to_vec();
        // A joint that is no breakpoint is a round tip.
        let round_tips = [!is_breakpoint[start], !is_breakpoint[end]];
        for is_round in round_tips {
            if is_round {
                fill_tip(&mut run);
            }
            run.reverse();
        }
        let reflections = REFLECTED_POINTS.min(run.len() - 1);
        let [before, after] = round_tips.map(|is_round| if is_round { reflections } else { 0 });
        let lead = run[1..=before].iter().rev().map(reflected);
        let tail = run.iter().rev().skip(1).take(after).map(reflected);
        let extended: Vec<_> = lead.chain(run.iter().copied()).chain(tail).collect();
        Piece::Spline(Spline::new(&extended, before, after))
    };
    joints.array_windows().map(piece).collect()
}

/// Adds points near a round tip at the start of `points`, if they are sparse there, as points evenly
/// spaced in z are. Near such a tip z is a smooth function of the squared radius, so the new points
/// lie on the cubic in the squared radius through the first four.
fn fill_tip(points: &mut Vec<MeridianPoint>) {
    let Some(&known) = points.first_chunk::<4>() else { return };
    // Even steps in z give steps in radius in the ratios 1 : 0.41 : 0.32, which these bounds bracket.
    let steps = [0, 1, 2].map(|k| known[k + 1].x - known[k].x);
    let is_sparse = steps[0] > 2.0 * steps[1] && steps[1] > steps[2] && steps[2] > 0.2 * steps[0];
    if !is_sparse || known[3].x > 0.5 {
        return;
    }
    let interpolate = |radius: f64| {
        let lagrange_term = |node: &MeridianPoint| {
            let factor = |x: f64| (radius.powi(2) - x.powi(2)) / (node.x.powi(2) - x.powi(2));
            let others = known.iter().map(|other| other.x).filter(|&x| x != node.x);
            node.y * others.map(factor).product::<f64>()
        };
        MeridianPoint::new(radius, known.iter().map(lagrange_term).sum())
    };
    // Each new point lies at a fraction of the first or second step. They replace the second point.
    let added = [(0, 0.2), (0, 0.4), (0, 0.6), (0, 0.8), (1, 0.0), (1, 0.5)];
    points.splice(1..2, added.map(|(k, fraction)| interpolate(known[k].x + fraction * steps[k])));
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{FRAC_PI_2, PI};

    use crate::Shape;

    fn farthest_from(points: &[[f64; 2]], ideal: Shape) -> f64 {
        let (drawn, ideal) = (
            Shape::profile(points).unwrap().revolved().unwrap().meridian.clone(),
            ideal.revolved().unwrap().meridian.clone(),
        );
        let along = (0..=500).map(|k| drawn.at(drawn.pieces() as f64 * f64::from(k) / 500.0));
        along.map(|point| ideal.depth(point).abs()).fold(0.0, f64::max)
    }

    #[test]
    fn a_smooth_outline_is_interpolated_closely() {
        let angles = (0..100).map(|k| PI * f64::from(k) / 99.0);
        let points: Vec<_> = angles.map(|angle| [2.0 * angle.cos(), angle.sin()]).collect();
        let widest = points.iter().map(|point| point[1]).fold(0.0, f64::max);
        let meridian = Shape::profile(&points).unwrap().revolved().unwrap().meridian.clone();
        assert_eq!((meridian.pieces(), meridian.corners()), (1, 0));
        for k in 0..=300 {
            let point = meridian.at(f64::from(k) / 300.0) * widest;
            assert!((point.x.hypot(point.y / 2.0) - 1.0).abs() < 1e-6);
        }
    }

    #[test]
    fn corners_and_straight_sides_are_kept() {
        let can = [[-1.0, 0.0], [-1.0, 1.0], [1.0, 1.0], [1.0, 0.0]];
        assert!(farthest_from(&can, Shape::cylinder(2.0, 1.0).unwrap()) < 1e-7);

        let angles = (0..=40).map(|k| FRAC_PI_2 * f64::from(k) / 40.0);
        let mut pill: Vec<_> = angles.map(|angle| [-2.0 - angle.cos(), angle.sin()]).collect();
        pill.extend(pill.clone().iter().rev().map(|point| [-point[0], point[1]]));
        assert!(farthest_from(&pill, Shape::capsule(6.0, 1.0).unwrap()) < 1e-6);
    }

    #[test]
    fn errors_name_their_point() {
        let cases: [(&[[f64; 2]], &str); 5] = [
            (&[[0.0, 0.0], [1.0, 0.0]], "at least 3"),
            (&[[0.0, 0.0], [1.0, -1.0], [2.0, 0.0]], "point 2: the radius -1.0 is negative"),
            (&[[0.0, 0.0], [1.0, 1.0], [2.0, 0.5]], "point 3: the end is open"),
            (&[[0.0, 0.0], [1.0, 1.0], [2.0, 0.0], [3.0, 1.0], [4.0, 0.0]], "point 3: only"),
            (&[[0.0, 0.0], [2.0, 1.0], [0.0, 1.0], [3.0, 0.0]], "point 3: the outline crosses"),
        ];
        for (points, expected) in cases {
            let message = Shape::profile(points).unwrap_err().to_string();
            assert!(message.contains(expected), "{message}");
        }
    }
}
