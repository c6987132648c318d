//! The finite elements of a film: quadrilaterals and triangles, each of one thickness.

use nalgebra::{Matrix3, Matrix4, Matrix6, Vector6};

use super::integrals::{COUPLINGS, Corners, Integrals, Integration, Vectors};
use crate::kernel::Vec3;
use crate::kernel::lanes::{MAX_LANES, SimdLevel, each_axis, unrolled};
use crate::kernel::rigid::load_at;

/// A piece of the film, as a mesh gives it.
pub struct Cell {
    /// The nodes in their order round the cell. A triangle repeats its last.
    pub corners: [usize; 4],
    pub gap: f64,
    /// The share of the dissipation here that this mesh counts.
    pub share: f64,
    /// The factor on its area, if it is one of several cells that stand in for each other.
    pub weight: f64,
    /// The mean of the two surfaces' normals at each corner. It is shorter than 1 where they diverge.
    pub normals: [Vec3; 4],
    /// That normal at the film's centre.
    pub central_normal: Vec3,
}

/// The cells of a film, with their integrals in packs.
pub struct Patches {
    cells: Vec<([usize; 4], f64, f64)>,
    packs: Vec<Integrals>,
}

/// One cell with its integrals.
#[derive(Clone, Copy)]
pub struct Patch<'a> {
    pub corners: &'a [usize; 4],
    pub gap: f64,
    pub share: f64,
    pack: &'a Integrals,
    lane: usize,
}

fn in_lane(vectors: &Vectors, lane: usize) -> Vec3 {
    each_axis!(k => vectors[k][lane]).into()
}

impl Patches {
    /// Integrates over some `cells`. It also gives the flux into each of the `nodes` for each unit relative motion
    /// at the `centre`.
    pub fn new(
        mut cells: impl Iterator<Item = Cell>,
        nodes: &[Vec3],
        centre: &Vec3,
    ) -> (Self, Vec<Vector6<f64>>) {
        let (count, simd) = (cells.size_hint().0, SimdLevel::best());
        let mut all = Self {
            cells: Vec::with_capacity(count),
            packs: Vec::with_capacity(count.div_ceil(MAX_LANES)),
        };
        let (mut corners, mut torques) = (Corners::default(), <[Vectors; 4]>::default());
        let mut fluxes = vec![Vector6::zeros(); nodes.len()];
        loop {
            let first = all.cells.len();
            for (lane, cell) in (0..MAX_LANES).zip(&mut cells) {
                let set = |vectors: &mut Vectors, vector: Vec3| each_axis!(k => vectors[k][lane] = vector[k]);
                for k in 0..4 {
                    set(&mut corners.places[k], nodes[cell.corners[k]] - centre);
                    set(&mut corners.normals[k], cell.normals[k]);
                }
                set(&mut corners.central_normal, cell.central_normal);
                corners.weight[lane] = cell.weight;
                all.cells.push((cell.corners, cell.gap, cell.share));
            }
            if all.cells.len() == first {
                return (all, fluxes);
            }
            let integrals = all.packs.push_mut(Integrals::default());
            simd.run(Integration { corners: &corners, integrals, torques: &mut torques });
            for (lane, (nodes, _, share)) in (0..MAX_LANES).zip(&all.cells[first..]) {
                // The dissipation of squeezing is quadratic in the fluxes.
                let root = share.sqrt();
                for k in 0..4 {
                    let load = [&integrals.pushes[k], &torques[k]];
                    fluxes[nodes[k]] += Vector6::from(
                        unrolled!(i in [0, 1, 2, 3, 4, 5] => load[i / 3][i % 3][lane] * root),
                    );
                }
            }
        }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Patch<'_>> {
        self.cells.iter().enumerate().map(|(index, (corners, gap, share))| Patch {
            corners,
            gap: *gap,
            share: *share,
            pack: &self.packs[index / MAX_LANES],
            lane: index % MAX_LANES,
        })
    }
}

impl Patch<'_> {
    pub fn area(&self) -> f64 {
        self.pack.area[self.lane]
    }

    /// The part of the area that one `corner` stands for.
    pub fn corner_area(&self, corner: usize) -> f64 {
        self.pack.corner_areas[corner][self.lane]
    }

    /// The patch's place from the film's centre.
    pub fn arm(&self) -> Vec3 {
        in_lane(&self.pack.arm, self.lane)
    }

    /// The direction from the first body to the second.
    pub fn normal(&self) -> Vec3 {
        in_lane(&self.pack.normal, self.lane)
    }

    /// The force on the patch for a unit pressure at one `corner`.
    pub fn push(&self, corner: usize) -> Vec3 {
        in_lane(&self.pack.pushes[corner], self.lane) * self.share.sqrt()
    }

    /// The mean gradient of that pressure.
    pub fn gradient(&self, corner: usize) -> Vec3 {
        in_lane(&self.pack.gradients[corner], self.lane)
    }

    /// Those pairs of some `corners` at which both pressures are among the first so many `unknowns`,
    /// each with its place among the [`COUPLINGS`].
    pub fn couplings(
        corners: [usize; 4],
        unknowns: usize,
    ) -> impl Iterator<Item = (usize, [usize; 2])> {
        let is_inside = move |pair: &[usize; 2]| pair.iter().all(|&k| corners[k] < unknowns);
        COUPLINGS.into_iter().enumerate().filter(move |(_, pair)| is_inside(pair))
    }

    /// The cell's part of Reynolds's equation for each of the [`COUPLINGS`], with some `conductance` and `leak`.
    #[inline]
    pub fn entries(&self, conductance: f64, leak: f64) -> [f64; 10] {
        let mut entries = [0.0; 10];
        for (k, entry) in entries.iter_mut().enumerate() {
            let own = if k < 4 { leak * self.corner_area(k) } else { 0.0 };
            *entry = self.pack.laplacian[k][self.lane] * conductance + own;
        }
        entries
    }

    pub fn laplacian_matrix(&self) -> Matrix4<f64> {
        let mut matrix = Matrix4::zeros();
        for ([i, j], entry) in COUPLINGS.into_iter().zip(self.entries(1.0, 0.0)) {
            (matrix[(i, j)], matrix[(j, i)]) = (entry, entry);
        }
        matrix
    }

    /// The part of a `velocity` that lies along the film.
    pub fn along(&self, velocity: Vec3) -> Vec3 {
        velocity - self.normal() * self.normal().dot(&velocity)
    }
}

/// `∫ c |Δu − w n|² dA` as a form in the relative motion, over some `patches` that each have their own drag `c`.
pub fn shearing<'a>(patches: impl IntoIterator<Item = (Patch<'a>, f64)>) -> Matrix6<f64> {
    // The integral of `|Δu|²` has the form of a body's inertia, and so needs only the moments of the drag.
    let (mut total, mut first, mut second) = (0.0, Vec3::zeros(), Matrix3::zeros());
    let mut across = Matrix6::zeros();
    for (patch, drag) in patches {
        let (mass, arm) = (drag * patch.area() * patch.share, patch.arm());
        let push = load_at(&arm, &patch.normal());
        (total, first) = (total + mass, first + arm * mass);
        second += arm * mass * arm.transpose();
        across += push * mass * push.transpose();
    }
    let mut whole = Matrix6::from_diagonal_element(total);
    whole.fixed_view_mut::<3, 3>(0, 3).copy_from(&-first.cross_matrix());
    whole.fixed_view_mut::<3, 3>(3, 0).copy_from(&first.cross_matrix());
    whole
        .fixed_view_mut::<3, 3>(3, 3)
        .copy_from(&(Matrix3::from_diagonal_element(second.trace()) - second));
    whole - across
}
