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
//! Each flow but the rigid ones has the free body's motion subtracted. Each is scaled so that
//! `T(u, u)` is 1, or for a neighbour flow its share of the weight. Lengths are in a `unit` near
//! the body's size, and from its centre of mobility. The flows are sorted by symmetry into the
//! blocks of [`super::splitting`], between which `T` vanishes.

use super::basic_flows::{BasicBlock, affordable_solver, basic_response, parts_of};
use super::block::{Block, STRAINS};
use super::entries::Entries;
use super::flows::Flows;
use super::shells::{REGULARISED_FACTORS, SCATTERING_WEIGHT, SHELLS, Shell, neighbour_forces};
use super::splitting::{Splitting, for_each_field};
use crate::error::{Result, unmet};
use crate::grid::scatter::shell;
use crate::kernel::Vec3;
use crate::kernel::blob::Kernel;
use crate::kernel::rigid::{mobility_about, resized};
use crate::linalg::{dynamic, leading_eigenvectors, symmetric_part};
use crate::reference::{Particle, Reference};
use crate::shape::symmetry::PointGroup;

pub struct TrueResponse {
    /// The unit of length, and the centre of mobility, both in the particle's own units.
    pub unit: f64,
    pub centre: Vec3,
    pub splitting: Splitting,
    pub flows: Flows,
    pub blocks: Vec<Block>,
    /// The entries of `T` that the fit compares.
    pub entries: Entries,
    /// The squared weight of a neighbour flow's entry with itself. Such a flow has no other entries.
    pub neighbour_weight: f64,
}

/// Scales each neighbour flow so that its entry of `T` is its number among the `shares`.
fn normalise_neighbours(blocks: &mut [Block], shares: &[f64]) {
    let entries = Entries::of_truth(blocks).neighbours;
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

impl TrueResponse {
    /// The response to the linear flows, to about `count` probe flows, and to the neighbour flows.
    /// The weights suit blobs of the `kernel`.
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
        let between_probes = splitting.assemble(probes.len(), between);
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
            blocks.push(block.ok_or_else(failed)?.with_weights(&values, scattering_weights));
        }
        normalise_neighbours(&mut blocks, &shares);
        let flows = Flows::new(&splitting, &probes, &blocks).ok_or_else(failed)?;
        let (entries, neighbour_weight) = (Entries::of_truth(&blocks), first_weight.powi(2));
        Ok(Self { unit, centre, splitting, flows, blocks, entries, neighbour_weight })
    }
}
