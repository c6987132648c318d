//! Repeats the numerical experiments in section 4 and the appendix of the paper (Broms, Sandberg
//! and Tornberg 2023), and judges the paper's claims about them.
//!
//! Each experiment arranges some spheres or rods (`configurations`), computes their true motion with
//! the many-body reference solver, and solves the same problem with several blob models (`runner`).
//! It records the errors (`comparison`), and tests each claim against those (`findings`).

mod comparison;
mod configurations;
pub mod contact;
mod findings;
mod measurement;
mod rod_clusters;
mod rod_pairs;
mod runner;
mod spheres;
pub mod subjects;
pub mod suspension;
pub mod user_grid;

use crate::error::Result;
pub use findings::{Finding, Outcome, Verdict};
pub use measurement::{Abscissa, Measurement, Quantity};
pub use runner::{ExperimentRunner, Sampling};

type Procedure = fn(&mut ExperimentRunner) -> Result<Outcome>;

/// One of the paper's experiments.
pub struct Experiment {
    /// The name on the command line, and of the experiment's files.
    pub name: &'static str,
    pub title: &'static str,
    /// The number of panels in each row of the experiment's figure.
    pub columns: usize,
    run: Procedure,
}

impl Experiment {
    pub const ALL: [Self; 9] = [
        Self::new("circle", "Five fat rods in a circle", 1, rod_clusters::circle),
        Self::new("two-spheres", "Two spheres", 3, spheres::pair),
        Self::new("tetrahedron", "A tetrahedron of spheres", 5, spheres::tetrahedron),
        Self::new("five-spheres", "Five random spheres", 3, spheres::random_cluster),
        Self::new("sphere-chain", "Twisted chains of seven spheres", 3, spheres::chains),
        Self::new("parallel-rods", "Two parallel fat rods", 3, rod_pairs::parallel),
        Self::new("rod-sweep", "One slender rod swept round another", 3, rod_pairs::sweep),
        Self::new(
            "rod-chain",
            "Twisted chains of three and of eight rods",
            3,
            rod_clusters::chains,
        ),
        Self::new("random-rods", "Seven random rods", 2, rod_clusters::random_cluster),
    ];

    const fn new(name: &'static str, title: &'static str, columns: usize, run: Procedure) -> Self {
        Self { name, title, columns, run }
    }

    /// Runs the experiment. The outcome depends on the runner's seed, but not on what ran before.
    pub fn run(&self, runner: &mut ExperimentRunner) -> Result<Outcome> {
        runner.reset();
        (self.run)(runner)
    }
}
