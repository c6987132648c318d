//! A particle's true mobility, as files hold it.

use serde::{Deserialize, Serialize};

use super::Coefficients;
use crate::error::{Result, require};

/// The true mobility of one particle at viscosity 1, and where it came from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reference {
    /// The coefficients about the centre of mobility.
    pub mobility: Coefficients,
    /// The z at which translation and rotation decouple. Only a profile has one; for other shapes
    /// it is the origin.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub centre_of_mobility: Option<f64>,
    /// The method or publication.
    pub source: String,
    /// The coefficients' largest relative error, where it is known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub estimated_error: Option<f64>,
}

impl Reference {
    /// Coefficients from elsewhere, at viscosity 1.
    pub fn new(mobility: Coefficients, source: impl Into<String>) -> Self {
        Self { mobility, centre_of_mobility: None, source: source.into(), estimated_error: None }
    }

    /// For the same shape, `factor` times as large.
    pub(crate) fn resized(&self, factor: f64) -> Self {
        Self {
            mobility: self.mobility.resized(factor),
            centre_of_mobility: self.centre_of_mobility.map(|centre| centre * factor),
            ..self.clone()
        }
    }

    pub(crate) fn check(&self) -> Result<()> {
        for (name, value) in Coefficients::NAMES.iter().zip(self.mobility.to_array()) {
            require!(value > 0.0 && value.is_finite(), "{name} must be positive, not {value:?}");
        }
        let centre = self.centre_of_mobility.unwrap_or(0.0);
        require!(centre.is_finite(), "the centre of mobility must be finite");
        Ok(())
    }
}
