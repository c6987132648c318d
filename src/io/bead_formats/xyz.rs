//! XYZ files: a count, a title, and rows that start with a species. In extended XYZ the title holds
//! pairs of `key=value`, and the key `Properties` names the columns.

use super::spheres::{MOST_WORDS, Spheres, sphere};
use crate::error::Result;
use crate::io::text::{Table, comment, normalised, parse_number, quoted, unit_in_remark};
use crate::monitor::warn_of_assumption;
use crate::unit::Unit;

/// The keys that give the unit of length, without their underscores.
const UNIT_KEYS: [&str; 8] = [
    "unit",
    "units",
    "lengthunit",
    "lengthunits",
    "posunit",
    "posunits",
    "positionunit",
    "positionunits",
];

/// Which cells of a row hold x, y, z and perhaps a size.
struct Layout {
    columns: Vec<usize>,
    is_diameter: bool,
}

/// `None` for any other layout.
pub fn read(table: &Table, lines: &[(usize, &str)]) -> Result<Option<Spheres>> {
    let start = lines.iter().take_while(|line| line.1.trim().is_empty()).count();
    let [(count_line, count), (title_line, title), below @ ..] = &lines[start..] else {
        return Ok(None);
    };
    let Ok(count) = count.trim().parse::<usize>() else { return Ok(None) };
    let mut filled = below.iter().filter(|line| !line.1.trim().is_empty());
    let rows: Vec<(usize, &str)> = filled.by_ref().take(count).copied().collect();
    let Some(&(first_line, first)) = rows.first() else { return Ok(None) };
    let (title_words, width) = (words(title), words(first).len());
    let layout = match value(&title_words, &["properties"]) {
        Some(properties) => stated_layout(table, *title_line, properties, width)?,
        None if !has_species(table.name(), title, &rows) => return Ok(None),
        None => usual_layout(table, title, first_line, first)?,
    };
    let unit = unit(table, *title_line, title);

    let mut spheres = Vec::new();
    for &(line, text) in &rows {
        let cells = words(text);
        if cells.len() != width {
            let message = format!("{} cells, where the rows above have {width}", cells.len());
            return Err(table.fault_at(line, message));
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
            return Err(table.fault_at(line, message));
        }
        warn_of_assumption(
            table.fault_at(line, "frame 1 is used, and the frames from here on are not read"),
        );
    }
    Ok(Some(Spheres::new(spheres, layout.columns.len() == 4, unit)))
}

/// The words of a line. Text in quotes or braces is one word, and so is `=`.
fn words(line: &str) -> Vec<&str> {
    let (mut words, mut rest) = (Vec::new(), line.trim_start());
    while !rest.is_empty() && words.len() < MOST_WORDS {
        let (word, after) = enclosed(rest).unwrap_or_else(|| {
            let end = rest.find(|mark: char| mark.is_whitespace() || mark == '=');
            rest.split_at(end.unwrap_or(rest.len()).max(1))
        });
        words.push(word);
        rest = after.trim_start();
    }
    words
}

/// The text inside the quotes or braces that `text` starts with, and what follows them.
fn enclosed(text: &str) -> Option<(&str, &str)> {
    let pairs = [['"', '"'], ['\'', '\''], ['{', '}']];
    let [_, closing] = pairs.into_iter().find(|pair| text.starts_with(pair[0]))?;
    let mut is_escaped = false;
    text[1..].split_once(|mark| {
        let closes = mark == closing && !is_escaped;
        is_escaped = mark == '\\' && !is_escaped;
        closes
    })
}

/// The value of the first of some `keys` in a title's words.
fn value<'a>(words: &[&'a str], keys: &[&str]) -> Option<&'a str> {
    let is_wanted = |pair: &&[&str]| pair[1] == "=" && keys.contains(&normalised(pair[0]).as_str());
    words.windows(3).find(is_wanted).map(|pair| pair[2].trim_end_matches([',', ';']))
}

/// From the value of `Properties`, which is `name:type:width` for each quantity in turn.
fn stated_layout(table: &Table, line: usize, properties: &str, width: usize) -> Result<Layout> {
    let malformed = || {
        let example = "species:S:1:pos:R:3:radius:R:1";
        let message = format!("Properties must be like {example}, not {}", quoted(properties));
        table.fault_at(line, message)
    };
    let parts: Vec<&str> = properties.trim_end_matches(':').split(':').map(str::trim).collect();
    let (triples, []) = parts.as_chunks() else { return Err(malformed()) };
    let (mut quantities, mut total) = (Vec::new(), 0);
    for [name, _, own] in triples {
        let own = usize::from(own.parse::<u16>().map_err(|_| malformed())?);
        quantities.push((name.to_lowercase(), total, own));
        total += own;
    }
    let find = |names: &[&str], width: usize| {
        let found = quantities.iter().find(|x| names.contains(&x.0.as_str()) && x.2 == width);
        found.map(|found| found.1)
    };
    let Some(x) = find(&["pos", "position", "positions"], 3) else {
        return Err(table.fault_at(line, "Properties must name the positions, as pos:R:3"));
    };
    if total != width {
        let message = format!("Properties names {total} columns, but the first row has {width}");
        if total > width {
            return Err(table.fault_at(line, message + "; make them agree"));
        }
        warn_of_assumption(table.fault_at(line, message + "; the rest are not read"));
    }
    let (radius, diameter) = (find(&["radius", "radii"], 1), find(&["diameter", "diameters"], 1));
    Ok(Layout {
        columns: (x..x + 3).chain(radius.or(diameter)).collect(),
        is_diameter: radius.is_none() && diameter.is_some(),
    })
}

/// LAMMPS writes this title, and a number for the species.
fn is_from_lammps(title: &str) -> bool {
    title.trim() == "Atoms" || title.trim_start().starts_with("Atoms. Timestep")
}

/// Whether the rows start with a species, without which they are a plain table under a count.
fn has_species(name: &str, title: &str, rows: &[(usize, &str)]) -> bool {
    let is_number = |cell: &&str| parse_number(cell).is_some();
    let (first, title_words) = (words(rows[0].1), words(title));
    let title_is_row =
        title_words.len() == first.len() && title_words.iter().skip(1).all(is_number);
    if first.len() < 4 || title_is_row || comment(rows[0].1).is_some() {
        return false;
    }
    // Only the file's name and its title tell an atomic number from a coordinate.
    let is_numbered = || {
        let starts_with_x = title_words
            .iter()
            .find(|word| **word != "#")
            .is_some_and(|x| x.eq_ignore_ascii_case("x"));
        let is_species = |row: &(usize, &str)| {
            row.1
                .split_whitespace()
                .next()
                .is_some_and(|x| x.parse::<std::num::NonZeroU8>().is_ok())
        };
        name.to_lowercase().ends_with(".xyz") && !starts_with_x && rows.iter().all(is_species)
    };
    first[1..4].iter().copied().filter(is_number).count() >= 2
        && (!is_number(&first[0]) || is_from_lammps(title) || is_numbered())
}

/// `species x y z [radius]`, better_of by the `first` row.
fn usual_layout(table: &Table, title: &str, line: usize, first: &str) -> Result<Layout> {
    let cells = words(first);
    // A misspelt key must not let some other column pass for the radius.
    let lists_columns = title.to_lowercase().contains("pos:r:3");
    if cells.len() > 5 || cells.len() == 5 && lists_columns {
        let message =
            "expected `species x y z [radius]`; name any other columns on line 2, with Properties=";
        return Err(table.fault_at(line, message));
    }
    if cells.len() == 5 {
        warn_of_assumption(
            table.fault_at(line, "the number after x, y and z is read as the radius"),
        );
    } else if parse_number(cells[0]).is_some() && !is_from_lammps(title) {
        let message =
            "the first number is read as the species; if it is x, write `x y z radius` on line 2";
        warn_of_assumption(table.fault_at(line, message));
    }
    Ok(Layout { columns: (1..cells.len()).collect(), is_diameter: false })
}

/// The unit of length that the title states, under a key or as any table's comment would.
fn unit(table: &Table, line: usize, title: &str) -> Option<Unit> {
    let words = words(title);
    let Some(stated) = value(&words, &UNIT_KEYS) else { return unit_in_remark(title) };
    // A factor and its unit may stand without quotes, as in `units=10 nm`.
    let next = words.windows(3).find(|x| x[..2] == ["=", stated] && parse_number(stated).is_some());
    let unit = Unit::new(&format!("{stated} {}", next.map_or("", |x| x[2])));
    if unit.metres().is_none() && unit != Unit::new("px") {
        let message =
            format!("{} is no unit of length that we know, and is not read", quoted(stated));
        warn_of_assumption(table.fault_at(line, message));
        return None;
    }
    Some(unit)
}
