//! The blob operator as a user's own solver takes it, with checks of its input and of its error.

use super::boundary::{Boundary, Clearing};
use super::medium::Fluid;
use super::operator::{MAX_DIRECT, Operator, Summation, norm};
use crate::error::{Result, between, positive, require, unmet};
use crate::kernel::Blob;
use crate::kernel::blob::Kernel;
use crate::number::{largest, power_of_two_near};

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
    /// The blobs as they were given, before any was moved clear of the wall.
    blobs: Vec<Blob>,
    fluid: Fluid,
    /// The first product plans this.
    sum: Option<Operator>,
    summation: Summation,
    /// The user's tolerance stays as it was given, while that of `sum` may be tightened.
    tolerance: f64,
}

impl std::fmt::Debug for BlobSum {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("BlobSum").field("blobs", &self.blobs.len()).finish_non_exhaustive()
    }
}

/// Makes blobs from their `centres` and `radii`, which hold one radius for each blob or one for all.
pub fn blobs_with_radii(centres: &[[f64; 3]], radii: &[f64]) -> Result<Vec<Blob>> {
    let (count, given) = (centres.len(), radii.len());
    require!(given == 1 || given == count, "{count} blobs need one radius or as many, not {given}");
    let blobs = centres.iter().zip(radii.iter().cycle());
    blobs.map(|(&centre, &a)| Ok((centre.into(), positive("the blob radius", a)?))).collect()
}

/// Refuses vectors that are not finite, or so large that their squares come near overflow.
fn check_finite(name: &str, vectors: &[[f64; 3]]) -> Result<()> {
    let are_finite = vectors.as_flattened().iter().all(|x| x.abs() < 1e100);
    require!(are_finite, "every {name} must be finite, and under 1e100");
    Ok(())
}

impl BlobSum {
    /// Prepares sums over the `blobs`, above a `wall` at z = 0 or in free space. The `radii` hold
    /// one radius for each blob or one for all. The `tolerance` bounds a fast sum's error, relative
    /// to the norm of all the velocities.
    pub fn new(
        blobs: &[[f64; 3]],
        radii: &[f64],
        wall: bool,
        summation: Summation,
        tolerance: f64,
    ) -> Result<Self> {
        Self::in_kernel(Kernel::Rpy, blobs, radii, wall, summation, tolerance)
    }

    /// Does what [`BlobSum::new`] does, for blobs of any `kernel`.
    pub fn in_kernel(
        kernel: Kernel,
        blobs: &[[f64; 3]],
        radii: &[f64],
        wall: bool,
        summation: Summation,
        tolerance: f64,
    ) -> Result<Self> {
        between("‹tolerance›", tolerance, 1e-12, 0.1)?;
        summation.check_size(blobs.len(), kernel)?;
        check_finite("position", blobs)?;
        let boundary = Boundary::new(wall);
        let below = blobs.iter().position(|&blob| boundary.height(&blob.into()) <= 0.0);
        require!(below.is_none(), "blob {} is not above the wall at z = 0", below.unwrap_or(0) + 1);
        let (fluid, blobs) = (Fluid::new(kernel, boundary)?, blobs_with_radii(blobs, radii)?);
        Ok(Self { fluid, sum: None, summation, blobs, tolerance })
    }

    /// Makes blobs that overlap the wall shrink instead of rising, as the blocks of
    /// [`Solver::lubricated_pairs`](crate::Solver::lubricated_pairs) assume.
    #[must_use]
    pub fn with_lubricated_wall(self) -> Self {
        Self { fluid: self.fluid.cleared_by(Clearing::Shrinking), sum: None, ..self }
    }

    /// Repeats the blobs in a box of three `sides`, or of two above the wall. The `box_strain` is that of
    /// [`Settings::box_strain`](crate::Settings::box_strain).
    pub fn periodic(self, sides: &[f64], box_strain: f64) -> Result<Self> {
        let boundary = self.fluid.boundary.periodic(sides)?.strained(box_strain)?;
        boundary.check_room(2.0 * largest(self.blobs.iter().map(|blob| blob.1)), "a blob")?;
        Ok(Self { fluid: Fluid::new(self.fluid.kernel, boundary)?, sum: None, ..self })
    }

    /// Returns each blob's velocity under the `forces`. A fast sum is checked at a sample of blobs,
    /// and is tightened and repeated if it misses the tolerance.
    pub fn velocities(&mut self, forces: &[[f64; 3]]) -> Result<Vec<[f64; 3]>> {
        let (count, tolerance) = (self.blobs.len(), self.tolerance);
        require!(forces.len() == count, "{count} blobs need as many forces, not {}", forces.len());
        check_finite("force", forces)?;
        // In this unit of force, the norms that check a fast sum cannot underflow.
        let unit = power_of_two_near(largest(forces.as_flattened().iter().copied()));
        let forces = Vec::from_iter(forces.iter().map(|force| force.map(|part| part / unit)));
        let sum = self.sum.get_or_insert_with(|| {
            Operator::new(self.fluid, &self.blobs, self.summation, tolerance)
        });
        let (velocities, error) = sum.checked(&forces, |norm| tolerance * norm)?;
        if error <= tolerance * norm(&velocities) {
            return Ok(velocities.into_iter().map(|velocity| (velocity * unit).into()).collect());
        }
        Err(unmet!(
            "the fast sum reached {:.1e}, short of ‹tolerance› {tolerance:e}; use ‹summation› direct",
            error / norm(&velocities)
        ))
    }
}

/// Returns the velocities of free, equal blobs under the given forces, in free space at viscosity 1
/// and to 1e-12 or better. [`BlobSum`] also handles a wall, unequal radii and looser tolerances.
pub fn blob_velocities(
    blobs: &[[f64; 3]],
    blob_radius: f64,
    forces: &[[f64; 3]],
) -> Result<Vec<[f64; 3]>> {
    positive("the blob radius", blob_radius)?;
    let summation = if blobs.len() > MAX_DIRECT { Summation::Fast } else { Summation::Direct };
    BlobSum::new(blobs, &[blob_radius], false, summation, 1e-12)?.velocities(forces)
}
