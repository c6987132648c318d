//! From a leaf's forces to its potentials, and from the potentials that reach it to its velocities.

use nalgebra::DVector;

use super::harmonics::{Expansion, derivative, dipoles, harmonics};
use super::tree::Node;
use crate::kernel::rpy::STOKESLET;
use crate::kernel::wall::mirrored;
use crate::kernel::{Blob, Vec3};
use crate::linalg::{Matrix, product, transposed_product};

/// Each blob's place from the node's centre, and a third of its squared radius, in the node's reach.
fn scaled(node: &Node, blobs: &[Blob]) -> (Vec<Vec3>, Vec<f64>) {
    let one = |(place, radius): &Blob| {
        ((place - node.centre) / node.reach, (radius / node.reach).powi(2) / 3.0)
    };
    blobs.iter().map(one).unzip()
}

/// The moments of the blobs' flow, or of what the wall adds to it.
pub fn outgoing(
    node: &Node,
    blobs: &[Blob],
    forces: &[Vec3],
    is_image: bool,
    order: usize,
) -> Expansion {
    let side = |vector: &Vec3| if is_image { mirrored(vector) } else { *vector };
    let (mut places, sizes) = scaled(node, blobs);
    places.iter_mut().for_each(|place| *place = side(place));
    let weights = Matrix::from_fn(blobs.len(), if is_image { 10 } else { 7 }, |blob, column| {
        let force = side(&forces[blob]);
        match column {
            0..3 => force[column],
            3 => force.dot(&places[blob]),
            4..7 => force[column - 4] * sizes[blob],
            _ => force[column - 7] * blobs[blob].0.z / node.reach,
        }
    });
    let moments = transposed_product(&harmonics(&places, order), &weights);
    let charges = |column: usize| moments.column(column).into_owned();
    let spread = |first: usize| {
        (0..3).map(|axis| dipoles(axis, &charges(first + axis))).sum::<DVector<f64>>()
    };
    let faxen = spread(4);
    let mut potentials = [charges(0), charges(1), charges(2), (charges(3) + &faxen) * node.reach];
    if is_image {
        // The χ of the module `wall`, doubled. The image's centre is as far below the wall.
        let chi = (charges(2) + spread(7) - dipoles(2, &faxen)) * 2.0;
        potentials.iter_mut().for_each(DVector::neg_mut);
        potentials[3] += &chi * node.centre.z;
        potentials[2] += chi;
    }
    (0..order * order).map(|k| potentials.each_ref().map(|potential| potential[k])).collect()
}

/// Adds the mean over each blob of the flow that an `incoming` expansion stands for.
pub fn add_flow(node: &Node, blobs: &[Blob], incoming: &Expansion, flows: &mut [Vec3]) {
    let potentials = [0, 1, 2, 3]
        .map(|k| DVector::from_iterator(incoming.len(), incoming.iter().map(|amounts| amounts[k])));
    let divergence: DVector<f64> = (0..3).map(|axis| derivative(axis, &potentials[axis])).sum();
    // For each component: what stands alone, what x, y and z multiply, and what Faxén's term does.
    let parts = |axis: usize| {
        let [x, y, z, last] = potentials.each_ref().map(|potential| derivative(axis, potential));
        [&potentials[axis] + last / node.reach, x, y, z, derivative(axis, &divergence)]
    };
    let (places, sizes) = scaled(node, blobs);
    let values = product(
        &harmonics(&places, incoming.len().isqrt()),
        &Matrix::from_columns([0, 1, 2].map(parts).as_flattened()),
    );
    for (blob, flow) in flows.iter_mut().enumerate() {
        let factors = [1.0, -places[blob].x, -places[blob].y, -places[blob].z, -sizes[blob]];
        *flow += Vec3::from_fn(|axis, _| {
            (0..5).map(|k| factors[k] * values[(blob, 5 * axis + k)]).sum()
        }) * STOKESLET;
    }
}
