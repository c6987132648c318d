//! An icosphere's mobility, reduced by symmetry.
//!
//! The mobility is isotropic, so motion along and about z gives all of it. Twenty symmetries keep
//! that axis, and each maps the blob forces to themselves up to a sign. One blob of each orbit is
//! then enough.

use std::f64::consts::{PI, TAU};

use nalgebra::{Matrix3, Rotation3};

use crate::grid::icosphere::Icosphere;
use crate::kernel::Vec3;
use crate::kernel::rpy::{radius_derivative, rpy_with_slope};
use crate::linalg::{Cholesky, Matrix};

pub struct Icosahedral {
    symmetries: Vec<Matrix3<f64>>,
    representatives: Vec<Vec3>,
}

/// A mobility, and its logarithmic derivative in the blob radius.
#[derive(Clone, Copy)]
pub struct Coefficient {
    pub value: f64,
    pub sensitivity: f64,
}

impl Icosahedral {
    pub fn new(sphere: &Icosphere) -> Self {
        let turns =
            (0..5).map(|k| Rotation3::from_axis_angle(&Vec3::z_axis(), TAU * f64::from(k) / 5.0));
        let mirror = Matrix3::from_diagonal(&Vec3::new(1.0, -1.0, 1.0));
        let symmetries =
            turns.flat_map(|turn| [turn.into_inner(), turn * mirror]).flat_map(|g| [g, -g]);
        let in_wedge = |point: &&Vec3| {
            let widest = if point.z > 1e-9 { PI / 5.0 } else { PI / 10.0 };
            point.z > -1e-9 && (-1e-9..widest + 1e-9).contains(&point.y.atan2(point.x))
        };
        Self {
            symmetries: symmetries.collect(),
            representatives: sphere.points.iter().filter(in_wedge).copied().collect(),
        }
    }

    /// Translation and rotation of the unit icosphere.
    pub fn mobilities(&self, blob_radius: f64) -> Option<[Coefficient; 2]> {
        Some([
            self.mobility(blob_radius, |g| g.m33, |_| Vec3::z())?,
            self.mobility(blob_radius, |g| g.m33 * g.determinant(), |x| Vec3::z().cross(x))?,
        ])
    }

    fn mobility(
        &self,
        radius: f64,
        sign: fn(&Matrix3<f64>) -> f64,
        velocity: fn(&Vec3) -> Vec3,
    ) -> Option<Coefficient> {
        let size = 3 * self.representatives.len();
        let (mut matrix, mut growth) = (Matrix::zeros(size, size), Matrix::zeros(size, size));
        let mut motion = Matrix::zeros(size, 1);
        for (j, source) in self.representatives.iter().enumerate() {
            let images: Vec<_> =
                self.symmetries.iter().map(|g| (g * source, g * sign(g))).collect();
            for (i, target) in self.representatives.iter().enumerate().skip(j) {
                let (mut block, mut grown) = (Matrix3::zeros(), Matrix3::zeros());
                for (image, action) in &images {
                    let d = target - image;
                    let (value, slope) = rpy_with_slope(d.norm_squared(), radius, radius);
                    block += value.matrix(&d) * action;
                    grown += radius_derivative(d.norm_squared(), value, slope).matrix(&d) * action;
                }
                if i == j {
                    // A blob on a mirror or an axis meets its own images, and some directions of
                    // its force cancel. Those carry no load, so any positive entry will do.
                    let own: Vec<_> =
                        images.iter().filter(|x| (x.0 - source).amax() < 1e-9).collect();
                    let kept = own.iter().map(|x| x.1).sum::<Matrix3<f64>>() / own.len() as f64;
                    block += Matrix3::identity() - kept;
                }
                matrix.fixed_view_mut::<3, 3>(3 * i, 3 * j).copy_from(&block);
                growth.fixed_view_mut::<3, 3>(3 * i, 3 * j).copy_from(&grown);
            }
            motion.fixed_view_mut::<3, 1>(3 * j, 0).copy_from(&velocity(source));
        }
        growth.fill_upper_triangle_with_lower_triangle();
        let forces = Cholesky::new(matrix)?.solve(motion.clone());
        let work = motion.dot(&forces);
        Some(Coefficient {
            value: 1.0 / (work * self.symmetries.len() as f64),
            sensitivity: forces.dot(&(growth * &forces)) / work,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mobility::dense::Factorised;

    #[test]
    fn agrees_with_the_dense_mobility_and_its_differences() {
        for size in [12, 42, 162, 642] {
            let sphere = Icosphere::new(size);
            assert_eq!(sphere.points.len(), size);
            let (reduced, radius) = (Icosahedral::new(&sphere), 0.6 * sphere.spacing);
            let dense = Factorised::new(&sphere.points, radius).unwrap().mobility;
            let [here, up, down] =
                [1.0, 1.0 + 1e-6, 1.0 - 1e-6].map(|x| reduced.mobilities(x * radius).unwrap());
            for axis in 0..6 {
                let k = axis / 3;
                assert!((here[k].value / dense[(axis, axis)] - 1.0).abs() < 1e-12);
                let difference = (up[k].value / down[k].value).ln() / 2e-6;
                assert!((here[k].sensitivity - difference).abs() < 1e-7);
            }
        }
    }
}
