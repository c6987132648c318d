//! Flags that several commands share.

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueHint};

use crate::calibrate::{Match, Options};
use crate::error::{Result, invalid, require};
use crate::grid::{Layout, Triplet};
use crate::io::Destination;
use crate::io::import::{Import, Imported};
use crate::io::inputs::{self, Stated};
use crate::io::text::Source;
use crate::monitor::warn;
use crate::reference::Reference;
use crate::shape::{Shape, ShapeKind, Tracing};

/// Accepts the name of any of `choices`.
pub fn one_of<T: Copy + Send + Sync + 'static>(
    choices: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    let parser = PossibleValuesParser::new(choices.iter().map(|&choice| name(choice)));
    parser.map(move |given| {
        choices.iter().copied().find(|&choice| name(choice) == given).expect("clap has checked it")
    })
}

pub fn shape_kind() -> impl TypedValueParser<Value = ShapeKind> {
    one_of(&ShapeKind::ALL, ShapeKind::name)
}

/// A checked `--out`, if there is one.
pub fn destination<'a>(
    out: Option<&Path>,
    inputs: impl IntoIterator<Item = &'a Path>,
) -> Result<Option<Destination>> {
    out.map(|path| Destination::new(path)?.sparing(inputs)).transpose()
}

#[derive(Args)]
#[command(next_help_heading = "Particle")]
pub struct Size {
    /// The full length L, from tip to tip
    #[arg(long, value_name = "L")]
    length: Option<f64>,

    /// The radius R
    #[arg(long, value_name = "R")]
    radius: Option<f64>,

    /// For `profile`: a table of z and radius from tip to tip, or a digitised outline
    #[arg(long, value_name = "FILE", conflicts_with_all = ["length", "radius"])]
    pub profile: Option<PathBuf>,
    /// Smooth away the outline's noise or pixel steps, of this standard deviation [default: measured]
    #[arg(long, value_name = "NOISE", num_args = 0..=1, default_missing_value = "0", requires = "profile")]
    smooth: Option<f64>,
    /// Which of an outline's columns x and y runs along the axis [default: found from the outline]
    #[arg(long, value_parser = ["x", "y"], requires = "profile")]
    axis: Option<String>,
    /// The other column's value on the axis [default: found from the outline]
    #[arg(long, value_name = "VALUE", requires = "profile")]
    axis_at: Option<f64>,
}

impl Size {
    pub fn is_given(&self) -> bool {
        self.length.is_some() || self.radius.is_some() || self.profile.is_some()
    }

    pub fn shape(&self, kind: ShapeKind) -> Result<Shape> {
        Ok(self.stated_shape(kind)?.content)
    }

    /// With the unit that its file states.
    pub fn stated_shape(&self, kind: ShapeKind) -> Result<Stated<Shape>> {
        if kind != ShapeKind::Profile {
            return Ok(Stated { content: self.sized(kind)?, unit: None });
        }
        let path =
            self.profile.as_ref().ok_or_else(|| invalid!("a profile needs --profile FILE"))?;
        let axis_along_second = self.axis.as_ref().map(|column| column == "y");
        let tracing = Tracing { axis_along_second, axis_at: self.axis_at, smooth: self.smooth };
        inputs::profile(&Source::read(path)?, &tracing)
    }

    fn sized(&self, kind: ShapeKind) -> Result<Shape> {
        let missing = |flag| invalid!("a {} needs {flag}", kind.name());
        require!(
            self.profile.is_none(),
            "--profile goes with the shape `profile`, not `{}`",
            kind.name()
        );
        let radius = self.radius.ok_or_else(|| missing("--radius"))?;
        if kind == ShapeKind::Sphere {
            require!(self.length.is_none(), "a sphere has no --length; give only --radius");
            return Shape::sphere(radius);
        }
        Shape::sized(kind, self.length.ok_or_else(|| missing("--length"))?, radius)
    }
}

/// What is matched, apart from the match itself.
#[derive(Args)]
#[command(next_help_heading = "Calibration")]
pub struct Target {
    /// The error allowed in the matched coefficients of `--match t` or `r` [default: 1e-7]
    #[arg(long, value_name = "E")]
    pub epsilon: Option<f64>,

    /// Fix the blob radius over the blob spacing, a_h/s
    #[arg(long, value_name = "X")]
    pub blob_ratio: Option<f64>,

    /// A file that `import` reads, or `bie` for the paper's rods [default: the built-in solver]
    #[arg(long, value_name = "FILE|bie", value_hint = ValueHint::FilePath)]
    pub reference: Option<PathBuf>,

    /// The viscosity of a --reference file that does not state its own [default: 1]
    #[arg(long, value_name = "ETA", requires = "reference")]
    viscosity: Option<f64>,
}

impl Target {
    pub fn options(&self) -> Options {
        let options = self.epsilon.into_iter().fold(Options::default(), Options::epsilon);
        self.blob_ratio.into_iter().fold(options, Options::blob_ratio)
    }

    pub fn import(&self) -> Import {
        Import { viscosity: self.viscosity, ..Import::default() }
    }

    pub fn reference(&self, shape: &Shape) -> Result<Reference> {
        match &self.reference {
            None => Reference::of(shape).inspect(warn_if_rough),
            Some(name) if name.as_os_str() == "bie" => Reference::bie(shape),
            Some(path) => {
                let imported = self.import().for_shape(&Source::read(path)?, shape)?;
                warn_if_distant(&imported);
                Ok(imported.reference)
            }
        }
    }
}

pub fn warn_if_rough(reference: &Reference) {
    if let Some(error) = reference.estimated_error.filter(|&error| error > 1e-6) {
        warn(format!(
            "the reference is good to only {error:.1e}, as the outline is rough or has many corners; \
             add --smooth if that is noise, or spend longer with `blobfit reference --tolerance`"
        ));
    }
}

pub fn warn_if_distant(imported: &Imported) {
    if imported.difference > 1e-3 {
        warn(format!(
            "the file differs from the built-in solver by {:.1e} for this {}; a grid matched to it \
             inherits that difference",
            imported.difference, imported.shape
        ));
    }
}

/// The flags of one calibration.
#[derive(Args)]
#[command(next_help_heading = "Calibration")]
pub struct Calibration {
    /// Rings on each cap, rings between the caps, and blobs on each ring
    #[arg(long, value_name = "NCAP,NCYL,NPHI", value_parser = triplet, conflicts_with = "blobs", allow_hyphen_values = true)]
    grid: Option<Triplet>,

    /// Whether every second ring of --grid is turned [default: shifted]
    #[arg(long, value_parser = one_of(&Layout::ALL, Layout::name), requires = "grid")]
    layout: Option<Layout>,

    /// Choose the best grid with at most N blobs [default: a budget that suits the shape]
    #[arg(long, value_name = "N")]
    blobs: Option<usize>,

    /// rt: least max error; t, r: translation or rotation within ε; exact: no self error;
    /// pair: exact, with less error between particles
    #[arg(long = "match", value_name = "MATCH", default_value = "rt", value_parser = one_of(&Match::ALL, Match::name))]
    pub matching: Match,

    #[command(flatten)]
    pub target: Target,
}

impl Calibration {
    /// Whether any flag was given that only a body of revolution can use.
    pub fn shapes_rings(&self) -> bool {
        let Target { epsilon, blob_ratio, .. } = self.target;
        self.grid.is_some()
            || self.blobs.is_some()
            || self.matching != Match::Rt
            || epsilon.or(blob_ratio).is_some()
    }

    pub fn options(&self, shape: &Shape) -> Result<Options> {
        let mut options = self.target.options().matching(self.matching);
        options.goal()?;
        if self.target.epsilon.is_some() && self.matching.held_rows().is_empty() {
            warn("--epsilon has no effect without --match t or r");
        }
        options = self.blobs.into_iter().fold(options, Options::blobs);
        if let Some(triplet) = self.grid {
            options = options.grid(triplet, self.layout.unwrap_or_default());
        }
        Ok(options.reference(self.target.reference(shape)?))
    }
}

/// The files that a calibration reads.
pub fn input_files<'a>(size: &'a Size, target: &'a Target) -> impl Iterator<Item = &'a Path> {
    [&size.profile, &target.reference].into_iter().flatten().map(PathBuf::as_path)
}

fn triplet(text: &str) -> Result<Triplet> {
    let counts: Option<Vec<usize>> =
        text.split(',').map(|count| count.trim().parse().ok()).collect();
    match counts.as_deref() {
        Some(&[n_cap, n_cyl, n_phi]) => Triplet::new(n_cap, n_cyl, n_phi),
        _ => Err(invalid!(
            "expected three positive whole numbers, as in 6,4,8, for at most {} blobs",
            crate::grid::MOST_BLOBS
        )),
    }
}
