//! Stores a resistance matrix that couples two nearby bodies, or one body and the wall, and applies
//! it within vectors that hold six numbers for every body of a suspension.
//!
//! The matrix maps the two bodies' velocities and angular velocities to their forces and torques.
//! It may be the pair's true resistance, or the correction that the pair's blobs need.

use nalgebra::{Matrix6, Vector6};

use crate::fluid::Pair;
use crate::kernel::Vec3;
use crate::linalg::Matrix;
use crate::lubrication::{FirstMoment, Matrix12, Vector12};

/// The most pairs that may be corrected. The 12×12 blocks of this many take over 2 GB.
pub const MAX_PAIRS: usize = 2_000_000;

/// Two bodies, and a resistance matrix between them in the lab's axes.
#[derive(Clone)]
pub struct ClosePair {
    pub bodies: Pair,
    /// For the wall, only the first 6×6 block is nonzero.
    pub resistance: Matrix12,
    /// Whether that is known to be positive semi-definite, as a film's and a spring's are.
    pub is_semi_definite: bool,
    /// The loads that would hold the bodies still against their slip in the film.
    pub slip_loads: Vector12,
    /// For a film between two bodies, the second's origin from the first's.
    pub offset: Option<Vec3>,
    /// The point at which the pair's force is taken to act, from the first body's origin.
    pub contact: Vec3,
    /// How a film spreads its force about that point. Only the stresslets need this.
    pub first_moment: Option<Box<FirstMoment>>,
}

impl ClosePair {
    /// A pair that has only a `resistance`, which is positive semi-definite.
    pub fn plain(bodies: Pair, resistance: Matrix12) -> Self {
        let (slip_loads, offset, contact, first_moment) = Default::default();
        Self {
            bodies,
            resistance,
            is_semi_definite: true,
            slip_loads,
            offset,
            contact,
            first_moment,
        }
    }

    /// Picks the pair's twelve components from the `velocities` of all the bodies.
    pub fn select(&self, velocities: &[f64]) -> Vector12 {
        self.bodies.rows().map(|row| velocities[row]).into()
    }

    /// The product of the resistance and the pair's `motion`.
    ///
    /// A film between flat faces is 1e11 times as stiff as a body. The rounding of the whole product
    /// would then resist the pair's common motion, and leave their two loads out of balance. So a film
    /// takes only the relative motion, and its load on one body gives that on the other.
    pub fn loads(&self, motion: &Vector12) -> Vector12 {
        let Some(offset) = self.offset else { return self.resistance * motion };
        let [velocity, spin, other_velocity, other_spin] =
            [0, 3, 6, 9].map(|k| motion.fixed_rows::<3>(k));
        let relative = [other_velocity - velocity - spin.cross(&offset), other_spin - spin];
        self.balanced(
            &(self.relative_resistance()
                * Vector6::from_iterator(relative.iter().flatten().copied())),
        )
    }

    /// A film's resistance to the second body's motion relative to the first, or to the body's at the wall.
    pub fn relative_resistance(&self) -> Matrix6<f64> {
        let start = if self.offset.is_some() { 6 } else { 0 };
        self.resistance.fixed_view::<6, 6>(start, start).into()
    }

    /// Completes a film's `load` on that body with the opposite one on the other.
    pub fn balanced(&self, load: &Vector6<f64>) -> Vector12 {
        let Some(offset) = self.offset else { return load.fixed_resize(0.0) };
        let [force, torque]: [Vec3; 2] = [0, 3].map(|k| load.fixed_rows::<3>(k).into());
        let both = [-force, -torque - offset.cross(&force), force, torque];
        Vector12::from_iterator(both.iter().flatten().copied())
    }

    /// Adds the pair's resistance to the `whole` of all the bodies.
    pub fn add_resistance(&self, whole: &mut Matrix) {
        let rows = self.bodies.rows();
        for (index, value) in self.resistance.iter().enumerate() {
            whole[(rows[index % 12], rows[index / 12])] += value;
        }
    }

    /// Adds the pair's `own` twelve loads to the `loads` of all the bodies.
    pub fn add(&self, own: &Vector12, loads: &mut [f64]) {
        self.bodies.rows().into_iter().zip(own).for_each(|(row, load)| loads[row] += load);
    }
}
