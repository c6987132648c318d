//! Large inputs and long work.

use std::sync::atomic::{AtomicBool, Ordering};

use blobfit::{Error, Match, Monitor, Options, Shape, calibrate};

use crate::common::*;

#[test]
fn each_input_is_refused_at_its_own_limit() {
    let desk = Desk::new();
    desk.write("zeros.json", format!("[{}0]", "0,".repeat(10_000_000)));
    desk.write("long.csv", "1,1\n".repeat(1_000_000));
    desk.write("long.vertex", "1 1 1\n".repeat(1_000_000));
    desk.write("wide.csv", "1,".repeat(1_000_000));
    desk.write(
        "m.npy",
        b"\x93NUMPY\x01\x00\x48\x00{'descr': '<f8', 'fortran_order': False, 'shape': (99999999, 99999999)}\n",
    );
    for (arguments, words) in [
        ("import zeros.json", "limit for a reference"),
        ("plot zeros.json --out p.png", "not a grid file"),
        ("export zeros.json --out g.csv", "limit for a grid file"),
        ("reference profile --profile long.csv", "line 10001: this file may have 10000 rows"),
        ("reference profile --profile wide.csv", "limit of 65536 characters"),
        ("solve --structure long.vertex none --matrix", "may have 20000 rows"),
        ("import long.csv", "limit of 1 MB"),
        ("import m.npy", "an array may have"),
    ] {
        desk.fails(2, arguments, words);
    }
}

#[test]
#[ignore = "spends the whole of a search's time limit"]
fn a_hopeless_exact_match_ends_with_a_reason() {
    let said = Desk::new().fails(
        1,
        "calibrate rod --length 1000 --radius 1 --match exact",
        "use --match rt",
    );
    assert!(said.contains("capped at 2096 blobs"));
}

#[test]
fn a_small_budget_gives_a_grid_or_names_the_least_count() {
    let desk = Desk::new();
    for (shape, least) in [("rod --length 4 --radius 1", 9), ("ellipsoid --semi-axes 2,1.4,1", 4)] {
        for matching in ["rt", "exact", "pair"] {
            let request = format!("calibrate {shape} --match {matching} --blobs");
            desk.fails(2, &format!("{request} {}", least - 1), &format!("must be from {least} to"));
        }
        assert_eq!(
            desk.json(&format!("calibrate {shape} --match rt --blobs {least}"))["n_blobs"],
            least
        );
    }
    // Nine blobs leave three on the axis, where the fit must keep them.
    let options = Options::default().blobs(9).matching(Match::Pair);
    let grid = calibrate(&Shape::rod(4.0, 1.0).unwrap(), &options).unwrap();
    assert!(grid.n_blobs == 9 && dense_error(&grid) < 1e-12);
}

#[test]
fn a_monitor_sees_progress_and_cancels() {
    let (monitor, ended) = (Monitor::new(Some(1)).unwrap(), AtomicBool::new(false));
    let options = Options::default().blobs(3000).matching(Match::Exact);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let has_advanced =
                || monitor.progress().is_some_and(|now| now.total.is_some() && now.done > 0);
            while !has_advanced() && !ended.load(Ordering::Relaxed) {
                std::thread::sleep(std::time::Duration::from_millis(5));
            }
            monitor.cancel();
        });
        let outcome = monitor.run(|| calibrate(&Shape::spheroid(0.02, 1.0).unwrap(), &options));
        ended.store(true, Ordering::Relaxed);
        assert!(matches!(outcome, Err(Error::Cancelled)));
    });
    assert_eq!(monitor.progress(), None);
}
