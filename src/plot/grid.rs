//! A grid's blobs to scale on the ideal particle, from the side and in three dimensions.

use std::f64::consts::TAU;

use nalgebra::{Matrix3, Rotation3};

use super::canvas::{CENTRE, Canvas, Pixel};
use super::colour::{INK, PAPER, SERIES, blend};
use super::figure::TITLE_SIZE;
use super::panel::LABEL_SIZE;
use super::{Axis, Label, Panel};
use crate::calibrate::{Grid, Match};
use crate::kernel::Vec3;
use crate::number::rounded;
use crate::shape::{Revolved, Shape};

/// The most room that one view may take.
const ROOM: [f64; 2] = [860.0, 330.0];

/// The particle's axis to the right, x up and y towards the viewer.
const SIDE: Matrix3<f64> = Matrix3::new(0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0);

/// What one direction of view sees, with z towards the viewer.
struct View {
    blobs: Vec<Vec3>,
    radius: f64,
    curves: Vec<Vec<Vec3>>,
    low: Vec3,
    high: Vec3,
}

impl View {
    fn new(grid: &Grid, curves: Vec<Vec<Vec3>>, turn: Matrix3<f64>) -> Self {
        let mut blobs: Vec<Vec3> = grid.blobs.iter().map(|&blob| turn * Vec3::from(blob)).collect();
        blobs.sort_by(|a, b| a.z.total_cmp(&b.z));
        let curves: Vec<Vec<Vec3>> =
            curves.iter().map(|curve| curve.iter().map(|point| turn * point).collect()).collect();
        let radius = grid.blob_radius;
        let corners =
            blobs.iter().flat_map(|blob| [blob.add_scalar(radius), blob.add_scalar(-radius)]);
        let all = corners.chain(curves.iter().flatten().copied());
        let (low, high) = all
            .fold((blobs[0], blobs[0]), |(low, high), point| (low.inf(&point), high.sup(&point)));
        let room = 0.04 * (high - low).xy().max();
        Self { blobs, radius, curves, low: low.add_scalar(-room), high: high.add_scalar(room) }
    }

    /// Pixels per unit length.
    fn zoom(&self) -> f64 {
        (ROOM[0] / (self.high.x - self.low.x)).min(ROOM[1] / (self.high.y - self.low.y))
    }

    fn size(&self) -> Pixel {
        ((self.high - self.low).xy() * self.zoom()).into()
    }

    fn pixel(&self, corner: Pixel, point: &Vec3) -> Pixel {
        [
            corner[0] + (point.x - self.low.x) * self.zoom(),
            corner[1] + (self.high.y - point.y) * self.zoom(),
        ]
    }

    fn draw_curves(&self, canvas: &mut Canvas, corner: Pixel, width: f64, paleness: f64) {
        for curve in &self.curves {
            canvas.line(
                curve.iter().map(|point| self.pixel(corner, point)),
                width,
                blend(SERIES[1], PAPER, paleness),
            );
        }
    }

    fn draw_blobs(&self, canvas: &mut Canvas, corner: Pixel) {
        let radius = (self.radius * self.zoom()).max(0.7);
        let layers = if self.blobs.len() > 1000 { 2 } else { 7 };
        for blob in &self.blobs {
            // Distant blobs fade, and discs that shrink towards the light make each look round.
            let base =
                blend(SERIES[0], PAPER, 0.55 * (self.high.z - blob.z) / (self.high.z - self.low.z));
            let [x, y] = self.pixel(corner, blob);
            canvas.disc([x, y], radius, blend(base, INK, 0.35));
            for layer in 0..layers {
                let lit = f64::from(layer) / f64::from(layers);
                let shift = 0.3 * radius * lit;
                canvas.disc(
                    [x - shift, y - shift],
                    radius * (0.93 - 0.85 * lit),
                    blend(base, PAPER, 0.6 * lit),
                );
            }
        }
    }
}

/// The meridian turned to an azimuth.
fn meridian_at(body: &Revolved, angle: f64) -> Vec<Vec3> {
    body.meridian.polyline().iter().map(|vertex| body.point(vertex.parameter, angle)).collect()
}

fn wireframe(body: &Revolved) -> Vec<Vec<Vec3>> {
    let parallel = |step: i32| {
        let parameter =
            body.meridian.parameter_at(body.meridian.arc_length() * f64::from(step) / 14.0);
        (0..=48).map(|k| body.point(parameter, TAU * f64::from(k) / 48.0)).collect()
    };
    (0..12)
        .map(|k| meridian_at(body, TAU * f64::from(k) / 12.0))
        .chain((1..14).map(parallel))
        .collect()
}

/// The particle, the match and the size of a grid.
pub fn description(grid: &Grid) -> Label {
    let particle = grid.shape.as_ref().map_or("blob model".into(), Shape::to_string);
    let rings = grid
        .rings()
        .filter(|_| grid.matching != Match::Pair)
        .map(|(triplet, layout)| format!(" ({triplet}, {})", layout.name()));
    format!(
        "{particle}: {}-grid of {} blobs{}",
        grid.matching.name(),
        grid.n_blobs,
        rings.unwrap_or_default()
    )
    .into()
}

pub fn picture(grid: &Grid) -> Canvas {
    let outline = grid
        .shape
        .iter()
        .filter_map(Shape::revolved)
        .flat_map(|shape| [0.0, TAU / 2.0].map(|angle| meridian_at(shape, angle)));
    let side = View::new(grid, outline.collect(), SIDE);
    let tilt = Rotation3::from_axis_angle(&Vec3::x_axis(), 0.35)
        * Rotation3::from_axis_angle(&Vec3::y_axis(), -0.7);
    let oblique = View::new(
        grid,
        grid.shape.iter().filter_map(Shape::revolved).flat_map(wireframe).collect(),
        tilt * SIDE,
    );

    let mut canvas = Canvas::default();
    // A grid is no more accurate than its reference.
    let doubt = grid.reference.as_ref().and_then(|reference| reference.estimated_error);
    let error = grid.max_error.max(doubt.unwrap_or(0.0));
    let caption = format!("a_{{h}} = {}, max error {error:.1e}", rounded(grid.blob_radius, 5));
    let panel = Panel::new(
        caption,
        Axis::tight("z", [side.low.x, side.high.x]),
        Axis::tight("x", [side.low.y, side.high.y]),
    );
    let ([side_width, side_height], [solid_width, solid_height]) = (side.size(), oblique.size());
    let (margin, title) = (panel.left_margin(side_height), description(grid));
    let width =
        (side_width + 2.0 * margin).max(solid_width + 40.0).max(title.width(TITLE_SIZE) + 40.0);
    let corner = [(width - side_width) / 2.0, 66.0];
    side.draw_blobs(&mut canvas, corner);
    side.draw_curves(&mut canvas, corner, 1.6, 0.0);
    panel.draw(&mut canvas, [corner, [corner[0] + side_width, corner[1] + side_height]]);

    let below = [(width - solid_width) / 2.0, corner[1] + side_height + 56.0];
    oblique.draw_curves(&mut canvas, below, 0.7, 0.5);
    oblique.draw_blobs(&mut canvas, below);
    let bottom = below[1] + solid_height;
    let key = if grid.shape.is_some() {
        "blobs to scale in blue; the ideal particle in orange"
    } else {
        "blobs to scale"
    };
    canvas.text(&key.into(), [width / 2.0, bottom + 10.0], LABEL_SIZE - 1.0, CENTRE);
    canvas.text(&title, [width / 2.0, 20.0], TITLE_SIZE, CENTRE);
    canvas.size = [width, bottom + 28.0];
    canvas
}
