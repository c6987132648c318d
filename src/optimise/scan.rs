//! The best of several local minima, for problems that are nearly linear in all variables but one.
//!
//! The scan steps that variable through fixed nodes and lets the others follow the valley of the
//! merit, at about one evaluation a node. The linear model at a node predicts the lowest merit in the
//! interval around it, and the model's error at the next node says how far to trust the prediction.
//! A local descent starts only in intervals that could beat the best minimum so far. Where the valley
//! is nearly level with that minimum, a ripple between nodes could be lower still, so that part is
//! scanned again in shorter steps.
//!
//! The constants trade evaluations (`cargo bench -- calibrate sweep`) against the risk of missing the
//! best minimum (`cargo test --release paper`).

use super::problem::Residuals;
use super::subproblem::{Region, Step};
use super::{Linearisation, Minimax, Optimum, Point, Status};

/// The trust radius of the other variables, which limits their move between two nodes.
const MAX_MOVE: f64 = 0.25;
/// A node is scanned again if its merit is within this factor of the best minimum.
const LEVEL: f64 = 1.25;
/// The second scan divides each interval into this many, which is enough to separate the two minima
/// that appear where blobs begin to overlap.
const FINER_STEPS: usize = 5;

/// The interval from `low` to `high` of the scanned variable, around one node.
struct Interval {
    low: f64,
    high: f64,
    /// The linear model's best point with the scanned variable at the node.
    at_node: Step,
    /// The linear model's best point anywhere in the interval.
    best: Step,
    /// The error of the linear models' predictions between this node and its neighbours.
    uncertainty: f64,
}

/// The state of one scan along the variable `axis`.
struct Scan<'a> {
    problem: &'a Minimax,
    residuals: Residuals<'a>,
    axis: usize,
    /// The evaluations at the nodes, without those of the descents.
    evaluations: usize,
    minima: Vec<Optimum>,
}

impl Minimax {
    /// The lowest minimum met as variable `axis` runs through the ascending `nodes`. Any feasible
    /// minimum is preferred to an infeasible one.
    pub fn scan(
        &self,
        residuals: Residuals,
        start: Point,
        axis: usize,
        nodes: &[f64],
    ) -> Option<Optimum> {
        let mut scan = Scan { problem: self, residuals, axis, evaluations: 0, minima: Vec::new() };
        let intervals = scan.survey(start, nodes);
        scan.descend_in(&intervals);
        let lowest = scan.minima.iter().map(|minimum| minimum.merit).fold(f64::INFINITY, f64::min);
        for run in intervals.split(|interval| interval.at_node.merit > LEVEL * lowest) {
            let (Some(first), Some(last)) = (run.first(), run.last()) else { continue };
            let (steps, length) = (FINER_STEPS * run.len(), last.high - first.low);
            let nodes = (0..=steps).map(|k| first.low + length * k as f64 / steps as f64);
            let finer = scan.survey(first.at_node.end.clone(), &nodes.collect::<Vec<_>>());
            scan.descend_in(&finer);
        }
        let in_descents: usize = scan.minima.iter().map(|minimum| minimum.evaluations).sum();
        let infeasible = |minimum: &Optimum| minimum.status == Status::Infeasible;
        let best = scan
            .minima
            .into_iter()
            .min_by(|a, b| infeasible(a).cmp(&infeasible(b)).then(a.merit.total_cmp(&b.merit)))?;
        Some(Optimum { evaluations: scan.evaluations + in_descents, ..best })
    }
}

impl Scan<'_> {
    /// Runs a local descent from each interval that could hold a better minimum, lowest first.
    fn descend_in(&mut self, intervals: &[Interval]) {
        let mut order: Vec<usize> = (0..intervals.len()).collect();
        order.sort_by(|&a, &b| intervals[a].best.merit.total_cmp(&intervals[b].best.merit));
        for index in order {
            let Interval { low, high, ref best, uncertainty, .. } = intervals[index];
            // An interval that falls towards a lower neighbour has no minimum of its own.
            let falls_to = |side: Option<&Interval>, edge: f64| {
                (best.end[self.axis] - edge).abs() < 1e-9
                    && side.is_some_and(|side| (side.best.end[self.axis] - edge).abs() > 1e-9)
            };
            let is_monotonic = falls_to(intervals.get(index.wrapping_sub(1)), low)
                || falls_to(intervals.get(index + 1), high);
            let rules_out = |known: &Optimum| {
                (low..=high).contains(&known.point[self.axis])
                    || known.status == Status::Converged && known.merit < best.merit - uncertainty
            };
            if self.minima.is_empty() || !(is_monotonic || self.minima.iter().any(rules_out)) {
                self.minima.extend(self.problem.descend(self.residuals, best.end.clone()));
            }
        }
    }

    /// The best point of the linear `model` at `from`, with the scanned variable in `[low, high]`.
    fn best_between(&self, from: &Point, model: &Linearisation, low: f64, high: f64) -> Step {
        let (axis, mut start, mut model) = (self.axis, from.clone(), model.clone());
        start[axis] = from[axis].clamp(low, high);
        model.values += model.jacobian.column(axis) * (start[axis] - from[axis]);
        let mut region = Region::around(&start, MAX_MOVE);
        (region.lower[axis], region.upper[axis]) = (low, high);
        self.problem.step(&start, &model, None, &region)
    }

    /// Follows the valley from `point` through the `nodes`, and models the interval around each.
    fn survey(&mut self, mut point: Point, nodes: &[f64]) -> Vec<Interval> {
        let mut intervals: Vec<Interval> = Vec::new();
        let mut forecast: Option<f64> = None;
        for (index, &node) in nodes.iter().enumerate() {
            point[self.axis] = node;
            let mut latest = None;
            // A point that proves to be far from the valley's floor is moved there and evaluated again.
            for _ in 0..3 {
                self.evaluations += 1;
                let model = (self.residuals)(&point).filter(Linearisation::is_finite);
                let Some(model) = model else { break };
                let step = self.best_between(&point, &model, node, node);
                let is_in_valley = (&step.end - &point).amax() < 0.03;
                latest = Some((std::mem::replace(&mut point, step.end.clone()), model, step));
                if is_in_valley {
                    break;
                }
            }
            let Some((evaluated, model, at_node)) = latest else { continue };
            let previous = nodes[index.saturating_sub(1)];
            let next = nodes[(index + 1).min(nodes.len() - 1)];
            let (low, high) = ((previous + node) / 2.0, (node + next) / 2.0);
            let uncertainty = forecast.map_or(0.0, |forecast| (forecast - at_node.merit).abs());
            if let Some(last) = intervals.last_mut() {
                last.uncertainty = last.uncertainty.max(uncertainty);
            }
            let best = self.best_between(&evaluated, &model, low, high);
            intervals.push(Interval { low, high, at_node, best, uncertainty });
            let ahead = self.best_between(&evaluated, &model, next, next);
            (point, forecast) = (ahead.end, Some(ahead.merit));
        }
        intervals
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
