//! Two bodies, or a body and the wall, that may come close.

use crate::kernel::Vec3;
use crate::shape::Pose;

pub type PairKey = (usize, Option<usize>, bool);

/// A body and what it may come close to, by their indices.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pair {
    pub first: usize,
    /// This is `None` for the wall.
    pub second: Option<usize>,
    /// In a periodic box, the lattice vector to the copy of the second that is meant. That may be a copy of the first.
    pub shift: Vec3,
}

impl Pair {
    pub fn new(first: usize, second: Option<usize>) -> Self {
        Self { first, second, shift: Vec3::zeros() }
    }

    /// What names the pair while a box is sheared, and so changes its shift.
    pub fn key(self) -> PairKey {
        (self.first, self.second, self.shift != Vec3::zeros())
    }

    /// The rows of the pair's twelve velocity components among those of all the bodies.
    pub fn rows(self) -> [usize; 12] {
        std::array::from_fn(|k| 6 * self.indices()[k / 6] + k % 6)
    }

    /// The kinds and poses of the two among all the `bodies`.
    pub fn posed(self, bodies: &[(usize, Pose)]) -> [(usize, Pose); 2] {
        let [first, (kind, pose)] = self.indices().map(|body| bodies[body]);
        [first, (kind, pose.relative_to(&-self.shift))]
    }

    /// The two indices, in which the body stands in for the wall.
    pub fn indices(self) -> [usize; 2] {
        [self.first, self.second.unwrap_or(self.first)]
    }

    /// The pair's one or two bodies.
    pub fn members(self) -> impl Iterator<Item = usize> + Clone {
        [self.first].into_iter().chain(self.second)
    }
}

impl std::fmt::Display for Pair {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self.second {
            Some(second) if second == self.first => {
                write!(out, "body {} and its own periodic image", second + 1)
            }
            Some(second) => write!(out, "bodies {} and {}", self.first + 1, second + 1),
            None => write!(out, "body {} and the wall", self.first + 1),
        }
    }
}
