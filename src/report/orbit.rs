//! Writes the results over time: the orbit of two rods that sink side by side, with three grids and with the reference.

use super::Section;
use crate::calibrate::{Grid, Match, Options, calibrate_quietly};
use crate::error::Result;
use crate::io::tables::{self, record};
use crate::number::largest;
use crate::plot::figure::Figure;
use crate::plot::{Axis, Panel, Series, Style, coordinates};
use crate::shape::Shape;
use crate::simulate::{Run, Trajectory, simulate};

const BLOBS: usize = 72;
const RUN: &str = "time = 600\nsave_every = 10\ngravity = [0, 0, -1]\n";
const RODS: &str = "[[bodies]]\ngrid = 'rod'\nposes = [[-2, 0, 0], [2, 0, 0]]\nexcess_density = 1";

fn orbit(grid: &Grid, keys: &str) -> Result<Trajectory> {
    simulate(&Run::parse(&format!("{RUN}{keys}\n{RODS}"))?.with_grid("rod", grid.clone()))
}

pub fn write(section: &mut Section) -> Result<()> {
    let rod = Shape::rod(4.0, 1.0)?;
    let [rt, pair] = [Match::Rt, Match::Pair].map(|matching| {
        calibrate_quietly(&rod, &Options::default().blobs(BLOBS).matching(matching))
    });
    let (rt, pair) = (rt?, pair?);
    let mut off = rt.clone();
    off.blobs.as_flattened_mut().iter_mut().for_each(|x| *x *= 1.01);
    off.blob_radius *= 1.01;
    let truth = orbit(&pair, "method = 'reference'\ntolerance = 1e-5")?;
    let path = |trajectory: &Trajectory| {
        Vec::from_iter((0..truth.times.len()).map(|frame| trajectory.poses(0, frame)[1].origin()))
    };
    let drawn = |name: &str, colour: usize, style: Style, points: Vec<[f64; 2]>| Series {
        name: name.into(),
        style,
        colour,
        points,
    };
    let orbit_of =
        |trajectory: &Trajectory| path(trajectory).iter().map(|at| [-at.z, at.x]).collect();
    let (mut paths, mut errors, mut rows) =
        (vec![drawn("reference", 3, Style::Dashed, orbit_of(&truth))], Vec::new(), Vec::new());
    for (colour, (name, grid)) in
        [("1% too large", off), ("rt-grid", rt), ("pair grid", pair)].into_iter().enumerate()
    {
        let found = orbit(&grid, "")?;
        let distances = Vec::from_iter(
            path(&found).iter().zip(path(&truth)).map(|(found, truth)| (found - truth).norm()),
        );
        rows.push(record!["grid" => name, "blobs" => grid.n_blobs, "distance_at_time_100" => distances[10], "largest_distance" => largest(distances.iter().copied())]);
        paths.push(drawn(name, colour, Style::Line, orbit_of(&found)));
        errors.push(drawn(
            name,
            colour,
            Style::Line,
            truth
                .times
                .iter()
                .zip(distances)
                .skip(1)
                .map(|(&time, distance)| [time, distance])
                .collect(),
        ));
    }
    let [depth, side] = [("depth / R", 0), ("distance from the middle / R", 1)]
        .map(|(label, k)| Axis::linear(label, coordinates(&paths, k)));
    let panels = vec![
        Panel { series: paths, ..Panel::new("the path of one rod", depth, side) },
        Panel::log_log("its distance from the true place", "time", "distance / R", errors),
    ];
    section
        .picture("orbit", &Figure::new("Two rods that sink side by side", vec![panels]).draw())?;
    section.paragraph(
        "The rods have the length 4 R, and start upright with their axes 4 R apart. They turn, part and come together again.\n\
         The reference solves for the true shapes at every step. The first grid is the rt-grid with all its lengths 1% larger.\n\
         The pair grid is the closest at first. Later a small error in the period builds up, as it does for the rt-grid.",
    );
    section.table("orbit", &tables::table(rows))
}
