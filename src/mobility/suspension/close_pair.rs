//! Stores a resistance matrix that couples two nearby bodies, or one body and the wall, and applies
//! it within vectors that hold six numbers for every body of a suspension.
//!
//! The matrix maps the two bodies' velocities and angular velocities to their forces and torques.
//! It may be the pair's true resistance, or the correction that the pair's blobs need.

use nalgebra::SVector;

use crate::kernel::Vec3;
use crate::lubrication::{FirstMoment, Matrix12};

/// The most pairs that may be corrected. The 12×12 blocks of this many take over 2 GB.
pub const MAX_PAIRS: usize = 2_000_000;
pub type Vector12 = SVector<f64, 12>;

/// Two bodies, and a resistance matrix between them in the lab's axes.
#[derive(Clone)]
pub struct ClosePair {
    /// The bodies' indices. One index twice stands for that body and the wall, and then only the
    /// first 6×6 block of the resistance is nonzero.
    pub bodies: [usize; 2],
    pub resistance: Matrix12,
    /// The point at which the pair's force is taken to act, from the first body's origin.
    pub contact: Vec3,
    /// How a film spreads its force about that point. Only the stresslets need this.
    pub first_moment: Option<Box<FirstMoment>>,
}

/// Names a pair for a message. One index twice stands for a body and the wall.
pub fn pair_name([first, second]: [usize; 2]) -> String {
    if first == second {
        format!("body {} and the wall", first + 1)
    } else {
        format!("bodies {} and {}", first + 1, second + 1)
    }
}

impl ClosePair {
    pub fn is_with_wall(&self) -> bool {
        self.bodies[0] == self.bodies[1]
    }

    /// Returns the pair's distinct bodies: one at the wall, and otherwise two.
    pub fn members(&self) -> &[usize] {
        &self.bodies[usize::from(self.is_with_wall())..]
    }

    /// Returns the rows of the pair's twelve velocity components among those of all the bodies.
    pub fn rows(&self) -> [usize; 12] {
        std::array::from_fn(|k| 6 * self.bodies[k / 6] + k % 6)
    }

    /// Picks the pair's twelve components from the `velocities` of all the bodies.
    pub fn select(&self, velocities: &[f64]) -> Vector12 {
        self.rows().map(|row| velocities[row]).into()
    }

    /// Adds the product of the resistance and the pair's `velocities` to the pair's `loads`.
    pub fn add_loads(&self, velocities: &[f64], loads: &mut [f64]) {
        self.add_loads_for(&self.select(velocities), loads);
    }

    /// Does what [`ClosePair::add_loads`] does, for the `motion` of the pair alone.
    pub fn add_loads_for(&self, motion: &Vector12, loads: &mut [f64]) {
        let added = self.resistance * motion;
        self.rows().into_iter().zip(&added).for_each(|(row, load)| loads[row] += load);
    }
}
