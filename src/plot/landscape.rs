//! Pictures of the optimisation landscape.

use super::colour::decades;
use super::figure::Figure;
use super::{Axis, ColourScale, Heat, Label, Panel, Series, Style};
use crate::calibrate::{Landscape, Parameter, Slice};
use crate::number::rounded;

fn symbol(parameter: Parameter) -> &'static str {
    ["L_{g}", "R_{g}", "a_{h}/s", "depth"][parameter as usize]
}

pub fn figure(landscape: &Landscape, title: Label) -> Figure {
    Figure::new(title, vec![panels(landscape)])
}

pub fn panels(landscape: &Landscape) -> Vec<Panel> {
    let errors = landscape.slices.iter().flat_map(|slice| slice.errors.iter().flatten());
    let mut errors: Vec<f64> = errors.map(|&error| decades(error)).collect();
    errors.sort_by(f64::total_cmp);
    // The cell on the optimum in each slice would otherwise take most of the colours for itself.
    let rest = errors.into_iter().skip(landscape.slices.len());
    let scale = ColourScale::spanning("log_{10} max error", rest);
    let maps = landscape.slices.iter().map(|slice| map(landscape, slice, &scale));
    maps.chain((!landscape.effective_radii.is_empty()).then(|| radii(landscape))).collect()
}

fn map(landscape: &Landscape, slice: &Slice, scale: &ColourScale) -> Panel {
    let optimum = |parameter: Parameter| landscape.optimum[parameter as usize];
    let [x, y] = slice.axes.each_ref().map(|(parameter, values)| {
        let half_cell = (values[1] - values[0]) / 2.0;
        Axis::tight(
            symbol(*parameter),
            [values[0] - half_cell, values[values.len() - 1] + half_cell],
        )
    });
    let held =
        Parameter::ALL.into_iter().filter(|&other| slice.axes.iter().all(|axis| axis.0 != other));
    let title: String = held
        .filter_map(|held| Some(format!("{} = {}", symbol(held), rounded(optimum(held)?, 5))))
        .collect();
    let values = slice.errors.iter().map(|error| error.map(decades)).collect();
    Panel {
        heat: Some(Heat { columns: slice.axes[0].1.len(), values, scale: scale.clone() }),
        marked: vec![slice.axes.each_ref().map(|axis| optimum(axis.0).unwrap_or(0.0))],
        ..Panel::new(title, x, y)
    }
}

fn radii(landscape: &Landscape) -> Panel {
    let rows = &landscape.effective_radii;
    let series = |(column, name): (usize, &str)| Series {
        name: name.into(),
        style: Style::Line,
        colour: column - 1,
        points: rows.iter().map(|row| [row[0], row[column]]).collect(),
    };
    let x = Axis::tight(symbol(Parameter::Ratio), rows.iter().map(|row| row[0]));
    let y = Axis::linear("effective radius / R_{g}", rows.iter().flat_map(|row| [row[1], row[2]]));
    let ratio = landscape.optimum[Parameter::Ratio as usize].unwrap_or(0.0);
    let around = rows.windows(2).find(|pair| (pair[0][0]..=pair[1][0]).contains(&ratio));
    let at_optimum = |pair: &[[f64; 3]]| {
        pair[0][1] + (pair[1][1] - pair[0][1]) * (ratio - pair[0][0]) / (pair[1][0] - pair[0][0])
    };
    Panel {
        series: [(1, "from translation"), (2, "from rotation")].map(series).into(),
        marked: around.map(|pair| [ratio, at_optimum(pair)]).into_iter().collect(),
        ..Panel::new("", x, y)
    }
}
