//! Refining a surface until its resistance is good enough.

use super::solved_mesh::{Frame, SolvedMesh};
use crate::error::Result;
use crate::linalg::{dynamic, worst_load_error};
use crate::monitor::Task;
use crate::shape::measures::cells::{area, cells, coarse_cells};
use crate::shape::solid::Solid;

/// The error that is left after the correction, over the correction. The most seen is 0.6, on
/// polyhedra, spheres, ellipsoids and clusters whose answers are known.
const DOUBT: f64 = 0.8;
/// What single precision and the far flows leave.
const FLOOR: f64 = 5e-7;
/// A finer mesh than this many times the last would be cut by too stale an estimate.
const MOST_GROWTH: f64 = 3.0;

/// A close packing of beads with more cells than this would not fit in memory, so it starts coarser.
const MOST_FIRST_CELLS: usize = 50_000;

impl<'a> Frame<'a> {
    pub fn of(solid: &'a dyn Solid) -> Self {
        Self { solid, centre: solid.bounding_sphere().0, unit: area(solid).sqrt() }
    }

    /// The first level whose estimated error, which comes second, meets `tolerance`, or else the last
    /// within `most_facets`. No cell is longer than the root of the area over `least_facets`.
    pub fn refine(
        self,
        tolerance: f64,
        [least_facets, most_facets]: [usize; 2],
    ) -> Result<(SolvedMesh, f64)> {
        let task = Task::open("the reference");
        let longest = self.unit / (least_facets as f64).sqrt();
        let mut first = cells(self.solid, longest);
        if first.len() > MOST_FIRST_CELLS {
            first = coarse_cells(self.solid, longest);
        }
        let mut seeds: Vec<_> = first.into_iter().map(|cell| (cell, None)).collect();
        let (mut expected, mut last) =
            (if seeds.len() > most_facets / 10 { 3e-4 } else { 1e-3_f64 }, None);
        loop {
            task.rename(format!("the reference, on {} cells", seeds.len()));
            let level = SolvedMesh::new(self, seeds, expected.max(tolerance).min(1e-3))?;
            let resistance = dynamic(&level.resistance);
            // If the correction itself is off, that shows between levels. The first has no such check.
            let change =
                last.map_or(level.correction, |last| worst_load_error(&last, &resistance) / 2.0);
            let estimate = (DOUBT * level.correction).max(change) + FLOOR;
            // The error falls as the cube of the facets' size.
            let wanted = (1.2 * (estimate / tolerance).powf(2.0 / 3.0)).max(1.4);
            let growth = wanted
                .powf(wanted.log(MOST_GROWTH).ceil().recip())
                .min(most_facets as f64 / level.facets.len() as f64)
                .min(level.operator.headroom());
            if estimate <= tolerance || growth < 1.3 {
                return Ok((level, estimate));
            }
            (seeds, expected, last) =
                (level.refined(growth), estimate / growth.powf(1.5), Some(resistance));
        }
    }
}
