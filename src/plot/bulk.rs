//! Draws a suspension's properties against its volume fraction, with their errors and their dilute limits.

use super::figure::Figure;
use super::{Axis, Canvas, Label, Panel, Series, Style, coordinates};
use crate::bulk::{BulkTable, PROPERTIES};

/// Draws one curve for each of some named `tables`.
pub fn picture(title: &str, tables: &[(&str, &BulkTable)]) -> Canvas {
    let panel = |property: usize| {
        let mut series = Vec::new();
        for (colour, (name, table)) in tables.iter().enumerate() {
            let mut rows = Vec::from_iter(
                table.rows.iter().map(|row| (row.volume_fraction, row.properties()[property])),
            );
            rows.sort_by(|a, b| a.0.total_cmp(&b.0));
            let points = [[0.0, 1.0]]
                .into_iter()
                .chain(rows.iter().map(|(fraction, [value, _])| [*fraction, *value]));
            let bars = rows.iter().flat_map(|(fraction, [value, error])| {
                [[*fraction, value - error], [*fraction, value + error]]
            });
            series.push(Series {
                name: (*name).into(),
                style: Style::LineWithDots,
                colour,
                points: points.collect(),
            });
            series.push(Series {
                name: String::new(),
                style: Style::ErrorBars,
                colour,
                points: bars.collect(),
            });
            if let Some(&(end, _)) = rows.last().filter(|_| property == 0) {
                let name = if tables.len() == 1 {
                    format!("dilute limit, 1 + {:.3} φ", table.intrinsic_viscosity)
                } else {
                    String::new()
                };
                series.push(Series {
                    name,
                    style: Style::Dashed,
                    colour,
                    points: vec![[0.0, 1.0], [end, 1.0 + table.intrinsic_viscosity * end]],
                });
            }
        }
        let [x, y] = [("volume fraction φ", 0), ("", 1)]
            .map(|(label, k)| Axis::linear(label, coordinates(&series, k)));
        let relative = if property == 0 { "the fluid's" } else { "one particle's" };
        Panel {
            series,
            ..Panel::new(
                format!("{} over {relative}", PROPERTIES[property].replace('_', " ")).as_str(),
                x,
                y,
            )
        }
    };
    Figure::new(Label::plain(title), vec![vec![panel(0), panel(1)], vec![panel(2), panel(3)]])
        .draw()
}
