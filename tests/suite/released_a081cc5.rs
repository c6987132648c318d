//! Compatibility with the release of commit a081cc5: code that names all that it added to the public
//! API must still compile, and the files that it wrote, in `tests/data/released_a081cc5`, must still
//! open. `released.rs` covers the older API, and `tests/python/test_released.py` the Python package.

use std::ffi::OsString;
use std::fmt::Debug;
use std::path::PathBuf;
use std::str::FromStr;

use blobfit::{
    BlobSum, Body, Coefficients, Error, Format, Grid, Import, Landscape, Layout, Match, Method,
    Monitor, Options, PairError, Parameter, Picture, Pose, Progress, Properties, Reference, Result,
    Settings, Shape, ShapeKind, Slice, Status, Summation, Sweep, SweepRow, Tracing, Triplet,
    Window, load_blobs, load_poses, spell_parameters,
};
use serde_json::Value;

use crate::released::{
    Points, Rows, assert_keeps, desk_with, has_default, is_copy_eq, is_thread_safe, is_value,
};

// Naming one of these functions with a type checks that the type has the traits in its bounds.
fn is_parsed<T: FromStr<Err = Error>>() {}
fn is_plain_settings<T: Copy + Debug + Default>() {}
fn is_comparable<T: PartialEq>() {}
fn is_eq<T: Eq>() {}
fn is_sendable<T: Debug + Send + Sync>() {}
fn is_debug<T: Debug>() {}
fn is_serialisable<T: serde::Serialize>() {}

type Vectors = Vec<[f64; 3]>;

/// Names every signature that the release added. It is enough that this function compiles.
#[allow(dead_code, clippy::type_complexity)]
fn signatures() {
    let _: fn(Vec<OsString>) -> u8 = blobfit::run_command_line_with;
    let _: fn(&str, fn(&str) -> String) -> String = spell_parameters;
    let _: fn(&Error, fn(&str) -> String) -> String = Error::spelled;
    let _: fn(&Error) -> Option<&str> = Error::parameter;
    let _: fn(PathBuf) -> Result<(Vectors, Vec<f64>)> = load_blobs;
    let _: fn(PathBuf) -> Result<Vec<Pose>> = load_poses;
    let _: fn(PathBuf) -> Option<Format> = Format::of_path;

    let _: [fn([f64; 3]) -> Result<Shape>; 2] = [Shape::ellipsoid, Shape::cuboid];
    let _: fn(f64, f64) -> Result<Shape> = Shape::torus;
    let _: fn(f64, f64, f64, f64) -> Result<Shape> = Shape::helix;
    let _: fn(Points, f64) -> Result<Shape> = Shape::tube;
    let _: fn(&[[f64; 4]]) -> Result<Shape> = Shape::beads;
    let _: fn(Points, &[[usize; 3]]) -> Result<Shape> = Shape::mesh;
    let _: fn(PathBuf) -> Result<Shape> = Shape::load_beads;
    let _: [fn(PathBuf, f64) -> Result<Shape>; 2] = [Shape::load_tube, Shape::load_mesh];
    let _: fn(PathBuf, &Tracing) -> Result<Shape> = Shape::load_outline;
    let _: fn(&Shape) -> f64 = Shape::volume;
    let _: fn(&Pose) -> [f64; 3] = Pose::position;
    let _: fn(&Pose) -> [f64; 4] = Pose::quaternion;

    let _: fn(&Rows, String) -> Reference = Reference::from_matrix;
    let _: fn(&Reference) -> Rows = Reference::to_matrix;
    let _: fn(&Reference) -> [f64; 3] = Reference::centre;
    let _: fn(&Reference) -> ([[f64; 3]; 3], [f64; 3]) = Reference::principal_axes;
    let _: fn(&Reference, &Shape) -> Result<f64> = Reference::intrinsic_viscosity;
    let _: fn(&Reference) = Reference::warn_if_rough;
    let _: fn(&Shape, &Reference, f64, Option<f64>) -> Result<Properties> = Properties::new;
    let _: fn(&Import, PathBuf, &Shape) -> Result<Reference> = Import::load;
    let _: fn(&Import, &Rows, &Shape) -> Result<Reference> = Import::checked;

    let _: fn(&Shape) -> Match = Match::usual;
    let _: fn(Options, f64, f64) -> Options = Options::pair_accuracy;
    let _: fn(&str) -> Result<Grid> = Grid::from_json;
    let _: fn(&Grid, f64) -> Result<Grid> = Grid::scaled;
    let _: fn(&Grid, PathBuf) -> Result<()> = Grid::export_above_wall;
    let _: fn(&[usize], &[usize], &[usize], &[Layout]) -> Result<Sweep> = Sweep::rings;
    let _: fn(&[usize]) -> Sweep = Sweep::blobs;
    let _: fn() -> Sweep = Sweep::icospheres;
    let _: fn(&Sweep) -> usize = Sweep::grids;
    let _: fn(&Sweep, &Shape, &[Match], &Options) -> Result<Vec<SweepRow>> = Sweep::run;
    let _: fn(&Shape, &Reference, &[SweepRow]) -> String = Sweep::json_columns;
    let _: fn(&Grid, &Window) -> Result<Landscape> = Landscape::around;
    let _: fn(&Landscape) -> String = Landscape::json_columns;

    let _: fn(&Shape) -> Picture = Shape::picture;
    let _: fn(&Grid) -> Picture = Grid::picture;
    let _: fn(&Picture, PathBuf) -> Result<()> = Picture::save;
    let _: fn(&Picture) -> Result<String> = Picture::to_svg;

    let _: fn(Points, &[f64]) -> Result<Body> = Body::with_radii;
    let _: fn(&Shape) -> Body = Body::of_shape;
    let _: fn(Body, Points) -> Result<Body> = Body::with_slip;
    let _: fn(Points, &[f64], bool, Summation, f64) -> Result<BlobSum> = BlobSum::new;
    let _: fn(&mut BlobSum, Points) -> Result<Vectors> = BlobSum::velocities;

    let _: fn(Option<usize>) -> Result<Monitor> = Monitor::new;
    let _: fn(&Monitor, fn() -> u8) -> u8 = Monitor::run;
    let _: fn(&Monitor, fn()) = Monitor::spawn;
    let _: fn(&Monitor) -> Option<Progress> = Monitor::progress;
    let _: fn(&Monitor) -> Vec<String> = Monitor::take_warnings;
    let _: fn(&Monitor) = Monitor::cancel;
}

/// Names the traits of the types that the release added, and those that it gave to older types.
#[allow(dead_code)]
fn traits() {
    let _ = (is_parsed::<Match>, is_parsed::<Layout>, is_parsed::<Format>);
    let _ = (is_parsed::<Method>, is_parsed::<Summation>);
    let _ = (is_copy_eq::<Parameter>, is_copy_eq::<Summation>, has_default::<Summation>);
    let _ = (is_plain_settings::<Import>, is_plain_settings::<Tracing>);
    let _ = (is_plain_settings::<Window>, is_value::<Slice>, is_value::<Landscape>);
    let _ = (is_value::<Sweep>, is_value::<SweepRow>, has_default::<SweepRow>);
    let _ = (is_comparable::<SweepRow>, is_value::<Progress>, is_eq::<Progress>);
    let _ = (is_thread_safe::<Properties>, is_serialisable::<Properties>, is_debug::<Properties>);
    let _ = (is_sendable::<Monitor>, is_sendable::<BlobSum>, is_debug::<Picture>);
}

/// Names the fields and variants that the release added to older types.
#[allow(dead_code)]
fn added_fields(grid: Grid, pair: PairError, reference: Reference, settings: Settings) {
    let _: [Option<f64>; 3] = [grid.geometric_depth, grid.strain_error, pair.exact_error];
    let _: (Option<[[f64; 3]; 3]>, Option<[f64; 3]>) = (grid.transform, grid.shift);
    let _: Option<Rows> = reference.mobility_matrix;
    let _: (bool, Summation) = (settings.wall, settings.summation);
    let _: Error = Error::Cancelled;
}

/// Names the fields of the types that the release added.
#[allow(dead_code)]
fn fields(
    row: SweepRow,
    window: Window,
    landscape: Landscape,
    slice: Slice,
    import: Import,
    tracing: Tracing,
    progress: Progress,
) {
    let _: (Match, usize, Option<Status>) = (row.matching, row.n_blobs, row.status);
    let _: (Option<(Triplet, Layout)>, Option<Coefficients>) = (row.rings, row.errors);
    let _: [Option<f64>; 3] = [row.geometric_length, row.geometric_radius, row.geometric_depth];
    let _: [Option<f64>; 3] = [row.blob_ratio, row.blob_radius, row.max_error];
    let _: (Option<usize>, f64) = (window.resolution, window.span);
    let _: [Option<[f64; 2]>; 4] = window.ranges;
    let _: ([Option<f64>; 4], Vec<Slice>) = (landscape.optimum, landscape.slices);
    let _: Vectors = landscape.effective_radii;
    let _: [(Parameter, Vec<f64>); 2] = slice.axes;
    let _: Vec<Option<f64>> = slice.errors;
    let _: [Option<f64>; 3] = [import.viscosity, tracing.axis_at, tracing.smooth];
    let _: [bool; 2] = [import.swap_axes, import.resistance];
    let _: Option<bool> = tracing.axis_along_second;
    let _: (String, usize, Option<usize>) = (progress.task, progress.done, progress.total);
}

#[test]
fn the_names_of_choices_are_unchanged() {
    use {Parameter::*, ShapeKind::*, Summation::*};
    let names = [
        [Ellipsoid, Box, Torus, Helix, Tube, Beads, Mesh].map(ShapeKind::name).join(" "),
        [Length, Radius, Ratio, Depth].map(Parameter::name).join(" "),
        [Auto, Direct, Fast].map(Summation::name).join(" "),
        [Status::NoProgress, Status::NumericalError].map(Status::name).join(" "),
        Format::Molecule.name().into(),
    ];
    let released = "ellipsoid box torus helix tube beads mesh \
                    geometric_length geometric_radius blob_ratio geometric_depth \
                    auto direct fast no_progress numerical_error molecule";
    assert_eq!(names.join(" "), released);
}

/// `finned_mesh` has a fin without thickness, which a new mesh may not have but a stored one may.
#[test]
fn released_grids_open_whole_and_solve_to_their_references() {
    let desk = desk_with("released_a081cc5");
    let exact = ["box", "tube", "mesh", "finned_mesh", "torus", "ellipsoid_pair"];
    for name in exact.into_iter().chain(["beads", "helix", "turned_model"]) {
        let file = format!("{name}.json");
        let mut stored: Value = serde_json::from_str(&desk.read(&file)).unwrap();
        if name == "finned_mesh" {
            // The file's length of 3.5 includes the fin, which is no part of the solid.
            stored["shape"]["length"] = 2.0.into();
        }
        let grid = Grid::load(desk.path(&file)).unwrap();
        assert_keeps(&serde_json::from_str(&grid.to_json()).unwrap(), &stored, 0.0);
        let solved = desk.json(&format!("solve --structure {file} one.clones --matrix"));
        if exact.contains(&name) {
            let reference = serde_json::json!(grid.reference.unwrap().to_matrix());
            assert_keeps(&solved["mobility"], &reference, 1e-8);
        }
        desk.run(&format!("export {file} --scale 2 --out {name}.csv"));
    }
}

#[test]
fn a_released_sweep_without_rings_is_drawn_and_keeps_its_columns() {
    let desk = desk_with("released_a081cc5");
    desk.run("plot sweep.csv --out sweep.svg");
    desk.run("sweep ellipsoid --semi-axes 1,1.2,1.5 --blobs 16,24 --match rt,exact --out new.csv");
    let (old, new) = (desk.read("sweep.csv"), desk.read("new.csv"));
    assert!(new.starts_with(old.lines().next().unwrap()));
    for column in ["match", "n_cap", "n_blobs", "status", "shape", "length", "radius"] {
        assert_eq!(desk.column("new.csv", column), desk.column("sweep.csv", column));
    }
}
