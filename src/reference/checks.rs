//! Physical checks on an imported mobility, and a diagnosis when it fails them.
//!
//! The given mobility must be symmetric, positive definite, and close to the one that blobfit
//! computes for the same shape. If it is not close, each common mistake (a resistance for a mobility,
//! a wrong viscosity or size, swapped axes) is undone in turn, and the one that fits best is named.
//! `cargo test --release import` shows the effect of the thresholds.

use nalgebra::Matrix6;

use super::{Coefficients, Reference};
use crate::error::{Result, invalid, require};
use crate::kernel::Vec3;
use crate::kernel::rigid::{mobility_about, resized, with_blocks_swapped};
use crate::linalg::{dynamic, worst_load_error};
use crate::number::{largest, rounded};
use crate::shape::Shape;

/// How far from symmetric, or from axisymmetric, a matrix may be, relative to its diagonal. A looser
/// limit admits tables with fewer digits, but also matrices of the wrong body.
const SKEW: f64 = 1e-4;
/// The relative difference from blobfit's coefficients that is accepted. A looser limit admits
/// cruder methods, but misses more mistakes.
const PLAUSIBLE: f64 = 0.05;

/// A possible mistake: the relative error that is left once it is undone, and its description.
type Cause = (f64, String);

/// The description of the cause that leaves the least error, if that is within `limit`.
fn likeliest(causes: impl IntoIterator<Item = Cause>, limit: f64, fallback: &str) -> String {
    let fitting = causes.into_iter().filter(|cause| cause.0 <= limit);
    fitting.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(fallback.into(), |cause| cause.1)
}

/// The largest entry of `change`, relative to the diagonal of `matrix`, and where it is.
fn largest_relative(change: &Matrix6<f64>, matrix: &Matrix6<f64>) -> (f64, (usize, usize)) {
    let roots = matrix.diagonal().map(f64::sqrt);
    let relative = change.component_div(&(roots * roots.transpose()));
    (relative.amax(), relative.iamax_full())
}

/// Checks that a mobility or a resistance is symmetric and positive definite, as any body's is.
pub fn check_definite(matrix: &Matrix6<f64>) -> Result<()> {
    // A pseudo-inverse leaves a rounding error where it drops a motion.
    let spins = matrix.fixed_view::<3, 3>(3, 3).symmetric_part();
    let least = spins.symmetric_eigenvalues().amin();
    require!(
        least > 1e-13 * spins.amax()
            && spins.amax() > 1e-13 * matrix.amax().powi(3).min(matrix.amax())
            || matrix[0] <= 0.0,
        "the matrix has no mobility for a rotation. RigidMultiblobsWall drops one in silence when \
         sizes are in metres, or when blobs lie on a line; run it in µm, exporting it with ‹scale› 1e6"
    );
    for (row, &entry) in matrix.diagonal().iter().enumerate() {
        require!(
            (1e-140..1e140).contains(&entry),
            "diagonal entry {} must be positive and of a physical size, not {entry:?}",
            row + 1
        );
    }
    let (skew, (row, column)) = largest_relative(&(matrix - matrix.transpose()), matrix);
    require!(
        skew <= SKEW,
        "the matrix is not symmetric: entries ({0}, {1}) and ({1}, {0}) differ by {skew:.1e} of \
         the diagonal, and {SKEW:e} is allowed",
        row + 1,
        column + 1
    );
    require!(matrix.cholesky().is_some(), "the matrix is not positive definite");
    Ok(())
}

impl Reference {
    /// The inverse of [`Reference::axial_matrix`], for whichever axis fits.
    pub(crate) fn from_axial_matrix(matrix: &Matrix6<f64>, source: &str) -> Result<Self> {
        let about = |axis: usize| {
            let (first, second) = ((axis + 1) % 3, (axis + 2) % 3);
            let diagonal = matrix.diagonal();
            let [t_mean, r_perp] =
                [0, 3].map(|k| (diagonal[first + k] + diagonal[second + k]) / 2.0);
            let coupling = matrix[(second, first + 3)] - matrix[(first, second + 3)];
            let centre = coupling / (2.0 * r_perp);
            let t_perp = t_mean - centre * centre * r_perp;
            let mobility = [diagonal[axis], t_perp, diagonal[axis + 3], r_perp];
            let reference =
                Self { centre_of_mobility: Some(centre), ..Self::new(mobility.into(), source) };
            (largest_relative(&(reference.axial_matrix(axis) - matrix), matrix).0, reference)
        };
        let (misfit, reference) =
            [0, 1].map(about).into_iter().fold(about(2), |a, b| if b.0 < a.0 { b } else { a });
        require!(
            misfit <= SKEW,
            "the matrix is not axisymmetric about x, y or z: it is off by {misfit:.1e} of the \
             diagonal, and {SKEW:e} is allowed; name a shape that has no axis, such as `mesh`"
        );
        Ok(reference)
    }
}

impl Coefficients {
    /// The coefficients with parallel and perpendicular exchanged.
    pub(crate) fn swapped(self) -> Self {
        [self.t_perp, self.t_par, self.r_perp, self.r_par].into()
    }
}

/// Refuses a reference that is far from `ours`, naming the likely cause. `swapped` says whether
/// the user has already exchanged the axes.
pub fn check_plausible(
    imported: &Reference,
    ours: &Reference,
    shape: &Shape,
    swapped: bool,
) -> Result<()> {
    let given = imported.mobility;
    let error_of = |candidate: Coefficients| candidate.errors_against(ours.mobility).largest();
    let distance = error_of(given);
    let swap = if swapped {
        "the axes were right as they stood; leave out ‹swap_axes›"
    } else {
        "∥ and ⊥ look swapped, as they are in the paper's own table; import it with ‹swap_axes›"
    };
    // On a nearly round body a swap is a small error, yet still a clear one.
    if distance > 1e-4 && error_of(given.swapped()) < PLAUSIBLE.min(distance / 3.0) {
        return Err(invalid!("{swap}"));
    }
    if distance <= PLAUSIBLE {
        let [centre, our_centre] = [imported, ours].map(|x| x.centre_of_mobility.unwrap_or(0.0));
        require!(
            (centre - our_centre).abs() <= PLAUSIBLE * shape.length(),
            "its centre of mobility is at z = {}, but the profile's is at {}; use one origin",
            rounded(centre, 4),
            rounded(our_centre, 4)
        );
        return Ok(());
    }

    let inverted = "they look like resistances given as mobilities, or the reverse; name the columns \
                    `resistance_*` or `mobility_*` to match, or import it with ‹resistance›";
    let ratios = given.errors_against(ours.mobility).to_array().map(|error| (error + 1.0).ln());
    let factor = (ratios.iter().sum::<f64>() / 4.0).exp();
    let (times, viscosity) = (rounded(factor, 3), rounded(1.0 / factor, 3));
    let scaled = format!("they are all {times} times ours; is ‹viscosity› {viscosity}?");
    let mut causes = vec![
        (error_of(given.map(f64::recip)), inverted.to_owned()),
        (error_of(given.map(f64::recip).swapped()), format!("{inverted}; also, {swap}")),
        (error_of(given.map(|value| value / factor)), scaled),
    ];
    causes.extend(wrong_sizes(given, ours, shape));
    let fallback = "check the shape, the units and ‹viscosity›, and that there was no wall";
    Err(invalid!(
        "the coefficients differ from our own for this {shape} by a factor of up to {}: {}",
        rounded(largest(ratios.iter().copied()).exp(), 3),
        likeliest(causes, PLAUSIBLE, fallback)
    ))
}

/// How far a whole matrix is from `ours` under the worst load. One that is far is refused, with
/// the likely cause.
pub fn checked_difference(imported: &Reference, ours: &Reference, shape: &Shape) -> Result<f64> {
    // Bead models, which most matrices come from, are off by up to 6%, and more in rotation.
    const LOOSE: f64 = 3.0 * PLAUSIBLE;
    let (given, truth) = (imported.matrix(), dynamic(&ours.matrix()));
    let error_of = |candidate: Matrix6<f64>| worst_load_error(&dynamic(&candidate), &truth);
    if error_of(given) <= LOOSE {
        return Ok(error_of(given));
    }
    let factor = imported.mobility.means()[0] / ours.mobility.means()[0];
    let shift = Vec3::from(imported.centre()) - Vec3::from(ours.centre());
    let mirror = Matrix6::from_diagonal(&[1.0, 1.0, 1.0, -1.0, -1.0, -1.0].into());
    let causes = [
        (given.try_inverse().unwrap_or(given), "it looks like a resistance given as a mobility, or the reverse; import it with ‹resistance›".into()),
        (given / factor, format!("it is {} times ours; is ‹viscosity› {}?", rounded(factor, 3), rounded(1.0 / factor, 3))),
        (resized(&given, factor), format!("it fits the body {} times as large; use one unit of length", rounded(1.0 / factor, 3))),
        (mobility_about(&given, &shift), format!("it is about a point {} from the shape's origin; use one origin", rounded(shift.norm(), 3))),
        (with_blocks_swapped(&given), "its rotation comes first; put velocities and forces first".into()),
        (mirror * given * mirror, "it fits the body's mirror image".into()),
    ];
    let causes = causes.map(|(candidate, cause)| (error_of(candidate), cause));
    let fallback = "check the shape, its axes and origin, the units and ‹viscosity›, and that there was no wall";
    Err(invalid!(
        "the matrix differs from our own for this {shape} by {}% under the worst load: {}",
        rounded(100.0 * error_of(given), 2),
        likeliest(causes, LOOSE, fallback)
    ))
}

/// The distance of a plane wall that would change `ours` into the `given` mobility, if one would.
///
/// To leading order a wall at a distance h lowers the mobility along it by `3 / (32π h)`, and that along
/// its normal by twice as much (Lorentz, 1907). Rotation changes far less, unlike with a wrong viscosity.
pub fn distance_of_wall(given: &Matrix6<f64>, ours: &Reference) -> Option<f64> {
    let [given, ours] =
        [*given, ours.matrix()].map(|matrix| mobility_about(&matrix, &ours.centre().into()));
    let block = |matrix: &Matrix6<f64>, first: usize| {
        matrix.fixed_view::<3, 3>(first, first).symmetric_part()
    };
    let losses = (block(&ours, 0) - block(&given, 0)).symmetric_eigenvalues();
    let (normal, along) = (losses.max(), (losses.sum() - losses.max()) / 2.0);
    let [translation, rotation] =
        [0, 3].map(|first| 1.0 - block(&given, first).trace() / block(&ours, first).trace());
    let is_like_a_wall = losses.min() > 0.7 * along && (1.5..2.5).contains(&(normal / along));
    (is_like_a_wall && (-0.1 * translation..0.5 * translation).contains(&rotation))
        .then(|| 3.0 / (32.0 * std::f64::consts::PI * along))
}

/// How well the `given` coefficients fit the particles with twice or half the length or radius.
fn wrong_sizes(given: Coefficients, ours: &Reference, shape: &Shape) -> Vec<Cause> {
    const DIAMETER: &str = "a diameter was given as a radius";
    const HALF_LENGTH: &str = "a half-length was taken for the full length";
    let mistakes = [
        (1.0, 0.5, DIAMETER),
        (1.0, 2.0, DIAMETER),
        (2.0, 1.0, HALF_LENGTH),
        (0.5, 1.0, HALF_LENGTH),
        (0.5, 0.5, DIAMETER),
        (2.0, 2.0, DIAMETER),
    ];
    let fit = |(longer, wider, mistake): (f64, f64, &str)| {
        let (length, radius) = (longer * shape.length(), wider * shape.radius());
        let expected = if longer == wider {
            ours.mobility.resized(wider)
        } else if shape.is_sphere() {
            return None;
        } else {
            let resized = Shape::of_dimensions(shape.kind(), length, radius).ok()?;
            Reference::to_tolerance(&resized, 1e-4).ok()?.mobility
        };
        let sizes = format!("L = {}, R = {}", rounded(length, 6), rounded(radius, 6));
        let description = format!("they fit {sizes}, so most likely {mistake}");
        Some((given.errors_against(expected).largest(), description))
    };
    mistakes.into_iter().filter_map(fit).collect()
}
