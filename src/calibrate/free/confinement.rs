//! Where blob centres may lie: inside the body, or near a part that is thinner than a blob.

use nalgebra::Matrix3;

use crate::grid::scatter::sunk;
use crate::kernel::Vec3;
use crate::shape::solid::Solid;

/// The least depth of a centre that stays inside, over the blob radius or the part's half-thickness.
/// A deeper limit would lessen the overlap of two bodies' blobs, but small blobs need to lie shallow.
const MIN_DEPTH: f64 = 0.03;

/// A part is thinner than a blob if no blob fits inside it within this many blob radii. Less would
/// count the corner of a cube as thin, and more would not count the rim of a lens.
const NEARBY: f64 = 2.0;

/// The limits on the centres of blobs of one radius.
#[derive(Clone, Copy)]
pub struct Confinement<'a> {
    pub solid: &'a dyn Solid,
    pub radius: f64,
    /// How far outside a thin part a centre may lie.
    pub protrusion: f64,
}

/// A blob centre, and the body near it.
#[derive(Clone, Copy)]
pub struct Site {
    pub centre: Vec3,
    /// The depth is negative outside the body.
    pub depth: f64,
    pub inward: Vec3,
    /// Half the thickness of the nearest part of the body. It is measured only up to a little over the blob radius.
    pub half_thickness: f64,
}

impl Confinement<'_> {
    fn site(&self, centre: Vec3) -> Site {
        let (depth, inward) = self.solid.depth(&centre);
        let inward = inward.try_normalize(0.0).unwrap_or(Vec3::z());
        let half_thickness = self.greatest_depth_near(centre + inward * (-depth).max(0.0), inward);
        Site { centre, depth, inward, half_thickness: half_thickness.max(depth) }
    }

    /// The greatest depth near a `point` of the body, up to a little over the blob radius. It is found by
    /// climbing the depth's gradient.
    fn greatest_depth_near(&self, point: Vec3, inward: Vec3) -> f64 {
        let (range, enough) = (NEARBY * self.radius, 1.1 * self.radius);
        // Climbing stops at the ridge of a sharp wedge, so first seek the best direction at full range.
        let (mut direction, mut deepest) = (inward, 0.0_f64);
        for step in [0.7, 0.5, 0.3, 0.2, 0.1] {
            let (depth, rising) = self.solid.approximate_depth(&(point + direction * range));
            deepest = deepest.max(depth);
            if deepest > enough {
                return deepest;
            }
            direction = (direction + rising * step).normalize();
        }
        let path = sunk(self.solid, point + inward * (1e-3 * self.radius), enough).0 - point;
        deepest.max(self.solid.approximate_depth(&(point + path.cap_magnitude(range))).0)
    }

    fn may_leave(&self, site: &Site) -> bool {
        self.protrusion > 0.0 && site.half_thickness <= self.radius
    }

    /// How much nearer the outside a centre may move. It is negative beyond the limit.
    pub fn room(&self, site: &Site) -> f64 {
        if self.may_leave(site) {
            site.depth + self.protrusion
        } else {
            site.depth - MIN_DEPTH * site.half_thickness.min(self.radius)
        }
    }

    /// Where a centre ends up that is sent from one point to another. It stops short if the nearest
    /// site that is allowed cannot be found, as may happen at a sharp edge. The projection `freedom`
    /// keeps a centre on its axis or mirror.
    pub fn moved(&self, from: &Vec3, to: &Vec3, freedom: &Matrix3<f64>) -> Option<Site> {
        let part_way = |fraction| self.projected(from.lerp(to, fraction), freedom);
        [1.0, 0.3, 0.0].into_iter().find_map(part_way)
    }

    /// The nearest site that is allowed. Near an edge that takes a step for each face, and `None`
    /// means that those did not lead inside.
    fn projected(&self, centre: Vec3, freedom: &Matrix3<f64>) -> Option<Site> {
        let mut site = self.site(centre);
        for _ in 0..4 {
            let excess = -self.room(&site);
            if excess <= 1e-3 * site.depth.abs() {
                break;
            }
            site = self.site(site.centre + freedom * site.inward * excess);
        }
        (site.depth > 1e-6 * self.radius || self.may_leave(&site)).then_some(site)
    }
}
