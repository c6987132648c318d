//! The fewest blobs that give one body alone an accuracy under the worst load.

use super::projected::Fitting;
use super::{EXACT, FreeBlobProblem, MOST_FREE_BLOBS, better, checked, thin};
use crate::calibrate::Grid;
use crate::calibrate::work_limit::WorkLimit;
use crate::error::{Result, between, unmet};
use crate::monitor::{Task, check_cancelled};
use crate::optimise::Status;

/// The seconds of one core for the whole search. They afford about a thousand blobs.
const SECONDS: f64 = 60.0;
const LEAST: usize = 4;
/// Fits vary by more than the error does over a smaller step in blobs.
const RESOLUTION: f64 = 1.1;
/// With fewer blobs the error does not fall steadily, and fits are cheap, so no count is skipped
/// beyond the resolution. From here on the count doubles, and is then bisected.
const ERRATIC: usize = 24;

impl FreeBlobProblem {
    /// The grid with the fewest blobs, up to `limit`, whose error under the worst load is within `accuracy`.
    pub fn fewest(&self, accuracy: f64, limit: Option<usize>) -> Result<Grid> {
        between("‹accuracy›", accuracy, EXACT, 1.0)?;
        let most = checked(&self.shape, limit.or(Some(MOST_FREE_BLOBS)))?;
        let (work_limit, task) =
            (&WorkLimit::seconds(SECONDS), &Task::open("finding the fewest blobs"));
        let mut search = thin::Search::new(Fitting { free: self, accuracy, work_limit, task });
        let just_above = |count: usize| (count + 1).max((RESOLUTION * count as f64) as usize);
        let (mut failing, mut passing, mut closest) = (LEAST - 1, None::<Grid>, None);
        loop {
            let wanted = match &passing {
                Some(grid) if grid.n_blobs <= just_above(failing) => break,
                Some(grid) => (failing + grid.n_blobs) / 2,
                None if failing < ERRATIC => just_above(failing).min(most),
                None => (2 * failing).min(most),
            };
            let Some(count) = thin::affordable(work_limit, wanted).filter(|&count| count > failing)
            else {
                break;
            };
            match search.fit(count, true) {
                Some(grid) if grid.status == Status::Converged => passing = Some(grid),
                grid => (failing, closest) = (count, better(closest, grid)),
            }
        }
        check_cancelled()?;
        passing.map(|grid| Grid { budget: limit, ..grid }).ok_or_else(|| {
            let reached = closest
                .map_or(format!("no grid of up to {failing} blobs could be solved"), |grid| {
                    format!("{} blobs reach {:.1e}", grid.n_blobs, grid.max_error)
                });
            let advice = if failing == most && most < MOST_FREE_BLOBS {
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
    use crate::calibrate::Match;
    use crate::linalg::{dynamic, worst_load_error};
    use crate::mobility::dense::body_mobility;
    use crate::reference::Reference;
    use crate::shape::Shape;

    fn free(shape: Result<Shape>) -> FreeBlobProblem {
        let shape = shape.unwrap();
        FreeBlobProblem::new(&shape, &Reference::of(&shape).unwrap()).unwrap()
    }

    #[test]
    fn a_finer_accuracy_takes_more_blobs() {
        for shape in
            [Shape::ellipsoid([3.0, 2.0, 1.0]), Shape::capsule(8.0, 1.0), Shape::sphere(1e-6)]
        {
            let free = free(shape);
            let counts = [1e-1, 1e-2, 1e-6].map(|accuracy| {
                let grid = free.fewest(accuracy, None).unwrap();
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
        let message = free.fewest(1e-6, Some(10)).unwrap_err().to_string();
        assert!(
            message.contains("blobs reach") && message.contains("raise the limit"),
            "{message}"
        );
        assert!(free.fewest(0.0, None).is_err() && free.fewest(0.1, Some(3)).is_err());
    }
}
