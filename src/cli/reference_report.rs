//! A reference and what follows from it, as `reference` and `import` print it.

use super::console::Summary;
use crate::number::rounded;
use crate::reference::properties::BOLTZMANN;
use crate::reference::report::{PrincipalValues, Properties};
use crate::reference::{Coefficients, Reference};

/// A reference's source and accuracy.
pub fn provenance(reference: &Reference) -> String {
    let accuracy = reference
        .estimated_error
        .map_or("accuracy unknown".into(), |error| format!("good to {error:.1e}"));
    format!("{}, {accuracy}", reference.source)
}

/// Numbers to one digit past a reference's accuracy.
#[derive(Clone, Copy)]
struct Digits(f64);

impl Digits {
    fn one(self, value: f64) -> String {
        rounded(value, self.0 as usize)
    }

    /// Zero for a value that is only noise beside those of this `scale`.
    fn beside(self, value: f64, scale: f64) -> String {
        self.one(if value.abs() < scale * 10_f64.powf(1.5 - self.0) { 0.0 } else { value })
    }

    fn vector(self, values: [f64; 3], scale: f64) -> String {
        values.map(|value| self.beside(value, scale)).join(", ")
    }

    fn columns<const N: usize>(self, cells: [String; N]) -> String {
        cells.map(|cell| format!("{cell:0$}", self.0 as usize + 6)).join(" ").trim_end().to_owned()
    }

    fn row<const N: usize>(self, values: [f64; N]) -> String {
        self.columns(values.map(|value| self.one(value)))
    }
}

impl Properties {
    pub(super) fn summary(&self) -> Summary {
        let error = self.reference.estimated_error;
        let digits = Digits(error.map_or(12.0, |error| (2.0 - error.log10()).clamp(4.0, 15.0)));
        let outline = self.shape.revolved().filter(|body| !body.is_mirrored);
        let summary = Summary::default()
            .line("particle", &self.shape)
            .optional("corners", outline.map(|body| body.meridian.corners()))
            .line("viscosity", rounded(self.viscosity, 15))
            .line("source", provenance(&self.reference));
        let has_axis = self.shape.revolved().is_some();
        let summary = if has_axis {
            self.with_coefficients(summary, digits)
        } else {
            self.with_principal_values(summary, digits)
        };
        let means = self
            .thermal
            .as_ref()
            .map(|thermal| thermal.diffusion.means().map(|mean| digits.one(mean)));
        let radii = [self.equivalent_radii.translation, self.equivalent_radii.rotation]
            .map(|radius| digits.one(radius));
        // Volumes are integrated to at most eight digits.
        let (geometry, size) = (Digits(digits.0.min(8.0)), self.shape.solid().bounding_sphere().1);
        let intrinsic = |value| rounded(value, if digits.0 > 10.0 { 6 } else { 4 });
        let summary = summary
            .optional(
                "mean diffusion",
                means.map(|[translation, rotation]| format!("{translation} m²/s, {rotation} /s")),
            )
            .line(
                "equivalent radius",
                format!("{} (translation), {} (rotation)", radii[0], radii[1]),
            )
            .line("volume", geometry.one(self.volume))
            .line(
                "centroid",
                format!("{} (a weight acts here)", geometry.vector(self.centroid, size)),
            )
            .optional("intrinsic viscosity", self.intrinsic_viscosity.map(intrinsic));
        if has_axis { summary } else { self.with_matrix(summary, digits) }
    }

    /// For a body of revolution.
    fn with_coefficients(&self, summary: Summary, digits: Digits) -> Summary {
        let thermal = self.thermal.as_ref();
        let times = thermal.map(|thermal| {
            [thermal.relaxation_times.l1, thermal.relaxation_times.l2].map(|time| digits.one(time))
        });
        summary
            .optional(
                "centre of mobility",
                self.reference.centre_of_mobility.map(|z| format!("z = {}", digits.one(z))),
            )
            .line("", digits.columns(Coefficients::NAMES.map(Into::into)))
            .line("mobility", digits.row(self.reference.mobility.to_array()))
            .line("resistance", digits.row(self.resistance.to_array()))
            .optional(
                "diffusion (m²/s, 1/s)",
                thermal.map(|thermal| digits.row(thermal.diffusion.to_array())),
            )
            .optional(
                "axis relaxation (s)",
                times.map(|[first, second]| format!("{first} (l = 1), {second} (l = 2)")),
            )
    }

    /// For a body without an axis, to which "parallel" and "perpendicular" mean nothing.
    fn with_principal_values(&self, summary: Summary, digits: Digits) -> Summary {
        let PrincipalValues { translation, rotation } = self.principal_mobilities;
        let thermal = self.thermal.as_ref();
        let diffusion = |mobilities: [f64; 3]| {
            thermal.map(|thermal| {
                digits.row(mobilities.map(|value| value * BOLTZMANN * thermal.temperature))
            })
        };
        summary
            .line("principal mobilities", "at the centre of mobility, slowest first")
            .line("  translation", digits.row(translation))
            .line("  rotation", digits.row(rotation))
            .optional("  diffusion (m²/s)", diffusion(translation))
            .optional("  diffusion (1/s)", diffusion(rotation))
            .optional(
                "relaxation, l = 2 (s)",
                thermal.map(|thermal| {
                    thermal.second_rank_times.map(|time| digits.one(time)).join(", ")
                }),
            )
    }

    fn with_matrix(&self, summary: Summary, digits: Digits) -> Summary {
        let matrix = self.reference.to_matrix();
        let row = |i: usize| {
            let entry =
                |j: usize| digits.beside(matrix[i][j], (matrix[i][i] * matrix[j][j]).sqrt());
            (0..6).map(|j| format!("{:>1$}", entry(j), digits.0 as usize + 7)).collect::<String>()
        };
        let axes = self.principal_axes.map(|axis| format!("({})", digits.vector(axis, 1.0)));
        let summary = summary
            .line(
                "centre of mobility",
                digits.vector(self.centre, self.shape.solid().bounding_sphere().1),
            )
            .line("principal axes", format!("{} (of rotation)", axes.join(", ")));
        (0..6).fold(summary, |summary, i| {
            summary.line(if i == 0 { "6×6, at the origin" } else { "" }, row(i))
        })
    }
}
