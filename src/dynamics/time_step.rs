//! The shortest time in which a run's bodies change their surroundings, from which a fixed step is chosen.

use nalgebra::Matrix6;

use super::forces::{Force, Point};
use super::model::Model;
use super::skeleton::State;
use crate::error::{Result, require};
use crate::kernel::Vec3;
use crate::number::{largest, rounded};

/// The default step is this fraction of that time. A heavy sphere's mean gap from a wall is then about 1% too large.
const USUAL: f64 = 0.05;
/// A step of so many times that time is refused. The midpoint rule is unstable beyond it.
const TOO_LONG: f64 = 2.0;

/// A time, and what takes it.
pub struct TimeScale {
    time: f64,
    cause: &'static str,
}

/// How readily one kind of body moves when it is alone.
struct Yield {
    /// The largest velocity for a unit force, and spin for a unit torque.
    mobilities: [f64; 2],
    thickness: f64,
}

impl Yield {
    fn new(mobility: &Matrix6<f64>, thickness: f64) -> Self {
        Self {
            mobilities: [0, 3]
                .map(|k| mobility.fixed_view::<3, 3>(k, k).symmetric_eigenvalues().max()),
            thickness,
        }
    }

    /// The mobility of a point at some `arm` from the origin.
    fn at(&self, arm: f64) -> f64 {
        self.mobilities[0] + self.mobilities[1] * arm * arm
    }
}

impl TimeScale {
    /// Measures a `model` at its `start`.
    pub fn of(model: &Model, start: &State) -> Result<Self> {
        let yields = (0..model.solver.kinds().len()).map(|kind| {
            Ok(Yield::new(
                &model.solver.mobility_alone(kind)?,
                model.surfaces.shape(kind).half_thickness(),
            ))
        });
        let yields = yields.collect::<Result<Vec<_>>>()?;
        let is_mobile = |&body: &usize| model.constraints.prescribed(body).contains(&None);
        let mobile = Vec::from_iter(
            (0..start.bodies.len()).filter(is_mobile).map(|body| start.bodies[body].0),
        );
        let fastest = |rate: &dyn Fn(usize, &Yield) -> f64| {
            largest(mobile.iter().map(|&kind| rate(kind, &yields[kind])))
        };
        let diffusion = fastest(&|_, own| {
            model.temperature * (own.mobilities[0] / own.thickness.powi(2)).max(own.mobilities[1])
        });
        let mut rates = vec![
            (diffusion, "diffusion"),
            (model.solver.settings().gradient().norm(), "the background flow"),
        ];

        // A common drift changes nothing, unless there is a wall or something is held.
        let motions =
            model.solve(model.configure(start)?, 0.0, start, None, None, 10.0)?.solution.velocities;
        let own = |body: usize| {
            Vec3::from_column_slice(&motions[body][..3])
                - model.solver.settings().background_motion(&start.bodies[body].1.origin()).xyz()
        };
        let drifts = model.solver.boundary().normal().is_none()
            && model.constraints.velocities.iter().flatten().all(Option::is_none);
        let drift = if drifts {
            (0..motions.len()).map(own).sum::<Vec3>() / motions.len() as f64
        } else {
            Vec3::zeros()
        };
        for (body, (kind, pose)) in start.bodies.iter().enumerate() {
            // A film may hold a body back at the start, so its weight counts as it would alone.
            let sinking = model.solver.kinds()[*kind]
                .weight(pose, model.solver.settings().gravity)
                .fixed_rows::<3>(0)
                .norm()
                * yields[*kind].mobilities[0];
            let speed = (own(body) - drift).norm().max(if drifts || !is_mobile(&body) {
                0.0
            } else {
                sinking
            });
            rates.push((
                (speed / yields[*kind].thickness)
                    .max(Vec3::from_column_slice(&motions[body][3..]).norm()),
                "the bodies' motion",
            ));
        }

        let mut springs = vec![0.0; start.bodies.len()];
        for force in &model.forces {
            match force {
                Force::Spring { ends, stiffness, .. } => {
                    let of_end = |end: &Point| {
                        end.body.map_or(0.0, |body| yields[start.bodies[body].0].at(end.at.norm()))
                    };
                    ends.iter().flat_map(|end| end.body).for_each(|body| {
                        springs[body] += stiffness * ends.iter().map(of_end).sum::<f64>()
                    });
                }
                Force::Repulsion { strength, range } => {
                    // A film slows the approach by about the gap over the thickness.
                    let film = |own: &Yield| {
                        if model.solver.has_films() {
                            (4.0 * range / own.thickness).min(1.0)
                        } else {
                            1.0
                        }
                    };
                    rates.push((
                        fastest(&|_, own| {
                            strength.abs().max(model.temperature) * own.mobilities[0] * film(own)
                                / range.powi(2)
                        }),
                        "the repulsion",
                    ));
                }
                Force::Magnetic { moments, field, spin } => {
                    rates.push((
                        spin.norm().max(fastest(&|kind, own| {
                            moments[kind].norm() * field.norm() * own.mobilities[1]
                        })),
                        "the field",
                    ));
                }
                Force::Fixed(_) | Force::User(_) => {}
            }
        }
        rates.push((largest(springs), "a spring"));
        let (rate, cause) =
            rates.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        Ok(Self { time: rate.recip(), cause })
    }

    /// The step that was `given`, unless that is far too long, or else the usual one.
    pub fn step(&self, given: Option<f64>) -> Result<f64> {
        let dt = given.unwrap_or(USUAL * self.time);
        require!(
            dt <= TOO_LONG * self.time,
            "‹dt› = {dt} is far too long, since {} takes only about {}; ‹dt› = {} would do, or leave it out",
            self.cause,
            rounded(self.time, 2),
            rounded(USUAL * self.time, 1)
        );
        Ok(dt)
    }
}
