//! Lists the particles and resolutions that the paper studies, and the strategies for solving that
//! the experiments compare on them.
//!
//! A grid is a rigid set of blobs. The paper calibrates three parameters: the length L_g and radius
//! R_g of the surface on which the blobs lie, and the ratio a_h/s of the blob radius to the blobs'
//! spacing. A t-grid matches the particle's translational mobility, an r-grid its rotational
//! mobility, and an rt-grid has the least error in both together.

use std::fmt;

use crate::calibrate::rings::RingProblem;
use crate::calibrate::rings::surface::Surface;
use crate::calibrate::{Grid, Match, Options, calibrate_quietly};
use crate::error::Result;
use crate::grid::{Layout, Triplet};
use crate::mobility::suspension::Body;
use crate::reference::Reference;
use crate::shape::Shape;

/// A particle at one resolution. A rod's blobs lie on rings, and its resolution is the triplet
/// `[n_cap, n_cyl, n_phi]`, which counts the rings on a cap and on the cylinder, and a ring's blobs.
#[derive(Clone, Copy, PartialEq)]
pub enum Subject {
    /// The unit sphere, with this many blobs.
    Sphere(usize),
    /// The rod whose length is 4 times its radius.
    Fat([usize; 3], Layout),
    /// The rod whose length is 20 times its radius.
    Slender([usize; 3], Layout),
}

/// The resolutions of the sphere in the experiments, from coarse to fine.
pub const SPHERES: [Subject; 3] = [Subject::Sphere(12), Subject::Sphere(42), Subject::Sphere(162)];

/// The paper's resolutions of the fat rod, from coarse to fine.
pub const FAT: [Subject; 4] = [
    Subject::Fat([4, 4, 6], Layout::Shifted),
    Subject::Fat([6, 4, 8], Layout::Shifted),
    Subject::Fat([10, 12, 10], Layout::Shifted),
    Subject::Fat([8, 12, 16], Layout::Aligned),
];

/// The paper's resolutions of the slender rod, from coarse to fine.
pub const SLENDER: [Subject; 4] = [
    Subject::Slender([4, 15, 4], Layout::Shifted),
    Subject::Slender([3, 20, 6], Layout::Aligned),
    Subject::Slender([4, 30, 6], Layout::Shifted),
    Subject::Slender([5, 32, 10], Layout::Aligned),
];

impl Subject {
    pub fn shape(self) -> Result<Shape> {
        match self {
            Self::Sphere(_) => Shape::sphere(1.0),
            Self::Fat(..) => Shape::rod(2.0, 0.5),
            Self::Slender(..) => Shape::rod(0.5, 0.025),
        }
    }

    /// Returns a rod's triplet and layout.
    pub fn rings(self) -> Option<([usize; 3], Layout)> {
        match self {
            Self::Sphere(_) => None,
            Self::Fat(counts, layout) | Self::Slender(counts, layout) => Some((counts, layout)),
        }
    }

    /// Returns the paper's ε: the error that a t-grid or an r-grid may have in its matched motion.
    pub fn epsilon(self) -> f64 {
        if matches!(self, Self::Slender(..)) { 1e-6 } else { 1e-7 }
    }

    /// Returns calibration options that set the subject's resolution and nothing else.
    pub fn resolution(self) -> Result<Options> {
        Ok(match self {
            Self::Sphere(blobs) => Options::default().blobs(blobs),
            Self::Fat([a, b, c], layout) | Self::Slender([a, b, c], layout) => {
                Options::default().grid(Triplet::new(a, b, c)?, layout)
            }
        })
    }

    /// Returns the paper's calibration options, for matching the true mobility in `reference`.
    pub fn options(self, reference: Reference) -> Result<Options> {
        Ok(self.resolution()?.epsilon(self.epsilon()).reference(reference))
    }

    /// Tells whether the experiments include a pair grid, which takes seconds to fit.
    pub fn has_pair_grid(self) -> bool {
        [SPHERES[1], FAT[0], FAT[1], SLENDER[1]].contains(&self)
    }

    /// Calibrates the chosen grid, or both grids of a combined solve, and makes a body of the result.
    pub(super) fn calibrate(self, choice: GridChoice, reference: &Reference) -> Result<Body> {
        let (shape, options) = (self.shape()?, self.options(reference.clone())?);
        let fit = |options: Options| calibrate_quietly(&shape, &options);
        let matched = |matching| fit(options.clone().matching(matching))?.body();
        match choice {
            GridChoice::Matched(matching) => matched(matching),
            GridChoice::Combined => Body::combined(matched(Match::T)?, matched(Match::R)?),
            GridChoice::Comparative if self.rings().is_none() => {
                fit(options.matching(Match::T).blob_ratio(0.5))?.body()
            }
            GridChoice::Comparative => fit(options.blob_ratio(0.5))?.body(),
            GridChoice::Perturbed => perturbed(&fit(options)?, &shape, reference),
        }
    }
}

/// Rebuilds a rod's grid with L_g, R_g and a_h/s each 1% too large.
fn perturbed(grid: &Grid, rod: &Shape, reference: &Reference) -> Result<Body> {
    let problem = RingProblem::new(rod, reference, Default::default()).expect("a rod has rings");
    let (triplet, layout) = grid.rings().expect("only rods are perturbed");
    // The surface takes L_g and R_g as fractions of the rod's length and radius.
    let (radius, optimum) = (rod.radius(), grid.calibration.construction.parameters());
    let units = [rod.length(), radius, 1.0];
    let parameters = [0, 1, 2].map(|k| 1.01 * optimum[k].unwrap_or(units[k]) / units[k]);
    let rings = Surface::new(&problem, triplet, layout).rings(parameters);
    let blobs: Vec<[f64; 3]> = rings.blobs().iter().map(|blob| (blob * radius).into()).collect();
    Ok(Body::new(&blobs, rings.blob_radius * radius)?.with_shape(rod))
}

impl fmt::Display for Subject {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Sphere(blobs) => write!(out, "{blobs} blobs"),
            Self::Fat([a, b, c], _) => write!(out, "fat {a},{b},{c}"),
            Self::Slender([a, b, c], _) => write!(out, "slender {a},{b},{c}"),
        }
    }
}

/// The grid, or pair of grids, that stands for a subject.
#[derive(Clone, Copy, PartialEq)]
pub enum GridChoice {
    /// One grid is calibrated with the given match.
    Matched(Match),
    /// Velocities come from the t-grid, and angular velocities from the r-grid.
    Combined,
    /// The paper's baseline is calibrated with a_h/s fixed at 0.5.
    Comparative,
    /// The rt-grid's three parameters are each made 1% too large.
    Perturbed,
}

/// A choice of grid, with or without corrections for close pairs.
#[derive(Clone, Copy, PartialEq)]
pub struct Strategy {
    pub grid: GridChoice,
    pub is_corrected: bool,
}

impl Strategy {
    pub const RT: Self = Self::uncorrected(GridChoice::Matched(Match::Rt));
    pub const T: Self = Self::uncorrected(GridChoice::Matched(Match::T));
    pub const R: Self = Self::uncorrected(GridChoice::Matched(Match::R));
    pub const EXACT: Self = Self::uncorrected(GridChoice::Matched(Match::Exact));
    pub const PAIR: Self = Self::uncorrected(GridChoice::Matched(Match::Pair));
    pub const COMBINED: Self = Self::uncorrected(GridChoice::Combined);
    pub const COMPARATIVE: Self = Self::uncorrected(GridChoice::Comparative);
    pub const PERTURBED: Self = Self::uncorrected(GridChoice::Perturbed);

    const fn uncorrected(grid: GridChoice) -> Self {
        Self { grid, is_corrected: false }
    }

    pub const fn corrected(self) -> Self {
        Self { is_corrected: true, ..self }
    }

    /// Returns the name that tables and legends show.
    pub fn name(self) -> String {
        let grid = match self.grid {
            GridChoice::Matched(matching) => matching.name(),
            GridChoice::Combined => "combined",
            GridChoice::Comparative => "comparative",
            GridChoice::Perturbed => "1% perturbed",
        };
        format!("{grid}{}", if self.is_corrected { ", corrected" } else { "" })
    }
}
