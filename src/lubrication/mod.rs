//! The resistance of the thin film of fluid between two bodies that their blobs miss.
//!
//! Blobs act as if the film were thicker than it is. So the correction is the dissipation of the
//! true film, less that of a thickened one. `film` computes a dissipation from Reynolds's equation,
//! and `lengths` says how the film is thickened. A thicker film always dissipates less, so the
//! correction is positive semi-definite. It depends only on the bodies' relative motion, and fades
//! out with the thickening.
//!
//! The film is a mesh of triangles. `fan` lays one for convex bodies, which deforms smoothly with
//! their poses. `midsurface` lays one for any other pair, and costs some tens of times as much.

mod fan;
mod film;
mod lengths;
mod midsurface;
#[cfg(test)]
mod tests;

use nalgebra::{Matrix3, Matrix6, SMatrix};

use crate::error::{Error, Result, unmet};
use crate::kernel::Vec3;
use crate::kernel::rigid::rotation_6x6;
use crate::shape::gaps::facing::Facing;
use crate::shape::{Pose, Shape};
use film::Film;
pub use lengths::{FilmLengths, Lubrication};

pub type Matrix12 = SMatrix<f64, 12, 12>;
/// The map from two bodies' motions to the nine entries of `∫ r fᵀ dA`, column by column. Here `f` is the
/// force of the first body on their film, and `r` is measured from the point of contact.
pub type FirstMoment = SMatrix<f64, 9, 12>;

/// Bodies that are closer than this fraction of the smaller one's radius R, or that overlap, are
/// treated as if they were moved apart to that gap.
pub const LEAST_GAP: f64 = 1e-6;
/// No film resists a motion by more than this many times `R` at viscosity 1. Only flat faces within about
/// 1e-4 R reach that, and more would drown the bodies' own resistance in rounding errors.
const MAX_RESISTANCE: f64 = 1e13;

/// The film between two bodies, or between one and the wall.
pub struct Contact {
    /// The least gap, which is negative for an overlap.
    pub gap: f64,
    /// The point of contact, from the first body's origin and in the lab's axes. If the film has several
    /// narrow places, this is the narrowest.
    pub point: Vec3,
    /// The meshes of the film. The correction is their mean.
    meshes: Vec<Mesh>,
    radius: f64,
}

struct Mesh {
    film: Film,
    /// The map from the bodies' motions in the lab's axes to their relative motion at the film's centre.
    relative_motion: SMatrix<f64, 6, 12>,
    /// The film's centre from the first body's origin, and the rotation from its axes to the lab's.
    centre: Vec3,
    to_lab: Matrix3<f64>,
}

impl Contact {
    /// The film between two posed bodies, or one and the wall, if their gap is under `range`.
    pub fn new(
        first: (&Shape, &Pose),
        second: Option<(&Shape, &Pose)>,
        range: f64,
    ) -> Option<Self> {
        let facing = Facing::new(first, second);
        let (gap, film) = if facing.is_convex() {
            fan::film(&facing, range)?
        } else {
            midsurface::film(&facing, range)?
        };
        let mut meshes = vec![Mesh::new(film, &facing, first.1)];
        // The mesh of a surface is laid in the first body's frame, so the other order has another error.
        if let Some((reversed, (_, pose))) =
            facing.reversed().zip(second).filter(|_| !facing.is_convex())
        {
            let mut mesh = Mesh::new(midsurface::film(&reversed, range)?.1, &reversed, pose);
            (0..6).for_each(|column| mesh.relative_motion.swap_columns(column, column + 6));
            mesh.centre += pose.origin() - first.1.origin();
            meshes.push(mesh);
        }
        Some(Self { gap, point: meshes[0].centre, meshes, radius: facing.radius })
    }

    /// Whether the bodies are treated as if they were at the [`LEAST_GAP`].
    pub fn is_touching(&self) -> bool {
        self.gap < LEAST_GAP * self.radius
    }

    /// The resistance to add to that of the bodies' blobs, at viscosity 1 and in the lab's axes.
    /// For the wall, only the first 6×6 block is nonzero.
    pub fn correction(&self, lengths: &FilmLengths) -> Result<Matrix12> {
        let of_mesh = |Mesh { film, relative_motion, .. }: &Mesh| {
            let (missed, _) = limited(self.missed(film, lengths)?, self.radius);
            Some(relative_motion.transpose() * missed * relative_motion)
        };
        let sum = self.meshes.iter().map(of_mesh).sum::<Option<Matrix12>>();
        Ok(sum.ok_or_else(unsolved)?.symmetric_part() / self.meshes.len() as f64)
    }

    /// How the forces of the [`Contact::correction`] are spread over the film.
    pub fn first_moment(&self, lengths: &FilmLengths) -> Result<FirstMoment> {
        let of_mesh = |(side, mesh): (usize, &Mesh)| {
            let (Mesh { film, to_lab, .. }, [thicker, thicker_in_shear]) =
                (mesh, lengths.thickened(self.radius));
            let (missed, resisted) = limited(self.missed(film, lengths)?, self.radius);
            let pressures = film.pressures(|gap| gap)? - film.pressures(thicker)?;
            let drag = |gap: f64| gap.recip() - thicker_in_shear(gap).recip();
            let mut moments = SMatrix::<f64, 9, 6>::zeros();
            for (k, mut column) in moments.column_iter_mut().enumerate() {
                let about_centre = film.first_moment(&resisted.column(k).into(), &pressures, drag);
                let force = to_lab * missed.fixed_view::<3, 1>(0, k);
                let moment = to_lab * about_centre * to_lab.transpose()
                    + (mesh.centre - self.point) * force.transpose();
                column.copy_from_slice(moment.as_slice());
            }
            // The moving side is the second body's in the first mesh, and the first body's in the other.
            Some(moments * mesh.relative_motion * [-1.0, 1.0][side])
        };
        let sum = self.meshes.iter().enumerate().map(of_mesh).sum::<Option<FirstMoment>>();
        Ok(sum.ok_or_else(unsolved)? / self.meshes.len() as f64)
    }

    /// The resistance of a `film` to its relative motion, less that of the thickened one.
    fn missed(&self, film: &Film, lengths: &FilmLengths) -> Option<Matrix6<f64>> {
        let [thicker, thicker_in_shear] = lengths.thickened(self.radius);
        let squeezing = film.true_squeezing()? - film.squeezing(thicker)?;
        Some(squeezing + film.shearing(|gap| gap.recip() - thicker_in_shear(gap).recip()))
    }
}

fn unsolved() -> Error {
    unmet!("the film between them could not be solved for; move them a little")
}

impl Mesh {
    /// Takes a `film` in the frame of the first body that is `facing`, which has this `pose`.
    fn new(film: Film, facing: &Facing, pose: &Pose) -> Self {
        let to_lab = Matrix3::from(pose.0.rotation.to_rotation_matrix());
        let to_film = rotation_6x6(&to_lab.transpose());
        let mut relative_motion = SMatrix::<f64, 6, 12>::zeros();
        let second = facing.second.map(|_| (6, 1.0, film.centre - facing.origin));
        for (column, sign, arm) in [(0, -1.0, film.centre)].into_iter().chain(second) {
            let mut at_centre = Matrix6::identity();
            at_centre.fixed_view_mut::<3, 3>(0, 3).copy_from(&-arm.cross_matrix());
            relative_motion.fixed_columns_mut::<6>(column).copy_from(&(at_centre * to_film * sign));
        }
        Self { centre: to_lab * film.centre, film, relative_motion, to_lab }
    }
}

/// Holds the eigenvalues of a `resistance` to [`MAX_RESISTANCE`], with spins measured at the `radius`.
/// It also gives the map to the part of a motion that would meet as much resistance without that limit.
fn limited(resistance: Matrix6<f64>, radius: f64) -> (Matrix6<f64>, Matrix6<f64>) {
    let units = Matrix6::from_fn(|row, column| radius.powi((1 + row / 3 + column / 3) as i32));
    let scaled = resistance.component_div(&units).symmetric_part();
    if scaled.trace() <= MAX_RESISTANCE {
        return (resistance, Matrix6::identity());
    }
    let mut eigen = scaled.symmetric_eigen();
    let mut resisted = eigen;
    resisted.eigenvalues.apply(|value| *value = MAX_RESISTANCE / value.max(MAX_RESISTANCE));
    eigen.eigenvalues.apply(|value| *value = value.clamp(0.0, MAX_RESISTANCE));
    let in_units =
        |row: usize, column: usize, entry: f64| entry * units[(0, column)] / units[(0, row)];
    (eigen.recompose().component_mul(&units), resisted.recompose().map_with_location(in_units))
}
