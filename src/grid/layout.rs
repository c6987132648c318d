//! The two layouts of blobs on rings in section 2.2 of Broms, Sandberg and Tornberg, extended to any
//! body of revolution.
//!
//! The rings lie on a *geometric surface*, of the particle's form but with its own length L_g and radius
//! R_g, which calibration chooses. That surface has three sections: two caps with `n_cap` rings each at
//! Gauss-Legendre nodes, and a middle with `n_cyl` evenly spaced rings. Every ring has `n_phi` blobs. A
//! spheroid or a profile has no true caps, so a stretch of its outline at each tip serves as one.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Ring, Rings};
use crate::error::{Result, require};
use crate::quadrature::gauss_legendre;
use crate::shape::Revolved;
use crate::shape::revolution::cap::Cap;

/// A calibrated grid may have this many blobs.
pub const MAX_BLOBS: usize = 20_000;
/// A grid may have this many rings, at which one calibration takes seconds. To choose another limit,
/// time `blobfit calibrate` on such a grid.
const MAX_RINGS: usize = 800;
/// A ring may have this many blobs.
const MAX_PER_RING: usize = 1000;

/// How a ring grid is laid out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Layout {
    /// Every second ring is rotated by half the spacing of its blobs.
    #[default]
    Shifted,
    /// All rings have their blobs at the same angles.
    Aligned,
}

crate::error::named_choices!(Layout, "layout", Shifted = "shifted", Aligned = "aligned");

/// The three counts `(n_cap, n_cyl, n_phi)` that give the size of a ring grid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Triplet {
    n_cap: usize,
    n_cyl: usize,
    n_phi: usize,
}

impl Triplet {
    /// Describes a grid with `n_cap` rings on each cap, `n_cyl` rings between the caps and `n_phi` blobs
    /// on each ring.
    pub fn new(n_cap: usize, n_cyl: usize, n_phi: usize) -> Result<Self> {
        require!(n_cap >= 1 && n_cyl >= 1, "n_cap and n_cyl must be at least 1");
        require!(n_phi >= 3, "n_phi must be at least 3 for a ring to be round, not {n_phi}");
        let triplet = Self { n_cap, n_cyl, n_phi };
        // Each count is checked alone first, so that their sum and product cannot overflow.
        let counts_fit = n_cap.max(n_cyl) <= MAX_RINGS && n_phi <= MAX_PER_RING;
        require!(
            counts_fit && triplet.rings() <= MAX_RINGS && triplet.blobs() <= MAX_BLOBS,
            "the grid {triplet} is past the limit of {MAX_BLOBS} blobs, {MAX_RINGS} rings \
             (2 n_cap + n_cyl) and {MAX_PER_RING} blobs a ring"
        );
        Ok(triplet)
    }

    /// Returns the number of rings on each cap.
    pub fn n_cap(self) -> usize {
        self.n_cap
    }

    /// Returns the number of rings between the caps.
    pub fn n_cyl(self) -> usize {
        self.n_cyl
    }

    /// Returns the number of blobs on each ring.
    pub fn n_phi(self) -> usize {
        self.n_phi
    }

    /// Returns the total number of blobs.
    pub fn blobs(self) -> usize {
        self.rings() * self.n_phi
    }

    pub(crate) fn rings(self) -> usize {
        2 * self.n_cap + self.n_cyl
    }
}

impl fmt::Display for Triplet {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{},{},{}", self.n_cap, self.n_cyl, self.n_phi)
    }
}

/// The position of a ring, as a linear function of the geometric length L_g and radius R_g. The ring's
/// radius is `radius_per_rg · R_g`, and its height is `height_per_lg · L_g + height_per_rg · R_g`.
#[derive(Clone, Copy)]
pub struct RingPosition {
    pub radius_per_rg: f64,
    pub height_per_lg: f64,
    pub height_per_rg: f64,
}

impl RingPosition {
    /// Reflects the ring in z = 0.
    fn mirrored(self) -> Self {
        Self { height_per_lg: -self.height_per_lg, height_per_rg: -self.height_per_rg, ..self }
    }
}

/// A ring grid, centred on z = 0, whose geometric length and radius are still to be chosen.
pub struct Template {
    /// The positions of the rings, from the lower tip to the upper one.
    pub positions: Vec<RingPosition>,
    triplet: Triplet,
    layout: Layout,
}

impl Template {
    pub fn new(body: &Revolved, triplet: Triplet, layout: Layout) -> Self {
        let nodes: Vec<f64> = gauss_legendre(triplet.n_cap).iter().map(|node| node.0).collect();
        let middle = middle_nodes(triplet.n_cyl, layout);
        let mut rings = match body.cap {
            Some(cap) => on_capped_cylinder(cap, &nodes, &middle, layout),
            None => on_outline(body, &nodes, &middle),
        };
        if body.is_mirrored {
            // The mobility takes half the work when the mirror symmetry holds to the last bit.
            let count = rings.len();
            (0..count / 2).for_each(|k| rings[count - 1 - k] = rings[k].mirrored());
            if count % 2 == 1 {
                (rings[count / 2].height_per_lg, rings[count / 2].height_per_rg) = (0.0, 0.0);
            }
        }
        Self { positions: rings, triplet, layout }
    }

    /// Makes the grid with the geometric `length` L_g and `radius` R_g. The blobs' radius is `blob_ratio`
    /// times the distance between neighbours on a ring of radius R_g.
    pub fn rings(&self, length: f64, radius: f64, blob_ratio: f64) -> Rings {
        let Triplet { n_cap, n_cyl, n_phi } = self.triplet;
        // The staggering starts afresh in each of the three sections.
        let index_in_section = (0..n_cap).chain(0..n_cyl).chain(0..n_cap);
        let rings = self.positions.iter().zip(index_in_section).map(|(ring, index)| Ring {
            radius: ring.radius_per_rg * radius,
            height: ring.height_per_lg * length + ring.height_per_rg * radius,
            staggered: self.layout == Layout::Shifted && index % 2 == 1,
        });
        let blob_radius = blob_ratio * radius * Rings::unit_spacing(n_phi);
        Rings { rings: rings.collect(), n_phi, blob_radius }
    }
}

/// Returns `count` evenly spaced nodes on [−1, 1] for the middle section. An aligned grid includes the
/// two ends, and a shifted grid stops one spacing short of each.
fn middle_nodes(count: usize, layout: Layout) -> Vec<f64> {
    let intervals = if layout == Layout::Shifted { count + 1 } else { (count - 1).max(1) };
    (0..count).map(|k| (2.0 * k as f64 + 1.0 - count as f64) / intervals as f64).collect()
}

/// Positions the rings on a cylinder with caps, from the caps' `nodes` on (0, 1) and the `middle` nodes.
fn on_capped_cylinder(
    cap: Cap,
    nodes: &[f64],
    middle: &[f64],
    layout: Layout,
) -> Vec<RingPosition> {
    let on_lower_cap = |&node: &f64| {
        // An aligned grid takes a node as a fraction of arc length. A shifted grid takes it as the cap's
        // own parameter, and measures L_g between its outermost rings instead of between the tips.
        let (parameter, end_depth) = match layout {
            Layout::Aligned => (cap.at_arc_fraction(node), 0.0),
            Layout::Shifted => (node, cap.radius_and_depth(nodes[0]).1),
        };
        let (radius_per_rg, depth) = cap.radius_and_depth(parameter);
        RingPosition { radius_per_rg, height_per_lg: -0.5, height_per_rg: depth - end_depth }
    };
    let on_cylinder = |&x: &f64| RingPosition {
        radius_per_rg: 1.0,
        height_per_lg: x / 2.0,
        height_per_rg: -x * cap.length(),
    };
    let lower = nodes.iter().map(on_lower_cap);
    let upper = lower.clone().rev().map(RingPosition::mirrored);
    lower.chain(middle.iter().map(on_cylinder)).chain(upper).collect()
}

/// Positions the rings by arc length along the outline of a spheroid or a profile, which L_g and R_g
/// then stretch along the axis and across it.
fn on_outline(body: &Revolved, nodes: &[f64], middle: &[f64]) -> Vec<RingPosition> {
    let (total, cap) = (body.meridian.arc_length(), cap_arc(body));
    let lower = nodes.iter().map(|node| node * cap);
    let between = middle.iter().map(|x| total / 2.0 + x * (total / 2.0 - cap));
    let upper = nodes.iter().rev().map(|node| total - node * cap);
    let ring = |arc: f64| {
        let point = body.meridian.at(body.meridian.parameter_at(arc));
        let height_per_lg = (point.y - body.middle) / body.aspect;
        RingPosition { radius_per_rg: point.x, height_per_lg, height_per_rg: 0.0 }
    };
    lower.chain(between).chain(upper).map(ring).collect()
}

/// Returns the arc length of the outline that one cap takes, in units of the body's radius. Without true
/// caps it is a third of the outline, but at most two radii.
pub fn cap_arc(body: &Revolved) -> f64 {
    let total = body.meridian.arc_length();
    match body.cap {
        Some(cap) => (total - body.aspect) / 2.0 + cap.length(),
        None => (total / 3.0).min(2.0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Shape;

    /// Returns one ring of the slender rod's grid, scaled so that the outermost ring is at the height
    /// `end`, as in the authors' file.
    fn ring(counts: [usize; 3], layout: Layout, radius: f64, end: f64, index: usize) -> Ring {
        let rod = Shape::rod(0.5, 0.025).unwrap();
        let triplet = Triplet::new(counts[0], counts[1], counts[2]).unwrap();
        let template = Template::new(rod.revolved().unwrap(), triplet, layout);
        let length = 2.0 * (end + template.positions[0].height_per_rg * radius);
        template.rings(length, radius, 0.3).rings[index]
    }

    // The figures are from Anna Broms's rt_optrod_aspect20_res1.vertex and _res2.vertex.
    #[test]
    fn a_shifted_cap_ring_is_where_the_authors_put_it() {
        let found = ring([4, 15, 4], Layout::Shifted, 2.134772587963794e-2, 0.24265035267582175, 1);
        assert!((found.radius - 9.503259066465871e-3 * 2_f64.sqrt()).abs() < 1e-13);
        assert!((found.height + 0.2381528628160441).abs() < 1e-13);
        assert!(found.staggered);
    }

    #[test]
    fn an_aligned_cap_ring_is_where_the_authors_put_it() {
        let found = ring([3, 20, 6], Layout::Aligned, 0.02280569291345032, 0.2455955927581803, 1);
        assert!((found.radius - 0.01980805885688721).abs() < 1e-13);
        assert!((found.height + 0.2351707158516175).abs() < 1e-13);
        assert!(!found.staggered);
    }
}
