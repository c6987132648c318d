//! Detects bodies whose blobs lie on one line.
//!
//! A blob has a force but no torque, so a spin about a line through every blob's centre meets no
//! resistance, and the body's 6×6 resistance matrix is singular.

use nalgebra::Matrix3;

use crate::kernel::Vec3;

/// The line from a body's first blob to the blob that is farthest from the first.
pub struct Line {
    /// The separation of the two blobs that define the line. It is zero for a single blob.
    span: Vec3,
    /// The greatest distance of any blob's centre from the line.
    pub deviation: f64,
}

/// Finds the [`Line`] of some blob centres, or `None` if there are no blobs.
pub fn nearest_line(blobs: &[Vec3]) -> Option<Line> {
    let offsets = || blobs.iter().map(|blob| blob - blobs[0]);
    let span = offsets().reduce(|a, b| if b.norm() > a.norm() { b } else { a })?;
    let axis = span.try_normalize(0.0).unwrap_or_default();
    let deviation = offsets().map(|offset| offset.cross(&axis).norm()).fold(0.0, f64::max);
    Some(Line { span, deviation })
}

impl Line {
    /// Returns the projector onto the angular velocities that move no blob: `eeᵀ` for blobs along
    /// the unit vector `e`, and the identity for a single blob. Returns `None` if some blob is off
    /// the line by more than a millionth of the line's length.
    pub fn unresisted_spins(&self) -> Option<Matrix3<f64>> {
        let axis = self.span.try_normalize(0.0);
        let projector = axis.map_or(Matrix3::identity(), |axis| axis * axis.transpose());
        (self.deviation <= 1e-6 * self.span.norm()).then_some(projector)
    }
}

/// Returns [`Line::unresisted_spins`] for the line of some blob centres.
pub fn unresisted_spins(blobs: &[Vec3]) -> Option<Matrix3<f64>> {
    nearest_line(blobs)?.unresisted_spins()
}
