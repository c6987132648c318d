//! The paper's particles and grids, and the strategies that are compared on them.

use std::fmt;

use crate::calibrate::rings::RingProblem;
use crate::calibrate::rings::surface::Surface;
use crate::calibrate::{Grid, Match, Options, calibrate_quietly};
use crate::error::Result;
use crate::grid::{Layout, Triplet};
use crate::mobility::suspension::Body;
use crate::reference::Reference;
use crate::shape::Shape;

/// A particle at one resolution.
#[derive(Clone, Copy, PartialEq)]
pub enum Subject {
    Sphere(usize),
    Fat([usize; 3], Layout),
    Slender([usize; 3], Layout),
}

pub const SPHERES: [Subject; 3] = [Subject::Sphere(12), Subject::Sphere(42), Subject::Sphere(162)];

pub const FAT: [Subject; 4] = [
    Subject::Fat([4, 4, 6], Layout::Shifted),
    Subject::Fat([6, 4, 8], Layout::Shifted),
    Subject::Fat([10, 12, 10], Layout::Shifted),
    Subject::Fat([8, 12, 16], Layout::Aligned),
];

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

    pub fn rings(self) -> Option<([usize; 3], Layout)> {
        match self {
            Self::Sphere(_) => None,
            Self::Fat(counts, layout) | Self::Slender(counts, layout) => Some((counts, layout)),
        }
    }

    /// The paper's ε.
    pub fn epsilon(self) -> f64 {
        if matches!(self, Self::Slender(..)) { 1e-6 } else { 1e-7 }
    }

    pub fn options(self, reference: Reference) -> Result<Options> {
        let options = Options::default().epsilon(self.epsilon()).reference(reference);
        Ok(match self {
            Self::Sphere(blobs) => options.blobs(blobs),
            Self::Fat([a, b, c], layout) | Self::Slender([a, b, c], layout) => {
                options.grid(Triplet::new(a, b, c)?, layout)
            }
        })
    }

    /// Pair fits take seconds, so the experiments make them for these only.
    pub fn has_pair_grid(self) -> bool {
        [SPHERES[1], FAT[0], FAT[1], SLENDER[1]].contains(&self)
    }

    pub(super) fn body(self, model: GridChoice, reference: &Reference) -> Result<Body> {
        let (shape, options) = (self.shape()?, self.options(reference.clone())?);
        let fit = |options: Options| calibrate_quietly(&shape, &options);
        let matched = |matching| fit(options.clone().matching(matching))?.body();
        match model {
            GridChoice::Matched(matching) => matched(matching),
            GridChoice::Combined => Body::combined(matched(Match::T)?, matched(Match::R)?),
            GridChoice::Comparative if self.rings().is_none() => {
                fit(options.matching(Match::T).blob_ratio(0.5))?.body()
            }
            GridChoice::Comparative => fit(options.blob_ratio(0.5))?.body(),
            GridChoice::Perturbed => perturbed(
                &fit(options)?,
                &RingProblem::new(&shape, reference).expect("a rod has rings"),
            ),
        }
    }
}

/// With L_g, R_g and a_h/s each 1% too large.
fn perturbed(grid: &Grid, study: &RingProblem) -> Result<Body> {
    let (triplet, layout) = grid.rings().expect("only rods are perturbed");
    let (length, radius) = (study.shape.length(), study.shape.radius());
    let parameters =
        [(grid.geometric_length, length), (grid.geometric_radius, radius), (grid.blob_ratio, 1.0)];
    let rings = Surface::new(study, triplet, layout)
        .rings(parameters.map(|(value, unit)| 1.01 * value.unwrap_or(unit) / unit));
    let blobs: Vec<[f64; 3]> = rings.blobs().iter().map(|blob| (blob * radius).into()).collect();
    Ok(Body::new(&blobs, rings.blob_radius * radius)?.with_shape(&study.shape))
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

#[derive(Clone, Copy, PartialEq)]
pub enum GridChoice {
    Matched(Match),
    Combined,
    /// With a_h/s fixed at 0.5.
    Comparative,
    Perturbed,
}

/// A way to solve: a model, with or without pair corrections.
#[derive(Clone, Copy, PartialEq)]
pub struct Strategy {
    pub model: GridChoice,
    pub corrected: bool,
}

impl Strategy {
    pub const RT: Self = Self::plain(GridChoice::Matched(Match::Rt));
    pub const T: Self = Self::plain(GridChoice::Matched(Match::T));
    pub const R: Self = Self::plain(GridChoice::Matched(Match::R));
    pub const EXACT: Self = Self::plain(GridChoice::Matched(Match::Exact));
    pub const PAIR: Self = Self::plain(GridChoice::Matched(Match::Pair));
    pub const COMBINED: Self = Self::plain(GridChoice::Combined);
    pub const COMPARATIVE: Self = Self::plain(GridChoice::Comparative);
    pub const PERTURBED: Self = Self::plain(GridChoice::Perturbed);

    const fn plain(model: GridChoice) -> Self {
        Self { model, corrected: false }
    }

    pub const fn corrected(self) -> Self {
        Self { corrected: true, ..self }
    }

    pub fn name(self) -> String {
        let model = match self.model {
            GridChoice::Matched(matching) => matching.name(),
            GridChoice::Combined => "combined",
            GridChoice::Comparative => "comparative",
            GridChoice::Perturbed => "1% perturbed",
        };
        format!("{model}{}", if self.corrected { ", corrected" } else { "" })
    }
}
