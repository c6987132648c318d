//! The ways in which a user can describe the slip on a particle's surface.

use serde::{Deserialize, Serialize};

use crate::shape::Shape;

/// The velocity of the fluid at a particle's surface, relative to the body and in its frame.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SurfaceSlip {
    /// The squirmer with the modes `[B1, B2]`, whose slip is `(B1 + B2 ζ)(n (n·ẑ) − ẑ)`. Here `n` is the
    /// outward normal, and ζ runs linearly in z from −1 to 1 over the body. A positive B1 swims towards
    /// +z. The swimmer is a puller if B2 is positive, and a pusher if it is negative.
    Squirmer([f64; 2]),
    /// Rows `[x, y, z, ux, uy, uz]` at points that cover the whole surface. The slip between them is
    /// interpolated, and a jump is taken to lie midway between the samples on its two sides.
    Samples(Vec<[f64; 6]>),
}

impl SurfaceSlip {
    /// Samples a function of a point and of the outward normal there, at [`Shape::slip_points`].
    pub fn from_fn(shape: &Shape, mut slip: impl FnMut([f64; 3], [f64; 3]) -> [f64; 3]) -> Self {
        let sample = |[x, y, z, normal @ ..]: [f64; 6]| {
            let [ux, uy, uz] = slip([x, y, z], normal);
            [x, y, z, ux, uy, uz]
        };
        Self::Samples(shape.slip_points().into_iter().map(sample).collect())
    }

    /// The same slip in a unit in which every length, and so every velocity, is `factor` times as large.
    pub(crate) fn scaled(&self, factor: f64) -> Self {
        let times = |value: f64| value * factor;
        match self {
            Self::Squirmer(modes) => Self::Squirmer(modes.map(times)),
            Self::Samples(rows) => Self::Samples(rows.iter().map(|row| row.map(times)).collect()),
        }
    }
}
