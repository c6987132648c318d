//! Reads the `.bod` files of ZENO, a program that estimates hydrodynamic properties by random
//! walks.
//!
//! A file is a list of commands in any letter case, each followed by its values.
//! `SPHERE x y z radius`, its synonym `ATOM` and the unit of length are read, other settings are
//! skipped, and other solids are refused.

use super::spheres::{Spheres, WordLine, leading_numbers, sphere, words};
use crate::error::Result;
use crate::io::text::{Table, comment, parse_number, quoted, unit_in_comment};
use crate::unit::Unit;

/// ZENO's solids other than the sphere. Their abbreviations are refused as unknown commands.
const SOLIDS: [&str; 13] = [
    "cube",
    "cuboid",
    "voxels",
    "trajectory",
    "cylinder",
    "open_cylinder",
    "solid_cylinder",
    "ellipsoid",
    "torus",
    "triangle",
    "disk",
    "lens",
    "pillar",
];
/// The settings that do not change the shape, each with how many values it takes.
const SETTINGS: [(&str, usize); 7] = [
    ("st", 1),
    ("rlaunch", 1),
    ("bf", 1),
    ("solvent", 1),
    ("temperature", 2),
    ("mass", 2),
    ("viscosity", 2),
];

enum Command {
    Sphere,
    OtherSolid,
    Units,
    /// A setting that is skipped, with the number of values that it takes.
    Setting(usize),
}

/// Recognises a command. `sphere`, which is also called `atom`, may be cut to any length, and units
/// and settings to three letters.
fn command(word: &str) -> Option<Command> {
    let word = word.to_lowercase();
    let abbreviates = |name: &str| name == word || word.len() >= 3 && name.starts_with(&word);
    if "sphere".starts_with(&word) || word == "atom" {
        Some(Command::Sphere)
    } else if abbreviates("units") || abbreviates("hunits") {
        Some(Command::Units)
    } else if SOLIDS.contains(&word.as_str()) {
        Some(Command::OtherSolid)
    } else {
        SETTINGS.iter().find(|known| abbreviates(known.0)).map(|known| Command::Setting(known.1))
    }
}

/// Whether a file's `name` and its `lines`, without comments, show it to be ZENO's.
fn is_zeno(name: &str, lines: &[WordLine]) -> bool {
    let opens_with_command = lines.first().is_some_and(|line| command(line.1[0]).is_some());
    let is_named = name.to_lowercase().ends_with(".bod");
    lines.iter().any(|(_, words)| {
        let numbers = leading_numbers(&words[1..]);
        let is_solid = matches!(command(words[0]), Some(Command::Sphere | Command::OtherSolid));
        // A title may start with a solid's name, and under a table's header S is more likely sulphur.
        is_solid && (is_named || opens_with_command && numbers >= 3)
            || ["sphere", "atom"].contains(&&*words[0].to_lowercase()) && numbers == 4
    })
}

/// Reads the spheres, or returns `None` if the `lines` are not in this layout.
pub fn read(table: &Table, lines: &[(usize, &str)]) -> Result<Option<Spheres>> {
    // The Fortran version of ZENO starts a comment with a star.
    let comment_text = |text| comment(text).or(text.trim_start().strip_prefix('*'));
    let filled = lines.iter().filter(|line| comment_text(line.1).is_none());
    let filled: Vec<WordLine> =
        filled.map(|&(line, text)| (line, words(text))).filter(|line| !line.1.is_empty()).collect();
    if !is_zeno(table.name(), &filled) {
        return Ok(None);
    }
    let is_title = |(_, words): &&WordLine| {
        let numbers = words.iter().filter_map(|word| parse_number(word)).count();
        command(words[0]).is_none() && numbers < 3
    };
    let titles = filled.iter().take_while(is_title).count();
    if titles > 0 {
        table.warn_at(filled[0].0, "this is no command of ZENO, and is taken as a title");
    }

    let (mut rows, mut units) = (Vec::new(), Vec::new());
    let mut pending = filled[titles..].iter().peekable();
    while let Some((line, words)) = pending.next() {
        // One line may hold several commands, and a sphere's numbers may go on below it.
        let mut words = words.clone();
        while let Some(next) = pending.next_if(|next| leading_numbers(&next.1) > 0) {
            words.extend(&next.1);
        }
        let mut rest = &words[..];
        while let [word, values @ ..] = rest {
            let values_used = match command(word) {
                Some(Command::Sphere) if leading_numbers(values) <= 4 => {
                    rows.push(sphere(table, *line, &values[..values.len().min(4)], &[0, 1, 2, 3])?);
                    4
                }
                Some(Command::Sphere) => {
                    let message =
                        "more than four numbers follow; write each sphere as `SPHERE x y z radius`";
                    return Err(table.error_at(*line, message));
                }
                Some(Command::Units) => {
                    units.extend(unit(table, *line, values)?.map(|unit| (*line, unit)));
                    leading_numbers(values) + 1
                }
                Some(Command::Setting(count)) => count,
                Some(Command::OtherSolid) | None => {
                    let message = format!(
                        "of ZENO's solids only SPHERE is read, not {}; give any other body as a mesh, and start a comment with #",
                        quoted(word)
                    );
                    return Err(table.error_at(*line, message));
                }
            };
            rest = values.get(values_used..).unwrap_or_default();
        }
    }
    if let Some((line, other)) = units.iter().find(|other| other.1 != units[0].1) {
        let (first_line, first) = &units[0];
        let message =
            format!("the unit is {other} here, but {first} on line {first_line}; keep one");
        return Err(table.error_at(*line, message));
    }
    let in_comments = || lines.iter().find_map(|line| unit_in_comment(comment_text(line.1)?));
    Ok(Some(Spheres::new(rows, true, units.pop().map(|unit| unit.1).or_else(in_comments))))
}

/// Reads the `values` of `units NAME` or `hunits FACTOR NAME`. The name `L` leaves the unit open.
fn unit(table: &Table, line: usize, values: &[&str]) -> Result<Option<Unit>> {
    let (factor, name) = values.split_at(leading_numbers(values));
    let factor = match factor {
        [] => Some(1.0),
        [factor] => parse_number(factor).filter(|&factor| factor > 0.0 && factor.is_finite()),
        _ => None,
    };
    match (factor, name.first()) {
        (Some(_), Some(name)) if name.eq_ignore_ascii_case("l") => Ok(None),
        (Some(1.0), Some(name)) => Ok(Some(Unit::new(name))),
        (Some(factor), Some(name)) => Ok(Some(Unit::new(&format!("{factor:e} {name}")))),
        _ => Err(table.error_at(line, "write the unit as in `units nm` or `hunits 10 nm`")),
    }
}
