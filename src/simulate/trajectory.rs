//! The frames of a run: their layout as plain numbers, and the [`Trajectory`] that holds them in memory.

use nalgebra::{Matrix3, Quaternion, UnitQuaternion};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::dynamics::State;
use crate::kernel::Vec3;
use crate::shape::Pose;

/// The version of the folder that this release writes.
pub const TRAJECTORY_VERSION: u32 = 1;

/// The bodies of one kind, which are consecutive in a frame.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Group {
    /// The name that the run gave them, or else `bodies 1` and so on.
    pub name: String,
    /// How many there are.
    pub count: usize,
    /// Their shape, and the error of their blobs.
    pub description: String,
}

/// What a run's frames mean. A frame has a record for each replica: the time, the next adaptive step, each body's
/// `x y z qw qx qy qz`, each hinge's angle, and in a triply periodic box the nine entries of the stress.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Header {
    pub format_version: u32,
    pub time: f64,
    pub save_every: f64,
    pub dt: Option<f64>,
    pub replicas: usize,
    pub first_replica: usize,
    pub groups: Vec<Group>,
    pub hinges: usize,
    /// The sides of any periodic box, and the rate at which it is sheared.
    pub periodic: Vec<f64>,
    pub strain_rate: f64,
    /// What must stay the same if the run is to go on.
    pub physics: Value,
}

impl Header {
    pub fn bodies(&self) -> usize {
        self.groups.iter().map(|group| group.count).sum()
    }

    /// The numbers in one record.
    pub fn width(&self) -> usize {
        2 + 7 * self.bodies() + self.hinges + if self.has_stress() { 9 } else { 0 }
    }

    fn has_stress(&self) -> bool {
        self.periodic.len() == 3
    }

    /// The frames of the whole run. The last is at its end, even if that comes sooner than the interval would.
    pub fn frames(&self) -> usize {
        1 + (self.time / self.save_every * (1.0 - 1e-13)).ceil() as usize
    }

    pub fn time_of(&self, frame: usize) -> f64 {
        let time = frame as f64 * self.save_every;
        if time > self.time * (1.0 + 1e-13) { self.time } else { time }
    }

    pub fn frame_bytes(&self) -> usize {
        8 * self.width() * self.replicas
    }

    pub fn bytes(&self) -> f64 {
        self.frame_bytes() as f64 * self.frames() as f64
    }

    pub fn record(time: f64, step: f64, state: &State, stress: Option<Matrix3<f64>>) -> Vec<f64> {
        let poses = state
            .bodies
            .iter()
            .flat_map(|(_, pose)| pose.position().into_iter().chain(pose.quaternion()));
        [time, step]
            .into_iter()
            .chain(poses)
            .chain(state.angles.iter().chain(stress.iter().flatten()).copied())
            .collect()
    }

    /// The poses of so many `bodies` in a `record`, to the last bit.
    pub fn poses(record: &[f64], bodies: usize) -> impl Iterator<Item = Pose> {
        record[2..].as_chunks().0[..bodies].iter().map(|&[x, y, z, w, i, j, k]| {
            Pose::from_parts(
                Vec3::new(x, y, z),
                UnitQuaternion::new_unchecked(Quaternion::new(w, i, j, k)),
            )
        })
    }

    /// Puts a `record` into a `state`, and returns its step.
    pub fn restore(record: &[f64], state: &mut State) -> f64 {
        let bodies = state.bodies.len();
        state
            .bodies
            .iter_mut()
            .zip(Self::poses(record, bodies))
            .for_each(|(body, pose)| body.1 = pose);
        state.angles = record[2 + 7 * bodies..][..state.angles.len()].into();
        record[1]
    }
}

/// The frames of all the replicas of a run. Frame 0 is the start.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Trajectory {
    /// The time of each frame.
    pub times: Vec<f64>,
    /// The number of replicas.
    pub replicas: usize,
    /// The kinds of body, in the order of their bodies.
    pub groups: Vec<Group>,
    /// The length of the steps, unless they adapted.
    pub dt: Option<f64>,
    /// Every pose, by replica, then by frame, and then by body.
    pub all_poses: Vec<Pose>,
    /// In a triply periodic box, the sum of the stresslets over its volume, by replica and then by frame. It leaves out
    /// the random loads and those of contacts.
    pub stress: Vec<[[f64; 3]; 3]>,
}

impl Trajectory {
    /// Takes the `frames` in the order in which they are stored.
    pub(super) fn new(header: &Header, frames: &[f64]) -> Self {
        let (width, replicas, bodies) = (header.width(), header.replicas, header.bodies());
        let of_replica = |replica: usize| frames.chunks(width).skip(replica).step_by(replicas);
        Self {
            times: of_replica(0).map(|record| record[0]).collect(),
            replicas,
            groups: header.groups.clone(),
            dt: header.dt,
            stress: (0..replicas)
                .flat_map(of_replica)
                .filter(|_| header.has_stress())
                .map(|record| Matrix3::from_column_slice(&record[width - 9..]).into())
                .collect(),
            all_poses: (0..replicas)
                .flat_map(of_replica)
                .flat_map(|record| Header::poses(record, bodies))
                .collect(),
        }
    }

    /// The number of bodies in a replica.
    pub fn bodies(&self) -> usize {
        self.groups.iter().map(|group| group.count).sum()
    }

    /// The poses of all the bodies of one `replica` in one `frame`.
    ///
    /// # Panics
    /// If there is no such replica or frame.
    pub fn poses(&self, replica: usize, frame: usize) -> &[Pose] {
        assert!(frame < self.times.len(), "there are {} frames", self.times.len());
        &self.all_poses[(replica * self.times.len() + frame) * self.bodies()..][..self.bodies()]
    }
}
