//! The experiments' tables, figures and findings.

use super::Section;
use crate::error::Result;
use crate::io::frame::{Frame, Record, record};
use crate::plot::{Label, experiment};
use crate::validate::{
    Experiment, ExperimentRunner, Finding, Measurement, Outcome, Sampling, View,
};

pub const DEFAULT_SEED: u64 = 1;

fn row(found: &Measurement) -> Record {
    let mut row = record![
        "case" => found.case.as_str(),
        "strategy" => found.strategy.as_str(),
        "quantity" => found.quantity.name(),
        "gap_over_radius" => found.gap,
        "alpha" => found.alpha,
        "value" => found.value,
        "mean" => found.mean,
    ];
    row.extend(match found.view {
        View::Map([x, z]) => record!["x_over_radius" => x, "z_over_radius" => z],
        View::Rank(rank) => record!["rank" => rank],
        _ => Vec::new(),
    });
    row
}

pub fn findings(findings: &[Finding]) -> Frame {
    let row = |finding: &Finding| record!["paper" => finding.claim, "measured" => finding.measured.as_str(), "verdict" => finding.verdict.name()];
    findings.iter().map(row).collect()
}

impl Section {
    /// `NAME.png` and `NAME.csv`.
    pub fn outcome(
        &mut self,
        name: &str,
        title: Label,
        columns: usize,
        outcome: &Outcome,
    ) -> Result<()> {
        self.picture(name, &experiment::figure(title, &outcome.measurements, columns).draw())?;
        self.data(name, &outcome.measurements.iter().map(row).collect())
    }

    pub fn experiment(
        &mut self,
        experiment: &Experiment,
        lab: &mut ExperimentRunner,
    ) -> Result<Vec<Finding>> {
        self.heading(experiment.title);
        let outcome = experiment.run(lab)?;
        self.paragraph(&findings(&outcome.findings).markdown(crate::number::short));
        self.outcome(experiment.name, experiment.title.into(), experiment.columns, &outcome)?;
        Ok(outcome.findings)
    }
}

pub(super) fn write_all(section: &mut Section) -> Result<()> {
    section.paragraph(
        "Each experiment compares blob models with the many-body reference, with the default samples of\n\
         `blobfit validate`. Its table judges each of the paper's findings at every grid, gap and load that\n\
         the finding covers and we ran: `agrees` if it holds in all, `partly` if in some, and `differs` if in none.\n\
         A factor is the ratio of two mean errors, and one digit is a factor of 5 or more.\n\
         Dashed lines and hollow boxes have pair corrections. Boxes run from the 10th to the 90th\n\
         percentile, with whiskers to the extremes. `exact` and `pair` are this project's grids.",
    );
    let mut lab = ExperimentRunner::new(Sampling::Usual, DEFAULT_SEED);
    Experiment::ALL
        .iter()
        .try_for_each(|experiment| section.experiment(experiment, &mut lab).map(drop))
}
