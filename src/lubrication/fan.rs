//! The mesh of the film between two convex bodies: rays and rings in the plane that separates them.
//!
//! The film's core is where it is under twice its least thickness. The core is convex, and an
//! affine map takes it to about the unit disc, whether the contact is a point, a line or a face.
//! The rays are equally spaced under that map. Along each ray the rings close up where the gap
//! changes fast, so they follow the edge of a face. The mesh always has the same cells, and its
//! nodes move continuously with the poses.
//!
//! After changing a constant, run `cargo test --release lubrication`, which checks the limits of
//! Cox and of Reynolds, and `cargo bench -- films`.

use std::array::from_fn;
use std::f64::consts::TAU;
use std::sync::LazyLock;

use nalgebra::{Matrix2, Matrix3x2, Vector2};

use super::band::BANDWIDTH;
use super::cell::Cell;
use super::film::{Film, RIM};
use super::rivals::Rivals;
use super::touching::least_thickness;
use crate::kernel::Vec3;
use crate::kernel::lanes::{InstructionSet, Job, Lanes, MAX_LANES, SimdLevel, unrolled};
use crate::kernel::rigid::axes_along;
use crate::shape::gaps::facing::{Facing, LocalGap};

/// The numbers of rays and of rings. The rays must be a multiple of eight, for the mesh to be its
/// own mirror image and to fill whole vectors. The error falls as the square of both, and the time rises a little faster than
/// their product.
const RAYS: usize = 24;
const RINGS: usize = 18;
/// The core is outlined on this many rays, until its map changes by under this fraction or for so
/// many rounds.
const CORE_RAYS: usize = 12;
const CORE_TOLERANCE: f64 = 5e-4;
const MAX_ROUNDS: usize = 30;
/// Along a ray, the rings are evenly spaced in a power of `log(h)/2 + DISTANCE_WEIGHT · asinh(r)`,
/// where `h` is the gap and `r` is 1 at the core's edge. A larger weight gives flat faces more
/// rings, and a larger power gives more to the centre.
const DISTANCE_WEIGHT: f64 = 1.5;
const POWER: f64 = 1.25;

/// The pressure is unknown at the centre and on every ring but the last.
const UNKNOWNS: usize = 1 + RAYS * (RINGS - 1);
const _: () = assert!(
    RAYS + 2 <= BANDWIDTH && RAYS.is_multiple_of(MAX_LANES) && RAYS.is_multiple_of(CORE_RAYS)
);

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

fn direction(ray: usize, rays: usize) -> Vector2<f64> {
    static ALL: LazyLock<[Vector2<f64>; RAYS]> = LazyLock::new(|| {
        from_fn(|ray| TAU * ray as f64 / RAYS as f64)
            .map(|angle| Vector2::new(angle.cos(), angle.sin()))
    });
    ALL[ray * (RAYS / rays)]
}

/// A half line in the film.
struct Ray<'a> {
    facing: &'a Facing<'a>,
    /// This is added to every gap, to part bodies that touch.
    parting: f64,
    start: Vec3,
    /// The step for which the distance `r` along the ray rises by 1.
    unit: Vec3,
}

/// The film at a distance `r` along a ray.
#[derive(Clone, Copy)]
struct Station {
    r: f64,
    gap: f64,
    slope: f64,
    normal: Vec3,
}

impl Ray<'_> {
    fn at(&self, r: f64) -> Station {
        self.station(r, &self.facing.at(&(self.start + self.unit * r)))
    }

    fn station(&self, r: f64, local: &LocalGap) -> Station {
        Station {
            r,
            gap: local.gap + self.parting,
            slope: local.gradient.dot(&self.unit),
            normal: local.normal,
        }
    }

    /// The distance at which the gap rises to a `level`, by Newton's method from a `guess`. The gap
    /// is convex, so the steps never overshoot once they are beyond that distance.
    fn crossing(&self, level: f64, guess: f64) -> f64 {
        let mut r = guess;
        for _ in 0..60 {
            let Station { gap, slope, .. } = self.at(r);
            r = if slope > 0.0 {
                (r + (level - gap) / slope).clamp(1e-6 * r, 4.0 * r)
            } else {
                4.0 * r
            };
            if slope > 0.0 && (gap - level).abs() < 1e-3 * level {
                break;
            }
        }
        r
    }

    /// The station on the rim.
    fn rim(&self, least: f64) -> Station {
        let rim = RIM * self.facing.radius;
        self.at(self.crossing(rim, (rim / least).sqrt()))
    }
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

/// The centroid of a polygon round the origin, and the map that takes the regular polygon in the
/// unit circle to one with the same second moments, times its own transpose.
///
/// When Rust 1.95 unrolls this loop into its caller, it can get a product wrong. A test of a sphere's isotropy shows that.
#[inline(never)]
fn moments(corners: &[Vector2<f64>]) -> (Vector2<f64>, Matrix2<f64>) {
    let (mut area, mut first, mut second) = (0.0, Vector2::zeros(), Matrix2::zeros());
    for (a, b) in corners.iter().zip(corners.iter().cycle().skip(1)) {
        let (part, sum) = (a.perp(b) / 2.0, a + b);
        (area, first) = (area + part, first + sum * part / 3.0);
        second += (a * a.transpose() + b * b.transpose() + sum * sum.transpose()) * part / 12.0;
    }
    let (centroid, regular) = (first / area, (2.0 + (TAU / corners.len() as f64).cos()) / 12.0);
    (centroid, (second / area - centroid * centroid.transpose()) / regular)
}

/// The centroid of the film's core, and the map from the unit disc to that core. Both are the fixed
/// point of an iteration, so they do not depend on which of a flat film's narrowest points it
/// starts from.
fn core(
    facing: &Facing,
    parting: f64,
    least: f64,
    mut centre: Vec3,
    plane: Matrix3x2<f64>,
) -> (Vec3, Matrix3x2<f64>) {
    let level = (2.0 * least).min((least + RIM * facing.radius) / 2.0);
    let mut map = Matrix2::from_diagonal_element((least * facing.radius).sqrt());
    let mut radii = [1.0; CORE_RAYS];
    for _ in 0..MAX_ROUNDS {
        let corner = |ray: usize| {
            let direction = direction(ray, CORE_RAYS);
            let along = Ray { facing, parting, start: centre, unit: plane * map * direction };
            direction * along.crossing(level, radii[ray])
        };
        let corners = from_fn(corner);
        let (centroid, spread) = moments(&corners);
        let change = centroid.norm().max((spread - Matrix2::identity()).norm());
        radii = corners.map(|corner| if change < 0.1 { corner.norm() } else { 1.0 });
        centre += plane * map * centroid;
        // The new map is the symmetric square root, which does not turn the rays needlessly.
        let (square, root) = (
            map * spread * map.transpose(),
            map.determinant() * spread.determinant().max(1e-12).sqrt(),
        );
        map =
            (square + Matrix2::from_diagonal_element(root)) / (square.trace() + 2.0 * root).sqrt();
        if change < CORE_TOLERANCE {
            break;
        }
    }
    (centre, plane * map)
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
    let (centre, map) = core(facing, parting, least, closest, plane);

    let rays: [Ray; RAYS] =
        from_fn(|ray| Ray { facing, parting, start: centre, unit: map * direction(ray, RAYS) });
    let (central, simd) = (facing.at(&centre), SimdLevel::best());
    let mut nodes = vec![centre; UNKNOWNS + RAYS];
    let mut normals = vec![central.normal; UNKNOWNS + RAYS];
    // The rings are polygons, and this factor gives them the areas of the curves that they stand for.
    let widening = (TAU / RAYS as f64 / (TAU / RAYS as f64).sin()).sqrt();
    let (mut gaps, mut stations) =
        ([[0.0; RAYS]; RINGS], rays.each_ref().map(|ray| ray.rim(least)));
    for ring in (1..=RINGS).rev() {
        let next = NextRing { outer: &stations, ring, least, central_gap: central.gap + parting };
        let distances = (ring > 1).then(|| simd.run(next));
        for (k, (ray, outer)) in rays.iter().zip(&mut stations).enumerate() {
            nodes[node(k, ring)] = centre + ray.unit * outer.r * widening;
            normals[node(k, ring)] = outer.normal;
            let inner =
                distances.as_ref().map_or_else(|| ray.station(0.0, &central), |all| ray.at(all[k]));
            gaps[ring - 1][k] = gap_between(&inner, outer).max(least);
            *outer = inner;
        }
    }
    let rivals = Rivals::new(facing, &centre, 2.0 * RIM * facing.radius + map.norm());
    let cell = |(corners, [ray, ring]): ([usize; 4], [usize; 2])| {
        let gap = (gaps[ring][ray] * gaps[ring][(ray + 1) % RAYS]).sqrt();
        let middle = || corners.iter().map(|&node| nodes[node]).sum::<Vec3>() / 4.0;
        let (gap, share) =
            rivals.as_ref().map_or((gap, 1.0), |rivals| rivals.shared(&middle(), gap, least));
        Cell {
            corners,
            gap,
            share,
            normals: unrolled!(k in [0, 1, 2, 3] => normals[corners[k]]),
            central_normal: normals[0],
        }
    };
    Some((narrowest.gap, Film::new(centre, &nodes, cells().map(cell), UNKNOWNS, None)))
}
