//! One system of equations, with the choice of its method and what that method has prepared.

use nalgebra::DVector;

use super::direct::Direct;
use super::iterative::Iterative;
use super::results::Solution;
use super::settings::{Method, Settings};
use super::system::System;
use crate::error::Result;
use crate::fluid::Summation;
use crate::linalg::Matrix;

/// Up to this many blobs, the default method solves directly. A direct solve takes cubic time, but
/// has no iterations. To find the crossover again, time `blobfit solve` with `--method direct` and
/// with `--method iterative`.
const DIRECT_SOLVE_CROSSOVER: usize = 400;

/// A system, with what its first solve has prepared.
pub struct Equations {
    pub system: System,
    prepared: Option<Prepared>,
}

pub enum Prepared {
    Direct(Box<Direct>),
    Iterative(Box<Iterative>),
}

impl Equations {
    pub fn new(system: System) -> Self {
        Self { system, prepared: None }
    }

    /// The system, and what its method needs.
    pub fn prepared(&mut self, settings: &Settings) -> Result<(&mut System, &mut Prepared)> {
        let system = &mut self.system;
        let suits_direct = system.blobs.len() <= DIRECT_SOLVE_CROSSOVER
            && settings.summation != Summation::Fast
            && settings.periodic.is_empty();
        let prepared = match (self.prepared.take(), settings.method) {
            (Some(prepared), _) => prepared,
            (_, Method::Direct) => Prepared::Direct(Direct::new(system, settings)?.into()),
            (_, Method::Multiblob) if suits_direct => {
                Prepared::Direct(Direct::new(system, settings)?.into())
            }
            _ => Prepared::Iterative(Iterative::new(system, settings)?.into()),
        };
        Ok((system, self.prepared.insert(prepared)))
    }

    pub fn is_iterative(&self) -> bool {
        matches!(self.prepared, Some(Prepared::Iterative(_)))
    }

    /// Solves at viscosity 1, for velocities relative to the background flow. A `guess` has all the unknowns,
    /// and the solution's loads are only those that hold the constraints.
    pub fn solve(
        &mut self,
        loads: &Matrix,
        offsets: &DVector<f64>,
        guess: Option<Matrix>,
        settings: &Settings,
    ) -> Result<Solution> {
        let (system, prepared) = self.prepared(settings)?;
        let rhs = system.right_hand_side(loads, offsets, settings);
        let (solution, unknowns) = match prepared {
            Prepared::Direct(direct) => direct.solve(system, &rhs),
            Prepared::Iterative(iterative) => {
                iterative.solve(system, &rhs, guess.map(|guess| guess / rhs.unit), settings)?
            }
        };
        let held =
            (!system.kinematics.is_free()).then(|| system.held_loads(&unknowns, &rhs, loads));
        let unknowns = unknowns * rhs.unit;
        let stresslets = settings.stresslets.then(|| system.stresslets(&unknowns, settings));
        Ok(Solution {
            velocities: unknowns.as_slice()[system.blob_rows()..].as_chunks().0.into(),
            loads: held.map_or(Vec::new(), |held| held.as_slice().as_chunks().0.into()),
            blob_forces: system.forces_by_body(&unknowns),
            stresslets: stresslets.into_iter().flatten().map(Into::into).collect(),
            ..solution
        })
    }
}
