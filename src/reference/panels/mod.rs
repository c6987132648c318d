//! Boundary elements for any solid: a single layer with a constant traction on each flat facet.
//!
//! Each facet's mean velocity is held, which is Galerkin's method, with the inner integrals exact.
//! The slip that is left estimates the error of each facet in each direction. That corrects the
//! resistance, and says where to cut, so edges get long thin strips by themselves.

mod cluster;
mod estimate;
mod far;
mod near;
mod operator;
mod refine;
mod response;
mod solved_mesh;

use super::Reference;
use crate::error::{Result, unmet};
use crate::kernel::rigid::{mobility_about, resized};
use crate::shape::Shape;
pub use response::PanelMethod;
use solved_mesh::Frame;

pub const SOURCE: &str = "blobfit panels";
/// The first mesh must see every part of the body.
const LEAST_FACETS: usize = 100;
/// What takes about 30 s on two cores, and what takes nearly 4 GB.
pub const BRIEF: usize = 70_000;
pub const FULL: usize = 150_000;

pub fn single_body(shape: &Shape, tolerance: f64, most_facets: usize) -> Result<Reference> {
    let frame = Frame::of(shape.solid());
    let (level, error) = frame.refine(tolerance, [LEAST_FACETS, most_facets])?;
    let mobility = level
        .resistance
        .try_inverse()
        .ok_or_else(|| unmet!("the reference solver broke down on this {shape}"))?;
    Ok(Reference {
        estimated_error: Some(error),
        intrinsic_viscosity: Some(super::properties::intrinsic_viscosity(
            level.straining()? * frame.unit.powi(3),
            shape,
        )),
        ..Reference::of_matrix(
            &mobility_about(&resized(&mobility, frame.unit), &-frame.centre),
            SOURCE,
        )
    })
}
