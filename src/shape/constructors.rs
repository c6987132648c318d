//! The constructors of every kind of [`Shape`]. Each checks its arguments, builds the solid, and
//! records the two lengths that describe any shape: L, the extent along z, and R, the radius in which
//! gaps are measured (see [`Shape::radius`]).
//!
//! The constants here limit the input. Before widening one, check that the reference solver still
//! converges at the new limit, with `blobfit reference`.

use std::collections::HashMap;
use std::f64::consts::TAU;

use super::definition::Definition;
use super::measures::inscribed::inscribed_radius;
use super::revolution::cap::Cap;
use super::revolution::profile::{Label, revolve};
use super::solid::Solid;
use super::solids::ellipsoid::Ellipsoid;
use super::solids::polyhedron::{Omitted, Polyhedron};
use super::solids::swept::Swept;
use super::solids::topology::{Face, format_point};
use super::spatial::geometry::{Sphere, box_corners};
use super::{Revolved, Shape, ShapeKind};
use crate::error::{Result, between, invalid, positive, require};
use crate::kernel::Vec3;
use crate::monitor::warn_of_assumption;

/// A mesh may have this many triangles, so that the reference solver's first mesh fits in 4 GB.
pub const MAX_TRIANGLES: usize = 150_000;
/// A shape may have this many beads, or a tube this many points, within the same 4 GB.
pub const MAX_BEADS: usize = 1000;
/// A helix may have this many turns.
const MAX_TURNS: f64 = 50.0;
/// The solvers have been tried on bodies of revolution with L/R in this range.
const ASPECT_RATIOS: (f64, f64) = (0.02, 1000.0);
/// The solvers have been tried on other bodies up to this ratio of size to R.
const MAX_SLENDERNESS: f64 = 1000.0;
/// A body may lie this many bounding radii from the origin. Farther out, its mobility about the
/// origin loses its digits.
const MAX_OFFSET: f64 = 1000.0;
/// The sphere inscribed in a union is measured against flat facets, and may be too large by this
/// factor. The test `r_is_the_radius_of_the_largest_sphere_inside` checks the resulting R.
const FACET_ERROR: f64 = 1.03;

impl Shape {
    /// Makes a sphere.
    pub fn sphere(radius: f64) -> Result<Self> {
        let radius = positive("‹radius›", radius)?;
        let definition = Definition { kind: ShapeKind::Sphere, radius, ..Definition::default() };
        Ok(Self::of_revolution(definition, Revolved::spheroid(radius, 2.0)))
    }

    /// Makes the paper's smooth-capped rod. `length` is from tip to tip, and at least `3 · radius`.
    pub fn rod(length: f64, radius: f64) -> Result<Self> {
        Self::of_dimensions(ShapeKind::Rod, length, radius)
    }

    /// Makes a cylinder with hemispherical ends. `length` is from tip to tip.
    pub fn capsule(length: f64, radius: f64) -> Result<Self> {
        Self::of_dimensions(ShapeKind::Capsule, length, radius)
    }

    /// Makes a cylinder with flat ends.
    pub fn cylinder(length: f64, radius: f64) -> Result<Self> {
        Self::of_dimensions(ShapeKind::Cylinder, length, radius)
    }

    /// Makes a spheroid with a full `length` along its axis and an equatorial `radius`.
    pub fn spheroid(length: f64, radius: f64) -> Result<Self> {
        Self::of_dimensions(ShapeKind::Spheroid, length, radius)
    }

    /// Makes a shape of any `kind` that a length and a radius describe.
    pub(crate) fn of_dimensions(kind: ShapeKind, length: f64, radius: f64) -> Result<Self> {
        let cap = match kind {
            ShapeKind::Sphere => return Self::sphere(radius),
            ShapeKind::Rod => Some(Cap::Smooth),
            ShapeKind::Capsule => Some(Cap::Round),
            ShapeKind::Cylinder => Some(Cap::Flat),
            ShapeKind::Spheroid => None,
            _ => return Err(invalid!("a {} needs more than a length and a radius", kind.name())),
        };
        let (length, radius) = (positive("‹length›", length)?, positive("‹radius›", radius)?);
        let min_aspect = cap.map_or(0.0, |cap| 2.0 * cap.length());
        require!(
            length >= min_aspect * radius * (1.0 - 1e-12),
            "a {} needs L ≥ {min_aspect}R to fit its two caps, but ‹length› is {length:?} and \
             ‹radius› is {radius:?}; was a diameter given as the radius?",
            kind.name()
        );
        let aspect = checked_aspect(length / radius)?;
        let body = match cap {
            Some(cap) => Revolved::capped(cap, radius, aspect),
            None => Revolved::spheroid(radius, aspect),
        };
        Ok(Self::of_revolution(Definition::new(kind, length, radius), body))
    }

    /// Makes the body of revolution whose outline passes through `[z, radius]` points, from one tip
    /// to the other. The outline is smooth except at sharp bends and at points that are given twice.
    pub fn profile(points: &[[f64; 2]]) -> Result<Self> {
        Self::labelled_profile(points, &|index| format!("point {}", index + 1))
    }

    /// Makes a [`Shape::profile`] whose errors name the points as `label` does.
    pub(super) fn labelled_profile(points: &[[f64; 2]], label: Label) -> Result<Self> {
        let (body, length) = revolve(points, label)?;
        checked_aspect(body.aspect)?;
        let definition = Definition::new(ShapeKind::Profile, length, body.radius);
        Ok(Self::of_revolution(Definition { points: points.into(), ..definition }, body))
    }

    /// Makes an ellipsoid with its semi-axes along x, y and z.
    pub fn ellipsoid(semi_axes: [f64; 3]) -> Result<Self> {
        let axes = checked_lengths("‹semi_axes›", semi_axes)?;
        let definition = Definition::new(ShapeKind::Ellipsoid, 2.0 * axes.z, axes.min());
        Self::checked(Definition { semi_axes: Some(semi_axes), ..definition }, Ellipsoid(axes))
    }

    /// Makes a box with its sides along x, y and z.
    pub fn cuboid(sides: [f64; 3]) -> Result<Self> {
        const FACES: [[usize; 4]; 6] =
            [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
        let half_sides = checked_lengths("‹sides›", sides)? / 2.0;
        check_slenderness(half_sides.max(), half_sides.min())?;
        let triangles = FACES.map(|[a, b, c, d]| [[a, b, c], [a, c, d]]);
        let (solid, _) = Polyhedron::new(&box_corners(half_sides), triangles.as_flattened())?;
        let definition = Definition::new(ShapeKind::Box, sides[2], half_sides.min());
        Ok(Self::of_solid(Definition { sides: Some(sides), ..definition }, solid))
    }

    /// Makes a torus: all points within `radius` of a circle of `ring_radius` about z.
    pub fn torus(ring_radius: f64, radius: f64) -> Result<Self> {
        let ring_radius = positive("‹ring_radius›", ring_radius)?;
        let radius = positive("‹radius›", radius)?;
        require!(
            ring_radius >= 1.01 * radius,
            "‹ring_radius› must be at least 1.01 times ‹radius› to leave a hole; without one, give the outline as a profile"
        );
        check_slenderness(ring_radius, radius)?;
        let mut definition = Definition::new(ShapeKind::Torus, 2.0 * radius, radius);
        definition.ring_radius = Some(ring_radius);
        Ok(Self::of_revolution(definition, Revolved::torus(ring_radius, radius)))
    }

    /// Makes a helix: all points within `radius` of `(C cos t, C sin t, P t / 2π)` for
    /// `|t| ≤ π · turns`, with the `ring_radius` C and the `pitch` P. A negative pitch is left-handed.
    pub fn helix(ring_radius: f64, pitch: f64, turns: f64, radius: f64) -> Result<Self> {
        let ring_radius = positive("‹ring_radius›", ring_radius)?;
        let radius = positive("‹radius›", radius)?;
        let pitch = between("‹pitch›", pitch, -1e30, 1e30)?;
        let turns = between("‹turns›", turns, 0.01, MAX_TURNS)?;
        require!(
            turns < 1.0 || pitch.abs() > 0.01 * radius,
            "with so small a ‹pitch› the turns coincide; use the shape `torus`"
        );
        // A tenth of the centreline's length counts as a size too, which limits tightly wound coils.
        check_slenderness(turns * pitch.hypot(TAU * ring_radius) / 10.0, radius)?;
        let half_length = pitch.abs() * turns / 2.0 + radius;
        let mut definition = Definition::new(ShapeKind::Helix, 2.0 * half_length, radius);
        definition.ring_radius = Some(ring_radius);
        definition.pitch = Some(pitch);
        definition.turns = Some(turns);
        Self::of_union(definition, Swept::helix(ring_radius, pitch, turns, radius))
    }

    /// Makes a tube: all points within `radius` of the polyline through `points`.
    pub fn tube(points: &[[f64; 3]], radius: f64) -> Result<Self> {
        let (count, radius) = (points.len(), positive("‹radius›", radius)?);
        require!(count <= MAX_BEADS, "a tube may have {MAX_BEADS} points, not {count}");
        check_points(points, "point")?;
        let mut corners: Vec<Vec3> = points.iter().map(|&point| point.into()).collect();
        corners.dedup_by(|a, b| (*a - *b).norm() <= 1e-9 * radius);
        require!(corners.len() >= 2, "a tube needs at least 2 distinct points");
        let length = extent_along_z(points.iter().map(|&point| (point.into(), radius)));
        let mut definition = Definition::new(ShapeKind::Tube, length, radius);
        definition.vertices = points.into();
        Self::of_union(definition, Swept::tube(&corners, radius))
    }

    /// Makes the union of spheres `[x, y, z, radius]`, which may touch, overlap or lie apart.
    pub fn beads(beads: &[[f64; 4]]) -> Result<Self> {
        let (count, allowed) = (beads.len(), 1..=MAX_BEADS);
        require!(allowed.contains(&count), "a body may have 1 to {MAX_BEADS} beads, not {count}");
        check_points(beads, "bead")?;
        let spheres = beads.iter().map(|&[x, y, z, radius]| (Vec3::new(x, y, z), radius));
        let mut distinct: Vec<Sphere> = Vec::new();
        for ((centre, radius), number) in spheres.clone().zip(1..) {
            positive(&format!("the radius of bead {number}"), radius)?;
            let difference = |other: &Sphere| (other.0 - centre).norm() + (other.1 - radius).abs();
            if !distinct.iter().any(|other| difference(other) < 1e-6 * radius) {
                distinct.push((centre, radius));
            }
        }
        let largest = distinct.iter().map(|&(_, radius)| radius).fold(0.0, f64::max);
        let definition = Definition::new(ShapeKind::Beads, extent_along_z(spheres), largest);
        Self::of_union(Definition { beads: beads.into(), ..definition }, Swept::beads(&distinct))
    }

    /// Makes the polyhedron whose `faces` list `vertices` from 0, wound either way. Its surface must be
    /// closed and must not cross itself. An inner cavity or a speck of no volume is left out,
    /// and a narrow seam is closed, with a warning. A larger sheet without thickness, such as a fin,
    /// is refused.
    ///
    /// ```
    /// let corners = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    /// let tetrahedron = blobfit::Shape::mesh(&corners, &[[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]])?;
    /// assert!((tetrahedron.volume() - 1.0 / 6.0).abs() < 1e-15);
    /// # Ok::<(), blobfit::Error>(())
    /// ```
    pub fn mesh(vertices: &[[f64; 3]], faces: &[[usize; 3]]) -> Result<Self> {
        let (shape, Omitted { cavities, speck, sheet, seam }) = Self::quiet_mesh(vertices, faces)?;
        if let Some(point) = sheet.map(format_point) {
            return Err(invalid!(
                "the sheet at {point} encloses no volume, but the fluid would feel it; give it a thickness, or remove it"
            ));
        }
        if let Some(point) = speck.map(format_point) {
            warn_of_assumption(format!(
                "the mesh has specks of no volume, one at {point}; they are ignored"
            ));
        }
        if let Some(width) = seam {
            warn_of_assumption(format!(
                "the mesh has open seams, up to {width:.1e} wide; they are closed"
            ));
        }
        if cavities > 0 {
            warn_of_assumption(format!(
                "the mesh has inner surfaces, {cavities} in all; the fluid outside cannot feel a cavity, so they are ignored"
            ));
        }
        Ok(shape)
    }

    /// Makes a [`Shape::mesh`], but returns the parts that it omits instead of reporting them.
    pub(super) fn quiet_mesh(vertices: &[[f64; 3]], faces: &[Face]) -> Result<(Self, Omitted)> {
        let count = faces.len();
        require!(
            count <= MAX_TRIANGLES,
            "a mesh may have {MAX_TRIANGLES} triangles, not {count}; decimate it"
        );
        check_points(vertices, "vertex")?;
        for (face, number) in faces.iter().zip(1_usize..) {
            let count = vertices.len();
            let in_range = face.iter().all(|&corner| corner < count);
            require!(in_range, "face {number} names a vertex past the {count} that there are");
        }
        // Each vertex is stored once, so that a grid file stays small.
        let (mut indices, mut distinct) = (HashMap::new(), Vec::new());
        let mut renumber = |corner: usize| {
            *indices.entry(vertices[corner].map(f64::to_bits)).or_insert_with(|| {
                distinct.push(vertices[corner]);
                distinct.len() - 1
            })
        };
        let faces: Vec<Face> = faces.iter().map(|face| face.map(&mut renumber)).collect();
        let positions: Vec<Vec3> = distinct.iter().map(|&vertex| vertex.into()).collect();
        let (solid, omitted) = Polyhedron::new(&positions, &faces)?;
        let length = extent_along_z(solid.corners());
        let definition = Definition::new(ShapeKind::Mesh, length, inscribed_radius(&solid));
        Ok((Self::checked(Definition { vertices: distinct, faces, ..definition }, solid)?, omitted))
    }

    /// Makes a shape from a union of parts. R is the radius of the thickest part, as the `definition`
    /// gives it, unless the parts together contain a larger sphere.
    fn of_union(mut definition: Definition, solid: Swept) -> Result<Self> {
        let (part_radius, (centre, size)) = (definition.radius, solid.bounding_sphere());
        check_slenderness(size, part_radius)?;
        // A body too far from the origin is about to be refused, so it is not measured.
        let inscribed = (centre.norm() <= MAX_OFFSET * size).then(|| inscribed_radius(&solid));
        if let Some(radius) = inscribed.filter(|&radius| radius > FACET_ERROR * part_radius) {
            definition.radius = radius;
            definition.tube_radius = definition.beads.is_empty().then_some(part_radius);
        }
        Self::checked(definition, solid)
    }

    /// Makes a shape from a solid that is neither too slender nor too far from the origin.
    fn checked(definition: Definition, solid: impl Solid + 'static) -> Result<Self> {
        let (centre, size) = solid.bounding_sphere();
        check_slenderness(size, positive("the body's thickness", definition.radius)?)?;
        require!(
            centre.norm() <= MAX_OFFSET * size,
            "the body lies over {MAX_OFFSET} of its sizes from the origin; move it there"
        );
        Ok(Self::of_solid(definition, solid))
    }
}

/// Returns the distance along z from the lowest point of some spheres to the highest.
fn extent_along_z(spheres: impl Iterator<Item = Sphere> + Clone) -> f64 {
    let top = spheres.clone().map(|(centre, radius)| centre.z + radius).fold(f64::MIN, f64::max);
    top - spheres.map(|(centre, radius)| centre.z - radius).fold(f64::MAX, f64::min)
}

fn checked_aspect(aspect: f64) -> Result<f64> {
    let (min, max) = ASPECT_RATIOS;
    require!(
        (min * (1.0 - 1e-12)..=max * (1.0 + 1e-12)).contains(&aspect),
        "L/R must be from {min} to {max}, not {aspect:?}; are the length and the radius in one unit?"
    );
    Ok(aspect)
}

fn checked_lengths(name: &str, [x, y, z]: [f64; 3]) -> Result<Vec3> {
    Ok(Vec3::new(positive(name, x)?, positive(name, y)?, positive(name, z)?))
}

fn check_points<const N: usize>(points: &[[f64; N]], name: &str) -> Result<()> {
    match points.iter().position(|point| !point.iter().all(|x| x.abs() <= 1e30)) {
        Some(index) => Err(invalid!("{name} {} must be finite, and at most 1e30", index + 1)),
        None => Ok(()),
    }
}

fn check_slenderness(size: f64, radius: f64) -> Result<()> {
    require!(
        size <= MAX_SLENDERNESS * radius * (1.0 + 1e-9),
        "the body may be {MAX_SLENDERNESS} times as large as it is thick, not {:.0}; are all its lengths in one unit?",
        size / radius
    );
    Ok(())
}
