//! Curves through a field that is known on a lattice: its streamlines, and where it is zero. Positions are in
//! units of the lattice's spacing.

use nalgebra::Vector2;

type Point = Vector2<f64>;

/// Streamlines stay about this many spacings apart, and advance by steps of this length.
const SEPARATION: f64 = 4.5;
const STEP: f64 = 0.4;
/// A streamline of fewer steps would be only a speck.
const MIN_STEPS: usize = 30;

/// Some `values`, row by row.
pub struct Lattice<'a, T> {
    pub columns: usize,
    pub values: &'a [T],
}

impl<T: Copy> Lattice<'_, T> {
    fn rows(&self) -> usize {
        self.values.len() / self.columns
    }

    /// The values round the square that starts at a node, anticlockwise.
    fn corners(&self, column: usize, row: usize) -> [T; 4] {
        [0, 1, self.columns + 1, self.columns]
            .map(|offset| self.values[row * self.columns + column + offset])
    }
}

impl Lattice<'_, f64> {
    /// The ends of the segments on which the field is zero, by marching squares.
    pub fn zeros(&self) -> Vec<Point> {
        let squares = (0..self.rows() - 1)
            .flat_map(|row| (0..self.columns - 1).map(move |column| (column, row)));
        let crossings = |(column, row): (usize, usize)| {
            let values = self.corners(column, row);
            let places = [[0, 0], [1, 0], [1, 1], [0, 1]]
                .map(|[x, y]| Point::new((column + x) as f64, (row + y) as f64));
            let sides = (0..4)
                .map(|k| (k, (k + 1) % 4))
                .filter(move |&(a, b)| (values[a] < 0.0) != (values[b] < 0.0));
            sides.map(move |(a, b)| places[a].lerp(&places[b], values[a] / (values[a] - values[b])))
        };
        squares.flat_map(crossings).collect()
    }
}

/// A velocity is missing inside a body.
impl Lattice<'_, Option<Point>> {
    fn direction(&self, at: Point) -> Option<Point> {
        let is_inside =
            at.min() >= 0.0 && at.x < (self.columns - 1) as f64 && at.y < (self.rows() - 1) as f64;
        let [a, b, c, d] = is_inside.then(|| self.corners(at.x as usize, at.y as usize))?;
        a?.lerp(&b?, at.x.fract())
            .lerp(&d?.lerp(&c?, at.x.fract()), at.y.fract())
            .try_normalize(0.0)
    }

    /// Follows the field from a `start` by the midpoint rule, with steps of some `length`. It marks each coarse cell
    /// that it enters as `taken`, and ends at one that is.
    fn traced(&self, start: Point, length: f64, taken: &mut Vec<[usize; 2]>) -> Vec<Point> {
        let coarse = |at: Point| [at.x, at.y].map(|x| (x / SEPARATION) as usize);
        let (mut line, mut last) = (vec![start], start);
        let step = |from: Point| {
            let (first, middle) = self
                .direction(from)
                .and_then(|first| Some((first, self.direction(from + first * length / 2.0)?)))?;
            (first.dot(&middle) > 0.5).then(|| from + middle * length)
        };
        while let Some(next) = step(last).filter(|_| line.len() < 10 * self.columns) {
            if coarse(next) != coarse(last) {
                if taken.contains(&coarse(next)) {
                    break;
                }
                taken.push(coarse(next));
            }
            line.push(next);
            last = next;
        }
        line
    }

    /// Evenly spread streamlines, each in the direction of the flow.
    pub fn streamlines(&self) -> Vec<Vec<Point>> {
        let [columns, rows] =
            [self.columns, self.rows()].map(|count| (count as f64 / SEPARATION) as usize);
        let (mut lines, mut taken) = (Vec::new(), Vec::new());
        for seed in (0..columns * rows).map(|k| [k % columns, k / columns]) {
            if taken.contains(&seed) {
                continue;
            }
            let (before, start) =
                (taken.len(), Point::from(seed.map(|index| (index as f64 + 0.5) * SEPARATION)));
            taken.push(seed);
            let [backwards, forwards] =
                [-STEP, STEP].map(|length| self.traced(start, length, &mut taken));
            let line =
                Vec::from_iter(backwards.into_iter().rev().chain(forwards.into_iter().skip(1)));
            if line.len() < MIN_STEPS { taken.truncate(before) } else { lines.push(line) }
        }
        lines
    }
}
