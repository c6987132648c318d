//! Kinds of body.

use std::fmt;
use std::sync::Arc;

use super::blob_set::BlobSet;
use crate::error::{Result, require};
use crate::kernel::Vec3;
use crate::kernel::sum::sized;
use crate::mobility::dense::{check_blobs, nearest_line, unresisted_spins};
use crate::monitor::warn;
use crate::reference::Particle;
use crate::shape::{Pose, Shape};
use crate::warning::Warning;

/// A kind of rigid body: its blobs in its own frame, and its true shape if that is known.
/// Clones share their factorisations.
#[derive(Clone)]
pub struct Body {
    translation: Arc<BlobSet>,
    rotation: Option<Arc<BlobSet>>,
    pub(crate) particle: Option<Arc<Particle>>,
    /// For each blob, or empty.
    pub(super) slip: Arc<[Vec3]>,
    /// The one motion that its grid was matched to, if it is a t-grid or an r-grid.
    pub(crate) matched_motion: Option<Motion>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Motion {
    Translation,
    Rotation,
}

impl Body {
    /// Blobs of one radius. A single blob, or a line of them, does not resist every rotation: such a
    /// spin is reported as zero, and a torque about it is refused.
    pub fn new(blobs: &[[f64; 3]], blob_radius: f64) -> Result<Self> {
        Self::with_radii(blobs, &[blob_radius])
    }

    /// The same with a radius for each blob, or one for all.
    pub fn with_radii(blobs: &[[f64; 3]], radii: &[f64]) -> Result<Self> {
        let blobs = sized(blobs, radii)?;
        let (centres, least) = (
            Vec::from_iter(blobs.iter().map(|blob| blob.0)),
            radii.iter().copied().fold(1e30, f64::min),
        );
        check_blobs(&centres, least)?;
        if nearest_line(&centres).is_some_and(|(_, off)| off < 0.02 * least)
            && unresisted_spins(&centres).is_none()
        {
            warn(Warning::NearlyCollinear);
        }
        Ok(Self::of_blobs(BlobSet::new(blobs)))
    }

    /// A particle without blobs, which only [`Method::Reference`](crate::Method::Reference) can solve for.
    pub fn of_shape(shape: &Shape) -> Self {
        Self::of_blobs(BlobSet::new(Vec::new())).with_shape(shape)
    }

    fn of_blobs(blobs: BlobSet) -> Self {
        Self {
            translation: Arc::new(blobs),
            rotation: None,
            particle: None,
            slip: Arc::new([]),
            matched_motion: None,
        }
    }

    /// Makes it active: the fluid at each blob moves with the body, plus a `slip` in the body's frame.
    pub fn with_slip(self, slip: &[[f64; 3]]) -> Result<Self> {
        require!(
            slip.as_flattened().iter().all(|x| x.abs() <= 1e100),
            "every ‹slip› must be finite"
        );
        let rows = slip.len();
        for blobs in [false, true].map(|rotation| self.model(rotation).blobs.len()) {
            require!(
                blobs == rows,
                "the slip has {rows} rows, but the body has {blobs} blobs; give a row `ux uy uz` for each"
            );
        }
        Ok(Self { slip: slip.iter().map(|&slip| slip.into()).collect(), ..self })
    }

    /// Says which particle the blobs stand for. Pair corrections and the reference need that.
    #[must_use]
    pub fn with_shape(self, shape: &Shape) -> Self {
        self.with_particle(Particle::new(shape))
    }

    pub(crate) fn with_particle(self, particle: Particle) -> Self {
        Self { particle: Some(Arc::new(particle)), ..self }
    }

    /// The combined solve: translation from the t-grid, and rotation from the r-grid, as in
    /// equation (25) of the paper.
    pub fn combined(t_grid: Self, r_grid: Self) -> Result<Self> {
        if let [Some(first), Some(second)] = [t_grid.shape(), r_grid.shape()] {
            require!(
                first == second,
                "the t-grid is for a {first}, but the r-grid is for a {second}"
            );
        }
        require!(
            t_grid.slip.is_empty() && r_grid.slip.is_empty(),
            "give the slip to the combined body, not to one of its grids"
        );
        require!(
            t_grid.matched_motion != Some(Motion::Rotation)
                && r_grid.matched_motion != Some(Motion::Translation),
            "a combined body takes the t-grid first and the r-grid second, but these were matched the other way round"
        );
        let particle = t_grid.particle.or(r_grid.particle);
        Ok(Self {
            translation: t_grid.translation,
            rotation: r_grid.rotation.or(Some(r_grid.translation)),
            particle,
            slip: t_grid.slip,
            matched_motion: None,
        })
    }

    fn shape(&self) -> Option<&Shape> {
        self.particle.as_ref().map(|particle| &particle.shape)
    }

    pub(crate) fn has_corners(&self) -> bool {
        self.shape().and_then(Shape::revolved).is_some_and(|body| body.meridian.corners() > 0)
    }

    /// A length by which to judge its positions.
    pub(super) fn scale(&self) -> f64 {
        self.shape()
            .filter(|_| self.translation.blobs.is_empty())
            .map_or(self.translation.radius, Shape::radius)
    }

    pub(super) fn is_combined(&self) -> bool {
        self.rotation.is_some()
    }

    pub(super) fn model(&self, rotation: bool) -> &BlobSet {
        self.rotation.as_ref().filter(|_| rotation).unwrap_or(&self.translation)
    }

    pub(crate) fn tip_velocity(&self, pose: &Pose, motion: &[f64; 6]) -> Option<[f64; 3]> {
        let body = self.shape().filter(|shape| shape.has_tips())?.revolved()?;
        let tip = pose.axis() * (body.middle + body.aspect / 2.0) * body.radius;
        Some(
            (Vec3::from_column_slice(&motion[..3])
                + Vec3::from_column_slice(&motion[3..]).cross(&tip))
            .into(),
        )
    }
}

impl fmt::Debug for Body {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let BlobSet { blobs, radius, .. } = &*self.translation;
        let mut body = out.debug_struct("Body");
        body.field("blobs", &blobs.len())
            .field("blob_radius", radius)
            .field("shape", &self.shape())
            .finish_non_exhaustive()
    }
}
