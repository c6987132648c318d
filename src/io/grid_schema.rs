//! How a grid file spells a [`Grid`]: its keys in their order, and which of them may be left out.
//!
//! Stored files must open in every later release. So a key is never renamed or removed, and a new
//! key is optional.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::calibrate::{Grid, Match, PairError, Swimmer};
use crate::grid::Layout;
use crate::kernel::blob::Kernel;
use crate::lubrication::Lubrication;
use crate::optimise::Status;
use crate::reference::{Coefficients, Reference};
use crate::shape::Shape;

#[derive(Serialize, Deserialize)]
#[serde(remote = "Grid")]
struct GridFile {
    format_version: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    shape: Option<Shape>,
    #[serde(rename = "match")]
    matching: Match,
    #[serde(skip_serializing_if = "Option::is_none")]
    epsilon: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    budget: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    layout: Option<Layout>,
    #[serde(skip_serializing_if = "Option::is_none")]
    n_cap: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    n_cyl: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    n_phi: Option<usize>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    single_blob_tips: bool,
    n_blobs: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    geometric_length: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    geometric_radius: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    geometric_depth: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    scale: Option<[f64; 3]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    transform: Option<[[f64; 3]; 3]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    shift: Option<[f64; 3]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    blob_ratio: Option<f64>,
    blob_radius: f64,
    #[serde(default)]
    kernel: Kernel,
    #[serde(skip_serializing_if = "Option::is_none")]
    kernel_length: Option<f64>,
    #[serde(rename = "given", default, skip_serializing_if = "std::ops::Not::not")]
    is_given: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    errors: Option<Coefficients>,
    #[serde(skip_serializing_if = "Option::is_none")]
    coupling_error: Option<f64>,
    max_error: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    strain_error: Option<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pair_errors: Vec<PairError>,
    #[serde(skip_serializing_if = "Option::is_none")]
    overlap_gap: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    protrusion: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    symmetry_order: Option<usize>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    tried: Vec<(usize, f64)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lubrication: Option<Lubrication>,
    status: Status,
    #[serde(skip_serializing_if = "Option::is_none")]
    note: Option<String>,
    #[serde(default)]
    active_bounds: Vec<String>,
    #[serde(default)]
    evaluations: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    reference: Option<Reference>,
    blobs: Vec<[f64; 3]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    swimmer: Option<Swimmer>,
}

impl Serialize for Grid {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        GridFile::serialize(self, serializer)
    }
}

impl<'de> Deserialize<'de> for Grid {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        GridFile::deserialize(deserializer)
    }
}
