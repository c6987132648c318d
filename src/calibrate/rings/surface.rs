//! The paper's calibration: rings of blobs on a "geometric surface", which has the particle's shape
//! but its own length L_g and radius R_g.
//!
//! The three parameters are L_g/L, R_g/R, and the blob radius over the blob spacing, a_h/s. They are
//! chosen to minimise the largest relative error of the four mobility coefficients. That is equation
//! (17) of the paper for the rt match, (19) with a fixed a_h/s, (22) for the r match and (23) for t.

use nalgebra::DMatrix;

use super::problem::{RingFit, RingProblem, worst_error};
use crate::calibrate::Goal;
use crate::calibrate::record::Outcome;
use crate::calibrate::work_limit::WorkLimit;
use crate::grid::{Layout, Rings, Template, Triplet};
use crate::mobility::reduced::Axial;
use crate::optimise::{LinearConstraint, Linearisation, Minimax, Point, Status};

/// The error has several local minima in a_h/s, so the search scans these ratios, or their like in
/// another kernel. More would take
/// longer and miss fewer: the test below compares the scan with many separate starts.
const SCANNED_RATIOS: [f64; 8] = [0.2, 0.25, 0.31, 0.39, 0.49, 0.62, 0.79, 1.0];

/// The least length of the cylinder between the caps, in units of R. At zero its rings would coincide.
const MIN_CYLINDER: f64 = 1e-4;

/// The family of ring grids with one triplet and layout.
pub struct Surface<'a> {
    problem: &'a RingProblem,
    template: Template,
    n_phi: usize,
    /// The particle's aspect ratio, L/R.
    aspect: f64,
    /// The length of both caps together, over R_g. It is zero for a shape that has no caps.
    caps: f64,
}

impl<'a> Surface<'a> {
    pub fn new(problem: &'a RingProblem, triplet: Triplet, layout: Layout) -> Self {
        let (body, n_phi) = (&problem.body, triplet.n_phi());
        let template = Template::new(body, triplet, layout);
        let caps = body.cap.map_or(0.0, |cap| 2.0 * cap.length());
        Self { problem, template, n_phi, aspect: body.aspect, caps }
    }

    /// The grid with some parameters. A fixed blob radius takes the place of the last one.
    pub fn rings(&self, [length, radius, ratio]: [f64; 3]) -> Rings {
        let rings = self.template.rings(length * self.aspect, radius, ratio);
        Rings { blob_radius: self.problem.fixed_radius().unwrap_or(rings.blob_radius), ..rings }
    }

    /// A grid's mobility about the particle's centre of mobility, and that point's height among the
    /// rings. If the particle's ends differ, the grid is moved along the axis until that centre is its own.
    fn centred(&self, mut mobility: Axial) -> (Axial, f64) {
        let centre = if self.problem.body.is_mirrored { 0.0 } else { -mobility[4] / mobility[3] };
        mobility[1] += centre * mobility[4];
        mobility[4] += centre * mobility[3];
        (mobility, centre)
    }

    /// The error under the worst load, or `None` where the parameters give no grid.
    pub fn max_error(&self, parameters: [f64; 3]) -> Option<f64> {
        if parameters[0] * self.aspect <= self.caps * parameters[1] {
            return None;
        }
        let (mobility, _) = self.centred(self.problem.reduced(&self.rings(parameters))?.mobility);
        worst_error(&self.problem.errors(&mobility))
    }

    /// The four errors, with their derivatives in the three parameters.
    fn linearise(&self, parameters: [f64; 3]) -> Option<Linearisation> {
        let rings = self.rings(parameters);
        let reduced = self.problem.reduced(&rings)?;
        let gradient = reduced.gradient();
        // Unless it is fixed, the blob radius is proportional both to R_g and to a_h/s.
        let by_log_blob_radius =
            gradient.blob_radius * rings.blob_radius * self.problem.choice.radius_freedom();
        let (mut by_length, mut by_radius) = (Axial::zeros(), by_log_blob_radius / parameters[1]);
        for (k, ring) in self.template.positions.iter().enumerate() {
            by_length += gradient.height[k] * ring.height_per_lg * self.aspect;
            by_radius +=
                gradient.radius[k] * ring.radius_per_rg + gradient.height[k] * ring.height_per_rg;
        }
        let (mobility, centre) = self.centred(reduced.mobility);
        let columns =
            [by_length, by_radius, by_log_blob_radius / parameters[2]].map(|mut change| {
                // This is the derivative of `t_perp` about the centre of mobility.
                change[1] += centre * (2.0 * change[4] + centre * change[3]);
                change.component_div(&self.problem.scales())
            });
        Some(Linearisation {
            values: self.problem.errors(&mobility).rows(0, 4).into_owned(),
            jacobian: DMatrix::from_fn(4, 3, |row, column| columns[column][row]),
        })
    }

    fn bounds(&self, goal: &Goal) -> Vec<LinearConstraint> {
        let caps_fit = if self.caps == 3.0 { "L_g ≥ 3 R_g" } else { "L_g ≥ 2 R_g" };
        // The blobs' own size can supply nearly all of a flat body's thickness.
        let shortest =
            if self.aspect < 2.0 { ("L_g ≥ L/20", 0.05) } else { ("L_g ≥ L/2", 0.5) };
        let bounds = [
            (shortest.0, [-1.0, 0.0, 0.0], -shortest.1),
            ("L_g ≤ 1.5 L", [1.0, 0.0, 0.0], 1.5),
            ("R_g ≥ R/2", [0.0, -1.0, 0.0], -0.5),
            ("R_g ≤ 2 R", [0.0, 1.0, 0.0], 2.0),
            (caps_fit, [-1.0, self.caps / self.aspect, 0.0], -MIN_CYLINDER / self.aspect),
        ];
        goal.bounds(self.problem.choice.kernel, &bounds[..if self.caps > 0.0 { 5 } else { 4 }])
    }

    /// The parameters that a search starts from. Blobs stand out from the surface that carries them,
    /// so that surface starts a quarter of a blob radius inside the particle.
    fn start(&self, ratio: f64) -> [f64; 3] {
        let inset = (0.25 * ratio * Rings::unit_spacing(self.n_phi)).min(0.3);
        let shortest = (self.caps * (1.0 - inset) + 0.01) / self.aspect;
        [(1.0 - 2.0 * inset / self.aspect).max(shortest).max(0.7), 1.0 - inset, ratio]
    }

    pub fn fit(&self, goal: &Goal, work_limit: &WorkLimit) -> Option<RingFit> {
        let (fixed_radius, spacing) =
            (self.problem.fixed_radius(), Rings::unit_spacing(self.n_phi));
        let goal = &goal.with_radius(fixed_radius, spacing);
        let solver = Minimax::new(self.bounds(goal), goal.held());
        let scanned = SCANNED_RATIOS.map(|ratio| self.problem.choice.ratio_like(ratio));
        let start = goal.variables(&self.start(goal.blob_ratio.unwrap_or(scanned[0])));
        let typical = self.rings(goal.parameters(&start));
        let residuals = |point: &Point| {
            work_limit.charge_for(&typical)?;
            Some(goal.restrict(self.linearise(goal.parameters(point))?))
        };
        let mut optimum = match goal.blob_ratio {
            Some(_) => solver.descend(&residuals, start),
            None => solver.scan(&residuals, start, 2, &scanned),
        }?;
        if work_limit.is_spent() && optimum.status != Status::Infeasible {
            optimum.status = Status::IterationLimit;
        }
        let parameters @ [length, radius, ratio] = goal.parameters(&optimum.point);
        let mut rings = self.rings(parameters);
        if !self.problem.body.is_mirrored {
            let (_, centre) = self.centred(self.problem.reduced(&rings)?.mobility);
            rings = rings.raised(-centre);
        }
        let ratio = fixed_radius.map_or(ratio, |fixed| fixed / (radius * spacing));
        let geometry = [length * self.aspect, radius, ratio];
        Some(RingFit { rings, geometry, outcome: Outcome::of_optimum(&optimum) })
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rayon::prelude::*;

    use super::*;
    use crate::{Match, Reference, Shape};

    /// Where blobs begin to overlap, two minima can lie closer in a_h/s than the scan resolves.
    /// They then differ by less than this.
    const RIPPLE: f64 = 5e-3;

    #[test]
    fn the_scan_does_as_well_as_many_separate_starts() {
        let mut random = rand_pcg::Pcg64::seed_from_u64(1);
        let problems = [4.0, 20.0].map(|length| {
            let rod = Shape::rod(length, 1.0).unwrap();
            RingProblem::new(&rod, &Reference::bie(&rod).unwrap(), Default::default()).unwrap()
        });
        let cases: Vec<_> = (0..400)
            .map(|k| {
                let [n_cap, n_cyl, n_phi] =
                    [2..11, 2..41, 3..17].map(|range| random.random_range(range));
                let matching = [Match::Rt, Match::Rt, Match::T, Match::R][k / 4 % 4];
                (
                    &problems[k % 2],
                    Triplet::new(n_cap, n_cyl, n_phi).unwrap(),
                    Layout::ALL[k / 2 % 2],
                    matching,
                )
            })
            .collect();
        cases.into_par_iter().for_each(|(problem, triplet, layout, matching)| {
            let (surface, goal) =
                (Surface::new(problem, triplet, layout), Goal { matching, ..Goal::RT });
            let solver = Minimax::new(surface.bounds(&goal), goal.held());
            let residuals = |point: &Point| surface.linearise(goal.parameters(point));
            let starts =
                (0..=16).map(|k| goal.variables(&surface.start(0.2 + 0.05 * f64::from(k))));
            let optima = starts.filter_map(|start| solver.descend(&residuals, start));
            let feasible = optima.filter(|optimum| optimum.status != Status::Infeasible);
            let best = feasible.map(|optimum| optimum.merit).fold(f64::INFINITY, f64::min);
            let found = problem.fit((triplet, layout), &goal).unwrap();
            let case = format!("{} {triplet} {layout:?} {matching:?}", problem.shape);
            assert!(found.has_converged() || best.is_infinite(), "{case}");
            let error = found.errors.coefficients.unwrap().largest();
            assert!(error < best * (1.0 + RIPPLE) + 1e-11, "{case}: {error:e} > {best:e}");
        });
    }
}
