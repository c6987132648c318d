//! A picture as a list of marks, in pixels from the top left.

use super::Label;
use super::colour::Colour;

pub type Pixel = [f64; 2];

pub enum Mark {
    Rectangle {
        corners: [Pixel; 2],
        colour: Colour,
    },
    Line {
        points: Vec<Pixel>,
        width: f64,
        colour: Colour,
    },
    Polygon {
        corners: Vec<Pixel>,
        colour: Colour,
    },
    Disc {
        centre: Pixel,
        radius: f64,
        colour: Colour,
    },
    /// `align` is the fraction of its width that lies before `at`, which is on its midline.
    Text {
        label: Label,
        at: Pixel,
        size: f64,
        align: f64,
        upright: bool,
    },
}

pub const LEFT: f64 = 0.0;
pub const CENTRE: f64 = 0.5;
pub const RIGHT: f64 = 1.0;

#[derive(Default)]
pub struct Canvas {
    pub size: Pixel,
    pub marks: Vec<Mark>,
}

impl Canvas {
    pub fn rectangle(&mut self, corners: [Pixel; 2], colour: Colour) {
        self.marks.push(Mark::Rectangle { corners, colour });
    }

    pub fn polygon(&mut self, corners: impl IntoIterator<Item = Pixel>, colour: Colour) {
        self.marks.push(Mark::Polygon { corners: corners.into_iter().collect(), colour });
    }

    pub fn line(&mut self, points: impl IntoIterator<Item = Pixel>, width: f64, colour: Colour) {
        self.marks.push(Mark::Line { points: points.into_iter().collect(), width, colour });
    }

    pub fn outline(
        &mut self,
        [[left, top], [right, bottom]]: [Pixel; 2],
        width: f64,
        colour: Colour,
    ) {
        self.line(
            [[left, top], [right, top], [right, bottom], [left, bottom], [left, top]],
            width,
            colour,
        );
    }

    pub fn dashed(&mut self, points: &[Pixel], width: f64, colour: Colour) {
        const PERIOD: f64 = 8.0;
        let mut travelled = 0.0;
        for pair in points.windows(2) {
            let length = (pair[1][0] - pair[0][0]).hypot(pair[1][1] - pair[0][1]);
            let at = |distance: f64| {
                [0, 1].map(|k| {
                    pair[0][k] + (pair[1][k] - pair[0][k]) * distance.clamp(0.0, length) / length
                })
            };
            let starts = (0..).map(|dash| f64::from(dash) * PERIOD - travelled % PERIOD);
            for start in starts
                .take_while(|&start| start < length)
                .filter(|start| length > 0.0 && start + 0.6 * PERIOD > 0.0)
            {
                self.line([at(start), at(start + 0.6 * PERIOD)], width, colour);
            }
            travelled += length;
        }
    }

    pub fn disc(&mut self, centre: Pixel, radius: f64, colour: Colour) {
        self.marks.push(Mark::Disc { centre, radius, colour });
    }

    pub fn circle(&mut self, [x, y]: Pixel, radius: f64, width: f64, colour: Colour) {
        let angles = (0..=24).map(|k| std::f64::consts::TAU * f64::from(k) / 24.0);
        self.line(
            angles.map(|angle| [x + radius * angle.cos(), y + radius * angle.sin()]),
            width,
            colour,
        );
    }

    pub fn text(&mut self, label: &Label, at: Pixel, size: f64, align: f64) {
        self.marks.push(Mark::Text { label: label.clone(), at, size, align, upright: false });
    }

    /// Centred, and shrunk if it would be longer than `room`.
    pub fn caption(&mut self, label: &Label, at: Pixel, size: f64, room: f64, upright: bool) {
        let size = size.min(size * room / label.width(size));
        self.marks.push(Mark::Text { label: label.clone(), at, size, align: CENTRE, upright });
    }
}
