//! Measures a grid where it has a film, with a second particle or with the wall: its error under the worst
//! load, without lubrication and with it.

use rayon::prelude::*;

use crate::calibrate::Grid;
use crate::error::Result;
use crate::linalg::worst_load_error;
use crate::mobility::films::true_mobility;
use crate::mobility::suspension::{Body, Settings, Solver};
use crate::number::largest;
use crate::reference::Particle;
use crate::shape::Pose;
use crate::shape::gaps::placing::Random;

/// A body of revolution is measured with this many spins of its blobs, and a sphere with three times as many.
const SPINS: u64 = 4;

/// The worst errors of a `body` over some `scenes`, without lubrication and with it. A scene has the poses of
/// two particles, or of one above the wall. The result is `None` if the reference does not reach one of them.
pub fn errors(body: &Body, particle: &Particle, scenes: &[Vec<Pose>]) -> Result<Option<[f64; 2]>> {
    let (shape, mut worst) = (&particle.shape, [0.0; 2]);
    let spins = shape.revolved().map_or(1, |_| if shape.is_sphere() { 3 * SPINS } else { SPINS });
    for poses in scenes {
        let Some(truth) = true_mobility(particle, poses)? else { return Ok(None) };
        for (lubrication, worst) in [false, true].into_iter().zip(&mut worst) {
            let settings = Settings { lubrication, wall: poses.len() == 1, ..Settings::default() };
            let solver = Solver::new(vec![body.clone()], settings)?;
            let error = |seed| {
                let mut random = Random::new(seed);
                let spun =
                    Vec::from_iter(poses.iter().map(|&pose| (0, shape.spun(pose, &mut random))));
                let found = solver.blob_mobility(&spun)?.matrix();
                let [found, truth] = body.comparable(poses, found, truth.clone());
                Ok(worst_load_error(&found, &truth))
            };
            // The first spin runs alone, because it may fit the lengths that the rest share.
            let first = error(0)?;
            let rest: Vec<f64> = (1..spins).into_par_iter().map(error).collect::<Result<_>>()?;
            *worst = largest(rest.into_iter().chain([first, *worst]));
        }
    }
    Ok(Some(worst))
}

/// A `grid`'s body without any slip.
pub fn passive_body(grid: &Grid) -> Result<Body> {
    Grid { swimmer: None, ..grid.clone() }.body()
}
