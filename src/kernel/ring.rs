//! The hydrodynamic interaction of two coaxial rings, one azimuthal Fourier mode at a time.
//!
//! In mode `m`, a force or a velocity at the azimuth `θ` has the radial, azimuthal and axial
//! components `(a cos mθ, b sin mθ, c cos mθ)`. In mode 0, `b` is a uniform swirl instead. The modes
//! do not couple, so in each one a real 3×3 block maps the amplitudes `(a, b, c)` of the force on
//! the source ring to those of the velocity on the target ring.
//!
//! Two points a separation `d` apart interact through a tensor `f I + g d dᵀ`, such as the Stokeslet,
//! whose `f` and `g` depend only on the distance. Let the rings have radii `ρ` and `ρ′` and differ
//! in height by `Δz`, let `δ` be the angle between the points, and let `w = 1 − cos δ`. Then
//! `|d|² = (ρ − ρ′)² + Δz² + 2ρρ′w`, and every entry of a block is a combination of sums (or
//! integrals) around the source ring of `f wᵖ` and `g wᵖ`. Callers supply those sums. Writing
//! everything in `w` avoids cancellation between close rings.

use std::f64::consts::PI;

use super::dual::Number;

/// The geometry of two coaxial rings. `T` may be a plain number, a SIMD vector or a dual number.
#[derive(Clone, Copy)]
pub struct RingPair<T> {
    pub target_radius: T,
    pub source_radius: T,
    /// `Δz` is the target's height minus the source's.
    pub rise: T,
}

/// The sums around the source ring that determine the block of one mode `m`.
#[derive(Clone, Copy)]
pub struct ModeSums<T> {
    /// `f[p]` is `Σ f wᵖ cos mδ`.
    pub f: [T; 2],
    /// `g[p]` is `Σ g wᵖ cos mδ`.
    pub g: [T; 3],
    /// `sine_f` is `Σ f sin mδ sin δ`.
    pub sine_f: T,
    /// `sine_g[p]` is `Σ g wᵖ sin mδ sin δ`.
    pub sine_g: [T; 2],
}

/// The sums `Σ f wᵖ` and `Σ g wᵖ` around the source ring, indexed by `p`. They determine the blocks
/// of modes 0 and 1, which are the only modes that a rigid motion has.
#[derive(Clone, Copy)]
pub struct Moments<T> {
    pub f: [T; 3],
    pub g: [T; 4],
}

/// One mode's 3×3 matrix, indexed by the velocity's component and then by the force's.
pub type Block<T> = [[T; 3]; 3];

impl<T: Number> RingPair<T> {
    /// Assembles one mode's block from that mode's sums.
    #[inline(always)]
    pub fn block(&self, sums: &ModeSums<T>) -> Block<T> {
        // `target` is ρ, `source` is ρ′, `dr` is ρ − ρ′ and `dz` is Δz.
        let Self { target_radius: target, source_radius: source, rise: dz } = *self;
        let ModeSums { f, g, sine_f, sine_g } = *sums;
        let (dr, product, f_cos) = (target - source, target * source, f[0] - f[1]);
        let (dr_g, dr_sine, dz_sine) = (dr * g[0], dr * sine_g[0], dz * sine_g[0]);
        let (product_g, coupling) = (product * g[2], sine_f + product * sine_g[1]);
        let radial = f_cos + dr * (dr_g - dr * g[1]) - product_g;
        let azimuthal = f_cos + product * (g[1] + g[1]) - product_g;
        [
            [radial, -(coupling + target * dr_sine), dz * (dr_g + source * g[1])],
            [source * dr_sine - coupling, azimuthal, source * dz_sine],
            [dz * (dr_g - target * g[1]), -(target * dz_sine), f[0] + dz * (dz * g[0])],
        ]
    }

    /// Assembles the blocks of modes 0 and 1. The caller passes `zero` because a SIMD vector cannot
    /// be made without its instruction set.
    #[inline(always)]
    pub fn rigid_blocks(&self, moments: &Moments<T>, zero: T) -> [Block<T>; 2] {
        let Moments { f: [f0, f1, f2], g: [g0, g1, g2, g3] } = *moments;
        let mode_0 = ModeSums { f: [f0, f1], g: [g0, g1, g2], sine_f: zero, sine_g: [zero; 2] };
        // The weights of mode 1 are cos δ = 1 − w and sin² δ = 2w − w².
        let mode_1 = ModeSums {
            f: [f0 - f1, f1 - f2],
            g: [g0 - g1, g1 - g2, g2 - g3],
            sine_f: f1 + f1 - f2,
            sine_g: [g1 + g1 - g2, g2 + g2 - g3],
        };
        [self.block(&mode_0), self.block(&mode_1)]
    }
}

impl RingPair<f64> {
    /// Returns `(min_square, w_factor)`, such that the squared distance between a point of each
    /// ring is `min_square + w_factor · w`.
    pub fn distance_terms(&self) -> (f64, f64) {
        let min_square = (self.target_radius - self.source_radius).powi(2) + self.rise.powi(2);
        (min_square, 2.0 * self.target_radius * self.source_radius)
    }
}

/// An angle `δ` from 0 to π, which stands for the source points at both `δ` and `−δ`.
#[derive(Clone, Copy)]
pub struct Azimuth {
    pub angle: f64,
    /// `w` is `1 − cos δ`, computed without cancellation.
    pub w: f64,
    /// The weight in a sum: the number of source points at `±δ`, or their quadrature weight.
    pub count: f64,
}

impl Azimuth {
    pub fn new(angle: f64, count: f64) -> Self {
        Self { angle, w: 2.0 * (angle / 2.0).sin().powi(2), count }
    }
}

/// Returns the distinct angles from a target to a ring of evenly spaced `points`, which is rotated
/// by half a spacing if `staggered`. There are `points / 2 + 1` angles in both cases, so the last
/// may be padding with a count of zero.
pub fn azimuths(points: usize, staggered: bool) -> Vec<Azimuth> {
    let azimuth = |index: usize| {
        let half_steps = 2 * index + usize::from(staggered);
        let count = match half_steps {
            past if past > points => 0.0,
            end if end == 0 || end == points => 1.0,
            _ => 2.0,
        };
        Azimuth::new(PI * half_steps as f64 / points as f64, count)
    };
    (0..=points / 2).map(azimuth).collect()
}
