//! Draws a swimmer in a plane through its centroid: the slip on its surface and on its blobs, the
//! true flow beside the blobs' flow, and their difference. The flows are those in the lab, where
//! the far fluid is at rest.

use super::figure::Figure;
use super::grid::description;
use super::window::Window;
use super::{Canvas, ColourScale, HeatMap, Panel, Series, Style};
use crate::calibrate::swimmer::ActiveBlobs;
use crate::calibrate::{Grid, Swimmer};
use crate::error::Result;
use crate::kernel::Vec3;
use crate::kernel::stokeslet_sum::stokeslet_flow;
use crate::number::largest;
use crate::reference::Particle;
use crate::reference::swimmer::LoneSwimmer;
use crate::shape::Shape;
use crate::slip::SlipField;

/// The columns and rows of a heat map. Their ratio is that of a panel's sides, so the cells are square.
const CELLS: [usize; 2] = [108, 86];
/// The flow's direction is drawn in every so many cells.
const ARROW_SPACING: usize = 7;
/// A flow that is slower than this fraction of the largest slip gets no arrow, since its direction may
/// be only noise.
const MIN_ARROW_SPEED: f64 = 1e-3;

/// A window that shows some `points` with a `margin`, and has the swimming direction across it.
fn window_around(points: &[Vec3], centre: Vec3, swimmer: &Swimmer, margin: f64) -> Window {
    let extent =
        points.iter().fold(Vec3::zeros(), |extent, point| extent.sup(&(point - centre).abs()));
    let velocity = Vec3::from(swimmer.velocity);
    let across = if velocity.norm() > 1e-3 * largest(swimmer.blob_slip.concat()) {
        velocity.iamax()
    } else {
        2
    };
    let [first, second] = [1, 2].map(|step| (across + step) % 3);
    let axes = [across, if extent[second] > 1.05 * extent[first] { second } else { first }];
    Window::new(axes, centre, extent.add_scalar(margin), CELLS)
}

/// An arrow for each point and vector, with its middle at the point.
fn arrows(
    window: &Window,
    name: &str,
    colour: usize,
    arrows: impl Iterator<Item = (Vec3, Vec3)>,
) -> Series {
    let ends = arrows.flat_map(|(point, vector)| {
        [-0.5, 0.5].map(|side| window.projected(&(point + vector * side)))
    });
    Series { name: name.into(), style: Style::Arrows, colour, points: ends.collect() }
}

/// The slip on the surface where the window's plane cuts it, and on all the blobs as seen along its
/// normal.
fn slip_panel(
    window: &Window,
    shape: &Shape,
    field: &SlipField,
    blobs: &[Vec3],
    blob_slip: &[Vec3],
) -> Panel {
    let solid = shape.solid();
    let near_surface = window
        .points()
        .into_iter()
        .filter(|point| solid.approximate_depth(point).0.abs() < 0.7 * window.cell);
    let outline = Vec::from_iter(near_surface.map(|point| solid.onto_surface(point)));
    let mut spaced: Vec<Vec3> = Vec::new();
    for point in &outline {
        if spaced.iter().all(|other| (other - point).norm() > 6.0 * window.cell) {
            spaced.push(*point);
        }
    }
    let scale = 10.0 * window.cell / field.max;
    let scaled = |(&point, slip): (&Vec3, &Vec3)| (point, slip * scale);
    let dots = |colour, points: &[Vec3]| {
        let points = points.iter().map(|point| window.projected(point)).collect();
        Series { name: String::new(), style: Style::Scatter, colour, points }
    };
    let series = vec![
        dots(1, &outline),
        dots(0, blobs),
        arrows(
            window,
            "the surface's slip",
            1,
            spaced.iter().zip(&field.slips(&spaced)).map(scaled),
        ),
        arrows(window, "the blobs' slip", 0, blobs.iter().zip(blob_slip).map(scaled)),
    ];
    Panel { series, ..window.panel("the slip") }
}

/// Draws a `swimmer` of some `shape`, whose blobs are the `grid`'s.
pub fn picture(grid: &Grid, shape: &Shape, swimmer: &Swimmer) -> Result<Canvas> {
    let (field, model) = (SlipField::new(shape, &swimmer.surface_slip)?, grid.model());
    let lone = LoneSwimmer::new(&Particle::with_reference(shape, grid.reference.as_ref()), &field)?;
    let blob_slip = Vec::from_iter(swimmer.blob_slip.iter().map(|&slip| Vec3::from(slip)));
    let (_, forces) = ActiveBlobs::new(&model)?.motion_and_forces(&blob_slip);
    let surface =
        Vec::from_iter(shape.slip_points().iter().map(|row| Vec3::from_column_slice(&row[..3])));
    let [close, wide] = [0.4, 2.5].map(|margin| {
        window_around(&surface, shape.centroid().into(), swimmer, margin * shape.radius())
    });

    let points = wide.points();
    let (sources, true_forces) = lone.stokeslets(wide.cell, 2.0);
    let true_flow = stokeslet_flow(&points, &[(&sources, &true_forces)], 1);
    let true_flow = Vec::from_iter(true_flow.as_slice().chunks(3).map(Vec3::from_column_slice));
    let blob_flow = Vec::from_iter(points.iter().map(|point| -> Vec3 {
        let each = model.positions.iter().zip(forces.as_slice().chunks(3));
        each.map(|(blob, force)| {
            model.kernel.block(&(point - blob), 0.0, model.radius) * Vec3::from_column_slice(force)
        })
        .sum()
    }));
    let difference =
        Vec::from_iter(blob_flow.iter().zip(&true_flow).map(|(blobs, truth)| blobs - truth));
    let is_fluid = Vec::from_iter(
        points.iter().map(|point| shape.solid().approximate_depth(point).0 < -0.3 * wide.cell),
    );
    let map = |title: &str, flow: &[Vec3], scale: &ColourScale, has_arrows: bool| {
        let log_speed =
            |k: usize| is_fluid[k].then(|| (flow[k].norm() / lone.scales.speed).max(1e-16).log10());
        let heat_map = HeatMap {
            columns: CELLS[0],
            values: (0..points.len()).map(log_speed).collect(),
            scale: scale.clone(),
        };
        let has_arrow = |&k: &usize| {
            has_arrows
                && is_fluid[k]
                && [k % CELLS[0], k / CELLS[0]].map(|index| index % ARROW_SPACING) == [4; 2]
        };
        let direction = |k: usize| flow[k].try_normalize(MIN_ARROW_SPEED * field.max);
        let arrow = |k: usize| Some((points[k], direction(k)? * 4.5 * wide.cell));
        let arrows = arrows(&wide, "", 0, (0..points.len()).filter(has_arrow).filter_map(arrow));
        Panel { heat_map: Some(heat_map), series: vec![arrows], ..wide.panel(title) }
    };
    let top = (field.max / lone.scales.speed).log10();
    let speeds = ColourScale::spanning("log_{10} flow / swimming speed", [top - 2.0, top]);
    let errors = ColourScale::spanning("log_{10} error / swimming speed", [-5.0, 0.0]);
    let rows = vec![
        vec![
            map("the true flow", &true_flow, &speeds, true),
            map("the blobs' flow", &blob_flow, &speeds, true),
        ],
        vec![
            slip_panel(&close, shape, &field, &model.positions, &blob_slip),
            map("the difference of the flows", &difference, &errors, false),
        ],
    ];
    Ok(Figure::new(description(grid), rows).draw())
}
