//! Draws grids, sweeps, landscapes and experiments as PNG or SVG pictures, with a built-in font.
//!
//! `grid`, `sweep`, `landscape` and `experiment` turn results into panels, `figure` lays the panels
//! out on a [`Canvas`] as a list of drawing primitives, and `render` writes a canvas to a file.
//!
//! The plotters crate supplies the two back ends, fills, discs, SVG strokes and text, the viridis
//! colour map and linear ticks. This module does the rest itself, for these reasons:
//!
//! - Plotters' charts cannot set subscripts or exponents, or measure a label before placing it, so
//!   panels, legends and logarithmic ticks are laid out here.
//! - In a bitmap, plotters' thick and dashed lines throw spikes at sharp bends.
//! - Plotters' bitmap text leaves out each glyph's side bearing, which spaces letters unevenly.

mod axis;
pub mod bulk;
mod canvas;
mod colour;
mod contours;
pub mod experiment;
pub mod figure;
pub mod flow;
pub mod grid;
mod label;
pub mod landscape;
mod panel;
mod picture;
mod projection;
mod render;
pub mod sweep;
mod swimmer;
mod trajectory;
mod window;

pub use axis::Axis;
pub use canvas::Canvas;
pub use colour::ColourScale;
pub use label::Label;
pub use panel::{HeatMap, Panel, Series, Style, coordinates};
pub use picture::{Picture, grid_or_swimmer};
pub use render::PictureFile;
