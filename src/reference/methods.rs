//! Which method gives a shape's mobility.

use super::coaxial::{self, Effort};
use super::{Reference, closed_form, panels, published};
use crate::error::{Result, between, unmet};
use crate::monitor::warn;
use crate::shape::Shape;
use crate::warning::Warning;

/// For shapes without an axis: seconds of work.
pub const USUAL_TOLERANCE: f64 = 1e-4;

impl Reference {
    /// The closed form if there is one, or else the built-in solver at the tolerance that suits
    /// the shape. A rough profile or a large mesh may fall short of it: see `estimated_error`.
    ///
    /// ```
    /// use blobfit::{Reference, Shape};
    ///
    /// let sphere = Reference::of(&Shape::sphere(1.0)?)?;
    /// assert!((6.0 * std::f64::consts::PI * sphere.mobility.t_par - 1.0).abs() < 1e-14);
    /// # Ok::<(), blobfit::Error>(())
    /// ```
    pub fn of(shape: &Shape) -> Result<Self> {
        Self::quietly_of(shape).inspect(Self::warn_if_rough)
    }

    /// Without the warning, for a reference that only serves some other result.
    pub(crate) fn quietly_of(shape: &Shape) -> Result<Self> {
        closed_form::of(shape).map_or_else(|| solve(shape, None), Ok)
    }

    /// The closed form if there is one, or else the built-in solver, to a relative `tolerance`.
    pub fn to_tolerance(shape: &Shape, tolerance: f64) -> Result<Self> {
        within(tolerance, || {
            closed_form::of(shape).map_or_else(|| solve(shape, Some(tolerance)), Ok)
        })
    }

    /// The built-in solver, even where there is a closed form, to a relative `tolerance`.
    pub fn solved(shape: &Shape, tolerance: f64) -> Result<Self> {
        within(tolerance, || solve(shape, Some(tolerance)))
    }

    /// One of the three above: to the `tolerance` if there is one, and without closed forms if `numerical`.
    pub fn computed(shape: &Shape, tolerance: Option<f64>, numerical: bool) -> Result<Self> {
        match tolerance {
            _ if numerical => Self::solved(
                shape,
                tolerance.unwrap_or(shape.revolved().map_or(USUAL_TOLERANCE, |_| 1e-10)),
            ),
            Some(tolerance) => Self::to_tolerance(shape, tolerance),
            None => Self::of(shape),
        }
    }

    /// Warns if it is well short of what [`Reference::of`] aims at.
    pub fn warn_if_rough(&self) {
        let error = self.estimated_error.unwrap_or(0.0);
        match self.mobility_matrix {
            Some(_) if error > USUAL_TOLERANCE => warn(Warning::IntricateSurface { error }),
            None if error > 1e-6 => warn(Warning::RoughOutline { error }),
            _ => {}
        }
    }

    /// The paper's boundary-integral values, scaled to a rod with L/R of 4 or 20.
    pub fn bie(shape: &Shape) -> Result<Self> {
        published::bie(shape)
    }
}

fn solve(shape: &Shape, tolerance: Option<f64>) -> Result<Reference> {
    let Some(body) = shape.revolved() else {
        return panels::single_body(
            shape,
            tolerance.unwrap_or(USUAL_TOLERANCE),
            tolerance.map_or(panels::BRIEF, |_| panels::FULL),
        );
    };
    // Corners, and the joints of a profile's spline, make the last digits slow.
    let usual = if body.is_mirrored && body.meridian.corners() == 0 { 1e-10 } else { 1e-7 };
    coaxial::single_body(
        body,
        tolerance.unwrap_or(usual),
        tolerance.map_or(Effort::Brief, |_| Effort::Full),
    )
}

fn within(tolerance: f64, compute: impl FnOnce() -> Result<Reference>) -> Result<Reference> {
    between("‹tolerance›", tolerance, 1e-30, 0.1)?;
    let reference = compute()?;
    match reference.estimated_error {
        Some(reached) if reached > tolerance => Err(unmet!(
            "the reference reached an accuracy of {reached:.1e}, short of {tolerance:e}; \
             try ‹tolerance› {:.0e}",
            2.0 * reached
        )),
        _ => Ok(reference),
    }
}
