//! The command `blobfit landscape`, which reads or calibrates a grid, and then maps its largest mobility
//! error as pairs of parameters vary around their optimum.
//!
//! The parameters are the length L_g and radius R_g of the surface that the blobs lie on, and the
//! ratio a_h/s of the blobs' radius to their spacing. A shape without rings has the blobs' depth
//! under its surface in place of L_g and R_g.

use std::path::PathBuf;

use clap::Args;

use super::args::{CalibrationFlags, ReferenceFlags};
use super::console::Console;
use super::plot::named_shape;
use crate::calibrate::{Grid, Landscape, Match, Window, calibrate};
use crate::error::{Result, invalid, require};
use crate::io::shape_request::ShapeRequest;
use crate::io::tables::TableFile;
use crate::io::{extension, landscape_table};
use crate::plot::{self, PictureFile};
use crate::shape::ShapeKind;

/// Map the error around the optimum, to see how much each parameter matters
#[derive(Args)]
#[command(after_help = "\
Examples:
  blobfit landscape rod.json --out landscape.png
  blobfit landscape rod --length 2 --radius 0.5 --grid 6,4,8 --out landscape.png
  blobfit landscape box --sides 1,1,1 --blobs 100 --out cube.png
  blobfit landscape sphere --radius 1 --blobs 12 --ratio-range 0.1:1 --span 0.4 --out sphere.svg")]
pub struct Request {
    /// A grid file from `calibrate`, or the name of a shape to calibrate
    #[arg(value_name = "GRID.json|SHAPE")]
    subject: PathBuf,

    /// The file to write: a picture (.png or .svg), or a table of the numbers (.csv)
    #[arg(long, value_name = "FILE")]
    out: PathBuf,

    /// The number of points along each axis [default: 201; for a shape without rings, as many as
    /// take some seconds]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(2..=601))]
    resolution: Option<u16>,

    /// Vary the grid's length L_g and radius R_g by this fraction of their optima, the ratio a_h/s
    /// by 6 times as much, and the depth by 16 times as much
    #[arg(long, value_name = "FRACTION", default_value_t = Window::default().span)]
    span: f64,

    /// The range of the grid's geometric length L_g, instead of --span
    #[arg(long, value_name = "A:B", value_parser = range)]
    length_range: Option<[f64; 2]>,

    /// The range of the grid's geometric radius R_g, instead of --span
    #[arg(long, value_name = "A:B", value_parser = range)]
    radius_range: Option<[f64; 2]>,

    /// For a shape without rings: the range of the blobs' depth under the surface, instead of
    /// --span
    #[arg(long, value_name = "A:B", value_parser = range, conflicts_with_all = ["length_range", "radius_range"])]
    depth_range: Option<[f64; 2]>,

    /// The range of a_h/s, the ratio of the blobs' radius to their spacing, instead of --span
    #[arg(long, value_name = "A:B", value_parser = range)]
    ratio_range: Option<[f64; 2]>,

    #[command(flatten)]
    size: ShapeRequest,

    #[command(flatten)]
    calibration: CalibrationFlags,
}

/// Parses a range that is written as `A:B`.
fn range(text: &str) -> Result<[f64; 2]> {
    let parse =
        |(low, high): (&str, &str)| Some([low.trim().parse().ok()?, high.trim().parse().ok()?]);
    text.split_once(':')
        .and_then(parse)
        .ok_or_else(|| invalid!("expected two numbers, as in 0.2:0.6"))
}

enum Output {
    Picture(PictureFile),
    Numbers(TableFile),
}

impl Request {
    /// Calibrates the shape that the argument names, or else reads it as a grid file.
    fn grid(&self, window: &Window) -> Result<Grid> {
        let (flags, name) = (&self.calibration, self.subject.display());
        if let Some(kind) = named_shape(&self.subject, &self.size) {
            let (shape, matching) = (self.size.shape(kind)?, flags.matching.unwrap_or(Match::Rt));
            window.check(&shape, matching)?;
            let options =
                flags.target.with_reference(flags.options().matching(matching), &shape)?;
            return calibrate(&shape, &options);
        }
        let shapes = ShapeKind::ALL.map(ShapeKind::name).join(", ");
        require!(
            self.subject.exists(),
            "{name} is neither a grid file nor one of the shapes {shapes}"
        );
        let ReferenceFlags { truth, solver, .. } = &flags.target;
        let sets_blobs = solver.kernel.is_some() || solver.blob_radius.is_some();
        let sets_goal =
            flags.chooses_grid() || flags.matching.is_some() || truth.reference.is_some();
        require!(
            !(self.size.is_given() || sets_blobs || sets_goal),
            "{name} is calibrated already; leave out the flags of `calibrate`, or name a shape in its place"
        );
        Grid::load(&self.subject)
    }

    pub fn run(self, console: &Console) -> Result<()> {
        let name = self.out.display();
        let out = match extension(&self.out).as_str() {
            "csv" => Output::Numbers(TableFile::new(&self.out)?),
            "png" | "svg" => Output::Picture(PictureFile::new(&self.out)?),
            _ => return Err(invalid!("--out {name}: the extension must be .png, .svg or .csv")),
        };
        let window = Window {
            resolution: self.resolution.map(usize::from),
            span: self.span,
            ranges: [self.length_range, self.radius_range, self.ratio_range, self.depth_range],
        };
        let grid = self.grid(&window)?;
        let landscape = Landscape::around(&grid, &window)?;

        match out {
            Output::Numbers(file) => file.write(&landscape_table::build(&landscape))?,
            Output::Picture(file) => file.write(
                &plot::landscape::figure(&landscape, plot::grid::description(&grid)).draw(),
            )?,
        }
        console.report(&grid, super::calibrate::summary(&grid).written(Some(&self.out)))
    }
}
