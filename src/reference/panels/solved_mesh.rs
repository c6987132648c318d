//! One mesh of facets with its solution, and the next finer mesh.

use nalgebra::{Matrix3x6, Matrix6};
use rayon::prelude::*;

use super::cluster::nodes;
use super::estimate::{Misses, misses};
use super::operator::{Operator, cluster_order};
use crate::error::{Result, unmet};
use crate::kernel::Vec3;
use crate::kernel::rigid::{rigid_modes, strain_modes};
use crate::linalg::{Matrix, transposed_product};
use crate::shape::measures::cells::{Cell, Facet};
use crate::shape::solid::Solid;

/// Cuts that close in on one end of a cell, by how badly it needs them; and even ones.
const TO_START: [f64; 3] = [0.125, 0.25, 0.5];
const TO_END: [f64; 3] = [0.5, 0.75, 0.875];
const QUARTERS: [f64; 3] = [0.25, 0.5, 0.75];

/// The far flows' errors mostly cancel, so they may be this many times the error that is wanted.
const FAR_SLACK: f64 = 3.0;
/// The iteration's part of that error.
const SOLVER_SHARE: f64 = 0.02;
/// How much of a facet's doubt counts as its error.
const DOUBT_SHARE: f64 = 0.3;

/// A solid, seen from its centre and in a unit near its size.
#[derive(Clone, Copy)]
pub struct Frame<'a> {
    pub solid: &'a dyn Solid,
    pub centre: Vec3,
    pub unit: f64,
}

/// A cell, with a guess at its traction for each rigid motion.
pub type Seed = (Cell, Option<Matrix3x6<f64>>);

/// How much a cell's error would fall if it were cut across one coordinate.
#[derive(Clone, Copy, Default)]
struct Need {
    error: f64,
    /// The squared steps in slip near each end. At an edge one is far the larger.
    ends: [f64; 2],
}

pub struct SolvedMesh {
    cells: Vec<Cell>,
    pub facets: Vec<Facet>,
    /// Each facet's cell.
    owners: Vec<usize>,
    pub operator: Operator,
    /// On each facet, for each rigid motion.
    pub forces: Matrix,
    /// With what the facets are estimated to miss.
    pub resistance: Matrix6<f64>,
    /// The worst relative size of those estimates.
    pub correction: f64,
    needs: Vec<[Need; 2]>,
    accuracy: f64,
}

fn centroid(facet: &Facet) -> Vec3 {
    nodes(facet).iter().map(|(point, share)| point * *share).sum()
}

/// The work that the `forces` do on flows which are linear in space, and each facet's misses.
fn work(
    operator: &Operator,
    facets: &[Facet],
    forces: &Matrix,
    wanted: &(impl Fn(&Vec3) -> Matrix3x6<f64> + Sync),
) -> (Matrix6<f64>, Vec<Misses>) {
    let read = |index: usize, flows: &[_]| {
        let (facet, force) = (&facets[index], forces.fixed_view::<3, 6>(3 * index, 0).into_owned());
        let reached: Matrix3x6<f64> = nodes(facet)
            .iter()
            .zip(flows)
            .map(|(node, &flow)| Matrix3x6::from(flow) * node.1)
            .sum();
        // This form is stationary, so the solver's own error enters only as its square.
        (
            force.tr_mul(&(wanted(&centroid(facet)) * 2.0 - reached)),
            misses(facet, force, wanted, flows),
        )
    };
    let (works, misses): (Vec<Matrix6<f64>>, Vec<Misses>) =
        operator.node_flow(forces, read).into_iter().unzip();
    let missed =
        |own: &Misses| own.shortfalls[0] + own.shortfalls[1] - own.excesses[0] - own.excesses[1];
    (
        works.iter().sum::<Matrix6<f64>>().symmetric_part()
            + misses.iter().map(missed).sum::<Matrix6<f64>>(),
        misses,
    )
}

fn rigid(point: &Vec3) -> Matrix3x6<f64> {
    rigid_modes(&[*point]).fixed_view::<3, 6>(0, 0).into()
}

impl SolvedMesh {
    /// Solved well enough for an error of about `accuracy`.
    pub fn new(frame: Frame, seeds: Vec<Seed>, accuracy: f64) -> Result<Self> {
        let of_cell = |(index, seed): (usize, &Seed)| {
            let placed = move |facet: Facet| Facet {
                corners: facet.corners.map(|corner| (corner - frame.centre) / frame.unit),
                sags: facet.sags.map(|sag| sag / frame.unit),
                ..facet
            };
            seed.0.facets(frame.solid).into_iter().map(move |facet| (placed(facet), index))
        };
        let (facets, owners): (Vec<Facet>, Vec<usize>) =
            seeds.par_iter().enumerate().flat_map_iter(of_cell).unzip();
        let (order, sizes) = cluster_order(&facets);
        let (facets, owners): (Vec<Facet>, Vec<usize>) =
            order.iter().map(|&k| (facets[k], owners[k])).unzip();
        let operator = Operator::new(&facets, &sizes, FAR_SLACK * accuracy)?;

        let guess = seeds[0].1.map(|_| {
            let guessed = |row: usize, set| {
                seeds[owners[row / 3]].1.map_or(0.0, |traction| traction[(row % 3, set)])
            };
            Matrix::from_fn(3 * facets.len(), 6, |row, set| {
                guessed(row, set) * facets[row / 3].area()
            })
        });
        let centroids: Vec<Vec3> = facets.iter().map(centroid).collect();
        let forces = operator.solve(&rigid_modes(&centroids), guess, SOLVER_SHARE * accuracy)?;

        let (resistance, misses) = work(&operator, &facets, &forces, &rigid);
        let whiten = resistance
            .cholesky()
            .and_then(|factor| factor.l().try_inverse())
            .filter(|whiten| whiten.iter().all(|x| x.is_finite()));
        let whiten =
            whiten.ok_or_else(|| unmet!("the reference solver broke down on this surface"))?;
        let (mut needs, mut total) = (vec![[Need::default(); 2]; seeds.len()], Matrix6::zeros());
        for ((own, facet), &owner) in misses.iter().zip(&facets).zip(&owners) {
            let errors = [0, 1].map(|axis| {
                whiten
                    * (own.shortfalls[axis] + own.excesses[axis] + own.doubts[axis] * DOUBT_SHARE)
                    * whiten.transpose()
            });
            total += errors[0] + errors[1];
            for (axis, need) in needs[owner].iter_mut().enumerate() {
                if facet.is_whole {
                    *need = Need {
                        error: errors[axis].trace(),
                        ends: own.steps[axis]
                            .map(|step| (step * whiten.transpose()).norm_squared()),
                    };
                } else {
                    need.error += (errors[0] + errors[1]).trace() / 2.0;
                }
            }
        }
        let correction = total.symmetric_eigenvalues().amax();
        let cells = seeds.into_iter().map(|seed| seed.0).collect();
        Ok(Self {
            cells,
            facets,
            owners,
            operator,
            forces,
            resistance,
            correction,
            needs,
            accuracy,
        })
    }

    /// The work that five unit strains do on the free body, in all.
    pub fn straining(&self) -> Result<f64> {
        let centroids: Vec<Vec3> = self.facets.iter().map(centroid).collect();
        let (modes, strains) = (rigid_modes(&centroids), strain_modes(&centroids));
        let resistance = transposed_product(&self.forces, &modes);
        let motions = resistance
            .lu()
            .solve(&transposed_product(&self.forces, &strains))
            .ok_or_else(|| unmet!("the body has no extent"))?;
        let forces = self
            .operator
            .solve(&(strains - modes * &motions), None, 0.5 * self.accuracy)?
            .resize_horizontally(6, 0.0);
        let wanted = |point: &Vec3| {
            let flows = strain_modes(&[*point]) - rigid_modes(&[*point]) * &motions;
            flows.fixed_resize(0.0)
        };
        Ok(work(&self.operator, &self.facets, &forces, &wanted).0.trace())
    }

    /// About `growth` times as many cells, cut where that lowers the error most.
    pub fn refined(&self, growth: f64) -> Vec<Seed> {
        let count = |level: f64| {
            self.needs
                .iter()
                .map(|both| both.iter().map(|need| need.cuts(level).len() + 1).product::<usize>())
                .sum::<usize>()
        };
        let halve = |exponent: f64, step: i32| {
            exponent
                + 0.5_f64.powi(step)
                    * if count(10_f64.powf(exponent)) as f64 > growth * self.cells.len() as f64 {
                        8.0
                    } else {
                        -8.0
                    }
        };
        let level = 10_f64.powf((1..14).fold(-8.0, halve));
        let mut tractions = vec![(Matrix3x6::zeros(), f64::MIN_POSITIVE); self.cells.len()];
        for (index, (facet, &owner)) in self.facets.iter().zip(&self.owners).enumerate() {
            tractions[owner] = (
                tractions[owner].0 + self.forces.fixed_view::<3, 6>(3 * index, 0),
                tractions[owner].1 + facet.area(),
            );
        }
        let parts = |(index, (force, area)): (usize, (Matrix3x6<f64>, f64))| {
            self.cells[index]
                .split(self.needs[index].map(|need| need.cuts(level)))
                .into_iter()
                .map(move |part| (part, Some(force / area)))
        };
        tractions.into_iter().enumerate().flat_map(parts).collect()
    }
}

impl Need {
    /// What brings its error to about `level`. Each halving at an edge gains a factor of two, and
    /// even halving on a smooth part gains eight.
    fn cuts(self, level: f64) -> &'static [f64] {
        let (excess, [start, end]) = (self.error / level, self.ends);
        let count = (excess.log(3.0).ceil() as usize).min(3);
        match count {
            0 => &[],
            _ if start > 4.0 * end => &TO_START[3 - count..],
            _ if end > 4.0 * start => &TO_END[..count],
            _ if excess > 16.0 => &QUARTERS,
            _ => &[0.5],
        }
    }
}
