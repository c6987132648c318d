//! Formats numbers as text, exactly or rounded, and has two small numerical helpers: the largest
//! magnitude of some values, and a power of two to scale by.

/// Returns the largest magnitude among the `values`, or 0 if there are none. Unlike `f64::max` it
/// keeps a NaN, so that a failure cannot pass for zero.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    let larger = |max: f64, next: f64| if max.is_nan() || max >= next { max } else { next };
    values.into_iter().map(f64::abs).fold(0.0, larger)
}

/// Returns a power of two near `size`, by which numbers of that size can be divided without
/// rounding. The result is 1 unless `size` is positive and finite.
pub fn power_of_two_near(size: f64) -> f64 {
    if size > 0.0 && size.is_finite() { size.log2().floor().max(-1022.0).exp2() } else { 1.0 }
}

/// Writes a number with the fewest digits that read back as the same number.
pub fn exact(value: f64) -> String {
    if value == 0.0 || (1e-4..1e7).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

/// Writes a number rounded to `digits` significant digits, without trailing zeros.
pub fn rounded(value: f64, digits: usize) -> String {
    exact(format!("{value:.0$e}", digits - 1).parse().unwrap_or(value))
}

/// Writes a point as `(x, y, z)`, with each coordinate rounded to `digits` significant digits.
pub fn rounded_point(point: [f64; 3], digits: usize) -> String {
    format!("({})", point.map(|x| rounded(x + 0.0, digits)).join(", "))
}

/// Writes a number to six significant digits, for a sentence or a title.
pub fn short(value: f64) -> String {
    rounded(value, 6)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn short_forms_are_plain() {
        assert_eq!([2.0, 0.1 + 0.2, 2e-6, 1234567.0].map(short), ["2", "0.3", "2e-6", "1234570"]);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(500))]

        #[test]
        fn exact_text_round_trips(value in prop::num::f64::NORMAL | prop::num::f64::ZERO) {
            prop_assert_eq!(exact(value).parse::<f64>().unwrap().to_bits(), value.to_bits());
        }
    }
}
