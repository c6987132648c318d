//! Defines the record that every validation experiment produces: one measured quantity, for one
//! particle and one way of solving, summarised over some samples. A measurement becomes one row of
//! the experiment's table, and contributes to one point of its figure. R is the particle's radius.

/// The quantity that is measured. All but the eigenvalue are relative errors against the reference.
#[derive(Clone, Copy, PartialEq)]
pub enum Quantity {
    /// The error in a body's velocity `u`.
    Translation,
    /// The error in a body's angular velocity `ω`.
    Rotation,
    /// The error in the velocity `u + ω × r` of a rod's tip.
    Tip,
    /// The error `‖ΔM‖₂ / ‖M‖₂` of the mobility matrix `M`, as in the paper.
    Matrix,
    /// The error of two bodies' mobility under the worst load, at the worst pose.
    Pair,
    /// The error in the motion of two swimmers over their speed, at the worst pose.
    Swimming,
    /// An eigenvalue of the mobility matrix.
    Eigenvalue,
}

/// These are the errors in the two halves of a rigid motion.
pub const MOTIONS: [Quantity; 2] = [Quantity::Translation, Quantity::Rotation];

impl Quantity {
    pub fn name(self) -> &'static str {
        match self {
            Self::Translation => "velocity error",
            Self::Rotation => "spin error",
            Self::Tip => "tip velocity error",
            Self::Matrix => "matrix error",
            Self::Pair => "pair error",
            Self::Swimming => "swimming error",
            Self::Eigenvalue => "eigenvalue",
        }
    }
}

/// The variable against which a measurement is plotted.
#[derive(Clone, Copy, PartialEq)]
pub enum Abscissa {
    /// The least gap between bodies, with the samples averaged into a curve.
    Gap,
    /// The ratio α of the torque's magnitude to the force's.
    Alpha,
    /// The least gap between bodies, with the samples shown as a box plot.
    GapBoxes,
    /// The second body's x and z in units of R, for a heat map.
    Position([f64; 2]),
    /// An eigenvalue's rank, where the least has rank 1.
    Rank(usize),
}

/// One quantity, summarised over some samples.
pub struct Measurement {
    /// The name of the particle and its resolution, such as `fat 4,4,6`.
    pub case: String,
    /// The name of the blob model and its corrections, such as `rt, corrected`.
    pub strategy: String,
    pub quantity: Quantity,
    pub abscissa: Abscissa,
    /// The least gap between bodies, in units of R.
    pub gap: f64,
    /// The ratio α of the torque's magnitude to the force's, if the loads had a fixed one.
    pub alpha: Option<f64>,
    /// The greatest of the samples, or NaN if any sample is NaN.
    pub worst: f64,
    pub mean: f64,
}

impl Measurement {
    /// Summarises the `samples`, for loads without a fixed α.
    pub(super) fn new(
        case: &str,
        strategy: &str,
        quantity: Quantity,
        abscissa: Abscissa,
        gap: f64,
        samples: &[f64],
    ) -> Self {
        let greater = |a: f64, b: f64| if a.is_nan() || a >= b { a } else { b };
        let worst = samples.iter().copied().reduce(greater).unwrap_or(f64::NAN);
        let mean = samples.iter().sum::<f64>() / samples.len() as f64;
        let (case, strategy) = (case.into(), strategy.into());
        Self { case, strategy, quantity, abscissa, gap, alpha: None, worst, mean }
    }

    /// Formats α for the end of a title, or gives an empty string if there is no α.
    pub fn alpha_suffix(&self) -> String {
        self.alpha.map(|alpha| format!(", α = {}", crate::number::short(alpha))).unwrap_or_default()
    }
}
