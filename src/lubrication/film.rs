//! The dissipation in a thin film of fluid, at viscosity 1, by linear finite elements.
//!
//! Let `h` be the film's thickness, and `Δu` the relative velocity of its two sides, with the part
//! `w` along the normal. The dissipation is that of squeezing plus that of shearing,
//!
//! ```text
//! D = ∫ p w dA + ∫ |Δu − w n|² / h dA,    where −∇·(h³/12 ∇p) = w,
//! ```
//!
//! and the pressure `p` is zero at the film's rim. For a rigid relative motion, each term is a 6×6
//! matrix. On one mesh the first falls as any triangle thickens, exactly as it does for the
//! equation itself.

use std::sync::{Arc, OnceLock};

use nalgebra::{Matrix3, Matrix6, Vector6};

use crate::kernel::Vec3;
use crate::linalg::{Matrix, fixed};
use crate::sparse::Pattern;

/// The film ends where it is this many times as thick as the smaller body's radius R. No correction
/// reaches beyond R, but the pressure does, and the fluid in a dimple must count as trapped.
pub const RIM: f64 = 2.0;
/// The diagonal is raised by this fraction. That lets a pocket of trapped fluid leak a little,
/// where rounding would otherwise lose the ring that seals it.
const RIDGE: f64 = 1e-13;
/// The pairs of a triangle's corners.
const COUPLINGS: [[usize; 2]; 6] = [[0, 0], [1, 1], [2, 2], [0, 1], [1, 2], [2, 0]];

/// A piece of the film that has one thickness.
#[derive(Clone, Copy)]
pub struct Triangle {
    pub corners: [usize; 3],
    pub gap: f64,
    /// The mean of the two surfaces' normals, for the flux into each corner. It is shorter than 1
    /// where they diverge.
    pub normals: [Vec3; 3],
}

/// A triangle with its size, and its place from the film's centre.
struct Patch {
    triangle: Triangle,
    area: f64,
    arm: Vec3,
    unit_normal: Vec3,
}

pub struct Film {
    /// The point to which the relative motion refers.
    pub centre: Vec3,
    pattern: Arc<Pattern>,
    /// The entries of the Laplacian, each with the index of its patch.
    laplacian: Vec<(f64, usize)>,
    patches: Vec<Patch>,
    /// The flux into each node for each unit relative motion.
    sources: Matrix,
    true_squeezing: OnceLock<Option<Matrix6<f64>>>,
}

/// Those pairs of a triangle's `corners` at which both pressures are among the first so many `unknowns`.
fn couplings(corners: [usize; 3], unknowns: usize) -> impl Iterator<Item = [usize; 2]> {
    COUPLINGS.into_iter().filter(move |pair| pair.iter().all(|&k| corners[k] < unknowns))
}

/// The pattern of the Laplacian on some `triangles`. The nodes after the first `unknowns` are on the rim.
pub fn pattern(
    triangles: impl Iterator<Item = [usize; 3]>,
    unknowns: usize,
) -> Option<Arc<Pattern>> {
    let entries = triangles
        .flat_map(|corners| couplings(corners, unknowns).map(move |pair| pair.map(|k| corners[k])));
    Pattern::new(unknowns, entries).map(Arc::new)
}

/// The force and torque of a force `along` a direction at the end of an `arm`.
fn wrench(arm: &Vec3, along: &Vec3) -> Vector6<f64> {
    let torque = arm.cross(along);
    Vector6::new(along.x, along.y, along.z, torque.x, torque.y, torque.z)
}

impl Film {
    /// The `pattern` must be that of these `triangles` and `unknowns`.
    pub fn new(
        centre: Vec3,
        nodes: &[Vec3],
        triangles: &[Triangle],
        unknowns: usize,
        pattern: Arc<Pattern>,
    ) -> Self {
        let (mut laplacian, mut patches) =
            (Vec::with_capacity(6 * triangles.len()), Vec::with_capacity(triangles.len()));
        let mut sources = vec![Vector6::zeros(); nodes.len()];
        for &triangle in triangles {
            let Triangle { corners, normals, .. } = triangle;
            let [a, b, c] = corners.map(|node| nodes[node] - centre);
            let (sides, arm) = ([c - b, a - c, b - a], (a + b + c) / 3.0);
            let area = (sides[0].cross(&sides[1]).norm() / 2.0)
                .max(1e-9 * sides[0].norm() * sides[1].norm());
            let scale = (4.0 * area).recip();
            let entry = |[i, j]: [usize; 2]| {
                sides[i].dot(&sides[j]) * if i == j { scale * (1.0 + RIDGE) } else { scale }
            };
            laplacian.extend(couplings(corners, unknowns).map(|pair| (entry(pair), patches.len())));

            for (&node, normal) in corners.iter().zip(&normals) {
                sources[node] += wrench(&arm, normal) * (area / 3.0);
            }
            patches.push(Patch {
                triangle,
                area,
                arm,
                unit_normal: normals.iter().sum::<Vec3>().try_normalize(0.0).unwrap_or_default(),
            });
        }
        let sources = Matrix::from_fn(unknowns, 6, |node, motion| sources[node][motion]);
        Self { centre, pattern, laplacian, patches, sources, true_squeezing: OnceLock::new() }
    }

    /// The pressure at each node within the rim for each unit relative motion, in a film whose
    /// `thickness` is a function of the local gap.
    pub fn pressures(&self, thickness: impl Fn(f64) -> f64) -> Option<Matrix> {
        let conductance = |patch: &Patch| thickness(patch.triangle.gap).powi(3) / 12.0;
        let conductances = Vec::from_iter(self.patches.iter().map(conductance));
        let factor = self
            .pattern
            .factorise(self.laplacian.iter().map(|&(entry, patch)| entry * conductances[patch]))?;
        let pressures = self.pattern.solve(&factor, self.sources.clone());
        pressures.iter().all(|entry| entry.is_finite()).then_some(pressures)
    }

    /// `∫ p w dA`, for a film of this `thickness`.
    pub fn squeezing(&self, thickness: impl Fn(f64) -> f64) -> Option<Matrix6<f64>> {
        Some(fixed(&self.sources.tr_mul(&self.pressures(thickness)?)))
    }

    /// [`Film::squeezing`] for the true gaps. A fit of the lengths asks for it many times.
    pub fn true_squeezing(&self) -> Option<Matrix6<f64>> {
        self.true_squeezing.get().copied().unwrap_or_else(|| {
            let squeezing = self.squeezing(|gap| gap);
            *self.true_squeezing.get_or_init(|| squeezing)
        })
    }

    /// `∫ |Δu − w n|² drag dA`, where the `drag` is a function of the local gap.
    pub fn shearing(&self, drag: impl Fn(f64) -> f64) -> Matrix6<f64> {
        let (mut total, mut first, mut second, mut along_normals) =
            (0.0, Vec3::zeros(), Matrix3::zeros(), Matrix6::zeros());
        for Patch { triangle, area, arm, unit_normal } in &self.patches {
            let weight = area * drag(triangle.gap);
            if weight > 0.0 {
                let normal = wrench(arm, unit_normal);
                (total, first) = (total + weight, first + arm * weight);
                second += arm * weight * arm.transpose();
                along_normals += normal * weight * normal.transpose();
            }
        }
        // The integral of `|Δu|²` has the form of a rigid body's inertia.
        let mut whole = Matrix6::from_diagonal_element(total);
        whole.fixed_view_mut::<3, 3>(0, 3).copy_from(&-first.cross_matrix());
        whole.fixed_view_mut::<3, 3>(3, 0).copy_from(&first.cross_matrix());
        whole
            .fixed_view_mut::<3, 3>(3, 3)
            .copy_from(&(Matrix3::from_diagonal_element(second.trace()) - second));
        whole - along_normals
    }

    /// `∫ r fᵀ dA` about the centre, where `f` is the force with which the moving side pushes on the
    /// film in a relative `motion`. The `pressures` and the `drag` are those of the two dissipations.
    pub fn first_moment(
        &self,
        motion: &Vector6<f64>,
        pressures: &Matrix,
        drag: impl Fn(f64) -> f64,
    ) -> Matrix3<f64> {
        let pressures = pressures * motion;
        let of_patch = |Patch { triangle, area, arm, unit_normal }: &Patch| {
            let pushing =
                |k: usize| Some(triangle.normals[k] * *pressures.get(triangle.corners[k])?);
            let velocity = motion.fixed_rows::<3>(0) + motion.fixed_rows::<3>(3).cross(arm);
            let sliding = velocity - unit_normal * unit_normal.dot(&velocity);
            let force =
                (0..3).filter_map(pushing).sum::<Vec3>() / 3.0 + sliding * drag(triangle.gap);
            arm * force.transpose() * *area
        };
        self.patches.iter().map(of_patch).sum()
    }
}
