//! The space between two bodies, or between one body and the wall, as a field.
//!
//! Let `d₁` and `d₂` be a point's signed distances from the two surfaces, positive in the fluid.
//! Their sum is the local gap, and they are equal on the surface midway between the bodies. For
//! convex bodies the local gap is a convex function of the point. Everything is in the first body's
//! frame.

use nalgebra::{Isometry3, Matrix3};

use crate::kernel::Vec3;
use crate::optimise::descend;
use crate::shape::solids::capsule::Capsule;
use crate::shape::spatial::geometry::Sphere;
use crate::shape::{Pose, Shape};

/// The search for the closest approach ends when the two normals are opposite to within this angle.
const ALIGNED: f64 = 1e-6;
/// This direction is fixed in every body, and is unlikely to be that of any face or axis.
const ARBITRARY: Vec3 = Vec3::new(0.734_512_9, -0.412_377_1, 0.538_926_3);

#[derive(Clone, Copy)]
pub struct Facing<'a> {
    pub first: &'a Shape,
    /// This is `None` for the wall.
    pub second: Option<&'a Shape>,
    /// The second body's frame, or for the wall the lab's, as its axes and its origin.
    pub axes: Matrix3<f64>,
    pub origin: Vec3,
    /// The smaller of the bodies' radii R.
    pub radius: f64,
    /// The one convex part that stands for each body, unless the whole does.
    pub parts: [Option<Capsule>; 2],
}

/// What the two surfaces look like from one point.
#[derive(Clone, Copy)]
pub struct LocalGap {
    /// `d₁ + d₂`, and its gradient.
    pub gap: f64,
    pub gradient: Vec3,
    /// `d₁ − d₂`, and half its gradient, which is the mean normal from the first body to the second.
    pub offset: f64,
    pub normal: Vec3,
}

impl<'a> Facing<'a> {
    /// Two posed bodies, or one and the wall at z = 0.
    pub fn new((first, pose): (&'a Shape, &Pose), second: Option<(&'a Shape, &Pose)>) -> Self {
        // The wall's frame is put under the body, which keeps digits far from the lab's origin.
        let wall = Isometry3::translation(pose.origin().x, pose.origin().y, 0.0);
        let relative = pose.0.inv_mul(&second.map_or(wall, |(_, pose)| pose.0));
        let second = second.map(|(shape, _)| shape);
        let radius = first.radius().min(second.map_or(f64::INFINITY, Shape::radius));
        Self {
            first,
            second,
            axes: relative.rotation.to_rotation_matrix().into(),
            origin: relative.translation.vector,
            radius,
            parts: [None; 2],
        }
    }

    /// The same two bodies in the other order, and so in the second's frame.
    pub fn reversed(&self) -> Option<Self> {
        let (axes, origin) = (self.axes.transpose(), -self.axes.tr_mul(&self.origin));
        Some(Self {
            first: self.second?,
            second: Some(self.first),
            axes,
            origin,
            radius: self.radius,
            parts: [self.parts[1], self.parts[0]],
        })
    }

    /// The pairs of convex bodies or parts that may be within some `range`, unless a body has no such parts.
    pub fn convex_pieces(&self, range: f64) -> Option<Vec<Self>> {
        let parts = |shape: Option<&Shape>| match shape
            .map(Shape::solid)
            .filter(|solid| !solid.is_convex())
        {
            Some(solid) => Some(Vec::from_iter(solid.convex_parts().iter().copied().map(Some)))
                .filter(|parts| !parts.is_empty()),
            None => Some(vec![None]),
        };
        let (own, others) = (parts(Some(self.first))?, parts(self.second)?);
        let is_near = |piece: &Self| {
            let (centre, size) = piece.bounding_sphere(0);
            let (other, other_size) = piece.bounding_sphere(1);
            self.second.is_none()
                || (self.origin + self.axes * other - centre).norm() < size + other_size + range
        };
        Some(
            own.into_iter()
                .flat_map(|own| {
                    others.iter().map(move |&other| Self { parts: [own, other], ..*self })
                })
                .filter(is_near)
                .collect(),
        )
    }

    /// The bounding sphere of one `side`, in its own frame. The first body's stands in for the wall's.
    fn bounding_sphere(&self, side: usize) -> Sphere {
        let whole =
            || self.second.filter(|_| side == 1).unwrap_or(self.first).solid().bounding_sphere();
        self.parts[side].map_or_else(whole, |part| part.bounding_sphere())
    }

    /// A `point` in the frame of one `side`.
    pub fn in_frame_of(&self, side: usize, point: &Vec3) -> Vec3 {
        if side == 0 { *point } else { self.axes.tr_mul(&(point - self.origin)) }
    }

    fn depth(&self, side: usize, shape: &Shape, point: &Vec3) -> (f64, Vec3) {
        self.parts[side].map_or_else(|| shape.solid().quick_depth(point), |part| part.depth(point))
    }

    /// The half thickness of the thinner body, which stands for the surfaces' radius of curvature.
    pub fn half_thickness(&self) -> f64 {
        self.first.half_thickness().min(self.second.map_or(f64::INFINITY, Shape::half_thickness))
    }

    /// A direction that turns with the bodies, and does not depend on their order.
    pub fn fixed_direction(&self) -> Vec3 {
        ARBITRARY + self.second.map_or(Vec3::zeros(), |_| self.axes * ARBITRARY)
    }

    /// A length that changes only its sign if two bodies are taken in the other order.
    pub fn lead(&self) -> Option<f64> {
        Some(ARBITRARY.dot(&(self.origin - self.reversed()?.origin)))
    }

    /// The second surface's signed distance from a `point`, and the unit vector along which that grows.
    pub fn distance_of_second(&self, point: &Vec3) -> (f64, Vec3) {
        let local = self.in_frame_of(1, point);
        let (depth, inward) =
            self.second.map_or((-local.z, -Vec3::z()), |shape| self.depth(1, shape, &local));
        (-depth, -(self.axes * inward))
    }

    pub fn at(&self, point: &Vec3) -> LocalGap {
        let (depth, into_first) = self.depth(0, self.first, point);
        let (second, from_second) = self.distance_of_second(point);
        LocalGap {
            gap: second - depth,
            gradient: from_second - into_first,
            offset: -depth - second,
            normal: (-from_second - into_first) / 2.0,
        }
    }

    /// A point between the bodies, from which to seek their closest approach.
    pub fn between(&self) -> Vec3 {
        let (centre, size) = self.bounding_sphere(0);
        let Some((other, other_size)) = self.second.map(|_| self.bounding_sphere(1)) else {
            return centre - self.axes.column(2) * self.axes.column(2).dot(&(centre - self.origin));
        };
        centre.lerp(&(self.origin + self.axes * other), size / (size + other_size))
    }

    /// The point midway across the narrowest gap near `start`, which for convex bodies is the
    /// narrowest of all. For those, the search ends early once that gap is known to be over
    /// `limit`.
    ///
    /// It minimises a smooth maximum of the two distances, `R log cosh((d₁ − d₂)/2R) + (d₁ + d₂)/2`.
    pub fn closest_approach(&self, start: Vec3, limit: f64) -> Vec3 {
        let smooth_maximum = |point: &Vec3| {
            let LocalGap { gap, gradient, offset, normal } = self.at(point);
            let x = offset / (2.0 * self.radius);
            let decay = (-2.0 * x.abs()).exp();
            let log_cosh = x.abs() + ((1.0 + decay) / 2.0).ln();
            (
                gap / 2.0 + self.radius * log_cosh,
                gradient / 2.0 + normal * ((1.0 - decay) / (1.0 + decay)).copysign(x),
            )
        };
        let (centre, size) = self.bounding_sphere(0);
        descend(smooth_maximum, start, self.radius, |point, value, gradient| {
            let reach = (point - centre).norm() + size + limit;
            gradient.norm() < ALIGNED || value - gradient.norm() * reach > limit / 2.0
        })
    }
}
