//! Defines the colours of all pictures. Magnitudes use the viridis colour map, and series use a
//! palette that starts with Okabe and Ito's colours, which colour-blind readers can tell apart.

use plotters::style::RGBColor;
use plotters::style::colors::colormaps::ViridisRGB;

use super::{Axis, Label};

pub type Colour = RGBColor;

/// The colour of text, frames and ticks.
pub const INK: Colour = RGBColor(34, 34, 34);
pub const BACKGROUND: Colour = RGBColor(255, 255, 255);
pub const GRID_LINE: Colour = RGBColor(228, 228, 228);
/// The colour of a heat map's cell that has no value.
const NO_VALUE: Colour = RGBColor(214, 214, 214);
pub const HIGHLIGHT: Colour = RGBColor(230, 30, 30);

/// The colour map is cut into this many steps. More steps look smoother, while fewer let more cells
/// of a heat map merge, which keeps an SVG file small. `blobfit landscape` shows both effects.
pub const COLOUR_STEPS: u32 = 128;
/// Smaller errors are drawn as this one, so that an error of zero fits on a logarithmic scale.
pub const ROUNDING_ERROR: f64 = 1e-16;

/// The colours of series, of which the first two are blue and orange.
pub const PALETTE: [Colour; 10] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(60, 60, 60),
    RGBColor(150, 150, 150),
    RGBColor(136, 34, 85),
    RGBColor(153, 153, 51),
];

/// Interpolates linearly between two colours, giving `from` at a `fraction` of 0 and `to` at 1.
pub fn blend(from: Colour, to: Colour, fraction: f64) -> Colour {
    let mix =
        |a: u8, b: u8| (f64::from(a) + (f64::from(b) - f64::from(a)) * fraction).round() as u8;
    RGBColor(mix(from.0, to.0), mix(from.1, to.1), mix(from.2, to.2))
}

/// Returns the step of the viridis colour map that is nearest to a `fraction` from 0 to 1.
pub fn viridis(fraction: f64) -> Colour {
    let last_step = f64::from(COLOUR_STEPS - 1);
    ViridisRGB::get_color((fraction.clamp(0.0, 1.0) * last_step).round() / last_step)
}

/// A linear map from values to colours. The axis is the one that its colour bar shows.
#[derive(Clone, PartialEq)]
pub struct ColourScale(pub Axis);

impl ColourScale {
    /// Makes a scale from the least of the values to the greatest.
    pub fn spanning(label: impl Into<Label>, values: impl IntoIterator<Item = f64>) -> Self {
        Self(Axis::tight(label, values))
    }

    pub fn colour(&self, value: Option<f64>) -> Colour {
        value.map_or(NO_VALUE, |value| viridis(self.0.fraction(value)))
    }
}

/// Computes `log₁₀ |error|`, counting an error of zero as [`ROUNDING_ERROR`].
pub fn log_error(error: f64) -> f64 {
    error.abs().max(ROUNDING_ERROR).log10()
}
