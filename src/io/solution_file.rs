//! Writes the result of a solve, which is the bodies' velocities or their mobility matrix.
//!
//! The file's extension chooses between JSON, CSV, and the rows of bare numbers that the solver
//! RigidMultiblobsWall writes. Bodies are numbered from 1.

use std::path::Path;

use serde_json::{Value, json};

use super::grid_schema::without_nulls;
use super::tables::{self, Cell, DataFrame, Render, TableFormat, record};
use super::vtk::lines;
use super::{Destination, extension, extension_or, json_text};
use crate::error::{Result, require};
use crate::mobility::suspension::{LOADS, LubricatedPair, MOTIONS, Mobility, Overlap, Solution};

/// The columns of the velocity of a body's upper tip.
const TIPS: [&str; 3] = ["tip_ux", "tip_uy", "tip_uz"];

/// The columns of a body's stresslet, which is symmetric.
pub const STRESSLETS: [&str; 6] = ["sxx", "sxy", "sxz", "syy", "syz", "szz"];

/// Returns the entries of one body's stresslet in the order of [`STRESSLETS`], or none if it was
/// not computed.
fn stresslet_entries(solution: &Solution, body: usize) -> Vec<f64> {
    let upper =
        |&[[xx, xy, xz], [_, yy, yz], [.., zz]]: &[[f64; 3]; 3]| vec![xx, xy, xz, yy, yz, zz];
    solution.stresslets.get(body).map(upper).unwrap_or_default()
}

/// A checked destination for the result of a solve.
pub struct SolutionFile(Destination);

impl SolutionFile {
    /// Checks that `path` has a known extension and is writable.
    pub fn new(path: &Path) -> Result<Self> {
        let known = ["dat", "txt", "csv", "json"].contains(&extension_or(path, "dat").as_str());
        let out = path.display();
        require!(known, "‹out› {out}: the extension must be .dat, .txt, .csv or .json");
        Destination::new(path).map(Self)
    }

    /// A table also has the loads if the bodies are `driven`, and JSON has any `flow`.
    pub fn write_velocities(
        &self,
        solution: &Solution,
        driven: bool,
        flow: &[[f64; 3]],
    ) -> Result<()> {
        self.0.write(match extension(self.0.path()).as_str() {
            "json" => json_text(&velocities_json(solution, flow)),
            "csv" => velocities_table(solution, driven, usize::MAX).render(TableFormat::Csv),
            _ => {
                let row = |(body, motion): (usize, &[f64; 6])| {
                    [motion.to_vec(), stresslet_entries(solution, body)].concat()
                };
                bare_rows(&Vec::from_iter(solution.velocities.iter().enumerate().map(row)), "  ")
            }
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

/// Writes rows of numbers with all their digits and no header.
fn bare_rows(rows: &[Vec<f64>], separator: &str) -> String {
    lines(&rows.concat(), rows[0].len(), separator)
}

/// Builds the table of the velocities of the first `max_bodies` bodies, with their loads if they are `driven`.
pub fn velocities_table(solution: &Solution, driven: bool, max_bodies: usize) -> DataFrame {
    let bodies = solution.velocities.iter().zip(&solution.tip_velocities).take(max_bodies);
    let rows = bodies.enumerate().map(|(index, (motion, tip))| {
        let mut row = record!["body" => index + 1];
        row.extend(MOTIONS.into_iter().zip(motion.map(Cell::cell)));
        row.extend(tip.iter().flat_map(|tip| TIPS.into_iter().zip(tip.map(Cell::cell))));
        row.extend(
            STRESSLETS
                .into_iter()
                .zip(stresslet_entries(solution, index).into_iter().map(Cell::cell)),
        );
        row.extend(LOADS.into_iter().zip(solution.loads[index].map(Cell::cell)).filter(|_| driven));
        row
    });
    tables::table(rows)
}

/// Returns the JSON document of a solve for velocities.
pub fn velocities_json(solution: &Solution, flow: &[[f64; 3]]) -> Value {
    let has_hinges = !solution.hinge_rates.is_empty();
    let known_tips = solution.tip_velocities.iter().any(Option::is_some);
    without_nulls(json!({
        "velocities": solution.velocities,
        "loads": solution.loads,
        "hinge_rates": has_hinges.then_some(&solution.hinge_rates),
        "hinge_torques": has_hinges.then_some(&solution.hinge_torques),
        "flow": (!flow.is_empty()).then_some(flow),
        "tip_velocities": known_tips.then_some(&solution.tip_velocities),
        "stresslets": (!solution.stresslets.is_empty()).then_some(&solution.stresslets),
        "iterations": solution.iterations,
        "residual": solution.residual,
        "estimated_error": solution.estimated_error,
        "corrected_pairs": solution.corrected_pairs,
        "contact_error": solution.contact_error,
        "positive_definite": solution.positive_definite,
        "overlaps": overlapping_pairs(&solution.overlaps),
    }))
}

/// Returns the JSON document of a solve for the mobility matrix.
pub fn mobility_json(mobility: &Mobility) -> Value {
    without_nulls(json!({
        "mobility": mobility.rows,
        "estimated_error": mobility.estimated_error,
        "corrected_pairs": mobility.corrected_pairs,
        "contact_error": mobility.contact_error,
        "positive_definite": mobility.positive_definite,
        "overlaps": overlapping_pairs(&mobility.overlaps),
    }))
}

/// Returns the JSON document of the pairs that lubrication corrects. The wall is the body `null`.
pub fn lubrication_json(pairs: &[LubricatedPair]) -> Value {
    let entry = |pair: &LubricatedPair| {
        json!({
            "bodies": [pair.first + 1, pair.second.map(|body| body + 1)],
            "shift": pair.shift,
            "gap": pair.gap,
            "point": pair.point,
            "normal": pair.normal,
            "resistance": pair.resistance,
            "slip_loads": pair.slip_loads,
        })
    };
    json!({ "pairs": Vec::from_iter(pairs.iter().map(entry)) })
}

fn overlapping_pairs(overlaps: &[Overlap]) -> Vec<[usize; 2]> {
    overlaps.iter().map(|overlap| overlap.bodies.map(|body| body + 1)).collect()
}
