//! Formats a reference (a particle's true mobility) and the properties that follow from it, as the
//! commands `reference` and `import` print them.
//!
//! A body of revolution is shown by its four coefficients: translation and rotation, parallel and
//! perpendicular to its axis. Any other body is shown by its principal mobilities and its 6×6
//! matrix. Numbers get only as many digits as the reference's accuracy supports.

use super::console::Summary;
use crate::number::rounded;
use crate::reference::properties::BOLTZMANN;
use crate::reference::report::{PrincipalValues, Properties};
use crate::reference::{Coefficients, Reference};

/// Describes a reference's source and accuracy.
pub fn provenance(reference: &Reference) -> String {
    let accuracy = reference
        .estimated_error
        .map_or("accuracy unknown".into(), |error| format!("good to {error:.1e}"));
    format!("{}, {accuracy}", reference.source)
}

/// The number of significant digits to print, which goes one digit past a reference's accuracy.
#[derive(Clone, Copy)]
struct Digits(f64);

impl Digits {
    fn number(self, value: f64) -> String {
        rounded(value, self.0 as usize)
    }

    /// Formats a value, as zero if it is only noise beside values of this `scale`.
    fn denoised(self, value: f64, scale: f64) -> String {
        self.number(if value.abs() < scale * 10_f64.powf(1.5 - self.0) { 0.0 } else { value })
    }

    fn vector(self, values: [f64; 3], scale: f64) -> String {
        values.map(|value| self.denoised(value, scale)).join(", ")
    }

    /// Pads some cells to a common width, so that consecutive lines form a table.
    fn columns<const N: usize>(self, cells: [String; N]) -> String {
        cells.map(|cell| format!("{cell:0$}", self.0 as usize + 6)).join(" ").trim_end().to_owned()
    }

    fn row<const N: usize>(self, values: [f64; N]) -> String {
        self.columns(values.map(|value| self.number(value)))
    }
}

impl Properties {
    /// Returns the summary that is printed without `--json`.
    pub(super) fn summary(&self) -> Summary {
        let error = self.reference.estimated_error;
        let digits = Digits(error.map_or(12.0, |error| (2.0 - error.log10()).clamp(4.0, 15.0)));
        let body_of_revolution = self.shape.revolved();
        let has_axis = body_of_revolution.is_some();
        let outline = body_of_revolution.filter(|body| !body.is_mirrored);
        let mut summary = Summary::default()
            .line("particle", &self.shape)
            .optional("corners", outline.map(|body| body.meridian.corners()))
            .line("viscosity", rounded(self.viscosity, 15))
            .line("source", provenance(&self.reference));
        summary = match has_axis {
            true => self.with_coefficients(summary, digits),
            false => self.with_principal_values(summary, digits),
        };
        if let Some(thermal) = &self.thermal {
            let [translation, rotation] = thermal.diffusion.means().map(|mean| digits.number(mean));
            summary = summary.line("mean diffusion", format!("{translation} m²/s, {rotation} /s"));
        }
        let translation = digits.number(self.equivalent_radii.translation);
        let rotation = digits.number(self.equivalent_radii.rotation);
        // Volumes are integrated to at most eight digits.
        let geometry = Digits(digits.0.min(8.0));
        let centroid = geometry.vector(self.centroid, self.shape.solid().bounding_radius());
        let intrinsic = |value| rounded(value, if digits.0 > 10.0 { 6 } else { 4 });
        summary = summary
            .line(
                "equivalent radius",
                format!("{translation} (translation), {rotation} (rotation)"),
            )
            .line("volume", geometry.number(self.volume))
            .line("centroid", format!("{centroid} (a weight acts here)"))
            .optional("intrinsic viscosity", self.intrinsic_viscosity.map(intrinsic));
        if has_axis { summary } else { self.with_matrix(summary, digits) }
    }

    /// Adds the lines for a body of revolution. The relaxation time of rank l is that of the
    /// Legendre polynomial of degree l in the direction of the axis.
    fn with_coefficients(&self, summary: Summary, digits: Digits) -> Summary {
        let centre = self.reference.centre_of_mobility.map(|z| format!("z = {}", digits.number(z)));
        let summary = summary
            .optional("centre of mobility", centre)
            .line("", digits.columns(Coefficients::NAMES.map(Into::into)))
            .line("mobility", digits.row(self.reference.mobility.to_array()))
            .line("resistance", digits.row(self.resistance.to_array()));
        let Some(thermal) = &self.thermal else { return summary };
        let first = digits.number(thermal.relaxation_times.l1);
        let second = digits.number(thermal.relaxation_times.l2);
        summary
            .line("diffusion (m²/s, 1/s)", digits.row(thermal.diffusion.to_array()))
            .line("axis relaxation (s)", format!("{first} (l = 1), {second} (l = 2)"))
    }

    /// Adds the lines for a body without an axis, for which "parallel" and "perpendicular" mean
    /// nothing.
    fn with_principal_values(&self, summary: Summary, digits: Digits) -> Summary {
        let PrincipalValues { translation, rotation } = self.principal_mobilities;
        let summary = summary
            .line("principal mobilities", "at the centre of mobility, slowest first")
            .line("  translation", digits.row(translation))
            .line("  rotation", digits.row(rotation));
        let Some(thermal) = &self.thermal else { return summary };
        // This is Einstein's relation, D = k_B T M.
        let diffusion = |mobility: f64| mobility * BOLTZMANN * thermal.temperature;
        let times = thermal.second_rank_times.map(|time| digits.number(time));
        summary
            .line("  diffusion (m²/s)", digits.row(translation.map(diffusion)))
            .line("  diffusion (1/s)", digits.row(rotation.map(diffusion)))
            .line("relaxation, l = 2 (s)", times.join(", "))
    }

    /// Adds the centre of mobility, the principal axes and the 6×6 mobility.
    fn with_matrix(&self, summary: Summary, digits: Digits) -> Summary {
        let matrix = self.reference.to_matrix();
        let row = |i: usize| {
            let entry =
                |j: usize| digits.denoised(matrix[i][j], (matrix[i][i] * matrix[j][j]).sqrt());
            (0..6).map(|j| format!("{:>1$}", entry(j), digits.0 as usize + 7)).collect::<String>()
        };
        let axes = self.principal_axes.map(|axis| format!("({})", digits.vector(axis, 1.0)));
        let centre = digits.vector(self.centre, self.shape.solid().bounding_radius());
        let summary = summary
            .line("centre of mobility", centre)
            .line("principal axes", format!("{} (of rotation)", axes.join(", ")));
        (0..6).fold(summary, |summary, i| {
            summary.line(if i == 0 { "6×6, at the origin" } else { "" }, row(i))
        })
    }
}
