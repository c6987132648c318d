//! The error of any blobs over all loads, and how to lower it.
//!
//! With the reference `M = CCᵀ`, the error is `‖E‖₂` for `E = C⁻¹(M̂ − M)C⁻ᵀ`. Least squares on
//! the entries of `E` gets close. Minimax on `vᵀEv`, for unit loads `v` that are renewed from the
//! eigenvectors of `E`, then minimises the norm itself.

use std::f64::consts::{PI, SQRT_2};

use nalgebra::{DMatrix, DVector, Matrix6, Vector6};

use crate::error::{Result, invalid};
use crate::kernel::Vec3;
use crate::linalg::{dynamic, product};
use crate::mobility::dense::Factorised;
use crate::mobility::sensitivity::flow_slopes;
use crate::monitor::check_cancelled;
use crate::optimise::{BoundedResiduals, LinearConstraint, Linearisation, Minimax, Point, Status};

/// An error that rounding alone explains.
pub const NEGLIGIBLE: f64 = 1e-11;

/// `E`, and its derivative in each variable.
pub type Errors<'a> = &'a (dyn Fn(&Point) -> Option<(Matrix6<f64>, Vec<Matrix6<f64>>)> + Sync);

/// `C⁻¹` for a reference.
pub struct ErrorMeasure(Matrix6<f64>);

/// `E`, and its derivatives.
pub struct Slopes {
    pub error: Matrix6<f64>,
    /// In each blob's x, y and z.
    pub moving: Vec<[Matrix6<f64>; 3]>,
    /// In the logarithm of the blob radius.
    pub growing: Matrix6<f64>,
}

pub struct Best {
    pub point: Point,
    pub error: f64,
    pub status: Status,
    pub active_bounds: Vec<&'static str>,
}

impl Slopes {
    /// As one blob moves along a `path`.
    pub fn along(&self, blob: usize, path: &Vec3) -> Matrix6<f64> {
        self.moving[blob].iter().zip(path).map(|(slope, &length)| slope * length).sum()
    }
}

impl ErrorMeasure {
    pub fn new(mobility: &Matrix6<f64>) -> Result<Self> {
        // A pivoting inverse would lose digits to the units.
        let whiten = mobility
            .cholesky()
            .and_then(|factor| factor.l().solve_lower_triangular(&Matrix6::identity()));
        whiten.map(Self).ok_or_else(|| invalid!("the reference mobility is not positive definite"))
    }

    pub fn error(&self, mobility: &Matrix6<f64>) -> Matrix6<f64> {
        (self.0 * mobility * self.0.transpose()).symmetric_part() - Matrix6::identity()
    }

    pub fn slopes(&self, blobs: &[Vec3], radius: f64) -> Option<Slopes> {
        let body = check_cancelled().and_then(|()| Factorised::new(blobs, radius)).ok()?;
        let motions = body.mobility * self.0.transpose();
        let forces = product(&body.forces, &dynamic(&motions));
        let slopes = flow_slopes(blobs, radius, &forces);
        // dE = ΛᵀdNΛ − 2 sym(ΛᵀdK V).
        let spins =
            [0, 1, 2].map(|axis| Vec3::ith(axis, 1.0).cross_matrix() * motions.fixed_rows::<3>(3));
        let moving = |blob: usize| {
            let force = forces.fixed_view::<3, 6>(3 * blob, 0);
            [0, 1, 2].map(|axis| {
                force
                    .tr_mul(&(slopes[axis].fixed_view::<3, 6>(3 * blob, 0) + spins[axis]))
                    .symmetric_part()
                    * 2.0
            })
        };
        Some(Slopes {
            error: self.error(&body.mobility),
            moving: (0..blobs.len()).map(moving).collect(),
            growing: forces.tr_mul(&slopes[3]).fixed_view::<6, 6>(0, 0).symmetric_part(),
        })
    }
}

/// The 21 entries of a symmetric matrix, with its Frobenius norm.
pub fn entries(matrix: &Matrix6<f64>) -> DVector<f64> {
    let upper = (0..6)
        .flat_map(|j| (0..=j).map(move |i| matrix[(i, j)] * if i == j { 1.0 } else { SQRT_2 }));
    DVector::from_iterator(21, upper)
}

/// The residuals that `read` takes from `E`.
pub fn sample(
    errors: Errors,
    point: &Point,
    read: &dyn Fn(&Matrix6<f64>) -> DVector<f64>,
) -> Option<Linearisation> {
    let (error, slopes) = errors(point)?;
    let columns: Vec<_> = slopes.iter().map(read).collect();
    Some(Linearisation { values: read(&error), jacobian: DMatrix::from_columns(&columns) })
}

/// The least `‖E‖₂` near `start`, to within a fraction `slack` of it.
pub fn minimax(
    errors: Errors,
    start: Point,
    limits: Vec<LinearConstraint>,
    slack: f64,
    evaluations: &mut usize,
) -> Option<Best> {
    let solver = Minimax::new(limits, BoundedResiduals::default());
    let (error, mut loads) = worst_loads(&errors(&start)?.0);
    let mut best = Best { point: start, error, status: Status::Converged, active_bounds: vec![] };
    for _ in 0..12 {
        if best.error < NEGLIGIBLE {
            return Some(best);
        }
        let work = |error: &Matrix6<f64>| {
            DVector::from_fn(loads.len(), |k, _| loads[k].dot(&(error * loads[k])))
        };
        let optimum = solver.descend(&|point| sample(errors, point, &work), best.point.clone())?;
        *evaluations += optimum.evaluations + 1;
        let (error, worst) = worst_loads(&errors(&optimum.point)?.0);
        if error <= best.error {
            best =
                Best { point: optimum.point, error, active_bounds: optimum.active_limits, ..best };
        }
        // The optimum over some loads is a lower bound for that over all.
        if best.error <= optimum.merit * (1.0 + slack) {
            return Some(Best { status: optimum.status, ..best });
        }
        loads.extend(worst);
    }
    Some(Best { status: Status::IterationLimit, ..best })
}

/// `‖E‖₂`, and loads that stay near the worst as `E` changes: its eigenvectors, and blends of
/// neighbouring ones, since eigenvalues tend to meet at the optimum.
fn worst_loads(error: &Matrix6<f64>) -> (f64, Vec<Vector6<f64>>) {
    let eigen = error.symmetric_eigen();
    let mut order = [0, 1, 2, 3, 4, 5];
    order.sort_by(|&a, &b| eigen.eigenvalues[a].total_cmp(&eigen.eigenvalues[b]));
    let vectors = order.map(|k| eigen.eigenvectors.column(k).into_owned());
    let blends = vectors.windows(2).flat_map(|pair| {
        [1.0, 2.0, 4.0, 5.0]
            .map(|step| pair[0] * (step * PI / 6.0).cos() + pair[1] * (step * PI / 6.0).sin())
    });
    (eigen.eigenvalues.amax(), vectors.iter().copied().chain(blends).collect())
}
