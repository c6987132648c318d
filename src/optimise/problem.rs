//! What every optimiser takes: residuals with their derivatives.

use argmin::core::{IterState, Operator, TerminationReason};
use nalgebra::{DMatrix, DVector};

pub type Point = DVector<f64>;

pub type State = IterState<Point, (), (), (), (), f64>;

/// Residuals at one point, with a row of derivatives for each.
#[derive(Clone, Debug)]
pub struct Linearisation {
    pub values: DVector<f64>,
    pub jacobian: DMatrix<f64>,
}

/// A problem: its residuals at a point, or `None` where they are undefined.
pub type Residuals<'a> = &'a (dyn Fn(&Point) -> Option<Linearisation> + Sync);

/// Hands a problem to argmin, which counts the evaluations.
pub struct Counted<'a>(pub Residuals<'a>);

impl Operator for Counted<'_> {
    type Param = Point;
    type Output = Option<Linearisation>;

    fn apply(&self, point: &Point) -> Result<Self::Output, argmin::core::Error> {
        crate::monitor::check_cancelled()?;
        Ok(self.0(point).filter(Linearisation::is_finite))
    }
}

pub fn evaluations(problem: &argmin::core::Problem<Counted>) -> usize {
    problem.counts.values().sum::<u64>() as usize
}

impl Linearisation {
    pub fn is_finite(&self) -> bool {
        self.values.iter().chain(&self.jacobian).all(|value| value.is_finite())
    }

    /// These residuals, then `other`'s.
    pub fn followed_by(self, other: &Linearisation) -> Linearisation {
        let (above, below) = (self.values.len(), other.values.len());
        if below == 0 {
            return self;
        }
        let mut values = self.values.resize_vertically(above + below, 0.0);
        let mut jacobian = self.jacobian.resize_vertically(above + below, 0.0);
        values.rows_mut(above, below).copy_from(&other.values);
        jacobian.rows_mut(above, below).copy_from(&other.jacobian);
        Linearisation { values, jacobian }
    }
}

pub fn stop(state: State) -> State {
    argmin::core::State::terminate_with(state, TerminationReason::SolverConverged)
}
