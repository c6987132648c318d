//! One body's Stokeslets, and the fit of their forces to a velocity on its surface.

use std::f64::consts::{PI, TAU};

use nalgebra::{Matrix3, Rotation3};
use rayon::prelude::*;

use super::outline::BodyRings;
use crate::grid::Ring;
use crate::kernel::Vec3;
use crate::kernel::modes::stokeslet_matrices;

use crate::linalg::{Cholesky, Matrix, product, reshaped, transposed_product};
use crate::reference::response::{Resolution, Response};

/// Tikhonov regularisation, over the largest diagonal entry of the normal equations. It damps the
/// combinations of forces that the surface cannot see, and is the least that rounding allows.
const RIDGE: f64 = 1e-13;
/// That ridge leaves an error of some 1e-8 beside a neighbour, which is hidden up to these digits. At a
/// gap under about R/2, where the decay rate is under the second number, it is ten times larger.
const DIGITS_OF_RIDGE: u32 = 6;
const NARROW_RATE: f64 = 0.9;

/// The factor by which a second stage of the fit lowers the ridge, if one is needed. An error that two
/// resolutions shared would escape the estimate, so the ridge falls faster than the wanted error does.
fn ridge_reduction(resolution: Resolution) -> Option<f64> {
    let digits = resolution.digits + u32::from(resolution.rate() < NARROW_RATE);
    let further = digits.checked_sub(DIGITS_OF_RIDGE).filter(|&digits| digits > 0)?;
    Some(1e-2_f64.powi(further.min(4) as i32))
}

/// In the body's own frame and in units of its radius.
pub struct Basis {
    pub rings: BodyRings,
    fits: Vec<ModeFit>,
    /// From a ring's amplitudes to the vectors at its points.
    synthesis: Matrix,
    sources: Vec<Vec3>,
    targets: Vec<Vec3>,
}

struct ModeFit {
    /// Takes the velocities at the targets to the right-hand side of the last normal equations.
    projection: Matrix,
    normal_equations: Cholesky,
    /// In a fit of two stages, the first factor, which takes the unknowns of the second to forces.
    preconditioner: Option<Cholesky>,
}

impl ModeFit {
    /// For the `flow` of each ring at each target, with a weight for each target.
    fn new(flow: Matrix, weights: &[f64], ridge_reduction: Option<f64>) -> Option<Self> {
        let weigh =
            |matrix: &Matrix| matrix.map_with_location(|row, _, value| value * weights[row / 3]);
        let factor = |mut gram: Matrix, ridge: f64| {
            gram.set_diagonal(&gram.diagonal().add_scalar(ridge));
            Cholesky::new(gram)
        };
        let flow = weigh(&flow);
        let gram = transposed_product(&flow, &flow);
        let ridge = RIDGE * gram.diagonal().max();
        let first = factor(gram, ridge)?;
        let Some(reduction) = ridge_reduction else {
            return Some(Self {
                projection: weigh(&flow),
                normal_equations: first,
                preconditioner: None,
            });
        };
        // This is shifted Cholesky QR. With `Q = A C⁻ᵀ` for the first factor `C`, the normal equations with
        // `μ` times the ridge are `C ((1 − μ) QᵀQ + μ I) Cᵀ`, and the middle part is well conditioned.
        let flow = first.solve_lower(flow.transpose()).transpose();
        let second = factor(transposed_product(&flow, &flow) * (1.0 - reduction), reduction)?;
        Some(Self {
            projection: weigh(&flow),
            normal_equations: second,
            preconditioner: Some(first),
        })
    }

    /// The forces per radian whose flow best matches the given amplitudes.
    fn forces(&self, velocities: &Matrix) -> Matrix {
        let solution =
            self.normal_equations.solve(transposed_product(&self.projection, velocities));
        self.preconditioner.iter().fold(solution, |solution, first| first.solve_upper(solution))
    }
}

impl Basis {
    pub fn new(rings: BodyRings, resolution: Resolution) -> Option<Self> {
        let modes = resolution.modes();
        let fit = |flow| ModeFit::new(flow, &rings.weights, ridge_reduction(resolution));
        let flows = stokeslet_matrices(&rings.targets, &rings.sources, modes);
        let fits = flows.into_par_iter().map(fit).collect::<Option<_>>()?;
        let points = 2 * modes - 1;
        let around = |rings: &[[f64; 2]]| -> Vec<Vec3> {
            rings
                .iter()
                .flat_map(|&[radius, height]| {
                    Ring { radius, height, staggered: false }.points(points)
                })
                .collect()
        };
        let (sources, targets) = (around(&rings.sources), around(&rings.targets));
        Some(Self { fits, synthesis: synthesis(points), sources, targets, rings })
    }

    pub fn modes(&self) -> usize {
        self.fits.len()
    }
}

impl Response for Basis {
    fn targets(&self) -> &[Vec3] {
        &self.targets
    }

    fn sources(&self) -> &[Vec3] {
        &self.sources
    }

    fn bytes(&self) -> usize {
        18 * self.fits.iter().map(|fit| fit.projection.len()).sum::<usize>()
    }

    fn forces(&self, velocities: Matrix) -> Matrix {
        let (per_ring, sets) = (self.synthesis.nrows(), velocities.ncols());
        let (targets, sources) = (self.rings.targets.len(), self.rings.sources.len());
        let amplitudes = transposed_product(&self.synthesis, &reshaped(velocities, per_ring));
        let mut forces = Matrix::zeros(per_ring, sources * sets);
        for mode in 0..self.modes() {
            // Mode 0 has one family of amplitudes. The others have a second, turned a quarter wave.
            let (first, families, norm) =
                if mode == 0 { (0, 1, TAU) } else { (2 * mode - 1, 2, PI) };
            let place = |rings: usize, row: usize, column: usize| {
                (3 * (first + column % families) + row % 3, column / families * rings + row / 3)
            };
            let wanted = Matrix::from_fn(3 * targets, families * sets, |row, column| {
                amplitudes[place(targets, row, column)]
            });
            // Both the analysis and the forces carry one point's share of the circle.
            let scale = (3.0 * TAU / per_ring as f64).powi(2) / norm;
            for (index, force) in self.fits[mode].forces(&wanted).iter().enumerate() {
                forces[place(sources, index % (3 * sources), index / (3 * sources))] =
                    force * scale;
            }
        }
        reshaped(product(&self.synthesis, &forces), per_ring * sources)
    }
}

fn synthesis(points: usize) -> Matrix {
    let mut matrix = Matrix::zeros(3 * points, 3 * points);
    for point in 0..points {
        let angle = TAU * point as f64 / points as f64;
        for family in 0..points {
            let (sine, cosine) = (family.div_ceil(2) as f64 * angle).sin_cos();
            let waves = match family {
                0 => Vec3::repeat(1.0),
                _ if family % 2 == 1 => Vec3::new(cosine, sine, cosine),
                _ => Vec3::new(sine, -cosine, sine),
            };
            let block =
                Rotation3::from_axis_angle(&Vec3::z_axis(), angle) * Matrix3::from_diagonal(&waves);
            matrix.fixed_view_mut::<3, 3>(3 * point, 3 * family).copy_from(&block);
        }
    }
    matrix
}
