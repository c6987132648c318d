//! References in JSON: an object, a list of objects, or a bare matrix.

use nalgebra::Matrix6;
use serde_json::Value;

use super::entry::{Entry, Fields, Numbers, coefficients, kind};
use super::matrix::puts_rotation_first;
use crate::error::{Result, invalid, require};
use crate::io::text::{Source, normalised, parse_number};
use crate::kernel::rigid::with_blocks_swapped;
use crate::shape::ShapeKind;

/// No name that we look for is longer.
const LONGEST_PATH: usize = 60;

pub fn entries(source: &Source) -> Result<Vec<Entry>> {
    let name = &source.name;
    let document: Value = serde_json::from_str(source.json("a reference")?)
        .map_err(|error| invalid!("{name}: {error}"))?;
    let entry = |place: String, object: &Value| {
        let mut fields = Object { place, leaves: Vec::new() };
        fields.flatten("", object);
        let names = [
            ("mobility", false),
            ("mobility_matrix", false),
            ("matrix", false),
            ("data", false),
            ("resistance", true),
            ("resistance_matrix", true),
        ];
        // Our own files have both, and four coefficients keep every digit of a body with an axis.
        let has_axis = kind(&fields).ok().flatten().is_some_and(ShapeKind::has_tips);
        let numbers = match (
            names.iter().find_map(|&(key, inverse)| Some((fields.find(&[key])?, inverse))),
            coefficients(&fields),
        ) {
            (_, Ok(numbers)) if has_axis => numbers,
            (Some((rows, inverse)), _) => (matrix(rows, &fields.place)?, inverse),
            (None, numbers) => numbers?,
        };
        Entry::new(&fields, name, numbers)
    };
    if let Some(numbers) = labelled_matrix(&document) {
        return Ok(vec![Entry::bare(name.clone(), name, numbers)]);
    }
    match &document {
        Value::Array(items) if items.first().is_some_and(Value::is_object) => items
            .iter()
            .enumerate()
            .map(|(k, item)| entry(format!("{name}, item {}", k + 1), item))
            .collect(),
        Value::Array(_) => Ok(vec![Entry::bare(name.clone(), name, matrix(&document, name)?)]),
        _ => Ok(vec![entry(name.clone(), &document)?]),
    }
}

fn number(value: &Value) -> Option<f64> {
    value
        .as_f64()
        .or_else(|| parse_number(value.as_str()?.trim()))
        .filter(|number| number.is_finite())
}

/// As pandas writes one: six objects of six numbers, under the same labels as each other.
fn labelled_matrix(document: &Value) -> Option<Numbers> {
    let outer: Vec<&Value> = match document {
        Value::Object(members) => members.values().collect(),
        other => other.as_array()?.iter().collect(),
    };
    let labels: [String; 6] =
        outer.first()?.as_object()?.keys().cloned().collect::<Vec<_>>().try_into().ok()?;
    let row = |row: &&Value| {
        labels.iter().map(|label| number(row.get(label)?)).collect::<Option<Vec<f64>>>()
    };
    let entries = outer.iter().map(row).collect::<Option<Vec<_>>>()?.concat();
    let is_table = labels.iter().any(|label| normalised(label).contains("par"));
    let matrix = (entries.len() == 36 && !is_table).then(|| Matrix6::from_row_slice(&entries))?;
    Some(Numbers::Matrix(Box::new(if puts_rotation_first(&labels) {
        with_blocks_swapped(&matrix)
    } else {
        matrix
    })))
}

fn matrix(rows: &Value, place: &str) -> Result<Numbers> {
    let six = |value: &'_ Value| value.as_array().is_some_and(|items| items.len() == 6);
    let square = six(rows) && (0..6).all(|row| six(&rows[row]));
    let entries: Vec<f64> = (0..36).filter_map(|k| number(&rows[k / 6][k % 6])).collect();
    require!(square && entries.len() == 36, "{place}: the matrix must be 6 lists of 6 numbers");
    Ok(Numbers::Matrix(Box::new(Matrix6::from_row_slice(&entries))))
}

/// Nested keys joined, so that `mobility: {t_par}` reads as the column `mobility_t_par`.
struct Object<'a> {
    place: String,
    leaves: Vec<(String, &'a Value)>,
}

impl<'a> Object<'a> {
    fn flatten(&mut self, path: &str, value: &'a Value) {
        match value {
            _ if path.len() > LONGEST_PATH => {}
            Value::Object(members) => {
                for (key, member) in members {
                    // A grid file keeps its reference one level down.
                    let key = if key == "reference" && member.is_object() { "" } else { key };
                    self.flatten(&format!("{path}{}", normalised(key)), member);
                }
            }
            Value::Null => {}
            leaf => self.leaves.push((path.into(), leaf)),
        }
    }

    fn find(&self, names: &[&str]) -> Option<&'a Value> {
        let leaf = |name: &&str| self.leaves.iter().find(|leaf| leaf.0 == normalised(name));
        names.iter().find_map(leaf).map(|leaf| leaf.1)
    }
}

impl Fields for Object<'_> {
    fn place(&self) -> String {
        self.place.clone()
    }

    fn number(&self, names: &[&str]) -> Result<Option<f64>> {
        let fault = || invalid!("{}: `{}` must be a finite number", self.place, names[0]);
        self.find(names).map(|value| number(value).ok_or_else(fault)).transpose()
    }

    fn text(&self, names: &[&str]) -> Result<Option<String>> {
        Ok(self
            .find(names)
            .map(|value| value.as_str().map_or_else(|| value.to_string(), Into::into)))
    }
}
