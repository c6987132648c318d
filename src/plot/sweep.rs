//! Pictures of a sweep table: heat maps over the triplets, and error against blob count.

use super::colour::decades;
use super::{Axis, ColourScale, Heat, Label, Panel, Series, Style, axis};
use crate::error::{Result, require};
use crate::io::frame::Frame;
use crate::io::sweep_table::usable;
use crate::shape::ShapeKind;

const MOST_PANELS: usize = 64;
const MOST_CELLS: usize = 1_000_000;
const PANELS_IN_A_ROW: usize = 4;
/// The columns that tell one study in a table from another.
const STUDY: [&str; 5] = ["shape", "length", "radius", "match", "layout"];

/// A column that can be mapped.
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

    fn values(self, table: &Frame) -> Vec<Option<f64>> {
        if self.column == "geometric_aspect" {
            let sizes = table
                .numbers("geometric_length")
                .into_iter()
                .zip(table.numbers("geometric_radius"));
            return sizes.map(|(length, radius)| Some(length? / radius?)).collect();
        }
        let logarithmic = self.column.contains("error");
        let values = table.numbers(self.column).into_iter();
        values
            .map(|value| value.map(|value| if logarithmic { decades(value) } else { value }))
            .collect()
    }
}

/// The particle of a table's first row.
pub fn particle(table: &Frame) -> Label {
    let has_length =
        ShapeKind::ALL.iter().all(|kind| kind.has_tips() || kind.name() != table.key("shape"));
    let sizes =
        [("length", "L"), ("radius", "R")].map(|(column, symbol)| (table.key(column), symbol));
    let sizes = sizes
        .iter()
        .filter(|size| !size.0.is_empty() && (size.1 == "R" || has_length))
        .map(|(value, symbol)| format!(", {symbol} = {value}"));
    Label::plain(
        format!("{}{}", table.key("shape"), sizes.collect::<String>()).trim_start_matches(", "),
    )
}

/// What sets one study apart from the others in its table.
fn study_name(study: &Frame, table: &Frame) -> String {
    let shown =
        |column: &&str| ["match", "layout"].contains(column) || table.groups(&[column]).len() > 1;
    let keys = STUDY.into_iter().filter(shown).map(|column| study.key(column));
    keys.filter(|key| !key.is_empty()).collect::<Vec<_>>().join(", ")
}

fn distinct(table: &Frame, column: &str) -> Vec<f64> {
    axis::distinct(table.numbers(column).into_iter().flatten())
}

/// For each study, a panel for each n_cap, all on one colour scale. The `marked` triplets, as
/// `[n_cap, n_cyl, n_phi]` with their layout, are ringed. A sphere's table has no maps.
pub fn maps(
    table: &Frame,
    quantity: Quantity,
    marked: &[([usize; 3], &str)],
) -> Result<Vec<Vec<Panel>>> {
    let table =
        table.filter(&table.numbers("n_cap").iter().map(Option::is_some).collect::<Vec<_>>());
    let [cylinders, azimuths] = ["n_cyl", "n_phi"].map(|column| distinct(&table, column));
    if cylinders.is_empty() || azimuths.is_empty() {
        return Ok(Vec::new());
    }
    let studies = table.groups(&STUDY);
    let count: usize = studies.iter().map(|study| distinct(study, "n_cap").len()).sum();
    require!(
        count <= MOST_PANELS,
        "the table needs {count} maps, past the limit of {MOST_PANELS}; use ‹view› blobs or fewer rows"
    );
    require!(
        count * cylinders.len() * azimuths.len() <= MOST_CELLS,
        "the maps need over {MOST_CELLS} cells; use ‹view› blobs"
    );
    let values: Vec<f64> = quantity.values(&usable(&table)).into_iter().flatten().collect();
    require!(
        !values.is_empty(),
        "no successful row has a value in `{}`; choose another ‹column›",
        quantity.column
    );
    let scale = ColourScale::spanning(quantity.label, values);

    let cell = |cylinder: f64, azimuth: f64| {
        Some([
            cylinders.iter().position(|&x| x == cylinder)?,
            azimuths.iter().position(|&x| x == azimuth)?,
        ])
    };
    let panel = |rows: &Frame, name: &str| {
        let (done, n_cap) = (usable(rows), rows.key("n_cap"));
        let values =
            done.pivot([("n_cyl", &cylinders), ("n_phi", &azimuths)], quantity.values(&done));
        let here = marked.iter().filter(|(counts, layout)| {
            counts[0].to_string() == n_cap && *layout == rows.key("layout")
        });
        let title = Label::plain(name)
            .then(format!("{}n_{{cap}} = {n_cap}", if name.is_empty() { "" } else { ", " }));
        Panel {
            heat: Some(Heat { columns: cylinders.len(), values, scale: scale.clone() }),
            marked: here
                .filter_map(|(counts, _)| cell(counts[1] as f64, counts[2] as f64))
                .map(|at| at.map(|k| k as f64))
                .collect(),
            ..Panel::new(title, Axis::steps("n_{cyl}", &cylinders), Axis::steps("n_{φ}", &azimuths))
        }
    };
    let rows_of = |study: &Frame| {
        let name = study_name(study, &table);
        let panels: Vec<Panel> = study
            .sorted(&["n_cap"])
            .groups(&["n_cap"])
            .iter()
            .map(|rows| panel(rows, &name))
            .collect();
        let per_row = panels.len().div_ceil(panels.len().div_ceil(PANELS_IN_A_ROW));
        panels.chunks(per_row).map(<[Panel]>::to_vec).collect::<Vec<_>>()
    };
    Ok(studies.iter().flat_map(rows_of).collect())
}

/// Every row as a dot, and each study's Pareto front as a line.
pub fn against_blobs(table: &Frame) -> Result<Panel> {
    let done = usable(table);
    let points = |rows: &Frame| {
        let points = rows.points("n_blobs", "max_error").into_iter().filter(|point| point[0] > 0.0);
        points.map(|[blobs, error]| [blobs, error.abs().max(1e-16)]).collect::<Vec<_>>()
    };
    let all = points(&done);
    require!(!all.is_empty(), "the table has no successful row to plot");
    let studies = done.groups(&STUDY);
    require!(
        studies.len() <= MOST_PANELS,
        "the table mixes over {MOST_PANELS} studies; plot fewer rows"
    );
    let clouds = studies.iter().enumerate().map(|(colour, study)| Series {
        name: String::new(),
        style: Style::Cloud,
        colour,
        points: points(study),
    });
    let fronts = studies.iter().enumerate().map(|(colour, study)| Series {
        name: study_name(study, &done),
        style: Style::Dotted,
        colour,
        points: points(&study.pareto_front("n_blobs", "max_error")),
    });
    let x = Axis::logarithmic("blobs, n_{b}", all.iter().map(|point| point[0]));
    let y = Axis::logarithmic("max error", all.iter().map(|point| point[1]));
    Ok(Panel {
        series: clouds.chain(fronts).collect(),
        ..Panel::new("every grid, and the Pareto front", x, y)
    })
}
