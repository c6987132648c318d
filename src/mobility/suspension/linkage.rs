//! The motions `U = J u + U₀` that one tree of bodies can have, for any values of its unknowns `u`.
//!
//! `J` starts with the root's six motions and a column for each hinge. A hinge's given rate moves its
//! column into `U₀`, and each prescribed component eliminates one more. So does a spin that moves no
//! blob, which is held at zero. Meanwhile spins are multiplied by the tree's size, so that all entries
//! are speeds and one tolerance serves.

use nalgebra::{DVector, Matrix6, RowDVector, Vector6};

use super::constraints::{Constraints, MOTIONS, Tree};
use crate::error::{Result, require};
use crate::kernel::Vec3;
use crate::kernel::rigid::motion_at;
use crate::linalg::Matrix;
use crate::number::power_of_two_near;

/// Motions agree within this fraction, since a file can be expected to give six digits.
const TOLERANCE: f64 = 1e-6;

/// What kinematics needs to know of a posed body.
#[derive(Clone, Copy)]
pub struct Link {
    pub origin: Vec3,
    pub size: f64,
    /// For collinear blobs, the projector that removes the spins that move none of them.
    pub resisted: Option<Matrix6<f64>>,
}

/// A hinge's line in the lab.
#[derive(Clone, Copy)]
pub struct Line {
    pub axis: Vec3,
    pub point: Vec3,
}

impl Line {
    /// The motion of a body with some `origin` that turns about the line at unit rate.
    pub fn twist(self, origin: &Vec3) -> Vector6<f64> {
        let velocity = self.axis.cross(&(origin - self.point));
        Vector6::from_iterator(velocity.iter().chain(&self.axis).copied())
    }
}

/// An affine space of motions, with six rows for each body of a tree.
#[derive(Clone)]
pub struct Motions {
    /// `J`.
    pub basis: Matrix,
    /// `U₀`.
    pub offset: DVector<f64>,
}

impl Motions {
    /// Keeps the motions whose rows from `first` on, times the `weights`, add up to a `value`. If none
    /// does, it keeps them all and returns by how much they miss.
    fn restrict(&mut self, first: usize, weights: &[f64], value: f64) -> f64 {
        let weights = RowDVector::from_row_slice(weights);
        let slopes = (&weights * self.basis.rows(first, weights.len())).transpose();
        let miss = value - weights.tr_dot(&self.offset.rows(first, weights.len()));
        if slopes.is_empty() || slopes.amax() < TOLERANCE {
            return miss.abs();
        }
        let pivot = slopes.iamax();
        let column = self.basis.column(pivot) / slopes[pivot];
        self.offset.axpy(miss, &column, 1.0);
        self.basis.ger(-1.0, &column, &slopes, 1.0);
        self.basis = std::mem::take(&mut self.basis).remove_column(pivot);
        0.0
    }
}

pub struct Linkage {
    pub tree: Tree,
    pub motions: Motions,
    /// The motions that the constraints allow but that move no blob. No load may work on them.
    pub idle: Matrix,
    /// The motions of the root as a rigid whole, and then those of each branch at unit rate.
    twists: Matrix,
    /// The size by which spins are multiplied.
    pub size: f64,
}

/// One tree, with its spins multiplied by its size.
struct Scaled<'a> {
    tree: &'a Tree,
    constraints: &'a Constraints,
    /// Each body's [`Link::resisted`].
    resisted: Vec<Option<Matrix6<f64>>>,
    twists: Matrix,
    size: f64,
}

/// The factor that turns a `row` of a motion into a speed.
fn to_speed(row: usize, size: f64) -> f64 {
    if row % 6 < 3 { 1.0 } else { size }
}

impl<'a> Scaled<'a> {
    fn new(tree: &'a Tree, constraints: &'a Constraints, links: &[Link], lines: &[Line]) -> Self {
        let reach = |link: &Link| (link.origin - links[0].origin).norm() + link.size;
        let size = power_of_two_near(links.iter().map(reach).fold(0.0, f64::max));
        let scale = Matrix6::from_diagonal(&Vector6::from_fn(|row, _| to_speed(row, size)));
        let inverse_scale = Matrix6::from_diagonal(&scale.diagonal().map(f64::recip));
        let mut twists = Matrix::identity(6 * links.len(), 5 + links.len());
        for (place, branch) in (1..).zip(&tree.branches) {
            let arm = (links[place].origin - links[branch.from].origin) / size;
            let mut rows = motion_at(&arm) * twists.fixed_rows::<6>(6 * branch.from);
            let twist = lines[branch.hinge].twist(&links[place].origin);
            rows.set_column(5 + place, &(scale * twist * branch.sign / size));
            twists.fixed_rows_mut::<6>(6 * place).copy_from(&rows);
        }
        let resisted =
            links.iter().map(|link| Some(scale * link.resisted? * inverse_scale)).collect();
        Self { tree, constraints, resisted, twists, size }
    }

    /// The motions that the constraints allow, with only the `rate` and the `value` that the closures give.
    fn allowed(
        &self,
        rate: impl Fn(f64) -> f64,
        value: impl Fn(usize, f64) -> f64,
    ) -> Result<Motions> {
        let (mut free, mut offset) = (Vec::from_iter(0..6), DVector::zeros(self.twists.nrows()));
        for (column, branch) in (6..).zip(&self.tree.branches) {
            match self.constraints.hinges[branch.hinge].rate {
                Some(given) => {
                    offset.axpy(rate(given) * self.size, &self.twists.column(column), 1.0)
                }
                None => free.push(column),
            }
        }
        let mut motions = Motions { basis: self.twists.select_columns(&free), offset };
        for (row, given) in prescribed_rows(self.tree, self.constraints) {
            let value = value(row, given) * to_speed(row, self.size);
            require!(
                motions.restrict(row, &[1.0], value) <= TOLERANCE * motions.offset.amax(),
                "‹velocities› gives body {} the {} {given:?}, which contradicts its ‹hinges›: they and the other prescribed motions make it {:?}; leave that component free",
                self.tree.bodies[row / 6] + 1,
                MOTIONS[row % 6],
                motions.offset[row] / to_speed(row, self.size) + 0.0
            );
        }
        Ok(motions)
    }

    /// Those of some `motions` that move no blob, if there are any.
    fn still(&self, mut motions: Motions) -> Option<Motions> {
        let speed = motions.offset.amax();
        for (place, resisted) in self.resisted.iter().enumerate() {
            for weights in resisted.unwrap_or_else(Matrix6::identity).transpose().data.0 {
                (motions.restrict(6 * place, &weights, 0.0) <= TOLERANCE * speed).then_some(())?;
            }
        }
        Some(motions)
    }

    /// Refuses a prescribed spin, or a driven hinge at a tree's end, that can be followed without moving a blob.
    fn check_driven_spins(&self, links: &[Link], lines: &[Line]) -> Result<()> {
        let remedy =
            "moves no blob, so nothing resists it; add blobs off that axis, or leave it free";
        let Tree { bodies, branches } = self.tree;
        for (place, &body) in
            bodies.iter().enumerate().filter(|&(place, _)| self.resisted[place].is_some())
        {
            let is_spun =
                self.constraints.prescribed(body)[3..].iter().flatten().any(|&spin| spin != 0.0);
            let only_spin = |row: usize, value| if row / 3 == 2 * place + 1 { value } else { 0.0 };
            let alone = is_spun.then(|| self.allowed(|_| 0.0, only_spin).ok()).flatten();
            require!(
                alone.and_then(|motions| self.still(motions)).is_none(),
                "the spin that ‹velocities› gives body {} {remedy}",
                body + 1
            );
            let own =
                (1..).zip(branches).filter(|&(to, branch)| to == place || branch.from == place);
            if let [(_, branch)] = Vec::from_iter(own)[..] {
                let (hinge, link) = (self.constraints.hinges[branch.hinge], links[place]);
                let moved =
                    link.resisted.unwrap_or_default() * lines[branch.hinge].twist(&link.origin);
                let speed =
                    moved.fixed_rows::<3>(0).norm() / link.size + moved.fixed_rows::<3>(3).norm();
                require!(
                    hinge.rate.or(hinge.torque).unwrap_or(0.0) == 0.0 || speed > TOLERANCE,
                    "the spin that hinge {} of ‹hinges› gives body {} {remedy}",
                    branch.hinge + 1,
                    body + 1
                );
            }
        }
        Ok(())
    }

    /// Holds at zero the spins that the `motions` leave open but that move no blob, and returns those.
    fn pin(&self, motions: &mut Motions) -> Matrix {
        let homogeneous = Motions { basis: motions.basis.clone(), offset: &motions.offset * 0.0 };
        let idle = self.still(homogeneous).expect("rest moves no blob").basis;
        for spin in idle.column_iter() {
            let weights =
                spin.map_with_location(|row, _, value| if row % 6 < 3 { 0.0 } else { value });
            motions.restrict(0, weights.normalize().as_slice(), 0.0);
        }
        idle
    }
}

/// The rows of a tree's motion that are prescribed, each with its value.
fn prescribed_rows(tree: &Tree, constraints: &Constraints) -> impl Iterator<Item = (usize, f64)> {
    let rows = tree.bodies.iter().flat_map(|&body| constraints.prescribed(body)).enumerate();
    rows.filter_map(|(row, value)| Some((row, value?)))
}

impl Linkage {
    /// Takes the `links` of the tree's bodies, and the `lines` of all the hinges.
    pub fn new(
        tree: Tree,
        constraints: &Constraints,
        links: &[Link],
        lines: &[Line],
    ) -> Result<Self> {
        let scaled = Scaled::new(&tree, constraints, links, lines);
        let mut motions = scaled.allowed(|rate| rate, |_, value| value)?;
        let mut idle = Matrix::zeros(motions.offset.len(), 0);
        if scaled.resisted.iter().any(Option::is_some) {
            scaled.check_driven_spins(links, lines)?;
            idle = scaled.pin(&mut motions);
        }
        let Scaled { mut twists, size, .. } = scaled;
        let entries =
            [&mut motions.basis, &mut idle, &mut twists].map(|matrix| matrix.as_mut_slice());
        for entries in entries.into_iter().chain([motions.offset.as_mut_slice()]) {
            entries.iter_mut().enumerate().for_each(|(row, entry)| *entry /= to_speed(row, size));
        }
        Ok(Self { tree, motions, idle, twists, size })
    }

    /// The tree's rows of a vector with six numbers for every body.
    pub fn select(&self, all: &[f64]) -> DVector<f64> {
        let own = self.tree.bodies.iter().flat_map(|body| &all[6 * body..][..6]);
        DVector::from_iterator(self.motions.offset.len(), own.copied())
    }

    /// Writes the tree's `own` rows into such a vector.
    pub fn store(&self, own: &DVector<f64>, all: &mut [f64]) {
        for (body, rows) in self.tree.bodies.iter().zip(own.as_slice().chunks(6)) {
            all[6 * body..][..6].copy_from_slice(rows);
        }
    }

    /// The torque that each branch's hinge exerts on its child, beyond any motor's, among the `held` loads.
    ///
    /// By virtual work, it is the power of those loads in the hinge's twist, less that of the supports of
    /// prescribed components. The supports follow from the twists in which no hinge has a torque to find.
    /// Where those leave them open, they are taken to be as small as possible.
    pub fn torques(&self, constraints: &Constraints, held: &[f64]) -> Vec<f64> {
        let mut powers = self.twists.tr_mul(&self.select(held));
        let is_driven = |column: usize| {
            column >= 6 && constraints.hinges[self.tree.branches[column - 6].hinge].rate.is_some()
        };
        let rows = Vec::from_iter(prescribed_rows(&self.tree, constraints).map(|(row, _)| row));
        if rows.iter().any(|&row| row >= 6) && (6..powers.len()).any(is_driven) {
            let free = Vec::from_iter((0..powers.len()).filter(|&column| !is_driven(column)));
            let speed =
                |column, k: usize| self.twists[(rows[k], column)] * to_speed(rows[k], self.size);
            let of_supports = Matrix::from_fn(powers.len(), rows.len(), speed);
            let supports = of_supports
                .select_rows(&free)
                .svd(true, true)
                .solve(&powers.select_rows(&free), TOLERANCE);
            powers -= of_supports * supports.expect("both factors were computed");
        }
        (6..powers.len())
            .map(|column| if is_driven(column) { powers[column] * self.size } else { 0.0 })
            .collect()
    }
}
