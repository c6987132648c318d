//! Writes the results of the paper's experiments on several bodies. Each experiment gets a table that
//! judges the paper's claims, a figure, and a CSV file with every measurement.

use super::Section;
use crate::error::Result;
use crate::io::tables::{self, Record, Render, record};
use crate::plot::{self, Label};
use crate::validate::{
    Abscissa, Experiment, ExperimentRunner, Finding, Measurement, Outcome, Sampling,
};

/// The published results use this seed for their random poses and loads.
pub const DEFAULT_SEED: u64 = 1;

fn measurement_row(measurement: &Measurement) -> Record {
    let mut row = record![
        "case" => measurement.case.as_str(),
        "strategy" => measurement.strategy.as_str(),
        "quantity" => measurement.quantity.name(),
        "gap_over_radius" => measurement.gap,
        "alpha" => measurement.alpha,
        "value" => measurement.worst,
        "mean" => measurement.mean,
    ];
    row.extend(match measurement.abscissa {
        Abscissa::Position([x, z]) => record!["x_over_radius" => x, "z_over_radius" => z],
        Abscissa::Rank(rank) => record!["rank" => rank],
        _ => Vec::new(),
    });
    row
}

fn finding_row(Finding { claim, measured, verdict }: &Finding) -> Record {
    record!["paper" => *claim, "measured" => measured.as_str(), "verdict" => verdict.name()]
}

impl Section {
    /// Writes an outcome's measurements as `NAME.csv`, and as `NAME.png` with `columns` panels in a row.
    pub fn write_outcome(
        &mut self,
        name: &str,
        title: Label,
        columns: usize,
        Outcome { measurements, .. }: &Outcome,
    ) -> Result<()> {
        self.picture(name, &plot::experiment::figure(title, measurements, columns).draw())?;
        self.data(name, &tables::table(measurements.iter().map(measurement_row)))
    }

    /// Runs an experiment, writes its findings, figure and measurements, and returns the findings.
    pub fn run_experiment(
        &mut self,
        experiment: &Experiment,
        runner: &mut ExperimentRunner,
    ) -> Result<Vec<Finding>> {
        self.heading(experiment.title);
        let outcome = experiment.run(runner)?;
        let findings = tables::table(outcome.findings.iter().map(finding_row));
        self.paragraph(&findings.markdown(crate::number::short));
        self.write_outcome(experiment.name, experiment.title.into(), experiment.columns, &outcome)?;
        Ok(outcome.findings)
    }
}

/// Runs every experiment with the usual samples and seed, and writes the results.
pub(super) fn write_all(section: &mut Section) -> Result<()> {
    section.paragraph(
        "Each experiment compares blob models with the many-body reference, with the default samples of\n\
         `blobfit validate`. Its table judges each of the paper's findings at every grid, gap and load that\n\
         the finding covers and we ran: `agrees` if it holds in all, `partly` if in some, and `differs` if in none.\n\
         A factor is the ratio of two mean errors, and one digit is a factor of 5 or more.\n\
         Dashed lines and hollow boxes have pair corrections. Boxes run from the 10th to the 90th\n\
         percentile, with whiskers to the extremes. `exact` and `pair` are this project's grids.",
    );
    let mut runner = ExperimentRunner::new(Sampling::Usual, DEFAULT_SEED);
    for experiment in &Experiment::ALL {
        section.run_experiment(experiment, &mut runner)?;
    }
    Ok(())
}
