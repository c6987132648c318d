//! Writes the results on lubrication: the error of pair grids against the gap, down to contact, and
//! the error of whole suspensions against their volume fraction. R is the particle's radius.

use nalgebra::UnitQuaternion;

use super::suspension::LoadErrors;
use super::{Section, gallery};
use crate::calibrate::{Grid, Match, Options, calibrate_quietly};
use crate::dynamics::packing::random_packing;
use crate::error::Result;
use crate::fluid::Boundary;
use crate::io::tables::{self, Queries, record};
use crate::kernel::Vec3;
use crate::plot::figure::Figure;
use crate::plot::{Panel, Series, Style};
use crate::reference::Particle;
use crate::shape::gaps::placing::Random;
use crate::shape::{Pose, Shape};
use crate::validate::contact;
use crate::validate::subjects::FAT;
use crate::validate::suspension::{Load, Suspension};

/// The gaps that are measured, in units of R.
const GAPS: [f64; 7] = [1.0, 0.5, 0.25, 0.1, 0.03, 0.01, 0.002];
/// The number of random poses at each gap, and their seed.
const POSES: usize = 3;
const SEED: u64 = 3;
const VOLUME_FRACTIONS: [f64; 5] = [0.02, 0.05, 0.1, 0.2, 0.3];
const BODIES: usize = 100;
const FINER_BLOBS: usize = 330;

/// The arrangements that are measured.
#[derive(Clone, Copy, PartialEq)]
enum Arrangement {
    AnyPose,
    /// Two bodies of revolution on one axis, which the reference solves at any gap.
    OnAxis,
    AtWall,
}

impl Arrangement {
    fn name(self) -> &'static str {
        ["any pose", "on the axis", "at the wall"][self as usize]
    }

    /// The poses of every scene at a `gap`. If the gap `is_narrow`, only an upright body can be
    /// solved at the wall.
    fn scenes(self, shape: &Shape, gap: f64, is_narrow: bool) -> Vec<Vec<Pose>> {
        let parallel = |towards| {
            vec![
                Pose::at(Vec3::zeros()),
                shape.pose_at_gap(towards, UnitQuaternion::identity(), gap),
            ]
        };
        let tilted = |tilt: &f64| {
            vec![shape.pose_above_wall(
                UnitQuaternion::from_axis_angle(&Vec3::y_axis(), tilt.to_radians()),
                gap,
            )]
        };
        let mut random = Random::new(SEED);
        match self {
            Self::AnyPose => (0..POSES)
                .map(|_| shape.random_pair(gap, &mut random).into())
                .chain([Vec3::x(), Vec3::z()].map(parallel))
                .collect(),
            Self::OnAxis => vec![parallel(Vec3::z())],
            Self::AtWall => [0.0, 20.0, 45.0, 68.0, 82.0, 90.0][..if is_narrow { 1 } else { 6 }]
                .iter()
                .map(tilted)
                .collect(),
        }
    }
}

fn against_gap(section: &mut Section) -> Result<()> {
    section.heading("Error against the gap, down to contact");
    // Each particle has its grid, and the least gaps at which any pose is solved, in a pair and at the wall.
    let pair = |blobs| Options::default().blobs(blobs).matching(Match::Pair);
    let cases = [
        ("sphere", Shape::sphere(1.0)?, pair(42), [0.002, 0.002]),
        ("fat rod", Shape::rod(4.0, 1.0)?, pair(72), [0.1, 0.03]),
        ("fat rod, rt-grid", Shape::rod(4.0, 1.0)?, FAT[1].resolution()?, [0.1, 0.03]),
        ("rod of L/R = 6", Shape::rod(6.0, 1.0)?, pair(80), [0.1, 0.03]),
        ("slender rod", Shape::rod(20.0, 1.0)?, pair(260), [0.25, 0.1]),
        ("oblate spheroid", Shape::spheroid(1.0, 1.0)?, pair(80), [0.1, 0.03]),
        ("cube", Shape::cuboid([1.0; 3])?, pair(100), [0.5, 0.25]),
        ("red cell", gallery::smooth_red_cell()?, pair(200), [0.1, 0.1]),
    ];
    let (mut rows, mut panels) = (Vec::new(), Vec::new());
    for (name, shape, options, least_gaps) in cases {
        let grid = calibrate_quietly(&shape, &options)?;
        let (body, blobs) = (grid.body()?, grid.n_blobs);
        let (particle, mut curves) =
            (Particle::with_reference(&shape, grid.reference.as_ref()), Vec::new());
        for (colour, arrangement) in
            [Arrangement::AnyPose, Arrangement::OnAxis, Arrangement::AtWall].into_iter().enumerate()
        {
            let mut points = [Vec::new(), Vec::new()];
            let least_gap = least_gaps[usize::from(arrangement == Arrangement::AtWall)];
            for gap in GAPS {
                let is_on_axis =
                    shape.is_sphere() || arrangement == Arrangement::OnAxis || gap < least_gap;
                let is_repeat = shape.is_sphere() && arrangement == Arrangement::OnAxis;
                if is_repeat
                    || is_on_axis && shape.revolved().is_none()
                    || arrangement == Arrangement::AnyPose && gap < least_gap
                {
                    continue;
                }
                let scenes = arrangement.scenes(&shape, gap * shape.radius(), is_on_axis);
                let Some([without, with]) = contact::errors(&body, &particle, &scenes)? else {
                    break;
                };
                points[0].push([gap, without]);
                points[1].push([gap, with]);
                rows.push(record!["shape" => name, "n_blobs" => blobs, "poses" => arrangement.name(), "gap_over_radius" => gap, "without" => without, "with" => with]);
            }
            let styles =
                [("without", Style::Dashed), ("with", Style::LineWithDots)].into_iter().zip(points);
            curves.extend(styles.map(|((word, style), points)| Series {
                name: format!("{}, {word}", arrangement.name()),
                style,
                colour,
                points,
            }));
        }
        panels.push(Panel::log_log(
            &format!("{name}, {blobs} blobs"),
            "gap / R",
            "error under the worst load",
            curves,
        ));
    }
    let figure = Figure::new(
        "Grids without and with lubrication",
        panels.chunks(4).map(Into::into).collect(),
    );
    section.picture("contact", &figure.draw())?;
    section.paragraph(
        "\"Any pose\" is the worst of three random poses, side by side and tip-on, down to the least gap that the reference\n\
         reaches. Beyond it only bodies on one axis can be solved, and at the wall only an upright one; elsewhere the wall has\n\
         six tilts. The grids are pair grids, except for one. A body of revolution is measured at several spins of its blobs. The red\n\
         cell and the oblate spheroid have the radius of their disc as R, and on the axis the cell touches along a ring.",
    );
    section.table("contact", &tables::table(rows))
}

fn against_volume_fraction(section: &mut Section) -> Result<()> {
    section.heading("Error against the volume fraction");
    let rod = Shape::rod(4.0, 1.0)?;
    let pair = calibrate_quietly(&rod, &Options::default().blobs(72).matching(Match::Pair))?;
    let finer =
        calibrate_quietly(&rod, &Options::default().blobs(FINER_BLOBS).matching(Match::Pair))?;
    let [coarse, fine] =
        [FAT[0], FAT[1]].map(|subject| calibrate_quietly(&rod, &subject.resolution()?));
    let (grids, mut rows) = ([coarse?, fine?, pair], Vec::new());
    for fraction in VOLUME_FRACTIONS {
        let poses = random_packing(&rod, BODIES, fraction, SEED)?;
        let suspension = Suspension::new(&rod, &poses, Boundary::OPEN, SEED)?;
        let truth = suspension.by_finer_grid(&finer)?;
        for grid in &grids {
            let case = record!["grid" => grid.title().as_str(), "volume_fraction" => fraction];
            rows.extend(
                suspension
                    .errors(grid, &truth)?
                    .iter()
                    .map(|errors| [case.clone(), LoadErrors::new(errors).row()].concat()),
            );
        }
    }
    let table = tables::table(rows);
    let panel = |load: Load, column: &str| {
        let curve = |(grid, colour): (&Grid, usize), (word, style)| {
            let rows = table
                .with("grid", grid.title().as_str())
                .with("load", load.name())
                .with("lubrication", word);
            Series {
                name: format!("{}, {word}", grid.title()),
                style,
                colour,
                points: rows.points("volume_fraction", column),
            }
        };
        let curves = grids.iter().zip([0, 1, 3]).flat_map(|grid| {
            [("without", Style::Dashed), ("with", Style::LineWithDots)].map(|way| curve(grid, way))
        });
        Panel::log_log(
            load.name(),
            "volume fraction",
            &format!("{} error", column.replace('_', " ")),
            curves.collect(),
        )
    };
    let rows = ["typical_velocity", "worst_velocity"]
        .map(|column| Load::ALL.map(|load| panel(load, column)).into());
    section.picture(
        "volume_fraction",
        &Figure::new("Fat rods, without and with lubrication", rows.into()).draw(),
    )?;
    section.paragraph(&format!(
        "Each point is `validate suspension` for {BODIES} fat rods. The rt-grids are the paper's 4,4,6 and 6,4,8. The errors are\n\
         estimates, against a pair grid of {} blobs with lubrication. The table also has the spins.",
        finer.n_blobs
    ));
    section.data("volume_fraction", &table)
}

pub fn write(section: &mut Section) -> Result<()> {
    against_gap(section)?;
    against_volume_fraction(section)
}
