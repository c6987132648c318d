//! Builds and reads the table of a sweep, which has one row for each calibration.
//!
//! A row gives the match, the grid's counts (`n_cap` rings on each cap, `n_cyl` rings between the
//! caps, `n_phi` blobs on each ring), its fitted parameters, and its relative errors in mobility:
//! for translation (`t`) and rotation (`r`), parallel and perpendicular to the axis.

use super::tables::{self, AnyValue, Cell, DataFrame, Queries, Record, Render, record};
use super::text::{Row, Source, Table, quoted, unescape_formula};
use crate::calibrate::sweep::MAX_ROWS;
use crate::calibrate::{Match, Sweep, SweepRow};
use crate::error::Result;
use crate::grid::Layout;
use crate::kernel::blob::Kernel;
use crate::optimise::Status;
use crate::reference::{Coefficients, Reference};
use crate::shape::Shape;

// These four lists are the columns that `read` keeps, by the kind of their cells.
const TEXTS: [&str; 7] = ["match", "layout", "status", "shape", "reference", "kernel", "fixed"];
const COUNTS: [&str; 4] = ["n_cap", "n_cyl", "n_phi", "n_blobs"];
const ERRORS: [&str; 4] = ["error_t_par", "error_t_perp", "error_r_par", "error_r_perp"];
const NUMBERS: [&str; 9] = [
    "epsilon",
    "geometric_length",
    "geometric_radius",
    "blob_ratio",
    "blob_radius",
    "max_error",
    "cross_error",
    "length",
    "radius",
];

/// Returns the cells that say which particle a row is for. A sphere's length is left empty.
pub fn shape_record(shape: &Shape) -> Record {
    let length = (!shape.is_sphere()).then(|| shape.length());
    record!["shape" => shape.kind().name(), "length" => length, "radius" => shape.radius()]
}

/// Builds the table of a sweep's `rows`, which were calibrated against `reference`.
pub fn build(shape: &Shape, reference: &Reference, rows: &[SweepRow]) -> DataFrame {
    tables::table(records(shape, reference, rows))
}

/// Builds that table with one more column, `row`, which counts from 1.
pub fn numbered(shape: &Shape, reference: &Reference, rows: &[SweepRow]) -> DataFrame {
    let records = records(shape, reference, rows).into_iter().zip(1_usize..);
    tables::table(records.map(|(record, row)| [record, record!["row" => row]].concat()))
}

fn records(shape: &Shape, reference: &Reference, rows: &[SweepRow]) -> Vec<Record> {
    let has_rings = shape.has_tips();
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
        let errors = row.errors.map(Coefficients::to_array);
        record.extend((0..4).map(|k| (ERRORS[k], errors.map(|errors| errors[k]).cell())));
        let status = row.status.map_or("failed", Status::name);
        record.extend(record!["max_error" => row.max_error, "status" => status]);
        record.extend(shape_record(shape));
        record.extend(record![
            "cross_error" => row.errors.and_then(|errors| cross_error(row.matching, errors)),
            "reference" => reference.source.as_str(),
        ]);
        record.extend((!has_rings).then(|| ("geometric_depth", row.geometric_depth.cell())));
        record.extend((row.kernel != Kernel::Rpy).then(|| ("kernel", row.kernel.name().cell())));
        record.extend(has_rings.then(|| ("error_coupling", coupling(row).cell())));
        record.extend(row.epsilon.map(|epsilon| ("epsilon", epsilon.cell())));
        let fixed = [(row.is_ratio_fixed, "blob_ratio"), (row.is_radius_fixed, "blob_radius")];
        record.extend(fixed.iter().find(|fixed| fixed.0).map(|fixed| ("fixed", fixed.1.cell())));
        record.extend(row.reason.as_deref().map(|reason| ("reason", reason.cell())));
        record
    };
    rows.iter().map(line).collect()
}

/// Returns a row's false coupling, which is zero for a grid that has none.
fn coupling(row: &SweepRow) -> Option<f64> {
    row.errors.map(|_| row.coupling_error.unwrap_or(0.0))
}

impl Sweep {
    /// Returns the sweep table of some `rows`, as a JSON object with a list for each column.
    #[doc(hidden)]
    pub fn json_columns(shape: &Shape, reference: &Reference, rows: &[SweepRow]) -> String {
        build(shape, reference, rows).json_columns()
    }
}

/// Returns the error in the motion that a grid was not matched in: rotation for a t-grid, and
/// translation for an r-grid. The other matches have no such motion.
fn cross_error(matching: Match, errors: Coefficients) -> Option<f64> {
    match matching {
        Match::T => Some(Match::R.held_error(errors)),
        Match::R => Some(Match::T.held_error(errors)),
        _ => None,
    }
}

/// Returns the rows whose calibration gave a grid that meets its constraints.
pub fn usable(table: &DataFrame) -> DataFrame {
    let statuses = table["status"].as_materialized_series().iter();
    table.rows_where(
        statuses.map(|status| !matches!(status.get_str(), Some("infeasible" | "failed"))),
    )
}

/// Says what is wrong with a cell of the column `name`, if anything is.
fn cell_error(name: &str, cell: &AnyValue) -> Option<String> {
    let choices = match name {
        "match" => Match::ALL.map(Match::name).to_vec(),
        "layout" => Layout::ALL.map(Layout::name).to_vec(),
        _ => Vec::new(),
    };
    let is_allowed = |text: &str| choices.is_empty() || text.is_empty() || choices.contains(&text);
    let is_count = |value: f64| value.fract() == 0.0 && (0.0..=1e6).contains(&value);
    match *cell {
        AnyValue::StringOwned(ref text) if !is_allowed(text) => {
            Some(format!("{name} must be one of {}, not {}", choices.join(", "), quoted(text)))
        }
        AnyValue::Float64(value) if COUNTS.contains(&name) && !is_count(value) => {
            Some(format!("{name} must be a count, not {value:?}"))
        }
        AnyValue::Float64(value) if value.abs() > 1e100 => {
            Some(format!("{name} is absurd: {value:e}"))
        }
        _ => None,
    }
}

/// Reads a sweep table, as we wrote it or as a spreadsheet has rewritten it. The table must have
/// the counts, `max_error` and the column `wanted`; other missing columns are read as empty.
pub fn read(source: &Source, wanted: &'static str) -> Result<DataFrame> {
    let table = Table::new(source)?;
    let header =
        table.header(|header| header.find(&COUNTS).or(header.find(&["max_error"])).is_some());
    let header = header.ok_or_else(|| {
        table.error("no header with n_cap, n_cyl and n_phi; is it a table from `blobfit sweep`?")
    })?;
    let mut columns = Vec::new();
    for name in [&TEXTS[..], &COUNTS, &ERRORS, &NUMBERS].concat() {
        let column = table.column(&header, &[name])?;
        if column.is_none() && (COUNTS.contains(&name) || name == "max_error" || name == wanted) {
            let message = format!("the column `{name}` is missing; `blobfit sweep` writes it");
            return Err(table.error_at(header.line, message));
        }
        columns.push((name, column));
    }
    let cell = |row: &Row, name: &str, column: Option<usize>| -> Result<AnyValue<'static>> {
        let text = column.map_or("", |column| unescape_formula(row.text(column)));
        let cell = match name {
            "shape" | "reference" => text.cell(),
            _ if TEXTS.contains(&name) => text.to_lowercase().cell(),
            _ => table.optional_number(row, column, name)?.cell(),
        };
        cell_error(name, &cell).map_or(Ok(cell), |message| Err(table.error_at(row.line, message)))
    };
    let record = |row: Result<Row>| {
        let row = row?;
        columns.iter().map(|&(name, column)| Ok((name, cell(&row, name, column)?))).collect()
    };
    if !(1..=MAX_ROWS).contains(&table.rows_under(&header).take(MAX_ROWS + 1).count()) {
        return Err(
            table.error(format!("a sweep table may have {MAX_ROWS} rows, and needs at least one"))
        );
    }
    table.rows_under(&header).map(record).collect::<Result<Vec<_>>>().map(tables::table)
}
