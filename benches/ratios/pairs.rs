//! Pair fits against an earlier build of the program, and their steps against faer's own matrix product.

use std::process::{Command, Output};
use std::time::Duration;

use blobfit::{Match, Monitor, Options, Shape, calibrate};

use crate::timing::{fastest, fat, slender};

/// Seven beads without any symmetry. They stand for a rock, since they too are solved on panels.
const ROCK: &str = "0 0 0 1\n0.8 0.2 0 0.8\n-0.5 0.6 0.2 0.7\n-0.4 -0.5 0.3 0.8\n0.2 0.1 -0.6 0.7\n0.3 -0.2 0.7 0.6\n1.1 0.7 0.3 0.5\n";

fn product_rate() -> f64 {
    let matrix = faer::Mat::from_fn(1500, 1500, |row, column| (row ^ column) as f64);
    2.0 * 1500_f64.powi(3) / fastest(5, || &matrix * &matrix).0
}

/// The seconds that a `program` takes for a pair match, with the check that it prints, and its output.
fn pair_match(program: &str, request: &str) -> (f64, Output) {
    let mut command = Command::new(program);
    command.current_dir(env!("CARGO_TARGET_TMPDIR")).arg("calibrate");
    command.args(request.split(' ')).args(["--match", "pair"]);
    fastest(1, || command.output().unwrap())
}

/// The seconds for a pair match that must succeed.
fn seconds(program: &str, request: &str) -> f64 {
    let (seconds, output) = pair_match(program, request);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    seconds
}

/// The floating-point operations a second in a fit's search, counting only its largest matrix products.
fn search_rate(rod: &Shape, blobs: usize) -> f64 {
    let (monitor, options) =
        (Monitor::new(None).unwrap(), Options::default().blobs(blobs).matching(Match::Pair));
    let (grid, searching) = std::thread::scope(|scope| {
        let work = scope.spawn(|| monitor.run(|| calibrate(rod, &options).unwrap()));
        let mut searching = 0.0;
        while !work.is_finished() {
            let slept = fastest(1, || std::thread::sleep(Duration::from_millis(5))).0;
            if monitor.progress().is_some_and(|now| now.task.contains("flows of neighbours")) {
                searching += slept;
            }
        }
        (work.join().unwrap(), searching)
    });
    // The group S₆ has two real blocks, and two complex ones that cost four times as much. Each has
    // a sixth of the blobs, of the flows, and of some 300 probes. The neighbour flows add three
    // quarters to the flows.
    let [size, flows, probes] =
        [3.0 * blobs as f64, 80.0 + 0.5 * blobs as f64, 900.0].map(|all| all / 6.0);
    let (curvature, derivatives) =
        (16.0 * size * size * flows, 2.0 * size * (4.0 * size + 6.0 * probes) * 1.75 * flows);
    grid.calibration.outcome.evaluations as f64 * 10.0 * (curvature + derivatives) / searching
}

pub fn fits() {
    std::fs::write(concat!(env!("CARGO_TARGET_TMPDIR"), "/rock.txt"), ROCK).unwrap();
    for request in [
        "rod --length 2 --radius 0.5 --blobs 72",
        "rod --length 2 --radius 0.5 --blobs 200",
        "rod --length 0.5 --radius 0.025 --blobs 260",
        "beads --beads rock.txt --blobs 100",
    ] {
        let ours = seconds(env!("CARGO_BIN_EXE_blobfit"), request);
        let baseline = std::env::var("BASELINE").ok().map(|program| seconds(&program, request));
        let ratio = baseline
            .map(|baseline| format!(", {:.1} times faster than the baseline", baseline / ours));
        println!("  {request}: {ours:.1} s{}", ratio.unwrap_or_default());
    }
    let request = "capsule --length 16 --radius 1 --gap 0.6 --accuracy 1e-2";
    let (seconds, output) = pair_match(env!("CARGO_BIN_EXE_blobfit"), request);
    let ending = if output.status.success() { "a grid" } else { "a refusal" };
    println!("  {request}: {ending} after {seconds:.1} s");
    let rate = product_rate();
    for (rod, blobs) in [(fat(), 72), (fat(), 200), (slender(), 260)] {
        let fraction = search_rate(&rod, blobs) / rate;
        println!(
            "  {blobs} blobs, {rod}: the search runs at {fraction:.2} of faer's {:.0} GFlop/s",
            1e-9 * rate
        );
    }
}
