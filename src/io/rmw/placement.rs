//! Chooses the poses of the bodies that an export adds to a folder of RigidMultiblobsWall: apart from
//! each other and from the bodies that are there, and above any wall.

use std::path::Path;

use crate::calibrate::Grid;
use crate::error::Result;
use crate::io::text::Source;
use crate::io::{inputs, poses};
use crate::kernel::Vec3;
use crate::monitor::{warn, warn_of_assumption};
use crate::number::{largest, rounded};
use crate::shape::Pose;
use crate::warning::Warning;

/// The radius of the sphere about the body's origin that holds its `blobs` whole.
fn bounding_radius(blobs: &[[f64; 3]], blob_radius: f64) -> f64 {
    largest(blobs.iter().map(|&blob| Vec3::from(blob).norm())) + blob_radius
}

/// The text of a `.clones` file for one body that is not rotated.
fn one_pose(x: &str, height: &str) -> String {
    format!("1\n{x} 0 {height} 1 0 0 0\n")
}

/// Returns the x in a `.clones` file that an export without a wall has written, and nobody has edited.
fn default_x(path: &Path) -> Option<String> {
    let text = Source::read(path).ok()?.text;
    let x = text.split_whitespace().nth(1)?;
    (text.trim() == one_pose(x, "0").trim()).then(|| x.into())
}

/// The bodies of one `structure` that the folder already has.
struct Occupants {
    blobs: Vec<[f64; 3]>,
    poses: Vec<Pose>,
}

impl Occupants {
    /// Reads the files of a structure. A `grid` that is being exported replaces the blobs.
    fn read(grid: Option<&Grid>, vertex: &Path, clones: &Path) -> Result<Self> {
        let blobs = match grid {
            Some(grid) => grid.blobs.clone(),
            None => inputs::vertices(&Source::read(vertex)?)?.blobs,
        };
        Ok(Self { blobs, poses: poses::load_poses(clones)? })
    }

    fn first_below_wall(&self) -> Option<usize> {
        let is_below = |pose: &Pose| self.blobs.iter().any(|&x| pose.to_lab(&x.into()).z <= 0.0);
        self.poses.iter().position(is_below)
    }
}

/// Returns the name and the text of each `.clones` file to write, for some `kinds` of body in a `folder`
/// whose input file will be `input`. A kind gets a file only if it has none, or if its default pose
/// would now lie in the wall.
pub fn new_poses(kinds: &[(&str, &Grid)], folder: &Path, input: &str) -> Vec<(String, String)> {
    let settings = input.lines().flat_map(|line| line.split('#').next());
    let settings = Vec::from_iter(settings.map(|line| Vec::from_iter(line.split_whitespace())));
    // That program has a wall unless it is told otherwise.
    let has_wall = !settings.iter().flatten().any(|word| word.contains("no_wall"));
    let blob_radius = kinds[0].1.blob_radius;

    let ours =
        kinds.iter().map(|(name, _)| ["vertex", "clones"].map(|end| format!("{name}.{end}")));
    let listed = settings.iter().filter_map(|words| match words[..] {
        ["structure" | "obstacle", vertex, clones, ..] => Some([vertex, clones].map(String::from)),
        _ => None,
    });
    let mut structures = Vec::from_iter(ours.chain(listed));
    structures.sort();
    structures.dedup();

    // At twice its bounding radius, a body clears the wall and its neighbours in any orientation.
    let clearance = |blobs: &[[f64; 3]]| 2.0 * bounding_radius(blobs, blob_radius);
    let height =
        |blobs: &[[f64; 3]]| if has_wall { rounded(clearance(blobs), 2) } else { "0".into() };
    let (mut files, mut occupied_to) = (Vec::new(), None::<f64>);
    for [vertex, clones] in structures.into_iter().filter(|files| folder.join(&files[1]).exists()) {
        let kind = kinds.iter().find(|(name, _)| vertex == format!("{name}.vertex"));
        let (grid, path) = (kind.map(|kind| kind.1), folder.join(&clones));
        let bodies = match Occupants::read(grid, &folder.join(vertex), &path) {
            Ok(bodies) => bodies,
            Err(error) => {
                warn_of_assumption(format!("the poses in {clones} are kept unchecked: {error}"));
                continue;
            }
        };
        let reach = bounding_radius(&bodies.blobs, blob_radius);
        let ends = bodies.poses.iter().map(|pose| pose.origin().x + reach);
        occupied_to = ends.chain(occupied_to).reduce(f64::max);
        if !has_wall {
            continue;
        }
        if let Some(x) = default_x(&path) {
            files.push((clones, one_pose(&x, &height(&bodies.blobs))));
        } else if let Some(body) = bodies.first_below_wall() {
            warn(Warning::ExportedBelowWall { file: path.display().to_string(), body });
        }
    }

    // New bodies take the free places in a row along x.
    let spacing = 2.0 * largest(kinds.iter().map(|(_, grid)| clearance(&grid.blobs)));
    let first_place = occupied_to.map_or(0.0, |end| (end / spacing + 0.5).ceil().max(0.0));
    let unplaced = kinds.iter().map(|(name, grid)| (format!("{name}.clones"), grid));
    let unplaced = unplaced.filter(|(clones, _)| !folder.join(clones).exists());
    for ((clones, grid), index) in unplaced.zip(0..) {
        let place = first_place + f64::from(index);
        let digits = 3 + place.max(1.0).log10() as usize;
        files.push((clones, one_pose(&rounded(place * spacing, digits), &height(&grid.blobs))));
    }
    files
}
