//! A reference with all that follows from it.

use serde::Serialize;

use super::properties::{BOLTZMANN, EquivalentRadii, RelaxationTimes, second_rank_times};
use super::{Coefficients, Reference};
use crate::error::{Result, positive};
use crate::shape::Shape;

/// A reference and what follows from it in one fluid. It serialises as `blobfit reference --json` prints it.
#[derive(Debug, Serialize)]
pub struct Properties {
    pub(crate) shape: Shape,
    pub(crate) viscosity: f64,
    /// At this viscosity.
    #[serde(flatten)]
    pub(crate) reference: Reference,
    pub(crate) resistance: Coefficients,
    /// A profile's `ux` for a unit `Ty`, at the origin.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) coupling: Option<f64>,
    pub(crate) equivalent_radii: EquivalentRadii,
    pub(crate) centre: [f64; 3],
    pub(crate) principal_axes: [[f64; 3]; 3],
    pub(crate) volume: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) intrinsic_viscosity: Option<f64>,
    #[serde(flatten)]
    pub(crate) thermal: Option<Thermal>,
}

#[derive(Debug, Serialize)]
pub struct Thermal {
    pub(crate) temperature: f64,
    pub(crate) diffusion: Coefficients,
    /// About the origin.
    pub(crate) diffusion_matrix: [[f64; 6]; 6],
    pub(crate) relaxation_times: RelaxationTimes,
    pub(crate) second_rank_times: [f64; 5],
}

impl Properties {
    /// A `temperature` in kelvin adds diffusion and relaxation, for lengths in m and a viscosity in Pa s.
    /// A shape that has a [unit](Shape::unit) is then converted to metres, and so is its reference.
    pub fn new(
        shape: &Shape,
        reference: &Reference,
        viscosity: f64,
        temperature: Option<f64>,
    ) -> Result<Self> {
        positive("‹viscosity›", viscosity)?;
        temperature.map(|kelvin| positive("‹temperature›", kelvin)).transpose()?;
        let (shape, metres) =
            if temperature.is_some() { shape.in_metres()? } else { (shape.clone(), 1.0) };
        let reference = if metres == 1.0 { reference } else { &reference.resized(metres) };
        let mobility = reference.mobility.map(|value| value / viscosity);
        let (matrix, (principal_axes, spins)) =
            (reference.matrix() / viscosity, reference.principal_axes());
        let thermal = |temperature| {
            let (diffusion, energy) = (mobility.diffusion(temperature), BOLTZMANN * temperature);
            let spins = spins.map(|spin| spin * energy / viscosity);
            // Without an axis of its own, a body's most distinct principal axis stands for one.
            let [slow, middle, fast] = spins;
            let (r_par, r_perp) = if fast - middle > middle - slow {
                (fast, (slow + middle) / 2.0)
            } else {
                (slow, (middle + fast) / 2.0)
            };
            let axial = if shape.revolved().is_some() {
                diffusion
            } else {
                Coefficients { r_par, r_perp, ..diffusion }
            };
            Thermal {
                temperature,
                diffusion,
                diffusion_matrix: (matrix * energy).into(),
                relaxation_times: axial.relaxation_times(),
                second_rank_times: second_rank_times(spins),
            }
        };
        Ok(Self {
            shape: shape.clone(),
            viscosity,
            reference: Reference {
                mobility,
                mobility_matrix: Some(matrix.into()),
                intrinsic_viscosity: None,
                ..reference.clone()
            },
            centre: reference.centre(),
            principal_axes,
            volume: shape.volume(),
            intrinsic_viscosity: None,
            resistance: mobility.map(f64::recip),
            coupling: reference.centre_of_mobility.map(|centre| -centre * mobility.r_perp),
            equivalent_radii: reference.mobility.equivalent_radii(),
            thermal: temperature.map(thermal),
        })
    }
}
