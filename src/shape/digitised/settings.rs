//! The settings with which a user overrides what would otherwise be inferred about a digitised outline.

/// How to read a digitised outline. The default infers everything, and warns of what it assumes.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Tracing {
    /// Whether the axis of revolution runs along the second coordinate, or along the first.
    pub axis_along_second: Option<bool>,
    /// The value that the other coordinate has on the axis.
    pub axis_at: Option<f64>,
    /// The standard deviation of the noise to smooth away. With zero, it is measured from the points.
    pub smooth: Option<f64>,
}
