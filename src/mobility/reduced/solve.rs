//! The reduced systems, solved for the four unit motions.

use nalgebra::{Matrix2, Vector5};

use super::assembly::{self, Assembly, Circles, System};
use crate::grid::Rings;
use crate::kernel::lanes::SimdLevel;
use crate::kernel::rigid::sideways_modes;
use crate::linalg::{Cholesky, Matrix};

/// `t_par`, `t_perp`, `r_par` and `r_perp` about z = 0, and then the coupling of `ux` to `Ty`.
pub type Axial = Vector5<f64>;

/// For each of the four unit motions, the `(ρ, φ, z)` force amplitudes on every ring.
pub(super) type Forces = [[Vec<f64>; 3]; 4];

pub struct Reduced<'a> {
    pub(super) rings: &'a Rings,
    pub(super) circles: Circles,
    pub(super) mirrored: bool,
    pub(super) level: SimdLevel,
    pub(super) forces: Forces,
    pub(super) resistance: Axial,
    pub mobility: Axial,
}

impl<'a> Reduced<'a> {
    /// `None` if blobs coincide.
    pub fn new(rings: &'a Rings) -> Option<Self> {
        Self::on(SimdLevel::best(), rings)
    }

    pub(super) fn on(level: SimdLevel, rings: &'a Rings) -> Option<Self> {
        let (count, mirrored) = (rings.rings.len(), rings.is_mirrored());
        let circles = Circles::new(rings);
        let mut forces = Forces::default();
        forces.as_flattened_mut().fill(vec![0.0; circles.radius.len()]);
        for system in level.run(Assembly { rings, circles: &circles, mirrored }) {
            let System { matrix, components, loads, parity } = system;
            let width = components.len();
            let motions = Matrix::from_fn(matrix.nrows(), loads.len(), |row, load| {
                unit_motions(rings, row / width)[loads[load]][components[row % width]]
            });
            let solution = Cholesky::new(matrix)?.solve(motions);
            for (column, &load) in solution.column_iter().zip(loads) {
                for (row, &force) in column.iter().enumerate() {
                    let (ring, component) = (row / width, components[row % width]);
                    forces[load][component][ring] += force;
                    if mirrored {
                        forces[load][component][count - 1 - ring] +=
                            force * parity * assembly::REFLECTION[component];
                    }
                }
            }
        }

        let mut resistance = Axial::zeros();
        for ring in 0..count {
            let motions = unit_motions(rings, ring);
            resistance += Axial::from(LOAD_PAIRS.map(|(a, b)| work(&forces[a], ring, &motions[b])));
        }
        resistance.component_mul_assign(&ring_weights(rings));
        let sideways = sideways_block(&resistance).try_inverse()?;
        let mobility = response(1.0 / resistance[0], 1.0 / resistance[2], sideways);
        Some(Self { rings, circles, mirrored, level, forces, resistance, mobility })
    }
}

/// The two unit motions behind each entry of a [`Axial`].
pub(super) const LOAD_PAIRS: [(usize, usize); 5] = [(0, 0), (1, 1), (2, 2), (3, 3), (1, 3)];

/// The `(ρ, φ, z)` amplitudes of the four unit motions on one ring.
fn unit_motions(rings: &Rings, index: usize) -> [[f64; 3]; 4] {
    let ring = rings.rings[index];
    let [slide, tumble] = sideways_modes(ring.radius, ring.height);
    [[0.0, 0.0, 1.0], slide, [0.0, ring.radius, 0.0], tumble]
}

/// The forces on one ring times a velocity.
pub(super) fn work(forces: &[Vec<f64>; 3], ring: usize, velocity: &[f64; 3]) -> f64 {
    forces.iter().zip(velocity).map(|(force, speed)| force[ring] * speed).sum()
}

/// The sum around a ring of each entry's squared angular factor.
pub(super) fn ring_weights(rings: &Rings) -> Axial {
    Axial::new(1.0, 0.5, 1.0, 0.5, 0.5) * rings.n_phi as f64
}

pub(super) fn sideways_block(response: &Axial) -> Matrix2<f64> {
    Matrix2::new(response[1], response[4], response[4], response[3])
}

pub(super) fn response(along: f64, about: f64, sideways: Matrix2<f64>) -> Axial {
    Axial::new(along, sideways.m11, about, sideways.m22, sideways.m12)
}
