//! The command `blobfit check`, which says how wrong the blobs are that a user already has.

use std::path::PathBuf;

use clap::Args;

use super::args::shape_kind;
use super::args::{BlobFlags, ReferenceFileFlags, destination};
use super::calibrate::{blob_lines, max_error};
use super::console::{Console, Summary};
use crate::calibrate::{Check, Grid, Match, Options, check};
use crate::error::Result;
use crate::io::inputs;
use crate::io::shape_request::ShapeRequest;
use crate::kernel::blob::Kernel;
use crate::number::rounded;
use crate::shape::ShapeKind;

/// Measure how wrong your own blobs are for a particle, alone and in pairs
#[derive(Args)]
#[command(after_help = "\
The blobs must be in the particle's own frame and unit. A built-in shape has its middle at the origin,
and its axis along z.

Examples:
  blobfit check rod --length 2 --radius 0.5 --vertex rod.vertex --blob-radius 0.12
  blobfit check sphere --radius 1 --vertex points.txt --kernel regularised --blob-radius 0.1 --out mine.json")]
pub struct Request {
    /// The particle that the blobs stand for
    #[arg(value_parser = shape_kind())]
    shape: ShapeKind,

    /// The file of blobs: rows of x y z, perhaps with their radius
    #[arg(long, value_name = "FILE")]
    vertex: PathBuf,

    /// Do not calibrate a grid for comparison, which takes most of the time
    #[arg(long)]
    no_rival: bool,

    /// Write the blobs as a grid file, which `validate`, `plot` and `solve` take
    #[arg(long, value_name = "GRID.json")]
    out: Option<PathBuf>,

    #[command(flatten)]
    size: ShapeRequest,

    #[command(flatten)]
    blobs: BlobFlags,

    #[command(flatten)]
    truth: ReferenceFileFlags,
}

impl Request {
    pub fn run(self, console: &Console) -> Result<()> {
        self.out.as_deref().map(Grid::check_file_name).transpose()?;
        let out = destination(self.out.as_deref())?;
        let shape = self.size.shape(self.shape)?;
        let model = inputs::equal_blobs(&self.vertex)?;
        let kernel = model.kernel_or(self.blobs.kernel, &self.vertex);
        let radius = model.radius_or(self.blobs.blob_radius, &self.vertex);
        let mut options =
            radius.into_iter().fold(Options::default().kernel(kernel), Options::blob_radius);
        if self.truth.reference.is_some() {
            options = options.reference(self.truth.reference(&shape)?);
        }
        let found = check(&shape, &model.blobs, &options, !self.no_rival)?;
        out.iter().try_for_each(|out| out.write(found.grid.to_json()))?;

        let (matching, count) = (found.match_to_calibrate(), found.blobs_to_calibrate());
        let mut advice = vec![("match", matching.name().into())];
        // A body that is too slender for a pair grid seldom has an exact grid of a hand-made one's size.
        advice.extend((matching == Match::Pair).then(|| ("blobs", count.to_string())));
        advice.extend((kernel != Kernel::Rpy).then(|| ("kernel", kernel.name().into())));
        let command = console.calibrate_command(&["vertex", "blob_radius", "out"], &advice);
        let summary = summary(&found, shape.radius()).line("to calibrate", &command);
        console.report(&Report { found: &found, command }, summary.written(self.out.as_deref()))
    }
}

#[derive(serde::Serialize)]
struct Report<'a> {
    #[serde(flatten)]
    found: &'a Check,
    command: String,
}

/// The summary, with gaps in units of the particle's `radius`.
fn summary(found: &Check, radius: f64) -> Summary {
    let (grid, rival) = (&found.grid, found.calibrated.as_ref());
    let summary =
        Summary::default().optional("particle", grid.shape.as_ref()).line("blobs", grid.n_blobs);
    let length = grid.kernel.length(found.best_blob_radius);
    let length = length
        .map(|(name, value)| format!(" ({name} = {})", rounded(value, 4)))
        .unwrap_or_default();
    let best = format!(
        "{}{length}, with an error of {:.2e} alone",
        rounded(found.best_blob_radius, 4),
        found.best_max_error
    );
    let mut summary = blob_lines(summary, grid)
        .line("error alone", max_error(grid))
        .line("best blob radius", best)
        .optional(
            "calibrated",
            rival.map(|rival| format!("{} blobs; error alone {}", rival.n_blobs, max_error(rival))),
        );
    for (index, pair) in grid.calibration.errors.pairs.iter().enumerate() {
        let beside = rival.map(|rival| rival.calibration.errors.pairs[index].error).map(|error| {
            format!(
                "; calibrated, {error:.1e}, which is {} times smaller",
                rounded(pair.error / error, 2)
            )
        });
        let label = format!("pair error, gap {} R", rounded(pair.gap / radius, 3));
        summary = summary.line(&label, format!("{:.1e}{}", pair.error, beside.unwrap_or_default()));
    }
    summary.optional("reference", grid.reference.as_ref().map(super::reference_report::provenance))
}
