//! Every warning that the library gives, as data. The command and Python only spell them.

use serde::Serialize;

use crate::number::{rounded, rounded_point};

/// The likely causes when a model cannot be fitted to a matrix.
pub(crate) const MISFIT_CAUSES: &str =
    "check ‹viscosity›, and that the matrix is this body's mobility and not its resistance";
/// A sentence names this many pairs of bodies, and counts the rest.
const NAMED_PAIRS: usize = 10;

/// A reason to doubt a result that is given all the same.
///
/// Its text marks each parameter as [`Error`](crate::Error)'s does, and numbers bodies from 1. Its
/// fields number them from 0. It serialises with its variant's name under the key `kind`.
///
/// ```
/// use blobfit::{Monitor, Options, Shape, Warning, calibrate};
///
/// let (monitor, sphere) = (Monitor::new(None)?, Shape::sphere(1.0)?);
/// monitor.run(|| calibrate(&sphere, &Options::default().epsilon(1e-5)))?;
/// assert!(matches!(monitor.take_typed_warnings()[..], [Warning::NoEffect { .. }]));
/// # Ok::<(), blobfit::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, thiserror::Error)]
#[serde(tag = "kind", rename_all = "snake_case")]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's text describes it and its fields")]
pub enum Warning {
    /// An input could mean two things, or a part of it was left out.
    #[error("{assumption}")]
    Assumed { assumption: String },
    #[error("‹{parameter}› has no effect {circumstance}")]
    NoEffect { parameter: &'static str, circumstance: &'static str },

    #[error(
        "the reference is good to only {error:.1e}, as the surface is large or intricate; spend \
         longer with the ‹tolerance› of `reference`"
    )]
    IntricateSurface { error: f64 },
    #[error(
        "the reference is good to only {error:.1e}, as the outline is rough or has many corners; \
         add ‹smooth› if that is noise, or spend longer with the ‹tolerance› of `reference`"
    )]
    RoughOutline { error: f64 },
    #[error(
        "the file differs from the built-in solver by {difference:.1e} for this {shape}{}; a grid \
         matched to it inherits that difference",
        wall_distance.map_or(String::new(), |distance| {
            format!(", as it would with a wall at a distance of {}", rounded(distance, 2))
        })
    )]
    ReferenceDiffers { shape: String, difference: f64, wall_distance: Option<f64> },
    #[error("‹temperature› without ‹viscosity› means a fluid of 1 Pa s; water is ‹viscosity› 1e-3")]
    DefaultViscosity,
    #[error("‹temperature› takes lengths in metres, so this particle's radius is {radius} m")]
    LengthsTakenAsMetres { radius: f64 },
    #[error("the file's lengths are in {unit}; for ‹temperature› every result is in metres")]
    ConvertedToMetres { unit: String },

    #[error(
        "the default budget is capped at {blobs} blobs; this shape would suit ‹blobs› {suited}"
    )]
    BudgetCapped { blobs: usize, suited: usize },
    #[error(
        "the search ended with `{status}`, short of an optimum; the errors shown are those of this grid"
    )]
    NotConverged { status: &'static str },
    #[error(
        "no exact grid was found for this shape; this is the best, with an error of {error:.1e} \
         alone. ‹accuracy› finds the fewest blobs for an error that you can accept"
    )]
    NotExact { error: f64 },
    #[error("this grid is off by percents; {remedy}")]
    CoarseGrid { error: f64, remedy: String },
    #[error("the pair fit did not beat the exact grid, so this is the exact grid")]
    PairFitRejected,
    #[error("no pair grid of {blobs} blobs was found for comparison; this shape needs more")]
    NoRival { blobs: usize },
    #[error(
        "no grid this accurate was found with its blobs' mean at the centroid, so the mean is {} from it; if your \
         solver puts the weight on the blobs, add the torque that this leaves out",
        rounded_point(*offset, 3)
    )]
    MeanOffCentroid { offset: [f64; 3] },
    #[error(
        "the model was turned by {degrees:.0}° and moved by {}, into the matrix's own axes and origin",
        rounded(*distance, 3)
    )]
    ModelMoved { degrees: f64, distance: f64 },
    #[error("the best fit is still off by {:.0}%; {MISFIT_CAUSES}", 100.0 * error)]
    ModelFitsPoorly { error: f64 },
    #[error(
        "the fit reshapes the model, stretching one axis over twice as much as another; {MISFIT_CAUSES}"
    )]
    ModelReshaped,
    #[error("the blobs span {} times the shape's size; are they in the same unit of length?", rounded(*factor, 3))]
    BlobsOfAnotherSize { factor: f64 },
    #[error("the blob radius is {} times the blobs' spacing; is it in their unit of length?", rounded(*ratio, 3))]
    BlobRadiusOfAnotherSize { ratio: f64 },
    #[error(
        "the blobs' middle is {} from the shape's; move them into the shape's own frame",
        rounded_point(*offset, 3)
    )]
    BlobsElsewhere { offset: [f64; 3] },
    #[error(
        "the blobs do not seem to be this shape: {}; check the shape's sizes, and that its axis is z",
        signs_of_another_shape(*astray, *bare, *best_error)
    )]
    BlobsOfAnotherShape { astray: Option<usize>, bare: Option<f64>, best_error: Option<f64> },
    #[error(
        "the samples fix the swimmer's motion only to {:.0}%; give more of them where the slip changes fast, and \
         check that no place has two different slips",
        100.0 * error
    )]
    RoughSlip { error: f64 },
    #[error(
        "the blobs lie too nearly in a plane to make the swimmer's stresslet, which is off by {error:.1e}; use a \
         grid with more blobs"
    )]
    FlatSwimmer { error: f64 },
    #[error("the swimmer's flow could not be computed, so only its blobs are drawn: {reason}")]
    FlowNotDrawn { reason: String },
    #[error("only the error alone was measured, and not that in pairs: {reason}")]
    PairsNotMeasured { reason: String },
    #[error(
        "{failed} of {rows} grids could not meet their constraints; see the columns `status` and `reason`"
    )]
    SweepRowsFailed { failed: usize, rows: usize },
    #[error(
        "{rejected} of the pair fits did not beat the exact grid, so those rows have the match `exact`"
    )]
    SweepPairFitsRejected { rejected: usize },

    #[error(
        "at this size RigidMultiblobsWall can drop a rotation in silence; export in a unit near \
         the particle's size, as with ‹scale› {scale:.0e}"
    )]
    ExportScale { scale: f64 },
    #[error(
        "this grid is calibrated for the kernel {kernel}, but {program} uses {expected}, in which it \
         is off by percents; for that program, calibrate with ‹kernel› {expected}"
    )]
    ExportKernel { kernel: &'static str, program: &'static str, expected: &'static str },
    #[error(
        "‹format› {format} holds only the swimmer's blobs; export their slip too, as a .slip file"
    )]
    ExportOmitsSlip { format: &'static str },
    #[error("{file}: body {} has blobs below the wall; raise it", body + 1)]
    ExportedBelowWall { file: String, body: usize },
    #[error("{file} keeps its `{setting}`, {advice}")]
    ExportKeptSetting { file: String, setting: String, advice: &'static str },

    #[error(
        "the blobs are almost on one line, so almost nothing resists a spin about it; if they are \
         meant to be, give their positions to more digits"
    )]
    NearlyCollinear,
    #[error("with corners, a reference to 1e-6 can take minutes; ‹{parameter}› 1e-3 takes seconds")]
    SlowCorners { parameter: &'static str },
    #[error(
        "‹pair_cutoff› resists a body's motion as if it had no slip, so it slows active bodies too much"
    )]
    CorrectionsIgnoreSlip,
    #[error(
        "the grid of structure {} is off by about {:.0}% under the worst load, for {place}; {}",
        structure + 1,
        100.0 * error,
        request.as_ref().map_or("‹pair_cutoff› corrects such pairs".into(), |it| format!("`{it}` gives a better one"))
    )]
    ContactError { structure: usize, error: f64, place: String, request: Option<String> },
    #[error(
        "the lengths of lubrication could not be fitted to this grid, so it has the usual ones: {reason}"
    )]
    FilmsNotFitted { reason: String },
    /// A body and the wall are a pair that has that body's index twice.
    #[error(
        "{first} touch or overlap{}, so lubrication takes them to be {least_gap:e} R apart",
        if pairs.len() > 1 { format!(" ({} pairs in all)", pairs.len()) } else { String::new() }
    )]
    LeastGap {
        #[serde(skip)]
        first: String,
        pairs: Vec<[usize; 2]>,
        least_gap: f64,
    },
    #[error("‹matrix› is the response to loads, so the {unused} is not used")]
    MatrixIgnores { unused: &'static str },
    #[error("at so narrow a gap, the true motion of these shapes is good to only {error:.0e}")]
    NarrowGap { error: f64 },
    #[error("bodies {} overlap, so their velocities are not physical", named(pairs))]
    BodiesOverlap { pairs: Vec<[usize; 2]> },
    #[error(
        "the blobs of bodies {} overlap, which costs accuracy; lubrication makes up for that, given grid files",
        named(pairs)
    )]
    BlobsOverlap { pairs: Vec<[usize; 2]> },
    #[error(
        "blobs of body {}{} overlap the wall, which costs accuracy; lubrication makes up \
         for that, given a grid file",
        bodies[0] + 1,
        if bodies.len() > 1 { format!(" and {} more", bodies.len() - 1) } else { String::new() }
    )]
    BlobsOverlapWall { bodies: Vec<usize> },
    #[error(
        "the corrected mobility is not positive definite; leave out ‹pair_cutoff›, or use a finer grid"
    )]
    NotPositiveDefinite,
    #[error(
        "at a volume fraction of {volume_fraction}, {blobs} blobs leave an error of {:.1}% in `{property}`, which misses ‹accuracy›; {}",
        100.0 * error,
        if *is_given { "give a finer grid, or the shape" } else { "no finer grid is tried" }
    )]
    BulkGridTooCoarse {
        volume_fraction: f64,
        property: &'static str,
        error: f64,
        blobs: usize,
        is_given: bool,
    },
}

impl Warning {
    /// The text, with each parameter as `spell` writes it.
    pub fn spelled(&self, spell: impl Fn(&str) -> String) -> String {
        crate::error::spell_parameters(&self.to_string(), spell)
    }
}

fn signs_of_another_shape(astray: Option<usize>, bare: Option<f64>, error: Option<f64>) -> String {
    let signs = [
        astray.map(|count| format!("{count} of them lie well outside it")),
        bare.map(|share| format!("{:.0}% of its surface is far from any blob", 100.0 * share)),
        error.map(|error| format!("even the best radius leaves an error of {:.0}%", 100.0 * error)),
    ];
    Vec::from_iter(signs.into_iter().flatten()).join(", and ")
}

fn named(pairs: &[[usize; 2]]) -> String {
    let name = |[first, second]: &[usize; 2]| format!("{} and {}", first + 1, second + 1);
    let names = Vec::from_iter(pairs.iter().take(NAMED_PAIRS).map(name)).join(", ");
    match pairs.len().saturating_sub(NAMED_PAIRS) {
        0 => names,
        more => format!("{names}, and {more} more pairs"),
    }
}
