//! Builds the table of a landscape, which is the calibration error as a function of the grid's
//! parameters around their optimum.
//!
//! A slice varies two parameters and holds the others at the optimum. Each of its points is one
//! row. A sphere has further rows, with the radii that its translation and its rotation imply.

use super::tables::{self, Cell, DataFrame, Record, Render, record};
use crate::calibrate::{Landscape, Parameter, Slice};

impl Landscape {
    /// Returns the landscape's table, as a JSON object with a list for each column.
    #[doc(hidden)]
    pub fn json_columns(&self) -> String {
        build(self).json_columns()
    }
}

/// Builds the table, whose column `slice` says which part of the landscape a row belongs to.
pub fn build(landscape: &Landscape) -> DataFrame {
    let radii = landscape.effective_radii.iter().map(|&[ratio, translation, rotation]| {
        record![
            "slice" => "effective_radii",
            "blob_ratio" => ratio,
            "translation_radius_ratio" => translation,
            "rotation_radius_ratio" => rotation,
        ]
    });
    tables::table(landscape.slices.iter().flat_map(|slice| points(landscape, slice)).chain(radii))
}

/// Returns a row for each point of a slice, with the slice's first parameter varying fastest.
fn points<'a>(landscape: &'a Landscape, slice: &'a Slice) -> impl Iterator<Item = Record> + 'a {
    let [(first, first_values), (second, second_values)] = &slice.axes;
    let names = [first, second].map(|axis| axis.name().trim_start_matches("geometric_"));
    slice.errors.iter().enumerate().map(move |(index, &error)| {
        let mut point = landscape.optimum;
        point[*first as usize] = Some(first_values[index % first_values.len()]);
        point[*second as usize] = Some(second_values[index / first_values.len()]);
        let mut row = record!["slice" => names.join("-")];
        for (parameter, value) in Parameter::ALL.iter().zip(point) {
            row.extend(value.map(|value| (parameter.name(), value.cell())));
        }
        row.extend(record!["max_error" => error]);
        row
    })
}
