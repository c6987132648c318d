//! Moves hard bodies. Any that end up closer than [`CONTACT_GAP`] are pushed apart to that gap, by the displacement
//! that forces at their contacts would cause. Such forces only push, so bodies part again freely.
//!
//! A push can close another gap, or tip a face onto another corner. So each round adds the contacts that it finds to
//! those of the rounds before, and solves for them all. A long move is made in parts, so that none can carry a body
//! through another. Among many bodies these pushes leave out the flow between them, which is added once for the whole move.

use nalgebra::DVector;

use super::model::Model;
use super::skeleton::{Move, State, strain_of};
use super::surfaces::Approach;
use crate::error::{Result, unmet};
use crate::fluid::Pair;
use crate::kernel::Vec3;
use crate::lubrication::CONTACT_GAP;
use crate::mobility::suspension::{Configuration, PosedBody, Stop};
use crate::monitor::check_cancelled;

/// Contacts are looked for within this fraction of R, since a push may close those too.
const MARGIN: f64 = 0.02;
/// A round ends the search if every gap is at least this fraction of the contact gap.
const ENOUGH: f64 = 0.5;
const MAX_ROUNDS: usize = 60;
/// The flow that the pushes cause is found to this share of the whole move, and never better than that share of its own.
const PUSH_ERROR: f64 = 2e-3;
const MIN_PUSH_TOLERANCE: f64 = 3e-3;
/// One part of a move closes no gap by more than this fraction of the thinner body's half thickness.
const MAX_OVERLAP: f64 = 0.4;
/// Nor does it shear a box by more than this.
const MAX_STRAIN: f64 = 0.2;
/// A move of more parts than this is a step far too long for its forces.
const MAX_PARTS: usize = 10_000;

/// The end of a move.
pub struct Moved {
    pub state: State,
    /// What the contacts added to the move, and the pairs that pushed.
    pub push: Move,
    pub touching: Vec<Pair>,
}

/// A move that is under way.
struct Moving {
    moved: Moved,
    /// For each part of it, the stops that pushed.
    partings: Vec<Vec<Stop>>,
    /// The sum of their displacements, with six numbers for each body.
    displacement: DVector<f64>,
}

/// The norm of all the translations in a `step` of some `state`.
fn translation(step: &DVector<f64>, state: &State) -> f64 {
    (0..state.bodies.len())
        .map(|body| step.fixed_rows::<3>(6 * body).norm_squared())
        .sum::<f64>()
        .sqrt()
}

impl Approach {
    fn is_under(&self, fraction: f64) -> bool {
        self.gap < fraction * CONTACT_GAP * self.radius
    }

    /// The stop that restores the contact gap, for a `state` that has had some `displacement` already.
    fn stop(&self, state: &State, displacement: &DVector<f64>) -> Stop {
        let (arms, least) = (
            self.pair.posed(&state.bodies).map(|(_, pose)| self.point - pose.origin()),
            CONTACT_GAP * self.radius,
        );
        let mut stop = Stop::new(self.pair, arms, &self.normal, least - self.gap, 0.02 * least);
        stop.opening += stop.opened_by(displacement.as_slice());
        stop
    }
}

impl Model {
    /// The fraction of a `step` that no pair can cross in.
    fn safe_fraction(&self, state: &State, step: &Move) -> Result<f64> {
        let (spheres, boundary, strain) =
            (self.surfaces.spheres(&state.bodies), self.solver.boundary(), strain_of(step));
        let sheared = |vector: &Vec3| Vec3::x() * strain * vector.y;
        // These are the displacement of each bounding sphere's centre, less the box's own shear, and a bound on that
        // of the surface about it.
        let travel = |(body, (kind, pose)): (usize, &PosedBody)| {
            let [shift, turn] = [0, 3].map(|k| Vec3::from(step.fixed_rows::<3>(6 * body + k)));
            let (shape, (centre, radius)) = (self.surfaces.shape(*kind), spheres[body]);
            let tumble = if shape.revolved().is_some() {
                turn.cross(&pose.axis()).norm()
            } else {
                turn.norm()
            };
            (
                shift + turn.cross(&(centre - pose.origin())) - sheared(&centre),
                if shape.solid().is_spherical() { 0.0 } else { tumble * radius },
            )
        };
        let travels = Vec::from_iter(state.bodies.iter().enumerate().map(travel));
        let mean = travels.iter().map(|travel| travel.0).sum::<Vec3>() / travels.len() as f64;
        let drift =
            mean - boundary.normal().map_or(Vec3::zeros(), |normal| normal * normal.dot(&mean));
        let mut fraction = (MAX_STRAIN / strain.abs()).min(1.0);
        let swept = spheres.iter().zip(&travels).map(|((centre, radius), (shift, _))| {
            let half = (shift - drift) * (fraction / 2.0);
            (centre + half, (radius + half.norm()) * (1.0 + 2.0 * fraction * strain.abs()))
        });
        for pair in self.surfaces.pairs(&Vec::from_iter(swept), state.strain, 0.0)? {
            let [(own, own_turn), (other, other_turn)] = pair.indices().map(|body| travels[body]);
            let [(centre, radius), (other_centre, other_radius)] =
                pair.indices().map(|body| spheres[body]);
            let offset = other_centre + pair.shift - centre;
            let (clearance, closing) = match boundary.normal().filter(|_| pair.second.is_none()) {
                Some(normal) => (boundary.height(&centre) - radius, own_turn - normal.dot(&own)),
                None => (
                    offset.norm() - radius - other_radius,
                    (other + sheared(&offset) - own).norm() + own_turn + other_turn,
                ),
            };
            let thickness = pair
                .members()
                .map(|body| self.surfaces.shape(state.bodies[body].0).half_thickness())
                .fold(f64::MAX, f64::min);
            fraction = fraction.min(
                (clearance.max(0.0) + MAX_OVERLAP * thickness) / closing.max(f64::MIN_POSITIVE),
            );
        }
        Ok(fraction)
    }

    /// Makes one round of pushes after another, until no gap is too narrow.
    fn part(&self, configuration: &mut Configuration, moving: &mut Moving) -> Result<()> {
        let (base, moved) = (&moving.moved.state.clone(), &mut moving.moved);
        let (mut stops, mut displacement) = (Vec::new(), DVector::zeros(6 * base.bodies.len()));
        let mut last = None;
        for round in 0..=MAX_ROUNDS {
            check_cancelled()?;
            let near = self.surfaces.approaches(&moved.state, |radius| MARGIN * radius)?;
            let narrowest =
                near.iter().min_by(|a, b| (a.gap / a.radius).total_cmp(&(b.gap / b.radius)));
            let Some(narrowest) =
                narrowest.filter(|it| it.is_under(if round == 0 { 0.95 } else { ENOUGH }))
            else {
                break;
            };
            let is_unmoved = |(pair, gap): (Pair, f64)| {
                pair.key() == narrowest.pair.key()
                    && (gap - narrowest.gap).abs() < 1e-9 * narrowest.radius
            };
            let is_stuck = last.replace((narrowest.pair, narrowest.gap)).is_some_and(is_unmoved)
                || round == MAX_ROUNDS;
            if is_stuck && narrowest.gap < -1e-6 * narrowest.radius {
                return Err(unmet!(
                    "{} collide and cannot be parted; their prescribed motions drive them together, or the steps are far too long",
                    narrowest.pair
                ));
            } else if is_stuck {
                break;
            }
            let new = near.iter().filter(|approach| round == 0 || approach.is_under(1.0));
            stops.extend(new.map(|approach| approach.stop(&moved.state, &displacement)));
            displacement = configuration.parting(&mut stops)?;
            moved.state =
                self.skeleton.moved(base, &self.skeleton.completed(base, displacement.as_slice()));
        }
        stops.retain(|stop| stop.force > 0.0);
        moved.touching.extend(stops.iter().map(|stop| stop.pair));
        moved.push += self.skeleton.completed(base, displacement.as_slice());
        moving.partings.push(stops);
        moving.displacement += displacement;
        Ok(())
    }

    /// Takes a `step` in parts, and pushes the bodies apart after each.
    fn travel(
        &self,
        configuration: &mut Configuration,
        moving: &mut Moving,
        step: &Move,
    ) -> Result<()> {
        let mut rest = step.clone();
        for _ in (0..MAX_PARTS).take_while(|_| step.iter().all(|part| part.is_finite())) {
            let fraction = self.safe_fraction(&moving.moved.state, &rest)?;
            moving.moved.state = self.skeleton.moved(&moving.moved.state, &(&rest * fraction));
            self.part(configuration, moving)?;
            if fraction == 1.0 {
                return Ok(());
            }
            rest *= 1.0 - fraction;
        }
        Err(unmet!(
            "one step moves the bodies by thousands of times their size; shorten ‹dt›, or check the forces"
        ))
    }

    /// Moves a `state` by a `step`. Contacts push through the resistance of a `configuration` near that state. Their
    /// error may be larger than usual by some `looseness`.
    pub(super) fn moved(
        &self,
        configuration: &mut Configuration,
        state: &State,
        step: &Move,
        looseness: f64,
    ) -> Result<Moved> {
        let mut moving = Moving {
            moved: Moved { state: state.clone(), push: step * 0.0, touching: Vec::new() },
            partings: Vec::new(),
            displacement: DVector::zeros(6 * state.bodies.len()),
        };
        self.travel(configuration, &mut moving, step)?;
        let allowed = looseness * PUSH_ERROR * translation(step, state);
        let pushed = translation(&moving.displacement, state);
        let (partings, tolerance) =
            (std::mem::take(&mut moving.partings), (allowed / pushed).max(MIN_PUSH_TOLERANCE));
        if allowed < 0.5 * pushed
            && let Some(flow) =
                configuration.flow_of_partings(partings, &moving.displacement, tolerance)?
        {
            let flow = self.skeleton.completed(&moving.moved.state, flow.as_slice());
            self.travel(configuration, &mut moving, &flow)?;
            moving.moved.push += flow;
        }
        Ok(moving.moved)
    }
}
