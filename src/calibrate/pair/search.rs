//! A seeded search for the rings with the least misfit.
//!
//! Least squares cannot turn a ring or carry it past another, so the minima are many. Each round
//! disturbs the best few found so far, and descends again.

use rayon::prelude::*;

use super::misfit::Misfit;
use super::target::SHELLS;
use crate::calibrate::allowance::Allowance;
use crate::calibrate::rings::free_rings::FreeRings;
use crate::calibrate::rings::{Study, exact};
use crate::grid::{Ring, Rings};
use crate::optimise::{LeastSquares, Point};
use crate::shape::placing::Random;

/// How much each shell counts, relative to the exact grid's misfit there.
const IMPORTANCE: [f64; SHELLS.len()] = [0.1, 1.0, 0.7, 0.12];
/// Heavy enough to outweigh the misfit. The counts below share out a few seconds.
const GUARD_WEIGHT: f64 = 30.0;
const ROUNDS: u64 = 8;
const PARENTS: usize = 4;
const FINALISTS: usize = 14;
/// Fitted blobs come out about this much larger than the exact grid's.
const BLOB_GROWTH: f64 = 1.3;

/// A descent's iterations, and its weight on the self errors relative to the farthest shell's.
struct Stage(u64, f64);
const EXPLORING: Stage = Stage(40, 1.5);
const FINISHING: Stage = Stage(100, 30.0);

pub struct RingSearch<'a> {
    study: &'a Study,
    misfit: &'a Misfit,
    baseline: &'a Rings,
    weights: [f64; SHELLS.len()],
}

struct Attempt {
    rings: Rings,
    norm: f64,
    evaluations: usize,
}

impl<'a> RingSearch<'a> {
    /// `baseline` is an exact grid with the same blobs a ring; its misfit is the measure.
    pub fn new(study: &'a Study, misfit: &'a Misfit, baseline: &'a Rings) -> Option<Self> {
        let base = misfit.by_shell(baseline)?;
        Some(Self {
            study,
            misfit,
            baseline,
            weights: std::array::from_fn(|shell| IMPORTANCE[shell] / base[shell]),
        })
    }

    /// The best few exact grids of `count` rings, of which the two at the tips may be single
    /// blobs. `effort` is about how many seconds of one core to spend.
    pub fn run(
        &self,
        count: usize,
        poles: bool,
        effort: f64,
        evaluations: &mut usize,
    ) -> Vec<Rings> {
        let descents = ((effort / self.seconds_a_descent(count)) as u64).max(8);
        let batch = (descents / (ROUNDS + 1)).clamp(4, 14);
        let mut best: Vec<Attempt> = Vec::new();
        let mut descend_from = |starts: Vec<Rings>, stage: &Stage| -> Vec<Attempt> {
            let attempts: Vec<_> = starts
                .par_iter()
                .with_max_len(1)
                .filter_map(|start| self.descend(start, stage))
                .collect();
            *evaluations += attempts.iter().map(|attempt| attempt.evaluations).sum::<usize>();
            attempts
        };
        for round in 0..ROUNDS.min(descents / batch - 1) {
            let start = |index: u64| {
                let random = &mut Random::new(1000 * round + index);
                match best.get(index as usize % PARENTS) {
                    Some(parent) => self.disturbed(parent.rings.clone(), random),
                    None if index == 0 && !poles && count == self.baseline.rings.len() => {
                        self.baseline.clone()
                    }
                    None => self.fresh(count, poles, random),
                }
            };
            let starts = (0..if round == 0 { 2 * batch } else { batch }).map(start).collect();
            best.extend(descend_from(starts, &EXPLORING));
            best.sort_by(|a, b| a.norm.total_cmp(&b.norm));
            best.dedup_by(|a, b| a.norm < 1.003 * b.norm);
            best.truncate(FINALISTS.min(batch as usize));
        }
        let finished =
            descend_from(best.into_iter().map(|attempt| attempt.rings).collect(), &FINISHING);
        let settle = |attempt: &Attempt| {
            let allowance = Allowance::seconds(Allowance::SEARCH);
            exact::settle(&self.free(&attempt.rings), &attempt.rings, &allowance, evaluations)
        };
        finished.iter().filter_map(settle).collect()
    }

    /// The guards' limits come from evenly spread rings, so that no descent inherits a looser one.
    fn free(&self, rings: &Rings) -> FreeRings<'a> {
        let mut origin =
            Rings { blob_radius: BLOB_GROWTH * self.baseline.blob_radius, ..rings.clone() };
        for (index, ring) in origin.rings.iter_mut().enumerate() {
            (ring.radius, ring.height) = (f64::from(!ring.is_pole()), index as f64);
        }
        FreeRings::new(self.study, origin)
    }

    fn descend(&self, start: &Rings, &Stage(iterations, firmness): &Stage) -> Option<Attempt> {
        let free = self.free(start);
        let residuals = |point: &Point| {
            let rings = free.rings(point)?;
            let mut misfit = self.misfit.sample(&rings, &self.weights)?;
            free.hold_poles(&mut misfit.jacobian);
            let held =
                free.self_errors(&rings)?.weighted(firmness * self.weights[SHELLS.len() - 1]);
            Some(misfit.followed_by(&held.followed_by(&free.guards(&rings).weighted(GUARD_WEIGHT))))
        };
        let settings = LeastSquares { iterations, target: 0.0, stall: 2e-3, damping: 1e-3 };
        let fit = settings.fit(&residuals, FreeRings::variables(start))?;
        Some(Attempt {
            rings: free.rings(&fit.point)?,
            norm: fit.norm,
            evaluations: fit.evaluations,
        })
    }

    /// A fixed estimate, not a clock, so that every run does the same work.
    fn seconds_a_descent(&self, rings: usize) -> f64 {
        let (rings, modes) = (rings as f64, (self.baseline.n_phi / 2 + 1) as f64);
        let kernels =
            rings * (rings + self.misfit.probes() as f64) * modes * (modes + 12.0) * 0.6e-8;
        EXPLORING.0 as f64
            * (kernels + self.misfit.residuals() as f64 * rings * (rings + 100.0) * 2e-10)
    }

    /// A ring a fraction of the way along the outline, drawn in towards the axis by `shrink`.
    fn ring(&self, fraction: f64, shrink: f64, staggered: bool) -> Ring {
        let (meridian, shape) = (&self.study.body.meridian, &self.study.shape);
        let place = meridian.at(meridian.parameter_at(fraction * meridian.arc_length()));
        let shorten = 1.0 - (1.0 - shrink) * (2.0 / shape.aspect_ratio()).min(1.0);
        let height = self.study.body.middle + (place.y - self.study.body.middle) * shorten
            - self.study.centre;
        Ring { radius: place.x * shrink, height, staggered }
    }

    /// Most rings evenly along the surface, and a few deep inside: from the surface alone the fit
    /// seldom finds its way in.
    fn fresh(&self, count: usize, poles: bool, random: &mut Random) -> Rings {
        let inner = (random.between(0.0, 0.35) * count as f64) as usize;
        let outer = count - inner;
        let margin = if poles { 0.0 } else { random.between(0.3, 1.0) };
        let along = |index: usize| (index as f64 + margin) / (outer as f64 - 1.0 + 2.0 * margin);
        let mut rings: Vec<Ring> =
            (0..outer).map(|index| self.ring(along(index), 0.94, index % 2 == 1)).collect();
        if poles {
            (rings[0].radius, rings[outer - 1].radius) = (0.0, 0.0);
        }
        for index in 0..inner {
            let fraction = 0.1 + 0.8 * (index as f64 + random.between(0.0, 1.0)) / inner as f64;
            rings.push(self.ring(
                fraction,
                random.between(0.3, 0.8),
                random.between(0.0, 1.0) < 0.5,
            ));
        }
        let blob_radius = BLOB_GROWTH * self.baseline.blob_radius * random.between(0.7, 1.3);
        Rings { rings, n_phi: self.baseline.n_phi, blob_radius }
    }

    /// With one or two rings turned, or moved anywhere.
    fn disturbed(&self, mut grid: Rings, random: &mut Random) -> Rings {
        let mut movable: Vec<&mut Ring> =
            grid.rings.iter_mut().filter(|ring| !ring.is_pole()).collect();
        for _ in 0..random.between(1.0, 3.0) as usize {
            let index = random.between(0.0, movable.len() as f64) as usize;
            if random.between(0.0, 1.0) < 0.3 {
                movable[index].staggered ^= true;
            } else {
                *movable[index] = self.ring(
                    random.between(0.05, 0.95),
                    random.between(0.2, 0.95),
                    random.between(0.0, 1.0) < 0.5,
                );
            }
        }
        grid
    }
}
