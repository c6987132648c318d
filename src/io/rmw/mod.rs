//! Writes a folder that the solver RigidMultiblobsWall (RMW) runs as it is.
//!
//! For each kind of body, the folder holds the blobs in `NAME.vertex`, the poses in `NAME.clones`,
//! and a swimmer's slip in `NAME.slip`. The settings are in `inputfile.dat`. Poses and settings
//! that the user already has there are kept.

mod placement;

use std::path::Path;

use super::Destination;
use super::text::Source;
use crate::calibrate::Grid;
use crate::error::Result;
use crate::monitor::warn;
use crate::number::{exact, largest};
use crate::warning::Warning;

/// The settings that choose the fluid, with their values without a wall and with one.
const FLUID: [(&str, [&str; 2]); 3] = [
    ("mobility_blobs_implementation", ["python_no_wall", "python"]),
    ("mobility_vector_prod_implementation", ["numba_no_wall", "numba"]),
    ("domain", ["no_wall", "single_wall"]),
];

/// One kind of body, with the name of its files and the texts of its `.vertex` file and of any
/// `.slip` file.
pub struct Structure<'a> {
    pub name: &'a str,
    pub grid: &'a Grid,
    pub vertex: String,
    pub slip: Option<String>,
}

impl Structure<'_> {
    fn input_line(&self) -> String {
        self.with_slip_file(format!("structure {0}.vertex {0}.clones", self.name)) + "\n"
    }

    /// Adds a swimmer's slip file to a `line` of input, if that names its blobs and no slip.
    fn with_slip_file(&self, line: String) -> String {
        let (setting, comment) = line.split_at(line.find('#').unwrap_or(line.len()));
        let names_blobs =
            setting.split_whitespace().any(|word| word == format!("{}.vertex", self.name));
        if self.slip.is_none() || !names_blobs || setting.contains(".slip") {
            return line;
        }
        format!("{} {}.slip {comment}", setting.trim_end(), self.name).trim_end().into()
    }
}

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

/// Returns an `inputfile.dat` that computes the mobility of one passive body, or else the bodies'
/// velocities.
fn fresh_input(structures: &[Structure], has_wall: bool) -> String {
    let (result, scheme) = if matches!(structures, [Structure { slip: None, .. }]) {
        ("mobility of one body", "body_mobility")
    } else {
        ("velocities of the bodies", "mobility")
    };
    let (grid, files) =
        (structures[0].grid, String::from_iter(structures.iter().map(Structure::input_line)));
    let fluid =
        FLUID.map(|(key, values)| format!("{key} {}\n", values[usize::from(has_wall)])).concat();
    format!(
        "# The {result}, at viscosity eta. The last two lines switch off gravity and the\n\
         # wall's repulsion, which act by default. The blobs are calibrated for the kernel {}.\n\
         scheme {scheme}\neta 1.0\nblob_radius {}\noutput_name run\n{files}\
         {fluid}g 0\nrepulsion_strength_wall 0\n",
        grid.kernel.name(),
        exact(grid.blob_radius)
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

/// Warns of the settings in a user's input `file` that do not suit the `structures` which are written.
fn warn_of_kept_settings(structures: &[Structure], file: &Source) {
    let settings = file.text.lines().flat_map(|line| line.split('#').next());
    let words = Vec::from_iter(settings.flat_map(str::split_whitespace));
    let warn_if_kept = |setting: &str, advice| {
        if words.contains(&setting) {
            let (file, setting) = (file.name.clone(), setting.into());
            warn(Warning::ExportKeptSetting { file, setting, advice });
        }
    };
    if !matches!(structures, [Structure { slip: None, .. }]) {
        warn_if_kept("body_mobility", "which is for one passive body; use the scheme `mobility`");
    }
    for body in structures.iter().filter(|body| body.slip.is_none()) {
        warn_if_kept(
            &format!("{}.slip", body.name),
            "though the grid is passive; remove it if it is stale",
        );
    }
    let radius = words.array_windows().rfind(|[key, _]| *key == "blob_radius");
    if radius.and_then(|[_, value]| value.parse().ok()) != Some(structures[0].grid.blob_radius) {
        let is_written = |name: &str| structures.iter().any(|body| body.name == name);
        for word in &words {
            if word.strip_suffix(".vertex").is_some_and(|name| !is_written(name)) {
                warn_if_kept(
                    word,
                    "whose blobs now get the new radius; calibrate all the bodies with one ‹blob_radius›, or remove it",
                );
            }
        }
    }
}

/// Writes the folder, for a run above a wall if `has_wall` is set or the folder's own input has one.
pub fn write_folder(structures: &[Structure], folder: &Path, has_wall: bool) -> Result<()> {
    let path = folder.join("inputfile.dat");
    let input = match path.exists().then(|| Source::read(&path)).transpose()? {
        Some(file) => {
            warn_of_kept_settings(structures, &file);
            // A lone body's line is the user's to change, but a mixture needs one for each of its bodies.
            let is_missing = |body: &&Structure| {
                structures.len() > 1
                    && !file
                        .text
                        .split_whitespace()
                        .any(|word| word == format!("{}.vertex", body.name))
            };
            let added =
                String::from_iter(structures.iter().filter(is_missing).map(Structure::input_line));
            let updated = updated_input(&file.text, structures[0].grid.blob_radius, has_wall);
            let with_slips = |line: &str| {
                structures.iter().fold(line.into(), |line, body| body.with_slip_file(line)) + "\n"
            };
            String::from_iter(updated.lines().map(with_slips)) + &added
        }
        None => fresh_input(structures, has_wall),
    };
    let kinds = Vec::from_iter(structures.iter().map(|body| (body.name, body.grid)));
    let mut files = placement::new_poses(&kinds, folder, &input);
    files.push(("inputfile.dat".into(), input));
    for body in structures {
        files.push((format!("{}.vertex", body.name), body.vertex.clone()));
        files.extend(body.slip.clone().map(|text| (format!("{}.slip", body.name), text)));
    }
    Destination::create_folder(folder)?;
    // Every path is checked before any file is written.
    let checked = files.iter().map(|(name, _)| Destination::new(&folder.join(name)));
    let destinations: Vec<Destination> = checked.collect::<Result<_>>()?;
    destinations.iter().zip(files).try_for_each(|(destination, (_, text))| destination.write(text))
}
