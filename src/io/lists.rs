//! Lists of values that are separated by commas, as flags take them.

use std::str::FromStr;

use crate::error::{Result, invalid};

/// Parses exactly `N` values that are separated by commas.
pub fn list<T: FromStr, const N: usize>(text: &str) -> Option<[T; N]> {
    let values: Option<Vec<T>> = text.split(',').map(|value| value.trim().parse().ok()).collect();
    values?.try_into().ok()
}

/// Parses a flag's value as `N` numbers that are separated by commas.
pub fn numbers<const N: usize>(text: &str) -> Result<[f64; N]> {
    list(text).ok_or_else(|| invalid!("expected {N} numbers separated by commas"))
}
