//! The film between two posed bodies, and the loads that it adds to theirs in the lab's axes.

use nalgebra::{Matrix3, Matrix6, SMatrix, SVector};

use super::film::{Defect, Film, Loads, Missed, Slip};
use super::lengths::FilmLengths;
use super::touching::TOUCHING_GAP;
use super::{fan, midsurface};
use crate::error::{Error, Result, unmet};
use crate::kernel::Vec3;
use crate::kernel::rigid::{motion_at, rotation_6x6};
use crate::shape::gaps::facing::Facing;
use crate::shape::{Pose, Shape};

pub type Matrix12 = SMatrix<f64, 12, 12>;
pub type Vector12 = SVector<f64, 12>;
/// The map to the nine entries of `∫ r fᵀ dA`, column by column, from two bodies' motions and then a
/// multiple of their slip. Here `f` is the force of the first body on their film, and `r` is measured
/// from the point of contact.
pub type FirstMoment = SMatrix<f64, 9, 13>;
/// A body's slip at some points of its surface, all in its own frame.
pub type SlipAt<'a> = &'a dyn Fn(&[Vec3]) -> Vec<Vec3>;

/// No film resists a motion by more than this many times `R` at viscosity 1. Only flat faces within about
/// 1e-4 R reach that, and more would drown the bodies' own resistance in rounding errors.
const MAX_RESISTANCE: f64 = 1e13;

/// The blobs' slip is fitted to the flow far away, and shears a film less than a rigid motion of the
/// same speed would. The film makes up for that by this factor, as fitted to squirmers down to 0.03 R.
const SLIDING_FACTOR: f64 = 1.13;

/// The film between two bodies, or between one and the wall.
pub struct Contact<'a> {
    /// The least gap, which is negative for an overlap.
    pub gap: f64,
    /// The point of contact, from the first body's origin and in the lab's axes. If the film has several
    /// narrow places, this is the narrowest.
    pub point: Vec3,
    /// The unit normal there, which points from the first body to the second.
    pub normal: Vec3,
    /// The meshes of the film, from the narrowest, whose corrections add up.
    meshes: Vec<Mesh<'a>>,
    radius: f64,
}

struct Mesh<'a> {
    facing: Facing<'a>,
    /// The film's least gap.
    gap: f64,
    film: Film,
    /// Whether the film's first side is the second body.
    is_reversed: bool,
    /// The map from the bodies' motions in the lab's axes to their relative motion at the film's centre.
    relative_motion: SMatrix<f64, 6, 12>,
    /// The film's centre from the first body's origin, and the rotation from its axes to the lab's.
    centre: Vec3,
    to_lab: Matrix3<f64>,
}

/// What a film adds to the balance of forces, at viscosity 1. For the wall, only the first body's
/// entries are nonzero.
pub struct Correction {
    /// The resistance that the blobs miss.
    pub resistance: Matrix12,
    /// The loads that would hold the bodies still against their slip in the film.
    pub slip_loads: Vector12,
    /// How the forces are spread over the film, if that was asked for.
    pub first_moment: Option<Box<FirstMoment>>,
}

/// One cell's part in the derivatives of a correction.
pub struct Sensitivity {
    /// The exponents with which the three parts of the cell's defect have decayed.
    pub exponents: Defect,
    /// The cosines of the two bodies' tilts.
    pub cosines: [f64; 2],
    /// The derivatives of the film's own 6×6 resistance, in the logarithm of each part of the cell's defect.
    pub derivatives: [Matrix6<f64>; 3],
}

impl<'a> Contact<'a> {
    /// The film between two posed bodies, or one and the wall, if their gap is under `range`.
    pub fn new(
        first: (&'a Shape, &Pose),
        second: Option<(&'a Shape, &Pose)>,
        range: f64,
    ) -> Option<Self> {
        let facing = Facing::new(first, second);
        let mut meshes = match facing.convex_pieces(range) {
            Some(pieces) => Vec::from_iter(
                pieces
                    .into_iter()
                    .filter_map(|piece| Some(Mesh::new(fan::film(&piece, range)?, piece, first.1))),
            ),
            None => {
                let lay = |facing: Facing<'a>, pose: &Pose| {
                    let weight =
                        Some(midsurface::weight(&facing)).filter(|&weight| weight > 0.0)?;
                    Some(Mesh::new(midsurface::film(&facing, range, weight)?, facing, pose))
                };
                let reversed = second.and_then(|(_, pose)| {
                    Some(lay(facing.reversed()?, pose)?.reversed(pose.origin() - first.1.origin()))
                });
                Vec::from_iter(lay(facing, first.1).into_iter().chain(reversed))
            }
        };
        meshes.sort_by(|a, b| a.gap.total_cmp(&b.gap));
        let (gap, point, normal) =
            meshes.first().map(|mesh| (mesh.gap, mesh.centre, mesh.normal()))?;
        Some(Self { gap, point, normal, meshes, radius: facing.radius })
    }

    /// Whether the bodies touch or overlap, and so are treated as hard bodies in contact.
    pub fn is_touching(&self) -> bool {
        self.gap < TOUCHING_GAP * self.radius
    }

    /// Puts the `slips` of those of the two bodies that have one into the film. The bodies have these `lengths`.
    pub fn set_slip(&mut self, slips: [Option<SlipAt>; 2], lengths: [&FilmLengths; 2]) {
        for mesh in self.meshes.iter_mut().filter(|_| slips.iter().any(Option::is_some)) {
            let slips = mesh.slips(mesh.in_order(slips), mesh.in_order(lengths));
            mesh.film.set_slip(&slips);
        }
    }

    /// The correction for bodies with these `lengths`. At the wall, both are the body's.
    pub fn correction(&self, lengths: [&FilmLengths; 2], with_moment: bool) -> Result<Correction> {
        let (resistance, slip_loads) = Default::default();
        let first_moment = with_moment.then(|| Box::new(FirstMoment::zeros()));
        let mut sum = Correction { resistance, slip_loads, first_moment };
        for mesh in &self.meshes {
            let missed = mesh.missed(lengths)?;
            let (loads, resisted) = limited(missed.loads(), self.radius);
            let on_bodies = mesh.relative_motion.tr_mul(&loads);
            sum.resistance += on_bodies.fixed_columns::<6>(0) * mesh.relative_motion;
            sum.slip_loads += on_bodies.column(6);
            if let Some(moment) = &mut sum.first_moment {
                **moment += mesh.first_moment(&missed, &loads, &resisted, &self.point);
            }
        }
        Ok(Correction { resistance: sum.resistance.symmetric_part(), ..sum })
    }

    /// The resistance that is missed, in the relative motion that [`Contact::relative_motion`] gives.
    /// Each cell within range is also shown to `visit`.
    pub fn linearised(
        &self,
        lengths: &FilmLengths,
        mut visit: impl FnMut(Sensitivity),
    ) -> Result<Matrix6<f64>> {
        let mut sum = Matrix6::zeros();
        for (index, mesh) in self.meshes.iter().enumerate() {
            let missed = mesh.missed([lengths; 2])?;
            let from_first = rotation_6x6(&mesh.to_lab.transpose())
                * motion_at(&(mesh.centre - self.point))
                * rotation_6x6(&self.meshes[0].to_lab);
            let at_first = |matrix: Matrix6<f64>| {
                if index > 0 { from_first.tr_mul(&matrix) * from_first } else { matrix }
            };
            let cells = mesh.film.patches.iter().zip(mesh.defects([lengths; 2]));
            for ((patch, defect), derivatives) in
                cells.zip(missed.derivatives()).filter(|((_, defect), _)| defect.max() > 0.0)
            {
                visit(Sensitivity {
                    exponents: lengths
                        .exponents(patch.gap, &mesh.shares([lengths; 2], &patch.normal())),
                    cosines: mesh.in_order(cosines(&mesh.facing, &patch.normal())),
                    derivatives: [0, 1, 2].map(|k| at_first(derivatives[k] * defect[k])),
                });
            }
            sum += at_first(missed.loads().fixed_columns::<6>(0).symmetric_part());
        }
        Ok(sum)
    }

    pub fn relative_motion(&self) -> &SMatrix<f64, 6, 12> {
        &self.meshes[0].relative_motion
    }
}

/// The cosines of the tilts of two surfaces that are `facing`, where their film has a `normal`. At
/// the wall, both are the body's.
fn cosines(facing: &Facing, normal: &Vec3) -> [f64; 2] {
    [normal.z, facing.second.map_or(normal.z, |_| -facing.axes.column(2).dot(normal))]
}

/// The cosines of the tilts of two posed bodies where they are closest, or of one and the wall.
pub fn tilt_cosines(first: (&Shape, &Pose), second: Option<(&Shape, &Pose)>) -> [f64; 2] {
    let facing = Facing::new(first, second);
    let normal = facing.at(&facing.closest_approach(facing.between(), f64::INFINITY)).normal;
    cosines(&facing, &normal.try_normalize(0.0).unwrap_or_default())
}

fn unsolved() -> Error {
    unmet!("the film between them could not be solved for; move them a little")
}

impl<'a> Mesh<'a> {
    /// Takes a `gap` and its `film`, in the frame of the first body that is `facing`, which has this `pose`.
    fn new((gap, film): (f64, Film), facing: Facing<'a>, pose: &Pose) -> Self {
        let to_lab = Matrix3::from(pose.0.rotation.to_rotation_matrix());
        let to_film = rotation_6x6(&to_lab.transpose());
        let mut relative_motion = SMatrix::<f64, 6, 12>::zeros();
        let second = facing.second.map(|_| (6, 1.0, film.centre - facing.origin));
        for (column, sign, arm) in [(0, -1.0, film.centre)].into_iter().chain(second) {
            relative_motion
                .fixed_columns_mut::<6>(column)
                .copy_from(&(motion_at(&arm) * to_film * sign));
        }
        let centre = to_lab * film.centre;
        Self { facing, gap, film, is_reversed: false, relative_motion, centre, to_lab }
    }

    /// Takes the film's first side to be the second body, whose origin is at an `offset` from the first's.
    fn reversed(mut self, offset: Vec3) -> Self {
        (0..6).for_each(|column| self.relative_motion.swap_columns(column, column + 6));
        Self { is_reversed: true, centre: self.centre + offset, ..self }
    }

    /// The unit normal at the film's centre, from the first body to the second and in the lab's axes.
    fn normal(&self) -> Vec3 {
        let normal = self.to_lab * self.facing.at(&self.film.centre).normal;
        if self.is_reversed { -normal } else { normal }.try_normalize(0.0).unwrap_or_default()
    }

    /// Puts two things that belong to the bodies into the order of the film's sides.
    fn in_order<T>(&self, [first, second]: [T; 2]) -> [T; 2] {
        if self.is_reversed { [second, first] } else { [first, second] }
    }

    fn defects(&self, lengths: [&FilmLengths; 2]) -> impl Iterator<Item = Defect> {
        let [first, second] = self.in_order(lengths);
        let common = first.with(second, self.facing.radius);
        self.film.patches.iter().map(move |patch| {
            if patch.gap < common.range {
                common.defect(patch.gap, &self.shares([first, second], &patch.normal()))
            } else {
                Defect::zeros()
            }
        })
    }

    /// The product of the shares of the two `sides`, where the film has a `normal`.
    fn shares(&self, sides: [&FilmLengths; 2], normal: &Vec3) -> Defect {
        let [own, other] = cosines(&self.facing, normal);
        let share = sides[0].share(own);
        self.facing.second.map_or(share, |_| share.component_mul(&sides[1].share(other)))
    }

    fn missed(&self, lengths: [&FilmLengths; 2]) -> Result<Missed<'_>> {
        self.film.missed(self.defects(lengths).collect()).ok_or_else(unsolved)
    }

    /// The slip at each patch, from that at the nearest points of the film's two `sides`.
    fn slips(&self, sides: [Option<SlipAt>; 2], lengths: [&FilmLengths; 2]) -> Vec<Slip> {
        let common = lengths[0].with(lengths[1], self.facing.radius);
        let Facing { first, second, axes, origin, .. } = self.facing;
        let frames =
            [(Some(first), Matrix3::identity(), Vec3::zeros(), -1.0), (second, axes, origin, 1.0)];
        let mut slips = vec![Slip::default(); self.film.patches.iter().len()];
        for ((slip_at, own), (shape, axes, origin, sign)) in
            sides.into_iter().zip(lengths).zip(frames)
        {
            let Some((slip_at, shape)) = slip_at.zip(shape) else { continue };
            let nearest = self.film.patches.iter().map(|patch| {
                let point = axes.tr_mul(&(self.film.centre + patch.arm() - origin));
                let (depth, inward) = shape.solid().quick_depth(&point);
                (point - inward * depth, inward)
            });
            let (points, inwards): (Vec<_>, Vec<_>) = nearest.unzip();
            let at_patches =
                slip_at(&points).into_iter().zip(inwards).zip(self.film.patches.iter());
            for (sum, ((slip, inward), patch)) in slips.iter_mut().zip(at_patches) {
                let along = axes * (slip - inward * slip.dot(&inward));
                sum.mean += along / 2.0;
                sum.inner_flux += along / 2.0 * common.slip_layer(patch.gap, own);
                sum.difference += along * sign * SLIDING_FACTOR;
                sum.inflow -= slip.dot(&inward);
            }
        }
        slips
    }

    /// The first moment about a `point`. The `loads` and the `resisted` motions are from [`limited`].
    fn first_moment(
        &self,
        missed: &Missed,
        loads: &Loads,
        resisted: &Loads,
        point: &Vec3,
    ) -> FirstMoment {
        let mut moments = SMatrix::<f64, 9, 7>::zeros();
        for (k, mut column) in moments.column_iter_mut().enumerate() {
            let about_centre = missed.first_moment(&resisted.column(k).push(f64::from(k == 6)));
            let force = self.to_lab * loads.fixed_view::<3, 1>(0, k);
            let moment = self.to_lab * about_centre * self.to_lab.transpose()
                + (self.centre - point) * force.transpose();
            column.copy_from_slice(moment.as_slice());
        }
        let mut of_bodies =
            (moments.fixed_columns::<6>(0) * self.relative_motion).insert_column(12, 0.0);
        of_bodies.set_column(12, &moments.column(6));
        // Those are the forces of the film's second side, and the first side's are opposite.
        if self.is_reversed { of_bodies } else { -of_bodies }
    }
}

/// Holds the eigenvalues of the resistance in some `loads` to [`MAX_RESISTANCE`], with spins measured at
/// the `radius`. For each column, it also gives the relative motion with which the unlimited film would
/// give the limited loads.
fn limited(loads: Loads, radius: f64) -> (Loads, Loads) {
    let units = Matrix6::from_fn(|row, column| radius.powi((1 + row / 3 + column / 3) as i32));
    let resistance = loads.fixed_columns::<6>(0).symmetric_part();
    let scaled = resistance.component_div(&units);
    if scaled.trace() <= MAX_RESISTANCE {
        return (loads, Loads::identity());
    }
    let mut eigen = scaled.symmetric_eigen();
    let mut resisted = eigen;
    resisted.eigenvalues.apply(|value| *value = MAX_RESISTANCE / value.max(MAX_RESISTANCE));
    eigen.eigenvalues.apply(|value| *value = value.clamp(0.0, MAX_RESISTANCE));
    let in_units =
        |row: usize, column: usize, entry: f64| entry * units[(0, column)] / units[(0, row)];
    let mut limited = loads;
    limited.fixed_columns_mut::<6>(0).copy_from(&eigen.recompose().component_mul(&units));
    (limited, resisted.recompose().map_with_location(in_units).insert_column(6, 0.0))
}
