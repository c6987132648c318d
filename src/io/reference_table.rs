//! The reference table, which `import` and `--reference` read back.

use super::frame::{Record, record};
use super::import::MATRIX_COLUMNS;
use super::sweep_table::shape_record;
use crate::reference::Reference;
use crate::shape::Shape;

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
    row.extend(reference.centre_of_mobility.map(|centre| ("centre_of_mobility", centre.into())));
    let entries = reference.mobility_matrix.iter().flatten().flatten();
    row.extend(
        MATRIX_COLUMNS
            .iter()
            .zip(entries)
            .map(|(name, entry)| (name.as_str(), (entry / viscosity).into())),
    );
    row
}
