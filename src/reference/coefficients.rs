//! The four numbers that describe a body of revolution.

use serde::{Deserialize, Serialize};

/// One number for each way that a body of revolution can move: mobilities, resistances or errors.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Coefficients {
    /// Translation along the axis.
    pub t_par: f64,
    /// Translation across the axis.
    pub t_perp: f64,
    /// Rotation about the axis.
    pub r_par: f64,
    /// Rotation of the axis.
    pub r_perp: f64,
}

impl Coefficients {
    pub(crate) const NAMES: [&str; 4] = ["t_par", "t_perp", "r_par", "r_perp"];

    /// In the order `t_par`, `t_perp`, `r_par`, `r_perp`.
    pub fn to_array(self) -> [f64; 4] {
        [self.t_par, self.t_perp, self.r_par, self.r_perp]
    }

    /// The largest magnitude; NaN if any is.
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
        let diagonal = matrix.diagonal();
        [
            diagonal[2],
            (diagonal[0] + diagonal[1]) / 2.0,
            diagonal[5],
            (diagonal[3] + diagonal[4]) / 2.0,
        ]
        .into()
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
