//! Tests the readers of tables on files as people really save them, and on arbitrary bytes.

use proptest::prelude::*;

use super::import::Import;
use super::inputs;
use super::text::Source;
use crate::{Grid, Shape};

fn source(bytes: impl Into<Vec<u8>>) -> crate::Result<Source> {
    Source::decode("file".into(), bytes.into())
}

fn profile(bytes: impl Into<Vec<u8>>) -> crate::Result<Shape> {
    inputs::profile(&source(bytes)?, &Default::default())
}

#[test]
fn untidy_files_read_as_the_clean_one() {
    let clean = "z,radius\n-1.5,0\n0.001,0.5\n2,0\n";
    let utf16 = |order: fn(u16) -> [u8; 2], text: &str| {
        text.encode_utf16().flat_map(order).collect::<Vec<u8>>()
    };
    let marked = format!("\u{feff}{clean}");
    let texts = [
        marked.as_str(),
        &clean.replace('\n', "\r\n"),
        &clean.replace('\n', "\r"),
        &clean.replace(',', "\t"),
        &clean.replace(',', "   "),
        &clean.replace(',', ";").replace('.', ","),
        &clean.replace(',', " ").replace('.', ","),
        "z,radius\n\"-1,5\",0\n\"0,001\",\"0,5\"\n2,0\n",
        "Outline of sample 7, measured 2024\n\n  RADIUS (nm) , Z (nm) ,note\n0,\u{2212}1.5,\"a, b\"\n,,\n# skip\n0.5,1.0D-03,\n0,2,#3\n",
        "# radius z\n0 -1.5\n0.5 1e-3 # widest\n0 2\n",
        "sep=;\n-1,5;0\n0,001;0,5\n2;0",
    ];
    let encoded = [utf16(u16::to_le_bytes, &marked), utf16(u16::to_be_bytes, &marked)];
    let legacy = [b"Gr\xf6\xdfe in \xb5m\n", clean.as_bytes()].concat();
    for bytes in texts.map(Vec::from).into_iter().chain(encoded).chain([legacy]) {
        assert_eq!(
            profile(bytes.clone()).unwrap(),
            profile(clean).unwrap(),
            "{}",
            String::from_utf8_lossy(&bytes)
        );
    }
}

#[test]
fn ambiguous_files_name_the_cause_and_the_line() {
    for (text, words) in [
        ("z;radius\n-1.5;0\n1,000;0.5\n2;0\n", "line 3: \"1,000\" has ','"),
        ("z,radius\n-1,5,0\n0,1\n2,0\n", "line 2: 3 cells under a header of 2"),
        ("z,radius,Radius\n0,0,0\n1,1,2\n2,0,0\n", "line 1: two columns"),
        ("z [um],radius [nm]\n0,0\n1,1\n2,0\n", "line 1: the columns are in different units"),
        ("z,girth\n0,0\n1,1\n2,0\n", "line 1: a header must name"),
        ("height width\n0 0\n1 1\n2 0\n", "line 1: a header must name"),
        ("0..1 0\n1 1\n2 0\n", "line 1: z must be a finite number"),
        ("0 0\n1 1 7\n2 0\n", "line 2: expected `z radius`"),
    ] {
        let message = profile(text).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn a_vertex_file_takes_its_radius_only_from_the_fourth_column() {
    let read = |text: &str| inputs::vertices(&source(text).unwrap());
    assert_eq!(read("# x\n2\t0.5\n0.\t1\t2\t\n3 4 5\n").unwrap().common_radius(), None);
    assert_eq!(read("2 0.5\n0 1 2 0.25\n3 4 5 0.25\n").unwrap().common_radius(), Some(0.25));
    assert_eq!(read("2\n0 1 2 0.25\n3 4 5 0.3\n").unwrap().radii, [0.25, 0.3]);
    assert!(read("2\n0 1 2 0.25\n3 4 5 0\n").is_err() && read("1\n0 1 2\n3 4 5\n").is_err());
}

#[test]
fn beads_read_alike_in_every_layout() {
    for text in BEAD_FILES {
        assert_eq!(
            super::beads::beads(&source(text).unwrap(), None).unwrap(),
            Shape::beads(&[[0.0, 0.0, 0.0, 1.0], [3.0, 0.5, 0.0, 2.0]]).unwrap()
        );
    }
}

/// The same two beads, in each layout that the readers take.
const BEAD_FILES: [&str; 13] = [
    "2\n'Properties' = {species:S:1:Radius:R:1:pos:R:3} units=\"10 A\"\n\"C 1\" 1 0 0 0\nC 2 3 0.5 0\n",
    "* two beads\nunits A\ntemp 20 C\ns 0 0 0 1 S 3 0.5\n0 2\n",
    "2\t0.73\n0 0 0 1 50 1 A.1 20\n3 0.5 0 2 50 4 A.2 20\n\nModel scale (10^-x m), where x is : 9\n",
    "1 pair\n20. Temperature\n1.0 Density\n1.E-7 10 Angstrom\n2 Beads\n0. 0. 0. 1.\n3. 0.5 0. 2.\n9. 0. 0. 1.\n",
    "x,y,z,radii\n0,0,0,1\n3,0.5,0,2\n",
    "0,1,2,3\n0,0.0,0,1\n3,0.5,0,2\n",
    ",0,1,2,3\n0,0,0.0,0,1\n1,3,0.5,0,2\n",
    "2\ntwo beads\nC 0 0 0 1\nO 3 0.5 0 2\n2\nlater\nC 1 0 0 1\nO 4 0.5 0 2\n",
    "2\nTime=0 Properties=id:I:1:diameter:R:1:species:S:1:pos:R:3\n1 2 C 0 0 0\n2 4 C 3 0.5 0\n",
    "0 0 0 1\n3 0.5 0 2\n",
    "x,y,z,diameter\n0,0,0,2\n3,0.5,0,4\n",
    "SPHERE 0 0 0 1\nSPHERE 3 0.5 0 2\nHUNITS 1 A\n",
    "1.E-07,   !Unit of length\n2,   !Number of beads\n0. 0. 0. 1.\n3. 0.5 0. 2.\n",
];

#[test]
fn a_million_rows_are_read() {
    let rows =
        inputs::forces(&source("1,5;2;3;4;5;6\n".repeat(1_000_000)).unwrap(), 1_000_000).unwrap();
    assert_eq!(rows[999_999], [1.5, 2.0, 3.0, 4.0, 5.0, 6.0]);
}

/// Gives the bytes to each reader, and returns the messages of those that refuse them.
fn errors_of_all_readers(bytes: Vec<u8>) -> Vec<String> {
    let Ok(source) = source(bytes) else { return Vec::new() };
    let errors = [
        inputs::profile(&source, &Default::default()).err(),
        inputs::profile(&source, &crate::Tracing { smooth: Some(0.0), ..Default::default() }).err(),
        inputs::vertices(&source).err(),
        super::poses::clones(&source).err(),
        inputs::slip(&source).err(),
        super::surface_slip::samples(&source).err(),
        inputs::forces(&source, 2).err(),
        Grid::from_source(&source).err(),
        Import::default().matrix(&source).err(),
        Import::default().for_shape(&source, &Shape::sphere(1.0).unwrap()).err(),
        #[cfg(feature = "cli")]
        super::sweep_table::read(&source, "max_error").err(),
    ];
    errors.iter().flatten().map(ToString::to_string).collect()
}

/// Small files of several kinds, which the tests below damage.
const SAMPLES: [&str; 11] = [
    "1\nProperties=species:S:1:pos:R:3:orientation:R:4\nC 0 0 0 0 0 0 1\n",
    "# scalar last\nid x y z c_q[1] c_q[2] c_q[3] c_q[4]\n1 0 0 0 0 0 0 1\n",
    "x,y,z\n0,0,0\n5,0,0\n",
    ",0,1,2\n0,0.0,0.5,1\n1,3.0,0.5,2\n",
    "2\n0 1 2 3 4 5 6\n0 0 0 1.0 0 0 0\n1 2 3 0.0 1 0 0\n",
    "z,radius\n-1,0\n-0.5,0.8\n0.5,1\n1,0\n",
    "2 0.5\n0 1 2 0.25\n3 4 5 0.25\n",
    "2\n0 0 0 1 0 0 0\n1 2 3 0 1 0 0\n",
    "shape,radius,t_par,t_perp,r_par,r_perp,source\nsphere,1,0.053,0.053,0.04,0.04,\"a\"\n",
    r#"{"mobility": {"t_par": 0.053, "t_perp": 0.053, "r_par": 0.04, "r_perp": 0.04}, "radius": 1}"#,
    "match,n_cap,n_cyl,n_phi,n_blobs,max_error\nrt,3,4,6,60,1e-3\n",
];

/// The pieces of text that are spliced into a file to damage it.
const SPLICES: [&str; 20] = [
    "",
    "0",
    "-",
    "1e308",
    "1e-320",
    "nan",
    ",",
    ";",
    "\t",
    " ",
    "\n",
    "\r",
    "\"",
    "#",
    "(",
    "[",
    "é",
    "\u{2212}",
    "9999999999999999999",
    ".",
];

proptest! {
    #![proptest_config(crate::testing::seeded(4000))]

    #[test]
    fn no_bytes_make_a_reader_panic(bytes in prop::collection::vec(any::<u8>(), 0..200)) {
        prop_assert!(errors_of_all_readers(bytes).iter().all(|message| message.starts_with("file")));
    }

    #[test]
    fn no_array_makes_a_reader_panic(
        kind in prop::sample::select(&[("<f2", 2), (">f4", 4), ("<f8", 8), ("<f12", 12), ("<f16", 16), ("|u1", 1), (">i2", 2), ("<c8", 8)][..]),
        (rows, columns, order) in (0..7_usize, 0..8_usize, prop::sample::select(&["True", "False"][..])),
        data in prop::collection::vec(any::<u8>(), 700),
    ) {
        let header = format!("{{'descr': '{}', 'fortran_order': {order}, 'shape': ({rows}, {columns})}}", kind.0);
        let start = [b"\x93NUMPY\x01\x00", &[header.len() as u8, 0][..], header.as_bytes()].concat();
        let bytes = [&start, &data[..rows * columns * kind.1]].concat();
        prop_assert!(errors_of_all_readers(bytes).iter().all(|message| message.starts_with("file")));
    }

    #[test]
    fn no_damage_makes_a_reader_of_blobs_panic(
        sample in prop::sample::select(&BEAD_FILES[..]),
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..4_usize, prop::sample::select(&SPLICES[..])), 1..5),
    ) {
        let mut bytes = Vec::from(sample);
        for (position, length, splice) in edits {
            let start = position.index(bytes.len());
            bytes.splice(start..(start + length).min(bytes.len()), splice.bytes());
        }
        let error = source(bytes).and_then(|source| inputs::vertices(&source)).err();
        prop_assert!(error.is_none_or(|error| error.to_string().starts_with("file")));
    }

    #[test]
    fn no_damage_makes_a_reader_panic(
        sample in prop::sample::select(&SAMPLES[..]),
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..4_usize, prop::sample::select(&SPLICES[..])), 1..5),
    ) {
        let mut bytes = Vec::from(sample);
        for (position, length, splice) in edits {
            let start = position.index(bytes.len());
            bytes.splice(start..(start + length).min(bytes.len()), splice.bytes());
        }
        prop_assert!(errors_of_all_readers(bytes).iter().all(|message| message.starts_with("file")));
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(120))]

    #[test]
    fn no_damage_makes_a_reader_of_beads_panic(
        sample in prop::sample::select(&BEAD_FILES[..]),
        (position, splice) in (any::<prop::sample::Index>(), prop::sample::select(&SPLICES[..])),
    ) {
        let start = position.index(sample.len());
        let source = source([&sample[..start], splice, &sample[start + 1..]].concat()).unwrap();
        let errors = [
            super::beads::beads(&source, None).err(),
            super::beads::beads(&source, Some(1.0)).err(),
            super::beads::tube(&source, Some(1.0)).err(),
            super::beads::tube(&source, None).err(),
        ];
        prop_assert!(errors.iter().flatten().all(|error| error.to_string().starts_with("file")));
    }
}
