//! Advances the replicas of a run, and hands on their frames.
//!
//! The replicas go in rounds of about a second, each on its own thread, and a round's frames are then stored together.
//! A frame has all that its replica needs to go on, so a run that resumes ends as an unbroken one would.

use std::hash::Hasher;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use rayon::prelude::*;
use serde_json::{Value, json};

use super::assembly::{Assembly, DEFAULT_TOLERANCE};
use super::folder::{Folder, Writer};
use super::kinds::Kind;
use super::run::{Run, in_keys};
use super::schema::{Bodies, RunFile};
use super::trajectory::{Group, Header, TRAJECTORY_VERSION, Trajectory};
use crate::dynamics::{Adaptive, Midpoint, Model, State, TimeScale};
use crate::error::{Error, Result, between, invalid, positive, require, unmet};
use crate::memory;
use crate::mobility::suspension::Solver;
use crate::monitor::{Task, check_cancelled, warn};
use crate::number::rounded;
use crate::warning::Warning;

/// A round takes about so many seconds, which is the most work that a kill loses beyond the frame in hand. Its frames
/// take at most so many bytes.
const ROUND_SECONDS: f64 = 0.5;
const ROUND_BYTES: usize = 32 << 20;
const MAX_REPLICAS: usize = 1_000_000;
/// Even the quickest steps would take a year to reach this number.
const MAX_STEPS: f64 = 1e12;

enum Stepper {
    Adaptive(Adaptive),
    Fixed(Midpoint),
}

struct Replica {
    index: usize,
    model: Model,
    state: State,
    /// The length of the next adaptive step.
    step: f64,
}

/// Shows how far a run has come, and the time that is left.
struct Clock {
    task: Task,
    began: Instant,
    /// The simulated time that all the replicas have covered, and that they have to.
    done: Mutex<f64>,
    total: f64,
}

impl Clock {
    fn advance(&self, time: f64) {
        let mut done = self.done.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        *done += time;
        let left = self.began.elapsed().as_secs_f64() * (self.total / *done - 1.0).max(0.0);
        let (unit, seconds) = [("h", 3600.0), ("min", 60.0)]
            .into_iter()
            .find(|unit| left > 2.0 * unit.1)
            .unwrap_or(("s", 1.0));
        self.task.rename(format_args!("simulating, about {:.0} {unit} left", left / seconds));
    }
}

/// A run that has passed its checks.
struct Simulation<'a> {
    assembly: Assembly<'a>,
    header: Header,
    stepper: Stepper,
    replicas: Vec<Replica>,
}

/// Checks the keys that say how long a run is, and returns its header without what its bodies add.
fn planned(run: &Run) -> Result<Header> {
    let file = &run.file;
    let (time, save_every) =
        (positive("‹time›", file.time)?, positive("‹save_every›", file.save_every)?);
    file.dt.map(|dt| positive("‹dt›", dt)).transpose()?;
    let replicas = file.replicas.unwrap_or(1);
    require!((1..=MAX_REPLICAS).contains(&replicas), "‹replicas› must be from 1 to {MAX_REPLICAS}");
    require!(
        time / save_every <= MAX_STEPS,
        "‹save_every› gives over {MAX_STEPS:e} frames; lengthen it"
    );
    require!(!file.bodies.is_empty(), "there are no ‹bodies›; add a table [[bodies]]");
    if file.tolerance.is_some() && (file.dt.is_some() || file.temperature > 0.0) {
        warn(Warning::Assumed {
            assumption: "`tolerance` has no effect with `dt` or `kT`, whose steps are fixed".into(),
        });
    }
    let first_replica = file.first_replica.unwrap_or(0);
    require!(first_replica <= 1 << 60, "‹first_replica› is too large");
    Ok(Header {
        format_version: TRAJECTORY_VERSION,
        time,
        save_every,
        replicas,
        first_replica,
        periodic: file.periodic.clone(),
        ..Header::default()
    })
}

/// All that a run's frames depend on, apart from its length. The contents of a file count, and not its name.
fn physics(run: &Run, assembly: &Assembly, kinds: &[Kind]) -> Value {
    let digest = |text: String| {
        let mut hasher = Fnv(0xcbf2_9ce4_8422_2325);
        hasher.write(text.as_bytes());
        format!("{:016x}", hasher.finish())
    };
    let RunFile { viscosity, seed, replicas, first_replica, tolerance, .. } = run.file;
    let mut physics = json!(RunFile {
        viscosity: viscosity.or(Some(1.0)),
        seed: seed.or(Some(1)),
        replicas: replicas.or(Some(1)),
        first_replica: first_replica.or(Some(0)),
        tolerance: tolerance.or(Some(DEFAULT_TOLERANCE)),
        method: Some(assembly.settings.method.name().into()),
        ..run.file.clone()
    });
    (physics["time"], physics["format_version"], physics["forces"]) =
        (Value::Null, Value::Null, run.forces.is_some().into());
    for (index, kind) in kinds.iter().enumerate() {
        let (group, poses) = (
            &mut physics["bodies"][index],
            assembly.listed[index].iter().map(|pose| (pose.position(), pose.quaternion())),
        );
        // The grid is compared last, since other keys change it.
        group.as_object_mut().into_iter().for_each(|keys| {
            keys.retain(|key, _| !["grid", "shape", "r_grid", "slip"].contains(&key.as_str()))
        });
        group["grid"] = digest(
            json!([kind.body.contents(), json!(kind.grid.as_ref().map(|grid| &grid.lubrication))])
                .to_string(),
        )
        .into();
        group["poses"] = digest(json!(Vec::from_iter(poses)).to_string()).into();
    }
    physics
}

/// The hash of Fowler, Noll and Vo, which unlike the standard library's is the same in every release.
struct Fnv(u64);

impl Hasher for Fnv {
    fn write(&mut self, bytes: &[u8]) {
        self.0 = bytes
            .iter()
            .fold(self.0, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

impl<'a> Simulation<'a> {
    /// Makes the quick checks, and only then calibrates any shapes. It also opens any folder of the run.
    fn new(run: &'a Run) -> Result<(Self, Option<Writer>)> {
        run.at(None, "kT", || between("`kT`", run.file.temperature, 0.0, 1e30))?;
        let mut header = run.at(None, "", || planned(run))?;
        let in_group = |index| Some(("bodies", index));
        let kinds = (0..run.file.bodies.len()).map(|index| {
            run.at(
                in_group(index),
                if run.file.bodies[index].grid.is_some() { "grid" } else { "shape" },
                || Kind::read(run, index),
            )
        });
        let kinds = kinds.collect::<Result<Vec<_>>>()?;
        let bare = Vec::from_iter(kinds.iter().map(|kind| kind.body.clone()));
        let assembly = Assembly::new(run, &bare)?;
        let groups = run.file.bodies.iter().zip(&assembly.ranges).enumerate();
        let group = |(index, (given, range)): (usize, (&Bodies, &std::ops::Range<usize>))| Group {
            name: given.name.clone().unwrap_or(format!("bodies {}", index + 1)),
            count: range.len(),
            description: String::new(),
        };
        (header.groups, header.hinges) = (groups.map(group).collect(), assembly.hinges());
        let earlier = run
            .out
            .as_deref()
            .map(|out| Folder::before_run(out, run.resumes))
            .transpose()?
            .flatten();
        run.at(None, "save_every", || match &run.out {
            Some(out) => Writer::check_room(out, &header, earlier.as_ref()),
            None => memory::check(
                2.0 * header.bytes(),
                "the frames",
                "lengthen ‹save_every›, or write them to a folder with ‹out›",
            ),
        })?;
        memory::check(
            2e3 * (header.replicas * assembly.bodies()) as f64,
            "the replicas",
            "run fewer at a time, with ‹first_replica›",
        )?;
        let first_start = assembly.start(&bare, 0)?;
        assembly.check_start(&bare, &first_start)?;

        let uses_blobs = assembly.settings.uses_blobs();
        let kinds = kinds.into_iter().enumerate().map(|(index, kind)| {
            let kept = || earlier.as_ref().map_or(Ok(None), |folder| folder.grid(index));
            run.at(in_group(index), "", || kind.completed(run, index, kept, uses_blobs))
        });
        let kinds = kinds.collect::<Result<Vec<_>>>()?;
        header
            .groups
            .iter_mut()
            .zip(&kinds)
            .for_each(|(group, kind)| group.description = kind.description());
        header.physics = physics(run, &assembly, &kinds);
        earlier.iter().try_for_each(|earlier| earlier.check_same(&header))?;
        let solver = run.at(None, "", || {
            Solver::new(
                kinds.iter().map(|kind| kind.body.clone()).collect(),
                assembly.settings.clone(),
            )
        })?;
        // The step is chosen from replica 0, so that no replica depends on which others are run.
        let (model, state) = assembly.model(&solver, first_start)?;
        run.at(None, "bodies", || model.check(&state))?;
        header.strain_rate = model.strain_rate;
        let stepper = if run.file.temperature == 0.0 && run.file.dt.is_none() {
            Stepper::Adaptive(Adaptive {
                tolerance: run.file.tolerance.unwrap_or(DEFAULT_TOLERANCE),
            })
        } else {
            let scale = TimeScale::of(&model, &state)?;
            let longest = Midpoint { dt: run.at(None, "dt", || scale.step(run.file.dt))? };
            let dt = header.save_every.min(header.time)
                / longest.steps_in(header.save_every.min(header.time));
            run.at(None, "time", || {
                (header.time / dt <= MAX_STEPS).then_some(()).ok_or_else(|| {
                    invalid!(
                        "the run would take over {MAX_STEPS:e} steps of {}; shorten ‹time›",
                        rounded(dt, 2)
                    )
                })
            })?;
            header.dt = Some(dt);
            Stepper::Fixed(longest)
        };
        let replica = |index: usize| {
            let bodies =
                if index == 0 { state.bodies.clone() } else { assembly.start(&bare, index)? };
            let mut model = model.clone();
            model.forces = assembly.forces(&bodies)?;
            Ok(Replica {
                index,
                model,
                state: State::new(bodies, header.hinges),
                step: header.save_every,
            })
        };
        let replicas = (header.first_replica..header.first_replica + header.replicas)
            .map(replica)
            .collect::<Result<_>>()?;
        let writer =
            run.out.as_deref().map(|out| Writer::open(out, &header, &kinds)).transpose()?;
        Ok((Self { assembly, header, stepper, replicas }, writer))
    }

    /// Advances one `replica` to a `frame`.
    fn advance(
        assembly: &Assembly,
        header: &Header,
        stepper: &Stepper,
        replica: &mut Replica,
        frame: usize,
        clock: &Clock,
    ) -> Result<()> {
        let (interval, progress) =
            ([frame - 1, frame].map(|frame| header.time_of(frame)), |time| clock.advance(time));
        let Replica { index, model, state, step } = replica;
        check_cancelled()?;
        state.strain = model.strain_rate * interval[0];
        match stepper {
            Stepper::Adaptive(adaptive) => {
                adaptive.advance(model, state, interval, step, &progress)
            }
            Stepper::Fixed(fixed) => fixed.advance(
                model,
                state,
                interval,
                &mut assembly.random(*index, frame),
                &progress,
            ),
        }
    }

    /// Runs from the `last` frame that is stored, if there is one, and gives every later one to `store`.
    fn run(
        mut self,
        last: Option<(usize, Vec<f64>)>,
        mut store: impl FnMut(&[f64]) -> Result<()>,
    ) -> Result<()> {
        let (header, width) = (&self.header, self.header.width());
        let record = |replica: &Replica, frame: usize| {
            let (time, Replica { model, state, step, .. }) = (header.time_of(frame), replica);
            Result::Ok(Header::record(time, *step, state, model.stress(time, state)?))
        };
        let mut next = last.as_ref().map_or(0, |last| last.0) + 1;
        match last {
            Some((_, records)) => {
                self.replicas.iter_mut().zip(records.chunks(width)).for_each(|(replica, record)| {
                    replica.step = Header::restore(record, &mut replica.state)
                })
            }
            None => store(
                &self
                    .replicas
                    .iter()
                    .map(|replica| record(replica, 0))
                    .collect::<Result<Vec<_>>>()?
                    .concat(),
            )?,
        }
        let (frames, total) =
            (header.frames(), (header.time - header.time_of(next - 1)) * header.replicas as f64);
        let clock = Clock {
            task: Task::counted("simulating", frames),
            began: Instant::now(),
            done: Mutex::new(0.0),
            total,
        };
        let (mut length, most) = (1, (ROUND_BYTES / (8 * width * header.replicas)).max(1));
        while next < frames {
            clock.task.set_done(next);
            let (round, began, has_failed) =
                (next..frames.min(next + length), Instant::now(), AtomicBool::new(false));
            let of_replica = |replica: &mut Replica| {
                let mut records = Vec::new();
                // After a failure, the other replicas still reach the frame before it, and may stop at a second's notice.
                let is_wanted = |_: &usize| {
                    !has_failed.load(Relaxed)
                        || began.elapsed().as_secs_f64() < 10.0 * ROUND_SECONDS
                };
                let outcome = round.clone().take_while(is_wanted).try_for_each(|frame| {
                    Self::advance(&self.assembly, header, &self.stepper, replica, frame, &clock)?;
                    record(replica, frame).map(|record| records.extend(record))
                });
                has_failed.fetch_or(outcome.is_err(), Relaxed);
                (records, outcome.map_err(|error| (replica.index, error)))
            };
            // A thread that waits inside one replica may take up another, and long shares keep that from nesting deeply.
            let share = header.replicas.div_ceil(4 * rayon::current_num_threads());
            let (records, outcomes): (Vec<_>, Vec<_>) =
                self.replicas.par_iter_mut().with_min_len(share).map(of_replica).unzip();
            let reached = records.iter().map(|records| records.len() / width).min().unwrap_or(0);
            let in_order = (0..reached).flat_map(|frame| {
                records.iter().flat_map(move |records| &records[frame * width..][..width])
            });
            store(&Vec::from_iter(in_order.copied()))?;
            next += reached;
            if let Some((index, error)) = outcomes.into_iter().find_map(std::result::Result::err) {
                let replica = if header.replicas > 1 {
                    format!("in replica {index}, ")
                } else {
                    String::new()
                };
                return Err(match error {
                    Error::Unmet(reason) | Error::Input(reason) => unmet!(
                        "{replica}{reason}; the run stopped after its frame at the time {}",
                        rounded(header.time_of(next - 1), 6)
                    ),
                    other => other,
                });
            }
            length = ((length as f64 * (ROUND_SECONDS / began.elapsed().as_secs_f64()).min(4.0))
                as usize)
                .clamp(1, most);
        }
        Ok(())
    }
}

/// Runs a simulation that is [saved in a folder](Run::saved_in), in memory that does not grow, and opens that folder.
pub fn simulate_to_folder(run: &Run) -> Result<Folder> {
    let work = || {
        let (simulation, writer) = Simulation::new(run)?;
        let mut writer = writer.ok_or_else(|| invalid!("give the run a folder, as ‹out›"))?;
        simulation.run(writer.last_frame()?, |frames| writer.append(frames))?;
        writer.finish()
    };
    work().map_err(in_keys)
}

/// Runs a simulation, and returns its trajectory.
///
/// # Errors
/// [`Error::Input`] comes before any step, and names the line at fault. [`Error::Unmet`] means that the run stopped, and
/// the frames before that are in its folder if it has one.
pub fn simulate(run: &Run) -> Result<Trajectory> {
    if run.out.is_some() {
        return simulate_to_folder(run)?.trajectory();
    }
    let (simulation, _) = Simulation::new(run).map_err(in_keys)?;
    let (header, mut frames) = (simulation.header.clone(), Vec::new());
    let store = |more: &[f64]| {
        frames.extend_from_slice(more);
        Ok(())
    };
    simulation.run(None, store).map_err(in_keys)?;
    Ok(Trajectory::new(&header, &frames))
}
