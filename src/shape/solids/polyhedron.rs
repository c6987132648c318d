//! The solid inside closed surfaces of triangles.

use rayon::prelude::*;

use crate::error::{Result, invalid, require};
use crate::kernel::Vec3;
use crate::shape::solid::Solid;
use crate::shape::solids::topology::{closed_shells, place};
use crate::shape::spatial::geometry::{
    Triangle, around, edges, inversion_centre, is_over, nearest_on_segment, nearest_on_triangle,
    normal, piercing,
};
use crate::shape::spatial::tree::Tree;

/// What rounding to single precision leaves, over the largest coordinate.
const ROUNDING: f64 = 2e-7;
/// No mesh has an edge along this.
const RAY: Vec3 = Vec3::new(0.537_209_411_3, 0.681_893_027_7, 0.496_414_513_2);
/// Faces of no volume that stay within this share of the body's size from it hardly disturb the flow.
const CLOSE: f64 = 0.03;
/// They are specks up to this share of the body's area.
const CLOSE_SPECKS: f64 = 1e-2;
/// The same for faces farther out. Each counts as the square of its longest edge, since a thin strip
/// has nearly the drag of a wide one.
const FAR_SPECKS: f64 = 1e-3;

/// What a mesh has that its solid lacks.
#[derive(Default)]
pub struct LeftOut {
    /// How many shells lie inside others.
    pub cavities: usize,
    /// A point on a piece of no volume that is too small to matter.
    pub speck: Option<Vec3>,
    /// A point on one that the fluid would feel, such as a fin.
    pub sheet: Option<Vec3>,
}

#[derive(Debug)]
pub struct Polyhedron {
    /// Anticlockwise from outside, with the shortest edge first.
    triangles: Vec<Triangle>,
    tree: Tree,
}

fn volume(triangles: &[Triangle]) -> f64 {
    triangles
        .iter()
        .map(|&triangle| normal(triangle).dot(&(triangle[0] - triangles[0][0])) / 6.0)
        .sum()
}

fn area(triangles: &[Triangle]) -> f64 {
    triangles.iter().map(|&triangle| normal(triangle).norm() / 2.0).sum()
}

impl Polyhedron {
    pub fn new(vertices: &[Vec3], faces: &[[usize; 3]]) -> Result<(Self, LeftOut)> {
        let (centre, size) = around(
            &faces.as_flattened().iter().map(|&corner| vertices[corner]).collect::<Vec<_>>(),
        );
        let slack = ROUNDING * (centre.amax().min(1e3 * size) + size);
        let (shells, flat) = closed_shells(vertices, faces, slack)?;
        let (mut shells, empty): (Vec<_>, Vec<_>) =
            shells.into_iter().partition(|shell| volume(shell).abs() > slack * area(shell));
        let empty = empty.concat();
        require!(
            !shells.is_empty(),
            "the piece at {} encloses no volume; give it a thickness",
            place(&empty[0][0])
        );
        for shell in &mut shells {
            if volume(shell) < 0.0 {
                shell.iter_mut().for_each(|triangle| triangle.swap(1, 2));
            }
            // Slivers no wider than rounding have done their job, which is to close the surface.
            let least = |size: f64| size * (6.0 * slack).min(1e-5 * size);
            shell.retain(|&triangle| normal(triangle).norm() > least(around(&triangle).1));
        }
        let all = Self::of_triangles(shells.concat());
        if let Some(crossing) = all.crossing(slack) {
            return Err(invalid!(
                "the surface crosses itself at {}; join pieces that overlap into one, or remesh it",
                place(&crossing)
            ));
        }
        let owners: Vec<usize> =
            shells.iter().enumerate().flat_map(|(index, shell)| vec![index; shell.len()]).collect();
        let is_outer = |&(index, shell): &(usize, &Vec<Triangle>)| {
            let is_outside = |triangle: &Triangle| {
                let start = triangle.iter().sum::<Vec3>() / 3.0 + RAY * 10.0 * slack;
                let mut others: Vec<usize> = all.hits(&start).map(|hit| owners[hit]).collect();
                others.sort_unstable();
                others.chunk_by(|a, b| a == b).all(|hits| hits[0] == index || hits.len() % 2 == 0)
            };
            // Any one triangle may lie against another piece.
            shell.iter().step_by(shell.len().div_ceil(12).max(1)).any(is_outside)
        };
        let outer: Vec<_> =
            shells.iter().enumerate().filter(is_outer).map(|shell| shell.1.clone()).collect();
        require!(!outer.is_empty(), "the pieces lie in each other; keep one");
        let cavities = shells.len() - outer.len();
        let solid = if cavities == 0 { all } else { Self::of_triangles(outer.concat()) };
        let LeftOut { speck, sheet, .. } = solid.judge_flat(&[&flat[..], &empty].concat(), slack);
        let speck = speck.or(empty.first().map(|triangle| triangle[0]));
        Ok((solid, LeftOut { cavities, speck, sheet }))
    }

    /// Whether `faces` of no volume stand out in the fluid, as specks or as a sheet. Those in the
    /// solid or on it are walls between its pieces.
    fn judge_flat(&self, faces: &[Triangle], slack: f64) -> LeftOut {
        let height = |point: &Vec3| {
            let distance = (nearest(&self.triangles, &self.tree, point).0 - point).norm();
            if distance > 20.0 * slack && self.hits(point).count().is_multiple_of(2) {
                distance
            } else {
                0.0
            }
        };
        let (mut close, mut far, mut highest) = (0.0, 0.0, (0.0, None));
        for &face in faces {
            // A face may span a hollow with all its corners on the solid.
            let points = face.into_iter().chain([face.iter().sum::<Vec3>() / 3.0]);
            let (top, point) = points
                .map(|point| (height(&point), Some(point)))
                .fold((0.0, None), |a, b| if b.0 > a.0 { b } else { a });
            let longest = edges(face).iter().map(|[a, b]| (b - a).norm()).fold(0.0, f64::max);
            let has_width = normal(face).norm() > slack * longest;
            if top > CLOSE * self.bounding_sphere().1 && has_width {
                far += longest * longest;
            } else if top > 0.0 {
                close += area(&[face]);
            }
            if top > highest.0 {
                highest = (top, point);
            }
        }
        let whole = area(&self.triangles);
        if close <= CLOSE_SPECKS * whole && far <= FAR_SPECKS * whole {
            LeftOut { speck: highest.1, ..LeftOut::default() }
        } else {
            LeftOut { sheet: highest.1, ..LeftOut::default() }
        }
    }

    pub fn corners(&self) -> &[Vec3] {
        self.triangles.as_flattened()
    }

    fn of_triangles(mut triangles: Vec<Triangle>) -> Self {
        for triangle in &mut triangles {
            let lengths = Vec3::from(edges(*triangle).map(|[start, end]| (end - start).norm()));
            triangle.rotate_left(lengths.imin());
        }
        Self {
            tree: Tree::new(&triangles.iter().map(|triangle| around(triangle)).collect::<Vec<_>>()),
            triangles,
        }
    }

    /// Where an edge passes through a triangle that it is not joined to.
    fn crossing(&self, slack: f64) -> Option<Vec3> {
        self.triangles.par_iter().find_map_first(|&triangle| {
            let (centre, radius) = around(&triangle);
            let near =
                self.tree.items_where(|other, size| (other - centre).norm() <= radius + size);
            near.flat_map(|other| edges(self.triangles[other])).find_map(|edge| {
                let is_apart =
                    |hit: &Vec3| triangle.iter().all(|corner| (hit - corner).norm() > 10.0 * slack);
                piercing(edge, triangle, slack)
                    .filter(|hit| is_apart(hit) && !self.grazes(edge, hit, slack))
            })
        })
    }

    /// Whether an edge would miss the surface at a `hit` if it lay a little to one side, as it does
    /// where two pieces only touch.
    fn grazes(&self, edge: [Vec3; 2], hit: &Vec3, slack: f64) -> bool {
        let (along, reach) = ((edge[1] - edge[0]).normalize(), 1e3 * slack);
        let first = along.cross(&RAY).normalize() * 10.0 * slack;
        [first, -first, along.cross(&first), -along.cross(&first)].iter().any(|aside| {
            let near =
                self.tree.items_where(|centre, radius| (centre - hit).norm() <= radius + reach);
            let mut hits = near.filter_map(|index| {
                piercing(edge.map(|end| end + aside), self.triangles[index], slack)
            });
            hits.all(|other| (other - hit).norm() > reach)
        })
    }

    /// The triangles on a ray from a point.
    fn hits(&self, start: &Vec3) -> impl Iterator<Item = usize> {
        let ray = [
            *start,
            start
                + RAY
                    * 2.0
                    * ((start - self.bounding_sphere().0).norm() + self.bounding_sphere().1),
        ];
        let near = self.tree.items_where(move |centre, radius| {
            (nearest_on_segment(ray, centre) - centre).norm() <= radius
        });
        near.filter(move |&index| piercing(ray, self.triangles[index], 0.0).is_some())
    }
}

/// The nearest point of some triangles, and its triangle.
pub fn nearest(triangles: &[Triangle], tree: &Tree, point: &Vec3) -> (Vec3, Triangle) {
    let (index, _) =
        tree.nearest(point, |index| (nearest_on_triangle(triangles[index], point) - point).norm());
    (nearest_on_triangle(triangles[index], point), triangles[index])
}

impl Solid for Polyhedron {
    fn depth(&self, point: &Vec3) -> (f64, Vec3) {
        let (foot, triangle) = nearest(&self.triangles, &self.tree, point);
        let (away, inward) = (point - foot, -normal(triangle).normalize());
        if is_over(triangle, point, 0.0) || away.norm() <= 1e-14 * self.bounding_sphere().1 {
            return (away.dot(&inward), inward);
        }
        let depth = away.norm() * if self.hits(point).count() % 2 == 1 { 1.0 } else { -1.0 };
        (depth, away / depth)
    }

    fn patches(&self) -> usize {
        self.triangles.len()
    }

    /// A square with one side shrunk to a corner, so that strips can follow any of the three edges.
    fn surface(&self, patch: usize, [u, v]: [f64; 2]) -> Vec3 {
        let [a, b, apex] = self.triangles[patch];
        a.lerp(&b, u).lerp(&apex, v)
    }

    fn inversion_centre(&self) -> Option<Vec3> {
        inversion_centre(
            &self.triangles.as_flattened().iter().map(|&corner| (corner, 0.0)).collect::<Vec<_>>(),
        )
    }

    fn volume(&self) -> Option<f64> {
        Some(volume(&self.triangles))
    }

    fn bounding_sphere(&self) -> (Vec3, f64) {
        (self.tree.root().centre, self.tree.root().radius)
    }
}
