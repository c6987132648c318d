//! Steps without noise, whose length adapts to a tolerance. They are Dormand and Prince's, of order 5 with an estimate of
//! order 4 (J. Comput. Appl. Math. 6, 19, 1980). The variables are the rotation vectors from the step's start, as in
//! Munthe-Kaas's methods (BIT 38, 92, 1998), so a quaternion is only ever multiplied by another of unit norm.
//!
//! A velocity includes the pushes of any contacts that it would close within a part of the step. That is not smooth, so
//! while bodies touch, the steps meet only the tolerance's square root.

use std::collections::HashSet;

use super::model::{Model, Solved};
use super::skeleton::{Move, State};
use crate::error::{Error, Result, unmet};
use crate::fluid::{Pair, PairKey};
use crate::kernel::Vec3;
use crate::number::{largest, rounded};

/// The weights of the earlier stages in each later one. The last stage is the step's end.
const STAGES: [&[f64]; 6] = [
    &[1.0 / 5.0],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];
/// The weights of all seven in the estimate of the error.
const ERROR: [f64; 7] = [
    71.0 / 57600.0,
    0.0,
    -71.0 / 16695.0,
    71.0 / 1920.0,
    -17253.0 / 339200.0,
    22.0 / 525.0,
    -1.0 / 40.0,
];
/// A velocity looks ahead for contacts by this fraction of the step. With less, the steps would be unstable.
const LOOKAHEAD: f64 = 0.35;
/// No body turns by more radians in a step, since a rotation vector is singular at a whole turn.
const MAX_TURN: f64 = 2.0;
/// A step this much shorter than its interval shows a motion that no tolerance can follow.
const MIN_STEP: f64 = 1e-13;

/// A step that fails is tried again, unless it was this much shorter than its interval.
const LAST_TRY: f64 = 1e-5;
/// No position is held to less than this share of its distance from the origin, which is near its rounding.
const ROUNDING: f64 = 1e-12;

pub struct Adaptive {
    /// The error allowed in a step: in a position over the body's radius R, and in an angle.
    pub tolerance: f64,
}

/// Turns each angular velocity in a `rate` into the rate of the rotation vector that the body has in a `step`.
fn in_rotation_vectors(mut rate: Move, step: &Move, bodies: usize) -> Move {
    for row in (3..6 * bodies).step_by(6) {
        let [spin, turn] = [&rate, step].map(|vector| Vec3::from(vector.fixed_rows::<3>(row)));
        let half = turn.norm() / 2.0;
        let factor =
            if half < 1e-3 { 1.0 / 12.0 } else { (1.0 - half / half.tan()) / turn.norm_squared() };
        rate.fixed_rows_mut::<3>(row)
            .copy_from(&(spin - turn.cross(&spin) / 2.0 + turn.cross(&turn.cross(&spin)) * factor));
    }
    rate
}

/// The rate of a `solved` state with its contacts, for a step of some `length`, and the pairs that push.
fn with_contacts(
    model: &Model,
    solved: &mut Solved,
    state: &State,
    length: f64,
) -> Result<(Move, Vec<Pair>)> {
    let ahead = model.moved(
        &mut solved.configuration,
        state,
        &(&solved.rate * (LOOKAHEAD * length)),
        0.0,
    )?;
    Ok((&solved.rate + ahead.push / (LOOKAHEAD * length), ahead.touching))
}

impl Adaptive {
    /// Whether some `touching` pairs are close enough that their pushes do not start much too soon.
    fn are_close(&self, model: &Model, state: &State, touching: &[Pair]) -> Result<bool> {
        if touching.is_empty() {
            return Ok(true);
        }
        let close =
            model.surfaces.approaches(state, |radius| self.tolerance.cbrt().max(3e-3) * radius)?;
        let close = HashSet::<PairKey>::from_iter(close.iter().map(|approach| approach.pair.key()));
        Ok(touching.iter().all(|pair| close.contains(&pair.key())))
    }

    /// Tries a step of some `length` from a state with a `first` solve. It gives the end, and the error over that allowed.
    fn attempt(
        &self,
        model: &Model,
        time: f64,
        state: &State,
        first: &mut Solved,
        length: f64,
    ) -> Result<Option<(State, Solved, f64)>> {
        let (rate, touching) = with_contacts(model, first, state, length)?;
        if !self.are_close(model, state, &touching)? {
            return Ok(None);
        }
        let (mut rates, mut last): (_, Option<(State, Solved)>) = (vec![rate], None);
        let combined = |weights: &[f64], rates: &[Move]| {
            weights.iter().zip(rates).map(|(weight, rate)| rate * (weight * length)).sum::<Move>()
        };
        for weights in STAGES {
            let step = combined(weights, &rates);
            let stage = model.moved(&mut first.configuration, state, &step, 0.0)?.state;
            let guess = &last.as_ref().map_or(&*first, |last| &last.1).solution;
            let mut solved = model.solve(
                model.configure(&stage)?,
                time + length * weights.iter().sum::<f64>(),
                &stage,
                None,
                Some(guess),
                1.0,
            )?;
            rates.push(in_rotation_vectors(
                with_contacts(model, &mut solved, &stage, length)?.0,
                &step,
                state.bodies.len(),
            ));
            last = Some((stage, solved));
        }
        let error = combined(&ERROR, &rates);
        let unit = |row: usize| {
            state.bodies.get(row / 6).filter(|_| row % 6 < 3).map_or(1.0, |(kind, pose)| {
                model
                    .surfaces
                    .shape(*kind)
                    .radius()
                    .max(ROUNDING * pose.origin().amax() / self.tolerance)
            })
        };
        let allowed = if touching.is_empty() { self.tolerance } else { self.tolerance.sqrt() };
        let error =
            largest(error.iter().enumerate().map(|(row, error)| error / unit(row))) / allowed;
        Ok(last.map(|(end, solved)| (end, solved, error)))
    }

    /// Advances a `state` over an interval of time, starting with a step of some `length`, which it updates. It tells
    /// `progress` the length of each step.
    pub fn advance(
        &self,
        model: &Model,
        state: &mut State,
        [start, end]: [f64; 2],
        length: &mut f64,
        progress: &dyn Fn(f64),
    ) -> Result<()> {
        let (mut time, mut solved) =
            (start, model.solve(model.configure(state)?, start, state, None, None, 1.0)?);
        while time < end {
            let spins = solved
                .solution
                .velocities
                .iter()
                .map(|motion| Vec3::from_column_slice(&motion[3..]).norm());
            *length = length.min(MAX_TURN / largest(spins)).min(2.0 * (end - start));
            if length.is_nan() || *length < MIN_STEP * (end - start) {
                return Err(unmet!(
                    "no step meets the ‹tolerance› at the time {}; raise that, or give ‹dt›",
                    rounded(time, 6)
                ));
            }
            // Equal steps to the interval's end leave no short one over.
            let steps = ((end - time) / *length).ceil();
            let tried = (end - time) / steps;
            let (next, next_solved, error) =
                match self.attempt(model, time, state, &mut solved, tried) {
                    Ok(Some(found)) => found,
                    // A long step looks far ahead, and may meet a collision that never happens.
                    Err(error)
                        if !matches!(error, Error::Unmet(_))
                            || tried < LAST_TRY * (end - start) =>
                    {
                        return Err(error);
                    }
                    _ => {
                        *length = tried / 2.0;
                        continue;
                    }
                };
            *length = tried * (0.9 * error.powf(-0.2)).clamp(0.2, 5.0);
            if error <= 1.0 {
                (*state, solved, time) =
                    (next, next_solved, if steps == 1.0 { end } else { time + tried });
                progress(tried);
            }
        }
        Ok(())
    }
}
