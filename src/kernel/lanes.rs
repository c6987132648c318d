//! SIMD (single instruction, multiple data) vectors, on an instruction set that is chosen
//! at run time.
//!
//! A [`Lanes`] holds one number in each *lane*, and its operators act on all lanes at once. A kernel
//! is written once, as a [`Job`], and [`SimdLevel::run`] runs the copy that was compiled for AVX-512,
//! AVX2, NEON or plain scalars.
//!
//! All code that works on [`Lanes`] must be inlined into [`Job::run`], because the wider instructions
//! are enabled only there. Such code therefore has `#[inline(always)]` and plain loops, not closures.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, LN_2, LOG2_E, PI, SQRT_2};
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

use pulp::Arch;

use super::precision::Arithmetic;
pub use super::precision::InstructionSet;

/// No instruction set has more lanes than this, so arrays with this much padding suit them all.
pub const MAX_LANES: usize = 8;

/// These are the bits of 2⁵². With an integer k in the low bits, they are those of 2⁵² + k.
const TWO_TO_52: u64 = 0x433 << 52;

/// A computation that is written once and compiled for every instruction set. Each implementation
/// of `run` must have `#[inline(always)]`.
pub trait Job {
    type Output;
    fn run<S: InstructionSet>(self, simd: S) -> Self::Output;
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub struct SimdLevel(Arch);

impl SimdLevel {
    /// Detects the widest instruction set of this processor.
    pub fn best() -> Self {
        Self(Arch::new())
    }

    /// Lists the instruction sets that tests can run on this processor.
    #[cfg(test)]
    pub fn all() -> Vec<Self> {
        let mut levels = vec![Self(Arch::Scalar), Self::best()];
        #[cfg(target_arch = "x86_64")]
        levels.extend(pulp::x86::V3::try_new().map(|simd| Self(Arch::V3(simd))));
        levels
    }

    /// Runs the `job` with this instruction set enabled.
    pub fn run<J: Job>(self, job: J) -> J::Output {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Arch::V4(simd) => run_on(simd, job),
            #[cfg(target_arch = "x86_64")]
            Arch::V3(simd) => run_on(simd, job),
            #[cfg(target_arch = "aarch64")]
            Arch::Neon(simd) => run_on(simd, job),
            _ => run_on(pulp::Scalar::new(), job),
        }
    }
}

fn run_on<S: InstructionSet, J: Job>(simd: S, job: J) -> J::Output {
    simd.vectorize(
        #[inline(always)]
        move || job.run(simd),
    )
}

/// A vector of `S::LANES` numbers.
#[derive(Clone, Copy)]
pub struct Lanes<S: Arithmetic> {
    /// This token proves that the processor has the instruction set.
    simd: S,
    values: S::Vector,
}

impl<S: Arithmetic> Lanes<S> {
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self { simd, values: simd.broadcast(0.0) }
    }

    #[inline(always)]
    fn with(self, values: S::Vector) -> Self {
        Self { simd: self.simd, values }
    }

    /// Returns `value` in every lane. Only the instruction set is taken from `self`.
    #[inline(always)]
    pub fn splat(self, value: f64) -> Self {
        self.with(self.simd.broadcast(value))
    }

    /// Reads a vector from `source[start..]`. Only the instruction set is taken from `self`.
    #[inline(always)]
    pub fn load(self, source: &[S::Scalar], start: usize) -> Self {
        let bytes = bytemuck::cast_slice(&source[start..start + S::LANES]);
        self.with(bytemuck::pod_read_unaligned(bytes))
    }

    /// Writes the lanes to `target[start..]`.
    #[inline(always)]
    pub fn store(self, target: &mut [S::Scalar], start: usize) {
        target[start..start + S::LANES].copy_from_slice(bytemuck::cast_slice(&[self.values]));
    }

    /// Returns `self · factor + addend`, fused if the instruction set allows.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, addend: Self) -> Self {
        self.with(self.simd.product_plus(self.values, factor.values, addend.values))
    }

    /// Returns `minuend − self · factor`, fused if the instruction set allows.
    #[inline(always)]
    pub fn subtract_product(self, factor: Self, minuend: Self) -> Self {
        self.with(self.simd.less_product(self.values, factor.values, minuend.values))
    }

    /// Returns `1/√self`.
    #[inline(always)]
    pub fn inverse_root(self) -> Self {
        self.with(self.simd.reciprocal_root(self.values))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        self.with(self.simd.larger(self.values, other.values))
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        self.with(self.simd.smaller(self.values, other.values))
    }

    /// Evaluates the polynomial with an even number of `coefficients`, from the constant term up.
    /// Its even and odd terms are summed apart, so that the processor works on both at once.
    #[inline(always)]
    pub fn polynomial(self, coefficients: &[f64]) -> Self {
        let (square, mut even, mut odd) = (self * self, self.splat(0.0), self.splat(0.0));
        for &[lower, higher] in coefficients.as_chunks().0.iter().rev() {
            even = even.mul_add(square, self.splat(lower));
            odd = odd.mul_add(square, self.splat(higher));
        }
        odd.mul_add(self, even)
    }

    /// Returns the smallest number in any lane.
    #[inline(always)]
    pub fn min_lane(self) -> f64 {
        self.simd.least(self.values)
    }

    /// Returns `below` in the lanes where `self < limit`, and `otherwise` in the rest.
    #[inline(always)]
    pub fn if_below(self, limit: Self, below: Self, otherwise: Self) -> Self {
        self.with(self.simd.if_less([self.values, limit.values], [below.values, otherwise.values]))
    }

    /// Adds up the numbers in all lanes.
    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.simd.total(self.values)
    }
}

/// These functions work on the bits of a double.
impl<S: InstructionSet> Lanes<S> {
    #[inline(always)]
    pub fn abs(self) -> Self {
        self.with(self.simd.abs_f64s(self.values))
    }

    /// Sums `TERMS` terms of `self · (1 + t/3 + t²/5 + …)`. That series is `atanh(self)` for
    /// `t = self²`, and `atan(self)` for `t = −self²`. More terms are slower and more accurate:
    /// `cargo bench -- solids` shows the time, and the test in `panel.rs` checks the accuracy.
    #[inline(always)]
    fn odd_series<const TERMS: u32>(self, t: Self) -> Self {
        let mut sum = self.splat(1.0 / f64::from(2 * TERMS - 1));
        for term in (0..TERMS - 1).rev() {
            sum = sum.mul_add(t, self.splat(1.0 / f64::from(2 * term + 1)));
        }
        sum * self
    }

    /// Returns `ln(self / denominator)` to about 1e-13, for `self ≥ denominator > 0`.
    ///
    /// With `2ᵏ` the power of two nearest the quotient and `s = 2ᵏ · denominator`, the logarithm is
    /// `k ln 2 + 2 atanh((self − s) / (self + s))`, whose series converges quickly.
    #[inline(always)]
    pub fn ln_ratio(self, denominator: Self) -> Self {
        let (mut s, mut k) = ([denominator.values], [self.values]);
        let s_bits: &mut [u64] = bytemuck::cast_slice_mut(&mut s);
        let k_bits: &mut [u64] = bytemuck::cast_slice_mut(&mut k);
        for lane in 0..S::WIDTH {
            // The exponent starts at bit 52, so the rounded difference of the bits is k.
            let doublings = k_bits[lane].wrapping_sub(s_bits[lane]).wrapping_add(1 << 51) >> 52;
            s_bits[lane] = s_bits[lane].wrapping_add(doublings << 52);
            k_bits[lane] = doublings | TWO_TO_52;
        }
        let (s, k) = (self.with(s[0]), self.with(k[0]) - self.splat(f64::from_bits(TWO_TO_52)));
        let ratio = (self - s) / (self + s);
        k.mul_add(self.splat(LN_2), (ratio + ratio).odd_series::<9>(ratio * ratio))
    }

    /// Returns `exp(−self)` for `self` from 0 to 700, with the error that rounding `self` would cause.
    ///
    /// With `k` the integer nearest `self / ln 2`, that is `2⁻ᵏ` times a short Taylor series.
    #[inline(always)]
    pub fn exp_of_negative(self) -> Self {
        const TAYLOR: [f64; 14] = {
            let (mut terms, mut k) = ([1.0; 14], 1);
            while k < terms.len() {
                terms[k] = terms[k - 1] / k as f64;
                k += 1;
            }
            terms
        };
        // Adding 2⁵² rounds to an integer, and leaves it in the low bits.
        let two_to_52 = self.splat(f64::from_bits(TWO_TO_52));
        let shifted = self.mul_add(self.splat(LOG2_E), two_to_52);
        let mut power = [shifted.values];
        for bits in bytemuck::cast_slice_mut::<_, u64>(&mut power) {
            *bits = 1023_u64.wrapping_sub(*bits) << 52;
        }
        (shifted - two_to_52).mul_add(self.splat(LN_2), -self).polynomial(&TAYLOR)
            * self.with(power[0])
    }

    /// Returns the polar angle of the point `(x, self)`, from −π to π, to about 1e-12.
    #[inline(always)]
    pub fn atan2(self, x: Self) -> Self {
        // The point is reflected into the first octant, and the last three lines undo that.
        let (zero, abs_y, abs_x) = (self.splat(0.0), self.abs(), x.abs());
        let (small, large) =
            (abs_y.min(abs_x), abs_y.max(abs_x).max(self.splat(f64::MIN_POSITIVE)));
        // Beyond π/8, whose tangent is √2 − 1, measuring from the diagonal keeps the series short.
        let limit = large * self.splat(SQRT_2 - 1.0);
        let numerator = small.if_below(limit, small, small - large);
        let tangent = numerator / small.if_below(limit, large, small + large);
        let angle = tangent.odd_series::<14>(-(tangent * tangent))
            + small.if_below(limit, zero, self.splat(FRAC_PI_4));
        let angle = abs_x.if_below(abs_y, self.splat(FRAC_PI_2) - angle, angle);
        let angle = x.if_below(zero, self.splat(PI) - angle, angle);
        self.if_below(zero, -angle, angle)
    }
}

/// Implements a binary operator by an instruction that acts lane by lane.
macro_rules! operator {
    ($operator:ident, $method:ident, $instruction:ident) => {
        impl<S: Arithmetic> $operator for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.with(self.simd.$instruction(self.values, other.values))
            }
        }
    };
}

operator!(Add, add, plus);
operator!(Sub, sub, minus);
operator!(Mul, mul, times);
operator!(Div, div, over);

impl<S: Arithmetic> AddAssign for Lanes<S> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<S: Arithmetic> Neg for Lanes<S> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        self.with(self.simd.negated(self.values))
    }
}

/// Collects the `values` and repeats the last, so that a whole vector can be loaded at any of them.
pub fn padded(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    let last = values.last().copied().unwrap_or(0.0);
    values.resize(values.len() + MAX_LANES, last);
    values
}

/// Makes an array of an expression's values for each listed index. Unlike `map`, it leaves no
/// closure or loop that the compiler might fail to inline.
macro_rules! unrolled {
    ($index:ident in [$($number:literal),+] => $value:expr) => {
        [$({ let $index = $number; $value }),+]
    };
}

/// Makes an array of an expression's values for the axes 0, 1 and 2.
macro_rules! each_axis {
    ($k:ident => $value:expr) => { $crate::kernel::lanes::unrolled!($k in [0, 1, 2] => $value) };
}
pub(crate) use {each_axis, unrolled};

/// Returns the vector product of two three-dimensional vectors in each lane.
#[inline(always)]
pub fn cross<S: Arithmetic>(a: &[Lanes<S>; 3], b: &[Lanes<S>; 3]) -> [Lanes<S>; 3] {
    each_axis!(k => a[(k + 2) % 3].subtract_product(b[(k + 1) % 3], a[(k + 1) % 3] * b[(k + 2) % 3]))
}

/// Returns the scalar product of two three-dimensional vectors in each lane.
#[inline(always)]
pub fn dot<S: Arithmetic>(a: &[Lanes<S>; 3], b: &[Lanes<S>; 3]) -> Lanes<S> {
    a[2].mul_add(b[2], a[1].mul_add(b[1], a[0] * b[0]))
}
