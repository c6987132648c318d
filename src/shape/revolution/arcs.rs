//! A meridian as a chain of cubic arcs, which gives a point's depth and its gradient to about 1e-8 in a
//! tenth of a microsecond. A thin film needs thousands of such depths for each pair of bodies.

use std::ops::Range;

use super::meridian::{Meridian, MeridianPoint};

/// An arc is halved until it is within this distance of the true curve, or has been halved so many times.
const TOLERANCE: f64 = 1e-8;
const MAX_HALVINGS: u8 = 4;
/// An atlas has about so many squares, and reaches this far beyond the body.
const SQUARES: f64 = 8000.0;
const MARGIN: f64 = 2.0;
/// Most of its squares face no more arcs than this.
const FEW_ARCS: usize = 6;

/// The cubic through two points with given unit tangents.
#[derive(Clone, Debug)]
struct Arc {
    ends: [MeridianPoint; 2],
    tangents: [MeridianPoint; 2],
    /// The cubic's velocity at each end, less its chord.
    bends: [MeridianPoint; 2],
}

/// A straight segment, prepared for distances.
#[derive(Clone, Debug)]
struct Chord {
    start: MeridianPoint,
    vector: MeridianPoint,
    inverse_square: f64,
}

#[derive(Clone, Debug)]
pub struct Arcs {
    arcs: Vec<Arc>,
    chords: Vec<Chord>,
    /// The chord across each run of arcs, and the greatest distance of their ends from it.
    runs: Vec<(Chord, f64)>,
    run_length: usize,
    /// Only a convex meridian has one.
    atlas: Option<Atlas>,
}

/// For each corner of a lattice of squares, the arc that faces it. Any point's own arc lies between those of its square.
#[derive(Clone, Debug)]
struct Atlas {
    /// The first arc after the widest point.
    widest: usize,
    lowest: f64,
    /// The squares in a unit of length, and in one row from the axis.
    density: f64,
    columns: usize,
    facing: Vec<u32>,
}

fn outward(tangent: MeridianPoint) -> MeridianPoint {
    MeridianPoint::new(tangent.y, -tangent.x)
}

impl Chord {
    fn new(start: MeridianPoint, end: MeridianPoint) -> Self {
        Self {
            start,
            vector: end - start,
            inverse_square: (end - start).norm_squared().max(1e-300).recip(),
        }
    }

    #[inline]
    fn squared_distance(&self, point: &MeridianPoint) -> f64 {
        let offset = point - self.start;
        (offset - self.vector * (offset.dot(&self.vector) * self.inverse_square).clamp(0.0, 1.0))
            .norm_squared()
    }
}

impl Arc {
    fn new(ends: [MeridianPoint; 2], tangents: [MeridianPoint; 2]) -> Self {
        let chord = ends[1] - ends[0];
        // This speed makes the cubic follow a circle to the sixth order.
        let speed = chord.norm() * (1.0 + (1.0 - tangents[0].dot(&tangents[1])) / 8.0);
        Self { ends, tangents, bends: tangents.map(|tangent| tangent * speed - chord) }
    }

    /// How far a `point` lies ahead of the normal at the arc's start, and ahead of that at its end.
    fn leads(&self, point: &MeridianPoint) -> [f64; 2] {
        [0, 1].map(|k| (point - self.ends[k]).dot(&self.tangents[k]))
    }

    /// The height over the arc of a `point` between the normals at its ends, and the outward normal
    /// there.
    #[inline(always)]
    fn height(&self, point: &MeridianPoint) -> (f64, MeridianPoint) {
        let ([from_start, from_end], chord) = (self.leads(point), self.ends[1] - self.ends[0]);
        let (t, [first, last]) = (from_start / (from_start - from_end), self.bends);
        let position = self.ends[0] + (chord + (first * (1.0 - t) - last * t) * (1.0 - t)) * t;
        let normal =
            outward(chord + first * (1.0 - t) * (1.0 - 3.0 * t) - last * t * (2.0 - 3.0 * t))
                .normalize();
        ((point - position).dot(&normal), normal)
    }
}

/// Appends arcs that follow a `meridian` between two parameters on one piece.
fn follow(meridian: &Meridian, [from, to]: [f64; 2], halvings: u8, arcs: &mut Vec<Arc>) {
    // At a joint, the normal must be that of this piece.
    let tangents = [from, to - 1e-12].map(|parameter| -outward(meridian.normal(parameter)));
    let arc = Arc::new([from, to].map(|parameter| meridian.at(parameter)), tangents);
    let strays =
        |fraction: f64| arc.height(&meridian.at(from + fraction * (to - from))).0.abs() > TOLERANCE;
    if halvings < MAX_HALVINGS && [0.3, 0.7].into_iter().any(strays) {
        follow(meridian, [from, (from + to) / 2.0], halvings + 1, arcs);
        follow(meridian, [(from + to) / 2.0, to], halvings + 1, arcs);
    } else {
        arcs.push(arc);
    }
}

impl Atlas {
    fn new(arcs: &[Arc]) -> Self {
        let widest = (0..arcs.len())
            .max_by(|&a, &b| arcs[a].ends[0].x.total_cmp(&arcs[b].ends[0].x))
            .unwrap_or(0);
        let (lowest, highest) =
            (arcs[0].ends[0].y - MARGIN, arcs[arcs.len() - 1].ends[1].y + MARGIN);
        let density = (SQUARES / (1.0 + MARGIN) / (highest - lowest)).sqrt();
        let [columns, rows] =
            [1.0 + MARGIN, highest - lowest].map(|side| (side * density) as usize + 2);
        let atlas = Self { widest, lowest, density, columns, facing: Vec::new() };
        let facing = |k: usize| {
            let corner = MeridianPoint::new(
                (k % columns) as f64 / density,
                lowest + (k / columns) as f64 / density,
            );
            atlas.search(arcs, 0..arcs.len(), &corner) as u32
        };
        Self { facing: (0..columns * rows).map(facing).collect(), ..atlas }
    }

    /// Searches a `range` of the `arcs` for the one that faces a `point` outside them.
    fn search(&self, arcs: &[Arc], range: Range<usize>, point: &MeridianPoint) -> usize {
        // On the point's own side of the widest one, it is ahead of all the normals before the nearest.
        let (first, end) = if point.y < arcs[self.widest].ends[0].y {
            (range.start.min(self.widest), range.end.min(self.widest))
        } else {
            (range.start.max(self.widest), range.end.max(self.widest))
        };
        let is_passed = |arc: &Arc| arc.leads(point)[0] > 0.0;
        // A search of a few arcs would spend most of its time on branches.
        match arcs[first..].first_chunk::<FEW_ARCS>().filter(|_| end - first <= FEW_ARCS) {
            Some(few) => {
                first + (1..FEW_ARCS).filter(|&k| (first + k < end) & is_passed(&few[k])).count()
            }
            None => first + arcs[first..end].partition_point(is_passed).saturating_sub(1),
        }
    }

    fn arc_facing(&self, arcs: &[Arc], point: &MeridianPoint) -> usize {
        let (column, row) =
            ((point.x * self.density) as u32 as usize, (point.y - self.lowest) * self.density);
        let square = (column + 1 < self.columns && row > 0.0)
            .then(|| {
                self.facing
                    .get((row as u32 as usize) * self.columns + column..)?
                    .get(..self.columns + 2)
            })
            .flatten();
        // Normals turn upwards along the meridian, so a square's lower corners have its first arc.
        let range = square.map_or(0..arcs.len(), |corners| {
            let (lower, upper) =
                (corners[0].min(corners[1]), corners[self.columns].max(corners[self.columns + 1]));
            lower.min(upper) as usize..upper as usize + 1
        });
        self.search(arcs, range, point)
    }
}

impl Arcs {
    pub fn new(meridian: &Meridian, is_convex: bool) -> Self {
        let mut arcs = Vec::new();
        for [start, end] in meridian.polyline().array_windows() {
            follow(meridian, [start.parameter, end.parameter], 0, &mut arcs);
        }
        let run_length = arcs.len().isqrt();
        let run = |arcs: &[Arc]| {
            let chord = Chord::new(arcs[0].ends[0], arcs[arcs.len() - 1].ends[1]);
            let sag = arcs
                .iter()
                .map(|arc| chord.squared_distance(&arc.ends[0]))
                .fold(0.0, f64::max)
                .sqrt();
            (chord, sag)
        };
        let chords = arcs.iter().map(|arc| Chord::new(arc.ends[0], arc.ends[1])).collect();
        let atlas = is_convex.then(|| Atlas::new(&arcs));
        Self { runs: arcs.chunks(run_length).map(run).collect(), arcs, chords, run_length, atlas }
    }

    /// The index of the arc whose chord is nearest to a `point`.
    #[inline(never)]
    fn nearest_chord(&self, point: &MeridianPoint) -> usize {
        let nearer = |a: (f64, usize), b: (f64, usize)| if b.0 < a.0 { b } else { a };
        let in_run = |run: usize| {
            let chords =
                self.chords.iter().zip(0..).skip(run * self.run_length).take(self.run_length);
            chords
                .map(|(chord, index)| (chord.squared_distance(point), index))
                .fold((f64::MAX, 0), nearer)
        };
        let to_runs = || self.runs.iter().map(|(chord, _)| chord.squared_distance(point)).zip(0..);
        let first = to_runs().fold((f64::MAX, 0), nearer).1;
        let best = in_run(first);
        let distance = best.0.sqrt();
        let rivals = to_runs().filter(|&(square, run)| {
            run != first && square < (distance + self.runs[run].1).powi(2)
        });
        rivals.map(|(_, run)| in_run(run)).fold(best, nearer).1
    }

    /// The signed distance of a `point` from the meridian, positive outside, and its gradient.
    pub fn height(&self, point: &MeridianPoint) -> (f64, MeridianPoint) {
        let outside = self
            .atlas
            .as_ref()
            .map(|atlas| self.height_near(atlas.arc_facing(&self.arcs, point), point));
        outside
            .filter(|found| found.0 > 0.0)
            .unwrap_or_else(|| self.height_near(self.nearest_chord(point), point))
    }

    /// Does that from the `index` of an arc that is the nearest, or close to that.
    #[inline(always)]
    fn height_near(&self, mut index: usize, point: &MeridianPoint) -> (f64, MeridianPoint) {
        let is_past = |index: usize, end: usize| self.arcs[index].leads(point)[end] > 0.0;
        while index > 0 && !is_past(index, 0) && !is_past(index - 1, 1) {
            index -= 1;
        }
        while index + 1 < self.arcs.len() && is_past(index, 1) && is_past(index + 1, 0) {
            index += 1;
        }
        let (arc, end) = (&self.arcs[index], usize::from(is_past(index, 1)));
        if is_past(index, 0) && end == 0 {
            return arc.height(point);
        }
        // The nearest point is a corner or a tip, beyond which the meridian goes on as its mirror image.
        let (away, tangent) = (point - arc.ends[end], arc.tangents[end]);
        let beyond = (index + 2 * end).checked_sub(1).and_then(|next| self.arcs.get(next));
        let onward =
            beyond.map_or(MeridianPoint::new(tangent.x, -tangent.y), |next| next.tangents[1 - end]);
        let height = away.norm().copysign(away.dot(&outward(tangent + onward)));
        (height, if height.abs() > 1e-12 { away / height } else { outward(tangent) })
    }
}

#[cfg(test)]
mod tests {
    use crate::shape::Shape;
    use crate::shape::gaps::placing::Random;

    #[test]
    fn quick_depths_agree_with_those_from_the_true_curve() {
        let waisted = (0..=40).map(|k| (f64::from(k) * std::f64::consts::PI / 40.0).sin_cos());
        let waisted = Vec::from_iter(
            waisted
                .map(|(sine, cosine)| [2.0 * cosine, sine.abs() * (0.4 + 1.5 * cosine * cosine)]),
        );
        let cone = [[0.0, 0.0], [0.0, 1.0], [2.0, 0.0]];
        let shapes = [
            Shape::rod(4.0, 1.0),
            Shape::cylinder(1.0, 2.0),
            Shape::spheroid(0.8, 2.0),
            Shape::profile(&waisted),
            Shape::profile(&cone),
        ];
        let mut random = Random::new(2);
        for shape in shapes.map(Result::unwrap) {
            for _ in 0..400 {
                let (solid, height) = (shape.solid(), 10_f64.powf(random.between(-5.0, -1.0)));
                let surface =
                    solid.onto_surface(random.direction() * 2.0 * solid.bounding_radius());
                let point = surface + random.direction() * height;
                let (quick, exact) = (solid.quick_depth(&point).0, solid.depth(&point).0);
                assert!((quick - exact).abs() < 1e-7, "{shape} at {point}: {quick} {exact}");
            }
        }
    }
}
