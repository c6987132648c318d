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

use super::block::{Block, linear_flows, neighbour_entries};
use super::flows::Sources;
use super::response::TrueResponse;
use super::splitting::{for_each_field, separation};
use crate::calibrate::blob_choice::BlobChoice;
use crate::calibrate::constraints::Violation;
use crate::calibrate::free::radius_rate;
use crate::kernel::Vec3;
use crate::linalg::{Cholesky, Matrix, product, transposed_product};
use crate::mobility::model::BlobModel;
use crate::monitor::{Task, check_cancelled};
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
    /// The blocks of the differences `T̂ − T`, and of the blob forces `Λ`.
    pub errors: Vec<Matrix>,
    pub forces: Vec<Matrix>,
    pub representatives: BlobModel,
    pub penalties: Vec<(f64, Vec<(usize, f64)>)>,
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
        let (flows, exact, linear) = (block.matrix.nrows(), self.exact_flows(block), block.linear);
        let exact_with = if self.exact_entries == ExactEntries::Mobility { exact } else { linear };
        let weight = |u: usize, v: usize| match (u, v) {
            _ if u < exact && v < exact_with => self.exact_weight.powi(2),
            _ if v < linear || v >= block.first_neighbour() => 0.0,
            _ if u < block.rigid => block.emission_weights[v - linear],
            _ if u < linear => 0.0,
            _ => block.scattering_weights[u - linear] * block.scattering_weights[v - linear],
        };
        Matrix::from_fn(flows, flows, |u, v| block.multiplicity as f64 * weight(u.min(v), u.max(v)))
    }

    /// The blocks of `W_uv S_uv`, from those of a symmetric matrix `S`.
    pub fn weighted(&self, matrices: &[Matrix]) -> Vec<Matrix> {
        let entries = neighbour_entries(&self.truth.blocks, matrices);
        let of_block = |(block, matrix): (&Block, &Matrix)| {
            let mut weighted = self.weights(block).component_mul(matrix);
            for (k, flow) in (block.first_neighbour()..matrix.ncols()).enumerate() {
                weighted[(flow, flow)] = self.truth.neighbour_weight * entries[k / block.dimension];
            }
            weighted
        };
        self.truth.blocks.iter().zip(matrices).map(of_block).collect()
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
        let (splitting, blobs, radius) = (&self.truth.splitting, &model.positions, model.radius);
        let copies = splitting.copies(blobs);
        let tensor = |i: usize, j: usize| {
            model.kernel.block(&separation(&blobs[i], &copies[j], radius), radius, radius)
        };
        let mut blocks = splitting.assemble(blobs.len(), true, tensor);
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

    /// The blocks of the flows of some `sources` at the `model`'s blobs, or of their four derivatives.
    pub fn flows<const N: usize>(&self, sources: &Sources, model: &BlobModel) -> Vec<[Matrix; N]> {
        let second_fields = self.truth.blocks.iter().map(|block| block.second_field.as_ref());
        sources.flows(&self.truth.splitting, &Vec::from_iter(second_fields), model)
    }

    /// The objective at a point, or `None` if it is undefined there or the work is cancelled.
    pub fn evaluate(&self, point: &Point) -> Option<Evaluation> {
        check_cancelled().ok()?;

        let (model, truth) = (self.representatives(point), self.truth);
        let (blobs, from_probes) = (&model.positions, self.flows(&truth.probes, &model));
        let (linear, mut errors, mut forces) = (linear_flows(blobs), Vec::new(), Vec::new());
        for ((block, matrix), [from_probes]) in
            truth.blocks.iter().zip(self.blob_matrices(&model)).zip(from_probes)
        {
            let flows = from_probes.transpose()
                + product(&for_each_field(&linear, block.dimension, [3, 1]), &block.linear_amounts);
            // With `N = LLᵀ`, this is `L⁻¹B`.
            let factor = Cholesky::new(matrix)?;
            let half_solved = factor.solve_lower(flows);
            errors.push(transposed_product(&half_solved, &half_solved) - &block.matrix);
            forces.push(factor.solve_upper(half_solved));
        }
        let penalties = self.penalties(&model);
        let objective =
            self.weighted(&errors).iter().zip(&errors).map(|(a, b)| a.dot(b)).sum::<f64>()
                + penalties.iter().map(|penalty| penalty.0.powi(2)).sum::<f64>();
        objective.is_finite().then_some(Evaluation {
            objective,
            errors,
            forces,
            representatives: model,
            penalties,
        })
    }

    /// The worst relative error in any linear flow.
    pub fn strain_error(&self, at: &Evaluation) -> f64 {
        let blocks = self.truth.blocks.iter().zip(&at.errors).filter(|(block, _)| block.linear > 0);
        let worst = |(block, errors): (&Block, &Matrix)| {
            errors.view((0, 0), (block.linear, block.linear)).symmetric_eigenvalues().amax()
        };
        blocks.map(worst).fold(0.0, f64::max)
    }
}
