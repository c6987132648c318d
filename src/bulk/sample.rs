//! Measures the four properties in one periodic packing, by three solves.
//!
//! Each is a trace over directions, or over bodies, and is estimated from one random vector: a strain for the viscosity,
//! a direction of gravity, and a load of random signs on every body for the self-diffusion (Hutchinson, Commun. Stat. 19,
//! 433, 1990). Two grids that are given the same vectors then differ by little but their own errors.

use nalgebra::{Matrix3, Vector4, Vector6};

use crate::error::Result;
use crate::kernel::Vec3;
use crate::kernel::rigid::load_at;
use crate::mobility::suspension::{Body, Constraints, Settings, Solver};
use crate::shape::Pose;
use crate::shape::gaps::placing::Random;

/// The residual of each solve. The properties are quadratic forms, whose errors are smaller.
const TOLERANCE: f64 = 3e-4;
/// The strain is this slow, so that the same configuration serves the loads without it.
const SLOW: f64 = 1e-12;

/// The viscosity, the sedimentation, and the diffusion in translation and in rotation.
pub type Properties = Vector4<f64>;

pub struct Sample {
    side: f64,
    bodies: Vec<(usize, Pose)>,
    /// The bodies' centroids, from their origins.
    arms: Vec<Vec3>,
    strain: Matrix3<f64>,
    gravity: Vec3,
    signs: Vec<Vector6<f64>>,
}

/// The mean mobilities of a `body` alone, in translation at its centroid and in rotation.
pub fn mobilities_alone(body: &Body, centroid: &Vec3) -> Result<[f64; 2]> {
    let mobility = Solver::new(vec![body.clone()], Settings::plain())?.mobility_alone(0)?;
    let along = |axis: usize| load_at(centroid, &Vec3::ith(axis, 1.0));
    Ok([
        (0..3).map(|axis| along(axis).dot(&(mobility * along(axis)))).sum::<f64>() / 3.0,
        mobility.fixed_view::<3, 3>(3, 3).trace() / 3.0,
    ])
}

impl Sample {
    pub fn new(poses: Vec<Pose>, side: f64, centroid: &Vec3, random: &mut Random) -> Self {
        let strain = Matrix3::from_fn(|_, _| random.normal()).symmetric_part();
        Self {
            side,
            arms: poses.iter().map(|pose| pose.0.rotation * centroid).collect(),
            strain: (strain - Matrix3::identity() * strain.trace() / 3.0).normalize(),
            gravity: random.direction(),
            signs: poses
                .iter()
                .map(|_| Vector6::from_fn(|_, _| random.normal().signum()))
                .collect(),
            bodies: poses.into_iter().map(|pose| (0, pose)).collect(),
        }
    }

    /// The properties with one kind of `body`, relative to the mobilities that the particle has `alone`.
    pub fn measured(&self, body: &Body, alone: [f64; 2]) -> Result<Properties> {
        let (count, rate) = (self.bodies.len(), SLOW * alone[0] / self.side);
        let flow_gradient = (self.strain * rate).into();
        let settings = Settings {
            periodic: vec![self.side; 3],
            flow_gradient,
            stresslets: true,
            tolerance: Some(TOLERANCE),
            ..Settings::default()
        };
        let mut configuration = Solver::new(vec![body.clone()], settings)?.configure_for_step(
            &self.bodies,
            &Constraints::default(),
            0.0,
        )?;
        let strained = configuration.solved(&vec![[0.0; 6]; count], None)?;
        let stress = strained
            .stresslets
            .iter()
            .map(|&stresslet| Matrix3::from(stresslet).dot(&self.strain))
            .sum::<f64>()
            / self.side.powi(3);

        // This gives the work of the forces and that of the torques, for each body.
        let mut work = |loads: &[Vector6<f64>]| {
            let at_origins = loads.iter().zip(&self.arms).map(|(load, arm)| {
                let pushing = load_at(arm, &load.xyz());
                [pushing, load - load.xyz().fixed_resize(0.0)]
            });
            let at_origins = Vec::from_iter(at_origins);
            let motions = configuration
                .solved(
                    &Vec::from_iter(
                        at_origins.iter().map(|[force, torque]| (force + torque).into()),
                    ),
                    None,
                )?
                .velocities;
            let of_part = |part: usize| {
                at_origins
                    .iter()
                    .zip(&motions)
                    .map(|(load, &motion)| load[part].dot(&Vector6::from(motion)))
                    .sum::<f64>()
                    / count as f64
            };
            Result::Ok([0, 1].map(of_part))
        };
        let [sinking, _] = work(&vec![self.gravity.fixed_resize(0.0); count])?;
        // Torques of this size do as much work as the forces.
        let sizes = Vector6::from_fn(|k, _| (alone[0] / alone[k / 3]).sqrt());
        let [pushing, turning] =
            work(&Vec::from_iter(self.signs.iter().map(|signs| signs.component_mul(&sizes))))?;
        Ok(Properties::new(
            1.0 + stress / (2.0 * rate),
            sinking / alone[0],
            pushing / (3.0 * alone[0]),
            turning / (3.0 * alone[0]),
        ))
    }
}
