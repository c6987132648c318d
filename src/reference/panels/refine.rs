//! The loop that refines a surface mesh until the resistance meets a tolerance.
//!
//! On mesh `n` the resistance is corrected by every facet's estimated error (see `estimate`):
//! `Rₙ = R_Galerkin + Σ (deficit − excess)`. Matrices are measured under the worst load, by
//! `‖A‖ = ‖L⁻¹ A L⁻ᵀ‖₂` with `Rₙ = L Lᵀ`. The size of the correction, without cancellation, and the
//! estimate of the relative error that remains after it are
//!
//! ```text
//! cₙ = ‖Σ (deficit + excess + UNCERTAINTY_WEIGHT · uncertainty)‖,
//! eₙ = max(ERROR_PER_CORRECTION · cₙ, ‖Rₙ − Rₙ₋₁‖ / 2) + ERROR_FLOOR.
//! ```
//!
//! The change between meshes catches a correction that is itself wrong. The first mesh has no such
//! check, so `c₁` replaces that term. The error falls as the cube of the facets' size, and therefore
//! the number of facets must grow by `(eₙ / tolerance)^(2/3)`.
//!
//! To tune a constant, compare the true error with the estimate in
//! `cargo test --release the_estimate_holds_over_tolerances`, and time `cargo bench -- solids`.

use super::solved_mesh::{ScaledSolid, SolvedMesh};
use crate::error::Result;
use crate::linalg::{dynamic, worst_load_error};
use crate::monitor::Task;
use crate::shape::measures::cells::{area, cells, coarse_cells};
use crate::shape::solid::Solid;

/// The limit on facets when no tolerance was asked for. This many take about 30 s on two cores.
pub const DEFAULT_MAX_FACETS: usize = 70_000;
/// The limit on facets for an explicit tolerance. This many take nearly 4 GB.
pub const MAX_FACETS: usize = 150_000;
/// A bound on the error that remains after the correction, over the correction's size. The ratio is
/// at most 0.6 on polyhedra, spheres, ellipsoids and clusters whose resistance is known. A larger
/// bound is safer, and costs facets as its power 2/3.
const ERROR_PER_CORRECTION: f64 = 0.8;
/// The relative error that single-precision storage and the far-field approximation leave.
const ERROR_FLOOR: f64 = 5e-7;
/// The largest factor by which one refinement multiplies the cells. A larger factor saves solves,
/// but places its cuts by the estimates of too coarse a mesh.
const MAX_GROWTH: f64 = 3.0;
/// A close packing of beads with more cells than this would not fit in memory, so it starts coarser.
const MAX_FIRST_CELLS: usize = 50_000;

impl<'a> ScaledSolid<'a> {
    pub fn of(solid: &'a dyn Solid) -> Self {
        Self { solid, centre: solid.bounding_sphere().0, unit: area(solid).sqrt() }
    }

    /// The first mesh that meets `tolerance`, or else the last within `max_facets`, with its
    /// estimated error. No cell is longer than `√(area / min_facets)`.
    pub fn refine(
        self,
        tolerance: f64,
        min_facets: usize,
        max_facets: usize,
    ) -> Result<(SolvedMesh, f64)> {
        let task = Task::open("the reference");
        let max_length = self.unit / (min_facets as f64).sqrt();
        let mut first = cells(self.solid, max_length);
        if first.len() > MAX_FIRST_CELLS {
            first = coarse_cells(self.solid, max_length);
        }
        let mut seeds: Vec<_> = first.into_iter().map(|cell| (cell, None)).collect();
        // Each mesh is solved only as accurately as its expected discretisation error deserves.
        let mut expected_error: f64 = if seeds.len() > max_facets / 10 { 3e-4 } else { 1e-3 };
        let mut previous = None;
        loop {
            task.rename(format!("the reference, on {} cells", seeds.len()));
            let mesh = SolvedMesh::new(self, seeds, expected_error.max(tolerance).min(1e-3))?;
            let resistance = dynamic(&mesh.resistance);
            let change = previous.map(|previous| worst_load_error(&previous, &resistance) / 2.0);
            let remainder = ERROR_PER_CORRECTION * mesh.correction;
            let error = remainder.max(change.unwrap_or(mesh.correction)) + ERROR_FLOOR;
            // The growth that is needed, with a margin, is split into equal factors.
            let needed = (1.2 * (error / tolerance).powf(2.0 / 3.0)).max(1.4);
            let growth = needed
                .powf(needed.log(MAX_GROWTH).ceil().recip())
                .min(max_facets as f64 / mesh.facets.len() as f64)
                .min(mesh.operator.headroom());
            // If the limits leave room for so little growth, another solve is not worth its time.
            if error <= tolerance || growth < 1.3 {
                return Ok((mesh, error));
            }
            seeds = mesh.refined(growth);
            (expected_error, previous) = (error / growth.powf(1.5), Some(resistance));
        }
    }
}
