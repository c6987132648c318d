//! The properties of a suspension, as `bulk` gives them.

use serde::Serialize;

/// The names of the four properties, in the order in which arrays hold them.
pub const PROPERTIES: [&str; 4] =
    ["viscosity", "sedimentation", "diffusion", "rotational_diffusion"];

/// The properties at one volume fraction. Each is relative to the pure fluid, or to one particle alone, and each error
/// is absolute: the sampling's standard error plus the grid's.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each error is that of the field before it")]
pub struct BulkRow {
    /// The particles' share of the volume.
    pub volume_fraction: f64,
    /// The high-frequency viscosity, which has no Brownian stress.
    pub viscosity: f64,
    pub viscosity_error: f64,
    /// The mean speed of the centroids under equal forces, relative to the suspension as a whole.
    pub sedimentation: f64,
    pub sedimentation_error: f64,
    /// The short-time self-diffusion of a centroid.
    pub diffusion: f64,
    pub diffusion_error: f64,
    /// The short-time self-diffusion in rotation, averaged over the three axes.
    pub rotational_diffusion: f64,
    pub rotational_diffusion_error: f64,
    /// The bodies in the box, the packings that were solved for, and the blobs of the finest grid.
    pub bodies: usize,
    pub packings: usize,
    pub blobs: usize,
}

impl BulkRow {
    /// Each of the four properties with its error.
    pub(crate) fn properties(&self) -> [[f64; 2]; 4] {
        [
            [self.viscosity, self.viscosity_error],
            [self.sedimentation, self.sedimentation_error],
            [self.diffusion, self.diffusion_error],
            [self.rotational_diffusion, self.rotational_diffusion_error],
        ]
    }
}

/// The properties at several volume fractions.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct BulkTable {
    /// A description of the particle.
    pub particle: String,
    /// The viscosity's slope in the dilute limit, from the particle's reference.
    pub intrinsic_viscosity: f64,
    /// There is one for each volume fraction, in the order given.
    pub rows: Vec<BulkRow>,
}
