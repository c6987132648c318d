//! Tests the mesh readers on one solid in every format, and on damaged files.

use proptest::prelude::*;

use super::read;

/// An L of area 3. The tests use a prism on this outline, because its caps are not convex.
const OUTLINE: [[f32; 2]; 6] = [[2., 1.], [1., 1.], [1., 2.], [0., 2.], [0., 0.], [2., 0.]];

/// Returns the name and the bytes of a file of the prism in each format and variant.
fn files(height: f32) -> Vec<(&'static str, Vec<u8>)> {
    let vertices: Vec<[f32; 3]> =
        [0.0, height].iter().flat_map(|&z| OUTLINE.map(|[x, y]| [x, y, z])).collect();
    let sides: Vec<Vec<usize>> =
        (0..6).map(|k| vec![k, (k + 1) % 6, (k + 1) % 6 + 6, k + 6]).collect();
    let faces = [sides.clone(), vec![(0..6).collect(), (6..12).collect()]].concat();
    let caps = [0, 6]
        .into_iter()
        .flat_map(|base| (2..6).map(move |k| [base + 1, base + k, base + (k + 1) % 6]));
    let halves =
        sides.iter().flat_map(|side| [[side[0], side[1], side[2]], [side[0], side[2], side[3]]]);
    let triangles: Vec<[[f32; 3]; 3]> =
        halves.chain(caps).map(|corners| corners.map(|k| vertices[k])).collect();

    let listed = |points: &[[f32; 3]], start: &str| {
        points.iter().map(|[x, y, z]| format!("{start}{x} {y} {z}\n")).collect::<String>()
    };
    let indexed = |start: &dyn Fn(usize) -> String, index: &dyn Fn(usize) -> String| {
        faces
            .iter()
            .map(|face| {
                start(face.len()) + &face.iter().map(|&k| index(k)).collect::<String>() + "\n"
            })
            .collect::<String>()
    };
    let counted =
        listed(&vertices, "") + &indexed(&|count| count.to_string(), &|k| format!(" {k}"));
    let obj = |index: &dyn Fn(usize) -> String| {
        format!(
            "# a prism\no L\n{}vn 0 0 1\n{}",
            listed(&vertices, "v "),
            indexed(&|_| "f".into(), index)
        )
    };
    let ply = |format: &str| {
        format!(
            "ply\nformat {format} 1.0\nelement vertex 12\nproperty float x\nproperty float y\nproperty float z\nelement face 8\nproperty list uchar int vertex_indices\nend_header\n"
        )
    };
    let binary_ply = |format: &str, order: fn(u32) -> [u8; 4]| {
        let corners = faces.iter().flat_map(|face| {
            [face.len() as u8].into_iter().chain(face.iter().flat_map(move |&k| order(k as u32)))
        });
        ply(format)
            .bytes()
            .chain(vertices.as_flattened().iter().flat_map(|x| order(x.to_bits())))
            .chain(corners)
            .collect()
    };
    let facet = |triangle: &[[f32; 3]; 3]| {
        format!(
            "facet normal 0 0 0\nouter loop\n{}endloop\nendfacet\n",
            listed(triangle, "vertex ")
        )
    };
    let record = |triangle: &[[f32; 3]; 3]| {
        [
            vec![0; 12],
            triangle.as_flattened().iter().flat_map(|x| x.to_le_bytes()).collect(),
            vec![0; 2],
        ]
        .concat()
    };
    let header = format!("{:80}", "solid, though binary")
        .into_bytes()
        .into_iter()
        .chain(20_u32.to_le_bytes());
    let faces_as_text = indexed(&|count| count.to_string(), &|k| format!(" {k}"));
    let homogeneous: String = vertices
        .iter()
        .map(|[x, y, z]| format!("{} {} {} 4 0 0 1\n", 4.0 * x, 4.0 * y, 4.0 * z))
        .collect();
    let binary_off = |order: fn(u32) -> [u8; 4], colours: &[u32]| {
        let corners = faces.iter().flat_map(|face| {
            [face.len()].into_iter().chain(face.clone()).map(|k| k as u32).chain(colours.to_vec())
        });
        let words =
            [12, 8, 0].into_iter().chain(vertices.as_flattened().iter().map(|x| x.to_bits()));
        "OFF BINARY\n".bytes().chain(words.chain(corners).flat_map(order)).collect()
    };
    let plywood =
        format!("{:80}", "ply\nwood").into_bytes().into_iter().chain(20_u32.to_le_bytes());
    let commented = ply("ascii").replace("element face", "comment up to end_header\nelement face");
    vec![
        ("file.off", format!("N4OFF\n12 8 0\n{homogeneous}{faces_as_text}").into()),
        ("file.off", format!("N4nOFF 3\n12 8 0\n{homogeneous}{faces_as_text}").into()),
        ("file.off", format!("nOFF\n3\n12 8 0\n{counted}").into()),
        ("file.off", format!("OFF 12 8 0 {}", counted.replace('\n', " ")).into()),
        ("file.off", format!("OFF\n12\n8\n0\n{}", counted.replace(' ', "\n")).into()),
        ("file.off", format!("OFF\n12 8\n{}", counted.replacen('\n', " ", 5)).into()),
        (
            "file.off",
            format!("N4OFF 12 8 0 {}{faces_as_text}", homogeneous.replace('\n', " ")).into(),
        ),
        ("file.txt", format!("3\n12 8 18\n{counted}").into()),
        ("file.off", binary_off(u32::to_be_bytes, &[1, 0])),
        ("file.off", binary_off(u32::to_le_bytes, &[])),
        ("file.ply", (commented + &counted).replace('\n', "\r").into()),
        ("file.stl", plywood.chain(triangles.iter().flat_map(record)).collect()),
        ("file.obj", obj(&|k| format!(" {}//1", k + 1)).into()),
        ("file.obj", obj(&|k| format!(" -{}", 12 - k)).replace('\n', "\r\n").into()),
        ("file.off", format!("OFF\n12 8 0\n{counted}").into()),
        ("file.ply", (ply("ascii") + &counted).into()),
        ("file.ply", binary_ply("binary_little_endian", u32::to_le_bytes)),
        ("file.ply", binary_ply("binary_big_endian", u32::to_be_bytes)),
        (
            "file.stl",
            format!("solid L\n{}endsolid L\n", triangles.iter().map(facet).collect::<String>())
                .into(),
        ),
        ("file.stl", header.chain(triangles.iter().flat_map(record)).collect()),
    ]
}

#[test]
fn a_count_that_the_file_cannot_hold_is_refused() {
    let ply = "ply\nformat ascii 1.0\nelement vertex 4000000000\nproperty float x\nproperty float y\nproperty float z\nend_header\n0 0 0\n";
    for (name, bytes) in [
        ("file.off", b"OFF\n4000000000 8 0\n0 0 0\n".to_vec()),
        ("file.ply", ply.into()),
        ("file.stl", [vec![0; 80], vec![255; 54]].concat()),
    ] {
        assert!(read(name, bytes, 1.0).unwrap_err().to_string().contains("cut off"));
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(150))]

    #[test]
    fn every_format_gives_the_same_solid(sixteenths in 1_u8..200) {
        let height = f32::from(sixteenths) / 16.0;
        for (name, bytes) in files(height) {
            prop_assert!((read(name, bytes, 2.0).unwrap().volume() / f64::from(24.0 * height) - 1.0).abs() < 1e-13);
        }
    }

    #[test]
    fn a_cut_off_file_is_refused(position in any::<prop::sample::Index>()) {
        for (name, mut bytes) in files(1.0) {
            bytes.truncate(position.index(bytes.len() - 12));
            prop_assert!(read(name, bytes, 1.0).unwrap_err().to_string().starts_with("file"));
        }
    }

    #[test]
    fn no_damage_makes_a_reader_panic(edits in prop::collection::vec((any::<prop::sample::Index>(), prop::sample::select(&b"\0\xff\n -.0179e/"[..])), 1..4)) {
        for (name, mut bytes) in files(1.0) {
            edits.iter().for_each(|(position, byte)| *position.get_mut(&mut bytes) = *byte);
            prop_assert!(read(name, bytes, 1.0).map_or_else(|error| error.to_string().starts_with("file"), |shape| shape.volume() > 0.0));
        }
    }
}
