//! `blobfit reference`.

use std::path::PathBuf;

use clap::Args;
use serde::Serialize;

use super::args::{Size, shape_kind, warn_if_rough};
use super::console::{Console, Summary};
use crate::error::{Result, invalid, positive};
use crate::io::frame::TableFile;
use crate::io::inputs::Stated;
use crate::io::reference_table;
use crate::io::text::in_metres;
use crate::monitor::warn;
use crate::number::rounded;
use crate::reference::properties::{EquivalentRadii, RelaxationTimes};
use crate::reference::{Coefficients, Reference};
use crate::shape::{Shape, ShapeKind};

/// Compute a particle's true mobility, without blobs
#[derive(Args)]
#[command(after_help = "\
Examples:
  blobfit reference rod --length 2 --radius 0.5 --out rod.csv
  blobfit reference profile --profile pear.csv --tolerance 1e-6
  blobfit reference capsule --length 300e-9 --radius 9e-9 --viscosity 1e-3 --temperature 293")]
pub struct Request {
    /// The particle
    #[arg(value_parser = shape_kind())]
    shape: ShapeKind,

    /// The fluid's viscosity [default: 1]
    #[arg(long, value_name = "ETA")]
    viscosity: Option<f64>,

    /// In kelvin: also give diffusion and relaxation, with lengths in m and viscosity in Pa s
    #[arg(long, value_name = "K")]
    temperature: Option<f64>,

    /// The relative error to reach [default: 1e-10, or 1e-7 for a cylinder or a profile]
    #[arg(long, value_name = "T")]
    tolerance: Option<f64>,

    /// Use the solver even for a sphere or a spheroid, which have closed forms
    #[arg(long)]
    numerical: bool,

    /// Write the reference table here (.csv, .json, .md or .tex)
    #[arg(long, value_name = "REFERENCE.csv")]
    out: Option<PathBuf>,

    #[command(flatten)]
    size: Size,
}

impl Request {
    pub fn run(self, console: &Console) -> Result<()> {
        let out = self
            .out
            .as_deref()
            .map(|path| TableFile::new(path, self.size.profile.as_deref()))
            .transpose()?;
        let viscosity = positive("--viscosity", self.viscosity.unwrap_or(1.0))?;
        let temperature =
            self.temperature.map(|kelvin| positive("--temperature", kelvin)).transpose()?;
        let stated = self.size.stated_shape(self.shape)?;
        let shape = if temperature.is_some() { self.in_si(stated)? } else { stated.content };
        let reference = match self.tolerance {
            tolerance if self.numerical => Reference::solved(&shape, tolerance.unwrap_or(1e-10))?,
            Some(tolerance) => Reference::to_tolerance(&shape, tolerance)?,
            None => Reference::of(&shape).inspect(warn_if_rough)?,
        };
        let table = [reference_table::row(&shape, &reference, viscosity)].into_iter().collect();
        out.iter().try_for_each(|out| out.write(&table))?;
        let report = Report::new(&shape, &reference, viscosity, temperature);
        console.report(&report, report.summary().written(self.out.as_deref()))
    }

    /// Diffusion needs SI units.
    fn in_si(&self, Stated { content: shape, unit }: Stated<Shape>) -> Result<Shape> {
        if self.viscosity.is_none() {
            warn(
                "--temperature without --viscosity means a fluid of 1 Pa s; water is --viscosity 1e-3",
            );
        }
        let Some(unit) = unit else {
            if shape.radius() > 1e-3 {
                warn(format!(
                    "--temperature takes lengths in metres, so this particle's radius is {} m",
                    shape.radius()
                ));
            }
            return Ok(shape);
        };
        let metres = in_metres(&unit).ok_or_else(|| {
            invalid!("--temperature needs lengths in metres, and the file's are in {unit:?}; convert them")
        })?;
        if metres != 1.0 {
            warn(format!(
                "the file's lengths are in {unit}; for --temperature every result is in metres"
            ));
        }
        shape.scaled(metres)
    }
}

/// A reference's source and accuracy.
pub fn provenance(reference: &Reference) -> String {
    let accuracy = reference
        .estimated_error
        .map_or("accuracy unknown".into(), |error| format!("good to {error:.1e}"));
    format!("{}, {accuracy}", reference.source)
}

#[derive(Serialize)]
pub struct Report<'a> {
    shape: &'a Shape,
    viscosity: f64,
    /// At this viscosity.
    #[serde(flatten)]
    reference: Reference,
    resistance: Coefficients,
    /// A profile's `ux` for a unit `Ty`, at the origin.
    #[serde(skip_serializing_if = "Option::is_none")]
    coupling: Option<f64>,
    equivalent_radii: EquivalentRadii,
    #[serde(flatten)]
    thermal: Option<Thermal>,
}

#[derive(Serialize)]
struct Thermal {
    temperature: f64,
    diffusion: Coefficients,
    relaxation_times: RelaxationTimes,
}

impl<'a> Report<'a> {
    pub fn new(
        shape: &'a Shape,
        reference: &Reference,
        viscosity: f64,
        temperature: Option<f64>,
    ) -> Self {
        let mobility = reference.mobility.map(|value| value / viscosity);
        let thermal = |temperature| {
            let diffusion = mobility.diffusion(temperature);
            Thermal { temperature, diffusion, relaxation_times: diffusion.relaxation_times() }
        };
        Self {
            shape,
            viscosity,
            reference: Reference { mobility, ..reference.clone() },
            resistance: mobility.map(f64::recip),
            coupling: reference.centre_of_mobility.map(|centre| -centre * mobility.r_perp),
            equivalent_radii: reference.mobility.equivalent_radii(),
            thermal: temperature.map(thermal),
        }
    }

    pub fn summary(&self) -> Summary {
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
        Summary::default()
            .line("particle", self.shape)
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
                thermal.map(|thermal| times(&thermal.relaxation_times)),
            )
            .line(
                "equivalent radius",
                format!(
                    "{} (translation), {} (rotation)",
                    figure(radii.translation),
                    figure(radii.rotation)
                ),
            )
    }
}
