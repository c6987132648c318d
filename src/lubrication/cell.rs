//! One finite element of a film: a quadrilateral or a triangle of one thickness.
//!
//! The pressure is linear on each of a quadrilateral's two triangles. Along a line of contact the
//! cells are long and skewed, and such triangles are far too stiff: a lying rod would resist pitching
//! by a fifth too little. So the cell mostly feels the mean of its two gradients.

use nalgebra::{Matrix3, Matrix4, Matrix6, Vector6};

use crate::kernel::Vec3;

/// The share of the dissipation that comes from each triangle's own gradient. Without any, the
/// pressure could alternate from node to node at no cost.
const OWN_GRADIENTS: f64 = 0.05;
/// The diagonal is raised by this fraction. That lets a pocket of trapped fluid leak a little,
/// where rounding would otherwise lose the ring that seals it.
const RIDGE: f64 = 1e-13;
/// Reynolds's equation holds for gentle slopes. Its conductance is raised by these multiples of the
/// squares of the gap's slope, and of the mean normal's tilt from the mesh's. They make the term in
/// `log h` exact for two spheres that approach (Jeffrey and Onishi, J. Fluid Mech. 139, 261, 1984).
const PER_SLOPE: f64 = -0.05;
const PER_TILT: f64 = 2.0;

const TRIANGLES: [[usize; 3]; 2] = [[0, 1, 2], [0, 2, 3]];
/// The pairs of a cell's corners.
pub const COUPLINGS: [[usize; 2]; 10] =
    [[0, 0], [1, 1], [2, 2], [3, 3], [0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]];

/// A piece of the film, as a mesh gives it.
pub struct Cell {
    /// The nodes in their order round the cell. A triangle repeats its last.
    pub corners: [usize; 4],
    pub gap: f64,
    /// The share of the dissipation here that this mesh counts.
    pub share: f64,
    /// The mean of the two surfaces' normals at each corner. It is shorter than 1 where they diverge.
    pub normals: [Vec3; 4],
    /// That normal at the film's centre.
    pub central_normal: Vec3,
}

/// A cell with its integrals.
pub struct Patch {
    pub corners: [usize; 4],
    pub gap: f64,
    pub share: f64,
    pub area: f64,
    /// The patch's place from the film's centre.
    pub arm: Vec3,
    /// The direction from the first body to the second.
    pub normal: Vec3,
    /// The force on the patch, and the mean gradient, for a unit pressure at each corner.
    pub pushes: [Vec3; 4],
    pub gradients: [Vec3; 4],
    /// `∫ ∇φᵢ·∇φⱼ dA` for each of the [`COUPLINGS`].
    pub laplacian: [f64; 10],
}

/// The force and torque of a force `along` a direction at the end of an `arm`.
pub fn wrench(arm: &Vec3, along: &Vec3) -> Vector6<f64> {
    let torque = arm.cross(along);
    Vector6::new(along.x, along.y, along.z, torque.x, torque.y, torque.z)
}

/// The normals for the flux into a triangle's corners, from those `at_corners` and the one
/// `at_centre` of the film. Their mean is the more accurate on a smooth surface. But beside the edge
/// of a flat face, it would let the body's side pump fluid into the film, and so make the body spin.
/// A corner therefore keeps its own normal if that is much nearer to the centre's than to the mean.
fn flux_normals(at_corners: [Vec3; 3], at_centre: &Vec3) -> [Vec3; 3] {
    let mean = at_corners.iter().sum::<Vec3>() * (1.0 / 3.0);
    at_corners.map(|own| {
        let [tilt, jump] = [at_centre, &mean].map(|other| (own - other).norm_squared().powi(2));
        own.lerp(&mean, tilt / (tilt + jump).max(f64::MIN_POSITIVE))
    })
}

impl Patch {
    /// Integrates over a `cell` whose corners are at some `places`. It also gives the flux into each
    /// corner for each unit relative motion.
    pub fn new(cell: &Cell, places: [Vec3; 4]) -> (Self, [Vector6<f64>; 4]) {
        let (mut area, mut arm, mut own) = (0.0, Vec3::zeros(), Matrix4::<f64>::zeros());
        let (mut pushes, mut gradients) = ([Vec3::zeros(); 4], [Vec3::zeros(); 4]);
        let (mut fluxes, mut facing) = ([Vector6::zeros(); 4], Vec3::zeros());
        for triangle in &TRIANGLES[..1 + usize::from(cell.corners[2] != cell.corners[3])] {
            let [a, b, c] = triangle.map(|corner| places[corner]);
            let (sides, middle) = ([c - b, a - c, b - a], (a + b + c) * (1.0 / 3.0));
            let twice_area = sides[0].cross(&sides[1]);
            let part = (twice_area.norm_squared() / 4.0)
                .max(1e-18 * sides[0].norm_squared() * sides[1].norm_squared())
                .sqrt();
            let (third, inverse) = (part / 3.0, 0.25 / part);
            let normals = flux_normals(triangle.map(|k| cell.normals[k]), &cell.central_normal);
            (area, arm, facing) = (area + part, arm + middle * part, facing + twice_area);
            for (i, &corner) in triangle.iter().enumerate() {
                pushes[corner] += normals[i] * third;
                fluxes[corner] += wrench(&middle, &normals[i]) * third;
                gradients[corner] += twice_area.cross(&sides[i]) * inverse;
                for (j, &other) in triangle.iter().enumerate() {
                    own[(corner, other)] += sides[i].dot(&sides[j]) * inverse;
                }
            }
        }
        let gradients = gradients.map(|integral| integral * area.recip());
        let [normal, facing] = [pushes.iter().sum(), facing]
            .map(|vector: Vec3| vector.try_normalize(0.0).unwrap_or_default());
        let squared_slope = 4.0 - cell.normals.iter().map(Vec3::norm_squared).sum::<f64>();
        let steepness =
            1.0 + PER_SLOPE * squared_slope + PER_TILT * normal.cross(&facing).norm_squared();
        let laplacian = COUPLINGS.map(|[i, j]| {
            let mean = area * gradients[i].dot(&gradients[j]);
            let ridge = if i == j { 1.0 + RIDGE } else { 1.0 };
            (mean + OWN_GRADIENTS * (own[(i, j)] - mean)) * steepness * ridge
        });
        let (corners, gap, arm) = (cell.corners, cell.gap, arm / area);
        // The dissipation of squeezing is quadratic in the fluxes.
        let (share, root) = (cell.share, cell.share.sqrt());
        (
            Self {
                corners,
                gap,
                share,
                area,
                arm,
                normal,
                pushes: pushes.map(|push| push * root),
                gradients,
                laplacian,
            },
            fluxes.map(|flux| flux * root),
        )
    }

    /// Those pairs of some `corners` at which both pressures are among the first so many `unknowns`,
    /// each with its place in [`Patch::laplacian`].
    pub fn couplings(
        corners: [usize; 4],
        unknowns: usize,
    ) -> impl Iterator<Item = (usize, [usize; 2])> {
        let is_inside = move |pair: &[usize; 2]| pair.iter().all(|&k| corners[k] < unknowns);
        COUPLINGS.into_iter().enumerate().filter(move |(_, pair)| is_inside(pair))
    }

    /// The cell's part of Reynolds's equation for each of the [`COUPLINGS`], with some `conductance` and `leak`.
    pub fn entries(&self, conductance: f64, leak: f64) -> [f64; 10] {
        let mut entries = self.laplacian;
        entries.iter_mut().for_each(|entry| *entry *= conductance);
        entries[..4].iter_mut().for_each(|own| *own += leak * self.area / 4.0);
        entries
    }

    pub fn laplacian_matrix(&self) -> Matrix4<f64> {
        let mut matrix = Matrix4::zeros();
        for ([i, j], entry) in COUPLINGS.into_iter().zip(self.laplacian) {
            (matrix[(i, j)], matrix[(j, i)]) = (entry, entry);
        }
        matrix
    }

    /// The part of a `velocity` that lies along the film.
    pub fn along(&self, velocity: Vec3) -> Vec3 {
        velocity - self.normal * self.normal.dot(&velocity)
    }

    /// `∫ |Δu − w n|² dA`, as a form in the relative motion.
    pub fn shearing(&self) -> Matrix6<f64> {
        // The integral of `|Δu|²` has the form of a point mass's inertia.
        let (lever, across) = (self.arm.cross_matrix(), wrench(&self.arm, &self.normal));
        let mut whole = Matrix6::identity();
        whole.fixed_view_mut::<3, 3>(0, 3).copy_from(&-lever);
        whole.fixed_view_mut::<3, 3>(3, 0).copy_from(&lever);
        let inertia = Matrix3::from_diagonal_element(self.arm.norm_squared())
            - self.arm * self.arm.transpose();
        whole.fixed_view_mut::<3, 3>(3, 3).copy_from(&inertia);
        (whole - across * across.transpose()) * (self.area * self.share)
    }
}
