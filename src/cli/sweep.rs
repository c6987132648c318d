//! `blobfit sweep`.

use std::path::PathBuf;

use clap::Args;

use super::args::{ReferenceFlags, one_of};
use super::console::{Console, complain};
use super::shape_flags::{Size, input_files, shape_kind};
use crate::calibrate::{Match, Sweep};
use crate::error::{Result, invalid, require, unmet};
use crate::grid::{Layout, MOST_BLOBS};
use crate::io::frame::{Frame, TableFile};
use crate::io::sweep_table;

use crate::number::short;
use crate::shape::ShapeKind;

/// Calibrate every grid in a range, and list the best for each blob count
#[derive(Args)]
#[command(after_help = "\
A range A:B includes both ends. Lists such as 4,6,8 or 2:4,8 work too. Ctrl-C or SIGTERM keeps the finished rows.

Examples:
  blobfit sweep rod --length 0.5 --radius 0.025 --n-cap 3:5 --n-cyl 10:40 --n-phi 4:12 \\
      --layout shifted,aligned --out slender.csv
  blobfit sweep sphere --radius 1 --match rt,t --blob-ratio 0.5 --out spheres.md
  blobfit sweep box --sides 1,2,3 --blobs 50,100,200 --match rt,exact --out box.csv")]
pub struct Request {
    /// The particle. A sphere is swept over its five icospheres
    #[arg(value_parser = shape_kind())]
    shape: ShapeKind,

    /// The rings on each cap
    #[arg(long, value_name = "A:B", value_parser = counts, allow_hyphen_values = true)]
    n_cap: Option<Counts>,

    /// The rings between the caps
    #[arg(long, value_name = "A:B", value_parser = counts, allow_hyphen_values = true)]
    n_cyl: Option<Counts>,

    /// The blobs on each ring
    #[arg(long, value_name = "A:B", value_parser = counts, allow_hyphen_values = true)]
    n_phi: Option<Counts>,

    /// Budgets of blobs, instead of rings
    #[arg(long, value_name = "N,..", value_parser = counts, allow_hyphen_values = true, conflicts_with_all = ["n_cap", "n_cyl", "n_phi", "layout"])]
    blobs: Option<Counts>,

    /// The layouts
    #[arg(long, value_name = "L,..", value_delimiter = ',', default_value = "shifted", value_parser = one_of(&Layout::ALL, Layout::name))]
    layout: Vec<Layout>,

    /// The matches [default: rt, or exact for a shape without rings]
    #[arg(long = "match", value_name = "M,..", value_delimiter = ',', value_parser = one_of(&Match::ALL, Match::name))]
    matches: Vec<Match>,

    /// Write the table here (.csv, .json, .md or .tex)
    #[arg(long, value_name = "TABLE.csv")]
    out: PathBuf,

    #[command(flatten)]
    size: Size,

    #[command(flatten)]
    target: ReferenceFlags,
}

#[derive(Clone)]
struct Counts(Vec<usize>);

fn counts(text: &str) -> Result<Counts> {
    let count = |text: &str| {
        let count = text.trim().parse().ok().filter(|&count| count <= MOST_BLOBS);
        count.ok_or_else(|| invalid!("expected a range such as 4:12 or a list such as 4,6,8, of counts up to the limit of {MOST_BLOBS}"))
    };
    let mut counts = std::collections::BTreeSet::new();
    for part in text.split(',') {
        let (first, last) = part.split_once(':').unwrap_or((part, part));
        let (first, last): (usize, usize) = (count(first)?, count(last)?);
        require!(first <= last, "the range is reversed, and so empty; write {last}:{first}");
        counts.extend(first..=last);
    }
    Ok(Counts(counts.into_iter().collect()))
}

impl Request {
    pub fn run(self, console: &Console) -> Result<()> {
        let out = TableFile::new(&self.out, input_files(&self.size, &self.target))?;
        let shape = self.size.shape(self.shape)?;
        let [blobs, rings @ ..] = [&self.blobs, &self.n_cap, &self.n_cyl, &self.n_phi]
            .map(|counts| counts.as_ref().map(|counts| &counts.0[..]));
        let sweep = Sweep::for_shape(&shape, blobs, rings, &self.layout)?;
        let matches = Sweep::matches(&shape, &self.matches);
        sweep.check(&shape, &matches, &self.target.options())?;
        let reference = self.target.reference(&shape)?;
        if let Err(error) = console.signals.catch("interrupted; keeping the finished rows") {
            complain("warning", &format!("an interrupt will lose the finished rows: {error}"));
        }
        let rows =
            sweep.run(&shape, &matches, &self.target.options().reference(reference.clone()))?;
        let planned = matches.len() * sweep.grids();
        if rows.is_empty() {
            return Err(unmet!("interrupted before any row was finished; nothing was written"));
        }

        let table = sweep_table::build(&shape, &reference, &rows);
        out.write(&table)?;
        self.report(console, &table)?;
        if rows.len() < planned {
            return Err(unmet!(
                "interrupted; {} has the {} finished rows of {}",
                self.out.display(),
                rows.len(),
                planned
            ));
        }
        Ok(())
    }

    fn report(&self, console: &Console, table: &Frame) -> Result<()> {
        let done = sweep_table::usable(table);
        let failed = table.height() - done.height();

        let fronts: Vec<Frame> = done
            .groups(&["match"])
            .iter()
            .map(|rows| rows.pareto_front("n_blobs", "max_error"))
            .collect();
        let document = serde_json::json!({
            "rows": table.height(),
            "failed": failed,
            "pareto_front": fronts.iter().flat_map(Frame::json_rows).collect::<Vec<_>>(),
            "written": self.out.to_string_lossy(),
        });
        let mut shown = vec![
            "n_blobs",
            "max_error",
            "layout",
            "n_cap",
            "n_cyl",
            "n_phi",
            "geometric_length",
            "geometric_radius",
            "blob_ratio",
        ];
        if self.shape == ShapeKind::Sphere {
            shown.drain(2..7);
        } else if !self.shape.has_tips() {
            shown.splice(2..8, ["blob_radius", "geometric_depth"]);
        }
        let digits =
            |value: f64| if value.abs() < 0.01 { format!("{value:.3e}") } else { short(value) };
        let front = |front: &Frame| {
            format!(
                "Pareto front for --match {}:\n{}\n",
                front.key("match"),
                front.select(&shown).aligned(digits)
            )
        };
        let fronts: String = fronts.iter().map(front).collect();
        console.report(
            &document,
            format!("{fronts}rows     {}\nwritten  {}\n", table.height(), self.out.display()),
        )
    }
}
