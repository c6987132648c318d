//! The mesh of the film between any two bodies: the surface midway between them, wherever they are close.
//!
//! A cube round the first body is cut into tetrahedra, which are bisected by Maubach's rule (SIAM
//! J. Sci. Comput. 16, 210, 1995) until they are small beside the film's local width, `√(h R)`. In
//! each, the surface is where the linear interpolant of `d₁ − d₂` vanishes. That needs only signed
//! distances, and gives any number of contacts of any form, closed rings included.
//!
//! After changing a constant, run `cargo test --release lubrication`, which compares this mesh with
//! that of `fan`, and `cargo bench -- films`.

use std::collections::BinaryHeap;

use nalgebra::{Matrix3, Rotation3, Vector3};
use rustc_hash::{FxHashMap, FxHashSet};

use super::cell::Cell;
use super::film::{Film, RIM, pattern};
use super::touching::{TOUCHING_GAP, least_thickness};
use crate::kernel::Vec3;
use crate::shape::gaps::facing::{Facing, LocalGap};

/// A tetrahedron is bisected while its cube is larger than this fraction of the film's local width.
/// The error falls as its square, and the time rises as its inverse square.
const FINENESS: f64 = 0.36;
/// The most bisections for one film, which take about a third of a second. Only long lines and wide
/// faces of contact need more, and they get the mesh that is finest where it matters most.
const MAX_BISECTIONS: usize = 100_000;
/// The cube's side in the lattice's own units, which allows thirty halvings.
const SIDE: i32 = 1 << 30;
/// A node keeps this fraction of an edge away from the edge's ends, so that no cell is degenerate.
const MARGIN: f64 = 1e-3;
/// Each search for the depth of an overlap finds one contact, and so many are tried.
const MAX_OVERLAPS: usize = 8;

type Vertex = Vector3<i32>;

/// A tetrahedron that has been bisected `level` times. Its next cut is between the first vertex and
/// another.
#[derive(Clone, Copy)]
struct Tetrahedron {
    vertices: [Vertex; 4],
    level: usize,
}

impl Tetrahedron {
    /// The six tetrahedra round the cube's diagonal.
    fn roots() -> [Self; 6] {
        let along = |axis: usize| Vertex::ith(axis, SIDE);
        [[0, 1], [0, 2], [1, 0], [1, 2], [2, 0], [2, 1]].map(|[first, second]| Self {
            vertices: [
                Vertex::zeros(),
                along(first),
                along(first) + along(second),
                Vertex::repeat(SIDE),
            ],
            level: 0,
        })
    }

    fn midpoint(&self) -> Vertex {
        self.vertices[0] + (self.vertices[3 - self.level % 3] - self.vertices[0]) / 2
    }

    fn halves(&self) -> [Self; 2] {
        let (cut, mut first, mut second) = (3 - self.level % 3, self.vertices, self.vertices);
        second.copy_within(1..=cut, 0);
        (first[cut], second[cut]) = (self.midpoint(), self.midpoint());
        [first, second].map(|vertices| Self { vertices, level: self.level + 1 })
    }
}

/// The bisections of one film, with what is known at the vertices.
struct Lattice<'a> {
    facing: &'a Facing<'a>,
    /// A vertex is at `corner + axes · vertex`.
    corner: Vec3,
    axes: Matrix3<f64>,
    side: f64,
    half_thickness: f64,
    /// This is added to every gap, to part bodies that touch.
    parting: f64,
    known: FxHashMap<Vertex, LocalGap>,
    /// The midpoints of the edges that are cut.
    cuts: FxHashSet<Vertex>,
    /// The least gap that has been seen, and where.
    narrowest: (f64, Vec3),
}

impl<'a> Lattice<'a> {
    fn new(facing: &'a Facing<'a>) -> Self {
        let (centre, size) = facing.first.solid().bounding_sphere();
        let side = 2.0 * size + 1.2 * RIM * facing.radius;
        // A lattice along a body's own axes would be refined all at once along its faces and lines.
        let axes =
            Rotation3::from_euler_angles(0.4, 0.7, 1.1).into_inner() * side / f64::from(SIDE);
        let corner = centre - axes * Vec3::repeat(f64::from(SIDE) / 2.0);
        Self {
            facing,
            corner,
            axes,
            side,
            half_thickness: facing.half_thickness(),
            parting: 0.0,
            known: FxHashMap::default(),
            cuts: FxHashSet::default(),
            narrowest: (f64::MAX, centre),
        }
    }

    fn position(&self, vertex: &Vertex) -> Vec3 {
        self.corner + self.axes * vertex.cast()
    }

    fn at(&mut self, vertex: Vertex) -> LocalGap {
        let position = self.position(&vertex);
        let local = *self.known.entry(vertex).or_insert_with(|| self.facing.at(&position));
        if local.gap < self.narrowest.0 {
            self.narrowest = (local.gap, position);
        }
        LocalGap { gap: local.gap + self.parting, ..local }
    }

    /// How many times too large a tetrahedron is, or `None` if no part of the film can lie in it.
    fn coarseness(&mut self, tetrahedron: &Tetrahedron) -> Option<f64> {
        let (LocalGap { gap, offset, .. }, level) =
            (self.at(tetrahedron.midpoint()), tetrahedron.level);
        let cube = self.side * 0.5_f64.powi(level as i32 / 3);
        // Within the tetrahedron, each of the two distances differs by at most this from that at
        // the midpoint.
        let reach = cube * [0.867, 0.708, 0.708][level % 3];
        let may_hold_film =
            offset.abs() <= 2.0 * reach && gap - 2.0 * reach <= RIM * self.facing.radius;
        let width = (gap.max(TOUCHING_GAP * self.facing.radius) * self.half_thickness).sqrt();
        may_hold_film.then(|| cube * [1.0, 0.794, 0.63][level % 3] / (FINENESS * width))
    }

    /// Cuts the edge with this `midpoint`, and those that must be cut first for the tetrahedra to
    /// fit together. The midpoint is the centre of a cube, of a face or of an edge, by how many of
    /// its coordinates are odd.
    fn cut(&mut self, midpoint: Vertex) {
        if midpoint.iter().any(|x| !(0..=SIDE).contains(x)) || !self.cuts.insert(midpoint) {
            return;
        }
        let step = 1 << (midpoint.x | midpoint.y | midpoint.z | (SIDE / 2)).trailing_zeros();
        let even_axes = Vec::from_iter((0..3).filter(|&axis| midpoint[axis] & step == 0));
        if even_axes.is_empty() && step < SIDE / 2 {
            (0..8).for_each(|k| {
                self.cut(midpoint + Vertex::from_fn(|axis, _| [-step, step][k >> axis & 1]))
            });
        }
        for axis in even_axes {
            [-step, step].into_iter().for_each(|step| self.cut(midpoint + Vertex::ith(axis, step)));
        }
    }

    /// Chooses the cuts, coarsest first. It ends early, with `false`, if it meets an overlap and
    /// `may_stop`.
    fn refine(&mut self, may_stop: bool) -> bool {
        let (mut tetrahedra, mut pending) = (Vec::from(Tetrahedron::roots()), BinaryHeap::new());
        let mut measured = 0;
        self.cuts.clear();
        while tetrahedra.len() < 2 * MAX_BISECTIONS {
            for (index, tetrahedron) in tetrahedra.iter().enumerate().skip(measured) {
                let coarseness = self
                    .coarseness(tetrahedron)
                    .filter(|&ratio| ratio > 1.0 && tetrahedron.level < 84);
                // The bits of a positive number are in the order of its values.
                pending.extend(coarseness.map(|ratio| (ratio.to_bits(), index)));
            }
            measured = tetrahedra.len();
            if may_stop && self.narrowest.0 + self.parting < TOUCHING_GAP * self.facing.radius {
                return false;
            }
            let Some((_, index)) = pending.pop() else { break };
            self.cut(tetrahedra[index].midpoint());
            tetrahedra.extend(tetrahedra[index].halves());
        }
        true
    }

    /// The least gap near the narrowest point that has been seen, and where that is.
    fn closest_approach(&mut self) -> (f64, Vec3) {
        let point = self.facing.closest_approach(self.narrowest.1, f64::INFINITY);
        let gap = self.facing.at(&point).gap;
        self.narrowest.0 = self.narrowest.0.min(gap);
        (self.narrowest.0, point)
    }

    /// The nodes of the surface, and its polygons of three or four corners.
    fn polygons(&mut self) -> (Vec<Vec3>, Vec<Vec<usize>>) {
        let (mut nodes, mut polygons, mut on_edges) =
            (Vec::new(), Vec::new(), FxHashMap::default());
        let mut pending = Vec::from(Tetrahedron::roots());
        while let Some(tetrahedron) = pending.pop() {
            if self.cuts.contains(&tetrahedron.midpoint()) {
                pending.extend(
                    self.coarseness(&tetrahedron).into_iter().flat_map(|_| tetrahedron.halves()),
                );
                continue;
            }
            let mut ends = tetrahedron.vertices.map(|vertex| (self.at(vertex).offset, vertex));
            ends.sort_by_key(|end| end.0 >= 0.0);
            let edges: &[[usize; 2]] = match ends.iter().filter(|end| end.0 < 0.0).count() {
                1 => &[[0, 1], [0, 2], [0, 3]],
                2 => &[[0, 2], [0, 3], [1, 3], [1, 2]],
                3 => &[[0, 3], [1, 3], [2, 3]],
                _ => continue,
            };
            let node = |edge: &[usize; 2]| {
                let [(below, from), (above, to)] = edge.map(|end| ends[end]);
                *on_edges.entry([from, to]).or_insert_with(|| {
                    let fraction = (below / (below - above)).clamp(MARGIN, 1.0 - MARGIN);
                    nodes.push(self.position(&from).lerp(&self.position(&to), fraction));
                    nodes.len() - 1
                })
            };
            polygons.push(edges.iter().map(node).collect());
        }
        (nodes, polygons)
    }
}

/// The least gap between two bodies and the film wherever they are close, if that gap is under `range`.
pub fn film(facing: &Facing, range: f64) -> Option<(f64, Film)> {
    let (mut lattice, mut overlaps) = (Lattice::new(facing), 0);
    while !lattice.refine(overlaps < MAX_OVERLAPS) {
        let gap = lattice.closest_approach().0;
        (lattice.parting, overlaps) = (least_thickness(gap, facing.radius) - gap, overlaps + 1);
    }
    let (gap, centre) = (!lattice.cuts.is_empty())
        .then(|| lattice.closest_approach())
        .filter(|found| found.0 < range)?;
    // The last search may have been the first to find that the bodies touch.
    let least = least_thickness(gap, facing.radius);
    lattice.parting = least - gap;

    let (nodes, polygons) = lattice.polygons();
    let (mut cells, mut is_on_rim) = (Vec::new(), vec![false; nodes.len()]);
    for mut corners in polygons {
        let local = facing
            .at(&(corners.iter().map(|&node| nodes[node]).sum::<Vec3>() / corners.len() as f64));
        let gap = (local.gap + lattice.parting).max(least);
        if gap > RIM * facing.radius {
            corners.iter().for_each(|&node| is_on_rim[node] = true);
            continue;
        }
        // A quadrilateral is cut along its shorter diagonal.
        if matches!(corners[..], [a, b, c, d] if (nodes[a] - nodes[c]).norm() > (nodes[b] - nodes[d]).norm())
        {
            corners.rotate_left(1);
        }
        let corners = [0, 1, 2, corners.len() - 1].map(|k| corners[k]);
        cells.push(Cell {
            corners,
            gap,
            share: 1.0,
            normals: [local.normal; 4],
            central_normal: local.normal,
        });
    }
    // The film wants the nodes of the rim last.
    let mut order = Vec::from_iter(0..nodes.len());
    order.sort_by_key(|&node| is_on_rim[node]);
    let mut places = vec![0; nodes.len()];
    order.iter().enumerate().for_each(|(place, &node)| places[node] = place);
    cells.iter_mut().for_each(|cell| cell.corners = cell.corners.map(|node| places[node]));
    let unknowns =
        Some(order.partition_point(|&node| !is_on_rim[node])).filter(|&count| count > 0)?;
    let pattern = pattern(cells.iter().map(|cell| cell.corners), unknowns)?;
    let nodes = Vec::from_iter(order.iter().map(|&node| nodes[node]));
    Some((gap, Film::new(centre, &nodes, cells.into_iter(), unknowns, Some(pattern))))
}
