//! Writes a folder that the solver RigidMultiblobsWall (RMW) runs as it is.
//!
//! The folder holds the blobs in `body.vertex`, the poses in `body.clones`, and the settings in
//! `inputfile.dat`. Poses and settings that the user already has there are kept.

use std::path::Path;

use super::text::Source;
use super::{Destination, inputs};
use crate::calibrate::Grid;
use crate::error::Result;
use crate::kernel::Vec3;
use crate::monitor::warn;
use crate::number::{exact, largest, rounded};
use crate::shape::Pose;
use crate::warning::Warning;

/// The settings that choose the fluid, with their values without a wall and with one.
const FLUID: [(&str, [&str; 2]); 3] = [
    ("mobility_blobs_implementation", ["python_no_wall", "python"]),
    ("mobility_vector_prod_implementation", ["numba_no_wall", "numba"]),
    ("domain", ["no_wall", "single_wall"]),
];
/// A `.clones` file with one body, unrotated, at the origin.
const AT_THE_ORIGIN: &str = "1\n0 0 0 1 0 0 0\n";

/// Warns of a grid whose lengths are too far from 1 for RMW, and suggests a power of 1000 to scale
/// it by.
///
/// RMW's pseudo-inverse drops what is under 1e-14 of the largest resistance, and the resistances to
/// rotation and to translation differ by the square of a length.
pub fn warn_of_size(grid: &Grid) {
    let farthest = largest(grid.blobs.as_flattened().iter().copied());
    if grid.blob_radius < 1e-5 || farthest > 1e5 {
        let scale = 1e3_f64.powf(-(farthest.max(grid.blob_radius).log10() / 3.0).round());
        warn(Warning::ExportScale { scale });
    }
}

/// Returns an `inputfile.dat` that computes the mobility of one body.
fn fresh_input(radius: f64, has_wall: bool) -> String {
    let fluid =
        FLUID.map(|(key, values)| format!("{key} {}\n", values[usize::from(has_wall)])).concat();
    format!(
        "# The mobility of one body, at viscosity eta. The last two lines keep gravity and the\n\
         # wall's repulsion out of any time steps.\n\
         scheme body_mobility\neta 1.0\nblob_radius {}\noutput_name run\nstructure body.vertex body.clones\n\
         {fluid}g 0\nrepulsion_strength_wall 0\n",
        exact(radius)
    )
}

/// Returns a user's `inputfile.dat` with our blob radius, switched to a wall if `has_wall` is set.
fn updated_input(input: &str, radius: f64, has_wall: bool) -> String {
    let update = |line: &str| match line.split_whitespace().next() {
        Some("blob_radius") => None,
        Some("domain") if has_wall => Some(line.replace("no_wall", "single_wall")),
        Some(key) if has_wall && FLUID.iter().any(|known| known.0 == key) => {
            Some(line.replace("_no_wall", ""))
        }
        _ => Some(line.into()),
    };
    let kept: String = input.lines().filter_map(update).map(|line| line + "\n").collect();
    format!("{kept}blob_radius {}\n", exact(radius))
}

/// Writes the folder, with `vertex` as the text of `body.vertex`. It adds a pose only if the folder
/// has none, or if the default pose would put the body in the wall.
pub fn write_folder(grid: &Grid, vertex: String, folder: &Path, has_wall: bool) -> Result<()> {
    let existing = |name: &str| {
        folder.join(name).exists().then(|| Source::read(&folder.join(name))).transpose()
    };
    let input = match existing("inputfile.dat")? {
        Some(file) => updated_input(&file.text, grid.blob_radius, has_wall),
        None => fresh_input(grid.blob_radius, has_wall),
    };
    let mut files = vec![("body.vertex", vertex), ("inputfile.dat", input)];
    let blobs = || grid.blobs.iter().map(|&blob| Vec3::from(blob));
    let is_customised = |file: &Source| file.text.trim() != AT_THE_ORIGIN.trim();
    if !has_wall {
        if !folder.join("body.clones").exists() {
            files.push(("body.clones", AT_THE_ORIGIN.into()));
        }
    } else if let Some(file) = existing("body.clones")?.filter(is_customised) {
        let is_below_wall = |pose: &Pose| blobs().any(|blob| pose.to_lab(&blob).z <= 0.0);
        if let Some(body) = inputs::clones(&file)?.poses.iter().position(is_below_wall) {
            warn(Warning::ExportedBelowWall { file: file.name, body });
        }
    } else {
        // At twice its bounding radius, the body clears the wall in any orientation.
        let height = 2.0 * (largest(blobs().map(|blob| blob.norm())) + grid.blob_radius);
        files.push(("body.clones", format!("1\n0 0 {} 1 0 0 0\n", rounded(height, 2))));
    }
    Destination::create_folder(folder)?;
    // Every path is checked before any file is written.
    let checked = files.iter().map(|(name, _)| Destination::new(&folder.join(name)));
    let destinations: Vec<Destination> = checked.collect::<Result<_>>()?;
    destinations.iter().zip(files).try_for_each(|(destination, (_, text))| destination.write(text))
}
