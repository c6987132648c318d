//! The derivatives of a ring grid's mobility in each ring's radius and height, and in the blob radius.
//!
//! As one ring moves, the resistance between the unit motions `a` and `b` changes by
//! `λ_a · s_b + λ_b · s_a`. Here `λ` is the force on that ring, and the slip `s` is the change of the
//! rigid motion there less the change of the flow that all the rings' forces make there. The
//! mobility `M` is the inverse of the resistance `R`, so it changes by `−M dR M`.

use super::assembly::{Distances, accumulate};
use super::solve::{
    Axial, Forces, MOTION_PAIRS, Reduced, from_blocks, power, ring_weights, sideways_block,
};
use crate::kernel::blob::specialised;
use crate::kernel::dual::Dual;
use crate::kernel::lanes::{InstructionSet, Job, Lanes};
use crate::kernel::ring::{Block, Moments, RingPair};

/// Which of the components `(ρ, φ, z)` the forces of each unit motion have.
const EXCITED: [[bool; 3]; 4] = [[true, false, true], [true; 3], [false, true, false], [true; 3]];

/// A quantity with its derivatives in the target ring's radius and height.
type Differentiated<S> = Dual<Lanes<S>, 2>;

/// Derivatives of a velocity, indexed by the variable (radius or height), the motion and the component.
type VelocityDerivatives<T> = [[[T; 3]; 4]; 2];

/// The derivatives of the mobility in each ring's radius, in each ring's height, and in the blob radius.
pub struct Gradient {
    pub radius: Vec<Axial>,
    pub height: Vec<Axial>,
    pub blob_radius: Axial,
}

impl Reduced<'_> {
    pub fn gradient(&self) -> Gradient {
        let [mut radius, mut height] = self.fluid.level.run(ResistanceGradient(self));
        // Each resistance is homogeneous in all the lengths together, with these degrees. So Euler's
        // relation gives the derivative in the blob radius from all the others.
        let mut rest = self.resistance.component_mul(&Axial::new(1.0, 1.0, 3.0, 3.0, 2.0));
        for (index, ring) in self.grid.rings.iter().enumerate() {
            rest -= radius[index] * ring.radius + height[index] * ring.height;
        }
        let (mobility, sideways) = (self.mobility, sideways_block(&self.mobility));
        let to_mobility = |change: Axial| {
            let [along, about] = [0, 2].map(|k| mobility[k] * change[k] * mobility[k]);
            -from_blocks(along, about, sideways * sideways_block(&change) * sideways)
        };
        radius.iter_mut().chain(&mut height).for_each(|change| *change = to_mobility(*change));
        Gradient { radius, height, blob_radius: to_mobility(rest / self.grid.blob_radius) }
    }
}

/// The job of differentiating the resistance in every ring's radius, and in every ring's height.
struct ResistanceGradient<'a>(&'a Reduced<'a>);

impl Job for ResistanceGradient<'_> {
    type Output = [Vec<Axial>; 2];

    #[inline(always)]
    fn run<S: InstructionSet>(self, simd: S) -> Self::Output {
        let Reduced { grid, arrays, forces, mirrored, .. } = self.0;
        let (zero, count) = (Lanes::zero(simd), grid.rings.len());
        let mut gradient = [vec![Axial::zeros(); count], vec![Axial::zeros(); count]];
        for target in 0..if *mirrored { count.div_ceil(2) } else { count } {
            let mut flows = [[[zero; 3]; 4]; 2];
            for first in (0..count).step_by(S::WIDTH) {
                let sources = arrays.load(zero, first);
                let blocks = self.blocks(&Distances::new(arrays.splat(zero, target), sources));
                add_flow::<S, 0>(&mut flows, &blocks[0], forces, first);
                add_flow::<S, 1>(&mut flows, &blocks[1], forces, first);
                add_flow::<S, 2>(&mut flows, &blocks[0], forces, first);
                add_flow::<S, 3>(&mut flows, &blocks[1], forces, first);
            }
            // The slips start as the derivatives of the unit motions. Only rotations have any.
            let mut slips = [[[0.0; 3]; 4]; 2];
            (slips[0][2][1], slips[0][3][2], slips[1][3]) = (1.0, -1.0, [1.0, -1.0, 0.0]);
            let flows = flows.as_flattened().as_flattened();
            for (slip, flow) in slips.as_flattened_mut().as_flattened_mut().iter_mut().zip(flows) {
                *slip -= flow.sum();
            }
            self.record(&mut gradient, target, &slips);
        }
        gradient
    }
}

/// Adds the derivatives of the flow that one `MOTION`'s forces on the rings from `first` on make.
#[inline(always)]
fn add_flow<S: InstructionSet, const MOTION: usize>(
    flows: &mut VelocityDerivatives<Lanes<S>>,
    block: &Block<Differentiated<S>>,
    forces: &Forces,
    first: usize,
) {
    for source in 0..3 {
        let force = block[0][0].value.load(&forces[MOTION][source], first);
        for target in 0..3 {
            if EXCITED[MOTION][source] && EXCITED[MOTION][target] {
                for (flows, entry) in flows.iter_mut().zip(block[target][source].derivatives) {
                    flows[MOTION][target] = entry.mul_add(force, flows[MOTION][target]);
                }
            }
        }
    }
}

impl ResistanceGradient<'_> {
    /// The blocks of modes 0 and 1 between some rings, with their derivatives.
    #[inline(always)]
    fn blocks<S: InstructionSet>(&self, distances: &Distances<S>) -> [Block<Differentiated<S>>; 2] {
        let RingPair { target_radius, source_radius, rise } = distances.pair;
        let (zero, one) = (rise.splat(0.0), rise.splat(1.0));
        let (mut f, mut g, mut df, mut dg) = ([zero; 3], [zero; 4], [zero; 4], [zero; 5]);
        specialised!(kernel = self.0.fluid.kernel => for angle in &self.0.arrays.angles {
            let (square, powers) = distances.at::<5>(angle);
            let [tensor, derivative] = kernel.at_each(square, self.0.grid.blob_radius);
            accumulate(&mut f, tensor.f, &powers);
            accumulate(&mut g, tensor.g, &powers);
            accumulate(&mut df, derivative.f, &powers);
            accumulate(&mut dg, derivative.g, &powers);
        });
        let dual_zero = Dual::new(zero, [zero; 2]);
        let mut moments = Moments { f: [dual_zero; 3], g: [dual_zero; 4] };
        chain_rule(&mut moments.f, &f, &df, &distances.pair);
        chain_rule(&mut moments.g, &g, &dg, &distances.pair);
        let pair = RingPair {
            target_radius: Dual::new(target_radius, [one, zero]),
            source_radius: Dual::new(source_radius, [zero; 2]),
            rise: Dual::new(rise, [zero, one]),
        };
        pair.rigid_blocks(&moments, dual_zero)
    }

    /// Stores the resistance's derivatives for the ring `target`, and for its reflection if it has one.
    fn record(&self, all: &mut [Vec<Axial>; 2], target: usize, slips: &VelocityDerivatives<f64>) {
        let Reduced { grid, forces, mirrored, .. } = self.0;
        for ((gradient, slips), sign) in all.iter_mut().zip(slips).zip([1.0, -1.0]) {
            let term = |a: usize, b: usize| power(&forces[a], target, &slips[b]);
            let change = Axial::from(MOTION_PAIRS.map(|(a, b)| term(a, b) + term(b, a)));
            let change = change.component_mul(&ring_weights(grid));
            if *mirrored {
                // A reflection reverses the coupling, and the `sign` reverses derivatives in height.
                let signs = Axial::new(1.0, 1.0, 1.0, 1.0, -1.0) * sign;
                gradient[grid.rings.len() - 1 - target] = change.component_mul(&signs);
            }
            gradient[target] = change;
        }
    }
}

/// Sets each of the `moments` to its value, with its derivatives in the target's radius `ρ` and height.
/// The moments of the `derivatives` in `r²` give those, since `r² = (ρ − ρ′)² + rise² + 2ρρ′w`.
#[inline(always)]
fn chain_rule<S: InstructionSet>(
    moments: &mut [Differentiated<S>],
    values: &[Lanes<S>],
    derivatives: &[Lanes<S>],
    pair: &RingPair<Lanes<S>>,
) {
    let two = pair.rise.splat(2.0);
    let radial = two * (pair.target_radius - pair.source_radius);
    for k in 0..moments.len() {
        let outward = radial.mul_add(derivatives[k], two * pair.source_radius * derivatives[k + 1]);
        moments[k] = Dual::new(values[k], [outward, two * pair.rise * derivatives[k]]);
    }
}
