//! Tiny convex quadratic programs, `min g·x + ½ xᵀHx` with `Ax ≤ b`, by a primal active-set method.
//!
//! Each iteration treats a working set of constraints as equalities, and steps towards the minimum
//! on them. A constraint that blocks the step joins the set, and one with a negative Lagrange
//! multiplier leaves it. An interior-point solver would take longer to set up than a whole
//! calibration step takes.

use nalgebra::{DMatrix, DVector};

type Vector = DVector<f64>;

pub struct QuadraticProgram {
    pub hessian: DMatrix<f64>,
    pub gradient: Vector,
    /// The matrix `Aᵀ`, with one column for each constraint.
    pub normals: DMatrix<f64>,
    /// The right-hand sides `b`.
    pub offsets: Vec<f64>,
}

pub struct Minimum {
    pub point: Vector,
    /// The binding constraints, each with its multiplier.
    pub active: Vec<(usize, f64)>,
    /// This is false if the method broke down, or cycled, short of the minimum.
    pub is_optimal: bool,
}

impl QuadraticProgram {
    /// Starts from a feasible point on the constraints in `working`, which must be independent
    /// and leave the Hessian positive definite on what stays free.
    pub fn solve(&self, mut point: Vector, mut working: Vec<usize>) -> Minimum {
        let mut active = Vec::new();
        let patience = 10 * (point.len() + 2);
        for iteration in 0..5 * patience {
            let Some((step, multipliers)) = self.step_on(&point, &working) else { break };
            if working.len() < point.len() {
                if let Some((blocking, fraction)) = self.first_obstacle(&point, &step, &working) {
                    point.axpy(fraction, &step, 1.0);
                    working.push(blocking);
                    continue;
                }
                point += step;
            }
            active = working.iter().copied().zip(multipliers.iter().copied()).collect();
            let (weakest, multiplier) =
                if working.is_empty() { (0, 0.0) } else { multipliers.argmin() };
            // Rounding in the multipliers can make nearly dependent constraints replace each other
            // for ever, so the test loosens after `patience` iterations.
            if multiplier > if iteration < patience { -1e-13 } else { -1e-7 } {
                return Minimum { point, active, is_optimal: true };
            }
            working.swap_remove(weakest);
        }
        Minimum { point, active, is_optimal: false }
    }

    /// The step to the minimum on the working set, and the multipliers there, from the
    /// Karush-Kuhn-Tucker system `[H Aᵀ; A 0] [step; multipliers] = [−g − Hx; 0]`.
    fn step_on(&self, point: &Vector, working: &[usize]) -> Option<(Vector, Vector)> {
        let free = point.len();
        let size = free + working.len();
        let mut system = DMatrix::zeros(size, size);
        let mut right = DVector::zeros(size);
        system.view_mut((0, 0), (free, free)).copy_from(&self.hessian);
        for row in 0..free {
            right[row] = -self.gradient[row] - self.hessian.column(row).dot(point);
            for (slot, &constraint) in working.iter().enumerate() {
                system[(row, free + slot)] = self.normals[(row, constraint)];
                system[(free + slot, row)] = self.normals[(row, constraint)];
            }
        }
        let solved = system.lu().solve_mut(&mut right) && right.iter().all(|x| x.is_finite());
        solved.then(|| (right.rows(0, free).into(), right.rows(free, working.len()).into()))
    }

    /// The constraint that stops the step first, and the fraction of the step that it allows.
    fn first_obstacle(
        &self,
        point: &Vector,
        step: &Vector,
        working: &[usize],
    ) -> Option<(usize, f64)> {
        // A constraint that depends linearly on the working set is approached only through rounding.
        let rounding = 1e-12 * step.amax();
        let mut first = None;
        let mut allowed = 1.0;
        for (index, normal) in self.normals.column_iter().enumerate() {
            let rate = normal.dot(step);
            if rate > rounding && !working.contains(&index) {
                let fraction = (self.offsets[index] - normal.dot(point)).max(0.0) / rate;
                if fraction < allowed {
                    allowed = fraction;
                    first = Some((index, fraction));
                }
            }
        }
        first
    }
}
