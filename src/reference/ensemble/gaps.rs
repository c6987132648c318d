//! The gaps between some bodies and the wall, and the resolution that each body therefore needs.
//!
//! The flow that reaches a body from a neighbour decays with the azimuthal mode `m` as
//! `exp(−rate · m)`. The rate is estimated by replacing the body with a sphere of radius `a`, and the
//! neighbour's sharpest tip with a sphere of radius `b` whose centre is `d` away. The repeated
//! reflections between two spheres gather at a limit point, which gives
//! `cosh(rate) = (d² + a² − b²) / (2ad)`. The wall is the limit of large `b`: `1 + gap / a`.

use crate::error::{Result, require};
use crate::fluid::Boundary;
use crate::reference::PosedParticle;

/// The work grows as the square of the number of bodies; `cargo bench -- ensemble` shows it.
pub const MAX_BODIES: usize = 12;

pub struct Gaps {
    pub boundary: Boundary,
    /// For each body, the slowest decay rate that any neighbour or the wall causes.
    pub rates: Vec<f64>,
    /// The narrowest gap over the radius of the smaller body, for use in messages.
    pub narrowest: Option<f64>,
}

impl Gaps {
    /// Measures the gaps, and refuses bodies that touch or are too many.
    pub fn of(bodies: &[PosedParticle], boundary: Boundary) -> Result<Self> {
        let count = bodies.len();
        require!(
            count <= MAX_BODIES,
            "the reference solver takes {MAX_BODIES} bodies, not {count}; use ‹method› multiblob"
        );
        let mut gaps = Self { boundary, rates: vec![f64::INFINITY; count], narrowest: None };
        for (second, (b, b_pose)) in bodies.iter().enumerate() {
            if let Some(gap) = boundary.gap_under(&b.shape, b_pose, f64::INFINITY) {
                require!(
                    gap > 1e-7 * b.shape.radius(),
                    "body {} touches the wall at z = 0, or reaches below it; raise it",
                    second + 1
                );
                gaps.record(second, gap / b.shape.radius(), 1.0 + gap / b.method().unit());
            }
            for (first, (a, a_pose)) in bodies[..second].iter().enumerate() {
                let gap = a.shape.approximate_gap(a_pose, &b.shape, b_pose);
                let smaller = a.shape.radius().min(b.shape.radius());
                require!(
                    gap > 1e-9 * smaller,
                    "bodies {} and {} touch or overlap; move them apart",
                    first + 1,
                    second + 1
                );
                for (index, target, source) in [(first, a, b), (second, b, a)] {
                    let radius = target.method().unit();
                    let tip = source.method().unit() * source.method().tip_radius();
                    let distance = radius + tip + gap;
                    let numerator = distance * distance + radius * radius - tip * tip;
                    gaps.record(index, gap / smaller, numerator / (2.0 * radius * distance));
                }
            }
        }
        Ok(gaps)
    }

    fn record(&mut self, body: usize, gap: f64, cosh_of_rate: f64) {
        self.rates[body] = self.rates[body].min(cosh_of_rate.acosh());
        self.narrowest = Some(self.narrowest.unwrap_or(gap).min(gap));
    }
}
