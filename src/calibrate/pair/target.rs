//! The flows that neighbours send, and the true particle's answer to them.
//!
//! BoundedResiduals still in flows `u` and `v`, a body's forces that cancel `u` do the work `T(u, v)` on `v`.
//! That is all that a neighbour can see of it. The flows here are the six rigid motions, then five
//! strains, then the leading combinations of point forces on shells around the body, and last some
//! whole pushes from close by. Each is less its rigid part and has `T(u, u) = 1`. Lengths are in
//! `unit`, from the centre of mobility.

use nalgebra::{DVector, Matrix3};

use crate::error::{Result, unmet};
use crate::grid::scatter::shell;
use crate::kernel::Vec3;
use crate::kernel::rigid::{mobility_about, resized, rigid_modes, strain_modes};
use crate::kernel::rpy::rpy_matrix;
use crate::kernel::stokeslet_sum::stokeslet_flow;
use crate::linalg::{
    Cholesky, Matrix, dynamic, leading_eigenvectors, product, symmetric_part, transposed_product,
};
use crate::monitor::check_cancelled;
use crate::reference::response::{Resolution, RigidResponse};
use crate::reference::{Particle, Reference};
use crate::shape::measures::cells::{Facet, facets};
use crate::shape::solid::Solid;

pub const RIGID: usize = 6;
/// The rigid motions and the strains.
pub const LINEAR: usize = 11;
/// Each shell's distance from the surface in R, and its weight.
const SHELLS: [(f64, f64); 4] = [(0.9, 0.39), (1.8, 1.5), (4.0, 1.56), (10.0, 1.75)];
/// How many probes' flows are held at once.
const BATCH: usize = 40;

pub struct TrueResponse {
    pub unit: f64,
    pub centre: Vec3,
    pub probes: Vec<Vec3>,
    /// For each flow, its amounts of the linear flows and its probes' forces.
    pub linear: Matrix,
    pub forces: Matrix,
    /// `T`.
    pub work: Matrix,
    /// For each flow of the probes: its squared weight against a rigid motion; and its factor in
    /// that against another such flow.
    pub emitted: Vec<f64>,
    pub scattered: Vec<f64>,
}

pub fn linear_flows(points: &[Vec3]) -> Matrix {
    let mut flows = rigid_modes(points).resize_horizontally(LINEAR, 0.0);
    flows.columns_mut(RIGID, LINEAR - RIGID).copy_from(&strain_modes(points));
    flows
}

/// The mean velocity of spheres of `radius` at some points, for each unit force at a probe.
pub fn probe_flows(points: &[Vec3], radius: f64, probes: &[Vec3]) -> Matrix {
    let mut flows = Matrix::zeros(3 * points.len(), 3 * probes.len());
    for (j, probe) in probes.iter().enumerate() {
        for (i, point) in points.iter().enumerate() {
            flows.fixed_view_mut::<3, 3>(3 * i, 3 * j).copy_from(&rpy_matrix(
                &(point - probe),
                radius,
                0.0,
            ));
        }
    }
    flows
}

/// The forces at a `shell`'s probes for `count` neighbours that lie alongside and push towards the body.
/// Each is spread as the body itself is, so a slender one pushes along its whole length.
fn pushes(solid: &dyn Solid, shell: &[Vec3], count: usize) -> Option<Matrix> {
    let facets = facets(solid, solid.bounding_sphere().1 / 8.0);
    let area: f64 = facets.iter().map(Facet::area).sum();
    let centre = facets.iter().map(|facet| facet.centre() * facet.area()).sum::<Vec3>() / area;
    let moment = |facet: &Facet| {
        (facet.centre() - centre) * (facet.centre() - centre).transpose() * facet.area() / area
    };
    let metric = facets.iter().map(moment).sum::<Matrix3<f64>>().try_inverse()?;

    let inward: Vec<Vec3> =
        shell.iter().take(count).map(|probe| solid.rough_depth(probe).1).collect();
    Some(Matrix::from_fn(3 * shell.len(), inward.len(), |row, k| {
        let apart = shell[row / 3] - shell[k];
        inward[k][row % 3] * (-apart.dot(&(metric * apart))).exp()
    }))
}

/// The finest response that takes a second or so.
fn response(particle: &Particle) -> Result<std::sync::Arc<RigidResponse>> {
    let method = particle.method();
    let (rate, most) = if method.is_coarse() {
        (1.0, 5000)
    } else {
        ((1.0 + SHELLS[0].0 * particle.shape.radius() / method.unit()).ln(), 6000)
    };
    let resolutions = (3..=7).rev().map(|digits| Resolution::new(digits.into(), rate));
    let fitting = { resolutions }
        .find(|&resolution| method.stokeslets(resolution).is_some_and(|count| count <= most));
    particle.resolved(fitting.unwrap_or(Resolution::new(3.0, rate)))
}

/// For the strains and then each probe's unit forces: the free body's motion, and `T` less its rigid part.
fn answers(body: &RigidResponse, centre: Vec3, probes: &[Vec3]) -> Result<(Matrix, Matrix)> {
    let [targets, sources] = [body.response.targets(), body.response.sources()]
        .map(|points| points.iter().map(|point| point - centre).collect::<Vec<_>>());
    let (strains, count) = (LINEAR - RIGID, LINEAR - RIGID + 3 * probes.len());
    let (mut motions, mut work, mut first) =
        (Matrix::zeros(RIGID, count), Matrix::zeros(count, count), 0);
    for incident in [strain_modes(&targets)]
        .into_iter()
        .chain(probes.chunks(BATCH).map(|batch| probe_flows(&targets, 0.0, batch)))
    {
        check_cancelled()?;
        let (sets, (own, forces)) = (incident.ncols(), body.free_motion(incident));
        motions.columns_mut(first, sets).copy_from(&own);
        work.view_mut((0, first), (strains, sets))
            .copy_from(&transposed_product(&strain_modes(&sources), &forces));
        work.view_mut((strains, first), (count - strains, sets)).copy_from(&stokeslet_flow(
            probes,
            &[(&sources, &forces)],
            sets,
        ));
        first += sets;
    }
    let at_centre = rigid_modes(&[centre]) * &motions;
    motions.rows_mut(0, 3).copy_from(&at_centre);
    Ok((motions, symmetric_part(&work)))
}

impl TrueResponse {
    /// With up to `count` flows of probes.
    pub fn new(particle: &Particle, reference: &Reference, count: usize) -> Result<Self> {
        let (shape, unit) = (&particle.shape, particle.method().unit());
        let centre = Vec3::from(reference.centre());
        let mobility = dynamic(&resized(&mobility_about(&reference.matrix(), &centre), 1.0 / unit));
        let shells = SHELLS.map(|(distance, _)| shell(shape.solid(), distance * shape.radius()));
        let probes: Vec<Vec3> =
            shells.iter().flatten().map(|probe| (probe - centre) / unit).collect();
        let (motions, work) = answers(&*response(particle)?, centre / unit, &probes)?;

        // A shell counts by its error relative to what a neighbour there sends for unit work.
        let (strains, force) =
            (LINEAR - RIGID, (3.0 / mobility.view((0, 0), (3, 3)).trace()).sqrt());
        let (mut scales, mut sizes) = (Vec::new(), Vec::new());
        for (shell, (_, weight)) in shells.iter().zip(SHELLS) {
            let rows = 3 * shell.len();
            let total = work.diagonal().rows(strains + scales.len(), rows).sum();
            scales.extend(vec![weight / total.sqrt(); rows]);
            sizes.extend(vec![force * (total / rows as f64).sqrt() / weight; rows]);
        }
        let covariance = Matrix::from_fn(scales.len(), scales.len(), |i, j| {
            work[(strains + i, strains + j)] * scales[i] * scales[j]
        });
        let broken = || unmet!("the particle's response to nearby forces could not be computed");
        let (emitted, vectors) =
            leading_eigenvectors(&covariance, count, 1e-11).ok_or_else(broken)?;
        let size =
            |k: usize| vectors.column(k).map(|x| x * x).dot(&DVector::from_column_slice(&sizes));
        let scattered = (0..emitted.len()).map(|k| emitted[k] * size(k) / 2.0).collect();

        let pushes = pushes(shape.solid(), &shells[1], count / 5).ok_or_else(broken)?;
        let flows = LINEAR + emitted.len() + pushes.ncols();
        let mut amounts = Matrix::zeros(work.nrows(), flows);
        let own = Cholesky::new(work.view((0, 0), (strains, strains)).into()).ok_or_else(broken)?;
        amounts
            .view_mut((0, RIGID), (strains, strains))
            .copy_from(&own.solve_upper(Matrix::identity(strains, strains)));
        amounts
            .view_mut((strains, LINEAR), vectors.shape())
            .copy_from(&vectors.map_with_location(|i, k, x| x * scales[i] / emitted[k].sqrt()));
        amounts
            .view_mut((strains + 3 * shells[0].len(), flows - pushes.ncols()), pushes.shape())
            .copy_from(&pushes);
        for mut push in amounts.column_iter_mut().skip(flows - pushes.ncols()) {
            push /= push.dot(&(&work * &push)).sqrt();
        }
        let mut linear = (-product(&motions, &amounts)).resize_vertically(LINEAR, 0.0);
        linear.rows_mut(RIGID, strains).copy_from(&amounts.rows(0, strains));
        linear
            .view_mut((0, 0), (RIGID, RIGID))
            .copy_from(&mobility.cholesky().ok_or_else(broken)?.l());
        let mut work = transposed_product(&amounts, &product(&work, &amounts));
        work.view_mut((0, 0), (RIGID, RIGID)).fill_with_identity();
        Ok(Self {
            unit,
            centre,
            probes,
            linear,
            forces: amounts.rows(strains, scales.len()).into(),
            work,
            emitted,
            scattered,
        })
    }
}
