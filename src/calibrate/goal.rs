//! The goal of a calibration: which errors it minimises, which it holds within a tolerance, and whether
//! the blob radius is free. The errors are those of `t_par`, `t_perp`, `r_par` and `r_perp`, the
//! mobilities for translation and rotation, along and across the particle's axis.

use serde::{Deserialize, Serialize};

use crate::error::{Result, between, require};
use crate::kernel::blob::Kernel;
use crate::optimise::{BoundedResiduals, LinearConstraint, Linearisation, Point};
use crate::reference::Coefficients;
use crate::shape::Shape;

/// The least and the greatest blob radius over the blob spacing, a_h/s, each with its name as a bound.
///
/// RPY's are the paper's. A blob radius means the same mobility in every kernel, so the best ratios
/// hardly differ. But large Gaussians make the matrix of the crowded rings at a tip singular.
pub fn ratio_bounds(kernel: Kernel) -> [(&'static str, f64); 2] {
    match kernel {
        Kernel::Rpy | Kernel::Regularised => [("a_h/s ≥ 0.2", 0.2), ("a_h/s ≤ 1", 1.0)],
        Kernel::Gaussian => [("a_h/s ≥ 0.2", 0.2), ("a_h/s ≤ 0.7", 0.7)],
    }
}

/// What a grid is matched to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Match {
    /// The least error under the worst load.
    #[default]
    Rt,
    /// Rotation within ε, and the least error in translation.
    R,
    /// Translation within ε, and the least error in rotation.
    T,
    /// No error over 1e-12, by moving the rings or the blobs of the rt-grid.
    Exact,
    /// Exact alone, and fitted to the flow that the particle makes and scatters.
    Pair,
}

crate::error::named_choices!(
    Match,
    "match",
    Rt = "rt",
    R = "r",
    T = "t",
    Exact = "exact",
    Pair = "pair"
);

impl Match {
    /// The default: rt for the shapes that have rings, and exact for the rest.
    pub fn usual(shape: &Shape) -> Self {
        if shape.has_tips() { Self::Rt } else { Self::Exact }
    }

    /// The indices of those among the four errors that are held within ε.
    pub(crate) fn held_rows(self) -> Vec<usize> {
        match self {
            Self::T => vec![0, 1],
            Self::R => vec![2, 3],
            _ => vec![],
        }
    }

    /// Whether any errors are held within ε.
    pub(crate) fn has_tolerance(self) -> bool {
        !self.held_rows().is_empty()
    }

    /// The largest of the errors that are held within ε.
    pub(crate) fn held_error(self, errors: Coefficients) -> f64 {
        crate::number::largest(self.held_rows().iter().map(|&row| errors.to_array()[row]))
    }

    /// Whether blobs may leave the paper's geometric surface, on which the other matches keep them.
    pub(crate) fn frees_rings(self) -> bool {
        matches!(self, Self::Exact | Self::Pair)
    }
}

/// Whether a grid of free blobs keeps some of its particle's symmetry.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Symmetry {
    /// It keeps the group of rotations and reflections that suits its shape and its number of blobs.
    #[default]
    Auto,
    /// Every blob moves on its own.
    None,
}

crate::error::named_choices!(Symmetry, "symmetry", Auto = "auto", None = "none");

#[derive(Clone, Copy, Debug)]
pub struct Goal {
    pub symmetry: Symmetry,
    pub matching: Match,
    /// The tolerance ε on the errors that a t or an r match holds.
    pub epsilon: f64,
    /// The ratio a_h/s, if the user has fixed it.
    pub blob_ratio: Option<f64>,
}

impl Goal {
    /// The paper uses this ε for its rod of L/R = 4.
    pub const DEFAULT_EPSILON: f64 = 1e-7;
    pub const RT: Self = Self {
        symmetry: Symmetry::Auto,
        matching: Match::Rt,
        epsilon: Self::DEFAULT_EPSILON,
        blob_ratio: None,
    };

    pub const EXACT: Self = Self { matching: Match::Exact, ..Self::RT };

    pub fn new(matching: Match, epsilon: f64, blob_ratio: Option<f64>) -> Result<Self> {
        between("‹epsilon›", epsilon, 1e-300, 0.1)?;
        if let Some(ratio) = blob_ratio {
            between("‹blob_ratio›", ratio, 0.01, 5.0)?;
            require!(
                !matching.frees_rings(),
                "‹match› {} chooses the blob radius itself; leave out ‹blob_ratio›",
                matching.name()
            );
        }
        Ok(Self { matching, epsilon, blob_ratio, ..Self::RT })
    }

    /// This goal with a_h/s fixed, if a blob `radius` is given for blobs of some `spacing`.
    pub fn with_radius(&self, radius: Option<f64>, spacing: f64) -> Self {
        Self { blob_ratio: radius.map(|radius| radius / spacing).or(self.blob_ratio), ..*self }
    }

    /// The tolerance ε, if the match holds any errors within it.
    pub fn held_epsilon(&self) -> Option<f64> {
        self.matching.has_tolerance().then_some(self.epsilon)
    }

    /// The errors to be held. The search aims just inside ε, so that rounding cannot carry it outside.
    pub fn held(&self) -> BoundedResiduals {
        let aim = (self.epsilon * (1.0 - 1e-7) - 5e-14).max(0.0);
        BoundedResiduals { rows: self.matching.held_rows(), aim, tolerance: self.epsilon }
    }

    /// A grid's `parameters` end with a_h/s. The search's variables are all of them that are not fixed.
    pub fn variables(&self, parameters: &[f64]) -> Point {
        Point::from_row_slice(&parameters[..parameters.len() - self.fixed()])
    }

    /// The inverse of [`Goal::variables`].
    pub fn parameters<const N: usize>(&self, variables: &Point) -> [f64; N] {
        std::array::from_fn(|k| variables.get(k).copied().or(self.blob_ratio).unwrap_or(f64::NAN))
    }

    /// Drops the Jacobian's column for a_h/s, if that is fixed.
    pub fn restrict(&self, all: Linearisation) -> Linearisation {
        let columns = all.jacobian.ncols() - self.fixed();
        Linearisation { jacobian: all.jacobian.resize_horizontally(columns, 0.0), ..all }
    }

    /// The `given` bounds, and the `kernel`'s on a_h/s if that is free. A bound
    /// `(name, normal, offset)` means `normal · parameters ≤ offset`.
    pub fn bounds<const N: usize>(
        &self,
        kernel: Kernel,
        given: &[(&'static str, [f64; N], f64)],
    ) -> Vec<LinearConstraint> {
        let along_ratio = |sign: f64| std::array::from_fn(|k| sign * f64::from(k == N - 1));
        let [least, most] = ratio_bounds(kernel);
        let on_ratio = [(least.0, along_ratio(-1.0), -least.1), (most.0, along_ratio(1.0), most.1)];
        let all = given.iter().chain(on_ratio.iter().filter(|_| self.blob_ratio.is_none()));
        let in_variables = |&(name, normal, offset): &(_, [f64; N], _)| LinearConstraint {
            name,
            normal: self.variables(&normal),
            offset,
        };
        all.map(in_variables).collect()
    }

    /// The number of parameters that are fixed.
    fn fixed(&self) -> usize {
        usize::from(self.blob_ratio.is_some())
    }
}
