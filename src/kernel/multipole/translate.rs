//! Moving expansions from one centre to another, with one move in each SIMD lane.
//!
//! An expansion is turned until its way lies along z, moved, and turned back, in time cubic in its
//! order. Each turn is made of two about z and two swaps of y with z, as in Dehnen (Comput.
//! Astrophys. Cosmol. 1, 1, 2014), so all lanes share every table.

use std::sync::LazyLock;

use super::harmonics::{Degree, Expansion, MOST_ORDER};
use crate::kernel::Vec3;
use crate::kernel::lanes::{InstructionSet, Job, Lanes, SimdLevel, WIDEST};

#[derive(Clone, Copy, PartialEq)]
pub enum Passage {
    /// From a node's outgoing expansion to its parent's.
    Up,
    /// From that to a distant node's incoming one.
    Across,
    /// From that to its child's.
    Down,
}

pub struct Term<'a> {
    pub expansion: &'a Expansion,
    /// From its centre to the new one.
    pub shift: Vec3,
    pub reach: f64,
    pub order: usize,
}

/// For a unit shift along z, by passage, azimuthal order, new degree and old degree.
static AXIAL: LazyLock<[Vec<[f64; MOST_ORDER]>; 3]> = LazyLock::new(|| {
    let factorials: Vec<f64> =
        (0..2 * MOST_ORDER).map(|n| (1..=n).map(|k| k as f64).product()).collect();
    let norm = |n: usize, m: usize| (factorials[n + m] * factorials[n - m]).sqrt();
    let sign = |power: usize| if power.is_multiple_of(2) { 1.0 } else { -1.0 };
    let entry = |passage, m: usize, new: usize, old: usize| match passage {
        _ if new.min(old) < m => 0.0,
        Passage::Up if old <= new => {
            sign(new - old) * norm(new, m) / norm(old, m) / factorials[new - old]
        }
        Passage::Down if old >= new => norm(old, m) / norm(new, m) / factorials[old - new],
        Passage::Across => sign(new + m) * factorials[old + new] / norm(old, m) / norm(new, m),
        _ => 0.0,
    };
    [Passage::Up, Passage::Across, Passage::Down].map(|passage| {
        let row = |k: usize| {
            std::array::from_fn(|old| entry(passage, k / MOST_ORDER, k % MOST_ORDER, old))
        };
        (0..MOST_ORDER * MOST_ORDER).map(row).collect()
    })
});

impl Passage {
    /// Adds the `terms` to the `total` of a node with that `reach`. It is quickest with their orders sorted.
    pub fn add(self, level: SimdLevel, terms: &[Term], reach: f64, total: &mut Expansion) {
        level.run(Moves { passage: self, terms, reach, total });
    }
}

struct Moves<'a> {
    passage: Passage,
    terms: &'a [Term<'a>],
    reach: f64,
    total: &'a mut Expansion,
}

/// One harmonic's amount in the four potentials.
type Row<S> = [Lanes<S>; 4];
/// A cosine and a sine.
type Phase<S> = [Lanes<S>; 2];

/// Expands its body once for each potential.
macro_rules! each_potential {
    ($k:ident => $value:expr) => {
        [
            {
                let $k = 0;
                $value
            },
            {
                let $k = 1;
                $value
            },
            {
                let $k = 2;
                $value
            },
            {
                let $k = 3;
                $value
            },
        ]
    };
}

/// The phases of 1, 2, … times an angle.
#[inline(always)]
fn multiples<S: InstructionSet>([cosine, sine]: Phase<S>, phases: &mut [Phase<S>]) {
    let mut last = [cosine, sine];
    for phase in phases {
        *phase = last;
        last = [
            last[1].subtract_product(sine, last[0] * cosine),
            last[0].mul_add(sine, last[1] * cosine),
        ];
    }
}

/// Turns one degree about z, forwards or `BACK`.
#[inline(always)]
fn turn<S: InstructionSet, const BACK: bool>(rows: &mut [Row<S>], phases: &[Phase<S>]) {
    for ([even, odd], &[cosine, sine]) in rows[1..].as_chunks_mut().0.iter_mut().zip(phases) {
        let (c, s, sine) = (*even, *odd, if BACK { -sine } else { sine });
        *even = each_potential!(k => s[k].subtract_product(sine, c[k] * cosine));
        *odd = each_potential!(k => c[k].mul_add(sine, s[k] * cosine));
    }
}

#[inline(always)]
fn swap<S: InstructionSet>(degree: &Degree, from: &[Row<S>], to: &mut [Row<S>]) {
    let zero = from[0][0].splat(0.0);
    for (row, entries) in to.iter_mut().zip(&degree.swap) {
        let mut sum = [zero; 4];
        for &(column, entry) in entries {
            let (other, entry) = (&from[column], zero.splat(entry));
            sum = each_potential!(k => other[k].mul_add(entry, sum[k]));
        }
        *row = sum;
    }
}

impl Moves<'_> {
    /// Each lane's shift, azimuth and tilt; the factors for each old and each new degree; and one for all.
    fn lanes(&self, terms: &[Term]) -> [[f64; WIDEST]; 10] {
        let mut lanes = [[0.0; WIDEST]; 10];
        for (lane, &Term { shift, reach, .. }) in terms.iter().enumerate() {
            let (distance, across) = (shift.norm(), shift.xy().norm());
            let azimuth = if across > 0.0 { shift.xy() / across } else { Vec3::x().xy() };
            let factors = match self.passage {
                Passage::Up => [reach / distance, distance / self.reach, 1.0],
                Passage::Across => [reach / distance, self.reach / distance, 1.0 / distance],
                Passage::Down => [distance / reach, self.reach / distance, 1.0],
            };
            let values = shift
                .iter()
                .chain(&azimuth)
                .copied()
                .chain([shift.z / distance, across / distance])
                .chain(factors);
            lanes.iter_mut().zip(values).for_each(|(line, value)| line[lane] = value);
        }
        lanes
    }

    /// Along z, from the `old` rows of one order to a `new` degree's.
    #[inline(always)]
    fn moved<S: InstructionSet>(
        &self,
        old: &[Row<S>],
        order: usize,
        new: usize,
        rows: &mut [Row<S>],
    ) {
        let (zero, table) = (old[0][0].splat(0.0), &AXIAL[self.passage as usize]);
        for m in 0..=new {
            let first = if self.passage == Passage::Down { new } else { m };
            let end = if self.passage == Passage::Up { new + 1 } else { order };
            let (place, mut even, mut odd) = ((2 * m).saturating_sub(1), [zero; 4], [zero; 4]);
            for (n, &entry) in (first..end).zip(&table[m * MOST_ORDER + new][first..]) {
                let (pair, entry) = (&old[n * n + place..=n * n + 2 * m], zero.splat(entry));
                even = each_potential!(k => pair[0][k].mul_add(entry, even[k]));
                odd = each_potential!(k => pair[pair.len() - 1][k].mul_add(entry, odd[k]));
            }
            (rows[place], rows[2 * m]) = (even, odd);
        }
    }
}

impl Job for Moves<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: InstructionSet>(self, simd: S) {
        let Some(most) = self.terms.iter().map(|term| term.order).max() else { return };
        let zero = Lanes::zero(simd);
        let [mut turned, mut sums] = [(); 2].map(|()| vec![[zero; 4]; most * most]);
        let [mut rows, mut spare] = [(); 2].map(|()| vec![[zero; 4]; 2 * most]);
        let [mut azimuths, mut tilts] = [(); 2].map(|()| vec![[zero; 2]; most]);
        let mut staged = vec![[[0.0; WIDEST]; 4]; 2 * most];
        for terms in self.terms.rchunks(S::WIDTH) {
            let order = terms.iter().map(|term| term.order).max().unwrap_or(0);
            let mut values = [zero; 10];
            for (value, line) in values.iter_mut().zip(&self.lanes(terms)) {
                *value = zero.load(line, 0);
            }
            let [x, y, z, east, north, up, out, shrinking, growing, mut factor] = values;
            multiples([east, north], &mut azimuths[..order]);
            multiples([up, out], &mut tilts[..order]);

            let mut scale = zero.splat(1.0);
            for n in 0..order {
                let (degree, rows, spare) =
                    (Degree::of(n), &mut rows[..=2 * n], &mut spare[..=2 * n]);
                for (lane, term) in terms.iter().enumerate() {
                    for (lines, amounts) in
                        staged.iter_mut().zip(&term.expansion[n * n..][..=2 * n])
                    {
                        each_potential!(k => lines[k][lane] = amounts[k]);
                    }
                }
                for (row, lines) in rows.iter_mut().zip(&staged) {
                    *row = each_potential!(k => zero.load(&lines[k], 0) * scale);
                    // ψ takes its arms from the new centre.
                    row[3] = x.subtract_product(
                        row[0],
                        y.subtract_product(row[1], z.subtract_product(row[2], row[3])),
                    );
                }
                turn::<S, true>(rows, &azimuths);
                swap(degree, rows, spare);
                turn::<S, false>(spare, &tilts);
                swap(degree, spare, &mut turned[n * n..]);
                scale = scale * shrinking;
            }
            for n in 0..order {
                let (degree, rows, spare) =
                    (Degree::of(n), &mut rows[..=2 * n], &mut spare[..=2 * n]);
                self.moved(&turned, order, n, rows);
                swap(degree, rows, spare);
                turn::<S, true>(spare, &tilts);
                swap(degree, spare, rows);
                turn::<S, false>(rows, &azimuths);
                for (sum, row) in sums[n * n..].iter_mut().zip(&*rows) {
                    *sum = each_potential!(k => row[k].mul_add(factor, sum[k]));
                }
                factor = factor * growing;
            }
        }
        for (total, sum) in self.total.iter_mut().zip(&sums) {
            each_potential!(k => total[k] += sum[k].sum());
        }
    }
}
