//! The fast multipole method's translations, which re-expand potentials about a new centre.
//!
//! An [`Expansion`] holds the coefficients of four potentials `φx, φy, φz, ψ` in solid harmonics of
//! degree `n` and azimuthal index `m`. A shift by a distance `d` along z couples only coefficients of
//! equal `m`. With `M` for multipole and `L` for local coefficients, primes on the new ones, `R` and
//! `R′` for the radii of the old and the new node, and `Aₙ = √((n + m)! (n − m)!)`:
//!
//! ```text
//! M2M:  M′ₙ = (d/R′)ⁿ     Σ_{k ≤ n} (−1)ⁿ⁻ᵏ Aₙ / (Aₖ (n − k)!)   (R/d)ᵏ Mₖ
//! M2L:  L′ₙ = (R′/d)ⁿ / d Σ_k       (−1)ⁿ⁺ᵐ (n + k)! / (Aₖ Aₙ)   (R/d)ᵏ Mₖ
//! L2L:  L′ₙ = (R′/d)ⁿ     Σ_{k ≥ n} Aₖ / (Aₙ (k − n)!)           (d/R)ᵏ Lₖ
//! ```
//!
//! The flow `φ − (x − c)ⱼ ∇φⱼ + ∇ψ` also depends on the centre `c` explicitly, so moving `c` by `s`
//! replaces `ψ` with `ψ − s·φ`.
//!
//! For a shift in any other direction, the expansion is rotated until the shift lies along z,
//! translated, and rotated back, in time cubic in its order. Each rotation is composed of two
//! rotations about z and two swaps of y with z, as in Dehnen (Comput. Astrophys. Cosmol. 1, 1, 2014).
//! No table then depends on the direction, so each SIMD lane can carry a different translation.

use std::sync::LazyLock;

use super::harmonics::{DegreeTables, Expansion, MAX_ORDER};
use crate::kernel::Vec3;
use crate::kernel::cloud::Green;
use crate::kernel::lanes::{InstructionSet, Job, Lanes, unrolled};
use crate::kernel::precision::{Arithmetic, Real, Single};
use crate::kernel::tile::Line;

/// The three kinds of translation.
#[derive(Clone, Copy, PartialEq)]
pub enum Translation {
    /// Multipole to multipole: a child's field is expanded about its parent's centre.
    M2M,
    /// Multipole to local: a node's field is expanded inside a well-separated node.
    M2L,
    /// Local to local: the field inside a parent is expanded about its child's centre.
    L2L,
}

/// One expansion that is to be translated.
pub struct Term<'a> {
    pub expansion: &'a Expansion,
    /// The shift leads from the expansion's centre to the new centre.
    pub shift: Vec3,
    /// The radius of the node that the expansion belongs to.
    pub radius: f64,
    /// At least the degrees below this order are translated.
    pub order: usize,
    /// The expansion counts so many times.
    pub weight: f64,
}

/// The factors of the equations above that do not depend on any length, indexed as
/// `AXIAL[translation][m * MAX_ORDER + n][k]` for the new degree `n` and the old degree `k`.
static AXIAL: LazyLock<[Vec<[f64; MAX_ORDER]>; 3]> = LazyLock::new(|| {
    let factorial = |n: usize| (1..=n).map(|k| k as f64).product();
    let factorials: Vec<f64> = (0..2 * MAX_ORDER).map(factorial).collect();
    let a = |n: usize, m: usize| (factorials[n + m] * factorials[n - m]).sqrt();
    let sign = |power: usize| if power.is_multiple_of(2) { 1.0 } else { -1.0 };
    let entry = |translation, m: usize, n: usize, k: usize| match translation {
        _ if n.min(k) < m => 0.0,
        Translation::M2M if k <= n => sign(n - k) * a(n, m) / a(k, m) / factorials[n - k],
        Translation::M2L => sign(n + m) * factorials[k + n] / a(k, m) / a(n, m),
        Translation::L2L if k >= n => a(k, m) / a(n, m) / factorials[k - n],
        _ => 0.0,
    };
    [Translation::M2M, Translation::M2L, Translation::L2L].map(|kind| {
        let row = |i: usize| std::array::from_fn(|k| entry(kind, i / MAX_ORDER, i % MAX_ORDER, k));
        (0..MAX_ORDER * MAX_ORDER).map(row).collect()
    })
});

impl Translation {
    /// Translates the `terms` and adds them to `total`, the expansion of a node of that `radius`.
    /// Terms that share a SIMD vector all take their highest order, so sorting by order saves time.
    /// The `green` function says which instructions to use, and whether single precision will do.
    pub fn add(self, green: &Green, terms: &[Term], radius: f64, total: &mut Expansion) {
        // The other kinds have too few terms to fill a vector.
        let is_single = self == Self::M2L && green.allows_single();
        green.level.run(TranslationJob { kind: self, terms, radius, total, is_single });
    }
}

/// The arguments of [`Translation::add`], as a job for any instruction set.
struct TranslationJob<'a> {
    kind: Translation,
    terms: &'a [Term<'a>],
    radius: f64,
    total: &'a mut Expansion,
    is_single: bool,
}

/// One harmonic's coefficients in the four potentials.
type Row<S> = [Lanes<S>; 4];
/// The cosine and the sine of an angle.
type Phase<S> = [Lanes<S>; 2];

/// Makes an array of an expression's values for each of the four potentials.
macro_rules! each_potential {
    ($k:ident => $value:expr) => { unrolled!($k in [0, 1, 2, 3] => $value) };
}

/// Fills `phases` with the cosines and sines of 1, 2, … times the given angle.
#[inline(always)]
fn fill_multiples<S: Arithmetic>([cosine, sine]: Phase<S>, phases: &mut [Phase<S>]) {
    let [mut c, mut s] = [cosine, sine];
    for phase in phases {
        *phase = [c, s];
        [c, s] = [s.subtract_product(sine, c * cosine), c.mul_add(sine, s * cosine)];
    }
}

/// Rotates the coefficients of one degree about z, by the angle whose multiples are `phases`, or by
/// minus that angle if `BACK`.
#[inline(always)]
fn rotate_about_z<S: Arithmetic, const BACK: bool>(rows: &mut [Row<S>], phases: &[Phase<S>]) {
    for ([even, odd], &[cosine, sine]) in rows[1..].as_chunks_mut().0.iter_mut().zip(phases) {
        let (c, s, sine) = (*even, *odd, if BACK { -sine } else { sine });
        *even = each_potential!(k => s[k].subtract_product(sine, c[k] * cosine));
        *odd = each_potential!(k => c[k].mul_add(sine, s[k] * cosine));
    }
}

/// Writes the coefficients of one degree with the y and z axes exchanged.
#[inline(always)]
fn swap_yz<S: Arithmetic>(tables: &DegreeTables, from: &[Row<S>], to: &mut [Row<S>]) {
    let zero = from[0][0].splat(0.0);
    for (row, entries) in to.iter_mut().zip(&tables.swap_yz) {
        let mut sum = [zero; 4];
        for &(column, entry) in entries {
            let (other, entry) = (&from[column], zero.splat(entry));
            sum = each_potential!(k => other[k].mul_add(entry, sum[k]));
        }
        *row = sum;
    }
}

impl TranslationJob<'_> {
    /// Returns ten numbers for each term, with a term in each lane: the shift's x, y and z; the
    /// cosine and sine of its azimuth, and of its polar angle; and from the equations above, the
    /// base of the `k`th power, the base of the `n`th power, and the constant factor. Lengths are
    /// in units of the new radius, which keeps them in the range of single precision.
    fn geometry<T: Real>(&self, terms: &[Term]) -> [Line<T>; 10] {
        let mut lanes = [Line::default(); 10];
        for (lane, &Term { shift, radius, weight, .. }) in terms.iter().enumerate() {
            let (shift, radius) = (shift / self.radius, radius / self.radius);
            let (d, rho) = (shift.norm(), shift.xy().norm());
            let [cos, sin] = if rho > 0.0 { [shift.x / rho, shift.y / rho] } else { [1.0, 0.0] };
            let [old, new, factor] = match self.kind {
                Translation::M2M => [radius / d, d, 1.0],
                Translation::M2L => [radius / d, 1.0 / d, 1.0 / d],
                Translation::L2L => [d / radius, 1.0 / d, 1.0],
            };
            let [x, y, z]: [f64; 3] = shift.into();
            let values = [x, y, z, cos, sin, z / d, rho / d, old, new, factor * weight];
            lanes.iter_mut().zip(values).for_each(|(vector, value)| vector.0[lane] = T::of(value));
        }
        lanes
    }

    /// Translates the `old` expansion of `order` along z, and writes the new degree `n` to `rows`.
    /// The caller applies the powers of the lengths.
    #[inline(always)]
    fn shift_along_z<S: Arithmetic>(
        &self,
        old: &[Row<S>],
        order: usize,
        n: usize,
        rows: &mut [Row<S>],
    ) {
        let (zero, table) = (old[0][0].splat(0.0), &AXIAL[self.kind as usize]);
        for m in 0..=n {
            let first = if self.kind == Translation::L2L { n } else { m };
            let end = if self.kind == Translation::M2M { n + 1 } else { order };
            // A degree has its cosine at 2m − 1 and its sine at 2m. For m = 0 both are entry 0.
            let (at, mut even, mut odd) = ((2 * m).saturating_sub(1), [zero; 4], [zero; 4]);
            for (degree, &entry) in (first..end).zip(&table[m * MAX_ORDER + n][first..]) {
                let start = degree * degree;
                let (pair, entry) = (&old[start + at..=start + 2 * m], zero.splat(entry));
                even = each_potential!(k => pair[0][k].mul_add(entry, even[k]));
                odd = each_potential!(k => pair[pair.len() - 1][k].mul_add(entry, odd[k]));
            }
            (rows[at], rows[2 * m]) = (even, odd);
        }
    }

    #[inline(always)]
    fn translate<S: Arithmetic>(self, simd: S) {
        let Some(max_order) = self.terms.iter().map(|term| term.order).max() else { return };
        let zero = Lanes::zero(simd);
        let [mut rotated, mut sums] = [(); 2].map(|()| vec![[zero; 4]; max_order * max_order]);
        let [mut rows, mut spare] = [(); 2].map(|()| vec![[zero; 4]; 2 * max_order]);
        let [mut azimuths, mut polar_angles] = [(); 2].map(|()| vec![[zero; 2]; max_order]);
        let mut transposed = vec![[Line::<S::Scalar>::default(); 4]; 2 * max_order];
        let inverse_radius = self.radius.recip();
        // Chunks from the end leave the partly filled vector to the lowest orders. Its unused lanes
        // have a `factor` of zero, and so add nothing.
        for terms in self.terms.rchunks(S::LANES) {
            let order = terms.iter().map(|term| term.order).max().unwrap_or(0);
            let mut values = [zero; 10];
            for (value, lanes) in values.iter_mut().zip(&self.geometry(terms)) {
                *value = zero.load(&lanes.0, 0);
            }
            let [x, y, z, cos, sin, cos_polar, sin_polar, old_base, new_base, mut factor] = values;
            fill_multiples([cos, sin], &mut azimuths[..order]);
            fill_multiples([cos_polar, sin_polar], &mut polar_angles[..order]);

            // Scale each old degree, and rotate it so that the shift lies along z.
            let mut scale = zero.splat(1.0);
            for n in 0..order {
                let tables = DegreeTables::of(n);
                let (rows, spare) = (&mut rows[..=2 * n], &mut spare[..=2 * n]);
                for (lane, term) in terms.iter().enumerate() {
                    let coefficients = &term.expansion[n * n..][..=2 * n];
                    for (lanes, row) in transposed.iter_mut().zip(coefficients) {
                        let row = [row[0], row[1], row[2], row[3] * inverse_radius];
                        each_potential!(k => lanes[k].0[lane] = Real::of(row[k]));
                    }
                }
                for (row, lanes) in rows.iter_mut().zip(&transposed) {
                    *row = each_potential!(k => zero.load(&lanes[k].0, 0) * scale);
                    // ψ becomes ψ − shift·φ.
                    row[3] = z.subtract_product(row[2], row[3]);
                    row[3] = x.subtract_product(row[0], y.subtract_product(row[1], row[3]));
                }
                rotate_about_z::<S, true>(rows, &azimuths);
                swap_yz(tables, rows, spare);
                rotate_about_z::<S, false>(spare, &polar_angles);
                swap_yz(tables, spare, &mut rotated[n * n..]);
                scale = scale * old_base;
            }
            // Form each new degree, rotate it back, and scale it.
            for n in 0..order {
                let tables = DegreeTables::of(n);
                let (rows, spare) = (&mut rows[..=2 * n], &mut spare[..=2 * n]);
                self.shift_along_z(&rotated, order, n, rows);
                swap_yz(tables, rows, spare);
                rotate_about_z::<S, true>(spare, &polar_angles);
                swap_yz(tables, spare, rows);
                rotate_about_z::<S, false>(rows, &azimuths);
                for (sum, row) in sums[n * n..].iter_mut().zip(&*rows) {
                    *sum = each_potential!(k => row[k].mul_add(factor, sum[k]));
                }
                factor = factor * new_base;
            }
        }
        let unit = if self.kind == Translation::M2L { inverse_radius } else { 1.0 };
        let units = [unit, unit, unit, unit * self.radius];
        for (total, sum) in self.total.iter_mut().zip(&sums) {
            each_potential!(k => total[k] += sum[k].sum() * units[k]);
        }
    }
}

impl Job for TranslationJob<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: InstructionSet>(self, simd: S) {
        if self.is_single { self.translate(Single(simd)) } else { self.translate(simd) }
    }
}
