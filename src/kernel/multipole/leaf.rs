//! The two ends of the fast multipole method: from the forces in a leaf of the tree to its multipole
//! expansion, and from a leaf's local expansion to its blobs' velocities.
//!
//! Forces `f` on blobs of radii `b` at the points `y` give four harmonic potentials about a centre
//! `c`, and those give the velocity `u` of a blob of radius `a` at `x`:
//!
//! ```text
//! φⱼ   = Σ fⱼ / |x − y|                                for j = 1, 2, 3
//! ψ    = Σ [(y − c)·f + (b²/3) f·∇_y] 1 / |x − y|
//! 8π u = φ − (x − c)ⱼ ∇φⱼ + ∇ψ − (a²/3) ∇(∇·φ)         summed over j
//! ```
//!
//! For a no-slip wall at z = 0, let `f`, `y` and `c` be mirrored in the wall, and let `h` be a blob's
//! height. To `8π u` the wall adds Blake's image, which is minus the mirrored forces' flow plus
//! `2χ ẑ − 2z ∇χ`. That has the form above, with other potentials:
//!
//! ```text
//! χ = Σ [f_z + h f·∇_y − (b²/3) (∂/∂y_z) f·∇_y] 1 / |x − y|
//! φ → −φ + 2χ ẑ,      ψ → −ψ − 2 c_z χ
//! ```

use nalgebra::DVector;

use super::harmonics::{Expansion, derivative, dipole_moments, harmonics, mirror_signs};
use super::tree::Node;
use crate::kernel::rpy::STOKESLET;
use crate::kernel::{Blob, Vec3};
use crate::linalg::{Matrix, multiply, product, view};

/// Returns each blob's offset from the node's centre, and its Faxén factor, which is a third of its
/// squared radius. The unit of length is the node's radius.
fn offsets_and_faxen_factors(node: &Node, blobs: &[Blob]) -> (Vec<Vec3>, Vec<f64>) {
    let scaled = |(centre, radius): &Blob| {
        ((centre - node.centre) / node.radius, (radius / node.radius).powi(2) / 3.0)
    };
    blobs.iter().map(scaled).unzip()
}

/// Returns the multipole expansion of the blobs' flow about the node's centre. If there is a wall, the second expansion is
/// that of the wall's part of the flow, about the mirror image of that centre.
pub fn multipole_expansions(
    node: &Node,
    blobs: &[Blob],
    forces: &[Vec3],
    has_wall: bool,
    order: usize,
) -> [Expansion; 2] {
    let (offsets, faxen_factors) = offsets_and_faxen_factors(node, blobs);
    // Each blob has a column with the strengths f, (y − c)·f and (b²/3) f, and for an image also h f.
    let mut strengths = Matrix::zeros(if has_wall { 10 } else { 7 }, blobs.len());
    for (blob, mut column) in strengths.column_iter_mut().enumerate() {
        let force = forces[blob];
        column.fixed_rows_mut::<4>(0).copy_from(&force.push(force.dot(&offsets[blob])));
        column.fixed_rows_mut::<3>(4).copy_from(&(force * faxen_factors[blob]));
        if has_wall {
            column.fixed_rows_mut::<3>(7).copy_from(&(force * (blobs[blob].0.z / node.radius)));
        }
    }
    let moments = multiply(view(&strengths), view(&harmonics(&offsets, order))).transpose();
    // One kind of strength is read as charges, or the three from `first` on as dipoles.
    let charges = |column: usize| moments.column(column).into_owned();
    let dipoles = |first: usize| -> DVector<f64> {
        (0..3).map(|axis| dipole_moments(axis, &charges(first + axis))).sum()
    };
    let faxen = dipoles(4);
    let [x, y, z, psi] = [charges(0), charges(1), charges(2), (charges(3) + &faxen) * node.radius];
    let direct = (0..order * order).map(|k| [x[k], y[k], z[k], psi[k]]).collect();
    if !has_wall {
        return [direct, Expansion::new()];
    }
    // The image's moments are these same ones, mirrored. That reverses f_z, ∂/∂y_z and c_z, and the odd harmonics.
    let two_chi = (dipoles(7) + dipole_moments(2, &faxen) - &z) * 2.0;
    let image = mirror_signs(order).enumerate().map(|(k, sign)| {
        [-x[k], -y[k], z[k] + two_chi[k], two_chi[k] * node.centre.z - psi[k]]
            .map(|moment| sign * moment)
    });
    [direct, image.collect()]
}

/// Adds to each blob's velocity the `u` of the node's `local` expansion.
pub fn add_velocities(node: &Node, blobs: &[Blob], local: &Expansion, velocities: &mut [Vec3]) {
    let potential = |k: usize| DVector::from_iterator(local.len(), local.iter().map(|row| row[k]));
    let potentials = [0, 1, 2, 3].map(potential);
    let divergence: DVector<f64> = (0..3).map(|axis| derivative(axis, &potentials[axis])).sum();
    // Component i of u combines five harmonic functions: φᵢ + ∂ᵢψ, the three ∂ᵢφⱼ, and ∂ᵢ(∇·φ).
    let functions = [0, 1, 2].map(|i| {
        let [x, y, z, psi] = potentials.each_ref().map(|potential| derivative(i, potential));
        [&potentials[i] + psi / node.radius, x, y, z, derivative(i, &divergence)]
    });
    let (offsets, faxen_factors) = offsets_and_faxen_factors(node, blobs);
    let basis = harmonics(&offsets, local.len().isqrt());
    let values = product(&basis, &Matrix::from_columns(functions.as_flattened()));
    for (blob, (velocity, offset)) in velocities.iter_mut().zip(offsets).enumerate() {
        let factors = [1.0, -offset.x, -offset.y, -offset.z, -faxen_factors[blob]];
        let component = |i: usize| (0..5).map(|k| factors[k] * values[(blob, 5 * i + k)]).sum();
        *velocity += Vec3::from_fn(|i, _| component(i)) * STOKESLET;
    }
}
