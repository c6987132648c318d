//! A resistance that acts between two bodies, or between one and the wall.

use nalgebra::SMatrix;

pub type Matrix12 = SMatrix<f64, 12, 12>;

pub struct ClosePair {
    /// A body with itself stands for it and the wall, and has only the first 6×6 block.
    pub bodies: [usize; 2],
    pub resistance: Matrix12,
}

impl ClosePair {
    pub fn is_with_wall(&self) -> bool {
        self.bodies[0] == self.bodies[1]
    }

    /// Its one body or two.
    pub fn members(&self) -> &[usize] {
        &self.bodies[usize::from(self.is_with_wall())..]
    }

    /// The rows of its twelve velocities among all the bodies'.
    pub fn rows(&self) -> [usize; 12] {
        std::array::from_fn(|k| 6 * self.bodies[k / 6] + k % 6)
    }

    /// Adds its loads at the given velocities.
    pub fn add_loads(&self, velocities: &[f64], loads: &mut [f64]) {
        let added =
            self.resistance * SMatrix::<f64, 12, 1>::from(self.rows().map(|row| velocities[row]));
        self.rows().into_iter().zip(&added).for_each(|(row, load)| loads[row] += load);
    }
}
