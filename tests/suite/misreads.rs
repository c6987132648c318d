//! Counts, comments and extra data are honoured, refused or warned of, and never passed over.

use crate::common::*;

const TETRAHEDRON: &str = "1 1 1\n1 -1 -1\n-1 1 -1\n-1 -1 1\n";
const POSES: &str = "0 0 0 0.8 0.6 0 0\n5 0 0 0.8 0 0.6 0\n";
const SCALAR_LAST: &str = "0 0 0 0.6 0 0 0.8\n5 0 0 0 0.6 0 0.8\n";
const LOADS: &str = "1 2 3 0 0 0\n1 2 3 0 0 0\n";

/// The velocities and the warnings, with one of the three files replaced.
fn solve(code: i32, file: &str, text: &str) -> (String, String) {
    let desk = Desk::new();
    desk.write("b.vertex", format!("4\n{TETRAHEDRON}"));
    desk.write("b.clones", format!("2\n{POSES}"));
    desk.write("b.force", LOADS);
    desk.write(&format!("b.{file}"), text);
    desk.exits(
        code,
        "solve --structure b.vertex b.clones --forces b.force --blob-radius 0.5 --json",
    )
}

#[track_caller]
fn assert_reads_as_usual(file: &str, text: &str) -> String {
    let (found, warnings) = solve(0, file, text);
    assert_eq!(found, solve(0, "force", LOADS).0, "{text}");
    warnings
}

#[test]
fn a_count_stays_a_count() {
    for count in
        ["4 0.5 0", "4 0 0", "4 0.5", "4,0.5", "4 0.5 0 0 0", "4 blobs", "4 # x y z", "4.0"]
    {
        assert_reads_as_usual("vertex", &format!("{count}\n{TETRAHEDRON}"));
    }
    for count in ["2 0 0 0 0 0 0", "2 0.1 7", "2.0e0 0 0 0 0 0 0"] {
        assert_reads_as_usual("clones", &format!("{count}\n{POSES}"));
    }
    for count in ["2", "2 0 0 0 0 0"] {
        assert_reads_as_usual("force", &format!("{count}\n{LOADS}"));
    }
    assert!(solve(2, "vertex", &format!("12 0.5 0\n{TETRAHEDRON}")).1.contains("the count is 12"));
    assert_eq!(assert_reads_as_usual("vertex", TETRAHEDRON), "");
}

#[test]
fn a_header_in_a_comment_is_honoured() {
    for header in [
        "# x y z qx qy qz qw",
        "% x, y, z, q1, q2, q3, q0",
        "# columns: x y z qx qy qz qw",
        "// Format = x;y;z;qi;qj;qk;qr",
        "# x_um y_um z_um quat_x quat_y quat_z quat_w",
        "# position (x y z) quaternion (qx qy qz qw)",
        "# each row is x y z qx qy qz qw, for one rod",
        "# 1:x 2:y 3:z 4:qx 5:qy 6:qz 7:qw",
        "x y z qx qy qz qw",
    ] {
        for rows in
            [SCALAR_LAST.into(), SCALAR_LAST.replace(' ', ","), SCALAR_LAST.replace(' ', "\t")]
        {
            assert_reads_as_usual("clones", &format!("{header}\n{rows}"));
            assert_reads_as_usual("clones", &format!("2\n{header}\n# made today\n{rows}"));
        }
    }
    assert_reads_as_usual("clones", &format!("2 # x y z qx qy qz qw\n{SCALAR_LAST}"));
    assert_reads_as_usual("force", "# Tx Ty Tz Fx Fy Fz\n0,0,0,1,2,3\n");
    assert_reads_as_usual(
        "force",
        "# torque_x[pN um] torque_y torque_z Fx[pN] Fy Fz\n0 0 0 1 2 3\n",
    );
    let wide = TETRAHEDRON.replace('\n', " 1\n");
    assert_eq!(assert_reads_as_usual("vertex", &format!("# x y z diameter\n{wide}")), "");
}

#[test]
fn the_order_of_a_quaternion_is_honoured_however_it_is_named() {
    for (last, first) in [
        ("# x y z x y z w", "# x y z w x y z"),
        ("x y z x y z w", "x y z w i j k"),
        ("# x y z w", "# w x y z"),
        ("# qx qy qz qw", "# qw qx qy qz"),
        ("# q1 q2 q3 q0", "# q0 q1 q2 q3"),
        ("# scalar last", "# scalar first"),
        ("# w at the end", "# w at the start"),
        ("# SciPy order", "# about the z axis by some angle"),
        ("# the real part comes last", "# x y z, w first"),
        ("# x y z quaternion (xyzw)", "# rods at x y z with quaternions wxyz"),
        ("# scalar-last\nx y z e1 e2 e3 e0", "# step 1230\nx y z q0 q1 q2 q3"),
        ("# scalar last\nx y z q1 q2 q3 q4", "# scalar first\nx y z q1 q2 q3 q4"),
        ("x y z quati quatj quatk quatw", "ITEM: ATOMS x y z quatw quati quatj quatk"),
        ("# w last\n# x y z c_q[1] c_q[2] c_q[3] c_q[4]", "# w first\nx y z q[1] q[2] q[3] q[4]"),
        (
            "# Position.X Position.Y Position.Z Orientation.X Orientation.Y Orientation.Z Orientation.W",
            "pos.x,pos.y,pos.z,rot.w,rot.x,rot.y,rot.z",
        ),
        ("Properties=pos:R:3:orientation:R:4", "Properties=pos:R:3:quat:R:4 order=wxyz"),
    ] {
        for (header, rows) in [(last, SCALAR_LAST), (first, POSES)] {
            let rows = if header.contains("x,") { rows.replace(' ', ",") } else { rows.into() };
            for text in [format!("2\n{header}\n{rows}"), format!("{header}\n{rows}")] {
                assert_eq!(assert_reads_as_usual("clones", &text), "", "{text}");
            }
        }
    }
    let labelled = String::from_iter(SCALAR_LAST.lines().map(|row| format!("C {row} 0.5\n")));
    let title =
        "Lattice=\"9 0 0 0 9 0 0 0 9\" Properties=species:S:1:pos:R:3:orientation:R:4:radius:R:1";
    let frames = format!("2\n{title}\n{labelled}").repeat(2);
    assert!(assert_reads_as_usual("clones", &frames).contains("frame 1 of 2"));
}

#[test]
fn an_order_that_is_left_open_is_never_guessed_in_silence() {
    let computed = format!("# x y z c_q[1] c_q[2] c_q[3] c_q[4]\n{POSES}");
    assert!(assert_reads_as_usual("clones", &computed).contains("read as `quatw quati"));
    for (header, words) in [
        ("# x y z q1 q2 q3 q4", "line 1: parts numbered from 1 to 4"),
        ("Properties=pos:R:3:quaternion:R:4", "line 1: parts numbered from 1 to 4"),
        ("# as_quat(scalar_first=False)", "line 1: this could put"),
        ("# xyzw\n# scalar first", "line 2: this could put"),
        ("# scalar last\nx y z q0 q1 q2 q3", "line 2: this could put"),
        ("# x y z axis_x axis_y axis_z angle", "line 1: these columns hold an axis and an angle"),
        ("x y z a b c d", "line 1: a header must name"),
    ] {
        let said = solve(2, "clones", &format!("{header}\n{POSES}")).1;
        assert!(said.contains(words), "{header}: {said}");
    }
}

#[test]
fn an_axis_and_an_angle_is_no_quaternion() {
    let said =
        |code, rest: &str| solve(code, "clones", &format!("2\n0 0 0 1 0 0 0\n5 0 0 {rest}\n")).1;
    for degrees in ["0 0 1 90", "45 0 1 0"] {
        assert!(said(2, degrees).contains("line 3: four numbers of norm"));
    }
    assert!(said(0, "0 0 1 1.5708").contains("line 3: this quaternion of norm 1.86"));
    for quaternion in ["0.71 0 0.71 0", "0.7 0.7 0 0", "1 1 0 0", "1 -1 1 1", "2 0 0 0"] {
        assert_eq!(said(0, quaternion), "");
    }
    assert!(blobfit::Pose::new([0.0; 3], [0.0, 0.0, 1.0, 90.0]).is_err());
}

#[test]
fn centres_alone_are_bodies_that_are_not_rotated() {
    let expected = solve(0, "clones", "2\n0 0 0 1 0 0 0\n5 0 1 1 0 0 0\n");
    for text in [
        "x,y,z\n0,0,0\n5,0,1\n",
        "id;Z;Y;X\n1;0;0;0\n2;1;0;5\n",
        "2\n0 0 0\n5 0 1\n",
        "0 0 0\n5 0 1\n",
        "2\ntwo bodies\nC 0 0 0\nC 5 0 1\n",
        "2\nProperties=species:S:1:pos:R:3\nC 0 0 0\nC 5 0 1\n",
    ] {
        assert_eq!(solve(0, "clones", text), expected, "{text}");
    }
    for euler_angles in ["", "x y z phi theta psi\n"] {
        let said = solve(2, "clones", &format!("{euler_angles}0 0 0 1 2 3\n5 0 1 1 2 3\n")).1;
        assert!(said.contains("`x y z qw qx qy qz`"), "{said}");
    }
}

#[test]
fn a_doubtful_comment_is_refused_and_prose_is_not() {
    for header in [
        "quaternion, position",
        "quaternion (xyzw), position",
        "qx qy qz qw a b c",
        "x y z qx qy qz",
    ] {
        assert!(
            solve(2, "clones", &format!("# {header}\n{POSES}"))
                .1
                .contains("line 1: this looks like a header"),
            "{header}"
        );
    }
    for header in ["torque force", "torques first", "T F", "torque(3) force(3)"] {
        assert!(
            solve(2, "force", &format!("# {header}\n{LOADS}")).1.contains("looks like a header")
        );
    }
    assert!(
        assert_reads_as_usual("force", &format!("# no torque, only force\n{LOADS}"))
            .contains("taken as a remark")
    );
    for prose in [
        "two rods along z, centred at y = 0",
        "q = (w, x, y, z)",
        "x y z quaternion",
        "position and orientation",
    ] {
        assert_eq!(assert_reads_as_usual("clones", &format!("# {prose}\n{POSES}")), "");
    }
}

#[test]
fn unread_data_gets_a_warning() {
    let frames = format!("2\n{POSES}2\n{SCALAR_LAST}2\n{SCALAR_LAST}");
    assert!(assert_reads_as_usual("clones", &frames).contains("line 4: frame 1 of 3 is used"));
    assert!(
        assert_reads_as_usual("clones", &format!("2\n{POSES}{POSES}")).contains("2 more lines")
    );
    let massive = format!("x y z mass\n{}", TETRAHEDRON.replace('\n', " 9\n"));
    assert!(assert_reads_as_usual("vertex", &massive).contains("not read: \"mass\""));
    assert!(
        assert_reads_as_usual("vertex", &format!("4 0.3\n{TETRAHEDRON}"))
            .contains("beside the count")
    );
}

#[test]
fn the_header_of_pandas_is_no_blob_pose_or_load() {
    for (file, header, rows) in [
        ("vertex", "0,1,2", TETRAHEDRON),
        ("clones", "0,1,2,3,4,5,6", POSES),
        ("force", "0,1,2,3,4,5", LOADS),
    ] {
        let rows = rows.replace(' ', ",");
        assert!(assert_reads_as_usual(file, &format!("{header}\n{rows}")).contains("pandas"));
        let indexed: String =
            rows.lines().zip(0..).map(|(row, k)| format!("{k},{row}\n")).collect();
        assert_eq!(assert_reads_as_usual(file, &format!(",{header}\n{indexed}")), "");
    }
}

#[test]
fn torques_may_be_left_out_and_one_row_serves_all() {
    for rows in ["1 2 3\n1 2 3\n", "1 2 3\n", "Fz,Fy,Fx\n3,2,1\n"] {
        assert_reads_as_usual("force", rows);
    }
    assert!(solve(2, "force", "1 2 3 4\n").1.contains("number of cells is 4"));
    assert!(solve(2, "force", "Fx Fy Fz Tz\n1 2 3 4\n").1.contains("`Tx` is missing"));
}

#[test]
fn other_formats_are_named() {
    let desk = Desk::new();
    for (file, bytes, words) in [
        ("m.xlsx", &b"PK\x03\x04"[..], "Excel"),
        ("m.dat", b"MATLAB 5.0 MAT-file", "MATLAB"),
        ("m.h5", b"\x89HDF\r\n", "HDF5"),
        ("m.rds", b"\x1f\x8b", "R data"),
        ("cell.tif", b"II*\0", "TIFF"),
    ] {
        desk.write(file, bytes);
        desk.fails(2, &format!("import {file} {FAT_ROD}"), words);
    }
}

#[test]
fn bodies_may_share_an_origin() {
    let desk = Desk::new();
    desk.write("arm.vertex", "3\n4 0 0 0.3\n5 0 0 0.3\n4 1 0 0.3\n");
    desk.write("two.clones", "2\n0 0 0 1 0 0 0\n0 0 0 0 0 0 1\n");
    let mobility = rows(&desk.json("solve --structure arm.vertex two.clones --matrix")["mobility"]);
    assert_close(mobility[(8, 8)], mobility[(2, 2)], 1e-9);
}
