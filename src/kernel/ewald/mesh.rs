//! Spreads forces over a periodic mesh, and reads velocities from it. The mesh follows the lattice's own vectors, so a
//! sheared box needs nothing more.

use rayon::prelude::*;

use super::fourier::Fourier;
use super::split::Split;
use super::window::{MAX_WIDTH, Window};
use crate::kernel::lanes::{InstructionSet, Job, Lanes, MAX_LANES, SimdLevel};
use crate::kernel::lattice::Lattice;
use crate::kernel::{Blob, Vec3};

/// The most numbers of one row of a window, with its three components side by side.
const MAX_RUN: usize = (3 * MAX_WIDTH).next_multiple_of(MAX_LANES);

pub struct Mesh {
    fourier: Fourier,
    width: usize,
    /// Each blob's first node along each axis, and its weights along each.
    corners: Vec<[u32; 3]>,
    weights: Vec<f64>,
    level: SimdLevel,
}

impl Mesh {
    pub fn new(lattice: Lattice, split: Split, blobs: &[Blob], level: SimdLevel) -> Self {
        let window = Window::new(split.decay);
        let (fourier, width) = (Fourier::new(lattice, split, window), window.width);
        let to_cell = lattice.basis().try_inverse().unwrap_or_default();
        let mut weights = vec![0.0; 3 * width * blobs.len()];
        let corner = |((centre, _), weights): (&Blob, &mut [f64])| {
            let place = to_cell * centre;
            [0, 1, 2].map(|axis| {
                let nodes = fourier.nodes[axis];
                window
                    .at(place[axis] * nodes as f64, &mut weights[axis * width..][..width])
                    .rem_euclid(nodes as i64) as u32
            })
        };
        let corners = blobs
            .par_iter()
            .zip(weights.par_chunks_mut(3 * width))
            .with_min_len(512)
            .map(corner)
            .collect();
        Self { fourier, width, corners, weights, level }
    }

    /// The smooth part of the flow of some `forces`, with Faxén's factor `constant − slope k²/6`.
    pub fn velocities(&self, forces: &[Vec3], faxen: [f64; 2]) -> Vec<Vec3> {
        let (planes, plane) = (self.fourier.nodes[2], self.fourier.nodes[1] * self.fourier.row);
        let (mut values, share) =
            (vec![0.0; planes * plane], planes.div_ceil(rayon::current_num_threads()));
        values.par_chunks_mut(share * plane).enumerate().for_each(|(slab, values)| {
            self.level.run(Spreading { mesh: self, forces, first_plane: slab * share, values });
        });
        self.fourier.solve(&mut values, faxen);
        let mut velocities = vec![Vec3::zeros(); forces.len()];
        velocities.par_chunks_mut(256).enumerate().for_each(|(chunk, velocities)| {
            self.level.run(Reading {
                mesh: self,
                values: &values,
                first_blob: 256 * chunk,
                velocities,
            });
        });
        velocities
    }

    /// The weights of a `blob` along an `axis`, each with its node.
    #[inline(always)]
    fn along(&self, blob: usize, axis: usize) -> impl Iterator<Item = (usize, f64)> {
        let (weights, nodes) = (
            &self.weights[(3 * blob + axis) * self.width..][..self.width],
            self.fourier.nodes[axis],
        );
        (self.corners[blob][axis] as usize..)
            .zip(weights)
            .map(move |(node, &weight)| (if node < nodes { node } else { node - nodes }, weight))
    }
}

/// Adds the forces to the `values` of some consecutive planes.
struct Spreading<'a> {
    mesh: &'a Mesh,
    forces: &'a [Vec3],
    first_plane: usize,
    values: &'a mut [f64],
}

impl Job for Spreading<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: InstructionSet>(self, simd: S) {
        let (Self { mesh, forces, first_plane, values }, zero) = (self, Lanes::zero(simd));
        let (row, rows, length) =
            (mesh.fourier.row, mesh.fourier.nodes[1], (3 * mesh.width).next_multiple_of(S::WIDTH));
        let (planes, mut run) =
            (first_plane..first_plane + values.len() / (row * rows), [0.0; MAX_RUN]);
        for (blob, force) in forces.iter().enumerate().filter(|(_, force)| **force != Vec3::zeros())
        {
            for (triple, (_, weight)) in run.as_chunks_mut().0.iter_mut().zip(mesh.along(blob, 0)) {
                *triple = (force * weight).into();
            }
            for (z, z_weight) in mesh.along(blob, 2).filter(|(z, _)| planes.contains(z)) {
                for (y, y_weight) in mesh.along(blob, 1) {
                    let target = &mut values[((z - first_plane) * rows + y) * row
                        + 3 * mesh.corners[blob][0] as usize..][..length];
                    let weight = zero.splat(y_weight * z_weight);
                    for (target, run) in
                        target.chunks_exact_mut(S::WIDTH).zip(run.chunks_exact(S::WIDTH))
                    {
                        zero.load(run, 0).mul_add(weight, zero.load(target, 0)).store(target, 0);
                    }
                }
            }
        }
    }
}

/// Reads the `velocities` of some consecutive blobs.
struct Reading<'a> {
    mesh: &'a Mesh,
    values: &'a [f64],
    first_blob: usize,
    velocities: &'a mut [Vec3],
}

impl Job for Reading<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: InstructionSet>(self, simd: S) {
        let (Self { mesh, values, first_blob, velocities }, zero) = (self, Lanes::zero(simd));
        let (row, rows, length) =
            (mesh.fourier.row, mesh.fourier.nodes[1], (3 * mesh.width).next_multiple_of(S::WIDTH));
        for (blob, velocity) in (first_blob..).zip(velocities) {
            let mut run = [0.0; MAX_RUN];
            for (z, z_weight) in mesh.along(blob, 2) {
                for (y, y_weight) in mesh.along(blob, 1) {
                    let source = &values
                        [(z * rows + y) * row + 3 * mesh.corners[blob][0] as usize..][..length];
                    let weight = zero.splat(y_weight * z_weight);
                    for (source, run) in
                        source.chunks_exact(S::WIDTH).zip(run.chunks_exact_mut(S::WIDTH))
                    {
                        zero.load(source, 0).mul_add(weight, zero.load(run, 0)).store(run, 0);
                    }
                }
            }
            *velocity = run
                .as_chunks()
                .0
                .iter()
                .zip(mesh.along(blob, 0))
                .map(|(&triple, (_, weight))| Vec3::from(triple) * weight)
                .sum();
        }
    }
}
