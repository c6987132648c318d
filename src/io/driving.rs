//! Reads the tables of prescribed motions, of hinges, and of the points at which a flow is wanted.

use std::path::Path;

use super::poses::MAX_BODIES;
use super::text::{Columns, RowCount, Source, Table};
use crate::error::{Result, require};
use crate::mobility::suspension::Hinge;

/// The most points in a file, which leaves a table's limit on lines some room for comments.
const MAX_POINTS: usize = 3_500_000;

const MOTIONS: Columns<6> = Columns {
    names: [
        &["ux", "vx", "velocity_x"],
        &["uy", "vy", "velocity_y"],
        &["uz", "vz", "velocity_z"],
        &["wx", "omega_x", "ωx", "spin_x"],
        &["wy", "omega_y", "ωy", "spin_y"],
        &["wz", "omega_z", "ωz", "spin_z"],
    ],
    groups: &[("velocity", 0), ("u", 0), ("omega", 3), ("spin", 3), ("w", 3)],
    same_unit_run: 3,
    required: 6,
    count: RowCount::Unusual,
    max_rows: MAX_BODIES,
};
const HINGES: Columns<10> = Columns {
    names: [
        &["parent"],
        &["child"],
        &["axis_x", "ax"],
        &["axis_y", "ay"],
        &["axis_z", "az"],
        &["point_x", "px"],
        &["point_y", "py"],
        &["point_z", "pz"],
        &["rate"],
        &["torque"],
    ],
    groups: &[("axi", 2), ("point", 5)],
    same_unit_run: 1,
    required: 8,
    count: RowCount::Unusual,
    max_rows: MAX_BODIES,
};
const POINTS: Columns<3> = Columns {
    names: [&["x"], &["y"], &["z"]],
    groups: &[],
    same_unit_run: 3,
    required: 3,
    count: RowCount::Unusual,
    max_rows: MAX_POINTS,
};

fn given(value: f64) -> Option<f64> {
    (!value.is_nan()).then_some(value)
}

/// Reads a row `ux uy uz wx wy wz` for each of so many `bodies`, or one for all. A component that is not
/// prescribed is written `free`.
pub fn load_motions(path: impl AsRef<Path>, bodies: usize) -> Result<Vec<[Option<f64>; 6]>> {
    let source = Source::read(path.as_ref())?.with_free_cells();
    let rows = Table::new(&source)?.records(&MOTIONS)?.values();
    let (name, count) = (&source.name, rows.len());
    require!(
        count == 1 || count == bodies,
        "{name}: the number of rows, {count}, is not the number of bodies, {bodies}; give a row `ux uy uz wx wy wz` for each body, or one for them all"
    );
    Ok(rows.iter().cycle().take(bodies).map(|row| row.map(given)).collect())
}

/// Reads a row `parent child axis point [rate torque]` for each hinge among so many `bodies`. The file numbers
/// them from 1, and has `free` for a rate or a torque that is not given.
pub fn load_hinges(path: impl AsRef<Path>, bodies: usize) -> Result<Vec<Hinge>> {
    let source = Source::read(path.as_ref())?.with_free_cells();
    let records = Table::new(&source)?.records(&HINGES)?;
    let hinge = |&[parent, child, ax, ay, az, px, py, pz, rate, torque]: &[f64; 10]| {
        let index = |number: f64| {
            require!(
                number.fract() == 0.0 && (1.0..=bodies as f64).contains(&number),
                "the parent and the child must be the numbers of bodies, from 1 to {bodies}, not {number}"
            );
            Ok(number as usize - 1)
        };
        let mut hinge = Hinge::new(index(parent)?, index(child)?, [ax, ay, az], [px, py, pz]);
        if records.width == HINGES.names.len() {
            (hinge.rate, hinge.torque) = (given(rate), given(torque));
        }
        require!(
            hinge.rate.and(hinge.torque).is_none(),
            "give a rate or a torque, and write `free` for the other"
        );
        hinge.check(bodies).and(Ok(hinge))
    };
    records
        .rows
        .iter()
        .map(|(line, row)| hinge(row).map_err(|error| source.error_at(*line, error)))
        .collect()
}

/// Reads rows of `x y z`.
pub fn load_points(path: impl AsRef<Path>) -> Result<Vec<[f64; 3]>> {
    Ok(Table::new(&Source::read(path.as_ref())?)?.records(&POINTS)?.values())
}
