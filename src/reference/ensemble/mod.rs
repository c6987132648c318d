//! A few bodies, accurately, by the method of fundamental solutions.
//!
//! Each body answers the flow that reaches it with Stokeslets inside it, fitted by least squares
//! one azimuthal mode at a time. GMRES finds the flows that the bodies send each other. Each body
//! is resolved as its narrowest gap demands, and the error estimate is the change between two
//! resolutions, plus each body's error alone against the boundary elements.

pub(crate) mod basis;
mod rings;
mod scene;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};

use nalgebra::{Matrix3, Matrix6};

use super::Reference;
use crate::error::{Result, invalid, require, unmet};
use crate::linalg::{Matrix, symmetric_part, unit_free_error};
use crate::monitor::{Task, proceed};
use crate::number::{largest, rounded};
use crate::shape::Pose;
use crate::shape::solid::Solid;
use basis::Basis;
use rings::{Fineness, Outline};
use scene::Scene;

pub const MOST_BODIES: usize = 12;
/// Rounding and regularisation leave about this much.
const FLOOR: f64 = 1e-11;
/// The most Stokeslets in one body, and the most source-target pairs times sets of loads.
const MOST_SOURCES: usize = 30_000;
const MOST_WORK: f64 = 3e10;
/// How many bytes of discretisations a shape keeps for reuse.
const CACHE_BYTES: usize = 120 << 20;

/// A particle, with the discretisations made of it so far.
pub struct Particle {
    pub solid: Solid,
    outline: OnceLock<Outline>,
    reference: OnceLock<Reference>,
    bases: Mutex<HashMap<Fineness, Arc<Basis>>>,
}

impl Particle {
    pub fn new(shape: &crate::Shape) -> Self {
        Self {
            solid: Solid::new(shape),
            outline: OnceLock::new(),
            reference: OnceLock::new(),
            bases: Mutex::default(),
        }
    }

    fn outline(&self) -> &Outline {
        self.outline.get_or_init(|| Outline::new(&self.solid.meridian))
    }

    fn basis(&self, fineness: Fineness) -> Result<Arc<Basis>> {
        let cache = || self.bases.lock().expect("no thread panics while it holds the cache");
        if let Some(basis) = cache().get(&fineness) {
            return Ok(basis.clone());
        }
        let basis =
            Basis::new(self.outline().rings(&self.solid.meridian, fineness), fineness.modes());
        let basis = Arc::new(basis.ok_or_else(|| {
            unmet!("the reference solver broke down on this {}", self.solid.shape)
        })?);
        let mut cache = cache();
        if cache.values().map(|basis| basis.bytes()).sum::<usize>() > CACHE_BYTES {
            cache.clear();
        }
        cache.insert(fineness, basis.clone());
        Ok(basis)
    }

    /// Its true mobility alone, in its own frame.
    pub fn mobility_alone(&self) -> Result<Matrix6<f64>> {
        Ok(self.reference()?.matrix(2))
    }

    fn reference(&self) -> Result<&Reference> {
        if let Some(known) = self.reference.get() {
            return Ok(known);
        }
        let reference = Reference::of(&self.solid.shape)?;
        Ok(self.reference.get_or_init(|| reference))
    }

    fn error_alone(&self, fineness: Fineness) -> Result<f64> {
        let truth = self.reference()?.resized(1.0 / self.solid.shape.radius()).matrix(2);
        let [model, truth] = [self.basis(fineness)?.mobility, truth]
            .map(|matrix| Matrix::from_column_slice(6, 6, matrix.as_slice()));
        Ok(unit_free_error(&model, &truth))
    }

    /// Resolved to about `digits` for point forces a `distance`, in units of R, off its surface.
    pub fn basis_for_probes(&self, distance: f64, digits: f64) -> Result<Arc<Basis>> {
        self.basis(Fineness::new(digits, (1.0 + distance).ln()))
    }
}

pub type Placed<'a> = (&'a Particle, Pose);

pub struct Answer {
    /// Six rows a body, and a column for each set of loads.
    pub velocities: Matrix,
    pub estimated_error: f64,
    pub iterations: usize,
    pub residual: f64,
}

/// The velocities for each column of `loads`, relative to a pure straining flow's at each origin.
pub fn velocities(
    bodies: &[Placed],
    loads: &Matrix,
    strain: &Matrix3<f64>,
    tolerance: f64,
) -> Result<Answer> {
    refine(bodies, loads, strain, tolerance, &|scene, coarse, fine| {
        scene.relative_change(coarse, fine, strain)
    })
}

/// The mobility matrix. Its error is the worst over all loads.
pub fn mobility(bodies: &[Placed], tolerance: f64) -> Result<Answer> {
    let loads = Matrix::identity(6 * bodies.len(), 6 * bodies.len());
    let change =
        |_: &Scene, coarse: &Matrix, fine: &Matrix| unit_free_error(coarse, &symmetric_part(fine));
    let answer = refine(bodies, &loads, &Matrix3::zeros(), tolerance, &change)?;
    Ok(Answer { velocities: symmetric_part(&answer.velocities), ..answer })
}

fn refine(
    bodies: &[Placed],
    loads: &Matrix,
    strain: &Matrix3<f64>,
    tolerance: f64,
    change: &dyn Fn(&Scene, &Matrix, &Matrix) -> f64,
) -> Result<Answer> {
    let count = bodies.len();
    require!(
        count <= MOST_BODIES,
        "the reference solver takes {MOST_BODIES} bodies, not {count}; use --method multiblob"
    );
    let (rates, narrowest) = decay_rates(bodies)?;
    let at =
        |digits: f64| rates.iter().map(|&rate| Fineness::new(digits, rate)).collect::<Vec<_>>();
    let out_of_reach = |reached: Option<f64>| {
        let place =
            narrowest.map(|gap| format!(" at a gap of {} R", rounded(gap, 2))).unwrap_or_default();
        let advice = reached
            .map_or("widen the gap".into(), |error| format!("about {error:.0e} is within reach"));
        unmet!(
            "a tolerance of {tolerance:e} is out of the reference solver's reach{place}; {advice}"
        )
    };
    let affordable = |digits: f64| is_affordable(bodies, &at(digits), loads.ncols());
    let mut digits = (-tolerance.log10() - 1.01).ceil().max(3.0);
    if tolerance < 2.0 * FLOOR || !affordable(next_digits(digits)) {
        let best = (2..=10).rev().find(|&digits| affordable(next_digits(f64::from(digits))));
        return Err(out_of_reach(best.map(|digits| 10_f64.powi(-digits))));
    }

    let task = Task::open("the true motion");
    let solve = |digits: f64| {
        task.rename(format!("the true motion, to {digits} digits"));
        let scene = Scene::new(bodies, &at(digits))?;
        let answer = scene.solve(loads, strain, tolerance / 20.0);
        proceed()?;
        Ok::<_, crate::Error>((scene, answer))
    };
    let (mut coarse, mut reached) = (solve(digits)?.1, None);
    while digits < 15.0 && affordable(next_digits(digits)) {
        digits = next_digits(digits);
        let (scene, fine) = solve(digits)?;
        let alone =
            bodies.iter().zip(at(digits)).map(|(body, fineness)| body.0.error_alone(fineness));
        let alone = largest(alone.collect::<Result<Vec<f64>>>()?);
        let changed = change(&scene, &coarse.velocities, &fine.velocities);
        let estimated_error = changed + 2.0 * alone + fine.residual + FLOOR;
        if estimated_error <= tolerance {
            return Ok(Answer { estimated_error, ..fine });
        }
        (coarse, reached) = (fine, Some(reached.unwrap_or(1.0_f64).min(2.0 * estimated_error)));
    }
    Err(out_of_reach(reached))
}

/// Late digits come slowly, and a step must still at least halve the error.
fn next_digits(digits: f64) -> f64 {
    digits + if digits < 8.0 { 1.0 } else { 2.0 }
}

fn is_affordable(bodies: &[Placed], finenesses: &[Fineness], sets: usize) -> bool {
    let sizes: Vec<[usize; 2]> = bodies
        .iter()
        .zip(finenesses)
        .map(|(body, &fineness)| body.0.outline().size(fineness))
        .collect();
    let sources: Vec<f64> = sizes.iter().map(|[rings, points]| (rings * points) as f64).collect();
    let pairs = sources.iter().sum::<f64>().powi(2)
        - sources.iter().map(|count| count * count).sum::<f64>();
    // A body's matrices grow as its rings squared times its modes.
    let fits = |&[rings, points]: &[usize; 2]| {
        rings * points <= MOST_SOURCES && rings * rings * points <= 8_000_000
    };
    sizes.iter().all(fits) && pairs * (sets + 3) as f64 <= MOST_WORK
}

/// For each body, how fast its neighbours' flow decays with the azimuthal mode; and the narrowest
/// gap over the radius. Two spheres' images gather at a limit point, which gives that rate.
fn decay_rates(bodies: &[Placed]) -> Result<(Vec<f64>, Option<f64>)> {
    let mut rates = vec![f64::INFINITY; bodies.len()];
    let mut narrowest: Option<f64> = None;
    for (second, (b, b_pose)) in bodies.iter().enumerate() {
        for (first, (a, a_pose)) in bodies[..second].iter().enumerate() {
            let gap = a.solid.gap(a_pose, &b.solid, b_pose);
            let smaller = a.solid.shape.radius().min(b.solid.shape.radius());
            if gap <= 1e-9 * smaller {
                return Err(invalid!(
                    "bodies {} and {} touch or overlap; move them apart",
                    first + 1,
                    second + 1
                ));
            }
            narrowest = Some(narrowest.unwrap_or(f64::INFINITY).min(gap / smaller));
            for (index, own, other) in [(first, a, b), (second, b, a)] {
                let (radius, tip) = (
                    own.solid.shape.radius(),
                    other.solid.shape.radius() * other.outline().thinnest,
                );
                let distance = radius + tip + gap;
                let rate = ((distance * distance + radius * radius - tip * tip)
                    / (2.0 * radius * distance))
                    .acosh();
                rates[index] = rates[index].min(rate);
            }
        }
    }
    Ok((rates, narrowest))
}
