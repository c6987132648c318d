//! The mobility problem of several bodies at one resolution.
//!
//! The unknown `u` is the flow that reaches each body's target points from the other bodies and the
//! wall. Given its incident flow and its load (force and torque), a body's response yields its rigid
//! motion and its Stokeslets, whose flow reaches the other bodies and is reflected by the wall. Let
//! `S(u, u∞, loads)` be one Gauss-Seidel sweep of those reflections in a background flow `u∞`: each
//! body in turn gets its new flow, and responds to it before the next body's turn. GMRES (the
//! generalised minimal residual method) solves `u − S(u, 0, 0) = S(0, u∞, loads)`. That takes about
//! a third fewer iterations than reflecting all the flows at once would.
//!
//! The problem is linear, so a swimmer is a passive body plus its own motion and flow when alone.
//! That flow, with its image in the wall, is one more part of `u∞` for the other bodies.

use std::f64::consts::PI;
use std::sync::Arc;

use nalgebra::{Matrix3, Matrix6, Vector6};
use rayon::prelude::*;

use super::forcing::Forcing;
use crate::error::Result;
use crate::fluid::Boundary;
use crate::kernel::Vec3;
use crate::kernel::rigid::{stresslet, transformed};
use crate::kernel::stokeslet_sum::{Sources, stokeslet_flow};
use crate::krylov::{GmresResult, gmres};
use crate::linalg::{Matrix, product, transposed_product};
use crate::number::largest;
use crate::reference::PosedParticle;
use crate::reference::response::{Resolution, RigidResponse};
use crate::shape::Pose;

/// The number of right-hand sides that are solved together. More share the cost of the kernel's
/// geometry (`cargo bench -- ensemble`), but each holds a Krylov basis in memory.
const BATCH: usize = 12;
/// Gaps that need more iterations than this cannot be resolved at an affordable cost anyway.
const MAX_ITERATIONS: usize = 150;

/// The velocities of some bodies, and how accurately they were computed.
pub struct Motion {
    /// The velocities have six rows for each body, and one column for each column of loads.
    pub velocities: Matrix,
    /// Each body's stresslet about its origin, if those were wanted.
    pub stresslets: Vec<Matrix3<f64>>,
    pub estimated_error: f64,
    /// The most iterations that GMRES took for any batch of loads.
    pub iterations: usize,
    /// The largest relative residual that GMRES left.
    pub residual: f64,
}

impl Motion {
    /// A motion for which no iterations have been counted.
    pub fn new(velocities: Matrix, estimated_error: f64) -> Self {
        Self { velocities, stresslets: Vec::new(), estimated_error, iterations: 0, residual: 0.0 }
    }
}

struct Body {
    /// The response of the body alone, in its own frame and unit of length.
    alone: Arc<RigidResponse>,
    /// The term that corrects the response's mobility. It acts on the applied loads only.
    correction: Matrix6<f64>,
    /// The pose relative to the first body; see [`Pose::relative_to`].
    pose: Pose,
    /// The response's unit of length.
    unit: f64,
    resolution: Resolution,
    /// The response's source and target points, at the body's pose and size.
    sources: Vec<Vec3>,
    targets: Vec<Vec3>,
    /// The body's first row in a matrix of flows at all the targets.
    first_row: usize,
}

/// What drives the bodies, with a column for each right-hand side: the background flow at all the
/// targets, and all the loads.
struct Driving {
    background: Matrix,
    loads: Matrix,
}

pub struct Scene {
    bodies: Vec<Body>,
    boundary: Boundary,
    /// The number of velocity components at all the targets.
    rows: usize,
}

impl Body {
    /// The matrix that takes a rigid motion from the body's frame and unit to the lab's. Its
    /// transpose, divided by the unit, takes a load from the lab to the body.
    fn to_lab(&self) -> Matrix6<f64> {
        let spin = 1.0 / self.unit;
        let scales = Vector6::new(1.0, 1.0, 1.0, spin, spin, spin);
        self.pose.rotation_6x6() * Matrix6::from_diagonal(&scales)
    }

    /// The body's velocities and its Stokeslets' forces, for an incident `flow` and applied `loads`.
    fn respond(&self, flow: Matrix, loads: Matrix) -> (Matrix, Matrix) {
        let rotation = self.pose.0.rotation.to_rotation_matrix().into_inner();
        // The negatives of these forces cancel the flow on a body that is held still.
        let matching = self.alone.response.forces(transformed(rotation.transpose(), flow));
        let applied = self.to_lab().transpose() * loads / self.unit;
        let total_loads = &applied + transposed_product(&self.alone.source_modes, &matching);
        let dynamic = |six_rows: &[f64]| Matrix::from_column_slice(6, matching.ncols(), six_rows);
        let motion = dynamic((self.alone.mobility * total_loads).as_slice());
        let forces = product(&self.alone.unit_forces, &motion) - &matching;
        let velocities = self.to_lab() * (self.correction * applied + motion);
        (dynamic(velocities.as_slice()), transformed(rotation * self.unit, forces))
    }

    /// The stresslet of the first column of the Stokeslets' `forces`.
    fn stresslet(&self, forces: &Matrix) -> Matrix3<f64> {
        let offsets = self.sources.iter().map(|source| source - self.pose.origin());
        stresslet(&Vec::from_iter(offsets), forces.as_slice())
    }

    /// The power that the body would dissipate if it moved alone with a rigid `motion`.
    fn power(&self, motion: Vector6<f64>) -> f64 {
        let mobility = self.to_lab() * self.alone.mobility * self.to_lab().transpose() / self.unit;
        mobility.cholesky().map_or(f64::INFINITY, |factor| motion.dot(&factor.solve(&motion)))
    }
}

impl Scene {
    /// A body's mobility alone is corrected if its method needs that, or if `is_corrected` is set.
    pub fn new(
        posed: &[PosedParticle],
        boundary: Boundary,
        resolutions: &[Resolution],
        is_corrected: bool,
    ) -> Result<Self> {
        let (mut bodies, mut rows) = (Vec::new(), 0);
        for (&(particle, pose), &resolution) in posed.iter().zip(resolutions) {
            let (alone, unit) = (particle.response(resolution)?, particle.method().unit());
            let pose = pose.relative_to(&boundary.origin_near(&posed[0].1.origin()));
            let to_lab = |point: &Vec3| pose.to_lab(&(point * unit));
            let sources = alone.response.sources().iter().map(to_lab).collect();
            let targets: Vec<Vec3> = alone.response.targets().iter().map(to_lab).collect();
            let is_corrected = is_corrected || particle.method().needs_mobility_correction();
            let correction = if is_corrected {
                particle.scaled_mobility()? - alone.mobility
            } else {
                Matrix6::zeros()
            };
            let first_row = rows;
            rows += 3 * targets.len();
            bodies.push(Body {
                alone,
                correction,
                pose,
                unit,
                resolution,
                sources,
                targets,
                first_row,
            });
        }
        Ok(Self { bodies, boundary, rows })
    }

    /// The velocities and the Stokeslet forces of the body with some `index`, in the sum of the
    /// `flows` and the background.
    fn respond(&self, index: usize, flows: &Matrix, driving: &Driving) -> (Matrix, Matrix) {
        let body = &self.bodies[index];
        let [flow, background] = [flows, &driving.background]
            .map(|all| all.rows(body.first_row, 3 * body.targets.len()));
        body.respond(flow + background, driving.loads.rows(6 * index, 6).into())
    }

    /// The sweep `S` from some `flows`.
    fn swept(&self, mut flows: Matrix, driving: &Driving) -> Matrix {
        let (count, columns) = (self.bodies.len(), flows.ncols());
        // The first body's old Stokeslets reach nothing before their turn, except by its image.
        let first = usize::from(self.boundary == Boundary::OPEN);
        let old = |index| (index >= first).then(|| self.respond(index, &flows, driving).1);
        let mut forces: Vec<Option<Matrix>> = (0..count).into_par_iter().map(old).collect();
        for (index, body) in self.bodies.iter().enumerate() {
            let groups = self.bodies.iter().zip(&forces).enumerate().filter_map(
                |(owner, (body, forces))| Some((owner, (&body.sources[..], forces.as_ref()?))),
            );
            let flow = self.incident(index, &Vec::from_iter(groups), columns);
            flows.rows_mut(body.first_row, flow.nrows()).copy_from(&flow);
            if index + 1 < count {
                forces[index] = Some(self.respond(index, &flows, driving).1);
            }
        }
        flows
    }

    /// The flow on the body with some `index` from groups of Stokeslets, each given with the index of
    /// its own body.
    fn incident(&self, index: usize, groups: &[(usize, Sources)], columns: usize) -> Matrix {
        // A body feels its own image in the wall, but not its own Stokeslets.
        let others = groups.iter().filter(|group| group.0 != index).map(|group| group.1);
        let targets = &self.bodies[index].targets;
        let flow = stokeslet_flow(targets, &Vec::from_iter(others), columns);
        let all = Vec::from_iter(groups.iter().map(|group| group.1));
        self.boundary
            .image_flow(targets, &all, columns)
            .into_iter()
            .fold(flow, |flow, images| flow + images)
    }

    /// The index of each lone swimmer, with the positions and the forces of its Stokeslets.
    fn swimmers(&self, forcing: &Forcing) -> Vec<(usize, Vec<Vec3>, Matrix)> {
        Vec::from_iter(forcing.swimmers.iter().map(|(index, lone)| {
            let Body { pose, unit, resolution, .. } = self.bodies[*index];
            // The decay rate gives a lower bound on the gap; see `gaps`.
            let (sources, forces) =
                lone.stokeslets(unit * (resolution.rate().cosh() - 1.0), resolution.digits.into());
            let forces = transformed(pose.0.rotation.to_rotation_matrix().into_inner(), forces);
            (*index, Vec::from_iter(sources.iter().map(|source| pose.to_lab(source))), forces)
        }))
    }

    /// `u∞`: the straining flow about each body's origin, and the flows of the lone swimmers.
    fn background(&self, forcing: &Forcing) -> Matrix {
        let posed = self.swimmers(forcing);
        let groups = posed.iter().map(|(index, sources, forces)| (*index, (&sources[..], forces)));
        let (groups, mut background) = (Vec::from_iter(groups), Vec::<f64>::new());
        for (index, Body { targets, pose, .. }) in self.bodies.iter().enumerate() {
            let of_swimmers = self.incident(index, &groups, 1);
            for (target, flow) in targets.iter().zip(of_swimmers.as_slice().as_chunks::<3>().0) {
                background.extend(&(Vec3::from(*flow) + forcing.strain * (target - pose.origin())));
            }
        }
        Matrix::from_vec(self.rows, 1, background)
    }

    /// Solves for the flows `u` that the bodies send each other.
    fn reflections(&self, driving: &Driving, tolerance: f64) -> GmresResult {
        let at_rest =
            Driving { background: &driving.background * 0.0, loads: &driving.loads * 0.0 };
        let operator = |flows: &Matrix, _| flows - self.swept(flows.clone(), &at_rest);
        gmres(operator, self.swept(at_rest.background.clone(), driving), tolerance, MAX_ITERATIONS)
    }

    /// The bodies' flow at some `points`, for a `forcing` with one column of loads.
    pub fn flow(&self, forcing: &Forcing, tolerance: f64, points: &[Vec3]) -> Matrix {
        let driving =
            Driving { background: self.background(forcing), loads: forcing.loads.clone() };
        let (flows, mut groups) =
            (self.reflections(&driving, tolerance).solution, self.swimmers(forcing));
        let passive = self.bodies.iter().enumerate();
        groups.extend(passive.map(|(index, body)| {
            (index, body.sources.clone(), self.respond(index, &flows, &driving).1)
        }));
        let groups =
            Vec::from_iter(groups.iter().map(|(_, sources, forces)| (&sources[..], forces)));
        self.boundary
            .image_flow(points, &groups, 1)
            .into_iter()
            .fold(stokeslet_flow(points, &groups, 1), |flow, images| flow + images)
    }

    /// Solves to a relative residual of `tolerance`. The caller must fill in the estimated error.
    pub fn solve(&self, forcing: &Forcing, tolerance: f64) -> Motion {
        let (loads, background) = (&forcing.loads, self.background(forcing));
        let mut motion = Motion::new(loads.clone(), f64::INFINITY);
        for first in (0..loads.ncols()).step_by(BATCH) {
            let columns = BATCH.min(loads.ncols() - first);
            let driving = Driving {
                background: Matrix::from_fn(self.rows, columns, |row, _| background[row]),
                loads: loads.columns(first, columns).into(),
            };
            let cycle = self.reflections(&driving, tolerance);
            let respond = |index| self.respond(index, &cycle.solution, &driving);
            let (velocities, forces): (Vec<_>, Vec<_>) =
                (0..self.bodies.len()).into_par_iter().map(respond).unzip();
            if forcing.wants_stresslets && first == 0 {
                motion.stresslets = self
                    .bodies
                    .iter()
                    .zip(&forces)
                    .map(|(body, forces)| body.stresslet(forces))
                    .collect();
            }
            for (body, block) in velocities.iter().enumerate() {
                motion.velocities.view_mut((6 * body, first), block.shape()).copy_from(block);
            }
            motion.iterations = motion.iterations.max(cycle.iterations);
            motion.residual = largest([motion.residual, cycle.residual]);
        }
        for (index, lone) in &forcing.swimmers {
            let pose = self.bodies[*index].pose;
            for mut column in motion.velocities.fixed_rows_mut::<6>(6 * index).column_iter_mut() {
                column += pose.rotation_6x6() * lone.motion;
            }
            if let Some(stresslet) = motion.stresslets.get_mut(*index) {
                let rotation = pose.0.rotation.to_rotation_matrix();
                *stresslet += rotation * lone.stresslet * rotation.transpose();
            }
        }
        motion
    }

    /// The largest change in any column of velocities, relative to that column. The norm is the
    /// square root of the power that the bodies would dissipate if each moved alone. A stresslet
    /// counts as the power that a sphere dissipates in the strain that gives it.
    pub fn relative_change(&self, coarse: &Motion, fine: &Motion, forcing: &Forcing) -> f64 {
        let power = |velocities: &Matrix, stresslets: &[Matrix3<f64>], column: usize| -> f64 {
            let motion = |index: usize| velocities.fixed_view::<6, 1>(6 * index, column).into();
            let moving =
                self.bodies.iter().enumerate().map(|(index, body)| body.power(motion(index)));
            let strained = self.bodies.iter().zip(stresslets).map(|(body, stresslet)| {
                stresslet.norm_squared() / (20.0 / 3.0 * PI * body.unit.powi(3))
            });
            moving.chain(strained).sum()
        };
        // A straining flow and a slip dissipate power even where they move nothing.
        let straining =
            self.bodies.iter().map(|body| forcing.strain.norm_squared() * body.unit.powi(3));
        let slipping = forcing
            .swimmers
            .iter()
            .map(|(index, lone)| lone.scales.speed.powi(2) * self.bodies[*index].unit);
        let still_power: f64 = straining.chain(slipping).sum();
        let change = &fine.velocities - &coarse.velocities;
        let stresslet_change = Vec::from_iter(
            fine.stresslets.iter().zip(&coarse.stresslets).map(|(fine, coarse)| fine - coarse),
        );
        let scale = |column| {
            (power(&fine.velocities, &fine.stresslets, column) + still_power).max(f64::MIN_POSITIVE)
        };
        largest(
            (0..change.ncols())
                .map(|column| (power(&change, &stresslet_change, column) / scale(column)).sqrt()),
        )
    }
}
