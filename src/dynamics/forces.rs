//! The loads on bodies from outside the fluid, other than their weights, which the solver adds.

use std::sync::Arc;

use nalgebra::{UnitQuaternion, Vector6};

use super::skeleton::State;
use super::surfaces::Surfaces;
use crate::error::{Result, require};
use crate::kernel::Vec3;
use crate::kernel::rigid::load_at;
use crate::mobility::suspension::PosedBody;
use crate::shape::Pose;

/// A repulsion ends at this many times its range, where it has fallen to 5e-5 of its value at contact.
const REPULSION_CUTOFF: f64 = 10.0;

/// A user's function of the time and the poses, which gives a load for each body.
pub type UserForce = Arc<dyn Fn(f64, &[Pose]) -> Result<Vec<[f64; 6]>> + Send + Sync>;

/// A point in the frame of a body, or of the lab if it has none.
#[derive(Clone, Copy)]
pub struct Point {
    pub body: Option<usize>,
    pub at: Vec3,
}

impl Point {
    pub fn in_lab(self, bodies: &[PosedBody]) -> Vec3 {
        self.body.map_or(self.at, |body| bodies[body].1.to_lab(&self.at))
    }
}

#[derive(Clone)]
pub enum Force {
    /// Each kind of body has a load in the lab's axes, and one in its own.
    Fixed(Vec<[Vector6<f64>; 2]>),
    /// The energy is half the stiffness times the square of the extension.
    Spring {
        ends: [Point; 2],
        stiffness: f64,
        rest_length: f64,
    },
    /// The energy is `strength · exp(−gap / range)` at each closest approach of two surfaces, or of one and the wall.
    Repulsion {
        strength: f64,
        range: f64,
    },
    /// Each kind of body has a magnetic moment, in a uniform field that turns with an angular velocity.
    Magnetic {
        moments: Vec<Vec3>,
        field: Vec3,
        spin: Vec3,
    },
    User(UserForce),
}

impl Force {
    /// Adds this force to the `loads` on the bodies of a `state` at a `time`.
    pub fn add(
        &self,
        time: f64,
        state @ State { bodies, .. }: &State,
        surfaces: &Surfaces,
        loads: &mut [Vector6<f64>],
    ) -> Result<()> {
        match self {
            Self::Fixed(of_kinds) => {
                for (load, (kind, pose)) in loads.iter_mut().zip(bodies) {
                    *load += of_kinds[*kind][0] + pose.rotation_6x6() * of_kinds[*kind][1];
                }
            }
            Self::Spring { ends, stiffness, rest_length } => {
                let [first, second] = ends.map(|end| end.in_lab(bodies));
                let pull = (second
                    - first
                    - (second - first).try_normalize(0.0).unwrap_or_default() * *rest_length)
                    * *stiffness;
                for (end, point, force) in [(ends[0], first, pull), (ends[1], second, -pull)] {
                    end.body.into_iter().for_each(|body| {
                        loads[body] += load_at(&(point - bodies[body].1.origin()), &force)
                    });
                }
            }
            Self::Repulsion { strength, range } => {
                for approach in surfaces.approaches(state, |_| REPULSION_CUTOFF * range)? {
                    let force = approach.normal
                        * (strength / range * (-approach.gap.max(0.0) / range).exp());
                    let sides = approach
                        .pair
                        .members()
                        .zip(approach.pair.posed(bodies))
                        .zip([-force, force]);
                    sides.for_each(|((body, (_, pose)), force)| {
                        loads[body] += load_at(&(approach.point - pose.origin()), &force)
                    });
                }
            }
            Self::Magnetic { moments, field, spin } => {
                let field = UnitQuaternion::from_scaled_axis(spin * time) * field;
                for (load, (kind, pose)) in loads.iter_mut().zip(bodies) {
                    load.fixed_rows_mut::<3>(3).axpy(
                        1.0,
                        &(pose.0.rotation * moments[*kind]).cross(&field),
                        1.0,
                    );
                }
            }
            Self::User(function) => {
                let (given, count) = (
                    function(time, &Vec::from_iter(bodies.iter().map(|body| body.1)))?,
                    bodies.len(),
                );
                require!(
                    given.len() == count,
                    "the function of forces must give a load for each of the {count} bodies, not {}",
                    given.len()
                );
                loads.iter_mut().zip(given).for_each(|(load, given)| *load += Vector6::from(given));
            }
        }
        Ok(())
    }
}
