//! Draws a particle and its grid of blobs to scale, in a side view with axes and in an oblique view.
//!
//! A body of revolution with tips is shown by curves on its surface, and any other shape by shaded
//! facets. Lengths on the page are in pixels, and a_h is the blob radius.

use std::f64::consts::TAU;

use nalgebra::{Matrix3, Rotation3};

use super::canvas::{CENTRE, Canvas, Pixel};
use super::figure::TITLE_SIZE;
use super::panel::LABEL_SIZE;
use super::projection::{Projection, Scene};
use super::{Axis, Label, Panel};
use crate::calibrate::Grid;
use crate::kernel::Vec3;
use crate::number::rounded;
use crate::shape::measures::cells::{area, facets};
use crate::shape::{Revolved, Shape};

/// The greatest width and height of one view of a single particle.
const MAX_VIEW_SIZE: Pixel = [860.0, 330.0];
/// The greatest width and height of one view in a gallery.
const TILE_SIZE: Pixel = [225.0, 185.0];
/// A surface is cut into about this many facets. More look smoother, and make an SVG file larger;
/// `blobfit plot` with a shape's name shows the effect.
const FACET_COUNT: f64 = 6000.0;

/// The indices of the coordinates that point right and up in a side view.
type ViewAxes = [usize; 2];
/// This view lays the z axis, which is a rod's own, across the page.
const Z_ACROSS: ViewAxes = [2, 0];

/// Traces the meridian of a body of revolution at one azimuth.
fn meridian_at(body: &Revolved, azimuth: f64) -> Vec<Vec3> {
    body.meridian.polyline().iter().map(|vertex| body.point(vertex.parameter, azimuth)).collect()
}

/// Traces 12 meridians, and 13 circles of latitude that are equally spaced along them.
fn wireframe(body: &Revolved) -> Vec<Vec<Vec3>> {
    let circle = |index: i32| {
        let arc_length = body.meridian.arc_length() * f64::from(index) / 14.0;
        let parameter = body.meridian.parameter_at(arc_length);
        (0..=48).map(|k| body.point(parameter, TAU * f64::from(k) / 48.0)).collect()
    };
    let meridians = (0..12).map(|k| meridian_at(body, TAU * f64::from(k) / 12.0));
    meridians.chain((1..14).map(circle)).collect()
}

/// Makes a title that names a grid's particle, its match and its size.
pub fn description(grid: &Grid) -> Label {
    let particle = grid.shape.as_ref().map_or("blob model".into(), Shape::to_string);
    let mut title = format!("{particle}: {}", grid.title());
    if let Some((triplet, layout)) = grid.rings() {
        title += &format!(" ({triplet}, {})", layout.name());
    }
    title.into()
}

/// Makes a scene of a shape's surface alone.
fn surface(shape: &Shape) -> Scene {
    let facet_size = (area(shape.solid()) / FACET_COUNT).sqrt();
    Scene { facets: facets(shape.solid(), facet_size), ..Scene::default() }
}

fn with_blobs(grid: &Grid, scene: Scene) -> Scene {
    let blobs = grid.blobs.iter().map(|&blob| blob.into()).collect();
    Scene { blobs, blob_radius: grid.blob_radius, ..scene }
}

/// Chooses the coordinate along which a scene is widest to point right, and the next to point up.
fn widest_axes(scene: &Scene) -> ViewAxes {
    let [low, high] = scene.bounding_box();
    let mut axes = [0, 1, 2];
    // Widths are rounded to a twentieth of the greatest, so that nearly equal ones keep their order.
    axes.sort_by_key(|&axis| (-20.0 * (high - low)[axis] / (high - low).max()).round() as i32);
    [axes[0], axes[1]]
}

/// Returns the rotation from the particle's coordinates to those of its side view.
fn side_rotation(axes: ViewAxes) -> Matrix3<f64> {
    let [right, up] = axes.map(|axis| Vec3::ith(axis, 1.0));
    Matrix3::from_columns(&[right, up, right.cross(&up)]).transpose()
}

/// Projects a scene from a direction that is tilted away from its side view.
fn oblique_view(scene: Scene, axes: ViewAxes, max_size: Pixel) -> Projection {
    let tilt = Rotation3::from_axis_angle(&Vec3::x_axis(), 0.35)
        * Rotation3::from_axis_angle(&Vec3::y_axis(), -0.7);
    Projection::new(scene, tilt * side_rotation(axes), max_size)
}

/// Draws a grid's blobs, with the particle that they stand for if its shape is known.
pub fn picture(grid: &Grid) -> Canvas {
    let revolved = grid.shape.as_ref().and_then(Shape::ring_body);
    let (scenes, axes, note) = if let Some(body) = revolved {
        let outline = vec![meridian_at(body, 0.0), meridian_at(body, TAU / 2.0)];
        let scenes = [outline, wireframe(body)].map(|curves| Scene { curves, ..Scene::default() });
        (scenes, Z_ACROSS, "blobs to scale in blue; the ideal particle in orange")
    } else if let Some(scene) = grid.shape.as_ref().map(surface) {
        let note = "blobs to scale in blue; the far side of the ideal particle in orange";
        ([scene.clone(), scene.clone()], widest_axes(&scene), note)
    } else {
        (Default::default(), Z_ACROSS, "blobs to scale")
    };
    // A grid is no more accurate than its reference.
    let reference_error = grid.reference.as_ref().and_then(|reference| reference.estimated_error);
    let error = grid.max_error.max(reference_error.unwrap_or(0.0));
    let caption = format!("a_{{h}} = {}, max error {error:.1e}", rounded(grid.blob_radius, 5));
    two_views(scenes.map(|scene| with_blobs(grid, scene)), axes, description(grid), caption, note)
}

/// Draws a particle without blobs, so that a user can check the shape that was read.
pub fn shape_picture(shape: &Shape) -> Canvas {
    let scene = surface(shape);
    let axes = widest_axes(&scene);
    let caption = format!("volume {}", rounded(shape.volume(), 4));
    two_views([scene.clone(), scene], axes, shape.to_string().into(), caption, "")
}

/// Lays out, from the top: the `title`, the `caption`, a side view of the first scene, an oblique
/// view of the second, and the `note`.
fn two_views(
    scenes: [Scene; 2],
    axes: ViewAxes,
    title: Label,
    caption: String,
    note: &str,
) -> Canvas {
    let [side, oblique] = scenes;
    let side = Projection::new(side, side_rotation(axes), MAX_VIEW_SIZE);
    let oblique = oblique_view(oblique, axes, MAX_VIEW_SIZE);
    let axis = |k: usize| Axis::tight(["x", "y", "z"][axes[k]], [side.low[k], side.high[k]]);
    let panel = Panel::new(caption, axis(0), axis(1));
    let [side_width, side_height] = side.size();
    let [oblique_width, oblique_height] = oblique.size();
    let note = Label::from(note);
    let text_width = title.width(TITLE_SIZE).max(note.width(LABEL_SIZE));
    let panel_width = side_width + 2.0 * panel.left_margin(side_height);
    let width = panel_width.max(oblique_width.max(text_width) + 40.0);

    let mut canvas = Canvas::default();
    let corner = [(width - side_width) / 2.0, 66.0];
    panel.draw(&mut canvas, [corner, [corner[0] + side_width, corner[1] + side_height]]);
    side.draw_solids(&mut canvas, corner);
    side.draw_curves(&mut canvas, corner, 1.6, 0.0);

    let corner = [(width - oblique_width) / 2.0, corner[1] + side_height + 56.0];
    oblique.draw_curves(&mut canvas, corner, 0.7, 0.5);
    oblique.draw_solids(&mut canvas, corner);
    let bottom = corner[1] + oblique_height;
    canvas.text(&note, [width / 2.0, bottom + 10.0], LABEL_SIZE - 1.0, CENTRE);
    canvas.text(&title, [width / 2.0, 20.0], TITLE_SIZE, CENTRE);
    canvas.size = [width, bottom + 28.0];
    canvas
}

/// Draws some named grids in rows of four, with each particle above a view of its blobs.
pub fn gallery(grids: &[(&str, Grid)]) -> Canvas {
    let mut canvas = Canvas::default();
    let [cell_width, cell_height] = [TILE_SIZE[0] + 15.0, 2.0 * TILE_SIZE[1] + 50.0];
    for (index, (name, grid)) in grids.iter().enumerate() {
        let centre_x = ((index % 4) as f64 + 0.5) * cell_width;
        let top = (index / 4) as f64 * cell_height + 10.0;
        let particle = grid.shape.as_ref().map(surface).unwrap_or_default();
        let axes = widest_axes(&particle);
        for (row, scene) in [(0.5, particle.clone()), (1.5, with_blobs(grid, particle))] {
            let view = oblique_view(scene, axes, TILE_SIZE);
            let [width, height] = view.size();
            let corner = [centre_x - width / 2.0, top + row * TILE_SIZE[1] - height / 2.0];
            view.draw_solids(&mut canvas, corner);
        }
        let label = format!("{name}, {} blobs", grid.n_blobs).into();
        canvas.text(&label, [centre_x, top + 2.0 * TILE_SIZE[1] + 14.0], LABEL_SIZE, CENTRE);
    }
    canvas.size = [4.0 * cell_width, grids.len().div_ceil(4) as f64 * cell_height];
    canvas
}
