//! Pair fits, and their steps against faer's own matrix product.

use std::time::{Duration, Instant};

use blobfit::{Grid, Match, Monitor, Options, Shape, calibrate};

use crate::timing::{fastest, fat, slender};

fn product_rate() -> f64 {
    let matrix = faer::Mat::from_fn(1500, 1500, |row, column| (row ^ column) as f64);
    2.0 * 1500_f64.powi(3) / fastest(5, || &matrix * &matrix).0
}

/// The grid, its seconds in all, and those of its search.
fn timed_fit(rod: &Shape, blobs: usize) -> (Grid, f64, f64) {
    let (monitor, start) = (Monitor::new(None).unwrap(), Instant::now());
    let options = Options::default().blobs(blobs).matching(Match::Pair);
    std::thread::scope(|scope| {
        let work = scope.spawn(|| monitor.run(|| calibrate(rod, &options).unwrap()));
        let mut searching = 0.0;
        while !work.is_finished() {
            let slept = fastest(1, || std::thread::sleep(Duration::from_millis(5))).0;
            if monitor.progress().is_some_and(|now| now.task.contains("flows of neighbours")) {
                searching += slept;
            }
        }
        (work.join().unwrap(), start.elapsed().as_secs_f64(), searching)
    })
}

pub fn fits() {
    let rate = product_rate();
    for (rod, blobs) in [(fat(), 72), (fat(), 200), (slender(), 260)] {
        let (grid, seconds, searching) = timed_fit(&rod, blobs);
        // Only a step's large products and its two factorisations are counted.
        let (size, flows) = (3.0 * blobs as f64, 36.0 + 0.62 * blobs as f64);
        let operations = grid.evaluations as f64 * size * size * (32.0 * flows + size / 1.5);
        println!(
            "  {blobs} blobs, {rod}: {seconds:.1} s; the search runs at {:.2} of faer's {:.0} GFlop/s",
            operations / searching / rate,
            1e-9 * rate
        );
    }
}
