//! The shortest time in which a run's bodies change their surroundings, from which a fixed step is chosen.

use std::f64::consts::PI;

use nalgebra::Matrix6;

use super::forces::{Force, Point};
use super::model::Model;
use super::skeleton::State;
use crate::error::{Result, require};
use crate::fluid::Pair;
use crate::kernel::Vec3;
use crate::number::{largest, rounded};

/// The default step is this fraction of that time. A heavy sphere's mean gap from a wall is then about 1% too large.
const USUAL: f64 = 0.05;
/// Among neighbours, steps that long would leave too many pairs near contact: a fifth too many within 0.1 R, for spheres
/// at 30% by volume. So diffusion counts as faster by the square of the local volume fraction over this one, up to a limit.
const CROWDED: f64 = 0.1;
const MAX_CROWDING: f64 = 12.0;
/// A step of so many times that time is refused. The midpoint rule is unstable beyond it.
const TOO_LONG: f64 = 2.0;

/// A time, and what takes it.
pub struct TimeScale {
    time: f64,
    cause: &'static str,
    /// The step to take if none is given.
    usual: f64,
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

/// The mean share of the volume that other bodies fill, within 2.5 bounding radii of one.
fn local_fraction(model: &Model, state: &State) -> Result<f64> {
    let reaches = Vec::from_iter(
        model
            .surfaces
            .spheres(&state.bodies)
            .into_iter()
            .map(|(centre, radius)| (centre, 1.25 * radius)),
    );
    let of_pair = |pair: &Pair| {
        let volumes: f64 =
            pair.members().map(|body| model.surfaces.shape(state.bodies[body].0).volume()).sum();
        volumes / (4.0 / 3.0 * PI * pair.members().map(|body| reaches[body].1).sum::<f64>().powi(3))
    };
    let pairs = model.surfaces.pairs(&reaches, state.strain, 0.0)?;
    Ok(pairs.iter().filter(|pair| pair.second.is_some()).map(of_pair).sum::<f64>()
        / reaches.len() as f64)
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
        let loads = model.loads(0.0, start)?;
        for (body, (kind, pose)) in start.bodies.iter().enumerate() {
            // A film may hold a body back at the start, so its load and its slip count as they would alone.
            let own_kind = &model.solver.kinds()[*kind];
            let force =
                (loads[body] + own_kind.weight(pose, model.solver.settings().gravity)).xyz();
            let alone = force.norm() * yields[*kind].mobilities[0] + own_kind.mean_slip();
            let is_hindered = is_mobile(&body) && (!drifts || start.bodies.len() > 1);
            let speed = (own(body) - drift).norm().max(if is_hindered {
                (alone - drift.norm()).max(0.0)
            } else {
                0.0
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
        let crowding = (1.0 + (local_fraction(model, start)? / CROWDED).powi(2)).min(MAX_CROWDING);
        Ok(Self { time: rate.recip(), cause, usual: USUAL / rate.max(crowding * diffusion) })
    }

    /// The step that was `given`, unless that is far too long, or else the usual one.
    pub fn step(&self, given: Option<f64>) -> Result<f64> {
        let dt = given.unwrap_or(self.usual);
        require!(
            dt <= TOO_LONG * self.time,
            "‹dt› = {dt} is far too long, since {} takes only about {}; ‹dt› = {} would do, or leave it out",
            self.cause,
            rounded(self.time, 2),
            rounded(self.usual, 1)
        );
        Ok(dt)
    }
}
