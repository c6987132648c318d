//! The bodies of a suspension, as lubrication looks them up by pairs. A pair that has one index twice is
//! that body and the wall, and both bodies of a pair must have shapes.

use super::body::{Body, PosedBody};
use crate::error::Result;
use crate::lubrication::FilmLengths;
use crate::mobility::films::{Films, Neighbour};
use crate::shape::{Pose, Shape};

#[derive(Clone, Copy)]
pub struct Neighbours<'a> {
    pub kinds: &'a [Body],
    pub bodies: &'a [PosedBody],
}

/// How close a pair comes.
#[derive(Clone, Copy)]
pub struct Approach {
    pub pair: [usize; 2],
    pub gap: f64,
    pub is_touching: bool,
}

type Posed<'a> = (&'a Shape, &'a Pose);

impl<'a> Neighbours<'a> {
    pub fn kind_of([first, second]: [usize; 2]) -> Neighbour {
        if first == second { Neighbour::Wall } else { Neighbour::Body }
    }

    pub fn films(self, pair: [usize; 2]) -> [&'a Films; 2] {
        pair.map(|body| self.kinds[self.bodies[body].0].films.as_deref().expect("it has a shape"))
    }

    /// The two bodies' lengths, which are fitted if need be.
    pub fn lengths(self, pair: [usize; 2]) -> Result<[&'a FilmLengths; 2]> {
        let [own, other] = self.films(pair).map(|films| films.lengths(Self::kind_of(pair)));
        Ok([own?, other?])
    }

    /// The first body, and the second unless that is the wall.
    pub fn posed(self, pair: [usize; 2]) -> (Posed<'a>, Option<Posed<'a>>) {
        let films = self.films(pair);
        let [first, second] = [0, 1].map(|k| (films[k].subject.shape(), &self.bodies[pair[k]].1));
        (first, (pair[0] != pair[1]).then_some(second))
    }

    /// The radius R of the smaller body.
    pub fn radius(self, pair: [usize; 2]) -> f64 {
        let [own, other] = self.films(pair).map(|films| films.subject.shape().radius());
        own.min(other)
    }
}
