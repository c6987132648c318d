//! Recognises file formats that are not tables of numbers, by their first bytes, their extension or
//! their first lines, so that a refusal can say what a file is and how to convert it.

// These are the pieces of advice that several formats share.
const SAVE_TABLE: &str = "save the numbers as CSV or plain text";
const TRACE: &str = "trace its outline, and save the points as CSV";
const SAVE_MESH: &str = "save it as STL, OBJ, PLY or OFF, and give that to the shape `mesh`";
const UNPACK: &str = "unpack it first";

/// Each entry gives the bytes that a file starts with, what the file then is, and the advice.
const SIGNATURES: [(&[u8], &str, &str); 23] = [
    (b"PK\x03\x04", "a zip archive or a workbook", SAVE_TABLE),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook", SAVE_TABLE),
    (b"MATLAB ", "a MATLAB .mat file", "save it with `writematrix`, or `save -ascii -double`"),
    (b"\x89HDF", "an HDF5 file", SAVE_TABLE),
    (b"CDF\x01", "a NetCDF file", SAVE_TABLE),
    (b"PAR1", "a Parquet file", SAVE_TABLE),
    (b"\x80\x04\x95", "a Python pickle", "save it with `numpy.save` or `numpy.savetxt`"),
    (b"\x80\x05\x95", "a Python pickle", "save it with `numpy.save` or `numpy.savetxt`"),
    (b"\x1f\x8b", "compressed with gzip", UNPACK),
    (b"\xfd7zXZ", "compressed with xz", UNPACK),
    (b"BZh9", "compressed with bzip2", UNPACK),
    (b"%PDF", "a PDF document", SAVE_TABLE),
    (b"\x89PNG", "a PNG image", TRACE),
    (b"\xff\xd8\xff", "a JPEG image", TRACE),
    (b"II*\0", "a TIFF image", TRACE),
    (b"MM\0*", "a TIFF image", TRACE),
    (b"Iout", "an ImageJ ROI", "save it with File > Save As > XY Coordinates"),
    (b"# vtk DataFile", "a VTK file", SAVE_TABLE),
    (b"<?xml", "an XML document", SAVE_TABLE),
    (b"<svg", "an SVG drawing", SAVE_TABLE),
    (b"glTF\x02", "a glTF model", SAVE_MESH),
    (b"Kaydara FBX", "an FBX model", SAVE_MESH),
    (b"ITEM: TIME", "a LAMMPS dump", SAVE_TABLE),
];

/// Each entry gives an extension, what the file then is, and the advice. These formats have no
/// signature of their own, or share one.
const EXTENSIONS: [(&str, &str, &str); 20] = [
    (".xlsx", "an Excel workbook", SAVE_TABLE),
    (".ods", "an OpenDocument spreadsheet", SAVE_TABLE),
    (".npz", "a NumPy .npz archive", "save the one array with `numpy.save`"),
    (".rds", "an R data file", "save it with `write.csv`"),
    (".rdata", "an R data file", "save it with `write.csv`"),
    (".pdb", "a PDB structure", SAVE_TABLE),
    (".dxf", "a DXF drawing", SAVE_TABLE),
    (".step", "a STEP model", SAVE_MESH),
    (".stp", "a STEP model", SAVE_MESH),
    (".iges", "an IGES model", SAVE_MESH),
    (".igs", "an IGES model", SAVE_MESH),
    (".glb", "a glTF model", SAVE_MESH),
    (".gltf", "a glTF model", SAVE_MESH),
    (".3mf", "a 3MF model", SAVE_MESH),
    (".dae", "a COLLADA model", SAVE_MESH),
    (".msh", "a Gmsh mesh", SAVE_MESH),
    (".stl", "an STL mesh", "give it to the shape `mesh`"),
    (".obj", "an OBJ mesh", "give it to the shape `mesh`"),
    (".ply", "a PLY mesh", "give it to the shape `mesh`"),
    (".off", "an OFF mesh", "give it to the shape `mesh`"),
];

/// Returns what a file is and what to do about it, if it is known to be no table.
pub fn identify(name: &str, bytes: &[u8]) -> Option<(&'static str, &'static str)> {
    let name = name.to_lowercase();
    let by_name = EXTENSIONS.iter().find(|known| name.ends_with(known.0));
    let by_start = SIGNATURES.iter().find(|known| bytes.starts_with(known.0));
    by_name.map(|known| (known.1, known.2)).or(by_start.map(|known| (known.1, known.2)))
}

/// Returns what [`identify`] finds, as the rest of a sentence that starts with the file's name.
pub fn describe(name: &str, bytes: &[u8]) -> Option<String> {
    let (format, advice) = identify(name, bytes)?;
    Some(format!("is {format}, which blobfit does not read here; {advice}"))
}

/// Names the format of text that looks like a table at first, judging by its first lines.
pub fn describe_text(text: &str) -> Option<&'static str> {
    let lines: Vec<Vec<&str>> =
        text.lines().take(12).map(|line| line.split_whitespace().take(9).collect()).collect();
    let is_number = |word: &str| super::cells::number(word).is_some();
    let is_count = |words: &[&str]| matches!(words, [count] if count.parse::<usize>().is_ok());
    let is_atom = |words: &[&str]| words.len() >= 4 && !is_number(words[0]) && is_number(words[1]);
    match &lines[..] {
        [count, _, atom, ..] if is_count(count) && is_atom(atom) => Some("an XYZ file"),
        [unit, count, bead, ..] if unit.len() == 1 && is_count(count) && bead.len() == 4 => {
            Some("a HYDRO bead file")
        }
        _ if lines.iter().any(|words| words.ends_with(&["atom", "types"])) => {
            Some("a LAMMPS data file")
        }
        _ => None,
    }
}
