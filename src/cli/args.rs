//! Flags that several commands share.

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueHint};

use crate::calibrate::{Match, Options};
use crate::error::{Result, invalid};
use crate::grid::{Layout, Triplet};
use crate::io::Destination;
use crate::io::import::Import;

use crate::reference::Reference;
use crate::shape::Shape;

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

/// A checked `--out`, if there is one.
pub fn destination<'a>(
    out: Option<&Path>,
    inputs: impl IntoIterator<Item = &'a Path>,
) -> Result<Option<Destination>> {
    out.map(|path| Destination::new(path)?.sparing(inputs)).transpose()
}

/// What is matched, apart from the match itself.
#[derive(Args)]
#[command(next_help_heading = "Calibration")]
pub struct ReferenceFlags {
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

impl ReferenceFlags {
    pub fn options(&self) -> Options {
        let options = self.epsilon.into_iter().fold(Options::default(), Options::epsilon);
        self.blob_ratio.into_iter().fold(options, Options::blob_ratio)
    }

    pub fn import(&self) -> Import {
        Import { viscosity: self.viscosity, ..Import::default() }
    }

    /// The options are checked first, since a reference can take half a minute.
    pub fn with_reference(&self, options: Options, shape: &Shape) -> Result<Options> {
        if self.reference.is_none() {
            return Ok(options);
        }
        options.check(shape)?;
        Ok(options.reference(self.reference(shape)?))
    }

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
    /// pair: exact, with less error between particles [default: rt, or exact for a shape without rings]
    #[arg(long = "match", value_name = "MATCH", value_parser = one_of(&Match::ALL, Match::name))]
    pub matching: Option<Match>,

    #[command(flatten)]
    pub target: ReferenceFlags,
}

impl Calibration {
    /// Whether any flag was given that only a body of revolution can use.
    pub fn shapes_rings(&self) -> bool {
        let ReferenceFlags { epsilon, blob_ratio, .. } = self.target;
        self.grid.is_some()
            || self.blobs.is_some()
            || self.matching.is_some_and(|matching| matching != Match::Rt)
            || epsilon.or(blob_ratio).is_some()
    }

    pub fn options(&self) -> Options {
        let mut options = self.matching.into_iter().fold(self.target.options(), Options::matching);
        options = self.blobs.into_iter().fold(options, Options::blobs);
        if let Some(triplet) = self.grid {
            options = options.grid(triplet, self.layout.unwrap_or_default());
        }
        options
    }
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

pub fn numbers<const N: usize>(text: &str) -> Result<[f64; N]> {
    let numbers: Option<Vec<f64>> =
        text.split(',').map(|number| number.trim().parse().ok()).collect();
    numbers
        .and_then(|numbers| numbers.try_into().ok())
        .ok_or_else(|| invalid!("expected {N} numbers separated by commas"))
}
