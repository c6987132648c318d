//! Pictures, as PNG or SVG, with the font compiled in.
//!
//! Plotters gives the two back ends, fills, discs, SVG strokes and text, viridis and linear ticks.
//! The rest is ours where its picture is worse:
//!
//! - Its charts cannot set subscripts or exponents, or measure a label before placing it, so panels,
//!   legends and logarithmic ticks are laid out here.
//! - In a bitmap its thick lines throw spikes at sharp bends, and its dashes are such lines.
//! - Its bitmap text leaves out each glyph's side bearing, which spaces letters unevenly.

mod axis;
mod canvas;
mod colour;
pub mod experiment;
pub mod figure;
pub mod grid;
mod label;
pub mod landscape;
mod panel;
mod picture;
mod render;
pub mod sweep;
mod view;

pub use axis::Axis;
pub use canvas::Canvas;
pub use colour::ColourScale;
pub use label::Label;
pub use panel::{Heat, Panel, Series, Style};
pub use picture::Picture;
pub use render::PictureFile;
