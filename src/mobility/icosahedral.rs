//! The mobility of an icosphere, which is a subdivided icosahedron, reduced by its symmetry.
//!
//! That mobility is isotropic, so translation along z and rotation about z give all of it. Twenty of
//! the icosahedron's symmetries keep the z axis, and each maps the blob forces of those two motions
//! to themselves, up to a sign. So the unknowns are the forces on one blob of each orbit, where an
//! orbit is a set of blobs that the symmetries map to each other.

use std::f64::consts::{PI, TAU};

use nalgebra::{Matrix3, Rotation3};

use crate::grid::icosphere::Icosphere;
use crate::kernel::Vec3;
use crate::kernel::blob::Kernel;
use crate::linalg::{Cholesky, Matrix};

pub struct Icosahedral {
    kernel: Kernel,
    symmetries: Vec<Matrix3<f64>>,
    /// One blob of each orbit.
    representatives: Vec<Vec3>,
}

/// A mobility coefficient `m`, and its sensitivity `d ln m / d ln a` to the blob radius `a`.
#[derive(Clone, Copy)]
pub struct Coefficient {
    pub value: f64,
    pub sensitivity: f64,
}

impl Icosahedral {
    pub fn new(sphere: &Icosphere, kernel: Kernel) -> Self {
        let fifth = |k| Rotation3::from_axis_angle(&Vec3::z_axis(), TAU * f64::from(k) / 5.0);
        let mirror = Matrix3::from_diagonal(&Vec3::new(1.0, -1.0, 1.0));
        let upright = (0..5).flat_map(|k| [fifth(k).into_inner(), fifth(k) * mirror]);
        // A tenth of the upper half holds one blob of each orbit, and on the equator a twentieth does.
        let in_wedge = |point: &&Vec3| {
            let widest = if point.z > 1e-9 { PI / 5.0 } else { PI / 10.0 };
            point.z > -1e-9 && (-1e-9..widest + 1e-9).contains(&point.y.atan2(point.x))
        };
        Self {
            kernel,
            symmetries: upright.flat_map(|symmetry| [symmetry, -symmetry]).collect(),
            representatives: sphere.points.iter().filter(in_wedge).copied().collect(),
        }
    }

    /// The translational and the rotational mobility of the icosphere of radius 1.
    pub fn mobilities(&self, blob_radius: f64) -> Option<[Coefficient; 2]> {
        Some([
            self.mobility(blob_radius, |g| g.m33, |_| Vec3::z())?,
            self.mobility(blob_radius, |g| g.m33 * g.determinant(), |x| Vec3::z().cross(x))?,
        ])
    }

    /// The mobility for the rigid motion with the given `velocity` field, which each symmetry
    /// multiplies by its `sign`.
    fn mobility(
        &self,
        radius: f64,
        sign: fn(&Matrix3<f64>) -> f64,
        velocity: fn(&Vec3) -> Vec3,
    ) -> Option<Coefficient> {
        let size = 3 * self.representatives.len();
        let (mut matrix, mut derivative) = (Matrix::zeros(size, size), Matrix::zeros(size, size));
        let mut motion = Matrix::zeros(size, 1);
        for (j, source) in self.representatives.iter().enumerate() {
            // Each copy of the source has a position, and a matrix from the source's force to its own.
            let orbit = Vec::from_iter(self.symmetries.iter().map(|g| (g * source, g * sign(g))));
            for (i, target) in self.representatives.iter().enumerate().skip(j) {
                let (mut block, mut block_derivative) = (Matrix3::zeros(), Matrix3::zeros());
                for (position, action) in &orbit {
                    let d = target - position;
                    let tensors = self.kernel.at(d.norm_squared(), radius, radius);
                    let by_radius = self.kernel.radius_derivative(d.norm_squared(), tensors);
                    block += tensors[0].matrix(&d) * action;
                    block_derivative += by_radius.matrix(&d) * action;
                }
                if i == j {
                    // A blob on a mirror plane or an axis coincides with copies of itself, so some
                    // directions of its force cancel. Those carry no load, and any positive entry
                    // for them makes the matrix definite.
                    let same = orbit.iter().filter(|copy| (copy.0 - source).amax() < 1e-9);
                    let total: Matrix3<f64> = same.clone().map(|copy| copy.1).sum();
                    block += Matrix3::identity() - total / same.count() as f64;
                }
                matrix.fixed_view_mut::<3, 3>(3 * i, 3 * j).copy_from(&block);
                derivative.fixed_view_mut::<3, 3>(3 * i, 3 * j).copy_from(&block_derivative);
            }
            motion.fixed_view_mut::<3, 1>(3 * j, 0).copy_from(&velocity(source));
        }
        derivative.fill_upper_triangle_with_lower_triangle();
        let forces = Cholesky::new(matrix)?.solve(motion.clone());
        let power = motion.dot(&forces);
        Some(Coefficient {
            value: 1.0 / (power * self.symmetries.len() as f64),
            sensitivity: forces.dot(&(derivative * &forces)) / power,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mobility::dense::Factorised;
    use crate::mobility::model::BlobModel;

    #[test]
    fn agrees_with_the_dense_mobility_and_its_differences() {
        let in_every_kernel =
            Kernel::ALL.into_iter().flat_map(|kernel| [12, 42, 162].map(|size| (kernel, size)));
        for (kernel, size) in in_every_kernel.chain([(Kernel::Rpy, 642)]) {
            let sphere = Icosphere::new(size);
            assert_eq!(sphere.points.len(), size);
            let (reduced, radius) = (Icosahedral::new(&sphere, kernel), 0.6 * sphere.spacing);
            let dense = Factorised::new(&BlobModel::new(sphere.points.clone(), radius, kernel))
                .unwrap()
                .mobility;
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
