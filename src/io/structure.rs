//! The bodies of a suspension, from the files of each kind: its blobs, its poses and any slip.

use std::path::{Path, PathBuf};

use super::extension;
use super::inputs::{self, Vertices};
use super::text::Source;
use crate::calibrate::Grid;
use crate::error::{Result, invalid, positive, require};
use crate::mobility::suspension::Body;
use crate::monitor::{warn, warn_of_assumption};
use crate::shape::Pose;
use crate::unit::Unit;
use crate::warning::Warning;

/// The kinds of body, and every body's kind and pose.
pub type Suspension = (Vec<Body>, Vec<(usize, Pose)>);

/// The files of one kind of body.
struct Files<'a> {
    /// One, or a t-grid and an r-grid.
    grids: &'a [PathBuf],
    poses: &'a PathBuf,
    slip: Option<&'a PathBuf>,
}

enum Blobs {
    Calibrated(Box<Grid>),
    Listed(Vertices),
}

pub fn is_slip(path: &Path) -> bool {
    extension(path) == "slip"
}

impl<'a> Files<'a> {
    fn new(files: &'a [PathBuf]) -> Result<Self> {
        let slip = files.last().filter(|path| is_slip(path));
        match &files[..files.len() - slip.iter().len()] {
            rest @ [grids @ .., poses]
                if (1..=2).contains(&grids.len()) && !rest.iter().any(|path| is_slip(path)) =>
            {
                Ok(Self { grids, poses, slip })
            }
            _ => Err(invalid!(
                "‹structure› takes one grid or two, then their poses, and last any file whose name ends in .slip"
            )),
        }
    }

    fn blobs(&self) -> Result<Vec<Blobs>> {
        let read = |(place, path): (usize, &PathBuf)| {
            Blobs::read(path).map_err(|error| match place {
                0 => error,
                _ => error.within(
                    "the second of three files is an r-grid, unless the last ends in .slip",
                ),
            })
        };
        self.grids.iter().enumerate().map(read).collect()
    }
}

impl Blobs {
    fn read(path: &Path) -> Result<Self> {
        let source = Source::read(path)?;
        Ok(if source.is_json() {
            Self::Calibrated(Box::new(Grid::from_source(&source)?))
        } else {
            Self::Listed(inputs::vertices(&source)?)
        })
    }

    fn listed(&self) -> Option<&Vertices> {
        if let Self::Listed(vertices) = self { Some(vertices) } else { None }
    }

    fn unit(&self) -> Option<Unit> {
        match self {
            Self::Calibrated(grid) => grid.shape.as_ref()?.length_unit().cloned(),
            Self::Listed(vertices) => vertices.unit.clone(),
        }
    }

    /// A `given` radius serves blobs that have none, and replaces their own if it `overrides`.
    fn body(&self, path: &Path, given: Option<f64>, overrides: bool) -> Result<Body> {
        let vertices = match self {
            Self::Calibrated(grid) => return grid.body(),
            Self::Listed(vertices) => vertices,
        };
        let (own, has_radii) = (vertices.common_radius(), !vertices.radii.is_empty());
        let given = given.filter(|_| overrides || !has_radii);
        if let Some(given) = given.filter(|&given| has_radii && own != Some(given)) {
            let replaced = own.map_or("radii".into(), |own| format!("radius {own}"));
            warn_of_assumption(format!(
                "‹blob_radius› {given} replaces the {replaced} in {}",
                path.display()
            ));
        }
        let Some(radius) = given.or(own) else {
            require!(
                has_radii,
                "no blob radius is given; pass ‹blob_radius›, or add a fourth column"
            );
            return Body::with_radii(&vertices.blobs, &vertices.radii);
        };
        vertices.warn_of_number_beside_count(path, radius);
        Body::new(&vertices.blobs, radius)
    }
}

/// `blob_radius` serves the files of blobs that state none. If all state one, it overrides them.
pub fn load(structures: &[Vec<PathBuf>], blob_radius: Option<f64>) -> Result<Suspension> {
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
            blobs[index]
                .body(path, blob_radius, overrides)
                .map_err(|error| error.within(path.display()))
        };
        let mut kind = body(0)?;
        if let [t_grid, r_grid] = files.grids {
            let both = format!("{} and {}", t_grid.display(), r_grid.display());
            kind = Body::combined(kind, body(1)?).map_err(|error| error.within(both))?;
        }
        if let Some(path) = files.slip {
            let slip = inputs::slip(&Source::read(path)?)?;
            kind = kind.with_slip(&slip).map_err(|error| error.within(path.display()))?;
        }
        let poses = inputs::clones(&Source::read(files.poses)?)?;
        let stated =
            blobs.iter().map(Blobs::unit).zip(files.grids).chain([(poses.unit, files.poses)]);
        units.extend(stated.filter_map(|(unit, path)| Some((unit?, path.display()))));
        bodies.extend(poses.content.into_iter().map(|pose| (kinds.len(), pose)));
        kinds.push(kind);
    }
    match units.iter().find(|other| other.0 != units[0].0) {
        Some((unit, path)) => Err(invalid!(
            "{} is in {}, but {path} is in {unit}; use one unit of length",
            units[0].1,
            units[0].0
        )),
        None => Ok((kinds, bodies)),
    }
}
