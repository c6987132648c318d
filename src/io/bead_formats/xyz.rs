//! Reads XYZ files, as molecular dynamics programs write them: a count, a title, and a row of
//! `species x y z` for each atom.
//!
//! In extended XYZ the title holds pairs of `key=value`, and the key `Properties` names the
//! columns. Only the first frame of a trajectory is read.

use std::num::NonZeroU8;

use super::spheres::{MAX_WORDS, Spheres, sphere};
use crate::error::Result;
use crate::io::text::{Table, comment, normalised, parse_number, quoted, unit_in_comment};
use crate::unit::Unit;

/// The keys that give the unit of length, without their underscores. Each may also be plural.
const UNIT_KEYS: [&str; 4] = ["unit", "lengthunit", "posunit", "positionunit"];

/// The columns of a row that hold x, y, z and perhaps a size, which is a radius or a diameter.
struct Layout {
    columns: Vec<usize>,
    is_diameter: bool,
}

/// Reads the atoms as spheres, or returns `None` if the `lines` are not in this layout.
pub fn read(table: &Table, lines: &[(usize, &str)]) -> Result<Option<Spheres>> {
    let start = lines.iter().take_while(|line| line.1.trim().is_empty()).count();
    let [(count_line, count), (title_line, title), below @ ..] = &lines[start..] else {
        return Ok(None);
    };
    let Ok(count) = count.trim().parse::<usize>() else { return Ok(None) };
    let mut filled = below.iter().filter(|line| !line.1.trim().is_empty());
    let rows: Vec<(usize, &str)> = filled.by_ref().take(count).copied().collect();
    let Some(&(first_line, first)) = rows.first() else { return Ok(None) };
    let width = words(first).len();
    let layout = match quantities(table, *title_line, title)? {
        Some(quantities) => stated_layout(table, *title_line, &quantities, width)?,
        None if !has_species(table.name(), title, &rows) => return Ok(None),
        None => usual_layout(table, title, first_line, first)?,
    };
    let unit = unit(table, *title_line, title);

    let mut spheres = Vec::new();
    for &(line, text) in &rows {
        let cells = words(text);
        if cells.len() != width {
            let message = format!("{} cells, where the rows above have {width}", cells.len());
            return Err(table.error_at(line, message));
        }
        let (line, [x, y, z, size]) = sphere(table, line, &cells, &layout.columns)?;
        spheres.push((line, [x, y, z, if layout.is_diameter { size / 2.0 } else { size }]));
    }
    if rows.len() < count {
        return Err(table.miscounted(*count_line, count, rows.len()));
    }
    if let Some(&(line, text)) = filled.find(|line| comment(line.1).is_none()) {
        if words(text).len() > 1 {
            let message =
                format!("the count on line {count_line} is {count}, but there are more rows");
            return Err(table.error_at(line, message));
        }
        table.warn_at(line, "frame 1 is used, and the frames from here on are not read");
    }
    Ok(Some(Spheres::new(spheres, layout.columns.len() == 4, unit)))
}

/// Splits a line into words. Text in quotes or braces is one word, and so is `=`.
fn words(line: &str) -> Vec<&str> {
    let (mut words, mut rest) = (Vec::new(), line.trim_start());
    while !rest.is_empty() && words.len() < MAX_WORDS {
        let (word, after) = enclosed(rest).unwrap_or_else(|| {
            let end = rest.find(|character: char| character.is_whitespace() || character == '=');
            rest.split_at(end.unwrap_or(rest.len()).max(1))
        });
        words.push(word);
        rest = after.trim_start();
    }
    words
}

/// Returns the text inside the quotes or braces that `text` starts with, and what follows them.
fn enclosed(text: &str) -> Option<(&str, &str)> {
    let pairs = [['"', '"'], ['\'', '\''], ['{', '}']];
    let [_, closing] = pairs.into_iter().find(|pair| text.starts_with(pair[0]))?;
    let mut is_escaped = false;
    text[1..].split_once(|character| {
        let closes = character == closing && !is_escaped;
        is_escaped = character == '\\' && !is_escaped;
        closes
    })
}

/// Returns the value of the first `key=value` in a title's `words` whose key `is_wanted`. Keys are
/// compared in lower case and without underscores.
fn value<'a>(words: &[&'a str], is_wanted: impl Fn(&str) -> bool) -> Option<&'a str> {
    let pair = words.windows(3).find(|pair| pair[1] == "=" && is_wanted(&normalised(pair[0])))?;
    Some(pair[2].trim_end_matches([',', ';']))
}

/// Returns the name, in lower case, and the number of columns of each quantity, if a `title` has
/// the key `Properties`. Its value is `name:type:size` for each quantity in turn.
pub fn quantities(table: &Table, line: usize, title: &str) -> Result<Option<Vec<(String, usize)>>> {
    let title = words(comment(title).unwrap_or(title));
    let Some(properties) = value(&title, |key| key == "properties") else { return Ok(None) };
    let malformed = || {
        let example = "species:S:1:pos:R:3:radius:R:1";
        let message = format!("Properties must be like {example}, not {}", quoted(properties));
        table.error_at(line, message)
    };
    let parts: Vec<&str> = properties.trim_end_matches(':').split(':').map(str::trim).collect();
    let (triples, []) = parts.as_chunks() else { return Err(malformed()) };
    let quantity = |[name, _, size]: &[&str; 3]| {
        Ok((name.to_lowercase(), size.parse::<u16>().map_err(|_| malformed())?.into()))
    };
    triples.iter().map(quantity).collect::<Result<_>>().map(Some)
}

/// Finds the columns among the `stated` [`quantities`]. The first row has `width` cells.
fn stated_layout(
    table: &Table,
    line: usize,
    stated: &[(String, usize)],
    width: usize,
) -> Result<Layout> {
    let (mut quantities, mut total) = (Vec::new(), 0);
    for (name, size) in stated {
        quantities.push((name, total..total + size));
        total += size;
    }
    let find = |names: &[&str], size: usize| {
        let mut sized = quantities.iter().filter(|(_, columns)| columns.len() == size);
        sized.find(|(name, _)| names.contains(&name.as_str())).map(|(_, columns)| columns.start)
    };
    let Some(x) = find(&["pos", "position", "positions"], 3) else {
        return Err(table.error_at(line, "Properties must name the positions, as pos:R:3"));
    };
    if total != width {
        let message = format!("Properties names {total} columns, but the first row has {width}");
        if total > width {
            return Err(table.error_at(line, message + "; make them agree"));
        }
        table.warn_at(line, message + "; the rest are not read");
    }
    let (radius, diameter) = (find(&["radius", "radii"], 1), find(&["diameter", "diameters"], 1));
    Ok(Layout {
        columns: (x..x + 3).chain(radius.or(diameter)).collect(),
        is_diameter: radius.is_none() && diameter.is_some(),
    })
}

/// Whether the title is the one that LAMMPS writes. LAMMPS gives the species as a number.
fn is_from_lammps(title: &str) -> bool {
    title.trim() == "Atoms" || title.trim_start().starts_with("Atoms. Timestep")
}

/// Whether the rows start with a species. If they do not, the file is a plain table under a count.
fn has_species(name: &str, title: &str, rows: &[(usize, &str)]) -> bool {
    let is_number = |cell: &&str| parse_number(cell).is_some();
    let (first, title_words) = (words(rows[0].1), words(title));
    let title_is_row =
        title_words.len() == first.len() && title_words.iter().skip(1).all(is_number);
    if first.len() < 4 || title_is_row || comment(rows[0].1).is_some() {
        return false;
    }
    // Only the file's name and its title tell an atomic number from a coordinate.
    let first_title_word = title_words.iter().find(|word| **word != "#");
    let starts_with_x = first_title_word.is_some_and(|word| word.eq_ignore_ascii_case("x"));
    let has_atomic_number = |(_, text): &(usize, &str)| {
        text.split_whitespace().next().is_some_and(|word| word.parse::<NonZeroU8>().is_ok())
    };
    let is_numbered = name.to_lowercase().ends_with(".xyz")
        && !starts_with_x
        && rows.iter().all(has_atomic_number);
    first[1..4].iter().copied().filter(is_number).count() >= 2
        && (!is_number(&first[0]) || is_from_lammps(title) || is_numbered)
}

/// Takes the columns as `species x y z [radius]`. The `first` row tells whether there is a radius.
fn usual_layout(table: &Table, title: &str, line: usize, first: &str) -> Result<Layout> {
    let cells = words(first);
    // A misspelt key must not let some other column pass for the radius.
    let lists_columns = title.to_lowercase().contains("pos:r:3");
    if cells.len() > 5 || cells.len() == 5 && lists_columns {
        let message =
            "expected `species x y z [radius]`; name any other columns on line 2, with Properties=";
        return Err(table.error_at(line, message));
    }
    if cells.len() == 5 {
        table.warn_at(line, "the number after x, y and z is read as the radius");
    } else if parse_number(cells[0]).is_some() && !is_from_lammps(title) {
        let message =
            "the first number is read as the species; if it is x, write `x y z radius` on line 2";
        table.warn_at(line, message);
    }
    Ok(Layout { columns: (1..cells.len()).collect(), is_diameter: false })
}

/// Returns the unit of length that the title states, under a key or as any table's comment would.
fn unit(table: &Table, line: usize, title: &str) -> Option<Unit> {
    let words = words(title);
    let is_unit_key = |key: &str| UNIT_KEYS.contains(&key.strip_suffix('s').unwrap_or(key));
    let Some(stated) = value(&words, is_unit_key) else { return unit_in_comment(title) };
    // A factor and its unit may stand without quotes, as in `units=10 nm`.
    let next = words.windows(3).find(|x| x[..2] == ["=", stated] && parse_number(stated).is_some());
    let unit = Unit::new(&format!("{stated} {}", next.map_or("", |x| x[2])));
    if unit.metres().is_none() && unit != Unit::new("px") {
        let message =
            format!("{} is no unit of length that we know, and is not read", quoted(stated));
        table.warn_at(line, message);
        return None;
    }
    Some(unit)
}
