//! Estimates the properties at one volume fraction, by multilevel Monte Carlo (Giles, Oper. Res. 56, 607, 2008).
//!
//! Many packings are solved with the coarsest grid. The difference that each finer grid makes hardly varies, so a few
//! packings give that. A grid's error falls at least as `1/√blobs`, so the last difference bounds what is left. The value is
//! put in the middle of that bound.

use std::f64::consts::PI;

use rayon::prelude::*;

use super::ladder::Ladder;
use super::sample::{Properties, Sample, mobilities_alone};
use super::table::{BulkRow, PROPERTIES};
use crate::dynamics::Surface;
use crate::dynamics::equilibrium::Chain;
use crate::error::{Result, require};
use crate::kernel::Vec3;
use crate::kernel::lattice::Lattice;
use crate::mobility::suspension::Body;
use crate::monitor::{Task, warn};
use crate::shape::Shape;
use crate::shape::gaps::placing::Random;
use crate::warning::Warning;

/// A box has at least so many bodies, which no crystal of spheres fits, and is so many times as wide as one is long.
const MIN_BODIES: usize = 45;
const MIN_WIDTH: f64 = 1.5;
const MAX_BODIES: usize = 2000;
/// Each round draws a packing from so many chains. It is fixed, so that the threads do not change the result.
const CHAINS: usize = 4;
/// The first grid gets at least so many rounds, since few samples would misjudge their own scatter.
const MIN_ROUNDS: usize = 3;
/// The grid's error is taken as this share of its bound. Half would do if it always had the sign of the last difference.
const GRID_SHARE: f64 = 0.7;
/// A finer grid is taken once that error leaves less than this share of the accuracy to the sampling.
const SAMPLING_SHARE: f64 = 0.35;
/// Hasimoto's constant for a simple cubic lattice (J. Fluid Mech. 5, 317, 1959).
const HASIMOTO: f64 = 2.837_297;

/// Independent hard fluids at one volume fraction.
pub struct Fluids<'a> {
    shape: &'a Shape,
    fraction: f64,
    bodies: usize,
    side: f64,
    chains: Vec<Chain<'a>>,
}

fn mean(samples: &[Properties]) -> Properties {
    samples.iter().sum::<Properties>() / samples.len() as f64
}

/// The squared standard error of that mean.
fn variance(samples: &[Properties]) -> Properties {
    let (mean, count) = (mean(samples), samples.len() as f64);
    samples.iter().map(|sample| (sample - mean).map(|x| x * x)).sum::<Properties>()
        / (count * (count - 1.0))
}

/// The structure factor `S(0)` of a hard fluid with some second `virial` coefficient, from Boublík's equation of state
/// (J. Chem. Phys. 63, 4084, 1975). For spheres that is Carnahan and Starling's.
fn structure_factor(fraction: f64, virial: f64) -> f64 {
    let alpha = (virial - 1.0) / 3.0;
    let pressure = |x: f64| {
        x * (1.0 + (3.0 * alpha - 2.0) * x + (3.0 * alpha * (alpha - 1.0) + 1.0) * x * x
            - alpha * alpha * x.powi(3))
            / (1.0 - x).powi(3)
    };
    2e-7 / (pressure(fraction + 1e-7) - pressure(fraction - 1e-7))
}

impl<'a> Fluids<'a> {
    pub fn new(surface: &'a Surface, fraction: f64, seed: u64) -> Result<Self> {
        let shape = &surface.shape;
        let needed =
            fraction * (2.0 * MIN_WIDTH * shape.solid().bounding_radius()).powi(3) / shape.volume();
        require!(
            needed <= MAX_BODIES as f64,
            "a box for such slender bodies needs over {MAX_BODIES} of them; lower ‹volume_fraction›"
        );
        let bodies = MIN_BODIES.max(needed.ceil() as usize);
        let side = (bodies as f64 * shape.volume() / fraction).cbrt();
        let chain = |index: usize| {
            Chain::new(
                surface,
                bodies,
                Lattice::new(Vec3::repeat(side)),
                Random::of_keys(&[seed, fraction.to_bits(), index as u64]),
            )
        };
        let chains = (0..CHAINS).into_par_iter().map(chain).collect::<Result<_>>()?;
        Ok(Self { shape, fraction, bodies, side, chains })
    }

    /// Draws a packing from each chain, and `measures` it.
    fn round<T: Send>(&mut self, measure: impl Fn(&Sample) -> Result<T> + Sync) -> Result<Vec<T>> {
        let (side, centroid) = (self.side, self.shape.centroid().into());
        self.chains
            .par_iter_mut()
            .map(|chain| measure(&Sample::new(chain.draw()?, side, &centroid, chain.random())))
            .collect()
    }

    /// What the `values` lack because of the box's size, in which each body feels its own images through the suspension.
    fn finite_size(&self, values: &Properties, virial: f64, alone: [f64; 2]) -> Properties {
        let images = HASIMOTO / (6.0 * PI * values[0] * self.side * alone[0]);
        Properties::new(
            0.0,
            structure_factor(self.fraction, virial) * images,
            images,
            1.0 / (6.0 * values[0] * self.side.powi(3) * alone[1]),
        )
    }

    pub fn estimate(mut self, ladder: &mut Ladder, virial: f64, accuracy: f64) -> Result<BulkRow> {
        ladder.reach(2)?;
        let alone = mobilities_alone(
            &ladder.rungs[usize::from(ladder.is_given())],
            &self.shape.centroid().into(),
        )?;
        // The first level has the values of the first rung, and each other one has its rung's change.
        let mut levels: Vec<Vec<Properties>> = vec![Vec::new(); 2];
        let mut pending: Vec<usize> = [vec![0; MIN_ROUNDS], vec![1]].concat();
        let mut status = "sampling".to_owned();
        loop {
            for level in pending.drain(..) {
                let (_task, rungs) =
                    (Task::open(&format!("at {}: {status}", self.fraction)), &ladder.rungs);
                let below = |sample: &Sample| {
                    level.checked_sub(1).map_or(Ok(Properties::zeros()), |below| {
                        sample.measured(&rungs[below], alone)
                    })
                };
                levels[level].extend(
                    self.round(|sample| {
                        Ok(sample.measured(&rungs[level], alone)? - below(sample)?)
                    })?,
                );
            }
            let (last, blobs) =
                (levels.len() - 1, |rung: usize| ladder.rungs[rung].blobs().len() as f64);
            let (change, ratio) = (mean(&levels[last]), (blobs(last) / blobs(last - 1)).sqrt());
            // Each level counts so many times in the value. A grid that was given is not corrected.
            let bound = 1.0 / (ratio - 1.0).abs().max(0.2);
            let mut weights = vec![1.0; levels.len()];
            weights[last] = if ladder.is_given() { 0.0 } else { 1.0 + bound / 2.0 };
            let of_grid =
                change.abs() * if ladder.is_given() { ratio * bound } else { GRID_SHARE * bound };
            let mut values = levels
                .iter()
                .zip(&weights)
                .map(|(level, weight)| mean(level) * *weight)
                .sum::<Properties>();
            values += self.finite_size(&values, virial, alone);
            let variances = Vec::from_iter(
                levels.iter().zip(&weights).map(|(level, weight)| variance(level) * weight.powi(2)),
            );
            let of_sampling = variances.iter().sum::<Properties>().map(f64::sqrt);
            let (errors, allowed) = (of_sampling + of_grid, values.abs() * accuracy);
            let room = (allowed - of_grid).sup(&(allowed * SAMPLING_SHARE));
            let (worst, excess) = of_sampling.component_div(&room).argmax();
            let (missed, error) = errors.component_div(&values.abs()).argmax();
            status = format!(
                "{} packings, error {:.1}%",
                levels.iter().map(Vec::len).sum::<usize>(),
                100.0 * error
            );

            let is_too_coarse = of_grid.component_div(&allowed).max() > 1.0 - SAMPLING_SHARE;
            if error > accuracy && is_too_coarse && levels.len() < ladder.height() {
                pending.push(levels.len());
                levels.push(Vec::new());
                ladder.reach(levels.len())?;
            } else if excess > 1.0 {
                // The next round goes where it removes the most variance for its blobs.
                let gain = |&level: &usize| {
                    variances[level][worst]
                        / (levels[level].len() as f64
                            * blobs(level)
                            * if level > 0 { 1.5 } else { 1.0 })
                };
                pending.extend((0..levels.len()).max_by(|a, b| gain(a).total_cmp(&gain(b))));
            } else {
                let blobs = blobs(if ladder.is_given() { 0 } else { last }) as usize;
                if error > accuracy {
                    warn(Warning::BulkGridTooCoarse {
                        volume_fraction: self.fraction,
                        property: PROPERTIES[missed],
                        error,
                        blobs,
                        is_given: ladder.is_given(),
                    });
                }
                return Ok(BulkRow {
                    volume_fraction: self.fraction,
                    viscosity: values[0],
                    viscosity_error: errors[0],
                    sedimentation: values[1],
                    sedimentation_error: errors[1],
                    diffusion: values[2],
                    diffusion_error: errors[2],
                    rotational_diffusion: values[3],
                    rotational_diffusion_error: errors[3],
                    bodies: self.bodies,
                    packings: levels.iter().map(Vec::len).sum(),
                    blobs,
                });
            }
        }
    }
}

/// The mean properties that each of some `bodies` gives a `shape`, in the same few packings and their box.
pub fn on_the_same_packings(
    shape: &Shape,
    fraction: f64,
    bodies: &[Body],
) -> Result<Vec<Properties>> {
    let (surface, alone) =
        (Surface::of(shape), mobilities_alone(&bodies[0], &shape.centroid().into())?);
    let rounds = Fluids::new(&surface, fraction, 1)?.round(|sample| {
        bodies.iter().map(|body| sample.measured(body, alone)).collect::<Result<Vec<_>>>()
    })?;
    Ok((0..bodies.len())
        .map(|body| mean(&Vec::from_iter(rounds.iter().map(|round| round[body]))))
        .collect())
}
