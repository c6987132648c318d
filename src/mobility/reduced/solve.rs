//! Solves the reduced systems of a ring grid for its four distinct unit motions.
//!
//! The motions are numbered as follows: 0 is translation along the axis z, 1 is translation along x,
//! 2 is rotation about z, and 3 is rotation about y. Forces and velocities on a ring are given by
//! their amplitudes in the cylindrical components `(ρ, φ, z)`; see [`crate::kernel::ring`].

use nalgebra::{Matrix2, Vector5};

use super::assembly::{Assembly, REFLECTION, RingArrays, System};
use crate::fluid::Fluid;
use crate::grid::Rings;
use crate::kernel::blob::Kernel;
use crate::kernel::rigid::transverse_modes;
use crate::linalg::{Cholesky, Matrix};

/// The five distinct entries of a body of revolution's mobility or resistance, about z = 0. The first
/// four are the diagonal entries of the four unit motions: `t_par`, `t_perp`, `r_par` and `r_perp`.
/// The last couples translation along x to rotation about y.
pub type Axial = Vector5<f64>;

/// The two unit motions that each entry of an [`Axial`] couples.
pub(super) const MOTION_PAIRS: [(usize, usize); 5] = [(0, 0), (1, 1), (2, 2), (3, 3), (1, 3)];

/// The force amplitudes, indexed by unit motion, then by component, then by ring.
pub(super) type Forces = [[Vec<f64>; 3]; 4];

/// A ring grid's mobility, with the blob forces from which its gradients follow.
pub struct Reduced<'a> {
    pub(super) grid: &'a Rings,
    pub(super) arrays: RingArrays,
    pub(super) mirrored: bool,
    pub(super) fluid: Fluid,
    pub(super) forces: Forces,
    pub(super) resistance: Axial,
    pub mobility: Axial,
}

impl<'a> Reduced<'a> {
    /// Solves for the grid in an unbounded fluid. The result is `None` if blobs coincide.
    pub fn new(grid: &'a Rings, kernel: Kernel) -> Option<Self> {
        Self::in_fluid(Fluid::open(kernel), grid)
    }

    pub(super) fn in_fluid(fluid: Fluid, grid: &'a Rings) -> Option<Self> {
        let (count, mirrored) = (grid.rings.len(), grid.is_mirrored());
        let arrays = RingArrays::new(grid);
        let mut forces = Forces::default();
        forces.as_flattened_mut().fill(vec![0.0; arrays.radius.len()]);
        let assembly = Assembly { grid, arrays: &arrays, mirrored, kernel: fluid.kernel };
        for System { matrix, components, motions, parity } in fluid.level.run(assembly) {
            let width = components.len();
            let velocities = Matrix::from_fn(matrix.nrows(), motions.len(), |row, column| {
                unit_motions(grid, row / width)[motions[column]][components[row % width]]
            });
            let solution = Cholesky::new(matrix)?.solve(velocities);
            for (column, &motion) in solution.column_iter().zip(motions) {
                for (row, &force) in column.iter().enumerate() {
                    let (ring, component) = (row / width, components[row % width]);
                    let amplitudes = &mut forces[motion][component];
                    amplitudes[ring] += force;
                    if mirrored {
                        amplitudes[count - 1 - ring] += force * parity * REFLECTION[component];
                    }
                }
            }
        }

        let mut resistance = Axial::zeros();
        for ring in 0..count {
            let motions = unit_motions(grid, ring);
            let entry = |(a, b): (usize, usize)| power(&forces[a], ring, &motions[b]);
            resistance += Axial::from(MOTION_PAIRS.map(entry));
        }
        resistance.component_mul_assign(&ring_weights(grid));
        let sideways = sideways_block(&resistance).try_inverse()?;
        let mobility = from_blocks(1.0 / resistance[0], 1.0 / resistance[2], sideways);
        Some(Self { grid, arrays, mirrored, fluid, forces, resistance, mobility })
    }
}

/// The velocity amplitudes of the four unit motions, on the ring with the given `index`.
fn unit_motions(grid: &Rings, index: usize) -> [[f64; 3]; 4] {
    let ring = grid.rings[index];
    let [along_x, about_y] = transverse_modes(ring.radius, ring.height);
    [[0.0, 0.0, 1.0], along_x, [0.0, ring.radius, 0.0], about_y]
}

/// The product of the force amplitudes on one `ring` with some `velocity` amplitudes.
pub(super) fn power(forces: &[Vec<f64>; 3], ring: usize, velocity: &[f64; 3]) -> f64 {
    forces.iter().zip(velocity).map(|(force, speed)| force[ring] * speed).sum()
}

/// The factors that turn products of amplitudes into sums over a ring's blobs. They are `n_phi` in
/// mode 0, and half of that in mode 1, where `cos²θ` and `sin²θ` have the mean ½.
pub(super) fn ring_weights(grid: &Rings) -> Axial {
    Axial::new(1.0, 0.5, 1.0, 0.5, 0.5) * grid.n_phi as f64
}

/// The 2×2 block of the two motions that are coupled: translation along x, and rotation about y.
pub(super) fn sideways_block(entries: &Axial) -> Matrix2<f64> {
    Matrix2::new(entries[1], entries[4], entries[4], entries[3])
}

/// An [`Axial`] from its entries for motion `along` and `about` the axis, and its `sideways` block.
pub(super) fn from_blocks(along: f64, about: f64, sideways: Matrix2<f64>) -> Axial {
    Axial::new(along, sideways.m11, about, sideways.m22, sideways.m12)
}
