//! What a no-slip wall at z = 0 adds to the flow between two rings around the z axis.
//!
//! Blake's image of a Stokeslet is integrated around the source ring, in the azimuthal modes 0 and 1
//! that the module [`ring`](super::ring) defines. As a function of the angle `δ` around the ring,
//! the integrand is periodic and singular at `δ = ±i · rate`, so the midpoint rule with `n` nodes
//! from 0 to π has an error of order `exp(−2 n · rate)`.
//!
//! Near the wall the rate is small. The substitution `tan(δ/2) = c tan(t/2)` with
//! `c = √tanh(rate/2)` then crowds the nodes towards `δ = 0`, and raises the rate in `t` to
//! `2 atanh c`, which is about `√(2 · rate)`.

use std::f64::consts::PI;

use nalgebra::Matrix3;

use super::Vec3;
use super::blob::Kernel;
use super::ring::Block;
use super::wall::image_matrix;

/// The number of nodes is about this over the rate. A larger value is more accurate and slower; the
/// test `a_sphere_meets_brenners_and_jefferys_series` shows both effects.
const NODES_TIMES_RATE: f64 = 22.0;

/// Returns the wall's part of the blocks of modes 0 and 1, which map the force per radian on the
/// `source` ring to the velocity amplitudes on the `target` ring. A ring is `[radius, height]`.
pub fn image_blocks(target: [f64; 2], source: [f64; 2]) -> [Block<f64>; 2] {
    let min_square = (target[0] - source[0]).powi(2) + (target[1] + source[1]).powi(2);
    // The upper limit keeps the rate finite for a ring of radius zero.
    let rate = (1.0 + min_square / (2.0 * target[0] * source[0])).acosh().min(40.0);
    // For c near 1 the substitution gains little, and c = 1 leaves the angle as it is.
    let c = (rate / 2.0).tanh().sqrt();
    let (c, rate) = if c < 0.6 { (c, 2.0 * c.atanh()) } else { (1.0, rate) };
    let nodes = 3 + (NODES_TIMES_RATE / rate) as usize;
    let [target, source] = [target, source].map(|[radius, height]| Vec3::new(radius, 0.0, height));
    let mut sums = [Matrix3::zeros(); 2];
    for k in 0..nodes {
        let tan_half_t = (PI * (k as f64 + 0.5) / (2 * nodes) as f64).tan();
        let tan_half_delta = c * tan_half_t;
        let cos_squared = 1.0 / (1.0 + tan_half_delta * tan_half_delta); // cos²(δ/2)
        let weight = 2.0 * PI / nodes as f64 * c * (1.0 + tan_half_t * tan_half_t) * cos_squared;
        let (sine, cosine) = (2.0 * tan_half_delta * cos_squared, 2.0 * cos_squared - 1.0);
        let rotation = Matrix3::new(cosine, -sine, 0.0, sine, cosine, 0.0, 0.0, 0.0, 1.0);
        let tensor = image_matrix(Kernel::Rpy, &(target, 0.0), &(rotation * source, 0.0))
            * rotation
            * weight;
        // Entries that couple the azimuthal component to the radial or the axial one are odd in δ,
        // and the rest are even. Adding the node at −δ cancels every odd product.
        sums[0] += tensor.map_with_location(|i, j, x| if (i + j) % 2 == 0 { x } else { 0.0 });
        let mode_1 = Matrix3::new(cosine, sine, cosine, -sine, cosine, -sine, cosine, sine, cosine);
        sums[1] += tensor.component_mul(&mode_1);
    }
    sums.map(|sum| sum.transpose().into())
}
