//! What a facet's constant traction misses, from the slip that it leaves at its nodes.
//!
//! Steps in place of a slope leave a slip that is a Clausen function across each facet. Its Fourier
//! series gives the energy that is missed, which is the shortfall in the resistance. A flat facet in
//! place of a curved one is a roughness, and the same series gives the resistance that it adds.

use nalgebra::{Matrix3x6, Matrix6};

use super::cluster::nodes;
use super::far::Vectors;
use crate::kernel::Vec3;
use crate::shape::measures::cells::Facet;

/// The energy over the facet's width and the squared steps in slip between its nodes. It is half
/// as much for slip along the steps, which needs no pressure.
const STEPS: f64 = 4.1;
/// The energy over the width, the squared sag and the squared shear stress.
const ROUGHNESS: f64 = 1.2;
/// The three Gauss weights.
const WEIGHTS: [f64; 3] = [5.0 / 18.0, 8.0 / 18.0, 5.0 / 18.0];

/// For each of a facet's two coordinates, as matrices between the sets.
pub struct Misses {
    pub shortfalls: [Matrix6<f64>; 2],
    /// What may be missed besides, where the slip is lopsided, as it is at an edge.
    pub doubts: [Matrix6<f64>; 2],
    pub excesses: [Matrix6<f64>; 2],
    /// The slip's steps between the middle nodes and those to each side.
    pub steps: [[Matrix3x6<f64>; 2]; 2],
}

/// `wanted` gives each set's velocity at a point, and `flows` are those reached at the nodes.
pub fn misses(
    facet: &Facet,
    force: Matrix3x6<f64>,
    wanted: &impl Fn(&Vec3) -> Matrix3x6<f64>,
    flows: &[Vectors],
) -> Misses {
    let (nodes, tangents) = (nodes(facet), facet.tangents([0.5; 2]));
    let slip = |node: usize| wanted(&nodes[node].0) - Matrix3x6::from(flows[node]);
    let (slips, normal) = (std::array::from_fn::<_, 9, _>(slip), facet.normal().normalize());
    let step = |axis: usize, line: usize, side: usize| {
        let at = |k: usize| slips[if axis == 0 { 3 * line + k } else { 3 * k + line }];
        at(side + 1) - at(side)
    };
    let energy = |axis: usize, sign: f64| {
        let (width, along) = (tangents[1 - axis].norm(), tangents[1 - axis].normalize());
        let of_line = |line: usize| {
            let steps = step(axis, line, 0) + step(axis, line, 1) * sign;
            let sliding = along.transpose() * steps;
            (steps.tr_mul(&steps) - sliding.tr_mul(&sliding) / 2.0) * WEIGHTS[line]
        };
        (0..3).map(of_line).sum::<Matrix6<f64>>() * (STEPS * width)
    };
    let shear = (force - normal * (normal.transpose() * force)) / facet.area();
    Misses {
        shortfalls: [0, 1].map(|axis| energy(axis, 1.0)),
        doubts: [0, 1].map(|axis| energy(axis, -1.0)),
        excesses: [0, 1].map(|axis| {
            shear.tr_mul(&shear)
                * (ROUGHNESS * facet.sags[axis].powi(2) * tangents[1 - axis].norm())
        }),
        steps: [0, 1].map(|axis| [0, 1].map(|side| step(axis, 1, side))),
    }
}
