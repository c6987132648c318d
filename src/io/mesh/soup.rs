//! Gathers a polygon soup, which is the vertices and faces as a mesh file lists them, and cuts its
//! polygons into triangles. The limits on a mesh's size are checked as the soup grows.

use crate::error::{Result, invalid, require};
use crate::io::text::{parse_number, quoted};
use crate::kernel::Vec3;
use crate::shape::MAX_TRIANGLES;

/// The most vertices in a file. The format STL repeats three for each triangle.
pub const MAX_VERTICES: usize = 3 * MAX_TRIANGLES;
/// The most corners of one face. Cutting a face into triangles can take time in proportion to the
/// square of this number.
const MAX_CORNERS: usize = 10_000;

/// The vertices and faces of a mesh, not yet checked to form a closed surface.
#[derive(Default)]
pub struct Soup {
    pub vertices: Vec<[f64; 3]>,
    /// The corners of each face, as indices into `vertices`.
    polygons: Vec<Vec<usize>>,
    /// The number of triangles that the polygons will be cut into.
    triangles: usize,
}

/// Parses a finite number from the next `word` of a file, which is `None` if the words have run
/// out.
pub fn number(word: Option<&str>) -> Result<f64> {
    let word = word.ok_or_else(|| invalid!("a number is missing; is the file cut off?"))?;
    parse_number(word)
        .filter(|value| value.is_finite())
        .ok_or_else(|| invalid!("expected a finite number, not {}", quoted(word)))
}

/// Converts a number to a count or an index, which must be whole and not negative.
pub fn whole(value: f64) -> Result<usize> {
    let is_whole = value >= 0.0 && value.fract() == 0.0 && value < 1e15;
    require!(is_whole, "expected a count or an index, not {value:?}");
    Ok(value as usize)
}

/// Refuses counts past the limits, before anything is allocated for them.
pub fn check_counts(vertices: usize, faces: usize) -> Result<()> {
    let advice = "and this has more; decimate it";
    require!(faces <= MAX_TRIANGLES, "a mesh may have {MAX_TRIANGLES} triangles, {advice}");
    require!(vertices <= MAX_VERTICES, "a mesh may have {MAX_VERTICES} vertices, {advice}");
    Ok(())
}

impl Soup {
    pub fn add_vertex(&mut self, vertex: [f64; 3]) -> Result<()> {
        let is_valid = vertex.iter().all(|x| x.abs() <= 1e30);
        require!(is_valid, "a vertex must be finite, and at most 1e30");
        self.vertices.push(vertex);
        check_counts(self.vertices.len(), 0)
    }

    pub fn add_polygon(&mut self, corners: impl Iterator<Item = Result<usize>>) -> Result<()> {
        let corners: Vec<usize> = corners.take(MAX_CORNERS + 1).collect::<Result<_>>()?;
        require!(
            (3..=MAX_CORNERS).contains(&corners.len()),
            "a face must have 3 to {MAX_CORNERS} corners; is the file cut off?"
        );
        self.triangles += corners.len() - 2;
        self.polygons.push(corners);
        check_counts(0, self.triangles)
    }

    /// Cuts every face into triangles, whose corners are indices into `vertices`.
    pub fn triangles(&self) -> Result<Vec<[usize; 3]>> {
        require!(
            !self.polygons.is_empty(),
            "it has no faces; a cloud of points must first be meshed"
        );
        let mut triangles = Vec::with_capacity(self.triangles);
        for (polygon, number) in self.polygons.iter().zip(1..) {
            let count = self.vertices.len();
            require!(
                polygon.iter().all(|&corner| corner < count),
                "face {number} names a vertex past the {count} that there are"
            );
            let local = self.triangulate(polygon);
            triangles.extend(local.iter().map(|triangle| triangle.map(|k| polygon[k])));
        }
        Ok(triangles)
    }

    /// Cuts one polygon into triangles, whose corners are indices into `polygon`. They are a fan
    /// from the first corner if no triangle of that fan is flipped, and otherwise come from ear
    /// clipping.
    fn triangulate(&self, polygon: &[usize]) -> Vec<[usize; 3]> {
        let position = |corner: usize| Vec3::from(self.vertices[corner]);
        let points: Vec<_> = polygon.iter().map(|&k| position(k) - position(polygon[0])).collect();
        // These are twice the vector areas of the fan's triangles, and they sum to a normal.
        let areas = || points.windows(2).map(|side| side[0].cross(&side[1]));
        let normal: Vec3 = areas().sum();
        if areas().all(|area| area.dot(&normal) >= 0.0) {
            return (2..polygon.len()).map(|k| [0, k - 1, k]).collect();
        }
        // Dropping the normal's largest coordinate projects the polygon onto a plane.
        let axes = [1, 2].map(|step| (normal.iamax() + step) % 3);
        let projected = points.iter().map(|point| axes.map(|axis| point[axis]));
        let mut corners = Vec::<usize>::new();
        earcut::Earcut::new().earcut(projected, &[], &mut corners);
        let mut triangles = corners.as_chunks().0.to_vec();
        // Ear clipping passes over corners on a straight side, which the neighbouring faces still
        // have. Triangles of zero area put those corners back, so that the surface stays closed.
        corners.sort_unstable();
        corners.dedup();
        for (&from, &to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
            let steps = (to + polygon.len() - from) % polygon.len();
            let corner = |step: usize| (from + step) % polygon.len();
            triangles.extend((2..=steps).map(|k| [0, k - 1, k].map(corner)));
        }
        triangles
    }
}
