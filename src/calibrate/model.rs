//! Calibrating a blob model that the user already has: a stretch, a turn, a shift and the blob radius.

use nalgebra::{Affine3, DVector, Matrix3, Matrix6};

use super::Grid;
use super::alignment::{affine, alignments};
use super::worst_load::{Best, ErrorMeasure, NEGLIGIBLE, entries, minimax, sample};
use crate::error::{Result, require, unmet};
use crate::kernel::Vec3;

use crate::mobility::dense::{Factorised, check_body};

use crate::monitor::{Task, check_cancelled, warn};
use crate::optimise::{LeastSquares, LinearConstraint, Point};
use crate::reference::checks::check_definite;
use crate::warning::MISFIT_CAUSES;

/// Each of some hundred evaluations then takes seconds.
const MOST_MODEL_BLOBS: usize = 3000;
/// Blob radii to start from, over the typical spacing.
const STARTS: [f64; 3] = [0.45, 0.2, 0.9];
/// How far each scale may stray from the common one, and the blob radius from its start.
const FREEDOM: f64 = 10.0;
const BOUNDS: [[&str; 2]; 4] = [
    ["least x scale", "greatest x scale"],
    ["least y scale", "greatest y scale"],
    ["least z scale", "greatest z scale"],
    ["least blob radius", "greatest blob radius"],
];
/// A fit that is off by a factor of two is to some other body.
const WORST_ERROR: f64 = 0.5;
/// How many variables a stretch along the axes has, and how many any affine map has.
const STRETCH: usize = 4;
const AFFINE: usize = 13;
/// For each variable but the radius, the entry of the map that it sets; column 3 is the shift.
#[rustfmt::skip]
const ENTRIES: [(usize, usize); AFFINE] = [
    (0, 0), (1, 1), (2, 2), (3, 3), (0, 1), (0, 2), (1, 0), (1, 2), (2, 0), (2, 1), (0, 3), (1, 3), (2, 3),
];

/// Stretches `blobs`, and chooses their radius, to match a 6×6 `mobility` about the origin at
/// viscosity 1. It minimises the worst relative error over all loads. If a stretch along x, y and z
/// does not do as well, the model is also moved, turned and stretched along its own axes.
///
/// # Errors
/// [`Error::Unmet`](crate::Error::Unmet) if the best fit is off by 50% or more.
pub fn calibrate_model(blobs: &[[f64; 3]], mobility: &[[f64; 6]; 6]) -> Result<Grid> {
    let count = blobs.len();
    require!(
        count <= MOST_MODEL_BLOBS,
        "a model to fit may have {MOST_MODEL_BLOBS} blobs, not {count}"
    );
    let blobs: Vec<Vec3> = blobs.iter().map(|&blob| blob.into()).collect();
    let spacing = typical_spacing(&blobs);
    check_body(&blobs, spacing)?;
    check_definite(&Matrix6::from(*mobility).transpose())?;
    let target = Matrix6::from(*mobility).symmetric_part();
    let whiten = &ErrorMeasure::new(&target)?;

    let _task = Task::open("fitting the model");
    let own = Factorised::new(&blobs, STARTS[0] * spacing)?.mobility;
    let placed = |placing: Affine3<f64>| {
        let size = placing.matrix().fixed_view::<3, 1>(0, 0).norm();
        let blobs =
            blobs.iter().map(|&blob| (placing * nalgebra::Point3::from(blob)).coords).collect();
        Stretchable { blobs, radius: STARTS[0] * spacing * size, target: whiten, placing }
    };
    // The model may be in any units; its translation gives the common scale.
    let translation = |matrix: &Matrix6<f64>| matrix.fixed_view::<3, 3>(0, 0).trace();
    let common = Matrix3::from_diagonal_element(translation(&own) / translation(&target));
    let mut evaluations = 0;
    let mut fit = |model, starts| {
        Some((Stretchable::least_squares(&model, starts, &mut evaluations)?, model))
    };
    let mut best = fit(placed(affine(&common, &Vec3::zeros())), starts(STRETCH));
    if best.as_ref().is_none_or(|((norm, _), _)| *norm > NEGLIGIBLE) {
        let onward = best.as_ref().map(|((_, point), model)| {
            (model.placing, vec![point.clone().resize_vertically(AFFINE, 0.0)])
        });
        let afresh = alignments(&own, &target).into_iter().map(|placing| (placing, starts(AFFINE)));
        for found in onward
            .into_iter()
            .chain(afresh)
            .filter_map(|(placing, starts)| fit(placed(placing), starts))
        {
            // The plainer change stays unless the other is clearly better.
            if best.as_ref().is_none_or(|best| found.0.0 < 0.99 * best.0.0 - NEGLIGIBLE) {
                best = Some(found);
            }
        }
    }
    let best =
        best.and_then(|((_, near), model)| Some((model.minimax(near, &mut evaluations)?, model)));
    check_cancelled()?;
    let (best, model) =
        best.ok_or_else(|| unmet!("the model's mobility could not be solved for"))?;
    if best.error >= WORST_ERROR {
        return Err(unmet!("the best fit is off by {:.0}%; {MISFIT_CAUSES}", 100.0 * best.error));
    }
    let grid = Grid { evaluations, ..model.grid(&blobs, best) };
    super::warnings::of_model(&grid).for_each(warn);
    Ok(grid)
}

/// One for each blob radius.
fn starts(variables: usize) -> Vec<Point> {
    STARTS
        .map(|ratio| Point::from_fn(variables, |k, _| f64::from(k == 3) * (ratio / STARTS[0]).ln()))
        .into()
}

/// The median distance to the nearest neighbour.
fn typical_spacing(blobs: &[Vec3]) -> f64 {
    let nearest = |blob: &Vec3| {
        let distances = blobs.iter().map(|other| (other - blob).norm());
        distances.filter(|&distance| distance > 0.0).reduce(f64::min).unwrap_or(1.0)
    };
    let mut distances: Vec<f64> = blobs.iter().map(nearest).collect();
    distances.sort_by(f64::total_cmp);
    distances.get(distances.len() / 2).copied().unwrap_or(1.0)
}

/// The variables are the logarithms of the factors on x, y, z and the radius, and then perhaps the
/// map's other [`ENTRIES`].
struct Stretchable<'a> {
    blobs: Vec<Vec3>,
    radius: f64,
    target: &'a ErrorMeasure,
    /// What took the user's blobs to these.
    placing: Affine3<f64>,
}

impl Stretchable<'_> {
    /// The map's matrix with the shift as a fourth column, and the blob radius.
    fn map(&self, point: &Point) -> (nalgebra::Matrix4<f64>, f64) {
        let mut map = nalgebra::Matrix4::zeros();
        for (&(row, column), &value) in ENTRIES.iter().zip(point) {
            map[(row, column)] = if row == column { value.exp() } else { value };
        }
        (map, self.radius * map[(3, 3)])
    }

    /// A blob with the unit of shifts as its fourth coordinate.
    fn extended(&self, blob: &Vec3) -> nalgebra::Vector4<f64> {
        blob.push(10.0 * self.radius)
    }

    fn stretched(&self, point: &Point) -> (Vec<Vec3>, f64) {
        let (map, radius) = self.map(point);
        (self.blobs.iter().map(|blob| (map * self.extended(blob)).xyz()).collect(), radius)
    }

    fn grid(&self, original: &[Vec3], best: Best) -> Grid {
        let ((blobs, radius), map) = (self.stretched(&best.point), self.map(&best.point).0);
        let linear = map.fixed_view::<3, 3>(0, 0) * self.placing.matrix().fixed_view::<3, 3>(0, 0);
        // No stretch changes a flat model across its plane.
        let is_flat = |axis: usize| original.iter().all(|blob| blob[axis] == 0.0);
        let is_moved = best.point.len() == AFFINE;
        Grid {
            format_version: Grid::version_for(best.status),
            scale: Some(
                [0, 1, 2].map(|axis| if is_flat(axis) { 1.0 } else { linear.column(axis).norm() }),
            ),
            transform: is_moved.then(|| linear.transpose().into()),
            shift: is_moved.then(|| (blobs[0] - linear * original[0]).into()),
            max_error: best.error,
            status: best.status,
            active_bounds: best.active_bounds.iter().map(|&name| name.into()).collect(),
            ..Grid::bare(blobs.into_iter(), radius)
        }
    }

    /// `E`, and its derivative in each variable.
    fn error(&self, point: &Point) -> Option<(Matrix6<f64>, Vec<Matrix6<f64>>)> {
        let ((blobs, radius), map) = (self.stretched(point), self.map(point).0);
        let slopes = self.target.slopes(&blobs, radius)?;
        let slope = |&(row, column): &(usize, usize)| {
            let moved = |(moving, blob): (&[Matrix6<f64>; 3], &Vec3)| {
                moving[row] * self.extended(blob)[column]
            };
            match row {
                3 => slopes.growing,
                _ => {
                    slopes.moving.iter().zip(&self.blobs).map(moved).sum::<Matrix6<f64>>()
                        * if row == column { map[(row, row)] } else { 1.0 }
                }
            }
        };
        Some((slopes.error, ENTRIES[..point.len()].iter().map(slope).collect()))
    }

    /// The least norm reached from any of the `starts`, and where.
    fn least_squares(&self, starts: Vec<Point>, evaluations: &mut usize) -> Option<(f64, Point)> {
        let residuals = |point: &Point| {
            sample(&|point| self.error(point), point, &entries)
                .filter(|_| point.amax() < FREEDOM.ln())
        };
        let settings = LeastSquares { iterations: 25, target: 1e-13, stall: 1e-3, damping: 1e-4 };
        let mut best: Option<(f64, Point)> = None;
        for fit in starts.into_iter().filter_map(|start| settings.fit(&residuals, start)) {
            *evaluations += fit.evaluations;
            if best.as_ref().is_none_or(|best| fit.norm < best.0) {
                best = Some((fit.norm, fit.point));
            }
            if fit.norm < NEGLIGIBLE {
                break;
            }
        }
        best
    }

    fn minimax(&self, start: Point, evaluations: &mut usize) -> Option<Best> {
        let limit = |(k, &name)| {
            let normal = DVector::from_fn(start.len(), |axis, _| {
                f64::from(axis == k / 2) * [-1.0, 1.0][k % 2]
            });
            LinearConstraint { name, normal, offset: FREEDOM.ln() }
        };
        let limits = BOUNDS.as_flattened().iter().enumerate().map(limit).collect();
        // With more variables more eigenvalues meet, and the last digits of the error come slowly.
        let slack = if start.len() == STRETCH { 1e-4 } else { 2e-2 };
        minimax(&|point| self.error(point), start, limits, slack, evaluations)
    }
}
