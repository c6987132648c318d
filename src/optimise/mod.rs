//! Constrained minimax and nonlinear least squares. Nothing here knows of Stokes flow.

mod bfgs;
mod least_squares;
mod marquardt;
mod merit;
mod minimax;
mod problem;
mod quadratic;
mod scalar;
mod scan;
mod subproblem;

pub use bfgs::descend;
pub use least_squares::LeastSquares;
pub use marquardt::{Damped, Marquardt, Step};
pub use merit::{BoundedResiduals, LinearConstraint, Minimax};
pub use minimax::{Optimum, Status};
pub use problem::{Linearisation, Point};
pub use scalar::minimise_between;
