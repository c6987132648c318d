//! Kinds of body, and what is computed once for each.

use std::fmt;
use std::sync::{Arc, OnceLock};

use super::skeleton::Skeleton;
use crate::error::{Result, require};
use crate::kernel::Vec3;
use crate::mobility::dense::{Factorised, check_body};
use crate::reference::Particle;
use crate::shape::{Pose, Shape};

/// A kind of rigid body: its blobs in its own frame, and its true shape if that is known.
/// Clones share their factorisations.
#[derive(Clone)]
pub struct Body {
    translation: Arc<BlobSet>,
    rotation: Option<Arc<BlobSet>>,
    pub(crate) particle: Option<Arc<Particle>>,
}

pub(super) struct BlobSet {
    pub blobs: Vec<Vec3>,
    pub radius: f64,
    /// A sphere that holds the blobs' centres.
    pub centre: Vec3,
    pub bounding_radius: f64,
    factorised: OnceLock<Factorised>,
    skeleton: OnceLock<Option<Skeleton>>,
}

impl Body {
    /// Blobs of one radius. They must not all lie on one line.
    pub fn new(blobs: &[[f64; 3]], blob_radius: f64) -> Result<Self> {
        let blobs: Vec<Vec3> = blobs.iter().map(|&blob| blob.into()).collect();
        check_body(&blobs, blob_radius)?;
        Ok(Self::of_blobs(blobs, blob_radius))
    }

    /// A particle without blobs, which only [`Method::Reference`](crate::Method::Reference) can solve for.
    pub fn of_shape(shape: &Shape) -> Self {
        Self::of_blobs(Vec::new(), shape.radius()).with_shape(shape)
    }

    fn of_blobs(blobs: Vec<Vec3>, blob_radius: f64) -> Self {
        let centre = blobs.iter().sum::<Vec3>() / blobs.len().max(1) as f64;
        let bounding_radius = blobs.iter().map(|blob| (blob - centre).norm()).fold(0.0, f64::max);
        let model = BlobSet {
            blobs,
            radius: blob_radius,
            centre,
            bounding_radius,
            factorised: OnceLock::new(),
            skeleton: OnceLock::new(),
        };
        Self { translation: Arc::new(model), rotation: None, particle: None }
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
        let particle = t_grid.particle.or(r_grid.particle);
        Ok(Self {
            translation: t_grid.translation,
            rotation: r_grid.rotation.or(Some(r_grid.translation)),
            particle,
        })
    }

    fn shape(&self) -> Option<&Shape> {
        self.particle.as_ref().map(|particle| &particle.shape)
    }

    pub(crate) fn has_corners(&self) -> bool {
        self.shape().and_then(Shape::revolved).is_some_and(|body| body.meridian.corners() > 0)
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

impl BlobSet {
    pub fn factorised(&self) -> Result<&Factorised> {
        // Not `get_or_init`: the factorisation fails for some blobs, and may use the thread pool.
        if let Some(known) = self.factorised.get() {
            return Ok(known);
        }
        let factorised = Factorised::new(&self.blobs, self.radius)?;
        Ok(self.factorised.get_or_init(|| factorised))
    }

    pub fn skeleton(&self) -> Option<&Skeleton> {
        self.skeleton.get_or_init(|| Skeleton::new(&self.blobs, self.bounding_radius)).as_ref()
    }

    /// A sphere that holds the whole blobs.
    pub fn bounds(&self, pose: &Pose) -> (Vec3, f64) {
        (pose.to_lab(&self.centre), self.bounding_radius + self.radius)
    }
}
