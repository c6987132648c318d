//! The kinds of body in a run. Each group of its file has blobs from a grid, or a shape for which a grid is calibrated.

use std::path::Path;

use super::run::Run;
use super::schema::Bodies;
use crate::calibrate::{Grid, Match, Options, calibrate, slip};
use crate::error::{Result, invalid, require};
use crate::io::inputs;
use crate::io::structure::Blobs;
use crate::io::text::Source;
use crate::mobility::suspension::Body;
use crate::number::rounded;
use crate::shape::Shape;
use crate::slip::SurfaceSlip;

/// A sphere's pair grid has this many blobs unless more are asked for, which suffices with its films.
const SPHERE_BLOBS: usize = 42;

pub struct Kind {
    /// Until the shape is calibrated, this has no blobs.
    pub body: Body,
    pub grid: Option<Grid>,
    /// The shape that is still to be calibrated.
    pending: Option<Shape>,
}

impl Kind {
    /// Reads the files of the group with some `index`, which takes no time.
    pub fn read(run: &Run, index: usize) -> Result<Self> {
        let group = &run.file.bodies[index];
        let shape = group
            .shape
            .as_ref()
            .map(|request| request.relative_to(&run.path(Path::new(""))).named_shape());
        let shape = run.shapes.get(&index).cloned().map(Ok).or(shape).transpose()?;
        let read = |path: &Path| {
            let blobs = run.grids.get(path).map_or_else(
                || Blobs::read(&run.path(path)),
                |grid| Ok(Blobs::Calibrated(grid.clone().into())),
            )?;
            require!(
                group.blob_radius.is_none() || blobs.listed().is_some(),
                "a grid has its own ‹blob_radius›; leave that out"
            );
            let body = blobs.body(path, group.blob_radius, true, None)?;
            Ok((body, if let Blobs::Calibrated(grid) = blobs { Some(*grid) } else { None }))
        };
        match (&group.grid, shape) {
            (Some(path), None) => {
                require!(group.blobs.is_none(), "‹blobs› goes with a shape; leave it out");
                let (body, grid) = read(path)?;
                let r_grid = group.r_grid.as_deref().map(read).transpose()?;
                Ok(Self {
                    body: r_grid
                        .into_iter()
                        .try_fold(body, |body, (r_grid, _)| Body::combined(body, r_grid))?,
                    grid,
                    pending: None,
                })
            }
            (None, Some(shape)) => {
                require!(
                    group.r_grid.is_none() && group.slip.is_none(),
                    "‹r_grid› and ‹slip› go with a grid, not a shape"
                );
                Self::options(group, &shape).check(&shape)?;
                Ok(Self { body: Body::of_shape(&shape), grid: None, pending: Some(shape) })
            }
            _ => Err(invalid!("give these bodies either a ‹grid› or a ‹shape›")),
        }
    }

    fn options(group: &Bodies, shape: &Shape) -> Options {
        let blobs = group
            .blobs
            .or((shape.is_sphere() && group.blob_radius.is_none()).then_some(SPHERE_BLOBS));
        let options =
            blobs.into_iter().fold(Options::default().matching(Match::Pair), Options::blobs);
        group.blob_radius.into_iter().fold(options, Options::blob_radius)
    }

    /// Calibrates any shape, unless a run that goes on has `kept` its grid, and adds the slip and the weight.
    pub fn completed(
        mut self,
        run: &Run,
        index: usize,
        kept: impl FnOnce() -> Result<Option<Grid>>,
        uses_blobs: bool,
    ) -> Result<Self> {
        let group = &run.file.bodies[index];
        if self.pending.is_some()
            && let Some(grid) = kept()?
        {
            require!(
                grid.shape == self.pending,
                "the ‹shape› has changed since the run began, so it cannot ‹resume›"
            );
            (self.body, self.grid) = (grid.body()?, Some(grid));
        } else {
            if let Some(shape) =
                self.pending.as_ref().filter(|_| uses_blobs || group.squirmer.is_some())
            {
                let grid = calibrate(shape, &Self::options(group, shape))?;
                (self.body, self.grid) = (grid.body()?, Some(grid));
            }
            if let Some(modes) = group.squirmer {
                let passive =
                    self.grid.as_ref().filter(|_| group.r_grid.is_none() && group.slip.is_none());
                let grid = slip(
                    passive.ok_or_else(|| {
                        invalid!("‹squirmer› needs one grid file or a shape, and no other slip")
                    })?,
                    &SurfaceSlip::Squirmer(modes),
                )?;
                (self.body, self.grid) = (grid.body()?, Some(grid));
            }
        }
        if let Some(path) = &group.slip {
            self.body = self.body.with_slip(&inputs::slip(&Source::read(&run.path(path))?)?)?;
        }
        Ok(Self { body: self.body.with_excess_density(group.excess_density)?, ..self })
    }

    /// Says how good the blobs are.
    pub fn description(&self) -> String {
        let Some((grid, shape)) =
            self.grid.as_ref().and_then(|grid| Some((grid, grid.shape.as_ref()?)))
        else {
            return self
                .body
                .shape()
                .map_or("bare blobs".into(), |shape| format!("{shape}, without blobs"));
        };
        let in_pairs = grid.calibration.errors.pairs.iter().take(2).map(|row| {
            format!(", {:.0e} at a gap of {} R", row.error, rounded(row.gap / shape.radius(), 2))
        });
        format!(
            "{shape}; the error of its {} blobs is {:.0e} alone{}",
            grid.n_blobs,
            grid.max_error,
            String::from_iter(in_pairs)
        )
    }
}
