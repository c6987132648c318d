//! The flow on a grid's blobs from rings of spheres, in every mode and with its derivatives.

use crate::grid::{Ring, Rings};
use crate::kernel::dual::Dual;
use crate::kernel::lanes::{InstructionSet, Job};
use crate::kernel::modes::ModeTable;
use crate::kernel::ring::{Block, RingPair};
use crate::kernel::rpy::{Tensor, radius_derivative, rpy_with_slope};
use crate::linalg::Matrix;

/// A matrix, and its derivatives in each row's own ring's radius and height and in the blob radius.
pub type Moving = [Matrix; 4];

pub struct Flows<'a> {
    /// For rings in phase and out of phase.
    pub tables: &'a [ModeTable; 2],
    pub modes: usize,
    pub grid: &'a Rings,
    pub sources: &'a [Ring],
    /// Of the sources' spheres.
    pub radius: f64,
}

impl Job for Flows<'_> {
    type Output = Vec<Moving>;

    /// A value and its three slopes fill one vector, which the compiler finds by itself.
    #[inline(always)]
    fn run<S: InstructionSet>(self, _: S) -> Vec<Moving> {
        let Self { tables, grid, sources, radius, .. } = self;
        let rows = 3 * grid.rings.len();
        let blank = || Matrix::zeros(rows, 3 * sources.len());
        let mut flows: Vec<Moving> = (0..self.modes).map(|_| [(); 4].map(|()| blank())).collect();
        let mut terms = Vec::new();
        for (j, source) in sources.iter().enumerate() {
            for (i, target) in grid.rings.iter().enumerate() {
                let (spread, rise) = (target.radius - source.radius, target.height - source.height);
                let tensor = |w: f64| {
                    let square =
                        spread * spread + rise * rise + 2.0 * target.radius * source.radius * w;
                    let (value, slope) = rpy_with_slope(square, grid.blob_radius, radius);
                    let grown = radius_derivative(square, value, slope);
                    let moving = |value, slope: f64, grown: f64| {
                        Dual::new(
                            value,
                            [
                                2.0 * (spread + source.radius * w) * slope,
                                2.0 * rise * slope,
                                grown / grid.blob_radius,
                            ],
                        )
                    };
                    Tensor {
                        f: moving(value.f, slope.f, grown.f),
                        g: moving(value.g, slope.g, grown.g),
                    }
                };
                let pair = RingPair {
                    target_radius: Dual::new(target.radius, [1.0, 0.0, 0.0]),
                    source_radius: Dual::new(source.radius, [0.0; 3]),
                    rise: Dual::new(rise, [0.0, 1.0, 0.0]),
                };
                let fill = |mode: usize, block: Block<Dual<f64, 3>>| {
                    for (part, matrix) in flows[mode].iter_mut().enumerate() {
                        let columns =
                            &mut matrix.as_mut_slice()[3 * (j * rows + i)..][..2 * rows + 3];
                        for (index, entry) in block.as_flattened().iter().enumerate() {
                            columns[index % 3 * rows + index / 3] =
                                if part == 0 { entry.value } else { entry.slopes[part - 1] };
                        }
                    }
                };
                tables[usize::from(target.staggered != source.staggered)]
                    .blocks(pair, tensor, &mut terms, fill);
            }
        }
        flows
    }
}
