//! A particle as a user asks for it, by flags or by the keys of a run file. The doc comment on each field is its
//! `--help` text.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

#[cfg(feature = "cli")]
use super::lists::numbers;
use super::text::Source;
use super::{beads, inputs};
use crate::error::{Result, invalid, require};
use crate::shape::{Shape, ShapeKind, Tracing};

/// The sizes of a particle, or its file.
#[derive(Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "cli", derive(clap::Args), command(next_help_heading = "Particle"))]
pub struct ShapeRequest {
    /// A command takes the kind as its argument.
    #[cfg_attr(feature = "cli", arg(skip))]
    kind: Option<ShapeKind>,
    /// The full length L, from tip to tip
    #[cfg_attr(feature = "cli", arg(long, value_name = "L"))]
    length: Option<f64>,
    /// The radius R. For a torus, a helix or a tube it is the radius of the cross-section, and for
    /// beads the radius of every bead
    #[cfg_attr(feature = "cli", arg(long, value_name = "R"))]
    radius: Option<f64>,
    /// For `ellipsoid`: the semi-axes along x, y and z
    #[cfg_attr(feature = "cli", arg(long, value_name = "A,B,C", value_parser = numbers::<3>, allow_hyphen_values = true))]
    #[serde(alias = "semi-axes")]
    semi_axes: Option<[f64; 3]>,
    /// For `box`: the lengths of the sides along x, y and z
    #[cfg_attr(feature = "cli", arg(long, value_name = "A,B,C", value_parser = numbers::<3>, allow_hyphen_values = true))]
    sides: Option<[f64; 3]>,
    /// For `torus` and `helix`: the distance from the z axis to the middle of the cross-section
    #[cfg_attr(feature = "cli", arg(long, value_name = "C"))]
    #[serde(alias = "ring-radius")]
    ring_radius: Option<f64>,
    /// For `helix`: the rise in one turn, negative for a left-handed helix
    #[cfg_attr(feature = "cli", arg(long, value_name = "P"))]
    pitch: Option<f64>,
    /// For `helix`: the number of turns
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    turns: Option<f64>,
    /// For `tube`: a file with rows of x y z along the tube's centreline, perhaps with its radius
    #[cfg_attr(feature = "cli", arg(long, value_name = "FILE"))]
    points: Option<PathBuf>,
    /// For `beads`: a file with rows of x y z radius, an XYZ file, or a file of HYDRO, GRPY,
    /// US-SOMO or ZENO
    #[cfg_attr(feature = "cli", arg(long, value_name = "FILE"))]
    beads: Option<PathBuf>,
    /// For `mesh`: an STL, OBJ, PLY or OFF file
    #[cfg_attr(feature = "cli", arg(long, value_name = "FILE"))]
    mesh: Option<PathBuf>,
    /// Multiply the lengths of --mesh by this factor
    #[cfg_attr(feature = "cli", arg(long, value_name = "X"))]
    scale: Option<f64>,
    /// For `profile`: a table of z and radius from tip to tip, or a digitised outline
    #[cfg_attr(feature = "cli", arg(long, value_name = "FILE"))]
    profile: Option<PathBuf>,
    /// Smooth away the outline's noise or pixel steps, of this standard deviation [default: measured]
    #[cfg_attr(feature = "cli", arg(long, value_name = "NOISE", num_args = 0..=1, default_missing_value = "0", requires = "profile"))]
    smooth: Option<f64>,
    /// Which of an outline's columns x and y runs along the axis [default: found from the outline]
    #[cfg_attr(feature = "cli", arg(long, value_parser = ["x", "y"], requires = "profile"))]
    axis: Option<String>,
    /// The value that the outline's other column has on the axis [default: found from the outline]
    #[cfg_attr(feature = "cli", arg(long, value_name = "VALUE", requires = "profile"))]
    axis_at: Option<f64>,
}

/// The parameters that a kind of shape needs.
fn required(kind: ShapeKind) -> &'static [&'static str] {
    match kind {
        ShapeKind::Sphere => &["‹radius›"],
        ShapeKind::Profile => &["‹profile›"],
        ShapeKind::Ellipsoid => &["‹semi_axes›"],
        ShapeKind::Box => &["‹sides›"],
        ShapeKind::Torus => &["‹ring_radius›", "‹radius›"],
        ShapeKind::Helix => &["‹ring_radius›", "‹pitch›", "‹turns›", "‹radius›"],
        ShapeKind::Tube => &["‹points›"],
        ShapeKind::Beads => &["‹beads›"],
        ShapeKind::Mesh => &["‹mesh›"],
        _ => &["‹radius›", "‹length›"],
    }
}

impl ShapeRequest {
    /// The parameters that were given, of those that some kind of shape needs.
    fn given(&self) -> Vec<&'static str> {
        let flags = [
            ("‹length›", self.length.is_some()),
            ("‹radius›", self.radius.is_some()),
            ("‹semi_axes›", self.semi_axes.is_some()),
            ("‹sides›", self.sides.is_some()),
            ("‹ring_radius›", self.ring_radius.is_some()),
            ("‹pitch›", self.pitch.is_some()),
            ("‹turns›", self.turns.is_some()),
            ("‹points›", self.points.is_some()),
            ("‹beads›", self.beads.is_some()),
            ("‹mesh›", self.mesh.is_some()),
            ("‹profile›", self.profile.is_some()),
        ];
        flags.into_iter().filter(|flag| flag.1).map(|flag| flag.0).collect()
    }

    /// Whether any parameter that describes a particle was given.
    pub fn is_given(&self) -> bool {
        !self.given().is_empty() || self.scale.is_some()
    }

    /// The same request, with its files taken to lie in a `folder`.
    pub fn relative_to(&self, folder: &Path) -> Self {
        let mut request = self.clone();
        let files =
            [&mut request.profile, &mut request.points, &mut request.beads, &mut request.mesh];
        files.into_iter().flatten().for_each(|file| *file = folder.join(&file));
        request
    }

    /// Builds the shape of a request that names its own kind.
    pub fn named_shape(&self) -> Result<Shape> {
        require!(
            self.axis.as_deref().is_none_or(|axis| ["x", "y"].contains(&axis)),
            "‹axis› must be \"x\" or \"y\""
        );
        self.shape(self.kind.ok_or_else(|| {
            invalid!("the ‹shape› needs a `kind`, as in {{ kind = \"sphere\", radius = 1 }}")
        })?)
    }

    /// Builds a shape of this `kind`, and refuses parameters that are missing or that belong to another
    /// kind.
    pub fn shape(&self, kind: ShapeKind) -> Result<Shape> {
        let (given, required, name) = (self.given(), required(kind), kind.name());
        let is_optional =
            |flag: &str| matches!(kind, ShapeKind::Beads | ShapeKind::Tube) && flag == "‹radius›";
        if let Some(extra) = given.iter().find(|x| !required.contains(x) && !is_optional(x)) {
            let required = required.join(" and ");
            return Err(invalid!("the shape `{name}` has no {extra}; give only {required}"));
        }
        let is_mesh = kind == ShapeKind::Mesh;
        require!(self.scale.is_none() || is_mesh, "‹scale› is only for the shape `mesh`");
        if let Some(missing) = required.iter().find(|flag| !given.contains(flag)) {
            return Err(invalid!("the shape `{name}` needs {missing}"));
        }
        // Every parameter that this kind needs is present, so the defaults below are never used.
        let [length, radius, ring_radius, pitch, turns] =
            [self.length, self.radius, self.ring_radius, self.pitch, self.turns]
                .map(Option::unwrap_or_default);
        let files = [&self.profile, &self.points, &self.beads, &self.mesh];
        let file = files.into_iter().find_map(Option::as_deref).unwrap_or(Path::new(""));
        match kind {
            ShapeKind::Profile => {
                let axis_along_second = self.axis.as_ref().map(|column| column == "y");
                let Self { axis_at, smooth, .. } = *self;
                let tracing = Tracing { axis_along_second, axis_at, smooth };
                inputs::profile(&Source::read(file)?, &tracing)
            }
            ShapeKind::Tube => beads::tube(&Source::read(file)?, self.radius),
            ShapeKind::Beads => beads::beads(&Source::read(file)?, self.radius),
            ShapeKind::Mesh => Shape::load_mesh(file, self.scale.unwrap_or(1.0)),
            ShapeKind::Ellipsoid => Shape::ellipsoid(self.semi_axes.unwrap_or_default()),
            ShapeKind::Box => Shape::cuboid(self.sides.unwrap_or_default()),
            ShapeKind::Torus => Shape::torus(ring_radius, radius),
            ShapeKind::Helix => Shape::helix(ring_radius, pitch, turns, radius),
            _ => Shape::of_dimensions(kind, length, radius),
        }
    }
}
