//! Turns a grid into a swimmer, by finding the slip on its blobs that stands for a slip on the
//! particle's surface.
//!
//! `blob_slip` fits that slip, and `record` holds the result with its errors alone and in pairs.
//! The surface's slip, sampled at the point nearest to each blob, is measured beside it.

mod blob_slip;
pub(super) mod record;

use std::sync::Arc;

use super::cases::TestCases;
use super::grid::Grid;
use crate::error::{Result, invalid};
use crate::kernel::Vec3;
use crate::mobility::dense::check_body;
use crate::mobility::model::BlobModel;
use crate::mobility::suspension::Body;
use crate::monitor::{Task, check_cancelled, warn};
use crate::reference::Particle;
use crate::reference::cases::Truth;
use crate::reference::swimmer::LoneSwimmer;
use crate::shape::Shape;
use crate::slip::{SlipField, SurfaceSlip};
use crate::warning::Warning;
pub(crate) use blob_slip::ActiveBlobs;
pub use record::{Swimmer, SwimmerError, SwimmerPairError};

/// The error in pairs is reported at these gaps, in units of the particle's radius R.
const GAPS: [f64; 3] = [1.0, 2.0, 4.0];
/// The number of random poses at each gap. Each takes a true solve; `validate` measures with more.
const POSES: usize = 2;
/// One solve of this many digits has about a tenth of the error of a fitted slip, at those gaps.
const DIGITS: f64 = 3.0;
/// The blobs' stresslet is exact unless they lie in a plane. A larger error than this draws a warning.
const MAX_STRESSLET_ERROR: f64 = 1e-6;
/// Samples that leave the true motion more uncertain than this draw a warning. A slip with one jump,
/// sampled at our own points, stays well under it.
const MAX_SAMPLING_ERROR: f64 = 0.1;

/// The slip of the surface at the point that is nearest to each blob, which is what users commonly take.
pub(crate) fn sampled_slip(shape: &Shape, field: &SlipField, model: &BlobModel) -> Vec<Vec3> {
    field.slips(&Vec::from_iter(
        model.positions.iter().map(|&blob| shape.solid().onto_surface(blob)),
    ))
}

/// Refuses a `grid` that no slip can make a swimmer of, and otherwise gives its shape.
pub(crate) fn check_can_swim(grid: &Grid) -> Result<&Shape> {
    let shape = grid.shape.as_ref().ok_or_else(|| {
        invalid!("these blobs have no known surface to slip; give a grid of a shape, from `calibrate` or `check`")
    })?;
    check_body(&grid.model().positions, grid.blob_radius).and(Ok(shape))
}

/// Makes a swimmer of a `grid`. The result is the same grid with a slip on each blob, which gives it the
/// velocity, spin and stresslet of the particle with the `surface_slip`, and the closest flow nearby.
///
/// ```
/// use blobfit::{Options, Shape, SurfaceSlip, calibrate, slip};
///
/// let grid = calibrate(&Shape::sphere(1.0)?, &Options::default().blobs(42))?;
/// let swimmer = slip(&grid, &SurfaceSlip::Squirmer([1.0, 3.0]))?.swimmer.unwrap();
/// assert!((swimmer.velocity[2] - 2.0 / 3.0).abs() < 1e-8 && swimmer.error.motion < 1e-10);
/// # Ok::<(), blobfit::Error>(())
/// ```
pub fn slip(grid: &Grid, surface_slip: &SurfaceSlip) -> Result<Grid> {
    let shape = check_can_swim(grid)?;
    let (field, model) = (SlipField::new(shape, surface_slip)?, grid.model());
    let blobs = ActiveBlobs::new(&model)?;
    let particle = Particle::with_reference(shape, grid.reference.as_ref());
    let lone = Arc::new(LoneSwimmer::new(&particle, &field)?);
    if field.is_sampled() && lone.estimated_error > MAX_SAMPLING_ERROR {
        warn(Warning::RoughSlip { error: lone.estimated_error });
    }
    let fitted = blobs.fitted_slip(shape, &field, &lone)?;
    let slips = [fitted, sampled_slip(shape, &field, &model)];
    let [error, sampling_error] = slips.each_ref().map(|slip| {
        let (motion, stresslet) = blobs.motion_and_stresslet(slip);
        SwimmerError {
            motion: lone.scales.motion_error(&(motion - lone.motion)),
            stresslet: lone.scales.stresslet_error(&(stresslet - lone.stresslet)),
        }
    });
    if error.stresslet > MAX_STRESSLET_ERROR.max(lone.estimated_error) {
        warn(Warning::FlatSwimmer { error: error.stresslet });
    }

    let [blob_slip, sampled] =
        slips.map(|slip| Vec::from_iter(slip.into_iter().map(<[f64; 3]>::from)));
    let in_pairs = || -> Result<Vec<SwimmerPairError>> {
        let _task = Task::open("measuring the error in pairs");
        let (cases, body) = (
            TestCases::swimming(
                Truth { particle: &particle, swimmer: Some(&lone) },
                &GAPS,
                POSES,
                2,
                Some(DIGITS),
            )?,
            Body::of_model(&model)?,
        );
        let errors = cases.swimming_errors(&body.clone().with_slip(&blob_slip)?, lone.scales)?;
        let sampling_errors = cases.swimming_errors(&body.with_slip(&sampled)?, lone.scales)?;
        let row = |k: usize| SwimmerPairError {
            gap: GAPS[k] * shape.radius(),
            error: errors[k],
            sampling_error: sampling_errors[k],
        };
        Ok((0..GAPS.len()).map(row).collect())
    };
    let pair_errors = in_pairs().or_else(|reason| {
        check_cancelled()?;
        warn(Warning::PairsNotMeasured { reason: reason.to_string() });
        Ok(Vec::new())
    })?;
    let [velocity, spin] = [0, 3].map(|row| Vec3::from(lone.motion.fixed_rows::<3>(row)).into());
    let swimmer = Swimmer {
        velocity,
        spin,
        stresslet: lone.stresslet.into(),
        estimated_error: lone.estimated_error,
        error,
        sampling_error,
        pair_errors,
        blob_slip,
        surface_slip: surface_slip.clone(),
    };
    Ok(Grid { swimmer: Some(swimmer), ..grid.clone() })
}
