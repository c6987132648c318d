//! The mobility of any solid, by boundary elements on its surface.
//!
//! The traction `f` solves the single-layer equation `∮ G(x − y) f(y) dS(y) = u(x)`, where `G` is the
//! Stokeslet and `u` a rigid motion. The surface is cut into flat facets with a constant traction on
//! each. The equation is imposed on each facet's mean velocity, which is Galerkin's method, with the
//! inner integrals exact (`operator`). The slip that remains within a facet estimates its error in
//! each direction (`estimate`). That estimate corrects the resistance and says where to cut
//! (`solved_mesh`, `refine`), so edges get long thin strips without special treatment.
//!
//! After changing any constant in this module, run `cargo test --release solids`, which checks the
//! error and its estimate against known bodies, and `cargo bench -- solids`, which shows the time.

mod cluster;
mod estimate;
mod far;
mod near;
mod operator;
mod refine;
mod response;
mod solved_mesh;
mod swimming;

use super::Reference;
use super::properties::intrinsic_viscosity;
use super::response::breakdown;
use crate::error::Result;
use crate::kernel::rigid::{mobility_about, resized};
use crate::shape::Shape;
pub use refine::{DEFAULT_MAX_FACETS, MAX_FACETS};
pub use response::PanelMethod;
use solved_mesh::ScaledSolid;
pub use swimming::free_motions;

pub const SOURCE: &str = "blobfit panels";
/// The first mesh needs about this many facets to sample every part of the body.
const MIN_FACETS: usize = 100;

/// The mobility and intrinsic viscosity of a lone body, to `tolerance` if `max_facets` allow it.
pub fn single_body(shape: &Shape, tolerance: f64, max_facets: usize) -> Result<Reference> {
    let body = ScaledSolid::of(shape.solid());
    let (mesh, error) = body.refine(tolerance, MIN_FACETS, max_facets)?;
    let scaled_mobility = mesh.resistance.try_inverse().ok_or_else(|| breakdown(shape))?;
    let mobility = mobility_about(&resized(&scaled_mobility, body.unit), &-body.centre);
    let strain_work = mesh.strain_work()? * body.unit.powi(3);
    Ok(Reference {
        estimated_error: Some(error),
        intrinsic_viscosity: Some(intrinsic_viscosity(strain_work, shape)),
        ..Reference::of_matrix(&shape.symmetries().symmetrised(&mobility), SOURCE)
    })
}
