//! Writes the results on driven bodies: the speeds of a bacterium and of a roller, with hand-placed blobs and with
//! ours, against the reference. Lengths are in units of the radius R of the head or of the roller.

use std::f64::consts::TAU;

use super::Section;
use crate::calibrate::{Match, Options, calibrate_quietly};
use crate::error::Result;
use crate::grid::icosphere::Icosphere;
use crate::io::tables::{self, record};
use crate::kernel::Vec3;
use crate::mobility::suspension::{Body, Constraints, Hinge, Method, Settings, Solution, Solver};
use crate::number::largest;
use crate::plot::figure::Figure;
use crate::plot::{Panel, Series, Style, flow};
use crate::reference::Reference;
use crate::shape::gaps::placing::Random;
use crate::shape::{Pose, Shape};

/// The flagellum's ring radius, pitch, number of turns and own radius, and how far its centreline ends behind the head.
const HELIX: [f64; 4] = [0.4, 2.4, 2.5, 0.08];
const CLEARANCE: f64 = 0.3;
/// The blobs of the head and of the flagellum. Hand-placed ones are then one radius apart along the centreline.
const COUNTS: [[usize; 2]; 3] = [[12, 108], [42, 108], [162, 108]];
const GAPS: [f64; 7] = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0];
/// A roller's error is the worst over this many orientations of its blobs.
const ORIENTATIONS: usize = 12;

/// The usual shell: blobs on the unit sphere, whose radius is half of their spacing.
pub fn usual_shell(blobs: usize) -> Result<Body> {
    let Icosphere { points, spacing } = Icosphere::new(blobs);
    Body::new(&Vec::from_iter(points.into_iter().map(Into::into)), spacing / 2.0)
}

/// The paper's rt-grid of the unit sphere, without films, as another solver would have it.
pub fn bare_rt_grid(blobs: usize) -> Result<Body> {
    let grid = calibrate_quietly(
        &Shape::sphere(1.0)?,
        &Options::default().blobs(blobs).matching(Match::Rt),
    )?;
    Body::new(&grid.blobs, grid.blob_radius)
}

/// Blobs of the flagellum's own radius, evenly spaced along its centreline.
fn usual_flagellum(blobs: usize) -> Result<Body> {
    let [ring, pitch, turns, radius] = HELIX;
    let blob = |k: usize| {
        let angle = TAU * turns * (k as f64 / (blobs - 1) as f64 - 0.5);
        [ring * angle.cos(), ring * angle.sin(), pitch * angle / TAU]
    };
    Body::new(&Vec::from_iter((0..blobs).map(blob)), radius)
}

/// A bacterium along z whose motor turns at unit rate.
fn bacterium(head: Body, flagellum: Body, method: Method) -> Result<Solution> {
    let behind = 1.0 + CLEARANCE + HELIX[1] * HELIX[2] / 2.0;
    let bodies = [(0, Pose::at(Vec3::zeros())), (1, Pose::at(-Vec3::z() * behind))];
    let motor = Hinge { rate: Some(1.0), ..Hinge::new(0, 1, [0.0, 0.0, 1.0], [0.0; 3]) };
    let solver = Solver::new(vec![head, flagellum], Settings { method, ..Settings::default() })?;
    solver.solve_driven(
        &bodies,
        &[[0.0; 6]; 2],
        &Constraints { hinges: vec![motor], ..Constraints::default() },
    )
}

fn write_bacterium(section: &mut Section) -> Result<()> {
    section.heading("A bacterium");
    let [ring, pitch, turns, radius] = HELIX;
    let shapes = [Shape::sphere(1.0)?, Shape::helix(ring, pitch, turns, radius)?];
    let truth =
        bacterium(Body::of_shape(&shapes[0]), Body::of_shape(&shapes[1]), Method::Reference)?;
    let references = shapes.iter().map(Reference::of).collect::<Result<Vec<_>>>()?;
    let row = |blobs: &str, counts: Option<[usize; 2]>, found: &Solution| {
        let (speed, torque) = (found.velocities[0][2], found.hinge_torques[0]);
        let errors = counts
            .map(|_| [speed / truth.velocities[0][2] - 1.0, torque / truth.hinge_torques[0] - 1.0]);
        record![
            "blobs" => blobs, "head" => counts.map(|both| both[0]), "flagellum" => counts.map(|both| both[1]),
            "speed" => speed, "speed_error" => errors.map(|both| both[0]),
            "torque" => torque, "torque_error" => errors.map(|both| both[1]),
        ]
    };
    let mut rows = vec![row("none: the reference", None, &truth)];
    for counts in COUNTS {
        let by_hand =
            bacterium(usual_shell(counts[0])?, usual_flagellum(counts[1])?, Method::Multiblob)?;
        let [head, flagellum] = [0, 1].map(|k| {
            let options = Options::default()
                .blobs(counts[k])
                .matching(Match::Exact)
                .reference(references[k].clone());
            calibrate_quietly(&shapes[k], &options)?.body()
        });
        let ours = bacterium(head?, flagellum?, Method::Multiblob)?;
        rows.extend([
            row("by hand", Some(counts), &by_hand),
            row("exact grids", Some(counts), &ours),
        ]);
        if counts == COUNTS[COUNTS.len() - 1] {
            section.picture("bacterium", &flow::picture(&ours, Some("y=0".parse()?))?)?;
        }
    }
    section.paragraph(&format!(
        "The head has the radius 1. The flagellum is a helix of radius {ring}, pitch {pitch} and {turns} turns, is {radius} in radius itself,\n\
         and ends {CLEARANCE} behind the head. The motor turns at unit rate. By hand, the head's blobs lie on its surface with half of\n\
         their spacing as their radius, and the flagellum's lie on its centreline with its own radius. The reference's estimated\n\
         error is {:.0e}.",
        truth.estimated_error.unwrap_or_default()
    ));
    section.table("bacterium", &tables::table(rows))
}

/// The speed of a sphere that is spun about y at unit rate, at a `gap` above the wall.
fn rolling_speed(solver: &Solver, gap: f64, random: &mut Random) -> Result<f64> {
    let spun = Constraints {
        velocities: vec![[None, None, None, Some(0.0), Some(1.0), Some(0.0)]],
        ..Constraints::default()
    };
    let bodies = [(0, Pose::from_parts(Vec3::z() * (1.0 + gap), random.rotation()))];
    Ok(solver.configure_quietly(&bodies, &spun)?.solve(&[[0.0; 6]])?.velocities[0][0])
}

fn write_roller(section: &mut Section) -> Result<()> {
    section.heading("A roller");
    let (sphere, settings) = (Shape::sphere(1.0)?, Settings { wall: true, ..Settings::default() });
    let reference = Solver::new(
        vec![Body::of_shape(&sphere)],
        Settings { method: Method::Reference, ..settings.clone() },
    )?;
    let truths = GAPS
        .iter()
        .map(|&gap| rolling_speed(&reference, gap, &mut Random::new(0)))
        .collect::<Result<Vec<_>>>()?;
    let mut rows = Vec::from_iter(
        GAPS.iter().zip(&truths).map(|(&gap, &speed)| record!["gap" => gap, "true_speed" => speed]),
    );
    let ours = |blobs| {
        calibrate_quietly(&sphere, &Options::default().blobs(blobs).matching(Match::Pair))?.body()
    };
    let mut curves = Vec::new();
    for (name, colour, style, body) in [
        ("42 by hand", 0, Style::Dashed, usual_shell(42)?),
        ("162 by hand", 0, Style::LineWithDots, usual_shell(162)?),
        ("rt-grid of 42", 1, Style::Dashed, bare_rt_grid(42)?),
        ("rt-grid of 162", 1, Style::LineWithDots, bare_rt_grid(162)?),
        ("pair grid of 42", 2, Style::Dashed, ours(42)?),
        ("pair grid of 162", 2, Style::LineWithDots, ours(162)?),
    ] {
        let (solver, mut random, mut points) =
            (Solver::new(vec![body], settings.clone())?, Random::new(1), Vec::new());
        for ((gap, truth), row) in GAPS.into_iter().zip(&truths).zip(&mut rows) {
            let errors = (0..ORIENTATIONS)
                .map(|_| Ok(rolling_speed(&solver, gap, &mut random)? / truth - 1.0));
            let worst = largest(errors.collect::<Result<Vec<_>>>()?);
            row.extend(record![name => worst]);
            points.push([gap, worst]);
        }
        curves.push(Series { name: name.into(), style, colour, points });
    }
    let panel = Panel::log_log("", "gap / R", "relative error in the speed", curves);
    section.picture(
        "roller",
        &Figure::new("A sphere that is spun above a wall", vec![vec![panel]]).draw(),
    )?;
    section.paragraph(&format!(
        "The sphere has the radius 1, spins at unit rate, and is free of force. Each error is the worst of {ORIENTATIONS} random\n\
         orientations of the blobs. Only the pair grids have films. The shells by hand are those of the bacterium's head, and the\n\
         rt-grids are the paper's."
    ));
    section.table("roller", &tables::table(rows))
}

pub fn write(section: &mut Section) -> Result<()> {
    write_bacterium(section).and_then(|()| write_roller(section))
}
