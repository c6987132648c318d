//! Parses the title of one column into a name and a unit, so that `Radius (µm)`, `radius_um` and
//! `RADIUS` all name the same column.

use crate::unit::symbol as length_unit;

/// The units of force that a title may end with, from newtons to piconewtons, in lower case.
const FORCE_UNITS: [&str; 6] = ["n", "mn", "un", "µn", "nn", "pn"];

/// The titles of columns that only label the rows.
pub const ROW_LABELS: [&str; 15] = [
    "", "id", "index", "idx", "i", "n", "no", "type", "name", "label", "body", "blob", "time", "t",
    "step",
];

/// Reduces a name to its letters and digits in lower case, without any unit in brackets. The words
/// and symbols for parallel and perpendicular become `par` and `perp`.
pub fn normalised(name: &str) -> String {
    let name = name.replace('∥', "par").replace('⊥', "perp").to_lowercase();
    let name = name.split(['(', '[']).next().unwrap_or_default();
    let letters: String = name.chars().filter(|character| character.is_alphanumeric()).collect();
    letters.replace("parallel", "par").replace("perpendicular", "perp")
}

/// Whether a word is a unit of length or force, or a product of them such as `pN·nm`.
pub fn is_unit(word: &str) -> bool {
    let is_force = |part: &str| FORCE_UNITS.contains(&part.to_lowercase().as_str());
    word.split(['*', '·', '.']).all(|part| length_unit(part).is_some() || is_force(part))
}

/// The name of a column, and the unit that its title states.
#[derive(Clone, Default, PartialEq)]
pub struct Title {
    /// The name without its unit, as [`normalised`] gives it.
    pub name: String,
    pub unit: Option<String>,
}

impl Title {
    /// Parses a title such as `z (µm)`, `z_um`, `z/um`, `z in microns`, or R's `z..um.`.
    pub fn new(text: &str) -> Self {
        let (name, bracket) = text.split_once(['(', '[']).unwrap_or((text, ""));
        let mut words: Vec<&str> =
            name.split(['_', '/', ' ', '.']).filter(|word| !word.is_empty()).collect();
        let name_words = words.iter().rposition(|word| !is_unit(word)).unwrap_or(0) + 1;
        let suffix = words.split_off(name_words.min(words.len())).join(" ");
        if !suffix.is_empty() && words.len() > 1 {
            words.pop_if(|word| *word == "in");
        }
        let bracket = bracket.split([')', ']']).next().unwrap_or("").trim();
        let unit = [bracket, &suffix].into_iter().find(|unit| !unit.is_empty());
        let unit = unit.map(|unit| length_unit(unit).unwrap_or(unit).into());
        Self { name: normalised(&words.concat()), unit }
    }

    /// Whether the title has one of these `names`, which must already be normalised.
    pub fn is_among(&self, names: &[&str]) -> bool {
        names.contains(&self.name.as_str())
    }

    /// Whether the title has this `name`, in any spelling.
    pub fn is(&self, name: &str) -> bool {
        self.name == normalised(name)
    }
}
