//! The errors of confined blobs to first order in their moves, and how far one step may move them.
//!
//! The variables are the shifts of one blob of each orbit along its own axes, and then the logarithm of
//! the blob radius, scaled by [`radius_rate`]. The residuals are the 21 distinct entries of the weighted
//! error matrix, and then the three of the weighted offset of the blobs' mean from the centroid.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector, Matrix3, Matrix6};
use rayon::prelude::*;

use super::confinement::{Confinement, Site};
use super::{FreeBlobProblem, radius_rate};
use crate::calibrate::worst_load::entries;
use crate::grid::lloyd::{nearest_distances, tree_of};
use crate::kernel::Vec3;
use crate::mobility::model::BlobModel;
use crate::shape::spatial::geometry::perpendicular;
use crate::shape::symmetry::{Orbits, PointGroup};

/// The least distance between two centres, in blob radii. Closer blobs make the matrix ill-conditioned.
const MIN_DISTANCE: f64 = 0.5;
/// The longest step of a blob, over its own scale. The linear model holds for about that far.
const LONGEST_STEP: f64 = 0.5;
/// The most that the logarithm of the blob radius changes in a step, for the same reason.
const MAX_GROWTH: f64 = 0.2;
const ERROR_ENTRIES: usize = 21;

/// The symmetry that a fit keeps, and the weights of its residuals.
#[derive(Clone)]
pub struct Terms {
    pub group: PointGroup,
    pub orbits: Orbits,
    /// With these weights `W`, the error matrix `E` counts as `WEW`.
    pub loads: Matrix6<f64>,
    /// This multiplies the offset of the blobs' mean.
    pub centring: Matrix3<f64>,
}

impl Terms {
    /// Some solvers put a body's weight at its blobs' mean, so that is held on every axis and mirror
    /// of the body. Along them it is free at first, since a thin part has many blobs and little volume.
    pub fn new(problem: &FreeBlobProblem, group: &PointGroup, start: &BlobModel) -> Self {
        Self {
            group: group.clone(),
            orbits: Orbits::of(group, &start.positions),
            loads: Matrix6::identity(),
            centring: problem.shape.symmetries().determined_directions(),
        }
    }
}

/// Where a step sends one blob of each orbit, and how far outside a thin part it may end.
pub struct Destination {
    pub centres: Vec<Vec3>,
    pub radius: f64,
    pub protrusion: f64,
}

#[derive(Clone)]
pub struct Linearised {
    pub terms: Arc<Terms>,
    pub model: BlobModel,
    /// There is one of each for each orbit. The axes point inward and along the surface. Their length
    /// is the blob radius, or half the distance to the nearest neighbour if that is more.
    sites: Vec<Site>,
    axes: Vec<Matrix3<f64>>,
    pub error: Matrix6<f64>,
    /// The blobs' mean less the centroid, in units of the body's bounding radius.
    pub offset: Vec3,
    pub residuals: DVector<f64>,
    pub jacobian: DMatrix<f64>,
}

impl Linearised {
    /// Moves one blob of each orbit `from` its place as far as is allowed, and linearises the errors
    /// there.
    pub fn new(
        problem: &FreeBlobProblem,
        terms: Arc<Terms>,
        from: &[Vec3],
        Destination { centres, radius, protrusion }: Destination,
    ) -> Option<Self> {
        let (Terms { group, orbits, loads, centring }, solid) = (&*terms, problem.shape.solid());
        let confinement = Confinement { solid, radius, protrusion };
        let moved = |k: usize| confinement.moved(&from[k], &centres[k], &orbits.freedoms[k]);
        let sites: Vec<Site> = (0..from.len()).into_par_iter().map(moved).collect::<Option<_>>()?;
        let copy = |&(orbit, map): &(usize, Matrix3<f64>)| {
            group.centre + map * (sites[orbit].centre - group.centre)
        };
        let model = BlobModel::new(orbits.members.iter().map(copy), radius, problem.choice.kernel);
        let gradient = problem.error_gradient(&model)?;

        let distances = nearest_distances(&model.positions);
        let axes_of = |(site, &blob): (&Site, &usize)| {
            let tangent = perpendicular(&site.inward);
            Matrix3::from_columns(&[site.inward, tangent, site.inward.cross(&tangent)])
                * radius.max(distances[blob] / 2.0)
        };
        let axes = Vec::from_iter(sites.iter().zip(&orbits.representatives).map(axes_of));

        let (share, centroid) = (
            1.0 / (distances.len() as f64 * solid.bounding_radius()),
            Vec3::from(problem.shape.centroid()),
        );
        let offset = model.positions.iter().map(|blob| blob - centroid).sum::<Vec3>() * share;
        let stacked = |error: Matrix6<f64>, offset: Vec3| {
            let (error, offset) = (entries(&(loads * error * loads)), centring * offset);
            DVector::from_iterator(ERROR_ENTRIES + 3, error.iter().chain(&offset).copied())
        };
        let mut columns = vec![DVector::zeros(ERROR_ENTRIES + 3); 3 * sites.len()];
        for (blob, &(orbit, map)) in orbits.members.iter().enumerate() {
            for (k, axis) in (map * orbits.freedoms[orbit] * axes[orbit]).column_iter().enumerate()
            {
                columns[3 * orbit + k] += stacked(gradient.along(blob, &axis.into()), axis * share);
            }
        }
        columns.push(stacked(gradient.by_log_radius * radius_rate(sites.len()), Vec3::zeros()));
        let (residuals, jacobian) =
            (stacked(gradient.error, offset), DMatrix::from_columns(&columns));
        Some(Self { terms, model, sites, axes, error: gradient.error, offset, residuals, jacobian })
    }

    /// The centre of one blob of each orbit.
    pub fn representatives(&self) -> Vec<Vec3> {
        self.sites.iter().map(|site| site.centre).collect()
    }

    /// The largest squared gradient of an entry of the error, which sets the scale of the damping.
    pub fn curvature(&self) -> f64 {
        let rows = self.jacobian.row_iter().take(ERROR_ENTRIES);
        rows.map(|row| row.norm_squared()).fold(0.0, f64::max)
    }

    /// A box for the variables, in which no blob passes its least depth or comes too near another.
    pub fn step_bounds(&self, problem: &FreeBlobProblem, protrusion: f64) -> Vec<[f64; 2]> {
        let (BlobModel { positions: blobs, radius, .. }, orbits) =
            (&self.model, &self.terms.orbits);
        let confinement = Confinement { solid: problem.shape.solid(), radius: *radius, protrusion };
        let (tree, least) = (tree_of(blobs), MIN_DISTANCE * radius);
        let of_orbit = |(orbit, site): (usize, &Site)| {
            let (axes, mut bounds) = (self.axes[orbit], [[-LONGEST_STEP, LONGEST_STEP]; 3]);
            let scale = axes.column(0).norm();
            let room = confinement.room(site).max(0.0);
            bounds[0][0] = -LONGEST_STEP.min(room / scale);
            if site.half_thickness < *radius {
                // The far side of a thin part is as near.
                let crossing = 2.0 * (site.half_thickness - site.depth).max(0.0);
                bounds[0][1] = LONGEST_STEP.min((room + crossing) / scale);
            }
            let range = least + 2.0 * 3_f64.sqrt() * LONGEST_STEP * scale;
            let near =
                tree.items_where(|centre, radius| (centre - site.centre).norm() < radius + range);
            for other in near.filter(|&other| other != orbits.representatives[orbit]) {
                // Each of the two may close half of the distance that is to spare.
                let apart = blobs[other] - site.centre;
                let rates = axes.tr_mul(&(orbits.freedoms[orbit] * apart.normalize()));
                let most = (apart.norm() - least).max(0.0) / (2.0 * rates.lp_norm(1));
                for ([low, high], &rate) in bounds.iter_mut().zip(&rates) {
                    if rate > 0.0 { *high = high.min(most) } else { *low = low.max(-most) }
                }
            }
            bounds
        };
        // The blobs stay as thick as any part that they have left.
        let outside = self.sites.iter().filter(|site| site.depth <= 0.0);
        let least_radius = outside.map(|site| 1.001 * site.half_thickness).fold(0.0, f64::max);
        let shrinking = (least_radius / radius).ln().clamp(-MAX_GROWTH, 0.0);
        let growth = [shrinking, MAX_GROWTH].map(|bound| bound / radius_rate(orbits.count()));
        self.sites.iter().enumerate().flat_map(of_orbit).chain([growth]).collect()
    }

    pub fn destination(&self, step: &DVector<f64>, protrusion: f64) -> Destination {
        let (count, freedoms) = (self.sites.len(), &self.terms.orbits.freedoms);
        let shifted = |k: usize| {
            self.sites[k].centre + freedoms[k] * self.axes[k] * step.fixed_rows::<3>(3 * k)
        };
        let radius = self.model.radius * (step[3 * count] * radius_rate(count)).exp();
        Destination { centres: (0..count).map(shifted).collect(), radius, protrusion }
    }
}
