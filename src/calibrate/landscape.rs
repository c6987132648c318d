//! Maps of a grid's error under the worst load around its optimum, as a function of its parameters.
//!
//! A grid of rings has three parameters: the length `L_g` and the radius `R_g` of the geometric
//! surface that carries the blobs, and the ratio `a_h/s` of the blobs' radius to their spacing. A
//! sphere has only `R_g` and `a_h/s`. A grid without rings has `a_h/s` and the blobs' depth under the
//! particle's surface. For each pair of parameters, the error against the particle's reference
//! mobility is evaluated on a regular lattice, with any third parameter held at its optimum.

use rayon::prelude::*;

use super::blob_choice::BlobChoice;
use super::free::{FreeBlobProblem, Layer};
use super::rings::RingProblem;
use super::rings::sphere::Shell;
use super::rings::surface::Surface;
use super::work_limit::dense_evaluation;
use super::{Construction, Grid, Match};
use crate::error::{Result, between, invalid, positive, require};
use crate::grid::icosphere;
use crate::monitor::{Task, check_cancelled};
use crate::shape::Shape;

/// The resolution times the number of rings may be at most this, which takes about a minute. A
/// larger limit allows finer maps and longer waits; `cargo bench -- sweep` times a landscape.
const MAX_WORK: usize = 40_000;

/// A parameter of a grid that a landscape varies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Parameter {
    /// The length L_g of the geometric surface, on which the blobs' centres lie.
    Length,
    /// The radius R_g of the geometric surface.
    Radius,
    /// The ratio a_h/s of the blobs' radius to their spacing.
    Ratio,
    /// The depth of the blobs under the particle's surface, in a grid without rings.
    Depth,
}

impl Parameter {
    pub(crate) const ALL: [Self; 4] = [Self::Length, Self::Radius, Self::Ratio, Self::Depth];

    /// Returns the parameter's name in tables.
    pub fn name(self) -> &'static str {
        ["geometric_length", "geometric_radius", "blob_ratio", "geometric_depth"][self as usize]
    }
}

/// A parameter and the values that it takes along one axis of a map.
type Axis = (Parameter, Vec<f64>);

/// The region that a landscape covers, and how finely it is sampled.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Window {
    /// The number of points along each axis. The default is 201, or for a grid without rings as
    /// many as take some seconds.
    pub resolution: Option<usize>,
    /// L_g and R_g vary by this fraction of their optima. The ratio a_h/s varies by 6 times this
    /// fraction and the depth by 16 times, but neither by more than 0.9.
    pub span: f64,
    /// A range `[low, high]` at the index of a [`Parameter`] replaces the span for that parameter.
    pub ranges: [Option<[f64; 2]>; 4],
}

impl Default for Window {
    /// The default window is wide enough for the error to reach a few percent.
    fn default() -> Self {
        Self { resolution: None, span: 0.05, ranges: [None; 4] }
    }
}

impl Window {
    /// Returns the number of points along each axis. The default resolves the narrow valley of
    /// small errors around the optimum.
    fn points(&self) -> usize {
        self.resolution.unwrap_or(201)
    }

    /// Refuses a match that has no landscape, a range for a parameter that the shape lacks, and
    /// settings that are out of bounds.
    pub(crate) fn check(&self, shape: &Shape, matching: Match) -> Result<()> {
        require!(
            !matching.frees_rings(),
            "‹match› {} moves every ring or blob, so it has no landscape; use rt, t or r",
            matching.name()
        );
        let [length, radius, _, depth] = self.ranges.map(|range| range.is_some());
        let name = shape.kind().name();
        // The shapes that run from tip to tip along an axis are the ones with an R_g.
        if shape.has_tips() {
            require!(!depth, "the shape `{name}` has no ‹depth_range›; use ‹radius_range›");
            require!(!(shape.is_sphere() && length), "a sphere has no ‹length_range›");
        } else if length || radius {
            return Err(invalid!("the shape `{name}` has no L_g or R_g; use ‹depth_range›"));
        }
        between("‹resolution›", self.points() as f64, 2.0, 601.0)?;
        between("‹span›", self.span, 1e-8, 0.9)?;
        for range in self.ranges.iter().flatten() {
            let [low, high] = range.map(|end| positive("each end of a range", end));
            require!(low? < high?, "a range is empty or reversed; write the lower end first");
        }
        Ok(())
    }

    /// Returns the axis for a parameter: its given range, or else the span around the grid's value.
    fn axis(&self, parameter: Parameter, grid: &Grid) -> Axis {
        let optimum = grid.calibration.construction.parameters()[parameter as usize].unwrap_or(1.0);
        // The valley of small errors is several times longer in the blob ratio and in the depth.
        let span = (self.span * [1.0, 1.0, 6.0, 16.0][parameter as usize]).min(0.9);
        let around = [optimum * (1.0 - span), optimum * (1.0 + span)];
        (parameter, self.evenly_spaced(self.ranges[parameter as usize].unwrap_or(around)))
    }

    fn evenly_spaced(&self, [low, high]: [f64; 2]) -> Vec<f64> {
        let last = (self.points() - 1) as f64;
        (0..self.points()).map(|k| low + (high - low) * k as f64 / last).collect()
    }
}

/// A map of the largest error over two parameters, with any other held at its optimum.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Slice {
    /// Each axis has its parameter, and that parameter's values in the particle's units.
    pub axes: [(Parameter, Vec<f64>); 2],
    /// The largest error at each point, with the first axis varying fastest. It is `None` where the
    /// parameters give no valid grid.
    pub errors: Vec<Option<f64>>,
}

impl Slice {
    /// Evaluates `error` at every point in parallel. After a cancellation the rest are `None`.
    fn sample(
        axes: [Axis; 2],
        task: &Task,
        error: impl Fn(f64, f64) -> Option<f64> + Sync,
    ) -> Self {
        let [(_, xs), (_, ys)] = &axes;
        let at = |index: usize| {
            check_cancelled().ok()?;
            task.advance();
            error(xs[index % xs.len()], ys[index / xs.len()])
        };
        Self { errors: (0..xs.len() * ys.len()).into_par_iter().map(at).collect(), axes }
    }
}

/// The largest error around a grid's optimum.
///
/// ```
/// use blobfit::{Landscape, Options, Shape, Window, calibrate};
///
/// let grid = calibrate(&Shape::sphere(1.0)?, &Options::default().blobs(12))?;
/// let landscape = Landscape::around(&grid, &Window::default())?;
/// assert_eq!(landscape.slices[0].errors.len(), 201 * 201);
/// # Ok::<(), blobfit::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Landscape {
    /// The grid's value of each [`Parameter`], in the particle's units. It is `None` for a parameter
    /// that the grid lacks, such as a sphere's length.
    pub optimum: [Option<f64>; 4],
    /// There is one slice for each pair of the grid's parameters.
    pub slices: Vec<Slice>,
    /// For a sphere, each row has a value of a_h/s and then the radii, over R_g, of the true spheres
    /// with the grid's translational and rotational mobility. Other shapes have no rows.
    pub effective_radii: Vec<[f64; 3]>,
}

impl Landscape {
    /// Maps the error around a `grid` that was calibrated with the match rt, t or r.
    pub fn around(grid: &Grid, window: &Window) -> Result<Self> {
        let (Some(shape), Some(reference)) = (&grid.shape, &grid.reference) else {
            return Err(invalid!("a grid without a shape has no landscape"));
        };
        window.check(shape, grid.matching())?;
        require!(
            grid.calibration.construction != Construction::Given,
            "these blobs were not calibrated, so they have no landscape"
        );
        reference.check().map_err(|error| error.within("the reference"))?;
        let (optimum, choice) =
            (grid.calibration.construction.parameters(), BlobChoice::of_kernel(grid.kernel));
        let Some(problem) = &RingProblem::new(shape, reference, choice) else {
            let slices =
                vec![layer_slice(&FreeBlobProblem::new(shape, reference, choice)?, grid, window)?];
            return Ok(Self { optimum, slices, effective_radii: Vec::new() });
        };
        // A ring problem whose grid has no rings is a sphere's.
        let Some((triplet, layout)) = grid.rings() else {
            let is_icosphere = shape.is_sphere() && icosphere::SIZES.contains(&grid.n_blobs);
            require!(is_icosphere, "these blobs are not those of an rt-grid; calibrate again");
            let shell = Shell::new(grid.n_blobs, grid.kernel);
            let axes = [Parameter::Radius, Parameter::Ratio].map(|each| window.axis(each, grid));
            let slices = vec![sphere_slice(problem, &shell, axes)];
            let ratios = window.ranges[Parameter::Ratio as usize].unwrap_or([0.1, 1.0]);
            let effective_radii = effective_radii(&shell, window.evenly_spaced(ratios));
            return Ok(Self { optimum, slices, effective_radii });
        };
        require!(
            window.points() * triplet.rings() <= MAX_WORK,
            "‹resolution› times the number of rings may be {MAX_WORK}; for this grid, use at most {}",
            MAX_WORK / triplet.rings()
        );
        let task = Task::counted("points", 3 * window.points().pow(2));
        let surface = Surface::new(problem, triplet, layout);
        // The surface takes L_g and R_g relative to the particle's length and radius.
        let units = [problem.shape.length(), problem.shape.radius(), 1.0];
        let slice = |[first, second]: [usize; 2]| {
            let axes = [first, second].map(|k| window.axis(Parameter::ALL[k], grid));
            Slice::sample(axes, &task, |x, y| {
                let mut point = optimum.map(|value| value.unwrap_or(1.0));
                (point[first], point[second]) = (x, y);
                surface.max_error(std::array::from_fn(|k| point[k] / units[k]))
            })
        };
        // The slices are over (R_g, L_g), (R_g, a_h/s) and (L_g, a_h/s).
        let slices = Vec::from([[1, 0], [1, 2], [0, 2]].map(slice));
        check_cancelled()?;
        let has_grid = slices.iter().flat_map(|slice| &slice.errors).any(Option::is_some);
        require!(has_grid, "no point in these ranges is a grid; L_g must leave room for the caps");
        Ok(Self { optimum, slices, effective_radii: Vec::new() })
    }
}

/// Maps the error over the depth and a_h/s, for a grid whose blobs form a layer without rings.
fn layer_slice(problem: &FreeBlobProblem, grid: &Grid, window: &Window) -> Result<Slice> {
    // Each point takes a dense solve, so the resolution follows from a budget in seconds of one
    // core. An odd resolution puts a point on the optimum.
    let microseconds = dense_evaluation(grid.n_blobs);
    let affordable = |seconds: f64| ((1e6 * seconds / microseconds).sqrt() as usize).max(11) | 1;
    let points = window.resolution.unwrap_or(affordable(25.0).min(101));
    let limit = affordable(400.0);
    require!(
        points <= limit,
        "‹resolution› may be {limit} for {} blobs without rings",
        grid.n_blobs
    );
    let layer = Layer::of(problem, grid)
        .ok_or_else(|| invalid!("these blobs are not those of an rt-grid; calibrate again"))?;
    let window = Window { resolution: Some(points), ..*window };
    let axes = [Parameter::Depth, Parameter::Ratio].map(|each| window.axis(each, grid));
    let task = Task::counted("points", points * points);
    let slice = Slice::sample(axes, &task, |depth, ratio| layer.max_error(depth, ratio));
    check_cancelled()?;
    let has_grid = slice.errors.iter().any(Option::is_some);
    require!(has_grid, "no point in these ranges is a grid; the blobs must stay inside");
    Ok(slice)
}

/// Maps a sphere's error over R_g and a_h/s. R_g only rescales the grid, so one solve at R_g = 1
/// serves a whole row.
fn sphere_slice(problem: &RingProblem, shell: &Shell, axes: [Axis; 2]) -> Slice {
    let [(_, radii), (_, ratios)] = &axes;
    let row = |&ratio: &f64| {
        let at_unit_radius = shell.mobilities(ratio).map(|(mobilities, _)| mobilities);
        radii.iter().map(move |radius| {
            let mobilities = at_unit_radius?.resized(radius / problem.shape.radius());
            Some(mobilities.errors_against(problem.target).largest())
        })
    };
    Slice { errors: ratios.par_iter().flat_map_iter(row).collect(), axes }
}

/// Computes the rows of [`Landscape::effective_radii`], leaving out the ratios that cannot be solved.
fn effective_radii(shell: &Shell, ratios: Vec<f64>) -> Vec<[f64; 3]> {
    let row = |ratio| {
        let radii = shell.mobilities(ratio)?.0.equivalent_radii();
        Some([ratio, radii.translation, radii.rotation])
    };
    ratios.into_par_iter().filter_map(row).collect()
}
