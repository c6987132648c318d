//! The velocity of the fluid around a solved suspension.
//!
//! It is the background flow plus that of the blobs' forces, as a target of radius zero feels it. A film's
//! forces are left out, since they cancel across the film and hardly reach beyond it.

use rayon::prelude::*;

use super::body::{Motion, PosedBody};
use super::by_reference;
use super::results::{Scene, Solution};
use super::solver::Solver;
use crate::error::{Result, invalid, require};
use crate::fluid::Operator;
use crate::kernel::{Blob, Vec3};
use crate::memory;
use crate::monitor::{Task, check_cancelled};
use crate::number::largest;
use crate::shape::Pose;
use crate::shape::spatial::neighbours::Nearby;

/// The most points at which the flow is computed at once.
const MAX_POINTS: usize = 20_000_000;
/// A fast sum takes about this much memory for each point.
const BYTES_PER_POINT: f64 = 300.0;

impl Scene {
    /// All the blobs, in the order of [`Solution::blob_forces`] and measured from some `origin`.
    pub fn blobs(&self, origin: &Vec3) -> Vec<Blob> {
        let of_body = |(kind, pose): &PosedBody| {
            Vec::from_iter(
                self.setup.kinds[*kind].grid(Motion::Translation).in_lab(&pose.relative_to(origin)),
            )
        };
        self.bodies.iter().flat_map(of_body).collect()
    }

    /// The index of the body that each blob belongs to.
    pub fn owners(&self) -> impl Iterator<Item = usize> {
        let count = |kind: usize| self.setup.kinds[kind].grid(Motion::Translation).blobs.len();
        self.bodies
            .iter()
            .enumerate()
            .flat_map(move |(body, &(kind, _))| std::iter::repeat_n(body, count(kind)))
    }

    /// For each of the `points`, the body that it is deepest in, that depth and the shift of that body's copy, if it is over `−margin`. A
    /// body without a shape is its blobs, or is left out unless `with_blobs` is set.
    pub fn depths(
        &self,
        points: &[Vec3],
        margin: f64,
        with_blobs: bool,
    ) -> Vec<Option<(usize, f64, Vec3)>> {
        let kinds = &self.setup.kinds;
        let spheres =
            Vec::from_iter(self.bodies.iter().map(|(kind, pose)| kinds[*kind].bounds(pose)));
        let nearby = Nearby::new(&spheres, self.setup.fluid.boundary.lattice());
        let depth_in = |body: usize, point: &Vec3| {
            let (kind, local) = (&kinds[self.bodies[body].0], self.bodies[body].1.to_body(point));
            let Some(solid) = kind.shape().map(|shape| shape.solid()) else {
                let blobs = kind.grid(Motion::Translation).blobs.iter().filter(|_| with_blobs);
                return blobs
                    .map(|(centre, radius)| radius - (centre - local).norm())
                    .fold(f64::MIN, f64::max);
            };
            let rough = solid.approximate_depth(&local).0;
            if rough.abs() < 1e-2 * solid.bounding_radius() { solid.depth(&local).0 } else { rough }
        };
        let deepest = |point: &Vec3| {
            let depths = nearby
                .touching((*point, margin))
                .map(|(body, shift)| (body, depth_in(body, &(point - shift)), shift))
                .filter(|found| found.1 >= -margin);
            depths.max_by(|a, b| a.1.total_cmp(&b.1))
        };
        points.par_iter().with_min_len(256).map(deepest).collect()
    }

    fn check_points(&self, points: &[Vec3]) -> Result<()> {
        let count = points.len();
        require!(count <= MAX_POINTS, "the flow may have {MAX_POINTS} ‹points›, not {count}");
        memory::check(
            BYTES_PER_POINT * count as f64,
            &format!("the flow at {count} points"),
            "use fewer at a time",
        )?;
        for (number, point) in (1..).zip(points) {
            require!(
                point.iter().all(|x| x.abs() <= 1e40),
                "point {number} of ‹points› must be finite, and at most 1e40"
            );
            let lattice = self.setup.fluid.boundary.lattice();
            require!(
                lattice.is_none_or(
                    |lattice| lattice.nearest(point).amax() <= 1e9 * lattice.sides.max()
                ),
                "point {number} of ‹points› is over 1e9 boxes away, which leaves no digits; wrap it"
            );
            require!(
                self.setup.fluid.boundary.height(point) >= 0.0,
                "point {number} of ‹points› is below the wall at z = 0; leave it out"
            );
        }
        Ok(())
    }

    /// The flow of the bodies alone at viscosity 1, at `points` in the fluid.
    fn disturbance(&self, solution: &Solution, points: &[Vec3]) -> Result<Vec<Vec3>> {
        let setup = &*self.setup;
        let origin = setup.fluid.boundary.origin_near(&self.bodies[0].1.origin());
        let blobs = if setup.uses_blobs() { self.blobs(&origin) } else { Vec::new() };
        let top = largest(blobs.iter().map(|(centre, radius)| centre.z + radius));
        let points = Vec::from_iter(
            points.iter().map(|point| setup.fluid.boundary.lowered(&(point - origin), top)),
        );
        if !setup.uses_blobs() {
            return by_reference::flow(setup, &self.bodies, &solution.loads, &points);
        }
        let forces = solution
            .blob_forces
            .iter()
            .map(|force| force.map(|part| part / setup.settings.viscosity));
        let tolerance = setup.settings.tolerance().clamp(1e-11, 1e-3);
        Operator::flow(
            setup.fluid,
            &blobs,
            forces.collect(),
            &points,
            setup.settings.summation,
            tolerance,
        )
    }
}

impl Solution {
    pub(crate) fn scene(&self) -> Result<&Scene> {
        let is_whole = |scene: &&Scene| {
            [self.velocities.len(), self.loads.len()] == [scene.bodies.len(); 2]
                && (!scene.setup.uses_blobs() || scene.owners().count() == self.blob_forces.len())
        };
        self.scene
            .as_ref()
            .filter(is_whole)
            .ok_or_else(|| invalid!("this is no whole solution of its bodies; solve again"))
    }

    /// Computes the fluid's velocity at some `points`, with the wall and the background flow. Inside a body
    /// whose shape is known, it is that body's own. The blobs show within about one blob radius of a surface.
    pub fn flow(&self, points: &[[f64; 3]]) -> Result<Vec<[f64; 3]>> {
        let (scene, _task) = (self.scene()?, Task::open("the flow"));
        let points = Vec::from_iter(points.iter().map(|&point| Vec3::from(point)));
        scene.check_points(&points)?;
        let inside = scene.depths(&points, 0.0, false);
        let in_fluid = points.iter().zip(&inside).filter(|(_, inside)| inside.is_none());
        let mut disturbance = scene
            .disturbance(self, &Vec::from_iter(in_fluid.map(|(point, _)| *point)))?
            .into_iter();
        check_cancelled()?;
        let velocity = |(point, inside): (&Vec3, Option<(usize, f64, Vec3)>)| match inside {
            Some((body, _, shift)) => {
                let [velocity, spin] =
                    [0, 3].map(|k| Vec3::from_column_slice(&self.velocities[body][k..k + 3]));
                let carried = scene.setup.settings.gradient() * shift;
                (velocity + carried + spin.cross(&(point - shift - scene.bodies[body].1.origin())))
                    .into()
            }
            None => {
                let background = scene.setup.settings.background_motion(point);
                (background.fixed_rows::<3>(0) + disturbance.next().unwrap_or_default()).into()
            }
        };
        Ok(points.iter().zip(inside).map(velocity).collect())
    }
}

impl Solver {
    /// Ties a `solution` that was stored as bare numbers to its `bodies` again, for [`Solution::flow`].
    #[doc(hidden)]
    pub fn restored(&self, bodies: &[(usize, Pose)], solution: Solution) -> Result<Solution> {
        self.count_blobs(bodies)?;
        Ok(Solution {
            scene: Some(Scene { setup: self.0.clone(), bodies: bodies.into() }),
            ..solution
        })
    }
}
