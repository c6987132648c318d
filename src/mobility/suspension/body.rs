//! Describes a kind of rigid body for the suspension solver: its blobs, its true shape if that is
//! known, and any active slip on its blobs.
//!
//! A body usually has one grid of blobs. A *combined* body has two: a t-grid, calibrated to match
//! the particle's translation, and an r-grid, calibrated to match its rotation. The solver then
//! solves once with each, and takes velocities from the first and angular velocities from the second.

use std::fmt;
use std::sync::Arc;

use nalgebra::{Matrix6, Vector6};

use super::blob_set::BlobSet;

use crate::error::{Result, require};
use crate::fluid::blobs_with_radii;
use crate::kernel::blob::Kernel;
use crate::kernel::rigid::load_at;
use crate::kernel::{Blob, Vec3};
use crate::linalg::Matrix;
use crate::mobility::collinear::{Line, nearest_line};
use crate::mobility::dense::check_blobs;
use crate::mobility::films::{Films, GridRecord, Subject};
use crate::mobility::model::BlobModel;
use crate::monitor::warn;
use crate::reference::Particle;
use crate::reference::swimmer::{ActiveSurface, LoneSwimmer};
use crate::shape::{Pose, Shape};
use crate::warning::Warning;

/// Blobs that all lie within this many blob radii of one line, yet not on it, barely resist a spin
/// about that line, and draw a warning. A larger value warns of more bodies, and changes no result.
const NEARLY_COLLINEAR: f64 = 0.02;

/// A kind of rigid body: its blobs in its own frame, and its true shape if that is known.
/// Clones share their factorisations.
#[derive(Clone)]
pub struct Body {
    /// The body's only grid, or the t-grid of a combined body.
    grid: Arc<BlobSet>,
    /// The r-grid of a combined body.
    r_grid: Option<Arc<BlobSet>>,
    pub(crate) particle: Option<Arc<Particle>>,
    /// The slip velocity of each blob in the body's frame. A passive body has none.
    pub(super) slip: Arc<[Vec3]>,
    /// The slip on the particle's surface that the blobs' slip stands for, if that is known.
    pub(crate) surface: Option<Arc<ActiveSurface>>,
    /// What lubrication needs to know of the body. Only blobs that have a shape have this.
    pub(crate) films: Option<Arc<Films>>,
    /// The one motion that the body's grid was matched to, if the grid is a t-grid or an r-grid.
    pub(crate) matched_motion: Option<Motion>,
    /// The body's mass less that of the fluid that it displaces, and the centroid at which both act.
    pub(crate) excess_mass: Option<(f64, Vec3)>,
}

/// One body in a suspension: the index of its kind among the solver's [`Body`]s, and its pose.
pub type PosedBody = (usize, Pose);

/// One half of a rigid motion.
#[derive(Clone, Copy, PartialEq)]
pub enum Motion {
    Translation,
    Rotation,
}

impl Body {
    /// Makes a body from blobs of one radius. A single blob, or a line of blobs, does not resist
    /// every rotation: such a spin is reported as zero, and a torque about its axis is refused.
    pub fn new(blobs: &[[f64; 3]], blob_radius: f64) -> Result<Self> {
        Self::with_radii(blobs, &[blob_radius])
    }

    /// Makes a body as [`Body::new`] does, with a radius for each blob or one radius for all.
    pub fn with_radii(blobs: &[[f64; 3]], radii: &[f64]) -> Result<Self> {
        let blobs = blobs_with_radii(blobs, radii)?;
        let centres: Vec<Vec3> = blobs.iter().map(|blob| blob.0).collect();
        let min_radius = radii.iter().copied().fold(1e30, f64::min);
        check_blobs(&centres, min_radius)?;
        let line = nearest_line(&centres);
        let unresisted_spins = line.as_ref().and_then(Line::unresisted_spins);
        let is_thin = line.is_some_and(|line| line.deviation < NEARLY_COLLINEAR * min_radius);
        // Blobs that all lie within one of them form a heap, whatever line is nearest.
        let is_long = centres.iter().any(|centre| (centre - centres[0]).norm() > min_radius);
        if is_thin && is_long && unresisted_spins.is_none() {
            warn(Warning::NearlyCollinear);
        }
        Ok(Self::of_grid(BlobSet::new(blobs, unresisted_spins)))
    }

    /// Makes a particle without blobs, which only [`Method::Reference`](crate::Method::Reference)
    /// can solve for.
    pub fn of_shape(shape: &Shape) -> Self {
        Self::of_grid(BlobSet::new(Vec::new(), None)).with_shape(shape)
    }

    fn of_grid(grid: BlobSet) -> Self {
        let grid = Arc::new(grid);
        Self {
            grid,
            r_grid: None,
            particle: None,
            slip: Arc::new([]),
            surface: None,
            films: None,
            matched_motion: None,
            excess_mass: None,
        }
    }

    /// Makes a body of a model's blobs.
    pub(crate) fn of_model(model: &BlobModel) -> Result<Self> {
        let centres = Vec::from_iter(model.positions.iter().map(|&centre| centre.into()));
        Ok(Self::new(&centres, model.radius)?.with_kernel(model.kernel))
    }

    /// Says how the blobs interact. Bare blobs are RPY's until this is called.
    #[must_use]
    pub fn with_kernel(self, kernel: Kernel) -> Self {
        let changed = |grid: &Arc<BlobSet>| Arc::new(grid.in_kernel(kernel));
        Self { grid: changed(&self.grid), r_grid: self.r_grid.as_ref().map(changed), ..self }
            .with_record(GridRecord::default())
    }

    /// The projector that removes from a motion the spins that the blobs do not resist at a `pose`.
    /// Its transpose removes the torques about them from a load.
    #[cfg(feature = "cli")]
    pub(crate) fn resisted_projector(&self, pose: &Pose) -> Matrix6<f64> {
        self.grid.resisted_projector(pose).unwrap_or_else(Matrix6::identity)
    }

    /// Replaces the part of a `mobility` that belongs to spins which the blobs do not resist by
    /// that of the `truth`, for bodies of this kind at some `poses`. The two then differ only under
    /// loads that can be applied. The result is both, as changed.
    pub(crate) fn comparable(
        &self,
        poses: &[Pose],
        mobility: Matrix,
        truth: Matrix,
    ) -> [Matrix; 2] {
        let mut resisted = Matrix::identity(truth.nrows(), truth.nrows());
        for (index, pose) in poses.iter().enumerate() {
            let Some(projector) = self.grid.resisted_projector(pose) else {
                return [mobility, truth];
            };
            resisted.fixed_view_mut::<6, 6>(6 * index, 6 * index).copy_from(&projector);
        }
        let unresisted = Matrix::identity(truth.nrows(), truth.nrows()) - &resisted;
        let spinning = &unresisted * &truth * unresisted.transpose();
        [mobility, truth].map(|matrix| &resisted * matrix * resisted.transpose() + &spinning)
    }

    /// Makes the body active: the fluid at each blob moves with the body, plus that blob's `slip`,
    /// which is given in the body's frame. [`slip`](crate::slip()) finds the one that stands for a
    /// slip on the particle's surface.
    pub fn with_slip(self, slip: &[[f64; 3]]) -> Result<Self> {
        let is_finite = slip.as_flattened().iter().all(|x| x.abs() <= 1e100);
        require!(is_finite, "every ‹slip› must be finite");
        let rows = slip.len();
        for blobs in self.grids().map(|grid| grid.blobs.len()) {
            require!(
                blobs == rows,
                "the slip has {rows} rows, but the body has {blobs} blobs; give a row `ux uy uz` for each"
            );
        }
        Ok(Self { slip: slip.iter().map(|&slip| slip.into()).collect(), surface: None, ..self })
    }

    /// Makes a uniform body that is denser than the fluid by an `excess`, or lighter if that is negative.
    /// [`Settings::gravity`](crate::Settings::gravity) then gives it a weight, at its centroid.
    pub fn with_excess_density(self, excess: f64) -> Result<Self> {
        require!(excess.abs() <= 1e30, "‹excess_density› must be finite, not {excess:?}");
        let of_shape = |shape: &Shape| (excess * shape.volume(), shape.centroid().into());
        let excess_mass = self.shape().filter(|_| excess != 0.0).map(of_shape);
        require!(
            excess == 0.0 || excess_mass.is_some(),
            "‹excess_density› needs the body's volume, and bare blobs have none; give a grid from `calibrate` or `check`, or give the weight as a load"
        );
        Ok(Self { excess_mass, ..self })
    }

    /// Gives some `kinds` one of the `excesses` each, or all the same one. An empty list changes nothing.
    #[doc(hidden)]
    pub fn with_excess_densities(kinds: Vec<Self>, excesses: &[f64]) -> Result<Vec<Self>> {
        let (count, given) = (kinds.len(), excesses.len());
        require!(
            given <= 1 || given == count,
            "‹excess_density› must have one value, or one for each of the {count} kinds of body, not {given}"
        );
        let mut excesses = excesses.iter().cycle();
        kinds
            .into_iter()
            .map(|kind| {
                excesses
                    .next()
                    .into_iter()
                    .try_fold(kind, |kind, &excess| kind.with_excess_density(excess))
            })
            .collect()
    }

    /// The load of `gravity` on the body at a `pose`.
    pub(crate) fn weight(&self, pose: &Pose, gravity: [f64; 3]) -> Vector6<f64> {
        self.excess_mass.map_or(Vector6::zeros(), |(mass, centroid)| {
            load_at(&(pose.0.rotation * centroid), &(Vec3::from(gravity) * mass))
        })
    }

    /// Says which particle the blobs stand for. Lubrication, pair corrections and the reference
    /// method need the particle's shape.
    #[must_use]
    pub fn with_shape(self, shape: &Shape) -> Self {
        Self { surface: None, ..self }.with_particle(Particle::new(shape), GridRecord::default())
    }

    pub(crate) fn with_particle(self, particle: Particle, record: GridRecord) -> Self {
        Self { particle: Some(Arc::new(particle)), ..self }.with_record(record)
    }

    /// Prepares the body for lubrication, with what its grid's file says of it.
    fn with_record(self, record: GridRecord) -> Self {
        let BlobSet { blobs, max_blob_radius, kernel, .. } = &*self.grid;
        let films = self.particle.clone().filter(|_| !blobs.is_empty()).map(|particle| {
            let model = BlobModel::new(blobs.iter().map(|blob| blob.0), *max_blob_radius, *kernel);
            let is_regular =
                !self.is_collinear() && blobs.iter().all(|blob| blob.1 == model.radius);
            Arc::new(Films::new(Subject { particle, model, is_regular, record }))
        });
        Self { films, ..self }
    }

    /// Makes a body for the combined solve, which takes translation from the t-grid and rotation
    /// from the r-grid, as in equation (25) of the paper.
    pub fn combined(t_grid: Self, r_grid: Self) -> Result<Self> {
        if let [Some(first), Some(second)] = [t_grid.shape(), r_grid.shape()] {
            require!(
                first == second,
                "the t-grid is for a {first}, but the r-grid is for a {second}"
            );
        }
        let is_passive = t_grid.slip.is_empty() && r_grid.slip.is_empty();
        require!(
            is_passive,
            "give the slip to the combined body, not to one of its grids; a swimmer's file goes alone"
        );
        require!(
            t_grid.matched_motion != Some(Motion::Rotation)
                && r_grid.matched_motion != Some(Motion::Translation),
            "a combined body takes the t-grid first and the r-grid second, but these were matched the other way round"
        );
        let particle = t_grid.particle.or(r_grid.particle);
        let r_grid = r_grid.r_grid.or(Some(r_grid.grid));
        // Each grid has a large error alone, but only in the motion that the other one gives.
        Ok(Self { r_grid, particle, matched_motion: None, ..t_grid }
            .with_record(GridRecord::default()))
    }

    /// Returns the true motion and flow of the body alone, if it has a slip on its surface.
    pub(super) fn lone_swimmer(&self) -> Result<Option<Arc<LoneSwimmer>>> {
        let active = self.surface.as_ref().zip(self.particle.as_ref());
        active.map(|(surface, particle)| surface.lone(particle)).transpose()
    }

    /// Checks the slip on the particle's surface, if the body has one, so that [`Body::surface_slips`] can
    /// use it.
    pub(super) fn prepare_surface(&self) -> Result<()> {
        self.surface
            .as_ref()
            .zip(self.shape())
            .map_or(Ok(()), |(surface, shape)| surface.field(shape).map(drop))
    }

    /// Returns the slip at some `points` of the particle's surface. If only the blobs' slip is known,
    /// it is taken to be sampled from a tangential one, and is interpolated.
    pub(super) fn surface_slips(&self, points: &[Vec3]) -> Vec<Vec3> {
        let Some(shape) = self.shape() else { return Vec::new() };
        if let Some(field) = self.surface.as_ref().and_then(|surface| surface.field(shape).ok()) {
            return field.slips(points);
        }
        let at = |point: &Vec3| {
            let (mut weights, mut sum) = (0.0, Vec3::zeros());
            for ((centre, radius), slip) in self.grid.blobs.iter().zip(self.slip.iter()) {
                let weight = (1.0 + (centre - point).norm_squared() / radius.powi(2)).powi(-4);
                (weights, sum) = (weights + weight, sum + slip * weight);
            }
            let normal = shape.solid().normal(point);
            (sum - normal * normal.dot(&sum)) / weights
        };
        points.iter().map(at).collect()
    }

    /// Returns the centre and radius of a sphere that holds both the blobs and the true shape.
    pub(crate) fn bounds(&self, pose: &Pose) -> (Vec3, f64) {
        let (centre, radius) = self.grid.bounding_sphere(pose);
        let Some(shape) = self.shape() else { return (centre, radius) };
        let (shape_centre, shape_radius) = shape.bounding_sphere(pose);
        (centre, radius.max(shape_radius + (shape_centre - centre).norm()))
    }

    /// Returns a distance from the body's origin that no part of it exceeds.
    pub(crate) fn size(&self) -> f64 {
        let (centre, radius) = self.bounds(&Pose::at(Vec3::zeros()));
        centre.norm() + radius
    }

    pub(crate) fn shape(&self) -> Option<&Shape> {
        self.particle.as_ref().map(|particle| &particle.shape)
    }

    /// The shape that no other body can enter. Bare blobs are hard spheres.
    pub(crate) fn hard_shape(&self) -> Result<Shape> {
        let of_blobs = || {
            let beads = Vec::from_iter(
                self.blobs().iter().map(|(centre, radius)| <[f64; 4]>::from(centre.push(*radius))),
            );
            Shape::beads(&beads).map_err(|error| {
                error.within("bare blobs collide as beads, unless `check` gives them a shape")
            })
        };
        self.shape().cloned().map_or_else(of_blobs, Ok)
    }

    /// A width that the body has in every direction.
    pub(crate) fn least_width(&self) -> f64 {
        self.shape().map_or(2.0 * self.grid.max_blob_radius, Shape::half_thickness)
    }

    pub(crate) fn blobs(&self) -> &[Blob] {
        &self.grid.blobs
    }

    /// All that the body's motion depends on, as plain data.
    pub(crate) fn contents(&self) -> impl serde::Serialize {
        let blobs = self
            .grids()
            .flat_map(|grid| &grid.blobs)
            .map(|(centre, radius)| <[f64; 4]>::from(centre.push(*radius)));
        let slip = self.slip.iter().map(|&slip| <[f64; 3]>::from(slip));
        (
            Vec::from_iter(blobs),
            self.grid.kernel.name(),
            Vec::from_iter(slip),
            self.shape().map(Shape::volume),
        )
    }

    /// Tells whether the particle is a body of revolution with a corner in its meridian.
    pub(super) fn has_corners(&self) -> bool {
        self.shape().and_then(Shape::revolved).is_some_and(|body| body.meridian.corners() > 0)
    }

    /// Returns the largest blob radius, or the particle's radius if there are no blobs.
    pub(super) fn length_scale(&self) -> f64 {
        let blobless_shape = self.shape().filter(|_| self.grid.blobs.is_empty());
        blobless_shape.map_or(self.grid.max_blob_radius, Shape::radius)
    }

    /// Tells whether the blobs lie on one line, and so do not resist a spin about it.
    pub(crate) fn is_collinear(&self) -> bool {
        self.grid.pinning_resistance().is_some()
    }

    /// The blobs' mean speed of slip, which is about that of swimming.
    pub(crate) fn mean_slip(&self) -> f64 {
        self.slip.iter().map(Vec3::norm).sum::<f64>() / self.slip.len().max(1) as f64
    }

    pub(crate) fn is_active(&self) -> bool {
        !self.slip.is_empty()
    }

    pub(super) fn is_combined(&self) -> bool {
        self.r_grid.is_some()
    }

    /// Returns the grid from which the solver takes one `motion`.
    pub(super) fn grid(&self, motion: Motion) -> &Arc<BlobSet> {
        self.r_grid.as_ref().filter(|_| motion == Motion::Rotation).unwrap_or(&self.grid)
    }

    /// Iterates over the body's one grid, or over a combined body's t-grid and r-grid.
    pub(super) fn grids(&self) -> impl Iterator<Item = &BlobSet> {
        std::iter::once(&*self.grid).chain(self.r_grid.as_deref())
    }

    /// Computes the velocity `u + ω × r` of the particle's upper tip, if the shape has tips.
    pub(super) fn tip_velocity(&self, pose: &Pose, motion: &[f64; 6]) -> Option<[f64; 3]> {
        let body = self.shape()?.ring_body()?;
        let tip = pose.axis() * (body.middle + body.aspect / 2.0) * body.radius;
        let [velocity, spin] = [&motion[..3], &motion[3..]].map(Vec3::from_column_slice);
        Some((velocity + spin.cross(&tip)).into())
    }
}

impl fmt::Debug for Body {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Body")
            .field("blobs", &self.grid.blobs.len())
            .field("blob_radius", &self.grid.max_blob_radius)
            .field("kernel", &self.grid.kernel)
            .field("shape", &self.shape())
            .finish_non_exhaustive()
    }
}
