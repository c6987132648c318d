//! Writes points with one field in the two formats of the Visualization Toolkit, which ParaView reads.

use rayon::prelude::*;

use crate::number::exact;

/// Some points, each with the same number of values of a named field.
pub struct PointField<'a> {
    pub title: &'a str,
    pub points: &'a [[f64; 3]],
    pub name: &'a str,
    /// There is one value for each point, or three for a vector.
    pub values: &'a [f64],
}

/// Writes a line for each run of so many `columns` of some `values`.
pub fn lines(values: &[f64], columns: usize, separator: &str) -> String {
    let line =
        |row: &[f64]| Vec::from_iter(row.iter().map(|&value| exact(value))).join(separator) + "\n";
    values.par_chunks(columns.max(1)).with_min_len(4096).map(line).collect()
}

impl PointField<'_> {
    fn components(&self) -> usize {
        self.values.len() / self.points.len().max(1)
    }

    /// The text of a `.vtk` file.
    pub fn legacy(&self) -> String {
        let (Self { title, name, .. }, count) = (self, self.points.len());
        let field = match self.components() {
            1 => format!("SCALARS {name} double 1\nLOOKUP_TABLE default"),
            _ => format!("VECTORS {name} double"),
        };
        format!(
            "# vtk DataFile Version 3.0\n{title}\nASCII\nDATASET POLYDATA\n\
             POINTS {count} double\n{}VERTICES {count} {}\n{}POINT_DATA {count}\n{field}\n{}",
            lines(self.points.as_flattened(), 3, " "),
            2 * count,
            String::from_iter((0..count).map(|index| format!("1 {index}\n"))),
            lines(self.values, self.components(), " "),
        )
    }

    /// The text of a `.vtp` file.
    pub fn xml(&self) -> String {
        let (Self { title, name, .. }, count, components) =
            (self, self.points.len(), self.components());
        let array = |attributes: &str, values: String| {
            format!("<DataArray {attributes} format=\"ascii\">\n{values}</DataArray>\n")
        };
        let indices = |first: usize| {
            String::from_iter((first..first + count).map(|index| format!("{index}\n")))
        };
        let field = format!(r#"type="Float64" Name="{name}" NumberOfComponents="{components}""#);
        format!(
            "<?xml version=\"1.0\"?>\n<!-- {title} -->\n<VTKFile type=\"PolyData\" version=\"0.1\">\n<PolyData>\n\
             <Piece NumberOfPoints=\"{count}\" NumberOfVerts=\"{count}\">\n<Points>\n{}</Points>\n\
             <Verts>\n{}{}</Verts>\n<PointData {}=\"{name}\">\n{}</PointData>\n\
             </Piece>\n</PolyData>\n</VTKFile>\n",
            array(
                r#"type="Float64" NumberOfComponents="3""#,
                lines(self.points.as_flattened(), 3, " ")
            ),
            array(r#"type="Int64" Name="connectivity""#, indices(0)),
            array(r#"type="Int64" Name="offsets""#, indices(1)),
            if components == 1 { "Scalars" } else { "Vectors" },
            array(&field, lines(self.values, components, " ")),
        )
    }
}
