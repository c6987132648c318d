//! A solid's surface cut into cells, and the flat facets that stand for them.

use rayon::prelude::*;

use crate::kernel::Vec3;
use crate::quadrature::gauss_legendre;
use crate::shape::solid::Solid;

/// The most that a first cell may bulge, over its length: a turn of about 30°.
const BULGE: f64 = 0.07;
/// How often a cell is quartered to find the edge of what is buried, when one straight cut will not do.
const CREASE_HALVINGS: u8 = 2;
/// A point this deep, over the body's size, is buried. Rounding leaves far less.
const BURIED: f64 = 1e-11;
/// Round a cell's edge, anticlockwise.
const RIM: [[f64; 2]; 8] =
    [[0., 0.], [0.5, 0.], [1., 0.], [1., 0.5], [1., 1.], [0.5, 1.], [0., 1.], [0., 0.5]];

/// A rectangle in one patch's coordinates.
#[derive(Clone, Copy, Debug)]
pub struct Cell {
    patch: usize,
    ranges: [[f64; 2]; 2],
}

/// A cell's corners, the middles of its sides and its centre, by each coordinate.
pub struct Samples([[Vec3; 3]; 3]);

/// A flat convex quadrilateral, anticlockwise from outside. Two corners may coincide.
#[derive(Clone, Copy, Debug)]
pub struct Facet {
    pub corners: [Vec3; 4],
    /// How far the true surface may be from it, for its curve along each of its cell's coordinates.
    pub sags: [f64; 2],
    /// False if it is what a crease left of its cell. Its sides then do not follow the cell's.
    pub is_whole: bool,
}

fn bilinear([a, b, c, d]: &[Vec3; 4], [u, v]: [f64; 2]) -> Vec3 {
    a.lerp(b, u).lerp(&d.lerp(c, u), v)
}

impl Facet {
    /// The outward normal, as long as the area.
    pub fn normal(&self) -> Vec3 {
        let [a, b, c, d] = self.corners;
        (c - a).cross(&(d - b)) / 2.0
    }

    pub fn area(&self) -> f64 {
        self.normal().norm()
    }

    pub fn at(&self, coordinates: [f64; 2]) -> Vec3 {
        bilinear(&self.corners, coordinates)
    }

    /// How the point at some coordinates moves with each.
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

    /// The three lines of samples along one coordinate.
    fn lines(&self, axis: usize) -> [[Vec3; 3]; 3] {
        [0, 1, 2].map(|line| {
            [0, 1, 2].map(|k| if axis == 0 { self.0[k][line] } else { self.0[line][k] })
        })
    }

    fn length(&self, axis: usize) -> f64 {
        self.lines(axis).iter().map(|[start, _, end]| (end - start).norm()).fold(0.0, f64::max)
    }

    fn normal(&self) -> Vec3 {
        let [a, b, c, d] = self.corners();
        (c - a).cross(&(d - b)).try_normalize(0.0).unwrap_or_default()
    }

    /// How far the surface strays from the plane of the corners, for its curve along each coordinate.
    pub fn sags(&self) -> [f64; 2] {
        let [a, b, c, d] = self.corners();
        let twist = (a - b + c - d).dot(&self.normal()).abs() / 4.0;
        let sag = |&[start, middle, end]: &[Vec3; 3]| {
            (crate::shape::spatial::geometry::nearest_on_segment([start, end], &middle) - middle)
                .norm()
        };
        let (first, second) = (self.length(0), self.length(1));
        // Halving either side lessens a twist, so the longer takes the blame.
        let shares = [first, second].map(|length| length / (first + second).max(f64::MIN_POSITIVE));
        [0, 1]
            .map(|axis| self.lines(axis).iter().map(sag).fold(0.0, f64::max) + twist * shares[axis])
    }

    /// The corners in the plane that leaves as much of the surface to each side, by Simpson's rule.
    fn flattened(&self) -> [Vec3; 4] {
        let (normal, weights) = (self.normal(), [1.0, 4.0, 1.0]);
        let widths = self.lines(0).map(|[start, _, end]| (end - start).norm());
        let weight = |k: usize| weights[k / 3] * weights[k % 3] * widths[k % 3];
        let total = (0..9).map(weight).sum::<f64>().max(f64::MIN_POSITIVE);
        let origin = self.0[1][1];
        let level =
            (0..9).map(|k| weight(k) * normal.dot(&(self.points()[k] - origin))).sum::<f64>()
                / total;
        self.corners().map(|corner| corner + normal * (level - normal.dot(&(corner - origin))))
    }
}

/// What of a cell is on the surface.
enum Exposure {
    Whole,
    /// A polygon in the cell's own coordinates, and whether one straight cut describes it well.
    Part(Vec<[f64; 2]>, bool),
}

impl Cell {
    pub fn whole(patch: usize) -> Self {
        Self { patch, ranges: [[0.0, 1.0]; 2] }
    }

    pub fn at(&self, solid: &dyn Solid, coordinates: [f64; 2]) -> Vec3 {
        let within = |axis: usize| {
            self.ranges[axis][0] + coordinates[axis] * (self.ranges[axis][1] - self.ranges[axis][0])
        };
        solid.surface(self.patch, [within(0), within(1)])
    }

    pub fn samples(&self, solid: &dyn Solid) -> Samples {
        Samples([0.0, 0.5, 1.0].map(|u| [0.0, 0.5, 1.0].map(|v| self.at(solid, [u, v]))))
    }

    /// Cut at some ascending fractions of each coordinate.
    pub fn split(&self, cuts: [&[f64]; 2]) -> Vec<Self> {
        let [across, along] = [0, 1].map(|axis| {
            let [start, end] = self.ranges[axis];
            let inner = cuts[axis].iter().map(|cut| start + cut * (end - start));
            [start].into_iter().chain(inner).chain([end]).collect::<Vec<_>>()
        });
        let cell =
            |u: &[f64], v: &[f64]| Self { patch: self.patch, ranges: [[u[0], u[1]], [v[0], v[1]]] };
        across.windows(2).flat_map(|u| along.windows(2).map(move |v| cell(u, v))).collect()
    }

    pub fn halved(&self, axes: [bool; 2]) -> Vec<Self> {
        self.split(axes.map(|halve| if halve { &[0.5][..] } else { &[] }))
    }

    fn exposure(&self, solid: &dyn Solid) -> Exposure {
        if !solid.buries_patches() {
            return Exposure::Whole;
        }
        let least = BURIED * (solid.bounding_sphere().0.norm() + solid.bounding_sphere().1);
        let is_exposed = |at: [f64; 2]| solid.depth(&self.at(solid, at)).0 <= least;
        let (rim, centre) = (RIM.map(is_exposed), is_exposed([0.5; 2]));
        let (mut polygon, mut crossings) = (Vec::new(), Vec::new());
        for (index, next) in (0..8).zip((1..8).chain([0])) {
            polygon.extend((rim[index] && index % 2 == 0).then_some(RIM[index]));
            if rim[index] != rim[next] {
                let between =
                    |t: f64| [0, 1].map(|k| RIM[index][k] + t * (RIM[next][k] - RIM[index][k]));
                let halve = |t: f64, step: i32| {
                    t + 0.5_f64.powi(step)
                        * if is_exposed(between(t)) == rim[index] { 1.0 } else { -1.0 }
                };
                crossings.push(between((2..16).fold(0.5, halve)));
                polygon.extend(crossings.last());
            }
        }
        let is_straight = match crossings[..] {
            [] if rim[0] && centre => return Exposure::Whole,
            [] => !rim[0] && !centre,
            [[a, b], [c, d]] => {
                let aside =
                    |side: f64| [(a + c) / 2.0 + side * (d - b), (b + d) / 2.0 - side * (c - a)];
                let [left, right] = [aside(0.1), aside(-0.1)];
                [left, right].as_flattened().iter().any(|x| !(0.0..=1.0).contains(x))
                    || is_exposed(left) != is_exposed(right)
            }
            _ => false,
        };
        Exposure::Part(polygon, is_straight)
    }

    /// None if it is buried, and up to three if a crease crosses it.
    pub fn facets(&self, solid: &dyn Solid) -> Vec<Facet> {
        let samples = self.samples(solid);
        let whole = Facet { corners: samples.flattened(), sags: samples.sags(), is_whole: true };
        let mut facets = match self.exposure(solid) {
            Exposure::Whole => vec![whole],
            Exposure::Part(polygon, _) => {
                let corners: Vec<Vec3> = polygon.into_iter().map(|at| whole.at(at)).collect();
                let fan =
                    |k: usize| [0, k, k + 1, (k + 2).min(corners.len() - 1)].map(|k| corners[k]);
                (1..corners.len().saturating_sub(1))
                    .step_by(2)
                    .map(|k| Facet { corners: fan(k), is_whole: false, ..whole })
                    .map(|part| Facet {
                        sags: whole.sags.map(|sag| sag * part.area() / whole.area()),
                        ..part
                    })
                    .collect()
            }
        };
        // A sliver carries no force worth its ill conditioning.
        facets.retain(|facet| {
            facet.area()
                > (1e-4 * whole.area())
                    .max(1e-12 * samples.length(0).max(samples.length(1)).powi(2))
        });
        facets
    }

    /// Its area, and the moments of the cone from the solid's centre to it. By the divergence theorem
    /// those add up to the solid's.
    fn measures(&self, solid: &dyn Solid, rule: &[(f64, f64)]) -> (f64, Moments) {
        const STEP: f64 = 1e-4;
        let (mut area, mut moments) = (0.0, Moments::zeros());
        for (&(u, first), &(v, second)) in
            rule.iter().flat_map(|u| rule.iter().map(move |v| (u, v)))
        {
            let change = |du: f64, dv: f64| {
                (self.at(solid, [u + du, v + dv]) - self.at(solid, [u - du, v - dv])) / (2.0 * STEP)
            };
            let normal = change(STEP, 0.0).cross(&change(0.0, STEP)) * (first * second);
            let arm = self.at(solid, [u, v]) - solid.bounding_sphere().0;
            area += normal.norm();
            moments += (arm * 0.75).push(1.0) * (normal.dot(&arm) / 3.0);
        }
        (area, moments)
    }
}

/// A volume's first moments in x, y and z, and then the volume itself.
type Moments = nalgebra::Vector4<f64>;

/// The exposed cells, nearly flat and no longer than `longest`.
pub fn cells(solid: &dyn Solid, longest: f64) -> Vec<Cell> {
    cells_of_bulge(solid, longest, BULGE)
}

/// The same with cells that may turn twice as far, of which a curved surface needs a quarter as many.
pub fn coarse_cells(solid: &dyn Solid, longest: f64) -> Vec<Cell> {
    cells_of_bulge(solid, longest, 2.0 * BULGE)
}

fn cells_of_bulge(solid: &dyn Solid, longest: f64, bulge: f64) -> Vec<Cell> {
    let of_patch = |patch: usize| {
        let (mut pending, mut done) = (vec![(Cell::whole(patch), 0)], Vec::new());
        while let Some((cell, halvings)) = pending.pop() {
            let samples = cell.samples(solid);
            let (sags, lengths) = (samples.sags(), [0, 1].map(|axis| samples.length(axis)));
            // A side that is short already need not be straight, as round a pole.
            let is_coarse = [0, 1].map(|axis| {
                lengths[axis] > longest
                    || sags[axis] > bulge * lengths[axis].max(0.02 * lengths[1 - axis])
            });
            let (centre, radius) = crate::shape::spatial::geometry::around(samples.points());
            if solid.buries_patches()
                && solid.depth(&cell.at(solid, [0.5; 2])).0
                    > radius + (centre - samples.0[1][1]).norm()
            {
                continue;
            }
            match (is_coarse, halvings) {
                ([false, false], CREASE_HALVINGS..) => done.push(cell),
                ([false, false], _) => match cell.exposure(solid) {
                    Exposure::Part(_, false) => pending.extend(
                        cell.halved([true; 2]).into_iter().map(|part| (part, halvings + 1)),
                    ),
                    Exposure::Part(polygon, true) if polygon.is_empty() => {}
                    _ => done.push(cell),
                },
                _ => {
                    pending.extend(cell.halved(is_coarse).into_iter().map(|part| (part, halvings)))
                }
            }
        }
        done
    };
    (0..solid.patches()).into_par_iter().flat_map_iter(of_patch).collect()
}

pub fn facets(solid: &dyn Solid, longest: f64) -> Vec<Facet> {
    cells(solid, longest).par_iter().flat_map_iter(|cell| cell.facets(solid)).collect()
}

/// Good to a few percent.
pub fn area(solid: &dyn Solid) -> f64 {
    facets(solid, solid.bounding_sphere().1).iter().map(Facet::area).sum()
}

/// The volume and its centroid. They are good to 1e-8 for a smooth solid, and to about 1e-4 for a union.
pub fn volume_and_centroid(solid: &dyn Solid) -> (f64, Vec3) {
    fn of_cell(cell: &Cell, solid: &dyn Solid, rule: &[(f64, f64)], halvings: u8) -> Moments {
        match cell.exposure(solid) {
            Exposure::Whole => cell.measures(solid, rule).1,
            Exposure::Part(polygon, true) if polygon.is_empty() => Moments::zeros(),
            _ if halvings > 0 => cell
                .halved([true; 2])
                .iter()
                .map(|part| of_cell(part, solid, rule, halvings - 1))
                .sum(),
            _ => {
                let (area, moments) = cell.measures(solid, &[(0.5, 1.0)]);
                moments * cell.facets(solid).iter().map(Facet::area).sum::<f64>()
                    / area.max(f64::MIN_POSITIVE)
            }
        }
    }
    let (known_volume, known_centroid) = (solid.volume(), solid.inversion_centre());
    if let Some(known) = known_volume.zip(known_centroid) {
        return known;
    }
    let (cells, rule) = (cells(solid, solid.bounding_sphere().1 / 4.0), gauss_legendre(6));
    let halvings = if cells.len() > 20_000 { 1 } else { 3 };
    let parts: Vec<Moments> =
        cells.par_iter().map(|cell| of_cell(cell, solid, &rule, halvings)).collect();
    let moments: Moments = parts.iter().sum();
    (
        known_volume.unwrap_or(moments.w),
        known_centroid.unwrap_or(solid.bounding_sphere().0 + moments.xyz() / moments.w),
    )
}
