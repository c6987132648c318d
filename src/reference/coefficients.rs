//! The four coefficients that describe the motion of a body of revolution: translation (`t`) and
//! rotation (`r`), each parallel (`par`) and perpendicular (`perp`) to the axis.

use serde::{Deserialize, Serialize};

/// One number for each kind of motion of a body of revolution: mobilities, resistances or errors.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Coefficients {
    /// Translation along the axis.
    pub t_par: f64,
    /// Translation across the axis.
    pub t_perp: f64,
    /// Rotation about the axis.
    pub r_par: f64,
    /// Rotation about a direction perpendicular to the axis.
    pub r_perp: f64,
}

impl Coefficients {
    pub(crate) const NAMES: [&str; 4] = ["t_par", "t_perp", "r_par", "r_perp"];

    /// The coefficients in the order `t_par`, `t_perp`, `r_par`, `r_perp`.
    pub fn to_array(self) -> [f64; 4] {
        [self.t_par, self.t_perp, self.r_par, self.r_perp]
    }

    /// The largest magnitude of the four, or NaN if any of them is NaN.
    pub fn largest(self) -> f64 {
        crate::number::largest(self.to_array())
    }

    /// The signed errors `self / truth − 1`.
    pub fn errors_against(self, truth: Self) -> Self {
        let (found, truth) = (self.to_array(), truth.to_array());
        std::array::from_fn(|k| found[k] / truth[k] - 1.0).into()
    }

    /// The zz entries of a 6×6 matrix, and the means of xx and yy.
    pub(crate) fn of_matrix(matrix: &nalgebra::Matrix6<f64>) -> Self {
        let mean = |k: usize| (matrix[(k, k)] + matrix[(k + 1, k + 1)]) / 2.0;
        [matrix[(2, 2)], mean(0), matrix[(5, 5)], mean(3)].into()
    }

    pub(crate) fn map(self, change: impl Fn(f64) -> f64) -> Self {
        self.to_array().map(change).into()
    }

    /// The mobilities of the same shape, `factor` times as large.
    pub(crate) fn resized(self, factor: f64) -> Self {
        let volume = factor.powi(3);
        [self.t_par / factor, self.t_perp / factor, self.r_par / volume, self.r_perp / volume]
            .into()
    }
}

impl From<[f64; 4]> for Coefficients {
    fn from([t_par, t_perp, r_par, r_perp]: [f64; 4]) -> Self {
        Self { t_par, t_perp, r_par, r_perp }
    }
}
