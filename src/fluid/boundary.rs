//! What bounds the fluid. All that differs from one boundary to another is decided in this file: the
//! images of a force, what a body can come close to, and which background flows are allowed.

use nalgebra::Matrix3;

use super::pair::Pair;
use crate::error::{Result, between, invalid, positive, require};
use crate::kernel::blob::Kernel;
use crate::kernel::copies::{SourceCopy, above_wall};
use crate::kernel::lattice::Lattice;
use crate::kernel::stokeslet_sum::{Sources, image_flow};
use crate::kernel::{Blob, Vec3};
use crate::linalg::Matrix;
use crate::shape::spatial::geometry::{Sphere, bounding_box};
use crate::shape::spatial::neighbours::close_pairs_up_to;
use crate::shape::{Pose, Shape};

/// The longest side of a box over its shortest may be so large, in three directions and above a wall.
const MAX_PROPORTIONS: [f64; 2] = [1e5, 1e3];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Boundary {
    /// A no-slip plane at z = 0, with the fluid above it.
    wall: Option<Clearing>,
    /// A box that repeats along the wall, or else in all three directions.
    lattice: Option<Lattice>,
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

impl Boundary {
    pub const OPEN: Self = Self { wall: None, lattice: None };
    pub const WALL: Self = Self { wall: Some(Clearing::Raising), lattice: None };

    /// The boundary that a user has chosen.
    pub fn new(wall: bool) -> Self {
        if wall { Self::WALL } else { Self::OPEN }
    }

    /// The same boundary in a box of some `sides`, unless there are none.
    pub fn periodic(self, sides: &[f64]) -> Result<Self> {
        let lattice = match (sides, self.wall) {
            ([], _) => return Ok(self),
            (&[x, y], Some(_)) => Lattice::new(Vec3::new(x, y, 0.0)),
            (&[x, y, z], None) => Lattice::new(Vec3::new(x, y, z)),
            _ => {
                return Err(invalid!(
                    "‹periodic› takes three sides, or two with ‹wall›, not {}{}",
                    sides.len(),
                    self.wall.map_or(" without it", |_| " with it")
                ));
            }
        };
        sides.iter().try_for_each(|&side| positive("each side of ‹periodic›", side).map(drop))?;
        let most = MAX_PROPORTIONS[3 - sides.len()];
        require!(
            sides.iter().all(|side| lattice.sides.max() <= most * side),
            "no side of ‹periodic› may be over {most} times another"
        );
        Ok(Self { lattice: Some(lattice), ..self })
    }

    /// The same boundary after a shear `strain`, by which the copies of a triply periodic box slide.
    pub fn at_strain(self, strain: f64) -> Self {
        Self {
            lattice: self.full_lattice().map(|lattice| lattice.at_strain(strain)).or(self.lattice),
            ..self
        }
    }

    /// Does that for a `strain` that a user has given.
    pub fn strained(self, strain: f64) -> Result<Self> {
        require!(
            strain == 0.0 || self.full_lattice().is_some(),
            "‹box_strain› needs three sides of ‹periodic›"
        );
        Ok(self.at_strain(between("‹box_strain›", strain, -1e9, 1e9)?))
    }

    pub fn lattice(self) -> Option<Lattice> {
        self.lattice
    }

    /// The lattice, if it repeats in all three directions.
    pub fn full_lattice(self) -> Option<Lattice> {
        self.lattice.filter(|_| self.wall.is_none())
    }

    /// Refuses a box with a side under the `width` that some `thing` has in every direction.
    pub fn check_room(self, width: f64, thing: impl std::fmt::Display) -> Result<()> {
        let is_roomy =
            |lattice: Lattice| lattice.sides.iter().all(|&side| side == 0.0 || side >= width);
        require!(
            self.lattice.is_none_or(is_roomy),
            "{thing} does not fit in the box; lengthen the sides of ‹periodic›"
        );
        Ok(())
    }

    /// The boundary of a pair that is taken alone: the wall for one body, and none for two.
    pub fn of_lone_pair(bodies: usize) -> Self {
        Self::new(bodies == 1)
    }

    /// The same boundary, with another way to clear blobs of it.
    pub fn cleared_by(self, clearing: Clearing) -> Self {
        Self { wall: self.wall.and(Some(clearing)), ..self }
    }

    /// Refuses a kernel that has no images in this boundary.
    pub fn check_kernel(self, kernel: Kernel) -> Result<()> {
        require!(
            self.lattice.is_none() || kernel == Kernel::Rpy,
            "‹periodic› boxes take only RPY blobs; calibrate with ‹kernel› rpy"
        );
        require!(
            self.wall.is_none() || kernel != Kernel::Gaussian,
            "Gaussian blobs have no images in a wall; for a wall, calibrate with ‹kernel› rpy or regularised"
        );
        Ok(())
    }

    /// Refuses a linear background flow that the boundary cannot carry.
    pub fn check_flow(self, velocity: &Vec3, gradient: &Matrix3<f64>) -> Result<()> {
        if self.wall.is_some() {
            let rule = "with ‹wall› the flow must vanish at z = 0";
            require!(velocity.amax() == 0.0, "{rule}, so leave out ‹flow_velocity›");
            require!(
                gradient.columns(0, 2).amax() == 0.0,
                "{rule}, so ‹flow_gradient› may hold only dux/dz and duy/dz"
            );
        }
        Ok(())
    }

    /// The rate at which a lasting flow strains the box. Only simple shear leaves a lattice that fits it again.
    pub fn strain_rate(self, gradient: &Matrix3<f64>) -> Result<f64> {
        let Some(_) = self.full_lattice() else { return Ok(0.0) };
        require!(
            *gradient == self.shear(gradient.m12),
            "a periodic box cannot carry this ‹flow_gradient› for long; only dux/dy may be given, or ‹shear›"
        );
        Ok(gradient.m12)
    }

    /// The gradient of the simple shear at a `rate`, which is `ux = y`, or `ux = z` above the wall.
    pub fn shear(self, rate: f64) -> Matrix3<f64> {
        Vec3::x() * rate * self.normal().unwrap_or(Vec3::y()).transpose()
    }

    /// The unit normal into the fluid of the plane through the origin that bounds it, if one does.
    pub fn normal(self) -> Option<Vec3> {
        self.wall.map(|_| Vec3::z())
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

    /// A point with the same flow as a given one, if there is no force above some `top`. Over a periodic layer the flow is
    /// uniform to rounding within six sides, and a far higher point would spoil the sum for the rest.
    pub fn lowered(self, point: &Vec3, top: f64) -> Vec3 {
        let ceiling =
            self.wall.and(self.lattice).map_or(f64::MAX, |lattice| top + 6.0 * lattice.sides.max());
        point.xy().push(point.z.min(ceiling))
    }

    /// The pairs among some bounding `spheres` that are within a `margin` of each other, and then
    /// each sphere with any wall. The result is `None` if there are more than `most` of the former.
    pub fn pairs(self, spheres: &[Sphere], margin: f64, most: usize) -> Option<Vec<Pair>> {
        let close = close_pairs_up_to(spheres, self.lattice, margin, most)?.into_iter();
        let with_wall = (0..spheres.len()).filter(|_| self.normal().is_some());
        let close =
            close.map(|([first, second], shift)| Pair { first, second: Some(second), shift });
        Some(close.chain(with_wall.map(|first| Pair::new(first, None))).collect())
    }

    /// The copies of a force that a sum among some `blobs` must cover to meet a `tolerance`. A triply periodic box has no
    /// such list, and takes Ewald's sum.
    pub fn copies(self, blobs: &[Blob], tolerance: f64) -> Vec<SourceCopy> {
        match (self.wall, self.lattice) {
            (None, _) => vec![SourceCopy::ORIGINAL],
            (Some(_), None) => vec![SourceCopy::ORIGINAL.with_image()],
            (Some(_), Some(lattice)) => {
                let [low, high] = bounding_box(blobs.iter().copied());
                above_wall(
                    lattice,
                    (high - low).xy().norm().max(0.2 * lattice.sides.max()),
                    high.z,
                    tolerance,
                )
            }
        }
    }

    /// The blob that stands in for a given one, and the factor on its force and its velocity. Only RPY's
    /// blobs need clearing, since a regularised Stokeslet has its images at any height.
    #[inline]
    pub fn cleared(self, kernel: Kernel, &(centre, radius): &Blob) -> (Blob, f64) {
        match self.wall {
            Some(clearing) if kernel == Kernel::Rpy && centre.z < radius => match clearing {
                Clearing::Raising => ((centre.xy().push(radius), radius), centre.z / radius),
                Clearing::Shrinking => ((centre, centre.z), (centre.z / radius).sqrt()),
            },
            _ => ((centre, radius), 1.0),
        }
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
