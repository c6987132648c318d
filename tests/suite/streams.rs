//! Output that is not a plain file, and signals.
#![cfg(target_os = "linux")]

use std::fs::File;
use std::process::{Command, Stdio};

use crate::common::*;

#[test]
fn standard_output_takes_the_data_alone_and_keeps_what_it_holds() {
    let desk = Desk::new();
    desk.run("calibrate sphere --radius 1 --blobs 12 --out g.json");
    desk.run("export g.json --out g.vertex");
    let export = "export g.json --format vertex --out /dev/stdout";
    let (piped, summary) = desk.exits(0, export);
    assert!(piped == desk.read("g.vertex") && summary.contains("blob radius"));

    assert!(desk.run("reference sphere --radius 1 --out /dev/stdout").starts_with("shape,length,"));

    desk.write("log", "earlier\n");
    let log = || File::options().append(true).open(desk.path("log")).unwrap();
    assert!(desk.command(export).stdout(log()).stderr(Stdio::null()).status().unwrap().success());
    let to_errors = export.replace("stdout", "stderr");
    assert!(
        desk.command(&to_errors).stderr(log()).stdout(Stdio::null()).status().unwrap().success()
    );
    assert_eq!(desk.read("log"), format!("earlier\n{piped}{piped}"));
}

#[test]
fn any_output_to_standard_output_is_its_only_document() {
    let desk = Desk::new();
    desk.run("calibrate sphere --radius 1 --blobs 12 --out g.json");
    desk.write("two.clones", "2\n0 0 0 1 0 0 0\n2.1 0 0 1 0 0 0\n");
    let solve =
        "solve --structure g.json two.clones --matrix --lubrication --pairs-out /dev/stdout";
    assert_eq!(desk.json(solve)["pairs"].as_array().unwrap().len(), 1);
    desk.fails(2, &format!("{solve} --out /dev/fd/1"), "name one file");
}

#[test]
fn a_signal_stops_the_rows_in_hand_and_keeps_the_rest() {
    for signal in ["TERM", "INT"] {
        let desk = Desk::new();
        let mut sweep = desk.command("sweep rod --length 20 --radius 1 --reference bie --n-cap 3 --n-cyl 20:60 --n-phi 6 --match rt,pair --out s.csv");
        let running = sweep.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        wait_for_processor_time(&running, 60);
        Command::new("sh")
            .args(["-c", &format!("kill -{signal} {}", running.id())])
            .status()
            .unwrap();
        let output = running.wait_with_output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(1) && said.contains("keeping the finished rows"),
            "{said}"
        );
        let matches = desk.column("s.csv", "match");
        assert!(!matches.is_empty() && matches.iter().all(|matching| matching == "rt"));
    }
}
