//! Writes a grid's blob positions and radius in the formats of other solvers and viewers.
//!
//! Every number keeps all its digits, since rounding would spoil the calibration. Every file states its
//! kernel, except that a `.vertex` or CSV file which does not is in RPY.

use std::path::Path;

use super::vtk::PointField;
use super::{Destination, extension, matlab, numpy, rmw};
use crate::calibrate::Grid;
use crate::error::{Error, Result, invalid, require};
use crate::kernel::blob::Kernel;
use crate::monitor::warn;
use crate::number::exact;
use crate::shape::Shape;
use crate::warning::Warning;

/// What another program reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A count, then `x y z radius`, for RigidMultiblobsWall, and with a Gaussian grid for IBAMR.
    Vertex,
    /// A folder that RigidMultiblobsWall runs as it is.
    Rmw,
    /// The columns `x, y, z, radius`.
    Csv,
    /// NumPy arrays named `positions`, `radius` and `kernel`, and a swimmer's `slip`.
    Npz,
    /// Extended XYZ, for OVITO and ASE.
    Xyz,
    /// PolyData for ParaView: XML if the file ends in `.vtp`, and legacy VTK otherwise.
    Vtk,
    /// A LAMMPS data file for `atom_style sphere`.
    Lammps,
    /// A LAMMPS molecule template, for several bodies.
    Molecule,
    /// A MAT-file for MATLAB and Octave.
    Mat,
    /// A count, then a swimmer's slip `ux uy uz` on each blob, for RigidMultiblobsWall.
    Slip,
}

crate::error::named_choices!(
    Format,
    "format",
    Vertex = "vertex",
    Rmw = "rmw",
    Csv = "csv",
    Npz = "npz",
    Xyz = "xyz",
    Vtk = "vtk",
    Lammps = "lammps",
    Molecule = "molecule",
    Mat = "mat",
    Slip = "slip"
);

impl Format {
    /// Returns the format that a path's extension stands for. A folder is [`Format::Rmw`].
    pub(crate) fn of_path(path: impl AsRef<Path>) -> Option<Self> {
        let path = path.as_ref();
        match extension(path).as_str() {
            _ if path.is_dir() || path.to_string_lossy().ends_with('/') => Some(Self::Rmw),
            "vtp" => Some(Self::Vtk),
            "data" | "lmp" => Some(Self::Lammps),
            "mol" => Some(Self::Molecule),
            name => Self::ALL.into_iter().find(|format| format.name() == name),
        }
    }

    /// The format of an export to `path`: the one `given`, or else the one that the path stands for.
    /// Only a folder for RigidMultiblobsWall can have a `wall`.
    #[doc(hidden)]
    pub fn for_export(given: Option<Self>, path: &Path, wall: bool) -> Result<Self> {
        let out = path.display();
        require!(
            extension(path) != "json",
            "‹out› {out}: .json is for grid files, so name another file"
        );
        let Some(format) = given.or(Self::of_path(path)).or(wall.then_some(Self::Rmw)) else {
            let names = Self::ALL.map(Self::name).join(", ");
            let advice = format!("add ‹format› with one of {names}");
            return Err(invalid!("‹out› {out} does not tell the format; {advice}"));
        };
        require!(
            !wall || format == Self::Rmw,
            "‹wall› goes with ‹format› rmw; other formats hold only the blobs"
        );
        Ok(format)
    }
}

impl Grid {
    /// Writes the blobs for another program. [`Format::Rmw`] makes `path` a folder; in one that
    /// exists, it replaces only the blobs and their radius.
    pub fn export(&self, format: Format, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        if format == Format::Rmw {
            return export_mixture(&[("body", self)], path, false);
        }
        self.check_for(format)?;
        let contents = match format {
            Format::Mat => mat(self),
            Format::Slip => {
                let passive = || {
                    invalid!("this grid has no slip to export; make a swimmer of it with `slip`")
                };
                slip(self).ok_or_else(passive)?.into()
            }
            Format::Npz => npz(self).map_err(|error| Error::io("write", path, error))?,
            Format::Vertex | Format::Rmw => vertex(self).into(),
            Format::Csv => csv(self).into(),
            Format::Xyz => xyz(self).into(),
            Format::Vtk => vtk(self, &extension(path)).into(),
            Format::Lammps => lammps(self).into(),
            Format::Molecule => molecule(self).into(),
        };
        Destination::new(path)?.write(contents)
    }

    /// Writes a folder as [`Format::Rmw`] does, set up for a run above a wall.
    pub fn export_above_wall(&self, folder: impl AsRef<Path>) -> Result<()> {
        export_mixture(&[("body", self)], folder, true)
    }

    /// Refuses a damaged grid, and warns of one that does not suit the program which reads a `format`.
    fn check_for(&self, format: Format) -> Result<()> {
        self.check()?;
        if self.swimmer.is_some()
            && ![Format::Rmw, Format::Slip, Format::Npz, Format::Mat].contains(&format)
        {
            warn(Warning::ExportOmitsSlip { format: format.name() });
        }
        let (program, expected) = match format {
            // IBAMR reads this format too, and its kernels are nearest to the Gaussian.
            Format::Vertex if self.kernel == Kernel::Gaussian => return Ok(()),
            Format::Vertex | Format::Rmw => {
                rmw::warn_of_size(self);
                ("RigidMultiblobsWall", Kernel::Rpy)
            }
            Format::Slip => ("RigidMultiblobsWall", Kernel::Rpy),
            Format::Mat => ("NEAREST", Kernel::Regularised),
            _ => return Ok(()),
        };
        if self.kernel != expected {
            warn(Warning::ExportKernel {
                kernel: self.kernel.name(),
                program,
                expected: expected.name(),
            });
        }
        Ok(())
    }
}

/// Writes one folder for RigidMultiblobsWall, with or without a `wall`, for several kinds of body.
/// Each of the `grids` comes with the name of its files. That program takes one blob radius, so
/// they must share theirs.
pub fn export_mixture(grids: &[(&str, &Grid)], folder: impl AsRef<Path>, wall: bool) -> Result<()> {
    require!(!grids.is_empty(), "there are no grids to export");
    let (first_name, first) = grids[0];
    for (index, &(name, grid)) in grids.iter().enumerate() {
        require!(
            !name.is_empty() && name.chars().all(|x| x.is_ascii_alphanumeric() || "_-".contains(x)),
            "{name:?} cannot name a body in an input file; use only letters, digits, _ and -"
        );
        require!(
            grids[..index].iter().all(|other| !other.0.eq_ignore_ascii_case(name)),
            "two grids are named {name}; rename one"
        );
        require!(
            (grid.kernel, grid.blob_radius) == (first.kernel, first.blob_radius),
            "{first_name} and {name} must share their blobs' kernel and radius; calibrate {name} with ‹kernel› {} and ‹blob_radius› {}",
            first.kernel.name(),
            exact(first.blob_radius)
        );
        let units = [first, grid].map(|grid| grid.shape.as_ref().and_then(Shape::length_unit));
        if let [Some(unit), Some(other)] = units {
            require!(
                unit == other,
                "{first_name} is in {unit}, but {name} is in {other}; use one unit of length"
            );
        }
        grid.check()?;
    }
    first.check_for(Format::Rmw)?;
    let bodies = grids.iter().map(|&(name, grid)| rmw::Structure {
        name,
        grid,
        vertex: vertex(grid),
        slip: slip(grid),
    });
    rmw::write_folder(&Vec::from_iter(bodies), folder.as_ref(), wall)
}

/// Names the kernel and its own length, for a file's title.
fn title(grid: &Grid) -> String {
    format!("blobfit grid, kernel {}", grid.kernel.described(grid.blob_radius))
}

/// Writes one `line` for each blob, from its index and its coordinates as text.
fn rows(grid: &Grid, line: impl Fn(usize, [String; 3]) -> String) -> String {
    grid.blobs.iter().enumerate().map(|(index, blob)| line(index, blob.map(exact)) + "\n").collect()
}

/// Writes `x y z radius` for each blob, after a `prefix` and with this `separator`.
fn rows_with_radius(grid: &Grid, prefix: &str, separator: &str) -> String {
    let radius = exact(grid.blob_radius);
    rows(grid, |_, position| format!("{prefix}{}{separator}{radius}", position.join(separator)))
}

/// Writes a `.vertex` file. The solver IBAMR would refuse a line that is blank or only a comment,
/// so a kernel other than RPY is named after the count.
fn vertex(grid: &Grid) -> String {
    let comment = grid.kernel_length().map(|_| format!(" # {}", title(grid))).unwrap_or_default();
    format!("{}{comment}\n{}", grid.blobs.len(), rows_with_radius(grid, "", " "))
}

/// Writes a `.slip` file, if the grid is a swimmer.
fn slip(grid: &Grid) -> Option<String> {
    let slips =
        grid.swimmer.as_ref()?.blob_slip.iter().map(|slip| slip.map(exact).join(" ") + "\n");
    Some(format!("{}\n{}", grid.blobs.len(), String::from_iter(slips)))
}

/// Writes a table with the columns x, y, z and radius. A kernel other than RPY adds its name and
/// its length.
fn csv(grid: &Grid) -> String {
    let table = rows_with_radius(grid, "", ",");
    let Some((name, length)) = grid.kernel.length(grid.blob_radius) else {
        return format!("x,y,z,radius\n{table}");
    };
    let ending = format!(",{},{}\n", grid.kernel.name(), exact(length));
    format!("x,y,z,radius,kernel,{name}\n{}", table.replace('\n', &ending))
}

/// Writes a NumPy archive with the arrays `positions`, `radius` and `kernel`, and any length of
/// that kernel.
fn npz(grid: &Grid) -> std::io::Result<Vec<u8>> {
    let (shape, radius) = ([grid.blobs.len() as u64, 3], [grid.blob_radius]);
    let length = grid.kernel.length(grid.blob_radius).map(|(name, length)| (name, [length]));
    let mut arrays =
        vec![("positions", &shape[..], grid.blobs.as_flattened()), ("radius", &[], &radius)];
    arrays.extend(length.iter().map(|(name, length)| (*name, &[][..], &length[..])));
    arrays.extend(
        grid.swimmer.iter().map(|swimmer| ("slip", &shape[..], swimmer.blob_slip.as_flattened())),
    );
    numpy::archive(&arrays, ["kernel", grid.kernel.name()])
}

/// Writes a MAT-file with the blobs as the N×3 matrix `points`, and as the column `x` of all x,
/// then all y, then all z. MATLAB stores a matrix by columns, so both have the same entries.
fn mat(grid: &Grid) -> Vec<u8> {
    let by_columns = |rows: &[[f64; 3]]| {
        Vec::from_iter((0..3).flat_map(|axis| rows.iter().map(move |row| row[axis])))
    };
    let entries = by_columns(&grid.blobs);
    let mut variables = vec![
        matlab::numbers("points", 3, &entries),
        matlab::numbers("x", 1, &entries),
        matlab::numbers("blob_radius", 1, &[grid.blob_radius]),
        matlab::text("kernel", grid.kernel.name()),
    ];
    variables.extend(
        grid.kernel
            .length(grid.blob_radius)
            .map(|(name, length)| matlab::numbers(name, 1, &[length])),
    );
    variables.extend(
        grid.swimmer
            .iter()
            .map(|swimmer| matlab::numbers("slip", 3, &by_columns(&swimmer.blob_slip))),
    );
    matlab::file(&variables)
}

/// Writes extended XYZ, in which every blob has the placeholder species X.
fn xyz(grid: &Grid) -> String {
    let rows = rows_with_radius(grid, "X ", " ");
    let length = grid
        .kernel
        .length(grid.blob_radius)
        .map(|(name, length)| format!(" {name}={}", exact(length)));
    let kernel = format!("kernel={}{}", grid.kernel.name(), length.unwrap_or_default());
    format!("{}\nProperties=species:S:1:pos:R:3:radius:R:1 {kernel}\n{rows}", grid.blobs.len())
}

/// Writes the blobs as points with a radius, in the format of a VTK file's `extension`.
fn vtk(grid: &Grid, extension: &str) -> String {
    let values = &vec![grid.blob_radius; grid.blobs.len()];
    let field = PointField { title: &title(grid), points: &grid.blobs, name: "radius", values };
    if extension == "vtp" { field.xml() } else { field.legacy() }
}

/// Writes a LAMMPS data file, with a density of 1 and a cubic box that holds every blob.
fn lammps(grid: &Grid) -> String {
    let farthest = grid.blobs.as_flattened().iter().fold(0.0_f64, |max, x| max.max(x.abs()));
    let edge = exact(farthest + 2.0 * grid.blob_radius);
    let diameter = exact(2.0 * grid.blob_radius);
    let bounds = ["x", "y", "z"].map(|axis| format!("-{edge} {edge} {axis}lo {axis}hi\n")).concat();
    // Each row is `id type diameter density x y z`.
    let atoms = rows(grid, |index, xyz| format!("{} 1 {diameter} 1 {}", index + 1, xyz.join(" ")));
    let count = grid.blobs.len();
    format!("{}\n\n{count} atoms\n1 atom types\n\n{bounds}\nAtoms # sphere\n\n{atoms}", title(grid))
}

/// Writes a LAMMPS molecule template. The masses give a density of 1, as in the data file.
fn molecule(grid: &Grid) -> String {
    let diameter = 2.0 * grid.blob_radius;
    let mass = std::f64::consts::FRAC_PI_6 * diameter.powi(3);
    let each = |value: String| rows(grid, |index, _| format!("{} {value}", index + 1));
    format!(
        "{}\n\n{} atoms\n\nCoords\n\n{}\nTypes\n\n{}\nDiameters\n\n{}\nMasses\n\n{}",
        title(grid),
        grid.blobs.len(),
        rows(grid, |index, position| format!("{} {}", index + 1, position.join(" "))),
        each("1".into()),
        each(exact(diameter)),
        each(exact(mass)),
    )
}
