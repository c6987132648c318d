//! The sweep table: one row a calibration.

use super::frame::{Cell, Frame, Record, record};
use super::text::{Row as TextRow, Source, Table, quoted, unguarded};
use crate::calibrate::sweep::{MOST_ROWS, Row};
use crate::calibrate::{Match, Resolution, Study};
use crate::error::Result;
use crate::grid::Layout;
use crate::reference::Coefficients;
use crate::shape::{Shape, ShapeKind};

const TEXTS: [&str; 4] = ["match", "layout", "status", "shape"];
const COUNTS: [&str; 4] = ["n_cap", "n_cyl", "n_phi", "n_blobs"];
const ERRORS: [&str; 4] = ["error_t_par", "error_t_perp", "error_r_par", "error_r_perp"];
const NUMBERS: [&str; 8] = [
    "geometric_length",
    "geometric_radius",
    "blob_ratio",
    "blob_radius",
    "max_error",
    "cross_error",
    "length",
    "radius",
];

/// The columns that say which particle a row is for.
pub fn shape_record(shape: &Shape) -> Record {
    let length = (shape.kind() != ShapeKind::Sphere).then(|| shape.length());
    record!["shape" => shape.kind().name(), "length" => length, "radius" => shape.radius()]
}

/// A pair grid may have fewer blobs than its rings suggest.
fn resolution_record(resolution: Resolution, n_blobs: Option<usize>) -> Record {
    let (rings, blobs) = match resolution {
        Resolution::Rings(triplet, layout) => (Some((triplet, layout)), triplet.blobs()),
        Resolution::Icosphere(size) => (None, size),
    };
    record![
        "layout" => rings.map(|rings| rings.1.name()),
        "n_cap" => rings.map(|rings| rings.0.n_cap()),
        "n_cyl" => rings.map(|rings| rings.0.n_cyl()),
        "n_phi" => rings.map(|rings| rings.0.n_phi()),
        "n_blobs" => n_blobs.unwrap_or(blobs),
    ]
}

pub fn build(study: &Study, rows: &[Row]) -> Frame {
    let line = |row: &Row| {
        let figures = row.figures.as_ref();
        let errors = figures.and_then(|figures| figures.errors);
        let mut record = record!["match" => row.matching.name()];
        record.extend(resolution_record(row.resolution, figures.map(|figures| figures.n_blobs)));
        record.extend(record![
            "geometric_length" => figures.and_then(|figures| figures.geometric_length),
            "geometric_radius" => figures.and_then(|figures| figures.geometric_radius),
            "blob_ratio" => figures.and_then(|figures| figures.blob_ratio),
            "blob_radius" => figures.map(|figures| figures.blob_radius),
        ]);
        record
            .extend((0..4).map(|k| (ERRORS[k], errors.map(|errors| errors.to_array()[k]).into())));
        record.extend(record!["max_error" => figures.map(|figures| figures.max_error), "status" => row.status]);
        record.extend(shape_record(&study.shape));
        record.extend(record![
            "cross_error" => errors.and_then(|errors| cross_error(row.matching, errors)),
            "reference" => study.reference.source.as_str(),
        ]);
        record
    };
    rows.iter().map(line).collect()
}

/// The error in the motion that a t-grid or an r-grid does not hold.
fn cross_error(matching: Match, errors: Coefficients) -> Option<f64> {
    match matching {
        Match::T => Some(Match::R.held_error(errors)),
        Match::R => Some(Match::T.held_error(errors)),
        _ => None,
    }
}

/// The rows that gave a grid which meets its constraints.
pub fn usable(table: &Frame) -> Frame {
    let failed =
        |status: &Cell| ["infeasible", "failed"].iter().any(|&name| *status == name.into());
    table.filter(&table.cells("status").iter().map(|status| !failed(status)).collect::<Vec<_>>())
}

/// Reads a table, which must have the counts, `max_error` and the column `wanted`.
pub fn read(source: &Source, wanted: &'static str) -> Result<Frame> {
    let table = Table::new(source)?;
    let header =
        table.header(|header| header.find(&COUNTS).or(header.find(&["max_error"])).is_some());
    let header = header.ok_or_else(|| {
        table.fault("no header with n_cap, n_cyl and n_phi; is it a table from `blobfit sweep`?")
    })?;
    let mut columns = Vec::new();
    for name in [&TEXTS[..], &COUNTS, &ERRORS, &NUMBERS].concat() {
        let column = table.column(&header, &[name])?;
        if column.is_none() && (COUNTS.contains(&name) || name == "max_error" || name == wanted) {
            return Err(table.fault_at(
                header.line,
                format!("the column `{name}` is missing; `blobfit sweep` writes it"),
            ));
        }
        columns.push((name, column));
    }
    let cell = |row: &TextRow, name: &str, column: Option<usize>| -> Result<Cell> {
        if TEXTS.contains(&name) {
            let text = column.map_or("", |column| unguarded(row.text(column)));
            let known = match name {
                "match" => Match::ALL.map(Match::name).to_vec(),
                "layout" => Layout::ALL.map(Layout::name).to_vec(),
                "status" => return Ok(text.to_lowercase().into()),
                _ => return Ok(text.into()),
            };
            if !text.is_empty() && !known.contains(&text.to_lowercase().as_str()) {
                return Err(table.fault_at(
                    row.line,
                    format!("{name} must be one of {}, not {}", known.join(", "), quoted(text)),
                ));
            }
            return Ok(text.to_lowercase().into());
        }
        match table.optional_number(row, column, name)? {
            Some(count)
                if COUNTS.contains(&name)
                    && (count.fract() != 0.0 || !(0.0..=1e6).contains(&count)) =>
            {
                Err(table.fault_at(row.line, format!("{name} must be a count, not {count:?}")))
            }
            Some(value) if value.abs() > 1e100 => {
                Err(table.fault_at(row.line, format!("{name} is absurd: {value:e}")))
            }
            value => Ok(value.into()),
        }
    };
    let record = |row: Result<TextRow>| {
        let row = row?;
        columns.iter().map(|&(name, column)| Ok((name, cell(&row, name, column)?))).collect()
    };
    if table.rows_under(&header).nth(MOST_ROWS).is_some() {
        return Err(table.fault(format!("a sweep table may have {MOST_ROWS} rows")));
    }
    table.rows_under(&header).map(record).collect()
}
