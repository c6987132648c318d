//! The mesh of the film between two convex bodies: rays and rings in the plane that separates them.
//!
//! The rays pass through evenly spread points on each of the film's [`Contours`], so they run across a line
//! of contact and not past its ends. Along each ray the rings close up where the gap changes fast, so they follow the edge
//! of a face. The mesh always has the same cells, and its nodes move continuously with the poses.
//!
//! After changing a constant, run `cargo test --release lubrication`, which checks the limits of
//! Cox and of Reynolds and compares the mesh with that of `midsurface`, and `cargo bench -- films`.

use std::array::from_fn;
use std::f64::consts::TAU;
use std::sync::LazyLock;

use nalgebra::Vector2;

use super::band::BANDWIDTH;
use super::cell::Cell;
use super::contours::{Contours, Path, directions};
use super::film::{Film, RIM};
use super::ray::{Ray, Station};
use super::rivals::Rivals;
use super::touching::least_thickness;
use crate::kernel::Vec3;
use crate::kernel::lanes::{InstructionSet, Job, Lanes, MAX_LANES, SimdLevel, unrolled};
use crate::kernel::rigid::axes_along;
use crate::shape::gaps::facing::Facing;

/// The numbers of rays and of rings. The rays must be a multiple of eight, for the mesh to be its
/// own mirror image and to fill whole vectors. The error falls as the square of both, and the time rises a little faster than
/// their product.
const RAYS: usize = 24;
const RINGS: usize = 18;
/// Along a ray, the rings are evenly spaced in a power of `log(h)/2 + DISTANCE_WEIGHT · asinh(r)`,
/// where `h` is the gap and `r` is about 1 at the core's edge. A larger weight gives flat faces more
/// rings, and a larger power gives more to the centre.
const DISTANCE_WEIGHT: f64 = 1.5;
const POWER: f64 = 1.25;

/// The pressure is unknown at the centre and on every ring but the last.
const UNKNOWNS: usize = 1 + RAYS * (RINGS - 1);
const _: () = assert!(RAYS + 2 <= BANDWIDTH && RAYS.is_multiple_of(MAX_LANES));

/// The index of the node on a `ray` and a `ring`. Ring 0 is the centre. The rays are counted from both ends in turn, which
/// keeps the band narrow where a ring closes.
fn node(ray: usize, ring: usize) -> usize {
    let ray = ray % RAYS;
    if ring == 0 { 0 } else { 1 + (ring - 1) * RAYS + (2 * ray).min(2 * (RAYS - ray) - 1) }
}

/// The corners of every cell, with the ray and the ring at which it begins.
fn cells() -> impl Iterator<Item = ([usize; 4], [usize; 2])> {
    (0..RINGS * RAYS).map(|cell| {
        let (ray, ring) = (cell % RAYS, cell / RAYS);
        // The diagonals alternate, so that the mesh has no handedness.
        let [near, far] = if ray % 2 == 0 { [ray, ray + 1] } else { [ray + 1, ray] };
        let last = node(far, ring.max(1));
        ([node(near, ring), node(near, ring + 1), node(far, ring + 1), last], [ray, ring])
    })
}

/// Places the next ring inwards on every ray. From there the tangent shows where the edge of a flat face lies.
struct NextRing<'a> {
    outer: &'a [Station; RAYS],
    ring: usize,
    least: f64,
    central_gap: f64,
}

impl Job for NextRing<'_> {
    type Output = [f64; RAYS];

    #[inline(always)]
    fn run<S: InstructionSet>(self, simd: S) -> [f64; RAYS] {
        let ([mut distances, mut gaps, mut slopes], zero) = ([[0.0; RAYS]; 3], Lanes::zero(simd));
        for (ray, station) in self.outer.iter().enumerate() {
            (distances[ray], gaps[ray], slopes[ray]) =
                (station.r, station.gap.max(self.least), station.slope.abs());
        }
        let [half, one, weight, central] = unrolled!(k in [0, 1, 2, 3] => zero.splat([0.5, 1.0, DISTANCE_WEIGHT, self.central_gap.max(self.least)][k]));
        for at in (0..RAYS).step_by(S::WIDTH) {
            let (r, gap, slope) =
                (zero.load(&distances, at), zero.load(&gaps, at), zero.load(&slopes, at));
            let square = r.mul_add(r, one);
            let root = square * square.inverse_root();
            // The steps are taken in `u = asinh(r)`.
            let u = (r + root).ln_ratio(one);
            let remaining = gap.max(central).ln_ratio(central) * half + weight * u;
            let rate = half * slope / gap * root + weight;
            let step =
                zero.splat(POWER / self.ring as f64) * (remaining / rate).min(zero.splat(1.2) * u);
            let growth = (r + root) * step.exp_of_negative();
            // A step never goes as far as the tangent's zero, and so never jumps an edge.
            let limit = r - zero.splat(0.95) * gap / slope;
            ((growth - one / growth) * half).max(limit).store(&mut distances, at);
        }
        distances
    }
}

/// The gap halfway between two stations. It is the cubic's value, which is exact for a smooth
/// contact, but no lower than either tangent, which is exact beside an edge.
fn gap_between(inner: &Station, outer: &Station) -> f64 {
    let half = (outer.r - inner.r) / 2.0;
    let cubic = (inner.gap + outer.gap) / 2.0 - (outer.slope - inner.slope) * half / 4.0;
    cubic.max(inner.gap + inner.slope * half).max(outer.gap - outer.slope * half)
}

/// The least gap between two convex bodies and the film around it, if that gap is under `range`.
pub fn film(facing: &Facing, range: f64) -> Option<(f64, Film)> {
    let range = range.min(RIM * facing.radius);
    let closest = facing.closest_approach(facing.between(), range);
    let narrowest = Some(facing.at(&closest)).filter(|local| local.gap < range)?;
    let least = least_thickness(narrowest.gap, facing.radius);
    let (parting, normal) =
        (least - narrowest.gap, narrowest.normal.try_normalize(1e-9).unwrap_or(Vec3::z()));
    let plane = axes_along(normal, [facing.fixed_direction()]).fixed_columns::<2>(0).into();
    let straight = Ray { facing, parting, start: closest, unit: Vec3::zeros(), bends: &[] };
    let contours = Contours::new(&straight, plane, least)?;

    static DIRECTIONS: LazyLock<[Vector2<f64>; RAYS]> = LazyLock::new(directions);
    let (centre, paths) =
        (contours.centre(), DIRECTIONS.map(|direction| contours.path(&straight, &direction)));
    let rays = paths.each_ref().map(|Path { unit, bends, .. }| Ray {
        start: centre,
        unit: *unit,
        bends,
        ..straight
    });
    let (central, simd) = (facing.at(&centre), SimdLevel::best());
    let mut nodes = vec![centre; UNKNOWNS + RAYS];
    let mut normals = vec![central.normal; UNKNOWNS + RAYS];
    // The rings are polygons, and this factor gives them the areas of the curves that they stand for.
    let widening = (TAU / RAYS as f64 / (TAU / RAYS as f64).sin()).sqrt();
    let (mut gaps, mut stations) = ([[0.0; RAYS]; RINGS], from_fn(|k| rays[k].at(paths[k].length)));
    for ring in (1..=RINGS).rev() {
        let next = NextRing { outer: &stations, ring, least, central_gap: central.gap + parting };
        let distances = (ring > 1).then(|| simd.run(next));
        for (k, (ray, outer)) in rays.iter().zip(&mut stations).enumerate() {
            nodes[node(k, ring)] = centre + outer.offset * widening;
            normals[node(k, ring)] = outer.normal;
            let inner =
                distances.as_ref().map_or_else(|| ray.at_start(&central), |all| ray.at(all[k]));
            gaps[ring - 1][k] = gap_between(&inner, outer).max(least);
            *outer = inner;
        }
    }
    let rivals = Rivals::new(facing, &centre, 2.0 * RIM * facing.radius + contours.core_size());
    let cell = |(corners, [ray, ring]): ([usize; 4], [usize; 2])| {
        let gap = (gaps[ring][ray] * gaps[ring][(ray + 1) % RAYS]).sqrt();
        let middle = || corners.iter().map(|&node| nodes[node]).sum::<Vec3>() / 4.0;
        let (gap, share) =
            rivals.as_ref().map_or((gap, 1.0), |rivals| rivals.shared(&middle(), gap, least));
        Cell {
            corners,
            gap,
            share,
            weight: 1.0,
            normals: unrolled!(k in [0, 1, 2, 3] => normals[corners[k]]),
            central_normal: normals[0],
        }
    };
    Some((narrowest.gap, Film::new(centre, &nodes, cells().map(cell), UNKNOWNS, None)))
}
