//! The mobility of one body of fixed blobs, at one radius after another.
//!
//! A factorisation of the blob matrix `N` takes cubic time, and so is the whole cost with thousands
//! of blobs. It is therefore kept, to precondition GMRES at the next radii, and is renewed only when
//! that converges slowly. For forces `λ` that nearly solve `Nλ = K`, the resistance `2Kᵀλ − λᵀNλ` has
//! the square of their error.

use nalgebra::Matrix6;

use crate::error::Result;
use crate::fluid::Fluid;
use crate::fluid::{Operator, Summation};
use crate::kernel::rigid::rigid_modes;
use crate::krylov::gmres;
use crate::linalg::{Matrix, dynamic, fixed, invert_definite, symmetric_part, transposed_product};
use crate::mobility::collinear::unresisted_spins;
use crate::mobility::dense::Factorised;
use crate::mobility::model::BlobModel;
use crate::number::largest;

/// This relative residual leaves about 1e-12 in the mobility.
const TOLERANCE: f64 = 1e-6;
/// With 3000 blobs, this many iterations take about half as long as a factorisation.
const MAX_ITERATIONS: usize = 20;

pub struct Alone {
    /// The blobs, with the radius that is factorised.
    model: BlobModel,
    /// A resistance to any spin that moves no blob, which keeps the mobility finite.
    holds: Matrix6<f64>,
    factorised: Factorised,
}

impl Alone {
    pub fn new(model: BlobModel) -> Result<Self> {
        let size = model.radius + largest(model.positions.iter().map(|blob| blob.norm()));
        let spins = unresisted_spins(&model.positions).unwrap_or_default();
        let mut holds = Matrix6::zeros();
        holds.fixed_view_mut::<3, 3>(3, 3).copy_from(&(spins * size.powi(3)));
        let factorised = Factorised::held(&model.blobs(), model.kernel, &holds)?;
        Ok(Self { model, holds, factorised })
    }

    /// The mobility with blobs of some `radius`.
    pub fn mobility(&mut self, radius: f64) -> Result<Matrix6<f64>> {
        if radius != self.model.radius {
            let model = BlobModel { radius, ..self.model.clone() };
            if let Some(mobility) = self.iterated(&model) {
                return Ok(mobility);
            }
            *self = Self::new(model)?;
        }
        Ok(self.factorised.mobility)
    }

    /// The mobility of a `model` of another radius, unless GMRES is too slow for it.
    fn iterated(&self, model: &BlobModel) -> Option<Matrix6<f64>> {
        let sum =
            Operator::new(Fluid::open(model.kernel), &model.blobs(), Summation::Direct, TOLERANCE);
        let factor = &self.factorised.factor;
        // With the kept factor `L`, the unknowns are `Lᵀλ` and the matrix is `L⁻¹NL⁻ᵀ`.
        let apply = |unknowns: &Matrix| {
            let forces = factor.solve_upper(unknowns.clone());
            let columns = forces.as_slice().chunks(forces.nrows());
            let flows = columns.flat_map(|column| sum.velocities(column.as_chunks().0));
            let entries = flows.flat_map(<[f64; 3]>::from);
            factor.solve_lower(Matrix::from_iterator(forces.nrows(), forces.ncols(), entries))
        };
        let motions = factor.solve_lower(rigid_modes(&model.positions));
        let found = gmres(|forces, _| apply(forces), motions.clone(), TOLERANCE, MAX_ITERATIONS);
        let solution = (found.residual <= TOLERANCE).then_some(found.solution)?;
        let resistance = transposed_product(&solution, &(motions * 2.0 - apply(&solution)));
        Some(fixed(&invert_definite(symmetric_part(&resistance) + dynamic(&self.holds))?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::blob::Kernel;
    use crate::linalg::worst_load_error;
    use crate::shape::gaps::placing::Random;

    #[test]
    fn a_near_radius_keeps_the_factorisation_and_agrees_with_a_new_one() {
        let mut random = Random::new(2);
        let blobs = Vec::from_iter((0..80).map(|_| random.in_cube(1.0)));
        for kernel in Kernel::ALL {
            let model = |radius| BlobModel::new(blobs.clone(), radius, kernel);
            let mut alone = Alone::new(model(0.1)).unwrap();
            for (radius, factorised) in [(0.11, 0.1), (0.08, 0.1), (0.7, 0.7)] {
                let found = dynamic(&alone.mobility(radius).unwrap());
                let expected = dynamic(&Factorised::new(&model(radius)).unwrap().mobility);
                assert!(worst_load_error(&found, &expected) < 1e-10, "{kernel:?} {radius}");
                assert_eq!(alone.model.radius, factorised);
            }
        }
    }
}
