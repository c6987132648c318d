//! The true particle's response to the basic flows, of which every flow of a pair fit is a combination.
//!
//! The basic flows are the five strains, and the flows of a unit force along each axis at each
//! probe. Only one probe of each orbit is solved for, since symmetry gives the others.

use std::sync::Arc;

use nalgebra::Matrix3;

use super::block::{Block, LINEAR, RIGID, STRAINS, linear_flows};
use super::shells::SHELLS;
use super::splitting::for_each_field;
use crate::error::Result;
use crate::kernel::Vec3;
use crate::kernel::rigid::{rigid_modes, strain_modes};
use crate::kernel::stokeslet_sum::{stokeslet_flow, stokeslet_matrix};
use crate::linalg::{Matrix, leading_eigenvectors, product, symmetric_part, transposed_product};
use crate::monitor::check_cancelled;
use crate::reference::Particle;
use crate::reference::response::{Resolution, RigidResponse};
use crate::shape::symmetry::Representation;

/// This many probes are solved for at once. More would run a little faster, in more memory.
const BATCH: usize = 40;

/// The particle's solver for incident flows, at the finest resolution that takes about a second.
pub fn affordable_solver(particle: &Particle) -> Result<Arc<RigidResponse>> {
    let method = particle.method();
    let nearest_probe = SHELLS[0].distance * particle.shape.radius();
    let (rate, max_stokeslets) = method.probe_rate_and_budget(nearest_probe);
    let mut resolutions = (3..=7).rev().map(|digits| Resolution::new(digits.into(), rate));
    let is_affordable =
        |&r: &Resolution| method.stokeslet_count(r).is_some_and(|n| n <= max_stokeslets);
    particle.response(resolutions.find(is_affordable).unwrap_or(Resolution::new(3.0, rate)))
}

/// The free body's motion, and its response `T`, in the basic flows.
/// The rows of `T` are for all the probes' `copies`.
pub fn basic_response(
    body: &RigidResponse,
    centre: Vec3,
    probes: &[Vec3],
    copies: &[Vec3],
) -> Result<[Matrix; 2]> {
    let [targets, sources] = [body.response.targets(), body.response.sources()]
        .map(|points| Vec::from_iter(points.iter().map(|point| point - centre)));
    let (count, mut first) = (STRAINS + 3 * probes.len(), 0);
    let mut motions = Matrix::zeros(RIGID, count);
    let mut response = Matrix::zeros(STRAINS + 3 * copies.len(), count);
    let batches = probes.chunks(BATCH).map(|batch| stokeslet_matrix(&targets, batch));
    for incident in [strain_modes(&targets)].into_iter().chain(batches) {
        check_cancelled()?;
        let (flows, (motion, forces)) = (incident.ncols(), body.free_motion(incident));
        motions.columns_mut(first, flows).copy_from(&motion);
        let on_strains = transposed_product(&strain_modes(&sources), &forces);
        response.view_mut((0, first), on_strains.shape()).copy_from(&on_strains);
        // By reciprocity, the work done on a probe's flow is the velocity that is made at the probe.
        let on_probes = stokeslet_flow(copies, &[(&sources, &forces)], flows);
        response.view_mut((STRAINS, first), on_probes.shape()).copy_from(&on_probes);
        first += flows;
    }
    let velocity_at_centre = rigid_modes(&[centre]) * &motions;
    motions.rows_mut(0, 3).copy_from(&velocity_at_centre);
    Ok([motions, response])
}

/// The basic flows of one representation: its strains, and then its forces at each probe.
pub struct BasicBlock {
    /// Orthonormal bases of its rigid motions and of its strains.
    rigid: Matrix,
    strains: Matrix,
    /// The free body's motion in each basic flow, and its response.
    motions: Matrix,
    response: Matrix,
}

impl BasicBlock {
    /// The `motions` and the `response` are from [`basic_response`], and `between_probes` is this
    /// representation's block of the latter.
    pub fn new(
        elements: &[Matrix3<f64>],
        part: &Representation,
        [motions, response]: &[Matrix; 2],
        between_probes: Matrix,
    ) -> Self {
        // At these six points the linear flows are orthogonal, which gives each element's action on them.
        let points = Vec::from_iter((0..6).map(|k| Vec3::ith(k / 2, [1.0, -1.0][k % 2])));
        let (flows, order, d) = (linear_flows(&points), elements.len() as f64, part.dimension());
        let mut projection = Matrix::zeros(LINEAR * d, LINEAR * d);
        for (element, matrix) in elements.iter().zip(&part.matrices) {
            let before =
                linear_flows(&Vec::from_iter(points.iter().map(|point| element.tr_mul(point))));
            let products = flows.tr_mul(&(Matrix::identity(6, 6).kronecker(element) * before));
            let action = products.map_with_location(|m, _, x| x / flows.column(m).norm_squared());
            projection += action.kronecker(matrix) / order;
        }
        let on_rigid = projection.view((0, 0), (RIGID * d, RIGID * d)).into_owned();
        let on_strains =
            projection.view((RIGID * d, RIGID * d), (STRAINS * d, STRAINS * d)).into_owned();
        let [rigid, strains] = [&on_rigid, &on_strains].map(|projection| {
            let (_, vectors) = leading_eigenvectors(&symmetric_part(projection), LINEAR * d, -1.0)
                .unwrap_or_default();
            vectors.columns(0, projection.trace().round() as usize).into_owned()
        });
        let (count, forces) = (strains.ncols(), motions.ncols() - STRAINS);
        let of_strains = |all: &Matrix, rows| {
            for_each_field(&all.view((0, 0), (rows, STRAINS)).into(), d, [1, 1]) * &strains
        };
        let of_probes = |all: &Matrix, rows| {
            for_each_field(&all.view((0, STRAINS), (rows, forces)).into(), d, [1, 3])
        };
        let mixed = strains.tr_mul(&of_probes(response, STRAINS));
        let mut whole = between_probes.insert_rows(0, count, 0.0).insert_columns(0, count, 0.0);
        whole
            .view_mut((0, 0), (count, count))
            .copy_from(&(strains.tr_mul(&of_strains(response, STRAINS)) / order));
        whole.view_mut((0, count), mixed.shape()).copy_from(&mixed);
        whole.view_mut((count, 0), (mixed.ncols(), count)).tr_copy_from(&mixed);
        let mut all_motions =
            (on_rigid * of_probes(motions, RIGID) * order).insert_columns(0, count, 0.0);
        all_motions.columns_mut(0, count).copy_from(&of_strains(motions, RIGID));
        Self { rigid, strains, motions: all_motions, response: symmetric_part(&whole) }
    }

    /// The flows whose `probe_forces` are given, after the linear ones. The `resistance` is the
    /// body's, for each field, over the group's order. The block has no weights yet.
    pub fn flows(
        &self,
        part: &Representation,
        resistance: &Matrix,
        probe_forces: &Matrix,
    ) -> Option<Block> {
        // For `T = LLᵀ` in some flows, the columns of `L⁻ᵀ` combine them so that `T` is the identity.
        let normalising = |response: Matrix| {
            let identity = Matrix::identity(response.nrows(), response.nrows());
            response.cholesky()?.l().tr_solve_lower_triangular(&identity)
        };
        let (d, rigid, strains) = (part.dimension(), self.rigid.ncols(), self.strains.ncols());
        let probe_forces = probe_forces.clone().insert_columns(0, rigid + strains, 0.0);
        let mut amounts = probe_forces.clone().insert_rows(0, strains, 0.0);
        let in_strain = normalising(self.response.view((0, 0), (strains, strains)).into())?;
        amounts.view_mut((0, rigid), in_strain.shape()).copy_from(&in_strain);
        let mut linear_amounts =
            (-product(&self.motions, &amounts)).resize_vertically(LINEAR * d, 0.0);
        linear_amounts
            .view_mut((RIGID * d, rigid), self.strains.shape())
            .copy_from(&(&self.strains * in_strain));
        let motions = &self.rigid * normalising(self.rigid.tr_mul(&(resistance * &self.rigid)))?;
        linear_amounts.view_mut((0, 0), motions.shape()).copy_from(&motions);
        let mut matrix = transposed_product(&amounts, &product(&self.response, &amounts));
        matrix.view_mut((0, 0), (rigid, rigid)).fill_with_identity();
        Some(Block {
            dimension: d,
            multiplicity: part.multiplicity,
            rigid,
            linear: rigid + strains,
            linear_amounts,
            probe_forces,
            matrix,
            weights: Matrix::default(),
            scattering_weights: Vec::new(),
        })
    }
}

/// The parts in one representation of some fields of `forces` on all the probes' copies. By Plancherel's
/// theorem, a field's entry of `T` is the sum of those of its parts in all representations.
pub fn parts_of(forces: &Matrix, elements: &[Matrix3<f64>], part: &Representation) -> Matrix {
    let (d, order) = (part.dimension(), elements.len());
    Matrix::from_fn(forces.nrows() / order * d, forces.ncols() * d, |row, column| {
        let term = |s: usize| {
            let force = forces.fixed_view::<3, 1>(3 * (row / (3 * d) * order + s), column / d);
            elements[s].column(row % 3).dot(&force) * part.matrices[s][(column % d, row / 3 % d)]
        };
        (0..order).map(term).sum::<f64>() * (part.multiplicity as f64 / order as f64).sqrt()
    })
}
