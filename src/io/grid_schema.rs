//! How a grid file spells a [`Grid`]: its keys in their order. A key whose value is `None` is left out.
//!
//! Stored files must open in every later release. So a key is never renamed or removed, and a new
//! key is optional.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use serde_json::Value;

use crate::calibrate::{
    Calibration, Construction, Errors, Grid, Match, Outcome, PairError, Swimmer,
};
use crate::error::Result;
use crate::grid::{Layout, Triplet};
use crate::kernel::blob::Kernel;
use crate::lubrication::Lubrication;
use crate::optimise::Status;
use crate::reference::{Coefficients, Reference};
use crate::shape::Shape;

/// The version that is written, which is also the newest that is read.
pub const FORMAT_VERSION: u64 = 3;

#[derive(Serialize, Deserialize)]
struct GridFile {
    format_version: u64,
    shape: Option<Shape>,
    r#match: Match,
    epsilon: Option<f64>,
    budget: Option<usize>,
    layout: Option<Layout>,
    n_cap: Option<usize>,
    n_cyl: Option<usize>,
    n_phi: Option<usize>,
    single_blob_tips: Option<bool>,
    n_blobs: usize,
    geometric_length: Option<f64>,
    geometric_radius: Option<f64>,
    geometric_depth: Option<f64>,
    scale: Option<[f64; 3]>,
    transform: Option<[[f64; 3]; 3]>,
    shift: Option<[f64; 3]>,
    blob_ratio: Option<f64>,
    blob_radius: f64,
    #[serde(default)]
    kernel: Kernel,
    kernel_length: Option<f64>,
    given: Option<bool>,
    errors: Option<Coefficients>,
    coupling_error: Option<f64>,
    max_error: f64,
    strain_error: Option<f64>,
    pair_errors: Option<Vec<PairError>>,
    overlap_gap: Option<f64>,
    protrusion: Option<f64>,
    symmetry_order: Option<usize>,
    tried: Option<Vec<(usize, f64)>>,
    lubrication: Option<Lubrication>,
    status: Status,
    note: Option<String>,
    #[serde(default)]
    active_bounds: Vec<String>,
    #[serde(default)]
    evaluations: usize,
    reference: Option<Reference>,
    blobs: Vec<[f64; 3]>,
    swimmer: Option<Swimmer>,
}

impl GridFile {
    fn of(grid: Grid) -> Self {
        let kernel_length = grid.kernel_length();
        let Calibration { construction, errors, outcome, .. } = grid.calibration;
        let [geometric_length, geometric_radius, blob_ratio, geometric_depth] =
            construction.parameters();
        let (triplet, layout) = construction.rings().unzip();
        let (scale, (transform, shift)) = match construction {
            Construction::Stretched { scale, moved } => (Some(scale), moved.unzip()),
            _ => Default::default(),
        };
        Self {
            format_version: FORMAT_VERSION,
            shape: grid.shape,
            r#match: grid.calibration.matching,
            epsilon: grid.calibration.epsilon,
            budget: outcome.budget,
            layout,
            n_cap: triplet.map(|triplet| triplet.n_cap()),
            n_cyl: triplet.map(|triplet| triplet.n_cyl()),
            n_phi: triplet.map(|triplet| triplet.n_phi()),
            single_blob_tips: matches!(
                construction,
                Construction::Rings { single_blob_tips: true, .. }
            )
            .then_some(true),
            n_blobs: grid.n_blobs,
            geometric_length,
            geometric_radius,
            geometric_depth,
            scale,
            transform,
            shift,
            blob_ratio,
            blob_radius: grid.blob_radius,
            kernel: grid.kernel,
            kernel_length,
            given: (construction == Construction::Given).then_some(true),
            errors: errors.coefficients,
            coupling_error: errors.coupling,
            max_error: grid.max_error,
            strain_error: errors.strain,
            pair_errors: Some(errors.pairs).filter(|pairs| !pairs.is_empty()),
            overlap_gap: grid.calibration.overlap_gap,
            protrusion: grid.calibration.protrusion,
            symmetry_order: grid.calibration.symmetry_order,
            tried: Some(outcome.tried).filter(|tried| !tried.is_empty()),
            lubrication: grid.lubrication,
            status: outcome.status,
            note: outcome.note,
            active_bounds: outcome.active_bounds,
            evaluations: outcome.evaluations,
            reference: grid.reference,
            blobs: grid.blobs,
            swimmer: grid.swimmer,
        }
    }

    /// The construction whose keys the file has.
    fn construction(&self) -> Result<Construction> {
        let (counts, lengths) =
            ([self.n_cap, self.n_cyl, self.n_phi], [self.geometric_length, self.geometric_radius]);
        Ok(match (counts, self.layout, lengths, self.geometric_depth, self.blob_ratio) {
            (
                [Some(n_cap), Some(n_cyl), Some(n_phi)],
                Some(layout),
                [Some(length), Some(radius)],
                _,
                Some(ratio),
            ) => {
                let (triplet, single_blob_tips) =
                    (Triplet::new(n_cap, n_cyl, n_phi)?, self.single_blob_tips == Some(true));
                Construction::Rings { triplet, layout, length, radius, ratio, single_blob_tips }
            }
            (_, _, [_, Some(radius)], _, Some(ratio)) => Construction::Icosphere { radius, ratio },
            (.., Some(depth), Some(ratio)) => Construction::Layer { depth, ratio },
            _ if self.given == Some(true) => Construction::Given,
            _ => self.scale.map_or(Construction::Free, |scale| Construction::Stretched {
                scale,
                moved: self.transform.zip(self.shift),
            }),
        })
    }

    fn into_grid(self) -> Result<Grid> {
        let construction = self.construction()?;
        let Self { blobs, n_blobs, blob_radius, kernel, shape, reference, max_error, .. } = self;
        let Self { lubrication, swimmer, epsilon, symmetry_order, overlap_gap, protrusion, .. } =
            self;
        let Self { status, active_bounds, evaluations, budget, note, .. } = self;
        let errors = Errors {
            coefficients: self.errors,
            coupling: self.coupling_error,
            strain: self.strain_error,
            pairs: self.pair_errors.unwrap_or_default(),
        };
        let outcome = Outcome {
            status,
            active_bounds,
            evaluations,
            budget,
            tried: self.tried.unwrap_or_default(),
            note,
        };
        let calibration = Calibration {
            matching: self.r#match,
            epsilon,
            construction,
            symmetry_order,
            overlap_gap,
            protrusion,
            errors,
            outcome,
        };
        Ok(Grid {
            blobs,
            n_blobs,
            blob_radius,
            kernel,
            shape,
            reference,
            max_error,
            lubrication,
            swimmer,
            calibration,
        })
    }
}

/// Removes the members of a JSON object that are null.
pub fn without_nulls(mut document: Value) -> Value {
    document
        .as_object_mut()
        .into_iter()
        .for_each(|members| members.retain(|_, value| !value.is_null()));
    document
}

impl Serialize for Grid {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let document =
            serde_json::to_value(GridFile::of(self.clone())).map_err(ser::Error::custom)?;
        without_nulls(document).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Grid {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        GridFile::deserialize(deserializer)?.into_grid().map_err(de::Error::custom)
    }
}
