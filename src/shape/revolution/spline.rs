//! Cubic splines through points of a meridian, with chord length as the parameter.

use std::ops::{Add, Mul, Sub};

/// `x` is the distance from the axis and `y` the height.
pub type MeridianPoint = nalgebra::Vector2<f64>;

/// The cubic with the given (value, slope) at 0 and at 1.
pub fn hermite<T>(start: (T, T), end: (T, T), x: f64) -> T
where
    T: Copy + Add<Output = T> + Sub<Output = T> + Mul<f64, Output = T>,
{
    let rise = end.0 - start.0;
    let bow = (start.1 - rise) * (1.0 - x) - (end.1 - rise) * x;
    start.0 + (rise + bow * (1.0 - x)) * x
}

#[derive(Clone, Debug, PartialEq)]
pub struct Spline {
    knots: Vec<f64>,
    points: Vec<MeridianPoint>,
    slopes: Vec<MeridianPoint>,
}

impl Spline {
    /// The curve through `points`. The first `before` and the last `after` of them shape its
    /// ends but are no part of it.
    pub fn new(points: &[MeridianPoint], before: usize, after: usize) -> Self {
        let mut knots = vec![0.0];
        for pair in points.windows(2) {
            knots.push(knots[knots.len() - 1] + (pair[1] - pair[0]).norm());
        }
        let slopes = slopes(&knots, points);
        let kept = before..points.len() - after;
        Self {
            knots: knots[kept.clone()].to_vec(),
            points: points[kept.clone()].to_vec(),
            slopes: slopes[kept].to_vec(),
        }
    }

    pub fn intervals(&self) -> usize {
        self.knots.len() - 1
    }

    /// The point at a fraction `t` of the way along.
    pub fn at(&self, t: f64) -> MeridianPoint {
        let position = self.knots[0] + t * (self.knots[self.intervals()] - self.knots[0]);
        let index = self.knots.partition_point(|&knot| knot <= position).clamp(1, self.intervals());
        let width = self.knots[index] - self.knots[index - 1];
        let end = |k: usize| (self.points[k], self.slopes[k] * width);
        hermite(end(index - 1), end(index), (position - self.knots[index - 1]) / width)
    }
}

/// The slopes that make the second derivative continuous, by the Thomas algorithm.
fn slopes(knots: &[f64], points: &[MeridianPoint]) -> Vec<MeridianPoint> {
    let last = knots.len() - 1;
    let mut slopes = vec![end_slope(knots.iter().zip(points))];
    let mut upper = vec![0.0];
    for k in 1..last {
        let (left, right) = (knots[k] - knots[k - 1], knots[k + 1] - knots[k]);
        let secants = (points[k] - points[k - 1]) * (right / left)
            + (points[k + 1] - points[k]) * (left / right);
        let pivot = 2.0 * (left + right) - right * upper[k - 1];
        upper.push(left / pivot);
        slopes.push((secants * 3.0 - slopes[k - 1] * right) / pivot);
    }
    slopes.push(end_slope(knots.iter().zip(points).rev()));
    for k in (1..last).rev() {
        slopes[k] = slopes[k] - slopes[k + 1] * upper[k];
    }
    slopes
}

/// The slope at the first node of the polynomial through the first four.
fn end_slope<'a>(nodes: impl Iterator<Item = (&'a f64, &'a MeridianPoint)>) -> MeridianPoint {
    let (knots, mut differences): (Vec<f64>, Vec<MeridianPoint>) = nodes.take(4).unzip();
    let (mut slope, mut factor) = (MeridianPoint::zeros(), 1.0);
    for order in 1..knots.len() {
        for k in 0..knots.len() - order {
            differences[k] = (differences[k + 1] - differences[k]) / (knots[k + order] - knots[k]);
        }
        slope += differences[0] * factor;
        factor *= knots[0] - knots[order];
    }
    slope
}
