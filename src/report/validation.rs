//! Offers validation through the library's public interface: a [`Validation`] is a request, and a
//! [`ValidationReport`] is its answer.
//!
//! A request either repeats the experiments of the paper (Broms, Sandberg and Tornberg 2023), or
//! measures a user's grid, on a pair of particles, above a wall or in a suspension. Errors are
//! relative, and are measured against the reference solver, which uses the particles' true shapes
//! and no blobs, wherever it can reach.

use std::path::Path;

use serde::Serialize;

use super::experiments::DEFAULT_SEED;
use super::suspension::{self, SuspensionReport};
use super::walls::FilmError;
use super::{Section, walls};
use crate::calibrate::Grid;
use crate::calibrate::pair::GAPS;
use crate::dynamics::packing::packing;
use crate::error::{Result, between, invalid, require};
use crate::fluid::Boundary;
use crate::io::Destination;
use crate::io::structure::clones_text;
use crate::monitor::{warn, warn_of_assumption};
use crate::plot::grid::description;
use crate::shape::{Pose, Shape};
use crate::validate::suspension::check_size;
use crate::validate::{Experiment, ExperimentRunner, Finding, Sampling, Verdict, user_grid};
use crate::warning::Warning;

/// The validations that measure a user's grid.
const OF_A_GRID: [&str; 3] = ["pair", "wall", "suspension"];

/// Runs one of the paper's experiments, or measures a grid, against the many-body reference.
///
/// ```
/// use blobfit::{Options, Shape, Validation, ValidationReport, calibrate};
///
/// let mut validation = Validation::new("wall");
/// validation.grid = Some(calibrate(&Shape::sphere(1.0)?, &Options::default().blobs(12))?);
/// let ValidationReport::Wall { wall_errors, .. } = validation.run(None)? else { unreachable!() };
/// assert!(wall_errors[4].error < wall_errors[0].error);
/// # Ok::<(), blobfit::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Validation {
    /// This name is `"pair"`, `"wall"` or `"suspension"` to measure a grid. Otherwise it names one
    /// of the paper's experiments, or is `"all"` for every one of those.
    pub experiment: String,
    /// The grid that is measured.
    pub grid: Option<Grid>,
    /// The poses of the bodies for `"suspension"`.
    pub poses: Option<Vec<Pose>>,
    /// In place of the poses: the volume fraction of a random packing, up to 0.3.
    pub volume_fraction: Option<f64>,
    /// The number of bodies in that packing.
    pub bodies: Option<usize>,
    /// Whether that suspension lies above a wall at z = 0.
    pub wall: bool,
    /// The pair error that `"pair"` takes as acceptable without corrections. The default is 1e-5.
    pub accuracy: Option<f64>,
    /// How many samples to take.
    pub sampling: Sampling,
    /// The seed of the random poses and loads.
    pub seed: u64,
}

/// The results of a [`Validation`]. A report serialises as `blobfit validate --json` prints it.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum ValidationReport {
    /// The results of the paper's experiments.
    #[non_exhaustive]
    Experiments {
        /// There is one report for each experiment that was run.
        experiments: Vec<ExperimentReport>,
    },
    /// The errors of a grid on a pair of equal particles.
    #[non_exhaustive]
    Pair {
        /// The error of a particle alone.
        self_error: f64,
        /// The error at each gap between the particles, at the worst of the poses.
        pair_errors: Vec<GapError>,
        /// The pair error above which a pair correction pays.
        level: f64,
        /// The gap at which the pair error falls to `level`, or zero if the error is below `level` at
        /// every gap tried.
        cutoff: f64,
        /// For a swimmer, the error in the motion of two at each gap, over the swimming speed.
        #[serde(skip_serializing_if = "Vec::is_empty")]
        swimming_errors: Vec<GapError>,
    },
    /// The errors of a grid on one particle above a wall.
    #[non_exhaustive]
    Wall {
        /// The error of the blobs alone at each gap to the wall, at the worst of the tilts.
        wall_errors: Vec<GapError>,
        /// The errors at the narrower gaps that the reference reaches, without lubrication and with it.
        film_errors: Vec<FilmError>,
        /// The gap to the wall below which blobs can overlap the wall.
        overlap_gap: f64,
        /// For a swimmer, the error in its motion at each gap, over the swimming speed.
        #[serde(skip_serializing_if = "Vec::is_empty")]
        swimming_errors: Vec<GapError>,
    },
    /// The errors of a grid on a whole suspension.
    Suspension(SuspensionReport),
}

/// The worst relative error at one gap.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct GapError {
    /// The gap, in the particle's units.
    pub gap: f64,
    /// The relative error of the mobility matrix under the worst load, or of a swimmer's motion.
    pub error: f64,
}

/// The result of repeating one of the paper's experiments.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ExperimentReport {
    /// The experiment's name in a request.
    pub name: &'static str,
    /// A few words that describe the experiment.
    #[serde(skip)]
    pub title: &'static str,
    /// The path of the experiment's table, if a folder was given.
    pub table: Option<String>,
    /// The path of the experiment's figure, if a folder was given.
    pub figure: Option<String>,
    /// The paper's claims about the experiment.
    pub findings: Vec<Claim>,
}

/// One of the paper's claims, beside what was measured.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Claim {
    /// What the paper says.
    pub paper: &'static str,
    /// What was measured.
    pub measured: String,
    /// Whether the claim holds in every case.
    pub agrees: bool,
    /// The verdict is `"agrees"` if the claim holds in every case, `"partly"` if it holds in some, and
    /// `"differs"` if it holds in none.
    pub verdict: &'static str,
}

impl Claim {
    fn from_finding(Finding { claim, measured, verdict }: Finding) -> Self {
        Self { paper: claim, measured, agrees: verdict == Verdict::Agrees, verdict: verdict.name() }
    }
}

impl Validation {
    /// Makes a request with the usual samples and seed.
    pub fn new(experiment: impl Into<String>) -> Self {
        let (experiment, sampling) = (experiment.into(), Sampling::Usual);
        Self {
            experiment,
            grid: None,
            poses: None,
            volume_fraction: None,
            bodies: None,
            wall: false,
            accuracy: None,
            sampling,
            seed: DEFAULT_SEED,
        }
    }

    /// Lists every valid value of [`Self::experiment`].
    pub(crate) fn names() -> Vec<&'static str> {
        Experiment::ALL.iter().map(|known| known.name).chain(OF_A_GRID).chain(["all"]).collect()
    }

    /// Runs the validation. If a `folder` is given, each table and figure is also written there.
    pub fn run(&self, folder: Option<&Path>) -> Result<ValidationReport> {
        let (name, names) = (self.experiment.as_str(), Self::names());
        require!(
            names.contains(&name),
            "‹experiment› must be one of {}, not {name:?}",
            names.join(", ")
        );
        require!(self.accuracy.is_none() || name == "pair", "‹accuracy› goes with `validate pair`");
        let section = || folder.map(Section::new).transpose();
        require!(
            name == "suspension"
                || self.poses.is_none() && self.volume_fraction.is_none() && self.bodies.is_none(),
            "poses, ‹volume_fraction› and ‹bodies› go with `validate suspension`"
        );
        require!(
            !self.wall || name == "suspension",
            "‹wall› goes with `validate suspension`; for one body, see `validate wall`"
        );
        if !OF_A_GRID.contains(&name) {
            require!(
                self.grid.is_none(),
                "‹grid› goes with `validate pair`, `wall` or `suspension`; `{name}` uses the paper's grids"
            );
            return self.run_experiments(section()?);
        }
        let grid =
            self.grid.as_ref().ok_or_else(|| invalid!("`validate {name}` needs a ‹grid›"))?;
        let shape = grid.shape.as_ref().ok_or_else(|| {
            invalid!("the blobs of ‹grid› have no known shape to compare with; calibrate a shape")
        })?;
        Boundary::new(self.wall || name == "wall").check_kernel(grid.kernel)?;
        if name == "suspension" {
            return self.measure_suspension(grid, shape, &section);
        }
        if name == "wall" {
            return self.measure_at_wall(grid, shape, section()?);
        }
        let accuracy = between("‹accuracy›", self.accuracy.unwrap_or(1e-5), 1e-6, 0.1)?;
        self.measure_pairs(grid, shape, accuracy, section()?)
    }

    fn run_experiments(&self, mut section: Option<Section>) -> Result<ValidationReport> {
        let mut runner = ExperimentRunner::new(self.sampling, self.seed);
        let is_chosen = |known: &&Experiment| [known.name, "all"].contains(&&*self.experiment);
        let mut experiments = Vec::new();
        for experiment @ &Experiment { name, title, .. } in Experiment::ALL.iter().filter(is_chosen)
        {
            let findings = match &mut section {
                Some(section) => section.run_experiment(experiment, &mut runner)?,
                None => experiment.run(&mut runner)?.findings,
            };
            let findings = findings.into_iter().map(Claim::from_finding).collect();
            let [table, figure] = ["csv", "png"].map(|extension| {
                let path = section.as_ref()?.folder.join(format!("{name}.{extension}"));
                Some(path.to_string_lossy().into_owned())
            });
            experiments.push(ExperimentReport { name, title, table, figure, findings });
        }
        Ok(ValidationReport::Experiments { experiments })
    }

    /// The `section` is made only once the request has been checked.
    fn measure_suspension(
        &self,
        grid: &Grid,
        shape: &Shape,
        section: &dyn Fn() -> Result<Option<Section>>,
    ) -> Result<ValidationReport> {
        let count = match (&self.poses, self.volume_fraction, self.bodies) {
            (Some(poses), None, None) => poses.len(),
            (None, Some(_), Some(bodies)) => bodies,
            _ => {
                return Err(invalid!(
                    "`validate suspension` takes either the bodies' poses, or both ‹volume_fraction› and ‹bodies›"
                ));
            }
        };
        let least = if self.wall { 1 } else { 2 };
        require!(
            count >= least,
            "a suspension needs at least 2 bodies, or one and a ‹wall›, and this one has {count}"
        );
        if grid.swimmer.is_some() {
            warn_of_assumption(
                "the swimmers' slip is left out, and they are measured as passive bodies",
            );
        }
        check_size(grid, shape, count)?;
        if self.sampling != Sampling::Usual {
            let parameter = if self.sampling == Sampling::Quick { "quick" } else { "full" };
            warn(Warning::NoEffect { parameter, circumstance: "on a suspension" });
        }
        let packed = self
            .volume_fraction
            .map(|fraction| packing(shape, count, fraction, Boundary::new(self.wall), self.seed))
            .transpose()?;
        let section = section()?;
        if let Some((section, poses)) = section.as_ref().zip(packed.as_ref()) {
            Destination::new(&section.folder.join("packing.clones"))?.write(clones_text(poses))?;
        }
        let poses = packed.as_deref().or(self.poses.as_deref()).unwrap_or_default();
        suspension::measure(section, grid, shape, poses, Boundary::new(self.wall), self.seed)
            .map(ValidationReport::Suspension)
    }

    fn measure_at_wall(
        &self,
        grid: &Grid,
        shape: &Shape,
        mut section: Option<Section>,
    ) -> Result<ValidationReport> {
        // The step is in degrees.
        let tilt_step = match self.sampling {
            Sampling::Quick => 90,
            Sampling::Usual => 30,
            Sampling::Full => 5,
        };
        let (errors, film_errors) =
            walls::measure_user_grid(section.as_mut(), grid, shape, tilt_step, self.seed)?;
        let [wall_errors, swimming_errors] = errors.map(|errors| at_gaps(&GAPS, errors, shape));
        Ok(ValidationReport::Wall {
            wall_errors,
            film_errors,
            overlap_gap: walls::overlap_gap(grid, shape),
            swimming_errors,
        })
    }

    fn measure_pairs(
        &self,
        grid: &Grid,
        shape: &Shape,
        accuracy: f64,
        section: Option<Section>,
    ) -> Result<ValidationReport> {
        let poses = if self.sampling == Sampling::Full { 20 } else { 4 };
        let user_grid::PairErrors {
            errors,
            swimming_errors,
            self_error,
            threshold,
            cutoff,
            outcome,
        } = user_grid::measure_pairs(grid, shape, poses, self.seed, accuracy)?;
        if let Some(mut section) = section {
            section.write_outcome("pair", description(grid), 2, &outcome)?;
        }
        let [pair_errors, swimming_errors] =
            [errors, swimming_errors].map(|errors| at_gaps(&user_grid::GAPS, errors, shape));
        Ok(ValidationReport::Pair {
            self_error,
            pair_errors,
            level: threshold,
            cutoff,
            swimming_errors,
        })
    }
}

/// Joins the `errors` to their `gaps`, which are given in units of the `shape`'s radius.
fn at_gaps(gaps: &[f64], errors: Vec<f64>, shape: &Shape) -> Vec<GapError> {
    gaps.iter()
        .zip(errors)
        .map(|(gap, error)| GapError { gap: gap * shape.radius(), error })
        .collect()
}
