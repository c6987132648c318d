//! The space between two bodies, or between one body and the wall, as a field.
//!
//! Let `d₁` and `d₂` be a point's signed distances from the two surfaces, positive in the fluid.
//! Their sum is the local gap, and they are equal on the surface midway between the bodies. For
//! convex bodies the local gap is a convex function of the point. Everything is in the first body's
//! frame.

use nalgebra::{Isometry3, Matrix3};

use crate::kernel::Vec3;
use crate::optimise::descend;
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
        })
    }

    pub fn is_convex(&self) -> bool {
        self.first.solid().is_convex() && self.second.is_none_or(|shape| shape.solid().is_convex())
    }

    /// The half thickness of the thinner body, which stands for the surfaces' radius of curvature.
    pub fn half_thickness(&self) -> f64 {
        self.first.half_thickness().min(self.second.map_or(f64::INFINITY, Shape::half_thickness))
    }

    /// A direction that turns with the bodies, and does not depend on their order.
    pub fn fixed_direction(&self) -> Vec3 {
        ARBITRARY + self.second.map_or(Vec3::zeros(), |_| self.axes * ARBITRARY)
    }

    /// The second surface's signed distance from a `point`, and the unit vector along which that grows.
    pub fn distance_of_second(&self, point: &Vec3) -> (f64, Vec3) {
        let local = self.axes.tr_mul(&(point - self.origin));
        let (depth, inward) =
            self.second.map_or((-local.z, -Vec3::z()), |shape| shape.solid().quick_depth(&local));
        (-depth, -(self.axes * inward))
    }

    pub fn at(&self, point: &Vec3) -> LocalGap {
        let (depth, into_first) = self.first.solid().quick_depth(point);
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
        let (centre, size) = self.first.solid().bounding_sphere();
        let Some((other, other_size)) = self.second.map(|shape| shape.solid().bounding_sphere())
        else {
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
        let (centre, size) = self.first.solid().bounding_sphere();
        descend(smooth_maximum, start, self.radius, |point, value, gradient| {
            let reach = (point - centre).norm() + size + limit;
            gradient.norm() < ALIGNED || value - gradient.norm() * reach > limit / 2.0
        })
    }
}
