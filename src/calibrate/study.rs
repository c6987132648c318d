//! One particle and its reference, ready for any number of calibrations.

use super::allowance::Allowance;
use super::surface::Surface;
use super::{Goal, Grid, Match, exact, pair, sphere};
use crate::error::{Error, Result, unmet};
use crate::grid::{Layout, Rings, Triplet};
use crate::kernel::Vec3;
use crate::mobility::reduced::{Reduced, Response};
use crate::monitor::proceed;
use crate::number::largest;
use crate::optimise::{Optimum, Status};
use crate::reference::{Coefficients, Reference};
use crate::shape::meridian::{Meridian, Place};
use crate::shape::{Shape, ShapeKind};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Resolution {
    Rings(Triplet, Layout),
    Icosphere(usize),
}

pub struct Study {
    pub shape: Shape,
    pub reference: Reference,
    /// This and the rest are in units of R.
    pub(super) meridian: Meridian,
    pub(super) target: Coefficients,
    /// The height of the centre of mobility, from which rings' heights are measured.
    pub(super) centre: f64,
}

/// How a search ended.
#[derive(Clone)]
pub(super) struct Outcome {
    pub status: Status,
    pub active_bounds: Vec<&'static str>,
    pub evaluations: usize,
}

impl From<Optimum> for Outcome {
    fn from(optimum: Optimum) -> Self {
        let Optimum { status, active_limits, evaluations, .. } = optimum;
        Self { status, active_bounds: active_limits, evaluations }
    }
}

#[derive(Clone)]
pub(super) struct RingFit {
    pub rings: Rings,
    /// L_g, R_g and a_h/s.
    pub geometry: [f64; 3],
    pub outcome: Outcome,
}

impl Study {
    pub fn new(shape: &Shape, reference: Reference) -> Result<Self> {
        reference.check().map_err(|error| error.within("the reference"))?;
        let unit = reference.resized(1.0 / shape.radius());
        Ok(Self {
            shape: shape.clone(),
            meridian: shape.meridian(),
            target: unit.mobility,
            centre: unit.centre_of_mobility.unwrap_or(shape.middle()),
            reference,
        })
    }

    /// The grid, even if its status is that the constraints were not met.
    pub fn fit(&self, resolution: Resolution, goal: &Goal) -> Result<Grid> {
        let grid = self.fit_within(resolution, goal, &Allowance::seconds(Allowance::SEARCH));
        proceed().and(grid)
    }

    pub(super) fn fit_within(
        &self,
        resolution: Resolution,
        goal: &Goal,
        allowance: &Allowance,
    ) -> Result<Grid> {
        let (triplet, layout) = match resolution {
            Resolution::Icosphere(size) if goal.matching == Match::Pair => {
                return pair::within_budget(self, size);
            }
            Resolution::Icosphere(size) => {
                return sphere::fit(self, size, goal).ok_or_else(singular);
            }
            Resolution::Rings(triplet, layout) => (triplet, layout),
        };
        let surface = Surface::new(self, triplet, layout);
        let fit = match goal.matching {
            Match::Pair => return pair::of_triplet(self, triplet, layout),
            Match::Exact => exact::fit(self, &surface, allowance),
            _ => surface.fit(goal, allowance),
        };
        fit.and_then(|fit| self.ring_grid(fit, triplet, layout, goal)).ok_or_else(singular)
    }

    /// What turns a [`Response`] into relative errors: the coefficients, and their mean for the
    /// coupling.
    pub(super) fn scales(&self) -> Response {
        let Coefficients { t_par, t_perp, r_par, r_perp } = self.target;
        Response::new(t_par, t_perp, r_par, r_perp, (t_perp * r_perp).sqrt())
    }

    pub(super) fn errors(&self, mobility: &Response) -> Response {
        mobility.component_div(&self.scales()) - Response::new(1.0, 1.0, 1.0, 1.0, 0.0)
    }

    pub(super) fn ring_grid(
        &self,
        fit: RingFit,
        triplet: Triplet,
        layout: Layout,
        goal: &Goal,
    ) -> Option<Grid> {
        let errors = self.errors(&Reduced::new(&fit.rings)?.mobility);
        let coupling_error = (self.shape.kind() == ShapeKind::Profile).then_some(errors[4]);
        let placed = fit.rings.raised(self.centre);
        let places = placed.rings.iter().map(|ring| Place::new(ring.radius, ring.height));
        let shallowest = places
            .map(|place| (self.meridian.rough_depth(place).value, place))
            .min_by(|a, b| a.0.total_cmp(&b.0))?;
        let [length, radius, ratio] = fit.geometry;
        let grid = self.grid(Model {
            blobs: placed.blobs(),
            blob_radius: placed.blob_radius,
            least_depth: self.meridian.depth(shallowest.1),
            errors: [errors[0], errors[1], errors[2], errors[3]].into(),
            outcome: fit.outcome,
            goal,
        });
        grid.max_error.is_finite().then(|| Grid {
            layout: Some(layout),
            n_cap: Some(triplet.n_cap()),
            n_cyl: Some(triplet.n_cyl()),
            n_phi: Some(triplet.n_phi()),
            geometric_length: Some(length * self.shape.radius()),
            geometric_radius: Some(radius * self.shape.radius()),
            blob_ratio: Some(ratio),
            coupling_error,
            max_error: largest([grid.max_error, coupling_error.unwrap_or(0.0)]),
            ..grid
        })
    }

    /// The parts of a grid that every shape has, in the user's units.
    pub(super) fn grid(&self, model: Model) -> Grid {
        let (unit, goal) = (self.shape.radius(), model.goal);
        Grid {
            format_version: Grid::version_for(model.outcome.status),
            shape: Some(self.shape.clone()),
            matching: goal.matching,
            epsilon: (!goal.matching.held_rows().is_empty()).then_some(goal.epsilon),
            errors: Some(model.errors),
            max_error: model.errors.largest(),
            overlap_gap: Some(2.0 * unit * (model.blob_radius - model.least_depth).max(0.0)),
            status: model.outcome.status,
            active_bounds: model.outcome.active_bounds.iter().map(|&name| name.into()).collect(),
            evaluations: model.outcome.evaluations,
            reference: Some(self.reference.clone()),
            ..Grid::bare(model.blobs.iter().map(|blob| blob * unit), model.blob_radius * unit)
        }
    }
}

/// A fitted blob model, in units of R.
pub(super) struct Model<'a> {
    pub blobs: Vec<Vec3>,
    pub blob_radius: f64,
    /// How far below the surface the outermost blob centre lies.
    pub least_depth: f64,
    pub errors: Coefficients,
    pub outcome: Outcome,
    pub goal: &'a Goal,
}

fn singular() -> Error {
    unmet!(
        "the blobs of this grid lie too close to solve for; try fewer rings or a lower blob ratio"
    )
}
