//! Draws a trajectory: the bodies' paths, their heights, and their mean squared displacements.

use super::figure::Figure;
use super::panel::coordinates;
use super::{Axis, Canvas, Label, Panel, Series, Style};
use crate::error::{Result, require};
use crate::kernel::Vec3;
use crate::simulate::Trajectory;

/// At most so many bodies of a group are drawn, each through at most so many points.
const MAX_PATHS: usize = 12;
const MAX_POINTS: usize = 600;
/// The mean squared displacement is taken at about so many lags, each from at most so many pairs of poses.
const LAGS: i32 = 24;
const MAX_SAMPLES: usize = 200_000;
const AXES: [&str; 3] = ["x", "y", "z"];

/// One body in one replica.
#[derive(Clone, Copy)]
struct Path<'a> {
    trajectory: &'a Trajectory,
    replica: usize,
    body: usize,
}

impl Path<'_> {
    fn at(self, frame: usize) -> Vec3 {
        self.trajectory.poses(self.replica, frame)[self.body].origin()
    }
}

/// The mean squared displacement of some `paths` against the lag, in the xy-plane and along z.
fn squared_displacements(paths: &[Path], times: &[f64]) -> [Vec<[f64; 2]>; 2] {
    // The last interval may be shorter than the others.
    let frames = if times.len() > 2 { times.len() - 1 } else { times.len() };
    let mut lags = Vec::from_iter(
        (0..=LAGS)
            .map(|k| ((frames - 1) as f64).powf(f64::from(k) / f64::from(LAGS)).round() as usize),
    );
    lags.dedup();
    let mean = |&lag: &usize| {
        let origins =
            (0..frames - lag).step_by(((frames - lag) * paths.len()).div_ceil(MAX_SAMPLES));
        let shifts = Vec::from_iter(origins.flat_map(|origin| {
            paths.iter().map(move |path| path.at(origin + lag) - path.at(origin))
        }));
        (
            times[lag] - times[0],
            shifts.iter().map(|shift| shift.component_mul(shift)).sum::<Vec3>()
                / shifts.len() as f64,
        )
    };
    let means = Vec::from_iter(lags.iter().map(mean));
    // What is under this is rounding, which would stretch the axis.
    let least = 1e-20 * means.iter().map(|(_, mean)| mean.max()).fold(0.0, f64::max);
    [Vec3::new(1.0, 1.0, 0.0), Vec3::z()].map(|axes| {
        means
            .iter()
            .map(|(lag, mean)| [*lag, mean.dot(&axes)])
            .filter(|point| point[1] > least)
            .collect()
    })
}

pub fn picture(trajectory: &Trajectory) -> Result<Canvas> {
    let times = &trajectory.times;
    require!(
        times.len() > 1,
        "the run has no frame after its start yet, so there is nothing to draw"
    );
    require!(
        trajectory.all_poses.len() == times.len() * trajectory.replicas * trajectory.bodies(),
        "the trajectory's poses do not fit its groups"
    );
    let shown = Vec::from_iter(
        (0..times.len() - 1).step_by(times.len().div_ceil(MAX_POINTS)).chain([times.len() - 1]),
    );
    let (mut first, mut drawn, mut squares) = (0, Vec::new(), Vec::new());
    for (colour, group) in trajectory.groups.iter().enumerate() {
        let bodies = first..first + group.count;
        let paths = Vec::from_iter((0..trajectory.replicas).flat_map(|replica| {
            bodies.clone().map(move |body| Path { trajectory, replica, body })
        }));
        let [in_plane, along_z] = squared_displacements(&paths, times);
        for (part, style, points) in
            [("in x and y", Style::Line, in_plane), ("in z", Style::Dashed, along_z)]
        {
            let style = if points.len() == 1 { Style::LineWithDots } else { style };
            squares.extend((!points.is_empty()).then(|| Series {
                name: format!("{}, {part}", group.name),
                style,
                colour,
                points,
            }));
        }
        let is_alone = trajectory.groups.len() == 1;
        drawn.extend(
            paths
                .into_iter()
                .take(MAX_PATHS)
                .enumerate()
                .map(|(k, path)| (if is_alone { k } else { colour }, path)),
        );
        first = bodies.end;
    }
    let least_range = 0.01
        * drawn
            .iter()
            .flat_map(|(_, path)| {
                shown.iter().map(move |&frame| (path.at(frame) - path.at(0)).amax())
            })
            .fold(0.0, f64::max);
    let panel = |title: &str, labels: [&str; 2], point: &dyn Fn(Path, usize) -> [f64; 2]| {
        let curve = |&(colour, path): &(usize, Path)| {
            let points = Vec::from_iter(shown.iter().map(|&frame| point(path, frame)));
            let style = if points.iter().all(|point| *point == points[0]) {
                Style::LineWithDots
            } else {
                Style::Line
            };
            Series { name: String::new(), style, colour, points }
        };
        let series = Vec::from_iter(drawn.iter().map(curve));
        // An axis along which nothing moves must not magnify the rounding.
        let widened = |k: usize| {
            coordinates(&series, k).flat_map(move |x| {
                if labels[k] == "time" { [x; 2] } else { [x - least_range, x + least_range] }
            })
        };
        let [x, y] = [0, 1].map(|k| Axis::linear(labels[k], widened(k)));
        Panel { series, ..Panel::new(title, x, y) }
    };
    // The paths are seen from above, unless they lie in an upright plane.
    let first = drawn[0].1.at(0);
    let spread = |k: usize| {
        drawn
            .iter()
            .flat_map(|(_, path)| shown.iter().map(move |&frame| (path.at(frame) - first)[k].abs()))
            .fold(0.0, f64::max)
    };
    let (wide, narrow) = if spread(1) > spread(0) { (1, 0) } else { (0, 1) };
    let axes = if spread(narrow) < 0.02 * spread(wide).min(spread(2)) || spread(wide) == 0.0 {
        [wide, 2]
    } else {
        [0, 1]
    };
    let panels = vec![
        panel("paths", axes.map(|axis| AXES[axis]), &|path, frame| {
            axes.map(|axis| path.at(frame)[axis])
        }),
        panel("heights", ["time", "z"], &|path, frame| [times[frame], path.at(frame).z]),
        Panel::log_log("mean squared displacement", "lag", "", squares),
    ];
    let count = |count: usize, one: &str, many: &str| {
        format!("{count} {}", if count == 1 { one } else { many })
    };
    let title = format!(
        "{} in {}",
        count(trajectory.bodies(), "body", "bodies"),
        count(trajectory.replicas, "replica", "replicas")
    );
    Ok(Figure::new(Label::plain(&title), vec![panels]).draw())
}
