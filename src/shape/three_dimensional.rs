//! The constructors of shapes that do not run from tip to tip along an axis.

use super::definition::Definition;
use super::measures::inscribed::inscribed_radius;
use super::solid::Solid;
use super::solids::ellipsoid::Ellipsoid;
use super::solids::polyhedron::{LeftOut, Polyhedron};
use super::solids::swept::Swept;
use super::solids::topology::place;
use super::{Revolved, Shape, ShapeKind};
use crate::error::{Result, between, invalid, positive, require};
use crate::kernel::Vec3;
use crate::monitor::warn_of_assumption;

/// The reference solver's first mesh must fit in 4 GB.
pub const MOST_TRIANGLES: usize = 150_000;
/// The same, for beads and for the points of a tube.
pub const MOST_BEADS: usize = 1000;
const MOST_TURNS: f64 = 50.0;
/// The most that a body's size may be over its thickness, within which the solvers have been tried.
const SLENDERNESS: f64 = 1000.0;
/// Farther from the origin, in units of its size, a body's mobility about the origin loses its digits.
const REMOTENESS: f64 = 1000.0;
/// An inscribed sphere of a union is measured on facets, which are this rough.
const FACET_ERROR: f64 = 1.03;

fn checked_lengths(name: &str, lengths: [f64; 3]) -> Result<Vec3> {
    lengths.iter().try_for_each(|&length| positive(name, length).map(drop))?;
    Ok(lengths.into())
}

fn check_points<const N: usize>(points: &[[f64; N]], name: &str) -> Result<()> {
    match points.iter().position(|point| !point.iter().all(|x| x.abs() <= 1e30)) {
        Some(index) => Err(invalid!("{name} {} must be finite, and at most 1e30", index + 1)),
        None => Ok(()),
    }
}

fn check_slenderness(size: f64, radius: f64) -> Result<()> {
    require!(
        size <= SLENDERNESS * radius * (1.0 + 1e-9),
        "the body may be {SLENDERNESS} times as large as it is thick, not {:.0}; are all its lengths in one unit?",
        size / radius
    );
    Ok(())
}

impl Shape {
    /// Checks its proportions and its place, and measures its extent along z.
    fn finished(
        mut definition: Definition,
        solid: impl Solid + 'static,
        heights: impl Iterator<Item = [f64; 2]>,
    ) -> Result<Self> {
        let (centre, size) = solid.bounding_sphere();
        check_slenderness(size, positive("the body's thickness", definition.radius)?)?;
        require!(
            centre.norm() <= REMOTENESS * size,
            "the body lies over {REMOTENESS} of its sizes from the origin; move it there"
        );
        let [low, high] = heights.fold([f64::MAX, f64::MIN], |[low, high], [z, radius]| {
            [low.min(z - radius), high.max(z + radius)]
        });
        definition.length = Some(high - low);
        Ok(Self::of_solid(definition, solid))
    }

    /// R is `radius`, that of its thickest part, unless its parts together hold a larger sphere.
    fn union(
        definition: Definition,
        solid: Swept,
        heights: impl Iterator<Item = [f64; 2]>,
    ) -> Result<Self> {
        let (own, (centre, size)) = (definition.radius, solid.bounding_sphere());
        check_slenderness(size, own)?;
        let inscribed = (centre.norm() <= REMOTENESS * size)
            .then(|| inscribed_radius(&solid))
            .filter(|&found| found > FACET_ERROR * own);
        let tube_radius = inscribed.map(|_| own).filter(|_| definition.beads.is_empty());
        Self::finished(
            Definition { radius: inscribed.unwrap_or(own), tube_radius, ..definition },
            solid,
            heights,
        )
    }

    /// An ellipsoid with its semi-axes along x, y and z.
    pub fn ellipsoid(semi_axes: [f64; 3]) -> Result<Self> {
        let axes = checked_lengths("‹semi_axes›", semi_axes)?;
        let definition = Definition {
            semi_axes: Some(semi_axes),
            ..Definition::new(ShapeKind::Ellipsoid, None, axes.min())
        };
        Self::finished(definition, Ellipsoid(axes), [[0.0, axes.z]].into_iter())
    }

    /// A box with its sides along x, y and z.
    pub fn cuboid(sides: [f64; 3]) -> Result<Self> {
        const FACES: [[usize; 4]; 6] =
            [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
        let half = checked_lengths("‹sides›", sides)? / 2.0;
        check_slenderness(half.max(), half.min())?;
        let corners: Vec<Vec3> = (0..8)
            .map(|k| {
                Vec3::from_fn(|axis, _| if k >> axis & 1 == 1 { half[axis] } else { -half[axis] })
            })
            .collect();
        let (solid, _) = Polyhedron::new(
            &corners,
            FACES.map(|[a, b, c, d]| [[a, b, c], [a, c, d]]).as_flattened(),
        )?;
        let definition = Definition {
            sides: Some(sides),
            length: Some(sides[2]),
            ..Definition::new(ShapeKind::Box, None, half.min())
        };
        Ok(Self::of_solid(definition, solid))
    }

    /// All points within `radius` of a circle of `ring_radius` about z.
    pub fn torus(ring_radius: f64, radius: f64) -> Result<Self> {
        let (ring_radius, radius) =
            (positive("‹ring_radius›", ring_radius)?, positive("‹radius›", radius)?);
        require!(
            ring_radius >= 1.01 * radius,
            "‹ring_radius› must be at least 1.01 times ‹radius› to leave a hole; without one, give the outline as a profile"
        );
        check_slenderness(ring_radius, radius)?;
        let definition = Definition {
            ring_radius: Some(ring_radius),
            ..Definition::new(ShapeKind::Torus, Some(2.0 * radius), radius)
        };
        Ok(Self::of_revolution(definition, Revolved::torus(ring_radius, radius)))
    }

    /// All points within `radius` of `(C cos t, C sin t, P t / 2π)` for `|t| ≤ π · turns`, with the
    /// `ring_radius` C and the `pitch` P. A negative pitch is left-handed.
    pub fn helix(ring_radius: f64, pitch: f64, turns: f64, radius: f64) -> Result<Self> {
        let (ring_radius, radius) =
            (positive("‹ring_radius›", ring_radius)?, positive("‹radius›", radius)?);
        let (pitch, turns) =
            (between("‹pitch›", pitch, -1e30, 1e30)?, between("‹turns›", turns, 0.01, MOST_TURNS)?);
        require!(
            turns < 1.0 || pitch.abs() > 0.01 * radius,
            "with so small a ‹pitch› the turns coincide; use the shape `torus`"
        );
        check_slenderness(turns * pitch.hypot(std::f64::consts::TAU * ring_radius) / 10.0, radius)?;
        let definition = Definition {
            ring_radius: Some(ring_radius),
            pitch: Some(pitch),
            turns: Some(turns),
            ..Definition::new(ShapeKind::Helix, None, radius)
        };
        Self::union(
            definition,
            Swept::helix(ring_radius, pitch, turns, radius),
            [[0.0, pitch.abs() * turns / 2.0 + radius]].into_iter(),
        )
    }

    /// All points within `radius` of the polyline through `points`.
    pub fn tube(points: &[[f64; 3]], radius: f64) -> Result<Self> {
        let radius = positive("‹radius›", radius)?;
        require!(
            points.len() <= MOST_BEADS,
            "a tube may have {MOST_BEADS} points, not {}",
            points.len()
        );
        check_points(points, "point")?;
        let mut corners: Vec<Vec3> = points.iter().map(|&point| point.into()).collect();
        corners.dedup_by(|a, b| (*a - *b).norm() <= 1e-9 * radius);
        require!(corners.len() >= 2, "a tube needs at least 2 distinct points");
        let definition = Definition {
            vertices: points.into(),
            ..Definition::new(ShapeKind::Tube, None, radius)
        };
        Self::union(
            definition,
            Swept::tube(&corners, radius),
            points.iter().map(|point| [point[2], radius]),
        )
    }

    /// The union of spheres `[x, y, z, radius]`, which may touch, overlap or lie apart.
    pub fn beads(beads: &[[f64; 4]]) -> Result<Self> {
        require!(
            (1..=MOST_BEADS).contains(&beads.len()),
            "a body may have 1 to {MOST_BEADS} beads, not {}",
            beads.len()
        );
        check_points(beads, "bead")?;
        let mut spheres: Vec<(Vec3, f64)> = Vec::new();
        for (&[x, y, z, radius], number) in beads.iter().zip(1..) {
            let (centre, radius) =
                (Vec3::new(x, y, z), positive(&format!("the radius of bead {number}"), radius)?);
            let is_same = |other: &(Vec3, f64)| {
                (other.0 - centre).norm() + (other.1 - radius).abs() < 1e-6 * radius
            };
            if !spheres.iter().any(is_same) {
                spheres.push((centre, radius));
            }
        }
        let largest = spheres.iter().map(|sphere| sphere.1).fold(0.0, f64::max);
        let definition =
            Definition { beads: beads.into(), ..Definition::new(ShapeKind::Beads, None, largest) };
        Self::union(definition, Swept::beads(&spheres), beads.iter().map(|bead| [bead[2], bead[3]]))
    }

    /// The polyhedron whose `faces` list `vertices` from 0, wound either way. Its surface must be
    /// closed and must not cross itself. An inner cavity or a speck of no volume is left out,
    /// with a warning. A larger sheet without thickness, such as a fin, is refused.
    ///
    /// ```
    /// let corners = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    /// let tetrahedron = blobfit::Shape::mesh(&corners, &[[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]])?;
    /// assert!((tetrahedron.volume() - 1.0 / 6.0).abs() < 1e-15);
    /// # Ok::<(), blobfit::Error>(())
    /// ```
    pub fn mesh(vertices: &[[f64; 3]], faces: &[[usize; 3]]) -> Result<Self> {
        let (shape, LeftOut { cavities, speck, sheet }) = Self::quiet_mesh(vertices, faces)?;
        if let Some(point) = sheet {
            return Err(invalid!(
                "the sheet at {} encloses no volume, but the fluid would feel it; give it a thickness, or remove it",
                place(&point)
            ));
        }
        if let Some(point) = speck {
            warn_of_assumption(format!(
                "the mesh has specks of no volume, one at {}; they are ignored",
                place(&point)
            ));
        }
        if cavities > 0 {
            warn_of_assumption(format!(
                "the mesh has inner surfaces, {cavities} in all; the fluid outside cannot feel a cavity, so they are ignored"
            ));
        }
        Ok(shape)
    }

    /// Also what it leaves out.
    pub(super) fn quiet_mesh(
        vertices: &[[f64; 3]],
        faces: &[[usize; 3]],
    ) -> Result<(Self, LeftOut)> {
        let count = faces.len();
        require!(
            count <= MOST_TRIANGLES,
            "a mesh may have {MOST_TRIANGLES} triangles, not {count}; decimate it"
        );
        check_points(vertices, "vertex")?;
        if let Some(index) =
            faces.iter().position(|face| face.iter().any(|&corner| corner >= vertices.len()))
        {
            return Err(invalid!(
                "face {} names a vertex past the {} that there are",
                index + 1,
                vertices.len()
            ));
        }
        // Each vertex once, so that a grid file stays small.
        let (mut known, mut kept) = (std::collections::HashMap::new(), Vec::new());
        let mut renumber = |corner: usize| {
            *known.entry(vertices[corner].map(f64::to_bits)).or_insert_with(|| {
                kept.push(vertices[corner]);
                kept.len() - 1
            })
        };
        let faces: Vec<[usize; 3]> = faces.iter().map(|face| face.map(&mut renumber)).collect();
        let (solid, left_out) =
            Polyhedron::new(&kept.iter().map(|&vertex| vertex.into()).collect::<Vec<_>>(), &faces)?;
        let heights: Vec<_> = solid.corners().iter().map(|corner| [corner.z, 0.0]).collect();
        let definition = Definition {
            vertices: kept,
            faces,
            ..Definition::new(ShapeKind::Mesh, None, inscribed_radius(&solid))
        };
        Ok((Self::finished(definition, solid, heights.into_iter())?, left_out))
    }
}
