//! The true particle's answer to point forces around it, in the modes of a ring grid.
//!
//! Rings of probes stand on a few shells around the particle. A *port* is a combination of probe
//! forces, less the rigid motion with which the free particle follows it. For ports `P`, the
//! matrix `PᵀN⁻¹P` is the flow that a body scatters. With the rigid motions as two more ports,
//! it also holds the flow that the body makes, and for the true particle that part is zero.

use std::f64::consts::TAU;
use std::ops::Range;

use nalgebra::DVector;

use crate::calibrate::rings::Study;
use crate::error::{Result, unmet};
use crate::grid::Ring;
use crate::kernel::modes::stokeslet_matrices;
use crate::kernel::rigid::sideways_modes;
use crate::linalg::{Cholesky, Matrix, product, symmetric_part, transposed_product};
use crate::reference::rings::Basis;
use crate::shape::meridian::Place;

/// How far the shells lie from the surface, in units of R.
pub const SHELLS: [f64; 4] = [1.4, 2.1, 4.0, 11.0];
/// Ports whose non-rigid flow is weaker than this, relative to their shell's strongest, are dropped.
const WEAKEST_PORT: f64 = 3e-2;

pub struct Target {
    pub shells: Vec<Shell>,
    /// By mode, from 0 to `n_phi / 2`.
    pub modes: Vec<Mode>,
}

pub struct Shell {
    /// With heights from the centre of mobility.
    pub probes: Vec<Ring>,
    /// How many separate patches of the particle the shell can tell apart.
    pub patches: f64,
}

pub struct Mode {
    /// Combinations of the rigid motions that each do unit work.
    pub rigid: Matrix,
    /// By shell.
    pub ports: Vec<Ports>,
}

pub struct Ports {
    pub forces: Matrix,
    /// The rigid motion that each port gives the particle.
    pub motions: Matrix,
    /// The diagonal of the true `PᵀN⁻¹P`; the rest is zero.
    pub scattered: DVector<f64>,
}

/// The amplitudes of a mode's rigid motions on rings of `[radius, height]`.
pub fn rigid_amplitudes(mode: usize, rings: &[[f64; 2]]) -> Matrix {
    Matrix::from_fn(3 * rings.len(), if mode < 2 { 2 } else { 0 }, |row, motion| {
        let [radius, height] = rings[row / 3];
        let motions = if mode == 0 {
            [[0.0, 0.0, 1.0], [0.0, radius, 0.0]]
        } else {
            sideways_modes(radius, height)
        };
        motions[motion][row % 3]
    })
}

impl Target {
    pub fn new(study: &Study, basis: &Basis, n_phi: usize) -> Result<Self> {
        let shells: Vec<Shell> =
            SHELLS.iter().map(|&distance| Shell::new(study, distance)).collect();
        let centred = |rings: &[[f64; 2]]| {
            rings.iter().map(|ring| [ring[0], ring[1] - study.centre]).collect::<Vec<_>>()
        };
        let body = Body {
            basis,
            targets: centred(&basis.rings.targets),
            sources: centred(&basis.rings.sources),
            n_phi,
        };
        let broken = || unmet!("the particle's response to nearby forces could not be computed");
        let mut modes: Vec<Mode> = (0..=n_phi / 2)
            .map(|mode| body.rigid(mode))
            .collect::<Option<_>>()
            .ok_or_else(broken)?;
        // A force on a like particle does unit work at this size.
        let unit_force = study.target.means()[0].sqrt().recip();
        for shell in &shells {
            let ports = body.ports(shell, &modes);
            let strongest = ports.iter().map(|ports| ports.scattered.max()).fold(0.0, f64::max);
            for (mode, ports) in modes.iter_mut().zip(ports) {
                mode.ports.push(ports.stronger_than(WEAKEST_PORT.powi(2) * strongest, unit_force));
            }
        }
        Ok(Self { shells, modes })
    }
}

impl Mode {
    /// Where each shell's ports stand among all the mode's, after the rigid ones.
    pub fn columns(&self) -> Vec<Range<usize>> {
        let mut end = self.rigid.ncols();
        let next = |ports: &Ports| {
            end += ports.forces.ncols();
            end - ports.forces.ncols()..end
        };
        self.ports.iter().map(next).collect()
    }
}

impl Ports {
    fn stronger_than(&self, least: f64, scale: f64) -> Self {
        let kept: Vec<usize> =
            (0..self.scattered.len()).filter(|&port| self.scattered[port] > least).collect();
        Self {
            forces: self.forces.select_columns(&kept) * scale,
            motions: self.motions.select_columns(&kept) * scale,
            scattered: self.scattered.select_rows(&kept) * (scale * scale),
        }
    }
}

impl Shell {
    /// Probes a third of their distance apart, on the outline pushed outwards.
    fn new(study: &Study, distance: f64) -> Self {
        let (meridian, spacing) = (&study.body.meridian, distance / 3.0);
        let middle = Place::new(0.0, study.body.middle);
        let mut probes: Vec<Place> = Vec::new();
        let steps = 2000;
        for step in 0..steps {
            // Along rays from the axis, which also finds the way round corners and over dents.
            let fraction = (f64::from(step) + 0.5) / f64::from(steps);
            let (sine, cosine) = (std::f64::consts::PI * fraction).sin_cos();
            let start = middle + Place::y() * (study.shape.aspect_ratio() * (fraction - 0.5));
            let direction = Place::new(sine, -cosine);
            let outside = |length: f64| -meridian.rough_depth(start + direction * length).value;
            let farthest = study.shape.aspect_ratio() + 1.0 + distance;
            let place = start
                + direction
                    * (0..6).fold(farthest, |length, _| length - (outside(length) - distance));
            let gone = probes.last().map_or(2.0 * place.x, |last| (place - last).norm());
            if gone >= spacing {
                probes.push(place);
            }
        }
        let area: f64 = probes.iter().map(|probe| TAU * probe.x * spacing).sum();
        let ring = |(index, place): (usize, &Place)| Ring {
            radius: place.x,
            height: place.y - study.centre,
            staggered: index % 2 == 1,
        };
        Self {
            probes: probes.iter().enumerate().map(ring).collect(),
            patches: area / (2.0 * TAU * distance * distance),
        }
    }
}

struct Body<'a> {
    basis: &'a Basis,
    targets: Vec<[f64; 2]>,
    sources: Vec<[f64; 2]>,
    n_phi: usize,
}

impl Body<'_> {
    /// The Stokeslets' forces per radian for each rigid motion.
    fn moving(&self, mode: usize) -> Matrix {
        if mode < 2 {
            self.basis.fit(mode, &rigid_amplitudes(mode, &self.targets))
        } else {
            rigid_amplitudes(mode, &self.sources)
        }
    }

    fn rigid(&self, mode: usize) -> Option<Mode> {
        let resistance =
            transposed_product(&rigid_amplitudes(mode, &self.sources), &self.moving(mode))
                * (TAU / self.n_phi as f64);
        let identity = Matrix::identity(resistance.nrows(), resistance.nrows());
        Some(Mode {
            rigid: Cholesky::new(resistance)?.whiten(identity).transpose(),
            ports: Vec::new(),
        })
    }

    fn ports(&self, shell: &Shell, modes: &[Mode]) -> Vec<Ports> {
        let probes: Vec<[f64; 2]> =
            shell.probes.iter().map(|probe| [probe.radius, probe.height]).collect();
        let (waves, points) = (self.basis.modes() as i64, self.n_phi as i64);
        let incoming = stokeslet_matrices(&self.targets, &probes, self.basis.modes());
        let outgoing = stokeslet_matrices(&probes, &self.sources, self.basis.modes());
        let held: Vec<Matrix> = (0..self.basis.modes())
            .map(|wave| product(&outgoing[wave], &self.basis.fit(wave, &incoming[wave])))
            .collect();
        // A neighbour is likelier to be, and does more harm, where the shell is wide.
        let widest = probes.iter().map(|probe| probe[0]).fold(0.0, f64::max);
        let weight = |row: usize| 0.65 + 0.35 * probes[row / 3][0] / widest;
        let in_mode = |(mode, Mode { rigid, .. }): (usize, &Mode)| {
            // A ring of discrete probes excites every wave that it cannot tell from its mode.
            let mut scattered = Matrix::zeros(3 * probes.len(), 3 * probes.len());
            for wave in (1 - waves..waves).filter(|wave| (wave - mode as i64) % points == 0) {
                let sign = |row: usize| {
                    let aliased =
                        shell.probes[row / 3].staggered && (wave - mode as i64) / points % 2 != 0;
                    if aliased != (wave < 0 && row % 3 == 1) { -1.0 } else { 1.0 }
                };
                scattered += held[wave.unsigned_abs() as usize]
                    .map_with_location(|i, j, value| value * sign(i) * sign(j));
            }
            let made = product(&product(&outgoing[mode.min(1)], &self.moving(mode)), rigid);
            let free =
                symmetric_part(&scattered) * (self.n_phi as f64 / TAU) - &made * made.transpose();
            let eigen = free
                .map_with_location(|i, j, value| value * weight(i) * weight(j))
                .symmetric_eigen();
            let forces = eigen.eigenvectors.map_with_location(|row, _, value| value * weight(row));
            let motions = rigid * made.tr_mul(&forces);
            Ports { forces, motions, scattered: eigen.eigenvalues }
        };
        modes.iter().enumerate().map(in_mode).collect()
    }
}
