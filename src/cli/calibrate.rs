//! The command `blobfit calibrate`, and the summary of a grid that it prints.

use std::path::PathBuf;

use clap::Args;

use super::args::{CalibrationFlags, destination, one_of};
use super::console::{Console, Summary};
use crate::calibrate::fewest::history;
use crate::calibrate::{Calibration, Construction, Grid, Options, calibrate, calibrate_model_with};
use crate::error::{Result, invalid, require};
use crate::io::inputs;
use crate::io::shape_request::ShapeRequest;
use crate::io::text::Source;
use crate::number::rounded;
use crate::reference::Coefficients;
use crate::shape::ShapeKind;

/// The values of the first argument: every kind of shape, and `None` for the user's own model.
const SUBJECTS: [Option<ShapeKind>; ShapeKind::ALL.len() + 1] = {
    let (mut subjects, mut index) = ([None; ShapeKind::ALL.len() + 1], 0);
    while index < ShapeKind::ALL.len() {
        subjects[index] = Some(ShapeKind::ALL[index]);
        index += 1;
    }
    subjects
};

/// Find the blob positions and radius that best match a particle's mobility
#[derive(Args)]
#[command(after_help = "\
Examples:
  blobfit calibrate rod --length 2 --radius 0.5 --grid 6,4,8 --out rod.json
  blobfit calibrate spheroid --length 6 --radius 1 --blobs 150 --match exact
  blobfit calibrate sphere --radius 1 --blobs 42
  blobfit calibrate rod --length 2 --radius 0.5 --match pair --gap 1 --accuracy 3e-4
  blobfit calibrate sphere --radius 1 --match pair --kernel regularised --blob-radius 0.15
  blobfit calibrate mesh --mesh grain.stl --out grain.json
  blobfit calibrate ellipsoid --semi-axes 10,8,1 --accuracy 1e-3
  blobfit calibrate model --vertex body.vertex --reference mobility.dat --out body.json")]
pub struct Request {
    /// The particle, or `model` for a blob model that you already have
    #[arg(value_parser = one_of(&SUBJECTS, |kind| kind.map_or("model", ShapeKind::name)))]
    // The full path keeps clap from making the argument optional.
    shape: std::option::Option<ShapeKind>,

    /// For `model`: its blobs
    #[arg(long, value_name = "FILE")]
    vertex: Option<PathBuf>,

    /// With --accuracy: the gap between particles at which it must hold
    #[arg(long, value_name = "G", help_heading = "Calibration")]
    gap: Option<f64>,

    /// Choose the fewest blobs, up to --blobs, with this error: in pairs at --gap, or else alone
    #[arg(long, value_name = "E", help_heading = "Calibration")]
    accuracy: Option<f64>,

    /// Write the grid file here
    #[arg(long, value_name = "GRID.json")]
    out: Option<PathBuf>,

    #[command(flatten)]
    size: ShapeRequest,

    #[command(flatten)]
    calibration: CalibrationFlags,
}

impl Request {
    pub fn run(self, console: &Console) -> Result<()> {
        self.out.as_deref().map(Grid::check_file_name).transpose()?;
        let out = destination(self.out.as_deref())?;

        let grid = match self.shape {
            Some(kind) => {
                require!(self.vertex.is_none(), "--vertex goes with `calibrate model`");
                let shape = self.size.shape(kind)?;
                let mut options = self.calibration.options();
                options = self.gap.into_iter().fold(options, Options::gap);
                options = self.accuracy.into_iter().fold(options, Options::accuracy);
                calibrate(&shape, &self.calibration.target.with_reference(options, &shape)?)?
            }
            None => self.model()?,
        };

        out.iter().try_for_each(|out| out.write(grid.to_json()))?;
        console.report(&grid, summary(&grid).written(self.out.as_deref()))
    }

    fn model(&self) -> Result<Grid> {
        let target = &self.calibration.target;
        require!(
            !self.size.is_given()
                && !self.calibration.chooses_grid()
                && self.gap.or(self.accuracy).is_none(),
            "`calibrate model` takes only --vertex, --reference, --viscosity, --kernel, --blob-radius and --out"
        );
        let (Some(vertex), Some(reference)) = (&self.vertex, &target.truth.reference) else {
            return Err(invalid!("`calibrate model` needs --vertex FILE and --reference MATRIX"));
        };
        let model = inputs::equal_blobs(vertex)?;
        let options = target.options().kernel(model.kernel_or(target.solver.kernel, vertex));
        let mobility = target.truth.import().matrix(&Source::read(reference)?)?;
        calibrate_model_with(&model.blobs, &mobility, &options)
            .map_err(|error| error.within(vertex.display()))
    }
}

pub fn summary(grid: &Grid) -> Summary {
    let figure = |value: f64| rounded(value, 9);
    let Calibration { construction, errors, outcome, .. } = &grid.calibration;
    let ([length, radius, ratio, depth], rings) = (construction.parameters(), grid.rings());
    let (scale, shift) = match *construction {
        Construction::Stretched { scale, moved } => (Some(scale), moved.map(|(_, shift)| shift)),
        _ => (None, None),
    };
    let rings = rings.map(|(triplet, layout)| format!(", as {triplet} {}", layout.name()));
    let budget = outcome.budget.map(|budget| format!(" (budget {budget})"));
    let slack = grid.calibration.epsilon.map(|epsilon| format!(", ε = {epsilon:e}"));
    let matching = format!("{}{}", grid.matching().name(), slack.unwrap_or_default());
    let blobs =
        format!("{}{}{}", grid.n_blobs, rings.unwrap_or_default(), budget.unwrap_or_default());
    let mut summary = Summary::default()
        .optional("particle", grid.shape.as_ref())
        .optional("match", grid.shape.as_ref().and(Some(matching)))
        .line("blobs", blobs)
        .optional(
            "symmetry",
            grid.calibration.symmetry_order.map(|order| format!("a group of order {order}")),
        )
        .optional("blobs tried", (!outcome.tried.is_empty()).then(|| history(&outcome.tried)))
        .optional("scale x, y, z", scale.map(|scale| scale.map(figure).join(", ")))
        .optional("shift", shift.map(|shift| shift.map(figure).join(", ")))
        .optional("L_g", length.map(figure))
        .optional("R_g", radius.map(figure))
        .optional("depth", depth.map(figure))
        .optional("a_h/s", ratio.map(figure));
    summary = blob_lines(summary, grid);
    // Without an axis, four coefficients would hide the worst load.
    let signed =
        errors.coefficients.filter(|_| grid.shape.as_ref().is_some_and(|shape| shape.has_tips()));
    for (name, error) in
        signed.iter().flat_map(|errors| Coefficients::NAMES.iter().zip(errors.to_array()))
    {
        summary = summary.line(&format!("error {name}"), format!("{error:+.3e}"));
    }
    let bounds = (!outcome.active_bounds.is_empty())
        .then(|| format!(", on the bound {}", outcome.active_bounds.join(" and ")));
    summary = summary
        .optional("error coupling", errors.coupling.map(|error| format!("{error:+.3e}")))
        .line("max error", max_error(grid))
        .optional("error in strain", errors.strain.map(|error| format!("{error:.1e}")));
    for pair in &errors.pairs {
        let gap = rounded(pair.gap / grid.shape.as_ref().map_or(1.0, |shape| shape.radius()), 3);
        let (rival, rival_error) = match pair.exact_error {
            Some(exact) if exact < pair.rt_error => ("the exact grid", exact),
            _ => ("an rt-grid", pair.rt_error),
        };
        let errors = format!(
            "{:.1e}; the budget's best rival, {rival}, has {rival_error:.1e}, {} times that",
            pair.error,
            rounded(rival_error / pair.error, 2)
        );
        summary = summary.line(&format!("pair error, gap {gap} R"), errors);
    }
    let explained =
        |length: Option<f64>, what| length.map(|length| format!("{} ({what})", rounded(length, 4)));
    let status = format!("{} in {} evaluations", outcome.status.name(), outcome.evaluations);
    summary
        .optional("reference", grid.reference.as_ref().map(super::reference_report::provenance))
        .optional(
            "protrusion",
            explained(grid.calibration.protrusion, "the farthest blob centre outside a thin part"),
        )
        .optional(
            "overlap gap",
            explained(grid.calibration.overlap_gap, "closer particles' blobs can overlap"),
        )
        .line("status", status + &bounds.unwrap_or_default())
}

/// Adds the blob radius, and the kernel with its own length.
pub fn blob_lines(summary: Summary, grid: &Grid) -> Summary {
    summary
        .line("blob radius", rounded(grid.blob_radius, 9))
        .line("kernel", grid.kernel.described(grid.blob_radius))
}

/// The grid's error, with a caution where the reference is less accurate than that.
pub fn max_error(grid: &Grid) -> String {
    let error = grid.max_error;
    match grid.reference.as_ref().map(|reference| reference.estimated_error) {
        Some(Some(uncertainty)) if uncertainty > error => {
            format!(
                "{error:.2e} against the reference, so about {:.0e} against the particle",
                uncertainty + error
            )
        }
        Some(None) | None if error < 1e-6 => {
            format!("{error:.2e} against the reference, whose own accuracy is unknown")
        }
        _ => format!("{error:.2e}"),
    }
}
