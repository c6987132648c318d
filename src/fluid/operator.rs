//! The velocities `N λ` of blobs under forces `λ`, summed directly or by the fast multipole method.
//!
//! `N` is the blobs' mobility matrix at viscosity 1. Its 3×3 blocks are the kernel's
//! tensor, plus the boundary's images. A direct sum takes quadratic time and is exact to
//! rounding. A fast sum takes linear time, but its orders come from an empirical model of the error,
//! so it is checked against direct sums at a sample of blobs and tightened if it falls short. A periodic box has no exact
//! sum, so there the direct one stands for the finest.

use std::collections::BTreeMap;

use rand::{Rng, SeedableRng};

use super::medium::Fluid;
use crate::error::{Result, require};
use crate::kernel::blob::Kernel;
use crate::kernel::cloud::{Cloud, Green};
use crate::kernel::ewald::Ewald;
use crate::kernel::multipole::{MIN_TOLERANCE, Multipoles};
use crate::kernel::rpy::self_mobility;
use crate::kernel::{Blob, Vec3};
use crate::monitor::check_cancelled;
use crate::number::{largest, power_of_two_near};

/// A sum or a suspension may have at most this many blobs, which bounds its memory and time.
/// `cargo bench -- scaling` runs a fifth as many.
const MAX_BLOBS: usize = 5_000_000;
/// A direct sum over this many blobs takes minutes, so larger sums are always fast ones.
/// `cargo bench -- kernel` gives the time, which grows with the square of the count.
pub const MAX_DIRECT: usize = 1_200_000;
/// With fewer blobs a direct sum is quicker at any tolerance, so no time is spent on planning a fast
/// one. To tune it, time both kinds of `BlobSum` at a loose tolerance.
const MIN_FAST: usize = 3000;
/// A fast sum is checked at this many blobs. More give a steadier estimate of the error, and each
/// costs one row of a direct sum. The time in `cargo bench -- fast` includes the check.
const PROBES: usize = 256;
/// Above a periodic wall the check is a finer fast sum, in which each probe costs far more.
const PERIODIC_PROBES: usize = 64;
/// The sample can miss the blobs with the largest errors, so its estimate is multiplied by this.
/// A larger factor repeats more sums needlessly, and with too small a one the test
/// `the_fast_sum_achieves_what_is_requested` fails.
const SAFETY_FACTOR: f64 = 2.0;
/// An Ewald sum's error is known beforehand. It is under this share of its tolerance, times the velocities that the blobs
/// would have alone.
const EWALD_SHARE: f64 = 0.3;

/// No rough sum is planned for a larger error than this, since it would be hardly any quicker.
const LOOSEST: f64 = 1e-2;

/// How the flow between all pairs of blobs is added up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Summation {
    /// Use whichever of the other two is estimated to be quicker.
    #[default]
    Auto,
    /// Sum pair by pair, in quadratic time.
    Direct,
    /// Use the fast multipole method, in linear time. Only the RPY kernel has it.
    Fast,
}

crate::error::named_choices!(
    Summation,
    "summation",
    Auto = "auto",
    Direct = "direct",
    Fast = "fast"
);

impl Summation {
    /// Refuses a number of blobs that is too large for this method, and a method that the `kernel` lacks.
    pub(crate) fn check_size(self, blobs: usize, kernel: Kernel) -> Result<()> {
        require!(
            kernel == Kernel::Rpy || self != Self::Fast && blobs <= MAX_DIRECT,
            "‹kernel› {} has no fast sum; use ‹summation› auto, which sums up to {MAX_DIRECT} blobs directly, or ‹kernel› rpy",
            kernel.name()
        );
        require!(
            blobs <= MAX_BLOBS,
            "a suspension may have {MAX_BLOBS} blobs, not {blobs}; export the grid to a GPU solver"
        );
        require!(
            self != Self::Direct || blobs <= MAX_DIRECT,
            "‹summation› direct takes {MAX_DIRECT} blobs, not {blobs}; use auto"
        );
        Ok(())
    }
}

/// The method that was chosen for some blobs, with the data that it has prepared.
enum Plan {
    Direct(Cloud),
    Fast(Box<Multipoles>),
    Ewald(Box<Ewald>),
}

impl Plan {
    /// Plans a fast sum if one is required, or is allowed and estimated to beat a direct sum.
    fn new(
        fluid: Fluid,
        blobs: &[Blob],
        sources: usize,
        summation: Summation,
        tolerance: f64,
        is_rough: bool,
    ) -> Self {
        let tolerance = tolerance.max(MIN_TOLERANCE);
        if blobs.is_empty() {
            return Self::Direct(Cloud::new(
                Fluid::open(fluid.kernel).green(blobs, tolerance),
                blobs,
                0,
            ));
        }
        let green = Green {
            rounding: if is_rough { tolerance } else { 0.0 },
            ..fluid.green(blobs, tolerance)
        };
        if let Some(lattice) = fluid.boundary.full_lattice() {
            return Self::Ewald(Ewald::new(lattice, green, blobs, sources, tolerance).into());
        }
        let is_periodic = fluid.boundary.lattice().is_some();
        let count =
            if sources < blobs.len() { sources.min(blobs.len() - sources) } else { sources };
        let is_rpy = fluid.kernel == Kernel::Rpy;
        let must_be_fast =
            summation == Summation::Fast && count > 0 || is_rpy && count > MAX_DIRECT;
        let may_be_quicker = is_rpy && count >= MIN_FAST && tolerance > MIN_TOLERANCE;
        (must_be_fast || is_periodic || summation == Summation::Auto && may_be_quicker)
            .then(|| Box::new(Multipoles::new(green.clone(), blobs, sources, tolerance)))
            .filter(|multipoles| must_be_fast || multipoles.cost < 1.0)
            .map_or_else(|| Self::Direct(Cloud::new(green, blobs, sources)), Self::Fast)
    }

    fn velocities(&self, forces: &[Vec3]) -> Vec<Vec3> {
        match self {
            Self::Direct(cloud) => cloud.all_pairs(forces),
            Self::Fast(multipoles) => multipoles.velocities(forces),
            Self::Ewald(ewald) => ewald.velocities(forces),
        }
    }
}

/// The matrix `N` of fixed blobs, as an operator that is applied without being stored.
pub struct Operator {
    pub fluid: Fluid,
    /// The blobs after they have been cleared of the boundary.
    blobs: Vec<Blob>,
    /// A replaced blob's force and velocity are multiplied by its damping. Other blobs have 1.
    dampings: Vec<f64>,
    /// Any blobs after so many are probes, which carry no force. Only their velocities are then given.
    sources: usize,
    summation: Summation,
    tolerance: f64,
    is_rough: bool,
    plan: Plan,
    /// The plans for larger errors that have been needed so far, by the number of decades that each gives up.
    looser: BTreeMap<i32, Plan>,
}

/// Returns the Euclidean norm of all the vectors' components together.
pub fn norm(vectors: &[Vec3]) -> f64 {
    vectors.iter().map(Vec3::norm_squared).sum::<f64>().sqrt()
}

impl Operator {
    /// Prepares the sum. A fast one aims at `tolerance`, relative to the norm of all the velocities.
    pub fn new(fluid: Fluid, blobs: &[Blob], summation: Summation, tolerance: f64) -> Self {
        Self::with_probes(fluid, blobs, blobs.len(), summation, tolerance, false)
    }

    /// Prepares a sum that only iterations use, in which single precision may take up the `tolerance`.
    pub fn rough(fluid: Fluid, blobs: &[Blob], summation: Summation, tolerance: f64) -> Self {
        Self::with_probes(fluid, blobs, blobs.len(), summation, tolerance, true)
    }

    /// Returns the fluid's velocity at some `points`, under the `forces` on the `blobs`.
    pub fn flow(
        fluid: Fluid,
        blobs: &[Blob],
        mut forces: Vec<[f64; 3]>,
        points: &[Vec3],
        summation: Summation,
        tolerance: f64,
    ) -> Result<Vec<Vec3>> {
        if points.is_empty() {
            return Ok(Vec::new());
        }
        // A leaf of the multipole tree needs some size, and this one is lost in rounding.
        let probes = points.iter().map(|&point| (point, 1e-9 * blobs[0].1));
        let all = Vec::from_iter(blobs.iter().copied().chain(probes));
        // In this unit of force, the norms that check a fast sum cannot underflow.
        let unit = power_of_two_near(largest(forces.as_flattened().iter().copied()));
        forces.as_flattened_mut().iter_mut().for_each(|part| *part /= unit);
        forces.resize(all.len(), [0.0; 3]);
        let mut sum = Self::with_probes(fluid, &all, blobs.len(), summation, tolerance, false);
        Ok(sum
            .checked(&forces, |norm| tolerance * norm)?
            .0
            .into_iter()
            .map(|velocity| velocity * unit)
            .collect())
    }

    fn with_probes(
        fluid: Fluid,
        blobs: &[Blob],
        sources: usize,
        summation: Summation,
        tolerance: f64,
        is_rough: bool,
    ) -> Self {
        let ((blobs, dampings), tolerance) =
            (fluid.placed(blobs), if summation == Summation::Direct { 0.0 } else { tolerance });
        let plan = Plan::new(fluid, &blobs, sources, summation, tolerance, is_rough);
        Self {
            fluid,
            blobs,
            dampings,
            sources,
            summation,
            tolerance,
            is_rough,
            plan,
            looser: BTreeMap::new(),
        }
    }

    /// Returns the relative error to expect: a fast sum's tolerance, or zero for a direct sum.
    pub fn expected_error(&self) -> f64 {
        let is_exact = matches!(&self.plan, Plan::Direct(cloud) if !cloud.is_single())
            && self.fluid.boundary.lattice().is_none();
        if is_exact { 0.0 } else { self.tolerance }
    }

    /// Multiplies the tolerance by `factor` and plans again, which may change the method.
    pub fn tighten(&mut self, factor: f64) {
        self.tolerance *= factor;
        self.looser.clear();
        self.plan = self.planned(self.tolerance);
    }

    fn planned(&self, tolerance: f64) -> Plan {
        Plan::new(self.fluid, &self.blobs, self.sources, self.summation, tolerance, self.is_rough)
    }

    /// Multiplies each blob's vector by that blob's damping.
    fn damped(&self, vectors: impl IntoIterator<Item = Vec3>) -> Vec<Vec3> {
        vectors.into_iter().zip(&self.dampings).map(|(vector, &damping)| vector * damping).collect()
    }

    /// Returns the product `N λ` for the `forces` `λ`, without checking its error.
    pub fn velocities(&self, forces: &[[f64; 3]]) -> Vec<Vec3> {
        self.velocities_by(&self.plan, forces)
    }

    /// Does that by a quicker sum, if the `allowed` relative error is decades over the tolerance.
    pub fn velocities_within(&mut self, forces: &[[f64; 3]], allowed: f64) -> Vec<Vec3> {
        let decades = (allowed / self.tolerance)
            .log10()
            .floor()
            .min((LOOSEST / self.tolerance).log10().ceil());
        if self.expected_error() == 0.0 || decades < 1.0 {
            return self.velocities(forces);
        }
        let decades = decades as i32;
        if !self.looser.contains_key(&decades) {
            let tolerance = (self.tolerance * 10_f64.powi(decades)).min(LOOSEST);
            self.looser.insert(decades, self.planned(tolerance));
        }
        self.velocities_by(&self.looser[&decades], forces)
    }

    fn velocities_by(&self, plan: &Plan, forces: &[[f64; 3]]) -> Vec<Vec3> {
        let forces = self.damped(forces.iter().map(|&force| force.into()));
        let mut velocities = self.damped(plan.velocities(&forces));
        velocities.drain(..self.first_target());
        velocities
    }

    /// The first of the blobs whose velocities are given.
    fn first_target(&self) -> usize {
        if self.sources < self.blobs.len() { self.sources } else { 0 }
    }

    /// Estimates the norm of the error in all the `velocities`, from direct sums at a random sample
    /// of blobs. The seed is fixed, so every run takes the same sample.
    fn estimate_error(&self, forces: &[[f64; 3]], velocities: &[Vec3]) -> f64 {
        let (count, first, sources) = (velocities.len(), self.first_target(), ..self.sources);
        if self.expected_error() == 0.0 || count == 0 {
            return 0.0;
        }
        let mut forces = self.damped(forces.iter().map(|&force| force.into()));
        if let Plan::Ewald(_) = self.plan {
            let alone =
                norm(&forces) * self_mobility(largest(self.blobs.iter().map(|blob| blob.1)));
            return EWALD_SHARE
                * self.tolerance
                * alone
                * (count as f64 / self.sources as f64).sqrt();
        }
        let mut random = rand_pcg::Pcg64::seed_from_u64(0);
        let probes = if self.fluid.boundary.lattice().is_some() { PERIODIC_PROBES } else { PROBES };
        let sample = Vec::from_iter(
            (0..count.min(probes))
                .map(|k| if count > probes { random.random_range(0..count) } else { k }),
        );
        let blobs = Vec::from_iter(
            self.blobs[sources].iter().copied().chain(sample.iter().map(|k| self.blobs[first + k])),
        );
        forces.resize(blobs.len(), Vec3::zeros());
        let exact = Plan::new(
            self.fluid,
            &blobs,
            self.sources,
            Summation::Direct,
            self.tolerance / 10.0,
            false,
        )
        .velocities(&forces)
        .split_off(self.sources);
        let errors =
            sample.iter().zip(exact).map(|(&k, u)| velocities[k] - u * self.dampings[first + k]);
        SAFETY_FACTOR * norm(&Vec::from_iter(errors)) * (count as f64 / sample.len() as f64).sqrt()
    }

    /// Returns the product `N λ` and the estimated norm of its error. The function `allowed` maps
    /// the norm of the velocities to the largest acceptable error. The sum is tightened and repeated
    /// until it meets that limit or cannot be tightened further, so the caller must check the error.
    pub fn checked(
        &mut self,
        forces: &[[f64; 3]],
        allowed: impl Fn(f64) -> f64,
    ) -> Result<(Vec<Vec3>, f64)> {
        loop {
            let velocities = self.velocities(forces);
            let error = self.estimate_error(forces, &velocities);
            let allowed = allowed(norm(&velocities));
            check_cancelled()?;
            if error <= allowed || error.is_nan() || self.tolerance <= MIN_TOLERANCE {
                return Ok((velocities, error));
            }
            // Aiming below the limit makes another repeat unlikely. One step adds at most four digits.
            self.tighten((0.3 * allowed / error).max(1e-4));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fluid::boundary::Boundary;
    use crate::kernel::lanes::SimdLevel;

    /// Draws blobs and forces. `position` maps a point of the unit cube to a blob's centre. The first
    /// 400 blobs are equal and the rest vary up to about `radius`, so both kinds of tile occur.
    fn random_blobs(
        count: usize,
        radius: f64,
        position: impl Fn(Vec3) -> Vec3,
    ) -> (Vec<Blob>, Vec<[f64; 3]>) {
        let mut random = rand_pcg::Pcg64::seed_from_u64(3);
        let mut vector = || Vec3::from_fn(|_, _| random.random());
        let mut blob =
            |k: usize| (position(vector()), radius * if k < 400 { 0.5 } else { 0.05 + vector().x });
        let blobs = (0..count).map(&mut blob).collect();
        (blobs, (0..count).map(|_| vector().add_scalar(-0.5).into()).collect())
    }

    fn relative_error(found: &[Vec3], truth: &[Vec3]) -> f64 {
        norm(&Vec::from_iter(found.iter().zip(truth).map(|(found, truth)| found - truth)))
            / norm(truth)
    }

    #[test]
    fn every_level_gives_the_plain_sum_with_overlaps_and_unequal_radii() {
        let (blobs, forces) =
            random_blobs(1203, 0.2, |at| at.component_mul(&Vec3::new(90.0, 3.0, 1.0)));
        let fluids = Kernel::ALL
            .map(|kernel| [false, true].map(|wall| Fluid::new(kernel, Boundary::new(wall))));
        for fluid in fluids.into_iter().flatten().flatten() {
            let mut matrix = fluid.matrix(&blobs);
            matrix.fill_upper_triangle_with_lower_triangle();
            let truth = matrix * nalgebra::DVector::from_column_slice(forces.as_flattened());
            let truth = Vec::from_iter(truth.as_slice().chunks(3).map(Vec3::from_column_slice));
            for level in SimdLevel::all() {
                for (summation, allowed) in [(Summation::Direct, 1e-14), (Summation::Fast, 1e-5)] {
                    if summation.check_size(blobs.len(), fluid.kernel).is_err() {
                        continue;
                    }
                    let sum = Operator::new(Fluid { level, ..fluid }, &blobs, summation, 1e-5);
                    let error = relative_error(&sum.velocities(&forces), &truth);
                    assert!(
                        error < allowed && (error > 1e-13) == (summation == Summation::Fast),
                        "{level:?} {fluid:?} {error:e}"
                    );
                }
                let rough =
                    Operator::rough(Fluid { level, ..fluid }, &blobs, Summation::Auto, 1e-2);
                let error = relative_error(&rough.velocities(&forces), &truth);
                assert!(
                    error < 1e-4 && (error > 1e-13) == (fluid.kernel == Kernel::Rpy),
                    "{level:?} {fluid:?} {error:e}"
                );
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
        for (name, has_wall, radius, position) in clouds {
            let (fluid, (blobs, forces)) = (
                Fluid::new(Kernel::Rpy, Boundary::new(has_wall)).unwrap(),
                random_blobs(20_000, radius, position),
            );
            let truth = Operator::new(fluid, &blobs, Summation::Direct, 0.0).velocities(&forces);
            for tolerance in (3..=10).map(|digits| 0.1_f64.powi(digits)) {
                let mut sum = Operator::new(fluid, &blobs, Summation::Fast, tolerance);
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

    /// Single precision has a narrow range, which neither the unit of length nor that of force may leave.
    #[test]
    fn a_rough_sum_takes_up_the_error_that_is_allowed_in_any_units() {
        for (has_wall, length, force) in
            [(false, 1.0, 1.0), (true, 1e-30, 1e-60), (true, 1e30, 1e60)]
        {
            let fluid = Fluid::new(Kernel::Rpy, Boundary::new(has_wall)).unwrap();
            let (blobs, mut forces) = random_blobs(5000, 0.05 * length, |at| at * length);
            forces.as_flattened_mut().iter_mut().for_each(|part| *part *= force);
            let truth = Operator::new(fluid, &blobs, Summation::Direct, 0.0).velocities(&forces);
            let mut sum = Operator::rough(fluid, &blobs, Summation::Fast, 3e-5);
            let errors = [1e-6, 1e-3, 1e-2]
                .map(|allowed| relative_error(&sum.velocities_within(&forces, allowed), &truth));
            assert!(errors[0] < 3e-5 && errors[1] < 1e-3 && errors[2] < 1e-2, "{errors:?}");
            assert!(errors[0] < errors[1] && errors[1] < errors[2], "{errors:?}");
        }
    }

    #[test]
    fn a_sum_that_falls_short_is_tightened() {
        let (blobs, forces) = random_blobs(8000, 0.01, |at| at);
        let [direct, mut fast] = [Summation::Direct, Summation::Fast]
            .map(|summation| Operator::new(Fluid::open(Kernel::Rpy), &blobs, summation, 1e-2));
        let ((found, estimate), truth) =
            (fast.checked(&forces, |norm| 1e-7 * norm).unwrap(), direct.velocities(&forces));
        assert!(
            relative_error(&found, &truth) < estimate / norm(&truth)
                && estimate < 1e-7 * norm(&truth)
        );
    }
}
