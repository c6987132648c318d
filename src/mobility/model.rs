//! A blob model: all that a solver needs to know of one rigid body.

use crate::kernel::blob::Kernel;
use crate::kernel::{Blob, Vec3};

/// The most blobs of a pair grid, which then takes some minutes to fit.
pub const MAX_PAIR_BLOBS: usize = 1500;

/// Blobs of one radius and one kernel. How they were found is not part of the model.
#[derive(Clone, Debug)]
pub struct BlobModel {
    pub positions: Vec<Vec3>,
    /// The hydrodynamic radius a_h: a lone blob has the mobility of a sphere of this radius.
    pub radius: f64,
    pub kernel: Kernel,
}

impl BlobModel {
    pub fn new(
        positions: impl IntoIterator<Item = impl Into<Vec3>>,
        radius: f64,
        kernel: Kernel,
    ) -> Self {
        let positions = positions.into_iter().map(Into::into).collect();
        Self { positions, radius, kernel }
    }

    /// Blobs of the same radius and kernel at other `positions`.
    pub fn at(&self, positions: impl IntoIterator<Item = Vec3>) -> Self {
        Self::new(positions, self.radius, self.kernel)
    }

    /// Each blob's centre with its radius.
    pub fn blobs(&self) -> Vec<Blob> {
        self.positions.iter().map(|&position| (position, self.radius)).collect()
    }

    /// The same model, with its positions measured from `origin`.
    pub fn about(&self, origin: &Vec3) -> Self {
        self.at(self.positions.iter().map(|blob| blob - origin))
    }
}
