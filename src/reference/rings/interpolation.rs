//! Spreads the forces on rings of Stokeslets over more points, by trigonometric interpolation.
//!
//! A ring needs only enough points for its Fourier modes. Its flow then ripples at the spacing of
//! those points, which a close neighbour would feel.

use std::f64::consts::TAU;

use nalgebra::Rotation3;

use crate::kernel::Vec3;
use crate::linalg::{Matrix, product, reshaped};

/// Takes `sources` in rings of an odd number of `points` about z, and one column of their `forces`.
/// It returns the same distribution of force on `factor` times as many points.
pub fn on_finer_rings(
    sources: &[Vec3],
    forces: &Matrix,
    points: usize,
    factor: usize,
) -> (Vec<Vec3>, Matrix) {
    let fine = points * factor;
    let angle = |steps: usize| TAU * steps as f64 / fine as f64;
    let rotation = |steps: usize| Rotation3::from_axis_angle(&Vec3::z_axis(), angle(steps));
    let mut weights = Matrix::zeros(3 * fine, 3 * points);
    for (to, from) in (0..fine * points).map(|k| (k % fine, k / fine)) {
        // This is Dirichlet's kernel, applied to the cylindrical components.
        let steps = (to + fine - from * factor) % fine;
        let half = angle(steps) / 2.0;
        let weight = if steps == 0 {
            1.0
        } else {
            (points as f64 * half).sin() / (points as f64 * half.sin())
        };
        weights
            .fixed_view_mut::<3, 3>(3 * to, 3 * from)
            .copy_from(&(rotation(steps).matrix() * weight / factor as f64));
    }
    let spread = sources
        .iter()
        .step_by(points)
        .flat_map(|first| (0..fine).map(move |steps| rotation(steps) * first));
    (
        spread.collect(),
        reshaped(
            product(&weights, &reshaped(forces.clone(), 3 * points)),
            3 * sources.len() * factor,
        ),
    )
}
