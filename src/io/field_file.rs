//! Writes a vector at each of some points, such as the fluid's velocity or the blobs' forces.

use std::path::Path;

use super::vtk::{PointField, lines};
use super::{Destination, extension_or};
use crate::error::{Result, require};
use crate::mobility::suspension::Solution;

/// A checked destination for a field, in the format that its extension names.
pub struct FieldFile {
    destination: Destination,
    extension: String,
}

impl FieldFile {
    pub fn new(path: &Path) -> Result<Self> {
        let extension = extension_or(path, "csv");
        require!(
            ["csv", "dat", "txt", "vtk", "vtp"].contains(&extension.as_str()),
            "{}: the extension must be .csv, .dat, .txt, .vtk or .vtp",
            path.display()
        );
        Ok(Self { destination: Destination::new(path)?, extension })
    }

    /// Writes the fluid's `velocities` at some `points`.
    pub fn write_flow(&self, points: &[[f64; 3]], velocities: &[[f64; 3]]) -> Result<()> {
        self.write("velocity", "ux,uy,uz", points, velocities)
    }

    /// Writes each blob's position and its force on the fluid.
    pub fn write_blob_forces(&self, solution: &Solution) -> Result<()> {
        let blobs = solution.scene()?.blobs(&Default::default());
        let points = Vec::from_iter(blobs.into_iter().map(|blob| blob.0.into()));
        self.write("force", "Fx,Fy,Fz", &points, &solution.blob_forces)
    }

    fn write(
        &self,
        name: &str,
        columns: &str,
        points: &[[f64; 3]],
        vectors: &[[f64; 3]],
    ) -> Result<()> {
        let field = PointField {
            title: &format!("blobfit {name}"),
            points,
            name,
            values: vectors.as_flattened(),
        };
        let rows = |separator| {
            let both =
                points.iter().zip(vectors).flat_map(|(point, vector)| point.iter().chain(vector));
            lines(&Vec::from_iter(both.copied()), 6, separator)
        };
        self.destination.write(match self.extension.as_str() {
            "vtk" => field.legacy(),
            "vtp" => field.xml(),
            "csv" => format!("x,y,z,{columns}\n{}", rows(",")),
            _ => rows("  "),
        })
    }
}

impl Solution {
    /// Writes the [flow](Solution::flow) at some `points`: as a table in a `.csv` or `.dat` file, or for ParaView in
    /// a `.vtk` or `.vtp` file.
    pub fn save_flow(&self, points: &[[f64; 3]], path: impl AsRef<Path>) -> Result<()> {
        FieldFile::new(path.as_ref())?.write_flow(points, &self.flow(points)?)
    }
}
