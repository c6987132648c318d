//! Finds the displacement that parts hard bodies: the one of least dissipation `Δᵀ R Δ` among those that open every
//! contact by as much as it needs. It is the bodies' response to forces that only push, and only at contacts that
//! end up closed.
//!
//! The method is the augmented Lagrangian one. A contact is a one-sided spring, whose rest length is corrected until
//! it holds exactly. Newton's method, with an exact line search, finds the springs that are compressed. Those are
//! close pairs like the films, so that one sparse factorisation serves any number of them.

use std::collections::{BTreeMap, HashMap};

use nalgebra::{DVector, Vector6};

use super::close_pair::ClosePair;
use super::configuration::Configuration;
use crate::error::Result;
use crate::fluid::{Pair, PairKey};
use crate::kernel::Vec3;
use crate::kernel::rigid::load_at;
use crate::lubrication::Vector12;

/// A spring is so many times as stiff as its bodies alone, and as their film. Stiffer ones need fewer corrections
/// and more of Newton's steps.
const STIFFNESS: [f64; 2] = [300.0, 30.0];
/// The contacts are met more exactly by the caller's next round, so a hard case need not be finished in this one.
const MAX_STEPS: usize = 25;

/// One place at which two bodies, or a body and the wall, must not come closer.
#[derive(Clone)]
pub struct Stop {
    pub pair: Pair,
    /// The loads of a unit force that pushes the two apart.
    pub push: Vector12,
    /// The distance by which the contact must open, and the error that is allowed in that.
    pub opening: f64,
    pub tolerance: f64,
    /// The force that it has been found to exert.
    pub force: f64,
}

impl Stop {
    /// A stop whose `normal` points from the first body to the second, at these `arms` from their origins.
    pub fn new(pair: Pair, arms: [Vec3; 2], normal: &Vec3, opening: f64, tolerance: f64) -> Self {
        let second = pair.second.map_or(Vector6::zeros(), |_| load_at(&arms[1], normal));
        let push =
            Vector12::from_iterator((-load_at(&arms[0], normal)).iter().chain(&second).copied());
        Self { pair, push, opening, tolerance, force: 0.0 }
    }

    /// How far a `displacement` of all the bodies opens the contact.
    pub fn opened_by(&self, displacement: &[f64]) -> f64 {
        self.pair
            .rows()
            .into_iter()
            .zip(&self.push)
            .map(|(row, push)| displacement[row] * push)
            .sum()
    }
}

/// The stops of successive `partings`, with the same total loads. A pair's earlier stops join its latest ones, since so
/// many different normals would keep it from sliding.
fn merged(partings: Vec<Vec<Stop>>) -> Vec<Stop> {
    let mut of_pairs: BTreeMap<PairKey, (usize, Vec<Stop>)> = BTreeMap::new();
    for (age, parting) in partings.into_iter().rev().enumerate() {
        for stop in parting {
            let (least_age, latest) = of_pairs.entry(stop.pair.key()).or_insert((age, Vec::new()));
            // The torque of a push tells one corner of a face from another.
            let distance = |other: &Stop| (other.push - stop.push).fixed_rows::<3>(3).norm();
            let nearest = latest.iter_mut().min_by(|a, b| distance(a).total_cmp(&distance(b)));
            if let Some(nearest) = nearest.filter(|_| age > *least_age) {
                nearest.force += stop.force;
                nearest.push = nearest.push.lerp(&stop.push, stop.force / nearest.force);
            } else {
                latest.push(stop);
            }
        }
    }
    of_pairs.into_values().flat_map(|(_, stops)| stops).collect()
}

/// The stops as springs.
struct Springs<'a> {
    stops: &'a mut [Stop],
    stiffnesses: Vec<f64>,
}

impl Springs<'_> {
    /// The force of each spring, if it could also pull, when the contacts are `opened` so far.
    fn forces(&self, opened: &DVector<f64>) -> DVector<f64> {
        DVector::from_fn(opened.len(), |k, _| {
            self.stops[k].force + self.stiffnesses[k] * (self.stops[k].opening - opened[k])
        })
    }

    /// The springs with positive `forces` as close pairs, and the loads with which they push undisplaced `bodies`.
    fn compressed(&self, forces: &DVector<f64>, bodies: usize) -> (Vec<ClosePair>, Vec<f64>) {
        let (mut pairs, mut loads) = (Vec::new(), vec![0.0; 6 * bodies]);
        for ((stop, stiffness), _) in
            self.stops.iter().zip(&self.stiffnesses).zip(forces).filter(|both| *both.1 > 0.0)
        {
            let pair = ClosePair::plain(stop.pair, stop.push * stop.push.transpose() * *stiffness);
            pair.add(&(stop.push * (stop.force + stiffness * stop.opening)), &mut loads);
            pairs.push(pair);
        }
        (pairs, loads)
    }

    fn opened(&self, displacement: &DVector<f64>) -> DVector<f64> {
        DVector::from_iterator(
            self.stops.len(),
            self.stops.iter().map(|stop| stop.opened_by(displacement.as_slice())),
        )
    }
}

impl Configuration {
    fn springs<'a>(&self, stops: &'a mut [Stop]) -> Springs<'a> {
        let films =
            self.equations.iter().take(1).flat_map(|equations| equations.system.corrections.iter());
        let films: HashMap<_, _> =
            films.map(|film| (film.bodies.key(), &film.resistance)).collect();
        let stiffness = |stop: &Stop| {
            let normal = stop.push.fixed_rows::<3>(0);
            let of_film = films
                .get(&stop.pair.key())
                .map_or(0.0, |film| normal.dot(&(film.fixed_view::<3, 3>(0, 0) * normal)));
            let sizes =
                stop.pair.members().map(|body| self.setup.kinds[self.bodies[body].0].size());
            STIFFNESS[0] * 6.0 * std::f64::consts::PI * sizes.fold(0.0, f64::max)
                + STIFFNESS[1] * of_film.abs()
        };
        Springs { stiffnesses: stops.iter().map(stiffness).collect(), stops }
    }

    /// The displacement that meets the `stops`, whose forces it starts from and updates. For an iterative solve, the
    /// resistance is that of the preconditioner, which has the films but no flow between bodies.
    pub(crate) fn parting(&mut self, stops: &mut [Stop]) -> Result<DVector<f64>> {
        let springs = self.springs(stops);
        // The displacement is always the response to the `acting` forces, which makes its dissipation known.
        let mut displacement = DVector::zeros(6 * self.bodies.len());
        let [mut opened, mut acting] = [(); 2].map(|()| DVector::zeros(springs.stops.len()));
        for _ in 0..MAX_STEPS {
            let forces = springs.forces(&opened);
            let (pairs, loads) = springs.compressed(&forces, self.bodies.len());
            let next = self.response(loads, pairs, None)?;
            let next_opened = springs.opened(&next);
            let next_forces = springs.forces(&next_opened);
            let next_acting =
                next_forces.zip_map(&forces, |next, now| if now > 0.0 { next } else { 0.0 });
            let is_settled = next_forces.map(|force| force.max(0.0)) == next_acting;
            let slope = |t: f64| {
                let pushing =
                    springs.forces(&opened.lerp(&next_opened, t)).map(|force| force.max(0.0));
                (acting.lerp(&next_acting, t) - pushing).dot(&(&next_opened - &opened))
            };
            let bisected = |(low, high): (f64, f64), _| {
                if slope((low + high) / 2.0) > 0.0 {
                    (low, (low + high) / 2.0)
                } else {
                    ((low + high) / 2.0, high)
                }
            };
            let length = if is_settled { 1.0 } else { (0..30).fold((0.0, 1.0), bisected).1 };
            (displacement, opened, acting) = (
                displacement.lerp(&next, length),
                opened.lerp(&next_opened, length),
                acting.lerp(&next_acting, length),
            );
            if is_settled {
                let changes = springs.stops.iter_mut().zip(&springs.stiffnesses).zip(&acting);
                let unmet = changes.filter_map(|((stop, stiffness), &force)| {
                    ((std::mem::replace(&mut stop.force, force) - force).abs()
                        > stiffness * stop.tolerance)
                        .then_some(())
                });
                if unmet.count() == 0 {
                    break;
                }
            }
        }
        Ok(displacement)
    }

    /// What the flow between the bodies adds to the `displacement` of some partings, to a `tolerance`, if
    /// [`Configuration::parting`] left that out. Each of the `partings` is its stops that push, and those stay as open as
    /// they are.
    pub(crate) fn flow_of_partings(
        &mut self,
        partings: Vec<Vec<Stop>>,
        displacement: &DVector<f64>,
        tolerance: f64,
    ) -> Result<Option<DVector<f64>>> {
        if !self.is_iterative() {
            return Ok(None);
        }
        let mut stops = merged(partings);
        stops.iter_mut().for_each(|stop| stop.opening = stop.opened_by(displacement.as_slice()));
        let springs = self.springs(&mut stops);
        let (pairs, loads) =
            springs.compressed(&springs.forces(&springs.opened(displacement)), self.bodies.len());
        Ok(Some(self.response(loads, pairs, Some(tolerance))? - displacement))
    }
}
