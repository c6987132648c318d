//! The error that one facet contributes to the resistance matrix, estimated after the solve.
//!
//! The resistance is a rate of dissipation, here called energy, at viscosity 1. Each of a facet's two
//! coordinates is treated separately, as if the facet were one of an endless row of strips on a
//! plane. The facet has length `h` along the coordinate `x`, and width `w` across it.
//!
//! **Constant traction lowers the resistance.** If the true traction has a gradient `g`, a staircase
//! misses the sawtooth `g x`, whose Fourier wavenumbers are `k = 2πn/h`. On a plane, a traction wave
//! `f` drives the velocity `f / 4k`. So the slip (the prescribed velocity less the computed one) and
//! the missed energy are, with Clausen's function `Cl₂(θ) = Σ sin(nθ) / n²` and Riemann's `ζ`,
//!
//! ```text
//! s(x) = g h² Cl₂(π − 2πx/h) / 8π²,        E = w ∫ g x s(x) dx = ζ(3) w g² h⁴ / 16π³.
//! ```
//!
//! The slip is known at the three Gauss nodes `x = 0, ±h√0.15`, as `s₀` and `s±`. Eliminating `g`
//! in favour of `Δ = s₊ − s₋` gives
//!
//! ```text
//! deficit = STEPS · w · (|Δ|² − (Δ·t)² / 2),        STEPS = π ζ(3) / Cl₂(π − π√0.6)² = 4.12.
//! ```
//!
//! Here `t` is the unit vector along the strips. A traction along `t` raises no pressure and drives
//! `f / 2k`, so the same slip stands for half the energy. The deficit is averaged over the facet's
//! three lines of nodes. The model's slip is odd in `x`. The same formula with `Δ = 2s₀ − s₊ − s₋`
//! measures the even part, which is large at an edge of the body, and counts as an uncertainty.
//!
//! **Flat facets raise the resistance.** Against a curved surface they are a roughness of parabolic
//! arcs of height `d` (the sag), with Fourier amplitudes `a = 4d / π²n²`. A shear stress `τ` across
//! such ripples meets a no-slip plane that is displaced into the fluid by `Σ k a²`, which adds
//!
//! ```text
//! excess = τ² h w Σ k a² = ROUGHNESS · w d² τ²,        ROUGHNESS = 32 ζ(3) / π³ = 1.24.
//! ```
//!
//! Each square above is a product between two right-hand sides, so each estimate is a 6×6 matrix.
//!
//! **Fitting the constants again.** A wrong constant leaves a part of the leading error uncorrected,
//! which costs facets and can break the error bound in `refine`. The values above hold only for this
//! 3-point rule. To fit them, sum the deficits and the excesses on ever finer meshes of a body whose
//! resistance is known, and scale the sums so that the corrected resistance matches it. A cube has
//! no sag and fixes `STEPS`; an ellipsoid then fixes `ROUGHNESS`. Both bodies are in
//! `cargo test --release the_estimate_holds_over_tolerances`.

use nalgebra::{Matrix3x6, Matrix6};

use super::cluster::{NODES, nodes};
use super::far::Vectors;
use crate::kernel::Vec3;
use crate::shape::measures::cells::Facet;

/// The energy that a staircase traction misses, over `w Δ²`: 4.12 as derived above, to two digits.
const STEPS: f64 = 4.1;
/// The energy that flat facets add, over `w d² τ²`: 1.24 as derived above, to two digits.
const ROUGHNESS: f64 = 1.2;
/// The weights of the 3-point Gauss rule on (0, 1).
const GAUSS_WEIGHTS: [f64; 3] = [5.0 / 18.0, 8.0 / 18.0, 5.0 / 18.0];

/// The estimated errors of one facet, along one of its two coordinates.
pub struct FacetError {
    /// The resistance that the constant traction misses.
    pub deficit: Matrix6<f64>,
    /// The resistance that may be missed besides, where the slip has an even part.
    pub uncertainty: Matrix6<f64>,
    /// The resistance that the facet's flatness adds.
    pub excess: Matrix6<f64>,
    /// The differences `s₀ − s₋` and `s₊ − s₀` on the middle line of nodes.
    pub slip_steps: [Matrix3x6<f64>; 2],
}

/// The errors along both coordinates of a facet that carries `force`. `prescribed` gives the
/// boundary velocity at a point, and `flows` are the computed velocities at the facet's nodes.
pub fn facet_errors(
    facet: &Facet,
    force: Matrix3x6<f64>,
    prescribed: &impl Fn(&Vec3) -> Matrix3x6<f64>,
    flows: &[Vectors],
) -> [FacetError; 2] {
    let (nodes, tangents) = (nodes(facet), facet.tangents([0.5; 2]));
    let slips: [_; NODES] =
        std::array::from_fn(|k| prescribed(&nodes[k].0) - Matrix3x6::from(flows[k]));
    let normal = facet.normal().normalize();
    let shear = (force - normal * (normal.transpose() * force)) / facet.area();
    [0, 1].map(|axis| {
        let (width, along_strip) = (tangents[1 - axis].norm(), tangents[1 - axis].normalize());
        let slip =
            |line: usize, k: usize| slips[if axis == 0 { 3 * line + k } else { 3 * k + line }];
        let step = |line: usize, side: usize| slip(line, side + 1) - slip(line, side);
        // A sign of +1 takes the odd part of the slip, and −1 the even part.
        let energy = |sign: f64| {
            let of_line = |line: usize| {
                let delta = step(line, 0) + step(line, 1) * sign;
                let sliding = along_strip.transpose() * delta;
                (delta.tr_mul(&delta) - sliding.tr_mul(&sliding) / 2.0) * GAUSS_WEIGHTS[line]
            };
            (0..3).map(of_line).sum::<Matrix6<f64>>() * (STEPS * width)
        };
        let excess = shear.tr_mul(&shear) * (ROUGHNESS * facet.sags[axis].powi(2) * width);
        let slip_steps = [step(1, 0), step(1, 1)];
        FacetError { deficit: energy(1.0), uncertainty: energy(-1.0), excess, slip_steps }
    })
}
