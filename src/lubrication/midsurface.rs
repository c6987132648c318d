//! The mesh of the film between any two bodies: the surface midway between them, wherever they are close.
//!
//! In each tetrahedron of a [`Lattice`], that surface is where the linear interpolant of `d₁ − d₂` vanishes. This gives any
//! number of contacts of any form, closed rings included. It takes only the signed distances, and not their gradients,
//! which jump at a body's creases. So the film is continuous in the poses.
//!
//! After changing a constant, run `cargo test --release lubrication`, which compares this mesh with that of `fan`, and
//! `cargo bench -- films`.

use arrayvec::ArrayVec;
use rustc_hash::FxHashMap;

use super::cell::Cell;
use super::film::{Film, RIM, Sparse};
use super::lattice::{Corner, Lattice, Vertex, midpoint};
use super::touching::least_thickness;
use crate::kernel::Vec3;
use crate::shape::gaps::facing::{Facing, LocalGap};

/// A node keeps this fraction of an edge away from the edge's ends, so that no cell is degenerate.
const MARGIN: f64 = 1e-6;
/// Each search for the depth of an overlap finds one contact, and so many are tried.
const MAX_OVERLAPS: usize = 8;
/// The film begins to drain at the first of these gaps, in units of R, and is open at the second. A sharp rim would jump
/// from node to node.
const DRAINING: [f64; 2] = [0.85 * RIM, 1.05 * RIM];
/// Halfway between those, it leaks by this many times R, which about balances a node's own conductance.
const DRAIN: f64 = 30.0;
/// Where the interpolated gap is off by more than this fraction, the normal is taken from a smaller tetrahedron. Otherwise
/// the edge of a flat face would tilt the cells beside it, and a body that slides would pump fluid into the film.
const MISFIT: f64 = 0.15;
/// The mesh passes from one body's lattice to the other's while the bodies move by this fraction of R.
const HANDOVER: f64 = 0.2;

/// The nodes of the surface, each on one edge of the lattice.
#[derive(Default)]
struct Nodes {
    places: Vec<Vec3>,
    gaps: Vec<f64>,
    on_edges: FxHashMap<Vertex, usize>,
}

impl Nodes {
    /// The node on the edge `from` a corner that is nearer to the first body, `to` one that is nearer to the second.
    fn between(&mut self, from: &Corner, to: &Corner) -> usize {
        *self.on_edges.entry(midpoint(&from.vertex, &to.vertex)).or_insert_with(|| {
            let fraction = (from.offset / (from.offset - to.offset)).clamp(MARGIN, 1.0 - MARGIN);
            self.places.push(from.place.lerp(&to.place, fraction));
            self.gaps.push(from.gap + (to.gap - from.gap) * fraction);
            self.places.len() - 1
        })
    }

    /// The polygon in a tetrahedron whose `corners` lie on both sides of the surface. A triangle repeats its last node.
    fn polygon(&mut self, corners: &[Corner; 4]) -> [usize; 4] {
        let [below, above] = [true, false].map(|side| {
            ArrayVec::<_, 3>::from_iter(corners.iter().filter(|it| (it.offset < 0.0) == side))
        });
        let edges = match below.len() {
            1 => [[0, 0], [0, 1], [0, 2], [0, 2]],
            2 => [[0, 0], [0, 1], [1, 1], [1, 0]],
            _ => [[0, 0], [1, 0], [2, 0], [2, 0]],
        };
        edges.map(|[from, to]| self.between(below[from], above[to]))
    }

    /// The centroid of a `polygon`, and the gap that is interpolated there.
    fn centroid(&self, polygon: [usize; 4]) -> (Vec3, f64) {
        let [a, b, c, d] = polygon.map(|node| self.places[node]);
        let [first, second] = [b, d].map(|corner| (corner - a).cross(&(c - a)).norm());
        let part = second / (first + second).max(f64::MIN_POSITIVE);
        let [a, b, c, d] = polygon.map(|node| self.places[node].push(self.gaps[node]));
        let mean = (a + c + b.lerp(&d, part)) / 3.0;
        (mean.xyz(), mean.w)
    }
}

/// The mean of the two surfaces' normals in a tetrahedron, from the interpolants of the distances at its `corners`.
fn mean_normal(corners: &[Corner; 4]) -> Vec3 {
    let [a, b, c] = [1, 2, 3].map(|k| corners[k].place - corners[0].place);
    let duals = [b.cross(&c), c.cross(&a), a.cross(&b)].map(|dual| dual / a.dot(&b.cross(&c)));
    let normal = |sign: f64| {
        let distance = |corner: &Corner| (corner.offset + sign * corner.gap) / 2.0;
        let gradient: Vec3 =
            (0..3).map(|k| duals[k] * (distance(&corners[k + 1]) - distance(&corners[0]))).sum();
        // The gradient of an interpolant has the wrong length at the first order.
        gradient / gradient.norm().max(0.5)
    };
    (normal(1.0) + normal(-1.0)) / 2.0
}

/// The `corners` of a tetrahedron after it has shrunk towards a `centre` by some `factor`.
fn shrunk(facing: &Facing, corners: [Corner; 4], centre: &Vec3, factor: f64) -> [Corner; 4] {
    corners.map(|corner| {
        let place = centre.lerp(&corner.place, factor);
        let LocalGap { gap, offset, .. } = facing.at(&place);
        Corner { place, gap, offset, ..corner }
    })
}

/// The leak of a node with some `gap`, in units of the `radius` R, unless the film is open there.
fn drain(gap: f64, radius: f64) -> Option<f64> {
    let opened = ((gap / radius - DRAINING[0]) / (DRAINING[1] - DRAINING[0])).max(0.0);
    (opened < 1.0).then(|| DRAIN * radius * 4.0 * opened.powi(3) / (1.0 - opened))
}

/// The weight of the mesh in the first body's lattice. That in the second's has the rest, so the film does not depend on
/// the bodies' order. Mostly one of them has it all.
pub fn weight(facing: &Facing) -> f64 {
    facing.lead().map_or(1.0, |lead| (0.5 + lead / (HANDOVER * facing.radius)).clamp(0.0, 1.0))
}

/// The least gap between two bodies and the film wherever they are close, if that gap is under `range`. The film counts
/// with some `weight`.
pub fn film(facing: &Facing, range: f64, weight: f64) -> Option<(f64, Film)> {
    refined_film(facing, range, weight, 1.0)
}

/// That film on a lattice that is finer by some `refinement`, against which the usual meshes are measured.
pub fn refined_film(
    facing: &Facing,
    range: f64,
    weight: f64,
    refinement: f64,
) -> Option<(f64, Film)> {
    let (mut lattice, mut overlaps) =
        (Lattice::new(facing, DRAINING[1] * facing.radius, refinement), 0);
    while !lattice.refine(overlaps < MAX_OVERLAPS) {
        let gap = lattice.closest_approach().0;
        (lattice.parting, overlaps) = (least_thickness(gap, facing.radius) - gap, overlaps + 1);
    }
    let (gap, centre) = Some(lattice.closest_approach()).filter(|found| found.0 < range)?;
    // The last search may have been the first to find that the bodies touch.
    let least = least_thickness(gap, facing.radius);
    lattice.parting = least - gap;

    let (mut nodes, mut cells) = (Nodes::default(), Vec::new());
    for (corners, own_weight) in lattice.tetrahedra() {
        let polygon = nodes.polygon(&corners);
        if polygon.iter().any(|&node| drain(nodes.gaps[node], facing.radius).is_some()) {
            let (centroid, interpolated) = nodes.centroid(polygon);
            // The search may have missed a slightly narrower place, which must keep its own gap.
            let gap = (facing.at(&centroid).gap + lattice.parting).max(least / 2.0);
            let factor = MISFIT * gap / (interpolated - gap).abs();
            let normal = mean_normal(&if factor < 1.0 {
                shrunk(facing, corners, &centroid, factor)
            } else {
                corners
            });
            cells.push(Cell {
                corners: polygon,
                gap,
                share: 1.0,
                weight: weight * own_weight,
                normals: [normal; 4],
                central_normal: normal,
            });
        }
    }
    // The film wants the nodes of the rim last.
    let drains = Vec::from_iter(nodes.gaps.iter().map(|&gap| drain(gap, facing.radius)));
    let (mut order, mut numbers) = (Vec::from_iter(0..drains.len()), vec![0; drains.len()]);
    order.sort_by_key(|&node| drains[node].is_none());
    order.iter().enumerate().for_each(|(number, &node)| numbers[node] = number);
    cells.iter_mut().for_each(|cell| cell.corners = cell.corners.map(|node| numbers[node]));
    let drains = Vec::from_iter(drains.into_iter().flatten());
    let unknowns = Some(drains.len()).filter(|&count| count > 0)?;
    let sparse = Sparse::new(cells.iter().map(|cell| cell.corners), drains)?;
    let places = Vec::from_iter(order.iter().map(|&node| nodes.places[node]));
    Some((gap, Film::new(centre, &places, cells.into_iter(), unknowns, Some(sparse))))
}
