//! The window by which a point is spread over a mesh, and by which the mesh is read there: the exponential of a
//! semicircle (Barnett, Magland and af Klinteberg, SIAM J. Sci. Comput. 41, C479, 2019).

use std::f64::consts::FRAC_PI_2;

use crate::quadrature::gauss_legendre;

/// The window's steepness for each node of its width, and the nodes that each unit of Ewald's decay needs. They balance
/// the aliases of the long waves against those of the short ones, which the split has damped.
const STEEPNESS: f64 = 2.2;
const NODES_PER_DECAY: f64 = 0.47;
pub const MAX_WIDTH: usize = 20;

#[derive(Clone, Copy)]
pub struct Window {
    /// The number of nodes that it covers along each axis.
    pub width: usize,
}

impl Window {
    pub fn new(decay: f64) -> Self {
        Self { width: ((NODES_PER_DECAY * decay).ceil() as usize).clamp(4, MAX_WIDTH) }
    }

    fn value(self, cosine: f64) -> f64 {
        (STEEPNESS * self.width as f64 * (cosine - 1.0)).exp()
    }

    /// Writes the `weights` of the nodes round a `place`, in units of their spacing, and returns the first node.
    pub fn at(self, place: f64, weights: &mut [f64]) -> i64 {
        let half = self.width as f64 / 2.0;
        let first = (place - half).ceil();
        for (k, weight) in weights.iter_mut().enumerate() {
            *weight =
                self.value((1.0 - ((first + k as f64 - place) / half).powi(2)).max(0.0).sqrt());
        }
        first as i64
    }

    /// The window's Fourier transform, as a function of the phase between neighbouring nodes.
    pub fn transform(self) -> impl Fn(f64) -> f64 {
        let (half, rule) = (self.width as f64 / 2.0, gauss_legendre(2 * self.width + 8));
        let node = |(node, weight): (f64, f64)| {
            let (sine, cosine) = (FRAC_PI_2 * node).sin_cos();
            (half * sine, 2.0 * half * FRAC_PI_2 * weight * cosine * self.value(cosine))
        };
        let nodes = Vec::from_iter(rule.into_iter().map(node));
        move |phase| nodes.iter().map(|(place, weight)| weight * (phase * place).cos()).sum()
    }
}
