//! Cubic splines through points of a meridian, the outline of a body of revolution.
//!
//! The parameter is the cumulative chord length. The spline is stored in Hermite form, as a point and
//! a derivative at each knot. The inner derivatives make the second derivative continuous, and each end
//! takes its derivative from the polynomial through the four nearest points.

use std::ops::{Add, Mul, Sub};

/// A point of a half-plane through the axis: `x` is the distance ρ from the axis, and `y` is the height z.
pub type MeridianPoint = nalgebra::Vector2<f64>;

/// Evaluates at `x` the cubic that has the (value, derivative) `start` at 0 and `end` at 1.
pub fn hermite<T>(start: (T, T), end: (T, T), x: f64) -> T
where
    T: Copy + Add<Output = T> + Sub<Output = T> + Mul<f64, Output = T>,
{
    let rise = end.0 - start.0;
    let bow = (start.1 - rise) * (1.0 - x) - (end.1 - rise) * x;
    start.0 + (rise + bow * (1.0 - x)) * x
}

/// Returns the length of the polyline through some `points`, from the first point up to each.
pub fn cumulative_lengths(points: &[MeridianPoint]) -> Vec<f64> {
    let mut lengths = vec![0.0];
    for [start, end] in points.array_windows() {
        lengths.push(lengths[lengths.len() - 1] + (end - start).norm());
    }
    lengths
}

/// Returns the `k` for which a `value` lies between the ascending `knots` `k` and `k + 1`, and the
/// value's fraction of that interval. A value out of range belongs to the first or last interval.
pub fn locate(knots: &[f64], value: f64) -> (usize, f64) {
    let k = knots.partition_point(|&knot| knot <= value).clamp(1, knots.len() - 1) - 1;
    (k, (value - knots[k]) / (knots[k + 1] - knots[k]).max(f64::MIN_POSITIVE))
}

#[derive(Clone, Debug, PartialEq)]
pub struct Spline {
    knots: Vec<f64>,
    /// Each knot has a point, and the curve's derivative there.
    nodes: Vec<(MeridianPoint, MeridianPoint)>,
}

impl Spline {
    /// Makes the curve through `points`. The first `before` and the last `after` of them shape its
    /// ends but are no part of it.
    pub fn new(points: &[MeridianPoint], before: usize, after: usize) -> Self {
        let (knots, kept) = (cumulative_lengths(points), before..points.len() - after);
        let derivatives = derivatives(&knots, points);
        let nodes = kept.clone().map(|k| (points[k], derivatives[k])).collect();
        Self { knots: knots[kept].to_vec(), nodes }
    }

    pub fn intervals(&self) -> usize {
        self.knots.len() - 1
    }

    /// Returns the point at the fraction `t` of the parameter's range.
    pub fn at(&self, t: f64) -> MeridianPoint {
        let (first, last) = (self.knots[0], self.knots[self.intervals()]);
        let (k, fraction) = locate(&self.knots, first + t * (last - first));
        let width = self.knots[k + 1] - self.knots[k];
        let scaled = |(point, derivative): (_, MeridianPoint)| (point, derivative * width);
        hermite(scaled(self.nodes[k]), scaled(self.nodes[k + 1]), fraction)
    }
}

/// Returns the derivatives at the knots that make the second derivative continuous. They solve a
/// tridiagonal system, by the Thomas algorithm.
fn derivatives(knots: &[f64], points: &[MeridianPoint]) -> Vec<MeridianPoint> {
    let last = knots.len() - 1;
    let mut derivatives = vec![end_derivative(knots.iter().zip(points))];
    let mut superdiagonal = vec![0.0];
    for k in 1..last {
        let (left, right) = (knots[k] - knots[k - 1], knots[k + 1] - knots[k]);
        let secants = (points[k] - points[k - 1]) * (right / left)
            + (points[k + 1] - points[k]) * (left / right);
        let pivot = 2.0 * (left + right) - right * superdiagonal[k - 1];
        superdiagonal.push(left / pivot);
        derivatives.push((secants * 3.0 - derivatives[k - 1] * right) / pivot);
    }
    derivatives.push(end_derivative(knots.iter().zip(points).rev()));
    for k in (1..last).rev() {
        derivatives[k] = derivatives[k] - derivatives[k + 1] * superdiagonal[k];
    }
    derivatives
}

/// Returns the derivative, at the first node, of the polynomial through the first four `nodes`. It uses
/// Newton's divided differences.
fn end_derivative<'a>(nodes: impl Iterator<Item = (&'a f64, &'a MeridianPoint)>) -> MeridianPoint {
    let (knots, mut differences): (Vec<f64>, Vec<MeridianPoint>) = nodes.take(4).unzip();
    let (mut derivative, mut factor) = (MeridianPoint::zeros(), 1.0);
    for order in 1..knots.len() {
        for k in 0..knots.len() - order {
            differences[k] = (differences[k + 1] - differences[k]) / (knots[k + order] - knots[k]);
        }
        derivative += differences[0] * factor;
        factor *= knots[0] - knots[order];
    }
    derivative
}
