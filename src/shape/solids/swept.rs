//! Unions of spheres swept along points, segments and arcs of a helix: beads, tubes and helices.

use std::f64::consts::{FRAC_PI_2, TAU};

use crate::kernel::Vec3;
use crate::shape::solid::Solid;
use crate::shape::spatial::geometry::{across, enclosing, inversion_centre, nearest_on_segment};
use crate::shape::spatial::tree::Tree;

/// The distance from a point to so short an arc has one minimum.
const ARCS_A_TURN: f64 = 12.0;
/// A bend of fewer radians leaves no gap worth closing.
const STRAIGHT: f64 = 1e-6;

/// Gentler bends are mitred, which is far quicker than finding what each side buries.
const GENTLE: f64 = 0.4;
/// Points are the same within this many radii.
const SAME: f64 = 1e-7;

/// The curve `(radius · cos t, radius · sin t, rise · t)`.
#[derive(Clone, Copy, Debug)]
struct Helix {
    radius: f64,
    rise: f64,
}

#[derive(Clone, Copy, Debug)]
enum Spine {
    Segment([Vec3; 2]),
    Arc(Helix, [f64; 2]),
}

#[derive(Debug)]
enum Patch {
    /// A quarter of the way round a spine. Each end loses the fraction of its length that is the
    /// outward normal's part along a `mitre`, where that is positive.
    Side { part: usize, quarter: f64, mitres: [Vec3; 2] },
    /// A sphere from its equator to a pole, between two longitudes. Its frame is as long as its radius.
    Lune { centre: Vec3, frame: [Vec3; 3], longitudes: [f64; 2], hemisphere: f64 },
}

#[derive(Debug)]
pub struct Swept {
    /// Each with its radius.
    parts: Vec<(Spine, f64)>,
    tree: Tree,
    patches: Vec<Patch>,
}

impl Helix {
    /// The point, and its first two derivatives.
    fn at(self, t: f64) -> [Vec3; 3] {
        let (y, x) = t.sin_cos();
        let (x, y) = (self.radius * x, self.radius * y);
        [Vec3::new(x, y, self.rise * t), Vec3::new(-y, x, self.rise), Vec3::new(-x, -y, 0.0)]
    }
}

impl Spine {
    /// The point a fraction of the way along, the direction there, and one across it.
    fn frame(self, fraction: f64) -> [Vec3; 3] {
        match self {
            Self::Segment([start, end]) => {
                let along = (end - start).try_normalize(0.0).unwrap_or(Vec3::z());
                [start.lerp(&end, fraction), along, across(&along)]
            }
            Self::Arc(helix, [from, to]) => {
                let [point, along, inward] = helix.at(from + fraction * (to - from));
                [point, along.normalize(), inward.normalize()]
            }
        }
    }

    fn nearest(self, point: &Vec3) -> Vec3 {
        match self {
            Self::Segment(ends) => nearest_on_segment(ends, point),
            Self::Arc(helix, [from, to]) => {
                let newton = |t: f64, _| {
                    let [at, along, inward] = helix.at(t);
                    let curvature = along.norm_squared() + (at - point).dot(&inward);
                    (t - (at - point).dot(&along) / curvature.max(1e-9 * along.norm_squared()))
                        .clamp(from, to)
                };
                let [first, others @ ..] =
                    [(0..5).fold((from + to) / 2.0, newton), from, to].map(|t| helix.at(t)[0]);
                others
                    .into_iter()
                    .fold(first, |a, b| if (b - point).norm() < (a - point).norm() { b } else { a })
            }
        }
    }
}

/// The part of a sphere that a tube shows as it turns by `angle` about `axis`, from `along`.
fn lunes(
    centre: Vec3,
    radius: f64,
    along: Vec3,
    axis: Vec3,
    angle: f64,
) -> impl Iterator<Item = Patch> {
    let count = (angle / FRAC_PI_2 - 1e-9).ceil();
    let frame = [along.cross(&axis), along, axis].map(|direction| direction * radius);
    (0..2 * count as usize).map(move |k| Patch::Lune {
        centre,
        frame,
        longitudes: [k / 2, k / 2 + 1].map(|step| angle * step as f64 / count),
        hemisphere: (k % 2) as f64,
    })
}

/// What a segment does not share with an earlier one. A surface that was drawn twice would count twice.
fn apart_from([start, end]: [Vec3; 2], earlier: [Vec3; 2], slack: f64) -> Vec<[Vec3; 2]> {
    let (along, length) = ((end - start).normalize(), (end - start).norm());
    let [first, second] = earlier.map(|point| along.dot(&(point - start)));
    let (from, to) = (first.min(second).max(0.0), first.max(second).min(length));
    let is_on_it = |at: f64| {
        (nearest_on_segment(earlier, &(start + along * at)) - start - along * at).norm() < slack
    };
    if to - from < slack || !is_on_it(from) || !is_on_it(to) {
        return vec![[start, end]];
    }
    [[start, start + along * from], [start + along * to, end]]
        .into_iter()
        .filter(|[a, b]| (a - b).norm() > slack)
        .collect()
}

impl Swept {
    fn new(parts: Vec<(Spine, f64)>, patches: Vec<Patch>) -> Self {
        let bounds = |&(spine, radius): &(Spine, f64)| {
            let (centre, size) =
                enclosing([0.0, 0.5, 1.0].into_iter().map(|at| (spine.frame(at)[0], 0.0)));
            (centre, 1.01 * size + radius)
        };
        Self { tree: Tree::new(&parts.iter().map(bounds).collect::<Vec<_>>()), parts, patches }
    }

    /// No two may be the same.
    pub fn beads(beads: &[(Vec3, f64)]) -> Self {
        let patches = beads
            .iter()
            .flat_map(|&(centre, radius)| lunes(centre, radius, Vec3::y(), Vec3::z(), TAU));
        Self::new(
            beads.iter().map(|&(centre, radius)| (Spine::Segment([centre; 2]), radius)).collect(),
            patches.collect(),
        )
    }

    /// Through at least two points, of which no neighbours coincide.
    pub fn tube(points: &[Vec3], radius: f64) -> Self {
        let mut segments: Vec<[Vec3; 2]> = Vec::new();
        for ends in points.windows(2) {
            let fresh = |pieces: Vec<_>, earlier| {
                pieces
                    .into_iter()
                    .flat_map(|piece| apart_from(piece, earlier, SAME * radius))
                    .collect()
            };
            segments.extend(segments.iter().copied().fold(vec![[ends[0], ends[1]]], fresh));
        }
        Self::along(segments.into_iter().map(Spine::Segment).collect(), radius)
    }

    pub fn helix(ring_radius: f64, pitch: f64, turns: f64, radius: f64) -> Self {
        let (helix, count) =
            (Helix { radius: ring_radius, rise: pitch / TAU }, (ARCS_A_TURN * turns).ceil());
        let arc = |k: usize| {
            Spine::Arc(helix, [k, k + 1].map(|step| TAU * turns * (step as f64 / count - 0.5)))
        };
        Self::along((0..count as usize).map(arc).collect(), radius)
    }

    fn along(spines: Vec<Spine>, radius: f64) -> Self {
        // Each spine's start and end, with the direction out of it.
        let out_of = |spine: &Spine| {
            [(0.0, -1.0), (1.0, 1.0)]
                .map(|(at, sign)| (spine.frame(at)[0], spine.frame(at)[1] * sign))
        };
        let ends: Vec<(Vec3, Vec3)> = spines.iter().flat_map(out_of).collect();
        let (mut patches, mut mitres) = (Vec::new(), Vec::new());
        for (index, &(point, along)) in ends.iter().enumerate() {
            let joined = (0..ends.len())
                .find(|&other| other != index && (ends[other].0 - point).norm() < SAME * radius);
            let onward = joined.map_or(-along, |other| -ends[other].1);
            let (axis, angle) =
                (along.cross(&onward), along.cross(&onward).norm().atan2(along.dot(&onward)));
            if angle > STRAIGHT && joined.is_none_or(|other| other > index) {
                patches.extend(lunes(
                    point,
                    radius,
                    along,
                    axis.try_normalize(1e-9).unwrap_or(across(&along)),
                    angle,
                ));
            }
            let mitre = axis.cross(&along) / (1.0 + angle.cos()) * radius
                / (ends[index ^ 1].0 - point).norm();
            mitres.push(if angle < GENTLE && mitre.norm() < 0.49 { mitre } else { Vec3::zeros() });
        }
        for (part, &mitres) in mitres.as_chunks().0.iter().enumerate() {
            patches.extend([0.0, 1.0, 2.0, 3.0].map(|quarter| Patch::Side {
                part,
                quarter,
                mitres,
            }));
        }
        Self::new(spines.into_iter().map(|spine| (spine, radius)).collect(), patches)
    }
}

impl Solid for Swept {
    fn depth(&self, point: &Vec3) -> (f64, Vec3) {
        let inward = |part: usize| self.parts[part].0.nearest(point) - point;
        let (part, distance) =
            self.tree.nearest(point, |part| inward(part).norm() - self.parts[part].1);
        (-distance, inward(part).try_normalize(0.0).unwrap_or_default())
    }

    fn patches(&self) -> usize {
        self.patches.len()
    }

    fn surface(&self, patch: usize, [u, v]: [f64; 2]) -> Vec3 {
        match self.patches[patch] {
            Patch::Side { part, quarter, mitres } => {
                let ((spine, radius), (sine, cosine)) =
                    (self.parts[part], (FRAC_PI_2 * (quarter + u)).sin_cos());
                let at = |v: f64| {
                    let [point, along, across] = spine.frame(v);
                    (point, across * cosine + along.cross(&across) * sine)
                };
                let outward = at(v).1;
                let [start, end] = mitres.map(|mitre| mitre.dot(&outward).max(0.0));
                let (point, outward) = at(start + v * (1.0 - start - end));
                point + outward * radius
            }
            Patch::Lune {
                centre,
                frame: [first, second, pole],
                longitudes: [from, to],
                hemisphere,
            } => {
                let (longitude, latitude) =
                    (from + u * (to - from), FRAC_PI_2 * (hemisphere + v - 1.0));
                centre
                    + (first * longitude.cos() + second * longitude.sin()) * latitude.cos()
                    + pole * latitude.sin()
            }
        }
    }

    fn inversion_centre(&self) -> Option<Vec3> {
        let spheres = self
            .parts
            .iter()
            .flat_map(|&(spine, radius)| [0.0, 0.5, 1.0].map(|at| (spine.frame(at)[0], radius)));
        inversion_centre(&spheres.collect::<Vec<_>>())
    }

    fn buries_patches(&self) -> bool {
        true
    }

    fn bounding_sphere(&self) -> (Vec3, f64) {
        (self.tree.root().centre, self.tree.root().radius)
    }
}
