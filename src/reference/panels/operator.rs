//! The single layer on a mesh of facets: from the force on each to the mean velocity of each.

use rayon::prelude::*;

use super::cluster::{Cluster, FACETS, NODES};
use super::far::{FarField, Vectors, mixed};
use super::near::{Column, Columns, MeanFlow, NodeFlow};
use crate::error::{Result, unmet};
use crate::kernel::lanes::SimdLevel;
use crate::kernel::panel::{ENTRIES, Panel};
use crate::kernel::stokeslet_sum::stokeslet_matrix;

use crate::krylov::gmres;
use crate::linalg::{Cholesky, Matrix, product, symmetric_part, transposed_product};
use crate::memory;
use crate::monitor::check_cancelled;
use crate::shape::measures::cells::Facet;
use crate::shape::spatial::tree::clusters;

/// With the rest, that stays under 4 GB.
const MOST_NEAR_BYTES: usize = 3000 << 20;
/// Three times what smooth and sharp bodies take.
const MOST_ITERATIONS: usize = 80;

pub struct Operator {
    pub clusters: Vec<Cluster>,
    far: FarField,
    /// For each cluster, a column for each facet of each neighbour.
    columns: Vec<Vec<Column>>,
    /// Each cluster's own block, which preconditions the solve.
    blocks: Vec<Cholesky>,
}

/// The order that puts facets into clusters, and each cluster's size.
pub fn cluster_order(facets: &[Facet]) -> (Vec<usize>, Vec<usize>) {
    let centres: Vec<_> = facets.iter().map(Facet::centre).collect();
    // Halving rounds a cluster's size by less than one.
    let groups = clusters(&centres, &|_| 1.0, facets.len().div_ceil(FACETS - 1));
    (groups.concat(), groups.iter().map(Vec::len).collect())
}

/// A matrix's rows in threes, with zeros for the sets that it lacks.
fn by_facet(matrix: &Matrix) -> Vec<Vectors> {
    let vector = |facet: usize, set| {
        [0, 1, 2]
            .map(|axis| if set < matrix.ncols() { matrix[(3 * facet + axis, set)] } else { 0.0 })
    };
    (0..matrix.nrows() / 3).map(|facet| std::array::from_fn(|set| vector(facet, set))).collect()
}

impl Operator {
    /// For facets in [`cluster_order`], with far flows good to about `accuracy`.
    pub fn new(facets: &[Facet], sizes: &[usize], accuracy: f64) -> Result<Self> {
        let starts: Vec<usize> = sizes
            .iter()
            .scan(0, |next, size| Some(std::mem::replace(next, *next + size)))
            .collect();
        let cluster = |(&first, &size): (&usize, &usize)| {
            Cluster::new(first, &facets[first..first + size], accuracy)
        };
        let broken = || unmet!("the reference solver broke down on this surface");
        let clusters: Vec<Cluster> =
            starts.par_iter().zip(sizes).map(cluster).collect::<Option<_>>().ok_or_else(broken)?;
        let far = FarField::new(
            &clusters.iter().map(|cluster| &cluster.proxies).collect::<Vec<_>>(),
            accuracy,
        )
        .ok_or_else(broken)?;
        let near_bytes: usize =
            far.neighbours.iter().flatten().map(|&other| sizes[other] * size_of::<Column>()).sum();
        if near_bytes > MOST_NEAR_BYTES {
            return Err(unmet!(
                "the reference solver would need over 4 GB for these {} facets; simplify the body",
                facets.len()
            ));
        }
        let work = format!("the reference solver's {} facets", facets.len());
        memory::check(
            1.3 * near_bytes as f64,
            &work,
            "give a looser ‹tolerance›, or simplify the body",
        )?;
        let mut operator = Self { clusters, far, columns: Vec::new(), blocks: Vec::new() };
        let columns = |index: usize| {
            check_cancelled().map(|()| {
                SimdLevel::best()
                    .run(Columns(&operator.clusters[index], &operator.near_panels(index)))
            })
        };
        operator.columns = (0..sizes.len()).into_par_iter().map(columns).collect::<Result<_>>()?;
        let block = |index: usize| {
            let before: usize = operator.far.neighbours[index]
                .iter()
                .take_while(|&&other| other < index)
                .map(|&other| sizes[other])
                .sum();
            let (own, size) = (&operator.columns[index][before..], 3 * sizes[index]);
            let block =
                Matrix::from_fn(size, size, |i, j| own[j / 3][ENTRIES[i % 3][j % 3]][i / 3].into());
            Cholesky::with_ridge(&symmetric_part(&block), 1e-4)
        };
        operator.blocks = (0..sizes.len())
            .into_par_iter()
            .map(block)
            .collect::<Option<_>>()
            .ok_or_else(broken)?;
        Ok(operator)
    }

    /// How many times as many facets there is surely room for.
    pub fn headroom(&self) -> f64 {
        0.8 * MOST_NEAR_BYTES as f64
            / self.columns.iter().map(|columns| size_of_val(&columns[..])).sum::<usize>() as f64
    }

    fn near_facets(&self, index: usize) -> impl Iterator<Item = usize> {
        self.far.neighbours[index].iter().flat_map(|&other| self.clusters[other].facets())
    }

    fn near_panels(&self, index: usize) -> Vec<&Panel> {
        self.far.neighbours[index].iter().flat_map(|&other| &self.clusters[other].panels).collect()
    }

    fn far(&self, index: usize) -> impl Iterator<Item = usize> {
        let mut near = self.far.neighbours[index].iter().peekable();
        (0..self.clusters.len()).filter(move |other| near.next_if_eq(&other).is_none())
    }

    /// Gives `finish` each cluster's index, the far flow at its proxies, and its neighbours' forces.
    fn each_cluster<T: Send>(
        &self,
        forces: &Matrix,
        finish: impl Fn(usize, &[Vectors], &[&Vectors]) -> T + Sync,
    ) -> Vec<T> {
        let forces = by_facet(forces);
        let gathered = |index: usize| {
            mixed(&self.clusters[index].to_means, &forces[self.clusters[index].facets()], true)
        };
        let flow = |(index, far): (usize, Vec<Vectors>)| {
            finish(
                index,
                &far,
                &self.near_facets(index).map(|facet| &forces[facet]).collect::<Vec<_>>(),
            )
        };
        self.far.flows(gathered).into_par_iter().enumerate().map(flow).collect()
    }

    /// For up to six columns of forces.
    pub fn mean_flow(&self, forces: &Matrix) -> Matrix {
        let flows = self.each_cluster(forces, |index, far, near| {
            let mut flows = mixed(&self.clusters[index].to_means, far, false);
            SimdLevel::best().run(MeanFlow(&self.columns[index], near, &mut flows));
            flows
        });
        let flows = flows.concat();
        Matrix::from_fn(forces.nrows(), forces.ncols(), |row, set| flows[row / 3][set][row % 3])
    }

    /// What `read` makes of each facet's index and the flow at its nodes.
    pub fn node_flow<T: Send>(
        &self,
        forces: &Matrix,
        read: impl Fn(usize, &[Vectors]) -> T + Sync,
    ) -> Vec<T> {
        let each = self.each_cluster(forces, |index, far, near| {
            let cluster = &self.clusters[index];
            let mut flows = mixed(&cluster.proxies.weights, far, false);
            SimdLevel::best().run(NodeFlow(cluster, &self.near_panels(index), near, &mut flows));
            cluster
                .facets()
                .zip(flows.chunks(NODES))
                .map(|(facet, flows)| read(facet, flows))
                .collect::<Vec<_>>()
        });
        each.into_iter().flatten().collect()
    }

    fn by_block(&self, columns: &Matrix, apply: fn(&Cholesky, Matrix) -> Matrix) -> Matrix {
        let own = |(cluster, block): (&Cluster, &Cholesky)| {
            apply(block, columns.rows(3 * cluster.first, 3 * cluster.panels.len()).into())
        };
        let (parts, mut result): (Vec<Matrix>, _) =
            (self.clusters.par_iter().zip(&self.blocks).map(own).collect(), columns.clone());
        self.clusters.iter().zip(parts).for_each(|(cluster, part)| {
            result.rows_mut(3 * cluster.first, part.nrows()).copy_from(&part)
        });
        result
    }

    /// The forces for given mean velocities, from a `guess`, with an error in energy of about `accuracy`.
    pub fn solve(
        &self,
        velocities: &Matrix,
        guess: Option<Matrix>,
        accuracy: f64,
    ) -> Result<Matrix> {
        let whitened = self.by_block(velocities, Cholesky::solve_lower);
        // In orthonormal combinations, so that a slender body's spin about its axis is not lost.
        let factor = Cholesky::with_ridge(&transposed_product(&whitened, &whitened), 1e-14);
        let sets = Matrix::identity(velocities.ncols(), velocities.ncols());
        let mixing = factor.ok_or_else(|| unmet!("the body has no extent"))?.solve_upper(sets);
        let left = guess.as_ref().map_or(whitened, |guess| {
            self.by_block(&(velocities - self.mean_flow(guess)), Cholesky::solve_lower)
        });
        let left = product(&left, &mixing);
        // The blocks alone overstate the energy of a smooth flow by about the root of their number.
        let allowed = (accuracy / (self.clusters.len() as f64).sqrt()).sqrt();
        let tolerance = allowed
            / left.column_iter().map(|column| column.norm()).fold(f64::MIN_POSITIVE, f64::max);
        let operator = |columns: &Matrix| {
            self.by_block(
                &self.mean_flow(&self.by_block(columns, Cholesky::solve_upper)),
                Cholesky::solve_lower,
            )
        };
        let cycle = gmres(operator, left, tolerance, MOST_ITERATIONS);
        check_cancelled()?;
        let unmixing = mixing.try_inverse().filter(|_| cycle.residual <= 3.0 * tolerance);
        let unmixing = unmixing
            .ok_or_else(|| unmet!("the reference solver did not converge on this surface"))?;
        let change = product(&self.by_block(&cycle.solution, Cholesky::solve_upper), &unmixing);
        Ok(if let Some(guess) = guess { guess + change } else { change })
    }

    /// The operator between groups of facets, which share out their force and average their
    /// velocity in fixed proportions. `shares` has each facet's group and its proportion.
    pub fn condensed(&self, shares: &[(usize, f64)], groups: usize) -> Matrix {
        // For each cluster, the groups that it has facets of, and what its proxies carry of each.
        let carried = |cluster: &Cluster| {
            let mut own: Vec<usize> =
                shares[cluster.facets()].iter().map(|share| share.0).collect();
            own.sort_unstable();
            own.dedup();
            let share = |facet: usize, k: usize| {
                Some(shares[cluster.first + facet])
                    .filter(|share| share.0 == own[k])
                    .map_or(0.0, |share| share.1)
            };
            let spread = Matrix::from_fn(cluster.panels.len(), own.len(), share);
            (own, product(&cluster.to_means, &spread).kronecker(&Matrix::identity(3, 3)))
        };
        let carried: Vec<_> = self.clusters.iter().map(carried).collect();

        let rows_of = |index: usize| {
            let (target, (own, gather)) = (&self.clusters[index], &carried[index]);
            let mut far = Matrix::zeros(gather.nrows(), 3 * groups);
            for other in self.far(index) {
                let (source, (its, spread)) = (&self.clusters[other], &carried[other]);
                let flows = stokeslet_matrix(&target.proxies.points, &source.proxies.points);
                for (k, flow) in product(&flows, spread).column_iter().enumerate() {
                    far.column_mut(3 * its[k / 3] + k % 3).axpy(1.0, &flow, 1.0);
                }
            }
            let mut rows = transposed_product(gather, &far);
            let places: Vec<_> = shares[target.facets()]
                .iter()
                .map(|share| (own.partition_point(|&group| group < share.0), share.1))
                .collect();
            for (column, (group, share)) in
                self.columns[index].iter().zip(self.near_facets(index).map(|facet| shares[facet]))
            {
                for (facet, &(row, weight)) in places.iter().enumerate() {
                    let mut block = rows.fixed_view_mut::<3, 3>(3 * row, 3 * group);
                    block += nalgebra::Matrix3::from_fn(|i, j| {
                        f64::from(column[ENTRIES[i][j]][facet]) * weight * share
                    });
                }
            }
            rows.transpose()
        };
        let mut total = Matrix::zeros(3 * groups, 3 * groups);
        // In batches, so that the sums keep their order and little is held at once.
        for batch in Vec::from_iter(0..self.clusters.len()).chunks(16) {
            for (&index, rows) in
                batch.iter().zip(batch.par_iter().map(|&index| rows_of(index)).collect::<Vec<_>>())
            {
                for (k, row) in rows.column_iter().enumerate() {
                    total.column_mut(3 * carried[index].0[k / 3] + k % 3).axpy(1.0, &row, 1.0);
                }
            }
        }
        symmetric_part(&total)
    }
}
