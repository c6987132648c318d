//! Random loads whose covariance is the resistance `R = Kᵀ N⁻¹ K + Σ R_p`, at viscosity 1.
//!
//! For standard normal vectors `W`, the blobs give `Kᵀ Gᵀ (G N Gᵀ)^(−1/2) W` with any invertible `G`, and each film
//! gives `R_p^(1/2) W_p`. A direct solve has the inverse Cholesky factor of `N` as `G`, which leaves no root to take.
//! An iterative one has that of each body alone, and takes the root by Lanczos's method.

use nalgebra::{Matrix6, Vector6};

use super::preconditioner::Preconditioner;
use super::system::System;
use crate::error::{Result, unmet};
use crate::fluid::Operator;
use crate::krylov::inverse_root;
use crate::linalg::Matrix;
use crate::monitor::check_cancelled;

/// A source of independent standard normal numbers.
pub type Normals<'a> = &'a mut dyn FnMut() -> f64;

/// Blob forces whose covariance is `N⁻¹`, from some `normals` and to a relative `tolerance`.
pub fn blob_forces(
    system: &System,
    operator: &Operator,
    normals: Matrix,
    tolerance: f64,
) -> Result<Matrix> {
    let whitened = |vector: &Matrix| {
        let forces = Preconditioner::unwhitened(system, vector);
        let flows = operator.velocities(system.forces(&forces));
        Preconditioner::whitened(
            system,
            &Matrix::from_iterator(vector.len(), 1, flows.iter().flatten().copied()),
        )
    };
    let root = inverse_root(whitened, normals, tolerance);
    check_cancelled()?;
    let root = root.ok_or_else(|| {
        unmet!("the Brownian loads did not converge; do blobs of different bodies coincide?")
    })?;
    Ok(Preconditioner::unwhitened(system, &root))
}

/// A matrix `B` with `B Bᵀ` equal to a positive semi-definite `resistance`.
fn root(resistance: Matrix6<f64>) -> Matrix6<f64> {
    // Forces and torques are scaled apart, which frees the eigenvalues of units.
    let scales = Vector6::from_fn(|k, _| {
        resistance.diagonal().fixed_rows::<3>(k / 3 * 3).amax().sqrt().max(1e-100)
    });
    let eigen = resistance.component_div(&(scales * scales.transpose())).symmetric_eigen();
    Matrix6::from_diagonal(&scales)
        * eigen.eigenvectors
        * Matrix6::from_diagonal(&eigen.eigenvalues.map(|value| value.max(0.0).sqrt()))
}

/// The loads of some random blob `forces`, plus those of every film.
pub fn loads(system: &System, forces: &Matrix, normals: Normals) -> Vec<f64> {
    let mut loads = system.blob_loads(forces.as_slice());
    for pair in system.corrections.iter() {
        // A film resists only relative motion, so its load on one side gives that on the other.
        let own = root(pair.relative_resistance()) * Vector6::from_fn(|_, _| normals());
        pair.add(&pair.balanced(&own), &mut loads);
    }
    loads
}
