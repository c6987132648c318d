//! A path from the centre of a film between convex bodies towards its rim, and the gap along it.

use crate::kernel::Vec3;
use crate::shape::gaps::facing::{Facing, LocalGap};

/// A crossing is found once the gap is within this fraction of its level. The last step of Newton's method squares that.
const TOLERANCE: f64 = 1e-2;
const MAX_STEPS: usize = 60;
/// A bend begins this fraction of its distance early, and ends as late. A sharp one would make the slope jump, and with
/// it the rings.
const BEND_SPREAD: f64 = 0.7;

/// A steady change of a ray's step, over some `width` of the distance along it.
#[derive(Clone, Copy)]
pub struct Bend {
    begin: f64,
    width: f64,
    change: Vec3,
}

impl Bend {
    /// Rounds a corner at some `distance`. By the ray's whole `length`, it is where that corner would have taken it.
    pub fn new(distance: f64, change: Vec3, length: f64) -> Self {
        let half = (BEND_SPREAD * distance).min(length - distance);
        Self { begin: distance - half, width: 2.0 * half, change }
    }
}

#[derive(Clone, Copy)]
pub struct Ray<'a> {
    pub facing: &'a Facing<'a>,
    /// This is added to every gap, to part bodies that touch.
    pub parting: f64,
    pub start: Vec3,
    /// The step for which the distance `r` along the ray rises by 1.
    pub unit: Vec3,
    pub bends: &'a [Bend],
}

/// The film at a distance `r` along a ray, which is at an `offset` from its start.
#[derive(Clone, Copy)]
pub struct Station {
    pub r: f64,
    pub offset: Vec3,
    pub gap: f64,
    pub slope: f64,
    pub normal: Vec3,
}

impl Ray<'_> {
    pub fn at(&self, r: f64) -> Station {
        let (mut offset, mut direction) = (self.unit * r, self.unit);
        for &Bend { begin, width, change } in self.bends {
            let turned = ((r - begin) / width).clamp(0.0, 1.0);
            offset += change * (turned * (r - begin - turned * width / 2.0));
            direction += change * turned;
        }
        self.station(r, offset, &direction, &self.facing.at(&(self.start + offset)))
    }

    /// The first station, from the `local` gap there, which all the rays of a film share.
    pub fn at_start(&self, local: &LocalGap) -> Station {
        self.station(0.0, Vec3::zeros(), &self.unit, local)
    }

    fn station(&self, r: f64, offset: Vec3, direction: &Vec3, local: &LocalGap) -> Station {
        Station {
            r,
            offset,
            gap: local.gap + self.parting,
            slope: local.gradient.dot(direction),
            normal: local.normal,
        }
    }

    /// The distance at which the gap on a straight ray rises to a `level`, by Newton's method from a `guess`. The gap is
    /// convex, so the steps never overshoot once they are beyond that distance.
    pub fn crossing(&self, level: f64, guess: f64) -> f64 {
        let mut r = guess;
        for _ in 0..MAX_STEPS {
            let Station { gap, slope, .. } = self.at(r);
            r = if slope > 0.0 {
                (r + (level - gap) / slope).clamp(1e-6 * r, 4.0 * r)
            } else {
                4.0 * r
            };
            if slope > 0.0 && (gap - level).abs() < TOLERANCE * level {
                break;
            }
        }
        r
    }
}
