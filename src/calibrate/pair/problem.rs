//! Fits a pair grid in each group of symmetries that may suit its number of blobs.

use std::sync::Arc;

use super::misfit::ExactEntries;
use super::response::TrueResponse;
use super::search::{Plan, Search, probe_flows_for};
use super::starts;
use crate::calibrate::Symmetry;
use crate::calibrate::blob_choice::BlobChoice;
use crate::calibrate::fit::Fit;
use crate::calibrate::free::FreeBlobProblem;
use crate::calibrate::rings::RingProblem;
use crate::error::{Result, require};
use crate::mobility::model::BlobModel;
use crate::monitor::{Task, check_cancelled};
use crate::reference::{Particle, Reference};
use crate::shape::Shape;
use crate::shape::symmetry::PointGroup;

/// Past this many blobs a step takes seconds, so no attempt is made to match strain exactly.
pub(super) const MANY_BLOBS: usize = 700;

/// Past either of these limits a fit takes many minutes.
pub const MAX_BLOBS: usize = crate::mobility::model::MAX_PAIR_BLOBS;
const MAX_ASPECT_RATIO: f64 = 60.0;

/// A group that leaves fewer orbits than this may suit the count badly, and so may the largest
/// groups. Up to so many groups are then fitted, which costs a search for each.
const DOUBTFUL_ORBITS: usize = 10;
const MAX_GROUPS: usize = 4;

pub struct PairProblem {
    pub(super) free: FreeBlobProblem,
    pub(super) particle: Arc<Particle>,
    /// A shape that has rings has ring grids as its rivals.
    pub(super) rings: Option<RingProblem>,
    /// The groups that a fit may keep, with the most suitable first.
    pub(super) groups: Vec<PointGroup>,
}

/// Refuses a pair match that would take too long.
pub fn check_size(shape: &Shape, blobs: usize) -> Result<()> {
    require!(
        blobs <= MAX_BLOBS && (!shape.has_tips() || shape.aspect_ratio() <= MAX_ASPECT_RATIO),
        "‹match› pair is limited to {MAX_BLOBS} blobs and L/R = {MAX_ASPECT_RATIO}; use ‹match› exact"
    );
    // A torus's response to a neighbour needs azimuthal modes in proportion to its outer radius.
    let max_radius = (MAX_ASPECT_RATIO + 1.0) * shape.radius();
    require!(
        shape.revolved().is_none_or(|body| body.radius <= max_radius),
        "‹match› pair is limited to a torus of ‹ring_radius› {MAX_ASPECT_RATIO} R; use ‹match› exact"
    );
    Ok(())
}

impl PairProblem {
    pub fn new(
        shape: &Shape,
        reference: &Reference,
        choice: BlobChoice,
        symmetry: Symmetry,
    ) -> Result<Self> {
        let free = FreeBlobProblem::new(shape, reference, choice)?;
        let particle = Arc::new(Particle::with_reference(shape, Some(reference)));
        Ok(Self {
            groups: free.groups(symmetry),
            free,
            particle,
            rings: RingProblem::new(shape, reference, choice),
        })
    }

    /// A pair fit for each group that is tried, unless none of its starts ends exact. Those groups
    /// are the first that the body has room for, or the first few, and then the trivial group if
    /// they give no fit. The `effort` scales the number of steps, and an `earlier` fit of another
    /// size gives one of the starts.
    pub fn fits(&self, blobs: usize, effort: f64, earlier: Option<&Fit>) -> Result<Vec<Fit>> {
        let (mut found, mut tried) = (Vec::new(), Vec::<&PointGroup>::new());
        for group in &self.groups {
            let is_doubtful =
                |group: &&PointGroup| blobs < DOUBTFUL_ORBITS * group.order() || group.order() > 6;
            let is_alternative = tried.first().is_some_and(is_doubtful)
                && tried.len() < MAX_GROUPS
                && group.order() >= 4
                && group.mirrors().count() == 0;
            let is_last_resort = group.order() == 1 && found.is_empty();
            let plan = Plan::new(blobs, group.order(), effort);
            let count =
                if tried.is_empty() || is_alternative || is_last_resort { plan.starts } else { 0 };
            let mut starts = starts::fresh(&self.free, group, blobs, count);
            let Some(last) = starts.last_mut() else { continue };
            if let Some(earlier) = earlier.filter(|earlier| group.keeps(&earlier.model.positions)) {
                *last = starts::continued(self.free.choice, group, &earlier.model, last);
            }
            found.extend(self.fit_in(group, &starts, &plan)?);
            tried.push(group);
        }
        Ok(found)
    }

    /// A pair fit with the symmetry of one `group`.
    fn fit_in(&self, group: &PointGroup, starts: &[BlobModel], plan: &Plan) -> Result<Option<Fit>> {
        let (blobs, floor) =
            (starts[0].positions.len(), self.particle.method().strain_error_floor());
        let task = Task::open("the particle's response to its neighbours");
        let truth = &TrueResponse::new(
            &self.particle,
            &self.free.reference,
            group,
            self.free.choice.kernel,
            probe_flows_for(blobs),
        )?;
        drop(task);
        let most_exact = match floor {
            Some(_) => ExactEntries::Mobility,
            None if blobs > MANY_BLOBS => ExactEntries::Motion,
            None => ExactEntries::Stresslet,
        };
        let search =
            |mean| Search { free: &self.free, truth, group, mean, most_exact }.fit(starts, plan);
        // A lopsided body may have no exact grid whose mean is at the centroid.
        let is_lopsided = self.free.shape.symmetries().determined_directions().trace() < 2.5;
        let mut found = search(Some(self.free.shape.centroid().into()))
            .or_else(|| is_lopsided.then(|| search(None))?);
        if let Some(fit) = &mut found {
            fit.errors.strain = fit.errors.strain.map(|error| error.max(floor.unwrap_or(0.0)));
        }
        check_cancelled().and(Ok(found))
    }
}
