//! The least-squares fit of rings of Stokeslets to a velocity on a body of revolution.
//!
//! The velocity on each target ring is transformed into azimuthal Fourier modes of its cylindrical
//! components. In each mode, the forces `f` on the source rings minimise `‖W(A f − u)‖² + λ‖f‖²`.
//! Here `A` is the flow of the source rings at the target rings, `W` weights each target by the
//! square root of its area, and `λ` is the ridge (Tikhonov regularisation). The forces are then
//! transformed back to points. `cargo test --release --lib ensemble` shows the effect of the ridge.

use std::f64::consts::{PI, TAU};

use nalgebra::{Matrix3, Rotation3};
use rayon::prelude::*;

use super::outline::BodyRings;
use crate::grid::Ring;
use crate::kernel::Vec3;
use crate::kernel::modes::stokeslet_matrices;
use crate::linalg::{Cholesky, Matrix, product, reshaped, transposed_product};
use crate::reference::response::{Resolution, Response};

/// The ridge, relative to the largest diagonal entry of the normal equations. It damps combinations
/// of forces that drive almost no flow on the surface, and is the smallest that rounding allows.
const RIDGE: f64 = 1e-13;
/// [`RIDGE`] leaves an error of about 1e-8 beside a neighbour, which is harmless up to this many
/// digits. Finer resolutions pay for a second stage of the fit.
const DIGITS_OF_RIDGE: u32 = 6;
/// Below this decay rate, at gaps under about half the radius, the ridge costs one more digit.
const NARROW_RATE: f64 = 0.9;

/// The factor by which a second stage of the fit lowers the ridge, if one is needed. An error that two
/// resolutions shared would escape the estimate, so the ridge falls faster than the wanted error does.
fn ridge_reduction(resolution: Resolution) -> Option<f64> {
    let digits = resolution.digits + u32::from(resolution.rate() < NARROW_RATE);
    let further = digits.checked_sub(DIGITS_OF_RIDGE).filter(|&digits| digits > 0)?;
    Some(1e-2_f64.powi(further.min(4) as i32))
}

/// The factorised fits of all the modes, in the body's own frame and in units of its radius.
pub struct RingResponse {
    fits: Vec<ModeFit>,
    /// The inverse Fourier transform, from a ring's amplitudes to the vectors at its points.
    synthesis: Matrix,
    sources: Vec<Vec3>,
    targets: Vec<Vec3>,
}

struct ModeFit {
    /// The transpose takes the targets' velocities to the right-hand side of the normal equations.
    projection: Matrix,
    normal_equations: Cholesky,
    /// In a fit of two stages, the first stage's factor, which takes the second's unknowns to forces.
    preconditioner: Option<Cholesky>,
}

impl ModeFit {
    /// Factorises the fit for the `flow` of each source ring at each weighted target ring.
    fn new(flow: Matrix, weights: &[f64], ridge_reduction: Option<f64>) -> Option<Self> {
        let weigh = |matrix: &Matrix| matrix.map_with_location(|row, _, x| x * weights[row / 3]);
        let factor = |mut gram: Matrix, ridge: f64| {
            gram.set_diagonal(&gram.diagonal().add_scalar(ridge));
            Cholesky::new(gram)
        };
        let mut flow = weigh(&flow);
        let gram = transposed_product(&flow, &flow);
        let ridge = RIDGE * gram.diagonal().max();
        let (mut normal_equations, mut preconditioner) = (factor(gram, ridge)?, None);
        if let Some(reduction) = ridge_reduction {
            // This is shifted Cholesky QR. With `Q = W A C⁻ᵀ` for the first factor `C`, the normal
            // equations with `μ` times the ridge are `C ((1 − μ) QᵀQ + μ I) Cᵀ`, and the middle
            // factor is well conditioned.
            flow = normal_equations.solve_lower(flow.transpose()).transpose();
            let second = factor(transposed_product(&flow, &flow) * (1.0 - reduction), reduction)?;
            preconditioner = Some(std::mem::replace(&mut normal_equations, second));
        }
        Some(Self { projection: weigh(&flow), normal_equations, preconditioner })
    }

    /// The forces per radian whose flow best matches the given amplitudes of velocity.
    fn forces(&self, velocities: &Matrix) -> Matrix {
        let right = transposed_product(&self.projection, velocities);
        let solution = self.normal_equations.solve(right);
        self.preconditioner.iter().fold(solution, |solution, first| first.solve_upper(solution))
    }
}

impl RingResponse {
    /// Returns `None` if a factorisation fails.
    pub fn new(rings: &BodyRings, resolution: Resolution) -> Option<Self> {
        let fit = |flow| ModeFit::new(flow, &rings.weights, ridge_reduction(resolution));
        let flows = stokeslet_matrices(&rings.targets, &rings.sources, resolution.modes());
        let fits = flows.into_par_iter().map(fit).collect::<Option<_>>()?;
        let count = 2 * resolution.modes() - 1;
        let points =
            |&[radius, height]: &[f64; 2]| Ring { radius, height, staggered: false }.points(count);
        let sources = rings.sources.iter().flat_map(points).collect();
        let targets = rings.targets.iter().flat_map(points).collect();
        Some(Self { fits, synthesis: synthesis(count), sources, targets })
    }
}

impl Response for RingResponse {
    fn targets(&self) -> &[Vec3] {
        &self.targets
    }

    fn sources(&self) -> &[Vec3] {
        &self.sources
    }

    fn ring_points(&self) -> Option<usize> {
        Some(self.synthesis.nrows() / 3)
    }

    /// Each entry of a projection takes 8 bytes, and the factors add about 10.
    fn bytes(&self) -> usize {
        18 * self.fits.iter().map(|fit| fit.projection.len()).sum::<usize>()
    }

    fn forces(&self, velocities: Matrix) -> Matrix {
        let (per_ring, columns) = (self.synthesis.nrows(), velocities.ncols());
        let target_rings = 3 * self.targets.len() / per_ring;
        let source_rings = 3 * self.sources.len() / per_ring;
        let amplitudes = transposed_product(&self.synthesis, &reshaped(velocities, per_ring));
        let mut forces = Matrix::zeros(per_ring, source_rings * columns);
        for (mode, fit) in self.fits.iter().enumerate() {
            // Mode 0 has one family of amplitudes. The others have a second, shifted a quarter wave.
            let (first, families, norm) =
                if mode == 0 { (0, 1, TAU) } else { (2 * mode - 1, 2, PI) };
            // A fit has rows by ring and columns by family, and the transform has the reverse.
            let locate = |rings: usize, row: usize, column: usize| {
                (3 * (first + column % families) + row % 3, column / families * rings + row / 3)
            };
            let amplitude = |row, column| amplitudes[locate(target_rings, row, column)];
            let fitted =
                fit.forces(&Matrix::from_fn(3 * target_rings, families * columns, amplitude));
            // Both the forward transform and the forces carry one point's share of the circle.
            let scale = (3.0 * TAU / per_ring as f64).powi(2) / norm;
            for (k, force) in fitted.iter().enumerate() {
                forces[locate(source_rings, k % fitted.nrows(), k / fitted.nrows())] =
                    force * scale;
            }
        }
        reshaped(product(&self.synthesis, &forces), per_ring * source_rings)
    }
}

/// The matrix that takes the radial, azimuthal and axial amplitudes of each family of Fourier modes
/// to Cartesian vectors at equally spaced `points` on a ring.
fn synthesis(points: usize) -> Matrix {
    let mut matrix = Matrix::zeros(3 * points, 3 * points);
    for point in 0..points {
        let angle = TAU * point as f64 / points as f64;
        let rotation = Rotation3::from_axis_angle(&Vec3::z_axis(), angle);
        for family in 0..points {
            let (sine, cosine) = (family.div_ceil(2) as f64 * angle).sin_cos();
            let waves = match family {
                0 => Vec3::repeat(1.0),
                _ if family % 2 == 1 => Vec3::new(cosine, sine, cosine),
                _ => Vec3::new(sine, -cosine, sine),
            };
            let block = rotation * Matrix3::from_diagonal(&waves);
            matrix.fixed_view_mut::<3, 3>(3 * point, 3 * family).copy_from(&block);
        }
    }
    matrix
}
