//! Beads, tubes and helices, as unions of parts that are each a sphere swept along a *spine*.
//!
//! A spine is a point for a bead, a segment for a tube, and a short arc for a helix. The depth of a
//! point in a part is the part's radius less the distance to its spine. The surface consists of four
//! patches round each spine, and of spherical lunes that cover beads, free ends and the outsides of
//! bends. Patches may be buried inside other parts, and `measures::cells` clips them.
//!
//! After changing a constant, run `cargo test --release solids` for accuracy, and
//! `cargo bench -- solids` for time.

use std::f64::consts::{FRAC_PI_2, TAU};

use super::capsule::Capsule;
use crate::kernel::Vec3;
use crate::shape::solid::Solid;
use crate::shape::spatial::geometry::{
    Segment, Sphere, around, nearest_on_segment, perpendicular, unit_or_zero,
};
use crate::shape::spatial::neighbours::Nearby;
use crate::shape::spatial::tree::Tree;

/// Each turn of a helix is cut into this many arcs, so that the distance from a point to one arc has a
/// single minimum. More arcs make more patches.
const ARCS_PER_TURN: f64 = 12.0;
/// A bend of fewer radians than this leaves too thin a wedge between two parts to be worth a lune.
const MIN_BEND: f64 = 1e-6;
/// On the inside of a bend of fewer radians than this, the two sides are mitred: cut off where they
/// meet. That is far quicker than finding what each buries of the other.
const MAX_MITRED_BEND: f64 = 0.4;
/// Parts are distinct if their middles are over this share of the sum of their radii apart, which lets exactly a half pass.
const MIN_PART_SPACING: f64 = 0.499;
/// Two points coincide if they are within this many tube radii.
const COINCIDENT: f64 = 1e-7;

/// The curve `(radius · cos t, radius · sin t, rise · t)`.
#[derive(Clone, Copy, Debug)]
struct Helix {
    radius: f64,
    rise: f64,
}

#[derive(Clone, Copy, Debug)]
enum Spine {
    /// A straight segment, whose ends coincide for a bead.
    Segment(Segment),
    /// The arc of a helix between two values of `t`.
    Arc(Helix, [f64; 2]),
}

#[derive(Debug)]
enum Patch {
    /// A quarter of the tube round the spine of a `part`. Where the outward normal is `n`, each end is
    /// shortened by the fraction `max(0, mitre · n)` of the spine's length.
    Side { part: usize, quarter: f64, mitres: [Vec3; 2] },
    /// The piece of a sphere between two longitudes, in its southern (0) or northern (1) `hemisphere`.
    /// The `axes` lead from the centre to the longitudes 0 and 90° on the equator, and to the north pole.
    Lune { centre: Vec3, axes: [Vec3; 3], longitudes: [f64; 2], hemisphere: f64 },
}

/// A union of swept spheres.
#[derive(Debug)]
pub struct Swept {
    /// Each part is a spine, and the radius of the sphere that is swept along it.
    parts: Vec<(Spine, f64)>,
    /// The items of this tree are the parts.
    tree: Tree,
    patches: Vec<Patch>,
    capsules: Vec<Capsule>,
}

impl Helix {
    /// Returns the point at `t`, and its first two derivatives.
    fn at(self, t: f64) -> [Vec3; 3] {
        let (sine, cosine) = t.sin_cos();
        let (x, y) = (self.radius * cosine, self.radius * sine);
        [Vec3::new(x, y, self.rise * t), Vec3::new(-y, x, self.rise), Vec3::new(-x, -y, 0.0)]
    }
}

impl Spine {
    /// Returns the point at a `fraction` of the spine's length, the unit tangent there, and a unit
    /// normal.
    fn frame(self, fraction: f64) -> [Vec3; 3] {
        match self {
            Self::Segment([start, end]) => {
                let tangent = (end - start).try_normalize(0.0).unwrap_or(Vec3::z());
                [start.lerp(&end, fraction), tangent, perpendicular(&tangent)]
            }
            Self::Arc(helix, [from, to]) => {
                let [point, tangent, inward] = helix.at(from + fraction * (to - from));
                [point, tangent.normalize(), inward.normalize()]
            }
        }
    }

    /// Returns the spine's start, midpoint and end.
    fn samples(self) -> [Vec3; 3] {
        [0.0, 0.5, 1.0].map(|fraction| self.frame(fraction)[0])
    }

    /// Returns the point of the spine that is nearest to a `point`.
    fn nearest(self, point: &Vec3) -> Vec3 {
        let (helix, [from, to]) = match self {
            Self::Segment(ends) => return nearest_on_segment(ends, point),
            Self::Arc(helix, range) => (helix, range),
        };
        // Newton's method minimises half the squared distance, with its second derivative kept positive.
        let mut t = (from + to) / 2.0;
        for _ in 0..5 {
            let [position, tangent, inward] = helix.at(t);
            let (offset, speed_squared) = (position - point, tangent.norm_squared());
            let second_derivative = (speed_squared + offset.dot(&inward)).max(1e-9 * speed_squared);
            t = (t - offset.dot(&tangent) / second_derivative).clamp(from, to);
        }
        let nearer = |a: Vec3, b: Vec3| if (b - point).norm() < (a - point).norm() { b } else { a };
        let [inner, start, end] = [t, from, to].map(|t| helix.at(t)[0]);
        nearer(nearer(inner, start), end)
    }
}

/// Returns the patches of a sphere that fill the outside of a bend, where a tube's unit `tangent`
/// rotates by `angle` about the unit `axis`. An angle of π caps a free end, and 2π covers the sphere.
fn lunes((centre, radius): Sphere, tangent: Vec3, axis: Vec3, angle: f64) -> Vec<Patch> {
    let count = (angle / FRAC_PI_2 - 1e-9).ceil();
    let axes = [tangent.cross(&axis), tangent, axis].map(|direction| direction * radius);
    let both_hemispheres = |k: usize| {
        let longitudes = [k, k + 1].map(|step| angle * step as f64 / count);
        [0.0, 1.0].map(|hemisphere| Patch::Lune { centre, axes, longitudes, hemisphere })
    };
    (0..count as usize).flat_map(both_hemispheres).collect()
}

/// Returns the pieces of a segment that do not retrace an `earlier` one. A surface that was covered
/// twice would count twice in every integral.
fn not_retraced([start, end]: Segment, earlier: Segment, tolerance: f64) -> Vec<Segment> {
    let (direction, length) = ((end - start).normalize(), (end - start).norm());
    let [first, second] = earlier.map(|point| direction.dot(&(point - start)));
    // The projection of the earlier segment covers this range of distances from the start.
    let (from, to) = (first.min(second).max(0.0), first.max(second).min(length));
    let is_shared = |step: Vec3| {
        (nearest_on_segment(earlier, &(start + step)) - start - step).norm() < tolerance
    };
    if to - from < tolerance || !is_shared(direction * from) || !is_shared(direction * to) {
        return vec![[start, end]];
    }
    let pieces = [[start, start + direction * from], [start + direction * to, end]];
    pieces.into_iter().filter(|[a, b]| (a - b).norm() > tolerance).collect()
}

/// The `parts` as capsules, if they are straight and so far apart that each has a surface of its own.
fn distinct_capsules(parts: &[(Spine, f64)]) -> Option<Vec<Capsule>> {
    let capsule = |&(spine, radius): &(Spine, f64)| {
        if let Spine::Segment(spine) = spine { Some(Capsule { spine, radius }) } else { None }
    };
    let capsules = parts.iter().map(capsule).collect::<Option<Vec<_>>>()?;
    let core = |capsule: &Capsule| (capsule.bounding_sphere().0, MIN_PART_SPACING * capsule.radius);
    let nearby = Nearby::new(&Vec::from_iter(capsules.iter().map(core)), None);
    let touches_only_itself = |capsule| nearby.touching(core(capsule)).nth(1).is_none();
    capsules.iter().all(touches_only_itself).then_some(capsules)
}

impl Swept {
    fn new(parts: Vec<(Spine, f64)>, patches: Vec<Patch>) -> Self {
        let bounding_sphere = |&(spine, radius): &(Spine, f64)| {
            // The extra hundredth covers the stretches of an arc between its samples.
            let (centre, size) = around(&spine.samples());
            (centre, 1.01 * size + radius)
        };
        let capsules = distinct_capsules(&parts).unwrap_or_default();
        Self {
            tree: Tree::new(&Vec::from_iter(parts.iter().map(bounding_sphere))),
            parts,
            patches,
            capsules,
        }
    }

    /// Makes the union of some spheres, no two of which may be the same.
    pub fn beads(beads: &[Sphere]) -> Self {
        let parts = beads.iter().map(|&(centre, radius)| (Spine::Segment([centre; 2]), radius));
        let patches = beads.iter().flat_map(|&bead| lunes(bead, Vec3::y(), Vec3::z(), TAU));
        Self::new(parts.collect(), patches.collect())
    }

    /// Makes the tube along a polyline of at least two `points`, of which no neighbours coincide.
    pub fn tube(points: &[Vec3], radius: f64) -> Self {
        let mut segments: Vec<Segment> = Vec::new();
        for &segment in points.array_windows() {
            let mut pieces = vec![segment];
            for &earlier in &segments {
                let trimmed = |piece| not_retraced(piece, earlier, COINCIDENT * radius);
                pieces = pieces.into_iter().flat_map(trimmed).collect();
            }
            segments.extend(pieces);
        }
        Self::along_spines(segments.into_iter().map(Spine::Segment).collect(), radius)
    }

    /// Makes the tube of `radius` along a helix about z, whose midpoint is at z = 0.
    pub fn helix(ring_radius: f64, pitch: f64, turns: f64, radius: f64) -> Self {
        let helix = Helix { radius: ring_radius, rise: pitch / TAU };
        let count = (ARCS_PER_TURN * turns).ceil();
        let parameter = |k: usize| TAU * turns * (k as f64 / count - 0.5);
        let arcs = (0..count as usize).map(|k| Spine::Arc(helix, [k, k + 1].map(parameter)));
        Self::along_spines(arcs.collect(), radius)
    }

    /// Makes the tube along some spines, which are joined wherever their ends coincide.
    fn along_spines(spines: Vec<Spine>, radius: f64) -> Self {
        // Spine `k` has the ends `2k` and `2k + 1`, each a point and the tangent that leads out of it.
        let ends_of = |spine: &Spine| {
            let ([start, first_tangent, _], [end, last_tangent, _]) =
                (spine.frame(0.0), spine.frame(1.0));
            [(start, -first_tangent), (end, last_tangent)]
        };
        let ends: Vec<(Vec3, Vec3)> = spines.iter().flat_map(ends_of).collect();
        let (mut patches, mut mitres) = (Vec::new(), Vec::new());
        for (index, &(point, tangent)) in ends.iter().enumerate() {
            let distance = |other: usize| (ends[other].0 - point).norm();
            let joined = (0..ends.len()).find(|&k| k != index && distance(k) < COINCIDENT * radius);
            // A free end is a bend of 180°.
            let onward = joined.map_or(-tangent, |other| -ends[other].1);
            let axis = tangent.cross(&onward);
            let angle = axis.norm().atan2(tangent.dot(&onward));
            // Of two joined ends, only the first adds the lunes.
            if angle > MIN_BEND && joined.is_none_or(|other| other > index) {
                let unit_axis = axis.try_normalize(1e-9).unwrap_or(perpendicular(&tangent));
                patches.extend(lunes((point, radius), tangent, unit_axis, angle));
            }
            // The mitre points into the bend, with the length `radius · tan(angle / 2)` over the spine's.
            // That must be under a half, or the cuts at the spine's two ends could meet.
            let mitre = axis.cross(&tangent) / (1.0 + angle.cos()) * radius / distance(index ^ 1);
            let is_mitred = angle < MAX_MITRED_BEND && mitre.norm() < 0.49;
            mitres.push(if is_mitred { mitre } else { Vec3::zeros() });
        }
        for (part, &mitres) in mitres.as_chunks().0.iter().enumerate() {
            patches.extend((0..4).map(|k| Patch::Side { part, quarter: f64::from(k), mitres }));
        }
        Self::new(spines.into_iter().map(|spine| (spine, radius)).collect(), patches)
    }
}

impl Solid for Swept {
    fn convex_parts(&self) -> &[Capsule] {
        &self.capsules
    }

    fn depth(&self, point: &Vec3) -> (f64, Vec3) {
        let to_spine = |part: usize| self.parts[part].0.nearest(point) - point;
        let (part, distance) = self.tree.nearest(point, |k| to_spine(k).norm() - self.parts[k].1);
        (-distance, unit_or_zero(to_spine(part)))
    }

    fn patches(&self) -> usize {
        self.patches.len()
    }

    /// The coordinate `u` runs round a spine or in longitude, and `v` along the spine or in latitude.
    fn surface(&self, patch: usize, [u, v]: [f64; 2]) -> Vec3 {
        match self.patches[patch] {
            Patch::Side { part, quarter, mitres } => {
                let (spine, radius) = self.parts[part];
                let (sine, cosine) = (FRAC_PI_2 * (quarter + u)).sin_cos();
                let outward = |[_, tangent, normal]: [Vec3; 3]| {
                    normal * cosine + tangent.cross(&normal) * sine
                };
                let unmitred = outward(spine.frame(v));
                let [start_cut, end_cut] = mitres.map(|mitre| mitre.dot(&unmitred).max(0.0));
                let frame = spine.frame(start_cut + v * (1.0 - start_cut - end_cut));
                frame[0] + outward(frame) * radius
            }
            Patch::Lune { centre, axes: [x, y, pole], longitudes: [from, to], hemisphere } => {
                let longitude = from + u * (to - from);
                let latitude = FRAC_PI_2 * (hemisphere + v - 1.0);
                let on_equator = x * longitude.cos() + y * longitude.sin();
                centre + on_equator * latitude.cos() + pole * latitude.sin()
            }
        }
    }

    fn landmarks(&self) -> Vec<Sphere> {
        let spheres = |&(spine, radius): &(Spine, f64)| spine.samples().map(|at| (at, radius));
        self.parts.iter().flat_map(spheres).collect()
    }

    fn buries_patches(&self) -> bool {
        true
    }

    fn bounding_sphere(&self) -> Sphere {
        (self.tree.root().centre, self.tree.root().radius)
    }
}
