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
//! Each flow but the rigid ones has the free body's motion subtracted. Each is scaled so that `T(u, u)` is 1,
//! or for a neighbour flow its share of the weight. Lengths are in a `unit` near the body's size, and from its centre of mobility.
//! The flows are sorted by symmetry into the blocks of [`super::blocks`], between which `T` vanishes.

use std::sync::Arc;

use nalgebra::Matrix3;

use super::blocks::{Splitting, for_each_field};
use super::flows::Sources;
use crate::error::{Result, unmet};
use crate::grid::scatter::shell;
use crate::kernel::Vec3;
use crate::kernel::blob::Kernel;
use crate::kernel::rigid::{mobility_about, resized, rigid_modes, strain_modes};
use crate::kernel::stokeslet_sum::{stokeslet_flow, stokeslet_matrix};
use crate::linalg::{
    Matrix, dynamic, leading_eigenvectors, product, symmetric_part, transposed_product,
};
use crate::monitor::check_cancelled;
use crate::reference::response::{Resolution, RigidResponse};
use crate::reference::{Particle, Reference};
use crate::shape::Shape;
use crate::shape::measures::cells::{Facet, facets};
use crate::shape::symmetry::{PointGroup, Representation};

/// The numbers of rigid motions, of strains, and of both together.
const RIGID: usize = 6;
const STRAINS: usize = 5;
const LINEAR: usize = RIGID + STRAINS;

/// A shell of probes round the particle.
struct Shell {
    /// Its distance from the surface, in units of the particle's radius R.
    distance: f64,
    /// The weight of its probes' flows.
    weight: f64,
    /// How many neighbour flows it carries for each probe flow of all shells.
    neighbours: f64,
    /// The weight of those flows together, relative to the first probe flow's, for a compact body and for a
    /// slender one. Blobs fall short in the finest parts of such a flow, and matching only its total work lets
    /// them make that up in its other parts. Beside a slender body even a gap of 4 R is narrow.
    neighbour_weights: [f64; 2],
    /// The width of a neighbour's force over the particle's own, for the same two kinds of body.
    spreads: [f64; 2],
}

/// A fit has only so many blobs, so more weight on one shell lowers the pair error at about its distance, and
/// raises it at the others. To tune the weights, compare the errors at all gaps in the table of pair grids that
/// `blobfit reproduce` writes.
const SHELLS: [Shell; 4] = [
    Shell {
        distance: 0.9,
        weight: 0.26,
        neighbours: 0.25,
        neighbour_weights: [0.18, 0.032],
        spreads: [1.17; 2],
    },
    Shell {
        distance: 1.8,
        weight: 1.5,
        neighbours: 0.33,
        neighbour_weights: [0.43, 0.21],
        spreads: [1.35; 2],
    },
    Shell {
        distance: 4.0,
        weight: 3.4,
        neighbours: 0.17,
        neighbour_weights: [0.36, 1.1],
        spreads: [1.05, 1.5],
    },
    Shell {
        distance: 10.0,
        weight: 3.0,
        neighbours: 0.0,
        neighbour_weights: [0.0; 2],
        spreads: [1.0; 2],
    },
];
/// Regularised Stokeslets have long tails, which hurt most at narrow gaps. So they take these multiples of the
/// shells' weights. `blobfit reproduce --only kernels` shows the effect.
const REGULARISED_FACTORS: [f64; 4] = [3.0, 1.0, 0.55, 0.55];
/// A body is compact up to the first of these surface areas, in units of R², and slender from the second. In
/// between, its weights are interpolated on a logarithmic scale.
const COMPACT_AND_SLENDER: [f64; 2] = [24.0, 120.0];
/// The weight of the flow that the particle scatters, relative to the flow that it makes. It is tuned likewise.
const SCATTERING_WEIGHT: f64 = 0.43;
/// This many probes are solved for at once. More would run a little faster, in more memory.
const BATCH: usize = 40;

pub struct TrueResponse {
    /// The unit of length, and the centre of mobility, both in the particle's own units.
    pub unit: f64,
    pub centre: Vec3,
    pub splitting: Splitting,
    /// The probes, with their forces in each flow.
    pub probes: Sources,
    pub blocks: Vec<Block>,
    /// The number of neighbour flows that differ by more than a symmetry.
    pub neighbours: usize,
    /// The squared weight of a neighbour flow's entry with itself. Such a flow has no other entries.
    pub neighbour_weight: f64,
}

/// The flows of one representation, and the response to them. A neighbour flow has no symmetry, so it has
/// `dimension` parts in each block, and its entry of `T` is the sum of theirs.
pub struct Block {
    pub dimension: usize,
    pub multiplicity: usize,
    /// If the representation is complex, its two fields are real and imaginary parts. Any flow's second field
    /// is then the first field of another flow, and each column here gives that one's amounts of all flows.
    pub second_field: Option<Matrix>,
    /// The numbers of its rigid flows, and of all its linear flows.
    pub rigid: usize,
    pub linear: usize,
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

/// The forces of the neighbour flows at all the probes' copies, with a column for each flow, and each flow's
/// share of the weight. Each force is spread over its shell as a Gaussian with the second moments of the body's
/// own surface, so a slender neighbour acts along its whole length. There are so many `probe_flows`.
fn neighbour_forces(
    shape: &Shape,
    group: &PointGroup,
    shells: &[Vec<Vec3>],
    probe_flows: usize,
) -> Option<(Matrix, Vec<f64>)> {
    let (solid, [compact, slender]) = (shape.solid(), COMPACT_AND_SLENDER);
    let slenderness =
        (shape.area() / shape.radius().powi(2) / compact).log(slender / compact).clamp(0.0, 1.0);
    let facets = facets(solid, solid.bounding_radius() / 8.0);
    let area: f64 = facets.iter().map(Facet::area).sum();
    let centre = facets.iter().map(|facet| facet.centre() * facet.area()).sum::<Vec3>() / area;
    let moment = |facet: &Facet| {
        (facet.centre() - centre) * (facet.centre() - centre).transpose() * facet.area() / area
    };
    let metric = facets.iter().map(moment).sum::<Matrix3<f64>>().try_inverse()?;
    let rows = 3 * group.order() * shells.iter().map(Vec::len).sum::<usize>();
    let (mut forces, mut shares, mut first_row) = (Vec::new(), Vec::new(), 0);
    for (probes, shell) in shells.iter().zip(SHELLS) {
        let copies = Vec::from_iter(probes.iter().flat_map(|&probe| group.copies(probe)));
        let wanted = (shell.neighbours * probe_flows as f64 / group.order() as f64).ceil() as usize;
        // The probes come in an order that keeps any first few of them far apart.
        let centres = &probes[..wanted.min(probes.len())];
        let between =
            |[first, second]: [f64; 2]| first.powf(1.0 - slenderness) * second.powf(slenderness);
        let (weight, spread) = (between(shell.neighbour_weights), between(shell.spreads));
        for centre in centres {
            let inward = solid.approximate_depth(centre).1;
            let force = |probe: &Vec3| {
                let offset = (probe - centre) / spread;
                <[f64; 3]>::from(inward * (-offset.dot(&(metric * offset))).exp())
            };
            let mut column = vec![0.0; first_row];
            column.extend(copies.iter().flat_map(force));
            column.resize(rows, 0.0);
            forces.extend(column);
            shares.push(weight * (probe_flows as f64 / centres.len() as f64).sqrt());
        }
        first_row += 3 * copies.len();
    }
    Some((Matrix::from_vec(rows, shares.len(), forces), shares))
}

/// The particle's solver for incident flows, at the finest resolution that takes about a second.
fn affordable_solver(particle: &Particle) -> Result<Arc<RigidResponse>> {
    let method = particle.method();
    let nearest_probe = SHELLS[0].distance * particle.shape.radius();
    let (rate, max_stokeslets) = method.probe_rate_and_budget(nearest_probe);
    let mut resolutions = (3..=7).rev().map(|digits| Resolution::new(digits.into(), rate));
    let is_affordable =
        |&r: &Resolution| method.stokeslet_count(r).is_some_and(|n| n <= max_stokeslets);
    particle.response(resolutions.find(is_affordable).unwrap_or(Resolution::new(3.0, rate)))
}

/// The free body's motion, and its response `T`, in the basic flows. Those are the strains, and then the
/// flows of a unit force along each axis at each probe. The rows of `T` are for all the probes' `copies`.
fn basic_response(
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
struct BasicBlock {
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
    fn new(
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

    /// The flows whose `probe_forces` are given, after the linear ones. The `resistance` is the body's, for
    /// each field, over the group's order. The block has no weights yet.
    fn flows(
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
            second_field: None,
            rigid,
            linear: rigid + strains,
            linear_amounts,
            probe_forces,
            matrix,
            emission_weights: Vec::new(),
            scattering_weights: Vec::new(),
        })
    }
}

/// The parts in one representation of some fields of `forces` on all the probes' copies. By Plancherel's
/// theorem, a field's entry of `T` is the sum of those of its parts in all representations.
fn parts_of(forces: &Matrix, elements: &[Matrix3<f64>], part: &Representation) -> Matrix {
    let (d, order) = (part.dimension(), elements.len());
    Matrix::from_fn(forces.nrows() / order * d, forces.ncols() * d, |row, column| {
        let term = |s: usize| {
            let force = forces.fixed_view::<3, 1>(3 * (row / (3 * d) * order + s), column / d);
            elements[s].column(row % 3).dot(&force) * part.matrices[s][(column % d, row / 3 % d)]
        };
        (0..order).map(term).sum::<f64>() * (part.multiplicity as f64 / order as f64).sqrt()
    })
}

impl TrueResponse {
    /// The response to the linear flows, to about `count` probe flows, and to the neighbour flows. The weights
    /// suit blobs of the `kernel`.
    pub fn new(
        particle: &Particle,
        reference: &Reference,
        group: &PointGroup,
        kernel: Kernel,
        count: usize,
    ) -> Result<Self> {
        let failed = || unmet!("the particle's response to nearby forces could not be computed");
        let (shape, unit, order) = (&particle.shape, particle.method().unit(), group.order());
        let centre = group.copies(reference.centre().into()).sum::<Vec3>() / order as f64;
        let mobility = dynamic(&resized(&mobility_about(&reference.matrix(), &centre), 1.0 / unit));
        let resistance = mobility.clone().try_inverse().ok_or_else(failed)? / order as f64;
        let shells = SHELLS
            .map(|Shell { distance, .. }| shell(shape.solid(), group, distance * shape.radius()));
        let probes = Vec::from_iter(shells.iter().flatten().map(|probe| (probe - centre) / unit));
        let (solver, splitting) = (affordable_solver(particle)?, Splitting::new(group));
        let basic = basic_response(&solver, centre / unit, &probes, &splitting.copies(&probes))?;
        let between = |probe: usize, copy: usize| {
            basic[1].fixed_view::<3, 3>(STRAINS + 3 * copy, STRAINS + 3 * probe).transpose()
        };

        // Each shell is scaled by its total response, so that a far one counts as much as a near one.
        // Its `strengths` are those of the flow from a neighbour there that dissipates unit power.
        let force = (3.0 / mobility.view((0, 0), (3, 3)).trace()).sqrt();
        let (mut scales, mut strengths) = (Vec::new(), Vec::new());
        let factors = if kernel == Kernel::Regularised { REGULARISED_FACTORS } else { [1.0; 4] };
        for (k, shell) in shells.iter().enumerate() {
            let weight = SHELLS[k].weight * factors[k];
            let total: f64 =
                (scales.len()..).take(shell.len()).map(|k| between(k, k * order).trace()).sum();
            scales.extend(vec![weight / (total * order as f64).sqrt(); shell.len()]);
            strengths.extend(vec![
                force * (total / (3 * shell.len()) as f64).sqrt() / weight;
                shell.len()
            ]);
        }
        let mut parts = Vec::new();
        let between_probes = splitting.assemble(probes.len(), false, between);
        for (part, block) in splitting.representations.iter().zip(between_probes) {
            let scale = |row: usize| scales[row / (3 * part.dimension())];
            let scaled =
                symmetric_part(&block).map_with_location(|i, j, x| x * scale(i) * scale(j));
            let (values, vectors) =
                leading_eigenvectors(&scaled, count, 1e-11).ok_or_else(failed)?;
            parts.push((
                part,
                BasicBlock::new(&splitting.elements, part, &basic, block),
                values,
                vectors,
            ));
        }

        // The probe flows are those with the largest eigenvalues of all blocks together.
        let mut all =
            Vec::from_iter(parts.iter().flat_map(|part| part.2.repeat(part.0.multiplicity)));
        all.sort_by(|a, b| b.total_cmp(a));
        let least =
            0.999 * all[..count.min(all.len())].last().ok_or_else(failed)?.max(1e-11 * all[0]);

        let (pushes, shares) = neighbour_forces(shape, group, &shells, count).ok_or_else(failed)?;
        let (mut blocks, mut first_weight) = (Vec::new(), 0.0);
        for (part, basic, mut values, vectors) in parts {
            let probe = |row: usize| row / (3 * part.dimension());
            values.retain(|&value| value >= least);
            let mut forces =
                parts_of(&pushes, &splitting.elements, part).insert_columns(0, values.len(), 0.0);
            let mut scattering_weights = Vec::new();
            for (k, value) in values.iter().enumerate() {
                let vector = vectors.column(k);
                forces.set_column(
                    k,
                    &vector.map_with_location(|i, _, x| x * scales[probe(i)] / value.sqrt()),
                );
                let strength =
                    vector.map_with_location(|i, _, x| x * x * strengths[probe(i)]).sum();
                scattering_weights.push(value * strength * SCATTERING_WEIGHT);
            }
            if values.first() == all.first() {
                first_weight = scattering_weights[0];
            }
            let block =
                basic.flows(part, &for_each_field(&resistance, part.dimension(), [1, 1]), &forces);
            blocks.push(Block {
                emission_weights: values,
                scattering_weights,
                ..block.ok_or_else(failed)?
            });
        }
        let (neighbours, neighbour_weight) = (shares.len(), first_weight.powi(2));
        normalise_neighbours(&mut blocks, &shares);
        for block in blocks.iter_mut().filter(|block| block.multiplicity < block.dimension) {
            block.second_field = Some(block.find_second_field().ok_or_else(failed)?);
        }
        let probes = Sources::new(
            &splitting,
            &probes,
            false,
            blocks.iter().map(|block| &block.probe_forces),
        );
        Ok(Self { unit, centre, splitting, probes, blocks, neighbours, neighbour_weight })
    }
}

/// Scales each neighbour flow so that its entry of `T` is its number among the `shares`.
fn normalise_neighbours(blocks: &mut [Block], shares: &[f64]) {
    let entries = neighbour_entries(blocks, blocks.iter().map(|block| &block.matrix));
    for block in blocks {
        for flow in block.first_neighbour()..block.matrix.ncols() {
            let neighbour = (flow - block.first_neighbour()) / block.dimension;
            let factor = (shares[neighbour] / entries[neighbour]).sqrt();
            for matrix in [&mut block.linear_amounts, &mut block.probe_forces, &mut block.matrix] {
                matrix.column_mut(flow).scale_mut(factor);
            }
            block.matrix.row_mut(flow).scale_mut(factor);
        }
    }
}

/// Each neighbour flow's entry with itself, from the parts of a matrix such as `T` in the given `blocks`.
pub fn neighbour_entries<'a>(
    blocks: &[Block],
    matrices: impl IntoIterator<Item = &'a Matrix>,
) -> Vec<f64> {
    let count = (blocks[0].matrix.ncols() - blocks[0].first_neighbour()) / blocks[0].dimension;
    let mut entries = vec![0.0; count];
    for (block, matrix) in blocks.iter().zip(matrices) {
        for (k, flow) in (block.first_neighbour()..matrix.ncols()).enumerate() {
            entries[k / block.dimension] += matrix[(flow, flow)];
        }
    }
    entries
}

impl Block {
    /// Computes [`Block::second_field`] by least squares, from the flows multiplied by −i.
    fn find_second_field(&self) -> Option<Matrix> {
        let exchanged = |matrix: &Matrix, group: usize| {
            matrix.map_with_location(|row, flow, _| match row / group % 2 {
                0 => matrix[(row + group, flow)],
                _ => -matrix[(row - group, flow)],
            })
        };
        let stacked = |top: Matrix, bottom: &Matrix| {
            let mut both = bottom.clone().insert_rows(0, top.nrows(), 0.0);
            both.rows_mut(0, top.nrows()).copy_from(&top);
            both
        };
        let flows = stacked(self.linear_amounts.clone(), &self.probe_forces).qr();
        let turned = stacked(exchanged(&self.linear_amounts, 1), &exchanged(&self.probe_forces, 3));
        flows.r().solve_upper_triangular(&transposed_product(&flows.q(), &turned))
    }
    /// The index of the first part of a neighbour flow.
    pub fn first_neighbour(&self) -> usize {
        self.linear + self.emission_weights.len()
    }
}
