//! Gauss-Legendre quadrature on the interval (0, 1). A rule of `n` points integrates polynomials
//! up to degree `2n − 1` exactly.

use gauss_quad::GaussLegendre;

/// The rule's nodes in ascending order, each with its weight.
pub fn gauss_legendre(points: usize) -> Vec<(f64, f64)> {
    // The `gauss_quad` crate has no one-point rule.
    let Ok(rule) = GaussLegendre::new(points) else { return vec![(0.5, 1.0)] };
    let mut pairs: Vec<_> =
        rule.iter().map(|&(x, weight)| ((x + 1.0) / 2.0, weight / 2.0)).collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    pairs
}
