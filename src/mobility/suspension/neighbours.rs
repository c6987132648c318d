//! The bodies of a suspension, as lubrication looks them up by pairs. Both bodies of a pair must have shapes.

use super::body::{Body, PosedBody};
use super::kinematics::Kinematics;
use crate::error::Result;
use crate::fluid::{Boundary, Pair};
use crate::kernel::Vec3;
use crate::lubrication::FilmLengths;
use crate::mobility::films::{Films, Neighbour};
use crate::shape::{Pose, Shape};

#[derive(Clone, Copy)]
pub struct Neighbours<'a> {
    pub kinds: &'a [Body],
    pub bodies: &'a [PosedBody],
    pub boundary: Boundary,
    pub kinematics: &'a Kinematics,
}

/// How close a pair comes.
#[derive(Clone, Copy)]
pub struct Approach {
    pub pair: Pair,
    pub gap: f64,
    /// The unit normal from the first body to the second, which only a film finds.
    pub normal: Vec3,
    pub is_touching: bool,
}

type Posed<'a> = (&'a Shape, Pose);

impl<'a> Neighbours<'a> {
    pub fn kind_of(pair: Pair) -> Neighbour {
        pair.second.map_or(Neighbour::Wall, |_| Neighbour::Body)
    }

    pub fn films(self, pair: Pair) -> [&'a Films; 2] {
        pair.indices()
            .map(|body| self.kinds[self.bodies[body].0].films.as_deref().expect("it has a shape"))
    }

    /// The two bodies' lengths, which are fitted if need be.
    pub fn lengths(self, pair: Pair) -> Result<[&'a FilmLengths; 2]> {
        let [own, other] = self.films(pair).map(|films| films.lengths(Self::kind_of(pair)));
        Ok([own?, other?])
    }

    /// The first body, and the second unless that is the wall.
    pub fn posed(self, pair: Pair) -> (Posed<'a>, Option<Posed<'a>>) {
        let films = self.films(pair);
        let [first, second] =
            [0, 1].map(|k| (films[k].subject.shape(), pair.posed(self.bodies)[k].1));
        (first, pair.second.and(Some(second)))
    }

    /// The radius R of the smaller body.
    pub fn radius(self, pair: Pair) -> f64 {
        let [own, other] = self.films(pair).map(|films| films.subject.shape().radius());
        own.min(other)
    }
}
