//! The constructors of a [`Reference`], which choose how a lone particle's mobility is computed.
//!
//! Ellipsoids have a closed form. Other bodies of revolution go to the boundary elements on the
//! meridian (`coaxial`), and all remaining shapes to those on the whole surface (`panels`).

use super::coaxial::{self, Effort};
use super::{Reference, closed_form, panels, published};
use crate::error::{Result, between, unmet};
use crate::monitor::warn;
use crate::shape::Shape;
use crate::warning::Warning;

/// The relative tolerance for shapes without an axis. It takes seconds, and the number of facets
/// grows as its power −2/3; `cargo bench -- solids` shows the time.
pub const DEFAULT_TOLERANCE: f64 = 1e-4;

impl Reference {
    /// The closed form if there is one, or else the built-in solver at the tolerance that suits
    /// the shape. A noisy profile or a large mesh may fall short of it: see `estimated_error`.
    ///
    /// ```
    /// use blobfit::{Reference, Shape};
    ///
    /// let sphere = Reference::of(&Shape::sphere(1.0)?)?;
    /// assert!((6.0 * std::f64::consts::PI * sphere.mobility.t_par - 1.0).abs() < 1e-14);
    /// # Ok::<(), blobfit::Error>(())
    /// ```
    pub fn of(shape: &Shape) -> Result<Self> {
        Self::of_without_warning(shape).inspect(Self::warn_if_rough)
    }

    /// [`Reference::of`] without its warning, for a reference that only serves some other result.
    pub(crate) fn of_without_warning(shape: &Shape) -> Result<Self> {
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

    /// The closed form if there is one and it is not to be `numerical`, or else the built-in solver. Without a
    /// `tolerance`, that is as in [`Reference::of`].
    #[doc(hidden)]
    pub fn computed(shape: &Shape, tolerance: Option<f64>, numerical: bool) -> Result<Self> {
        match (tolerance, numerical) {
            (Some(tolerance), true) => Self::solved(shape, tolerance),
            (Some(tolerance), false) => Self::to_tolerance(shape, tolerance),
            (None, true) => solve(shape, None).inspect(Self::warn_if_rough),
            (None, false) => Self::of(shape),
        }
    }

    /// Warns if the estimated error is well above what [`Reference::of`] aims at.
    pub(crate) fn warn_if_rough(&self) {
        let error = self.estimated_error.unwrap_or(0.0);
        match self.mobility_matrix {
            Some(_) if error > DEFAULT_TOLERANCE => warn(Warning::IntricateSurface { error }),
            None if error > 1e-6 => warn(Warning::RoughOutline { error }),
            _ => {}
        }
    }

    /// The paper's boundary-integral values, scaled to a rod with L/R of 4 or 20.
    pub fn bie(shape: &Shape) -> Result<Self> {
        published::bie(shape)
    }
}

/// Solves numerically. An explicit `tolerance` allows a larger mesh than the default one does.
fn solve(shape: &Shape, tolerance: Option<f64>) -> Result<Reference> {
    let Some(body) = shape.revolved() else {
        let max_facets = tolerance.map_or(panels::DEFAULT_MAX_FACETS, |_| panels::MAX_FACETS);
        return panels::single_body(shape, tolerance.unwrap_or(DEFAULT_TOLERANCE), max_facets);
    };
    // Corners, and the joints of a profile's spline, make the last digits slow.
    let default = if body.is_mirrored && body.meridian.corners() == 0 { 1e-10 } else { 1e-7 };
    let effort = tolerance.map_or(Effort::Brief, |_| Effort::Full);
    coaxial::single_body(body, tolerance.unwrap_or(default), effort)
}

/// Checks the `tolerance`, runs `compute`, and refuses a result whose estimated error is larger.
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
