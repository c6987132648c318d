//! Turns the measurements of a validation experiment into a figure.
//!
//! Measurements with the same kind of abscissa form a block of rows. Within a block, each panel shows
//! one quantity for one case (a particle and its resolution), with a curve or a series of box plots
//! for each strategy of solving. Measurements over a plane of positions become heat maps instead,
//! one for each strategy. R is the particle's radius, and α is the ratio of torque to force.

use std::mem::discriminant;

use super::axis::distinct;
use super::colour::{ROUNDING_ERROR, log_error};
use super::figure::Figure;
use super::panel::coordinates;
use super::{Axis, ColourScale, HeatMap, Label, Panel, Series, Style};
use crate::number::short;
use crate::validate::{Abscissa, Measurement, Quantity};

/// A grid's position in this list is its colour in every figure, with corrections or without.
const COLOUR_ORDER: [&str; 9] =
    ["rt", "combined", "exact", "pair", "t", "r", "reference", "comparative", "1% perturbed"];

/// Makes the title of the panel to which a measurement belongs.
fn panel_title(measurement: &Measurement) -> String {
    let Measurement { case, strategy, gap, .. } = measurement;
    match measurement.abscissa {
        Abscissa::Alpha | Abscissa::Rank(_) => format!("{case}, gap {} R", short(*gap)),
        Abscissa::Position(_) => format!("{case}, {strategy}{}", measurement.alpha_suffix()),
        Abscissa::Gap | Abscissa::GapBoxes => format!("{case}{}", measurement.alpha_suffix()),
    }
}

/// Splits measurements into groups with equal keys, in the order in which the keys first appear.
fn group_by<'a, K: PartialEq>(
    items: &[&'a Measurement],
    key: impl Fn(&Measurement) -> K,
) -> Vec<Vec<&'a Measurement>> {
    let mut groups: Vec<(K, Vec<&Measurement>)> = Vec::new();
    for &item in items {
        let key = key(item);
        match groups.iter_mut().find(|group| group.0 == key) {
            Some(group) => group.1.push(item),
            None => groups.push((key, vec![item])),
        }
    }
    groups.into_iter().map(|group| group.1).collect()
}

/// Makes the figure of an experiment, with at most `columns` panels in a row.
pub fn figure(title: Label, measurements: &[Measurement], columns: usize) -> Figure {
    let log_errors = measurements.iter().map(|one| log_error(one.worst));
    let scale = ColourScale::spanning("log_{10} worst tip error", log_errors);
    let kind =
        |one: &Measurement| (discriminant(&one.abscissa), one.quantity == Quantity::Eigenvalue);
    let mut rows = Vec::new();
    for block in group_by(&Vec::from_iter(measurements), kind) {
        let is_map = matches!(block[0].abscissa, Abscissa::Position(_));
        let mut groups = group_by(&block, |one| (panel_title(one), one.quantity));
        // Panels are ordered by quantity if one row holds all the cases, and otherwise first by case.
        // Cases, quantities and strategies each keep the order in which they first appear.
        let is_by_case = groups.len() > columns * group_by(&block, |one| one.quantity).len();
        groups.sort_by_key(|group| {
            let case = block.iter().position(|one| one.case == group[0].case);
            let quantity = block.iter().position(|one| one.quantity == group[0].quantity);
            let strategy = block.iter().position(|one| one.strategy == group[0].strategy);
            (case.filter(|_| is_by_case), quantity, case, strategy.filter(|_| is_map))
        });
        let panel =
            |group: &Vec<_>| if is_map { map_panel(group, &scale) } else { curve_panel(group) };
        rows.extend(groups.chunks(columns).map(|row| row.iter().map(panel).collect()));
    }
    Figure::new(title, rows)
}

/// Makes one strategy's curve of mean values, or its box plots over the distinct `gaps`. A strategy
/// that is not in [`COLOUR_ORDER`] takes the `default_colour`.
fn strategy_series(measurements: &[&Measurement], gaps: &[f64], default_colour: usize) -> Series {
    let x = |one: &Measurement| match one.abscissa {
        Abscissa::Alpha => one.alpha.unwrap_or(1.0),
        Abscissa::GapBoxes => gaps.iter().position(|&gap| gap == one.gap).unwrap_or(0) as f64,
        Abscissa::Rank(rank) => rank as f64,
        _ => one.gap,
    };
    let mut points: Vec<_> =
        measurements.iter().map(|one| [x(one), one.mean.max(ROUNDING_ERROR)]).collect();
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
    // A corrected strategy's name is its grid's name with ", corrected" after it.
    let name = measurements[0].strategy.clone();
    let (grid, is_corrected) =
        name.split_once(',').map_or((&*name, false), |(grid, _)| (grid, true));
    let colour = COLOUR_ORDER.iter().position(|&known| known == grid).unwrap_or(default_colour);
    if measurements[0].abscissa == Abscissa::GapBoxes {
        return Series { name, style: Style::Boxes { hollow: is_corrected }, colour, points };
    }
    let mean = |run: &[[f64; 2]]| run.iter().map(|point| point[1]).sum::<f64>() / run.len() as f64;
    let points = points.chunk_by(|a, b| a[0] == b[0]).map(|run| [run[0][0], mean(run)]).collect();
    let style = if is_corrected { Style::Dashed } else { Style::LineWithDots };
    Series { name, style, colour, points }
}

/// Makes a panel with a series for each strategy, from measurements of one quantity.
fn curve_panel(group: &[&Measurement]) -> Panel {
    let (abscissa, quantity) = (group[0].abscissa, group[0].quantity);
    let gaps = distinct(group.iter().map(|one| one.gap));
    let strategies = group_by(group, |one| one.strategy.clone()).into_iter().enumerate();
    let series: Vec<_> = strategies.map(|(k, data)| strategy_series(&data, &gaps, k)).collect();
    let [xs, ys] = [0, 1].map(|axis| Vec::from_iter(coordinates(&series, axis)));
    let x = match abscissa {
        Abscissa::Alpha => Axis::logarithmic("torque / force, α", xs),
        Abscissa::GapBoxes => Axis::categorical("least gap / R", &gaps),
        Abscissa::Rank(_) => Axis::linear("rank, from the least", xs),
        _ => Axis::logarithmic("gap / R", xs),
    };
    let y = match (quantity, abscissa) {
        (Quantity::Eigenvalue, Abscissa::Gap) => Axis::linear("least eigenvalue", ys),
        (Quantity::Eigenvalue, _) => Axis::linear("eigenvalue", ys),
        (Quantity::Pair | Quantity::Swimming, _) | (_, Abscissa::GapBoxes) => {
            Axis::logarithmic(quantity.name(), ys)
        }
        _ => Axis::logarithmic(format!("mean {}", quantity.name()), ys),
    };
    Panel { series, ..Panel::new(panel_title(group[0]), x, y) }
}

/// Makes a heat map of the worst error at each position of the second body.
fn map_panel(group: &[&Measurement], scale: &ColourScale) -> Panel {
    let position = |one: &Measurement| match one.abscissa {
        Abscissa::Position(position) => position,
        _ => [0.0; 2],
    };
    let [xs, zs] = [0, 1].map(|axis| distinct(group.iter().map(|one| position(one)[axis])));
    let worst_at = |cell: [f64; 2]| {
        let in_cell = group.iter().filter(|one| position(one) == cell);
        in_cell.map(|one| log_error(one.worst)).reduce(f64::max)
    };
    let values = zs.iter().flat_map(|&z| xs.iter().map(move |&x| worst_at([x, z]))).collect();
    let heat_map = Some(HeatMap { columns: xs.len(), values, scale: scale.clone() });
    let (x, z) = (Axis::categorical("x / R", &xs), Axis::categorical("z / R", &zs));
    Panel { heat_map, ..Panel::new(panel_title(group[0]), x, z) }
}
