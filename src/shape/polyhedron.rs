//! The solid inside closed surfaces of triangles.

use rayon::prelude::*;

use super::geometry::{
    Triangle, around, edges, inversion_centre, is_over, nearest_on_segment, nearest_on_triangle,
    normal, piercing,
};
use super::solid::Solid;
use super::topology::{closed_shells, place};
use super::tree::Tree;
use crate::error::{Result, invalid, require};
use crate::kernel::Vec3;

/// What rounding to single precision leaves, over the largest coordinate.
const ROUNDING: f64 = 2e-7;
/// No mesh has an edge along this.
const RAY: Vec3 = Vec3::new(0.537_209_411_3, 0.681_893_027_7, 0.496_414_513_2);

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

impl Polyhedron {
    /// Also how many inner shells it leaves out.
    pub fn new(vertices: &[Vec3], faces: &[[usize; 3]]) -> Result<(Self, usize)> {
        let (centre, size) = around(
            &faces.as_flattened().iter().map(|&corner| vertices[corner]).collect::<Vec<_>>(),
        );
        let slack = ROUNDING * (centre.amax().min(1e3 * size) + size);
        let mut shells = closed_shells(vertices, faces, slack)?;
        for shell in &mut shells {
            let (first, area) = (
                shell[0][0],
                shell.iter().map(|&triangle| normal(triangle).norm() / 2.0).sum::<f64>(),
            );
            require!(
                volume(shell).abs() > slack * area,
                "the piece at {} encloses no volume; give it a thickness",
                place(&first)
            );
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
        let inner = shells.len() - outer.len();
        Ok((if inner == 0 { all } else { Self::of_triangles(outer.concat()) }, inner))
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
            let near = self.tree.meeting(|other, size| (other - centre).norm() <= radius + size);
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
            let near = self.tree.meeting(|centre, radius| (centre - hit).norm() <= radius + reach);
            let mut hits = near.filter_map(|index| {
                piercing(edge.map(|end| end + aside), self.triangles[index], slack)
            });
            hits.all(|other| (other - hit).norm() > reach)
        })
    }

    /// The triangles on a ray from a point.
    fn hits(&self, start: &Vec3) -> impl Iterator<Item = usize> {
        let ray =
            [*start, start + RAY * 2.0 * ((start - self.bounds().0).norm() + self.bounds().1)];
        let near = self.tree.meeting(move |centre, radius| {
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
        if is_over(triangle, point, 0.0) || away.norm() <= 1e-14 * self.bounds().1 {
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

    fn bounds(&self) -> (Vec3, f64) {
        (self.tree.root().centre, self.tree.root().radius)
    }
}
