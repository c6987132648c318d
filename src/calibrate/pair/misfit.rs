//! The objective of the pair fit: how far the blobs' response is from the true particle's.
//!
//! [`super::response`] defines the flows, and the true response `T` to them. The blobs' response is
//! `T̂ = BᵀN⁻¹B`, where `N` is the blob matrix and each column of `B` is one flow's mean over each
//! blob. The fit minimises
//!
//! ```text
//! Σ_uv W_uv (T̂_uv − T_uv)²  +  Σ (penalties)²
//! ```
//!
//! over the blobs' positions and radius. [`Misfit::weights`] gives `W`, and the penalties are those of
//! [`crate::calibrate::constraints`]. The blob forces in the flows are `Λ = N⁻¹B`.
//!
//! Both responses split into the blocks of [`super::splitting`], and the formulas hold for each of those,
//! with an orbit's representative in place of a blob.

use super::assembly::blob_matrices;
use super::block::Block;
use super::entries::Entries;
use super::response::TrueResponse;
use crate::calibrate::blob_choice::BlobChoice;
use crate::calibrate::constraints::Violation;
use crate::calibrate::free::radius_rate;
use crate::kernel::Vec3;
use crate::linalg::{Cholesky, Matrix};
use crate::mobility::model::BlobModel;
use crate::monitor::{Task, check_cancelled};
use crate::number::largest;
use crate::optimise::Point;
use crate::shape::solid::Solid;
use crate::shape::symmetry::Orbits;

/// Blob centres are kept this deep and this far apart, in nominal blob radii. Smaller limits leave the
/// fit more freedom, but close bodies' blobs then overlap sooner, and `N` is worse conditioned.
const MIN_DEPTH: f64 = 0.1;
const MIN_DISTANCE: f64 = 0.5;
/// The blob radius is kept under this many nominal radii, since `N` is ill conditioned for large blobs.
const MAX_RADIUS: f64 = 2.0;
/// A rod is kept from rolling under a steric energy that decays over this fraction of its radius.
/// A variation of that energy by the second fraction costs as much as a blob on the surface does.
const STERIC_RANGE: f64 = 0.2;
const ROLL_SCALE: f64 = 0.004;

/// The entries of the response that must be exact in the end. Each choice includes the one before.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum ExactEntries {
    /// Those between rigid motions, which give the mobility.
    Mobility,
    /// Those between a rigid motion and a strain, which give a free body's motion in a linear flow.
    /// They also give the stresslet under a torque, whose flow decays as slowly as the torque's own.
    Motion,
    /// Those between all linear flows, which give the stresslet in a strain.
    Stresslet,
}

/// The variables are the x, y and z of each orbit's representative in nominal blob radii, and then the
/// logarithm of the blob radius, scaled by [`radius_rate`]. All lengths here are in the `truth`'s unit,
/// from its centre.
#[derive(Clone, Copy)]
pub struct Misfit<'a> {
    pub truth: &'a TrueResponse,
    pub solid: &'a dyn Solid,
    pub orbits: &'a Orbits,
    pub choice: BlobChoice,
    /// A typical blob radius for this body and number of blobs.
    pub nominal_radius: f64,
    pub half_thickness: f64,
    /// Where the blobs' mean must be, if it is held.
    pub mean: Option<Vec3>,
    /// The radius of a rod that is to be kept from rolling.
    pub rod_radius: Option<f64>,
    pub exact_entries: ExactEntries,
    /// The weight of those entries.
    pub exact_weight: f64,
    /// The penalty for a blob that lies on the surface, which scales all the other penalties.
    pub penalty_weight: f64,
    pub task: &'a Task,
}

/// The objective at one point, with all that its derivatives need.
pub struct Evaluation {
    pub objective: f64,
    /// The differences `T̂ − T`.
    pub errors: Entries,
    /// For each block: the factor `L` of `N = LLᵀ`, and `BᵀL⁻ᵀ`.
    half_solved: Vec<(Cholesky, Matrix)>,
    pub representatives: BlobModel,
    pub penalties: Vec<(f64, Vec<(usize, f64)>)>,
}

impl Evaluation {
    /// The blocks of the blob forces `Λᵀ`. Only a step that is accepted needs them.
    pub fn forces(&self) -> Vec<Matrix> {
        let solved = |(factor, half): &(Cholesky, Matrix)| factor.solve_upper_by_rows(half.clone());
        self.half_solved.iter().map(solved).collect()
    }
}

impl Misfit<'_> {
    /// The variables of a `model` in the particle's own frame and units.
    pub fn variables(&self, model: &BlobModel) -> Point {
        let unit = self.truth.unit * self.nominal_radius;
        let scaled =
            |&blob: &usize| <[f64; 3]>::from((model.positions[blob] - self.truth.centre) / unit);
        let log_radius = (model.radius / unit).ln() / radius_rate(self.orbits.count());
        Point::from_vec(
            self.orbits.representatives.iter().flat_map(scaled).chain([log_radius]).collect(),
        )
    }

    /// One blob of each orbit at a point, in the `truth`'s unit and from its centre.
    fn representatives(&self, point: &Point) -> BlobModel {
        let growth = (point[point.len() - 1] * radius_rate(self.orbits.count())).exp();
        let blobs = point.as_slice().as_chunks::<3>().0.iter().zip(&self.orbits.freedoms);
        let positions =
            blobs.map(|(&blob, freedom)| freedom * Vec3::from(blob) * self.nominal_radius);
        BlobModel::new(positions, self.nominal_radius * growth, self.choice.kernel)
    }

    fn all_blobs(&self, representatives: &BlobModel) -> Vec<Vec3> {
        self.orbits
            .members
            .iter()
            .map(|(orbit, map)| map * representatives.positions[*orbit])
            .collect()
    }

    /// The inverse of [`Misfit::variables`].
    pub fn model(&self, point: &Point) -> BlobModel {
        let (model, &TrueResponse { centre, unit, .. }) = (self.representatives(point), self.truth);
        self.choice
            .model(self.all_blobs(&model).iter().map(|x| centre + x * unit), model.radius * unit)
    }

    /// The number of a block's first flows between which all entries must be exact.
    pub fn exact_flows(&self, block: &Block) -> usize {
        if self.exact_entries == ExactEntries::Stresslet { block.linear } else { block.rigid }
    }

    /// One block of `W`, without the neighbour flows. Strains count only if they are to be exact.
    pub fn weights(&self, block: &Block) -> Matrix {
        let (exact, mut weights) = (self.exact_flows(block), block.weights.clone());
        let with = if self.exact_entries == ExactEntries::Mobility { exact } else { block.linear };
        for shape in [(exact, with), (with, exact)] {
            weights
                .view_mut((0, 0), shape)
                .fill(block.multiplicity as f64 * self.exact_weight.powi(2));
        }
        weights
    }

    /// `W_uv S_uv`, from the `entries` of a symmetric matrix `S`.
    pub fn weighted(&self, entries: &Entries) -> Entries {
        let blocks = self.truth.blocks.iter().zip(&entries.blocks);
        Entries {
            blocks: blocks.map(|(block, all)| self.weights(block).component_mul(all)).collect(),
            neighbours: &entries.neighbours * self.truth.neighbour_weight,
        }
    }

    /// The penalty of each constraint that is violated, with its derivatives by variable.
    fn penalties(&self, representatives: &BlobModel) -> Vec<(f64, Vec<(usize, f64)>)> {
        let (blobs, nominal) = (&self.all_blobs(representatives), self.nominal_radius);
        let depth = |blob: &Vec3| {
            let (depth, inward) =
                self.solid.approximate_depth(&(self.truth.centre + blob * self.truth.unit));
            (depth / self.truth.unit, inward)
        };
        let min_depth = MIN_DEPTH * nominal.min(self.half_thickness);
        let min_distance = MIN_DISTANCE * nominal;
        let by_variable = |blob: usize, rise: Vec3| {
            let (orbit, map) = &self.orbits.members[blob];
            [0, 1, 2].map(|k| (3 * orbit + k, map.column(k).dot(&rise) * nominal))
        };
        // Each kind of constraint has the distance at which its penalty is `penalty_weight`. That of
        // the centring shrinks as the exact entries gain weight, since it must end as exact as they do.
        let penalty =
            |v: Violation, scale: f64| v.penalty(self.penalty_weight / scale, by_variable);
        let mut penalties = Vec::new();
        for (&blob, stabiliser) in self.orbits.representatives.iter().zip(&self.orbits.stabilisers)
        {
            // One penalty stands for those of the whole orbit.
            let copies = (self.truth.splitting.elements.len() / stabiliser.len()) as f64;
            let shallow = Violation::of_depth(blob, depth(&blobs[blob]), min_depth);
            penalties.extend(shallow.map(|v| penalty(v, min_depth / copies.sqrt())));
        }
        let close = Violation::of_spacings(blobs, |_, _| min_distance);
        penalties.extend(close.into_iter().map(|v| penalty(v, min_distance / 2.0)));
        let off_centre = self.mean.iter().flat_map(|mean| Violation::of_centring(blobs, mean));
        let centring_scale = 0.3 * nominal / self.exact_weight.clamp(100.0, 1e3);
        penalties.extend(off_centre.map(|v| penalty(v, centring_scale)));
        let rolling =
            self.rod_radius.map(|radius| Violation::of_rolling(blobs, STERIC_RANGE * radius));
        penalties.extend(rolling.into_iter().flatten().map(|v| penalty(v, ROLL_SCALE)));
        let (excess, weight) =
            ((representatives.radius / nominal / MAX_RADIUS).ln(), 10.0 * self.penalty_weight);
        if excess > 0.0 {
            let orbits = self.orbits.count();
            penalties.push((weight * excess, vec![(3 * orbits, weight * radius_rate(orbits))]));
        }
        penalties
    }

    /// The blocks of the blob matrix `N`. A blob on an axis or a mirror can carry only the forces
    /// that its stabiliser keeps. The others carry no load, so any positive entry for them makes a
    /// block definite.
    fn blob_matrices(&self, model: &BlobModel) -> Vec<Matrix> {
        let splitting = &self.truth.splitting;
        let mut blocks = blob_matrices(splitting, model);
        for (orbit, stabiliser) in
            self.orbits.stabilisers.iter().enumerate().filter(|x| x.1.len() > 1)
        {
            for (block, part) in blocks.iter_mut().zip(&splitting.representations) {
                let size = 3 * part.dimension();
                let mut own = block.view_mut((size * orbit, size * orbit), (size, size));
                own += Matrix::identity(size, size);
                for &s in stabiliser {
                    own -= part.matrices[s].kronecker(&splitting.elements[s])
                        / stabiliser.len() as f64;
                }
            }
        }
        blocks
    }

    /// The objective at a point, or `None` if it is undefined there or the work is cancelled.
    pub fn evaluate(&self, point: &Point) -> Option<Evaluation> {
        check_cancelled().ok()?;

        let (model, truth) = (self.representatives(point), self.truth);
        let flows = truth.flows.at_blobs(&truth.splitting, &model);
        let mut half_solved = Vec::new();
        for (matrix, flows) in self.blob_matrices(&model).into_iter().zip(flows) {
            let factor = Cholesky::new(matrix)?;
            let half = factor.solve_lower_by_rows(flows);
            half_solved.push((factor, half));
        }
        let factors = half_solved.iter().map(|(_, half)| [half, half]);
        let errors = Entries::of_products(&truth.blocks, factors).minus(&truth.entries);
        let penalties = self.penalties(&model);
        let objective = self.weighted(&errors).dot(&errors)
            + penalties.iter().map(|penalty| penalty.0.powi(2)).sum::<f64>();
        objective.is_finite().then_some(Evaluation {
            objective,
            errors,
            half_solved,
            representatives: model,
            penalties,
        })
    }

    /// The worst relative error in any linear flow.
    pub fn strain_error(&self, at: &Evaluation) -> f64 {
        let blocks =
            self.truth.blocks.iter().zip(&at.errors.blocks).filter(|(block, _)| block.linear > 0);
        let worst = |(block, errors): (&Block, &Matrix)| {
            errors.view((0, 0), (block.linear, block.linear)).symmetric_eigenvalues().amax()
        };
        largest(blocks.map(worst))
    }
}
