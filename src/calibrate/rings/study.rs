//! One particle and its reference, ready for any number of calibrations.

use crate::calibrate::{Goal, Grid};
use crate::grid::{Layout, Rings, Triplet};
use crate::kernel::Vec3;
use crate::mobility::reduced::{Axial, Reduced};

use crate::number::largest;
use crate::optimise::{Optimum, Status};
use crate::reference::{Coefficients, Reference};
use crate::shape::revolution::meridian::MeridianPoint;
use crate::shape::{Revolved, Shape};

pub struct RingProblem {
    pub shape: Shape,
    pub reference: Reference,
    pub body: Revolved,
    /// This and the rest are in units of R.
    pub target: Coefficients,
    /// The height of the centre of mobility, from which rings' heights are measured.
    pub centre: f64,
}

/// How a search ended.
#[derive(Clone)]
pub struct Outcome {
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
pub struct RingFit {
    pub rings: Rings,
    /// L_g, R_g and a_h/s.
    pub geometry: [f64; 3],
    pub outcome: Outcome,
}

impl RingProblem {
    /// `None` for a shape that rings do not suit.
    pub fn new(shape: &Shape, reference: &Reference) -> Option<Self> {
        let (body, unit) = (
            shape.revolved().filter(|_| shape.has_tips())?.clone(),
            reference.resized(1.0 / shape.radius()),
        );
        let centre = unit.centre_of_mobility.unwrap_or(body.middle);
        Some(Self {
            shape: shape.clone(),
            reference: reference.clone(),
            body,
            target: unit.mobility,
            centre,
        })
    }

    /// What turns a [`Axial`] into relative errors: the coefficients, and their mean for the
    /// coupling.
    pub fn scales(&self) -> Axial {
        let Coefficients { t_par, t_perp, r_par, r_perp } = self.target;
        Axial::new(t_par, t_perp, r_par, r_perp, (t_perp * r_perp).sqrt())
    }

    pub fn errors(&self, mobility: &Axial) -> Axial {
        mobility.component_div(&self.scales()) - Axial::new(1.0, 1.0, 1.0, 1.0, 0.0)
    }

    pub fn ring_grid(
        &self,
        fit: RingFit,
        triplet: Triplet,
        layout: Layout,
        goal: &Goal,
    ) -> Option<Grid> {
        let errors = self.errors(&Reduced::new(&fit.rings)?.mobility);
        let coupling_error = (!self.body.is_mirrored).then_some(errors[4]);
        let placed = fit.rings.raised(self.centre);
        let places = placed.rings.iter().map(|ring| MeridianPoint::new(ring.radius, ring.height));
        let shallowest = places
            .map(|place| (self.body.meridian.rough_depth(place).value, place))
            .min_by(|a, b| a.0.total_cmp(&b.0))?;
        let [length, radius, ratio] = fit.geometry;
        let grid = self.grid(Fitted {
            blobs: placed.blobs(),
            blob_radius: placed.blob_radius,
            least_depth: self.body.meridian.depth(shallowest.1),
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
    pub fn grid(&self, model: Fitted) -> Grid {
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
pub struct Fitted<'a> {
    pub blobs: Vec<Vec3>,
    pub blob_radius: f64,
    /// How far below the surface the outermost blob centre lies.
    pub least_depth: f64,
    pub errors: Coefficients,
    pub outcome: Outcome,
    pub goal: &'a Goal,
}
