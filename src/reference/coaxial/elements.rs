//! The solution of the single-layer equation on one mesh of coaxial bodies, by collocation.
//!
//! The unknown is a polynomial on each panel, represented by its values at Gauss-Legendre nodes, and
//! the equation is imposed at the same nodes. The kernel is the flow of a ring of Stokeslets in
//! azimuthal mode 0 or 1. Distant panels are integrated with their own nodes, near ones by adaptive
//! bisection, and the target's own panel by a rule that absorbs the logarithmic singularity.
//!
//! The unknown is the force per radian, per unit of a panel's own parameter and per unit radius, so
//! no derivative of the meridian is needed. The quadrature's orders and thresholds trade time
//! (`cargo bench -- reference`) against the last digits (`cargo test --release references`).

use std::f64::consts::{PI, TAU};

use rayon::prelude::*;

use super::mesh::{Mesh, Panel};
use crate::kernel::image_ring::image_blocks;
use crate::kernel::rigid::transverse_modes;
use crate::kernel::ring::{Block, RingPair};
use crate::kernel::stokeslet_ring::stokeslet_blocks;
use crate::linalg::{Matrix, solve_square};
use crate::number::largest;
use crate::quadrature::gauss_legendre;
use crate::shape::revolution::meridian::MeridianPoint;

/// The nodes and weights of a quadrature rule on (0, 1).
type Rule = Vec<(f64, f64)>;
/// The 3×3 blocks from a ring's force to another ring's velocity, in modes 0 and 1.
type Influence = [Block<f64>; 2];

/// The singular rule substitutes `x = uᵖ` with this power, which makes `ln x dx` smooth enough for
/// Gauss quadrature. A higher power smooths more, but leaves fewer nodes away from the singularity.
const CROWDING: i32 = 8;

/// The collocation method of one polynomial order, with its quadrature rules.
pub struct Collocation {
    nodes: Rule,
    /// The barycentric weights of the Lagrange polynomials through the nodes.
    barycentric: Vec<f64>,
    near: Rule,
    singular: Rule,
}

/// The resistance matrices of the three kinds of motion, which do not interact.
pub struct Resistances {
    /// Translation along the axis, one row a body.
    pub axial: Matrix,
    /// Rotation about the axis, one row a body.
    pub swirl: Matrix,
    /// Translation along x and rotation about y, two rows a body.
    pub sideways: Matrix,
}

impl Resistances {
    /// The full resistance, with six rows a body and the axis along z, for bodies `size` times as large.
    pub fn to_matrix(&self, size: f64) -> Matrix {
        let rows = 6 * self.axial.nrows();
        Matrix::from_fn(rows, rows, |row, column| {
            let [(i, a), (j, b)] = [row, column].map(|k| (k / 6, k % 6));
            let sideways = || self.sideways[(2 * i + a / 3, 2 * j + b / 3)];
            let entry = match (a, b) {
                (2, 2) => self.axial[(i, j)],
                (5, 5) => self.swirl[(i, j)],
                (0 | 4, 0 | 4) | (1, 1) | (3, 3) => sideways(),
                (1, 3) | (3, 1) => -sideways(),
                _ => 0.0,
            };
            size.powi(1 + (a / 3 + b / 3) as i32) * entry
        })
    }

    /// The largest difference in an entry, relative to the diagonal.
    pub fn distance_to(&self, other: &Self) -> f64 {
        let distance = |a: &Matrix, b: &Matrix| {
            let relative = |i, j, change: f64| change / (a[(i, i)] * a[(j, j)]).abs().sqrt();
            largest((a - b).map_with_location(relative).iter().copied())
        };
        let sideways = distance(&self.sideways, &other.sideways);
        largest([
            distance(&self.axial, &other.axial),
            distance(&self.swirl, &other.swirl),
            sideways,
        ])
    }
}

pub struct Solution {
    pub resistances: Resistances,
    /// For each panel, the share of the dissipation that its high polynomial terms carry.
    pub unresolved: Vec<f64>,
}

struct Node {
    position: MeridianPoint,
    panel: usize,
    fraction: f64,
    /// The quadrature weight times the radius, which converts the unknown to a force per radian.
    weight: f64,
}

/// One of the three kinds of motion.
struct Motion {
    /// The azimuthal Fourier mode.
    mode: usize,
    /// The cylindrical components `(ρ, φ, z)` that take part.
    components: &'static [usize],
    /// The `(ρ, φ, z)` amplitudes of each rigid motion, on a ring of a radius and a height.
    velocities: fn(f64, f64) -> Vec<[f64; 3]>,
}

const AXIAL: Motion =
    Motion { mode: 0, components: &[0, 2], velocities: |_, _| vec![[0., 0., 1.]] };
const SWIRL: Motion = Motion { mode: 0, components: &[1], velocities: |r, _| vec![[0., r, 0.]] };
const SIDEWAYS: Motion =
    Motion { mode: 1, components: &[0, 1, 2], velocities: |r, z| transverse_modes(r, z).into() };

impl Collocation {
    /// The method with `points` nodes on each panel.
    pub fn new(points: usize) -> Self {
        let nodes = gauss_legendre(points);
        let barycentric = |&(x, _): &(f64, f64)| {
            1.0 / nodes.iter().filter(|node| node.0 != x).map(|node| x - node.0).product::<f64>()
        };
        let crowd = |(u, weight): (f64, f64)| {
            (u.powi(CROWDING), weight * f64::from(CROWDING) * u.powi(CROWDING - 1))
        };
        let barycentric = nodes.iter().map(barycentric).collect();
        let singular = gauss_legendre(24).into_iter().map(crowd).collect();
        Self { nodes, barycentric, near: gauss_legendre(16), singular }
    }

    /// Solves for every rigid motion. Polynomial terms of degree `resolved` and up count as unresolved.
    pub fn solve(&self, mesh: &Mesh, resolved: usize) -> Solution {
        let on_panel = |(index, panel)| {
            self.nodes.iter().map(move |&(fraction, weight)| {
                let position = mesh.at(panel, fraction);
                Node { position, panel: index, fraction, weight: weight * position.x }
            })
        };
        let nodes: Vec<Node> = mesh.panels.iter().enumerate().flat_map(on_panel).collect();
        let extents: Vec<_> =
            mesh.panels.iter().map(|panel| mesh.extent(panel, 0.0, 1.0)).collect();
        let rows: Vec<Vec<Influence>> =
            nodes.par_iter().map(|target| self.row(mesh, &extents, &nodes, target)).collect();

        let mut unresolved = vec![0.0_f64; mesh.panels.len()];
        let [axial, swirl, sideways] = [AXIAL, SWIRL, SIDEWAYS].map(|motion| {
            let (resistance, densities) = motion.solve(mesh, &nodes, &rows);
            let width = motion.components.len();
            for (load, density) in densities.column_iter().enumerate() {
                for (panel, share) in unresolved.iter_mut().enumerate() {
                    let first = panel * self.nodes.len();
                    let energy = (0..width).map(|component| {
                        self.high_energy(resolved, |k| density[(first + k) * width + component])
                    });
                    let energy = extents[panel].0.x * energy.sum::<f64>();
                    *share = share.max(energy / resistance[(load, load)].abs());
                }
            }
            resistance
        });
        Solution { resistances: Resistances { axial, swirl, sideways }, unresolved }
    }

    /// An estimate of the dissipation that the Legendre terms of degree `first` and up carry, for a
    /// density with the given `value` at each of a panel's nodes.
    fn high_energy(&self, first: usize, value: impl Fn(usize) -> f64) -> f64 {
        let mut coefficients = vec![0.0; self.nodes.len()];
        for (k, &(fraction, weight)) in self.nodes.iter().enumerate() {
            let (x, mut previous, mut legendre) = (2.0 * fraction - 1.0, 0.0, 1.0);
            for (degree, coefficient) in coefficients.iter_mut().enumerate() {
                let n = degree as f64;
                *coefficient += (2.0 * n + 1.0) * weight * legendre * value(k);
                let next = ((2.0 * n + 1.0) * x * legendre - n * previous) / (n + 1.0);
                (previous, legendre) = (legendre, next);
            }
        }
        let energy = |(degree, c): (usize, &f64)| (c / (degree as f64 + 1.0)).powi(2) / 2.0;
        coefficients.iter().enumerate().skip(first).map(energy).sum()
    }

    /// The influence of every node's unknown on one target. `extents` has each panel's centre and length.
    fn row(
        &self,
        mesh: &Mesh,
        extents: &[(MeridianPoint, f64)],
        nodes: &[Node],
        target: &Node,
    ) -> Vec<Influence> {
        let order = self.nodes.len();
        let mut row = vec![Influence::default(); nodes.len()];
        for (index, sums) in row.chunks_mut(order).enumerate() {
            let (panel, (centre, length)) = (&mesh.panels[index], extents[index]);
            let mut integral =
                Integral { method: self, mesh, panel, target: target.position, sums };
            if index == target.panel {
                integral.add_singular(target.fraction, 0.0);
                integral.add_singular(target.fraction, 1.0);
            } else if (target.position - centre).norm() < 2.0 * length {
                integral.add_near(0.0, 1.0);
            } else {
                for (sum, source) in sums.iter_mut().zip(&nodes[index * order..]) {
                    let term = influence(mesh, target.position, source.position);
                    accumulate(sum, &term, source.weight);
                }
            }
        }
        row
    }
}

/// The kernel between two rings, including any image in the wall. An image is farther from the target
/// than its source is, so a quadrature rule that suits the source suits the image too.
fn influence(mesh: &Mesh, target: MeridianPoint, source: MeridianPoint) -> Influence {
    let rise = target.y - source.y;
    let mut blocks =
        stokeslet_blocks(&RingPair { target_radius: target.x, source_radius: source.x, rise });
    if mesh.boundary.normal().is_some() {
        accumulate(&mut blocks, &image_blocks(target.into(), source.into()), 1.0);
    }
    blocks
}

fn accumulate(sum: &mut Influence, term: &Influence, weight: f64) {
    let terms = term.as_flattened().as_flattened();
    for (sum, term) in sum.as_flattened_mut().as_flattened_mut().iter_mut().zip(terms) {
        *sum += weight * term;
    }
}

/// The kernel times each Lagrange polynomial, integrated over a panel close to the target.
struct Integral<'a> {
    method: &'a Collocation,
    mesh: &'a Mesh<'a>,
    panel: &'a Panel,
    target: MeridianPoint,
    sums: &'a mut [Influence],
}

impl Integral<'_> {
    /// Adds the integral between two fractions of the panel, by one quadrature `rule`.
    fn add(&mut self, rule: &Rule, from: f64, to: f64) {
        let Collocation { nodes, barycentric, .. } = self.method;
        for &(x, weight) in rule {
            let fraction = from + x * (to - from);
            let source = self.mesh.at(self.panel, fraction);
            let term = influence(self.mesh, self.target, source);
            let offset = |node: f64| if fraction == node { 1e-100 } else { fraction - node };
            let common: f64 = nodes.iter().map(|node| offset(node.0)).product();
            let weight = weight * (to - from).abs() * source.x * common;
            for ((sum, node), scale) in self.sums.iter_mut().zip(nodes).zip(barycentric) {
                accumulate(sum, &term, weight * scale / offset(node.0));
            }
        }
    }

    /// Adds the integral over a part of the panel, bisected until the target is well clear of it.
    fn add_near(&mut self, from: f64, to: f64) {
        let (centre, length) = self.mesh.extent(self.panel, from, to);
        if (self.target - centre).norm() >= 0.8 * length || (to - from).abs() < 1e-9 {
            self.add(&self.method.near, from, to);
        } else {
            self.add_near(from, (from + to) / 2.0);
            self.add_near((from + to) / 2.0, to);
        }
    }

    /// Adds the integral over a part of the panel that starts at the target itself.
    fn add_singular(&mut self, from: f64, to: f64) {
        // The kernel is a clean logarithm only well within the target's distance from the axis.
        let length = (self.mesh.at(self.panel, to) - self.target).norm();
        if (to - from).abs() < 0.1 && length < 0.5 * self.target.x || (to - from).abs() < 1e-9 {
            self.add(&self.method.singular, from, to);
        } else {
            let cut = from + (to - from) / 4.0;
            self.add_singular(from, cut);
            self.add_near(cut, to);
        }
    }
}

impl Motion {
    /// The resistance matrix, and the unknowns for each unit motion.
    fn solve(&self, mesh: &Mesh, nodes: &[Node], rows: &[Vec<Influence>]) -> (Matrix, Matrix) {
        let width = self.components.len();
        let body_of = |node: &Node| mesh.panels[node.panel].body;
        let size = nodes.len() * width;
        let mut matrix = Matrix::zeros(size, size);
        for (i, row) in rows.iter().enumerate() {
            for (j, block) in row.iter().map(|influence| &influence[self.mode]).enumerate() {
                for (a, &target) in self.components.iter().enumerate() {
                    for (b, &source) in self.components.iter().enumerate() {
                        matrix[(i * width + a, j * width + b)] = block[target][source];
                    }
                }
                // A uniform pressure drives no flow, so the axial system is singular. This term of
                // rank one selects the solution with no net radial force on each body.
                if self.mode == 0 && width == 2 && body_of(&nodes[i]) == body_of(&nodes[j]) {
                    matrix[(2 * i, 2 * j)] += 0.1 * nodes[j].weight;
                }
            }
        }

        let per_body = (self.velocities)(0.0, 0.0).len();
        let mut motions = Matrix::zeros(size, per_body * mesh.bodies.len());
        for (i, node) in nodes.iter().enumerate() {
            let body = &mesh.bodies[body_of(node)];
            let height = node.position.y - body.height - body.pivot;
            for (load, velocity) in (self.velocities)(node.position.x, height).iter().enumerate() {
                for (a, &component) in self.components.iter().enumerate() {
                    motions[(i * width + a, body_of(node) * per_body + load)] = velocity[component];
                }
            }
        }
        let densities = solve_square(&matrix, motions.clone());
        // The integral of the mode's square around the ring.
        let norm = if self.mode == 0 { TAU } else { PI };
        let forces = densities.map_with_location(|row, _, q| norm * nodes[row / width].weight * q);
        (motions.tr_mul(&forces), densities)
    }
}
