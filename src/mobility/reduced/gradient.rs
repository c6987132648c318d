//! The resistance's derivatives in each ring's radius and height.

use super::assembly::{Orbit, accumulate};
use super::solve::{
    Axial, Forces, LOAD_PAIRS, Reduced, response, ring_weights, sideways_block, work,
};
use crate::kernel::dual::Dual;
use crate::kernel::lanes::{InstructionSet, Job, Lanes};
use crate::kernel::ring::{Block, Moments, RingPair};
use crate::kernel::rpy::EqualBlobs;

/// Which components each unit motion excites.
const EXCITED: [[bool; 3]; 4] = [[true, false, true], [true; 3], [false, true, false], [true; 3]];

/// With its derivatives in the target ring's radius and height.
type Moving<S> = Dual<Lanes<S>, 2>;

/// The derivatives of a [`Axial`].
pub struct Slopes {
    pub radius: Vec<Axial>,
    pub height: Vec<Axial>,
    pub blob_radius: Axial,
}

impl Reduced<'_> {
    pub fn slopes(&self) -> Slopes {
        let [mut radius, mut height] = self.level.run(Gradient(self));
        // Euler's relation: each resistance is homogeneous in all the lengths together.
        let mut scaling = self.resistance.component_mul(&Axial::new(1.0, 1.0, 3.0, 3.0, 2.0));
        for (index, ring) in self.rings.rings.iter().enumerate() {
            scaling -= radius[index] * ring.radius + height[index] * ring.height;
        }
        let (mobility, sideways) = (self.mobility, sideways_block(&self.mobility));
        let to_mobility = |change: Axial| {
            let [along, about] = [0, 2].map(|k| mobility[k] * change[k] * mobility[k]);
            -response(along, about, sideways * sideways_block(&change) * sideways)
        };
        radius.iter_mut().chain(&mut height).for_each(|slope| *slope = to_mobility(*slope));
        Slopes { radius, height, blob_radius: to_mobility(scaling / self.rings.blob_radius) }
    }
}

struct Gradient<'a>(&'a Reduced<'a>);

impl Job for Gradient<'_> {
    type Output = [Vec<Axial>; 2];

    #[inline(always)]
    fn run<S: InstructionSet>(self, simd: S) -> Self::Output {
        let Reduced { rings, circles, forces, mirrored, .. } = self.0;
        let count = rings.rings.len();
        let (zero, blobs) = (Lanes::zero(simd), EqualBlobs::new(simd, rings.blob_radius));
        let mut slopes = [vec![Axial::zeros(); count], vec![Axial::zeros(); count]];
        for target in 0..if *mirrored { count.div_ceil(2) } else { count } {
            // For each way to move the target: the change of the flow on it, by load and component.
            let mut flows = [[[zero; 3]; 4]; 2];
            for first in (0..count).step_by(S::WIDTH) {
                let orbit = Orbit::new(circles.one(zero, target), circles.run(zero, first));
                let blocks = self.blocks(&blobs, &orbit);
                add_flow::<S, 0>(&mut flows, &blocks[0], forces, first);
                add_flow::<S, 1>(&mut flows, &blocks[1], forces, first);
                add_flow::<S, 2>(&mut flows, &blocks[0], forces, first);
                add_flow::<S, 3>(&mut flows, &blocks[1], forces, first);
            }
            // The unit motions change too; what counts is the slip between the two.
            let mut slips = [[[0.0; 3]; 4]; 2];
            (slips[0][2][1], slips[0][3][2], slips[1][3]) = (1.0, -1.0, [1.0, -1.0, 0.0]);
            let flows = flows.as_flattened().as_flattened();
            for (slip, flow) in slips.as_flattened_mut().as_flattened_mut().iter_mut().zip(flows) {
                *slip -= flow.sum();
            }
            self.record(&mut slopes, target, &slips);
        }
        slopes
    }
}

#[inline(always)]
fn add_flow<S: InstructionSet, const LOAD: usize>(
    flows: &mut [[[Lanes<S>; 3]; 4]; 2],
    block: &Block<Moving<S>>,
    forces: &Forces,
    first: usize,
) {
    for source in 0..3 {
        let force = block[0][0].value.load(&forces[LOAD][source], first);
        for target in 0..3 {
            if EXCITED[LOAD][source] && EXCITED[LOAD][target] {
                for (flows, slope) in flows.iter_mut().zip(block[target][source].derivatives) {
                    flows[LOAD][target] = slope.mul_add(force, flows[LOAD][target]);
                }
            }
        }
    }
}

impl Gradient<'_> {
    #[inline(always)]
    fn blocks<S: InstructionSet>(
        &self,
        blobs: &EqualBlobs<S>,
        orbit: &Orbit<S>,
    ) -> [Block<Moving<S>>; 2] {
        let RingPair { target_radius, source_radius, rise } = orbit.pair;
        let (zero, one) = (rise.splat(0.0), rise.splat(1.0));
        let (mut f, mut g, mut df, mut dg) = ([zero; 3], [zero; 4], [zero; 4], [zero; 5]);
        for angle in self.0.circles.angles() {
            let (square, powers) = orbit.at::<5>(angle);
            let (tensor, slope) = blobs.at(square);
            accumulate(&mut f, tensor.f, &powers);
            accumulate(&mut g, tensor.g, &powers);
            accumulate(&mut df, slope.f, &powers);
            accumulate(&mut dg, slope.g, &powers);
        }
        let nothing = Dual::new(zero, [zero; 2]);
        let mut moments = Moments { f: [nothing; 3], g: [nothing; 4] };
        chain(&mut moments.f, &f, &df, &orbit.pair);
        chain(&mut moments.g, &g, &dg, &orbit.pair);
        let moving = RingPair {
            target_radius: Dual::new(target_radius, [one, zero]),
            source_radius: Dual::new(source_radius, [zero; 2]),
            rise: Dual::new(rise, [zero, one]),
        };
        moving.rigid_blocks(&moments, nothing)
    }

    fn record(&self, slopes: &mut [Vec<Axial>; 2], target: usize, slips: &[[[f64; 3]; 4]; 2]) {
        let Reduced { rings, forces, mirrored, .. } = self.0;
        for (direction, (slopes, slips)) in slopes.iter_mut().zip(slips).enumerate() {
            let work = |a: usize, b: usize| work(&forces[a], target, &slips[b]);
            let slope = Axial::from(LOAD_PAIRS.map(|(a, b)| work(a, b) + work(b, a)));
            let slope = slope.component_mul(&ring_weights(rings));
            if *mirrored {
                // A mirror reverses heights, and the coupling.
                let image = slope.component_mul(&Axial::new(1.0, 1.0, 1.0, 1.0, -1.0));
                slopes[rings.rings.len() - 1 - target] =
                    if direction == 0 { image } else { -image };
            }
            slopes[target] = slope;
        }
    }
}

/// Turns moments of slopes in the squared distance into derivatives in the target's position.
#[inline(always)]
fn chain<S: InstructionSet>(
    moments: &mut [Moving<S>],
    values: &[Lanes<S>],
    slopes: &[Lanes<S>],
    pair: &RingPair<Lanes<S>>,
) {
    let two = pair.rise.splat(2.0);
    let (spread, source) =
        (two * (pair.target_radius - pair.source_radius), two * pair.source_radius);
    for power in 0..moments.len() {
        let outward = spread.mul_add(slopes[power], source * slopes[power + 1]);
        moments[power] = Dual::new(values[power], [outward, two * pair.rise * slopes[power]]);
    }
}
