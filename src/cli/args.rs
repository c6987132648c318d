//! Defines the flags that the calibrating commands share, and the parsers of flags' values.
//!
//! In the help, a_h is the blobs' hydrodynamic radius and s is their spacing. The doc comment on
//! each flag is its `--help` text.

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueHint};

use crate::calibrate::{Match, Options, Symmetry};
use crate::error::{Result, invalid};
use crate::grid::{Layout, MAX_BLOBS, Triplet};
use crate::io::Destination;
use crate::io::import::Import;
use crate::io::lists::list;
use crate::kernel::blob::Kernel;
use crate::reference::Reference;
use crate::shape::{Shape, ShapeKind};

/// Makes a parser that accepts the `name` of any of the `choices`.
pub fn one_of<T: Copy + Send + Sync + 'static>(
    choices: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    let parser = PossibleValuesParser::new(choices.iter().map(|&choice| name(choice)));
    parser.map(move |given| {
        choices.iter().copied().find(|&choice| name(choice) == given).expect("clap has checked it")
    })
}

/// Makes the parser of a shape's name.
pub fn shape_kind() -> impl TypedValueParser<Value = ShapeKind> {
    one_of(&ShapeKind::ALL, ShapeKind::name)
}

/// Makes the parser of a kernel's name, which also takes the American spelling.
pub fn kernel_name() -> impl TypedValueParser<Value = Kernel> {
    let names = Kernel::ALL.map(|kernel| {
        let alias = (kernel == Kernel::Regularised).then_some("regularized");
        PossibleValue::new(kernel.name()).aliases(alias)
    });
    PossibleValuesParser::new(names).try_map(|name| name.parse::<Kernel>())
}

/// Checks that `--out`, if it is given, is writable.
pub fn destination(out: Option<&Path>) -> Result<Option<Destination>> {
    out.map(Destination::new).transpose()
}

/// The flags that describe the blobs of the user's solver.
#[derive(Args)]
#[command(next_help_heading = "Your solver")]
pub struct BlobFlags {
    /// How its blobs interact. rpy: the Rotne-Prager-Yamakawa tensor; regularised: regularised
    /// Stokeslets, with ε = 1.5 blob radii; gaussian: force coupling, with σ = 1/√π blob radii, and
    /// the best for IBAMR and DPStokes [default: rpy]
    #[arg(long, value_parser = kernel_name())]
    pub kernel: Option<Kernel>,

    /// The radius of the sphere that has one blob's mobility. A calibration keeps it, and lets it
    /// choose the number of blobs unless that is given; `check` gives it to your blobs
    #[arg(long, value_name = "A")]
    pub blob_radius: Option<f64>,
}

impl BlobFlags {
    /// Returns the `options` with these flags set.
    pub fn added_to(&self, options: Options) -> Options {
        let options = self.kernel.into_iter().fold(options, Options::kernel);
        self.blob_radius.into_iter().fold(options, Options::blob_radius)
    }
}

/// The flags that a single calibration shares with a sweep: the reference and the constraints.
#[derive(Args)]
#[command(next_help_heading = "Calibration")]
pub struct ReferenceFlags {
    /// With `--match t` or `r`: the relative error ε allowed in the matched coefficients. The ε of
    /// regularised Stokeslets is set by --blob-radius [default: 1e-7]
    #[arg(long, value_name = "E")]
    pub epsilon: Option<f64>,

    /// Fix the ratio a_h/s of the blobs' radius to their spacing, instead of fitting it
    #[arg(long, value_name = "X")]
    pub blob_ratio: Option<f64>,

    #[command(flatten)]
    pub truth: ReferenceFileFlags,

    #[command(flatten)]
    pub solver: BlobFlags,
}

/// The flags that give the particle's true mobility.
#[derive(Args)]
#[command(next_help_heading = "Reference")]
pub struct ReferenceFileFlags {
    /// The true mobility to match: a file that `import` reads, or `bie` for the paper's boundary
    /// integral results for its rods [default: the built-in solver]
    #[arg(long, value_name = "FILE|bie", value_hint = ValueHint::FilePath)]
    pub reference: Option<PathBuf>,

    /// The viscosity of a --reference file that does not state its own [default: 1]
    #[arg(long, value_name = "ETA", requires = "reference")]
    viscosity: Option<f64>,
}

impl ReferenceFlags {
    /// Returns the options that these flags set, apart from the reference.
    pub fn options(&self) -> Options {
        let options = self.epsilon.into_iter().fold(Options::default(), Options::epsilon);
        self.solver.added_to(self.blob_ratio.into_iter().fold(options, Options::blob_ratio))
    }

    /// Adds the reference that `--reference` names, if any, to the `options`. They are checked
    /// first, since a reference can take half a minute.
    pub fn with_reference(&self, options: Options, shape: &Shape) -> Result<Options> {
        if self.truth.reference.is_none() {
            return Ok(options);
        }
        options.check(shape)?;
        Ok(options.reference(self.truth.reference(shape)?))
    }
}

impl ReferenceFileFlags {
    /// Returns the settings for reading a `--reference` file.
    pub fn import(&self) -> Import {
        Import { viscosity: self.viscosity, ..Import::default() }
    }

    /// Reads the reference that `--reference` names, or else computes one.
    pub fn reference(&self, shape: &Shape) -> Result<Reference> {
        match &self.reference {
            None => Reference::of(shape),
            Some(name) if name.as_os_str() == "bie" => Reference::bie(shape),
            Some(path) => self.import().load(path, shape),
        }
    }
}

/// The flags of one calibration.
#[derive(Args)]
#[command(next_help_heading = "Calibration")]
pub struct CalibrationFlags {
    /// The numbers of rings on each cap, of rings between the caps, and of blobs on each ring
    #[arg(long, value_name = "NCAP,NCYL,NPHI", value_parser = triplet, conflicts_with = "blobs", allow_hyphen_values = true)]
    grid: Option<Triplet>,

    /// Whether every second ring of --grid is rotated about the axis (shifted) or not (aligned)
    /// [default: shifted]
    #[arg(long, value_parser = one_of(&Layout::ALL, Layout::name), requires = "grid")]
    layout: Option<Layout>,

    /// Choose the best grid with at most N blobs [default: a budget that suits the shape]
    #[arg(long, value_name = "N")]
    blobs: Option<usize>,

    /// What to match. rt: translation and rotation, with the least maximum error; t, r: translation
    /// or rotation alone, within --epsilon; exact: a lone particle's mobility, without error; pair:
    /// as exact, with less error between particles [default: rt, or exact for a shape without
    /// rings]
    #[arg(long = "match", value_name = "MATCH", value_parser = one_of(&Match::ALL, Match::name))]
    pub matching: Option<Match>,

    /// Whether a pair grid, or an exact grid without rings, keeps some of the particle's symmetry
    /// [default: auto]
    #[arg(long, value_parser = one_of(&Symmetry::ALL, Symmetry::name))]
    symmetry: Option<Symmetry>,

    #[command(flatten)]
    pub target: ReferenceFlags,
}

impl CalibrationFlags {
    /// Whether any flag was given that chooses a grid or a match, which a user's own blob model
    /// cannot use.
    pub fn chooses_grid(&self) -> bool {
        let ReferenceFlags { epsilon, blob_ratio, .. } = self.target;
        self.grid.is_some()
            || self.blobs.is_some()
            || self.symmetry.is_some()
            || self.matching.is_some_and(|matching| matching != Match::Rt)
            || epsilon.or(blob_ratio).is_some()
    }

    /// Returns the options that these flags set, apart from the reference.
    pub fn options(&self) -> Options {
        let mut options = self.matching.into_iter().fold(self.target.options(), Options::matching);
        options = self.blobs.into_iter().fold(options, Options::blobs);
        options = self.symmetry.into_iter().fold(options, Options::symmetry);
        if let Some(triplet) = self.grid {
            options = options.grid(triplet, self.layout.unwrap_or_default());
        }
        options
    }
}

/// Parses the value of `--grid`.
fn triplet(text: &str) -> Result<Triplet> {
    let [n_cap, n_cyl, n_phi] = list(text).ok_or_else(|| {
        invalid!(
            "expected three positive whole numbers, as in 6,4,8, for at most {MAX_BLOBS} blobs"
        )
    })?;
    Triplet::new(n_cap, n_cyl, n_phi)
}
