//! Shares a film among the convex parts of its two bodies. Each pair of parts has a fan of its own, and near a joint
//! several fans cover the same place. There each sees the gap of the whole bodies, and counts for a smooth share of it.

use crate::kernel::Vec3;
use crate::shape::gaps::facing::Facing;
use crate::shape::solids::capsule::Capsule;

/// A part has no share where it lies so many gaps behind the nearest one. A wider blend suits a film's width better, but
/// gives more to parts whose fan is centred elsewhere.
const BLEND: f64 = 1.5;

/// For each side, the part that a fan is for, and all those that may be near it.
pub struct Rivals<'a> {
    facing: &'a Facing<'a>,
    sides: [Option<(Capsule, Vec<Capsule>)>; 2],
}

impl<'a> Rivals<'a> {
    /// Takes the parts within some `reach` of a `centre`. Whole convex bodies have no rivals.
    pub fn new(facing: &'a Facing<'a>, centre: &Vec3, reach: f64) -> Option<Self> {
        let sides = [0, 1].map(|side| {
            let (shape, centre) =
                ([Some(facing.first), facing.second][side]?, facing.in_frame_of(side, centre));
            let near =
                shape.solid().convex_parts().iter().filter(|part| part.depth(&centre).0 > -reach);
            Some((facing.parts[side]?, near.copied().collect()))
        });
        sides.iter().any(Option::is_some).then_some(Self { facing, sides })
    }

    /// The gap of the whole bodies at a `point` where the two parts have some `gap`, and the share of those parts.
    pub fn shared(&self, point: &Vec3, gap: f64, least: f64) -> (f64, f64) {
        // For each side, these are the depths in its own part, in the nearest, and in all of them.
        let depths = [0, 1].map(|side| {
            let ((own, parts), point) =
                (self.sides[side].as_ref()?, self.facing.in_frame_of(side, point));
            let all = Vec::from_iter(parts.iter().map(|part| part.depth(&point).0));
            let own = own.depth(&point).0;
            Some((own, all.iter().copied().fold(own, f64::max), all))
        });
        let sides = || depths.iter().flatten();
        let gap = sides().fold(gap, |gap, (own, nearest, _)| gap - (nearest - own)).max(least);
        let share = |(own, nearest, all): &(f64, f64, Vec<f64>)| {
            let claim = |depth: &f64| (1.0 - (nearest - depth) / (BLEND * gap)).max(0.0).powi(2);
            claim(own) / all.iter().map(claim).sum::<f64>().max(1.0)
        };
        (gap, sides().map(share).product())
    }
}
