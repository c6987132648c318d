//! The resistance of bodies of revolution that share one axis, by boundary elements on their meridians.
//!
//! The traction `f` solves the single-layer equation `∮ G(x − y) f(y) dS(y) = u(x)`, where `G` is the
//! Stokeslet and `u` a rigid motion. Rigid motions excite only the azimuthal Fourier modes 0 and 1,
//! so the unknown is a function along the meridian, with a polynomial on each panel (`elements`).
//! The high-degree terms of the solution say which panels to split (`mesh`), so corners and narrow
//! gaps get graded meshes without special treatment. The last mesh is solved at two orders, whose
//! difference bounds the error.
//!
//! After changing a constant in this module, run `cargo test --release references`, which checks the
//! error against its estimate, and `cargo bench -- reference`, which shows the time.

mod elements;
mod mesh;

use super::Reference;
use super::response::breakdown;
use crate::error::{Result, unmet};
use crate::fluid::Boundary;
use crate::monitor::{Task, check_cancelled};
use crate::number::largest;
use crate::shape::Revolved;
use elements::Collocation;
pub use elements::Resistances;
use mesh::Mesh;
pub use mesh::OnAxis;

/// The numbers of nodes on a panel in the two solves. They are far enough apart that the difference
/// between the solves bounds the error of the finer one, even at an edge.
const LOW_ORDER: usize = 8;
const HIGH_ORDER: usize = 12;
/// The relative error that quadrature and rounding leave, however fine the mesh.
const ROUNDING_ERROR: f64 = 2e-13;

/// The number of panels at which refinement stops. The dense solve costs the cube of that number.
#[derive(Clone, Copy)]
pub enum Effort {
    Brief = 80,
    Full = 170,
}

/// The resistances and their estimated error, refined until it meets `tolerance` or can fall no more.
pub fn resistances(
    bodies: &[OnAxis],
    boundary: Boundary,
    tolerance: f64,
    effort: Effort,
) -> Result<(Resistances, f64)> {
    let (low, high) = (Collocation::new(LOW_ORDER), Collocation::new(HIGH_ORDER));
    let max_panels = Effort::Full as usize;
    let mut mesh = Mesh::new(bodies, boundary);
    if mesh.panels.len() > max_panels {
        return Err(unmet!(
            "the outline needs {} panels to start with, past the solver's limit of {max_panels}; \
             use ‹smooth› if it is noisy, or give it fewer corners",
            mesh.panels.len()
        ));
    }
    let goal = (tolerance - ROUNDING_ERROR).max(ROUNDING_ERROR);
    let task = Task::open("the reference");
    loop {
        check_cancelled()?;
        task.rename(format!("the reference, on {} panels", mesh.panels.len()));
        let fine = high.solve(&mesh, LOW_ORDER);
        let mut room = (effort as usize).saturating_sub(mesh.panels.len());
        // Room for under a tenth more panels is not worth another solve.
        room *= usize::from(room > mesh.panels.len() / 10);
        let mut estimate: f64 = fine.unresolved.iter().sum();
        if estimate <= goal || room == 0 {
            // At an edge the finer error is up to 0.8 of the difference; elsewhere it is far less.
            let difference = fine.resistances.distance_to(&low.solve(&mesh, LOW_ORDER).resistances);
            estimate = largest([estimate, 2.0 * difference]);
        }
        if !estimate.is_finite() {
            return Err(breakdown("outline"));
        }
        if estimate <= goal || !mesh.refine(&fine.unresolved, goal / estimate, room) {
            return Ok((fine.resistances, estimate + ROUNDING_ERROR));
        }
    }
}

/// The four mobility coefficients of a lone body in unbounded fluid, about its centre of mobility.
pub fn single_body(shape: &Revolved, tolerance: f64, effort: Effort) -> Result<Reference> {
    let body =
        OnAxis { meridian: &shape.meridian, stretch: [1.0; 2], height: 0.0, pivot: shape.middle };
    let (Resistances { axial, swirl, sideways }, error) =
        resistances(&[body], Boundary::OPEN, tolerance, effort)?;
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
