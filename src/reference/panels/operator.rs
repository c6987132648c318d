//! The single-layer operator on a mesh of facets, which maps the force on each facet to the mean
//! velocity of each facet, and the solution of its linear system.
//!
//! The facets are gathered into small clusters. The interactions between neighbouring clusters are
//! integrated exactly and stored (`near`). Distant clusters interact through a tree of proxy points
//! (`far`). The system is solved by GMRES (the generalised minimal residual method), preconditioned
//! on both sides by the Cholesky factors of the clusters' diagonal blocks.

use nalgebra::Matrix3;
use rayon::prelude::*;

use super::cluster::{Cluster, FACETS, NODES};
use super::far::{FarField, Vectors, gather, interpolate};
use super::near::{Column, Columns, MeanFlow, NodeFlow};
use crate::error::{Result, unmet};
use crate::kernel::lanes::SimdLevel;
use crate::kernel::panel::{ENTRIES, Panel};
use crate::kernel::stokeslet_sum::stokeslet_matrix;
use crate::krylov::gmres;
use crate::linalg::{Cholesky, Matrix, product, symmetric_part, transposed_product};
use crate::memory;
use crate::monitor::check_cancelled;
use crate::reference::response::breakdown;
use crate::shape::measures::cells::Facet;
use crate::shape::spatial::tree::clusters;

/// The limit on the stored near interactions, which keeps the whole solver under 4 GB.
const MAX_NEAR_BYTES: usize = 3000 << 20;
/// The limit on iterations is three times what smooth and sharp bodies take.
const MAX_ITERATIONS: usize = 80;

pub struct Operator {
    clusters: Vec<Cluster>,
    far: FarField,
    /// For each target cluster, a column for each facet of each neighbouring cluster.
    columns: Vec<Vec<Column>>,
    /// The factorised diagonal block of each cluster.
    blocks: Vec<Cholesky>,
}

/// The permutation that sorts facets into clusters, and each cluster's size.
pub fn cluster_order(facets: &[Facet]) -> (Vec<usize>, Vec<usize>) {
    let centres: Vec<_> = facets.iter().map(Facet::centre).collect();
    // Repeated halving rounds a cluster's size by less than one, so no cluster exceeds `FACETS`.
    let groups = clusters(&centres, &|_| 1.0, facets.len().div_ceil(FACETS - 1));
    (groups.concat(), groups.iter().map(Vec::len).collect())
}

/// Splits a matrix into three rows for each facet, padded with zeros to six columns.
fn by_facet(matrix: &Matrix) -> Vec<Vectors> {
    let entry = |row: usize, column: usize| matrix.get((row, column)).copied().unwrap_or(0.0);
    let vectors = |row| std::array::from_fn(|column| [0, 1, 2].map(|k| entry(row + k, column)));
    (0..matrix.nrows()).step_by(3).map(vectors).collect()
}

/// Adds each three columns of `part` to the three columns of `total` that belong to one of `groups`.
fn add_to_groups(total: &mut Matrix, groups: &[usize], part: &Matrix) {
    for (k, column) in part.column_iter().enumerate() {
        total.column_mut(3 * groups[k / 3] + k % 3).axpy(1.0, &column, 1.0);
    }
}

impl Operator {
    /// Builds the operator for facets in [`cluster_order`], with a far field good to `accuracy`.
    pub fn new(facets: &[Facet], sizes: &[usize], accuracy: f64) -> Result<Self> {
        let mut starts = vec![0];
        sizes.iter().for_each(|size| starts.push(starts[starts.len() - 1] + size));
        let indices = || (0..sizes.len()).into_par_iter();
        let cluster =
            |k: usize| Cluster::new(starts[k], &facets[starts[k]..starts[k + 1]], accuracy);
        let broken = || breakdown("surface");
        let clusters: Vec<_> = indices().map(cluster).collect::<Option<_>>().ok_or_else(broken)?;
        let leaves: Vec<_> = clusters.iter().map(|cluster| &cluster.proxies).collect();
        let far = FarField::new(&leaves, accuracy).ok_or_else(broken)?;

        let near_columns: usize = far.neighbours.iter().flatten().map(|&other| sizes[other]).sum();
        let (near_bytes, count) = (near_columns * size_of::<Column>(), facets.len());
        if near_bytes > MAX_NEAR_BYTES {
            return Err(unmet!(
                "the reference solver would need over 4 GB for these {count} facets; simplify the body"
            ));
        }
        let work = format!("the reference solver's {count} facets");
        let advice = "give a looser ‹tolerance›, or simplify the body";
        memory::check(1.3 * near_bytes as f64, &work, advice)?;

        let mut operator = Self { clusters, far, columns: Vec::new(), blocks: Vec::new() };
        let columns = |index: usize| {
            check_cancelled()?;
            let (target, sources) = (&operator.clusters[index], &operator.near_panels(index));
            Ok(SimdLevel::best().run(Columns { target, sources }))
        };
        operator.columns = indices().map(columns).collect::<Result<_>>()?;
        let blocks = indices().map(|index| operator.factorised_block(index));
        operator.blocks = blocks.collect::<Option<_>>().ok_or_else(broken)?;
        Ok(operator)
    }

    /// The Cholesky factor of one cluster's interaction with itself.
    fn factorised_block(&self, index: usize) -> Option<Cholesky> {
        let cluster = &self.clusters[index];
        let before = self.near_facets(index).take_while(|&facet| facet < cluster.first).count();
        let (columns, size) = (&self.columns[index][before..], 3 * cluster.panels.len());
        let entry = |i: usize, j: usize| f64::from(columns[j / 3][ENTRIES[i % 3][j % 3]][i / 3]);
        Cholesky::with_ridge(&symmetric_part(&Matrix::from_fn(size, size, entry)), 1e-4)
    }

    /// The factor by which the number of facets can safely grow within the limit on memory.
    pub fn headroom(&self) -> f64 {
        let bytes: usize = self.columns.iter().map(|columns| size_of_val(&columns[..])).sum();
        0.8 * MAX_NEAR_BYTES as f64 / bytes as f64
    }

    fn near_facets(&self, index: usize) -> impl Iterator<Item = usize> {
        self.far.neighbours[index].iter().flat_map(|&other| self.clusters[other].facets())
    }

    fn near_panels(&self, index: usize) -> Vec<&Panel> {
        self.far.neighbours[index].iter().flat_map(|&other| &self.clusters[other].panels).collect()
    }

    fn far_clusters(&self, index: usize) -> impl Iterator<Item = usize> {
        let mut near = self.far.neighbours[index].iter().peekable();
        (0..self.clusters.len()).filter(move |other| near.next_if_eq(&other).is_none())
    }

    /// Calls `finish` with each cluster's index, the far flow at its proxies and the forces on its
    /// near facets, and joins the results.
    fn map_clusters<T: Send>(
        &self,
        forces: &Matrix,
        finish: impl Fn(usize, &[Vectors], &[&Vectors]) -> Vec<T> + Sync,
    ) -> Vec<T> {
        let forces = by_facet(forces);
        let far_flows = self.far.flows(|index| {
            gather(&self.clusters[index].to_means, &forces[self.clusters[index].facets()])
        });
        let of_cluster = |(index, far): (usize, Vec<Vectors>)| {
            let near: Vec<_> = self.near_facets(index).map(|facet| &forces[facet]).collect();
            finish(index, &far, &near)
        };
        let results: Vec<_> = far_flows.into_par_iter().enumerate().map(of_cluster).collect();
        results.into_iter().flatten().collect()
    }

    /// The mean velocity of each facet, for up to six columns of forces.
    fn apply(&self, forces: &Matrix) -> Matrix {
        let flows = self.map_clusters(forces, |index, far, forces| {
            let mut flows = interpolate(&self.clusters[index].to_means, far);
            let columns = &self.columns[index];
            SimdLevel::best().run(MeanFlow { columns, forces, flows: &mut flows });
            flows
        });
        Matrix::from_fn(forces.nrows(), forces.ncols(), |row, k| flows[row / 3][k][row % 3])
    }

    /// Calls `read` with each facet's index and the flow at its nodes, and collects the results.
    pub fn map_node_flows<T: Send>(
        &self,
        forces: &Matrix,
        read: impl Fn(usize, &[Vectors]) -> T + Sync,
    ) -> Vec<T> {
        self.map_clusters(forces, |index, far, forces| {
            let (target, sources) = (&self.clusters[index], &self.near_panels(index));
            let mut flows = interpolate(&target.proxies.weights, far);
            SimdLevel::best().run(NodeFlow { target, sources, forces, flows: &mut flows });
            let facets = target.facets().zip(flows.chunks(NODES));
            facets.map(|(facet, flows)| read(facet, flows)).collect()
        })
    }

    /// Applies a triangular `solve` with each cluster's factor to that cluster's rows.
    fn solve_blocks(&self, columns: &Matrix, solve: fn(&Cholesky, Matrix) -> Matrix) -> Matrix {
        let of_cluster = |(cluster, block): (&Cluster, &Cholesky)| {
            solve(block, columns.rows(3 * cluster.first, 3 * cluster.panels.len()).into())
        };
        let parts: Vec<_> = self.clusters.par_iter().zip(&self.blocks).map(of_cluster).collect();
        let mut result = columns.clone();
        for (cluster, part) in self.clusters.iter().zip(parts) {
            result.rows_mut(3 * cluster.first, part.nrows()).copy_from(&part);
        }
        result
    }

    /// The forces that give the facets some mean velocities, starting from any `guess`. The relative
    /// error in the energy (the rate of dissipation) is about `accuracy`.
    pub fn solve(
        &self,
        velocities: &Matrix,
        guess: Option<Matrix>,
        accuracy: f64,
    ) -> Result<Matrix> {
        let solve_lower = |columns: &Matrix| self.solve_blocks(columns, Cholesky::solve_lower);
        let solve_upper = |columns: &Matrix| self.solve_blocks(columns, Cholesky::solve_upper);
        let right = solve_lower(velocities);
        // The right-hand sides are mixed into orthonormal combinations, so that a slender body's
        // spin about its axis, which takes little energy, is solved as accurately as the rest.
        let gram = Cholesky::with_ridge(&transposed_product(&right, &right), 1e-14);
        let identity = Matrix::identity(velocities.ncols(), velocities.ncols());
        let mixing = gram.ok_or_else(|| unmet!("the body has no extent"))?.solve_upper(identity);
        let residual = guess.as_ref().map(|guess| solve_lower(&(velocities - self.apply(guess))));
        let residual = product(&residual.unwrap_or(right), &mixing);
        // The blocks alone overstate the energy of a smooth flow by about the root of their number.
        let allowed = (accuracy / (self.clusters.len() as f64).sqrt()).sqrt();
        let norms = residual.column_iter().map(|column| column.norm());
        let tolerance = allowed / norms.fold(f64::MIN_POSITIVE, f64::max);
        let operator = |columns: &Matrix, _| solve_lower(&self.apply(&solve_upper(columns)));
        let cycle = gmres(operator, residual, tolerance, MAX_ITERATIONS);
        check_cancelled()?;
        let unmixing = mixing.try_inverse().filter(|_| cycle.residual <= 3.0 * tolerance);
        let unmixing = unmixing
            .ok_or_else(|| unmet!("the reference solver did not converge on this surface"))?;
        let change = product(&solve_upper(&cycle.solution), &unmixing);
        Ok(if let Some(guess) = guess { guess + change } else { change })
    }

    /// The dense operator between `count` groups of facets. Each group distributes its force, and
    /// averages its velocity, in fixed proportions. `shares` has each facet's group and proportion.
    pub fn condensed(&self, shares: &[(usize, f64)], count: usize) -> Matrix {
        // For each cluster: the groups that it meets, and the map from their forces to its proxies.
        let restriction = |cluster: &Cluster| {
            let shares = &shares[cluster.facets()];
            let mut groups: Vec<usize> = shares.iter().map(|share| share.0).collect();
            groups.sort_unstable();
            groups.dedup();
            let to_facets = Matrix::from_fn(shares.len(), groups.len(), |facet, k| {
                if shares[facet].0 == groups[k] { shares[facet].1 } else { 0.0 }
            });
            (groups, product(&cluster.to_means, &to_facets).kronecker(&Matrix::identity(3, 3)))
        };
        let (groups, to_proxies): (Vec<_>, Vec<_>) = self.clusters.iter().map(restriction).unzip();

        // One target cluster's part in the rows of its groups, transposed.
        let contribution = |&index: &usize| {
            let target = &self.clusters[index];
            let mut far = Matrix::zeros(to_proxies[index].nrows(), 3 * count);
            for source in self.far_clusters(index) {
                let source_points = &self.clusters[source].proxies.points;
                let flows = stokeslet_matrix(&target.proxies.points, source_points);
                add_to_groups(&mut far, &groups[source], &product(&flows, &to_proxies[source]));
            }
            let mut rows = transposed_product(&to_proxies[index], &far);
            let locate = |&(group, share): &(usize, f64)| {
                (groups[index].partition_point(|&other| other < group), share)
            };
            let target_rows: Vec<_> = shares[target.facets()].iter().map(locate).collect();
            for (column, source) in self.columns[index].iter().zip(self.near_facets(index)) {
                let (group, share) = shares[source];
                for (facet, &(row, weight)) in target_rows.iter().enumerate() {
                    let entry = |i: usize, j: usize| f64::from(column[ENTRIES[i][j]][facet]);
                    let mut block = rows.fixed_view_mut::<3, 3>(3 * row, 3 * group);
                    block += Matrix3::from_fn(|i, j| entry(i, j) * weight * share);
                }
            }
            rows.transpose()
        };
        let mut total = Matrix::zeros(3 * count, 3 * count);
        // Batches keep the order of the sums fixed, and hold little memory at once.
        for batch in Vec::from_iter(0..self.clusters.len()).chunks(16) {
            let parts: Vec<Matrix> = batch.par_iter().map(contribution).collect();
            for (&index, part) in batch.iter().zip(parts) {
                add_to_groups(&mut total, &groups[index], &part);
            }
        }
        symmetric_part(&total)
    }
}
