//! Spheres and polylines: plain tables, HYDRO's and GRPY's bead files, and ZENO's `SPHERE` rows.

use std::path::Path;

use super::inputs::Stated;
use super::text::{Columns, Count, Source, Table, comment, parse_number, quoted};
use crate::error::{Result, invalid};
use crate::shape::{MOST_BEADS, Shape};

const BEADS: Columns<4> = Columns {
    names: [&["x"], &["y"], &["z"], &["radius", "r", "a", "rad", "diameter", "diam", "dia", "d"]],
    groups: &[],
    alike: 4,
    required: 4,
    count: Count::Exact,
    most_rows: MOST_BEADS,
};
const POINTS: Columns<3> = Columns {
    names: [&["x"], &["y"], &["z"]],
    groups: &[],
    alike: 3,
    required: 3,
    count: Count::Rare,
    most_rows: MOST_BEADS,
};
/// ZENO's other solids.
const NOT_SPHERES: [&str; 7] =
    ["CUBE", "CUBOID", "VOXELS", "CYLINDER", "ELLIPSOID", "TORUS", "TRAJECTORY"];
/// ZENO's settings, of which only the unit of length matters here.
const SETTINGS: [&str; 9] =
    ["HUNITS", "UNITS", "ST", "RLAUNCH", "TEMP", "MASS", "VISCOSITY", "BF", "SOLVENT"];

/// The same lines as a plain table, and the unit that the file states.
fn as_table(source: &Source) -> Result<Stated<Option<Source>>> {
    // Far past the limit of rows, which the table's reader then refuses.
    let lines: Vec<&str> = source.text.lines().take(30 * MOST_BEADS).collect();
    let first = |line: &str| line.split_whitespace().next().unwrap_or("").to_uppercase();
    let plain =
        |lines: Vec<&str>| Some(Source { name: source.name.clone(), text: lines.join("\n") });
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
        return Ok(Stated {
            content: plain(lines.iter().map(|line| line.get(row(line)..).unwrap_or("")).collect()),
            unit,
        });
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
        return Ok(Stated { content: None, unit: None });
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
    Ok(Stated {
        content: plain(lines.iter().enumerate().map(kept).collect()),
        unit: Some(format!("{:e} cm", unit[0])),
    })
}

pub fn beads(source: &Source) -> Result<Stated<Shape>> {
    let Stated { content: plain, unit } = as_table(source)?;
    let table = Table::new(plain.as_ref().unwrap_or(source))?;
    let records = table.records(&BEADS)?;
    if let Some((line, row)) = records.rows.iter().find(|row| row.1[3] <= 0.0) {
        return Err(table.fault_at(*line, format!("the radius must be positive, not {:?}", row[3])));
    }
    let shape = Shape::beads(&records.rows.iter().map(|row| row.1).collect::<Vec<_>>());
    Ok(Stated {
        content: shape.map_err(|error| error.within(&source.name))?,
        unit: unit.or(records.unit),
    })
}

pub fn tube(source: &Source, radius: f64) -> Result<Stated<Shape>> {
    let records = Table::new(source)?.records(&POINTS)?;
    let shape = Shape::tube(&records.rows.iter().map(|row| row.1).collect::<Vec<_>>(), radius);
    Ok(Stated { content: shape.map_err(|error| error.within(&source.name))?, unit: records.unit })
}

impl Shape {
    /// Reads [`beads`](Shape::beads): rows of `x y z radius`, or a file of HYDRO, GRPY or ZENO.
    pub fn load_beads(path: impl AsRef<Path>) -> Result<Self> {
        Ok(beads(&Source::read(path.as_ref())?)?.content)
    }

    /// Reads the points of a [`tube`](Shape::tube): rows of `x y z`.
    pub fn load_tube(path: impl AsRef<Path>, radius: f64) -> Result<Self> {
        Ok(tube(&Source::read(path.as_ref())?, radius)?.content)
    }
}
