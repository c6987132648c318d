//! Fits the lengths with which lubrication corrects a grid, to the true motion of a few close pairs.
//!
//! `cases` chooses the pairs that a calibration can afford, and solves them. Let `x` be the
//! logarithms of the four lengths over their defaults, and `e` the grid's corrected errors in those
//! cases. The fit minimises `(Σ e⁸)^(1/8) + RESTRAINT ‖x‖²`, which is nearly the worst error. The
//! second term keeps a length at its default unless the cases show a reason to change it.
//! `blobfit reproduce --only lubrication` measures the result on other poses.

mod cases;

use nalgebra::Vector4;
use rayon::prelude::*;

use crate::error::Result;
use crate::linalg::{Matrix, invert_definite, worst_load_error};
use crate::lubrication::{Contact, FilmLengths, Lubrication};
use crate::mobility::model::BlobModel;
use crate::mobility::suspension::{Body, Settings, Solver};
use crate::mobility::two_bodies::TwoBodies;
use crate::monitor::{Task, check_cancelled};
use crate::optimise::minimise_from_origin;
use crate::reference::Particle;
use crate::shape::gaps::placing::Random;
use crate::shape::{Pose, Shape};
use cases::TrueCase;

/// A length changes by half only if that lowers the error by about 0.002. Less restraint fits the
/// cases better, and narrower gaps worse.
const RESTRAINT: f64 = 1e-2;
/// The thickening at contact is restrained this many times more, if no case is closer than one
/// decay length.
const EXTRAPOLATION: f64 = 200.0;
/// The simplex is then within a few percent of the best lengths.
const ITERATIONS: u64 = 35;
/// A body of revolution is fitted with this many blobs in all, over spins about its axis, within
/// the limits that follow. Each spin shows the film another side of the blobs, and needs no further
/// true solve.
const SPUN_BLOBS: usize = 600;
const SPINS: [usize; 2] = [1, 14];

/// One case, ready to be corrected with any lengths.
struct FilmCase<'a> {
    truth: &'a TrueCase,
    contact: Contact,
    /// The blobs' own resistance at each spin.
    blob_resistances: Vec<Matrix>,
}

impl FilmCase<'_> {
    /// The sum of the eighth powers of the errors at every spin.
    fn misfit(&self, lengths: &FilmLengths) -> Option<f64> {
        let correction = self.contact.correction(lengths).ok()?;
        let error = |blobs: &Matrix| {
            let mobility = invert_definite(blobs + correction.view((0, 0), blobs.shape()))?;
            Some(worst_load_error(&mobility, &self.truth.mobility).powi(8))
        };
        self.blob_resistances.iter().map(error).sum()
    }
}

/// The lengths that suit some `cases` of a `model`, whose mobility at some poses is given by a function.
fn fitted(
    shape: &Shape,
    model: &BlobModel,
    cases: &[TrueCase],
    defaults: FilmLengths,
    blob_mobility: impl Fn(&[Pose]) -> Result<Matrix> + Sync,
) -> FilmLengths {
    let spins = shape
        .revolved()
        .map_or(1, |_| (SPUN_BLOBS / model.positions.len()).clamp(SPINS[0], SPINS[1]));
    let film_case = |(seed, truth): (usize, _)| {
        let (TrueCase { poses, .. }, mut random): (&TrueCase, _) =
            (truth, Random::new(seed as u64));
        let contact = Contact::new(
            (shape, &poses[0]),
            poses.get(1).map(|pose| (shape, pose)),
            shape.radius(),
        )?;
        let spun = |_| {
            let poses = Vec::from_iter(poses.iter().map(|&pose| shape.spun(pose, &mut random)));
            invert_definite(blob_mobility(&poses).ok()?)
        };
        Some(FilmCase {
            truth,
            contact,
            blob_resistances: (0..spins).map(spun).collect::<Option<_>>()?,
        })
    };
    let cases: Vec<FilmCase> = cases.par_iter().enumerate().filter_map(film_case).collect();
    let lengths = |x: &Vector4<f64>| {
        FilmLengths::new(std::array::from_fn(|k| defaults.values()[k] * x[k].exp()))
    };
    // Gaps as wide as the decay length say little about the thickening at contact.
    let narrowest = cases.iter().map(|case| case.contact.gap).fold(shape.radius(), f64::min);
    let weights = Vector4::new(
        1.0 + EXTRAPOLATION * (narrowest / defaults.squeezing[1]).powi(2),
        1.0,
        1.0,
        1.0,
    );
    let objective = |x: &Vector4<f64>| {
        // The terms are collected and then summed in order, so that the result is the same on any
        // threads.
        let misfits: Vec<_> = cases.par_iter().map(|case| case.misfit(&lengths(x))).collect();
        misfits.into_iter().sum::<Option<f64>>().unwrap_or(f64::MAX).powf(0.125)
            + RESTRAINT * weights.dot(&x.component_mul(x))
    };
    lengths(&minimise_from_origin(0.3, ITERATIONS, objective))
}

/// The lengths for a pair grid of a `particle`, or `None` if no true case is affordable.
pub fn fit(particle: &Particle, model: &BlobModel) -> Result<Option<Lubrication>> {
    let (_task, shape) = (Task::open("fitting the lengths of lubrication"), &particle.shape);
    let defaults = Lubrication::usual(shape, model.positions.len(), model.kernel, true);
    let lengths = || -> Result<Option<Lubrication>> {
        let (pairs, two_bodies) = (cases::pairs(particle), TwoBodies::new(model)?);
        let pair = fitted(shape, model, &pairs, defaults.pair, |poses| {
            two_bodies.mobility([poses[0], poses[1]])
        });
        // The Gaussian kernel has no wall.
        let at_wall = Solver::new(
            vec![Body::of_model(model)?],
            Settings { wall: true, ..Settings::default() },
        );
        let wall = match at_wall.map(Solver::with_lubricated_wall) {
            Ok(solver) => fitted(shape, model, &cases::at_wall(particle), defaults.wall, |poses| {
                Ok(solver.blob_mobility(&[(0, poses[0])])?.matrix())
            }),
            Err(_) => defaults.wall,
        };
        Ok((!pairs.is_empty()).then_some(Lubrication { pair, wall }))
    };
    // A grid whose lengths cannot be fitted is still a good grid, and gets the defaults.
    let found = lengths().ok().flatten();
    check_cancelled().and(Ok(found))
}
