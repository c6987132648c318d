//! Reads the poses of bodies: rows of a position and a quaternion, as in the `.clones` files of
//! RigidMultiblobsWall, or of a position alone.
//!
//! Programs disagree on where a quaternion's scalar part stands. Columns that are named by letters
//! say so themselves. Otherwise a comment such as `scalar last` does, and without one it is first.

use std::path::Path;

use super::bead_formats::xyz;
use super::text::{
    Columns, Header, MAX_COLUMNS, QUATERNION_WORDS, Records, RowCount, ScalarPlace, Source, Table,
    comment,
};
use crate::error::Result;
use crate::shape::Pose;
use crate::unit::Unit;

/// The most rows in a file of poses or loads. That many bodies of three blobs each just exceed the
/// solver's limit of five million blobs.
pub(super) const MAX_BODIES: usize = 1_700_000;
/// Rows of at most this many numbers are centres, perhaps with an id and a type. More could hold
/// three angles, which must not be dropped.
const MAX_NUMBERS_OF_A_CENTRE: usize = 5;
/// Rounding a unit quaternion to two decimals changes its norm by less than this.
const ROUNDING: f64 = 0.02;

/// The names of one part of a quaternion: each of its `symbols` after each word for a quaternion,
/// and then some `others`.
macro_rules! part {
    ($($symbol:literal),+; $($other:literal),*) => {
        &[$(
            concat!("q", $symbol), concat!("quat", $symbol), concat!("quaternion", $symbol),
            concat!("orient", $symbol), concat!("orientation", $symbol),
            concat!("rot", $symbol), concat!("rotation", $symbol),
        )+ $($other),*]
    };
}

const POSITION: [&[&str]; 3] = [
    &["x", "pos_x", "position_x", "px", "rx", "tx", "xu"],
    &["y", "pos_y", "position_y", "py", "ry", "ty", "yu"],
    &["z", "pos_z", "position_z", "pz", "rz", "tz", "zu"],
];
/// The columns of a pose. The part numbered 4 only fills the scalar's column; see [`ordered`].
const POSES: Columns<7> = Columns {
    names: [
        POSITION[0],
        POSITION[1],
        POSITION[2],
        part!("w", "r", "s", "0", "4"; "e0", "w", "s"),
        part!("x", "i", "1"; "e1", "p1", "i"),
        part!("y", "j", "2"; "e2", "p2", "j"),
        part!("z", "k", "3"; "e3", "p3", "k"),
    ],
    groups: &[("position", 0), ("location", 0), ("quaternion", 3), ("orientation", 3)],
    same_unit_run: 3,
    required: 7,
    count: RowCount::LimitsRows,
    max_rows: MAX_BODIES,
};
/// The columns of a body that is not rotated.
const CENTRES: Columns<3> = Columns {
    names: POSITION,
    groups: &[],
    same_unit_run: 3,
    required: 3,
    count: RowCount::LimitsRows,
    max_rows: MAX_BODIES,
};

/// The poses in a file, and the unit of length if the file states one.
pub struct Clones {
    pub poses: Vec<Pose>,
    pub unit: Option<Unit>,
}

/// Reads a `.clones` file, or another table of poses. Its rows are `x y z qw qx qy qz` unless a
/// header or a comment gives another order, or `x y z` for bodies that are not rotated.
pub fn load_poses(path: impl AsRef<Path>) -> Result<Vec<Pose>> {
    Ok(clones(&Source::read(path.as_ref())?)?.poses)
}

/// Reads the pose of each body.
pub fn clones(source: &Source) -> Result<Clones> {
    let table = Table::new(source)?;
    let mut stated = None;
    for (line, text) in table.preamble() {
        if names_an_angle(text) {
            let message = "these columns hold an axis and an angle; convert them to the quaternion \
                           `qw qx qy qz`, which is cos(angle/2) and then the unit axis times sin(angle/2)";
            return Err(table.error_at(line, message));
        }
        let names = xyz::quantities(&table, line, text)?.map(|found| column_names(&found));
        let names = names.or_else(|| indexed_names(text));
        stated = names.map(|names| Header::of_names(line, &names)).or(stated);
    }
    let width = source.array.as_ref().map(|array| array.columns);
    let width = width.or(table.bare_rows().take(3).map(|row| row.numbers()).max());
    let is_narrow = width.is_some_and(|width| (3..=MAX_NUMBERS_OF_A_CENTRE).contains(&width));
    let (rows, unit) = match stated {
        Some(header) if header.names(&POSES) => {
            ordered(&table, table.records_under(&POSES, header)?)?
        }
        Some(header) if header.names(&CENTRES) => unrotated(table.records_under(&CENTRES, header)?),
        _ if is_narrow => centres(source, &table)?,
        _ => ordered(&table, table.records(&POSES)?)?,
    };
    let pose = |&(line, [x, y, z, quaternion @ ..]): &PoseRow| {
        Pose::new([x, y, z], quaternion).map_err(|error| source.error_at(line, error))
    };
    let poses = rows.iter().map(pose).collect::<Result<_>>()?;
    warn_of_norm(source, &rows);
    Ok(Clones { poses, unit })
}

fn names_in(line: &str) -> Vec<&str> {
    line.split([' ', '\t', ',', ';', '"']).filter(|name| !name.is_empty()).collect()
}

/// Whether a line names seven columns: a position, and then an axis and an angle in either order.
fn names_an_angle(text: &str) -> bool {
    let text = comment(text).unwrap_or(text).to_lowercase();
    let names = names_in(&text);
    let is_angle = |name: &str| name.starts_with("angle") || name.starts_with("theta");
    matches!(names[..], [x, _, _, first, _, _, last] if POSITION[0].contains(&x) && (is_angle(first) || is_angle(last)))
}

/// A line's number, and its `x y z qw qx qy qz`.
type PoseRow = (usize, [f64; 7]);
/// Some rows, and their unit of length.
type PoseRows = (Vec<PoseRow>, Option<Unit>);

fn unrotated(Records { rows, unit, .. }: Records<3>) -> PoseRows {
    let pose = |(line, [x, y, z]): (usize, [f64; 3])| (line, [x, y, z, 1.0, 0.0, 0.0, 0.0]);
    (rows.into_iter().map(pose).collect(), unit)
}

/// Reads centres from a plain XYZ file, or from a table.
fn centres(source: &Source, table: &Table) -> Result<PoseRows> {
    let lines = Vec::from_iter((1..).zip(source.text.lines()));
    let Some(atoms) = xyz::read(table, &lines)? else {
        return table.records(&CENTRES).map(unrotated);
    };
    let rows = atoms.rows.into_iter().map(|(line, [x, y, z, _])| (line, [x, y, z])).collect();
    Ok(unrotated(Records { rows, unit: atoms.unit, ..Records::default() }))
}

/// Names each column of the `quantities` of extended XYZ. OVITO's `orientation` has its scalar
/// last, and any other quaternion is only numbered.
fn column_names(quantities: &[(String, usize)]) -> Vec<String> {
    let names = |(name, size): &(String, usize)| match (name.as_str(), size) {
        (_, 1) => vec![name.clone()],
        ("pos" | "position" | "positions", 3) => ["x", "y", "z"].map(Into::into).into(),
        ("orientation", 4) => ["qx", "qy", "qz", "qw"].map(Into::into).into(),
        _ => {
            let word = name.strip_suffix('s').filter(|word| QUATERNION_WORDS.contains(word));
            (1..=*size).map(|index| format!("{}{index}", word.unwrap_or(name))).collect()
        }
    };
    quantities.iter().flat_map(names).take(MAX_COLUMNS).collect()
}

/// Returns the names on the line `ITEM: ATOMS` of LAMMPS, or on a line with the four parts of an
/// array, such as `c_q[1]` to `c_q[4]`. Those parts are named `q1` to `q4`.
fn indexed_names(text: &str) -> Option<Vec<String>> {
    let text = comment(text).unwrap_or(text);
    let of_atoms = text.split_once("ITEM: ATOMS").map(|(_, names)| names);
    let listed = of_atoms.or(text.split_once(':').map(|(_, names)| names)).unwrap_or(text);
    let words = names_in(listed);
    let array = words.iter().find_map(|word| word.strip_suffix("[4]"));
    let array = array.filter(|array| words.contains(&&*format!("{array}[1]")));
    let name = |word: &&str| {
        let index = array.and_then(|array| word.strip_prefix(array)?.strip_prefix('['));
        index.map_or(word.to_string(), |index| format!("q{}", index.trim_end_matches(']')))
    };
    (of_atoms.or(array).is_some()).then(|| words.iter().map(name).collect())
}

/// Puts each quaternion's scalar first, where the names of the columns have not done so.
fn ordered(table: &Table, records: Records<7>) -> Result<PoseRows> {
    let Records { mut rows, unit, names, positions, header_line, .. } = records;
    let scalar_name = names.get(3).map_or("", String::as_str);
    if scalar_name.ends_with(char::is_alphabetic) {
        return Ok((rows, unit));
    }
    let stated = stated_place(table, rows[0].0)?;
    let place = match (stated, header_line.filter(|_| scalar_name.ends_with('4'))) {
        (Some(place), _) => place,
        (None, Some(line)) => place_in_lammps(table, line)?,
        (None, None) => return Ok((rows, unit)),
    };
    let mut columns = [3, 4, 5, 6];
    columns.sort_by_key(|&column| positions.get(column));
    columns.rotate_right(usize::from(place == ScalarPlace::Last));
    for (_, row) in &mut rows {
        let quaternion = columns.map(|column| row[column]);
        row[3..].copy_from_slice(&quaternion);
    }
    Ok((rows, unit))
}

/// Returns the place that the comments give the scalar, for rows that begin on line `first`.
fn stated_place(table: &Table, first: usize) -> Result<Option<ScalarPlace>> {
    let mut found = None;
    for (line, text) in table.remarks(first) {
        for place in ScalarPlace::stated_in(&text) {
            if found.replace(place).is_some_and(|earlier| earlier != place) {
                let message = "this could put the quaternion's scalar first or last; keep one \
                               comment, `# scalar first` or `# scalar last`";
                return Err(table.error_at(line, message));
            }
        }
    }
    Ok(found)
}

/// Returns the place of the scalar under a header that numbers the parts from 1 to 4, which only
/// the computes of LAMMPS have a usual order for.
fn place_in_lammps(table: &Table, header_line: usize) -> Result<ScalarPlace> {
    let is_of_lammps = |(line, text): (usize, &str)| line == header_line && text.contains("c_");
    if !table.preamble().any(is_of_lammps) {
        let message = "parts numbered from 1 to 4 do not say which is the quaternion's scalar; name \
                       them qw, qx, qy and qz, or add the comment `# scalar first` or `# scalar last`";
        return Err(table.error_at(header_line, message));
    }
    let message = "the compute is read as `quatw quati quatj quatk`; add the comment `# scalar last` \
                   if it has quatw last, or `# scalar first` to confirm";
    table.warn_at(header_line, message);
    Ok(ScalarPlace::First)
}

/// Warns of the first quaternion that is neither a rounded unit one nor a short form such as
/// `1 1 0 0`, since an axis and an angle in radians would otherwise pass in silence.
fn warn_of_norm(source: &Source, rows: &[PoseRow]) {
    let norm = |row: &PoseRow| row.1[3..].iter().map(|part| part * part).sum::<f64>().sqrt();
    let is_doubtful = |row: &&PoseRow| {
        let mut sizes = row.1[3..].iter().map(|part| part.abs()).filter(|&size| size > 0.0);
        let first = sizes.next();
        (norm(row) - 1.0).abs() > ROUNDING && sizes.any(|size| Some(size) != first)
    };
    if let Some(row) = rows.iter().find(is_doubtful) {
        let advice = "if it is an axis and an angle, convert it";
        let norm = norm(row);
        source.warn_at(row.0, format!("this quaternion of norm {norm:.2} is normalised; {advice}"));
    }
}
