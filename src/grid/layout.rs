//! The paper's two ring layouts (section 2.2), for any body of revolution.
//!
//! A body has three sections: two caps with rings at Gauss-Legendre nodes, and a middle with
//! evenly spaced rings. On a spheroid or a profile, a cap is the first stretch of the outline.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Ring, Rings};
use crate::error::{Result, require};
use crate::quadrature::gauss_legendre;
use crate::shape::Revolved;
use crate::shape::revolution::cap::Cap;

/// The limits of a calibrated grid. At 800 rings one calibration takes seconds.
pub const MOST_BLOBS: usize = 20_000;
const MOST_RINGS: usize = 800;
const MOST_PER_RING: usize = 1000;

/// How a ring grid is laid out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Layout {
    /// Every second ring is turned by half a spacing.
    #[default]
    Shifted,
    /// All rings have their blobs at the same angles.
    Aligned,
}

crate::error::parsed_by_name!(Layout, "layout");

impl Layout {
    pub(crate) const ALL: [Self; 2] = [Self::Shifted, Self::Aligned];

    /// The name in files and on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Shifted => "shifted",
            Self::Aligned => "aligned",
        }
    }
}

/// The size of a ring grid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Triplet {
    n_cap: usize,
    n_cyl: usize,
    n_phi: usize,
}

impl Triplet {
    /// `n_cap` rings on each cap, `n_cyl` rings between the caps and `n_phi` blobs on each ring.
    pub fn new(n_cap: usize, n_cyl: usize, n_phi: usize) -> Result<Self> {
        require!(n_cap >= 1 && n_cyl >= 1, "n_cap and n_cyl must be at least 1");
        require!(n_phi >= 3, "n_phi must be at least 3 for a ring to be round, not {n_phi}");
        let triplet = Self { n_cap, n_cyl, n_phi };
        require!(
            n_cap.max(n_cyl) <= MOST_RINGS
                && n_phi <= MOST_PER_RING
                && triplet.rings() <= MOST_RINGS
                && triplet.blobs() <= MOST_BLOBS,
            "the grid {triplet} is past the limit of {MOST_BLOBS} blobs, {MOST_RINGS} rings \
             (2 n_cap + n_cyl) and {MOST_PER_RING} blobs a ring"
        );
        Ok(triplet)
    }

    /// The rings on each cap.
    pub fn n_cap(self) -> usize {
        self.n_cap
    }

    /// The rings between the caps.
    pub fn n_cyl(self) -> usize {
        self.n_cyl
    }

    /// The blobs on each ring.
    pub fn n_phi(self) -> usize {
        self.n_phi
    }

    /// The blobs in all.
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

/// A ring's radius is `radius_per_rg · R_g` and its height is `height_per_lg · L_g + height_per_rg · R_g`.
#[derive(Clone, Copy)]
pub struct RingPlace {
    pub radius_per_rg: f64,
    pub height_per_lg: f64,
    pub height_per_rg: f64,
}

impl RingPlace {
    fn mirrored(self) -> Self {
        Self {
            radius_per_rg: self.radius_per_rg,
            height_per_lg: -self.height_per_lg,
            height_per_rg: -self.height_per_rg,
        }
    }
}

/// A ring grid with its geometric length and radius still open. It is centred on z = 0.
pub struct Template {
    pub places: Vec<RingPlace>,
    triplet: Triplet,
    layout: Layout,
}

impl Template {
    pub fn new(body: &Revolved, triplet: Triplet, layout: Layout) -> Self {
        let nodes: Vec<f64> = gauss_legendre(triplet.n_cap).iter().map(|node| node.0).collect();
        let middle = middle_positions(triplet.n_cyl, layout);
        let mut places = match body.cap {
            Some(cap) => capped_places(cap, &nodes, &middle, layout),
            None => outline_places(body, &nodes, &middle),
        };
        if body.is_mirrored {
            // The mobility takes half the work when the mirror symmetry holds to the last bit.
            let count = places.len();
            (0..count / 2).for_each(|k| places[count - 1 - k] = places[k].mirrored());
            if count % 2 == 1 {
                (places[count / 2].height_per_lg, places[count / 2].height_per_rg) = (0.0, 0.0);
            }
        }
        Self { places, triplet, layout }
    }

    pub fn rings(&self, length: f64, radius: f64, blob_ratio: f64) -> Rings {
        let Triplet { n_cap, n_cyl, n_phi } = self.triplet;
        let place_in_section = (0..n_cap).chain(0..n_cyl).chain(0..n_cap);
        let ring = |(ring, place): (&RingPlace, usize)| Ring {
            radius: ring.radius_per_rg * radius,
            height: ring.height_per_lg * length + ring.height_per_rg * radius,
            staggered: self.layout == Layout::Shifted && place % 2 == 1,
        };
        Rings {
            rings: self.places.iter().zip(place_in_section).map(ring).collect(),
            n_phi,
            blob_radius: blob_ratio * radius * Rings::unit_spacing(n_phi),
        }
    }
}

/// Evenly spaced on [−1, 1]; a shifted grid leaves out the ends.
fn middle_positions(count: usize, layout: Layout) -> Vec<f64> {
    let span = match layout {
        Layout::Shifted => count + 1,
        Layout::Aligned => (count - 1).max(1),
    };
    (0..count).map(|k| (2.0 * k as f64 + 1.0 - count as f64) / span as f64).collect()
}

fn capped_places(cap: Cap, nodes: &[f64], middle: &[f64], layout: Layout) -> Vec<RingPlace> {
    let on_cap = |&node: &f64| {
        let (radius_per_rg, height_per_rg) = match layout {
            Layout::Aligned => cap.radius_and_depth(cap.at_arc_fraction(node)),
            Layout::Shifted => {
                let (radius_per_rg, depth) = cap.radius_and_depth(node);
                (radius_per_rg, depth - cap.radius_and_depth(nodes[0]).1)
            }
        };
        RingPlace { radius_per_rg, height_per_lg: -0.5, height_per_rg }
    };
    let between = |&x: &f64| RingPlace {
        radius_per_rg: 1.0,
        height_per_lg: x / 2.0,
        height_per_rg: -x * cap.length(),
    };
    let lower: Vec<RingPlace> = nodes.iter().map(on_cap).collect();
    let upper = lower.iter().rev().map(|ring| ring.mirrored());
    lower.iter().copied().chain(middle.iter().map(between)).chain(upper).collect()
}

fn outline_places(body: &Revolved, nodes: &[f64], middle: &[f64]) -> Vec<RingPlace> {
    let total = body.meridian.arc_length();
    let cap = cap_arc(body);
    let lower = nodes.iter().map(|node| node * cap);
    let between = middle.iter().map(|x| total / 2.0 + x * (total / 2.0 - cap));
    let upper = nodes.iter().rev().map(|node| total - node * cap);
    let ring = |arc: f64| {
        let place = body.meridian.at(body.meridian.parameter_at(arc));
        let height_per_lg = (place.y - body.middle) / body.aspect;
        RingPlace { radius_per_rg: place.x, height_per_lg, height_per_rg: 0.0 }
    };
    lower.chain(between).chain(upper).map(ring).collect()
}

/// About how much of the outline one cap takes, in units of R.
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

    /// One ring of the slender rod's grid, scaled as the authors' file is by its outermost ring.
    fn ring(counts: [usize; 3], layout: Layout, radius: f64, end: f64, index: usize) -> Ring {
        let rod = Shape::rod(0.5, 0.025).unwrap();
        let triplet = Triplet::new(counts[0], counts[1], counts[2]).unwrap();
        let template = Template::new(rod.revolved().unwrap(), triplet, layout);
        let length = 2.0 * (end + template.places[0].height_per_rg * radius);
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
