//! What the wall adds to the flow between two rings about its normal, in azimuthal modes 0 and 1.

use std::f64::consts::PI;

use nalgebra::Matrix3;

use super::Vec3;
use super::ring::Block;
use super::wall::image_matrix;

/// For unit force per radian on the `source`. A ring is `[radius, height]`.
pub fn image_blocks(target: [f64; 2], source: [f64; 2]) -> [Block<f64>; 2] {
    let nearest = (target[0] - source[0]).powi(2) + (target[1] + source[1]).powi(2);
    // The integrand's poles are at ±i · rate. Crowding the points towards them moves those to about
    // the root of that, and the midpoint rule gains as many e-folds with each point round the ring.
    let rate = (1.0 + nearest / (2.0 * target[0] * source[0])).acosh().min(40.0);
    let crowding = (rate / 2.0).tanh().sqrt();
    let crowding = if crowding < 0.6 { crowding } else { 1.0 };
    let points = 3 + (22.0 / if crowding < 1.0 { 2.0 * crowding.atanh() } else { rate }) as usize;
    let mut sums = [Matrix3::zeros(); 2];
    for k in 0..points {
        let half = (PI * (k as f64 + 0.5) / (2 * points) as f64).tan();
        let (crowded, weight) =
            (crowding * half, 2.0 * PI / points as f64 * crowding * (1.0 + half * half));
        let spread = 1.0 / (1.0 + crowded * crowded);
        let (sine, cosine) = (2.0 * crowded * spread, 2.0 * spread - 1.0);
        let turn = Matrix3::new(cosine, -sine, 0.0, sine, cosine, 0.0, 0.0, 0.0, 1.0);
        let [at, from] = [target, source].map(|[radius, height]| Vec3::new(radius, 0.0, height));
        let tensor = image_matrix(&(at, 0.0), &(turn * from, 0.0)) * turn * (weight * spread);
        // Entries that mix φ with ρ or z are odd in the angle, and the rest even.
        sums[0] +=
            tensor.map_with_location(|i, j, entry| if (i + j) % 2 == 0 { entry } else { 0.0 });
        sums[1] += tensor.map_with_location(|i, j, entry| {
            entry
                * match (i, j) {
                    (0 | 2, 1) => sine,
                    (1, 0 | 2) => -sine,
                    _ => cosine,
                }
        });
    }
    sums.map(|sum| sum.transpose().into())
}
