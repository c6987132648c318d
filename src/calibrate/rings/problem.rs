//! A body of revolution with its reference mobility, ready for any number of calibrations by rings.
//!
//! The searches take lengths in units of the particle's radius R, and measure heights along the axis
//! from its centre of mobility.

use crate::calibrate::blob_choice::BlobChoice;
use crate::calibrate::fit::Fit;
use crate::calibrate::record::{Construction, Errors, Outcome};
use crate::calibrate::worst_load::NEGLIGIBLE;
use crate::grid::{Layout, Rings, Triplet};
use crate::mobility::reduced::{Axial, Reduced};
use crate::number::largest;
use crate::reference::{Coefficients, Reference};
use crate::shape::revolution::meridian::MeridianPoint;
use crate::shape::{Revolved, Shape};

pub struct RingProblem {
    pub shape: Shape,
    pub reference: Reference,
    pub choice: BlobChoice,
    pub body: Revolved,
    /// The reference's mobility coefficients, in units of R.
    pub target: Coefficients,
    /// The height of the centre of mobility in the particle's frame, in units of R.
    pub centre: f64,
}

/// The rings that a search found, in its own units and heights.
#[derive(Clone)]
pub struct RingFit {
    pub rings: Rings,
    /// The length L_g and the radius R_g of the surface that carries the blobs, and then a_h/s.
    pub geometry: [f64; 3],
    pub outcome: Outcome,
}

/// The error under the worst load, from the five of [`RingProblem::errors`], if it is finite.
///
/// Rings have an axis of order three or more, and mirrors through it. So their error matrix is
/// diagonal but for two like 2×2 blocks, which couple translation and rotation across the axis.
pub fn worst_error(errors: &Axial) -> Option<f64> {
    let (mean, half_difference) = ((errors[1] + errors[3]) / 2.0, (errors[1] - errors[3]) / 2.0);
    let across = mean.abs() + half_difference.hypot(errors[4]);
    Some(largest([errors[0], errors[2], across])).filter(|error| error.is_finite())
}

impl RingProblem {
    /// The result is `None` for a shape that rings do not suit.
    pub fn new(shape: &Shape, reference: &Reference, choice: BlobChoice) -> Option<Self> {
        let body = shape.ring_body()?.clone();
        let scaled = reference.resized(1.0 / shape.radius());
        let centre = scaled.centre_of_mobility.unwrap_or(body.middle);
        let (shape, reference) = (shape.clone(), reference.clone());
        Some(Self { shape, reference, choice, body, target: scaled.mobility, centre })
    }

    /// The blob radius in units of R, if the user has fixed it.
    pub fn fixed_radius(&self) -> Option<f64> {
        self.choice.radius.map(|radius| radius / self.shape.radius())
    }

    /// Solves for some rings in the user's kernel. The result is `None` if their matrix is singular.
    pub fn reduced<'a>(&self, rings: &'a Rings) -> Option<Reduced<'a>> {
        Reduced::new(rings, self.choice.kernel)
    }

    /// What each entry of a mobility is divided by, to give a relative error. The true coupling is
    /// zero, so its scale is the geometric mean of the two coefficients that it couples.
    pub fn scales(&self) -> Axial {
        let Coefficients { t_par, t_perp, r_par, r_perp } = self.target;
        Axial::new(t_par, t_perp, r_par, r_perp, (t_perp * r_perp).sqrt())
    }

    /// The relative errors of the four coefficients, and then the scaled coupling.
    pub fn errors(&self, mobility: &Axial) -> Axial {
        mobility.component_div(&self.scales()) - Axial::new(1.0, 1.0, 1.0, 1.0, 0.0)
    }

    /// The error under the worst load and the other errors, of rings whose heights are from the particle's
    /// centre of mobility.
    pub fn measure(&self, rings: &Rings) -> Option<(f64, Errors)> {
        let errors = self.errors(&self.reduced(rings)?.mobility);
        let coefficients = [errors[0], errors[1], errors[2], errors[3]].into();
        // A shifted layout can lack the mirror plane that its particle has.
        let is_coupled = !self.body.is_mirrored || errors[4].abs() > NEGLIGIBLE;
        Some((worst_error(&errors)?, Errors::new(coefficients, is_coupled.then_some(errors[4]))))
    }

    /// Measures a search's rings, and puts them in the particle's own frame and units.
    pub fn measured(&self, found: RingFit, triplet: Triplet, layout: Layout) -> Option<Fit> {
        let (unit, meridian) = (self.shape.radius(), &self.body.meridian);
        let (max_error, errors) = self.measure(&found.rings)?;
        let grid = found.rings.raised(self.centre);
        let points = grid.rings.iter().map(|ring| MeridianPoint::new(ring.radius, ring.height));
        let depths = points.map(|point| (meridian.approximate_depth(point).value, point));
        let (_, shallowest) = depths.min_by(|a, b| a.0.total_cmp(&b.0))?;
        let [length, radius, ratio] = found.geometry;
        let (length, radius) = (length * unit, radius * unit);
        Some(Fit {
            model: self
                .choice
                .model(grid.blobs().iter().map(|x| x * unit), grid.blob_radius * unit),
            construction: Construction::Rings {
                triplet,
                layout,
                length,
                radius,
                ratio,
                single_blob_tips: false,
            },
            max_error,
            errors,
            min_depth: meridian.depth(shallowest) * unit,
            outcome: found.outcome,
            symmetry_order: 1,
            lubrication: None,
        })
    }
}
