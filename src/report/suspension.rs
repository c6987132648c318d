//! Summarises a grid's errors on a whole suspension, and writes them as tables and a figure. R is
//! the particle's radius.

use serde::Serialize;

use super::Section;
use crate::calibrate::Grid;
use crate::error::Result;
use crate::fluid::Boundary;
use crate::io::tables::{self, Record, record};
use crate::plot::figure::Figure;
use crate::plot::grid::description;
use crate::plot::{Axis, Label, Panel, Series, Style};
use crate::shape::{Pose, Shape};
use crate::validate::suspension::{BodyErrors, Load, Suspension, finer_grid};

/// The figure shows no gap under this fraction of R, and no error under this.
const MIN_SHOWN: [f64; 2] = [1e-3, 1e-9];

/// A grid's errors on a whole suspension.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SuspensionReport {
    /// The number of bodies.
    pub bodies: usize,
    /// This is `"reference"` if the errors are against the true motion, and `"estimate"` if they
    /// are against a finer pair grid with lubrication.
    pub truth: &'static str,
    /// The number of blobs in that finer grid.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub finer_blobs: Option<usize>,
    /// The least, the three quartiles and the greatest of the bodies' gaps to their nearest
    /// neighbours or to the wall, in the particle's units. An overlap counts as no gap.
    pub nearest_gaps: [f64; 5],
    /// The errors under each load, without lubrication and with it.
    pub errors: Vec<LoadErrors>,
}

/// The errors of a suspension's bodies under one load. Each is relative to the root mean square of
/// the true values. The typical error is the median over the bodies.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LoadErrors {
    /// This is `"gravity"`, `"torques"` or `"shear"`.
    pub load: &'static str,
    /// Whether the solve had lubrication.
    pub lubrication: bool,
    /// The typical error in a velocity.
    pub typical_velocity: f64,
    /// The worst error in a velocity.
    pub worst_velocity: f64,
    /// The typical error in an angular velocity.
    pub typical_spin: f64,
    /// The worst error in an angular velocity.
    pub worst_spin: f64,
}

fn sorted(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values
}

/// The least of some `values`, their three quartiles, and the greatest.
fn quartiles(values: impl Iterator<Item = f64>) -> [f64; 5] {
    let values = sorted(values);
    [0.0, 0.25, 0.5, 0.75, 1.0].map(|fraction| {
        let rank: f64 = fraction * (values.len() - 1) as f64;
        let [below, above] = [rank.floor(), rank.ceil()].map(|index| values[index as usize]);
        below + (above - below) * rank.fract()
    })
}

impl LoadErrors {
    pub(super) fn new(BodyErrors { load, is_lubricated, errors }: &BodyErrors) -> Self {
        let [[_, _, typical_velocity, _, worst_velocity], [_, _, typical_spin, _, worst_spin]] =
            [0, 1].map(|k| quartiles(errors.iter().map(|error| error[k])));
        Self {
            load: load.name(),
            lubrication: *is_lubricated,
            typical_velocity,
            worst_velocity,
            typical_spin,
            worst_spin,
        }
    }

    pub(crate) fn row(&self) -> Record {
        record![
            "load" => self.load,
            "lubrication" => if self.lubrication { "with" } else { "without" },
            "typical_velocity" => self.typical_velocity,
            "worst_velocity" => self.worst_velocity,
            "typical_spin" => self.typical_spin,
            "worst_spin" => self.worst_spin,
        ]
    }
}

/// Each body's errors against its nearest gap, and the distribution of those `gaps`.
fn figure(title: Label, gaps: &[f64], errors: &[BodyErrors], is_estimate: bool) -> Figure {
    let shown_gaps = || gaps.iter().map(|gap| gap.max(MIN_SHOWN[0]));
    let panel = |load: Load, quantity: usize| {
        let cloud = |found: &BodyErrors| {
            let points = shown_gaps()
                .zip(&found.errors)
                .map(|(gap, error)| [gap, error[quantity].max(MIN_SHOWN[1])]);
            let (name, colour) = if found.is_lubricated {
                ("with lubrication", 0)
            } else {
                ("without lubrication", 1)
            };
            Series { name: name.into(), style: Style::Scatter, colour, points: points.collect() }
        };
        let label = format!(
            "{}{} error",
            if is_estimate { "estimated " } else { "" },
            ["velocity", "spin"][quantity]
        );
        Panel::log_log(
            load.name(),
            "nearest gap / R",
            &label,
            errors.iter().filter(|found| found.load == load).map(cloud).collect(),
        )
    };
    let steps = sorted(shown_gaps())
        .into_iter()
        .enumerate()
        .flat_map(|(k, gap)| [k, k + 1].map(|count| [gap, count as f64 / gaps.len() as f64]));
    let series = vec![Series {
        name: String::new(),
        style: Style::Line,
        colour: 2,
        points: steps.collect(),
    }];
    let (x, y) = (
        Axis::logarithmic("gap / R", shown_gaps()),
        Axis::tight("fraction of the bodies", [0.0, 1.0]),
    );
    let spread = Panel { series, ..Panel::new("bodies with a neighbour within a gap", x, y) };
    let [velocities, spins] =
        [0, 1].map(|quantity| Load::ALL.map(|load| panel(load, quantity)).into());
    Figure::new(title, vec![velocities, spins, vec![spread]])
}

/// Measures a `grid` on bodies at some `poses`. If there is a `section`, it writes `suspension.csv`,
/// `suspension.png`, and each body's errors as `suspension_bodies.csv`.
pub fn measure(
    section: Option<Section>,
    grid: &Grid,
    shape: &Shape,
    poses: &[Pose],
    boundary: Boundary,
    seed: u64,
) -> Result<SuspensionReport> {
    let suspension = Suspension::new(shape, poses, boundary, seed)?.resisted_by(&grid.body()?);
    let truth = match suspension.by_reference(grid)? {
        Some(truth) => truth,
        None => suspension.by_finer_grid(&finer_grid(grid, shape)?)?,
    };
    let (errors, gaps) = (suspension.errors(grid, &truth)?, &suspension.nearest_gaps);
    let report = SuspensionReport {
        bodies: poses.len(),
        truth: if truth.finer_blobs.is_some() { "estimate" } else { "reference" },
        finer_blobs: truth.finer_blobs,
        nearest_gaps: quartiles(gaps.iter().map(|gap| gap * shape.radius())),
        errors: errors.iter().map(LoadErrors::new).collect(),
    };
    let Some(mut section) = section else { return Ok(report) };
    let with_truth =
        |errors: &LoadErrors| [errors.row(), record!["truth" => report.truth]].concat();
    section.data("suspension", &tables::table(report.errors.iter().map(with_truth)))?;
    let rows = errors.iter().zip(&report.errors).flat_map(|(found, summary)| {
        found.errors.iter().zip(gaps).enumerate().map(|(body, (&[velocity, spin], &gap))| {
            let own = record!["body" => body + 1, "nearest_gap_over_radius" => gap, "velocity_error" => velocity, "spin_error" => spin];
            [summary.row()[..2].to_vec(), own].concat()
        })
    });
    section.data("suspension_bodies", &tables::table(rows))?;
    section.picture(
        "suspension",
        &figure(description(grid), gaps, &errors, truth.finer_blobs.is_some()).draw(),
    )?;
    Ok(report)
}
