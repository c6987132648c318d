//! The constraints on where blobs may lie: inside the body, apart from each other, and centred.
//!
//! A fit enforces them by penalties. Each constraint that is violated adds one residual to the fit's
//! sum of squares, which is the distance by which it is violated, times a weight. The constraints act
//! on sites, where a site is a single blob, or a whole ring as seen from one of its blobs.

use crate::kernel::Vec3;

/// A constraint that does not hold.
pub struct Violation {
    /// The distance by which the constraint is missed.
    distance: f64,
    /// The gradient of that distance in the position of each site that it depends on.
    gradients: Vec<(usize, Vec3)>,
}

impl Violation {
    /// A site must lie at least `min_depth` under the surface. It is given by its own depth, and the
    /// direction in which that depth rises.
    pub fn of_depth(site: usize, (depth, inward): (f64, Vec3), min_depth: f64) -> Option<Self> {
        let distance = min_depth - depth;
        (distance > 0.0).then(|| Self { distance, gradients: vec![(site, -inward)] })
    }

    /// Two sites must be at least `min_distance` apart. Each is given with the vector that leads to it
    /// from the other, in its own axes.
    #[inline]
    pub fn of_spacing(sites: [(usize, Vec3); 2], min_distance: f64) -> Option<Self> {
        (sites[0].1.norm_squared() < min_distance * min_distance).then(|| {
            let length = sites[0].1.norm();
            let gradients = sites.map(|(site, away)| (site, -away / length.max(1e-300))).into();
            Self { distance: min_distance - length, gradients }
        })
    }

    /// The violations of [`Violation::of_spacing`] among single blobs, each pair with its own limit.
    pub fn of_spacings(blobs: &[Vec3], min_distance: impl Fn(usize, usize) -> f64) -> Vec<Self> {
        let mut violations = Vec::new();
        for (i, blob) in blobs.iter().enumerate() {
            violations.extend(blobs[..i].iter().enumerate().filter_map(|(j, other)| {
                Self::of_spacing([(i, blob - other), (j, other - blob)], min_distance(i, j))
            }));
        }
        violations
    }

    /// The blobs' mean must be the body's `centre`, along each axis, because some solvers put a body's
    /// weight on its blobs, or move its origin to their mean. These distances have a sign.
    pub fn of_centring(blobs: &[Vec3], centre: &Vec3) -> [Self; 3] {
        let share = 1.0 / blobs.len() as f64;
        let offset = blobs.iter().map(|blob| blob - centre).sum::<Vec3>() * share;
        [0, 1, 2].map(|axis| Self {
            distance: offset[axis],
            gradients: (0..blobs.len()).map(|blob| (blob, Vec3::ith(axis, share))).collect(),
        })
    }

    /// A rod must have no preferred angle about its z axis. But some solvers put steric forces on the
    /// blobs, here with an energy that decays over some `range`, and those can make it roll. The
    /// symmetry of a rod's grid leaves the sixth harmonic of that energy in the angle. These are
    /// its two phases, each as a fraction of the mean energy, from peak to trough.
    pub fn of_rolling(blobs: &[Vec3], range: f64) -> [Self; 2] {
        let against_wall = |degrees: f64| {
            let (sin, cos) = degrees.to_radians().sin_cos();
            let towards = Vec3::new(cos, sin, 0.0) / range;
            let energies = Vec::from_iter(blobs.iter().map(|blob| blob.dot(&towards).exp()));
            let total: f64 = energies.iter().sum();
            (total.ln(), energies.into_iter().map(move |energy| towards * energy / total))
        };
        [0.0, 15.0].map(|degrees| {
            let [first, second] = [degrees, degrees + 30.0].map(against_wall);
            let gradients = first.1.zip(second.1).map(|(a, b)| a - b).enumerate().collect();
            Self { distance: first.0 - second.0, gradients }
        })
    }

    /// The penalty with the given `weight`: its value, and its nonzero derivatives by variable.
    /// `derivatives` turns a gradient in one site's position into those in that site's variables.
    pub fn penalty<const N: usize>(
        &self,
        weight: f64,
        derivatives: impl Fn(usize, Vec3) -> [(usize, f64); N],
    ) -> (f64, Vec<(usize, f64)>) {
        // The blobs of one orbit share their variables.
        let mut sums = std::collections::BTreeMap::new();
        for &(site, rise) in &self.gradients {
            for (variable, derivative) in derivatives(site, rise * weight) {
                *sums.entry(variable).or_insert(0.0) += derivative;
            }
        }
        (weight * self.distance, sums.into_iter().filter(|(_, sum)| *sum != 0.0).collect())
    }
}
