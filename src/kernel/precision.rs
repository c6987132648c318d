//! The arithmetic of SIMD vectors in double and in single precision, so that a kernel is written once for both.

use bytemuck::Pod;
use pulp::Simd;

/// An instruction set of the `pulp` crate, with what the kernels need besides.
pub trait InstructionSet: Simd {
    /// The number of lanes in a vector.
    const WIDTH: usize = size_of::<Self::f64s>() / size_of::<f64>();

    /// Returns `1/√square` in each lane.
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
    /// Multiplies AVX-512's 14-bit estimate `y` of `1/√x` by four terms of the series for
    /// `(1 − e)^(−1/2)`, where `e = 1 − x y²`. The result is accurate to rounding, and several times
    /// faster than a root and a division.
    #[inline(always)]
    fn inverse_root(self, square: Self::f64s) -> Self::f64s {
        let y = bytemuck::cast(self.avx512f._mm512_rsqrt14_pd(bytemuck::cast(square)));
        let e = self.less_product(self.times(square, y), y, self.broadcast(1.0));
        let series = self.product_plus(e, self.broadcast(0.3125), self.broadcast(0.375));
        self.product_plus(self.times(y, e), self.product_plus(series, e, self.broadcast(0.5)), y)
    }
}

/// A number as a tile stores it.
pub trait Real: Pod + Default + Send + Sync + Into<f64> + std::ops::AddAssign {
    fn of(value: f64) -> Self;
}

impl Real for f64 {
    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }
}

impl Real for f32 {
    #[inline(always)]
    fn of(value: f64) -> Self {
        value as Self
    }
}

/// The single precision of an instruction set, which has twice the lanes. The set itself stands for its double precision.
#[derive(Clone, Copy)]
pub struct Single<S>(pub S);

/// The operations of [`Lanes`](super::lanes::Lanes), which describes them.
pub trait Arithmetic: Copy {
    type Scalar: Real;
    type Vector: Pod;
    const LANES: usize = size_of::<Self::Vector>() / size_of::<Self::Scalar>();

    fn broadcast(self, value: f64) -> Self::Vector;
    fn plus(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn minus(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn times(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn over(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn larger(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn smaller(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn negated(self, a: Self::Vector) -> Self::Vector;
    fn product_plus(self, a: Self::Vector, b: Self::Vector, c: Self::Vector) -> Self::Vector;
    fn less_product(self, a: Self::Vector, b: Self::Vector, c: Self::Vector) -> Self::Vector;
    fn reciprocal_root(self, square: Self::Vector) -> Self::Vector;
    fn if_less(self, compared: [Self::Vector; 2], choices: [Self::Vector; 2]) -> Self::Vector;
    fn total(self, a: Self::Vector) -> f64;
    fn least(self, a: Self::Vector) -> f64;
}

/// Writes operations that are each one instruction of the set that `simd` takes from its `own` type.
macro_rules! instructions {
    ($own:ident => $simd:expr; $($operation:ident($($operand:ident),+) = $instruction:ident),+) => {$(
        #[inline(always)]
        fn $operation(self, $($operand: Self::Vector),+) -> Self::Vector {
            let $own = self;
            $simd.$instruction($($operand),+)
        }
    )+};
}

impl<S: InstructionSet> Arithmetic for S {
    type Scalar = f64;
    type Vector = S::f64s;

    instructions!(own => own; plus(a, b) = add_f64s, minus(a, b) = sub_f64s, times(a, b) = mul_f64s, over(a, b) = div_f64s);
    instructions!(own => own; larger(a, b) = max_f64s, smaller(a, b) = min_f64s, negated(a) = neg_f64s, reciprocal_root(a) = inverse_root);
    instructions!(own => own; product_plus(a, b, c) = mul_add_e_f64s, less_product(a, b, c) = negate_mul_add_e_f64s);

    #[inline(always)]
    fn broadcast(self, value: f64) -> S::f64s {
        self.splat_f64s(value)
    }

    #[inline(always)]
    fn if_less(self, [a, b]: [S::f64s; 2], [below, otherwise]: [S::f64s; 2]) -> S::f64s {
        self.select_f64s(self.less_than_f64s(a, b), below, otherwise)
    }

    #[inline(always)]
    fn total(self, a: S::f64s) -> f64 {
        self.reduce_sum_f64s(a)
    }

    #[inline(always)]
    fn least(self, a: S::f64s) -> f64 {
        self.reduce_min_f64s(a)
    }
}

impl<S: Simd> Arithmetic for Single<S> {
    type Scalar = f32;
    type Vector = S::f32s;

    instructions!(own => own.0; plus(a, b) = add_f32s, minus(a, b) = sub_f32s, times(a, b) = mul_f32s, over(a, b) = div_f32s);
    instructions!(own => own.0; larger(a, b) = max_f32s, smaller(a, b) = min_f32s, negated(a) = neg_f32s);
    instructions!(own => own.0; product_plus(a, b, c) = mul_add_e_f32s, less_product(a, b, c) = negate_mul_add_e_f32s);

    #[inline(always)]
    fn broadcast(self, value: f64) -> S::f32s {
        self.0.splat_f32s(value as f32)
    }

    #[inline(always)]
    fn reciprocal_root(self, square: S::f32s) -> S::f32s {
        self.0.div_f32s(self.0.splat_f32s(1.0), self.0.sqrt_f32s(square))
    }

    #[inline(always)]
    fn if_less(self, [a, b]: [S::f32s; 2], [below, otherwise]: [S::f32s; 2]) -> S::f32s {
        self.0.select_f32s(self.0.less_than_f32s(a, b), below, otherwise)
    }

    #[inline(always)]
    fn total(self, a: S::f32s) -> f64 {
        self.0.reduce_sum_f32s(a).into()
    }

    #[inline(always)]
    fn least(self, a: S::f32s) -> f64 {
        self.0.reduce_min_f32s(a).into()
    }
}
