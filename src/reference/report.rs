//! [`Properties`], the report of a particle's mobility and of all that follows from it in a fluid
//! of a given viscosity and, optionally, temperature. The formulas are in `properties`.

use serde::Serialize;

use super::properties::{BOLTZMANN, EquivalentRadii, RelaxationTimes, second_rank_times};
use super::{Coefficients, Reference};
use crate::error::{Result, positive};
use crate::monitor::warn;
use crate::shape::Shape;
use crate::warning::Warning;

/// A reference and what follows from it in one fluid. It serialises as `blobfit reference --json` prints it.
#[derive(Debug, Serialize)]
pub struct Properties {
    pub(crate) shape: Shape,
    pub(crate) viscosity: f64,
    /// The mobility at the fluid's viscosity.
    #[serde(flatten)]
    pub(crate) reference: Reference,
    #[serde(skip)]
    pub(crate) at_unit_viscosity: Reference,
    pub(crate) resistance: Coefficients,
    /// A profile's `ux` for a unit `Ty`, at the origin.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) coupling: Option<f64>,
    pub(crate) equivalent_radii: EquivalentRadii,
    pub(crate) centre: [f64; 3],
    pub(crate) centroid: [f64; 3],
    pub(crate) principal_axes: [[f64; 3]; 3],
    pub(crate) principal_mobilities: PrincipalValues,
    pub(crate) volume: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) intrinsic_viscosity: Option<f64>,
    #[serde(flatten)]
    pub(crate) thermal: Option<Thermal>,
}

/// The eigenvalues of the two diagonal blocks of the mobility about its centre, in ascending order.
#[derive(Debug, Serialize)]
pub struct PrincipalValues {
    pub(crate) translation: [f64; 3],
    pub(crate) rotation: [f64; 3],
}

/// A Brownian particle is unlikely to have a larger radius in metres, so a larger one gets a warning
/// that its lengths may be in another unit.
const LARGEST_COLLOID: f64 = 1e-3;

/// The properties that depend on the temperature, in SI units.
#[derive(Debug, Serialize)]
pub struct Thermal {
    pub(crate) temperature: f64,
    pub(crate) diffusion: Coefficients,
    /// The 6×6 diffusion matrix about the shape's origin.
    pub(crate) diffusion_matrix: [[f64; 6]; 6],
    pub(crate) relaxation_times: RelaxationTimes,
    pub(crate) second_rank_times: [f64; 5],
}

impl Properties {
    /// Checks the fluid's parameters, so that a caller can refuse them before a long solve.
    pub(crate) fn check_fluid(
        shape: &Shape,
        viscosity: Option<f64>,
        temperature: Option<f64>,
    ) -> Result<()> {
        viscosity.map(|viscosity| positive("‹viscosity›", viscosity)).transpose()?;
        temperature
            .map(|kelvin| positive("‹temperature›", kelvin).and(shape.metres_per_unit()))
            .transpose()?;
        Ok(())
    }

    /// The viscosity defaults to 1. A `temperature` in kelvin adds diffusion and relaxation, for lengths in m
    /// and a viscosity in Pa s. A shape that has a [unit](Shape::unit) is then converted to metres.
    pub fn in_fluid(
        shape: &Shape,
        reference: &Reference,
        viscosity: Option<f64>,
        temperature: Option<f64>,
    ) -> Result<Self> {
        Self::check_fluid(shape, viscosity, temperature)?;
        if temperature.is_some() && viscosity.is_none() {
            warn(Warning::DefaultViscosity);
        }
        if temperature.is_some() && shape.unit().is_none() && shape.radius() > LARGEST_COLLOID {
            warn(Warning::LengthsTakenAsMetres { radius: shape.radius() });
        }
        let viscosity = viscosity.unwrap_or(1.0);
        let (shape, metres) =
            if temperature.is_some() { shape.in_metres()? } else { (shape.clone(), 1.0) };
        let reference = if metres == 1.0 { reference } else { &reference.resized(metres) };
        let mobility = reference.mobility.map(|value| value / viscosity);
        let matrix = reference.matrix() / viscosity;
        let (principal_axes, spins) = reference.principal_axes();
        let thermal = |temperature| {
            let (diffusion, energy) = (mobility.diffusion(temperature), BOLTZMANN * temperature);
            let spins = spins.map(|spin| spin * energy / viscosity);
            // Without an axis of symmetry, a body's most distinct principal axis stands for one.
            let [slow, middle, fast] = spins;
            let (r_par, r_perp) = match shape.revolved() {
                Some(_) => (diffusion.r_par, diffusion.r_perp),
                None if fast - middle > middle - slow => (fast, (slow + middle) / 2.0),
                None => (slow, (middle + fast) / 2.0),
            };
            Thermal {
                temperature,
                diffusion,
                diffusion_matrix: (matrix * energy).into(),
                relaxation_times: Coefficients { r_par, r_perp, ..diffusion }.relaxation_times(),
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
            at_unit_viscosity: reference.clone(),
            centre: reference.centre(),
            centroid: shape.centroid(),
            principal_axes,
            principal_mobilities: PrincipalValues {
                translation: reference.principal_translations().map(|value| value / viscosity),
                rotation: spins.map(|value| value / viscosity),
            },
            volume: shape.volume(),
            intrinsic_viscosity: None,
            resistance: mobility.map(f64::recip),
            coupling: reference.centre_of_mobility.map(|centre| -centre * mobility.r_perp),
            equivalent_radii: reference.mobility.equivalent_radii(),
            thermal: temperature.map(thermal),
        })
    }
}
