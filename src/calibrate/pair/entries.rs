//! The entries of a response that a pair fit compares.
//!
//! [`super::response`] defines the flows. The linear flows and the probe flows are compared in all
//! their pairs, but a neighbour flow only with itself. That leaves out two thirds of a response,
//! which are never computed.

use super::block::Block;
use crate::linalg::{Matrix, multiply, symmetric_part, view};
use crate::optimise::Point;

/// The compared entries of a symmetric matrix between the flows.
pub struct Entries {
    /// For each block, those between all the flows before its first neighbour flow.
    pub blocks: Vec<Matrix>,
    /// That of each neighbour flow with itself, which is the sum of its parts' in all blocks.
    pub neighbours: Point,
}

impl Entries {
    /// Gathers the entries from a square matrix and the rest of the diagonal, for each of the `blocks`.
    fn gathered(blocks: &[Block], parts: impl Iterator<Item = (Matrix, Vec<f64>)>) -> Self {
        let (squares, diagonals): (_, Vec<_>) = parts.unzip();
        let mut neighbours = Point::zeros(diagonals[0].len() / blocks[0].dimension);
        for (block, diagonal) in blocks.iter().zip(&diagonals) {
            for (sum, parts) in neighbours.iter_mut().zip(diagonal.chunks(block.dimension)) {
                *sum += parts.iter().sum::<f64>();
            }
        }
        Self { blocks: squares, neighbours }
    }

    /// Those of the true response `T`.
    pub fn of_truth(blocks: &[Block]) -> Self {
        let part = |block: &Block| {
            let (first, matrix) = (block.first_neighbour(), &block.matrix);
            let diagonal = (first..matrix.ncols()).map(|flow| matrix[(flow, flow)]).collect();
            (matrix.view((0, 0), (first, first)).into(), diagonal)
        };
        Self::gathered(blocks, blocks.iter().map(part))
    }

    /// Those of the symmetric part of `ABᵀ`. Each block has its `factors` A and B, with a row for each flow.
    pub fn of_products<'a>(
        blocks: &[Block],
        factors: impl Iterator<Item = [&'a Matrix; 2]>,
    ) -> Self {
        let part = |(block, [left, right]): (&Block, [&Matrix; 2])| {
            let (first, flows) = (block.first_neighbour(), left.nrows());
            let mut diagonal = vec![0.0; flows - first];
            for (left, right) in left.as_slice().chunks(flows).zip(right.as_slice().chunks(flows)) {
                for ((sum, a), b) in diagonal.iter_mut().zip(&left[first..]).zip(&right[first..]) {
                    *sum += a * b;
                }
            }
            let [left, right] = [left, right].map(|factor| view(factor).subrows(0, first));
            (symmetric_part(&multiply(left, right.transpose())), diagonal)
        };
        Self::gathered(blocks, blocks.iter().zip(factors).map(part))
    }

    pub fn minus(&self, other: &Self) -> Self {
        let blocks = self.blocks.iter().zip(&other.blocks).map(|(a, b)| a - b).collect();
        Self { blocks, neighbours: &self.neighbours - &other.neighbours }
    }

    /// The sum of the products of corresponding entries.
    pub fn dot(&self, other: &Self) -> f64 {
        self.blocks.iter().zip(&other.blocks).map(|(a, b)| a.dot(b)).sum::<f64>()
            + self.neighbours.dot(&other.neighbours)
    }
}
