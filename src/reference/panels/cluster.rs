//! A cluster is a compact group of facets, the unit in which the boundary-element operator is
//! stored and applied. It holds the facets' quadrature nodes, laid out for vector instructions, and
//! the few proxy points that represent the facets in the far field.

use std::array::from_fn;
use std::sync::LazyLock;

use super::far::Proxies;
use crate::kernel::Vec3;
use crate::kernel::panel::Panel;
use crate::linalg::Matrix;
use crate::quadrature::gauss_legendre;
use crate::shape::measures::cells::Facet;
use crate::shape::spatial::geometry::around;

/// The most facets in a cluster, which must be a multiple of every SIMD vector's width. Larger
/// clusters precondition better, but store more near interactions (`cargo bench -- solids`).
pub const FACETS: usize = 32;
/// Each facet's nodes are 3 × 3 Gauss points, with the first coordinate varying fastest.
pub const NODES: usize = 9;

pub struct Cluster {
    /// The index of the cluster's first facet in the mesh.
    pub first: usize,
    /// The facets, prepared for the exact integration of the Stokeslet.
    pub panels: Vec<Panel>,
    /// The nodes' positions, indexed by node, coordinate and facet. The last facet fills any rest.
    pub nodes: [[[f64; FACETS]; 3]; NODES],
    /// Each node's fraction of its facet's area.
    pub weights: [[f64; FACETS]; NODES],
    /// The proxy points, which are picked from the nodes.
    pub proxies: Proxies,
    /// The weights that give each facet's mean (a column) from the values at the proxies (rows).
    pub to_means: Matrix,
}

/// A facet's quadrature nodes, each with its fraction of the area.
pub fn nodes(facet: &Facet) -> [(Vec3, f64); NODES] {
    static RULE: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| gauss_legendre(3));
    from_fn(|k| {
        let ((u, u_weight), (v, v_weight)) = (RULE[k % 3], RULE[k / 3]);
        let [along, across] = facet.tangents([u, v]);
        (facet.at([u, v]), u_weight * v_weight * along.cross(&across).norm() / facet.area())
    })
}

impl Cluster {
    /// A cluster whose proxies interpolate a far flow to about `accuracy`.
    pub fn new(first: usize, facets: &[Facet], accuracy: f64) -> Option<Self> {
        let (points, weights): (Vec<Vec3>, Vec<f64>) = facets.iter().flat_map(nodes).unzip();
        let bounds = around(&facets.iter().flat_map(|facet| facet.corners).collect::<Vec<_>>());
        let proxies = Proxies::new(&points, bounds, accuracy)?;
        let index = |k: usize, facet: usize| NODES * facet.min(facets.len() - 1) + k;
        let mean = |proxy, facet| {
            let nodes = (0..NODES).map(|k| index(k, facet));
            nodes.map(|node| proxies.weights[(proxy, node)] * weights[node]).sum()
        };
        Some(Self {
            first,
            panels: facets.iter().map(|facet| Panel::new(&facet.corners)).collect(),
            nodes: from_fn(|k| from_fn(|axis| from_fn(|facet| points[index(k, facet)][axis]))),
            weights: from_fn(|k| from_fn(|facet| weights[index(k, facet)])),
            to_means: Matrix::from_fn(proxies.points.len(), facets.len(), mean),
            proxies,
        })
    }

    /// The indices of the cluster's facets in the mesh.
    pub fn facets(&self) -> std::ops::Range<usize> {
        self.first..self.first + self.panels.len()
    }
}
