//! A particle and its blobs to scale, from the side and in three dimensions.

use std::f64::consts::TAU;

use nalgebra::{Matrix3, Rotation3};

use super::canvas::{CENTRE, Canvas, Pixel};
use super::figure::TITLE_SIZE;
use super::panel::LABEL_SIZE;
use super::view::{Scene, View};
use super::{Axis, Label, Panel};
use crate::calibrate::{Grid, Match};
use crate::kernel::Vec3;
use crate::number::rounded;
use crate::shape::measures::cells::{area, facets};
use crate::shape::{Revolved, Shape};

/// The most room that one view may take, alone and in a gallery.
const ROOM: Pixel = [860.0, 330.0];
const TILE: Pixel = [225.0, 185.0];
/// About how many facets make a surface look smooth.
const FACETS: f64 = 6000.0;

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

fn surface(shape: &Shape) -> Scene {
    Scene {
        facets: facets(shape.solid(), (area(shape.solid()) / FACETS).sqrt()),
        ..Scene::default()
    }
}

fn with_blobs(grid: &Grid, scene: Scene) -> Scene {
    Scene {
        blobs: grid.blobs.iter().map(|&blob| blob.into()).collect(),
        blob_radius: grid.blob_radius,
        ..scene
    }
}

/// The scene's widest coordinate, and its next widest.
fn widest_axes(scene: &Scene) -> [usize; 2] {
    let ([low, high], mut axes) = (scene.extent(), [0, 1, 2]);
    // Of two that are about as wide, the first stays first.
    axes.sort_by_key(|&axis| (-20.0 * (high - low)[axis] / (high - low).max()).round() as i32);
    [axes[0], axes[1]]
}

/// One coordinate to the right, and another up.
fn facing(axes: [usize; 2]) -> Matrix3<f64> {
    let [right, up] = axes.map(|axis| Vec3::ith(axis, 1.0));
    Matrix3::from_columns(&[right, up, right.cross(&up)]).transpose()
}

fn oblique(scene: Scene, axes: [usize; 2], room: Pixel) -> View {
    let tilt = Rotation3::from_axis_angle(&Vec3::x_axis(), 0.35)
        * Rotation3::from_axis_angle(&Vec3::y_axis(), -0.7);
    View::new(scene, tilt * facing(axes), room)
}

pub fn picture(grid: &Grid) -> Canvas {
    let rings = grid.shape.as_ref().filter(|shape| shape.has_tips()).and_then(Shape::revolved);
    let (scenes, axes, key) = match (rings, &grid.shape) {
        (Some(body), _) => {
            let curves =
                [[0.0, TAU / 2.0].map(|angle| meridian_at(body, angle)).into(), wireframe(body)];
            (
                curves.map(|curves| Scene { curves, ..Scene::default() }),
                [2, 0],
                "blobs to scale in blue; the ideal particle in orange",
            )
        }
        (None, Some(shape)) => {
            let scene = surface(shape);
            (
                [scene.clone(), scene.clone()],
                widest_axes(&scene),
                "blobs to scale in blue; the far side of the ideal particle in orange",
            )
        }
        (None, None) => (Default::default(), [2, 0], "blobs to scale"),
    };
    // A grid is no more accurate than its reference.
    let doubt = grid.reference.as_ref().and_then(|reference| reference.estimated_error);
    let error = grid.max_error.max(doubt.unwrap_or(0.0));
    let caption = format!("a_{{h}} = {}, max error {error:.1e}", rounded(grid.blob_radius, 5));
    two_views(scenes.map(|scene| with_blobs(grid, scene)), axes, description(grid), caption, key)
}

/// A particle alone, to check what was read.
pub fn shape_picture(shape: &Shape) -> Canvas {
    let (scene, caption) = (surface(shape), format!("volume {}", rounded(shape.volume(), 4)));
    two_views(
        [scene.clone(), scene.clone()],
        widest_axes(&scene),
        shape.to_string().into(),
        caption,
        "",
    )
}

fn two_views(
    [flat, solid]: [Scene; 2],
    axes: [usize; 2],
    title: Label,
    caption: String,
    key: &str,
) -> Canvas {
    let (side, solid) = (View::new(flat, facing(axes), ROOM), oblique(solid, axes, ROOM));
    let [across, up] =
        [0, 1].map(|k| Axis::tight(["x", "y", "z"][axes[k]], [side.low[k], side.high[k]]));
    let (panel, mut canvas) = (Panel::new(caption, across, up), Canvas::default());
    let ([side_width, side_height], [solid_width, solid_height]) = (side.size(), solid.size());
    let key = Label::from(key);
    let texts = title.width(TITLE_SIZE).max(key.width(LABEL_SIZE));
    let width =
        (side_width + 2.0 * panel.left_margin(side_height)).max(solid_width.max(texts) + 40.0);
    let corner = [(width - side_width) / 2.0, 66.0];
    panel.draw(&mut canvas, [corner, [corner[0] + side_width, corner[1] + side_height]]);
    side.draw_solids(&mut canvas, corner);
    side.draw_curves(&mut canvas, corner, 1.6, 0.0);

    let below = [(width - solid_width) / 2.0, corner[1] + side_height + 56.0];
    solid.draw_curves(&mut canvas, below, 0.7, 0.5);
    solid.draw_solids(&mut canvas, below);
    let bottom = below[1] + solid_height;
    canvas.text(&key, [width / 2.0, bottom + 10.0], LABEL_SIZE - 1.0, CENTRE);
    canvas.text(&title, [width / 2.0, 20.0], TITLE_SIZE, CENTRE);
    canvas.size = [width, bottom + 28.0];
    canvas
}

/// Each named particle, over its blobs, in rows of four.
pub fn gallery(grids: &[(&str, Grid)]) -> Canvas {
    let (mut canvas, pitch) = (Canvas::default(), [TILE[0] + 15.0, 2.0 * TILE[1] + 50.0]);
    for (index, (name, grid)) in grids.iter().enumerate() {
        let [middle, top] =
            [((index % 4) as f64 + 0.5) * pitch[0], (index / 4) as f64 * pitch[1] + 10.0];
        let alone = grid.shape.as_ref().map(surface).unwrap_or_default();
        let axes = widest_axes(&alone);
        for (row, scene) in [(0.5, alone.clone()), (1.5, with_blobs(grid, alone))] {
            let view = oblique(scene, axes, TILE);
            view.draw_solids(
                &mut canvas,
                [middle - view.size()[0] / 2.0, top + row * TILE[1] - view.size()[1] / 2.0],
            );
        }
        canvas.text(
            &format!("{name}, {} blobs", grid.n_blobs).into(),
            [middle, top + 2.0 * TILE[1] + 14.0],
            LABEL_SIZE,
            CENTRE,
        );
    }
    canvas.size = [4.0 * pitch[0], grids.len().div_ceil(4) as f64 * pitch[1]];
    canvas
}
