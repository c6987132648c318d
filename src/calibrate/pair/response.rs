//! The flows that a neighbour can send, and the true particle's response to them.
//!
//! Hold a body still in an incident flow `u`, and let `λ_u` be the surface force that cancels `u`. Its
//! response is the matrix `T(u, v) = ∫ λ_u · v dS` over all pairs of flows. By the reciprocal theorem,
//! that is all that a neighbour can see of the body. The flows here are, in this order:
//!
//! 1. The six rigid motions, and five pure strains. Together these are the linear flows.
//! 2. The probe flows. A probe is a point force on one of several shells around the body, and these
//!    flows are the combinations of probes that the body responds to most: eigenvectors of `T`.
//! 3. The neighbour flows, each from a spread-out force that lies alongside and points at the body.
//!
//! Each flow but the rigid ones has the free body's motion subtracted, and all are scaled so that
//! `T(u, u) = 1`. Lengths are in a `unit` near the body's size, and from its centre of mobility.

use std::sync::Arc;

use nalgebra::{DVector, Matrix3};

use crate::error::{Result, unmet};
use crate::grid::scatter::shell;
use crate::kernel::Vec3;
use crate::kernel::rigid::{mobility_about, resized, rigid_modes, strain_modes};
use crate::kernel::stokeslet_sum::{stokeslet_flow, stokeslet_matrix};
use crate::linalg::{
    Cholesky, Matrix, dynamic, leading_eigenvectors, product, symmetric_part, transposed_product,
};
use crate::monitor::check_cancelled;
use crate::reference::response::{Resolution, RigidResponse};
use crate::reference::{Particle, Reference};
use crate::shape::measures::cells::{Facet, facets};
use crate::shape::solid::Solid;

/// The numbers of rigid motions, of strains, and of both together.
pub const RIGID: usize = 6;
const STRAINS: usize = 5;
pub const LINEAR: usize = RIGID + STRAINS;

/// Each shell's distance from the surface, in units of the particle's radius R, and its weight. A fit
/// has only so many blobs, so more weight on one shell lowers the pair error at about its distance, and
/// raises it at the others. To tune them, compare the errors at all gaps in the table of pair grids
/// that `blobfit reproduce` writes.
const SHELLS: [(f64, f64); 4] = [(0.9, 0.39), (1.8, 1.5), (4.0, 1.56), (10.0, 1.75)];
/// There is one neighbour flow for this many probe flows. Their forces lie on the second shell.
const PROBE_FLOWS_PER_NEIGHBOUR: usize = 5;
/// This many probes are solved for at once. More would run a little faster, in more memory.
const BATCH: usize = 40;

pub struct TrueResponse {
    /// The unit of length, and the centre of mobility, both in the particle's own units.
    pub unit: f64,
    pub centre: Vec3,
    pub probes: Vec<Vec3>,
    /// Each flow is a column of these two: its amounts of the linear flows, and its probes' forces.
    pub linear_amounts: Matrix,
    pub probe_forces: Matrix,
    /// The response `T`.
    pub matrix: Matrix,
    /// For each probe flow, the squared weight of its entry of `T` with a rigid motion. Those entries
    /// give the flow that the particle makes when it is forced.
    pub emission_weights: Vec<f64>,
    /// The squared weight of the entry between two probe flows is the product of their numbers here.
    /// Those entries give the flow that the particle scatters.
    pub scattering_weights: Vec<f64>,
}

/// The velocities of the linear flows at some points, with a column for each flow.
pub fn linear_flows(points: &[Vec3]) -> Matrix {
    let mut flows = rigid_modes(points).resize_horizontally(LINEAR, 0.0);
    flows.columns_mut(RIGID, STRAINS).copy_from(&strain_modes(points));
    flows
}

/// The forces at a `shell`'s probes for `count` neighbour flows. Each force is spread as a Gaussian with
/// the second moments of the body's own surface, so a slender neighbour acts along its whole length.
fn neighbour_forces(solid: &dyn Solid, shell: &[Vec3], count: usize) -> Option<Matrix> {
    let facets = facets(solid, solid.bounding_radius() / 8.0);
    let area: f64 = facets.iter().map(Facet::area).sum();
    let centre = facets.iter().map(|facet| facet.centre() * facet.area()).sum::<Vec3>() / area;
    let moment = |facet: &Facet| {
        (facet.centre() - centre) * (facet.centre() - centre).transpose() * facet.area() / area
    };
    let metric = facets.iter().map(moment).sum::<Matrix3<f64>>().try_inverse()?;
    let inward =
        Vec::from_iter(shell.iter().take(count).map(|probe| solid.approximate_depth(probe).1));
    Some(Matrix::from_fn(3 * shell.len(), inward.len(), |row, k| {
        let offset = shell[row / 3] - shell[k];
        inward[k][row % 3] * (-offset.dot(&(metric * offset))).exp()
    }))
}

/// The particle's solver for incident flows, at the finest resolution that takes about a second.
fn affordable_solver(particle: &Particle) -> Result<Arc<RigidResponse>> {
    let method = particle.method();
    let nearest_probe = SHELLS[0].0 * particle.shape.radius();
    let (rate, max_stokeslets) = method.probe_rate_and_budget(nearest_probe);
    let mut resolutions = (3..=7).rev().map(|digits| Resolution::new(digits.into(), rate));
    let is_affordable =
        |&r: &Resolution| method.stokeslet_count(r).is_some_and(|n| n <= max_stokeslets);
    particle.response(resolutions.find(is_affordable).unwrap_or(Resolution::new(3.0, rate)))
}

/// The free body's motion, and its response `T`, in the basic flows. Those are the strains, and then
/// the flows of a unit force along each axis at each probe.
fn basic_response(body: &RigidResponse, centre: Vec3, probes: &[Vec3]) -> Result<[Matrix; 2]> {
    let [targets, sources] = [body.response.targets(), body.response.sources()]
        .map(|points| Vec::from_iter(points.iter().map(|point| point - centre)));
    let (count, mut first) = (STRAINS + 3 * probes.len(), 0);
    let (mut motions, mut response) = (Matrix::zeros(RIGID, count), Matrix::zeros(count, count));
    let batches = probes.chunks(BATCH).map(|batch| stokeslet_matrix(&targets, batch));
    for incident in [strain_modes(&targets)].into_iter().chain(batches) {
        check_cancelled()?;
        let (flows, (motion, forces)) = (incident.ncols(), body.free_motion(incident));
        motions.columns_mut(first, flows).copy_from(&motion);
        let on_strains = transposed_product(&strain_modes(&sources), &forces);
        response.view_mut((0, first), on_strains.shape()).copy_from(&on_strains);
        // By reciprocity, the work done on a probe's flow is the velocity that is made at the probe.
        let on_probes = stokeslet_flow(probes, &[(&sources, &forces)], flows);
        response.view_mut((STRAINS, first), on_probes.shape()).copy_from(&on_probes);
        first += flows;
    }
    let velocity_at_centre = rigid_modes(&[centre]) * &motions;
    motions.rows_mut(0, 3).copy_from(&velocity_at_centre);
    Ok([motions, symmetric_part(&response)])
}

impl TrueResponse {
    /// The response to the linear flows, to up to `count` probe flows, and to the neighbour flows.
    pub fn new(particle: &Particle, reference: &Reference, count: usize) -> Result<Self> {
        let failed = || unmet!("the particle's response to nearby forces could not be computed");
        let (shape, unit) = (&particle.shape, particle.method().unit());
        let centre = Vec3::from(reference.centre());
        let mobility = dynamic(&resized(&mobility_about(&reference.matrix(), &centre), 1.0 / unit));
        let shells = SHELLS.map(|(distance, _)| shell(shape.solid(), distance * shape.radius()));
        let probes = Vec::from_iter(shells.iter().flatten().map(|probe| (probe - centre) / unit));
        let solver = affordable_solver(particle)?;
        let [motions, basic] = basic_response(&solver, centre / unit, &probes)?;

        // Each shell is scaled by its total response, so that a far one counts as much as a near one.
        // Its `strengths` are those of the flow from a neighbour there that dissipates unit power.
        let force = (3.0 / mobility.view((0, 0), (3, 3)).trace()).sqrt();
        let (mut scales, mut strengths) = (Vec::new(), Vec::new());
        for (shell, (_, weight)) in shells.iter().zip(SHELLS) {
            let rows = 3 * shell.len();
            let total = basic.diagonal().rows(STRAINS + scales.len(), rows).sum();
            scales.extend(vec![weight / total.sqrt(); rows]);
            strengths.extend(vec![force * (total / rows as f64).sqrt() / weight; rows]);
        }
        let entry = |i: usize, j: usize| basic[(STRAINS + i, STRAINS + j)] * scales[i] * scales[j];
        let scaled = Matrix::from_fn(scales.len(), scales.len(), entry);
        let (values, vectors) = leading_eigenvectors(&scaled, count, 1e-11).ok_or_else(failed)?;
        let strengths = DVector::from_vec(strengths);
        let strength = |k: usize| vectors.column(k).map(|x| x * x).dot(&strengths);
        let scattering_weights = (0..values.len()).map(|k| values[k] * strength(k) / 2.0).collect();

        // Each column of `amounts` is one flow, as a combination of the basic flows.
        let neighbours = count / PROBE_FLOWS_PER_NEIGHBOUR;
        let neighbours =
            neighbour_forces(shape.solid(), &shells[1], neighbours).ok_or_else(failed)?;
        let first_neighbour = LINEAR + values.len();
        let mut amounts = Matrix::zeros(basic.nrows(), first_neighbour + neighbours.ncols());
        let mut set =
            |corner, block: Matrix| amounts.view_mut(corner, block.shape()).copy_from(&block);
        let in_strain = Cholesky::new(basic.view((0, 0), (STRAINS, STRAINS)).into());
        set(
            (0, RIGID),
            in_strain.ok_or_else(failed)?.solve_upper(Matrix::identity(STRAINS, STRAINS)),
        );
        set(
            (STRAINS, LINEAR),
            vectors.map_with_location(|i, k, x| x * scales[i] / values[k].sqrt()),
        );
        set((STRAINS + 3 * shells[0].len(), first_neighbour), neighbours);
        for mut flow in amounts.column_iter_mut().skip(first_neighbour) {
            flow /= flow.dot(&(&basic * &flow)).sqrt();
        }

        let mut linear_amounts = (-product(&motions, &amounts)).resize_vertically(LINEAR, 0.0);
        linear_amounts.rows_mut(RIGID, STRAINS).copy_from(&amounts.rows(0, STRAINS));
        // The columns of the mobility's Cholesky factor are rigid motions whose `T` is the identity.
        let rigid = mobility.cholesky().ok_or_else(failed)?.l();
        linear_amounts.view_mut((0, 0), (RIGID, RIGID)).copy_from(&rigid);
        let mut matrix = transposed_product(&amounts, &product(&basic, &amounts));
        matrix.view_mut((0, 0), (RIGID, RIGID)).fill_with_identity();
        Ok(Self {
            unit,
            centre,
            probes,
            linear_amounts,
            probe_forces: amounts.rows(STRAINS, scales.len()).into(),
            matrix,
            emission_weights: values,
            scattering_weights,
        })
    }

    /// The index of the first neighbour flow.
    pub fn first_neighbour(&self) -> usize {
        LINEAR + self.emission_weights.len()
    }
}
