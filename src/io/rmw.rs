//! A folder that RigidMultiblobsWall runs as it is.

use std::path::Path;

use super::text::Source;
use super::{Destination, inputs};
use crate::calibrate::Grid;
use crate::error::Result;
use crate::kernel::Vec3;
use crate::monitor::warn;
use crate::number::{exact, largest, rounded};
use crate::warning::Warning;

/// The settings that choose the fluid, with their values without a wall and with one.
const FLUID: [(&str, [&str; 2]); 3] = [
    ("mobility_blobs_implementation", ["python_no_wall", "python"]),
    ("mobility_vector_prod_implementation", ["numba_no_wall", "numba"]),
    ("domain", ["no_wall", "single_wall"]),
];
const AT_THE_ORIGIN: &str = "1\n0 0 0 1 0 0 0\n";

/// Its pseudo-inverse drops what is under 1e-14 of the largest resistance, and those to rotation
/// and to translation differ by the square of a length.
pub fn warn_of_size(grid: &Grid) {
    let farthest = largest(grid.blobs.as_flattened().iter().copied());
    if grid.blob_radius < 1e-5 || farthest > 1e5 {
        let scale = 1e3_f64.powf(-(farthest.max(grid.blob_radius).log10() / 3.0).round());
        warn(Warning::ExportScale { scale });
    }
}

fn fresh_input(radius: f64, has_wall: bool) -> String {
    let fluid =
        FLUID.map(|(key, values)| format!("{key} {}\n", values[usize::from(has_wall)])).concat();
    format!(
        "# The mobility of one body. Without the `no_wall` in three lines there is a wall at z = 0,\n\
         # and without the last two lines, time steps would add its push and gravity.\n\
         scheme body_mobility\neta 1.0\nblob_radius {}\noutput_name run\nstructure body.vertex body.clones\n\
         {fluid}g 0\nrepulsion_strength_wall 0\n",
        exact(radius)
    )
}

/// A user's own settings, with our radius, and with a wall if they are to have one.
fn updated_input(input: &str, radius: f64, has_wall: bool) -> String {
    let line = |line: &str| match line.split_whitespace().next() {
        Some("blob_radius") => None,
        Some("domain") if has_wall => Some(line.replace("no_wall", "single_wall")),
        Some(key) if has_wall && FLUID.iter().any(|known| known.0 == key) => {
            Some(line.replace("_no_wall", ""))
        }
        _ => Some(line.into()),
    };
    input
        .lines()
        .filter_map(line)
        .chain([format!("blob_radius {}", exact(radius))])
        .map(|line| line + "\n")
        .collect()
}

/// A run folder gathers its user's poses and settings; only the grid in it is ours to replace.
pub fn write_folder(grid: &Grid, vertex: String, folder: &Path, has_wall: bool) -> Result<()> {
    let existing = |name: &str| {
        folder.join(name).exists().then(|| Source::read(&folder.join(name))).transpose()
    };
    let input = existing("inputfile.dat")?.map_or_else(
        || fresh_input(grid.blob_radius, has_wall),
        |own| updated_input(&own.text, grid.blob_radius, has_wall),
    );
    let mut files = vec![("body.vertex", vertex), ("inputfile.dat", input)];
    let blobs = || grid.blobs.iter().map(|&blob| Vec3::from(blob));
    if has_wall {
        match existing("body.clones")?.filter(|own| own.text.trim() != AT_THE_ORIGIN.trim()) {
            Some(own) => {
                let poses = inputs::clones(&own)?.content;
                if let Some(body) =
                    poses.iter().position(|pose| blobs().any(|blob| pose.to_lab(&blob).z <= 0.0))
                {
                    warn(Warning::ExportedBelowWall { file: own.name, body });
                }
            }
            None => {
                // Twice as high as it can reach, so that it may be turned.
                let height = 2.0 * (largest(blobs().map(|blob| blob.norm())) + grid.blob_radius);
                files.push(("body.clones", format!("1\n0 0 {} 1 0 0 0\n", rounded(height, 2))));
            }
        }
    } else if !folder.join("body.clones").exists() {
        files.push(("body.clones", AT_THE_ORIGIN.into()));
    }
    Destination::create_folder(folder)?;
    let checked = files.iter().map(|(name, _)| Destination::new(&folder.join(name)));
    let destinations: Vec<Destination> = checked.collect::<Result<_>>()?;
    destinations.iter().zip(files).try_for_each(|(destination, (_, text))| destination.write(text))
}
