//! The boundary-element solution on one mesh, and the choice of the next finer mesh.
//!
//! A mesh is a list of cells, which are rectangles in the surface's own coordinates. Each cell is
//! represented by one flat facet, or by what a crease leaves of it. The facets' forces are solved
//! for the six rigid motions, which gives the resistance. The error estimates of `estimate` then
//! correct the resistance, and decide which cells to cut and along which coordinate.
//! `cargo test --release solids` and `cargo bench -- solids` show the effect of the constants.

use nalgebra::{Matrix3x6, Matrix6};
use rayon::prelude::*;

use super::cluster::nodes;
use super::estimate::{FacetError, facet_errors};
use super::operator::{Operator, cluster_order};
use crate::error::{Result, unmet};
use crate::kernel::Vec3;
use crate::kernel::rigid::{rigid_modes, strain_modes};
use crate::linalg::{Matrix, transposed_product};
use crate::reference::response::breakdown;
use crate::shape::measures::cells::{Cell, Facet};
use crate::shape::solid::Solid;

/// The far field's error, relative to the accuracy wanted. Such errors mostly cancel, so the factor
/// can exceed 1. A larger factor needs fewer proxy points, but begins to show in the resistance.
const FAR_FIELD_SLACK: f64 = 3.0;
/// The iterative solver's error, relative to the accuracy wanted. A smaller share costs iterations.
const SOLVER_SHARE: f64 = 0.02;
/// The fraction of a facet's uncertainty that counts as error. A larger one refines edges more.
const UNCERTAINTY_WEIGHT: f64 = 0.3;

/// A solid, with the origin and the unit of length in which its meshes are solved.
#[derive(Clone, Copy)]
pub struct ScaledSolid<'a> {
    pub solid: &'a dyn Solid,
    pub centre: Vec3,
    pub unit: f64,
}

/// A cell, with any guess from a coarser mesh at its traction for each rigid motion.
pub type Seed = (Cell, Option<Matrix3x6<f64>>);

/// The refinement indicator of a cell along one of its coordinates.
#[derive(Clone, Copy, Default)]
struct Indicator {
    /// The relative error that cuts along this coordinate would reduce.
    error: f64,
    /// The squared differences in slip near each end. At an edge of the body one is far the larger.
    ends: [f64; 2],
}

pub struct SolvedMesh {
    cells: Vec<Cell>,
    pub facets: Vec<Facet>,
    /// The index of each facet's cell.
    owners: Vec<usize>,
    pub operator: Operator,
    /// The force on each facet (three rows) for each rigid motion (one column).
    pub forces: Matrix,
    /// The resistance, corrected by the facets' estimated errors.
    pub resistance: Matrix6<f64>,
    /// The size of those estimated errors relative to the resistance, under the worst load.
    pub correction: f64,
    indicators: Vec<[Indicator; 2]>,
    accuracy: f64,
}

pub fn centroid(facet: &Facet) -> Vec3 {
    nodes(facet).iter().map(|(point, weight)| point * *weight).sum()
}

/// The corrected work of the `forces` against the `prescribed` velocities, which must be linear in
/// space, and each facet's estimated errors.
fn corrected_work(
    operator: &Operator,
    facets: &[Facet],
    forces: &Matrix,
    prescribed: &(impl Fn(&Vec3) -> Matrix3x6<f64> + Sync),
) -> (Matrix6<f64>, Vec<[FacetError; 2]>) {
    let of_facet = |index: usize, flows: &[_]| {
        let (facet, force) = (&facets[index], forces.fixed_view::<3, 6>(3 * index, 0).into_owned());
        let at_nodes = nodes(facet).into_iter().zip(flows);
        let mean: Matrix3x6<f64> =
            at_nodes.map(|(node, &flow)| Matrix3x6::from(flow) * node.1).sum();
        // The form `fᵀ(2u − Gf)` is stationary, so the solver's error enters only as its square.
        let work = force.tr_mul(&(prescribed(&centroid(facet)) * 2.0 - mean));
        (work, facet_errors(facet, force, prescribed, flows))
    };
    let (works, errors): (Vec<Matrix6<f64>>, Vec<[FacetError; 2]>) =
        operator.map_node_flows(forces, of_facet).into_iter().unzip();
    let net_errors = errors.iter().map(|[u, v]| u.deficit + v.deficit - u.excess - v.excess);
    let work = works.iter().sum::<Matrix6<f64>>().symmetric_part();
    (work + net_errors.sum::<Matrix6<f64>>(), errors)
}

impl SolvedMesh {
    /// Solves on the cells of `seeds`, well enough for a relative error of about `accuracy`.
    pub fn new(body: ScaledSolid, seeds: Vec<Seed>, accuracy: f64) -> Result<Self> {
        let scaled = |facet: Facet| Facet {
            corners: facet.corners.map(|corner| (corner - body.centre) / body.unit),
            sags: facet.sags.map(|sag| sag / body.unit),
            ..facet
        };
        let of_cell = |(index, seed): (usize, &Seed)| {
            seed.0.facets(body.solid).into_iter().map(move |facet| (scaled(facet), index))
        };
        let (facets, owners): (Vec<Facet>, Vec<usize>) =
            seeds.par_iter().enumerate().flat_map_iter(of_cell).unzip();
        let (order, sizes) = cluster_order(&facets);
        let (facets, owners): (Vec<Facet>, Vec<usize>) =
            order.iter().map(|&k| (facets[k], owners[k])).unzip();
        let operator = Operator::new(&facets, &sizes, FAR_FIELD_SLACK * accuracy)?;

        let guessed_force = |row: usize, column: usize| {
            let (_, traction) = &seeds[owners[row / 3]];
            traction.map_or(0.0, |traction| traction[(row % 3, column)]) * facets[row / 3].area()
        };
        let guess = seeds[0].1.map(|_| Matrix::from_fn(3 * facets.len(), 6, guessed_force));
        let centroids: Vec<Vec3> = facets.iter().map(centroid).collect();
        let forces = operator.solve(&rigid_modes(&centroids), guess, SOLVER_SHARE * accuracy)?;
        let rigid = |point: &Vec3| rigid_modes(&[*point]).fixed_view::<3, 6>(0, 0).into_owned();
        let (resistance, errors) = corrected_work(&operator, &facets, &forces, &rigid);

        // With the resistance `L Lᵀ`, the matrix `L⁻¹ E L⁻ᵀ` is the error `E` in relative terms.
        let inverse_factor = resistance
            .cholesky()
            .and_then(|factor| factor.l().try_inverse())
            .filter(|inverse| inverse.iter().all(|x| x.is_finite()))
            .ok_or_else(|| breakdown("surface"))?;
        let relative_error = |error: &FacetError| {
            let sum = error.deficit + error.excess + error.uncertainty * UNCERTAINTY_WEIGHT;
            inverse_factor * sum * inverse_factor.transpose()
        };
        let relative_step =
            |step: Matrix3x6<f64>| (step * inverse_factor.transpose()).norm_squared();
        let mut indicators = vec![[Indicator::default(); 2]; seeds.len()];
        let mut total = Matrix6::zeros();
        for ((errors, facet), &owner) in errors.iter().zip(&facets).zip(&owners) {
            let relative = errors.each_ref().map(relative_error);
            total += relative[0] + relative[1];
            for (axis, indicator) in indicators[owner].iter_mut().enumerate() {
                if facet.is_whole {
                    indicator.error = relative[axis].trace();
                    indicator.ends = errors[axis].slip_steps.map(relative_step);
                } else {
                    // The sides of a partial facet do not follow the cell's coordinates.
                    indicator.error += (relative[0] + relative[1]).trace() / 2.0;
                }
            }
        }
        Ok(Self {
            cells: seeds.into_iter().map(|seed| seed.0).collect(),
            facets,
            owners,
            operator,
            forces,
            resistance,
            correction: total.symmetric_eigenvalues().amax(),
            indicators,
            accuracy,
        })
    }

    /// The total work that five orthonormal straining flows do on the body, free of force and torque.
    pub fn strain_work(&self) -> Result<f64> {
        let centroids: Vec<Vec3> = self.facets.iter().map(centroid).collect();
        let (modes, strains) = (rigid_modes(&centroids), strain_modes(&centroids));
        // By the reciprocal theorem, the forces of the rigid motions give the load in any flow.
        let loads = transposed_product(&self.forces, &strains);
        let motions = transposed_product(&self.forces, &modes).lu().solve(&loads);
        let motions = motions.ok_or_else(|| unmet!("the body has no extent"))?;
        let forces =
            self.operator.solve(&(strains - modes * &motions), None, 0.5 * self.accuracy)?;
        // The error estimate takes six columns, so a sixth of zeros is added.
        let forces = forces.resize_horizontally(6, 0.0);
        let prescribed = |point: &Vec3| {
            (strain_modes(&[*point]) - rigid_modes(&[*point]) * &motions).fixed_resize(0.0)
        };
        Ok(corrected_work(&self.operator, &self.facets, &forces, &prescribed).0.trace())
    }

    /// The error per cell and coordinate for which the cuts give about `growth` times as many cells.
    /// Its decimal exponent is found by bisection between −16 and 0.
    fn error_threshold(&self, growth: f64) -> f64 {
        let mut exponent = -8.0;
        for halvings in 1..14 {
            let threshold = 10_f64.powf(exponent);
            let parts = |indicator: &Indicator| indicator.cuts(threshold).len() + 1;
            let count: usize = self.indicators.iter().map(|[u, v]| parts(u) * parts(v)).sum();
            let is_too_fine = count as f64 > growth * self.cells.len() as f64;
            exponent += 0.5_f64.powi(halvings) * if is_too_fine { 8.0 } else { -8.0 };
        }
        10_f64.powf(exponent)
    }

    /// About `growth` times as many cells, cut where that lowers the error most.
    pub fn refined(&self, growth: f64) -> Vec<Seed> {
        let threshold = self.error_threshold(growth);
        self.cut(|indicator| indicator.cuts(threshold))
    }

    /// The cells, each cut in half along both of its coordinates.
    pub fn quartered(&self) -> Vec<Seed> {
        self.cut(|_| &[0.5])
    }

    /// Cuts each cell at the fractions that `cuts` gives for each of its coordinates. Each part
    /// inherits its parent's mean traction as a guess.
    fn cut(&self, cuts: impl Fn(Indicator) -> &'static [f64]) -> Vec<Seed> {
        let mut forces = vec![Matrix3x6::zeros(); self.cells.len()];
        let mut areas = vec![f64::MIN_POSITIVE; self.cells.len()];
        for (index, (facet, &owner)) in self.facets.iter().zip(&self.owners).enumerate() {
            forces[owner] += self.forces.fixed_view::<3, 6>(3 * index, 0);
            areas[owner] += facet.area();
        }
        let mut seeds = Vec::new();
        for (k, cell) in self.cells.iter().enumerate() {
            let parts = cell.split(self.indicators[k].map(&cuts));
            seeds.extend(parts.into_iter().map(|part| (part, Some(forces[k] / areas[k]))));
        }
        seeds
    }
}

impl Indicator {
    /// The fractions at which to cut the cell to bring its error to about `threshold`. Halving
    /// gains a factor of eight on a smooth part but only two at an edge, where the cuts are
    /// therefore graded towards the end with the larger slip.
    fn cuts(self, threshold: f64) -> &'static [f64] {
        let (ratio, [start, end]) = (self.error / threshold, self.ends);
        let count = (ratio.log(3.0).ceil() as usize).min(3);
        match count {
            0 => &[],
            _ if start > 4.0 * end => &[0.125, 0.25, 0.5][3 - count..],
            _ if end > 4.0 * start => &[0.5, 0.75, 0.875][..count],
            _ if ratio > 16.0 => &[0.25, 0.5, 0.75],
            _ => &[0.5],
        }
    }
}
