//! One request for a validation, and its report.

use std::path::Path;

use serde::Serialize;

use super::experiments::DEFAULT_SEED;
use super::{Section, walls};
use crate::calibrate::Grid;
use crate::calibrate::pair::GAPS;
use crate::error::{Result, between, invalid, require};
use crate::plot::grid::description;
use crate::shape::Shape;
use crate::validate::{Experiment, ExperimentRunner, Finding, Sampling, Verdict, own_grid};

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
    /// `"pair"` or `"wall"` for a grid, the name of one of the paper's experiments, or `"all"` of those.
    pub experiment: String,
    /// The grid that `"pair"` and `"wall"` measure.
    pub grid: Option<Grid>,
    /// For `"pair"`: the pair error that is acceptable without corrections. The default is 1e-5.
    pub accuracy: Option<f64>,
    /// How many samples to take.
    pub sampling: Sampling,
    /// The seed of the random poses and loads.
    pub seed: u64,
}

/// What a [`Validation`] found. It serialises as `blobfit validate --json` prints it.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum ValidationReport {
    /// Of the paper's experiments.
    #[non_exhaustive]
    Experiments {
        /// One for each that was run.
        experiments: Vec<ExperimentReport>,
    },
    /// Of two particles with one grid.
    #[non_exhaustive]
    Pair {
        /// The error of a particle alone.
        self_error: f64,
        /// At the worst of the poses.
        pair_errors: Vec<GapError>,
        /// The error that corrections are to bring pairs down to.
        level: f64,
        /// The gap at which the pair error falls to that level; zero if it is below at every gap tried.
        cutoff: f64,
    },
    /// Of one particle above a wall.
    #[non_exhaustive]
    Wall {
        /// At the worst of the tilts.
        wall_errors: Vec<GapError>,
        /// The gap to the wall below which blobs can overlap it.
        overlap_gap: f64,
    },
}

/// The worst relative error over all loads, at one gap.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct GapError {
    /// In the particle's units.
    pub gap: f64,
    /// Of the mobility matrix.
    pub error: f64,
}

/// One of the paper's experiments, as it came out here.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ExperimentReport {
    /// Its name in a request.
    pub name: &'static str,
    /// What it is.
    #[serde(skip)]
    pub title: &'static str,
    /// Where its table was written.
    pub table: Option<String>,
    /// Where its figure was written.
    pub figure: Option<String>,
    /// The paper's claims about it.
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
    /// `"agrees"`, `"partly"` or `"differs"`.
    pub verdict: &'static str,
}

impl Claim {
    fn of(Finding { claim, measured, verdict }: Finding) -> Self {
        Self { paper: claim, measured, agrees: verdict == Verdict::Agrees, verdict: verdict.name() }
    }
}

impl Validation {
    /// With the usual samples and seed.
    pub fn new(experiment: impl Into<String>) -> Self {
        let (experiment, sampling) = (experiment.into(), Sampling::Usual);
        Self { experiment, grid: None, accuracy: None, sampling, seed: DEFAULT_SEED }
    }

    pub(crate) fn names() -> Vec<&'static str> {
        Experiment::ALL.iter().map(|known| known.name).chain(["pair", "wall", "all"]).collect()
    }

    /// With a `folder`, it also writes each table and figure there.
    pub fn run(&self, folder: Option<&Path>) -> Result<ValidationReport> {
        let (name, names) = (self.experiment.as_str(), Self::names());
        require!(
            names.contains(&name),
            "‹experiment› must be one of {}, not {name:?}",
            names.join(", ")
        );
        require!(self.accuracy.is_none() || name == "pair", "‹accuracy› goes with `validate pair`");
        let section = || folder.map(Section::new).transpose();
        if !["pair", "wall"].contains(&name) {
            require!(
                self.grid.is_none(),
                "‹grid› goes with `validate pair` or `wall`; `{name}` uses the paper's grids"
            );
            return self.experiments(section()?);
        }
        let grid =
            self.grid.as_ref().ok_or_else(|| invalid!("`validate {name}` needs a ‹grid›"))?;
        let shape = grid.shape.as_ref().ok_or_else(|| {
            invalid!("the blobs of ‹grid› have no known shape to compare with; calibrate a shape")
        })?;
        if name == "wall" {
            return self.wall(grid, shape, section()?);
        }
        let accuracy = between("‹accuracy›", self.accuracy.unwrap_or(1e-5), 1e-6, 0.1)?;
        self.pair(grid, shape, accuracy, section()?)
    }

    fn experiments(&self, mut section: Option<Section>) -> Result<ValidationReport> {
        let mut lab = ExperimentRunner::new(self.sampling, self.seed);
        let report = |experiment: &Experiment| {
            let findings = match &mut section {
                Some(section) => section.experiment(experiment, &mut lab)?,
                None => experiment.run(&mut lab)?.findings,
            };
            let [table, figure] = ["csv", "png"].map(|extension| {
                let path =
                    section.as_ref()?.folder.join(format!("{}.{extension}", experiment.name));
                Some(path.to_string_lossy().into_owned())
            });
            let (name, title, findings) = (experiment.name, experiment.title, findings.into_iter());
            Ok(ExperimentReport {
                name,
                title,
                table,
                figure,
                findings: findings.map(Claim::of).collect(),
            })
        };
        let is_chosen =
            |known: &&Experiment| [known.name, "all"].contains(&self.experiment.as_str());
        let experiments =
            Experiment::ALL.iter().filter(is_chosen).map(report).collect::<Result<_>>()?;
        Ok(ValidationReport::Experiments { experiments })
    }

    fn wall(
        &self,
        grid: &Grid,
        shape: &Shape,
        mut section: Option<Section>,
    ) -> Result<ValidationReport> {
        let tilt_step = match self.sampling {
            Sampling::Quick => 90,
            Sampling::Usual => 30,
            Sampling::Full => 5,
        };
        let errors = walls::own_grid(section.as_mut(), grid, shape, tilt_step, self.seed)?;
        let at_gap = |(gap, error)| GapError { gap: gap * shape.radius(), error };
        Ok(ValidationReport::Wall {
            wall_errors: GAPS.into_iter().zip(errors).map(at_gap).collect(),
            overlap_gap: walls::overlap_gap(grid, shape),
        })
    }

    fn pair(
        &self,
        grid: &Grid,
        shape: &Shape,
        accuracy: f64,
        section: Option<Section>,
    ) -> Result<ValidationReport> {
        let poses = if self.sampling == Sampling::Full { 20 } else { 4 };
        let study = own_grid::study(grid, shape, poses, self.seed, accuracy)?;
        if let Some(mut section) = section {
            section.outcome("pair", description(grid), 1, &study.outcome)?;
        }
        Ok(ValidationReport::Pair {
            self_error: study.self_error,
            pair_errors: study.errors.iter().map(|&[gap, error]| GapError { gap, error }).collect(),
            level: study.level,
            cutoff: study.cutoff,
        })
    }
}
