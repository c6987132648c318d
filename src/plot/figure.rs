//! Lays out a figure: a title at the top, then rows of panels with colour bars beside the heat maps,
//! and one legend for all the panels at the bottom.
//!
//! All lengths are in pixels, and affect only the look. `blobfit reproduce --only calibration` draws
//! figures on which to judge them.

use super::canvas::{Canvas, LEFT, Rect};
use super::colour::{COLOUR_STEPS, INK, viridis};
use super::panel::{LABEL_SIZE, THIN_LINE, TICK_SIZE, tick_label_width, vertical_ticks};
use super::{ColourScale, Label, Panel, Series};

/// The font size of a picture's title.
pub const TITLE_SIZE: f64 = 15.0;
/// The space above a panel's axes holds the panel's title.
const SPACE_ABOVE: f64 = 30.0;
/// The space below a panel's axes holds the tick labels and the axis label.
const SPACE_BELOW: f64 = 50.0;
const SPACE_BETWEEN: f64 = 18.0;
const COLOUR_BAR_WIDTH: f64 = 13.0;
const LEGEND_LINE_HEIGHT: f64 = 20.0;
/// A box plot of these vertical offsets is the symbol for box plots in a legend.
const LEGEND_BOX: [f64; 11] = [-7.0, -4.0, -4.0, -2.0, -1.0, 0.0, 1.0, 2.0, 4.0, 4.0, 7.0];

/// A title and some rows of panels.
pub struct Figure {
    title: Label,
    rows: Vec<Vec<Panel>>,
}

impl Figure {
    pub fn new(title: impl Into<Label>, rows: Vec<Vec<Panel>>) -> Self {
        Self { title: title.into(), rows }
    }

    /// Draws the figure on a canvas that is just large enough.
    pub fn draw(&self) -> Canvas {
        let mut canvas = Canvas::default();
        let panels = || self.rows.iter().flatten();
        let [width, height] = if panels().count() == 1 { [520.0, 340.0] } else { [270.0, 215.0] };
        let margin = panels().map(|panel| panel.left_margin(height)).fold(0.0, f64::max);
        let columns = self.rows.iter().map(Vec::len).max().unwrap_or(1) as f64;
        let row_width = columns * (width + margin + SPACE_BETWEEN) - margin - SPACE_BETWEEN;
        let (mut row_top, mut total_width) = (34.0, 0.0_f64);
        for row in &self.rows {
            // A panel of curves that is alone in its row takes the row's whole width.
            let width = if row.len() == 1 && row[0].heat_map.is_none() { row_width } else { width };
            let (top, bottom) = (row_top + SPACE_ABOVE, row_top + SPACE_ABOVE + height);
            let scale_of = |index: usize| Some(&row.get(index)?.heat_map.as_ref()?.scale);
            let mut left = 0.0;
            for (index, panel) in row.iter().enumerate() {
                let right = left + margin + width;
                panel.draw(&mut canvas, [[left + margin, top], [right, bottom]]);
                left = right + SPACE_BETWEEN;
                // Neighbouring heat maps with one colour scale share the bar after the last of them.
                if let Some(scale) = scale_of(index).filter(|&s| scale_of(index + 1) != Some(s)) {
                    let bar = [[left - 4.0, top], [left - 4.0 + COLOUR_BAR_WIDTH, bottom]];
                    left = draw_colour_bar(&mut canvas, scale, bar);
                }
            }
            total_width = total_width.max(left + 10.0);
            row_top += SPACE_ABOVE + height + SPACE_BELOW;
        }
        let legend = legend_lines(panels().flat_map(|panel| &panel.series), total_width - 20.0);
        for line in legend {
            draw_legend_line(&mut canvas, &line, row_top + LEGEND_LINE_HEIGHT / 2.0, total_width);
            row_top += LEGEND_LINE_HEIGHT;
        }
        let title_centre = [total_width / 2.0, 20.0];
        canvas.caption(&self.title, title_centre, TITLE_SIZE, total_width - 20.0, false);
        canvas.size = [total_width, row_top + 4.0];
        canvas
    }
}

/// Draws a colour bar with its ticks and label, and returns the x at which they end on the right.
fn draw_colour_bar(canvas: &mut Canvas, ColourScale(axis): &ColourScale, bar: Rect) -> f64 {
    let [[left, top], [right, bottom]] = bar;
    let (height, steps) = (bottom - top, f64::from(COLOUR_STEPS));
    for step in (0..COLOUR_STEPS).map(f64::from) {
        let [low, high] = [step, step + 1.0].map(|step| bottom - height * step / steps);
        canvas.rectangle([[left, high], [right, low]], viridis(step / (steps - 1.0)));
    }
    canvas.outline(bar, THIN_LINE, INK);
    for tick in vertical_ticks(axis, height) {
        let y = bottom - height * tick.fraction;
        canvas.line([[right, y], [right + 3.0, y]], THIN_LINE, INK);
        canvas.text(&tick.label.unwrap_or_default(), [right + 6.0, y], TICK_SIZE, LEFT);
    }
    let label_x = right + tick_label_width(axis, height).max(24.0) + 19.0;
    canvas.caption(&axis.label, [label_x, (top + bottom) / 2.0], LABEL_SIZE, height + 20.0, true);
    label_x + 24.0
}

/// Measures the width of some legend entries, each with its symbol, its name and some space.
fn legend_width(entries: &[&Series]) -> f64 {
    entries.iter().map(|series| Label::plain(&series.name).width(LABEL_SIZE - 1.0) + 52.0).sum()
}

/// Breaks the legend into lines that are narrower than `max_width`. Each name appears once among the
/// curves and once among the box plots, and those two kinds never share a line.
fn legend_lines<'a>(all: impl Iterator<Item = &'a Series>, max_width: f64) -> Vec<Vec<&'a Series>> {
    let mut lines: Vec<Vec<&Series>> = Vec::new();
    for series in all.filter(|series| !series.name.is_empty()) {
        let is_alike = |other: &Series| other.is_boxes() == series.is_boxes();
        if lines.iter().flatten().any(|other| other.name == series.name && is_alike(other)) {
            continue;
        }
        let fits = |line: &[&Series]| legend_width(line) + legend_width(&[series]) < max_width;
        match lines.last_mut() {
            Some(line) if is_alike(line[0]) && fits(line) => line.push(series),
            _ => lines.push(vec![series]),
        }
    }
    lines
}

/// Draws one line of the legend at the height `y`, centred in a figure of the given `width`.
fn draw_legend_line(canvas: &mut Canvas, line: &[&Series], y: f64, width: f64) {
    let mut left = (width - legend_width(line)) / 2.0 + 10.0;
    for &series in line {
        if series.is_boxes() {
            series.draw(canvas, &LEGEND_BOX.map(|offset| [left + 18.0, y + offset]));
        } else {
            series.draw(canvas, &[[left + 2.0, y], [left + 24.0, y]]);
        }
        canvas.text(&Label::plain(&series.name), [left + 32.0, y], LABEL_SIZE - 1.0, LEFT);
        left += legend_width(&[series]);
    }
}
