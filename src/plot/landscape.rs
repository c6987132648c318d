//! Draws the optimisation landscape of a calibration: heat maps of a grid's error as two of its
//! parameters vary about their optimum, while any other stays at its optimal value.
//!
//! The parameters are the length L_g and radius R_g of the surface on which the blobs lie, the ratio
//! a_h/s of the blob radius to the blobs' spacing, and for a grid without rings the blobs' depth
//! under the particle's surface.

use super::colour::log_error;
use super::figure::Figure;
use super::{Axis, ColourScale, HeatMap, Label, Panel, Series, Style};
use crate::calibrate::{Landscape, Parameter, Slice};
use crate::number::rounded;

fn symbol(parameter: Parameter) -> &'static str {
    ["L_{g}", "R_{g}", "a_{h}/s", "depth"][parameter as usize]
}

/// Makes a figure with the landscape's [`panels`] in one row.
pub fn figure(landscape: &Landscape, title: Label) -> Figure {
    Figure::new(title, vec![panels(landscape)])
}

/// Makes a heat map for each slice, all on one colour scale, and for a sphere a panel of radii.
pub fn panels(landscape: &Landscape) -> Vec<Panel> {
    let errors = landscape.slices.iter().flat_map(|slice| slice.errors.iter().flatten());
    let mut log_errors: Vec<f64> = errors.map(|&error| log_error(error)).collect();
    log_errors.sort_by(f64::total_cmp);
    // The cell on the optimum in each slice would otherwise take most of the colours for itself.
    let off_optimum = log_errors.into_iter().skip(landscape.slices.len());
    let scale = ColourScale::spanning("log_{10} max error", off_optimum);
    let maps = landscape.slices.iter().map(|slice| slice_panel(landscape, slice, &scale));
    maps.chain((!landscape.effective_radii.is_empty()).then(|| radii_panel(landscape))).collect()
}

/// Makes the heat map of one slice, with the optimum ringed and any fixed parameter in the title.
fn slice_panel(landscape: &Landscape, slice: &Slice, scale: &ColourScale) -> Panel {
    let optimum = |parameter: Parameter| landscape.optimum[parameter as usize];
    let [x, y] = slice.axes.each_ref().map(|(parameter, values)| {
        let half_cell = (values[1] - values[0]) / 2.0;
        let ends = [values[0] - half_cell, values[values.len() - 1] + half_cell];
        Axis::tight(symbol(*parameter), ends)
    });
    let varied = slice.axes.each_ref().map(|axis| axis.0);
    let fixed = Parameter::ALL.into_iter().filter(|parameter| !varied.contains(parameter));
    let equation = |fixed| Some(format!("{} = {}", symbol(fixed), rounded(optimum(fixed)?, 5)));
    let title: String = fixed.filter_map(equation).collect();
    let values = slice.errors.iter().map(|error| error.map(log_error)).collect();
    let heat_map = Some(HeatMap { columns: slice.axes[0].1.len(), values, scale: scale.clone() });
    let highlighted = vec![varied.map(|parameter| optimum(parameter).unwrap_or(0.0))];
    Panel { heat_map, highlighted, ..Panel::new(title, x, y) }
}

/// Plots, against a_h/s, the radii of the spheres that have the grid's translational and rotational
/// mobility. The ring lies on the first curve, at the optimal a_h/s.
fn radii_panel(landscape: &Landscape) -> Panel {
    // Each row holds a_h/s, the radius from translation, and the radius from rotation.
    let rows = &landscape.effective_radii;
    let curve = |name: &str, column: usize| {
        let points = rows.iter().map(|row| [row[0], row[column]]).collect();
        Series { name: name.into(), style: Style::Line, colour: column - 1, points }
    };
    let series = vec![curve("from translation", 1), curve("from rotation", 2)];
    let x = Axis::tight(symbol(Parameter::Ratio), rows.iter().map(|row| row[0]));
    let y = Axis::linear("effective radius / R_{g}", rows.iter().flat_map(|row| [row[1], row[2]]));
    let ratio = landscape.optimum[Parameter::Ratio as usize].unwrap_or(0.0);
    let bracket = rows.iter().zip(&rows[1..]).find(|(a, b)| (a[0]..=b[0]).contains(&ratio));
    let radius = bracket.map(|(a, b)| a[1] + (b[1] - a[1]) * (ratio - a[0]) / (b[0] - a[0]));
    let highlighted = Vec::from_iter(radius.map(|radius| [ratio, radius]));
    Panel { series, highlighted, ..Panel::new("", x, y) }
}
