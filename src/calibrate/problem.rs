//! One particle with its reference mobility, and the choice of the search that serves each request.

use std::ops::RangeInclusive;

use super::blob_choice::BlobChoice;
use super::fit::Fit;
use super::free::{self, FreeBlobProblem};
use super::options::Size;
use super::pair::{PairProblem, Rivals};
use super::rings::{RingProblem, advice, budget};
use super::{Goal, Grid, Match, Options, pair};
use crate::error::{Error, Result, invalid, require, unmet};
use crate::grid::{MAX_BLOBS, icosphere};
use crate::reference::Reference;
use crate::shape::Shape;

/// The default limit on blobs for an accuracy in pairs. The search then takes a few minutes at most.
const DEFAULT_PAIR_LIMIT: usize = 400;

/// A body of revolution with tips on its axis takes rings, and any other shape takes free blobs.
pub enum Problem {
    Rings(RingProblem),
    Free(FreeBlobProblem),
}

impl Options {
    /// Refuses options that do not suit the shape, before any time is spent on a reference.
    pub(crate) fn check(&self, shape: &Shape) -> Result<()> {
        self.checked_size(shape).map(drop)
    }

    /// The size to search at, with its number of blobs.
    pub(super) fn checked_size(&self, shape: &Shape) -> Result<(Size, usize)> {
        let (matching, choice) = (self.goal(shape)?.matching, self.blob_choice()?);
        let blobs = Problem::check(shape, self.size, matching)?;
        // With an accuracy, a budget is only the limit of the search.
        let is_count_free = matches!(self.size, Size::Budget(None)) || self.accuracy.is_some();
        let counts = counts_for_radius(shape, choice, matching, (!is_count_free).then_some(blobs))?;
        let Some((suited, counts)) = counts.filter(|_| is_count_free) else {
            return Ok((self.size, blobs));
        };
        if let (Some(_), Size::Budget(limit)) = (self.gap, self.size) {
            let (least, limit) = (*counts.start(), limit.unwrap_or(DEFAULT_PAIR_LIMIT));
            require!(
                least <= limit,
                "this ‹blob_radius› needs {least} blobs or more, and the search is limited to {limit}; raise that with ‹blobs›"
            );
        }
        Ok((Size::Budget(Some(suited)), suited))
    }
}

/// [`BlobChoice::counts`] among the sizes that a match can have for a `shape`, with or without a `budget`.
pub fn counts_for_radius(
    shape: &Shape,
    choice: BlobChoice,
    matching: Match,
    budget: Option<usize>,
) -> Result<Option<(usize, RangeInclusive<usize>)>> {
    let most = match matching {
        Match::Pair => pair::MAX_BLOBS,
        _ if matching.frees_rings() || !shape.has_tips() => free::MAX_FREE_BLOBS,
        _ => MAX_BLOBS,
    };
    if !shape.is_sphere() || matching.frees_rings() {
        return choice.counts(shape, matching, budget, most);
    }
    let within = icosphere::largest_within;
    // The icospheres' sizes are a factor of four apart, so the nearest is within a factor of two.
    let counts = choice.counts(shape, matching, budget.map(within), within(most))?;
    Ok(counts.map(|(suited, counts)| (within(2 * suited), counts)))
}

impl Problem {
    /// Refuses a size that does not suit the shape, and otherwise gives its number of blobs.
    pub fn check(shape: &Shape, size: Size, matching: Match) -> Result<usize> {
        let blobs = match (size, shape.has_tips()) {
            (Size::Rings(..), _) if shape.is_sphere() => Err(invalid!(
                "a sphere has no ‹grid›; use ‹blobs› with one of {:?}",
                icosphere::SIZES
            )),
            (Size::Rings(..), false) => {
                Err(invalid!("the shape `{}` has no rings; use ‹blobs›", shape.kind().name()))
            }
            (Size::Rings(triplet, _), true) => Ok(triplet.blobs()),
            (Size::Budget(given), true) => budget::checked_budget(shape, given),
            (Size::Budget(given), false) => free::checked_budget(shape, given),
        }?;
        if matching == Match::Pair {
            pair::check_size(shape, blobs)?;
        }
        Ok(blobs)
    }

    /// Computes the shape's reference mobility, unless one is given.
    pub fn new(shape: &Shape, reference: Option<&Reference>, choice: BlobChoice) -> Result<Self> {
        let mut reference = reference.cloned().map_or_else(|| Reference::of(shape), Ok)?;
        reference.check().map_err(|error| error.within("the reference"))?;
        // Rings match four coefficients and a centre, so their error is measured against no more.
        if shape.has_tips() && reference.mobility_matrix.is_some() {
            let axial = Reference::from_axial_matrix(&reference.matrix(), &reference.source)?;
            reference = Reference { estimated_error: reference.estimated_error, ..axial };
        }
        match RingProblem::new(shape, &reference, choice) {
            Some(rings) => Ok(Self::Rings(rings)),
            None => FreeBlobProblem::new(shape, &reference, choice).map(Self::Free),
        }
    }

    /// The best grid, even if it is infeasible. The number of `blobs` is from [`Problem::check`].
    pub fn fit(&self, size: Size, blobs: usize, goal: &Goal) -> Result<Grid> {
        if goal.matching != Match::Pair {
            return Ok(self.grid(self.fit_alone(size, blobs, goal)?, goal));
        }
        let (shape, reference, choice) = self.parts();
        let pairs = PairProblem::new(shape, reference, choice, goal.symmetry)?;
        let fits = pairs.fits(blobs, 1.0, None)?;
        // The exact grid that the fit is compared with has the same budget, which must not grow.
        let budget = matches!(size, Size::Budget(_)).then_some(blobs);
        let size = if budget.is_some() { Size::Budget(budget) } else { size };
        let exact = self.fit_alone(size, blobs, &Goal { matching: Match::Exact, ..*goal })?;
        Ok(self.grid(pairs.better_of(fits, exact, blobs)?.with_budget(budget), goal))
    }

    /// The search for any match to the mobility of the particle alone.
    fn fit_alone(&self, size: Size, blobs: usize, goal: &Goal) -> Result<Fit> {
        let (shape, reference, choice) = self.parts();
        let (is_default, is_exact) =
            (matches!(size, Size::Budget(None)), goal.matching == Match::Exact);
        // With its blob radius fixed, an icosphere has one parameter for two errors.
        let needs_free_blobs = is_exact && shape.is_sphere() && choice.radius.is_some();
        let by_free_blobs = |blobs| {
            FreeBlobProblem::new(shape, reference, choice)?.fit_exact(blobs, goal.symmetry, false)
        };
        match (self, size) {
            (Self::Free(free), _) if is_exact => free.fit_exact(blobs, goal.symmetry, is_default),
            (Self::Free(free), _) => free.fit_layer(blobs, goal),
            (Self::Rings(_), _) if needs_free_blobs => by_free_blobs(blobs),
            (Self::Rings(rings), Size::Rings(triplet, layout)) => {
                rings.fit((triplet, layout), goal)
            }
            (Self::Rings(rings), Size::Budget(given)) => {
                let fit = budget::fit_budget(rings, blobs, goal, is_default);
                if !is_exact || fit.as_ref().is_ok_and(|fit| !fit.is_infeasible()) {
                    return fit;
                }
                // Rings on a thin disc lie too close to be exact, and only trying them shows that.
                let modest = free::checked_budget(
                    shape,
                    given.map(|given| given.min(free::MAX_DEFAULT_BLOBS)),
                )?;
                let free = by_free_blobs(modest).ok().filter(Fit::has_converged);
                free.map_or(fit, |free| Ok(free.with_budget(given.or(Some(modest)))))
            }
        }
    }

    /// The fit with the fewest blobs that meets an accuracy, in pairs at a `gap` or else alone.
    pub fn fewest_blobs(
        &self,
        accuracy: f64,
        gap: Option<f64>,
        limit: Option<usize>,
        goal: &Goal,
    ) -> Result<Fit> {
        let (shape, reference, choice) = self.parts();
        let Some(gap) = gap else {
            let free = FreeBlobProblem::new(shape, reference, choice)?;
            return free.fewest_blobs(accuracy, limit, goal.symmetry);
        };
        let limit = limit.unwrap_or(DEFAULT_PAIR_LIMIT);
        let pairs = PairProblem::new(shape, reference, choice, goal.symmetry)?;
        let (fit, cases) = pair::fewest_blobs(&pairs, gap, accuracy, limit)?;
        let blobs = fit.count();
        let exact = self.fit_alone(Size::Budget(Some(blobs)), blobs, &Goal::EXACT)?;
        let rivals = Rivals::new(&pairs, blobs, Some(&exact), cases, &[gap])?;
        Ok(rivals.completed(fit)?.with_budget(Some(limit)))
    }

    fn parts(&self) -> (&Shape, &Reference, BlobChoice) {
        let (Self::Rings(RingProblem { shape, reference, choice, .. })
        | Self::Free(FreeBlobProblem { shape, reference, choice, .. })) = self;
        (shape, reference, *choice)
    }

    pub fn grid(&self, fit: Fit, goal: &Goal) -> Grid {
        let (shape, reference, _) = self.parts();
        Grid::of_fit(fit, shape, reference, goal)
    }

    /// Says why a grid is infeasible, and what to try. It may search for a grid that works.
    pub fn diagnose(&self, grid: &Grid, goal: &Goal) -> Error {
        let (shape, _, choice) = self.parts();
        match (self, goal.matching, grid.rings()) {
            (_, Match::Exact | Match::Pair, _) if choice.radius.is_some() => unmet!(
                "{} blobs of ‹blob_radius› {} gave no exact grid (the error stays at {:.1e}); try a {} radius, other ‹blobs›, or ‹match› rt",
                grid.n_blobs,
                grid.blob_radius,
                grid.max_error,
                choice.better_radius(shape, goal.matching, grid.n_blobs)
            ),
            (Self::Free(_), ..) => free::no_exact_grid(grid.n_blobs, grid.max_error),
            (Self::Rings(rings), Match::Exact | Match::Pair, Some((triplet, layout))) => {
                advice::no_exact_grid(rings, triplet, layout, grid)
            }
            _ => unmet_constraints(grid, goal),
        }
    }
}

/// Says why a grid is infeasible, without searching for one that works.
pub fn unmet_constraints(grid: &Grid, goal: &Goal) -> Error {
    let name = goal.matching.name();
    if goal.matching.frees_rings() {
        return unmet!(
            "the constraints of ‹match› {name} cannot be met with these blobs: the error stays at {:.1e}",
            grid.max_error
        );
    }
    unmet!(
        "the constraints of ‹match› {name} cannot be met: the matched errors reach {:.1e}, not \
         {:e}; try a larger ‹epsilon›, a finer grid or a free blob ratio",
        grid.calibration
            .errors
            .coefficients
            .map_or(grid.max_error, |errors| goal.matching.held_error(errors)),
        goal.epsilon
    )
}
