//! Constrained minimax and least squares, as argmin solvers. Nothing here knows of Stokes flow.

mod least_squares;
mod merit;
mod minimax;
mod normal;
mod problem;
mod quadratic;
mod scalar;
mod scan;
mod subproblem;

pub use least_squares::LeastSquares;
pub use merit::{BoundedResiduals, LinearConstraint, Minimax};
pub use minimax::{Optimum, Status};
pub use normal::{Descent, Squares};
pub use problem::{Linearisation, Point};
pub use scalar::least_between;
