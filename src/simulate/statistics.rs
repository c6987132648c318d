//! The mean velocity and the diffusion of each group of bodies, from their displacements between frames.
//!
//! Neighbours and successive frames are correlated, so a standard error comes from the scatter of batches. A batch is a
//! whole replica if there are enough of those, and otherwise a stretch of one. The frames are taken one at a time.

use nalgebra::{Matrix4, SVector, Vector4};
use serde::Serialize;

use super::trajectory::{Group, Trajectory};
use crate::kernel::Vec3;
use crate::shape::Pose;

/// The batches are at least this many, where the frames allow. Fewer would give an unsteady error.
const BATCHES: usize = 16;

/// A mean with its standard error.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The mean.
    pub value: f64,
    /// Its standard error, which is `None` if there is only one sample.
    pub error: Option<f64>,
}

/// How one group of bodies moved over the interval between frames.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Statistics {
    /// The group's name.
    pub name: String,
    /// The mean velocity of the bodies' origins along x, y and z.
    pub velocity: [Estimate; 3],
    /// The variance of their displacements along each axis, over twice the interval.
    pub diffusion: [Estimate; 3],
    /// The `D` for which a body's axes decorrelate as `exp(−2 D t)`, apart from any steady spin. It is `None` if they do so
    /// entirely between frames.
    pub rotational_diffusion: Option<Estimate>,
}

/// The sums of 1, of the displacement and of its square. Then come those of `q qᵀ` for the turn's quaternion `q`, in the
/// lab's axes and in the body's.
type Sums = SVector<f64, 39>;

fn turns(sums: &Sums, frame: usize) -> Matrix4<f64> {
    Matrix4::from_column_slice(&sums.as_slice()[7 + 16 * frame..][..16])
}

/// The mean turn of some `sums` (Markley et al., J. Guid. Control Dyn. 30, 1193, 2007), in the frame where it is steadier.
fn steady_turn(sums: &Sums) -> (usize, Vector4<f64>) {
    let both = [0, 1].map(|frame| turns(sums, frame).symmetric_eigen());
    let frame = usize::from(both[1].eigenvalues.max() > both[0].eigenvalues.max());
    (frame, both[frame].eigenvectors.column(both[frame].eigenvalues.imax()).into())
}

pub struct Tally<'a> {
    groups: &'a [Group],
    interval: f64,
    /// The number of whole intervals, and of the stretches into which each replica's are cut.
    intervals: usize,
    stretches: usize,
    /// There is a list of batches for each group.
    sums: Vec<Vec<Sums>>,
}

impl<'a> Tally<'a> {
    /// Prepares for so many `frames`, of which the second and the last two are at these `times`.
    pub fn new(
        groups: &'a [Group],
        replicas: usize,
        frames: usize,
        time_of: impl Fn(usize) -> f64,
    ) -> Self {
        let interval = if frames > 1 { time_of(1) } else { 0.0 };
        let is_cut_short =
            frames > 2 && time_of(frames - 1) - time_of(frames - 2) < interval * (1.0 - 1e-6);
        let intervals = frames.saturating_sub(1) - usize::from(is_cut_short);
        let stretches = BATCHES.div_ceil(replicas).min(intervals.max(1));
        Self {
            groups,
            interval,
            intervals,
            stretches,
            sums: vec![vec![Sums::zeros(); replicas * stretches]; groups.len()],
        }
    }

    /// Counts the move of a `replica` from the poses `before` to those of a `frame`.
    pub fn add(
        &mut self,
        replica: usize,
        frame: usize,
        before: impl Iterator<Item = Pose>,
        after: impl Iterator<Item = Pose>,
    ) {
        let mut moves = before.zip(after).filter(|_| frame <= self.intervals);
        let batch = replica * self.stretches
            + ((frame - 1) * self.stretches / self.intervals.max(1)).min(self.stretches - 1);
        for (group, sums) in self.groups.iter().zip(&mut self.sums) {
            for (before, after) in moves.by_ref().take(group.count) {
                let shift = after.origin() - before.origin();
                let (from, to) = (before.0.rotation, after.0.rotation);
                let turns = [to / from, from.inverse() * to]
                    .map(|turn| turn.coords * turn.coords.transpose());
                sums[batch] += Sums::from_iterator(
                    [1.0]
                        .iter()
                        .chain(&shift)
                        .chain(&shift.component_mul(&shift))
                        .chain(turns.iter().flatten())
                        .copied(),
                );
            }
        }
    }

    pub fn statistics(&self) -> Vec<Statistics> {
        let of_group = |(group, batches): (&Group, &Vec<Sums>)| {
            let total: Sums = batches.iter().sum();
            let (count, drift) =
                (batches.len() as f64, Vec3::from(total.fixed_rows::<3>(1)) / total[0]);
            // Too few samples cannot tell a drift from their scatter.
            let (drift, (frame, turn), bessel) = if total[0] > 2.0 {
                (drift, steady_turn(&total), total[0] / (total[0] - 1.0))
            } else {
                (Vec3::zeros(), (0, Vector4::w()), 1.0)
            };
            let estimate = |of: &dyn Fn(&Sums) -> f64| {
                let value = of(&(total / total[0]));
                let squares: f64 = batches
                    .iter()
                    .map(|sums| ((of(&(sums / sums[0])) - value) * sums[0] / total[0]).powi(2))
                    .sum();
                Estimate {
                    value,
                    error: (count > 1.0).then(|| (squares * count / (count - 1.0)).sqrt()),
                }
            };
            let variance = |k: usize| {
                move |means: &Sums| {
                    (means[4 + k] - drift[k] * (2.0 * means[1 + k] - drift[k])).max(0.0) * bessel
                        / (2.0 * self.interval)
                }
            };
            let Estimate { value: lost, error } = estimate(&|means| {
                let turns = turns(means, frame);
                4.0 / 3.0 * (turns.trace() - turn.dot(&(turns * turn))).max(0.0) * bessel
            });
            Statistics {
                name: group.name.clone(),
                velocity: [0, 1, 2].map(|k| estimate(&|means| means[1 + k] / self.interval)),
                diffusion: [0, 1, 2].map(|k| estimate(&variance(k))),
                rotational_diffusion: (lost + 5.0 * error.unwrap_or(0.0) < 1.0).then(|| Estimate {
                    value: -(-lost).ln_1p() / (2.0 * self.interval),
                    error: error.map(|error| error / (1.0 - lost) / (2.0 * self.interval)),
                }),
            }
        };
        self.groups.iter().zip(&self.sums).filter(|_| self.intervals > 0).map(of_group).collect()
    }
}

impl Trajectory {
    /// The mean velocity and the diffusion of each group, over the interval between frames.
    pub fn statistics(&self) -> Vec<Statistics> {
        let mut tally = Tally::new(&self.groups, self.replicas, self.times.len(), |frame| {
            self.times[frame] - self.times[0]
        });
        for (replica, frame) in (0..self.replicas)
            .flat_map(|replica| (1..self.times.len()).map(move |frame| (replica, frame)))
        {
            let [before, after] =
                [frame - 1, frame].map(|frame| self.poses(replica, frame).iter().copied());
            tally.add(replica, frame, before, after);
        }
        tally.statistics()
    }
}
