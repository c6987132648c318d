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
fn a_doubtful_comment_is_refused_and_prose_is_not() {
    for header in [
        "x y z q1 q2 q3 q4",
        "x y z quaternion (xyzw)",
        "quaternion, position",
        "x y z qx qy qz",
        "scalar last",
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
