//! The solvers that use no blobs.

use blobfit::{Body, Layout, Match, Method, Pose, Reference, Settings, Shape, Solver};

use crate::timing::{fastest, fat, lattice, python, rod_grid, slender};

pub fn one_body() {
    for aspect in [4.0, 20.0, 200.0] {
        let (ours, reference) =
            fastest(3, || Reference::solved(&Shape::rod(aspect, 1.0).unwrap(), 1e-9).unwrap());
        print!("  L/R = {aspect} to 1e-9: {ours:.3} s");
        if aspect < 100.0 {
            let baseline = python("numpy_reference.py", &[aspect.to_string()]);
            assert!(
                (baseline[1] / reference.mobility.t_par - 1.0).abs() < 1e-7,
                "the two must agree"
            );
            print!(
                " against {:.1} s in NumPy: {:.0} times faster",
                baseline[0],
                baseline[0] / ours
            );
        }
        println!();
    }
}

pub fn several_bodies() {
    let solver = |rod: &Shape| {
        let mut settings = Settings::default();
        settings.method = Method::Reference;
        Solver::new(
            vec![rod_grid(rod, [4, 4, 6], Layout::Shifted, Match::Rt).body().unwrap()],
            settings,
        )
        .unwrap()
    };
    let alone = fastest(3, || Reference::of(&fat())).0;
    let crossed = [
        Pose::new([0.0; 3], [1.0, 0.0, 0.0, 0.0]),
        Pose::new([1.5, 0.0, 0.0], [1.0, 1.0, 0.0, 0.0]),
    ];
    let pair = crossed.map(|pose| (0, pose.unwrap()));
    let both = fastest(3, || solver(&fat()).mobility(&pair).unwrap()).0;
    println!(
        "  12×12 of two fat rods at a gap of R, to 1e-6: {both:.2} s, {:.0} one-body references",
        both / alone
    );

    let place = |k: i32| {
        Pose::new([0.075 * f64::from(k), 0.0, 0.0], [1.0, 0.3 * f64::from(k), 0.0, 0.0]).unwrap()
    };
    let fan: Vec<_> = (0..7).map(|k| (0, place(k))).collect();
    let seven = fastest(1, || solver(&slender()).solve(&fan, &lattice(7, 1.0, 0.0).1).unwrap()).0;
    println!(
        "  seven slender rods at gaps of R, one load, to 1e-6: {seven:.1} s, {:.0} one-body references",
        seven / alone
    );
}

pub fn close_bodies() {
    let (alone, sphere) = (fastest(3, || Reference::of(&fat())).0, Shape::sphere(1.0).unwrap());
    let at = |x, z, tilt: f64| (0, Pose::new([x, 0.0, z], [1.0, tilt, 0.0, 0.0]).unwrap());
    for (name, shape, wall, bodies) in [
        ("a fat rod at a gap of R from the wall", fat(), true, vec![at(0.0, 1.0, 1.0)]),
        (
            "two spheres at a gap of 0.1 R",
            sphere,
            false,
            vec![at(0.0, 0.0, 0.0), at(2.1, 0.0, 0.0)],
        ),
    ] {
        let mut settings = Settings::default();
        (settings.method, settings.wall) = (Method::Reference, wall);
        let solver = || Solver::new(vec![Body::of_shape(&shape)], settings.clone()).unwrap();
        let seconds = fastest(3, || solver().mobility(&bodies).unwrap()).0;
        println!("  {name}, to 1e-6: {seconds:.3} s, {:.0} one-body references", seconds / alone);
    }
}
