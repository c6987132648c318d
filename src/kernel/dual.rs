//! Forward-mode automatic differentiation of polynomials, by dual numbers.
//!
//! A [`Dual`] carries a value with its partial derivatives, and its operators apply the sum and
//! product rules. Code that is generic over [`Number`] therefore yields derivatives without a second
//! formula. The parts of a dual number may be plain numbers or SIMD vectors.

use std::ops::{Add, Mul, Neg, Sub};

/// A type with the arithmetic that a polynomial needs: sums, differences, products and negation.
pub trait Number:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Neg<Output = Self>
{
}

impl<T: Copy + Add<Output = T> + Sub<Output = T> + Mul<Output = T> + Neg<Output = T>> Number for T {}

/// A value with its partial derivatives with respect to `N` variables.
#[derive(Clone, Copy)]
pub struct Dual<T, const N: usize> {
    pub value: T,
    pub derivatives: [T; N],
}

impl<T: Number, const N: usize> Dual<T, N> {
    #[inline(always)]
    pub fn new(value: T, derivatives: [T; N]) -> Self {
        Self { value, derivatives }
    }
}

/// Implements a binary operator on `a` and `b`, given the rule for the result's `k`th derivative.
macro_rules! operator {
    ($operator:ident, $method:ident, |$a:ident, $b:ident, $k:ident| $rule:expr) => {
        impl<T: Number, const N: usize> $operator for Dual<T, N> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, $b: Self) -> Self {
                let $a = self;
                let mut derivatives = self.derivatives;
                for ($k, derivative) in derivatives.iter_mut().enumerate() {
                    *derivative = $rule;
                }
                Self { value: self.value.$method($b.value), derivatives }
            }
        }
    };
}

operator!(Add, add, |a, b, k| a.derivatives[k] + b.derivatives[k]);
operator!(Sub, sub, |a, b, k| a.derivatives[k] - b.derivatives[k]);
operator!(Mul, mul, |a, b, k| a.derivatives[k] * b.value + a.value * b.derivatives[k]);

impl<T: Number, const N: usize> Neg for Dual<T, N> {
    type Output = Self;

    #[inline(always)]
    fn neg(mut self) -> Self {
        for derivative in &mut self.derivatives {
            *derivative = -*derivative;
        }
        Self { value: -self.value, derivatives: self.derivatives }
    }
}
