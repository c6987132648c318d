//! The real irreducible representations of a point group.
//!
//! The group permutes its own elements, and that regular representation contains every irreducible one.
//! A generic symmetric matrix that commutes with those permutations has the irreducible parts as its
//! eigenspaces. So one small eigendecomposition serves any group, with no table of characters.

use nalgebra::Matrix3;

use super::group::PointGroup;
use crate::linalg::Matrix;

pub struct Representation {
    /// The orthogonal matrix `ρ(s)` of each element `s`.
    pub matrices: Vec<Matrix>,
    /// How many times the regular representation contains it. A symmetric operator has that many
    /// equal blocks for it. This equals the dimension, except that a pair of complex
    /// representations makes one real one of dimension 2 and multiplicity 1.
    pub multiplicity: usize,
}

impl Representation {
    pub fn dimension(&self) -> usize {
        self.matrices[0].nrows()
    }

    pub fn all_of(group: &PointGroup) -> Vec<Self> {
        let (order, elements) = (group.order(), &group.elements);
        let is = |k: usize, product: Matrix3<f64>| f64::from((elements[k] - product).amax() < 1e-3);
        let on_left =
            |s: &Matrix3<f64>| Matrix::from_fn(order, order, |i, j| is(i, s * elements[j]));
        // Multiplying on the right commutes with multiplying on the left, and any uneven weights will do.
        let weighted = |k: usize| {
            Matrix::from_fn(order, order, |i, j| {
                is(i, elements[j] * elements[k]) * ((k * k + 1) as f64).sin()
            })
        };
        let generic = (0..order).fold(Matrix::zeros(order, order), |sum, k| sum + weighted(k));
        let eigen = (&generic + generic.transpose()).symmetric_eigen();
        let mut columns = Vec::from_iter(0..order);
        columns.sort_by(|&a, &b| eigen.eigenvalues[a].total_cmp(&eigen.eigenvalues[b]));
        let mut distinct: Vec<Self> = Vec::new();
        for space in columns.chunk_by(|&a, &b| eigen.eigenvalues[b] - eigen.eigenvalues[a] < 1e-7) {
            let basis = eigen.eigenvectors.select_columns(space);
            let matrices =
                Vec::from_iter(elements.iter().map(|s| basis.tr_mul(&(on_left(s) * &basis))));
            // Two representations are equivalent if all their matrices have the same traces.
            let same_trace = |(a, b): (&Matrix, &Matrix)| (a.trace() - b.trace()).abs() < 1e-6;
            match distinct
                .iter_mut()
                .find(|known| known.matrices.iter().zip(&matrices).all(same_trace))
            {
                Some(known) => known.multiplicity += 1,
                None => distinct.push(Self { matrices, multiplicity: 1 }),
            }
        }
        distinct
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::shape::Shape;

    #[test]
    fn every_group_of_a_cube_and_a_rod_splits_into_small_orthogonal_parts() {
        for shape in [Shape::cuboid([1.0; 3]).unwrap(), Shape::rod(4.0, 1.0).unwrap()] {
            for group in shape.symmetries().groups() {
                let all = Representation::all_of(&group);
                let total: usize =
                    all.iter().map(|part| part.multiplicity * part.dimension()).sum();
                assert_eq!(total, group.order());
                for part in all {
                    // The mean squared character is 1 if it is irreducible, or 2 for a complex pair.
                    let squares: f64 = part.matrices.iter().map(|m| m.trace().powi(2)).sum();
                    let expected = (group.order() * part.dimension() / part.multiplicity) as f64;
                    assert!(part.dimension() <= 3 && (squares - expected).abs() < 1e-9);
                    assert!(part.matrices.iter().all(|m| m.is_orthogonal(1e-12)));
                }
            }
        }
    }
}
