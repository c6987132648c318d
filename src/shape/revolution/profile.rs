//! A user's outline: checked, split at its corners and interpolated.

use crate::error::{Result, invalid, positive, require};
use crate::shape::revolution::meridian::{Meridian, MeridianPoint, Piece};
use crate::shape::revolution::revolved::Revolved;
use crate::shape::revolution::spline::Spline;

/// The check for crossings is quadratic, and then takes a second.
pub const MOST_POINTS: usize = 10_000;
/// The reference solver needs a panel for each piece, and has no more than this.
pub const MOST_PIECES: usize = 170;
/// A turn of more than this many degrees is a corner anywhere but at a tip.
const SHARP_TURN: f64 = 40.0;
/// A smaller turn is a corner if it is at least this, and stands out from its neighbours.
const SLIGHT_TURN: f64 = 2.0;
/// How many points are mirrored across the axis to round a smooth tip.
const MIRRORED: usize = 16;

/// A distinct point, in units of the radius.
#[derive(Clone, Copy)]
struct Node {
    place: MeridianPoint,
    row: usize,
    repeated: bool,
}

/// The body through `[z, radius]` points, and its length.
pub fn revolve(points: &[[f64; 2]], label: &dyn Fn(usize) -> String) -> Result<(Revolved, f64)> {
    let count = points.len();
    require!(count >= 3, "a profile needs at least 3 points, and this has {count}");
    require!(count <= MOST_POINTS, "a profile may have {MOST_POINTS} points, not {count}");
    if let Some(row) = points.iter().position(|point| !point.iter().all(|x| x.is_finite())) {
        return Err(invalid!("{}: z and radius must be finite", label(row)));
    }
    let most = |value: fn(&[f64; 2]) -> f64| points.iter().map(value).fold(f64::MIN, f64::max);
    let (top, bottom) = (most(|point| point[0]), -most(|point| -point[0]));
    let radius = positive("the profile's largest radius", most(|point| point[1].abs()))?;
    let length = positive("the profile's extent in z", top - bottom)?;
    let middle = (top + bottom) / 2.0;
    require!(
        middle.abs() <= 1e3 * length,
        "the profile lies over 1000 lengths from z = 0; subtract {middle:?} from every z"
    );

    let nodes = distinct_nodes(points, radius, label)?;
    let places: Vec<MeridianPoint> = nodes.iter().map(|node| node.place).collect();
    if let Some((first, second)) = crossing(&places) {
        let (first, second) = (label(nodes[first].row), label(nodes[second].row));
        return Err(invalid!(
            "{second}: the outline crosses itself, near {first}; list the points in order \
                 from one tip to the other"
        ));
    }
    let meridian = Meridian::new(pieces(&places, &breaks(&nodes)));
    let traced: Vec<MeridianPoint> =
        meridian.polyline().iter().map(|vertex| vertex.place).collect();
    let beyond_axis = traced.iter().position(|place| place.x < -1e-9);
    if let Some(fault) = beyond_axis.or_else(|| crossing(&traced).map(|pair| pair.0)) {
        let distance = |node: &&Node| (node.place - traced[fault]).norm();
        let nearest = nodes.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        return Err(invalid!(
            "{}: the smooth curve through the points crosses itself or the axis near here; \
                 add points, or give a corner's point twice",
            label(nearest.map_or(0, |node| node.row))
        ));
    }
    Ok((Revolved::new(meridian, radius, length / radius, middle / radius), length))
}

/// The points from the lower tip to the upper one, with both exactly on the axis.
fn distinct_nodes(
    points: &[[f64; 2]],
    scale: f64,
    label: &dyn Fn(usize) -> String,
) -> Result<Vec<Node>> {
    let mut nodes: Vec<Node> = Vec::new();
    for (row, &[z, radius]) in points.iter().enumerate() {
        let mut place = MeridianPoint::new(radius, z) / scale;
        // sqrt(1 − z²) and the like leave this much at a tip.
        let at_end = row == 0 || row == points.len() - 1;
        if at_end && place.x.abs() < 1e-6 {
            place.x = 0.0;
        }
        require!(place.x >= 0.0, "{}: the radius {radius:?} is negative", label(row));
        require!(
            !at_end || place.x == 0.0,
            "{}: the end is open, with radius {radius:?}. If the body ends flat there, add a point \
             of radius 0; if this is only a part of it, give the outline from tip to tip",
            label(row)
        );
        match nodes.last_mut() {
            Some(last) if (last.place - place).norm() < 1e-12 => last.repeated = true,
            _ => nodes.push(Node { place, row, repeated: false }),
        }
    }
    require!(nodes.len() >= 3, "a profile needs at least 3 distinct points");
    if let Some(node) = nodes[1..nodes.len() - 1].iter().find(|node| node.place.x == 0.0) {
        return Err(invalid!(
            "{}: only the two tips may have a radius of 0, and here two parts touch. For spheres, \
             use the shape `beads`; for other parts, join them by a neck with a hundredth of the radius",
            label(node.row)
        ));
    }
    if nodes[0].place.y > nodes[nodes.len() - 1].place.y {
        nodes.reverse();
    }
    Ok(nodes)
}

/// The starts of two segments that touch without being neighbours, or that fold back.
fn crossing(places: &[MeridianPoint]) -> Option<(usize, usize)> {
    let side =
        |a: MeridianPoint, b: MeridianPoint, point: MeridianPoint| (b - a).perp(&(point - a));
    (1..places.len() - 1).find_map(|second| {
        let (c, d) = (places[second], places[second + 1]);
        let back = places[second - 1] - c;
        if back.normalize().dot(&(d - c).normalize()) > 1.0 - 1e-14 {
            return Some((second - 1, second));
        }
        let (low, high) = c.inf_sup(&d);
        let meets = |&first: &usize| {
            let (a, b) = (places[first], places[first + 1]);
            (0..2).all(|k| a[k].min(b[k]) <= high[k] && a[k].max(b[k]) >= low[k])
                && side(a, b, c) * side(a, b, d) <= 0.0
                && side(c, d, a) * side(c, d, b) <= 0.0
        };
        (0..second - 1).find(meets).map(|first| (first, second))
    })
}

/// For each node, whether the smooth curve ends there.
fn breaks(nodes: &[Node]) -> Vec<bool> {
    let last = nodes.len() - 1;
    // Past a tip, the outline goes on as its own mirror image.
    let neighbours = |k: usize| [k.abs_diff(1), if k == last { k - 1 } else { k + 1 }];
    let chords = |k: usize| {
        let [mut before, mut after] = neighbours(k).map(|other| nodes[other].place);
        match k {
            0 => before.x = -before.x,
            _ if k == last => after.x = -after.x,
            _ => {}
        }
        [nodes[k].place - before, after - nodes[k].place]
    };
    let turn = |k: usize| chords(k)[0].angle(&chords(k)[1]).to_degrees();
    let curvature = |k: usize| turn(k) / (chords(k)[0].norm() + chords(k)[1].norm());
    let sharp = |k: usize| k != 0 && k != last && turn(k) > SHARP_TURN;
    let is_break = |k: usize| {
        let stands_out = turn(k) > SLIGHT_TURN
            && neighbours(k).iter().all(|&other| {
                sharp(other) || turn(k) > 3.0 * turn(other) && curvature(k) > 2.0 * curvature(other)
            });
        // A long chord that leaves a finely drawn arc without its curvature is a straight side.
        let straightens = [(0, 1), (1, 0)].iter().any(|&(long, short)| {
            chords(k)[long].norm() > 3.0 * chords(k)[short].norm()
                && curvature(neighbours(k)[short]) > 3.0 * curvature(k)
        });
        nodes[k].repeated || sharp(k) || stands_out || straightens
    };
    (0..=last).map(is_break).collect()
}

fn pieces(places: &[MeridianPoint], breaks: &[bool]) -> Vec<Piece> {
    let last = places.len() - 1;
    let joints: Vec<usize> = (0..=last).filter(|&k| k == 0 || k == last || breaks[k]).collect();
    let mirror = |place: &MeridianPoint| MeridianPoint::new(-place.x, place.y);
    let piece = |ends: &[usize]| {
        let own = &places[ends[0]..=ends[1]];
        if let [start, end] = *own {
            return Piece::Line([start, end]);
        }
        let mut own = own.to_vec();
        let rounded = [ends[0], ends[1]].map(|end| !breaks[end]);
        for is_rounded in rounded {
            if is_rounded {
                fill_tip(&mut own);
            }
            own.reverse();
        }
        let [before, after] =
            rounded.map(|is_rounded| if is_rounded { MIRRORED.min(own.len() - 1) } else { 0 });
        let lead = own[1..=before].iter().rev().map(mirror);
        let tail = own.iter().rev().skip(1).take(after).map(mirror);
        let points: Vec<MeridianPoint> = lead.chain(own.iter().copied()).chain(tail).collect();
        Piece::Spline(Spline::new(&points, before, after))
    };
    joints.windows(2).map(piece).collect()
}

/// Points evenly spaced in z leave a round tip nearly bare. There z is smooth in the squared
/// radius, so a cubic in that adds points.
fn fill_tip(places: &mut Vec<MeridianPoint>) {
    let Some(&known) = places.first_chunk::<4>() else { return };
    let steps = [0, 1, 2].map(|k| known[k + 1].x - known[k].x);
    let is_bare = steps[0] > 2.0 * steps[1] && steps[1] > steps[2] && steps[2] > 0.2 * steps[0];
    if !is_bare || known[3].x > 0.5 {
        return;
    }
    let at = |radius: f64| {
        let share = |own: &MeridianPoint| {
            let others = known.iter().filter(|other| other.x != own.x);
            own.y
                * others
                    .map(|other| {
                        (radius.powi(2) - other.x.powi(2)) / (own.x.powi(2) - other.x.powi(2))
                    })
                    .product::<f64>()
        };
        MeridianPoint::new(radius, known.iter().map(share).sum())
    };
    let added = [(0, 0.2), (0, 0.4), (0, 0.6), (0, 0.8), (1, 0.0), (1, 0.5)];
    places.splice(1..2, added.map(|(k, fraction)| at(known[k].x + fraction * steps[k])));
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
        along.map(|place| ideal.depth(place).abs()).fold(0.0, f64::max)
    }

    #[test]
    fn a_smooth_outline_is_interpolated_closely() {
        let angles = (0..100).map(|k| PI * f64::from(k) / 99.0);
        let points: Vec<_> = angles.map(|angle| [2.0 * angle.cos(), angle.sin()]).collect();
        let widest = points.iter().map(|point| point[1]).fold(0.0, f64::max);
        let meridian = Shape::profile(&points).unwrap().revolved().unwrap().meridian.clone();
        assert_eq!((meridian.pieces(), meridian.corners()), (1, 0));
        for k in 0..=300 {
            let place = meridian.at(f64::from(k) / 300.0) * widest;
            assert!((place.x.hypot(place.y / 2.0) - 1.0).abs() < 1e-6);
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
    fn faults_name_their_point() {
        let faults: [(&[[f64; 2]], &str); 5] = [
            (&[[0.0, 0.0], [1.0, 0.0]], "at least 3"),
            (&[[0.0, 0.0], [1.0, -1.0], [2.0, 0.0]], "point 2: the radius -1.0 is negative"),
            (&[[0.0, 0.0], [1.0, 1.0], [2.0, 0.5]], "point 3: the end is open"),
            (&[[0.0, 0.0], [1.0, 1.0], [2.0, 0.0], [3.0, 1.0], [4.0, 0.0]], "point 3: only"),
            (&[[0.0, 0.0], [2.0, 1.0], [0.0, 1.0], [3.0, 0.0]], "point 3: the outline crosses"),
        ];
        for (points, expected) in faults {
            let message = Shape::profile(points).unwrap_err().to_string();
            assert!(message.contains(expected), "{message}");
        }
    }
}
