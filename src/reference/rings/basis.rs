//! One body's Stokeslets, and the fit of their forces to a velocity on its surface.

use std::f64::consts::{PI, TAU};

use nalgebra::{Matrix3, Rotation3};
use rayon::prelude::*;

use super::outline::BodyRings;
use crate::grid::Ring;
use crate::kernel::Vec3;
use crate::kernel::modes::stokeslet_matrices;

use crate::linalg::{Cholesky, Matrix, product, reshaped, transposed_product};
use crate::reference::response::Response;

/// Damps the combinations of forces that the surface cannot see. The fit is then good to the
/// root of this, and the mobility, whose error is the square of the fit's, to about this.
const RIDGE: f64 = 1e-13;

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
    /// The flow of each ring at each target, times the square of the target's weight.
    weighted_flow: Matrix,
    normal_equations: Cholesky,
}

impl Basis {
    pub fn new(rings: BodyRings, modes: usize) -> Option<Self> {
        let weigh = |matrix: &Matrix| {
            matrix.map_with_location(|row, _, value| value * rings.weights[row / 3])
        };
        let fit = |flow: Matrix| {
            let flow = weigh(&flow);
            let mut gram = transposed_product(&flow, &flow);
            let ridge = RIDGE * gram.diagonal().max();
            gram.set_diagonal(&gram.diagonal().add_scalar(ridge));
            Some(ModeFit { weighted_flow: weigh(&flow), normal_equations: Cholesky::new(gram)? })
        };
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

    /// In one mode, the forces per radian whose flow best matches the given amplitudes.
    pub fn fit(&self, mode: usize, velocities: &Matrix) -> Matrix {
        let fit = &self.fits[mode];
        fit.normal_equations.solve(transposed_product(&fit.weighted_flow, velocities))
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
        14 * self.fits.iter().map(|fit| fit.weighted_flow.len()).sum::<usize>()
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
            for (index, force) in self.fit(mode, &wanted).iter().enumerate() {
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
