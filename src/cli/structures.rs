//! The repeated flag `--structure GRID [R_GRID] CLONES [SLIP]`, and the bodies that it names.

use std::path::{Path, PathBuf};

use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};

use crate::calibrate::{Grid, Match};
use crate::error::{Result, invalid, positive, require};
use crate::io::extension;
use crate::io::inputs::{self, Vertices};
use crate::io::text::Source;
use crate::mobility::suspension::Body;
use crate::monitor::warn;
use crate::shape::Pose;

/// The files of each occurrence. Clap's derive would merge them.
pub struct Structures(Vec<Vec<PathBuf>>);

impl Args for Structures {
    fn augment_args(command: Command) -> Command {
        command.arg(
            Arg::new("structure")
                .long("structure")
                .required(true)
                .action(ArgAction::Append)
                .num_args(2..=4)
                .value_name("FILE")
                .value_parser(clap::value_parser!(PathBuf))
                .help("GRID CLONES: a grid, .vertex, .xyz or bead file, and its poses. With T_GRID R_GRID CLONES, a combined solve. A FILE.slip may follow. Repeat it for each kind of body"),
        )
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Structures {
    fn from_arg_matches(matches: &ArgMatches) -> std::result::Result<Self, clap::Error> {
        let occurrences = matches.get_occurrences::<PathBuf>("structure").into_iter().flatten();
        Ok(Self(occurrences.map(|files| files.cloned().collect()).collect()))
    }

    fn update_from_arg_matches(
        &mut self,
        matches: &ArgMatches,
    ) -> std::result::Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|updated| *self = updated)
    }
}

enum Blobs {
    Calibrated(Box<Grid>),
    Listed(Vertices),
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

    fn is_matched_to(&self, matching: Match) -> bool {
        matches!(self, Self::Calibrated(grid) if grid.matching == matching)
    }
}

/// One occurrence's files.
struct Files<'a> {
    grids: &'a [PathBuf],
    clones: &'a PathBuf,
    slip: Option<&'a PathBuf>,
}

fn is_slip(path: &Path) -> bool {
    extension(path) == "slip"
}

impl<'a> Files<'a> {
    fn new(files: &'a [PathBuf]) -> Result<Self> {
        let slip = files.last().filter(|path| is_slip(path));
        match &files[..files.len() - slip.iter().len()] {
            rest @ [grids @ .., clones]
                if (1..=2).contains(&grids.len()) && !rest.iter().any(|path| is_slip(path)) =>
            {
                Ok(Self { grids, clones, slip })
            }
            _ => Err(invalid!(
                "--structure takes one grid or two, then their poses, and last any file whose name ends in .slip"
            )),
        }
    }
}

/// `overriding` replaces a radius that the file states, and `fallback` serves if it states none.
fn listed(
    vertices: &Vertices,
    path: &Path,
    overriding: Option<f64>,
    fallback: Option<f64>,
) -> Result<Body> {
    let (own, path) = (vertices.common_radius(), path.display());
    if let Some(given) = overriding.filter(|&given| own != Some(given)) {
        let theirs = own.map_or("radii".into(), |own| format!("radius {own}"));
        warn(format!("--blob-radius {given} replaces the {theirs} in {path}"));
    }
    let Some(radius) = overriding.or(own).or(fallback.filter(|_| vertices.radii.is_empty())) else {
        require!(
            !vertices.radii.is_empty(),
            "no blob radius is given; pass --blob-radius, or add a fourth column"
        );
        return Body::with_radii(&vertices.blobs, &vertices.radii);
    };
    let is_foreign =
        |beside: &f64| [1.0, 2.0].iter().all(|times| (beside / radius - times).abs() > 1e-3);
    if let Some(beside) = vertices.beside_count.filter(is_foreign) {
        warn(format!(
            "{path}: the {beside} beside the count is not read; the blob radius is {radius}"
        ));
    }
    Body::new(&vertices.blobs, radius)
}

/// The kinds of body, and every body's kind and pose.
pub type Suspension = (Vec<Body>, Vec<(usize, Pose)>);

impl Structures {
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.0.iter().flatten().map(PathBuf::as_path)
    }

    pub fn has_slip(&self) -> bool {
        self.files().any(is_slip)
    }

    /// `blob_radius` serves the .vertex files that state none. If all state one, it overrides them.
    pub fn load(&self, blob_radius: Option<f64>) -> Result<Suspension> {
        let blob_radius =
            blob_radius.map(|radius| positive("--blob-radius", radius)).transpose()?;
        let files: Vec<Files> =
            self.0.iter().map(|files| Files::new(files)).collect::<Result<_>>()?;
        let read = |files: &Files| {
            let one = |(place, path): (usize, &PathBuf)| {
                Blobs::read(path).map_err(|error| match place {
                    0 => error,
                    _ => error.within(
                        "the second of three files is an r-grid, unless the last ends in .slip",
                    ),
                })
            };
            files.grids.iter().enumerate().map(one).collect()
        };
        let grids: Vec<Vec<Blobs>> = files.iter().map(read).collect::<Result<_>>()?;
        let stated = |blobs: &Blobs| {
            if let Blobs::Listed(vertices) = blobs {
                Some(!vertices.radii.is_empty())
            } else {
                None
            }
        };
        let stated: Vec<bool> = grids.iter().flatten().filter_map(stated).collect();
        if blob_radius.is_some() && stated.is_empty() {
            warn("--blob-radius is for .vertex files; a grid file has its own radius");
        }
        let overriding = blob_radius.filter(|_| !stated.contains(&false));

        let body = |blobs: &Blobs, path: &Path| {
            let body = match blobs {
                Blobs::Calibrated(grid) => grid.body(),
                Blobs::Listed(vertices) => listed(vertices, path, overriding, blob_radius),
            };
            body.map_err(|error| error.within(path.display()))
        };
        let (mut kinds, mut bodies, mut units) = (Vec::new(), Vec::new(), Vec::new());
        for (&Files { grids: files, clones, slip }, grids) in files.iter().zip(&grids) {
            let mut kind = body(&grids[0], &files[0])?;
            if let [t_grid, r_grid] = &grids[..] {
                require!(
                    !t_grid.is_matched_to(Match::R) && !r_grid.is_matched_to(Match::T),
                    "--structure takes the t-grid first and the r-grid second; check {} and {}",
                    files[0].display(),
                    files[1].display()
                );
                kind = Body::combined(kind, body(r_grid, &files[1])?)?;
            }
            if let Some(path) = slip {
                kind = kind
                    .with_slip(&inputs::slip(&Source::read(path)?)?)
                    .map_err(|error| error.within(path.display()))?;
            }
            let poses = inputs::clones(&Source::read(clones)?)?;
            let own = grids.iter().map(|blobs| match blobs {
                Blobs::Calibrated(grid) => grid.shape.as_ref()?.length_unit().cloned(),
                Blobs::Listed(vertices) => vertices.unit.clone(),
            });
            units.extend(
                own.chain([poses.unit])
                    .zip(files.iter().chain([clones]))
                    .filter_map(|(unit, path)| Some((unit?, path.display()))),
            );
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
}
