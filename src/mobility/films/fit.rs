//! Fits the lengths of lubrication to some true cases.
//!
//! With the true mobility `M = CCᵀ`, and the corrected resistance `R` of the blobs, the error in a case is
//! `E = CᵀRC − I`. The fit minimises the mean of `‖E‖⁴` in Frobenius's norm, which is nearly the worst
//! error and yet heeds small couplings, such as that of sliding to rolling. A film can only add
//! resistance, so a penalty keeps it from adding any where the blobs already have too much. The
//! variables are the decay lengths over the usual ones, and the shares. A restraint keeps each at
//! its usual value unless the cases show a reason to change it.

use std::f64::consts::{PI, SQRT_2};

use nalgebra::{DVector, Isometry3, Matrix6};
use rayon::prelude::*;

use super::cases::{Neighbour, TrueCase};
use super::subject::Subject;
use super::usual::{MIN_SHARE, TILTS};
use crate::error::{Result, unmet};
use crate::fluid::{Boundary, Clearing, Fluid};
use crate::kernel::Vec3;
use crate::kernel::rigid::rigid_modes;
use crate::linalg::{Matrix, dynamic, invert_definite, transposed_product};
use crate::lubrication::{Contact, ContactErrors, Defect, FilmLengths, neighbouring_tilts};
use crate::mobility::dense::factorise;
use crate::mobility::model::BlobModel;
use crate::mobility::two_bodies::TwoBodies;
use crate::number::largest;
use crate::optimise::{LeastSquares, Linearisation, Point};
use crate::shape::gaps::placing::Random;
use crate::shape::{Pose, Shape};

const SEARCH: LeastSquares =
    LeastSquares { iterations: 14, target: 0.0, stall: 0.01, damping: 1e-3 };
/// Errors are measured against this one, plus any that comes from too much resistance in the blobs.
const TYPICAL_ERROR: f64 = 0.03;
/// The penalty has this weight, and starts where too much resistance causes this fraction of the
/// error without films. That leaves a margin for the poses between the cases.
const PENALTY: f64 = 10.0;
const PENALISED: f64 = 0.85;
/// Errors under this are within those of the true motion.
const NEGLIGIBLE_ERROR: f64 = 2e-3;
/// The weight of the restraint on each variable, and on the difference between neighbouring shares.
/// Shearing is restrained by the second, since it acts mostly at gaps that are too narrow to solve.
const RESTRAINT: Defect = Defect::new(0.1, 0.25, 0.1);
/// No decay length falls under this fraction of the usual one.
const MIN_DECAY: f64 = 0.3;
/// A spun sphere rolls by a coupling so weak that the norm hardly feels it, so the relative error in its speed is
/// one more residual. It is measured against this one.
const ROLLING_ERROR: f64 = 0.05;
/// A body of revolution is fitted with this many blobs in all, over spins about its axis, within the
/// limit that follows. Each spin shows the film another side of the blobs, and needs no further true solve.
const SPUN_BLOBS: usize = 330;
const MAX_SPINS: usize = 4;

/// One case, ready to be corrected with any lengths.
struct FilmCase<'a> {
    truth: &'a TrueCase,
    /// The film, if the gap is within range, and the map `J C` to its relative motion.
    film: Option<(Contact<'a>, Matrix)>,
    /// `CᵀRC` for the blobs alone at each spin, with the error that a solve without films has.
    spins: Vec<(Matrix, f64)>,
    scale: f64,
    /// For a sphere at the wall, the products of these with `E` are the errors in its two rolling speeds.
    rolling: Vec<Matrix>,
}

/// The weights of [`FilmCase::rolling`], for the true mobility's Cholesky factor `C`. A sphere that is spun about y
/// rolls at `−R₁₅/R₁₁`, and the error in `R` is `C⁻ᵀ E C⁻¹`.
fn rolling_weights(root: &Matrix) -> Option<Vec<Matrix>> {
    let inverse = root.solve_lower_triangular(&Matrix::identity(6, 6))?;
    let relative = |row: usize, column: usize| {
        let [left, right] = [row, column].map(|k| inverse.column(k));
        left * right.transpose() / left.dot(&right)
    };
    Some(
        [[0, 4], [1, 3]].map(|[speed, spin]| relative(speed, spin) - relative(speed, speed)).into(),
    )
}

/// The error of the mobility under the worst load, from `CᵀRC`.
fn error(scaled: &Matrix) -> f64 {
    largest(scaled.symmetric_eigenvalues().iter().map(|value| value.recip() - 1.0))
}

/// The resistance of a `model` at a `pose` above the wall. Blobs that overlap the wall get that `clearing`.
fn resistance_at_wall(
    model: &BlobModel,
    pose: &Pose,
    clearing: Clearing,
) -> Result<Option<Matrix>> {
    let fluid = Fluid::new(model.kernel, Boundary::WALL.cleared_by(clearing))?;
    let arms = Vec::from_iter(model.positions.iter().map(|blob| pose.0.rotation * blob));
    let posed = model.at(arms.iter().map(|arm| arm + pose.origin()));
    if posed.positions.iter().any(|blob| blob.z <= 0.0) {
        return Ok(None);
    }
    let half_solved =
        factorise(fluid, &posed.blobs())?.map(|it| it.solve_lower(rigid_modes(&arms)));
    Ok(half_solved.map(|half| transposed_product(&half, &half)))
}

/// The `pose` of a `shape` with equal ends, after those are exchanged.
fn pose_reversed(shape: &Shape, pose: Pose) -> Pose {
    let (middle, half_turn) = (Vec3::z() * shape.centroid()[2], Vec3::x() * PI);
    Pose(pose.0 * Isometry3::new(middle * 2.0, half_turn))
}

impl<'a> FilmCase<'a> {
    /// The result is `None` if the blobs cannot be solved, as when they stand out of the body into the
    /// wall. Two bodies are solved by `pair`.
    fn new(
        subject: &'a Subject,
        truth: &'a TrueCase,
        pair: Option<&TwoBodies>,
        spins: usize,
    ) -> Result<Option<Self>> {
        let (shape, model, poses) = (subject.shape(), &subject.model, &truth.poses);
        let Some(root) = truth.mobility.clone().cholesky().map(|factor| factor.unpack()) else {
            return Err(unmet!("a true mobility is not positive definite"));
        };
        let scaled = |resistance: Matrix| root.tr_mul(&resistance) * &root;
        let mut random = Random::new(truth.kind as u64 + truth.gap.to_bits() % 1000);
        let spun = |spin: usize| -> Result<Option<(Matrix, f64)>> {
            // A body whose ends are alike may still have blobs that are not.
            let flips = (truth.kind + spin) * usize::from(subject.has_equal_ends() == Some(true));
            let turned = |(body, &pose): (usize, &Pose)| {
                shape.spun(
                    if flips >> body & 1 == 1 { pose_reversed(shape, pose) } else { pose },
                    &mut random,
                )
            };
            let poses = Vec::from_iter(poses.iter().enumerate().map(turned));
            let lubricated = match pair {
                Some(pair) => pair.mobility([poses[0], poses[1]]).ok().and_then(invert_definite),
                None => resistance_at_wall(model, &poses[0], Clearing::Shrinking)?,
            };
            let is_raised = pair.is_none() && truth.gap < model.radius;
            let plain = is_raised.then(|| resistance_at_wall(model, &poses[0], Clearing::Raising));
            let plain = plain.transpose()?.flatten().map(scaled);
            Ok(lubricated.map(scaled).map(|blobs| {
                let without_films = error(plain.as_ref().unwrap_or(&blobs));
                (blobs, without_films.max(NEGLIGIBLE_ERROR))
            }))
        };
        let Some(spins): Option<Vec<_>> = (0..spins).map(spun).collect::<Result<_>>()? else {
            return Ok(None);
        };
        let range = subject.range().min(shape.radius());
        let contact = Contact::new((shape, &poses[0]), poses.get(1).map(|it| (shape, it)), range);
        let film = contact.map(|contact| {
            let motion = contact.relative_motion();
            let to_film = Matrix::from_fn(6, root.nrows(), |row, k| motion[(row, k)]) * &root;
            (contact, to_film)
        });
        let excess =
            |(blobs, _): &(Matrix, f64)| (blobs.symmetric_eigenvalues().max() - 1.0).max(0.0);
        let scale = TYPICAL_ERROR + largest(spins.iter().map(excess));
        let rolling = (shape.is_sphere() && pair.is_none())
            .then(|| rolling_weights(&root))
            .flatten()
            .unwrap_or_default();
        Ok(Some(Self { truth, film, spins, scale, rolling }))
    }

    /// The worst error over the spins, with some `lengths`.
    fn error(&self, lengths: &FilmLengths) -> Result<f64> {
        let size = self.truth.mobility.nrows();
        let added = match &self.film {
            Some((film, to_film)) => {
                to_film.tr_mul(&dynamic(&film.linearised(lengths, drop)?)) * to_film
            }
            None => Matrix::zeros(size, size),
        };
        Ok(largest(self.spins.iter().map(|(blobs, _)| error(&(blobs + &added)))))
    }

    /// The residuals at a `point`, as rows of their value and then their derivatives.
    fn residuals(&self, variables: &Variables, point: &Point) -> Option<Vec<DVector<f64>>> {
        let Some((contact, to_film)) = &self.film else { return Some(Vec::new()) };
        let terms = variables.linearised(contact, point)?;
        let terms =
            Vec::from_iter(terms.iter().map(|term| to_film.tr_mul(&dynamic(term)) * to_film));
        let (size, weight) = (to_film.ncols(), (self.spins.len() as f64).sqrt().recip());
        let across =
            |each: &dyn Fn(&Matrix) -> f64| DVector::from_vec(terms.iter().map(each).collect());
        let mut rows = Vec::new();
        for (blobs, without_films) in &self.spins {
            let corrected = blobs + &terms[0];
            let misfit = (&corrected - Matrix::identity(size, size)) / self.scale;
            let norm = misfit.norm().max(f64::MIN_POSITIVE);
            let of_norm = across(&|term| misfit.dot(term) / norm / self.scale);
            for (i, j) in (0..size).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                let mut row =
                    across(&|term| term[(i, j)] * norm / self.scale) + &of_norm * misfit[(i, j)];
                row[0] = misfit[(i, j)] * norm;
                rows.push(row * if i == j { weight } else { weight * SQRT_2 });
            }
            for weights in &self.rolling {
                let error = weights.dot(&misfit) * self.scale / ROLLING_ERROR;
                let mut row = across(&|term| 2.0 * error * weights.dot(term) / ROLLING_ERROR);
                row[0] = error * error;
                rows.push(row * weight);
            }
            let eigen = corrected.symmetric_eigen();
            let (index, stiffest) = eigen.eigenvalues.argmax();
            let (motion, raised) = (
                eigen.eigenvectors.column(index),
                (1.0 - stiffest.recip()) / without_films - PENALISED,
            );
            if raised > 0.0 {
                let mut row =
                    across(&|term| motion.dot(&(term * motion)) / stiffest.powi(2) / without_films);
                row[0] = raised;
                rows.push(row * PENALTY * weight);
            }
        }
        Some(rows)
    }
}

/// How a point stands for some lengths. It has the three decay lengths over the usual ones, and then the
/// three shares at each distinct tilt.
struct Variables<'a> {
    usual: &'a FilmLengths,
    /// The number of distinct tilts. That is 1 without an axis, and about a half for equal ends.
    tilts: usize,
    /// The number of bodies in a case, whose shares are multiplied.
    bodies: usize,
}

impl Variables<'_> {
    /// The place in a point of the first share at one of the [`TILTS`].
    fn place(&self, tilt: usize) -> usize {
        let mirrored = if self.tilts < TILTS { tilt.min(TILTS - 1 - tilt) } else { tilt };
        3 + 3 * mirrored.min(self.tilts - 1)
    }

    fn start(&self) -> Point {
        let share = |tilt| self.usual.shares.get(tilt).copied().unwrap_or([1.0; 3]);
        Point::from_vec([1.0; 3].into_iter().chain((0..self.tilts).flat_map(share)).collect())
    }

    /// The lengths at a `point`. A body that is alike all over has its one share put into the sizes.
    fn lengths(&self, point: &Point) -> FilmLengths {
        let share = |tilt: usize| -> Defect { point.fixed_rows::<3>(self.place(tilt)).into() };
        let FilmLengths { range, .. } = *self.usual;
        let (sizes, decays) =
            (self.usual.sizes(), self.usual.decays().component_mul(&point.fixed_rows::<3>(0)));
        if self.tilts == 1 {
            let product = share(0).map(|share| share.powi(self.bodies as i32));
            return FilmLengths::new(sizes.component_mul(&product), decays, range);
        }
        let shares = (0..TILTS).map(|tilt| share(tilt).into()).collect();
        FilmLengths { shares, ..FilmLengths::new(sizes, decays, range) }
    }

    /// The resistance that is missed in a `contact`, and then its derivative in each variable.
    fn linearised(&self, contact: &Contact, point: &Point) -> Option<Vec<Matrix6<f64>>> {
        let lengths = self.lengths(point);
        let mut terms = vec![Matrix6::zeros(); 1 + point.len()];
        let missed = contact.linearised(&lengths, |cell| {
            let sides = cell.cosines.map(|cosine| {
                neighbouring_tilts(cosine, TILTS).map(|(tilt, weight)| (self.place(tilt), weight))
            });
            for (k, derivative) in cell.derivatives.iter().enumerate() {
                terms[1 + k] += derivative * (cell.exponents[k] / point[k]);
                let by_log_share =
                    if self.tilts == 1 { 1.0 } else { 1.0 + 2.0 * cell.exponents[k] };
                for side in &sides[..self.bodies] {
                    let share: f64 =
                        side.iter().map(|(place, weight)| point[place + k] * weight).sum();
                    for (place, weight) in side {
                        terms[1 + place + k] += derivative * (by_log_share * weight / share);
                    }
                }
            }
        });
        terms[0] = missed.ok()?;
        Some(terms)
    }

    /// The residuals of the restraint, in the form of [`FilmCase::residuals`].
    fn restraint(&self, point: &Point) -> impl Iterator<Item = DVector<f64>> {
        let change = point - self.start();
        let own = (0..point.len()).map(|k| (k, None));
        own.chain((6..point.len()).map(|k| (k, Some(k - 3)))).map(move |(k, neighbour)| {
            let mut row = DVector::zeros(1 + change.len());
            (row[0], row[1 + k]) = (change[k], 1.0);
            if let Some(other) = neighbour {
                (row[0], row[1 + other]) = (change[k] - change[other], -1.0);
            }
            row * RESTRAINT[k % 3]
        })
    }
}

/// The errors that some `lengths` leave in each kind of contact among the `cases`.
fn errors_left(cases: &[FilmCase], lengths: &FilmLengths) -> Result<Vec<ContactErrors>> {
    let measured = cases.par_iter().map(|case| Ok((case.truth, case.error(lengths)?)));
    let mut measured: Vec<(&TrueCase, f64)> = measured.collect::<Result<_>>()?;
    measured.sort_by(|(a, _), (b, _)| a.kind.cmp(&b.kind).then(a.gap.total_cmp(&b.gap)));
    let of_kind = |found: &[(&TrueCase, f64)]| ContactErrors {
        tilts: found[0].0.tilts,
        gaps: found.iter().map(|(truth, _)| truth.gap).collect(),
        errors: found.iter().map(|(_, error)| (error * 1e4).ceil().max(1.0) / 1e4).collect(),
    };
    Ok(measured.chunk_by(|a, b| a.0.kind == b.0.kind).map(of_kind).collect())
}

/// The lengths near the `usual` ones that suit some `truths`, with the errors that they leave.
pub fn fitted(
    subject: &Subject,
    neighbour: Neighbour,
    truths: &[TrueCase],
    usual: &FilmLengths,
) -> Result<FilmLengths> {
    if truths.is_empty() {
        return Ok(usual.clone());
    }
    let pair =
        (neighbour == Neighbour::Body).then(|| TwoBodies::new(&subject.model)).transpose()?;
    let (shape, spins) = (subject.shape(), SPUN_BLOBS / subject.model.positions.len());
    let spins = match shape.revolved() {
        // A sphere has few cases, and more ways to spin.
        Some(_) if shape.is_sphere() => (2 * spins).max(1),
        Some(_) => spins.clamp(1, MAX_SPINS),
        None => 1,
    };
    let case = |truth| FilmCase::new(subject, truth, pair.as_ref(), spins).transpose();
    let cases: Vec<FilmCase> = truths.par_iter().filter_map(case).collect::<Result<_>>()?;
    if cases.is_empty() {
        return Err(unmet!("the blobs cannot be solved for at narrow gaps"));
    }
    let tilts =
        subject.has_equal_ends().map_or(1, |equal| if equal { TILTS / 2 + 1 } else { TILTS });
    let variables = Variables { usual, tilts, bodies: truths[0].poses.len() };
    let residuals = |point: &Point| {
        let each = cases.par_iter().map(|case| case.residuals(&variables, point));
        let of_cases = each.collect::<Option<Vec<_>>>()?.into_iter().flatten();
        let of_cases = of_cases.map(|row| row / (cases.len() as f64).sqrt());
        let rows =
            Matrix::from_columns(&Vec::from_iter(of_cases.chain(variables.restraint(point))));
        Some(Linearisation {
            values: rows.row(0).transpose(),
            jacobian: rows.remove_row(0).transpose(),
        })
    };
    let start = variables.start();
    let least = Point::from_fn(start.len(), |k, _| if k < 3 { MIN_DECAY } else { MIN_SHARE });
    let found = SEARCH.fit_above(&residuals, start, &least);
    let lengths =
        variables.lengths(&found.ok_or_else(|| unmet!("a film could not be solved for"))?.point);
    Ok(FilmLengths { errors: errors_left(&cases, &lengths)?, ..lengths })
}
