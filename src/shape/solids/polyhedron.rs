//! The solid inside one or more closed surfaces of triangles, which are called shells.
//!
//! Construction orients each shell outwards, refuses surfaces that cross themselves, and omits cavities
//! and pieces of no volume. A tree of bounding spheres finds the triangle nearest to a point, and the
//! point is inside if a ray from it crosses the surface an odd number of times.
//!
//! The constants trade accepting untidy meshes against ignoring something that the fluid would feel.
//! The tests `a_mesh_must_be_a_solid` and `a_fin_is_refused_and_a_speck_is_left_out` check both sides.

use rayon::prelude::*;

use super::topology::{Face, Shells, closed_shells, face_bounds, format_point};
use crate::error::{Result, invalid, require};
use crate::kernel::Vec3;
use crate::shape::solid::Solid;
use crate::shape::spatial::geometry::{
    Segment, Sphere, Triangle, around, bounding_box, edges, intersection, nearest_on_segment,
    normal, projects_inside,
};
use crate::shape::spatial::tree::Tree;

/// Mesh files often hold single precision, so a vertex is uncertain by this fraction of the largest
/// coordinate. That uncertainty is the `tolerance` throughout this file.
const ROUNDING: f64 = 2e-7;
/// Rays are cast in this arbitrary direction, along which no mesh is likely to have an edge.
const RAY: Vec3 = Vec3::new(0.537_209_411_3, 0.681_893_027_7, 0.496_414_513_2);
/// Faces of no volume hardly disturb the flow if they stay within this fraction of the bounding radius
/// from the body's surface.
const NEAR_SURFACE: f64 = 0.03;
/// Such faces near the surface are negligible specks up to this fraction of the body's area.
const MAX_NEAR_SPECKS: f64 = 1e-2;
/// Faces farther out are negligible up to this fraction of the body's area. Each counts as the square
/// of its longest edge, since a thin strip has nearly the drag of a wide one.
const MAX_FAR_SPECKS: f64 = 1e-3;

/// A mesh of more triangles is not tested for convexity, since its farthest point would take too
/// long to find.
const MAX_CONVEX_TRIANGLES: usize = 6000;

/// The parts of a mesh that are not part of its solid.
pub struct Omitted {
    /// The number of shells that lie inside others.
    pub cavities: usize,
    /// A point on a piece of no volume that is too small to matter.
    pub speck: Option<Vec3>,
    /// A point on a piece of no volume that the fluid would feel, such as a fin.
    pub sheet: Option<Vec3>,
    /// The width of the widest open seam, which was closed.
    pub seam: Option<f64>,
}

#[derive(Debug)]
pub struct Polyhedron {
    /// Each triangle is anticlockwise when seen from outside, and starts with its shortest edge.
    triangles: Vec<Triangle>,
    tree: Tree,
    is_convex: bool,
    /// The corners of a box along the axes, if the solid is one.
    cuboid: Option<[Vec3; 2]>,
}

/// Returns the volume inside a closed surface, which is negative if the normals point inwards.
fn volume(triangles: &[Triangle]) -> f64 {
    let cone = |&base: &Triangle| normal(base).dot(&(base[0] - triangles[0][0])) / 6.0;
    triangles.iter().map(cone).sum()
}

fn cuboid(triangles: &[Triangle]) -> Option<[Vec3; 2]> {
    let [low, high] = bounding_box(triangles.as_flattened().iter().map(|&corner| (corner, 0.0)));
    (volume(triangles) > (1.0 - 1e-12) * (high - low).product().abs()).then_some([low, high])
}

fn area(triangles: &[Triangle]) -> f64 {
    triangles.iter().map(|&triangle| normal(triangle).norm() / 2.0).sum()
}

fn centroid(triangle: &Triangle) -> Vec3 {
    triangle.iter().sum::<Vec3>() / 3.0
}

fn edge_lengths(triangle: Triangle) -> Vec3 {
    edges(triangle).map(|[start, end]| (end - start).norm()).into()
}

impl Polyhedron {
    /// Builds the solid that a mesh encloses, and also returns what it omits of the mesh.
    pub fn new(vertices: &[Vec3], faces: &[Face]) -> Result<(Self, Omitted)> {
        let (centre, size) = face_bounds(vertices, faces);
        let tolerance = ROUNDING * (centre.amax().min(1e3 * size) + size);
        let Shells { closed: shells, flat, seam } = closed_shells(vertices, faces, tolerance)?;
        let has_volume = |shell: &Vec<Triangle>| volume(shell).abs() > tolerance * area(shell);
        let (mut shells, empty): (Vec<_>, Vec<_>) = shells.into_iter().partition(has_volume);
        let empty = empty.concat();
        require!(
            !shells.is_empty(),
            "the piece at {} encloses no volume; give it a thickness",
            format_point(empty[0][0])
        );
        for shell in &mut shells {
            if volume(shell) < 0.0 {
                shell.iter_mut().for_each(|triangle| triangle.swap(1, 2));
            }
            // Slivers no wider than the rounding error served only to close the surface.
            let threshold = |size: f64| size * (6.0 * tolerance).min(1e-5 * size);
            shell.retain(|&triangle| normal(triangle).norm() > threshold(around(&triangle).1));
        }
        let all = Self::of_triangles(shells.concat());
        if let Some(point) = all.self_crossing(tolerance).map(format_point) {
            return Err(invalid!(
                "the surface crosses itself at {point}; join pieces that overlap into one, or remesh it"
            ));
        }
        let outer = all.outer_shells(&shells, tolerance);
        require!(!outer.is_empty(), "the pieces lie in each other; keep one");
        let cavities = shells.len() - outer.len();
        let solid = if cavities == 0 { all } else { Self::of_triangles(outer.concat()) };
        let (point, is_negligible) = solid.protrusion(&[&flat[..], &empty].concat(), tolerance);
        let (speck, sheet) = if is_negligible { (point, None) } else { (None, point) };
        let speck = speck.or(empty.first().map(|triangle| triangle[0]));
        let is_convex =
            solid.triangles.len() <= MAX_CONVEX_TRIANGLES && solid.has_no_hollow(tolerance);
        Ok((Self { is_convex, ..solid }, Omitted { cavities, speck, sheet, seam }))
    }

    fn of_triangles(mut triangles: Vec<Triangle>) -> Self {
        for triangle in &mut triangles {
            let shortest = edge_lengths(*triangle).imin();
            triangle.rotate_left(shortest);
        }
        Self {
            tree: Tree::of_triangles(&triangles),
            cuboid: cuboid(&triangles),
            triangles,
            is_convex: false,
        }
    }

    /// Tells whether no corner lies in front of any triangle's plane, by more than rounding explains.
    fn has_no_hollow(&self, tolerance: f64) -> bool {
        self.triangles.par_iter().all(|&triangle| {
            let outward = normal(triangle).normalize();
            let height = |point: &Vec3| outward.dot(&(point - triangle[0]));
            let mut may_rise =
                self.tree.items_where(|centre, radius| height(centre) + radius > tolerance);
            may_rise.all(|other| {
                self.triangles[other].iter().all(|corner| height(corner) <= 10.0 * tolerance)
            })
        })
    }

    /// Returns the `shells` that lie inside no other. This polyhedron must consist of all the shells'
    /// triangles, in their order.
    fn outer_shells<'a>(&self, shells: &'a [Vec<Triangle>], tolerance: f64) -> Vec<&'a [Triangle]> {
        let owners: Vec<_> = (0..shells.len()).flat_map(|k| vec![k; shells[k].len()]).collect();
        let is_outer = |&k: &usize| {
            // A ray from outside all the other shells crosses each of them an even number of times.
            let is_outside = |triangle: &Triangle| {
                let start = centroid(triangle) + RAY * 10.0 * tolerance;
                let mut crossed: Vec<_> = self.ray_hits(&start).map(|hit| owners[hit]).collect();
                crossed.sort_unstable();
                crossed.chunk_by(|a, b| a == b).all(|hits| hits[0] == k || hits.len() % 2 == 0)
            };
            // Up to a dozen triangles are tried, since any one may lie against another shell.
            shells[k].iter().step_by(shells[k].len().div_ceil(12).max(1)).any(is_outside)
        };
        (0..shells.len()).filter(is_outer).map(|k| &shells[k][..]).collect()
    }

    /// Measures how some `faces` of no volume protrude into the fluid. Returns their farthest point
    /// from the solid, if any is outside it, and whether they are negligible. Faces in the solid or on
    /// it are partitions between its pieces, and do not count.
    fn protrusion(&self, faces: &[Triangle], tolerance: f64) -> (Option<Vec3>, bool) {
        let height_at = |point: &Vec3| {
            let distance =
                (self.tree.nearest_on_triangles(&self.triangles, point).0 - point).norm();
            if distance > 20.0 * tolerance && !self.contains(point) { distance } else { 0.0 }
        };
        let (mut near_area, mut far_area, mut max_height, mut farthest) = (0.0, 0.0, 0.0, None);
        for &face in faces {
            let mut face_height: f64 = 0.0;
            // The centroid is tested too, since a face may span a hollow with its corners on the solid.
            for point in face.into_iter().chain([centroid(&face)]) {
                face_height = face_height.max(height_at(&point));
                if face_height > max_height {
                    (max_height, farthest) = (face_height, Some(point));
                }
            }
            let longest = edge_lengths(face).max();
            let has_width = normal(face).norm() > tolerance * longest;
            if face_height > NEAR_SURFACE * self.bounding_radius() && has_width {
                far_area += longest * longest;
            } else if face_height > 0.0 {
                near_area += area(&[face]);
            }
        }
        let total = area(&self.triangles);
        (farthest, near_area <= MAX_NEAR_SPECKS * total && far_area <= MAX_FAR_SPECKS * total)
    }

    /// Lists the corners of every triangle, as spheres of radius zero.
    pub fn corners(&self) -> impl Iterator<Item = Sphere> + Clone {
        self.triangles.as_flattened().iter().map(|&corner| (corner, 0.0))
    }

    /// Lists the triangles whose bounding spheres come within a `distance` of a point.
    fn triangles_near(&self, point: Vec3, distance: f64) -> impl Iterator<Item = Triangle> {
        let is_near = move |centre: &Vec3, radius| (centre - point).norm() <= radius + distance;
        self.tree.items_where(is_near).map(|index| self.triangles[index])
    }

    /// Finds a point where an edge passes through a triangle that it is not joined to.
    fn self_crossing(&self, tolerance: f64) -> Option<Vec3> {
        self.triangles.par_iter().find_map_first(|&triangle| {
            let (centre, radius) = around(&triangle);
            self.triangles_near(centre, radius).flat_map(edges).find_map(|edge| {
                let hit = intersection(edge, triangle, tolerance)?;
                let is_apart =
                    triangle.iter().all(|corner| (hit - corner).norm() > 10.0 * tolerance);
                (is_apart && !self.grazes(edge, hit, tolerance)).then_some(hit)
            })
        })
    }

    /// Tells whether an `edge` would miss the surface near a `hit` if it were moved a little to one
    /// side, as happens where two pieces only touch.
    fn grazes(&self, edge: Segment, hit: Vec3, tolerance: f64) -> bool {
        let (direction, vicinity) = ((edge[1] - edge[0]).normalize(), 1e3 * tolerance);
        let shift = direction.cross(&RAY).normalize() * 10.0 * tolerance;
        [shift, -shift, direction.cross(&shift), -direction.cross(&shift)].iter().any(|shift| {
            self.triangles_near(hit, vicinity)
                .filter_map(|triangle| {
                    intersection(edge.map(|end| end + shift), triangle, tolerance)
                })
                .all(|other| (other - hit).norm() > vicinity)
        })
    }

    /// Lists the indices of the triangles that a ray from `start` in the direction [`RAY`] crosses.
    fn ray_hits(&self, start: &Vec3) -> impl Iterator<Item = usize> {
        let (centre, size) = self.bounding_sphere();
        let ray = [*start, start + RAY * 2.0 * ((start - centre).norm() + size)];
        let distance = move |point: &Vec3| (nearest_on_segment(ray, point) - point).norm();
        let near = self.tree.items_where(move |centre, radius| distance(centre) <= radius);
        near.filter(move |&index| intersection(ray, self.triangles[index], 0.0).is_some())
    }

    fn contains(&self, point: &Vec3) -> bool {
        self.ray_hits(point).count() % 2 == 1
    }
}

impl Solid for Polyhedron {
    fn depth(&self, point: &Vec3) -> (f64, Vec3) {
        let (nearest, triangle) = self.tree.nearest_on_triangles(&self.triangles, point);
        let (offset, inward) = (point - nearest, -normal(triangle).normalize());
        let is_on_surface = offset.norm() <= 1e-14 * self.bounding_radius();
        if is_on_surface || projects_inside(triangle, point, 0.0) {
            return (offset.dot(&inward), inward);
        }
        // The nearest point is on an edge or a corner, where one triangle's normal cannot give the sign.
        let is_inside = if self.is_convex {
            offset.dot(&inward) > 0.9 * offset.norm()
        } else {
            self.contains(point)
        };
        let depth = if is_inside { offset.norm() } else { -offset.norm() };
        (depth, offset / depth)
    }

    fn quick_depth(&self, point: &Vec3) -> (f64, Vec3) {
        let Some([low, high]) = self.cuboid else { return self.depth(point) };
        let inward = point.sup(&low).inf(&high) - point;
        let distance = inward.norm();
        if distance > 0.0 { (-distance, inward / distance) } else { self.depth(point) }
    }

    fn is_convex(&self) -> bool {
        self.is_convex
    }

    fn support(&self, direction: &Vec3) -> Option<Vec3> {
        let corners = self.is_convex.then(|| self.triangles.as_flattened())?;
        corners.iter().max_by(|a, b| a.dot(direction).total_cmp(&b.dot(direction))).copied()
    }

    fn patches(&self) -> usize {
        self.triangles.len()
    }

    /// A triangle is parametrised as a square with the side `v = 1` shrunk to a corner. Strips of cells
    /// can then follow any of the three edges.
    fn surface(&self, patch: usize, [u, v]: [f64; 2]) -> Vec3 {
        let [a, b, apex] = self.triangles[patch];
        a.lerp(&b, u).lerp(&apex, v)
    }

    fn landmarks(&self) -> Vec<Sphere> {
        let mut vertices = Vec::from_iter(self.corners());
        vertices.sort_by_key(|(vertex, _)| <[f64; 3]>::from(*vertex).map(|x| (x + 0.0).to_bits()));
        vertices.dedup();
        vertices
    }

    fn volume(&self) -> Option<f64> {
        Some(volume(&self.triangles))
    }

    fn bounding_sphere(&self) -> Sphere {
        (self.tree.root().centre, self.tree.root().radius)
    }
}
