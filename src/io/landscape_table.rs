//! A landscape's numbers: one row a point.

use super::frame::{Frame, Record, record};
use crate::calibrate::{Landscape, Parameter, Slice};

impl Landscape {
    /// Its table, as a JSON object with a list for each column.
    pub fn json_columns(&self) -> String {
        build(self).json_columns()
    }
}

pub fn build(landscape: &Landscape) -> Frame {
    let radii = landscape.effective_radii.iter().map(|&[ratio, translation, rotation]| {
        record![
            "slice" => "effective_radii",
            "blob_ratio" => ratio,
            "translation_radius_ratio" => translation,
            "rotation_radius_ratio" => rotation,
        ]
    });
    landscape.slices.iter().flat_map(|slice| points(landscape, slice)).chain(radii).collect()
}

fn points<'a>(landscape: &'a Landscape, slice: &'a Slice) -> impl Iterator<Item = Record> + 'a {
    let [(first, across), (second, up)] = &slice.axes;
    let name = [first, second]
        .map(|parameter| parameter.name().trim_start_matches("geometric_"))
        .join("-");
    slice.errors.iter().enumerate().map(move |(index, &error)| {
        let mut point = landscape.optimum;
        point[*first as usize] = Some(across[index % across.len()]);
        point[*second as usize] = Some(up[index / across.len()]);
        let mut row = record!["slice" => name.as_str()];
        row.extend(
            Parameter::ALL
                .iter()
                .zip(point)
                .filter_map(|(parameter, value)| Some((parameter.name(), value?.into()))),
        );
        row.extend(record!["max_error" => error]);
        row
    })
}
