//! Reads the tables of numbers that describe a particle or a suspension.
//!
//! A profile gives the radius of a body of revolution along its axis. The other three are files of
//! the solver RigidMultiblobsWall: `.vertex` (blob positions in the body's frame), `.slip` (a
//! velocity on each blob) and `.force` (each body's force and torque).
//!
//! Each is described by its [`Columns`], and read by `text`. A column whose title is a name for the
//! diameter is halved as it is read.

use std::path::Path;

use super::bead_formats;
use super::poses::MAX_BODIES;
use super::text::{Columns, RowCount, Source, Table};
use crate::error::{Result, require};
use crate::grid::MAX_BLOBS;
use crate::kernel::blob::Kernel;
use crate::monitor::warn_of_assumption;
use crate::shape::revolution::profile::MAX_POINTS;
use crate::shape::{Shape, Tracing};
use crate::unit::Unit;

/// These column names do not say which column of a profile is the radius.
const COORDINATES: [&str; 3] = ["x", "y", "z"];

/// The columns of a profile: the position along the axis, and the distance from it.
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
    same_unit_run: 2,
    required: 2,
    count: RowCount::Unusual,
    max_rows: MAX_POINTS,
};
/// The columns of a blob model: each blob's centre, and perhaps its radius or diameter.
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
    same_unit_run: 4,
    required: 3,
    count: RowCount::MustMatch,
    max_rows: MAX_BLOBS,
};
/// The columns of the slip velocity on each blob.
const SLIP: Columns<3> = Columns {
    names: [
        &["ux", "slip_x", "vx", "x"],
        &["uy", "slip_y", "vy", "y"],
        &["uz", "slip_z", "vz", "z"],
    ],
    groups: &[("slip", 0), ("u", 0)],
    same_unit_run: 3,
    required: 3,
    count: RowCount::MustMatch,
    max_rows: MAX_BLOBS,
};
/// The columns of a load: a force, and perhaps a torque.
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
    same_unit_run: 3,
    required: 3,
    count: RowCount::Unusual,
    max_rows: MAX_BODIES,
};

/// A user's blob model.
pub struct Vertices {
    pub blobs: Vec<[f64; 3]>,
    /// Each blob's radius, from the fourth column. The list is empty if there is no such column.
    pub radii: Vec<f64>,
    /// The number after the count on the first line. It is the radius in some files and the
    /// diameter in others, so it serves only for a warning.
    pub beside_count: Option<f64>,
    pub unit: Option<Unit>,
    /// The kernel that the file's first two lines name, as our exports do.
    kernel: Option<Kernel>,
}

impl Vertices {
    /// Warns of a number beside the count that is not within 0.1% of the `radius` in use or of
    /// twice that radius.
    pub fn warn_of_number_beside_count(&self, path: &Path, radius: f64) {
        let Some(beside) = self.beside_count else { return };
        if [1.0, 2.0].iter().all(|multiple| (beside / radius - multiple).abs() > 1e-3) {
            let path = path.display();
            warn_of_assumption(format!(
                "{path}: the {beside} beside the count is not read; the blob radius is {radius}"
            ));
        }
    }

    /// Returns the kernel that is `given`, or else the file's own, or else RPY. A conflict draws a
    /// warning.
    pub fn kernel_or(&self, given: Option<Kernel>, path: &Path) -> Kernel {
        if let Some((given, stated)) =
            given.zip(self.kernel).filter(|(given, stated)| given != stated)
        {
            let (given, stated) = (given.name(), stated.name());
            warn_of_assumption(format!(
                "‹kernel› {given} replaces the kernel {stated} in {}",
                path.display()
            ));
        }
        given.or(self.kernel).unwrap_or_default()
    }

    /// Returns the radius that is `given`, or else any that the file's blobs share. A conflict draws a
    /// warning.
    pub fn radius_or(&self, given: Option<f64>, path: &Path) -> Option<f64> {
        let stated = self.common_radius();
        if let Some(given) = given.filter(|&given| !self.radii.is_empty() && stated != Some(given))
        {
            let replaced = stated.map_or("radii".into(), |stated| format!("radius {stated}"));
            let path = path.display();
            warn_of_assumption(format!("‹blob_radius› {given} replaces the {replaced} in {path}"));
        }
        given.or(stated).inspect(|&radius| self.warn_of_number_beside_count(path, radius))
    }

    /// Returns the radius that all the blobs share to within rounding, if the file gives one.
    pub fn common_radius(&self) -> Option<f64> {
        let first = *self.radii.first()?;
        self.radii.iter().all(|radius| (radius - first).abs() <= 1e-12 * first).then_some(first)
    }
}

/// Reads a blob model from a `.vertex` file, or from any other list of spheres.
pub fn vertices(source: &Source) -> Result<Vertices> {
    let spheres = bead_formats::read(source, &VERTEX)?;
    spheres.check_radii(source)?;
    let words = source.text.lines().take(2).flat_map(|line| line.split([' ', ',', '=']));
    Ok(Vertices {
        kernel: words.skip_while(|&word| word != "kernel").find_map(|word| word.parse().ok()),
        blobs: spheres.rows.iter().map(|&(_, [x, y, z, _])| [x, y, z]).collect(),
        radii: spheres.rows.iter().filter(|_| spheres.has_radii).map(|row| row.1[3]).collect(),
        beside_count: spheres.beside_count,
        unit: spheres.unit,
    })
}

/// Reads a blob model, and refuses one whose blobs differ in radius.
pub fn equal_blobs(path: &Path) -> Result<Vertices> {
    let model = vertices(&Source::read(path)?)?;
    require!(
        model.radii.is_empty() || model.common_radius().is_some(),
        "{}: the blobs must share a radius to be calibrated or checked; leave out the fourth column",
        path.display()
    );
    Ok(model)
}

/// Reads the slip velocity of each blob.
pub fn slip(source: &Source) -> Result<Vec<[f64; 3]>> {
    Ok(Table::new(source)?.records(&SLIP)?.values())
}

/// Reads the force and torque on each of the `bodies`. A single row applies to them all.
pub fn forces(source: &Source, bodies: usize) -> Result<Vec<[f64; 6]>> {
    let mut rows = Table::new(source)?.records(&FORCES)?.values();
    // A count alone on its line is already gone. A spreadsheet pads it to a whole row, which then
    // looks like a load.
    let may_have_count = source.array.is_none() && rows.len() == bodies + 1;
    if may_have_count && rows[0] == [bodies as f64, 0.0, 0.0, 0.0, 0.0, 0.0] {
        warn_of_assumption(source.error(format!("the first row is taken as the count, {bodies}")));
        rows.remove(0);
    }
    match rows.len() {
        1 => Ok(vec![rows[0]; bodies]),
        count if count == bodies => Ok(rows),
        count => Err(source.error(format!(
            "the number of rows, {count}, is not the number of bodies, {bodies}; give a row \
             `Fx Fy Fz [Tx Ty Tz]` for each body, or one for them all"
        ))),
    }
}

/// Reads a body of revolution from its profile or its outline.
pub fn profile(source: &Source, tracing: &Tracing) -> Result<Shape> {
    let records = Table::new(source)?.records(&PROFILE)?;
    let is_coordinate = |name: &String| COORDINATES.contains(&name.as_str());
    let has_radius = records.names.get(1).is_some_and(|name| !is_coordinate(name));
    if !has_radius && records.unread.iter().any(is_coordinate) {
        let message = "an outline has two coordinates, not three; name them `z` and `radius`";
        return Err(source.error(message));
    }
    let label = |index: usize| source.line_label(records.rows[index].0);
    let shape = Shape::traced(&records.values(), has_radius, tracing, &source.name, &label);
    Ok(shape.map_err(|error| error.within(&source.name))?.with_unit(records.unit))
}

impl Shape {
    /// Reads a profile: a table with the columns `z` and `radius`, or an outline as it was digitised. The
    /// `tracing` says where the axis is, and whether to smooth the outline.
    pub fn load_outline(path: impl AsRef<Path>, tracing: &Tracing) -> Result<Self> {
        profile(&Source::read(path.as_ref())?, tracing)
    }
}

/// Reads a `.vertex`, XYZ or bead file: the blobs' centres, and their radii if it states any.
pub fn load_blobs(path: impl AsRef<Path>) -> Result<(Vec<[f64; 3]>, Vec<f64>)> {
    let model = vertices(&Source::read(path.as_ref())?)?;
    if let Some(radius) = model.common_radius() {
        model.warn_of_number_beside_count(path.as_ref(), radius);
    }
    if let Some(kernel) = model.kernel.filter(|&kernel| kernel != Kernel::Rpy).map(Kernel::name) {
        let path = path.as_ref().display();
        warn_of_assumption(format!(
            "{path}: only the blobs are read; use them with ‹kernel› {kernel}"
        ));
    }
    Ok((model.blobs, model.radii))
}
