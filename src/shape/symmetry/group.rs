//! A finite group of rotations and reflections about one point, and the orbits of blobs under it.
//!
//! A point's orbit is the set of its copies under the group's elements. A point on an axis or a mirror
//! is kept by some elements, which are its stabiliser, and so its orbit is smaller than the group.

use nalgebra::Matrix3;

use crate::kernel::Vec3;

/// Two elements are the same if their entries differ by less than this, and so are two points, in units
/// of the solid's size. It is well above the rounding of a detected symmetry.
const SAME: f64 = 1e-5;

#[derive(Clone, Debug)]
pub struct PointGroup {
    pub centre: Vec3,
    /// The identity comes first.
    pub elements: Vec<Matrix3<f64>>,
    /// The size of the solid that the group belongs to.
    pub(super) size: f64,
}

impl PointGroup {
    /// The group of a grid that keeps no symmetry.
    pub fn trivial() -> Self {
        Self { centre: Vec3::zeros(), elements: vec![Matrix3::identity()], size: 0.0 }
    }

    /// All products of the `generators`, or `None` if there are more than `max_order`.
    pub(super) fn generated(
        generators: &[Matrix3<f64>],
        max_order: usize,
    ) -> Option<Vec<Matrix3<f64>>> {
        let (mut elements, mut done) = (vec![Matrix3::identity()], 0);
        while done < elements.len() && elements.len() <= max_order {
            for generator in generators {
                let product = generator * elements[done];
                if elements.iter().all(|known| (known - product).amax() > 10.0 * SAME) {
                    elements.push(product);
                }
            }
            done += 1;
        }
        (elements.len() <= max_order).then_some(elements)
    }

    pub fn order(&self) -> usize {
        self.elements.len()
    }

    /// The indices of the elements that are reflections in a plane.
    pub fn mirrors(&self) -> impl Iterator<Item = usize> {
        (0..self.order())
            .filter(|&k| self.elements[k].determinant() < 0.0 && self.elements[k].trace() > 0.5)
    }

    /// Whether some `blobs` are whole orbits of this group, listed as [`Orbits::of`] needs them.
    pub fn keeps(&self, blobs: &[Vec3]) -> bool {
        let orbits = Orbits::of(self, blobs);
        let is_copy = |(blob, (orbit, map)): (&Vec3, &(usize, Matrix3<f64>))| {
            let first = blobs[orbits.representatives[*orbit]];
            (self.centre + map * (first - self.centre) - blob).norm() <= SAME * self.size
        };
        self.order() == 1
            || orbits.members.len() == blobs.len() && blobs.iter().zip(&orbits.members).all(is_copy)
    }

    /// The copy of a `point` under the given `element`.
    pub fn copy(&self, element: usize, point: &Vec3) -> Vec3 {
        if element == 0 {
            *point
        } else {
            self.centre + self.elements[element] * (point - self.centre)
        }
    }

    /// The copies of a `point` under every element, in their order. Some may coincide.
    pub fn copies(&self, point: Vec3) -> impl Iterator<Item = Vec3> {
        (0..self.order()).map(move |element| self.copy(element, &point))
    }

    /// The elements that give a `point`'s distinct copies, starting with the identity.
    pub fn distinct(&self, point: &Vec3) -> Vec<usize> {
        let copies = Vec::from_iter(self.copies(*point));
        let is_new =
            |&k: &usize| copies[..k].iter().all(|x| (x - copies[k]).norm() > SAME * self.size);
        (0..self.order()).filter(is_new).collect()
    }

    /// The projections on the axes, the mirror planes and the centre, about which they are given. Each is
    /// the mean of the elements of a subgroup.
    pub fn fixed_spaces(&self) -> Vec<Matrix3<f64>> {
        let cyclic = self.elements[1..].iter().filter_map(|&x| Self::generated(&[x], self.order()));
        let mean = |all: Vec<Matrix3<f64>>| all.iter().sum::<Matrix3<f64>>() / all.len() as f64;
        cyclic.chain([self.elements.clone()]).map(mean).collect()
    }

    /// Whether a point is in the fundamental domain, which holds one copy of every point. It is the part
    /// of space that is nearer to one arbitrary direction than to that direction's copies.
    pub fn is_in_domain(&self, point: &Vec3) -> bool {
        let nearness =
            |x: &Matrix3<f64>| (x * (point - self.centre)).dot(&Vec3::new(0.31, 0.17, 0.93));
        self.elements[1..].iter().all(|x| nearness(x) < nearness(&self.elements[0]))
    }
}

/// How the blobs of a symmetric grid fall into orbits. The first blob of an orbit represents it.
#[derive(Clone)]
pub struct Orbits {
    /// For each blob: the index of its orbit, and the element that takes the representative to it.
    pub members: Vec<(usize, Matrix3<f64>)>,
    /// For each orbit: the index of its representative among the blobs.
    pub representatives: Vec<usize>,
    /// For each orbit: the indices of the elements that keep its representative.
    pub stabilisers: Vec<Vec<usize>>,
    /// For each orbit: the projection on the directions in which its representative can move, and stay on
    /// its axis or mirror.
    pub freedoms: Vec<Matrix3<f64>>,
}

impl Orbits {
    /// The `blobs` must be listed orbit by orbit, each in the order of [`PointGroup::distinct`].
    pub fn of(group: &PointGroup, blobs: &[Vec3]) -> Self {
        let (mut members, mut representatives, mut stabilisers) =
            (Vec::new(), Vec::new(), Vec::new());
        while let Some(blob) = blobs.get(members.len()) {
            let keeps = |&k: &usize| (group.copy(k, blob) - blob).norm() <= SAME * group.size;
            let orbit = representatives.len();
            representatives.push(members.len());
            stabilisers.push(Vec::from_iter((0..group.order()).filter(keeps)));
            members.extend(group.distinct(blob).into_iter().map(|k| (orbit, group.elements[k])));
        }
        let mean = |all: &Vec<usize>| {
            all.iter().map(|&k| group.elements[k]).sum::<Matrix3<f64>>() / all.len() as f64
        };
        Self {
            freedoms: stabilisers.iter().map(mean).collect(),
            members,
            representatives,
            stabilisers,
        }
    }

    pub fn count(&self) -> usize {
        self.representatives.len()
    }
}
