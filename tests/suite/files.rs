//! The grid file, and exports.

use blobfit::{Format, Grid, Layout, Match, Shape, calibrate};

use crate::common::*;

#[test]
fn a_grid_file_round_trips() {
    let desk = Desk::new();
    for shape in [fat(), Shape::profile(&pear(30, 0.0)).unwrap()] {
        let grid =
            calibrate(&shape, &rings([3, 4, 5], Layout::Aligned).matching(Match::T)).unwrap();
        grid.save(desk.path("g.json")).unwrap();
        assert_eq!(Grid::load(desk.path("g.json")).unwrap(), grid);
    }
}

#[test]
fn a_file_of_format_version_1_opens() {
    let grid = Grid::load(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/grid_v1.json")).unwrap();
    assert_eq!(
        (grid.shape.as_ref(), grid.n_blobs, grid.calibration.errors.pairs.len()),
        (Some(&fat()), 72, 5)
    );
    assert!(dense_errors(&grid).0.largest() < 1e-12);
}

#[test]
fn text_exports_keep_every_bit() {
    let desk = Desk::new();
    let grid =
        calibrate(&Shape::rod(2e-6, 5e-7).unwrap(), &rings([2, 2, 4], Layout::Shifted)).unwrap();
    let expected: Vec<f64> =
        grid.blobs.iter().flat_map(|&[x, y, z]| [x, y, z, grid.blob_radius]).collect();
    for (format, header_lines) in [(Format::Vertex, 1), (Format::Csv, 1), (Format::Xyz, 2)] {
        grid.export(format, desk.path("out")).unwrap();
        let text = desk.read("out");
        let cells = text.lines().skip(header_lines).flat_map(|line| line.split([' ', ',']));
        assert_eq!(cells.filter_map(|cell| cell.parse().ok()).collect::<Vec<f64>>(), expected);
    }
}

#[test]
fn the_extension_gives_the_export_format() {
    let desk = Desk::new();
    desk.run("calibrate sphere --radius 1 --blobs 12 --out g.json");
    for (file, format) in [
        ("g.VERTEX", "vertex"),
        ("g.vtp", "vtk"),
        ("g.data", "lammps"),
        ("g.mol", "molecule"),
        ("run/", "rmw"),
    ] {
        assert_eq!(desk.json(&format!("export g.json --out {file}"))["format"], format);
    }
    desk.fails(2, "export g.json --out g.txt", "add --format");
}

#[test]
fn the_rmw_folder_solves_to_the_grids_own_mobility() {
    let desk = Desk::new();
    let grid = desk.json(&format!("calibrate {FAT_ROD} --grid 4,4,6 --match exact --out g.json"));
    desk.run("export g.json --format rmw --out run/rod");
    assert!(
        desk.read("run/rod/inputfile.dat")
            .contains(&format!("\nblob_radius {}\n", grid["blob_radius"]))
    );
    assert!(desk.read("run/rod/body.vertex").starts_with("72\n"));
    let solved = desk.json("solve --structure run/rod/body.vertex run/rod/body.clones --matrix");
    assert_close(
        number(&solved["mobility"][5][5]),
        number(&grid["reference"]["mobility"]["r_par"]),
        1e-12,
    );
}

#[test]
fn exporting_again_keeps_a_run_folders_poses_and_settings() {
    let desk = Desk::new();
    let grid = desk.json("calibrate sphere --radius 1 --blobs 12 --out g.json");
    std::fs::create_dir(desk.path("run")).unwrap();
    desk.write("run/body.clones", "my poses");
    desk.write("run/inputfile.dat", "blob_radius 9\ndt 0.1\n");
    desk.run("export g.json --format rmw --out run");
    assert_eq!(desk.read("run/body.clones"), "my poses");
    assert_eq!(
        desk.read("run/inputfile.dat"),
        format!("dt 0.1\nblob_radius {}\n", grid["blob_radius"])
    );
}

#[cfg(unix)]
#[test]
fn writing_follows_links_and_keeps_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let desk = Desk::new();
    desk.write("real.json", "old");
    std::fs::set_permissions(desk.path("real.json"), PermissionsExt::from_mode(0o640)).unwrap();
    symlink("real.json", desk.path("link.json")).unwrap();
    desk.run("calibrate sphere --radius 1 --blobs 12 --out link.json");
    assert_eq!(Grid::load(desk.path("real.json")).unwrap().n_blobs, 12);
    assert_eq!(desk.path("real.json").metadata().unwrap().permissions().mode() & 0o777, 0o640);
    assert_eq!(std::fs::read_dir(desk.path("")).unwrap().count(), 2);
}

#[cfg(unix)]
#[test]
fn a_link_to_nothing_yet_has_its_target_written() {
    use std::os::unix::fs::symlink;

    let desk = Desk::new();
    std::fs::create_dir(desk.path("links")).unwrap();
    for (target, link) in
        [("next.json", "links/g.json"), ("../real.json", "links/next.json"), ("real", "run")]
    {
        symlink(target, desk.path(link)).unwrap();
    }
    desk.run("calibrate sphere --radius 1 --blobs 12 --out links/g.json");
    desk.run("export real.json --format rmw --out run/");
    assert!(desk.path("links/g.json").is_symlink() && desk.path("real/body.vertex").is_file());
    for (target, words) in [("nowhere/g.json", "does not exist"), ("bad.json", "symbolic links")] {
        symlink(target, desk.path("bad.json")).unwrap();
        desk.fails(2, "calibrate sphere --radius 1 --out bad.json", words);
        std::fs::remove_file(desk.path("bad.json")).unwrap();
    }
}

#[cfg(unix)]
#[test]
fn no_output_replaces_an_input_or_another_output() {
    use std::os::unix::fs::symlink;

    let desk = Desk::new();
    std::fs::create_dir(desk.path("d")).unwrap();
    // No file is valid, so each refusal must come before the work.
    for file in ["in.png", "in.json", "d/body.slip"] {
        desk.write(file, "mine");
    }
    symlink("../in.json", desk.path("d/wall.csv")).unwrap();
    for command in [
        "plot in.png --out ./in.png",
        "landscape mesh --mesh in.png --out d/../in.png",
        "check sphere --radius 1 --vertex in.json --out in.json",
        "solve --structure g.json in.json --matrix --lubrication --pairs-out in.json",
        "export d/body.slip --format rmw --out d",
        "validate wall --grid in.json --out d",
    ] {
        desk.fails(2, command, "is also an input");
    }
    symlink("o.json", desk.path("link.json")).unwrap();
    for twin in ["./o.json", "d/../o.json", "link.json"] {
        let flags = format!("--matrix --lubrication --out o.json --pairs-out {twin}");
        desk.fails(2, &format!("solve --structure g.json b.clones {flags}"), "name one file");
    }
}

#[test]
fn a_validation_replaces_no_input_in_its_folder() {
    let desk = Desk::new();
    desk.run("calibrate sphere --radius 1 --blobs 12 --out g.json");
    for (folder, request) in
        [("wall", "--quick"), ("suspension", "--volume-fraction 0.01 --bodies 2")]
    {
        desk.run(&format!("validate {folder} {request} --grid g.json --out {folder}"));
        for file in desk.path(folder).read_dir().unwrap() {
            let name = file.unwrap().file_name().into_string().unwrap();
            let again =
                format!("validate {folder} {request} --grid {folder}/{name} --out {folder}");
            desk.fails(2, &again, "is also an input");
        }
    }
    desk.run(
        "validate suspension --grid g.json --clones suspension/packing.clones --out suspension",
    );
}

#[test]
fn bodies_that_join_an_rmw_folder_are_apart_and_above_its_wall() {
    let desk = Desk::new();
    desk.run("calibrate sphere --radius 1 --blobs 12 --out a.json");
    for name in ["b", "c", "d", "e"] {
        desk.write(&format!("{name}.json"), desk.read("a.json"));
    }
    desk.run("export a.json b.json --format rmw --out run");
    desk.run("export c.json a.json --format rmw --wall --out run");
    desk.write("run/a.clones", "2\n0 0 5 1 0 0 0\n15 0 2 1 0 0 0\n");
    desk.run("export d.json e.json c.json --format rmw --out run");
    assert!(desk.read("run/a.clones").starts_with("2\n"));
    let files = ["a", "b", "c", "d", "e"].map(|name| desk.path(&format!("run/{name}.clones")));
    let poses = files.iter().flat_map(|file| blobfit::load_poses(file).unwrap());
    let centres = Vec::from_iter(poses.map(|pose| nalgebra::Vector3::from(pose.position())));
    for (index, centre) in centres.iter().enumerate() {
        let is_apart = centres[..index].iter().all(|other| (other - centre).norm() > 2.5);
        assert!(is_apart && centre.z > 1.5, "{centres:?}");
    }
}

#[test]
fn a_gaussian_vertex_file_is_not_steered_to_rpy() {
    let desk = Desk::new();
    desk.run("calibrate sphere --radius 1 --blobs 12 --kernel gaussian --out g.json");
    assert_eq!(desk.exits(0, "export g.json --out g.vertex").1, "");
    assert!(desk.exits(0, "export g.json --format rmw --out run").1.contains("--kernel rpy"));
}

#[test]
fn every_command_has_examples_and_completions() {
    let desk = Desk::new();
    let script = desk.run("completions bash");
    for command in [
        "calibrate",
        "sweep",
        "landscape",
        "plot",
        "reference",
        "import",
        "export",
        "solve",
        "validate",
        "reproduce",
    ] {
        assert!(
            desk.run(&format!("{command} --help"))
                .contains(&format!("Examples:\n  blobfit {command}"))
        );
        assert!(script.contains(command));
    }
}
