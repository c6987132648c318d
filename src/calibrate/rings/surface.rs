//! The paper's problem: rings on a geometric surface, with the parameters L_g/L, R_g/R and a_h/s.
//!
//! It is equation (17) for the rt match, (19) with a fixed blob ratio, (22) for r and (23) for t.

use nalgebra::{DMatrix, Matrix5x3};

use super::RingProblem;
use super::study::RingFit;
use crate::calibrate::Goal;
use crate::calibrate::goal::BLOB_RATIOS;
use crate::calibrate::work_limit::WorkLimit;
use crate::grid::{Layout, Rings, Template, Triplet};
use crate::mobility::reduced::{Axial, Reduced};
use crate::optimise::{LinearConstraint, Linearisation, Minimax, Point, Status};

/// The blob ratios at which the search for the best local minimum looks.
const SCANNED_RATIOS: [f64; 8] = [BLOB_RATIOS.0, 0.25, 0.31, 0.39, 0.49, 0.62, 0.79, BLOB_RATIOS.1];

/// The least length of cylinder, in units of R. At zero its rings would coincide.
const LEAST_CYLINDER: f64 = 1e-4;

pub struct Surface<'a> {
    study: &'a RingProblem,
    template: Template,
    n_phi: usize,
    /// L/R.
    aspect: f64,
    /// The two caps' length over R_g.
    caps: f64,
    /// A profile's grid slides along the axis until its centre of mobility is the particle's.
    slides: bool,
}

impl<'a> Surface<'a> {
    pub fn new(study: &'a RingProblem, triplet: Triplet, layout: Layout) -> Self {
        let body = &study.body;
        Self {
            study,
            template: Template::new(body, triplet, layout),
            n_phi: triplet.n_phi(),
            aspect: body.aspect,
            caps: body.cap.map_or(0.0, |cap| 2.0 * cap.length()),
            slides: !body.is_mirrored,
        }
    }

    pub fn rings(&self, [length, radius, ratio]: [f64; 3]) -> Rings {
        self.template.rings(length * self.aspect, radius, ratio)
    }

    /// The mobility about the point where it is matched, and that point's height.
    fn centred(&self, mut mobility: Axial) -> (Axial, f64) {
        let centre = if self.slides { -mobility[4] / mobility[3] } else { 0.0 };
        mobility[1] += centre * mobility[4];
        (mobility, centre)
    }

    /// `None` where the parameters give no grid.
    pub fn max_error(&self, parameters: [f64; 3]) -> Option<f64> {
        if parameters[0] * self.aspect <= self.caps * parameters[1] {
            return None;
        }
        let (mobility, _) = self.centred(Reduced::new(&self.rings(parameters))?.mobility);
        Some(crate::number::largest(self.study.errors(&mobility).iter().take(4).copied()))
            .filter(|error| error.is_finite())
    }

    fn sample(&self, parameters: [f64; 3]) -> Option<Linearisation> {
        let rings = self.rings(parameters);
        let reduced = Reduced::new(&rings)?;
        let slopes = reduced.slopes();
        let by_blob_radius = slopes.blob_radius * rings.blob_radius;
        let (mut by_length, mut by_radius) = (Axial::zeros(), by_blob_radius / parameters[1]);
        for (k, ring) in self.template.places.iter().enumerate() {
            by_length += slopes.height[k] * ring.height_per_lg * self.aspect;
            by_radius +=
                slopes.radius[k] * ring.radius_per_rg + slopes.height[k] * ring.height_per_rg;
        }
        let (mobility, centre) = self.centred(reduced.mobility);
        let columns = [by_length, by_radius, by_blob_radius / parameters[2]].map(|mut slope| {
            slope[1] += centre * (2.0 * slope[4] + centre * slope[3]);
            slope.component_div(&self.study.scales())
        });
        let jacobian = Matrix5x3::from_columns(&columns);
        Some(Linearisation {
            values: self.study.errors(&mobility).rows(0, 4).into_owned(),
            jacobian: DMatrix::from_fn(4, 3, |row, column| jacobian[(row, column)]),
        })
    }

    fn limits(&self, goal: &Goal) -> Vec<LinearConstraint> {
        let caps_fit = if self.caps == 3.0 { "L_g ≥ 3 R_g" } else { "L_g ≥ 2 R_g" };
        // The blobs' own size can supply nearly all of a flat body's thickness.
        let shortest =
            if self.aspect < 2.0 { ("L_g ≥ L/20", 0.05) } else { ("L_g ≥ L/2", 0.5) };
        let limits = [
            (shortest.0, [-1.0, 0.0, 0.0], -shortest.1),
            ("L_g ≤ 1.5 L", [1.0, 0.0, 0.0], 1.5),
            ("R_g ≥ R/2", [0.0, -1.0, 0.0], -0.5),
            ("R_g ≤ 2 R", [0.0, 1.0, 0.0], 2.0),
            (caps_fit, [-1.0, self.caps / self.aspect, 0.0], -LEAST_CYLINDER / self.aspect),
        ];
        goal.limits(&limits[..if self.caps > 0.0 { 5 } else { 4 }])
    }

    /// Blobs stand out from their surface, so it starts a little inside the particle.
    fn start(&self, ratio: f64) -> [f64; 3] {
        let inset = (0.25 * ratio * Rings::unit_spacing(self.n_phi)).min(0.3);
        let shortest = (self.caps * (1.0 - inset) + 0.01) / self.aspect;
        [(1.0 - 2.0 * inset / self.aspect).max(shortest).max(0.7), 1.0 - inset, ratio]
    }

    pub fn fit(&self, goal: &Goal, work_limit: &WorkLimit) -> Option<RingFit> {
        let solver = Minimax::new(self.limits(goal), goal.held());
        let start = goal.variables(&self.start(goal.blob_ratio.unwrap_or(SCANNED_RATIOS[0])));
        let typical = self.rings(goal.parameters(&start));
        let residuals = |point: &Point| {
            work_limit.charge_for(&typical)?;
            Some(goal.restrict(self.sample(goal.parameters(point))?))
        };
        let mut optimum = match goal.blob_ratio {
            Some(_) => solver.descend(&residuals, start),
            None => solver.scan(&residuals, start, 2, &SCANNED_RATIOS),
        }?;
        if work_limit.is_spent() && optimum.status != Status::Infeasible {
            optimum.status = Status::IterationLimit;
        }
        let parameters @ [length, radius, ratio] = goal.parameters(&optimum.point);
        let mut rings = self.rings(parameters);
        if self.slides {
            let (_, centre) = self.centred(Reduced::new(&rings)?.mobility);
            rings = rings.raised(-centre);
        }
        let geometry = [length * self.aspect, radius, ratio];
        Some(RingFit { rings, geometry, outcome: optimum.into() })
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
        let studies = [4.0, 20.0].map(|length| {
            let rod = Shape::rod(length, 1.0).unwrap();
            RingProblem::new(&rod, &Reference::bie(&rod).unwrap()).unwrap()
        });
        let cases: Vec<_> = (0..400)
            .map(|k| {
                let [n_cap, n_cyl, n_phi] =
                    [2..11, 2..41, 3..17].map(|range| random.random_range(range));
                let matching = [Match::Rt, Match::Rt, Match::T, Match::R][k / 4 % 4];
                (
                    &studies[k % 2],
                    Triplet::new(n_cap, n_cyl, n_phi).unwrap(),
                    Layout::ALL[k / 2 % 2],
                    matching,
                )
            })
            .collect();
        cases.into_par_iter().for_each(|(study, triplet, layout, matching)| {
            let (surface, goal) =
                (Surface::new(study, triplet, layout), Goal { matching, ..Goal::RT });
            let solver = Minimax::new(surface.limits(&goal), goal.held());
            let residuals = |point: &Point| surface.sample(goal.parameters(point));
            let starts =
                (0..=16).map(|k| goal.variables(&surface.start(0.2 + 0.05 * f64::from(k))));
            let optima = starts.filter_map(|start| solver.descend(&residuals, start));
            let feasible = optima.filter(|optimum| optimum.status != Status::Infeasible);
            let best = feasible.map(|optimum| optimum.merit).fold(f64::INFINITY, f64::min);
            let found = study.fit((triplet, layout), &goal).unwrap();
            let case = format!("{} {triplet} {layout:?} {matching:?}", study.shape);
            assert!(found.status == Status::Converged || best.is_infinite(), "{case}");
            assert!(
                found.max_error < best * (1.0 + RIPPLE) + 1e-11,
                "{case}: {:e} > {best:e}",
                found.max_error
            );
        });
    }
}
