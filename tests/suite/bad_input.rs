//! Every bad request gets a clear error, and leaves files as they were.

use crate::common::*;

#[test]
fn bad_calibrations() {
    let desk = Desk::new();
    desk.write("kept.json", "precious");
    for (arguments, words) in [
        ("rod --length -2 --radius 0.5", "--length must be a positive number"),
        ("rod --length 2 --radius 0", "--radius must be a positive number"),
        ("rod --length nan --radius 1", "--length"),
        ("sphere --radius inf", "--radius"),
        ("rod --length 1 --radius 0.5", "L ≥ 3R"),
        ("rod --length 1e9 --radius 1", "L/R must be from"),
        ("rod --length 2", "needs --radius"),
        ("rod --length 2 --radius 0.5 --grid 4,4,2", "n_phi must be at least 3"),
        ("rod --length 2 --radius 0.5 --grid 4,4", "three positive whole numbers"),
        ("rod --length 2 --radius 0.5 --grid 4,99999999999,6", "limit of 20000 blobs"),
        ("rod --length 2 --radius 0.5 --blobs 5", "--blobs must be from 9"),
        ("rod --length 2 --radius 0.5 --match t --epsilon -1", "--epsilon"),
        ("rod --length 2 --radius 0.5 --match exact --blob-ratio 0.5", "leave out --blob-ratio"),
        ("rod --length 5 --radius 0.5 --reference bie", "L/R = 4 or 20"),
        ("rod --length 2 --radius 0.5 --reference nowhere.csv", "nowhere.csv"),
        ("sphere --radius 1 --grid 4,4,6", "--blobs"),
        ("model --vertex body.vertex", "--reference"),
    ] {
        desk.fails(2, &format!("calibrate {arguments} --out kept.json"), words);
    }
    desk.fails(
        1,
        &format!("calibrate {FAT_ROD} --grid 1,1,30 --match t --blob-ratio 0.02 --out kept.json"),
        "cannot be met",
    );
    assert_eq!(desk.read("kept.json"), "precious");
    desk.fails(2, "calibrate sphere --radius 1 --out no/folder.json", "does not exist");
    desk.fails(2, "calibrate sphere --radius 1 --out .", "is a folder");
    desk.fails(2, "calibrate sphere --radius 1 --out s.vertex", "blobfit export");
}

#[test]
fn bad_grid_files() {
    let desk = Desk::new();
    let good = desk.run("calibrate sphere --radius 1 --blobs 12 --json");
    for (text, words) in [
        (good[..good.len() / 2].to_owned(), "damaged"),
        (good.replace("\"format_version\": 3", "\"format_version\": 4"), "upgrade blobfit"),
        (good.replace("\"n_blobs\": 12", "\"n_blobs\": 13"), "n_blobs is 13"),
        (good.replace("\"blob_radius\": ", "\"blob_radius\": -"), "blob_radius must be"),
        (good.replace("\"radius\": 1.0", "\"radius\": 0"), "radius must be"),
        (String::new(), "not a grid file"),
    ] {
        desk.write("g.json", text);
        assert!(
            desk.fails(2, "export g.json --format vertex --out g.vertex", words).contains("g.json")
        );
    }
    desk.write("g.json", &good);
    desk.fails(2, "export g.json --format vertex --out other.json", "is for grid files");
    std::fs::File::create(desk.path("huge.json")).unwrap().set_len(1 << 30).unwrap();
    desk.fails(2, "export huge.json --format vertex --out g.vertex", "limit of 256 MB");
}

#[test]
fn bad_sweeps_and_plots() {
    let desk = Desk::new();
    desk.write("lacking.csv", "n_cap,n_cyl,n_blobs,max_error\n3,4,60,0.1\n");
    for (arguments, words) in [
        ("--n-cap 5:3 --n-cyl 4 --n-phi 6 --out s.csv", "reversed"),
        ("--n-cap : --n-cyl 4 --n-phi 6 --out s.csv", "expected a range"),
        ("--n-cap 1:100 --n-cyl 1:100 --n-phi 3:100 --out s.csv", "may have 200000 rows"),
        ("--n-cap 3 --n-cyl 4 --n-phi 2:6 --out s.csv", "n_phi must be at least 3"),
        ("--n-cap 3 --n-cyl 4 --n-phi 6 --out s.xlsx", ".csv, .json, .md or .tex"),
    ] {
        desk.fails(2, &format!("sweep {FAT_ROD} {arguments}"), words);
    }
    desk.fails(2, "plot lacking.csv --out p.png", "the column `n_phi` is missing");
    desk.fails(2, "plot lacking.csv --out p.jpg", ".png or .svg");
    desk.fails(2, "landscape sphere --radius 1 --ratio-range 0.6:0.2 --out l.png", "reversed");
    desk.fails(2, "validate nonsense --out v", "two-spheres");
    desk.fails(2, "validate pair --grid body.vertex --out v", "no known shape");
}

#[test]
fn bad_profiles_and_tolerances() {
    let desk = Desk::new();
    for (rows, words) in [
        ("0,0\n2,1\n0,1\n3,0\n", "p.csv: line 4: the outline crosses itself"),
        ("0,0\n1,-1\n2,0\n", "line 3: the radius -1.0 is negative"),
        ("0,0\n1,0\n", "at least 3 points"),
        ("0,0\n1,1\n2,1\n", "line 4: the end is open"),
        ("0,0\n1,NaN\n2,0\n", "p.csv, line 3: radius must be a finite number"),
    ] {
        desk.write("p.csv", format!("z,radius\n{rows}"));
        desk.fails(2, "reference profile --profile p.csv", words);
    }
    desk.fails(
        1,
        "reference rod --length 3 --radius 1 --tolerance 1e-16",
        "reached an accuracy of",
    );
}
