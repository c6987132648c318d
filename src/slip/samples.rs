//! Interpolates a slip between scattered samples on a surface, by moving least squares.
//!
//! At each point, a quadratic in the coordinates of the tangent plane is fitted to the nearest samples.
//! A sample's weight falls with its distance, and with the angle between its normal and the point's. So
//! nothing leaks round an edge or through a thin plate. A jump is spread over about two spacings of the
//! samples, in a way that keeps the slip's integral against any smooth function.

use nalgebra::{Matrix3, Matrix6, Matrix6x3, Vector6};
use rayon::prelude::*;

use crate::error::{Result, invalid, require};
use crate::kernel::Vec3;
use crate::kernel::rigid::axes_along;
use crate::number::{largest, rounded, rounded_point};
use crate::shape::Shape;
use crate::shape::gaps::placing::Random;
use crate::shape::spatial::tree::Tree;

/// With more samples than this, a swimmer's file would hold more values than a grid file may.
pub const MAX_SAMPLES: usize = 200_000;
/// Each fit takes this many samples. More would smooth noise further, and blur the slip's details.
const NEIGHBOURS: usize = 36;
/// The fits to half of the samples reach this many times as far. A fit's own bias grows as the fourth
/// power of its reach, so theirs then differs from it by about twice that bias.
const REACH_OF_HALVES: f64 = 1.3;
/// A sample may lie this fraction of the body's half thickness from the surface, as the centres of a
/// coarse mesh's faces do.
const MAX_OFFSET: f64 = 0.03;
/// If no normal component is over this fraction of the largest slip, the slip is taken as tangential.
const TANGENTIAL: f64 = 1e-3;
/// This ridge keeps a fit defined where its samples lie on one or two lines.
const RIDGE: f64 = 1e-8;
/// A sample's weight has the factor `cos(θ/2)` to twice this power, where θ is the angle between the
/// normals. That is 0.2 at 30°, and 6e-8 round a right-angled edge.
const FACING_POWER: i32 = 24;
/// A sample faces away if the cosine of θ is under this. One round a right-angled edge does not.
const FACING_AWAY: f64 = -0.3;

struct Sample {
    point: Vec3,
    normal: Vec3,
    slip: Vec3,
    /// The samples are divided at random into the halves 0 and 1.
    half: usize,
}

pub struct Samples {
    samples: Vec<Sample>,
    tree: Tree,
    /// The radius that would hold [`NEIGHBOURS`] samples if they were spread evenly.
    usual_radius: f64,
    pub is_tangential: bool,
}

impl Samples {
    /// Takes rows `[x, y, z, ux, uy, uz]`, and refuses any that is not on the `shape`'s surface.
    pub fn new(shape: &Shape, rows: &[[f64; 6]]) -> Result<Self> {
        let count = rows.len();
        require!(
            (1..=MAX_SAMPLES).contains(&count),
            "a slip takes 1 to {MAX_SAMPLES} samples, not {count}"
        );
        if let Some(index) = rows.iter().position(|row| !row.iter().all(|x| x.abs() <= 1e30)) {
            return Err(invalid!(
                "sample {} of the slip must be finite, and at most 1e30",
                index + 1
            ));
        }
        let mut random = Random::new(0);
        let halves =
            Vec::from_iter(rows.iter().map(|_| usize::from(random.between(-1.0, 1.0) > 0.0)));
        let sample = |(&[x, y, z, slip @ ..], half): (&[f64; 6], usize)| {
            let point = Vec3::new(x, y, z);
            let depth = shape.solid().depth(&point).0;
            (Sample { point, normal: shape.solid().normal(&point), slip: slip.into(), half }, depth)
        };
        let (samples, depths): (Vec<_>, Vec<_>) = rows.par_iter().zip(halves).map(sample).unzip();
        let allowed = MAX_OFFSET * shape.half_thickness();
        if let Some(index) = depths.iter().position(|depth| depth.abs() > allowed) {
            return Err(invalid!(
                "sample {} of the slip, at {}, is {} {} the surface of the {shape}; give points on it, in its frame and unit",
                index + 1,
                rounded_point(samples[index].point.into(), 4),
                rounded(depths[index].abs(), 2),
                if depths[index] > 0.0 { "under" } else { "above" }
            ));
        }
        let largest_of = |size: fn(&Sample) -> f64| largest(samples.iter().map(size));
        let is_tangential = largest_of(|sample| sample.slip.dot(&sample.normal))
            <= TANGENTIAL * largest_of(|sample| sample.slip.norm());
        Ok(Self {
            tree: Tree::new(&Vec::from_iter(samples.iter().map(|sample| (sample.point, 0.0)))),
            usual_radius: (shape.area() * NEIGHBOURS as f64 / count as f64 / std::f64::consts::PI)
                .sqrt(),
            samples,
            is_tangential,
        })
    }

    /// The distance from a `point` with some `normal` to the nearest sample that does not face away.
    pub fn distance_from(&self, point: &Vec3, normal: &Vec3) -> f64 {
        let distance = |index: usize| match &self.samples[index] {
            sample if sample.normal.dot(normal) < FACING_AWAY => f64::INFINITY,
            sample => (sample.point - point).norm(),
        };
        self.tree.nearest(point, distance).1
    }

    fn within(&self, point: &Vec3, radius: f64) -> impl Iterator<Item = &Sample> {
        let is_near = move |centre: &Vec3, size: f64| (centre - point).norm() <= radius + size;
        self.tree.items_where(is_near).map(|index| &self.samples[index])
    }

    /// The radius of the fit at a `point`. It holds [`NEIGHBOURS`] samples, and between rows of samples
    /// that are far apart it also takes in the next rows.
    fn bandwidth(&self, point: &Vec3, normal: &Vec3) -> f64 {
        let (wanted, mut radius) = (NEIGHBOURS.min(self.samples.len()), 1.1 * self.usual_radius);
        loop {
            let mut distances = Vec::from_iter(
                self.within(point, radius).map(|sample| (sample.point - point).norm()),
            );
            if distances.len() >= wanted {
                let farthest = *distances.select_nth_unstable_by(wanted - 1, f64::total_cmp).1;
                let nearest = self.distance_from(point, normal).min(1e3 * self.usual_radius);
                return farthest.max(4.0 * nearest).max(1e-3 * self.usual_radius);
            }
            radius *= 1.5;
        }
    }

    /// The slip at a `point` with some `normal`, in three columns: from all the samples, and from each
    /// random half of them. The differences show how well the samples fix the slip.
    pub fn at(&self, point: &Vec3, normal: &Vec3) -> Matrix3<f64> {
        let (bandwidth, axes) = (self.bandwidth(point, normal), axes_along(*normal, []));
        let mut sums = [(Matrix6::zeros(), Matrix6x3::zeros()); 3];
        for sample in self.within(point, REACH_OF_HALVES * bandwidth) {
            let offset = axes.tr_mul(&(sample.point - point)) / bandwidth;
            let facing = ((1.0 + sample.normal.dot(normal)) / 2.0).powi(FACING_POWER);
            let (x, y) = (offset.x, offset.y);
            let basis = Vector6::new(1.0, x, y, x * x, x * y, y * y);
            for (column, reach) in [(0, 1.0), (1 + sample.half, REACH_OF_HALVES)] {
                let weight = (1.0 - (offset / reach).norm_squared()).powi(3) * facing;
                if weight > 0.0 {
                    sums[column].0 += basis * weight * basis.transpose();
                    sums[column].1 += basis * weight * sample.slip.transpose();
                }
            }
        }
        let fitted = sums.map(|(mut gram, right)| {
            for k in 1..6 {
                gram[(k, k)] += RIDGE * gram[(0, 0)];
            }
            Some(gram.cholesky()?.solve(&right).row(0).transpose())
        });
        // A half may have no sample nearby, and then it shows no difference.
        let slips =
            Matrix3::from_columns(&fitted.map(|slip| slip.or(fitted[0]).unwrap_or_default()));
        if self.is_tangential { slips - normal * (normal.transpose() * slips) } else { slips }
    }
}
