//! Real solid harmonics, the basis of the fast multipole method's expansions.
//!
//! In spherical coordinates, the harmonics of degree `n` and azimuthal index `m ≤ n` are
//! `S = k rⁿ Pₙᵐ(cos θ) cos mφ` and `S = k rⁿ Pₙᵐ(cos θ) sin mφ`, where `Pₙᵐ` is the associated
//! Legendre function. Schmidt's normalisation, `k² = (2 − δₘ₀) (n − m)! / (n + m)!`, makes
//!
//! ```text
//! 1 / |x − y| = Σ S(x) S(y) / |x|²ⁿ⁺¹      for |y| < |x|, summed over all harmonics.
//! ```
//!
//! Degree `n` is stored from index `n²` on: first `m = 0`, then a cosine and a sine for each further
//! `m`. An expansion of *order* `p` has the `p²` harmonics of the degrees below `p`.

use std::f64::consts::TAU;
use std::sync::OnceLock;

use nalgebra::DVector;

use crate::kernel::Vec3;
use crate::kernel::lanes::{InstructionSet, Job, SimdLevel};
use crate::linalg::Matrix;
use crate::quadrature::gauss_legendre;

/// The tables go up to this order. A larger value only costs memory and set-up time, and a smaller
/// one must still cover the order of the tightest tolerance, `order_for(MAX_RATIO, MIN_TOLERANCE)`.
pub const MAX_ORDER: usize = 44;

/// Each harmonic's coefficients in the potentials `φx, φy, φz, ψ` that make up a Stokes flow (see
/// the [parent module](super)). For a tree node of centre `c` and radius `R`, a multipole expansion
/// `M` stands for `Σ M Rⁿ S(x − c) / |x − c|²ⁿ⁺¹`, and a local expansion `L` for `Σ L S(x − c) / Rⁿ`.
pub type Expansion = Vec<[f64; 4]>;

/// A sparse matrix, which lists for each row the column and the value of each nonzero entry.
type Sparse = Vec<Vec<(usize, f64)>>;

/// Evaluates the harmonics of an expansion of `order`, with a row for each point and a column for
/// each harmonic.
pub fn harmonics(points: &[Vec3], order: usize) -> Matrix {
    SimdLevel::best().run(Harmonics { points, order })
}

/// The factor `(−1)ⁿ⁺ᵐ` by which each harmonic of an expansion of `order` changes when z is reversed.
pub fn mirror_signs(order: usize) -> impl Iterator<Item = f64> {
    (0..order).flat_map(|n| (0..=2 * n).map(move |j| [1.0, -1.0][(n + j.div_ceil(2)) % 2]))
}

struct Harmonics<'a> {
    points: &'a [Vec3],
    order: usize,
}

impl Job for Harmonics<'_> {
    type Output = Matrix;

    /// The compiler vectorises the loops for the instruction set.
    #[inline(always)]
    fn run<S: InstructionSet>(self, _: S) -> Matrix {
        by_recurrence(self.points, self.order)
    }
}

#[inline(always)]
fn by_recurrence(points: &[Vec3], order: usize) -> Matrix {
    let count = points.len();
    let [x, y, z] = [0, 1, 2].map(|axis| Vec::from_iter(points.iter().map(|point| point[axis])));
    let squares: Vec<f64> = points.iter().map(Vec3::norm_squared).collect();
    let mut values = vec![0.0; count * order * order];
    values[..count].fill(1.0);
    for n in 1..order {
        let (known, current) = values.split_at_mut(count * n * n);
        let column = |degree: usize, j: usize| &known[count * (degree * degree + j)..][..count];
        let (inner, sectoral) = current.split_at_mut(count * (2 * n - 1));
        // For m < n:  √(n² − m²) Sₙ = (2n − 1) z Sₙ₋₁ − √((n − 1)² − m²) r² Sₙ₋₂.
        for (j, values) in inner.chunks_mut(count).enumerate() {
            let m = j.div_ceil(2);
            let scale = ((n * n - m * m) as f64).sqrt().recip();
            let a = (2 * n - 1) as f64 * scale;
            let b = (((n - 1).pow(2) - m * m) as f64).sqrt() * scale;
            // For m = n − 1 there is no Sₙ₋₂, but b is zero, so Sₙ₋₁ can stand in.
            let (one_below, two_below) =
                (column(n - 1, j), column(n - 1 - usize::from(m + 1 < n), j));
            let (values, z, squares) = (&mut values[..count], &z[..count], &squares[..count]);
            for k in 0..count {
                values[k] = a * z[k] * one_below[k] - b * squares[k] * two_below[k];
            }
        }
        // For m = n, the cosine and the sine are the parts of a multiple of (x + i y)ⁿ.
        let (cosines, sines) = sectoral.split_at_mut(count);
        let scale = (1.0 - 0.5 / n as f64).sqrt();
        if n == 1 {
            cosines.copy_from_slice(&x);
            sines[..count].copy_from_slice(&y);
            continue;
        }
        let (cosine, sine, x, y, sines) = (
            column(n - 1, 2 * n - 3),
            column(n - 1, 2 * n - 2),
            &x[..count],
            &y[..count],
            &mut sines[..count],
        );
        for k in 0..count {
            cosines[k] = scale * (x[k] * cosine[k] - y[k] * sine[k]);
            sines[k] = scale * (x[k] * sine[k] + y[k] * cosine[k]);
        }
    }
    Matrix::from_vec(count, order * order, values)
}

/// The constant matrices of one degree, each with a row for every harmonic of that degree.
pub struct DegreeTables {
    /// A row expresses `S(x, z, y)` in the harmonics of the same degree.
    pub swap_yz: Sparse,
    /// A row of `derivatives[axis]` expresses `∂S/∂axis` in the harmonics of the degree below.
    derivatives: [Sparse; 3],
}

impl DegreeTables {
    /// Returns the tables of degree `n`, which are computed on first use.
    pub fn of(n: usize) -> &'static Self {
        static CACHE: [OnceLock<DegreeTables>; MAX_ORDER] = [const { OnceLock::new() }; MAX_ORDER];
        CACHE[n].get_or_init(|| Self::by_projection(n))
    }

    /// Computes the tables by projection: on the unit sphere the harmonics are orthogonal, and the
    /// mean of `S²` is `1/(2n + 1)`. The quadrature, with Gauss-Legendre nodes in z and `2n + 1`
    /// even steps in azimuth, is exact for the polynomials of degree `2n` that occur.
    fn by_projection(n: usize) -> Self {
        let width = 2 * n + 1;
        let mut derivatives = [(); 3].map(|()| Matrix::zeros(width, width));
        let mut swap_yz = Matrix::zeros(width, width);
        for (node, weight) in gauss_legendre(n + 1) {
            let (z, weight) = (2.0 * node - 1.0, weight / width as f64);
            let on_ring = |k: usize| {
                let (sine, cosine) = (TAU * k as f64 / width as f64).sin_cos();
                Vec3::new(cosine, sine, 0.0) * (1.0 - z * z).sqrt() + Vec3::z() * z
            };
            let ring: Vec<Vec3> = (0..width).map(on_ring).collect();
            let values = harmonics(&ring, n + 1);
            let swapped = harmonics(&Vec::from_iter(ring.iter().map(|point| point.xzy())), n + 1);
            let current = values.columns(n * n, width);
            let below = values.columns(n.saturating_sub(1).pow(2), width.saturating_sub(2));
            let products = swapped.columns(n * n, width).transpose() * current;
            swap_yz += products * (weight * width as f64);
            // x S is a harmonic of degree n + 1, plus r² (∂S/∂x) / (2n + 1), and likewise for y and z.
            for (axis, table) in derivatives.iter_mut().enumerate() {
                let times_axis = current.map_with_location(|k, _, value| value * ring[k][axis]);
                let mut part = table.columns_mut(0, below.ncols());
                part += times_axis.transpose() * below * (weight * (width * below.ncols()) as f64);
            }
        }
        Self { swap_yz: sparse(swap_yz), derivatives: derivatives.map(sparse) }
    }
}

/// Drops the entries of a square matrix that are only the quadrature's rounding errors.
fn sparse(matrix: Matrix) -> Sparse {
    let is_nonzero = |entry: &(usize, f64)| entry.1.abs() > 1e-14 * matrix.ncols() as f64;
    let row = |i: usize| matrix.row(i).iter().copied().enumerate().filter(is_nonzero).collect();
    (0..matrix.nrows()).map(row).collect()
}

/// Yields the nonzero `(i, j, Dᵢⱼ)` in `∂Sᵢ/∂axis = Σ Dᵢⱼ Sⱼ`, for the first `count` harmonics.
fn derivative_entries(axis: usize, count: usize) -> impl Iterator<Item = (usize, usize, f64)> {
    (1..count.isqrt()).flat_map(move |n| {
        let rows = (n * n..).zip(&DegreeTables::of(n).derivatives[axis]);
        rows.flat_map(move |(i, row)| row.iter().map(move |&(j, d)| (i, (n - 1).pow(2) + j, d)))
    })
}

/// Returns the coefficients of the derivative along `axis` of `Σ coefficientsᵢ Sᵢ`.
pub fn derivative(axis: usize, coefficients: &DVector<f64>) -> DVector<f64> {
    let mut result = DVector::zeros(coefficients.len());
    derivative_entries(axis, result.len()).for_each(|(i, j, d)| result[j] += d * coefficients[i]);
    result
}

/// Converts the `moments` `Σ q S(y)` of charges `q` at points `y` to the moments `Σ q ∂S/∂axis (y)`
/// of dipoles of the same strengths along `axis`.
pub fn dipole_moments(axis: usize, moments: &DVector<f64>) -> DVector<f64> {
    let mut result = DVector::zeros(moments.len());
    derivative_entries(axis, result.len()).for_each(|(i, j, d)| result[i] += d * moments[j]);
    result
}
