//! The repeated flag `--structure GRID [R_GRID] CLONES`, and the bodies that it names.

use std::path::{Path, PathBuf};

use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};

use crate::calibrate::{Grid, Match};
use crate::error::{Result, invalid, positive, require};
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
                .num_args(2..=3)
                .value_name("FILE")
                .value_parser(clap::value_parser!(PathBuf))
                .help("GRID CLONES: a grid or .vertex file, and its poses. With T_GRID R_GRID CLONES, a combined solve. Repeat it for each kind of body"),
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

/// The kinds of body, and every body's kind and pose.
pub type Suspension = (Vec<Body>, Vec<(usize, Pose)>);

impl Structures {
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.0.iter().flatten().map(PathBuf::as_path)
    }

    /// `blob_radius` serves the .vertex files that state none. If all state one, it overrides them.
    pub fn load(&self, blob_radius: Option<f64>) -> Result<Suspension> {
        let blob_radius =
            blob_radius.map(|radius| positive("--blob-radius", radius)).transpose()?;
        let read = |files: &Vec<PathBuf>| {
            files[..files.len() - 1].iter().map(|path| Blobs::read(path)).collect()
        };
        let grids: Vec<Vec<Blobs>> = self.0.iter().map(read).collect::<Result<_>>()?;
        let stated = |blobs: &Blobs| {
            if let Blobs::Listed(vertices) = blobs { Some(vertices.blob_radius) } else { None }
        };
        let stated: Vec<Option<f64>> = grids.iter().flatten().filter_map(stated).collect();
        if blob_radius.is_some() && stated.is_empty() {
            warn("--blob-radius is for .vertex files; a grid file has its own radius");
        }
        let overriding = blob_radius.filter(|_| !stated.contains(&None));

        let body = |blobs: &Blobs, path: &Path| {
            let body = match blobs {
                Blobs::Calibrated(grid) => grid.body(),
                Blobs::Listed(vertices) => {
                    if let Some((own, given)) =
                        vertices.blob_radius.zip(overriding).filter(|(own, given)| own != given)
                    {
                        warn(format!(
                            "--blob-radius {given} replaces the radius {own} in {}",
                            path.display()
                        ));
                    }
                    let radius = overriding.or(vertices.blob_radius).or(blob_radius);
                    let is_foreign = |(beside, radius): &(f64, f64)| {
                        [1.0, 2.0].iter().all(|times| (beside / radius - times).abs() > 1e-3)
                    };
                    if let Some((beside, radius)) =
                        vertices.beside_count.zip(radius).filter(is_foreign)
                    {
                        warn(format!(
                            "{}: the {beside} beside the count is not read; the blob radius is {radius}",
                            path.display()
                        ));
                    }
                    let missing = || {
                        invalid!(
                            "no blob radius is given; pass --blob-radius, or add a fourth column"
                        )
                    };
                    radius.ok_or_else(missing).and_then(|radius| Body::new(&vertices.blobs, radius))
                }
            };
            body.map_err(|error| error.within(path.display()))
        };
        let (mut kinds, mut bodies, mut units) = (Vec::new(), Vec::new(), Vec::new());
        for (files, grids) in self.0.iter().zip(&grids) {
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
            let poses = inputs::clones(&Source::read(&files[files.len() - 1])?)?;
            let own = grids.iter().map(|blobs| {
                if let Blobs::Listed(vertices) = blobs { vertices.unit.clone() } else { None }
            });
            units.extend(
                own.chain([poses.unit])
                    .zip(files)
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
