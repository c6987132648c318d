//! A lattice of tetrahedra that is fine wherever a film is narrow, and that changes continuously with the poses.
//!
//! A cube round the first body is bisected by Maubach's rule (SIAM J. Sci. Comput. 16, 210, 1995), until the tetrahedra
//! are small beside the film's local width, `√(h R)`. A *cut* halves all the tetrahedra round one edge, and is named by
//! that edge's midpoint. It is the centre of a cube, of a face or of an edge, by how many of its coordinates are odd.
//!
//! A cut that is only just needed is made with a weight under 1, and its whole tetrahedra keep the rest of the weight.
//! So a film is the mean over a few lattices, each of which fits together, and no cut appears suddenly.

use std::f64::consts::TAU;

use arrayvec::ArrayVec;
use nalgebra::{Matrix3, Rotation3, Vector3};
use rustc_hash::FxHashMap;

use super::touching::TOUCHING_GAP;
use crate::kernel::Vec3;
use crate::shape::gaps::facing::{Facing, LocalGap};

/// A cut begins where its cube is larger than this fraction of the film's local width. The error falls as the square of
/// that, and the time rises as its inverse square.
const FINENESS: f64 = 0.36;
/// It has its full weight where the cube is larger by this further fraction.
const BLEND: f64 = 0.06;
/// A cut that cannot reach the film fades out within this fraction of its size.
const FADE: f64 = 0.15;
/// A film may have so many cuts for each of its least widths along the longest line of contact that its body could make.
/// That resolves such a line to about 4%. A wide face would take far more, and goes without its smallest cuts.
const CUTS_PER_WIDTH: f64 = 50.0;
/// That budget is held to this range. Its ends take a quarter of a second, and 5 s and a gigabyte.
const BUDGETS: [f64; 2] = [30_000.0, 400_000.0];
/// A generation of cuts fades out as this share of it goes over the budget.
const OVERDRAFT: f64 = 0.2;
/// The cube's side in the lattice's own units, which allows some thirty halvings.
const SIDE: i32 = 1 << 30;

pub type Vertex = Vector3<i32>;

/// A vertex, with its place, and the local gap and the offset `d₁ − d₂` there.
#[derive(Clone, Copy)]
pub struct Corner {
    pub vertex: Vertex,
    pub place: Vec3,
    pub gap: f64,
    pub offset: f64,
}

/// The middle of the edge between two vertices, which no other edge has.
pub fn midpoint(from: &Vertex, to: &Vertex) -> Vertex {
    from + (to - from) / 2
}

/// Half the side of the cubes that a `cut` belongs to, and the axes along which it is an odd multiple of that.
fn step_and_odd_axes(cut: &Vertex) -> (i32, ArrayVec<usize, 3>) {
    let step = 1 << (cut.x | cut.y | cut.z | SIDE).trailing_zeros();
    (step, (0..3).filter(|&axis| cut[axis] & step != 0).collect())
}

fn diagonal_neighbours(cut: Vertex, step: i32) -> impl Iterator<Item = Vertex> {
    (0..8).map(move |k| cut + Vertex::from_fn(|axis, _| [-step, step][k >> axis & 1]))
}

fn neighbours(cut: Vertex, step: i32, axis: usize) -> [Vertex; 2] {
    [-step, step].map(|step| cut + Vertex::ith(axis, step))
}

fn is_in_cube(cut: &Vertex) -> bool {
    cut.iter().all(|x| (0..=SIDE).contains(x))
}

/// The cuts of the halves that a `cut` makes.
fn children(cut: Vertex) -> ArrayVec<Vertex, 8> {
    match step_and_odd_axes(&cut) {
        (..8, _) => ArrayVec::new(),
        (step, odd) if odd.len() == 1 => {
            diagonal_neighbours(cut, step / 2).filter(is_in_cube).collect()
        }
        (step, odd) => odd.into_iter().flat_map(|axis| neighbours(cut, step, axis)).collect(),
    }
}

/// The cuts that make the tetrahedra which a `cut` halves.
fn parents(cut: Vertex) -> ArrayVec<Vertex, 4> {
    let (step, odd) = step_and_odd_axes(&cut);
    if odd.len() == 3 {
        let is_of_edge =
            |corner: &Vertex| corner.iter().filter(|&x| x & (2 * step) != 0).count() == 1;
        return diagonal_neighbours(cut, step)
            .filter(|corner| 2 * step < SIDE && is_of_edge(corner))
            .collect();
    }
    let even = (0..3).filter(|axis| !odd.contains(axis));
    even.flat_map(|axis| neighbours(cut, step, axis)).filter(is_in_cube).collect()
}

/// The cuts for one film, with what is known at the vertices.
pub struct Lattice<'a> {
    facing: &'a Facing<'a>,
    /// A vertex is at `origin + axes · vertex`, and its unit has this length.
    origin: Vec3,
    axes: Matrix3<f64>,
    unit: f64,
    half_thickness: f64,
    /// The lattice is so many times as fine as usual.
    refinement: f64,
    /// The film ends at this gap.
    rim: f64,
    /// This is added to every gap, to part bodies that touch.
    pub parting: f64,
    known: FxHashMap<Vertex, [f64; 2]>,
    weights: FxHashMap<Vertex, f64>,
    /// The least gap that has been seen, and where.
    narrowest: (f64, Vec3),
}

impl<'a> Lattice<'a> {
    pub fn new(facing: &'a Facing<'a>, rim: f64, refinement: f64) -> Self {
        let (centre, size) = facing.first.solid().bounding_sphere();
        let unit = (2.0 * size + 1.1 * rim) / f64::from(SIDE);
        // A lattice along a body's own axes would be refined all at once along its faces and lines.
        let axes = Rotation3::from_euler_angles(0.4, 0.7, 1.1).into_inner() * unit;
        Self {
            facing,
            origin: centre - axes * Vec3::repeat(f64::from(SIDE) / 2.0),
            axes,
            unit,
            half_thickness: facing.half_thickness(),
            refinement,
            rim,
            parting: 0.0,
            known: FxHashMap::default(),
            weights: FxHashMap::default(),
            narrowest: (f64::MAX, centre),
        }
    }

    fn at(&mut self, vertex: Vertex) -> Corner {
        let place = self.origin + self.axes * vertex.cast();
        let [gap, offset] = *self.known.entry(vertex).or_insert_with(|| {
            let LocalGap { gap, offset, .. } = self.facing.at(&place);
            if gap < self.narrowest.0 {
                self.narrowest = (gap, place);
            }
            [gap, offset]
        });
        Corner { vertex, place, gap: gap + self.parting, offset }
    }

    /// The distance of a `cut` from the film over its own reach, so that over 1 none of its tetrahedra holds any of that,
    /// and the side of a cube that is as fine as they are.
    fn remoteness_and_size(&self, cut: &Corner) -> (f64, f64) {
        let (step, odd) = step_and_odd_axes(&cut.vertex);
        let [reach, size] = [[0.708, 0.63], [0.708, 0.794], [0.867, 1.0]][odd.len() - 1]
            .map(|fraction| fraction * 2.0 * f64::from(step) * self.unit);
        (cut.offset.abs().max(cut.gap - self.rim) / (2.0 * reach), size)
    }

    /// The film's local width where it has some `gap`.
    fn width(&self, gap: f64) -> f64 {
        (gap.max(TOUCHING_GAP * self.facing.radius) * self.half_thickness).sqrt()
    }

    /// The most cuts that the film may have, from its least gap so far.
    fn budget(&self) -> f64 {
        let longest_line = self.facing.first.area() / (TAU * self.facing.first.half_thickness());
        let cuts = CUTS_PER_WIDTH * longest_line / self.width(self.narrowest.0 + self.parting);
        cuts.clamp(BUDGETS[0], BUDGETS[1]) * self.refinement.powi(2)
    }

    /// How many times too large the tetrahedra of a `cut` are.
    fn coarseness(&mut self, cut: Vertex) -> f64 {
        let cut = self.at(cut);
        let (remoteness, size) = self.remoteness_and_size(&cut);
        self.refinement * size / (FINENESS * self.width(cut.gap))
            * ((1.0 + FADE - remoteness) / FADE).min(1.0)
    }

    /// Makes a `cut` with at least some `weight`, and likewise those that it needs.
    fn make(&mut self, cut: Vertex, weight: f64) {
        let known = self.weights.entry(cut).or_default();
        if *known < weight {
            *known = weight;
            parents(cut).into_iter().for_each(|parent| self.make(parent, weight));
        }
    }

    /// Chooses the cuts, one generation after another. It ends early, with `false`, if it meets an overlap and `may_stop`.
    pub fn refine(&mut self, may_stop: bool) -> bool {
        self.weights.clear();
        let mut generation = FxHashMap::from_iter([(Vertex::repeat(SIDE / 2), 1.0_f64)]);
        let mut spent = 0.0;
        while !generation.is_empty() {
            generation.retain(|&cut, weight| {
                *weight = weight.min((self.coarseness(cut) - 1.0) / BLEND);
                *weight > 0.0
            });
            if may_stop && self.narrowest.0 + self.parting < TOUCHING_GAP * self.facing.radius {
                return false;
            }
            let needed: f64 = generation.values().sum();
            spent += needed;
            let ceiling = 1.0 - (spent - self.budget()) / (OVERDRAFT * needed);
            for (cut, weight) in
                std::mem::take(&mut generation).into_iter().filter(|_| ceiling > 0.0)
            {
                self.make(cut, weight.min(ceiling));
                for child in children(cut) {
                    let inherited = generation.entry(child).or_default();
                    *inherited = inherited.max(weight);
                }
            }
        }
        true
    }

    /// The least gap near the narrowest point that has been seen, and where that is.
    pub fn closest_approach(&mut self) -> (f64, Vec3) {
        let point = self.facing.closest_approach(self.narrowest.1, f64::INFINITY);
        self.narrowest.0 = self.narrowest.0.min(self.facing.at(&point).gap);
        (self.narrowest.0, point)
    }

    /// The tetrahedra that the film may pass through, each with its weight.
    pub fn tetrahedra(&mut self) -> Vec<([Corner; 4], f64)> {
        let along = |axis: usize| Vertex::ith(axis, SIDE);
        let root = |[first, second]: [usize; 2]| {
            let path =
                [Vertex::zeros(), along(first), along(first) + along(second), Vertex::repeat(SIDE)];
            (path.map(|vertex| self.at(vertex)), 3, 1.0)
        };
        // A tetrahedron is cut between its first corner and the `far` one.
        let mut pending = Vec::from([[0, 1], [0, 2], [1, 0], [1, 2], [2, 0], [2, 1]].map(root));
        let mut found = Vec::new();
        while let Some((corners, far, weight)) = pending.pop() {
            let cut = midpoint(&corners[0].vertex, &corners[far].vertex);
            let of_halves = self.weights.get(&cut).copied().unwrap_or(0.0);
            let is_crossed =
                corners.iter().any(|it| (it.offset < 0.0) != (corners[0].offset < 0.0));
            if is_crossed && weight > of_halves {
                found.push((corners, weight - of_halves));
            }
            let cut = (of_halves > 0.0).then(|| self.at(cut));
            if let Some(cut) = cut.filter(|cut| self.remoteness_and_size(cut).0 <= 1.0) {
                let mut halves = [corners; 2];
                halves[1].copy_within(1..=far, 0);
                (halves[0][far], halves[1][far]) = (cut, cut);
                pending.extend(halves.map(|half| (half, (far + 1) % 3 + 1, of_halves)));
            }
        }
        found
    }
}
