//! Pair grids of rising fineness for one particle, each calibrated when it is first needed.

use crate::calibrate::{Grid, Match, Options, calibrate_quietly};
use crate::error::Result;
use crate::fluid::Boundary;
use crate::mobility::films::Neighbour;
use crate::mobility::suspension::Body;
use crate::reference::Reference;
use crate::shape::Shape;

/// A sphere's grids have icosahedral symmetry at these counts.
const SPHERE_BLOBS: [usize; 3] = [42, 162, 642];
/// Any other first grid has the density of a sphere's, within these bounds. Each further one has so many times the
/// blobs, up to a count whose fit takes about a minute.
const FIRST_BLOBS: [f64; 2] = [42.0, 130.0];
const REFINEMENT: usize = 3;
const MAX_BLOBS: usize = 730;

pub struct Ladder<'a> {
    shape: &'a Shape,
    given: Option<&'a Grid>,
    reference: Option<Reference>,
    /// The blobs that each rung may have, and the bodies of those that have been reached.
    budgets: Vec<usize>,
    pub rungs: Vec<Body>,
}

impl<'a> Ladder<'a> {
    /// A grid that is `given` is the first rung, and has only one other to judge it by.
    pub fn new(shape: &'a Shape, given: Option<&'a Grid>) -> Result<Self> {
        let by_area = (3.3 * shape.area() / shape.radius().powi(2))
            .clamp(FIRST_BLOBS[0], FIRST_BLOBS[1]) as usize;
        let mut budgets = Vec::from(SPHERE_BLOBS);
        if !shape.is_sphere() {
            budgets = std::iter::successors(Some(by_area), |blobs| Some(blobs * REFINEMENT))
                .take_while(|&blobs| blobs <= MAX_BLOBS)
                .collect();
        }
        if let Some(grid) = given {
            Boundary::OPEN.periodic(&[1.0; 3])?.check_kernel(grid.kernel)?;
            // A grid that is finer than any of ours is judged by a coarser one.
            let finer = budgets.iter().find(|&&blobs| blobs >= 2 * grid.n_blobs);
            budgets = vec![
                grid.n_blobs,
                finer.copied().unwrap_or((grid.n_blobs / REFINEMENT).min(MAX_BLOBS)),
            ];
        }
        Ok(Self {
            shape,
            given,
            reference: given.and_then(|grid| grid.reference.clone()),
            budgets,
            rungs: Vec::new(),
        })
    }

    pub fn reference(&mut self) -> Result<Reference> {
        let reference = self.reference.take().map_or_else(|| Reference::of(self.shape), Ok)?;
        Ok(self.reference.insert(reference).clone())
    }

    pub fn is_given(&self) -> bool {
        self.given.is_some()
    }

    /// The number of rungs that there can be.
    pub fn height(&self) -> usize {
        self.budgets.len()
    }

    /// Makes sure that there is a `count` of rungs.
    pub fn reach(&mut self, count: usize) -> Result<()> {
        for rung in self.rungs.len()..count {
            let options = Options::default()
                .matching(Match::Pair)
                .blobs(self.budgets[rung])
                .reference(self.reference()?);
            let body = self
                .given
                .filter(|_| rung == 0)
                .map_or_else(|| calibrate_quietly(self.shape, &options)?.body(), Grid::body)?;
            // The packings are solved in parallel, and each would fit these for itself.
            body.films.iter().try_for_each(|films| films.lengths(Neighbour::Body).map(drop))?;
            self.rungs.push(body);
        }
        Ok(())
    }
}
