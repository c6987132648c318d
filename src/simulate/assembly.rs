//! Turns a run file into the parts of a model: the fluid, the starting poses, the constraints and the forces. Each value
//! is checked on the way, and a refusal names its line.

use std::ops::Range;

use nalgebra::Vector6;

use super::run::Run;
use super::schema::{Bodies, Component, Layer, Packing, Poses, Selection, Springs};
use crate::dynamics::packing::{Packer, Region};
use crate::dynamics::{Force, Model, Point, State, equilibrium};
use crate::error::{Result, between, invalid, positive, require};
use crate::fluid::Boundary;
use crate::io::structure::poses_of;
use crate::kernel::Vec3;
use crate::mobility::suspension::{Body, Constraints, Hinge, PosedBody, Settings, Solver};
use crate::monitor::warn_of_assumption;
use crate::shape::Pose;
use crate::shape::gaps::placing::Random;

/// The residual of the solves in a Brownian step, whose error is a small part of a random displacement, and that in
/// any other fixed step.
const BROWNIAN_RESIDUAL: f64 = 1e-3;
const FIXED_STEP_RESIDUAL: f64 = 1e-5;
pub const DEFAULT_TOLERANCE: f64 = 1e-6;
/// Up to so many bodies of one kind start in equilibrium in a triply periodic box. Each move there scans them all.
const MAX_MIXED: usize = 2000;

/// All of a run that is the same for every replica.
pub struct Assembly<'a> {
    run: &'a Run,
    pub settings: Settings,
    boundary: Boundary,
    /// The count and the region of each group that is placed at random.
    regions: Vec<Option<(usize, Region)>>,
    /// The poses that each group lists, or none for a group that is placed at random.
    pub listed: Vec<Vec<Pose>>,
    /// The indices of each group's bodies.
    pub ranges: Vec<Range<usize>>,
    constraints: Constraints,
}

fn finite(key: &str, values: &[f64]) -> Result<()> {
    require!(values.iter().all(|value| value.abs() <= 1e100), "‹{key}› must be finite");
    Ok(())
}

fn load(key: &str, values: &[f64]) -> Result<Vector6<f64>> {
    require!(
        [0, 3, 6].contains(&values.len()),
        "‹{key}› must be a force and perhaps a torque, as 3 or 6 numbers"
    );
    finite(key, values).and(Ok(Vector6::from_fn(|k, _| values.get(k).copied().unwrap_or(0.0))))
}

fn motion(group: &Bodies) -> Result<[Option<f64>; 6]> {
    require!(
        !group.fixed || group.motion.is_none(),
        "‹fixed› bodies have no ‹motion›; leave out one of them"
    );
    let mut motion = [group.fixed.then_some(0.0); 6];
    for (value, component) in motion.iter_mut().zip(group.motion.iter().flatten()) {
        match component {
            Component::Given(given) => *value = Some(*given).filter(|given| !given.is_nan()),
            Component::Word(word) => {
                require!(
                    word.eq_ignore_ascii_case("free"),
                    "each part of ‹motion› is a number or \"free\", not {word:?}"
                );
            }
        }
    }
    finite("motion", &Vec::from_iter(motion.into_iter().flatten())).and(Ok(motion))
}

fn listed_poses(run: &Run, group: &Bodies, kind: &Body) -> Result<Vec<Pose>> {
    let ways = [group.poses.is_some(), group.packing.is_some(), group.layer.is_some()];
    require!(
        ways.iter().filter(|&&is_given| is_given).count() == 1,
        "give these bodies one of ‹poses›, ‹packing› and ‹layer›"
    );
    let pose = |(number, row): (usize, &Vec<f64>)| {
        match row[..] {
            [x, y, z] => Pose::new([x, y, z], [1.0, 0.0, 0.0, 0.0]),
            [x, y, z, w, i, j, k] => Pose::new([x, y, z], [w, i, j, k]),
            _ => {
                Err(invalid!("expected `x y z qw qx qy qz` or `x y z`, not {} numbers", row.len()))
            }
        }
        .map_err(|error| error.within(format!("row {number} of ‹poses›")))
    };
    match &group.poses {
        Some(Poses::File(path)) => poses_of(kind.shape(), &run.path(path)),
        Some(Poses::Rows(rows)) => (1..).zip(rows).map(pose).collect(),
        Some(Poses::Row(row)) => Ok(vec![pose((1, row))?]),
        None => Ok(Vec::new()),
    }
}

/// The number of bodies that a group of some `kind` places at random, and where. They fill any periodic box.
fn region(group: &Bodies, kind: &Body, periodic: &[f64]) -> Result<Option<(usize, Region)>> {
    let of_packing = |Packing { count, volume_fraction }| {
        let region = match (periodic, volume_fraction) {
            (&[x, y, z], None) => Region::Box { sides: Vec3::new(x, y, z) },
            ([_, _, _], Some(_)) => {
                return Err(invalid!(
                    "the box and the count set the volume fraction of a ‹packing›, so leave that out"
                ));
            }
            (_, None) => return Err(invalid!("a ‹packing› needs a `volume_fraction`")),
            (&[x, y], Some(fraction)) => {
                let volume = count as f64 * kind.hard_shape()?.volume()
                    / between("‹volume_fraction›", fraction, 1e-6, 0.3)?;
                Region::Box { sides: Vec3::new(x, y, volume / (x * y)) }
            }
            (_, Some(volume_fraction)) => Region::Ball { volume_fraction },
        };
        Ok((count, region))
    };
    let of_layer = |Layer { count, side, gap }| {
        let of_box =
            periodic.first_chunk().map(|sides| sides.map(|own: f64| own.min(side.unwrap_or(own))));
        let sides = of_box
            .or(side.map(|side| [side; 2]))
            .ok_or_else(|| invalid!("a ‹layer› needs a `side`, unless it fills a periodic box"))?;
        Ok((count, Region::Layer { sides, gap }))
    };
    let found = group.packing.map(of_packing).or(group.layer.map(of_layer)).transpose()?;
    found.iter().try_for_each(|(count, region)| region.check(*count)).and(Ok(found))
}

fn settings(run: &Run) -> Result<Settings> {
    let file = &run.file;
    let mut settings = Settings {
        viscosity: file.viscosity.unwrap_or(1.0),
        method: file.method.as_deref().unwrap_or("multiblob").parse()?,
        wall: file.wall,
        periodic: file.periodic.clone(),
        gravity: file.gravity,
        pair_cutoff: file.pair_cutoff,
        flow_velocity: file.flow_velocity,
        flow_gradient: file.flow_gradient,
        needs_few_digits: file.temperature > 0.0,
        ..Settings::default()
    };
    settings.choose_lubrication(file.lubrication);
    if file.shear != 0.0 {
        require!(file.flow_gradient == [[0.0; 3]; 3], "give ‹shear› or ‹flow_gradient›, not both");
        finite("shear", &[file.shear])?;
        settings.set_shear(file.shear);
    }
    let tolerance =
        between("‹tolerance›", file.tolerance.unwrap_or(DEFAULT_TOLERANCE), 1e-12, 0.1)?;
    let residual = match (file.temperature > 0.0, file.dt) {
        (true, _) => BROWNIAN_RESIDUAL,
        (false, Some(_)) => FIXED_STEP_RESIDUAL,
        (false, None) => (tolerance / 10.0).clamp(1e-11, BROWNIAN_RESIDUAL),
    };
    settings.tolerance = settings.uses_blobs().then_some(residual);
    settings.check()?;
    settings.boundary()?.strain_rate(&settings.gradient()).and(Ok(settings))
}

impl<'a> Assembly<'a> {
    /// Takes the `kinds` of the groups, which need no blobs yet.
    pub fn new(run: &'a Run, kinds: &[Body]) -> Result<Self> {
        let settings = run.at(None, "", || settings(run))?;
        let mut assembly = Self {
            run,
            boundary: settings.boundary()?,
            regions: Vec::new(),
            settings,
            listed: Vec::new(),
            ranges: Vec::new(),
            constraints: Constraints::default(),
        };
        for (index, (group, kind)) in run.file.bodies.iter().zip(kinds).enumerate() {
            run.at(Some(("bodies", index)), "poses", || {
                let is_taken = run.file.bodies[..index]
                    .iter()
                    .any(|other| other.name.is_some() && other.name == group.name);
                require!(!is_taken, "earlier bodies have this ‹name›; choose another");
                let (poses, start) =
                    (listed_poses(run, group, kind)?, assembly.constraints.velocities.len());
                assembly
                    .boundary
                    .check_room(kind.least_width().max(1e-2 * kind.size()), "such a body")?;
                assembly.regions.push(region(group, kind, &run.file.periodic)?);
                let count = assembly.regions[index].map_or(poses.len(), |(count, _)| count);
                require!(count > 0, "there are no bodies here; give at least one");
                assembly.constraints.velocities.resize(start + count, motion(group)?);
                assembly.ranges.push(start..start + count);
                assembly.listed.push(poses);
                Ok(())
            })?;
        }
        for (index, given) in run.file.hinges.iter().enumerate() {
            run.at(Some(("hinges", index)), "", || {
                for [parent, child] in assembly.paired(&given.parent, &given.child)? {
                    let is_listed = |&body: &usize| !assembly.listed[assembly.ranges.partition_point(|range| range.end <= body)].is_empty();
                    require!([parent, child].iter().all(is_listed), "jointed bodies need `poses`, since a random start would not keep them together");
                    let hinge = Hinge { rate: given.rate, torque: given.torque, ..Hinge::new(parent, child, given.axis, given.point) };
                    hinge.check(assembly.bodies()).map_err(|error| error.within("this hinge"))?;
                    assembly.constraints.hinges.push(hinge);
                }
                assembly.constraints.trees(assembly.bodies()).map(drop)
            })?;
        }
        Ok(assembly)
    }

    pub fn bodies(&self) -> usize {
        self.constraints.velocities.len()
    }

    pub fn hinges(&self) -> usize {
        self.constraints.hinges.len()
    }

    fn selected(&self, selection: &Selection) -> Result<Vec<usize>> {
        let (groups, count) = (&self.run.file.bodies, self.bodies());
        let indices = match selection {
            Selection::Name(name) => {
                let group = groups.iter().position(|group| group.name.as_ref() == Some(name));
                self.ranges[group.ok_or_else(|| invalid!("no bodies have the `name` {name:?}"))?]
                    .clone()
                    .collect()
            }
            Selection::Index(index) => vec![*index],
            Selection::Indices(indices) => indices.clone(),
        };
        require!(
            !indices.is_empty() && indices.iter().all(|&index| index < count),
            "the indices of the {count} bodies run from 0 to {}",
            count - 1
        );
        Ok(indices)
    }

    /// Pairs two selections in their order, or one body with each of the others.
    fn paired(&self, first: &Selection, second: &Selection) -> Result<Vec<[usize; 2]>> {
        let (first, second) = (self.selected(first)?, self.selected(second)?);
        let (own, other) = (first.len(), second.len());
        require!(
            own == other || own.min(other) == 1,
            "{own} bodies cannot be paired with {other}; name as many on each side, or one"
        );
        Ok((0..own.max(other)).map(|k| [first[k % own], second[k % other]]).collect())
    }

    /// The bodies of a `replica` at the start. Those that are placed at random avoid all that are listed.
    pub fn start(&self, kinds: &[Body], replica: usize) -> Result<Vec<PosedBody>> {
        let (mut poses, mut random) = (self.listed.clone(), self.random(replica, 0));
        if let ([Some((count @ ..=MAX_MIXED, Region::Box { .. }))], Some(lattice)) =
            (&self.regions[..], self.boundary.full_lattice())
        {
            poses[0] = self.run.at(Some(("bodies", 0)), "packing", || {
                equilibrium::packing(&kinds[0].hard_shape()?, *count, lattice, random)
            })?;
        } else if self.regions.iter().any(Option::is_some) {
            let shapes = kinds.iter().map(Body::hard_shape).collect::<Result<Vec<_>>>()?;
            let mut packer = Packer::new(&shapes, self.boundary);
            poses
                .iter()
                .enumerate()
                .for_each(|(kind, poses)| poses.iter().for_each(|&pose| packer.insert(kind, pose)));
            for (kind, (count, region)) in self
                .regions
                .iter()
                .enumerate()
                .filter_map(|(kind, region)| Some((kind, (*region)?)))
            {
                poses[kind] = self.run.at(Some(("bodies", kind)), "", || {
                    packer.add(kind, count, region, &mut random)
                })?;
            }
        }
        Ok(poses
            .into_iter()
            .enumerate()
            .flat_map(|(kind, poses)| poses.into_iter().map(move |pose| (kind, pose)))
            .collect())
    }

    /// The random numbers that lead a `replica` to a `frame`. They depend on nothing else, so a run can go on from any frame.
    pub fn random(&self, replica: usize, frame: usize) -> Random {
        Random::of_keys(&[self.run.file.seed.unwrap_or(1), replica as u64, frame as u64])
    }

    fn springs(&self, given: &Springs, start: &[PosedBody]) -> Result<Vec<Force>> {
        let (stiffness, rest_length) = (
            positive("‹stiffness›", given.stiffness)?,
            between("‹rest_length›", given.rest_length, 0.0, 1e30)?,
        );
        finite("first_point", &given.first_point)?;
        finite("second_point", &given.second_point.unwrap_or_default())?;
        finite("trap", &given.trap.unwrap_or_default())?;
        require!(
            given.second.is_none() || given.trap.is_none(),
            "a spring leads to ‹second› or to a ‹trap›, not to both"
        );
        require!(
            given.second.is_some() || given.second_point.is_none(),
            "‹second_point› needs ‹second›; a point of the lab is a ‹trap›"
        );
        let spring = |[first, second]: [usize; 2]| {
            require!(
                given.second.is_none() || first != second,
                "the spring joins the index {first} to itself; ‹second› must name others"
            );
            let first = Point { body: Some(first), at: given.first_point.into() };
            let at = if given.second.is_some() {
                given.second_point.unwrap_or_default().into()
            } else {
                given.trap.map_or(first.in_lab(start), Vec3::from)
            };
            let second = Point { body: given.second.as_ref().map(|_| second), at };
            if self.boundary.lattice().is_some_and(|lattice| {
                lattice.nearest(&(second.in_lab(start) - first.in_lab(start))) != Vec3::zeros()
            }) {
                warn_of_assumption(
                    "a spring starts longer than half the box; it joins the poses as they are given, so unwrap any that were wrapped",
                );
            }
            Ok(Force::Spring { ends: [first, second], stiffness, rest_length })
        };
        self.paired(&given.first, given.second.as_ref().unwrap_or(&given.first))?
            .into_iter()
            .map(spring)
            .collect()
    }

    pub fn forces(&self, start: &[PosedBody]) -> Result<Vec<Force>> {
        let (run, file) = (self.run, &self.run.file);
        let fixed = file.bodies.iter().enumerate().map(|(index, group)| {
            run.at(Some(("bodies", index)), "", || {
                finite("magnetic_moment", &group.magnetic_moment)?;
                require!(
                    file.field.is_some() || group.magnetic_moment == [0.0; 3],
                    "a ‹magnetic_moment› needs a table [field]"
                );
                let loads = [load("load", &group.load)?, load("body_load", &group.body_load)?];
                let is_held = motion(group)?
                    .iter()
                    .zip(&loads[0])
                    .any(|(given, &load)| given.is_some() && load != 0.0);
                require!(
                    !is_held,
                    "the ‹load› acts on a component whose motion is prescribed; make that load 0"
                );
                Ok(loads)
            })
        });
        let mut forces = vec![Force::Fixed(fixed.collect::<Result<_>>()?)];
        for (index, given) in file.springs.iter().enumerate() {
            forces.extend(run.at(Some(("springs", index)), "", || self.springs(given, start))?);
        }
        if let Some(given) = file.repulsion {
            let checked = || {
                Ok(Force::Repulsion {
                    strength: positive("‹strength›", given.strength)?,
                    range: positive("‹range›", given.range)?,
                })
            };
            forces.push(run.at(Some(("repulsion", 0)), "", checked)?);
        }
        if let Some(given) = file.field {
            let moments =
                Vec::from_iter(file.bodies.iter().map(|group| Vec3::from(group.magnetic_moment)));
            run.at(Some(("field", 0)), "", || {
                require!(
                    moments.iter().any(|moment| moment.amax() > 0.0),
                    "the field acts on nothing; give some bodies a `magnetic_moment`"
                );
                finite("start", &given.start).and(finite("spin", &given.spin))
            })?;
            forces.push(Force::Magnetic {
                moments,
                field: given.start.into(),
                spin: given.spin.into(),
            });
        }
        forces.extend(run.forces.clone().map(Force::User));
        Ok(forces)
    }

    /// The model of a replica that has some `start`, and its first state.
    pub fn model(&self, solver: &Solver, start: Vec<PosedBody>) -> Result<(Model, State)> {
        let model = Model::new(
            solver.clone(),
            self.constraints.clone(),
            self.forces(&start)?,
            self.run.file.temperature,
            &start,
        )?;
        Ok((model, State::new(start, self.hinges())))
    }

    /// Refuses bad forces, and bodies that overlap at the `start`, before any `kinds` are calibrated.
    pub fn check_start(&self, kinds: &[Body], start: &[PosedBody]) -> Result<()> {
        self.forces(start)?;
        match Model::overlap(kinds, self.boundary, &self.constraints, start)? {
            Some((body, message)) => {
                self.run.at(Some(("bodies", start[body].0)), "poses", || Err(invalid!("{message}")))
            }
            None => Ok(()),
        }
    }
}
