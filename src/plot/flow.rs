//! Draws the flow of a solved suspension in a plane: its speed, its streamlines, and the bodies' outlines.

use nalgebra::Vector2;

use super::contours::Lattice;
use super::figure::Figure;
use super::window::Window;
use super::{Canvas, ColourScale, HeatMap, Panel, Series, Style};
use crate::error::{Error, Result, invalid, require};
use crate::kernel::Vec3;
use crate::mobility::suspension::{Scene, Solution};
use crate::number::{largest, rounded};

/// The columns and rows of the heat map. Their ratio is that of the panel's sides, so the cells are square.
const CELLS: [usize; 2] = [208, 136];
/// The colours cover at most this many decades of speed.
const DECADES: f64 = 2.5;
const AXES: [&str; 3] = ["x", "y", "z"];

/// A plane on which one coordinate is constant. It parses from text such as `y=0`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Plane {
    axis: usize,
    at: f64,
}

impl std::str::FromStr for Plane {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parsed = text.split_once('=').and_then(|(axis, at)| {
            let axis = AXES.iter().position(|name| name.eq_ignore_ascii_case(axis.trim()))?;
            Some(Self { axis, at: at.trim().parse().ok().filter(|at: &f64| at.abs() <= 1e40)? })
        });
        parsed.ok_or_else(|| {
            invalid!("‹plane› must be a coordinate and its value, such as y=0, not {text:?}")
        })
    }
}

/// A window that shows all the bodies, or a copy of each. The default plane passes through the most central of them, and holds as much
/// as it can of their extent and their motion.
fn window(scene: &Scene, solution: &Solution, plane: Option<Plane>) -> Result<Window> {
    let (lattice, first) = (scene.setup.fluid.boundary.lattice(), scene.bodies[0].1.origin());
    let spheres = Vec::from_iter(scene.bodies.iter().map(|(kind, pose)| {
        let (centre, radius) = scene.setup.kinds[*kind].bounds(pose);
        (lattice.map_or(centre, |lattice| lattice.wrapped(&centre, &first)), radius)
    }));
    let low = spheres
        .iter()
        .fold(Vec3::repeat(f64::MAX), |low, (centre, radius)| low.inf(&centre.add_scalar(-radius)));
    let high = spheres.iter().fold(Vec3::repeat(f64::MIN), |high, (centre, radius)| {
        high.sup(&centre.add_scalar(*radius))
    });
    let (mut centre, extent) = ((low + high) / 2.0, (high - low) / 2.0);
    let wall = scene.setup.fluid.boundary.normal().map(|normal| normal.iamax());
    let Plane { axis, at } = plane.unwrap_or_else(|| {
        let speeds =
            Vec3::from_fn(|k, _| largest(solution.velocities.iter().map(|motion| motion[k])));
        let lost = extent / extent.max() + speeds / speeds.max().max(f64::MIN_POSITIVE);
        let normals = [1, 2, 0].into_iter().filter(|&axis| Some(axis) != wall);
        let axis = normals.reduce(|a, b| if lost[b] < lost[a] - 0.05 { b } else { a }).unwrap_or(1);
        let central =
            spheres.iter().min_by(|a, b| (a.0 - centre).norm().total_cmp(&(b.0 - centre).norm()));
        let off_zero = central.filter(|(centre, radius)| centre[axis].abs() > 1e-9 * radius);
        Plane { axis, at: off_zero.map_or(0.0, |sphere| sphere.0[axis]) }
    });
    require!(wall != Some(axis) || at > 0.0, "‹plane› must lie above the wall at z = 0");
    centre[axis] = at;
    let margin = 1.5 * largest(spheres.iter().map(|sphere| sphere.1));
    let mut window =
        Window::new([[1, 2], [0, 2], [0, 1]][axis], centre, extent.add_scalar(margin), CELLS);
    if let Some(up) = wall.filter(|&up| up != axis) {
        window.centre[up] = centre[up].max(window.cell * CELLS[1] as f64 / 2.0);
    }
    Ok(window)
}

pub fn picture(solution: &Solution, plane: Option<Plane>) -> Result<Canvas> {
    let scene = solution.scene()?;
    let window = window(scene, solution, plane)?;
    let points = window.points();
    let flow = solution.flow(&Vec::from_iter(points.iter().map(|&point| point.into())))?;
    let margin = 2.0 * window.cell;
    let depths = Vec::from_iter(
        scene
            .depths(&points, margin, true)
            .iter()
            .map(|found| found.map_or(-margin, |found| found.1)),
    );
    let in_fluid = || {
        flow.iter()
            .zip(&depths)
            .map(|(&velocity, &depth)| (depth < 0.0).then(|| Vec3::from(velocity)))
    };

    let top = largest(in_fluid().flatten().map(|velocity| velocity.norm()))
        .max(f64::MIN_POSITIVE)
        .log10();
    let values = Vec::from_iter(
        in_fluid().map(|velocity| Some(velocity?.norm().log10().max(top - DECADES))),
    );
    let scale = ColourScale::spanning("log_{10} speed", values.iter().flatten().copied());
    let in_plane = Vec::from_iter(
        in_fluid().map(|velocity| Some(Vector2::from(window.projected(&velocity?)))),
    );
    let series = |style, places: Vec<Vector2<f64>>| {
        let points =
            places.into_iter().map(|place| window.projected(&window.point(place.into()))).collect();
        Series { name: String::new(), style, colour: 0, points }
    };
    let streamlines = Lattice { columns: CELLS[0], values: &in_plane }.streamlines();
    let outlines = series(Style::Outline, Lattice { columns: CELLS[0], values: &depths }.zeros());
    let series = streamlines
        .into_iter()
        .map(|line| series(Style::Streamline, line))
        .chain([outlines])
        .collect();

    let normal = 3 - window.axes[0] - window.axes[1];
    let panel = window.panel(&format!(
        "the plane {} = {}",
        AXES[normal],
        rounded(window.centre[normal], 4)
    ));
    let heat_map = Some(HeatMap { columns: CELLS[0], values, scale });
    Ok(Figure::new("The flow", vec![vec![Panel { heat_map, series, ..panel }]]).draw())
}
