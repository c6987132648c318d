//! Real solid harmonics `S`, scaled so that `1/|x − y| = Σ S(x) S(y) / |x|²ⁿ⁺¹`.
//!
//! Degree `n` starts at place `n²` with its order 0, and then has a cosine and a sine for each order.

use std::f64::consts::TAU;
use std::sync::OnceLock;

use nalgebra::DVector;

use crate::kernel::Vec3;
use crate::linalg::Matrix;
use crate::quadrature::gauss_legendre;

/// An expansion of some order has the degrees below it.
pub const MOST_ORDER: usize = 44;

/// For each harmonic, its amount in each of the potentials `φx, φy, φz, ψ`. Lengths are in its node's reach.
pub type Expansion = Vec<[f64; 4]>;

/// For each row of a matrix, the columns that are not zero and their entries.
type Sparse = Vec<Vec<(usize, f64)>>;

/// With a row for each point, and a column for each harmonic.
pub fn harmonics(points: &[Vec3], order: usize) -> Matrix {
    let count = points.len();
    let [x, y, z] = [0, 1, 2].map(|axis| Vec::from_iter(points.iter().map(|point| point[axis])));
    let squares: Vec<f64> = points.iter().map(Vec3::norm_squared).collect();
    let mut values = vec![1.0; count * order * order];
    for n in 1..order {
        let (known, own) = values.split_at_mut(count * n * n);
        let column =
            |degree: usize, place: usize| &known[count * (degree * degree + place)..][..count];
        let (inner, outermost) = own.split_at_mut(count * (2 * n - 1));
        for (place, own) in inner.chunks_mut(count).enumerate() {
            let m = place.div_ceil(2);
            let scale = ((n * n - m * m) as f64).sqrt().recip();
            let (first, second) =
                ((2 * n - 1) as f64 * scale, (((n - 1).pow(2) - m * m) as f64).sqrt() * scale);
            let (last, before) =
                (column(n - 1, place), column(n - 1 - usize::from(m + 1 < n), place));
            for ((((own, z), square), last), before) in
                own.iter_mut().zip(&z).zip(&squares).zip(last).zip(before)
            {
                *own = first * z * last - second * square * before;
            }
        }
        let (cosines, sines) = outermost.split_at_mut(count);
        let scale = (1.0 - 0.5 / n as f64).sqrt();
        for k in 0..count {
            (cosines[k], sines[k]) = if n == 1 {
                (x[k], y[k])
            } else {
                let (cosine, sine) = (column(n - 1, 2 * n - 3)[k], column(n - 1, 2 * n - 2)[k]);
                (scale * (x[k] * cosine - y[k] * sine), scale * (x[k] * sine + y[k] * cosine))
            };
        }
    }
    Matrix::from_vec(count, order * order, values)
}

pub struct Degree {
    /// Its harmonics with y and z exchanged, in terms of themselves.
    pub swap: Sparse,
    /// Their derivatives along each axis, in terms of the degree below.
    slopes: [Sparse; 3],
}

impl Degree {
    pub fn of(n: usize) -> &'static Self {
        static KNOWN: [OnceLock<Degree>; MOST_ORDER] = [const { OnceLock::new() }; MOST_ORDER];
        KNOWN[n].get_or_init(|| Self::projected(n))
    }

    /// By a rule that is exact on the unit sphere for a product of two harmonics.
    fn projected(n: usize) -> Self {
        let (around, width) = (2 * n + 1, 2 * n + 1);
        let mut sums = [(); 4].map(|()| Matrix::zeros(width, width));
        for (height, weight) in gauss_legendre(n + 1) {
            let (z, weight) = (2.0 * height - 1.0, weight / around as f64);
            let on_ring = |k: usize| {
                let (sine, cosine) = (TAU * k as f64 / around as f64).sin_cos();
                Vec3::new(cosine, sine, 0.0) * (1.0 - z * z).sqrt() + Vec3::z() * z
            };
            let ring: Vec<Vec3> = (0..around).map(on_ring).collect();
            let plain = harmonics(&ring, n + 1);
            let swapped = harmonics(&Vec::from_iter(ring.iter().map(|point| point.xzy())), n + 1);
            let (own, below) = (
                plain.columns(n * n, width),
                plain.columns(n.saturating_sub(1).pow(2), width.saturating_sub(2)),
            );
            sums[3] += swapped.columns(n * n, width).transpose() * own * (weight * width as f64);
            // x S is a harmonic of the next degree, plus r² ∂S/∂x over 2n + 1.
            for (axis, sum) in sums[..3].iter_mut().enumerate() {
                let moments =
                    own.map_with_location(|k, _, value| value * ring[k][axis]).transpose() * below;
                let mut part = sum.columns_mut(0, below.ncols());
                part += moments * (weight * (width * below.ncols()) as f64);
            }
        }
        let sparse = |matrix: Matrix| -> Sparse {
            let entries = |row: usize| {
                (0..width)
                    .map(|k| (k, matrix[(row, k)]))
                    .filter(|entry| entry.1.abs() > 1e-14 * (width as f64))
                    .collect()
            };
            (0..width).map(entries).collect()
        };
        let [x, y, z, swap] = sums.map(sparse);
        Self { swap, slopes: [x, y, z] }
    }
}

/// Each harmonic, one in its derivative along `axis`, and the amount of that.
fn slopes(axis: usize, count: usize) -> impl Iterator<Item = (usize, usize, f64)> {
    (1..count.isqrt()).flat_map(move |n| {
        (n * n..).zip(&Degree::of(n).slopes[axis]).flat_map(move |(own, entries)| {
            entries.iter().map(move |&(below, amount)| (own, (n - 1).pow(2) + below, amount))
        })
    })
}

/// The derivative of a sum of harmonics with these `amounts`.
pub fn derivative(axis: usize, amounts: &DVector<f64>) -> DVector<f64> {
    let mut derived = DVector::zeros(amounts.len());
    slopes(axis, amounts.len())
        .for_each(|(own, below, amount)| derived[below] += amount * amounts[own]);
    derived
}

/// From the `moments` of charges, those of as strong dipoles along `axis`.
pub fn dipoles(axis: usize, moments: &DVector<f64>) -> DVector<f64> {
    let mut raised = DVector::zeros(moments.len());
    slopes(axis, moments.len())
        .for_each(|(own, below, amount)| raised[own] += amount * moments[below]);
    raised
}
