//! The bodies at one resolution, and the flows that pass between them.

use std::sync::Arc;

use nalgebra::{Matrix3, Matrix6, Vector6};
use rayon::prelude::*;

use crate::error::Result;
use crate::kernel::Vec3;
use crate::kernel::fluid::Fluid;
use crate::kernel::stokeslet_sum::{image_flow, stokeslet_flow};
use crate::krylov::gmres;
use crate::linalg::{Matrix, product, reshaped, transposed_product};
use crate::number::largest;
use crate::reference::PosedParticle;
use crate::reference::response::{Resolution, RigidResponse};
use crate::shape::Pose;

/// Sets of loads are solved this many at a time, to bound the memory.
const BATCH: usize = 12;
/// Gaps that need more cannot be resolved at an affordable cost anyway.
const MOST_ITERATIONS: usize = 150;

pub struct Answer {
    /// Six rows a body, and a column for each set of loads.
    pub velocities: Matrix,
    pub estimated_error: f64,
    pub iterations: usize,
    pub residual: f64,
}

struct Member {
    alone: Arc<RigidResponse>,
    /// What its own loads add to its motion, beyond that.
    correction: Matrix6<f64>,
    pose: Pose,
    radius: f64,
    /// In the lab's axes; see [`Pose::relative_to`].
    sources: Vec<Vec3>,
    targets: Vec<Vec3>,
    /// Its first row among all the targets' components.
    offset: usize,
}

pub struct Scene(Vec<Member>, Fluid);

impl Member {
    /// From the body's velocities to the lab's, and from the lab's loads to the body's by its
    /// transpose. The body's loads are then the radius times too large.
    fn to_lab(&self) -> Matrix6<f64> {
        let spin = 1.0 / self.radius;
        self.pose.rotation_6x6()
            * Matrix6::from_diagonal(&Vector6::new(1.0, 1.0, 1.0, spin, spin, spin))
    }

    /// Its velocities and its Stokeslets' forces, under its loads and the flow that reaches it.
    fn respond(&self, flow: Matrix, loads: Matrix) -> (Matrix, Matrix) {
        let (alone, turn) = (&self.alone, self.pose.0.rotation.to_rotation_matrix().into_inner());
        let turned = |by: Matrix3<f64>, vectors: Matrix| {
            let rows = vectors.nrows();
            reshaped(
                product(&Matrix::from_column_slice(3, 3, by.as_slice()), &reshaped(vectors, 3)),
                rows,
            )
        };
        let held = alone.response.forces(turned(turn.transpose(), flow));
        let own = self.to_lab().transpose() * loads / self.radius;
        let loads = &own + transposed_product(&alone.source_modes, &held);
        let dynamic = |six_rows: &[f64]| Matrix::from_column_slice(6, held.ncols(), six_rows);
        let motion = dynamic((alone.mobility * loads).as_slice());
        let forces = product(&alone.unit_forces, &motion) - &held;
        (
            dynamic((self.to_lab() * (self.correction * own + motion)).as_slice()),
            turned(turn * self.radius, forces),
        )
    }
}

impl Scene {
    pub fn new(bodies: &[PosedParticle], fluid: Fluid, resolutions: &[Resolution]) -> Result<Self> {
        let mut offset = 0;
        let member = |(&(particle, pose), &resolution): (&PosedParticle, &Resolution)| {
            let (alone, radius) = (particle.resolved(resolution)?, particle.method().unit());
            let pose = pose.relative_to(&bodies[0].1, fluid);
            let [sources, targets]: [Vec<Vec3>; 2] =
                [alone.response.sources(), alone.response.targets()].map(|points| {
                    points.iter().map(|point| pose.to_lab(&(point * radius))).collect()
                });
            let first = offset;
            offset += 3 * targets.len();
            Ok(Member {
                correction: particle.correction(&alone)?,
                alone,
                pose,
                radius,
                sources,
                targets,
                offset: first,
            })
        };
        bodies
            .iter()
            .zip(resolutions)
            .map(member)
            .collect::<Result<_>>()
            .map(|members| Self(members, fluid))
    }

    fn rows(&self) -> usize {
        self.0.iter().map(|member| 3 * member.targets.len()).sum()
    }

    fn respond(&self, flows: &Matrix, loads: &Matrix) -> (Vec<Matrix>, Vec<Matrix>) {
        let respond = |(index, member): (usize, &Member)| {
            member.respond(
                flows.rows(member.offset, 3 * member.targets.len()).into(),
                loads.rows(6 * index, 6).into(),
            )
        };
        self.0.par_iter().enumerate().map(respond).unzip()
    }

    /// The flow on each body from all the others and any wall, when `flows` reach them.
    fn scattered(&self, flows: &Matrix, loads: &Matrix) -> Matrix {
        let forces = self.respond(flows, loads).1;
        let mut scattered = Matrix::zeros(flows.nrows(), flows.ncols());
        for (index, member) in self.0.iter().enumerate() {
            let mut sources: Vec<_> = self
                .0
                .iter()
                .zip(&forces)
                .map(|(other, forces)| (&other.sources[..], forces))
                .collect();
            let image =
                self.1.has_wall.then(|| image_flow(&member.targets, &sources, flows.ncols()));
            sources.remove(index);
            let flow = image
                .into_iter()
                .fold(stokeslet_flow(&member.targets, &sources, flows.ncols()), |flow, image| {
                    flow + image
                });
            scattered.rows_mut(member.offset, flow.nrows()).copy_from(&flow);
        }
        scattered
    }

    pub fn solve(&self, loads: &Matrix, strain: &Matrix3<f64>, tolerance: f64) -> Answer {
        let stretch = |member: &Member| -> Vec<f64> {
            member
                .targets
                .iter()
                .flat_map(|target| <[f64; 3]>::from(strain * (target - member.pose.origin())))
                .collect()
        };
        let background: Vec<f64> = self.0.iter().flat_map(stretch).collect();
        let mut answer = Answer {
            velocities: loads.clone(),
            estimated_error: f64::INFINITY,
            iterations: 0,
            residual: 0.0,
        };
        for first in (0..loads.ncols()).step_by(BATCH) {
            let loads: Matrix = loads.columns(first, BATCH.min(loads.ncols() - first)).into();
            let unloaded = Matrix::zeros(loads.nrows(), loads.ncols());
            let background = Matrix::from_fn(self.rows(), loads.ncols(), |row, _| background[row]);
            let operator = |flows: &Matrix| flows - self.scattered(flows, &unloaded);
            let cycle =
                gmres(operator, self.scattered(&background, &loads), tolerance, MOST_ITERATIONS);
            for (body, motion) in
                self.respond(&(cycle.solution + background), &loads).0.iter().enumerate()
            {
                answer.velocities.view_mut((6 * body, first), motion.shape()).copy_from(motion);
            }
            answer.iterations = answer.iterations.max(cycle.iterations);
            answer.residual = largest([answer.residual, cycle.residual]);
        }
        answer
    }

    /// The largest change in any column of velocities, relative to that column. Sizes are the root
    /// of the power that the bodies would dissipate alone.
    pub fn relative_change(&self, coarse: &Matrix, fine: &Matrix, strain: &Matrix3<f64>) -> f64 {
        let power = |velocities: &Matrix, set: usize| -> f64 {
            let dissipated = |(body, member): (usize, &Member)| {
                let motion = velocities.fixed_view::<6, 1>(6 * body, set);
                let mobility =
                    member.to_lab() * member.alone.mobility * member.to_lab().transpose()
                        / member.radius;
                mobility
                    .cholesky()
                    .map_or(f64::INFINITY, |factor| motion.dot(&factor.solve(&motion)))
            };
            self.0.iter().enumerate().map(dissipated).sum()
        };
        // A straining flow dissipates power even where it moves nothing.
        let straining: f64 =
            self.0.iter().map(|member| strain.norm_squared() * member.radius.powi(3)).sum();
        let change = fine - coarse;
        let relative = |set| {
            (power(&change, set) / (power(fine, set) + straining).max(f64::MIN_POSITIVE)).sqrt()
        };
        largest((0..fine.ncols()).map(relative))
    }
}
