//! How a ring grid's answer to the probes differs from the particle's, with exact derivatives.
//!
//! For `Q = PᵀN⁻¹P` and `Λ = N⁻¹P`, the change is `dQ = ΛᵀH + HᵀΛ` with `H = dP − ½ dN Λ`.

use nalgebra::DVector;

use super::flows::{Flows, Moving};
use super::target::{Mode, SHELLS, Target, rigid_amplitudes};
use crate::grid::{Ring, Rings};
use crate::kernel::Vec3;
use crate::kernel::lanes::Level;
use crate::kernel::modes::ModeTable;
use crate::linalg::{Cholesky, Matrix, product};
use crate::optimise::Sample;

/// One entry of `Q` that is compared.
struct Entry {
    ports: [usize; 2],
    truth: f64,
    weight: f64,
    shell: usize,
}

pub struct Misfit {
    target: Target,
    /// For rings in phase and out of phase.
    tables: [ModeTable; 2],
    /// By mode.
    entries: Vec<Vec<Entry>>,
}

impl Misfit {
    /// Each shell's norm is then about the pair error that a neighbour there would have.
    pub fn new(target: Target, n_phi: usize) -> Self {
        let in_mode = |(index, mode): (usize, &Mode)| {
            let copies: f64 = if index == 0 || 2 * index == n_phi { 1.0 } else { 2.0 };
            let mut entries = Vec::new();
            for (shell, columns) in mode.columns().into_iter().enumerate() {
                let points = (n_phi * target.shells[shell].probes.len()) as f64;
                let (made, scattered) = (
                    (copies / points).sqrt(),
                    (4.0 * copies * target.shells[shell].patches).sqrt() / points,
                );
                for port in columns.clone() {
                    let entry =
                        |other, truth, weight| Entry { ports: [other, port], truth, weight, shell };
                    entries.extend((0..mode.rigid.ncols()).map(|motion| entry(motion, 0.0, made)));
                    entries.extend(
                        (columns.start..port)
                            .map(|other| entry(other, 0.0, scattered * 2_f64.sqrt())),
                    );
                    entries.push(entry(
                        port,
                        mode.ports[shell].scattered[port - columns.start],
                        scattered,
                    ));
                }
            }
            entries
        };
        let entries = target.modes.iter().enumerate().map(in_mode).collect();
        Self {
            tables: [false, true]
                .map(|staggered| ModeTable::new(n_phi, staggered, target.modes.len())),
            target,
            entries,
        }
    }

    pub fn residuals(&self) -> usize {
        self.entries.iter().map(Vec::len).sum()
    }

    pub fn probes(&self) -> usize {
        self.target.shells.iter().map(|shell| shell.probes.len()).sum()
    }

    pub fn by_shell(&self, rings: &Rings) -> Option<[f64; SHELLS.len()]> {
        let mut squares = [0.0; SHELLS.len()];
        for (entry, value) in
            self.entries.iter().flatten().zip(&self.sample(rings, &[1.0; SHELLS.len()])?.values)
        {
            squares[entry.shell] += value * value;
        }
        Some(squares.map(f64::sqrt))
    }

    /// In the variables of free rings.
    pub fn sample(&self, grid: &Rings, shell_weights: &[f64; SHELLS.len()]) -> Option<Sample> {
        let count = grid.rings.len();
        let own = self.flows(grid, &grid.rings, grid.blob_radius);
        let probed: Vec<_> =
            self.target.shells.iter().map(|shell| self.flows(grid, &shell.probes, 0.0)).collect();
        let mut sample = Sample {
            values: DVector::zeros(self.residuals()),
            jacobian: Matrix::zeros(self.residuals(), 2 * count + 1),
        };
        let mut first = 0;
        for (mode, ([mut matrix, slopes @ ..], entries)) in
            own.into_iter().zip(&self.entries).enumerate()
        {
            pin_poles(&mut matrix, &grid.rings, mode);
            let [ports, port_slopes @ ..] = self.ports(grid, mode, &probed);
            let forces = Cholesky::new(matrix)?.solve(ports.clone());
            // A ring moves both as a target and as a source, which doubles its half.
            let slips = [0, 1, 2].map(|k| {
                &port_slopes[k] - product(&slopes[k], &forces) * if k == 2 { 0.5 } else { 1.0 }
            });
            let weights: Vec<f64> =
                entries.iter().map(|entry| entry.weight * shell_weights[entry.shell]).collect();
            for (row, (&Entry { ports: [a, b], truth, .. }, weight)) in
                entries.iter().zip(&weights).enumerate()
            {
                sample.values[first + row] =
                    weight * (ports.column(a).dot(&forces.column(b)) - truth);
            }
            for (direction, slips) in slips.iter().enumerate() {
                for ring in 0..count {
                    let on_ring = |matrix: &Matrix| -> Vec<Vec3> {
                        matrix
                            .column_iter()
                            .map(|port| port.fixed_rows::<3>(3 * ring).into())
                            .collect()
                    };
                    let (force, slip) = (on_ring(&forces), on_ring(slips));
                    let mut column =
                        sample.jacobian.column_mut((direction * count + ring).min(2 * count));
                    for ((slope, entry), weight) in
                        column.as_mut_slice()[first..].iter_mut().zip(entries).zip(&weights)
                    {
                        let [a, b] = entry.ports;
                        *slope += weight * (force[a].dot(&slip[b]) + force[b].dot(&slip[a]));
                    }
                }
            }
            first += entries.len();
        }
        Some(sample)
    }

    /// Each port's velocity on the blobs.
    fn ports(&self, grid: &Rings, index: usize, probed: &[Vec<Moving>]) -> Moving {
        let mode = &self.target.modes[index];
        let rigid_at = |place: &dyn Fn(&Ring) -> [f64; 2]| {
            rigid_amplitudes(index, &grid.rings.iter().map(place).collect::<Vec<_>>())
        };
        // The rigid motions are linear in a ring's radius and height.
        let origin = rigid_at(&|_| [0.0; 2]);
        let rigid = [
            rigid_at(&|ring| [ring.radius, ring.height]),
            rigid_at(&|_| [1.0, 0.0]) - &origin,
            rigid_at(&|_| [0.0, 1.0]) - &origin,
            origin * 0.0,
        ];
        let columns = mode.columns();
        std::array::from_fn(|k| {
            let mut ports =
                (&rigid[k] * &mode.rigid).resize_horizontally(columns[columns.len() - 1].end, 0.0);
            for ((shell, flows), range) in mode.ports.iter().zip(probed).zip(&columns) {
                let velocities =
                    product(&flows[index][k], &shell.forces) - &rigid[k] * &shell.motions;
                ports.columns_mut(range.start, range.len()).copy_from(&velocities);
            }
            ports
        })
    }

    fn flows(&self, grid: &Rings, sources: &[Ring], radius: f64) -> Vec<Moving> {
        Level::best().run(Flows {
            tables: &self.tables,
            modes: self.target.modes.len(),
            grid,
            sources,
            radius,
        })
    }
}

/// A blob on the axis moves along it in mode 0 and across it in mode 1. Its other directions
/// carry no load, so any positive entry makes the matrix definite.
fn pin_poles(matrix: &mut Matrix, rings: &[Ring], mode: usize) {
    let idle = match mode {
        0 => nalgebra::Matrix3::new(1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0),
        1 => nalgebra::Matrix3::new(1.0, 1.0, 0.0, 1.0, 1.0, 0.0, 0.0, 0.0, 1.0),
        _ => nalgebra::Matrix3::identity(),
    };
    for (index, _) in rings.iter().enumerate().filter(|(_, ring)| ring.is_pole()) {
        let mut block = matrix.fixed_view_mut::<3, 3>(3 * index, 3 * index);
        block += idle;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::calibrate::rings::Study;
    use crate::calibrate::rings::free_rings::FreeRings;
    use crate::reference::rings::RingMethod;
    use crate::{Reference, Shape};

    #[test]
    fn derivatives_match_differences() {
        let shape = Shape::spheroid(3.0, 1.0).unwrap();
        let study = Study::new(&shape, &Reference::of(&shape).unwrap()).unwrap();
        let basis = RingMethod::new(&study.body).basis_for_probes(SHELLS[0], 5.0).unwrap();
        let ring = |(radius, height, staggered)| Ring { radius, height, staggered };
        let rings = [(0.0, -1.3, false), (0.8, -0.5, true), (0.5, -0.3, false), (0.7, 0.8, false)]
            .map(ring);
        for n_phi in [4, 5] {
            let misfit = Misfit::new(Target::new(&study, &basis, n_phi).unwrap(), n_phi);
            let grid = Rings { rings: rings.into(), n_phi, blob_radius: 0.35 };
            let (free, point) = (FreeRings::new(&study, grid.clone()), FreeRings::variables(&grid));
            let sample = |point| misfit.sample(&free.rings(&point).unwrap(), &[1.0; 4]).unwrap();
            let exact = sample(point.clone()).jacobian;
            // The first variable is the pole's radius, which is held.
            for variable in 1..point.len() {
                let step = DVector::from_fn(point.len(), |k, _| 1e-6 * f64::from(k == variable));
                let difference =
                    (sample(&point + &step).values - sample(&point - &step).values) / 2e-6;
                assert!((difference - exact.column(variable)).amax() < 1e-8, "{n_phi} {variable}");
            }
        }
    }
}
