//! The product `N λ`, directly or by multipoles, and the check that keeps the latter honest.

use rand::{Rng, SeedableRng};

use super::cloud::Cloud;
use super::fluid::Fluid;
use super::multipole::{FINEST, Multipoles};
use super::{Blob, Vec3};
use crate::error::{Result, between, positive, require, unmet};
use crate::monitor::check_cancelled;
use crate::number::{largest, power_of_two_near};

/// The most blobs in a sum or a suspension.
pub const MOST_BLOBS: usize = 5_000_000;
/// A direct sum over this many takes minutes.
const MOST_DIRECT: usize = 1_200_000;
/// With fewer blobs a direct sum is the quicker at any tolerance.
const FEW: usize = 3000;
/// The blobs at which a fast sum is checked. They can miss its worst, so their error counts double.
const PROBES: usize = 256;
const DOUBT: f64 = 2.0;

/// How the flow between all pairs of blobs is added up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Summation {
    /// Whichever is quicker.
    #[default]
    Auto,
    /// Pair by pair, in quadratic time.
    Direct,
    /// By multipoles, in linear time.
    Fast,
}

crate::error::parsed_by_name!(Summation, "summation");

impl Summation {
    pub(crate) const ALL: [Self; 3] = [Self::Auto, Self::Direct, Self::Fast];

    /// The name on the command line.
    pub fn name(self) -> &'static str {
        ["auto", "direct", "fast"][self as usize]
    }

    pub(crate) fn check_size(self, blobs: usize) -> Result<()> {
        require!(
            blobs <= MOST_BLOBS,
            "a suspension may have {MOST_BLOBS} blobs, not {blobs}; export the grid to a GPU solver"
        );
        require!(
            self != Self::Direct || blobs <= MOST_DIRECT,
            "‹summation› direct takes {MOST_DIRECT} blobs, not {blobs}; use auto"
        );
        Ok(())
    }
}

enum Plan {
    Direct(Cloud),
    Fast(Multipoles),
}

/// `N`, ready for products.
pub struct Sum {
    fluid: Fluid,
    /// As [`Fluid::raised`] gives them.
    blobs: Vec<Blob>,
    dampings: Vec<f64>,
    summation: Summation,
    tolerance: f64,
    plan: Plan,
}

fn norm(vectors: &[Vec3]) -> f64 {
    vectors.iter().map(Vec3::norm_squared).sum::<f64>().sqrt()
}

impl Plan {
    fn new(fluid: Fluid, blobs: &[Blob], summation: Summation, tolerance: f64) -> Self {
        let is_forced =
            summation == Summation::Fast && !blobs.is_empty() || blobs.len() > MOST_DIRECT;
        let may_pay = summation == Summation::Auto && blobs.len() >= FEW && tolerance >= FINEST;
        (is_forced || may_pay)
            .then(|| Multipoles::new(fluid, blobs, tolerance.max(FINEST)))
            .filter(|multipoles| is_forced || multipoles.cost < 1.0)
            .map_or_else(|| Self::Direct(Cloud::new(fluid, blobs)), Self::Fast)
    }
}

impl Sum {
    /// A fast sum aims at `tolerance`, relative to the norm of all the velocities.
    pub fn new(fluid: Fluid, blobs: &[Blob], summation: Summation, tolerance: f64) -> Self {
        let (blobs, dampings): (Vec<_>, _) = blobs.iter().map(|blob| fluid.raised(blob)).unzip();
        Self {
            plan: Plan::new(fluid, &blobs, summation, tolerance),
            fluid,
            blobs,
            dampings,
            summation,
            tolerance,
        }
    }

    /// About how far off it is.
    pub fn roughness(&self) -> f64 {
        if matches!(self.plan, Plan::Fast(_)) { self.tolerance } else { 0.0 }
    }

    pub fn tighten(&mut self, factor: f64) {
        self.tolerance *= factor;
        self.plan = Plan::new(self.fluid, &self.blobs, self.summation, self.tolerance);
    }

    fn damped(&self, vectors: impl IntoIterator<Item = Vec3>) -> Vec<Vec3> {
        vectors.into_iter().zip(&self.dampings).map(|(vector, &damping)| vector * damping).collect()
    }

    pub fn velocities(&self, forces: &[[f64; 3]]) -> Vec<Vec3> {
        let forces = self.damped(forces.iter().map(|&force| force.into()));
        self.damped(match &self.plan {
            Plan::Direct(cloud) => cloud.all_pairs(&forces),
            Plan::Fast(multipoles) => multipoles.velocities(&forces),
        })
    }

    /// The norm of the error in all the `velocities`, from direct sums at a seeded sample of blobs.
    fn error(&self, forces: &[[f64; 3]], velocities: &[Vec3]) -> f64 {
        if matches!(self.plan, Plan::Direct(_)) {
            return 0.0;
        }
        let (count, mut random) = (self.blobs.len(), rand_pcg::Pcg64::seed_from_u64(0));
        let sample = [(); PROBES].map(|()| random.random_range(0..count));
        let forces = self.damped(forces.iter().map(|&force| force.into()));
        let truths =
            Cloud::probed(self.fluid, &self.blobs, &forces, &sample.map(|k| self.blobs[k]));
        let errors: Vec<Vec3> = sample
            .iter()
            .zip(truths)
            .map(|(&k, truth)| velocities[k] - truth * self.dampings[k])
            .collect();
        DOUBT * norm(&errors) * (count as f64 / PROBES as f64).sqrt()
    }

    /// The velocities and the norm of their error. The sum is tightened, as far as it can be, until
    /// that is within what is `allowed` for their own norm.
    pub fn checked(
        &mut self,
        forces: &[[f64; 3]],
        allowed: impl Fn(f64) -> f64,
    ) -> Result<(Vec<Vec3>, f64)> {
        loop {
            let velocities = self.velocities(forces);
            let (error, allowed) = (self.error(forces, &velocities), allowed(norm(&velocities)));
            check_cancelled()?;
            if error <= allowed || error.is_nan() || self.tolerance <= FINEST {
                return Ok((velocities, error));
            }
            self.tighten((0.3 * allowed / error).max(1e-4));
        }
    }
}

/// The velocities of free blobs under given forces at viscosity 1, for use in a solver of your own.
///
/// ```
/// use blobfit::{BlobSum, Summation};
///
/// // A sphere at a height of two radii, pushed along the wall.
/// let mut sum = BlobSum::new(&[[0.0, 0.0, 2.0]], &[1.0], true, Summation::Auto, 1e-8)?;
/// let speed = sum.velocities(&[[6.0 * std::f64::consts::PI, 0.0, 0.0]])?[0][0];
/// assert!((speed - 0.732421875).abs() < 1e-14);
/// # Ok::<(), blobfit::Error>(())
/// ```
pub struct BlobSum {
    sum: Sum,
    tolerance: f64,
}

impl std::fmt::Debug for BlobSum {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("BlobSum").field("blobs", &self.sum.blobs.len()).finish_non_exhaustive()
    }
}

/// Blobs from their centres, and a radius for each or one for all.
pub fn sized(centres: &[[f64; 3]], radii: &[f64]) -> Result<Vec<Blob>> {
    let count = centres.len();
    require!(
        radii.len() == 1 || radii.len() == count,
        "{count} blobs need one radius or as many, not {}",
        radii.len()
    );
    let blob = |(&centre, &radius): (&[f64; 3], _)| {
        Ok((centre.into(), positive("the blob radius", radius)?))
    };
    centres.iter().zip(radii.iter().cycle()).map(blob).collect()
}

impl BlobSum {
    /// With a radius for each blob or one for all, above a `wall` at z = 0 or in free space. The
    /// `tolerance` bounds a fast sum's error, relative to the norm of all the velocities.
    pub fn new(
        blobs: &[[f64; 3]],
        radii: &[f64],
        wall: bool,
        summation: Summation,
        tolerance: f64,
    ) -> Result<Self> {
        between("‹tolerance›", tolerance, 1e-12, 0.1)?;
        summation.check_size(blobs.len())?;
        require!(
            blobs.as_flattened().iter().all(|x| x.abs() < 1e100),
            "every position must be finite, and under 1e100"
        );
        let sunk = blobs.iter().position(|blob| wall && blob[2] <= 0.0);
        require!(sunk.is_none(), "blob {} is not above the wall at z = 0", sunk.unwrap_or(0) + 1);
        Ok(Self {
            sum: Sum::new(Fluid::new(wall), &sized(blobs, radii)?, summation, tolerance),
            tolerance,
        })
    }

    /// The product `N λ`. A fast sum is checked at a sample of blobs, and tightened if it falls short.
    pub fn velocities(&mut self, forces: &[[f64; 3]]) -> Result<Vec<[f64; 3]>> {
        let (count, tolerance) = (self.sum.blobs.len(), self.tolerance);
        require!(forces.len() == count, "{count} blobs need as many forces, not {}", forces.len());
        require!(
            forces.as_flattened().iter().all(|x| x.abs() < 1e100),
            "every force must be finite, and under 1e100"
        );
        // In this unit the norms that check a fast sum cannot underflow.
        let unit = power_of_two_near(largest(forces.as_flattened().iter().copied()));
        let forces = Vec::from_iter(forces.iter().map(|force| force.map(|part| part / unit)));
        let (velocities, error) = self.sum.checked(&forces, |norm| tolerance * norm)?;
        if error <= tolerance * norm(&velocities) {
            return Ok(velocities.into_iter().map(|velocity| (velocity * unit).into()).collect());
        }
        Err(unmet!(
            "the fast sum reached {:.1e}, short of ‹tolerance› {tolerance:e}; use ‹summation› direct",
            error / norm(&velocities)
        ))
    }
}

/// The velocities of free, equal blobs under the given forces at viscosity 1: the product `N λ`, in
/// free space and to 1e-12 or better. [`BlobSum`] has the other cases.
pub fn blob_velocities(
    blobs: &[[f64; 3]],
    blob_radius: f64,
    forces: &[[f64; 3]],
) -> Result<Vec<[f64; 3]>> {
    positive("the blob radius", blob_radius)?;
    let summation = if blobs.len() > MOST_DIRECT { Summation::Fast } else { Summation::Direct };
    BlobSum::new(blobs, &[blob_radius], false, summation, 1e-12)?.velocities(forces)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::lanes::SimdLevel;

    /// Blobs at `place`s that three numbers from 0 to 1 give, with radii up to `radius`, and forces.
    fn drawn(
        count: usize,
        radius: f64,
        place: impl Fn(Vec3) -> Vec3,
    ) -> (Vec<Blob>, Vec<[f64; 3]>) {
        let mut random = rand_pcg::Pcg64::seed_from_u64(3);
        let mut vector = || Vec3::from_fn(|_, _| random.random());
        let mut blob =
            |k: usize| (place(vector()), radius * if k < 400 { 0.5 } else { 0.05 + vector().x });
        let blobs = (0..count).map(&mut blob).collect();
        (blobs, (0..count).map(|_| vector().add_scalar(-0.5).into()).collect())
    }

    fn relative_error(found: &[Vec3], truth: &[Vec3]) -> f64 {
        norm(&Vec::from_iter(found.iter().zip(truth).map(|(found, truth)| found - truth)))
            / norm(truth)
    }

    #[test]
    fn every_level_gives_the_plain_sum_with_overlaps_and_unequal_radii() {
        let (blobs, forces) = drawn(1203, 0.2, |at| at.component_mul(&Vec3::new(90.0, 3.0, 1.0)));
        for has_wall in [false, true] {
            let flow = |target: &Blob| -> Vec3 {
                let each = blobs.iter().zip(&forces);
                each.map(|(source, &force)| {
                    Fluid::new(has_wall).tensor(target, source) * Vec3::from(force)
                })
                .sum()
            };
            let truth: Vec<Vec3> = blobs.iter().map(flow).collect();
            for level in SimdLevel::all() {
                for (summation, allowed) in [(Summation::Direct, 1e-14), (Summation::Fast, 1e-5)] {
                    let sum = Sum::new(Fluid { level, ..Fluid::new(has_wall) }, &blobs, summation, 1e-5);
                    let error = relative_error(&sum.velocities(&forces), &truth);
                    assert!(
                        error < allowed && (error > 1e-13) == (summation == Summation::Fast),
                        "{level:?} {has_wall} {error:e}"
                    );
                }
            }
        }
    }

    #[test]
    fn the_fast_sum_achieves_what_is_requested() {
        type Placement = fn(Vec3) -> Vec3;
        let clouds: [(&str, bool, f64, Placement); 4] = [
            ("volume", false, 0.01, |at| at),
            ("layer", true, 0.01, |at| at.component_mul(&Vec3::new(3.0, 3.0, 0.05))),
            ("clusters", false, 0.01, |at| at + Vec3::repeat(1e4 * at.x.round())),
            ("line", false, 1e-4, |at| Vec3::new(1.0, 2.0, 0.5) * at.x),
        ];
        for (name, has_wall, radius, place) in clouds {
            let (fluid, (blobs, forces)) = (Fluid::new(has_wall), drawn(30_000, radius, place));
            let truth = Sum::new(fluid, &blobs, Summation::Direct, 0.0).velocities(&forces);
            for tolerance in (3..=10).map(|digits| 0.1_f64.powi(digits)) {
                let mut sum = Sum::new(fluid, &blobs, Summation::Fast, tolerance);
                let error = relative_error(
                    &sum.checked(&forces, |norm| tolerance * norm).unwrap().0,
                    &truth,
                );
                assert!(
                    (1e-4 * tolerance..tolerance).contains(&error),
                    "{name}: {error:e} for {tolerance:e}"
                );
            }
        }
    }

    #[test]
    fn a_sum_that_falls_short_is_tightened() {
        let (blobs, forces) = drawn(8000, 0.01, |at| at);
        let [direct, mut fast] = [Summation::Direct, Summation::Fast]
            .map(|summation| Sum::new(Fluid::unbounded(), &blobs, summation, 1e-2));
        let ((found, estimate), truth) =
            (fast.checked(&forces, |norm| 1e-7 * norm).unwrap(), direct.velocities(&forces));
        assert!(
            relative_error(&found, &truth) < estimate / norm(&truth)
                && estimate < 1e-7 * norm(&truth)
        );
    }
}
