//! Plots the table of a sweep, in which each row is one calibrated grid: as heat maps over the
//! grids' resolutions, and as the error against the number of blobs.
//!
//! A rod's resolution is a triplet: n_cap rings on each cap, n_cyl rings between the caps, and n_phi
//! blobs on each ring. A *study* is the rows that share a particle, a match and a layout. In labels,
//! L_g and R_g are the length and radius of the surface on which the blobs lie, a_h is the blob
//! radius, s is the blobs' spacing, and t and r are the translational and rotational mobilities.

use super::colour::{ROUNDING_ERROR, log_error};
use super::{Axis, ColourScale, HeatMap, Label, Panel, Series, Style, axis};
use crate::error::{Result, require};
use crate::io::sweep_table::usable;
use crate::io::tables::{DataFrame, Queries};
use crate::shape::ShapeKind;

// These two limits keep a huge table from taking unbounded time and memory to draw.
const MAX_PANELS: usize = 64;
const MAX_CELLS: usize = 1_000_000;
const MAX_PANELS_IN_A_ROW: usize = 4;
/// These columns distinguish one study in a table from another.
const STUDY_COLUMNS: [&str; 5] = ["shape", "length", "radius", "match", "layout"];

/// A column of the table that a heat map can show, with the label of its colour bar.
#[derive(Clone, Copy)]
pub struct Quantity {
    pub column: &'static str,
    label: &'static str,
}

impl Quantity {
    pub const ALL: [Self; 12] = [
        Self { column: "max_error", label: "log_{10} max error" },
        Self { column: "cross_error", label: "log_{10} cross-error" },
        Self { column: "error_t_par", label: "log_{10} |error t_{∥}|" },
        Self { column: "error_t_perp", label: "log_{10} |error t_{⊥}|" },
        Self { column: "error_r_par", label: "log_{10} |error r_{∥}|" },
        Self { column: "error_r_perp", label: "log_{10} |error r_{⊥}|" },
        Self { column: "geometric_length", label: "L_{g}" },
        Self { column: "geometric_radius", label: "R_{g}" },
        Self { column: "geometric_aspect", label: "L_{g}/R_{g}" },
        Self { column: "blob_ratio", label: "a_{h}/s" },
        Self { column: "blob_radius", label: "a_{h}" },
        Self { column: "n_blobs", label: "n_{b}" },
    ];

    /// Returns the value to colour by for each row, which for an error is its logarithm.
    fn values(self, table: &DataFrame) -> Vec<Option<f64>> {
        let column = |name| table.numbers(name).into_iter();
        if self.column == "geometric_aspect" {
            let sizes = column("geometric_length").zip(column("geometric_radius"));
            sizes.map(|(length, radius)| Some(length? / radius?)).collect()
        } else if self.column.contains("error") {
            column(self.column).map(|error| error.map(log_error)).collect()
        } else {
            table.numbers(self.column)
        }
    }
}

/// Makes a title from the shape and size of the particle in a table's first row.
pub fn particle(table: &DataFrame) -> Label {
    let mut title = table.key("shape");
    let has_length = ShapeKind::ALL.iter().all(|kind| kind.has_tips() || kind.name() != title);
    for (symbol, column, is_shown) in [("L", "length", has_length), ("R", "radius", true)] {
        if is_shown && !table.key(column).is_empty() {
            title += &format!(", {symbol} = {}", table.key(column));
        }
    }
    Label::plain(title.trim_start_matches(", "))
}

/// Names a study by its match, its layout, and whatever else varies within its `table`.
fn study_name(study: &DataFrame, table: &DataFrame) -> String {
    let is_shown =
        |column: &&str| ["match", "layout"].contains(column) || table.groups(&[column]).len() > 1;
    let keys = STUDY_COLUMNS.into_iter().filter(is_shown).map(|column| study.key(column));
    keys.filter(|key| !key.is_empty()).collect::<Vec<_>>().join(", ")
}

fn distinct(table: &DataFrame, column: &str) -> Vec<f64> {
    axis::distinct(table.numbers(column).into_iter().flatten())
}

/// Makes rows of heat maps over n_cyl and n_phi, with one map for each study and n_cap, all on one
/// colour scale. The `highlighted` triplets `[n_cap, n_cyl, n_phi]` are ringed in the maps of their
/// layout. A sphere's table has no triplets, and gives no maps.
pub fn maps(
    table: &DataFrame,
    quantity: Quantity,
    highlighted: &[([usize; 3], &str)],
) -> Result<Vec<Vec<Panel>>> {
    let table = table.rows_where(table.numbers("n_cap").iter().map(Option::is_some));
    let [n_cyl, n_phi] = ["n_cyl", "n_phi"].map(|column| distinct(&table, column));
    if n_cyl.is_empty() || n_phi.is_empty() {
        return Ok(Vec::new());
    }
    let studies = table.groups(&STUDY_COLUMNS);
    let count: usize = studies.iter().map(|study| distinct(study, "n_cap").len()).sum();
    require!(
        count <= MAX_PANELS,
        "the table needs {count} maps, past the limit of {MAX_PANELS}; use ‹view› blobs or fewer rows"
    );
    let cells = count * n_cyl.len() * n_phi.len();
    require!(cells <= MAX_CELLS, "the maps need over {MAX_CELLS} cells; use ‹view› blobs");
    let values: Vec<f64> = quantity.values(&usable(&table)).into_iter().flatten().collect();
    require!(
        !values.is_empty(),
        "no successful row has a value in `{}`; choose another ‹column›",
        quantity.column
    );
    let scale = ColourScale::spanning(quantity.label, values);

    let index =
        |axis: &[f64], count: f64| axis.binary_search_by(|known| known.total_cmp(&count)).ok();
    let panel = |rows: &DataFrame, name: &str| {
        let (solved, n_cap) = (usable(rows), rows.key("n_cap"));
        let mut values = vec![None; n_cyl.len() * n_phi.len()];
        let place = |(cyl, phi): (Option<f64>, Option<f64>)| {
            Some(index(&n_phi, phi?)? * n_cyl.len() + index(&n_cyl, cyl?)?)
        };
        let places = solved.numbers("n_cyl").into_iter().zip(solved.numbers("n_phi")).map(place);
        for (place, value) in places.zip(quantity.values(&solved)) {
            place.into_iter().for_each(|place| values[place] = value);
        }
        let heat_map = Some(HeatMap { columns: n_cyl.len(), values, scale: scale.clone() });
        let cell_in_this_map = |&([cap, cyl, phi], layout): &([usize; 3], &str)| {
            let cell = [index(&n_cyl, cyl as f64)? as f64, index(&n_phi, phi as f64)? as f64];
            (cap.to_string() == n_cap && layout == rows.key("layout")).then_some(cell)
        };
        let highlighted = highlighted.iter().filter_map(cell_in_this_map).collect();
        let separator = if name.is_empty() { "" } else { ", " };
        let title = Label::plain(name).followed_by(format!("{separator}n_{{cap}} = {n_cap}"));
        let (x, y) = (Axis::categorical("n_{cyl}", &n_cyl), Axis::categorical("n_{φ}", &n_phi));
        Panel { heat_map, highlighted, ..Panel::new(title, x, y) }
    };
    let mut panel_rows = Vec::new();
    for study in &studies {
        let name = study_name(study, &table);
        let by_cap = study.sorted(&["n_cap"]).groups(&["n_cap"]);
        // A study takes the fewest rows that it can, and fills them evenly.
        let per_row = by_cap.len().div_ceil(by_cap.len().div_ceil(MAX_PANELS_IN_A_ROW));
        for row in by_cap.chunks(per_row) {
            panel_rows.push(row.iter().map(|rows| panel(rows, &name)).collect());
        }
    }
    Ok(panel_rows)
}

/// Plots the error against the number of blobs, with a dot for every grid. A line joins each study's
/// Pareto front: the grids that are more accurate than every smaller one.
pub fn against_blobs(table: &DataFrame) -> Result<Panel> {
    let solved = usable(table);
    let points = |rows: &DataFrame| {
        let points = rows.points("n_blobs", "max_error").into_iter().filter(|point| point[0] > 0.0);
        Vec::from_iter(points.map(|[blobs, error]| [blobs, error.abs().max(ROUNDING_ERROR)]))
    };
    require!(!points(&solved).is_empty(), "the table has no successful row to plot");
    let studies = solved.groups(&STUDY_COLUMNS);
    let count = studies.len();
    require!(count <= MAX_PANELS, "the table mixes over {MAX_PANELS} studies; plot fewer rows");
    let (mut series, mut fronts) = (Vec::new(), Vec::new());
    for (colour, study) in studies.iter().enumerate() {
        let (name, front) =
            (study_name(study, &solved), study.pareto_front("n_blobs", "max_error"));
        fronts.push(Series { name, style: Style::LineWithDots, colour, points: points(&front) });
        series.push(Series {
            name: "".into(),
            style: Style::Scatter,
            colour,
            points: points(study),
        });
    }
    // The fronts come last, so that no dot covers them.
    series.extend(fronts);
    Ok(Panel::log_log("every grid, and the Pareto front", "blobs, n_{b}", "max error", series))
}
