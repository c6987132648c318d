//! Draws one panel of a figure: a pair of axes with ticks and labels, and within them a heat map,
//! curves, scattered points or box plots.
//!
//! All lengths are in pixels, and affect only the look. `blobfit reproduce --only calibration` draws
//! figures on which to judge them.

use super::axis::Tick;
use super::canvas::{CENTRE, Canvas, Pixel, RIGHT, Rect};
use super::colour::{BACKGROUND, Colour, GRID_LINE, HIGHLIGHT, INK, PALETTE, blend};
use super::{Axis, ColourScale, Label};

/// The font size of tick labels.
pub const TICK_SIZE: f64 = 11.0;
/// The font size of axis labels and of a panel's title.
pub const LABEL_SIZE: f64 = 13.0;
/// The width of frames, ticks and grid lines.
pub const THIN_LINE: f64 = 0.7;
/// The boxes of different series at one x stand this far apart.
const BOX_SPACING: f64 = 7.5;

/// How a series is drawn. `Scatter` draws pale dots only. For each x, `Boxes` draws a box from the
/// 10th to the 90th percentile of the values there, with their median and whiskers to their extremes.
/// `Arrows` takes the points in pairs, each a tail and a head, and `Outline` and `ErrorBars` in pairs that are the ends of
/// segments. A `Streamline` is a thin pale line with an arrow at its middle.
#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Line,
    LineWithDots,
    Dashed,
    Scatter,
    Boxes { hollow: bool },
    Arrows,
    Streamline,
    Outline,
    ErrorBars,
}

/// Some points `[x, y]` that are drawn in one style.
#[derive(Clone)]
pub struct Series {
    /// The name in the legend. A series with an empty name is left out of the legend.
    pub name: String,
    pub style: Style,
    /// The index of the series' colour in the palette, which repeats.
    pub colour: usize,
    pub points: Vec<[f64; 2]>,
}

/// Equal cells that fill a panel, each coloured by its value.
#[derive(Clone)]
pub struct HeatMap {
    pub columns: usize,
    /// The values run row by row, from the bottom. A cell without a value is grey.
    pub values: Vec<Option<f64>>,
    pub scale: ColourScale,
}

/// A pair of axes and the data that are drawn within them.
#[derive(Clone)]
pub struct Panel {
    pub title: Label,
    pub x: Axis,
    pub y: Axis,
    pub heat_map: Option<HeatMap>,
    pub series: Vec<Series>,
    /// These points get a red ring.
    pub highlighted: Vec<[f64; 2]>,
}

/// Iterates over the x (for `axis` 0) or the y (for `axis` 1) of every point of some series.
pub fn coordinates(series: &[Series], axis: usize) -> impl Iterator<Item = f64> {
    series.iter().flat_map(|series| &series.points).map(move |point| point[axis])
}

impl Series {
    pub fn is_boxes(&self) -> bool {
        matches!(self.style, Style::Boxes { .. })
    }

    /// Draws the given pixels, in place of the series' own points, in the series' style.
    pub fn draw(&self, canvas: &mut Canvas, pixels: &[Pixel]) {
        self.draw_in(canvas, pixels, PALETTE[self.colour % PALETTE.len()]);
    }

    fn draw_in(&self, canvas: &mut Canvas, pixels: &[Pixel], colour: Colour) {
        let pale = blend(colour, BACKGROUND, 0.5);
        match self.style {
            Style::Line | Style::LineWithDots => canvas.line(pixels.iter().copied(), 1.6, colour),
            Style::Dashed => canvas.dashed_line(pixels, 1.4, colour),
            Style::Scatter => pixels.iter().for_each(|&at| canvas.disc(at, 1.7, pale)),
            Style::Arrows => {
                pixels.as_chunks().0.iter().for_each(|&ends| canvas.arrow(ends, colour))
            }
            Style::Streamline => {
                canvas.line(pixels.iter().copied(), 0.7, BACKGROUND);
                let middle = pixels.len() / 2;
                canvas.arrow([pixels[middle.saturating_sub(8)], pixels[middle]], BACKGROUND);
            }
            Style::Outline => {
                pixels.chunks(2).for_each(|ends| canvas.line(ends.iter().copied(), 1.4, INK))
            }
            Style::ErrorBars => {
                pixels.chunks(2).for_each(|ends| canvas.line(ends.iter().copied(), 1.0, colour));
                pixels
                    .iter()
                    .for_each(|&[x, y]| canvas.line([[x - 4.0, y], [x + 4.0, y]], 1.0, colour));
            }
            Style::Boxes { hollow } => {
                let columns = pixels.chunk_by(|a, b| a[0] == b[0]);
                columns.for_each(|column| draw_box(canvas, column, colour, hollow));
            }
        }
        if self.style == Style::LineWithDots {
            pixels.iter().for_each(|&at| canvas.disc(at, 2.6, colour));
        }
    }
}

/// Draws the box plot of some pixels that share one x.
fn draw_box(canvas: &mut Canvas, column: &[Pixel], colour: Colour, hollow: bool) {
    let x = column[0][0];
    let mut heights: Vec<f64> = column.iter().map(|pixel| pixel[1]).collect();
    heights.sort_by(f64::total_cmp);
    let quantile = |level: f64| heights[(level * (heights.len() - 1) as f64).round() as usize];
    canvas.line([[x, quantile(0.0)], [x, quantile(1.0)]], 1.0, colour);
    let corners = [[x - 2.5, quantile(0.1)], [x + 2.5, quantile(0.9)]];
    canvas.rectangle(corners, blend(colour, BACKGROUND, if hollow { 1.0 } else { 0.4 }));
    canvas.outline(corners, THIN_LINE, colour);
    canvas.line([[x - 2.0, quantile(0.5)], [x + 2.0, quantile(0.5)]], 2.0, colour);
}

impl Panel {
    /// Makes a panel with axes but no data.
    pub fn new(title: impl Into<Label>, x: Axis, y: Axis) -> Self {
        let title = title.into();
        Self { title, x, y, heat_map: None, series: Vec::new(), highlighted: Vec::new() }
    }

    /// Makes a panel whose two logarithmic axes hold all the `series`.
    pub fn log_log(title: &str, x_label: &str, y_label: &str, series: Vec<Series>) -> Self {
        let x = Axis::logarithmic(x_label, coordinates(&series, 0));
        let y = Axis::logarithmic(y_label, coordinates(&series, 1));
        Self { series, ..Self::new(title, x, y) }
    }

    /// Measures how far the labels extend to the left of axes of the given `height`.
    pub fn left_margin(&self, height: f64) -> f64 {
        tick_label_width(&self.y, height) + 36.0
    }

    /// Draws the panel with its axes along the edges of `frame`, and its labels outside.
    pub fn draw(&self, canvas: &mut Canvas, frame @ [[left, top], [right, bottom]]: Rect) {
        if let Some(heat_map) = &self.heat_map {
            heat_map.draw(canvas, frame);
        }
        self.draw_axes(canvas, frame);
        let fractions = |[x, y]: [f64; 2]| [self.x.fraction(x), self.y.fraction(y)];
        let pixel = |point: &[f64; 2]| {
            let [across, up] = fractions(*point).map(|fraction| fraction.clamp(0.0, 1.0));
            [left + (right - left) * across, bottom + (top - bottom) * up]
        };
        let box_series = self.series.iter().filter(|series| series.is_boxes()).count() as f64;
        for (index, series) in self.series.iter().enumerate() {
            let slot =
                if series.is_boxes() { index as f64 - (box_series - 1.0) / 2.0 } else { 0.0 };
            let pixels = series.points.iter().map(pixel).map(|[x, y]| [x + BOX_SPACING * slot, y]);
            // No colour of the palette stands out against all those of a heat map.
            match self.heat_map.as_ref().filter(|_| series.style == Style::Arrows) {
                Some(_) => series.draw_in(canvas, &Vec::from_iter(pixels), BACKGROUND),
                None => series.draw(canvas, &Vec::from_iter(pixels)),
            }
        }
        for point in &self.highlighted {
            if fractions(*point).iter().all(|fraction| (0.0..=1.0).contains(fraction)) {
                canvas.circle(pixel(point), 5.5, 3.6, BACKGROUND);
                canvas.circle(pixel(point), 5.5, 2.0, HIGHLIGHT);
            }
        }
    }

    fn draw_axes(&self, canvas: &mut Canvas, frame @ [[left, top], [right, bottom]]: Rect) {
        let (width, height) = (right - left, bottom - top);
        let has_grid_lines = self.heat_map.is_none() && !self.series.is_empty();
        let tick_length = |tick: &Tick| if tick.label.is_some() { 4.0 } else { 2.0 };
        for tick in self.x.ticks(width, |label| label.width(TICK_SIZE) + 12.0) {
            let x = left + width * tick.fraction;
            canvas.line([[x, bottom], [x, bottom + tick_length(&tick)]], THIN_LINE, INK);
            let Some(label) = &tick.label else { continue };
            canvas.text(label, [x, bottom + 14.0], TICK_SIZE, CENTRE);
            if has_grid_lines {
                canvas.line([[x, top], [x, bottom]], THIN_LINE, GRID_LINE);
            }
        }
        for tick in vertical_ticks(&self.y, height) {
            let y = bottom - height * tick.fraction;
            canvas.line([[left, y], [left - tick_length(&tick), y]], THIN_LINE, INK);
            let Some(label) = &tick.label else { continue };
            canvas.text(label, [left - 7.0, y], TICK_SIZE, RIGHT);
            if has_grid_lines {
                canvas.line([[left, y], [right, y]], THIN_LINE, GRID_LINE);
            }
        }
        canvas.outline(frame, THIN_LINE, INK);
        let (centre_x, centre_y) = ((left + right) / 2.0, (top + bottom) / 2.0);
        canvas.caption(&self.title, [centre_x, top - 13.0], LABEL_SIZE, width + 30.0, false);
        canvas.caption(&self.x.label, [centre_x, bottom + 33.0], LABEL_SIZE, width, false);
        let label_x = left - tick_label_width(&self.y, height) - 21.0;
        canvas.caption(&self.y.label, [label_x, centre_y], LABEL_SIZE, height + 20.0, true);
    }
}

/// Chooses the ticks of a vertical axis, with labels at least two lines of text apart.
pub fn vertical_ticks(axis: &Axis, height: f64) -> Vec<Tick> {
    axis.ticks(height, |_| 2.0 * TICK_SIZE)
}

/// Measures the widest tick label of a vertical axis.
pub fn tick_label_width(axis: &Axis, height: f64) -> f64 {
    let labels = vertical_ticks(axis, height).into_iter().filter_map(|tick| tick.label);
    labels.map(|label| label.width(TICK_SIZE)).fold(0.0, f64::max)
}

impl HeatMap {
    /// Fills the frame. Neighbouring cells of one colour merge, which keeps an SVG file small.
    fn draw(&self, canvas: &mut Canvas, [[left, top], [right, bottom]]: Rect) {
        let colours = Vec::from_iter(self.values.iter().map(|&value| self.scale.colour(value)));
        let cell_count = colours.len() as f64;
        let x = |column: usize| left + (right - left) * column as f64 / self.columns as f64;
        let y = |row: usize| bottom + (top - bottom) * (row * self.columns) as f64 / cell_count;
        for (row, cells) in colours.chunks(self.columns).enumerate() {
            let mut start = 0;
            for run in cells.chunk_by(|a, b| a == b) {
                canvas.rectangle([[x(start), y(row + 1)], [x(start + run.len()), y(row)]], run[0]);
                start += run.len();
            }
        }
    }
}
