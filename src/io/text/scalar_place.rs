//! Finds where a comment says that a quaternion's scalar part stands: first, as in `w x y z`, or
//! last, as in `x y z w`.

/// The place of the scalar part among a quaternion's four numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ScalarPlace {
    First,
    Last,
}

/// The words for a quaternion, with which the names of its parts begin. Each comes before any that
/// it starts with.
pub const QUATERNION_WORDS: [&str; 7] =
    ["quaternion", "quat", "q", "orientation", "orient", "rotation", "rot"];
/// Words that may stand inside a statement without changing it.
const FILLERS: [&str; 7] = ["part", "component", "is", "comes", "goes", "at", "the"];
/// The most words in a statement, which are the four parts.
const MAX_WORDS: usize = 4;

/// Returns a text's words in lower case, with a part such as `quat_x` reduced to its letter.
fn words(text: &str) -> Vec<String> {
    let text = text.to_lowercase();
    let words = text.split(|character: char| !character.is_alphanumeric());
    let is_kept = |word: &&str| {
        !word.is_empty() && !FILLERS.contains(word) && !QUATERNION_WORDS.contains(word)
    };
    let reduced = |word: &str| {
        let part = QUATERNION_WORDS.iter().find_map(|start| word.strip_prefix(start));
        // A bare digit would be any number in a comment, so `q0` keeps its `q`.
        let is_letter = |part: &&str| part.len() == 1 && part.chars().all(char::is_alphabetic);
        part.filter(is_letter).unwrap_or(word).to_owned()
    };
    words.filter(is_kept).map(reduced).collect()
}

/// Returns the place that the last of some `words` state, and how many words that takes.
fn closing_statement(words: &[String]) -> Option<(ScalarPlace, usize)> {
    let is_scalar = |name: &str| ["scalar", "real", "w", "q0"].contains(&name);
    let place = |phrase: &str| {
        let stands = |ends: [&str; 2]| {
            ends.iter().any(|end| phrase.strip_suffix(end).is_some_and(is_scalar))
        };
        match phrase {
            "wxyz" | "wijk" | "rijk" | "q0q1q2q3" => Some(ScalarPlace::First),
            "xyzw" | "ijkw" | "ijkr" | "q1q2q3q0" | "scipyorder" | "scipyconvention" => {
                Some(ScalarPlace::Last)
            }
            _ if stands(["first", "start"]) => Some(ScalarPlace::First),
            _ => stands(["last", "end"]).then_some(ScalarPlace::Last),
        }
    };
    (1..=MAX_WORDS.min(words.len()))
        .find_map(|count| Some((place(&words[words.len() - count..].concat())?, count)))
}

impl ScalarPlace {
    /// Returns every place that a text states. A text that also denies something, as in
    /// `scalar_first=False`, could mean either, and so states both.
    pub fn stated_in(text: &str) -> Vec<Self> {
        let (words, mut places) = (words(text), Vec::new());
        // From the end, `x y z w x y z` is a position and then a quaternion.
        let mut rest = &words[..];
        while !rest.is_empty() {
            let statement = closing_statement(rest);
            places.extend(statement.map(|(place, _)| place));
            rest = &rest[..rest.len() - statement.map_or(1, |(_, count)| count)];
        }
        let denies = words.iter().any(|word| word == "not" || word == "false");
        if denies && !places.is_empty() { vec![Self::First, Self::Last] } else { places }
    }

    /// Whether a text ends with a statement, so that no other columns follow the quaternion.
    pub(super) fn closes(text: &str) -> bool {
        closing_statement(&words(text)).is_some()
    }
}
