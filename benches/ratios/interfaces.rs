//! Each feature through the command and through Python, against the same job in Rust. Only the command's time includes
//! writing its results.

use std::process::Command;

use blobfit::{
    Bulk, Format, Grid, Landscape, Layout, Match, Monitor, Options, Pose, Reference, Run, Settings,
    Shape, Solution, Solver, SurfaceSlip, Sweep, Validation, Window, calibrate, check, load_poses,
    simulate, slip,
};

use crate::timing::{drawn, fastest, lattice, numbers_from, python, rows};

/// A job's name, its command, its statement in Python, and the job in Rust.
type Job<'a> = (&'a str, &'a str, &'a str, &'a (dyn Fn() + Sync));

fn capsule() -> Shape {
    Shape::capsule(5.0, 1.0).unwrap()
}

fn grid() -> Grid {
    Grid::load("grid.json").unwrap()
}

/// Solves for the bodies in a `file` of poses, in a shear.
fn sheared(file: &str) -> Solution {
    let mut settings = Settings::default();
    settings.set_shear(1.0);
    let bodies = Vec::from_iter(load_poses(file).unwrap().into_iter().map(|pose| (0, pose)));
    let solver = Solver::new(vec![grid().body().unwrap()], settings).unwrap();
    solver.solve(&bodies, &vec![[0.0; 6]; bodies.len()]).unwrap()
}

fn write_inputs(points: &[[f64; 3]]) {
    let write = |name: &str, text: String| std::fs::write(name, text).unwrap();
    let grid = calibrate(&capsule(), &Options::default().blobs(60).matching(Match::Pair)).unwrap();
    grid.save("grid.json").and(grid.export(Format::Vertex, "grid.vertex")).unwrap();
    for count in [3, 1000] {
        let row = |(_, pose): (usize, Pose)| [&pose.position()[..], &pose.quaternion()].concat();
        write(
            &format!("{count}.clones"),
            format!("{count}\n{}", rows(lattice(count, 7.0, 0.3).0.into_iter().map(row))),
        );
    }
    write("points.txt", rows(points.iter().map(Vec::from)));
    for (name, keys, bodies) in [
        ("one", "dt = 0.1; time = 1000; save_every = 1", "poses = [[0, 0, 0]]"),
        (
            "many",
            "dt = 0.5; time = 2; save_every = 1",
            "packing = { count = 100, volume_fraction = 0.1 }",
        ),
    ] {
        write(
            &format!("{name}.toml"),
            format!("kT = 1; {keys}; [[bodies]]; grid = 'grid.json'; {bodies}").replace("; ", "\n"),
        );
    }
}

pub fn features() {
    let folder = tempfile::tempdir().unwrap();
    let before = std::env::current_dir().unwrap();
    std::env::set_current_dir(&folder).unwrap();
    let points = drawn(200_000, 1, -20.0..20.0);
    write_inputs(&points);
    let run = |file: &str| drop(simulate(&Run::load(file).unwrap()).unwrap());
    let jobs: [Job; _] = [
        ("calibrate", "calibrate CAPSULE --out out.json", "calibrate(capsule)", &|| {
            calibrate(&capsule(), &Options::default()).unwrap();
        }),
        (
            "calibrate 2000 blobs",
            "calibrate CAPSULE --blobs 2000 --out out.json",
            "calibrate(capsule, blobs=2000)",
            &|| {
                calibrate(&capsule(), &Options::default().blobs(2000)).unwrap();
            },
        ),
        ("reference", "reference CAPSULE", "reference(capsule).intrinsic_viscosity", &|| {
            Reference::of(&capsule()).unwrap().intrinsic_viscosity(&capsule()).unwrap();
        }),
        ("sweep", "sweep CAPSULE --out out.csv", "sweep(capsule)", &|| {
            let sweep = Sweep::for_shape(&capsule(), None, [None; 3], &[Layout::Shifted]).unwrap();
            sweep.run(&capsule(), &[Match::Rt], &Options::default()).unwrap();
        }),
        ("landscape", "landscape CAPSULE --out out.csv", "landscape(calibrate(capsule))", &|| {
            Landscape::around(
                &calibrate(&capsule(), &Options::default()).unwrap(),
                &Window::default(),
            )
            .unwrap();
        }),
        (
            "check",
            "check CAPSULE --vertex grid.vertex --no-rival",
            "check(capsule, grid().blobs, grid().blob_radius, rival=False)",
            &|| {
                check(
                    &capsule(),
                    &grid().blobs,
                    &Options::default().blob_radius(grid().blob_radius),
                    false,
                )
                .unwrap();
            },
        ),
        (
            "slip",
            "slip grid.json --squirmer 1,2 --out out.json",
            "slip(grid(), squirmer=(1, 2))",
            &|| {
                slip(&grid(), &SurfaceSlip::Squirmer([1.0, 2.0])).unwrap();
            },
        ),
        ("export", "export grid.json --out out.vtk", "grid().export('out.vtk')", &|| {
            grid().export(Format::Vtk, "out.vtk").unwrap()
        }),
        ("plot", "plot grid.json --out out.png", "grid().plot('out.png')", &|| {
            grid().picture().save("out.png").unwrap()
        }),
        (
            "solve 3",
            "solve --structure grid.json 3.clones --shear 1 --out out.json",
            "sheared('3.clones')",
            &|| {
                sheared("3.clones");
            },
        ),
        (
            "solve 1000",
            "solve --structure grid.json 1000.clones --shear 1 --out out.json",
            "sheared('1000.clones')",
            &|| {
                sheared("1000.clones");
            },
        ),
        (
            "the flow at 200,000 points",
            "solve --structure grid.json 3.clones --shear 1 --flow-at points.txt --flow-out out.csv",
            "sheared('3.clones').flow(points)",
            &|| drop(sheared("3.clones").flow(&points).unwrap()),
        ),
        (
            "simulate 1 for 10,000 steps",
            "simulate one.toml --out run",
            "simulate('one.toml')",
            &|| run("one.toml"),
        ),
        (
            "simulate 100 for 4 steps",
            "simulate many.toml --out run",
            "simulate('many.toml')",
            &|| run("many.toml"),
        ),
        (
            "validate pair",
            "validate pair --grid grid.json --out run",
            "validate('pair', grid())",
            &|| {
                let mut validation = Validation::new("pair");
                validation.grid = Some(grid());
                validation.run(None).unwrap();
            },
        ),
        (
            "bulk",
            "bulk grid.json --volume-fraction 0.1 --accuracy 0.1 --out run",
            "bulk(grid(), 0.1, accuracy=0.1)",
            &|| {
                Bulk::of_grid(&grid()).unwrap().accuracy(0.1).run(&[0.1]).unwrap();
            },
        ),
    ];
    for (name, command, statement, job) in jobs {
        let rust = Monitor::new(None).unwrap().run(|| fastest(1, job).0);
        let command = command.replace("CAPSULE", "capsule --length 5 --radius 1");
        let program = fastest(1, || {
            numbers_from(Command::new(env!("CARGO_BIN_EXE_blobfit")).args(command.split(' ')))
        })
        .0;
        std::fs::remove_dir_all("run").ok();
        let python = python("one_statement.py", &[statement.into()])[0];
        println!(
            "  {name}: {rust:.3} s in Rust, {program:.3} s by the command and {python:.3} s in Python"
        );
    }
    std::env::set_current_dir(before).unwrap();
}
