//! Where a pair fit puts the forces that stand for neighbours, and how much each of them counts.
//!
//! The forces act at probes, which are points on a few shells round the particle.
//! [`super::response`] says how the flows of the fit are made from them.

use nalgebra::Matrix3;

use crate::kernel::Vec3;
use crate::linalg::Matrix;
use crate::shape::Shape;
use crate::shape::measures::cells::{Facet, facets};
use crate::shape::symmetry::PointGroup;

/// A shell of probes round the particle.
pub struct Shell {
    /// Its distance from the surface, in units of the particle's radius R.
    pub distance: f64,
    /// The weight of its probes' flows.
    pub weight: f64,
    /// How many neighbour flows it carries for each probe flow of all shells.
    neighbours: f64,
    /// The weight of those flows together, relative to the first probe flow's, for a compact body
    /// and for a slender one. Blobs fall short in the finest parts of such a flow, and matching
    /// only its total work lets them make that up in its other parts. Beside a slender body, what
    /// they make up at 4 R overshoots at 2 R, where a neighbour crosses at a small angle.
    neighbour_weights: [f64; 2],
    /// The width of a neighbour's force over the particle's own, for the same two kinds of body.
    spreads: [f64; 2],
}

/// A fit has only so many blobs, so more weight on one shell lowers the pair error at about its
/// distance, and raises it at the others. To tune the weights, compare the errors at all gaps in
/// the table of pair grids that `blobfit reproduce` writes, and in nearly parallel poses at many
/// spins, which that table can miss.
pub const SHELLS: [Shell; 4] = [
    Shell {
        distance: 0.9,
        weight: 0.26,
        neighbours: 0.25,
        neighbour_weights: [0.18, 0.01],
        spreads: [1.17; 2],
    },
    Shell {
        distance: 1.8,
        weight: 1.5,
        neighbours: 0.33,
        neighbour_weights: [0.43, 0.3],
        spreads: [1.35, 1.0],
    },
    Shell {
        distance: 4.0,
        weight: 3.4,
        neighbours: 0.17,
        neighbour_weights: [0.36, 0.1],
        spreads: [1.05, 1.5],
    },
    Shell {
        distance: 10.0,
        weight: 3.0,
        neighbours: 0.0,
        neighbour_weights: [0.0; 2],
        spreads: [1.0; 2],
    },
];
/// Regularised Stokeslets have long tails, which hurt most at narrow gaps. So they take these
/// multiples of the shells' weights. `blobfit reproduce --only kernels` shows the effect.
pub const REGULARISED_FACTORS: [f64; 4] = [3.0, 1.0, 0.55, 0.55];
/// A body is compact up to the first of these surface areas, in units of R², and slender from the
/// second. In between, its weights are interpolated on a logarithmic scale.
const COMPACT_AND_SLENDER: [f64; 2] = [24.0, 120.0];
/// The weight of the flow that the particle scatters, relative to the flow that it makes. It is
/// tuned likewise.
pub const SCATTERING_WEIGHT: f64 = 0.43;

/// The forces of the neighbour flows at all the probes' copies, with a column for each flow, and
/// each flow's share of the weight. Each force is spread over its shell as a Gaussian with the
/// second moments of the body's own surface, so a slender neighbour acts along its whole length.
/// There are so many `probe_flows`.
pub fn neighbour_forces(
    shape: &Shape,
    group: &PointGroup,
    shells: &[Vec<Vec3>],
    probe_flows: usize,
) -> Option<(Matrix, Vec<f64>)> {
    let (solid, [compact, slender]) = (shape.solid(), COMPACT_AND_SLENDER);
    let slenderness =
        (shape.area() / shape.radius().powi(2) / compact).log(slender / compact).clamp(0.0, 1.0);
    let facets = facets(solid, solid.bounding_radius() / 8.0);
    let area: f64 = facets.iter().map(Facet::area).sum();
    let centre = facets.iter().map(|facet| facet.centre() * facet.area()).sum::<Vec3>() / area;
    let moment = |facet: &Facet| {
        (facet.centre() - centre) * (facet.centre() - centre).transpose() * facet.area() / area
    };
    let metric = facets.iter().map(moment).sum::<Matrix3<f64>>().try_inverse()?;
    let rows = 3 * group.order() * shells.iter().map(Vec::len).sum::<usize>();
    let (mut forces, mut shares, mut first_row) = (Vec::new(), Vec::new(), 0);
    for (probes, shell) in shells.iter().zip(SHELLS) {
        let copies = Vec::from_iter(probes.iter().flat_map(|&probe| group.copies(probe)));
        let wanted = (shell.neighbours * probe_flows as f64 / group.order() as f64).ceil() as usize;
        // The probes come in an order that keeps any first few of them far apart.
        let centres = &probes[..wanted.min(probes.len())];
        let between =
            |[first, second]: [f64; 2]| first.powf(1.0 - slenderness) * second.powf(slenderness);
        let (weight, spread) = (between(shell.neighbour_weights), between(shell.spreads));
        for centre in centres {
            let inward = solid.approximate_depth(centre).1;
            let force = |probe: &Vec3| {
                let offset = (probe - centre) / spread;
                <[f64; 3]>::from(inward * (-offset.dot(&(metric * offset))).exp())
            };
            let mut column = vec![0.0; first_row];
            column.extend(copies.iter().flat_map(force));
            column.resize(rows, 0.0);
            forces.extend(column);
            shares.push(weight * (probe_flows as f64 / centres.len() as f64).sqrt());
        }
        first_row += 3 * copies.len();
    }
    Some((Matrix::from_vec(rows, shares.len(), forces), shares))
}
