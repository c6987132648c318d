//! A reference and what follows from it, as `reference` and `import` print it.

use super::console::Summary;
use crate::number::rounded;
use crate::reference::properties::RelaxationTimes;
use crate::reference::report::Properties;
use crate::reference::{Coefficients, Reference};

/// A reference's source and accuracy.
pub fn provenance(reference: &Reference) -> String {
    let accuracy = reference
        .estimated_error
        .map_or("accuracy unknown".into(), |error| format!("good to {error:.1e}"));
    format!("{}, {accuracy}", reference.source)
}

impl Properties {
    pub(super) fn summary(&self) -> Summary {
        // One digit past the accuracy.
        let digits = self
            .reference
            .estimated_error
            .map_or(12.0, |error| (2.0 - error.log10()).clamp(4.0, 15.0));
        let figure = |value: f64| rounded(value, digits as usize);
        let columns = |cells: [String; 4]| {
            cells
                .map(|cell| format!("{cell:0$}", digits as usize + 6))
                .join(" ")
                .trim_end()
                .to_owned()
        };
        let row = |values: Coefficients| columns(values.to_array().map(figure));
        let thermal = self.thermal.as_ref();
        let radii = &self.equivalent_radii;
        let corners = self
            .shape
            .revolved()
            .filter(|body| !body.is_mirrored)
            .map(|body| body.meridian.corners());
        let times = |times: &RelaxationTimes| {
            format!("{} (l = 1), {} (l = 2)", figure(times.l1), figure(times.l2))
        };
        let means = |[translation, rotation]: [f64; 2]| {
            format!("{} m²/s, {} /s", figure(translation), figure(rotation))
        };
        let is_general = self.shape.revolved().is_none();
        // Below the reference's accuracy an entry is only noise.
        let cleaned = |value: f64, scale: f64| {
            figure(if value.abs() < scale * 10_f64.powf(1.5 - digits) { 0.0 } else { value })
        };
        let three =
            |values: [f64; 3], scale: f64| values.map(|value| cleaned(value, scale)).join(", ");
        let summary = Summary::default()
            .line("particle", &self.shape)
            .optional("corners", corners)
            .line("viscosity", rounded(self.viscosity, 15))
            .line("source", provenance(&self.reference))
            .optional(
                "centre of mobility",
                self.reference.centre_of_mobility.map(|z| format!("z = {}", figure(z))),
            )
            .line("", columns(Coefficients::NAMES.map(Into::into)))
            .line("mobility", row(self.reference.mobility))
            .line("resistance", row(self.resistance))
            .optional("diffusion (m²/s, 1/s)", thermal.map(|thermal| row(thermal.diffusion)))
            .optional("mean diffusion", thermal.map(|thermal| means(thermal.diffusion.means())))
            .optional(
                "axis relaxation (s)",
                thermal.filter(|_| !is_general).map(|thermal| times(&thermal.relaxation_times)),
            )
            .optional(
                "relaxation, l = 2 (s)",
                thermal
                    .filter(|_| is_general)
                    .map(|thermal| thermal.second_rank_times.map(figure).join(", ")),
            )
            .line(
                "equivalent radius",
                format!(
                    "{} (translation), {} (rotation)",
                    figure(radii.translation),
                    figure(radii.rotation)
                ),
            )
            .line("volume", rounded(self.volume, (digits as usize).min(8)))
            .optional(
                "intrinsic viscosity",
                self.intrinsic_viscosity
                    .map(|value| rounded(value, if digits > 10.0 { 6 } else { 4 })),
            );
        if !is_general {
            return summary;
        }
        let matrix = self.reference.to_matrix();
        let row = |i: usize| {
            let entry = |j: usize| {
                format!(
                    "{:>1$}",
                    cleaned(matrix[i][j], (matrix[i][i] * matrix[j][j]).sqrt()),
                    digits as usize + 7
                )
            };
            (0..6).map(entry).collect::<String>()
        };
        let summary = summary
            .line("centre of mobility", three(self.centre, self.shape.solid().bounds().1))
            .line(
                "principal axes",
                self.principal_axes.map(|axis| format!("({})", three(axis, 1.0))).join(", "),
            );
        (0..6).fold(summary, |summary, i| {
            summary.line(if i == 0 { "6×6, at the origin" } else { "" }, row(i))
        })
    }
}
