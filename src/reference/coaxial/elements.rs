//! Collocation at Gauss nodes on one mesh. The unknown is the force per radian, per unit of a
//! panel's own parameter and per unit radius, so no derivative of the outline is needed.

use std::f64::consts::{PI, TAU};

use rayon::prelude::*;

use super::mesh::{Mesh, Panel};
use crate::kernel::image_ring::image_blocks;
use crate::kernel::rigid::sideways_modes;
use crate::kernel::ring::{Block, RingPair};
use crate::kernel::stokeslet_ring::stokeslet_blocks;
use crate::linalg::{Matrix, solve_square};
use crate::number::largest;
use crate::quadrature::gauss_legendre;
use crate::shape::revolution::meridian::MeridianPoint;

type Rule = Vec<(f64, f64)>;
/// The blocks of modes 0 and 1.
type Influence = [Block<f64>; 2];

/// Crowds the nodes of a rule so hard against a logarithmic singularity that it vanishes.
const CROWDING: i32 = 8;

pub struct Order {
    nodes: Rule,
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
    /// With six rows a body and the axis along z, for bodies `size` times as large.
    pub fn whole(&self, size: f64) -> Matrix {
        let rows = 6 * self.axial.nrows();
        Matrix::from_fn(rows, rows, |row, column| {
            let [(i, a), (j, b)] = [row, column].map(|k| (k / 6, k % 6));
            let sideways = || self.sideways[(2 * i + a / 3, 2 * j + b / 3)];
            size.powi(1 + (a / 3 + b / 3) as i32)
                * match (a, b) {
                    (2, 2) => self.axial[(i, j)],
                    (5, 5) => self.swirl[(i, j)],
                    (0 | 4, 0 | 4) | (1, 1) | (3, 3) => sideways(),
                    (1, 3) | (3, 1) => -sideways(),
                    _ => 0.0,
                }
        })
    }

    /// The largest difference in an entry, relative to the diagonal.
    pub fn distance_to(&self, other: &Self) -> f64 {
        let distances = [
            (&self.axial, &other.axial),
            (&self.swirl, &other.swirl),
            (&self.sideways, &other.sideways),
        ]
        .map(|(a, b)| {
            let relative = |i, j, change: f64| change / (a[(i, i)] * a[(j, j)]).abs().sqrt();
            largest((a - b).map_with_location(relative).iter().copied())
        });
        largest(distances)
    }
}

pub struct Tractions {
    pub resistances: Resistances,
    /// For each panel, the share of the dissipation that its high polynomial terms carry.
    pub unresolved: Vec<f64>,
}

struct Node {
    place: MeridianPoint,
    panel: usize,
    fraction: f64,
    /// Turns the unknown into a force per radian.
    weight: f64,
}

/// One of the three kinds of motion.
struct Motion {
    mode: usize,
    components: &'static [usize],
    /// The `(ρ, φ, z)` amplitudes of each rigid motion, on a ring of a radius and a height.
    velocities: fn(f64, f64) -> Vec<[f64; 3]>,
}

const AXIAL: Motion =
    Motion { mode: 0, components: &[0, 2], velocities: |_, _| vec![[0., 0., 1.]] };
const SWIRL: Motion = Motion { mode: 0, components: &[1], velocities: |r, _| vec![[0., r, 0.]] };
const SIDEWAYS: Motion =
    Motion { mode: 1, components: &[0, 1, 2], velocities: |r, z| sideways_modes(r, z).into() };

impl Order {
    pub fn new(points: usize) -> Self {
        let nodes = gauss_legendre(points);
        let barycentric = |&(x, _): &(f64, f64)| {
            1.0 / nodes.iter().filter(|node| node.0 != x).map(|node| x - node.0).product::<f64>()
        };
        let crowd = |(u, weight): (f64, f64)| {
            (u.powi(CROWDING), weight * f64::from(CROWDING) * u.powi(CROWDING - 1))
        };
        Self {
            barycentric: nodes.iter().map(barycentric).collect(),
            nodes,
            near: gauss_legendre(16),
            singular: gauss_legendre(24).into_iter().map(crowd).collect(),
        }
    }

    /// Polynomial terms of degree `resolved` and up count as unresolved.
    pub fn solve(&self, mesh: &Mesh, resolved: usize) -> Tractions {
        let on_panel = |(index, panel)| {
            self.nodes.iter().map(move |&(fraction, weight)| {
                let place = mesh.at(panel, fraction);
                Node { place, panel: index, fraction, weight: weight * place.x }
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
                    let radius = extents[panel].0.x;
                    *share =
                        share.max(radius * energy.sum::<f64>() / resistance[(load, load)].abs());
                }
            }
            resistance
        });
        Tractions { resistances: Resistances { axial, swirl, sideways }, unresolved }
    }

    /// About the single-layer energy of the Legendre terms from degree `first` up.
    fn high_energy(&self, first: usize, value: impl Fn(usize) -> f64) -> f64 {
        let mut coefficients = vec![0.0; self.nodes.len()];
        for (k, &(fraction, weight)) in self.nodes.iter().enumerate() {
            let (x, mut previous, mut legendre) = (2.0 * fraction - 1.0, 0.0, 1.0);
            for (degree, coefficient) in coefficients.iter_mut().enumerate() {
                let n = degree as f64;
                *coefficient += (2.0 * n + 1.0) * weight * legendre * value(k);
                (previous, legendre) =
                    (legendre, ((2.0 * n + 1.0) * x * legendre - n * previous) / (n + 1.0));
            }
        }
        let energy = |(degree, c): (usize, &f64)| (c / (degree as f64 + 1.0)).powi(2) / 2.0;
        coefficients.iter().enumerate().skip(first).map(energy).sum()
    }

    /// The influence of every node's unknown on one target.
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
            let (centre, length) = extents[index];
            let mut integral = Integral {
                order: self,
                mesh,
                panel: &mesh.panels[index],
                target: target.place,
                sums,
            };
            if index == target.panel {
                integral.add_singular(target.fraction, 0.0);
                integral.add_singular(target.fraction, 1.0);
            } else if (target.place - centre).norm() < 2.0 * length {
                integral.add_near(0.0, 1.0);
            } else {
                for (sum, source) in sums.iter_mut().zip(&nodes[index * order..]) {
                    accumulate(sum, &influence(mesh, target.place, source.place), source.weight);
                }
            }
        }
        row
    }
}

/// An image is farther off than its source, so the rule that suits the one suits the other.
fn influence(mesh: &Mesh, target: MeridianPoint, source: MeridianPoint) -> Influence {
    let rise = target.y - source.y;
    let mut blocks =
        stokeslet_blocks(&RingPair { target_radius: target.x, source_radius: source.x, rise });
    if mesh.fluid.has_wall {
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
    order: &'a Order,
    mesh: &'a Mesh<'a>,
    panel: &'a Panel,
    target: MeridianPoint,
    sums: &'a mut [Influence],
}

impl Integral<'_> {
    fn add(&mut self, rule: &Rule, from: f64, to: f64) {
        let Order { nodes, barycentric, .. } = self.order;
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

    fn add_near(&mut self, from: f64, to: f64) {
        let (centre, length) = self.mesh.extent(self.panel, from, to);
        if (self.target - centre).norm() >= 0.8 * length || (to - from).abs() < 1e-9 {
            self.add(&self.order.near, from, to);
        } else {
            self.add_near(from, (from + to) / 2.0);
            self.add_near((from + to) / 2.0, to);
        }
    }

    /// From the target's own position on the panel.
    fn add_singular(&mut self, from: f64, to: f64) {
        // The kernel is a clean logarithm only well within the target's distance from the axis.
        let length = (self.mesh.at(self.panel, to) - self.target).norm();
        if (to - from).abs() < 0.1 && length < 0.5 * self.target.x || (to - from).abs() < 1e-9 {
            self.add(&self.order.singular, from, to);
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
            for (j, influence) in row.iter().enumerate() {
                for (a, &target) in self.components.iter().enumerate() {
                    for (b, &source) in self.components.iter().enumerate() {
                        matrix[(i * width + a, j * width + b)] =
                            influence[self.mode][target][source];
                    }
                }
                // A uniform pressure drives no flow. This term picks the one with no net radial force.
                if self.mode == 0 && width == 2 && body_of(&nodes[i]) == body_of(&nodes[j]) {
                    matrix[(2 * i, 2 * j)] += 0.1 * nodes[j].weight;
                }
            }
        }

        let per_body = (self.velocities)(0.0, 0.0).len();
        let mut motions = Matrix::zeros(size, per_body * mesh.bodies.len());
        for (i, node) in nodes.iter().enumerate() {
            let body = &mesh.bodies[body_of(node)];
            let velocities =
                (self.velocities)(node.place.x, node.place.y - body.height - body.pivot);
            for (load, velocity) in velocities.iter().enumerate() {
                for (a, &component) in self.components.iter().enumerate() {
                    motions[(i * width + a, body_of(node) * per_body + load)] = velocity[component];
                }
            }
        }
        let densities = solve_square(&matrix, motions.clone());
        let turn = if self.mode == 0 { TAU } else { PI };
        let forces = densities.map_with_location(|row, _, q| turn * nodes[row / width].weight * q);
        (motions.tr_mul(&forces), densities)
    }
}
