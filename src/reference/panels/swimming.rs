//! The free motion of any solid whose surface slips, on two meshes that differ by a factor of two in
//! every length. The refinement of the first follows the rigid motions, which show where the edges are.
//! The second is finer everywhere, so that the difference shows the errors which the slip causes too.

use super::cluster::{NODES, nodes};
use super::refine::DEFAULT_MAX_FACETS;
use super::solved_mesh::{ScaledSolid, SolvedMesh, centroid};
use crate::error::Result;
use crate::kernel::Vec3;
use crate::kernel::rigid::rigid_modes;
use crate::linalg::{Matrix, product, transposed_product};
use crate::reference::response::{FreeMotion, breakdown};
use crate::shape::Shape;

/// The first mesh has this tolerance for the resistance, and at least so many facets. Both meshes
/// together then take about as long as the shape's reference; `cargo bench -- swimmers` shows that.
const TOLERANCE: f64 = 3e-3;
const MIN_FACETS: usize = 200;
/// The iterative solver's relative error in the dissipation, which is the square of that in the
/// forces. The first that can be reached is used. On a curved surface the iteration can stall,
/// because the flat facets do not quite meet, and so a uniform pressure on them makes a slight
/// flow.
const SOLVER_ERRORS: [f64; 3] = [2e-6, 3e-5, 5e-4];

/// A function that gives some slips, as columns, at points on the surface.
type Slips<'a> = &'a dyn Fn(&[Vec3]) -> Matrix;

/// The solutions on the coarser and on the finer mesh, and the estimated error in the finer mesh's
/// resistance. A body with too many facets to refine has only one solution.
pub fn free_motions(shape: &Shape, slips: Slips) -> Result<(Option<FreeMotion>, FreeMotion, f64)> {
    let body = ScaledSolid::of(shape.solid());
    let (mesh, error) = body.refine(TOLERANCE, MIN_FACETS, DEFAULT_MAX_FACETS / 4)?;
    let first = free_motion(body, &mesh, slips)?;
    if 4 * mesh.facets.len() > DEFAULT_MAX_FACETS || mesh.operator.headroom() < 4.0 {
        // The error of a slip's flow is about the root of that of the resistance, which is an energy.
        return Ok((None, first, error.sqrt() / 2.0));
    }
    let seeds = mesh.quartered();
    drop(mesh);
    let finer = SolvedMesh::new(body, seeds, TOLERANCE / 6.0)?;
    Ok((Some(first), free_motion(body, &finer, slips)?, finer.correction))
}

fn free_motion(body: ScaledSolid, mesh: &SolvedMesh, slips: Slips) -> Result<FreeMotion> {
    let (points, weights): (Vec<Vec3>, Vec<f64>) = mesh.facets.iter().flat_map(nodes).unzip();
    let at_nodes =
        slips(&Vec::from_iter(points.iter().map(|point| body.centre + point * body.unit)));
    let mut means = Matrix::from_fn(3 * mesh.facets.len(), at_nodes.ncols(), |row, column| {
        let nodes = (0..NODES).map(|k| NODES * (row / 3) + k);
        nodes.map(|node| weights[node] * at_nodes[(3 * node + row % 3, column)]).sum()
    });
    // Flat facets give a tangential slip a small net flux, which no Stokeslets can match.
    let normals = Vec::from_iter(mesh.facets.iter().map(|facet| facet.normal()));
    let areas = Matrix::from_fn(means.nrows(), 1, |row, _| normals[row / 3][row % 3]);
    let outward = areas.map_with_location(|row, _, value| value / normals[row / 3].norm());
    means -= &outward * areas.tr_mul(&means) / areas.dot(&outward);

    let solve = |error| mesh.operator.solve(&means, None, error);
    let held = SOLVER_ERRORS[1..]
        .iter()
        .fold(solve(SOLVER_ERRORS[0]), |found, &error| found.or_else(|_| solve(error)))?;
    let centroids = Vec::from_iter(mesh.facets.iter().map(centroid));
    let modes = rigid_modes(&centroids);
    let motions =
        transposed_product(&modes, &mesh.forces).lu().solve(&-transposed_product(&modes, &held));
    let motions = motions.ok_or_else(|| breakdown("surface"))?;
    let forces = held + product(&mesh.forces, &motions);
    Ok(FreeMotion::new(&centroids, forces, motions, body.centre, body.unit))
}
