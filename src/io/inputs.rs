//! Profiles, and the vertex, clones, slip and force files of RigidMultiblobsWall.

use std::path::Path;

use super::bead_formats;
use super::text::{Columns, Count, Source, Table};
use crate::error::Result;
use crate::grid::MOST_BLOBS;
use crate::monitor::warn_of_assumption;
use crate::shape::revolution::profile::MOST_POINTS;
use crate::shape::{Pose, Shape, Tracing};
use crate::unit::Unit;

/// Each takes about a kilobyte in a solve.
const MOST_BODIES: usize = 1_700_000;
/// Names that do not say which column is the radius.
const COORDINATES: [&str; 3] = ["x", "y", "z"];

const PROFILE: Columns<2> = Columns {
    names: [
        &[
            "z",
            "axial",
            "axial_position",
            "position",
            "axis",
            "height",
            "distance",
            "length",
            "x",
            "y",
        ],
        &[
            "radius",
            "radii",
            "r",
            "rho",
            "ρ",
            "half_width",
            "diameter",
            "diameters",
            "diam",
            "dia",
            "d",
            "y",
            "x",
        ],
    ],
    groups: &[],
    alike: 2,
    required: 2,
    count: Count::Rare,
    most_rows: MOST_POINTS,
};
const VERTEX: Columns<4> = Columns {
    names: [
        &["x"],
        &["y"],
        &["z"],
        &[
            "radius",
            "radii",
            "blob_radius",
            "r",
            "a",
            "a_h",
            "rad",
            "diameter",
            "diameters",
            "diam",
            "dia",
            "d",
        ],
    ],
    groups: &[],
    alike: 4,
    required: 3,
    count: Count::Exact,
    most_rows: MOST_BLOBS,
};
const SLIP: Columns<3> = Columns {
    names: [
        &["ux", "slip_x", "vx", "x"],
        &["uy", "slip_y", "vy", "y"],
        &["uz", "slip_z", "vz", "z"],
    ],
    groups: &[("slip", 0), ("u", 0)],
    alike: 3,
    required: 3,
    count: Count::Exact,
    most_rows: MOST_BLOBS,
};
const CLONES: Columns<7> = Columns {
    names: [
        &["x", "pos_x", "position_x"],
        &["y", "pos_y", "position_y"],
        &["z", "pos_z", "position_z"],
        &["qw", "q0", "qr", "qs", "quat_w", "e0", "w", "s"],
        &["qx", "q1", "qi", "quat_x", "quat_i", "e1", "p1", "i"],
        &["qy", "q2", "qj", "quat_y", "quat_j", "e2", "p2", "j"],
        &["qz", "q3", "qk", "quat_z", "quat_k", "e3", "p3", "k"],
    ],
    groups: &[("position", 0), ("location", 0), ("quaternion", 3), ("orientation", 3)],
    alike: 3,
    required: 7,
    count: Count::Limit,
    most_rows: MOST_BODIES,
};
const FORCES: Columns<6> = Columns {
    names: [
        &["Fx", "force_x", "F1"],
        &["Fy", "force_y", "F2"],
        &["Fz", "force_z", "F3"],
        &["Tx", "torque_x", "T1", "Mx", "Lx", "tau_x", "τx", "tqx"],
        &["Ty", "torque_y", "T2", "My", "Ly", "tau_y", "τy", "tqy"],
        &["Tz", "torque_z", "T3", "Mz", "Lz", "tau_z", "τz", "tqz"],
    ],
    groups: &[("force", 0), ("torque", 3), ("moment", 3), ("f", 0), ("t", 3)],
    alike: 3,
    required: 3,
    count: Count::Rare,
    most_rows: MOST_BODIES,
};

/// What a file holds, and the unit of length that it states.
pub struct Stated<T> {
    pub content: T,
    pub unit: Option<Unit>,
}

/// A user's blob model.
pub struct Vertices {
    pub blobs: Vec<[f64; 3]>,
    /// From the fourth column; empty without one.
    pub radii: Vec<f64>,
    /// This is the radius in some files and the diameter in others, so it is never used.
    pub beside_count: Option<f64>,
    pub unit: Option<Unit>,
}

impl Vertices {
    /// Warns of a number beside the count that is neither the `radius` in use nor its diameter.
    pub fn warn_of_number_beside_count(&self, path: &Path, radius: f64) {
        let is_foreign =
            |beside: &f64| [1.0, 2.0].iter().all(|times| (beside / radius - times).abs() > 1e-3);
        if let Some(beside) = self.beside_count.filter(is_foreign) {
            let path = path.display();
            warn_of_assumption(format!(
                "{path}: the {beside} beside the count is not read; the blob radius is {radius}"
            ));
        }
    }
    /// The radius that all share, if they state one.
    pub fn common_radius(&self) -> Option<f64> {
        self.radii
            .first()
            .copied()
            .filter(|first| self.radii.iter().all(|radius| (radius - first).abs() <= 1e-12 * first))
    }
}

pub fn vertices(source: &Source) -> Result<Vertices> {
    let spheres = bead_formats::read(source, &VERTEX)?;
    spheres.check_radii(source)?;
    Ok(Vertices {
        blobs: spheres.rows.iter().map(|&(_, [x, y, z, _])| [x, y, z]).collect(),
        radii: spheres.rows.iter().filter(|_| spheres.has_radii).map(|row| row.1[3]).collect(),
        beside_count: spheres.beside_count,
        unit: spheres.unit,
    })
}

pub fn slip(source: &Source) -> Result<Vec<[f64; 3]>> {
    Ok(Table::new(source)?.records(&SLIP)?.rows.into_iter().map(|row| row.1).collect())
}

pub fn clones(source: &Source) -> Result<Stated<Vec<Pose>>> {
    let table = Table::new(source)?;
    let pose = |(line, [x, y, z, turn @ ..]): (usize, [f64; 7])| {
        Pose::new([x, y, z], turn).map_err(|error| table.fault_at(line, error))
    };
    let records = table.records(&CLONES)?;
    Ok(Stated {
        content: records.rows.into_iter().map(pose).collect::<Result<_>>()?,
        unit: records.unit,
    })
}

/// A row for each of the `bodies`, or one for them all.
pub fn forces(source: &Source, bodies: usize) -> Result<Vec<[f64; 6]>> {
    let table = Table::new(source)?;
    let mut rows: Vec<[f64; 6]> =
        table.records(&FORCES)?.rows.into_iter().map(|row| row.1).collect();
    let may_have_count = source.array.is_none() && rows.len() == bodies + 1;
    if may_have_count && rows[0] == [bodies as f64, 0.0, 0.0, 0.0, 0.0, 0.0] {
        warn_of_assumption(table.fault(format!("the first row is taken as the count, {bodies}")));
        rows.remove(0);
    }
    match rows.len() {
        1 => Ok(vec![rows[0]; bodies]),
        count if count == bodies => Ok(rows),
        count => Err(table.fault(format!(
            "the number of rows, {count}, is not the number of bodies, {bodies}; give a row \
             `Fx Fy Fz [Tx Ty Tz]` for each body, or one for them all"
        ))),
    }
}

pub fn profile(source: &Source, tracing: &Tracing) -> Result<Shape> {
    let table = Table::new(source)?;
    let records = table.records(&PROFILE)?;
    let is_coordinate = |name: &String| COORDINATES.contains(&name.as_str());
    let has_radius = records.names.get(1).is_some_and(|name| !is_coordinate(name));
    if !has_radius && records.unread.iter().any(is_coordinate) {
        return Err(
            table.fault("an outline has two coordinates, not three; name them `z` and `radius`")
        );
    }
    let points: Vec<[f64; 2]> = records.rows.iter().map(|row| row.1).collect();
    let label = |index: usize| source.place(records.rows[index].0);
    let shape = Shape::traced(&points, has_radius, tracing, &source.name, &label);
    Ok(shape.map_err(|error| error.within(&source.name))?.with_unit(records.unit))
}

impl Shape {
    /// Reads a profile: a table with the columns `z` and `radius`, or an outline as it was digitised.
    pub fn load_profile(path: impl AsRef<Path>) -> Result<Self> {
        Self::load_outline(path, &Tracing::default())
    }

    /// [`Shape::load_profile`], told where the axis is or to smooth the outline.
    pub fn load_outline(path: impl AsRef<Path>, tracing: &Tracing) -> Result<Self> {
        profile(&Source::read(path.as_ref())?, tracing)
    }
}

/// Reads a `.vertex`, XYZ or bead file: the blobs' centres, and their radii if it states any.
pub fn load_blobs(path: impl AsRef<Path>) -> Result<(Vec<[f64; 3]>, Vec<f64>)> {
    let found = vertices(&Source::read(path.as_ref())?)?;
    if let Some(radius) = found.common_radius() {
        found.warn_of_number_beside_count(path.as_ref(), radius);
    }
    Ok((found.blobs, found.radii))
}

/// Reads a `.clones` file.
pub fn load_poses(path: impl AsRef<Path>) -> Result<Vec<Pose>> {
    Ok(clones(&Source::read(path.as_ref())?)?.content)
}
