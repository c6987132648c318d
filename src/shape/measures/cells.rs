//! Cuts a solid's surface into nearly flat cells, and computes its area, volume and centroid from them.
//!
//! A [`Cell`] is a rectangle in the coordinates `(u, v)` of one surface patch, and a [`Facet`] is the
//! flat quadrilateral that approximates it. A cell's *sag* is how far it deviates from flatness. In a
//! union of overlapping parts, some of the patches are *buried* inside other parts and the rest is
//! *exposed* to the fluid. The two meet along *creases*, at which facets are clipped.
//!
//! The constants trade the number of facets for their accuracy. The panel solver starts from these
//! cells, so `cargo bench -- solids` shows the cost and `cargo test --release solids` the accuracy.

use rayon::prelude::*;

use crate::kernel::Vec3;
use crate::quadrature::gauss_legendre;
use crate::shape::solid::Solid;
use crate::shape::spatial::geometry::{around, nearest_on_segment, unit_or_zero};

/// A cell is halved until its sag is at most this fraction of its length, a bend of about 30°.
const MAX_RELATIVE_SAG: f64 = 0.07;
/// A cell is quartered up to this many times where one straight cut does not describe a crease in it.
const MAX_CREASE_SPLITS: u8 = 2;
/// A point is buried if its depth exceeds this fraction of its coordinates' scale. Rounding errors are
/// far smaller.
const BURIED_DEPTH: f64 = 1e-11;
/// These are a cell's corners and the midpoints of its sides, anticlockwise in `(u, v)`.
const RIM: [[f64; 2]; 8] =
    [[0., 0.], [0.5, 0.], [1., 0.], [1., 0.5], [1., 1.], [0.5, 1.], [0., 1.], [0., 0.5]];

/// A rectangle in one patch's coordinates. The cell's own coordinates run from 0 to 1 across it.
#[derive(Clone, Copy, Debug)]
pub struct Cell {
    patch: usize,
    ranges: [[f64; 2]; 2],
}

/// The points of a cell at `u, v = 0, ½, 1`, indexed by `u` and then by `v`.
pub struct Samples([[Vec3; 3]; 3]);

/// A flat convex quadrilateral, anticlockwise when seen from outside. Two corners may coincide.
#[derive(Clone, Copy, Debug)]
pub struct Facet {
    pub corners: [Vec3; 4],
    /// The true surface may be this far from the facet, owing to its curvature along `u` and along `v`.
    pub sags: [f64; 2],
    /// This is false if a crease clipped the facet, whose sides then do not follow its cell's.
    pub is_whole: bool,
}

impl Facet {
    /// Returns the outward normal, with the facet's area as its length.
    pub fn normal(&self) -> Vec3 {
        let [a, b, c, d] = self.corners;
        (c - a).cross(&(d - b)) / 2.0
    }

    pub fn area(&self) -> f64 {
        self.normal().norm()
    }

    /// Interpolates the corners bilinearly, for `u` and `v` in `[0, 1]`.
    pub fn at(&self, [u, v]: [f64; 2]) -> Vec3 {
        let [a, b, c, d] = &self.corners;
        a.lerp(b, u).lerp(&d.lerp(c, u), v)
    }

    /// Returns the derivatives of [`Facet::at`] with respect to `u` and `v`.
    pub fn tangents(&self, [u, v]: [f64; 2]) -> [Vec3; 2] {
        [self.at([1.0, v]) - self.at([0.0, v]), self.at([u, 1.0]) - self.at([u, 0.0])]
    }

    pub fn centre(&self) -> Vec3 {
        self.at([0.5; 2])
    }
}

impl Samples {
    pub fn corners(&self) -> [Vec3; 4] {
        [self.0[0][0], self.0[2][0], self.0[2][2], self.0[0][2]]
    }

    pub fn points(&self) -> &[Vec3] {
        self.0.as_flattened()
    }

    /// Returns the three lines of samples that run along `u` (`axis` 0) or along `v` (`axis` 1).
    fn lines(&self, axis: usize) -> [[Vec3; 3]; 3] {
        if axis == 0 { [0, 1, 2].map(|v| self.0.map(|line| line[v])) } else { self.0 }
    }

    /// Returns the distance between the ends of each of the three lines along an `axis`.
    fn chords(&self, axis: usize) -> [f64; 3] {
        self.lines(axis).map(|[start, _, end]| (end - start).norm())
    }

    /// Returns the cell's greatest length along `u` and along `v`.
    fn lengths(&self) -> [f64; 2] {
        [0, 1].map(|axis| self.chords(axis).into_iter().fold(0.0, f64::max))
    }

    fn unit_normal(&self) -> Vec3 {
        let [a, b, c, d] = self.corners();
        unit_or_zero((c - a).cross(&(d - b)))
    }

    /// Estimates how far the surface deviates from the plane of the corners, owing to its curvature
    /// along `u` and along `v`.
    pub fn sags(&self) -> [f64; 2] {
        let ([a, b, c, d], lengths) = (self.corners(), self.lengths());
        let twist = (a - b + c - d).dot(&self.unit_normal()).abs() / 4.0;
        let sag = |[a, middle, b]: [Vec3; 3]| (nearest_on_segment([a, b], &middle) - middle).norm();
        [0, 1].map(|axis| {
            // Halving either side lessens a twist, so the twist is shared in proportion to length.
            let share = lengths[axis] / (lengths[0] + lengths[1]).max(f64::MIN_POSITIVE);
            self.lines(axis).into_iter().map(sag).fold(0.0, f64::max) + twist * share
        })
    }

    /// Projects the corners onto the plane above which the surface has a mean height of zero. The mean
    /// is taken by Simpson's rule.
    fn flattened_corners(&self) -> [Vec3; 4] {
        let (normal, widths, simpson) = (self.unit_normal(), self.chords(0), [1.0, 4.0, 1.0]);
        let weight = |k: usize| simpson[k / 3] * simpson[k % 3] * widths[k % 3];
        let height = |point: Vec3| normal.dot(&(point - self.0[1][1]));
        let total = (0..9).map(weight).sum::<f64>().max(f64::MIN_POSITIVE);
        let mean = (0..9).map(|k| weight(k) * height(self.points()[k])).sum::<f64>() / total;
        self.corners().map(|corner| corner + normal * (mean - height(corner)))
    }
}

/// How much of a cell is exposed to the fluid.
enum Exposure {
    /// All of the cell is exposed.
    Whole,
    /// None of the cell is exposed.
    Buried,
    /// A `polygon` in the cell's coordinates is exposed. It is accurate if the crease `is_straight`.
    Partial { polygon: Vec<[f64; 2]>, is_straight: bool },
}

/// The integrals of `x`, `y`, `z` and 1 over a volume, with the bounding sphere's centre as the origin.
type Moments = nalgebra::Vector4<f64>;

impl Cell {
    /// Makes the cell that covers a whole patch.
    pub fn whole(patch: usize) -> Self {
        Self { patch, ranges: [[0.0, 1.0]; 2] }
    }

    /// Returns the point of the true surface at the cell's own coordinates `u` and `v`.
    pub fn at(&self, solid: &dyn Solid, [u, v]: [f64; 2]) -> Vec3 {
        let [[u0, u1], [v0, v1]] = self.ranges;
        solid.surface(self.patch, [u0 + u * (u1 - u0), v0 + v * (v1 - v0)])
    }

    pub fn samples(&self, solid: &dyn Solid) -> Samples {
        Samples([0.0, 0.5, 1.0].map(|u| [0.0, 0.5, 1.0].map(|v| self.at(solid, [u, v]))))
    }

    /// Cuts the cell at some ascending values of its own `u`, and at some of its own `v`.
    pub fn split(&self, cuts: [&[f64]; 2]) -> Vec<Self> {
        let [u_ranges, v_ranges] = [0, 1].map(|axis| {
            let [start, end] = self.ranges[axis];
            let inner = cuts[axis].iter().map(move |cut| start + cut * (end - start));
            [start].into_iter().chain(inner.clone()).zip(inner.chain([end])).map(<[f64; 2]>::from)
        });
        let row = |u| v_ranges.clone().map(move |v| Self { patch: self.patch, ranges: [u, v] });
        u_ranges.flat_map(row).collect()
    }

    /// Cuts the cell in half along `u`, along `v` or along both, as `axes` says.
    pub fn halved(&self, axes: [bool; 2]) -> Vec<Self> {
        self.split(axes.map(|halve| if halve { &[0.5][..] } else { &[] }))
    }

    /// Finds the exposed part of the cell, by testing points of its rim and its centre.
    fn exposure(&self, solid: &dyn Solid) -> Exposure {
        if !solid.buries_patches() {
            return Exposure::Whole;
        }
        let scale = solid.bounding_sphere().0.norm() + solid.bounding_radius();
        let is_exposed = |at: [f64; 2]| solid.depth(&self.at(solid, at)).0 <= BURIED_DEPTH * scale;
        let (rim_exposed, centre_exposed) = (RIM.map(is_exposed), is_exposed([0.5; 2]));
        let (mut polygon, mut crossings) = (Vec::new(), Vec::new());
        for (k, next) in (0..8).zip((1..8).chain([0])) {
            // The even points of the rim are the corners.
            polygon.extend((rim_exposed[k] && k % 2 == 0).then_some(RIM[k]));
            if rim_exposed[k] != rim_exposed[next] {
                // A crease crosses the rim between these two points, and bisection locates it.
                let between = |t: f64| [0, 1].map(|i| RIM[k][i] + t * (RIM[next][i] - RIM[k][i]));
                let sign = |t| if is_exposed(between(t)) == rim_exposed[k] { 1.0 } else { -1.0 };
                crossings.push(between((2..16).fold(0.5, |t, n| t + 0.5_f64.powi(n) * sign(t))));
                polygon.extend(crossings.last());
            }
        }
        let is_straight = match crossings[..] {
            [] if rim_exposed[0] && centre_exposed => return Exposure::Whole,
            [] if !rim_exposed[0] && !centre_exposed => return Exposure::Buried,
            [[u0, v0], [u1, v1]] => {
                // The crease counts as straight if it passes between two points just either side of
                // its chord's midpoint, or if one of those points is outside the cell.
                let (u, v) = ((u0 + u1) / 2.0, (v0 + v1) / 2.0);
                let [left, right] = [0.1, -0.1].map(|t| [u + t * (v1 - v0), v - t * (u1 - u0)]);
                left.iter().chain(&right).any(|x| !(0.0..=1.0).contains(x))
                    || is_exposed(left) != is_exposed(right)
            }
            _ => false,
        };
        Exposure::Partial { polygon, is_straight }
    }

    /// Returns the facets of the cell's exposed part: one for a whole cell, none for a buried one, and
    /// a fan of quadrilaterals if a crease crosses it.
    pub fn facets(&self, solid: &dyn Solid) -> Vec<Facet> {
        let samples = self.samples(solid);
        let (corners, sags) = (samples.flattened_corners(), samples.sags());
        let whole = Facet { corners, sags, is_whole: true };
        let mut facets = match self.exposure(solid) {
            Exposure::Whole => vec![whole],
            Exposure::Buried => Vec::new(),
            Exposure::Partial { polygon, .. } => {
                let last = polygon.len().saturating_sub(1);
                let fan_blade = |k: usize| {
                    let corners = [0, k, k + 1, last.min(k + 2)].map(|k| whole.at(polygon[k]));
                    let blade = Facet { corners, sags, is_whole: false };
                    Facet { sags: sags.map(|sag| sag * blade.area() / whole.area()), ..blade }
                };
                (1..last).step_by(2).map(fan_blade).collect()
            }
        };
        // A sliver carries too little force to be worth the ill conditioning that it causes.
        let [length, width] = samples.lengths();
        let min_area = (1e-4 * whole.area()).max(1e-12 * length.max(width).powi(2));
        facets.retain(|facet| facet.area() > min_area);
        facets
    }

    /// Returns the cell's area and the moments of the cone that joins it to the solid's centre, by a
    /// product quadrature `rule`. By the divergence theorem, the cones' moments add up to the solid's.
    fn area_and_moments(&self, solid: &dyn Solid, rule: &[(f64, f64)]) -> (f64, Moments) {
        /// Tangents are central differences with this step, which balances truncation and rounding.
        const STEP: f64 = 1e-4;
        let at = |u: f64, v: f64| self.at(solid, [u, v]);
        let (mut area, mut moments) = (0.0, Moments::zeros());
        for &(u, u_weight) in rule {
            for &(v, v_weight) in rule {
                let along_u = (at(u + STEP, v) - at(u - STEP, v)) / (2.0 * STEP);
                let along_v = (at(u, v + STEP) - at(u, v - STEP)) / (2.0 * STEP);
                let normal = along_u.cross(&along_v) * (u_weight * v_weight);
                let offset = at(u, v) - solid.bounding_sphere().0;
                area += normal.norm();
                // A cone has the volume `n · r / 3`, and its centroid is 3/4 of the way to its base.
                moments += (offset * 0.75).push(1.0) * (normal.dot(&offset) / 3.0);
            }
        }
        (area, moments)
    }

    /// Returns the moments of the cone over the cell's exposed part. A cell with a crease is quartered
    /// up to `splits` times, and then counts in proportion to its exposed area.
    fn exposed_moments(&self, solid: &dyn Solid, rule: &[(f64, f64)], splits: u8) -> Moments {
        let of_quarter = |quarter: &Self| quarter.exposed_moments(solid, rule, splits - 1);
        match self.exposure(solid) {
            Exposure::Whole => self.area_and_moments(solid, rule).1,
            Exposure::Buried => Moments::zeros(),
            _ if splits > 0 => self.halved([true; 2]).iter().map(of_quarter).sum(),
            _ => {
                let (area, moments) = self.area_and_moments(solid, &[(0.5, 1.0)]);
                let exposed_area: f64 = self.facets(solid).iter().map(Facet::area).sum();
                moments * exposed_area / area.max(f64::MIN_POSITIVE)
            }
        }
    }
}

/// Cuts the exposed surface into cells that are nearly flat and no longer than `max_length`.
pub fn cells(solid: &dyn Solid, max_length: f64) -> Vec<Cell> {
    subdivide(solid, max_length, MAX_RELATIVE_SAG)
}

/// Cuts the surface into [`cells`] that may bend twice as far, so a curved one needs a quarter as many.
pub fn coarse_cells(solid: &dyn Solid, max_length: f64) -> Vec<Cell> {
    subdivide(solid, max_length, 2.0 * MAX_RELATIVE_SAG)
}

/// Halves each patch until its cells are short and flat enough, and leaves out the buried ones.
fn subdivide(solid: &dyn Solid, max_length: f64, max_relative_sag: f64) -> Vec<Cell> {
    let cells_of_patch = |patch: usize| {
        let (mut pending, mut done) = (vec![(Cell::whole(patch), 0)], Vec::new());
        while let Some((cell, crease_splits)) = pending.pop() {
            let samples = cell.samples(solid);
            // A cell is wholly buried if its middle is deeper than any of its samples is far from there.
            let (middle, (centre, radius)) = (samples.0[1][1], around(samples.points()));
            if solid.buries_patches() && solid.depth(&middle).0 > radius + (centre - middle).norm()
            {
                continue;
            }
            let (sags, lengths) = (samples.sags(), samples.lengths());
            // A side that is far shorter than the other, as next to a pole, need not be straight.
            let max_sag = |k: usize| max_relative_sag * lengths[k].max(0.02 * lengths[1 - k]);
            let too_coarse = [0, 1].map(|k| lengths[k] > max_length || sags[k] > max_sag(k));
            let halves =
                |axes, splits| cell.halved(axes).into_iter().map(move |half| (half, splits));
            if too_coarse.contains(&true) {
                pending.extend(halves(too_coarse, crease_splits));
                continue;
            }
            match (crease_splits < MAX_CREASE_SPLITS).then(|| cell.exposure(solid)) {
                Some(Exposure::Buried) => {}
                Some(Exposure::Partial { is_straight: false, .. }) => {
                    pending.extend(halves([true; 2], crease_splits + 1))
                }
                _ => done.push(cell),
            }
        }
        done
    };
    (0..solid.patches()).into_par_iter().flat_map_iter(cells_of_patch).collect()
}

/// Covers the exposed surface with the facets of its [`cells`].
pub fn facets(solid: &dyn Solid, max_length: f64) -> Vec<Facet> {
    cells(solid, max_length).par_iter().flat_map_iter(|cell| cell.facets(solid)).collect()
}

/// Returns the area of the exposed surface, to a few percent.
pub fn area(solid: &dyn Solid) -> f64 {
    facets(solid, solid.bounding_radius()).iter().map(Facet::area).sum()
}

/// Returns the volume and its centroid. They are good to 1e-8 for a smooth solid, and to about 1e-4
/// for a union.
pub fn volume_and_centroid(solid: &dyn Solid) -> (f64, Vec3) {
    let (known_volume, known_centroid) = (solid.volume(), solid.centroid());
    if let Some(known) = known_volume.zip(known_centroid) {
        return known;
    }
    let (centre, size) = solid.bounding_sphere();
    let (cells, rule) = (cells(solid, size / 4.0), gauss_legendre(6));
    // Creases are resolved less finely where there are very many cells, to limit the time.
    let splits = if cells.len() > 20_000 { 1 } else { 3 };
    // The terms are collected and then summed in order, so that the result is the same on any threads.
    let terms = cells.par_iter().map(|cell| cell.exposed_moments(solid, &rule, splits));
    let moments: Moments = terms.collect::<Vec<_>>().iter().sum();
    let centroid = centre + moments.xyz() / moments.w;
    (known_volume.unwrap_or(moments.w), known_centroid.unwrap_or(centroid))
}
