//! How finely the gaps between some bodies must be resolved.

use crate::error::{Result, require};
use crate::kernel::fluid::Fluid;
use crate::reference::PosedParticle;

/// The work grows as their square.
const MOST_BODIES: usize = 12;

pub struct Gaps {
    pub fluid: Fluid,
    /// For each body, how fast the flow that reaches it decays with the azimuthal mode. Two spheres'
    /// images gather at a limit point, which gives that rate. The wall is a sphere of no curvature.
    pub rates: Vec<f64>,
    /// Over the radius.
    pub narrowest: Option<f64>,
}

impl Gaps {
    pub fn of(bodies: &[PosedParticle], fluid: Fluid) -> Result<Self> {
        let count = bodies.len();
        require!(
            count <= MOST_BODIES,
            "the reference solver takes {MOST_BODIES} bodies, not {count}; use ‹method› multiblob"
        );
        let mut gaps = Self { fluid, rates: vec![f64::INFINITY; count], narrowest: None };
        for (second, (b, b_pose)) in bodies.iter().enumerate() {
            if let Some(gap) =
                fluid.has_wall.then(|| b.shape.wall_gap_under(b_pose, f64::INFINITY)).flatten()
            {
                require!(
                    gap > 1e-7 * b.shape.radius(),
                    "body {} touches the wall at z = 0, or reaches below it; raise it",
                    second + 1
                );
                gaps.note(second, gap / b.shape.radius(), 1.0 + gap / b.method().unit());
            }
            for (first, (a, a_pose)) in bodies[..second].iter().enumerate() {
                let gap = a.shape.rough_gap(a_pose, &b.shape, b_pose);
                let smaller = a.shape.radius().min(b.shape.radius());
                require!(
                    gap > 1e-9 * smaller,
                    "bodies {} and {} touch or overlap; move them apart",
                    first + 1,
                    second + 1
                );
                for (index, own, other) in [(first, a, b), (second, b, a)] {
                    let (radius, tip) =
                        (own.method().unit(), other.method().unit() * other.method().thinnest());
                    let distance = radius + tip + gap;
                    gaps.note(
                        index,
                        gap / smaller,
                        (distance * distance + radius * radius - tip * tip)
                            / (2.0 * radius * distance),
                    );
                }
            }
        }
        Ok(gaps)
    }

    fn note(&mut self, body: usize, gap: f64, cosh_of_rate: f64) {
        self.rates[body] = self.rates[body].min(cosh_of_rate.acosh());
        self.narrowest = Some(self.narrowest.unwrap_or(gap).min(gap));
    }
}
