//! `blobfit solve`.

use std::path::PathBuf;

use clap::Args;

use super::args::{numbers, one_of};
use super::console::{Console, Summary};
use super::structures::Structures;
use crate::error::{Result, require};
use crate::io::inputs;
use crate::io::solution_file::{SolutionFile, mobility_json, velocities_json, velocities_table};
use crate::io::text::Source;
use crate::kernel::sum::Summation;
use crate::mobility::suspension::{Method, Mobility, Settings, Solution, Solver};

/// How many bodies' velocities the summary shows.
const SHOWN: usize = 10;

/// Find the velocities of rigid bodies in Stokes flow, unbounded or above a wall
#[derive(Args)]
#[command(after_help = "\
A .clones file is a count and then `x y z qw qx qy qz` for each body. Bodies are numbered from 1,
in the order of the structures.

Examples:
  blobfit solve --structure rod.json rods.clones --forces rods.force --out rods.velocity.dat
  blobfit solve --structure t.json r.json rods.clones --forces rods.force --pair-cutoff 0.5
    blobfit solve --structure rod.vertex rods.clones rod.slip --wall
  blobfit solve --structure shell.vertex one.clones --blob-radius 0.25 --matrix
  blobfit solve --structure rod.json two.clones --matrix --method reference --tolerance 1e-7")]
pub struct Request {
    #[command(flatten)]
    structures: Structures,

    /// A row `Fx Fy Fz [Tx Ty Tz]` for each body, or one for all, in the lab's axes and about the body's origin. A weight acts at the centroid, which `reference` prints
    #[arg(long, value_name = "FILE")]
    forces: Option<PathBuf>,

    /// Give the whole mobility matrix
    #[arg(long, conflicts_with = "forces")]
    matrix: bool,

    /// Put a no-slip wall at z = 0, with the fluid above it
    #[arg(long)]
    wall: bool,

    /// The fluid's viscosity
    #[arg(long, value_name = "ETA", default_value_t = 1.0)]
    viscosity: f64,

    /// The blob radius of .vertex files
    #[arg(long, value_name = "A")]
    blob_radius: Option<f64>,

    /// multiblob is direct or iterative by size; reference is the true answer for up to 12 bodies
    #[arg(long, default_value = "multiblob", value_parser = one_of(&Method::ALL, Method::name))]
    method: Method,

    /// How an iterative solve sums over the blobs; auto takes the quicker
    #[arg(long, default_value = "auto", value_parser = one_of(&Summation::ALL, Summation::name))]
    summation: Summation,

    /// The bound on the true residual [default: 1e-8], or on the reference's error [default: 1e-6, or what a shape without an axis allows]
    #[arg(long, value_name = "T")]
    tolerance: Option<f64>,

    /// Give up after this many iterations
    #[arg(long, value_name = "N", default_value_t = Settings::default().max_iterations)]
    max_iterations: usize,

    /// Correct each pair whose surfaces are closer than GAP, and each body so close to the wall
    #[arg(long, value_name = "GAP")]
    pair_cutoff: Option<f64>,

    /// The accuracy of each corrected pair's reference [default: 1e-6]
    #[arg(long, value_name = "T")]
    pair_tolerance: Option<f64>,

    /// A background flow's velocity at the origin
    #[arg(long, value_name = "UX,UY,UZ", value_parser = numbers::<3>, allow_hyphen_values = true)]
    flow_velocity: Option<[f64; 3]>,

    /// Its gradient, row by row: dux/dx, dux/dy, dux/dz, duy/dx, ..
    #[arg(long, value_name = "G11,..,G33", value_parser = numbers::<9>, allow_hyphen_values = true)]
    flow_gradient: Option<[f64; 9]>,

    /// The simple shear ux = RATE · y; with --wall, ux = RATE · z
    #[arg(long, value_name = "RATE", conflicts_with = "flow_gradient")]
    shear: Option<f64>,

    /// Write the result here: .dat (RigidMultiblobsWall's layout), .csv or .json
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

impl Request {
    pub fn run(self, console: &Console) -> Result<()> {
        let has_flow =
            self.flow_velocity.is_some() || self.flow_gradient.is_some() || self.shear.is_some();
        require!(
            self.forces.is_some() || self.matrix || has_flow || self.structures.has_slip(),
            "nothing drives the bodies; give --forces FILE, --matrix, a background flow or a .slip file"
        );

        let inputs = self.structures.files().chain(self.forces.as_deref());
        let out = self.out.as_deref().map(|path| SolutionFile::new(path, inputs)).transpose()?;
        let (kinds, bodies) = self.structures.load(self.blob_radius)?;

        let solver = Solver::new(kinds, self.settings())?;
        let blobs = Some(solver.check(&bodies)?).filter(|_| self.method != Method::Reference);
        let summary = Summary::default().line("bodies", bodies.len()).optional("blobs", blobs);

        if self.matrix {
            let mobility = solver.mobility(&bodies)?;

            out.iter().try_for_each(|out| out.write_mobility(&mobility))?;
            return self.report_mobility(console, summary, &mobility);
        }
        let loads = match &self.forces {
            Some(path) => inputs::forces(&Source::read(path)?, bodies.len())?,
            None => vec![[0.0; 6]; bodies.len()],
        };
        let solution = solver.solve(&bodies, &loads)?;
        out.iter().try_for_each(|out| out.write_velocities(&solution))?;
        self.report_velocities(console, summary, &solution)
    }

    fn settings(&self) -> Settings {
        let shear = self.shear.map(|rate| {
            std::array::from_fn(|k| if k == 1 + usize::from(self.wall) { rate } else { 0.0 })
        });
        let gradient = self.flow_gradient.or(shear).unwrap_or_default();
        Settings {
            viscosity: self.viscosity,
            method: self.method,
            wall: self.wall,
            summation: self.summation,
            tolerance: self.tolerance,
            max_iterations: self.max_iterations,
            pair_cutoff: self.pair_cutoff,
            pair_tolerance: self.pair_tolerance.unwrap_or(Settings::default().pair_tolerance),
            requires_pair_tolerance: self.pair_tolerance.is_some(),
            flow_velocity: self.flow_velocity.unwrap_or_default(),
            flow_gradient: std::array::from_fn(|row| {
                std::array::from_fn(|column| gradient[3 * row + column])
            }),
        }
    }

    fn report_velocities(
        &self,
        console: &Console,
        summary: Summary,
        solution: &Solution,
    ) -> Result<()> {
        let summary = summary
            .optional("corrected pairs", self.pair_cutoff.map(|_| solution.corrected_pairs))
            .line(
                "iterations",
                if solution.iterations > 0 {
                    solution.iterations.to_string()
                } else {
                    "0 (solved directly)".into()
                },
            )
            .line("residual", format!("{:.1e}", solution.residual))
            .optional(
                "estimated error",
                solution.estimated_error.map(|error| format!("{error:.1e}")),
            )
            .written(self.out.as_deref());
        let table = velocities_table(solution, SHOWN);
        let table = table.select(&table.names()[..7]).aligned(|value| format!("{value:.6e}"));
        let hidden = solution.velocities.len().saturating_sub(SHOWN);
        let more = if hidden > 0 {
            format!("and {hidden} more; --out and --json give them all\n")
        } else {
            String::new()
        };
        console.report(&velocities_json(solution), format!("{summary}\n{table}{more}"))
    }

    fn report_mobility(
        &self,
        console: &Console,
        summary: Summary,
        mobility: &Mobility,
    ) -> Result<()> {
        let summary = summary
            .optional("corrected pairs", self.pair_cutoff.map(|_| mobility.corrected_pairs))
            .line("matrix", format!("{0} × {0}", mobility.rows.len()))
            .optional(
                "estimated error",
                mobility.estimated_error.map(|error| format!("{error:.1e}")),
            )
            .written(self.out.as_deref());
        let line = |row: &Vec<f64>| {
            row[..6].iter().map(|value| format!("{value:14.6e}")).collect::<String>() + "\n"
        };
        let block: String = mobility.rows[..6].iter().map(line).collect();
        let more = if mobility.rows.len() > 6 {
            "the first body's own block; --out and --json give it all\n"
        } else {
            ""
        };
        console.report(&mobility_json(mobility), format!("{summary}\n{block}{more}"))
    }
}
