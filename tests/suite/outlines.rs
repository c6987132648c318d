//! Outlines as people digitise them. Each is of a spheroid, whose mobility has a closed form.

use std::f64::consts::PI;

use blobfit::{Reference, Shape};
use rand::Rng;

use crate::common::*;

/// `count` points from a fraction `from` of the way round to a fraction `to`; one side is a half.
fn arc(count: usize, from: f64, to: f64) -> Vec<[f64; 2]> {
    let angles =
        (0..count).map(|k| 2.0 * PI * (from + (to - from) * k as f64 / (count - 1) as f64));
    angles.map(|angle| [-3.0 * angle.cos(), angle.sin()]).collect()
}

fn table(header: &str, points: &[[f64; 2]], mut place: impl FnMut([f64; 2]) -> [f64; 2]) -> String {
    let rows = points.iter().map(|&point| place(point)).map(|[a, b]| format!("{a},{b}\n"));
    format!("{header}\n{}", rows.collect::<String>())
}

/// The largest error against the spheroid of a `radius`, and the warnings.
#[track_caller]
fn error(text: &str, flags: &str, radius: f64) -> (f64, String) {
    let desk = Desk::new();
    desk.write("p.csv", text);
    let (out, warnings) =
        desk.exits(0, &format!("reference profile --profile p.csv --json {flags}"));
    let found: Reference = serde_json::from_str(&out).unwrap();
    let truth = Reference::of(&Shape::spheroid(6.0 * radius, radius).unwrap()).unwrap();
    (found.mobility.errors_against(truth.mobility).largest(), warnings)
}

#[test]
fn any_names_for_the_columns() {
    let side = arc(41, 0.0, 0.5);
    let numbered: String =
        side.iter().zip(1..).map(|([x, y], k)| format!("{k}\t{x}\t{y}\n")).collect();
    let named =
        ["x,y", "z_um,radius_um", "z (µm),r (um)", "# z/nm r/nm", "# radius against z, in mm"];
    let doubled = [
        "z,diameter",
        "# z diameter",
        "# columns: z [mm], D [mm]",
        "# column 1: z\n# column 2: diameter",
    ];
    let texts = named.map(|header| table(header, &side, |point| point)).into_iter();
    let texts = texts.chain(doubled.map(|header| table(header, &side, |[z, r]| [z, 2.0 * r])));
    for text in texts.chain([
        format!(" \tX\tY\n{numbered}"),
        format!("X\tY\n{numbered}"),
        table("# r z", &side, |[z, r]| [r, z]),
    ]) {
        let (error, warnings) = error(&text, "", 1.0);
        assert!(error < 1e-5 && warnings.is_empty(), "{error} {warnings} {text}");
    }
}

#[test]
fn the_axis_is_found_and_the_assumption_is_said() {
    let (side, whole, tilt) = (arc(41, 0.0, 0.5), arc(90, 0.113, 1.105), 0.4_f64);
    let tilted = |[z, r]: [f64; 2]| {
        [9.0 + z * tilt.cos() - r * tilt.sin(), 5.0 + z * tilt.sin() + r * tilt.cos()]
    };
    for (text, words) in [
        (table("z,radius", &arc(81, 0.0, 1.0), |point| point), "all the way round"),
        (table("x,y", &whole, |[z, r]| [z + 40.0, r + 25.0]), "all the way round"),
        (table("x,y", &whole, tilted), "all the way round"),
        (table("z,radius", &side, |[z, r]| [z, r + 5.0]), "second coordinate is 5"),
        (table("z,radius", &side, |[z, r]| [z, r + 0.06]), "second coordinate is 0.06"),
        (table("x,y", &side, |[z, r]| [z, 7.0 - r]), "second coordinate is 7"),
        (table("x,y", &side, |[z, r]| [r + 2.0, z]), "first coordinate is 2"),
        (table("x,y", &side, tilted), "at 22.9°"),
        (table("z,radius", &arc(41, 0.002, 0.497), |point| point), "the tip is taken"),
        (table("z,radius", &arc(41, 0.02, 0.48), |point| point), "the tip is taken"),
        (table("z,radius", &arc(41, -0.004, 0.503), |point| point), "the tip is taken"),
    ] {
        let (error, warnings) = error(&text, "", 1.0);
        assert!(error < 1e-3 && warnings.contains(words), "{error} {warnings} {text}");
    }
}

#[test]
fn a_whole_outline_need_not_quite_close() {
    // The chord across the gap moves the axis by a thousandth of the radius.
    let (error, _) =
        error(&table("x,y", &arc(115, 0.27, 1.22), |[z, r]| [z + 40.0, r + 25.0]), "", 1.0);
    assert!(error < 3e-3, "{error}");
}

#[test]
fn an_ambiguous_outline_names_both_bodies() {
    let desk = Desk::new();
    let upright = table("x,y", &arc(81, 0.0, 1.0), |[z, r]| {
        [r + 0.1 * z, z - 0.1 * r].map(|x| x / 1.01_f64.sqrt())
    });
    let ring = table("z,radius", &arc(81, 0.0, 1.0), |[z, r]| [z, r + 2.0]);
    for (text, words) in [
        (ring.as_str(), ["`torus`", "--axis-at 2"]),
        ("z,radius\n-2,0.5\n-2,1\n2,1\n2,0.5\n", ["flat ends", "--axis-at 0.5"]),
        (&upright, ["long or flat", "--axis y"]),
        ("z,radius\n0,4\n1,5\n2,4\n", ["flat ends", "--axis-at 4"]),
        ("# height width\n0 0\n1 1\n2 0\n", ["line 1", "looks like a header"]),
    ] {
        desk.write("p.csv", text);
        assert!(desk.fails(2, "reference profile --profile p.csv", words[0]).contains(words[1]));
    }
    assert!(error(&upright, "--axis y", 1.0).0 < 1e-4);
    assert!(error(&ring, "--axis-at 2", 1.0).0 < 1e-5);
    desk.write("p.csv", table("x,y", &arc(81, 0.0, 1.0), |point| point));
    assert_close(
        number(&desk.json("reference profile --profile p.csv --axis y")["shape"]["radius"]),
        3.0,
        1e-9,
    );
}

#[test]
fn noise_and_pixel_steps_are_smoothed_on_request() {
    let mut random = random(4);
    let mut noisy = |point: [f64; 2]| point.map(|x| x + random.random_range(-0.017..0.017));
    let columns: Vec<_> = (-450..=450)
        .map(|z| [f64::from(z), (150.0_f64.powi(2) - f64::from(z * z) / 9.0).sqrt()])
        .collect();
    for (text, radius) in [
        (table("z,radius", &arc(300, 0.0, 0.5), &mut noisy), 1.0),
        (table("x,y", &arc(900, 0.3, 1.3), &mut noisy), 1.0),
        (table("z,radius", &columns, |point| point.map(f64::round)), 150.0),
    ] {
        let desk = Desk::new();
        desk.write("p.csv", &text);
        desk.fails(2, "reference profile --profile p.csv", "add --smooth");
        let (error, warnings) = error(&text, "--smooth", radius);
        assert!(error < 1e-2, "{error} {warnings}");
    }
}

#[test]
fn a_stated_unit_is_converted_for_diffusion() {
    let text = |header| table(header, &arc(41, 0.0, 0.5), |point| point);
    for (header, metres) in
        [("z (nm),radius (nm)", 1e-9), ("z_um,r_um", 1e-6), ("# all in Å", 1e-10)]
    {
        let (error, warnings) = error(&text(header), "--temperature 300", metres);
        assert!(error < 1e-5 && warnings.contains("without --viscosity"), "{header}");
    }
    let desk = Desk::new();
    desk.write("p.csv", text("z [px],r [px]"));
    desk.fails(2, "reference profile --profile p.csv --temperature 300", "are in \"px\"");
}

#[test]
fn corners_survive_smoothing_and_whole_outlines() {
    let desk = Desk::new();
    let mobility = |text: String, flags: &str| {
        desk.write("p.csv", text);
        let command = format!("reference profile --profile p.csv --tolerance 1e-3 {flags}");
        serde_json::from_value::<Reference>(desk.json(&command)).unwrap().mobility
    };
    let can = [[-2.0, 0.0], [-2.0, 1.0], [2.0, 1.0], [2.0, 0.0]];
    let truth = mobility(table("z,r", &can, |point| point), "");
    let mut random = random(1);
    let side = |ends: &[[f64; 2]]| {
        let (a, b) = (ends[0], ends[1]);
        (0..80).map(move |k| [0, 1].map(|axis| a[axis] + (b[axis] - a[axis]) * f64::from(k) / 79.0))
    };
    let traced: Vec<_> = can.windows(2).flat_map(side).collect();
    let noisy =
        table("z,r", &traced, |point| point.map(|x| x + random.random_range(-0.005..0.005)));
    assert!(mobility(noisy, "--smooth").errors_against(truth).largest() < 1e-2);
    for text in ["z,r\n-2,-1\n-2,1\n2,1\n2,-1\n", "z,r\n-2,0.1\n-2,1\n2,1\n2,0.1\n"] {
        assert!(mobility(text.into(), "").errors_against(truth).largest() < 1e-3, "{text}");
    }
}
