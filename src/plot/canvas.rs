//! Records a picture as a list of drawing primitives, independently of the file format.
//!
//! Coordinates and sizes are in pixels, with the origin at the top left and y pointing down. Later
//! primitives cover earlier ones.

use super::Label;
use super::colour::Colour;

/// A position `[x, y]`, or a size `[width, height]`, in pixels.
pub type Pixel = [f64; 2];
/// A rectangle, as its corners `[[left, top], [right, bottom]]`.
pub type Rect = [Pixel; 2];

/// One thing to draw. Rectangles, polygons and discs are filled.
///
/// A text's anchor `at` lies on its midline, and `align` is the fraction of the text's width that
/// comes before the anchor. Vertical text reads from the bottom up.
pub enum Primitive {
    Rectangle { corners: Rect, colour: Colour },
    Line { points: Vec<Pixel>, width: f64, colour: Colour },
    Polygon { corners: Vec<Pixel>, colour: Colour },
    Disc { centre: Pixel, radius: f64, colour: Colour },
    Text { label: Label, at: Pixel, size: f64, align: f64, vertical: bool },
}

// These are the values of `align` that put a text's anchor at its left, centre and right.
pub const LEFT: f64 = 0.0;
pub const CENTRE: f64 = 0.5;
pub const RIGHT: f64 = 1.0;

/// A dashed line repeats after this many pixels.
const DASH_PERIOD: f64 = 8.0;
const DASH_LENGTH: f64 = 0.6 * DASH_PERIOD;

/// A picture that is ready to be written as PNG or SVG.
#[derive(Default)]
pub struct Canvas {
    pub size: Pixel,
    pub primitives: Vec<Primitive>,
}

impl Canvas {
    pub fn rectangle(&mut self, corners: Rect, colour: Colour) {
        self.primitives.push(Primitive::Rectangle { corners, colour });
    }

    pub fn polygon(&mut self, corners: Vec<Pixel>, colour: Colour) {
        self.primitives.push(Primitive::Polygon { corners, colour });
    }

    pub fn line(&mut self, points: impl IntoIterator<Item = Pixel>, width: f64, colour: Colour) {
        self.primitives.push(Primitive::Line { points: Vec::from_iter(points), width, colour });
    }

    /// Draws the edges of a rectangle.
    pub fn outline(&mut self, [[left, top], [right, bottom]]: Rect, width: f64, colour: Colour) {
        let corners = [[left, top], [right, top], [right, bottom], [left, bottom], [left, top]];
        self.line(corners, width, colour);
    }

    /// Draws a dashed line whose pattern runs on unbroken from one segment to the next.
    pub fn dashed_line(&mut self, points: &[Pixel], width: f64, colour: Colour) {
        let mut travelled = 0.0;
        for (from, to) in points.iter().zip(points.iter().skip(1)) {
            let length = (to[0] - from[0]).hypot(to[1] - from[1]);
            let point_at = |distance: f64| {
                [0, 1].map(|k| from[k] + (to[k] - from[k]) * distance.clamp(0.0, length) / length)
            };
            let starts = (0..).map(|dash| f64::from(dash) * DASH_PERIOD - travelled % DASH_PERIOD);
            for start in starts.take_while(|&start| start < length) {
                if length > 0.0 && start + DASH_LENGTH > 0.0 {
                    self.line([point_at(start), point_at(start + DASH_LENGTH)], width, colour);
                }
            }
            travelled += length;
        }
    }

    /// Draws an arrow, whose head is smaller if the arrow is very short.
    pub fn arrow(&mut self, [tail, tip]: [Pixel; 2], colour: Colour) {
        let [dx, dy] = [0, 1].map(|k| tip[k] - tail[k]);
        let head = (4.0 / dx.hypot(dy)).min(0.5);
        let barb = |side: f64| [tip[0] - head * (dx + side * dy), tip[1] - head * (dy - side * dx)];
        self.line([tail, tip], 1.0, colour);
        self.line([barb(-0.45), tip, barb(0.45)], 1.0, colour);
    }

    pub fn disc(&mut self, centre: Pixel, radius: f64, colour: Colour) {
        self.primitives.push(Primitive::Disc { centre, radius, colour });
    }

    /// Draws an unfilled circle, as a polygon of 24 sides.
    pub fn circle(&mut self, [x, y]: Pixel, radius: f64, width: f64, colour: Colour) {
        let angles = (0..=24).map(|k| std::f64::consts::TAU * f64::from(k) / 24.0);
        let points = angles.map(|angle| [x + radius * angle.cos(), y + radius * angle.sin()]);
        self.line(points, width, colour);
    }

    /// Draws horizontal text with the font `size`, aligned by [`LEFT`], [`CENTRE`] or [`RIGHT`].
    pub fn text(&mut self, label: &Label, at: Pixel, size: f64, align: f64) {
        let label = label.clone();
        self.primitives.push(Primitive::Text { label, at, size, align, vertical: false });
    }

    /// Draws centred text, in a smaller font if the text would be longer than `max_length`.
    pub fn caption(
        &mut self,
        label: &Label,
        at: Pixel,
        size: f64,
        max_length: f64,
        vertical: bool,
    ) {
        let size = size.min(size * max_length / label.width(size));
        let label = label.clone();
        self.primitives.push(Primitive::Text { label, at, size, align: CENTRE, vertical });
    }
}
