//! The flow between neighbouring clusters of facets, from the exact integral of the Stokeslet over
//! each source facet.
//!
//! Each computation is a [`Job`] for the processor's vector instructions (SIMD), with one target
//! facet in each lane. The helpers must be inlined to be compiled for the job's instruction set.

use super::cluster::{Cluster, FACETS, NODES};
use super::far::Vectors;
use crate::kernel::lanes::{InstructionSet, Job, Lanes, MAX_LANES};
use crate::kernel::panel::{ENTRIES, Panel, Symmetric};
use crate::kernel::stokeslet_sum::BATCH_COLUMNS;

/// The mean velocity on each facet of a cluster, for unit forces on one source facet, as the six
/// entries of a symmetric tensor. Single precision halves the memory, and its rounding averages out.
pub type Column = Symmetric<[f32; FACETS]>;

type Point<S> = [Lanes<S>; 3];

/// The position of quadrature node `k` on each of the facets from `first` on.
#[inline(always)]
fn node<S: InstructionSet>(zero: Lanes<S>, cluster: &Cluster, k: usize, first: usize) -> Point<S> {
    let [x, y, z] = &cluster.nodes[k];
    [zero.load(x, first), zero.load(y, first), zero.load(z, first)]
}

/// Adds `tensor · force` to the sum for each right-hand side.
#[inline(always)]
fn add_flow<S: InstructionSet>(
    sums: &mut [[Lanes<S>; 3]; BATCH_COLUMNS],
    tensor: &Symmetric<Lanes<S>>,
    forces: &Vectors,
) {
    for (sum, force) in sums.iter_mut().zip(forces) {
        for (source, &force) in force.iter().enumerate() {
            let force = tensor[0].splat(force);
            for target in 0..3 {
                sum[target] = tensor[ENTRIES[target][source]].mul_add(force, sum[target]);
            }
        }
    }
}

/// Adds each lane's sums to every `stride`-th of the `flows`.
#[inline(always)]
fn deposit<S: InstructionSet>(
    sums: &[[Lanes<S>; 3]; BATCH_COLUMNS],
    flows: &mut [Vectors],
    stride: usize,
) {
    let mut lanes = [0.0; MAX_LANES];
    for (slot, sum) in sums.as_flattened().iter().enumerate() {
        sum.store(&mut lanes, 0);
        for (flow, value) in flows.iter_mut().step_by(stride).zip(&lanes[..S::WIDTH]) {
            flow[slot / 3][slot % 3] += value;
        }
    }
}

/// The job that computes a [`Column`] on the target cluster for each source facet.
pub struct Columns<'a> {
    pub target: &'a Cluster,
    pub sources: &'a [&'a Panel],
}

impl Job for Columns<'_> {
    type Output = Vec<Column>;

    #[inline(always)]
    fn run<S: InstructionSet>(self, simd: S) -> Vec<Column> {
        let Self { target, sources } = self;
        let (zero, mut lanes) = (Lanes::zero(simd), [0.0; MAX_LANES]);
        let mut columns = vec![[[0.0; FACETS]; 6]; sources.len()];
        for (column, source) in columns.iter_mut().zip(sources) {
            for first in (0..target.panels.len()).step_by(S::WIDTH) {
                let mut mean = [zero; 6];
                for k in 0..NODES {
                    let weight = zero.load(&target.weights[k], first);
                    let integral = source.integral(&node(zero, target, k, first));
                    for (mean, value) in mean.iter_mut().zip(integral) {
                        *mean = value.mul_add(weight, *mean);
                    }
                }
                for (stored, entry) in column.iter_mut().zip(source.in_lab(&mean)) {
                    entry.store(&mut lanes, 0);
                    for (stored, &value) in stored[first..first + S::WIDTH].iter_mut().zip(&lanes) {
                        *stored = value as f32;
                    }
                }
            }
        }
        columns
    }
}

/// The job that adds to the mean flow on each target facet, from stored columns and their forces.
pub struct MeanFlow<'a> {
    pub columns: &'a [Column],
    pub forces: &'a [&'a Vectors],
    pub flows: &'a mut [Vectors],
}

impl Job for MeanFlow<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: InstructionSet>(self, simd: S) {
        let (Self { columns, forces, flows }, zero) = (self, Lanes::zero(simd));
        for first in (0..flows.len()).step_by(S::WIDTH) {
            let mut sums = [[zero; 3]; BATCH_COLUMNS];
            for (column, forces) in columns.iter().zip(forces) {
                let (mut tensor, mut lanes) = ([zero; 6], [0.0; MAX_LANES]);
                for (entry, stored) in tensor.iter_mut().zip(column) {
                    for (value, &stored) in lanes.iter_mut().zip(&stored[first..first + S::WIDTH]) {
                        *value = stored.into();
                    }
                    *entry = zero.load(&lanes, 0);
                }
                add_flow(&mut sums, &tensor, forces);
            }
            deposit(&sums, &mut flows[first..], 1);
        }
    }
}

/// The job that adds to the flow at every node of the target facets, from sources and their forces.
pub struct NodeFlow<'a> {
    pub target: &'a Cluster,
    pub sources: &'a [&'a Panel],
    pub forces: &'a [&'a Vectors],
    pub flows: &'a mut [Vectors],
}

impl Job for NodeFlow<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: InstructionSet>(self, simd: S) {
        let (Self { target, sources, forces, flows }, zero) = (self, Lanes::zero(simd));
        for first in (0..target.panels.len()).step_by(S::WIDTH) {
            for k in 0..NODES {
                let (point, mut sums) = (node(zero, target, k, first), [[zero; 3]; BATCH_COLUMNS]);
                for (source, forces) in sources.iter().zip(forces) {
                    add_flow(&mut sums, &source.in_lab(&source.integral(&point)), forces);
                }
                deposit(&sums, &mut flows[NODES * first + k..], NODES);
            }
        }
    }
}
