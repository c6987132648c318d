//! A solve's result as JSON, as CSV, or in RigidMultiblobsWall's bare rows.

use std::path::Path;

use serde_json::{Value, json};

use super::frame::{Frame, Record, TableFormat, record};
use super::{Destination, extension, extension_or, json_text};
use crate::error::{Result, require};
use crate::mobility::suspension::{Mobility, Overlap, Solution};
use crate::number::exact;

const MOTIONS: [&str; 6] = ["ux", "uy", "uz", "wx", "wy", "wz"];
const TIPS: [&str; 3] = ["tip_ux", "tip_uy", "tip_uz"];

pub struct SolutionFile(Destination);

impl SolutionFile {
    pub fn new<'a>(path: &Path, inputs: impl IntoIterator<Item = &'a Path>) -> Result<Self> {
        let known = ["dat", "txt", "csv", "json"].contains(&extension_or(path, "dat").as_str());
        require!(
            known,
            "‹out› {}: the extension must be .dat, .txt, .csv or .json",
            path.display()
        );
        Destination::new(path)?.sparing(inputs).map(Self)
    }

    pub fn write_velocities(&self, solution: &Solution) -> Result<()> {
        self.0.write(match extension(self.0.path()).as_str() {
            "json" => json_text(&velocities_json(solution)),
            "csv" => velocities_table(solution, usize::MAX).render(TableFormat::Csv),
            _ => bare_rows(&solution.velocities, "  "),
        })
    }

    pub fn write_mobility(&self, mobility: &Mobility) -> Result<()> {
        self.0.write(match extension(self.0.path()).as_str() {
            "json" => json_text(&mobility_json(mobility)),
            "csv" => bare_rows(&mobility.rows, ","),
            _ => bare_rows(&mobility.rows, "  "),
        })
    }
}

fn bare_rows(rows: &[impl AsRef<[f64]>], separator: &str) -> String {
    let line = |row: &[f64]| {
        row.iter().map(|&value| exact(value)).collect::<Vec<_>>().join(separator) + "\n"
    };
    rows.iter().map(|row| line(row.as_ref())).collect()
}

/// The first `most` bodies, numbered from 1.
pub fn velocities_table(solution: &Solution, most: usize) -> Frame {
    let row = |(index, (motion, tip)): (usize, (&[f64; 6], &Option<[f64; 3]>))| -> Record {
        let motion = MOTIONS.into_iter().zip(motion.map(Into::into));
        let tip = tip.iter().flat_map(|tip| TIPS.into_iter().zip(tip.map(Into::into)));
        record!["body" => index + 1].into_iter().chain(motion).chain(tip).collect()
    };
    solution
        .velocities
        .iter()
        .zip(&solution.tip_velocities)
        .take(most)
        .enumerate()
        .map(row)
        .collect()
}

pub fn velocities_json(solution: &Solution) -> Value {
    let known_tips = solution.tip_velocities.iter().any(Option::is_some);
    without_nulls(json!({
        "velocities": solution.velocities,
        "tip_velocities": known_tips.then_some(&solution.tip_velocities),
        "iterations": solution.iterations,
        "residual": solution.residual,
        "estimated_error": solution.estimated_error,
        "corrected_pairs": solution.corrected_pairs,
        "positive_definite": solution.positive_definite,
        "overlaps": overlapping(&solution.overlaps),
    }))
}

pub fn mobility_json(mobility: &Mobility) -> Value {
    without_nulls(json!({
        "mobility": mobility.rows,
        "estimated_error": mobility.estimated_error,
        "corrected_pairs": mobility.corrected_pairs,
        "positive_definite": mobility.positive_definite,
        "overlaps": overlapping(&mobility.overlaps),
    }))
}

fn overlapping(overlaps: &[Overlap]) -> Vec<[usize; 2]> {
    overlaps.iter().map(|overlap| overlap.bodies.map(|body| body + 1)).collect()
}

fn without_nulls(mut document: Value) -> Value {
    document
        .as_object_mut()
        .into_iter()
        .for_each(|members| members.retain(|_, value| !value.is_null()));
    document
}
