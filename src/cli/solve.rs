//! The command `blobfit solve`, which solves the mobility problem for rigid bodies in Stokes flow.
//!
//! It finds the bodies' velocities from the forces and torques on them, any slip and any background
//! flow. With `--matrix` it finds instead the whole mobility matrix, with 6 rows for each body.

use std::path::PathBuf;

use clap::Args;

use super::args::{destination, kernel_name, one_of};
use super::console::{Console, Summary};
use super::solve_outputs::{FlowFlags, FlowOutputs};
use super::structures::Structures;
use crate::error::{Result, require};
use crate::fluid::Summation;
use crate::io::driving::{load_hinges, load_motions};
use crate::io::lists::numbers;
use crate::io::solution_file::{
    STRESSLETS, SolutionFile, lubrication_json, mobility_json, velocities_json, velocities_table,
};
use crate::io::tables::{self, Queries, Render, record};
use crate::io::text::Source;
use crate::io::{inputs, json_text, structure};
use crate::kernel::blob::Kernel;
use crate::mobility::suspension::{
    Body, Constraints, LOADS, MOTIONS, Method, Mobility, Settings, Solution, Solver,
};

/// The number of rows that the summary shows of each table.
const SHOWN_ROWS: usize = 10;

/// Find the velocities of rigid bodies in Stokes flow, unbounded, above a wall or in a periodic box
#[derive(Args)]
#[command(after_help = "\
A .clones file is a count and then `x y z qw qx qy qz` for each body. Bodies are numbered from 1,
in the order of the structures.

Examples:
  blobfit solve --structure rod.json rods.clones --forces rods.force --out rods.velocity.dat
  blobfit solve --structure rod.json rods.clones --gravity 0,0,-1 --excess-density 0.1 --plot-out flow.png
  blobfit solve --structure ball.json rollers.clones --wall --motion spun.motion
  blobfit solve --structure pair.json dense.clones --shear 1 --periodic 20,20,20 --stresslets
  blobfit solve --structure t.json r.json rods.clones --forces rods.force --pair-cutoff 0.5
  blobfit solve --structure swimmer.json swimmers.clones --wall --stresslets
  blobfit solve --structure shell.vertex one.clones --blob-radius 0.25 --matrix
  blobfit solve --structure rod.json two.clones --matrix --method reference --tolerance 1e-7")]
pub struct Request {
    #[command(flatten)]
    structures: Structures,

    /// The file of loads: a row `Fx Fy Fz [Tx Ty Tz]` for each body, or one row for all. They are
    /// in the lab's axes, with torques about the body's origin
    #[arg(long, value_name = "FILE")]
    forces: Option<PathBuf>,

    /// The file of prescribed motions: a row `ux uy uz wx wy wz` for each body, or one row for all, in the lab's
    /// axes. Write `free` for a component that is not prescribed. Six zeros make an obstacle
    #[arg(long, value_name = "FILE")]
    motion: Option<PathBuf>,

    /// The file of hinges: a row `parent child ax ay az px py pz [rate torque]` for each, with its axis and a point
    /// on it in the parent's frame. Write `free` for the rate or the torque that is not given
    #[arg(long, value_name = "FILE")]
    hinges: Option<PathBuf>,

    /// The acceleration of gravity. Each body's weight acts at its centroid
    #[arg(long, value_name = "GX,GY,GZ", value_parser = numbers::<3>, allow_hyphen_values = true, requires = "excess_density")]
    gravity: Option<[f64; 3]>,

    /// How much denser the bodies are than the fluid: one value for all, or one for each structure
    #[arg(
        long,
        value_name = "RHO",
        value_delimiter = ',',
        allow_hyphen_values = true,
        requires = "gravity"
    )]
    excess_density: Vec<f64>,

    /// Compute the whole mobility matrix instead of velocities
    #[arg(long, conflicts_with = "forces")]
    matrix: bool,

    /// Also give each body's stresslet. Their sum over a volume is the stress that the bodies add
    #[arg(long)]
    stresslets: bool,

    /// Put a no-slip wall at z = 0, with the fluid above it
    #[arg(long)]
    wall: bool,

    /// Repeat the bodies in a box of these sides: three, or two with --wall. Poses may lie outside it
    #[arg(long, value_name = "LX,LY[,LZ]", value_delimiter = ',', allow_hyphen_values = true)]
    periodic: Vec<f64>,

    /// The shear strain of a triply periodic box: its copy above in y has slid along x by this times LY
    #[arg(long, value_name = "STRAIN", default_value_t = 0.0)]
    box_strain: f64,

    /// The fluid's viscosity
    #[arg(long, value_name = "ETA", default_value_t = 1.0)]
    viscosity: f64,

    /// The radius of the blobs in .vertex files
    #[arg(long, value_name = "A")]
    blob_radius: Option<f64>,

    /// The kernel of the blobs in .vertex files; a grid file names its own [default: rpy]
    #[arg(long, value_parser = kernel_name())]
    kernel: Option<Kernel>,

    /// How to solve. multiblob chooses a direct or an iterative solve by the problem's size;
    /// reference gives the true answer, for up to 12 bodies
    #[arg(long, default_value = "multiblob", value_parser = one_of(&Method::ALL, Method::name))]
    method: Method,

    /// How an iterative solve sums over the blobs; auto chooses the quicker method
    #[arg(long, default_value = "auto", value_parser = one_of(&Summation::ALL, Summation::name))]
    summation: Summation,

    /// The bound on the true residual [default: 1e-8], or with `--method reference` on the error
    /// [default: 1e-6, or what a shape without an axis allows]
    #[arg(long, value_name = "T")]
    tolerance: Option<f64>,

    /// Give up after this many iterations
    #[arg(long, value_name = "N", default_value_t = Settings::default().max_iterations)]
    max_iterations: usize,

    /// Leave out the thin films between close bodies and at the wall, as another solver would
    #[arg(long, conflicts_with = "lubrication")]
    no_lubrication: bool,

    /// Refuse to solve without those films. By default, they are added wherever the shapes are known
    #[arg(long)]
    lubrication: bool,

    /// Also write the close pairs and their 12×12 blocks of lubrication, as JSON, for another solver
    #[arg(long, value_name = "FILE.json")]
    pairs_out: Option<PathBuf>,

    /// Make each pair exact whose surfaces are closer than GAP, and each body that is so close to the
    /// wall. This takes the place of lubrication, and is far slower
    #[arg(long, value_name = "GAP")]
    pair_cutoff: Option<f64>,

    /// The accuracy of the reference solution for each corrected pair [default: 1e-6, or what a
    /// narrow gap or a shape without an axis allows]
    #[arg(long, value_name = "T")]
    pair_tolerance: Option<f64>,

    /// The velocity of a linear background flow at the origin
    #[arg(long, value_name = "UX,UY,UZ", value_parser = numbers::<3>, allow_hyphen_values = true)]
    flow_velocity: Option<[f64; 3]>,

    /// The background flow's velocity gradient, row by row: dux/dx, dux/dy, dux/dz, duy/dx, ..
    #[arg(long, value_name = "G11,..,G33", value_parser = numbers::<9>, allow_hyphen_values = true)]
    flow_gradient: Option<[f64; 9]>,

    /// Add the simple shear flow ux = RATE · y, or with --wall ux = RATE · z
    #[arg(long, value_name = "RATE", conflicts_with = "flow_gradient")]
    shear: Option<f64>,

    /// Write the result here: .dat (RigidMultiblobsWall's layout), .csv or .json
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,

    #[command(flatten)]
    flow: FlowFlags,
}

impl Request {
    pub fn run(self, console: &Console) -> Result<()> {
        let out = self.out.as_deref().map(SolutionFile::new).transpose()?;
        let pairs_out = destination(self.pairs_out.as_deref())?;
        let mut flow = self.flow.checked()?;
        let (kinds, bodies) = structure::load(&self.structures.0, self.blob_radius, self.kernel)?;
        let kinds = Body::with_excess_densities(kinds, &self.excess_density)?;
        let constraints = Constraints {
            velocities: self
                .motion
                .as_ref()
                .map(|path| load_motions(path, bodies.len()))
                .transpose()?
                .unwrap_or_default(),
            hinges: self
                .hinges
                .as_ref()
                .map(|path| load_hinges(path, bodies.len()))
                .transpose()?
                .unwrap_or_default(),
        };

        let has_flow =
            self.flow_velocity.is_some() || self.flow_gradient.is_some() || self.shear.is_some();
        let has_loads = self.forces.is_some() || self.gravity.is_some() || self.is_driven();
        require!(
            has_loads || self.matrix || has_flow || kinds.iter().any(Body::is_active),
            "nothing drives the bodies; give --forces FILE, --gravity, --motion FILE, --matrix, a background flow, a swimmer or a .slip file"
        );
        require!(
            self.flow.blob_forces_out.is_none() || self.method != Method::Reference,
            "--method reference has no blobs; leave out --blob-forces-out"
        );

        let solver = Solver::new(kinds, self.settings())?;
        let summary = Summary::default()
            .line("bodies", bodies.len())
            .optional("blobs", solver.count_blobs(&bodies)?);
        let loads = match &self.forces {
            Some(path) => inputs::forces(&Source::read(path)?, bodies.len())?,
            None => vec![[0.0; 6]; bodies.len()],
        };
        self.matrix.then(|| solver.check_for_matrix(&bodies)).transpose()?;
        let mut configuration = solver.configure_for(&bodies, &loads, &constraints)?;

        // The pairs may be refused, and then nothing must have been written.
        let pairs = pairs_out.as_ref().map(|_| configuration.lubricated_pairs()).transpose()?;
        let write_pairs = || {
            let mut both = pairs_out.iter().zip(&pairs);
            both.try_for_each(|(out, pairs)| out.write(json_text(&lubrication_json(pairs))))
        };
        if self.matrix {
            let mobility = configuration.mobility()?;
            out.iter().try_for_each(|out| out.write_mobility(&mobility))?;
            write_pairs()?;
            let text = self.mobility_text(summary, &mobility);
            return console.report_lazily(|| mobility_json(&mobility), text);
        }
        let solution = configuration.solve(&loads)?;
        flow.compute(&solution)?;
        out.iter().try_for_each(|out| {
            out.write_velocities(&solution, self.is_driven(), &flow.velocities)
        })?;
        write_pairs()?;
        flow.write(&solution)?;
        console.report_lazily(
            || velocities_json(&solution, &flow.velocities),
            self.velocities_text(summary, &solution, &flow),
        )
    }

    fn is_driven(&self) -> bool {
        self.motion.is_some() || self.hinges.is_some()
    }

    /// Adds the number of corrected `pairs` to a `summary`, and the `error` that they are left with.
    fn with_corrections(&self, summary: Summary, pairs: usize, error: Option<f64>) -> Summary {
        let is_shown = pairs > 0 || self.lubrication || self.pair_cutoff.is_some();
        summary
            .optional("corrected pairs", is_shown.then_some(pairs))
            .optional("error where closest", error.map(|error| format!("about {error:.0e}")))
    }

    /// Converts the flags into the solver's settings.
    fn settings(&self) -> Settings {
        let gradient = self.flow_gradient.unwrap_or_default();
        let mut settings = Settings {
            viscosity: self.viscosity,
            method: self.method,
            wall: self.wall,
            periodic: self.periodic.clone(),
            box_strain: self.box_strain,
            summation: self.summation,
            stresslets: self.stresslets,
            tolerance: self.tolerance,
            max_iterations: self.max_iterations,
            pair_cutoff: self.pair_cutoff,
            pair_tolerance: self.pair_tolerance,
            gravity: self.gravity.unwrap_or_default(),
            flow_velocity: self.flow_velocity.unwrap_or_default(),
            flow_gradient: [0, 3, 6].map(|k| [gradient[k], gradient[k + 1], gradient[k + 2]]),
            ..Settings::default()
        };
        self.shear.into_iter().for_each(|rate| settings.set_shear(rate));
        settings.choose_lubrication(
            (self.lubrication || self.no_lubrication).then_some(self.lubrication),
        );
        settings
    }

    /// Completes the `summary`, and follows it with the velocities of the first bodies.
    fn velocities_text(&self, summary: Summary, solution: &Solution, flow: &FlowOutputs) -> String {
        let method = if solution.iterations == 0 { " (solved directly)" } else { "" };
        let summary = self
            .with_corrections(summary, solution.corrected_pairs, solution.contact_error)
            .line("iterations", format!("{}{method}", solution.iterations))
            .line("residual", two_digits(solution.residual))
            .optional("estimated error", solution.estimated_error.map(two_digits))
            .written(self.out.as_deref());
        let summary =
            self.flow.written().fold(summary, |summary, path| summary.written(Some(path)));
        let bodies = velocities_table(solution, self.is_driven(), SHOWN_ROWS);
        let of_bodies = |names: [&str; 6]| {
            (bodies.only(&[&["body"], &names[..]].concat()), solution.velocities.len())
        };
        let hinges =
            (1..).zip(solution.hinge_rates.iter().zip(&solution.hinge_torques)).take(SHOWN_ROWS);
        let hinges = hinges.map(|(hinge, (&rate, &torque)): (usize, _)| record!["hinge" => hinge, "rate" => rate, "torque" => torque]);
        let points = flow.points.iter().zip(&flow.velocities).take(SHOWN_ROWS);
        let points = points.map(|(&[x, y, z], &[ux, uy, uz])| record!["x" => x, "y" => y, "z" => z, "ux" => ux, "uy" => uy, "uz" => uz]);
        let shown = [
            Some(of_bodies(MOTIONS)),
            self.is_driven().then(|| of_bodies(LOADS)),
            self.stresslets.then(|| of_bodies(STRESSLETS)),
            Some((tables::table(hinges), solution.hinge_rates.len())),
            Some((tables::table(points), flow.points.len())),
        ];
        let mut text = summary.to_string();
        for (table, rows) in shown.into_iter().flatten().filter(|shown| shown.1 > 0) {
            text += &format!("\n{}", table.aligned(|value| format!("{value:.6e}")));
            if rows > SHOWN_ROWS {
                text +=
                    &format!("and {} more; --out and --json give them all\n", rows - SHOWN_ROWS);
            }
        }
        text
    }

    /// Completes the `summary`, and follows it with the first body's 6×6 block of the mobility.
    fn mobility_text(&self, summary: Summary, mobility: &Mobility) -> String {
        let summary = self
            .with_corrections(summary, mobility.corrected_pairs, mobility.contact_error)
            .line("matrix", format!("{0} × {0}", mobility.rows.len()))
            .optional("estimated error", mobility.estimated_error.map(two_digits))
            .written(self.out.as_deref());
        let mut text = format!("{summary}\n");
        for row in &mobility.rows[..6] {
            text.extend(row[..6].iter().map(|value| format!("{value:14.6e}")));
            text += "\n";
        }
        if mobility.rows.len() > 6 {
            text += "the first body's own block; --out and --json give it all\n";
        }
        text
    }
}

fn two_digits(error: f64) -> String {
    format!("{error:.1e}")
}
