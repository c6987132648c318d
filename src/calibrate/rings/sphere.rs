//! Calibrating a sphere's grid, which is an icosphere: a subdivided icosahedron with a blob at each
//! vertex. Its two parameters are its radius R_g over the sphere's R, and the blob radius over the
//! blob spacing, a_h/s. They are chosen to minimise the larger of the errors in translation and
//! rotation, which is equation (14) of the paper.

use nalgebra::{DMatrix, DVector};

use super::RingProblem;
use crate::calibrate::fit::Fit;
use crate::calibrate::record::{Construction, Errors, Outcome};
use crate::calibrate::worst_load::EXACT;
use crate::calibrate::{Goal, Match};
use crate::grid::icosphere::Icosphere;
use crate::kernel::blob::Kernel;
use crate::mobility::icosahedral::Icosahedral;

use crate::optimise::{BoundedResiduals, Linearisation, Minimax, Point, Status};
use crate::reference::Coefficients;

/// From these R_g/R and a_h/s the search finds the root with R_g nearest R. Twelve blobs have a second.
const START: [f64; 2] = [0.96, 0.33];

/// An icosphere of radius 1, ready for its mobility at any blob radius.
pub struct Shell {
    sphere: Icosphere,
    reduced: Icosahedral,
}

impl Shell {
    pub fn new(size: usize, kernel: Kernel) -> Self {
        let sphere = Icosphere::new(size);
        Self { reduced: Icosahedral::new(&sphere, kernel), sphere }
    }

    /// The four mobility coefficients at the `ratio` a_h/s, and their logarithmic derivatives in it.
    pub fn mobilities(&self, ratio: f64) -> Option<(Coefficients, [f64; 4])> {
        let [translation, rotation] = self.reduced.mobilities(ratio * self.sphere.spacing)?;
        let all = [translation, translation, rotation, rotation];
        Some((all.map(|m| m.value).into(), all.map(|m| m.sensitivity)))
    }

    /// The relative errors of the four coefficients, with their derivatives in both parameters.
    fn linearise(&self, target: Coefficients, [radius, ratio]: [f64; 2]) -> Option<Linearisation> {
        let (at_unit_radius, sensitivities) = self.mobilities(ratio)?;
        let errors = at_unit_radius.resized(radius).errors_against(target).to_array();
        let derivative = |row: usize, column: usize| {
            // Translation scales as 1/R_g, and rotation as 1/R_g³.
            let power = if row < 2 { -1.0 } else { -3.0 };
            (1.0 + errors[row]) * [power / radius, sensitivities[row] / ratio][column]
        };
        let values = DVector::from_row_slice(&errors);
        Some(Linearisation { values, jacobian: DMatrix::from_fn(4, 2, derivative) })
    }
}

pub fn fit(problem: &RingProblem, size: usize, goal: &Goal) -> Option<Fit> {
    let (choice, unit) = (problem.choice, problem.shape.radius());
    let shell = Shell::new(size, choice.kernel);
    let goal = &goal.with_radius(problem.fixed_radius(), shell.sphere.spacing);
    // With a fixed blob radius, a_h/s is in inverse proportion to R_g.
    let parameters = |point: &Point| {
        let [radius, ratio] = goal.parameters(point);
        [radius, if choice.radius.is_some() { ratio / radius } else { ratio }]
    };
    let bounds = goal
        .bounds(choice.kernel, &[("R_g ≥ R/2", [-1.0, 0.0], -0.5), ("R_g ≤ 2 R", [1.0, 0.0], 2.0)]);
    // One radius matches either motion exactly, so a sphere has no use for the slack of ε.
    let solver = Minimax::new(bounds, BoundedResiduals { aim: 0.0, ..goal.held() });
    let residuals = |point: &Point| {
        let [radius, ratio] = parameters(point);
        let mut all = shell.linearise(problem.target, [radius, ratio])?;
        let through_ratio =
            all.jacobian.column(1) * (ratio / radius * (choice.radius_freedom() - 1.0));
        all.jacobian.column_mut(0).axpy(1.0, &through_ratio, 1.0);
        Some(goal.restrict(all))
    };
    let mut optimum = solver.descend(&residuals, goal.variables(&START))?;
    let [radius, ratio] = parameters(&optimum.point);
    let errors = shell.mobilities(ratio)?.0.resized(radius).errors_against(problem.target);
    if goal.matching == Match::Exact && errors.largest() > EXACT {
        optimum.status = Status::Infeasible;
    }
    let positions = shell.sphere.points.iter().map(|point| point * radius * unit);
    Some(Fit {
        model: choice.model(positions, ratio * shell.sphere.spacing * radius * unit),
        construction: Construction::Icosphere { radius: radius * unit, ratio },
        max_error: errors.largest(),
        errors: Errors::new(errors, None),
        min_depth: (1.0 - radius) * unit,
        outcome: Outcome::of_optimum(&optimum),
        symmetry_order: 1,
        lubrication: None,
    })
}
