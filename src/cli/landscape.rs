//! The command `blobfit landscape`, which calibrates a grid and then maps its largest mobility
//! error as pairs of parameters vary around their optimum.
//!
//! The parameters are the length L_g and radius R_g of the surface that the blobs lie on, and the
//! ratio a_h/s of the blobs' radius to their spacing. A shape without rings has the blobs' depth
//! under its surface in place of L_g and R_g.

use std::path::PathBuf;

use clap::Args;

use super::args::CalibrationFlags;
use super::console::Console;
use super::shape_flags::{ShapeFlags, shape_kind};
use crate::calibrate::{Landscape, Match, Window, calibrate};
use crate::error::{Result, invalid};
use crate::io::frame::TableFile;
use crate::io::{extension, landscape_table};
use crate::plot::{self, PictureFile};
use crate::shape::ShapeKind;

/// Map the error around the optimum, to see how much each parameter matters
#[derive(Args)]
#[command(after_help = "\
Examples:
  blobfit landscape rod --length 2 --radius 0.5 --grid 6,4,8 --out landscape.png
  blobfit landscape box --sides 1,1,1 --blobs 100 --out cube.png
  blobfit landscape sphere --radius 1 --blobs 12 --ratio-range 0.1:1 --span 0.4 --out sphere.svg")]
pub struct Request {
    /// The particle's shape
    #[arg(value_parser = shape_kind())]
    shape: ShapeKind,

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
    size: ShapeFlags,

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
    pub fn run(self, console: &Console) -> Result<()> {
        let name = self.out.display();
        let out = match extension(&self.out).as_str() {
            "csv" => Output::Numbers(TableFile::new(&self.out)?),
            "png" | "svg" => Output::Picture(PictureFile::new(&self.out)?),
            _ => return Err(invalid!("--out {name}: the extension must be .png, .svg or .csv")),
        };
        let matching = self.calibration.matching.unwrap_or(Match::Rt);
        let window = Window {
            resolution: self.resolution.map(usize::from),
            span: self.span,
            ranges: [self.length_range, self.radius_range, self.ratio_range, self.depth_range],
        };
        let shape = self.size.shape(self.shape)?;
        window.check(&shape, matching)?;
        let options = self.calibration.options().matching(matching);
        let grid = calibrate(&shape, &self.calibration.target.with_reference(options, &shape)?)?;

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
