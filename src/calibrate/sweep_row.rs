//! One row of a sweep, and the way from it back to its grid.
//!
//! A row has no blobs, but it has all the settings of its calibration, and a calibration gives the
//! same grid every time.

use super::options::Size;
use super::problem::Problem;
use super::{Calibration, Grid, Match, Options};
use crate::error::{Result, invalid, require};
use crate::grid::{Layout, Triplet};
use crate::kernel::blob::Kernel;
use crate::optimise::Status;
use crate::reference::{Coefficients, Reference};
use crate::shape::Shape;

/// A number in a table stands for another within this fraction, as a spreadsheet may have rounded it.
pub const ROUNDED: f64 = 1e-5;

/// The result of one calibration, without its blobs. A field means what the key of the same name
/// in a grid file does.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct SweepRow {
    /// A pair fit that did not beat the exact grid gives that grid, and so the match `Exact`.
    pub matching: Match,
    pub kernel: Kernel,
    pub epsilon: Option<f64>,
    /// Whether the `blob_ratio` was given, and not fitted.
    pub is_ratio_fixed: bool,
    /// Whether the `blob_radius` was given, and not fitted.
    pub is_radius_fixed: bool,
    pub rings: Option<(Triplet, Layout)>,
    pub n_blobs: usize,
    /// The status is `None` if the calibration gave no grid at all.
    pub status: Option<Status>,
    pub geometric_length: Option<f64>,
    pub geometric_radius: Option<f64>,
    pub geometric_depth: Option<f64>,
    pub blob_ratio: Option<f64>,
    pub blob_radius: Option<f64>,
    pub errors: Option<Coefficients>,
    pub coupling_error: Option<f64>,
    pub max_error: Option<f64>,
    /// If the calibration failed, missed its constraints or gave another match, this message says why.
    pub reason: Option<String>,
}

impl SweepRow {
    /// A row that has the settings of a calibration, with the `grid` that it gave.
    pub(super) fn with_result(self, grid: Grid) -> Self {
        let Calibration { matching, construction, errors, outcome, .. } = grid.calibration;
        let [geometric_length, geometric_radius, blob_ratio, geometric_depth] =
            construction.parameters();
        Self {
            matching,
            rings: construction.rings().or(self.rings.filter(|_| matching != Match::Pair)),
            n_blobs: grid.n_blobs,
            status: Some(outcome.status),
            geometric_length,
            geometric_radius,
            geometric_depth,
            blob_ratio,
            blob_radius: Some(grid.blob_radius),
            errors: errors.coefficients,
            coupling_error: errors.coupling,
            max_error: Some(grid.max_error),
            reason: outcome.note,
            ..self
        }
    }

    fn is_usable(&self) -> bool {
        self.status.is_some_and(|status| status != Status::Infeasible)
    }

    pub(super) fn is_rejected_pair_fit(&self) -> bool {
        self.is_usable() && self.reason.is_some()
    }

    /// The row's grid, which is calibrated again. The `shape` must be the sweep's, and so must the
    /// `reference`, which is [`Reference::of`] unless it is given.
    ///
    /// ```
    /// use blobfit::{Match, Options, Shape, Sweep};
    ///
    /// let rod = Shape::rod(2.0, 0.5)?;
    /// let rows = Sweep::blobs(&[30, 60]).run(&rod, &[Match::Rt], &Options::default())?;
    /// assert_eq!(Some(rows[1].grid(&rod, None)?.max_error), rows[1].max_error);
    /// # Ok::<(), blobfit::Error>(())
    /// ```
    pub fn grid(&self, shape: &Shape, reference: Option<&Reference>) -> Result<Grid> {
        let radius = self.blob_radius.filter(|_| self.is_usable()).ok_or_else(|| {
            invalid!("this row's calibration gave no usable grid; choose another ‹row›")
        })?;
        let mut options = Options::default().matching(self.matching).kernel(self.kernel);
        options = self.epsilon.into_iter().fold(options, Options::epsilon);
        let ratio = self.blob_ratio.filter(|_| self.is_ratio_fixed);
        options = ratio.into_iter().fold(options, Options::blob_ratio);
        options =
            self.is_radius_fixed.then_some(radius).into_iter().fold(options, Options::blob_radius);
        // A stored row of a pair grid may list rings that it does not have.
        let size = match self.rings.filter(|_| self.matching != Match::Pair) {
            Some((triplet, layout)) => Size::Rings(triplet, layout),
            None => Size::Budget(Some(self.n_blobs)),
        };
        let (goal, blobs) = (options.goal(shape)?, Problem::check(shape, size, self.matching)?);
        let problem = Problem::new(shape, reference, options.blob_choice()?)?;
        let grid = problem.fit(size, blobs, &goal)?;
        require!(
            grid.n_blobs == self.n_blobs && (grid.blob_radius / radius - 1.0).abs() < ROUNDED,
            "this row has {} blobs of radius {radius}, but its settings now give {} of radius {}; \
             give the sweep's own shape and ‹reference›, or else sweep again",
            self.n_blobs,
            grid.n_blobs,
            grid.blob_radius
        );
        Ok(grid)
    }
}
