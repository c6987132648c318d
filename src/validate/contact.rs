//! Measures a grid where it has a film, with a second particle or with the wall: its error under the worst
//! load, without lubrication and with it.

use rayon::prelude::*;

use crate::calibrate::Grid;
use crate::calibrate::cases::Subject;
use crate::error::Result;
use crate::fluid::Boundary;
use crate::mobility::suspension::{Body, Settings};
use crate::monitor::Task;
use crate::number::largest;
use crate::reference::Particle;
use crate::reference::cases::{Effort, Scene, Truth};
use crate::shape::gaps::placing::Random;

/// A body of revolution is measured with this many spins of its blobs, and a sphere with three times as many.
const SPINS: u64 = 4;

/// The worst errors of a `body` over some `scenes` at one gap, without lubrication and with it. The result
/// is `None` if the reference does not reach one of them.
pub fn errors(body: &Body, particle: &Particle, scenes: &[Scene]) -> Result<Option<[f64; 2]>> {
    let (shape, task) = (&particle.shape, Task::counted("the true motion", scenes.len()));
    let cases = Truth::passive(particle).cases(scenes, Effort::AcrossFilm, &task)?;
    let Some(cases): Option<Vec<_>> = cases.into_iter().collect() else { return Ok(None) };
    let spins = shape.revolved().map_or(1, |_| if shape.is_sphere() { 3 * SPINS } else { SPINS });
    let spun = cases
        .iter()
        .flat_map(|case| (0..spins).map(|seed| case.spun(shape, &mut Random::new(seed))));
    let (spun, boundary) = (Vec::from_iter(spun), Boundary::of_lone_pair(scenes[0].len()));
    let [without, with] = [false, true].map(|lubrication| {
        let subject =
            Subject::general(body.clone(), Settings { lubrication, ..Settings::within(boundary) })?;
        // The first case runs alone, because it may fit the lengths that the rest share.
        let first = subject.error(&spun[0])?;
        let rest: Result<Vec<f64>> = spun[1..].par_iter().map(|case| subject.error(case)).collect();
        rest.map(|rest| largest(rest.into_iter().chain([first])))
    });
    Ok(Some([without?, with?]))
}

/// A `grid`'s body without any slip.
pub fn passive_body(grid: &Grid) -> Result<Body> {
    Grid { swimmer: None, ..grid.clone() }.body()
}
