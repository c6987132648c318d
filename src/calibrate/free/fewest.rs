//! The fewest blobs that give one body alone an accuracy under the worst load.
//!
//! The count rises until a fit passes, and is then bisected between the largest that failed and the
//! smallest that passed.

use super::projected::Fitting;
use super::{EXACT, FreeBlobProblem, MAX_FREE_BLOBS, checked_budget, thin};
use crate::calibrate::Symmetry;
use crate::calibrate::fit::Fit;
use crate::calibrate::work_limit::WorkLimit;
use crate::error::{Result, between, unmet};
use crate::monitor::{Task, check_cancelled};

/// The whole search may take this many seconds of one core, which afford about a thousand blobs.
const SECONDS: f64 = 60.0;
const MIN_BLOBS: usize = 4;
/// The count is found to this factor. Over a smaller step, fits vary by more than the error falls.
pub const RESOLUTION: f64 = 1.1;
/// Below this count the error does not fall steadily, and fits are cheap, so the count rises by steps
/// of the resolution. From here on it doubles.
const ERRATIC_BELOW: usize = 24;

/// The next count of blobs that a search for the fewest tells apart from `count`.
pub fn just_above(count: usize) -> usize {
    (count + 1).max((RESOLUTION * count as f64) as usize)
}

impl FreeBlobProblem {
    /// The fit with the fewest blobs, up to `limit`, whose error under the worst load is within
    /// `accuracy`.
    pub fn fewest_blobs(
        &self,
        accuracy: f64,
        limit: Option<usize>,
        symmetry: Symmetry,
    ) -> Result<Fit> {
        between("‹accuracy›", accuracy, EXACT, 1.0)?;
        let most = checked_budget(&self.shape, limit.or(Some(MAX_FREE_BLOBS)))?;
        let work_limit = &WorkLimit::seconds(SECONDS);
        let task = &Task::open("finding the fewest blobs");
        let (fitting, groups) =
            (Fitting { problem: self, accuracy, work_limit, task }, self.groups(symmetry));
        let mut search = thin::Search::new(fitting, &groups);

        let (mut failing, mut passing, mut closest) = (MIN_BLOBS - 1, None::<Fit>, None);
        loop {
            let wanted = match &passing {
                Some(fit) if fit.count() <= just_above(failing) => break,
                Some(fit) => (failing + fit.count()) / 2,
                None if failing < ERRATIC_BELOW => just_above(failing).min(most),
                None => (2 * failing).min(most),
            };
            let affordable = thin::affordable(work_limit, wanted);
            let Some(count) = affordable.filter(|&count| count > failing) else { break };
            match search.fit(count, true) {
                Some(fit) if fit.has_converged() => passing = Some(fit),
                fit => (failing, closest) = (count, Fit::best(closest.into_iter().chain(fit))),
            }
        }
        check_cancelled()?;
        passing.map(|fit| fit.with_budget(limit)).ok_or_else(|| {
            let reached = match closest {
                Some(fit) => format!("{} blobs reach {:.1e}", fit.count(), fit.errors.max),
                None => format!("no grid of up to {failing} blobs could be solved"),
            };
            let advice = if failing == most && most < MAX_FREE_BLOBS {
                "raise the limit with ‹blobs›, or ask for less"
            } else {
                "more would take too long to search, so ask for less"
            };
            unmet!("{reached}, short of ‹accuracy› {accuracy:e}; {advice}")
        })
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;

    use super::*;
    use crate::calibrate::{Goal, Grid, Match};
    use crate::linalg::{dynamic, worst_load_error};
    use crate::mobility::dense::body_mobility;
    use crate::optimise::Status;
    use crate::reference::Reference;
    use crate::shape::Shape;

    fn free(shape: Result<Shape>) -> FreeBlobProblem {
        let shape = shape.unwrap();
        FreeBlobProblem::new(&shape, &Reference::of(&shape).unwrap(), Default::default()).unwrap()
    }

    #[test]
    fn a_finer_accuracy_takes_more_blobs() {
        for shape in
            [Shape::ellipsoid([3.0, 2.0, 1.0]), Shape::capsule(8.0, 1.0), Shape::sphere(1e-6)]
        {
            let free = free(shape);
            let counts = [1e-1, 1e-2, 1e-6].map(|accuracy| {
                let fit = free.fewest_blobs(accuracy, None, Symmetry::Auto).unwrap();
                let grid = Grid::of_fit(fit, &free.shape, &free.reference, &Goal::EXACT);
                let found = body_mobility(&grid.blobs, grid.blob_radius).unwrap();
                let found = DMatrix::from_row_slice(6, 6, found.as_flattened());
                let error = worst_load_error(&found, &dynamic(&free.reference.matrix()));
                assert!(error <= accuracy && (error - grid.max_error).abs() < 1e-12);
                assert_eq!((grid.status, grid.matching), (Status::Converged, Match::Exact));
                grid.n_blobs
            });
            assert!(counts.is_sorted() && counts[0] < 12 && counts[2] < 100, "{counts:?}");
        }
    }

    #[test]
    fn a_limit_that_is_too_low_says_what_was_reached() {
        let free = free(Shape::ellipsoid([10.0, 8.0, 1.0]));
        let fewest = |accuracy, limit| free.fewest_blobs(accuracy, limit, Symmetry::Auto);
        let message = fewest(1e-6, Some(10)).map(drop).unwrap_err().to_string();
        assert!(
            message.contains("blobs reach") && message.contains("raise the limit"),
            "{message}"
        );
        assert!(fewest(0.0, None).is_err() && fewest(0.1, Some(3)).is_err());
    }
}
