//! Boundary elements for bodies of revolution on one axis.
//!
//! The traction solves the single-layer equation `∮ G · traction = rigid velocity`, in azimuthal
//! modes 0 and 1, with a polynomial on each panel of the meridian. Each mesh is solved at two
//! orders. Their difference gives the error estimate, and the high terms of the finer solution
//! say which panels to split, so corners and narrow gaps get graded meshes by themselves.

mod elements;
mod mesh;

use super::Reference;
use crate::error::{Result, unmet};
use crate::kernel::fluid::Fluid;

use crate::monitor::{Task, check_cancelled};
use crate::number::largest;
use crate::shape::Revolved;
use elements::Order;
pub use elements::Resistances;
use mesh::Mesh;
pub use mesh::OnAxis;

/// Far enough apart that their difference bounds the finer error, even at an edge.
const LOW_ORDER: usize = 8;
const HIGH_ORDER: usize = 12;
/// What quadrature and rounding leave, however fine the mesh.
const FLOOR: f64 = 2e-13;

/// How many panels the solver may spend.
#[derive(Clone, Copy)]
pub enum Effort {
    Brief = 80,
    Full = 170,
}

/// Refines until the estimated error, which comes second, meets `tolerance` or can fall no more.
pub fn resistances(
    bodies: &[OnAxis],
    fluid: Fluid,
    tolerance: f64,
    effort: Effort,
) -> Result<(Resistances, f64)> {
    let (low, high) = (Order::new(LOW_ORDER), Order::new(HIGH_ORDER));
    let most_panels = Effort::Full as usize;
    let mut mesh = Mesh::new(bodies, fluid);
    if mesh.panels.len() > most_panels {
        return Err(unmet!(
            "the outline needs {} panels to start with, past the solver's limit of {most_panels}; \
             use ‹smooth› if it is noisy, or give it fewer corners",
            mesh.panels.len()
        ));
    }
    let goal = (tolerance - FLOOR).max(FLOOR);
    let task = Task::open("the reference");
    loop {
        check_cancelled()?;
        task.rename(format!("the reference, on {} panels", mesh.panels.len()));
        let fine = high.solve(&mesh, LOW_ORDER);
        let unresolved: f64 = fine.unresolved.iter().sum();
        let mut room = (effort as usize).saturating_sub(mesh.panels.len());
        // A sliver of room would buy little for a whole solve.
        room *= usize::from(room > mesh.panels.len() / 10);
        let mut estimate = unresolved;
        if estimate <= goal || room == 0 {
            // At an edge the finer error is up to 0.8 of the difference; elsewhere it is far less.
            let difference = fine.resistances.distance_to(&low.solve(&mesh, LOW_ORDER).resistances);
            estimate = largest([estimate, 2.0 * difference]);
        }
        if !estimate.is_finite() {
            return Err(unmet!("the reference solver broke down on this outline"));
        }
        if estimate <= goal || !mesh.refine(&fine.unresolved, goal / estimate, room) {
            return Ok((fine.resistances, estimate + FLOOR));
        }
    }
}

pub fn single_body(shape: &Revolved, tolerance: f64, effort: Effort) -> Result<Reference> {
    let body =
        OnAxis { meridian: &shape.meridian, stretch: [1.0; 2], height: 0.0, pivot: shape.middle };
    let (Resistances { axial, swirl, sideways }, error) =
        resistances(&[body], Fluid::unbounded(), tolerance, effort)?;
    // Centres of mobility and of resistance coincide, and there the 2×2 block is diagonal.
    let coupling = (sideways[(0, 1)] + sideways[(1, 0)]) / 2.0;
    let offset = coupling / sideways[(0, 0)];
    let resistance = [axial[0], sideways[(0, 0)], swirl[0], sideways[(1, 1)] - offset * coupling];
    let unit = Reference {
        centre_of_mobility: (!shape.is_mirrored).then_some(shape.middle + offset),

        estimated_error: Some(error),
        ..Reference::new(resistance.map(f64::recip).into(), "blobfit boundary elements")
    };
    Ok(unit.resized(shape.radius))
}
