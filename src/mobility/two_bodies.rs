//! The mobility matrix of two copies of one blob model in unbounded fluid, for many poses.
//!
//! One body's blob matrix `N = LLᵀ` is factorised once. In the unknowns `Lᵀλ`, taken in each body's
//! own frame, the pair's matrix is `[I C; Cᵀ I]` with a coupling `C`, and its right-hand side is
//! `[b₁; b₂]`. Eliminating the first body leaves `Ax = b`, with `A = I − CᵀC` and `b = b₂ − Cᵀb₁`,
//! which GMRES solves in a few steps. The resistance is `b₁ᵀb₁ + 2bᵀx − xᵀAx`, whose error is the
//! square of that in `x`.

use super::dense::Factorised;
use super::model::BlobModel;
use crate::error::{Result, unmet};
use crate::kernel::Vec3;
use crate::kernel::rigid::{rigid_modes, transformed};
use crate::krylov::{GmresResult, gmres};
use crate::linalg::{Matrix, invert_definite, product, symmetric_part, transposed_product};
use crate::memory;
use crate::monitor::check_cancelled;
use crate::shape::Pose;

/// This relative residual leaves about 1e-9 in the mobility, a hundredth of the least pair error of
/// any grid.
const TOLERANCE: f64 = 1e-5;
/// Bodies whose blobs do not coincide take some tens of iterations at most.
const MAX_ITERATIONS: usize = 300;

pub struct TwoBodies {
    model: BlobModel,
    alone: Factorised,
    /// `L⁻¹K`, for the matrix `K` of one body's rigid motions.
    motions: Matrix,
}

impl TwoBodies {
    pub fn new(model: &BlobModel) -> Result<Self> {
        let alone = Factorised::new(model)?;
        let motions = alone.factor.solve_lower(rigid_modes(&model.positions));
        Ok(Self { model: model.clone(), alone, motions })
    }

    /// The 12×12 mobility in the lab's axes, about each body's origin.
    pub fn mobility(&self, poses: [Pose; 2]) -> Result<Matrix> {
        let (BlobModel { positions, radius, kernel }, factor) = (&self.model, &self.alone.factor);
        let relative = poses[0].0.inv_mul(&poses[1].0);
        let rotation = relative.rotation.to_rotation_matrix().into_inner();
        let moved = |blob: &Vec3| rotation * blob + relative.translation.vector;
        let bytes = memory::matrix_bytes(3 * positions.len(), 3 * positions.len());
        memory::check(bytes, &format!("a pair of {} blobs each", positions.len()), "use fewer")?;
        let coupling = kernel.matrix(
            positions,
            *radius,
            &Vec::from_iter(positions.iter().map(moved)),
            *radius,
        );
        let to_first = |unknowns: &Matrix| {
            let forces = transformed(rotation, factor.solve_upper(unknowns.clone()));
            factor.solve_lower(product(&coupling, &forces))
        };
        let to_second = |unknowns: &Matrix| {
            let flow = transposed_product(&coupling, &factor.solve_upper(unknowns.clone()));
            factor.solve_lower(transformed(rotation.transpose(), flow))
        };
        let [first, second] = [0, 1].map(|body| {
            let mut motions = Matrix::zeros(coupling.nrows(), 12);
            let in_lab = &self.motions * poses[body].rotation_6x6().transpose();
            motions.columns_mut(6 * body, 6).copy_from(&in_lab);
            motions
        });
        let right = second - to_second(&first);
        let apply = |unknowns: &Matrix| unknowns - to_second(&to_first(unknowns));
        let GmresResult { solution, residual, .. } =
            gmres(|forces, _| apply(forces), right.clone(), TOLERANCE, MAX_ITERATIONS);
        check_cancelled()?;
        let coupled = to_first(&solution);
        let resistance = transposed_product(&first, &first)
            + transposed_product(&solution, &(right * 2.0 - &solution))
            + transposed_product(&coupled, &coupled);
        invert_definite(symmetric_part(&resistance)).filter(|_| residual <= TOLERANCE).ok_or_else(
            || unmet!("the blobs of two bodies lie too close to solve for; widen the gap"),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::worst_load_error;
    use crate::mobility::suspension::{Body, Settings, Solver};
    use crate::shape::gaps::placing::Random;

    #[test]
    fn agrees_with_the_dense_solve() {
        let mut random = Random::new(4);
        let blobs = Vec::from_iter((0..30).map(|_| <[f64; 3]>::from(random.in_cube(1.0))));
        let pair = TwoBodies::new(&BlobModel::new(blobs.clone(), 0.3, Default::default())).unwrap();
        let dense =
            Solver::new(vec![Body::new(&blobs, 0.3).unwrap()], Settings::default()).unwrap();
        for distance in [2.8, 4.0, 30.0] {
            let poses =
                [5.0, 5.0 + distance].map(|x| Pose::from_parts(Vec3::x() * x, random.rotation()));
            let expected = dense.blob_mobility(&poses.map(|pose| (0, pose))).unwrap();
            assert!(
                worst_load_error(&pair.mobility(poses).unwrap(), &expected) < 2e-9,
                "{distance}"
            );
        }
    }
}
