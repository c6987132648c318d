//! Parses references in JSON: an object for one particle, a list of such objects, or a bare 6×6
//! matrix. Nested keys are joined, so that an object is read like a row of a table.

use nalgebra::Matrix6;
use serde_json::Value;

use super::entry::{Entry, Fields, Numbers, coefficients, kind};
use super::matrix::puts_rotation_first;
use crate::error::{Result, invalid, require};
use crate::io::text::{Source, normalised, parse_number};
use crate::kernel::rigid::with_blocks_swapped;
use crate::shape::ShapeKind;

/// Joined keys that are longer than this are skipped, since no name that we look for is as long.
const MAX_KEY_LENGTH: usize = 60;
/// The keys under which a 6×6 matrix may stand. Those that start with `resistance` hold one.
const MATRIX_KEYS: [&str; 6] =
    ["mobility", "mobility_matrix", "matrix", "data", "resistance", "resistance_matrix"];

/// Parses a JSON document into one entry for each particle.
pub fn entries(source: &Source) -> Result<Vec<Entry>> {
    let name = &source.name;
    let document: Value = serde_json::from_str(source.json("a reference")?)
        .map_err(|error| invalid!("{name}: {error}"))?;
    let entry = |location: String, object: &Value| {
        let mut fields = Object { location, leaves: Vec::new() };
        fields.flatten("", object);
        let keyed_matrix = MATRIX_KEYS.iter().find_map(|&key| Some((key, fields.find(&[key])?)));
        // Our own files have both forms. For a shape that runs from tip to tip, the four coefficients
        // keep every digit.
        let prefers_coefficients = kind(&fields).ok().flatten().is_some_and(ShapeKind::has_tips);
        let numbers = match (keyed_matrix, coefficients(&fields)) {
            (_, Ok(numbers)) if prefers_coefficients => numbers,
            (Some((key, rows)), _) => {
                (matrix(rows, &fields.location)?, key.starts_with("resistance"))
            }
            (None, numbers) => numbers?,
        };
        Entry::new(&fields, source, numbers)
    };
    if let Some(numbers) = labelled_matrix(&document) {
        return Ok(vec![Entry::bare(source, numbers)]);
    }
    match &document {
        Value::Array(items) if items.first().is_some_and(Value::is_object) => {
            (1..).zip(items).map(|(k, item)| entry(format!("{name}, item {k}"), item)).collect()
        }
        Value::Array(_) => Ok(vec![Entry::bare(source, matrix(&document, name)?)]),
        _ => Ok(vec![entry(name.clone(), &document)?]),
    }
}

/// Returns the finite number that a value holds, directly or as a string.
fn number(value: &Value) -> Option<f64> {
    let number = value.as_f64().or_else(|| parse_number(value.as_str()?.trim()));
    number.filter(|number| number.is_finite())
}

/// Reads a matrix as pandas writes one: six objects of six numbers, all under the same labels.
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
    // Labels such as `t_par` belong to a table of six particles, not to a matrix.
    let is_table = labels.iter().any(|label| normalised(label).contains("par"));
    let matrix = (entries.len() == 36 && !is_table).then(|| Matrix6::from_row_slice(&entries))?;
    let is_swapped = puts_rotation_first(&labels);
    Some(Numbers::matrix(if is_swapped { with_blocks_swapped(&matrix) } else { matrix }))
}

/// Reads a matrix that is written as six lists of six numbers.
fn matrix(rows: &Value, location: &str) -> Result<Numbers> {
    let six = |value: &'_ Value| value.as_array().is_some_and(|items| items.len() == 6);
    let square = six(rows) && (0..6).all(|row| six(&rows[row]));
    let entries: Vec<f64> = (0..36).filter_map(|k| number(&rows[k / 6][k % 6])).collect();
    require!(square && entries.len() == 36, "{location}: the matrix must be 6 lists of 6 numbers");
    Ok(Numbers::matrix(Matrix6::from_row_slice(&entries)))
}

/// A JSON object with its nested keys joined, so that `mobility: {t_par}` reads as the column
/// `mobility_t_par`.
struct Object<'a> {
    location: String,
    leaves: Vec<(String, &'a Value)>,
}

impl<'a> Object<'a> {
    /// Adds the leaves of a `value`, which lies under the joined keys in `path`.
    fn flatten(&mut self, path: &str, value: &'a Value) {
        match value {
            _ if path.len() > MAX_KEY_LENGTH => {}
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

    /// Returns the leaf with the first of these `names` that is present.
    fn find(&self, names: &[&str]) -> Option<&'a Value> {
        let leaf = |name: &&str| self.leaves.iter().find(|leaf| leaf.0 == normalised(name));
        names.iter().find_map(leaf).map(|leaf| leaf.1)
    }
}

impl Fields for Object<'_> {
    fn location(&self) -> String {
        self.location.clone()
    }

    fn number(&self, names: &[&str]) -> Result<Option<f64>> {
        let error = || invalid!("{}: `{}` must be a finite number", self.location, names[0]);
        self.find(names).map(|value| number(value).ok_or_else(error)).transpose()
    }

    fn text(&self, names: &[&str]) -> Result<Option<String>> {
        let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), Into::into);
        Ok(self.find(names).map(text))
    }
}
