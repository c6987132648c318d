//! [`Reference`], the record of a lone particle's true mobility that results and files hold.
//!
//! A body of revolution is stored as four coefficients and the position of its centre of mobility
//! on the axis. Any other body also stores its whole 6×6 matrix. This file converts between the two.

use nalgebra::Matrix6;
use serde::{Deserialize, Serialize};

use super::Coefficients;
use crate::error::{Result, require};
use crate::kernel::rigid::{centre_of_mobility, mobility_about, resized};

/// The true mobility of one particle at viscosity 1, and where it came from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reference {
    /// The coefficients about the centre of mobility: zz, and the mean of xx and yy.
    pub mobility: Coefficients,
    /// The z at which translation and rotation decouple. Only a profile has one; for other shapes
    /// it is the origin.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub centre_of_mobility: Option<f64>,
    /// For a shape that four coefficients do not describe, the 6×6 mobility about its origin.
    /// [`Reference::to_matrix`] gives it for any shape.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mobility_matrix: Option<[[f64; 6]; 6]>,
    /// The intrinsic viscosity, if the solve for the mobility also gave it.
    /// [`Reference::intrinsic_viscosity`] computes it for any shape.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) intrinsic_viscosity: Option<f64>,
    /// The method or publication.
    pub source: String,
    /// The worst relative error over all loads, where it is known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub estimated_error: Option<f64>,
}

impl Reference {
    /// Coefficients from elsewhere, at viscosity 1.
    pub fn new(mobility: Coefficients, source: impl Into<String>) -> Self {
        Self {
            mobility,
            centre_of_mobility: None,
            mobility_matrix: None,
            intrinsic_viscosity: None,
            source: source.into(),
            estimated_error: None,
        }
    }

    /// A 6×6 mobility from elsewhere, about the shape's origin and at viscosity 1.
    pub fn from_matrix(mobility: &[[f64; 6]; 6], source: impl Into<String>) -> Self {
        Self::of_matrix(&Matrix6::from(*mobility), source)
    }

    /// A reference from the symmetric part of a 6×6 mobility about the origin.
    pub(crate) fn of_matrix(matrix: &Matrix6<f64>, source: impl Into<String>) -> Self {
        let matrix = matrix.symmetric_part();
        let coefficients =
            Coefficients::of_matrix(&mobility_about(&matrix, &centre_of_mobility(&matrix)));
        Self { mobility_matrix: Some(matrix.into()), ..Self::new(coefficients, source) }
    }

    /// The 6×6 mobility about the origin. Rows are `ux, uy, uz, ωx, ωy, ωz`, and columns are
    /// `Fx, Fy, Fz, Tx, Ty, Tz`.
    pub fn to_matrix(&self) -> [[f64; 6]; 6] {
        self.matrix().into()
    }

    pub(crate) fn matrix(&self) -> Matrix6<f64> {
        self.mobility_matrix.map_or_else(|| self.axial_matrix(2), Matrix6::from)
    }

    /// The centre of mobility, where the coupling of translation and rotation is symmetric.
    pub fn centre(&self) -> [f64; 3] {
        let on_axis = [0.0, 0.0, self.centre_of_mobility.unwrap_or(0.0)];
        self.mobility_matrix.map_or(on_axis, |matrix| centre_of_mobility(&matrix.into()).into())
    }

    /// The 6×6 mobility about the origin, with the body's axis along coordinate `axis`.
    pub(crate) fn axial_matrix(&self, axis: usize) -> Matrix6<f64> {
        let Coefficients { t_par, t_perp, r_par, r_perp } = self.mobility;
        let centre = self.centre_of_mobility.unwrap_or(0.0);
        let (first, second) = ((axis + 1) % 3, (axis + 2) % 3);
        let mut matrix = Matrix6::zeros();
        (matrix[(axis, axis)], matrix[(axis + 3, axis + 3)]) = (t_par, r_par);
        for (along, about, sign) in [(first, second + 3, -1.0), (second, first + 3, 1.0)] {
            matrix[(along, along)] = t_perp + centre * centre * r_perp;
            matrix[(about, about)] = r_perp;
            matrix[(along, about)] = sign * centre * r_perp;
            matrix[(about, along)] = sign * centre * r_perp;
        }
        matrix
    }

    /// The reference for the same shape, `factor` times as large.
    pub(crate) fn resized(&self, factor: f64) -> Self {
        let matrix = self.mobility_matrix.map(|matrix| resized(&matrix.into(), factor));
        Self {
            mobility: self.mobility.resized(factor),
            centre_of_mobility: self.centre_of_mobility.map(|centre| centre * factor),
            mobility_matrix: matrix.map(Into::into),
            ..self.clone()
        }
    }

    /// Refuses numbers that no particle could have, as a file may hold.
    pub(crate) fn check(&self) -> Result<()> {
        for (name, value) in Coefficients::NAMES.iter().zip(self.mobility.to_array()) {
            require!(value > 0.0 && value.is_finite(), "{name} must be positive, not {value:?}");
        }
        let centre = self.centre_of_mobility.unwrap_or(0.0);
        require!(centre.is_finite(), "the centre of mobility must be finite");
        let is_definite = |matrix: [[f64; 6]; 6]| Matrix6::from(matrix).cholesky().is_some();
        require!(
            self.mobility_matrix.is_none_or(is_definite),
            "the matrix is not positive definite"
        );
        Ok(())
    }
}
