//! The best of several local minima, for problems that are nearly linear in all variables but one.
//!
//! The scan walks that variable through fixed nodes and lets the others follow their valley,
//! at one evaluation a node. The linear model at a node tells how low its stretch of the
//! valley could go, and its miss at the next node tells how far to trust that. A descent
//! starts only where a minimum could beat the best so far. Where the valley is level with the best
//! minimum, a ripple between nodes could be lower still, so that part is walked again in
//! shorter steps.

use super::problem::Residuals;
use super::subproblem::{Region, Step};
use super::{Linearisation, Minimax, Optimum, Point, Status};

/// The farthest that the other variables move between two nodes.
const LONGEST_MOVE: f64 = 0.25;
/// A node is level with the best minimum if its merit is within this factor.
const LEVEL: f64 = 1.25;
/// Enough to part two minima where blobs begin to overlap.
const FINER_STEPS: usize = 5;

/// The stretch of valley around one node.
struct Stretch {
    /// The valley's floor at the node.
    floor: Step,
    low: f64,
    high: f64,
    /// The linear model's best point in the stretch.
    bottom: Step,
    /// How far the model was off at a neighbouring node.
    doubt: f64,
}

impl Minimax {
    /// The least minimum met as variable `axis` runs through the ascending `nodes`.
    pub fn scan(
        &self,
        residuals: Residuals,
        start: Point,
        axis: usize,
        nodes: &[f64],
    ) -> Option<Optimum> {
        let mut evaluations = 0;
        let mut found = Vec::new();
        let stretches = self.survey(residuals, start, axis, nodes, &mut evaluations);
        self.explore(residuals, axis, &stretches, &mut found);
        let least = found.iter().map(|optimum| optimum.merit).fold(f64::INFINITY, f64::min);
        for run in stretches.split(|stretch| stretch.floor.merit > LEVEL * least) {
            let (Some(first), Some(last)) = (run.first(), run.last()) else { continue };
            let steps = FINER_STEPS * run.len();
            let finer =
                (0..=steps).map(|k| first.low + (last.high - first.low) * k as f64 / steps as f64);
            let (start, finer) = (first.floor.end.clone(), finer.collect::<Vec<_>>());
            let stretches = self.survey(residuals, start, axis, &finer, &mut evaluations);
            self.explore(residuals, axis, &stretches, &mut found);
        }
        evaluations += found.iter().map(|optimum| optimum.evaluations).sum::<usize>();
        let infeasible = |optimum: &Optimum| optimum.status == Status::Infeasible;
        let best = found
            .into_iter()
            .min_by(|a, b| infeasible(a).cmp(&infeasible(b)).then(a.merit.total_cmp(&b.merit)))?;
        Some(Optimum { evaluations, ..best })
    }

    /// Adds the minima of the promising stretches to those `found`.
    fn explore(
        &self,
        residuals: Residuals,
        axis: usize,
        stretches: &[Stretch],
        found: &mut Vec<Optimum>,
    ) {
        let mut order: Vec<usize> = (0..stretches.len()).collect();
        order.sort_by(|&a, &b| stretches[a].bottom.merit.total_cmp(&stretches[b].bottom.merit));
        for index in order {
            let stretch = &stretches[index];
            let position = stretch.bottom.end[axis];
            // A stretch that slopes into a lower neighbour has no minimum of its own.
            let drains = |side: Option<&Stretch>, edge: f64| {
                (position - edge).abs() < 1e-9
                    && side.is_some_and(|side| (side.bottom.end[axis] - edge).abs() > 1e-9)
            };
            let drained = drains(stretches.get(index.wrapping_sub(1)), stretch.low)
                || drains(stretches.get(index + 1), stretch.high);
            let settled = |optimum: &Optimum| {
                (stretch.low..=stretch.high).contains(&optimum.point[axis])
                    || optimum.status == Status::Converged
                        && optimum.merit < stretch.bottom.merit - stretch.doubt
            };
            if (drained && !found.is_empty()) || found.iter().any(settled) {
                continue;
            }
            found.extend(self.descend(residuals, stretch.bottom.end.clone()));
        }
    }

    fn survey(
        &self,
        residuals: Residuals,
        mut point: Point,
        axis: usize,
        nodes: &[f64],
        evaluations: &mut usize,
    ) -> Vec<Stretch> {
        let best_between = |from: &Point, sample: &Linearisation, low: f64, high: f64| {
            let mut moved = from.clone();
            moved[axis] = from[axis].clamp(low, high);
            let values = &sample.values + sample.jacobian.column(axis) * (moved[axis] - from[axis]);
            let mut region = Region::around(&moved, LONGEST_MOVE);
            (region.lower[axis], region.upper[axis]) = (low, high);
            self.step(
                &moved,
                &Linearisation { values, jacobian: sample.jacobian.clone() },
                None,
                &region,
            )
        };
        let mut stretches: Vec<Stretch> = Vec::new();
        let mut forecast: Option<f64> = None;
        for (index, &node) in nodes.iter().enumerate() {
            point[axis] = node;
            let mut model = None;
            for _ in 0..3 {
                *evaluations += 1;
                let Some(sample) = residuals(&point).filter(Linearisation::is_finite) else {
                    break;
                };
                let here = best_between(&point, &sample, node, node);
                let in_valley = (&here.end - &point).amax() < 0.03;
                model = Some((std::mem::replace(&mut point, here.end.clone()), sample, here));
                if in_valley {
                    break;
                }
            }
            let Some((sampled, sample, floor)) = model else { continue };
            let previous = nodes[index.saturating_sub(1)];
            let next = nodes[(index + 1).min(nodes.len() - 1)];
            let (low, high) = ((previous + node) / 2.0, (node + next) / 2.0);
            let doubt = forecast.map_or(0.0, |forecast| (forecast - floor.merit).abs());
            if let Some(last) = stretches.last_mut() {
                last.doubt = last.doubt.max(doubt);
            }
            let bottom = best_between(&sampled, &sample, low, high);
            stretches.push(Stretch { floor, low, high, bottom, doubt });
            let ahead = best_between(&sampled, &sample, next, next);
            (point, forecast) = (ahead.end, Some(ahead.merit));
        }
        stretches
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{dmatrix, dvector};

    use super::super::minimax::tests::unconstrained;
    use super::*;

    #[test]
    fn finds_the_deeper_of_two_minima() {
        // Along the valley x = y², the wave vanishes at y = 0.25 and 0.75; the slope only at 0.75.
        let residuals = |p: &Point| {
            let phase = std::f64::consts::TAU * p[1];
            Some(Linearisation {
                values: dvector![p[0] - p[1] * p[1], phase.cos(), 0.1 * (p[1] - 0.75)],
                jacobian: dmatrix![
                    1.0, -2.0 * p[1];
                    0.0, -std::f64::consts::TAU * phase.sin();
                    0.0, 0.1
                ],
            })
        };
        let start = dvector![0.0, 0.1];
        let nearest = unconstrained().descend(&residuals, start.clone()).unwrap();
        assert!(nearest.merit > 0.04);
        let nodes = [0.1, 0.3, 0.5, 0.7, 0.9];
        let best = unconstrained().scan(&residuals, start, 1, &nodes).unwrap();
        assert!(best.merit < 1e-12 && (best.point[1] - 0.75).abs() < 1e-10);
    }
}
