//! The response of any solid to an incident flow, from a coarsened boundary-element system.
//!
//! The facets of a solved mesh are gathered into groups of about equal area, each with one unknown
//! force. A group distributes its force over its facets in proportion to the shear that they carry
//! when the body translates, so it keeps the sharp edges that the fine facets resolve. The system
//! between the groups is small enough to factorise once. Other bodies see each group as three
//! Stokeslets. To tune a constant, compare the time and the estimated error of
//! `blobfit solve --method reference` on two boxes.

use std::f64::consts::TAU;

use nalgebra::Matrix3;

use super::cluster::nodes;
use super::solved_mesh::ScaledSolid;
use crate::error::Result;
use crate::kernel::Vec3;
use crate::linalg::{Cholesky, Matrix};
use crate::memory::matrix_bytes;
use crate::reference::response::{Discretiser, Resolution, Response, breakdown};
use crate::shape::Shape;
use crate::shape::measures::cells::{Facet, area};
use crate::shape::spatial::tree::clusters;

/// The matrix between this many groups takes 740 MB. More groups would resolve narrower gaps.
const MAX_GROUPS: usize = 3200;
/// The number of Stokeslets for each group: the fewest that reproduce its second moments in a plane.
const POINTS: usize = 3;

pub struct PanelMethod {
    shape: Shape,
    /// The number of groups at a resolution of three digits, far from any neighbour.
    base_groups: usize,
}

struct GroupResponse {
    /// The groups' points, which serve as both sources and targets.
    points: Vec<Vec3>,
    /// The factorised matrix from the groups' forces to their mean velocities.
    factor: Cholesky,
}

impl PanelMethod {
    pub fn new(shape: &Shape) -> Self {
        // The aim is six groups to an area of R², where R is the shape's radius.
        let wanted = 6.0 * area(shape.solid()) / shape.radius().powi(2);
        let base_groups = [200, 400].into_iter().find(|&groups| groups as f64 >= wanted);
        Self { shape: shape.clone(), base_groups: base_groups.unwrap_or(800) }
    }

    fn groups(&self, resolution: Resolution) -> usize {
        (self.base_groups << self.canonical(resolution).digits) / 8
    }
}

impl Discretiser for PanelMethod {
    fn unit(&self) -> f64 {
        self.shape.radius()
    }

    fn tip_radius(&self) -> f64 {
        1.0
    }

    /// Each digit doubles the groups, and so does a neighbour within about one radius.
    fn canonical(&self, resolution: Resolution) -> Resolution {
        let digits = resolution.digits + u32::from(resolution.rate() < 0.8);
        Resolution::new(digits.into(), f64::INFINITY)
    }

    fn needs_mobility_correction(&self) -> bool {
        true
    }

    /// The digits only count doublings of the groups, so refinement always starts from the base.
    fn first_digits(&self, _tolerance: f64) -> f64 {
        3.0
    }

    /// The groups are too large for a gap under about 0.3 R, or half that at the wall.
    fn film_resolution(&self, rate: f64, _at_wall: bool) -> Option<Resolution> {
        (rate > 0.53).then(|| Resolution::new(3.0, rate))
    }

    fn error_floor(&self) -> Option<f64> {
        Some(1e-5)
    }

    fn attainable_accuracy(&self) -> Option<f64> {
        Some(5e-4)
    }

    /// This much work keeps a sample under about a second.
    fn max_sample_work(&self) -> f64 {
        2e8
    }

    fn sample_tolerance(&self, gap: f64) -> f64 {
        (2e-2 / (1.0 + gap).powi(3)).max(3e-5)
    }

    fn sample_uncertainty(&self, estimated_error: f64) -> f64 {
        estimated_error
    }

    fn strain_error_floor(&self) -> Option<f64> {
        Some(2e-3)
    }

    fn probe_rate_and_budget(&self, _distance: f64) -> (f64, usize) {
        (1.0, 5000)
    }

    fn stokeslet_count(&self, resolution: Resolution) -> Option<usize> {
        let groups = self.groups(resolution);
        (groups <= MAX_GROUPS).then(|| POINTS * groups)
    }

    /// The matrix between the groups is held three times over while it is made symmetric.
    fn peak_bytes(&self, resolution: Resolution) -> f64 {
        3.0 * matrix_bytes(3 * self.groups(resolution), 3 * self.groups(resolution))
    }

    fn response(&self, resolution: Resolution) -> Result<Box<dyn Response>> {
        let (body, count) = (ScaledSolid::of(self.shape.solid()), self.groups(resolution));
        let (mesh, _) = body.refine(0.1 / count as f64, count, 6 * count)?;
        let facets = &mesh.facets;
        let centres: Vec<_> = facets.iter().map(Facet::centre).collect();
        let groups = clusters(&centres, &|k| facets[k].area(), count);
        // Translations shear every face, and so show where the edges are; the pressure would not.
        let shear = |k: usize| {
            let force = mesh.forces.fixed_view::<3, 3>(3 * k, 0);
            let normal = facets[k].normal().normalize();
            (force - normal * (normal.transpose() * force)).norm() + 1e-3 * facets[k].area()
        };
        let (mut shares, mut points) = (vec![(0, 0.0); facets.len()], Vec::new());
        for (index, group) in groups.iter().enumerate() {
            let total: f64 = group.iter().map(|&k| shear(k)).sum();
            let mut weighted = Vec::new();
            for &k in group {
                let share = shear(k) / total;
                shares[k] = (index, share);
                weighted.extend(nodes(&facets[k]).map(|(point, weight)| (point, weight * share)));
            }
            let rescaled = |point: Vec3| (body.centre + point * body.unit) / self.unit();
            points.extend(equivalent_points(&weighted).map(rescaled));
        }
        // A uniform pressure drives no flow, so the matrix is nearly singular and needs a ridge.
        let matrix = mesh.operator.condensed(&shares, groups.len()) * (self.unit() / body.unit);
        let factor = Cholesky::with_ridge(&matrix, 1e-4).ok_or_else(|| breakdown(&self.shape))?;
        Ok(Box::new(GroupResponse { points, factor }))
    }
}

/// Three points with the mean of some `weighted` points, and with their covariance in its two
/// largest principal directions. The weights must sum to 1.
fn equivalent_points(weighted: &[(Vec3, f64)]) -> [Vec3; POINTS] {
    let mean: Vec3 = weighted.iter().map(|(point, weight)| point * *weight).sum();
    let moment =
        |&(point, weight): &(Vec3, f64)| (point - mean) * (point - mean).transpose() * weight;
    let eigen = weighted.iter().map(moment).sum::<Matrix3<f64>>().symmetric_eigen();
    let [first, second] = [1, 2]
        .map(|step| (eigen.eigenvalues.imin() + step) % 3)
        .map(|k| eigen.eigenvectors.column(k) * (2.0 * eigen.eigenvalues[k].max(0.0)).sqrt());
    let phases = [0.0, 1.0, 2.0].map(|k| (k * TAU / 3.0).sin_cos());
    phases.map(|(sine, cosine)| mean + first * cosine + second * sine)
}

impl Response for GroupResponse {
    fn targets(&self) -> &[Vec3] {
        &self.points
    }

    fn sources(&self) -> &[Vec3] {
        &self.points
    }

    /// Each group feels the mean velocity of its points, and divides its force equally among them.
    fn forces(&self, velocities: Matrix) -> Matrix {
        let (rows, columns) = velocities.shape();
        let mean = |row: usize, column| {
            let at_point = |k| velocities[(3 * (POINTS * (row / 3) + k) + row % 3, column)];
            (0..POINTS).map(at_point).sum::<f64>() / POINTS as f64
        };
        let forces = self.factor.solve(Matrix::from_fn(rows / POINTS, columns, mean));
        Matrix::from_fn(rows, columns, |row, column| {
            forces[(row / (3 * POINTS) * 3 + row % 3, column)] / POINTS as f64
        })
    }

    fn bytes(&self) -> usize {
        8 * (3 * self.points.len() / POINTS).pow(2)
    }
}
