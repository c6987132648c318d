//! The command `blobfit plot`, which draws a sweep table, a grid file, a run or a bare shape, whichever
//! its argument names.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};

use super::args::one_of;
use super::console::Console;
use crate::calibrate::Grid;
use crate::error::{Result, require};
use crate::io::shape_request::ShapeRequest;
use crate::io::sweep_table;
use crate::io::text::Source;
use crate::plot::figure::Figure;
use crate::plot::sweep::Quantity;
use crate::plot::{Canvas, PictureFile, grid, grid_or_swimmer, sweep};
use crate::shape::ShapeKind;
use crate::simulate::Folder;

/// Draw a sweep table, a grid, a swimmer, a trajectory, or a shape alone
#[derive(Args)]
#[command(after_help = "\
Examples:
  blobfit plot rod.json --out rod.png
  blobfit plot mesh --mesh grain.stl --out grain.png
  blobfit plot slender.csv --out errors.svg
  blobfit plot slender.csv --column blob_ratio --out ratios.png")]
pub struct Request {
    /// What to draw: a table from `sweep`, a grid file from `calibrate` or `slip`, a folder from `simulate`, or the name of a shape
    #[arg(value_name = "TABLE.csv|GRID.json|DIR|SHAPE")]
    file: PathBuf,

    /// The picture to write (.png or .svg)
    #[arg(long, value_name = "FILE")]
    out: PathBuf,

    /// For a table: the column that the heat maps show [default: max_error]
    #[arg(long, value_parser = one_of(&Quantity::ALL, |quantity| quantity.column))]
    column: Option<Quantity>,

    /// For a table: which plots to draw [default: all, or maps with --column]
    #[arg(long)]
    view: Option<View>,

    #[command(flatten)]
    size: ShapeRequest,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum View {
    /// Both the heat maps and the error against the blob count
    All,
    /// Heat maps over the rings between the caps (n_cyl) and the blobs on each ring (n_phi), one
    /// for each number of rings on a cap (n_cap)
    Maps,
    /// The error against the blob count
    Blobs,
}

/// The shape that an `argument` names. A file that is named like a shape is read as a file, unless a
/// `size` is given.
pub fn named_shape(argument: &Path, size: &ShapeRequest) -> Option<ShapeKind> {
    let kind = ShapeKind::ALL.into_iter().find(|kind| argument.as_os_str() == kind.name());
    kind.filter(|_| size.is_given() || !argument.is_file())
}

impl Request {
    pub fn run(self, console: &Console) -> Result<()> {
        let out = PictureFile::new(&self.out)?;
        let has_table_flags = self.column.is_some() || self.view.is_some();
        if self.file.is_dir() && !self.size.is_given() {
            require!(!has_table_flags, "--column and --view are for sweep tables, not runs");
            Folder::open(&self.file)?.picture()?.save(&self.out)?;
            return console.report_written(&self.out);
        }
        if let Some(kind) = named_shape(&self.file, &self.size) {
            require!(!has_table_flags, "--column and --view are for sweep tables, not shapes");
            out.write(&grid::shape_picture(&self.size.shape(kind)?))?;
            return console.report_written(&self.out);
        }
        require!(
            !self.size.is_given(),
            "name a shape in place of the file, as in `plot box --sides 1,2,3`"
        );
        let source = Source::read(&self.file)?;

        let canvas = if source.is_json() {
            require!(
                !source.text.trim_start().starts_with('['),
                "{} is a list, not a grid file; to plot a sweep, write it as .csv",
                source.name
            );
            require!(!has_table_flags, "--column and --view are for sweep tables, not grids");
            grid_or_swimmer(&Grid::from_source(&source)?)
        } else {
            self.sweep_picture(&source)?
        };
        out.write(&canvas)?;
        console.report_written(&self.out)
    }

    /// Draws a sweep table, as rows of panels.
    fn sweep_picture(&self, source: &Source) -> Result<Canvas> {
        let quantity = self.column.unwrap_or(Quantity::ALL[0]);
        let view = self.view.unwrap_or(if self.column.is_some() { View::Maps } else { View::All });
        let table = sweep_table::read(source, quantity.column)?;
        let rows = || {
            require!(table.height() > 0, "the table has no rows");
            let mut rows =
                if view == View::Blobs { Vec::new() } else { sweep::maps(&table, quantity, &[])? };
            if view != View::Maps {
                rows.push(vec![sweep::against_blobs(&table)?]);
            }
            require!(!rows.is_empty(), "no row has a triplet to map; use --view blobs");
            Ok(rows)
        };
        let rows = rows().map_err(|error| error.within(&source.name))?;
        Ok(Figure::new(sweep::particle(&table), rows).draw())
    }
}
