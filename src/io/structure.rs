//! Assembles the bodies of a suspension from files.
//!
//! A structure is one kind of body. Its files are its blobs, the poses of its copies, and perhaps a
//! slip velocity on each blob. The blobs are a calibrated grid or a plain list. They may also be
//! two grids for a combined solve: a t-grid, matched in translation, and an r-grid, matched in
//! rotation. The suspension is then solved with each, and takes its velocities from the first and its
//! angular velocities from the second.

use std::path::{Path, PathBuf};

use super::extension;
use super::inputs::{self, Vertices};
use super::poses::{Clones, clones};
use super::text::Source;
use crate::calibrate::Grid;
use crate::error::{Result, invalid, positive, require};
use crate::kernel::blob::Kernel;
use crate::mobility::suspension::Body;
use crate::monitor::{warn, warn_of_assumption};
use crate::number::exact;
use crate::shape::{Pose, Shape};
use crate::unit::Unit;
use crate::warning::Warning;

/// The kinds of body, and for every body the index of its kind and its pose.
pub type Suspension = (Vec<Body>, Vec<(usize, Pose)>);

/// The files of one kind of body.
struct Files<'a> {
    /// One file of blobs, or a t-grid and an r-grid.
    grids: &'a [PathBuf],
    poses: &'a PathBuf,
    slip: Option<&'a PathBuf>,
}

/// The contents of a file of blobs: a grid file from a calibration, or a plain list.
pub enum Blobs {
    Calibrated(Box<Grid>),
    Listed(Vertices),
}

/// Whether a file holds slip velocities, which only its extension tells.
fn is_slip(path: &Path) -> bool {
    extension(path) == "slip"
}

impl<'a> Files<'a> {
    /// Assigns the files of one structure to their roles, by their order.
    fn new(files: &'a [PathBuf]) -> Result<Self> {
        let slip = files.last().filter(|path| is_slip(path));
        let rest = &files[..files.len() - usize::from(slip.is_some())];
        require!(
            (2..=3).contains(&rest.len()) && !rest.iter().any(|path| is_slip(path)),
            "‹structure› takes one grid or two, then their poses, and last any file whose name ends in .slip"
        );
        let last = rest.len() - 1;
        Ok(Self { grids: &rest[..last], poses: &rest[last], slip })
    }

    /// Reads the structure's one or two files of blobs.
    fn blobs(&self) -> Result<Vec<Blobs>> {
        let hint = "the second of three files is an r-grid, unless the last ends in .slip";
        let mut blobs = vec![Blobs::read(&self.grids[0])?];
        if let Some(r_grid) = self.grids.get(1) {
            blobs.push(Blobs::read(r_grid).map_err(|error| error.within(hint))?);
        }
        Ok(blobs)
    }
}

impl Blobs {
    pub fn read(path: &Path) -> Result<Self> {
        let source = Source::read(path)?;
        Ok(if source.is_json() {
            Self::Calibrated(Box::new(Grid::from_source(&source)?))
        } else {
            Self::Listed(inputs::vertices(&source)?)
        })
    }

    pub fn listed(&self) -> Option<&Vertices> {
        if let Self::Listed(vertices) = self { Some(vertices) } else { None }
    }

    /// Returns the unit of length, if the file states one.
    fn unit(&self) -> Option<Unit> {
        match self {
            Self::Calibrated(grid) => grid.shape.as_ref()?.length_unit().cloned(),
            Self::Listed(vertices) => vertices.unit.clone(),
        }
    }

    /// Makes a rigid body of the blobs. A `given` radius applies to listed blobs that have none,
    /// and replaces the radii in the file if `overrides` is set.
    pub fn body(
        &self,
        path: &Path,
        given: Option<f64>,
        overrides: bool,
        kernel: Option<Kernel>,
    ) -> Result<Body> {
        let vertices = match self {
            Self::Calibrated(grid) => {
                require!(
                    kernel.is_none_or(|kernel| kernel == grid.kernel),
                    "this grid is calibrated for the kernel {}; leave out ‹kernel›, which is for bare blobs, or calibrate again",
                    grid.kernel.name()
                );
                return grid.body();
            }
            Self::Listed(vertices) => vertices,
        };
        let kernel = vertices.kernel_or(kernel, path);
        let has_radii = !vertices.radii.is_empty();
        let Some(radius) = vertices.radius_or(given.filter(|_| overrides || !has_radii), path)
        else {
            let advice = "pass ‹blob_radius›, or add a fourth column";
            require!(has_radii, "no blob radius is given; {advice}");
            return Ok(Body::with_radii(&vertices.blobs, &vertices.radii)?.with_kernel(kernel));
        };
        Ok(Body::new(&vertices.blobs, radius)?.with_kernel(kernel))
    }
}

/// The text of a `.clones` file.
pub fn clones_text(poses: &[Pose]) -> String {
    let row = |pose: &Pose| {
        format!(
            "{} {}\n",
            pose.position().map(exact).join(" "),
            pose.quaternion().map(exact).join(" ")
        )
    };
    format!("{}\n{}", poses.len(), String::from_iter(poses.iter().map(row)))
}

/// Reads the poses of bodies of some `shape`, and refuses a file that states another unit of length.
pub fn poses_of(shape: Option<&Shape>, path: &Path) -> Result<Vec<Pose>> {
    let Clones { poses, unit } = clones(&Source::read(path)?)?;
    match unit.zip(shape.and_then(Shape::length_unit)) {
        Some((unit, other)) if unit != *other => Err(invalid!(
            "{} is in {unit}, but the grid is in {other}; use one unit of length",
            path.display()
        )),
        _ => Ok(poses),
    }
}

/// Reads the files of all `structures`, and refuses files that state different units of length.
///
/// `blob_radius` applies to the lists of blobs that state no radius. If every list states one, it
/// overrides them. The `kernel` is that of all such lists.
pub fn load(
    structures: &[Vec<PathBuf>],
    blob_radius: Option<f64>,
    kernel: Option<Kernel>,
) -> Result<Suspension> {
    blob_radius.map(|radius| positive("‹blob_radius›", radius)).transpose()?;
    let files: Vec<Files> =
        structures.iter().map(|files| Files::new(files)).collect::<Result<_>>()?;
    let blobs: Vec<Vec<Blobs>> = files.iter().map(Files::blobs).collect::<Result<_>>()?;
    let listed = || blobs.iter().flatten().filter_map(Blobs::listed);
    if blob_radius.is_some() && listed().next().is_none() {
        let circumstance = "on a grid file, which has its own radius; it is for .vertex files";
        warn(Warning::NoEffect { parameter: "blob_radius", circumstance });
    }
    let overrides = listed().all(|vertices| !vertices.radii.is_empty());
    let (mut kinds, mut bodies, mut units) = (Vec::new(), Vec::new(), Vec::new());
    for (files, blobs) in files.iter().zip(&blobs) {
        let body = |index: usize| {
            let path = &files.grids[index];
            let body = blobs[index].body(path, blob_radius, overrides, kernel);
            body.map_err(|error| error.within(path.display()))
        };
        let mut kind = body(0)?;
        if let [t_grid, r_grid] = files.grids {
            let both = format!("{} and {}", t_grid.display(), r_grid.display());
            kind = Body::combined(kind, body(1)?).map_err(|error| error.within(both))?;
        }
        if let Some(path) = files.slip {
            if kind.is_active() {
                let (slip, swimmer) = (path.display(), files.grids[0].display());
                warn_of_assumption(format!("{slip} replaces the slip in {swimmer}"));
            }
            let slip = inputs::slip(&Source::read(path)?)?;
            kind = kind.with_slip(&slip).map_err(|error| error.within(path.display()))?;
        }
        let Clones { poses, unit } = clones(&Source::read(files.poses)?)?;
        let stated = blobs.iter().map(Blobs::unit).zip(files.grids).chain([(unit, files.poses)]);
        units.extend(stated.filter_map(|(unit, path)| Some((unit?, path.display()))));
        bodies.extend(poses.into_iter().map(|pose| (kinds.len(), pose)));
        kinds.push(kind);
    }
    if let Some((unit, path)) = units.iter().find(|other| other.0 != units[0].0) {
        let (first_unit, first_path) = &units[0];
        let conflict = format!("{first_path} is in {first_unit}, but {path} is in {unit}");
        return Err(invalid!("{conflict}; use one unit of length"));
    }
    Ok((kinds, bodies))
}
