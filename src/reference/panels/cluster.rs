//! A compact group of facets: their quadrature nodes, and a few proxies that stand for them from afar.

use super::far::Proxies;
use crate::kernel::Vec3;
use crate::kernel::panel::Panel;
use crate::linalg::Matrix;
use crate::quadrature::gauss_legendre;
use crate::shape::measures::cells::Facet;
use crate::shape::spatial::geometry::around;

/// The most facets in a cluster: a multiple of every vector's width.
pub const FACETS: usize = 32;
/// Each facet's nodes are 3 × 3 Gauss points, with the first coordinate varying fastest.
pub const NODES: usize = 9;

pub struct Cluster {
    /// Where its facets start among all.
    pub first: usize,
    pub panels: Vec<Panel>,
    /// By node, coordinate and facet. Past the last facet, that one is repeated.
    pub nodes: [[[f64; FACETS]; 3]; NODES],
    /// Each node's share of its facet.
    pub weights: [[f64; FACETS]; NODES],
    /// Picked from the nodes.
    pub proxies: Proxies,
    /// From values at the proxies, in rows, to each facet's mean.
    pub to_means: Matrix,
}

/// A facet's nodes, each with its share of the area.
pub fn nodes(facet: &Facet) -> [(Vec3, f64); NODES] {
    static RULE: std::sync::LazyLock<Vec<(f64, f64)>> =
        std::sync::LazyLock::new(|| gauss_legendre(3));
    std::array::from_fn(|k| {
        let ((u, first), (v, second)) = (RULE[k % 3], RULE[k / 3]);
        let [along, across] = facet.tangents([u, v]);
        (facet.at([u, v]), first * second * along.cross(&across).norm() / facet.area())
    })
}

impl Cluster {
    /// Its proxies give a far flow to about `accuracy`.
    pub fn new(first: usize, facets: &[Facet], accuracy: f64) -> Option<Self> {
        let all: Vec<_> = facets.iter().flat_map(nodes).collect();
        let bounds = around(&facets.iter().flat_map(|facet| facet.corners).collect::<Vec<_>>());
        let proxies =
            Proxies::new(&all.iter().map(|node| node.0).collect::<Vec<_>>(), bounds, accuracy)?;
        let mean = |proxy, facet| {
            (NODES * facet..NODES * (facet + 1))
                .map(|node| proxies.weights[(proxy, node)] * all[node].1)
                .sum()
        };
        let node = |node: usize, facet: usize| all[NODES * facet.min(facets.len() - 1) + node];
        Some(Self {
            first,
            panels: facets.iter().map(|facet| Panel::new(&facet.corners)).collect(),
            nodes: std::array::from_fn(|k| {
                [0, 1, 2].map(|axis| std::array::from_fn(|facet| node(k, facet).0[axis]))
            }),
            weights: std::array::from_fn(|k| std::array::from_fn(|facet| node(k, facet).1)),
            to_means: Matrix::from_fn(proxies.points.len(), facets.len(), mean),
            proxies,
        })
    }

    pub fn facets(&self) -> std::ops::Range<usize> {
        self.first..self.first + self.panels.len()
    }
}
