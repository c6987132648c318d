//! The mobility of a grid of coaxial rings, reduced by its symmetry, with exact gradients.
//!
//! A rotation by `2π / n_phi` leaves the grid unchanged, so the blob matrix `N` splits into one block
//! for each azimuthal Fourier mode. Rigid motions lie in modes 0 and 1, so only those two are solved,
//! with three unknowns for each ring. Mode 0 splits again, into swirl and meridional flow, and a
//! mirror plane at z = 0 halves every system.
//!
//! With the blob forces `λ = N⁻¹K`, the resistance changes by `2 λᵀdK − λᵀ dN λ`, so gradients need
//! no further solve.

mod assembly;
mod gradient;
mod solve;

pub use solve::{Axial, Reduced};

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::fluid::Fluid;
    use crate::grid::Rings;
    use crate::grid::lloyd::nearest_distances;
    use crate::grid::{Layout, Template, Triplet};
    use crate::kernel::blob::Kernel;
    use crate::kernel::lanes::SimdLevel;
    use crate::mobility::dense::Factorised;
    use crate::mobility::model::BlobModel;
    use crate::shape::Shape;

    prop_compose! {
        fn grids()(
            counts in (1..6_usize, 1..9_usize, 3..10_usize),
            layout in prop::sample::select(Layout::ALL.to_vec()),
            length in 3.2..12.0,
            ratio in 0.2..1.0,
            lopsided in prop::bool::weighted(0.3),
        ) -> Rings {
            let rod = Shape::rod(length, 1.0).unwrap();
            let triplet = Triplet::new(counts.0, counts.1, counts.2).unwrap();
            let mut grid = Template::new(rod.revolved().unwrap(), triplet, layout).rings(length, 1.0, ratio);
            if lopsided {
                grid.rings[1].radius *= 1.3;
            }
            grid
        }
    }

    /// The grid in each kernel. Smooth kernels cannot tell crowded blobs apart, so they get smaller ones.
    fn in_every_kernel(grid: &Rings) -> [(Kernel, Rings); 3] {
        let closest = nearest_distances(&grid.blobs()).into_iter().fold(f64::MAX, f64::min);
        let smaller = Rings { blob_radius: grid.blob_radius.min(1.2 * closest), ..grid.clone() };
        Kernel::ALL
            .map(|kernel| (kernel, if kernel == Kernel::Rpy { grid } else { &smaller }.clone()))
    }

    /// Makes the coupling comparable with the coefficients.
    fn relative(change: Axial, to: &Axial) -> f64 {
        let scale = Axial::new(to[0], to[1], to[2], to[3], (to[1] * to[3]).sqrt());
        change.component_div(&scale).amax()
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(150))]

        #[test]
        fn agrees_with_the_dense_mobility_at_every_simd_level(grid in grids()) {
            for (kernel, grid) in in_every_kernel(&grid) {
                let model = BlobModel::new(grid.blobs(), grid.blob_radius, kernel);
                let m = Factorised::new(&model).unwrap().mobility;
                let dense = Axial::new(m[(2, 2)], m[(0, 0)], m[(5, 5)], m[(3, 3)], m[(0, 4)]);
                for level in SimdLevel::all() {
                    let reduced = Reduced::in_fluid(Fluid { level, ..Fluid::open(kernel) }, &grid);
                    prop_assert!(relative(reduced.unwrap().mobility - dense, &dense) < 1e-11);
                }
            }
        }

        #[test]
        fn gradients_match_differences(grid in grids(), pick in any::<prop::sample::Index>()) {
            let index = 1 + pick.index(grid.rings.len() - 2);
            for (kernel, grid) in in_every_kernel(&grid) {
                let difference = |nudge: &dyn Fn(&mut Rings, f64)| {
                    let [up, down] = [1e-6, -1e-6].map(|step| {
                        let mut moved = grid.clone();
                        nudge(&mut moved, step);
                        Reduced::new(&moved, kernel).unwrap().mobility
                    });
                    (up - down) / 2e-6
                };
                let differences = [
                    difference(&|grid, step| grid.rings[index].radius += step),
                    difference(&|grid, step| grid.rings[index].height += step),
                    difference(&|grid, step| grid.blob_radius += step),
                ];
                for level in SimdLevel::all() {
                    let reduced = Reduced::in_fluid(Fluid { level, ..Fluid::open(kernel) }, &grid).unwrap();
                    let gradient = reduced.gradient();
                    let exact = [gradient.radius[index], gradient.height[index], gradient.blob_radius];
                    for (exact, difference) in exact.iter().zip(&differences) {
                        prop_assert!(relative(exact - difference, &reduced.mobility) < 1e-7);
                    }
                }
            }
        }
    }
}
