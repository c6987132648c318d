//! The command `blobfit sweep`, which calibrates every grid in a range and writes a table with a
//! row for each.
//!
//! For each match it prints the Pareto front: the grids whose error is lower than that of every
//! grid with fewer blobs. An interrupted sweep still writes its finished rows.

use std::path::PathBuf;

use clap::Args;

use super::args::shape_kind;
use super::args::{ReferenceFlags, one_of};
use super::console::{Console, complain};
use crate::calibrate::{Match, Sweep};
use crate::error::{Result, invalid, require, unmet};
use crate::grid::{Layout, MAX_BLOBS};
use crate::io::shape_request::ShapeRequest;
use crate::io::sweep_table;
use crate::io::tables::{DataFrame, Queries, Render, TableFile};
use crate::number::short;
use crate::shape::ShapeKind;

/// Calibrate every grid in a range, and list the best for each blob count
#[derive(Args)]
#[command(after_help = "\
A range A:B includes both ends. Lists such as 4,6,8 or 2:4,8 work too. A range that is left out lies round the \
shape's default grid. Ctrl-C or SIGTERM keeps the finished rows. `export TABLE --row N` gives a row's blobs.

Examples:
  blobfit sweep rod --length 2 --radius 0.5 --out fat.csv
  blobfit sweep rod --length 0.5 --radius 0.025 --n-cap 3:5 --n-cyl 10:40 --n-phi 4:12 \\
      --layout shifted,aligned --out slender.csv
  blobfit sweep sphere --radius 1 --match rt,t --blob-ratio 0.5 --out spheres.md
  blobfit sweep box --sides 1,2,3 --blobs 50,100,200 --match rt,exact --out box.csv")]
pub struct Request {
    /// The particle's shape. A sphere is swept over its five icospheres (subdivided icosahedra)
    #[arg(value_parser = shape_kind())]
    shape: ShapeKind,

    /// The numbers of rings on each cap
    #[arg(long, value_name = "A:B", value_parser = counts, allow_hyphen_values = true)]
    n_cap: Option<Counts>,

    /// The numbers of rings between the caps
    #[arg(long, value_name = "A:B", value_parser = counts, allow_hyphen_values = true)]
    n_cyl: Option<Counts>,

    /// The numbers of blobs on each ring
    #[arg(long, value_name = "A:B", value_parser = counts, allow_hyphen_values = true)]
    n_phi: Option<Counts>,

    /// Sweep over these budgets (greatest numbers) of blobs, instead of over rings
    #[arg(long, value_name = "N,..", value_parser = counts, allow_hyphen_values = true, conflicts_with_all = ["n_cap", "n_cyl", "n_phi", "layout"])]
    blobs: Option<Counts>,

    /// The layouts to try: every second ring rotated about the axis (shifted), or not (aligned)
    #[arg(long, value_name = "L,..", value_delimiter = ',', default_value = "shifted", value_parser = one_of(&Layout::ALL, Layout::name))]
    layout: Vec<Layout>,

    /// The matches to try, as in `calibrate --match` [default: rt, or exact for a shape without
    /// rings]
    #[arg(long = "match", value_name = "M,..", value_delimiter = ',', value_parser = one_of(&Match::ALL, Match::name))]
    matches: Vec<Match>,

    /// Write the table here (.csv, .json, .md or .tex)
    #[arg(long, value_name = "TABLE.csv")]
    out: PathBuf,

    #[command(flatten)]
    size: ShapeRequest,

    #[command(flatten)]
    target: ReferenceFlags,
}

/// The counts that one flag lists, in rising order and without repeats.
#[derive(Clone)]
struct Counts(Vec<usize>);

/// Parses counts and ranges that are separated by commas, such as `2:4,8`.
fn counts(text: &str) -> Result<Counts> {
    let count = |text: &str| {
        let count = text.trim().parse().ok().filter(|&count| count <= MAX_BLOBS);
        count.ok_or_else(|| invalid!("expected a range such as 4:12 or a list such as 4,6,8, of counts up to the limit of {MAX_BLOBS}"))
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
        let out = TableFile::new(&self.out)?;
        let shape = self.size.shape(self.shape)?;
        let [blobs, rings @ ..] = [&self.blobs, &self.n_cap, &self.n_cyl, &self.n_phi]
            .map(|counts| counts.as_ref().map(|counts| &counts.0[..]));
        let sweep = Sweep::for_shape(&shape, blobs, rings, &self.layout)?;
        let matches = Sweep::matches(&shape, &self.matches);
        sweep.check(&shape, &matches, &self.target.options())?;
        let reference = self.target.truth.reference(&shape)?;
        if let Err(error) = console.signals.catch("interrupted; keeping the finished rows") {
            complain("warning", &format!("an interrupt will lose the finished rows: {error}"));
        }
        let rows =
            sweep.run(&shape, &matches, &self.target.options().reference(reference.clone()))?;
        let planned = matches.len() * sweep.grids();
        if rows.is_empty() {
            return Err(unmet!("interrupted before any row was finished; nothing was written"));
        }

        out.write(&sweep_table::build(&shape, &reference, &rows))?;
        self.report(console, &sweep_table::numbered(&shape, &reference, &rows))?;
        let (out, done) = (self.out.display(), rows.len());
        if done < planned {
            return Err(unmet!("interrupted; {out} has the {done} finished rows of {planned}"));
        }
        Ok(())
    }

    /// Prints the Pareto front of each match, with the columns that suit the shape.
    fn report(&self, console: &Console, table: &DataFrame) -> Result<()> {
        let done = sweep_table::usable(table);
        let failed = table.height() - done.height();

        let pareto_front = |rows: &DataFrame| rows.pareto_front("n_blobs", "max_error");
        let fronts: Vec<DataFrame> = done.groups(&["match"]).iter().map(pareto_front).collect();
        let document = serde_json::json!({
            "rows": table.height(),
            "failed": failed,
            "pareto_front": fronts.iter().flat_map(Render::json_rows).collect::<Vec<_>>(),
            "written": self.out.to_string_lossy(),
        });
        let parameters: &[&str] = if self.shape == ShapeKind::Sphere {
            &["geometric_radius"]
        } else if table.names().contains(&"geometric_depth") {
            &["blob_radius", "geometric_depth"]
        } else {
            &["layout", "n_cap", "n_cyl", "n_phi", "geometric_length", "geometric_radius"]
        };
        let shown = [&["row", "n_blobs", "max_error"], parameters, &["blob_ratio"]].concat();
        let digits = |x: f64| if x.abs() < 0.01 { format!("{x:.3e}") } else { short(x) };
        let mut text = String::new();
        for front in &fronts {
            let rows = front.only(&shown).aligned(digits);
            text += &format!("Pareto front for --match {}:\n{rows}\n", front.key("match"));
        }
        text += &format!("rows     {}\nwritten  {}\n", table.height(), self.out.display());
        console.report(&document, text)
    }
}
