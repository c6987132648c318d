//! The dissipation in a thin film of fluid, at viscosity 1, by linear finite elements.
//!
//! Let `h` be the film's thickness, and `Δu` the relative velocity of its two sides, with the part
//! `w` along the normal. The dissipation is that of squeezing plus that of shearing,
//!
//! ```text
//! D = ∫ p w dA + ∫ |Δu − w n|² / h dA,    where −∇·(h³/12 ∇p) + κ p = w,
//! ```
//!
//! and the pressure `p` is zero at the film's rim. The leak `κ` is zero in the true film. For a rigid
//! relative motion, each term is a 6×6 matrix. On one mesh the dissipation falls as any cell thickens
//! or leaks, exactly as it does for the equation itself.
//!
//! A slip on the two sides is a seventh motion. It adds its difference to `Δu`, and its mean `s`
//! drags a flux along the film, which adds `∇·(h s)` to `w`. With blobs, it also drags one through them.

use std::sync::{LazyLock, OnceLock};

use nalgebra::{Matrix3, Matrix6, SMatrix, SVector};

use super::band::Eliminated;
use super::cell::{Cell, Patch, Patches, shearing};
use crate::kernel::Vec3;
use crate::kernel::lanes::SimdLevel;
use crate::kernel::rigid::load_at;
use crate::linalg::Matrix;
use crate::sparse::Pattern;

/// The film ends where it is this many times as thick as the smaller body's radius R. No correction
/// reaches beyond R, but the pressure does, and the fluid in a dimple must count as trapped.
pub const RIM: f64 = 2.0;

/// How blobs misrepresent one cell: they thicken it in squeezing, thicken it in shearing, and leak.
pub type Defect = Vec3;
/// The loads of the six relative motions, and then that of the slip.
pub type Loads = SMatrix<f64, 6, 7>;

/// The slip at one cell, with the second side's taken as positive.
#[derive(Clone, Copy, Default)]
pub struct Slip {
    pub mean: Vec3,
    pub difference: Vec3,
    /// The flux that the slip drags through the blobs, which the true film does not have.
    pub inner_flux: Vec3,
    /// The fluid that the two surfaces blow into the film.
    pub inflow: f64,
}

pub struct Film {
    /// The point to which the relative motion refers.
    pub centre: Vec3,
    pub patches: Patches,
    /// Without this, the equations are banded.
    sparse: Option<Sparse>,
    /// The flux into each node within the rim, for each unit relative motion and for any slip.
    sources: Matrix,
    /// What a slip adds to the last of those in the film of the blobs. A passive film has nothing.
    inner_sources: Vec<f64>,
    /// The difference of the slips along each patch. A passive film has none.
    slidings: Vec<Vec3>,
    /// A fit of the lengths asks for this many times.
    truth: OnceLock<Option<Squeezing>>,
}

/// A solution of Reynolds's equation.
struct Squeezing {
    loads: Loads,
    /// The pressure at each node within the rim. A band gives the loads without it.
    pressures: LazyLock<Matrix, Box<dyn FnOnce() -> Matrix + Send>>,
}

/// What the blobs miss of a film: the true pressures and drags, less those with the defects.
pub struct Missed<'a> {
    film: &'a Film,
    defects: Vec<Defect>,
    truth: &'a Squeezing,
    with_defects: Squeezing,
}

/// The pattern of Reynolds's equation on an irregular mesh, and the leak at each node by which that opens towards its rim.
pub struct Sparse {
    pattern: Pattern,
    drains: Vec<f64>,
}

impl Sparse {
    /// Takes the corners of the `cells`. The nodes after those with `drains` are on the rim.
    pub fn new(cells: impl Iterator<Item = [usize; 4]>, drains: Vec<f64>) -> Option<Self> {
        let entries = cells.flat_map(|corners| {
            Patch::couplings(corners, drains.len()).map(move |(_, pair)| pair.map(|k| corners[k]))
        });
        Some(Self { pattern: Pattern::new(drains.len(), entries)?, drains })
    }

    /// The pressures for some `sources`, if the `cells` have these entries before they drain.
    fn solve<'a>(
        &self,
        cells: impl Iterator<Item = (Patch<'a>, [f64; 10])>,
        sources: Matrix,
    ) -> Option<Matrix> {
        let inside = cells.flat_map(|(patch, entries)| {
            Patch::couplings(*patch.corners, self.drains.len()).map(move |(k, [corner, other])| {
                let drained = || self.drains[patch.corners[corner]] * patch.corner_area(corner);
                entries[k] + if corner == other { drained() } else { 0.0 }
            })
        });
        Some(self.pattern.solve(&self.pattern.factorise(inside)?, sources))
    }
}

impl Film {
    /// Any `sparse` equations must be those of these `cells` and `unknowns`.
    pub fn new(
        centre: Vec3,
        nodes: &[Vec3],
        cells: impl Iterator<Item = Cell>,
        unknowns: usize,
        sparse: Option<Sparse>,
    ) -> Self {
        let (patches, sources) = Patches::new(cells, nodes, &centre);
        let sources = Matrix::from_fn(unknowns, 6, |node, motion| sources[node][motion]);
        let (inner_sources, slidings, truth) = Default::default();
        Self { centre, patches, sparse, sources, inner_sources, slidings, truth }
    }

    /// Adds the `slips`, of which each patch has one.
    pub fn set_slip(&mut self, slips: &[Slip]) {
        self.sources.resize_horizontally_mut(7, 0.0);
        self.inner_sources = vec![0.0; self.sources.nrows()];
        for (patch, slip) in self.patches.iter().zip(slips) {
            for (corner, &node) in patch.corners.iter().enumerate() {
                if let Some(source) = self.sources.get_mut((node, 6)) {
                    let (root, gradient) =
                        (patch.share.sqrt(), patch.gradient(corner) * patch.area());
                    let blown = slip.inflow * patch.corner_area(corner);
                    *source -= root * (patch.gap * slip.mean.dot(&gradient) + blown);
                    self.inner_sources[node] -= root * slip.inner_flux.dot(&gradient);
                }
            }
        }
        let along = |(patch, slip): (Patch, &Slip)| patch.along(slip.difference);
        self.slidings = self.patches.iter().zip(slips).map(along).collect();
        self.truth = OnceLock::new();
    }

    /// Solves for some `sources`, if each patch has one of the `defects`.
    fn squeezing(
        &self,
        sources: Matrix,
        defects: impl Iterator<Item = Defect>,
    ) -> Option<Squeezing> {
        let cells = self.patches.iter().zip(defects).map(|(patch, defect)| {
            (patch, patch.entries((patch.gap + defect.x).powi(3) / 12.0, defect.z))
        });
        let (loads, pressures): (_, Box<dyn FnOnce() -> Matrix + Send>) = match &self.sparse {
            Some(sparse) => {
                let pressures = sparse.solve(cells, sources)?;
                let loads = self.sources.tr_mul(&pressures);
                (
                    Loads::from_fn(|row, k| loads.get((row, k)).copied().unwrap_or(0.0)),
                    Box::new(|| pressures),
                )
            }
            None => {
                let cells = cells.map(|(patch, entries)| (*patch.corners, entries));
                let (eliminated, loads) = Eliminated::new(cells, &sources, SimdLevel::best())?;
                (Loads::from_fn(|row, k| loads[row][k]), Box::new(|| eliminated.solution()))
            }
        };
        loads.sum().is_finite().then(|| Squeezing { loads, pressures: LazyLock::new(pressures) })
    }

    /// Solves for what is missed if each patch has one of the `defects`.
    pub fn missed(&self, defects: Vec<Defect>) -> Option<Missed<'_>> {
        if self.truth.get().is_none() {
            // `get_or_init` cannot do the work, since a large factorisation uses the thread pool.
            drop(
                self.truth
                    .set(self.squeezing(self.sources.clone(), std::iter::repeat(Defect::zeros()))),
            );
        }
        let (truth, mut sources) = (self.truth.get()?.as_ref()?, self.sources.clone());
        (0..).zip(&self.inner_sources).for_each(|(node, inner)| sources[(node, 6)] += inner);
        let with_defects = self.squeezing(sources, defects.iter().copied())?;
        Some(Missed { film: self, defects, truth, with_defects })
    }
}

impl Missed<'_> {
    /// Each patch, with the drag that is missed there and the sliding that the slip adds.
    fn drags(&self) -> impl Iterator<Item = (Patch<'_>, f64, Vec3)> {
        self.film.patches.iter().zip(&self.defects).enumerate().map(|(k, (patch, defect))| {
            let sliding = self.film.slidings.get(k).copied().unwrap_or_default();
            (patch, defect.y / (patch.gap * (patch.gap + defect.y)), sliding)
        })
    }

    /// The force and torque about the centre, with which the second side pushes on the film.
    pub fn loads(&self) -> Loads {
        let mut loads = self.truth.loads - self.with_defects.loads;
        let dragged = || self.drags().filter(|found| found.1 > 0.0);
        let mut rigid = loads.fixed_columns_mut::<6>(0);
        rigid += shearing(dragged().map(|(patch, drag, _)| (patch, drag)));
        for (patch, drag, sliding) in dragged().take_while(|_| !self.film.slidings.is_empty()) {
            loads.column_mut(6).axpy(
                drag * patch.area() * patch.share,
                &load_at(&patch.arm(), &sliding),
                1.0,
            );
        }
        loads
    }

    /// `∫ r fᵀ dA` about the centre, where `f` is the force with which the second side pushes on the
    /// film. The `motion` is a relative one, followed by a multiple of the slip.
    pub fn first_moment(&self, motion: &SVector<f64, 7>) -> Matrix3<f64> {
        let pressures = &*self.truth.pressures - &*self.with_defects.pressures;
        let pressures = pressures * motion.rows(0, self.film.sources.ncols());
        let of_patch = |(patch, drag, sliding): (Patch, f64, Vec3)| {
            let pushing = |k: usize| Some(patch.push(k) * *pressures.get(patch.corners[k])?);
            let velocity =
                motion.fixed_rows::<3>(0) + motion.fixed_rows::<3>(3).cross(&patch.arm());
            let sliding = patch.along(velocity) + sliding * motion[6];
            let force = (0..4).filter_map(pushing).sum::<Vec3>()
                + sliding * drag * patch.area() * patch.share;
            patch.arm() * force.transpose()
        };
        self.drags().map(of_patch).sum()
    }

    /// For each patch, the derivatives of the missed resistance in the three parts of its defect.
    /// The pressures make the dissipation stationary, so their own change does not count.
    pub fn derivatives(&self) -> impl Iterator<Item = [Matrix6<f64>; 3]> {
        self.film.patches.iter().zip(&self.defects).map(|(patch, defect)| {
            let pressure = |motion: usize, corner: usize| {
                self.with_defects
                    .pressures
                    .get((patch.corners[corner], motion))
                    .copied()
                    .unwrap_or(0.0)
            };
            let pressures = SMatrix::<f64, 6, 4>::from_fn(pressure);
            let flowing = pressures * patch.laplacian_matrix() * pressures.transpose();
            [
                flowing * (patch.gap + defect.x).powi(2) / 4.0,
                shearing([(patch, (patch.gap + defect.y).powi(-2))]),
                pressures.map_with_location(|_, k, pressure| pressure * patch.corner_area(k))
                    * pressures.transpose(),
            ]
        })
    }
}
