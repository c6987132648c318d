//! Parses, compares and prints the units of length that input files state.
//!
//! A unit is held as its size in metres where that is known, so that different spellings of one
//! unit compare as equal.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::number::rounded;

/// Each unit's symbol, its size in metres, and its other spellings in lower case.
const KNOWN: [(&str, Option<f64>, &[&str]); 8] = [
    ("m", Some(1.0), &["meter", "metre"]),
    ("cm", Some(1e-2), &["centimeter", "centimetre"]),
    ("mm", Some(1e-3), &["millimeter", "millimetre"]),
    ("µm", Some(1e-6), &["um", "μm", "mum", "micron", "micrometer", "micrometre"]),
    ("nm", Some(1e-9), &["nanometer", "nanometre"]),
    ("Å", Some(1e-10), &["å", "angstrom", "ångström", "ang"]),
    ("pm", Some(1e-12), &["picometer", "picometre"]),
    ("px", None, &["pixel", "pix"]),
];

/// A unit of length. Two are equal if they have the same size, as `nm` and `1e-7 cm` do.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "String", into = "String")]
pub enum Unit {
    /// A unit with this size in metres.
    Metres(f64),
    /// A unit whose size we do not know, such as `px` for pixels.
    Named(String),
}

/// Returns the usual symbol for a word that can only be a unit of length, such as `microns`.
pub fn symbol(word: &str) -> Option<&'static str> {
    let word = word.to_lowercase();
    let singular = word.strip_suffix('s').filter(|rest| rest.len() > 3).unwrap_or(&word);
    KNOWN.iter().find(|unit| unit.0 == word || unit.2.contains(&singular)).map(|unit| unit.0)
}

/// Whether two sizes are equal but for rounding.
fn agree(first: f64, second: f64) -> bool {
    (first / second - 1.0).abs() < 1e-9
}

impl Unit {
    /// Parses text that is known to state a unit, such as `microns`, `A` or `1e-7 cm`. Only here
    /// does a lone `A` mean ångströms, since elsewhere it may be an ordinary word.
    pub fn new(text: &str) -> Self {
        let text = text.trim();
        let factor = text.trim_end_matches(char::is_alphabetic);
        let name = &text[factor.len()..];
        let name = if name.eq_ignore_ascii_case("a") { Some("Å") } else { symbol(name) };
        let size = || {
            let factor = if factor.is_empty() { 1.0 } else { factor.trim().parse().ok()? };
            Self::of_metres(factor * KNOWN.iter().find(|unit| Some(unit.0) == name)?.1?)
        };
        let name = name.filter(|_| factor.is_empty()).unwrap_or(text);
        size().unwrap_or_else(|| Self::Named(name.into()))
    }

    /// Returns the unit of this `size` in metres, or `None` unless the size is positive and finite.
    pub fn of_metres(size: f64) -> Option<Self> {
        // Rounding in a product such as 1e-7 × 1e-2 must not cost a usual unit its exact size.
        let usual = KNOWN.iter().filter_map(|unit| unit.1).find(|&usual| agree(usual, size));
        (size > 0.0 && size.is_normal()).then(|| Self::Metres(usual.unwrap_or(size)))
    }

    /// Returns the unit's size in metres, if that is known.
    pub fn metres(&self) -> Option<f64> {
        match *self {
            Self::Metres(size) => Some(size),
            Self::Named(_) => None,
        }
    }

    /// Returns the unit of the same lengths once their numbers are multiplied by `factor`. A unit
    /// of unknown size gives `None`, unless the factor is 1.
    pub fn after_scaling(&self, factor: f64) -> Option<Self> {
        if factor == 1.0 { Some(self.clone()) } else { Self::of_metres(self.metres()? / factor) }
    }
}

impl PartialEq for Unit {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Metres(first), Self::Metres(second)) => agree(*first, *second),
            (Self::Named(first), Self::Named(second)) => first == second,
            _ => false,
        }
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Named(name) => out.write_str(name),
            Self::Metres(size) => match KNOWN.iter().find(|unit| unit.1 == Some(*size)) {
                Some(unit) => out.write_str(unit.0),
                None => write!(out, "{} m", rounded(*size, 15)),
            },
        }
    }
}

impl From<String> for Unit {
    fn from(text: String) -> Self {
        Self::new(&text)
    }
}

impl From<Unit> for String {
    fn from(unit: Unit) -> Self {
        unit.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_compare_by_size_and_print_as_symbols() {
        for text in ["nm", "1 nm", "1e-7 cm", "10 A", "10Å", "Nanometres", "1e-9 m"] {
            assert_eq!(Unit::new(text).metres(), Some(1e-9), "{text}");
            assert_eq!(Unit::new(text).to_string(), "nm");
        }
        assert_ne!(Unit::new("2 nm"), Unit::new("nm"));
        assert_eq!(Unit::new("2.5 nm").to_string(), "2.5e-9 m");
        assert_eq!(Unit::new("pixels"), Unit::new("px"));
        for text in ["px", "2 px", "0 nm", "-1 nm", "inf m", "furlong", ""] {
            assert_eq!(
                (Unit::new(text).metres(), Unit::new(text).to_string()),
                (None, text.into())
            );
        }
    }

    #[test]
    fn scaling_the_numbers_changes_the_unit() {
        assert_eq!(Unit::new("nm").after_scaling(1e-3), Some(Unit::new("µm")));
        assert_eq!(Unit::new("px").after_scaling(1e-3), None);
    }
}
