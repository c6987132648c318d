//! Builds the rows of tables, and the curves of figures, that have an entry for each gap at which
//! grids are tested, whether that is the gap to a second particle or to a wall.

use crate::calibrate::Grid;
use crate::calibrate::pair::GAPS;
use crate::io::tables::{Record, record};
use crate::plot::{Series, Style};

/// These are the headings of the columns for [`GAPS`], where R is the particle's radius.
pub const GAP_COLUMNS: [&str; GAPS.len()] = ["0.5 R", "R", "2 R", "4 R", "10 R"];

/// Appends a cell for each gap to a row.
pub fn with_gap_cells(mut row: Record, values: &[f64]) -> Record {
    row.extend(GAP_COLUMNS.into_iter().zip(values.iter().map(|&value| value.into())));
    row
}

/// Makes a curve from an error for each of the [`GAPS`].
pub fn gap_curve(name: String, colour: usize, errors: impl IntoIterator<Item = f64>) -> Series {
    let points = GAPS.into_iter().zip(errors).map(Into::into).collect();
    Series { name, style: Style::LineWithDots, colour, points }
}

/// Makes a row that names a shape and its grid, and gives the grid's error at each gap.
pub fn error_row(shape: &str, grid: &Grid, errors: &[f64]) -> Record {
    let row =
        record!["shape" => shape, "match" => grid.matching().name(), "n_blobs" => grid.n_blobs];
    with_gap_cells(row, errors)
}
