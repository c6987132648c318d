//! The sweep table: one row a calibration.

use super::frame::{Cell, Frame, Record, record};
use super::text::{Row as TextRow, Source, Table, quoted, unguarded};
use crate::calibrate::sweep::MOST_ROWS;
use crate::calibrate::{Match, Sweep, SweepRow};
use crate::error::Result;
use crate::grid::Layout;
use crate::optimise::Status;
use crate::reference::{Coefficients, Reference};
use crate::shape::Shape;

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
    let length = (!shape.is_sphere()).then(|| shape.length());
    record!["shape" => shape.kind().name(), "length" => length, "radius" => shape.radius()]
}

pub fn build(shape: &Shape, reference: &Reference, rows: &[SweepRow]) -> Frame {
    let line = |row: &SweepRow| {
        let mut record = record![
            "match" => row.matching.name(),
            "layout" => row.rings.map(|rings| rings.1.name()),
            "n_cap" => row.rings.map(|rings| rings.0.n_cap()),
            "n_cyl" => row.rings.map(|rings| rings.0.n_cyl()),
            "n_phi" => row.rings.map(|rings| rings.0.n_phi()),
            "n_blobs" => row.n_blobs,
            "geometric_length" => row.geometric_length,
            "geometric_radius" => row.geometric_radius,
            "blob_ratio" => row.blob_ratio,
            "blob_radius" => row.blob_radius,
        ];
        record.extend(
            (0..4).map(|k| (ERRORS[k], row.errors.map(|errors| errors.to_array()[k]).into())),
        );
        record.extend(record!["max_error" => row.max_error, "status" => row.status.map_or("failed", Status::name)]);
        record.extend(shape_record(shape));
        record.extend(record![
            "cross_error" => row.errors.and_then(|errors| cross_error(row.matching, errors)),
            "reference" => reference.source.as_str(),
        ]);
        record.extend((!shape.has_tips()).then(|| ("geometric_depth", row.geometric_depth.into())));
        record.extend(row.reason.as_deref().map(|reason| ("reason", reason.into())));
        record
    };
    rows.iter().map(line).collect()
}

impl Sweep {
    /// The sweep table of some `rows`, as a JSON object with a list for each column.
    pub fn json_columns(shape: &Shape, reference: &Reference, rows: &[SweepRow]) -> String {
        build(shape, reference, rows).json_columns()
    }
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

/// What is wrong with a cell, if anything.
fn fault(name: &str, cell: &Cell) -> Option<String> {
    let known = match name {
        "match" => Match::ALL.map(Match::name).to_vec(),
        "layout" => Layout::ALL.map(Layout::name).to_vec(),
        _ => Vec::new(),
    };
    match *cell {
        Cell::Text(ref text)
            if !known.is_empty() && !text.is_empty() && !known.contains(&text.as_str()) =>
        {
            Some(format!("{name} must be one of {}, not {}", known.join(", "), quoted(text)))
        }
        Cell::Number(count)
            if COUNTS.contains(&name)
                && (count.fract() != 0.0 || !(0.0..=1e6).contains(&count)) =>
        {
            Some(format!("{name} must be a count, not {count:?}"))
        }
        Cell::Number(value) if value.abs() > 1e100 => Some(format!("{name} is absurd: {value:e}")),
        _ => None,
    }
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
        let text = column.map_or("", |column| unguarded(row.text(column)));
        let cell = match name {
            "shape" => text.into(),
            _ if TEXTS.contains(&name) => text.to_lowercase().into(),
            _ => table.optional_number(row, column, name)?.into(),
        };
        fault(name, &cell).map_or(Ok(cell), |fault| Err(table.fault_at(row.line, fault)))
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
