//! What bounds the fluid. All that differs from one boundary to another is decided in this file: the
//! images of a force, what a body can come close to, and which background flows are allowed.

use nalgebra::Matrix3;

use crate::error::{Result, require};
use crate::kernel::blob::Kernel;
use crate::kernel::stokeslet_sum::{Sources, image_flow};
use crate::kernel::wall::image_matrix;
use crate::kernel::{Blob, Vec3};
use crate::linalg::Matrix;
use crate::shape::spatial::geometry::Sphere;
use crate::shape::spatial::neighbours::close_pairs_up_to;
use crate::shape::{Pose, Shape};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Boundary {
    /// The fluid is unbounded.
    Open,
    /// The fluid lies above a no-slip plane at z = 0.
    Wall(Clearing),
}

/// How an RPY blob that overlaps the wall is cleared of it, which keeps the blobs' matrix positive definite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Clearing {
    /// It is raised until it only touches, and is damped by the factor `z/a`. This is RigidMultiblobsWall's
    /// rule. It makes a body resist sliding by up to a third too much, which no added resistance can undo.
    Raising,
    /// It shrinks until it only touches. The factor `√(z/a)` then gives it the mobility of a full blob
    /// that touches the wall.
    Shrinking,
}

/// A body and what it may come close to, by their indices.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Pair {
    pub first: usize,
    /// This is `None` for the wall.
    pub second: Option<usize>,
}

impl Pair {
    pub fn new(first: usize, second: Option<usize>) -> Self {
        Self { first, second }
    }

    /// The rows of the pair's twelve velocity components among those of all the bodies.
    pub fn rows(self) -> [usize; 12] {
        std::array::from_fn(|k| 6 * self.indices()[k / 6] + k % 6)
    }

    /// The kinds and poses of the two among all the `bodies`.
    pub fn posed(self, bodies: &[(usize, Pose)]) -> [(usize, Pose); 2] {
        self.indices().map(|body| bodies[body])
    }

    /// The two indices, in which the body stands in for the wall.
    pub fn indices(self) -> [usize; 2] {
        [self.first, self.second.unwrap_or(self.first)]
    }

    /// The pair's one or two bodies.
    pub fn members(self) -> impl Iterator<Item = usize> + Clone {
        [self.first].into_iter().chain(self.second)
    }
}

impl std::fmt::Display for Pair {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self.second {
            Some(second) => write!(out, "bodies {} and {}", self.first + 1, second + 1),
            None => write!(out, "body {} and the wall", self.first + 1),
        }
    }
}

impl Boundary {
    pub const WALL: Self = Self::Wall(Clearing::Raising);

    /// The boundary that a user has chosen.
    pub fn new(wall: bool) -> Self {
        if wall { Self::WALL } else { Self::Open }
    }

    /// The boundary of a pair that is taken alone: the wall for one body, and none for two.
    pub fn of_lone_pair(bodies: usize) -> Self {
        Self::new(bodies == 1)
    }

    /// The same boundary, with another way to clear blobs of it.
    pub fn cleared_by(self, clearing: Clearing) -> Self {
        match self {
            Self::Open => self,
            Self::Wall(_) => Self::Wall(clearing),
        }
    }

    /// Refuses a kernel that has no images in this boundary.
    pub fn check_kernel(self, kernel: Kernel) -> Result<()> {
        require!(
            self == Self::Open || kernel != Kernel::Gaussian,
            "Gaussian blobs have no images in a wall; for a wall, calibrate with ‹kernel› rpy or regularised"
        );
        Ok(())
    }

    /// Refuses a linear background flow that the boundary cannot carry.
    pub fn check_flow(self, velocity: &Vec3, gradient: &Matrix3<f64>) -> Result<()> {
        if let Self::Wall(_) = self {
            let rule = "with ‹wall› the flow must vanish at z = 0";
            require!(velocity.amax() == 0.0, "{rule}, so leave out ‹flow_velocity›");
            require!(
                gradient.columns(0, 2).amax() == 0.0,
                "{rule}, so ‹flow_gradient› may hold only dux/dz and duy/dz"
            );
        }
        Ok(())
    }

    /// The gradient of the simple shear at a `rate`, which is `ux = y`, or `ux = z` above the wall.
    pub fn shear(self, rate: f64) -> Matrix3<f64> {
        Vec3::x() * rate * self.normal().unwrap_or(Vec3::y()).transpose()
    }

    /// The unit normal into the fluid of the plane through the origin that bounds it, if one does.
    pub fn normal(self) -> Option<Vec3> {
        match self {
            Self::Open => None,
            Self::Wall(_) => Some(Vec3::z()),
        }
    }

    /// The distance of a `point` from the boundary, which is negative outside the fluid.
    pub fn height(self, point: &Vec3) -> f64 {
        self.normal().map_or(f64::INFINITY, |normal| normal.dot(point))
    }

    /// The gap between the boundary and a posed `shape`, if that is under `limit`.
    pub fn gap_under(self, shape: &Shape, pose: &Pose, limit: f64) -> Option<f64> {
        self.normal().and_then(|_| shape.wall_gap_under(pose, limit))
    }

    /// The point nearest to a given one that can serve as the origin without changing the boundary.
    /// Positions that are measured from it keep their digits far from the lab's origin.
    pub fn origin_near(self, point: &Vec3) -> Vec3 {
        self.normal().map_or(*point, |normal| point - normal * normal.dot(point))
    }

    /// The pairs among some bounding `spheres` that are within a `margin` of each other, and then
    /// each sphere with any wall. The result is `None` if there are more than `most` of the former.
    pub fn pairs(self, spheres: &[Sphere], margin: f64, most: usize) -> Option<Vec<Pair>> {
        let close = close_pairs_up_to(spheres, margin, most)?.into_iter();
        let with_wall = (0..spheres.len()).filter(|_| self.normal().is_some());
        let close = close.map(|[first, second]| Pair { first, second: Some(second) });
        Some(close.chain(with_wall.map(|first| Pair { first, second: None })).collect())
    }

    /// The copies of a force that a sum must cover: `false` for the force itself, and `true` for its
    /// mirror image.
    pub fn images(self) -> &'static [bool] {
        match self {
            Self::Open => &[false],
            Self::Wall(_) => &[false, true],
        }
    }

    /// The blob that stands in for a given one, and the factor on its force and its velocity. Only RPY's
    /// blobs need clearing, since a regularised Stokeslet has its images at any height.
    #[inline]
    pub fn cleared(self, kernel: Kernel, &(centre, radius): &Blob) -> (Blob, f64) {
        match self {
            Self::Wall(clearing) if kernel == Kernel::Rpy && centre.z < radius => match clearing {
                Clearing::Raising => ((centre.xy().push(radius), radius), centre.z / radius),
                Clearing::Shrinking => ((centre, centre.z), (centre.z / radius).sqrt()),
            },
            _ => ((centre, radius), 1.0),
        }
    }

    /// What the images add to the tensor between two blobs that are clear of the boundary.
    #[inline]
    pub fn image_tensor(
        self,
        kernel: Kernel,
        target: &Blob,
        source: &Blob,
    ) -> Option<Matrix3<f64>> {
        self.normal().map(|_| image_matrix(kernel, target, source))
    }

    /// What the images add to the flow of some Stokeslets, for so many `columns` of their forces.
    pub fn image_flow(
        self,
        targets: &[Vec3],
        sources: &[Sources],
        columns: usize,
    ) -> Option<Matrix> {
        self.normal().map(|_| image_flow(targets, sources, columns))
    }
}
