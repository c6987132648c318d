//! SIMD vectors with arithmetic operators, on an instruction set chosen at run time.
//!
//! All code that runs on [`Lanes`] must be inlined into [`Job::run`]: only there are the wider
//! instructions enabled. That is why it has `#[inline(always)]` and plain loops, not closures.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

use pulp::{Arch, Simd};

/// The widest vector of any instruction set. Arrays are padded to a multiple of it.
pub const WIDEST: usize = 8;

pub trait InstructionSet: Simd {
    const WIDTH: usize = size_of::<Self::f64s>() / size_of::<f64>();

    #[inline(always)]
    fn inverse_root(self, square: Self::f64s) -> Self::f64s {
        self.div_f64s(self.splat_f64s(1.0), self.sqrt_f64s(square))
    }
}

impl InstructionSet for pulp::Scalar {}

#[cfg(target_arch = "aarch64")]
impl InstructionSet for pulp::aarch64::Neon {}

#[cfg(target_arch = "x86_64")]
impl InstructionSet for pulp::x86::V3 {}

#[cfg(target_arch = "x86_64")]
impl InstructionSet for pulp::x86::V4 {
    /// The processor's 14-bit estimate `y`, times four terms of `(1 − e)^(−1/2)` with
    /// `e = 1 − x y²`: accurate to rounding, and several times faster than a root and a division.
    #[inline(always)]
    fn inverse_root(self, square: Self::f64s) -> Self::f64s {
        let estimate = self.avx512f._mm512_rsqrt14_pd(bytemuck::cast(square));
        let x = Lanes { simd: self, values: square };
        let y = x.with(bytemuck::cast(estimate));
        let e = (x * y).subtract_product(y, x.splat(1.0));
        let series = e.mul_add(x.splat(0.3125), x.splat(0.375)).mul_add(e, x.splat(0.5));
        (y * e).mul_add(series, y).values
    }
}

/// Work that is written once for every instruction set.
pub trait Job {
    type Output;
    fn run<S: InstructionSet>(self, simd: S) -> Self::Output;
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub struct SimdLevel(Arch);

impl SimdLevel {
    pub fn best() -> Self {
        Self(Arch::new())
    }

    #[cfg(test)]
    pub fn all() -> Vec<Self> {
        let mut levels = vec![Self(Arch::Scalar), Self::best()];
        #[cfg(target_arch = "x86_64")]
        levels.extend(pulp::x86::V3::try_new().map(|simd| Self(Arch::V3(simd))));
        levels
    }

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

#[derive(Clone, Copy)]
pub struct Lanes<S: InstructionSet> {
    simd: S,
    values: S::f64s,
}

impl<S: InstructionSet> Lanes<S> {
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self { simd, values: simd.splat_f64s(0.0) }
    }

    #[inline(always)]
    fn with(self, values: S::f64s) -> Self {
        Self { simd: self.simd, values }
    }

    /// `value` in every lane. Like `load`, it takes only the instruction set from `self`.
    #[inline(always)]
    pub fn splat(self, value: f64) -> Self {
        self.with(self.simd.splat_f64s(value))
    }

    #[inline(always)]
    pub fn load(self, source: &[f64], start: usize) -> Self {
        let bytes = bytemuck::cast_slice(&source[start..start + S::WIDTH]);
        self.with(bytemuck::pod_read_unaligned(bytes))
    }

    #[inline(always)]
    pub fn store(self, target: &mut [f64], start: usize) {
        target[start..start + S::WIDTH].copy_from_slice(bytemuck::cast_slice(&[self.values]));
    }

    /// `self · factor + addend`.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, addend: Self) -> Self {
        self.with(self.simd.mul_add_e_f64s(self.values, factor.values, addend.values))
    }

    /// `minuend − self · factor`.
    #[inline(always)]
    pub fn subtract_product(self, factor: Self, minuend: Self) -> Self {
        self.with(self.simd.negate_mul_add_e_f64s(self.values, factor.values, minuend.values))
    }

    #[inline(always)]
    pub fn inverse_root(self) -> Self {
        self.with(self.simd.inverse_root(self.values))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.with(self.simd.abs_f64s(self.values))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        self.with(self.simd.max_f64s(self.values, other.values))
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        self.with(self.simd.min_f64s(self.values, other.values))
    }

    /// `self + self · t/3 + self · t²/5 + …`, which is `atanh` for `t = self²` and `atan` for `−self²`.
    #[inline(always)]
    fn odd_series<const TERMS: u32>(self, t: Self) -> Self {
        let mut sum = self.splat(1.0 / f64::from(2 * TERMS - 1));
        for term in (0..TERMS - 1).rev() {
            sum = sum.mul_add(t, self.splat(1.0 / f64::from(2 * term + 1)));
        }
        sum * self
    }

    /// `ln(self / below)` to about 1e-13, for `self ≥ below > 0`.
    #[inline(always)]
    pub fn ln_over(self, below: Self) -> Self {
        // The difference of the bits gives the nearest power of two. This double is 2⁵².
        const WHOLE: u64 = 0x433 << 52;
        let (mut near, mut power) = ([below.values], [self.values]);
        let (nears, powers): (&mut [u64], &mut [u64]) =
            (bytemuck::cast_slice_mut(&mut near), bytemuck::cast_slice_mut(&mut power));
        for lane in 0..S::WIDTH {
            let doublings = powers[lane].wrapping_sub(nears[lane]).wrapping_add(1 << 51) >> 52;
            (nears[lane], powers[lane]) =
                (nears[lane].wrapping_add(doublings << 52), doublings | WHOLE);
        }
        let (near, power) =
            (self.with(near[0]), self.with(power[0]) - self.splat(f64::from_bits(WHOLE)));
        let ratio = (self - near) / (self + near);
        power.mul_add(
            self.splat(std::f64::consts::LN_2),
            (ratio + ratio).odd_series::<9>(ratio * ratio),
        )
    }

    /// The angle of the point `(x, self)`, to about 1e-12.
    #[inline(always)]
    pub fn atan2(self, x: Self) -> Self {
        use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI, SQRT_2};
        let (zero, rise, run) = (self.splat(0.0), self.abs(), x.abs());
        let (least, most) = (rise.min(run), rise.max(run).max(self.splat(f64::MIN_POSITIVE)));
        // Past an eighth of a half turn, the angle is measured from the diagonal.
        let eighth = most * self.splat(SQRT_2 - 1.0);
        let slope = least.if_below(eighth, least, least - most)
            / least.if_below(eighth, most, least + most);
        let angle = slope.odd_series::<14>(-(slope * slope))
            + least.if_below(eighth, zero, self.splat(FRAC_PI_4));
        let angle = run.if_below(rise, self.splat(FRAC_PI_2) - angle, angle);
        let angle = x.if_below(zero, self.splat(PI) - angle, angle);
        self.if_below(zero, -angle, angle)
    }

    /// The least of the lanes.
    #[inline(always)]
    pub fn least(self) -> f64 {
        self.simd.reduce_min_f64s(self.values)
    }

    /// `below` in the lanes where `self < limit`, and `otherwise` in the rest.
    #[inline(always)]
    pub fn if_below(self, limit: Self, below: Self, otherwise: Self) -> Self {
        let mask = self.simd.less_than_f64s(self.values, limit.values);
        self.with(self.simd.select_f64s(mask, below.values, otherwise.values))
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.simd.reduce_sum_f64s(self.values)
    }
}

macro_rules! operator {
    ($operator:ident, $method:ident, $instruction:ident) => {
        impl<S: InstructionSet> $operator for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.with(self.simd.$instruction(self.values, other.values))
            }
        }
    };
}

operator!(Add, add, add_f64s);
operator!(Sub, sub, sub_f64s);
operator!(Mul, mul, mul_f64s);
operator!(Div, div, div_f64s);

impl<S: InstructionSet> AddAssign for Lanes<S> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<S: InstructionSet> Neg for Lanes<S> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        self.with(self.simd.neg_f64s(self.values))
    }
}

/// The values, then the last one again up to a whole vector past any start inside them.
pub fn padded(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    let last = values.last().copied().unwrap_or(0.0);
    values.resize(values.len() + WIDEST, last);
    values
}

/// Expands its body once for each of x, y and z, with no closure or loop left to inline.
macro_rules! each_axis {
    ($axis:ident => $value:expr) => {
        [
            {
                let $axis = 0;
                $value
            },
            {
                let $axis = 1;
                $value
            },
            {
                let $axis = 2;
                $value
            },
        ]
    };
}
pub(super) use each_axis;

#[inline(always)]
pub(super) fn dot<S: InstructionSet>(a: &[Lanes<S>; 3], b: &[Lanes<S>; 3]) -> Lanes<S> {
    a[2].mul_add(b[2], a[1].mul_add(b[1], a[0] * b[0]))
}
