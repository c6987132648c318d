//! Grids in other programs' formats. Every number keeps all its digits.

use std::path::Path;

use super::{Destination, extension, numpy, rmw};
use crate::calibrate::Grid;
use crate::error::{Error, Result, invalid, require};
use crate::number::exact;

/// What another program reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A count, then `x y z radius`, for RigidMultiblobsWall and IBAMR.
    Vertex,
    /// A folder that RigidMultiblobsWall runs as it is.
    Rmw,
    /// The columns `x, y, z, radius`.
    Csv,
    /// NumPy arrays named `positions` and `radius`.
    Npz,
    /// Extended XYZ, for OVITO and ASE.
    Xyz,
    /// PolyData for ParaView: XML if the file ends in `.vtp`, and legacy VTK otherwise.
    Vtk,
    /// A LAMMPS data file for `atom_style sphere`.
    Lammps,
    /// A LAMMPS molecule template, for several bodies.
    Molecule,
}

crate::error::parsed_by_name!(Format, "format");

impl Format {
    pub(crate) const ALL: [Self; 8] = [
        Self::Vertex,
        Self::Rmw,
        Self::Csv,
        Self::Npz,
        Self::Xyz,
        Self::Vtk,
        Self::Lammps,
        Self::Molecule,
    ];

    /// The format that a path's extension stands for. A folder is [`Format::Rmw`].
    pub fn of_path(path: impl AsRef<Path>) -> Option<Self> {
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
    pub fn for_export(given: Option<Self>, path: &Path, wall: bool) -> Result<Self> {
        require!(
            extension(path) != "json",
            "‹out› {}: .json is for grid files, so name another file",
            path.display()
        );
        let format =
            given.or(Self::of_path(path)).or(wall.then_some(Self::Rmw)).ok_or_else(|| {
                let names = Self::ALL.map(Self::name).join(", ");
                invalid!(
                    "‹out› {} does not tell the format; add ‹format› with one of {names}",
                    path.display()
                )
            })?;
        require!(
            !wall || format == Self::Rmw,
            "‹wall› goes with ‹format› rmw; other formats hold only the blobs"
        );
        Ok(format)
    }

    /// The name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Vertex => "vertex",
            Self::Rmw => "rmw",
            Self::Csv => "csv",
            Self::Npz => "npz",
            Self::Xyz => "xyz",
            Self::Vtk => "vtk",
            Self::Lammps => "lammps",
            Self::Molecule => "molecule",
        }
    }
}

impl Grid {
    /// Writes the blobs for another program. [`Format::Rmw`] makes `path` a folder; in one that
    /// exists, it replaces only the blobs and their radius.
    pub fn export(&self, format: Format, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        self.check()?;
        if matches!(format, Format::Vertex | Format::Rmw) {
            rmw::warn_of_size(self);
        }
        let contents = match format {
            Format::Rmw => return rmw::write_folder(self, vertex(self), path, false),
            Format::Npz => npz(self).map_err(|error| Error::io("write", path, error))?,
            Format::Vertex => vertex(self).into(),
            Format::Csv => format!("x,y,z,radius\n{}", sized_rows(self, "", ",")).into(),
            Format::Xyz => xyz(self).into(),
            Format::Vtk if extension(path) == "vtp" => vtk_xml(self).into(),
            Format::Vtk => vtk_legacy(self).into(),
            Format::Lammps => lammps(self).into(),
            Format::Molecule => molecule(self).into(),
        };
        Destination::new(path)?.write(contents)
    }

    /// The same as [`Format::Rmw`], for a run above a wall.
    pub fn export_above_wall(&self, folder: impl AsRef<Path>) -> Result<()> {
        self.check()?;
        rmw::warn_of_size(self);
        rmw::write_folder(self, vertex(self), folder.as_ref(), true)
    }
}

/// One line for each blob, from its index and its position.
fn rows(grid: &Grid, line: impl Fn(usize, [String; 3]) -> String) -> String {
    grid.blobs.iter().enumerate().map(|(index, blob)| line(index, blob.map(exact)) + "\n").collect()
}

fn sized_rows(grid: &Grid, lead: &str, separator: &str) -> String {
    let radius = exact(grid.blob_radius);
    rows(grid, |_, position| format!("{lead}{}{separator}{radius}", position.join(separator)))
}

/// IBAMR allows no comment or blank line before the last row.
fn vertex(grid: &Grid) -> String {
    format!("{}\n{}", grid.blobs.len(), sized_rows(grid, "", " "))
}

fn npz(grid: &Grid) -> std::io::Result<Vec<u8>> {
    let shape = format!("({}, 3)", grid.blobs.len());
    numpy::archive(&[
        ("positions", &shape, grid.blobs.as_flattened()),
        ("radius", "()", &[grid.blob_radius]),
    ])
}

fn xyz(grid: &Grid) -> String {
    let rows = sized_rows(grid, "X ", " ");
    format!("{}\nProperties=species:S:1:pos:R:3:radius:R:1\n{rows}", grid.blobs.len())
}

fn vtk_legacy(grid: &Grid) -> String {
    let count = grid.blobs.len();
    format!(
        "# vtk DataFile Version 3.0\nblobfit grid\nASCII\nDATASET POLYDATA\n\
         POINTS {count} double\n{}VERTICES {count} {}\n{}\
         POINT_DATA {count}\nSCALARS radius double 1\nLOOKUP_TABLE default\n{}",
        rows(grid, |_, position| position.join(" ")),
        2 * count,
        rows(grid, |index, _| format!("1 {index}")),
        rows(grid, |_, _| exact(grid.blob_radius)),
    )
}

fn vtk_xml(grid: &Grid) -> String {
    let array = |attributes: &str, values: String| {
        format!("<DataArray {attributes} format=\"ascii\">\n{values}</DataArray>\n")
    };
    let count = grid.blobs.len();
    format!(
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"PolyData\" version=\"0.1\">\n<PolyData>\n\
         <Piece NumberOfPoints=\"{count}\" NumberOfVerts=\"{count}\">\n<Points>\n{}</Points>\n\
         <Verts>\n{}{}</Verts>\n<PointData Scalars=\"radius\">\n{}</PointData>\n\
         </Piece>\n</PolyData>\n</VTKFile>\n",
        array(r#"type="Float64" NumberOfComponents="3""#, rows(grid, |_, at| at.join(" "))),
        array(r#"type="Int64" Name="connectivity""#, rows(grid, |index, _| index.to_string())),
        array(r#"type="Int64" Name="offsets""#, rows(grid, |index, _| (index + 1).to_string())),
        array(r#"type="Float64" Name="radius""#, rows(grid, |_, _| exact(grid.blob_radius))),
    )
}

fn lammps(grid: &Grid) -> String {
    let farthest = grid.blobs.as_flattened().iter().fold(0.0_f64, |most, x| most.max(x.abs()));
    let (edge, diameter) =
        (exact(farthest + 2.0 * grid.blob_radius), exact(2.0 * grid.blob_radius));
    let bounds = ["x", "y", "z"].map(|axis| format!("-{edge} {edge} {axis}lo {axis}hi\n")).concat();
    let atoms = rows(grid, |index, at| format!("{} 1 {diameter} 1 {}", index + 1, at.join(" ")));
    let count = grid.blobs.len();
    format!("blobfit grid\n\n{count} atoms\n1 atom types\n\n{bounds}\nAtoms # sphere\n\n{atoms}")
}

/// With a density of 1, as in the data file.
fn molecule(grid: &Grid) -> String {
    let diameter = 2.0 * grid.blob_radius;
    let mass = std::f64::consts::FRAC_PI_6 * diameter.powi(3);
    let each = |value: String| rows(grid, |index, _| format!("{} {value}", index + 1));
    format!(
        "blobfit grid\n\n{} atoms\n\nCoords\n\n{}\nTypes\n\n{}\nDiameters\n\n{}\nMasses\n\n{}",
        grid.blobs.len(),
        rows(grid, |index, at| format!("{} {}", index + 1, at.join(" "))),
        each("1".into()),
        each(exact(diameter)),
        each(exact(mass)),
    )
}
