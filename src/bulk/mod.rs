//! The short-time properties of a suspension in equilibrium: its viscosity, how fast it settles and how fast it diffuses.
//!
//! `sample` measures them in one periodic packing, `ladder` has grids of rising fineness, and `estimate` draws packings
//! until the sampling's error and the grid's are together small enough.

mod estimate;
mod ladder;
mod sample;
mod table;

use rayon::prelude::*;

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
pub use table::{BulkRow, BulkTable, PROPERTIES};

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
