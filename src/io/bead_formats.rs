//! Other programs' lists of spheres, as plain tables with the same line numbers: XYZ, HYDRO's and
//! GRPY's bead files, and ZENO's `SPHERE` rows.

use super::text::{Source, comment, parse_number, quoted};
use crate::error::{Result, invalid};
use crate::monitor::warn;

/// Far past any limit of rows, which the table's reader then refuses.
const MOST_LINES: usize = 100_000;
/// ZENO's other solids.
const NOT_SPHERES: [&str; 7] =
    ["CUBE", "CUBOID", "VOXELS", "CYLINDER", "ELLIPSOID", "TORUS", "TRAJECTORY"];
/// ZENO's settings, of which only the unit of length matters here.
const SETTINGS: [&str; 9] =
    ["HUNITS", "UNITS", "ST", "RLAUNCH", "TEMP", "MASS", "VISCOSITY", "BF", "SOLVENT"];

/// The same lines as a plain table, unless they are one already; and the unit that the file states.
pub fn as_table(source: &Source) -> Result<(Option<Source>, Option<String>)> {
    // Far past the limit of rows, which the table's reader then refuses.
    let lines: Vec<&str> = source.text.lines().take(MOST_LINES).collect();
    let first = |line: &str| line.split_whitespace().next().unwrap_or("").to_uppercase();
    let plain =
        |lines: Vec<&str>| Some(Source { name: source.name.clone(), text: lines.join("\n") });
    if let Some(table) = xyz(source, &lines)? {
        return Ok((plain(vec![&table]), None));
    }
    if lines.iter().any(|line| first(line) == "SPHERE" && line.split_whitespace().count() == 5) {
        if let Some((line, text)) =
            (1..).zip(&lines).find(|line| NOT_SPHERES.contains(&first(line.1).as_str()))
        {
            return Err(invalid!(
                "{}, line {line}: of ZENO's solids only SPHERE is read, not {}",
                source.name,
                quoted(&first(text))
            ));
        }
        let unit =
            lines.iter().filter(|line| first(line).ends_with("UNITS")).find_map(|line| match line
                .split_whitespace()
                .collect::<Vec<_>>()[..]
            {
                [_, factor, unit] => Some(format!(
                    "{} {}",
                    parse_number(factor)?,
                    unit.replace('A', "Å").replace("um", "µm")
                )),
                _ => None,
            });
        let row = |line: &&'_ str| -> usize {
            match first(line).as_str() {
                "SPHERE" => line.len() - line.trim_start().len() + 6,
                word if SETTINGS.contains(&word) => line.len(),
                _ => 0,
            }
        };
        return Ok((
            plain(lines.iter().map(|line| line.get(row(line)..).unwrap_or("")).collect()),
            unit,
        ));
    }
    // HYDRO and GRPY end a preamble of single numbers with the unit in cm, and the count.
    let numbers = |line: &str| -> Vec<f64> {
        let words = line
            .split(|mark: char| mark.is_whitespace() || mark == ',')
            .filter(|word| !word.is_empty());
        words.map_while(parse_number).filter(|_| comment(line).is_none()).collect()
    };
    let start = lines.iter().position(|line| numbers(line).len() >= 4).unwrap_or(0);
    let preamble: Vec<_> = (0..start)
        .map(|line| (line, numbers(lines[line])))
        .filter(|found| found.1.len() == 1)
        .collect();
    let [.., (_, unit), (counted, count)] = &preamble[..] else {
        return Ok((None, None));
    };
    let count = count[0].to_string();
    let kept = |(line, &text)| {
        if line == *counted {
            count.as_str()
        } else if line < start {
            ""
        } else {
            text
        }
    };
    Ok((plain(lines.iter().enumerate().map(kept).collect()), Some(format!("{:e} cm", unit[0]))))
}

/// Where an extended XYZ file's `properties` put one of some `names`, and how many columns it has.
fn property(properties: &str, names: &[&str]) -> Option<(usize, usize)> {
    let (words, mut first) = (Vec::from_iter(properties.split(':')), 0_usize);
    for [name, _, width] in words.as_chunks().0 {
        let width: usize = width.parse().ok()?;
        if names.contains(name) {
            return Some((first, width));
        }
        first = first.checked_add(width)?;
    }
    None
}

/// A count, a title, and then rows that start with a species. `None` for any other layout.
fn xyz(source: &Source, lines: &[&str]) -> Result<Option<String>> {
    let cells = |line: usize| {
        Vec::from_iter(lines.get(line).into_iter().flat_map(|line| line.split_whitespace()))
    };
    let (Some(count), title, first) =
        (lines.first().and_then(|line| line.trim().parse::<usize>().ok()), cells(1), cells(2))
    else {
        return Ok(None);
    };
    let is_number = |cell: &&str| parse_number(cell).is_some();
    let stated = title
        .iter()
        .find_map(|word| Some(word.to_lowercase().strip_prefix("properties=")?.replace('"', "")));
    // A species may be an atomic number, which only the file's name and title tell from a coordinate.
    let is_numbered = || {
        let is_species = |line: usize| {
            cells(line).first().is_none_or(|cell| cell.parse::<std::num::NonZeroU8>().is_ok())
        };
        source.name.to_lowercase().ends_with(".xyz")
            && !title
                .iter()
                .find(|word| **word != "#")
                .is_some_and(|word| word.eq_ignore_ascii_case("x"))
            && (2..count.saturating_add(2).min(lines.len())).all(is_species)
    };
    let has_species = first.len() >= 4
        && first[1..4].iter().all(is_number)
        && comment(lines[2]).is_none()
        && (!is_number(&first[0]) || is_numbered());
    if stated.is_none()
        && (!has_species || title.len() == first.len() && title[1..].iter().all(is_number))
    {
        return Ok(None);
    }
    let fault = |line: usize, message: &str| invalid!("{}, line {line}: {message}", source.name);
    let (columns, halved): (Vec<usize>, bool) = if let Some(stated) = &stated {
        let Some((place, 3)) = property(stated, &["pos"]) else {
            return Err(fault(2, "Properties must name the positions, as pos:R:3"));
        };
        let [radius, diameter] =
            [&["radius", "radii"][..], &["diameter"]].map(|names| property(stated, names));
        (
            (place..place.saturating_add(3))
                .chain(radius.or(diameter).map(|found| found.0))
                .collect(),
            radius.is_none() && diameter.is_some(),
        )
    } else if first.len() > 5 {
        return Err(fault(
            3,
            "expected `species x y z [radius]`; name any other columns on line 2, with Properties=",
        ));
    } else {
        if first.len() == 4 && is_number(&first[0]) {
            warn(fault(
                3,
                "the first number is read as the species; if it is x, write `x y z radius` on line 2",
            ));
        }
        if first.len() == 5 {
            warn(fault(3, "the number after x, y and z is read as the radius"));
        }
        ((1..first.len()).collect(), false)
    };
    let end = count.saturating_add(2).min(lines.len());
    if let Some(rest) = (end..lines.len()).find(|&line| !cells(line).is_empty()) {
        if cells(rest).len() > 1 {
            return Err(fault(
                rest + 1,
                &format!("the count on line 1 is {count}, but there are more rows"),
            ));
        }
        warn(fault(rest + 1, "frame 1 is used, and the frames from here on are not read"));
    }
    let mut table = format!(
        "{count}\n{}\n",
        ["x y z", "x y z radius", "x y z diameter"][columns.len() - 3 + usize::from(halved)]
    );
    for line in 2..end {
        let row = cells(line);
        if row.len() != first.len() && !row.is_empty() {
            return Err(fault(
                line + 1,
                &format!("{} cells, where the rows above have {}", row.len(), first.len()),
            ));
        }
        table += &(Vec::from_iter(columns.iter().filter_map(|&column| row.get(column).copied()))
            .join(" ")
            + "\n");
    }
    Ok(Some(table))
}
