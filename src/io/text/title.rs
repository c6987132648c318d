//! One column's title: its name, and the unit that it states.

use crate::unit::symbol as length_unit;

/// Beside lengths, the units that a name may end with, in lower case.
const LOADS: [&str; 6] = ["n", "mn", "un", "µn", "nn", "pn"];

/// A name in lower case, with only its letters and digits and without its unit in brackets.
pub fn normalised(name: &str) -> String {
    let name = name.replace('∥', "par").replace('⊥', "perp").to_lowercase();
    let name = name.split(['(', '[']).next().unwrap_or_default();
    let letters: String = name.chars().filter(|mark| mark.is_alphanumeric()).collect();
    letters.replace("parallel", "par").replace("perpendicular", "perp")
}

pub fn is_unit(word: &str) -> bool {
    let parts = || word.split(['*', '·', '.']);
    let load = |part: &str| LOADS.contains(&part.to_lowercase().as_str());
    parts().all(|part| length_unit(part).is_some() || load(part))
}

#[derive(Clone, Default, PartialEq)]
pub struct Title {
    /// [`normalised`].
    pub name: String,
    pub unit: Option<String>,
}

impl Title {
    /// From `z (µm)`, `z_um`, `z/um`, `z in microns`, or R's `z..um.`.
    pub fn new(text: &str) -> Self {
        let (name, bracket) = text.split_once(['(', '[']).unwrap_or((text, ""));
        let mut words: Vec<&str> =
            name.split(['_', '/', ' ', '.']).filter(|word| !word.is_empty()).collect();
        let named = words.iter().rposition(|word| !is_unit(word)).unwrap_or(0) + 1;
        let suffix = words.split_off(named.min(words.len())).join(" ");
        if !suffix.is_empty() && words.len() > 1 {
            words.pop_if(|word| *word == "in");
        }
        let bracket = bracket.split([')', ']']).next().unwrap_or("").trim();
        let unit = [bracket, &suffix].into_iter().find(|unit| !unit.is_empty());
        Self {
            name: normalised(&words.concat()),
            unit: unit.map(|unit| length_unit(unit).unwrap_or(unit).into()),
        }
    }

    pub fn is(&self, name: &str) -> bool {
        self.name == normalised(name)
    }
}
