//! The paper's experiments (section 4 and its appendix), run against the many-body reference.

mod configurations;
mod findings;
mod lab;
mod measurement;
pub mod own_grid;
mod rod_clusters;
mod rod_pairs;
mod spheres;
pub mod subjects;

use crate::error::Result;
pub use findings::{Finding, Outcome, Verdict};
pub use lab::{ExperimentRunner, Sampling};
pub use measurement::{Measurement, Quantity, View};

/// One of the paper's experiments.
pub struct Experiment {
    pub name: &'static str,
    pub title: &'static str,
    /// How many panels stand in a row of its figure.
    pub columns: usize,
    run: fn(&mut ExperimentRunner) -> Result<Outcome>,
}

impl Experiment {
    pub const ALL: [Self; 9] = [
        Self {
            name: "circle",
            title: "Five fat rods in a circle",
            columns: 1,
            run: rod_clusters::circle,
        },
        Self { name: "two-spheres", title: "Two spheres", columns: 3, run: spheres::two },
        Self {
            name: "tetrahedron",
            title: "A tetrahedron of spheres",
            columns: 5,
            run: spheres::tetrahedron,
        },
        Self { name: "five-spheres", title: "Five random spheres", columns: 3, run: spheres::five },
        Self {
            name: "sphere-chain",
            title: "Twisted chains of seven spheres",
            columns: 3,
            run: spheres::chain,
        },
        Self {
            name: "parallel-rods",
            title: "Two parallel fat rods",
            columns: 3,
            run: rod_pairs::parallel,
        },
        Self {
            name: "rod-sweep",
            title: "One slender rod swept round another",
            columns: 3,
            run: rod_pairs::sweep,
        },
        Self {
            name: "rod-chain",
            title: "Twisted chains of three and of eight rods",
            columns: 3,
            run: rod_clusters::chains,
        },
        Self {
            name: "random-rods",
            title: "Seven random rods",
            columns: 2,
            run: rod_clusters::random,
        },
    ];

    /// The result depends on the lab's seed alone, not on what ran before.
    pub fn run(&self, lab: &mut ExperimentRunner) -> Result<Outcome> {
        lab.reseed();
        (self.run)(lab)
    }
}
