//! A resistance that acts between two bodies.

use nalgebra::SMatrix;

pub type Matrix12 = SMatrix<f64, 12, 12>;

pub struct ClosePair {
    pub bodies: [usize; 2],
    pub resistance: Matrix12,
}

impl ClosePair {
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
