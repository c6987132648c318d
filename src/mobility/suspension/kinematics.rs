//! Which motions of a suspension are free, prescribed or jointed: `U = J u + U₀`.
//!
//! With the resistance `R`, the unknowns solve `Jᵀ R J u = Jᵀ (F − R U₀)`. The loads `R U − F` hold the
//! constraints, and do no work in any motion of `J`. A free body has the identity as its block of `J`, and
//! any other belongs to a [`Linkage`].

use std::collections::HashSet;

use nalgebra::{DVector, Matrix6, Vector6};

use super::body::{Motion, PosedBody};
use super::constraints::{Constraints, LOADS, MOTIONS};
use super::linkage::{Line, Link, Linkage};
use super::results::Solution;
use super::settings::Settings;
use super::setup::Setup;
use crate::error::{Result, require, unmet};
use crate::fluid::Pair;
use crate::kernel::Vec3;
use crate::linalg::{Cholesky, Matrix, product, solve_square, transposed_product};

#[derive(Default)]
pub struct Kinematics {
    pub constraints: Constraints,
    pub linkages: Vec<Linkage>,
    /// Each body's linkage, and its place in that. The list is empty if all are free.
    places: Vec<Option<(usize, usize)>>,
    lines: Vec<Line>,
    /// The pairs that a hinge joins, with the lower index first.
    hinged: HashSet<[usize; 2]>,
}

/// A linkage whose bodies have the resistances `R₀` that they would have alone.
pub struct Weighted {
    /// `Jᵀ R₀ J`.
    pub resistance: Matrix,
    /// `R₀ J (Jᵀ R₀ J)⁻¹`. Its product with `Jᵀ` projects away the loads that the constraints can bear, and the
    /// transpose of that projects a motion onto `J`.
    pub spread: Matrix,
}

impl Weighted {
    /// Takes the `resistances` of all the bodies.
    pub fn new(linkage: &Linkage, resistances: &[Matrix6<f64>]) -> Result<Self> {
        let (basis, mut loads) = (&linkage.motions.basis, linkage.motions.basis.clone());
        for (place, &body) in linkage.tree.bodies.iter().enumerate() {
            let rows = resistances[body] * basis.fixed_rows::<6>(6 * place);
            loads.fixed_rows_mut::<6>(6 * place).copy_from(&rows);
        }
        let resistance = transposed_product(basis, &loads);
        let factor = Cholesky::new(resistance.clone()).ok_or_else(|| {
            unmet!(
                "the bodies joined to body {} barely resist some motion; add blobs off their line",
                linkage.tree.bodies[0] + 1
            )
        })?;
        Ok(Self { resistance, spread: factor.solve(loads.transpose()).transpose() })
    }
}

impl Kinematics {
    /// Checks the `constraints`, for `bodies` that have been checked.
    pub fn new(setup: &Setup, bodies: &[PosedBody], constraints: &Constraints) -> Result<Self> {
        let trees = constraints.trees(bodies.len())?;
        let lines = Vec::from_iter(constraints.hinges.iter().map(|hinge| {
            let pose = bodies[hinge.parent].1;
            Line {
                axis: pose.0.rotation * Vec3::from(hinge.axis).normalize(),
                point: pose.to_lab(&hinge.point.into()),
            }
        }));
        let link = |&body: &usize| {
            let (kind, pose) = (&setup.kinds[bodies[body].0], &bodies[body].1);
            let resisted =
                kind.grid(Motion::Rotation).resisted_projector(pose).filter(|_| setup.uses_blobs());
            Link { origin: pose.origin(), size: kind.size(), resisted }
        };
        let (mut linkages, mut places) =
            (Vec::new(), vec![None; if trees.is_empty() { 0 } else { bodies.len() }]);
        for (index, tree) in trees.into_iter().enumerate() {
            tree.bodies
                .iter()
                .enumerate()
                .for_each(|(place, &body)| places[body] = Some((index, place)));
            let links = Vec::from_iter(tree.bodies.iter().map(link));
            linkages.push(Linkage::new(tree, constraints, &links, &lines)?);
        }
        let hinged = constraints
            .hinges
            .iter()
            .map(|hinge| [hinge.parent.min(hinge.child), hinge.parent.max(hinge.child)]);
        Ok(Self {
            hinged: hinged.collect(),
            constraints: constraints.clone(),
            linkages,
            places,
            lines,
        })
    }

    pub fn is_free(&self) -> bool {
        self.linkages.is_empty()
    }

    /// The index of a `body`'s linkage and its place in that, unless it is free.
    pub fn place(&self, body: usize) -> Option<(usize, usize)> {
        *self.places.get(body)?
    }

    pub fn is_hinged(&self, pair: Pair) -> bool {
        pair.shift == Vec3::zeros() && self.hinged.contains(&pair.indices())
    }

    /// Any body whose prescribed motion holds its tree in a way that the root's does not, as a chain's second anchor does.
    pub fn second_anchor(&self, setup: &Setup, bodies: &[PosedBody]) -> Result<Option<usize>> {
        let is_held = |body: &usize| self.constraints.prescribed(*body) != [None; 6];
        let held = |linkage: &Linkage| {
            Vec::from_iter(linkage.tree.bodies[1..].iter().copied().filter(is_held))
        };
        if self.linkages.iter().flat_map(held).next().is_none() {
            return Ok(None);
        }
        let mut at_roots = self.constraints.clone();
        self.linkages.iter().flat_map(held).for_each(|body| at_roots.velocities[body] = [None; 6]);
        let looser = Self::new(setup, bodies, &at_roots)?;
        let is_tighter = |linkage: &&Linkage| {
            let freedoms =
                |(index, _): (usize, usize)| looser.linkages[index].motions.basis.ncols();
            looser.place(linkage.tree.bodies[0]).map(freedoms) > Some(linkage.motions.basis.ncols())
        };
        Ok(self.linkages.iter().filter(is_tighter).flat_map(held).next())
    }

    /// Refuses a load on a prescribed component, and one that drives a motion which moves no blob.
    pub fn check_loads(&self, loads: &[[f64; 6]]) -> Result<()> {
        for (number, (load, motion)) in (1..).zip(loads.iter().zip(&self.constraints.velocities)) {
            let both = (0..6).find(|&k| load[k] != 0.0 && motion[k].is_some());
            require!(
                both.is_none(),
                "body {number} has the load {} in ‹forces›, but ‹velocities› prescribes its {}; make that load 0, since the solve finds it",
                LOADS[both.unwrap_or(0)],
                MOTIONS[both.unwrap_or(0)]
            );
        }
        let mut linkages = self.linkages.iter().filter(|linkage| !linkage.idle.is_empty());
        linkages.try_for_each(|linkage| {
            let mut own = linkage.select(loads.as_flattened());
            for branch in &linkage.tree.branches {
                for (body, couple) in self.motor(branch.hinge) {
                    let mut rows = own.fixed_rows_mut::<6>(6 * self.place(body).map_or(0, |found| found.1));
                    rows += couple;
                }
            }
            let force = own.map_with_location(|row, _, load| if row % 6 < 3 { load } else { load / linkage.size });
            require!(
                linkage.idle.tr_mul(&own).amax() <= 1e-6 * force.amax(),
                "body {} or one joined to it has a torque about the line of its blobs, which nothing resists; remove it, or add blobs off that axis",
                linkage.tree.bodies[0] + 1
            );
            Ok(())
        })
    }

    /// The two bodies of a hinge, each with the load that any motor exerts on it.
    fn motor(&self, index: usize) -> [(usize, Vector6<f64>); 2] {
        let hinge = self.constraints.hinges[index];
        let mut couple = Vector6::zeros();
        couple
            .fixed_rows_mut::<3>(3)
            .copy_from(&(self.lines[index].axis * hinge.torque.unwrap_or(0.0)));
        [(hinge.child, couple), (hinge.parent, -couple)]
    }

    pub fn add_motors(&self, loads: &mut [[f64; 6]]) {
        for (body, couple) in (0..self.lines.len()).flat_map(|hinge| self.motor(hinge)) {
            loads[body] = (Vector6::from(loads[body]) + couple).into();
        }
    }

    /// `U₀` for all the `bodies`, relative to the background flow.
    pub fn offsets(&self, bodies: &[PosedBody], settings: &Settings) -> DVector<f64> {
        let mut offsets = DVector::zeros(6 * bodies.len());
        for linkage in &self.linkages {
            let background = linkage
                .tree
                .bodies
                .iter()
                .map(|&body| settings.background_motion(&bodies[body].1.origin()));
            let background = DVector::from_iterator(
                linkage.motions.offset.len(),
                background.flat_map(<[f64; 6]>::from),
            );
            linkage.store(&(&linkage.motions.offset - background), offsets.as_mut_slice());
        }
        offsets
    }

    /// The whole of `J`, for so many `bodies`.
    pub fn basis(&self, bodies: usize) -> Matrix {
        let free = (0..bodies).filter(|&body| self.place(body).is_none());
        let mut columns = Vec::new();
        for row in free.flat_map(|body| 6 * body..6 * body + 6) {
            columns.extend((0..6 * bodies).map(|k| f64::from(k == row)));
        }
        for linkage in &self.linkages {
            for own in linkage.motions.basis.column_iter() {
                let start = columns.len();
                columns.resize(start + 6 * bodies, 0.0);
                linkage.store(&own.into(), &mut columns[start..]);
            }
        }
        Matrix::from_vec(6 * bodies, columns.len() / (6 * bodies), columns)
    }

    /// The response to loads, `J (Jᵀ R J)⁻¹ Jᵀ`, and whether `Jᵀ R J` is positive definite. A `resistance` that
    /// is not `symmetric` comes from combined grids.
    pub fn mobility(&self, resistance: &Matrix, symmetric: bool) -> (Matrix, bool) {
        let basis = self.basis(resistance.nrows() / 6);
        let reduced = if self.is_free() {
            resistance.clone()
        } else {
            transposed_product(&basis, &product(resistance, &basis))
        };
        let factor = Cholesky::new(reduced.clone());
        let mobility = match factor.as_ref().filter(|_| symmetric || reduced.is_empty()) {
            Some(factor) => {
                let root = factor.solve_lower(basis.transpose());
                transposed_product(&root, &root)
            }
            None => product(&basis, &solve_square(&reduced, basis.transpose())),
        };
        (mobility, factor.is_some())
    }

    /// Completes a `solution`, whose `loads` so far are only those that hold the constraints.
    pub fn complete(&self, solution: &mut Solution, applied: &[[f64; 6]]) {
        let Solution { velocities, loads, hinge_rates, hinge_torques, .. } = solution;
        loads.resize(applied.len(), [0.0; 6]);
        let hinges = &self.constraints.hinges;
        *hinge_torques = hinges.iter().map(|hinge| hinge.torque.unwrap_or(0.0)).collect();
        for linkage in &self.linkages {
            let torques = linkage.torques(&self.constraints, loads.as_flattened());
            linkage
                .tree
                .branches
                .iter()
                .zip(torques)
                .for_each(|(branch, torque)| hinge_torques[branch.hinge] += torque);
            // What is known exactly should not show the solve's rounding.
            for &body in &linkage.tree.bodies {
                for (k, given) in self.constraints.prescribed(body).into_iter().enumerate() {
                    velocities[body][k] = given.unwrap_or(velocities[body][k]);
                    if given.is_none() && linkage.tree.branches.is_empty() {
                        loads[body][k] = 0.0;
                    }
                }
            }
        }
        let spin = |body: usize| Vec3::from_column_slice(&velocities[body][3..]);
        let rates = hinges.iter().zip(&self.lines).map(|(hinge, line)| {
            hinge.rate.unwrap_or_else(|| line.axis.dot(&(spin(hinge.child) - spin(hinge.parent))))
        });
        *hinge_rates = rates.collect();
        loads
            .as_flattened_mut()
            .iter_mut()
            .zip(applied.as_flattened())
            .for_each(|(load, applied)| *load += applied);
    }
}
