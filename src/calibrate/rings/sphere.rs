//! Icospheres, with the parameters R_g/R and a_h/s: equation (14) of the paper.

use nalgebra::{DMatrix, DVector};

use super::RingProblem;
use super::study::Fitted;
use crate::calibrate::{Goal, Grid};
use crate::grid::icosphere::Icosphere;
use crate::mobility::icosahedral::Icosahedral;
use crate::optimise::{BoundedResiduals, Linearisation, Minimax, Point};
use crate::reference::Coefficients;

pub struct Shell {
    sphere: Icosphere,
    reduced: Icosahedral,
}

impl Shell {
    pub fn new(size: usize) -> Self {
        let sphere = Icosphere::new(size);
        Self { reduced: Icosahedral::new(&sphere), sphere }
    }

    /// The mobilities at R_g = 1, and their logarithmic derivatives in the blob ratio.
    pub fn mobilities(&self, ratio: f64) -> Option<(Coefficients, [f64; 4])> {
        let [t, r] = self.reduced.mobilities(ratio * self.sphere.spacing)?;
        let both = [t, t, r, r];
        Some((both.map(|m| m.value).into(), both.map(|m| m.sensitivity)))
    }

    fn sample(&self, study: &RingProblem, [radius, ratio]: [f64; 2]) -> Option<Linearisation> {
        let (unit, sensitivities) = self.mobilities(ratio)?;
        let errors = unit.resized(radius).errors_against(study.target).to_array();
        let slope = |row: usize, column| {
            let power = if row < 2 { -1.0 } else { -3.0 };
            (1.0 + errors[row])
                * if column == 0 { power / radius } else { sensitivities[row] / ratio }
        };
        Some(Linearisation {
            values: DVector::from_row_slice(&errors),
            jacobian: DMatrix::from_fn(4, 2, slope),
        })
    }
}

pub fn fit(study: &RingProblem, size: usize, goal: &Goal) -> Option<Grid> {
    let shell = Shell::new(size);
    let limits = goal.limits(&[("R_g ≥ R/2", [-1.0, 0.0], -0.5), ("R_g ≤ 2 R", [1.0, 0.0], 2.0)]);
    // One radius matches either motion exactly, so a sphere has no use for the slack of ε.
    let solver = Minimax::new(limits, BoundedResiduals { aim: 0.0, ..goal.held() });
    let residuals =
        |point: &Point| Some(goal.restrict(shell.sample(study, goal.parameters(point))?));
    // From here the search finds the root with R_g nearest R; 12 blobs have a second one.
    let optimum = solver.descend(&residuals, goal.variables(&[0.96, 0.33]))?;
    let [radius, ratio] = goal.parameters(&optimum.point);
    let grid = study.grid(Fitted {
        blobs: shell.sphere.points.iter().map(|point| point * radius).collect(),
        blob_radius: ratio * shell.sphere.spacing * radius,
        least_depth: 1.0 - radius,
        errors: shell.mobilities(ratio)?.0.resized(radius).errors_against(study.target),
        outcome: optimum.into(),
        goal,
    });
    Some(Grid {
        geometric_radius: Some(radius * study.shape.radius()),
        blob_ratio: Some(ratio),
        ..grid
    })
}
