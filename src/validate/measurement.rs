//! What an experiment measures.

use super::subjects::Subject;
use crate::kernel::Vec3;
use crate::linalg::Matrix;
use crate::shape::Pose;

#[derive(Clone, Copy, PartialEq)]
pub enum Quantity {
    Translation,
    Rotation,
    Tip,
    /// `‖ΔM‖₂ / ‖M‖₂`, as in the paper.
    Matrix,
    /// The unit-free error of a mobility, at the worst pose.
    Pair,
    Eigenvalue,
}

impl Quantity {
    pub fn name(self) -> &'static str {
        match self {
            Self::Translation => "velocity error",
            Self::Rotation => "spin error",
            Self::Tip => "tip velocity error",
            Self::Matrix => "matrix error",
            Self::Pair => "pair error",
            Self::Eigenvalue => "eigenvalue",
        }
    }

    /// The relative error of every body under every set of loads.
    pub(super) fn errors(
        self,
        found: &Matrix,
        truth: &Matrix,
        poses: &[Pose],
        length: f64,
    ) -> Vec<f64> {
        let read = |velocities: &Matrix, body: usize, set: usize| {
            let [velocity, spin] =
                [0, 3].map(|part| Vec3::from(velocities.fixed_view::<3, 1>(6 * body + part, set)));
            match self {
                Self::Rotation => spin,
                Self::Tip => velocity + spin.cross(&poses[body].axis()) * (length / 2.0),
                _ => velocity,
            }
        };
        let error = |index: usize| {
            let [found, truth] = [found, truth]
                .map(|velocities| read(velocities, index % poses.len(), index / poses.len()));
            (found - truth).norm() / truth.norm()
        };
        (0..poses.len() * truth.ncols()).map(error).collect()
    }
}

/// What a measurement is drawn against.
#[derive(Clone, Copy, PartialEq)]
pub enum View {
    Gap,
    /// The torque's size over the force's.
    Alpha,
    /// The gap, with every sample in a box.
    Spread,
    /// The second body's x and z, in units of R.
    Map([f64; 2]),
    /// The place among the eigenvalues, from the least.
    Rank(usize),
}

#[derive(Clone)]
pub struct Measurement {
    pub case: String,
    pub strategy: String,
    pub quantity: Quantity,
    pub view: View,
    /// In units of R.
    pub gap: f64,
    pub alpha: Option<f64>,
    /// The worst of its samples, and their mean.
    pub value: f64,
    pub mean: f64,
}

impl Measurement {
    pub(super) fn new(subject: Subject, quantity: Quantity, view: View, gap: f64) -> Self {
        Self {
            case: subject.to_string(),
            strategy: String::new(),
            quantity,
            view,
            gap,
            alpha: None,
            value: 0.0,
            mean: 0.0,
        }
    }

    pub(super) fn of(&self, strategy: &str, samples: &[f64]) -> Self {
        let value = samples
            .iter()
            .copied()
            .reduce(|a, b| if a.is_nan() || a >= b { a } else { b })
            .unwrap_or(f64::NAN);
        Self {
            strategy: strategy.into(),
            value,
            mean: samples.iter().sum::<f64>() / samples.len() as f64,
            ..self.clone()
        }
    }
}
