//! The keys of a run file, which `docs/simulate.md` describes.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::io::shape_request::ShapeRequest;

/// The version of the run file that this release reads. A file without one has this.
pub const RUN_VERSION: u32 = 1;

#[derive(Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct RunFile {
    pub format_version: Option<u32>,
    pub time: f64,
    pub save_every: f64,
    pub dt: Option<f64>,
    pub tolerance: Option<f64>,
    pub seed: Option<u64>,
    pub replicas: Option<usize>,
    pub first_replica: Option<usize>,
    pub viscosity: Option<f64>,
    #[serde(default, rename = "kT")]
    pub temperature: f64,
    #[serde(default)]
    pub wall: bool,
    #[serde(default)]
    pub periodic: Vec<f64>,
    #[serde(default)]
    pub shear: f64,
    #[serde(default)]
    pub flow_velocity: [f64; 3],
    #[serde(default)]
    pub flow_gradient: [[f64; 3]; 3],
    #[serde(default)]
    pub gravity: [f64; 3],
    pub lubrication: Option<bool>,
    pub pair_cutoff: Option<f64>,
    pub method: Option<String>,
    pub bodies: Vec<Bodies>,
    #[serde(default)]
    pub hinges: Vec<Hinges>,
    #[serde(default)]
    pub springs: Vec<Springs>,
    pub repulsion: Option<Repulsion>,
    pub field: Option<Field>,
}

/// Some bodies of one kind.
#[derive(Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Bodies {
    pub name: Option<String>,
    pub grid: Option<PathBuf>,
    pub shape: Option<ShapeRequest>,
    pub blobs: Option<usize>,
    pub blob_radius: Option<f64>,
    pub r_grid: Option<PathBuf>,
    pub slip: Option<PathBuf>,
    pub squirmer: Option<[f64; 2]>,
    pub poses: Option<Poses>,
    pub packing: Option<Packing>,
    pub layer: Option<Layer>,
    #[serde(default)]
    pub excess_density: f64,
    #[serde(default)]
    pub load: Vec<f64>,
    #[serde(default)]
    pub body_load: Vec<f64>,
    #[serde(default)]
    pub magnetic_moment: [f64; 3],
    pub motion: Option<[Component; 6]>,
    #[serde(default)]
    pub fixed: bool,
}

#[derive(Clone, Deserialize, Serialize)]
#[serde(
    untagged,
    expecting = "expected a file's name, or rows such as [[x, y, z, qw, qx, qy, qz]]"
)]
pub enum Poses {
    File(PathBuf),
    Rows(Vec<Vec<f64>>),
    Row(Vec<f64>),
}

#[derive(Clone, Deserialize, Serialize)]
#[serde(untagged, expecting = "expected a number or \"free\"")]
pub enum Component {
    Given(f64),
    Word(String),
}

#[derive(Clone, Copy, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Packing {
    pub count: usize,
    pub volume_fraction: Option<f64>,
}

#[derive(Clone, Copy, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Layer {
    pub count: usize,
    pub side: Option<f64>,
    pub gap: f64,
}

/// Some bodies, by their group's name or by their indices from 0.
#[derive(Clone, Deserialize, Serialize)]
#[serde(untagged, expecting = "expected the name of some bodies, or their indices from 0")]
pub enum Selection {
    Name(String),
    Index(usize),
    Indices(Vec<usize>),
}

#[derive(Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Hinges {
    pub parent: Selection,
    pub child: Selection,
    pub axis: [f64; 3],
    #[serde(default)]
    pub point: [f64; 3],
    pub rate: Option<f64>,
    pub torque: Option<f64>,
}

#[derive(Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Springs {
    pub first: Selection,
    pub second: Option<Selection>,
    #[serde(default)]
    pub first_point: [f64; 3],
    pub second_point: Option<[f64; 3]>,
    pub trap: Option<[f64; 3]>,
    pub stiffness: f64,
    #[serde(default)]
    pub rest_length: f64,
}

#[derive(Clone, Copy, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Repulsion {
    pub strength: f64,
    pub range: f64,
}

#[derive(Clone, Copy, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Field {
    pub start: [f64; 3],
    #[serde(default)]
    pub spin: [f64; 3],
}
