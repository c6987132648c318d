//! The lattice of a periodic box: its vectors, and those among them that lead to a given region.

use nalgebra::Matrix3;

use super::Vec3;

/// A rectangular cell and its copies. The layer of copies above it in y has slid along x, as in Lees and Edwards's shear
/// (J. Phys. C 5, 1921, 1972).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lattice {
    /// A direction that is not periodic has the side 0.
    pub sides: Vec3,
    slide: f64,
}

impl Lattice {
    pub fn new(sides: Vec3) -> Self {
        Self { sides, slide: 0.0 }
    }

    /// The same cell after a shear `strain`. Whole sides of sliding change nothing, so the least is taken.
    pub fn at_strain(self, strain: f64) -> Self {
        let slide = strain * self.sides.y;
        Self { slide: slide - self.sides.x * (slide / self.sides.x).round(), ..self }
    }

    /// The lattice's three vectors, as columns.
    pub fn basis(&self) -> Matrix3<f64> {
        let mut basis = Matrix3::from_diagonal(&self.sides);
        basis.m12 = self.slide;
        basis
    }

    pub fn volume(&self) -> f64 {
        self.sides.product()
    }

    /// The lattice vector that leaves the least of a `separation` along z and y, and then along x.
    pub fn nearest(&self, separation: &Vec3) -> Vec3 {
        let steps = |length: f64, side: f64| if side > 0.0 { (length / side).round() } else { 0.0 };
        let rows = steps(separation.y, self.sides.y);
        self.basis()
            * Vec3::new(
                steps(separation.x - rows * self.slide, self.sides.x),
                rows,
                steps(separation.z, self.sides.z),
            )
    }

    /// The copy of a `point` that lies in the cell about some `middle`.
    pub fn wrapped(&self, point: &Vec3, middle: &Vec3) -> Vec3 {
        point - self.nearest(&(point - middle))
    }

    /// The lattice vectors that differ from a `centre` by at most some `reach` along each axis.
    pub fn around(self, centre: Vec3, reach: Vec3) -> impl Iterator<Item = Vec3> {
        let steps = move |axis: usize, offset: f64| match self.sides[axis] {
            0.0 => 0..=0,
            side => {
                ((centre[axis] - offset - reach[axis]) / side).ceil() as i64
                    ..=((centre[axis] - offset + reach[axis]) / side).floor() as i64
            }
        };
        let rows =
            steps(2, 0.0).flat_map(move |k| steps(1, 0.0).map(move |j| (j as f64, k as f64)));
        rows.flat_map(move |(j, k)| {
            steps(0, j * self.slide).map(move |i| self.basis() * Vec3::new(i as f64, j, k))
        })
    }
}

/// Whether a lattice `vector` is the one of its opposite pair that comes first. The zero vector is not.
pub fn is_forward(vector: &Vec3) -> bool {
    [vector.z, vector.y, vector.x] > [0.0; 3]
}
