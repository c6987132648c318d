//! Builds the rows of the reference table, which holds a particle's true mobility. `import` and
//! `--reference` read the table back.
//!
//! The four coefficients are for translation (`t`) and rotation (`r`), parallel (`par`) and
//! perpendicular (`perp`) to the axis. A reference that has a full 6×6 matrix adds its 36 entries.

use super::import::MATRIX_COLUMNS;
use super::sweep_table::shape_record;
use super::tables::{Cell, Record, record};
use crate::reference::Reference;
use crate::shape::Shape;

/// Returns one particle's row in a fluid of this `viscosity`, from its `reference` at viscosity 1.
pub fn row(shape: &Shape, reference: &Reference, viscosity: f64) -> Record {
    let mobility = reference.mobility.map(|value| value / viscosity);
    let mut row = shape_record(shape);
    row.extend(record![
        "viscosity" => viscosity,
        "mobility_t_par" => mobility.t_par,
        "mobility_t_perp" => mobility.t_perp,
        "mobility_r_par" => mobility.r_par,
        "mobility_r_perp" => mobility.r_perp,
        "source" => reference.source.as_str(),
        "estimated_error" => reference.estimated_error,
    ]);
    row.extend(reference.centre_of_mobility.map(|centre| ("centre_of_mobility", centre.cell())));
    let entries = reference.mobility_matrix.iter().flatten().flatten();
    for (name, entry) in MATRIX_COLUMNS.iter().zip(entries) {
        row.push((name, (entry / viscosity).cell()));
    }
    row
}
