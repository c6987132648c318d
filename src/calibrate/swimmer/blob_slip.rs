//! Fits the slip on a body's blobs to the motion and the flow of the true swimmer.
//!
//! Blob forces `λ` without a net force or torque make the body swim with any motion `U` that we
//! choose, if the slip is `s = N λ − K U`. So `U` is set to the true motion, and the forces solve
//!
//! ```text
//! minimise ‖W (G λ − u)‖² + μ λᵀ N λ,   with Kᵀ λ = 0 and the true stresslet.
//! ```
//!
//! Here `u` is the true flow at probe points around the body, `G λ` is the blobs' flow there, and
//! `W` makes up for the flow's decay. The second term is the blobs' dissipation. A small `μ` buys a
//! closer flow with a rough and large slip, so `μ` is the largest that loses little and keeps the
//! slip near the surface's size.

use nalgebra::{Matrix3, Vector6};
use rayon::prelude::*;

use crate::error::{Result, unmet};
use crate::fluid::Fluid;
use crate::fluid::{Operator, Summation};
use crate::grid::scatter::{SAMPLES_PER_BLOB, at_distance, surface_points};
use crate::kernel::Vec3;
use crate::kernel::rigid::{rigid_modes, strain_modes, stresslet};
use crate::kernel::stokeslet_sum::stokeslet_flow;
use crate::linalg::{Cholesky, Matrix, dynamic, leading_eigenvectors, product, transposed_product};
use crate::mobility::dense::Factorised;
use crate::mobility::model::BlobModel;
use crate::monitor::{Task, check_cancelled};
use crate::number::largest;
use crate::reference::swimmer::LoneSwimmer;
use crate::shape::Shape;
use crate::shape::gaps::placing::Random;
use crate::slip::SlipField;

/// The number of probes, and the least and greatest of their distances from the surface, in units of R.
/// Nearer probes favour close neighbours, at the cost of far ones. `blobfit validate pair` shows both.
const PROBES: usize = 480;
const DISTANCES: [f64; 2] = [0.6, 6.0];
/// The values of `μ` that are tried are the largest diagonal entry of the fit times these powers of ten.
const RIDGE_EXPONENTS: std::ops::RangeInclusive<i32> = -9..=1;
/// A smaller `μ` is worth its rougher slip only if it lowers the misfit by more than this factor.
const MIN_GAIN: f64 = 1.1;
/// The blobs' slip may exceed the surface's by this factor, both in the mean square and at its largest.
const MAX_SLIP: f64 = 1.5;
/// Blobs in a plane cannot make every stresslet. A strain counts as beyond them if their response
/// to it is under this fraction of the largest.
const MIN_STRAIN_RESPONSE: f64 = 1e-9;

/// One body's blobs, factorised for the response to a slip.
pub struct ActiveBlobs<'a> {
    model: &'a BlobModel,
    alone: Factorised,
    /// The matrix `K` of the rigid motions.
    modes: Matrix,
}

/// Points around a shape, each with its weight in the fit.
fn probes(shape: &Shape) -> (Vec<Vec3>, Vec<f64>) {
    let (solid, mut random) = (shape.solid(), Random::new(0));
    let starts =
        surface_points(solid, shape.area(), PROBES / SAMPLES_PER_BLOB).into_iter().map(|start| {
            let gap = DISTANCES[0] * (DISTANCES[1] / DISTANCES[0]).powf(random.between(0.0, 1.0));
            (start.position, random.direction(), gap)
        });
    let probe = |(start, direction, gap): (Vec3, Vec3, f64)| {
        let distance = gap * shape.radius();
        let point = at_distance(
            solid,
            start + (solid.normal(&start) + 0.8 * direction) * distance,
            distance,
        )?;
        Some((point, (1.0 + gap).powi(2)))
    };
    Vec::from_iter(starts).into_par_iter().filter_map(probe).unzip()
}

fn column(vectors: &[Vec3]) -> Matrix {
    Matrix::from_iterator(3 * vectors.len(), 1, vectors.iter().flatten().copied())
}

impl<'a> ActiveBlobs<'a> {
    pub fn new(model: &'a BlobModel) -> Result<Self> {
        let _task = Task::open("factorising the blobs");
        Ok(Self { model, alone: Factorised::new(model)?, modes: rigid_modes(&model.positions) })
    }

    /// The free body's motion under a `slip`, and its blob forces as one column.
    pub fn motion_and_forces(&self, slip: &[Vec3]) -> (Vector6<f64>, Matrix) {
        let slip = column(slip);
        let motion = -dynamic(&self.alone.mobility) * self.alone.forces.tr_mul(&slip);
        let forces = self.alone.factor.solve(slip) + &self.alone.forces * &motion;
        (Vector6::from_column_slice(motion.as_slice()), forces)
    }

    pub fn motion_and_stresslet(&self, slip: &[Vec3]) -> (Vector6<f64>, Matrix3<f64>) {
        let (motion, forces) = self.motion_and_forces(slip);
        (motion, stresslet(&self.model.positions, forces.as_slice()))
    }

    /// The slip that stands for a `field` on a `shape`, whose true swimmer is `lone`.
    pub fn fitted_slip(
        &self,
        shape: &Shape,
        field: &SlipField,
        lone: &LoneSwimmer,
    ) -> Result<Vec<Vec3>> {
        let (_task, factor) = (Task::open("fitting the blobs' slip"), &self.alone.factor);
        let BlobModel { positions, radius, kernel } = self.model;
        let failed = || unmet!("the slip could not be fitted to these blobs; use a finer grid");
        // With `N = L Lᵀ`, the dissipation is the squared norm of the unknowns `y = Lᵀ λ`. The
        // constraints fix the components of `y` along an orthonormal basis, and the fit chooses the
        // rest.
        let rigid = factor.solve_lower(self.modes.clone()).qr().q();
        let without = |basis: &Matrix, columns: Matrix| {
            &columns - product(basis, &transposed_product(basis, &columns))
        };
        let strains = without(&rigid, without(&rigid, factor.solve_lower(strain_modes(positions))));
        let (values, vectors) =
            leading_eigenvectors(&strains.tr_mul(&strains), 5, MIN_STRAIN_RESPONSE)
                .ok_or_else(failed)?;
        let combinations = vectors.map_with_location(|_, k, value| value / values[k].sqrt());
        let strains = strains * &combinations;
        let (sources, forces) = lone.stokeslets(DISTANCES[0] * shape.radius(), 5.0);
        let least = &strains * combinations.tr_mul(&strain_modes(&sources).tr_mul(&forces));

        let (points, weights) = probes(shape);
        let truth = stokeslet_flow(&points, &[(&sources, &forces)], 1);
        let truth = truth.map_with_location(|row, _, value| value * weights[row / 3]);
        let flows = kernel.matrix(positions, *radius, &points, 0.0);
        let flows =
            factor.solve_lower(flows.map_with_location(|_, k, value| value * weights[k / 3]));
        let wanted = truth - flows.tr_mul(&least);
        let flows = without(&strains, without(&rigid, flows));
        check_cancelled()?;

        let sum = Operator::new(Fluid::open(*kernel), &self.model.blobs(), Summation::Direct, 0.0);
        let rigid_motion = &self.modes * lone.motion;
        let candidate = |free: Matrix| {
            let free = without(&strains, without(&rigid, free));
            let misfit = (flows.tr_mul(&free) - &wanted).norm();
            let forces = factor.solve_upper(free + &least);
            let mut slip = sum.velocities(forces.as_slice().as_chunks().0);
            slip.iter_mut()
                .enumerate()
                .for_each(|(k, slip)| *slip -= rigid_motion.fixed_rows::<3>(3 * k));
            (misfit, slip)
        };
        let size = |slip: &[Vec3]| {
            let rms = column(slip).norm() / (slip.len() as f64).sqrt();
            (rms / field.rms).max(largest(slip.iter().map(Vec3::norm)) / field.max)
        };
        let mut candidates = vec![candidate(Matrix::zeros(least.nrows(), 1))];
        // Even the least slip that gives the stresslet can be large, on blobs that lie deep inside.
        let max_size = MAX_SLIP.max(1.1 * size(&candidates[0].1));
        candidates.extend(
            ridge_solutions(&flows, &wanted)
                .map(candidate)
                .take_while(|found| size(&found.1) <= max_size),
        );
        check_cancelled()?;
        let best = candidates.iter().map(|found| found.0).fold(f64::INFINITY, f64::min);
        Ok(candidates.into_iter().find(|found| found.0 <= MIN_GAIN * best).ok_or_else(failed)?.1)
    }
}

/// The minimisers of `‖flowsᵀ y − wanted‖² + μ ‖y‖²`, from the largest `μ` down. Each comes from the
/// smaller of the two forms of the normal equations.
fn ridge_solutions(flows: &Matrix, wanted: &Matrix) -> impl Iterator<Item = Matrix> {
    let has_few_blobs = flows.nrows() < flows.ncols();
    let gram = if has_few_blobs {
        product(flows, &flows.transpose())
    } else {
        transposed_product(flows, flows)
    };
    RIDGE_EXPONENTS.rev().map_while(move |exponent| {
        let mut raised = gram.clone();
        raised.set_diagonal(
            &gram.diagonal().add_scalar(gram.diagonal().max() * 10_f64.powi(exponent)),
        );
        let factor = Cholesky::new(raised)?;
        Some(if has_few_blobs {
            factor.solve(flows * wanted)
        } else {
            flows * factor.solve(wanted.clone())
        })
    })
}
