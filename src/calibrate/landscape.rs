//! The largest error around an optimum, as a function of the grid's parameters.

use rayon::prelude::*;

use super::free::{FreeBlobProblem, Layer};
use super::rings::RingProblem;
use super::rings::sphere::Shell;
use super::rings::surface::Surface;
use super::work_limit::dense_evaluation;
use super::{Grid, Match};
use crate::error::{Result, between, invalid, positive, require};
use crate::monitor::{Task, check_cancelled};
use crate::shape::Shape;

/// The points on an axis times the rings: about a minute.
const MOST_WORK: usize = 40_000;

/// What a landscape varies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Parameter {
    /// L_g.
    Length,
    /// R_g.
    Radius,
    /// a_h/s.
    Ratio,
    /// How far blobs without rings lie under the surface.
    Depth,
}

impl Parameter {
    pub(crate) const ALL: [Self; 4] = [Self::Length, Self::Radius, Self::Ratio, Self::Depth];

    /// The name in tables.
    pub fn name(self) -> &'static str {
        ["geometric_length", "geometric_radius", "blob_ratio", "geometric_depth"][self as usize]
    }
}

/// What to map.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Window {
    /// The points along each axis. The default is 201, or without rings what takes some seconds.
    pub resolution: Option<usize>,
    /// How far L_g and R_g vary, as a fraction of their optima.
    pub span: f64,
    /// Ranges that replace the span, by [`Parameter`].
    pub ranges: [Option<[f64; 2]>; 4],
}

impl Default for Window {
    /// Wide enough to reach errors of percents.
    fn default() -> Self {
        Self { resolution: None, span: 0.05, ranges: [None; 4] }
    }
}

impl Window {
    /// The default shows the optimum's narrow valley.
    fn points(&self) -> usize {
        self.resolution.unwrap_or(201)
    }

    /// Refuses what a shape or a match has no landscape for.
    pub(crate) fn check(&self, shape: &Shape, matching: Match) -> Result<()> {
        require!(
            !matching.frees_rings(),
            "‹match› {} moves every ring or blob, so it has no landscape; use rt, t or r",
            matching.name()
        );
        let ([length, radius, _, depth], name) = (self.ranges, shape.kind().name());
        if shape.has_tips() {
            require!(
                depth.is_none(),
                "the shape `{name}` has no ‹depth_range›; use ‹radius_range›"
            );
            require!(!shape.is_sphere() || length.is_none(), "a sphere has no ‹length_range›");
        } else {
            require!(
                length.or(radius).is_none(),
                "the shape `{name}` has no L_g or R_g; use ‹depth_range›"
            );
        }
        between("‹resolution›", self.points() as f64, 2.0, 601.0)?;
        between("‹span›", self.span, 1e-8, 0.9)?;
        for &[low, high] in self.ranges.iter().flatten() {
            require!(
                positive("each end of a range", low)? < positive("each end of a range", high)?,
                "a range is empty or reversed; write the lower end first"
            );
        }
        Ok(())
    }

    fn values(&self, parameter: Parameter, optimum: f64) -> Vec<f64> {
        // The error's valley is several times longer in the blob ratio and the depth.
        let span = (self.span * [1.0, 1.0, 6.0, 16.0][parameter as usize]).min(0.9);
        let around = [optimum * (1.0 - span), optimum * (1.0 + span)];
        self.spread(self.ranges[parameter as usize].unwrap_or(around))
    }

    fn spread(&self, [low, high]: [f64; 2]) -> Vec<f64> {
        let last = (self.points() - 1) as f64;
        (0..self.points()).map(|k| low + (high - low) * k as f64 / last).collect()
    }
}

/// Two parameters varied, and any other held at its optimum.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Slice {
    /// Each parameter, and its values in the particle's units.
    pub axes: [(Parameter, Vec<f64>); 2],
    /// With the first axis varying fastest. `None` where the parameters give no grid.
    pub errors: Vec<Option<f64>>,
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
    /// By [`Parameter`], in the user's units. A sphere has no length.
    pub optimum: [Option<f64>; 4],
    /// One for each pair of parameters.
    pub slices: Vec<Slice>,
    /// For a sphere: a_h/s, and the radii over R_g that its translation and its rotation imply.
    pub effective_radii: Vec<[f64; 3]>,
}

impl Landscape {
    /// For a grid of the rt, t or r match.
    pub fn around(grid: &Grid, window: &Window) -> Result<Self> {
        let (shape, reference) = grid
            .shape
            .as_ref()
            .zip(grid.reference.as_ref())
            .ok_or_else(|| invalid!("a grid without a shape has no landscape"))?;
        window.check(shape, grid.matching)?;
        let optimum =
            [grid.geometric_length, grid.geometric_radius, grid.blob_ratio, grid.geometric_depth];
        let Some(study) = &RingProblem::new(shape, reference) else {
            let slices = vec![layer_slice(&FreeBlobProblem::new(shape, reference)?, grid, window)?];
            return Ok(Self { optimum, slices, effective_radii: Vec::new() });
        };
        let axis = |parameter: Parameter| {
            (parameter, window.values(parameter, optimum[parameter as usize].unwrap_or(1.0)))
        };
        let Some((triplet, layout)) = grid.rings() else {
            let shell = Shell::new(grid.n_blobs);
            let ratios = window.ranges[Parameter::Ratio as usize].unwrap_or([0.1, 1.0]);
            let slice =
                sphere_slice(study, &shell, [Parameter::Radius, Parameter::Ratio].map(axis));
            let effective_radii = effective_radii(&shell, window.spread(ratios));
            return Ok(Self { optimum, slices: vec![slice], effective_radii });
        };
        require!(
            window.points() * triplet.rings() <= MOST_WORK,
            "‹resolution› times the number of rings may be {MOST_WORK}; for this grid, use at most {}",
            MOST_WORK / triplet.rings()
        );
        let task = Task::counted("points", 3 * window.points().pow(2));
        let surface = Surface::new(study, triplet, layout);
        let units = [study.shape.length(), study.shape.radius(), 1.0];
        let slice = |[first, second]: [usize; 2]| {
            let axes = [first, second].map(|k| axis(Parameter::ALL[k]));
            let error = |index: usize| {
                check_cancelled().ok()?;
                task.advance();
                let mut point = optimum.map(|value| value.unwrap_or(1.0));
                point[first] = axes[0].1[index % window.points()];
                point[second] = axes[1].1[index / window.points()];
                surface.max_error(std::array::from_fn(|k| point[k] / units[k]))
            };
            let errors = (0..window.points().pow(2)).into_par_iter().map(error).collect();
            Slice { axes, errors }
        };
        let slices = Vec::from([[1, 0], [1, 2], [0, 2]].map(slice));
        check_cancelled()?;
        if slices.iter().all(|slice| slice.errors.iter().all(Option::is_none)) {
            return Err(invalid!(
                "no point in these ranges is a grid; L_g must leave room for the caps"
            ));
        }
        Ok(Self { optimum, slices, effective_radii: Vec::new() })
    }
}

fn layer_slice(free: &FreeBlobProblem, grid: &Grid, window: &Window) -> Result<Slice> {
    let within = |seconds: f64| {
        ((1e6 * seconds / dense_evaluation(grid.n_blobs)).sqrt() as usize).max(11) | 1
    };
    let window =
        Window { resolution: window.resolution.or(Some(within(25.0).min(101))), ..*window };
    let (points, most) = (window.points(), within(400.0));
    require!(points <= most, "‹resolution› may be {most} for {} blobs without rings", grid.n_blobs);
    let layer = Layer::of(free, grid)
        .ok_or_else(|| invalid!("these blobs are not those of an rt-grid; calibrate again"))?;
    let axes = [(Parameter::Depth, grid.geometric_depth), (Parameter::Ratio, grid.blob_ratio)]
        .map(|(parameter, optimum)| (parameter, window.values(parameter, optimum.unwrap_or(1.0))));
    let task = Task::counted("points", points * points);
    let error = |index: usize| {
        check_cancelled().ok()?;
        task.advance();
        layer.max_error(axes[0].1[index % points], axes[1].1[index / points])
    };
    let errors: Vec<_> = (0..points * points).into_par_iter().map(error).collect();
    check_cancelled()?;
    require!(
        errors.iter().any(Option::is_some),
        "no point in these ranges is a grid; the blobs must stay inside"
    );
    Ok(Slice { axes, errors })
}

/// R_g only rescales a sphere, so one solve serves a whole row.
fn sphere_slice(study: &RingProblem, shell: &Shell, axes: [(Parameter, Vec<f64>); 2]) -> Slice {
    let row = |&ratio: &f64| {
        let unit = shell.mobilities(ratio).map(|found| found.0);
        axes[0].1.iter().map(move |radius| {
            Some(
                unit?.resized(radius / study.shape.radius()).errors_against(study.target).largest(),
            )
        })
    };
    Slice { errors: axes[1].1.par_iter().flat_map_iter(row).collect(), axes }
}

fn effective_radii(shell: &Shell, ratios: Vec<f64>) -> Vec<[f64; 3]> {
    let radii = |ratio| {
        let radii = shell.mobilities(ratio)?.0.equivalent_radii();
        Some([ratio, radii.translation, radii.rotation])
    };
    ratios.into_par_iter().filter_map(radii).collect()
}
