//! Compatibility with the release of commit e7d6d4e: code that names its whole public API must still
//! compile, and the files that it wrote, in `tests/data/released`, must still open.

use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::PathBuf;

use blobfit::{
    Body, Coefficients, Error, Format, Grid, Layout, Match, Method, Mobility, Options, Overlap,
    PairError, Pose, Reference, Result, Settings, Shape, ShapeKind, Solution, Solver, Status,
    Triplet, blob_velocities, body_mobility, calibrate, calibrate_model, gap,
};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::common::*;

// Naming one of these functions with a type checks that the type has the traits in its bounds.
pub fn is_thread_safe<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
pub fn is_value<T: Clone + Debug + Send + Sync + UnwindSafe + RefUnwindSafe>() {}
pub fn is_copy<T: Copy + Debug + PartialEq>() {}
pub fn is_copy_eq<T: Copy + Debug + Eq>() {}
pub fn is_serde<T: Clone + Debug + PartialEq + Serialize + DeserializeOwned>() {}
pub fn has_default<T: Default>() {}
pub fn has_display<T: Display>() {}

pub type Rows = [[f64; 6]; 6];
pub type Points<'a> = &'a [[f64; 3]];

/// Names every signature and trait of the release. It is enough that this function compiles.
#[allow(dead_code, clippy::type_complexity)]
fn signatures() {
    let _: fn(&Shape, &Options) -> Result<Grid> = calibrate;
    let _: fn(Points, &Rows) -> Result<Grid> = calibrate_model;
    let _: fn(Points, f64) -> Result<Rows> = body_mobility;
    let _: fn(Points, f64, Points) -> Result<Vec<[f64; 3]>> = blob_velocities;
    let _: fn((&Shape, &Pose), (&Shape, &Pose)) -> f64 = gap;
    let _: fn() -> std::process::ExitCode = blobfit::run_command_line;
    let _: fn(f64) -> Result<Shape> = Shape::sphere;
    let _: [fn(f64, f64) -> Result<Shape>; 4] =
        [Shape::rod, Shape::capsule, Shape::cylinder, Shape::spheroid];
    let _: fn(&[[f64; 2]]) -> Result<Shape> = Shape::profile;
    let _: fn(PathBuf) -> Result<Shape> = Shape::load_profile;
    let _: (fn(&Shape) -> ShapeKind, [fn(&Shape) -> f64; 2]) =
        (Shape::kind, [Shape::length, Shape::radius]);
    let _: fn([f64; 3], [f64; 4]) -> Result<Pose> = Pose::new;
    let _: fn(usize, usize, usize) -> Result<Triplet> = Triplet::new;
    let _: [fn(Triplet) -> usize; 4] =
        [Triplet::n_cap, Triplet::n_cyl, Triplet::n_phi, Triplet::blobs];
    let _: fn(Options, Triplet, Layout) -> Options = Options::grid;
    let _: (fn(Options, usize) -> Options, fn(Options, Match) -> Options) =
        (Options::blobs, Options::matching);
    let _: [fn(Options, f64) -> Options; 2] = [Options::epsilon, Options::blob_ratio];
    let _: fn(Options, Reference) -> Options = Options::reference;
    let _: fn(Coefficients, String) -> Reference = Reference::new;
    let _: [fn(&Shape) -> Result<Reference>; 2] = [Reference::of, Reference::bie];
    let _: [fn(&Shape, f64) -> Result<Reference>; 2] = [Reference::to_tolerance, Reference::solved];
    let _: fn(PathBuf, &Shape) -> Result<Reference> = Reference::load;
    let _: (fn(Coefficients) -> [f64; 4], fn([f64; 4]) -> Coefficients) =
        (Coefficients::to_array, From::from);
    let _: fn(Coefficients) -> f64 = Coefficients::largest;
    let _: fn(Coefficients, Coefficients) -> Coefficients = Coefficients::errors_against;
    let _: (fn(PathBuf) -> Result<Grid>, fn(&Grid, PathBuf) -> Result<()>) =
        (Grid::load, Grid::save);
    let _: (fn(&Grid) -> String, fn(&Grid) -> Result<Body>) = (Grid::to_json, Grid::body);
    let _: fn(&Grid) -> Option<(Triplet, Layout)> = Grid::rings;
    let _: fn(&Grid, Format, PathBuf) -> Result<()> = Grid::export;
    let _: fn(Points, f64) -> Result<Body> = Body::new;
    let _: (fn(Body, &Shape) -> Body, fn(Body, Body) -> Result<Body>) =
        (Body::with_shape, Body::combined);
    let _: fn(Vec<Body>, Settings) -> Result<Solver> = Solver::new;
    let _: fn(&Solver, &[(usize, Pose)], &[[f64; 6]]) -> Result<Solution> = Solver::solve;
    let _: fn(&Solver, &[(usize, Pose)]) -> Result<Mobility> = Solver::mobility;
    let _ = (
        is_thread_safe::<Solver>,
        is_thread_safe::<Body>,
        Body::clone,
        has_display::<Shape>,
        has_display::<Triplet>,
    );
    let _ = (
        is_value::<Grid>,
        is_value::<Shape>,
        is_value::<Options>,
        is_value::<Settings>,
        is_value::<Solution>,
        is_value::<Mobility>,
    );
    let _ = (
        is_copy::<Pose>,
        is_copy::<Coefficients>,
        is_copy::<PairError>,
        is_copy_eq::<Triplet>,
        is_copy_eq::<Overlap>,
    );
    let _ = (
        is_copy_eq::<Match>,
        is_copy_eq::<Layout>,
        is_copy_eq::<Status>,
        is_copy_eq::<Method>,
        is_copy_eq::<Format>,
        is_copy_eq::<ShapeKind>,
    );
    let _ = (
        is_serde::<Grid>,
        is_serde::<Shape>,
        is_serde::<Reference>,
        is_serde::<Coefficients>,
        is_serde::<PairError>,
    );
    let _ = (is_serde::<Match>, is_serde::<Layout>, is_serde::<Status>, is_serde::<ShapeKind>);
    let _ = (
        has_default::<Options>,
        has_default::<Settings>,
        has_default::<Match>,
        has_default::<Layout>,
        has_default::<Method>,
    );
    let _: fn(Error) -> Box<dyn std::error::Error + Send + Sync> = From::from;
}

/// Names every public field of the release with its type.
#[allow(dead_code)]
fn fields(
    grid: Grid,
    pair: PairError,
    reference: Reference,
    settings: Settings,
    solution: Solution,
    mobility: Mobility,
    error: Error,
) {
    let _: (u32, Option<Shape>, Match, bool, Status) =
        (grid.format_version, grid.shape, grid.matching, grid.single_blob_tips, grid.status);
    let _: [Option<usize>; 4] = [grid.budget, grid.n_cap, grid.n_cyl, grid.n_phi];
    let _: [Option<f64>; 6] = [
        grid.epsilon,
        grid.geometric_length,
        grid.geometric_radius,
        grid.blob_ratio,
        grid.coupling_error,
        grid.overlap_gap,
    ];
    let _: ([usize; 2], [f64; 2], Option<Layout>) =
        ([grid.n_blobs, grid.evaluations], [grid.blob_radius, grid.max_error], grid.layout);
    let _: (Option<[f64; 3]>, Option<Coefficients>, Vec<PairError>) =
        (grid.scale, grid.errors, grid.pair_errors);
    let _: (Option<String>, Vec<String>, Option<Reference>, Vec<[f64; 3]>) =
        (grid.note, grid.active_bounds, grid.reference, grid.blobs);
    let Coefficients { t_par, t_perp, r_par, r_perp } = reference.mobility;
    let _: [f64; 7] = [t_par, t_perp, r_par, r_perp, pair.gap, pair.error, pair.rt_error];
    let _: (String, [Option<f64>; 2]) =
        (reference.source, [reference.centre_of_mobility, reference.estimated_error]);
    let _: ([f64; 2], [Option<f64>; 2]) =
        ([settings.viscosity, settings.pair_tolerance], [settings.tolerance, settings.pair_cutoff]);
    let _: (Method, usize, [f64; 3], [[f64; 3]; 3]) =
        (settings.method, settings.max_iterations, settings.flow_velocity, settings.flow_gradient);
    #[allow(clippy::type_complexity)]
    let _: (Vec<[f64; 6]>, Vec<Option<[f64; 3]>>, f64) =
        (solution.velocities, solution.tip_velocities, solution.residual);
    let _: [usize; 3] = [solution.iterations, solution.corrected_pairs, mobility.corrected_pairs];
    let _: ([Option<f64>; 2], Vec<Vec<f64>>) =
        ([solution.estimated_error, mobility.estimated_error], mobility.rows);
    let _: [bool; 3] =
        [solution.positive_definite, mobility.positive_definite, solution.overlaps[0].blobs_only];
    let _: [usize; 2] = mobility.overlaps[0].bodies;
    match error {
        Error::Input(message) | Error::Unmet(message) => drop::<String>(message),
        Error::Io { action, path, source, .. } => {
            drop::<(&str, PathBuf, std::io::Error)>((action, path, source))
        }
        _ => {}
    }
}

#[test]
fn the_names_of_choices_are_unchanged() {
    use {Format::*, ShapeKind::*};
    let names = [
        [Sphere, Rod, Capsule, Cylinder, Spheroid, Profile].map(ShapeKind::name).join(" "),
        [Vertex, Rmw, Csv, Npz, Xyz, Vtk, Lammps].map(Format::name).join(" "),
        [Match::Rt, Match::R, Match::T, Match::Exact, Match::Pair].map(Match::name).join(" "),
        [Layout::Shifted, Layout::Aligned].map(Layout::name).join(" "),
        [Status::Converged, Status::IterationLimit, Status::Infeasible].map(Status::name).join(" "),
        [Method::Multiblob, Method::Direct, Method::Iterative, Method::Reference]
            .map(Method::name)
            .join(" "),
    ];
    let released = "sphere rod capsule cylinder spheroid profile vertex rmw csv npz xyz vtk lammps rt r t exact pair \
                    shifted aligned converged iteration_limit infeasible multiblob direct iterative reference";
    assert_eq!(names.join(" "), released);
    assert!(matches!(Shape::sphere(-1.0), Err(Error::Input(_))));
}

/// Returns a scratch folder with the files of this `folder` in `tests/data`, and one body's pose.
pub fn desk_with(folder: &str) -> Desk {
    let desk = Desk::new();
    let files = format!("{}/tests/data/{folder}", env!("CARGO_MANIFEST_DIR"));
    for file in std::fs::read_dir(files).unwrap().map(|entry| entry.unwrap()) {
        desk.write(file.file_name().to_str().unwrap(), std::fs::read(file.path()).unwrap());
    }
    desk.write("one.clones", "1\n0 0 0 1 0 0 0\n");
    desk
}

/// Asserts that every key of `old` is in `new`, with the same value to a `relative` tolerance.
#[track_caller]
pub fn assert_keeps(new: &Value, old: &Value, relative: f64) {
    match old {
        Value::Object(members) => {
            members.iter().for_each(|(key, old)| assert_keeps(&new[key], old, relative))
        }
        Value::Array(items) => {
            items.iter().enumerate().for_each(|(k, old)| assert_keeps(&new[k], old, relative))
        }
        Value::Number(_) => assert!(
            (number(new) - number(old)).abs() <= relative * number(old).abs().max(0.01),
            "{new} {old}"
        ),
        _ => assert_eq!(new, old),
    }
}

#[test]
fn released_grids_open_whole_and_come_out_the_same() {
    let desk = desk_with("released");
    let stored =
        |name: &str| serde_json::from_str::<Value>(&desk.read(&format!("{name}.json"))).unwrap();
    for name in
        ["sphere", "rod_t", "cylinder", "capsule_r", "spheroid_pair", "profile_exact", "model"]
    {
        let grid = Grid::load(desk.path(&format!("{name}.json"))).unwrap();
        let mut old = stored(name);
        if grid.reference.is_some() {
            // These files' `max_error` leaves out any false coupling.
            assert!((grid.max_error - dense_error(&grid)).abs() < 1e-11, "{name}");
            old.as_object_mut().unwrap().remove("max_error");
        }
        assert_keeps(&serde_json::from_str(&grid.to_json()).unwrap(), &old, 0.0);
        desk.run(&format!("solve --structure {name}.json one.clones --matrix"));
    }
    for (name, command) in [
        ("sphere", "calibrate sphere --radius 1 --blobs 12"),
        ("rod_t", "calibrate rod --length 2 --radius 0.5 --grid 2,2,4 --match t"),
        ("profile_exact", "calibrate profile --profile pear.csv --grid 2,3,5 --match exact"),
        ("report", "reference rod --length 2 --radius 0.5"),
        ("matrix", "solve --structure rod.vertex one.clones --matrix"),
    ] {
        let mut old = stored(name);
        // Another processor's rounding can change these.
        old.as_object_mut().unwrap().remove("evaluations");
        assert_keeps(&desk.json(command), &old, 1e-6);
    }
}

#[test]
fn released_tables_and_exports_open() {
    let desk = desk_with("released");
    for file in ["reference.csv", "reference.json", "report.json", "rod_t.json"] {
        assert_close(
            number(&desk.json(&format!("import {file}"))["mobility"]["r_par"]),
            0.153993117295,
            1e-10,
        );
    }
    let profile = desk.json("import profile_reference.csv profile --profile pear.csv");
    assert_eq!(
        number(&profile["centre_of_mobility"]),
        desk.column("profile_reference.csv", "centre_of_mobility")[0].parse::<f64>().unwrap()
    );
    for (blobs, matrix) in
        [("rod.vertex", "matrix.dat"), ("rod.csv", "matrix.csv"), ("rod.vertex", "matrix.json")]
    {
        assert!(
            number(
                &desk.json(&format!("calibrate model --vertex {blobs} --reference {matrix}"))["max_error"]
            ) < 1e-10
        );
    }
    // A table with semicolons takes another reader, and must give the same picture.
    desk.write("edited.csv", desk.read("sweep.csv").replace(',', ";"));
    for table in ["sweep", "edited", "sphere_sweep"] {
        desk.run(&format!("plot {table}.csv --out {table}.svg"));
    }
    assert_eq!(desk.read("sweep.svg"), desk.read("edited.svg"));
}
