//! One row of a stored sweep table, read back so that its grid can be calibrated again.

use serde_json::{Map, Value};

use super::sweep_table;
use super::tables::Render;
use super::text::Source;
use crate::calibrate::sweep_row::ROUNDED;
use crate::calibrate::{Grid, Sweep, SweepRow};
use crate::error::{Error, Result, invalid, require};
use crate::grid::Triplet;
use crate::optimise::Status;
use crate::reference::Reference;
use crate::shape::{Shape, ShapeKind};

/// A row's cells, by the names of their columns.
pub struct StoredRow(Map<String, Value>);

impl StoredRow {
    /// Reads the row with this `number`, counted from 1, from a table in CSV or JSON.
    pub fn read(source: &Source, number: usize) -> Result<Self> {
        let rows: Vec<Value> = if source.is_json() {
            serde_json::from_str(source.json("a sweep table")?)
                .map_err(|_| source.error("‹row› needs a table from `blobfit sweep`"))?
        } else {
            sweep_table::read(source, "blob_radius")?.json_rows().collect()
        };
        let row = number.checked_sub(1).and_then(|index| rows.get(index)?.as_object());
        let absent =
            || source.error(format!("‹row› must be from 1 to {}, not {number}", rows.len()));
        row.cloned().map(Self).ok_or_else(absent)
    }

    fn text(&self, column: &str) -> Option<&str> {
        self.0.get(column)?.as_str().filter(|text| !text.is_empty())
    }

    fn number(&self, column: &str) -> Option<f64> {
        self.0.get(column)?.as_f64()
    }

    fn count(&self, column: &str) -> Option<usize> {
        self.number(column).map(|count| count as usize)
    }

    /// The choice that a `column` names.
    fn choice<T: std::str::FromStr<Err = Error>>(&self, column: &str) -> Result<T> {
        self.text(column).ok_or_else(|| missing(column))?.parse()
    }

    pub fn kind(&self) -> Result<ShapeKind> {
        self.choice("shape")
    }

    /// The particle, if it is of a kind that the table's length and radius describe.
    pub fn shape(&self) -> Option<Shape> {
        let length = self.number("length").unwrap_or_default();
        Shape::of_dimensions(self.kind().ok()?, length, self.number("radius")?).ok()
    }

    /// The row's settings, and what tells whether a grid is the row's own.
    fn settings(&self) -> Result<SweepRow> {
        let rings = match ["n_cap", "n_cyl", "n_phi"].map(|column| self.count(column)) {
            [Some(n_cap), Some(n_cyl), Some(n_phi)] => {
                Some((Triplet::new(n_cap, n_cyl, n_phi)?, self.choice("layout")?))
            }
            _ => None,
        };
        let status = self.0.get("status").ok_or_else(|| missing("status"))?;
        Ok(SweepRow {
            matching: self.choice("match")?,
            kernel: self.text("kernel").map(str::parse).transpose()?.unwrap_or_default(),
            epsilon: self.number("epsilon"),
            is_ratio_fixed: self.text("fixed") == Some("blob_ratio"),
            is_radius_fixed: self.text("fixed") == Some("blob_radius"),
            rings,
            n_blobs: self.count("n_blobs").ok_or_else(|| missing("n_blobs"))?,
            status: serde_json::from_value::<Status>(status.clone()).ok(),
            blob_ratio: self.number("blob_ratio"),
            blob_radius: self.number("blob_radius"),
            ..SweepRow::default()
        })
    }

    /// The row's grid. The paper's `reference` and the built-in one need not be given.
    pub fn grid(&self, shape: &Shape, reference: Option<Reference>) -> Result<Grid> {
        let (row, kind) = (self.settings()?, self.kind()?);
        let agrees = |column, size: f64| {
            self.number(column).is_none_or(|stored| (stored - size).abs() < ROUNDED * size)
        };
        require!(
            kind == shape.kind()
                && agrees("length", shape.length())
                && agrees("radius", shape.radius()),
            "the table is not for this {shape}; give the shape of the sweep"
        );
        let source = self.text("reference");
        let published = || Reference::bie(shape).ok().filter(|bie| Some(&*bie.source) == source);
        let reference = reference.or_else(published).map_or_else(|| Reference::of(shape), Ok)?;
        if let Some(source) = source.filter(|&source| source != reference.source) {
            return Err(invalid!("the sweep was matched to {source:?}; give that as ‹reference›"));
        }
        row.grid(shape, Some(&reference))
    }
}

fn missing(column: &str) -> Error {
    invalid!("the row has no `{column}`; is it from the table of a sweep?")
}

impl Sweep {
    /// Does what [`SweepRow::grid`] does, for a row of the sweep table that is given as a JSON
    /// object with a member for each column.
    #[doc(hidden)]
    pub fn grid_of_json_row(
        shape: &Shape,
        row: &str,
        reference: Option<Reference>,
    ) -> Result<Grid> {
        let cells = serde_json::from_str(row).map_err(|error| invalid!("not a row: {error}"))?;
        StoredRow(cells).grid(shape, reference)
    }
}
