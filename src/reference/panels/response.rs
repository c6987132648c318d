//! A coarse response to any flow, from one factorisation.
//!
//! The facets fall into groups of about equal area. A group shares out its force as the body's own
//! motions do, so it keeps the sharp edges that the fine facets resolve.

use nalgebra::Matrix3;

use super::cluster::nodes;
use super::solved_mesh::Frame;
use crate::error::{Result, unmet};
use crate::kernel::Vec3;
use crate::linalg::{Cholesky, Matrix};
use crate::memory::matrix_bytes;
use crate::reference::response::{Discretiser, Resolution, Response};
use crate::shape::Shape;
use crate::shape::measures::cells::{Facet, area};
use crate::shape::spatial::tree::clusters;

/// Their matrix takes 740 MB.
const MOST_GROUPS: usize = 3200;
/// Each group's Stokeslets: the fewest that have its second moments.
const POINTS: usize = 3;

pub struct PanelMethod {
    shape: Shape,
    /// The groups for three digits far from any neighbour.
    fewest: usize,
}

struct Grouped {
    points: Vec<Vec3>,
    factor: Cholesky,
}

impl PanelMethod {
    pub fn new(shape: &Shape) -> Self {
        let wanted = 6.0 * area(shape.solid()) / shape.radius().powi(2);
        Self {
            shape: shape.clone(),
            fewest: [200, 400].into_iter().find(|&groups| groups as f64 >= wanted).unwrap_or(800),
        }
    }

    fn groups(&self, resolution: Resolution) -> usize {
        (self.fewest << self.settled(resolution).digits) / 8
    }
}

impl Discretiser for PanelMethod {
    fn unit(&self) -> f64 {
        self.shape.radius()
    }

    fn thinnest(&self) -> f64 {
        1.0
    }

    fn is_coarse(&self) -> bool {
        true
    }

    /// Each digit doubles the groups, and so does a neighbour within about R.
    fn settled(&self, resolution: Resolution) -> Resolution {
        Resolution::new(
            f64::from(resolution.digits + u32::from(resolution.rate() < 0.8)),
            f64::INFINITY,
        )
    }

    fn stokeslets(&self, resolution: Resolution) -> Option<usize> {
        Some(self.groups(resolution))
            .filter(|&groups| groups <= MOST_GROUPS)
            .map(|groups| POINTS * groups)
    }

    /// The matrix between the groups is held three times over while it is made symmetric.
    fn peak_bytes(&self, resolution: Resolution) -> f64 {
        3.0 * matrix_bytes(3 * self.groups(resolution), 3 * self.groups(resolution))
    }

    fn response(&self, resolution: Resolution) -> Result<Box<dyn Response>> {
        let (frame, count) = (Frame::of(self.shape.solid()), self.groups(resolution));
        let (level, _) = frame.refine(0.1 / count as f64, [count, 6 * count])?;
        let facets = &level.facets;
        let groups = clusters(
            &facets.iter().map(Facet::centre).collect::<Vec<_>>(),
            &|k| facets[k].area(),
            count,
        );
        // Translations shear every face, and so show where the edges are; the pressure would not.
        let load = |k: usize| {
            let (force, normal) =
                (level.forces.fixed_view::<3, 3>(3 * k, 0), facets[k].normal().normalize());
            (force - normal * (normal.transpose() * force)).norm() + 1e-3 * facets[k].area()
        };
        let (mut shares, mut points) = (vec![(0, 0.0); facets.len()], Vec::new());
        for (index, group) in groups.iter().enumerate() {
            let total: f64 = group.iter().map(|&k| load(k)).sum();
            group.iter().for_each(|&k| shares[k] = (index, load(k) / total));
            let spread: Vec<_> = group
                .iter()
                .flat_map(|&k| nodes(&facets[k]).map(|(point, share)| (point, share * shares[k].1)))
                .collect();
            points.extend(
                stand_ins(&spread).map(|point| (frame.centre + point * frame.unit) / self.unit()),
            );
        }
        // A uniform pressure drives no flow, and the ridge keeps that from mattering.
        let matrix = level.operator.condensed(&shares, groups.len()) * (self.unit() / frame.unit);
        let factor = Cholesky::with_ridge(&matrix, 1e-4)
            .ok_or_else(|| unmet!("the reference solver broke down on this {}", self.shape))?;
        Ok(Box::new(Grouped { points, factor }))
    }
}

/// Points with the mean of some weighted ones, and their spread in its two widest directions.
fn stand_ins(spread: &[(Vec3, f64)]) -> [Vec3; POINTS] {
    let mean: Vec3 = spread.iter().map(|(point, share)| point * *share).sum();
    let eigen = spread
        .iter()
        .map(|(point, share)| (point - mean) * (point - mean).transpose() * *share)
        .sum::<Matrix3<f64>>()
        .symmetric_eigen();
    let [first, second] = [1, 2]
        .map(|step| (eigen.eigenvalues.imin() + step) % 3)
        .map(|k| eigen.eigenvectors.column(k) * (2.0 * eigen.eigenvalues[k].max(0.0)).sqrt());
    [0.0, 1.0, 2.0]
        .map(|k| (k * std::f64::consts::TAU / 3.0).sin_cos())
        .map(|(sine, cosine)| mean + first * cosine + second * sine)
}

impl Response for Grouped {
    fn targets(&self) -> &[Vec3] {
        &self.points
    }

    fn sources(&self) -> &[Vec3] {
        &self.points
    }

    fn forces(&self, velocities: Matrix) -> Matrix {
        let (rows, sets) = velocities.shape();
        let mean = |row: usize, set| {
            (0..POINTS)
                .map(|k| velocities[(3 * (POINTS * (row / 3) + k) + row % 3, set)])
                .sum::<f64>()
                / POINTS as f64
        };
        let forces = self.factor.solve(Matrix::from_fn(rows / POINTS, sets, mean));
        Matrix::from_fn(rows, sets, |row, set| {
            forces[(row / (3 * POINTS) * 3 + row % 3, set)] / POINTS as f64
        })
    }

    fn bytes(&self) -> usize {
        8 * (3 * self.points.len() / POINTS).pow(2)
    }
}
