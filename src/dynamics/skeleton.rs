//! The coordinates of jointed bodies: the pose of each tree's root, and the angle of each hinge. Every other pose
//! is rebuilt from those, so that no joint can drift.

use nalgebra::{DVector, Isometry3, UnitQuaternion, Vector6};

use crate::error::Result;
use crate::kernel::Vec3;
use crate::kernel::rigid::load_at;
use crate::mobility::suspension::{Constraints, Hinge, PosedBody, Tree};
use crate::shape::Pose;

/// Where all the bodies are.
#[derive(Clone)]
pub struct State {
    pub bodies: Vec<PosedBody>,
    /// The angle by which each hinge has turned since the start.
    pub angles: Vec<f64>,
    /// The shear strain of a triply periodic box.
    pub strain: f64,
}

/// A change of a state, or its rate. It has each body's displacement and rotation vector in the lab's axes, then
/// each hinge's turn, and last the box's strain.
pub type Move = DVector<f64>;

pub fn strain_of(step: &Move) -> f64 {
    step[step.len() - 1]
}

pub struct Skeleton {
    trees: Vec<Tree>,
    hinges: Vec<Hinge>,
    /// Each hinge's child in its parent's frame, at the start.
    rests: Vec<Isometry3<f64>>,
}

/// Loads that are held in these coordinates: the whole load on each tree about its root, and a torque at each hinge.
pub struct Generalised {
    loads: Vec<Vector6<f64>>,
    torques: Vec<f64>,
}

impl State {
    /// The start of a run with so many `hinges`.
    pub fn new(bodies: Vec<PosedBody>, hinges: usize) -> Self {
        Self { bodies, angles: vec![0.0; hinges], strain: 0.0 }
    }
}

impl Skeleton {
    pub fn new(constraints: &Constraints, start: &[PosedBody]) -> Result<Self> {
        let trees = constraints.trees(start.len())?;
        let rest = |hinge: &Hinge| start[hinge.parent].1.0.inv_mul(&start[hinge.child].1.0);
        Ok(Self {
            trees,
            rests: constraints.hinges.iter().map(rest).collect(),
            hinges: constraints.hinges.clone(),
        })
    }

    /// A hinge's axis in the lab.
    fn axis(&self, state: &State, hinge: usize) -> Vec3 {
        state.bodies[self.hinges[hinge].parent].1.0.rotation
            * Vec3::from(self.hinges[hinge].axis).normalize()
    }

    /// The move in which the bodies of a `state` have these `motions`, with six numbers for each.
    pub fn completed(&self, state: &State, motions: &[f64]) -> Move {
        let spin = |body: usize| Vec3::from_column_slice(&motions[6 * body + 3..][..3]);
        let turn = |(index, hinge): (usize, &Hinge)| {
            self.axis(state, index).dot(&(spin(hinge.child) - spin(hinge.parent)))
        };
        let turns = self.hinges.iter().enumerate().map(turn);
        Move::from_iterator(
            motions.len() + self.hinges.len() + 1,
            motions.iter().copied().chain(turns).chain([0.0]),
        )
    }

    /// The `state` after a `step`, whatever may be in the way.
    pub fn moved(&self, state: &State, step: &Move) -> State {
        let (motions, turns) = step.as_slice().split_at(6 * state.bodies.len());
        let mut moved = State { strain: state.strain + strain_of(step), ..state.clone() };
        for ((_, pose), motion) in moved.bodies.iter_mut().zip(motions.chunks(6)) {
            pose.0.translation.vector += Vec3::from_column_slice(&motion[..3]);
            if motion[3..] != [0.0; 3] {
                pose.0.rotation =
                    UnitQuaternion::from_scaled_axis(Vec3::from_column_slice(&motion[3..]))
                        * pose.0.rotation;
                pose.0.rotation.renormalize();
            }
        }
        moved.angles.iter_mut().zip(turns).for_each(|(angle, turn)| *angle += turn);
        for tree in &self.trees {
            for (&body, branch) in tree.bodies[1..].iter().zip(&tree.branches) {
                let Hinge { axis, point, .. } = self.hinges[branch.hinge];
                let turn = UnitQuaternion::from_scaled_axis(
                    Vec3::from(axis).normalize() * moved.angles[branch.hinge],
                );
                let child =
                    Isometry3::rotation_wrt_point(turn, point.into()) * self.rests[branch.hinge];
                let mut pose = moved.bodies[tree.bodies[branch.from]].1.0
                    * if branch.sign > 0.0 { child } else { child.inverse() };
                pose.rotation.renormalize();
                moved.bodies[body].1 = Pose(pose);
            }
        }
        moved
    }

    /// The `loads` on the bodies of a `state`, by their work in each coordinate.
    pub fn generalised(&self, state: &State, loads: &[f64]) -> Generalised {
        let mut loads = Vec::from_iter(loads.chunks(6).map(Vector6::from_column_slice));
        let mut torques = vec![0.0; self.hinges.len()];
        for tree in &self.trees {
            for (&body, branch) in tree.bodies[1..].iter().zip(&tree.branches).rev() {
                let (own, origin) =
                    (std::mem::take(&mut loads[body]), state.bodies[body].1.origin());
                let about = |point: Vec3| {
                    let mut load = load_at(&(origin - point), &own.fixed_rows::<3>(0).into());
                    (3..6).for_each(|k| load[k] += own[k]);
                    load
                };
                let Hinge { parent, point, .. } = self.hinges[branch.hinge];
                let at_hinge = about(state.bodies[parent].1.to_lab(&point.into()));
                torques[branch.hinge] =
                    branch.sign * self.axis(state, branch.hinge).dot(&at_hinge.fixed_rows::<3>(3));
                let from = tree.bodies[branch.from];
                loads[from] += about(state.bodies[from].1.origin());
            }
        }
        Generalised { loads, torques }
    }

    /// Adds to some `loads` those that do the work of the `held` ones in a `state`.
    pub fn add_held(&self, state: &State, held: &Generalised, loads: &mut [Vector6<f64>]) {
        loads.iter_mut().zip(&held.loads).for_each(|(load, held)| *load += held);
        for (index, (hinge, torque)) in self.hinges.iter().zip(&held.torques).enumerate() {
            let couple = self.axis(state, index) * *torque;
            for (body, sign) in [(hinge.child, 1.0), (hinge.parent, -1.0)] {
                loads[body].fixed_rows_mut::<3>(3).axpy(sign, &couple, 1.0);
            }
        }
    }
}
