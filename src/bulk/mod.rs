//! The short-time properties of a suspension in equilibrium: its viscosity, how fast it settles and how fast it diffuses.
//!
//! `sample` measures them in one periodic packing, `ladder` has grids of rising fineness, and `estimate` draws packings
//! until the sampling's error and the grid's are together small enough.

mod estimate;
mod ladder;
mod sample;

use rayon::prelude::*;
use serde::Serialize;

use crate::calibrate::Grid;
use crate::dynamics::Surface;
use crate::dynamics::equilibrium::{MAX_VOLUME_FRACTION, second_virial};
use crate::error::{Result, between, invalid, require};
use crate::monitor::Task;
use crate::reference::Reference;
use crate::shape::Shape;
use crate::shape::gaps::placing::Random;
use estimate::Fluids;
pub(crate) use estimate::on_the_same_packings;
use ladder::Ladder;

/// The names of the four properties, in the order in which arrays hold them.
pub const PROPERTIES: [&str; 4] =
    ["viscosity", "sedimentation", "diffusion", "rotational_diffusion"];

/// A suspension whose properties are wanted.
///
/// ```no_run
/// use blobfit::{Bulk, Shape};
///
/// let table = Bulk::of_shape(&Shape::sphere(1.0)?).accuracy(0.03).run(&[0.3])?;
/// assert!((table.rows[0].viscosity / 2.655 - 1.0).abs() < 0.05);
/// # Ok::<(), blobfit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Bulk {
    shape: Shape,
    grid: Option<Grid>,
    accuracy: f64,
    seed: u64,
}

/// The properties at one volume fraction. Each is relative to the pure fluid, or to one particle alone, and each error
/// is absolute: the sampling's standard error plus the grid's.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each error is that of the field before it")]
pub struct BulkRow {
    /// The particles' share of the volume.
    pub volume_fraction: f64,
    /// The high-frequency viscosity, which has no Brownian stress.
    pub viscosity: f64,
    pub viscosity_error: f64,
    /// The mean speed of the centroids under equal forces, relative to the suspension as a whole.
    pub sedimentation: f64,
    pub sedimentation_error: f64,
    /// The short-time self-diffusion of a centroid.
    pub diffusion: f64,
    pub diffusion_error: f64,
    /// The short-time self-diffusion in rotation, averaged over the three axes.
    pub rotational_diffusion: f64,
    pub rotational_diffusion_error: f64,
    /// The bodies in the box, the packings that were solved for, and the blobs of the finest grid.
    pub bodies: usize,
    pub packings: usize,
    pub blobs: usize,
}

impl BulkRow {
    /// Each of the four properties with its error.
    pub(crate) fn properties(&self) -> [[f64; 2]; 4] {
        [
            [self.viscosity, self.viscosity_error],
            [self.sedimentation, self.sedimentation_error],
            [self.diffusion, self.diffusion_error],
            [self.rotational_diffusion, self.rotational_diffusion_error],
        ]
    }
}

/// The properties at several volume fractions.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct BulkTable {
    /// A description of the particle.
    pub particle: String,
    /// The viscosity's slope in the dilute limit, from the particle's reference.
    pub intrinsic_viscosity: f64,
    /// There is one for each volume fraction, in the order given.
    pub rows: Vec<BulkRow>,
}

impl Bulk {
    /// Particles of some `shape`, whose grids are calibrated and refined as the accuracy needs.
    pub fn of_shape(shape: &Shape) -> Self {
        Self { shape: shape.clone(), grid: None, accuracy: 0.01, seed: 1 }
    }

    /// The particles that a `grid` stands for. The values are that grid's own, and a finer one gives their errors.
    pub fn of_grid(grid: &Grid) -> Result<Self> {
        let shape = grid.shape.as_ref().ok_or_else(|| invalid!("a packing needs the particle's shape, and this grid has none; give it one with `check`"))?;
        require!(grid.swimmer.is_none(), "swimmers have no equilibrium; give their passive grid");
        Ok(Self { grid: Some(grid.clone()), ..Self::of_shape(shape) })
    }

    /// Sets the relative error to reach in every property. The default is 0.01.
    #[must_use]
    pub fn accuracy(self, accuracy: f64) -> Self {
        Self { accuracy, ..self }
    }

    /// Sets the seed of the packings. The default is 1.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    pub(crate) fn check(&self, fractions: &[f64]) -> Result<()> {
        between("‹accuracy›", self.accuracy, 1e-3, 0.5)?;
        require!(!fractions.is_empty(), "give at least one ‹volume_fraction›");
        fractions.iter().try_for_each(|&fraction| {
            between("‹volume_fraction›", fraction, 1e-6, MAX_VOLUME_FRACTION).map(drop)
        })
    }

    /// Computes a row for each of the volume `fractions`. A warning tells if the finest grid misses the accuracy.
    ///
    /// # Errors
    /// [`Error::Unmet`](crate::Error::Unmet) if the bodies jam or align at one of them, which is known before any solve.
    pub fn run(&self, fractions: &[f64]) -> Result<BulkTable> {
        self.run_with(fractions, |_| Ok(()))
    }

    /// Does that, and shows `keep` the table whenever a row is finished.
    pub fn run_with(
        &self,
        fractions: &[f64],
        mut keep: impl FnMut(&BulkTable) -> Result<()>,
    ) -> Result<BulkTable> {
        self.check(fractions)?;
        let (mut ladder, surface) =
            (Ladder::new(&self.shape, self.grid.as_ref())?, Surface::of(&self.shape));
        let packing = Task::open("packing");
        let fluids = fractions
            .par_iter()
            .map(|&fraction| Fluids::new(&surface, fraction, self.seed))
            .collect::<Vec<_>>();
        let fluids = fluids.into_iter().collect::<Result<Vec<_>>>()?;
        let virial = second_virial(&surface, &mut Random::new(0));
        drop(packing);
        let reference: Reference = ladder.reference()?;
        let mut table = BulkTable {
            particle: self.shape.to_string(),
            intrinsic_viscosity: reference.intrinsic_viscosity(&self.shape)?,
            rows: Vec::new(),
        };
        for fluids in fluids {
            table.rows.push(fluids.estimate(&mut ladder, virial, self.accuracy)?);
            keep(&table)?;
        }
        Ok(table)
    }
}
