//! The integrals over a film's cells, which are worked out for a pack of them at once.
//!
//! The pressure is linear on each of a quadrilateral's two triangles. Along a line of contact the
//! cells are long and skewed, and such triangles are far too stiff: a lying rod would resist pitching
//! by a fifth too little. So the cell mostly feels the mean of its two gradients.

use crate::kernel::lanes::{
    InstructionSet, Job, Lanes, MAX_LANES, cross, dot, each_axis, unrolled,
};

/// The share of the dissipation that comes from each triangle's own gradient. Without any, the
/// pressure could alternate from node to node at no cost.
const OWN_GRADIENTS: f64 = 0.05;
/// The diagonal is raised by this fraction. That lets a pocket of trapped fluid leak a little,
/// where rounding would otherwise lose the ring that seals it.
const RIDGE: f64 = 1e-13;
/// Reynolds's equation holds for gentle slopes. Its conductance is raised by these multiples of the
/// squares of the gap's slope, and of the mean normal's tilt from the mesh's. They make the term in
/// `log h` exact for two spheres that approach (Jeffrey and Onishi, J. Fluid Mech. 139, 261, 1984).
const PER_SLOPE: f64 = -0.05;
const PER_TILT: f64 = 2.0;

const TRIANGLES: [[usize; 3]; 2] = [[0, 1, 2], [0, 2, 3]];
/// The pairs of a cell's corners.
pub const COUPLINGS: [[usize; 2]; 10] =
    [[0, 0], [1, 1], [2, 2], [3, 3], [0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]];

/// A number, or a vector, for each cell of a pack.
pub type Line = [f64; MAX_LANES];
pub type Vectors = [Line; 3];
type Vector<S> = [Lanes<S>; 3];

/// The corners of some cells, with the normals there and at the film's centre, and the cells' weights.
#[derive(Default)]
pub struct Corners {
    pub places: [Vectors; 4],
    pub normals: [Vectors; 4],
    pub central_normal: Vectors,
    pub weight: Line,
}

#[derive(Clone, Default)]
pub struct Integrals {
    /// The area, and the part of it that each corner stands for.
    pub area: Line,
    pub corner_areas: [Line; 4],
    /// The cell's centroid, and the direction from the first body to the second.
    pub arm: Vectors,
    pub normal: Vectors,
    /// The force on the cell, and the mean gradient, for a unit pressure at each corner.
    pub pushes: [Vectors; 4],
    pub gradients: [Vectors; 4],
    /// `∫ ∇φᵢ·∇φⱼ dA` for each of the [`COUPLINGS`].
    pub laplacian: [Line; 10],
}

/// Works out the integrals from the corners, and also the torques of the pushes.
pub struct Integration<'a> {
    pub corners: &'a Corners,
    pub integrals: &'a mut Integrals,
    pub torques: &'a mut [Vectors; 4],
}

#[inline(always)]
fn difference<S: InstructionSet>(a: &Vector<S>, b: &Vector<S>) -> Vector<S> {
    each_axis!(k => a[k] - b[k])
}

#[inline(always)]
fn add_multiple<S: InstructionSet>(sum: &mut Vector<S>, vector: &Vector<S>, factor: Lanes<S>) {
    *sum = each_axis!(k => vector[k].mul_add(factor, sum[k]));
}

#[inline(always)]
fn store<S: InstructionSet>(vector: &Vector<S>, target: &mut Vectors, at: usize) {
    each_axis!(k => vector[k].store(&mut target[k], at));
}

/// The normal for the flux into a triangle's corner, from its `own`, the `mean` of all three, and the one
/// `at_centre` of the film. The mean is the more accurate on a smooth surface. But beside the edge
/// of a flat face, it would let the body's side pump fluid into the film, and so make the body spin.
/// A corner therefore keeps its own normal if that is much nearer to the centre's than to the mean.
#[inline(always)]
fn flux_normal<S: InstructionSet>(
    mut own: Vector<S>,
    mean: &Vector<S>,
    at_centre: &Vector<S>,
) -> Vector<S> {
    let (to_centre, to_mean) = (difference(at_centre, &own), difference(mean, &own));
    let (tilt, jump) = (dot(&to_centre, &to_centre), dot(&to_mean, &to_mean));
    let both = tilt.mul_add(tilt, jump * jump).max(tilt.splat(f64::MIN_POSITIVE));
    add_multiple(&mut own, &to_mean, tilt * tilt / both);
    own
}

impl Integration<'_> {
    /// Integrates over the cells in the lanes from `at` on.
    #[inline(always)]
    fn of_lanes<S: InstructionSet>(&mut self, zero: Lanes<S>, at: usize) {
        let (tiny, third) = (zero.splat(f64::MIN_POSITIVE), zero.splat(1.0 / 3.0));
        let Corners { places, normals, central_normal, weight } = self.corners;
        let (half_weight, mut corner_areas) = (zero.load(weight, at) * zero.splat(0.5), [zero; 4]);
        let places = unrolled!(i in [0, 1, 2, 3] => each_axis!(k => zero.load(&places[i][k], at)));
        let normals =
            unrolled!(i in [0, 1, 2, 3] => each_axis!(k => zero.load(&normals[i][k], at)));
        let at_centre = each_axis!(k => zero.load(&central_normal[k], at));

        let (mut area, [mut arm, mut facing], mut own) = (zero, [[zero; 3]; 2], [[zero; 4]; 4]);
        let [mut pushes, mut torques, mut gradients] = [[[zero; 3]; 4]; 3];
        unrolled!(half in [0, 1] => {
            let triangle @ [a, b, c] = TRIANGLES[half];
            let sides = each_axis!(i => difference(&places[triangle[(i + 2) % 3]], &places[triangle[(i + 1) % 3]]));
            let middle = each_axis!(k => (places[a][k] + places[b][k] + places[c][k]) * third);
            let mean = each_axis!(k => (normals[a][k] + normals[b][k] + normals[c][k]) * third);
            let twice_area = cross(&sides[0], &sides[1]);
            let least = dot(&sides[0], &sides[0]) * dot(&sides[1], &sides[1]) * zero.splat(4e-18);
            let square = dot(&twice_area, &twice_area).max(least);
            // A cell that is a triangle has no second half.
            let inverse = square.if_below(tiny, zero, square.inverse_root() * half_weight);
            let part = square * inverse;
            (area, facing) = (area + part, each_axis!(k => facing[k] + twice_area[k]));
            add_multiple(&mut arm, &middle, part);
            each_axis!(i => {
                let (corner, normal) = (triangle[i], flux_normal(normals[triangle[i]], &mean, &at_centre));
                corner_areas[corner] += part * third;
                add_multiple(&mut pushes[corner], &normal, part * third);
                add_multiple(&mut torques[corner], &cross(&middle, &normal), part * third);
                add_multiple(&mut gradients[corner], &cross(&twice_area, &sides[i]), inverse);
                for j in i..3 {
                    own[corner][triangle[j]] = dot(&sides[i], &sides[j]).mul_add(inverse, own[corner][triangle[j]]);
                }
            });
        });

        let per_area = zero.splat(1.0) / area;
        let gradients = unrolled!(i in [0, 1, 2, 3] => each_axis!(k => gradients[i][k] * per_area));
        let push = each_axis!(k => pushes[0][k] + pushes[1][k] + pushes[2][k] + pushes[3][k]);
        let scale = dot(&push, &push).max(tiny).inverse_root();
        let normal = each_axis!(k => push[k] * scale);
        let (tilt, mut squared_slope) = (cross(&normal, &facing), zero.splat(4.0));
        for corner in 0..4 {
            squared_slope = squared_slope - dot(&normals[corner], &normals[corner]);
            corner_areas[corner].store(&mut self.integrals.corner_areas[corner], at);
            store(&pushes[corner], &mut self.integrals.pushes[corner], at);
            store(&torques[corner], &mut self.torques[corner], at);
            store(&gradients[corner], &mut self.integrals.gradients[corner], at);
        }
        let squared_tilt = dot(&tilt, &tilt) / dot(&facing, &facing).max(tiny);
        let steepness = zero.splat(1.0)
            + zero.splat(PER_SLOPE) * squared_slope
            + zero.splat(PER_TILT) * squared_tilt;
        for ([i, j], entry) in COUPLINGS.into_iter().zip(&mut self.integrals.laplacian) {
            let mean = area * dot(&gradients[i], &gradients[j]);
            let ridge = zero.splat(if i == j { 1.0 + RIDGE } else { 1.0 });
            ((own[i][j] - mean).mul_add(zero.splat(OWN_GRADIENTS), mean) * steepness * ridge)
                .store(entry, at);
        }
        area.store(&mut self.integrals.area, at);
        store(&each_axis!(k => arm[k] * per_area), &mut self.integrals.arm, at);
        store(&normal, &mut self.integrals.normal, at);
    }
}

impl Job for Integration<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: InstructionSet>(mut self, simd: S) {
        for vector in 0..MAX_LANES / S::WIDTH {
            self.of_lanes(Lanes::zero(simd), vector * S::WIDTH);
        }
    }
}
