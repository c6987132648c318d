//! Files as other programs write them: each is read rightly, or refused for its true cause.

use std::f64::consts::PI;

use blobfit::{Import, Monitor, Properties, Reference, Shape, load_blobs};

use crate::common::*;
use crate::solids::cube_mesh;

const PAIR: [[f64; 4]; 2] = [[0.0, 0.0, 0.0, 1.0], [3.0, 0.5, 0.0, 2.0]];
const ROWS: &str = "0 0 0 1\n3 0.5 0 2\n";

/// What some work gives, and its warnings.
fn watched<T: Send>(work: impl FnOnce() -> T + Send) -> (T, String) {
    let monitor = Monitor::new(Some(1)).unwrap();
    let found = monitor.run(work);
    (found, monitor.take_typed_warnings().iter().map(ToString::to_string).collect())
}

fn load(name: &str, bytes: impl AsRef<[u8]>) -> (blobfit::Result<Shape>, String) {
    let desk = Desk::new();
    desk.write(name, bytes);
    watched(|| Shape::load_beads(desk.path(name)))
}

/// The file holds `PAIR` in this unit. It gives the warnings.
#[track_caller]
fn assert_pair(name: &str, text: &str, unit: Option<&str>) -> String {
    let (shape, warnings) = load(name, text);
    let shape = shape.unwrap_or_else(|error| panic!("{error}\n{text}"));
    assert_eq!(shape, Shape::beads(&PAIR).unwrap(), "{text}");
    assert_eq!(shape.unit().as_deref(), unit, "{text}");
    warnings
}

#[track_caller]
fn assert_refused(name: &str, bytes: impl AsRef<[u8]>, words: &str) {
    let message = load(name, bytes).0.unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

#[test]
fn the_header_of_pandas_is_no_bead() {
    for mark in [",", "\t", ";", " "] {
        let plain = "0,1,2,3\n0,0.0,0,1\n3,0.5,0,2\n".replace(',', mark);
        assert!(assert_pair("b.csv", &plain, None).contains("line 1: this is read as the header"));
        for title in ["", "id"] {
            let indexed = format!("{title},0,1,2,3\n4,0,0.0,0,1\n7,3,0.5,0,2\n").replace(',', mark);
            assert_eq!(assert_pair("b.csv", &indexed, None), "");
        }
    }
    assert_pair("b.csv", "# in nm\n,Unnamed: 0,0,1,2,3\n0,0,0,0,0,1\n1,1,3,0.5,0,2\n", Some("nm"));
}

#[test]
fn a_first_row_of_0_1_2_is_never_lost_in_silence() {
    let desk = Desk::new();
    for (text, blobs, words) in [
        ("0 1 2\n1.5 0 0\n3 0 1\n", 3, "read as a row"),
        ("0,1,2\n1.5,0,0\n3,0,1\n", 2, "read as the header"),
        ("3\n0,1,2\n1.5,0,0\n3,0,1\n", 3, ""),
        ("x,y,z\n0,1,2\n1.5,0,0\n", 2, ""),
        ("0.0,1,2\n1.5,0,0\n", 2, ""),
        ("0.0,1.0,2.0\n1.5,0.0,0.0\n", 2, ""),
        ("0,1,2\n", 1, ""),
    ] {
        desk.write("b.vertex", text);
        let (found, warnings) = watched(|| load_blobs(desk.path("b.vertex")).unwrap().0);
        assert_eq!(found.len(), blobs, "{text}");
        assert!(warnings.contains(words) && warnings.is_empty() == words.is_empty(), "{text}");
    }
}

#[test]
fn zeno_is_read_with_its_abbreviations_and_units() {
    let spheres = "s 0 0 0 1\nSphere 3 0.5 0 2 # the larger\n";
    for (settings, unit) in [
        ("units cm", Some("cm")),
        ("HUNITS 10 A", Some("nm")),
        ("hunits 2.5 nm", Some("2.5e-9 m")),
        ("UNITS a\nst 0.1 temp 20 C\nviscosity 1 p\nsolvent water\nmass 1 kDa", Some("Å")),
        ("* a pair\nhunits 1 L", None),
    ] {
        assert_eq!(assert_pair("b.txt", &format!("{settings}\n{spheres}"), unit), "");
        assert_pair("b.txt", &format!("{spheres}{settings}\n"), unit);
    }
    assert_refused("b.bod", format!("{spheres}e 0 0 0 1 0 0 0 1 0 1 2 3\n"), "line 3: of ZENO's");
    assert_refused("b.bod", "CUBE 0 0 0 1\n", "only SPHERE");
    assert_refused("b.bod", format!("units nm\nhunits 1 A\n{spheres}"), "but nm on line 1");
    assert_refused("b.bod", format!("{spheres}s 0 0 0\n"), "line 3: radius");
}

#[test]
fn hydro_and_grpy_take_the_first_number_of_a_line_and_stop_at_the_count() {
    let grpy =
        |unit: &str| format!("2 beads\n20. Temperature\n1.0 Density\n{unit}\n2 1 each\n{ROWS}");
    assert_eq!(assert_pair("b.txt", &grpy("1.E-7 10 Angstrom"), Some("nm")), "");
    assert_refused("b.txt", grpy("1.E-7cm"), "line 4: expected the unit");
    let longer = format!("1.E-8,\n2,\n{ROWS}9 0 0 1\n");
    assert!(assert_pair("b.txt", &longer, Some("Å")).contains("line 5: the count is 2"));
    assert_refused("b.txt", format!("1.E-8\n3\n{ROWS}"), "line 2: the count is 3");
}

#[test]
fn a_bead_model_of_us_somo_takes_its_unit_from_the_trailer() {
    let rows = ROWS.replace('\n', " 57.1 4 GLY.PB. 1 20.5 30\n");
    let scale = "Model scale (10^-x m) (10 = Angstrom, 9 = nanometer), where x is : 9";
    let whole = format!("2\t0.730\n{rows}\nField contents:\n  Line 1: count\n{scale}\nRg: 3\n");
    assert_eq!(assert_pair("b.bead_model", &whole, Some("nm")), "");
    assert_pair("b.txt", &format!("2 0\n{rows}"), None);
    assert_refused("b.bead_model", whole.replacen('2', "3", 1), "line 1: the count is 3");
}

#[test]
fn xyz_has_its_columns_and_its_unit_in_any_spelling() {
    let (columns, rows) = ("species:S:1:radius:R:1:pos:R:3", "C 1 0 0 0\nC 2 3 0.5 0\n");
    for (title, unit) in [
        (format!("Properties = {columns}"), None),
        (format!("\"Properties\"=\"{columns}\" units=nm"), Some("nm")),
        (format!("length_unit = \"10 A\" properties ='{columns}'"), Some("nm")),
        (format!("note=\"no \\\" Properties=pos:R:3\" PROPERTIES= {columns} in µm"), Some("µm")),
    ] {
        assert_eq!(assert_pair("b.xyz", &format!("2\n{title}\n{rows}"), unit), "");
    }
    assert_pair("b.xyz", "2\n# in nm\nC 0 0 0 1\nC 3 0.5 0 2\n", Some("nm"));
    let unknown = format!("2\nunits=lj Properties={columns}\n{rows}");
    assert!(assert_pair("b.xyz", &unknown, None).contains("\"lj\" is no unit"));
    assert_refused("b.xyz", format!("2\nProperties={columns}:q:R:1\n{rows}"), "names 6 columns");
}

#[test]
fn beads_without_radii_take_one() {
    let desk = Desk::new();
    for text in [
        "0 0 0\n3 0.5 0\n",
        "x,y,z\n0,0,0\n3,0.5,0\n",
        "2\nAtoms. Timestep: 0\n1 0 0 0\n1 3 0.5 0\n",
        "2\n\"Properties\"=\"species:S:1:pos:R:3:charge:R:1\"\nC 0 0 0 1\nC 3 0.5 0 1\n",
    ] {
        desk.write("b.txt", text);
        desk.fails(2, "plot beads --beads b.txt --out b.svg", "no radii; give one --radius");
        let expected = Shape::beads(&PAIR.map(|[x, y, z, _]| [x, y, z, 0.5])).unwrap();
        assert_eq!(Shape::load_beads_of_radius(desk.path("b.txt"), 0.5).unwrap(), expected);
    }
    desk.write("b.txt", format!("x y z radii\n{ROWS}"));
    let warnings = desk.exits(0, "plot beads --beads b.txt --radius 1 --out b.svg").1;
    assert!(warnings.contains("--radius 1 replaces the radii in b.txt"));
}

fn npy(kind: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x01\x00", &[header.len() as u8, 0][..], header.as_bytes(), data].concat()
}

#[test]
fn an_array_of_any_real_type_is_numbers_and_nothing_else() {
    // As text, the first row could be a count or the header of pandas.
    for first in [[1, 0, 0, 1], [0, 1, 2, 3]] {
        let rows = [first, [3, 3, 0, 2]];
        let expected = Shape::beads(&rows.map(|row| row.map(f64::from))).unwrap();
        let (whole, halves) = ([0, 1, 2, 3], [0, 0x3c00, 0x4000, 0x4200]);
        let singles = whole.map(|k| u128::from((k as f32).to_bits()));
        let integers =
            [1, 2, 4, 8].into_iter().flat_map(|size| [('i', size, whole), ('u', size, whole)]);
        let floats = [('f', 2, halves), ('f', 4, singles)];
        for (letter, size, bits) in integers.chain(floats) {
            let bytes = |&k: &u8| bits[usize::from(k)].to_le_bytes()[..size].to_vec();
            let data: Vec<u8> = rows.as_flattened().iter().flat_map(bytes).collect();
            let (shape, warnings) =
                load("b.npy", npy(&format!("<{letter}{size}"), "(2, 4)", &data));
            assert_eq!(
                (shape.unwrap(), warnings),
                (expected.clone(), String::new()),
                "{letter}{size}"
            );
        }
    }
    assert_refused("b.npy", npy("|u1", "(4, 2)", &[1; 8]), "4×2; transpose it");
    assert_refused("b.npy", npy("|u1", "(4,)", &[0; 4]), "row 1: the radius must be positive");
    assert_refused("b.npy", npy("<f16", "(4,)", &[0; 64]), "up to 64 bits");
    assert_refused("b.npy", npy("<c8", "(4,)", &[0; 32]), "not of real numbers");
    let refusal = Import::default().checked(&[[f64::NAN; 6]; 6], &fat()).unwrap_err();
    assert!(refusal.to_string().contains("row 1, column 1 must be a finite number"));
}

/// A unit cube with more vertices, which are numbered from 8, and more faces.
fn cube_with(vertices: &[[f64; 3]], faces: &[[usize; 3]]) -> (blobfit::Result<Shape>, String) {
    let cube = cube_mesh(1.0, [0.0; 3]);
    watched(|| Shape::mesh(&[&cube.0, vertices].concat(), &[&cube.1, faces].concat()))
}

#[test]
fn a_fin_is_refused_and_a_speck_is_left_out() {
    let square = |side: f64| {
        [[0.0, 0.0], [side, 0.0], [side, side], [0.0, side]].map(|[x, z]| [0.5 + x, 0.1, z])
    };
    let front = [[8, 9, 10], [8, 10, 11]];
    for back in [[[10, 9, 8], [11, 10, 8]], [[11, 9, 8], [11, 10, 9]]] {
        let faces = [front, back].concat();
        let refusal = cube_with(&square(0.4), &faces).0.unwrap_err().to_string();
        assert!(refusal.contains("the sheet at (0.9, 0.1, "), "{refusal}");
        let (shape, warnings) = cube_with(&square(0.005), &faces);
        assert_close(shape.unwrap().volume(), 1.0, 1e-14);
        assert!(warnings.contains("specks of no volume"));
    }
    assert!(cube_with(&square(0.005), &front).1.contains("specks of no volume"));
    assert!(cube_with(&square(0.4), &front).0.unwrap_err().to_string().contains("hole"));
}

#[test]
fn a_narrow_seam_is_closed_and_a_wide_one_is_a_hole() {
    // Every triangle has its own corners, as in an STL file, and each is off by up to `width`.
    let shattered = |width: f64| {
        let (vertices, faces) = cube_mesh(1.0, [0.0; 3]);
        let moved = |(&corner, k): (&usize, u32)| {
            [0, 1, 2].map(|i| vertices[corner][i] + width * f64::from(7 * k + i as u32).sin())
        };
        let corners = Vec::from_iter(faces.as_flattened().iter().zip(0..).map(moved));
        let faces = Vec::from_iter((0..faces.len()).map(|k| [3 * k, 3 * k + 1, 3 * k + 2]));
        watched(|| Shape::mesh(&corners, &faces))
    };
    let (shape, warnings) = shattered(3e-4);
    assert_close(shape.unwrap().volume(), 1.0, 2e-3);
    assert!(warnings.contains("open seams"), "{warnings}");
    assert!(shattered(0.05).0.unwrap_err().to_string().contains("hole"));
}

#[test]
fn an_atom_of_zeno_is_a_sphere() {
    for name in ["b.bod", "b.txt"] {
        assert_eq!(assert_pair(name, "ATOM 0 0 0 1\natom 3 0.5 0 2\nunits A\n", Some("Å")), "");
    }
}

#[test]
fn a_tube_takes_its_radius_from_its_file() {
    let (desk, points) = (Desk::new(), [[0.0, 0.0, 0.0], [4.0, 0.0, 0.0], [4.0, 3.0, 0.0]]);
    let path = desk.path("t.txt");
    for text in ["3\n0 0 0 .5\n4 0 0 .5\n4 3 0 .5\n", "x,y,z,diameter\n0,0,0,1\n4,0,0,1\n4,3,0,1\n"]
    {
        desk.write("t.txt", text);
        assert_eq!(
            Shape::load_tube_with_radius(&path).unwrap(),
            Shape::tube(&points, 0.5).unwrap()
        );
        let (shape, warnings) = watched(|| Shape::load_tube(&path, 0.7));
        assert!(shape.unwrap().radius() >= 0.7 && warnings.contains("replaces the radii"));
    }
    desk.run("plot tube --points t.txt --out t.svg");
    desk.write("t.txt", "0 0 0 0.5\n4 0 0 0.2\n");
    desk.fails(2, "reference tube --points t.txt", "a tube has one radius");
    desk.write("t.txt", "0 0 0\n4 0 0\n");
    desk.fails(2, "reference tube --points t.txt", "give one --radius for the tube");
}

#[test]
fn a_mesh_of_another_kind_is_refused_for_what_it_is() {
    let desk = Desk::new();
    let ply = "ply\nformat ascii 1.0\nelement vertex 1\nproperty float x\nproperty float y\nproperty float z\nend_header\n0 0 0 1\n";
    for (file, bytes, words) in [
        (
            "m.glb",
            &b"glTF\x02\0\0\0"[..],
            "glTF model, which blobfit does not read; save it as STL",
        ),
        ("m.step", b"ISO-10303-21;\n", "STEP model"),
        ("m.bin", b"\x07\x07\x07\0\0\0\x01", "not an STL, OBJ, PLY or OFF mesh"),
        ("m.off", b"nOFF\n4\n1 1 0\n0 0 0 0\n3 0 0 0\n", "3 dimensions, not 4"),
        ("m.off", b"4OFF\n1 1 0\n0 0 1 0\n3 0 0 0\n", "line 3: the fourth coordinate"),
        ("m.ply", ply.as_bytes(), "more numbers than its header describes"),
    ] {
        desk.write(file, bytes);
        desk.fails(2, &format!("reference mesh --mesh {file}"), words);
    }
}

#[test]
fn a_shape_keeps_its_unit_through_json_and_into_diffusion() {
    let desk = Desk::new();
    desk.write("b.bod", "hunits 1 nm\nSPHERE 0 0 0 2\n");
    let shape = Shape::load_beads(desk.path("b.bod")).unwrap();
    let shape: Shape = serde_json::from_str(&serde_json::to_string(&shape).unwrap()).unwrap();
    assert_eq!(shape.unit().as_deref(), Some("nm"));

    let reference = Reference::of(&Shape::sphere(2.0).unwrap()).unwrap();
    let report = |kelvin| {
        serde_json::to_value(Properties::in_fluid(&shape, &reference, Some(1e-3), kelvin).unwrap())
            .unwrap()
    };
    let stokes_einstein = 1.380649e-23 * 300.0 / (6.0 * PI * 1e-3 * 2e-9);
    let warm = report(Some(300.0));
    assert_close(number(&warm["diffusion"]["t_par"]), stokes_einstein, 1e-12);
    assert!(warm["shape"]["unit"] == "m" && report(None)["shape"]["unit"] == "nm");

    desk.write("t.csv", "x (px),y,z\n0,0,0\n4,0,0\n");
    let tube = Shape::load_tube(desk.path("t.csv"), 1.0).unwrap();
    let refusal = Properties::in_fluid(&tube, &reference, Some(1e-3), Some(300.0)).unwrap_err();
    assert_eq!(refusal.parameter(), Some("temperature"));
}

#[test]
fn files_of_one_solve_agree_by_the_size_of_their_units() {
    let desk = Desk::new();
    desk.write("b.txt", format!("1.E-7\n2\n{ROWS}"));
    desk.write("nm.clones", "# in nm\n1\n0 0 0 1 0 0 0\n");
    desk.write("um.clones", "# in um\n1\n0 0 0 1 0 0 0\n");
    desk.run("solve --structure b.txt nm.clones --matrix");
    desk.fails(2, "solve --structure b.txt um.clones --matrix", "in nm, but um.clones is in µm");

    desk.write("p.csv", "z_nm,radius_nm\n-2,0\n-1.4,0.7\n0,1\n1.4,0.7\n2,0\n");
    desk.run("calibrate profile --profile p.csv --blobs 40 --match rt --out nm.json");
    desk.fails(2, "solve --structure nm.json um.clones --matrix", "nm.json is in nm");
    let grid = blobfit::Grid::load(desk.path("nm.json")).unwrap().scaled(1e-3).unwrap();
    assert_eq!(grid.shape.unwrap().unit().as_deref(), Some("µm"));
}
